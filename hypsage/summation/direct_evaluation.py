r"""
The value of an expression at a point, term by term

A symbolic expression goes in, and a Python function of a point comes out, which adds up its sums and multiplies out its
products by their definitions. This shares nothing with the summation algorithms, and serves to check them. Values are
rational numbers where they can be, and else floating-point numbers; the caller says how to add up an infinite sum.

A pole raises ``ZeroDivisionError``. A form such as `0/0` or `\infty - \infty` raises :class:`NoValue`.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation.direct_evaluation import DirectEvaluator
    sage: DirectEvaluator(None, 53).compile(parse("sum(binomial(n, k)/(k + 1), k, 0, n)"))({"n": QQ(3)})
    15/4
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import lru_cache
from math import prod
from typing import TypeAlias

from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_mpfr import ComplexField, ComplexNumber
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import as_integer, as_rational, head_name, summands
from hypsage.functions import free_symbols, hurwitz_sum, sum_indices

#: The inexact values. The fits of the numerical check lose most of these bits.
NUMBERS = ComplexField(400)
#: Inexact terms whose sum is below this part of them may cancel exactly, so nothing is divided by that sum.
_ROUNDING = QQ((1, 10**30))
#: A Pochhammer symbol of more factors is rounded. Only the fits of infinite sums go so far.
_EXACT = 500

Value: TypeAlias = Rational | ComplexNumber
#: The value of each symbol, by its name.
NamedValues = Mapping[str, Value]
PointFunction = Callable[[NamedValues], Value]
#: Gives the sum of a function over the integers from a start on.
InfiniteSummation = Callable[[Callable[[int], Value], int], Value]


class NoValue(ArithmeticError):
    """No value was found at the point, though the expression is not known to be infinite there, as with `0/0`."""


def _whole(value: Value) -> int | None:
    return int(value) if isinstance(value, Rational) and value.denominator() == 1 else None


def _integer(value: Value) -> int:
    whole = _whole(value)
    if whole is None:
        raise NoValue
    return whole


@lru_cache(maxsize=2000)
def _factorial(n: int) -> Value:
    return QQ(ZZ(n).factorial())


def _polygamma(*arguments: Value) -> Value:
    order, z = _integer(QQ(arguments[0])) if len(arguments) > 1 else 0, arguments[-1]
    if (whole := _whole(z)) is not None and whole < 1:
        raise ZeroDivisionError
    return NUMBERS(ComplexBallField(NUMBERS.prec())(z).psi(order or None).mid())


_PIECEWISE: dict[str, Callable[..., Value]] = {
    "kronecker_delta": lambda a, b: QQ(int(a == b)),
    "unit_step": lambda a: QQ(int(a.real() >= 0)),
    "floor": lambda a: QQ(a.real().floor()),
}


class DirectEvaluator:
    """Turns expressions into functions of a point, whose keys are names. Other functions get ``bits`` of precision."""

    def __init__(self, infinite: InfiniteSummation, bits: int, strict: bool = False) -> None:
        self._infinite, self._bits = infinite, bits
        #: Sage itself gives the reciprocal of a factorial no value at negative integers.
        self._entire = ("gamma",) if strict else ("gamma", "factorial")
        self._runs: dict[Hashable, list[Value]] = {}

    def compile(self, expression: Expression) -> PointFunction:
        """Return the function; it raises ``ZeroDivisionError`` at a pole, and else ``NoValue`` for no value."""
        number, head = as_rational(expression), expression.operator()
        if number is not None:
            return lambda point: number
        if expression.is_symbol():
            return operator.itemgetter(str(expression))
        name = head_name(expression)
        if head is add_vararg:
            parts = list(map(self.compile, expression.operands()))
            return lambda point: sum(_summands(parts, point))
        if head is mul_vararg:
            return self._product(expression.operands())
        if head is operator.pow:
            return self._power(*expression.operands())
        if name in ("range_sum", "range_product"):
            return self._range(expression, name == "range_sum")
        if name in ("harmonic_sum", "hurwitz_sum"):
            word, *rest = expression.operands()
            offset, upper = map(self.compile, rest if len(rest) == 2 else (SR.zero(), *rest))
            indices = sum_indices(word)
            return lambda point: self._harmonic(indices, offset(point), upper(point))
        exact: dict[str, Callable[..., Value]] = dict.fromkeys(("pochhammer", "lower_pochhammer"), self._rising)
        exact |= {"binomial": self._binomial, "gamma": self._gamma, "factorial": lambda a: self._gamma(a + 1)}
        exact |= _PIECEWISE | {"psi": _polygamma}
        if name in exact:
            function, parts = exact[name], list(map(self.compile, expression.operands()))
            return lambda point: function(*(part(point) for part in parts))
        return self._general(expression)

    def _general(self, expression: Expression) -> PointFunction:
        symbols = list(free_symbols(expression))
        names, known = list(map(str, symbols)), {}

        def value(point: NamedValues) -> Value:
            key = tuple(point[name] for name in names)
            if key not in known:
                try:
                    exact = expression.subs(dict(zip(symbols, key, strict=True)))
                    number = as_rational(exact)
                    known[key] = NUMBERS(exact.n(self._bits)) if number is None else number
                except (ValueError, TypeError, RuntimeError, ArithmeticError):
                    raise NoValue from None
            return known[key]

        return value

    def _product(self, factors: list[Expression]) -> PointFunction:
        """A series ends at the zero of a Pochhammer symbol, even if a lower one has a zero too."""
        parts = list(map(self.compile, factors))
        bases = (f.operands()[0] if f.operator() is operator.pow else f for f in factors)
        upper = [part for part, base in zip(parts, bases, strict=True) if head_name(base) == "pochhammer"]

        def value(point: NamedValues) -> Value:
            try:
                values = [part(point) for part in parts]
            except (NoValue, ZeroDivisionError):
                if any(_is_zero(part, point) for part in upper):
                    return QQ.zero()
                if any(_may_vanish(part, point) for part in parts):
                    raise NoValue from None
                raise
            # Long fractions are not multiplied exactly only to be rounded.
            return prod(values, start=QQ.one() if all(isinstance(v, Rational) for v in values) else NUMBERS.one())

        return value

    def _power(self, base: Expression, exponent: Expression) -> PointFunction:
        parts = list(map(self.compile, summands(base)))
        height = self.compile(exponent)
        entire = head_name(base) in self._entire and (as_integer(exponent) or 0) < 0

        def power(point: NamedValues) -> Value:
            try:
                terms, b = _summands(parts, point), height(point)
            except ZeroDivisionError:
                if entire:
                    return QQ.zero()
                if (as_integer(exponent) or 0) > 0:
                    raise
                raise NoValue from None
            a, whole = sum(terms[1:], terms[0]), _whole(b)
            if b.real() < 0:
                if isinstance(a, Rational):
                    if not a:
                        raise ZeroDivisionError
                elif abs(a) <= _ROUNDING * max(map(abs, terms)):
                    raise NoValue
            return NUMBERS(a) ** NUMBERS(b) if whole is None else a**whole

        return power

    def _run(self, key: Hashable, count: int, start: Value, step: Callable[[Value, int], Value]) -> Value:
        """Return the value after ``count`` steps of a recurrence, whose earlier values are kept."""
        run = self._runs.setdefault(key, [start])
        while len(run) <= count:
            run.append(step(run[-1], len(run) - 1))
        return run[max(count, 0)]

    def _rising(self, a: Value, n: Value) -> Value:
        count = _whole(n)
        if count is None:
            return self._gamma(a + n) / self._gamma(a)
        if count < 0:
            return 1 / self._rising(a + n, -n)
        whole = _whole(a)
        if whole is not None:
            return ZZ(whole + count - 1).binomial(count) * _factorial(count)
        return self._run(
            (a.parent(), a), count, QQ.one(), lambda value, k: (NUMBERS(value) if k == _EXACT else value) * (a + k)
        )

    def _gamma(self, a: Value) -> Value:
        whole = _whole(a)
        if whole is None:
            return NUMBERS(a).gamma()
        if whole < 1:
            raise ZeroDivisionError
        return _factorial(whole - 1)

    def _binomial(self, a: Value, b: Value) -> Value:
        count = _whole(b)
        if count is not None and _whole(a) is not None:
            return QQ(ZZ(a).binomial(count))
        if count is not None:
            return self._rising(-a, b) * (-1) ** count / _factorial(count) if count >= 0 else QQ.zero()
        if _whole(a - b) is not None:
            return self._binomial(a, a - b)
        return self._gamma(a + 1) / (self._gamma(b + 1) * self._gamma(a - b + 1))

    def _harmonic(self, word: tuple[int, ...], a: Value, n: Value) -> Value:
        count = _whole(n)
        if count is not None:
            return self._nested(word, a, count) if count >= 0 else self._general(hurwitz_sum(word, a, n))({})
        if len(word) > 1 or word[0] < 0:
            raise NoValue
        order = word[0] - 1
        return (_polygamma(order, a + n + 1) - _polygamma(order, a + 1)) * (-1) ** order / _factorial(order)

    def _nested(self, word: tuple[int, ...], a: Value, n: int) -> Value:
        def step(value: Value, k: int) -> Value:
            sign = -1 if word[0] < 0 and k % 2 == 0 else 1
            return value + sign * self._nested(word[1:], a, k + 1) / (a + k + 1) ** abs(word[0])

        return self._run((word, a.parent(), a), n, QQ.zero(), step) if word else QQ.one()

    def _range(self, expression: Expression, is_sum: bool) -> PointFunction:
        body, symbol, *bounds = expression.operands()
        term, name, identity = self.compile(body), str(symbol), object()
        others = [str(s) for s in free_symbols(body) - {symbol}]
        lower, upper = (None if bound.is_infinity() else self.compile(bound) for bound in bounds)
        start, combine = (QQ.zero(), operator.add) if is_sum else (QQ.one(), operator.mul)

        def value(point: NamedValues) -> Value:
            def at(k: int) -> Value:
                return term({**point, name: QQ(k)})

            first, last = (None if bound is None else _integer(bound(point)) for bound in (lower, upper))
            key = (identity, first, *(point[other] for other in others))
            if first is not None and last is not None:
                return self._run(key, last - first + 1, start, lambda value, k: combine(value, at(first + k)))
            if (key, last) not in self._runs:
                rays = [(first, 1)] if first is not None else [(-last, -1)] if last is not None else [(0, 1), (1, -1)]
                sums = (self._infinite(at if sign > 0 else lambda k: at(-k), a) for a, sign in rays)
                self._runs[key, last] = [sum(sums)]
            return self._runs[key, last][0]

        return value


def _summands(parts: list[PointFunction], point: NamedValues) -> list[Value]:
    """Return the values of the terms of a sum, which has a pole only if exactly one of them has."""
    values = []
    for part in parts:
        with suppress(ZeroDivisionError):
            values.append(part(point))
    if len(values) < len(parts):
        raise ZeroDivisionError if len(values) == len(parts) - 1 else NoValue
    return values


def _is_zero(function: PointFunction, point: NamedValues) -> bool:
    try:
        return not function(point)
    except (NoValue, ZeroDivisionError):
        return False


def _may_vanish(function: PointFunction, point: NamedValues) -> bool:
    try:
        return not function(point)
    except (NoValue, ZeroDivisionError) as error:
        return isinstance(error, NoValue)
