r"""
Polynomials and rational functions, seen as functions of one generator

Generators are named by their positions. The one at ``position``, by default the first, is the variable `t`; the others
make up the field of constants. The functions for FLINT's polynomials come first, then those for a :class:`Rat`.

A *place* is `t` itself, or an irreducible polynomial in `t` scaled to the value 1 at `t = 0`. The order of a function
at a place is the power to which that divides it. The Laurent series `\sum_k c_k t^k` of `\sum a_k t^k / \sum b_k t^k`
follows from `b_0 c_k = a_k - \sum_{j > 0} b_j c_{k-j}`, once powers of `t` are taken out.

EXAMPLES::

    sage: from hypsage.algebra.polynomials import Expansion, factorise, remainder
    sage: from hypsage.algebra.rational_functions import RationalField
    sage: K = RationalField(var("t a"))
    sage: K.expression(remainder(K(1/t), K(t^2 - a)))
    t/a
    sage: unit, powers = factorise(K(t/(a - t)^2))
    sage: K.expression(unit), sorted(powers.values())
    (a^(-2), [-2, 1])
    sage: K.expression(Expansion(K(1/(t - a*t^2)))[2])
    a^3
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from hypsage.algebra.matrices import Vector
from hypsage.algebra.rational_functions import Rat


def shift(polynomial: fmpq_mpoly, steps: Mapping[int, int | fmpq | fmpq_mpoly]) -> fmpq_mpoly:
    """Add numbers to the generators at the given positions."""
    if not any(steps.values()) or polynomial.is_constant():
        return polynomial
    return polynomial.compose(*(g + steps[i] if i in steps else g for i, g in enumerate(polynomial.context().gens())))


def degree_in(polynomial: fmpq_mpoly, position: int = 0) -> int:
    """Return the degree in one generator; it is -1 for zero."""
    return int(polynomial.degrees()[position])


def total_degree(polynomial: fmpq_mpoly, positions: Sequence[int]) -> int:
    """Return the total degree in some generators; it is -1 for zero."""
    if len(positions) == 1:
        return degree_in(polynomial, positions[0])
    return max((int(sum(e[i] for i in positions)) for e in polynomial.monoms()), default=-1)


def holds(polynomial: fmpq_mpoly, positions: Iterable[int]) -> bool:
    """Tell whether one of the generators at ``positions`` occurs."""
    degrees = polynomial.degrees()
    return any(degrees[i] > 0 for i in positions)


def homogeneous_part(polynomial: fmpq_mpoly, positions: Sequence[int], degree: int) -> fmpq_mpoly:
    """Return the terms of the given total degree in some generators."""
    terms = {e: c for e, c in polynomial.terms() if sum(e[i] for i in positions) == degree}
    return polynomial.context().from_dict(terms)


def coefficients_in(polynomial: fmpq_mpoly, position: int = 0) -> list[fmpq_mpoly]:
    """Return the coefficients of the powers of one generator, from the constant one up."""
    generator, result = polynomial.context().gen(position), []
    while not polynomial.is_zero():
        polynomial, coefficient = divmod(polynomial, generator)
        result.append(coefficient)
    return result


def leading_in(polynomial: fmpq_mpoly, position: int = 0) -> fmpq_mpoly:
    """Return the coefficient of the highest power of one generator in a nonzero polynomial."""
    return polynomial // polynomial.context().gen(position) ** degree_in(polynomial, position)


def split(polynomial: fmpq_mpoly, positions: Sequence[int]) -> dict[tuple[int, ...], fmpq_mpoly]:
    """Return the nonzero coefficient of each monomial in the generators at ``positions``."""
    parts: dict[tuple[int, ...], fmpq_mpoly] = {} if polynomial.is_zero() else {(): polynomial}
    for position in positions:
        parts = {
            (*exponents, k): coefficient
            for exponents, part in parts.items()
            for k, coefficient in enumerate(coefficients_in(part, position))
            if not coefficient.is_zero()
        }
    return parts


def common_divisor(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    """Return the greatest common divisor of one or more polynomials, up to a number."""
    result, *rest = sorted(polynomials, key=len)
    for polynomial in rest:
        if result.is_one():
            break
        result = result.gcd(polynomial)
    return result


def content(polynomial: fmpq_mpoly, positions: Sequence[int]) -> fmpq_mpoly:
    """Return the largest factor of a nonzero polynomial that is free of the generators at ``positions``."""
    return common_divisor(split(polynomial, positions).values())


def common_denominator(elements: Iterable[Rat]) -> fmpq_mpoly:
    """Return the least common denominator of one or more rational functions."""
    result, *rest = (element.den for element in elements)
    for denominator in rest:
        if not denominator.is_one():
            result = result * (denominator / result.gcd(denominator))
    return result


def rational_content(elements: Sequence[Rat]) -> Rat:
    """Return the function, up to a number, whose removal leaves coprime polynomials."""
    return Rat(common_divisor(element.num for element in elements), common_denominator(elements))


def numerators(elements: Sequence[Rat]) -> list[fmpq_mpoly]:
    """Return the numerators over the least common denominator."""
    common = common_denominator(elements)
    return [element.num * (common / element.den) for element in elements]


def as_whole(element: Rat) -> int | None:
    """Return the ``int`` that ``element`` is, or ``None``."""
    return int(element.constant().p) if element.is_constant() and element.constant().q == 1 else None


def integer_roots(polynomial: fmpq_mpoly, position: int = 0) -> list[int]:
    """Return, rising, the integers at which a nonzero polynomial vanishes whatever the other generators are."""
    if degree_in(polynomial, position) < 1:
        return []
    common = content(polynomial, [i for i, d in enumerate(polynomial.degrees()) if d and i != position])
    linear = (coefficients_in(p, position) for p, _ in common.factor()[1] if p.total_degree() == 1)
    return sorted(root for low, high in linear if (root := as_whole(Rat(-low, high))) is not None)


def shift_distance(p: fmpq_mpoly, q: fmpq_mpoly, position: int) -> int | None:
    """Return the integer ``k`` such that ``p`` with ``k`` added to one generator is a numerical multiple of ``q``."""
    degree = degree_in(p, position)
    if degree < 1 or p.degrees() != q.degrees():
        return None
    q = q * (p.leading_coefficient() / q.leading_coefficient())
    if p == q:
        return 0
    if degree_in(q - p, position) != degree - 1:
        return None
    k = as_whole(Rat(leading_in(q - p, position), degree * leading_in(p, position)))
    return k if k is not None and shift(p, {position: k}) == q else None


def degree_of(element: Rat, position: int = 0) -> int:
    """Return the degree of the numerator less that of the denominator; it is -1 for zero."""
    return degree_in(element.num, position) - degree_in(element.den, position)


def leading_of(element: Rat, position: int = 0) -> Rat:
    """Return the quotient of the leading coefficients of a nonzero function."""
    return Rat(leading_in(element.num, position), leading_in(element.den, position))


def divide(
    top: Rat, bottom: Rat, position: int = 0, normal: Callable[[Rat], Rat] = lambda rest: rest
) -> tuple[Rat, Rat]:
    """Return the quotient and the remainder of two polynomials; ``normal`` reduces algebraic numbers."""
    quotient, variable = top * 0, generator(top, position)
    while top and (excess := degree_of(top, position) - degree_of(bottom, position)) >= 0:
        term = leading_of(top, position) / leading_of(bottom, position) * variable**excess
        quotient, top = quotient + term, normal(top - term * bottom)
    return quotient, top


def multiplicity_of(polynomial: fmpq_mpoly, divisor: fmpq_mpoly, position: int = 0) -> int:
    """Return how often a ``divisor`` that holds the generator at ``position`` divides a nonzero polynomial."""
    most = degree_in(polynomial, position) // degree_in(divisor, position)
    for power in range(most):
        polynomial, rest = divmod(polynomial, divisor)
        if not rest.is_zero():
            return power
    return most


def _factors_holding(element: Rat, positions: Sequence[int]) -> Iterator[tuple[fmpq_mpoly, int]]:
    """Yield the irreducible factors that hold one of some generators, with negative exponents in the denominator."""
    for side, sign in ((element.num, 1), (element.den, -1)):
        if holds(side, positions):
            yield from ((p, sign * int(e)) for p, e in side.factor()[1] if holds(p, positions))


def monic_factors(element: Rat, position: int = 0) -> list[tuple[Rat, int]]:
    """Return the monic irreducible factors of a nonzero function, with negative exponents in the denominator."""
    return [(Rat(p, leading_in(p, position)), e) for p, e in _factors_holding(element, [position])]


def running_product(element: Rat, position: int, count: int) -> Rat:
    """Return the product of ``element`` shifted by 1, ..., ``count``, continued to a negative ``count``."""
    result = element**0
    for step in range(min(count, 0) + 1, max(count, 0) + 1):
        result *= element.shift({position: step})
    return result if count >= 0 else ~result


def valuation(polynomial: fmpq_mpoly, position: int = 0) -> int:
    """Return the lowest power of one generator in a nonzero polynomial."""
    return int(polynomial.term_content().degrees()[position])


def unit_part(polynomial: fmpq_mpoly, position: int = 0) -> fmpq_mpoly:
    """Return a nonzero polynomial without its lowest power of one generator."""
    return polynomial / polynomial.context().gens()[position] ** valuation(polynomial, position)


def order_in(element: Rat, position: int = 0) -> int:
    """Return the order of the zero of a nonzero fraction; it is negative for a pole."""
    return valuation(element.num, position) - valuation(element.den, position)


def substitute(element: Rat, images: Sequence[Rat]) -> Rat:
    """Put rational functions, of any one field, for all generators."""
    return _substituted(element.num, images) / _substituted(element.den, images)


def _substituted(polynomial: fmpq_mpoly, images: Sequence[Rat]) -> Rat:
    if polynomial.is_zero():
        return images[0] * 0
    degrees = polynomial.degrees()
    fractions = [i for i, image in enumerate(images) if degrees[i] > 0 and not image.den.is_one()]
    bottom = images[0].den ** 0
    if fractions:
        context = polynomial.context().append_gens(*(f"d{i}" for i in fractions))
        terms = {(*e, *(degrees[i] - e[i] for i in fractions)): c for e, c in polynomial.terms()}
        polynomial = context.from_dict(terms)
        for i in fractions:
            bottom *= images[i].den ** degrees[i]
    return Rat(polynomial.compose(*(image.num for image in images), *(images[i].den for i in fractions)), bottom)


def replace(element: Rat, images: Mapping[int, Rat]) -> Rat:
    """Put rational functions of the same field for the generators at the given positions, all at once."""
    if not any(element.involves(position) for position in images):
        return element
    return substitute(element, [images.get(i, Rat(g)) for i, g in enumerate(element.num.context().gens())])


def _reduced(polynomial: fmpq_mpoly, modulus: Rat, position: int) -> Rat:
    """Return the remainder of a FLINT polynomial, by pseudo-division."""
    variable = polynomial.context().gen(position)
    if modulus.num == variable:
        return Rat(polynomial.subs({position: 0}))
    if polynomial.degrees()[position] < modulus.num.degrees()[position]:
        return Rat(polynomial)
    *lower, lead = coefficients_in(modulus.num, position)
    window, scale = [lead * 0] * len(lower), lead**0
    for coefficient in reversed(coefficients_in(polynomial, position)):
        *rest, top = [coefficient * scale, *window]
        if top.is_zero():
            window = rest
        else:
            window, scale = [a * lead - top * b for a, b in zip(rest, lower, strict=True)], scale * lead
    return Rat(sum((c * variable**k for k, c in enumerate(window)), lead * 0), scale)


def remainder(element: Rat, modulus: Rat, position: int = 0) -> Rat:
    """Return the polynomial of lowest degree that is congruent to ``element``, which has no pole at ``modulus``."""
    top, bottom = _reduced(element.num, modulus, position), _reduced(element.den, modulus, position)
    if not bottom.involves(position):
        return top / bottom
    previous, before, inverse = modulus, modulus * 0, modulus**0
    while bottom.involves(position):
        rest = remainder(previous, bottom, position)
        previous, bottom, before, inverse = bottom, rest, inverse, before - (previous - rest) / bottom * inverse
    return remainder(top * inverse / bottom, modulus, position)


def generator(model: Rat, position: int = 0) -> Rat:
    """Return a generator of the field of ``model``."""
    return Rat(model.num.context().gen(position))


def number(model: Rat, value: int | fmpq) -> Rat:
    """Return an ``int`` or ``fmpq`` in the field of ``model``."""
    return Rat(model.num.context().constant(value))


def size(element: Rat) -> int:
    """Return the number of terms, as a measure of simplicity."""
    return len(element.num) + len(element.den)


def coefficients(polynomial: Rat, position: int = 0) -> Vector:
    """Return the coefficients of a polynomial in `t`, the constant one first."""
    return [Rat(c, polynomial.den) for c in coefficients_in(polynomial.num, position)]


def pole_order(element: Rat, place: Rat) -> int:
    """Return how often the numerator of ``place``, in any generators, divides the denominator of ``element``."""
    return multiplicity_of(element.den, place.num, next(k for k, d in enumerate(place.num.degrees()) if d))


def order_at(element: Rat, place: Rat) -> int:
    """Return the order of the nonzero ``element`` at ``place``."""
    return -pole_order(element, place) or pole_order(~element, place)


def places_of(polynomial: fmpq_mpoly) -> list[tuple[Rat, int]]:
    """Return the places at which a FLINT polynomial vanishes, with multiplicities."""
    return [(Rat(p, p.subs({0: 0}) or None), power) for p, power in _factors_holding(Rat(polynomial), [0])]


def poles(elements: Iterable[Rat]) -> list[Rat]:
    """Return the places at which one of ``elements`` is infinite, the simplest first."""
    denominators = {Rat(element.den) for element in elements}
    found = {place for denominator in denominators for place, _ in places_of(denominator.num)}
    return sorted(found, key=lambda place: (degree_of(place), size(place), str(place)))


def factorise(element: Rat) -> tuple[Rat, dict[Rat, int]]:
    """Return a nonzero ``element`` as a constant and the exponents of places."""
    powers = dict(places_of(element.num)) | {place: -power for place, power in places_of(element.den)}
    return Expansion(element).leading, powers


def irreducible_factors(element: Rat, positions: Sequence[int]) -> dict[Rat, int]:
    """Return the exponents of the monic irreducible factors that hold one of the generators at ``positions``."""
    return {Rat(p / p.leading_coefficient()): e for p, e in _factors_holding(element, positions)}


class Expansion:
    """The Laurent series of a rational function in one generator. It has no terms before ``start``."""

    def __init__(self, element: Rat, position: int = 0) -> None:
        self._zero = number(element, 0)
        top = coefficients_in(element.num, position)
        bottom = coefficients_in(element.den, position)
        above, below = (next((k for k, c in enumerate(side) if not c.is_zero()), 0) for side in (top, bottom))
        self.start = above - below
        self._top = [Rat(c, bottom[below]) for c in top[above:]]
        self._bottom = [Rat(c, bottom[below]) for c in bottom[below + 1 :]]
        self._known: Vector = []

    @property
    def leading(self) -> Rat:
        """The first coefficient."""
        return self[self.start]

    def __getitem__(self, power: int) -> Rat:
        index, known = power - self.start, self._known
        while len(known) <= index:
            value = self._top[len(known)] if len(known) < len(self._top) else self._zero
            for factor, earlier in zip(self._bottom, reversed(known), strict=False):
                value -= factor * earlier
            known.append(value)
        return known[index] if index >= 0 else self._zero
