"""The cost of getting to the goal from each pose nearby, for a robot that fits only at some headings."""

from __future__ import annotations

import cmath
import math

import numpy as np

from sos_planner.guidance.flood import BORDER, Work, flood, unreached
from sos_planner.guidance.grids import GRID, Grid, between, blend, length, looked_up, phase, value_at
from sos_planner.guidance.route_map import RouteMap
from sos_planner.model.kernels import borrowing, inner, kernel
from sos_planner.model.vehicle import Footprint

_CELLS = 44
"""Along each side of the lattice of poses."""
_CELLS_A_RADIUS = 6
_MOVES = np.array(
    sorted(
        (complex(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1), key=cmath.phase
    )
)
"""One step straight ahead at each of the lattice's 16 headings, in cells."""
_HEADINGS = np.angle(_MOVES)
_LAYERS = np.column_stack([np.append(-np.pi, _HEADINGS), np.arange(-1.0, len(_MOVES))])
"""From a heading to its place among those. The last of them is also the one before the first."""
TIGHTEST, _PRICE_STEP = -0.07, 0.01
_SPARES = TIGHTEST, 0.0, 0.02, 0.05, 0.1, 0.2, 0.35
_PRICES = np.interp(np.arange(TIGHTEST, 0.36, _PRICE_STEP), _SPARES, (1e3, 100.0, 30.0, 8.0, 3.0, 1.5, 1.0))
"""The price of a metre, by the room (m) that the outline has beyond what a proof needs."""
SLIP = 0.05
"""A turn needs this much more room (m)."""
BACKING = 2.5
"""A metre in reverse costs this many forward."""
TURNING = 2.0
"""A metre that the outline moves in turning costs this many."""
_RIM = 2
"""So many cells all round take their costs from the map."""
_LEADS_BACK, _NO_EXIT = 0.35, 100.0
"""A way from the rim that leads back to the middle, by more than this cosine, costs so much more.

The map knows no headings, and may price a gap lower than the poses do. A robot would otherwise back away from
the gap for the map's lower price, and then come again.
"""
_MOST_LAG = 13
"""Cells from the robot to the middle."""
_WORSE = 10.0
"""Poses that cost this much more than any heading at the robot's place are not told apart."""

Outline = tuple[np.ndarray, np.ndarray]
"""Points of the base frame, and the clearance (m) that a proof needs at each."""
OUTLINE = "Tuple((c16[::1], f8[::1]))"
Costs = tuple[np.ndarray, complex, float]
"""As a `Grid`, with a first axis for the headings: a straight leg then reads little memory."""
COSTS = "Tuple((f8[:, :, ::1], c16, f8))"


class PoseLattice:
    """`slack` (m) is the room that a proof needs round the footprint."""

    def __init__(self, footprint: Footprint, slack: float) -> None:
        self.lever = footprint.outer_radius
        self.cell = max(self.lever / _CELLS_A_RADIUS, 0.03)
        # The outline is stood in for by its corners, and by the largest disc about their middle.
        middle, ways = footprint.corners.mean(), np.exp(2j * np.pi * np.arange(32) / 32)
        largest = (footprint.extent(ways) - (middle * ways.conj()).real).min()
        radii = np.append(np.full(len(footprint.corners), footprint.radius), largest)
        self.outline: Outline = np.append(footprint.corners, middle), radii + slack
        corners = footprint.corners
        is_symmetric = np.abs(corners + corners[:, None]).min(axis=0).max() < 1e-3
        self._distinct = len(_MOVES) // 2 if is_symmetric else len(_MOVES)
        """After so many headings, the outline is the same again."""
        self.costs: Costs | None = None
        self._here = self._middle = 0j

        # The search runs from the goal, so a step to the pose ahead stands for backing from there.
        count, layers = len(_MOVES), np.arange(len(_MOVES))
        ahead = (_MOVES.real * (_CELLS + 2 * BORDER) + _MOVES.imag).astype(np.int64) * count
        turned, runs = [(layers + way) % count for way in (1, -1)], self.cell * np.abs(_MOVES)
        turns = [self.lever * TURNING * np.abs(np.angle(_MOVES[each] / _MOVES)) for each in turned]
        self._moves = np.column_stack([ahead, -ahead, *(each - layers for each in turned)])
        self._lengths = np.column_stack([BACKING * runs, runs, *turns])

    def moved(self, here: complex) -> float:
        """How far a place is from where the robot was for `costs`, as a share of the way to their rim."""
        return abs(here - self._here) / self.cell / (_CELLS // 2) if self.costs else math.inf

    def _next_middle(self, route_map: RouteMap, here: complex) -> complex:
        """It lags when the robot retreats, or a gap that it backs from to line up would be forgotten."""
        at_the_last, at_here = route_map.cost_to_go(np.array([self._middle, here]))
        if self.costs is None or at_here <= at_the_last:
            return here
        behind = abs(self._middle - here) / (_MOST_LAG * self.cell)
        return here + (self._middle - here) / max(behind, 1.0)

    def costing(self, route_map: RouteMap, here: complex, goal: complex, backs: bool) -> Work:
        """Renew `costs`, about `here`. At the rim and at the goal, the map's own costs take over."""
        self._middle = self._next_middle(route_map, here)
        corner = self.cell * (complex(np.round(self._middle / self.cell)) - _CELLS // 2 * (1 + 1j))
        costs = unreached(_CELLS, _CELLS, len(_MOVES))
        prices, scene = np.ones((2, *costs.shape)), (route_map.clearance.field, self.outline)
        for heading in range(self._distinct):
            _fill_prices(*scene, corner, self.cell, heading, self._distinct, prices)
            yield _CELLS**2 * (1 + len(self.outline[0]) // 3)
        _fill_exits(route_map.costs, goal, corner, self.cell, self.lever, costs)
        moves, lengths = (each[:, 0 if backs else 1 :].copy() for each in (self._moves, self._lengths))
        cells = (here - corner) / self.cell
        at_the_robot = costs[BORDER + round(cells.real), BORDER + round(cells.imag)]
        yield from flood(costs, prices, moves, lengths, 2, lambda: at_the_robot.max() + _WORSE)
        self.costs = costs[BORDER:-BORDER, BORDER:-BORDER].transpose(2, 0, 1).copy(), corner, 1 / self.cell
        self._here = here


@borrowing
def spare_at(clearance: Grid, outline: Outline, place: complex, facing: complex) -> float:
    """The room (m) that the outline has at a pose, beyond what a proof needs."""
    probes, needs = outline
    spare = math.inf
    for probe in range(len(probes)):
        spare = min(spare, value_at(clearance, place + facing * probes[probe]) - needs[probe])
    return spare


@inner
def price_of(spare: float) -> float:
    """Of a metre, where the outline has this much room (m) beyond what a proof needs."""
    row, share = between((spare - TIGHTEST) * (1 / _PRICE_STEP), len(_PRICES))
    return blend(_PRICES[row], _PRICES[row + 1], share)


@inner
def layer_of(facing: complex) -> float:
    return looked_up(_LAYERS, phase(facing))


@borrowing
def cost_at(costs: Costs, place: complex, layer: float) -> float:
    """Interpolated between places and headings."""
    values, corner, density = costs
    row, down = between((place.real - corner.real) * density, _CELLS)
    column, across = between((place.imag - corner.imag) * density, _CELLS)
    before, cost = math.floor(layer), 0.0
    for side in range(2):
        heading = (before + side) % len(_MOVES)
        first = blend(values[heading, row, column], values[heading, row, column + 1], across)
        second = blend(values[heading, row + 1, column], values[heading, row + 1, column + 1], across)
        cost += blend(first, second, down) * (layer - before if side else before + 1 - layer)
    return cost


@inner
def _lower_spares(clearance: Grid, first: complex, cell: float, need: float, spares: np.ndarray) -> None:
    """To the room that one point of the outline has, which is at `first` for the first pose."""
    values, corner, density = clearance
    lefts, shares = np.empty(_CELLS, np.uint32), np.empty(_CELLS)
    for column in range(_CELLS):
        position = (first.imag + cell * column - corner.imag) * density
        lefts[column], shares[column] = between(position, values.shape[1])
    for row in range(_CELLS):
        top, down = between((first.real + cell * row - corner.real) * density, values.shape[0])
        near, far = values[top], values[top + 1]
        for column in range(_CELLS):
            left, across = lefts[column], shares[column]
            room = blend(
                blend(near[left], near[left + 1], across), blend(far[left], far[left + 1], across), down
            )
            spares[row, column] = min(spares[row, column], room - need)


@kernel(f"{GRID}, {OUTLINE}, c16, f8, i8, i8, f8[:, :, :, ::1]")
def _fill_prices(
    clearance: Grid,
    outline: Outline,
    corner: complex,
    cell: float,
    heading: int,
    distinct: int,
    prices: np.ndarray,
) -> None:
    """Of driving and of turning, at one heading and any like it. A turn will cost as its tighter end does."""
    (probes, needs), facing = outline, _MOVES[heading] * (1 / length(_MOVES[heading]))
    spares = np.full((_CELLS, _CELLS), math.inf)
    for probe in range(len(probes)):
        _lower_spares(clearance, corner + facing * probes[probe], cell, needs[probe], spares)
    for row in range(_CELLS):
        for column in range(_CELLS):
            driving, turning = price_of(spares[row, column]), price_of(spares[row, column] - SLIP)
            for alike in heading, (heading + distinct) % len(_MOVES):
                prices[0, BORDER + row, BORDER + column, alike] = driving
                prices[1, BORDER + row, BORDER + column, alike] = turning


@kernel(f"{GRID}, c16, c16, f8, f8, f8[:, :, ::1]")
def _fill_exits(
    to_go: Grid, goal: complex, corner: complex, cell: float, lever: float, costs: np.ndarray
) -> None:
    """At the rim, a pose also pays for the turn to face the way that the map's costs fall."""
    for row in range(_CELLS):
        for column in range(_CELLS):
            place = corner + complex(cell * row, cell * column)
            on_the_rim = min(row, column) < _RIM or max(row, column) >= _CELLS - _RIM
            if not on_the_rim and length(place - goal) >= 2 * cell:
                continue
            down = value_at(to_go, place - cell) - value_at(to_go, place + cell)
            across = value_at(to_go, place - 1j * cell) - value_at(to_go, place + 1j * cell)
            cost, way = value_at(to_go, place), math.atan2(across, down)
            inward = complex(_CELLS / 2 - row, _CELLS / 2 - column)
            if on_the_rim and math.cos(way - phase(inward)) > _LEADS_BACK:
                cost += _NO_EXIT
            for heading in range(len(_MOVES)):
                askew = abs(way - _HEADINGS[heading])
                askew = min(askew, math.tau - askew) if on_the_rim else 0.0
                costs[BORDER + row, BORDER + column, heading] = cost + askew * lever * TURNING
