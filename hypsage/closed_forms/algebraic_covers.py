r"""
Coordinates in which the roots of a polynomial of degree three or more are rational

In: a singular locus `\Delta = 0` of a system, around which two solutions are exchanged. Out: *covers*, that is,
rational maps `x(X)` that keep the origin and may make these solutions rational, each with its inverse `X(x)`. They are
only candidates: the solver tries them.

We look for a polynomial `P(u; x)` whose discriminant in `u` is `\Delta`, up to powers of the variables.

- **One variable.** If `\Delta` is linear in `x`, let `z` be a Möbius image of `x` that is 0 at the origin and 1 on the
  locus. The trinomial `u^k - u^{k-1} + (k - 1)^{k-1} z/k^k` has a double root at `z = 1`. Its roots give the
  series with `\binom{kn}{n}`, and `k` is the denominator of a difference of exponents.
- **Two variables.** The discriminant of a Horn series has the *Horn-Kapranov uniformisation*: it is a rational curve,
  whose parameter is the slope `u = x \Delta_x / (y \Delta_y)`. In monomials `z_1, z_2` of the variables the curve is
  `Z(u)`, and it is the envelope of its tangents

  .. MATH:: P = (z_1 - Z_1(u)) \, Z_2'(u) - (z_2 - Z_2(u)) \, Z_1'(u).

  The discriminant of `P` also holds the tangents at points of inflection. We keep the monomials for which these are
  axes. For Horn's `G_3` that gives `x u^3 - u^2 - u + y`.

Since `P` is linear in the `z_i`, a root can replace a variable. It must be simple at the origin, and is expressed by
the root `R` near 1 of a monic polynomial whose other roots are small. So `R` is the last in the order of
:func:`~hypsage.functions.polynomial_root`, for complex arguments too. There are two ways:

- If all other roots meet at the origin, `R` is a Möbius image of `u`, and the new coordinate is `X = \pm(1 - R)`.
- If a Möbius image of `u` vanishes like a monomial `m`, it is `c \, m/R`, and `X = x/R`. With a second such root `S`,
  the coordinates are `x/R` and `y/S`. Or they are `x S/R^2` and `y R/S^2`, which for a cubic are the ratios of its
  three roots, and make all letters linear in each coordinate.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.algebraic_covers import root_covers
    sage: K = RationalField(var("x y"))
    sage: [cover] = root_covers(K, 2, K(1 + 4*x + 4*y + 18*x*y - 27*x^2*y^2), [])
    sage: cover.roots[0].written(K)
    polynomial_root((x^2*y, -x, -1, 1), 3)
    sage: cover.images[0] == K(x*(1 - y + x*y)/(1 - x + x*y)^2)
    True
    sage: cover = root_covers(K, 1, K(1 - 27*x/4), [3r])[0]
    sage: cover.images[0] == K(x*(1 - x)^2), cover.coordinates[0]
    (True, -polynomial_root((x, 0, -1, 1), 3) + 1)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice, permutations, product
from typing import NamedTuple, TypeVar

from flint import fmpq
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key, depends_on, distinct, subexpressions
from hypsage.algebra.polynomials import (
    coefficients,
    degree_of,
    irreducible_factors,
    leading_of,
    replace,
    size,
    substitute,
    total_degree,
)
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.closed_forms.cover_formulas import Cover, FormalRoot
from hypsage.closed_forms.square_roots import is_positive
from hypsage.errors import InputError
from hypsage.functions import polynomial_root, tuple_items

Root = TypeVar("Root", Rat, Expression)

#: The highest degree of a root. The letters that it leaves have about that degree, and soon cost more than they give.
_HIGHEST_DEGREE = 6
#: The exponents of the monomials `z_i` go up to this modulus.
_LARGEST_EXPONENT = 2


def root_covers(field: RationalField, count: int, locus: Rat, degrees: Iterable[int]) -> list[Cover]:
    """Return covers that branch on ``locus``; ``degrees`` are those of the trinomials."""
    search = _CoverSearch(field, count, [i for i in range(count) if locus.involves(i)])
    trinomials = (search.of_trinomials(locus, k) for k in sorted(degrees) if 2 < k <= _HIGHEST_DEGREE)
    return [cover for covers in (*trinomials, search.of_tangents(locus)) for cover in covers]


def square_cover(field: RationalField, squares: Mapping[int, Rat]) -> Cover:
    """Return the cover by the roots of ``squares``, which are multiples of the variables at their positions."""
    images = {i: field.gens[i] ** 3 / square for i, square in squares.items()}
    return Cover(field, images, {i: field.expression(square).sqrt() for i, square in squares.items()})


def without_formal_roots(formula: Expression, variables: Sequence[Symbol]) -> Expression:
    """Return ``formula`` on a cover where its formal roots are rational, or else as it is. Either is zero if one is."""
    roots = distinct(p for p in subexpressions(formula) if p.operator() is polynomial_root and depends_on(p, variables))
    entries = [tuple_items(root.operands()[0]) for root in roots]
    if not roots or any(int(root.operands()[1]) != len(p) - 1 for root, p in zip(roots, entries, strict=True)):
        return formula
    field = RationalField(distinct([*variables, *(s for root in roots for s in root.variables())]))
    with suppress(InputError):
        search = _CoverSearch(field, len(variables), range(len(variables)))
        for cover in search.of_polynomials([list(map(field, p)) for p in entries]):
            markers = {Key(root): SR.symbol() for root in roots}
            for root, marker in markers.items():
                formula = formula.subs({root.expression: marker})
            images = {variables[i]: field.factored(image) for i, image in cover.images.items()}
            return formula.subs(
                images | {m: field.factored(r.value) for m, r in zip(markers.values(), cover.roots, strict=True)}
            )
    return formula


def _solution(equations: Sequence[Rat], unknowns: Sequence[int], accepts: Callable[[Rat], object]) -> list[Rat] | None:
    """Return rational values for one or two ``unknowns``, if each has exactly one that is accepted."""
    values = []
    for kept in unknowns:
        polynomial = equations[0].num
        for other in set(unknowns) - {kept}:
            polynomial = polynomial.resultant(equations[1].num, other)
        parts = (coefficients(p, kept) for p in irreducible_factors(Rat(polynomial), [kept]))
        found = [value for start, slope, *higher in parts if not higher and accepts(value := -start / slope)]
        if len(found) != 1:
            return None
        values += found
    solution = dict(zip(unknowns, values, strict=True))
    return None if any(replace(Rat(equation.num), solution) for equation in equations) else values


class _ScaledRoot(NamedTuple):
    """The ``monic`` polynomial of `R`, for the root at the ``zero`` of a form; `x/R` replaces the ``variable`` `x`."""

    variable: int
    zero: Rat
    monic: Rat


class _CoverSearch:
    """Covers of the variables at ``moving``, computed with three more generators: `u`, `R` and `S`."""

    def __init__(self, field: RationalField, count: int, moving: Sequence[int]) -> None:
        self._given, self._origin = field, dict.fromkeys(range(count), 0)
        self._gens, self._u = RationalField([*field.generators, None, None, None]).gens, len(field.gens)
        self._moving = moving

    def _lifted(self, element: Rat) -> Rat:
        return substitute(element, self._gens[: self._u])

    def _back(self, element: Rat) -> Rat:
        return substitute(element, [*self._given.gens, *[self._given.zero] * 3])

    def _starts_with_one(self, element: Rat) -> bool:
        top, bottom = (Rat(side).subs(self._origin) for side in (element.num, element.den))
        return bool(bottom) and top == bottom

    def _formal_root(self, monic: Rat, value: Rat) -> FormalRoot:
        return FormalRoot(list(map(self._back, coefficients(monic, self._u))), self._back(value))

    def of_trinomials(self, locus: Rat, k: int) -> Iterator[Cover]:
        """Yield the covers of degree ``k`` with the double root on the locus, and those with it at infinity."""
        u, locus = self._gens[self._u], self._lifted(locus)
        for i in (i for i in self._moving if degree_of(locus, i) == 1 and locus.subs(self._origin)):
            for z in (1 - locus / locus.subs({i: 0}), 1 - locus.subs({i: 0}) / locus):
                yield from self._by_difference(u**k - u ** (k - 1) + z * fmpq((k - 1) ** (k - 1), k**k), [i])

    def of_tangents(self, locus: Rat) -> Iterator[Cover]:
        """Yield for each polynomial `P` a cover by two of its roots, or else those by one."""
        for polynomial in sorted(self._tangents(self._lifted(locus)), key=lambda p: degree_of(p, self._u)):
            roots = sorted(self._scaled_roots(polynomial), key=lambda root: (size(root.monic), str(root.monic)))
            sides = [[root for root in roots if root.variable == k] for k in self._moving]
            pairs = (pair for pair in product(*sides) if pair[0].zero != pair[1].zero)
            if cover := next(filter(None, (self._by_ratios(pair, twist) for pair in pairs for twist in (1, 0))), None):
                yield cover
                continue
            for side in sides:
                yield from islice(filter(None, (self._by_ratios([root], 0) for root in side)), 1)
            for monic in sorted(self._lone_roots(polynomial), key=lambda monic: (size(monic), str(monic)))[:1]:
                yield from islice(self._by_difference(monic, self._moving), 1)

    def of_polynomials(self, polynomials: Sequence[Sequence[Rat]]) -> Iterator[Cover]:
        """Yield covers by the last roots of polynomials with these coefficients, if they are of the kind above."""
        u = self._gens[self._u]
        monics = [sum((self._lifted(c) * u**k for k, c in enumerate(p)), u * 0) for p in polynomials]
        if len(monics) > 2 or not all(
            self._starts_with_one(p * u / (u - 1) / u ** degree_of(p, self._u)) for p in monics
        ):
            return
        if len(monics) == 1:
            yield from self._by_difference(monics[0], self._moving)
        for places, twist in product(permutations(self._moving, len(monics)), (1, 0)):
            if cover := self._by_ratios([_ScaledRoot(k, u, p) for k, p in zip(places, monics, strict=True)], twist):
                yield cover

    def _tangents(self, locus: Rat) -> Iterator[Rat]:
        """Yield the `P` whose discriminants hold nothing but the locus and the variables."""
        u, pair = self._u, self._moving
        if len(pair) != 2 or not 2 < total_degree(locus.num, pair) <= 2 * _HIGHEST_DEGREE:
            return
        x, y = (self._gens[k] for k in pair)
        slope = x * locus.derivative(pair[0]) - self._gens[u] * y * locus.derivative(pair[1])
        if (curve := _solution([locus, slope], pair, lambda value: value.involves(u))) is None:
            return
        allowed = irreducible_factors(x * y * locus, pair).keys()
        for a, b in combinations(product(range(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1), repeat=2), 2):
            # Of the three corners 0, a and b of a triangle, the least is taken for 0.
            if min(a, b) > (0, 0) and abs(a[0] * b[1] - a[1] * b[0]) == 1:
                (z, at), (w, by) = ((x**m * y**n, curve[0] ** m * curve[1] ** n) for m, n in (a, b))
                tangent = (z - at) * by.derivative(u) - (w - by) * at.derivative(u)
                for p in irreducible_factors(Rat(tangent.num), pair):
                    is_usable = 2 < degree_of(p, u) <= _HIGHEST_DEGREE
                    if is_usable and irreducible_factors(Rat(p.num.discriminant(u)), pair).keys() <= allowed:
                        yield p

    def _special_points(self, polynomial: Rat) -> list[Rat]:
        """Return the `u` at which the coefficient of some monomial vanishes, as linear forms; 1 stands for infinity."""
        parts = (c for by_x in coefficients(polynomial, self._moving[0]) for c in coefficients(by_x, self._moving[1]))
        forms = (p for c in parts if c for p in irreducible_factors(c, [self._u]) if degree_of(p, self._u) == 1)
        return list(dict.fromkeys([*forms, polynomial**0]))

    def _in_quotient(self, polynomial: Rat, top: Rat, bottom: Rat) -> Rat:
        """Return the polynomial in a new `u`, which is the quotient of two linear forms in the old one."""
        u = self._gens[self._u]
        (a, b), (c, d) = ((form.subs({self._u: 0}), form.derivative(self._u)) for form in (top, bottom))
        return replace(polynomial, {self._u: (a - c * u) / (d * u - b)}) * (d * u - b) ** degree_of(polynomial, self._u)

    def _lone_roots(self, polynomial: Rat) -> Iterator[Rat]:
        """Yield monic polynomials in Möbius images of `u` that are `u^k - u^{k-1}` at the origin."""
        u, k = self._gens[self._u], degree_of(polynomial, self._u)
        for top, bottom in permutations(self._special_points(polynomial), 2):
            moved = self._in_quotient(polynomial, top, bottom)
            start = coefficients(moved.subs(self._origin), self._u)
            if len(start) == k + 1 and start[-2] and not any(start[:-2]):
                scaled = replace(moved, {self._u: -u * start[-2] / start[-1]})
                yield scaled / leading_of(scaled, self._u)

    def _scaled_roots(self, polynomial: Rat) -> Iterator[_ScaledRoot]:
        """Yield the ways to write a root that is simple at the origin as a monomial over `R`."""
        u, degree = self._gens[self._u], degree_of(polynomial, self._u)
        for zero, pole in permutations(self._special_points(polynomial), 2):
            parts = coefficients(self._in_quotient(polynomial, zero, pole), self._u)
            start, slope = parts[0], parts[1].subs(self._origin)
            if slope and all(size(p) == 2 for p in irreducible_factors(start, self._moving)):
                monic = sum(c * (-start / slope) ** k * u ** (degree - k) for k, c in enumerate(parts)) / start
                yield from (_ScaledRoot(k, zero, monic) for k in self._moving if degree_of(start, k) == 1)

    def _by_difference(self, monic: Rat, positions: Iterable[int]) -> Iterator[Cover]:
        r"""Yield the covers in which `\pm(1 - R)` replaces the variable at one of ``positions``."""
        for i in positions:
            slope = monic.subs({self._u: 1}).derivative(i).subs(self._origin)
            if slope and (values := _solution([monic], [i], bool)):
                sign = 1 if is_positive(slope) else -1
                root = self._formal_root(monic, value := 1 - sign * self._gens[i])
                image = self._back(replace(values[0], {self._u: value}))
                yield Cover(self._given, {i: image}, {i: sign * (1 - root.written(self._given))}, [root])

    def _by_ratios(self, scaled: Sequence[_ScaledRoot], twist: int) -> Cover | None:
        """Return the cover `X = (x/R) (S/R)^{twist}` by one or two roots, if it is rational."""
        gens, given, places = self._gens, self._given, range(self._u + 1, self._u + 1 + len(scaled))

        def factors(roots: Sequence[Root]) -> dict[int, Root]:
            return {e.variable: r * (r / s) ** twist for e, r, s in zip(scaled, roots, roots[::-1], strict=True)}

        old = {k: gens[k] * factor for k, factor in factors([gens[m] for m in places]).items()}
        relations = [replace(e.monic, old | {self._u: gens[m]}) for e, m in zip(scaled, places, strict=True)]
        if (values := _solution(relations, places, self._starts_with_one)) is None:
            return None
        roots = [self._formal_root(e.monic, value) for e, value in zip(scaled, values, strict=True)]
        images = {k: given.gens[k] * factor for k, factor in factors([root.value for root in roots]).items()}
        inverse = {k: given.generators[k] / f for k, f in factors([root.written(given) for root in roots]).items()}
        return Cover(given, images, inverse, roots)
