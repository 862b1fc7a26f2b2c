"""An autopilot for tests: MAVLink on a loopback socket outside, the pybullet quadrotor inside.

It shares no frame code with the bridge, and keeps the rules of PX4's offboard and ArduPilot's guided mode.
"""

import contextlib
import math
import socket

import numpy as np
from pymavlink.dialects.v20 import common

from sos_control.law import load_design
from sos_control.state import FlightState, Setpoint, rotation_of, turned
from sos_control.tracking import Tracker
from sos_sim.quadrotor import open_sky

STEP = 0.005
TO_NED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
TO_FRD = np.diag([1, -1, -1])
# The autopilot's id, and its custom modes for holding and for obeying.
DIALECTS = {"px4": (12, 4 << 16 | 3 << 24, 6 << 16), "ardupilot": (3, 5, 4)}


class Wire:
    """The autopilot's end of the link. It answers whoever spoke last."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.address = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}"
        self.mav = common.MAVLink(self, srcSystem=1, srcComponent=1)
        self.peer, self.heard = None, []

    def write(self, data):
        if self.peer:
            self.socket.sendto(data, self.peer)

    def read(self):
        packets = []
        with contextlib.suppress(BlockingIOError):
            while True:
                data, self.peer = self.socket.recvfrom(4096)
                packets += self.mav.parse_buffer(data) or []
        self.heard += packets
        return packets

    def of_type(self, name):
        self.read()
        return [packet for packet in self.heard if packet.get_type() == name]


class Autopilot:
    def __init__(self, dialect, quadrotor, law, timeout):
        self.dialect, self.quadrotor, self.wire = dialect, quadrotor, Wire()
        self.armed = self.obeying = self.failsafe = False
        self.time, self.timeout = 0.0, timeout or {"px4": 1.0, "ardupilot": 3.0}[dialect]
        self.targets = []  # each with the time that it came
        self._tracker, self._steps, self._periods = Tracker(law), 0, {}
        self._hold()

    @property
    def position(self):
        return self.quadrotor.state().position

    def switch_mode(self, obeying=True):
        """As the pilot does. PX4 refuses offboard mode without a stream."""
        flowing = self.targets and self.time - self.targets[-1][0] < self.timeout
        self.obeying = bool(obeying and (flowing or self.dialect == "ardupilot"))
        self._hold()

    def run_until(self, time):
        while self.time + STEP / 2 < time:
            for packet in self.wire.read():
                self._take(packet)
            if self.obeying and self.targets and self.time - self.targets[-1][0] > self.timeout:
                self.failsafe, self.obeying = True, self.dialect == "ardupilot"
                self._velocity = self._acceleration = np.zeros(3)
            command = self._tracker.step(
                self.time, self.quadrotor.state(), self._pose, self._velocity, self._acceleration
            )
            self.quadrotor.command(command.rotor_speeds)
            self.quadrotor.fly(STEP, STEP)
            if self.dialect == "ardupilot":  # It moves its target on between packets.
                self._pose = Setpoint(self._pose.position + STEP * self._velocity, self._pose.yaw)
            self._steps += 1
            self.time = self._steps * STEP
            self._report()

    def _hold(self):
        state = self.quadrotor.state()
        self._pose = Setpoint(state.position, state.heading)
        self._velocity = self._acceleration = np.zeros(3)

    def _take(self, packet):
        if packet.get_type() == "COMMAND_LONG" and packet.command == 511:
            self._periods[packet.param1] = round(packet.param2 * 1e-6 / STEP)
        if packet.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
            assert (packet.target_system, packet.coordinate_frame, packet.type_mask) == (1, 1, 0)
            self.targets.append((self.time, packet))
            if self.obeying:
                self._pose = Setpoint(TO_NED @ (packet.x, packet.y, packet.z), math.pi / 2 - packet.yaw)
                self._velocity = TO_NED @ (packet.vx, packet.vy, packet.vz)
                self._acceleration = TO_NED @ (packet.afx, packet.afy, packet.afz)

    def _report(self):
        mav, (autopilot, holding, obeying) = self.wire.mav, DIALECTS[self.dialect]
        if self._steps % 100 == 0:
            mav.heartbeat_send(2, autopilot, 1 | 128 * self.armed, obeying if self.obeying else holding, 4)
        due = [number for number, period in self._periods.items() if self._steps % period == 0]
        if not due:
            return
        state, milliseconds = self.quadrotor.state(), round(1e3 * self.time)
        rotation = rotation_of(state.orientation)
        if 30 in due:
            ned = TO_NED @ rotation @ TO_FRD
            angles = math.atan2(ned[2, 1], ned[2, 2]), -math.asin(ned[2, 0]), math.atan2(ned[1, 0], ned[0, 0])
            mav.attitude_send(milliseconds, *angles, *TO_FRD @ state.rates)
        if 32 in due:
            mav.local_position_ned_send(
                milliseconds, *TO_NED @ state.position, *TO_NED @ rotation @ state.velocity
            )


@contextlib.contextmanager
def hovering(dialect, position, yaw, timeout=None):
    law = load_design("hummingbird")
    with open_sky(law.airframe) as quadrotor:
        quadrotor.place(FlightState(position, turned(np.eye(4)[3], yaw), np.zeros(3), np.zeros(3)))
        autopilot = Autopilot(dialect, quadrotor, law, timeout)
        with autopilot.wire.socket:
            yield autopilot
