r"""
Boundary data, and their leading terms on a line

In go the user's point and one formula for each component, such as ``c*x^(-eps)*log(x)*(1 + O(x))``. On a line `x(t)`
from that point, each formula becomes a sum of terms `c \, t^r \log^k t` and of remainders `O(t^r)`, which may hold
logarithms. Powers and logarithms are principal: if `x = p \, t \, u(t)` with `u(0) = 1`, then `x^r = p^r t^r u^r`. An
``i0`` in `p` stays there, and selects the side of the cut.

A term `O(\varepsilon^k)` is not about `t`. It says that the formula is known only below that power of the regulator.

EXAMPLES::

    sage: from hypsage.masters.boundary_data import leading_terms, read_entry
    sage: t = var("t")
    sage: leading_terms(read_entry("x^eps*(1 + O(x))").subs({x: 2*t}), t, 1r)
    LeadingTerms(terms=[(2^eps, eps, 0)], remainders=[eps + 1])
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

from sage.functions.log import exp, function_log, log
from sage.rings.infinity import infinity
from sage.symbolic.function_factory import function
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    distinct,
    factors,
    head_name,
    multiply_all,
    rational_leaves,
    rebuilt,
    replace,
    subexpressions,
)
from hypsage.algebra.laurent_series import Laurent, exponential, logarithm
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import InputError
from hypsage.formats import as_assignments, as_expression, as_symbol, big_o, read_statements, read_text
from hypsage.formulas import exact_if_possible, is_ball, principal_root, principal_subs
from hypsage.functions import i0
from hypsage.masters.to_first_order import FirstOrderForm
from hypsage.series import EpsilonSeries

#: The remainder in a formula.
BIG_O = function("O")


class LeadingTerms(NamedTuple):
    r"""Triples `(c, r, k)` for `c \, t^r \log^k t`, and the exponents of the ``remainders``."""

    terms: list[tuple[Expression, Expression, int]]
    remainders: list[Expression]


def _times(a: LeadingTerms, b: LeadingTerms) -> LeadingTerms:
    enforce("summands", len(a.terms) * len(b.terms))
    terms = [(c * d, r + s, k + m) for c, r, k in a.terms for d, s, m in b.terms]
    first, second = ([*(r for _, r, _ in part.terms), *part.remainders] for part in (a, b))
    remainders = [
        r + s for these, those in ((a.remainders, second), (b.remainders, first)) for r in these for s in those
    ]
    return LeadingTerms(terms, list(ExpressionMap((r, None) for r in remainders)))


def without_i0(formula: Expression) -> Expression:
    """Return a rational function with 0 for ``i0``."""
    return formula.subs({i0: 0}) if formula.has(i0) else formula


def _is_rational(formula: Expression, t: Symbol) -> bool:
    return all(leaf.is_symbol() or not leaf.has(t) for leaf in rational_leaves(formula))


def _power_series(formula: Expression, t: Symbol, depth: int) -> tuple[Laurent, bool]:
    """Return ``depth`` terms of a rational function that is not zero, and whether it is a monomial."""
    if not _is_rational(formula, t):
        raise InputError("in boundary data, powers and logarithms must be those of rational functions of the variables")
    sides = []
    for side in formula.numerator_denominator():
        side = side.expand()
        series = Laurent(0, (side.coefficient(t, k) for k in range(int(side.degree(t)) + 1)))
        sides.append(series.stripped(lambda c: is_identically_zero(without_i0(c))))
        if not sides[-1].coefficients:
            raise InputError("the boundary data hold a power or logarithm of a function that vanishes on the line")
    top, bottom = (Laurent(s.start, [*s.coefficients, *[SR.zero()] * depth][:depth]) for s in sides)
    return top * bottom.inverse(), all(len(side.coefficients) == 1 for side in sides)


def _power(base: Expression, exponent: Expression) -> Expression:
    """Return the principal power, in a form in which Sage cannot take ``(-1)^(-eps)`` for ``(-1)^eps``."""
    is_positive = (as_rational(base) or 0) > 0
    if base.is_numeric() and exponent.variables() and not is_positive:
        return exp(exponent * log(base))
    return principal_root(base, exponent)


def substituted(formula: Expression, images: Mapping[Symbol, Expression]) -> Expression:
    """Return ``formula.subs(images)``, with principal powers."""
    powers = (part for part in subexpressions(formula) if part.operator() is operator.pow)
    for part in [part for part in powers if part.operands()[1].variables()]:
        base, exponent = part.operands()
        if as_rational(base.subs(dict(images))) == -1:
            formula = formula.subs({part: _power(SR(-1), exponent)})
    return principal_subs(formula, images)


def _bases(formula: Expression) -> Iterator[tuple[Expression, Expression]]:
    """Yield each logarithm and each power that is not an integer one, with its base."""
    for part in subexpressions(formula):
        is_power = part.operator() is operator.pow and as_integer(part.operands()[1]) is None
        if is_power or part.operator() is function_log:
            yield part, part.operands()[0]


def on_line(formula: Expression, images: Mapping[Symbol, Expression], t: Symbol) -> Expression:
    """Substitute a line. An ``i0`` that the data add to a base goes to its leading term, where it selects the side."""
    sided = ExpressionMap[Expression]()
    for part, base in _bases(formula):
        if base.has(i0) and _is_rational(base, i0):
            value, slope = (without_i0(without_i0(b).subs(dict(images))) for b in (base, base.diff(i0)))
            if value.has(t) and not is_identically_zero(value) and not is_identically_zero(slope):
                lead, side = (_power_series(b, t, 1)[0].coefficients[0] for b in (value, slope))
                sided[part] = part.operator()(without_i0(base) * (1 + side / lead * i0), *part.operands()[1:])
    return substituted(replace(formula, sided) if sided else formula, images)


def _listed(coefficients: Sequence[Expression], start: Expression, is_whole: bool) -> LeadingTerms:
    terms = [(c, start + d, 0) for d, c in enumerate(map(SR, coefficients)) if not c.is_trivial_zero()]
    return LeadingTerms(terms, [] if is_whole else [start + len(coefficients)])


def leading_terms(formula: Expression, t: Symbol, depth: int) -> LeadingTerms:
    """Expand a formula at ``t = 0``. Each factor that is an infinite series gives ``depth`` terms."""
    head, operands, zero = formula.operator(), formula.operands(), SR.zero()
    if head_name(formula) == "O":
        if _is_rational(operands[0], t):
            is_zero = is_identically_zero(without_i0(operands[0]))
            return LeadingTerms([], [] if is_zero else [SR(_power_series(operands[0], t, 1)[0].start)])
        inner = leading_terms(operands[0], t, 1)
        return LeadingTerms([], [*(r for _, r, _ in inner.terms), *inner.remainders])
    if not formula.has(t) and not formula.has(BIG_O(SR.wild())):
        return _listed([formula], zero, True)
    if head is None:
        return _listed([SR.one()], SR.one(), True)
    if head is add_vararg:
        parts = [leading_terms(operand, t, depth) for operand in operands]
        return LeadingTerms([term for p in parts for term in p.terms], [r for p in parts for r in p.remainders])
    if head is operator.pow and (whole := as_integer(operands[1])) is not None:
        if operands[0].operator() is operator.pow:
            # This is how Sage writes x^(-eps).
            base, inner = operands[0].operands()
            operands = [base, inner * whole]
        elif whole > 0:
            head, operands = mul_vararg, [operands[0]] * whole
    if head is mul_vararg:
        return reduce(_times, (leading_terms(operand, t, depth) for operand in operands))
    if head is function_log or (head is operator.pow and not operands[1].has(t)):
        series, is_monomial = _power_series(operands[0], t, depth)
        first, rest = series.coefficients[0], logarithm(series.map(without_i0))
        if head is function_log:
            terms, remainders = _listed([log(first), *rest], zero, is_monomial)
            return LeadingTerms(terms + [(SR(series.start), zero, 1)] * bool(series.start), remainders)
        power = operands[1]
        first = first if as_integer(power) is None else without_i0(first)
        unit = exponential([power * c for c in rest], _power(first, power))
        return _listed(unit.coefficients, series.start * power, is_monomial)
    if head is exp or head_name(formula) in ("dilog", "polylog"):
        series, _ = _power_series(operands[-1], t, 1)
        if series.start >= 0 and not depends_on(add_all(operands[:-1]), [t]):
            return _listed([head(*operands[:-1], zero if series.start else series.coefficients[0])], zero, False)
    raise InputError(
        f"boundary data may hold powers and logarithms of the variables, but not {head_name(formula) or head}"
    )


def _with_big_o(formula: Expression) -> Expression:
    """Put :data:`BIG_O` for Sage's order terms."""
    if head_name(formula) == "Order":
        return BIG_O(*formula.operands())
    return rebuilt(formula, _with_big_o)


def read_entry(entry: Any) -> Any:
    """Return ``None``, a ball or a series as it is, and all else as a formula with :data:`BIG_O`."""
    if entry is None or isinstance(entry, EpsilonSeries) or is_ball(entry):
        return entry
    if isinstance(entry, str) and "SeriesData" in entry:
        entry, *_ = read_statements(entry, (), series=True)
    formula, a, b = _with_big_o(as_expression(entry)), SR.wild(0), SR.wild(1)
    return formula.subs({big_o(a, b): BIG_O(a**b)}).subs({BIG_O(a) ** b: BIG_O(a**b)})


def to_store(entry: Any) -> Any:
    """Return a formula with symbols for its remainders, and their sizes. Sage 9.5 cannot unpickle :data:`BIG_O`."""
    if not isinstance(entry, Expression):
        return entry
    parts = distinct(part for part in subexpressions(entry) if head_name(part) == "O")
    symbols = ExpressionMap((part, SR.symbol(f"_remainder{k}")) for k, part in enumerate(parts))
    return replace(entry, symbols), {symbol: part.operands()[0] for part, symbol in symbols.items()}


def from_store(stored: Any) -> Any:
    """Undo :func:`to_store`."""
    return stored[0].subs({s: BIG_O(size) for s, size in stored[1].items()}) if isinstance(stored, tuple) else stored


def read_behaviour(behaviour: Any, unknowns: Sequence[str], size: int, encoding: str | None = None) -> list[Any]:
    """Return an entry for each component. A text or file holds a list of formulas, or of equations for ``unknowns``."""
    if isinstance(behaviour, Path):
        behaviour = read_text(behaviour, encoding)
    if isinstance(behaviour, str):
        items = read_statements(behaviour, (), equations=True, series="SeriesData" in behaviour)
        behaviour = items[0] if len(items) == 1 and isinstance(items[0], list) else items
        behaviour = [None if str(item) in ("None", "Null") else item for item in behaviour]
    if not isinstance(behaviour, (list, tuple)):
        behaviour = list(behaviour) if hasattr(behaviour, "is_dense") or hasattr(behaviour, "ndim") else [behaviour]
    if behaviour and all(isinstance(item, Expression) and item.is_relational() for item in behaviour):
        named = {head_name(item.lhs()) or str(item.lhs()): item.rhs() for item in behaviour}
        if len(named) < len(behaviour) or not set(named) <= set(unknowns):
            raise InputError(f"boundary equations must each name another of the unknown functions {list(unknowns)}")
        behaviour = [named.get(name) for name in unknowns]
    if len(behaviour) != size:
        raise InputError(f"the behaviour needs one entry for each of the {size} components, not {len(behaviour)}")
    return list(map(read_entry, behaviour))


def read_place(at: object, variables: Sequence[Symbol]) -> dict[Symbol, Expression]:
    """Return the values that ``at`` gives to some variables; one value alone is that of the only variable."""
    if isinstance(at, str) and ("=" in at or "->" in at):
        at = dict(as_assignments(at))
    if not isinstance(at, Mapping):
        if len(variables) > 1:
            raise InputError(f"the boundary point is a dictionary with values for some of {tuple(variables)}")
        at = {variables[0]: at}
    values = {as_symbol(x): SR(v) if v is infinity or v is -infinity else as_expression(v) for x, v in at.items()}
    if not values or not set(values) <= set(variables):
        raise InputError(f"the boundary point must give values to some of the variables {tuple(variables)}")
    if any(depends_on(value, [*values, i0]) for value in values.values()):
        raise InputError("the values of the boundary point must hold neither i0 nor the variables that it fixes")
    return {x: values[x] for x in variables if x in values}


def _without_squares(product: Expression) -> Expression:
    """Drop the even powers of symbols, such as squared masses, which are taken as positive."""

    def is_square(factor: Expression) -> bool:
        base, power = factor.operands() if factor.operator() is operator.pow else (factor, SR.one())
        return base.is_symbol() and as_integer(power / 2) is not None

    return multiply_all(factor for factor in factors(product) if not is_square(factor))


class BoundaryData:
    """
    The point ``at``, and a formula or ``None`` for each component of ``form``.

    The symbols in ``balls`` stand for balls, and those in ``unknown`` for the factors of the terms ``O(regulator^k)``.
    """

    def __init__(self, form: FirstOrderForm, at: Mapping[Symbol, Expression], entries: Sequence[Any]) -> None:
        self.form, self.at, self.size = form, dict(at), len(entries)
        self.balls: dict[Symbol, SageBall] = {}
        self.unknown: list[Symbol] = []
        self.regulator = form.cut[0] if form.cut else None
        derivatives = [None] * (form.connection.rank - len(entries) - len(form.sources))
        self.formulas = [*(None if e is None else self._formula(e) for e in entries), *derivatives, *form.sources]
        #: The regulator that the remainders or the matrices name.
        self.stated_regulator = self.regulator
        #: The power of the regulator at which the formulas are taken to end, if they were cut off without saying so.
        self.cut: int | None = None

    def _number(self, value: Expression | SageBall) -> Expression:
        if not is_ball(value := exact_if_possible(value)):
            return value
        symbol = SR.symbol(f"_ball{len(self.balls)}")
        self.balls[symbol] = value
        return symbol

    def _formula(self, entry: Any) -> Expression:
        if isinstance(entry, EpsilonSeries):
            eps = entry.parent().regulator()
            known = add_all(self._number(c) * eps**k for k, c in entry.coefficients().items())
            return known if entry.prec() == infinity else known + self._unknown(eps, entry.prec())
        if is_ball(entry):
            return self._number(entry)
        images = ExpressionMap[Expression]()
        for part in (part for part in subexpressions(entry) if head_name(part) == "O"):
            size, *others = part.operands()
            if others or (size.variables() and not depends_on(size, self.at)):
                base, power = size.operands() if size.operator() is operator.pow else (size, SR.one())
                if (
                    others
                    or not base.is_symbol()
                    or as_integer(power) is None
                    or base in set(self.form.connection.variables)
                ):
                    raise InputError(f"{part} is about neither a variable of the boundary point nor the regulator")
                images[part] = self._unknown(base, power)
        return replace(entry, images)

    def _unknown(self, eps: Symbol, power: int) -> Expression:
        self.require_regulator(eps)
        self.regulator = eps
        self.unknown.append(SR.symbol(f"_unknown{len(self.unknown)}"))
        return self.unknown[-1] * eps**power

    def symbols(self) -> list[Symbol]:
        """Return the variables of the solution, and then its parameters and the regulator."""
        connection = self.form.connection
        formulas = (*connection.field.generators, *self.formulas, *self.at.values())
        held = {s for formula in formulas if formula is not None for s in formula.variables()}
        return [*connection.variables, *sorted(held - {*connection.variables, *self.balls, *self.unknown, i0}, key=str)]

    def require_regulator(self, eps: Symbol | None) -> None:
        """Raise ``InputError`` if the data or the matrices are expanded in another symbol than ``eps``."""
        if self.regulator is not None and (eps is None or not eps.is_trivially_equal(self.regulator)):
            raise InputError(
                f"the solution is known only as a series in {self.regulator}, so it must be expanded in it"
            )

    def branches(self, x: Symbol) -> Iterator[tuple[int, Expression]]:
        """Yield order and leading coefficient, in ``x - at`` or ``1/x``, of the bases of powers and logarithms."""
        value, t = self.at[x], SR.symbol("_t")
        image = 1 / t if value.is_infinity() else value + t
        for _, base in (pair for formula in self.formulas if formula is not None for pair in _bases(formula)):
            if _is_rational(base, x):
                series = _power_series(base.subs({x: image}), t, 1)[0]
                if series.start:
                    yield series.start, without_i0(series.coefficients[0])

    def has_one_cut(self, x: Symbol, order: int) -> bool:
        """Tell whether all bases lack ``i0`` and go as positive multiples of one power of the local coordinate."""
        bases = (base for formula in self.formulas if formula is not None for _, base in _bases(formula))
        side = self.direction(x)
        leads = ((k, _without_squares(lead) * side**k) for k, lead in self.branches(x))
        return not any(base.has(i0) and base.has(x) for base in bases) and all(
            k == order and (not lead.is_numeric() or (as_rational(lead) or 0) > 0) for k, lead in leads
        )

    def direction(self, x: Symbol) -> Expression:
        """Return the direction of ``x - at`` or ``1/x`` in which the data's logarithms are real; as a rule 1 or -1."""
        turned = []
        for order, lead in self.branches(x):
            lead = _without_squares(lead)
            if order % 2 and lead.is_numeric():
                if lead.imag_part().is_trivial_zero():
                    return SR(1 if lead.pyobject().real() > 0 else -1)
                if abs(order) == 1:
                    size = max(abs(lead.pyobject().real()), abs(lead.pyobject().imag()))
                    turned.append((lead.conjugate() if order > 0 else lead) / size)
        return turned[0] if turned else SR(1 if self.at[x].is_trivial_zero() else -1)
