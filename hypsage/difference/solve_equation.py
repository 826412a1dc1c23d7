r"""
Solving a difference equation: the choice of method, and what can be claimed of the result

A symbolic equation and the user's options go in, and symbolic solutions come out.

- In one variable, and without a ``degree``, all d'Alembertian solutions are found. If they are too few and the
  recurrence skips indices, its sections are tried too. A large recurrence is first solved modulo primes.
- Otherwise ever larger ansatzes are tried, until one has a solution that takes the initial values. If the match
  needs the whole basis, the next degree is tried too, since any values might be matched by enough solutions.

A recurrence of order `r` has `r` independent solutions at large indices. So the result is *complete* if that many were
found, or if the initial values fix the sequence up to its last singularity. Only then does a failure to match say that
no solution exists. A result is *exhaustive* if no solution of the class that was searched is missing.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference import Options, read_equation, solve
    sage: found = solve(read_equation(parse("f(n + 1) == 2*f(n) + 1"), None), Options())
    sage: found.particular, found.basis, found.is_complete
    (-1, [2^n], True)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import depends_on, rational_leaves, same_number, sample_values
from hypsage.algebra.polynomials import holds, integer_roots, leading_of
from hypsage.algebra.rational_functions import Rat
from hypsage.difference.ansatz_search import AnsatzSearch, with_few_poles
from hypsage.difference.dalembertian_solutions import dalembertian_solutions
from hypsage.difference.degree_reduction import twisted
from hypsage.difference.difference_equation import DifferenceEquation
from hypsage.difference.equation_in_ring import Options, RingEquation, RingSolutions, WrittenSolutions
from hypsage.difference.initial_values import Match, SolutionWriter, match_formulas, match_sequences, singularities
from hypsage.difference.large_recurrences import is_large, modular_solutions
from hypsage.difference.ring_of_sums import ScaledTerm, SumPolynomial, term, written_product
from hypsage.difference.skipping_recurrences import common_step, solve_by_sections
from hypsage.errors import HypsageError, InputError, NoSolution
from hypsage.functions import free_symbols, is_sum
from hypsage.recurrences import after_multiplier, cleared

#: Past this many steps, the sequences are not followed through a singularity just to see whether they are unique.
_FURTHEST_SINGULARITY = 100
#: A recurrence that skips more indices than this is solved residue by residue at once, which needs no roots of unity.
_LONGEST_WHOLE_STEP = 12


@refusing(lambda error: f"the equation has no value at an index that is needed: {error}", NO_VALUE)
def solve(equation: DifferenceEquation, options: Options) -> WrittenSolutions:
    """Return the solutions, or raise ``NoSolution`` if none of them takes the initial values."""
    equation = replace(equation, right=_indefinite(equation.right, equation.variables, options.simplify))
    if len(equation.variables) > 1 or options.degree is not None or common_step(equation) < 2:
        return _solve_whole(equation, options)
    if common_step(equation) > _LONGEST_WHOLE_STEP:
        return solve_by_sections(equation, options, _solve_whole)
    try:
        whole = _solve_whole(equation, options)
    except (InputError, NoSolution) as error:
        with suppress(InputError):
            return solve_by_sections(equation, options, _solve_whole)
        raise error from None
    if whole.is_complete:
        return whole
    interlaced = solve_by_sections(equation, options, _solve_whole)
    return max(whole, interlaced, key=lambda found: (found.particular is not None, len(found.basis)))


def _indefinite(
    expression: Expression, variables: Sequence[Symbol], simplify: Callable[[Expression], Expression]
) -> Expression:
    """Evaluate the sums that hold a variable elsewhere than in the upper bound, where that can be done."""
    for part in filter(is_sum, list(rational_leaves(expression))):
        if any(depends_on(operand, variables) for operand in part.operands()[:-1]):
            with suppress(HypsageError, ArithmeticError, TypeError, ValueError):
                closed = simplify(part)
                # The values are compared because the summation may take a parameter for an integer.
                point = sample_values(free_symbols(part)) | dict(zip(variables, count(4), strict=False))
                if same_number(closed.subs(point), part.subs(point)):
                    expression = expression.subs({part: closed})
    return expression


def _solve_whole(equation: DifferenceEquation, options: Options, is_modular: bool = True) -> WrittenSolutions:
    """Solve without splitting into sections."""
    first = [SR(options.prefactor), *options.objects]
    others = [options.denominator_factor, *options.values.values(), *options.right_values.values()]
    others = [value for value in others if value is not None]
    is_modular = is_modular and options.degree is None and is_large(equation)
    problem = RingEquation(equation, first, others, finds_relations=not is_modular)
    _single_term(problem.first[0], options.prefactor)
    extra = problem.field(options.denominator_factor)
    if not extra or holds(extra.den, problem.field.positions):
        raise InputError(f"denominator_factor must be a nonzero polynomial, not {options.denominator_factor}")
    solver = _Matcher(problem, options)
    if is_modular:
        return solver.complete_outcome(modular_solutions(problem)) or _solve_whole(equation, options, False)
    if solver.is_univariate and options.degree is None:
        return solver.outcome(dalembertian_solutions(problem))
    searcher, spaces = AnsatzSearch(problem, extra.num), []
    for stage in searcher.stages(options.degree, bool(options.values)):
        spaces.append(searcher.run(stage))
        if solver.is_content_with(spaces[-1]):
            is_guess = options.degree is None and solver.needs_all_of(spaces[-1])
            wider = searcher.run(replace(stage, degree=stage.degree + 1)) if is_guess else None
            return solver.outcome(spaces[-1], wider)
    return solver.outcome(spaces[-1 if options.degree is None else 0])


def _single_term(element: SumPolynomial, expression: Expression) -> ScaledTerm:
    if len(element) != 1 or max(element).sums:
        raise InputError(f"a prefactor must be one nonzero hypergeometric term, not {expression}")
    return ScaledTerm(max(element).kind, element[max(element)])


def without_prefactor(equation: DifferenceEquation, prefactor: Expression) -> DifferenceEquation:
    """Return the equation for the unknown over ``prefactor``, with coprime polynomial coefficients."""
    problem = RingEquation(equation, [prefactor])
    ring, field = problem.ring, problem.field
    kind, factor = _single_term(problem.first[0], prefactor)
    moved = after_multiplier(field, twisted(ring, problem.operator, kind), factor)
    terms, scale = cleared({s: field.normal(a / factor) for s, a in moved.items()})
    right = ring.product(ring.scaled(problem.right, scale), ring.inverse(problem.first[0]))
    if ring.has_exceptions:
        written = equation.right * field.written(scale) / prefactor
    else:
        written = ring.written(right)
    return replace(equation, terms={s: field.written(Rat(a)) for s, a in terms.items()}, right=written)


class _Matcher:
    """Takes the spaces that a search finds to the result."""

    def __init__(self, problem: RingEquation, options: Options) -> None:
        self.problem, self.options, self.ring, self.field = problem, options, problem.ring, problem.field
        self.values = {point: self.field(value) for point, value in options.values.items()}
        self.is_univariate = len(self.field.positions) == 1
        for kind in {monomial.kind for monomial in problem.right} if self.is_univariate else ():
            try:
                self.ring.products.value(kind, (start := self.ring.products.start(kind),))
            except ZeroDivisionError:
                raise InputError(f"the right side is not defined from the index {start} on") from None
        self.writer = SolutionWriter(
            problem, options.simplify if self.is_univariate and options.degree is None else None
        )
        self.order = max(problem.operator)[0] - min(problem.operator)[0]

    def is_content_with(self, space: RingSolutions) -> bool:
        """Tell whether the search can stop here."""
        if space.is_exhaustive:
            return True
        if self.values:
            return self._match(space) is not None
        return space.particular is not None if self.problem.right else bool(space.basis)

    def needs_all_of(self, space: RingSolutions) -> bool:
        """Tell whether the initial values cannot be matched without the last solution of the basis."""
        return bool(self.values and space.basis) and self._match(replace(space, basis=space.basis[:-1])) is None

    def _right_at(self, n: int) -> Rat:
        right = self.options.right_values.get(n, self.problem.equation.right)
        if right is None:
            raise ZeroDivisionError
        return self.field.value(right, (n,))

    def _match(self, space: RingSolutions) -> Match | None:
        """Match the closed forms themselves if that is possible, and else sequences that follow them in the end."""
        if not self.is_univariate:
            return match_formulas(self.problem, space, self.values)
        (first,), elements = min(self.values), [*space.basis, space.particular or {}, self.problem.right]
        (low,) = min(self.problem.operator)
        special = [*self.options.right_values, *([self.ring.regular_from - 1] if self.ring.regular_from else [])]
        early = any(n + low >= first for n in special)
        found = None
        if not early and first >= self.ring.start(elements, poles=False):
            found = match_formulas(self.problem, space, self.values)
        found = found or self._terminating()
        if found is None:
            return self._sequences(space)
        # Past a singularity the sequence may leave the formula that fits its first values.
        sequences = self._sequences(space) if 0 <= self._singular_steps() <= _FURTHEST_SINGULARITY else None
        return found if sequences is None or len(sequences[1]) <= len(found[1]) else (found[0], sequences[1])

    def _sequences(self, space: RingSolutions) -> Match | None:
        return match_sequences(self.problem, space, self.values, self._right_at, self.options.right_values)

    def _singular_steps(self) -> int:
        """Return how many steps after the first value the last singularity comes; it is negative if there is none."""
        (first,), (low,) = min(self.values), min(self.problem.operator)
        return max([first - low - 1, *singularities(self.problem), *self.options.right_values]) + low - first

    def _terminating(self) -> Match | None:
        """Match a term that ends: it has no poles in the form of a plain product from 0."""
        problem, field = self.problem, self.field
        if self.order != 1 or not problem.equation.right.is_trivial_zero() or min(self.values)[0] < 0:
            return None
        if self.options.right_values:
            return None
        (low, a), (_, b) = problem.operator.items()
        ratio, position = field.normal(field.shifted(-a / b, [-low[0]])), field.positions[0]
        if max([-1, *integer_roots(ratio.den, position)]) >= 0 or max([-1, *integer_roots(ratio.num, position)]) < 1:
            return None
        base, powers = field.normal(leading_of(ratio, position)), field.factor(ratio, position)
        plain = term(self.ring.products.register(written_product(field, base, powers), [ratio]))
        return match_formulas(problem, RingSolutions([plain], {}, ""), self.values)

    def outcome(self, space: RingSolutions, wider: RingSolutions | None = None) -> WrittenSolutions:
        """Return the solutions of ``space`` that take the initial values; of ``wider``, if the match is no evidence."""
        is_general = self.is_univariate and len(space.basis) == self.order and space.particular is not None
        if not self.values:
            space = with_few_poles(self.problem, space)
            particular = None if space.particular is None else self.writer.formula(space.particular)
            start = None
            if self.is_univariate:
                start = self.ring.start([*space.basis, space.particular or {}], poles=False)
                if self.ring.regular_from:
                    start = max(start, self.ring.regular_from + min(self.problem.operator)[0])
            return WrittenSolutions(self.writer.basis(space.basis), particular, space, is_general, start or None)
        match = self._match(space)
        if match is None:
            if is_general and self.field.is_faithful:
                raise NoSolution(f"no solution exists: the initial values contradict the equation{self._obstacle()}")
            raise NoSolution(
                f"no solution was found that takes the initial values, among the {space.searched}; "
                "either they contradict the equation, or "
                + ("their constants obey a relation" if is_general else self._elsewhere())
            )
        other = None if wider is None else self._match(wider)
        # If the values put no more conditions on the wider space, any values could have been matched.
        if wider is not None and other is not None and 0 < len(other[1]) >= len(wider.basis) - len(space.basis):
            space, match = wider, (match[0], other[1])
        (particular, *basis), start = self.writer.sequences([match[0], *match[1]])
        return WrittenSolutions(basis, particular, space, self._is_all(space, match, is_general), start)

    def complete_outcome(self, space: RingSolutions | None) -> WrittenSolutions | None:
        """Return the outcome, unless solutions that ``space`` lacks could change it."""
        if space is None:
            return None
        if space.is_exhaustive:
            return self.outcome(space)
        with suppress(NoSolution):
            if self.values and space.basis and (found := self.outcome(space)).is_complete:
                return found
        return None

    def _elsewhere(self) -> str:
        if self.is_univariate and self.options.degree is None:
            return "the solution has no such form"
        return "the solution needs another degree, denominator_factor, prefactor or objects"

    def _obstacle(self) -> str:
        """Return a remark on the first step at which the recurrence is a condition on earlier values, if any."""
        operator, first = self.problem.operator, min(self.values)[0] - min(self.problem.operator)[0]
        roots = [n for n in integer_roots(operator[max(operator)].num, self.field.positions[0]) if n >= first]
        return f", whose last coefficient vanishes at {self.field.variables[0]} = {roots[0]}" if roots else ""

    def _is_all(self, space: RingSolutions, match: Match, is_general: bool) -> bool:
        """Tell whether no other sequence takes the initial values."""
        if not self.is_univariate:
            return False
        (first,), steps = min(self.values), self._singular_steps()
        if steps < 0 and is_general:
            return True
        if all((first + i,) in self.values for i in range(self.order + max(steps + 1, 0))):
            return True
        sequences = self._sequences(space) if is_general and steps <= _FURTHEST_SINGULARITY else None
        return sequences is not None and len(sequences[1]) == len(match[1])
