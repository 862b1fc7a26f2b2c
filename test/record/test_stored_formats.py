"""Files of format version 1 must verify for good. Never write them again: add a folder beside theirs."""

import json
import shutil

import pytest
from record.doctoring import SAMPLES, doctored

from sos_cli.commands.verify import CHECKERS
from sos_cli.main import main
from sos_control.law import load_design
from sos_record.audit import AUDITORS
from sos_record.bag import Bag

BAGS = ["flier", "ground", "hover", "coverage"]
NEWER = "format_version 2 is newer than this release reads"


@pytest.mark.parametrize("kind", CHECKERS)
def test_a_certificate_of_each_kind_verifies_and_a_newer_one_is_refused(kind, tmp_path, capsys):
    data = json.loads((SAMPLES / f"{kind}.json").read_text())
    assert (data["format_version"], data["kind"]) == (1, kind)
    assert main(["verify", str(SAMPLES / f"{kind}.json")]) == 0
    (tmp_path / "newer.json").write_text(json.dumps(data | {"format_version": 2}))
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
    newer = doctored(name, lambda record: record.header.update(format_version=2), tmp_path / "newer.mcap")
    assert main(["verify", str(newer)]) == 2
    assert NEWER in capsys.readouterr().err


def test_every_node_has_a_sample():
    assert {Bag(SAMPLES / f"{name}.mcap").node for name in BAGS} == set(AUDITORS)


def test_a_campaign_can_still_be_resumed(tmp_path):
    from sos_sim.campaign import Ledger

    (result,) = Ledger(shutil.copyfile(SAMPLES / "campaign.jsonl", tmp_path / "runs.jsonl")).results.values()
    assert (result.vehicle, result.reached) == ("uav", True)
