r"""
Matching solutions to initial values, and writing them so that they are right at the first indices

The input is a particular solution `y_0`, a basis `y_i` of homogeneous ones, and values `v(p)` at integer points. The
conditions `y_0(p) + \sum_i c_i\,y_i(p) = v(p)` are linear in the `c_i`, over the field of the constants. The output is
one solution that meets them, and a basis of the freedom that remains.

In one variable, a *singularity* is an index at which the first or the last coefficient vanishes, or something has a
pole. A sequence may follow its closed form only past the singularities. Then its first values are unknowns too, tied
to the `c_i` by the recurrence itself. When it is written, Kronecker deltas first move the arguments of the parts that
are undefined at such an index, and then correct the value there.

EXAMPLES::

    sage: from hypsage import PLDE
    sage: y = PLDE("(n + 1)*f(n + 1) == n*f(n) + 1").solve(initial_values={0: 7}).particular()
    sage: [y.subs(n=k) for k in range(4)]
    [7, 1, 1, 1]
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sage.functions.generalized import kronecker_delta, unit_step
from sage.symbolic.operators import add_vararg, mul_vararg

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, as_integer, distinct, subexpressions
from hypsage.algebra.polynomials import common_denominator, integer_roots
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form
from hypsage.difference.equation_in_ring import RingEquation, RingSolutions
from hypsage.difference.ring_of_sums import SumPolynomial, total
from hypsage.errors import HypsageError
from hypsage.functions import is_sum


@dataclass
class SequenceSolution:
    """A closed form, and in one variable the first values, which it need not give."""

    element: SumPolynomial
    head: dict[int, Rat] = field(default_factory=dict)


#: A solution that takes the values, and a basis of the homogeneous solutions that vanish at their places.
Match = tuple[SequenceSolution, list[SequenceSolution]]


def match_formulas(problem: RingEquation, space: RingSolutions, values: Mapping[Form, Rat]) -> Match | None:
    """Return the solutions whose closed forms take the values, or ``None`` if there is none."""
    ring = problem.ring
    if space.particular is None:
        return None
    elements, waiting = [*space.basis, space.particular], dict(values)
    while waiting:
        common = Rat(common_denominator([problem.field.one, *(c for y in elements for c in y.values())]))
        # At a pole of the basis only the numerators can be compared, so those places go last, one by one.
        points = [point for point in waiting if problem.field.at(common, point)] or [next(iter(waiting))]
        scaled = [ring.scaled(y, common) for y in elements]
        try:
            rows = [[problem.value(y, point) for y in scaled] for point in points]
        except ZeroDivisionError:
            return None
        for row, point in zip(rows, points, strict=True):
            row[-1] = problem.field.normal(row[-1] - waiting.pop(point) * problem.field.at(common, point))
        vectors = problem.field.nullspace(rows, len(elements))
        if len(elements) - 1 not in vectors:
            return None
        elements = [ring.combination(elements, vector) for vector in vectors.values()]
    *basis, particular = elements
    if not _takes(problem, particular, values):
        return None
    zeros = dict.fromkeys(values, problem.field.zero)
    return SequenceSolution(particular), [
        SequenceSolution(problem.primitive(y)) for y in basis if _takes(problem, y, zeros)
    ]


def _takes(problem: RingEquation, element: SumPolynomial, values: Mapping[Form, Rat]) -> bool:
    try:
        return all(problem.value(element, point) == value for point, value in values.items())
    except ZeroDivisionError:
        return False


def singularities(problem: RingEquation) -> list[int]:
    """Return, in one variable, the ``n`` at which the recurrence does not run both ways."""
    operator, position = problem.operator, problem.field.positions[0]
    poles = common_denominator([*operator.values(), *problem.right.values()])
    polynomials = [operator[min(operator)].num, operator[max(operator)].num, poles]
    return [root for p in polynomials for root in integer_roots(p, position)]


def match_sequences(
    problem: RingEquation,
    space: RingSolutions,
    values: Mapping[Form, Rat],
    right_at: Callable[[int], Rat],
    special: Iterable[int],
) -> Match | None:
    """
    Return, in one variable, the sequences that take the values and in the end follow a closed form.

    At the ``special`` indices the right side is not what its formula says.
    """
    if space.particular is None:
        return None
    ring, zero = problem.ring, problem.field.zero
    (low,), (first,) = min(problem.operator), min(values)
    elements = [*space.basis, space.particular]
    regular = [ring.regular_from, ring.start([problem.right]), *(n + 1 for n in (*singularities(problem), *special))]
    start = max(first, ring.start(elements), max(regular) + low)
    enforce("distance", start - first)
    # The unknowns: the values before ``start``, the coefficients of the basis, and 1.
    count = start - first

    def entries(n: int) -> list[Rat]:
        if n < start:
            return [problem.field.one if n == first + i else zero for i in range(count + len(elements))]
        return [zero] * count + [problem.value(y, (n,)) for y in elements]

    rows = [[*entries(n)[:-1], entries(n)[-1] - value] for (n,), value in values.items()]
    for n in range(first - low, start - low):
        try:
            right, terms = right_at(n), [(problem.field.at(a, (n,)), n + s) for (s,), a in problem.operator.items()]
        except ZeroDivisionError:
            continue
        columns = zip(*([a * entry for entry in entries(index)] for a, index in terms), strict=True)
        *row, last = (problem.field.normal(sum(column, zero)) for column in columns)
        rows.append([*row, last - right])
    vectors = problem.field.nullspace(rows, count + len(elements))
    if count + len(elements) - 1 not in vectors:
        return None
    *basis, particular = (
        SequenceSolution(
            total(ring.scaled(elements[j - count], c) for j, c in vector.items() if j >= count),
            {first + i: vector.get(i, zero) for i in range(count)},
        )
        for vector in vectors.values()
    )
    return particular, basis


class SolutionWriter:
    """Writes the solutions of a problem; in one variable, ``simplify`` may rewrite their sums."""

    def __init__(self, problem: RingEquation, simplify: Callable[[Expression], Expression] | None) -> None:
        self.problem, self.ring, self.field, self.simplify = problem, problem.ring, problem.field, simplify
        self.n = self.field.variables[0]

    def basis(self, elements: Sequence[SumPolynomial]) -> list[Expression]:
        """Return a basis of the span of all homogeneous solutions that were found."""
        conjugates = self.problem.conjugates
        if conjugates is None:
            return list(map(self.formula, elements))
        return [each for y in conjugates.solutions for each in conjugates.each(self.ring.written(y))]

    def formula(self, element: SumPolynomial) -> Expression:
        """Return a solution at large indices."""
        if self.problem.conjugates is not None:
            return self.problem.conjugates.mean_expression(element)
        written = self.ring.written(element)
        if self.simplify is None or not _sums_and_length(written)[0]:
            return written
        start = self.ring.start([element])
        with suppress(HypsageError, ZeroDivisionError):
            simpler = from_index(self.simplify(written), self.n, start)
            # The first values are compared because the summation may take a parameter for an integer.
            if _sums_and_length(simpler) < _sums_and_length(written) and all(
                self.field.value(simpler, (n,)) == self.ring.value(element, (n,)) for n in range(start, start + 3)
            ):
                return simpler
        return written

    def sequences(self, solutions: Sequence[SequenceSolution]) -> tuple[list[Expression], int | None]:
        """Return the solutions with their first values, and the index from which they are defined if they are not."""
        written = [self.formula(solution.element) for solution in solutions]
        if self.problem.conjugates is None:
            written = [self._defined(y, self._gaps(s, y), s) for s, y in zip(solutions, written, strict=True)]
        start = max((n + 1 for s, y in zip(solutions, written, strict=True) for n in self._gaps(s, y)), default=None)
        return [self._corrected(s, y, start) for s, y in zip(solutions, written, strict=True)], start

    def _value(self, solution: SequenceSolution, written: Expression, n: int) -> Rat | None:
        with suppress(ZeroDivisionError):
            if self.problem.conjugates is not None:
                return self.problem.value(solution.element, (n,))
            # Unlike the field, a plain substitution does not take 1/factorial(-1) for zero.
            with suppress(RuntimeError, ValueError):
                return self.field(written.subs({self.n: n}))
        return None

    def _gaps(self, solution: SequenceSolution, written: Expression) -> list[int]:
        """Return the first indices at which a formula is not defined."""
        return [n for n in solution.head if self._value(solution, written, n) is None]

    def _defined(self, expression: Expression, gaps: Sequence[int], solution: SequenceSolution) -> Expression:
        """Change the parts that are undefined at ``gaps``, there alone."""
        head, operands, n = expression.operator(), expression.operands(), self.n
        if gaps and (head is add_vararg or head is mul_vararg):
            return head(*(self._defined(operand, gaps, solution) for operand in operands))
        gaps = [k for k in gaps if self._value(solution, expression, k) is None]
        if gaps and head is operator.pow and operands[0].is_polynomial(n):
            return add_all([operands[0], *(kronecker_delta(n, k) for k in gaps)]) ** operands[1]
        moves = [(max(solution.head) + 1 - k) * kronecker_delta(n, k) for k in gaps]
        return expression.subs({n: add_all([n, *moves])}) if moves else expression

    def _corrected(self, solution: SequenceSolution, written: Expression, start: int | None) -> Expression:
        """Return the formula with a correction at each first index where it has the wrong value."""
        found = {k: self._value(solution, written, k) for k in solution.head if start is None or k >= start}
        errors = {k: solution.head[k] - value for k, value in found.items() if value is not None}
        return written + add_all(self.field.written(e) * kronecker_delta(self.n, k) for k, e in errors.items() if e)


def _sums_and_length(expression: Expression) -> tuple[int, int]:
    return len(distinct(filter(is_sum, subexpressions(expression)))), len(str(expression))


def from_index(expression: Expression, n: Symbol, start: int) -> Expression:
    """Drop the case distinctions that concern only indices below ``start``."""
    for part in list(subexpressions(expression)):
        if part.operator() in (kronecker_delta, unit_step):
            argument = part.operands()[0] - sum(part.operands()[1:])
            first, slope = as_integer(argument.subs({n: start})), as_integer(argument.diff(n))
            if (
                first is not None
                and slope
                and (first * slope > 0 or part.operator() is unit_step and first >= 0 < slope)
            ):
                expression = expression.subs({part: part.subs({n: start})})
    return expression
