r"""
One step across many orders of magnitude

A Taylor step multiplies `|t|` by less than 3, so a point at `10^{80}` would take 200 of them. But far from all singular
points, in an annulus around `t = 0`, the matrix of `\theta Y = A Y` is close to a short Laurent polynomial. A
*logarithmic step* goes from `t_0` to `R t_0` there. Let `x = t/t_0`, `s_n = \max x^n` on `[1, R]`, and

.. MATH::

    \Bigl\|A - \sum_j A_j x^j\Bigr\| \le \eta, \qquad a = \eta + \sum_j \|A_j\| \, s_j.

**The lifted system.** For `-N_- \le n \le N_+`, the vectors `V_n = x^n Y` solve a system with constant coefficients,

.. MATH::

    \theta V_n = n V_n + \sum_j A_j V_{n+j} + E_n,

where `E_n` holds `\eta` and the terms whose `n + j` is out of range. Without `E` it is solved by the exponential of
its matrix `L`. For a small `h`, the rows of `e^{h L}` for `n = 0` are the coefficients of a Laurent polynomial `W` with
`Y(e^h x) \approx W(x) Y(x)`. No exponents are needed, so resonances and logarithms are no special case.

**Doubling.** If `W(x)` leads from `x` to `\lambda x`, then `W(\lambda x) W(x)` leads to `\lambda^2 x`. Its powers that
are out of range are bounded, and go into the radius of the constant term, as does the error of the first `W`. So the
ball `W(x)` holds the transition matrix at each `x`. The last `\lambda` is a root of `R` below about `2^8`, and the step
is the product of the values at `1, \lambda, \lambda^2, \dots`

**The error of the first** `W`. Let `\omega_n = s_n 2^{g |n|}`, with a `g \ge 0` for each sign of `n`, so that
`\omega_{n+j} \le \omega_n \omega_j`. In the norm `\max \|V_n\|/\omega_n`, the matrix `L` is bounded by `N + b`, where
`N = \max N_\pm` and `b = \sum \|A_j\| \, \omega_j`, and `E` by `(\eta + \delta b) \|Y\|`, where `\delta` is the larger
`2^{-g (N_\pm + 1)}`. Duhamel's formula and Gronwall's inequality give

.. MATH::

    \|Y(e^h x) - W(x) Y(x)\| \le h \, (\eta + \delta b) \, e^{h (N + b + a)} \, \|Y(x)\|.

The series of `e^{h L}` is stopped before a term whose rows are bounded by numbers `r_n`. That adds
`e^{h (N + a)} \sum r_n s_n`. The norm is that of :mod:`~hypsage.continuation.step_equation`, without damping.

**The bound** `\eta`. In each block `A = P/q`, and one term of `q` is taken as 1. If the others add up to `\tau < 1`,
then `A - \tilde A` is at most `\|P - q \tilde A\|/(1 - \tau)`, however the Laurent polynomial `\tilde A` was found.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from math import ceil, inf, isfinite, log, log2, sqrt
from operator import mul

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from hypsage.algebra.balls import (
    BOUND_BITS,
    WEIGHT_BITS,
    Ball,
    BallMatrix,
    BallPolynomial,
    Imprecise,
    magnitude,
    matrix,
    padded,
    polynomial,
    widened,
    working,
)
from hypsage.continuation.ball_system import BallSystem, BlockInBalls
from hypsage.continuation.base_point import GUARD_BITS
from hypsage.continuation.bound_in_doubles import Array, balance, jet_matrix
from hypsage.continuation.error_transport import Transition
from hypsage.continuation.path_planning import LEAST_GAP, LogarithmicStep
from hypsage.continuation.stacked_transitions import stacking_pays
from hypsage.continuation.step_equation import column_norms

#: ``g`` is this much less than the bits between a step and the singular points.
_SPARE_GAP = 1.5
#: The largest ``a`` for which a step is taken.
_MOST_NORM = 60
#: The last ``W`` spans up to ``2^_SPAN_BITS`` doublings.
_SPAN_BITS = 3
#: About the bits that the products of the ``W`` lose.
_LOST_BITS = 10
#: The bits of the matrix from which the loss of precision is estimated.
_ROUGH_BITS = 16
#: What a Taylor step at a low precision counts for, in products of balls. This is fitted to the times at 30 digits.
_STEP_PRODUCTS = 40_000
#: It counts for this many times less in a stack.
_STACKED_GAIN = 4


class Annuli:
    """Where logarithmic steps pay on a ``polygon``, at the present precision. This steers, and proves nothing."""

    def __init__(self, system: BallSystem, polygon: Sequence[Ball]) -> None:
        self._system, size, bits = system, system.rank * ctx.cap, ctx.prec
        # Taylor steps cross the gap. Each product of two W has about bits/gap powers, and 2 sqrt(bits) are needed.
        lifted, step = bits**2.5 * system.rank * size**2, _STEP_PRODUCTS + 2 * bits * size**2 + bits**2
        gain = _STACKED_GAIN if stacking_pays(system, polygon) else 1
        self._gap = max(LEAST_GAP, (2 * lifted * gain / step) ** (1 / 3))

    @cached_property
    def _logarithms(self) -> list[tuple[BlockInBalls, Array, Array]]:
        """For each block, the binary logarithms of the coefficients of ``P``, over all orders, and of ``q``."""
        found = []
        for block in self._system.blocks():
            top, bottom = (np.array(list(map(magnitude, m.entries()))) for m in (block.numerator, block.denominator))
            top = top.reshape(-1, len(block.rows), len(block.columns), len(bottom))
            found.append((block, (top - WEIGHT_BITS * np.arange(len(top))[:, None, None, None]).max(axis=0), bottom))
        return found

    def step_from(self, place: Ball, room: float) -> LogarithmicStep | None:
        """Return a step that multiplies ``place`` by at most ``2^room``, if one pays."""
        if room < 2 * self._gap:
            return None
        level, sizes, parts = magnitude(place), np.zeros((self._system.rank,) * 2), []
        for block, top, bottom in self._logarithms:
            slopes = level * np.arange(len(bottom))
            largest = int((bottom + slopes).argmax())
            slopes -= slopes[largest] + bottom[largest]
            sizes[np.ix_(block.rows, block.columns)] = np.exp2(np.minimum(top[..., largest] + slopes[largest], 100))
            parts.append((block, largest, top + slopes, bottom + slopes))
        weights = balance(sizes, False)
        norm, inner, outer = max((sizes @ weights / weights).max(), 1), inf, inf
        for block, largest, top, bottom in parts:
            ratios = np.log2(weights.take(block.columns) / weights.take(block.rows)[:, None] / norm)
            falls = -np.maximum((top + ratios[..., None]).max(axis=(0, 1)), bottom)
            falls /= np.maximum(np.abs(np.arange(len(falls)) - largest), 1)
            inner, outer = falls[:largest].min(initial=inner), falls[largest + 1 :].min(initial=outer)
        if not (norm <= _MOST_NORM and inner >= self._gap and outer >= 3 * self._gap):
            return None
        # Each half of an annulus needs many powers on one side only.
        half = (outer - inner) / 2 if isfinite(inner) and outer - inner > 2 * self._gap else inf
        doublings = int(min(room, outer - self._gap, half))
        if doublings < 1.5 * self._gap:
            return None
        stop = place * arb((1, doublings))
        return LogarithmicStep(place, stop, (float(inner), float(outer - doublings - 1)), weights, float(norm))


class _Lifted:
    """
    The Laurent polynomials ``W`` of a step of a system, for about ``bits`` bits.

    A matrix is an array of polynomials, by order in ``eps``, row and column. Their coefficients go with ``powers``.
    """

    def __init__(self, system: BallSystem, step: LogarithmicStep, bits: float) -> None:
        self._step, self._bits, self._ratio = step, bits, step.ratio.upper()
        self._gaps = [min(gap - _SPARE_GAP, bits + 2) for gap in step.gaps]
        low, high = (int(bits / gap) for gap in self._gaps)
        self.powers = range(-low, high + 1)
        #: The sum of the ``A_j x^j``, bounds on the norms of the ``A_j``, and ``eta``.
        self.matrix = _zeros(ctx.cap, system.rank)
        self._norms, self._eta = [arb(0)] * len(self.powers), arb(0)
        for block in system.blocks():
            self._expand(block)
        self._zero: Ball = acb(0) if system.is_complex_at([step.start]) else arb(0)

    def _largest(self, n: int) -> arb:
        """Return ``s_n``."""
        return self._ratio ** max(n, 0)

    def _column_norms(self, block: BlockInBalls, coefficients: BallMatrix) -> list[arb]:
        return column_norms(block.rows, block.columns, coefficients, self._step.weights.tolist())

    def _expand(self, block: BlockInBalls) -> None:
        """Enter the ``A_j`` of one block, and its ``eta``."""
        scales = [self._step.start**j for j in range(block.denominator.ncols())]
        q = [c * scale for c, scale in zip(block.denominator.entries(), scales, strict=True)]
        largest, number = max(range(len(q)), key=lambda j: magnitude(q[j])), len(self.powers)
        q, scales = ([c / q[largest] for c in row] for row in (q, scales))
        q[largest], zero = arb(1), [arb(0)]
        rest = 1 - sum(c.abs_upper() * self._largest(j - largest) for j, c in enumerate(q) if j != largest)
        if not rest > 0:
            raise Imprecise("a step of the path cannot be told from a singular point")
        # The columns of these matrices go with the powers of x in a product with q.
        powers = range(self.powers.start - largest, self.powers.stop + len(q) - 1 - largest)
        shifted = [zero * n + q + zero * (number - 1 - n) for n in range(number)]
        placed = [[c if n == j - largest else arb(0) for n in powers] for j, c in enumerate(scales)]
        inside = slice(largest, largest + number)
        square, right = (_of_rows([row[inside] for row in rows]).transpose() for rows in (shifted, placed))
        square, right = (acb_mat(square), acb_mat(right)) if type(square) is not type(right) else (square, right)
        quotient = square.solve(right, algorithm="approx")
        series = (block.numerator * quotient.transpose()).mid()
        residual = self._column_norms(block, series * _of_rows(shifted) - block.numerator * _of_rows(placed))
        self._eta = self._eta.max(sum(c * self._largest(n) for n, c in zip(powers, residual, strict=True)) / rest)
        self._norms = list(map(max, self._norms, self._column_norms(block, series)))
        for (e, i, k), row in zip(product(range(ctx.cap), block.rows, block.columns), series.tolist(), strict=False):
            self.matrix[e, i, k] = polynomial(row)

    def _derivative(self, term: BallPolynomial, image: BallPolynomial) -> BallPolynomial:
        """Return ``theta term``, plus those powers of its product ``image`` with ``A`` that are in range."""
        low = -self.powers.start
        return term.derivative().left_shift(1) - term * low + image.right_shift(low).truncate(len(self.powers))

    def _cut_off(self, h: arb, growth: arb) -> arb:
        """Bound the error for the powers that are left out; ``growth`` is ``N + a``."""
        inner, outer = (arb(2) ** gap for gap in self._gaps)
        pairs = zip(self.powers, self._norms, strict=True)
        b = sum(norm * self._largest(j) * (outer**j if j > 0 else inner**-j) for j, norm in pairs)
        delta = (inner ** (self.powers.start - 1)).max(outer**-self.powers.stop)
        return h * (self._eta + delta * b) * (h * (growth + b)).exp()

    def _stop(self, h: arb, growth: arb) -> tuple[int, arb]:
        """Return the number of terms of the exponential, and the error for stopping there."""
        number, low, norms = len(self.powers), -self.powers.start, polynomial(self._norms)
        row, terms, error = [arb(n == 0) for n in self.powers], 0, arb(1)
        while magnitude(error) > -self._bits:
            terms, image = terms + 1, padded((polynomial(row) * norms).right_shift(low), number)
            row = [((abs(n) * r + c) * h / terms).upper() for n, r, c in zip(self.powers, row, image, strict=True)]
            error = sum(r * self._largest(n) for n, r in zip(self.powers, row, strict=True)) * (h * growth).exp()
        return terms, error

    def first(self, h: arb) -> Array:
        """Return the ``W`` that leads from ``x`` to ``e^h x``."""
        with working(BOUND_BITS):
            a = self._eta + sum(norm * self._largest(j) for j, norm in zip(self.powers, self._norms, strict=True))
            if not a < 100 * _MOST_NORM:
                raise Imprecise("the differential system is too large to be bounded on a step of the path")
            growth = a + max(map(abs, self.powers))
            terms, error = self._stop(h, growth)
            error += self._cut_off(h, growth)
        v, term = self._step.weights.tolist(), _zeros(ctx.cap, len(self._step.weights))
        for i in range(len(v)):
            term[0, i, i] = polynomial([1]).left_shift(-self.powers.start)
        total = term
        for k in range(1, terms):
            term = np.frompyfunc(self._derivative, 2, 1)(term, _product(term, self.matrix)) * np.array(h / k)
            total = total + term
        for e, i, k in np.ndindex(total.shape):
            total[e, i, k] = self._widened(total[e, i, k], error * v[i] / v[k] * 2 ** (WEIGHT_BITS * e))
        return total

    def _widened(self, entry: BallPolynomial, error: arb) -> BallPolynomial:
        """Return an entry with room for an error in its constant term."""
        return entry + polynomial([widened(self._zero, error)]).left_shift(-self.powers.start)

    def doubled(self, single: Array, h: arb) -> Array:
        """Return the ``W`` that leads from ``x`` to ``e^(2 h) x``, from the one that leads to ``e^h x``."""
        number, low = len(self.powers), -self.powers.start
        scales, top = [(h * n).exp() for n in self.powers], self._ratio / (2 * h).exp()
        outside = [
            (n + 2 * low, top ** max(n, 0)) for n in range(-2 * low, 2 * self.powers.stop - 1) if n not in self.powers
        ]

        def scaled(entry: BallPolynomial) -> BallPolynomial:
            return polynomial(list(map(mul, entry.coeffs(), scales)))

        def cut(entry: BallPolynomial) -> BallPolynomial:
            error = sum((entry[place].abs_upper() * largest for place, largest in outside), arb(0))
            return self._widened(entry.right_shift(low).truncate(number), error)

        return np.frompyfunc(cut, 1, 1)(_product(np.frompyfunc(scaled, 1, 1)(single), single))


def _zeros(length: int, rank: int) -> Array:
    result = np.empty((length, rank, rank), object)
    result.fill(polynomial([]))
    return result


def _product(left: Array, right: Array) -> Array:
    """Multiply two matrices of jets."""
    result = left @ right[0]
    for order in range(1, len(right)):
        if any(entry.length() for entry in right[order].flat):
            result[order:] += left[:-order] @ right[order]
    return result


def _of_rows(rows: Sequence[Sequence[Ball]]) -> BallMatrix:
    return matrix(len(rows), len(rows[0]), [c for row in rows for c in row])


def _tree(factors: Sequence[BallMatrix]) -> BallMatrix:
    """Multiply matrices, the first on the right. Taken one by one, their radii would swell at each factor."""
    half = len(factors) // 2
    return _tree(factors[half:]) * _tree(factors[:half]) if half else factors[0]


class LogarithmicTransition:
    """The transition matrix of a logarithmic ``step`` of a system, in balls."""

    def __init__(self, system: BallSystem, step: LogarithmicStep) -> None:
        self._system, self._step, self._bits, self._matrix = system, step, 0, arb_mat(0, 0)
        self.entry_weights, self._doublings = np.tile(step.weights, ctx.cap), magnitude(step.ratio)

    def _factors(self, bits: float, halvings: int) -> Iterator[BallMatrix]:
        """Return the values of the last ``W``, as they act on vectors. The first spans ``2^-halvings`` doublings."""
        lifted, count = _Lifted(self._system, self._step, bits), ceil(self._doublings / 2**_SPAN_BITS)
        span = self._step.ratio.log() / count
        h = span / 2 ** (halvings + _SPAN_BITS)
        single = lifted.first(h)
        for k in range(halvings + _SPAN_BITS):
            single = lifted.doubled(single, h * 2**k)
        points = arb_mat([[(span * (k * n)).exp() for n in lifted.powers] for k in range(count)])
        values = points * _of_rows([padded(entry, len(lifted.powers)) for entry in single.flat]).transpose()
        return (jet_matrix(row, self._system.rank) for row in values.tolist())

    def matrix(self, bits: int) -> BallMatrix:
        """Return the matrix, with about ``bits`` bits of its largest entries."""
        if bits > self._bits:
            halvings = ceil(sqrt(bits) / 2 + log2(self._step.norm))
            wanted = bits + _LOST_BITS + log2(self._doublings) + halvings + 2 * self._step.norm
            with working(ceil(wanted) + GUARD_BITS):
                self._bits, self._matrix = bits, _tree(list(self._factors(wanted, halvings)))
        return self._matrix

    def carry(self, vector: list[Ball], errors: list[arb], bits: int) -> tuple[list[Ball], list[arb]]:
        """Return the image of a solution that is within ``errors`` of the midpoints of ``vector``, in that form."""
        with working(max(ctx.prec, bits + BOUND_BITS)):
            balls = [widened(value.mid(), error) for value, error in zip(vector, errors, strict=True)]
            image = (self.matrix(bits) * matrix(len(balls), 1, balls)).entries()
        return image, [value.rad() for value in image]

    @property
    def transition(self) -> Transition:
        """The matrix in doubles, from ``A_0`` alone, for estimates only."""
        rank, halvings = self._system.rank, ceil(log2(self._doublings * self._step.norm)) + _ROUGH_BITS
        residue = [entry[0] for entry in _Lifted(self._system, self._step, 0).matrix.flat]
        middle = Transition.of(jet_matrix(residue, rank), rank).middle * log(2) * self._doublings / 2**halvings
        power = Transition(middle + np.eye(*middle.shape), np.zeros(middle.shape))
        for _ in range(halvings):
            power = power.after(power)._replace(radius=np.zeros(middle.shape))
        return Transition(power.middle, np.full(middle.shape, 2.0**-_ROUGH_BITS), power.exponent, power.exponent)
