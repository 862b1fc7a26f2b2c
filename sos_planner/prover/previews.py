"""Where each candidate command would take the vehicle, roughly: to rank them, and skip the hopeless."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sos_planner.model.dynamics import Dynamics
from sos_planner.model.kernels import kernel
from sos_planner.model.lazy import lazy
from sos_planner.model.movers import Movers
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.plane import length
from sos_planner.model.situation import Situation, steady_setpoints
from sos_planner.model.state import State
from sos_planner.prover.creeping import with_creeping
from sos_planner.prover.fast_stretch import NO_STRETCH, FastStretch
from sos_planner.prover.rollout import KEPT, LEFTMOST, RIGHTMOST, STOPPED, pose_at, roll_out, slice_at
from sos_planner.prover.settled import slip_shares
from sos_planner.prover.slicing import slice_times

GUIDE_TIMES = 10
STOP_SAMPLES = 5
_MOST_TRAVEL = 0.995
"""The last sample of a stop is at this share of its way."""
SLIP_WEIGHT = 5.0
"""A metre of slip costs a proof about this many times the room that a metre of travel does."""
CELL = 10
"""A vehicle that brakes reuses its previews while its states stay in a cell this many state errors wide."""
PREVIEWS = "f8[:, ::1], f8[::1], f8[::1], c16[:, :, ::1], f8[:, :, ::1], f8[:, ::1], c16[:, ::1], f8[:, ::1]"
_NONE_KEPT = np.empty((0, GUIDE_TIMES), complex), np.empty((0, GUIDE_TIMES))


@dataclass(frozen=True, eq=False)
class Previews:
    commands: np.ndarray
    times: np.ndarray
    positions: np.ndarray
    """(times, commands, cases), like `yaws`: trajectories that a proof would have to cover."""
    yaws: np.ndarray
    sizes: np.ndarray
    """How far each command moves any point of the footprint, counted the more where the vehicle slips."""
    kept_positions: np.ndarray
    """(commands, GUIDE_TIMES), like `kept_yaws`: undisturbed, with the command kept up to the horizon."""
    kept_yaws: np.ndarray
    fast: FastStretch | None = None
    """Set where there are movers."""

    @lazy
    def arrays(self) -> tuple[np.ndarray, ...]:
        """For a kernel that takes PREVIEWS."""
        fast = self.fast or NO_STRETCH
        paths = self.times, self.positions, self.yaws, fast.times, fast.positions, fast.yaws
        return self.commands, self.sizes, *paths

    @lazy
    def reach(self) -> float:
        """The farthest of the positions (m)."""
        distances = np.abs(self.positions).ravel()
        return float(distances[distances.argmax()])

    def world_poses(self, situation: Situation) -> np.ndarray:
        origin = complex(situation.state.x, situation.state.y)
        return _in_the_world(self.kept_positions, self.kept_yaws, origin, situation.turn, situation.course)


def preview(situation: Situation, commands: np.ndarray, for_a_guide: bool = True) -> Previews:
    """Only a guide needs the kept poses."""
    dynamics, vehicle = situation.dynamics, situation.dynamics.vehicle
    commands = np.ascontiguousarray(commands, dtype=float)
    times = _preview_times(dynamics, situation.onset, situation.expiry)
    cases = (*(KEPT,) * for_a_guide, STOPPED, *(() if vehicle.braking else (LEFTMOST, RIGHTMOST)))
    rollout = roll_out(situation, commands, times, cases=cases)
    lever = vehicle.footprint.outer_radius - vehicle.footprint.radius
    sampled, positions, yaws, sizes = _sampled(
        times, rollout.positions, rollout.yaws, int(for_a_guide), lever, STOP_SAMPLES * bool(vehicle.braking)
    )
    if vehicle.braking:
        sizes *= 1 + SLIP_WEIGHT * slip_shares(dynamics, commands)
    kept_positions, kept_yaws = (
        _kept(times, rollout.positions, rollout.yaws, vehicle.horizon) if for_a_guide else _NONE_KEPT
    )
    fast = FastStretch.of(situation, commands, rollout, int(for_a_guide)) if situation.movers else None
    return Previews(commands, sampled, positions, yaws, sizes, kept_positions, kept_yaws, fast)


@lru_cache(maxsize=64)
def _preview_times(dynamics: Dynamics, onset: float, expiry: float) -> np.ndarray:
    times = slice_times(dynamics, onset, expiry).tolist()
    if dynamics.vehicle.braking:
        times = sorted({*times[::2], onset, min(expiry, times[-1]), times[-1]})
    return np.array(times)


@kernel("f8[::1], c16[:, :, ::1], f8[:, :, ::1], i8, f8, i8")
def _sampled(
    times: np.ndarray, positions: np.ndarray, yaws: np.ndarray, first_case: int, lever: float, samples: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The times, positions and yaws from `first_case` on, and how far that case moves under each command.

    The `samples` are even in the travel of all commands together. With none, every time but 0 is taken.
    """
    _, commands, cases = positions.shape
    sizes, travel = np.zeros(commands), np.zeros(len(times))
    for k in range(1, len(times)):
        travel[k] = travel[k - 1]
        for row in range(commands):
            move = length(positions[k, row, first_case] - positions[k - 1, row, first_case])
            move += lever * abs(yaws[k, row, first_case] - yaws[k - 1, row, first_case])
            if move < math.inf:
                sizes[row] += move
                travel[k] += move
    shape = len(times), commands, cases - first_case
    at_times, at_positions, at_yaws = np.empty(len(times)), np.empty(shape, np.complex128), np.empty(shape)
    count, due = 0, 1
    for k in range(1, len(times)):
        before = due
        while due <= samples and travel[k] >= travel[-1] * _MOST_TRAVEL * due / samples:
            due += 1
        if due > before or not samples:
            for row in range(commands):
                for case in range(first_case, cases):
                    pose = pose_at(positions, yaws, k, 0.0, row, case)
                    at_positions[count, row, case - first_case], at_yaws[count, row, case - first_case] = pose
            at_times[count], count = times[k], count + 1
    return at_times[:count], at_positions[:count], at_yaws[:count], sizes


@kernel("f8[::1], c16[:, :, ::1], f8[:, :, ::1], f8")
def _kept(
    times: np.ndarray, positions: np.ndarray, yaws: np.ndarray, horizon: float
) -> tuple[np.ndarray, np.ndarray]:
    """The first case at GUIDE_TIMES even times."""
    shape = positions.shape[1], GUIDE_TIMES
    kept_positions, kept_yaws = np.empty(shape, np.complex128), np.empty(shape)
    for mark in range(GUIDE_TIMES):
        k, share = slice_at(times, horizon * (mark + 1) / GUIDE_TIMES)
        for row in range(shape[0]):
            kept_positions[row, mark], kept_yaws[row, mark] = pose_at(positions, yaws, k, share, row, 0)
    return kept_positions, kept_yaws


@kernel("c16[:, ::1], f8[:, ::1], c16, c16, f8")
def _in_the_world(
    positions: np.ndarray, yaws: np.ndarray, origin: complex, turn: complex, course: float
) -> np.ndarray:
    poses = np.empty((len(yaws), yaws.shape[1], 3))
    for row in range(len(yaws)):
        for mark in range(yaws.shape[1]):
            point = positions[row, mark] * turn + origin
            poses[row, mark, 0], poses[row, mark, 1] = point.real, point.imag
            poses[row, mark, 2] = yaws[row, mark] + course
    return poses


def preview_primitives(situation: Situation) -> Previews:
    dynamics = situation.dynamics
    if not dynamics.vehicle.braking:
        return preview(situation, dynamics.commands)
    measured, widths = situation.measured, _cell_widths(dynamics)
    if situation.movers:  # A vehicle that creeps must not be previewed as one that is too fast.
        cell = [int(2 * measured[name] / width) * width / 2 for name, width in widths]
    else:
        cell = [round(measured[name] / width) * width for name, width in widths]
    return _preview_cell(dynamics, situation.movers, *cell)


@lru_cache(maxsize=32)
def _cell_widths(dynamics: Dynamics) -> list[tuple[str, float]]:
    vehicle = dynamics.vehicle
    return [(name, CELL * max(vehicle.state_error[name], 1e-3)) for name in ("yaw", *vehicle.states)]


@lru_cache(maxsize=512)
def _preview_cell(dynamics: Dynamics, movers: Movers | None, yaw: float, *values: float) -> Previews:
    state = State(0.0, 0.0, yaw, dict(zip(dynamics.vehicle.states, values, strict=True)))
    situation = Situation(
        dynamics, state, 0.0, Obstacles.none(), steady_setpoints(dynamics, state), 0.0, movers
    )
    return preview(situation, with_creeping(dynamics, movers.slow) if movers else dynamics.commands)
