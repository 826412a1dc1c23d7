r"""
Infinite sums with polygamma functions, as hypergeometric series

In: a sum of hypergeometric terms times functions `\psi^{(k)}(a + \ell \cdot n)`, and an order. Out: hypergeometric
series that agree with it through that order in `\epsilon`.

Each polygamma function is the limit of a difference quotient of Gamma functions, with the step `\delta`
(:mod:`~hypsage.residues.barnes_integrand`). Its only poles near `\epsilon = \delta = 0` are those of its Gamma
functions, so the limit can be extrapolated from `\delta = c \, \epsilon` (:mod:`~hypsage.residues.coinciding_poles`).
That holds term by term, and so for the series wherever it is not singular.

EXAMPLES::

    sage: from hypsage import epsilon_expansion
    sage: epsilon_expansion("(1 - x)*sum((psi(n + 1) + euler_gamma)*x^n, n, 0, oo)", "eps", 0)
    -log(1 - x) + O(eps)
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from math import comb

from sage.symbolic.ring import SR

from hypsage import numerics, residues
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_integer,
    depends_on,
    distinct,
    head_name,
    subexpressions,
    summands,
)
from hypsage.errors import NoClosedForm
from hypsage.expansion.expand_series import expand_coefficient
from hypsage.expansion.whole_formula import piece_of, read_formula
from hypsage.formulas import constant_valuation
from hypsage.functions import SeriesPiece, is_series_call, is_sum, pochhammer, series_pieces
from hypsage.terms import read_term


def _polygammas(expression: Expression, indices: Sequence[Symbol]) -> list[Expression]:
    return distinct(p for p in subexpressions(expression) if head_name(p) == "psi" and depends_on(p, indices))


def is_polygamma_sum(part: Expression) -> bool:
    """Tell whether ``part`` is an infinite sum in which an index stands in a polygamma function."""
    if not (is_sum(part) and is_series_call(part)):
        return False
    return bool(_polygammas(part, [p.operands()[1] for p in subexpressions(part) if is_sum(p)]))


def _quotient(call: Expression, indices: Sequence[Symbol], eps: Symbol) -> tuple[list[Expression], Counter[Key]]:
    """Return the terms of the difference quotient of a polygamma function, and its poles."""
    *orders, argument = call.operands()
    k, step = as_integer(orders[0]) if orders else 0, residues.POLE_OFFSET
    start, slopes = argument.subs(dict.fromkeys(indices, 0)), [as_integer(argument.diff(n)) for n in indices]
    if k is None or None in slopes or start.diff(eps).has(eps):
        raise NoClosedForm(f"{call} needs an integer order and slopes, and an argument that is linear in {eps}")
    whole = as_integer(start.subs({eps: 0}))
    has_pole = whole is not None and (whole <= 0 or any((slope or 0) < 0 for slope in slopes))
    if has_pole and not start.has(eps):
        raise NoClosedForm(f"{call} is infinite at some indices")

    def gamma(j: int) -> Expression:
        return (start + j * step).gamma() * pochhammer(start + j * step, (argument - start).expand())

    terms = [(-1) ** (k - j) * comb(k, j) * gamma(j + 1) / gamma(j) for j in range(k + 1)] + [SR(-1)] * (k == 0)
    poles = Counter(Key(j / start.diff(eps)) for j in range(1, k + 2)) if has_pole else Counter[Key]()
    return [term / step ** (k + 1) for term in terms], poles


def _series_through(piece: SeriesPiece, eps: Symbol, order: int) -> Expression:
    """Return series for a piece whose coefficient is one product."""
    plain, terms, poles = piece.coefficient, [SR.one()], Counter[Key]()
    for call in _polygammas(plain, piece.indices):
        quotient, own = _quotient(call, piece.indices, eps)
        for _ in range(int(plain.degree(call))):
            plain, poles = plain / call, poles + own
            terms = [a * b for a in terms for b in quotient]
    if _polygammas(plain, piece.indices):
        raise NoClosedForm("the summand must be a polynomial in its polygamma functions")
    if len(terms) == 1:
        return piece.as_sum()
    start = expand_coefficient(read_term(plain, piece.indices), eps, 0).series.start if plain.has(eps) else 0

    def at(offset: Expression) -> Expression:
        moved = (term.subs({residues.POLE_OFFSET: offset}) for term in terms)
        return add_all(piece._replace(coefficient=plain * term).as_sum() for term in moved)

    return residues.extrapolated(at, poles, eps, order - start - constant_valuation(piece.prefactor, eps))


def _products(piece: SeriesPiece) -> list[SeriesPiece]:
    """Multiply out the powers of sums of polygamma functions."""
    sums = (part for part in subexpressions(piece.coefficient) if len(summands(part)) > 1)
    if not any(_polygammas(part, piece.indices) for part in sums):
        return [piece]
    return [piece._replace(coefficient=term) for term in summands(piece.coefficient.expand())]


def polygamma_series(
    total: Expression, values: Mapping[Symbol, Expression], eps: Symbol, order: int, rest: Expression
) -> Expression:
    """
    Return series that equal a sum through ``eps^order`` at ``values``, plus ``rest``.

    At a singular point of these, return the sum itself, which may still be summed order by order.
    """
    parts = []
    for piece in series_pieces(total):
        known = {s: value for s, value in values.items() if s not in set(piece.indices)}
        for product in _products(piece._replace(coefficient=piece.coefficient.subs(known))):
            parts.append(_series_through(product, eps, order))
    for origin in read_formula(series := add_all(parts), eps).series.values():
        there = piece_of(origin.subs(dict(values)))
        arguments = {x: z.subs({eps: 0}) for x, z in there.arguments.items()}
        if arguments and numerics.is_singular(there.term, there.variables, arguments, eps):
            return total
    return series + rest
