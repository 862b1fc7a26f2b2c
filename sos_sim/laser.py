"""A planar laser scanner made of pybullet's rays."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sos_planner.sensing import Mount, Scan, SensingSettings
from sos_planner.state import State
from sos_planner.vehicle import Vehicle
from sos_sim.scenery import CYLINDERS, Scenery
from sos_sim.world import World

_RAY_ERROR = 1e-3
"""pybullet stops a ray up to this far (m) from the surface."""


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

    def assumptions(self, world: World, vehicle: Vehicle) -> SensingSettings:
        """The default sensing settings, made more careful wherever they would be untrue of this world."""
        default, (x, y, yaw) = SensingSettings(), world.start
        centers = (world.cylinders[:, :2] - (x, y)) @ np.array([1, 1j]) * np.exp(-1j * yaw)
        radii = world.cylinders[:, 2]
        ahead = (centers - complex(self.mount.x, self.mount.y)) * np.exp(-1j * self.mount.yaw)
        widths = np.arcsin(radii / np.maximum(np.abs(ahead), radii))
        hidden = np.abs(np.angle(ahead)) + widths > self.field_of_view / 2
        clear = (
            (np.abs(centers) - radii)[hidden]
            - vehicle.footprint.outer_radius
            - vehicle.state_error["position"]
        )
        return SensingSettings(
            least_width=float((2 * radii).min(initial=default.least_width)),
            range_error=max(default.range_error, self.noise + _RAY_ERROR),
            clear_at_start=max(0.0, float(clear.min(initial=default.clear_at_start))),
        )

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
