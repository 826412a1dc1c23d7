r"""
Telling whether a point is singular

In go a term and exact values of the variables, which may hold other symbols. The point counts as singular if a
denominator of the Pfaffian system vanishes there at `\varepsilon = 0`. A denominator that is homogeneous in the
variables, as `x - y` is, does not count: it vanishes on the whole ray or at the origin alone.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.numerics import is_singular
    sage: from hypsage.terms import read_term
    sage: eps, n = var("eps n")
    sage: term = read_term(parse("pochhammer(eps, 2*n)/n!^2"), [n])
    sage: [is_singular(term, [x], {x: SR(value)}, eps) for value in (1/4, 1, x)]
    [True, False, False]
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

from hypsage._types import Expression, Symbol
from hypsage.formulas import decide_zero, has_i0
from hypsage.holonomic import DerivativeSystem, NotHolonomic, series_system
from hypsage.numerics.side_of_cut import limit
from hypsage.terms import Term


@lru_cache(maxsize=16)
def singular_factors(system: DerivativeSystem, count: int) -> list[Expression]:
    """Return the factors that count, in a system whose field starts with ``count`` variables and the regulator."""
    factors = (factor for d in system.denominators() for factor, _ in d.subs({count: 0}).factor()[1])
    return [system.field.expression(f) for f in factors if len({sum(term[:count]) for term in f.monoms()}) > 1]


def is_singular(term: Term, variables: Sequence[Symbol], values: Mapping[Symbol, Expression], eps: Symbol) -> bool:
    """Tell whether the point is singular for all values of the symbols in it. In doubt, it is."""
    if not term.rational:
        return False
    try:
        system = series_system(term, variables, (eps,))
    except NotHolonomic:
        return False
    point = {symbol: limit(value) if has_i0(value) else value for symbol, value in values.items()}
    for factor in singular_factors(system, len(variables)):
        try:
            value = factor.subs(point).subs({eps: 0}).expand()
        except (ValueError, ZeroDivisionError):
            continue
        if value.is_trivial_zero() or (not value.is_numeric() and decide_zero(value, value.variables()) is not False):
            return True
    return False
