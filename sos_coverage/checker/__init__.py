"""Checks a coverage certificate with no solver. Regions and claim are rebuilt from its problem."""

from sos_coverage.checker.verdict import KIND, claim_for, verify

__all__ = ["KIND", "claim_for", "verify"]
