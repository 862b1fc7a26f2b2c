"""Facial reduction: where every solution's Gram matrix is singular, find the null space that they share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq_mat
from scipy import linalg

from sos_core.candidate import Candidate
from sos_core.exact import rational, to_float
from sos_core.exponents import Floats
from sos_core.requirement import Requirement

Face = Mapping[Requirement, Sequence[fmpq_mat | None]]
"""For each block the rational W such that its scaled Gram matrix is W' S W, or None if it has full rank."""

_SMALL = 1e-3  # an eigenvalue above this share of the largest is not taken for zero
_NOISE = 1e-11
_LEAST_GAP = 8.0
_MAX_ORDER = 150


def likely_faces(interior: Candidate) -> Iterator[Face]:
    """Guesses, the likeliest first. A wrong one costs time only, since the checker has the last word."""
    grams = {each.requirement: interior.scaled_grams(each.requirement) for each in interior.layout.equations}
    if not 0 < max((len(gram) for blocks in grams.values() for gram in blocks), default=0) <= _MAX_ORDER:
        return
    spectra = {each: [np.linalg.eigh(gram) for gram in blocks] for each, blocks in grams.items()}
    values = np.concatenate([each[0] for blocks in spectra.values() for each in blocks])
    top = max(1.0, values.max())
    values = np.append(np.sort(np.maximum(np.abs(values), _NOISE * top)), top)
    gaps = np.where(values[:-1] < _SMALL * top, values[1:] / values[:-1], 0)
    seen = []
    for cut in np.argsort(-gaps)[:4]:
        if gaps[cut] < _LEAST_GAP:
            return
        threshold = np.sqrt(values[cut] * values[cut + 1])
        for tolerance in (1e-3, 1e-5, 3e-2):
            face = {
                each: [_range(vectors[:, sizes < threshold].T, tolerance) for sizes, vectors in blocks]
                for each, blocks in spectra.items()
            }
            if face not in seen:
                seen.append(face)
                yield face


def as_floats(matrix: fmpq_mat) -> Floats:
    return np.array([to_float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def _range(null: Floats, tolerance: float) -> fmpq_mat | None:
    """Simple rational rows that span what is nearly orthogonal to the rows of `null`."""
    count, order = null.shape
    if not count:
        return None
    pivots = linalg.qr(null, mode="r", pivoting=True)[1][:count].tolist()
    echelon = np.linalg.solve(null[:, pivots], null)
    rows = fmpq_mat(order - count, order)
    for row, free in enumerate(k for k in range(order) if k not in pivots):
        rows[row, free] = 1
        for pivot, value in zip(pivots, echelon[:, free].tolist(), strict=True):
            rows[row, pivot] = rational(_simplest(-value, tolerance))
    return rows


def _simplest(value: float, tolerance: float) -> Fraction:
    """A fraction within the tolerance that has a small denominator."""
    limit = 1
    while abs((fraction := Fraction(value).limit_denominator(limit)) - value) > tolerance:
        limit += 1 + limit // 4
    return fraction
