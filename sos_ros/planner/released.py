"""Two classes of release 0.1 whose work the pilot now does. New code should use `sos_planner.Pilot`."""

from functools import partial

from rclpy.node import Node

from sos_planner import inbox
from sos_planner.geometry import TransformTree
from sos_planner.model.vehicle import Vehicle
from sos_planner.pilot import Pilot
from sos_planner.planner import Planner
from sos_ros.common.qos import NEWEST
from sos_ros.planner.parameters import Parameters
from sos_ros.planner.subscriptions import stream_types, subscribe_to_orders


class Inbox(inbox.Inbox):
    """An inbox that subscribes by itself."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        super().__init__()
        subscribe_to_orders(node, parameters, self)
        for topic, message_type in stream_types(parameters).items():
            node.create_subscription(message_type, topic, partial(self.keep, topic), NEWEST)


class Pipeline(Pilot):
    """A pilot round the caller's own planner, for its `propose` and `prepare`."""

    def __init__(
        self, planner: Planner, vehicle: Vehicle, parameters: Parameters, frames: TransformTree
    ) -> None:
        super().__init__(vehicle, parameters.named_sources, parameters.pilot_settings, transforms=frames)
        self.planner = planner
