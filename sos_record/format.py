"""The names that a flight record's writer and its readers agree on. docs/flight-record.md has the layout."""

import itertools
import os
from pathlib import Path

FORMAT_VERSION = 1
NEWER_VERSIONS = {"hover_node": 2, "planner_node": 2}
"""The nodes whose records have a later version, which they now write."""
MAGIC = b"\x89MCAP0\r\n"
HEADER = "sos_robotics"
"""The name of the metadata record that a bag begins with. Each of its values is JSON."""

LOST = "record/lost_ticks"
"""How many ticks are left out at this place, because they could not be written."""
PLACED_BY = "record/{source}_odom"
"""In version 1, the odometry by which a scan or a cloud was placed in the world."""
MOUNT = "record/{source}_mount"
"""A sensor's pose. From version 2 the tick's time follows, and it says that a reading was mapped."""
SKIMMED = "record/{source}_skimmed"
"""In place of MOUNT, for a scan whose returns were checked against the map, and that added nothing to it."""
MAPPED_ODOMETRY = "record/mapped_odom"
"""Each odometry message that went into the map of free space."""
MAP_RESET = "record/map_reset"
SILENT = "record/silent"
"""In each tick that sent no command on purpose."""
DOCKING = "record/docking"
"""In each tick for which the docking switch was on."""
FOOTPRINT_BASE = "record/footprint_base"
"""x, y and yaw of the base in the frame of the last `footprint`."""
FOOTPRINT_TAKEN = "record/footprint"
"""The footprint that proofs are about from here on, as JSON. The last `footprint` was taken in."""
ROTOR_ESTIMATE = "record/rotor_estimate"
AIM = "record/aim"
"""The pose and velocity that a wind design's law and V are about."""
COVERAGE_PROBLEM = "record/problem"
COVERAGE_ANSWER = "record/answer"
RECORDER_THREAD = "the recorder"


def is_bag(path: str | Path) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):  # A look into a pipe would use it up.
        return False
    with open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def unused_path(path: Path) -> Path:
    """The path itself, or else the first free one of name-2.mcap, name-3.mcap and so on."""
    numbered = (path.parent / f"{path.stem}-{number}{path.suffix}" for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not os.path.lexists(each))
