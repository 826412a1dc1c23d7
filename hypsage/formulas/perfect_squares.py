r"""
Taking perfect squares out of square roots

For small positive values of its symbols a polynomial `p` has one sign if it has a constant term, or coefficients of one
sign. Then `\sqrt{p^2 q} = \pm p \sqrt{q}` there, with that sign. The square of any other polynomial, such as `x - y`,
stays under the root.

EXAMPLES::

    sage: from hypsage.formulas.perfect_squares import without_squares
    sage: without_squares(log(sqrt(x^2 - 2*x + 1) + x), frozenset("x"))
    0
"""

from __future__ import annotations

import operator

from sage.functions.log import function_log

from hypsage._types import Expression
from hypsage.algebra.expressions import (
    as_rational,
    distinct,
    fold_rational,
    natural_order,
    subexpressions,
)
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.formulas.collected_terms import collected, is_rational
from hypsage.formulas.exact_phases import polynomial_sign
from hypsage.formulas.expression_graph import in_logarithms
from hypsage.functions import as_goncharov, clausen


def without_squares(expression: Expression, small: frozenset[str]) -> Expression:
    """Take squares out of square roots, also in the arguments of polylogarithms, which are then collected."""

    def argument(old: Expression) -> Expression | list[Expression]:
        if old.operator() is tuple:
            return list(map(argument, old.operands()))
        new = fold_rational(old, rewritten)
        return old if new.is_trivially_equal(old) else collected(new)

    def holds_square(formula: Expression) -> bool:
        powers = distinct(part for part in subexpressions(formula) if part.operator() is operator.pow)
        return any(_root_of_square(power, small) is not None for power in powers)

    def rewritten(leaf: Expression) -> Expression:
        head, operands = leaf.operator(), leaf.operands()
        if not holds_square(leaf):
            return leaf
        if (root := _root_of_square(leaf, small)) is not None:
            return root
        if head is operator.pow:
            # Sage may merge the root of a power into one power, which is wrong for a negative base.
            base = collected(fold_rational(operands[0], rewritten))
            return leaf if base.operator() is operator.pow else base ** operands[1]
        is_known = head in (function_log, clausen) or as_goncharov(leaf) is not None or in_logarithms(leaf) is not None
        return head(*map(argument, operands)) if is_known else leaf

    return fold_rational(expression, rewritten) if holds_square(expression) else expression


def _root_of_square(root: Expression, small: frozenset[str]) -> Expression | None:
    """Return a square root of a rational function with its squares of known sign taken out, if it has any."""
    if root.operator() is not operator.pow:
        return None
    base, power = root.operands()[0], as_rational(root.operands()[1])
    if power is None or power.denominator() != 2 or not base.variables() or not is_rational(base):
        return None
    field = RationalField(sorted(base.variables(), key=natural_order))
    radicand, outside, has_square = field(base), field.one, False
    for side, direction in ((radicand.num, 1), (radicand.den, -1)):
        for p, count in side.factor()[1]:
            if (sign := polynomial_sign(p)) and small.issuperset(map(str, field.expression(p).variables())):
                outside *= Rat(sign * p) ** (direction * int(count) // 2)
                has_square |= count > 1
    if not has_square:
        return None
    rest = field.expression(radicand / outside**2)
    return None if rest.operator() is operator.pow else field.factored(outside) ** (2 * power) * rest**power
