"""pybullet, imported and called without the lines that its C++ prints."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def redirected(descriptor: int, target: int) -> Iterator[None]:
    """Send what is written to one file descriptor to another."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = os.dup(descriptor)
    os.dup2(target, descriptor)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, descriptor)
        os.close(saved)


with open(os.devnull, "wb") as _nowhere, redirected(2, _nowhere.fileno()):
    import pybullet

__all__ = ["pybullet", "redirected"]
