"""A guide that leads round what has been seen so far. It ranks primitives, and proves nothing.

Its map is redrawn when it is out of date, by a small step a tick. Steps are measured in cells and not in
seconds, so a run repeats exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sos_planner.guidance.fan import Fan
from sos_planner.guidance.flood import Work
from sos_planner.guidance.following import Pursuit, as_complex
from sos_planner.guidance.giving_way import GivingWay
from sos_planner.guidance.landmarks import Landmarks
from sos_planner.guidance.narrows import IsFree, Narrows, needs_lining_up
from sos_planner.guidance.ranking import Guide
from sos_planner.guidance.route_map import RouteMap, Tolls, is_open_between
from sos_planner.guidance.tracker import Tracker
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import MAX_COORDINATE, State, require_within
from sos_planner.model.vehicle import Vehicle
from sos_planner.motion.limits import MotionLimits


class _Upkeep(NamedTuple):
    ticks_per_look: int
    """This often, what has been seen is sorted in, and the map is redrawn if it is out of date."""
    looks_per_map: int
    """It is redrawn at least this often."""
    step: int
    """A tick's step ends with the piece of `Work` that brings it to this much."""


_LEISURELY, _URGENT = _Upkeep(8, 5, 20_000), _Upkeep(3, 1, 40_000)
"""A vehicle that cannot stop needs the second: a dead end that comes on its map late is too late to leave."""
_FAR_FROM_THE_START = 1.0
"""m. The map is finest about where it was drawn, and is out of date this far from there."""
_NEWS = 0.1
"""m. A point that the map has this far from any other is new to it."""
_CLOSE = 1.5
"""m. A point that has come or gone within this of the vehicle counts as one change; beyond, as less."""
_CHANGES = 14.0
"""So many changes put the map out of date."""
_SAME_GOAL = 0.2
"""m. The map serves for a goal that has moved less than this, until the next is drawn."""
_SAME_WAY = 0.3
"""While a new goal's map is drawn, the old one leads if the goal has moved by under this share of the way."""
_SLOWEST_PACE = 0.3
"""m/s, where there is least room. With no map yet, the vehicle speeds up to no more than this."""
_ROOM_TO_TURN = 0.08
"""m, beyond the circle that the footprint sweeps: for the sensors' errors, and for slip."""
_NARROW = 0.1
"""With less room (m) than this to turn in, here or just ahead, the heading is planned too; until twice it."""
_TICKS_PER_WAY_OUT = 3
"""In narrows, this often it looks whether they are over."""


class Route:
    """Remembers what has been seen, and leads along the cheapest way to the goal, where room costs less.

    Space that has not been seen counts as open. `Pilot` keeps a route of its own.

    Args:
        vehicle: from `load_vehicle`.
        obstacle_speed, contact_speed: those of the `PlannerSettings` (m/s). With an obstacle speed, a vehicle
            that brakes gives way to what it sees moving, and keeps the room that lets it go fast.
    """

    def __init__(self, vehicle: Vehicle, obstacle_speed: float = 0.0, contact_speed: float = 0.3) -> None:
        self._vehicle = vehicle
        self._speeds = (obstacle_speed, contact_speed) if obstacle_speed and vehicle.braking else None
        self._tolls, self._upkeep = Tolls(vehicle), _LEISURELY if vehicle.braking else _URGENT
        self._fan = Fan(vehicle, self._tolls)
        self.reset()

    def reset(self) -> None:
        """Forget all that has been seen."""
        self._landmarks = Landmarks(MotionLimits.of(self._vehicle).reach)
        self._free: IsFree | None = None
        self._map: RouteMap | None = None
        self._work: Work | None = None
        self._here = self._goal = self._mapped_start = self._mapped_goal = self._entrance = 0j
        self._maps, self._looks, self._age, self._prepared = 0, 0, 0, False
        self._is_drawing = False
        """Whether the work in hand is the first map for a new goal."""
        self._tracker = Tracker(self._speeds[0] if self._speeds else 0.0)
        self._giving_way = GivingWay(self._vehicle, self._tolls, *self._speeds) if self._speeds else None
        lines_up = needs_lining_up(self._vehicle) and not self._giving_way
        self._narrows = Narrows(self._vehicle, self._tolls) if lines_up else None
        self._in_narrows = False

    def observe(
        self,
        points: ArrayLike,
        gone: Callable[[np.ndarray], np.ndarray] | None = None,
        stamp: float | None = None,
        free: IsFree | None = None,
    ) -> None:
        """Note points (n, 2) on obstacles, in the world frame.

        `gone` says which earlier points to forget, such as those of someone who has walked on: give it
        `Surroundings.sees_through`. With the reading's `stamp` (s), and its points in the order of their
        bearings, what moves is told from what stands. `free` says where it may back to: give it
        `Surroundings.is_free`.
        """
        self.note(as_complex(points, "what was seen"), gone, stamp, free)

    def note(
        self,
        seen: np.ndarray,
        gone: Callable[[np.ndarray], np.ndarray] | None,
        stamp: float | None,
        free: IsFree | None,
    ) -> None:
        """As `observe`, for points x + iy (m) that are known to be finite."""
        self._free = free
        if self._giving_way and stamp is not None:
            seen = seen[~self._tracker.observe(seen, stamp, self._here)]
        self._landmarks.note(seen, gone)

    def observe_obstacles(self, obstacles: Obstacles) -> None:
        """Note the outlines of those obstacles that stand still. Within reach, they replace all before."""
        self._landmarks.note_obstacles(obstacles)

    def guide(self, state: State, goal: tuple[float, float], wait: bool = True) -> Guide:
        """This tick's guide to `goal`, a point of the world frame (m).

        The map is redrawn in small steps, over a few ticks. For a new goal it is drawn at once, unless
        `wait` is false: then the guide makes straight for the goal until the map is there.

        Raises:
            InputError: if the goal is not finite.
        """
        self._here = complex(state.x, state.y)
        self._goal = complex(
            require_within("the goal's x", goal[0], MAX_COORDINATE),
            require_within("the goal's y", goal[1], MAX_COORDINATE),
        )
        is_new = self._map is None or abs(self._goal - self._mapped_goal) > _SAME_GOAL
        if is_new and wait:
            self._work = None
            sum(self._redrawing(for_a_new_goal=True))
        elif is_new and not self._is_drawing:
            self._work, self._is_drawing = self._redrawing(for_a_new_goal=True), True
        else:
            self.prepare()
        self._age, self._prepared = self._age + 1, False
        too_far = max(_SAME_GOAL, _SAME_WAY * abs(self._goal - self._here))
        if self._map is None or abs(self._goal - self._mapped_goal) > too_far:
            return Pursuit(self._vehicle, self._goal, max(_SLOWEST_PACE, state.values.get("speed", 0.0)))
        stays = self._in_narrows and not is_new and self._age % _TICKS_PER_WAY_OUT
        if stays and self._narrows and (lined_up := self._narrows.leg(self._map, state, self._free)):
            return lined_up
        leg = self._leg(self._map, state)
        if self._giving_way:
            # The map's lattice makes many headings cost alike, and among people each needless turn is slow.
            if is_open_between(self._map.whole.field, self._here, self._goal, self._tolls.open):
                leg = Pursuit(self._vehicle, self._goal, leg.pace, leg.cramped)
            return self._giving_way.guide(state, leg, self._map, self._tracker)
        if not self._narrows:
            return leg
        if is_new and wait and self._in_narrows:
            sum(self._narrows.costing(self._map, self._maps, self._here, self._goal))
        return (self._in_narrows and self._narrows.leg(self._map, state, self._free)) or leg

    def prepare(self) -> None:
        """Call this between ticks. It takes the step of redrawing that the next one would have to."""
        if self._prepared or not (self._map or self._work):
            return
        self._prepared, done = True, 0
        while done < self._upkeep.step and (work := self._work or self._next_work()):
            piece = next(work, None)
            self._work, done = None if piece is None else work, done + (piece or 0)

    def _next_work(self) -> Work | None:
        """In narrows, the poses go first, but never so often that the map starves."""
        if self._map is None:
            return None
        period = self._upkeep.ticks_per_look
        narrows = self._narrows if self._in_narrows and self._age < 2 * period else None
        if narrows and narrows.needs_costing(self._maps, self._here):
            return narrows.costing(self._map, self._maps, self._here, self._goal)
        return self._redrawing() if self._age >= period else None

    def _redrawing(self, for_a_new_goal: bool = False) -> Work:
        self._age, self._looks = 0, self._looks + 1
        yield from self._landmarks.sorting(self._here)
        if self._map and not for_a_new_goal and not self._is_out_of_date(self._map):
            return
        near, start, goal = 1 + 2 * self._fan.reach, self._here, self._goal
        drawn = RouteMap(self._landmarks.points, start, goal, self._tolls, near, False)
        self._landmarks.lost.clear()
        yield from drawn.drawing
        self._map, self._mapped_start, self._mapped_goal = drawn, start, goal
        self._maps, self._looks, self._is_drawing = self._maps + 1, 0, False
        if for_a_new_goal and self._narrows:
            self._narrows.forget_costs()

    def _is_out_of_date(self, route_map: RouteMap) -> bool:
        is_old = self._looks >= self._upkeep.looks_per_map
        if is_old or abs(self._here - self._mapped_start) > _FAR_FROM_THE_START:
            return True
        points = self._landmarks.points
        is_new = route_map.whole(points) > max(_NEWS, route_map.whole.cell)
        distances = np.abs(np.concatenate([points[is_new], *self._landmarks.lost]) - self._here)
        return bool(np.sum((_CLOSE / np.maximum(distances, _CLOSE)) ** 2) >= _CHANGES)

    def _leg(self, route_map: RouteMap, state: State) -> Pursuit:
        target, present, soon, least = self._fan.best_leg(route_map, self._here, state.yaw)
        goal, turning = self._goal, self._tolls.turning
        if abs(target - goal) < 2 * route_map.cell or abs(self._here - goal) < self._fan.shortest:
            target = goal
        self._entrance = self._entrance if self._in_narrows else self._here
        is_narrow = soon - turning < _NARROW * (1 + self._in_narrows)
        self._in_narrows = target != goal and (is_narrow or self._retreats(route_map))
        pace = max(_SLOWEST_PACE, 0.5 + 6 * (least - turning))
        return Pursuit(self._vehicle, target, pace, present < turning + _ROOM_TO_TURN)

    def _retreats(self, route_map: RouteMap) -> bool:
        """The poses may lead away from a gap that the map likes. The map would lead straight back."""
        if not (self._narrows and self._in_narrows):
            return False
        at_the_entrance, here = route_map.cost_to_go(np.array([self._entrance, self._here]))
        return bool(here > at_the_entrance)
