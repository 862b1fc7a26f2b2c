"""Guides, followed by a point that goes wherever they aim."""

import cmath
from itertools import pairwise

import numpy as np
import pytest
from planner.questions import LAGGING_BASE
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from sos_core.errors import InputError
from sos_planner.guidance.flood import flood, unreached
from sos_planner.guidance.following import FollowPath
from sos_planner.guidance.route import Route
from sos_planner.guidance.route_map import Clearances, RouteMap
from sos_planner.model.obstacles import Obstacles
from sos_planner.model.state import State
from sos_planner.model.vehicle import load_vehicle
from sos_planner.sensing import Scan, Surroundings

JACKAL, SMALL = load_vehicle("jackal"), load_vehicle(LAGGING_BASE)


def follow(guide_at, start, goal, steps=300):
    trail, yaw = [complex(start)], 0.0
    while len(trail) < steps and (len(trail) < 9 or abs(trail[-1] - goal) > 0.15):
        state = State(trail[-1].real, trail[-1].imag, yaw)
        yaw = cmath.phase(complex(*guide_at(state).aim(state)) - trail[-1])
        trail.append(trail[-1] + cmath.rect(0.1, yaw))
    assert abs(trail[-1] - goal) <= 0.15
    return np.array(trail)


def wall(*corners):
    return np.concatenate([np.linspace(a, b, 200) for a, b in pairwise(corners)])


def pairs(points):
    return np.stack([np.real(points), np.imag(points)], axis=1)


@pytest.mark.parametrize("origin", [0j, 5e5 + 6e6j])
def test_a_dead_end_that_shows_itself_late_is_left(origin):
    points, route, goal = origin + wall(1 + 1j, 4 + 1j, 4 - 1j, 1 - 1j), Route(JACKAL), origin + 6

    def guide_at(state):
        route.observe(pairs(points[abs(points - complex(state.x, state.y)) < 1.8]))
        return route.guide(state, (goal.real, goal.imag))

    trail = follow(guide_at, origin, goal)
    assert abs(trail - origin - 2.2).min() < 0.3
    assert abs(trail[:, None] - points).min() > JACKAL.footprint.outer_radius


def test_a_route_that_is_prepared_between_ticks_draws_no_map_within_them(monkeypatch):
    route, state, drawn = Route(JACKAL), State(0, 0, 0), []
    route.prepare()
    assert route.guide(state, (4, 0)).aim(state)[1] == pytest.approx(0, abs=0.1)
    monkeypatch.setattr(
        "sos_planner.guidance.route.RouteMap", lambda *given: drawn.append(1) or RouteMap(*given)
    )
    for _ in range(20):
        route.observe(pairs(wall(0.8 - 3j, 0.8 + 0.3j)))
        before = len(drawn)
        guide = route.guide(state, (4, 0))
        assert len(drawn) == before
        route.prepare()
    assert guide.aim(state)[1] > 0.3


@pytest.mark.parametrize("prepared", [True, False])
def test_among_countless_points_each_tick_takes_only_a_small_step(prepared, monkeypatch):
    def counted(work):
        for piece in work:
            done[-1] += piece
            yield piece

    route, state, done, next_work = Route(JACKAL), State(0, 0, 0), [0], Route._next_work
    monkeypatch.setattr(Route, "_next_work", lambda *given: (work := next_work(*given)) and counted(work))
    route.guide(state, (20, 0))
    clutter = np.random.default_rng(0).uniform((1.2, -4), (4, 0.3), (30_000, 2))
    for tick in range(24):
        route.observe(clutter, lambda points: np.zeros(len(points), dtype=bool))
        guide = route.guide(state, (20, 0.001 * tick))  # A goal from another frame never stands quite still.
        route.prepare() if prepared else None
        done.append(0)
    assert guide.aim(state)[1] > 0.1
    assert 0 < max(done) < 130_000


def test_a_tick_that_may_not_wait_makes_for_a_new_goal_until_its_map_is_drawn():
    route, home = Route(JACKAL), State(0, 0, 0)
    route.observe(pairs(np.append(wall(0.8 - 3j, 0.8 + 0.3j), wall(-0.8 + 3j, -0.8 - 0.3j))))
    for goal, side in ((4, 0), 1), ((-4, 0), -1):
        aims = [route.guide(home, goal, wait=False).aim(home) for _ in range(6)]
        assert aims[0] == goal and side * aims[-1][1] > 0.3


def test_a_goal_that_never_stands_still_gets_its_map_without_waiting():
    route, home = Route(JACKAL), State(0, 0, 0)
    route.observe(pairs(wall(0.8 - 3j, 0.8 + 0.3j)))
    aims = [route.guide(home, (6, -0.25 * (tick % 3)), wait=False).aim(home) for tick in range(20)]
    assert min(y for _, y in aims[8:]) > 0.3


def test_a_map_is_seldom_redrawn_while_nothing_changes(monkeypatch):
    route, home, drawn = Route(JACKAL), State(0, 0, 0), []
    monkeypatch.setattr(
        "sos_planner.guidance.route.RouteMap", lambda *given: drawn.append(1) or RouteMap(*given)
    )
    for _ in range(60):
        route.observe(pairs(wall(2 - 3j, 2 + 0.3j)))
        route.guide(home, (4, 0))
    assert len(drawn) == 2


def test_clearances_are_the_distances_to_the_nearest_points():
    points = np.random.default_rng(1).uniform(0, 3, (150, 2)) @ (1, 1j)
    clearances = Clearances(points, points, 0.5)
    rows, columns = np.indices(clearances.grid.shape)
    nodes = clearances.corner + clearances.cell * (rows + 1j * columns)
    errors = clearances.grid - np.abs(nodes[..., None] - points).min(axis=-1)
    assert errors.min() > -1e-6 and errors.max() < clearances.cell and np.median(errors) < 1e-9
    assert clearances(nodes) == pytest.approx(clearances.grid)


def test_a_flood_in_pieces_finds_the_costs_that_dijkstra_does():
    random, costs = np.random.default_rng(2), unreached(60, 50, 2)
    prices = 10 ** random.uniform(0, 4, (2, costs.size))
    moves, lengths = np.array([[108, -108, 2, -2, 1], [110, -106, 2, -2, -1]]), random.uniform(0.1, 1, (2, 5))
    nodes = np.flatnonzero(costs == np.inf)
    goals, starts = random.choice(nodes, 3), np.array([5.0, 0.0, 3e3])
    costs.flat[goals] = starts
    here, there = np.broadcast_arrays(nodes[:, None], nodes[:, None] + moves[nodes % 2])
    weights = (prices[0, here] + prices[0, there]) / 2
    weights[:, -1] = np.maximum(prices[1, here], prices[1, there])[:, -1]
    edges = (weights * lengths[nodes % 2]).ravel(), (here.ravel(), there.ravel())
    expected = (dijkstra(csr_matrix(edges, (costs.size,) * 2), indices=goals) + starts[:, None]).min(axis=0)
    assert len(list(flood(costs, prices, moves, lengths, 1))) > 1
    assert costs.flat[nodes] == pytest.approx(expected[nodes])


def test_a_flood_that_stops_short_is_exact_as_far_as_it_was_asked():
    whole, short = unreached(120, 120, 1), unreached(120, 120, 1)
    prices = np.random.default_rng(3).uniform(1, 9, whole.size)
    lattice = prices, np.array([[124, -124, 1, -1]]), np.ones((1, 4)), 0
    whole[5, 5] = short[5, 5] = 0
    assert sum(flood(short, *lattice, lambda: short[30, 30, 0])) < sum(flood(whole, *lattice)) / 2
    asked = whole <= whole[30, 30]
    assert (short[asked] == whole[asked]).all()
    assert whole[30, 30] < short[~asked].min() and short.max() < np.inf


def test_a_door_too_narrow_is_passed_over_for_one_that_fits():
    points = np.concatenate([wall(2 - 4j, 2 - 0.17j), wall(2 + 0.17j, 2 + 1.1j), wall(2 + 1.9j, 2 + 4j)])
    route = Route(JACKAL)
    route.observe(pairs(points))
    trail = follow(lambda state: route.guide(state, (4, 0)), 0, 4)
    assert abs(trail - (2 + 1.5j)).min() < 0.1


@pytest.mark.parametrize(("velocity", "detour"), [(None, True), ((0, 1), False)])
def test_obstacles_that_stand_still_are_routed_round(velocity, detour):
    route = Route(JACKAL)
    route.observe_obstacles(Obstacles.polygon([(2, -1), (3, -1), (3, 1), (2, 1)], 0.1, velocity))
    trail = follow(lambda state: route.guide(state, (5, 0)), 0, 5)
    assert (abs(trail.imag).max() > 1.37) == detour


@pytest.mark.parametrize("name", ["jackal", "turtlebot3", "uav"])
def test_in_the_open_any_heading_gives_way_to_the_goal(name):
    route = Route(load_vehicle(name))
    for yaw in np.linspace(-3.14, 3.14, 25):
        for _ in range(4):
            yaw = cmath.phase(complex(*route.guide(State(0, 0, yaw), (4, 3)).aim(State(0, 0, yaw))))
        assert yaw == pytest.approx(cmath.phase(4 + 3j), abs=0.25)


def test_someone_who_has_walked_on_is_forgotten():
    route, surroundings, home = Route(JACKAL), Surroundings(JACKAL), State(0, 0, 0)
    for distance, detour in ((1.0, True), (np.inf, False)):
        ranges = np.where(abs(np.arange(720) - 360) < 40, distance, np.inf)
        surroundings.add_scan(Scan(ranges, -2.34, 0.0065, 0.05, 10.0), home)
        for _ in range(10):
            route.observe(surroundings.returns, surroundings.sees_through)
            aim = route.guide(home, (4, 0)).aim(home)
        assert (abs(aim[1]) > 0.2) == detour


def test_an_obstacle_that_is_no_longer_listed_is_forgotten():
    route, home = Route(JACKAL), State(0, 0, 0)
    for obstacles, detour in ((Obstacles.discs([(1, 0)], 0.2), True), (Obstacles.none(), False)):
        for _ in range(10):
            route.observe_obstacles(obstacles)
            aim = route.guide(home, (4, 0)).aim(home)
        assert (abs(aim[1]) > 0.2) == detour


def test_a_far_goal_is_made_for():
    route = Route(JACKAL)
    trail = follow(lambda state: route.guide(state, (3000, 4000)), 0, 0.6 + 0.8j, 12)
    assert cmath.phase(trail[-1]) == pytest.approx(cmath.phase(3 + 4j), abs=0.15)


def test_a_path_that_crosses_itself_is_followed_all_the_way():
    corners = np.array([0, 3, 3, 3 + 2j, 1.5 + 2j, 1.5 - 2j])
    guide = FollowPath(SMALL, pairs(corners))
    trail = follow(lambda state: guide, 0, corners[-1])
    assert abs(trail[:, None] - corners).min(axis=0).max() < 0.35


def test_a_path_is_joined_where_it_is_nearest():
    assert FollowPath(SMALL, [(0, 0), (10, 0)]).aim(State(6, 1, 0)) == pytest.approx((6.6, 0), abs=0.1)
    assert FollowPath(JACKAL, [(1, 2)]).aim(State(6, 1, 0)) == (1, 2)


@pytest.mark.parametrize(("end", "best"), [((9, 0), (1, 0)), ((-9, 1), (0, 1)), ((0, -9), (0, -1))])
def test_a_wheeled_robot_turns_to_face_its_way_before_it_drives(end, best):
    costs = FollowPath(JACKAL, [(0, 0), end]).costs(State(0, 0, 0), JACKAL.commands, None)
    assert tuple(np.sign(JACKAL.commands[costs.argmin()])) == best


@pytest.mark.parametrize("points", [[], [(0, np.nan)], [1, 2, 3]])
def test_a_bad_path_is_refused(points):
    with pytest.raises(InputError, match="a path"):
        FollowPath(JACKAL, points)
