"""The planner's inputs and decisions, between messages and objects."""

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header

from sos_core.errors import InputError
from sos_planner.decision import Assurance, Decision
from sos_planner.obstacles import Obstacles
from sos_planner.sensing import Cloud, Scan
from sos_planner.state import State
from sos_planner.vehicle import TWIST
from sos_robotics import msg
from sos_ros.conversions import (
    finite,
    from_planar_pose,
    to_header,
    to_planar_pose,
    to_seconds,
    to_stamp,
    to_vector,
)

SPEED, TURN_RATE = TWIST
STATUS_CODES = {
    Assurance.CERTIFIED: msg.Decision.CERTIFIED,
    Assurance.HOLDING: msg.Decision.HOLDING,
    Assurance.UNCERTIFIED: msg.Decision.UNCERTIFIED,
}
FOREVER = Time(sec=2**31 - 1)

_COORDINATE_TYPES = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def from_odometry(odometry: Odometry) -> State:
    twist = odometry.twist.twist
    rates = finite((twist.linear.x, twist.linear.y, twist.angular.z), "odom twist")
    values = dict(zip(("speed", "lateral_speed", "turn_rate"), rates, strict=True))
    return State(*from_planar_pose(odometry.pose.pose, "odom"), values, to_seconds(odometry.header.stamp))


def to_odometry(state: State, header: Header, base_frame: str) -> Odometry:
    odometry = Odometry(header=header, child_frame_id=base_frame)
    odometry.pose.pose = to_planar_pose(state.x, state.y, state.yaw)
    odometry.twist.twist.linear = to_vector(
        state.values.get("speed", 0), state.values.get("lateral_speed", 0)
    )
    odometry.twist.twist.angular = to_vector(0, 0, state.values.get("turn_rate", 0))
    return odometry


def from_obstacles(message: msg.Obstacles) -> Obstacles:
    stamp = to_seconds(message.header.stamp)
    rows = [(d.x, d.y, d.radius, d.velocity_x, d.velocity_y, d.velocity_error) for d in message.discs]
    discs = np.array(rows).reshape(-1, 6)
    try:
        parts = [Obstacles.discs(discs[:, :2], discs[:, 2], discs[:, 3:5], discs[:, 5], stamp)]
    except InputError as error:
        raise InputError(f"obstacles: among the discs, {error}") from None
    if message.polygons:
        parts.append(_from_polygons(message.polygons, stamp))
    return Obstacles.join(parts)


def _from_polygons(polygons: list[msg.ConvexPolygon], stamp: float) -> Obstacles:
    counts = [len(polygon.x) for polygon in polygons]
    if counts != [len(polygon.y) for polygon in polygons]:
        raise InputError("obstacles: a polygon has unequal numbers of x and y")
    try:
        return Obstacles(
            vertices=np.concatenate([np.array([polygon.x, polygon.y]).T for polygon in polygons]),
            starts=np.cumsum([0, *counts[:-1]]),
            radii=np.zeros(len(polygons)),
            velocities=np.array([(polygon.velocity_x, polygon.velocity_y) for polygon in polygons]),
            speed_errors=np.array([polygon.velocity_error for polygon in polygons]),
            stamps=np.full(len(polygons), stamp),
            stamp=stamp,
        )
    except InputError as error:
        raise InputError(f"obstacles: among the polygons, {error}") from None


def to_obstacles(discs: Obstacles, header: Header) -> msg.Obstacles:
    rows = np.column_stack([discs.vertices, discs.radii, discs.velocities, discs.speed_errors]).tolist()
    names = ("x", "y", "radius", "velocity_x", "velocity_y", "velocity_error")
    return msg.Obstacles(
        header=header, discs=[msg.Disc(**dict(zip(names, row, strict=True))) for row in rows]
    )


def from_laser_scan(scan: LaserScan) -> Scan:
    ranges = np.array(scan.ranges, dtype=float)
    stamp = to_seconds(scan.header.stamp)
    duration = scan.time_increment * len(ranges)
    return Scan(ranges, scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max, stamp, duration)


def to_laser_scan(scan: Scan, header: Header) -> LaserScan:
    message = LaserScan(
        header=header,
        angle_min=float(scan.angle_min),
        angle_max=float(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment),
        angle_increment=float(scan.angle_increment),
        range_min=float(scan.range_min),
        range_max=float(scan.range_max),
    )
    message.ranges.frombytes(np.asarray(scan.ranges, dtype=np.float32).tobytes())
    return message


def from_point_cloud(cloud: PointCloud2) -> Cloud:
    """Read x, y and z, wherever they lie in a point, in either byte order, and past any padding of rows."""
    fields = {field.name: field for field in cloud.fields}
    if cloud.height * cloud.width == 0:
        return Cloud(np.empty((0, 3)), to_seconds(cloud.header.stamp))
    row_bytes = cloud.width * cloud.point_step
    row_step = cloud.row_step if cloud.height > 1 else row_bytes
    if row_step < row_bytes or len(cloud.data) != cloud.height * (cloud.row_step or row_bytes):
        raise InputError("the size of the data does not match its height, width and steps")
    columns = []
    for name in "xyz":
        if name not in fields or fields[name].datatype not in _COORDINATE_TYPES:
            raise InputError(f"no floating-point field {name!r}")
        kind = np.dtype((">" if cloud.is_bigendian else "<") + _COORDINATE_TYPES[fields[name].datatype])
        if fields[name].offset + kind.itemsize > cloud.point_step or len(cloud.data) < row_bytes:
            raise InputError(f"the field {name!r} lies outside its point")
        shape, strides = (cloud.height, cloud.width), (row_step, cloud.point_step)
        columns.append(np.ndarray(shape, kind, cloud.data, fields[name].offset, strides).ravel())
    return Cloud(np.column_stack(columns).astype(float), to_seconds(cloud.header.stamp))


def from_twist(message: Twist | TwistStamped, topic: str) -> dict[str, float]:
    twist = message.twist if isinstance(message, TwistStamped) else message
    speed, turn_rate = finite((twist.linear.x, twist.angular.z), topic)
    return {SPEED: speed, TURN_RATE: turn_rate}


def to_twist(decision: Decision, base_frame: str, stamped: bool) -> Twist | TwistStamped:
    """The setpoint of a ground robot. With none, it is the command to stop."""
    speed, turn_rate = (decision.setpoint.get(name, 0.0) for name in (SPEED, TURN_RATE))
    twist = Twist(linear=to_vector(speed, 0), angular=to_vector(0, 0, turn_rate))
    return TwistStamped(header=to_header(decision.stamp, base_frame), twist=twist) if stamped else twist


def to_decision(decision: Decision, frame: str) -> msg.Decision:
    valid_until = decision.stamp if decision.proof is None else decision.valid_until
    message = msg.Decision(
        header=to_header(decision.stamp, frame),
        status=STATUS_CODES[decision.status],
        reason=decision.reason,
        valid_until=FOREVER if valid_until >= FOREVER.sec else to_stamp(valid_until),
        primitive=int(decision.primitive),
        inputs=list(decision.setpoint),
        setpoint=[float(value) for value in decision.setpoint.values()],
        course=float(decision.course),
    )
    if decision.proof is not None:
        message.barrier.frombytes(np.ascontiguousarray(decision.proof.half_planes(), dtype=float).tobytes())
    return message
