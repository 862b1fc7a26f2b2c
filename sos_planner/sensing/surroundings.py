"""From every sensor's readings to one map of free space, and from that to a fence of obstacles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import Footprint, Vehicle
from sos_planner.sensing import shapes
from sos_planner.sensing.body import Body, Footing
from sos_planner.sensing.fence import (
    RAYS,
    as_obstacles,
    fence_about,
    horizon_added,
    horizon_of,
    tolerances_round,
)
from sos_planner.sensing.free_space import EROSION_STEP, FreeSpace
from sos_planner.sensing.measurements import Cloud, Mount, Range, Scan, SensingSettings
from sos_planner.sensing.plane import pairs
from sos_planner.sensing.probes import cut_by_discs, depths_in, holds
from sos_planner.sensing.rays import SIGHT
from sos_planner.sensing.roaming import Roaming
from sos_planner.sensing.sensor import Sensor
from sos_planner.sensing.sightings import KEPT_WITHIN, Sightings
from sos_planner.sensing.stream import Stream, readings_differ, views_from_the_body
from sos_planner.sensing.track import Track

_REP_117 = Sensor()
MAP_REACH = 25.0
"""The map reaches this far (m) from the vehicle."""
LOOK_AHEAD = 1.0
"""A laser is read this far (m) past the fence's horizon, for the ticks before its next scan."""
_OUTLINE_TOLERANCE = 0.003
"""A reading's outline is simplified by this much (m) for the map."""
_ROUNDING = 1e-6
_ON_THE_MAP = 0.01
"""With this much room (m), the vehicle stays inside the map when that is next shrunk."""
_WELL_PLACED = 0.25
"""A return that may be off by more than this (m) is in the way until the next scan, and changes no map."""
_CLOSE_QUARTERS = 0.015
"""With less room than this (m) beyond its position error, a vehicle has too little for any proof."""
_BETWEEN_MERGES = 0.09
"""A laser adds to the map no more often than this (s). The returns of every scan take from it."""
_SAME_VIEW, LONGEST_WAIT = 0.2, 0.21
"""Until the vehicle has moved this far (m) it sees little that is new, so a faster one may wait this (s)."""
_OFF_CENTER = 0.25
"""A fence outlasts a reading only within this share of the horizon from its centre, as the audit expects."""
JUMP = 0.5
"""After a jump of the odometry by this much (m), what each sensor saw before is dropped."""


@dataclass(eq=False)
class _Fence:
    """Quadrilaterals in the track's frame, built about `center` when the odometry had drifted this far."""

    corners: np.ndarray
    radii: np.ndarray
    center: complex
    depths: np.ndarray
    heading: complex
    drift: float
    room: float
    """The depths leave at least this much (m) round the footprint, at the pose that they are about."""
    made: tuple[float, Obstacles] | None = None
    """The obstacles that were last made of it, and the drift that they allow for."""


class Surroundings:
    """Keeps what is known to be free, and closes a fence round it, so that a certified path stays inside.

    Space is free once any sensor has seen it so, and stays so, less the odometry's drift, until a return
    says otherwise. docs/sensors.md has the rules and what they assume.
    """

    def __init__(
        self, vehicle: Vehicle, settings: SensingSettings | None = None, obstacle_speed: float = 0.0
    ) -> None:
        self.vehicle, self._obstacle_speed = vehicle, obstacle_speed
        self.settings = settings or SensingSettings()
        self.start_radius = vehicle.footprint.outer_radius + self.settings.clear_at_start
        self.horizon = horizon_of(vehicle)
        self._outline, self._footing = Body(vehicle.footprint), Footing(vehicle)
        self.reset()

    def reset(self) -> None:
        """Forget everything. The start-up assumption applies again at the next reading."""
        self._met, self._met_origin = shapes.NOTHING, 0j
        self.streams: dict[str, Stream] = {}
        self.track = Track(self.vehicle, self.settings)
        self.sightings = Sightings()
        self._free: FreeSpace | None = None
        self._fence: _Fence | None = None
        self._latest: Stream | None = None
        self._stamp = -math.inf
        self._may_regain = False
        """Whether a scan has taken from the map since the last merge, so that the next is not put off."""
        speed = self._obstacle_speed
        self.roaming = Roaming(self.vehicle, self.settings, speed) if speed else None
        self.make_room_for(self._outline.footprint)

    @property
    def met(self) -> np.ndarray:
        """The last reading's returns, as x + iy in the world frame."""
        return self._met + self._met_origin

    @property
    def returns(self) -> np.ndarray:
        """The last reading's returns (n, 2), in the world frame."""
        return pairs(self.met)

    def make_room_for(self, footprint: Footprint) -> None:
        """Fence for a footprint that holds the vehicle's. What counts as the vehicle's own body stays."""
        self.horizon += horizon_added(self._outline.footprint, footprint)
        self._outline, self._fence = Body(footprint), None
        if self.roaming:
            self.roaming.make_room_for(footprint)

    def add_odometry(self, state: State) -> None:
        """Take in a state. Readings are placed between the states about their times, so give every one."""
        before, yaw_jumps = self.track.drift, self.track.yaw_jumps
        self.track.add(state)
        if self._free and self.track.yaw_jumps > yaw_jumps:
            here, self._fence = self.track.place(state), None
            self._free.swing(here, self.track.last_swing)
            self.sightings.swing(here, self.track.yaw_jumps - yaw_jumps)
        if self.track.drift - before > JUMP:
            self.sightings, self.streams = Sightings(), {}
        if self.roaming and (self.track.yaw_jumps > yaw_jumps or self.track.drift - before > JUMP):
            self.roaming.forget()

    def add(
        self,
        source: str,
        reading: Scan | Cloud | Range,
        mount: Mount,
        sensor: Sensor = _REP_117,
        now: float = -math.inf,
    ) -> bool:
        """Take in a reading that had arrived by the time `now` (s), after at least one state.

        Returns:
            False if it was only checked against the map, and left that and the fence as they were.

        Raises:
            InputError: if the reading shows nothing, or cannot be used from that mount. Nothing changes then.
        """
        track, drift = self.track, self.track.drift
        assert track.newest
        stream = self.streams.get(source) or Stream(len(self.streams), self.vehicle.footprint, self.settings)
        view = stream.read(reading, mount, sensor, track, now)
        self.streams[source] = stream
        self._free = free = self._free or FreeSpace(track.here, self.start_radius, drift)
        differ = readings_differ(self.streams.values())
        before = free.region
        free.follow(track.here, drift, KEPT_WITHIN if differ else MAP_REACH)

        known = free.region
        stream.weigh(known, track, free.unpaid(drift))
        # Nearly always, the last fence shows the ground under the vehicle to be on the map already.
        on_the_map, seen = self._room_now() > _ON_THE_MAP, []
        if differ or known is not before or not on_the_map or self._is_due(stream, reading.stamp):
            # What a laser sees in its seam may also show that a sighting has gone.
            seam = (differ and stream.kind is Scan) or stream.needs_its_seam(known, self.horizon)
            seen, stream.merged = self._shown_free(stream, seam), reading.stamp
            free.add(*seen, *([] if on_the_map else [self._footing.at(track.here, track.newest.yaw)]))
            self._may_regain = False
        if stream.kind is Scan and self._took_back(stream, known):
            self._may_regain = True
            free.add(*(seen or self._shown_free(stream)), self._footing.at(track.here, track.newest.yaw))
        if differ:
            self._note_sightings(stream, np.concatenate(seen), known)
        if self.roaming:
            self.roaming.add(source, stream, track, not differ)

        self._met, self._met_origin, stream.stamp = view.returns, track.origin, reading.stamp
        self._stamp, self._latest = max(self._stamp, reading.stamp), stream
        left_behind = self._fence and abs(track.here - self._fence.center) > _OFF_CENTER * self.horizon
        if seen or left_behind or free.region is not known or stream.held_by(known) is not None:
            self._fence = None
        return self._fence is None

    def skim(self, source: str, scan: Scan, mount: Mount, sensor: Sensor = _REP_117) -> bool:
        """Try to do with a quick look at a fast laser's scan. If this returns False, `add` the scan.

        That is enough if the scan is not yet due to add to the map, and has nothing to take from it. The
        fence then stays as it is, with the scan's stamp.
        """
        stream, built, free, track = self.streams.get(source), self._fence, self._free, self.track
        if not (stream and built and free) or self.roaming or self._is_due(stream, scan.stamp):
            return False
        needs_every_scan = (
            readings_differ(self.streams.values())
            or free.unpaid(track.drift) >= EROSION_STEP
            or self._room_now() <= self.vehicle.state_error["position"] + _CLOSE_QUARTERS
            or abs(track.here - built.center) > _OFF_CENTER * self.horizon
        )
        if needs_every_scan or not stream.skim(scan, mount, sensor, track, free.region):
            return False
        self._stamp = max(self._stamp, scan.stamp)
        return True

    def add_scan(self, scan: Scan, state: State, mount: Mount | None = None) -> None:
        """Take in a state and then a scan, from a laser that keeps to REP 117."""
        self.add_odometry(state)
        self.add("scan", scan, mount or Mount())

    def add_cloud(self, cloud: Cloud, state: State, mount: Mount | None = None) -> None:
        """Take in a state and then a cloud."""
        self.add_odometry(state)
        self.add("points", cloud, mount or Mount(), now=state.stamp)

    def obstacles(self, state: State) -> Obstacles | None:
        """The fence, stamped as the newest reading. None before any, or if the state has left it."""
        if self._free is None or self.track.newest is None:
            return None
        drift = self.track.drift
        if self._fence is None:
            self._fence = self._fence_round(self._free.region, self._free.unpaid(drift))
        built = self._fence
        if abs(self.track.place(state) - built.center) >= self.horizon:
            return None
        if built.made is None or built.made[0] != drift or built.made[1].stamp != self._stamp:
            built.made = drift, self._as_obstacles(built, drift - built.drift)
        return built.made[1]

    def obstacles_now(self) -> Obstacles | None:
        """The fence for the newest state. At close quarters it is measured from the vehicle's true position.

        The map allows for the error of the measured position, and a proof does so again. A vehicle that
        stands too near a wall for both could never leave. Its lasers' last scans say where the wall is from
        the vehicle itself, and then neither allowance is needed.
        """
        state = self.track.newest
        obstacles = self.obstacles(state) if state else None
        if not (state and obstacles and self.track.reckons and self._fence and self._free):
            return obstacles
        built, error = self._fence, self.vehicle.state_error["position"]
        if self._room_now() > error + _CLOSE_QUARTERS:
            return obstacles
        here, heading = self.track.here, self.track.heading
        edge = (built.center + built.heading * built.depths * RAYS - here) * heading.conjugate()
        if (
            self._outline.footprint.room_to(edge).min() - (self.track.drift - built.drift)
            > error + _CLOSE_QUARTERS
        ):
            return obstacles
        views = dict(views_from_the_body(self.streams.values(), self.track, self.settings, self.horizon))
        if not views:
            return obstacles
        nearby = shapes.intersection(self._free.region, shapes.disc(here, self.horizon + LOOK_AHEAD))
        remembered = shapes.shrunk(nearby, error + self._free.unpaid(self.track.drift))
        region = shapes.union(remembered, *views.values())
        # One laser's view may hold what another has met since.
        moved, discs = {view.beams: view for view in views}, []
        for stream in self.streams.values():
            if stream.view and stream.kind is Scan:
                view = moved.get(stream.view.beams, stream.view)
                held = holds(region, view.returns)
                discs.append((view.returns[held], view.radii[held] + error * (view is stream.view)))
        close = self._fence_round(region, 0.0, error, discs)
        return replace(self._as_obstacles(close, 0.0), relative=np.ones(len(close.radii), dtype=bool))

    def with_roaming(self, fence: Obstacles) -> Obstacles:
        """With an `obstacle_speed`: the fence, with all that may roam, and the blind side."""
        return self.roaming.around(fence, self.streams, self.track) if self.roaming else fence

    def outlines(self) -> list[np.ndarray]:
        """The closed rings (n, 2) that bound the free space, in the world frame."""
        rings = shapes.outlines(self._free.region + self.track.origin) if self._free else []
        return [pairs(ring) for ring in rings]

    def is_free(self, points: np.ndarray) -> np.ndarray:
        """For world points (..., 2), whether each is in the map of free space."""
        region = self._free.region if self._free else shapes.NOTHING
        return holds(region, self._local(points)).reshape(points.shape[:-1])

    def sees_through(self, points: np.ndarray) -> np.ndarray:
        """For world points (n, 2), whether the last reading went past them, and nothing is there."""
        if self._latest is None:
            return np.zeros(len(points), dtype=bool)
        local = self._local(points)
        return self._latest.passes(local) & ~self.sightings.near(local)

    def _is_due(self, stream: Stream, stamp: float) -> bool:
        """Whether a laser's scan is to be added to the map, or the next one will do."""
        waited, period = stamp - stream.merged, stamp - stream.stamp
        if 0 < waited < _BETWEEN_MERGES:
            return False
        if self._may_regain or self._fence is None or self._moved_since(self._fence) >= _SAME_VIEW:
            return True
        return not (waited > 0 and 0 < period < _BETWEEN_MERGES and waited + period < LONGEST_WAIT)

    def _moved_since(self, built: _Fence) -> float:
        """The most (m) that any part of the footprint has moved since a fence was built."""
        track = self.track
        return abs(track.here - built.center) + abs(track.heading - built.heading) * self._outline.radius

    def _room_now(self) -> float:
        """The last fence's depths leave at least this much (m) round the footprint at the newest state."""
        built = self._fence
        return built.room - self._moved_since(built) - (self.track.drift - built.drift) if built else 0.0

    def _local(self, points: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(points, dtype=float).view(complex).ravel() - self.track.origin

    def _shown_free(self, stream: Stream, seam: bool = True) -> list[shapes.Region]:
        reach = SIGHT if stream.kind is Cloud else self.horizon + LOOK_AHEAD
        return stream.shown_free(self.track, self.settings.least_width, reach, _OUTLINE_TOLERANCE, seam)

    def _took_back(self, stream: Stream, known: shapes.Region) -> bool:
        """Forget the space about a scan's returns that were `known` to be free, and where it newly fails."""
        view, free = stream.view, self._free
        assert view and free
        before = free.region
        if stream.held_by(before) is not None:  # The map has only grown, and the fence asks this too.
            placed = holds(known, view.returns) & stream.outside & (view.radii < _WELL_PLACED)
            if np.count_nonzero(placed):
                ranges = np.abs(view.beams.returns[placed])
                free.take_out(view, view.beams.owners[placed], ranges, float(view.radii[placed].max()))
        if len(failing := stream.newly_failed):
            ranges = np.full(len(failing), self.start_radius + abs(view.lever) + 0.02)
            free.take_out(view, failing, ranges, 0.0, MAP_REACH)
        return free.region is not before

    def _note_sightings(self, stream: Stream, seen: shapes.Rings, known: shapes.Region) -> None:
        assert stream.view
        lasers = {each.number for each in self.streams.values() if each.kind is Scan}
        self.sightings.clear(stream.view, seen, stream.number, lasers, self.track.drift)
        # An echo whose arc reaches past the free space may be from a known wall, so it is not kept.
        lasting = stream.outside
        if stream.kind is Range:
            lasting = lasting & (holds(known, stream.view.returns) & lasting).all()
        self.sightings.note(stream.view, lasting, stream.number, self.track.drift)

    def _fence_round(
        self,
        region: shapes.Region,
        unpaid: float,
        error: float = 0.0,
        discs: Sequence[tuple[np.ndarray, np.ndarray]] = (),
    ) -> _Fence:
        """About the newest pose. `unpaid` (m) is taken off the region, and `error` added to each return but
        those of `discs`.
        """
        center, heading = self.track.here, self.track.heading
        depths = depths_in(region, center, heading, self.horizon)
        assert self._free
        farthest = 0.0
        for stream in self.streams.values():
            farthest = max(farthest, stream.farthest(center))
            if loose := stream.in_the_way(self._free.region):
                cut_by_discs(depths, loose[0], loose[1] + error, center, heading)
            if stream.skimmed is not None:
                places, radii = stream.skimmed_in(region)
                cut_by_discs(depths, places, radii + error, center, heading)
        if len(self.sightings):
            places, radii, _ = self.sightings.discs(self.track.drift)
            cut_by_discs(depths, places, radii + error, center, heading)
        for places, radii in discs:
            cut_by_discs(depths, places, radii, center, heading)
        tolerances, room = tolerances_round(
            depths, self._outline.low, self._outline.high, self.settings.tolerance
        )
        corners, radii = fence_about(center, heading, depths, tolerances, self.horizon, farthest)
        return _Fence(corners, radii, center, depths, heading, self.track.drift - unpaid, room)

    def _as_obstacles(self, built: _Fence, drift: float) -> Obstacles:
        return as_obstacles(built.corners, built.radii, self.track.origin, drift + _ROUNDING, self._stamp)
