"""The planner's settings. The bounds that a proof assumes are not here, but in the vehicle file."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sos_core.errors import InputError

METHODS = ("auto", "paper")
CONES = ("dsos", "sdsos", "sos")


@dataclass(frozen=True)
class PlannerSettings:
    method: str = "auto"
    """`paper` is the baseline: the paper's program as written, which keeps no deadline."""
    cone: str = "sdsos"
    deadline: float = 0.025
    """Seconds after which a tick gives up. It is cut to the vehicle's latency, which must cover the tick."""
    state_timeout: float = 0.2
    obstacle_timeout: float = 0.5
    margin: float | None = None
    """Room (m) to keep beyond what a proof needs; by default the vehicle's."""
    lockstep: bool = False
    """For a simulation that stands still during a tick: there is no deadline, so runs repeat exactly."""

    def __post_init__(self) -> None:
        for name, known in ("method", METHODS), ("cone", CONES):
            if getattr(self, name) not in known:
                raise InputError(f"{name} must be one of {', '.join(known)}, not {getattr(self, name)!r}")
        for name in ("deadline", "state_timeout", "obstacle_timeout"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0 s, not {getattr(self, name)}")
        if self.margin is not None and not 0 <= self.margin < math.inf:
            raise InputError(f"margin must be finite and from 0 m, not {self.margin}")
