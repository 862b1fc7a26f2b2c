"""Regions of the plane, as `overlay` lists their rings. Rounding only shrinks them, and so does a failure."""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import kernel
from sos_planner.sensing.offsets import offset, simplified
from sos_planner.sensing.overlay import GAP, persistent_overlay
from sos_planner.sensing.plane import least_about
from sos_planner.sensing.probes import EDGE_RAYS, SECTOR_ANGLE, depths_in, size_of

Region = np.ndarray
Rings = np.ndarray
"""Listed as a region is. They may cross, and wind any number of times."""

NOTHING: Region = np.empty(0, dtype=complex)
FINE = 0.0002
"""The tolerance (m) of outlines where every millimetre counts."""
_FINE_STEP, _COARSE_STEP = math.radians(11), math.radians(79)
"""An offset goes round corners in such turns, and so up to 0.5% or 30% farther than it must."""
_PAID, _CUT = 0.5, 1.5
"""The first share of a tolerance is added to an offset, as a margin, and simplifying may lose the second."""
_LEAST_TOLERANCE = 0.005
"""An outline is simplified by this share of an offset at least, or its strips would cross too often."""
_ATTEMPTS = range(5)
_FAR = 0.5
"""Before a shrinking by more than this (m), which is slow, it is asked whether anything can be left."""
_SWUNG_REACH = 20.0
_UNIT_DISC = np.array([*np.exp(2j * np.pi * np.arange(48) / 48), 1, GAP])


def ring(corners: np.ndarray) -> Rings:
    """The closed ring through some corners. If it goes once round anticlockwise, it is a region."""
    closed = np.empty(len(corners) + 2, dtype=complex)
    closed[:-2], closed[-2], closed[-1] = corners, corners[0], GAP
    return closed


def disc(center: complex, radius: float) -> Region:
    """A polygon inside the disc."""
    return center + radius * _UNIT_DISC if radius > 0 else NOTHING


def backwards(rings: Rings) -> Rings:
    """The same rings, winding the other way."""
    return np.concatenate((rings[-2::-1], rings[-1:]))


def union(region: Region, *others: Region) -> Region:
    if not others:
        return region
    return _overlaid(region, np.concatenate(others) if len(others) > 1 else others[0], 1, region)


def intersection(region: Region, other: Region) -> Region:
    return _overlaid(region, other, 2, NOTHING)


def difference(region: Region, *others: Rings) -> Region:
    """The others may overlap, but nowhere wind backwards."""
    return _overlaid(region, backwards(np.concatenate(others)), 1, NOTHING)


def enclosed(rings: Rings) -> Region:
    """What some rings wind round anticlockwise."""
    return _overlaid(NOTHING, rings, 1, NOTHING)


def shrunk(
    rings: Rings, distance: float, tolerance: float = FINE, center: complex = GAP, overlapping: bool = False
) -> Region:
    """What some rings wind round, less `distance` (m) all round, and about `tolerance` (m) more.

    At any tolerance above `FINE`, corners move up to a third farther, and stay few. With a `center`, shallow
    hollows that are far from it are lost too. Unless the rings may be `overlapping`, they wind once at most.
    """
    if distance > _FAR:
        _, left, bottom, right, top = size_of(rings)
        if not 2 * distance < min(right - left, top - bottom):
            return NOTHING
    step = _COARSE_STEP if tolerance > FINE else _FINE_STEP
    tolerance = max(tolerance, _LEAST_TOLERANCE * distance)
    return _moved_left(rings, distance, tolerance, center, step, overlapping, True, len(_ATTEMPTS))


def grown(rings: Rings, distance: float, tolerance: float) -> Rings:
    """Rings that wind round all that the given ones do, and `distance` (m) more all round."""
    return backwards(_moved_left(backwards(rings), distance, tolerance, GAP, _COARSE_STEP, False, False, 0))


def cover(rings: Rings, distance: float, tolerance: float) -> Rings:
    """Rings round what the given ones enclose, and all within `distance` (m) of them. None winds backwards.

    The given ones may be twisted, so what they enclose either way counts, and each is also walked there and
    back, which winds round nothing. If what they enclose cannot be found, the box about them stands for it.
    """
    _, left, bottom, right, top = size_of(rings)
    box = ring(np.array([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top]))
    insides = [_overlaid(NOTHING, each, 1, box) for each in (rings, backwards(rings))]
    lines = [ring(np.concatenate((line, line[-2:0:-1]))) for line in outlines(rings)]
    return np.concatenate((*insides, grown(np.concatenate(lines), distance, tolerance)))


def swung(region: Region, center: complex, angles: tuple[float, float], tolerance: float) -> Region:
    """What is in sight of a point and stays in the region, turned about it by any angle in a range (rad)."""
    depths = depths_in(region, center, 1 + 0j, _SWUNG_REACH)
    # The edge between sectors k - 1 and k gets the least depth of all that may be turned onto either.
    least = least_about(depths, math.ceil(angles[1] / SECTOR_ANGLE) + 1, math.ceil(-angles[0] / SECTOR_ANGLE))
    return shrunk(ring(center + least * EDGE_RAYS[:-1]), 0.0, tolerance)


def outlines(region: Region) -> list[np.ndarray]:
    """Each closed ring by itself: anticlockwise round ground, and clockwise round a hole."""
    gaps = np.flatnonzero(np.isnan(region.real)).tolist()
    return [region[before + 1 : gap] for before, gap in zip([-1, *gaps], gaps, strict=False)]


def _overlaid(region: Region, rings: Rings, least: int, otherwise: Region) -> Region:
    result, found = _overlay(region, rings, least, len(_ATTEMPTS))
    return result if found else otherwise


@kernel("c16[::1], c16[::1], i8, i8")
def _overlay(region: Region, rings: Rings, least: int, attempts: int) -> tuple[Region, bool]:
    return persistent_overlay(region, rings, least, attempts)


@kernel("c16[::1], f8, f8, c16, f8, b1, b1, i8")
def _moved_left(
    rings: Rings,
    distance: float,
    tolerance: float,
    center: complex,
    step: float,
    enclose_before: bool,
    enclose_after: bool,
    attempts: int,
) -> Rings:
    """Rings that are simplified and then offset. Before the offset and after it, they may be `enclosed`."""
    rings = simplified(rings, _CUT * tolerance, center)
    if enclose_before:
        rings = persistent_overlay(rings[:0], rings, 1, attempts)[0]
    rings = offset(rings, distance + _PAID * tolerance, step)
    return persistent_overlay(rings[:0], rings, 1, attempts)[0] if enclose_after else rings
