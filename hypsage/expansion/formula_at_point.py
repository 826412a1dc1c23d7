r"""
A whole formula at a point, which may be singular

Values are put into the formula before it is expanded. That is all there is to do, unless a part of the formula is
singular at the point: a base or a divisor vanishes, a Gamma function meets a pole, or a series that moves with the
point reaches its singular locus. Then the point is scaled by `1 - h`, and the value is the dimensionally regularised
limit (:mod:`~hypsage.expansion.limit_of_formula`). The parameters of the series do not move.

That limit is not needed if the formula is linear in the singular series, with regular coefficients, and each of them
is finite: it is then the same combination of their own regularised values.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from hypsage import numerics
from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.expressions import (
    add_all,
    as_integer,
    as_rational,
    depends_on,
    factors,
    head_name,
    natural_order,
    subexpressions,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, InputError, NoClosedForm
from hypsage.expansion.expand_series import ExpandedSeries
from hypsage.expansion.limit_of_formula import DISTANCE, regularised_limit
from hypsage.expansion.numerical_formula import UndecidedStart, formula_balls
from hypsage.expansion.symbolic_formula import formula_expansion
from hypsage.expansion.whole_formula import UNKNOWN_REST, Piece, WholeFormula, naming, piece_of, symbol_for
from hypsage.formulas import QUOTIENTS, decide_zero, exact_if_possible, is_ball, is_small
from hypsage.functions import free_symbols, i0, is_product, is_sum

Values = Mapping[Symbol, Expression]

#: The digits with which a ball is asked to show that a growing term is there.
_ROUGH_DIGITS = 10
_GAMMA_FUNCTIONS = ("gamma", "factorial", "psi", "beta", "pochhammer", "binomial")


def expansion_at(
    formula: WholeFormula, values: Values, eps: Symbol, order: int, form: str
) -> tuple[WholeFormula, ExpandedSeries]:
    """Return the formula that ``values`` make of ``formula``, and its expansion."""
    found: list[tuple[WholeFormula, ExpandedSeries]] = []

    def expanded(there: WholeFormula) -> Laurent:
        found.append((there, formula_expansion(there, eps, order, form)))
        return found[-1][1].series

    _at(formula, values, eps, order, expanded)
    return found[-1]


def values_at(
    formula: WholeFormula, point: Mapping[Symbol, Expression | SageBall], eps: Symbol, order: int, digits: int
) -> Laurent:
    """Return the expansion at a point, in Sage's balls."""
    exact = _exact(point)
    balls = {s: value for s, value in point.items() if s not in exact}

    def enclosed(found: WholeFormula) -> Laurent:
        try:
            return formula_balls(found, balls, eps, order, digits)
        except UndecidedStart as doubt:
            try:
                series = formula_expansion(found, eps, order, "closed").series
            except NoClosedForm:
                raise doubt from None
        polynomial = add_all(c * eps**k for k, c in series.items())
        return formula_balls(WholeFormula(polynomial, {}, {}), balls, eps, series.prec - 1, digits)

    return _at(formula, exact, eps, order, enclosed)


def needs_formula(formula: WholeFormula, point: Mapping[Symbol, Expression | SageBall], eps: Symbol) -> bool:
    """Tell whether the expansion at ``point`` may differ from what its coefficients tend to there."""
    values = _exact(point)
    if formula.gives_values or any(origin.subs(values).is_special() for origin in formula.series.values()):
        return True
    return _is_discontinuous(formula, values, eps)


def may_take_limits(formula: WholeFormula, point: Mapping[Symbol, Expression | SageBall], eps: Symbol) -> bool:
    """Tell whether the limits of the coefficients serve at a point at which the formula itself gives no value."""
    values = _exact(point)
    if formula.gives_values or any(origin.subs(values).is_special(eps) for origin in formula.series.values()):
        return False
    with suppress(InputError):
        return not _is_discontinuous(formula, values, eps)
    return False


def _is_discontinuous(formula: WholeFormula, values: Values, eps: Symbol) -> bool:
    """Tell whether a series is singular at ``values``, or a part with the regulator is at ``eps = 0``."""
    is_number = not all(free_symbols(value) - {i0} for value in values.values())
    for part, quantity in critical_parts(formula.expression):
        # With its first coefficient, a divisor may lose its power of the regulator.
        if depends_on(quantity, formula.series):
            if is_number:
                return True
        elif part.has(eps) and _degenerates(part, quantity, values, eps):
            return True
    return is_singular_point(formula, values, eps)


def has_singular_part(formula: WholeFormula, point: Mapping[Symbol, Expression | SageBall]) -> bool:
    """Tell whether a divisor, a base or a Gamma function between the series is singular at ``point``."""
    values = _exact(point)
    return any(_degenerates(part, quantity, values) for part, quantity in critical_parts(formula.expression))


def is_singular_far_out(formula: WholeFormula, values: Values, eps: Symbol) -> bool:
    """Tell whether ``values`` put a series on its singular locus, with a symbolic argument that is not small."""
    for origin in formula.series.values():
        with suppress(InputError, *UNDEFINED):
            piece = piece_of(origin.subs(dict(values)))
            far = (z for z in piece.arguments.values() if free_symbols(z) - {i0, eps} and not is_small(z))
            if next(far, None) is not None and _is_singular(piece, eps):
                return True
    return False


def is_singular_point(formula: WholeFormula, values: Values, eps: Symbol) -> bool:
    """Tell whether ``values`` take a series of the formula to its singular locus."""
    return bool(_singular_series(formula, values, eps))


def _exact(point: Mapping[Symbol, Expression | SageBall]) -> dict[Symbol, Expression]:
    return {s: value for s, given in point.items() if not is_ball(value := exact_if_possible(given))}


def critical_parts(expression: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Yield the parts that can be singular, each with the quantity that decides it."""
    head, operands = expression.operator(), expression.operands()
    if head is None or is_sum(expression) or is_product(expression):
        return
    for operand in operands:
        yield from critical_parts(operand)
    if head is operator.pow and (as_integer(operands[1]) or 0) <= 0:
        yield expression, operands[0]
    elif head_name(expression) == "log" or head_name(expression) in _GAMMA_FUNCTIONS:
        yield from ((expression, operand) for operand in operands)
    elif head_name(expression) in QUOTIENTS and len(operands) == 1:
        divisors = (f.operands()[0] for f in factors(QUOTIENTS[head_name(expression)](*operands)) if _is_inverse(f))
        yield from ((expression, divisor) for divisor in divisors)


def _is_inverse(part: Expression) -> bool:
    return part.operator() is operator.pow and as_integer(part.operands()[1]) == -1


def _degenerates(part: Expression, quantity: Expression, values: Values, eps: Symbol | None = None) -> bool:
    """Tell whether ``values`` make a part singular, for all ``eps`` or, if that is given, at ``eps = 0``."""
    if not depends_on(quantity, values):
        return False
    try:
        value = quantity.subs(dict(values))
        value = value.subs({i0: 0} | ({} if eps is None else {eps: 0}))
        if head_name(part) not in _GAMMA_FUNCTIONS:
            return is_identically_zero(value)
        if eps is None:
            is_argument = head_name(part) in ("gamma", "psi") and quantity.is_trivially_equal(part.operands()[-1])
            return is_argument and (whole := as_integer(value.expand())) is not None and whole <= 0
        return as_integer(value.expand()) is not None
    except UNDEFINED:
        return True


def _singular_series(formula: WholeFormula, values: Values, eps: Symbol) -> list[Symbol]:
    """Return the symbols for the series whose arguments move with ``values``, and then are singular."""
    found = []
    for symbol, origin in formula.series.items():
        if any(depends_on(image, values) for image in origin.values.values()):
            try:
                there = origin.subs(dict(values))
                at_zero = {x: there.values[x].subs({eps: 0}) for x in origin.variables}
            except UNDEFINED:
                continue
            with naming(formula.names[symbol]):
                piece = piece_of(there._replace(values=there.values | at_zero))
            moves = any(depends_on(origin.values[x], values) for x in origin.variables)
            if moves and _is_singular(piece, eps):
                # A series that lay on the locus before has been regularised already.
                if len(piece.arguments) == 1 or not _is_singular(piece_of(origin), eps):
                    found.append(symbol)
    return found


def _is_singular(piece: Piece, eps: Symbol) -> bool:
    return bool(piece.arguments) and numerics.is_singular(piece.term, piece.variables, piece.arguments, eps)


def is_plain(formula: WholeFormula, values: Values, eps: Symbol) -> bool:
    """Tell whether the values may be put in as they stand, provided that each series is finite."""
    arguments = [origin.values[x] for origin in formula.series.values() for x in origin.variables]
    parts = [(part, u) for z in arguments for part, u in critical_parts(z) if not _is_root(part)]
    if any(_degenerates(part, quantity, values) for part, quantity in (*parts, *critical_parts(formula.expression))):
        return False
    # Only these series can be singular without its showing: all others are simply evaluated.
    moving = [s for s, origin in formula.series.items() if any(depends_on(z, values) for z in origin.values.values())]
    weights = {symbol: formula.expression.diff(symbol) for symbol in moving}
    try:
        targets = [symbol_for(formula.series[symbol].subs(dict(values))) for symbol in formula.series]
        parts_of = {s: [f for f in factors(weight) if depends_on(f, values)] for s, weight in weights.items()}
        lost = {s for s in weights if any(is_identically_zero(f.subs(dict(values))) for f in parts_of[s])}
    except UNDEFINED:
        return False
    lost |= {s for s, target in zip(formula.series, targets, strict=True) if sum(t in {target} for t in targets) > 1}
    doubtful = lost | {s for s, weight in weights.items() if depends_on(weight, moving)}
    singular = _singular_series(formula._replace(series={s: formula.series[s] for s in doubtful}), values, eps)
    return not any(symbol in lost or depends_on(weights[symbol], singular) for symbol in singular)


def _is_root(part: Expression) -> bool:
    return part.operator() is operator.pow and (as_rational(part.operands()[1]) or 0) > 0


def _at(
    formula: WholeFormula, values: Values, eps: Symbol, order: int, work: Callable[[WholeFormula], Laurent]
) -> Laurent:
    """Return what ``work`` makes of the formula at ``values``, or of its regularised limit there."""
    used = formula.symbols()
    values = {s: value for s, value in values.items() if s in used and not value.is_trivially_equal(s)}
    _require_known_rest(formula, values, eps)
    formula, infinite = formula.prepared_for(values, eps), None
    if is_plain(formula, values, eps):
        try:
            return work(formula.subs(values, eps))
        except Divergent as error:
            infinite = error
    try:
        near = _near(formula, values, eps, moves_all=infinite is not None)
        depth, reached = max(order, 0), None
        while True:
            try:
                series = work(regularised_limit(near, eps, depth, lambda c: _vanishes(c, eps, order)))
            except _TooShallow as shortfall:
                if reached is not None and shortfall.prec <= reached:
                    raise NoClosedForm("it is undecided whether the terms that grow cancel") from None
                depth, reached = depth + order + 1 - shortfall.prec, shortfall.prec
                continue
            if series.prec > order:
                return series
            if reached is not None and series.prec <= reached:
                raise NoClosedForm(f"its value could be found only below {eps}^{reached}")
            depth, reached = depth + order + 1 - series.prec, series.prec
    except (NoClosedForm, Divergent) as error:
        if infinite is not None:
            raise infinite from None
        if isinstance(error, Divergent):
            raise
        raise NoClosedForm(
            f"a part of the formula is singular at this point, and no limit was found: {error}"
        ) from None


class _TooShallow(Exception):
    """The singular series were not expanded far enough to show that terms cancel; they do below ``prec``."""

    def __init__(self, prec: int) -> None:
        self.prec = prec


def _vanishes(formula: WholeFormula, eps: Symbol, order: int) -> bool:
    """Tell whether the coefficient of a growing term is zero through ``eps^order``."""
    series = formula_expansion(formula, eps, order, "auto").series
    if any(decide_zero(c, None) is False for c in series.coefficients):
        return False
    if series.coefficients:
        with suppress(InputError):
            if any(0 not in ball for ball in formula_balls(formula, {}, eps, order, _ROUGH_DIGITS).coefficients):
                return False
        raise NoClosedForm("it is undecided whether the terms that grow cancel")
    if series.prec <= order:
        raise _TooShallow(series.prec)
    return True


def _near(formula: WholeFormula, values: Values, eps: Symbol, moves_all: bool) -> WholeFormula:
    """Return the formula next to the point; with ``moves_all``, fixed singular arguments move as well."""
    held = {
        s for origin in formula.series.values() for image in origin.parameters().values() for s in image.variables()
    }
    ranges = (part for part in subexpressions(formula.expression) if is_sum(part) or is_product(part))
    held |= {s for part in ranges for bound in part.operands()[2:] for s in bound.variables()}
    exponents = (
        part.operands()[1] for part, _ in critical_parts(formula.expression) if part.operator() is operator.pow
    )
    held |= {s for exponent in exponents for s in exponent.variables()}
    fixed = {s: value for s, value in values.items() if s in held}
    if not is_plain(formula, fixed, eps):
        raise NoClosedForm(
            f"it is singular in {', '.join(map(str, fixed))}, on which a parameter or an exponent depends"
        )
    moving = sorted(set(values) - held, key=natural_order)
    for skew in (0, 1):
        steps = {s: DISTANCE / (1 + skew * k * (k + 2)) for k, s in enumerate(moving)}
        images = fixed | {s: h if values[s].is_trivial_zero() else values[s] * (1 - h) for s, h in steps.items()}
        if not any(_degenerates(part, quantity, images) for part, quantity in _all_critical(formula)):
            break
    near = formula.subs(images, eps).completed()
    series = dict(near.series)
    for symbol, origin in near.series.items() if moves_all else ():
        piece = piece_of(origin)
        if piece.arguments and not any(z.has(DISTANCE) or z.has(eps) for z in piece.arguments.values()):
            if numerics.is_singular(piece.term, piece.variables, piece.arguments, eps):
                scaled = {x: origin.values[x] * (1 - DISTANCE) for x in origin.variables}
                series[symbol] = origin._replace(values=origin.values | scaled)
    if moves_all and not (moving or any(series[s] is not origin for s, origin in near.series.items())):
        raise NoClosedForm("nothing in the formula moves")
    return near._replace(series=series)


def _all_critical(formula: WholeFormula) -> Iterator[tuple[Expression, Expression]]:
    """Yield what :func:`critical_parts` does, for the expression and for the arguments of its series."""
    arguments = (origin.values[x] for origin in formula.series.values() for x in origin.variables)
    for part in (formula.expression, *arguments):
        yield from critical_parts(part)


def _require_known_rest(formula: WholeFormula, values: Values, eps: Symbol) -> None:
    """
    Refuse the points at which the rest of a Mellin-Barnes integral may not be small.

    That rest holds an unknown power of each base. So it has no limit where a base is 0, no side on the negative axis,
    and no known order at a threshold, which can lie only where a base is not positive.
    """
    for part, base in critical_parts(formula.expression) if formula.expression.has(UNKNOWN_REST) else ():
        if part.operator() is not operator.pow or not part.operands()[1].has(UNKNOWN_REST):
            continue
        advice = "use numerical_expansion of the Mellin-Barnes integral"
        if _degenerates(part, base, values):
            raise NoClosedForm(f"the residue series are not known to give the integral at {base} = 0")
        if free_symbols(value := base.subs(dict(values))) - {i0} or (number := value.subs({i0: 0})).is_positive():
            continue
        if not value.has(i0) and decide_zero(number.imag(), None) is not False and not bool(number.real() > 0):
            raise InputError(f"{base} is negative here; choose a side with i0, or {advice}")
        if not bool(number.real() > 0 and number.imag().is_trivial_zero()) and is_singular_point(formula, values, eps):
            raise NoClosedForm(f"the residue series are singular here, and this may be a threshold; {advice}")
