"""Where the vehicle was at any recent moment, from its odometry, and how far that may be off."""

from __future__ import annotations

import cmath
import math
import struct
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from sos_planner.model.dynamics import Dynamics
from sos_planner.model.state import State, wrapped
from sos_planner.model.vehicle import Vehicle
from sos_planner.motion.limits import MotionLimits
from sos_planner.sensing.measurements import SensingSettings
from sos_planner.sensing.poses import STAMP, STATES, YAW, Motion, rates_between, retrace

_KEPT_SECONDS = 2.0
_MOST_STATES = 1000
_STRIDE = 0.1
"""Travel (m) and turning (rad) are counted in steps of this size, so that noise at rest adds no drift."""
_HEADROOM = 1.2
"""Odometry has jumped if it moves this many times faster than the vehicle can."""
_SMALL_JUMP = 0.2
_SHORT_STEP = 0.06
"""Between states this close (s), their own speeds bound the slip, which is small unless they are large."""
_FINE_STEP = 0.005
_STEADY_ERROR = 0.03
"""A larger position error (m) than this may be a drone's tracking error, which changes in any way."""


class PoseError(NamedTuple):
    shift: float
    """m"""
    turn: float
    """rad"""


class Track:
    """Positions are complex numbers, measured from `origin`: the first one heard, moved on by small jumps."""

    def __init__(self, vehicle: Vehicle, settings: SensingSettings) -> None:
        self._vehicle, self._settings = vehicle, settings
        self.limits = MotionLimits.at_most(vehicle)
        dynamics = Dynamics.of(vehicle)
        uses, self._tape = dynamics.uses, dynamics.tape
        self._errors = np.array([vehicle.state_error[name] for name in ("yaw", *vehicle.states)], dtype=float)
        rolls = vehicle.braking is not None and not (uses["x"] | uses["y"] | uses["yaw"]) & set(
            vehicle.inputs
        )
        steady = vehicle.state_error["position"] <= _STEADY_ERROR and not vehicle.follows_a_reference
        self.reckons = rolls and steady and settings.dead_reckoning
        """Whether the body itself moves by the vehicle's equations, as `reckoned` and `motion` need."""
        self._may_have_speeds = {"speed", "turn_rate"} <= set(vehicle.states)
        self.origin = 0j
        self.drift = 0.0
        """The most by which the odometry has drifted or jumped since the first state (m)."""
        self.newest: State | None = None
        self.here, self.heading = 0j, 1 + 0j
        """The newest state's place, and the unit vector of its yaw."""
        self._states: list[State] = []
        self._stamps: list[float] = []
        self._rows = np.empty((2 * _MOST_STATES, STATES + len(vehicle.states)))
        self._row, self._bytes = struct.Struct(f"{self._rows.shape[1]}d"), self._rows.data
        self.table, self._stop = self._rows[:0], 0
        """A row for each recent state, as `poses` reads them; and where those end among all the rows."""
        self._acceleration = math.hypot(self.limits.acceleration, self.limits.speed * self.limits.turn_rate)
        self.yaw_jumps = 0.0
        """The most by which the yaw has jumped since then (rad). That is no part of `drift`."""
        self.last_swing = 0.0, 0.0
        """The least and the most by which the last jump of the yaw may have turned the world (rad)."""
        self._jumps: deque[tuple[float, PoseError]] = deque(maxlen=_MOST_STATES)
        self._counted: State | None = None
        self._counted_drift = 0.0

    def place(self, state: State) -> complex:
        return complex(state.x, state.y) - self.origin

    def add(self, state: State) -> None:
        """A state that is no later than the newest replaces those from its stamp on."""
        last = self.newest
        if last is None or self._counted is None:
            self.origin, self._counted = complex(state.x, state.y), state
        elif state.stamp > last.stamp:
            self._allow_for_a_jump(last, state)
        self._keep(state)

        travel, turn = _between(self._counted, state)
        drift = self._counted_drift + self._settings.drift * travel + self._settings.turn_drift * turn
        if max(travel, turn) > _STRIDE:
            self._counted, self._counted_drift = state, drift
        self.drift = max(self.drift, drift)

    def placed(
        self, times: np.ndarray, first: float, last: float, unsure: float
    ) -> tuple[np.ndarray, np.ndarray, PoseError, Motion]:
        """Positions and yaws at some times from `first` to `last`, each off by `unsure` (s); how far those
        may be from the truth; and how the base moved all through that, from the speeds measured about it.
        """
        stamps, limits, early, late = self._stamps, self.limits, first - unsure, last + unsure
        rows = max(bisect_right(stamps, early) - 1, 0), bisect_left(stamps, late) + 1
        places, yaws, strays, summary, known = retrace(
            self._tape.code,
            self._tape.registers,
            self._errors,
            self.table,
            *rows,
            times,
            early,
            late,
            unsure,
        )
        if known and self.reckons:
            beyond = max(stamps[0] - early, late - stamps[-1], 0.0)
            changes = beyond * limits.acceleration, beyond * limits.turn_acceleration
            motion = Motion._make((*summary, late - early, beyond, *changes))
        else:
            motion = Motion(
                0j, complex(limits.speed, limits.speed), 0.0, limits.turn_rate, 0.0, limits.turn_rate, 0.0
            )
        return places, yaws, self._error(early, late, strays, motion), motion

    def motion(self, first: float, last: float) -> Motion:
        """How the base moved between two times."""
        return self.placed(np.empty(0), first, last, 0.0)[3]

    def reckoned(self, times: np.ndarray, unsure: float) -> tuple[np.ndarray, float] | None:
        """Where the vehicle was at some times, from where it truly is now, with a bound (m) on the error.

        This integrates the measured speeds through the vehicle's equations, so the error of the measured
        position is no part of it. Between two states, the speeds are taken to lie between theirs. It is
        None if the states do not span the times.
        """
        stamps = self.table[:, STAMP]
        first = bisect_right(self._stamps, times.min() - unsure + 1e-6) - 1
        if first < 0 or times.max() > stamps[-1] + 1e-6 or self._jumps_since(stamps[first]):
            return None
        if (rates := self._rates(self.table[first:], in_the_world=True)) is None:
            return None
        stamps, (low, high) = np.append(stamps[first:], stamps[-1]), rates[:, 0] + 1j * rates[:, 1]
        middles, spreads = (low + high) / 2, np.abs(high - low) / 2
        path = np.append(0, np.cumsum(middles * np.diff(stamps)))
        since = np.diff(np.maximum(stamps, times.min()))
        error = (spreads * since).sum() + unsure * (np.abs(middles) + spreads).max()
        return np.interp(times, stamps, path) - path[-1], float(error)

    def by_speeds(
        self, first: float, last: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, PoseError] | None:
        """Times close together, and the position and yaw at each from the pose at the first, or None.

        Only the measured speeds are used, so a jump of the pose is no part of it. The error holds for the
        motion between any two of the times.
        """
        stamps, start = self.table[:, STAMP], bisect_right(self._stamps, first) - 1
        if start < 0 or not 0 < last - first < 2 * _KEPT_SECONDS:
            return None
        if (rates := self._rates(self.table[start:])) is None:
            return None
        times = np.union1d(np.append(np.arange(first, last, _FINE_STEP), last), np.clip(stamps, first, last))
        rows, spans = np.searchsorted(stamps[start:], times[:-1], "right") - 1, np.diff(times)
        low, high = rates
        (x, y, turns), (x_errors, y_errors, turn_errors) = (
            each[:, rows] * spans / 2 for each in (high + low, high - low)
        )
        yaws = np.append(0, np.cumsum(turns))
        places = np.append(0, np.cumsum((x + 1j * y) * np.exp(1j * (yaws[:-1] + turns / 2))))
        veers = np.cumsum(turn_errors) + np.abs(turns) / 2
        shift, turn = self._error_beyond(self._states[-1], last - stamps[-1])
        shift += (np.hypot(x_errors, y_errors) + np.hypot(x, y) * veers).sum()
        return times, places, yaws, PoseError(float(shift), float(turn + turn_errors.sum()))

    def _keep(self, state: State) -> None:
        stamps, states, values = self._stamps, self._states, state.values
        earlier = bisect_left(stamps, state.stamp)
        self._stop -= len(stamps) - earlier
        stale = max(bisect_left(stamps, state.stamp - _KEPT_SECONDS) - 1, earlier + 1 - _MOST_STATES, 0)
        del stamps[earlier:], states[earlier:], stamps[:stale], states[:stale]
        if self._stop == len(self._rows):  # The rows move back to the top, and whole turns are dropped.
            self._rows[: len(stamps)], self._stop = self._rows[self._stop - len(stamps) :], len(stamps)
            self._rows[: self._stop, YAW] -= math.tau * round(self._rows[0, YAW] / math.tau)
        yaw, place, speeds = state.yaw, self.place(state), (0.0, 0.0, 0.0)
        self.here, self.heading = place, cmath.rect(1, yaw)
        if states:
            before = self._rows.item(self._stop - 1, YAW)
            yaw = before + wrapped(yaw - before)
        if self._has_speeds(values):
            speeds = values["speed"], values.get("lateral_speed", 0.0), values["turn_rate"]
        measured = [values.get(name, math.nan) for name in self._vehicle.states]
        self._row.pack_into(
            self._bytes,
            self._stop * self._row.size,
            state.stamp,
            place.real,
            place.imag,
            yaw,
            *speeds,
            *measured,
        )
        stamps.append(state.stamp)
        states.append(state)
        self.newest, self._stop = state, self._stop + 1
        self.table = self._rows[self._stop - len(stamps) : self._stop]

    def _rates(self, rows: np.ndarray, in_the_world: bool = False) -> np.ndarray | None:
        """As `rates_between`, or None if the rows do not bound them."""
        if not self.reckons:
            return None
        rates, known = rates_between(self._tape.code, self._tape.registers, self._errors, rows, in_the_world)
        return rates if known else None

    def _has_speeds(self, values: Mapping[str, float]) -> bool:
        return self._may_have_speeds and "speed" in values and "turn_rate" in values

    def _error(self, early: float, late: float, strays: tuple, motion: Motion) -> PoseError:
        stamps, errors = self._stamps, self._vehicle.state_error
        product, weight, step, moves, turns = strays
        shift, turn = self._error_between(product, weight, step, motion) if product else (0.0, 0.0)
        for state, seconds in (self._states[0], stamps[0] - early), (self._states[-1], late - stamps[-1]):
            if seconds > 0:
                beyond = self._error_beyond(state, seconds)
                shift, turn = max(shift, beyond[0]), max(turn, beyond[1])
        for jump in self._jumps_since(early) if self._jumps else ():
            shift += jump.shift + jump.turn * self.limits.speed * (stamps[-1] - early)
            turn += jump.turn
        return PoseError(
            min(shift + moves + errors["position"], 1e3), min(turn + turns + errors["yaw"], math.pi)
        )

    def _error_between(
        self, product: float, weight: float, step: float, motion: Motion
    ) -> tuple[float, float]:
        """A path strays only so far from a chord of it, if its acceleration or its velocity is bounded."""
        limits = self.limits
        shift = min(self._acceleration * product / 2 + limits.slip * weight, limits.speed * weight)
        turn = min(
            limits.turn_acceleration * product / 2 + limits.turn_slip * weight, limits.turn_rate * weight
        )
        if step > _SHORT_STEP:
            return shift, turn
        veer = (abs(motion.turn_rate) + motion.turn_rate_error) * step / 2
        spread = abs(motion.velocity_error) + abs(motion.velocity) * veer
        return min(shift, spread * weight), min(turn, motion.turn_rate_error * weight)

    def _error_beyond(self, state: State, seconds: float) -> tuple[float, float]:
        if seconds <= 0:
            return 0.0, 0.0
        limits, errors = self.limits, self._vehicle.state_error
        if not self._has_speeds(state.values):
            return limits.motion_within(state, seconds)
        turn = (errors["turn_rate"] + limits.turn_slip + limits.turn_acceleration * seconds / 2) * seconds
        speed_error = errors["speed"] + errors.get("lateral_speed", 0.0) + limits.slip
        speed_error += abs(state.values["speed"]) * errors["yaw"] + self._acceleration * seconds / 2
        return speed_error * seconds, turn

    def _allow_for_a_jump(self, before: State, after: State) -> None:
        """Odometry that moves farther than the vehicle can has jumped, as a localiser's may.

        After a small jump of the position the track's frame is moved along, so the map stays where it was
        from the vehicle. A larger one counts as drift, in full.
        """
        (travel, turn), seconds = _between(before, after), after.stamp - before.stamp
        errors, limits = self._vehicle.state_error, self.limits
        shifted = travel > _HEADROOM * limits.speed * seconds + 2 * errors["position"] + 1e-6
        turned = turn > _HEADROOM * limits.turn_rate * seconds + 2 * errors["yaw"] + 1e-6
        if not (shifted or turned):
            return
        # The noise before a run of jumps and after it may hide some of it, but only once.
        noise = 0 if self._jumps and self._jumps[-1][0] == before.stamp else 2
        shift = shifted * (limits.speed * seconds + noise * errors["position"])
        if shifted and travel < _SMALL_JUMP and self.reckons:
            self.origin += complex(after.x - before.x, after.y - before.y)
        elif shifted:
            shift += travel
        unsure = limits.turn_rate * seconds + noise * errors["yaw"]
        swing = turned * (turn + unsure)
        if turned:  # The vehicle may also really have been spun, so no turn at all is in the range.
            signed = wrapped(after.yaw - before.yaw)
            self.last_swing = min(signed - unsure, 0.0), max(signed + unsure, 0.0)
        # The world turned about some place along this step, which is not quite where the vehicle is now.
        pivot = min(travel + errors["position"], limits.speed * seconds) + errors["position"]
        self._counted_drift += shift + pivot * min(swing, 2.0)
        self._jumps.append((after.stamp, PoseError(shift, swing)))
        self.yaw_jumps += swing

    def _jumps_since(self, time: float) -> list[PoseError]:
        return [jump for _, jump in takewhile(lambda each: each[0] > time, reversed(self._jumps))]


def _between(first: State, second: State) -> tuple[float, float]:
    return math.hypot(second.x - first.x, second.y - first.y), abs(wrapped(second.yaw - first.yaw))
