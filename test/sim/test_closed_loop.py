"""Whole runs, and a slice of each benchmark of them."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from planner.questions import LAGGING_BASE

from benchmarks import closed_loop, intel_log, laser_tick
from sos_planner.decision import Assurance
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.vehicle import load_vehicle
from sos_sim.cases import Case, run_case, simulate
from sos_sim.closed_loop import RunSettings, odometry_before_start, pilot_for, run
from sos_sim.laser import Laser
from sos_sim.simulation import Simulation, SimulationSettings
from sos_sim.world import World, world_for

JACKAL = load_vehicle("jackal")
needs_barn = pytest.mark.skipif(not closed_loop.BARN.is_dir(), reason="the BARN worlds are not here")


def walls(*corners):
    points = np.concatenate([np.linspace(a, b, round(abs(b - a) / 0.15) + 1) for a, b in pairwise(corners)])
    return np.stack([points.real, points.imag, np.full(len(points), 0.075)], axis=1)


@pytest.mark.parametrize(("vehicle", "count"), [("paper_uav", 3), ("uav", 3), ("jackal", 1)])
def test_seeded_worlds_are_crossed_in_the_worst_wind(vehicle, count):
    totals = closed_loop.measure(closed_loop.seeded_cases(vehicle, count))
    assert (totals["reached"], totals["collided"], totals["departures"]) == (count, 0, 0)


def test_a_turtlebot_passes_a_post():
    world = World([(0.35, 0.02, 0.05)], (0, 0, 0), (0.8, 0))
    assert run(
        world, load_vehicle("turtlebot3"), RunSettings(goal_tolerance=0.2, time_limit=15)
    ).summary.reached


def test_the_papers_method_flies():
    summary = run_case(Case("paper_uav", 1, method="paper", length=4.0, time_limit=0.6))
    assert (summary.ticks, summary.uncertified_ticks, summary.collided) == (12, 0, False)


def test_a_case_repeats_exactly_and_can_be_sent_to_another_process():
    case = pickle.loads(pickle.dumps(Case("uav", 2, "gusting", length=2.0)))
    first = simulate(case)
    assert first.recording.poses == simulate(case).recording.poses
    assert first.recording.poses != simulate(replace(case, wind="worst")).recording.poses
    assert pickle.loads(pickle.dumps(first.summary)) == first.summary


def test_a_flier_in_a_trap_says_uncertified_before_it_hits():
    world = World(walls(0.3j, 1.6 + 0.3j, 1.6 - 0.3j, -0.3j), (0, 0, 0), (5, 0))
    summary = run(world, load_vehicle("uav"), RunSettings(time_limit=4)).summary
    assert (summary.collided, summary.collided_under_certificate, summary.reached) == (True, False, False)
    assert summary.uncertified_ticks > 0


def test_a_contact_under_a_certificate_is_reported(monkeypatch):
    monkeypatch.setattr(Simulation, "obstacles", lambda self: Obstacles.none(self.time))
    outcome = run(World([(1, 0, 0.3)], (0, 0, 0), (5, 0)), load_vehicle("uav"))
    assert outcome.summary.collided_under_certificate
    assert outcome.summary.sim_seconds == pytest.approx(0.6, abs=0.06)


def test_odometry_worse_than_the_file_says_is_reported():
    settings = RunSettings(SimulationSettings(error_share=5), time_limit=1)
    summary = run(World([], (0, 0, 0), (5, 0)), load_vehicle("uav"), settings).summary
    assert summary.departures > 0
    assert "outside its certified bounds" in summary.first_departure


def test_a_robot_turns_round_and_leaves_a_dead_end():
    """A Jackal, which is wider and skids, does not get out of this one: docs/ground-robots.md."""
    world = World(walls(-0.8 + 0.5j, 0.6 + 0.5j, 0.6 - 0.5j, -0.8 - 0.5j), (0, 0, 0), (2.5, 0))
    summary = run(world, load_vehicle(LAGGING_BASE), RunSettings(time_limit=20)).summary
    assert (summary.reached, summary.uncertified_ticks, summary.departures) == (True, 0, 0)


@pytest.mark.parametrize("cylinder", [(-0.4, 0, 0.05), (0.8, 0, 0.001)], ids=["just behind", "a wire"])
def test_a_world_that_breaks_the_default_assumptions_gets_true_ones(cylinder):
    command = {"speed_command": np.sign(cylinder[0]), "turn_rate_command": 0.0}
    outcome = run(
        World([cylinder], (0, 0, 0), (5, 0)), JACKAL, RunSettings(time_limit=1.2), lambda state: command
    )
    assert not outcome.summary.collided


def test_a_laser_that_is_too_close_to_see_stops_the_robot():
    settings = RunSettings(SimulationSettings(laser=Laser(range_min=1.0)), time_limit=0.5)
    outcome = run(World([(0.6, 0, 0.1)], (0, 0, 0), (5, 0)), JACKAL, settings)
    assert {frame.status for frame in outcome.recording.frames} == {Assurance.UNCERTIFIED}
    assert outcome.recording.poses[-1] == pytest.approx((0, 0, 0), abs=1e-4)


@needs_barn
def test_a_jackal_crosses_the_last_barn_world_by_laser():
    totals = closed_loop.measure(replace(case, time_limit=45) for case in closed_loop.barn_cases("jackal", 1))
    assert (totals["reached"], totals["collided"], totals["departures"]) == (1, 0, 0)


@needs_barn
def test_a_flier_that_cannot_stop_learns_of_a_dead_end_in_time():
    dead_ends = ("world_58.csv", "world_85.csv")
    totals = closed_loop.measure(c for c in closed_loop.barn_cases("uav", 100) if c.world.endswith(dead_ends))
    assert (totals["reached"], totals["uncertified_ticks"]) == (2, 0)


def test_a_driver_who_rams_is_stopped_close_by():
    totals = closed_loop.measure(
        replace(case, time_limit=3.0) for case in closed_loop.filter_cases("jackal", 2)
    )
    assert (totals["collided"], totals["departures"]) == (0, 0)
    assert 0 < totals["least_clearance"] < 0.2


def test_in_open_space_commands_pass_unchanged():
    world, random = World([], (0, 0, 0), (5, 0)), np.random.default_rng(0)
    pilot = pilot_for(world, JACKAL, RunSettings(), "filter", laser=True)
    with Simulation(world, JACKAL) as simulation:
        for state in odometry_before_start(simulation):
            pilot.add_odometry(state)
        # Skid steering may swing the tail, so the laser must first have seen the ground behind the robot.
        command = {"speed_command": 1.0, "turn_rate_command": 0.0}
        for tick in range(-24, 42):
            if tick >= 0 and tick % 6 == 0:
                speed = random.uniform(-0.2, 2)  # The file's limits rule out a turn that is fast and sharp.
                turn_rate = random.uniform(-1.4, 1.4) / max(1.0, speed)
                command = {"speed_command": speed, "turn_rate_command": turn_rate}
            pilot.set_command(simulation.time, *command.values())
            decision = laser_tick.ticked(pilot, simulation.odometry(), laser_tick.newest_scan(simulation))
            assert (decision.status, decision.setpoint) == (Assurance.CERTIFIED, command)
            simulation.command(decision.setpoint, decision.course)
            simulation.step(0.05)


@pytest.mark.skipif(not intel_log.LOG.is_file(), reason="the Intel log is not here")
def test_real_scans_are_covered_and_no_certified_manoeuvre_touches_them():
    scans = intel_log.read_log(intel_log.LOG)
    totals = intel_log.measure(scans[::100])
    assert (len(scans), totals["returns_outside"], totals["certified_touching"]) == (910, 0, 0)
    assert totals["certified"] > 15
    assert totals["refused_touching"] > 0


def test_the_tick_benchmark_runs():
    figures = laser_tick.measure([world_for(JACKAL, 0)], seconds=0.4)
    assert figures["baseline_over_tick"]["p50"] > 0
