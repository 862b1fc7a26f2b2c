"""Conic programs in one standard form, and solvers by name. A solver is imported when first used."""

from sos_core.conic.form import (
    Cones,
    ConicProgram,
    ConicSolution,
    Outcome,
    Settings,
    pack_symmetric,
    unpack_symmetric,
)
from sos_core.conic.solver import ConicSolver, solve

__all__ = [
    "Cones",
    "ConicProgram",
    "ConicSolution",
    "ConicSolver",
    "Outcome",
    "Settings",
    "pack_symmetric",
    "solve",
    "unpack_symmetric",
]
