"""What one tick of the planner decides."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING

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


@dataclass(frozen=True)
class Decision:
    stamp: float
    status: Assurance
    primitive: int
    """The row of the vehicle's primitives, or -1 if the setpoint is none of them."""
    setpoint: Mapping[str, float]
    """Each input's value, with `heading` in the world frame. Empty while there is nothing to send."""
    course: float
    """The world yaw of the frame in which the primitives and disturbances are stated."""
    reason: str
    valid_until: float
    seconds: float
    proof: Proof | None
