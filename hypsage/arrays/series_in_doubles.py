r"""
A hypergeometric series at many points at once, in doubles

In go a prepared series (:mod:`hypsage.numerics.prepared_series`) and arrays of its arguments `p`; out come the
coefficients of its jet in `\varepsilon`. Near the origin it is summed from a table of its terms
(:mod:`.table_of_terms`). For the other points the system on the ray `x = t p` is derived once, with symbols for `p`:

.. MATH:: D(t; p) \, Y' = P(t; p, \varepsilon) \, Y, \qquad Y_i = \sum_n n^{b_i} a(n) \, p^n \, t^{|n|}.

The table gives `Y` at a small `t`, and :mod:`.continuation_in_doubles` takes it to 1. A closed form may have poles, as
at `x = y`, that cancel between its terms. This system has none on lines through 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from sage.rings.real_arb import RBF

from hypsage import numerics
from hypsage.arrays.continuation_in_doubles import ArrayContinuation, Start, sole_coordinate
from hypsage.arrays.estimates import Estimate, Points, as_columns
from hypsage.arrays.steps_in_doubles import ArrayMatrix
from hypsage.arrays.table_of_terms import TermTable
from hypsage.formulas import Number
from hypsage.holonomic import NotHolonomic


class ArraySeries:
    """The jet of a prepared series, without its constant."""

    def __init__(self, series: numerics.Prepared) -> None:
        extent, weights = series.summand.extent(None), [(0,) * (len(series.variables) + 1)]
        # Without a system, as for a term with the divisor m^2 + n, only the sum is left.
        self._system: ArrayMatrix | None = None
        with suppress(NotHolonomic):
            if extent is None and all(len(jet) < 2 for jet in series.system().values):
                system = series.system()
                # Each coordinate that is a ball enters the system as a symbol.
                connection, weights, _ = numerics.quick_ray(system, [Number(RBF.pi())] * len(series.variables))
                self._constants = [Estimate.constant(jet[0].value) for jet in system.values]
                self._system = ArrayMatrix(connection.dense(*connection.variables), series.length)
        self._table, self._length = TermTable(series, weights, extent), series.length

    def __call__(self, arguments: Sequence[Estimate], count: int) -> list[Estimate]:
        """Return the coefficients at ``count`` points."""
        points = as_columns(arguments, count)
        accuracy = np.max([np.broadcast_to(z.relative_error(), count) for z in arguments], axis=0)
        reaches = self._table.reaches(points)
        levels, (value, error) = (reaches < 1).sum(axis=0), np.full((2, self._length, count), np.nan, dtype=complex)
        for level, top in enumerate(self._table.tops):
            if len(near := np.flatnonzero(levels == level)):
                sums, errors = self._table.sums(points[near], accuracy[near], top)
                value[:, near], error[:, near] = sums[:, 0].T, errors[:, 0].T * (1 + 1j)
        if self._system and len(far := np.flatnonzero(levels == len(reaches))):
            found = self._continued(self._system, [z.part(far) for z in arguments], accuracy[far])
            value[:, far], error[:, far] = [y.value for y in found], [y.error for y in found]
        return list(map(Estimate, value, error))

    def _continued(self, system: ArrayMatrix, arguments: Sequence[Estimate], accuracy: Points) -> list[Estimate]:
        points, table = as_columns(arguments, len(accuracy)), self._table

        def first(chosen: Points, t: Points) -> tuple[Points, Points]:
            return table.sums(points[chosen] * t[:, None], np.zeros(len(t)), table.top_of_start, is_start=True)

        # The field of a ray has a spare generator before the coordinates.
        values, start = [Estimate(0), *arguments, *self._constants], Start(first, *table.reaches(points, is_start=True))
        coordinate = sole_coordinate(arguments, (), len(accuracy))
        return ArrayContinuation(system, values, accuracy, start).unknowns([0], coordinate)
