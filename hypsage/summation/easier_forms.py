r"""
Equal forms of a formula that the ring of words reads more easily

- The ring takes a square root for one more symbol. So a denominator such as `k^2 + \sqrt5\,k - 1` is first factored
  over the numbers that it holds; only then is it seen that its roots differ by an integer.
- The ring writes `\Gamma(a - 40)` as `\Gamma(a)` over forty factors. So a parameter is renamed to take up such a shift.
- A range with very many terms gets a symbol for its length, and the closed form is then taken at that length.
- The reduction moves a pole step by step. So a pole of a rational summand that lies far from the first of its shift
  class is moved there at once, by
  `\sum_{k=1}^N \bigl((a + d + k)^{-s} - (a + k)^{-s}\bigr) = S_s(a; N + d) - S_s(a; N) - S_s(a; d)`.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(k, k, 0, 10^10)")
    50000000005000000000
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Set
from functools import cache

from sage.symbolic.ring import SR

from hypsage._limits import enforce, limits
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    fresh_symbol,
    head_name,
    multiply_all,
    natural_order,
    rational_leaves,
    rebuilt,
    replace,
    subexpressions,
    summands,
)
from hypsage.algebra.polynomials import Expansion, degree_of, leading_of, monic_factors
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.difference import DifferenceField
from hypsage.functions import LAST_WRITTEN_OUT, free_symbols, harmonic_sum, hurwitz_sum, is_product, is_sum, range_sum
from hypsage.recurrences import centre, grouped_by_shift
from hypsage.summation.index_regions import at
from hypsage.summation.sum_trees import is_plain
from hypsage.summation.terminating_sums import is_natural

#: A parameter is renamed from this shift on. It bears on time alone.
_LARGE_SHIFT = 5
#: A pole is moved at once from this distance on, where the fraction that single steps give is no longer readable.
_FAR_POLE = 20

_GAMMAS = ("gamma", "factorial", "pochhammer", "lower_pochhammer", "binomial")


def _is_square_root(leaf: Expression) -> bool:
    return leaf.operator() is operator.pow and not leaf.variables() and as_rational(leaf**2) is not None


def with_split_denominators(expression: Expression, index: Symbol | None = None) -> Expression:
    """Factor the denominators of summands over the square roots that they hold; ``index`` is the nearest sum's."""
    if is_sum(expression):
        index = expression.operands()[1]
    elif index is not None and expression.operator() is operator.pow:
        base, exponent = expression.operands()
        others = [leaf for leaf in rational_leaves(base) if not leaf.is_symbol() and as_rational(leaf) is None]
        if (as_integer(exponent) or 0) < 0 and others and all(map(_is_square_root, others)):
            if base.is_polynomial(index) and base.degree(index) > 1:
                field = DifferenceField([index], [base])
                value, (position,) = field(base), field.positions
                powers: list[tuple[Rat, int]] = [(leading_of(value, position), 1), *field.factor(value, position)]
                if sum(e for _, e in powers) > 2:
                    return multiply_all(field.expression(p) ** (e * exponent) for p, e in powers)
    return rebuilt(expression, lambda operand: with_split_denominators(operand, index))


def parameter_shifts(expression: Expression, indices: Collection[Symbol]) -> dict[Symbol, int]:
    """Return the integers to add to parameters, so that large ones leave the arguments of Gamma functions."""
    shifts: dict[Symbol, int] = {}
    for symbol in sorted(free_symbols(expression) - set(indices), key=natural_order):
        calls = (part for part in subexpressions(expression) if head_name(part) in _GAMMAS)
        offsets = []
        for argument in (argument for call in calls for argument in call.operands() if argument.has(symbol)):
            others = argument.variables()
            if all(argument.is_polynomial(s) for s in others) and as_integer(slope := argument.diff(symbol)) in (1, -1):
                offsets.append(int(as_rational(argument.subs(dict.fromkeys(others, 0)) * slope) or 0))
        if offsets and (min(offsets) >= _LARGE_SHIFT or max(offsets) <= -_LARGE_SHIFT):
            shifts[symbol] = -min(offsets, key=abs)
            expression = expression.subs({symbol: symbol + shifts[symbol]})
    return shifts


def with_symbolic_lengths(expression: Expression) -> tuple[Expression, dict[Symbol, int]]:
    """Put new indices for the large numbers in the bounds of sums, and return their values too."""
    taken = [part for part in subexpressions(expression) if part.is_symbol()]
    lengths: dict[Symbol, int] = {}

    @cache
    def named(number: int) -> Expression:
        if abs(number) <= limits.summands:
            return SR(number)
        lengths[symbol := fresh_symbol("n", [*taken, *lengths])] = abs(number)
        return symbol if number > 0 else -symbol

    def with_names(bound: Expression) -> Expression:
        terms = [bound] if bound.is_infinity() or bound.is_numeric() else summands(bound)
        return add_all(t if (k := as_integer(t)) is None or len(terms) == 1 else named(k) for t in terms)

    def changed(part: Expression) -> Expression:
        part = rebuilt(part, changed)
        if not is_sum(part):
            return part
        body, index, lower, upper = part.operands()
        first, last = (None if bound.is_infinity() else as_integer(bound) for bound in (lower, upper))
        if first is None or last is None:
            return range_sum(body, index, with_names(lower), with_names(upper))
        start = named(first)
        return range_sum(body, index, start, start + named(last - first) if first > limits.summands else named(last))

    return changed(expression), lengths


def with_near_poles(expression: Expression, indices: Set[Symbol]) -> tuple[Expression, Expression] | None:
    """Write a sum of a rational function with far poles as one without them, and a closed rest."""
    body, k, lower, upper = expression.operands()
    count = upper - lower + 1 if as_integer(lower) is not None else None
    if count is None or not is_plain(body) or not (upper.is_infinity() or is_natural(count, indices)):
        return None
    field = RationalField([k, *(s for s in body.variables() if not s.is_trivially_equal(k))])
    summand, rest = field(body), []
    for standard, orders in grouped_by_shift(monic_factors(Rat(summand.den))).items():
        nearest, start = min(orders), field.expression(centre(standard) + min(orders)) + lower - 1
        if degree_of(standard) > 1 or depends_on(start, indices) or (as_integer(start) or 0) < 0:
            continue
        for step in (step for step in orders if step - nearest >= _FAR_POLE):
            far, near = standard + step, standard + nearest
            series = Expansion(at(field(body), 2 * field.gens[0] - far))
            for s in range(1, orders[step] + 1):
                summand += series[-s] * (near**-s - far**-s)
                sums = [hurwitz_sum(s, start, SR(step - nearest))]
                if not upper.is_infinity():
                    sums += [hurwitz_sum(s, start, count), -hurwitz_sum(s, start, count + step - nearest)]
                rest.append(-field.factored(series[-s]) * add_all(sums) if series[-s] else SR.zero())
    if not rest:
        return None
    return range_sum(field.factored(summand) if summand else SR.zero(), k, lower, upper), add_all(rest)


def at_lengths(expression: Expression, lengths: dict[Symbol, int]) -> Expression:
    """Put the numbers back, unless that would take a power or a factorial with too many digits."""
    held: ExpressionMap[Expression] = ExpressionMap()
    for part in subexpressions(expression):
        if part.operator() in (harmonic_sum, hurwitz_sum):
            *fixed, upper = (operand.subs(lengths) for operand in part.operands())
            held[part] = part.operator()(*fixed, upper, hold=(as_rational(upper) or 0) > LAST_WRITTEN_OUT)
        is_power = part.operator() is operator.pow and as_rational(part.operands()[0]) != -1
        if is_power or is_product(part) or head_name(part) in _GAMMAS:
            for symbol, length in lengths.items():
                if any(depends_on(operand, [symbol]) for operand in part.operands()[int(is_power) :]):
                    enforce("number_size", length)
    return replace(expression, held).subs(lengths)
