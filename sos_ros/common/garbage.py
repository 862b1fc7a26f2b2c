"""Garbage collection just after a tick, and not in the middle of one."""

import gc

_TICKS_PER_YOUNG = 20
_TICKS_PER_FULL, _GARBAGE_PER_FULL = 20_000, 2000
"""A full collection takes several ticks' time. It waits for so many ticks, or so many objects found dead."""


class Collector:
    """It does nothing unless Python's own collector is disabled.

    Ticks leave hardly any garbage, so it is nearly always enough to look at the newest objects.
    """

    def __init__(self) -> None:
        self._ticks = self._found = 0

    def after_a_tick(self) -> None:
        self._ticks += 1
        if self._ticks % _TICKS_PER_YOUNG or gc.isenabled():
            return
        self._found += gc.collect(0)
        if self._ticks >= _TICKS_PER_FULL or self._found >= _GARBAGE_PER_FULL:
            gc.collect()
            self._ticks = self._found = 0
