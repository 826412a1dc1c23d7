r"""
Denominator bounds for the rational solutions of `\sum_s a_s(n)\,y(n + s) = g(n)`

The input is the polynomials `a_s` and the denominator of `g`. The output is, for each shift class that occurs in
them, a multiple of the part of any solution's denominator in that class, or a guess where no bound exists.

Let `e(w)` be the order of the pole of a solution at `p(n + w)`, for an irreducible `p`; `w` counts modulo the
periods of `p`. Suppose that no other shift of the equation is congruent to `s`. Let `v_t` be the order of `a_t` at
`p(n + w + s)`, and `\rho` that of the pole of `g` there. Solving the equation for `y(n + s)` shows that

.. MATH::

    e(w) \leq v_s + \max\bigl(\rho, \max_{t \neq s} e(w + s - t) - v_t\bigr).

Call `s` a *corner* if some linear form that vanishes on the periods is largest there alone. The pole at which that
form is largest must then show in `a_s` or in `g`. So a corner that does not show the class of `p` rules it out. Two
corners of opposite forms confine the poles to a strip, in which the inequality runs from one side to the other, and
is then repeated for every `s` until nothing changes. Aperiodic factors, and all factors in one variable, have such
corners. With corners on one side only, a factor is *semi-known*: known up to shift and power. With none, nothing can
be said.

In one variable this is Abramov's universal denominator. In several, the approach is that of Kauers and Schneider
[KS2010]_, [KS2011]_, as summarised in section 7.2 of [BSS2021]_.

EXAMPLES:

The bound for `(n + 2)\,y(n + 1) = n\,y(n)`::

    sage: from hypsage.difference.coefficient_field import DifferenceField
    sage: from hypsage.recurrences import proved_bound, shift_classes
    sage: K = DifferenceField([var("n")])
    sage: classes = shift_classes(K, {(int(0),): K(-n).num, (int(1),): K(n + 2).num}, K.one.num)
    sage: [(K.expression(p), e) for p, e in proved_bound(classes)]
    [(n, 1), (n + 1, 1)]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import combinations
from math import prod
from random import Random

from flint import fmpq_mpoly

from hypsage._limits import enforce
from hypsage.algebra.algebraic_extensions import Extension
from hypsage.algebra.integer_lattices import Lattice, orthogonal_lattice, reduced_modulo
from hypsage.algebra.polynomials import content, holds, multiplicity_of, shift
from hypsage.algebra.sage_fields import Form, dot
from hypsage.recurrences.shift_equivalence import periods, shift_between

#: A polynomial, as its factors with their exponents.
Factors = list[tuple[fmpq_mpoly, int]]

#: Corners are sought with so many random linear forms, whose entries reach this size, until this many are found.
#: A corner that is missed weakens a bound, but does not make it wrong.
_FORMS_TRIED = 150
_FORM_SIZE = 10**6
_FORMS_USED = 12


def multiplied(field: Extension, factors: Factors) -> fmpq_mpoly:
    """Return the product."""
    enforce("degree", sum(int(p.total_degree()) * e for p, e in factors))
    return prod((p**e for p, e in factors), start=field.one.num)


def difference(a: Sequence[int], b: Sequence[int]) -> Form:
    """Return ``a - b``."""
    return tuple(x - y for x, y in zip(a, b, strict=True))


@lru_cache(maxsize=4096)
def _corners(shifts: tuple[Form, ...], lattice: Lattice) -> tuple[list[tuple[Form, Form]], bool]:
    """Return forms with their corners, and whether the first two forms are opposite."""
    forms, random = orthogonal_lattice(lattice, len(shifts[0])), Random(0)
    single: list[tuple[Form, Form]] = []
    paired: list[tuple[Form, Form]] = []
    for _ in range(_FORMS_TRIED if len(forms) > 1 else 1):
        weights = [random.randint(-_FORM_SIZE, _FORM_SIZE) for _ in forms] if len(forms) > 1 else [1]
        found = []
        for sign in (1, -1):
            form = tuple(sign * dot(weights, column) for column in zip(*forms, strict=True))
            top = max(dot(form, s) for s in shifts)
            best = [s for s in shifts if dot(form, s) == top]
            found += [(form, best[0])] if len(best) == 1 else []
        (paired if len(found) == 2 else single).extend(found)
        if len(paired) >= _FORMS_USED:
            break
    return paired + single[:_FORMS_USED], bool(paired)


def lattices_without_corner(shifts: Sequence[Form]) -> Iterator[Lattice]:
    """Yield the smallest lattices of periods for which the shift set has no corner."""
    dimension = len(shifts[0])
    directions = sorted({difference(a, b) for a, b in combinations(shifts, 2)})
    smaller: list[Lattice] = [()]
    blind: list[Lattice] = []
    for rank in range(1, dimension):
        spans = {
            orthogonal_lattice(orthogonal_lattice([*w, d], dimension), dimension) for w in smaller for d in directions
        }
        smaller = []
        for lattice in sorted(span for span in spans if len(span) == rank):
            if any(not any(any(reduced_modulo(v, lattice)) for v in known) for known in blind):
                continue
            if _corners(tuple(shifts), lattice)[0]:
                smaller.append(lattice)
            else:
                blind.append(lattice)
                yield lattice


class ShiftClass:
    """The shifts of one irreducible polynomial, and where they divide the coefficients and the right side."""

    def __init__(self, polynomial: fmpq_mpoly, positions: Sequence[int], shifts: Sequence[Form]) -> None:
        self.polynomial = polynomial
        self.positions = positions
        self.shifts = tuple(shifts)
        self.lattice = periods(polynomial, positions) if len(positions) > 1 else ()
        self.corners, self.has_opposite_corners = _corners(self.shifts, self.lattice)
        #: Bounds from above and below on the order of each coefficient at each shift of the polynomial.
        #: They differ only with algebraic numbers.
        self.at_most: dict[Form, dict[Form, int]] = {s: {} for s in shifts}
        self.at_least: dict[Form, dict[Form, int]] = {s: {} for s in shifts}
        #: The order of the right side's pole at each shift of the polynomial.
        self.poles: dict[Form, int] = {}

    def _minus(self, a: Form, b: Form) -> Form:
        return reduced_modulo(difference(a, b), self.lattice)

    def _sources(self, s: Form) -> set[Form]:
        """Return the poles that the coefficient at ``s`` or the right side can account for."""
        return {self._minus(u, s) for u in (*self.at_most[s], *self.poles)}

    def is_excluded(self) -> bool:
        """Tell whether some corner shows that no solution has a pole in this class."""
        return any(not self._sources(s) for _, s in self.corners)

    def note_orders(self, inner: Mapping[Form, fmpq_mpoly]) -> None:
        """Note, in one variable, those orders of the inner coefficients that can bear on the bound."""
        (low,), (high,), (position,) = min(self.shifts), max(self.shifts), self.positions
        first, last = min(self._sources((low,)))[0], max(self._sources((high,)))[0]
        if first > last:
            return
        enforce("shifts", last - first)
        members = {u: shift(self.polynomial, {position: u}) for u in range(first + low, last + high + 1)}
        for (s,), coefficient in inner.items():
            for u in members:
                if order := multiplicity_of(coefficient, members[u], position):
                    self.at_least[s,][u,] = self.at_most[s,][u,] = order

    def is_bounded(self) -> bool:
        """Tell whether :meth:`factors` is a proved bound."""
        return self.has_opposite_corners or self.is_excluded()

    def factors(self, margin: int = 0) -> Factors:
        """Return the bound or, if there is none, a guess that a larger ``margin`` makes more generous."""
        if self.is_excluded():
            return []
        orders = self._propagated(margin) if self.corners else self._filled(margin)
        self._tighten(orders)
        return [
            (shift(self.polynomial, dict(zip(self.positions, w, strict=True))), e) for w, e in sorted(orders.items())
        ]

    def _allowed(self, orders: Mapping[Form, int], w: Form, s: Form) -> int:
        """Return the right side of the inequality for `e(w)`."""
        u = reduced_modulo([a + b for a, b in zip(w, s, strict=True)], self.lattice)
        others = (orders.get(self._minus(u, t), 0) - self.at_least[t].get(u, 0) for t in self.shifts if t != s)
        return self.at_most[s].get(u, 0) + max([self.poles.get(u, 0), *others])

    def _region(self, margin: int) -> Callable[[Form], bool]:
        """Return the test for the region to which the corners confine the poles; its open side is guessed."""
        limits = [(form, max(dot(form, w) for w in self._sources(s))) for form, s in self.corners]
        if not self.has_opposite_corners:
            form = tuple(-f for f in self.corners[0][0])
            far = max(dot(form, w) for s in self.shifts for w in self._sources(s))
            limits.append((form, far + margin * max(map(abs, form))))
        return lambda w: all(dot(form, w) <= limit for form, limit in limits)

    def _propagated(self, margin: int) -> dict[Form, int]:
        """Run the inequality of the first corner through the region, by falling values of its form."""
        (form, s), inside = self.corners[0], self._region(margin)
        steps = [difference(s, t) for t in self.shifts if t != s]
        seen = set(filter(inside, self._sources(s)))
        waiting = sorted((-dot(form, w), w) for w in seen)
        orders: dict[Form, int] = {}
        while waiting:
            w = heappop(waiting)[1]
            if (order := self._allowed(orders, w, s)) > 0:
                orders[w] = order
                enforce("shifts", len(orders))
                for reached in filter(inside, {self._minus(w, step) for step in steps} - seen):
                    seen.add(reached)
                    heappush(waiting, (-dot(form, reached), reached))
        return orders

    def _filled(self, margin: int) -> dict[Form, int]:
        """Guess every pole that a coefficient could cancel; with a margin, also those between them."""
        orders: dict[Form, int] = defaultdict(int)
        for s in self.shifts:
            for u, order in (*self.at_most[s].items(), *self.poles.items()):
                orders[self._minus(u, s)] = max(order, orders[self._minus(u, s)])
        for w, other in combinations(list(orders), 2) if margin else ():
            gap = difference(other, w)
            count = max(map(abs, gap))
            for k in range(1, count):
                between = reduced_modulo([a + b * k // count for a, b in zip(w, gap, strict=True)], self.lattice)
                orders[between] = max(orders[between], min(orders[w], orders[other]))
        return dict(orders)

    def _tighten(self, orders: dict[Form, int]) -> None:
        """Lower the orders by the inequality of every shift that has one, until none changes."""
        alone = [s for s in self.shifts if all(any(self._minus(s, t)) for t in self.shifts if t != s)]
        changed = bool(alone)
        while changed:
            changed = False
            for w in [*orders, *reversed(orders)]:
                if w in orders and (order := min(self._allowed(orders, w, s) for s in alone)) < orders[w]:
                    orders[w], changed = order, True
                    if order <= 0:
                        del orders[w]


def shift_classes(field: Extension, operator: Mapping[Form, fmpq_mpoly], poles: fmpq_mpoly) -> list[ShiftClass]:
    """Return the classes that show in the polynomial coefficients, or in the denominator of the right side."""
    classes: list[ShiftClass] = []

    def places(polynomial: fmpq_mpoly) -> Iterator[tuple[ShiftClass, Form, int]]:
        for p, exponent in polynomial.factor()[1]:
            if not holds(p, field.positions):
                continue
            for known in classes:
                if (step := shift_between(known.polynomial, p, field.positions)) is not None:
                    yield known, reduced_modulo(step, known.lattice), int(exponent)
                    break
            else:
                classes.append(ShiftClass(p, field.positions, list(operator)))
                yield classes[-1], (0,) * len(field.positions), int(exponent)

    # In one variable the inner coefficients matter only near the factors of the others, and are costly to factor.
    inner = sorted(operator)[1:-1] if len(field.positions) == 1 and not field.minimal else []
    for s, coefficient in ((s, a) for s, a in operator.items() if s not in inner):
        plain = content(coefficient, list(field.minimal))
        for known, u, exponent in places(plain):
            known.at_least[s][u] = known.at_most[s][u] = exponent
        for known, u, exponent in places(field.norm(coefficient / plain)):
            known.at_most[s][u] = known.at_most[s].get(u, 0) + exponent
    for known, u, exponent in places(poles):
        known.poles[u] = exponent
    for known in classes:
        if inner and not known.is_excluded():
            known.note_orders({s: operator[s] for s in inner})
    return classes


def proved_bound(classes: Sequence[ShiftClass]) -> Factors:
    """Return the factors of the bound on all classes that have one."""
    return [factor for known in classes if known.is_bounded() for factor in known.factors()]
