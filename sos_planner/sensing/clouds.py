"""A point cloud as beams. A stretch of a sector is free only where rays crossed the whole height band.

Each point is the end of a ray that met nothing on its way. In one sector, two rays that are neighbours in
elevation leave a wedge between them, and so do the lowest and the highest with all that lies beyond them.
Where a wedge is tall enough to hold an obstacle that reaches into the band, the sector is unseen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sos_core.errors import InputError
from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.plane import length, scaled
from sos_planner.sensing.beams import Beams, error_law, range_error, sweep_times
from sos_planner.sensing.body import Body
from sos_planner.sensing.measurements import MAX_POINTS, MAX_RANGE, Cloud, Mount, SensingSettings
from sos_planner.sensing.plane import bearing
from sos_planner.sensing.rays import SIGHT, Rays, sector_of
from sos_planner.sensing.sensor import Sensor

UNSTATED_SWEEP = 0.1
"""A cloud that says nothing of its timing was taken within this many seconds of its stamp."""
_INDEX_BITS, _SLOPE_BITS = MAX_POINTS.bit_length(), 24
"""A ray's sort key is its sector, then its slope in so many bits, and then its place in the list."""
_COLUMN_DEPTH = 0.05
"""Neighbouring rays that end within this distance (m) of each other met one upright surface."""
_SHELLS = 10.0
"""A column also keeps to one shell about the sensor, of so many a metre, so that a slope is cut up."""
_OTHER_PASS = 0.1
"""Points of one sector that are this share of the sweep apart in time are from its start and its end."""
_NEAR_FLOOR = 5.0
"""A ring that meets the floor within this distance (m) must return, so its silence shows nothing."""
_NO_TIMES, _NONE_OWN = np.empty(0), np.empty(0, dtype=bool)


@dataclass(frozen=True, eq=False)
class Points:
    """A cloud's valid points, from the sensor, along the base's axes."""

    flat: np.ndarray
    """x + iy (m)"""
    rises: np.ndarray
    distances: np.ndarray
    azimuths: np.ndarray
    """The length (m) and the angle (rad) of each of `flat`."""
    times: np.ndarray
    """In seconds from the stamp. Empty if the cloud gives none."""
    own: np.ndarray
    """With `ignore_self`, which are on the vehicle. Otherwise empty."""


def points_of(cloud: Cloud, mount: Mount, settings: SensingSettings, body: Body) -> Points:
    """Raises an InputError if none is of use."""
    times = _NO_TIMES if cloud.times is None else cloud.times
    flat, rises, distances, azimuths, times, lowest = _levelled(cloud.points, times, mount.rotation)
    if not lowest + mount.z <= settings.max_height:
        raise InputError("the cloud has no valid point below max_height, so the space around is unknown")
    own = _NONE_OWN
    if settings.ignore_self:
        own = ~body.is_off(flat, complex(mount.x, mount.y)) & (rises + mount.z >= settings.min_height)
    return Points(flat, rises, distances, azimuths, times, own)


def beams_of_cloud(
    cloud: Cloud,
    points: Points,
    mount: Mount,
    sensor: Sensor,
    settings: SensingSettings,
    sectors: int,
    now: float,
) -> Beams:
    """One beam for each of `sectors` round a full turn. The cloud had arrived by the time `now` (s)."""
    band = float(mount.z), float(settings.min_height), float(settings.max_height)
    law = error_law(sensor, settings)
    sector, firsts, lasts, twelfths = _sectors(points.azimuths, points.times, sectors)
    times, unsure, seam = _timing(cloud, firsts, lasts, (int(sector[0]), twelfths > 6), sensor, now)
    keys, far, bearings, spreads, answering = _keyed(
        points.distances, points.rises, points.azimuths, points.times, points.own, sector, lasts, band, law
    )
    keys.sort()
    starts, slopes, lengths, returns, owners, errors, heights = _gathered(
        keys, points.flat, points.distances, points.rises, sectors, band, law
    )
    rays, silent = Rays(starts, slopes, lengths, mount.z), np.zeros(sectors, dtype=bool)
    if "omitted" in sensor.no_return and len(keys):
        sure, blind = sensor.sure_range or SIGHT, 0.0 if sensor.flags_too_near else sensor.range_min or 0.0
        spreads = np.maximum(spreads, (sensor.field_of_view or math.tau) / (sensor.beams or 1) / 2)
        rings = _rings(sensor, mount, sectors)
        starts, slopes, lengths, silent = _with_silent_rings(starts, slopes, lengths, *rings, answering, sure)
        rays = Rays(starts, slopes, lengths, mount.z, blind, sure)
        far = np.minimum(far, sure)
    near, far = rays.seen_stretches(far, settings.min_height, settings.max_height, settings.least_height)
    return Beams(
        bearings,
        near,
        far,
        times,
        float(times.min()),
        float(times.max()),
        unsure,
        seam,
        returns,
        owners,
        errors,
        silent,
        np.zeros(sectors, dtype=bool),
        spreads,
        range_min=rays.blind,
        heights=heights,
        rays=rays if len(keys) else None,
    )


def _timing(
    cloud: Cloud, firsts: np.ndarray, lasts: np.ndarray, start: tuple[int, bool], sensor: Sensor, now: float
) -> tuple[np.ndarray, float, tuple[int, float]]:
    """Each sector's time, its error, and the seam. `start` is the first point's sector, and if it spins."""
    sectors = len(firsts)
    if cloud.times is not None:
        middles, longest = _middles(firsts, lasts, float(cloud.stamp))
        return middles, longest / 2 + sensor.stamp_error, (sectors - 1, 0.0)
    if cloud.duration is None and sensor.sweep is None:
        early, late = cloud.stamp - UNSTATED_SWEEP, min(cloud.stamp + UNSTATED_SWEEP, max(now, cloud.stamp))
        middle, unsure, seconds = (early + late) / 2, (late - early) / 2, UNSTATED_SWEEP
    else:
        middle, _, unsure, seconds = sweep_times(cloud.stamp, cloud.duration or 0.0, sensor)
    # A sensor that spins lists its points from where its sweep began.
    return np.full(sectors, middle), unsure, (start[0], seconds * start[1])


@kernel("Array(f8, 2, 'A', True), Array(f8, 1, 'A', True), f8[:, ::1]")
def _levelled(
    points: np.ndarray, times: np.ndarray, turn: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    """The first five fields of `Points`, and the least rise."""
    flat, rises = np.empty(len(points), np.complex128), np.empty(len(points))
    kept, count, lowest = np.empty(len(times)), 0, math.inf
    east, north = complex(turn[0, 0], turn[1, 0]), complex(turn[0, 1], turn[1, 1])
    up, lift = complex(turn[0, 2], turn[1, 2]), (turn[2, 0], turn[2, 1], turn[2, 2])
    for k in range(len(points)):
        x, y, z = points[k, 0], points[k, 1], points[k, 2]
        if not (abs(x) <= MAX_RANGE and abs(y) <= MAX_RANGE and abs(z) <= MAX_RANGE) or x == y == z == 0:
            continue
        if len(times):
            if not abs(times[k]) < math.inf:
                continue
            kept[count] = times[k]
        level = scaled(east, x) + scaled(north, y) + scaled(up, z)
        rise = lift[0] * x + lift[1] * y + lift[2] * z
        flat[count], rises[count] = level, rise
        count, lowest = count + 1, min(lowest, rise)
    distances, azimuths = np.empty(count), np.empty(count)
    _to_polar(flat, distances, azimuths)
    return flat[:count], rises[:count], distances, azimuths, kept[:count], lowest


@borrowing
def _to_polar(points: np.ndarray, distances: np.ndarray, azimuths: np.ndarray) -> None:
    for k in range(min(len(points), len(distances), len(azimuths))):
        distances[k], azimuths[k] = length(points[k]), bearing(points[k])


@kernel("f8[::1], f8[::1], i8")
def _sectors(
    azimuths: np.ndarray, times: np.ndarray, sectors: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Each point's sector; when each sector's first pass began and ended; how many twelfths have points."""
    sector, firsts, lasts = np.empty(len(azimuths), np.int64), np.empty(sectors), np.empty(sectors)
    early, late, twelfths, counted = math.inf, -math.inf, 0, -1
    for each in range(sectors):
        firsts[each], lasts[each] = math.inf, -math.inf
    for k in range(len(azimuths)):
        each, time = sector_of(azimuths[k], sectors), times[k] if len(times) else 0.0
        sector[k] = each = each + sectors if each < 0 else each
        early, late = min(early, time), max(late, time)
        if time < firsts[each]:
            firsts[each] = time
    for k in range(len(times)):
        if lasts[sector[k]] < times[k] <= firsts[sector[k]] + _OTHER_PASS * (late - early):
            lasts[sector[k]] = times[k]
    for each in range(sectors):
        if firsts[each] < math.inf and each * 12 // sectors > counted:
            twelfths, counted = twelfths + 1, each * 12 // sectors
    return sector, firsts, lasts, twelfths


@kernel("f8[::1], f8[::1], f8")
def _middles(firsts: np.ndarray, lasts: np.ndarray, stamp: float) -> tuple[np.ndarray, float]:
    """The middle (s) of each sector's first pass, and the longest of those passes.

    A sector that has no points is given a time in line with those of the nearest that have.
    """
    middles, longest, heard, before = np.empty(len(firsts)), 0.0, -1, 0.0
    for sector in range(len(firsts)):
        if firsts[sector] <= lasts[sector]:
            middle = (firsts[sector] + lasts[sector]) / 2
            pace = (middle - before) / (sector - heard) if heard >= 0 else 0.0
            for each in range(heard + 1, sector + 1):
                middles[each] = stamp + (middle - pace * (sector - each))
            heard, before, longest = sector, middle, max(longest, lasts[sector] - firsts[sector])
    for each in range(heard + 1, len(firsts)):
        middles[each] = stamp + before
    return middles, longest


@inner
def _free_length(distance: float, rise: float, law: tuple[float, float]) -> float:
    return distance - range_error(length(complex(distance, rise)) if law[1] else 0.0, law)


@kernel("f8[::1], f8[::1], f8[::1], f8[::1], b1[::1], i8[::1], f8[::1], UniTuple(f8, 3), UniTuple(f8, 2)")
def _keyed(
    distances: np.ndarray,
    rises: np.ndarray,
    azimuths: np.ndarray,
    times: np.ndarray,
    own: np.ndarray,
    sector: np.ndarray,
    lasts: np.ndarray,
    band: tuple[float, float, float],
    law: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The sort keys of the rays to use. For each sector: how far it is to the first thing in the way; the
    middle of its rays' directions, and half their range; and whether it has rays, and none on the vehicle.
    """
    (height, floor, top), sectors, count = band, len(lasts), 0
    keys = np.empty(len(rises), np.int64)
    far = np.empty(sectors)
    lows = np.empty(sectors)
    highs = np.empty(sectors)
    answering, width = np.empty(sectors, np.bool_), math.tau / sectors
    for each in range(sectors):
        far[each], lows[each], highs[each], answering[each] = SIGHT, math.inf, -math.inf, True
    for k in range(len(rises)):
        each, rise, distance = max(sector[k], 0), rises[k], distances[k]
        if len(own) and own[k]:
            answering[each] = False
            continue
        solid = floor <= rise + height <= top
        # A ray that ends before it has reached the band hides the band behind it.
        if solid or (rise + height > top and rise < 0) or (rise + height < floor and rise > 0):
            far[each] = min(far[each], _free_length(distance, rise, law))
        if solid or not len(times) or times[k] <= lasts[each]:
            steepness = int((rise / (distance + abs(rise) + 1e-300) + 1) * (2 ** (_SLOPE_BITS - 1) - 1))
            keys[count], count = (((each << _SLOPE_BITS) + steepness) << _INDEX_BITS) + k, count + 1
            offset = azimuths[k] - (each + 0.5) * width
            offset += math.tau if offset < -math.pi else 0.0
            lows[each], highs[each] = min(lows[each], offset), max(highs[each], offset)
    for each in range(sectors):
        low, high = (lows[each], highs[each]) if lows[each] < math.inf else (0.0, 0.0)
        answering[each] &= lows[each] < math.inf
        lows[each], highs[each] = (each + 0.5) * width + (low + high) / 2, (high - low) / 2
    return keys[:count], far, lows, highs, answering


@kernel("i8[::1], c16[::1], f8[::1], f8[::1], i8, UniTuple(f8, 3), UniTuple(f8, 2)")
def _gathered(
    keys: np.ndarray,
    flat: np.ndarray,
    distances: np.ndarray,
    rises: np.ndarray,
    sectors: int,
    band: tuple[float, float, float],
    law: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first three fields of `Rays`. And the rays that ended in the band one above another, as columns:
    each one's nearest point, its sector, its range error, and its lowest and highest height.
    """
    (height, floor, top), count = band, len(keys)
    starts, slopes, lengths = np.empty(sectors + 1, np.int64), np.empty(count), np.empty(count)
    returns, owners = np.empty(count, np.complex128), np.empty(count, np.int64)
    errors, heights = np.empty(count), np.empty((count, 2))
    sector, column, before, nearest, low, high = -1, -1, math.inf, math.inf, 0.0, 0.0
    for ray in range(count):
        k = keys[ray] & (2**_INDEX_BITS - 1)
        while sector < keys[ray] >> (_INDEX_BITS + _SLOPE_BITS):
            starts[sector + 1], sector, before = ray, sector + 1, math.inf
        distance, rise = distances[k], rises[k]
        free, z = _free_length(distance, rise, law), rise + height
        slopes[ray], lengths[ray] = rise / max(distance, 1e-12), free
        if not floor <= z <= top:
            before = math.inf
            continue
        if abs(distance - before) > _COLUMN_DEPTH or int(distance * _SHELLS) != int(before * _SHELLS):
            column, nearest, low, high = column + 1, math.inf, z, z
            owners[column] = sector
        if distance < nearest:
            returns[column], errors[column], nearest = flat[k], distance - free, distance
        low, high, before = min(low, z), max(high, z), distance
        heights[column, 0], heights[column, 1] = low, high
    for each in range(sector + 1, sectors + 1):
        starts[each] = count
    column += 1
    return starts, slopes, lengths, returns[:column], owners[:column], errors[:column], heights[:column]


@kernel("i8[::1], f8[::1], f8[::1], i8[::1], f8[:, ::1], b1[::1], f8")
def _with_silent_rings(
    starts: np.ndarray,
    slopes: np.ndarray,
    lengths: np.ndarray,
    ring_starts: np.ndarray,
    rings: np.ndarray,
    answering: np.ndarray,
    sure: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Add the rings that met nothing, as rays `sure` (m) long, where others show that the lidar works.

    It returns the first three fields of `Rays`, and whether each sector has such a ring.
    """
    new_starts, silent, count = np.empty(len(starts), np.int64), np.empty(len(answering), np.bool_), 0
    new_slopes, new_lengths = np.empty(len(slopes) + len(rings)), np.empty(len(slopes) + len(rings))
    for sector in range(len(answering)):
        first, stop = starts[sector], starts[sector + 1]
        new_starts[sector], ray, below = count, first, -math.inf
        for ring in range(ring_starts[sector], ring_starts[sector + 1] if answering[sector] else 0):
            least, usual, greatest = rings[ring, 0], rings[ring, 1], rings[ring, 2]
            while ray < stop and slopes[ray] <= usual:
                new_slopes[count] = below = slopes[ray]
                new_lengths[count], count, ray = lengths[ray], count + 1, ray + 1
            if below < least and not (ray < stop and slopes[ray] <= greatest):
                new_slopes[count], new_lengths[count], count = usual, sure, count + 1
        for above in range(ray, stop):
            new_slopes[count], new_lengths[count], count = slopes[above], lengths[above], count + 1
        silent[sector] = count - new_starts[sector] > stop - first
    new_starts[-1] = count
    return new_starts, new_slopes[:count], new_lengths[:count], silent


@lru_cache(maxsize=8)
def _rings(sensor: Sensor, mount: Mount, sectors: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each sector's rows begin; and a row for each ring in it: its least, usual and greatest slope."""
    count, field = sensor.beams or 1, sensor.field_of_view or math.tau
    azimuths, elevations = np.meshgrid(field * ((np.arange(count) + 0.5) / count - 0.5), sensor.rings)
    level = np.cos(elevations)
    directions = np.array([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])
    x, y, rise = np.einsum("ij,jk->ik", mount.rotation, directions.reshape(3, -1))
    sector = np.floor(np.arctan2(y, x) * (sectors / math.tau) + 1e-6).astype(int) % sectors
    ring = np.repeat(np.arange(len(sensor.rings)), count)
    kept = np.unique(sector * len(sensor.rings) + ring, return_index=True)[1]
    kept = kept[mount.z * np.hypot(x, y)[kept] + _NEAR_FLOOR * rise[kept] > 0]
    kept = kept[np.lexsort((rise[kept], sector[kept]))]
    half = np.diff(sorted(sensor.rings)).min(initial=1) / 2
    angles = np.arcsin(np.clip(rise[kept, None], -1, 1)) + np.array([-half, 0, half])
    starts = np.searchsorted(sector[kept], np.arange(sectors + 1))
    return starts, np.tan(np.clip(angles, -math.pi / 2, math.pi / 2))
