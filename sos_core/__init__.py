"""Polynomials, cones, programs, certificates and their checker.

The names below are imported when first used, so that the checker alone loads no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sos_core.bound import Bound, lower_bound
    from sos_core.certificate import Certificate, Verdict
    from sos_core.checker import verify
    from sos_core.errors import InputError
    from sos_core.inputs import as_polynomial, as_sympy
    from sos_core.polynomial import Polynomial, monomials, variables
    from sos_core.program import Program
    from sos_core.solution import Solution
    from sos_core.status import Status

_MODULES = {
    "Bound": "bound",
    "Certificate": "certificate",
    "InputError": "errors",
    "Polynomial": "polynomial",
    "Program": "program",
    "Solution": "solution",
    "Status": "status",
    "Verdict": "certificate",
    "as_polynomial": "inputs",
    "as_sympy": "inputs",
    "lower_bound": "bound",
    "monomials": "polynomial",
    "variables": "polynomial",
    "verify": "checker",
}

__all__ = [
    "Bound",
    "Certificate",
    "InputError",
    "Polynomial",
    "Program",
    "Solution",
    "Status",
    "Verdict",
    "as_polynomial",
    "as_sympy",
    "lower_bound",
    "monomials",
    "variables",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
