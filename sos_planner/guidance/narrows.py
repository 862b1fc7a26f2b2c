"""A guide for places where a wheeled robot fits only at some headings. It ranks, and proves nothing.

A certificate covers its command for the base's whole timeout, so a turn needs far more room than a straight
run. The robot must line up where it can turn, and then drive straight. Points are complex numbers.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sos_planner.guidance.flood import Work
from sos_planner.guidance.following import COMMANDS, clipped_to, twist_columns
from sos_planner.guidance.grids import GRID, Grid, direction
from sos_planner.guidance.pose_lattice import (
    BACKING,
    COSTS,
    OUTLINE,
    SLIP,
    TIGHTEST,
    TURNING,
    Costs,
    Outline,
    PoseLattice,
    cost_at,
    layer_of,
    price_of,
    spare_at,
)
from sos_planner.guidance.route_map import RouteMap, Tolls
from sos_planner.model.kernels import borrowing, kernel
from sos_planner.model.state import State
from sos_planner.model.vehicle import TWIST, Vehicle

_FICKLE, _ANOTHER_WAY = 0.1, 0.3
"""A change of gear, or of the leg's heading by the second (rad), costs as the first (m) of driving does."""
_FAN = np.radians([*range(0, 12, 2), *range(12, 40, 4), *range(40, 181, 10)])
"""The turns that may come before a straight leg, to either side."""
_TURNS = np.array([_FAN, -_FAN])
_WAYS = np.exp(1j * _TURNS)
_DEAREST_CHANGE = 8.0
"""The price of a metre that such a change is charged at, at most."""
_LEG_STEPS, _BACK_STEPS = 8, 3
_ALL_BACKS, _NO_BACKS = (np.full((*_TURNS.shape, _BACK_STEPS), each) for each in (True, False))
"""By side, turn and length: which legs in reverse may be taken."""
_DISCOUNT = 0.8
"""On the first turn and leg, which the lattice's coarse headings would otherwise put off for ever."""
_LINED_UP, _REAL_TURN = 0.05, 0.25
"""rad. A leg with less than the first is a straight move. In the place of one, a turn must be the second."""
_MOST_REVERSALS = 3
_PATIENCE = 0.6
"""A robot that has hardly moved for about this long (s) tries its next best move."""
_STOPPING = 0.13
"""A leg in reverse needs this much more (m) to be known free."""
_NO_BACKING = 20.0
"""With unseen space right behind, it looks for a way forward for this long (s), or until it has left."""
_CRAWL = 0.008
"""m/s, of the outline."""
_BRISK = 4 * _CRAWL
"""Any faster motion is remembered as this, or a stall after it would take seconds to show."""
_MAPS_A_COSTING, _MOVED = 2, 0.3
"""The poses are costed anew after so many maps, or after this share of the way to their rim."""
_BARRED = 1e6
"""What a move that is barred costs more."""
AHEAD, BACK, LEFT, RIGHT = range(4)
IsFree = Callable[[np.ndarray], np.ndarray]
"""For world points (..., 2), whether each is known to be free."""


def needs_lining_up(vehicle: Vehicle) -> bool:
    """Whether it turns on the spot, cannot move sideways, and sweeps more ground than it stands on."""
    footprint = vehicle.footprint
    half_width = float(footprint.extent(np.array([1j, -1j])).max())
    return set(vehicle.inputs) == set(TWIST) and footprint.outer_radius > 1.1 * half_width


@dataclass(frozen=True)
class Leg:
    """Turn by `turn` (rad), and then drive straight for `length` (m), which is negative in reverse."""

    vehicle: Vehicle
    turn: float
    length: float
    spare: float
    """The least room (m) on the way, beyond what a proof needs."""
    reads_poses = False

    def aim(self, state: State) -> tuple[float, float]:
        end = complex(state.x, state.y) + cmath.rect(self.length, state.yaw + self.turn)
        return end.real, end.imag

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        turn, spare = self.turn - 0.1 * state.values.get("turn_rate", 0.0), max(self.spare, 0.0)
        askew = abs(turn) / min(0.08 + spare + 4 * spare**2, 0.9)
        speed = min(0.25 + 6 * spare, 0.05 + 2 * abs(self.length)) * max(0.0, 1 - askew)
        speeds, turn_rates, _ = twist_columns(self.vehicle, commands)
        wish, costs = (math.copysign(speed, self.length), 2.5 * turn), np.empty(len(commands))
        _fill_command_costs(speeds, turn_rates, *wish, self.vehicle.footprint.outer_radius, costs)
        return costs


@kernel(f"{COMMANDS}, {COMMANDS}, f8, f8, f8, f8[::1]")
def _fill_command_costs(
    speeds: np.ndarray,
    turn_rates: np.ndarray,
    speed: float,
    turn_rate: float,
    lever: float,
    costs: np.ndarray,
) -> None:
    """Where the wish cannot be proved, a slower move of the same shape is better than another move."""
    wish = complex(clipped_to(speeds, speed), lever * clipped_to(turn_rates, turn_rate))
    inverse = 1 / wish if wish != 0 else 1e9 + 0j
    for row in range(len(costs)):
        seen = complex(speeds[row], lever * turn_rates[row]) * inverse
        costs[row] = abs(seen.real - 1) + 2 * abs(seen.imag)


class Narrows:
    """Chooses each tick's leg, by the cost of getting to the goal from each pose nearby."""

    def __init__(self, vehicle: Vehicle, tolls: Tolls) -> None:
        self._vehicle, self._lattice = vehicle, PoseLattice(vehicle.footprint, tolls.slack)
        self._lever, self._cell = self._lattice.lever, self._lattice.cell
        self._step = 2 * self._cell
        self._backs = self._can_back = bool(vehicle.commands[:, vehicle.inputs.index(TWIST[0])].min() < 0)
        self._costed = 0, self._backs
        self._stamp, self._motion, self._move, self._since = -math.inf, 0j, AHEAD, 0.0
        self._heading, self._backing = 0.0, False
        self._anchor, self._reversals, self._last_moves = (0j, 0j), [0, 0], [AHEAD, LEFT]
        self._backed_against = -math.inf, 0j
        self._barred, self._stalls, self._stalled_at = np.full(4, -math.inf), 0, 0j

    def needs_costing(self, map_number: int, here: complex) -> bool:
        number, backs = self._costed
        is_old = map_number >= number + _MAPS_A_COSTING or backs != self._backs
        return is_old or self._lattice.moved(here) > _MOVED

    def costing(self, route_map: RouteMap, map_number: int, here: complex, goal: complex) -> Work:
        """Cost the poses anew. Meanwhile, legs go by the last costs, unless those are long out of date."""
        if map_number > self._costed[0] + _MAPS_A_COSTING:
            self.forget_costs()
        self._costed = map_number, self._backs
        return self._lattice.costing(route_map, here, goal, self._backs)

    def forget_costs(self) -> None:
        self._lattice.costs = None

    def leg(self, route_map: RouteMap, state: State, free: IsFree | None = None) -> Leg | None:
        """The turn and the straight run whose own cost and the cost from their end are least.

        The map takes unseen space for open, and a proof does not, so it backs only into what is `free`.
        There is no leg until the poses about here have been costed.
        """
        here, (when, where) = complex(state.x, state.y), self._backed_against
        cornered = 0 <= state.stamp - when < _NO_BACKING and abs(here - where) < self._lever
        self._backs, lattice = self._can_back and not cornered, self._lattice
        if lattice.costs is None or lattice.moved(here) > 2 * _MOVED:
            return None
        self._watch(state)
        grids, pose = (route_map.clearance.field, lattice.costs, lattice.outline), (here, state.yaw)
        habits = self._barred, state.stamp, self._heading - state.yaw, self._backing
        question = *grids, *pose, self._step, self._lever, *habits
        angle, length, spare = _best_leg(*question, _ALL_BACKS if self._backs else _NO_BACKS)
        if length < 0 and free:
            angle, length, spare = _best_leg(*question, self._known_behind(state, free))
        self._note(
            state, (LEFT, RIGHT)[angle < 0] if abs(angle) > _LINED_UP else BACK if length < 0 else AHEAD
        )
        self._heading, self._backing = state.yaw + angle, length < 0
        return Leg(self._vehicle, angle, length, spare)

    def _known_behind(self, state: State, free: IsFree) -> np.ndarray:
        """For each leg in reverse, whether it ends in space that is known to be free."""
        here, facings = complex(state.x, state.y), cmath.rect(1, state.yaw) * _WAYS[..., None, None]
        lengths = self._step * np.arange(1, _BACK_STEPS + 1) + _STOPPING
        corners = here + facings * (self._lattice.outline[0] - lengths[:, None])
        known = np.ascontiguousarray(free(corners.view(float).reshape(*corners.shape, 2)).all(axis=-1))
        if not known[:, _FAN < _ANOTHER_WAY].any():
            self._backed_against = state.stamp, here
        return known

    def _note(self, state: State, move: int) -> None:
        """A robot that goes to and fro in one place is barred from both ways for a while."""
        pose = complex(state.x, state.y), cmath.rect(self._lever, state.yaw)
        if abs(pose[0] - self._anchor[0]) + abs(pose[1] - self._anchor[1]) > 2 * self._cell:
            self._anchor, self._reversals = pose, [0, 0]
        pair, self._move = move // 2, move
        self._reversals[pair] += move != self._last_moves[pair]
        self._last_moves[pair] = move
        if self._reversals[pair] > _MOST_REVERSALS:
            self._reversals[pair], self._barred[2 * pair : 2 * pair + 2] = 0, state.stamp + 2 * _PATIENCE

    def _watch(self, state: State) -> None:
        """The map only estimates what can be proved. A move that stalls is barred, longer each time."""
        seconds, self._stamp = state.stamp - self._stamp, state.stamp
        if not 0 <= seconds < _PATIENCE:
            self._since, self._barred[:] = state.stamp, -math.inf
            return
        motion = complex(state.values.get("speed", 0.0), self._lever * state.values.get("turn_rate", 0.0))
        self._motion += (motion - self._motion) * seconds / _PATIENCE
        self._motion *= _BRISK / max(abs(self._motion), _BRISK)
        if abs(self._motion) > _CRAWL:
            self._since = state.stamp
        elif state.stamp > self._since + _PATIENCE / 2:
            here = complex(state.x, state.y)
            self._stalls = 1 + self._stalls % 6 * (abs(here - self._stalled_at) < self._lever)
            # Turning to and fro only walks a skidding robot sideways, so a straight move comes first.
            moves = [LEFT, RIGHT] if self._move in (LEFT, RIGHT) and self._stalls % 2 else [self._move]
            self._barred[moves] = state.stamp + _PATIENCE * (1 + self._stalls)
            self._since, self._stalled_at = state.stamp + _PATIENCE / 2, here


@kernel(f"{GRID}, {COSTS}, {OUTLINE}, c16, f8, f8, f8, f8[::1], f8, f8, b1, b1[:, :, ::1]")
def _best_leg(
    clearance: Grid,
    to_go: Costs,
    outline: Outline,
    here: complex,
    yaw: float,
    step: float,
    lever: float,
    barred: np.ndarray,
    now: float,
    last_turn: float,
    backing: bool,
    may_back: np.ndarray,
) -> tuple[float, float, float]:
    """Its turn, its length, and the least room on the way. A change from the last leg is charged for."""
    ahead = direction(yaw)
    present = spare_at(clearance, outline, here, ahead)
    fickle = _FICKLE * min(price_of(present), _DEAREST_CHANGE)
    least, best = math.inf, (0.0, step, present)
    for side in range(2):
        turning, last_price, tightest = 0.0, 0.0, present
        for turn in range(len(_FAN)):
            angle, facing = _TURNS[side, turn], ahead * _WAYS[side, turn]
            spare = spare_at(clearance, outline, here, facing)
            price, tightest = price_of(spare - SLIP), min(tightest, spare)
            if turn:
                turning += (last_price + price) / 2 * (_FAN[turn] - _FAN[turn - 1]) * lever * TURNING
            last_price, change = price, abs((angle - last_turn + math.pi) % math.tau - math.pi)
            turned = _DISCOUNT * turning + fickle * min(change / _ANOTHER_WAY, 1.0)
            turned += _BARRED * (barred[LEFT + side] > now and _FAN[turn] > _LINED_UP)
            pose = here, facing, layer_of(facing), spare
            for move, stride in (BACK, -step), (AHEAD, step):
                before = turned + fickle * ((move == BACK) != backing)
                before += _BARRED * (barred[move] > now and _FAN[turn] < _REAL_TURN)
                allowed = may_back[side, turn]
                cost, steps, room = _best_run(
                    clearance, to_go, outline, pose, stride, allowed, least - before
                )
                if steps:
                    least, best = before + cost, (angle, steps * stride, min(tightest, room))
    return best


@borrowing
def _best_run(
    clearance: Grid,
    to_go: Costs,
    outline: Outline,
    pose: tuple[complex, complex, float, float],
    stride: float,
    may_back: np.ndarray,
    least: float,
) -> tuple[float, int, float]:
    """The cheapest straight run under `least`: its cost, its strides (0 if none) and its least room.

    `pose` is a place, its facing, its layer and its room. A stride is priced only once a run that needs it
    would win with no more in its way.
    """
    here, facing, layer, spare = pose
    rate = _DISCOUNT * (stride if stride > 0 else -stride * BACKING)
    driving, priced, tightest, best = 0.0, 0, math.inf, (least, 0, 0.0)
    for count in range(1, 1 + (_LEG_STEPS if stride > 0 else _BACK_STEPS)):
        if stride < 0 and not may_back[count - 1]:
            continue
        left = cost_at(to_go, here + count * stride * facing, layer)
        while priced < count and driving + rate * (count - priced) + left < best[0]:
            if tightest <= TIGHTEST:  # It has run into something.
                return best
            priced, before = priced + 1, spare
            spare = spare_at(clearance, outline, here + priced * stride * facing, facing)
            driving, tightest = (
                driving + rate * (price_of(before) + price_of(spare)) / 2,
                min(tightest, spare),
            )
        if priced == count and driving + left < best[0]:
            best = driving + left, count, tightest
    return best
