"""Rings moved to their left, in two steps that can only lower a winding number.

Simplifying takes away triangles. The offset takes away a strip along each edge and a wedge at each corner. So
if the rings wound at most once, the result winds round no point that is near their edge.
"""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import borrowing, inner
from sos_planner.model.plane import dot, length, scaled
from sos_planner.sensing.overlay import GAP, most_shaken
from sos_planner.sensing.plane import bearing, cross, direction

_NEARBY, _LOOSENING, _LOOSEST = 0.5, 0.02, 0.03
"""Past this distance (m) from a centre, hollows this deep a metre are cut off, up to this depth (m)."""
_ROUNDING = 1e-9
_HAIRPIN = -0.999
"""The cosine of a turn so sharp that it may be the tip of a crack, whichever way it seems to go."""
_OVERLAYS = 4
"""The offset also pays for the shaking of this many overlays."""


@inner
def _is_shallow(apex: complex, base: complex, lost: float, depth: float) -> bool:
    """Whether a triangle with corners at 0, `apex` and `base` is no deeper than `depth` (m), and would not be
    if it also had the area that is `lost` there already. Areas are doubled.
    """
    square, foot = dot(base, base), dot(apex, base)
    past = max(-foot, foot - square, 0.0)
    return (abs(cross(apex, base)) + lost) ** 2 + past * past < depth * depth * square


@borrowing
def _simplify_ring(
    ring: np.ndarray, depth: float, center: complex, corners: np.ndarray, lost: np.ndarray
) -> int:
    """Write fewer corners, and return the last one's place. Each step takes a triangle from the ring's left.

    A corner that turns left is cut off. Two in a row that turn right become one, where their sides meet.
    """
    top = 0
    corners[0], lost[0] = ring[0], 0.0  # What is lost along the edge that ends at each corner.
    for point in ring:
        if point == corners[top]:
            continue
        far_out, gone = length(point - center) - _NEARBY, 0.0
        hollow = depth + (min(_LOOSENING * far_out, _LOOSEST) if far_out > 0 else 0.0)
        while top > 0:
            tail = corners[top - 1]
            edge, onward = corners[top] - tail, point - corners[top]
            turn = cross(edge, onward)
            if turn >= 0:
                is_hairpin = turn <= -_ROUNDING * dot(edge, onward)
                if is_hairpin or not _is_shallow(edge, point - tail, lost[top] + gone, hollow):
                    break
                gone, top = gone + lost[top] + turn, top - 1
                continue
            before = tail - corners[top - 2] if top > 1 else 0j
            if not (cross(before, edge) < 0 and cross(before, onward) < 0 < dot(before, onward)):
                break
            apex = scaled(before, turn / cross(before, onward))
            if not _is_shallow(apex, edge, lost[top], depth):
                break
            half = (lost[top] + cross(edge, apex)) / 2
            corners[top - 1] = tail + apex
            lost[top - 1] = lost[top - 1] + half
            gone = gone + half
            top = top - 1
        corners[top + 1], lost[top + 1], top = point, gone, top + 1
    return top


@inner
def simplified(rings: np.ndarray, depth: float, center: complex) -> np.ndarray:
    """Rings with fewer corners, that wind round no point more often than the given ones.

    They lose strips about `depth` (m) deep, and deeper hollows far from `center`, unless that is NaN.
    """
    result, lost, size, start = np.empty(len(rings), np.complex128), np.empty(len(rings)), 0, 0
    for gap in range(len(rings)):
        if math.isnan(rings[gap].real):
            last, start = _simplify_ring(rings[start:gap], depth, center, result[size:], lost), gap + 1
            if last > 1:
                result[size + last + 1], size = GAP, size + last + 2
    return result[:size]


@borrowing
def _offset_ring(corners: np.ndarray, distance: float, step: float, result: np.ndarray, size: int) -> int:
    """Write the ring into `result` from `size` on, and return the new size."""
    last = len(corners) - 1
    while last > 0 and corners[last] == corners[0]:
        last -= 1
    if last < 1:
        return size
    start, behind = size, length(corners[0] - corners[last])
    arriving = scaled(corners[0] - corners[last], 1 / behind)
    for k in range(last + 1):
        corner, edge = corners[k], corners[k + 1 if k < last else 0] - corners[k]
        ahead = length(edge)
        if not ahead:
            continue
        leaving, reach = scaled(edge, 1 / ahead), distance + _OVERLAYS * most_shaken(corner)
        turn, left = leaving * arriving.conjugate(), scaled(1j * arriving, reach)
        if turn.imag <= 0 or turn.real < _HAIRPIN:
            # Clockwise round the corner, along tangents of the circle about it.
            angle = -bearing(turn) if turn.imag <= 0 else math.tau - bearing(turn)
            pieces = int(abs(angle) / step) + 1
            half = direction(-abs(angle) / (2 * pieces))
            left = scaled(left * half, 1 / half.real)
            for _ in range(pieces):
                result[size], size, left = corner + left, size + 1, left * half * half
        elif size > start and turn.real > 0 and reach * turn.imag <= min(behind, ahead):
            # The ground that is cut short lies in both strips. If every corner did so, it could lie in none.
            result[size], size = corner + scaled(left + left * turn, 1 / (1 + turn.real)), size + 1
        else:
            result[size], result[size + 1], result[size + 2] = corner + left, corner, corner + left * turn
            size += 3
        arriving, behind = leaving, ahead
    result[size], result[size + 1] = result[start], GAP
    return size + 2


@inner
def offset(rings: np.ndarray, distance: float, step: float) -> np.ndarray:
    """Rings moved `distance` (m) to their left, which go round a corner in turns of at most `step` (rad)."""
    result, size, start = np.empty(len(rings) * (int(math.tau / step) + 3), np.complex128), 0, 0
    for gap in range(len(rings)):
        if math.isnan(rings[gap].real):
            size, start = _offset_ring(rings[start : gap - 1], distance, step, result, size), gap + 1
    return result[:size]
