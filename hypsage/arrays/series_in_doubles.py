r"""
A hypergeometric series at many points at once, in doubles

In go a prepared series (:mod:`hypsage.numerics.prepared_series`) and arrays of its arguments `p`; out come the
coefficients of its jet in `\varepsilon`. The system on the ray `x = t p` is derived once, with symbols for `p`:

.. MATH:: D(t; p) \, Y' = P(t; p, \varepsilon) \, Y, \qquad Y_i = \sum_n n^{b_i} a(n) \, p^n \, t^{|n|}.

The sum gives `Y` at a small `t`, from a table of its terms (:mod:`.table_of_terms`). From there,
each point follows its arc (:mod:`.arcs`) in Taylor steps. With `D` and `P` written in the variable of a step,

.. MATH:: (n + 1) \, D_0 \, y_{n + 1} = \sum_{j \ge 0} (P_j - (n - j) \, D_{j + 1}) \, y_{n - j}.

A closed form may have poles, as at `x = y`, that cancel between its terms. This system has none on lines through 0.

**The error.** A second solution, the *noise*, goes along at low accuracy. Each step adds to it what that step may have
lost by rounding and truncation, with random signs. So it grows as a true error does, also where `Y` itself decays.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from math import comb

import numpy as np
from sage.rings.real_arb import RBF

from hypsage import numerics
from hypsage.algebra.polynomials import Expansion, common_denominator, numerators
from hypsage.arrays.arcs import Arcs, roots_on_ray
from hypsage.arrays.estimates import ROUNDING, Estimate, NeedsBalls, Points
from hypsage.arrays.table_of_terms import TermTable, monomials
from hypsage.continuation import EPS, T
from hypsage.formulas import Number

#: A Taylor step has at most so many terms. Those of the noise end at this relative size.
_MOST_TERMS, _NOISE_ACCURACY = 96, 1e-3
#: The rounding errors of a sum add up to about this part of their bound.
_TYPICAL = 0.25
#: A point is continued again if its relative error is above this.
_SECOND_ATTEMPT = 3e-13
#: A step is so short that the logarithm of a solution changes by about this much at most.
_MOST_CHANGE = 2.5
#: The unknowns of a batch of points have about so many coefficients, so that its work stays in the processor's cache.
_BATCH_ENTRIES = 4000
#: The generators of the field of a ray that come before its coordinates.
_LEADING = 3


class _RaySystem:
    """The polynomials `D` and `P` of a series, on the rays to all points."""

    def __init__(self, series: numerics.Prepared) -> None:
        system = series.system()
        if any(len(jet) > 1 for jet in system.values):
            raise NeedsBalls("the parameters of a series are not rational in the regulator")
        # Each coordinate that is a ball enters the system as a symbol.
        ray = numerics.quick_ray(system, [Number(RBF.pi())] * len(series.variables))
        self.weights, self.rank, self._length = ray.weights, len(ray.weights), series.length
        self.constants = [Estimate.constant(jet[0].value) for jet in system.values]
        rows = [[Expansion(c, EPS) for c in row] for row in ray.connection.dense(*ray.connection.variables)]
        self._orders = max(k + 1 for k in range(series.length) if not k or any(c[k] for row in rows for c in row))
        entries = [c[k] for row in rows for k in range(self._orders) for c in row]
        denominator = common_denominator(entries)
        self._factors = [factor for factor, _ in denominator.factor()[1]]
        polynomials = [denominator, *numerators(entries)]
        places = {e: i for i, e in enumerate(dict.fromkeys(e[_LEADING:] for p in polynomials for e in p.monoms()))}
        self._exponents = np.array(list(places), dtype=int)
        #: The number of earlier terms in the recurrence.
        self._degree = int(max(1, denominator.degrees()[T], *(p.degrees()[T] + 1 for p in polynomials[1:])))
        self._table = np.zeros((len(places), self._degree + 1, len(polynomials)), dtype=np.longdouble)
        for k, polynomial in enumerate(polynomials):
            for e, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
                self._table[places[e[_LEADING:]], e[T], k] = np.longdouble(str(c.p)) / np.longdouble(str(c.q))
        #: How many points take their steps together.
        self.batch = max(_BATCH_ENTRIES // (self.rank * series.length), 16)
        # This adds up the products of the orders of P and those of Y.
        self._convolution = np.concatenate([np.eye(series.length, k=k) for k in range(self._orders)])

    def roots(self, values: Sequence[Estimate], count: int) -> list[Estimate]:
        """Return the inverses of the singular `t`, for these values of the coordinates and constants."""
        speeds, values = [1] + [0] * (_LEADING - 1 + len(values)), [Estimate(1)] * _LEADING + list(values)
        return [root for factor in self._factors for root in roots_on_ray(factor, speeds, values, count)]

    def polynomials(self, values: Points, floats: type) -> tuple[Points, Points]:
        """Return ``[point, power of t, entry]``, with `D` as the first entry, and the same for the moduli of terms."""
        powers = monomials(values.astype(np.result_type(values, floats)), self._exponents)
        moduli = np.tensordot(np.abs(powers).astype(float), np.abs(self._table).astype(float), 1)
        return np.tensordot(powers, self._table.astype(floats), 1), moduli

    def _at(self, polynomials: Points, t: Points) -> tuple[Points, Points]:
        """Return `D` and ``P[point, row, order, column]`` at ``t``."""
        values = (np.vander(t, self._degree + 1, increasing=True)[:, None] @ polynomials)[:, 0]
        return values[:, 0], values[:, 1:].reshape(len(t), self.rank, self._orders, self.rank)

    def longest(self, polynomials: Points, points: Points, t: Points) -> Points:
        r"""Return a step that the eigenvalues of `P/D` at `\varepsilon = 0` allow."""
        bottom, top = self._at(polynomials[points], t)
        squares = np.einsum("pij,pji->p", top[:, :, 0], top[:, :, 0])
        return (_MOST_CHANGE * np.abs(bottom) / np.sqrt(np.abs(squares))).astype(float)

    def _times(self, matrix: Points, vector: Points) -> Points:
        """Return the product of jets; the rows of ``matrix`` run over the unknowns and the orders."""
        products = (matrix @ vector).reshape(-1, len(self._convolution))
        return (products @ self._convolution).reshape(len(vector), self.rank, self._length)

    def _taylor(self, matrix: Points, scalars: Points, start: Points, accuracy: float) -> Points:
        """Return the terms ``[point, n, unknown, order]`` of the Taylor series, until they fall below ``accuracy``."""
        count, depth = len(start), self._degree
        terms = np.empty((count, depth + _MOST_TERMS, *start.shape[1:]), dtype=start.dtype)
        terms[:, : depth - 1], terms[:, depth - 1] = 0, start
        small = accuracy * np.abs(start).max(axis=(1, 2))
        for n in range(_MOST_TERMS):
            window, weights = terms[:, n : n + depth], scalars * np.arange(n - depth + 1, n + 1)
            total = self._times(matrix, window.reshape(count, -1, self._length))
            total -= (weights @ window.reshape(count, depth, -1)).reshape(total.shape)
            np.multiply(total, 1 / (n + 1), out=terms[:, n + depth])
            if n % 3 == 2 and not (np.abs(terms[:, n + depth - 1 : n + depth + 1]).max(axis=(1, 2, 3)) > small).any():
                break
        return terms[:, depth - 1 : n + depth + 1]

    def step(
        self, polynomials: Points, moduli: Points, start: Points, stop: Points, solution: Points, noise: Points
    ) -> tuple[Points, Points, Points, Points]:
        """Return the solution after a step, the noise, the error of the step, and the derivative at its end."""
        count, span, length = len(solution), np.arange(self._degree + 1), stop - start
        binomials = np.array([[comb(j, k) for j in span] for k in span])
        powers = np.vander(start.astype(polynomials.dtype), len(span), increasing=True)
        shifted = (binomials * powers[:, np.maximum(span - span[:, None], 0)]) @ polynomials
        shifted = shifted.astype(start.dtype, copy=False) * np.vander(length, len(span), increasing=True)[:, :, None]
        bottom = shifted[:, 0, 0]
        scalars = (shifted[:, :0:-1, 0] / bottom[:, None])[:, None]
        blocks = shifted[:, -2::-1, 1:].reshape(count, self._degree, -1, self.rank).swapaxes(1, 2)
        matrix = blocks.reshape(count, self.rank * self._orders, -1) * (length / bottom)[:, None, None]
        terms = self._taylor(matrix, scalars, solution, ROUNDING)
        sizes, degrees = np.abs(terms), np.arange(terms.shape[1])
        weights = np.array([degrees**0, degrees], dtype=terms.dtype)
        value, slope = (weights @ terms.reshape(count, len(degrees), -1)).swapaxes(0, 1).reshape(2, *solution.shape)
        # The terms of D and P cancel near a singular point.
        bottom_size, top_size = self._at(moduli, np.abs(start))
        change = self._times(top_size.reshape(count, -1, self.rank), sizes[:, 0]) * np.abs(length)[:, None, None]
        lost = (change + bottom_size[:, None, None] * sizes[:, 1]) / np.abs(bottom)[:, None, None]
        error = sizes[:, -1] + _TYPICAL * (
            ROUNDING * sizes.sum(axis=1) + float(np.finfo(polynomials.dtype).epsneg) * lost
        )
        noise = self._taylor(matrix, scalars, noise, _NOISE_ACCURACY).sum(axis=1)
        return value, noise, error, slope / length[:, None, None]


class ArraySeries:
    """The jet of a prepared series, without its constant."""

    def __init__(self, series: numerics.Prepared) -> None:
        extent = series.summand.extent(None)
        self._system = _RaySystem(series) if extent is None else None
        weights = self._system.weights if self._system else [(0,) * (len(series.variables) + 1)]
        self._table, self._length = TermTable(series, weights, extent), series.length

    def __call__(self, arguments: Sequence[Estimate], count: int) -> list[Estimate]:
        """Return the coefficients at ``count`` points."""
        system, values = self._system, [*arguments, *(self._system.constants if self._system else ())]
        points = np.column_stack([np.broadcast_to(z.value, count) for z in values])
        accuracy = np.max([np.broadcast_to(z.relative_error(), count) for z in arguments], axis=0)
        if system is None:
            solution, error = self._table.sums(points, accuracy, 0, True)
            return [Estimate(y, e * (1 + 1j)) for y, e in zip(solution[:, 0].T, error[:, 0].T, strict=True)]
        found = self._continued(system, values, points, accuracy, np.float64)
        # Most losses are in the polynomials of the system, and long doubles for these cost far less than balls.
        (again,) = np.nonzero(np.abs(found[1]).max(axis=1) > _SECOND_ATTEMPT * np.abs(found[0]).max(axis=1))
        if len(again):
            values = [z.part(again) for z in values]
            found[:, again] = self._continued(system, values, points[again], accuracy[again], np.longdouble)
        return [Estimate(y, e * (1 + 1j)) for y, e in zip(found[0].T, found[1].T, strict=True)]

    def _continued(
        self, system: _RaySystem, values: Sequence[Estimate], points: Points, accuracy: Points, floats: type
    ) -> Points:
        """Return the values and the errors, each as ``[point, order]``. `D` and `P` are computed in ``floats``."""
        count, arguments = len(points), points[:, : len(values) - len(system.constants)]
        roots = system.roots(values, count)
        arcs, reaches = Arcs(roots, count), self._table.reaches(arguments)
        length, levels = reaches[-1], (reaches[:-1] < 1).sum(axis=0)
        # Where the series converges, the singular points of the system do not matter.
        is_summed = length >= 1
        arcs.failed[is_summed], arcs.angles[is_summed] = False, 0
        # An error in the point moves the end of the path, against the singular points that are near it.
        near = (np.where(np.abs(w.value - 1) < 1, np.abs(w.error) / 4, 0) for w in roots)
        shift, starts = reduce(np.maximum, near, accuracy), arguments * arcs.first(length)[:, None]
        found = np.full((2, count, self._length), np.nan, dtype=complex)
        is_real = (arcs.angles == 0) & ~points.imag.any(axis=1) & self._table.is_real
        for group, cast in ((is_real, np.real), (~is_real, np.asarray)):
            # Points that are alike go together, since each step waits for the slowest series.
            ordered = np.flatnonzero(group & ~arcs.failed)
            ordered = ordered[np.argsort(length[ordered])]
            for begin in range(0, len(ordered), system.batch):
                part, signs = ordered[begin : begin + system.batch], np.random.default_rng(0)
                request = cast(starts[part]), (accuracy * is_summed)[part], levels[part].max(), is_summed[part].all()
                solution, error = self._table.sums(*request)
                noise = (error * signs.standard_normal(error.shape[1:])).astype(solution.dtype)
                polynomials, moduli = system.polynomials(cast(points[part]), floats)
                for i, start, stop in arcs.steps(length, part, partial(system.longest, polynomials)):
                    step = polynomials[i], moduli[i], cast(start), cast(stop), solution[i], noise[i]
                    solution[i], noise[i], error[i], slope = system.step(*step)
                    noise[i] += error[i] * signs.standard_normal(error.shape[1:])
                    error[i] += shift[part[i], None, None] * np.abs(slope)
                found[:, part] = solution[:, 0], np.maximum(np.abs(noise[:, 0]), error[:, 0])
        found[0, arcs.failed] = np.nan
        return found
