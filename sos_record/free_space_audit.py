"""Derives the free space again from a record's readings, and checks that each certificate is fenced into it.

A reading is placed and bounded by the same code as on the robot. All after that is done anew, with shapely
and no shortcut, so this region is a little larger than the robot's, whatever the rounding on either machine.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from sos_planner.messages import from_reading
from sos_planner.model.footprint import Footprint
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.situation import Situation
from sos_planner.sensing import Cloud, Mount, Range, Scan, shapes
from sos_planner.sensing.body import Footing
from sos_planner.sensing.fence import horizon_added, horizon_of
from sos_planner.sensing.free_space import EROSION_STEP
from sos_planner.sensing.rays import SIGHT
from sos_planner.sensing.sightings import Sightings
from sos_planner.sensing.stream import Stream, readings_differ, views_from_the_body
from sos_planner.sensing.surroundings import JUMP, LONGEST_WAIT, LOOK_AHEAD, MAP_REACH
from sos_planner.sensing.track import Track
from sos_record.format import MAP_RESET, MAPPED_ODOMETRY, MOUNT, SKIMMED
from sos_record.messages import recorded, require
from sos_record.planner_inputs import PlannerHeader, state_of, uncovered
from sos_record.polygons import as_polygon, as_region, disc, edge_of, grown, holds
from sos_record.roaming_audit import RecordedRoaming

_SPACING = 0.02
"""The edge of the free space is tested at points this far apart (m), which no vehicle fits between."""
_IN_THE_RING = 1.5
"""The map is cut off at so many horizons, and the cut must be fenced too, so no choice lets unseen space in.

A fence's ring covers from one horizon to two, so an honest one may be centred nearly half a horizon away.
"""


class RecordedSpace:
    """Hears all that went into the robot's map, in the order in which it did."""

    def __init__(self, header: PlannerHeader) -> None:
        self._header, self._vehicle, self._settings = header, header.vehicle, header.sensing
        self._horizon = horizon_of(header.vehicle)
        self._triggers = {MOUNT.format(source=name.lstrip("/")): name for name in header.sensors}
        self._skims = {SKIMMED.format(source=name.lstrip("/")): name for name in header.sensors}
        self._outline, self._footing = header.vehicle.footprint, Footing(header.vehicle)
        self._reset()

    def make_room_for(self, footprint: Footprint) -> None:
        """The robot reads its sensors, and sets its fence, farther out for a larger footprint."""
        self._horizon += horizon_added(self._outline, footprint)
        self._outline = footprint
        if self._roaming:
            self._roaming.make_room_for(footprint)

    def _reset(self) -> None:
        self._track, self._sightings = Track(self._vehicle, self._settings), Sightings()
        self._streams: dict[str, Stream] = {}
        self._mapped: dict[str, Any] = {}
        self._skimmed: dict[str, np.ndarray] = {}
        """The returns of each laser whose newest scan was only skimmed."""
        self._region: shapely.Geometry | None = None
        self._paid, self._center, self._whole = 0.0, 0j, True
        self._roaming = RecordedRoaming(self._header) if self._header.obstacle_speed else None
        self.make_room_for(self._outline)

    def skip(self) -> None:
        """Readings are missing, so until the map is next reset its edge cannot be checked."""
        self._reset()
        self._whole = False

    def hear(self, topic: str, latest: Mapping[str, Any]) -> None:
        if topic == MAP_RESET:
            self._reset()
        elif topic == MAPPED_ODOMETRY:
            before, yaw_jumps = self._track.drift, self._track.yaw_jumps
            self._track.add(state := state_of(latest[topic]))
            if self._region is not None and self._track.yaw_jumps > yaw_jumps:
                here = self._track.place(state)
                self._region = as_polygon(
                    shapes.swung(as_region(self._region), here, self._track.last_swing, shapes.FINE)
                )
                self._sightings.swing(here, self._track.yaw_jumps - yaw_jumps)
            if self._track.drift - before > JUMP:
                self._sightings, self._streams, self._skimmed = Sightings(), {}, {}
            if self._roaming and (self._track.yaw_jumps > yaw_jumps or self._track.drift - before > JUMP):
                self._roaming.forget()
        elif name := self._triggers.get(topic):
            *mount, now = latest[topic].data
            self._add(name, recorded(latest, name.lstrip("/")), Mount(*mount), now)
        elif name := self._skims.get(topic):
            *mount, now = latest[topic].data
            self._skim(name, recorded(latest, name.lstrip("/")), Mount(*mount), now)

    def check(self, situation: Situation, latest: Mapping[str, Any]) -> bool:
        """Raise a RecordError unless the obstacles hold each return, and the whole edge of the free space.

        Returns whether the edge could be checked.
        """
        for name in self._header.sensors if self._whole else ():
            is_newest = self._mapped.get(name) is latest[name.lstrip("/")]
            require(is_newest, f"the last reading of {name} did not go into the map")
        newest, region = self._track.newest, self._region
        if newest is None or region is None:
            return False
        require(
            not self._whole or newest == state_of(latest["odom"]), "the last odom did not go into the map"
        )
        here, obstacles = self._track.place(newest), situation.obstacles
        returns = {name: each.view.returns[each.counted] for name, each in self._streams.items() if each.view}
        relative = bool(obstacles.relative.any())
        owed = self._track.drift - self._paid + relative * self._vehicle.state_error["position"]
        from_the_body = []
        if relative:
            for name, stream in self._streams.items():
                for view, seen in views_from_the_body([stream], self._track, self._settings, self._horizon):
                    from_the_body.append(seen)
                    returns[name] = view.returns
        returns |= {f"{name}, as skimmed,": points for name, points in self._skimmed.items()}
        returns["what was seen before"] = self._sightings.discs(self._track.drift)[0]
        for name, points in returns.items():
            count = len(
                uncovered(
                    obstacles, points[abs(points - here) < self._horizon] + self._track.origin, relative
                )
            )
            require(not count, f"{count} returns of {name} are in no obstacle of the certificate")
        if not self._whole:
            return False
        # The fence was built near the last reading's place, or has been built anew since.
        for center in self._center, here:
            near = shapely.intersection(region, disc(center, _IN_THE_RING * self._horizon))
            near = shapely.union(grown(near, -owed) if owed else near, as_polygon(*from_the_body))
            if not (fault := self._opening(near, here, obstacles, relative)):
                break
        require(not fault, fault)
        if self._roaming:
            self._roaming.check(obstacles, self._track)
        return True

    def _opening(self, free: shapely.Geometry, here: complex, obstacles: Obstacles, relative: bool) -> str:
        """Why the obstacles do not shut a place into some part of the free space, if they do not."""
        if not holds(free, here):
            return "no reading shows the vehicle's own place to be free"
        for gap in uncovered(obstacles, edge_of(free, _SPACING) + self._track.origin, relative)[:1]:
            where = f"({gap.real:.2f}, {gap.imag:.2f})"
            return f"the certificate leaves open space that no reading showed free, at {where}"
        return ""

    def _skim(self, name: str, message: Any, mount: Mount, now: float) -> None:
        """Such a scan shows nothing free. Its returns must be fenced all the same."""
        scan, last = from_reading(self._header.source_types[name], message), self._streams.get(name)
        require(isinstance(scan, Scan) and not self._roaming, f"a reading of {name} may not be skimmed")
        is_timely = last is not None and 0 < scan.stamp - last.merged < LONGEST_WAIT
        require(is_timely or not self._whole, f"a scan of {name} was skimmed when one was due to be read")
        if self._track.newest:
            stream = Stream(0, self._vehicle.footprint, self._settings)
            view = stream.read(scan, mount, self._header.sensors[name], self._track, now)
            self._skimmed[name], self._mapped[name] = view.returns, message

    def _add(self, name: str, message: Any, mount: Mount, now: float) -> None:
        if self._track.newest is None:
            require(not self._whole, f"a reading of {name} went into the map before any odom")
            return
        vehicle, drift = self._vehicle, self._track.drift
        stream = self._streams.setdefault(name, Stream(len(self._streams), vehicle.footprint, self._settings))
        reading = from_reading(self._header.source_types[name], message)
        view = stream.read(reading, mount, self._header.sensors[name], self._track, now)
        stream.merged = reading.stamp
        self._skimmed.pop(name, None)
        self._center = here = self._track.place(self._track.newest)
        if self._region is None:
            start_radius = vehicle.footprint.outer_radius + self._settings.clear_at_start
            self._region, self._paid = disc(here, start_radius), drift
        # At the same moments as the robot's, or one could open a crack that a reading closes in the other.
        if drift - self._paid >= EROSION_STEP:
            tidy = shapely.simplify(self._region, shapes.FINE)
            self._region, self._paid = grown(tidy, self._paid - drift), drift
            self._region = shapely.intersection(self._region, disc(here, 1.5 * MAP_REACH))
        stream.weigh(as_region(self._region), self._track, drift - self._paid)
        reach = SIGHT if stream.kind is Cloud else self._horizon + LOOK_AHEAD
        seen = stream.shown_free(self._track, self._settings.least_width, reach, shapes.FINE)
        shown = as_polygon(*seen, self._footing.at(here, self._track.newest.yaw))
        self._region, self._mapped[name] = shapely.union(self._region, shown), message
        if self._roaming:
            self._roaming.add(name, stream, here, drift)
        if readings_differ(self._streams.values()):
            lasers = {each.number for each in self._streams.values() if each.kind is Scan}
            self._sightings.clear(view, np.concatenate(seen), stream.number, lasers, drift)
            self._sightings.note(view, stream.outside & (stream.kind is not Range), stream.number, drift)
