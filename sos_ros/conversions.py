"""Times, points and poses, between messages and numbers.

Every number goes into a message through float(): rclpy sends an int or a float32 in a float64 field as
garbage. Every number that comes out is finite, or an InputError says which is not.
"""

import math
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from std_msgs.msg import Header

from sos_core.errors import InputError

# Wide enough for quaternions typed with two digits.
_UNIT_TOLERANCE = 0.02


def to_seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def to_stamp(seconds: float) -> Time:
    whole = math.floor(seconds)
    carry, nanoseconds = divmod(round((seconds - whole) * 1e9), 10**9)
    return Time(sec=whole + carry, nanosec=nanoseconds)


def to_header(seconds: float, frame: str) -> Header:
    return Header(stamp=to_stamp(seconds), frame_id=frame)


def to_point(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def to_vector(x: float, y: float, z: float = 0.0) -> Vector3:
    return Vector3(x=float(x), y=float(y), z=float(z))


def to_quaternion(x: float, y: float, z: float, w: float) -> Quaternion:
    return Quaternion(x=float(x), y=float(y), z=float(z), w=float(w))


def to_planar_pose(x: float, y: float, yaw: float, z: float = 0.0) -> Pose:
    orientation = to_quaternion(0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    return Pose(position=to_point(x, y, z), orientation=orientation)


def finite(values: Iterable[float], name: str) -> tuple[float, ...]:
    """Return the values, or refuse them under `name` if one is NaN or infinite."""
    numbers = tuple(values)
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{name} is not finite")
    return numbers


def from_vector(vector: Point | Vector3, name: str) -> np.ndarray:
    return np.array(finite((vector.x, vector.y, vector.z), name))


def from_quaternion(quaternion: Quaternion, name: str) -> np.ndarray:
    """Return the 3 x 3 rotation from the body to its parent frame. q and -q give the same one."""
    parts = finite((quaternion.x, quaternion.y, quaternion.z, quaternion.w), name)
    norm = math.hypot(*parts)
    if abs(norm - 1) > _UNIT_TOLERANCE:
        raise InputError(f"{name} is not a unit quaternion")
    x, y, z, w = (part / norm for part in parts)
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
    )


def from_planar_pose(pose: Pose, name: str) -> tuple[float, float, float]:
    """Return x, y and yaw."""
    x, y = finite((pose.position.x, pose.position.y), f"{name} position")
    rotation = from_quaternion(pose.orientation, f"{name} orientation")
    return x, y, math.atan2(rotation[1, 0], rotation[0, 0])
