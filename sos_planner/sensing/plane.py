"""Points of the plane as complex numbers, in kernels. Angles come from series, to within 1e-13 rad."""

from __future__ import annotations

import math

import numpy as np

from sos_planner.model.kernels import inner, kernel

_TURNS = 256
_DIRECTIONS = np.exp(1j * math.tau * np.arange(_TURNS) / _TURNS)
_TAN_1, _TAN_2, _TAN_3 = (math.tan(sixteenths * math.pi / 16) for sixteenths in (1, 2, 3))


def pairs(points: np.ndarray) -> np.ndarray:
    """Complex points as (..., 2) floats."""
    return np.ascontiguousarray(points)[..., None].view(float)


@inner
def cross(first: complex, second: complex) -> float:
    """Positive if the second vector points to the left of the first."""
    return first.real * second.imag - first.imag * second.real


@inner
def direction(angle: float) -> complex:
    """The unit vector at a finite angle (rad)."""
    nearest = math.floor(angle * (_TURNS / math.tau) + 0.5)
    rest = angle - nearest * (math.tau / _TURNS)
    square = rest * rest
    cosine = 1 - square * (1 / 2 - square * (1 / 24))
    sine = rest * (1 - square * (1 / 6 - square * (1 / 120)))
    return _DIRECTIONS[nearest & (_TURNS - 1)] * complex(cosine, sine)


@inner
def bearing(vector: complex) -> float:
    """The angle of a vector, from -pi to pi. It is 0 if the vector is 0, or not finite."""
    x, y = abs(vector.real), abs(vector.imag)
    short, long = min(x, y), max(x, y)
    # It is turned back by the nearest of 0, pi / 8 and pi / 4. With no table, a loop over many is vectorised.
    eighths = 2.0 if short > _TAN_3 * long else 1.0 if short > _TAN_1 * long else 0.0
    slope = _TAN_2 if eighths == 1 else eighths / 2
    rest = (short - slope * long) / (long + slope * short + 1e-300)
    square = rest * rest
    fourth = square * square
    even = 1 + fourth * (1 / 5 + fourth * (1 / 9 + fourth * (1 / 13 + fourth * (1 / 17))))
    odd = 1 / 3 + fourth * (1 / 7 + fourth * (1 / 11 + fourth * (1 / 15)))
    angle = eighths * (math.pi / 8) + rest * (even - square * odd)
    angle = math.pi / 2 - angle if y > x else angle
    angle = math.copysign(math.pi - angle if vector.real < 0 else angle, vector.imag)
    return angle if (x + y > 0) & (x + y < math.inf) else 0.0


@kernel("f8[::1], i8, i8")
def least_about(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """For each of some values round a circle, the least from so many places before it to so many after."""
    count, width = len(values), before + after + 1
    # The list is cut into blocks as long as the window, which so spans the end of one and the next's start.
    to_the_end, from_the_start = np.empty(count + width - 1), np.empty(count + width - 1)
    source = -before % count
    for start in range(0, len(to_the_end), width):
        stop, least = min(start + width, len(to_the_end)), math.inf
        for place in range(start, stop):
            to_the_end[place] = values[source]
            from_the_start[place] = least = min(least, values[source])
            source = source + 1 if source + 1 < count else 0
        least = math.inf
        for place in range(stop - 1, start - 1, -1):
            to_the_end[place] = least = min(least, to_the_end[place])
    for place in range(count):
        to_the_end[place] = min(to_the_end[place], from_the_start[place + width - 1])
    return to_the_end[:count]
