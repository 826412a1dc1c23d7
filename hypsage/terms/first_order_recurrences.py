r"""
Finding the first-order recurrences that a system of operators holds

In come operators, as polynomials of an :class:`EulerAlgebra`; out comes for each index a recurrence
`t_i(n) A(n + e_i) = s_i(n) A(n)`. It belongs to the operator `t_i(\theta - e_i) - x_i s_i(\theta)`; see section 4 of
[BSS2021]_. If the system does not list such an operator, it is sought by linear algebra among the combinations, with
rational coefficients, of the operators and of their lower derivatives. Failing that, recurrences with two terms
`A(n + s)` and `A(n)` are composed, if their shifts `s` span `e_i` over the integers.

An equation in one variable with apparent singular points has a recurrence of higher order, although its series may be
hypergeometric. The hypergeometric solutions of that recurrence fall into classes with rational quotients. The series
lies in a class if it agrees with a member at as many consecutive indices as the order; see :func:`series_ratio`.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.terms.first_order_recurrences import EulerAlgebra, first_order_steps
    sage: algebra = EulerAlgebra(var("m n"), var("x y"), [])
    sage: system = [algebra.from_operator(op) for op in parse("Dx + Dy - 3, Dx - Dy + 1")]
    sage: [algebra.domain.expression(step.above/step.below) for step in first_order_steps(algebra, system)]
    [1/(m + 1), 2/(n + 1)]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, combinations_with_replacement
from math import prod
from operator import mul
from typing import Any, NamedTuple

from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from hypsage import recurrences
from hypsage._limits import enforce
from hypsage._types import SageFraction, SagePolynomial
from hypsage.algebra.polynomials import integer_roots
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.sage_fields import Form, numerator_denominator, shifted, unit_vector
from hypsage.errors import NotHypergeometric
from hypsage.terms.euler_operators import EulerAlgebra

#: How many derivatives of the operators may join the search; the linear algebra grows steeply with their number.
_MOST_DERIVATIVES = 12

#: The position of the index among the generators.
_INDEX = 1


class ShiftRelation(NamedTuple):
    """The recurrence ``below(n) * A(n + shift) == above(n) * A(n)``, with common factors kept."""

    above: SagePolynomial
    below: SagePolynomial


def first_order_steps(algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> list[ShiftRelation]:
    """Return a recurrence for each index, or raise ``NotHypergeometric``."""
    steps = {}
    for polynomial in reversed(polynomials):
        steps.update(_two_term_steps(algebra, polynomial))
    wanted = [unit_vector(algebra.dimension, i) for i in range(algebra.dimension)]
    sets = _generating_sets(algebra, polynomials)
    while any(shift not in steps for shift in wanted) and (rows := next(sets, None)):
        span = _Span(algebra, rows)
        for i in range(algebra.dimension):
            for polynomial in span.two_term_members(i) if wanted[i] not in steps else []:
                steps = _two_term_steps(algebra, polynomial) | steps
    if any(shift not in steps for shift in wanted):
        steps = _unit_steps(algebra, steps) | steps
    for index, shift in zip(algebra.indices, wanted, strict=True):
        if shift not in steps:
            raise NotHypergeometric(
                f"found no hypergeometric solution: the equations give no recurrence of order one in {index}"
            )
    return [steps[shift] for shift in wanted]


def _generating_sets(
    algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]
) -> Iterator[Sequence[SagePolynomial]]:
    """Yield the operators, and then these with their derivatives up to the highest order among them."""
    if len(polynomials) < 2:
        return
    yield polynomials
    orders = [max(map(sum, algebra.by_thetas(polynomial))) for polynomial in polynomials]
    plans = [
        (polynomial, positions)
        for polynomial, order in zip(polynomials, orders, strict=True)
        for count in range(1, max(orders) - order + 1)
        for positions in combinations_with_replacement(range(algebra.dimension), count)
    ]
    if 0 < len(plans) <= _MOST_DERIVATIVES:
        yield [*polynomials, *(_derivative(algebra, *plan) for plan in plans)]


def _derivative(algebra: EulerAlgebra, polynomial: SagePolynomial, positions: Sequence[int]) -> SagePolynomial:
    """Multiply an operator from the left by the Euler operators at ``positions``."""
    return sum(
        prod(map(pow, algebra.xs, a)) * prod(algebra.thetas[i] + a[i] for i in positions) * p
        for a, p in algebra.by_shifts(polynomial).items()
    )


def _two_term_steps(algebra: EulerAlgebra, polynomial: SagePolynomial) -> dict[Form, ShiftRelation]:
    parts = algebra.by_shifts(polynomial)
    if len(parts) == 1:
        # p(theta) f = 0 allows only finitely many powers of a variable; the series stops after the first.
        (p,) = parts.values()
        used = [i for i, theta in enumerate(algebra.thetas) if p.degree(theta) > 0]
        ends = used if len(used) == 1 or p.degree() == 1 else []
        return {
            unit_vector(algebra.dimension, i): ShiftRelation(p * 0, shifted(p, [algebra.thetas[i]], [1])) for i in ends
        }
    if len(parts) != 2:
        return {}
    low, high = sorted(parts)
    shift = tuple(h - k for h, k in zip(high, low, strict=True))
    return {shift: ShiftRelation(-parts[high], shifted(parts[low], algebra.thetas, shift))}


def _unit_steps(algebra: EulerAlgebra, steps: dict[Form, ShiftRelation]) -> dict[Form, ShiftRelation]:
    """Compose recurrences in other directions to ones in single indices, as far as their lattice allows."""
    shifts = [shift for shift, step in steps.items() if step.above]
    if not shifts:
        return {}
    reduced, combinations = matrix(ZZ, shifts).hermite_form(transformation=True)
    found = {}
    for row, counts in zip(reduced, combinations, strict=True):
        if sum(map(abs, row)) != 1:
            continue
        ratio, place = algebra.domain.field.one(), [0] * algebra.dimension
        for shift, count in zip(shifts, counts, strict=True):
            single = algebra.domain.field(steps[shift].above) / steps[shift].below
            for _ in range(abs(count)):
                moved = [p + (s if count > 0 else -s) for p, s in zip(place, shift, strict=True)]
                ratio *= shifted(single, algebra.thetas, place if count > 0 else moved) ** count.sign()
                place = moved
        found[tuple(map(int, row))] = ShiftRelation(*numerator_denominator(ratio))
    return found


class _Span:
    """The combinations of some operators with coefficients that are rational in the variables."""

    def __init__(self, algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> None:
        self.algebra = algebra
        rows = [algebra.by_thetas(polynomial) for polynomial in polynomials]
        self.monomials = sorted({m for row in rows for m in row}, key=lambda m: (sum(m), m), reverse=True)
        entries = [[row.get(m, 0) for m in self.monomials] for row in rows]
        self.rows = [row for row in matrix(algebra.domain.field, entries).echelon_form().rows() if row]

    def two_term_members(self, position: int) -> list[SagePolynomial]:
        """Return the members ``q(theta) - x p(theta)`` for the variable ``x`` at ``position``."""
        algebra, x = self.algebra, self.algebra.xs[position]
        # In echelon form, the multiplier of each row is itself an entry, so it is linear in x.
        generators = [*self.rows, *(row * x for row in self.rows)]
        conditions = []
        for column in range(len(self.monomials)):
            for variable in algebra.xs:
                slopes = [g[column].derivative(variable) for g in generators]
                conditions += self._identities([s.derivative(x) for s in slopes] if variable == x else slopes)
        kernel = matrix(algebra.domain.field, len(conditions), len(generators), conditions).right_kernel_matrix()
        members = []
        for weights in kernel.rows():
            entries: Any = sum(w * g for w, g in zip(weights, generators, strict=True))
            total = sum(e * prod(map(pow, algebra.thetas, m)) for e, m in zip(entries, self.monomials, strict=True))
            members.append(algebra.without_content(total))
        return members

    def _identities(self, values: list[SageFraction]) -> list[list[SagePolynomial]]:
        """Return the linear conditions under which a constant combination of ``values`` vanishes."""
        sides = [numerator_denominator(value) for value in values]
        common = reduce(lambda a, b: a * (b // a.gcd(b)), (bottom for _, bottom in sides))
        parts = [self.algebra.by_shifts(top * (common // bottom)) for top, bottom in sides]
        return [[part.get(key, 0) for part in parts] for key in sorted({key for part in parts for key in part})]


def series_ratio(algebra: EulerAlgebra, polynomial: SagePolynomial) -> SageFraction | None:
    """Return ``A(n + 1)/A(n)`` for the series that starts with 1, or ``None`` if no such ratio is found."""
    domain = algebra.domain
    if domain.ring.base_ring() is not QQ:
        return None
    field, recurrence = RationalField(domain.generators), algebra.recurrence(polynomial)
    shifts = range(max(recurrence)[0] + 1)
    operator = [field(domain.expression(recurrence[s,])) if (s,) in recurrence else field.zero for s in shifts]

    def back(element: Rat) -> SageFraction:
        return domain(field.expression(element))

    for ratio in recurrences.hypergeometric_solutions(operator, _INDEX):
        multipliers = recurrences.rational_multipliers(operator, ratio, _INDEX)
        functions = (operator[0], operator[-1], ratio, *multipliers)
        start = 1 + max([0, *(k for f in functions for k in integer_roots(f.num * f.den, _INDEX))])
        places = range(start, start + len(operator) - 1)
        enforce("distance", places[-1])
        values = _taylor_coefficients(operator, field.one, places.stop)
        term = accumulate((ratio.subs({_INDEX: k}) for k in places[:-1]), mul, initial=field.one)
        rows = [
            [*(back(h * y.subs({_INDEX: k})) for y in multipliers), back(values[k])]
            for k, h in zip(places, term, strict=True)
        ]
        for *weights, scale in matrix(domain.field, rows).right_kernel_matrix().rows():
            member = sum(w * back(y) for w, y in zip(weights, multipliers, strict=True))
            if scale and member:
                return back(ratio) * shifted(member, algebra.thetas, [1]) / member
    return None


def _taylor_coefficients(operator: Sequence[Rat], one: Rat, length: int) -> list[Rat]:
    """Run the recurrence from ``A(0) = 1``; a coefficient that it leaves free is 0."""
    values = [one]
    for first in range(2 - len(operator), length + 1 - len(operator)):
        *lower, lead = (c.subs({_INDEX: first}) for c in operator)
        known = sum((c * values[first + s] for s, c in enumerate(lower) if first + s >= 0), one - one)
        values.append(-known / lead if lead else lead)
    return values
