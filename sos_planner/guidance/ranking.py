"""Which primitive makes the most progress. Nothing here bears on safety."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sos_planner.model.state import MAX_COORDINATE, State, require_within


class Guide(Protocol):
    """Ranks the primitives for `Planner.plan`. A bad guide costs time, and never safety."""

    def aim(self, state: State) -> tuple[float, float]:
        """The point to make for now, in the world frame (m)."""

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """A cost for each row of `commands`; lower is better.

        `poses` (primitives, times, 3) holds each one's undisturbed world x, y and yaw, if it were kept up
        for the vehicle's horizon. The times are evenly spaced, and the last is the horizon.
        A guide that has an attribute `reads_poses`, and sets it false, is given none.
        """


@dataclass(frozen=True)
class Toward:
    """Straight for a point."""

    x: float
    y: float

    def __post_init__(self) -> None:
        require_within("the goal's x", self.x, MAX_COORDINATE)
        require_within("the goal's y", self.y, MAX_COORDINATE)

    def aim(self, state: State) -> tuple[float, float]:
        return self.x, self.y

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """The nearest approach, then how soon, then how well the vehicle ends up facing the goal."""
        ahead = (self.x - poses[..., 0]) + 1j * (self.y - poses[..., 1])
        distances = np.abs(ahead)
        facing = np.cos(np.angle(ahead[:, -1]) - poses[:, -1, 2])
        return distances.min(axis=1) + 0.2 * distances.mean(axis=1) - 0.02 * facing
