"""planner_node: odometry, obstacles and a goal or a command in; a certified setpoint out, on every tick."""

import gc
import sys
import time
from collections import deque

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from sos_core.errors import InputError
from sos_planner.decision import Assurance
from sos_planner.inbox import Inputs
from sos_planner.model.vehicle import Vehicle, load_vehicle
from sos_planner.pilot import DOCKING, Pilot
from sos_planner.proposal import Proposal
from sos_planner.twist import STEERING_ANGLE, takes_twist, why_no_twist
from sos_planner.worker import Worker
from sos_robotics import msg
from sos_ros.common.command_types import CommandTypes
from sos_ros.common.conversions import seconds_on
from sos_ros.common.diagnostics import ERROR, OK, WARN, Diagnostics
from sos_ros.common.garbage import Collector
from sos_ros.common.parameters import declare_parameters
from sos_ros.common.priority import raise_priority
from sos_ros.common.qos import RELIABLE
from sos_ros.common.running import run_node, tick_clock
from sos_ros.planner.command_timeout import WatchdogLink
from sos_ros.planner.markers import decision_markers, free_space_markers
from sos_ros.planner.messages import to_decision, to_twist
from sos_ros.planner.parameters import Parameters
from sos_ros.planner.record import start_record, tick_messages
from sos_ros.planner.subscriptions import subscribe
from sos_ros.planner.transforms import Transforms

_LEVELS = {Assurance.CERTIFIED: OK, Assurance.HOLDING: WARN, Assurance.UNCERTIFIED: ERROR}


class PlannerNode(Node):
    """Subscribes for the pilot, ticks it, and publishes what it decides."""

    NAME = "planner_node"
    PARAMETERS: type[Parameters] = Parameters

    def __init__(self) -> None:
        super().__init__(self.NAME)
        self._settings = settings = declare_parameters(self, self.PARAMETERS)
        vehicle = load_vehicle(settings.vehicle)
        _check_fit(vehicle, settings, self.get_parameter("use_sim_time").value)
        self._worker = Worker("the solver")
        self._pilot = Pilot(
            vehicle,
            settings.named_sources,
            settings.pilot_settings,
            transforms=Transforms(self),
            worker=self._worker,
            clock=self._now,
        )
        self._streams = subscribe(self, settings, self._pilot.inbox, STEERING_ANGLE in vehicle.states)

        self._decisions = self.create_publisher(msg.Decision, "decision", RELIABLE)
        self._markers = self.create_publisher(MarkerArray, "barrier_markers", RELIABLE)
        self._free_space = self.create_publisher(MarkerArray, "free_space_markers", RELIABLE)
        command_type = TwistStamped if settings.stamped_commands else Twist
        self._commands = (
            self.create_publisher(command_type, "cmd_vel", RELIABLE) if takes_twist(vehicle) else None
        )
        self._unsent = why_no_twist(vehicle) if vehicle.braking and not vehicle.hover_design else ""
        if self._unsent:
            self._unsent = f"commands go out on decision alone: {self._unsent}"
            self.get_logger().warning(self._unsent)
        self._diagnostics = Diagnostics(self)
        self._command_types = CommandTypes(self, settings.stamped_commands)
        self._watchdog = WatchdogLink(self, vehicle, settings)
        self._recorder = start_record(self, settings, vehicle)
        if settings.record:
            self._pilot.perception.journal = deque()
        self._needs_record = settings.stop_without_record and vehicle.braking is not None

        self._epoch, self._sent, self._garbage = 0, msg.Decision(), Collector()
        self._last_tick = self._started = time.monotonic()
        self.create_timer(1 / settings.rate, self._tick, clock=tick_clock(self))
        self.create_timer(
            settings.clock_timeout / 4, self._watch_clock, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        raise_priority(settings.realtime_priority)

    def close(self) -> None:
        """Send a last stop, and finish the record."""
        self._decide("the planner is shutting down")
        self._recorder.close()

    def _tick(self) -> None:
        self._decide(self._watchdog.fault or (self._recorder.fault if self._needs_record else ""))
        self._last_tick = time.monotonic()

    def _watch_clock(self) -> None:
        """The ticks follow the ROS clock, which stops when the simulator does."""
        if time.monotonic() - self._last_tick > self._settings.clock_timeout + 1 / self._settings.rate:
            self._decide("the clock has stopped")

    def _now(self) -> float:
        return seconds_on(self.get_clock())

    def _decide(self, fault: str) -> None:
        self._recorder.give_way()
        self._streams.read()
        self._started = time.monotonic()
        self._pilot.tick(self._now(), self._send, fault)
        assert self._pilot.last
        self._report(self._pilot.last, self._sent)
        self._garbage.after_a_tick()

    def _send(self, inputs: Inputs, proposal: Proposal) -> None:
        decision = proposal.decision
        world_frame, base_frame = self._pilot.inbox.frames
        command = None
        if self._commands is not None and not proposal.silent:
            command = to_twist(decision, base_frame, self._settings.stamped_commands, self._pilot.vehicle)
            self._commands.publish(command)
        message = to_decision(decision, world_frame)
        message.goal_reached = proposal.goal_reached
        if self._settings.publish_certificates and decision.status is Assurance.CERTIFIED and decision.proof:
            message.certificate = decision.proof.certificate().to_json()
        message.seconds = time.monotonic() - self._started
        self._decisions.publish(message)
        journal = self._pilot.perception.journal
        intakes = [journal.popleft() for _ in range(len(journal))]
        self._recorder.add(decision.stamp, lambda: tick_messages(inputs, proposal, command, message, intakes))
        self._sent, self._started = message, time.monotonic()
        if inputs.epoch != self._epoch:
            self._epoch = inputs.epoch
            self._diagnostics.report(ERROR, "the clock jumped back")

    def _report(self, proposal: Proposal, message: msg.Decision) -> None:
        decision = proposal.decision
        if proposal.trace:
            self.get_logger().error(proposal.trace, throttle_duration_sec=5.0)
        if self._markers.get_subscription_count():
            self._markers.publish(decision_markers(decision, message.header))
        level = ERROR if proposal.faulty else OK if proposal.idle else _LEVELS[decision.status]
        if proposal.docking and not proposal.faulty:
            level = WARN
        if self._free_space.get_subscription_count():
            outlines = self._pilot.perception.surroundings.outlines()
            self._free_space.publish(free_space_markers(outlines, message.header))
        summary, values = (
            decision.reason,
            {"status": decision.status, "tick_ms": f"{message.seconds * 1e3:.2f}"},
        )
        if cut := decision.cut:
            level = max(level, WARN)
            values |= {
                "cause": cut.cause,
                "sensor": cut.sensor,
                "range": f"{cut.range:.3f}",
                "bearing": f"{cut.bearing:.3f}",
            }
        if breach := decision.breach:
            values |= {"premise": breach.premise, "state": breach.state, "excess": f"{breach.excess:.3g}"}
        docks = "the docking switch is on" if proposal.docking and decision.reason != DOCKING else ""
        for warning in filter(None, [self._unsent, self._command_types.hint, docks]):
            level, summary = max(level, WARN), f"{summary}; {warning}"
        if (fault := self._recorder.fault) and fault not in summary:
            level, summary = ERROR, f"{summary}; {fault}"
        self._diagnostics.report(level, summary, **values)


def _check_fit(vehicle: Vehicle, settings: Parameters, simulated_time: object) -> None:
    if settings.lockstep and not simulated_time:
        raise InputError("lockstep: needs use_sim_time, since a real vehicle does not wait for the tick")
    if settings.mode == "filter" and not takes_twist(vehicle):
        cause = why_no_twist(vehicle) if vehicle.braking else "it cannot stop"
        raise InputError(
            f"mode: filter needs a vehicle that takes cmd_vel, and {vehicle.name} does not: {cause}"
        )
    if vehicle.braking and 1 / settings.rate >= vehicle.braking.hold:
        raise InputError(
            f"rate: {vehicle.name} holds a command for {vehicle.braking.hold:g} s, so tick faster"
        )


def run_planner(node: type[PlannerNode]) -> int:
    sys.setswitchinterval(0.001)  # A worker that spins gives way to the tick this soon.
    gc.disable()  # The node's Collector takes over.
    return run_node(node)


def main() -> int:
    return run_planner(PlannerNode)
