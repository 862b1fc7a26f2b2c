"""The seam of a spinning sensor, where its sweep begins and ends.

The two ends of one sweep are a whole turn apart in time, and the vehicle's motion opens a slit between them.
The end of one sweep and the start of the next are not, so together they show what is in the slit.
"""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import borrowing, kernel
from sos_planner.model.plane import scaled
from sos_planner.sensing import shapes
from sos_planner.sensing.beams import Beams
from sos_planner.sensing.probes import holding
from sos_planner.sensing.view import View

_SHARE = 0.125
"""This share of each sweep is stitched to the other."""
_BEARING, _FAR, _TIME, _NEAR, _SPREAD = range(5)
_NEIGHBOURS = 4
_SPACING = 0.1
"""A slit is tested at points this far apart (m), as far as so many beams to each side of it are free."""


def stitched(before: Beams, far_before: np.ndarray, beams: Beams, far: np.ndarray) -> Beams:
    """The end of one sweep and the start of the next, as one fan of beams."""
    old = before.bearings, far_before, before.times, before.near, before.spreads
    new = beams.bearings, far, beams.times, beams.near, beams.spreads
    columns, silent, stitch, first, last = _fan(old, before.silent, new, beams.silent)
    timing = columns[_TIME], first, last, beams.unsure, beams.seam
    nothing = beams.returns[:0], beams.owners[:0], beams.errors[:0]
    return Beams(
        columns[_BEARING],
        columns[_NEAR],
        columns[_FAR],
        *timing,
        *nothing,
        silent,
        silent[:0],
        columns[_SPREAD],
        missed=beams.missed,
        stitch=stitch,
        rays=beams.rays,
    )


def is_on_the_map(view: View, far: np.ndarray, free: shapes.Region, reach: float) -> bool:
    """Whether a sweep's slit seems to lie in a region, out to `reach` (m). It is tested at some points."""
    points = _in_the_slit(view.origins, view.rays, view.beams.times, view.beams.near, far, reach)
    return 0 < len(points) == holding(free, points)[1]


@borrowing
def _ends_of(times: np.ndarray) -> tuple[int, int]:
    """The earliest beam and the latest."""
    earliest, latest, early, late = 0, 0, math.inf, -math.inf
    for beam in range(len(times)):
        if times[beam] < early:
            earliest, early = beam, times[beam]
        if times[beam] > late:
            latest, late = beam, times[beam]
    return earliest, latest


@kernel("c16[::1], c16[::1], f8[::1], f8[::1], f8[::1], f8")
def _in_the_slit(
    origins: np.ndarray, rays: np.ndarray, times: np.ndarray, near: np.ndarray, far: np.ndarray, reach: float
) -> np.ndarray:
    """Points along the earliest beam, along the latest, and half-way between, where those about are free."""
    (earliest, latest), start = _ends_of(times), 0.0
    for other in range(earliest - _NEIGHBOURS, earliest + _NEIGHBOURS + 1):
        beam = other % len(far)
        if far[beam] > near[beam]:
            start, reach = max(start, near[beam]), min(reach, far[beam])
    steps = max(int((reach - start) / _SPACING) - 1, 0)
    points = np.empty(3 * steps, np.complex128)
    for step in range(steps):
        distance = start + (step + 1) * _SPACING
        first = origins[earliest] + scaled(rays[earliest], distance)
        last = origins[latest] + scaled(rays[latest], distance)
        points[3 * step], points[3 * step + 1], points[3 * step + 2] = first, scaled(first + last, 0.5), last
    return points


@borrowing
def _copy_beams(
    sweep: tuple[np.ndarray, ...],
    sweep_silent: np.ndarray,
    first: int,
    places: tuple[int, int],
    columns: np.ndarray,
    silent: np.ndarray,
) -> None:
    """Fill a range of places in a fan with a sweep's beams, from `first` on."""
    start, stop = places
    for column in range(len(sweep)):
        values = sweep[column]
        for k in range(start, stop):
            columns[column, k] = values[(first + k - start) % len(values)]
    for k in range(start, stop):
        silent[k] = sweep_silent[(first + k - start) % len(sweep_silent)]


@kernel("UniTuple(f8[::1], 5), b1[::1], UniTuple(f8[::1], 5), b1[::1]")
def _fan(
    old: tuple[np.ndarray, ...], old_silent: np.ndarray, new: tuple[np.ndarray, ...], new_silent: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int, float, float]:
    """The latest beams of one sweep and the earliest of the next, anticlockwise.

    It returns their columns, which are silent, the last beam of the first part, and the first and last time.
    """
    old_times, new_times, rising = old[_TIME], new[_TIME], 0
    latest, earliest = _ends_of(old_times)[1], _ends_of(new_times)[0]
    for beam in range(1, len(new_times)):
        rising += 1 if new_times[beam] > new_times[beam - 1] else -1
    olds, news = math.ceil(len(old_times) * _SHARE), math.ceil(len(new_times) * _SHARE)
    columns, silent = np.empty((5, olds + news)), np.empty(olds + news, np.bool_)
    if rising > 0:
        _copy_beams(old, old_silent, latest + 1 - olds, (0, olds), columns, silent)
        _copy_beams(new, new_silent, earliest, (olds, olds + news), columns, silent)
    else:
        _copy_beams(new, new_silent, earliest + 1 - news, (0, news), columns, silent)
        _copy_beams(old, old_silent, latest, (news, olds + news), columns, silent)
    bearings, first, last = columns[_BEARING], columns[_TIME, 0], columns[_TIME, 0]
    for k in range(1, olds + news):
        bearings[k] -= math.tau * math.floor((bearings[k] - bearings[k - 1]) / math.tau + 0.5)
        first, last = min(first, columns[_TIME, k]), max(last, columns[_TIME, k])
    return columns, silent, (olds if rising > 0 else news) - 1, first, last
