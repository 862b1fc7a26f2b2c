"""What can be asked of a region: its size, which points it holds, and how far it reaches in each sector."""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.plane import length
from sos_planner.sensing.plane import bearing, cross

SECTORS = 720
SECTOR_ANGLE = math.tau / SECTORS
EDGES = SECTOR_ANGLE * np.arange(SECTORS + 1)
"""Sector k lies between these bearings k and k + 1."""
EDGE_RAYS = np.exp(1j * EDGES)
_PER_ANGLE = 1 / SECTOR_ANGLE
_BANDS = 256
_ON_THE_EDGE = 1e-9
_END_ON = 1e-6
"""An edge within this angle (rad) of a ray has no well-defined crossing with it."""


@kernel("c16[::1]")
def size_of(region: np.ndarray) -> tuple[float, float, float, float, float]:
    """The area (m^2), and the least x and y and the greatest."""
    area, left, bottom, right, top = 0.0, math.inf, math.inf, -math.inf, -math.inf
    for k in range(len(region) - 1):
        tail, head = region[k], region[k + 1]
        if not math.isnan(tail.real + head.real):
            area += cross(tail - region[0], head - tail) / 2
            left, bottom = min(left, tail.real), min(bottom, tail.imag)
            right, top = max(right, tail.real), max(top, tail.imag)
    return area, left, bottom, right, top


def holds(rings: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether the rings wind round each point."""
    return holding(rings, points)[0]


@kernel("c16[::1], c16[::1]")
def holding(rings: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, int]:
    """As `holds`, and how many of the points they wind round."""
    _, left, bottom, right, top = size_of(rings)
    scale = _BANDS / (top - bottom) if top > bottom else 0.0
    # The points are sorted into level bands, so that an edge meets only those that are beside it.
    bands, ends = np.empty(len(points), np.int64), np.zeros(_BANDS + 3, np.int64)
    for k in range(len(points)):
        within = left <= points[k].real <= right and bottom <= points[k].imag <= top
        bands[k] = int((points[k].imag - bottom) * scale) if within else _BANDS + 1
        ends[bands[k]] += 1
    for band in range(_BANDS + 2):
        ends[band + 1] += ends[band]
    xs, ys, places = np.empty(len(points)), np.empty(len(points)), np.empty(len(points), np.int64)
    for k in range(len(points)):
        places[k] = ends[bands[k]] = ends[bands[k]] - 1
        xs[places[k]], ys[places[k]] = points[k].real, points[k].imag

    windings = np.zeros(len(points), np.int64)
    _wind(windings, xs, ys, ends, rings, bottom, scale)
    held, count = np.empty(len(points), np.bool_), 0
    for k in range(len(points)):
        held[k] = windings[places[k]] > 0
        count += int(held[k])
    return held, count


@borrowing
def _wind(
    windings: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    starts: np.ndarray,
    rings: np.ndarray,
    bottom: float,
    scale: float,
) -> None:
    """Count each edge for the points that are level with it, and on its left. Band k begins at starts[k]."""
    for k in range(len(rings) - 1):
        tail, head = rings[k], rings[k + 1]
        if math.isnan(tail.real + head.real):
            continue
        low, high, rise = (tail, head, 1) if tail.imag < head.imag else (head, tail, -1)
        first, stop = starts[int((low.imag - bottom) * scale)], starts[int((high.imag - bottom) * scale) + 1]
        for place in range(max(first, 0), min(stop, len(windings), len(xs), len(ys))):
            level = (low.imag <= ys[place]) & (ys[place] < high.imag)
            windings[place] += rise * (level & (cross(high - low, complex(xs[place], ys[place]) - low) > 0))


@kernel("c16[::1], c16")
def room_in(region: np.ndarray, point: complex) -> float:
    """The distance (m) from a point to the region's edge, or 0 if it is outside."""
    least, winding = math.inf, 0
    for k in range(len(region) - 1):
        tail, head = region[k] - point, region[k + 1] - point
        if math.isnan(tail.real + head.real):
            continue
        edge, side = head - tail, cross(tail, head)
        winding += int(tail.imag <= 0 < head.imag and side > 0) - int(head.imag <= 0 < tail.imag and side < 0)
        square, foot = edge.real**2 + edge.imag**2, -(tail.real * edge.real + tail.imag * edge.imag)
        least = min(least, side * side / square if 0 < foot < square else tail.real**2 + tail.imag**2)
    return math.sqrt(least) if winding > 0 else 0.0


@inner
def _wrapped(sector: int) -> int:
    return sector + SECTORS if sector < 0 else sector - SECTORS if sector >= SECTORS else sector


@kernel("c16[::1], c16, c16, f8")
def depths_to(lines: np.ndarray, center: complex, heading: complex, limit: float) -> np.ndarray:
    """For each sector about a point, from `heading` on, a distance up to which it meets no edge that has
    the point on its left. Those are the edges by which a ray leaves a region.
    """
    depths, back = np.empty(SECTORS), heading.conjugate()
    for sector in range(SECTORS):
        depths[sector] = limit
    for k in range(len(lines) - 1):
        tail, head = (lines[k] - center) * back, (lines[k + 1] - center) * back
        moment = cross(tail, head)
        if not moment >= 0:
            continue
        entering, leaving, span = length(tail), length(head), length(head - tail)
        if entering + leaving - span >= 2 * limit:
            continue
        first, last = math.floor(bearing(tail) * _PER_ANGLE), math.floor(bearing(head) * _PER_ANGLE)
        nearer, count = min(entering, leaving), _wrapped(last - first + 1)
        # Along an edge the distance has one minimum, so in a sector it is least at an end, or nearly so.
        for step in range(max(count, 1)):
            sector, reach = _wrapped(first + step), leaving
            if step < count - 1:
                slant = cross(EDGE_RAYS[sector + 1], head - tail)
                reach = moment / slant if slant > _END_ON * span else nearer
            depths[sector] = min(depths[sector], min(entering, reach) * math.cos(SECTOR_ANGLE / 2))
            entering = reach
    return depths


@kernel("c16[::1], c16, c16, f8")
def depths_in(region: np.ndarray, center: complex, heading: complex, limit: float) -> np.ndarray:
    """For each sector about a point, from `heading` on, a distance up to which all of it is in the region."""
    return depths_to(region, center, heading, limit if room_in(region, center) > _ON_THE_EDGE else 0.0)


@kernel("f8[::1], c16[::1], f8[::1], c16, c16")
def cut_by_discs(
    depths: np.ndarray, places: np.ndarray, radii: np.ndarray, center: complex, heading: complex
) -> None:
    """Shorten each sector about a point, from `heading` on, until it meets none of some discs."""
    deepest = 0.0
    for sector in range(SECTORS):
        deepest = max(deepest, depths[sector])
    for k in range(len(places)):
        place, radius = (places[k] - center) * heading.conjugate(), radii[k]
        distance, first, last = length(place), 0, SECTORS - 1
        if distance - radius >= deepest:
            continue
        if distance > radius:
            middle, half = bearing(place), bearing(complex(math.sqrt(distance**2 - radius**2), radius))
            first = math.floor((middle - half) * _PER_ANGLE)
            last = math.floor((middle + half) * _PER_ANGLE)
        for sector in range(first, last + 1):
            depths[_wrapped(sector)] = min(depths[_wrapped(sector)], max(distance - radius, 0.0))
