r"""
Hypergeometric solutions in one variable, and first-order right factors

An operator is here the list `[a_0, \ldots, a_r]` of `\sum_i a_i(n) E^i`, where `E` adds 1 to the generator at
``position``; all other generators are constants. A hypergeometric solution is returned as its ratio
`\rho = h(n+1)/h(n)`, and gives the right factor `E - \rho`.

Up to a rational factor, a hypergeometric term has the ratio `Z \prod_i p_i^{g_i}`, with one monic irreducible `p_i`
from each shift class. Following Petkovšek (see [PZ2013]_) and van Hoeij [vH1999]_, finitely many such *types* are
tried, and for each the rational factor is solved for:

- The `p_i` divide the first or the last coefficient; their classes are the *finite singularities*. The exponent `g_i`
  lies between the least and the greatest *valuation growth*: the change in the order of vanishing that a solution
  can undergo as it passes the roots of that class. The multiplicities in `a_0` and `a_r` give a first range. The
  product of the companion matrices across the class gives the true one, at a higher cost.
- The degree of the ratio is a slope of the Newton polygon of the points `(i, \deg a_i)`, and `Z` is a root of the
  polynomial that the leading coefficients on that edge form.
- The next coefficient of the ratio is, up to an integer, a root of the indicial polynomial at infinity.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.recurrences import rational_solution, right_factors
    sage: K = RationalField(var("n a"))
    sage: K.expression(rational_solution([K(-1), K(1)], K(1/(n + a + 1) - 1/(n + a)), 0, K.one))
    1/(a + n)
    sage: ratios, rest = right_factors([K(n + 1), K(-2*n - 3), K(n + 2)], 0)
    sage: [K.expression(r) for r in ratios], len(rest)
    ([1, (n + 1)/(n + 2)], 1)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, islice
from math import factorial, gcd, prod

from hypsage._progress import progress
from hypsage.algebra.algebraic_extensions import Extension
from hypsage.algebra.polynomials import as_whole, degree_in, degree_of, leading_in
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoSolution
from hypsage.recurrences.rational_ansatz import (
    DifferenceOperator,
    cleared,
    homogeneous_solutions,
    indicial_polynomial,
    particular_solutions,
)
from hypsage.recurrences.shift_equivalence import centre, grouped_by_shift

#: Past these numbers of exponents to look at, and of types to solve for, the true valuation growths are computed.
#: They bear on time alone; compare with ``python -m benchmarks.bench_plde``.
_FEW_CHOICES = 500
_FEW_TYPES = 8


@dataclass
class _Singularity:
    """A shift class: its first member, the distance to its last, and the range of its exponent."""

    polynomial: Rat
    width: int
    lowest: int
    highest: int
    is_narrowed: bool = False


def as_operator(coefficients: Sequence[Rat]) -> DifferenceOperator:
    """Return the coefficient of each shift."""
    return {(i,): a for i, a in enumerate(coefficients) if a}


def cofactor_operator(field: Extension, operator: Sequence[Rat], ratio: Rat) -> DifferenceOperator:
    """Return the operator for the cofactor of a term with this ratio."""
    steps = (field.shifted(ratio, [i]) for i in range(len(operator) - 1))
    products = accumulate(steps, lambda a, b: field.normal(a * b), initial=field.one)
    return as_operator([field.normal(a * p) for a, p in zip(operator, products, strict=True)])


class HypergeometricSearch:
    """The search for the hypergeometric solutions of one operator of positive order, over the present field."""

    def __init__(self, field: Extension, operator: Sequence[Rat]) -> None:
        self.field = field
        self.position = position = field.positions[0]
        terms = cleared(as_operator(operator))[0]
        self.operator = [Rat(terms[i,]) if (i,) in terms else field.zero for i in range(len(operator))]
        self.edges = [(slope, p) for slope, edge in self._newton_polygon() for p, _ in field.factor(edge, position)]
        self.singularities = self._singularities() if self.edges else []

    def _newton_polygon(self) -> Iterator[tuple[int, Rat]]:
        """Yield each integer that can be the degree of a ratio, with the polynomial for its leading coefficient."""
        degrees = {i: degree_in(a.num, self.position) for i, a in enumerate(self.operator) if a}
        slopes = {(degrees[i] - degrees[j]) // (j - i) for i, j in combinations(degrees, 2)}
        for slope in sorted(slopes, key=abs):
            top = max(d + i * slope for i, d in degrees.items())
            edge = [i for i, d in degrees.items() if d + i * slope == top]
            if len(edge) > 1:
                z = self.field.gens[self.position]
                terms = (z ** (i - edge[0]) * leading_in(self.operator[i].num, self.position) for i in edge)
                yield slope, sum(terms, self.field.zero)

    def _singularities(self) -> list[_Singularity]:
        """Return the finite singularities, with the range that the first and the last coefficient allow."""
        field = self.field
        first, last = (dict(field.factor(self.operator[i], self.position)) for i in (0, -1))
        found = []
        for standard, steps in grouped_by_shift([(p, 1) for p in first | last], self.position).items():
            members = [field.shifted(standard, [k]) for k in sorted(steps)]
            lowest, highest = (sum(side.get(q, 0) for q in members) for side in (last, first))
            found.append(_Singularity(members[0], max(steps) - min(steps), -lowest, highest))
        return found

    def _narrow(self, singularity: _Singularity) -> None:
        """Find the true range of the exponent, from the transition matrix across the class and from its inverse."""
        if singularity.is_narrowed:
            return
        singularity.is_narrowed = True
        p, steps = singularity.polynomial, range(-singularity.width, 1)
        moved = [[self.field.shifted(a, [k]) for a in self.operator] for k in steps]
        singularity.lowest += self._least_order(moved, p)
        singularity.highest -= self._least_order([operator[::-1] for operator in reversed(moved)], p)

    def _least_order(self, operators: list[list[Rat]], p: Rat) -> int:
        """Return the least order at ``p`` in the product of the companion matrices, denominators left out."""
        field, order = self.field, len(self.operator) - 1
        rows = [[field.one if i == j else field.zero for j in range(order)] for i in range(order)]
        for *lower, leading in operators:
            last = [-sum((a * row[j] for a, row in zip(lower, rows, strict=True)), field.zero) for j in range(order)]
            rows = [
                [field.normal(entry) for entry in row] for row in (*([leading * e for e in r] for r in rows[1:]), last)
            ]
        return min(field.valuation(entry, p, self.position) for row in rows for entry in row if entry)

    def ratios(self) -> Iterator[Rat]:
        """Yield the ratios of a basis of the hypergeometric solutions."""
        field = self.field
        for slope, edge in self.edges:
            if degree_in(edge.num, self.position) > 1:
                continue
            base = field.gens[self.position] - edge
            many = any(True for _ in islice(self._choices(slope, self.singularities), _FEW_CHOICES, None))
            if many or any(True for _ in islice(self._types(slope, base), _FEW_TYPES, None)):
                for singularity in self.singularities:
                    self._narrow(singularity)
            for ratio in progress(self._types(slope, base), "hypergeometric terms"):
                for y in homogeneous_solutions(field, cofactor_operator(field, self.operator, ratio)):
                    yield field.normal(ratio * field.shifted(y, [1]) / y)

    def _exponents_at_infinity(self, slope: int, base: Rat) -> list[Rat]:
        """Return the monic irreducible factors of the indicial polynomial for the ratio ``base * n^slope``."""
        twisted = cofactor_operator(self.field, self.operator, base * self.field.gens[self.position] ** slope)
        indicial = indicial_polynomial(cleared(twisted)[0], self.position)[0]
        return [p for p, _ in self.field.factor(Rat(indicial), self.position)]

    def _types(self, slope: int, base: Rat) -> Iterator[Rat]:
        """Yield the types that start with ``base * n^slope`` and go on as an exponent at infinity demands."""
        n = self.field.gens[self.position]
        roots = [n - p for p in self._exponents_at_infinity(slope, base) if degree_in(p.num, self.position) == 1]
        seconds = [
            centre(s.polynomial, self.position) * degree_of(s.polynomial, self.position) for s in self.singularities
        ]
        for exponents in self._choices(slope, self.singularities) if roots else ():
            second = sum((c * g for c, g in zip(seconds, exponents, strict=True) if g), self.field.zero)
            if any(as_whole(root - second) is not None for root in roots):
                powers = (s.polynomial**g for s, g in zip(self.singularities, exponents, strict=True))
                yield self.field.normal(prod(powers, start=base))

    def _choices(self, degree: int, singularities: Sequence[_Singularity]) -> Iterator[tuple[int, ...]]:
        """Yield the exponents that give a ratio of this degree."""
        sizes = [(degree_in(s.polynomial.num, self.position), s) for s in singularities]
        if not sum(d * s.lowest for d, s in sizes) <= degree <= sum(d * s.highest for d, s in sizes):
            return
        if not sizes:
            yield ()
            return
        size, first = sizes[0]
        for g in sorted(range(first.lowest, first.highest + 1), key=abs):
            yield from ((g, *rest) for rest in self._choices(degree - g * size, singularities[1:]))

    def polynomials_to_split(self) -> list[Rat]:
        """
        Return irreducible polynomials, a root of which further solutions may need.

        If there is none, no extension of the field has a solution that this one lacks.
        """
        found = [edge for _, edge in self.edges if degree_in(edge.num, self.position) > 1]
        # A solution has no more conjugates than the order, and a field splits no polynomial of coprime degree.
        degrees = factorial(len(self.operator) - 1)
        curved = [s for s in self.singularities if gcd(degree_in(s.polynomial.num, self.position), degrees) > 1]
        for singularity in curved:
            self._narrow(singularity)
        found += [s.polynomial for s in curved if s.lowest < s.highest]
        return sorted(found, key=lambda p: degree_in(p.num, self.position))


def right_quotient(field: Extension, operator: Sequence[Rat], ratio: Rat) -> list[Rat]:
    """Return the operator whose product with the right factor ``E - ratio`` is ``operator``."""
    quotient = [operator[-1]]
    for i in range(len(operator) - 2, 0, -1):
        quotient.append(field.normal(operator[i] + quotient[-1] * field.shifted(ratio, [i])))
    if field.normal(operator[0] + quotient[-1] * ratio):
        raise NoSolution("undecided: a hypergeometric solution that was derived does not give a right factor")
    return quotient[::-1]


def first_order_factors(
    field: Extension, operator: Sequence[Rat], notice: Callable[[Rat], object] = bool
) -> tuple[list[Rat], list[Rat]]:
    """
    Return the ratios of the first-order factors over the present field, from the right, and what is left.

    ``notice`` is called with the ratio of each solution of an operator, before any is divided off.
    """
    ratios, rest = [], list(operator)
    while len(rest) > 1:
        found = (
            [field.normal(-rest[0] / rest[1])] if len(rest) == 2 else list(HypergeometricSearch(field, rest).ratios())
        )
        if not found:
            break
        for ratio in found:
            notice(ratio)
        while found:
            ratio, *others = found
            ratios.append(ratio)
            rest = right_quotient(field, rest, ratio)
            found = [field.normal(r * field.shifted(r - ratio, [1]) / (r - ratio)) for r in others]
    return ratios, rest


def _field(operator: Sequence[Rat], position: int) -> Extension:
    return Extension(operator[0].num.context(), [int(position)])


def rational_solution(operator: Sequence[Rat], right: Rat, position: int, ratio: Rat) -> Rat | None:
    """Return a rational ``y`` with ``operator(y * h) == right * h``, for a term ``h`` with this ratio, if any."""
    field = _field(operator, position)
    found = particular_solutions(field, cofactor_operator(field, operator, ratio), [right])
    return found[0][0] if found else None


def hypergeometric_solutions(operator: Sequence[Rat], position: int) -> Iterator[Rat]:
    """Yield the ratios of a basis of the hypergeometric solutions; the first and last coefficients are not zero."""
    return HypergeometricSearch(_field(operator, position), operator).ratios()


def rational_multipliers(operator: Sequence[Rat], ratio: Rat, position: int) -> list[Rat]:
    """Return a basis of the rational functions that multiply a term with this ratio to a solution."""
    field = _field(operator, position)
    return homogeneous_solutions(field, cofactor_operator(field, operator, ratio))


def right_factors(operator: Sequence[Rat], position: int) -> tuple[list[Rat], list[Rat]]:
    """Return ``ratios`` and ``rest``, with ``operator == rest * (E - ratios[-1]) * ... * (E - ratios[0])``."""
    return first_order_factors(_field(operator, position), operator)
