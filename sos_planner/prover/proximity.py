"""How near simulated trajectories come to the obstacles. One that hits shows that no proof exists."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sos_planner.checker.clearance import nearest_offset
from sos_planner.checker.swept_area import corner_rows
from sos_planner.model.dynamics import Dynamics
from sos_planner.model.kernels import borrowing, kernel, read_only
from sos_planner.model.pairs import phasor
from sos_planner.model.plane import dot, length, scaled, seen_from
from sos_planner.model.situation import NEARBY, Situation
from sos_planner.prover.rollout import Rollout

MAX_POINTS_AN_EDGE = 200
MAX_POINTS = 4000
"""Of more edges than this within reach, only the nearest count."""
TAIL, STEP, VELOCITY, STEPS, RADIUS, GROWTH, OWNER, DISTANCE = 0, 2, 4, 6, 7, 8, 9, 10
"""The columns of an edge: a row of discs, from TAIL on by STEPS times STEP. The vectors take two each."""
_HALF, _LEVER, _CORNERS = range(3)
"""A shape has a rectangle's half sides, the distance of its farthest corner, then any polygon's corners."""


@dataclass(frozen=True)
class Approach:
    """The closest approach to an obstacle: the room left, and the unit vector toward it."""

    obstacle: int
    room: float
    direction: complex
    slice: int


class Proximity:
    """The obstacles within `reach` of the footprint, as discs along their edges."""

    def __init__(self, situation: Situation, reach: float) -> None:
        vehicle = situation.dynamics.vehicle
        self.shape, self.corners, outer_radius = _shapes_of(situation.dynamics)
        error = vehicle.state_error["position"]
        spacing = max(outer_radius / 4, (reach + outer_radius + error) / 50)
        self.edges = edges_of(
            False,
            vehicle.footprint.radius + error,
            reach + outer_radius - vehicle.footprint.radius,
            vehicle.horizon,
            spacing,
            *situation.nearby.arrays,
        )
        if len(self.edges) > MAX_POINTS:
            self.edges = self.edges[self.edges[:, DISTANCE].argpartition(MAX_POINTS)[:MAX_POINTS]]
        self.yaw = situation.measured["yaw"]

    def rooms(self, times: np.ndarray, positions: np.ndarray, yaws: np.ndarray, enough: float) -> np.ndarray:
        """The distance from the footprint at each pose (times, ...) to the obstacles, up to `enough`."""
        shape = np.shape(positions)
        poses = np.array(positions, complex).ravel(), np.array(yaws, float).ravel()
        moments = np.repeat(np.array(times, float), math.prod(shape[1:]))
        return _rooms(self.edges, self.shape, moments, *poses, enough).reshape(shape)

    def present_room(self, enough: float = 1.0) -> float:
        return _room_at_the_start(self.edges, self.shape, self.yaw, enough)

    def approach(self, rollout: Rollout, slices: np.ndarray, obstacles: np.ndarray) -> Approach | None:
        """The closest that one command's trajectories come to these obstacles during these slices."""
        paths = rollout.times, rollout.positions, rollout.yaws
        obstacle, least, offset, k = _closest(self.edges, self.shape, *paths, slices, obstacles)
        return Approach(obstacle, least, cmath.rect(1, cmath.phase(offset)), k) if obstacle >= 0 else None


@lru_cache(maxsize=32)
def _shapes_of(dynamics: Dynamics) -> tuple[np.ndarray, np.ndarray, float]:
    """The footprint's shape and its `corner_rows`, before it is grown, and its outer radius."""
    footprint = dynamics.vehicle.footprint
    half, lever = complex(footprint.length, footprint.width) / 2, footprint.outer_radius - footprint.radius
    shape = np.array([half, lever, *(footprint.corners if footprint.vertices else ())])
    return shape, corner_rows(footprint), footprint.outer_radius


@kernel(f"b1, f8, f8, f8, f8, {NEARBY}")
def edges_of(
    roams: bool,
    rounding: float,
    reach: float,
    seconds: float,
    spacing: float,
    vertices: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    radii: np.ndarray,
    centers: np.ndarray,
    spans: np.ndarray,
    velocities: np.ndarray,
    speed_errors: np.ndarray,
    ages: np.ndarray,
    moving: np.ndarray,
) -> np.ndarray:
    """The part of each edge that comes within reach of 0 in so many seconds, once grown by `rounding`.

    The edges of what `roams` grow by its speed error, and are whole: each has one step.
    """
    edges, count = np.empty((len(vertices), DISTANCE + 1)), 0
    for j in range(len(starts)):
        growth, velocity = speed_errors[j] * roams, velocities[j]
        radius, shift = radii[j] + rounding + growth * ages[j], scaled(velocity, ages[j]) if moving[j] else 0j
        within = reach + radius + (length(velocity) + growth) * seconds
        if length(centers[j] + shift) - spans[j] > within:
            continue
        last = starts[j] + counts[j] - 1
        for number in range(starts[j], last + 1):
            following = number + 1 if number < last else starts[j] if counts[j] > 2 else last
            tail, side = vertices[number] + shift, vertices[following] - vertices[number]
            size = length(side) + 1e-12
            along = scaled(side, 1 / size)
            nearest = -dot(tail, along)
            distance = length(tail + scaled(along, min(max(nearest, 0.0), size)))
            if distance < within:
                first, final = min(max(nearest - within, 0.0), size), min(max(nearest + within, 0.0), size)
                points = math.floor(min((final - first) / spacing + 1, MAX_POINTS_AN_EDGE))
                _put(edges, count, TAIL, tail + scaled(along, first))
                _put(edges, count, STEP, scaled(along, (final - first) / points))
                _put(edges, count, VELOCITY, velocity)
                edges[count, STEPS], edges[count, RADIUS] = 1 if roams else points - 1, radius
                edges[count, GROWTH], edges[count, OWNER], edges[count, DISTANCE] = (
                    growth,
                    j,
                    distance - within,
                )
                count += 1
    return edges[:count]


@borrowing
def _put(edges: np.ndarray, edge: int, column: int, vector: complex) -> None:
    edges[edge, column], edges[edge, column + 1] = vector.real, vector.imag


@borrowing
def _vector(edges: np.ndarray, edge: int, column: int) -> complex:
    return complex(edges[edge, column], edges[edge, column + 1])


@borrowing
def nearest_on(edges: np.ndarray, edge: int, position: complex, time: float) -> tuple[complex, float]:
    """From a position to the nearest point of an edge, and after how many steps that is."""
    tail = _vector(edges, edge, TAIL) + scaled(_vector(edges, edge, VELOCITY), time) - position
    step = _vector(edges, edge, STEP)
    along = -dot(tail, step)
    steps = min(along / dot(step, step), edges[edge, STEPS]) if along > 0 else 0.0
    return tail + scaled(step, steps), steps


@borrowing
def _offset_to(shape: np.ndarray, point: complex) -> complex:
    """The shortest vector from the shape to a point of the base frame; 0 inside it."""
    if len(shape) == _CORNERS:
        half = shape[_HALF]
        return point - complex(
            min(max(point.real, -half.real), half.real), min(max(point.imag, -half.imag), half.imag)
        )
    sides, before = 0, shape[-1]
    for number in range(_CORNERS, len(shape)):
        across = seen_from(shape[number] - before, point - before).imag
        sides, before = sides + int(across > 0) - int(across < 0), shape[number]
    return 0j if abs(sides) == len(shape) - _CORNERS else -nearest_offset(shape, _CORNERS, len(shape), point)


@borrowing
def room(
    edges: np.ndarray,
    shape: np.ndarray,
    position: complex,
    yaw: float,
    time: float,
    best: float,
    floor: float,
    first: int,
) -> tuple[float, int]:
    """The room at a pose if that is under `best`, and the nearest edge. Any at or under `floor` will do.

    The edges are tried from the `first` on: the one that was nearest to the last pose is a good guess.
    """
    facing, lever, nearest = phasor(yaw), shape[_LEVER].real, first
    for turn in range(len(edges)):
        edge = first + turn - (len(edges) if first + turn >= len(edges) else 0)
        offset, steps = nearest_on(edges, edge, position, time)
        radius = edges[edge, RADIUS]
        if best + lever + radius > 0 and dot(offset, offset) < (best + lever + radius) ** 2:
            step, disc = seen_from(facing, _vector(edges, edge, STEP)), math.floor(steps + 0.5)
            point = seen_from(facing, offset) + scaled(step, disc - steps)
            found = _least_distance(shape, point, step, disc, int(edges[edge, STEPS]) - disc) - radius
            if found < best:
                best, nearest = found, edge
                if best <= floor:
                    break
    return best, nearest


@borrowing
def _least_distance(shape: np.ndarray, point: complex, step: complex, behind: int, ahead: int) -> float:
    """From the shape to a row of points about one. The shape is convex, so it is enough to walk downhill."""
    offset = _offset_to(shape, point)
    least = dot(offset, offset)
    way, count = (-1, behind) if dot(offset, step) > 0 else (1, ahead)
    for number in range(1, count + 1):
        offset = _offset_to(shape, point + scaled(step, way * number))
        if not dot(offset, offset) < least:
            break
        least = dot(offset, offset)
    return math.sqrt(least)


@kernel("f8[:, ::1], c16[::1], f8, f8")
def _room_at_the_start(edges: np.ndarray, shape: np.ndarray, yaw: float, enough: float) -> float:
    return room(edges, shape, 0j, yaw, 0.0, enough, -math.inf, 0)[0]


@kernel("f8[:, ::1], c16[::1], f8[::1], c16[::1], f8[::1], f8")
def _rooms(
    edges: np.ndarray,
    shape: np.ndarray,
    times: np.ndarray,
    positions: np.ndarray,
    yaws: np.ndarray,
    enough: float,
) -> np.ndarray:
    rooms, nearest = np.empty(len(times)), 0
    for n in range(len(times)):
        rooms[n], nearest = room(edges, shape, positions[n], yaws[n], times[n], enough, -math.inf, nearest)
    return rooms


@kernel(f"f8[:, ::1], c16[::1], {read_only('f8')}, c16[:, :, ::1], f8[:, :, ::1], i8[:], i8[:]")
def _closest(
    edges: np.ndarray,
    shape: np.ndarray,
    times: np.ndarray,
    positions: np.ndarray,
    yaws: np.ndarray,
    slices: np.ndarray,
    obstacles: np.ndarray,
) -> tuple[int, float, complex, int]:
    """The obstacle, or -1; the room; the vector to it; and the slice."""
    obstacle, least, toward, when = -1, math.inf, 0j, 0
    for edge in range(len(edges)):
        owner, is_wanted = int(edges[edge, OWNER]), False
        for each in obstacles:
            is_wanted |= each == owner
        if not is_wanted:
            continue
        for k in slices:
            tail = _vector(edges, edge, TAIL) + scaled(_vector(edges, edge, VELOCITY), times[k])
            for case in range(1, positions.shape[2]):
                start, facing = positions[k, 0, case], phasor(yaws[k, 0, case])
                move = positions[k + 1, 0, case] - start
                for disc in range(int(edges[edge, STEPS]) + 1):
                    offset = tail + scaled(_vector(edges, edge, STEP), disc) - start
                    offset -= scaled(move, min(max(dot(offset, move) / (dot(move, move) + 1e-30), 0.0), 1.0))
                    offset = facing * _offset_to(shape, seen_from(facing, offset))
                    found = length(offset) - edges[edge, RADIUS]
                    if found < least:
                        obstacle, least, toward, when = owner, found, offset, k
    return obstacle, least, toward, when
