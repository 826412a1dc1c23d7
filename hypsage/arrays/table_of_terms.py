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
from operator import add, mul
from typing import TypeAlias

import numpy as np
from flint import arb

from hypsage import numerics
from hypsage.algebra.balls import padded, working
from hypsage.arrays.estimates import ROUNDING, NeedsBalls, Points, batches, distinct_rows, real_if_possible
from hypsage.arrays.terms_in_doubles import first_terms

#: Points near the origin take only this part of the degrees, or the next.
_LEVELS = (0.15, 0.25, 0.35, 0.5, 0.7, 1)
#: The sums for all unknowns of a system have at most so many terms. The moduli are summed through this degree.
_TERMS_OF_START, _ROUGH_DEGREE = 4200, 27
#: The moduli of a direction are rounded up to powers of this root of two, so that many points share one.
_GRID = 32
#: The terms of one degree may add up to this multiple of the first ones.
_GROWTH = 100.0
#: The bits with which the table is computed.
_BITS = 128
#: The terms are multiplied in so many blocks, which leave out most of the indices beyond the last degree.
_BLOCKS = 3
#: So many points are summed together, so that the work stays in the processor's cache.
_BATCH = 256

#: Pairs of the other indices, and of the terms as ``[last index, other indices, ...]``.
_Blocks: TypeAlias = list[tuple[Points, Points]]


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
    return _products(_powers(values.T, exponents.max(initial=0)), exponents)


def _sum(powers: Points, blocks: _Blocks) -> Points:
    """Return ``[point, ...]``, the sum of the terms in ``blocks`` times their monomials."""
    parts = []
    for heads, table in blocks:
        last, flat = powers[: len(table), -1].T, table.reshape(len(table), -1)
        if np.iscomplexobj(last) and np.isrealobj(flat):
            inner = np.empty((len(last), flat.shape[1]), dtype=complex)
            inner.real, inner.imag = last.real.copy() @ flat, last.imag.copy() @ flat
        else:
            inner = last @ flat
        total = _products(powers, heads).copy()[:, None] @ inner.reshape(len(last), len(heads), -1)
        parts.append(total.reshape(len(last), *table.shape[2:]))
    return reduce(add, parts)


class TermTable:
    """
    The terms of the sums with these ``weights``: all through the degree ``extent``, if the series ends there.

    The series itself is summed through one of the degrees ``tops``, and all sums through ``top_of_start``.
    """

    def __init__(self, series: numerics.Prepared, weights: Sequence[Sequence[int]], extent: int | None) -> None:
        with working(_BITS, series.length):
            summation = series.summation()
            # Powers of two keep the terms within the range of doubles, and cost no rounding.
            bases = [
                abs(complex(padded(base)[0])) or 1 for base in summation.arguments([arb(1)] * len(series.variables))
            ]
            self._units = 2.0 ** -np.round(np.log2(bases))
            (self._indices, self._jets, self._moduli), top = first_terms(summation, self._units, extent)
        self._degrees, self._weights, self._ends = self._indices.sum(axis=1), np.array(weights), extent is not None
        self._lowest = int(self._degrees[self._jets.any(axis=1).argmax()])
        self.tops = [top] if self._ends else [d for k in _LEVELS if (d := round(k * top)) > self._lowest + 1]
        if not self.tops:
            raise NeedsBalls("the first terms of a series vanish")
        self.top_of_start = max(int(self._degrees[:_TERMS_OF_START][-1]), self.tops[0])
        self._tables: dict[tuple[int, bool], tuple[_Blocks, _Blocks]] = {}
        self._cut = 1.0
        if not self._ends:
            self._cut = self._proved_part(series, top)

    def _between(self, low: int, high: int) -> slice:
        """Return the terms with these degrees."""
        return slice(*np.searchsorted(self._degrees, [low, high + 1]))

    def _factors(self, terms: slice, is_start: bool) -> Points:
        """Return ``[term, sum]``: the weights of all sums, or that of the series."""
        values = np.column_stack([self._indices[terms], self._degrees[terms]]).astype(float)
        return monomials(values, self._weights if is_start else self._weights[:1])

    def _by_last_index(self, values: Points, top: int) -> _Blocks:
        """Return the terms through a degree, in blocks by the sum of all indices but the last."""
        blocks, indices = [], self._indices[: len(values)]
        numbers = indices[:, :-1].sum(axis=1) * _BLOCKS // (top + 1)
        for block in range(_BLOCKS):
            if len(kept := np.flatnonzero(numbers == block)):
                last, heads = indices[kept, -1], indices[kept, :-1]
                _, first, places = np.unique(heads @ (top + 1) ** np.arange(heads.shape[1]), True, True)
                table = np.zeros((last.max() + 1, len(first), *values.shape[1:]), dtype=values.dtype)
                table[last, places] = values[kept]
                blocks.append((heads[first], table))
        return blocks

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

    def reaches(self, points: Points, is_start: bool = False) -> Points:
        """Return ``[top, point]``: the `t` up to which the terms through each of ``tops`` suffice, or for the start."""
        if self._ends:
            return np.full((1, len(points)), np.inf)
        moduli = np.abs(points / self._units)
        scale = np.maximum(moduli.max(axis=1), 1e-300)
        moduli /= scale[:, None]
        directions = np.exp2(np.ceil(_GRID * np.log2(moduli)) / _GRID)
        chosen, shared = distinct_rows(directions)

        def logarithm(powers: Points, degree: int, is_weighted: bool = False) -> Points:
            """Return that of the sum of the moduli of the terms of one degree."""
            terms = self._between(degree, degree)
            sizes = np.abs(self._jets[terms]).max(axis=1) * self._factors(terms, is_weighted).max(axis=1)
            return np.log(_products(powers, self._indices[terms]) @ sizes)

        tops = [self.top_of_start, *(d for d in self.tops if d > self.top_of_start)] if is_start else self.tops
        limits = [(self._lowest + d, _GROWTH) for d in (1, 2, 4, 8, 16, 32)]
        limits += [(d, ROUNDING) for top in tops[::-1] for d in (top - 1, top)]
        powers = (_powers(part.T, self.tops[-1]) for part in batches(directions[chosen], 4 * _BATCH))
        totals = np.hstack(
            [[logarithm(p, d, is_start and part < 1) - np.log(part) for d, part in limits] for p in powers]
        )
        first = logarithm(_powers(moduli.T, self._lowest), self._lowest)
        logarithms = (first - totals[:, shared]) / np.array([[d - self._lowest] for d, _ in limits])
        return np.exp(np.minimum.accumulate(logarithms)[::-2][: 1 if is_start else len(tops)]) * self._cut / scale

    def sums(self, points: Points, accuracy: Points, top: int, is_start: bool = False) -> tuple[Points, Points]:
        """Return ``Y[point, sum, order]`` through a degree, and its error if the points have this relative one."""
        rough = top if self._ends else min(top, self._lowest + _ROUGH_DEGREE)
        if (top, is_start) not in self._tables:
            terms, first = self._between(0, top), self._between(0, rough)
            values = self._factors(terms, is_start)[:, :, None] * self._jets[terms, None]
            # The moduli are needed only roughly, so their sums end early. An error in the point enters with the degree.
            sizes = np.abs(values[first]) * self._degrees[first, None, None]
            moduli = np.stack([self._factors(first, is_start)[:, :, None] * self._moduli[first, None], sizes], axis=1)
            self._tables[top, is_start] = self._by_last_index(values, top), self._by_last_index(moduli, rough)
        (values_by_index, moduli_by_index), sums, totals = self._tables[top, is_start], [], []
        for part in batches(real_if_possible(points) / self._units, _BATCH):
            powers = _powers(part.T, top)
            sums.append(_sum(powers, values_by_index))
            totals.append(_sum(np.abs(powers[: rough + 1]), moduli_by_index))
        plain, by_degree = np.concatenate(totals).swapaxes(0, 1)
        return np.concatenate(sums), ROUNDING * plain + (accuracy + ROUNDING / 4)[:, None, None] * by_degree
