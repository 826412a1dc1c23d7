r"""
Applying a differential operator to an expansion

An operator `L = \sum_i \epsilon^i L_i` and a series `F = \sum_k \epsilon^k F_k` go in. The *residual* comes out: the
coefficients `\sum_i L_i F_{k-i}` of `L\,F`, as far as they are known, without those that are proved to vanish.

No zero test sees through infinite sums. But those of one hypergeometric series are annihilated together if its term
satisfies the recurrence of the operator, which is decided exactly. So their multiple is taken out of `F` first.

EXAMPLES::

    sage: from hypsage import HypergeometricSystem
    sage: S = HypergeometricSystem("(1 - x)*diff(f(x), x) - eps*f(x)")
    sage: S.check(S.epsilon_expansion("eps", 2, form="sums"))
    [O(eps^3)]
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage import closed_forms
from hypsage._types import Expression, PlusInfinity, Symbol
from hypsage.algebra.differential_operators import DifferentialOperator, differentiate
from hypsage.algebra.expressions import ExpressionMap, add_all, depends_on, replace
from hypsage.algebra.sage_fields import Domain, is_identically_zero
from hypsage.expansion.expand_series import Origin
from hypsage.formulas import constant_valuation, decide_zero, expand_constant
from hypsage.terms import is_annihilated

#: The coefficient of each power of the regulator.
Coefficients = Mapping[int, Expression]


def residual(
    operator: DifferentialOperator,
    variables: Sequence[Symbol],
    eps: Symbol,
    coefficients: Coefficients,
    prec: int | PlusInfinity,
    origins: Sequence[Origin],
) -> tuple[dict[int, Expression], int | PlusInfinity]:
    """Return the coefficients and the precision of ``operator`` applied to a series."""
    terms = {key: c for key, c in operator.terms().items() if not is_identically_zero(c)}
    if not terms:
        return {}, infinity
    prec += min(constant_valuation(c, eps) for c in terms.values())
    for origin in origins:
        coefficients = _without_solution(coefficients, origin, operator, variables)
    parts: dict[int, list[Expression]] = {}
    for key, coefficient in terms.items() if coefficients else ():
        expansion = expand_constant(coefficient, eps, prec - 1 - min(coefficients))
        for k, function in coefficients.items():
            derivative = differentiate(function, key)
            for i, c in expansion.items():
                if k + i < prec:
                    parts.setdefault(k + i, []).append(c * derivative)
    totals = {k: add_all(values) for k, values in parts.items()}
    return {
        k: c for k, c in totals.items() if not decide_zero(closed_forms.without_formal_roots(c, variables), variables)
    }, prec


def _without_solution(
    coefficients: Coefficients, origin: Origin, operator: DifferentialOperator, variables: Sequence[Symbol]
) -> Coefficients:
    """
    Subtract the constant multiple of the sums of ``origin`` that the series holds, if they solve the equation.

    They do if the term satisfies the operator's recurrence, which is decided exactly.
    """
    moved = any(not symbol.is_trivially_equal(image) for symbol, image in origin.values.items())
    if moved or set(origin.variables) != set(variables):
        return coefficients
    if not is_annihilated(origin.term(), origin.variables, [operator]):
        return coefficients
    lowest, marker = min(origin.sums), SR.symbol()
    multiples = {k - lowest: c.subs({origin.sums[lowest]: marker}).diff(marker) for k, c in coefficients.items()}
    multiples = {i: c for i, c in multiples.items() if not c.is_trivial_zero()}
    known = max(origin.sums) + min(multiples, default=0)
    if known < max(coefficients, default=known) or any(depends_on(c, (*variables, marker)) for c in multiples.values()):
        return coefficients
    markers = ExpressionMap((total, SR.symbol()) for total in origin.sums.values())
    rest = {}
    for k in range(min(coefficients, default=0), max(coefficients, default=-1) + 1):
        solution = add_all(c * origin.sums.get(k - i, 0) for i, c in multiples.items())
        difference = replace(coefficients.get(k, SR.zero()) - solution, markers)
        domain = Domain((), [difference])
        rest[k] = domain.expression(domain(difference)).subs({m: total for total, m in markers.items()})
    return rest
