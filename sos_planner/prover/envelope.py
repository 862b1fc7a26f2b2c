"""Find tight bounds on the steered states, one slice after another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from sos_core.algebra.intervals import Interval
from sos_planner.checker.witnesses import Witnesses
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.kernels import borrowing, inner, kernel, read_only
from sos_planner.model.pairs import Pair as Pair
from sos_planner.model.start_and_inputs import StartAndInputs, input_row
from sos_planner.model.tape import TAPE, Rows, at, evaluate, put
from sos_planner.prover.slicing import first_and_last, slice_times

ROOM = 1e-8
"""Left in each step for the checker's outward rounding."""
SETTLED = 2e-3
"""Bounds that close in by less than this a second have settled."""
UNSETTLED = False, False
_STILL = 1e-3
"""A vehicle whose states are all this near to zero, in their own units, has all but stopped."""


@lru_cache(maxsize=32)
def groups_of(dynamics: Dynamics) -> np.ndarray:
    """The steered states in sets that do not act on each other. A row is a set's size and registers."""
    groups: list[set[str]] = []
    for name in dynamics.steered:
        joined = {name} | (dynamics.uses[name] & set(dynamics.steered))
        apart = [group for group in groups if not group & joined]
        groups = [*apart, joined.union(*(group for group in groups if group & joined))]
    rows = np.zeros((len(groups), 1 + len(dynamics.steered)), dtype=np.int64)
    for row, group in zip(rows, groups, strict=True):
        row[: 1 + len(group)] = len(group), *(dynamics.tape.places[name] for name in sorted(group))
    return rows


def bounds(dynamics: Dynamics, premises: StartAndInputs, parts: int) -> Mapping[str, Interval]:
    """Bounds at the times of `slice_times`, with each slice cut into `parts`."""
    return witnesses(dynamics, premises, parts).bounds


def witnesses(dynamics: Dynamics, premises: StartAndInputs, parts: int, brief: bool = False) -> Witnesses:
    """The bounds with their times. If `brief`, one slice lasts from the end of a stop to the horizon."""
    found = _march(
        dynamics.tape.code,
        dynamics.tape.registers,
        groups_of(dynamics),
        len(dynamics.order),
        premises.ranges(),
        premises.onset,
        math.inf if premises.expiry is None else premises.expiry,
        slice_times(dynamics, premises.onset, premises.expiry, parts),
        _stillness(dynamics) if brief else 0.0,
    )
    times = first_and_last(dynamics, premises.onset, premises.expiry, parts, found.shape[1])
    return Witnesses(premises, times, Rows(dynamics.steered_places, found))


@lru_cache(maxsize=32)
def _stillness(dynamics: Dynamics) -> float:
    """How near to zero bounds must be to stand still: within its rest bound, a state only decays."""
    braking = dynamics.vehicle.braking
    if braking is None or not set(dynamics.steered) <= set(braking.rest):
        return 0.0
    return min([_STILL, *(size / 2 for size in braking.rest.values())])


@kernel(f"{TAPE}, i8[:, ::1], i8, f8[:, ::1], f8, f8, {read_only('f8')}, f8")
def _march(
    code: np.ndarray,
    registers: np.ndarray,
    groups: np.ndarray,
    states: int,
    ranges: np.ndarray,
    onset: float,
    expiry: float,
    times: np.ndarray,
    still: float,
) -> np.ndarray:
    """Once a bound has settled, it stands still until the inputs change.

    After the first time past the expiry at which all are within `still` of zero, only the last time is kept.
    """
    values, found = registers.copy(), np.full((states, len(times), 2), np.nan)
    for group in range(len(groups)):
        members, window, settled = groups[group, 1 : 1 + groups[group, 0]], -1, UNSETTLED
        for state in members:
            values[state, 0], values[state, 1] = ranges[state, 0], ranges[state, 1]
            put(found, state, 0, (values[state, 0], values[state, 1]))
        for k in range(len(times) - 1):
            if window != input_row(states, 0, times[k], onset, expiry):
                window, settled = input_row(states, 0, times[k], onset, expiry), UNSETTLED
                for number in range((len(ranges) - states) // 3):
                    row = input_row(states, number, times[k], onset, expiry)
                    values[states + number, 0], values[states + number, 1] = ranges[row, 0], ranges[row, 1]
            settled = step(code, values, members, times[k + 1] - times[k], settled)
            for state in members:
                put(found, state, k + 1, (values[state, 0], values[state, 1]))
    for k in range(len(times) - 2):
        if times[k] >= expiry and _has_stopped(found, groups, k, still):
            return _held_from(found, k)
    return found


@borrowing
def _has_stopped(found: np.ndarray, groups: np.ndarray, k: int, still: float) -> bool:
    for group in range(len(groups)):
        for member in range(groups[group, 0]):
            low, high = at(found, groups[group, 1 + member], k)
            if not -still < low <= 0 <= high < still:
                return False
    return still > 0


@inner
def _held_from(found: np.ndarray, last: int) -> np.ndarray:
    """The bounds up to one time, and then the same once more."""
    held = np.empty((len(found), last + 2, 2))
    for state in range(len(found)):
        for k in range(last + 1):
            put(held, state, k, at(found, state, k))
        put(held, state, last + 1, (found[state, last, 0] - ROOM, found[state, last, 1] + ROOM))
    return held


@borrowing
def step(
    code: np.ndarray, values: np.ndarray, members: np.ndarray, seconds: float, settled: tuple[bool, bool]
) -> tuple[bool, bool]:
    """Move one set's bounds on in their registers. For a lone state, return which of the two have settled."""
    if len(members) > 1:
        _step_together(code, values, members, seconds)
        return UNSETTLED
    state = members[0]
    low, high = values[state, 0], values[state, 1]
    after = (
        low - ROOM * seconds if settled[0] else _advance(code, values, state, low, seconds, -1.0),
        high + ROOM * seconds if settled[1] else _advance(code, values, state, high, seconds, 1.0),
    )
    values[state, 0], values[state, 1] = after
    most = SETTLED * seconds
    return settled[0] or 0 <= after[0] - low < most, settled[1] or 0 <= high - after[1] < most


@inner
def _step_together(code: np.ndarray, values: np.ndarray, members: np.ndarray, seconds: float) -> None:
    """States that act on each other: widen a guess at their ranges until the step stays within it."""
    before, after = np.empty((len(members), 2)), np.empty((len(members), 2))
    for number, state in enumerate(members):
        before[number, 0], before[number, 1] = values[state, 0], values[state, 1]
    for _ in range(12):
        is_within = True
        for number, state in enumerate(members):
            least, most = values[state, 0], values[state, 1]
            low = after[number, 0] = _advance(code, values, state, before[number, 0], seconds, -1.0)
            high = after[number, 1] = _advance(code, values, state, before[number, 1], seconds, 1.0)
            if min(low, high) < least or max(low, high) > most:
                least, most = min(least, low - 0.1 * (least - low)), max(most, high + 0.1 * (high - most))
                is_within = False
            values[state, 0], values[state, 1] = least, most
        if is_within:
            break
    for number, state in enumerate(members):
        values[state, 0], values[state, 1] = after[number, 0], after[number, 1]


@borrowing
def _advance(
    code: np.ndarray, values: np.ndarray, state: int, bound: float, seconds: float, outward: float
) -> float:
    """Move a lower (`outward` is -1) or upper (1) bound as little outward as the barrier condition allows.

    The move must be at least as far outward as the time by the worst rate anywhere along it.
    """
    first = seconds * _worst_rate(code, values, state, bound, bound, outward)
    move = seconds * _worst_rate(code, values, state, bound, bound + first, outward)
    if (move - first) * outward > 0:
        if first * outward < 0:
            # Standing still holds and `first` fails: the secant is exact for linear dynamics.
            # A rate that saturates may put it past the rest point, and then it is taken again from there.
            guess = first
            for _ in range(4):
                guess *= first / (first + guess - move)
                move = seconds * _worst_rate(code, values, state, bound, bound + guess, outward)
                if not move * outward > 0:
                    break
            move = move if (move - guess) * outward > 0 else guess
        else:
            for _ in range(8):
                move += move - first
                needed = seconds * _worst_rate(code, values, state, bound, bound + move, outward)
                if not (needed - move) * outward > 0:
                    break
    return bound + move + outward * ROOM * (1 + abs(bound))


@borrowing
def _worst_rate(
    code: np.ndarray, values: np.ndarray, state: int, start: float, end: float, outward: float
) -> float:
    values[state, 0], values[state, 1] = (start, end) if start < end else (end, start)
    least, most = evaluate(code, state, values)
    return most if outward > 0 else least
