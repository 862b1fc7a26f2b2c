"""Transforms between frames, from tf2 where it is installed."""

import numpy as np
from geometry_msgs.msg import Transform
from rclpy.node import Node
from rclpy.time import Time

from sos_core.errors import InputError
from sos_ros.conversions import from_quaternion, from_vector

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


def same_frame(first: str, second: str) -> bool:
    """A message that names no frame is taken to be in the one expected of it."""
    return not first or not second or first.lstrip("/") == second.lstrip("/")


class Frames:
    def __init__(self, node: Node) -> None:
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._listener = tf2_ros.TransformListener(self._buffer, node) if tf2_ros else None

    def latest(self, parent: str, child: str) -> Transform | None:
        """The pose of `child` in `parent`, if tf2 knows it."""
        if self._buffer is None:
            return None
        try:
            return self._buffer.lookup_transform(parent.lstrip("/"), child.lstrip("/"), Time()).transform
        except tf2_ros.TransformException:
            return None

    def moved(self, points: np.ndarray, source: str, target: str, name: str) -> np.ndarray:
        """Return (n, 2) points on the ground of frame `source` in frame `target`."""
        if same_frame(source, target):
            return points
        transform = self.latest(target, source)
        if transform is None:
            raise InputError(f"{name} is in the frame {source!r}, and no transform to {target!r} is known")
        place = f"the transform from {source!r} to {target!r}"
        rotation = from_quaternion(transform.rotation, place)
        return points @ rotation[:2, :2].T + from_vector(transform.translation, place)[:2]

    def clear(self) -> None:
        """Forget transforms that the clock has jumped back past."""
        if self._buffer is not None:
            self._buffer.clear()
