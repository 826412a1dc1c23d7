r"""
Symbolic expressions as elements of the ring

An expression goes in, with a form for each index symbol and the cone in which they range. An element comes out, with
the conditions under which it equals the expression. Functions that are linear piece by piece, such as ``abs`` and
``unit_step``, are read as the piece that holds inside the cone. Trigonometric functions become exponentials, and
polygamma functions become a constant plus a sum.

Sums are evaluated as they are read, from the inside out. An outer sum reads its summand once for a general index, and
again at each index near the ends of its range where that reading does not hold.

EXAMPLES::

    sage: from hypsage.summation.case_distinctions import orthant
    sage: from hypsage.summation.read_summand import SummandReader
    sage: n = var("n")
    sage: cone = orthant(n, [n])
    sage: element = SummandReader(cone, {n: cone.ground.index(1)}, 2, [])(abs(n - 3) - n + 3)
    sage: element.terms, list(element.conditions)
    ({}, [AffineForm(slopes=(0, 1), constant=-3)])
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence

from sage.functions.log import exp
from sage.symbolic.constants import e as euler_number
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_integer, head_name
from hypsage.algebra.polynomials import as_whole, degree_of, leading_of, monic_factors
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.errors import NoClosedForm
from hypsage.formats import IMAGINARY_UNIT
from hypsage.functions import free_symbols, hurwitz, range_sum, sum_indices
from hypsage.recurrences import centre, whole_part
from hypsage.summation.indefinite_sums import letter, nested
from hypsage.summation.index_regions import ALWAYS, AffineForm, Conditions, Cone, J, UndefinedTerm
from hypsage.summation.product_atoms import constant, factorial, gamma, power, product, rising
from hypsage.summation.ring_of_words import Element, defined, scalar, total
from hypsage.summation.sum_over_range import RangeSummation, Scales


class SummandReader:
    """
    Reads in one cone, where ``bindings`` gives the form for each index symbol.

    The positions from ``depth`` on are free for inner sums. ``scales`` collects
    how the infinite sums converge, for the check.
    """

    def __init__(self, cone: Cone, bindings: Mapping[Symbol, AffineForm], depth: int, scales: Scales) -> None:
        self._cone, self._ground = cone, cone.ground
        self._bindings, self._depth, self._scales = bindings, depth, scales
        #: What the arguments that were read need.
        self._conditions = ALWAYS

    def __call__(self, expression: Expression) -> Element:
        return self._read(expression, 1).where(self._conditions)

    def _read(self, expression: Expression, exponent: int) -> Element:
        """Return a power of ``expression``."""
        head, operands = expression.operator(), expression.operands() if expression.operator() else []
        if head is mul_vararg:
            return self._multiplied(operands, exponent)
        if head is operator.pow and (whole := as_integer(operands[1])) is not None:
            return self._read(operands[0], exponent * whole)
        name = head_name(expression)
        if name in _TERMS:
            return _TERMS[name](self, *operands, exponent)
        if head is add_vararg:
            value = total(self._read(operand, 1) for operand in operands)
        elif head is operator.pow or name == "exp":
            value = self._power(*(operands if head is operator.pow else (SR(euler_number), *operands)))
        elif expression.is_symbol() and expression in self._bindings:
            value = scalar(self._ground.value(self._bindings[expression]))
        elif name in _SUMS and (name.startswith("range") or self._holds_index(expression)):
            value = _SUMS[name](self, *operands)
        elif self._holds_index(expression):
            raise NoClosedForm(f"{expression} is neither a hypergeometric term nor a nested sum")
        else:
            value = scalar(self._ground(expression))
        return value**exponent if exponent > 0 else defined(self._cone, value**exponent)

    def _holds_index(self, expression: Expression) -> bool:
        return not free_symbols(expression).isdisjoint(self._bindings)

    def _multiplied(self, factors: list[Expression], exponent: int) -> Element:
        """Return a power of a product, which is zero with any one factor, whatever the others are."""
        values, failure = [], None
        for factor in sorted(factors, key=lambda f: head_name(f).startswith("range")):
            try:
                values.append(self._read(factor, exponent))
            except NoClosedForm as error:
                failure = failure or error
                continue
            if not values[-1]:
                return values[-1]
        if failure:
            raise failure
        return math.prod(values[1:], start=values[0])

    def _rational(self, expression: Expression) -> Rat:
        element = self._read(expression, 1)
        value = element.rational(self._ground.zero)
        if value is None:
            if self._holds_index(expression):
                raise NoClosedForm(f"{expression} is not a rational function")
            return self._ground(expression)
        self._conditions &= element.conditions
        return value

    def _affine(self, expression: Expression) -> tuple[AffineForm, Rat]:
        """Return an argument as a form plus a constant."""
        affine = self._ground.affine(self._rational(expression))
        if affine is None:
            raise NoClosedForm(f"{expression} is not linear in the indices, with integer coefficients")
        return affine[0].floor(affine[1]), affine[2]

    def _form(self, expression: Expression) -> AffineForm:
        form, offset = self._affine(expression)
        whole = as_whole(offset)
        if whole is None:
            raise NoClosedForm(f"{expression} is not an integer")
        return form + whole

    def _is_nonnegative(self, form: AffineForm) -> bool:
        """Decide the sign of a form inside the cone, and note the condition that this needs."""
        answer, condition = self._cone.side(form)
        self._conditions &= Conditions([condition])
        return answer

    def _truth(self, value: bool) -> Element:
        return scalar(self._ground.number(int(value)))

    def _power(self, base: Expression, exponent: Expression) -> Element:
        ground = self._ground
        value, height = self._rational(base) if self._holds_index(base) else ground(base), self._rational(exponent)
        if ground.positions(value) or any(ground.positions(height.derivative(i)) for i in ground.positions(height)):
            raise NoClosedForm(f"{base**exponent} is not a hypergeometric term")
        if not value and ground.positions(height):
            return self._delta(exponent, SR.zero())
        result = scalar(ground.one)
        for position in ground.positions(height):
            slope = height.derivative(position)
            result *= power(self._cone, self._raised(value, slope), ground.index(position))
            height -= slope * ground.gens[position]
        whole = whole_part(height)
        return result * (self._raised(value, height - whole) * value**whole)

    def _raised(self, base: Rat, exponent: Rat) -> Rat:
        """Return a constant power, as an integer power of a generator that its multiples share."""
        if as_whole(exponent) is not None:
            return base ** int(exponent.constant().p)
        count = int(from_fmpq(exponent.num.leading_coefficient()).numerator())
        value, root = self._ground.expression(base), self._ground.expression(exponent / count)
        return self._ground(exp(root) if (value - euler_number).is_trivial_zero() else value**root) ** count

    def _gamma(self, argument: Expression, exponent: int) -> Element:
        return gamma(self._cone, *self._affine(argument), exponent)

    def _factorial(self, argument: Expression, exponent: int) -> Element:
        return self._gamma(argument + 1, exponent)

    def _pochhammer(self, start: Expression, length: Expression, exponent: int) -> Element:
        if as_whole(self._affine(length)[1]) is None:
            return self._gamma(start + length, exponent) * self._gamma(start, -exponent)
        return rising(self._cone, *self._affine(start), self._form(length), exponent)

    def _binomial(self, top: Expression, bottom: Expression, exponent: int) -> Element:
        cone = self._cone
        if as_whole(self._affine(bottom)[1]) is not None:
            count = self._form(bottom)
            reciprocal = factorial(cone, count, -exponent)
            if not reciprocal:
                return reciprocal
            if as_whole(self._affine(top)[1]) is not None and not self._is_nonnegative(self._form(top)):
                sign = power(cone, -self._ground.one, count * exponent)
                return reciprocal * sign * self._pochhammer(-top, bottom, exponent)
        below = self._factorial(bottom, -exponent) * self._factorial(top - bottom, -exponent)
        return below * self._factorial(top, exponent)

    def _product(
        self, body: Expression, symbol: Symbol, lower: Expression, upper: Expression, exponent: int
    ) -> Element:
        ground, cone = self._ground, self._cone
        if lower.is_infinity() or upper.is_infinity():
            raise NoClosedForm("an infinite product is not evaluated")
        first, last = self._form(lower), self._form(upper)
        if not self._is_nonnegative(last - first + 1):
            return scalar(ground.one)
        count = last - first + 1
        inner = SummandReader(
            cone.inside(J, count), {**self._bindings, symbol: first + ground.index(J) - 1}, self._depth, self._scales
        )
        term = inner._read(body, 1).rational(ground.zero)
        if not term:
            raise NoClosedForm(f"the product of {body} is not a hypergeometric term")
        result = power(cone, leading_of(term), count * exponent)
        for factor, multiplicity in monic_factors(term):
            affine = ground.affine(centre(factor)) if degree_of(factor) == 1 else None
            if affine is not None:
                result *= rising(cone, affine[0].floor(affine[1]), affine[2] + 1, count, exponent * multiplicity)
            elif ground.positions(factor) == {J}:
                result *= product(cone, factor, count, exponent * multiplicity)
            else:
                raise NoClosedForm(f"the product of {body} is not a hypergeometric term in all indices")
        return result

    def _sum(self, body: Expression, symbol: Symbol, lower: Expression, upper: Expression) -> Element:
        def read(cone: Cone, index: AffineForm) -> Element:
            return SummandReader(cone, {**self._bindings, symbol: index}, self._depth + 1, self._scales)(body)

        first, last = (None if bound.is_infinity() else self._form(bound) for bound in (lower, upper))
        return RangeSummation(self._cone, read, self._depth, self._scales).between(first, last)

    def _harmonic_sum(self, indices: Expression, upper: Expression) -> Element:
        word = sum_indices(indices)
        offset = self._affine(upper)[1]
        if as_whole(offset) is not None and self._is_nonnegative(self._form(upper)):
            ground = self._ground
            (sign,) = power(self._cone, -ground.one, ground.index(J)).terms
            letters = tuple(letter(self._cone, sign if c < 0 else (), ground.gens[J] ** -abs(c)) for c in word)
            return nested(self._cone, letters, self._form(upper))
        if as_whole(offset) is not None:
            raise UndefinedTerm("a harmonic sum is taken at a negative integer")
        if len(word) > 1 or word[0] < 0:
            raise NoClosedForm("a nested or alternating harmonic sum is taken at an argument that is no integer")
        start = self._ground.expression(offset - whole_part(offset))
        at_start = constant(self._cone, hurwitz(word[0], SR.one()) - hurwitz(word[0], start + 1))
        return at_start + self._hurwitz_sum(indices, start, upper - start)

    def _hurwitz_sum(self, indices: Expression, offset: Expression, upper: Expression) -> Element:
        forward = self._is_nonnegative(self._form(upper))
        bounds = [upper] + [SR.symbol() for _ in sum_indices(indices)]
        result = SR.one()
        for c, index, bound in reversed(list(zip(sum_indices(indices), bounds[1:], bounds, strict=False))):
            body = result * (SR(-1) ** index if c < 0 else 1) / (offset + index) ** abs(c)
            result = range_sum(body, index, 1, bound) if forward else -range_sum(body, index, bound + 1, 0)
        return self._read(result, 1)

    def _harmonic_number(self, upper: Expression, order: Expression | int = 1) -> Element:
        if (as_integer(SR(order)) or 0) < 1:
            raise NoClosedForm(f"a harmonic number of order {order} is not a nested sum")
        return self._harmonic_sum((order,), upper)

    def _polygamma(self, *arguments: Expression) -> Element:
        order = as_integer(arguments[0]) if len(arguments) == 2 else 0
        if order is None or order < 0:
            raise NoClosedForm(f"a polygamma function of order {arguments[0]} is not a nested sum")
        offset = self._affine(arguments[-1])[1]
        start = self._ground.expression(offset - whole_part(offset) + 1)
        steps = self._hurwitz_sum((order + 1,), start - 1, arguments[-1] - start)
        return (steps - constant(self._cone, hurwitz(order + 1, start))) * ((-1) ** order * math.factorial(order))

    def _delta(self, a: Expression, b: Expression) -> Element:
        offset = self._affine(a - b)[1]
        if as_whole(offset) is None:
            if not offset.is_constant():
                raise NoClosedForm("a Kronecker delta holds a parameter")
            return self._truth(False)
        form = self._form(a - b)
        return self._truth(not self._is_nonnegative(form - 1) and not self._is_nonnegative(-form - 1))

    def _step(self, argument: Expression) -> Element:
        return self._truth(self._is_nonnegative(self._cleared(argument)[0]))

    def _cleared(self, argument: Expression) -> tuple[AffineForm, int]:
        """Return an argument with rational coefficients as a form over a denominator."""
        affine = self._ground.affine(self._rational(argument))
        if affine is None or not affine[2].is_constant():
            raise NoClosedForm(f"{argument} is not linear in the indices, with rational coefficients")
        form, denominator, offset = affine
        scale = int(offset.constant().q)
        return form * scale + int(offset.constant().p) * denominator, denominator * scale

    def _floor(self, argument: Expression) -> Element:
        form, denominator = self._cleared(argument)
        return scalar(self._ground.value(form.floor(denominator)))

    def _extreme(self, arguments: tuple[Expression, ...], sign: int) -> Element:
        best = arguments[0]
        for other in arguments[1:]:
            if not self._is_nonnegative(self._cleared(best - other)[0] * sign):
                best = other
        return self._read(best, 1)


def read_in(cone: Cone, expression: Expression, indices: Sequence[Symbol], scales: Scales) -> Element:
    """Return an expression whose ``indices`` take the positions from 1 on."""
    bindings = {index: cone.ground.index(i) for i, index in enumerate(indices, 1)}
    return SummandReader(cone, bindings, len(indices) + 1, scales)(expression)


#: The hypergeometric terms, whose readers take an exponent.
_TERMS: dict[str, Callable[..., Element]] = {
    "gamma": SummandReader._gamma,
    "factorial": SummandReader._factorial,
    "binomial": SummandReader._binomial,
    "pochhammer": SummandReader._pochhammer,
    "lower_pochhammer": SummandReader._pochhammer,
    "range_product": SummandReader._product,
}

#: The sums, the functions that are linear piece by piece, and the sums of exponentials.
_SUMS: dict[str, Callable[..., Element]] = {
    "range_sum": SummandReader._sum,
    "harmonic_sum": SummandReader._harmonic_sum,
    "hurwitz_sum": SummandReader._hurwitz_sum,
    "harmonic_number": SummandReader._harmonic_number,
    "psi": SummandReader._polygamma,
    "kronecker_delta": SummandReader._delta,
    "cosh": lambda reader, z: reader._read((exp(z, hold=True) + exp(-z, hold=True)) / 2, 1),
    "sinh": lambda reader, z: reader._read((exp(z, hold=True) - exp(-z, hold=True)) / 2, 1),
    "cos": lambda reader, z: _SUMS["cosh"](reader, z * IMAGINARY_UNIT),
    "sin": lambda reader, z: _SUMS["sinh"](reader, z * IMAGINARY_UNIT) * reader._read(-IMAGINARY_UNIT, 1),
    "unit_step": SummandReader._step,
    "floor": SummandReader._floor,
    "ceil": lambda reader, argument: -reader._floor(-argument),
    "abs": lambda reader, argument: reader._extreme((argument, -argument), 1),
    "max": lambda reader, *arguments: reader._extreme(arguments, 1),
    "min": lambda reader, *arguments: reader._extreme(arguments, -1),
}
