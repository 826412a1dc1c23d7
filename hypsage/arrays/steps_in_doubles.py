r"""
Taylor steps of a differential system at many points at once, in doubles

In go a system `D(t; p) \, Y' = P(t; p, \varepsilon) \, Y`, arrays of the constants `p`, and for each point the jets of
`Y` at some `t = a`. Out come those at `t = b`. The variable `s` of a step runs from 0 to 1, with

.. MATH:: t = a + \frac{h s}{1 + \kappa s}.

This maps discs to discs, and :mod:`.arcs` chooses one that lies well between the singular points. With `D` and `P`
written as polynomials in `s`, the terms of the series in `s` follow from

.. MATH:: (n + 1) \, D_0 \, y_{n + 1} = \sum_{j \ge 0} (P_j - (n - j) \, D_{j + 1}) \, y_{n - j}.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import comb

import numpy as np

from hypsage.algebra.matrices import Matrix
from hypsage.algebra.polynomials import Expansion, common_denominator, numerators
from hypsage.arrays.arcs import roots_on_ray
from hypsage.arrays.estimates import ROUNDING, Estimate, Points
from hypsage.arrays.table_of_terms import monomials
from hypsage.continuation import EPS, T

#: A series has at most so many terms, and ends at this relative size.
MOST_TERMS, TRUNCATION = 96, 4 * ROUNDING
#: The rounding errors of a sum add up to about this part of their bound.
TYPICAL = 0.25
#: The unknowns of a batch of points have about so many coefficients, so that its work stays in the processor's cache.
_BATCH_ENTRIES = 5000


class ArrayMatrix:
    r"""
    A ``matrix`` as `P/D`, in jets of this ``length``. Its field has the generators `t`, `\varepsilon` and constants.

    Polynomials are arrays ``[point, power of t, entry]``: first `D`, then `P` by its row, order and column.
    If the system ``is_stretched``, there is one more constant `c`, and its matrix is `c \, A(c \, t)`.
    """

    def __init__(self, matrix: Matrix, length: int, is_stretched: bool = False) -> None:
        self.rank, self.length, self._is_stretched = len(matrix), length, is_stretched
        rows = [[Expansion(c, EPS) for c in row] for row in matrix]
        self.orders = max(k + 1 for k in range(length) if not k or any(c[k] for row in rows for c in row))
        entries = [c[k] for row in rows for k in range(self.orders) for c in row]
        polynomials = [common_denominator(entries), *numerators(entries)]
        # An order that is not computed may have further singular points, at which the value is regularised.
        self._factors = [p for p, _ in common_denominator([c for r in matrix for c in r]).subs({EPS: 0}).factor()[1]]
        terms = [
            (e[EPS + 1 :] + (e[T] + bool(k),) * is_stretched, e[T], k, c)
            for k, polynomial in enumerate(polynomials)
            for e, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True)
        ]
        places = {e: i for i, e in enumerate(dict.fromkeys(e for e, *_ in terms))}
        self._exponents = np.array(list(places), dtype=int)
        #: The degree of `D` in the variable of a step; that of `P` is less by two.
        self.degree = int(max(2, polynomials[0].degrees()[T], *(p.degrees()[T] + 2 for p in polynomials[1:])))
        self._table = np.zeros((len(places), self.degree + 1, len(polynomials)), dtype=np.longdouble)
        for e, power, k, c in terms:
            self._table[places[e], power, k] = np.longdouble(str(c.p)) / np.longdouble(str(c.q))
        #: Whether the matrix holds no constant.
        self.is_fixed = not self._exponents.any()
        #: How many points are computed together.
        self.batch = max(_BATCH_ENTRIES // (self.rank * length), 16)
        # This adds up the products of the orders of P and those of Y.
        self._convolution = np.concatenate([np.eye(length, k=k) for k in range(self.orders)])

    def roots(self, values: Sequence[Estimate], count: int) -> list[Estimate]:
        """Return the inverses of the singular `t` but 0, for these values of the constants."""
        constants, stretch = (values[:-1], values[-1]) if self._is_stretched else (values, None)
        speeds, generators = [1] + [0] * (EPS + len(constants)), [Estimate(1)] * (EPS + 1) + list(constants)
        roots = [root for factor in self._factors for root in roots_on_ray(factor, speeds, generators, count)]
        return roots if stretch is None else [root * stretch for root in roots]

    def polynomials(self, values: Points, floats: type = np.float64) -> Points:
        """Return `D` and `P` for ``values[point, constant]``."""
        powers = monomials(values.astype(np.result_type(values, floats)), self._exponents)
        return np.tensordot(powers, self._table.astype(floats), 1)

    def at(self, values: Points, t: Points, moduli: bool = False, orders: int | None = None) -> tuple[Points, Points]:
        """Return `D` and ``P[point, row, order, column]`` at ``t``, or the sums of the ``moduli`` of their terms."""
        table = self._table.astype(float)
        top = table[..., 1:].reshape(*table.shape[:2], self.rank, -1, self.rank)[:, :, :, :orders]
        table = np.concatenate([table[..., :1], top.reshape(*table.shape[:2], -1)], axis=2)
        powers = monomials(values, self._exponents)[:, :, None] * np.vander(t, self.degree + 1, True)[:, None]
        found = np.tensordot(np.abs(powers), np.abs(table), 2) if moduli else np.tensordot(powers, table, 2)
        return found[:, 0], found[:, 1:].reshape(len(t), self.rank, -1, self.rank)

    def times(self, matrix: Points, vector: Points, factor: float = 1) -> Points:
        """Return the product of jets; the rows of ``matrix`` run over the unknowns and the orders."""
        products = (matrix.reshape(len(vector), self.rank * self.orders, -1) @ vector).reshape(
            len(vector) * self.rank, -1
        )
        return (products @ (factor * self._convolution)).reshape(-1, self.rank, self.length)


@cache
def _binomials(degree: int) -> tuple[Points, Points, Points]:
    """Return ``[k, j]`` for `j` over `k`, for ``degree - j`` over `k - j`, and for `j - k` where that is positive."""
    span = np.arange(degree + 1)
    upper = [[comb(j, k) for j in span] for k in span]
    lower = [[comb(degree - j, k - j) if k >= j else 0 for j in span] for k in span]
    return np.array(upper, dtype=float), np.array(lower, dtype=float), np.maximum(span - span[:, None], 0)


def _composed(polynomials: Points, start: Points, scale: Points, bend: Points) -> Points:
    r"""Return polynomials of degree `N` in `t` as those in `s`, times `(1 + \kappa s)^N`."""
    size = polynomials.shape[1]
    upper, lower, gaps = _binomials(size - 1)
    shift = upper * np.vander(start.astype(polynomials.dtype), size, True)[:, gaps]
    change = lower * np.vander(bend, size, True)[:, gaps.T] * np.vander(scale, size, True)[:, None]
    return (change @ shift @ polynomials).astype(start.dtype, copy=False)


class ArrayStep:
    r"""
    A step of ``system`` with the constants ``values``, from ``start`` with `h` = ``scale`` and `\kappa` = ``bend``.

    `D` and `P` are computed in ``floats``.
    """

    def __init__(
        self, system: ArrayMatrix, values: Points, start: Points, scale: Points, bend: Points, floats: type
    ) -> None:
        polynomials, count = system.polynomials(values, floats), len(start)
        bottom = _composed(polynomials[:, :, :1], start, scale, bend)[:, :, 0]
        top = _composed(polynomials[:, :-2, 1:], start, scale, bend) * (scale / bottom[:, 0])[:, None, None]
        self._system, self._scalars = system, (bottom[:, :0:-1] / bottom[:, :1])[:, None]
        self._matrix = top[:, ::-1].reshape(count, system.degree - 1, -1, system.rank).swapaxes(1, 2).copy()
        # The terms of D and P cancel near a singular point: those in t, and at the end of the step those in s.
        (bottom_in_t, top_in_t), unit = system.at(values, start, moduli=True), float(np.finfo(floats).epsneg)
        first, least = np.abs(bottom[:, 0]), np.minimum(np.abs(bottom[:, 0]), np.abs(bottom.sum(axis=1)))
        top_in_s = summed(np.abs(top)).reshape(top_in_t.shape) * first[:, None, None, None]
        self._lost_bottom = (unit * bottom_in_t + ROUNDING * np.abs(bottom).sum(axis=1)) / least
        self._lost_top = (unit * np.abs(scale)[:, None, None, None] * top_in_t + ROUNDING * top_in_s) / least[
            :, None, None, None
        ]

    def terms(self, start: Points, accuracy: float = TRUNCATION) -> Points:
        """Return the terms ``[point, n, unknown, order]`` of the series in `s`, until they fall below ``accuracy``."""
        system, count, depth = self._system, len(start), self._system.degree
        terms = np.empty((count, depth + MOST_TERMS, *start.shape[1:]), dtype=np.result_type(start, self._matrix))
        terms[:, : depth - 1], terms[:, depth - 1] = 0, start
        small = accuracy * np.abs(start).max(axis=(1, 2))[:, None, None]
        matrix, flat = self._matrix.astype(terms.dtype, copy=False), terms.reshape(count, terms.shape[1], -1)
        for n in range(MOST_TERMS):
            total = system.times(matrix, terms[:, n + 1 : n + depth].reshape(count, -1, system.length), 1 / (n + 1))
            rest = self._scalars * (np.arange(n - depth + 1, n + 1) / (n + 1)) @ flat[:, n : n + depth]
            np.subtract(total, rest.reshape(total.shape), out=terms[:, n + depth])
            if n % 3 == 2 and not any((np.abs(terms[:, n + depth - k]) > small).any() for k in (0, 1)):
                break
        return terms[:, depth - 1 : n + depth + 1]

    def error(self, terms: Points) -> Points:
        """Return what the sum of ``terms`` may have lost by rounding and truncation."""
        sizes = np.abs(terms)
        lost = self._system.times(self._lost_top, sizes[:, 0]) + self._lost_bottom[:, None, None] * sizes[:, 1]
        return sizes[:, -1] + TYPICAL * (ROUNDING * summed(sizes) + lost)


def summed(terms: Points) -> Points:
    """Return the sum over the second axis. A product of matrices is the quickest way."""
    return (np.ones(terms.shape[1]) @ terms.reshape(*terms.shape[:2], -1)).reshape(len(terms), *terms.shape[2:])
