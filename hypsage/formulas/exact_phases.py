r"""
The sign of a rational function, and the phase of a product of roots, for all small positive values of the symbols

A polynomial has one sign there if it has a constant term, or coefficients of one sign. A product of such polynomials,
of their roots, of sums of positive such products and of `i` then has a phase that is a whole number of quarter turns.
No sample point decides it.

EXAMPLES::

    sage: from hypsage.formulas.exact_phases import phase, sign_near_origin
    sage: y = var("y")
    sage: sign_near_origin((x - 1)/(x + y), frozenset("xy")), sign_near_origin(x - y, frozenset("xy"))
    (-1, 0)
    sage: phase(-sqrt(-x)*sqrt(1 - x), frozenset("x"))
    (3, [-x])
"""

from __future__ import annotations

import operator
from functools import lru_cache

from flint import fmpq_mpoly
from sage.functions.trig import cos, sin
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import Key, as_rational, factors, natural_order, summands
from hypsage.algebra.rational_functions import RationalField
from hypsage.formulas.collected_terms import is_rational
from hypsage.formulas.expression_graph import gaussian_parts


def as_power(part: Expression) -> tuple[Expression, Rational]:
    """Return the base and the rational exponent of a power, and of anything else itself and 1."""
    power = as_rational(part.operands()[1]) if part.operator() is operator.pow else None
    return (part, QQ.one()) if power is None else (part.operands()[0], power)


def polynomial_sign(p: fmpq_mpoly) -> int:
    """Return the sign of a polynomial at small positive values, or 0 if none is seen."""
    signs = {c > 0 for c in p.coeffs()} if any(p.monoms()[-1]) else {p.coeffs()[-1] > 0}
    return 0 if len(signs) > 1 else 1 if True in signs else -1


def sign_near_origin(expression: Expression, small: frozenset[str]) -> int:
    """Return the sign of a rational function of the symbols named in ``small``, or 0 if none is seen."""
    return _sign(Key(expression), small)


@lru_cache(maxsize=1024)
def _sign(key: Key, small: frozenset[str]) -> int:
    expression = key.expression
    if not is_rational(expression) or not small.issuperset(map(str, expression.variables())):
        return 0
    element, sign = RationalField(sorted(expression.variables(), key=natural_order) or [SR.symbol()])(expression), 1
    for side in (element.num, element.den):
        unit, powers = side.factor()
        sign *= (unit > 0) - (unit < 0)
        for p, count in powers:
            sign *= polynomial_sign(p) if count % 2 else 1
    return sign


def turned_root(part: Expression, small: frozenset[str]) -> tuple[Expression, Expression] | None:
    """Write a root of degree 2, 3, 4 or 6 of a negative rational function as a root of unity and a real root."""
    base, power = as_power(part)
    if power.denominator() not in (2, 3, 4, 6) or sign_near_origin(base, small) >= 0:
        return None
    return cos(pi * power) + I * sin(pi * power), (-base) ** power


def phase(
    product: Expression, small: frozenset[str], positive: Expression | None = None
) -> tuple[int, list[Expression]] | None:
    """Return the quarter turns of a product, and its negative radicands. The formula ``positive`` counts as such."""
    turns, negative = 0, []
    for base, power in map(as_power, factors(product)):
        if power == 1 and (number := gaussian_parts(base)) is not None and not number[0] and number[1]:
            turns += 2 - int(number[1].sign())
            continue
        sign = sign_near_origin(base, small) or int(
            positive is not None and sign_near_origin(base / positive, small) > 0
        )
        if not sign and len(terms := summands(base)) > 1:
            sign = int(all(phase(term, small) == (0, []) for term in terms))
        if not sign or (sign < 0 and power.denominator() > 2):
            return None
        if sign < 0:
            turns += int(2 * power)
            negative += [base] * (power.denominator() - 1)
    return turns % 4, negative
