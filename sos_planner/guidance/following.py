"""Guides that steer for a nearby point, or along a given path. They rank primitives, and prove nothing."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sos_core.errors import InputError
from sos_planner.guidance.grids import length, phase
from sos_planner.guidance.ranking import Toward
from sos_planner.model.kernels import inner, kernel
from sos_planner.model.state import MAX_COORDINATE, State
from sos_planner.model.vehicle import TWIST, Vehicle
from sos_planner.motion.limits import MotionLimits
from sos_planner.twist import LATERAL_SPEED, SPEED, STEERING_ANGLE, STEERING_COMMAND

MAX_PATH_POINTS = 1_000_000
COMMANDS = "Array(f8, 1, 'A', readonly=True)"
"""The type of one input's column of commands, for a kernel."""
_STEADINESS = 0.5
_BEHIND, _LINED_UP = 1.7, 0.45
"""rad. A car backs round while its target is past the first bearing, and once backing, the second."""


@dataclass(frozen=True)
class Pursuit:
    """Steer for a nearby point. A wheeled robot turns to face it first, and slows where room is short."""

    vehicle: Vehicle
    target: complex
    pace: float = math.inf
    """The speed to keep below (m/s)."""
    cramped: bool = False
    """There is no room to turn round here, so a wheeled robot backs toward a point that is behind it."""

    @property
    def reads_poses(self) -> bool:
        return not takes_twists(self.vehicle)

    def aim(self, state: State) -> tuple[float, float]:
        return self.target.real, self.target.imag

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        vehicle, ahead = self.vehicle, (self.target - complex(state.x, state.y)) * cmath.rect(1, -state.yaw)
        if vehicle.steering and set(vehicle.inputs) == {SPEED, STEERING_COMMAND}:
            inputs = dict(zip(vehicle.inputs, commands.T, strict=True))
            return self._steering_costs(state, inputs, ahead, vehicle.steering.wheelbase)
        if not takes_twists(vehicle):
            return Toward(*self.aim(state)).costs(state, commands, poses)
        motion, costs = (
            (state.values.get("speed", 0.0), state.values.get("turn_rate", 0.0)),
            np.empty(len(commands)),
        )
        _fill_costs(*twist_columns(vehicle, commands), ahead, *motion, self.pace, self.cramped, costs)
        return costs

    def _steering_costs(
        self, state: State, inputs: dict[str, np.ndarray], ahead: complex, wheelbase: float
    ) -> np.ndarray:
        """A car takes the arc through its target. Where it cannot, it backs with the opposite lock."""
        speeds, angles = inputs[SPEED], inputs[STEERING_COMMAND]
        top_speed, lock = max(speeds.max(), 1e-3), max(np.abs(angles).max(), 1e-3)
        bearing, present = cmath.phase(ahead), state.values.get("speed", 0.0)
        arc = math.atan2(2 * wheelbase * math.sin(bearing), min(abs(ahead), 3 * wheelbase))
        angle = (
            float(np.clip(arc, -lock, lock)) if abs(bearing) < math.pi / 2 else math.copysign(lock, bearing)
        )
        speed = min(self.pace, top_speed, 0.1 + 1.5 * abs(ahead)) * max(0.3, 1 - abs(bearing))
        forward = np.abs(speeds - speed) / top_speed + np.abs(angles - angle) / lock
        back_angle = -math.copysign(lock, bearing)
        backward = np.abs(speeds - speeds.min()) / top_speed + np.abs(angles - back_angle) / lock
        # A car that changed its mind each tick would stay where it is, so it keeps to its gear.
        backs = abs(bearing) > (_LINED_UP if present < -0.02 else math.pi if present > 0.02 else _BEHIND)
        costs = np.where(speeds < 0, backward + 1.5 * (not backs), forward + 1.5 * backs)
        costs += 0.1 * np.abs(angles - state.values.get(STEERING_ANGLE, 0.0)) / lock
        return np.where(speeds == 0, costs.max() + 1, costs)


def takes_twists(vehicle: Vehicle) -> bool:
    """Whether its commands are a speed and a turn rate, and perhaps a speed sideways."""
    return set(vehicle.inputs) - {LATERAL_SPEED} == set(TWIST)


def twist_columns(vehicle: Vehicle, commands: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The commands' speeds, turn rates and speeds sideways. The last is empty if there are none."""
    names, commands = vehicle.inputs, np.asarray(commands, dtype=float)
    sideways = commands[:, names.index(LATERAL_SPEED)] if LATERAL_SPEED in names else commands[:0, 0]
    return commands[:, names.index(TWIST[0])], commands[:, names.index(TWIST[1])], sideways


@inner
def clipped_to(values: np.ndarray, wish: float) -> float:
    """The nearest to a wish that is between the least of some values and the greatest."""
    least, greatest = math.inf, -math.inf
    for row in range(len(values)):
        least, greatest = min(least, values[row]), max(greatest, values[row])
    return min(max(wish, least), greatest)


@kernel(f"{COMMANDS}, {COMMANDS}, {COMMANDS}, c16, f8, f8, f8, b1, f8[::1]")
def _fill_costs(
    speeds: np.ndarray,
    turn_rates: np.ndarray,
    sideways: np.ndarray,
    ahead: complex,
    present_speed: float,
    present_turn_rate: float,
    pace: float,
    cramped: bool,
    costs: np.ndarray,
) -> None:
    """How far each command is from the one that steers for `ahead`, a point of the base frame."""
    least_speed, top_speed = clipped_to(speeds, -math.inf), max(clipped_to(speeds, math.inf), 1e-3)
    top_turn_rate = max(clipped_to(turn_rates, math.inf), -clipped_to(turn_rates, -math.inf), 1e-3)
    backs = cramped and ahead.real < -abs(ahead.imag) and least_speed < 0
    bearing = phase(-ahead if backs else ahead) - 0.1 * present_turn_rate  # The turn that is under way.
    speed = min(pace, top_speed, 0.1 + 1.5 * length(ahead)) * max(0.0, 1 - abs(bearing) / 0.9) ** 1.5
    speed = max(-speed, least_speed) if backs else speed
    turn_rate = min(max(3.0 * bearing, -top_turn_rate), top_turn_rate)
    sidestep = min(pace, top_speed, 1.5 * length(ahead)) * math.sin(phase(ahead)) / 2
    for row in range(len(costs)):
        cost = abs(speeds[row] - speed) / top_speed + abs(turn_rates[row] - turn_rate) / top_turn_rate
        # Of two commands about as near to the wish, the one like the present motion gives a smoother ride.
        cost += _STEADINESS * abs(speeds[row] - present_speed) / top_speed
        cost += _STEADINESS * abs(turn_rates[row] - present_turn_rate) / top_turn_rate
        stands = speeds[row] == 0 and turn_rates[row] == 0
        if len(sideways):
            cost, stands = cost + abs(sideways[row] - sidestep) / top_speed, stands and sideways[row] == 0
        # Standing still gains nothing, so it comes after all else that is near the wish.
        costs[row] = cost + 0.5 * stands


class FollowPath:
    """A `Guide` along a polyline, from its point nearest to the vehicle, and never backward.

    It does not go round what blocks the path.

    Args:
        vehicle: from `load_vehicle`.
        points: the path's corners (n, 2) in the world frame (m).

    Raises:
        InputError: if they are not 1 to 1,000,000 pairs of finite numbers.
    """

    def __init__(self, vehicle: Vehicle, points: ArrayLike) -> None:
        corners = as_complex(points, "a path")
        if not 1 <= len(corners) <= MAX_PATH_POINTS:
            raise InputError(f"a path needs 1 to {MAX_PATH_POINTS:,} points, not {len(corners):,}")
        self._vehicle = vehicle
        self._corners = corners[np.append(True, np.diff(corners) != 0)]
        self._lengths = np.append(0, np.cumsum(np.abs(np.diff(self._corners))))
        self._lookahead = lookahead(vehicle) / (2 if vehicle.braking else 1)
        self._progress: float | None = None

    def aim(self, state: State) -> tuple[float, float]:
        """The point of the path a little ahead of the vehicle, in the world frame (m)."""
        return self._pursuit(state).aim(state)

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """As `Guide.costs`: lower for the commands that steer for `aim`."""
        return self._pursuit(state).costs(state, commands, poses)

    def _pursuit(self, state: State) -> Pursuit:
        here = complex(state.x, state.y)
        if self._progress is None:
            self._progress = self._nearest(here)
        # Looking only a little way on keeps to the right branch where the path crosses itself.
        along = self._progress + np.linspace(0, 2 * self._lookahead, 41)
        self._progress = float(along[np.argmin(np.abs(self._at(along) - here))])
        return Pursuit(self._vehicle, complex(self._at(np.array(self._progress + self._lookahead))))

    def _nearest(self, here: complex) -> float:
        """How far along the path it first comes about as near to a point as it ever does."""
        sides = np.diff(self._corners)
        if not len(sides):
            return 0.0
        shares = np.clip(((here - self._corners[:-1]) / sides).real, 0, 1)
        distances = np.abs(self._corners[:-1] + shares * sides - here)
        side = np.argmax(distances <= distances.min() + self._lookahead / 4)
        return float(self._lengths[side] + shares[side] * abs(sides[side]))

    def _at(self, along: np.ndarray) -> np.ndarray:
        return np.interp(along, self._lengths, self._corners)


def lookahead(vehicle: Vehicle) -> float:
    return max(0.6, 0.9 * MotionLimits.of(vehicle).reach)


def as_complex(points: ArrayLike, name: str) -> np.ndarray:
    pairs = np.array(points, dtype=float, order="C")
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise InputError(f"{name} must be pairs (x, y), not an array of the shape {pairs.shape}")
    if not np.abs(pairs).max(initial=0) <= 2 * MAX_COORDINATE:
        raise InputError(f"{name} needs finite coordinates, up to {MAX_COORDINATE:g}")
    return pairs.reshape(-1).view(complex)
