"""Topics that a node reads when it ticks. Their messages wait in the middleware, and wake nothing."""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy


class Streams(CallbackGroup):
    """A group of subscriptions that no executor serves. `read` calls their callbacks.

    To wake for each message costs more than to read it, and a sensor may send many between two ticks.
    """

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node
        self._subscriptions: list[tuple[Any, int]] = []

    def subscribe(
        self, message_type: Any, topic: str, callback: Callable[[Any], None], depth: int, raw: bool = False
    ) -> None:
        """Keep the newest `depth` messages of a topic, whether its publisher is reliable or not."""
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        made = self._node.create_subscription(
            message_type, topic, callback, qos, callback_group=self, raw=raw
        )
        self._subscriptions.append((made, depth))

    def read(self) -> None:
        """Hand over all that is waiting, oldest first. A flood does not prolong this."""
        for subscription, depth in self._subscriptions:
            with (handle := subscription.handle):
                for _ in range(depth):
                    if not (taken := handle.take_message(subscription.msg_type, subscription.raw)):
                        break
                    subscription.callback(taken[0])

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass
