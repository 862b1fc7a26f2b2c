"""Things that move at up to obstacle_speed: the proof, what the sensors show, and that the robot gets on."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from planner.bench import Bench, camera, laser, room
from planner.questions import LAGGING_BASE, attempt, disc, edited, scene_of

from benchmarks.forgery.flight_oracle import refute_barrier
from benchmarks.free_space import walkers
from benchmarks.free_space.devices import Device
from benchmarks.free_space.world import TALL, World
from sos_core import InputError
from sos_planner import (
    Assurance,
    Mount,
    Obstacles,
    Planner,
    PlannerSettings,
    State,
    load_sensor,
    load_vehicle,
)
from sos_planner.checker import verify
from sos_planner.sensing.moving_view import MovingView

WALKING = {"obstacle_speed": 1.5}
EXACT = edited(
    "jackal",
    footprint={"radius": 0.3},
    disturbances={},
    dynamics={
        "x": "speed * cos(yaw)",
        "y": "speed * sin(yaw)",
        "yaw": "turn_rate",
        "speed": {"toward": "speed_command", "up": 2, "gain": 100},
        "turn_rate": {"toward": "turn_rate_command", "up": 4},
    },
    state_error=dict.fromkeys(("position", "yaw", "speed", "turn_rate"), 0),
    latency=0.1,
    braking={"hold": 0.2, "rest": {"speed": 0.05, "turn_rate": 0.1}},
)


def driving(vehicle, speed, obstacles, turn_rate=0.0, **more):
    state, command = (
        {"speed": speed, "turn_rate": turn_rate},
        {"speed_command": speed, "turn_rate_command": turn_rate},
    )
    return scene_of(vehicle, obstacles, state, command=command, **WALKING | more)


def spinning():
    return {
        "scan": Device(load_sensor("spinning_10hz").model_copy(update={"dropouts": 0, "dropped_share": 0}))
    }


@pytest.mark.parametrize(("speed", "contact_speed"), [(0.6, 0.0), (1.5, 0.0), (1.5, 0.3), (2.0, 1.0)])
def test_the_room_needed_is_that_of_the_closed_form(speed, contact_speed):
    """Mitsch, Ghorbal and Platzer's distance, for a delay of 0.3 s and brakes of 2 m/s^2."""
    seconds = 0.3 + (speed - max(contact_speed, 0.01)) / 2
    needed = 0.3 * speed + (speed**2 - contact_speed**2) / 4 + 1.5 * seconds

    def proved(gap):
        return attempt(driving(EXACT, speed, [disc(0.3 + gap, 0, 0)], contact_speed=contact_speed)).proof

    assert not proved(needed - 1e-3)
    # A speed is known to be low only a few slices, of 45 ms each, after it is.
    assert verify(proved(needed + 0.2).certificate()).valid


def test_a_creep_passes_where_speed_is_refused():
    doorway = [disc(0.3, side * 0.35, 0.1) for side in (-1, 1)]
    assert "too fast where something that moves" in attempt(driving(LAGGING_BASE, 0.5, doorway)).reason
    assert attempt(driving(LAGGING_BASE, 0.5, doorway, obstacle_speed=0)).proof
    assert attempt(driving(LAGGING_BASE, 0.2, doorway)).proof.valid_until == math.inf
    assert not attempt(driving(LAGGING_BASE, 0.2, doorway, contact_speed=0)).proof
    assert not attempt(driving(LAGGING_BASE, 0.2, [disc(0.35, 0, 0.1)])).proof


def test_the_corners_of_a_robot_that_spins_count():
    assert attempt(driving(LAGGING_BASE, 0, [disc(0.6, 0, 0.1)], turn_rate=0.9)).proof
    assert not attempt(driving(LAGGING_BASE, 0, [disc(0.6, 0, 0.1)], turn_rate=1.2)).proof


def test_a_listed_velocity_is_the_tighter_bound():
    assert not attempt(driving(LAGGING_BASE, 1, [disc(0.5, 1, 0.2)])).proof
    assert attempt(driving(LAGGING_BASE, 1, [disc(0.5, 1, 0.2, velocity=(1.2, 0), speed_error=0.2)])).proof


def test_no_simulated_run_refutes_a_proof():
    random, proved = np.random.default_rng(0), 0
    for _ in range(4):
        speed, turn_rate, bearing = random.uniform(0.4, 2), random.uniform(-2, 2), random.uniform(-3, 3)
        for distance in np.arange(0.5, 4, 0.1):
            someone = disc(distance * math.cos(bearing), distance * math.sin(bearing), 0.1, age=0.1)
            if proof := attempt(driving(LAGGING_BASE, speed, [someone], turn_rate)).proof:
                problem, proved = proof.certificate().problem, proved + 1
                assert refute_barrier({"problem": problem}) is None
                break
    assert proved == 4
    assert refute_barrier({"problem": problem | {"obstacle_speed": 4}})


def test_the_claim_says_it_and_an_edit_is_refused():
    certificate = attempt(driving(LAGGING_BASE, 1, [disc(2.1, 0, 0.1, age=0.1)])).proof.certificate()
    assert "at up to 1.5 m/s, in any way" in verify(certificate).claim
    assert "any part of it moves faster than 0.3 m/s" in verify(certificate).claim
    older = [certificate.problem["roaming"][0] | {"age": 0.9}]
    for edit in {"obstacle_speed": 3}, {"contact_speed": 0}, {"roaming": older}:
        verdict = verify(replace(certificate, problem=certificate.problem | edit))
        assert not verdict.valid and "too fast" in verdict.reason
    assert not verify(replace(certificate, problem=certificate.problem | {"roaming": []})).valid


def test_what_cannot_be_proved_is_refused_by_name():
    with pytest.raises(InputError, match="do not bound the body's speed"):
        Planner(load_vehicle("quadrotor"), PlannerSettings(**WALKING))
    with pytest.raises(InputError, match="method auto"):
        PlannerSettings("paper", **WALKING)
    with pytest.raises(InputError, match="obstacle_speed must be from 0"):
        PlannerSettings(obstacle_speed=math.nan)
    assert "obstacle_speed" in attempt(scene_of("paper_uav", **WALKING), method="paper").reason


def test_a_flier_keeps_from_what_roams_until_its_horizon():
    planner, state = Planner(load_vehicle("uav"), PlannerSettings(lockstep=True, **WALKING)), State(0, 0, 0)
    assert planner.plan(0, state, Obstacles.discs([(0, 6)], 0.2), (9, 0)).status is Assurance.CERTIFIED
    planner.reset()
    assert planner.plan(0, state, Obstacles.discs([(0, 0.6)], 0.2), (9, 0)).status is Assurance.UNCERTIFIED


def test_no_walker_is_where_none_is_said_to_be():
    counts = sum((walkers.run(seed) for seed in range(16)), Counter())
    assert counts["left_open"] == 0
    assert counts["points"] > 4000 and counts["probes_free"] > 0.4 * 12 * counts["ticks"]


def test_that_search_finds_a_walker_who_is_faster_than_stated():
    assert any(walkers.run(seed, told=0.1)["left_open"] for seed in range(8))


def test_that_search_finds_one_who_slips_across_the_seam(monkeypatch):
    assert walkers.run(37)["left_open"] == 0
    monkeypatch.setattr(MovingView, "_near_the_seam", lambda *_: False)
    assert walkers.run(37)["left_open"]


def test_it_is_quick_in_the_open_and_slows_at_a_blind_corner():
    block = World(boxes=[*room(9, 7).boxes, (5 + 2.6j, 1 + 2j, 0.0, TALL)])
    bench = Bench(block, spinning(), WALKING).drive(2, 0, 0.8)
    assert bench.body.speed > 1.8
    bench.drive(2, 0, 2.2)
    assert 0.15 < bench.body.speed < 1 and bench.all_certified()
    assert (bench.last.cut.cause, bench.last.cut.sensor) == ("something that may move", "scan")


@pytest.mark.parametrize(("step", "reported"), [(0.15, False), (1.2, True)])
def test_something_that_outruns_the_bound_is_reported(step, reported):
    bench = Bench(World([(3j, 0.25, TALL)]), {"scan": laser(rate=10)}, WALKING).drive(0.5, 0, 0.2)
    bench.world = World([(3j - step * 1j, 0.25, TALL)])
    bench.drive(0.5, 0, 0.05)
    assert ("scan: something 1.6 m away came faster than obstacle_speed" in bench.last.reason) == reported
    assert bench.pilot.last.faulty == reported
    assert bench.drive(0.5, 0, 0.1).last.reason == "certified"


def test_a_doorway_is_crept_through():
    frame = [(0.5 + side * 1.3j, 0.05 + 1j, 0.0, TALL) for side in (-1, 1)]
    bench = Bench(World(boxes=[*room(4, 2).boxes, *frame]), spinning(), WALKING).drive(1, 0, 2.5)
    assert bench.x > 0.5 and 0.2 < bench.body.speed <= 0.3 and bench.all_certified()


@pytest.mark.parametrize("device", [laser(), camera()], ids=["270 degrees", "camera"])
def test_the_blind_side_is_stated_and_only_crept_into(device):
    bench = Bench(room(6, 4), {"front": device}, WALKING, clear_at_start=2.5, max_height=0.5).drive(1, 0, 0.6)
    assert bench.last.reason == "certified"
    assert (
        "Nothing is claimed of what comes from the blind side" in verify(bench.last.proof.certificate()).claim
    )
    bench.drive(-1.5, 0, 0.8)
    assert -0.5 < bench.body.speed < -0.15 and bench.last.cut.cause == "the blind side"


def test_the_blind_side_turns_with_the_robot_and_grows_when_beams_are_hidden():
    def is_blind(bearing):
        point = bench.body.places[-1] + 2 * np.exp(1j * (bench.body.yaws[-1] + bearing))
        outlines = bench.last.proof.situation.obstacles.blind_side
        return any(shapely.contains_xy(shapely.Polygon(each), point.real, point.imag) for each in outlines)

    bench = Bench(room(9, 7), {"scan": laser()}, WALKING, ignore_self=True)
    for _ in range(3):
        bench.drive(0.2, 1.0, 0.6)
        assert [is_blind(each) for each in (0, 1.9, math.pi, -1.9)] == [False, False, True, False]
    assert bench.body.yaws[-1] > 1
    bench.spoil = lambda scan: replace(scan, ranges=np.where(np.arange(720) < 150, 0.1, scan.ranges))
    bench.drive(0.0, 0.2, 0.1)
    assert [is_blind(each) for each in (0, 1.9, math.pi, -1.9)] == [False, False, True, True]


def test_two_lasers_leave_no_blind_side_but_the_ground_by_the_body():
    mounts = {"front": Mount(0.2, 0.16, 0.25, yaw=0.785), "rear": Mount(-0.2, -0.16, 0.25, yaw=-2.356)}
    bench = Bench(room(6, 4), {name: laser(mount=each) for name, each in mounts.items()}, WALKING)
    assert bench.drive(-1.5, 0, 0.5).last.reason == "certified"
    for outline in bench.last.proof.situation.obstacles.blind_side:
        assert np.abs(outline @ [1, 1j] - bench.x).max() < 0.8
