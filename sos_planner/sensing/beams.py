"""What one reading says, beam by beam: along which stretch of each direction nothing was in the way."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sos_core.errors import InputError
from sos_planner.model.kernels import inner, kernel
from sos_planner.model.plane import length, scaled
from sos_planner.sensing.body import Body
from sos_planner.sensing.measurements import MAX_RANGE, Mount, Range, Scan, SensingSettings
from sos_planner.sensing.rays import Rays
from sos_planner.sensing.sensor import Sensor

MAX_TILT = math.radians(20)
_CONE_STEP = math.radians(1)
_STAMPED_AT = {"start": 0.0, "middle": 0.5, "end": 1.0}
_SILENT, _FAILED, _OWN = range(3)
_NONE_HIDDEN = np.zeros(0, dtype=bool)


@dataclass(eq=False, slots=True)
class Beams:
    """The beams go anticlockwise. Bearings are from the base's x axis, and lengths are level, in metres."""

    bearings: np.ndarray
    near: np.ndarray
    far: np.ndarray
    """Each beam was free from `near` to here, less its range error. NaN where it told nothing."""
    times: np.ndarray
    """When each was measured, to within `unsure` seconds."""
    first: float
    last: float
    """The earliest and the latest of those times."""
    unsure: float
    seam: tuple[int, float]
    """The beam after which the sweep begins anew, and how many seconds lie between those two."""
    returns: np.ndarray
    """Where something was met, as x + iy from the sensor."""
    owners: np.ndarray
    """The beam of each return."""
    errors: np.ndarray
    """The range error of each return."""
    silent: np.ndarray
    """Whether each beam is free only because it reported no return."""
    failed: np.ndarray
    """Whether each beam's range is one that means nothing."""
    spreads: np.ndarray
    """The most by which the direction of each one's rays differs from its bearing (rad)."""
    range_min: float = 0.0
    sure_range: float = 0.0
    """Up to here, a thing that gave returns must go on giving them."""
    missed: float = 1e-9
    """A thing that is narrower than this angle (rad) may leave all its beams silent."""
    failures: int = 0
    zeros: float = 0.0
    """How many beams failed, and the share of all that did so with a range of exactly 0."""
    stitch: int = -1
    """In beams that are put together from two sweeps, the last one of the first part."""
    heights: np.ndarray | None = None
    """For a cloud, the lowest and highest point (n, 2) of each return, above the base's origin."""
    rays: Rays | None = field(default=None, repr=False)
    hidden: np.ndarray = field(default_factory=_NONE_HIDDEN.copy)
    """For a laser, whether each beam ends on the vehicle itself."""

    @property
    def step(self) -> float:
        """The mean angle between beams (rad)."""
        bearings = self.bearings
        return (bearings.item(-1) - bearings.item(0)) / (len(bearings) - 1) if len(bearings) > 1 else math.tau

    @property
    def all_round(self) -> bool:
        return len(self.bearings) > 1 and self.step * (len(self.bearings) + 2) >= math.tau


def beams_of_scan(scan: Scan, mount: Mount, sensor: Sensor, settings: SensingSettings, body: Body) -> Beams:
    """Raises an InputError if the laser is tilted too far, or no range means anything."""
    count, limit = len(scan.ranges), min(scan.range_max, MAX_RANGE)
    pattern = pattern_of(count, scan.angle_min, scan.angle_increment, mount)
    on_body, sure = _NONE_HIDDEN, min(limit, sensor.sure_range or limit)
    if settings.ignore_self:
        lengths = np.where(scan.ranges > 0, np.minimum(scan.ranges, limit), scan.range_min)
        on_body = ~body.is_off(lengths[pattern.order] * pattern.reaches, complex(mount.x, mount.y))
    start, pace, unsure, seconds = sweep_times(scan.stamp, scan.duration, sensor, in_order=True)
    meaning = scan.range_min, scan.range_max, codes_of(sensor), sensor.dropouts
    far, times, returns, owners, errors, flags, failures, zeroes = _read(
        scan.ranges,
        pattern.order,
        pattern.reaches,
        on_body,
        *meaning,
        limit,
        sure,
        error_law(sensor, settings),
        start,
        pace,
    )
    if failures == count:
        hint = "; if 0 means no return, give the sensor's file, such as lds01" if zeroes else ""
        raise InputError(f"no range of the scan is valid, so the space around is unknown{hint}")
    end = start + pace * ((count - 1) / count)
    return Beams(
        pattern.bearings,
        pattern.zeros,
        far,
        times,
        min(start, end),
        max(start, end),
        unsure,
        (count - 1, seconds),
        returns,
        owners,
        errors,
        flags[_SILENT],
        flags[_FAILED],
        pattern.zeros,
        range_min=scan.range_min,
        sure_range=sure,
        missed=(sensor.dropouts + 1) * abs(scan.angle_increment),
        failures=failures,
        zeros=zeroes / count,
        hidden=flags[_OWN],
    )


def beams_of_range(reading: Range, mount: Mount, sensor: Sensor, settings: SensingSettings) -> Beams:
    """The cone is free up to the range. An echo may be from anywhere on its arc, so all of that is met.

    Raises an InputError if the sensor does not look along the floor, or the range means nothing.
    """
    axis = mount.rotation[:, 0]
    if abs(axis[2]) > math.sin(MAX_TILT):
        raise InputError(f"the sensor looks more than {math.degrees(MAX_TILT):.0f} degrees up or down")
    level = math.hypot(*axis[:2])
    measured = reading.range_min <= reading.range <= reading.range_max and reading.range > 0
    if reading.range == -math.inf:  # A sensor of one fixed distance says this of anything within it.
        length, free = reading.range_min, 0.0
    elif measured:
        length = free = min(reading.range, MAX_RANGE)
    elif is_no_return(reading.range, reading.range_max, codes_of(sensor)):
        length, free = math.nan, min(reading.range_max, sensor.sure_range or MAX_RANGE, MAX_RANGE)
    else:
        raise InputError(
            f"the range is {reading.range:g}, which means nothing, so the space ahead is unknown"
        )
    count = math.ceil(reading.field_of_view / _CONE_STEP) + 2
    bearings = math.atan2(axis[1], axis[0]) + reading.field_of_view * np.linspace(-0.5, 0.5, count)
    error = range_error(free, error_law(sensor, settings))
    met = np.arange(0 if math.isnan(length) else count)
    returns = (length if free else 0.0) * level * np.exp(1j * bearings[met])
    time, _, unsure, _ = sweep_times(reading.stamp, 0.0, sensor)
    return Beams(
        bearings,
        np.zeros(count),
        np.full(count, max(free - error, 0) * level * math.cos(reading.field_of_view / 2)),
        np.full(count, time),
        time,
        time,
        unsure,
        (count - 1, 0.0),
        returns,
        met,
        np.full(len(met), error),
        np.full(count, not len(met)),
        np.zeros(count, dtype=bool),
        np.zeros(count),
        range_min=reading.range_min,
    )


def sweep_times(
    stamp: float, duration: float, sensor: Sensor, in_order: bool = False
) -> tuple[float, float, float, float]:
    """The time (s) of a list's first beam, what the whole list adds, their error, and the sweep's length.

    Unless the list is `in_order`, and that order is known, any beam may be from any moment of the sweep.
    """
    seconds = duration if sensor.sweep is None else sensor.sweep
    start = stamp - seconds * _STAMPED_AT[sensor.stamp]
    if not in_order or sensor.order == "unknown":
        return start + seconds / 2, 0.0, sensor.stamp_error + abs(seconds) / 2, abs(seconds)
    start, pace = (start, seconds) if sensor.order == "forward" else (start + seconds, -seconds)
    return start, pace, sensor.stamp_error, abs(seconds)


def error_law(sensor: Sensor, settings: SensingSettings) -> tuple[float, float]:
    """The least bound on a range's error (m), and the bound as a share of the range that is measured."""
    least = settings.range_error if sensor.range_error is None else sensor.range_error
    return float(least), sensor.range_error_share / (1 - sensor.range_error_share)


@inner
def range_error(distance: float, law: tuple[float, float]) -> float:
    """The most by which a range is off (m)."""
    return max(law[0], distance * law[1])


def codes_of(sensor: Sensor) -> tuple[bool, bool, bool, bool]:
    codes = sensor.no_return
    return "inf" in codes, "zero" in codes, "nan" in codes, "above_max" in codes


@inner
def is_no_return(value: float, range_max: float, codes: tuple[bool, bool, bool, bool]) -> bool:
    infinite, zero, nan, above_max = codes
    by_size = (infinite and value == math.inf) or (above_max and range_max < value < math.inf)
    return by_size or (zero and value == 0) or (nan and math.isnan(value))


@inner
def is_hit(value: float, range_min: float, range_max: float) -> bool:
    """Many drivers say "no return" with range_max itself. Taking that for a return is the safe reading."""
    return (range_min <= value <= range_max and value > 0) or value == -math.inf


@kernel("f8[::1], i8[::1], c16[::1], b1[::1], f8, f8, UniTuple(b1, 4), i8, f8, f8, UniTuple(f8, 2), f8, f8")
def _read(
    ranges: np.ndarray,
    order: np.ndarray,
    reaches: np.ndarray,
    on_body: np.ndarray,
    range_min: float,
    range_max: float,
    codes: tuple[bool, bool, bool, bool],
    dropouts: int,
    limit: float,
    sure: float,
    law: tuple[float, float],
    start: float,
    pace: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, int, int]:
    """How far each beam is free, and its time; the returns, with their beams and errors; which beams are
    silent, failed, and end on the vehicle; and how many failed, and how many of those with a range of 0.
    """
    count, met, failures, zeroes = len(ranges), 0, 0, 0
    far = np.empty(count)
    times = np.empty(count)
    errors = np.empty(count)
    flags = np.empty((3, count), np.bool_)
    returns, owners = np.empty(count, np.complex128), np.empty(count, np.int64)
    for beam in range(count):
        place, value, level = order[beam], ranges[order[beam]], length(reaches[beam])
        hit = is_hit(value, range_min, range_max)
        silent = not hit and is_no_return(value, range_max, codes)
        own = hit and len(on_body) > 0 and on_body[beam]
        failed, free = not (hit or silent), math.nan
        failures, zeroes = failures + int(failed), zeroes + int(failed and value == 0)
        if silent:  # Next to a return, it may be a dropout, and means nothing.
            for other in range(place - dropouts, place + dropouts + 1):
                silent &= not is_hit(
                    ranges[other if 0 <= other < count else other % count], range_min, range_max
                )
            free = sure - range_error(sure, law) if silent else math.nan
        elif hit and not own:
            distance = min(max(value, 0.0), limit)
            error = range_error(distance, law)
            returns[met], owners[met], errors[met] = scaled(reaches[beam], distance), beam, error
            free, met = max(distance - error, 0.0), met + 1
        far[beam], times[beam] = free * level, start + pace * (place / count)
        flags[_SILENT, beam], flags[_FAILED, beam], flags[_OWN, beam] = silent, failed, own
    return far, times, returns[:met], owners[:met], errors[:met], flags, failures, zeroes


class Pattern(NamedTuple):
    """A laser's beams, anticlockwise."""

    order: np.ndarray
    """Their places in the message's list."""
    bearings: np.ndarray
    reaches: np.ndarray
    """Where a metre along each leads, on the level."""
    zeros: np.ndarray


@lru_cache(maxsize=16)
def pattern_of(count: int, first: float, increment: float, mount: Mount) -> Pattern:
    if abs(mount.rotation[2, 2]) < math.cos(MAX_TILT):
        raise InputError(
            f"the laser's plane is tilted by more than {math.degrees(MAX_TILT):.0f} degrees, "
            "so it does not show what is in the vehicle's way"
        )
    order = np.arange(count)[:: 1 if increment * mount.rotation[2, 2] > 0 else -1]
    angles = first + increment * order
    forward, left = (complex(*mount.rotation[:2, axis]) for axis in (0, 1))
    reaches = forward * np.cos(angles) + left * np.sin(angles)
    return Pattern(order.copy(), np.unwrap(np.angle(reaches)), reaches, np.zeros(count))
