r"""
Infinite sums that end

For integers `a \geq 0` and `b`, the factors `\binom{a}{b}` and `(-a)_b` vanish when `b > a`; `\binom{x}{b}` and `1/b!`
vanish when `b < 0`. If such a factor holds the index of an infinite sum, the sum has a finite range. A symbolic
expression goes in, and the same with such ranges comes out.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation.terminating_sums import with_finite_ranges
    sage: with_finite_ranges(parse("sum(binomial(n, k)^3, k, -oo, oo)"), {var("n")})
    sum(binomial(n, k)^3, k, 0, n)
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterator, Set

from sage.functions.other import floor
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_integer, factors, head_name, rebuilt
from hypsage.functions import is_product, is_sum, range_sum


def integer_form(expression: Expression, indices: Collection[Symbol]) -> list[int] | None:
    """Return the slopes and the constant of an integer-linear form in ``indices``."""
    if not set(expression.variables()) <= set(indices) or not all(
        map(expression.is_polynomial, expression.variables())
    ):
        return None
    found = [as_integer(expression.diff(s)) for s in indices] + [as_integer(expression.subs(dict.fromkeys(indices, 0)))]
    return None if None in found else [c for c in found if c is not None]


def is_natural(expression: Expression, indices: Set[Symbol]) -> bool:
    """Tell whether an expression is a nonnegative integer whenever the indices are."""
    return min(integer_form(expression, indices) or [-1]) >= 0


def _supports(term: Expression, indices: Set[Symbol]) -> Iterator[Expression]:
    """Yield expressions such that the term is zero wherever one of them is a negative integer."""
    for part in factors(term):
        base, exponent = part.operands() if part.operator() is operator.pow else (part, 1)
        name, power = head_name(base), as_integer(exponent) or 0
        if power < 0 and name in ("factorial", "gamma"):
            yield base.operands()[0] - int(name == "gamma")
        elif power > 0 and name in ("binomial", "pochhammer"):
            top, count = base.operands()
            top = top if name == "binomial" else -top
            yield from [top - count] if is_natural(top, indices) else []
            yield from [count] if name == "binomial" else []
        elif power > 0 and is_sum(base):
            yield from _supports(base.operands()[0], indices)


def with_finite_ranges(expression: Expression, indices: Set[Symbol]) -> Expression:
    """Return an expression whose infinite sums stop where they end; the ``indices`` are nonnegative integers."""
    if is_product(expression):
        return expression
    if not is_sum(expression):
        return rebuilt(expression, lambda operand: with_finite_ranges(operand, indices))
    body, k, lower, upper = expression.operands()
    inside = indices | {k} if is_natural(lower, indices) else indices
    for support in _supports(body, inside):
        if integer_form(support, indices | {k}) is not None:
            slope, rest = int(support.diff(k)), support.subs({k: 0})
            end = rest if abs(slope) < 2 else SR(floor(rest / abs(slope)))
            upper = end if slope < 0 and upper.is_infinity() else upper
            lower = -end if slope > 0 and lower.is_infinity() else lower
    if not (lower.is_infinity() or upper.is_infinity()):
        enforce("summands", as_integer(upper - lower) or 0)
    inside = indices | {k} if is_natural(lower, indices) else indices
    return range_sum(with_finite_ranges(body, inside), k, lower, upper)
