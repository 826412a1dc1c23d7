r"""
Hypergeometric terms, in algebraically independent atoms

Powers, factorials, Gamma functions and Pochhammer symbols of forms go in, and elements of the ring come out. Every
product is written in

.. MATH::

    P_p(L) = \prod_{j=1}^L p(j),

where `p` is monic, irreducible and the standard member of its shift class, and the form `L` has coprime slopes and no
constant. A shift of `p` or `L` gives a rational factor, and a multiple of `L` is split as in Gauss's multiplication
formula. `P_p` is continued to negative `L` by its recurrence. Then `P_p(-L)` is the reciprocal of a product up to `L`,
so only one sign of `L` is needed. The exception is the factorial, `p = j`, whose argument keeps its sign. The bases of
powers are -1, primes and irreducible polynomials in the parameters.

No nontrivial monomial in these atoms is a rational function, and so they are algebraically independent but for
`((-1)^k)^2 = 1`. They are the `\Pi`-extensions and the alternating sign of [Sch2014]_.

EXAMPLES:

`(2n)!` is `(2^n)^2\,P_j(n)\,P_{j - 1/2}(n)`::

    sage: from hypsage.summation.case_distinctions import orthant
    sage: from hypsage.summation.product_atoms import factorial
    sage: cone = orthant(SR(1), [var("n")])
    sage: (monomial,) = factorial(cone, cone.ground.index(1) * int(2)).terms
    sage: [(type(atom).__name__, exponent) for atom, exponent in monomial]
    [('PowerAtom', 2), ('ProductAtom', 1), ('ProductAtom', 1)]
"""

from __future__ import annotations

import operator
from dataclasses import dataclass
from math import prod

from hypsage._limits import enforce
from hypsage._types import Expression
from hypsage.algebra.algebraic_extensions import Extension
from hypsage.algebra.expressions import Key, as_rational, fold_rational, head_name, multiply_all
from hypsage.algebra.polynomials import as_whole, degree_of, holds, leading_of, running_product, split
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.difference import prime_powers
from hypsage.errors import NoClosedForm
from hypsage.recurrences import rational_normal_form, standard_shift, whole_part
from hypsage.summation.index_regions import (
    ALWAYS,
    AffineForm,
    Conditions,
    Cone,
    J,
    SignChange,
    UndefinedTerm,
    at,
    cached_in_cone,
)
from hypsage.summation.ring_of_words import Atom, Element, Images, Monomial, defined, generator, scalar, total
from hypsage.summation.sum_trees import is_plain


@dataclass(frozen=True, eq=False)
class ConstantAtom(Atom):
    """A constant that is known as a symbolic expression."""

    expression: Expression


@dataclass(frozen=True, eq=False)
class GammaAtom(Atom):
    """The Gamma function at a constant that is no integer."""

    argument: Rat


@dataclass(frozen=True, eq=False)
class PowerAtom(Atom):
    """``base`` to the power of one index."""

    base: Rat
    exponent: AffineForm

    @property
    def period(self) -> int:
        return 2 if self.base.is_constant() and self.base.constant() == -1 else 0

    def image(self, cone: Cone, images: Images, exponent: int) -> Element:
        return power(cone, self.base, self.exponent.substitute(dict(images)) * exponent)


@dataclass(frozen=True, eq=False)
class ProductAtom(Atom):
    """The product of ``factor`` over `j` from 1 to ``upper``."""

    factor: Rat
    upper: AffineForm
    is_factorial: bool

    @property
    def factorial_of(self) -> AffineForm | None:
        return self.upper if self.is_factorial else None

    def image(self, cone: Cone, images: Images, exponent: int) -> Element:
        return product(cone, self.factor, self.upper.substitute(dict(images)), exponent)

    def conditions(self, cone: Cone, exponent: int) -> Conditions:
        if not self.is_factorial or exponent <= 0:
            return ALWAYS
        if not cone.sign(self.upper):
            raise SignChange(self.upper)
        return Conditions([self.upper])


def constant(cone: Cone, expression: Expression) -> Element:
    """Return a symbolic expression that is free of indices, as a polynomial in its parts."""
    ground = cone.ground

    def leaf(part: Expression) -> Element:
        if as_rational(part) is not None or part.is_symbol():
            return scalar(ground(part))
        front = ground.one
        if part.operator() is operator.pow and all(map(is_plain, part.operands())):
            base, exponent = map(ground, part.operands())
            whole = -whole_part(-exponent)
            front, part = base**whole, ground.expression(base) ** ground.expression(exponent - whole)
        if ground.knows(part) and is_plain(part**2):
            return scalar(ground(part) * front)
        atom = ground.intern((ConstantAtom, Key(part)), lambda n: ConstantAtom(n, frozenset(), part))
        return generator(cone, atom) * front

    try:
        return fold_rational(expression, leaf)
    except NoClosedForm:
        return leaf(expression)


def with_constant_atoms(cone: Cone, element: Element) -> Element:
    """Move the transcendental constants out of the coefficients, where they would not meet their equals."""
    ground, parts = cone.ground, []
    opaque = [i for i in ground.others if ground.generators[i].is_constant() or head_name(ground.generators[i])]
    for monomial, c in element.terms.items():
        places = [i for i in opaque if holds(c.num, [i]) and not holds(c.den, [i])]
        for exponents, top in split(c.num, places).items():
            factor = multiply_all(ground.generators[i] ** e for i, e in zip(places, exponents, strict=True))
            parts.append(Element({monomial: Rat(top, c.den)}) * constant(cone, factor))
    return total(parts).where(element.conditions)


@cached_in_cone
def _bases(cone: Cone, base: Rat) -> list[tuple[Rat, int]]:
    """Return a constant as powers of -1, of primes and of irreducible polynomials."""
    (top_unit, top), (bottom_unit, bottom) = base.num.factor(), base.den.factor()
    polynomials = [(Rat(p), int(e)) for p, e in top] + [(Rat(p), -int(e)) for p, e in bottom]
    return [(cone.ground.number(p), e) for p, e in prime_powers(from_fmpq(top_unit / bottom_unit))] + polynomials


def power(cone: Cone, base: Rat, exponent: AffineForm) -> Element:
    """Return a nonzero constant to the power of a form."""
    ground = cone.ground
    if ground.positions(base):
        raise NoClosedForm("a power has indices in both its base and its exponent")
    result = scalar(base**exponent.constant)
    for position in exponent.positions:
        index = ground.index(position)
        for prime, count in _bases(cone, base):
            atom = ground.intern((PowerAtom, prime, index), lambda n: PowerAtom(n, index.positions, prime, index))  # noqa: B023
            result *= generator(cone, atom, count * exponent.slopes[position])
    return result


def factorial(cone: Cone, argument: AffineForm, exponent: int = 1) -> Element:
    """Return a power of a factorial; a negative power is zero at negative integers."""
    ground = cone.ground
    if cone.sign(argument) < 0:
        if exponent > 0:
            raise UndefinedTerm("a factorial is taken at a negative integer")
        return scalar(ground.zero, -argument - 1)
    result = _product(cone, ground.gens[J], argument, exponent)
    return result.where(Conditions([argument])) if exponent > 0 else result


def product(cone: Cone, factor: Rat, upper: AffineForm, exponent: int = 1) -> Element:
    """Return a power of the product over `j` from 1 to ``upper`` of a monic irreducible polynomial without indices."""
    standard, step = standard_shift(factor)
    build = factorial if standard == cone.ground.gens[J] else lambda s, f, e: _product(s, standard, f, e)
    return build(cone, upper + step, exponent) * build(cone, cone.ground.point(step), -exponent)


@cached_in_cone
def _product(cone: Cone, factor: Rat, upper: AffineForm, exponent: int) -> Element:
    """Return a power of `P_p(L)` for a standard `p`, after removing the constant, divisor and sign of `L`."""
    ground, j = cone.ground, cone.ground.gens[J]
    enforce("distance", 0 if upper.is_constant else abs(upper.constant))
    ends = ground.one
    for step in range(min(upper.constant, 0) + 1, max(upper.constant, 0) + 1):
        ends *= ground.substitute(factor, {J: upper.linear + step})
    result = scalar(ends ** (exponent if upper.constant > 0 else -exponent))
    if upper.is_constant:
        return result
    count, direction = upper.primitive()
    if count > 1:
        enforce("index_multiple", count)
        parts = [at(factor, j * count - i) for i in range(count)]
        result *= power(cone, leading_of(parts[0]), direction * (count * exponent))
        return prod((product(cone, p / leading_of(p), direction, exponent) for p in parts), start=result)
    if direction.leading < 0 and factor != j:
        mirrored = at(factor, 1 - j)
        result *= power(cone, leading_of(mirrored), direction) ** exponent
        return result * product(cone, mirrored / leading_of(mirrored), -direction, -exponent)
    atom = ground.intern(
        (ProductAtom, factor, direction), lambda n: ProductAtom(n, direction.positions, factor, direction, factor == j)
    )
    return result * generator(cone, atom, exponent)


def gamma(cone: Cone, form: AffineForm, offset: Rat, exponent: int = 1) -> Element:
    """Return a power of the Gamma function at the sum of a form and a constant."""
    whole = as_whole(offset)
    if whole is not None:
        return factorial(cone, form + (whole - 1), exponent)
    step = whole_part(offset - 1)
    standard = offset - step
    atom = cone.ground.intern((GammaAtom, standard), lambda n: GammaAtom(n, frozenset(), standard))
    return generator(cone, atom, exponent) * product(cone, cone.ground.gens[J] + standard - 1, form + step, exponent)


def rising(cone: Cone, form: AffineForm, offset: Rat, length: AffineForm, exponent: int = 1) -> Element:
    """Return a power of the Pochhammer symbol that starts at the sum of a form and a constant."""
    whole = as_whole(offset)
    if whole is None:
        return gamma(cone, form + length, offset, exponent) * gamma(cone, form, offset, -exponent)
    start = form + whole
    positive, condition = cone.side(start - 1)
    if positive:
        result = factorial(cone, start + length - 1, exponent) * factorial(cone, start - 1, -exponent)
    else:
        result = factorial(cone, -start, exponent) * factorial(cone, -start - length, -exponent)
        result *= power(cone, -cone.ground.one, length * exponent)
    return result.where(Conditions([condition]))


@cached_in_cone
def shift_quotient(cone: Cone, monomial: Monomial) -> Rat:
    """Return `h(j+1)/h(j)` for a monomial `h` in powers and products."""
    quotient = cone.ground.one
    for atom, exponent in monomial:
        if J in atom.positions and isinstance(atom, PowerAtom):
            quotient *= atom.base**exponent
        elif J in atom.positions:
            steps = running_product(atom.factor, J, atom.upper.slopes[J])
            quotient *= at(steps, cone.ground.value(atom.upper)) ** exponent
    return quotient


def with_quotient(cone: Cone, quotient: Rat) -> Element:
    """Return a hypergeometric term `h` for which `h(j+1)/h(j)` is ``quotient``."""
    ground, j = cone.ground, cone.ground.index(J)
    term, seen, field = scalar(ground.one), set(), Extension(ground.context, [J])
    for factor, exponent in rational_normal_form(field, quotient, J, is_standard=True)[1]:
        if ground.positions(factor) == {J}:
            term *= product(cone, factor, j, exponent)
            continue
        affine = ground.affine(factor) if degree_of(factor) == 1 else None
        if affine is None:
            raise NoClosedForm("a solution of the recurrence is a product that is not linear in the indices")
        form, count, rest = affine
        offset = rest * count - whole_part(rest * count)
        if (form, offset) not in seen:
            seen.add((form, offset))
            flip = not offset and (cone.sign(form) or -exponent) < 0
            term *= factorial(cone, -form, -exponent) if flip else gamma(cone, form, offset + 1, exponent)
    (monomial,) = (tuple(pair for pair in m if J in pair[0].positions) for m in term.terms)
    base, powers, shell = rational_normal_form(field, quotient / shift_quotient(cone, monomial), J)
    if powers:
        raise NoClosedForm("a solution of the recurrence is a product that is not linear in the indices")
    return defined(cone, Element({monomial: shell}) * power(cone, base, j))
