r"""
Formulas with functions that are only limits of hypergeometric series

These are Meijer's G and Fox's H (:mod:`~hypsage.expansion.barnes_formula`), and infinite sums with polygamma functions
(:mod:`~hypsage.expansion.polygamma_sums`). For a given point and order, each is a sum of series up to an unknown rest.
These sums are put into the formula, which goes to :mod:`~hypsage.expansion.formula_at_point`. If poles then let a rest
show too early, all is done again to a higher order. Residue series may hold ``SCALE``, which goes to 1 with the point.

EXAMPLES::

    sage: from hypsage import epsilon_expansion
    sage: epsilon_expansion("MeijerG[{{1 - eps}, {}}, {{0}, {}}, x]/Gamma[eps]", "eps", 1)
    1 - log(x + 1)*eps + O(eps^2)
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import ExpressionMap, distinct, replace, subexpressions
from hypsage.algebra.laurent_series import Laurent
from hypsage.expansion import formula_at_point
from hypsage.expansion.barnes_formula import SCALE, Point, fox_series
from hypsage.expansion.expand_series import ExpandedSeries
from hypsage.expansion.numerical_formula import UndecidedStart
from hypsage.expansion.polygamma_sums import is_polygamma_sum, polygamma_series
from hypsage.expansion.whole_formula import UNKNOWN_REST, WholeFormula, naming, read_formula
from hypsage.formulas import exact_if_possible, is_ball
from hypsage.functions import FoxFunction, is_product, is_series_call, is_sum

#: A function that enters a formula as a ball gets so many more digits than twice those that are wanted.
_SPARE_DIGITS = 20


def _limits(expression: Expression) -> list[Expression]:
    """Return the calls of Fox's function and the sums with polygamma functions, outside other sums."""
    if isinstance(expression.operator(), FoxFunction) or is_polygamma_sum(expression):
        return [expression]
    operands = () if is_sum(expression) or is_product(expression) else expression.operands()
    return distinct(call for operand in operands for call in _limits(operand))


def is_elementary(formula: WholeFormula) -> bool:
    """Tell whether a formula holds no series, no sum, and no limit of series."""
    parts = subexpressions(formula.expression)
    return not (formula.series or _limits(formula.expression) or any(is_sum(p) or is_series_call(p) for p in parts))


def _with_series(formula: WholeFormula, point: Point, eps: Symbol, order: int) -> WholeFormula:
    """Return the formula with series that are its limits through ``eps^order``, at ``point``."""
    point = {s: exact_if_possible(value) for s, value in point.items()}
    exact, images = {s: value for s, value in point.items() if not is_ball(value)}, ExpressionMap[Expression]()
    for k, call in enumerate(_limits(formula.expression), 1):
        # The rests of different functions must not cancel.
        rest = (UNKNOWN_REST + k).log() * eps ** (order + 1)
        with naming(str(call)):
            if is_sum(call):
                images[call] = polygamma_series(call, exact, eps, order, rest)
            else:
                images[call] = fox_series(call, point, eps, order, rest)
    return read_formula(replace(formula.expression, images), eps, formula) if images else formula


def _deep_enough(
    formula: WholeFormula, point: Point, eps: Symbol, order: int, work: Callable[[WholeFormula], Laurent]
) -> Laurent:
    """Return what ``work`` makes of the formula in series, once that reaches ``eps^order`` or gets no further."""
    depth, reached = max(order, 0), None
    while True:
        summed = _with_series(formula, point, eps, depth)
        series = work(summed)
        if series.prec > order or series.prec == reached or summed is formula:
            return series
        depth, reached = depth + order + 1 - series.prec, series.prec
        enforce("order", depth)


def values_at(formula: WholeFormula, point: Point, eps: Symbol, order: int, digits: int) -> Laurent:
    """Return the expansion at a point, in Sage's balls."""
    there = {**point, SCALE: SR.one()}
    try:
        return _deep_enough(
            formula, point, eps, order, lambda summed: formula_at_point.values_at(summed, there, eps, order, digits)
        )
    except UndecidedStart:
        # Balls do not show that the poles of the series cancel, but a function without the regulator has none.
        constants = ExpressionMap((call, SR.symbol()) for call in _limits(formula.expression) if not call.has(eps))
        if not constants:
            raise
    balls = {}
    for call, symbol in constants.items():
        series = values_at(read_formula(call, eps), point, eps, 0, 2 * digits + _SPARE_DIGITS)
        balls[symbol] = dict(series.items()).get(0, SR.zero())
    rest = formula._replace(expression=replace(formula.expression, constants))
    return values_at(rest, {**point, **balls}, eps, order, digits)


def expansion_at(
    formula: WholeFormula, values: Mapping[Symbol, Expression], eps: Symbol, order: int, form: str
) -> tuple[WholeFormula, ExpandedSeries]:
    """Return the formula that ``values`` make of ``formula``, and its expansion."""
    found: list[tuple[WholeFormula, ExpandedSeries]] = []

    def work(summed: WholeFormula) -> Laurent:
        there, expansion = formula_at_point.expansion_at(summed, {**values, SCALE: SR.one()}, eps, order, form)
        if summed is not formula and formula_at_point.is_plain(summed, values, eps):
            # The functions themselves have the right value also where these series have not.
            there = formula.subs(values, eps)
        found.append((there, expansion))
        return expansion.series

    _deep_enough(formula, values, eps, order, work)
    return found[-1]
