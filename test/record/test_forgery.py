"""A slice of `python -m benchmarks.forgery`."""

import pytest

from benchmarks.forgery import trial
from benchmarks.forgery.originals import ORIGINALS
from sos_cli.commands.verify import CHECKERS

EDITS = {"hover": 60, "paper_barrier": 100, "coverage": 150}


@pytest.mark.parametrize("kind", CHECKERS)
def test_no_edit_gives_a_traceback_or_an_accepted_false_claim(kind):
    originals = ORIGINALS[kind]()
    assert all(trial.outcome(each.to_json()) == "accepted" for each in originals)
    tally = trial.try_edits(originals, EDITS.get(kind, 300), control_every=1)
    assert not [(name, cause) for name, cause, _ in tally.failures]
    assert tally.counts["accepted"] > 0
    assert tally.counts["controls refuted"] > 0, (
        "the oracle would not catch a checker that accepts everything"
    )
