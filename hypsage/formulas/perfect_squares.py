r"""
Taking perfect squares out of square roots

For small positive values of its symbols a polynomial `p` has one sign if it has a constant term, or coefficients of one
sign. Then `\sqrt{p^2 q} = \pm p \sqrt{q}` there, with that sign. The square of any other polynomial, such as `x - y`,
stays under the root. In the same way `\sqrt{p q} = \sqrt{\pm p} \sqrt{\pm q}`, so that roots with a common factor
merge.

EXAMPLES::

    sage: from hypsage.formulas.perfect_squares import without_squares
    sage: without_squares(log(sqrt(x^2 - 2*x + 1) + x), frozenset("x"))
    0
"""

from __future__ import annotations

import operator
from functools import lru_cache
from math import prod

from sage.functions.log import function_log

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import (
    Key,
    as_rational,
    distinct,
    multiply_all,
    natural_order,
    rational_leaves,
    subexpressions,
)
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.formulas.collected_terms import collected, is_rational, map_leaves
from hypsage.formulas.exact_phases import polynomial_sign
from hypsage.formulas.expression_graph import in_logarithms
from hypsage.functions import as_goncharov, clausen


def without_squares(expression: Expression, small: frozenset[str]) -> Expression:
    """Take squares out of square roots, also in the arguments of polylogarithms, which are then collected."""

    def argument(old: Expression) -> Expression | list[Expression]:
        if old.operator() is tuple:
            return list(map(argument, old.operands()))
        new = map_leaves(old, rewritten)
        return old if new.is_trivially_equal(old) else collected(with_merged_roots(new, small))

    def holds_square(formula: Expression) -> bool:
        powers = distinct(part for part in subexpressions(formula) if part.operator() is operator.pow)
        return any(_root_of_square(Key(power), small) is not None for power in powers)

    def rewritten(leaf: Expression) -> Expression:
        head, operands = leaf.operator(), leaf.operands()
        if not holds_square(leaf):
            return leaf
        if (root := _root_of_square(Key(leaf), small)) is not None:
            return root
        if head is operator.pow:
            # Sage may merge the root of a power into one power, which is wrong for a negative base.
            base = collected(map_leaves(operands[0], rewritten))
            return leaf if base.operator() is operator.pow else base ** operands[1]
        is_known = head in (function_log, clausen) or as_goncharov(leaf) is not None or in_logarithms(leaf) is not None
        return head(*map(argument, operands)) if is_known else leaf

    return map_leaves(expression, rewritten)


def _signed_factors(radicand: Expression, small: frozenset[str]) -> tuple[RationalField, list[tuple[Rat, int]]]:
    """Return the irreducible factors of known sign of a rational function, made positive, with their exponents."""
    field = RationalField(sorted(radicand.variables(), key=natural_order))
    element = field(radicand)
    return field, [
        (Rat(sign * p), direction * int(count))
        for side, direction in ((element.num, 1), (element.den, -1))
        for p, count in side.factor()[1]
        if (sign := polynomial_sign(p)) and small.issuperset(map(str, field.expression(p).variables()))
    ]


def _exponent(leaf: Expression) -> Rational | None:
    """Return the exponent of a root of a rational function that is not constant."""
    if leaf.operator() is not operator.pow:
        return None
    base, power = leaf.operands()[0], as_rational(leaf.operands()[1])
    return power if power is not None and not power.is_integer() and base.variables() and is_rational(base) else None


@lru_cache(maxsize=1024)
def _root_of_square(key: Key, small: frozenset[str]) -> Expression | None:
    """Return a square root of a rational function with its squares of known sign taken out, if it has any."""
    if (power := _exponent(root := key.expression)) is None or power.denominator() != 2:
        return None
    field, factors = _signed_factors(base := root.operands()[0], small)
    if all(abs(count) < 2 for _, count in factors):
        return None
    outside = prod((p ** (count // 2) for p, count in factors), start=field.one)
    rest = field.expression(field(base) / outside**2)
    return None if rest.operator() is operator.pow else field.factored(outside) ** (2 * power) * rest**power


def with_merged_roots(expression: Expression, small: frozenset[str]) -> Expression:
    """Split the roots outside functions into those of their factors of known sign, if then fewer are left."""

    def radicands(formula: Expression) -> int:
        return len(distinct(leaf.operands()[0] for leaf in rational_leaves(formula) if _exponent(leaf)))

    def split(leaf: Expression) -> Expression:
        if (power := _exponent(leaf)) is None:
            return leaf
        field, factors = _signed_factors(base := leaf.operands()[0], small)
        rest = field.expression(prod((p**-count for p, count in factors), start=field(base)))
        if rest.operator() is operator.pow or (rest.is_numeric() and rest < 0):
            return leaf
        return multiply_all(field.expression(p) ** (count * power) for p, count in factors) * rest**power

    count = radicands(expression)
    if count < 2 or (new := map_leaves(expression, split)) is expression or radicands(new) > count:
        return expression
    return new if radicands(new := collected(new)) < count else expression
