"""Proves that a symmetric rational matrix is positive semidefinite."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

MAX_SINGULAR_WORK = 5e10  # order^4 * bits an entry: seconds for the characteristic polynomial
_FACTOR_BITS = 60

Rows = list[list[int]]


def is_positive_semidefinite(matrix: fmpq_mat | Sequence[Sequence[fmpq]]) -> bool:
    """True only with a proof. False for a matrix that is not, and for a very large one close to singular."""
    whole, _ = fmpq_mat(matrix).numer_denom()  # a positive multiple
    if whole != whole.transpose():
        return False
    rows = [[int(entry) for entry in row] for row in whole.tolist()]
    if kept := [k for k, row in enumerate(rows) if any(row)]:
        rows = [[rows[i][j] for j in kept] for i in kept]
        if any(row[k] <= 0 for k, row in enumerate(rows)):
            return False
        return _is_dominant(rows) or _has_margin(rows) or _has_no_negative_root(rows)
    return True


def _is_dominant(rows: Sequence[Sequence[Any]]) -> bool:
    """Gershgorin: no eigenvalue is negative if each diagonal entry outweighs the rest of its row."""
    return all(2 * row[k] >= sum(map(abs, row)) for k, row in enumerate(rows))


def _has_margin(rows: Rows) -> bool:
    """Shows D Q D = L L' + E with E diagonally dominant, in integers.

    Floating point only suggests L, as the Cholesky factor of D Q D less half its least eigenvalue. The
    diagonal D holds the powers of two that bring every diagonal entry to the same size.
    """
    halves = [row[k].bit_length() // 2 for k, row in enumerate(rows)]
    size = max(halves) + _FACTOR_BITS
    scaled = [
        [entry << (2 * size - half - other) for entry, other in zip(row, halves, strict=True)]
        for row, half in zip(rows, halves, strict=True)
    ]
    unit = 1 << 2 * size
    try:
        rounded = np.array([[entry / unit for entry in row] for row in scaled])
        margin = np.linalg.eigvalsh(rounded)[0] / 2
        factor = np.linalg.cholesky(rounded - margin * np.eye(len(rows)))
    except (OverflowError, np.linalg.LinAlgError):
        return False
    lower = fmpz_mat(np.ldexp(factor, _FACTOR_BITS).astype(np.int64).tolist())
    rest = fmpz_mat(scaled) - lower * lower.transpose() * (1 << 2 * (size - _FACTOR_BITS))
    return _is_dominant(rest.tolist())


def _has_no_negative_root(rows: Rows) -> bool:
    """For singular matrices: det(t I + Q) has no positive root if none of its coefficients is negative."""
    largest = max(abs(entry) for row in rows for entry in row)
    if len(rows) ** 4 * largest.bit_length() > MAX_SINGULAR_WORK:
        return False
    if np.linalg.eigvalsh([[entry / largest for entry in row] for row in rows])[0] < -1e-12:
        return False  # a quick no
    return all(coefficient >= 0 for coefficient in (-fmpz_mat(rows)).charpoly().coeffs())
