"""Adds to a wheel what pyproject.toml cannot describe: the ROS messages, executables and shared files."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup

# isort: split
from distutils.command.install_data import install_data  # The copy inside setuptools, hence second.

SOURCE = Path(__file__).resolve().parent
SHARED_FOLDERS = ("config", "examples", "launch", "resource")


def ros_prefix() -> Path | None:
    """Where pip put the ROS build tools, if it did and there is a compiler to use them with."""
    tools = importlib.util.find_spec("ament_package")
    if tools is None or tools.origin is None or not (shutil.which("c++") and shutil.which("make")):
        return None
    return Path(tools.origin).parents[4]


class InstallData(install_data):
    def run(self) -> None:
        destination = Path(self.install_dir).resolve()
        share = destination / "share" / "sos_robotics"
        ignore = shutil.ignore_patterns("__pycache__")
        for folder in filter(lambda name: (SOURCE / name).is_dir(), SHARED_FOLDERS):
            shutil.copytree(SOURCE / folder, share / folder, ignore=ignore, dirs_exist_ok=True)
        shutil.copy(SOURCE / "package.xml", share)
        if prefix := ros_prefix():
            self.install_messages(prefix, destination)
        else:
            self.warn("no C++ compiler or no ROS build tools: the ROS messages are left out")

    def install_messages(self, prefix: Path, destination: Path) -> None:
        build = Path(self.get_finalized_command("build").build_temp).resolve() / "messages"
        shutil.rmtree(build, ignore_errors=True)  # Its cache names the build environment of last time.
        environment = {**os.environ, "AMENT_PREFIX_PATH": str(prefix), "CMAKE_PREFIX_PATH": str(prefix)}
        settings = {
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": destination,
            "INSTALL_PYTHON_SOURCE": "OFF",
            "INTERPRETER": "/usr/bin/env python3",
            "Python3_EXECUTABLE": sys.executable,
        }
        for arguments in (
            ["-S", SOURCE, "-B", build, "-Wno-dev", *(f"-D{key}={value}" for key, value in settings.items())],
            ["--build", build, "--parallel", str(os.cpu_count() or 1)],
            ["--install", build, "--strip"],
        ):
            subprocess.run(["cmake", *arguments], check=True, env=environment)


class DistributionWithMessages(Distribution):
    def has_data_files(self) -> bool:
        return "editable_wheel" not in self.commands  # In a checkout, `make setup` builds the messages.

    def has_ext_modules(self) -> bool:
        return ros_prefix() is not None


setup(distclass=DistributionWithMessages, cmdclass={"install_data": InstallData})
