"""A Jackal drives through clutter by its laser alone: ground_sim.launch.xml."""

import argparse

from sos_cli.demos import planner


def run(arguments: argparse.Namespace) -> int:
    return planner.run(arguments, "ground_sim.launch.xml", "jackal")
