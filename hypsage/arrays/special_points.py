r"""
The points at which a value may differ from what the coefficients tend to

The expansion of `(1 - x)^\varepsilon` starts with 1, but its value at `x = 1` is 0
(:mod:`hypsage.expansion.formula_at_point`). That can happen where, at `\varepsilon = 0`, a base or a divisor of the
formula vanishes, the argument of a Gamma function is an integer, or a series is on its singular locus. The coefficients
need not show it, so such points are found from the formula, and left to balls.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import head_name
from hypsage.arrays.estimates import Estimate, Points
from hypsage.arrays.graph_in_doubles import ArrayValues
from hypsage.expansion import WholeFormula, critical_parts, piece_of
from hypsage.formulas import ExpressionGraph
from hypsage.holonomic import NotHolonomic, series_system


def _quantities(formula: WholeFormula, eps: Symbol) -> Iterator[tuple[Expression, bool]]:
    """Yield the quantities that decide, each with whether all its integer values count, or only 0."""

    def critical(expression: Expression) -> Iterator[tuple[Expression, bool]]:
        return ((u, head_name(part) not in ("", "log")) for part, u in critical_parts(expression) if part.has(eps))

    yield from critical(formula.expression)
    for origin in formula.series.values():
        values = dict.fromkeys(origin.indices, 0) | origin.parameters() if origin.variables else origin.values
        yield from ((u.subs(values), True) for _, u in critical_parts(origin.coefficient))
        if origin.variables and (piece := piece_of(origin)).arguments:
            yield from ((u, False) for z in piece.arguments.values() for _, u in critical_parts(z))
            with suppress(NotHolonomic):
                size, system = len(piece.variables), series_system(piece.term, piece.variables, (eps,))
                for factor, _ in (f for d in system.denominators() for f in d.subs({size: 0}).factor()[1]):
                    if len({sum(monomial[:size]) for monomial in factor.monoms()}) > 1:
                        yield system.field.expression(factor).subs(piece.arguments), False


class SpecialPoints:
    """The test for the special points of ``formula``, in the symbols with these ``names``."""

    def __init__(self, formula: WholeFormula | None, eps: Symbol, names: set[str]) -> None:
        self._graph, self._constants, self._tests = ExpressionGraph([]), dict[int, Estimate](), set[tuple[int, bool]]()
        for quantity, at_integers in _quantities(formula, eps) if formula else ():
            with suppress(*UNDEFINED):
                number = self._graph.number_of(quantity.subs({eps: 0}))
                if self._graph.symbols[number] - {"i0"} and self._graph.symbols[number] <= names:
                    self._tests.add((number, at_integers))

    def __call__(self, point: Mapping[str, Estimate], count: int) -> Points:
        """Tell for each point whether it may be special."""
        values, found = ArrayValues(self._graph, self._constants, point, count), np.zeros(count, dtype=bool)
        for number, at_integers in self._tests:
            nearest = Estimate(np.round(values[number].value.real) if at_integers else 0)
            found |= np.isnan((values[number] + -nearest).nonzero())
        return found
