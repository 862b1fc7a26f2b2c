"""From the sources' newest readings to the obstacles of one tick."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sos_core.errors import InputError
from sos_planner.decision import MOVER, OBSTACLE, Cut
from sos_planner.freshness import CLOCK_SKEW
from sos_planner.geometry import TransformTree, same_frame
from sos_planner.guidance.route import Route
from sos_planner.inbox import ODOMETRY, Heard, Inputs
from sos_planner.messages import frames_of, from_obstacles, from_odometry, from_reading
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import Vehicle
from sos_planner.sensing import Mount, Scan, SensingSettings, Surroundings
from sos_planner.sensing.causes import explained
from sos_planner.sensing.stream import returns_of
from sos_planner.sources import Source

RESET = ""
_mount_at = lru_cache(maxsize=32)(Mount.from_quaternion)
"""A sensor's transform is looked up for each reading, and seldom changes."""


class Intake(NamedTuple):
    """One thing that went into the map: odometry, a reading, or the order to forget (the topic is RESET)."""

    topic: str
    message: Any = None
    mount: Mount | None = None
    now: float = 0.0
    skimmed: bool = False
    """Whether it is a scan whose returns were only checked against the map."""


class Perception:
    """Takes each reading in once, and tells the route, if there is one, what it showed."""

    def __init__(
        self,
        vehicle: Vehicle,
        sources: Mapping[str, Source],
        settings: SensingSettings,
        transforms: TransformTree,
        route: Route | None,
        obstacle_speed: float = 0.0,
    ) -> None:
        self._sources, self._transforms, self._route = sources, transforms, route
        self._sensors = [name for name, source in sources.items() if source.type != "obstacles"]
        self.surroundings = Surroundings(vehicle, settings, obstacle_speed)
        self.journal: deque[Intake] = deque(maxlen=0)
        """All that went into the map, in order. A recorder puts an unbounded deque here, and empties it."""
        self._absorbed: dict[str, Heard] = {}
        self._listed: dict[str, Obstacles] = {}
        self._mounts: dict[str, Mount] = {}
        self._fence: Obstacles | None = None
        self._odometry_stamp = -math.inf

    def reset(self) -> None:
        """Forget all that was seen."""
        self.surroundings.reset()
        self.journal.append(Intake(RESET))
        self._absorbed, self._fence, self._odometry_stamp = {}, None, -math.inf

    def obstacles(self, inputs: Inputs, state: State, frames: tuple[str, str], timeout: float) -> Obstacles:
        """Raises an InputError that names a source which is missing, stale, malformed or blind."""
        if self._sensors:
            self._absorb_odometry(inputs, frames[0])
        faults = []
        for name in self._sources:  # One source's fault does not keep the others' readings out of the map.
            try:
                self._absorb(name, inputs.fresh(name, timeout), inputs.now, frames)
            except InputError as error:
                faults.append(str(error))
        faults += [f"{name}: {each.fault}" for name, each in self.surroundings.streams.items() if each.fault]
        parts = list(self._listed.values())
        if self._sensors:
            self._fence = self.surroundings.obstacles(state)
        if faults:
            raise InputError(faults[0])
        if self._sensors:
            if self._fence is None:
                raise InputError(f"odom has jumped out of the space that {self._sensors[0]} last saw")
            parts.append(self.surroundings.with_roaming(self.surroundings.obstacles_now() or self._fence))
        return Obstacles.join(parts)

    def glance(self, inputs: Inputs, state: State, world_frame: str, timeout: float) -> Obstacles | None:
        """What is known to be there, to test an old proof against: enough to refute one, not to make one.

        It is the last fence, each usable list, and the returns of readings that are not in the map yet.
        Nothing is changed, so this may run while another thread is stuck in a tick.
        """
        parts = [self._fence] if self._fence else []
        for name, source in self._sources.items():
            with suppress(InputError):
                heard = inputs.fresh(name, timeout)
                if source.type == "obstacles":
                    parts.append(self._read_list(name, heard.message, world_frame))
                elif heard is not self._absorbed.get(name) and (
                    mount := self._mounts.get(name, source.mount)
                ):
                    around = self.surroundings
                    reading = from_reading(source.type, heard.message)
                    local = returns_of(
                        reading, mount, source.model, around.settings, around.vehicle.footprint
                    )
                    points = (
                        complex(state.x, state.y)
                        + np.exp(1j * state.yaw) * local[abs(local) < around.horizon]
                    )
                    parts.append(Obstacles.discs(np.column_stack([points.real, points.imag]), 0.0))
        return replace(Obstacles.join(parts), stamp=inputs.now) if parts else None

    @property
    def outrun(self) -> str:
        """In words, if a laser's last scan met something that cannot have kept to `obstacle_speed`."""
        roaming = self.surroundings.roaming
        for name, distance in roaming.outrun.items() if roaming else ():
            return f"{name}: something {distance:.1f} m away came faster than obstacle_speed, or was missed"
        return ""

    def explain(self, cut: Cut, state: State) -> Cut:
        """Name the source of the obstacle that a command was cut for."""
        if cut.cause == MOVER and self._sensors:
            seen = explained(cut, self.surroundings, state)
            return replace(cut, sensor=seen.sensor if seen.cause == OBSTACLE else "")
        first = 0
        for name, listed in self._listed.items():
            if 0 <= cut.obstacle - first < len(listed):
                return replace(cut, sensor=name)
            first += len(listed)
        return explained(cut, self.surroundings, state) if cut.obstacle >= first else cut

    def _absorb_odometry(self, inputs: Inputs, world_frame: str) -> None:
        last, first = self._absorbed.get(ODOMETRY), len(inputs.odometry)
        while first and inputs.odometry[first - 1] is not last:
            first -= 1
        for heard in inputs.odometry[first:]:
            is_new = heard.stamp > self._odometry_stamp or heard is inputs.latest[ODOMETRY]
            usable = heard.stamp <= inputs.now + CLOCK_SKEW and frames_of(heard.message)[0] == world_frame
            if is_new and usable:
                with suppress(InputError):
                    self.surroundings.add_odometry(from_odometry(heard.message))
                    self.journal.append(Intake(ODOMETRY, heard.message))
                    self._absorbed[ODOMETRY], self._odometry_stamp = heard, heard.stamp

    def _absorb(self, name: str, heard: Heard, now: float, frames: tuple[str, str]) -> None:
        if heard is self._absorbed.get(name):
            return
        source = self._sources[name]
        if source.type == "obstacles":
            self._listed[name] = self._read_list(name, heard.message, frames[0])
            if self._route:
                self._route.observe_obstacles(Obstacles.join(list(self._listed.values())))
        else:
            mount = self._mounts[name] = self._mount(name, frames_of(heard.message)[0], frames[1])
            try:
                self._absorb_reading(name, heard, mount, now)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        self._absorbed[name] = heard

    def _absorb_reading(self, name: str, heard: Heard, mount: Mount, now: float) -> None:
        source, around = self._sources[name], self.surroundings
        reading = from_reading(source.type, heard.message)
        skimmed = isinstance(reading, Scan) and around.skim(name, reading, mount, source.model)
        is_news = not skimmed and around.add(name, reading, mount, source.model, now)
        self.journal.append(Intake(name, heard.message, mount, now, skimmed))
        if self._route and source.type != "range" and (is_news or around.roaming):
            self._route.note(around.met, around.sees_through, heard.stamp, around.is_free)

    def _read_list(self, name: str, message: Any, world_frame: str) -> Obstacles:
        frame, _ = frames_of(message)
        if not same_frame(frame, world_frame):
            raise InputError(f"{name} are in the frame {frame!r}, not in the odometry's, {world_frame!r}")
        return from_obstacles(message)

    def _mount(self, name: str, frame: str, base_frame: str) -> Mount:
        """From the transforms, or else from the source's settings. It is never guessed."""
        on_the_base = same_frame(frame, base_frame)
        if not on_the_base and (transform := self._transforms.latest(base_frame, frame)) is not None:
            shift, turn = transform.translation, transform.rotation
            return _mount_at((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))
        given = self._sources[name].mount
        if not given and not (frame and frame.lstrip("/") == (base_frame.lstrip("/") or "base_link")):
            parameter = f"{name}_mount" if name in ("scan", "points") else f"{name}.mount"
            raise InputError(
                f"{name}: no transform from {frame!r} to the base; publish one or set {parameter}"
            )
        return given or Mount()
