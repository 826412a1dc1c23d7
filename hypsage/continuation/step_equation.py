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

The constants are computed in doubles, with an allowance for all their rounding errors.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from math import log, log2
from typing import Any, TypeAlias

import numpy as np
from flint import acb_mat, acb_poly, arb, arb_mat, ctx

from hypsage.algebra.balls import (
    BOUND_BITS,
    WEIGHT,
    Ball,
    BallMatrix,
    Imprecise,
    any_complex,
    jet,
    padded,
    widened,
    working,
)

#: An array of NumPy: of doubles, unless it says that it holds places.
Array: TypeAlias = np.ndarray

#: A sum of up to a million products of doubles is off by less than this part of the moduli of its terms.
SLACK = 1e-9
#: This is more than all that underflow can lose; products of two numbers below ``_HUGE`` cannot overflow.
TINY, _HUGE = 1e-200, 1e120
#: The damping lowers the weight of the highest power of ``eps`` by at most this many bits.
_DAMPING_BITS = 400
#: At most this many bits of precision are added for the radii of the coefficients, which may come from the data.
_RADIUS_BITS = 128
#: The lengths that are tried for ``u``, and the ``tau`` that is small enough.
_RECIPROCAL_LENGTHS, _SMALL_DEFECT = (32, 64, 200), 1e-5
#: One more in ``G`` takes about as much time as this many more bits of precision.
_BITS_PER_GROWTH = 3


def rounding(count: int) -> float:
    """Return a bound on the error of a sum of ``count`` products of rounded complex doubles, relative to its terms."""
    return (count + 8) * 2.0**-51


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
        self.numerator = numerator * (change * (1 / denominator[0]))
        self.denominator = [arb(1), *(c / denominator[0] for c in denominator[1:])]
        self.is_complex = isinstance(self.numerator, acb_mat) or any_complex(denominator)
        self._given = numerator, change, denominator

    def undivided(self) -> tuple[BallMatrix, Sequence[Ball]]:
        """Return ``numerator`` and ``denominator`` times ``q(0)``."""
        numerator, change, denominator = self._given
        return numerator * change, denominator

    def layout(self) -> Array:
        """Return each ``P_j`` as a matrix that acts on vectors, by places in ``numerator``; -1 stands for zero."""
        return jet_layout(self.shape, ctx.cap)

    def radius(self) -> float:
        """Return a bound on the sum of the radii of all coefficients."""
        balls, rows, columns = self.numerator, self.numerator.nrows(), self.numerator.ncols()
        total = arb_mat(1, rows, [1] * rows) * (balls - balls.mid()) * arb_mat(columns, 1, [1] * columns)
        return float((total[0, 0].rad() + sum(c.rad() for c in self.denominator)).upper())


@lru_cache(maxsize=64)
def jet_layout(shape: tuple[int, int, int, int], length: int) -> Array:
    """Return :meth:`BlockEquation.layout` for this ``shape``, and jets of this ``length``."""
    # Multiplication by a jet is a triangular Toeplitz matrix: the order e of the result takes e - f from P.
    orders = np.subtract.outer(np.arange(length), np.arange(length))
    places = np.concatenate([np.arange(np.prod(shape)).reshape(shape), np.full((1, *shape[1:]), -1)])
    places = places[np.where((orders >= 0) & (orders < shape[0]), orders, -1)]
    return places.transpose(4, 0, 2, 1, 3).reshape(shape[3], length * shape[1], length * shape[2])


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

    def in_doubles(self, values: Sequence[Any]) -> Array:
        """Return the midpoints of some balls of the equation, rounded."""
        return np.array(list(map(complex if self.is_complex else float, values)))

    def radius(self) -> float:
        """Return a bound on the sum of the radii of all coefficients."""
        return sum(block.radius() for block in self.blocks) * (1 + SLACK) + TINY


class StepBound:
    """
    The norm of a step, and upper bounds in it.

    ``weights`` are the ``v_i``, ``damping`` is ``d``, and ``entry_weights`` has ``v_i 2^(d e)`` for each entry of a
    vector. ``growth`` bounds ``G`` and ``reciprocal`` bounds ``1/q``. ``coefficients[j]`` bounds ``P_j`` and
    ``denominators[j]`` bounds ``Q_j``. ``numerators`` holds each block of ``P`` in doubles, within ``radius`` and
    rounding, and with ``eps`` scaled by ``WEIGHT``.
    """

    def __init__(self, equation: StepEquation) -> None:
        self._blocks, self._rank, self.radius = equation.blocks, equation.rank, equation.radius()
        self.numerators, quotients, multipliers, reciprocal, defect = [], [], [], 0.0, 0.0
        for block in self._blocks:
            u, tau = _reciprocal(block.denominator)
            reciprocal, defect = max(reciprocal, float(np.abs(u).sum()) / (1 - tau)), max(defect, tau)
            numerator = equation.in_doubles(block.numerator.entries()).reshape(block.shape)
            if not (np.abs(numerator).max() + self.radius < _HUGE and np.abs(u).max() < _HUGE):
                raise Imprecise("the differential system is too large to be bounded on a step of the path")
            self.numerators.append(numerator * (WEIGHT ** np.arange(len(numerator)))[:, None, None, None])
            # This matrix multiplies a polynomial by u, and divides the coefficient of w^k by k.
            multiplier = np.zeros((block.degree + 1, block.degree + len(u)), complex)
            for j in range(block.degree + 1):
                multiplier[j, j : j + len(u)] = u
            multipliers.append(multiplier / np.maximum(np.arange(multiplier.shape[1]), 1))
            quotients.append(np.abs(self.numerators[-1] @ multipliers[-1]))
        self.damping = _damping(self._assembled([quotient.sum(axis=3) for quotient in quotients]))
        sizes, terms = [], []
        for numerator, quotient, multiplier in zip(self.numerators, quotients, multipliers, strict=True):
            damped = (0.5 ** (self.damping * np.arange(len(numerator))))[:, None, None, None]
            size = (np.abs(numerator) * damped).sum(axis=0)
            error = SLACK * size + 2 * self.radius
            sizes.append(size + error)
            terms.append((quotient * damped).sum(axis=0) + error @ np.abs(multiplier))
        self.weights = balance(self._assembled([term.sum(axis=2)[None] for term in terms])[0], len(terms) > 1)
        self.entry_weights = np.outer(2.0 ** (self.damping * np.arange(ctx.cap)), self.weights).ravel()
        #: About how many bits of precision the coefficients have lost, in this norm.
        self.radius_bits = min(max(log2(self.radius * self.skew) + ctx.prec, 0), _RADIUS_BITS)
        self.coefficients: list[float] = self._norms(sizes).tolist()
        moduli = _largest(np.abs(equation.in_doubles(block.denominator)) for block in self._blocks)
        self.denominators: list[float] = (moduli * (1 + SLACK) + 2 * self.radius).tolist()
        self.reciprocal = reciprocal * (1 + SLACK)
        remainder = defect * self.reciprocal * sum(self.coefficients)
        self.growth = (float(self._norms(terms)[1:].sum()) + remainder) * (1 + SLACK)

    def _assembled(self, parts: Sequence[Array]) -> Array:
        """Return a square matrix for each power of ``eps``, from the rows of the blocks."""
        if len(parts) == 1:
            return parts[0]
        whole = np.zeros((max(map(len, parts)), self._rank, self._rank))
        for block, part in zip(self._blocks, parts, strict=True):
            whole[np.ix_(range(len(part)), block.rows, block.columns)] = part
        return whole

    def _norms(self, parts: Sequence[Array]) -> Array:
        """Return the norm of each coefficient of a polynomial matrix, from the moduli in the rows of the blocks."""
        pairs, v = zip(self._blocks, parts, strict=True), self.weights
        return _largest((v.take(b.columns) @ part / v.take(b.rows)[:, None]).max(axis=0) for b, part in pairs) * (
            1 + SLACK
        )

    @cached_property
    def skew(self) -> float:
        """The largest weight over the least: the largest norm of a matrix whose moduli add up to one."""
        return float(self.weights.max() / self.weights.min()) * (1 + SLACK)

    @property
    def lost_bits(self) -> float:
        """By how many bits the bound on an error exceeds the residual."""
        return (self.growth + log(self.reciprocal)) / log(2)

    @cached_property
    def scales(self) -> list[arb]:
        """The moduli that the entries of a vector of norm one may have."""
        return [arb(weight) / arb(WEIGHT) ** (k // self._rank) for k, weight in enumerate(self.entry_weights.tolist())]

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


def _largest(arrays: Iterable[Array]) -> Array:
    """Return the maximum of nonnegative arrays of different lengths, entry by entry."""
    result, *others = sorted(arrays, key=len, reverse=True)
    for other in others:
        result[: len(other)] = np.maximum(result[: len(other)], other)
    return result


def _reciprocal(denominator: Sequence[Ball]) -> tuple[Array, float]:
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
    return np.array(inverse), defect


def _damping(orders: Array) -> int:
    """Return the damping that best trades ``G`` for precision; ``orders`` has a matrix for each power of ``eps``."""
    if orders[1:].sum() < 8:
        return 0
    weights = balance(orders[0], False)
    sizes = (orders @ weights / weights).max(axis=1)
    bits = np.arange(_DAMPING_BITS // ctx.cap + 1)
    growths = 0.5 ** np.outer(bits, np.arange(len(sizes))) @ sizes
    return int((_BITS_PER_GROWTH * growths + bits * (ctx.cap - 1)).argmin())


def balance(sizes: Array, has_blocks: bool) -> Array:
    """
    Return positive weights, the first of them one, in which a nonnegative matrix ``S`` has a small norm.

    For any ``c`` above the spectral radius, ``v = (c - S)^-1 (1, ..., 1)`` is positive and ``S v < c v``.
    Along a chain of blocks such weights grow geometrically, which costs precision, so a larger ``c`` may pay.
    """
    ones, least = np.ones(len(sizes)), 1.05 * np.abs(np.linalg.eigvals(sizes)).max()
    choices = []
    for gap in (0.5, 1, 2, 4, 8) if has_blocks else (0.5,):
        v = np.linalg.solve((least + gap) * np.eye(len(sizes)) - sizes, ones)
        if (low := v.min()) > 0 and (skew := v.max() / low) < 1e40:
            choices.append((_BITS_PER_GROWTH * gap + log2(skew), v / v[0]))
    return min(choices, key=lambda choice: choice[0])[1] if choices else ones
