r"""
The hypergeometric series that solve a system

In come operators, as polynomials of an :class:`EulerAlgebra`; out come terms. The first-order recurrences of the
system give the ratios `R_i(n) = A(n + e_i)/A(n)`. A term with these ratios exists if they are compatible,

.. MATH::

    R_i(n + e_k) \, R_k(n) = R_k(n + e_i) \, R_i(n),

and it is built one index at a time; see section 4.1 of [BSS2021]_. The ratios leave open what happens at their zeros
and poles: the series may end there, go on, or start only there. Each such *reading* is a candidate, and counts only
once it has been put into all equations. A series that can end at a zero does end there.

:func:`local_series` finds the solutions `x^\rho \sum_{n \geq 0} A(n) x^n`, by Frobenius's method. With `t_i` the
denominator of `R_i`, the exponents `\rho` are the isolated common zeros of the indicial polynomials
`t_i(\rho - e_i)`. Each is tried by shifting the recurrences to it.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.terms import EulerAlgebra, local_series, pochhammer_form
    sage: algebra = EulerAlgebra([var("n")], [x], [])
    sage: found = local_series(algebra, [algebra.from_operator(parse("2*x*Dx^2 + Dx - 2"))])
    sage: [(s.exponents, [s.term.value([n]) for n in range(3)]) for s in found]
    [((0,), [1, 2, 2/3]), ((1/2,), [1, 2/3, 2/15])]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import prod
from typing import NamedTuple

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageFraction, SagePolynomial
from hypsage.algebra.sage_fields import (
    Form,
    coefficients,
    dot,
    factor,
    involves,
    is_identically_zero,
    numerator_denominator,
    shifted,
    substitute,
    unit_vector,
)
from hypsage.errors import IncompatibleSystem, NoSolution, NotHypergeometric
from hypsage.functions import roots_of
from hypsage.terms.euler_operators import EulerAlgebra, satisfies
from hypsage.terms.first_order_recurrences import ShiftRelation, first_order_steps, series_ratio
from hypsage.terms.ore_sato_form import RUNNING, Chain, Term, term_with_ratio
from hypsage.terms.term_recipe import Recipe, Run, recipe_of


def product_solution(algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> Term:
    """Return the solution with constant term 1, or else the one that starts later, with first coefficient 1."""
    try:
        steps = first_order_steps(algebra, polynomials)
    except NotHypergeometric:
        ratio = series_ratio(algebra, polynomials[0]) if algebra.dimension == 1 else None
        steps = [] if ratio is None else [ShiftRelation(*numerator_denominator(ratio))]
        term = _first_solution(algebra, polynomials, generic_term(algebra, steps), steps) if steps else None
        if term is None:
            raise
        return term
    generic = generic_term(algebra, steps)
    term = _first_solution(algebra, polynomials, generic, steps)
    if term is not None:
        return term
    for number, polynomial in enumerate(polynomials, 1):
        recurrence = algebra.recurrence(polynomial).items()
        if sum(c * generic.ratio(shift) for shift, c in recurrence if not any(_stopped(steps, shift))):
            raise IncompatibleSystem(
                f"equation {number} contradicts the ratios of the series that the other equations fix"
            )
    raise NoSolution(
        "found no power series solution: the recurrences force the first coefficients to vanish; "
        "local_solutions() gives the series with other exponents"
    )


def _first_solution(
    algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial], generic: Term, steps: Sequence[ShiftRelation]
) -> Term | None:
    for candidates in (readings(generic, steps), _late_starts(generic)):
        for term in map(normalized, candidates):
            if term is not None and satisfies(term, algebra, polynomials):
                return term
    return None


def _stopped(steps: Sequence[ShiftRelation], shift: Sequence[int]) -> Iterator[bool]:
    return (bool(s) and not step.above for s, step in zip(shift, steps, strict=True))


def generic_term(algebra: EulerAlgebra, steps: Sequence[ShiftRelation]) -> Term:
    """Return a term with the ratios of ``steps``, or raise ``IncompatibleSystem``."""
    domain, rank, gens = algebra.domain, algebra.dimension, algebra.thetas
    stopped = {g: 0 for g, step in zip(gens, steps, strict=True) if not step.above}
    ratios = {}
    for i, step in enumerate(steps):
        above, below = (substitute(side, stopped) for side in step)
        if above and below:
            ratios[i] = domain.field(above) / below
    for (i, first), (k, second) in combinations(ratios.items(), 2):
        if shifted(first, [gens[k]], [1]) * second != shifted(second, [gens[i]], [1]) * first:
            m, n = algebra.indices[i], algebra.indices[k]
            raise IncompatibleSystem(
                f"the equations are incompatible: the ratio {domain.factored(first)} in {m} and the ratio "
                f"{domain.factored(second)} in {n} give different results when both indices are raised"
            )
    recipe = Recipe(algebra.indices, bases=[int(i in ratios) for i in range(rank)])
    for i in sorted(ratios):
        part = term_with_ratio(domain, rank, ratios.pop(i), i)
        ratios = {k: ratio / part.ratio(unit_vector(rank, k)) for k, ratio in ratios.items()}
        recipe.include(recipe_of(part))
    return recipe.term(domain)


def normalized(term: Term) -> Term | None:
    """Scale ``term`` so that its first nonzero coefficient is 1; ``None`` if it has a pole or is zero."""
    points = term.probes() if term.walls() or term.rational_factors else [(0,) * len(term.gens)]
    if not all(map(term.is_defined_at, points)):
        return None
    first = next((value for value in map(term.value, points) if value), None)
    if first is None:
        return None
    return Term(term.domain, len(term.gens), SR.one(), term.rational / first, term.bases, term.chains)


def readings(generic: Term, steps: Sequence[ShiftRelation]) -> Iterator[Term]:
    """Yield the terms with the ratios of ``generic`` that may start at the origin, the preferred one first."""
    smooth = _with_rational_pairs(generic, mixed_only=True)
    shared = _shared_walls(generic, steps)
    if shared:
        pairs = [Chain(chain.form, chain.polynomial, sign) for chain in shared for sign in (1, -1)]
        yield _rebuilt(smooth, smooth.rational, [*smooth.chains, *pairs])
    yield smooth
    if generic.walls():
        yield generic
        yield _with_rational_pairs(generic, mixed_only=False)


def _rebuilt(term: Term, rational: SageFraction, chains: Sequence[Chain]) -> Term:
    return recipe_of(Term(term.domain, len(term.gens), SR.one(), rational, term.bases, chains)).term(term.domain)


def _shared_walls(term: Term, steps: Sequence[ShiftRelation]) -> set[Chain]:
    """Return the chains with a wall that stand on both sides of a recurrence, and so cancel in the ratio."""
    found = set()
    for step in steps:
        for polynomial, _ in factor(step.above.gcd(step.below))[1] if step.above else []:
            chain = term.as_chain(polynomial) if involves(polynomial, term.gens) else None
            if chain and set(chain.form) <= {0, 1} and chain.wall is not None:
                found.add(chain)
    return found


def _with_rational_pairs(term: Term, mixed_only: bool) -> Term:
    """Replace each pair of an upper and a lower chain with walls by the rational function that has their ratio."""
    chosen = [c for c in term.chains if c.wall is not None and (c.is_mixed or not mixed_only)]
    if not chosen:
        return term
    single = [
        Chain(c.form, c.polynomial, c.exponent // abs(c.exponent)) for c in chosen for _ in range(abs(c.exponent))
    ]
    rational, lower = term.rational, [c for c in single if c.exponent < 0]
    chains = [c for c in term.chains if c not in chosen]
    for upper in (c for c in single if c.exponent > 0):
        partners = [c for c in lower if c.form == upper.form]
        if not partners:
            chains.append(upper)
            continue
        distances = [abs(_wall(c) - _wall(upper)) for c in partners]
        partner = partners[distances.index(min(distances))]
        lower.remove(partner)
        low, high = sorted((_wall(upper), _wall(partner)))
        length = term.domain.field(dot(upper.form, term.gens))
        rational *= prod((length - k for k in range(low + 1, high + 1)), start=length**0) ** (
            1 if _wall(upper) == low else -1
        )
    return _rebuilt(term, rational, chains + lower)


def _wall(chain: Chain) -> int:
    return chain.wall or 0


def _late_starts(term: Term) -> Iterator[Term]:
    """Yield ``term`` with Gamma functions for the chains that have a pole, so that it starts past that pole."""
    poles: dict[Form, int] = {}
    for chain in term.chains:
        if chain.wall is not None and chain.exponent < 0 and not chain.is_mixed:
            poles[chain.form] = max(poles.get(chain.form, 0), chain.wall)
    moved = [c for c in term.chains if c.wall is not None and c.wall <= poles.get(c.form, -1) and not c.is_mixed]
    if moved:
        recipe = recipe_of(_rebuilt(term, term.rational, [c for c in term.chains if c not in moved]))
        recipe.runs += [Run(RUNNING + 1, c.form, -_wall(c) - 1, c.exponent) for c in moved]
        yield recipe.term(term.domain)


class _Exponent(NamedTuple):
    """
    A zero of one factor of each indicial polynomial.

    There are no ``multiplicities`` if a factor holds several indices. ``relations`` are
    the minimal polynomials of the irrational coordinates, by position.
    """

    values: tuple[Expression, ...]
    multiplicities: tuple[int, ...]
    relations: dict[int, SagePolynomial]


class LocalTerm(NamedTuple):
    """
    A solution at the origin, with its ``exponents`` and its ``term``.

    If it needs logarithms, ``logarithms`` has their powers in its first term, and ``term`` is that for the exponent 0.
    """

    exponents: tuple[Expression, ...]
    term: Term
    logarithms: tuple[int, ...] | None = None
    #: The positions of the indices that the equations keep at 0, whatever the exponent is.
    stopped: tuple[int, ...] = ()


def local_series(algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> list[LocalTerm]:
    """Return the solutions at the origin."""
    steps = first_order_steps(algebra, polynomials)
    generic = generic_term(algebra, steps)
    stopped = tuple(i for i, step in enumerate(steps) if not step.above)
    seen: list[tuple[Expression, ...]] = []
    found: list[LocalTerm] = []
    for exponent in sorted(_exponents(algebra, steps), key=_simplest_first):
        if any(all(is_identically_zero(a - b) for a, b in zip(exponent.values, old, strict=True)) for old in seen):
            continue
        seen.append(exponent.values)
        shift = _Shift(algebra, exponent, polynomials)
        term = shift.solve(steps)
        if term is not None and not shift.satisfies_all(term, polynomials):
            continue
        if term is not None:
            found.append(LocalTerm(exponent.values, term))
        orders = product(*map(range, exponent.multiplicities)) if exponent.multiplicities else ()
        found += [LocalTerm(exponent.values, generic, k, stopped) for k in orders if term is None or any(k)]
    return found


def _simplest_first(exponent: _Exponent) -> tuple[bool, int, list[bool], str]:
    nonzero = [not value.is_trivial_zero() for value in exponent.values]
    return (not exponent.multiplicities, sum(nonzero), nonzero[::-1], str(exponent.values))


def _exponents(algebra: EulerAlgebra, steps: Sequence[ShiftRelation]) -> Iterator[_Exponent]:
    thetas, write = algebra.thetas, algebra.domain.expression
    indicial = [
        [(p, e) for p, e in factor(shifted(step.below, [theta], [-1]))[1] if involves(p, thetas)]
        for step, theta in zip(steps, thetas, strict=True)
    ]
    for choice in product(*indicial):
        chosen = [p for p, _ in choice]
        if all(not involves(p, set(thetas) - {theta}) for p, theta in zip(chosen, thetas, strict=True)):
            roots = [roots_of([write(c) for c in coefficients(p, t)]) for p, t in zip(chosen, thetas, strict=True)]
            relations = {i: p for i, p in enumerate(chosen) if p.degree(thetas[i]) > 1}
            yield from (_Exponent(values, tuple(int(e) for _, e in choice), relations) for values in product(*roots))
        elif all(sum(m) <= 1 for p in chosen for m in algebra.by_thetas(p)):
            slopes = matrix(algebra.domain.field, [[p.derivative(t) for t in thetas] for p in chosen])
            if slopes.det():
                offsets = vector(algebra.domain.field, [substitute(p, dict.fromkeys(thetas, 0)) for p in chosen])
                yield _Exponent(tuple(map(write, slopes.solve_right(-offsets))), (), {})


class _Shift:
    """Moves operators from ``theta`` to ``theta + exponent``, in a domain that holds the exponent."""

    def __init__(self, source: EulerAlgebra, exponent: _Exponent, polynomials: Sequence[SagePolynomial]) -> None:
        self.source, self.exponent = source, exponent
        self.roots = {i: SR.symbol(f"_root{i}") for i in exponent.relations}
        self.images = {n: n + self.roots.get(i, exponent.values[i]) for i, n in enumerate(source.indices)}
        self.values = {root: exponent.values[i] for i, root in self.roots.items()}
        expressions = [*exponent.values, *(source.domain.expression(p) for p in polynomials)]
        self.target = EulerAlgebra(source.indices, source.variables, expressions)

    def _moved(self, polynomial: SagePolynomial) -> SageFraction:
        """Shift a polynomial, with the powers of irrational exponents reduced by their minimal polynomials."""
        write = self.source.domain.expression
        result = write(polynomial).subs(self.images).expand()
        for i, root in self.roots.items():
            *lower, lead = (write(c) for c in coefficients(self.exponent.relations[i], self.source.thetas[i]))
            for power in range(int(result.degree(root)), len(lower) - 1, -1):
                relation = root ** len(lower) + sum(c / lead * root**k for k, c in enumerate(lower))
                result = (result - result.coefficient(root, power) * root ** (power - len(lower)) * relation).expand()
        return self.target.domain(result.subs(self.values))

    def _moved_factors(self, polynomial: SagePolynomial) -> SageFraction:
        if not polynomial:
            return self.target.domain.field.zero()
        unit, parts = factor(polynomial)
        return prod((self._moved(p) ** e for p, e in parts), start=self._moved(self.source.domain.ring(unit)))

    def solve(self, steps: Sequence[ShiftRelation]) -> Term | None:
        """Return the term with value 1 at the origin that solves the shifted ``steps``, if there is one."""
        target, moved, operators = self.target, [], []
        for step, theta, x in zip(steps, target.thetas, target.xs, strict=True):
            (a, b), (c, d) = (numerator_denominator(self._moved_factors(side)) for side in step)
            moved.append(ShiftRelation(a * d, c * b))
            operators.append(shifted(c * b, [theta], [-1]) - x * a * d)
        terms = (normalized(reading) for reading in readings(generic_term(target, moved), moved))
        origin = (0,) * target.dimension
        return next((t for t in terms if t is not None and t.value(origin) and satisfies(t, target, operators)), None)

    def satisfies_all(self, term: Term, polynomials: Sequence[SagePolynomial]) -> bool:
        """Check the equations beyond those from which the first-order recurrences came."""
        if len(polynomials) == self.target.dimension:
            return True
        return satisfies(term, self.target, [numerator_denominator(self._moved(p))[0] for p in polynomials])
