r"""
Expressions in hypergeometric series at many points at once, in doubles

A formula is expanded in the regulator with a symbol for each coefficient of each series in it. At the points, those
symbols get their values from :mod:`.series_in_doubles`, and the rest is a graph (:mod:`.graph_in_doubles`).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key
from hypsage.algebra.laurent_series import Laurent
from hypsage.arrays.branches_in_doubles import ArrayBranches
from hypsage.arrays.estimates import Estimate, NeedsBalls
from hypsage.arrays.graph_in_doubles import ArrayValues
from hypsage.arrays.series_in_doubles import ArraySeries
from hypsage.expansion import FormulaExpander, Piece, WholeFormula
from hypsage.formulas import ExpressionGraph, decide_zero
from hypsage.functions import free_symbols, i0

#: The digits of a series whose arguments are numbers.
_DIGITS = 30
#: So many points are computed together, or the second number if integrals or more nodes than the third take much room.
CHUNK, _SMALL_CHUNK, _MANY_NODES = 16384, 2048, 300

#: The series for whose coefficients symbols stand, by the stem of their names.
UsedSeries: TypeAlias = dict[str, tuple[Piece, "numerics.Prepared"]]


class SeriesInSymbols(FormulaExpander):
    """Gives the jet of each series in symbols. ``used`` has, by the stem of their names, the longest that was asked."""

    def __init__(self, formula: WholeFormula, eps: Symbol, used: UsedSeries) -> None:
        super().__init__(formula, eps)
        self._used = used

    def series(self, piece: Piece, order: int) -> Laurent:
        if set(piece.term.parameters) - {self.eps}:
            raise NeedsBalls("a parameter of a series is no number")
        if not any(free_symbols(z) - {i0} for z in piece.arguments.values()):
            request = piece.term, piece.variables, piece.arguments, self.eps, order
            return numerics.numerical_expansion(*request, _DIGITS, None).map(SR)
        speeds, key = (1,) * len(piece.variables), list(map(Key, piece.arguments.values()))
        series = numerics.Prepared(piece.term, piece.variables, self.eps, order, {}, CHUNK, speeds)
        if not series.length:
            return Laurent(order + 1, [])
        same = (
            s
            for s, (p, _) in self._used.items()
            if p.term is piece.term and list(map(Key, p.arguments.values())) == key
        )
        stem = next(same, f"_jet{len(self._used)}_")
        if stem not in self._used or self._used[stem][1].length < series.length:
            self._used[stem] = piece, series
        span = range(len(series.constant.coefficients))
        jet = Laurent(0, (SR.symbol(f"{stem}{k}") if k < series.length else SR.zero() for k in span))
        return series.constant.map(lambda c: c.value) * jet

    def is_zero(self, coefficient: Expression) -> bool | None:
        # A divisor that vanishes only by the values of the symbols gives NaN.
        holds_jet = any(str(s).startswith(tuple(self._used)) for s in coefficient.variables())
        return False if holds_jet else decide_zero(coefficient, ())

    def beside(self, formula: WholeFormula, offset: Symbol) -> Laurent:
        raise NeedsBalls("a function is only a limit of series")


class ArrayExpressions:
    """
    ``expressions`` in the jets of the series ``used`` and in placeholders for ``images``; ``variables`` grow.

    ``order`` has the symbols as a point lists them, which decides the side of a cut where nothing else does.
    """

    def __init__(
        self,
        expressions: Sequence[Expression],
        used: UsedSeries,
        variables: Collection[Symbol] | None = (),
        images: Mapping[Symbol, Expression] | None = None,
        order: Sequence[Symbol] = (),
    ) -> None:
        self.graph, self._constants, images = ExpressionGraph(expressions), dict[int, Estimate](), images or {}
        if any(node.kind == "range" for node in self.graph.nodes):
            raise NeedsBalls("a sum or product over a range has no known origin")
        self.chunk = _SMALL_CHUNK if self.graph.integrals or len(self.graph.nodes) > _MANY_NODES else CHUNK
        names = set(map(str, self.graph.free_symbols()))
        jets = {name for name in names if name.startswith(tuple(used))}
        moving = (self.graph.moving_symbols(variables) & names) - jets - {str(i0)}
        if moving and any(self.graph.symbols[i] & jets for i in self.graph.branch_nodes):
            raise NeedsBalls("a branch depends on a series")
        ordered = [name for name in map(str, (*order, *images)) if name in moving]
        self._branches = ArrayBranches(self.graph, self._constants, ordered)
        # Arguments and images have their principal values, so they make a graph of their own.
        self._inner, self._inner_constants = ExpressionGraph([]), dict[int, Estimate]()
        self._images = {str(symbol): self._inner.number_of(image) for symbol, image in images.items()}
        self._series = {
            stem: (ArraySeries(series), list(map(self._inner.number_of, piece.arguments.values())))
            for stem, (piece, series) in used.items()
            if any(name.startswith(stem) for name in jets)
        }

    def __call__(self, point: Mapping[str, Estimate], count: int) -> list[Estimate]:
        """Return the values of the expressions."""
        inner = ArrayValues(self._inner, self._inner_constants, point, count)
        point = {**point, **{name: inner[number] for name, number in self._images.items()}}
        jets = {
            f"{stem}{k}": c
            for stem, (series, arguments) in self._series.items()
            for k, c in enumerate(series([inner[i] for i in arguments], count))
        }
        nodes = ArrayValues(self.graph, self._constants, point | jets, count, self._branches.angles(point, count))
        return [nodes[i] for i in self.graph.results]
