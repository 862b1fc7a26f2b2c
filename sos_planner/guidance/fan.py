"""A fan of straight legs from the vehicle, and the best of them on a route's map."""

from __future__ import annotations

import math

import numpy as np

from sos_planner.guidance.following import lookahead
from sos_planner.guidance.grids import GRID, Grid, direction, looked_up, value_at
from sos_planner.guidance.route_map import RouteMap, Tolls
from sos_planner.model.kernels import kernel
from sos_planner.model.vehicle import Vehicle

_ANGLES = np.radians([*range(-28, 30, 4), *range(40, 90, 10), *range(90, 270, 15), *range(270, 330, 10)])
"""From the heading: close together ahead, where the vehicle is about to go."""
_WAYS = np.exp(1j * _ANGLES)
_STEPS = 14
_DISCOUNT = 0.8
"""On a leg's own cost. It favours long legs."""
_TURNING = 0.15
"""A quarter turn costs as this share of the longest leg does, so that two equal ways do not take turns."""
_DEAREST_TURN = 12.0
"""Up to this price, turning is as dear as driving is here: a narrow place is none to change one's mind in."""


class Fan:
    def __init__(self, vehicle: Vehicle, tolls: Tolls) -> None:
        self.reach = lookahead(vehicle)
        """Of the longest leg (m)."""
        fewest, dearest = (3, _DEAREST_TURN) if vehicle.braking else (_STEPS // 2 + 1, 1.0)
        self.shortest = self.reach * fewest / _STEPS
        self._figures = tolls.table, self.reach / _STEPS, fewest, dearest, 3 * tolls.least

    def best_leg(self, route_map: RouteMap, here: complex, yaw: float) -> tuple[complex, float, float, float]:
        """The leg whose own cost and the cost from its end are least.

        Returns:
            Its end, the clearance here, the least from here to just ahead, and the least along it (m).
        """
        return _best_leg(route_map.clearance.field, route_map.costs, here, yaw, *self._figures)


@kernel(f"{GRID}, {GRID}, c16, f8, f8[:, ::1], f8, i8, f8, f8")
def _best_leg(
    clearance: Grid,
    to_go: Grid,
    here: complex,
    yaw: float,
    tolls: np.ndarray,
    step: float,
    fewest_steps: int,
    dearest_turn: float,
    just_ahead: float,
) -> tuple[complex, float, float, float]:
    stride, reach, present = step * direction(yaw), step * _STEPS, value_at(clearance, here)
    turning, around = _TURNING * reach * min(looked_up(tolls, present), dearest_turn), 0.0
    for way in _WAYS:
        around += value_at(to_go, here + stride * way) / len(_WAYS)
    least, best = math.inf, (here, present, present, present)
    for way in _WAYS:
        own, priced, soon, tightest = turning * (1 - way.real), 0, present, math.inf
        for count in range(fewest_steps, _STEPS + 1):
            end = here + count * stride * way
            left = value_at(to_go, end)
            # Neither discount nor charge may make a leg win that gets no nearer to the goal.
            left += reach * (left > around - count * step / 2)
            # A step is priced only once a leg that needs it would win with no more in its way.
            while priced < count and own + _DISCOUNT * step * (count - priced) + left < least:
                priced += 1
                room = value_at(clearance, here + priced * stride * way)
                own += _DISCOUNT * step * looked_up(tolls, room)
                tightest, soon = min(tightest, room), min(soon, room) if priced * step < just_ahead else soon
            if priced == count and own + left < least:
                least, best = own + left, (end, present, soon, tightest)
    return best
