"""One sensor's run of readings: each is turned into beams, placed, and weighed against those before it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from sos_planner.model.vehicle import Footprint
from sos_planner.sensing import shapes
from sos_planner.sensing.beams import Beams, beams_of_range, beams_of_scan
from sos_planner.sensing.blind_zone import BlindZone
from sos_planner.sensing.body import Body
from sos_planner.sensing.clouds import beams_of_cloud, points_of
from sos_planner.sensing.measurements import Cloud, Mount, Range, Scan, SensingSettings
from sos_planner.sensing.plane import least_about
from sos_planner.sensing.probes import holding
from sos_planner.sensing.seam import is_on_the_map, stitched
from sos_planner.sensing.sensor import Sensor
from sos_planner.sensing.sightings import SAME_PLANE
from sos_planner.sensing.silence import Silence
from sos_planner.sensing.skim import skimmed
from sos_planner.sensing.track import PoseError, Track
from sos_planner.sensing.view import View

_FINER_SECTORS = (1, 2, 4)
"""A cloud is read in sectors of `cloud_resolution`, or so many times finer: whichever shows most."""
_CLOUDS_PER_CHOICE = 50
_FAILING_ANGLE = math.radians(5)
"""Beams that fail together over this angle may have met something dark or shiny that was not there before."""
_FEWEST_FAILING = 3
_STEADY_SHARE = 0.1
"""A scan is skimmed only if its number of returns is within this share of the last reading's."""
_NO_BEAMS = np.empty(0, dtype=int)
_PAST = 0.05
"""A beam passes a point if it is free for this far (m) beyond it."""


class Stream:
    """What is kept of one source between its readings. Points are complex numbers in the track's frame."""

    def __init__(self, number: int, footprint: Footprint, settings: SensingSettings) -> None:
        self.number, self._body, self._settings = number, Body(footprint), settings
        self.kind: type = Scan
        self.view: View | None = None
        self.far = np.empty(0)
        """How far each beam of the last reading is believed."""
        self.newly_failed = _NO_BEAMS
        self.stamp = self.merged = -math.inf
        """The stamps (s) of the last reading that the map took in, and the last that it added space from."""
        self.skimmed: np.ndarray | None = None
        """The returns of the newest scan, if that was only skimmed. All else is of the last one read."""
        self.silence, self.blind_zone = Silence(self._body), BlindZone(footprint, settings)
        self._before: tuple[View, np.ndarray] | None = None
        self._outside: np.ndarray | None = None
        self._held: deque[tuple[shapes.Region, np.ndarray | None]] = deque(maxlen=3)
        """The last answers of `held_by`."""
        self._sectors, self._clouds, self._flags_too_near = 0, 0, True

    @property
    def outside(self) -> np.ndarray:
        """Which of the last returns are outside the footprint."""
        assert self.view
        if self._outside is None:
            self._outside = self._body.is_off(self.view.beams.returns, self.view.lever)
        return self._outside

    @property
    def fault(self) -> str:
        """Why the sensor is taken to have gone blind, if it is."""
        if self.silence.missed == math.inf or self.outside.any():
            return ""
        return (
            f"no beam returns, though what it saw {self.silence.missed:.1f} m away cannot have left, "
            "so it may be blind"
        )

    def read(
        self, reading: Scan | Cloud | Range, mount: Mount, sensor: Sensor, track: Track, now: float
    ) -> View:
        """Raises an InputError, and changes nothing, if the reading cannot be used."""
        beams, last = self.beams(reading, mount, sensor, now), self.view
        self.newly_failed = self._newly_failed(beams) if beams.failures else _NO_BEAMS
        self._before = (last, self.far) if last else None
        self.view, self._outside, self.skimmed = _placed(beams, mount, track), None, None
        self._held.clear()
        self.kind, self._flags_too_near = type(reading), sensor.flags_too_near
        return self.view

    def skim(self, scan: Scan, mount: Mount, sensor: Sensor, track: Track, free: shapes.Region) -> bool:
        """Whether a scan is much like the last reading, and meets nothing in a region. If so, note it.

        Every scan must be read if the rules for this laser compare each sweep with the one just before.
        """
        view = self.view
        if not view or self.kind is not Scan or scan.stamp <= self.stamp or mount != view.mount:
            return False
        last = view.beams
        if self._settings.ignore_self or not self._flags_too_near or (view.sweep and last.all_round):
            return False
        returns, failures = skimmed(scan, mount, sensor, track)
        is_failing = failures >= min(last.failures + _FEWEST_FAILING, len(scan.ranges))
        is_steady = abs(len(returns) - len(view.returns)) <= _STEADY_SHARE * len(view.returns)
        if is_failing or not is_steady or len(self.silence.vanished) or holding(free, returns)[1]:
            return False
        self.skimmed, self.stamp = returns, scan.stamp
        return True

    def beams(
        self, reading: Scan | Cloud | Range, mount: Mount, sensor: Sensor, now: float, quickly: bool = False
    ) -> Beams:
        """What a reading says by itself. `quickly` reads a cloud in the widest sectors alone."""
        if isinstance(reading, Scan):
            return beams_of_scan(reading, mount, sensor, self._settings, self._body)
        if isinstance(reading, Range):
            return beams_of_range(reading, mount, sensor, self._settings)
        return self._beams_of_cloud(reading, mount, sensor, now, _FINER_SECTORS[: 1 if quickly else None])

    def weigh(self, free: shapes.Region, track: Track, unpaid: float) -> None:
        """Decide how far to believe each last beam, given what was free but for `unpaid` (m) of drift."""
        assert self.view
        view, beams = self.view, self.view.beams
        far = self.silence.doubt(view) if self.kind is Scan else beams.far
        if not self._flags_too_near:
            far = self.blind_zone.doubt(view, far, free, track, unpaid)
        self.far = np.minimum(far, 0.0) if self.fault else far

    def shown_free(
        self, track: Track, width: float, reach: float, tolerance: float, seam: bool = True
    ) -> list[shapes.Region]:
        """The regions that the last reading shows to hold nothing `width` (m) wide, out to `reach` (m).

        With `seam`, they include what it shows together with the end of the sweep before.
        """
        assert self.view
        views = [(self.view, self.far), *self.blind_zone.driven_over(track)]
        if seam and self._before and self._follows_on(before := self._before[0]):
            across = stitched(before.beams, self._before[1], self.view.beams, self.far)
            views.append((_placed(across, self.view.mount, track), across.far))
        return [view.region(far, width, reach, tolerance) for view, far in views]

    def needs_its_seam(self, free: shapes.Region, reach: float) -> bool:
        """Whether a spinning sensor's last sweep leaves a slit, within `reach` (m), that a region lacks."""
        assert self.view
        is_stitched = self._before is not None and self._follows_on(self._before[0])
        return is_stitched and not is_on_the_map(self.view, self.far, free, reach)

    @property
    def counted(self) -> np.ndarray:
        """Which of the last returns are obstacles. A range sensor's own body is told apart only here."""
        return self.outside | (not self._settings.ignore_self)

    def held_by(self, free: shapes.Region) -> np.ndarray | None:
        """Which of the last returns lie in a region. None if none does, as is usual."""
        assert self.view
        for region, answer in self._held:
            if region is free:
                return answer
        held, count = holding(free, self.view.returns)
        self._held.append((free, answer := held if count else None))
        return answer

    def in_the_way(self, free: shapes.Region) -> tuple[np.ndarray, np.ndarray] | None:
        """Discs about any last returns that lie in the free space: on the vehicle, or missed by others."""
        assert self.view
        if (held := self.held_by(free)) is None:
            return None
        which = held & self.counted if self._settings.ignore_self else held
        return self.view.returns[which], self.view.radii[which]

    def skimmed_in(self, free: shapes.Region) -> tuple[np.ndarray, np.ndarray]:
        """Discs about those of the `skimmed` returns that lie in a region, as wide as the last reading's."""
        assert self.view and self.skimmed is not None
        places = self.skimmed[holding(free, self.skimmed)[0]]
        return places, np.full(len(places), self.view.radii.max(initial=self.view.shift))

    def passes(self, points: np.ndarray) -> np.ndarray:
        """Whether the last reading's beams went past some points."""
        assert self.view
        beam, aside, distances = self.view.locate(points)
        reached = least_about(np.fmax(self.view.beams.far, 0), 1, 1)[beam]
        return (
            (np.abs(aside) <= self.view.step)
            & (distances > self.view.beams.near[beam])
            & (distances + _PAST < reached)
        )

    def farthest(self, center: complex) -> float:
        """No return of the last reading is farther than this (m) from a point."""
        return abs(self.view.origins.item(0) - center) + self.view.extent if self.view else 0.0

    def _follows_on(self, before: View) -> bool:
        """Whether the last reading is a whole turn that began about when an earlier one ended."""
        assert self.view
        old, new = before.beams, self.view.beams
        sweep = new.last - new.first
        is_next = sweep > 0 and abs(new.first - old.last) <= sweep / 2
        return is_next and old.all_round and new.all_round and before.mount == self.view.mount

    def _newly_failed(self, beams: Beams) -> np.ndarray:
        """The beams in wide runs of failures, of which the last reading had none."""
        if self.view is None or len(self.view.beams.failed) != len(beams.failed):
            return _NO_BEAMS
        width = max(math.ceil(_FAILING_ANGLE / max(self.view.step, 1e-9)), _FEWEST_FAILING)
        if beams.failures < min(width, len(beams.failed)):
            return _NO_BEAMS
        fresh, width = (beams.failed & ~self.view.beams.failed).astype(float), min(width, len(beams.failed))
        return least_about(fresh, width // 2, (width - 1) // 2).nonzero()[0]

    def _beams_of_cloud(
        self, cloud: Cloud, mount: Mount, sensor: Sensor, now: float, finer: tuple[int, ...]
    ) -> Beams:
        """Any number of sectors is sound. Too many leave rings out of each, and too few resolve little."""
        coarsest = math.floor(math.tau / self._settings.cloud_resolution + 1e-9)
        points = points_of(cloud, mount, self._settings, self._body)
        trying = self._clouds % _CLOUDS_PER_CHOICE == 0
        choices = {
            count: beams_of_cloud(cloud, points, mount, sensor, self._settings, count, now)
            for count in ([coarsest * each for each in finer] if trying else [self._sectors])
        }
        if trying:
            self._sectors = max(choices, key=lambda count: _area(choices[count], self._settings.least_width))
        self._clouds += 1
        return choices[self._sectors]


def _placed(beams: Beams, mount: Mount, track: Track) -> View:
    return View(beams, mount, *track.placed(beams.times, beams.first, beams.last, beams.unsure))


def _area(beams: Beams, least_width: float) -> float:
    """About how much ground (m^2) a cloud's beams show free."""
    known = np.flatnonzero(beams.far > beams.near)
    if len(known) < 2:
        return 0.0
    near, far, spreads = beams.near[known], beams.far[known], beams.spreads[known]
    steps = np.diff(beams.bearings[known])
    far = np.minimum(np.minimum(far[1:], far[:-1]), least_width / (steps + spreads[1:] + spreads[:-1] + 1e-9))
    return float(np.sum(steps * np.maximum(far**2 - np.maximum(near[1:], near[:-1]) ** 2, 0))) / 2


def readings_differ(streams: Collection[Stream]) -> bool:
    """Whether one reading may show free what another saw to be taken: all but lasers in one plane may."""
    if len(streams) == 1:
        return next(iter(streams)).kind is not Scan
    heights = [stream.view.mount.z for stream in streams if stream.view]
    return any(stream.kind is not Scan for stream in streams) or max(heights) - min(heights) >= SAME_PLANE


def views_from_the_body(
    streams: Collection[Stream], track: Track, settings: SensingSettings, reach: float
) -> Iterator[tuple[View, shapes.Region]]:
    """Each laser's last scan and what it shows free, placed as if the newest position had no error."""
    for stream in streams:
        view = stream.view
        if stream.kind is Scan and view and track.newest:
            reckoned = track.reckoned(view.beams.times, view.beams.unsure)
            if reckoned and reckoned[1] <= 2 * view.error.shift:
                bases = track.place(track.newest) + reckoned[0]
                moved = replace(view, bases=bases, error=PoseError(reckoned[1], view.error.turn))
                yield moved, moved.region(stream.far, settings.least_width, reach, shapes.FINE)


def returns_of(
    reading: Scan | Cloud | Range,
    mount: Mount,
    sensor: Sensor,
    settings: SensingSettings,
    footprint: Footprint,
) -> np.ndarray:
    """Where a reading met something, as x + iy in the base frame, with no regard to the vehicle's motion."""
    beams = Stream(0, footprint, settings).beams(reading, mount, sensor, reading.stamp, quickly=True)
    return complex(mount.x, mount.y) + beams.returns
