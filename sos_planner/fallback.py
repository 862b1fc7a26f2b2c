"""What is sent when there is no new proof. Nothing else decides that."""

from __future__ import annotations

from collections.abc import Callable

from sos_planner.decision import Assurance, Decision, changed
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.situation import Situation
from sos_planner.model.state import State


def fall_back(
    dynamics: Dynamics,
    last: Decision | None,
    now: float,
    reason: str,
    state: State | None = None,
    obstacles: Obstacles | None = None,
    least_bad: Callable[[], tuple[Situation, int] | None] = lambda: None,
) -> Decision:
    """Keep to the last proof while it holds. Otherwise brake, or else fly the `least_bad` primitive.

    A vehicle that can brake does so in either case, since its every proof covers the stop. The last proof is
    tested against the state and the obstacles, where they are given; they must be fresh.
    """
    vehicle = dynamics.vehicle
    kept = last or Decision(now, Assurance.UNCERTIFIED, -1, {}, 0.0, "", now, 0.0, None)
    kept = changed(kept, cut=None, breach=None, caution=(0.0, 0.0))
    if vehicle.braking:
        stop = dict.fromkeys(vehicle.inputs, 0.0)
        kept = changed(kept, primitive=dynamics.primitive(0 * dynamics.commands[0]), setpoint=stop)
    if kept.proof:
        resized = kept.proof.situation.dynamics.vehicle.footprint != vehicle.footprint
        if not (lapse := "the footprint has changed" if resized else _lapse(kept, now, state, obstacles)):
            return changed(kept, stamp=now, status=Assurance.HOLDING, reason=reason, seconds=0.0)
        reason = f"{reason}; the last proof no longer holds: {lapse}"
    if not vehicle.braking and (escape := least_bad()):
        situation, primitive = escape
        setpoint = situation.setpoint(dynamics.command(primitive))
        kept = changed(kept, primitive=primitive, setpoint=setpoint, course=situation.course)
    return unproved(kept, now, reason)


def unproved(decision: Decision, now: float, reason: str) -> Decision:
    """The same setpoint, with no claim made for it."""
    status = Assurance.UNCERTIFIED
    return changed(
        decision, stamp=now, status=status, reason=reason, valid_until=now, seconds=0.0, proof=None
    )


def _lapse(last: Decision, now: float, state: State | None, obstacles: Obstacles | None) -> str | None:
    assert last.proof
    if not last.stamp <= now < last.valid_until:
        return "it has run out" if now >= last.stamp else "the clock went back"
    if state is not None and (departure := last.proof.departure(state, measured=True)):
        return departure
    return None if obstacles is None else last.proof.obstruction(obstacles, now)
