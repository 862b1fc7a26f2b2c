"""Short runs of the real nodes, with ticks of every status. The bags in test/samples/ come from them."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from planner_rig import Rig, discs, odometry, ranges_to, scan, twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField, Range

from sos_control.state import FlightState, Setpoint
from sos_core.files import shipped
from sos_coverage.model.problem import load_problem
from sos_robotics.msg import ConvexPolygon, HoverCommand, RotorSpeeds
from sos_robotics.srv import Cover
from sos_ros.common.conversions import to_header, to_stamp
from sos_ros.coverage.messages import SERVICE, to_request
from sos_ros.hover import messages as hover_messages

POST = (0.9, 0.5, 0.1)


def flier(graph, bag):
    """It sets off among listed obstacles, turns, then hears nothing until its proof has run out."""
    rig = Rig(graph, vehicle="uav", record=bag)
    obstacles = discs((0.9, 0.3, 0.1), (2, 2, 0.2, 0, -0.3, 0.05))
    obstacles.polygons = [ConvexPolygon(x=[1.5, 2.0, 2.0], y=[-2.0, -2.0, -1.5])]
    rig.go_to(5, 0)
    rig.streams = {"odom": odometry(), "obstacles": obstacles}
    rig.step(4)
    rig.go_to(0, -5)
    rig.step(4)
    rig.streams = {}
    rig.step(26)
    assert rig.node.stop() == 0


def proved(graph, bag):
    """A quadrotor whose position error its hover design proves sets off past a post."""
    rig = Rig(graph, vehicle="quadrotor_proved", record=bag)
    rig.go_to(5, 0)
    rig.streams = {"odom": odometry(), "obstacles": discs((2, 0.5, 0.1))}
    rig.step(4)
    assert rig.node.stop() == 0


def ground(graph, bag):
    """A driver speeds up past a post that a laser and a lidar see, lets go, and the clock jumps back."""
    mounts = {"scan_mount": [0.1, 0.0, 0.2, 0.0, 0.0, 0.0], "points_mount": [0.0, 0.0, 0.3, 0.0, 0.0, 0.0]}
    rig = Rig(graph, vehicle="jackal", mode="filter", sources=["scan", "points"], record=bag, **mounts)
    bearings = np.linspace(-math.pi, math.pi, 720, endpoint=False)
    ranges = np.minimum(ranges_to([POST], (0, 0), bearings), 3)
    points = np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings), 0 * ranges])
    fields = [
        PointField(name=name, offset=4 * n, datatype=PointField.FLOAT32, count=1)
        for n, name in enumerate("xyz")
    ]
    cloud = PointCloud2(header=to_header(0, "lidar"), height=1, width=720, fields=fields, point_step=12)
    cloud.data = points.astype("<f4").tobytes()
    rig.streams = {"odom": odometry(), "scan": scan(POST, origin=(0.1, 0), frame="laser"), "points": cloud}
    for speed in (0.2, 0.4):
        rig.streams["cmd_vel_in"] = twist(speed)
        rig.step(4)
    rig.streams["cmd_vel_in"] = twist(math.nan)
    rig.step(3)
    rig.begin()
    assert rig.node.stop() == 0


def sensors(graph, bag):
    """A laser and a sonar. It is driven past a post, stands, and backs away from one that is right ahead."""
    sources = {"scan.sensor": "spinning_10hz", "sonar.sensor": "hc_sr04"}
    sources |= {"scan.mount": [0.0, 0.0, 0.2, 0.0, 0.0, 0.0], "sonar.mount": [0.25, 0.0, 0.1, 0.0, 0.0, 0.0]}
    rig = Rig(graph, vehicle="jackal", mode="filter", sources=["scan", "sonar"], record=bag, **sources)
    sonar = Range(header=to_header(0, "sonar"), field_of_view=0.4, min_range=0.02, max_range=3.0, range=2.5)
    rig.stamp_offsets = {"scan": -0.1}  # The stamp is of the sweep's start.
    rig.streams = {"odom": odometry(), "scan": scan(POST), "sonar": sonar, "cmd_vel_in": twist(0.0)}
    rig.step(4)
    rig.streams["cmd_vel_in"] = twist(0.4)
    rig.step(3)
    rig.streams["cmd_vel_in"] = twist(0.0)
    rig.step(3)
    rig.streams |= {"scan": scan(POST, (0.47, 0.2, 0.1)), "cmd_vel_in": twist(-0.2)}
    rig.step(4)
    assert rig.node.stop() == 0


def people(graph, bag):
    """A driver's command passes, until a post that might be someone is seen near by."""
    mount = [0.1, 0.0, 0.2, 0.0, 0.0, 0.0]
    rig = Rig(
        graph,
        vehicle="jackal",
        mode="filter",
        sources=["scan", "obstacles"],
        scan_mount=mount,
        obstacle_speed=1.5,
        record=bag,
    )
    rig.streams = {"odom": odometry(), "cmd_vel_in": twist(0.8), "obstacles": discs((1, -3, 0.2))}
    rig.streams["scan"] = _to_the_front(scan((3, 3, 0.2), origin=(0.1, 0), frame="laser"))
    assert rig.step(3).reason == "certified"
    rig.streams["scan"] = _to_the_front(scan((3, 3, 0.2), (0.5, 0.9, 0.2), origin=(0.1, 0), frame="laser"))
    assert "cut for something that may move (scan)" in rig.step(2).reason
    assert 0.1 < rig.command()[0] <= 0.3
    assert rig.node.stop() == 0


def skimmed(graph, bag):
    """A laser at 20 Hz sees the same, so most scans are only skimmed, until a post stands in free space."""
    mount = [0.1, 0.0, 0.2, 0.0, 0.0, 0.0]
    rig = Rig(graph, vehicle="jackal", mode="filter", sources=["scan"], scan_mount=mount, record=bag)
    rig.streams = {"odom": odometry(), "cmd_vel_in": twist(0.8)}
    rig.streams["scan"] = _to_the_front(scan((3, 3, 0.2), origin=(0.1, 0), frame="laser"))
    assert rig.step(7).reason == "certified"
    rig.streams["scan"] = _to_the_front(scan((3, 3, 0.2), (0.8, 0, 0.1), origin=(0.1, 0), frame="laser"))
    assert "cut for an obstacle (scan)" in rig.step(2).reason
    assert rig.node.stop() == 0


def _to_the_front(message):
    """The 270 degrees ahead."""
    message.ranges, message.angle_max = (
        message.ranges[90:-90],
        message.angle_max - 90 * message.angle_increment,
    )
    message.angle_min += 90 * message.angle_increment
    return message


def hover(graph, bag, **parameters):
    """With measured rotor speeds, then estimated ones, then far outside the region."""
    commands = graph.listen(HoverCommand, "rotor_commands")
    node = graph.start("hover_node", use_sim_time=True, record=bag, **parameters)
    clock, odometries = graph.publisher(Clock, "/clock"), graph.publisher(Odometry, "odom")
    rotors = graph.publisher(RotorSpeeds, "rotor_speeds")
    goal = hover_messages.to_setpoint(Setpoint(np.array([3.0, 2.0, 3.0]), 0.5))
    graph.publisher(PoseStamped, "setpoint").publish(PoseStamped(pose=goal))
    now = 1.0
    for roll_rate, measured in [(0.1, True), (0.1, False), (90.0, False)]:
        wanted, start = (roll_rate < 1, measured), len(commands)
        while sum((each.inside, each.rotors_measured) == wanted for each in commands[start:]) < 3:
            now += 0.005
            state = FlightState((1, 2, 3), (0, 0, 0, 1), (0.1, 0, 0), (roll_rate, 0, 0))
            odometries.publish(hover_messages.to_odometry(state, to_header(now, "odom"), "base_link"))
            if measured:
                rotors.publish(RotorSpeeds(header=to_header(now, ""), speeds=[470.0] * 4))
            clock.publish(Clock(clock=to_stamp(now)))
            graph.spin_for(0.02)
    assert node.stop() == 0


def coverage(graph, bag):
    """One problem that has an answer, and one that has none."""
    node, problem = graph.start("coverage_node", record=bag), load_problem(shipped("examples/coverage.yaml"))
    for level in (10.0, 1000.0):
        graph.call(Cover, SERVICE, to_request(problem.model_copy(update={"required_level": level})))
    assert node.stop() == 0
