r"""
The Taylor series of one step, with a proved error

In go the equation `Q \, \theta Y = P Y` of a step and `Y_0`; out comes a ball for `Y(1) = \sum Y_n`. With `Q_0 = 1`,

.. MATH::

    (n - P_0) \, Y_n = \sum_{j \ge 1} \bigl(P_j - (n - j) \, Q_j\bigr) \, Y_{n-j},

which is solved block after block. At a singular point `n - P_0` may have no inverse (a *resonance*), and the caller
then supplies `Y_n`. That can happen only for `n \le a = \|P_0\|`. These first terms are true balls.

From `N = \lfloor a \rfloor + 2` on (`N = 1` at an ordinary point), each term is rounded to its midpoint as it is
found, so that radii cannot feed on each other. The polynomial `\tilde Y` of these terms has a residual `\rho`, from
which :mod:`~hypsage.continuation.step_equation` bounds the error, as in [Mezzarobba2019]_:

- Rounding `Y_n` by `r` makes `\|\rho_n\| \le (n + a) \, r`, so it adds `r \, (N + a)/(N - a)` at most to
  `\sum \|\rho_n\|/(n - a)`.
- Stopping before `Y_M` adds at most `\sum_j j \, (\|P_j\| + M \|Q_j\|)/(M - a)` times the largest of the last terms.

At a low precision, :mod:`~hypsage.continuation.taylor_step_in_doubles` finds the terms and their residual far sooner.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product
from math import floor
from operator import mul
from typing import Any, NamedTuple, cast

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpz, fmpz_mat

from hypsage._limits import enforce
from hypsage.algebra.balls import BOUND_BITS, Ball, BallMatrix, Imprecise, any_complex, magnitude, working
from hypsage.continuation.step_equation import BlockEquation, StepBound, StepEquation

#: A term is at least about this many bits smaller than the one before it, by the choice of the steps.
_BITS_PER_TERM = 1.3
#: From this precision on, an exact inverse is cheaper to apply than one in balls.
_LONG_BITS = 1500


class _Known(NamedTuple):
    """
    The ``window`` of the last terms before ``Y_start``, the last first, as one list of balls.

    ``residue`` is ``a``, and ``scale`` the binary logarithm of the norm of the solution.
    """

    window: list[Ball]
    start: int
    residue: float
    scale: float


def _integers(scalar: Ball, square: BallMatrix) -> tuple[Any, Any] | None:
    """Return a multiple of the unit matrix and a matrix over the integers, if all balls are exact integers."""
    balls, rank = [scalar, *square.entries()], square.nrows()
    if not all(ball.is_exact() and ball.contains_integer() for ball in balls):
        return None
    integers: list[Any] = [ball.real.unique_fmpz() for ball in balls]
    factor, *entries = integers
    return fmpz_mat(rank, rank, entries) ** 0 * factor, fmpz_mat(rank, rank, entries)


class _BlockRecurrence:
    """The recurrence for the unknowns of one block."""

    def __init__(self, equation: StepEquation, block: BlockEquation, kind: type[BallMatrix], is_singular: bool) -> None:
        orders, rank, width, _ = block.shape
        self._kind, self._rank, self._degree, self.places = kind, rank, block.degree, equation.places(block.rows)
        numerator, (self._leading, *later) = block.undivided()
        entries = [*numerator.entries(), arb(0)]
        for i in range(rank):
            for j in range(1, block.degree + 1):
                entries[(i * width + i) * (block.degree + 1) + j] += j * later[j - 1]
        # At a singular point, P_0 brings in the Y_n of the earlier blocks.
        lowest = 0 if is_singular and width > rank else 1

        def entry(order: int, i: int, k: int, j: int) -> Ball:
            return entries[((order * rank + i) * width + k) * (block.degree + 1) + j if 0 <= order < orders else -1]

        columns, powers = equation.places(block.columns), range(block.degree + 1)
        self._sources = [j * equation.size + place for j in powers[lowest:] for place in columns]
        self._own = [j * equation.size + place for j in powers[1:] for place in self.places]
        # Multiplication by a jet is a triangular Toeplitz matrix.
        pieces = {
            (order, i, j): [entry(order, i, k, j) for k in range(width)]
            for order, i, j in product(range(1 - ctx.cap, ctx.cap), range(rank), powers)
        }
        places = product(range(ctx.cap), range(rank), powers[lowest:], range(ctx.cap))
        side_by_side = [c for e, i, j, f in places for c in pieces[e - f, i, j]]
        self._numerator = kind(len(self.places), len(self._sources), side_by_side)
        self._denominator = kind(1, block.degree, later)
        #: The coefficients in ``eps`` of the diagonal block of ``P_0``.
        self._residue = [
            kind([pieces[e, i, 0][:rank] for i in range(rank)]) for e in range(orders if is_singular else 0)
        ]
        while len(self._residue) > 1 and all(entry.is_zero() for entry in self._residue[-1].entries()):
            self._residue.pop()
        #: ``q(0)`` and the first of these, if they are made of integers.
        self._integers = _integers(self._leading, self._residue[0]) if self._residue and ctx.prec > _LONG_BITS else None

    def _inverse(self, n: int) -> tuple[BallMatrix, fmpz | int]:
        """Return the inverse of ``n q(0) - P_0`` at ``eps = 0`` as a fraction, in short integers if possible."""
        if self._integers is None:
            return (n * self._leading - self._residue[0]).inv(), 1
        leading, residue = self._integers
        numerator, denominator = (leading * n - residue).inv().numer_denom()
        return self._kind(numerator), denominator

    def __call__(self, n: int, terms: list[Ball]) -> list[Ball]:
        """Return this block of ``Y_n``. ``terms`` holds ``Y_n`` as far as it is known, ``Y_(n-1)``, and so on."""
        kind, rank = self._kind, self._rank
        image = self._numerator * kind(len(self._sources), 1, [terms[place] for place in self._sources])
        own = (self._denominator * kind(self._degree, len(self.places), [terms[k] for k in self._own])).transpose()
        if not self._residue:
            return ((image - own * n) / (n * self._leading)).entries()
        (inverse, denominator), right = self._inverse(n), (image - own * n).entries()
        orders: list[BallMatrix] = []
        for start in range(0, len(right), rank):
            earlier = map(mul, self._residue[1:], reversed(orders))
            orders.append(inverse * sum(earlier, kind(rank, 1, right[start : start + rank])) / denominator)
        return [value for order in orders for value in order.entries()]


class _Recurrence:
    """The recurrence for all unknowns."""

    def __init__(self, equation: StepEquation, kind: type[BallMatrix], is_singular: bool) -> None:
        self.kind, self.size = kind, equation.size
        self._blocks = [_BlockRecurrence(equation, block, self.kind, is_singular) for block in equation.blocks]

    def __call__(self, n: int, window: list[Ball]) -> BallMatrix | None:
        """Return ``Y_n`` as a column, or ``None`` if ``n`` may be a resonance."""
        terms = [arb(0)] * self.size + window
        try:
            for block in self._blocks:
                for place, value in zip(block.places, block(n, terms), strict=True):
                    terms[place] = value
        except ZeroDivisionError:
            return None
        return self.kind(self.size, 1, terms[: self.size])


def solve(
    equation: StepEquation, bound: StepBound, first: list[Ball], given: Callable[[int], list[Ball]] | None, bits: int
) -> list[Ball]:
    """
    Return ``Y(1)`` for the power series with the constant term ``first``, to about ``bits`` bits.

    At a singular point, ``given(n)`` is asked for ``Y_n`` at each resonance. At an ordinary one it is ``None``.
    """
    is_complex, size = equation.is_complex or any_complex(first), equation.size
    kind: type[BallMatrix] = acb_mat if is_complex else arb_mat
    recurrence = cache(lambda: _Recurrence(equation, kind, given is not None))
    residue = bound.coefficients[0] if given else 0.0
    enforce("taylor_terms", residue + bound.growth)
    start = floor(residue) + 2 if given else 1
    total = kind(size, 1, first)
    window = first + [arb(0)] * (size * (equation.degree - 1))
    for n in range(1, start):
        term: BallMatrix = recurrence()(n, window)
        if term is None and given:
            values = given(n)
            if any_complex(values) and not is_complex:
                return solve(equation, bound, list(map(acb, first)), given, bits)
            term = kind(size, 1, values)
        total, window = total + term, term.entries() + window[:-size]
    known = _Known(window, start, residue, magnitude(bound.norm(first + total.entries() if given else first)))
    found = _by_digits(equation, bound, known, total, bits)
    total, residual = found or _by_balls(recurrence(), bound, known, total, bits)
    values = total.entries()
    with working(BOUND_BITS):
        rounded = 2 * sum((value.rad() / scale for value, scale in zip(values, bound.scales, strict=True)), arb(0))
        rounded *= (start + arb(residue)) / (start - arb(residue))
        error = arb(bound.growth).exp() * bound.reciprocal * (rounded + residual)
    return bound.widen(values, error)


def _by_digits(
    equation: StepEquation, bound: StepBound, known: _Known, total: BallMatrix, bits: int
) -> tuple[BallMatrix, arb] | None:
    """Return what :func:`_by_balls` does, far sooner, or ``None``."""
    if type(bound) is StepBound:
        return None
    from hypsage.continuation.taylor_step_in_doubles import further_terms

    window, start, residue, scale = known
    # Before the first term, the window holds zeros.
    filled = window[: start * equation.size]
    top = max(scale, magnitude(bound.norm(filled))) if start > 1 else scale
    found = further_terms(equation, cast(Any, bound), window, start, residue, top, top - scale + bits + bound.lost_bits)
    if found is None:
        return None
    further, residual, rounded = found
    if not all(value.is_exact() for value in filled):
        rounded += bound.norm([value - value.mid() for value in filled])
    return total + further, residual + rounded * _truncation(bound, start) / (start - arb(residue))


def _by_balls(
    recurrence: _Recurrence, bound: StepBound, known: _Known, total: BallMatrix, bits: int
) -> tuple[BallMatrix, arb]:
    """Add further terms to ``total``, whose radii add up their rounding. Return the bound for stopping, too."""
    window, stop, residue, scale = known
    while True:
        last, scale = bound.norm(window), max(scale, magnitude(bound.norm(total.entries())))
        truncation = last * _truncation(bound, stop) / (stop - arb(residue))
        missing = magnitude(truncation) - scale + bits + bound.lost_bits
        if truncation.is_zero() or missing <= 0:
            return total, truncation
        indices = range(stop, stop + max(3, int(min(missing, max(ctx.prec / 3, 128)) / _BITS_PER_TERM)))
        enforce("taylor_terms", stop := indices.stop)
        part = recurrence.kind(recurrence.size, 1)
        # Small terms need fewer digits.
        with working(max(ctx.prec - int(max(scale - magnitude(last), 0)), BOUND_BITS)):
            for n in indices:
                if (term := recurrence(n, window)) is None:
                    raise Imprecise("the exponents at a singular point are not known well enough")
                part, window = part + term, term.mid().entries() + window[: -recurrence.size]
        total += part


def _truncation(bound: StepBound, stop: int) -> arb:
    """Bound the coefficients of the residual from ``stop`` on, in units of the largest of the last terms."""
    with working(BOUND_BITS):
        pairs = enumerate(zip(bound.coefficients, bound.denominators, strict=True))
        return sum((j * (stop * arb(q) + p) for j, (p, q) in pairs), arb(0))
