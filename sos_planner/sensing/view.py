"""One reading's beams, each laid from the pose at its own time, and the region that they show free."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sos_planner.model.kernels import kernel
from sos_planner.model.plane import dot, length
from sos_planner.sensing import shapes
from sos_planner.sensing.beams import Beams
from sos_planner.sensing.gaps import lags_between, outline
from sos_planner.sensing.measurements import Mount
from sos_planner.sensing.overlay import GAP
from sos_planner.sensing.plane import bearing, direction
from sos_planner.sensing.poses import Motion
from sos_planner.sensing.track import PoseError


@dataclass(eq=False)
class View:
    """Points are complex numbers in the track's frame.

    Attributes:
        bases, yaws: where the vehicle was at each beam's time.
        origins, angles, rays: where each beam began, and its direction as an angle and as a unit vector.
        returns, radii: where something was met, and the most by which that is off (m).
        shift: the most by which a beam's origin is off (m).
        wander, extent: no origin, and no return with its radius, is farther (m) from the first origin.
        fans_out: whether all begin at one point, and go anticlockwise through less than a whole turn.
        step: the mean angle between beams (rad).
        sweep: how long (s) the beams took, from the first to the last.
    """

    beams: Beams
    mount: Mount
    bases: np.ndarray
    yaws: np.ndarray
    error: PoseError
    motion: Motion

    def __post_init__(self) -> None:
        beams, turn = self.beams, min(self.error.turn, 2.0)
        self.lever, self.step = complex(self.mount.x, self.mount.y), beams.step
        self.shift = self.error.shift + abs(self.lever) * turn
        self.sweep = beams.last - beams.first or beams.seam[1]
        self._timing = *beams.seam, beams.rays is not None, beams.stitch, beams.unsure
        self.origins, self.angles, self.rays, self.returns, self.radii, shape = _laid(
            self.bases,
            self.yaws,
            self.lever,
            beams.bearings,
            beams.owners,
            beams.returns,
            beams.errors,
            self.shift,
            turn,
        )
        self.wander, self.extent, self.fans_out = shape

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point, the beam nearest to it in direction, the angle from that beam, and the distance."""
        return locate(self.origins, self.angles, self.rays, np.ascontiguousarray(points, dtype=complex))

    def seams(self, known: np.ndarray) -> np.ndarray:
        """Whether the sweep begins anew between each of some beams and the next of them."""
        return lags_between(self.beams.times, known, self._timing)[2]

    def region(
        self,
        far: np.ndarray,
        least_width: float,
        reach: float,
        tolerance: float,
        speed: float = 0.0,
        inset: float = 0.0,
    ) -> shapes.Region:
        """What is free if each beam is so from its `near` to `far`, wherever within the errors it really lay.

        Nothing that moves at up to `speed` (m/s) was in it all through the sweep. It is `inset` (m) smaller.
        """
        rings = self.outline(far, least_width, reach, speed)[2]
        center = self.origins[0] if tolerance > shapes.FINE else GAP
        return shapes.shrunk(rings, self.shift + inset, tolerance, center, overlapping=not self.fans_out)

    def outline(
        self, far: np.ndarray, least_width: float, reach: float, speed: float = 0.0, joined: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `gaps.outline`, for the sweep alone, or as `joined` to the one before."""
        beams = self.beams
        columns = beams.bearings, self.angles, beams.near, beams.times, beams.spreads
        silent_reach = min(least_width / beams.missed, reach)
        numbers = (
            reach,
            silent_reach,
            self.error.turn,
            float(least_width),
            float(speed),
            joined * self.step,
            self.sweep,
        )
        return outline(
            columns,
            far,
            beams.silent,
            self.origins,
            self.rays,
            self._timing,
            tuple(self.motion),
            self.lever,
            numbers,
        )


@kernel("c16[::1], f8[::1], c16, f8[::1], i8[::1], c16[::1], f8[::1], f8, f8")
def _laid(
    bases: np.ndarray,
    yaws: np.ndarray,
    lever: complex,
    bearings: np.ndarray,
    owners: np.ndarray,
    met: np.ndarray,
    errors: np.ndarray,
    shift: float,
    turn: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, tuple[float, float, bool]]:
    origins, headings = np.empty(len(yaws), np.complex128), np.empty(len(yaws), np.complex128)
    angles, rays, wander = np.empty(len(yaws)), np.empty(len(yaws), np.complex128), 0.0
    heading, yaw, rising = 1 + 0j, 0.0, True
    for beam in range(len(yaws)):
        if yaws[beam] != yaw:
            heading, yaw = direction(yaws[beam]), yaws[beam]
        origin, angle = bases[beam] + heading * lever, bearings[beam] + yaw
        origins[beam], headings[beam], angles[beam], rays[beam] = origin, heading, angle, direction(angle)
        wander = max(wander, dot(origin - origins[0], origin - origins[0]))
        rising &= beam == 0 or angle > angles[beam - 1]
    wander, fans_out = math.sqrt(wander), rising and wander == 0 and angles[-1] - angles[0] < math.tau
    returns, radii, extent = np.empty(len(met), np.complex128), np.empty(len(met)), 0.0
    for k in range(len(met)):
        distance = length(met[k])
        returns[k] = origins[owners[k]] + headings[owners[k]] * met[k]
        radii[k] = errors[k] + shift + distance * turn
        extent = max(extent, distance + radii[k])
    return origins, angles, rays, returns, radii, (wander, extent + wander, fans_out)


@kernel("c16[::1], f8[::1], c16[::1], c16[::1]")
def locate(
    origins: np.ndarray, angles: np.ndarray, rays: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `View.locate`. The direction is taken from the middle beam's origin, then from the one found."""
    last, start = len(angles) - 1, (angles[0] + angles[-1]) / 2 - math.pi
    between, per_angle = np.empty(last), last / max(angles[-1] - angles[0], 1e-9)
    for beam in range(last):
        between[beam] = max((angles[beam] + angles[beam + 1]) / 2, between[beam - 1] if beam else -math.inf)
    beams, asides, distances = np.empty(len(points), np.int64), np.empty(len(points)), np.empty(len(points))
    for k in range(len(points)):
        beam = len(angles) // 2
        for _ in range(2):
            origin = origins[beam]
            angle = bearing(points[k] - origin)
            angle -= math.tau * math.floor((angle - start) * (1 / math.tau))
            beam = min(max(int((angle - angles[0]) * per_angle + 0.5), 0), last)
            while beam > 0 and between[beam - 1] >= angle:
                beam -= 1
            while beam < last and between[beam] < angle:
                beam += 1
            if origins[beam] == origin:
                break
        offset = (points[k] - origins[beam]) * rays[beam].conjugate()
        beams[k], asides[k], distances[k] = beam, bearing(offset), length(offset)
    return beams, asides, distances
