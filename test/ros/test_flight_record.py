"""What each node records today passes the audit. test/record/ has the audit's own tests."""

import pytest
import recorded_scenarios

from sos_core.errors import InputError
from sos_record.audit import audit_record


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("flier", {"certified", "holding", "uncertified"}),
        ("ground", {"certified", "holding", "uncertified"}),
        ("sensors", {"certified", "uncertified"}),
        ("people", {"certified", "uncertified"}),
        ("skimmed", {"certified", "uncertified"}),
        ("hover", {"certified", "estimated", "uncertified"}),
        ("coverage", {"certified", "uncertified"}),
    ],
)
def test_a_fresh_bag_verifies(graph, tmp_path, name, kinds):
    getattr(recorded_scenarios, name)(graph, tmp_path / "run.mcap")
    found = audit_record(tmp_path / "run.mcap")
    assert (found.valid, found.cut) == (True, False), found.reason
    # On a busy machine, any planner's tick may run out of time and hold.
    assert kinds <= {kind for kind, count in found.counts.items() if count} <= kinds | {"holding"}


def test_a_record_that_cannot_be_started_ends_the_node_with_one_line(graph, tmp_path):
    graph.start("planner_node", record=tmp_path)
    with pytest.raises(InputError, match="is a folder"):
        graph.wait_until(lambda: False)
