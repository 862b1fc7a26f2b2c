"""The settings of the planner and the pilot. The bounds that a proof assumes are in the vehicle file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from sos_core.errors import InputError
from sos_planner.model.movers import Movers
from sos_planner.sensing.measurements import SensingSettings

METHODS = ("auto", "paper")
CONES = ("dsos", "sdsos", "sos")


@dataclass(frozen=True)
class PlannerSettings:
    """How proofs are searched for, and how old their inputs may be. A bad value raises an InputError."""

    method: str = "auto"
    """`paper` is the baseline: the paper's program as written, which keeps no deadline."""
    cone: str = "sdsos"
    """`dsos`, `sdsos` or `sos`: of the polynomial barriers' programs, and of the paper's."""
    deadline: float = 0.025
    """Seconds after which a tick gives up. It is cut to the vehicle's latency, which must cover the tick."""
    state_timeout: float = 0.2
    """The greatest age of odometry (s)."""
    obstacle_timeout: float = 0.5
    """The greatest age of each source's reading (s)."""
    margin: float | None = None
    """Room (m) to keep beyond what a proof needs; by default the vehicle's."""
    lockstep: bool = False
    """For a simulation that stands still during a tick: there is no deadline, so runs repeat exactly."""
    scale_only: bool = False
    """A filter only slows a command down, along the same arc, and never steers round an obstacle."""
    obstacle_speed: float = 0.0
    """The fastest (m/s) that anything moves, seen or hidden, unless it is listed with a velocity."""
    contact_speed: float = 0.3
    """The fastest (m/s) that any part of the vehicle may go when such a thing touches it. 0 asks for rest."""

    @property
    def movers(self) -> Movers | None:
        """The last two together, or None if nothing roams."""
        return Movers(self.obstacle_speed, self.contact_speed) if self.obstacle_speed else None

    def __post_init__(self) -> None:
        for name, known in ("method", METHODS), ("cone", CONES):
            if getattr(self, name) not in known:
                raise InputError(f"{name} must be one of {', '.join(known)}, not {getattr(self, name)!r}")
        for name in ("deadline", "state_timeout", "obstacle_timeout"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0 s, not {getattr(self, name)}")
        if self.margin is not None and not 0 <= self.margin < math.inf:
            raise InputError(f"margin must be finite and from 0 m, not {self.margin}")
        if Movers(self.obstacle_speed, self.contact_speed).speed and self.method == "paper":
            raise InputError("obstacle_speed needs the method auto")


@dataclass(frozen=True)
class PilotSettings:
    """What the pilot does, and what it assumes. A bad value raises an InputError."""

    mode: str = "planner"
    """`planner` makes for a goal, or along a path. `filter` passes on the nearest certified command."""
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    """The search's method, deadline and timeouts."""
    sensing: SensingSettings = field(default_factory=SensingSettings)
    """What is assumed of obstacles and sensors."""
    goal_tolerance: float = 0.3
    """The goal counts as reached within this distance (m)."""
    command_timeout: float = 0.5
    """The greatest age of a command that is filtered (s)."""
    route: bool = True
    """Whether to find a way round what has been seen, or to make straight for the goal."""
    idle_timeout: float | None = None
    """A filter that has been idle and at rest for this long (s) falls silent. By default it never does."""
    awaits_footprint: bool = False
    """Nothing is proved until `Pilot.set_footprint` has been called."""
    on_breach: str = "slow"
    """After a ground robot is seen to break its vehicle file: `slow` or `stop`. `ignore` does not watch."""
    breach_speed: float = 0.5
    """The share of each command that a robot gets while it is slowed; above 0 and under 1."""
    breach_memory: float = 30.0
    """How long it stays slowed or stopped, and uncertified, after the last lasting breach (s)."""

    def __post_init__(self) -> None:
        if self.mode not in ("planner", "filter"):
            raise InputError(f"mode must be planner or filter, not {self.mode!r}")
        if self.idle_timeout is not None and not (self.mode == "filter" and self.idle_timeout >= 0):
            raise InputError(f"idle_timeout is for a filter, and from 0 s; it is {self.idle_timeout}")
        if self.on_breach not in ("slow", "stop", "ignore"):
            raise InputError(f"on_breach must be slow, stop or ignore, not {self.on_breach!r}")
        if not 0 < self.breach_speed < 1:
            raise InputError(f"breach_speed must be above 0 and under 1, not {self.breach_speed}")
        for name in ("goal_tolerance", "command_timeout", "breach_memory"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
