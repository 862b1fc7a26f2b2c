"""Turns a solve into a result that the checker accepts, giving up as little of the objective as it can."""

from __future__ import annotations

import itertools
import time
from dataclasses import replace
from typing import TYPE_CHECKING

from sos_core.candidate import Candidate
from sos_core.checker import check_nonnegative
from sos_core.conic import Outcome
from sos_core.exponents import Floats
from sos_core.faces import Face, as_floats, likely_faces
from sos_core.gram import Cone
from sos_core.rounding import rounded
from sos_core.solution import Proof, Solution, exact_parts
from sos_core.status import Status

if TYPE_CHECKING:
    from sos_core.compiled import CompiledProgram, Frames

_MARGINS = (3, 100, 3_000)  # times the error in the equations
_BLENDS = (1e-9, 1e-7, 1e-5, 1e-3)  # shares of the most interior point
_CLEARLY_INFEASIBLE = -1e-6  # a best margin below this
_MAX_FACES = 12
_MAX_DEPTH = 4


def prove(program: CompiledProgram, parameters: Floats, time_limit: float) -> Solution:
    search = _Search(parameters[1:], time_limit)
    proof = search.run(program)
    status = Status.CERTIFIED if proof else Status.OUT_OF_TIME if search.time_left <= 0 else search.status
    reason = "accepted by the checker" if proof else search.reason
    if status is Status.OUT_OF_TIME:
        reason = f"no proof within the time limit of {time_limit:g} s"
    return Solution(status, reason, time.perf_counter() - search.start, search.check_seconds, proof)


class _Search:
    def __init__(self, parameters: Floats, time_limit: float) -> None:
        self.parameters, self.start, self.time_limit = parameters, time.perf_counter(), time_limit
        self.status, self.reason, self.check_seconds = Status.REJECTED, "", 0.0
        self.faces_left = _MAX_FACES

    @property
    def time_left(self) -> float:
        return self.time_limit - (time.perf_counter() - self.start)

    def run(self, program: CompiledProgram) -> Proof | None:
        """The optimum as it is; else a little inside the cones; else on the face that holds all solutions."""
        best = program.propose(self.parameters, time_limit=self.time_left)
        self.status, self.reason = best.outcome.failure, best.message
        if best.outcome in (Outcome.INFEASIBLE, Outcome.OUT_OF_TIME):
            return None
        if proof := self.backed_off(program, best, None):
            return proof
        interior = program.most_interior(self.parameters, self.time_left)
        if interior.outcome is Outcome.INFEASIBLE or interior.margin < _CLEARLY_INFEASIBLE:
            self.status, self.reason = Status.INFEASIBLE, "no Gram matrices in the cone meet the equations"
            return None
        if best.outcome is Outcome.UNBOUNDED:
            return None
        return self.toward(interior, best, None) or self.on_faces(program, best, interior, 1)

    def backed_off(self, program: CompiledProgram, best: Candidate, face: Face | None) -> Proof | None:
        if not best.outcome.has_point:
            return None
        if proof := self.checked(best, face):
            return proof
        error = max(best.residual, program.settings.tolerance / 100)
        for multiple in _MARGINS:
            inside = program.propose(self.parameters, multiple * error, self.time_left)
            if not inside.outcome.has_point:
                break
            if proof := self.checked(inside, face):
                return proof
        return None

    def toward(self, interior: Candidate, best: Candidate, face: Face | None) -> Proof | None:
        """Points between the optimum and the most interior one, which are solutions too."""
        if not interior.outcome.has_point:
            return None
        if not interior.goal.unknowns.any():
            return self.checked(interior, face)
        for share in _BLENDS if best.outcome.has_point else ():
            point = best.point + share * (interior.point - best.point)
            if proof := self.checked(replace(best, point=point, margin=share * interior.margin), face):
                return proof
        return None

    def on_faces(
        self, program: CompiledProgram, best: Candidate, interior: Candidate, depth: int
    ) -> Proof | None:
        """Round onto each likely face. With semidefinite cones, first solve again there, for accuracy."""
        solve_again = all(each.cone in (Cone.SOS, None) for each in program.identities)
        faces = likely_faces(interior) if interior.outcome.has_point and depth <= _MAX_DEPTH else iter(())
        for face in itertools.takewhile(lambda _: self.faces_left > 0 and self.time_left > 0, faces):
            frames = {
                each: [None if w is None else as_floats(w) for w in spans] for each, spans in face.items()
            }
            if _lost_rank(frames) <= _lost_rank(program.frames):
                continue
            self.faces_left -= 1
            if not solve_again:
                proof = self.toward(interior, best, face)
            else:
                proof = self.within(replace(program, frames=frames), face, depth)
            if proof:
                return proof
        return None

    def within(self, reduced: CompiledProgram, face: Face, depth: int) -> Proof | None:
        interior = reduced.most_interior(self.parameters, self.time_left)
        if not interior.outcome.has_point or interior.margin < _CLEARLY_INFEASIBLE:
            return None
        best = reduced.propose(self.parameters, time_limit=self.time_left)
        proof = self.backed_off(reduced, best, face) or self.toward(interior, best, face)
        return proof or self.on_faces(reduced, best, interior, depth + 1)

    def checked(self, candidate: Candidate, face: Face | None) -> Proof | None:
        start = time.perf_counter()
        try:
            proof = rounded(candidate, face)
            for number, (requirement, witness) in enumerate(proof.witnesses.items()):
                polynomial, at_least, where, where_zero = exact_parts(
                    requirement, proof.unknowns, proof.parameters
                )
                if not (verdict := check_nonnegative(polynomial - at_least, where, witness, where_zero)):
                    self.status, self.reason = Status.REJECTED, f"requirement {number}: {verdict.reason}"
                    return None
            return proof
        finally:
            self.check_seconds += time.perf_counter() - start


def _lost_rank(frames: Frames) -> int:
    return sum(f.shape[1] - f.shape[0] for blocks in frames.values() for f in blocks if f is not None)
