"""From one tick's messages to a proposed decision. All of it runs in the worker thread."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path

from sos_core.errors import InputError
from sos_planner.decision import Decision
from sos_planner.following import FollowPath
from sos_planner.obstacles import Obstacles
from sos_planner.planner import Planner
from sos_planner.ranking import Guide
from sos_planner.route import Route
from sos_planner.sensing import Mount, Surroundings
from sos_planner.state import State
from sos_planner.vehicle import Vehicle
from sos_ros.conversions import finite
from sos_ros.frames import Frames, same_frame
from sos_ros.planner_inbox import Heard, Inputs
from sos_ros.planner_messages import (
    from_laser_scan,
    from_obstacles,
    from_odometry,
    from_point_cloud,
    from_twist,
)
from sos_ros.planner_parameters import Parameters


@dataclass(frozen=True)
class Proposal:
    decision: Decision
    idle: bool = False
    """Nothing is wrong, but there is nothing to do."""
    faulty: bool = False
    """An input is missing, stale or malformed. The decision's reason names its topic."""
    goal_reached: bool = False
    placements: Mapping[str, tuple[Odometry, Mount]] = field(default_factory=dict)
    """For each sensor, what put its last reading in the world."""


class Pipeline:
    def __init__(self, planner: Planner, vehicle: Vehicle, parameters: Parameters, frames: Frames) -> None:
        self._planner, self._vehicle, self._parameters, self._frames = planner, vehicle, parameters, frames
        sensors: list[str] = [source for source in parameters.sources if source != "obstacles"]
        self._surroundings = {sensor: Surroundings(vehicle, parameters.sensing) for sensor in sensors}
        self._route = Route(vehicle)
        self._absorbed: dict[str, Heard] = {}
        self._placements: dict[str, tuple[Odometry, Mount]] = {}
        self._listed = Obstacles.none()
        self._world: tuple[int, str] | None = None
        self._target: tuple[PoseStamped | Path, np.ndarray] | None = None
        self._followed: tuple[np.ndarray, Guide] | None = None

    def propose(self, inputs: Inputs) -> Proposal:
        return replace(self._propose(inputs), placements=dict(self._placements))

    def prepare(self) -> None:
        """What need not wait for the next tick's messages."""
        self._route.prepare()

    def _propose(self, inputs: Inputs) -> Proposal:
        state = obstacles = None
        try:
            odometry = inputs.fresh("odom", self._parameters.odometry_timeout).message
            state, frame = from_odometry(odometry), odometry.header.frame_id
            self._forget_if_the_world_changed(inputs.epoch, frame)
            obstacles = self._obstacles(inputs, state, frame, odometry.child_frame_id)
            if self._parameters.mode == "filter":
                return self._filter(inputs, state, obstacles)
            return self._plan(inputs, state, obstacles, frame)
        except InputError as error:
            return Proposal(
                self._planner.propose_fallback(inputs.now, str(error), state, obstacles), faulty=True
            )

    def _filter(self, inputs: Inputs, state: State, obstacles: Obstacles) -> Proposal:
        try:
            heard = inputs.fresh("cmd_vel_in", self._parameters.command_timeout)
        except InputError as silence:  # A driver who lets go of the joystick is no fault.
            return Proposal(
                self._planner.propose_fallback(inputs.now, str(silence), state, obstacles), idle=True
            )
        command = from_twist(heard.message, "cmd_vel_in")
        return Proposal(self._planner.propose_filtered(inputs.now, state, obstacles, command))

    def _plan(self, inputs: Inputs, state: State, obstacles: Obstacles, frame: str) -> Proposal:
        if inputs.target is None:
            return Proposal(
                self._planner.propose_fallback(inputs.now, "no goal yet", state, obstacles), idle=True
            )
        waypoints = self._waypoints(inputs.target, frame)
        goal = (float(waypoints[-1, 0]), float(waypoints[-1, 1]))
        reached = math.dist((state.x, state.y), goal) <= self._parameters.goal_tolerance
        if reached and self._vehicle.braking:  # A vehicle that cannot stop goes on avoiding obstacles.
            stop = self._planner.propose_fallback(inputs.now, "goal reached", state, obstacles)
            return Proposal(stop, idle=True, goal_reached=True)
        guide = self._guide(state, waypoints, goal)
        return Proposal(self._planner.propose(inputs.now, state, obstacles, guide), goal_reached=reached)

    def _waypoints(self, target: PoseStamped | Path, frame: str) -> np.ndarray:
        topic, poses = ("plan", target.poses) if isinstance(target, Path) else ("goal_pose", [target])
        if self._target is None or self._target[0] is not target:
            points = [finite((each.pose.position.x, each.pose.position.y), topic) for each in poses]
            self._target = target, np.array(points)
        return self._frames.moved(self._target[1], target.header.frame_id, frame, topic)

    def _guide(self, state: State, waypoints: np.ndarray, goal: tuple[float, float]) -> Guide:
        if len(waypoints) == 1:
            return self._route.guide(state, goal)
        if self._followed is None or not np.array_equal(self._followed[0], waypoints):
            self._followed = waypoints, FollowPath(self._vehicle, waypoints)
        return self._followed[1]

    def _obstacles(self, inputs: Inputs, state: State, world_frame: str, base_frame: str) -> Obstacles:
        sources = self._parameters.sources
        for source in sources:
            heard = inputs.fresh(source, self._parameters.obstacle_timeout)
            if heard is self._absorbed.get(source):
                continue
            if source == "obstacles":
                self._absorb_list(heard, world_frame)
            else:
                self._absorb_reading(source, heard, inputs, base_frame)
            self._absorbed[source] = heard
        parts = [self._listed] if "obstacles" in sources else []
        for sensor, surroundings in self._surroundings.items():
            fence = surroundings.obstacles(state)
            if fence is None:
                raise InputError(f"odom has jumped out of the space that {sensor} last saw")
            parts.append(fence)
        return Obstacles.join(parts)

    def _absorb_list(self, heard: Heard, world_frame: str) -> None:
        frame = heard.message.header.frame_id
        if not same_frame(frame, world_frame):
            raise InputError(f"obstacles are in the frame {frame!r}, not in the odometry's, {world_frame!r}")
        self._listed = from_obstacles(heard.message)
        if self._parameters.mode == "planner":
            self._route.observe_obstacles(self._listed)

    def _absorb_reading(self, source: str, heard: Heard, inputs: Inputs, base_frame: str) -> None:
        odometry = min(inputs.odometry, key=lambda each: abs(each.stamp - heard.stamp)).message
        state = from_odometry(odometry)
        mount = self._mount(source, heard.message.header.frame_id, base_frame)
        try:
            if source == "scan":
                self._surroundings[source].add_scan(from_laser_scan(heard.message), state, mount)
            else:
                self._surroundings[source].add_cloud(from_point_cloud(heard.message), state, mount)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self._placements[source] = odometry, mount
        if self._parameters.mode == "planner":
            self._route.observe(self._surroundings[source].returns, self._surroundings[source].sees_through)

    def _mount(self, source: str, frame: str, base_frame: str) -> Mount:
        """From tf2, or else from the parameters. It is never guessed."""
        on_the_base = same_frame(frame, base_frame)
        if not on_the_base and (transform := self._frames.latest(base_frame, frame)) is not None:
            shift, turn = transform.translation, transform.rotation
            return Mount.from_quaternion((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w))
        given = getattr(self._parameters, f"{source}_mount")
        if not given and not (frame and frame.lstrip("/") == (base_frame.lstrip("/") or "base_link")):
            raise InputError(
                f"{source}: no transform from {frame!r} to the base; publish one or set {source}_mount"
            )
        return Mount(*given)

    def _forget_if_the_world_changed(self, epoch: int, frame: str) -> None:
        if self._world != (epoch, frame):
            self._world = epoch, frame
            for surroundings in self._surroundings.values():
                surroundings.reset()
            self._route.reset()
            self._absorbed.clear()
