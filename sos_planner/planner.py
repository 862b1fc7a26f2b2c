"""The planner's tick, and its memory of what was sent and proved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from time import perf_counter

from sos_core.errors import InputError
from sos_planner import choice
from sos_planner.decision import Assurance, Decision
from sos_planner.dynamics import Dynamics
from sos_planner.obstacles import Obstacles
from sos_planner.prover.ladder import OUT_OF_TIME
from sos_planner.ranking import Guide, Toward
from sos_planner.settings import PlannerSettings
from sos_planner.situation import Situation, steady_setpoints
from sos_planner.state import State, require_within, wrapped
from sos_planner.vehicle import Vehicle, require_keys

__all__ = ["Planner", "PlannerSettings"]

CLOCK_SKEW = 0.01
"""Seconds by which a stamp may lie ahead of the planner's clock, which then counts as lagging."""
SEARCH_SHARE = 0.6
"""The share of the deadline after which no new proof is started."""
MAX_DRIFT = math.radians(40)
"""A course toward the goal is set anew once the goal is this far off it."""
MEMORY = 2.0
"""Seconds for which sent setpoints are remembered beyond the latency and the state timeout."""
SENT_LATE = "the last command went out later than its proof assumes"


class Planner:
    """Call `plan` or `filter` once a tick, and send each decision's setpoint at once.

    The `propose` methods change nothing, so they may run in a thread that is given up on;
    `commit` then records the decision that was really sent.
    """

    def __init__(self, vehicle: Vehicle, settings: PlannerSettings | None = None) -> None:
        self.dynamics, self.settings = Dynamics.of(vehicle), settings or PlannerSettings()
        self.vehicle = self.dynamics.vehicle
        unhurried = self.settings.lockstep or self.settings.method == "paper"
        self.deadline = math.inf if unhurried else min(self.settings.deadline, vehicle.latency or math.inf)
        self.reset()
        choice.warm_up(self.dynamics, self.settings)

    def reset(self) -> None:
        """Forget every decision, as after the clock jumps back."""
        self._last: Decision | None = None
        self._sent: tuple[tuple[float, Mapping[str, float]], ...] = ()

    def plan(
        self, now: float, state: State | None, obstacles: Obstacles | None, goal: Guide | tuple[float, float]
    ) -> Decision:
        return self.commit(self.propose(now, state, obstacles, goal))

    def filter(
        self, now: float, state: State | None, obstacles: Obstacles | None, command: Mapping[str, float]
    ) -> Decision:
        return self.commit(self.propose_filtered(now, state, obstacles, command))

    def fall_back(self, now: float, reason: str) -> Decision:
        """Decide with no new proof, in microseconds."""
        return self.commit(self._fallback(now, reason))

    def propose(
        self, now: float, state: State | None, obstacles: Obstacles | None, goal: Guide | tuple[float, float]
    ) -> Decision:
        def choose(situation: Situation, deadline: float) -> tuple[Situation, choice.Choice]:
            guide = Toward(*goal) if isinstance(goal, Iterable) else goal
            situation = replace(situation, course=self._course(situation.state, guide))
            return situation, choice.toward(situation, guide, self.settings, deadline)

        return self._tick(now, state, obstacles, choose)

    def propose_filtered(
        self, now: float, state: State | None, obstacles: Obstacles | None, command: Mapping[str, float]
    ) -> Decision:
        if not self.vehicle.braking or self.settings.method != "auto":
            raise InputError("filtering commands needs the method auto, and a vehicle that brakes")

        def choose(situation: Situation, deadline: float) -> tuple[Situation, choice.Choice]:
            require_keys("the command", command, self.vehicle.inputs)
            wished = {name: require_within(f"the {name}", value, 1e6) for name, value in command.items()}
            return situation, choice.nearest(situation, wished, self.settings, deadline)

        return self._tick(now, state, obstacles, choose)

    def propose_fallback(
        self, now: float, reason: str, state: State | None = None, obstacles: Obstacles | None = None
    ) -> Decision:
        """Decide with no new proof. The last one is tested against whichever inputs are given and fresh."""
        if state is not None and _staleness("", now - state.stamp, self.settings.state_timeout):
            state = None
        if obstacles is not None and _staleness("", now - obstacles.stamp, self.settings.obstacle_timeout):
            obstacles = None
        return self._fallback(now, reason, state, obstacles)

    def commit(self, decision: Decision, overdue: float = 0.0) -> Decision:
        """Note that a decision was sent, `overdue` seconds later than the vehicle's latency allows for.

        An overdue one leaves the setpoint before it acting for that much longer, which voids its own proof.
        """
        if self._last and decision.stamp < self._last.stamp:
            self._sent = tuple((decision.stamp, setpoint) for _, setpoint in self._sent)
        if decision.setpoint and not (self._sent and self._sent[-1][1] == decision.setpoint):
            oldest_state = decision.stamp - min(self.settings.state_timeout, self.vehicle.horizon)
            old = sum(stamp < oldest_state - self.vehicle.latency - MEMORY for stamp, _ in self._sent)
            sent_at = max([decision.stamp + overdue, *(stamp for stamp, _ in self._sent[-1:])])
            self._sent = (*self._sent[max(old - 1, 0) :], (sent_at, dict(decision.setpoint)))
        if overdue > 0 and decision.status is Assurance.CERTIFIED:
            decision = _unproved(decision, decision.stamp, SENT_LATE)
        self._last = decision
        return decision

    def _tick(
        self,
        now: float,
        state: State | None,
        obstacles: Obstacles | None,
        choose: Callable[[Situation, float], tuple[Situation, choice.Choice]],
    ) -> Decision:
        started = perf_counter()
        if state is not None and now < state.stamp <= now + CLOCK_SKEW:
            now = state.stamp
        try:
            situation = self._situation(now, state, obstacles)
            situation, chosen = choose(situation, started + SEARCH_SHARE * self.deadline)
        except InputError as error:
            decision = self.propose_fallback(now, str(error), state, obstacles)
        else:
            if chosen.attempt.proof and perf_counter() - started > self.deadline:
                chosen = choice.Choice(OUT_OF_TIME, chosen.attempt.proof.primitive)
            decision = self._decide(now, situation, chosen)
        return replace(decision, seconds=perf_counter() - started)

    def _decide(self, now: float, situation: Situation, chosen: choice.Choice) -> Decision:
        """The new proof, or else the last one, or else the least bad primitive."""
        attempt, course = chosen.attempt, situation.course
        if proof := attempt.proof:
            setpoint = situation.setpoint(proof.command)
            return Decision(
                now,
                Assurance.CERTIFIED,
                proof.primitive,
                setpoint,
                course,
                attempt.reason,
                proof.valid_until,
                0.0,
                proof,
            )
        decision = self._fallback(
            now, f"{attempt.status}: {attempt.reason}", situation.state, situation.obstacles
        )
        if decision.proof or self.vehicle.braking:
            return decision
        setpoint = situation.setpoint(self.dynamics.command(chosen.least_bad))
        return replace(decision, primitive=chosen.least_bad, setpoint=setpoint, course=course)

    def _situation(self, now: float, state: State | None, obstacles: Obstacles | None) -> Situation:
        if state is None or obstacles is None:
            raise InputError(f"no {'odometry' if state is None else 'obstacles'} yet")
        stale = _staleness("odometry", now - state.stamp, self.settings.state_timeout)
        if stale := stale or _staleness("obstacles", now - obstacles.stamp, self.settings.obstacle_timeout):
            raise InputError(stale)
        return Situation(self.dynamics, state, state.yaw, obstacles, self._acting(state), now - state.stamp)

    def _acting(self, state: State) -> tuple[Mapping[str, float], ...]:
        """The setpoints that may act from the state's stamp on: the last that surely had, and all since."""
        sent = self._sent
        settled = sum(stamp + self.vehicle.latency <= state.stamp + 1e-9 for stamp, _ in sent)
        since = tuple(setpoint for _, setpoint in sent[max(settled - 1, 0) :])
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

    def _fallback(
        self, now: float, reason: str, state: State | None = None, obstacles: Obstacles | None = None
    ) -> Decision:
        """Keep to the last proof while it holds. A vehicle that brakes does so either way."""
        last = self._last or Decision(now, Assurance.UNCERTIFIED, -1, {}, 0.0, "", now, 0.0, None)
        if self.vehicle.braking:
            stop = dict.fromkeys(self.vehicle.inputs, 0.0)
            last = replace(
                last, primitive=self.dynamics.primitive(0 * self.dynamics.commands[0]), setpoint=stop
            )
        if last.proof:
            if not (lapse := _lapse(last, now, state, obstacles)):
                return replace(last, stamp=now, status=Assurance.HOLDING, reason=reason, seconds=0.0)
            reason = f"{reason}; the last proof no longer holds: {lapse}"
        return _unproved(last, now, reason)


def _unproved(decision: Decision, now: float, reason: str) -> Decision:
    status = Assurance.UNCERTIFIED
    return replace(
        decision, stamp=now, status=status, reason=reason, valid_until=now, seconds=0.0, proof=None
    )


def _lapse(last: Decision, now: float, state: State | None, obstacles: Obstacles | None) -> str | None:
    assert last.proof
    if not last.stamp <= now < last.valid_until:
        return "it has run out" if now >= last.stamp else "the clock went back"
    if state is not None and (departure := last.proof.departure(state, measured=True)):
        return departure
    return None if obstacles is None else last.proof.obstruction(obstacles, now)


def _staleness(name: str, age: float, timeout: float) -> str | None:
    if abs(age) > 1e6:
        return f"{name}: the stamp is {age:.3g} s from now, so on another clock (see use_sim_time)"
    if age < -CLOCK_SKEW:
        return f"{name}: the stamp is {-age:.3g} s in the future"
    return None if age <= timeout else f"{name}: stale, {age:.3g} s old; the timeout is {timeout:g} s"
