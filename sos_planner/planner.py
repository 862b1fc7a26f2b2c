"""From a state and obstacles to a decision, with a memory of what was sent and proved."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import replace
from operator import itemgetter
from time import perf_counter

from sos_core.errors import InputError
from sos_core.status import Status
from sos_planner.decision import LIMITS, Assurance, Cut, Decision, changed, with_cut
from sos_planner.fallback import fall_back, unproved
from sos_planner.freshness import CLOCK_SKEW, staleness
from sos_planner.guidance.ranking import Guide, Toward
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.situation import Situation, steady_setpoints
from sos_planner.model.state import State, require_within, wrapped
from sos_planner.model.vehicle import Footprint, Vehicle, require_keys
from sos_planner.motion.limits import command_bounds, is_passable
from sos_planner.motion.symmetry import require_one_meaning
from sos_planner.prover import choice
from sos_planner.prover.blame import blame
from sos_planner.prover.search import NO_CAUTION
from sos_planner.prover.stages import OUT_OF_TIME
from sos_planner.settings import PlannerSettings
from sos_planner.timing import SEARCH_SHARE, Timing

__all__ = ["Planner", "PlannerSettings"]

MAX_DRIFT = math.radians(40)
"""A course toward the goal is set anew once the goal is this far off it."""
MEMORY = 2.0
"""Seconds for which sent setpoints are remembered beyond the latency and the state timeout."""
SENT_LATE = "the last command went out later than its proof assumes"
_STAMP = itemgetter(0)

Goal = Guide | tuple[float, float]
Command = Mapping[str, float]


class Planner:
    """Proves commands clear of obstacles that you list. `Pilot` adds sensors, routes and timing to it.

    Call `plan` or `filter` once a tick, and send each decision's setpoint at once. The `propose` methods
    change nothing, so they may run in a thread that is given up on; `commit` then records what was sent.

    Args:
        vehicle: from `load_vehicle`.
        settings: the method, the deadline and the timeouts.

    Raises:
        InputError: if the vehicle's states or inputs would change their meaning as its course turns.
    """

    def __init__(self, vehicle: Vehicle, settings: PlannerSettings | None = None) -> None:
        self.dynamics, self.settings = Dynamics.of(vehicle), settings or PlannerSettings()
        self.vehicle = self.dynamics.vehicle
        require_one_meaning(self.dynamics)
        if self.settings.movers:
            self.settings.movers.require_to_fit(self.vehicle)
        self.timing = Timing(vehicle, self.settings)
        self.deadline = self.timing.deadline
        self.reset()
        choice.warm_up(self.dynamics, self.settings)

    def reset(self) -> None:
        """Forget every decision, and every setpoint that was sent."""
        self._last: Decision | None = None
        self._sent: tuple[tuple[float, Command], ...] = ()
        self._others_until = -math.inf

    @property
    def sent(self) -> tuple[tuple[float, Command], ...]:
        """Each recent change of the vehicle's setpoint, with the time of its sending (s), oldest first.

        It goes back no further than the last time at which others may have commanded the vehicle.
        """
        since = self._others_until
        earlier = bisect_right(self._sent, since, key=_STAMP)
        return ((since, self._sent[earlier - 1][1]), *self._sent[earlier:]) if earlier else self._sent

    def plan(self, now: float, state: State | None, obstacles: Obstacles | None, goal: Goal) -> Decision:
        """Choose the primitive that gets on best toward a goal, among those that can be proved safe.

        Args:
            now: the time (s), on the clock of the inputs' stamps.
            state: the latest odometry, or None if there is none yet.
            obstacles: all that the vehicle must not touch, or None if nothing has been seen yet.
            goal: x and y in the world frame (m), or a `Guide`.

        Returns:
            A decision, always. A missing, stale or bad input gives one that falls back, and says why.
        """
        return self.commit(self.propose(now, state, obstacles, goal))

    def filter(
        self, now: float, state: State | None, obstacles: Obstacles | None, command: Command
    ) -> Decision:
        """Pass on a command if it can be proved safe, and otherwise the nearest one that can.

        Args:
            now, state, obstacles: as for `plan`.
            command: a value for each of the vehicle's inputs: for a ground robot, `speed_command` (m/s) and
                `turn_rate_command` (rad/s).

        Returns:
            A decision, as `plan` does.

        Raises:
            InputError: if the vehicle cannot brake, or the method is `paper`.
        """
        return self.commit(self.propose_filtered(now, state, obstacles, command))

    def fall_back(self, now: float, reason: str) -> Decision:
        """Decide at the time `now` (s) with no new proof, in microseconds. The decision gives `reason`."""
        return self.commit(self.propose_fallback(now, reason))

    def propose(self, now: float, state: State | None, obstacles: Obstacles | None, goal: Goal) -> Decision:
        """Return what `plan` would, and remember nothing of it."""
        return self._propose(now, state, obstacles, goal, None)

    def propose_filtered(
        self, now: float, state: State | None, obstacles: Obstacles | None, command: Command
    ) -> Decision:
        """Return what `filter` would, and remember nothing of it."""
        if not self.vehicle.braking or self.settings.method != "auto":
            raise InputError("filtering commands needs the method auto, and a vehicle that brakes")
        return self._propose(now, state, obstacles, None, command)

    def propose_fallback(
        self, now: float, reason: str, state: State | None = None, obstacles: Obstacles | None = None
    ) -> Decision:
        """Decide with no new proof. The last one is tested against whichever inputs are given and fresh."""
        if state is not None and staleness(now - state.stamp, self.settings.state_timeout):
            state = None
        if obstacles is not None and staleness(now - obstacles.stamp, self.settings.obstacle_timeout):
            obstacles = None
        return fall_back(
            self.dynamics,
            self._last,
            now,
            reason,
            state,
            obstacles,
            lambda: self._least_bad(now, state, obstacles),
        )

    def propose_unchecked(self, now: float, command: Command, reason: str) -> Decision:
        """Return an uncertified decision to send a command as it is. Once committed, proofs allow for it."""
        return Decision(now, Assurance.UNCERTIFIED, -1, self._checked(command), 0.0, reason, now, 0.0, None)

    def commit(self, decision: Decision, overdue: float = 0.0) -> Decision:
        """Note that a decision was sent, `overdue` seconds later than the vehicle's latency allows for.

        An overdue one leaves the setpoint before it acting for that much longer, which voids its own proof.

        Returns:
            The decision as it now stands: uncertified, if it was overdue.
        """
        self._note_sent(decision.stamp, decision.setpoint, overdue)
        self._others_until = min(self._others_until, decision.stamp + overdue)
        if overdue > 0 and decision.status is Assurance.CERTIFIED:
            decision = unproved(decision, decision.stamp, SENT_LATE)
        self._last = decision
        return decision

    def overrule(self, stamp: float, setpoint: Command) -> None:
        """Note that someone else sent the vehicle a setpoint at `stamp` (s). Later proofs allow for it."""
        self._note_sent(stamp, setpoint, 0.0)
        self._keep_if_obeyed(self._last)

    def shelve(self, decision: Decision) -> None:
        """Note a decision that was not sent. Its proof stands only if the vehicle has that setpoint."""
        self._keep_if_obeyed(decision)

    def stand_by(self, now: float) -> None:
        """Note that nothing is sent at `now` (s), so anyone may command the vehicle. No proof outlasts that.

        Until the next setpoint acts, proofs allow for any command that a filter could pass on.
        """
        self._note_sent(now, {}, 0.0)
        self._last, self._others_until = fall_back(self.dynamics, None, now, "it stands by"), math.inf

    def resize(self, footprint: Footprint) -> None:
        """Prove things of another footprint from now on. The account of what was sent is kept."""
        self.dynamics = Dynamics.of(self.vehicle.model_copy(update={"footprint": footprint}))
        self.vehicle = self.dynamics.vehicle

    def _keep_if_obeyed(self, decision: Decision | None) -> None:
        acting = self._sent[-1][1] if self._sent else None
        if decision and acting != decision.setpoint:
            stops = self.vehicle.braking and acting is not None and not any(acting.values())
            decision = decision if stops else unproved(decision, decision.stamp, "it was not obeyed")
        self._last = decision

    def _note_sent(self, stamp: float, setpoint: Command, overdue: float) -> None:
        if self._last and stamp < self._last.stamp:  # The clock went back: all may have been sent just now.
            self._sent = tuple((stamp, each) for _, each in self._sent)
        if setpoint and not (self._sent and self._sent[-1][1] == setpoint):
            oldest_state = stamp - min(self.settings.state_timeout, self.vehicle.horizon)
            old = bisect_left(self._sent, oldest_state - self.vehicle.latency - MEMORY, key=_STAMP)
            sent_at = max(stamp + overdue, self._sent[-1][0]) if self._sent else stamp + overdue
            self._sent = (*self._sent[max(old - 1, 0) :], (sent_at, dict(setpoint)))

    def _propose(
        self,
        now: float,
        state: State | None,
        obstacles: Obstacles | None,
        goal: Goal | None,
        command: Command | None,
    ) -> Decision:
        started = perf_counter()
        last_start = started + SEARCH_SHARE * self.deadline
        if state is not None and now < state.stamp <= now + CLOCK_SKEW:
            now = state.stamp
        try:
            guide = Toward(*goal) if isinstance(goal, Iterable) else goal
            caution = self._last.caution if self._last else NO_CAUTION
            situation = self._situation(now, state, obstacles, guide)
            if guide is None:
                chosen = choice.nearest(
                    situation, self._checked(command or {}), self.settings, last_start, caution
                )
            else:
                chosen = choice.toward(situation, guide, self.settings, last_start, False, caution)
        except InputError as error:
            decision = self.propose_fallback(now, str(error), state, obstacles)
        else:
            if chosen.attempt.proof and perf_counter() - started > self.deadline:
                chosen = choice.Choice(OUT_OF_TIME, chosen.attempt.proof.primitive)
            decision = self._decide(now, situation, chosen)
            stuck = decision.status is not Assurance.CERTIFIED or not any(decision.setpoint.values())
            if chosen.wanted and chosen.wanted != decision.setpoint and (stuck or goal is None):
                decision = with_cut(decision, self._blame(chosen))
        return changed(decision, seconds=perf_counter() - started)

    def _decide(self, now: float, situation: Situation, chosen: choice.Choice) -> Decision:
        attempt, proof = chosen.attempt, chosen.attempt.proof
        if proof is None:
            reason, least_bad = f"{attempt.status}: {attempt.reason}", (situation, chosen.least_bad)
            return fall_back(
                self.dynamics,
                self._last,
                now,
                reason,
                situation.state,
                situation.obstacles,
                lambda: least_bad,
            )
        return Decision(
            stamp=now,
            status=Assurance.CERTIFIED,
            primitive=proof.primitive,
            setpoint=situation.setpoint(proof.command),
            course=situation.course,
            reason=attempt.reason,
            valid_until=proof.valid_until,
            seconds=0.0,
            proof=proof,
            caution=chosen.caution,
        )

    def _blame(self, chosen: choice.Choice) -> Cut | None:
        """A search that ran out of time or was rejected says so itself, and is given no more work."""
        if not (
            chosen.wanted and chosen.prover and chosen.attempt.status in (Status.CERTIFIED, Status.INFEASIBLE)
        ):
            return None
        return (
            blame(chosen.prover, chosen.wanted) if is_passable(self.dynamics, chosen.wanted) else Cut(LIMITS)
        )

    def _least_bad(
        self, now: float, state: State | None, obstacles: Obstacles | None
    ) -> tuple[Situation, int] | None:
        """With usable inputs, a flier that has set off steers clear as well as it can."""
        if not (self._last and self._last.setpoint):
            return None
        try:
            situation = self._situation(max(now, state.stamp) if state else now, state, obstacles)
        except InputError:
            return None
        if self.vehicle.course == "goal":
            situation = replace(situation, course=self._last.course)
        return situation, choice.least_bad(situation)

    def _checked(self, command: Command) -> dict[str, float]:
        require_keys("the command", command, self.vehicle.inputs)
        return {name: require_within(f"the {name}", value, 1e6) for name, value in command.items()}

    def _situation(
        self, now: float, state: State | None, obstacles: Obstacles | None, guide: Guide | None = None
    ) -> Situation:
        if state is None or obstacles is None:
            raise InputError(f"no {'odometry' if state is None else 'obstacles'} yet")
        if stale := staleness(now - state.stamp, self.settings.state_timeout):
            raise InputError(f"odometry: {stale}")
        if stale := staleness(now - obstacles.stamp, self.settings.obstacle_timeout):
            raise InputError(f"obstacles: {stale}")
        acting, age = self._acting(state), now - state.stamp
        course = state.yaw if guide is None else self._course(state, guide)
        return Situation(self.dynamics, state, course, obstacles, acting, age, self.settings.movers)

    def _acting(self, state: State) -> tuple[Command, ...]:
        """The setpoints that may act from the state's stamp on: the last that surely had, and all since."""
        sent, settled = self._sent, len(self._sent)
        while settled and sent[settled - 1][0] + self.vehicle.latency > state.stamp + 1e-9:
            settled -= 1
        since = tuple([setpoint for _, setpoint in sent[max(settled - 1, 0) :]])
        if self._others_until + self.vehicle.latency > state.stamp + 1e-9:
            bounds = command_bounds(self.dynamics)
            since = (*map(self.dynamics.named, bounds), *since)
        return since if settled else steady_setpoints(self.dynamics, state) + since

    def _course(self, state: State, guide: Guide) -> float:
        if self.vehicle.course == "heading":
            return state.yaw
        x, y = guide.aim(state)
        bearing, last = math.atan2(y - state.y, x - state.x), self._last
        return (
            last.course
            if last and last.setpoint and abs(wrapped(bearing - last.course)) < MAX_DRIFT
            else bearing
        )
