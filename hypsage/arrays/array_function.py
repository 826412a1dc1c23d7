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

A solution of a coupled system brings one way of its own in place of the first two: the continuation of its germ.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property, partial
from operator import methodcaller
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from sage.rings.infinity import infinity
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage._guard import guarded
from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import ExpressionMap, Key, replace
from hypsage.arrays.estimates import Estimate, NeedsBalls, Points, as_columns, batches
from hypsage.arrays.expressions_in_doubles import CHUNK, ArrayExpressions, SeriesInSymbols, UsedSeries
from hypsage.arrays.special_points import SpecialPoints
from hypsage.errors import Divergent, HypsageError, InputError, NoSolution
from hypsage.expansion import RecordedSeries, WholeFormula, formula_of_series, naming
from hypsage.formats import as_number
from hypsage.formulas import homogeneous_degree
from hypsage.functions import free_symbols, i0

#: Doubles serve where their estimated error is at most this part of the largest coefficient.
_TOLERANCE = 3e-12
#: The digits of the balls.
_DIGITS = 15
#: What stands for ``i0``. Its real part has an error, so that it never counts as a nonzero number.
_I0 = Estimate(1e-60j, 1e-60)


class Way(Protocol):
    """A way to the coefficients at ``count`` points, of which it likes ``chunk`` at a time."""

    chunk: int

    def __call__(self, point: Mapping[str, Estimate], count: int) -> list[Estimate]: ...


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


def _by_formula(record: RecordedSeries, powers: range, order: Sequence[Symbol]) -> Way:
    formula, source, used = record.formula, record.source(), UsedSeries()
    if formula is None or not (formula.gives_values or formula.series) or record.has_continued_part():
        raise NeedsBalls("no formula is known")
    if not all(origin.variables for origin in formula.series.values()):
        raise NeedsBalls("a term that is not summed has no differential system")
    series = SeriesInSymbols(formula, record.eps, used).whole(powers[-1])
    if series.prec < powers.stop:
        raise NeedsBalls("the formula is known only in part")
    known, variables = dict(series.items()), () if formula.gives_values else source.variables
    way = ArrayExpressions([known.get(k, SR.zero()) for k in powers], used, variables, {}, order)
    if not formula.gives_values:
        has_branches = any(way.graph.symbols[i] for i in way.graph.branch_nodes)
        stays = all(_stays_on_ray(p.arguments.values(), record) for p, _ in used.values())
        if (has_branches and source.images) or not stays:
            raise NeedsBalls("the coefficients are continued on another path than the formula")
    return way


def _by_coefficients(record: RecordedSeries, powers: range, order: Sequence[Symbol]) -> Way:
    if record.formula and record.formula.gives_values and record.prec < infinity:
        raise NeedsBalls("the values are those of the formula")
    source, sums, used = record.source(), ExpressionMap[Expression](), UsedSeries()
    for origin in record.origins:
        known = dict(SeriesInSymbols(formula_of_series(origin), record.eps, used).whole(max(origin.sums)).items())
        sums.update((total, known.get(k, SR.zero())) for k, total in origin.sums.items())
    expressions = [replace(SR(source.coefficients.get(k, 0)), sums) for k in powers]
    return ArrayExpressions(expressions, used, source.variables, source.images, order)


class ArraySource(NamedTuple):
    """Where the values of an expansion in ``eps`` come from, and the symbols that it holds."""

    eps: Symbol
    held: set[Symbol]
    #: The formula whose special points go to balls.
    formula: WholeFormula | None
    #: For each way in doubles, the function that prepares it.
    ways: Sequence[Callable[[], Way]]
    #: Gives the series of balls at a point, to so many digits.
    evaluate: Callable[[Any, int], Any]
    #: The call that makes the function of arrays again, as ``__reduce__`` returns it.
    stored: tuple[object, ...]


def function_of_series(
    series: Any, record: RecordedSeries, variables: Sequence[Symbol], powers: range
) -> ArrayFunction:
    """Return the function for these ``powers`` of the public object ``series``, which has this ``record``."""
    held = {s for c in record.coefficients.values() for s in free_symbols(SR(c))}
    ways = [partial(way, record, powers, variables) for way in (_by_formula, _by_coefficients)]
    stored = methodcaller("fast_callable", list(map(str, variables))), (series,)
    source = ArraySource(record.eps, held, record.formula, ways, series.evaluate, stored)
    return ArrayFunction(source, variables, powers)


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

    ``powers`` is the range of the powers of the regulator whose coefficients it gives.
    """

    def __init__(self, source: ArraySource, variables: Sequence[Symbol], powers: range) -> None:
        self._source, self._variables, self.powers = source, variables, powers
        #: The ways that are still open; each is prepared at its first point.
        self._ways: dict[Callable[[], Way], Way | None] = dict.fromkeys(source.ways)
        if source.eps in set(variables):
            raise InputError(f"the regulator {source.eps} cannot be a variable")
        if missing := source.held - {i0, *variables}:
            raise InputError(
                f"the expansion also depends on {', '.join(sorted(map(str, missing)))}; name all variables, or use subs"
            )

    def __reduce__(self) -> tuple[object, ...]:
        return self._source.stored

    def __repr__(self) -> str:
        names = ", ".join(map(str, self._variables))
        return f"Function of arrays ({names}) for {len(self.powers)} coefficients in {self._source.eps}"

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
        result = np.empty((len(self.powers), count), dtype=complex)
        left = np.arange(count if self.powers else 0)
        with np.errstate(all="ignore"):
            left = self._in_doubles(points, left, result) if len(left) else left
        known: dict[bytes, list[complex]] = {}
        for i in progress(left, "recomputing in balls"):
            if (key := points[:, i].tobytes()) not in known:
                known[key] = self._in_balls(points[:, i])
            result[:, i] = known[key]
        return result.reshape(len(self.powers), *shape)

    def _chunks(self, points: Points, wanted: Points, size: int) -> Iterator[tuple[Points, dict[str, Estimate]]]:
        """Yield parts of ``wanted``, with their values of the symbols."""
        for part in batches(wanted, size):
            rows = zip(self._variables, points[:, part], strict=True)
            yield part, {str(i0): _I0} | {str(x): Estimate.rounded(row) for x, row in rows}

    @cached_property
    def _special(self) -> SpecialPoints:
        return SpecialPoints(self._source.formula, self._source.eps, set(map(str, (i0, *self._variables))))

    def _in_doubles(self, points: Points, wanted: Points, result: Points) -> Points:
        """Fill in the ``wanted`` columns of ``result``, and return those where doubles do not suffice."""
        is_done, is_special = np.zeros((2, len(wanted)), dtype=bool)
        # If the series has no value at all, the balls will say why.
        try:
            for part, point in self._chunks(points, wanted, CHUNK):
                is_special[part] = self._special(point, len(part))
        except HypsageError:
            return wanted
        for make, way in list(self._ways.items()):
            if not len(left := wanted[~(is_done | is_special)]):
                break
            try:
                way = self._ways[make] = way or make()
                for part, point in self._chunks(points, left, way.chunk):
                    found = way(point, len(part))
                    result[:, part] = as_columns(found, len(part)).T
                    error = np.abs([np.broadcast_to(c.error, len(part)) for c in found]).max(axis=0)
                    size = np.abs(result[:, part]).max(axis=0)
                    is_done[part] = np.isfinite(size) & (error <= _TOLERANCE * size)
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
            value = self._source.evaluate(point, _DIGITS)
            if any(k < self.powers.start and not ball.contains_zero() for k, ball in value.coefficients().items()):
                raise Divergent(f"the value has a lower power of {self._source.eps} than the series; use evaluate")
            if value.prec() < self.powers.stop:
                raise NoSolution(f"the value is known only below {self._source.eps}^{value.prec()}; use evaluate")
        return [complex(value[k].mid()) for k in self.powers]
