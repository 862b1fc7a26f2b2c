"""Obstacles as arrays: each is the convex hull of its vertices, grown by a radius, and may move."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sos_core.errors import InputError
from sos_planner.model.kernels import kernel, read_only
from sos_planner.model.state import MAX_COORDINATE

MAX_OBSTACLES = 100_000
MAX_VERTICES = 256
MAX_SPEED = 1e4
_COLUMNS = ("radii", "velocities", "speed_errors", "stamps", "relative")
_TYPES = {"vertices": float, "starts": np.int64, **dict.fromkeys(_COLUMNS, float), "relative": bool}
_NEEDS = (
    f"1 to {MAX_VERTICES} vertices",
    f"finite coordinates up to {MAX_COORDINATE:g}",
    "a finite radius from 0",
    f"a finite velocity up to {MAX_SPEED:g}",
    "a finite speed error from 0",
    "a finite stamp",
)
POINTS, NUMBERS, INDICES = read_only("f8", 2), read_only("f8"), read_only("i8")
"""The types of the arrays, for a kernel's signature."""


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Obstacle j has the vertices from starts[j] up to starts[j + 1], in the world frame, at stamps[j].

    It moves at velocities[j], give or take speed_errors[j] in any direction. The arrays are private copies
    and read-only, so a proof keeps the obstacles that it was made for.

    Attributes:
        vertices: (m, 2), all the obstacles' corners in one list (m).
        starts: (n,), where each obstacle's corners begin in that list.
        radii: (n,), how far each hull is grown (m).
        velocities: (n, 2), in m/s.
        speed_errors: (n,), the most by which each velocity is off (m/s).
        stamps: (n,), when each was where it is listed (s).
    """

    vertices: np.ndarray
    starts: np.ndarray
    radii: np.ndarray
    velocities: np.ndarray
    speed_errors: np.ndarray
    stamps: np.ndarray
    stamp: float = 0.0
    """When the whole set was seen; of joined sets, the oldest."""
    relative: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Whether each was measured from the vehicle itself: it is then off by the very error of the state's
    position, which so cancels. Empty if none was."""
    roaming: Obstacles | None = None
    """With `obstacle_speed`: the shapes from which something may be moving in any direction, each from its
    stamp on. By default, those of this set that have no velocity and no speed error."""
    blind_side: tuple[np.ndarray, ...] = ()
    """The outlines (n, 2) of where no sensor looks. What comes from there is no part of `roaming`."""
    blind_fence: Obstacles | None = None
    """Shapes that keep the vehicle from the blind side while it is faster than `contact_speed`."""

    def __post_init__(self) -> None:
        count = len(self.starts)
        if count > MAX_OBSTACLES:
            raise InputError(f"there are {count:,} obstacles; the limit is {MAX_OBSTACLES:,}")
        shapes = {"vertices": (len(self.vertices), 2), "velocities": (count, 2)}
        arrays = vars(self)
        if not np.size(self.relative):
            arrays["relative"] = np.zeros(count, dtype=bool)
        for name, kind in _TYPES.items():
            array = arrays[name] = np.array(arrays[name], kind, order="C")
            if array.shape != shapes.get(name, (count,)):
                raise InputError(f"the {name} of {count} obstacles have the shape {array.shape}")
            array.setflags(write=False)
        if not math.isfinite(self.stamp):
            raise InputError(f"the obstacles' stamp is {self.stamp}")
        if self.starts[0] != 0 if count else len(self.vertices):
            raise InputError("some vertices belong to no obstacle")
        self._require_sane_numbers()

    def _require_sane_numbers(self) -> None:
        need, first, value = _first_fault.without_loading(
            self.vertices, self.starts, self.radii, self.velocities, self.speed_errors, self.stamps
        )
        if need >= 0:
            raise InputError(f"obstacle {first} needs {_NEEDS[need]}, not {value:g}")

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def counts(self) -> np.ndarray:
        """The number of vertices of each obstacle."""
        return np.concatenate([self.starts[1:], [len(self.vertices)]])[: len(self.starts)] - self.starts

    @property
    def may_roam(self) -> Obstacles:
        """`roaming`, or its default."""
        if self.roaming is not None:
            return self.roaming
        kept = ~self.velocities.any(axis=1) & (self.speed_errors == 0)
        counts = self.counts[kept]
        return Obstacles(
            vertices=self.vertices[np.repeat(kept, self.counts)],
            starts=np.cumsum(counts) - counts,
            stamp=self.stamp,
            **{name: getattr(self, name)[kept] for name in _COLUMNS},
        )

    def reshaped(
        self, corners: np.ndarray, radii: np.ndarray, origin: complex, growth: float, stamp: float
    ) -> Obstacles:
        """These at another stamp (s), with the vertices `origin + corners`, which are given as x + iy (m),
        and the radii `radii + growth` (m).
        """
        if len(corners) != len(self.vertices) or len(radii) != len(self.radii):
            raise InputError(f"the vertices or radii do not fit {len(self)} obstacles")
        vertices, radii, stamps, is_sane = _moved_and_grown(corners, radii, origin, growth, stamp)
        vertices.flags.writeable = radii.flags.writeable = stamps.flags.writeable = False
        changed = self._with(vertices=vertices, radii=radii, stamps=stamps, stamp=stamp)
        if not is_sane:
            changed._require_sane_numbers()
        return changed

    def among(
        self, roaming: Obstacles, blind_fence: Obstacles | None, blind_side: tuple[np.ndarray, ...]
    ) -> Obstacles:
        """The same obstacles, with these three fields."""
        return self._with(roaming=roaming, blind_fence=blind_fence, blind_side=blind_side)

    def _with(self, **changes: Any) -> Obstacles:
        changed = object.__new__(Obstacles)
        object.__setattr__(changed, "__dict__", self.__dict__ | changes)
        return changed

    @classmethod
    def hulls(
        cls,
        corners: ArrayLike,
        radii: ArrayLike,
        velocities: ArrayLike | None = None,
        speed_errors: ArrayLike | None = None,
        stamp: float = 0.0,
    ) -> Obstacles:
        """Obstacles with equally many vertices: `corners` has the shape (obstacles, vertices, 2)."""
        corners = np.asarray(corners, dtype=float)
        if corners.ndim != 3 or corners.shape[2] != 2:
            raise InputError("an obstacle's vertices must be pairs (x, y)")
        count, size, _ = corners.shape
        return cls(
            corners.reshape(-1, 2),
            np.arange(count) * size,
            _spread("radii", radii, (count,)),
            _spread("velocities", velocities, (count, 2)),
            _spread("speed errors", speed_errors, (count,)),
            _spread("stamps", stamp, (count,)),
            float(stamp),
        )

    @classmethod
    def discs(
        cls,
        centers: ArrayLike,
        radii: ArrayLike,
        velocities: ArrayLike | None = None,
        speed_errors: ArrayLike | None = None,
        stamp: float = 0.0,
    ) -> Obstacles:
        """Discs: centres (n, 2) and radii (m), velocities and their errors (m/s), as seen at `stamp` (s)."""
        return cls.hulls(_points(centers)[:, None], radii, velocities, speed_errors, stamp)

    @classmethod
    def capsules(cls, starts: ArrayLike, ends: ArrayLike, radii: ArrayLike, stamp: float = 0.0) -> Obstacles:
        """Segments between points (n, 2), grown by radii (m), as seen at `stamp` (s)."""
        return cls.hulls(np.stack([_points(starts), _points(ends)], axis=1), radii, stamp=stamp)

    @classmethod
    def polygon(
        cls,
        vertices: ArrayLike,
        radius: float = 0.0,
        velocity: ArrayLike | None = None,
        speed_error: float = 0.0,
        stamp: float = 0.0,
    ) -> Obstacles:
        """One polygon. If it is not convex, its convex hull is what the vehicle avoids."""
        return cls.hulls(_points(vertices)[None], radius, velocity, speed_error, stamp)

    @classmethod
    def none(cls, stamp: float = 0.0) -> Obstacles:
        """A look at the world that found nothing."""
        return cls.discs([], 0.0, stamp=stamp)

    @classmethod
    def join(cls, parts: Sequence[Obstacles]) -> Obstacles:
        """All of several sets as one, stamped as the oldest."""
        if len(parts) <= 1:
            return parts[0] if parts else cls.none()
        offsets = np.cumsum([0] + [len(part.vertices) for part in parts[:-1]])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in ("vertices", *_COLUMNS)
        }
        starts = np.concatenate([part.starts + offset for part, offset in zip(parts, offsets, strict=True)])
        joined = cls(starts=starts, stamp=min(part.stamp for part in parts), **columns)
        if all(part.roaming is None for part in parts):
            return joined
        fences = [part.blind_fence for part in parts if part.blind_fence]
        return replace(
            joined,
            roaming=cls.join([part.may_roam for part in parts]),
            blind_side=tuple(outline for part in parts for outline in part.blind_side),
            blind_fence=cls.join(fences) if fences else None,
        )


def _points(given: ArrayLike) -> np.ndarray:
    points = np.asarray(given, dtype=float)
    if points.size and (points.ndim > 2 or points.shape[-1:] != (2,)):
        raise InputError(f"points must be pairs (x, y), not an array of the shape {points.shape}")
    return points.reshape(-1, 2)


def _spread(name: str, given: ArrayLike | None, shape: tuple[int, ...]) -> np.ndarray:
    spread = np.zeros(shape)
    try:
        if given is not None and shape[0]:
            spread[...] = given
        return spread
    except ValueError:
        raise InputError(f"the {name} do not fit {shape[0]} obstacles") from None


@kernel("c16[::1], f8[::1], c16, f8, f8")
def _moved_and_grown(
    corners: np.ndarray, radii: np.ndarray, origin: complex, growth: float, stamp: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """The vertices, radii and stamps for `Obstacles.reshaped`, and whether they meet the _NEEDS."""
    vertices, grown, stamps = np.empty((len(corners), 2)), np.empty(len(radii)), np.empty(len(radii))
    is_sane = abs(stamp) < math.inf
    for k in range(len(corners)):
        vertex = origin + corners[k]
        vertices[k, 0], vertices[k, 1] = vertex.real, vertex.imag
        is_sane &= abs(vertex.real) <= MAX_COORDINATE and abs(vertex.imag) <= MAX_COORDINATE
    for j in range(len(radii)):
        grown[j], stamps[j] = radii[j] + growth, stamp
        is_sane &= 0 <= grown[j] <= MAX_COORDINATE
    return vertices, grown, stamps, is_sane


@kernel(f"{POINTS}, {INDICES}, {NUMBERS}, {POINTS}, {NUMBERS}, {NUMBERS}")
def _first_fault(
    vertices: np.ndarray,
    starts: np.ndarray,
    radii: np.ndarray,
    velocities: np.ndarray,
    speed_errors: np.ndarray,
    stamps: np.ndarray,
) -> tuple[int, int, float]:
    """Which of the _NEEDS is not met, or -1; by which obstacle; and the value at fault."""
    for j in range(len(starts)):
        end = starts[j + 1] if j + 1 < len(starts) else len(vertices)
        if not (starts[j] < end <= starts[j] + MAX_VERTICES):
            return 0, j, float(end) - float(starts[j])
    for j in range(len(starts)):
        for number in range(starts[j], starts[j + 1] if j + 1 < len(starts) else len(vertices)):
            for size in abs(vertices[number, 0]), abs(vertices[number, 1]):
                if not size <= MAX_COORDINATE:
                    return 1, j, size
        if not 0 <= radii[j] <= MAX_COORDINATE:
            return 2, j, radii[j]
        along, across = float(velocities[j, 0]), float(velocities[j, 1])
        if not along * along + across * across <= MAX_SPEED * MAX_SPEED:
            return 3, j, math.hypot(along, across)
        if not 0 <= speed_errors[j] <= MAX_SPEED:
            return 4, j, speed_errors[j]
        if not abs(stamps[j]) < math.inf:
            return 5, j, stamps[j]
    return -1, 0, 0.0
