r"""
Laurent expansion of factors such as `\Gamma(\epsilon)`, `4^\epsilon` or `1/\sin(\pi\epsilon)`

Sage's own ``series`` loses orders at poles, so the expression is expanded
part by part, with the precision tracked. Powers go through their logarithms, and so does

.. MATH:: \Gamma(a + u) = \Gamma(a) \exp \sum_{k \ge 1} \psi^{(k-1)}(a) \, u^k / k!,

once `\Gamma(z + 1) = z \Gamma(z)` has moved `a` off the poles. Polygamma and Hurwitz's zeta functions have the Taylor
series `\zeta(s, a + u) = \sum_k (s)_k \, \zeta(s + k, a) (-u)^k / k!`. Polylogarithms and inverse functions are the
integrals of their derivatives. The coefficients are symbolic.

As dimensional regularisation has it, `0^{r + k\epsilon}` is 0. The infinitesimal ``i0`` stays in a logarithm whose
argument holds symbols, and is resolved in that of a number.

EXAMPLES::

    sage: from hypsage.formulas.series_in_regulator import expand_constant
    sage: eps = var("eps")
    sage: list(expand_constant(gamma(eps), eps, 1).items())
    [(-1, 1), (0, -euler_gamma), (1, 1/2*euler_gamma^2 + 1/12*pi^2)]
    sage: expand_constant((-2 - var("i0"))^eps, eps, 1).coefficients
    [1, -I*pi + log(2)]
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from math import factorial as integer_factorial

from sage.combinat.combinat import bernoulli_polynomial
from sage.functions.gamma import gamma, gamma1, log_gamma, psi
from sage.functions.hyperbolic import cosh, sinh
from sage.functions.log import exp, function_log, log
from sage.functions.other import factorial
from sage.functions.transcendental import hurwitz_zeta, stieltjes, zeta
from sage.functions.trig import cos, sin
from sage.symbolic.constants import I, pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED, refusing
from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, as_integer, as_rational, head_name
from hypsage.algebra.laurent_series import Laurent, exponential, logarithm
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.algebra.work_meter import monomial_count
from hypsage.errors import InputError
from hypsage.functions import hooks, hurwitz, i0, is_rational_in, split, sum_indices

#: If cancellation takes more orders than this, the expression is refused.
_MOST_LOST_ORDERS = 64
#: The precision at which a number is proved to lie on or off a cut. Where it fails, ``i0`` stays.
_BITS = 100

#: Functions that are quotients of those that are expanded directly.
QUOTIENTS: dict[str, Callable[..., Expression]] = {
    "tan": lambda z: sin(z) / cos(z),
    "cot": lambda z: cos(z) / sin(z),
    "sec": lambda z: 1 / cos(z),
    "csc": lambda z: 1 / sin(z),
    "tanh": lambda z: sinh(z) / cosh(z),
    "coth": lambda z: cosh(z) / sinh(z),
    "sech": lambda z: 1 / cosh(z),
    "csch": lambda z: 1 / sinh(z),
    "beta": lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
    "pochhammer": lambda a, n: gamma(a + n) / gamma(a),
    "lower_pochhammer": lambda a, n: gamma(a + n) / gamma(a),
    "binomial": lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)),
}
#: Functions that are expanded as the integrals of their derivatives.
_INTEGRALS = "arcsin arccos arctan arcsinh arccosh arctanh erf erfc erfi dilog hpl mpl".split()


class _TooShort(Exception):
    """Cancellation has used up the working precision."""


def expand_constant(expression: Expression, eps: Symbol, order: int) -> Laurent:
    """Return ``expression`` through ``eps^order``, with symbolic coefficients and no leading zero."""
    extra = 0
    while extra <= _MOST_LOST_ORDERS:
        try:
            series = _RegulatorExpander(eps, max(order, 0) + 2 + extra).expand(SR(expression))
        except _TooShort:
            extra = 2 * extra + 2
            continue
        if series.prec > order:
            return series.truncated(order + 1).stripped(is_identically_zero)
        extra += order + 1 - series.prec
    raise InputError(f"{expression} has no Laurent expansion in {eps}, or divides by zero")


def laurent_polynomial(expression: Expression, eps: Symbol) -> dict[int, Expression] | None:
    """Return the coefficients, not multiplied out, if ``expression`` is visibly a Laurent polynomial in ``eps``."""
    head, operands = expression.operator(), expression.operands()
    if not expression.has(eps) or head is None:
        return {1: SR.one()} if expression.has(eps) else {0: expression}
    power = as_integer(operands[1]) if head is operator.pow else None
    if power is not None and operands[0].is_symbol():
        return {power: SR.one()}
    if power is not None and power > 0:
        head, operands = mul_vararg, [operands[0]] * power
    if head is not add_vararg and head is not mul_vararg:
        return None
    total = {0: SR.one()} if head is mul_vararg else {}
    for operand in operands:
        part = laurent_polynomial(operand, eps)
        if part is None:
            return None
        if head is add_vararg:
            pairs = [*total.items(), *part.items()]
        else:
            pairs = [(i + k, a * b) for i, a in total.items() for k, b in part.items()]
        total = {power: add_all(c for k, c in pairs if k == power) for power in {k for k, _ in pairs}}
    return total


def constant_valuation(expression: Expression, eps: Symbol) -> int:
    """Return the power of ``eps`` with which a nonzero ``expression`` starts."""
    order = 0
    while order <= _MOST_LOST_ORDERS:
        series = expand_constant(expression, eps, order)
        if series.coefficients:
            return series.start
        order = 2 * order + 2
    raise InputError(f"{expression} vanishes through {eps}^{_MOST_LOST_ORDERS}")


def polygamma(k: int, a: Expression) -> Expression:
    """Return ``psi(k, a)``; a rational argument is shifted to lie between 0 and 1, where many values are known."""
    number = as_rational(a)
    if number is None:
        return psi(k, a) if k else psi(a)
    steps = int(number.ceil() - 1)
    base = number - steps
    passed = sum((base + i) ** -(k + 1) for i in range(steps)) - sum((base + i) ** -(k + 1) for i in range(steps, 0))
    return (-1) ** (k + 1) * integer_factorial(k) * (hurwitz(k + 1, SR(base)) - passed)


def _expanded(expression: Expression) -> Expression:
    return expression.expand()


def _vanishes_with_i0(value: Expression) -> bool:
    try:
        return is_identically_zero(value.subs({i0: 0}))
    except UNDEFINED:
        return False


def _off_cut(value: Expression) -> tuple[Expression, int]:
    """Return ``z`` and ``k`` with ``log(value) = log(z) + k*pi*I``; ``z`` has no ``i0`` if the side is proved."""
    if set(value.variables()) != {i0} or not is_rational_in(value, i0):
        return value, 0
    limit, slope = split(value)
    ball, side = (hooks.enclose_constant(number, _BITS) for number in (limit, slope))
    if ball.real() > 0 or not ball.imag().contains_zero():
        return limit, 0
    if ball.real() < 0 and ball.imag().is_zero() and not side.imag().contains_zero():
        return -limit, 1 if side.imag() > 0 else -1
    return value, 0


def _log(value: Expression) -> Expression:
    value, turns = _off_cut(value)
    return log(value) + I * pi * turns


class _RegulatorExpander:
    """Expands each part to ``length`` coefficients."""

    def __init__(self, eps: Symbol, length: int) -> None:
        self.eps = eps
        self.length = length

    def constant(self, value: Expression, start: int = 0) -> Laurent:
        return Laurent(start, [SR(value)] + [SR.zero()] * (self.length - 1))

    def expand(self, expression: Expression) -> Laurent:
        return self._expand(expression).map(_expanded)

    def _expand(self, expression: Expression) -> Laurent:
        head, operands = expression.operator(), expression.operands()
        if expression.is_infinity():
            raise InputError(f"a factor is infinite for all values of {self.eps}")
        if not expression.has(self.eps):
            return self.constant(expression)
        if head is None:
            return self.constant(1, start=1)
        if head is add_vararg or head is mul_vararg:
            return reduce(operator.add if head is add_vararg else operator.mul, map(self.expand, operands))
        if head is operator.pow:
            return self._power(*operands)
        if head is gamma1 or head is factorial:
            return self._gamma(operands[0] + int(head is factorial))
        if head is function_log:
            return self._logarithm(operands[0])
        if head in (exp, sin, cos, sinh, cosh):
            return self._function(head, operands[0])
        name, (*others, z) = head_name(expression), operands
        if name in QUOTIENTS:
            with refusing(lambda error: f"{expression} has no Laurent expansion in {self.eps}", UNDEFINED):
                quotient = QUOTIENTS[name](*operands)
            return self._expand(quotient)
        if name == "zeta":
            return self._zeta(z)
        if not any(other.has(self.eps) for other in others):
            if name in ("psi", "hurwitz_zeta", "harmonic_sum", "hurwitz_sum", "log_gamma"):
                series = self._gamma_derivative(name, others, z)
                if series is not None:
                    return series
            if name in _INTEGRALS or (name == "polylog" and (as_integer(others[0]) or 0) > 0):
                return self._integral(expression)
        raise InputError(f"cannot expand {expression} in {self.eps}")

    def _leading(self, series: Laurent) -> Laurent:
        series = series.stripped(is_identically_zero)
        if not series.coefficients:
            raise _TooShort
        first = series.coefficients[0]
        if first.has(i0) and _vanishes_with_i0(first):
            raise InputError(f"the leading coefficient {first} vanishes with i0, so the limits do not commute")
        return series

    def _regular(self, expression: Expression) -> tuple[Expression, Laurent]:
        """Return the value at 0 and the rest."""
        series = self.expand(expression).stripped(is_identically_zero)
        if series.prec < 2:
            raise _TooShort
        if series.start < 0:
            raise InputError(f"{expression} has a pole in {self.eps}, so a function of it has no Laurent expansion")
        values = [SR.zero()] * series.start + series.coefficients
        return values[0], Laurent(1, values[1:])

    def _compose(self, taylor: list[Expression], small: Laurent) -> Laurent:
        total, power = self.constant(taylor[0]), small
        for coefficient in taylor[1:]:
            total, power = total + power.map(coefficient.__mul__), (power * small).map(_expanded)
        return total

    def _function(self, function: Callable[[Expression], Expression], argument: Expression) -> Laurent:
        value, small = self._regular(argument)
        z = SR.symbol()
        slopes = [function(z).diff(z, k).subs({z: value}) / integer_factorial(k) for k in range(self.length)]
        return self._compose(slopes, small)

    def _logarithm(self, argument: Expression) -> Laurent:
        series = self._leading(self.expand(argument))
        if series.start:
            raise InputError(f"{argument} vanishes or has a pole at {self.eps} = 0, so its logarithm has no expansion")
        return Laurent(0, [_log(series.coefficients[0]), *logarithm(series)])

    def _power(self, base: Expression, exponent: Expression) -> Laurent:
        whole = as_integer(exponent)
        if whole is not None:
            return self._leading(self.expand(base)) ** whole
        if base.is_trivial_zero():
            return self.constant(0)
        start, power = self._regular(base)[0], self._regular(exponent)[0]
        if start.is_trivial_zero():
            raise InputError(f"{base} vanishes at {self.eps} = 0, so its power {exponent} has no Laurent expansion")
        value, turns = _off_cut(start)
        value = value**power * exp(I * pi * turns * power)
        total = self._logarithm(base) * self.expand(exponent)
        rest = ([SR.zero()] * total.start + total.coefficients)[1:]
        return exponential(rest, value, _expanded)

    def _gamma(self, argument: Expression) -> Laurent:
        value, small = self._regular(argument)
        whole = as_integer(value.subs({i0: 0}))
        if whole is not None and whole <= 0:
            below = reduce(operator.mul, (self._leading(self.expand(argument + k)) for k in range(1 - whole)))
            return self._gamma(argument + 1 - whole) * below.inverse()
        # Each polygamma function is a new symbol, and counts with the power of ``eps`` at which it enters.
        first = small.stripped(lambda c: c.is_trivial_zero()).start
        enforce("polygamma_products", monomial_count(range(first, self.length, first), self.length - 1))
        slopes = [SR.zero()] + [polygamma(k - 1, value) / integer_factorial(k) for k in range(1, self.length)]
        return exponential(self._compose(slopes, small).coefficients[1:], gamma(value), _expanded)

    def _gamma_derivative(self, name: str, others: list[Expression], z: Expression) -> Laurent | None:
        """Expand a polygamma function, under any of its names, or return ``None`` if this is none."""
        if name == "log_gamma":
            value = self._regular(z)[0]
            series = self._leading(self._gamma(z))
            return None if series.start else Laurent(0, [log_gamma(value), *logarithm(series)])
        if name == "hurwitz_zeta":
            return self._hurwitz(others[0], z)
        if name == "psi":
            k = as_integer(others[0]) if others else 0
            return None if k is None or k < 0 else self._polygamma(k, z)
        indices, shift = sum_indices(others[0]), others[1] if others[1:] else 0
        if len(indices) > 1 or indices[0] < 0:
            return None
        k = indices[0] - 1
        difference = self._polygamma(k, shift + z + 1) + self.constant(-polygamma(k, SR(shift + 1)))
        return difference.map((SR(-1) ** k / integer_factorial(k)).__mul__)

    def _polygamma(self, k: int, argument: Expression) -> Laurent:
        value, small = self._regular(argument)
        whole = as_integer(value.subs({i0: 0}))
        if whole is not None and whole <= 0:
            enforce("distance", -whole)
            passed = add_all((argument + j) ** -(k + 1) for j in range(1 - whole))
            return self._polygamma(k, argument + 1 - whole) + self.expand(-((-1) ** k) * integer_factorial(k) * passed)
        return self._compose([polygamma(k + j, value) / integer_factorial(j) for j in range(self.length)], small)

    def _hurwitz(self, s: Expression, argument: Expression) -> Laurent | None:
        weight = as_integer(s)
        if weight is not None and weight > 1:
            return self._polygamma(weight - 1, argument).map((SR(-1) ** s / integer_factorial(weight - 1)).__mul__)
        if weight is not None:
            return None if weight == 1 else self.expand(-bernoulli_polynomial(argument, 1 - weight) / (1 - s))
        if (whole := as_integer(self._regular(argument)[0])) is not None and whole <= 0:
            return None
        return self._function(lambda z: hurwitz_zeta(s, z), argument)

    def _zeta(self, argument: Expression) -> Laurent:
        value, small = self._regular(argument)
        if as_integer(value) == 1:
            taylor = [(-1) ** k * SR(stieltjes(SR(k))) / integer_factorial(k) for k in range(self.length)]
            return self._leading(small).inverse() + self._compose(taylor, small)
        return self._function(zeta, argument)

    def _integral(self, call: Expression) -> Laurent:
        """Expand a function of its last operand whose derivative is simpler than itself."""
        *others, argument = call.operands()
        value = self._regular(argument)[0]
        z = SR.symbol()
        slope = call.operator()(*others, z).diff(z).subs({z: argument}) * argument.diff(self.eps)
        series = self.expand(slope).stripped(is_identically_zero)
        if not series.coefficients and series.prec < 1:
            raise _TooShort
        if series.start < 0:
            raise InputError(f"{call} is singular at {self.eps} = 0, and has no Laurent expansion")
        rest = [c / (k + 1) for k, c in enumerate([SR.zero()] * series.start + series.coefficients)]
        return Laurent(0, [SR(call.operator()(*others, value)), *rest])
