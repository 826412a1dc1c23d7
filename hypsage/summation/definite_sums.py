r"""
Definite sums, by creative telescoping and recurrence solving

A *definite* sum is a nested sum `T` whose letters depend on an index `n`. An element with such sums goes in, and an
equal one comes out whose letters are free of `n`. This is the method of Zeilberger and Schneider [Sch2014]_.

Shifting `n` and reducing again maps the deepest definite sums into a space of finite dimension. So there is a relation

.. MATH::

    \sum_i a_i(n)\,T(n + i) = g(n),

in which `g` holds only shallower definite sums; those are evaluated first. The boundary terms need no separate
treatment: they are part of the shifted sum.

The operator is split into factors `E - r` of first order, as far as possible, where `E` adds 1 to `n`. Each is undone
by one summation, whose constant is fixed by an exact value of the sequence. If a factor is left that has no
hypergeometric solution, then it has at most one solution in nested sums. That is found word by word, and is compared
with the initial values. So the result is d'Alembertian [PZ2013]_, or :class:`UnsolvedRecurrence` is raised.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(binomial(n, k)^2, k, 0, n)")
    binomial(2*n, n)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from math import gcd

from hypsage._progress import progress
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoClosedForm
from hypsage.recurrences import rational_solution, right_factors
from hypsage.summation.asymptotic_expansions import SumLimit
from hypsage.summation.classical_theorems import with_known_limits
from hypsage.summation.indefinite_sums import NestedSum, from_differences, normal, split_term, word_positions
from hypsage.summation.index_regions import Conditions, Cone, J, ResidueDependence, SignChange, cached_in_cone
from hypsage.summation.product_atoms import shift_quotient, with_quotient
from hypsage.summation.ring_of_words import (
    ZERO,
    Atom,
    Element,
    Monomial,
    defined,
    first_relation,
    generator,
    regular,
    scalar,
    shift,
    substitute,
    total,
)
from hypsage.summation.write_sum import is_zero

#: The highest order of a recurrence that is looked for. Both orders trade the sums that are found against the time
#: of a failure; ``python -m benchmarks.bench_summation hypsage`` shows both.
HIGHEST_ORDER = 8
#: The highest order up to which one nested sum is evaluated on its own, apart from its companions.
_ORDER_OF_A_PART = 4

#: The exact value of a sequence at an integer.
SequenceValues = Callable[[int], Element]


def is_definite(atom: Atom, position: int) -> bool:
    """Tell whether an atom is a sum whose letters depend on an index."""
    return isinstance(atom, (NestedSum, SumLimit)) and position in word_positions(atom.word)


def _needs_work(atom: Atom, position: int, everywhere: bool) -> bool:
    return is_definite(atom, position) and (
        everywhere or not isinstance(atom, NestedSum) or position in atom.upper.positions
    )


def without_definite_sums(cone: Cone, element: Element, position: int, everywhere: bool = True) -> Element:
    """
    Return an element without sums that are definite in one index.

    Without ``everywhere``, a sum stays if its finite bound is free of that index.
    """
    parts = {}
    for atom in element.atoms():
        if _needs_work(atom, position, everywhere):
            with suppress(NoClosedForm):
                parts[atom] = _solved_atom(cone, atom, position)
    if parts:
        with suppress(UnsolvedRecurrence):
            return _solved_together(cone, element.replace(parts), position, everywhere)
    return _solved_together(cone, element, position, everywhere)


def _solved_together(cone: Cone, element: Element, position: int, everywhere: bool) -> Element:
    hard = _definite_part(cone, element, position, everywhere)
    return element - hard + _solved(cone, hard, position, HIGHEST_ORDER) if hard else element


def _definite_part(cone: Cone, element: Element, position: int, everywhere: bool = True) -> Element:
    terms = {m: c for m, c in element.terms.items() if any(_needs_work(atom, position, everywhere) for atom, _ in m)}
    return defined(cone, Element(terms))


def telescoped(cone: Cone, element: Element, position: int) -> tuple[Element, Element]:
    """
    Return `r` and `g` for which an element is `r(k) + g(k+1) - g(k)`, and `r` holds no sum that is definite in `k`.

    A definite sum `T` without a closed form may still be a difference in its own
    shifts. By Lagrange's identity that is so if the adjoint of its recurrence
    maps a rational function to 1.
    """
    try:
        return without_definite_sums(cone, element, position), ZERO
    except UnsolvedRecurrence:
        hard = _definite_part(cone, element, position)
        operator, _ = recurrence(cone, hard, position, HIGHEST_ORDER)
        order = len(operator) - 1
        adjoint = [operator[i].shift({position: order - i}) for i in range(order, -1, -1)]
        if not (found := rational_solution(adjoint, cone.ground.one, position, cone.ground.one)):
            raise
    weights = [found * a for a in operator]
    g = -total(
        shift(cone, hard, position, i - m) * weights[i].shift({position: -m})
        for i in range(order + 1)
        for m in range(1, i + 1)
    )
    g = defined(cone, g)
    rest, more = telescoped(cone, element + g - shift(cone, g, position, 1), position)
    return rest, g + more


@cached_in_cone
def _solved_atom(cone: Cone, atom: Atom, position: int) -> Element:
    return _solved(cone, generator(cone, atom), position, _ORDER_OF_A_PART)


def _grade(monomial: Monomial, position: int) -> int:
    """Return the total depth of the sums that hold an index, or 0 if none of them is definite in it."""
    if not any(is_definite(atom, position) for atom, _ in monomial):
        return 0
    return sum(len(a.word) * e for a, e in monomial if isinstance(a, (NestedSum, SumLimit)) and position in a.positions)


def recurrence(cone: Cone, target: Element, position: int, highest: int) -> tuple[list[Rat], Element]:
    """Return the least operator that removes the deepest definite sums from ``target``, and what it leaves."""
    grade = max(_grade(monomial, position) for monomial in target.terms)
    shifts = [target]
    for _ in progress(range(highest), "recurrence"):
        shifts.append(with_known_limits(cone, shift(cone, shifts[-1], position, 1)))
        deepest = (m for item in shifts for m in item.terms if _grade(m, position) >= grade)
        if relation := first_relation(cone, shifts, deepest):
            return relation, total(item * c for item, c in zip(shifts, relation, strict=True))
    raise NoClosedForm(f"creative telescoping found no recurrence up to order {highest}")


def _solved(cone: Cone, target: Element, position: int, highest: int) -> Element:
    """Find a recurrence for ``target`` in one index, and solve it with the values of ``target`` itself."""
    ground = cone.ground
    operator, right = recurrence(cone, target, position, highest)
    inward, running = {position: ground.index(J)}, cone.inside(J, ground.index(position))
    ratios, rest = right_factors([ground.substitute(c, inward) for c in operator], J)
    if conjugates := _conjugate_factors(cone, rest):
        ratios, rest = ratios + conjugates, rest[2:]
    if len(rest) > 1 and highest < HIGHEST_ORDER:
        raise UnsolvedRecurrence(rest)

    def values(k: int) -> Element:
        return with_known_limits(cone, substitute(cone, target, {position: ground.point(k)}))

    right = substitute(running, without_definite_sums(cone, defined(cone, right), position), inward)
    try:
        solution = solve(running, ratios, rest, right, values, lambda error: vanishes(cone, error))
    except UnsolvedRecurrence:
        period = max(_period(operator), _period(rest))
        if period > 1:
            raise ResidueDependence(position, period) from None
        raise
    except SignChange as change:
        # A singularity of the recurrence that another index moves: the caller can take the orders of the two apart.
        form = change.form.substitute({J: ground.index(position)})
        if J in change.form.positions and not cone.sign(form):
            raise SignChange(form) from None
        raise
    return substitute(cone, solution, {J: ground.index(position)})


def _conjugate_factors(cone: Cone, operator: Sequence[Rat]) -> list[Rat]:
    """Split an operator of order 2 by a square root, if a hypergeometric factor makes its coefficients constant."""
    if len(operator) != 3 or not operator[1]:
        return []
    ground, g = cone.ground, operator[1] / operator[2]
    product = operator[0] / operator[2] / (g * g.shift({J: -1}))
    if ground.positions(product):
        return []
    root = ground.square_root(1 - product * 4)
    return [(root - 1) / 2 * g.shift({J: -1}), (-root - 1) / 2 * g]


def _period(operator: Sequence[Rat]) -> int:
    return gcd(*(i for i, c in enumerate(operator) if c))


def synchronised(cone: Cone, element: Element, position: int, alone: bool = False) -> Element:
    """
    Return an element in normal form with respect to one index; definite sums stay as they are.

    With ``alone``, so do the sums whose bound holds another index too.
    """
    ground = cone.ground
    running = cone.inside(J, ground.index(position))

    def chosen(atom: Atom) -> bool:
        if not isinstance(atom, NestedSum) or is_definite(atom, position):
            return False
        return atom.upper.positions == {position} if alone else position in atom.upper.positions

    parts = []
    for sums, rest in element.collected(chosen).items():
        inner = normal(running, substitute(running, Element({sums: ground.one}), {position: ground.index(J)}))
        parts.append(rest * substitute(cone, inner, {J: ground.index(position)}))
    return total(parts).where(element.conditions)


def canonical(cone: Cone, element: Element) -> Element:
    """Return an element without definite sums, and in normal form from the innermost index outwards."""
    for position in reversed(range(1, cone.ground.width)):
        if any(position in atom.positions for atom in element.atoms()):
            element = synchronised(cone, without_definite_sums(cone, element, position, everywhere=False), position)
    return element


def vanishes(cone: Cone, element: Element) -> bool:
    """Tell whether an element is proved to be zero."""
    return not element or is_zero(cone, canonical(cone, element))


class UnsolvedRecurrence(NoClosedForm):
    """A sequence satisfies a recurrence, but is not made of nested sums over hypergeometric terms."""

    def __init__(self, operator: Sequence[Rat]) -> None:
        super().__init__(
            f"the sum satisfies a recurrence with a factor of order {len(operator) - 1}, "
            "and no solution in nested sums has the right initial values"
        )
        self.operator = operator


def _at(cone: Cone, element: Element, k: int) -> Element:
    return substitute(cone, element, {J: cone.ground.point(k)})


def solve(
    cone: Cone,
    ratios: Sequence[Rat],
    rest: Sequence[Rat],
    right: Element,
    values: SequenceValues,
    vanishes: Callable[[Element], bool],
) -> Element:
    """
    Return the sequence `y` with these ``values`` for which ``rest * ... * (E - ratios[0])`` gives ``right``.

    The values must exist wherever the conditions of ``right`` hold.
    """
    ground, order = cone.ground, len(ratios) + len(rest) - 1
    finite = total(defined(cone, scalar(r)) for r in (*ratios, *(~r for r in ratios), *rest, ~rest[-1])).conditions
    valid = right.conditions & finite & finite.substitute({J: ground.index(J) + order}) & Conditions([ground.index(J)])
    # Each stage is the sequence after one more factor has acted on it.
    stages: list[SequenceValues] = [cache(values)]
    for ratio in ratios:
        stages.append(_differenced(cone, stages[-1], ratio))
    result = _last_factor(cone, rest, right.where(valid), stages.pop(), vanishes)
    for ratio in reversed(ratios):
        result = _first_order(cone, ratio, result, stages.pop())
    return result


def _differenced(cone: Cone, values: SequenceValues, ratio: Rat) -> SequenceValues:
    return cache(lambda k: values(k + 1) - values(k) * _at(cone, scalar(ratio), k))


def _first_order(cone: Cone, ratio: Rat, right: Element, values: SequenceValues) -> Element:
    """Solve `y(j+1) - r(j) y(j) = right(j)` by variation of the constant."""
    term = with_quotient(cone, ratio)
    if right:
        inverse = defined(cone, term**-1)
        difference = (shift(cone, right, J, -1) * inverse).where(shift(cone, inverse, J, -1).conditions)
        return term * from_differences(cone, difference, lambda k: values(k) * _at(cone, inverse, k))
    zeros = regular(cone, scalar(~next(iter(term.terms.values()))))
    valid = right.conditions & term.conditions
    start = (valid & zeros).least(J, 0)
    scale = values(start) * defined(cone, _at(cone, term, start) ** -1)
    origin = cone.ground.point(start)
    return (term * scale).where(valid.since(J, origin) & Conditions([cone.ground.index(J) - start]))


def _last_factor(
    cone: Cone, operator: Sequence[Rat], right: Element, values: SequenceValues, vanishes: Callable[[Element], bool]
) -> Element:
    """Solve an operator without hypergeometric solutions, from the deepest word of the right side down."""
    if len(operator) == 1:
        return defined(cone, right * ~operator[0])
    solution, right = ZERO, normal(cone, right)
    while right:
        monomial = max(right.terms, key=lambda m: len(split_term(m)[0]))
        quotient = shift_quotient(cone, split_term(monomial)[1])
        if not (found := rational_solution(operator, right.terms[monomial], J, quotient)):
            raise UnsolvedRecurrence(operator)
        part = defined(cone, Element({monomial: found}))
        solution += part
        right -= total(shift(cone, part, J, i) * a for i, a in enumerate(operator))
    start = right.conditions.least(J, 0)
    errors = [values(k) - _at(cone, solution, k) for k in range(start, start + len(operator) - 1)]
    if not all(map(vanishes, errors)):
        raise UnsolvedRecurrence(operator)
    valid = right.conditions.since(J, cone.ground.point(start)) & Conditions([cone.ground.index(J) - start])
    return solution.where(valid & total(errors).conditions)
