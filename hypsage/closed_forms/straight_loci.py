r"""
Coordinates in which the singular loci through the origin are cones

In: irreducible polynomials in the variables, the *loci* of a system. Out: rational *charts*
(:mod:`~hypsage.closed_forms.rationalising_charts`) in which each locus through the origin is a homogeneous polynomial
times one that is not zero there.

A ray meets a homogeneous locus only at the origin. A *curved* one, such as `x + y - xy` of Appell's `F_3`, it meets
again, and roots that branch there split each letter into twice as many points. Let the locus be `A + Bx`, with `A` and
`B` free of `x`. Two changes are tried:

- `x = X/(1 + cX)` with a number `c`, which gives `A + (B + cA) X`;
- if that fails for all variables, `x = X u`, where `u` is the part of `A/B` that is 1 at the origin.

The new coordinates are rational in the variables, so everything at the end of the ray is written in these at once.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.straight_loci import straightening
    sage: K = RationalField(var("x y"))
    sage: [[K.factored(image) for image in C.images] for C in straightening(K, 2r, [K(x + y - x*y)])]
    [[x/(x + 1), y], [x, y/(y + 1)]]
    sage: [[K.factored(image) for image in C.images] for C in straightening(K, 2r, [K(x - y + y^2)])]
    [[-x*(y - 1), y]]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from hypsage.algebra.polynomials import (
    coefficients,
    generator,
    homogeneous_part,
    irreducible_factors,
    replace,
    total_degree,
)
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor


class StraighteningChart(Chart):
    """The chart with these ``images`` of the variables, whose new coordinates are the functions ``inverse`` of them."""

    def __init__(self, field: RationalField, images: Sequence[Rat], inverse: Sequence[Rat]) -> None:
        super().__init__(field, len(images))
        self.images, self._back = list(images), dict(enumerate(inverse))

    def at_end(self, element: Rat) -> Rat:
        """Return a function of `t` and the slopes as one of the variables."""
        return replace(super().at_end(element), self._back)

    def power(self, base: Rat, exponent: Rat) -> Prefactor:
        """Return a power, with one of its own for each factor that is 1 at the origin."""
        units = _units(base, self.count)
        total = Prefactor.power(base / _product(units, base), exponent)
        for unit, multiplicity in units.items():
            total = total.times(Prefactor.power(unit, exponent * multiplicity))
        return total


def _units(element: Rat, count: int) -> dict[Rat, int]:
    """Return the exponents of the irreducible factors that are not zero at the origin, each scaled to 1 there."""
    origin, factors = dict.fromkeys(range(count), 0), irreducible_factors(element, range(count))
    return {p / p.subs(origin): e for p, e in factors.items() if p.subs(origin)}


def _product(powers: dict[Rat, int], model: Rat) -> Rat:
    return prod((p**e for p, e in powers.items()), start=model**0)


def _leading_form(polynomial: Rat, count: int) -> Rat:
    """Return the terms of the highest degree."""
    top, places = polynomial.num, range(count)
    return Rat(homogeneous_part(top, places, total_degree(top, places)), polynomial.den)


def _curved(loci: Sequence[Rat], count: int) -> list[Rat]:
    """Return the irreducible factors that pass through the origin and are not homogeneous."""
    origin = dict.fromkeys(range(count), 0)
    factors = (p for locus in loci for p in irreducible_factors(locus, range(count)))
    return [p for p in factors if not p.subs(origin) and p != _leading_form(p, count)]


def _changes(locus: Rat, count: int) -> list[tuple[int, Rat, Rat]]:
    """Return changes of one variable that straighten ``locus``: its position, it by the new one, and the new one."""
    moebius, scalings = [], []
    for i in range(count):
        if len(parts := coefficients(locus, i)) == 2:
            x, (a, b) = generator(locus, i), parts
            if (c := -_leading_form(b, count) / a).is_constant():
                moebius.append((i, x / (1 + c * x), x / (1 - c * x)))
            unit = _product(_units(a / b, count), x)
            scalings.append((i, x * unit, x / unit))
    choices = (
        [change for change in kind if not _curved([replace(locus, {change[0]: change[1]})], count)]
        for kind in (moebius, scalings)
    )
    return next(filter(None, choices), [])


def straightening(field: RationalField, count: int, loci: Sequence[Rat]) -> Iterator[Chart]:
    """Yield charts in which none of ``loci`` is curved, each variable changing once at most; none if none is curved."""

    def extended(images: list[Rat], inverse: list[Rat], moved: frozenset[int]) -> Iterator[Chart]:
        if curved := _curved([replace(locus, dict(enumerate(images))) for locus in loci], count):
            for i, old, new in _changes(curved[0], count):
                if i not in moved:
                    back = [*inverse[:i], replace(new, dict(enumerate(inverse))), *inverse[i + 1 :]]
                    yield from extended([replace(image, {i: old}) for image in images], back, moved | {i})
        elif moved:
            yield StraighteningChart(field, images, inverse)

    return extended(list(field.gens[:count]), list(field.gens[:count]), frozenset())
