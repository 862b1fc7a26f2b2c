"""The planner's subscriptions, which only put what arrives in the pilot's inbox."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import JointState, LaserScan, PointCloud2, Range

from sos_planner.inbox import COMMAND, GOAL, ODOMETRY, PATH, STEERING, Inbox
from sos_robotics.msg import Obstacles
from sos_ros.common.conversions import seconds_on
from sos_ros.common.qos import NEWEST, RELIABLE
from sos_ros.common.streams import Streams
from sos_ros.planner import serialized
from sos_ros.planner.parameters import Parameters

_SOURCE_TYPES = {"obstacles": Obstacles, "scan": LaserScan, "points": PointCloud2, "range": Range}
_STATES_KEPT = 100
"""Each state between two ticks helps to place the readings. Of the readings, only the newest is wanted."""


def subscribe(node: Node, parameters: Parameters, inbox: Inbox, steers: bool = False) -> Streams:
    """Return the odometry and the sources, which reach the inbox when they are `read`. The rest do at once.

    `steers` says that the vehicle is a car, whose steering angle comes on a topic of its own.
    """

    def keep_bytes(topic: str, message_type: type, data: bytes) -> None:
        if (message := serialized.read(message_type, data)) is not None:
            inbox.keep(topic, message)

    subscribe_to_orders(node, parameters, inbox)
    streams = Streams(node)
    if steers:
        streams.subscribe(JointState, STEERING, partial(inbox.keep, STEERING), _STATES_KEPT)
    for topic, message_type in stream_types(parameters).items():
        raw = message_type in serialized.READERS
        callback = partial(keep_bytes, topic, message_type) if raw else partial(inbox.keep, topic)
        streams.subscribe(message_type, topic, callback, _STATES_KEPT if topic == ODOMETRY else 1, raw)
    return streams


def stream_types(parameters: Parameters) -> dict[str, Any]:
    """The message type of the odometry and of each source, by topic."""
    sources = {name: _SOURCE_TYPES[source.type] for name, source in parameters.named_sources.items()}
    return {ODOMETRY: Odometry} | sources


def subscribe_to_orders(node: Node, parameters: Parameters, inbox: Inbox) -> None:
    """A filter's commands, each dated as it arrives, or a planner's goals and paths."""

    def keep_command(message: Any) -> None:
        inbox.keep(COMMAND, message, seconds_on(node.get_clock()))

    if parameters.mode == "filter":
        command_type = TwistStamped if parameters.stamped_commands else Twist
        node.create_subscription(command_type, COMMAND, keep_command, NEWEST)
    else:  # These come once, so they must not be lost.
        node.create_subscription(PoseStamped, GOAL, lambda goal: inbox.keep(GOAL, goal), RELIABLE)
        node.create_subscription(Path, PATH, lambda path: inbox.keep(PATH, path), RELIABLE)
