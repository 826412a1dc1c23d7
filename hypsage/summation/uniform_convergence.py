r"""
Whether an infinite sum converges uniformly for small values of a parameter

The summand has an expansion in terms `\rho^k k^\alpha \log^q k` (:mod:`.asymptotic_expansions`). Those whose `\rho`
and `\alpha` are free of the parameter `\epsilon` have convergent sums or cancel, if the sum converges at all. Each of
the others must converge absolutely at `\epsilon = 0`.
The expansion is uniform unless `\epsilon` multiplies the index, as in
`1 + \epsilon k`. As elsewhere, a term whose growth depends on another parameter is taken to decay.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation import converges_uniformly
    sage: texts = [f"sum(pochhammer(eps, k)/(k!*k^{power}), k, 1, oo)" for power in (0, 1)]
    sage: [converges_uniformly(parse(text), var("eps"), []) for text in texts]
    [False, True]
"""

from __future__ import annotations

import operator
from collections.abc import Sequence

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_rational, subexpressions, summands
from hypsage.difference import floor_of_real_part, modulus_sign
from hypsage.errors import Divergent, NoClosedForm
from hypsage.functions import is_product, is_sum, range_sum
from hypsage.summation.case_distinctions import orthant
from hypsage.summation.read_summand import read_in
from hypsage.summation.sum_over_range import Scales


def _multiplies_index(expression: Expression, eps: Symbol) -> bool:
    """Tell whether ``eps`` stands in the leading coefficient of a denominator or of the factor of a product."""
    parts = list(subexpressions(expression))
    bound = [part.operands()[1] for part in parts if is_sum(part) or is_product(part)]
    below = [p.operands()[0] for p in parts if p.operator() is operator.pow and (as_rational(p.operands()[1]) or 0) < 0]
    below += [p.operands()[0] for p in parts if is_product(p)]
    polynomials = (p for each in below for p in subexpressions(each) if len(summands(p)) > 1 and p.has(eps))
    return any(
        p.has(k) and (not p.is_polynomial(k) or p.expand().leading_coefficient(k).has(eps))
        for p in polynomials
        for k in bound
    )


def converges_uniformly(expression: Expression, eps: Symbol, indices: Sequence[Symbol]) -> bool:
    """Tell whether that is proved at all values of the indices; ``False`` is no statement."""
    if _multiplies_index(expression, eps):
        return False
    cone = orthant(expression, indices)
    ground, scales = cone.ground, Scales()
    body, k, lower, upper = expression.operands()
    try:
        read_in(cone, expression, indices, [])
        # The partial sums of the differences are the terms themselves.
        differences = range_sum(body.subs({k: k + 1}) - body, k, lower, upper)
        read_in(cone, differences, indices, scales)
    except (NoClosedForm, Divergent):
        return False
    for lead, _, _ in scales:
        rate, exponent = ground.expression(lead.rate), ground.expression(lead.exponent)
        if lead.factorials < 0 or not (rate.has(eps) or exponent.has(eps)):
            continue
        try:
            rate, exponent = rate.subs({eps: 0}), exponent.subs({eps: 0})
        except (ValueError, ArithmeticError):
            return False
        trend = lead.factorials or (-1 if rate.variables() else modulus_sign(rate))
        if trend == -1:
            continue
        if trend != 0:
            return False
        slopes = [as_rational(exponent.diff(ground.generators[i + 1])) for i in range(len(indices))]
        exponent = exponent.subs(dict.fromkeys(ground.generators[: ground.width], 0))
        if any(slope is None or slope > 0 for slope in slopes):
            return False
        if not exponent.variables() and ((floor := floor_of_real_part(exponent)) is None or floor >= -1):
            return False
    return True
