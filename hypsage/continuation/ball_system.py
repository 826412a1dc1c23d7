r"""
A differential system with balls as coefficients, and its singular points

In goes an exact system `\theta Y = A(t) Y`, with `\theta = t \, d/dt`, whose entries are rational in `t`,
`\varepsilon` and some constants, and have no pole at `\varepsilon = 0`. Out come its singular points as balls, and
the equation `Q(w) \, \theta Y = P(w) Y` of each step (:mod:`~hypsage.continuation.step_equation`).

The rows of each diagonal block are put over one denominator `q(t)`, and keep only the columns on which they depend.
So the work grows with the number of nonzero entries.

The denominator must be free of `\varepsilon`. Where a factor is `f = f_0 - g` with `g = O(\varepsilon)`,

.. MATH::

    \frac{1}{f} \equiv \frac{f_0^{K-1} + f_0^{K-2} g + \dots + g^{K-1}}{f_0^K} \pmod{\varepsilon^K},

so `f_0^K` takes its place: a singular point that moves with `\varepsilon` is a fixed pole of higher order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import copy
from functools import cached_property, reduce
from itertools import accumulate
from math import lcm
from operator import add, mul
from typing import Any, NamedTuple

from flint import acb, arb, ctx, fmpq_mpoly, fmpq_poly, fmpz_mat

from hypsage.algebra.balls import (
    Ball,
    BallMatrix,
    BallPolynomial,
    Imprecise,
    any_complex,
    ball_roots,
    jet_product,
    matrix,
    narrowed,
    padded,
    polynomial,
    working,
)
from hypsage.algebra.matrices import Matrix
from hypsage.algebra.polynomials import coefficients_in, common_denominator, unit_part
from hypsage.algebra.rational_functions import Rat
from hypsage.continuation.path_planning import RATIO, Step
from hypsage.continuation.step_equation import BlockEquation, StepEquation
from hypsage.formulas import Constants
from hypsage.systems import diagonal_blocks

#: The places of ``t`` and ``eps`` among the generators of the field. The constants follow.
T, EPS = 0, 1

#: The steps ask for more precision than their planning does; the coefficients are enclosed once for both.
_SPARE_BITS = 64
#: With ``d`` roots at ``|w| = 1/r``, the sums for ``q`` and ``1/q`` may cancel by ``exp(2 r d)``. This is the largest
#: exponent: it leaves 30 of the 53 bits of a double.
_CONDITION = 16
#: Up to this rank, a system is solved sooner as one block.
_DENSE_RANK = 4


def in_balls(element: fmpq_mpoly, constants: Constants) -> list[BallPolynomial]:
    """Return an exact polynomial as one polynomial in ``t`` for each power of ``eps``."""
    table = constants.table(element)
    rows = [table.get((k,), [0] * ctx.cap) for k in range(int(element.degrees()[T]) + 1)]
    return [polynomial([row[e] for row in rows]) for e in range(ctx.cap)]


class BlockInBalls(NamedTuple):
    """The coefficients in ``t`` of ``P`` and ``q`` for some ``rows``, laid out as in a ``BlockEquation``."""

    rows: list[int]
    columns: list[int]
    numerator: BallMatrix
    denominator: BallMatrix


class _Block:
    """Some rows of the matrix, as ``numerators`` over ``content`` times the product of the powers ``factors``."""

    def __init__(self, entries: Matrix, rows: list[int], reduced: Callable[[fmpq_mpoly], fmpq_mpoly]) -> None:
        self.rows = rows
        self.columns = rows + sorted({k for i in rows for k, c in enumerate(entries[i]) if c} - set(rows))
        fractions = [entries[i][k] for i in rows for k in self.columns]
        common = common_denominator(fractions)
        numerators = [reduced(c.num * (common / c.den)) for c in fractions]
        self.content, factors = common.factor()
        self.factors = [(reduced(f), int(e)) for f, e in factors]
        # Integers are short balls at any precision.
        scale = lcm(int(self.content.q), *(int(c.q) for numerator in numerators for c in numerator.coeffs()))
        self.content, self._length = self.content * scale, max(1, *(int(n.degrees()[T]) + 1 for n in numerators))
        # The numerators are kept as a table, with a row for each monomial in eps and the constants.
        table: dict[tuple[int, ...], list[Any]] = defaultdict(lambda: [0] * (len(numerators) * self._length))
        for k, numerator in enumerate(numerators):
            for (power, *others), c in (numerator * scale).terms():
                table[tuple(others)][k * self._length + power] = c.p
        self._monomials = [common.context().from_dict({(0, *key): 1}) for key in table]
        self._table = fmpz_mat(len(table), len(numerators) * self._length, [c for row in table.values() for c in row])

    def enclosed(self, constants: Constants) -> BlockInBalls:
        """Return the coefficients of the entries of ``P``, and those of ``q``, as rows of matrices."""
        jets = matrix(len(self._monomials), ctx.cap, [c for m in self._monomials for c in padded(constants.jet(m))])
        values, length, bottom = (jets.transpose() * self._table).entries(), self._length, polynomial([self.content])
        # These are the coefficients in t, by power of eps and then by entry.
        tops, count = [values[k : k + length] for k in range(0, len(values), length)], self._table.ncols() // length
        for factor, exponent in self.factors:
            parts = in_balls(factor, constants)
            cofactor, fixed = _fixed_denominator(parts) if constants.moves(factor) else (None, parts[0])
            for _ in range(exponent):
                bottom *= fixed
                if cofactor is None:
                    continue
                for k in range(count):
                    tops[k::count] = [p.coeffs() for p in jet_product(list(map(polynomial, tops[k::count])), cofactor)]
        ends = [(k, j) for k, top in enumerate(tops) for j, c in enumerate(top) if not c.is_zero()]
        orders, zeros = 1 + (ends[-1][0] // count if ends else 0), [arb(0)]
        width = max(2, bottom.length(), *(j + 1 for _, j in ends))
        values = [narrowed(c) for top in tops[: orders * count] for c in (top + zeros * width)[:width]]
        denominator = matrix(1, width, list(map(narrowed, padded(bottom, width))))
        return BlockInBalls(self.rows, self.columns, matrix(orders * count, width, values), denominator)


class BallSystem:
    """The system ``theta Y = entries * Y``. If there is a ``modulus``, the last constant is a root of it."""

    def __init__(self, entries: Matrix, constants: Constants, modulus: fmpq_mpoly | None) -> None:
        self.rank, self.constants, self._modulus = len(entries), constants, modulus
        groups = diagonal_blocks(entries) if self.rank > _DENSE_RANK else [list(range(self.rank))]
        self._blocks = [_Block(entries, rows, lambda p: p if modulus is None else p % modulus) for rows in groups]
        factors = (part for block in self._blocks for f, _ in block.factors for part, _ in f.subs({EPS: 0}).factor()[1])
        #: The irreducible factors of the denominators at ``eps = 0``.
        self._factors = list({str(factor): factor for factor in factors}.values())
        self._enclosed: list[BlockInBalls] = []
        self._precision = (0, 0)

    def with_constants(self, constants: Constants) -> BallSystem:
        """Return the system at other values of its constants, which shares the exact work."""
        other = copy(self)
        other._inner_factors, other.constants, other._precision = self._inner_factors, constants, (0, 0)
        return other

    def is_singular_at(self, place: int) -> bool:
        """Tell whether a denominator is known to vanish at an integer, for ``eps = 0``."""
        return any(not f.subs({T: place}) for f in self._factors)

    def blocks(self) -> list[BlockInBalls]:
        """Return ``P`` and ``q`` in ``t``, for each block."""
        if self._precision[0] < ctx.prec or self._precision[1] != ctx.cap:
            with working(ctx.prec + _SPARE_BITS):
                self._enclosed = [block.enclosed(self.constants) for block in self._blocks]
                self._precision = ctx.prec, ctx.cap
        return self._enclosed

    def is_complex_at(self, places: Iterable[Ball]) -> bool:
        """Tell whether the steps between some places have complex coefficients."""
        return any_complex(
            [*places, *(m[0, 0] for block in self.blocks() for m in (block.numerator, block.denominator))]
        )

    def ratio(self, most: float = RATIO) -> float:
        """Return the ratio of convergence, up to ``most``, for which the bounds of a step can be had in doubles."""
        return min(most, _CONDITION / (2 * max(block.denominator.ncols() for block in self.blocks())))

    def at_origin(self, stop: Ball) -> StepEquation:
        """Return the equation in ``w`` for ``t = stop * w``."""
        one = polynomial([1])
        return self._equation(polynomial([0, stop]), one, one, one)

    def on_step(self, step: Step) -> StepEquation:
        """Return the equation in the variable ``w`` of a step."""
        # With t = above/below, the factor (w dt/dw)/t is stride * w/(above * below).
        stride = (step.stop - step.start) * (1 - step.bend)
        below = polynomial([1] if step.bend.is_zero() else [1, -step.bend])
        above, factor = below * step.start + polynomial([0, stride]), polynomial([0, stride])
        return self._equation(above, below, factor, above * below)

    def _equation(
        self, above: BallPolynomial, below: BallPolynomial, upper: BallPolynomial, lower: BallPolynomial
    ) -> StepEquation:
        """Put ``above/below`` for ``t``, and multiply ``P`` by ``upper`` and ``q`` by ``lower``."""
        known, blocks = {}, []
        for rows, columns, numerator, denominator in self.blocks():
            if (width := denominator.ncols()) not in known:
                powers, length = _powers(above, below, width), width - 1 + max(upper.length(), lower.length())
                known[width] = powers, matrix(width, length, [c for p in powers for c in padded(p * upper, length)])
            powers, change = known[width]
            q = lower * reduce(add, map(mul, powers, denominator.entries()))
            blocks.append(BlockEquation(rows, columns, numerator, change, padded(q, change.ncols())))
        return StepEquation(blocks)

    @cached_property
    def _inner_factors(self) -> list[fmpq_mpoly]:
        """The factors with roots other than 0 and 1, without these."""
        found = []
        for factor in self._factors:
            t, *others = factor.context().gens()
            found.append(unit_part(unit_part(factor, T).compose(t + 1, *others), T).compose(t - 1, *others))
        return [rest for rest in found if rest.degrees()[T] > 0]

    def singular_points(self) -> list[Ball]:
        """Return balls around the singular points other than 0 and 1; one that is proved real is a real ball."""
        return [root for factor in self._inner_factors for root in self._roots(factor)]

    def _roots(self, factor: fmpq_mpoly) -> list[Ball]:
        """Return the roots in ``t``. Over a number field they are among those of the norm, where reality is decided."""
        with working(ctx.prec, 1):
            balls, constants = in_balls(factor, self.constants)[0], factor.degrees()[EPS + 1 :]
        values = [acb(c) for c in padded(balls, int(factor.degrees()[T]) + 1)]
        if any(constants[:-1]) or (any(constants) and self._modulus is None):
            if values[0].contains(0) or values[-1].contains(0):
                raise Imprecise("a singular point of the series cannot be told from 0 or from infinity")
            return [narrowed(root) for root in ball_roots(values)]
        if any(constants) and not (values[0].contains(0) or values[-1].contains(0)):
            # Near the real axis, a root is told from its conjugate by balls sooner than among the roots of the norm.
            with suppress(Imprecise):
                found = ball_roots(values)
                if not any(root.imag.contains(0) for root in found):
                    return list(found)
        norm = (
            factor.resultant(self._modulus, len(factor.degrees()) - 1) if self._modulus and any(constants) else factor
        )
        # FLINT's stubs lack the multiplicities.
        roots: Any = fmpq_poly([Rat(c).constant() for c in coefficients_in(norm, T)]).complex_roots()
        return [narrowed(root) for root, _ in roots if balls(acb(root)).contains(0)]


def _fixed_denominator(parts: list[BallPolynomial]) -> tuple[list[BallPolynomial], BallPolynomial]:
    """Return ``f_0^K / f`` and ``f_0^K`` for the jet ``f`` of polynomials."""
    zero, power = polynomial([]), polynomial([1])
    rest, cofactor = [zero, *(-part for part in parts[1:])], [zero] * len(parts)
    for _ in parts:
        cofactor = jet_product(cofactor, rest)
        cofactor[0], power = cofactor[0] + power, power * parts[0]
    return cofactor, power


def _powers(above: BallPolynomial, below: BallPolynomial, count: int) -> list[BallPolynomial]:
    """Return the polynomials ``above^k * below^(count - 1 - k)``, for a ``count`` above 1."""
    rising, falling = (list(accumulate([base] * (count - 1), mul)) for base in (above, below))
    return [falling[-1], *map(mul, rising[:-1], falling[-2::-1]), rising[-1]]
