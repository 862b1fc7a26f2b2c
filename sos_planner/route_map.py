"""The cost of getting to a goal from anywhere, over the points seen so far. Unseen space counts as open."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from sos_planner.vehicle import Vehicle

_PADDING = 1.5
"""The map reaches this far (m) past everything seen, so that there is always a way round."""
_MOST_CELLS = 40_000
_MOVES = [(i, j) for i in range(-2, 3) for j in range(-2, 3) if math.gcd(i, j) == 1]
_BLOCKED = 1e3
"""The price of a metre where the vehicle does not fit. It is finite, since what was seen may have left."""


class Tolls:
    """The price of a metre at a given clearance: 1 in the open, and rising as the room runs out."""

    def __init__(self, vehicle: Vehicle) -> None:
        footprint = vehicle.footprint
        slack = 3 * vehicle.state_error["position"] + vehicle.margin + 0.02
        self.least = footprint.radius + footprint.width / 2 + slack
        """The clearance needed to pass, going straight."""
        self.turning = footprint.outer_radius + slack + 0.01
        """The clearance needed to turn on the spot."""
        self._clearances = (
            0.0,
            self.least,
            *(self.turning + extra for extra in (0.0, 0.05, 0.12, 0.25, 0.45)),
        )
        self._prices = (_BLOCKED, _BLOCKED / 10, 12.0, 4.0, 2.0, 1.25, 1.0)

    def __call__(self, clearances: np.ndarray) -> np.ndarray:
        return np.interp(clearances, self._clearances, self._prices)


class RouteMap:
    """Points are complex numbers. Clearance is on a fine grid, and the cost to go on one half as fine."""

    def __init__(self, points: np.ndarray, start: complex, goal: complex, tolls: Tolls) -> None:
        everything = np.append(points, (start, goal))
        self._corner = complex(everything.real.min(), everything.imag.min()) - _PADDING * (1 + 1j)
        extent = complex(everything.real.max(), everything.imag.max()) + _PADDING * (1 + 1j) - self._corner
        self.cell = max(0.05, math.sqrt(extent.real * extent.imag / _MOST_CELLS), abs(extent) / 2000)
        # Sizes go up in steps, so that the graph's structure is seldom rebuilt.
        rows, columns = (16 * math.ceil(side / self.cell / 16) for side in (extent.real, extent.imag))
        self._clearances = self._measure(points, rows, columns)
        # Each coarse cell takes the best of its four, or the grid would close gaps that it happens to miss.
        best = np.maximum(self._clearances[::2], self._clearances[1::2])
        best = np.maximum(best[:, ::2], best[:, 1::2])
        leak = max(0.0, 3 * self.cell - tolls.least)  # Coarse cells must not step over a wall.
        prices = tolls(best - leak).ravel()
        targets, lengths, row_starts = _lattice(*best.shape)
        weights = (prices[:, None] + prices[targets]) * (lengths * self.cell)
        graph = sparse.csr_matrix((weights.ravel(), targets.ravel(), row_starts), shape=(len(prices),) * 2)
        end = (goal - self._corner) / (2 * self.cell)
        source = int(end.real + 0.25) * best.shape[1] + int(end.imag + 0.25)
        self._costs = dijkstra(graph, indices=source).reshape(best.shape)

    def clearance(self, points: np.ndarray) -> np.ndarray:
        return _interpolated(self._clearances, (points - self._corner) / self.cell)

    def cost_to_go(self, points: np.ndarray) -> np.ndarray:
        return _interpolated(self._costs, (points - self._corner) / (2 * self.cell) - (0.25 + 0.25j))

    def _measure(self, points: np.ndarray, rows: int, columns: int) -> np.ndarray:
        """The grid finds each node's nearest point; the distance is to the point itself, not its cell."""
        if not len(points):
            return np.full((rows, columns), 1e3)
        local = (points - self._corner) / self.cell
        cells = np.rint(local.real).astype(int) * columns + np.rint(local.imag).astype(int)
        held, empty = np.zeros(rows * columns, dtype=np.complex64), np.ones(rows * columns, dtype=bool)
        held[cells], empty[cells] = local, False
        row, column = ndimage.distance_transform_edt(
            empty.reshape(rows, columns), return_distances=False, return_indices=True
        )
        nodes = (np.arange(rows)[:, None] + 1j * np.arange(columns)).astype(np.complex64)
        return self.cell * np.abs(held[row * columns + column] - nodes).astype(float)


@lru_cache(maxsize=4)
def _lattice(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's 16 neighbours, the moves' lengths, and CSR row starts. A move off the grid stays put."""
    row, column = np.indices((rows, columns)).reshape(2, -1, 1)
    down, across = np.array(_MOVES).T
    inside = (row + down >= 0) & (row + down < rows) & (column + across >= 0) & (column + across < columns)
    targets = (row * columns + column + inside * (down * columns + across)).astype(np.int32)
    return targets, np.hypot(down, across), np.arange(rows * columns + 1, dtype=np.int32) * len(_MOVES)


def _interpolated(grid: np.ndarray, places: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(grid, [places.real, places.imag], order=1, mode="nearest")
