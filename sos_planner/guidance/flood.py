"""The least cost from some goals to every node of a lattice, found a little at a time.

It is Dijkstra's method, with the waiting nodes in a ring of buckets that are as wide as the cheapest move.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from sos_planner.model.kernels import borrowing, inner, kernel

Work = Iterator[int]
"""A job in pieces. After each it yields how much it did, in units of about one cell of a grid."""

BORDER = 2
"""Nodes all round a lattice that are never entered, so that no move leaves it."""
_BUCKETS = 8192
"""A power of 2. A node that is taken a lap too early is taken again, so any number gives the same costs."""
_PIECE = 25_000
"""Of moves tried, or of buckets found empty."""
_MOVES_A_UNIT = 5
_UNFINISHED = 50.0
"""Where a flood stops short, it leaves costs of at most this much more than it had come to."""


def unreached(rows: int, columns: int, layers: int) -> np.ndarray:
    """The costs of a lattice with its border, before any goal is given one."""
    costs = np.full((rows + 2 * BORDER, columns + 2 * BORDER, layers), -math.inf)
    costs[BORDER:-BORDER, BORDER:-BORDER] = math.inf
    return costs


def flood(
    costs: np.ndarray,
    prices: np.ndarray,
    moves: np.ndarray,
    lengths: np.ndarray,
    turns: int,
    enough: Callable[[], float] = lambda: math.inf,
) -> Work:
    """Lower each of `costs` to the least that any way from a node with a finite one adds up to.

    Args:
        costs: from `unreached`, with a number of layers that is a power of 2.
        prices: of each node, 1 or more: a row for straight moves, and if there are turns, a row for them.
        moves: for each layer, what each move adds to a node's flat index.
        lengths: of those moves. One costs its length times the mean of the prices at its ends.
        turns: this many of the last moves go by the second row, and by the dearer end.
        enough: gives the cost past which none need be exact. It is asked after each piece.
    """
    links, place = np.empty((costs.size + _BUCKETS, 2), dtype=np.int32), np.array([-1, 0])
    flat, prices, width = costs.reshape(-1), prices.reshape(-1, costs.size), float(lengths.min())
    while place[0] < 0 or place[1]:
        yield _advance(flat, prices, moves, lengths, turns, width, links, place) // _MOVES_A_UNIT
        if (reached := place[0] * width) > enough():
            np.minimum(flat, reached + _UNFINISHED, out=flat)
            return


@kernel("f8[::1], f8[:, ::1], i8[:, ::1], f8[:, ::1], i8, f8, i4[:, ::1], i8[::1]")
def _advance(
    costs: np.ndarray,
    prices: np.ndarray,
    moves: np.ndarray,
    lengths: np.ndarray,
    turns: int,
    width: float,
    links: np.ndarray,
    place: np.ndarray,
) -> int:
    """Do one piece. `place` holds how many buckets it has passed (-1 at first), and how many nodes wait.

    A bucket is a ring of nodes, with a head of its own after the last node. `links` has the one before and
    the one after. A node that does not wait is linked to itself.
    """
    passed, waiting, tried = place[0], place[1], 0
    if passed < 0:
        passed, waiting = _start(costs, width, links)
    straight, density = moves.shape[1] - turns, 1 / width
    while waiting and tried < _PIECE:
        node = links[_head(costs, passed), 1]
        if node >= len(costs):
            passed, tried = passed + 1, tried + 1
            continue
        _unlink(links, node)
        layer, waiting, tried = node & (len(moves) - 1), waiting - 1, tried + moves.shape[1] + 12
        own, price = costs[node], prices[0, node]
        for move in range(moves.shape[1]):
            other = node + moves[layer, move]
            if move < straight:
                cost = own + lengths[layer, move] * 0.5 * (price + prices[0, other])
            else:
                cost = own + lengths[layer, move] * max(prices[1, node], prices[1, other])
            if cost < costs[other]:
                costs[other] = cost
                waiting += links[other, 0] == other
                _unlink(links, other)
                _append(links, _head(costs, int(cost * density)), other)
    place[0], place[1] = passed, waiting
    return tried


@borrowing
def _head(costs: np.ndarray, bucket: int) -> int:
    return len(costs) + (bucket & (_BUCKETS - 1))


@inner
def _start(costs: np.ndarray, width: float, links: np.ndarray) -> tuple[int, int]:
    least, waiting = math.inf, 0
    for node in range(len(links)):
        links[node, 0] = links[node, 1] = node
    for node in range(len(costs)):
        if 0 <= costs[node] < math.inf:
            _append(links, _head(costs, int(costs[node] / width)), node)
            least, waiting = min(least, costs[node]), waiting + 1
    return int(least / width) if waiting else 0, waiting


@borrowing
def _unlink(links: np.ndarray, node: int) -> None:
    before, after = links[node, 0], links[node, 1]
    links[before, 1], links[after, 0] = after, before
    links[node, 0] = links[node, 1] = node


@borrowing
def _append(links: np.ndarray, head: int, node: int) -> None:
    last = links[head, 0]
    links[node, 0], links[node, 1] = last, head
    links[last, 1] = links[head, 0] = node
