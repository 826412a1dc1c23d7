r"""
The integrand of a Mellin-Barnes integral

In: an expression and its variables `z`. Out: the parts of each of its terms in

.. MATH:: C \, p(z) \prod_k x_k^{s_k \cdot z} \,
    \frac{\prod_j \Gamma(a_j + e_j \cdot z)}{\prod_j \Gamma(b_j + f_j \cdot z)},

with a rational function `p` whose divisors are linear, and rational vectors `s`, `e` and `f`, the *slopes*. A power of
a Gamma function is listed as that many factors. A polygamma function is the derivative of two more,

.. MATH:: \psi^{(k)}(s) = \partial_u \partial_v^k \, \frac{\Gamma(s + u + v)}{\Gamma(s + v)} \quad (u = v = 0),

and that is the limit of difference quotients with a step `\delta`, which is ``POLE_OFFSET``.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.residues import read_terms
    sage: [f] = read_terms(parse("x^z*gamma(-z)^2*gamma(1 + z/2)"), [var("z")])
    sage: sorted(form.slopes for form in f.upper)
    [(-1,), (-1,), (1/2,)]
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import comb, prod
from typing import NamedTuple

from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    factors,
    fresh_symbol,
    head_name,
    multiply_all,
    subexpressions,
)
from hypsage.errors import InputError
from hypsage.formulas import principal_root
from hypsage.functions import i0

Slopes = tuple[Rational, ...]

#: The step of the difference quotients, and the unit by which coinciding poles are moved apart.
POLE_OFFSET = SR.symbol("_pole_offset")


def principal_power(base: Expression, exponent: Expression) -> Expression:
    """Return the power. Sage would turn ``(-1)^(-eps)`` into ``(-1)^eps``."""
    is_unsafe = as_integer(base) == -1 and not exponent.is_numeric()
    return (I * pi * exponent).expand().exp() if is_unsafe else principal_root(base, exponent)


def _at_values(expression: Expression, values: dict[Symbol, Expression]) -> Expression:
    """Substitute, and keep each power principal."""
    for part in list(subexpressions(expression)):
        if part.operator() is operator.pow:
            base, exponent = part.operands()
            if not exponent.is_numeric() and as_integer(value := base.subs(values)) == -1:
                expression = expression.subs({part: principal_power(value, exponent)})
    return expression.subs(values)


class GammaArgument(NamedTuple):
    r"""The linear form `a + e \cdot z`."""

    constant: Expression
    slopes: Slopes

    def at(self, z: Sequence[Expression]) -> Expression:
        """Return the value at ``z``."""
        return add_all([self.constant, *map(operator.mul, self.slopes, z)]).expand()

    def plus(self, shift: Expression | int) -> GammaArgument:
        """Return the form with ``shift`` added."""
        return GammaArgument(self.constant + shift, self.slopes)

    def negated(self) -> GammaArgument:
        """Return the form with the other sign."""
        return GammaArgument(-self.constant, tuple(-e for e in self.slopes))


class BarnesIntegrand(NamedTuple):
    """
    The arguments of the ``upper`` and ``lower`` Gamma functions, the bases and slopes of powers, and the rest.

    ``differences`` pairs symbols in those arguments with the order of the derivative that is taken by them, at 0.
    """

    variables: tuple[Symbol, ...]
    prefactor: Expression
    polynomial: Expression
    divisors: list[GammaArgument]
    powers: list[tuple[Expression, Slopes]]
    upper: list[GammaArgument]
    lower: list[GammaArgument]
    differences: tuple[tuple[Symbol, int], ...] = ()

    def origin(self) -> dict[Symbol, Expression]:
        """Return the point at which the derivatives are taken."""
        return {s: SR.zero() for s, _ in self.differences}

    def parameters(self) -> set[Symbol]:
        """Return the symbols on which the positions of the poles depend."""
        return {s for form in (*self.upper, *self.divisors) for s in form.constant.variables()} - set(self.origin())

    def without_polygamma(self, offset: Expression) -> Iterator[tuple[Expression, BarnesIntegrand]]:
        """Yield the weights and the integrands of the difference quotients, with ``offset`` for ``POLE_OFFSET``."""
        orders = [k for _, k in self.differences]
        enforce("polygamma_products", prod(k + 1 for k in orders))
        for steps in product(*(range(k + 1) for k in orders)):
            weight = multiply_all((-1) ** (k - j) * comb(k, j) / offset**k for k, j in zip(orders, steps, strict=True))
            values = {s: j * offset for (s, _), j in zip(self.differences, steps, strict=True)}
            yield weight, self.subs(values | {POLE_OFFSET: offset})._replace(differences=())

    def subs(self, values: Mapping[Symbol, Expression]) -> BarnesIntegrand:
        """Return the integrand with ``values`` put into each part, so that no pole cancels unseen."""
        images = dict(values)
        divisors, upper, lower = (
            [GammaArgument(form.constant.subs(images).expand(), form.slopes) for form in forms]
            for forms in (self.divisors, self.upper, self.lower)
        )
        if any(form.constant.has(i0) for form in (*divisors, *upper, *lower)):
            raise InputError("i0 may stand in the powers and the prefactor, but cannot move a pole")
        powers = [(x.subs(images), slopes) for x, slopes in self.powers]
        prefactor, polynomial = _at_values(self.prefactor, images), _at_values(self.polynomial, images)
        return BarnesIntegrand(self.variables, prefactor, polynomial, divisors, powers, upper, lower, self.differences)


def _is_polynomial(expression: Expression, variables: Sequence[Symbol]) -> bool:
    return all(expression.is_polynomial(z) for z in variables)


def _linear(expression: Expression, variables: Sequence[Symbol]) -> GammaArgument:
    slopes = [as_rational(expression.diff(z).expand()) for z in variables]
    if any(slope is None for slope in slopes):
        raise InputError(f"{expression} must be linear in {', '.join(map(str, variables))}, with rational slopes")
    return GammaArgument(expression.subs(dict.fromkeys(variables, 0)).expand(), tuple(slopes))


def _with_polygamma(f: BarnesIntegrand, order: int, form: GammaArgument) -> BarnesIntegrand:
    """Return the integrand times a polygamma function."""
    u, v = (SR.symbol(f"_shift{len(f.differences) + k}") for k in range(2))
    if order:
        upper, lower = [*f.upper, form.plus(u + v)], [*f.lower, form.plus(v)]
        return f._replace(upper=upper, lower=lower, differences=(*f.differences, (u, 1), (v, order)))
    upper, lower = [*f.upper, form.plus(u)], [*f.lower, form]
    for j, other in enumerate(f.upper):
        if other.slopes == form.slopes and other.constant.is_trivially_equal(form.constant):
            del upper[j], lower[-1]
            break
    return f._replace(upper=upper, lower=lower, differences=(*f.differences, (u, 1)))


def _read_product(expression: Expression, variables: Sequence[Symbol]) -> BarnesIntegrand:
    """Return the parts of a product, or raise ``InputError`` for a factor of another kind."""
    found = BarnesIntegrand(tuple(variables), SR.one(), SR.one(), [], [], [], [])
    prefactor = polynomial = SR.one()
    pending, polygammas = [(expression, 1)], list[tuple[int, GammaArgument]]()
    while pending:
        part, count = pending.pop()
        head, operands, name = part.operator(), part.operands(), head_name(part)
        if not depends_on(part, variables):
            prefactor *= part**count
        elif head is mul_vararg:
            pending.extend((operand, count) for operand in operands)
        elif head is operator.pow and (power := as_integer(operands[1])) is not None:
            enforce("indices", abs(count * power))
            pending.append((operands[0], count * power))
        elif name == "exp" or (head is operator.pow and not depends_on(operands[0], variables)):
            base, form = SR.one().exp() if name == "exp" else operands[0], _linear(count * operands[-1], variables)
            if as_integer(base) == -1:
                raise InputError("Sage takes (-1)^(-z) for (-1)^z; write x for -1, and give x that value in the point")
            prefactor *= principal_root(base, form.constant)
            found.powers.append((base, form.slopes))
        elif name in ("gamma", "factorial") and len(operands) == 1:
            form = _linear(operands[0], variables).plus(int(name == "factorial"))
            if any(form.slopes):
                (found.upper if count > 0 else found.lower).extend([form] * abs(count))
            else:
                prefactor *= form.constant.gamma() ** count
        elif name == "psi" and count > 0 and (order := as_integer(operands[0]) if operands[1:] else 0) is not None:
            enforce("derivative_order", order * count)
            polygammas += [(order, _linear(operands[-1], variables))] * count
        elif not _is_polynomial(part, variables):
            raise InputError(
                "the integrand must be a product of Gamma and polygamma functions, powers and polynomials, "
                f"and {part} is none"
            )
        elif count > 0:
            polynomial *= part**count
        else:
            found.divisors.extend([_linear(part, variables)] * -count)
    # The order of Sage's factors differs between its versions.
    for forms in (found.upper, found.lower):
        forms.sort(key=lambda form: (form.slopes, str(form.constant)))
    for order, form in sorted(polygammas, key=str):
        found = _with_polygamma(found, order, form)
    return found._replace(prefactor=prefactor, polynomial=polynomial)


def _products(expression: Expression, variables: Sequence[Symbol]) -> list[Expression]:
    """Multiply out the sums that are no polynomials, and collect the terms that differ only by a polynomial."""
    head, operands = expression.operator(), expression.operands()
    if _is_polynomial(expression, variables):
        return [expression]
    if head is add_vararg:
        terms = [term for operand in operands for term in _products(operand, variables)]
    elif head is mul_vararg or (head is operator.pow and (as_integer(operands[1]) or 0) > 1):
        terms = [SR.one()]
        for factor in operands if head is mul_vararg else operands[:1] * int(operands[1]):
            others = _products(factor, variables)
            enforce("summands", len(terms) * len(others))
            terms = [term * other for term in terms for other in others]
    else:
        return [expression]
    if len(terms) == 1:
        return terms
    groups = ExpressionMap[list[Expression]]()
    for term in terms:
        polynomial = multiply_all(part for part in factors(term) if _is_polynomial(part, variables))
        rest = multiply_all(part for part in factors(term) if not _is_polynomial(part, variables))
        groups.setdefault(rest, []).append(polynomial)
    return [rest * add_all(polynomials) for rest, polynomials in groups.items()]


def read_terms(expression: Expression, variables: Sequence[Symbol]) -> list[BarnesIntegrand]:
    """Return the products whose sum is the integrand."""
    return [_read_product(term, variables) for term in _products(expression, variables) if not term.is_trivial_zero()]


def fox_integrand(call: Expression) -> BarnesIntegrand:
    """Return the integrand of a call of Meijer's G or Fox's H."""
    s = fresh_symbol("s", call.variables())
    f = _read_product(call.operator().gamma_factors(call.operands(), s), [s])
    return f._replace(powers=[(call.operands()[-1], (QQ.one(),))])
