"""The monitor: whether the robot keeps to its vehicle file, and what is sent when it does not."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace

from sos_planner.carried_bounds import POSE_ERRORS, CarriedBounds, Excess, Sent
from sos_planner.decision import Assurance, Breach, Decision
from sos_planner.fallback import unproved
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.state import State
from sos_planner.settings import PilotSettings
from sos_planner.twist import slowed_by

LONGEST_GAP = 0.5
"""s. Over a longer gap in the odometry, the bounds start anew."""
RECURRENCE = 0.5
"""s. A pose that leaves its bounds twice within this time is slipping. Once, it may have jumped."""
_CHANGES_TO_BE_LIVE = 3
"""Odometry that has never changed this often in a row is a test's fixed message. A spike in one is two."""
_UNANSWERED = 0.25
"""A state that has made less than this share of the change that was due has not had its command yet."""
_AT_REST = "rest"


class Monitor:
    """Watches a ground robot. A drone's odometry is its reference, and its bridge watches the body.

    One reading outside the bounds costs one tick. A breach that goes on is *lasting*, and is remembered.
    """

    def __init__(self, dynamics: Dynamics, settings: PilotSettings) -> None:
        vehicle = dynamics.vehicle
        on_the_ground = (
            vehicle.braking and not vehicle.follows_a_reference and settings.sensing.dead_reckoning
        )
        self.watches = bool(on_the_ground) and settings.on_breach != "ignore"
        """Whether it does anything for this vehicle, with these settings."""
        self._dynamics, self._vehicle, self._settings = dynamics, vehicle, settings
        self._states = set(vehicle.states)
        self._world: Hashable = None
        self._forget()

    def _forget(self) -> None:
        self.seen: Breach | None = None
        """What the newest odometry shows."""
        self._lasting: Breach | None = None
        self._bounds: CarriedBounds | None = None
        self._suspects: dict[tuple[str, int], Breach] = {}
        self._changes, self._driven_at = 0, -math.inf
        self._lagged_at = self._lasting_until = -math.inf

    def check(self, state: State, sent: Sent, world: Hashable = None) -> None:
        """Compare fresh odometry with the bounds, under each setpoint that the vehicle was `sent`.

        `world` stands for the odometry's clock and frame. When it changes, all is forgotten.
        """
        if world != self._world:
            self._world = world
            self._forget()
        bounds = self._bounds
        if not self.watches or (bounds and state.stamp <= bounds.state.stamp):
            return
        if self._states - state.values.keys():
            return
        self.seen = None
        if bounds and self._changes < _CHANGES_TO_BE_LIVE:
            self._changes = self._changes + 1 if replace(bounds.state, stamp=state.stamp) != state else 0
        if not bounds or not self._can_carry(bounds.state, state, sent):
            self._bounds = CarriedBounds(self._dynamics, state)
            return
        excess = bounds.advance(state, sent)
        if bounds.driven or self._is_suspect_speed(excess):
            self._driven_at = state.stamp
        if excess and state.stamp > self._driven_at + self._vehicle.horizon:
            # Someone else may be driving, through a multiplexer. That says nothing of the brakes.
            self.seen = Breach(_AT_REST, excess.name, excess.size, state.stamp)
        elif excess or self._suspects:
            self._judge(excess, state.stamp)

    def noted(self, decision: Decision) -> Decision:
        """The decision with any breach that the newest odometry shows, and otherwise as it is."""
        breach = self.seen
        if breach is None or (breach.premise == _AT_REST and decision.status is not Assurance.CERTIFIED):
            return decision
        return replace(decision, breach=breach, reason=_reason(decision, str(breach)))

    def heeded(self, decision: Decision) -> Decision:
        """What is sent in the place of a decision. No claim is made while a breach is seen or remembered.

        The robot stops while it is seen. After a lasting one it stays stopped, or gets a share of each
        command that was proved for the file.
        """
        now, settings = decision.stamp, self._settings
        seen = self.noted(decision).breach
        breach = seen or (self._lasting if now < self._lasting_until else None)
        if breach is None:
            return decision
        slows = not seen and settings.on_breach == "slow" and decision.status is Assurance.CERTIFIED
        share = settings.breach_speed if slows else 0.0
        setpoint = {name: slowed_by(share, name) * value + 0.0 for name, value in decision.setpoint.items()}
        action = f"slowed to {share:.0%}" if slows else "stopped"
        decision = unproved(decision, now, _reason(decision, f"{breach}; {action}"))
        return replace(decision, breach=breach, setpoint=setpoint, primitive=-1)

    def _can_carry(self, before: State, after: State, sent: Sent) -> bool:
        commands_known = bool(sent) and sent[0][0] + self._vehicle.latency <= before.stamp
        live = self._changes >= _CHANGES_TO_BE_LIVE
        return commands_known and live and after.stamp - before.stamp <= LONGEST_GAP

    def _is_suspect_speed(self, excess: Excess | None) -> bool:
        return excess is not None and excess.name not in POSE_ERRORS and excess.key in self._suspects

    def _judge(self, excess: Excess | None, stamp: float) -> None:
        """A speed's breach lasts if the very next reading bears it out; a pose's, if it comes again soon.

        Slow brakes may show for just one tick of each stop, so the second such tick is lasting too.
        """
        earlier = self._suspects.get(excess.key) if excess else None
        self._suspects = {
            key: each
            for key, each in self._suspects.items()
            if key[0] in POSE_ERRORS and stamp - each.stamp <= RECURRENCE
        }
        if excess is None:
            return
        breach = Breach(self._premise(excess), excess.name, excess.size, stamp)
        if earlier and stamp - earlier.stamp <= RECURRENCE:
            breach = replace(breach, premise=earlier.premise, lasting=True)
        if breach.premise in ("braking", "latency"):
            again, self._lagged_at = stamp - self._lagged_at <= self._settings.breach_memory, stamp
            breach = replace(breach, lasting=breach.lasting or again)
        if breach.lasting:
            if stamp >= self._lasting_until or not self._lasting or self._is_worse(breach, self._lasting):
                self._lasting = breach
            self._lasting_until = stamp + self._settings.breach_memory
        self.seen = self._suspects[excess.key] = breach

    @staticmethod
    def _is_worse(breach: Breach, before: Breach) -> bool:
        return breach.state == before.state and breach.excess > before.excess

    def _premise(self, excess: Excess) -> str:
        """The likeliest. Odometry cannot always tell a late command from weak brakes or a false reading."""
        if excess.name in POSE_ERRORS:
            return "slip"
        noise = 2 * self._vehicle.state_error[excess.name]
        if excess.due <= 0 or excess.done < -noise:
            return "response"
        return "latency" if excess.done < _UNANSWERED * excess.due else "braking"


def _reason(decision: Decision, breach: str) -> str:
    """The breach takes the place of `certified`. Any cut stays at the end."""
    parts = [breach] if decision.status is Assurance.CERTIFIED else [decision.reason, breach]
    if decision.cut:
        parts = [parts[0].removesuffix(f"; {decision.cut}"), *parts[1:], str(decision.cut)]
    return "; ".join(parts)
