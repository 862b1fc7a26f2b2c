"""The pilot: stamped readings, odometry and a goal or a command in, a decision out.

The node, `sosctl run`, `sosctl replay`, campaigns and benchmarks all run this one tick.
"""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sos_core.errors import InputError
from sos_planner.decision import LIMITS, Assurance, Cut, Decision, with_cut
from sos_planner.freshness import on_another_clock
from sos_planner.geometry import TransformTree
from sos_planner.guidance.destination import Destination
from sos_planner.guidance.following import as_complex
from sos_planner.guidance.route import Route
from sos_planner.idling import Idling
from sos_planner.inbox import COMMAND, FOOTPRINT, GOAL, ODOMETRY, PATH, Inbox, Inputs
from sos_planner.live_footprint import LiveFootprint
from sos_planner.messages import frames_of, from_command, from_odometry
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import Vehicle, load_vehicle
from sos_planner.monitor import Monitor
from sos_planner.perception import Intake, Perception
from sos_planner.planner import SENT_LATE, Planner
from sos_planner.proposal import Proposal
from sos_planner.sensing import Cloud, Range, Scan
from sos_planner.settings import PilotSettings
from sos_planner.sources import Source
from sos_planner.twist import STEERING_ANGLE
from sos_planner.worker import Worker, WorkerError

DOCKING = "docking: the command passes unchecked, with no certificate"


Send = Callable[[Inputs, Proposal], object]


class Pilot:
    """All that runs on board. Give it what arrives, call `tick` 20 times a second, and send each setpoint.

    Args:
        vehicle: a shipped vehicle's name, a vehicle file, or a `Vehicle`.
        sources: each stream of obstacles, by name. By default, one list of shapes named `obstacles`.
        settings: planner or filter, the timeouts, and what is assumed of the world.
        transforms: where sensors' frames are on the base, and goals' frames in the world.
        worker: a thread to search in, so that a solver that hangs cannot delay the fallback.
        clock: returns the robot's time (s), by which a tick's lateness is judged beside the wall clock.

    Raises:
        InputError: if the vehicle cannot be read, or does not fit the settings.
    """

    def __init__(
        self,
        vehicle: Vehicle | str | Path,
        sources: Mapping[str, Source] | None = None,
        settings: PilotSettings | None = None,
        *,
        transforms: TransformTree | None = None,
        worker: Worker | None = None,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.vehicle = vehicle if isinstance(vehicle, Vehicle) else load_vehicle(vehicle)
        self.sources = {"obstacles": Source("obstacles")} if sources is None else dict(sources)
        self.settings = settings = settings or PilotSettings()
        if not self.sources:
            raise InputError("the pilot needs at least one source of obstacles")
        if settings.mode == "filter" and not self.vehicle.braking:
            raise InputError(f"mode: filter needs a vehicle that brakes, and {self.vehicle.name} does not")
        self._transforms, self._worker, self._clock = transforms or TransformTree(), worker, clock
        speeds = settings.planner.obstacle_speed, settings.planner.contact_speed
        self._route = Route(self.vehicle, *speeds) if settings.route and settings.mode == "planner" else None
        self.inbox = Inbox()
        self.planner = Planner(self.vehicle, settings.planner)
        self._monitor = Monitor(self.planner.dynamics, settings)
        self.perception = Perception(
            self.vehicle,
            self.sources,
            settings.sensing,
            self._transforms,
            self._route,
            settings.planner.obstacle_speed,
        )
        self._destination = Destination(self.vehicle, self._transforms, self._route)
        self._idling = Idling(self.vehicle, settings.idle_timeout)
        self._footprint = LiveFootprint(self.vehicle.footprint, self._transforms, settings.awaits_footprint)
        self.active = True
        """While false, a vehicle that brakes is sent one stop, and then the pilot is silent."""
        self.docking = False
        """While true, a filter passes each command on as it is, uncertified. Stale inputs still stop it."""
        self._world: tuple[int, str] | None = None
        self._read: tuple[Inputs, State, tuple[str, str]] | None = None
        self._now = -math.inf
        self.last: Proposal | None = None
        """The last decision, and whether the goal is reached or an input is at fault."""

    def add_odometry(self, state: State) -> None:
        """Take in the vehicle's measured state. Give every one that arrives, in order.

        A car's has its `steering_angle` (rad) among the values.
        """
        self.inbox.keep(ODOMETRY, state)

    def add_reading(self, source: str, reading: Scan | Cloud | Range | Obstacles) -> None:
        """Take in a source's newest reading. It is looked at in the next tick.

        Raises:
            InputError: if no source has that name.
        """
        if source not in self.sources:
            raise InputError(f"no source is named {source!r}; the sources are {', '.join(self.sources)}")
        self.inbox.keep(source, reading)

    def set_goal(self, x: float, y: float) -> None:
        """As a planner, make for this point of the world frame (m)."""
        self.inbox.keep(GOAL, (float(x), float(y)))

    def set_path(self, points: ArrayLike) -> None:
        """As a planner, follow these points (n, 2) of the world frame (m). With none, make for the goal.

        Raises:
            InputError: if they are not pairs of finite numbers.
        """
        corners = as_complex(points, "a path")
        self.inbox.keep(PATH, np.column_stack([corners.real, corners.imag]))

    def set_command(self, stamp: float, speed: float, turn_rate: float, lateral_speed: float = 0.0) -> None:
        """As a filter, pass on this wish (m/s, rad/s, m/s), made at `stamp` (s), or the nearest that is safe.

        These are a Twist's linear.x, angular.z and linear.y. A part that the vehicle cannot follow is left
        out, and named in the decision's `cut`.
        """
        self.inbox.keep(COMMAND, (speed, lateral_speed, turn_rate), stamp)

    def set_footprint(self, corners: ArrayLike) -> None:
        """From the next tick, prove the hull of these points (n, 2) of the base frame (m) clear as well.

        Raises:
            InputError: if they are not pairs of finite numbers.
        """
        points = as_complex(corners, "a footprint")
        self.inbox.keep(FOOTPRINT, np.column_stack([points.real, points.imag]))

    def tick(self, now: float, send: Send | None = None, fault: str = "") -> Decision:
        """Decide once.

        Args:
            now: the time (s), on the clock of the inputs' stamps.
            send: sends a decision to the vehicle, so that the pilot can time that too. It is called a second
                time, with a stop, if the first was late. Without it, send the result's setpoint at once.
                Either way, send nothing for a proposal that is `silent`.
            fault: a reason to fall back whatever the inputs are, such as a shutdown.

        Returns:
            The decision that stands. Bad input raises nothing: it falls back, and the reason says why.
        """
        started, inputs = time.monotonic(), self._inputs(now)
        self._settle_silence(inputs)
        proposal = self._without_search(inputs, fault) if fault else self._searched(inputs)
        late = self.planner.timing.too_late(*self._elapsed(started, now), supervised=bool(self._worker))
        if late and proposal.decision.status is Assurance.CERTIFIED:
            proposal = self._without_search(inputs, "the tick took longer than its proof assumes")
        proposal = self._monitored(inputs, proposal)
        if not self._sent_in_time(inputs, proposal, started, send):
            started, inputs = time.monotonic(), self._inputs(self._clock() if self._clock else now)
            proposal = self._monitored(inputs, self._without_search(inputs, SENT_LATE))
            self._sent_in_time(inputs, proposal, started, send)
        if send and not fault:
            self._worker.meanwhile(self.prepare) if self._worker else self.prepare()
        self.last = self._marked(proposal)
        return proposal.decision

    def advise(self, now: float) -> Proposal:
        """Say what `tick` would decide at `now` (s), for a vehicle that will not be sent the decision.

        Tell `planner.overrule` of each command that the vehicle really gets: proofs start from those.
        A breach is named in the decision and changes nothing else of it.
        """
        inputs = self._inputs(now)
        proposal = self.propose(inputs)
        self.planner.shelve(proposal.decision)
        self._watch(inputs)
        self.last = replace(proposal, decision=self._monitor.noted(proposal.decision))
        return self.last

    def propose(self, inputs: Inputs) -> Proposal:
        """The part of a tick that may be slow: read the inputs, and search for a proof. Nothing is sent."""
        if not self.active or (self.docking and self.settings.mode == "filter"):
            return self._without_proof(inputs)
        try:
            state, frames, obstacles = self._sensed(inputs)
            if self.settings.mode == "filter":
                proposal = self._filtered(inputs, state, obstacles)
            else:
                proposal = self._planned(inputs, state, obstacles, frames[0])
        except InputError as error:
            return self._without_search(inputs, str(error))
        return self._explained(proposal, state)

    def prepare(self) -> None:
        """Do now what the next tick would otherwise have to. `tick` calls this, if it is given `send`."""
        if self._route:
            self._route.prepare()

    def _inputs(self, now: float) -> Inputs:
        """If the clock has jumped back, all that is known by its stamp is forgotten.

        The planner keeps its account of what was sent, since the vehicle is still obeying that.
        """
        if now < self._now:
            self.inbox.forget_streams()
            self._transforms.clear()
        self._now = now
        return self.inbox.snapshot(now)

    def _settle_silence(self, inputs: Inputs) -> None:
        if self.active and self.settings.idle_timeout is None and not self._idling.silent:
            return
        state, wished = None, False
        with suppress(InputError):
            state, _ = self._odometry(inputs)
        with suppress(InputError):
            message = inputs.fresh(COMMAND, self.settings.command_timeout).message
            wished = any(from_command(message, COMMAND, self.vehicle)[0].values())
        self._idling.update(inputs.now, self.active, wished, state)
        if self._idling.silent:
            self.planner.stand_by(inputs.now)

    def _marked(self, proposal: Proposal) -> Proposal:
        silent, docking = self._idling.silent, self.docking
        return replace(proposal, silent=silent, docking=docking) if silent or docking else proposal

    def _sensed(self, inputs: Inputs) -> tuple[State, tuple[str, str], Obstacles]:
        """The state, the frames and the obstacles. Raises an InputError that names an unusable input."""
        timeout = self.settings.planner.obstacle_timeout
        state, frames = self._odometry(inputs)
        self._forget_if_the_world_changed(inputs.epoch, frames[0])
        if placed := self._footprint.take(inputs, frames, timeout):
            self.perception.journal.append(Intake(FOOTPRINT, placed))
            if placed.footprint != self.planner.vehicle.footprint:
                self.planner.resize(placed.footprint)
                self.perception.surroundings.make_room_for(placed.footprint)
        return state, frames, self.perception.obstacles(inputs, state, frames, timeout)

    def _explained(self, proposal: Proposal, state: State) -> Proposal:
        """Add to the reason what only the sensors, or the wished command, can tell."""
        cut = proposal.decision.cut and self.perception.explain(proposal.decision.cut, state)
        if outrun := self.perception.outrun:
            bare = with_cut(proposal.decision, None)
            proposal = replace(
                proposal, decision=replace(bare, reason=f"{bare.reason}; {outrun}"), faulty=True
            )
        if proposal.left_out:
            cut = cut or Cut(LIMITS)
            cut = replace(cut, hint="; ".join(filter(None, [cut.hint, proposal.left_out])))
        return replace(proposal, decision=with_cut(proposal.decision, cut)) if cut else proposal

    def _without_proof(self, inputs: Inputs) -> Proposal:
        """Inactive, or docking. The map is kept up for later, and what it shows stops nothing."""
        with suppress(InputError):
            self._sensed(inputs)
        if not self.active:
            return replace(self._without_search(inputs, "idle: not active"), idle=True, faulty=False)
        try:
            state, _ = self._odometry(inputs)
            for name in self.sources:
                inputs.fresh(name, self.settings.planner.obstacle_timeout)
            return self._filtered(inputs, state, None)
        except InputError as error:
            return self._without_search(inputs, str(error))

    def _searched(self, inputs: Inputs) -> Proposal:
        """With a worker, this returns on time whatever the solver does."""
        if self._worker is None:
            return self.propose(inputs)
        try:
            return self._worker.run(lambda: self.propose(inputs), self.planner.timing.patience)
        except WorkerError as error:
            return self._without_search(inputs, str(error))
        except Exception as error:
            proposal = self._without_search(inputs, f"the planner failed: {type(error).__name__}: {error}")
            return replace(proposal, trace=traceback.format_exc())

    def _without_search(self, inputs: Inputs, reason: str) -> Proposal:
        """Fall back. The last proof is tested against whatever fresh input there is."""
        state = obstacles = None
        with suppress(InputError):
            state, frames = self._odometry(inputs)
            obstacles = self.perception.glance(
                inputs, state, frames[0], self.settings.planner.obstacle_timeout
            )
        return Proposal(self.planner.propose_fallback(inputs.now, reason, state, obstacles), faulty=True)

    def _monitored(self, inputs: Inputs, proposal: Proposal) -> Proposal:
        """If the robot does not keep to its vehicle file, it is slowed or stopped, and nothing is claimed."""
        if self.docking and self.settings.mode == "filter":  # The dock stops the robot as no file says.
            return proposal
        self._watch(inputs)
        decision = self._monitor.heeded(proposal.decision)
        if decision.breach is None:
            return proposal
        slowed = proposal.decision if any(decision.setpoint.values()) else None
        return replace(proposal, decision=decision, faulty=True, slowed=slowed)

    def _watch(self, inputs: Inputs) -> None:
        with suppress(InputError):  # The decision already says what is wrong with such odometry.
            state, frames = self._odometry(inputs)
            self._monitor.check(state, self.planner.sent, (inputs.epoch, frames[0]))

    def _odometry(self, inputs: Inputs) -> tuple[State, tuple[str, str]]:
        """The state, with the names of the world's frame and the base's. Raises an InputError if unusable."""
        if (read := self._read) and read[0] is inputs:
            return read[1], read[2]
        message = inputs.fresh(ODOMETRY, self.settings.planner.state_timeout).message
        state, frames = from_odometry(message), frames_of(message)
        if STEERING_ANGLE in self.vehicle.states and not isinstance(message, State):
            state = replace(
                state, values={**state.values, STEERING_ANGLE: inputs.steering_angle(state.stamp)}
            )
        self._read = inputs, state, frames
        return state, frames

    def _sent_in_time(self, inputs: Inputs, proposal: Proposal, started: float, send: Send | None) -> bool:
        """Send a decision, and note that. False if the process stalled in between, which voids a proof."""
        if send:
            send(inputs, self._marked(proposal))
        if self._idling.silent:
            return True
        self._idling.note_sent(inputs.now, stops=not any(proposal.decision.setpoint.values()))
        overdue = self.planner.timing.overdue(*self._elapsed(started, inputs.now))
        return self.planner.commit(proposal.decision, overdue).status is proposal.decision.status

    def _elapsed(self, started: float, now: float) -> tuple[float, float]:
        """A tick's length so far, by the wall clock and by the robot's."""
        return time.monotonic() - started, self._clock() - now if self._clock else 0.0

    def _filtered(self, inputs: Inputs, state: State, obstacles: Obstacles | None) -> Proposal:
        """With no obstacles, the command passes unchecked."""
        if why := self._why_idle(inputs):
            return Proposal(self.planner.propose_fallback(inputs.now, why, state, obstacles), idle=True)
        heard = inputs.fresh(COMMAND, self.settings.command_timeout)
        wished, left_out = from_command(heard.message, COMMAND, self.vehicle)
        if self._idling.silent:
            stop = self.planner.propose_fallback(inputs.now, f"idle: {COMMAND} asks for no motion")
            return Proposal(stop, idle=True, wished=wished)
        if obstacles is None:
            return Proposal(self.planner.propose_unchecked(inputs.now, wished, DOCKING), wished=wished)
        decision = self.planner.propose_filtered(inputs.now, state, obstacles, wished)
        return Proposal(decision, wished=wished, left_out=left_out)

    def _why_idle(self, inputs: Inputs) -> str:
        """A driver who lets go of the joystick is no fault. A command on the wrong clock is one."""
        heard, timeout = inputs.latest.get(COMMAND), self.settings.command_timeout
        if heard is None:
            return f"idle: no command on {COMMAND} yet"
        age = inputs.now - heard.stamp
        return (
            f"idle: no command on {COMMAND} for {timeout:g} s"
            if age > timeout and not on_another_clock(age)
            else ""
        )

    def _planned(self, inputs: Inputs, state: State, obstacles: Obstacles, world_frame: str) -> Proposal:
        if inputs.target is None:
            return Proposal(
                self.planner.propose_fallback(inputs.now, "no goal yet", state, obstacles), idle=True
            )
        waypoints = self._destination.waypoints(inputs.target, world_frame)
        reached = math.dist((state.x, state.y), waypoints[-1].tolist()) <= self.settings.goal_tolerance
        if reached and self.vehicle.braking:  # A vehicle that cannot stop goes on avoiding obstacles.
            stop = self.planner.propose_fallback(inputs.now, "goal reached", state, obstacles)
            return Proposal(stop, idle=True, goal_reached=True)
        guide = self._destination.guide(state, waypoints)
        return Proposal(self.planner.propose(inputs.now, state, obstacles, guide), goal_reached=reached)

    def _forget_if_the_world_changed(self, epoch: int, frame: str) -> None:
        before, self._world = self._world, (epoch, frame)
        if before not in (None, self._world):
            self.perception.reset()
            if self._route:
                self._route.reset()
