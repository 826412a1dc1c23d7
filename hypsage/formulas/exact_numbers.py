r"""
Exact numbers and constants, enclosed anew at each precision

The numerical methods raise their precision until they have the digits, so they keep their input exact. A
:class:`Number` is a coordinate or a constant, and gives its ball at the precision of the moment. :class:`Constants`
does the same for the generators of exact polynomials, and turns such a polynomial into a jet: its power series in the
regulator, in balls.

EXAMPLES::

    sage: from hypsage.algebra.balls import working
    sage: from hypsage.formulas.exact_numbers import Number
    sage: with working(200):
    ....:     print(Number(SR(1/3)).scalar(), Number(sqrt(2)).ball().rel_accuracy_bits() >= 200)
    1/3 True
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from flint import acb, arb, ctx, fmpq, fmpq_mpoly, fmpq_series
from sage.rings.complex_arb import ComplexBall
from sage.rings.real_arb import RealBall
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.balls import Ball, Jet, Scalar, as_ball, divide, from_sage, jet, jet_power, narrowed, padded
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.rational_functions import Rat, to_fmpq
from hypsage.algebra.sage_fields import Exponents
from hypsage.errors import InputError
from hypsage.formulas.enclosures import enclose
from hypsage.formulas.expression_graph import ExpressionGraph, gaussian_parts
from hypsage.formulas.series_in_regulator import expand_constant
from hypsage.functions import i0, is_rational_in, split

#: The parameter whose value is ``i0``, where that selects the side of a cut of a constant.
_SIDE = SR.symbol("_side")


def is_ball(value: object) -> bool:
    """Tell a ball of Sage from an exact number."""
    return isinstance(value, (RealBall, ComplexBall))


def has_i0(value: Expression | SageBall) -> bool:
    """Tell whether a ball or a constant holds the infinitesimal."""
    return not is_ball(value) and bool(value.has(i0))


def exact_if_possible(value: Expression | SageBall) -> Expression | SageBall:
    """Return a ball of radius zero as the exact number that it is, and all else unchanged."""
    if not is_ball(value):
        return value
    parts = (value.real(), value.imag())
    if not all(part.is_finite() for part in parts):
        raise InputError(f"expected a finite number, not {value}")
    if not value.is_exact():
        return value
    real, imaginary = (SR(part.mid().exact_rational()) for part in parts)
    return real + imaginary * SR(-1).sqrt()


def identity(value: Expression | SageBall) -> Hashable:
    """
    Return a key that two exact expressions share only if they are equal; that of a ball is its own while it lives.

    Text will not do, since algebraic numbers print rounded. Nor will Sage's comparison, which crashes on them.
    """
    if is_ball(value):
        return "ball", id(value)
    if value.operator() is not None:
        return value.operator(), *map(identity, value.operands())
    return ("number", value.pyobject()) if value.is_numeric() else str(value)


class Number:
    """
    A ball of Sage, or a symbolic constant whose symbols stand for the balls in ``balls``; ``i0`` tends to 0.

    ``gaussian`` holds the real and the imaginary part if both are rational.
    """

    def __init__(self, value: Expression | SageBall, balls: Mapping[Symbol, SageBall] | None = None) -> None:
        self._sides = {}
        if has_i0(value) and i0 not in (balls or {}):
            if is_rational_in(value, i0):
                value = split(value)[0]
            else:
                self._sides = {_SIDE: i0}
        if not is_ball(value) and value.is_symbol():
            value = (balls or {})[value]
        self.value = value
        parts = None if is_ball(value) else gaussian_parts(value)
        self.gaussian = parts and (to_fmpq(parts[0]), to_fmpq(parts[1]))
        symbols = () if is_ball(value) or self.gaussian else set(value.variables()) - set(self._sides.values())
        self._balls = {s: (balls or {})[s] for s in symbols}
        self.is_exact = not (is_ball(value) or self._balls)
        self._known: tuple[int, Any] = (0, None)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_known": (0, None)}

    @property
    def is_rational(self) -> bool:
        """Whether this is known to be a rational number."""
        return self.gaussian is not None and not self.gaussian[1]

    @property
    def is_zero(self) -> bool:
        """Whether this is known to be zero."""
        return self.gaussian is not None and not any(self.gaussian)

    def scalar(self) -> Scalar:
        """Return the number itself if it is rational, and else a ball at the working precision."""
        if self.gaussian is not None:
            return acb(*map(arb, self.gaussian)) if self.gaussian[1] else self.gaussian[0]
        if is_ball(self.value):
            return from_sage(self.value)
        if self._known[0] < ctx.prec:
            graph = ExpressionGraph([self.value.subs({i0: _SIDE}) if self._sides else self.value])
            self._known = (ctx.prec, narrowed(enclose(graph, self._balls | self._sides, (), ctx.prec)[0]))
        return self._known[1]

    def ball(self) -> Ball:
        """Return a ball at the working precision."""
        return as_ball(self.scalar())


def expanded(expression: Expression, eps: Symbol, order: int, balls: Mapping[Symbol, SageBall]) -> Laurent:
    """Return the expansion of a constant through ``eps^order``, with numbers as coefficients."""
    if not expression.has(eps):
        return Laurent(0, [Number(SR.zero() if k else expression, balls) for k in range(order + 1)]).truncated(
            order + 1
        )
    return expand_constant(expression, eps, order).map(lambda c: Number(SR(c), balls))


class Constants:
    """
    What the generators of exact polynomials stand for.

    The first ``free`` ones stay variables, the next is ``eps``, and each
    further one is the power series in ``eps`` with the coefficients ``values[i]``.
    """

    def __init__(self, free: int, values: Sequence[Sequence[Number]]) -> None:
        self.free = free
        self.values = list(values)
        #: The jets of monomials in the further generators, by precision, length and exponents.
        self._monomials: dict[tuple[int, ...], list[Ball]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_monomials": {}}

    @staticmethod
    def values_of(
        generators: Sequence[Expression], eps: Symbol, length: int, balls: Mapping[Symbol, SageBall]
    ) -> list[list[Number]]:
        """Return the ``values`` of symbolic generators, for jets up to this length."""
        series = [expanded(g, eps, length - 1 if g.has(eps) else 0, balls) for g in generators]
        for generator, expansion in zip(generators, series, strict=True):
            if expansion.start < 0:
                raise InputError(f"the parameter {generator} has a pole in {eps} but is not rational in it")
        return [[Number(SR.zero())] * expansion.start + expansion.coefficients for expansion in series]

    def moves(self, polynomial: fmpq_mpoly) -> bool:
        """Tell whether a polynomial depends on ``eps``."""
        degree, *others = polynomial.degrees()[self.free :]
        return degree > 0 or any(d > 0 and len(value) > 1 for d, value in zip(others, self.values, strict=True))

    def table(self, polynomial: fmpq_mpoly) -> dict[Exponents, list[Scalar]]:
        """Return the coefficients in ``eps`` that go with each monomial in the free variables."""
        length = ctx.cap
        result: dict[Exponents, list[Scalar]] = {}
        for exponents, coefficient in polynomial.terms():
            order, *others = map(int, exponents[self.free :])
            if order < length:
                row = result.setdefault(tuple(map(int, exponents[: self.free])), [fmpq(0)] * length)
                for k, value in enumerate(self._monomial(others)[: length - order] if any(others) else [1], order):
                    row[k] += value * coefficient
        return result

    def _monomial(self, exponents: Sequence[int]) -> list[Ball]:
        key = (ctx.prec, ctx.cap, *exponents)
        if key not in self._monomials:
            result = jet([1])
            for value, exponent in zip(self.values, exponents, strict=True):
                if exponent:
                    result *= jet_power(jet([number.ball() for number in value]), exponent)
            self._monomials[key] = padded(result)
        return self._monomials[key]

    def jet(self, polynomial: fmpq_mpoly, exact: bool = False) -> Jet:
        """Return the jet of a polynomial without free variables; an ``exact`` one has rational coefficients."""
        values: list[Any] = self.table(polynomial).get((0,) * self.free, [])
        return fmpq_series(values) if exact else jet(values)

    def quotient(self, element: Rat, exact: bool = False) -> Jet:
        """Return the jet of a fraction without free variables that has no pole at ``eps = 0``."""
        return divide(self.jet(element.num, exact), self.jet(element.den, exact))
