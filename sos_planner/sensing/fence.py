"""Few convex obstacles that together cover everything past a given distance in each sector."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.plane import length, scaled
from sos_planner.model.vehicle import Footprint, Vehicle
from sos_planner.motion.limits import MotionLimits
from sos_planner.sensing.plane import direction
from sos_planner.sensing.probes import EDGE_RAYS, EDGES, SECTOR_ANGLE, SECTORS

RAYS = np.exp(1j * (EDGES[:-1] + SECTOR_ANGLE / 2))
_RING_SIDES = 8
_SIDE = SECTORS // _RING_SIDES
_MOST_SPLITS = 6
_JUMP = 0.08
"""Neighbouring sectors whose distances differ by more than this (m) go to different obstacles."""
_HOLLOW = 4.0
"""Filling a hollow costs less room than pushing a front forward, so it may be this many times as deep."""
_COARSENING = 0.035
"""The merging tolerance grows by this much for each metre from the vehicle."""
_ALONG_THE_LANE = 0.3
"""In that, a metre ahead or behind counts as this much, since room to the sides is what lets it pass."""
_FINEST, _NEAREST = 0.002, 1e-6
RING_INRADIUS = math.cos(math.pi / _RING_SIDES)
"""The ring of far obstacles comes this near, as a share of the horizon."""
_RING_AT_EDGES = RING_INRADIUS / np.cos(EDGES % (math.tau / _RING_SIDES) - math.pi / _RING_SIDES)
_RING_DEPTHS = np.minimum(np.maximum(_RING_AT_EDGES[:-1], _RING_AT_EDGES[1:]), 1.0)


def horizon_of(vehicle: Vehicle) -> float:
    """The fence stands no farther than this (m) from the vehicle."""
    return (1.2 * MotionLimits.of(vehicle).reach + vehicle.state_error["position"]) / RING_INRADIUS


def horizon_added(before: Footprint, after: Footprint) -> float:
    """How much farther (m) the fence stands when the footprint changes."""
    return 1.2 * (after.outer_radius - before.outer_radius) / RING_INRADIUS


def fence(
    depths: np.ndarray, tolerances: np.ndarray, horizon: float, farthest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return quadrilaterals (n, 4), as complex corners about 0, and a radius to grow each by.

    Grown, they hold every point of sector k from depths[k] out to `farthest`. A fixed ring holds all that is
    past the horizon. Inside it, each covers a run of sectors: a chord in front, and its shadow behind.
    """
    given = np.array(depths, dtype=float), np.array(tolerances, dtype=float)
    corners, radii = fence_about(0j, 1 + 0j, *given, horizon, farthest)
    return corners.reshape(-1, 4), radii


def as_obstacles(
    corners: np.ndarray, radii: np.ndarray, origin: complex, growth: float, stamp: float
) -> Obstacles:
    """Still quadrilaterals, from one list of corners measured from `origin`, and `growth` (m) larger."""
    return _still(len(radii)).reshaped(corners, radii, origin, growth, float(stamp))


@lru_cache(maxsize=256)
def _still(count: int) -> Obstacles:
    return Obstacles.hulls(np.zeros((count, 4, 2)), 0.0)


@inner
def _room(point: complex, low: complex, high: complex) -> float:
    across = max(low.real - point.real, point.real - high.real, 0.0)
    return length(complex(across, max(low.imag - point.imag, point.imag - high.imag, 0.0)))


@kernel("f8[::1], c16, c16, f8")
def tolerances_round(
    depths: np.ndarray, low: complex, high: complex, usual: float
) -> tuple[np.ndarray, float]:
    """What merging may cost in each sector (m) about a vehicle in a box, and the least room that it has."""
    tolerances, least = np.empty(SECTORS), math.inf
    for sector in range(SECTORS):
        edge = scaled(RAYS[sector], depths[sector])
        least = min(least, _room(edge, low, high))
        # Where room is short, merging may take only a small share of it.
        share = _COARSENING * _room(complex(_ALONG_THE_LANE * edge.real, edge.imag), low, high)
        tolerances[sector] = min(usual, share) + share + _FINEST
    return tolerances, least


@borrowing
def _fit(depths: np.ndarray, tolerances: np.ndarray, start: int, stop: int) -> tuple[int, float]:
    """The sector of a run that its chord fits worst, or -1 if all fit; and how far the run bulges."""
    tail = scaled(EDGE_RAYS[start], depths[start])
    chord = scaled(EDGE_RAYS[stop], depths[stop - 1]) - tail
    span, worst, most, bulge = length(chord), -1, 1.0, 0.0
    back = scaled(chord, 1 / span).conjugate()
    for sector in range(start, stop):
        local = (scaled(RAYS[sector], depths[sector]) - tail) * back
        distance = length(complex(max(-local.real, local.real - span, 0.0), local.imag))
        in_front = local.imag > 0
        allowed = tolerances[sector] * (1.0 if in_front else _HOLLOW)
        if distance > most * allowed:
            worst, most = sector, distance / allowed
        # A sector's arc is within half of its length of its middle point. Where that point is behind the
        # chord, the same allowance covers the arc's ends.
        bulge = max(bulge, (distance if in_front else 0.0) + depths[sector] * (SECTOR_ANGLE / 2))
    return worst, bulge


@borrowing
def _put(
    corners: np.ndarray, piece: int, start: int, stop: int, fronts: tuple[float, float], back: float
) -> None:
    right, left = EDGE_RAYS[start], EDGE_RAYS[stop]
    corners[4 * piece], corners[4 * piece + 1] = scaled(right, fronts[0]), scaled(right, back)
    corners[4 * piece + 2], corners[4 * piece + 3] = scaled(left, back), scaled(left, fronts[1])


@kernel("c16, c16, f8[::1], f8[::1], f8, f8")
def fence_about(
    center: complex,
    heading: complex,
    depths: np.ndarray,
    tolerances: np.ndarray,
    horizon: float,
    farthest: float,
) -> tuple[np.ndarray, np.ndarray]:
    """As `fence`, about a pose, with the corners in one list. The depths are cut to the horizon.

    Runs begin at the ring's corners and at jumps, and are split until their chords fit.
    """
    splits = np.empty(SECTORS + 1, np.int64)  # Where a run begins, how often it was split; elsewhere -1.
    for sector in range(SECTORS):
        depths[sector] = min(max(depths[sector], _NEAREST), horizon)
        jumps = abs(depths[sector] - depths[sector - 1]) > _JUMP + tolerances[sector]
        splits[sector] = 0 if jumps or sector % _SIDE == 0 else -1
    corners, radii = np.empty(4 * (SECTORS + _RING_SIDES), np.complex128), np.empty(SECTORS + _RING_SIDES)
    count, start, splits[SECTORS] = 0, 0, 0
    while start < SECTORS:
        stop, inside = start, False
        while stop == start or splits[stop] < 0:
            inside, stop = inside or depths[stop] < horizon * _RING_DEPTHS[stop], stop + 1
        if inside:
            worst, bulge = _fit(depths, tolerances, start, stop)
            if worst >= 0 and splits[start] < _MOST_SPLITS and stop > start + 1:
                splits[start] = splits[max(worst, start + 1)] = splits[start] + 1
                continue
            behind = horizon / direction((stop - start) * SECTOR_ANGLE / 2).real
            _put(corners, count, start, stop, (depths[start], depths[stop - 1]), behind)
            radii[count], count = bulge + _NEAREST, count + 1
        start = stop
    for start in range(0, SECTORS, _SIDE):
        _put(
            corners,
            count,
            start,
            start + _SIDE,
            (horizon, horizon),
            max(farthest, 2 * horizon) / RING_INRADIUS,
        )
        radii[count], count = 0.0, count + 1
    for k in range(4 * count):
        corners[k] = center + heading * corners[k]
    return corners[: 4 * count], radii[:count]
