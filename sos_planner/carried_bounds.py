"""Where a vehicle file says that the robot must be, given all its odometry and the commands really sent.

A proof starts from one reading, so a fault that adds less than the state error in a tick would never show
against the last proof alone. These bounds move as a proof's do, and each reading only narrows them. So they
hold every earlier proof's bounds on the speeds, for as long as the commands let it speak.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sos_planner.model.dynamics import Dynamics
from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.pairs import Pair
from sos_planner.model.plane import dot, seen_from
from sos_planner.model.state import State
from sos_planner.model.tape import TAPE, YAW, evaluate, velocity
from sos_planner.prover.envelope import UNSETTLED, groups_of, step

Sent = Sequence[tuple[float, Mapping[str, float]]]
"""Each change of the setpoint, with the time of its sending (s), oldest first."""

POSE_ERRORS = ("position", "yaw")
_LONGEST_STEP = 0.035
_ROUNDING = 1e-6
_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)
_SPEEDS = YAW + 1
"""The register of the first state that is not the pose's."""
_SINCE, _UNTIL, _INPUTS = range(3)
"""The columns of a setpoint that may act."""
_READING_ERROR, _CLOSING_FROM = 0, 1
"""The columns of what is noted of each speed. The second is for its lower bound; its upper has a third."""
_PERIOD = "i8[:, ::1], i8, f8[:, ::1], f8, f8"


@dataclass(frozen=True)
class Excess:
    """How far a reading is outside the bounds, beyond its stated error."""

    name: str
    size: float
    side: int = 0
    """For a speed: 1 above the bounds, and -1 below."""
    due: float = 0.0
    """How far that bound has closed in, since it began to."""
    done: float = 0.0
    """How far the readings have moved the same way."""

    @property
    def key(self) -> tuple[str, int]:
        return self.name, self.side


class CarriedBounds:
    """Bounds on the true state of a vehicle that brakes. The pose's are counted from the newest reading."""

    def __init__(self, dynamics: Dynamics, state: State) -> None:
        vehicle, errors = dynamics.vehicle, dynamics.vehicle.state_error
        self._vehicle, self._tape, self._groups = vehicle, dynamics.tape, groups_of(dynamics)
        self.state = state
        """The newest reading."""
        self.driven = False
        """Whether any command but a stop may have acted since the reading before."""
        self._bounds = dynamics.tape.registers.copy()
        self._unnarrowed: np.ndarray | None = None
        self._errors = errors["position"], errors["yaw"]
        self._acting = np.empty((0, _INPUTS + len(vehicle.inputs)))
        self._newest: object = None
        self._notes = np.zeros((_SPEEDS + len(vehicle.states), 3))
        for row, name in enumerate(vehicle.states, _SPEEDS):
            value, error = state.values[name], errors[name]
            self._bounds[row], self._notes[row] = (value - error, value + error), (error, value, value)
        self._restart_pose()

    def _restart_pose(self) -> None:
        errors = self._vehicle.state_error
        self._bounds[YAW] = -errors["yaw"], errors["yaw"]
        self._room = np.full(len(_DIRECTIONS), errors["position"])

    def advance(self, state: State, sent: Sent) -> Excess | None:
        """Carry the bounds on to a later reading, and narrow them by it. Return where it is outside them.

        `sent` is not empty, and only grows at its end.
        """
        before, self.state, vehicle = self.state, state, self._vehicle
        if sent[-1] is not self._newest:
            self._newest, self._acting = sent[-1], self._acting_from(before.stamp, sent)
        period = self._groups, len(self._notes), self._acting, before.stamp, state.stamp
        readings = np.array([state.values[name] for name in vehicle.states])
        motion = complex(state.x - before.x, state.y - before.y), before.yaw, state.yaw
        moved, self.driven, (speed, size, side, due, done), position, yaw = _advance(
            self._tape.code, self._bounds, *period, self._notes, self._room, readings, *motion, *self._errors
        )
        if speed >= 0:
            # Either this reading or the one before may be a spike, so neither narrows the bounds.
            if self._unnarrowed is None:
                for row, value in enumerate(readings, _SPEEDS):
                    error = self._notes[row, _READING_ERROR]
                    _widen(moved, row, (value - error, value + error))
            else:
                moved = _move_speeds(self._tape.code, self._unnarrowed, *period)[0]
            self._bounds, self._unnarrowed = moved.copy(), moved
            self._restart_pose()
            return Excess(vehicle.states[speed], size, side, due, done)
        self._unnarrowed = moved
        if position > _ROUNDING:
            return Excess("position", position)
        return Excess("yaw", yaw) if yaw > _ROUNDING else None

    def _acting_from(self, start: float, sent: Sent) -> np.ndarray:
        """A setpoint may act from its sending until the next surely does, and be cut to zero at any time."""
        vehicle, until, rows = self._vehicle, math.inf, []
        for since, setpoint in reversed(sent):
            rows.append([since, until, *[setpoint.get(name, 0.0) for name in vehicle.inputs]])
            if (until := since + vehicle.latency) <= start:
                break
        return np.array(rows, dtype=float)


@kernel(f"{TAPE}, {_PERIOD}, f8[:, ::1], f8[::1], f8[::1], c16, f8, f8, f8, f8")
def _advance(
    code: np.ndarray,
    bounds: np.ndarray,
    groups: np.ndarray,
    states: int,
    acting: np.ndarray,
    start: float,
    end: float,
    notes: np.ndarray,
    room: np.ndarray,
    readings: np.ndarray,
    shift: complex,
    yaw_before: float,
    yaw_after: float,
    position_error: float,
    yaw_error: float,
) -> tuple[np.ndarray, bool, tuple[int, float, int, float, float], float, float]:
    """The three steps, and what each finds. Where a speed is outside, the pose's bounds are of no use."""
    moved, swept, driven = _move_speeds(code, bounds, groups, states, acting, start, end)
    outside = _narrow_speeds(bounds, moved, readings, notes)
    motion = shift, yaw_before, yaw_after, end - start
    position, yaw = _carry_pose(code, swept, bounds, room, *motion, position_error, yaw_error)
    return moved, driven, outside, position, yaw


@kernel(f"{TAPE}, {_PERIOD}")
def _move_speeds(
    code: np.ndarray,
    bounds: np.ndarray,
    groups: np.ndarray,
    states: int,
    acting: np.ndarray,
    start: float,
    end: float,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The registers at the end, their ranges all through that time, and whether any input may not be zero."""
    values, swept, driven = bounds.copy(), bounds.copy(), False
    inputs = range(states, states + acting.shape[1] - _INPUTS)
    for row in inputs:
        swept[row, 0] = swept[row, 1] = 0.0
    while start < end:
        last = _next_change(acting, start, end)
        for row in inputs:
            values[row, 0], values[row, 1] = _commanded(acting, _INPUTS + row - states, (start + last) / 2)
            _widen(swept, row, (values[row, 0], values[row, 1]))
            driven |= values[row, 0] != 0 or values[row, 1] != 0
        steps = math.ceil((last - start) / _LONGEST_STEP)
        for _ in range(steps):
            for group in range(len(groups)):
                step(code, values, groups[group, 1 : 1 + groups[group, 0]], (last - start) / steps, UNSETTLED)
            for row in range(YAW, states):
                _widen(swept, row, (values[row, 0], values[row, 1]))
        start = last
    return values, swept, driven


@borrowing
def _next_change(acting: np.ndarray, start: float, end: float) -> float:
    """The first time after `start` at which a setpoint may begin or cease to act, or else `end`."""
    first = end
    for number in range(len(acting)):
        for time in acting[number, _SINCE], acting[number, _UNTIL]:
            if start + _ROUNDING < time < end - _ROUNDING:
                first = min(first, time)
    return first


@borrowing
def _commanded(acting: np.ndarray, column: int, time: float) -> Pair:
    low = high = 0.0
    for number in range(len(acting)):
        if acting[number, _SINCE] < time < acting[number, _UNTIL]:
            low, high = min(low, acting[number, column]), max(high, acting[number, column])
    return low, high


@inner
def _narrow_speeds(
    bounds: np.ndarray, moved: np.ndarray, readings: np.ndarray, notes: np.ndarray
) -> tuple[int, float, int, float, float]:
    """Set `bounds` to what `moved` shares with the readings.

    Return the first speed that is outside, or -1, and the other fields of its Excess.
    """
    found = -1, 0.0, 0, 0.0, 0.0
    for speed, value in enumerate(readings):
        row = _SPEEDS + speed
        error = notes[row, _READING_ERROR]
        inside = moved[row, 0] - error - _ROUNDING <= value <= moved[row, 1] + error + _ROUNDING
        for end in range(2):
            side, bound = 2 * end - 1, moved[row, end]
            if inside and side * (bounds[row, end] - bound) < error / 10:
                notes[row, _CLOSING_FROM + end] = value
            size, origin = side * (value - bound) - error, notes[row, _CLOSING_FROM + end]
            if size > _ROUNDING and found[0] < 0:
                found = speed, size, side, side * (origin - bound), side * (origin - value)
        bounds[row, 0], bounds[row, 1] = _within(
            (moved[row, 0], moved[row, 1]), (value - error, value + error)
        )
    return found


@inner
def _carry_pose(
    code: np.ndarray,
    swept: np.ndarray,
    bounds: np.ndarray,
    room: np.ndarray,
    shift: complex,
    yaw_before: float,
    yaw_after: float,
    seconds: float,
    position_error: float,
    yaw_error: float,
) -> Pair:
    """Move the yaw's `bounds` and the position's `room` on, and return how far each reading is outside.

    A pose that is outside may be a spike or a jump, so the bounds then widen to hold both.
    """
    least, most = evaluate(code, YAW, swept)
    low, high = bounds[YAW, 0] + seconds * least, bounds[YAW, 1] + seconds * most
    swept[YAW, 0], swept[YAW, 1] = min(bounds[YAW, 0], low), max(bounds[YAW, 1], high)
    turned = yaw_after - yaw_before
    turned -= math.tau * np.rint((turned - (low + high) / 2) / math.tau)
    yaw_excess = max(low - turned, turned - high) - yaw_error
    if yaw_excess > _ROUNDING:
        bounds[YAW, 0], bounds[YAW, 1] = min(low - turned, -yaw_error), max(high - turned, yaw_error)
    else:
        bounds[YAW, 0], bounds[YAW, 1] = _within((low - turned, high - turned), (-yaw_error, yaw_error))

    # The room in each direction of the world adds up exactly, where a box would grow as the robot turns.
    along, across = velocity(code, swept)
    heading, excess = complex(math.cos(yaw_before), math.sin(yaw_before)), -math.inf
    for number, direction in enumerate(_DIRECTIONS):
        own = seen_from(heading, direction)
        fastest = max(own.real * along[0], own.real * along[1]) + max(
            own.imag * across[0], own.imag * across[1]
        )
        room[number] += seconds * fastest - dot(direction, shift)
        if -room[number] - position_error > excess:
            excess = -room[number] - position_error
    for number in range(len(room)):
        if not (room[number] > position_error if excess > _ROUNDING else room[number] < position_error):
            room[number] = position_error
    return excess, yaw_excess


@borrowing
def _widen(bounds: np.ndarray, row: int, value: Pair) -> None:
    if not bounds[row, 0] <= value[0]:
        bounds[row, 0] = value[0]
    if not bounds[row, 1] >= value[1]:
        bounds[row, 1] = value[1]


@inner
def _within(bounds: Pair, measured: Pair) -> Pair:
    """What they share. Bounds that are undefined give way to the measurement."""
    low = bounds[0] if bounds[0] > measured[0] else measured[0]
    high = bounds[1] if bounds[1] < measured[1] else measured[1]
    return min(low, high), max(low, high)
