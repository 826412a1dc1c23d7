r"""
The equation of one Taylor step, and the bound on its error

A *step* solves `Q(w) \, \theta Y = P(w) Y` from `w = 0` to `w = 1`, where `\theta = w \, d/dw`. The entries of
`Y` are jets: power series in `\varepsilon` modulo `\varepsilon^K`. The matrix `P = \sum P_j w^j` is polynomial, and
`Q` is diagonal, with one polynomial `q` for each diagonal block of the system and `q(0) = 1`. At an ordinary point
`P_0 = 0`. :class:`StepEquation` holds these polynomials as balls, and :class:`StepBound` makes of them the constants
of the following bound.

**The bound.** Let `A = Q^{-1} P = \sum A_k w^k` and `a = \|A_0\|`. If a polynomial `\tilde Y` agrees with `Y` through
an order above `a`, and has the *residual* `\rho = Q \, \theta \tilde Y - P \tilde Y = \sum \rho_n w^n`, then
`\delta = \|Y - \tilde Y\|` obeys `\theta \delta \le \|A\| \, \delta + \|Q^{-1} \rho\|` on `[0, 1]`. Gronwall's
inequality [Gronwall]_ gives

.. MATH::

    \|Y(1) - \tilde Y(1)\| \le e^G \max \frac{1}{|q|} \sum_n \frac{\|\rho_n\|}{n - a},
    \qquad G = \sum_{k \ge 1} \frac{\|A_k\|}{k}.

It does not matter how `\tilde Y` was found. For tail bounds of this kind see [Mezzarobba2019]_.

**The infinite sum** `G`. A truncation `u` of the series `1/q` stands in for it. If `\tau = \|1 - q u\|_1 < 1`, where
`\|\cdot\|_1` adds the moduli of the coefficients, then `\|1/q\|_1 \le \|u\|_1/(1 - \tau)`, and `A - P u` adds at most
`\tau \, \|P\|_1 \|1/q\|_1` to `G`.

**The norm** is `\|Y\| = \max_{i, e} |[\varepsilon^e] Y_i| \, 2^{-(3 + d) e} / v_i`. The positive *weights* `v_i` and
the *damping* `d \ge 0` are free, and are chosen to make `G` small. Damping helps where the terms in `\varepsilon` are
large, as near a singular point that moves with it.

Here the constants are computed in balls, for one block and without weights or damping. That serves a small system
without loading NumPy. :mod:`~hypsage.continuation.bound_in_doubles` treats all systems, and finds a smaller `G`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from math import log, log2
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, arb_mat, ctx

from hypsage.algebra.balls import (
    BOUND_BITS,
    WEIGHT,
    Ball,
    BallMatrix,
    Imprecise,
    any_complex,
    jet,
    matrix,
    narrowed,
    padded,
    widened,
    working,
)

#: A sum of up to a million products of doubles is off by less than this part of the moduli of its terms.
SLACK = 1e-9
#: This is more than all that underflow can lose.
TINY = 1e-200
#: At most this many bits of precision are added for the radii of the coefficients, which may come from the data.
_RADIUS_BITS = 128
#: The lengths that are tried for ``u``, and the ``tau`` that is small enough.
_RECIPROCAL_LENGTHS, _SMALL_DEFECT = (32, 64, 200), 1e-5


class BlockEquation:
    """
    The equations ``q theta Y[rows] = P Y[columns]`` of one diagonal block; ``columns`` starts with ``rows``.

    ``denominator`` lists the coefficients of ``q``. Each row of the matrix ``numerator`` lists those of one entry of
    ``P``, so that it is an array of this ``shape``: power of ``eps``, row, column, power of ``w``. It is given as a
    product with the matrix ``change`` of a change of variable, and both are divided by ``q(0)`` here. That would make
    short exact coefficients long, so :meth:`undivided` gives them as they were.
    """

    def __init__(
        self,
        rows: Sequence[int],
        columns: Sequence[int],
        numerator: BallMatrix,
        change: BallMatrix,
        denominator: Sequence[Ball],
    ) -> None:
        if denominator[0].contains(0):
            raise Imprecise("a step of the path cannot be told from a singular point")
        self.rows, self.columns, self.degree = rows, columns, len(denominator) - 1
        self.shape = (numerator.nrows() // (len(rows) * len(columns)), len(rows), len(columns), len(denominator))
        self.change = change * (1 / denominator[0])
        self.denominator = [arb(1), *(c / denominator[0] for c in denominator[1:])]
        self.is_complex = isinstance(numerator, acb_mat) or isinstance(change, acb_mat) or any_complex(denominator)
        self._given = numerator, change, denominator

    @cached_property
    def numerator(self) -> BallMatrix:
        """The coefficients of ``P``."""
        return self._given[0] * self.change

    def undivided(self) -> tuple[BallMatrix, Sequence[Ball]]:
        """Return ``numerator`` and ``denominator`` times ``q(0)``."""
        numerator, change, denominator = self._given
        return numerator * change, denominator

    def radius(self) -> float:
        """Return a bound on the sum of the radii of all coefficients."""
        balls, rows, columns = self.numerator, self.numerator.nrows(), self.numerator.ncols()
        total = arb_mat(1, rows, [1] * rows) * (balls - balls.mid()) * arb_mat(columns, 1, [1] * columns)
        return float((total[0, 0].rad() + sum(c.rad() for c in self.denominator)).upper())


class StepEquation:
    """
    The ``blocks`` of a step; each depends only on itself and on earlier ones.

    A *vector* is a list of ``size`` balls: the coefficients of ``eps^0`` in the ``rank`` unknowns, then those of
    ``eps^1``, and so on.
    """

    def __init__(self, blocks: Sequence[BlockEquation]) -> None:
        self.blocks, self.rank = blocks, sum(len(block.rows) for block in blocks)
        self.size, self.degree = self.rank * ctx.cap, max(block.degree for block in blocks)
        self.is_complex = any(block.is_complex for block in blocks)

    def places(self, unknowns: Sequence[int]) -> list[int]:
        """Return where the coefficients of some unknowns stand in a vector."""
        return [start + i for start in range(0, self.size, self.rank) for i in unknowns]

    def radius(self) -> float:
        """Return a bound on the sum of the radii of all coefficients."""
        return sum(block.radius() for block in self.blocks) * (1 + SLACK) + TINY


class StepBound:
    """
    The norm of a step, and upper bounds in it. Here the norm has no weights and no damping.

    ``damping`` is ``d``, and ``entry_weights`` has ``v_i 2^(d e)`` for each entry of a vector. ``growth`` bounds ``G``
    and ``reciprocal`` bounds ``1/q``. ``coefficients[j]`` bounds ``P_j`` and ``denominators[j]`` bounds ``Q_j``.
    The coefficients have lost about ``radius_bits`` bits of precision.
    """

    def __init__(self, equation: StepEquation) -> None:
        (block,), self._rank, self.damping = equation.blocks, equation.rank, 0
        self.entry_weights: Any = [1.0] * equation.size
        u, defect = reciprocal_series(block.denominator)
        self.reciprocal = sum(map(abs, u)) / (1 - defect) * (1 + SLACK)
        self.radius_bits = lost_in(equation.radius())
        with working(BOUND_BITS):
            series, zero = [narrowed(acb(c)) for c in u], [arb(0)]
            shifts = [c for j in range(block.degree + 1) for c in zero * j + series + zero * (block.degree - j)]
            quotient = block.numerator * matrix(block.degree + 1, block.degree + len(u), shifts)
        self.coefficients, terms = (
            _above(column_norms(block.rows, block.columns, p, self.entry_weights)) for p in (block.numerator, quotient)
        )
        self.denominators = _above(block.denominator)
        remainder = defect * self.reciprocal * sum(self.coefficients)
        self.growth = (sum(term / k for k, term in enumerate(terms) if k) + remainder) * (1 + SLACK)

    @property
    def lost_bits(self) -> float:
        """By how many bits the bound on an error exceeds the residual."""
        return (self.growth + log(self.reciprocal)) / log(2)

    @cached_property
    def scales(self) -> list[arb]:
        """The moduli that the entries of a vector of norm one may have."""
        return [arb(float(v)) / arb(WEIGHT) ** (k // self._rank) for k, v in enumerate(self.entry_weights)]

    def norm(self, values: Sequence[Ball]) -> arb:
        """Return an upper bound on the norm of a vector, or on the largest norm of several in a row."""
        size = len(self.scales)
        with working(BOUND_BITS):
            moduli = [value.abs_upper() for value in values]
            sizes = [(max(moduli[k::size]) / scale).upper() for k, scale in enumerate(self.scales)]
            if not sum(values, arb(0)).is_finite():
                raise Imprecise("the solution of the differential system cannot be bounded")
        return max(sizes)

    def widen(self, vector: Sequence[Ball], error: arb) -> list[Ball]:
        """Return ``vector`` with room for an error of this norm."""
        return [widened(value, error * scale) for value, scale in zip(vector, self.scales, strict=True)]


def _above(values: Iterable[Ball]) -> list[float]:
    return [float(value.abs_upper()) * (1 + SLACK) + TINY for value in values]


def lost_in(radius: float) -> float:
    """Return about how many bits of precision have been lost by coefficients with this radius."""
    return min(max(log2(radius) + ctx.prec, 0), _RADIUS_BITS)


def column_norms(
    rows: Sequence[int], columns: Sequence[int], coefficients: BallMatrix, weights: Sequence[float]
) -> list[arb]:
    """Bound the norm of each column, which holds a matrix of jets by power of ``eps``, row and column."""
    v, pairs = list(map(arb, weights)), list(product(rows, columns))
    with working(BOUND_BITS):
        sums = arb_mat(len(rows), coefficients.nrows())
        for place in range(coefficients.nrows()):
            order, pair = divmod(place, len(pairs))
            i, k = pairs[pair]
            sums[pair // len(columns), place] = v[k] / v[i] * arb(WEIGHT) ** order
        moduli = arb_mat(sums.ncols(), coefficients.ncols(), [c.abs_upper() for c in coefficients.entries()])
        totals = (sums * moduli).transpose()
        if not sum(totals.entries(), arb(0)).is_finite():
            raise Imprecise("the differential system is too large to be bounded on a step of the path")
        return [max(c.upper() for c in column) for column in totals.tolist()]


def reciprocal_series(denominator: Sequence[Ball]) -> tuple[list[complex], float]:
    """Return the coefficients of ``u``, as doubles, and a bound on ``tau``."""
    for count in _RECIPROCAL_LENGTHS:
        with working(BOUND_BITS + len(denominator) + count // 2, count):
            inverse = [complex(c) for c in padded(1 / jet([c.mid() for c in denominator]))]
            rest = acb_poly(denominator) * acb_poly(inverse) - 1
            defect = float(sum((c.abs_upper() for c in rest.coeffs()), arb(0)).upper()) * (1 + SLACK) + TINY
        if defect < _SMALL_DEFECT:
            break
    if not defect < 0.5:
        raise Imprecise("a step of the path cannot be told from a singular point")
    return inverse, defect
