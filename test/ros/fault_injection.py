"""Processes that misbehave on demand. Run as `fault_injection.py ROLE [--ros-args ...]`."""

import signal
import sys
import time

from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from sos_ros.common.qos import NEWEST, RELIABLE
from sos_ros.common.running import run_node


def laser():
    """The laser's driver, as a process of its own."""
    node = Node("laser")
    scans = node.create_publisher(LaserScan, "scan", RELIABLE)
    node.create_subscription(LaserScan, "simulated_scan", scans.publish, RELIABLE, raw=True)
    return node


def flood():
    """Old readings and empty paths, as fast as one process can send them."""
    from rclpy.serialization import serialize_message

    node = Node("flood")
    messages = {
        "scan": (LaserScan(ranges=[1.0] * 720), NEWEST),
        "odom": (Odometry(), NEWEST),
        "plan": (Path(), RELIABLE),
    }
    streams = [
        (node.create_publisher(type(message), topic, qos), serialize_message(message))
        for topic, (message, qos) in messages.items()
    ]

    def burst():
        for publisher, data in streams * 50:
            publisher.publish(data)

    node.create_timer(0.001, burst)
    return node


def simulator():
    """On SIGUSR1 its clock jumps back by three seconds, and the world goes on as it was."""
    from sos_ros.sim.sim_node import SimNode

    node, signals = SimNode(), []
    signal.signal(signal.SIGUSR1, lambda *_: signals.append(True))
    clock = node._world_clock

    def jump_and_step():
        if signals:
            signals.clear()
            clock.steps -= 60
        node._step()

    clock._step = jump_and_step
    return node


def planner():
    """Its parameter `record` has a neighbour named `fault`, whose text says how the search misbehaves."""
    from dataclasses import replace
    from pathlib import Path

    from sos_core.algebra.intervals import Interval
    from sos_planner.prover import cache, envelope
    from sos_ros.planner.planner_node import PlannerNode

    node = PlannerNode()
    fault = Path(node.get_parameter("record").value).with_name("fault")
    witnesses = envelope.witnesses
    corridor = cache.corridor

    def faulty_corridor(*arguments):
        while fault.read_text() == "hang":
            time.sleep(0.01)
        if fault.read_text() == "freeze":
            signal.raise_signal(signal.SIGSTOP)
        if fault.read_text() == "panic":
            raise BaseException("index out of bounds")
        return (corridor.__wrapped__ if fault.read_text() == "garbage" else corridor)(*arguments)

    def wishful_witnesses(*arguments):
        """They say that the vehicle goes half as fast as it does."""
        found = witnesses(*arguments)
        if fault.read_text() != "garbage":
            return found
        halved = {name: Interval(each.low / 2, each.high / 2) for name, each in found.bounds.items()}
        return replace(found, bounds=halved)

    def run_and_freeze(job, timeout, run=node._worker.run):
        proposal = run(job, timeout)
        if fault.read_text() == "freeze with a proof":
            signal.raise_signal(signal.SIGSTOP)
        return proposal

    node._worker.run = run_and_freeze
    cache.corridor, envelope.witnesses = faulty_corridor, wishful_witnesses
    return node


if __name__ == "__main__":
    sys.exit(run_node({each.__name__: each for each in (laser, flood, simulator, planner)}[sys.argv[1]]))
