"""What sensors report, where they are mounted, and how far they are trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sos_core.errors import InputError
from sos_planner.model.state import MAX_TURNS, require_within

MAX_BEAMS = 100_000
MAX_POINTS = 5_000_000
MAX_RANGE = 1e4


@dataclass(frozen=True)
class SensingSettings:
    """What is assumed of obstacles, sensors and odometry. A bad value raises an InputError."""

    least_width: float = 0.05
    """No obstacle is thinner than this (m), nor has a corner sharper than a right angle."""
    range_error: float = 0.01
    """The most by which a measured range is off (m)."""
    clear_at_start: float = 0.2
    """At the first scan, whatever the sensor cannot see within this distance of the vehicle is free (m)."""
    tolerance: float = 0.01
    """Merging returns may cost this much room next to the vehicle (m), and more farther off."""
    min_height: float = 0.05
    """A cloud's points below this height in the base frame are floor (m)."""
    max_height: float = 1.0
    """A cloud's points above this height pass over the vehicle (m)."""
    cloud_resolution: float = math.radians(1.0)
    """A cloud is read in sectors of this angle (rad), or a half or a quarter of it if that shows more."""
    least_height: float = 0.1
    """Whatever reaches into the height band is at least this tall (m), counted from `min_height` up."""
    ignore_self: bool = False
    """Returns from inside the footprint are the robot's own, and hide what is behind them."""
    drift: float = 0.02
    """The odometry misplaces what it remembers by at most this much (m) for each metre driven."""
    turn_drift: float = 0.02
    """And by at most this much (m) for each radian turned."""
    dead_reckoning: bool = True
    """Whether the body itself moves at the odometry's speeds, as on wheels. Set it false for a drone."""
    least_moving_width: float = 0.1
    """With `obstacle_speed`: nothing that moves is thinner than this (m), as a shin is not."""
    least_moving_height: float = 0.6
    """And each such thing reaches from the floor to this height (m) at least. Only clouds need this."""

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = require_within(name, getattr(self, name), 100.0)
            if value < 0 and not name.endswith("height"):
                raise InputError(f"{name} is {value:g}; it cannot be negative")
        for name in ("least_width", "least_moving_width"):
            if getattr(self, name) == 0:
                raise InputError(f"{name} must be above 0, or anything could hide between two beams")
        if self.least_height == 0:
            raise InputError("least_height must be above 0, or anything could hide between two rings")
        if self.min_height >= self.max_height:
            raise InputError("min_height must be below max_height")
        if not 1e-3 <= self.cloud_resolution <= 0.2:
            raise InputError(f"cloud_resolution is {self.cloud_resolution:g}; give 0.001 to 0.2 rad")


@dataclass(frozen=True)
class Mount:
    """A sensor's pose on the base, as in a URDF.

    Args:
        x, y, z: in the base frame, whose origin is on the floor (m).
        roll, pitch, yaw: turns about the base's x, then y, then z (rad).
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0

    def __post_init__(self) -> None:
        for each in fields(self):
            require_within(f"the sensor's {each.name}", getattr(self, each.name), 100.0)

    @classmethod
    def from_quaternion(cls, translation: Sequence[float], quaternion: Sequence[float]) -> Mount:
        """From a transform's (x, y, z) and (x, y, z, w)."""
        size = math.hypot(*quaternion)
        if not 0.9 < size < 1.1:
            raise InputError(f"the sensor's quaternion has the length {size:g}, not 1")
        x, y, z, w = (part / size for part in quaternion)
        # Half-angle sums stay exact when the sensor points straight up or down.
        total, difference = math.atan2(z + x, w - y), math.atan2(z - x, w + y)
        pitch = 2 * math.atan2(math.hypot(w + y, z - x), math.hypot(w - y, z + x)) - math.pi / 2
        return cls(
            translation[0], translation[1], translation[2], total - difference, pitch, total + difference
        )

    @cached_property
    def rotation(self) -> np.ndarray:
        """The matrix that takes a direction from the sensor's frame to the base frame."""
        matrix = np.eye(3)
        for angle, (a, b) in ((self.yaw, (0, 1)), (self.pitch, (2, 0)), (self.roll, (1, 2))):
            turn = np.eye(3)
            turn[a, a] = turn[b, b] = math.cos(angle)
            turn[b, a], turn[a, b] = math.sin(angle), -math.sin(angle)
            matrix = matrix @ turn
        return matrix


@dataclass(frozen=True, eq=False)
class Scan:
    """The fields of a sensor_msgs/LaserScan. Impossible ones raise an InputError.

    Args:
        ranges: one for each beam (m), coded as the sensor's file says.
        angle_min, angle_increment: the first beam's direction, and the step to the next (rad).
        range_min, range_max: the limits of a valid range (m).
        stamp: the message's time (s).
    """

    ranges: np.ndarray
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    stamp: float = 0.0
    duration: float = 0.0
    """From the first beam, at the stamp, to the last: `time_increment` times the number of beams."""

    def __post_init__(self) -> None:
        ranges = np.array(self.ranges, dtype=float)
        if ranges.ndim != 1 or len(ranges) > MAX_BEAMS:
            raise InputError(f"a scan's ranges must be one list of at most {MAX_BEAMS:,} numbers")
        object.__setattr__(self, "ranges", ranges)
        require_within("the scan's angle_min", self.angle_min, MAX_TURNS)
        require_within("the scan's angle_increment", self.angle_increment, math.pi)
        require_within("the scan's stamp", self.stamp, math.inf)
        require_within("the scan's duration", self.duration, 10.0)
        if not len(ranges):
            raise InputError("the scan is empty, so the space around is unknown")
        if self.angle_increment == 0:
            raise InputError("the scan's angle_increment is 0")
        if abs(self.angle_increment) * (len(ranges) - 1) > 1.05 * math.tau:
            raise InputError("the scan covers more than a full turn; angle_increment must be in radians")
        if not 0 <= self.range_min < self.range_max:
            raise InputError(
                f"the scan needs 0 <= range_min < range_max, not {self.range_min:g} and {self.range_max:g}"
            )


@dataclass(frozen=True, eq=False)
class Cloud:
    """A sensor_msgs/PointCloud2. An empty one raises an InputError.

    Args:
        points: (n, 3), in the sensor's frame (m). Those that are NaN or 0 are left out.
        stamp: the message's time (s).
    """

    points: np.ndarray
    stamp: float = 0.0
    duration: float | None = 0.0
    """From the first point, at the stamp, to the last (s). None if that is not known."""
    times: np.ndarray | None = None
    """Each point's time, in seconds from the stamp, if the sensor gives that."""

    def __post_init__(self) -> None:
        points = np.require(self.points, float, ["A", "E"])
        if not points.size:
            raise InputError("the cloud is empty, so the space around is unknown")
        if points.ndim != 2 or points.shape[1] != 3 or len(points) > MAX_POINTS:
            raise InputError(f"a cloud must be at most {MAX_POINTS:,} points (x, y, z)")
        object.__setattr__(self, "points", points)
        require_within("the cloud's stamp", self.stamp, math.inf)
        require_within("the cloud's duration", self.duration or 0.0, 10.0)
        if self.times is not None:
            object.__setattr__(self, "times", times := np.require(self.times, float, ["A", "E"]))
            if times.shape != (len(points),) or _largest(times) > 10:
                raise InputError("a cloud's times must be one for each point, within 10 s of its stamp")


def _largest(values: np.ndarray) -> float:
    """The greatest size of those that are finite."""
    largest = max(-values.min(), values.max())
    return float(largest if math.isfinite(largest) else np.abs(values[np.isfinite(values)]).max(initial=0.0))


@dataclass(frozen=True)
class Range:
    """The fields of a sensor_msgs/Range. Impossible ones raise an InputError.

    Args:
        range: to the nearest thing in the cone (m).
        field_of_view: the cone's whole width (rad).
        range_min, range_max: the limits of a valid range (m).
        stamp: the message's time (s).
    """

    range: float
    field_of_view: float
    range_min: float
    range_max: float
    stamp: float = 0.0

    def __post_init__(self) -> None:
        require_within("the range's stamp", self.stamp, math.inf)
        if not 0 <= self.field_of_view < math.pi:
            raise InputError(f"field_of_view is {self.field_of_view:g}; give it in radians, from 0 to pi")
        if not 0 <= self.range_min <= self.range_max:
            raise InputError(
                f"a range needs 0 <= min_range <= max_range, not {self.range_min:g} and {self.range_max:g}"
            )
