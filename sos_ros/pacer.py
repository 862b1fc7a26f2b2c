"""Paces a simulation by the wall clock."""

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

_LEAST_PAUSE = 0.6
"""The share of a period that other nodes always get to answer a step."""
_MOST_ARREARS = 10
"""Periods. What is lost beyond this, as to a freeze, is not made up."""


class Pacer:
    """Calls back once a period. After a stall it catches up gently, where a plain timer would fire twice."""

    def __init__(self, node: Node, period: float, callback: Callable[[], None]) -> None:
        self._period, self._callback = period, callback
        self._due = time.monotonic() + period
        # An executor serves timers, then subscriptions, then guards: so each step hears what is waiting.
        self._guard = node.create_guard_condition(self._step)
        self._timer = node.create_timer(period, self._ring, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _ring(self) -> None:
        self._timer.cancel()
        self._guard.trigger()

    def _step(self) -> None:
        self._callback()
        now = time.monotonic()
        self._due = max(self._due + self._period, now - _MOST_ARREARS * self._period)
        self._timer.timer_period_ns = round(max(self._due - now, _LEAST_PAUSE * self._period) * 1e9)
        self._timer.reset()
