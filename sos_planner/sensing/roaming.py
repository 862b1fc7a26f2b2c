"""The space known to hold nothing that moves, which shrinks at `obstacle_speed`, and the fence round it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sos_planner.model.obstacles import Obstacles
from sos_planner.model.vehicle import Footprint, Vehicle
from sos_planner.motion.limits import MotionLimits
from sos_planner.sensing import shapes
from sos_planner.sensing.fence import RING_INRADIUS, as_obstacles, fence_about, horizon_added
from sos_planner.sensing.measurements import Range, SensingSettings
from sos_planner.sensing.moving_view import MovingView
from sos_planner.sensing.plane import pairs
from sos_planner.sensing.probes import cut_by_discs, depths_in, holds, room_in, size_of
from sos_planner.sensing.stream import Stream
from sos_planner.sensing.track import Track

LEEWAY = 0.15
"""While it is fast, the vehicle may go this far (m) past its sensors' fields and its own turning circle."""
LOOK_AHEAD = 1.0
"""A sensor is read this far (m) past the fence, for the ground that is lost before its next reading."""
_TIDYING = 0.01
_EXACT = 0.001
"""The tolerance (m) of shapes that have few corners as they are."""
_ROUNDING = 1e-6
_REPEATED = 1.1
"""A region that is shrunk in several steps loses up to this many times as much."""
_FINEST, _COARSENING = 0.015, 0.015
"""The fence's merging tolerance (m), and what is added to that for each metre from the vehicle."""


def roaming_horizon(vehicle: Vehicle, speed: float) -> float:
    """What is farther off than this (m) cannot reach the vehicle before it has stopped."""
    return (MotionLimits.of(vehicle).reach + speed * vehicle.horizon) / RING_INRADIUS


def unwatched_strip(view: MovingView, speed: float, stamp: float) -> float:
    """How far (m) something may have come into a sensor's field unseen, by `stamp` (s)."""
    return view.margin + _REPEATED * speed * (stamp - view.ended)


def _intruder(stream: Stream, empty: shapes.Region, width: float) -> float | None:
    """The range (m) of a surface in `empty` that is too wide to have been missed before, if there is one."""
    assert stream.view
    view = stream.view
    rows = np.flatnonzero(stream.outside & holds(empty, view.returns))
    if len(rows) < 3:
        return None
    rows = rows[
        [
            room_in(empty, place) > radius
            for place, radius in zip(view.returns[rows], view.radii[rows], strict=True)
        ]
    ]
    apart = (np.diff(view.beams.owners[rows]) > 1) | (np.abs(np.diff(view.returns[rows])) > width)
    for run in np.split(rows, np.flatnonzero(apart) + 1):
        if len(run) > 2 and abs(view.returns[run[-1]] - view.returns[run[0]]) > width:
            return float(np.abs(view.beams.returns[run]).min())
    return None


def _fence(center: complex, depths: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    return fence_about(center, 1 + 0j, depths, _FINEST + _COARSENING * depths, horizon, 0.0)


class _BlindSide:
    """Where no sensor looks, for sensors that do not look all round. Points are in the base frame.

    Args:
        fields: where each sensor looks.
        strips: how far (m) something may have come into each of those unseen.
    """

    def __init__(
        self, fields: list[shapes.Region], strips: list[float], footprint: Footprint, horizon: float
    ) -> None:
        self._fields, self._strips = np.concatenate(fields), strips
        watched = shapes.union(*map(shapes.shrunk, fields, strips))
        self.region = shapes.difference(shapes.disc(0j, horizon + LOOK_AHEAD), watched)
        self.outlines = [ring[:-1] for ring in shapes.outlines(self.region) if size_of(ring)[0] > 0]
        ground = np.concatenate((shapes.disc(0j, footprint.outer_radius), self._fields))
        allowed = shapes.enclosed(shapes.grown(ground, LEEWAY - _EXACT, _EXACT))
        self.fence = _fence(0j, depths_in(allowed, 0j, 1 + 0j, horizon), horizon)
        """The corners and radii of shapes round the ground that is allowed while the vehicle is fast."""

    def is_that_of(self, fields: list[shapes.Region], strips: list[float]) -> bool:
        """Whether it was made of these, but for rounding, as is usual if readings take no time."""
        joined = np.concatenate(fields)
        if len(joined) != len(self._fields) or len(strips) != len(self._strips):
            return False
        is_same = math.dist(strips, self._strips) <= _ROUNDING
        return is_same and not np.count_nonzero(abs(joined - self._fields) > _ROUNDING)


class _Fences(NamedTuple):
    """In the track's frame, when the odometry had drifted this far: corners and radii of each."""

    roaming: tuple[np.ndarray, np.ndarray]
    blind: tuple[np.ndarray, np.ndarray] | None
    blind_side: list[np.ndarray]
    drift: float


class Roaming:
    """Nothing that moves was inside `region` at the time `stamp`. docs/people.md has what that assumes."""

    def __init__(self, vehicle: Vehicle, settings: SensingSettings, speed: float) -> None:
        self._outline, self._settings, self._speed = vehicle.footprint, settings, speed
        self._horizon = roaming_horizon(vehicle, speed)
        self.region: shapes.Region = shapes.NOTHING
        self.stamp = -math.inf
        self.outrun: dict[str, float] = {}
        """For each laser whose last scan met something where nothing could have got to, how far off (m)."""
        self._views: dict[str, MovingView] = {}
        self._drift, self._center, self._heading = 0.0, 0j, 1 + 0j
        self._blind: _BlindSide | None = None
        self._fences: _Fences | None = None

    @property
    def margin(self) -> float:
        """About how far (m) a roaming shape may stand before the return that it is there for."""
        return max((view.margin for view in self._views.values()), default=0.0)

    def forget(self) -> None:
        """After a jump of the odometry, something may be moving anywhere until the sensors show otherwise."""
        self.region, self._fences, self._blind = shapes.NOTHING, None, None
        self._views = {name: self._new_view() for name in self._views}

    def make_room_for(self, footprint: Footprint) -> None:
        """Fence for another footprint. The sensors are read to another range, so they start afresh."""
        if footprint != self._outline:
            self._horizon += horizon_added(self._outline, footprint)
            self._outline = footprint
            self.forget()

    def add(self, source: str, stream: Stream, track: Track, alike: bool) -> None:
        """Take in a stream's last reading. A range sensor's cone is too narrow and short to add anything.

        If the sensors are `alike`, none can see a thing in space that another has shown to be empty.
        """
        self._fences, self._center, self._heading, drift = None, track.here, track.heading, track.drift
        if stream.kind is Range:
            return
        view = self._views[source] = self._views.get(source) or self._new_view()
        seen = view.read(stream, drift)
        stamp = max(self.stamp, view.ended)
        lost = min(self._speed * (stamp - self.stamp) + drift - self._drift, 100.0)
        kept = shapes.shrunk(self.region, lost, _TIDYING)
        if stamp > view.ended:
            seen = shapes.shrunk(seen, self._speed * (stamp - view.ended), _EXACT)
        self.region, self.stamp, self._drift = shapes.union(kept, seen), stamp, drift
        self.outrun.pop(source, None)
        is_met = alike and stream.held_by(self.region) is not None  # The fence asks this too.
        if is_met and (distance := _intruder(stream, kept, self._settings.least_moving_width)):
            self.outrun[source], self.region = distance, seen

    def around(self, obstacles: Obstacles, streams: Mapping[str, Stream], track: Track) -> Obstacles:
        """The obstacles, with the shapes that something may be moving from, and the blind side."""
        assert track.newest
        stamp = self.stamp if self._views else track.newest.stamp
        if self._fences is None:
            self._fences = self._build(streams, stamp, track.drift)
        fences, origin = self._fences, track.origin

        def placed(corners: np.ndarray, radii: np.ndarray) -> Obstacles:
            return as_obstacles(corners, radii, origin, track.drift - fences.drift, stamp)

        return obstacles.among(
            roaming=placed(*fences.roaming),
            blind_fence=placed(*fences.blind) if fences.blind else None,
            blind_side=tuple(pairs(outline + origin) for outline in fences.blind_side),
        )

    def _new_view(self) -> MovingView:
        return MovingView(self._speed, self._settings, self._horizon + LOOK_AHEAD)

    def _blind_side(self, stamp: float) -> _BlindSide | None:
        """At a time (s). None if some sensor looks all round, or there is none."""
        views, back = self._views.values(), self._heading.conjugate()
        fields = [(view.field - self._center) * back for view in views if view.field is not None]
        if not 0 < len(fields) == len(views):
            return None
        strips = [unwatched_strip(view, self._speed, stamp) for view in views]
        if self._blind is None or not self._blind.is_that_of(fields, strips):
            self._blind = _BlindSide(fields, strips, self._outline, self._horizon)
        return self._blind

    def _build(self, streams: Mapping[str, Stream], stamp: float, drift: float) -> _Fences:
        center, heading, region, blind, outlines = self._center, self._heading, self.region, None, []
        if side := self._blind_side(stamp):
            region = shapes.union(region, center + heading * side.region)
            outlines = [center + heading * outline for outline in side.outlines]
            blind = center + heading * side.fence[0], side.fence[1]

        depths = depths_in(region, center, 1 + 0j, self._horizon)
        for stream in streams.values():  # What one sensor sees may be moving, though another sees past it.
            assert stream.view
            if discs := stream.in_the_way(region):
                (places, radii), beams = discs, stream.view.beams
                walked = self._speed * (max(stamp - beams.first, beams.last - stamp) + beams.unsure)
                cut_by_discs(depths, places, radii + walked, center, 1 + 0j)
        roaming = _fence(center, depths, self._horizon)
        return _Fences(roaming, blind, outlines, self._drift if self._views else drift)
