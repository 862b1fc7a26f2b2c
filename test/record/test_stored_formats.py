"""Files of format version 1 must verify for good. Never write them again: add a folder beside theirs."""

import json
import shutil

import pytest
from planner.questions import attempt
from record.doctoring import CERTIFIED, SAMPLES, doctored

from sos_cli.commands.verify import CHECKERS
from sos_cli.main import main
from sos_control.law import load_design
from sos_core.files.certificate import NEWER_VERSIONS, Certificate
from sos_planner.checker import verify
from sos_record.audit import AUDITORS, audit_record
from sos_record.bag import Bag

BAGS = ["flier", "ground", "hover", "coverage"]
NEWER = "is newer than this release reads"
SECOND = SAMPLES.with_name("v2")


@pytest.mark.parametrize("kind", CHECKERS)
def test_a_certificate_of_each_kind_verifies_and_a_newer_one_is_refused(kind, tmp_path, capsys):
    data = json.loads((SAMPLES / f"{kind}.json").read_text())
    assert (data["format_version"], data["kind"]) == (1, kind)
    assert main(["verify", str(SAMPLES / f"{kind}.json")]) == 0
    (tmp_path / "newer.json").write_text(
        json.dumps(data | {"format_version": NEWER_VERSIONS.get(kind, 1) + 1})
    )
    assert main(["verify", str(tmp_path / "newer.json")]) == 2
    assert NEWER in capsys.readouterr().err


def test_the_design_can_still_be_flown():
    assert load_design(SAMPLES / "hover.json").airframe.name == "hummingbird"


@pytest.mark.parametrize("name", BAGS)
def test_a_bag_verifies_and_a_newer_one_is_refused(name, tmp_path, capsys):
    assert main(["verify", str(SAMPLES / f"{name}.mcap"), "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert verdict["ticks"] == sum(
        verdict[f"{kind}_ticks"] for kind in ("certified", "holding", "uncertified")
    )
    assert verdict["certified_ticks"] > 0 < verdict["uncertified_ticks"]
    version = 2 if name == "coverage" else 3
    newer = doctored(
        name, lambda record: record.header.update(format_version=version), tmp_path / "newer.mcap"
    )
    assert main(["verify", str(newer)]) == 2
    assert NEWER in capsys.readouterr().err


@pytest.mark.parametrize("name", ["ramp", "polygon", "steering", "relative", "roaming"])
def test_a_certificate_with_each_key_of_version_2_verifies_and_is_written_as_that_version(name):
    certificate = Certificate.load(SECOND / f"barrier_{name}.json")
    assert certificate.version == 2 and verify(certificate)
    assert attempt(certificate.problem, certificate.problem["primitive"]).proof.certificate().version == 2


def test_a_problem_of_version_1_is_still_written_as_it_was():
    old = Certificate.load(SAMPLES / "barrier.json")
    new = attempt(old.problem, old.problem["primitive"]).proof.certificate()
    assert (new.version, new.problem, new.claim) == (1, old.problem, old.claim)


@pytest.mark.parametrize("name", ["mecanum", "car", "sensors", "people", "skimmed", "proved", "hover_wind"])
def test_each_bag_of_version_2_verifies(name):
    audit = audit_record(SECOND / f"{name}.mcap")
    assert audit.valid and audit.counts["certified"] and not audit.counts["unsent"]


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        ("mecanum", lambda tick: setattr(tick["cmd_vel"].linear, "y", 0.0), "not the decision's setpoint"),
        ("mecanum", lambda tick: tick.pop("cmd_vel"), "no cmd_vel was recorded"),
        ("car", lambda tick: setattr(tick["cmd_vel"].angular, "z", 0.2), "not the decision's setpoint"),
        ("car", lambda tick: tick["joint_states"].position.fill(0.3), "steering_angle is not that"),
    ],
)
def test_the_audit_sees_a_sideways_speed_or_a_steering_angle_that_is_changed(name, edit, cause, tmp_path):
    bag = doctored(
        f"../v2/{name}", lambda record: edit(record.first(CERTIFIED, 1)), tmp_path / "changed.mcap"
    )
    assert cause in audit_record(bag).reason


def moved_aim(record, ticks, metres):
    for tick in [each for each in record.ticks if each["rotor_commands"].inside][ticks]:
        tick["record/aim"].pose.pose.position.x += metres
        if "odom" in tick:
            tick["odom"].pose.pose.position.x += metres


@pytest.mark.parametrize(
    ("name", "edit", "cause"),
    [
        ("proved", lambda record: record.header.pop("hover_design"), "hover_design: not a certificate"),
        (
            "proved",
            lambda record: record.header["hover_design"]["problem"]["bounds"].update(force=2.0),
            "is rejected",
        ),
        ("hover_wind", lambda record: moved_aim(record, slice(None), 100), "farther from the setpoint"),
        ("hover_wind", lambda record: moved_aim(record, slice(1, None), 0.05), "the trim moves faster"),
    ],
)
def test_the_audit_checks_a_hover_design_and_its_trim(name, edit, cause, tmp_path):
    assert cause in audit_record(doctored(f"../v2/{name}", edit, tmp_path / "changed.mcap")).reason


def test_every_node_has_a_sample():
    assert {Bag(SAMPLES / f"{name}.mcap").node for name in BAGS} == set(AUDITORS)


def test_a_campaign_can_still_be_resumed(tmp_path):
    from sos_sim.campaign import Ledger

    (result,) = Ledger(shutil.copyfile(SAMPLES / "campaign.jsonl", tmp_path / "runs.jsonl")).results.values()
    assert (result.vehicle, result.reached) == ("uav", True)


def test_the_audit_counts_the_breaches_of_a_robot_with_weak_brakes():
    audit = audit_record(SECOND / "slowed.mcap")
    assert audit.valid and audit.counts["breach"] > 2 and audit.counts["slowed"]
    assert not audit.counts["unheeded"] and "cannot account for" in audit.claim


def slowed_tick(record):
    return [tick for tick in record.ticks if any(tick["decision"].setpoint)][-1]


def less_slowed(record):
    slowed_tick(record)["cmd_vel"].linear.x = slowed_tick(record)["decision"].setpoint[0] = 0.3


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (less_slowed, "not the one certified"),
        (lambda record: setattr(slowed_tick(record)["decision"], "certificate", ""), "with no certificate"),
        (lambda record: record.header.update(slowed_to=0), "with no certificate"),
    ],
)
def test_a_slowed_tick_must_be_the_stated_share_of_a_proved_command(edit, cause, tmp_path):
    assert cause in audit_record(doctored("../v2/slowed", edit, tmp_path / "changed.mcap")).reason
