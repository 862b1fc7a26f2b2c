"""A planar laser scanner made of pybullet's rays."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sos_planner.sensing import Mount, Scan
from sos_planner.state import State
from sos_sim.scenery import CYLINDERS, Scenery


@dataclass(frozen=True)
class Laser:
    beams: int = 720
    field_of_view: float = math.radians(270)
    range_min: float = 0.05
    range_max: float = 8.0
    noise: float = 0.005
    """Each range is off by up to this much."""
    mount: Mount = field(default_factory=lambda: Mount(z=0.25))

    def scan(self, scenery: Scenery, state: State, random: np.random.Generator) -> Scan:
        """Ranges as REP 117 has them: +inf for no return, -inf for one that is too close."""
        first, increment = -self.field_of_view / 2, self.field_of_view / (self.beams - 1)
        angles = first + increment * np.arange(self.beams)
        to_world = Mount(yaw=state.yaw).rotation
        directions = np.stack([np.cos(angles), np.sin(angles)], 1) @ (to_world @ self.mount.rotation)[:, :2].T
        origin = to_world @ (self.mount.x, self.mount.y, self.mount.z)
        origin[:2] += (state.x - scenery.origin[0], state.y - scenery.origin[1])
        ranges = self._cast(scenery, origin, directions) + random.uniform(-self.noise, self.noise, self.beams)
        ranges[ranges < self.range_min] = -np.inf
        ranges[ranges > self.range_max] = np.inf
        return Scan(ranges, first, increment, self.range_min, self.range_max, state.stamp)

    def _cast(self, scenery: Scenery, origin: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """pybullet tests everything along a ray, even past a hit: so rays go out in stages until they hit."""
        ranges = np.full(self.beams, np.inf)
        pending = np.arange(self.beams)
        near, far = 0.0, min(1.0, self.range_max)
        while len(pending):
            ends = (origin + distance * directions[pending] for distance in (near, far))
            hits = scenery.rayTestBatch(*(end.tolist() for end in ends), collisionFilterMask=CYLINDERS)
            shares = np.array([hit[2] if hit[0] >= 0 else np.inf for hit in hits])
            ranges[pending] = near + (far - near) * shares
            pending = pending[np.isinf(shares) & (far < self.range_max)]
            near, far = far - 0.01, min(1.7 * far, self.range_max)
        return ranges
