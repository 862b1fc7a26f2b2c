"""What one tick of the planner decides."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sos_planner.proof import Proof


class Assurance(str, Enum):
    """What stands behind a setpoint."""

    CERTIFIED = "certified"
    """The checker accepted a proof for it in this tick."""
    HOLDING = "holding"
    """No new proof; the setpoint is the one that an earlier proof, still in force, covers."""
    UNCERTIFIED = "uncertified"
    """No proof; the setpoint is the least bad one."""

    def __str__(self) -> str:
        return self.value


OBSTACLE = "an obstacle"
UNSEEN = "unseen space"
ON_THE_VEHICLE = "a return inside the footprint"
MOVER = "something that may move"
BLIND = "the blind side"
LIMITS = "the limits of the vehicle's model"


@dataclass(frozen=True)
class Cut:
    """Why the command that was wanted is not the one sent. `str` gives it in a sentence."""

    cause: str
    """An obstacle, unseen space, a return inside the footprint, or the limits of the vehicle's model. With
    `obstacle_speed`, also something that may move, or the blind side."""
    sensor: str = ""
    """The source that saw it, or that failed to."""
    range: float = math.nan
    """From the vehicle's origin (m). NaN if the cause has no place."""
    bearing: float = math.nan
    """From the vehicle's heading, positive to the left (rad)."""
    hint: str = ""
    """What would help, where that can be told."""
    obstacle: int = -1
    """Its index among the obstacles of the tick."""

    def __str__(self) -> str:
        text = f"cut for {self.cause}" + (f" ({self.sensor})" if self.sensor else "")
        if not math.isnan(self.range):
            text += f" at {self.range:.2f} m, bearing {round(math.degrees(self.bearing))} degrees"
        return f"{text}: {self.hint}" if self.hint else text


_BREACHES = {
    "braking": "the robot slows less than its dynamics say",
    "latency": "the robot answers its commands later than stated",
    "response": "no command accounts for it, so the dynamics or the state error are too narrow",
    "slip": "the pose does not follow the speeds as the dynamics say, or it has jumped",
    "rest": "the robot moves with no command, so it is pushed, or driven by another",
}
_UNITS = {"position": "m", "yaw": "rad", "turn_rate": "rad/s", "steering_angle": "rad"}


@dataclass(frozen=True)
class Breach:
    """Odometry that the vehicle file cannot account for. `str` gives it in a sentence."""

    premise: str
    """The likeliest to have failed: `braking`, `latency`, `response`, `slip` or `rest`."""
    state: str
    """What left its bounds: `position`, `yaw`, or one of the vehicle's states."""
    excess: float
    """By how much, beyond the stated error, in that state's own unit."""
    stamp: float
    """Of the odometry that showed it (s)."""
    lasting: bool = False
    """Whether an earlier reading showed it too, so that it is no spike."""

    def __str__(self) -> str:
        unit = _UNITS.get(self.state, "m/s" if self.state.endswith("speed") else "")
        size = f"{self.excess:.3g} {unit}".rstrip()
        return f"breach of {self.premise}: {self.state} left its bounds by {size} ({_BREACHES[self.premise]})"


@dataclass(frozen=True)
class Decision:
    """What to send in one tick, and what stands behind it."""

    stamp: float
    """The tick's time (s)."""
    status: Assurance
    """Certified, holding or uncertified."""
    primitive: int
    """The row of the vehicle's primitives, or -1 if the setpoint is none of them."""
    setpoint: Mapping[str, float]
    """Each input's value, with `heading` in the world frame. Empty while there is nothing to send."""
    course: float
    """The world yaw of the frame in which the primitives and disturbances are stated."""
    reason: str
    """Why there is no new proof, or why the command was cut; otherwise `certified`."""
    valid_until: float
    """When the proof runs out (s); infinity for one that ends at rest among still things."""
    seconds: float
    """How long the search and the check took."""
    proof: Proof | None
    """The proof in force. `proof.certificate()` can be saved, and checked by anyone."""
    cut: Cut | None = None
    """Set when a filter changes a command, or a planner finds no way on."""
    breach: Breach | None = None
    """Set while the pilot's monitor sees, or remembers, that the robot does not keep to its vehicle file."""
    caution: tuple[float, float] = field(default=(0.0, 0.0), repr=False, compare=False)
    """For the planner's next search: how much more room proofs needed than simulation showed."""


def changed(decision: Decision, **changes: Any) -> Decision:
    """As `dataclasses.replace`, in a fifth of its time."""
    new = object.__new__(Decision)
    vars(new).update(vars(decision), **changes)
    return new


def with_cut(decision: Decision, cut: Cut | None) -> Decision:
    """The decision with this cut, told at the end of its reason in the place of any before."""
    reason = decision.reason.removesuffix(f"; {decision.cut}")
    return changed(decision, cut=cut, reason=f"{reason}; {cut}" if cut else reason)
