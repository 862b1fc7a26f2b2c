"""The one operation on regions: the edge of the ground that some rings wind round often enough.

Rings are one list of complex corners. Each ends with its first corner again, and then a NaN. The winding
number rises by one from the right of an edge to its left. A region is rings that do not cross, and wind once
round its ground and not at all round the rest.

No case of touching or overlapping edges is handled. The corners are shaken by a few nanometres instead, and
each sign that decides anything is tested against its rounding error. If one is in doubt, or a ring does not
close, there is no result, and the caller shakes them another way. Edges that lay on one another may leave a
sliver that is nanometres wide. It has no depth in any sector, and the next offset removes it.
"""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import borrowing, inner

GAP = complex(math.nan, math.nan)
_ROUNDING = 1e-15
"""A cross product of differences is off by less than this share of its two terms."""
_SHAKE, _SHAKE_SHARE = 1e-8, 1e-14
"""A coordinate is moved by less than this (m), and this share of the point's distance from 0."""
_BRANCHES = 8
"""So many edges share a bounding box, and so many of those a larger one."""
_LEFT, _BOTTOM, _RIGHT, _TOP = range(4)
_NO_BOX = math.inf, math.inf, -math.inf, -math.inf
_NONE = -1
_DOUBT = -(2**40)
_MOST_CROSSINGS = 1_000_000


@inner
def most_shaken(point: complex) -> float:
    """The most (m) by which an overlay moves a corner."""
    return _SHAKE + _SHAKE_SHARE * (abs(point.real) + abs(point.imag))


@inner
def _side(tail: complex, head: complex, point: complex) -> float:
    """Positive if the point is surely left of the line, negative if surely right, and otherwise 0."""
    first = (head.real - tail.real) * (point.imag - tail.imag)
    second = (head.imag - tail.imag) * (point.real - tail.real)
    return 0.0 if abs(first - second) <= _ROUNDING * (abs(first) + abs(second)) else first - second


@inner
def _shaken(region: np.ndarray, rings: np.ndarray, seed: int) -> np.ndarray:
    """The region as it is, and then the rings that have three corners or more, each moved a little."""
    points, noise = np.empty(len(region) + len(rings), np.complex128), seed + 7919 * len(region)
    for k in range(len(region)):
        points[k] = region[k]
    start = count = len(region)
    for corner in rings:
        earlier = (noise * 48271 + 11) & 0x7FFFFFFF
        noise, size = (earlier * 1103515245 + 12345) & 0x7FFFFFFF, most_shaken(corner) / 2**31
        points[count], count = corner + complex(size * (earlier - 2**30), size * (noise - 2**30)), count + 1
        if math.isnan(corner.real):
            if count - start > 4:
                points[count - 2], start = points[start], count
            count = start
    return points[:count]


@inner
def _edge_boxes(points: np.ndarray) -> np.ndarray:
    """The box round the edge from each corner to the next. Where there is no edge, it meets no other."""
    boxes = np.empty((len(points), 4))
    for k in range(len(points)):
        tail, head = points[k], points[min(k + 1, len(points) - 1)]
        left, bottom, right, top = _NO_BOX
        if not math.isnan(tail.real + head.real):
            left, bottom = min(tail.real, head.real), min(tail.imag, head.imag)
            right, top = max(tail.real, head.real), max(tail.imag, head.imag)
        boxes[k, _LEFT], boxes[k, _BOTTOM], boxes[k, _RIGHT], boxes[k, _TOP] = left, bottom, right, top
    return boxes


@inner
def _grouped(boxes: np.ndarray) -> np.ndarray:
    """The box round each few boxes."""
    groups = np.empty((len(boxes) // _BRANCHES + 1, 4))
    for g in range(len(groups)):
        left, bottom, right, top = _NO_BOX
        for k in range(g * _BRANCHES, min((g + 1) * _BRANCHES, len(boxes))):
            left, bottom = min(left, boxes[k, _LEFT]), min(bottom, boxes[k, _BOTTOM])
            right, top = max(right, boxes[k, _RIGHT]), max(top, boxes[k, _TOP])
        groups[g, _LEFT], groups[g, _BOTTOM], groups[g, _RIGHT], groups[g, _TOP] = left, bottom, right, top
    return groups


@borrowing
def _meeting(box: np.ndarray, boxes: np.ndarray, groups: np.ndarray, found: np.ndarray) -> int:
    """List in `found` the boxes that meet a box, among those of some groups. Return how many."""
    left, bottom, right, top, count = box[_LEFT], box[_BOTTOM], box[_RIGHT], box[_TOP], 0
    for place in range(len(groups)):
        first = max(groups[place] * _BRANCHES, 0)
        for k in range(first, min(first + _BRANCHES, len(boxes))):
            across = (left <= boxes[k, _RIGHT]) & (boxes[k, _LEFT] <= right)
            found[count] = k
            count += across & (bottom <= boxes[k, _TOP]) & (boxes[k, _BOTTOM] <= top)
    return count


@borrowing
def _crossings(
    points: np.ndarray,
    settled: int,
    boxes: tuple[np.ndarray, np.ndarray, np.ndarray],
    lists: np.ndarray,
    edges: np.ndarray,
    shares: np.ndarray,
) -> int:
    """Find where edges cross, but for two that are both among the first `settled`. Return twice how many.

    Crossing c is the two stops 2c and 2c + 1, one on each edge, at a share of its length. The first one's
    edge passes from the right of the other to its left. The `boxes` are round each edge, each few edges, and
    each few of those. `lists` has four rows to work in.
    """
    (small, medium, large), count, start, nearby = boxes, 0, settled, 0
    every, near_large, near_medium, others = lists[0], lists[1], lists[2], lists[3]
    for group in range(len(large)):
        every[group] = group
    for edge in range(settled, len(points) - 1):
        if edge == settled or edge % _BRANCHES == 0:  # The edges of one group have the same groups near them.
            group = edge // _BRANCHES
            larger = group // _BRANCHES
            nearby = _meeting(
                medium[group], large[: larger + 1], every[: larger // _BRANCHES + 1], near_large
            )
            nearby = _meeting(medium[group], medium[: group + 1], near_large[:nearby], near_medium)
        tail, head = points[edge], points[edge + 1]
        if math.isnan(tail.real + head.real):
            start = edge + 1
            continue
        neighbour = start if math.isnan(points[edge + 2].real) else _NONE
        for k in range(_meeting(small[edge], small[: max(edge - 1, 0)], near_medium[:nearby], others)):
            other = others[k]
            before, after = _side(tail, head, points[other]), _side(tail, head, points[other + 1])
            leaves = _side(points[other], points[other + 1], tail)
            arrives = _side(points[other], points[other + 1], head)
            if (before * after > 0) | (leaves * arrives > 0) | (other == neighbour):
                continue
            if before * after == 0 or leaves * arrives == 0 or count == len(edges):
                return _DOUBT
            stop = count + int(arrives < 0)
            edges[stop], shares[stop] = edge, leaves / (leaves - arrives)
            edges[stop ^ 1], shares[stop ^ 1] = other, before / (before - after)
            count += 2
    return count


@borrowing
def _left_of_ring(points: np.ndarray, settled: int, start: int, end: int) -> int:
    """The winding number on the left of a ring as it sets out, counted along a ray from there towards +x."""
    corner, winding = points[start], int(start < settled)
    for edge in range(settled if start < settled else 0, len(points) - 1):
        tail, head = points[edge], points[edge + 1]
        rises, falls = tail.imag <= corner.imag < head.imag, head.imag <= corner.imag < tail.imag
        if (rises or falls) and edge != start and edge != end - 1:
            side = _side(tail, head, corner)
            if side == 0:
                return _DOUBT
            winding += int(rises and side > 0) - int(falls and side < 0)
    if start < settled:
        return winding
    # The ray itself sets out on the ring's left or on its right.
    ahead, behind = points[start + 1], points[end - 1]
    turn = _side(corner, ahead, behind)
    if turn == 0 or ahead.imag == corner.imag or behind.imag == corner.imag:
        return _DOUBT
    same_half = (ahead.imag > corner.imag) == (behind.imag > corner.imag)
    return winding + int(turn > 0 if same_half else ahead.imag > corner.imag)


@inner
def _in_order(corners: int, edges: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's first stop, and for each stop the next one along its edge."""
    firsts, nexts = np.empty(corners, np.int64), np.empty(len(edges), np.int64)
    for edge in range(corners):
        firsts[edge] = _NONE
    for stop in range(len(edges)):
        before, after = _NONE, firsts[edges[stop]]
        while after != _NONE and shares[after] < shares[stop]:
            before, after = after, nexts[after]
        nexts[stop] = after
        if before == _NONE:
            firsts[edges[stop]] = stop
        else:
            nexts[before] = stop
    return firsts, nexts


@inner
def overlay(
    region: np.ndarray, rings: np.ndarray, least: int, seed: int, room: int
) -> tuple[np.ndarray, bool]:
    """Where a region and some rings together wind `least` times or more, and whether that could be found.

    The rings may cross in any way, at up to `room` places.
    """
    points, edges, shares = _shaken(region, rings, seed), np.empty(2 * room, np.int64), np.empty(2 * room)
    small, lists = _edge_boxes(points), np.empty((4, len(points) + 1), np.int64)
    medium = _grouped(small)
    count = _crossings(points, len(region), (small, medium, _grouped(medium)), lists, edges, shares)
    if count < 0:
        return points, False
    firsts, nexts = _in_order(len(points), edges[:count], shares)
    result, size = np.empty(len(points) + 2 * count, np.complex128), 0

    # Walk each ring, and note the stops from which it bounds the result. One with no stop does all round.
    unused, wraps, start = np.empty(count, np.int64), np.empty(len(points), np.int64), 0
    for gap in range(len(points)):
        if not math.isnan(points[gap].real):
            continue
        winding, crossed = _left_of_ring(points, len(region), start, gap - 1), False
        if winding == _DOUBT:
            return points, False
        for edge in range(start, gap - 1):
            stop, wraps[edge] = firsts[edge], edge + 1 if edge + 2 < gap else start
            while stop != _NONE:
                winding += 1 - 2 * (stop & 1)
                unused[stop], crossed, stop = int(winding == least), True, nexts[stop]
        if winding == least and not crossed:
            for k in range(start, gap + 1):
                result[size], size = points[k], size + 1
        start = gap + 1

    # At each crossing, the result's edge goes over to the other ring.
    for first in range(count):
        stop, start = first, size
        while unused[stop]:
            unused[stop], edge = 0, edges[stop]
            result[size], size = points[edge] + shares[stop] * (points[edge + 1] - points[edge]), size + 1
            stop = nexts[stop]
            while stop == _NONE:
                edge = wraps[edge]
                result[size], size, stop = points[edge], size + 1, firsts[edge]
            stop ^= 1
        if stop != first:
            return points, False
        if size > start + 2:
            result[size], result[size + 1], size = result[start], GAP, size + 2
        else:
            size = start
    return result[:size], True


@inner
def persistent_overlay(
    region: np.ndarray, rings: np.ndarray, least: int, attempts: int
) -> tuple[np.ndarray, bool]:
    """As `overlay`, tried several times: shaken another way each time, and with more room."""
    room = 2 * len(rings) + 256
    for attempt in range(attempts):
        result, found = overlay(region, rings, least, attempt, min(room, _MOST_CROSSINGS))
        if found:
            return result, True
        room *= 8
    return rings[:0], False
