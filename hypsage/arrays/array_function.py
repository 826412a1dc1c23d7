r"""
An expansion as a function of NumPy arrays

In goes a series with its record (:mod:`hypsage.expansion.recorded_series`). A point takes the first of three ways whose
estimated error is small enough:

1. **The formula** that the series came from, expanded with a symbol for each coefficient of a hypergeometric series.
   Those are continued by their differential systems, which lack the spurious poles of a closed form.
2. **The coefficients** themselves, continued along the ray. An infinite sum in them is a coefficient of its origin.
3. **Balls**, one point after the other. The :mod:`.special_points` go there at once.

Each way is open only where it means what :meth:`~hypsage.EpsilonSeries.evaluate` does. If that takes its values from
the formula, the second is closed. If it continues the coefficients, the first needs arguments that run on their own
ray meanwhile; after `x \mapsto 4 z (1 - z)` they do not.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sage.rings.infinity import infinity
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._guard import guarded
from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import ExpressionMap, Key, replace
from hypsage.algebra.laurent_series import Laurent
from hypsage.arrays.branches_in_doubles import ArrayBranches
from hypsage.arrays.estimates import Estimate, NeedsBalls, Points
from hypsage.arrays.graph_in_doubles import ArrayValues
from hypsage.arrays.series_in_doubles import ArraySeries
from hypsage.arrays.special_points import SpecialPoints
from hypsage.errors import Divergent, HypsageError, InputError, NoSolution
from hypsage.expansion import FormulaExpander, Piece, RecordedSeries, WholeFormula, formula_of_series, naming
from hypsage.formats import as_number
from hypsage.formulas import ExpressionGraph, decide_zero, homogeneous_degree
from hypsage.functions import free_symbols, i0

#: Doubles serve where their estimated error is at most this part of the largest coefficient.
_TOLERANCE = 3e-12
#: The digits of the balls.
_DIGITS = 15
#: So many points are computed together.
_CHUNK = 2048
#: What stands for ``i0``. Its real part has an error, so that it never counts as a nonzero number.
_I0 = Estimate(1e-60j, 1e-60)


class _Placeholders(FormulaExpander):
    """Gives the jet of each series in symbols. ``used`` has, by the stem of their names, the longest that was asked."""

    def __init__(self, formula: WholeFormula, eps: Symbol, used: dict[str, tuple[Piece, numerics.Prepared]]) -> None:
        super().__init__(formula, eps)
        self._used = used

    def series(self, piece: Piece, order: int) -> Laurent:
        if set(piece.term.parameters) - {self.eps}:
            raise NeedsBalls("a parameter of a series is no number")
        if not any(free_symbols(z) - {i0} for z in piece.arguments.values()):
            request = piece.term, piece.variables, piece.arguments, self.eps, order
            return numerics.numerical_expansion(*request, 2 * _DIGITS, None).map(SR)
        speeds, key = (1,) * len(piece.variables), list(map(Key, piece.arguments.values()))
        series = numerics.Prepared(piece.term, piece.variables, self.eps, order, {}, _CHUNK, speeds)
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


class _Way:
    """
    ``expressions`` in the jets of the series ``used`` and in placeholders for ``images``; ``variables`` grow.

    ``order`` has the symbols as a point lists them, which decides the side of a cut where nothing else does.
    """

    def __init__(
        self,
        expressions: Sequence[Expression],
        used: Mapping[str, tuple[Piece, numerics.Prepared]],
        variables: Collection[Symbol] | None,
        images: Mapping[Symbol, Expression],
        order: Sequence[Symbol],
    ) -> None:
        self.graph, self._constants = ExpressionGraph(expressions), dict[int, Estimate]()
        if any(node.kind == "range" for node in self.graph.nodes):
            raise NeedsBalls("a sum or product over a range has no known origin")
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

    def __call__(self, point: Mapping[str, Estimate], count: int) -> tuple[Points, Points]:
        """Return the values ``[expression, point]``, and for each point whether their errors are small enough."""
        inner = ArrayValues(self._inner, self._inner_constants, point, count)
        point = {**point, **{name: inner[number] for name, number in self._images.items()}}
        jets = {
            f"{stem}{k}": c
            for stem, (series, arguments) in self._series.items()
            for k, c in enumerate(series([inner[i] for i in arguments], count))
        }
        nodes = ArrayValues(self.graph, self._constants, point | jets, count, self._branches.angles(point, count))
        values = np.array([np.broadcast_to(nodes[i].value, count) for i in self.graph.results])
        errors = np.abs([np.broadcast_to(nodes[i].error, count) for i in self.graph.results])
        size = np.abs(values).max(axis=0)
        return values, np.isfinite(size) & (errors.max(axis=0) <= _TOLERANCE * size)


def _stays_on_ray(arguments: Collection[Expression], record: RecordedSeries) -> bool:
    """Tell whether the arguments of a series all grow as one power of `t` while the coefficients are continued."""
    source = record.source()
    if not any(z.variables() for z in arguments):
        return True
    placeholders = set(map(Key, source.images.values()))
    symbols = {s for z in arguments for s in z.variables()} if source.variables is None else source.variables
    moving = frozenset(map(str, symbols))
    degrees = {1 if Key(z) in placeholders else homogeneous_degree(z, moving, False) for z in arguments}
    return len(degrees) == 1 and (degrees.pop() or 0) > 0


def _by_formula(record: RecordedSeries, powers: range, order: Sequence[Symbol]) -> _Way:
    formula, source, used = record.formula, record.source(), dict[str, tuple[Piece, numerics.Prepared]]()
    if formula is None or not (formula.gives_values or formula.series):
        raise NeedsBalls("no formula is known")
    if not all(origin.variables for origin in formula.series.values()):
        raise NeedsBalls("a term that is not summed has no differential system")
    series = _Placeholders(formula, record.eps, used).whole(powers[-1])
    if series.prec < powers.stop:
        raise NeedsBalls("the formula is known only in part")
    known, variables = dict(series.items()), () if formula.gives_values else source.variables
    way = _Way([known.get(k, SR.zero()) for k in powers], used, variables, {}, order)
    if not formula.gives_values:
        has_branches = any(way.graph.symbols[i] for i in way.graph.branch_nodes)
        stays = all(_stays_on_ray(p.arguments.values(), record) for p, _ in used.values())
        if (has_branches and source.images) or not stays:
            raise NeedsBalls("the coefficients are continued on another path than the formula")
    return way


def _by_coefficients(record: RecordedSeries, powers: range, order: Sequence[Symbol]) -> _Way:
    if record.formula and record.formula.gives_values and record.prec < infinity:
        raise NeedsBalls("the values are those of the formula")
    source, sums, used = record.source(), ExpressionMap[Expression](), dict[str, tuple[Piece, numerics.Prepared]]()
    for origin in record.origins:
        known = dict(_Placeholders(formula_of_series(origin), record.eps, used).whole(max(origin.sums)).items())
        sums.update((total, known.get(k, SR.zero())) for k, total in origin.sums.items())
    expressions = [replace(SR(source.coefficients.get(k, 0)), sums) for k in powers]
    return _Way(expressions, used, source.variables, source.images, order)


def _coordinates(name: Symbol, given: ArrayLike) -> Points:
    """Return the user's numbers as doubles."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "iufcO" or (array.dtype.kind == "O" and any(isinstance(x, str) for x in array.flat)):
            raise TypeError
        # A short float is the decimal that it prints as, here as in a point.
        array = (array.astype(str) if array.dtype in (np.float16, np.float32, np.complex64) else array).astype(complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the values of {name} must be an array of real or complex numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"the values of {name} must be finite, not {array[~np.isfinite(array)][0]}")
    return array


class ArrayFunction:
    """
    The coefficients of a series at arrays of points, in doubles; see :meth:`hypsage.EpsilonSeries.fast_callable`.

    ``series`` is the public object, and ``powers`` are those of its coefficients that are wanted.
    """

    def __init__(self, series: Any, record: RecordedSeries, variables: Sequence[Symbol], powers: range) -> None:
        self._series, self._record, self._variables, self._powers = series, record, variables, powers
        #: The ways that are still open; each is prepared at its first point.
        self._ways: dict[Callable[..., _Way], _Way | None] = {_by_formula: None, _by_coefficients: None}
        if record.eps in set(variables):
            raise InputError(f"the regulator {record.eps} cannot be a variable")
        held = {s for c in record.coefficients.values() for s in free_symbols(SR(c))}
        if missing := held - {i0, *variables}:
            raise InputError(
                f"the series also depends on {', '.join(sorted(map(str, missing)))}; name all variables, or use subs"
            )

    def __reduce__(self) -> tuple[object, ...]:
        return methodcaller("fast_callable", list(map(str, self._variables))), (self._series,)

    def __repr__(self) -> str:
        names = ", ".join(map(str, self._variables))
        return f"Function of arrays ({names}) for {len(self._powers)} coefficients in {self._record.eps}"

    @guarded
    def __call__(self, *arrays: ArrayLike) -> Points:
        if len(arrays) != len(self._variables):
            names = ", ".join(map(str, self._variables))
            raise InputError(f"expected one array for each of ({names}), but got {len(arrays)}")
        given = list(map(_coordinates, self._variables, arrays))
        try:
            shape = np.broadcast_shapes(*(array.shape for array in given))
        except ValueError:
            raise InputError(f"the shapes {[array.shape for array in given]} cannot be broadcast together") from None
        count = int(np.prod(shape))
        points = np.array([np.broadcast_to(array, shape).ravel() for array in given]).reshape(len(given), count)
        result = np.empty((len(self._powers), count), dtype=complex)
        left = np.arange(count if self._powers else 0)
        with np.errstate(all="ignore"):
            left = self._in_doubles(points, left, result) if len(left) else left
        known: dict[bytes, list[complex]] = {}
        for i in progress(left, "recomputing in balls"):
            if (key := points[:, i].tobytes()) not in known:
                known[key] = self._in_balls(points[:, i])
            result[:, i] = known[key]
        return result.reshape(len(self._powers), *shape)

    def _chunks(self, points: Points, wanted: Points) -> Iterator[tuple[Points, dict[str, Estimate]]]:
        """Yield parts of ``wanted``, with their values of the symbols."""
        for begin in range(0, len(wanted), _CHUNK):
            part = wanted[begin : begin + _CHUNK]
            rows = zip(self._variables, points[:, part], strict=True)
            yield part, {str(i0): _I0} | {str(x): Estimate.rounded(row) for x, row in rows}

    @cached_property
    def _special(self) -> SpecialPoints:
        return SpecialPoints(self._record.formula, self._record.eps, set(map(str, (i0, *self._variables))))

    def _in_doubles(self, points: Points, wanted: Points, result: Points) -> Points:
        """Fill in the ``wanted`` columns of ``result``, and return those where doubles do not suffice."""
        is_done, is_special = np.zeros((2, len(wanted)), dtype=bool)
        # If the series has no value at all, the balls will say why.
        try:
            for part, point in self._chunks(points, wanted):
                is_special[part] = self._special(point, len(part))
        except HypsageError:
            return wanted
        for make, way in list(self._ways.items()):
            try:
                for part, point in self._chunks(points, wanted[~(is_done | is_special)]):
                    way = self._ways[make] = way or make(self._record, self._powers, self._variables)
                    result[:, part], is_done[part] = way(point, len(part))
            except HypsageError:
                del self._ways[make]
        return wanted[~is_done]

    def _in_balls(self, coordinates: Points) -> list[complex]:
        point = {
            x: as_number(float(z.real)) + I * as_number(float(z.imag))
            for x, z in zip(self._variables, coordinates, strict=True)
        }
        place = ", ".join(f"{x} = {z if z.imag else z.real}" for x, z in zip(self._variables, coordinates, strict=True))
        with naming(f"the point {place}"):
            value = self._series.evaluate(point, _DIGITS)
            if any(k < self._powers.start and not ball.contains_zero() for k, ball in value.coefficients().items()):
                raise Divergent(f"the value has a lower power of {self._record.eps} than the series; use evaluate")
            if value.prec() < self._powers.stop:
                raise NoSolution(f"the value is known only below {self._record.eps}^{value.prec()}; use evaluate")
        return [complex(value[k].mid()) for k in self._powers]
