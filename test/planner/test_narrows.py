"""The guide for narrow places, followed by a rectangle that does at once what is ranked first."""

import cmath

import numpy as np
import pytest

from sos_planner import State, load_vehicle
from sos_planner.guidance.following import Pursuit
from sos_planner.guidance.narrows import Leg, needs_lining_up
from sos_planner.guidance.route import Route

JACKAL, GOAL = load_vehicle("jackal"), (3.0, 0.0)


def door(width):
    """A passage 0.5 m long, in a wall across the way to the goal."""
    jamb = np.append(np.linspace(1 + 0j, 1.5, 20), np.linspace(1 + 0j, 1 + 4j, 150)) + 0.5j * width
    return np.append(jamb, jamb.conj())


def route_past(points):
    route = Route(JACKAL)
    route.observe(np.column_stack([points.real, points.imag]))
    return route


def first_choice(route, state):
    return JACKAL.commands[route.guide(state, GOAL).costs(state, JACKAL.commands, None).argmin()]


@pytest.mark.parametrize(("place", "yaw"), [(0.55 + 0.25j, -0.6), (0.6 - 0.1j, 1.2)])
def test_a_door_too_narrow_to_turn_in_is_entered_straight(place, yaw):
    points, speed, turn_rate, rooms = door(0.64), 0.0, 0.0, []
    route = route_past(points)
    assert 2 * JACKAL.footprint.outer_radius > 0.64
    while place.real < 1.8 and len(rooms) < 250:
        values = {"speed": speed, "turn_rate": turn_rate}
        speed, turn_rate = first_choice(route, State(place.real, place.imag, yaw, values, 0.05 * len(rooms)))
        place, yaw = place + cmath.rect(0.05 * speed, yaw), yaw + 0.05 * turn_rate
        rooms.append(JACKAL.footprint.room_to((points - place) * cmath.rect(1, -yaw)).min())
    assert place.real >= 1.8
    assert min(rooms) > 0.06


def test_a_move_that_stalls_gives_way_to_another_and_is_tried_again():
    route, still = route_past(door(0.7)), {"speed": 0.0, "turn_rate": 0.0}
    chosen = np.array([first_choice(route, State(0.7, 0, 0, still, 0.05 * tick)) for tick in range(60)])
    ahead = (chosen[:, 0] > 0) & (chosen[:, 1] == 0)
    assert ahead[:5].all()
    assert not ahead[10:25].any()
    assert ahead[25:].any()


def test_a_stall_after_a_brisk_run_is_noticed_as_soon():
    route, speeds = route_past(door(0.7)), [0.5] * 30 + [0.0] * 28
    states = [
        State(0.7, 0, 0, {"speed": speed, "turn_rate": 0.0}, 0.05 * n) for n, speed in enumerate(speeds)
    ]
    ahead = [
        speed > 0 and turn_rate == 0 for speed, turn_rate in (first_choice(route, each) for each in states)
    ]
    assert all(ahead[:40]) and not ahead[-1]


@pytest.mark.parametrize(("x", "guide"), [(-0.5, Leg), (2.4, Pursuit)])
def test_narrows_are_left_only_for_a_place_that_is_nearer_the_goal(x, guide):
    """Or a robot that the poses lead away from a gap would be led back by the map, for ever."""
    points = np.append(door(0.8), 1 + 3 * np.exp(1j * np.linspace(np.pi / 2, 3 * np.pi / 2, 300)))  # A room.
    route = route_past(points)
    guides = [route.guide(State(place, 0, 0), GOAL) for place in [0.7] + [x] * 12]
    assert isinstance(guides[0], Leg) and isinstance(guides[-1], guide)
    assert isinstance(route_past(points).guide(State(x, 0, 0), GOAL), Pursuit)


def test_open_space_and_other_kinds_of_vehicle_are_left_to_the_route():
    assert isinstance(route_past(door(0.7)).guide(State(0.7, 0, 0), GOAL), Leg)
    assert not isinstance(route_past(door(2.0)).guide(State(0.7, 0, 0), GOAL), Leg)
    assert not any(needs_lining_up(load_vehicle(name)) for name in ("quadrotor", "dingo_o", "limo", "uav"))
