"""Cut the horizon into time slices: short where the states move fast, just after each change of input."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from sos_planner.checker.witnesses import MAX_SLICES
from sos_planner.model.dynamics import Dynamics

GROWTH = 1.2
FIRST_SLICE = 0.14
"""As a share of the fastest time constant."""
RAMP_SLICES = 40
"""A ramp moves as fast at its end as at its start, so a vehicle that has one gets this many even slices."""


@lru_cache(maxsize=32)
def stiffness(dynamics: Dynamics) -> float:
    """About the fastest rate (1/s) at which the steered states act on each other, by finite differences."""
    random, count, vehicle = np.random.default_rng(0), 512, dynamics.vehicle
    scales = 10 ** random.uniform(-3, 0, count)
    values = {name: random.uniform(-1, 1, count) * scales for name in (*vehicle.dynamics, *vehicle.inputs)}
    values |= {name: random.choice(bounds, count) for name, bounds in vehicle.disturbances.items()}
    with np.errstate(all="ignore"):
        rates = dynamics.rates(values)
        moved = [dynamics.rates(values | {name: values[name] + 1e-6}) for name in dynamics.steered]
        slopes = [
            np.nan_to_num(abs(each[name] - rates[name]) * 1e6).max()
            for each in moved
            for name in dynamics.steered
        ]
    return float(np.clip(max(slopes, default=0.0), 1 / vehicle.horizon, 1e4))


@lru_cache(maxsize=256)
def slice_times(dynamics: Dynamics, onset: float, expiry: float | None, parts: int = 1) -> np.ndarray:
    """With each slice cut into `parts`, as far as the checker allows."""
    vehicle = dynamics.vehicle
    end = vehicle.horizon + (max(onset - vehicle.latency, 0.0) if vehicle.braking else 0.0)
    longest = vehicle.horizon / (10 if vehicle.braking else 16)
    first = min(FIRST_SLICE / stiffness(dynamics), longest)
    if vehicle.ramps:
        first = longest = vehicle.horizon / RAMP_SLICES
    times = [0.0]
    for start, stop in itertools.pairwise(sorted({0.0, min(onset, end), min(expiry or end, end), end})):
        marks, length = [0.0], first
        while marks[-1] + length / 2 < stop - start:
            marks.append(marks[-1] + length)
            length = min(length * GROWTH, longest)
        times += [start + mark * (stop - start) / marks[-1] for mark in marks[1:-1]] + [stop]
    parts = max(1, min(parts, MAX_SLICES // (len(times) - 1)))
    inner = np.array(times[:-1])[:, None] + np.diff(times)[:, None] * (np.arange(parts) / parts)
    cut = np.unique(np.append(inner, end))
    cut.flags.writeable = False
    return cut


@lru_cache(maxsize=256)
def first_and_last(
    dynamics: Dynamics, onset: float, expiry: float | None, parts: int, count: int
) -> np.ndarray:
    """So many of `slice_times`: the first ones, and the last."""
    times = slice_times(dynamics, onset, expiry, parts)
    kept = np.append(times[: count - 1], times[-1])
    kept.flags.writeable = False
    return kept
