r"""
Infinite sums through the differential equations of their generating functions

A word that is free of indices goes in, and its regularised limit `S_w(\infty)` comes out, in polylogarithms and
iterated integrals. The geometric factor `x^j` of the outermost letter is replaced by `t^j`, which gives

.. MATH::

    F(t) = \sum_{j \geq 1} c(j)\,t^j, \qquad \Bigl(t\,\frac{d}{dt}\Bigr)^i F = \sum_{j \geq 1} j^i\,c(j)\,t^j.

The reduction of Abramov and Petkovšek writes all these *moments* in finitely many limits. A linear relation among
them is a differential equation for `F`, which :mod:`hypsage.closed_forms` solves from the first `c(j)`. By Abel's
theorem the sum is the limit of `F` at `t = x`. If the sum diverges, the singular part of `F` that its asymptotic
expansion predicts is taken away first.

The reduction spreads one summand over many words, whose lower weights cancel in the end. So where a formula holds
their limits only in the combination that the summand gave, the generating function of that summand is taken.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(binomial(2*k, k)/8^k, k, 0, oo)")
    sqrt(2)
"""

from __future__ import annotations

from contextlib import suppress

from sage.combinat.combinat import stirling_number2
from sage.functions.gamma import gamma
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, fresh_symbol, head_name, rebuilt
from hypsage.algebra.polynomials import numerators
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.closed_forms import solve_ode
from hypsage.errors import Divergent, NoClosedForm
from hypsage.formulas import UnprovedLimit
from hypsage.formulas import substitute as at_point
from hypsage.functions import classical, tidied
from hypsage.summation.asymptotic_expansions import SumLimit, asymptotics, converges, real_floor, regularised_sum
from hypsage.summation.classical_theorems import with_known_limits
from hypsage.summation.indefinite_sums import SumWord, nested
from hypsage.summation.index_regions import Cone, J, cached_in_cone
from hypsage.summation.product_atoms import PowerAtom, constant, power, shift_quotient
from hypsage.summation.ring_of_words import Element, first_relation, partition, substitute
from hypsage.summation.sum_trees import is_plain
from hypsage.summation.write_sum import SumWriter

#: The highest order of a differential equation that is looked for.
_HIGHEST_ORDER = 12

#: From so many limits on, a summand is tried as a whole. It bears on time alone.
_MANY_LIMITS = 3


def with_all_limits(cone: Cone, element: Element) -> Element:
    """Put values for all limits that are free of indices and have a closed form."""
    element = with_known_limits(cone, element)
    bare, values = cone.ground.cone(frozenset()), {}
    for summand, lower in cone.ground.convergent:
        if len(_limits(element)) >= _MANY_LIMITS:
            with suppress(NoClosedForm):
                element = _with_whole_sum(bare, element, summand, lower)
    for atom in _limits(element):
        with suppress(NoClosedForm):
            values[atom] = closed_limit(bare, atom.word)
    return element.replace(values)


def _limits(element: Element) -> list[SumLimit]:
    return [atom for atom in element.atoms() if isinstance(atom, SumLimit) and not atom.positions]


def _with_whole_sum(cone: Cone, element: Element, summand: Element, lower: int) -> Element:
    """Use the value of a convergent sum, if that removes all the limits in which the ring writes it."""
    whole = _in_limits(cone, summand, lower)
    limits = _limits(whole)
    if len(limits) < _MANY_LIMITS or (last := whole.solved_for(((limits[0], 1),))) is None:
        return element
    if limits[0] not in element.atoms() or not set(limits).isdisjoint(element.replace({limits[0]: last}).atoms()):
        return element
    value = _closed_sum(cone, summand, lower) * ~whole.terms[((limits[0], 1),)]
    return element.replace({limits[0]: last + value})


@cached_in_cone
def _in_limits(cone: Cone, summand: Element, lower: int) -> Element:
    return with_known_limits(cone, regularised_sum(cone, summand, lower))


@cached_in_cone
def _closed_sum(cone: Cone, summand: Element, lower: int) -> Element:
    (powers, coefficient), *others = summand.collected(lambda atom: isinstance(atom, PowerAtom)).items()
    if others or _limits(summand):
        raise NoClosedForm("the summand is not the term of one power series")
    return _at_argument(cone, coefficient, lower, cone.ground.expression(shift_quotient(cone, powers)), SR.zero())


def with_values(cone: Cone, element: Element, keep_sums: bool) -> Element:
    """Put values for all limits or raise; with ``keep_sums``, those that converge may stay as infinite sums."""
    element = with_all_limits(cone, element)
    for atom in element.atoms():
        if isinstance(atom, SumLimit) and not (keep_sums and converges(cone, atom.word)):
            closed_limit(cone.ground.cone(frozenset()), atom.word)
    return element


def _equation(cone: Cone, summand: Element, lower: int, t: Symbol) -> list[Expression]:
    """Return the coefficients of an operator in `d/dt` that annihilates the sum from ``lower`` on."""
    ground, moments = cone.ground, []
    for order in range(_HIGHEST_ORDER + 1):
        moments.append(regularised_sum(cone, summand * ground.gens[J] ** order, lower))
        if relation := first_relation(cone, moments, (m for moment in moments for m in moment.terms)):
            relation = [Rat(top) for top in numerators(relation)]
            # (t d/dt)^i is the sum of t^k (d/dt)^k times the Stirling numbers of the second kind.
            weights = [[c * int(stirling_number2(i, k)) for i, c in enumerate(relation)] for k in range(order + 1)]
            return [ground.expression(sum(row, ground.zero)) * t**k for k, row in enumerate(weights)]
    raise NoClosedForm(f"an infinite sum satisfies no differential equation up to order {_HIGHEST_ORDER}")


def _singular_part(cone: Cone, word: SumWord, distance: Expression) -> Expression:
    r"""
    Return what the growth of a sum adds to its generating function at ``distance`` from its singular point.

    `j^\alpha` in the partial sums gives `\Gamma(1 + \alpha)\,u\,(-\log(1-u))^{-1-\alpha}`.
    """
    ground, write = cone.ground, SumWriter(cone, {})
    alpha, u, parts = SR.symbol(), SR.symbol(), []
    for key, size in asymptotics(cone, nested(cone.inside(J, None), word, ground.index(J))).divergences.items():
        if len(key) != 3:
            raise NoClosedForm("the result needs the finite part of a sum that diverges exponentially")
        rate, exponent, logarithms = key
        if rate == 1 and size:
            orders = range((real_floor(cone, exponent) or 0) + 1)
            ratio = add_all(u**k / (k + 1) for k in orders) ** (-1 - alpha)
            series = add_all(ratio.diff(u, k).subs({u: 0}) * distance ** (k - alpha) / gamma(SR(k + 1)) for k in orders)
            term = (gamma(1 + alpha) * series).diff(alpha, logarithms).subs({alpha: ground.expression(exponent)})
            size = with_all_limits(cone, size)
            if any(isinstance(atom, SumLimit) for atom in size.atoms()):
                raise NoClosedForm("an inner sum has no closed form at infinity")
            parts.append(term * write(size))
    return add_all(parts)


def _tidied(expression: Expression) -> Expression:
    """Cancel the rational functions that stand inside roots and functions."""
    if head_name(expression) == "polylog":
        weight, argument = expression.operands()
        return classical(int(weight), _tidied(argument))
    if expression.operator() is None or not is_plain(expression):
        return rebuilt(expression, _tidied)
    field = RationalField(expression.variables() or [SR.symbol()])
    value = field(expression)
    return field.expression(value) if value.den.is_one() else expression


@cached_in_cone
def closed_limit(cone: Cone, word: SumWord) -> Element:
    """Return the regularised limit of a word that is free of indices, or raise ``NoClosedForm``."""
    ground = cone.ground
    powers, products = partition(word[0].monomial, lambda atom: isinstance(atom, PowerAtom))
    argument = ground.expression(shift_quotient(cone, powers))
    coefficient = Element({products: word[0].coefficient}) * nested(cone.inside(J, None), word[1:], ground.index(J))
    return _at_argument(cone, coefficient, 1, argument, _singular_part(cone, word, 1 - _variable(cone) / argument))


@cached_in_cone
def _variable(cone: Cone) -> Symbol:
    return fresh_symbol("z", (s for g in cone.ground.generators for s in g.variables()))


def _at_argument(cone: Cone, coefficient: Element, lower: int, argument: Expression, singular: Expression) -> Element:
    """Return the limit at ``argument`` of the power series that starts at ``lower``, less its ``singular`` part."""
    ground, t = cone.ground, _variable(cone)
    equation = _equation(cone, coefficient * power(cone.inside(J, None), ground(t), ground.index(J)), lower, t)
    write = SumWriter(cone, {})

    def taylor(k: int) -> Expression:
        return write(substitute(cone, coefficient, {J: ground.point(int(k))})) if k >= lower else SR.zero()

    solution = solve_ode(equation, t, taylor) - singular
    # At an ordinary point of the differential equation, the limit is the value.
    if ground.substitutes and argument.variables() and not is_identically_zero(equation[-1].subs({t: argument})):
        with suppress(ValueError, ZeroDivisionError):
            return constant(cone, _tidied(solution.subs({t: argument})))
    try:
        value = at_point(solution, {t: argument})
    except UnprovedLimit as unproved:  # The asymptotic expansion has shown that the limit exists.
        (value,) = tidied([unproved.value])
    except Divergent:
        raise NoClosedForm("the limit of a generating function at its singular point was not found") from None
    return constant(cone, _tidied(value))
