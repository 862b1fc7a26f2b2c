"""What the pilot has heard. Messages are only kept here, and read in the tick, so a flood costs little."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sos_core.errors import InputError
from sos_planner.freshness import staleness
from sos_planner.messages import frames_of, from_steering, is_path, same_goal, stamp_of, steering_joints
from sos_planner.twist import STEERING_SKEW

ODOMETRY, COMMAND, GOAL, PATH = "odom", "cmd_vel_in", "goal_pose", "plan"
STEERING, FOOTPRINT = "joint_states", "footprint"
_ODOMETRY_KEPT = 200


@dataclass(frozen=True)
class Heard:
    """A ROS message, or the plain object that stands for one, with its time (s)."""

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
    target: Any
    """The goal or the path, whichever came last; or None."""
    epoch: int
    """How many times the clock has jumped back."""

    def fresh(self, topic: str, timeout: float) -> Heard:
        """Return the topic's last message, or raise an InputError that says what is wrong with the topic."""
        heard = self.latest.get(topic)
        if heard is None:
            raise InputError(f"{topic} has not been heard yet")
        if stale := staleness(self.now - heard.stamp, timeout):
            raise InputError(f"{topic} is {stale}")
        return heard

    def steering_angle(self, stamp: float) -> float:
        """A car's (rad), for odometry with this stamp (s). Raises an InputError if none is of that time."""
        heard = self.latest.get(STEERING)
        if heard is None:
            raise InputError(f"{STEERING} has not been heard yet with a joint that has `steer` in its name")
        if not (skew := abs(heard.stamp - stamp)) <= STEERING_SKEW:
            raise InputError(
                f"{STEERING} is stamped {skew:.3g} s from {ODOMETRY}; the limit is {STEERING_SKEW:g} s"
            )
        return from_steering(heard.message, STEERING)


class Inbox:
    """The newest message on each topic, and the recent odometry."""

    def __init__(self) -> None:
        self._latest: dict[str, Heard] = {}
        self._odometry: deque[Heard] = deque(maxlen=_ODOMETRY_KEPT)
        self._steering: deque[Heard] = deque(maxlen=_ODOMETRY_KEPT)
        self._target: Any = None
        self._goal: Any = None
        self._epoch = 0

    def keep(self, topic: str, message: Any, arrival: float = 0.0) -> None:
        """Keep a message. `arrival` (s) dates a command that has no stamp, as joysticks often send."""
        if topic == GOAL:
            self._keep_goal(message)
        elif topic == STEERING and hasattr(message, "position"):
            if steering_joints(message):  # Other joints, such as an arm's, may share the topic.
                self._steering.append(Heard(message, stamp_of(message)))
        elif topic == PATH:
            self._target = message if len(getattr(message, "poses", message)) else self._goal
        else:
            stamp = stamp_of(message)
            self._latest[topic] = Heard(message, arrival if topic == COMMAND and stamp == 0 else stamp)
            if topic == ODOMETRY:
                self._odometry.append(self._latest[topic])

    def snapshot(self, now: float) -> Inputs:
        """A copy that later messages leave as it is. Its steering is that nearest in time to its odometry."""
        latest = dict(self._latest)
        if self._steering and ODOMETRY in latest:
            stamp = latest[ODOMETRY].stamp
            latest[STEERING] = min(reversed(self._steering), key=lambda heard: abs(heard.stamp - stamp))
        return Inputs(now, latest, tuple(self._odometry), self._target, self._epoch)

    def forget_streams(self) -> None:
        """After the clock jumps back, old stamps would pass for fresh ones once it catches up with them."""
        self._latest.clear()
        self._odometry.clear()
        self._steering.clear()
        self._epoch += 1

    @property
    def frames(self) -> tuple[str, str]:
        """The world's and the base's, as the odometry names them."""
        world, base = frames_of(self._odometry[-1].message if self._odometry else None)
        return world or "odom", base or "base_link"

    def _keep_goal(self, goal: Any) -> None:
        """A goal that is only sent again does not end the path that leads to it."""
        if self._goal is None or not same_goal(goal, self._goal):
            self._goal = self._target = goal
        elif not is_path(self._target):
            self._target = goal
