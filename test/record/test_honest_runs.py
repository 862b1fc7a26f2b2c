"""The audit's map beside the robot's, with no bag between them."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.free_space import walkers
from sos_planner.model.state import State
from sos_planner.model.vehicle import load_vehicle
from sos_planner.sensing import Mount, Scan, SensingSettings, Sensor, Surroundings
from sos_record import free_space_audit
from sos_record.bag import RecordError
from sos_record.format import MAPPED_ODOMETRY, MOUNT, SKIMMED


def test_the_audit_s_map_holds_the_robot_s_though_it_believes_more_beams(monkeypatch):
    """Here its larger map clears a blind zone that the robot's does not, so their outlines differ."""
    spaces, latest, checked = [], {}, []

    class Audited(Surroundings):
        def reset(self):
            super().reset()
            given = {
                "vehicle": self.vehicle,
                "sensing": self.settings,
                "obstacle_speed": self._obstacle_speed,
            }
            self.header = SimpleNamespace(**given, sensors={}, source_types={"s0": "scan"})
            spaces.append(free_space_audit.RecordedSpace(self.header))

        def add_odometry(self, state):
            super().add_odometry(state)
            latest["odom"] = state
            spaces[-1].hear(MAPPED_ODOMETRY, {MAPPED_ODOMETRY: state})

        def add(self, source, reading, mount, sensor, now):
            super().add(source, reading, mount, sensor, now)
            self.header.sensors[source], latest[source] = sensor, reading
            spaces[-1]._add(source, reading, mount, now)

        def with_roaming(self, fence):
            obstacles = super().with_roaming(fence)
            roaming = replace(obstacles.roaming, stamps=obstacles.roaming.stamps - latest["odom"].stamp)
            situation = SimpleNamespace(obstacles=replace(obstacles, roaming=roaming))
            assert spaces[-1].check(situation, latest)
            checked.append(not np.array_equal(self.streams["s0"].far, spaces[-1]._streams["s0"].far, True))
            return obstacles

    monkeypatch.setattr(free_space_audit, "state_of", lambda state: state)
    monkeypatch.setattr("sos_planner.perception.Surroundings", Audited)
    walkers.run(125)
    assert len(checked) == 13 and any(checked)


def fences_down_a_hall(monkeypatch, scan_period, audited_range):
    """A Jackal at 2 m/s reads a scan every 0.05 s, stamped `scan_period` apart. Each fence is audited."""
    monkeypatch.setattr(free_space_audit, "state_of", lambda state: state)
    vehicle, settings = load_vehicle("jackal"), SensingSettings(drift=0.0, turn_drift=0.0)
    header = SimpleNamespace(vehicle=vehicle, sensing=settings, obstacle_speed=0.0)
    header.sensors, header.source_types = {"scan": Sensor(sure_range=audited_range)}, {"scan": "scan"}
    robot, audit, lags = Surroundings(vehicle, settings), free_space_audit.RecordedSpace(header), []
    for tick in range(32):
        now = 0.05 * tick
        state = State(2 * now, 0.0, 0.0, {"speed": 2.0, "lateral_speed": 0.0, "turn_rate": 0.0}, now)
        stamp = now if tick <= 20 else 1.0 + scan_period * (tick - 20)
        scan = Scan(np.full(720, np.inf), -np.pi, np.pi / 360, 0.05, 10.0, stamp)
        robot.add_odometry(state)
        robot.add("scan", scan, Mount(), Sensor(), now)
        audit.hear(MAPPED_ODOMETRY, {MAPPED_ODOMETRY: state})
        audit._add("scan", scan, Mount(), now)
        obstacles = robot.obstacles_now()
        assert audit.check(SimpleNamespace(obstacles=obstacles), {"odom": state, "scan": scan})
        lags.append(state.x - obstacles.vertices[-32:, 0].mean())
    return max(lags) / robot.horizon


@pytest.mark.parametrize("scan_period", [0.04, 0.02, 0.005])
def test_a_fence_that_is_kept_while_the_robot_drives_on_is_accepted(monkeypatch, scan_period):
    off_center = fences_down_a_hall(monkeypatch, scan_period, audited_range=10.0)
    assert 0.06 < off_center <= 0.25


def test_such_a_fence_is_rejected_if_it_stands_past_what_was_seen(monkeypatch):
    with pytest.raises(RecordError, match="leaves open space that no reading showed free"):
        fences_down_a_hall(monkeypatch, 0.04, audited_range=2.9)


def audit_skimming(monkeypatch, forged=lambda scan: scan, ticks=12):
    """A slow Jackal in a round room. The record has what `forged` makes of each scan that is skimmed."""
    monkeypatch.setattr(free_space_audit, "state_of", lambda state: state)
    vehicle, settings = load_vehicle("jackal"), SensingSettings()
    header = SimpleNamespace(vehicle=vehicle, sensing=settings, obstacle_speed=0.0)
    header.sensors, header.source_types = {"scan": Sensor()}, {"scan": "scan"}
    robot, audit, skims = Surroundings(vehicle, settings), free_space_audit.RecordedSpace(header), 0
    for now in 0.05 * np.arange(ticks):
        robot.add_odometry(state := State(0.01 * now, 0.0, 0.1 * now, {"speed": 0.01, "turn_rate": 0.1}, now))
        audit.hear(MAPPED_ODOMETRY, {MAPPED_ODOMETRY: state})
        scan = Scan(np.full(720, 2.0), -np.pi, np.pi / 360, 0.05, 10.0, now)
        if robot.skim("scan", scan, Mount()):
            topic, scan, skims = SKIMMED.format(source="scan"), forged(scan), skims + 1
        else:
            topic = MOUNT.format(source="scan")
            robot.add("scan", scan, Mount(), Sensor(), now)
        latest = {"odom": state, "scan": scan, topic: SimpleNamespace(data=[0.0] * 6 + [now])}
        audit.hear(topic, latest)
        assert audit.check(SimpleNamespace(obstacles=robot.obstacles_now()), latest)
    return skims


def test_skimmed_scans_are_accepted(monkeypatch):
    assert audit_skimming(monkeypatch) == 9


@pytest.mark.parametrize(
    ("forged", "cause"),
    [
        (
            lambda scan: replace(scan, ranges=scan.ranges - 0.5),
            "returns of scan, as skimmed, are in no obstacle",
        ),
        (lambda scan: replace(scan, stamp=scan.stamp + 0.1), "skimmed when one was due"),
    ],
)
def test_a_scan_that_should_not_have_been_skimmed_is_rejected(monkeypatch, forged, cause):
    with pytest.raises(RecordError, match=cause):
        audit_skimming(monkeypatch, forged)
