"""Two guides for a wheeled robot among people: one gets on toward a point, and one waits."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from sos_planner.guidance.following import COMMANDS, twist_columns
from sos_planner.model.kernels import kernel
from sos_planner.model.state import State
from sos_planner.model.vehicle import Vehicle

TURNING_TIME, _DRIVING_TIME = 1.2, 1.5
"""s for which a command's turn rate and its speed are taken to last."""
ABEAM = 1.2
"""rad. With its target farther round than this, the vehicle turns before it drives."""
_SPURT = 0.45
"""m/s. A command that is faster than the vehicle by more than this gains nothing yet."""
_SIDESTEP = 0.2
"""A base that can move sideways does so once the sine of its target's bearing is above this."""
_TIE_BREAK = 0.05
"""m, for a change of 1 rad/s in the turn rate, and for standing still."""


@dataclass(frozen=True)
class Wait:
    """Stand, facing as now."""

    reads_poses = False

    def aim(self, state: State) -> tuple[float, float]:
        return state.x + math.cos(state.yaw), state.y + math.sin(state.yaw)

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        return np.abs(commands).sum(axis=1)


@dataclass(frozen=True)
class Progress:
    """Get on toward a point, and turn only as much as that repays.

    Among people, turning is paid for in speed: it moves the corners, and spreads a laser's beams. `Pursuit`
    would stand and turn until it faced the point exactly.
    """

    vehicle: Vehicle
    target: complex
    pace: float
    """The speed to keep below (m/s)."""
    reads_poses = False

    def aim(self, state: State) -> tuple[float, float]:
        return self.target.real, self.target.imag

    def costs(self, state: State, commands: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """In metres: what the error of heading that is left will lose, less the way that is made."""
        ahead = (self.target - complex(state.x, state.y)) * cmath.rect(1, -state.yaw)
        speed, turn_rate = state.values.get("speed", 0.0), state.values.get("turn_rate", 0.0)
        bearing = cmath.phase(ahead) - 0.1 * turn_rate
        most, costs = (
            min(self.pace, 0.1 + 1.5 * abs(ahead), max(speed, 0.0) + _SPURT),
            np.empty(len(commands)),
        )
        _fill_costs(*twist_columns(self.vehicle, commands), bearing, most, speed, turn_rate, costs)
        return costs


@kernel(f"{COMMANDS}, {COMMANDS}, {COMMANDS}, f8, f8, f8, f8, f8[::1]")
def _fill_costs(
    speeds: np.ndarray,
    turn_rates: np.ndarray,
    sideways: np.ndarray,
    bearing: float,
    most: float,
    present_speed: float,
    present_turn_rate: float,
    costs: np.ndarray,
) -> None:
    """A speed above `most` (m/s) makes no more way."""
    for row in range(len(costs)):
        speed, turn = speeds[row], TURNING_TIME * turn_rates[row]
        made = min(speed, most) * max(math.cos(bearing - turn / 2), 0.0) - max(speed - most, 0.0)
        made = speed if speed < 0 else made - speed * (abs(bearing) > ABEAM)
        sidestep = sideways[row] if len(sideways) else 0.0
        if sidestep:
            made += sidestep * math.sin(bearing - turn / 2) - _SIDESTEP * abs(sidestep)
            made -= max(abs(sidestep) - most, 0.0)
        # The square is the way lost while off course, and the rest is the turn that must still be made.
        error, pace = abs(bearing - turn), abs(present_speed)
        lost = (0.8 + 3 * pace) * error**2 / (1 + abs(bearing)) + (0.6 + 0.9 * pace) * error
        ties = abs(turn_rates[row] - present_turn_rate) + (speed == 0 and turn == 0 and sidestep == 0)
        costs[row] = lost - _DRIVING_TIME * made + _TIE_BREAK * ties
