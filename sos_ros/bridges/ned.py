"""Between an autopilot's frames and those of ROS.

An autopilot's world is north, east, down, and its body forward, right, down. In ROS they are east, north, up
and forward, left, up.
"""

import math
from collections.abc import Sequence

from scipy.spatial.transform import Rotation

from sos_control.state import FlightState, checked_vector
from sos_core.errors import InputError

_SWAP_WORLD = Rotation.from_quat([math.sqrt(0.5), math.sqrt(0.5), 0, 0])
_SWAP_BODY = Rotation.from_quat([1, 0, 0, 0])


def swapped(vector: Sequence[float]) -> tuple[float, float, float]:
    """A world vector in the other convention, whichever it is in."""
    return vector[1], vector[0], -vector[2]


def swapped_yaw(yaw: float) -> float:
    """Clockwise from north for counter-clockwise from east, and the other way round."""
    return math.remainder(math.pi / 2 - yaw, math.tau)


def from_euler(roll: float, pitch: float, yaw: float) -> Rotation:
    return Rotation.from_euler("ZYX", checked_vector((yaw, pitch, roll), 3, "attitude"))


def from_scalar_first(quaternion: Sequence[float]) -> Rotation:
    w, x, y, z = checked_vector(quaternion, 4, "attitude")
    if abs(math.hypot(w, x, y, z) - 1) > 0.02:
        raise InputError("attitude is not a unit quaternion")
    return Rotation.from_quat([x, y, z, w])


def from_ned(
    position: Sequence[float], attitude: Rotation, velocity: Sequence[float], rates: Sequence[float]
) -> FlightState:
    """`position` and `velocity` are in the autopilot's world frame, and `rates` in its body frame."""
    orientation = _SWAP_WORLD * attitude * _SWAP_BODY
    own_velocity = orientation.inv().apply(checked_vector(swapped(velocity), 3, "velocity"))
    return FlightState(
        checked_vector(swapped(position), 3, "position"),
        orientation.as_quat(),
        own_velocity,
        checked_vector(rates, 3, "rates") * (1, -1, -1),
    )
