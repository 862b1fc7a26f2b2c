"""Libraries that only some bridges need."""

import importlib.util

from sos_core.errors import InputError


def require_module(name: str, remedy: str) -> None:
    if importlib.util.find_spec(name) is None:
        raise InputError(f"this node needs {name}: {remedy}")
