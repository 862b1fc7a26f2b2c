"""The cost of getting to a goal from anywhere, over the points seen so far. Unseen space counts as open.

Points are complex numbers, in the world frame.
"""

from __future__ import annotations

import math

import numpy as np

from sos_planner.guidance.flood import BORDER, Work, flood, unreached
from sos_planner.guidance.grids import GRID, Grid, distances_to, looked_up, outside, value_at, values_at
from sos_planner.model.kernels import borrowing, kernel
from sos_planner.model.vehicle import Vehicle

_FINE_CELL = 0.05
_MOST_CELLS = 40_000
_FINE_ENOUGH = 1.2
"""A second grid, round the vehicle, is drawn only if its cells would be this many times finer."""
_FARTHEST = 25.0
"""The map reaches this far (m) from the vehicle. A farther goal is stood in for by a point on the way."""
_PADDING = 1.5
"""The map reaches this far (m) past everything on it, so that there is always a way round."""
_MOVES = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1])
_BLOCKED = 1e3
"""The price of a metre where the vehicle does not fit. It is finite, since what was seen may have left."""
_WORSE = 30.0
"""Places that cost this much more than the start are not told apart."""


class Tolls:
    """The price of a metre at a given clearance: 1 in the open, and rising as the room runs out."""

    def __init__(self, vehicle: Vehicle) -> None:
        footprint = vehicle.footprint
        error = vehicle.state_error["position"]
        self.slack = slack = error + min(2 * error, 0.02) + vehicle.margin + 0.02
        """The room (m) that a proof needs round the footprint."""
        self.least = float(footprint.extent(np.array([1j, -1j])).max()) + slack
        """The clearance needed to pass, going straight."""
        self.turning = footprint.outer_radius + slack + 0.01
        """The clearance needed to turn on the spot."""
        spare = (0.0, 0.05, 0.12, 0.25, 0.45)
        self.open = self.turning + spare[-1]
        """More clearance than this is no cheaper."""
        clearances = (0.0, self.least, *(self.turning + extra for extra in spare))
        self.table = np.column_stack([clearances, (_BLOCKED, _BLOCKED / 10, 12.0, 4.0, 2.0, 1.25, 1.0)])

    def __call__(self, clearances: np.ndarray) -> np.ndarray:
        return np.interp(clearances, *self.table.T)


class Clearances:
    """The distance to the nearest point, on a grid about some places; coarser if they are far apart."""

    def __init__(self, points: np.ndarray, places: np.ndarray, padding: float) -> None:
        self.corner = complex(places.real.min() - padding, places.imag.min() - padding)
        extent = complex(places.real.max() + padding, places.imag.max() + padding) - self.corner
        self.cell = max(_FINE_CELL, math.sqrt(extent.real * extent.imag / _MOST_CELLS))
        rows, columns = (2 * math.ceil(side / self.cell / 2) for side in (extent.real, extent.imag))
        self.field = distances_to(points, self.corner, self.cell, rows, columns)
        self.grid = self.field[0]

    def __call__(self, places: np.ndarray) -> np.ndarray:
        return values_at(self.field, places)


class RouteMap:
    """`clearance` is fine within `near` of the start, however large the map.

    Unless it is drawn `at_once`, it is of no use until `drawing` has been run to its end.
    """

    def __init__(
        self,
        points: np.ndarray,
        start: complex,
        goal: complex,
        tolls: Tolls,
        near: float,
        at_once: bool = True,
    ) -> None:
        self.drawing = self._draw(points, start, goal, tolls, near)
        if at_once:
            sum(self.drawing)

    def _draw(self, points: np.ndarray, start: complex, goal: complex, tolls: Tolls, near: float) -> Work:
        points = points[np.abs(points - start) < _FARTHEST]
        goal = start + (goal - start) * _FARTHEST / max(abs(goal - start), _FARTHEST)
        self.clearance = self.whole = whole = Clearances(points, np.append(points, (start, goal)), _PADDING)
        yield whole.grid.size
        if whole.cell > _FINE_ENOUGH * max(_FINE_CELL, 2 * near / math.sqrt(_MOST_CELLS)):
            self.clearance = Clearances(points, np.array([start]), near)
            yield self.clearance.grid.size

        self.cell = 2 * whole.cell
        costs = unreached(whole.grid.shape[0] // 2, whole.grid.shape[1] // 2, 1)
        prices, leak = np.ones(costs.shape[:2]), max(0.0, 3 * whole.cell - tolls.least)
        _fill_prices(whole.grid, tolls.table, leak, prices)
        first, last = (_node_at((each - whole.corner) / self.cell) for each in (start, goal))
        costs[last] = 0.0
        moves, lengths = _MOVES[:, 0] * costs.shape[1] + _MOVES[:, 1], self.cell * np.hypot(*_MOVES.T)
        yield prices.size
        yield from flood(costs, prices, moves[None], lengths[None], 0, lambda: costs[first] + _WORSE)
        inside = costs[BORDER:-BORDER, BORDER:-BORDER, 0].copy()
        self.costs: Grid = inside, whole.corner + self.cell * (0.25 + 0.25j), 1 / self.cell

    def cost_to_go(self, places: np.ndarray) -> np.ndarray:
        return values_at(self.costs, places)


def _node_at(cells: complex) -> tuple[int, int, int]:
    return BORDER + int(cells.real + 0.25), BORDER + int(cells.imag + 0.25), 0


@kernel("f8[:, ::1], f8[:, ::1], f8, f8[:, ::1]")
def _fill_prices(clearances: np.ndarray, tolls: np.ndarray, leak: float, prices: np.ndarray) -> None:
    """The search is on cells twice as wide. Each takes the best of its four, or narrow gaps would close.

    `leak` (m) is taken off each clearance, so that no move steps over a wall.
    """
    for row in range(0, clearances.shape[0], 2):
        for column in range(0, clearances.shape[1], 2):
            first = max(clearances[row, column], clearances[row, column + 1])
            best = max(first, clearances[row + 1, column], clearances[row + 1, column + 1])
            prices[BORDER + row // 2, BORDER + column // 2] = looked_up(tolls, best - leak)


@borrowing
def far_clearance(whole: Grid, place: complex) -> float:
    """A rough clearance that holds anywhere, even past the map's edge."""
    return value_at(whole, place) + outside(whole, place)


@borrowing
def far_cost_to_go(whole: Grid, costs: Grid, place: complex) -> float:
    """The same for the cost. What is off the map is taken to lie beside the way, and not along it."""
    beyond = outside(whole, place)
    return math.sqrt(value_at(costs, place) ** 2 + beyond * (beyond + 2 * _PADDING))


@kernel(f"{GRID}, c16, c16, f8")
def is_open_between(whole: Grid, start: complex, end: complex, room: float) -> bool:
    """Whether the straight line keeps this much room (m), as far as 64 samples show."""
    step = (end - start) * (1 / 63)
    least = math.inf
    for sample in range(64):
        least = min(least, far_clearance(whole, start + sample * step))
    return least - abs(step) / 2 >= room
