"""The planner's subscriptions. They only keep what arrives, so a flood of messages costs little."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan, PointCloud2

from sos_core.errors import InputError
from sos_planner.planner import CLOCK_SKEW
from sos_robotics.msg import Obstacles
from sos_ros.conversions import to_seconds
from sos_ros.planner_parameters import Parameters
from sos_ros.qos import NEWEST, RELIABLE

_SOURCE_TYPES = {"obstacles": Obstacles, "scan": LaserScan, "points": PointCloud2}
_ODOMETRY_KEPT = 200


@dataclass(frozen=True)
class Heard:
    message: Any
    stamp: float
    """From its header, or the time of its arrival if it has none."""


@dataclass(frozen=True)
class Inputs:
    """All that had arrived at the time of one tick."""

    now: float
    latest: Mapping[str, Heard]
    odometry: tuple[Heard, ...]
    """The recent ones, to find where the vehicle was when a sensor took its reading."""
    target: PoseStamped | Path | None
    """The goal or the path, whichever came last."""
    epoch: int
    """How many times the clock has jumped back."""

    def fresh(self, topic: str, timeout: float) -> Heard:
        """Return the topic's last message, or raise an InputError that says what is wrong with the topic."""
        heard = self.latest.get(topic)
        if heard is None:
            raise InputError(f"{topic} has not been heard yet")
        age = self.now - heard.stamp
        hint = ", so on another clock (see use_sim_time)" if abs(age) > 1e6 else ""
        if age > timeout:
            raise InputError(f"{topic} is stale: older than {timeout:g} s{hint}")
        if age < -CLOCK_SKEW:
            raise InputError(f"{topic} is stamped in the future{hint}")
        return heard


class Inbox:
    def __init__(self, node: Node, parameters: Parameters) -> None:
        self._clock = node.get_clock()
        self._latest: dict[str, Heard] = {}
        self._odometry: deque[Heard] = deque(maxlen=_ODOMETRY_KEPT)
        self._target: PoseStamped | Path | None = None
        self._goal: PoseStamped | None = None
        self._epoch = 0

        streams = {"odom": Odometry} | {source: _SOURCE_TYPES[source] for source in parameters.sources}
        if parameters.mode == "filter":
            streams["cmd_vel_in"] = TwistStamped if parameters.stamped_commands else Twist
        else:
            # These come once, so they must not be lost.
            node.create_subscription(PoseStamped, "goal_pose", self._keep_goal, RELIABLE)
            node.create_subscription(Path, "plan", self._keep_path, RELIABLE)
        for topic, message_type in streams.items():
            node.create_subscription(message_type, topic, partial(self._keep, topic), NEWEST)

    def snapshot(self, now: float) -> Inputs:
        return Inputs(now, dict(self._latest), tuple(self._odometry), self._target, self._epoch)

    def forget_streams(self) -> None:
        """After the clock jumps back, old stamps would pass for fresh ones once it catches up with them."""
        self._latest.clear()
        self._odometry.clear()
        self._epoch += 1

    @property
    def frames(self) -> tuple[str, str]:
        """The world's and the base's, as the odometry names them."""
        odometry = self._odometry[-1].message if self._odometry else Odometry()
        return odometry.header.frame_id or "odom", odometry.child_frame_id or "base_link"

    def _keep(self, topic: str, message: Any) -> None:
        stamp = to_seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        if topic == "cmd_vel_in" and stamp == 0:  # Joysticks and `ros2 topic pub` often leave it empty.
            stamp = to_seconds(self._clock.now().to_msg())
        self._latest[topic] = Heard(message, stamp)
        if topic == "odom":
            self._odometry.append(self._latest[topic])

    def _keep_goal(self, goal: PoseStamped) -> None:
        """A goal that is only sent again does not end the path that leads to it."""
        if self._goal is None or (goal.pose, goal.header.frame_id) != (
            self._goal.pose,
            self._goal.header.frame_id,
        ):
            self._goal = self._target = goal
        elif not isinstance(self._target, Path):
            self._target = goal

    def _keep_path(self, path: Path) -> None:
        self._target = path if path.poses else self._goal
