"""planner_node: odometry, obstacles and a goal or a command in; a certified setpoint out, on every tick."""

import sys
import time
import traceback
from contextlib import suppress

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from sos_core.errors import InputError
from sos_planner.decision import Assurance
from sos_planner.planner import SENT_LATE, Planner, PlannerSettings
from sos_planner.vehicle import Vehicle, load_vehicle
from sos_robotics import msg
from sos_ros.conversions import to_seconds
from sos_ros.diagnostics import ERROR, OK, WARN, Diagnostics
from sos_ros.frames import Frames
from sos_ros.markers import decision_markers
from sos_ros.parameters import declare_parameters
from sos_ros.planner_inbox import Inbox, Inputs
from sos_ros.planner_messages import SPEED, TURN_RATE, from_odometry, to_decision, to_twist
from sos_ros.planner_parameters import Parameters
from sos_ros.planner_pipeline import Pipeline, Proposal
from sos_ros.planner_record import start_record, tick_messages
from sos_ros.priority import raise_priority
from sos_ros.qos import RELIABLE
from sos_ros.running import run_node, tick_clock
from sos_ros.worker import Worker, WorkerError

_PATIENCE = 1.2
"""The tick waits this many deadlines for the worker, whose own search ends after one."""
_ALLOWANCE = 1.6
"""A command is on time if it is out after this many deadlines. The rest of the latency is the link's."""
_LEVELS = {Assurance.CERTIFIED: OK, Assurance.HOLDING: WARN, Assurance.UNCERTIFIED: ERROR}


class PlannerNode(Node):
    def __init__(self) -> None:
        super().__init__("planner_node")
        self._settings = settings = declare_parameters(self, Parameters)
        vehicle = load_vehicle(settings.vehicle)
        _check_fit(vehicle, settings, self.get_parameter("use_sim_time").value)
        self._planner = Planner(
            vehicle,
            PlannerSettings(
                method=settings.method,
                cone=settings.cone,
                deadline=settings.deadline,
                lockstep=settings.lockstep,
                state_timeout=settings.odometry_timeout,
                obstacle_timeout=settings.obstacle_timeout,
            ),
        )
        self._allowance = min(_ALLOWANCE * settings.deadline, vehicle.latency)
        self._patience = _PATIENCE * min(settings.deadline, self._planner.deadline)
        self._frames = Frames(self)
        self._pipeline = Pipeline(self._planner, vehicle, settings, self._frames)
        self._worker = Worker("the solver")
        self._inbox = Inbox(self, settings)

        self._decisions = self.create_publisher(msg.Decision, "decision", RELIABLE)
        self._markers = self.create_publisher(MarkerArray, "barrier_markers", RELIABLE)
        command_type = TwistStamped if settings.stamped_commands else Twist
        self._commands = (
            self.create_publisher(command_type, "cmd_vel", RELIABLE) if _drives(vehicle) else None
        )
        self._diagnostics = Diagnostics(self)
        self._recorder = start_record(self, settings, vehicle)
        self._needs_record = settings.stop_without_record and vehicle.braking is not None

        self._last_stamp = 0.0
        self._last_tick = time.monotonic()
        self.create_timer(1 / settings.rate, self._tick, clock=tick_clock(self))
        self.create_timer(
            settings.clock_timeout / 4, self._watch_clock, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        raise_priority(settings.realtime_priority)

    def _tick(self) -> None:
        started, inputs = time.monotonic(), self._inbox.snapshot(self._now())
        self._send(inputs, self._propose(inputs, started), started)
        self._worker.meanwhile(self._pipeline.prepare)
        self._last_tick = time.monotonic()

    def _propose(self, inputs: Inputs, started: float) -> Proposal:
        """Return on time, whatever the solver does."""
        if self._needs_record and (fault := self._recorder.fault):
            return self._fallback(inputs, fault)
        try:
            proposal = self._worker.run(lambda: self._pipeline.propose(inputs), self._patience)
        except WorkerError as error:
            return self._fallback(inputs, str(error))
        except Exception as error:
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=5.0)
            return self._fallback(inputs, f"the planner failed: {type(error).__name__}: {error}")
        # Even a simulator in lockstep waits only so long, and a process that was frozen has not heard it go.
        stalled = time.monotonic() - started > _ALLOWANCE * self._settings.deadline
        if proposal.decision.status is Assurance.CERTIFIED and (stalled or self._overdue(inputs, started)):
            return self._fallback(inputs, "the tick took longer than its proof assumes")
        return proposal

    def _overdue(self, inputs: Inputs, started: float) -> float:
        """By how much the tick has overrun its share of the latency. A vehicle with none is not timed."""
        elapsed = self.get_clock().now().nanoseconds * 1e-9 - inputs.now
        if not self._settings.lockstep:  # A simulated clock is not heard during a tick, but runs on.
            elapsed = max(elapsed, time.monotonic() - started)
        return max(elapsed - self._allowance, 0.0) if self._allowance else 0.0

    def _fallback(self, inputs: Inputs, reason: str) -> Proposal:
        """With no solver. The last proof is held only while the odometry is within its bounds."""
        state = None
        with suppress(InputError):
            state = from_odometry(inputs.fresh("odom", self._settings.odometry_timeout).message)
        return Proposal(self._planner.propose_fallback(inputs.now, reason, state), faulty=True)

    def _fall_back_now(self, reason: str) -> None:
        started, inputs = time.monotonic(), self._inbox.snapshot(self._now())
        self._send(inputs, self._fallback(inputs, reason), started)

    def _watch_clock(self) -> None:
        """The ticks follow the ROS clock, which stops when the simulator does."""
        if time.monotonic() - self._last_tick > self._settings.clock_timeout + 1 / self._settings.rate:
            self._fall_back_now("the clock has stopped")

    def _now(self) -> float:
        """The ROS time. If it has jumped back, all that is known by its stamp is forgotten.

        The planner keeps its account of what was sent, since the vehicle is still obeying that.
        """
        now = to_seconds(self.get_clock().now().to_msg())
        if now < self._last_stamp:
            self._inbox.forget_streams()
            self._frames.clear()
            self._diagnostics.report(ERROR, "the clock jumped back")
        self._last_stamp = now
        return now

    def close(self) -> None:
        self._fall_back_now("the planner is shutting down")
        self._recorder.close()

    def _send(self, inputs: Inputs, proposal: Proposal, started: float) -> None:
        decision = proposal.decision
        world_frame, base_frame = self._inbox.frames
        command = None
        if self._commands is not None:
            command = to_twist(decision, base_frame, self._settings.stamped_commands)
            self._commands.publish(command)
        message = to_decision(decision, world_frame)
        message.goal_reached = proposal.goal_reached
        if self._settings.publish_certificates and decision.status is Assurance.CERTIFIED and decision.proof:
            message.certificate = decision.proof.certificate().to_json()
        message.seconds = time.monotonic() - started
        self._decisions.publish(message)
        standing = self._planner.commit(decision, self._overdue(inputs, started))
        self._recorder.add(decision.stamp, lambda: tick_messages(inputs, proposal, command, message))
        if standing.status is decision.status:
            self._report(proposal, message)
        else:  # The process stalled after it had checked the time.
            self._fall_back_now(SENT_LATE)

    def _report(self, proposal: Proposal, message: msg.Decision) -> None:
        decision = proposal.decision
        if self._markers.get_subscription_count():
            self._markers.publish(decision_markers(decision, message.header))
        level = ERROR if proposal.faulty else OK if proposal.idle else _LEVELS[decision.status]
        summary = decision.reason
        if (fault := self._recorder.fault) and fault not in summary:
            level, summary = ERROR, f"{summary}; {fault}"
        self._diagnostics.report(
            level, summary, status=decision.status, tick_ms=f"{message.seconds * 1e3:.2f}"
        )


def _drives(vehicle: Vehicle) -> bool:
    """Whether the vehicle's inputs are those of a Twist."""
    return vehicle.braking is not None and set(vehicle.inputs) == {SPEED, TURN_RATE}


def _check_fit(vehicle: Vehicle, settings: Parameters, simulated_time: object) -> None:
    if settings.lockstep and not simulated_time:
        raise InputError("lockstep: needs use_sim_time, since a real vehicle does not wait for the tick")
    if settings.mode == "filter" and not _drives(vehicle):
        raise InputError(f"mode: filter needs a vehicle that takes cmd_vel, and {vehicle.name} does not")
    if vehicle.braking and 1 / settings.rate >= vehicle.braking.hold:
        raise InputError(
            f"rate: {vehicle.name} holds a command for {vehicle.braking.hold:g} s, so tick faster"
        )


def main() -> int:
    sys.setswitchinterval(0.001)  # A worker that spins gives way to the tick this soon.
    return run_node(PlannerNode)
