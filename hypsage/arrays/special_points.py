r"""
The points at which a value may differ from what the coefficients tend to

The expansion of `(1 - x)^\varepsilon` starts with 1, but its value at `x = 1` is 0
(:mod:`hypsage.expansion.formula_at_point`). That can happen where, at `\varepsilon = 0`, a base or a divisor of the
formula vanishes, the argument of a Gamma function is an integer, or a series is on its singular locus. The coefficients
need not show it, so such points are found from the formula, and left to balls. So are those where a base of a
Mellin-Barnes integral is negative, since its residues then have no common side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import head_name
from hypsage.arrays.estimates import Estimate, Points
from hypsage.arrays.graph_in_doubles import ArrayValues
from hypsage.expansion import UNKNOWN_REST, WholeFormula, critical_parts, piece_of
from hypsage.formulas import ExpressionGraph
from hypsage.holonomic import NotHolonomic, series_system
from hypsage.numerics import singular_factors

_Test: TypeAlias = Callable[[Estimate], Points]


def _is_zero(z: Estimate) -> Points:
    return np.isnan(z.nonzero())


def _is_integer(z: Estimate) -> Points:
    return _is_zero(z + Estimate(-np.round(z.value.real)))


def _is_on_cut(z: Estimate) -> Points:
    return _is_zero(z) | ((z.value.real < 0) & (np.abs(z.side()) != 1))


def _quantities(formula: WholeFormula, eps: Symbol) -> Iterator[tuple[Expression, _Test]]:
    """Yield the quantities that decide, each with the test for its special values."""

    def critical(expression: Expression) -> Iterator[tuple[Expression, _Test]]:
        for part, u in critical_parts(expression):
            if part.has(UNKNOWN_REST):
                yield u, _is_on_cut
            elif part.has(eps):
                yield u, _is_zero if head_name(part) in ("", "log") else _is_integer

    yield from critical(formula.expression)
    for origin in formula.series.values():
        values = dict.fromkeys(origin.indices, 0) | origin.parameters() if origin.variables else origin.values
        yield from ((u.subs(values), _is_integer) for _, u in critical_parts(origin.coefficient))
        if origin.variables and (piece := piece_of(origin)).arguments:
            yield from ((u, _is_zero) for z in piece.arguments.values() for _, u in critical_parts(z))
            with suppress(NotHolonomic):
                system = series_system(piece.term, piece.variables, (eps,))
                yield from ((f.subs(piece.arguments), _is_zero) for f in singular_factors(system, len(piece.variables)))


class SpecialPoints:
    """The test for the special points of ``formula``, in the symbols with these ``names``."""

    def __init__(self, formula: WholeFormula | None, eps: Symbol, names: set[str]) -> None:
        self._graph, self._constants, self._tests = ExpressionGraph([]), dict[int, Estimate](), set[tuple[int, _Test]]()
        for quantity, test in _quantities(formula, eps) if formula else ():
            with suppress(*UNDEFINED):
                number = self._graph.number_of(quantity.subs({eps: 0}))
                if self._graph.symbols[number] - {"i0"} and self._graph.symbols[number] <= names:
                    self._tests.add((number, test))

    def __call__(self, point: Mapping[str, Estimate], count: int) -> Points:
        """Tell for each point whether it may be special."""
        values, found = ArrayValues(self._graph, self._constants, point, count), np.zeros(count, dtype=bool)
        for number, test in self._tests:
            found |= test(values[number])
        return found
