"""The processor time of a Jackal's tick, and of the sensing in it: from readings and odometry to obstacles.

Scans of 720 beams, one a tick, are recorded on drives through BARN worlds, or seeded clutter without them,
and then replayed with no simulator, also with an obstacle speed. The baseline gives the same planner one disc
for each return. Clouds of 30,000 and 300,000 points are cast on a drive through a furnished room, and
are read from messages that are laid out as drivers send them.
"""

import argparse
import json
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from sos_planner import Decision, Pilot, PlannerSettings
from sos_planner.messages import from_point_cloud
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import Vehicle, load_vehicle
from sos_planner.sensing import Cloud, Mount, Scan, SensingSettings, Sensor, Surroundings, load_sensor
from sos_sim.cases import BARN_GOAL, BARN_START
from sos_sim.closed_loop import TICK, RunSettings, milliseconds, odometry_before_start, pilot_for
from sos_sim.laser import Laser
from sos_sim.simulation import Simulation, SimulationSettings
from sos_sim.world import World, world_for

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks.free_space import world as rooms
from benchmarks.free_space.body import Body
from benchmarks.free_space.devices import Device

SIMULATION = SimulationSettings(sensors=(Laser().mounted(),))
BARN = Path(__file__).resolve().parents[2] / "shared" / "data" / "barn"


def ticked(pilot: Pilot, state: State, seen: Scan | Obstacles) -> Decision:
    pilot.add_odometry(state)
    pilot.add_reading("scan" if isinstance(seen, Scan) else "obstacles", seen)
    return pilot.tick(state.stamp)


def newest_scan(simulation: Simulation) -> Scan:
    """The laser has one for every tick."""
    ((_, scan),) = simulation.readings(newest_only=True)
    assert isinstance(scan, Scan)
    return scan


def new_pilot(
    world: World, vehicle: Vehicle, before: Sequence[State], laser: bool = True, obstacle_speed: float = 0.0
) -> Pilot:
    settings = RunSettings(SIMULATION, PlannerSettings(lockstep=True, obstacle_speed=obstacle_speed))
    pilot = pilot_for(world, vehicle, settings, "planner", laser)
    for state in before:
        pilot.add_odometry(state)
    return pilot


def record(world: World, vehicle: Vehicle, seconds: float) -> tuple[list[State], list[tuple[State, Scan]]]:
    """The odometry from before the start, and each tick's odometry and scan."""
    with Simulation(world, vehicle, SIMULATION) as simulation:
        before = odometry_before_start(simulation)
        pilot, drive = new_pilot(world, vehicle, before), []
        while simulation.time < seconds:
            state, scan = simulation.odometry(), newest_scan(simulation)
            if math.dist((state.x, state.y), world.goal) < 1:
                break
            drive.append((state, scan))
            decision = ticked(pilot, state, scan)
            simulation.command(decision.setpoint, decision.course)
            simulation.step(TICK)
    return before, drive


def disc_for_each_return(state: State, scan: Scan) -> Obstacles:
    beams = np.flatnonzero(scan.ranges <= scan.range_max)
    ends = scan.ranges[beams] * np.exp(1j * (state.yaw + scan.angle_min + beams * scan.angle_increment))
    centers = np.stack([state.x + ends.real, state.y + ends.imag], axis=1)
    return Obstacles.discs(centers, 0.02 + 0.015 * scan.ranges[beams], stamp=scan.stamp)


def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    """The same function, which also notes the processor time of each call."""

    def call(*arguments: Any) -> Any:
        started = time.thread_time()
        try:
            return function(*arguments)
        finally:
            seconds.append(time.thread_time() - started)

    return call


def measure(worlds: list[World], seconds: float = 30.0) -> dict[str, dict[str, float]]:
    vehicle, times = load_vehicle("jackal"), defaultdict(list)
    for world in worlds:
        before, drive = record(world, vehicle, seconds)
        for suffix, speed in ("", 0.0), ("_among_people", 1.6):
            pilot = new_pilot(world, vehicle, before, obstacle_speed=speed)
            pilot.perception.obstacles = timed(pilot.perception.obstacles, times["sensing" + suffix])
            for state, scan in drive:
                timed(ticked, times["tick" + suffix])(pilot, state, scan)
        pilot = new_pilot(world, vehicle, before, laser=False)
        for state, scan in drive:
            timed(ticked, times["baseline"])(pilot, state, disc_for_each_return(state, scan))
    figures = {f"{name}_cpu_ms": milliseconds(np.array(each)) for name, each in times.items()}
    for name, over, under in [
        ("baseline_over_tick", "baseline", "tick"),
        ("tick_among_people_over_tick", "tick_among_people", "tick"),
        ("sensing_among_people_over_sensing", "sensing_among_people", "sensing"),
    ]:
        first, second = figures[f"{over}_cpu_ms"], figures[f"{under}_cpu_ms"]
        figures[name] = {key: round(first[key] / second[key], 2) for key in ("p50", "p99")}
    return figures


def cloud_devices(points: int) -> dict[str, Device]:
    lidar = load_sensor("vlp16").model_copy(update={"beams": points // 16})
    rows = round(math.sqrt(0.75 * points))
    sizes = {
        "beams": points // rows,
        "rows": rows,
        "field_of_view": 1.5,
        "vertical_field": 1.0,
        "range_min": 0.2,
        "range_max": 10,
    }
    camera = Sensor(type="points", no_return=("nan",), noise=0.01, sweep=0.0, **sizes)
    return {"lidar": Device(lidar, Mount(z=0.4)), "camera": Device(camera, Mount(x=0.2, z=0.3))}


def as_sent(cloud: Cloud, rows: int | None) -> SimpleNamespace:
    """A PointCloud2's fields: 32 bytes a point, with padding and an intensity, and in rows if it has any."""
    offsets = {"x": 0, "y": 4, "z": 8, "intensity": 16} | ({} if cloud.times is None else {"time": 24})
    table, height = np.zeros((len(cloud.points), 8), "<f4"), rows or 1
    table[:, :3], table[:, 6] = cloud.points, 0 if cloud.times is None else cloud.times
    seconds, nanoseconds = divmod(round(cloud.stamp * 1e9), 10**9)
    return SimpleNamespace(
        header=SimpleNamespace(stamp=SimpleNamespace(sec=seconds, nanosec=nanoseconds)),
        fields=[SimpleNamespace(name=name, offset=offset, datatype=7) for name, offset in offsets.items()],
        height=height,
        width=len(table) // height,
        point_step=32,
        row_step=table.nbytes // height,
        is_bigendian=False,
        data=table.tobytes(),
    )


def cloud_seconds(device: Device, clouds: int) -> np.ndarray:
    """For each of some clouds, ten a second, the time to read it, take it in and make the fence."""
    random, body, seconds = np.random.default_rng(0), Body(), []
    walls = [(6 * 1j**k, complex(0.1, 6), k * math.pi / 2, rooms.TALL) for k in range(4)]
    places = random.uniform(-4, 5, 12) + 1j * random.uniform(1, 4, 12) * random.choice([-1, 1], 12)
    room = rooms.World([(each, 0.2, (0.0, random.uniform(0.3, 2))) for each in places], walls)
    surroundings = Surroundings(load_vehicle("jackal"), SensingSettings(clear_at_start=2.0, max_height=0.6))

    def take(message: Any, state: State) -> None:
        surroundings.add("points", from_point_cloud(message), device.mount, device.sensor, state.stamp)
        surroundings.obstacles_now()

    for tick in range(2 * clouds + 2):
        body.drive(1.0, 0.05, TICK)
        place, speeds = body.places[-1], {"speed": body.speed, "turn_rate": body.turn_rate}
        surroundings.add_odometry(
            state := State(place.real, place.imag, body.yaws[-1], speeds, body.times[-1])
        )
        if tick > 1 and tick % 2:
            cloud = device.read(room, body.pose_at, state.stamp, random)
            timed(take, seconds)(as_sent(cloud, device.sensor.rows), state)
    return np.array(seconds)


def measure_clouds(clouds: int = 20) -> dict[str, dict[str, float]]:
    """The medians, by the number of points."""
    figures: dict[str, dict[str, float]] = defaultdict(dict)
    for points in 30_000, 300_000:
        for name, device in cloud_devices(points).items():
            figures[f"{name}_cpu_ms"][str(points)] = milliseconds(cloud_seconds(device, clouds))["p50"]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8, help="how many worlds (default: 8)")
    count = max(parser.parse_args().count, 1)
    files = sorted(BARN.glob("world_*.csv"))
    worlds = [
        World.from_csv(file, BARN_START, BARN_GOAL) for file in files[:: max(len(files) // count, 1)][:count]
    ]
    worlds = worlds or [world_for(load_vehicle("jackal"), seed) for seed in range(count)]
    print(json.dumps(measure(worlds) | measure_clouds()))


if __name__ == "__main__":
    main()
