"""Checked barriers, kept for reuse: they depend on neither the position nor the obstacles.

A situation's premises are widened to a grid, so that ticks much alike share one entry.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache

from sos_planner.checker.barriers import Corridor, check_corridor
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.situation import Situation
from sos_planner.model.start_and_inputs import Range, StartAndInputs
from sos_planner.model.vehicle import HEADING
from sos_planner.prover import envelope

FINEST_STATE_CELL = 2.0**-9
"""A state's grid is half its error, and no finer than this."""
HEADING_CELL = 2.0**-5
AGE_CELL = 2.0**-8


def widened(situation: Situation, command: Mapping[str, float]) -> StartAndInputs:
    vehicle, exact = situation.dynamics.vehicle, situation.premises(command)
    start, measured = [], situation.measured
    for name, width, room in _state_cells(situation.dynamics):
        low, high = _cell(measured[name], width)
        start.append((low - room, high + room))
    age = _cell(situation.age - 1e-9, AGE_CELL)[1] + 2e-9 if exact.onset else 0.0
    onset = max(age + vehicle.latency, exact.onset)
    inputs = exact.inputs
    if onset and HEADING in vehicle.inputs:
        column = vehicle.inputs.index(HEADING)
        (low, high), late = inputs[column]
        early = min(_cell(low, HEADING_CELL)[0], low), max(_cell(high, HEADING_CELL)[1], high)
        inputs = (*inputs[:column], (early, late), *inputs[column + 1 :])
    expiry = onset + vehicle.braking.hold + 1e-9 if vehicle.braking else None
    return StartAndInputs(tuple(start), inputs, onset, expiry)


@lru_cache(maxsize=32)
def _state_cells(dynamics: Dynamics) -> list[tuple[str, float, float]]:
    """For the yaw and each other state: its name, its grid, and its error with room for rounding."""
    errors = {name: dynamics.vehicle.state_error[name] for name in ("yaw", *dynamics.vehicle.states)}
    return [(name, max(error / 2, FINEST_STATE_CELL), error + 1e-9) for name, error in errors.items()]


@lru_cache(maxsize=256)  # Each is about 25 kB, and more are hardly ever hit again.
def corridor(dynamics: Dynamics, premises: StartAndInputs, parts: int = 1, brief: bool = False) -> Corridor:
    """Find affine barriers as `envelope.witnesses` does, and check them. Raises a Refusal if they fail."""
    return check_corridor(dynamics, envelope.witnesses(dynamics, premises, parts, brief))


def forget() -> None:
    """Empty the library, as for measuring a proof from nothing."""
    corridor.cache_clear()


def _cell(value: float, width: float) -> Range:
    return math.floor(value / width) * width, math.ceil(value / width) * width
