"""One choice: the best command that can be proved in a situation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sos_planner.checker.barriers import Checked
from sos_planner.guidance.ranking import Guide, Toward
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.kernels import kernel, load_kernels
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.situation import Situation, steady_setpoints
from sos_planner.model.state import State
from sos_planner.motion.limits import is_passable
from sos_planner.proof import Attempt
from sos_planner.prover import paper, polynomial
from sos_planner.prover.creeping import creeps, share_factors, slowed
from sos_planner.prover.previews import preview, preview_primitives
from sos_planner.prover.search import NO_CAUTION, Caution, Search
from sos_planner.prover.stages import Prover, certified
from sos_planner.settings import PlannerSettings
from sos_planner.twist import slowed_by

SLOWER = np.array([0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.0])
"""The shares of a wished command that a filter tries beside the primitives."""
SCALES = np.array([1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.22, 0.15, 0.1, 0.05, 0.0])
"""Those that it tries with `scale_only`. They are closer together, since it has nothing else."""
_WHOLE_AND_SLOWER, _SCALES = (1.0, *SLOWER.tolist()), tuple(SCALES.tolist())
_NO_POSES = np.empty((0, 0, 3))


@dataclass(frozen=True)
class Choice:
    attempt: Attempt
    least_bad: int = -1
    """The primitive to take if there is no proof, for a vehicle that cannot brake."""
    wanted: Mapping[str, float] | None = None
    """The command that would have been taken with nothing in the way."""
    prover: Prover | None = None
    """It knows what was wrong with each command that was tried."""
    caution: Caution = NO_CAUTION
    """For the next tick's choice."""


def prove(
    situation: Situation, primitive: int, command: Mapping[str, float], settings: PlannerSettings
) -> Attempt:
    """Prove one command, however long it takes."""
    if settings.method == "paper":
        return paper.prove(situation, primitive, command, settings.cone)
    return Prover(situation, settings.cone).prove(primitive, command)


def toward(
    situation: Situation,
    guide: Guide,
    settings: PlannerSettings,
    deadline: float = math.inf,
    thorough: bool = False,
    caution: Caution = NO_CAUTION,
) -> Choice:
    """The primitive that the guide likes best among those that can be proved. The paper takes the first.

    A tick limits how often it goes past the affine barriers; a `thorough` choice does not.
    """
    if settings.method == "paper":
        return Choice(paper.first_safe(situation, settings.cone), 0)
    previews = preview_primitives(situation)
    poses = previews.world_poses(situation) if getattr(guide, "reads_poses", True) else _NO_POSES
    order = np.asarray(guide.costs(situation.state, previews.commands, poses)).argsort(kind="stable")
    prover, dynamics = Prover(situation, settings.cone, deadline), situation.dynamics
    search = Search(prover, previews, _margin(situation, settings), caution)
    attempt = search.best(order, thorough)
    fallback = -1 if attempt.proof or dynamics.vehicle.braking else search.least_bad()
    return Choice(attempt, fallback, dynamics.named(previews.commands[order[0]]), prover, search.caution)


def least_bad(situation: Situation) -> int:
    """The primitive that stays clear longest in simulation. It needs no solver, and proves nothing."""
    return Search(Prover(situation), preview_primitives(situation)).least_bad()


def nearest(
    situation: Situation,
    wished: Mapping[str, float],
    settings: PlannerSettings,
    deadline: float = math.inf,
    caution: Caution = NO_CAUTION,
) -> Choice:
    """The wished command if it can be proved, and otherwise the nearest that can.

    In that distance, each input counts as a share of its largest size among the primitives. With
    `scale_only`, it is the largest share of the wished command that can be proved.
    """
    dynamics, margin = situation.dynamics, _margin(situation, settings)
    inputs = np.array([wished[name] for name in dynamics.vehicle.inputs], dtype=float)
    prover = Prover(situation, settings.cone, deadline)
    checked = prover.screened(wished, margin) if is_passable(dynamics, wished) else None
    if isinstance(checked, Checked) and checked.gaps.least > margin:
        return Choice(certified(dynamics.primitive(inputs), checked), wanted=wished)
    candidates = (_scaled if settings.scale_only else _nearby)(dynamics, inputs)
    if situation.movers:
        candidates = _with_a_creep(dynamics, candidates, situation.movers.slow)
    search = Search(prover, preview(situation, candidates, for_a_guide=False), margin, caution)
    attempt = search.best(np.arange(len(candidates)))
    return Choice(attempt, wanted=wished, prover=prover, caution=search.caution)


@lru_cache(maxsize=32)
def _sizes(dynamics: Dynamics) -> np.ndarray:
    return np.abs(dynamics.commands).max(axis=0)


def _nearby(dynamics: Dynamics, inputs: np.ndarray) -> np.ndarray:
    """Shares of a command, and the primitives that are nearer to it than a stop is; the nearest first."""
    factors = share_factors(dynamics, _WHOLE_AND_SLOWER)
    candidates, distances, count = _measured(inputs, factors, dynamics.commands, _sizes(dynamics))
    return candidates.take(distances.argsort(kind="stable")[:count], axis=0)


@kernel("f8[::1], f8[:, ::1], f8[:, ::1], f8[::1]")
def _measured(
    inputs: np.ndarray, factors: np.ndarray, primitives: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The shares and the primitives, their distances, and how many are no farther than the last share."""
    shares = len(factors)
    candidates, distances = (
        np.empty((shares + len(primitives), len(inputs))),
        np.empty(shares + len(primitives)),
    )
    for row in range(len(candidates)):
        total = 0.0
        for column, size in enumerate(sizes):
            wished = min(max(inputs[column], -size), size)
            value = wished * factors[row, column] if row < shares else primitives[row - shares, column]
            candidates[row, column], total = value, total + ((value - wished) / max(size, 1e-9)) ** 2
        distances[row] = math.sqrt(total)
    count = 0
    for distance in distances:
        count += distance <= distances[shares - 1]
    return candidates, distances, count


def _scaled(dynamics: Dynamics, inputs: np.ndarray) -> np.ndarray:
    """Shares of a command, the largest first. One that is too fast for the vehicle shrinks as a whole."""
    each = list(zip(dynamics.vehicle.inputs, inputs.tolist(), _sizes(dynamics).tolist(), strict=True))
    speeds = [(abs(value), size) for name, value, size in each if slowed_by(0.5, name) < 1]
    fit = min((size / speed for speed, size in speeds if speed > size), default=1.0)
    fitted = [min(max(slowed_by(fit, name) * value, -size), size) for name, value, size in each]
    return share_factors(dynamics, _SCALES) * fitted


def _with_a_creep(dynamics: Dynamics, candidates: np.ndarray, slow: float) -> np.ndarray:
    """Add the share of the first candidate that only just creeps, ahead of all others that creep."""
    creeping = np.flatnonzero(creeps(dynamics, candidates, slow))
    if not len(creeping) or not creeping[0]:
        return candidates
    return np.insert(candidates, creeping[0], slowed(dynamics, candidates[:1], slow), axis=0)


def warm_up(dynamics: Dynamics, settings: PlannerSettings) -> None:
    """Do once what the first tick would otherwise pay for."""
    load_kernels()
    state = State(0.0, 0.0, 0.0, dict.fromkeys(dynamics.vehicle.states, 0.0))
    situation = Situation(
        dynamics, state, 0.0, Obstacles.none(), steady_setpoints(dynamics, state), 0.0, settings.movers
    )
    toward(situation, Toward(1.0, 0.0), settings)
    if settings.method == "auto" and polynomial.curved_state(dynamics):
        polynomial.template(settings.cone, 2)


def _margin(situation: Situation, settings: PlannerSettings) -> float:
    return situation.dynamics.vehicle.margin if settings.margin is None else settings.margin
