r"""
Numbers, closed forms and local series of the solution that boundary data fix

All three fit the data on a line from the boundary point `a` (:mod:`~hypsage.masters.fit_boundary`).

- **Numbers** at `p` use the line `x = a + t \, (p - a)`, or `x = p/t` from infinity. :mod:`hypsage.continuation` takes
  the germ to `t = 1`. Exact coordinates enter the exact arithmetic, so special values need no care.
- **Closed forms** use the *local coordinate* `u`, with `x = a \pm u` or `x = \pm 1/u`. From a point in several
  variables the line is `t \, u` with symbols `u`, and `t = 1` is put in afterwards.
- **Local series** are the fitted Frobenius series themselves, exact in the regulator.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, dropwhile, islice
from math import ceil, inf, log10
from warnings import warn

from flint import arb
from sage.functions.log import log
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.balls import Ball, goal_bits, magnitude, refine, rounded
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_integer,
    distinct,
    distinct_subexpressions,
    head_name,
    replace,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import Expansion, common_denominator
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.algebra.work_meter import Meter
from hypsage.closed_forms import closed_form
from hypsage.continuation import EPS, Continuation
from hypsage.errors import Divergent, InputError, NoSolution
from hypsage.formulas import Number, exact_if_possible, is_ball, laurent_polynomial
from hypsage.functions import i0, is_rational_in, split
from hypsage.masters.boundary_constants import BoundaryConstants
from hypsage.masters.boundary_data import BoundaryData, without_i0
from hypsage.masters.fit_boundary import BoundaryFit
from hypsage.masters.line_sides import with_detours
from hypsage.masters.to_first_order import REGULATORS
from hypsage.systems import Connection, LocalFrame

#: The value of a component without a term.
ZERO = arb(0)
#: The parameter of a line.
_T = SR.symbol("_t")
#: The inverse of the local coordinate at infinity, where it stands under a logarithm or a root.
_INVERSE = SR.symbol("_inverse")
#: The digits of hypergeometric constants in a check, and those added to twice the wanted ones in a result.
_DIGITS = 30
#: Components differ in size. Each adds a bit to the first attempt, up to this many, which saves a second one as a rule.
_SPARE_BITS = 40
#: A component is searched for its first term through this many powers after the last exponent.
_SEARCHED = 20


def _image(value: Expression, u: Expression) -> Expression:
    """Return the variable at the signed distance ``u`` from its boundary value."""
    return 1 / u if value.is_infinity() else value + u


def _distance(value: Expression, x: Symbol) -> Expression:
    return 1 / x if value.is_infinity() else x - value


def _usual_side(value: Expression) -> int:
    """Expansions run in powers of ``x`` at 0, of ``value - x`` at another point, and of ``-x`` at infinity."""
    return 1 if value.is_trivial_zero() else -1


def check_data(data: BoundaryData) -> None:
    """
    Raise an error unless the data fix one solution on some line. Find out whether they are series that were cut off.

    At a corner they may be meant for a general direction or for an axis, so these are tried in turn.
    """
    count, errors = len(data.at), list[Exception]()
    general = [QQ((k + 2, 5 * k + 2)) for k in range(count)]
    for slopes in [general, *([int(j == k) for j in range(count)] for k in range(count * (count > 1)))]:
        pairs = zip(data.at.items(), slopes, strict=True)
        if any(value.is_infinity() and not slope for value, slope in zip(data.at.values(), slopes, strict=True)):
            continue
        images = {x: _image(value, data.direction(x) * slope * _T) for (x, value), slope in pairs}
        for regulator, cut in _readings(data):
            data.regulator, data.cut = regulator, cut
            try:
                fit = BoundaryFit(data, images, _T, regulator, BoundaryConstants(data.balls, _DIGITS))
                fit.check_free_variables()
                if fit.overruled:
                    listed = ", ".join(map(str, sorted(fit.overruled)))
                    message = f"in components {listed}, terms after the leading one contradict the system"
                    warn(f"{message}; they are not needed, and are ignored", stacklevel=2)
                return
            except (InputError, NoSolution) as error:
                errors += [error] * (slopes is general)
                if isinstance(error, InputError):
                    break
    raise errors[-1]


def _readings(data: BoundaryData) -> Iterator[tuple[Symbol | None, int | None]]:
    """Yield the regulator and the cut for the data as they are, and then for Laurent polynomials with logarithms."""
    given = [formula for formula in data.formulas[: data.size] if formula is not None]
    regulator = data.stated_regulator
    yield regulator, None
    for eps in distinct(s for formula in given for s in formula.variables() if str(s) in REGULATORS[:3]):
        polynomials = [laurent_polynomial(formula, eps) for formula in given]
        if not data.unknown and None not in polynomials and any(f.has(log(SR.wild())) for f in given):
            yield eps, 1 + max(power for polynomial in polynomials for power in polynomial or ())


def _check_point(data: BoundaryData, point: Mapping[Symbol, Expression | SageBall], eps: Symbol | None) -> None:
    if missing := set(data.symbols()) - {*point, *([] if eps is None else [eps])}:
        raise InputError(f"the point gives no value to {', '.join(sorted(map(str, missing)))}")
    if eps is not None and eps in point:
        raise InputError(f"the point must give no value for the regulator {eps}")
    if eps is not None and any(value.has(eps) for value in data.at.values()):
        raise InputError(f"the boundary point must not depend on the regulator {eps}")


def numbers_at(
    data: BoundaryData,
    point: Mapping[Symbol, Expression | SageBall],
    eps: Symbol | None,
    order: int,
    digits: int,
    waypoints: Sequence[Number],
    kept: dict[int, BoundaryConstants],
    count: int | None = None,
) -> list[Laurent]:
    """Return the first ``count`` components at ``point``, in Sage's balls. ``kept`` serves the next points too."""
    data.require_regulator(eps)
    _check_point(data, point, eps)
    point = {symbol: exact_if_possible(value) for symbol, value in point.items()}
    balls = {symbol: value for symbol, value in point.items() if is_ball(value)}
    known = BoundaryConstants(data.balls | balls, 2 * digits + _DIGITS)
    known = known if balls else kept.setdefault(digits, known)
    exact = {symbol: value for symbol, value in point.items() if symbol not in balls}
    for value in exact.values():
        # This refuses an i0 under a root or a logarithm, whose side would be lost.
        split(value)
    line, has_moved = {}, False
    for x, value in data.at.items():
        start, end = value.subs(exact), exact.get(x, x)
        if value.is_infinity():
            is_origin = is_identically_zero(without_i0(end))
            line[x], has_moved = (1 / _T - 1) / data.direction(x) if is_origin else end / _T, True
        elif is_identically_zero(without_i0(end - start)):
            line[x] = start
        else:
            line[x], has_moved = start + _T * (end - start), True
    if not has_moved:
        first = next(iter(line))
        line[first] += data.direction(first) * _T
    images = {x: x for x in data.form.connection.variables} | exact | line
    fit = BoundaryFit(data, images, _T, eps, known)
    if not has_moved:
        if waypoints:
            raise InputError("a path cannot end at the boundary point")
        combinations = list(map(fit.at_base_point, range(count or data.size)))
        series = [fit.expand(c, int(min(order, fit.precision(c) - 1))) for c in combinations]
        return _refined(lambda bits: [s.map(lambda c: Number(c, known.balls).ball()) for s in series], digits, known)

    waypoints = with_detours(data.form.connection, images, _T, fit.eps, known.balls, waypoints)
    ranges, lost = fit.ranges()[:count], 0
    order = int(min(order, max(stop for _, stop in ranges) - 1))

    def continued(further: int) -> Continuation:
        germ = fit.frame.germ(fit.combination(order + further), fit.frame.rows[: len(ranges)])
        return Continuation(germ, order, known.balls | {i0: i0})

    continuation = continued(0)
    while continuation.lost_orders > lost:
        continuation = continued(lost := continuation.lost_orders)

    spare = min(len(ranges) - 1, _SPARE_BITS)

    def attempt(bits: int) -> list[Laurent]:
        found = []
        for row, (start, stop) in zip(continuation.values(waypoints, bits + spare), ranges, strict=True):
            first = int(min(max(row.start, start - lost), row.prec))
            found.append(
                Laurent(first, row.coefficients[first - row.start :]).truncated(int(min(row.prec, stop - lost)))
            )
        return found

    try:
        return _refined(attempt, digits, known)
    except Divergent:
        # An infinite term is sought in further orders too, where constants that are cut off could feign one.
        if min(stop for _, stop in ranges) < inf:
            raise NoSolution("the solution may be infinite at the point; boundary data that end cannot tell") from None
        continuation = continued(lost + fit.system.rank + 1)
        return _refined(attempt, digits, known)


def _refined(attempt: Callable[[int], list[Laurent]], digits: int, known: BoundaryConstants) -> list[Laurent]:
    """Return series whose balls have ``digits`` of their own largest one, if that is told from zero."""
    latest: list[Laurent] = []

    def listed(bits: int) -> list[Ball]:
        latest[:] = attempt(bits)
        return [c for series in latest for c in series.coefficients]

    def deficit(series: Laurent) -> float:
        size = max((magnitude(c.abs_lower()) for c in series.coefficients), default=-inf)
        radius = max((magnitude(arb(c.rad())) for c in series.coefficients), default=-inf)
        return radius - size + goal_bits(digits) if size > -inf else 0

    wanted = digits
    while True:
        refine(listed, wanted, 1, is_exact=not known.balls)
        if (missing := max(map(deficit, latest))) <= 0:
            return [Laurent(series.start, rounded(series.coefficients, digits)) for series in latest]
        sizes = [magnitude(c.abs_lower()) for series in latest for c in series.coefficients]
        radii = [magnitude(arb(c.rad())) for series in latest for c in series.coefficients]
        wanted = max(wanted + 1, ceil((max(sizes) - max(radii) + missing) * log10(2)))


def require_free_regulator(data: BoundaryData, eps: Symbol) -> None:
    """Raise ``InputError`` unless the solution can be expanded in ``eps`` as a function of its variables."""
    data.require_regulator(eps)
    if any(value.has(eps) for value in data.at.values()) or eps in set(data.form.connection.variables):
        raise InputError(f"the regulator {eps} must be no variable, and must not stand in the boundary point")


def closed_forms(
    data: BoundaryData, eps: Symbol, order: int, count: int | None = None
) -> tuple[list[Laurent], dict[Symbol, Expression]]:
    """Return the first ``count`` components, and the local coordinate for which each variable in them stands."""
    require_free_regulator(data, eps)
    if data.balls:
        raise InputError("the boundary data hold balls, so there is no exact expansion; use numerical_expansion")
    sides = {x: data.direction(x) for x in data.at}
    t, scale = (next(iter(sides)), SR.one()) if len(sides) == 1 else (_T, _T)
    images = {x: _image(value, sides[x] * x * scale) for x, value in data.at.items()}
    fit = BoundaryFit(data, images, t, eps, BoundaryConstants({}, None))
    ranges, rows, field = fit.ranges()[:count], fit.frame.rows[: count or data.size], fit.field
    order = int(min(order, max(stop for _, stop in ranges) - 1))
    # The outputs of a germ must have no pole that runs into the base point, so these are divided out afterwards.
    moving = field.one
    for factor, exponent in common_denominator([c for row in rows for c in row]).factor()[1]:
        moving *= Rat(factor) ** int(exponent) if factor.degrees()[0] else field.one
    if not (combination := fit.combination(order)):
        found = [Laurent(order + 1, [])] * len(rows)
    else:
        with Meter().running():
            found = closed_form(fit.frame.germ(combination, [[c * moving for c in row] for row in rows]), order)
    inverse, results = Expansion(~moving, EPS), []
    for series, (_, stop) in zip(found, ranges, strict=True):
        if moving != 1:
            series *= Laurent(0, (field.factored(inverse[k]) for k in range(len(series.coefficients))))
        series = series.truncated(int(min(order + 1, stop)))
        results.append(series if len(sides) == 1 else series.map(lambda c: c.subs({_T: 1})))
    coordinates = {x: _distance(value, x) / sides[x] for x, value in data.at.items()}
    if len(sides) > 1 or data.has_one_cut(t, 1):
        return results, coordinates
    is_faithful = data.at[t].is_infinity() and data.has_one_cut(t, -1)
    if is_faithful:
        inverted = [_in_inverse(series, t) for series in results]
        is_faithful = all(new is not None for new in inverted)
        results = [old if new is None else new for old, new in zip(results, inverted, strict=True)]
        coordinates[_INVERSE] = 1 / coordinates[t]
    if not is_faithful:
        warn(
            f"the closed form follows the branches of the boundary data where {coordinates[t]} is positive; "
            "elsewhere it may lie on another sheet than numerical_expansion",
            stacklevel=2,
        )
    return results, coordinates


def _in_inverse(series: Laurent, u: Symbol) -> Laurent | None:
    r"""
    Write the logarithms and roots of ``u`` in a symbol for `1/u`, or return ``None`` if another function branches at 0.

    For negative `u`, the principal `\log(1/u)` of data at infinity is not `-\log u`.
    """
    images = ExpressionMap[Expression]()
    for part in distinct_subexpressions(*map(SR, series.coefficients)):
        head, name, operands = part.operator(), head_name(part), part.operands()
        if head in (None, tuple, add_vararg, mul_vararg) or not part.has(u):
            continue
        if head is operator.pow and as_integer(operands[1]) is not None:
            continue
        is_elementary = head is operator.pow or name == "log"
        if is_elementary and operands[0].is_trivially_equal(u):
            images[part] = -log(_INVERSE) if name == "log" else _INVERSE ** -operands[1]
            continue
        argument = operands[0 if is_elementary else -1]
        if not (is_elementary or name in ("dilog", "polylog", "hpl", "mpl")) or not is_rational_in(argument, u):
            return None
        top, bottom = (is_identically_zero(side.subs({u: 0})) for side in argument.numerator_denominator())
        if bottom or top == is_elementary or (name in ("hpl", "mpl") and operands[0].operands()[-1].is_trivial_zero()):
            return None
    return series.map(lambda c: replace(SR(c), images))


def _written(
    x: Symbol, value: Expression, side: Expression | int, power: Expression, polynomial: Sequence[Expression]
) -> Expression:
    """Return a power of the local coordinate on one ``side`` times a polynomial in its logarithm."""
    u, sign = (side * x, -1) if value.is_infinity() else ((x - value) / side, 1)
    return add_all(c * (sign * log(u)) ** k for k, c in enumerate(polynomial)) * u ** (sign * power)


def local_basis(connection: Connection, x: Symbol, value: Expression, terms: int) -> list[list[Expression]]:
    """Return ``terms`` powers of each solution in a Frobenius basis at ``x = value``."""
    eps, side = SR.symbol("_eps"), _usual_side(value)
    frame = LocalFrame(connection.substituted({x: _image(value, side * _T)}, [_T], eps))
    write, span, basis = frame.field.factored, range(connection.rank), []
    for solution in chain.from_iterable(map(frame.family, frame.exponents())):
        first = next(d for d in range(frame.depth(solution)) if any(frame.coefficient(solution, i, d) for i in span))
        powers = {d: frame.field.expression(solution.exponent + d) for d in range(first, first + terms)}
        component = partial(frame.coefficient, solution)
        basis.append(
            [
                add_all(_written(x, value, side, r, list(map(write, component(i, d)))) for d, r in powers.items())
                for i in span
            ]
        )
    return basis


def local_series(data: BoundaryData, terms: int) -> list[Expression]:
    """Return, for each component, ``terms`` powers of each family at the boundary point, which fixes one variable."""
    data.require_regulator(None)
    if data.balls:
        raise InputError("the boundary data hold balls, so there is no exact expansion")
    ((x, value),) = data.at.items()
    side = data.direction(x)
    fit = BoundaryFit(data, {x: _image(value, side * _T)}, _T, None, BoundaryConstants({}, _DIGITS))
    field, results = fit.field, [list[Expression]() for _ in range(data.size)]
    for exponent, depth in {s.exponent: fit.frame.depth(s) for s in fit.solutions}.items():
        for i, parts in enumerate(results):
            if not any(any(fit.terms(j, exponent + d)) for j in fit.system.needed_for([i]) for d in range(depth)):
                continue
            powers = (exponent + d for d in range(depth + _SEARCHED + terms))
            found = ((power, list(map(fit.formula, fit.terms(i, power)))) for power in powers)
            leading = list(islice(dropwhile(lambda term: all(map(is_identically_zero, term[1])), found), terms))
            if len(leading) < terms:
                raise NoSolution(f"component {i} has no term among the first {depth + _SEARCHED} powers of one family")
            parts += [_written(x, value, side, field.expression(power), polynomial) for power, polynomial in leading]
    return list(map(add_all, results))
