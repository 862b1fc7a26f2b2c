"""Take the best candidate that can be proved."""

from __future__ import annotations

import math
from time import perf_counter
from typing import Any

import numpy as np

from sos_core.status import Status
from sos_planner.checker.barriers import Checked
from sos_planner.checker.witnesses import Refusal
from sos_planner.model.kernels import kernel
from sos_planner.proof import Attempt
from sos_planner.prover import fast_stretch
from sos_planner.prover.fast_stretch import fast_room
from sos_planner.prover.previews import PREVIEWS, Previews
from sos_planner.prover.proximity import Proximity, room
from sos_planner.prover.settled import past_the_limits
from sos_planner.prover.stages import INSIDE, OUT_OF_TIME, Prover, certified

ENOUGH = 0.5
"""Room (m) past which distances are not measured."""
MAX_REFINEMENTS = 2
MOST_SHORTFALL = 1.0
MAX_TRIES = 6
"""For a vehicle that brakes, whose many primitives differ little, and which can always try a stop."""
_LEAST_SIZE = 0.05
"""Added to each command's size (m), since even a vehicle that stands needs more room than it shows."""
_NO_NEARER = 1e-6
Caution = tuple[float, float]
"""How much more room a proof needs than simulation shows: for each metre of a command's size, and (m) from
whatever may move. Commands that lack it are not tried."""
NO_CAUTION = 0.0, 0.0
_FADING = 0.87
"""The share of its caution that one tick's search hands on to the next."""
_NO_EDGES, _NONE_HOPELESS = np.empty((0, 0)), np.empty(0, bool)


class Search:
    def __init__(
        self, ladder: Prover, previews: Previews, margin: float = 0.0, caution: Caution = NO_CAUTION
    ) -> None:
        self.prover, self.previews, self.margin, self.caution = ladder, previews, margin, caution
        situation = ladder.situation
        self.dynamics = situation.dynamics
        self.proximity = Proximity(situation, previews.reach + ENOUGH)
        roaming = previews.fast.edges(situation) if previews.fast else _NO_EDGES
        self._scene: tuple[Any, ...] = (
            *(self.proximity.edges, self.proximity.shape, roaming, self.proximity.corners),
            *previews.arrays,
            self.dynamics.vehicle.braking is not None,
        )

    def best(self, order: np.ndarray, thorough: bool = False) -> Attempt:
        """`order` lists the rows of the previews' commands, best first."""
        present, order = self.proximity.present_room(ENOUGH), np.ascontiguousarray(order, dtype=np.int64)
        if present < 0:
            return Attempt(Status.INFEASIBLE, INSIDE)
        return (
            self._best_stop(order, present)
            if self.dynamics.vehicle.braking
            else self._best_flight(order, thorough)
        )

    def least_bad(self) -> int:
        """The row whose simulated trajectories stay clear the longest, and then by the most."""
        previews = self.previews
        rooms = self.proximity.rooms(previews.times, previews.positions, previews.yaws, ENOUGH).min(axis=2)
        stride = np.abs(np.diff(previews.positions, axis=0)).max(initial=0)  # A thin wall may lie between.
        clear_for = np.logical_and.accumulate(rooms > 0.6 * stride).sum(axis=0)
        return int(np.lexsort((rooms.mean(axis=0), rooms.min(axis=0), clear_for))[-1])

    def _best_flight(self, order: np.ndarray, thorough: bool) -> Attempt:
        failure = Attempt(Status.INFEASIBLE, "a simulated trajectory of each primitive hits an obstacle")
        refinements, narrow, place = 0, None, 0
        while True:
            place, row, _, _ = _next_hopeful(
                order, place, 0.0, 0.0, *NO_CAUTION, _NONE_HOPELESS, *self._scene
            )
            if perf_counter() > self.prover.deadline:
                return narrow or OUT_OF_TIME
            if row < 0:
                return narrow or failure
            try:
                checked = self.prover.affine(self._command(row), self.margin)
            except Refusal as refusal:
                failure = Attempt(Status.REJECTED, str(refusal))
                continue
            if checked.gaps.least > self.margin:
                return certified(self._primitive(row), checked)
            if checked.gaps.clear or thorough or (refinements := refinements + 1) <= MAX_REFINEMENTS:
                attempt = self.prover.refine(self._primitive(row), checked, finer=thorough)
                if attempt.proof and not self.margin:
                    return attempt
                narrow, failure = narrow or (attempt if attempt.proof else None), attempt

    def _best_stop(self, order: np.ndarray, present: float) -> Attempt:
        """Within the margin, only moves that get no nearer are taken, so there is always room to back out.

        Each failure adds to the caution. A vehicle that moves on keeps most of that, or it would fail in the
        same way at each tick.
        """
        (looseness, shortfall), self.caution = self.caution, NO_CAUTION
        place, hopeless, narrow = 0, _NONE_HOPELESS, None
        for _ in range(MAX_TRIES):
            place, row, shown, shown_fast = _next_hopeful(
                order, place, present, self.margin, looseness, shortfall, hopeless, *self._scene
            )
            if row < 0 or perf_counter() > self.prover.deadline:
                break
            checked = self.prover.screened(self._command(row), self.margin)
            if isinstance(checked, Checked):
                moves = any(checked.command.values())
                wanted = self.margin if moves and shown < present - _NO_NEARER else 0.0
                gap, fast_gap = _least_gaps(checked)
                if gap > wanted and fast_gap > 0:
                    self.caution = (_FADING * looseness, _FADING * shortfall) if moves else NO_CAUTION
                    return certified(self._primitive(row), checked)
                if gap > 0 and fast_gap > 0 and not narrow:
                    narrow = certified(self._primitive(row), checked)
                if not gap > wanted:
                    size = float(self.previews.sizes[row]) + _LEAST_SIZE
                    looseness = max(looseness * 1.2, 0.9 * (shown - gap) / size)
                if not fast_gap > 0:
                    shortfall = max(shortfall * 1.2, min(0.9 * (shown_fast - fast_gap), MOST_SHORTFALL))
            elif not len(hopeless):
                hopeless = past_the_limits(self.dynamics, self.previews.commands)
        stop = dict.fromkeys(self.dynamics.vehicle.inputs, 0.0)
        attempt = self.prover.prove(self.dynamics.primitive(np.zeros(len(stop))), stop, finer=False)
        return attempt if attempt.proof else narrow or attempt

    def _command(self, row: int) -> dict[str, float]:
        return self.dynamics.named(self.previews.commands[row])

    def _primitive(self, row: int) -> int:
        return self.dynamics.primitive(self.previews.commands[row])


def _least_gaps(checked: Checked) -> tuple[float, float]:
    """To the obstacles, and to whatever may move while the vehicle is fast."""
    gaps, listed = checked.gaps, len(checked.situation.obstacles)
    if not len(gaps.gaps) or gaps.obstacles[-1] < listed:
        return gaps.least, math.inf
    roaming = int((gaps.obstacles >= listed).argmax())
    return float(gaps.gaps[:roaming].min(initial=math.inf)), float(gaps.gaps[roaming:].min())


@kernel(f"i8[::1], i8, f8, f8, f8, f8, b1[::1], f8[:, ::1], c16[::1], f8[:, ::1], f8[:, ::1], {PREVIEWS}, b1")
def _next_hopeful(
    order: np.ndarray,
    first: int,
    present: float,
    margin: float,
    looseness: float,
    shortfall: float,
    hopeless: np.ndarray,
    edges: np.ndarray,
    shape: np.ndarray,
    roaming: np.ndarray,
    corners: np.ndarray,
    commands: np.ndarray,
    sizes: np.ndarray,
    times: np.ndarray,
    positions: np.ndarray,
    yaws: np.ndarray,
    fast_times: np.ndarray,
    fast_positions: np.ndarray,
    fast_yaws: np.ndarray,
    brakes: bool,
) -> tuple[int, int, float, float]:
    """The first row in `order[first:]` whose preview has room enough for a proof, or -1. A stop always has.

    Returns the place after it, the row, its room to the obstacles, and that to whatever may move.
    """
    nearest = nearest_roaming = 0
    for place in range(first, len(order)):
        row, is_stop = order[place], brakes
        for column in range(commands.shape[1]):
            is_stop &= commands[row, column] == 0
        if not is_stop and len(hopeless) and hopeless[row]:
            continue
        loose = looseness * (sizes[row] + _LEAST_SIZE)
        floor = -math.inf if is_stop else max(loose, min(present - _NO_NEARER, loose + margin))
        fast_floor = -math.inf if is_stop else shortfall
        least, least_fast = ENOUGH, fast_stretch.ENOUGH if len(fast_times) else math.inf
        for k in range(len(fast_times) - 1, -1, -1):
            if least_fast > fast_floor and fast_times[k, row] > 0:
                pose = fast_positions[k, row], fast_yaws[k, row], fast_times[k, row]
                least_fast, nearest_roaming = fast_room(
                    roaming, corners, *pose, least_fast, fast_floor, nearest_roaming
                )
        for k in range(len(times) - 1, -1, -1):
            for case in range(positions.shape[2]):
                if least > floor and least_fast > fast_floor:
                    pose = positions[k, row, case], yaws[k, row, case], times[k]
                    least, nearest = room(edges, shape, *pose, least, floor, nearest)
        if least > floor and least_fast > fast_floor:
            return place + 1, row, least, least_fast
    return len(order), -1, 0.0, 0.0
