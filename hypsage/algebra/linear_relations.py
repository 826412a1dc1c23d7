r"""
Linear relations among polynomials, over the field of the parameters

Given polynomials `p_j` in some variables and parameters, find a basis of the vectors `c` with `\sum_j c_j p_j = 0`
whose entries are free of the variables. Generators are named by their positions.

The polynomials are the columns of a matrix whose rows are monomials. Modulo a
prime, and at random parameters, each column is reduced by the leading monomials
of those before it. The matrix of an ansatz is close to triangular, so few
columns need any work. This one image shows which columns depend on earlier
ones, and on which. Only that part of the system is then solved: from more
images, or by exact elimination if it is tiny or has many parameters.

An image has no fewer relations than the true system, and every relation is
checked exactly. So the result is proved to be a basis.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.algebra.linear_relations import linear_relations
    sage: a, n = var("a n")
    sage: K = RationalField([n, a])
    sage: [[K.expression(c) for c in v] for v in linear_relations([K(1/n), K(1/(n + a)), K(1/(n^2 + a*n))], [0])]
    [[-1/a, 1/a, 1]]
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count as naturals
from random import Random
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from hypsage._progress import progress
from hypsage.algebra.matrices import modulo, solve_for
from hypsage.algebra.modular_reconstruction import Unlucky, candidates, random_prime
from hypsage.algebra.polynomials import common_denominator, common_divisor, numerators, split
from hypsage.algebra.rational_functions import Rat

#: ``build(lift, indices)`` makes some columns from polynomials that it passes through the ring map ``lift``,
#: which is the identity or goes to polynomials modulo a prime.
Build = Callable[[Callable[[Any], Any], Sequence[int]], list[Any]]
#: The nonzero polynomial coefficient of each column in a relation.
Relation = dict[int, fmpq_mpoly]
#: A reduced column; the combination of columns that it is, with `x^j` for column `j`;
#: and -1 over its leading coefficient.
Pivot = tuple[nmod_mpoly, nmod_poly, int]

#: Up to this rank, exact elimination is tried at once. To tune it, time ``python -m benchmarks.bench_plde``.
_TINY = 8


def linear_relations(elements: Sequence[Rat], positions: Sequence[int]) -> list[list[Rat]]:
    """
    Return a basis of the vanishing combinations, with coefficients free of the generators at ``positions``.

    The last nonzero entry of each vector is 1, and the other vectors are 0 at that place.
    """
    if not elements:
        return []
    columns, context = numerators(elements), elements[0].num.context()
    found = polynomial_relations(context, listed(columns), len(columns), positions)
    zero = context.constant(0)
    return [
        [Rat(relation.get(j, zero), relation[last]) for j in range(len(columns))] for last, relation in found.items()
    ]


def nullspace(rows: Sequence[Sequence[Rat]]) -> list[list[Rat]]:
    """Return a basis of the right kernel of one or more rows, in the form of :func:`linear_relations`."""
    if not rows[0]:
        return []
    context = rows[0][0].num.context()
    wider = context.append_gens("row")
    *images, marker = wider.gens()
    columns = [wider.constant(0)] * len(rows[0])
    for row in rows:
        columns = [c * marker + entry.compose(*images) for c, entry in zip(columns, numerators(row), strict=True)]
    back = [*context.gens(), context.constant(0)]
    return [[c.compose(back) for c in vector] for vector in linear_relations(list(map(Rat, columns)), [len(images)])]


def listed(columns: Sequence[fmpq_mpoly]) -> Build:
    """Return the builder of columns that are given outright."""
    return lambda lift, indices: [lift(columns[j]) for j in indices]


def polynomial_relations(
    context: fmpq_mpoly_ctx,
    build: Build,
    count: int,
    positions: Sequence[int],
    select: Callable[[list[int]], Iterable[int]] = list,
) -> dict[int, Relation]:
    """
    Write columns through the independent ones before them, with coefficients free of ``positions``.

    ``select`` gets all dependent columns, and returns those whose relations are wanted.
    """
    for attempt in naturals():
        with suppress(Unlucky):
            return _ModularAttempt(context, build, positions, Random(attempt)).relations(count, select)
    raise AssertionError("unreachable")


def _modular(polynomial: fmpq_mpoly, ring: nmod_mpoly_ctx, prime: int) -> nmod_mpoly:
    try:
        return ring.from_dict({e: modulo(c, prime) for e, c in polynomial.terms()})
    except ValueError:
        raise Unlucky from None


def _reduce(columns: Iterable[nmod_mpoly], prime: int) -> tuple[dict[tuple[int, ...], Pivot], dict[int, nmod_poly]]:
    """Return the pivots by their leading monomial, and the relation that ends at each dependent column."""
    pivots: dict[tuple[int, ...], Pivot] = {}
    relations = {}
    one = nmod_poly([1], prime)
    for j, column in enumerate(columns):
        history = one.left_shift(j)
        while not column.is_zero():
            leading = column.monomial(0)
            if leading not in pivots:
                pivots[leading] = column, history, prime - pow(int(column.leading_coefficient()), -1, prime)
                break
            other, its_history, scale = pivots[leading]
            factor = int(column.leading_coefficient()) * scale % prime
            column, history = column + other * factor, history + its_history * factor
        else:
            relations[j] = history
    return pivots, relations


class _ModularAttempt:
    """One attempt at the relations, with its own primes and sample points."""

    def __init__(self, context: fmpq_mpoly_ctx, build: Build, positions: Sequence[int], random: Random) -> None:
        self.context = context
        self.build = build
        self.positions = positions
        self.random = random
        self.others = [i for i in range(context.nvars()) if i not in positions]

    def _builder(self, prime: int, indices: Sequence[int]) -> Callable[[dict[int, int]], list[nmod_mpoly]]:
        """Return the function that builds some columns modulo ``prime``, at values of the parameters."""
        ring = nmod_mpoly_ctx.get(("g", self.context.nvars()), ordering="deglex", modulus=prime)
        # Each build lifts the same polynomials in the same order.
        images: list[nmod_mpoly] = []

        def columns(values: dict[int, int]) -> list[nmod_mpoly]:
            numbers = naturals()

            def lift(polynomial: fmpq_mpoly) -> nmod_mpoly:
                if (number := next(numbers)) == len(images):
                    images.append(_modular(polynomial, ring, prime))
                degrees = images[number].degrees()
                return images[number].subs({i: value for i, value in values.items() if degrees[i] > 0})

            return self.build(lift, indices)

        return columns

    def _random_image(self, indices: Sequence[int]) -> tuple[dict[tuple[int, ...], Pivot], dict[int, nmod_poly]]:
        prime = random_prime(self.random)
        columns = self._builder(prime, indices)({i: self.random.randrange(prime) for i in self.others})
        return _reduce(progress(columns, "elimination", len(columns)), prime)

    def relations(self, count: int, select: Callable[[list[int]], Iterable[int]]) -> dict[int, Relation]:
        """Return the chosen relations, checked exactly."""
        image = self._random_image(range(count))[1]
        support = {j: [i for i, c in enumerate(image[j].coeffs()[:-1]) if c] for j in select(list(image))}
        used = sorted({*support, *(i for earlier in support.values() for i in earlier)})
        exact = dict(zip(used, self.build(lambda polynomial: polynomial, used), strict=True))
        for guess in self._guesses(support, exact):
            totals: Iterable[Any] = (sum(exact[i] * c for i, c in relation.items()) for relation in guess.values())
            if all(total.is_zero() for total in totals):
                return {j: _primitive(relation) for j, relation in guess.items()}
        raise Unlucky

    def _guesses(self, support: dict[int, list[int]], exact: dict[int, fmpq_mpoly]) -> Iterator[dict[int, Relation]]:
        entries = [(j, i) for j, earlier in support.items() for i in earlier]
        if not entries:
            yield {j: {j: self.context.constant(1)} for j in support}
            return
        degrees = [max(column) for column in zip(*(p.degrees() for p in exact.values()), strict=True)]
        parameters = [i for i in self.others if degrees[i] > 0]
        if not parameters or len(exact) - len(support) > _TINY:
            sampler = self._sampler(list(exact), support, entries, parameters)
            for denominator, values in candidates(sampler, self.context, parameters, self.random):
                guess = {j: {j: denominator} for j in support}
                for (j, i), value in zip(entries, values, strict=False):
                    guess[j][i] = value
                yield guess
        yield self._eliminated(support, exact)

    def _sampler(
        self, used: list[int], support: dict[int, list[int]], entries: list[tuple[int, int]], parameters: list[int]
    ) -> Callable[[int], Callable[[Sequence[int]], list[int]]]:
        place = {j: k for k, j in enumerate(used)}

        def sampler(prime: int) -> Callable[[Sequence[int]], list[int]]:
            columns = self._builder(prime, used)

            def sample(values: Sequence[int]) -> list[int]:
                found = _reduce(columns(dict(zip(parameters, values, strict=True))), prime)[1]
                if {used[k] for k in found} != support.keys() or any(
                    sum(map(bool, h.coeffs())) != len(support[used[k]]) + 1 for k, h in found.items()
                ):
                    raise Unlucky
                return [int(found[place[j]][place[i]]) for j, i in entries]

            return sample

        return sampler

    def _eliminated(self, support: dict[int, list[int]], exact: dict[int, fmpq_mpoly]) -> dict[int, Relation]:
        """Solve the square system on the rows that an image shows to be independent."""
        unknowns = [j for j in exact if j not in support]
        monomials = [tuple(int(e[i]) for i in self.positions) for e in self._random_image(unknowns)[0]]
        if len(monomials) < len(unknowns):
            raise Unlucky
        parts = {j: split(column, self.positions) for j, column in exact.items()}
        rows = [{j: Rat(part[m]) for j, part in parts.items() if m in part} for m in monomials]
        solved, _ = solve_for(rows, set(unknowns), short_first=True)
        if len(solved) < len(unknowns):
            raise Unlucky
        result = {}
        for last in support:
            vector = {last: Rat(self.context.constant(1))} | {j: row[last] for j, row in solved.items() if last in row}
            common = common_denominator(vector.values())
            result[last] = {j: c.num * (common / c.den) for j, c in vector.items()}
        return result


def _primitive(relation: Relation) -> Relation:
    common = common_divisor(relation.values())
    return relation if common.is_constant() else {j: c / common for j, c in relation.items()}
