"""Prove one command in stages: the cheapest barriers first, and dearer ones only for what is left."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from time import perf_counter

import numpy as np

from sos_core.status import Status
from sos_planner.checker.barriers import Checked, apply_corridor
from sos_planner.checker.swept_area import CENTER, HALF
from sos_planner.checker.witnesses import Refusal
from sos_planner.model.footprint import Footprint
from sos_planner.model.kernels import kernel
from sos_planner.model.plane import length
from sos_planner.model.situation import Situation
from sos_planner.proof import Attempt, BarrierProof
from sos_planner.prover import cache
from sos_planner.prover.polynomial import find_barrier
from sos_planner.prover.proximity import Proximity
from sos_planner.prover.rollout import Rollout, roll_out

MAX_BARRIERS = 6
SIMULATION_ERROR = 5e-4
"""A simulated hit that is less deep than this (m) is not believed."""
FINER = 5
"""For finer slices, each is cut into this many."""
INSIDE = "the vehicle starts inside an obstacle, or within its state error of one"
OUT_OF_TIME = Attempt(Status.OUT_OF_TIME, "the deadline came before a proof")


class Prover:
    """The stages: affine barriers; those on finer slices; polynomial ones from a cone program, on each."""

    def __init__(self, situation: Situation, cone: str = "sdsos", deadline: float = math.inf) -> None:
        self.situation, self.cone, self.deadline = situation, cone, deadline
        self._wanting: dict[tuple[float, ...], Checked | Refusal] = {}

    def prove(self, primitive: int, command: Mapping[str, float], finer: bool = True) -> Attempt:
        try:
            return self.refine(primitive, self.affine(command), finer)
        except Refusal as refusal:
            return Attempt(Status.REJECTED, str(refusal))

    def affine(self, command: Mapping[str, float], margin: float = 0.0, worst_only: bool = False) -> Checked:
        """The first stage, which needs no solver. Raises a Refusal where the model's limits are passed."""
        situation = self.situation
        # A long slice is as good as many short ones only if nothing moves in it.
        brief = not (situation.movers or np.count_nonzero(situation.nearby.moving))
        corridor = cache.corridor(situation.dynamics, cache.widened(situation, command), 1, brief)
        return apply_corridor(situation, command, corridor, margin, worst_only)

    def screened(self, command: Mapping[str, float], margin: float) -> Checked | Refusal:
        """The first stage, for a command that goes no further. It lists the worst gaps only.

        A command that has been found wanting is not tried again.
        """
        key = tuple([command[name] for name in self.situation.dynamics.vehicle.inputs])
        if key in self._wanting:
            return self._wanting[key]
        try:
            checked = self.affine(command, margin, worst_only=True)
        except Refusal as refusal:
            return self._wanting.setdefault(key, Refusal(str(refusal)))
        return self._wanting.setdefault(key, checked) if len(checked.gaps.gaps) else checked

    def refine(self, primitive: int, checked: Checked, finer: bool = True) -> Attempt:
        """Go on from the first stage."""
        if checked.gaps.clear:
            return certified(primitive, checked)
        if (
            self.situation.movers
            and (checked.gaps.obstacles[~(checked.gaps.gaps > 0)] >= len(self.situation.obstacles)).any()
        ):
            return Attempt(Status.INFEASIBLE, checked.shortfall())
        if finer and (collision := _certain_collision(checked)):
            return Attempt(Status.INFEASIBLE, collision)
        proximity, rollout = Proximity(self.situation, checked.sweep.extent), self._simulate(checked)
        status, reason, fine = Status.INFEASIBLE, "", None
        for _ in range(MAX_BARRIERS):
            slices, obstacles = _open_pairs(checked, len(rollout.times) - 1)
            approach = proximity.approach(rollout, slices, obstacles) if len(slices) else None
            if approach and approach.room <= -SIMULATION_ERROR:
                return Attempt(
                    Status.INFEASIBLE, _hit(approach.obstacle, rollout.times[approach.slice], proximity)
                )
            if perf_counter() > self.deadline:
                return OUT_OF_TIME
            if approach is None:
                break
            if not fine and (finer or not self.situation.dynamics.vehicle.braking):
                fine = self._on_finer_slices(checked)
                if isinstance(fine, Checked) and fine.gaps.clear:
                    return certified(primitive, fine)
            found = find_barrier(checked, approach, self.cone, self.deadline - perf_counter())
            if isinstance(found, Status):
                status = found
                reason = "" if found is Status.INFEASIBLE else f" (the cone program ended: {found})"
                break
            try:
                before, checked = len(checked.gaps.gaps), checked.with_barriers([found])
            except Refusal as refusal:
                status, reason = Status.REJECTED, f" ({refusal})"
                break
            if checked.gaps.clear:
                return certified(primitive, checked)
            if len(checked.gaps.gaps) == before:
                break
        if not finer:
            return Attempt(status, checked.shortfall() + reason)
        if perf_counter() > self.deadline:
            return OUT_OF_TIME
        fine = fine or self._on_finer_slices(checked)
        if isinstance(fine, Refusal):
            return Attempt(Status.REJECTED, str(fine))
        return self.refine(primitive, fine, finer=False)

    def _on_finer_slices(self, checked: Checked) -> Checked | Refusal:
        situation, command = self.situation, checked.command
        try:
            corridor = cache.corridor(situation.dynamics, situation.premises(command), FINER)
            return apply_corridor(situation, command, corridor, checked.margin)
        except Refusal as refusal:
            return Refusal(str(refusal))

    def _simulate(self, checked: Checked) -> Rollout:
        command = np.array([[checked.command[name] for name in self.situation.dynamics.vehicle.inputs]])
        return roll_out(
            self.situation, command, checked.tube.times[: checked.gaps.slices.max() + 2], stride=0.7
        )


def certified(primitive: int, checked: Checked) -> Attempt:
    return Attempt(Status.CERTIFIED, "certified", BarrierProof(checked, primitive))


def _certain_collision(checked: Checked) -> str | None:
    """A still obstacle may cover all that the tube allows at some time; then nothing need be simulated."""
    nearby, sweep = checked.situation.nearby, checked.sweep
    inside = _room_to_the_pose(checked.situation.dynamics.vehicle.footprint)
    pairs = checked.gaps.slices, checked.gaps.obstacles
    first = _first_covered(*pairs, sweep.table, nearby.centers, nearby.radii, nearby.moving, inside)
    if first < 0:
        return None
    time = sweep.times[pairs[0][first]]
    return f"the vehicle hits obstacle {pairs[1][first]} within {time:.2g} s" if time else INSIDE


@lru_cache(maxsize=32)
def _room_to_the_pose(footprint: Footprint) -> float:
    return float(footprint.room_to(np.zeros(1))[0])


@kernel("i8[::1], i8[::1], c16[:, ::1], c16[::1], f8[::1], b1[::1], f8")
def _first_covered(
    knots: np.ndarray,
    obstacles: np.ndarray,
    table: np.ndarray,
    centers: np.ndarray,
    radii: np.ndarray,
    moving: np.ndarray,
    inside: float,
) -> int:
    for pair, j in enumerate(obstacles):
        if j < len(centers) and not moving[j]:
            farthest = length(centers[j] - table[knots[pair], CENTER]) + length(table[knots[pair], HALF])
            if farthest + inside < radii[j]:
                return pair
    return -1


def _open_pairs(checked: Checked, simulated: int) -> tuple[np.ndarray, np.ndarray]:
    """The slices and the obstacles that are not cleared yet."""
    gaps = checked.gaps
    left = ~(gaps.gaps > 0) & (gaps.slices < simulated)
    return np.bincount(gaps.slices[left]).nonzero()[0], np.bincount(gaps.obstacles[left]).nonzero()[0]


def _hit(obstacle: int, time: float, proximity: Proximity) -> str:
    if proximity.present_room() <= 0:
        return INSIDE
    return f"a simulated trajectory hits obstacle {obstacle} after about {time:.2g} s"
