r"""
Solutions of a difference equation by an ansatz, in any number of variables

The input is an equation in a ring, with the user's prefactor and *objects*: the sums and hypergeometric terms that a
solution may hold. The output is all solutions of the form

.. MATH::

    \text{prefactor} \times \frac{\text{polynomial in the variables and the objects}}{\text{denominator}}

up to a total degree (section 7.3 of [BSS2021]_). The denominator is the proved bound, times the user's factor, and
perhaps times a guess at the factors that have no bound. Each kind of hypergeometric term twists the coefficients of
the equation, and so has a denominator of its own. In several variables no bound on the degree exists, so the search
runs through *stages* of rising degree and ever more generous guesses, until the caller is content.

Linear algebra over a common denominator returns combinations such as `n + 115/(n + k)`, where `n` and `1/(n + k)`
would do. So :func:`with_few_poles` changes the basis afterwards: a factor leaves a denominator if the other solutions
can make the numerator divisible by it, which is a linear condition.

EXAMPLES::

    sage: from hypsage import PLDE
    sage: PLDE("f(n + 1, k) == f(n, k + 1)").solve(degree=2, denominator_factor="n + k").basis()
    [1/(k + n), 1, k + n]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import comb

from flint import fmpq_mpoly

from hypsage._limits import enforce, limits
from hypsage.algebra.linear_relations import linear_relations
from hypsage.algebra.polynomials import (
    common_denominator,
    degree_in,
    holds,
    homogeneous_part,
    leading_in,
    numerators,
    total_degree,
)
from hypsage.algebra.rational_functions import Rat
from hypsage.difference.degree_reduction import solve_in_ring, twisted
from hypsage.difference.equation_in_ring import RingEquation, RingSolutions
from hypsage.difference.ring_of_sums import ScaledTerm, SumMonomial, SumPolynomial
from hypsage.recurrences import (
    Ansatz,
    ParticularSolution,
    after_multiplier,
    cleared,
    multiplied,
    proved_bound,
    shift_classes,
)

#: Without a degree from the user, the search ends at this degree of the solution, or at this many unknowns.
#: These and the next constants trade the solutions found against time; see ``python -m benchmarks.bench_plde``.
HIGHEST_DEGREE = 24
MOST_UNKNOWNS = 3000
#: The degrees that are tried with initial values, for which the smallest ansatz is the best evidence, and without.
_RISING_DEGREES = (0, 1, 2, 3, 4, 6, 9, 12, 18, HIGHEST_DEGREE)
_LATER_DEGREES = (6, 12, HIGHEST_DEGREE)
#: The first degree without initial values. Up to so many unknowns, it rises to the one that the coefficients show.
_USUAL_DEGREE = 6
_USUAL_DEGREE_WITH_OBJECTS = 3
_USUAL_UNKNOWNS = 1200
#: Longer bases are left with the poles that they have.
_MOST_SOLUTIONS = 12


@dataclass(frozen=True)
class AnsatzStage:
    """One ansatz. ``degree`` is counted from that of the bound, or if ``is_relative`` from that of 1."""

    degree: int
    is_relative: bool = False
    #: How generously factors without a bound are guessed: ``None`` for not at all, -1 for the semi-known ones only,
    #: and else the margin of :meth:`ShiftClass.factors`.
    margin: int | None = None


class _KindEquation:
    """The rational equation for the coefficients of one kind of term; ``extra`` is the user's denominator factor."""

    def __init__(self, problem: RingEquation, scaled: ScaledTerm, extra: fmpq_mpoly) -> None:
        self.field = problem.field
        self.cofactor, self.extra = scaled.factor, extra
        self.operator = twisted(problem.ring, problem.operator, scaled.kind)
        self.terms, self.scale = cleared(after_multiplier(self.field, self.operator, self.cofactor))
        self.rights = [c for monomial, c in problem.right.items() if monomial.kind == scaled.kind]
        self._classes = cache(lambda poles: shift_classes(self.field, self.terms, poles.num))
        self._denominator, self.ansatz = cache(self._with_guess), cache(self._ansatz)

    def _poles(self, rights: Sequence[Rat]) -> Rat:
        return Rat(common_denominator([self.field.one, *(self.field.normal(self.scale * r) for r in rights)]))

    def _with_guess(self, margin: int | None, poles: Rat) -> Rat:
        classes = self._classes(poles)
        guess = [
            factor
            for c in classes
            if margin is not None and not c.is_bounded() and (c.corners or margin >= 0)
            for factor in c.factors(max(margin, 0))
        ]
        known, guessed = multiplied(self.field, proved_bound(classes)) * self.extra, multiplied(self.field, guess)
        return Rat(known * (guessed / guessed.gcd(self.extra)))

    def denominator(self, margin: int | None, rights: Sequence[Rat]) -> Rat:
        """Return the bound for these right sides times the user's factor, and the guess."""
        return self._denominator(margin, self._poles(rights))

    def plan(self, stage: AnsatzStage, rights: Sequence[Rat]) -> tuple[Rat, int]:
        """Return the denominator, and the degree of the numerator."""
        denominator = self.denominator(stage.margin, rights)
        degree = stage.degree + total_degree(denominator.num, self.field.positions)
        if not stage.is_relative:
            degree -= total_degree(self.denominator(None, rights).num, self.field.positions)
        return denominator, degree

    def can_meet(self, margin: int | None) -> bool:
        """Tell whether the left side can have all poles of the right side, with this denominator."""
        scale = self.ansatz(self.denominator(margin, self.rights)).scale
        return not any(holds(self.field.normal(scale * right).den, self.field.positions) for right in self.rights)

    def _ansatz(self, denominator: Rat) -> Ansatz:
        """Return the ansatz with this denominator."""
        return Ansatz(self.field, self.operator, self.field.normal(self.cofactor / denominator))

    @cached_property
    def degree(self) -> int:
        """The highest degree of a coefficient."""
        return max(total_degree(a, self.field.positions) for a in self.terms.values())

    @cached_property
    def is_injective(self) -> bool:
        """Whether the leading parts of the coefficients do not cancel, so that no rational function is killed."""
        total = sum(self.terms.values(), self.field.zero.num)
        return not homogeneous_part(total, self.field.positions, self.degree).is_zero()


class AnsatzSearch:
    """The ansatzes for a problem whose ``first`` elements are the prefactor and then the objects."""

    def __init__(self, problem: RingEquation, extra: fmpq_mpoly) -> None:
        self.problem, self.ring, self.field, self.extra = problem, problem.ring, problem.field, extra
        prefactor, *objects = problem.first
        self.bases = [ScaledTerm(monomial.kind, c) for monomial, c in prefactor.items()]
        kinds = {monomial.kind for monomial in problem.right} - {self.bases[0].kind}
        self.bases += [ScaledTerm(kind, self.field.one) for kind in sorted(kinds)]
        self.sums, self.kinds = self._closure(objects)
        self._equations: dict[int, _KindEquation] = {}

    def _closure(self, objects: Sequence[SumPolynomial]) -> tuple[list[int], list[int]]:
        """Return the sums and kinds in the objects, the sums of the right side, and all that their shifts hold."""
        waiting = [monomial for element in objects for monomial in element] + [
            SumMonomial(v.sums) for v in self.problem.right
        ]
        sums: set[int] = set()
        kinds: set[int] = set()
        while waiting:
            monomial = waiting.pop()
            kinds.add(monomial.kind)
            for i in set(monomial.sums) - sums:
                sums.add(i)
                waiting += self.ring.sums[i].term(1)
        return sorted(sums), sorted(kinds - {0})

    def _kinds_within(self, degree: int) -> dict[int, int]:
        """Return the least degree in the objects at which each kind is reached."""
        reached = {base.kind: 0 for base in self.bases}
        for base in self.bases:
            self._equation(base)
        for step in range(1, degree + 1):
            for kind in [kind for kind, least in reached.items() if least == step - 1]:
                for other in self.kinds:
                    product, factor = self.ring.products.combined(kind, other)
                    reached.setdefault(product, step)
                    self._equation(ScaledTerm(product, self.field.normal(factor * self._equations[kind].cofactor)))
        return reached

    def _equation(self, scaled: ScaledTerm) -> _KindEquation:
        if scaled.kind not in self._equations:
            self._equations[scaled.kind] = _KindEquation(self.problem, scaled, self.extra)
        return self._equations[scaled.kind]

    def size(self, stage: AnsatzStage) -> int:
        """Return the number of unknowns, if the objects are independent."""
        count = len(self.field.positions) + len(self.sums) + len(self.kinds)
        equations = map(self._equation, self.bases)
        return sum(comb(max(equation.plan(stage, equation.rights)[1] + count, 0), count) for equation in equations)

    def run(self, stage: AnsatzStage) -> RingSolutions:
        """Return all solutions in one ansatz."""
        enforce("unknowns", self.size(stage))
        reached = self._kinds_within(stage.degree)
        used = {
            SumMonomial(sums, kind): least + len(sums)
            for kind, least in reached.items()
            for sums in self.ring.monomials(self.sums, stage.degree - least, lambda sums: 1)
        }
        # A monomial uses up some of the degree, and leaves the rest of its kind's room to its coefficient.
        found, room = {}, {}
        for kind, least in reached.items():
            equation = self._equations[kind]
            denominator, room[kind] = equation.plan(stage, equation.rights)
            found[kind] = [] if equation.is_injective else equation.ansatz(denominator).homogeneous(room[kind] - least)
        seeds = {v: [y for d, y in found[v.kind] if d + spent <= room[v.kind]] for v, spent in used.items()}

        def step(monomial: SumMonomial, rights: Sequence[Rat]) -> list[ParticularSolution]:
            equation = self._equation(ScaledTerm(monomial.kind, self.field.one))
            denominator, degree = equation.plan(stage, rights if stage.is_relative else equation.rights)
            return equation.ansatz(denominator).particular(degree - used[monomial] if monomial in used else -1, rights)

        basis, particular = solve_in_ring(self.ring, self.problem.operator, self.problem.right, seeds, step)
        basis = [self.problem.primitive(y) for y in sorted(basis, key=lambda y: (len(max(y).sums), max(y)))]
        return self.problem.checked(self._described(basis, particular, stage))

    def _described(
        self, basis: list[SumPolynomial], particular: SumPolynomial | None, stage: AnsatzStage
    ) -> RingSolutions:
        """Return the solutions with a description of the ansatz."""
        equation = self._equation(self.bases[0])
        polynomial, degree = equation.plan(stage, equation.rights)
        denominator = self.field.written(polynomial / polynomial.num.factor_squarefree()[0])
        prefactors = [self.ring.written({SumMonomial((), kind): c}) for kind, c in self.bases]
        objects = [self.ring.sums[i].expression for i in self.sums]
        objects += [self.ring.products.kinds[kind].expression for kind in self.kinds]
        names = ", ".join(map(str, [*self.field.variables, *objects]))
        searched = f"numerators of degree at most {degree} in {names}, over {denominator}"
        if list(map(str, prefactors)) != ["1"]:
            searched += f", times {' or '.join(map(str, prefactors))}"
        proved = particular is not None and all(c.is_injective for c in self._equations.values()) and not self.kinds
        return RingSolutions(basis, particular, searched, proved and self.field.is_faithful, denominator, degree)

    def _margins(self) -> list[int | None]:
        """Return the margins that lead to different denominators."""
        margins: dict[str, int | None] = {}
        for margin in (None, -1, 0, 2):
            equations = map(self._equation, self.bases)
            margins.setdefault(str([equation.denominator(margin, equation.rights) for equation in equations]), margin)
        return list(margins.values())

    def stages(self, degree: int | None, gently: bool) -> Iterator[AnsatzStage]:
        """Yield ever larger ansatzes, for use until one has a solution; ``gently`` starts at the lowest degree."""
        if degree is not None:
            yield AnsatzStage(degree)
            yield from (
                s for m in self._margins()[1:] if self.size(s := AnsatzStage(degree, False, m)) <= limits.unknowns
            )
            return
        equation, positions = self._equation(self.bases[0]), self.field.positions
        # The right side forces a least degree, from which the others are counted.
        rights = [self.field.normal(equation.scale * right) for right in equation.rights]
        forced = [total_degree(r.num, positions) - total_degree(r.den, positions) - equation.degree for r in rights]
        offset = max([0, *forced]) + max((len(monomial.sums) for monomial in self.problem.right), default=0)
        if gently:
            margins, degrees = self._margins(), list(_RISING_DEGREES)
        else:
            shown = equation.degree + 2 - total_degree(equation.denominator(0, equation.rights).num, positions)
            usual = _USUAL_DEGREE_WITH_OBJECTS if self.sums or self.kinds else max(_USUAL_DEGREE, shown)
            while usual > _USUAL_DEGREE and self.size(AnsatzStage(usual + offset, True, 0)) > _USUAL_UNKNOWNS:
                usual -= 1
            margins = [0, 2] if 2 in self._margins() else [0]
            degrees = [usual, *(d for d in _LATER_DEGREES if d > usual)]
        tried: set[AnsatzStage] = set()
        for d in degrees:
            for margin in margins:
                stage = self._affordable(d + offset, margin)
                # Without sums, no degree makes up for a pole that the denominator lacks.
                hopeless = not self.sums and not all(self._equation(b).can_meet(margin) for b in self.bases)
                if stage not in tried and not (tried and hopeless):
                    tried.add(stage)
                    yield stage

    def _affordable(self, degree: int, margin: int | None) -> AnsatzStage:
        """Return the largest stage up to this one that stays within the limit on the unknowns."""
        smaller = (AnsatzStage(d, True, m) for m in (margin, None) for d in range(degree, -1, -1))
        return next((stage for stage in smaller if self.size(stage) <= MOST_UNKNOWNS), AnsatzStage(0, True))


def with_few_poles(problem: RingEquation, space: RingSolutions) -> RingSolutions:
    """Return the same solutions through another basis and another particular one."""
    basis, positions = list(space.basis), problem.field.positions
    if problem.field.minimal or len(basis) > _MOST_SOLUTIONS:
        return space
    for j in reversed(range(len(basis))):
        basis[j] = problem.primitive(_reduced(basis[j], basis[:j] + basis[j + 1 :], positions))
    result = replace(space, basis=basis, particular=space.particular and _reduced(space.particular, basis, positions))
    return space if result == space else problem.checked(result)


def _reduced(element: SumPolynomial, others: Sequence[SumPolynomial], positions: Sequence[int]) -> SumPolynomial:
    """Add a combination of ``others`` to an element of one monomial, so that it loses poles."""
    if len(element) != 1:
        return element
    ((monomial, y),) = element.items()
    partners = [other[monomial] for other in others if list(other) == [monomial]]
    for factor, exponent in y.den.factor()[1] if partners else ():
        for _ in range(int(exponent) if holds(factor, positions) else 0):
            simpler = _cancelled(y, factor, partners, positions) if (y.den % factor).is_zero() else None
            if simpler is None:
                break
            y = simpler
    return {monomial: y} if y else {}


def _cancelled(y: Rat, factor: fmpq_mpoly, partners: Sequence[Rat], positions: Sequence[int]) -> Rat | None:
    """Add ``partners`` to ``y`` so as to lower its pole at ``factor`` without making another, if that can be done."""
    terms = [*(z for z in partners if not holds((z * y.den).den, positions)), y]
    if len(terms) == 1:
        return None
    tops, main = numerators(terms), next(i for i in positions if degree_in(factor, i) > 0)
    # With this multiple the division needs no fractions, so that the remainders are linear over the parameters.
    scale = leading_in(factor, main) ** max(degree_in(top, main) for top in tops)
    relations = linear_relations([Rat(top * scale % factor) for top in tops], positions)
    if not relations or not relations[-1][-1]:
        return None
    return sum((c * z for c, z in zip(relations[-1], terms, strict=True)), y * 0)
