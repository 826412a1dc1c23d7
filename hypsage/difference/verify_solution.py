r"""
Deciding whether an expression solves a difference equation

The candidate is put into the equation, and the remainder is read into the ring of sums. If it is zero there, the
equation holds at large indices, and the finitely many exceptional ones are tested one by one. If it is a nonzero
rational function of independent generators, the equation fails. Otherwise only a point at which both sides are proved
to differ can decide. Both answers are proofs; what stays undecided raises ``NoSolution``.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference import read_equation, solves
    sage: equation = read_equation(parse("f(n + 1) == (n + 1)*f(n)"), None)
    sage: solves(equation, parse("n!")), solves(equation, parse("2^n"))
    (True, False)
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product

from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._types import Expression
from hypsage.algebra.expressions import Key, add_all, subexpressions, summands
from hypsage.algebra.sage_fields import Form, is_identically_zero
from hypsage.difference.difference_equation import DifferenceEquation
from hypsage.difference.equation_in_ring import RingEquation
from hypsage.difference.ring_of_sums import SumMonomial, sample_points
from hypsage.difference.signs_of_constants import is_nonzero
from hypsage.difference.skipping_recurrences import sections_without_floors
from hypsage.errors import InputError, LimitExceeded, NoSolution
from hypsage.functions import polynomial_root

#: The points at which a refutation is sought, besides the small ones.
_SAMPLES = 9


@refusing(
    lambda error: f"undecided, since the candidate cannot be put into the equation: {error}", NO_VALUE, NoSolution
)
def solves(equation: DifferenceEquation, candidate: Expression) -> bool:
    """Return a proved answer, or raise ``NoSolution`` if there is none."""
    dimension = len(equation.variables)
    remainder = equation.left(candidate) - equation.right
    if dimension == 1 and (parts := sections_without_floors(remainder, *equation.variables)):
        return all(solves(replace(equation, terms={(0,): SR.one()}, right=SR.zero()), part) for part in parts)
    if _solves_root_by_root(equation, candidate):
        return True
    try:
        problem = RingEquation(equation, [candidate])
        residual = problem.ring.difference(problem.ring.applied(problem.operator, problem.first[0]), problem.right)
    except (InputError, LimitExceeded):
        with suppress(InputError):
            if is_identically_zero(remainder):
                return True
    else:
        if not residual:
            return not problem.ring.has_exceptions or _holds_at_first(problem, candidate)
        if list(residual) == [SumMonomial()] and problem.field.is_faithful:
            return False
    points = [*islice(sample_points(dimension), _SAMPLES), *product(range(4 if dimension < 3 else 2), repeat=dimension)]
    if any(_fails_at(equation, candidate, point) for point in points):
        return False
    raise NoSolution(f"undecided: it could be neither proved nor refuted that {candidate} solves the equation")


def _solves_root_by_root(equation: DifferenceEquation, candidate: Expression) -> bool:
    """Tell whether the summands with each formal root solve the equation by themselves, which spares a large field."""
    groups = defaultdict(list)
    for part in summands(candidate):
        roots = {Key(root) for root in subexpressions(part) if root.operator() is polynomial_root}
        groups[frozenset(roots)].append(part)
    plain, homogeneous = add_all(groups.pop(frozenset(), [])), replace(equation, right=SR.zero())
    if len(groups) < 2:
        return False
    return all(solves(homogeneous, add_all(parts)) for parts in groups.values()) and solves(equation, plain)


def _holds_at_first(problem: RingEquation, candidate: Expression) -> bool:
    """Tell whether the equation holds, where it is defined, at the indices before the exceptions end."""
    equation = problem.equation
    residual, (low,) = equation.left(candidate) - equation.right, min(equation.terms)
    for n in range(-low, problem.ring.regular_from + max(0, -low)):
        with suppress(ZeroDivisionError):
            if value := problem.field.value(residual, (n,)):
                problem.field.require_nonzero(value.num)
                return False
    return True


def _fails_at(equation: DifferenceEquation, candidate: Expression, point: Form) -> bool:
    """Tell whether both sides are defined at a point, and proved to differ there."""
    place = dict(zip(equation.variables, point, strict=True))
    try:
        left, right = (side.subs(place) for side in (equation.left(candidate), equation.right))
        return not (left.is_infinity() or right.is_infinity()) and is_nonzero(left - right)
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        return False
