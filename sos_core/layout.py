"""All of a program's equations as one conic program, whose numbers are linear in the parameters.

The program is: minimise c . z subject to E z = b, with z = (unknowns, multipliers, cone variables). That is
the dual of the standard form, so the solver's own variables are the moments, one for each equation, and it
needs no copy of the cone variables.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from sos_core.affine import AffinePolynomial
from sos_core.assembly import Entries, Equations
from sos_core.conic import Cones
from sos_core.conic.form import with_values
from sos_core.exponents import Floats, Integers


class Layout:
    """Where each variable sits in z, and how E, b and c follow from the parameters."""

    def __init__(
        self, equations: Sequence[Equations], cost: AffinePolynomial, unknown_count: int, parameter_count: int
    ) -> None:
        self.equations, self._parameter_count = equations, parameter_count
        starts = np.cumsum([0, *(len(each.monomials) for each in equations)])
        self._row_count = int(starts[-1])
        self._place_variables(unknown_count)

        every = np.arange(unknown_count + 1)
        target = Entries.joined([e.target.moved(at, every) for e, at in zip(equations, starts, strict=False)])
        self.unknown_units = _unknown_units(target, unknown_count)
        values, known = target.values * self.unknown_units[target.columns], target.columns == 0
        parts = [
            Entries(
                target.rows[~known], target.columns[~known] - 1, target.parameters[~known], -values[~known]
            )
        ]
        margins = []
        for each, at, grams, multipliers in zip(
            equations, starts, self.gram_places, self.multiplier_places, strict=False
        ):
            parts += [part.entries.moved(at, place) for part, place in zip(each.grams, grams, strict=True)]
            parts += [
                part.entries.moved(at, k) for part, k in zip(each.multipliers, multipliers, strict=True)
            ]
            margins += [part.margin.moved(at, every) for part in each.grams]
        self._build_matrix(Entries.joined(parts))

        margin = Entries.joined(margins)
        self._right = self._map(target.rows[known], target.parameters[known], values[known], self._row_count)
        self._margin = self._map(margin.rows, margin.parameters, margin.values, self._row_count)
        paid = cost.unknowns > 0
        prices = cost.coefficients[paid] * self.unknown_units[cost.unknowns[paid]]
        prices /= np.abs(prices).max(initial=np.finfo(float).tiny)
        self._cost = self._map(cost.unknowns[paid] - 1, cost.parameters[paid], prices, self.cones.rows)
        used = self._used_rows
        self._numbers = sparse.vstack(
            [self._values, self._right[used], self._margin[used], self._cost, self._right[~used]],
            format="csr",
        )
        ends = np.cumsum([0, self.pattern.nnz, used.sum(), used.sum(), self.cones.rows, (~used).sum()])
        self._slices = [slice(start, stop) for start, stop in itertools.pairwise(ends)]

    def numbers(self, parameters: Floats) -> list[Floats]:
        """E's entries, b, what a unit margin takes from b, c, and b where E's row is empty."""
        numbers = self._numbers @ parameters
        return [numbers[part] for part in self._slices]

    def matrix(self, values: Floats) -> sparse.csc_matrix:
        """The transpose of E."""
        return with_values(self.pattern, values)

    def _place_variables(self, unknown_count: int) -> None:
        end = unknown_count

        def take(count: int) -> Integers:
            nonlocal end
            end += count
            return np.arange(end - count, end)

        self.multiplier_places = [[take(len(part.basis)) for part in e.multipliers] for e in self.equations]
        free = end
        maps = [part.map for each in self.equations for part in each.grams]
        linear = [take(each.nonnegative) for each in maps]
        paired = [take(3 * each.pairs) for each in maps]
        packed = [take(each.semidefinite * (each.semidefinite + 1) // 2) for each in maps]
        places = map(np.concatenate, zip(linear, paired, packed, strict=True))
        self.gram_places = [[next(places) for _ in each.grams] for each in self.equations]
        self.cones = Cones(
            free,
            sum(each.nonnegative for each in maps),
            (3,) * sum(each.pairs for each in maps),
            tuple(each.semidefinite for each in maps if each.semidefinite),
        )

    def _build_matrix(self, entries: Entries) -> None:
        self._used_rows = np.bincount(entries.rows, minlength=self._row_count) > 0
        rows, width = (np.cumsum(self._used_rows) - 1)[entries.rows], self.cones.rows
        fixed = entries.parameters == 0
        shape = (width, int(self._used_rows.sum()))
        self.pattern = sparse.csc_matrix((entries.values * fixed, (entries.columns, rows)), shape)
        keys = np.repeat(np.arange(shape[1]) * width, np.diff(self.pattern.indptr)) + self.pattern.indices
        places = np.searchsorted(keys, rows[~fixed] * width + entries.columns[~fixed])
        every = np.arange(self.pattern.nnz)
        self._values = self._map(
            np.concatenate([every, places]),
            np.concatenate([0 * every, entries.parameters[~fixed]]),
            np.concatenate([self.pattern.data, entries.values[~fixed]]),
            self.pattern.nnz,
        )

    def _map(self, places: Integers, parameters: Integers, values: Floats, size: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((values, (places, parameters)), (size, self._parameter_count + 1))


def _unknown_units(target: Entries, unknown_count: int) -> Floats:
    """For the known part 1, and for each unknown the power of two that brings its largest entry near 1."""
    largest = np.zeros(unknown_count + 1)
    np.maximum.at(largest, target.columns, np.where(target.parameters, 1, np.abs(target.values)))
    largest[0], largest[largest == 0] = 1, 1
    return np.exp2(-np.rint(np.log2(largest)))
