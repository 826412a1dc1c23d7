r"""
The real values of its symbols for which the printed expansion of a whole formula is meant

The normal form (:mod:`hypsage.formulas.normal_form`) proves its rewritings for small positive values. This module says
where those lie for a given formula, and where else the rewritings must hold.

If all arguments of the series vanish at a corner, where each of their symbols is 0 or 1, the closed forms come from
there, and these symbols stay near it, on either side. An angle, which stands in a sine or cosine, stays between 0 and
about 1. Any other symbol takes values of both signs and of all sizes. If the formula has a power such as
`(-s)^{-\epsilon}`, those signs count as positive that leave the fewest powers and series on their cuts. Points where an
argument is 1 or more lie on a cut, and are left out.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.expansion.real_region import region_of
    sage: from hypsage.expansion.whole_formula import read_formula
    sage: eps = var("eps")
    sage: formula = read_formula(parse("(-s)^eps*AppellF4(1, eps, 1, 1, z*w, (1 - z)*(1 - w))"), eps)
    sage: sorted(region_of(formula, eps).reflections.values(), key=str)
    [-s, -w + 1]
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from math import inf
from random import Random

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNFIT
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_integer, head_name, natural_order, sample_values, subexpressions
from hypsage.expansion.whole_formula import WholeFormula
from hypsage.formulas import RealRegion

#: The moduli of a symbol at a corner, and of any other, before each is moved a little.
_NEAR, _ANYWHERE = ("1/150", "1/30"), ("1/30", "1/4", "4/5", "3/2", "4", "30")
#: The number of points for each symbol, and the most corners or choices of signs that are tried.
_POINTS_PER_SYMBOL, _MOST_CORNERS = 16, 32
#: Arguments count as vanishing if their moduli are below the second number where the symbols are below the first.
_TINY, _VANISHING = QQ((1, 10**12)), 1e-3


def _value(expression: Expression, point: Mapping[Symbol, Expression]) -> complex:
    """Return a float, which steers the choice of points and proves nothing. Other symbols count as 0."""
    try:
        return complex(expression.subs({s: point.get(s, 0) for s in expression.variables()}))
    except UNFIT:
        return complex(inf)


def _subsets(symbols: Sequence[Symbol]) -> Iterator[tuple[Symbol, ...]]:
    return islice((chosen for size in range(len(symbols) + 1) for chosen in combinations(symbols, size)), _MOST_CORNERS)


def _corner(arguments: Sequence[Expression], symbols: Sequence[Symbol]) -> Sequence[Symbol] | None:
    """Return the symbols that are 1 at a corner at which all arguments vanish."""
    usual = sample_values(symbols)
    ones = [s for s in symbols if any(not _value(z, usual | {s: 1}) for z in arguments)]
    for chosen in _subsets(ones):
        point = {s: 1 - v * _TINY if s in set(chosen) else v * _TINY for s, v in usual.items()}
        if all(abs(_value(z, point)) < _VANISHING for z in arguments):
            return chosen
    return None


def _bases(expression: Expression) -> Iterator[Expression]:
    """Yield the quantities of which roots, symbolic powers and logarithms are taken."""
    for part in subexpressions(expression):
        if head_name(part) == "log" or (part.operator() is operator.pow and as_integer(part.operands()[1]) is None):
            yield part.operands()[0]


def _negative(
    bases: Sequence[Expression], gaps: Sequence[Expression], symbols: Sequence[Symbol], free: Sequence[Symbol]
) -> Sequence[Symbol]:
    """If a base is negative, return the ``free`` symbols whose change of sign leaves the fewest, with ``gaps``, so."""
    rising = [_TINY * 3**k for k in range(len(symbols))]
    points = [dict(zip(symbols, sizes, strict=True)) for sizes in (rising, rising[::-1])]

    def on_cut(chosen: Sequence[Symbol], parts: Sequence[Expression]) -> int:
        return sum(_value(part, p | {s: -p[s] for s in chosen}).real < 0 for part in parts for p in points)

    return min(_subsets(free), key=lambda chosen: on_cut(chosen, [*bases, *gaps])) if on_cut((), bases) else ()


def region_of(formula: WholeFormula, eps: Symbol) -> RealRegion:
    """Return the region of a formula."""
    formula = formula.completed()
    expression, symbols = formula.expression, sorted(formula.symbols() - {eps}, key=natural_order)
    arguments = [origin.values[x] for origin in formula.series.values() for x in origin.variables]
    moving = [s for s in symbols if any(z.has(s) for z in arguments)]
    corner = _corner([z for z in arguments if any(map(z.has, moving))], moving)
    near = set() if corner is None else set(moving)
    reflections = {s: 1 - s for s in corner or ()}
    free = [s for s in symbols if s not in near]
    bases, reflected = ([u.subs(reflections) for u in parts] for parts in (_bases(expression), arguments))
    reflections |= {s: -s for s in _negative(bases, [1 - z for z in reflected], symbols, free)}
    waves = (part for z in arguments for part in subexpressions(z) if head_name(part) in ("sin", "cos", "tan"))
    angles = {s for wave in waves for s in wave.variables()}

    moved = [z.subs(reflections) for z in arguments if any(map(z.has, moving))]

    def is_off_cuts(point: Mapping[Symbol, Expression]) -> bool:
        return not any(z.real >= 1 and not z.imag for z in (_value(z, point) for z in moved))

    def points() -> Iterator[dict[Symbol, Expression]]:
        random = Random(0)
        for _ in range(_POINTS_PER_SYMBOL * len(symbols)):
            sizes = {s: QQ(random.choice(_NEAR if s in near else _ANYWHERE)) for s in symbols}
            point = {s: SR(v * random.choice((1, -1)) * random.randrange(90, 110) / 101) for s, v in sizes.items()}
            point |= {s: abs(point[s]) / 30 for s in angles & set(symbols)}
            if is_off_cuts(point):
                yield point

    return RealRegion(reflections, points, is_off_cuts)
