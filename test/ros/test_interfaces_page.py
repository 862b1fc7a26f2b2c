"""The manual names every parameter of the planner's two nodes, and no other."""

import re
from pathlib import Path

from sos_ros import planner_node, sim_node

PAGE = Path(__file__).parents[2] / "docs" / "interfaces.md"


def test_the_parameter_tables_are_complete():
    tables = re.findall(r"\| Parameter \| Default \| Meaning \|\n((?:\|.*\n)+)", PAGE.read_text())
    documented = [set(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) for table in tables]
    for node in (planner_node, sim_node):
        assert set(node.Parameters.model_fields) in documented
