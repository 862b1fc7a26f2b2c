"""The kernels of a track. Its table has a row for each state, oldest first."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sos_planner.model import tape
from sos_planner.model.kernels import inner, kernel
from sos_planner.model.plane import length, scaled
from sos_planner.sensing.plane import direction

STAMP, X, Y, YAW, SPEED, LATERAL_SPEED, TURN_RATE, STATES = range(8)
"""The columns. The yaw is unwrapped, and speeds that are not known are 0. The vehicle's states follow."""
_SAMPLES = 48


class Motion(NamedTuple):
    """Bounds on how the base moved all through some time: a middle value, and the most that it is off."""

    velocity: complex
    """Along and across the base (m/s)."""
    velocity_error: complex
    turn_rate: float
    turn_rate_error: float
    mean_turn_rate: float
    """Over the whole time, which is known better than the rate at any one moment."""
    mean_turn_rate_error: float
    seconds: float
    beyond: float = 0.0
    """For this long (s) there is no odometry, and the rates may have changed by as much as follows."""
    speed_change: float = 0.0
    turn_rate_change: float = 0.0


MOTION = "Tuple((c16, c16, f8, f8, f8, f8, f8, f8, f8, f8))"


@inner
def poses_at(table: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions and yaws: straight between states, and at the measured speeds past the ends."""
    places, yaws, row = np.empty(len(times), np.complex128), np.empty(len(times)), len(table) - 1
    for k in range(len(times)):
        if k and times[k] == times[k - 1]:
            places[k], yaws[k] = places[k - 1], yaws[k - 1]
            continue
        while row > 0 and table[row, STAMP] > times[k]:
            row -= 1
        while row + 1 < len(table) and table[row + 1, STAMP] <= times[k]:
            row += 1
        place = complex(table[row, X], table[row, Y])
        yaw = table[row, YAW]
        seconds = times[k] - table[row, STAMP]
        if seconds >= 0 and row + 1 < len(table):
            share = seconds / (table[row + 1, STAMP] - table[row, STAMP])
            move = scaled(complex(table[row + 1, X], table[row + 1, Y]) - place, share)
            turn = (table[row + 1, YAW] - yaw) * share
        else:
            turn = table[row, TURN_RATE] * seconds
            velocity = complex(table[row, SPEED], table[row, LATERAL_SPEED])
            move = scaled(velocity, seconds) * direction(yaw + turn / 2)
        places[k], yaws[k] = place + move, yaw + turn
    return places, yaws


@inner
def _within_reach(table: np.ndarray, early: float, late: float, unsure: float) -> tuple[float, float]:
    """How far apart (m, rad) the poses are at any two of these times that differ by up to `unsure` (s)."""
    times, step, moves, turns = np.empty(_SAMPLES), (late - early) / (_SAMPLES - 1), 0.0, 0.0
    for k in range(_SAMPLES):
        times[k] = early + k * step
    places, yaws = poses_at(table, times)
    window = int(min(unsure / step + 1.001, _SAMPLES)) if step > 0 else 0
    for k in range(_SAMPLES):
        for other in range(max(k - window, 0), k):
            moves = max(moves, length(places[k] - places[other]))
            turns = max(turns, abs(yaws[k] - yaws[other]))
    return moves, turns


@inner
def _strays(
    table: np.ndarray, early: float, late: float, unsure: float
) -> tuple[float, float, float, float, float]:
    """For the times from `early` to `late`, the greatest of: the product of the seconds to the states on
    either side; twice that over the step between those; that step; and the two `_within_reach`.
    """
    product, weight, step = 0.0, 0.0, 0.0
    for row in range(len(table) - 1):
        before, after = table[row, STAMP], table[row + 1, STAMP]
        worst = min(max((before + after) / 2, early), late)
        if before < worst < after:
            here = (worst - before) * (after - worst)
            product = max(product, here)
            weight = max(weight, 2 * here / (after - before))
            step = max(step, after - before)
    moves, turns = _within_reach(table, early, late, unsure) if unsure else (0.0, 0.0)
    return product, weight, step, moves, turns


@kernel(f"{tape.TAPE}, f8[::1], f8[:, ::1], b1")
def rates_between(
    code: np.ndarray, registers: np.ndarray, errors: np.ndarray, table: np.ndarray, in_the_world: bool
) -> tuple[np.ndarray, bool]:
    """The least and greatest rates (2, 3, n) of x, y and yaw, from each row to the next and at the last.

    They are along and across the base, or else `in_the_world`. `errors` are those of the yaw and the other
    states. Also whether all are known.
    """
    values, rates, known = np.empty(registers.shape), np.empty((2, 3, len(table))), True
    for register in range(len(values)):
        values[register, 0], values[register, 1] = registers[register, 0], registers[register, 1]
    for row in range(len(table)):
        for k in range(len(errors)):
            column = STATES + k - 1 if k else YAW
            now, then = table[row, column], table[min(row + 1, len(table) - 1), column]
            low, high = (
                (min(now, then) - errors[k], max(now, then) + errors[k]) if k or in_the_world else (0.0, 0.0)
            )
            values[tape.YAW + k, 0], values[tape.YAW + k, 1] = low, high
            known = known and not math.isnan(now + then)
        for axis in range(3):
            rates[0, axis, row], rates[1, axis, row] = tape.evaluate(code, axis, values)
            known = known and abs(rates[0, axis, row] + rates[1, axis, row]) < math.inf
    return rates, known


@inner
def _summary(
    table: np.ndarray, rates: np.ndarray, first: float, last: float
) -> tuple[complex, complex, float, float, float, float]:
    """The first six fields of a `Motion` between two times, from some rows and their rates."""
    middles, errors = np.empty(3), np.empty(3)
    for axis in range(3):
        low, high = math.inf, -math.inf
        for row in range(len(table)):
            low, high = min(low, rates[0, axis, row]), max(high, rates[1, axis, row])
        middles[axis], errors[axis] = (low + high) / 2, (high - low) / 2
    least, most, total, start = 0.0, 0.0, 0.0, first
    for row in range(len(table)):
        stop = min(max(table[row + 1, STAMP], first), last) if row + 1 < len(table) else last
        span, start = stop - start + 1e-12, stop
        least, most, total = least + span * rates[0, 2, row], most + span * rates[1, 2, row], total + span
    velocity, error = complex(middles[0], middles[1]), complex(errors[0], errors[1])
    return velocity, error, middles[2], errors[2], (least + most) / (2 * total), (most - least) / (2 * total)


@kernel(f"{tape.TAPE}, f8[::1], f8[:, ::1], i8, i8, f8[::1], f8, f8, f8")
def retrace(
    code: np.ndarray,
    registers: np.ndarray,
    errors: np.ndarray,
    table: np.ndarray,
    start: int,
    stop: int,
    times: np.ndarray,
    early: float,
    late: float,
    unsure: float,
) -> tuple[np.ndarray, np.ndarray, tuple, tuple, bool]:
    """The poses at some times; and from `early` to `late`, the `_strays`, the `_summary` of the rows from
    `start` to `stop`, and whether that is known.
    """
    places, yaws = poses_at(table, times)
    rates, known = rates_between(code, registers, errors, table[start:stop], False)
    return (
        places,
        yaws,
        _strays(table, early, late, unsure),
        _summary(table[start:stop], rates, early, late),
        known,
    )
