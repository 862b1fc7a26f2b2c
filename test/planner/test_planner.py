"""The tick: what it chooses, and what it does with no proof."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
from planner.questions import LAGGING_BASE, attempt

from benchmarks import table_one
from sos_core.conic import ConicSolver
from sos_core.errors import InputError
from sos_core.status import Status
from sos_planner.checker import verify
from sos_planner.decision import Assurance
from sos_planner.guidance.following import Pursuit
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.situation import MAX_PREVIOUS
from sos_planner.model.state import State
from sos_planner.model.vehicle import load_vehicle
from sos_planner.planner import Planner, PlannerSettings
from sos_planner.prover.stages import Prover

GOAL = (10.0, 0.0)
STOP = {"speed_command": 0.0, "turn_rate_command": 0.0}


def planner_for(name, **settings):
    return Planner(load_vehicle(name), PlannerSettings(**{"lockstep": True} | settings))


def at(stamp=0.0, x=0.0, y=0.0, yaw=0.0, speed=0.0):
    return State(x, y, yaw, {"speed": speed, "turn_rate": 0.0}, stamp)


def wall(x, stamp=0.0):
    return Obstacles.capsules([[x, -5]], [[x, 5]], 0.0, stamp)


def test_in_the_open_it_makes_for_the_goal():
    assert planner_for("uav").plan(0, at(), Obstacles.none(), GOAL).primitive == 0
    assert planner_for("uav").plan(0, at(), Obstacles.none(), (0, 10)).setpoint["heading"] > 1


def test_it_takes_the_best_primitive_that_it_can_certify():
    decision = planner_for("paper_uav").plan(0, at(), Obstacles.discs([[0.6, 0.1]], 0.15), GOAL)
    assert (decision.status, decision.primitive, decision.valid_until) == (Assurance.CERTIFIED, 1, 1.0)
    assert decision.setpoint["heading"] == pytest.approx(math.radians(-20))
    assert verify(decision.proof.certificate())


def test_with_no_inputs_it_holds_until_the_proof_runs_out():
    planner = planner_for("uav")
    first = planner.plan(0, at(), Obstacles.none(), (5, 5))
    holding, lapsed = (planner.plan(now, at(), Obstacles.none(), (5, 5)) for now in (0.9, 1.0))
    assert (holding.status, holding.setpoint, holding.proof) == (
        Assurance.HOLDING,
        first.setpoint,
        first.proof,
    )
    assert "odometry: stale" in holding.reason
    assert (lapsed.status, lapsed.proof) == (Assurance.UNCERTIFIED, None) and "run out" in lapsed.reason


def test_a_wall_just_past_the_last_proof_leaves_it_in_force():
    planner = planner_for("paper_uav")
    planner.plan(0, at(), Obstacles.none(), GOAL)
    assert planner.plan(0.5, at(0.5, x=0.5), wall(1.1, 0.5), GOAL).status is Assurance.HOLDING


def test_a_new_obstacle_in_the_way_ends_the_last_proof_and_the_least_bad_primitive_is_taken():
    planner = planner_for("paper_uav")
    planner.plan(0, at(), Obstacles.none(), GOAL)
    slanted = Obstacles.capsules([[0.2, -2]], [[0.8, 2]], 0.0, 0.05)
    decision = planner.plan(0.05, at(0.05, x=0.05), slanted, GOAL)
    assert (decision.status, decision.primitive) == (Assurance.UNCERTIFIED, 4)
    assert "now in its way" in decision.reason


def test_a_vehicle_blown_out_of_its_tube_is_no_longer_covered():
    planner = planner_for("paper_uav")
    planner.plan(0, at(), Obstacles.none(), GOAL)
    decision = planner.plan(0.5, at(0.5, x=0.5, y=0.1), wall(1.1, 0.5), GOAL)
    assert decision.status is Assurance.UNCERTIFIED and "y is 0.07" in decision.reason


@pytest.mark.parametrize(
    ("state", "obstacles", "goal", "reason"),
    [
        (None, Obstacles.none(5), GOAL, "no odometry"),
        (at(5), None, GOAL, "no obstacles"),
        (at(5), Obstacles.none(4), GOAL, "obstacles: stale"),
        (at(6), Obstacles.none(5), GOAL, "in the future"),
        (at(1.7e9), Obstacles.none(5), GOAL, "another clock"),
        (at(5), Obstacles.none(5), (math.nan, 0), "the goal's x is nan"),
        (State(0, 0, 0, stamp=5), Obstacles.none(5), GOAL, "has no speed"),
        (at(5), Obstacles.discs([[0.1, 0]], 0.01, stamp=5), GOAL, "starts inside"),
    ],
)
def test_bad_input_stops_a_ground_robot_and_is_named(state, obstacles, goal, reason):
    decision = planner_for(LAGGING_BASE).plan(5, state, obstacles, goal)
    assert (decision.status, decision.setpoint, decision.proof) == (Assurance.UNCERTIFIED, STOP, None)
    assert reason in decision.reason


def test_a_ground_robots_last_proof_covers_its_stop_for_ever():
    planner = planner_for(LAGGING_BASE)
    assert planner.plan(0, at(), wall(3), GOAL).setpoint["speed_command"] > 0
    decision = planner.fall_back(1e4, "the laser went quiet")
    assert (decision.status, decision.setpoint, decision.valid_until) == (Assurance.HOLDING, STOP, math.inf)


def test_among_moving_obstacles_a_stop_is_covered_only_to_the_horizon():
    planner = planner_for(LAGGING_BASE)
    decision = planner.plan(0, at(), Obstacles.discs([[0, 9]], 0.2, [[0, -1]]), GOAL)
    assert decision.valid_until == planner.vehicle.horizon


def test_the_proof_covers_every_setpoint_that_may_still_act():
    planner = planner_for("uav")
    sent = [
        planner.plan(t, at(t), Obstacles.none(t), goal).setpoint for t, goal in [(0, (0, 9)), (0.05, (0, -9))]
    ]
    problem = planner.plan(0.1, at(0.08), Obstacles.none(0.08), GOAL).proof.certificate().problem
    assert problem["previous"] == sent and problem["age"] == pytest.approx(0.02)


@pytest.mark.parametrize(("overdue", "still_acting"), [(0.0, False), (0.04, False), (0.06, True)])
def test_a_late_stop_leaves_the_command_before_it_in_the_next_proof(overdue, still_acting):
    planner = planner_for(LAGGING_BASE)
    fast = planner.plan(0, at(speed=1), Obstacles.none(), GOAL).setpoint
    planner.commit(planner.propose_fallback(0.05, "a stall"), overdue)
    previous = planner.plan(0.15, at(0.15, speed=1), Obstacles.none(0.15), GOAL).proof.situation.previous
    assert previous == ((fast, STOP) if still_acting else (STOP,))


@pytest.mark.parametrize("name", ["jackal", "uav"])
@pytest.mark.parametrize(("overdue", "status"), [(0.0, Assurance.HOLDING), (1e-3, Assurance.UNCERTIFIED)])
def test_the_proof_of_a_late_command_is_not_held(name, overdue, status):
    planner = planner_for(name)
    planner.commit(planner.propose(0, at(), Obstacles.none(), GOAL), overdue)
    assert planner.fall_back(0.05, "no odometry").status is status


@pytest.mark.parametrize("count", [100, MAX_PREVIOUS + 1])
def test_however_many_setpoints_may_still_act_no_certificate_is_unreadable(count):
    planner = planner_for(LAGGING_BASE)
    for number in range(count):
        creep = STOP | {"speed_command": number * 1e-5}
        planner.commit(replace(planner.propose_fallback(0.0, ""), setpoint=creep))
    decision = planner.plan(0.0, at(), Obstacles.none(), GOAL)
    if count > MAX_PREVIOUS:
        assert decision.proof is None and "may still act" in decision.reason
    else:
        assert verify(decision.proof.certificate())


def test_after_the_clock_goes_back_no_old_proof_is_in_force():
    planner = planner_for(LAGGING_BASE)
    planner.plan(100, at(100), Obstacles.none(100), GOAL)
    assert "clock went back" in planner.fall_back(1, "no odometry").reason
    assert planner.plan(1.05, at(1.05), Obstacles.none(1.05), GOAL).status is Assurance.CERTIFIED


def test_a_proof_that_comes_after_the_deadline_is_dropped():
    class SlowGuide:
        def costs(self, state, commands, poses):
            time.sleep(0.03)
            return np.zeros(len(commands))

    decision = planner_for(LAGGING_BASE, lockstep=False).plan(0, at(), Obstacles.none(), SlowGuide())
    assert decision.proof is None and "out_of_time" in decision.reason


def test_the_filter_passes_a_safe_command_unchanged_and_slows_an_unsafe_one():
    wished = {"speed_command": 1.234, "turn_rate_command": -0.321}
    brisk = {"speed_command": 0.5, "turn_rate_command": 3.9}
    assert planner_for(LAGGING_BASE).filter(0, at(), wall(5), brisk).setpoint == brisk
    assert planner_for(LAGGING_BASE).filter(0, at(), wall(5), wished).setpoint == wished
    slowed = planner_for(LAGGING_BASE).filter(0, at(), wall(0.45), wished)
    assert 0 < slowed.setpoint["speed_command"] < 0.8 and verify(slowed.proof.certificate())


def test_a_filter_that_only_scales_keeps_the_arc_where_the_nearest_command_steers():
    wished, post = {"speed_command": 1.0, "turn_rate_command": 0.1}, Obstacles.discs([[0.8, 0.42]], 0.1)
    steered, scaled = (
        planner_for("jackal", scale_only=only).filter(0, at(speed=0.6), post, wished)
        for only in (False, True)
    )
    speed, turn_rate = scaled.setpoint.values()
    assert 0.3 < speed < 1 and turn_rate == pytest.approx(0.1 * speed) and verify(scaled.proof.certificate())
    speed, turn_rate = steered.setpoint.values()
    assert turn_rate != pytest.approx(0.1 * speed)


@pytest.mark.parametrize(("wished", "sent"), [((1.0, 0.3), (1.0, 0.3)), ((4.0, -1.0), (2.0, -0.5))])
def test_in_the_open_a_command_is_scaled_only_to_fit_the_vehicle(wished, sent):
    command = dict(zip(STOP, wished, strict=True))
    decision = planner_for("jackal", scale_only=True).filter(0, at(), Obstacles.none(), command)
    assert tuple(decision.setpoint.values()) == pytest.approx(sent)


def test_a_car_that_is_only_scaled_keeps_its_steering():
    wished = {"speed_command": 0.9, "steering_angle_command": 0.1}
    state = State(0.0, 0.0, 0.0, {"speed": 0.0, "steering_angle": 0.1})
    sent = planner_for("limo", scale_only=True).filter(0, state, wall(0.55), wished).setpoint
    assert 0 < sent["speed_command"] < 0.9 and sent["steering_angle_command"] == 0.1


def test_from_within_the_margin_the_robot_may_back_out_but_not_go_on():
    def passed(speed):
        command = {"speed_command": speed, "turn_rate_command": 0.0}
        return planner_for(LAGGING_BASE).filter(0, at(), wall(0.245), command).setpoint["speed_command"]

    assert (passed(-0.2), passed(0.2)) == (-0.2, 0.0)


def test_a_solver_that_returns_garbage_as_solved_makes_no_proof(monkeypatch):
    solve, calls = ConicSolver.solve, []

    def garbage(*arguments):
        calls.append(solution := solve(*arguments))
        return replace(solution, dual=solution.dual - 0.01)

    monkeypatch.setattr(ConicSolver, "solve", garbage)
    psi, center = math.radians(40), (-0.06, 0.15)
    radius = table_one.room(table_one.windless_path(psi), center, 0) - 2e-4
    assert attempt(table_one.scene(psi, [center], [radius])).status is Status.REJECTED and calls


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: State(math.nan, 0, 0), "x is nan"),
        (lambda: State(0, 0, 0, {"speed": math.inf}), "speed is inf"),
        (lambda: Obstacles.discs([[0, 0], [1, 1]], [0.1, -0.1]), "obstacle 1 needs a finite radius"),
        (lambda: Obstacles.discs([[0, math.nan]], 0.1), "obstacle 0 needs finite coordinates"),
        (lambda: Obstacles.discs([[0, 0]], 0.1, [[math.nan, 0]]), "finite velocity"),
        (lambda: Obstacles.discs([[0, 0]], [0.1, 0.2]), "radii do not fit"),
        (lambda: Obstacles.polygon([]), "1 to 256 vertices"),
        (lambda: PlannerSettings(deadline=0), "deadline must be above 0"),
        (lambda: planner_for("uav").filter(0, at(), Obstacles.none(), {}), "a vehicle that brakes"),
    ],
)
def test_bad_values_are_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(("speed", "turn_rate"), [(2.0, 0.0), (1.6, 0.5)])
def test_a_wish_past_a_limit_of_the_model_gets_a_gentler_turn_and_no_stop(speed, turn_rate):
    planner = Planner(load_vehicle("jackal"), PlannerSettings(lockstep=True))
    state = State(0, 0, 0, {"speed": speed, "turn_rate": turn_rate})
    decision = planner.filter(0, state, Obstacles.none(), {"speed_command": 2, "turn_rate_command": 1.4})
    sent_speed, sent_turn_rate = decision.setpoint.values()
    assert decision.status is Assurance.CERTIFIED
    assert 0.9 <= sent_speed * sent_turn_rate <= 1.7


def test_a_command_that_just_failed_is_not_tried_at_every_tick_and_is_sent_once_the_way_clears(monkeypatch):
    tried, affine, planner = [], Prover.affine, planner_for("jackal")
    monkeypatch.setattr(Prover, "affine", lambda *given, **more: tried.append(1) or affine(*given, **more))

    def speed_sent(tick, distance):
        tried.clear()
        now = 0.05 * tick
        decision = planner.plan(
            now, at(now, speed=0.5), wall(distance, now), Pursuit(planner.vehicle, 5, 1.0)
        )
        assert decision.status is Assurance.CERTIFIED
        return decision.setpoint["speed_command"]

    first = speed_sent(0, 0.8)
    assert first > 0 and len(tried) > 1
    assert speed_sent(1, 0.8) == first and len(tried) == 1
    assert speed_sent(2, 3.0) > first


@pytest.mark.parametrize("name", ["jackal", "dingo_o", "limo"])
def test_the_time_after_a_stop_is_one_slice_unless_something_moves(name):
    vehicle = load_vehicle(name)
    state = State(0, 0, 0, dict.fromkeys(vehicle.states, 0.0))
    command = dict.fromkeys(vehicle.inputs, 0.0) | {"speed_command": 0.2}
    brief, whole = (
        planner_for(name).filter(0, state, Obstacles.discs([[9, 9]], 0.1, [velocity]), command).proof
        for velocity in ((0, 0), (0, 1))
    )
    assert len(brief.outlines()) < len(whole.outlines()) and verify(brief.certificate())
    assert brief.outlines()[-1] == pytest.approx(whole.outlines()[-1], abs=3e-3)
