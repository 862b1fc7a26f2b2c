"""Scans and clouds as obstacles, against a ray caster and a containment test of our own."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.free_space.body import VEHICLE
from benchmarks.intel_log import inside_any
from sos_core.errors import InputError
from sos_planner.model.state import State
from sos_planner.sensing import Cloud, Mount, Scan, SensingSettings, Sensor, Surroundings
from sos_planner.sensing.plane import pairs
from sos_planner.sensing.skim import skimmed

HOME = State(0.0, 0.0, 0.0)
FIRST, STEP = -0.75 * math.pi, 1.5 * math.pi / 719
ANGLES = FIRST + STEP * np.arange(720)


def cast(origin, rays, centers, radii):
    local = (np.asarray(centers) - origin) / rays[:, None]
    inside = np.asarray(radii) ** 2 - local.imag**2
    hits = (inside >= 0) & (local.real > 0)
    return np.where(hits, local.real - np.sqrt(np.abs(inside)), np.inf).min(axis=1, initial=np.inf)


def scan_of(state, centers, radii, mount=None, first=FIRST, step=STEP, beams=720, noise=0.0):
    mount = mount or Mount()
    turn = Rotation.from_euler("xyz", [mount.roll, mount.pitch, mount.yaw + state.yaw])
    angles = first + step * np.arange(beams)
    rays = turn.apply(np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)) @ [1, 1j, 0]
    origin = complex(state.x, state.y) + complex(mount.x, mount.y) * cmath.rect(1, state.yaw)
    ranges = cast(origin, rays / abs(rays), centers, radii) / abs(rays) + noise
    return Scan(np.where(ranges > 10, np.inf, ranges), first, step, 0.0, 10.0, state.stamp)


def seen(ranges, state=HOME, surroundings=None):
    surroundings = surroundings or Surroundings(VEHICLE)
    surroundings.add_scan(Scan(ranges, FIRST, STEP, 0.05, 10.0, state.stamp), state)
    return surroundings.obstacles(state)


def blocked(obstacles, *points):
    return inside_any(np.array(points, dtype=complex), obstacles).tolist()


def rims(centers, radii, count=40):
    return (
        np.asarray(centers)[:, None] + np.outer(radii, np.exp(1j * np.linspace(0, math.tau, count)))
    ).ravel()


@pytest.mark.parametrize("seed", range(16))
def test_no_part_of_any_obstacle_is_left_free_seen_or_not(seed):
    """A drive among thin poles, with any laser, lost beams, and every error at its bound."""
    random = np.random.default_rng(seed)
    origin = (seed % 2) * (5e5 + 5e6j)
    path = origin + np.cumsum(0.08 * np.exp(1j * np.cumsum(random.normal(0, 0.4, 15))))
    centers = origin + random.uniform(-2.5, 2.5, (250, 2)) @ [1, 1j]
    radii = np.where(random.random(250) < 0.7, 0.025, random.uniform(0.025, 0.2, 250))
    clear = (abs(centers[:, None] - path).min(axis=1) - radii > 0.25) & (
        abs(centers - path[0]) - radii > 0.48
    )
    centers, radii = centers[clear], radii[clear]
    mount = Mount(
        *random.uniform(-0.1, 0.1, 2), 0.2, random.choice([0, math.pi]), 0.1 * (seed % 3), random.normal()
    )
    beams, field = random.choice([45, 180, 720]), random.choice([1.5, 4.7, 6.2]) * random.choice([-1, 1])
    surroundings = Surroundings(VEHICLE)
    for point in path:
        true = State(point.real, point.imag, random.uniform(-4, 4))
        noise = random.choice([-0.01, 0.01], beams) + np.where(random.random(beams) < 0.03, np.nan, 0)
        scan = scan_of(true, centers, radii, mount, -field / 2, field / beams, beams, noise)
        believed = point + cmath.rect(VEHICLE.state_error["position"], random.uniform(0, 7))
        state = State(
            believed.real, believed.imag, true.yaw + VEHICLE.state_error["yaw"] * random.choice([-1, 1])
        )
        surroundings.add_scan(scan, state, mount)
        obstacles, solid = surroundings.obstacles(state), rims(centers, radii, 16)
        assert inside_any(solid[abs(solid - point) < 2.5], obstacles).all()
        assert inside_any(surroundings.returns @ [1, 1j], obstacles).all()
        if point == path[0] or (beams == 720 and abs(field) > 4):  # Others may stray into unseen space.
            assert blocked(obstacles, point) == [False]


@pytest.mark.parametrize("seed", range(10))
def test_every_return_of_a_wild_scan_is_inside_an_obstacle(seed):
    random = np.random.default_rng(seed)
    ranges = np.repeat(0.05 * 200 ** random.random(720), seed + 1)[:720]
    assert inside_any(ranges * np.exp(1j * ANGLES), seen(ranges)).all()


@pytest.mark.parametrize("distance", np.linspace(0.4, 2.2, 19))
def test_a_round_room_is_closed_at_every_size_and_loses_little(distance):
    rays = np.exp(1j * np.linspace(0, math.tau, 3000))
    surroundings = Surroundings(VEHICLE, SensingSettings(range_error=0.0))
    surroundings.add_scan(Scan(np.full(1440, distance), 0.0, math.tau / 1440, 0.0, 10.0), HOME)
    obstacles = surroundings.obstacles(HOME)
    assert inside_any((distance - VEHICLE.state_error["position"]) * rays, obstacles).all()
    assert not inside_any(min(0.85 * distance, 1.4) * rays, obstacles).any()


def test_a_box_corner_between_two_beams_is_covered():
    step = math.radians(4)
    angles = step * (np.arange(40) - 19.5)
    ranges = 0.5 / (np.cos(angles) - np.abs(np.sin(angles)))
    surroundings = Surroundings(VEHICLE, SensingSettings(range_error=0.0, tolerance=0.0))
    surroundings.add_scan(Scan(np.where(ranges > 0, ranges, np.inf), angles[0], step, 0.0, 1e3), HOME)
    assert ranges[19] > 0.515
    assert blocked(surroundings.obstacles(HOME), 0.5 - VEHICLE.state_error["position"], 0.45) == [True, False]


def test_sparse_beams_are_trusted_only_while_nothing_fits_between_them():
    scan = Scan(np.full(72, np.inf), 0.0, math.radians(5), 0.0, 10.0)
    for width, expected in ((0.05, [False, True]), (0.3, [False, False])):
        surroundings = Surroundings(VEHICLE, SensingSettings(least_width=width))
        surroundings.add_scan(scan, HOME)
        assert blocked(surroundings.obstacles(HOME), 0.45, 0.58) == expected


def test_a_corridor_is_few_obstacles_and_keeps_its_width():
    obstacles = seen(np.minimum(0.3 / np.maximum(np.abs(np.sin(ANGLES)), 1e-3), 9.0))
    assert len(obstacles) < 30
    assert blocked(obstacles, 0.25j, 0.21 + 0.25j, -0.21 - 0.24j, 1.2, 0.295j) == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("mount", "first", "step"),
    [
        (Mount(), -FIRST, -STEP),
        (Mount(roll=math.pi), FIRST, STEP),
        (Mount(pitch=math.pi, yaw=math.pi), -FIRST, -STEP),
        (Mount(0.15, -0.1, 0.3, yaw=0.4), FIRST, STEP),
        (Mount(yaw=math.pi), FIRST + math.pi, STEP),
    ],
)
def test_any_mounting_puts_a_pole_in_the_same_place(mount, first, step):
    state, pole = State(4e5, 6e6, 2.0), complex(4e5, 6e6) + cmath.rect(0.8, 2.6)
    surroundings = Surroundings(VEHICLE)
    surroundings.add_scan(scan_of(state, [pole], [0.1], mount, first, step), state, mount)
    assert abs(surroundings.returns @ [1, 1j] - pole) == pytest.approx(0.1, abs=1e-6)
    mirrored, before = (complex(4e5, 6e6) + cmath.rect(*polar) for polar in ((0.8, 1.4), (0.6, 2.6)))
    assert blocked(surroundings.obstacles(state), pole, mirrored, before) == [True, False, False]


def test_a_mount_from_a_quaternion_is_the_same_rotation():
    turns = [
        *Rotation.random(50, 0),
        *Rotation.from_euler("xyz", [[0.3, math.pi / 2, 1], [0.3, -math.pi / 2, 1]]),
    ]
    for turn in turns:
        for sign in (1, -1):
            mount = Mount.from_quaternion((1, 2, 3), sign * turn.as_quat())
            assert mount.rotation == pytest.approx(turn.as_matrix(), abs=1e-9)


@pytest.mark.parametrize("value", [np.nan, 0.0, 0.01, -1.0, 11.0])
def test_an_invalid_range_is_not_free_even_where_it_was_before(value):
    surroundings = Surroundings(VEHICLE)
    assert blocked(seen(np.full(720, np.inf), HOME, surroundings), 0.6) == [False]
    ranges = np.where(np.abs(ANGLES) < 0.4, value, np.inf)
    assert blocked(seen(ranges, HOME, surroundings), 0.6, 0.35, 1j) == [True, False, False]
    for x in np.arange(0.02, 0.3, 0.02):  # The limit stays put as the robot creeps up to it.
        assert blocked(seen(ranges, State(x, 0, 0), surroundings), 0.6) == [True]


def test_one_lost_beam_is_bridged_by_its_neighbours():
    assert blocked(seen(np.where(np.arange(720) == 360, np.nan, np.inf)), 1.2) == [False]


def test_minus_infinity_is_an_obstacle_at_the_sensor():
    assert blocked(seen(np.where(np.arange(720) == 360, -np.inf, np.inf)), 0.02) == [True]


@pytest.mark.parametrize("value", [-np.inf, 0.06, 0.15, np.nan])
def test_a_covered_laser_leaves_no_trace_once_it_is_clear(value):
    surroundings = Surroundings(VEHICLE)
    seen(np.where(np.arange(720) == 360, 1.0, value), HOME, surroundings)
    obstacles = seen(np.full(720, np.inf), HOME, surroundings)
    assert not inside_any(0.38 * np.exp(1j * np.linspace(0, math.tau, 200)), obstacles).any()


def test_the_blind_wedge_is_free_only_as_far_as_assumed_or_remembered():
    surroundings, nothing = Surroundings(VEHICLE), np.full(720, np.inf)
    assert blocked(seen(nothing, HOME, surroundings), -0.35, -0.55) == [False, True]
    seen(nothing, State(0, 0, math.pi), surroundings)
    assert blocked(seen(nothing, HOME, surroundings), -0.55, -1.0) == [False, False]
    surroundings.reset()
    assert surroundings.obstacles(HOME) is None
    assert blocked(seen(nothing, HOME, surroundings), -0.55) == [True]


def test_something_that_steps_into_remembered_space_is_remembered():
    surroundings = Surroundings(VEHICLE)
    seen(np.full(720, np.inf), HOME, surroundings)
    surroundings.add_scan(scan_of(HOME, [0.5], [0.1]), HOME)
    assert blocked(seen(np.full(720, np.inf), State(0, 0, math.pi), surroundings), 0.41, 0.3) == [True, False]


def test_after_an_outage_the_blind_wedge_is_free_where_the_last_scan_saw_it_so():
    surroundings, pole = Surroundings(VEHICLE), 1.0 + 0.3j
    for state in (HOME, State(1.5, 0.0, 0.0, stamp=2.0)):
        surroundings.add_scan(scan_of(state, [pole], [0.05]), state)
    assert blocked(surroundings.obstacles(state), 1.5, 1.2, pole, 0.2, 0.6 + 1.3j - 1.8) == [
        False,
        False,
        True,
        False,
        True,
    ]


def test_a_jump_of_the_odometry_frees_nothing():
    surroundings, far = Surroundings(VEHICLE), State(50.0, 0.0, 0.0)
    seen(np.full(720, np.inf), HOME, surroundings)
    assert surroundings.obstacles(far) is None
    assert blocked(seen(np.full(720, np.inf), far, surroundings), 49.75) == [True]


@pytest.mark.parametrize("late", [0.1, -0.1])
def test_a_scan_from_another_moment_than_the_odometry_is_placed_by_the_speeds(late):
    true = scan_of(State(1.0 * late, 0.0, 1.5 * late), [1 + 0.3j], [0.05])
    state = State(0.0, 0.0, 0.0, {"speed": 1.0, "turn_rate": 1.5})
    for stamp, covered in ((late, True), (0.0, False)):
        surroundings = Surroundings(VEHICLE)
        surroundings.add_scan(Scan(true.ranges, FIRST, STEP, 0.0, 10.0, stamp), state)
        assert inside_any(rims([1 + 0.3j], [0.05]), surroundings.obstacles(state)).all() == covered


@pytest.mark.parametrize("backdrop", [True, False])
def test_a_cloud_is_free_only_where_rays_crossed_the_whole_band(backdrop):
    rays = np.exp(1j * np.linspace(-0.8, 0.8, 400))
    flat = np.outer(np.append(np.linspace(0.4, 3, 30), np.full(40 * backdrop, 3.0)), rays).ravel()
    heights = np.repeat(np.append(np.zeros(30), np.linspace(0.06, 3, 40 * backdrop)), 400)
    mount = Mount(0.0, 0.0, 0.4, -math.pi / 2, 0.0, -math.pi / 2)  # A camera's optical frame.
    stray = [[1.5, 0.6, 0.3 - mount.z], [0.9, -0.2, 1.5 - mount.z]]
    points = np.vstack([np.stack([flat.real, flat.imag, heights - mount.z], axis=1), stray]) @ mount.rotation
    surroundings = Surroundings(VEHICLE, SensingSettings(clear_at_start=0.6))
    surroundings.add_cloud(Cloud(np.vstack([points, [np.nan] * 3, [0, 0, 0]])), HOME, mount)
    places = 1.2, 1.2 - 0.3j, 1.5 + 0.6j, -1.2j
    assert blocked(surroundings.obstacles(HOME), *places) == [not backdrop, not backdrop, True, True]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda s: s.add_scan(Scan([], 0, 0.01, 0, 10), HOME), "empty"),
        (lambda s: s.add_scan(Scan([np.nan] * 9, 0, 0.01, 0, 10), HOME), "unknown"),
        (lambda s: s.add_scan(Scan([1.0] * 9, np.nan, 0.01, 0, 10), HOME), "angle_min"),
        (lambda s: s.add_scan(Scan([1.0] * 9, 0, 0.0, 0, 10), HOME), "angle_increment"),
        (lambda s: s.add_scan(Scan([1.0] * 360, 0, 1.0, 0, 10), HOME), "radians"),
        (lambda s: s.add_scan(Scan([1.0] * 9, 0, 0.01, 0, np.nan), HOME), "range_max"),
        (lambda s: s.add_scan(Scan([1.0] * 9, 0, 0.01, 0, 10), HOME, Mount(pitch=1.0)), "tilted"),
        (lambda s: s.add_cloud(Cloud(np.empty((0, 3))), HOME), "empty"),
        (lambda s: s.add_cloud(Cloud(np.full((5, 3), np.nan)), HOME), "unknown"),
        (lambda s: Mount.from_quaternion((0, 0, 0), (0, 0, 0, 0)), "quaternion"),
        (lambda s: SensingSettings(least_width=0), "least_width"),
        (lambda s: SensingSettings(range_error=-1), "range_error"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(make, cause):
    surroundings = Surroundings(VEHICLE)
    before = seen(np.full(720, 2.0), HOME, surroundings)
    with pytest.raises(InputError, match=cause):
        make(surroundings)
    assert surroundings.obstacles(HOME) is before


def test_at_close_quarters_one_laser_s_older_view_does_not_hide_what_another_meets():
    surroundings, wall = Surroundings(VEHICLE), ([10.235], [10.0])
    for stamp, name, (centers, radii) in (0.0, "a", wall), (0.05, "b", ([10.235, 0.6j], [10.0, 0.05])):
        surroundings.add_odometry(state := State(0, 0, 0, {"speed": 0, "turn_rate": 0}, stamp))
        surroundings.add(name, scan_of(state, centers, radii), Mount())
    obstacles = surroundings.obstacles_now()
    assert obstacles.relative.all()
    assert blocked(obstacles, 0.55j, 0.45j, -0.6j) == [True, False, False]


@pytest.mark.parametrize("first", [170, -10], ids=["amid the list", "across its ends"])
@pytest.mark.parametrize("value", [-1.0, 0.6], ids=["failures", "returns"])
def test_ground_is_taken_back_wherever_in_the_list_its_beams_are(first, value):
    surroundings, ranges = Surroundings(VEHICLE), np.full(360, 2.5)
    behind = 1.0 * np.exp(1j * np.radians(first + np.arange(20)))
    for stamp in 0.0, 0.1:
        surroundings.add_scan(
            Scan(ranges, 0.0, math.tau / 360, 0.05, 10.0, stamp), State(0, 0, 0, stamp=stamp)
        )
        assert surroundings.is_free(pairs(behind[3:-3])).tolist() == [not stamp] * 14
        assert surroundings.is_free(pairs(1j * behind)).all()
        ranges[np.arange(first, first + 20)] = value


def test_beams_that_turn_back_are_not_taken_to_wind_once():
    """The sensor stays in one place, and its last beam ends short of its first, but between they overlap."""
    surroundings = Surroundings(VEHICLE)
    surroundings.add_scan(Scan(np.full(360, 2.0), 0.0, math.tau / 360, 0.05, 10.0), HOME)
    view = surroundings.streams["scan"].view
    assert view.fans_out
    assert not replace(view, yaws=view.yaws - 0.3 * (np.arange(360) > 100)).fans_out
    assert not replace(view, yaws=view.yaws + 0.3 * (np.arange(360) > 100)).fans_out
    assert not replace(view, bases=view.bases + np.linspace(0, 0.1, 360)).fans_out


@pytest.mark.parametrize("quiet_scans", range(1, 5))
def test_each_scan_of_a_fast_laser_is_heeded_though_few_add_to_the_map(quiet_scans):
    surroundings, open_hall = Surroundings(VEHICLE), np.full(720, 4.0)
    someone = np.where(abs(ANGLES) < 0.2, 0.6, open_hall)
    scans = [open_hall] * quiet_scans + [someone] + [open_hall] * 4
    for number, ranges in enumerate(scans):
        fence = seen(ranges, State(0.0, 0.0, 0.0, stamp=0.025 * number), surroundings)
        assert fence.stamp == 0.025 * number
        if number <= quiet_scans:
            assert blocked(fence, 0.6, 0.6j) == [ranges is someone, False]
    assert blocked(fence, 0.6) == [False]


@pytest.mark.parametrize(
    ("period", "speed", "longest_wait"),
    [(0.025, 0.0, 0.2), (0.05, 0.5, 0.2), (0.05, 2.1, 0.1), (0.1, 0.0, 0.1)],
)
def test_how_long_a_laser_waits_to_add_to_the_map(period, speed, longest_wait):
    surroundings, merged = Surroundings(VEHICLE, SensingSettings(drift=0.0)), []
    for now in period * np.arange(20):
        surroundings.add_odometry(state := State(speed * now, 0.0, 0.0, stamp=now))
        if surroundings.add("scan", Scan(np.full(720, np.inf), FIRST, STEP, 0.05, 10.0, now), Mount()):
            merged.append(now)
        assert blocked(surroundings.obstacles(state), state.x + 1.5) == [False]
    assert max(np.diff(merged)) == pytest.approx(longest_wait)


@pytest.mark.parametrize("turn_rate", [-0.5, 0.5])
def test_a_spinning_laser_is_stitched_where_the_map_has_a_slit_and_not_elsewhere(turn_rate):
    surroundings, needed = Surroundings(VEHICLE), []
    circle = 2 * np.exp(1j * np.linspace(0, math.tau, 2000))
    for turn in range(12):
        now = 0.1 * turn
        surroundings.add_odometry(
            State(0.0, 0.0, turn_rate * now, {"speed": 0.0, "turn_rate": turn_rate}, now)
        )
        if turn:
            before = surroundings._free.region if turn > 1 else None
            surroundings.add(
                "scan", Scan(np.full(720, 5.0), 0.0, math.tau / 720, 0.05, 10.0, now - 0.1, 0.1), Mount()
            )
        if turn == 1 and turn_rate < 0:
            assert not surroundings.is_free(pairs(circle)).all()
        elif turn > 1:
            assert surroundings.is_free(pairs(circle)).all()
            needed.append(surroundings.streams["scan"].needs_its_seam(before, surroundings.horizon))
    assert (needed[0] or turn_rate > 0) and not any(needed[1:])


@pytest.mark.parametrize(("duration", "step"), [(0.0, STEP), (0.025, STEP), (0.025, -STEP)])
def test_a_skimmed_scan_s_returns_are_where_a_full_reading_has_them(duration, step):
    random, surroundings, mount = (
        np.random.default_rng(0),
        Surroundings(VEHICLE),
        Mount(0.1, -0.05, 0.2, 0, 0.1, 1),
    )
    for now in 0.0, 0.01, 0.02:
        surroundings.add_odometry(State(now, -now, 2 * now, {"speed": 1.4, "turn_rate": 2.0}, now))
    ranges = random.choice([*random.uniform(0.1, 9, 30), np.inf, -np.inf, np.nan, 0.0, 11.0], 720)
    scan = Scan(ranges, FIRST, step, 0.05, 10.0, 0.003, duration)
    returns, failures = skimmed(scan, mount, Sensor(), surroundings.track)
    surroundings.add("scan", scan, mount)
    view = surroundings.streams["scan"].view
    assert returns == pytest.approx(view.returns, abs=1e-12)
    assert failures == view.beams.failures > 0


@pytest.mark.parametrize(
    ("beams", "value", "stamp", "is_skimmed"),
    [
        (slice(0), 0.0, 0.05, True),
        (slice(300, 310), 4.1, 0.05, True),
        (slice(300, 301), 1.5, 0.05, False),
        (slice(300, 301), -np.inf, 0.05, False),
        (slice(300, 303), np.nan, 0.05, False),
        (slice(300, 400), np.inf, 0.05, False),
        (slice(0), 0.0, 0.0, False),
        (slice(0), 0.0, 0.2, False),
    ],
    ids=["same", "farther", "in free space", "too near", "failing", "going blind", "no later", "due"],
)
def test_only_a_scan_with_nothing_new_in_it_is_skimmed(beams, value, stamp, is_skimmed):
    surroundings, ranges = Surroundings(VEHICLE), np.full(720, 4.0)
    seen(ranges, HOME, surroundings)
    ranges[beams] = value
    surroundings.add_odometry(state := replace(HOME, stamp=stamp))
    assert surroundings.skim("scan", Scan(ranges, FIRST, STEP, 0.05, 10.0, stamp), Mount()) == is_skimmed
    assert surroundings.obstacles(state).stamp == (stamp if is_skimmed else 0.0)


def test_a_skimmed_return_is_in_the_way_of_what_another_laser_then_shows_free():
    surroundings, behind = Surroundings(VEHICLE), Mount(yaw=math.pi)
    wall = Scan(np.full(40, 1.0), -0.3, STEP, 0.05, 10.0)
    seen(np.full(720, 4.0), HOME, surroundings)
    surroundings.add("rear", wall, behind)
    surroundings.obstacles(HOME)
    surroundings.add_odometry(state := replace(HOME, stamp=0.05))
    assert surroundings.skim("rear", replace(wall, angle_min=0.1, stamp=0.05), behind)
    surroundings.add("third", Scan(np.full(140, 4.0), -0.3, STEP, 0.05, 10.0, 0.05), behind)
    points = -np.array([0.9, 1.0, 1.0]) * np.exp([0.2j, 0.2j, 0.5j])
    assert blocked(surroundings.obstacles(state), *points) == [False, True, False]
