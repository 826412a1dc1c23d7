r"""
Powers that keep their principal values

Sage takes the real root in `(-8)^{2/3}`. It also takes the content out of a base, with the sign of the leading term,
and so turns `(1 - x/8)^{-2/3}` into `4 (x - 8)^{-2/3}`, which is wrong for all real `x < 8`. Both need a content that
is a perfect power. If that is taken out beforehand as a positive number, the rest stays right, also in later products.

Sage also turns `(1/b)^r` into `b^{-r}`, which is wrong for a negative `b` such as `\sqrt2 - 3`. There the sign is taken
out first.

EXAMPLES::

    sage: from hypsage.formulas.principal_roots import principal_subs
    sage: principal_subs((1 - x)^(-2/3), {x: x/8})
    4/(-x + 8)^(2/3)
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from contextlib import suppress
from math import prod

from sage.arith.misc import gcd
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import as_rational, distinct_subexpressions, factors, rebuilt, summands
from hypsage.functions import is_product, is_sum

#: The precision at which the sign of a constant is sought.
_BITS = 256


def _odd_degree(exponent: Expression) -> int:
    """Return the odd part of the denominator of the rational term of an exponent."""
    return prod(int(r.denominator().odd_part()) for r in map(as_rational, summands(exponent)) if r)


def _is_fraction(exponent: Expression) -> bool:
    return (power := as_rational(exponent)) is not None and not power.is_integer()


def _unsafe_content(base: Expression, exponent: Expression) -> Rational | None:
    """Return the positive content of a base, if it is a perfect power whose root Sage may take."""
    if (degree := _odd_degree(exponent)) == 1:
        return None
    numbers = (prod(filter(None, map(as_rational, factors(term))), start=QQ.one()) for term in summands(base))
    content = abs(gcd(list(numbers)))
    is_power = any(content.is_nth_power(p) for p in range(3, content.height().nbits()) if not degree % p)
    return content if is_power else None


def _is_negative_quotient(base: Expression) -> bool:
    """Tell whether a base is a negative constant with a divisor that is not a rational number."""
    powers = (f.operands()[1] for f in factors(base) if f.operator() is operator.pow)
    if base.variables() or -1 not in map(as_rational, powers):
        return False
    with suppress(TypeError, *UNDEFINED):
        ball = ComplexBallField(_BITS)(base)
        return bool(ball.imag().is_zero() and ball.real() < 0)
    return False


def principal_root(base: Expression, exponent: Expression) -> Expression:
    """Return ``base^exponent``."""
    if _is_fraction(exponent) and _is_negative_quotient(base):
        return SR(-1) ** exponent * principal_root(-base, exponent)
    if (content := _unsafe_content(base, exponent)) is None:
        return base**exponent
    return SR(content) ** exponent * (base / content) ** exponent


def principal_subs(expression: Expression, values: Mapping[Symbol, Expression]) -> Expression:
    """Return ``expression.subs(values)``. Sums and products over a range are left to Sage."""

    def is_unsafe(part: Expression) -> bool:
        if part.operator() is not operator.pow:
            return False
        base, exponent = part.operands()[0], part.operands()[1].subs(dict(values))
        if _is_fraction(exponent) and _is_negative_quotient(base.subs(dict(values))):
            return True
        return _odd_degree(exponent) > 1 and _unsafe_content(principal_subs(base, values), exponent) is not None

    if is_sum(expression) or is_product(expression) or not any(map(is_unsafe, distinct_subexpressions(expression))):
        return expression.subs(dict(values))
    if expression.operator() is operator.pow:
        return principal_root(*(principal_subs(operand, values) for operand in expression.operands()))
    return rebuilt(expression, lambda operand: principal_subs(operand, values))
