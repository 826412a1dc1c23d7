r"""
Walking through symbolic expressions that hold sums

These functions take symbolic expressions to symbolic expressions, and evaluate nothing. They rename bound symbols so
that none hides another, and exchange the order of a double sum, as in
`\sum_{n=0}^N \sum_{k=0}^n = \sum_{k=0}^N \sum_{n=k}^N`.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation.sum_trees import reordered
    sage: reordered(parse("sum(sum(binomial(n, k), k, 0, n), n, 0, N)"))
    sum(sum(binomial(n, k), n, k, N), k, 0, N)
"""

from __future__ import annotations

import operator

from sage.symbolic.ring import SR

from hypsage._limits import limits
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    as_integer,
    as_rational,
    factors,
    fresh_symbol,
    head_name,
    multiply_all,
    rational_leaves,
    rebuilt,
    subexpressions,
)
from hypsage.errors import InputError
from hypsage.functions import free_symbols, is_product, is_sum, range_product, range_sum

#: The names of the functions that are nested sums.
NESTED = ("harmonic_sum", "hurwitz_sum", "harmonic_number")


def is_plain(expression: Expression) -> bool:
    """Tell whether an expression is a rational function of symbols, over the rationals."""
    return all(leaf.is_symbol() or as_rational(leaf) is not None for leaf in rational_leaves(expression))


def standardised(expression: Expression, taken: frozenset[Symbol] | None = None) -> Expression:
    """Return an expression whose sums and products are hypsage's, and whose bound symbols hide no others."""
    taken = frozenset(free_symbols(expression)) if taken is None else taken
    if not (is_sum(expression) or is_product(expression)):
        return rebuilt(expression, lambda operand: standardised(operand, taken))
    body, symbol, lower, upper = expression.operands()
    if any(b.is_infinity() and not (b.is_positive_infinity() or b.is_negative_infinity()) for b in (lower, upper)):
        raise InputError(f"an infinite bound must be oo or -oo, unlike that of {expression}")
    if body.is_infinity():
        raise InputError(f"the terms of {expression} are infinite")
    if lower.is_positive_infinity() or upper.is_negative_infinity():
        return SR(int(is_product(expression)))
    body = standardised(body, taken | {symbol})
    if symbol in taken:
        renamed = fresh_symbol(str(symbol), (*taken, *body.variables()))
        body, symbol = body.subs({symbol: renamed}), renamed
    lower, upper = standardised(lower, taken), standardised(upper, taken)
    if is_product(expression):
        return range_product(body, symbol, lower, upper)
    is_long = not (lower.is_infinity() or upper.is_infinity()) and (as_integer(upper - lower) or 0) > limits.summands
    return range_sum(body, symbol, lower, upper, hold=is_long)


def is_infinite_sum(expression: Expression) -> bool:
    """Tell whether an expression is an infinite sum."""
    return is_sum(expression) and any(bound.is_infinity() for bound in expression.operands()[2:])


def holds_sums(expression: Expression) -> bool:
    """Tell whether a sum or a harmonic sum occurs."""
    return any(is_sum(part) or head_name(part) in NESTED for part in subexpressions(expression))


def count_sums(expression: Expression) -> int:
    """Return the number of sums over ranges."""
    return sum(map(is_sum, subexpressions(expression)))


def reordered(expression: Expression) -> Expression | None:
    """
    Return a double sum over a rectangle or a triangle in the other order.

    An infinite one must have a free argument, so that it converges absolutely where that is small.
    """
    body, n, first, last = expression.operands()
    inner = [part for part in factors(body) if is_sum(part)]
    if len(inner) != 1:
        return None
    term, k, lower, upper = inner[0].operands()
    term *= multiply_all(part for part in factors(body) if not is_sum(part))
    if k in free_symbols(body) or (is_infinite_sum(expression) and not _has_argument(term, n)):
        return None
    if not lower.has(n) and not upper.has(n):
        if is_infinite_sum(expression) and is_infinite_sum(inner[0]) and not _has_argument(term, k):
            return None
        return range_sum(range_sum(term, n, first, last), k, lower, upper)
    if any(bound.is_infinity() for bound in (first, lower, upper)):
        return None
    lead = upper - n
    gap = as_integer(lower - first - lead)
    if gap is None or gap < 0 or lower.has(n) or lead.has(n):
        return None
    return range_sum(range_sum(term, n, k - lead, last), k, lower, last if last.is_infinity() else last + lead)


def _has_argument(term: Expression, index: Symbol) -> bool:
    powers = (part.operands() for part in factors(term) if part.operator() is operator.pow)
    return any(base.variables() and exponent.has(index) for base, exponent in powers)
