"""A proof that the checker has accepted, and what can be read from it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sos_core.files.certificate import Certificate
from sos_core.status import Status
from sos_planner.checker import KIND
from sos_planner.checker.barriers import Checked
from sos_planner.checker.claim import claim
from sos_planner.checker.clearance import find_gaps
from sos_planner.checker.swept_area import COMPASS, FACING, SWEPT, dot, level
from sos_planner.model.kernels import kernel
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.scene import problem_data
from sos_planner.model.situation import Situation
from sos_planner.model.state import State, wrapped


class Proof(Protocol):
    """That one command keeps the vehicle clear of the obstacles. The checker has accepted it."""

    @property
    def situation(self) -> Situation:
        """The vehicle, its state, the obstacles and the earlier setpoints that the proof is about."""

    @property
    def primitive(self) -> int:
        """The command's place among the vehicle's primitives, or -1 if it is none of them."""

    @property
    def command(self) -> Mapping[str, float]:
        """A value for each of the vehicle's inputs. A heading is counted from the course."""

    @property
    def valid_until(self) -> float:
        """When the proof runs out (s); infinity if it ends at rest among obstacles that stand still."""

    def certificate(self) -> Certificate:
        """The proof as a file's contents, for `verify` and `sosctl verify`."""

    def outlines(self) -> list[np.ndarray]:
        """World polygons, each (n, 2), that together hold all that the vehicle may cover."""

    def half_planes(self) -> np.ndarray:
        """Rows (start time, end time, nx, ny, offset): all that time, the footprint keeps n . p <= offset."""

    def departure(self, state: State, measured: bool = False) -> str | None:
        """Say which of the proof's bounds a state has left; if `measured`, by more than the state error."""

    def obstruction(self, obstacles: Obstacles, now: float) -> str | None:
        """Say why the rest of the manoeuvre is not proved clear of these, newer, obstacles."""


@dataclass(frozen=True)
class Attempt:
    """How a search for a proof ended. There is a proof if, and only if, the status is CERTIFIED."""

    status: Status
    reason: str
    proof: Proof | None = None


@dataclass(frozen=True, eq=False)
class BarrierProof:
    checked: Checked
    primitive: int

    def __post_init__(self) -> None:
        if not self.checked.gaps.clear:
            raise ValueError(f"not a proof: {self.checked.shortfall()}")

    @property
    def situation(self) -> Situation:
        return self.checked.situation

    @property
    def command(self) -> Mapping[str, float]:
        return self.checked.command

    @property
    def valid_until(self) -> float:
        vehicle = self.situation.dynamics.vehicle
        forever = vehicle.braking and not np.count_nonzero(self.situation.nearby.moving)
        return math.inf if forever else self.situation.state.stamp + vehicle.horizon

    def certificate(self) -> Certificate:
        question = self.situation, self.primitive, self.command
        witnesses = self.checked.witnesses.to_data()
        situation = self.situation
        is_newer = situation.movers or situation.obstacles.relative.any()
        version = 2 if is_newer else situation.dynamics.vehicle.format_version
        return Certificate(KIND, problem_data(*question), claim(*question), witnesses, version)

    def outlines(self) -> list[np.ndarray]:
        directions, levels = self.checked.sweep.compass
        following, turn = np.roll(levels, -1, axis=1), COMPASS[1]
        corners = directions * (levels + 1j * (following - levels * turn.real) / turn.imag)
        for barrier in self.checked.half_planes:
            corners -= barrier.direction * np.maximum(
                dot(np.array(barrier.direction), corners) - barrier.levels[:, None], 0
            )
        world = corners * self.situation.turn + self._origin
        return list(np.stack([world.real, world.imag], axis=2))

    def half_planes(self) -> np.ndarray:
        sweep, situation, barriers = self.checked.sweep, self.situation, self.checked.half_planes
        times = situation.state.stamp + sweep.times
        if self.checked.tube.drift:
            times[-1] = math.inf
        directions = np.array([each.direction for each in barriers], dtype=complex)
        levels = np.array([each.levels for each in barriers], dtype=float).reshape(-1, len(sweep))
        rows = np.empty((len(sweep) * (len(COMPASS) + len(barriers)), 5))
        swept, frame = (sweep.table, sweep.corners, sweep.rounding), (situation.turn, self._origin)
        return rows[: _fill_half_planes(*swept, directions, levels, times, *frame, rows)]

    def departure(self, state: State, measured: bool = False) -> str | None:
        situation, tube = self.situation, self.checked.tube
        time, errors = state.stamp - situation.state.stamp, situation.dynamics.vehicle.state_error
        if time < 0 or (time > tube.times[-1] and not tube.drift):
            return None
        position = (complex(state.x, state.y) - self._origin) * situation.turn.conjugate()
        values = {**state.values, "x": position.real, "y": position.imag, "yaw": state.yaw - situation.course}
        for name, bounds in tube.knots.items():
            low, high = np.interp(time, tube.times, bounds.low), np.interp(time, tube.times, bounds.high)
            if tube.drift and time > tube.times[-1]:
                drift = tube.drift.get(name)
                low, high = (min(low, 0), max(high, 0)) if drift is None else (low - drift, high + drift)
            room = errors["position"] * (1 + measured) if name in ("x", "y") else errors[name] * measured
            offset = values.get(name, (low + high) / 2) - (low + high) / 2
            excess = abs(wrapped(offset) if name == "yaw" else offset) - (high - low) / 2 - room
            if excess > 1e-6:
                return f"{name} is {excess:.3g} outside its certified bounds after {time:.3g} s"
        return None

    def obstruction(self, obstacles: Obstacles, now: float) -> str | None:
        sweep, elapsed = self.checked.sweep, now - self.situation.state.stamp
        # What was measured from the vehicle in a later state does not share the error of this one.
        errors = obstacles.relative * self.situation.dynamics.vehicle.state_error["position"]
        if errors.any():
            obstacles = replace(obstacles, radii=obstacles.radii + errors, relative=np.zeros(0, dtype=bool))
        nearby = replace(self.situation, obstacles=obstacles).nearby
        if self.checked.tube.drift:
            # The last slice holds the vehicle at rest for ever, so it is tested from now, for one horizon.
            sweep = copy(sweep)
            start = max(elapsed, sweep.times[-2])
            ends = [start, max(start, elapsed + self.situation.dynamics.vehicle.horizon)]
            sweep.times = np.append(sweep.times[:-2], ends)
        gaps = find_gaps(sweep, nearby, self.checked.half_planes)
        finishes = self.checked.sweep.times[gaps.slices + 1]
        at_rest = (gaps.slices == len(sweep) - 1) & bool(self.checked.tube.drift)
        ahead = at_rest | (
            finishes >= (elapsed if self.checked.tube.drift else min(elapsed, sweep.times[-1]))
        )
        return f"obstacle {gaps.obstacles[ahead][0]} is now in its way" if ahead.any() else None

    @property
    def _origin(self) -> complex:
        return complex(self.situation.state.x, self.situation.state.y)


@kernel(f"{SWEPT}, c16[::1], f8[:, ::1], f8[::1], c16, c16, f8[:, ::1]")
def _fill_half_planes(
    table: np.ndarray,
    corners: np.ndarray,
    rounding: float,
    directions: np.ndarray,
    levels: np.ndarray,
    times: np.ndarray,
    turn: complex,
    origin: complex,
    rows: np.ndarray,
) -> int:
    """Each slice's compass, and then the barriers with these `directions`. Returns the count of rows."""
    count = 0
    for k in range(len(times) - 1):
        for number in range(len(COMPASS) + len(directions)):
            if number < len(COMPASS):
                direction = table[k, FACING] * COMPASS[number]
                reach = level(table, corners, rounding, k, direction)
            else:
                direction, reach = directions[number - len(COMPASS)], levels[number - len(COMPASS), k]
            if math.isfinite(reach):
                normal = direction * turn
                rows[count, 0], rows[count, 1] = times[k], times[k + 1]
                rows[count, 2], rows[count, 3] = normal.real, normal.imag
                rows[count, 4] = reach + dot(normal, origin)
                count += 1
    return count
