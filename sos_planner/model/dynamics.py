"""A vehicle's equations, parsed once, with the order in which its states can be bounded."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from sos_core.algebra.expression import symbols
from sos_core.algebra.intervals import Interval
from sos_core.errors import InputError
from sos_planner.model.arithmetic import FLOATS, INTERVALS, Algebra, Formula
from sos_planner.model.tape import YAW, Tape
from sos_planner.model.vehicle import Vehicle


class Dynamics:
    """The states fall in two kinds.

    `steered` states feed back on themselves, or feed one that does: their bounds are a proof's witnesses.
    `integrated` states, the position among them, are plain integrals of those before them.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self.commands = vehicle.commands
        self.trees = {name: vehicle.parsed(text) for name, text in vehicle.equations.items()}
        self.uses = {name: set(symbols(tree)) for name, tree in self.trees.items()}
        needs = {name: [other for other in self.trees if other in used] for name, used in self.uses.items()}
        upstream = {name: _closure(needs, name) for name in needs}
        steered = {other for name in needs if name in upstream[name] for other in upstream[name]}
        self.steered = tuple(name for name in needs if name in steered)
        order = TopologicalSorter({name: needs[name] for name in needs if name not in steered})
        self.integrated = (
            *(name for name in order.static_order() if name not in {*steered, "x", "y"}),
            "x",
            "y",
        )
        self._formulas: dict[Algebra, dict[str, Formula]] = {}
        try:
            self.limits = {text: INTERVALS.compile(vehicle.parsed(text)) for text in vehicle.limits}
            self.formulas(INTERVALS)
            _require_positive_ramps(vehicle)
            self.tape = Tape(vehicle, self.trees, [vehicle.parsed(text) for text in vehicle.limits])
            """The states' rates, and then the expressions that have limits."""
        except OverflowError:
            raise InputError(f"vehicle {vehicle.name}: a number in an expression is too large") from None
        places = self.tape.places
        self.steered_places = {name: places[name] for name in self.steered}
        self.integrated_places = {name: places[name] for name in self.integrated}
        self.state_places = self.steered_places | self.integrated_places
        self.argument_places = {name: row for name, row in places.items() if row >= YAW}
        self.order = np.array(list(self.state_places.values()), dtype=np.int64)
        """The states' registers, in the order in which they can be bounded."""
        self.limit_bounds = np.array(list(vehicle.limits.values()), dtype=float).reshape(-1, 2)
        self._primitives = {tuple(row): n for n, row in reversed(list(enumerate(self.commands.tolist())))}

    @staticmethod
    def of(vehicle: Vehicle) -> Dynamics:
        """Cached on the vehicle's content, so an edited vehicle never meets the equations of the old one."""
        return _dynamics(vehicle.model_dump_json())

    def command(self, primitive: int) -> dict[str, float]:
        """A primitive's inputs by name, with `heading` measured from the course."""
        if not 0 <= primitive < len(self.commands):
            last = len(self.commands) - 1
            raise InputError(f"{self.vehicle.name} has the primitives 0 to {last}, and no {primitive}")
        return self.named(self.commands[primitive])

    def named(self, inputs: np.ndarray) -> dict[str, float]:
        """A row of inputs as a command."""
        return dict(zip(self.vehicle.inputs, inputs.tolist(), strict=True))

    def primitive(self, inputs: np.ndarray) -> int:
        """The first primitive with these inputs, or -1."""
        return self._primitives.get(tuple(np.asarray(inputs).tolist()), -1)

    def formulas(self, algebra: Algebra) -> dict[str, Formula]:
        if algebra not in self._formulas:
            self._formulas[algebra] = {name: algebra.compile(tree) for name, tree in self.trees.items()}
        return self._formulas[algebra]

    def rates(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Each state's time derivative in the course frame, given the states, inputs and disturbances."""
        return {name: formula(values) for name, formula in self.formulas(FLOATS).items()}


@lru_cache(maxsize=32)
def _dynamics(text: str) -> Dynamics:
    return Dynamics(Vehicle.model_validate_json(text))


def _require_positive_ramps(vehicle: Vehicle) -> None:
    values = {name: Interval(-1e6, 1e6) for name in ("yaw", *vehicle.states, *vehicle.inputs)}
    values |= {name: Interval(*bounds) for name, bounds in (vehicle.limits | vehicle.disturbances).items()}
    for name, ramp in vehicle.ramps.items():
        for key, text in ramp.model_dump(exclude={"toward"}, exclude_none=True).items():
            with np.errstate(all="ignore"):
                if not INTERVALS.compile(vehicle.parsed(text))(values).low > 0:
                    raise InputError(f"vehicle {vehicle.name}: dynamics.{name}.{key} must stay above 0")


def _closure(needs: Mapping[str, list[str]], name: str) -> set[str]:
    """Every state on which `name` depends, however indirectly."""
    found: set[str] = set()
    pending = list(needs[name])
    while pending:
        if (other := pending.pop()) not in found:
            found.add(other)
            pending.extend(needs[other])
    return found
