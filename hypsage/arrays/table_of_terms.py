r"""
The first terms of a hypergeometric series, summed at many points at once

In go a prepared series with the jets `a(n)` as its terms, and weights `b_i`. Out come the sums
`Y_i = \sum_n n^{b_i} a(n) \, p^n` where they converge quickly. The terms are tabulated once, so the sum over the last
index is one product of matrices for all points.

The *reach* of a point is the `t` up to which the table serves at `t p`. There the moduli of the terms of the last two
degrees add up to the rounding of the first ones, and those in between are not much larger than the first. Terms may
fall and rise again, as with a lower parameter -150.5. So the reach is cut until, on the diagonal, the proved bound of
:mod:`~hypsage.numerics.tail_bound` agrees.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from math import comb
from operator import mul

import numpy as np
from flint import arb

from hypsage import numerics
from hypsage.algebra.balls import padded, working
from hypsage.arrays.estimates import ROUNDING, NeedsBalls, Points

#: A table has at most so many terms, and goes at most to this degree.
_TERMS, _DEGREE = 4200, 90
#: Points near the origin take only this part of the degrees, or the next.
_LEVELS = (0.3, 0.45, 0.7, 1)
#: The terms of one degree may add up to this multiple of the first ones.
_GROWTH = 100
#: The bits with which the table is computed.
_BITS = 128


def _powers(values: Points, top: int) -> Points:
    """Return ``[power, ...]`` through ``top``, by doubling."""
    powers, known = np.ones((top + 1, *values.shape), dtype=values.dtype), 1
    while known <= top:
        powers[known : 2 * known] = powers[: min(known, top + 1 - known)] * (powers[known - 1] * values)
        known *= 2
    return powers


def _products(powers: Points, exponents: Points) -> Points:
    """Return ``[point, monomial]`` for ``powers[power, generator, point]``."""
    factors = [powers[exponent, k] for k, exponent in enumerate(exponents.T)]
    return (reduce(mul, factors) if factors else np.ones((1, powers.shape[2]))).T


def monomials(values: Points, exponents: Points) -> Points:
    """Return ``[point, monomial]`` for ``values[point, generator]`` and ``exponents[monomial, generator]``."""
    return _products(_powers(values.T, exponents.max()), exponents)


class TermTable:
    """The terms of the sums with these ``weights``: all through the degree ``extent``, if the series ends there."""

    def __init__(self, series: numerics.Prepared, weights: Sequence[Sequence[int]], extent: int | None) -> None:
        size = len(series.variables)
        top = max(d for d in range(_DEGREE + 1) if comb(d + size, d) <= _TERMS) if extent is None else extent
        if comb(top + size, top) > _TERMS:
            raise NeedsBalls("a polynomial has too many terms")
        with working(_BITS, series.length):
            summation = series.summation()
            # Powers of two keep the terms within the range of doubles, and cost no rounding.
            bases = [abs(complex(padded(base)[0])) or 1 for base in summation.arguments([arb(1)] * size)]
            self._units = 2.0 ** -np.round(np.log2(bases))
            terms = [(n, padded(summation.unit * a)) for n, a in summation.terms(list(map(arb, self._units)), 0, top)]
        jets = np.array([list(map(complex, jet)) for _, jet in terms])
        if not jets.any() or not np.isfinite(jets).all():
            raise NeedsBalls("the first terms of a series are beyond the range of doubles")
        self.is_real = not jets.imag.any()
        self._indices = indices = np.array([n for n, _ in terms])
        self._degrees = degrees = indices.sum(axis=1)
        factors = (np.column_stack([indices, degrees]).astype(float)[:, None] ** np.array(weights)).prod(axis=2)
        values = factors[:, :, None] * (jets.real if self.is_real else jets)[:, None]
        self._values, self._sizes = values, np.abs(values).max(axis=2)
        self._lowest = int(degrees[jets.any(axis=1)].min())
        #: The degrees at which a sum may end.
        self.tops = [top] if extent is not None else [d for k in _LEVELS if (d := round(k * top)) > self._lowest + 1]
        if not self.tops:
            raise NeedsBalls("the first terms of a series vanish")
        self._tables: dict[tuple[int, bool], tuple[tuple[Points, Points], ...]] = {}
        self._cut = 1.0
        if extent is None:
            self._cut = self._proved_part(series, top)

    def _by_last_index(self, values: Points, top: int) -> tuple[Points, Points]:
        """Return the other indices, and the values through a degree as ``[last index, other indices, ...]``."""
        kept = self._degrees <= top
        heads, places = np.unique(self._indices[kept, :-1], axis=0, return_inverse=True)
        table = np.zeros((top + 1, len(heads), *values.shape[1:]), dtype=values.dtype)
        table[self._indices[kept, -1], places.ravel()] = values[kept]
        return heads, table

    def _proved_part(self, series: numerics.Prepared, top: int) -> float:
        """Return the part of the reach at which no terms far beyond the table matter."""
        reach = min(float(self.reaches(self._units[None])[-1, 0]), 1 / ROUNDING)
        with working(_BITS, series.length):
            for cut in 0.8 ** np.arange(60):
                point = [arb(float(unit * reach * cut)) for unit in self._units]
                truncation = series.tail().truncation(point, series.summation().scale(point) - 45)
                if truncation is not None and truncation.top <= 2 * top:
                    return float(cut)
        raise NeedsBalls("the first terms of a series do not give its value anywhere")

    def reaches(self, points: Points) -> Points:
        """Return ``[level, point]``: the `t` up to which the terms through each of ``tops`` suffice."""
        moduli = np.abs(points / self._units)
        scale = np.maximum(moduli.max(axis=1), 1e-300)
        powers = _powers(moduli.T / scale, self.tops[-1])

        def total(degree: int, unknowns: slice) -> Points:
            kept = self._degrees == degree
            return _products(powers, self._indices[kept]) @ self._sizes[kept, unknowns].max(axis=1)

        def reach(degree: int, part: float, unknowns: slice) -> Points:
            return (part * first / total(degree, unknowns)) ** (1 / (degree - self._lowest))

        first = total(self._lowest, slice(1))
        middle = [reach(self._lowest + d, _GROWTH, slice(1)) for d in (1, 2, 4, 8, 16, 32)]
        last = [np.minimum(*(reach(d, ROUNDING, slice(None)) for d in (top - 1, top))) for top in self.tops]
        return np.minimum.accumulate([*middle, *last[::-1]])[: len(middle) - 1 : -1] * self._cut / scale

    def sums(self, points: Points, accuracy: Points, level: int, is_last: bool) -> tuple[Points, Points]:
        """
        Return ``Y[point, unknown, order]`` and its error, if the points have this relative ``accuracy``.

        If this ``is_last``, so that no continuation follows, only the series itself is summed.
        """

        def summed(powers: Points, heads: Points, table: Points) -> Points:
            last, flat = powers[: len(table), -1].T, table.reshape(len(table), -1)
            if np.iscomplexobj(last) and np.isrealobj(flat):
                inner = np.empty((len(last), flat.shape[1]), dtype=complex)
                inner.real, inner.imag = last.real.copy() @ flat, last.imag.copy() @ flat
            else:
                inner = last @ flat
            total = _products(powers, heads).copy()[:, None] @ inner.reshape(len(last), len(heads), -1)
            return total.reshape(len(last), *table.shape[2:])

        if (level, is_last) not in self._tables:
            values = self._values[:, :1] if is_last else self._values
            # The moduli are needed only roughly, so their sums end early. An error in the point enters with the degree.
            moduli = np.stack([np.abs(values), np.abs(values) * self._degrees[:, None, None]], axis=1)
            tables = self._by_last_index(values, self.tops[level]), self._by_last_index(moduli, self.tops[0])
            self._tables[level, is_last] = tables
        own, rough = self._tables[level, is_last]
        powers = _powers((points / self._units).T, self.tops[level])
        moduli = summed(np.abs(powers[: self.tops[0] + 1]), *rough)
        return summed(powers, *own), ROUNDING * moduli[:, 0] + (accuracy + ROUNDING / 4)[:, None, None] * moduli[:, 1]
