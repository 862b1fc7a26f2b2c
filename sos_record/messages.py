"""Recorded messages as numbers. The nodes' own conversions are not used, so the audit checks those too."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sos_record.bag import RecordError


def require(condition: object, failure: str) -> None:
    if not condition:
        raise RecordError(failure)


def recorded(latest: Mapping[str, Any], topic: str) -> Any:
    require(topic in latest, f"nothing was recorded on {topic}")
    return latest[topic]


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def parts(vector: Any, names: str = "xyz") -> np.ndarray:
    return np.array([getattr(vector, name) for name in names], dtype=float)


def yaw_of(quaternion: Any) -> float:
    x, y, z, w = parts(quaternion, "xyzw").tolist()
    return math.atan2(2 * (x * y + z * w), w * w + x * x - y * y - z * z)


def cloud_points(cloud: Any) -> np.ndarray:
    fields = {field.name: field for field in cloud.fields}
    layout = np.dtype(
        {
            "names": list("xyz"),
            "formats": [{7: "f4", 8: "f8"}[fields[name].datatype] for name in "xyz"],
            "offsets": [fields[name].offset for name in "xyz"],
            "itemsize": cloud.point_step,
        }
    ).newbyteorder(">" if cloud.is_bigendian else "<")
    rows = np.frombuffer(bytes(cloud.data), np.uint8).reshape(cloud.height, -1)
    points = np.frombuffer(rows[:, : cloud.width * cloud.point_step].tobytes(), layout)
    return np.column_stack([points[name] for name in "xyz"]).astype(float)
