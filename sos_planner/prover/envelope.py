"""Find tight bounds on the steered states, one slice after another, in plain floats."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from sos_core.intervals import Interval
from sos_planner.algebra import Algebra, Formula
from sos_planner.dynamics import Dynamics
from sos_planner.situation import Situation

Pair = tuple[float, float]
ROOM = 1e-8
"""Left in each step for the checker's outward rounding."""


def _multiply(a: Pair, b: Pair) -> Pair:
    if a[0] >= 0:
        return b[0] * a[b[0] < 0], b[1] * a[b[1] >= 0]
    products = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(products), max(products)


def _sin(a: Pair) -> Pair:
    if not a[1] - a[0] < math.tau:
        return -1.0, 1.0
    ends, width = (math.sin(a[0]), math.sin(a[1])), a[1] - a[0]
    trough, crest = ((peak - a[0]) % math.tau <= width for peak in (-math.pi / 2, math.pi / 2))
    return -1.0 if trough else min(ends), 1.0 if crest else max(ends)


_PAIRS = Algebra(
    number=lambda value: (float(value), float(value)),
    pi=(math.pi, math.pi),
    reciprocal=lambda a: (1 / a[1], 1 / a[0]) if a[0] * a[1] > 0 else (math.nan, math.nan),
    sin=_sin,
    cos=lambda a: _sin((a[0] + math.pi / 2, a[1] + math.pi / 2)),
    minimum=lambda a, b: (a[0] if a[0] < b[0] else b[0], a[1] if a[1] < b[1] else b[1]),
    maximum=lambda a, b: (a[0] if a[0] > b[0] else b[0], a[1] if a[1] > b[1] else b[1]),
    negate=lambda a: (-a[1], -a[0]),
    add=lambda a, b: (a[0] + b[0], a[1] + b[1]),
    multiply=_multiply,
)


@lru_cache(maxsize=32)
def _groups(dynamics: Dynamics) -> list[tuple[list[str], list[str]]]:
    """The steered states in sets that do not act on each other, each with the inputs that act on it."""
    groups: list[set[str]] = []
    for name in dynamics.steered:
        joined = {name} | (dynamics.uses[name] & set(dynamics.steered))
        apart = [group for group in groups if not group & joined]
        groups = [*apart, joined.union(*(group for group in groups if group & joined))]
    inputs = dynamics.vehicle.inputs
    return [(sorted(g), [i for i in inputs if any(i in dynamics.uses[name] for name in g)]) for g in groups]


class Envelopes:
    """Bounds for one situation on given times. Commands that share an input share the work."""

    def __init__(self, situation: Situation, times: np.ndarray) -> None:
        self.situation, self.times = situation, times
        self._found: dict[tuple[object, ...], dict[str, Interval]] = {}

    def bounds(self, command: Mapping[str, float]) -> dict[str, Interval]:
        bounds: dict[str, Interval] = {}
        for states, inputs in _groups(self.situation.dynamics):
            key = (states[0], *(command[name] for name in inputs))
            if key not in self._found:
                self._found[key] = self._march(states, inputs, command)
            bounds |= self._found[key]
        return bounds

    def _march(
        self, states: list[str], inputs: list[str], command: Mapping[str, float]
    ) -> dict[str, Interval]:
        situation = self.situation
        formulas = {name: situation.dynamics.formulas(_PAIRS)[name] for name in states}
        ranges = situation.inputs(command, self.times[:-1])
        schedule = {
            n: list(zip(ranges[n].low.tolist(), ranges[n].high.tolist(), strict=True)) for n in inputs
        }
        values = dict(situation.dynamics.vehicle.disturbances)
        now = {name: (float(situation.start[name].low), float(situation.start[name].high)) for name in states}
        history = [now]
        for number, length in enumerate((self.times[1:] - self.times[:-1]).tolist()):
            for name in inputs:
                values[name] = schedule[name][number]
            now = (_step if len(states) == 1 else _joint_step)(formulas, values, now, length)
            history.append(now)
        return {name: Interval(*np.array([each[name] for each in history]).T) for name in states}


def _step(
    formulas: Mapping[str, Formula], values: dict[str, Pair], now: Mapping[str, Pair], length: float
) -> dict[str, Pair]:
    after = {}
    for name, (low, high) in now.items():
        held = values.get(name)
        after[name] = (
            _advance(formulas[name], values, name, low, length, 0),
            _advance(formulas[name], values, name, high, length, 1),
        )
        if held:
            values[name] = held
    return after


def _joint_step(
    formulas: Mapping[str, Formula], values: dict[str, Pair], now: Mapping[str, Pair], length: float
) -> dict[str, Pair]:
    """States that act on each other: widen a guess at their ranges until the step stays within it."""
    values.update(now)
    for _ in range(12):
        after, settled = _step(formulas, values, now, length), True
        for name, (low, high) in after.items():
            least, most = values[name]
            if low < least or high > most:
                values[name] = min(least, low - 0.1 * (least - low)), max(most, high + 0.1 * (high - most))
                settled = False
        if settled:
            break
    return after


def _advance(
    formula: Formula, values: dict[str, Pair], name: str, bound: float, length: float, side: int
) -> float:
    """Move a lower (side 0) or upper (1) bound as little outward as the barrier condition allows.

    The outward step must be at least `needed(step)`: the length times the worst rate anywhere along it.
    """
    sign = 1.0 if side else -1.0

    def needed(step: float) -> float:
        end = bound + sign * step
        values[name] = (bound, end) if bound < end else (end, bound)
        return sign * length * formula(values)[side]

    least = needed(0.0)
    step = needed(least)
    if step > least and least < 0:
        # Staying put is allowed and `least` is not: the secant between them is exact for linear dynamics.
        guess = least * least / (2 * least - step)
        step = max(guess, needed(guess))
    elif step > least:
        for _ in range(8):
            step += step - least
            if not needed(step) > step:
                break
    return bound + sign * (step + ROOM * (1 + abs(bound)))
