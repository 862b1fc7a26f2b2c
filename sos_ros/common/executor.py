"""rclpy's single-threaded executor, with less to do for each message."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from inspect import iscoroutinefunction
from itertools import chain
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from sos_ros.common.streams import Streams

_POLL_SECONDS = 1.0
_KINDS = ("subscriptions", "guards", "timers", "clients", "services")
"""Of a node's entities, in the order in which a wait set counts them."""


class LeanExecutor(SingleThreadedExecutor):
    """rclpy builds two wait sets and a task for each message, which costs more than the planner's tick.

    This keeps one wait set, and calls timers, subscriptions and guards directly, in rclpy's order. All else
    is left to rclpy: at once, but for QoS events, which only log warnings and are looked at once a second.
    If any callback is a coroutine, rclpy does it all. It is not for nodes that have actions, or whose other
    threads destroy a timer or a topic.
    """

    def __init__(self, *, context: Context | None = None) -> None:
        super().__init__(context=context)
        self._ready: deque[tuple[Callable[[Any], None], Any]] = deque()
        self._entities: list[list[Any]] = []
        self._known_nodes: list[Node] = []
        self._wait_set: Any = None
        self._next_poll, self._changed = 0.0, True

    def wake(self) -> None:
        """A node calls this whenever it gains or loses an entity."""
        self._changed = True
        super().wake()

    def spin_once(self, timeout_sec: float | None = None) -> None:
        if not self._ready:
            if self._changed or self.get_nodes() != self._known_nodes:
                self._look_at_the_nodes()
            if self._wait_set is None:
                return super().spin_once(timeout_sec)
            self._wait(_POLL_SECONDS if timeout_sec is None or timeout_sec < 0 else timeout_sec)
        if self._ready:
            serve, entity = self._ready.popleft()
            serve(entity)

    def can_execute(self, entity: Any) -> bool:
        """rclpy asks this of all that it might serve. What is called directly is not among that."""
        direct = self._wait_set is not None and isinstance(entity, Timer | Subscription | GuardCondition)
        return not direct and super().can_execute(entity)

    def _look_at_the_nodes(self) -> None:
        self._changed, self._known_nodes = False, self.get_nodes()
        owned = [[each for node in self._known_nodes for each in getattr(node, kind)] for kind in _KINDS]
        entities = [[each for each in kind if not isinstance(each.callback_group, Streams)] for kind in owned]
        entities[_KINDS.index("guards")].append(self._guard)
        if entities != self._entities:
            self._entities, self._wait_set = entities, None
            if not any(iscoroutinefunction(getattr(each, "callback", None)) for each in chain(*entities)):
                sizes: list[Any] = [*map(len, entities), 0]
                self._wait_set = rclpy_implementation.WaitSet(*sizes, self.context.handle)  # type: ignore[call-arg]

    def _wait(self, seconds: float) -> None:
        waiting, (subscriptions, guards, timers, clients, services) = self._wait_set, self._entities
        waiting.clear_entities()
        for add, entities in (
            (waiting.add_subscription, subscriptions),
            (waiting.add_guard_condition, guards),
            (waiting.add_timer, timers),
            (waiting.add_client, clients),
            (waiting.add_service, services),
        ):
            for each in entities:
                add(each.handle)
        waiting.wait(int(seconds * 1e9))

        for kind, entities, serve in (
            ("timer", timers, _call),
            ("subscription", subscriptions, _deliver),
            ("guard_condition", guards, self._wake_up),
        ):
            if ready := waiting.get_ready_entities(kind):
                self._ready.extend((serve, each) for each in entities if each.handle.pointer in ready)
        asked = waiting.get_ready_entities("service") or (clients and waiting.get_ready_entities("client"))
        if asked or time.monotonic() >= self._next_poll:
            self._next_poll = time.monotonic() + _POLL_SECONDS
            self._ready.append((super().spin_once, 0.0))

    def _wake_up(self, guard: Any) -> None:
        if guard is self._guard:
            super().spin_once(0.0)
        elif guard.callback:
            guard.callback()


def _call(timer: Any) -> None:
    """An earlier callback may have reset, cancelled or destroyed it."""
    due = False
    with suppress(InvalidHandle), timer.handle:
        if due := timer.handle.is_timer_ready():
            timer.handle.call_timer()
    if due:
        timer.callback()


def _deliver(subscription: Any) -> None:
    taken = None
    with suppress(InvalidHandle), subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    if taken:
        kind = getattr(subscription, "_callback_type", None)  # Humble has no callbacks with a message's info.
        subscription.callback(*taken[: 2 if kind and kind.name == "WithMessageInfo" else 1])
