"""The pilot's inputs from ROS messages, whether rclpy or a bag reader decoded them. It imports no ROS.

A caller with no ROS hands the pilot plain objects instead, which have no frames and need no reading.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sos_core.errors import InputError
from sos_planner.geometry import finite, from_planar_pose, to_seconds
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import TWIST, Vehicle
from sos_planner.sensing.measurements import Cloud, Range, Scan
from sos_planner.twist import command_of

_COORDINATE_TYPES = {7: "f4", 8: "f8"}
"""PointField.FLOAT32 and FLOAT64."""
_TIME_FIELDS = {("time", 7): ("f4", 1.0), ("t", 6): ("u4", 1e-9)}
"""A point's time from the stamp, as Velodyne's and Ouster's drivers give it: the type, and its unit in s."""


def stamp_of(message: Any) -> float:
    """In seconds; 0 for a message that has none."""
    return to_seconds(message.header.stamp) if hasattr(message, "header") else getattr(message, "stamp", 0.0)


def frames_of(message: Any) -> tuple[str, str]:
    """A message's frame and its child frame. Each is empty if it names none."""
    return message.header.frame_id if hasattr(message, "header") else "", getattr(
        message, "child_frame_id", ""
    )


def is_path(target: Any) -> bool:
    """Whether a target is a path, and not a goal."""
    return hasattr(target, "poses") or isinstance(target, np.ndarray)


def same_goal(first: Any, second: Any) -> bool:
    """Whether two goals differ in their stamps alone."""
    places = [(getattr(each, "pose", each), frames_of(each)) for each in (first, second)]
    return places[0] == places[1]


def from_target(target: Any, topic: str) -> np.ndarray:
    """The points (n, 2) of a goal or a path, in its own frame."""
    if not hasattr(target, "header"):
        return np.reshape(target, (-1, 2))
    poses = getattr(target, "poses", [target])
    return np.array([finite((each.pose.position.x, each.pose.position.y), topic) for each in poses])


def from_odometry(odometry: Any) -> State:
    """A message that has been read already may carry the result, as its `state`."""
    if isinstance(state := getattr(odometry, "state", odometry), State):
        return state
    twist = odometry.twist.twist
    rates = finite((twist.linear.x, twist.linear.y, twist.angular.z), "odom twist")
    values = dict(zip(("speed", "lateral_speed", "turn_rate"), rates, strict=True))
    return State(*from_planar_pose(odometry.pose.pose, "odom"), values, to_seconds(odometry.header.stamp))


def from_obstacles(message: Any) -> Obstacles:
    if isinstance(message, Obstacles):
        return message
    stamp = to_seconds(message.header.stamp)
    rows = [(d.x, d.y, d.radius, d.velocity_x, d.velocity_y, d.velocity_error) for d in message.discs]
    discs = np.array(rows).reshape(-1, 6)
    try:
        parts = [Obstacles.discs(discs[:, :2], discs[:, 2], discs[:, 3:5], discs[:, 5], stamp)]
    except InputError as error:
        raise InputError(f"obstacles: among the discs, {error}") from None
    if message.polygons:
        parts.append(_from_polygons(message.polygons, stamp))
    return Obstacles.join(parts)


def _from_polygons(polygons: list[Any], stamp: float) -> Obstacles:
    counts = [len(polygon.x) for polygon in polygons]
    if counts != [len(polygon.y) for polygon in polygons]:
        raise InputError("obstacles: a polygon has unequal numbers of x and y")
    try:
        return Obstacles(
            vertices=np.concatenate([np.array([polygon.x, polygon.y]).T for polygon in polygons]),
            starts=np.cumsum([0, *counts[:-1]]),
            radii=np.zeros(len(polygons)),
            velocities=np.array([(polygon.velocity_x, polygon.velocity_y) for polygon in polygons]),
            speed_errors=np.array([polygon.velocity_error for polygon in polygons]),
            stamps=np.full(len(polygons), stamp),
            stamp=stamp,
        )
    except InputError as error:
        raise InputError(f"obstacles: among the polygons, {error}") from None


def from_laser_scan(scan: Any) -> Scan:
    ranges, stamp = scan.ranges, to_seconds(scan.header.stamp)
    duration = scan.time_increment * len(ranges)
    return Scan(ranges, scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max, stamp, duration)


def from_point_cloud(cloud: Any) -> Cloud:
    """Read x, y and z, wherever they lie in a point, in either byte order, and past any padding of rows."""
    fields = {field.name: field for field in cloud.fields}
    if cloud.height * cloud.width == 0:
        return Cloud(np.empty((0, 3)), to_seconds(cloud.header.stamp))
    row_bytes = cloud.width * cloud.point_step
    row_step = cloud.row_step if cloud.height > 1 else row_bytes
    if row_step < row_bytes or len(cloud.data) != cloud.height * (cloud.row_step or row_bytes):
        raise InputError("the size of the data does not match its height, width and steps")

    def column(name: str, code: str) -> np.ndarray:
        kind = np.dtype((">" if cloud.is_bigendian else "<") + code)
        if fields[name].offset + kind.itemsize > cloud.point_step or len(cloud.data) < row_bytes:
            raise InputError(f"the field {name!r} lies outside its point")
        shape, strides = (cloud.height, cloud.width), (row_step, cloud.point_step)
        return np.ndarray(shape, kind, cloud.data, fields[name].offset, strides)

    for name in "xyz":
        if name not in fields or fields[name].datatype not in _COORDINATE_TYPES:
            raise InputError(f"no floating-point field {name!r}")
    columns = [column(name, _COORDINATE_TYPES[fields[name].datatype]) for name in "xyz"]
    points = np.array(columns, dtype=float).reshape(3, -1).T
    times = None
    for (name, datatype), (code, unit) in _TIME_FIELDS.items():
        if name in fields and fields[name].datatype == datatype:
            times = np.multiply(column(name, code), unit, dtype=float).ravel()
    return Cloud(points, to_seconds(cloud.header.stamp), None, times)


def from_range(message: Any) -> Range:
    stamp = to_seconds(message.header.stamp)
    return Range(message.range, message.field_of_view, message.min_range, message.max_range, stamp)


_READERS: dict[str, tuple[type[Scan | Cloud | Range], Callable[[Any], Scan | Cloud | Range]]] = {
    "scan": (Scan, from_laser_scan),
    "points": (Cloud, from_point_cloud),
    "range": (Range, from_range),
}


def from_reading(kind: str, message: Any) -> Scan | Cloud | Range:
    """The reading of a source of the type `scan`, `points` or `range`."""
    plain, read = _READERS[kind]
    if hasattr(message, "header"):
        return read(message)
    if not isinstance(message, plain):
        raise InputError(
            f"a source of the type {kind} takes a {plain.__name__}, not a {type(message).__name__}"
        )
    return message


def steering_joints(message: Any) -> list[int]:
    """Which joints of a JointState steer: those with `steer` in their names."""
    return [number for number, name in enumerate(message.name) if "steer" in name.lower()]


def from_steering(message: Any, topic: str) -> float:
    """A car's steering angle (rad): the mean position of the joints that steer."""
    if len(message.position) != len(message.name):
        raise InputError(f"{topic} needs a position for each of its names")
    angles = finite((float(message.position[number]) for number in steering_joints(message)), topic)
    return sum(angles) / len(angles)


def from_command(message: Any, topic: str, vehicle: Vehicle) -> tuple[dict[str, float], str]:
    """The vehicle's inputs that a command asks for, and in words any part that the vehicle cannot follow.

    The command is a Twist or a TwistStamped, its linear.x, linear.y and angular.z, or the inputs by name.
    """
    if isinstance(message, Mapping):
        return dict(message), ""
    off_the_floor = {}
    if not isinstance(message, tuple):
        twist = getattr(message, "twist", message)
        off_the_floor = {
            "linear.z": twist.linear.z,
            "angular.x": twist.angular.x,
            "angular.y": twist.angular.y,
        }
        message = twist.linear.x, twist.linear.y, twist.angular.z
    speed, sideways, turn_rate = map(float, finite(message, topic))
    command, left_out = command_of(vehicle, (speed, sideways, turn_rate))
    parts = [left_out, *(f"{name} = {value:g}" for name, value in off_the_floor.items() if value)]
    left_out = " and ".join(filter(None, parts))
    return command, left_out and f"{vehicle.name} cannot follow {left_out} of {topic}"


def from_twist(message: Any, topic: str) -> dict[str, float]:
    """The speed and the turn rate alone. `from_command` reads all of a command, for any kind of base."""
    if isinstance(message, Mapping):
        return dict(message)
    twist = getattr(message, "twist", message)
    speed, turn_rate = finite((twist.linear.x, twist.angular.z), topic)
    return dict(zip(TWIST, (speed, turn_rate), strict=True))
