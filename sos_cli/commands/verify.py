"""Check a certificate with no solver: rebuild its conditions from its problem, and test its witnesses."""

import argparse
import importlib

from sos_cli.output import report
from sos_core.certificate import Certificate, Verdict
from sos_core.errors import InputError

# For each kind of certificate, the module whose verify(certificate) judges it.
CHECKERS: dict[str, str] = {
    "barrier": "sos_planner.checker",
    "paper_barrier": "sos_planner.checker",
    # kind: module
    "polynomial": "sos_core.checker",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a certificate or a design, as --out writes them")


def run(arguments: argparse.Namespace) -> int:
    verdict = _judge(arguments.file)
    record = {"valid": verdict.valid, "claim": verdict.claim, "reason": verdict.reason}
    report(arguments, record, f"VALID: {verdict.claim}" if verdict.valid else f"REJECTED: {verdict.reason}")
    return 0 if verdict.valid else 1


def _judge(path: str) -> Verdict:
    certificate = Certificate.load(path)
    if certificate.kind not in CHECKERS:
        known = ", ".join(sorted(CHECKERS))
        raise InputError(f"{path}: kind: {certificate.kind!r} is not one of {known}")
    return importlib.import_module(CHECKERS[certificate.kind]).verify(certificate)
