"""A quick look at a scan that need not add to the map: only where its returns are."""

from __future__ import annotations

import numpy as np

from sos_planner.model.kernels import kernel
from sos_planner.model.plane import scaled
from sos_planner.sensing.beams import codes_of, is_hit, is_no_return, pattern_of, sweep_times
from sos_planner.sensing.measurements import MAX_RANGE, Mount, Scan
from sos_planner.sensing.plane import direction
from sos_planner.sensing.poses import poses_at
from sos_planner.sensing.sensor import Sensor
from sos_planner.sensing.track import Track


def skimmed(scan: Scan, mount: Mount, sensor: Sensor, track: Track) -> tuple[np.ndarray, int]:
    """A scan's returns in the track's frame, just where a `View` has them, and how many beams failed."""
    pattern = pattern_of(len(scan.ranges), scan.angle_min, scan.angle_increment, mount)
    start, pace, _, _ = sweep_times(scan.stamp, scan.duration, sensor, in_order=True)
    meaning, lever = (scan.range_min, scan.range_max, codes_of(sensor)), complex(mount.x, mount.y)
    return _placed_returns(
        scan.ranges, pattern.order, pattern.reaches, *meaning, start, pace, track.table, lever
    )


@kernel("f8[::1], i8[::1], c16[::1], f8, f8, UniTuple(b1, 4), f8, f8, f8[:, ::1], c16")
def _placed_returns(
    ranges: np.ndarray,
    order: np.ndarray,
    reaches: np.ndarray,
    range_min: float,
    range_max: float,
    codes: tuple[bool, bool, bool, bool],
    start: float,
    pace: float,
    table: np.ndarray,
    lever: complex,
) -> tuple[np.ndarray, int]:
    returns, times, count, failures = np.empty(len(ranges), np.complex128), np.empty(len(ranges)), 0, 0
    for beam in range(len(ranges)):
        value = ranges[order[beam]]
        if is_hit(value, range_min, range_max):
            returns[count] = lever + scaled(reaches[beam], min(max(value, 0.0), MAX_RANGE))
            times[count], count = start + pace * (order[beam] / len(ranges)), count + 1
        elif not is_no_return(value, range_max, codes):
            failures += 1
    bases, yaws = poses_at(table, times[: count if pace else min(count, 1)])
    base, heading = 0j, 0j
    for k in range(count):
        if k < len(bases):  # If the sweep takes no time, the first pose is that of all.
            base, heading = bases[k], direction(yaws[k])
        returns[k] = base + heading * returns[k]
    return returns[:count], failures
