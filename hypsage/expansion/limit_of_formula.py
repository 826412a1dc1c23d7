r"""
The dimensionally regularised limit of a whole formula

In: a formula whose symbols have been moved off a point by a small `h > 0`. Out: a formula for its value at the point.

Each part is written as a sum of terms `c(\varepsilon) \, h^{r + \kappa} \log^j h`, where `r` is rational and `\kappa`
holds the regulator, up to some `r`. At an ordinary point a series has Taylor's expansion, whose coefficients are series
again: that of `(z - z_0)^m` has the term `A(n) \binom{n}{m} z_0^{-m}`. At a singular point the coefficients are closed
forms through some power of `\varepsilon` (:mod:`~hypsage.expansion.singular_values`). Powers, logarithms and other
functions are expanded about the leading term of their argument. The value is the coefficient with `r = \kappa = j = 0`,
provided that those with `\kappa = 0` which grow vanish.

A divisor such as `1 + h^\varepsilon` has no leading term. If all `\kappa` in the formula have one sign, their terms are
smaller than all others for large `\varepsilon` of that sign, and are then dropped at once.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import product
from math import factorial
from typing import NamedTuple

from sage.functions.log import log
from sage.rings.infinity import infinity
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._foreign_errors import UNFIT
from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import Key, add_all, as_integer, as_rational, depends_on, head_name, multiply_all
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, NoClosedForm
from hypsage.expansion.expand_series import Origin
from hypsage.expansion.formula_expander import converges_absolutely
from hypsage.expansion.singular_values import singular_terms
from hypsage.expansion.whole_formula import (
    UNKNOWN_REST,
    Piece,
    WholeFormula,
    naming,
    piece_of,
    principal_power,
    symbol_for,
)
from hypsage.formulas import QUOTIENTS
from hypsage.functions import i0, is_product, is_series_call, is_sum

#: The distance from the point.
DISTANCE = SR.symbol("_distance")
#: The parts are expanded through at most this power of the distance.
_MOST_POWERS = 12
#: The precision of a function that is only known to be continuous: below any positive power that fits in memory.
_INFINITESIMAL = QQ((1, 10**100))


class _Power(NamedTuple):
    r"""The monomial `h^{r + \kappa} \log^j h`."""

    r: Rational
    kappa: Key
    j: int


_ONE = _Power(QQ.zero(), Key(SR.zero()), 0)


class _TooFewPowers(Exception):
    """Cancellation has used up the powers of the distance."""


class _NearPoint:
    """A sum of ``terms``, which holds all those with ``r`` below ``prec``."""

    def __init__(self, terms: Iterable[tuple[_Power, Expression]], prec: Rational) -> None:
        total: dict[_Power, Expression] = {}
        for power, c in terms:
            if power.r < prec:
                total[power] = total.get(power, 0) + SR(c)
        enforce("terms", len(total))
        self.terms, self.prec = {power: c for power, c in total.items() if not c.is_trivial_zero()}, prec

    @property
    def start(self) -> Rational:
        return min((power.r for power in self.terms), default=self.prec)

    def __add__(self, other: _NearPoint) -> _NearPoint:
        return _NearPoint([*self.terms.items(), *other.terms.items()], min(self.prec, other.prec))

    def __mul__(self, other: _NearPoint) -> _NearPoint:
        terms = (
            (_Power(p.r + q.r, Key((p.kappa.expression + q.kappa.expression).expand()), p.j + q.j), a * b)
            for (p, a), (q, b) in product(self.terms.items(), other.terms.items())
        )
        return _NearPoint(terms, min(self.prec + other.start, other.prec + self.start))


def _constant(value: Expression | int, power: _Power = _ONE) -> _NearPoint:
    return _NearPoint([(power, SR(value))], infinity)


def _past_poles(call: Expression, shift: int) -> Expression:
    """Write a Gamma or polygamma function by its recurrence, with ``shift`` added to the argument."""
    enforce("terms", shift)
    *order, z = call.operands()
    moved, places = call.operator()(*order, z + shift), [z + m for m in range(shift)]
    if head_name(call) == "gamma":
        return moved / multiply_all(places)
    n = order[0] if order else SR.zero()
    return moved - (-1) ** n * n.factorial() * add_all(place ** (-n - 1) for place in places)


class _LocalExpander:
    """Expands parts through the power ``through`` of the distance, and singular series through ``eps^depth``."""

    def __init__(self, formula: WholeFormula, eps: Symbol, through: int, depth: int, drops: bool) -> None:
        self._eps, self._through, self._depth, self._drops = eps, through, depth, drops
        self.series, self.names = dict(formula.series), dict(formula.names)
        self._moving = [s for s, o in self.series.items() if any(z.has(DISTANCE) for z in o.values.values())]
        self.kappas: list[Expression] = []
        #: Says which function is known only to be continuous at the point, if there is one.
        self.roughness = ""
        self._known: dict[Key, _NearPoint] = {}

    def expand(self, part: Expression) -> _NearPoint:
        """Return the local expansion of a part."""
        if Key(part) not in self._known:
            self._known[Key(part)] = self._expand(part)
        return self._known[Key(part)]

    def _expand(self, part: Expression) -> _NearPoint:
        head, operands = part.operator(), part.operands()
        if not depends_on(part, [DISTANCE, *self._moving]):
            return _constant(part)
        if part.is_trivially_equal(DISTANCE):
            return _constant(1, _ONE._replace(r=QQ.one()))
        if head is None:
            with naming(self.names[part]):
                return self._series(part)
        if head is add_vararg or head is mul_vararg:
            return reduce(operator.add if head is add_vararg else operator.mul, map(self.expand, operands))
        if head is operator.pow and not depends_on(operands[1], [DISTANCE, *self._moving]):
            return self._power(self.expand(operands[0]), operands[1])
        if head is operator.pow:
            return self._function(log(operands[0]) * operands[1], lambda z: z.exp())
        if head_name(part) == "log":
            return self._logarithm(self.expand(operands[0]))
        if head_name(part) in QUOTIENTS and len(operands) == 1:
            return self.expand(QUOTIENTS[head_name(part)](*operands))
        moving = [k for k, operand in enumerate(operands) if depends_on(operand, [DISTANCE, *self._moving])]
        if len(moving) > 1 or is_sum(part) or is_product(part) or is_series_call(part):
            raise NoClosedForm(f"no local expansion of {head_name(part)} is known")
        argument = operands[k := moving[0]]
        if head_name(part) in ("gamma", "psi") and k == len(operands) - 1:
            if (pole := as_integer(self._split(self.expand(argument))[0])) is not None and pole <= 0:
                return self.expand(_past_poles(part, 1 - pole))
        return self._function(argument, lambda z: head(*operands[:k], z, *operands[k + 1 :]))

    def _composed(self, coefficient: Callable[[int], Expression], small: _NearPoint) -> _NearPoint:
        """Return the power series with these coefficients, of a quantity that tends to 0."""
        if small.start <= 0:
            raise NoClosedForm("an argument has no single leading term") if small.terms else _TooFewPowers
        cut = _NearPoint([], QQ(self._through + 1))
        enforce("terms", (self._through + 1) / small.start if small.terms else 0)
        total, power, k = _constant(coefficient(0)) + cut, small + cut, 1
        while power.terms and power.start < total.prec:
            total, power, k = total + _constant(coefficient(k)) * power, power * small + cut, k + 1
        return total + _NearPoint([], power.prec)

    def _split(self, local: _NearPoint) -> tuple[Expression, _NearPoint]:
        """Return the value at the point, and the rest."""
        rest = [(p, c) for p, c in local.terms.items() if p != _ONE and not is_identically_zero(c)]
        if any(p.r <= 0 for p, _ in rest):
            raise NoClosedForm("an argument has no finite limit")
        if local.prec <= 0:
            raise _TooFewPowers
        return local.terms.get(_ONE, SR.zero()), _NearPoint(rest, local.prec)

    def _function(self, argument: Expression, function: Callable[[Expression], Expression]) -> _NearPoint:
        (value, small), z = self._split(self.expand(argument)), SR.symbol()

        def coefficient(k: int) -> Expression:
            with suppress(*UNFIT):
                if not (found := SR(function(z).diff(z, k).subs({z: value}))).is_infinity():
                    return found / factorial(k)
            raise NoClosedForm(f"{function(SR.symbol('z'))} is singular at z = {value}")

        try:
            coefficient(self._through + 2)
        except NoClosedForm as error:
            self.roughness = str(error)
            return _NearPoint([(_ONE, coefficient(0))], _INFINITESIMAL)
        return self._composed(coefficient, small)

    def _leading(self, local: _NearPoint) -> tuple[_Power, Expression, _NearPoint]:
        """Return the leading monomial, its coefficient, and the rest relative to these."""
        terms, side = sorted(local.terms.items(), key=lambda item: (item[0].r, -item[0].j)), SR.zero()
        while terms and is_identically_zero(terms[0][1].subs({i0: 0})):
            vanishing = terms.pop(0)[1]
            side = side if side.has(i0) else vanishing
        if not terms:
            raise _TooFewPowers
        (first, c), *others = terms
        if first.j:
            raise NoClosedForm("a divisor or a base grows like a logarithm")
        inverse = _constant(1 / c, _Power(-first.r, Key((-first.kappa.expression).expand()), 0))
        rest = _NearPoint([(p, a) for p, a in others if not is_identically_zero(a)], local.prec)
        # A vanishing term with i0 still says on which side of a cut the leading one lies.
        return first, c.subs({i0: 0}) + side if side.has(i0) else c, rest * inverse

    def _monomial(self, exponent: Expression) -> _Power | None:
        """Return a power of the distance, or ``None`` if it is dropped at once."""
        exponent = exponent.expand()
        r = as_rational(exponent.subs(dict.fromkeys(exponent.variables(), 0)))
        kappa = (exponent - (r or 0)).expand()
        if not kappa.is_trivial_zero():
            if not kappa.has(self._eps):
                raise NoClosedForm(f"the limit depends on the real part of the exponent {exponent}")
            self.kappas.append(kappa)
            if self._drops:
                return None
        return _Power(r or QQ.zero(), Key(kappa), 0)

    def _power(self, base: _NearPoint, exponent: Expression) -> _NearPoint:
        if (whole := as_integer(exponent)) is not None and whole >= 0:
            return reduce(operator.mul, [base] * whole, _constant(1))
        first, c, small = self._leading(base)
        if (power := self._monomial((first.r + first.kappa.expression) * exponent)) is None:
            # A negative power may yet meet a family of the other sign among the later terms of a series.
            lowest = as_rational((first.r * exponent).subs(dict.fromkeys(exponent.variables(), 0))) or 0
            return _NearPoint([], QQ(self._through + 1 + min(lowest, 0)))
        series = self._composed(lambda k: multiply_all((exponent - m) / (m + 1) for m in range(k)), small)
        return _constant(principal_power(c, exponent), power) * series

    def _logarithm(self, argument: _NearPoint) -> _NearPoint:
        first, c, small = self._leading(argument)
        series = self._composed(lambda k: -(SR(-1) ** k) / k if k else log(c), small)
        return series + _constant(first.r + first.kappa.expression, _ONE._replace(j=1))

    def _series(self, symbol: Symbol) -> _NearPoint:
        origin = self.series[symbol]
        values, steps = zip(*(self._split(self.expand(origin.values[x])) for x in origin.variables), strict=True)
        there = origin._replace(values=origin.values | dict(zip(origin.variables, values, strict=True)))
        piece = piece_of(there)
        at_zero = {x: z.subs({self._eps: 0}) for x, z in piece.arguments.items()}
        if at_zero and numerics.is_singular(piece.term, piece.variables, at_zero, self._eps):
            if (
                self._through
                or self._drops
                or any(z.has(self._eps) for z in values)
                or not converges_absolutely(piece, self._eps)
            ):
                return self._at_singular_point(piece, values, steps)
            # By Abel's theorem the series is continuous, and that may be all that is needed.
            name = symbol_for(there)
            self.series[name], self.names[name] = there, self.names[symbol]
            return _NearPoint([(_ONE, name)], _INFINITESIMAL)
        total = _NearPoint([], min(QQ(self._through + 1), *(step.prec for step in steps)))
        for orders, monomial in self._monomials(list(steps), total):
            derivative = _taylor_coefficient(there, orders)
            name = symbol_for(derivative)
            self.series[name], self.names[name] = derivative, self.names[symbol]
            found = piece_of(derivative)
            scale = multiply_all(z**-m for z, m in zip(values, orders, strict=True) if not is_identically_zero(z))
            total += _constant(scale * (name if found.arguments else found.constant)) * monomial
        return total

    def _monomials(self, steps: list[_NearPoint], cut: _NearPoint) -> Iterator[tuple[tuple[int, ...], _NearPoint]]:
        """Yield the products of powers of ``steps`` that are not lost in ``cut``, with their exponents."""
        if not steps:
            yield (), _constant(1)
            return
        for orders, monomial in self._monomials(steps[1:], cut):
            k = 0
            while monomial.terms:
                yield (k, *orders), monomial
                monomial, k = monomial * steps[0] + cut, k + 1

    def _at_singular_point(
        self, piece: Piece, values: tuple[Expression, ...], steps: tuple[_NearPoint, ...]
    ) -> _NearPoint:
        if any(z.has(self._eps) for z in values):
            raise NoClosedForm("the argument reaches a singular point only as the regulator goes to 0")
        is_zero = list(map(is_identically_zero, values))
        first, *others = (
            step * _constant(-1 / z) for step, z, zero in zip(steps, values, is_zero, strict=True) if not zero
        )
        differences = [first + other * _constant(-1) for other in others]
        differences += [step for step, zero in zip(steps, is_zero, strict=True) if zero]
        if not all(is_identically_zero(c) for difference in differences for c in difference.terms.values()):
            raise NoClosedForm("its arguments reach a singular point from beside their ray")
        speed = self._leading(first)[0].r
        through = int(((self._through + 1) / speed).ceil())
        found = singular_terms(piece.term, piece.variables, piece.arguments, self._eps, self._depth, through)
        total = _NearPoint([], speed * through)
        for exponent, j, series in found:
            c = add_all(c * self._eps**k for k, c in series.items()) + UNKNOWN_REST * self._eps**series.prec
            logarithms = self._power(self._logarithm(first), SR(j)) if j else _constant(1)
            total += _constant(piece.constant * c) * self._power(first, SR(exponent)) * logarithms
        return total


def _taylor_coefficient(origin: Origin, orders: tuple[int, ...]) -> Origin:
    """Return the series for a Taylor coefficient, times the same powers of those arguments that are not 0."""
    coefficient = origin.coefficient
    for n, x, m in zip(origin.indices, origin.variables, orders, strict=True):
        if is_identically_zero(origin.values[x]):
            coefficient = coefficient.subs({n: n + m})
        else:
            coefficient *= multiply_all((n - k) / (k + 1) for k in range(m))
    return origin._replace(coefficient=coefficient)


def regularised_limit(
    formula: WholeFormula, eps: Symbol, depth: int, vanishes: Callable[[WholeFormula], bool]
) -> WholeFormula:
    """Return the limit as ``DISTANCE`` goes to 0; singular series are known in it through ``eps^depth``."""
    cause = ""
    for through in range(_MOST_POWERS + 1):
        try:
            expander, local = _local_expansion(formula, eps, through, depth)
        except _TooFewPowers:
            continue
        if local.prec > 0:
            break
        cause = expander.roughness
    else:
        raise NoClosedForm(cause or f"a divisor vanishes through the power {_MOST_POWERS} of the distance")

    def written(c: Expression) -> WholeFormula:
        used = [s for s in c.variables() if s in expander.series]
        return WholeFormula(c, {s: expander.series[s] for s in used}, {s: expander.names[s] for s in used})

    for power, c in sorted(local.terms.items(), key=lambda item: item[0].r):
        if power.kappa == _ONE.kappa and (power.r, -power.j) < (0, 0):
            if not (is_identically_zero(c) or vanishes(written(c))):
                kind = f"the power {power.r} of the distance" if power.r else "a logarithm"
                raise Divergent(f"the formula is infinite at this point: it grows like {kind}")
    return written(local.terms.get(_ONE, SR.zero()))


def _local_expansion(formula: WholeFormula, eps: Symbol, through: int, depth: int) -> tuple[_LocalExpander, _NearPoint]:
    expander = _LocalExpander(formula, eps, through, depth, drops=False)
    try:
        return expander, expander.expand(formula.expression)
    except NoClosedForm:
        if not expander.kappas:
            raise
        expander = _LocalExpander(formula, eps, through, depth, drops=True)
        local = expander.expand(formula.expression)
        slopes = [as_rational(kappa.diff(eps)) or 0 for kappa in expander.kappas]
        if all(slope > 0 for slope in slopes) or all(slope < 0 for slope in slopes):
            return expander, local
        raise
