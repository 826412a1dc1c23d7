r"""
Exact fields for the formulas that users give

A :class:`Domain` is the field `K(g_1, \dots, g_n)` in which some symbolic expressions live, as a ring of Sage. Their
algebraic numbers generate the number field `K`. Each symbol is a generator, and so is any other leaf, such as ``pi`` or
``sqrt(a)``. Relations among such generators are not known, so an identity that is found holds, while one that is not
found may still hold.

A polynomial is *integer-linear* if it is `p(\ell \cdot n)` for an integer vector `\ell`, called a *form*. That is so
exactly if its gradient is a multiple of `\ell`. Two polynomials of degree `d` can differ by a shift `n \to n + k` only
if `k` is the difference of their quotients `a_{d-1}/(d a_d)`.

:class:`Coefficients` leads from a domain to the fast fractions of :mod:`.rational_functions`. These are over `\QQ`, so
the primitive element of `K` becomes one more generator, and results are reduced modulo its minimal polynomial. A
reduced numerator is zero only if the element is.

EXAMPLES::

    sage: from hypsage.algebra.sage_fields import Domain
    sage: a, n = var("a n")
    sage: K = Domain([n], [(n + I)*(n - I)/(pi*a)])
    sage: K.expression(K((n + I)*(n - I) - n^2) / K(pi*a))
    1/(pi*a)

::

    sage: from hypsage.algebra.sage_fields import Coefficients
    sage: K = Domain([x], [sqrt(2)])
    sage: C = Coefficients(K, [x])
    sage: C.field.expression(C.tidy(C.convert(K(x + sqrt(2))) * C.convert(K(x - sqrt(2)))))
    x^2 - 2
"""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import gcd, lcm
from typing import Any

from flint import fmpq, fmpq_mpoly
from sage.functions.log import exp
from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod
from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import QQbar, number_field_elements_from_algebraics
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational, SageElement, SageFraction, SageNumber, SagePolynomial, SageRing, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    as_rational,
    distinct,
    factors,
    fold_rational,
    head_name,
    multiply_all,
    natural_order,
    polynomial_expression,
    rational_leaves,
    require_exact,
    summands,
)
from hypsage.algebra.rational_functions import Rat, RationalField, to_fmpq
from hypsage.errors import InputError

#: The coefficients of an integer-linear form, and the exponents of a monomial.
Form = tuple[int, ...]
Exponents = tuple[int, ...]


#: A root is recognised as at most this power of another one.
_HIGHEST_ROOT = 24
_BALLS, _INTERVALS = ComplexBallField(64), ComplexIntervalField(64)


def _as_powers(leaf: Expression) -> list[tuple[Expression, int]]:
    """Write ``b^(p/q)`` and ``exp(2*a + b)`` as products of powers, so that related leaves share generators."""
    if leaf.operator() is operator.pow:
        base, exponent = leaf.operands()
        power = as_rational(exponent)
        if power is not None:
            return [(base ** (1 / power.denominator()), int(power.numerator()))]
    if leaf.operator() is exp:
        powers = []
        for part in summands(leaf.operands()[0]):
            whole = next((int(c.numerator()) for c in map(as_rational, factors(part)) if c is not None), 1)
            powers.append((exp(part / whole), whole))
        if all(root.operator() is exp for root, _ in powers):
            return powers
    return [(leaf, 1)]


def as_algebraic(leaf: Expression) -> SageNumber | None:
    """Return the element of ``QQbar`` that a constant is, if Sage can tell."""
    if leaf.variables():
        return None
    try:
        if head_name(leaf) == "polynomial_root":
            entries, k = leaf.operands()
            roots = QQbar["z"]([QQbar(c) for c in entries.operands()]).roots()
            return sorted(root for root, count in roots for _ in range(count))[int(k) - 1]
        if head_name(leaf) == "conjugate" and (inner := as_algebraic(leaf.operands()[0])) is not None:
            return inner.conjugate()
        return QQbar(leaf)
    except (AttributeError, TypeError, ValueError, NotImplementedError):
        return None


class _Numbers:
    """The number field of some algebraic constants, written back in those constants."""

    def __init__(self, constants: ExpressionMap[SageNumber]) -> None:
        self.field = QQ
        self.values: ExpressionMap[SageNumber] = ExpressionMap()
        if not constants:
            return
        self.field, elements, self._embedding = number_field_elements_from_algebraics(
            list(constants.values()), minimal=True
        )
        self.values = ExpressionMap(zip(constants, elements, strict=True))
        if self.field is QQ:
            return
        basis = [(SR.one(), self.field.one())]
        for written, element in basis:
            for constant, value in self.values.items():
                rows = [b.vector() for _, b in basis] + [(element * value).vector()]
                if matrix(QQ, rows).rank() == len(rows):
                    basis.append((written * constant, element * value))
        self._basis = [written for written, _ in basis]
        self._coordinates = matrix(QQ, [b.vector() for _, b in basis]).inverse()

    def find(self, constant: Expression) -> SageNumber | None:
        """Return the element of the field that ``constant`` is, if there is one."""
        if constant not in self.values and self.field is not QQ and (number := as_algebraic(constant)) is not None:
            roots = number.minpoly().roots(self.field, multiplicities=False)
            self.values[constant] = next((root for root in roots if self._embedding(root) == number), None)
        return self.values.get(constant)

    def expression(self, number: SageNumber) -> Expression:
        if self.field is QQ:
            return SR(number)
        coordinates = self.field(number).vector() * self._coordinates
        return sum((c * b for c, b in zip(coordinates, self._basis, strict=True)), SR.zero())


class Domain:
    """
    The rational functions in ``symbols`` and in whatever else ``expressions`` hold.

    ``ring`` is a Sage polynomial ring whose generators stand for ``generators``:
    first ``symbols``, in their order, then the other symbols, then the opaque
    parts. ``field`` is its fraction field, and ``constants`` lists the
    algebraic numbers that generate its base field.
    """

    def __init__(self, symbols: Sequence[Symbol], expressions: Iterable[Expression] = ()) -> None:
        others: list[Expression] = []
        algebraic: ExpressionMap[SageNumber] = ExpressionMap()
        leaves = distinct(leaf for expression in expressions for leaf in rational_leaves(SR(expression)))
        for leaf in leaves:
            if leaf.is_symbol():
                others.append(leaf)
            elif as_rational(leaf) is None:
                if leaf.is_infinity():
                    raise InputError("a coefficient is infinite")
                require_exact(leaf)
                number = as_algebraic(leaf)
                if number is not None:
                    algebraic[leaf] = number
                    continue
                others.extend(root for root, _ in _as_powers(leaf))
                if leaf.operator() is operator.pow and as_rational(leaf.operands()[1]) is not None:
                    # SR writes a power of a root in terms of the radicand.
                    leaves.extend(rational_leaves(leaf.operands()[0]))
        rest = sorted(
            distinct([*symbols, *others])[len(symbols) :], key=lambda g: (not g.is_symbol(), natural_order(g))
        )
        self.generators: tuple[Expression, ...] = (*symbols, *rest) or (SR.symbol(),)
        self.constants: tuple[Expression, ...] = tuple(sorted(algebraic, key=str))
        self._numbers = _Numbers(ExpressionMap((c, algebraic[c]) for c in self.constants))
        self.ring = PolynomialRing(self._numbers.field, len(self.generators), "g")
        self.field = self.ring.fraction_field()
        self._images = ExpressionMap(zip(self.generators, self.ring.gens(), strict=True))

    def __call__(self, expression: Expression) -> SageFraction:
        """Return the symbolic ``expression`` as an element of ``field``."""
        try:
            return self.field(fold_rational(SR(expression), self._leaf))
        except ZeroDivisionError:
            raise InputError(f"division by zero in {expression}") from None

    def _leaf(self, leaf: Expression) -> SageFraction:
        number = as_rational(leaf)
        if number is not None:
            return self.ring(number)
        if leaf in self._images:
            return self._images[leaf]
        number = self._numbers.find(leaf)
        if number is not None:
            return self.ring(number)
        return prod(self._image(root) ** power for root, power in _as_powers(leaf))

    def _image(self, root: Expression) -> SagePolynomial:
        """Return the generator for ``root``, or the power of a higher root that it is."""
        if root in self._images:
            return self._images[root]
        for generator, image in self._images.items():
            for power in range(2, _HIGHEST_ROOT + 1) if not generator.is_symbol() else ():
                if (generator**power - root).is_trivial_zero():
                    return image**power
        raise InputError(f"{root} is not a rational function of {list(self.generators)}")

    def generator(self, symbol: Expression) -> SagePolynomial | None:
        """Return the generator of ``ring`` that stands for ``symbol``, if there is one."""
        return self._images.get(symbol)

    def expression(self, element: SageFraction) -> Expression:
        """Return ``element`` as a quotient of expanded symbolic polynomials."""
        top, bottom = numerator_denominator(self.field(element))
        return self._polynomial(top) / self._polynomial(bottom)

    def factored(self, element: SageFraction) -> Expression:
        """Return ``element`` as a symbolic product of irreducible factors."""
        if not element:
            return SR.zero()
        unit, parts = factor(self.field(element))
        return multiply_all(self._polynomial(p) ** e for p, e in parts) * self._numbers.expression(unit)

    def _polynomial(self, polynomial: SagePolynomial) -> Expression:
        terms = ((e, self._numbers.expression(c)) for e, c in polynomial.dict().items())
        return polynomial_expression(terms, self.generators)


def primitive(polynomial: SagePolynomial) -> SagePolynomial:
    """Return the canonical constant multiple: coprime integers over ``QQ``, else monic."""
    monic = polynomial * (1 / polynomial.lc())
    return monic * monic.denominator() if polynomial.base_ring() is QQ else monic


def numerator_denominator(element: SageFraction) -> tuple[SagePolynomial, SagePolynomial]:
    """Return the canonical numerator and denominator of a fraction or a polynomial."""
    if not element.parent().is_field():
        return element, element.parent().one()
    top, bottom = element.numerator(), element.denominator()
    canonical = primitive(bottom)
    return top * (canonical.lc() / bottom.lc()), canonical


def factor(element: SageFraction) -> tuple[SageNumber, list[tuple[SagePolynomial, int]]]:
    """Return the unit and the canonical irreducible factors of a nonzero rational function."""
    top, bottom = numerator_denominator(element)
    parts = [
        (primitive(p), sign * int(e))
        for side, sign in ((top, 1), (bottom, -1))
        if not side.is_constant()
        for p, e in side.factor(proof=False)
    ]
    unit = top.lc() / bottom.lc()
    for p, e in parts:
        unit /= p.lc() ** e
    return unit, parts


def substitute(element: SageFraction, images: dict[SagePolynomial, SagePolynomial | int]) -> SageFraction:
    """Replace generators by polynomials or numbers, all at once, in a polynomial or a fraction."""
    parent = element.parent()
    if parent.is_field():
        return parent(substitute(element.numerator(), images)) / substitute(element.denominator(), images)
    if element.is_constant():
        return element
    return parent(element(*(parent(images.get(g, g)) for g in parent.gens())))


def involves(element: SageFraction, generators: Iterable[SagePolynomial]) -> bool:
    """Tell whether a polynomial or a fraction depends on one of ``generators``."""
    sides = (element.numerator(), element.denominator()) if element.parent().is_field() else (element,)
    return any(side.degree(g) > 0 for g in generators for side in sides)


def coefficients(polynomial: SagePolynomial, generator: SagePolynomial) -> list[SagePolynomial]:
    """Return the coefficients of the powers of ``generator``, from the constant one up."""
    return [polynomial.coefficient({generator: k}) for k in range(polynomial.degree(generator) + 1)]


def is_identically_zero(expression: Expression) -> bool:
    """Tell whether ``expression`` is zero as a rational function of its other parts. Only ``True`` is a proof."""
    expression = SR(expression)
    if expression.is_trivial_zero():
        return True
    if as_rational(expression) is not None or _has_nonzero_ball(expression):
        return False
    return not Domain((), [expression])(expression)


def _has_nonzero_ball(expression: Expression) -> bool:
    """Tell whether a ball shows a fraction in algebraic numbers not to vanish. Their field may take hours to build."""
    leaves = [leaf for leaf in distinct(rational_leaves(expression)) if as_rational(leaf) is None]
    # Any other conversion may ask, exactly, whether an imaginary part is zero.
    found = ((leaf, as_algebraic(leaf)) for leaf in leaves)
    numbers = ExpressionMap((leaf, n.interval_fast(_INTERVALS)) for leaf, n in found if n is not None)
    others = [leaf for leaf in leaves if leaf not in numbers]
    # The other leaves get any values, which those with relations cannot.
    if not numbers or any(leaf.is_numeric() or leaf.operator() in (operator.pow, exp) for leaf in others):
        return False
    numbers.update((leaf, QQ((37 + 11 * k, 127 + k * k))) for k, leaf in enumerate(others))
    return bool(fold_rational(expression, lambda leaf: _BALLS(numbers.get(leaf, as_rational(leaf)))).is_nonzero())


def dot(form: Sequence[int], point: Sequence[Any]) -> Any:
    """Return the value of a linear form."""
    return sum(a * b for a, b in zip(form, point, strict=True))


def unit_vector(length: int, position: int) -> Form:
    """Return the form that picks one coordinate."""
    return tuple(int(i == position) for i in range(length))


def shifted(element: SageFraction, generators: Sequence[SagePolynomial], steps: Sequence[SageElement]) -> SageFraction:
    """Add ``steps`` to ``generators`` in a polynomial or a fraction."""
    return substitute(element, {g: g + s for g, s in zip(generators, steps, strict=True)})


def constant_value(element: SageFraction, ring: SageRing) -> Rational | None:
    """Return the fraction ``element`` as a member of ``ring`` (``ZZ`` or ``QQ``), or ``None``."""
    top, bottom = numerator_denominator(element)
    if not (top.is_constant() and bottom.is_constant()):
        return None
    value = top.constant_coefficient() / bottom.constant_coefficient()
    return ring(value) if value in ring else None


def integer_linear(
    polynomial: SagePolynomial, generators: Sequence[SagePolynomial], variable: SagePolynomial
) -> tuple[Form, SagePolynomial] | None:
    """
    Write ``polynomial`` as ``p(form . generators)``, with ``p`` a polynomial in ``variable``.

    The form has coprime entries, the first nonzero one positive. The result is
    ``None`` if there is no such form. ``polynomial`` must hold a generator.
    """
    gradient = [polynomial.derivative(g) for g in generators]
    first = next(i for i, d in enumerate(gradient) if d)
    slopes = [d.lc() / gradient[first].lc() if d else QQ.zero() for d in gradient]
    if any(c not in QQ or d != c * gradient[first] for c, d in zip(slopes, gradient, strict=True)):
        return None
    scale = lcm(*(int(QQ(c).denominator()) for c in slopes))
    entries = [int(QQ(c) * scale) for c in slopes]
    form = tuple(e // gcd(*entries) for e in entries)
    images = {g: 0 for g in generators} | {generators[first]: variable * QQ((1, form[first]))}
    return form, substitute(polynomial, images)


def _shift_distance(p: SagePolynomial, q: SagePolynomial, generator: SagePolynomial) -> int | None:
    """Return the integer ``k`` for which ``p(generator + k)`` is a constant multiple of ``q``, if any."""
    degree = p.degree(generator)
    if degree <= 0 or degree != q.degree(generator):
        return None
    means = [f.coefficient({generator: degree - 1}) / (degree * f.coefficient({generator: degree})) for f in (p, q)]
    k = constant_value(means[1] - means[0], ZZ)
    if k is None or primitive(substitute(p, {generator: generator + k})) != primitive(q):
        return None
    return int(k)


def shift_groups(
    factors: Iterable[tuple[SagePolynomial, int]], generator: SagePolynomial
) -> dict[SagePolynomial, Counter[int]]:
    """Group powers of irreducible polynomials by shift: for one ``p`` of each group, the exponent of each shift."""
    groups: dict[SagePolynomial, Counter[int]] = defaultdict(Counter)
    for polynomial, exponent in factors:
        shifts = ((p, k) for p in groups if (k := _shift_distance(p, polynomial, generator)) is not None)
        representative, distance = next(shifts, (polynomial, 0))
        groups[representative][distance] += exponent
    return groups


def reduced(element: Rat, modulus: fmpq_mpoly | None) -> Rat:
    """Reduce ``element`` modulo the minimal polynomial of an algebraic generator, if there is one."""
    return element if modulus is None else Rat(element.num % modulus, element.den % modulus)


class Coefficients:
    """The field in ``leading`` and in the generators of ``domain`` from position ``skip`` on."""

    def __init__(self, domain: Domain, leading: Sequence[Symbol], skip: int = 0) -> None:
        generators = list(dict.fromkeys((*leading, *domain.generators[skip:])))
        places = {generator: i for i, generator in enumerate(generators)}
        self._skip = skip
        self._places = [places[generator] for generator in domain.generators[skip:]]
        numbers = domain.ring.base_ring()
        if numbers is not QQ:
            generators.append(domain.expression(domain.ring(numbers.gen())))
        self.field = RationalField(generators)
        self.modulus: Any = None
        if numbers is not QQ:
            root = self.field.context.gens()[-1]
            self.modulus = sum(root**k * to_fmpq(c) for k, c in enumerate(numbers.gen().minpoly().list()))

    def split(self, polynomial: SagePolynomial) -> dict[Exponents, fmpq_mpoly]:
        """Return the coefficients, as FLINT polynomials, of the monomials in the skipped generators."""
        groups: dict[Exponents, dict[Exponents, fmpq]] = {}
        for key, coefficient in polynomial.dict().items():
            exponents = tuple(map(int, key))
            moved = [0] * len(self.field.generators)
            for place, exponent in zip(self._places, exponents[self._skip :], strict=True):
                moved[place] = exponent
            group = groups.setdefault(exponents[: self._skip], {})
            if self.modulus is None:
                group[tuple(moved)] = to_fmpq(coefficient)
            else:
                group.update({(*moved[:-1], k): to_fmpq(c) for k, c in enumerate(coefficient.list()) if c})
        return {key: self.field.context.from_dict(group) for key, group in groups.items()}

    def convert(self, element: SageFraction) -> Rat:
        """Return a polynomial or a fraction of the domain, which must be free of the skipped generators."""
        if not element:
            return self.field.zero
        (top,), (bottom,) = (self.split(side).values() for side in numerator_denominator(element))
        return Rat(top, bottom)

    def tidy(self, element: Rat) -> Rat:
        """Reduce ``element`` modulo the minimal polynomial."""
        return reduced(element, self.modulus)
