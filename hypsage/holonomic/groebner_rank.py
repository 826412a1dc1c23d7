r"""
The rank of a system of operators, by a Gröbner basis

In: linear differential operators over the rational functions. Out: the dimension of the derivatives modulo their left
ideal, finite or not. Derivatives are ordered by their degree, and then lexicographically. The rank is the number of
those that no leading derivative of a Gröbner basis divides.

The basis comes from Buchberger's algorithm. Two monic operators, with the leading derivatives `\partial^a` and
`\partial^b`, give the operator `\partial^{m - a} f - \partial^{m - b} g` for `m = \max(a, b)`. That is reduced, and
joins the basis unless it is zero. The lowest `m` goes first. Singular has this algorithm for the Weyl algebra, but
cannot be held to a limit on its work.

EXAMPLES::

    sage: from hypsage.holonomic.groebner_rank import count_standard
    sage: count_standard([(2, 0), (1, 1), (0, 2)], 2), count_standard([(1, 1)], 2)
    (3, +Infinity)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from operator import le, sub

from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ

from hypsage._types import Integer, PlusInfinity
from hypsage.algebra.integer_lattices import raised
from hypsage.algebra.matrices import Tidy, add_multiple
from hypsage.algebra.polynomials import size
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Coefficients, Exponents
from hypsage.algebra.work_meter import charge, elimination
from hypsage.holonomic.macaulay_reduction import Operator

#: The coefficient of each derivative.
_Row = dict[Exponents, Rat]


def _order(exponents: Exponents) -> tuple[int, Exponents]:
    return sum(exponents), exponents


class _Monic:
    """An operator over its leading coefficient. ``multiple(m)`` is its derivative that leads with ``m``."""

    def __init__(self, row: _Row, tidy: Tidy) -> None:
        self.lead, self._tidy = max(row, key=_order), tidy
        self.row = {e: tidy(c / row[self.lead]) for e, c in row.items()}
        self.multiple: Callable[[Exponents], _Row] = cache(self._multiple)

    def divides(self, exponents: Exponents) -> bool:
        return all(map(le, self.lead, exponents))

    def _multiple(self, lead: Exponents) -> _Row:
        if lead == self.lead:
            return self.row
        j = next(j for j, excess in enumerate(map(sub, lead, self.lead)) if excess)
        lower = self.multiple(raised(lead, j, -1))
        row = {raised(e, j): c for e, c in lower.items()}
        add_multiple(row, lower[raised(lead, j, -1)], {e: c.derivative(j) for e, c in lower.items()}, self._tidy)
        return row


def _reduced(row: _Row, basis: Sequence[_Monic], tidy: Tidy) -> _Row:
    """Subtract multiples of ``basis`` until none of their leading derivatives divides one in ``row``."""
    while steps := [(e, g) for e in row for g in basis if g.divides(e)]:
        e, g = max(steps, key=lambda step: (_order(step[0]), -len(step[1].row)))
        charge(len(row) + size(row[e]) * sum(map(size, g.multiple(e).values())))
        add_multiple(row, -row[e], g.multiple(e), tidy)
    return row


def groebner_rank(coefficients: Coefficients, count: int, operators: Sequence[Operator]) -> Integer | PlusInfinity:
    """Return the rank of operators in the derivatives by the first ``count`` generators of the field."""
    tidy, basis, pairs = coefficients.tidy, list[_Monic](), list[tuple[Exponents, _Monic, _Monic]]()
    pending = [{e: Rat(c) for e, c in operator.items()} for operator in operators]
    with elimination():
        while pending or pairs:
            if pending:
                row = pending.pop()
            else:
                pairs.sort(key=lambda pair: _order(pair[0]))
                lead, f, g = pairs.pop(0)
                add_multiple(row := dict(f.multiple(lead)), -coefficients.field.one, g.multiple(lead), tidy)
            if _reduced(row, basis, tidy):
                new = _Monic(row, tidy)
                # An operator whose leading derivative the new one divides is reduced again.
                pending += [dict(g.row) for g in basis if new.divides(g.lead)]
                basis = [g for g in basis if not new.divides(g.lead)]
                pairs = [(lead, f, g) for lead, f, g in pairs if f in basis and g in basis]
                pairs += [(tuple(map(max, new.lead, g.lead)), new, g) for g in basis]
                basis.append(new)
    return count_standard([g.lead for g in basis], count)


def count_standard(leading: Sequence[Exponents], count: int) -> Integer | PlusInfinity:
    """Return how many monomials are divisible by none of ``leading``."""
    bounds = [min((e[j] for e in leading if e[j] == sum(e)), default=-1) for j in range(count)]
    if -1 in bounds:
        return infinity
    box = product(*map(range, bounds))
    return ZZ(sum(not any(all(a <= b for a, b in zip(e, m, strict=True)) for e in leading) for m in box))
