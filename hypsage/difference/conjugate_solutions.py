r"""
Conjugate solutions without a splitting field

If the equation is free of the root `\alpha` of an irreducible polynomial of degree `d`, then each solution
`y(\alpha)` comes with `d` conjugates. The field of all roots may have the degree `d!`. But the span of the conjugates
is also that of the means

.. MATH::

    \frac1d \sum_\alpha \alpha^i\,y(\alpha), \qquad 0 \leq i < d,

since the Vandermonde matrix is invertible. Their values are traces, divided by `d`. So the solutions can be computed,
and matched to initial values, in the field of one root. The others enter only when the result is written.

EXAMPLES::

    sage: from hypsage import PLDE
    sage: len(PLDE("f(n + 5) == f(n + 1) + f(n)").solve().basis())
    5
"""

from __future__ import annotations

from collections.abc import Sequence

from hypsage._types import Expression
from hypsage.algebra.expressions import add_all
from hypsage.algebra.linear_relations import nullspace
from hypsage.algebra.polynomials import coefficients
from hypsage.algebra.rational_functions import Rat
from hypsage.difference.ring_of_sums import DifferenceRing, SumMonomial, SumPolynomial
from hypsage.functions import polynomial_root


class Conjugates:
    """The roots of the monic ``polynomial``, one of which has just been adjoined."""

    def __init__(self, ring: DifferenceRing, polynomial: Rat) -> None:
        self.ring, self.field = ring, ring.field
        self.place = next(iter(self.field.minimal))
        written = [self.field.expression(c) for c in coefficients(polynomial, self.field.positions[0])]
        self.roots = [polynomial_root(written, k) for k in range(1, len(written))]
        self.powers = [self.field.gens[self.place] ** i for i in range(len(self.roots))]
        #: The solutions as they were computed, each for one root.
        self.solutions: list[SumPolynomial] = []

    def spanning(self, solutions: Sequence[SumPolynomial]) -> list[SumPolynomial]:
        """Return elements whose means are a basis of the span of ``solutions`` and their conjugates."""
        self.solutions = list(solutions)
        return [self.ring.scaled(y, p) for y in solutions for p in self.powers[: len(self.each(self.ring.written(y)))]]

    def each(self, expression: Expression) -> list[Expression]:
        """Return the conjugates of a symbolic expression."""
        if not expression.has(self.roots[-1]):
            return [expression]
        return [expression.subs({self.roots[-1]: root}) for root in self.roots]

    def mean_expression(self, element: SumPolynomial) -> Expression:
        """Return the symbolic mean of the conjugates."""
        parts = (self.each(self.ring.written({monomial: c})) for monomial, c in element.items())
        return add_all(add_all(conjugates) / len(conjugates) for conjugates in parts)

    def mean_at(self, monomial: SumMonomial, coefficient: Rat) -> Rat:
        """Return the mean of a coefficient if its monomial is free of the root, and else the coefficient."""
        is_plain = not self.ring.written({monomial: self.field.one}).has(self.roots[-1])
        return self.mean(coefficient) if is_plain else coefficient

    def weight(self, quotient: Sequence[Rat]) -> Rat:
        """
        Return the ``w`` for which the mean of the operators ``quotient * w`` is the identity.

        If the operator is ``quotient`` times a first-order factor, only that factor is then solved, for ``w`` times the
        right side.
        """
        field, powers = self.field, self.powers
        rows = [
            [*(self.mean(field.shifted(a, [-i]) * p) for p in powers), field.zero if i else -field.one]
            for i, a in enumerate(quotient)
        ]
        (vector,) = nullspace(rows)
        return field.normal(sum((c * p for c, p in zip(vector, powers, strict=False)), field.zero))

    def mean(self, value: Rat) -> Rat:
        """Return the mean of the conjugates, from the diagonal of the multiplication by ``value``."""
        root, total = self.field.context.gen(self.place), self.field.zero.num
        for i in range(len(self.roots)):
            total += self.field.reduce(value.num * root**i) // root**i % root
        return Rat(total, value.den * len(self.roots))
