"""sosctl: read the command line, run one command, and turn its outcome into an exit code."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from sos_core.errors import InputError, printable

# Each is a module of sos_cli.commands, imported only when it is the one asked for.
COMMANDS = {
    "demo": "run the ROS 2 nodes against the simulator, and draw the result",
    "certify": "choose a motion primitive for each scene, and prove it free of collision",
    "run": "drive a vehicle through a world in the simulator, without ROS",
    "identify": "measure a robot's bounds from a ROS bag, and write its vehicle file",
    "replay": "show what the safety filter would have done on a ROS bag, without ROS",
    "campaign": "do many seeded runs, on local processes or a cluster, and sum them up",
    "verify": "check a certificate, a design or a bag, without any solver",
    "bound": "prove a lower bound on a polynomial",
    "coverage": "find the least transmitter rates that provably cover some regions",
    "roa": "prove from which states a system comes to rest",
    "design": "design a hover controller with a proven region of attraction",
    "hover": "fly a hover design in the simulator, from the edge of its region",
    "compile": "compile the planner's kernels, once after installing, so that it starts at once",
}

# The extra that provides each optional top-level module.
EXTRAS = {
    "cvxpy": "solvers",
    "distributed": "cluster",
    "pybullet": "sim",
    "pybullet_utils": "sim",
    "rclpy": "ros",
    "scs": "solvers",
}

_EXIT_CODES = """exit codes:
  0  the job ran and, for a single problem, succeeded
  1  not certified, infeasible, rejected, or the goal was missed
  2  bad input or a missing extra, named in one line on standard error"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(command_line: Sequence[str] | None = None) -> int:
    """Run sosctl and return its exit code."""
    words = list(sys.argv[1:] if command_line is None else command_line)
    # The matrices here are small: BLAS threads cost more than they give.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return _run(words)
    except InputError as error:
        return _refuse(str(error))
    except ModuleNotFoundError as error:
        extra = EXTRAS.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        return _refuse(f"this needs {error.name}: pip install 'sos_robotics[{extra}]'")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit fails too.
        return 141
    except OSError as error:
        if error.filename is None:
            raise
        return _refuse(f"{error.filename}: {error.strerror}")
    except KeyboardInterrupt:
        if command_line is None:  # The process is ending, and a second Ctrl-C would only print a traceback.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        return 130


def _run(words: list[str]) -> int:
    parser = _build_parser(chosen=next((word for word in words if not word.startswith("-")), None))
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(f"sosctl {version('sos_robotics')}")
        return 0
    if arguments.command is None:
        parser.print_help()
        return 2
    code = arguments.run_command(arguments)
    sys.stdout.flush()
    return code


def _build_parser(chosen: str | None) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    json_help = "print JSON alone, one object a line"
    parser = _Parser(
        prog="sosctl",
        description="Robot decisions that come with a proof anyone can check.",
        epilog=_EXIT_CODES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument("--json", action="store_true", help=json_help)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, epilog=_EXIT_CODES, formatter_class=layout)
        if name == chosen:
            module = importlib.import_module(f"sos_cli.commands.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help=json_help)
            command.set_defaults(run_command=module.run)
    return parser


def _refuse(message: str) -> int:
    print(f"sosctl: {printable(message)}", file=sys.stderr)
    return 2
