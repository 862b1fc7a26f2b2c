"""The ROS graph in real time, beside a busy loop: ticks on time, memory, and the audit of its flight record.

A Jackal shuttles through clutter by its laser. The simulator runs free, and the planner has its real
deadline. A tick's time runs from the simulator's sending of /clock to the planner's sending of its decision,
both as DDS stamps them. A step that gets no decision counts as late. It exits 1 if a target is missed.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from sos_planner.vehicle import load_vehicle
from sos_record.audit import audit
from sos_robotics.msg import Decision, SimulationStatus
from sos_ros.conversions import to_planar_pose, to_seconds
from sos_ros.graph import Graph
from sos_ros.launch_file import read_launch_file
from sos_sim.world import world_for

PERIOD, ON_TIME, FLAT = 0.05, 0.999, 1.05
LENGTH = 20.0
REAL_TIME = {
    "planner_node": {"lockstep": False, "deadline": 0.025},
    "sim_node": {"lockstep_timeout": 0, "length": LENGTH},
}
BUSY_LOOP = """
import os
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
parent = os.getppid()
while os.getppid() == parent:
    sum(range(100_000))
"""


class Watch:
    """Keeps a few numbers for each step, and turns the robot round at each end of its run."""

    def __init__(self, graph: Graph, ends: list[tuple[float, float]]) -> None:
        self.stepped: dict[float, float] = {}
        self.decided: dict[float, tuple[float, float, int]] = {}
        self.status, self.legs, self.metres, self._ends = SimulationStatus(), 0, 0.0, ends
        deep = QoSProfile(depth=1000)
        graph.node.create_subscription(Clock, "/clock", self._on_clock, deep)
        graph.node.create_subscription(Decision, "decision", self._on_decision, deep)
        graph.node.create_subscription(SimulationStatus, "simulation_status", self._on_status, deep)
        self._goals = graph.node.create_publisher(PoseStamped, "goal_pose", deep)

    def _on_clock(self, message: Clock, info: dict) -> None:
        self.stepped[to_seconds(message.clock)] = info["source_timestamp"] * 1e-9

    def _on_decision(self, message: Decision, info: dict) -> None:
        row = info["source_timestamp"] * 1e-9, message.seconds, message.status
        self.decided.setdefault(to_seconds(message.header.stamp), row)

    def _on_status(self, status: SimulationStatus) -> None:
        self.metres += math.hypot(status.x - self.status.x, status.y - self.status.y)
        self.status = status
        if math.dist((status.x, status.y), self._ends[self.legs % 2]) < 0.6:
            self.legs += 1
            self._goals.publish(PoseStamped(pose=to_planar_pose(*self._ends[self.legs % 2], yaw=0)))


def resident_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def run(seconds: float, seed: int, bag: str) -> tuple[Watch, list[float], dict[str, list[float]]]:
    """Return the watch, the stamps of the steps that count, and each node's memory at each tenth."""
    world = world_for(load_vehicle("jackal"), seed, LENGTH)
    with Graph() as graph:
        watch = Watch(graph, [world.goal, world.start[:2]])
        nodes = [
            graph.start_described(replace(node, parameters=(*node.parameters, REAL_TIME.get(node.name, {}))))
            for node in read_launch_file("ground_sim.launch.xml", {"seed": seed, "record": bag})
        ]
        graph.wait_until(lambda: watch.stepped and watch.decided, "the clock and the decisions")
        graph.wait_until(lambda: watch.status.seconds > 0, "the planner's first certificate")
        graph.start_command("busy loop", [sys.executable, "-c", BUSY_LOOP])
        first, memory = max(watch.stepped), {node.name: [] for node in nodes}
        for _ in range(10):
            graph.spin_for(seconds / 10)
            for node in nodes:
                memory[node.name].append(resident_megabytes(node.process.pid))
        stamps = [stamp for stamp in watch.stepped if stamp > first]
        graph.spin_for(1.0)
    return watch, stamps, memory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="default: 600")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-record", action="store_true", help="the baseline: the same run with no record")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bag = "" if arguments.no_record else f"{folder}/soak.mcap"
        watch, stamps, memory = run(arguments.seconds, arguments.seed, bag)

        rows = {stamp: watch.decided[stamp] for stamp in stamps if stamp in watch.decided}
        delays = np.array([sent - watch.stepped[stamp] for stamp, (sent, _, _) in rows.items()])
        on_time = np.sum(delays <= PERIOD) / len(stamps)
        pace = len(stamps) * PERIOD / arguments.seconds
        statuses = Counter(status for _, _, status in rows.values())
        print(f"{len(stamps)} steps at {pace:.3f} of real time; {len(stamps) - len(rows)} got no decision")
        print(f"within {PERIOD * 1e3:g} ms: {on_time:.3%} (target {ON_TIME:.1%})")
        for name, times in {
            "/clock to decision": delays,
            "inside the node": [row[1] for row in rows.values()],
        }.items():
            print(
                "{}: p50 {:.1f}, p99 {:.1f}, p99.9 {:.1f}, max {:.1f} ms".format(
                    name, *np.percentile(times, [50, 99, 99.9, 100]) * 1e3
                )
            )
        print(
            f"{statuses[Decision.CERTIFIED] / len(rows):.2%} certified; {watch.metres:.0f} m driven; "
            f"{watch.status.breaches} steps outside a barrier; collided: {watch.status.collided}"
        )
        for name, sizes in memory.items():
            print(
                f"{name} MB:",
                *(f"{size:.0f}" for size in sizes),
                f"(end / middle {sizes[-1] / sizes[4]:.3f})",
            )
        flat = all(sizes[-1] <= FLAT * sizes[4] for sizes in memory.values())
        safe = not watch.status.collided and not watch.status.breaches
        passed = on_time >= ON_TIME and pace > 0.99 and flat and safe
        if bag:
            started, found = time.process_time(), audit(bag)
            print(
                f"bag: {os.path.getsize(bag) / 1e6:.1f} MB; audit: {time.process_time() - started:.0f} CPU s"
            )
            print(f"VALID: {found.claim}" if found.valid else f"REJECTED: {found.reason}")
            passed = passed and found.valid and not found.cut and not found.counts["lost"]
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
