r"""
The coefficients and exponents of an asymptotic expansion

A coefficient is a rational function of parameters, and of constants such as values of `\Gamma` and `\psi`. Its
:func:`normal` form applies `\Gamma(a + 1) = a \, \Gamma(a)` and the like rule for `\psi`, takes the constants that
remain as independent, and collects by them. So it finds most zeros, but not all: before anything is divided by a
coefficient, :func:`vanishes` proves what it is.

An :class:`Exponent` is a rational number plus a *generic* part, which holds parameters or is irrational. Exponents
belong to one *family* if they differ by an integer.

EXAMPLES::

    sage: from hypsage.local_expansions.gamma_coefficients import Exponent, normal
    sage: a = var("a")
    sage: normal(gamma(a + 2)/gamma(a) - a^2 + psi(a + 1) - psi(a) - 1/a)
    a
    sage: Exponent.of(a - 3/2).family == Exponent.of(a + 1/2).family
    True
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import factorial
from typing import NamedTuple

from flint import acb, ctx
from sage.functions.gamma import gamma
from sage.functions.log import exp
from sage.rings.complex_arb import ComplexBall
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.balls import to_sage
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_integer,
    as_rational,
    distinct,
    fold_rational,
    head_name,
    multiply_all,
    rational_leaves,
    sample_values,
    subexpressions,
    summands,
)
from hypsage.algebra.polynomials import split
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.errors import HypsageError, NoClosedForm
from hypsage.formulas import (
    ExpressionGraph,
    decide_zero,
    enclose,
    enclose_constant,
    gaussian_parts,
    polygamma,
    principal_root,
)
from hypsage.functions import free_symbols, hooks, i0

#: The precision of the balls that show a sign, or that a coefficient is not zero.
_BITS = 64


class Exponent(NamedTuple):
    """The sum of ``generic``, which has no rational summand, and ``rational``."""

    generic: Key
    rational: Rational

    @staticmethod
    def of(value: Expression | Rational | int) -> Exponent:
        """Return an expression as an exponent."""
        value = SR(value).expand()
        parts = (gaussian_parts(part) for part in summands(value))
        rational = sum((part[0] for part in parts if part is not None), QQ.zero())
        return Exponent(Key(value - rational), rational)

    @property
    def expression(self) -> Expression:
        """The exponent as a formula."""
        return self.generic.expression + self.rational

    @property
    def is_rational(self) -> bool:
        """Whether there is no generic part."""
        return bool(self.generic.expression.is_trivial_zero())

    @property
    def whole(self) -> int | None:
        """The integer that this is."""
        return int(self.rational) if self.is_rational and self.rational.denominator() == 1 else None

    @property
    def family(self) -> Exponent:
        """The member of the family whose rational part is at least 0 and below 1."""
        return self.raised(-self.rational.floor())

    def raised(self, step: Rational | int) -> Exponent:
        """Add a rational number."""
        return Exponent(self.generic, self.rational + step)

    def plus(self, other: Exponent) -> Exponent:
        """Add an exponent."""
        return Exponent(Key(self.generic.expression + other.generic.expression), self.rational + other.rational)


class FreeField(RationalField):
    """The rational functions of ``leading`` and of all else that ``expressions`` hold, taken as independent."""

    def __init__(self, expressions: Iterable[Expression], leading: Iterable[Expression] = ()) -> None:
        leaves = (leaf for e in expressions for leaf in rational_leaves(e) if as_rational(leaf) is None)
        constants = (SR(I) if gaussian_parts(leaf) else leaf for leaf in leaves)
        super().__init__(distinct([*leading, *constants]) or [SR(I)])

    def _leaf(self, leaf: Expression) -> Rat:
        parts = gaussian_parts(leaf)
        if parts is None or not parts[1]:
            return super()._leaf(leaf)
        return self.number(parts[0]) + self.number(parts[1]) * self._images[SR(I)]


def _with_common_arguments(value: Expression) -> Expression:
    """Shift the arguments of Gamma and polygamma functions to the smallest one of their family."""
    calls = ExpressionMap[Exponent]()
    for leaf in rational_leaves(value):
        if head_name(leaf) == "psi" or (head_name(leaf) == "gamma" and len(leaf.operands()) == 1):
            calls[leaf] = Exponent.of(leaf.operands()[-1])
    chosen = {a.family: a for a in sorted(calls.values(), key=lambda a: (-abs(a.rational), a.rational))}

    def image(leaf: Expression) -> Expression:
        if leaf not in calls:
            return leaf
        argument = calls[leaf]
        start = argument.family if argument.is_rational and argument.whole is None else chosen[argument.family]
        steps, a = int(argument.rational - start.rational), start.expression
        enforce("distance", abs(steps))
        passed, sign = [a + k for k in range(min(steps, 0), max(steps, 0))], 1 if steps > 0 else -1
        if head_name(leaf) == "gamma":
            return gamma(a) * multiply_all(passed) ** sign
        k = int(leaf.operands()[0]) if len(leaf.operands()) == 2 else 0
        return polygamma(k, a) + sign * (-1) ** k * factorial(k) * add_all(b ** -(k + 1) for b in passed)

    return fold_rational(value, image) if calls else value


def normal(value: Expression) -> Expression:
    """Return a coefficient as a sum of products of constants, each with a factored rational function."""
    if value.is_numeric() or value.is_symbol():
        return value
    value = _with_common_arguments(value)
    field = FreeField([value])
    element = field(value)
    if any(not g.is_symbol() and not head_name(g) for g in field.generators):
        # Sage knows the products of roots and of I, and uses them when it writes the polynomials out.
        value = field.expression(element)
        field = FreeField([value])
        element = field(value)
    constants = [k for k, g in enumerate(field.generators) if not g.is_symbol()]
    return add_all(
        field.factored(Rat(part, element.den))
        * multiply_all(field.generators[k] ** int(e) for k, e in zip(constants, powers, strict=True))
        for powers, part in split(element.num, constants).items()
    )


def split_i0(value: Expression) -> tuple[Expression, Expression]:
    """Return the value and the derivative at ``i0 = 0``; inside a function or a root, ``i0`` stays."""
    if not value.has(i0):
        return value, SR.zero()
    field = FreeField([value], [i0])
    element = field(value)
    return field.factored(element.subs({0: 0})), field.factored(element.derivative(0).subs({0: 0}))


def is_complex(value: Expression) -> bool:
    """Tell whether a coefficient holds a constant that is not real."""
    constants = (part for part in subexpressions(value) if not part.variables() and part.operator() is not tuple)
    balls = (ball_of(part) for part in constants if as_rational(part) is None)
    return any(ball is not None and not ball.imag().contains_zero() for ball in balls)


def principal_power(base: Expression, exponent: Expression) -> Expression:
    """Return a power of a real or complex base, in a form that Sage does not move to another branch."""
    if as_integer(exponent) is not None:
        return base**exponent
    if (number := as_rational(base)) is not None and number < 0:
        return exp(pi * I * exponent) * (1 if number == -1 else (-base) ** exponent)
    if as_rational(exponent) is None:
        return principal_root(base, exponent)
    if base.operator() is operator.pow and as_rational(base.operands()[1]) == -1 and not is_complex(base):
        # Sage would turn (1/y)^p into y^(-p), which is its complex conjugate for negative y.
        y = base.operands()[0]
        return principal_root(y, exponent) * (y**2) ** -exponent
    return principal_root(base, exponent)


def enclose_at(value: Expression, point: Mapping[Symbol, Expression | Rational], bits: int) -> ComplexBall:
    """Enclose a formula with principal values; it may hold ``i0`` and hypergeometric sums."""
    place = {symbol: SR(number) for symbol, number in point.items()} | {i0: i0}

    def enclosed(part: Expression, bits: int) -> acb:
        def resolve(total: Expression) -> acb:
            exact = total.subs({symbol: place[symbol] for symbol in free_symbols(total)})
            return hooks.enclose_call(exact, {}, lambda inner: enclosed(inner, ctx.prec))

        return enclose(ExpressionGraph([part]), {s: place[s] for s in free_symbols(part)}, (), bits, resolve)[0]

    return to_sage(enclosed(value, bits), bits)


def ball_of(value: Expression) -> ComplexBall | None:
    """Return a ball for a constant, if the numerics have one."""
    if not free_symbols(value):
        with suppress(HypsageError, *UNDEFINED):
            return enclose_constant(value, _BITS)
    return None


def vanishes(value: Expression) -> bool:
    """Tell whether a coefficient in normal form is zero for all values of its symbols, or refuse."""
    if value.is_numeric() or all(leaf.is_symbol() or as_rational(leaf) is not None for leaf in rational_leaves(value)):
        return bool(value.is_trivial_zero())
    with suppress(HypsageError, *UNDEFINED):
        if not enclose_at(value, sample_values(free_symbols(value) - {i0}), _BITS).contains_zero():
            return False
    answer = None
    with suppress(HypsageError):
        answer = decide_zero(value, None)
    if answer is None:
        raise NoClosedForm(f"it is undecided whether the leading coefficient {value} is zero")
    return answer
