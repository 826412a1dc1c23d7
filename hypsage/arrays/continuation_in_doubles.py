r"""
The continuation of a solution to many points at once, in doubles

In go a system on a line (:mod:`.steps_in_doubles`), arrays of its constants, and a function that gives the solution
near `t = 0`. Each point follows its arc (:mod:`.arcs`) in Taylor steps; out come the jets at `t = 1`. Hypergeometric
series (:mod:`.series_in_doubles`) and germs (:mod:`.germ_in_doubles`) differ only in how they start.

**The error.** A second solution, the *noise*, goes along at low accuracy. Each step adds to it what that step may have
lost by rounding and truncation, with random signs. So it grows as a true error does, also where `Y` itself decays.

**Cells.** If the points differ in one real coordinate `x` alone, they lie on the same two lines. These are cut into
cells that are small against the distance to the next singular point. One point `x_0` of each cell is continued, and its
Taylor series at `t = 1` gives the others, at `t = x/x_0`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from hypsage.arrays.arcs import Arcs
from hypsage.arrays.estimates import Estimate, Points, as_columns, batches, distinct_rows
from hypsage.arrays.steps_in_doubles import ArrayMatrix, ArrayStep, summed

#: The terms of the noise end at this relative size.
_NOISE_ACCURACY = 1e-2
#: A point is continued again if its relative error is above this.
_SECOND_ATTEMPT = 5e-13
#: A step is so short that the logarithm of a solution changes by about this much at most.
_MOST_CHANGE = 2.5
#: A cell is at most this part of the distance to the next singular point.
_CELL = 1 / 8
#: Up to this angle, an imaginary part only selects the side of a cut.
_FLAT = 1e-20


class _Effort(NamedTuple):
    """The type in which `D` and `P` are computed, and the ratio with which the terms of a step fall."""

    floats: type
    ratio: float


#: Most losses are in the polynomials of the system. Long doubles and short steps cost far less than balls.
_QUICK, _CAREFUL = _Effort(np.float64, 0.45), _Effort(np.longdouble, 0.25)


class Start(NamedTuple):
    """
    ``values(points, t)`` gives ``Y[point, unknown, order]`` and its error.

    It serves up to the modulus ``reach`` of `t`, and up to this ``part`` of the distance to the first singular point.
    """

    values: Callable[[Points, Points], tuple[Points, Points]]
    reach: Points
    part: float = np.inf


def _gap(roots: Sequence[Estimate], count: int) -> Points:
    """Return the distance from `t = 1` to the nearest singular point or to 0."""
    return reduce(np.minimum, (np.abs(1 - w.value) / np.abs(w.value) for w in roots), np.ones(count))


def _cells(x: Points, gap: Points, roots: Sequence[Estimate]) -> tuple[Points, Points]:
    """Return one point of each cell, and for each point the number of its cell."""
    width = 2.0 ** np.floor(np.log2(_CELL * np.abs(x) * gap))
    cell = np.where(np.abs(x.imag) <= _FLAT * np.abs(x.real), np.trunc(x.real / width), np.nan)
    sides = (np.broadcast_to(w.side(), len(x)) for w in roots)
    return distinct_rows(np.column_stack([cell, width, np.sign(x.imag), *sides]))


def sole_coordinate(coordinates: Sequence[Estimate], others: Sequence[Estimate], count: int) -> Points | None:
    """Return the coordinate to which `t` is proportional, if there is one and the ``others`` do not vary."""
    x, fixed = as_columns(coordinates, count), as_columns(others, count)
    # Between two small imaginary parts, the side of a cut may change anywhere.
    is_shared = len(coordinates) == 1 and (fixed == fixed[:1]).all() and not (x.imag.any() and fixed.imag.any())
    return x[:, 0] if is_shared else None


class ArrayContinuation:
    """
    The solution of ``system`` with this ``start``, at as many points as have an ``accuracy``, their relative error.

    ``values`` are those of the constants.
    """

    def __init__(self, system: ArrayMatrix, values: Sequence[Estimate], accuracy: Points, start: Start) -> None:
        self._system, self._start, count = system, start, len(accuracy)
        self._values, self._roots = as_columns(values, count), system.roots(values, count)
        self._arcs = Arcs(self._roots, count)
        self._length = np.minimum(start.reach, start.part * self._arcs.radius)
        # An error in the point moves the end of the path, against the singular points that are near it.
        near = (np.where(np.abs(w.value - 1) < 1, np.abs(w.error) / 4, 0) for w in self._roots)
        self._shift = reduce(np.maximum, near, accuracy)

    def unknowns(self, wanted: Sequence[int], coordinate: Points | None) -> list[Estimate]:
        """Return each order of each ``wanted`` unknown at `t = 1`. ``coordinate`` is the :func:`sole_coordinate`."""
        everyone = np.arange(len(self._length))
        if coordinate is None:
            value, error = (part[:, wanted] for part in self._at_end(everyone, _QUICK)[:2])
        else:
            value, error = self._by_cells(coordinate, wanted)
        again = everyone[error.max(axis=(1, 2)) > _SECOND_ATTEMPT * np.abs(value).max(axis=(1, 2))]
        value[again], error[again] = (part[:, wanted] for part in self._at_end(again, _CAREFUL)[:2])
        value[self._arcs.failed] = np.nan
        pairs = zip(value.reshape(len(value), -1).T, error.reshape(len(value), -1).T, strict=True)
        return [Estimate(y, e * (1 + 1j)) for y, e in pairs]

    def _by_cells(self, x: Points, wanted: Sequence[int]) -> tuple[Points, Points]:
        gap = _gap(self._roots, len(x))
        centres, cells = _cells(x, gap, self._roots)
        solution, error, noise = self._at_end(centres, _CAREFUL if 16 * len(centres) < len(x) else _QUICK)
        scale = _CELL * gap[centres]
        value, error = solution[:, wanted][cells], error[:, wanted][cells]
        for part in batches(np.flatnonzero(np.bincount(cells) > 1), self._system.batch):
            ones = np.ones(len(part), dtype=complex)
            step = ArrayStep(self._system, self._values[centres[part]], ones, scale[part], 0 * ones, np.longdouble)
            terms, noises = step.terms(solution[part]), step.terms(noise[part], _NOISE_ACCURACY)
            (members,) = np.nonzero(np.isin(cells, part))
            own, centre = np.searchsorted(part, cells[members]), x[centres[cells[members]]].real
            s = ((x[members].real - centre) / centre / scale[part][own])[:, None, None]
            value[members] = reduce(lambda total, term: total * s + term[own], terms[:, ::-1, wanted].swapaxes(0, 1), 0)
            error[members] += (step.error(terms) + summed(np.abs(noises[:, 1:])))[:, wanted][own]
        return value, error

    def _rate(self, values: Points, going: Points, t: Points) -> Points:
        r"""Return the inverse of the step that the eigenvalues of `P/D` at `\varepsilon = 0` allow."""
        bottom, top = self._system.at(values[going], t, orders=1)
        return np.sqrt(np.abs(np.einsum("pij,pji->p", top[:, :, 0], top[:, :, 0]))) / np.abs(bottom) / _MOST_CHANGE

    def _at_end(self, points: Points, effort: _Effort) -> tuple[Points, Points, Points]:
        """Return the solution at `t = 1`, its error and its noise."""
        system, arcs = self._system, self._arcs
        shape = len(points), system.rank, system.length
        found = np.full(shape, np.nan, dtype=complex), np.zeros(shape), np.zeros(shape, dtype=complex)
        is_real = (arcs.angles[points] == 0) & ~self._values[points].imag.any(axis=1)
        for group, cast in ((is_real, np.real), (~is_real, np.asarray)):
            if len(chosen := np.flatnonzero(group & ~arcs.failed[points])):
                for target, part in zip(found, self._along_arcs(points[chosen], cast, effort), strict=True):
                    target[chosen] = part
        return found

    def _along_arcs(
        self, points: Points, cast: Callable[..., Points], effort: _Effort
    ) -> tuple[Points, Points, Points]:
        system, values, signs = self._system, cast(self._values[points]), np.random.default_rng(0)
        solution, error = self._start.values(points, cast(self._arcs.first(self._length)[points]))
        solution = solution.astype(np.result_type(solution, values))
        noise = (error * signs.standard_normal(error.shape[1:])).astype(solution.dtype)
        steps = self._arcs.steps_in_discs(self._length, points, effort.ratio, partial(self._rate, values))
        for going, start, scale, bend, ratio in steps:
            sign = signs.standard_normal(error.shape[1:])
            # Steps that are alike go together, since each waits for the slowest series.
            for part in batches(np.argsort(ratio), system.batch):
                i = going[part]
                step = ArrayStep(
                    system, values[i], cast(start[part]), cast(scale[part]), cast(bend[part]), effort.floats
                )
                terms = step.terms(solution[i])
                solution[i], error[i] = summed(terms), step.error(terms)
                noise[i] = summed(step.terms(noise[i], _NOISE_ACCURACY)) + error[i] * sign
        for i in batches(np.arange(len(points)), 4 * system.batch):
            bottom, top = system.at(values[i], np.ones(len(i)))
            error[i] += np.abs(system.times(top, solution[i]) * (self._shift[points[i]] / bottom)[:, None, None])
        return solution, np.maximum(np.abs(noise), error), noise
