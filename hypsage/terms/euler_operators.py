r"""
Differential operators as recurrences for the coefficients of a series

With the Euler operators `\theta_i = x_i \partial_i`, an operator is `\sum_a x^a p_a(\theta)`. It annihilates
`\sum_n A(n) x^n` if and only if `\sum_a p_a(n-a) A(n-a) = 0` for all `n`; see section 4 of [BSS2021]_. Such an operator
is kept as one commutative polynomial, in which the generators of the indices stand for `\theta`. A term with
`Q_i(n) A(n + e_i) = P_i(n) A(n)` has the Horn system `Q_i(\theta - e_i) - x_i P_i(\theta)`.

To decide whether an operator annihilates the series of a term, the recurrence is divided by one of its terms. That
leaves an identity of rational functions. It is checked on each face of the cone of indices, where some indices are
fixed near the boundary and the others are free, and at the single indices next to a wall of the term.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.terms import annihilators, is_annihilated, read_term
    sage: t = read_term(parse("pochhammer(a, n)/n!"), [var("n")])
    sage: annihilators(t, [x]), is_annihilated(t, [x], [parse("Dx - a")])
    ([(-x + 1)*Dx - a], False)
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import permutations, product
from math import prod

from sage.combinat.combinat import stirling_number2
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from hypsage._limits import enforce
from hypsage._types import Expression, SageFraction, SageNumber, SagePolynomial, Symbol
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.expressions import depends_on
from hypsage.algebra.sage_fields import Domain, Form, numerator_denominator, primitive, shifted, substitute, unit_vector
from hypsage.errors import InputError
from hypsage.terms.ore_sato_form import RUNNING, Term
from hypsage.terms.term_recipe import recipe_of
from hypsage.terms.term_support import index_bounds, support_cells

#: An index with each coordinate fixed, or free (``None``).
PartialIndex = tuple[int | None, ...]

#: How far out a cell is probed, beyond the levels of the walls, and the ratio of one direction to the next.
_FAR, _DWARFING = 1_000_003, 17


class EulerAlgebra:
    """
    The polynomials in ``thetas`` and ``xs`` over the parameters of ``expressions``.

    ``dimension`` is the number of indices. The generators start with ``RUNNING``, so that a term can share the domain.
    """

    def __init__(
        self, indices: Sequence[Symbol], variables: Sequence[Symbol], expressions: Iterable[Expression]
    ) -> None:
        self.indices, self.variables, self.dimension = tuple(indices), tuple(variables), len(indices)
        self.domain = Domain((RUNNING, *indices, *variables), expressions)
        gens = self.domain.ring.gens()
        self.thetas, self.xs = gens[1 : self.dimension + 1], gens[self.dimension + 1 : 2 * self.dimension + 1]
        for generator in self.domain.generators[2 * self.dimension + 1 :]:
            if depends_on(generator, variables):
                raise InputError(f"the coefficients must be rational in {list(variables)}, and {generator} is not")

    def from_operator(self, operator: DifferentialOperator) -> SagePolynomial:
        """Return ``operator`` times the rational function that makes it a polynomial without content."""
        total = self.domain.field.zero()
        for derivatives, coefficient in operator.terms().items():
            value = self.domain(coefficient)
            for variable, order in derivatives:
                i = [str(v) for v in self.variables].index(str(variable))
                value *= self.domain.field(prod(self.thetas[i] - k for k in range(order))) / self.xs[i] ** order
            total += value
        return self.without_content(total)

    def without_content(self, element: SageFraction) -> SagePolynomial:
        """Return the numerator of ``element``, without the factors that are free of ``thetas``."""
        top, _ = numerator_denominator(element)
        if not top:
            return top
        return primitive(top // reduce(lambda a, b: a.gcd(b), self.by_thetas(top).values()))

    def _split(self, polynomial: SagePolynomial, first: int) -> dict[Form, SagePolynomial]:
        parts: dict[Form, dict[Form, SageNumber]] = defaultdict(dict)
        for exponents, c in polynomial.dict().items():
            e = tuple(map(int, exponents))
            parts[e[first : first + self.dimension]][
                e[:first] + (0,) * self.dimension + e[first + self.dimension :]
            ] = c
        return {key: self.domain.ring(part) for key, part in parts.items()}

    def by_thetas(self, polynomial: SagePolynomial) -> dict[Form, SagePolynomial]:
        """Return the coefficient of each monomial in ``thetas``."""
        return self._split(polynomial, 1)

    def by_shifts(self, polynomial: SagePolynomial) -> dict[Form, SagePolynomial]:
        """Return the ``p_a`` for each ``a``."""
        return self._split(polynomial, self.dimension + 1)

    def recurrence(self, polynomial: SagePolynomial) -> dict[Form, SagePolynomial]:
        """Return the coefficient of each ``A(n + s)`` in the recurrence, the shifts ``s`` being nonnegative."""
        parts = self.by_shifts(polynomial)
        top = [max(a[i] for a in parts) for i in range(self.dimension)]
        shifts = {a: tuple(t - k for t, k in zip(top, a, strict=True)) for a in parts}
        lead = parts[min(parts)].lc()
        sign = -1 if lead in QQ and QQ(lead) < 0 else 1
        return {shifts[a]: sign * shifted(p, self.thetas, shifts[a]) for a, p in parts.items()}

    def by_falling_factorials(self, polynomial: SagePolynomial) -> dict[Form, SagePolynomial]:
        """Return the nonzero coefficient of each ``x^k D^k``, which is a falling factorial of ``thetas``."""
        terms: dict[Form, SagePolynomial] = defaultdict(self.domain.ring.zero)
        for powers, coefficient in self.by_thetas(polynomial).items():
            for orders in product(*(range(min(k, 1), k + 1) for k in powers)):
                terms[orders] += prod(map(stirling_number2, powers, orders), start=coefficient)
        return {orders: c for orders, c in terms.items() if c}

    def to_operator(self, polynomial: SagePolynomial) -> DifferentialOperator:
        """Return ``polynomial`` in ordinary derivatives, divided by the power of the variables that all terms share."""
        terms = {k: prod(map(pow, self.xs, k), start=c) for k, c in self.by_falling_factorials(polynomial).items()}
        monomials = [a for c in terms.values() for a in self.by_shifts(c)]
        shared = prod(x ** min(a[i] for a in monomials) for i, x in enumerate(self.xs))
        return DifferentialOperator(
            {
                tuple(zip(self.variables, orders, strict=True)): self.domain.factored(c // shared)
                for orders, c in terms.items()
            }
        )


def annihilators(term: Term, variables: Sequence[Symbol]) -> list[DifferentialOperator]:
    """Return the operator ``Q(theta - 1) - x P(theta)`` of the series for each variable ``x``."""
    if not term.rational:  # The term is zero.
        return [DifferentialOperator({(): 1})]
    rank = len(variables)
    relations = [[term.domain.expression(side) for side in term.relation(unit_vector(rank, i))] for i in range(rank)]
    algebra = EulerAlgebra(term.indices, variables, [side for relation in relations for side in relation])
    operators = []
    for (above, below), theta, x in zip(relations, algebra.thetas, algebra.xs, strict=True):
        element = shifted(algebra.domain(below), [theta], [-1]) - x * algebra.domain(above)
        operators.append(algebra.to_operator(numerator_denominator(element)[0]))
    return operators


def is_annihilated(term: Term, variables: Sequence[Symbol], operators: Sequence[DifferentialOperator]) -> bool:
    """Tell whether all ``operators`` annihilate the series of ``term``."""
    recipe = recipe_of(term)
    recipe.factor /= term.constant
    expressions = [c for operator in operators for c in operator.terms().values()]
    algebra = EulerAlgebra(term.indices, variables, expressions + recipe.expressions())
    return satisfies(recipe.term(algebra.domain), algebra, [algebra.from_operator(op) for op in operators])


def satisfies(term: Term, algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> bool:
    """Like :func:`is_annihilated`, for a term and operators that share the domain of ``algebra``."""
    if not term.rational:
        return True
    recurrences = [algebra.recurrence(polynomial) for polynomial in polynomials if polynomial]
    checker = _RecurrenceCheck(term)
    return all(checker.holds(recurrence, *place) for recurrence in recurrences for place in _places(term, recurrence))


def _places(term: Term, recurrence: dict[Form, SagePolynomial]) -> Iterator[tuple[Form, PartialIndex]]:
    """
    Yield the faces on which to check a recurrence, each after an index on it that tells which terms are zero.

    Walls of mixed forms, such as `m = 2n`, cut the cone into cells. On a cell of full dimension the identity must hold
    for all indices. A thinner one is tested at an index far out.
    """
    far = _FAR + max((abs(level) for _, level in term.walls()), default=0)
    has_cells = any(min(form) < 0 for form, _ in term.walls())
    for face in _faces(term, recurrence):
        free = [i for i, k in enumerate(face) if k is None]
        for order in permutations(free) if has_cells else [tuple(free)]:
            yield tuple(far * _DWARFING ** order.index(i) if k is None else k for i, k in enumerate(face)), face
    if has_cells:
        for start, rays in support_cells(term, list(recurrence)):
            index = tuple(
                k + sum(far * _DWARFING**j * ray[i] for j, ray in enumerate(rays)) for i, k in enumerate(start)
            )
            yield index, (None,) * len(index) if matrix(QQ, rays).rank() == len(index) else index


def _faces(term: Term, recurrence: dict[Form, SagePolynomial]) -> Iterator[PartialIndex]:
    """
    Yield the faces, and then the single indices at which the recurrence reaches a probe.

    An index starts at minus the largest shift: there `A` counts as zero at negative indices, and the recurrence has
    fewer terms. An index in which the series ends takes all its values, and is never free.
    """
    choices: list[list[int | None]] = []
    for i, bound in enumerate(index_bounds(term)):
        low = -max(shift[i] for shift in recurrence)
        choices.append([*range(low, 0), None] if bound is None else [*range(low, bound + 1)])
    enforce("index_points", prod(map(len, choices)))
    yield from product(*choices)
    if term.walls() or term.rational_factors:
        points = term.probes()
        yield from {tuple(k - s for k, s in zip(point, shift, strict=True)) for point in points for shift in recurrence}


class _RecurrenceCheck:
    """Puts one term into recurrences."""

    def __init__(self, term: Term) -> None:
        self.term = term
        self.ratio = cache(term.ratio)

    def holds(self, recurrence: dict[Form, SagePolynomial], index: Form, face: PartialIndex) -> bool:
        """Check the recurrence on ``face``, without the terms that are zero at ``index``."""
        points = {shift: tuple(k + s for k, s in zip(index, shift, strict=True)) for shift in recurrence}
        points = {shift: point for shift, point in points.items() if min(point) >= 0}
        if not all(map(self.term.is_defined_at, points.values())):
            return False
        present = [shift for shift, point in points.items() if not self._is_zero(point)]
        return not (present and self._residual(recurrence, present, face))

    def _is_zero(self, point: Form) -> bool:
        images = dict(zip(self.term.gens, point, strict=True))
        return self.term.vanishes_at(point) or not substitute(self.term.rational.numerator(), images)

    def _residual(
        self, recurrence: dict[Form, SagePolynomial], present: list[Form], face: PartialIndex
    ) -> SageFraction:
        """Return the left side on ``face``, divided by the first of the terms that are ``present``."""
        first, gens = present[0], self.term.gens
        fixed = {g: k for g, k in zip(gens, face, strict=True) if k is not None}
        total = self.term.domain.field.zero()
        for shift in present:
            ratio = self.ratio(tuple(s - f for s, f in zip(shift, first, strict=True)))
            total += substitute(recurrence[shift], fixed) * substitute(shifted(ratio, gens, first), fixed)
        return total
