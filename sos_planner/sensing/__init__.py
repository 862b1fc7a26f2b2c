"""Laser scans and point clouds as obstacles."""

from sos_planner.sensing.measurements import Cloud, Mount, Scan, SensingSettings
from sos_planner.sensing.surroundings import Surroundings

__all__ = ["Cloud", "Mount", "Scan", "SensingSettings", "Surroundings"]
