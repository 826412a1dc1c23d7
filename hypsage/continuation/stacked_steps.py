r"""
One Taylor step on each of many paths

In go the equations `q \, \theta Y = P Y` of steps of one shape, and the first terms of a solution of each. Out come
the values `Y(1)`, with proved errors. A single step of a small system spends its time on calls, not on arithmetic. Here
the first axis of each array runs over the steps, which share the calls, and no number is a ball of FLINT
(:mod:`~hypsage.continuation.sums_of_doubles`).

The bound is that of :mod:`~hypsage.continuation.step_equation`: it needs only the residual of a polynomial `\tilde Y`
under `L = q \, \theta - P`. The weights of its norm are powers of two and are put into `P`, so the norm is the largest
modulus.

**Finding** `\tilde Y`. This is iterative refinement, as in :mod:`~hypsage.continuation.taylor_step_in_doubles`. Both
`L = \sum_l L^{(l)}` and `\tilde Y = \sum_{m \le E} D^{(m)}` are sums of digits. The recurrence for the Taylor
coefficients, run in doubles on the residual so far, gives the next `D^{(m)}`. The last one is a whole double. In

.. MATH::

    L \tilde Y = \sum_{k < E} \; \sum_{l + m = k} L^{(l)} D^{(m)} + \sum_{m \le E} L^{(\ge E - m)} D^{(m)},

only the last sum is rounded. The others are exact if the sum of the moduli of their products, the *load*, fits into a
double, and that is checked. The load includes a digit of `q` times the number of terms, so the sum of the terms of
each `D^{(m)}` with `m < E` is then exact too.

**Bounding the residual.** Each error is the image of some terms `Y_k` under an operator of the form of `L`, with the
*sizes* `\sigma = \sum_j \|P_j\|` and `\kappa = \sum_j |q_j|`. If `N > a` terms are given, it adds at most

.. MATH::

    \sum_k \|Y_k\| \, \frac{\sigma + n_k \kappa}{n_k - a}, \qquad n_k = \max(k, N),

to `\sum_{n \ge N} \|\rho_n\|/(n - a)`. These are the errors:

- The radii of `L`, on all terms, and `L` on the radii of the given terms. The latter also change `Y(1)` directly. The
  share of `q_0` in `\kappa` pays for that, since it does not reach the residual.
- The rounding of the last sum. The residual before `D^{(E)}` is about `-L D^{(E)}`, so its rounding is covered too.
- From a singular point, the computed residual. From an ordinary point that of `D^{(E)}` is not computed: the recurrence
  leaves only its own rounding, and `L` on the last terms.

A step on which doubles do not suffice gets a radius that is not finite, and does not disturb the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import ceil, floor, log2
from typing import NamedTuple

import numpy as np
from flint import ctx
from numpy.lib.stride_tricks import sliding_window_view

from hypsage._limits import enforce
from hypsage.algebra.balls import WEIGHT
from hypsage.continuation.ball_system import BallSystem
from hypsage.continuation.bound_in_doubles import Array, jet_layout, rounding
from hypsage.continuation.step_equation import SLACK
from hypsage.continuation.sums_of_doubles import DOUBLE_BITS, Sums, in_digits, nearest, power_above

#: The coefficients of a step need about this many bits more than its result.
FURTHER_BITS = 30
#: The matrices of a stack have about this many entries at most. It must have room for ``_FEWEST`` steps.
_MOST_ENTRIES, _FEWEST = 60_000, 6
#: A step is given up if ``G`` or ``a`` is above these.
_MOST_GROWTH, _MOST_RESIDUE = 60, 40
#: Up to this ``G``, the recurrence in doubles is right for two digits.
_MILD_GROWTH = 12
#: About the bits that the last digit adds, after all allowances for rounding.
_LAST_BITS = 35
#: The transition matrices, which only carry errors on, have about this many bits.
_ROUGH_BITS = 2
#: The size of the terms is looked at after this many.
_STRIDE = 4
#: Arrays with this many entries stay in the cache of the processor.
_CACHED = 30_000


def stack_height(system: BallSystem) -> int:
    """Return how many steps of a system go into one stack; none if it is large, or has several blocks."""
    block, *others = system.blocks()
    height = _MOST_ENTRIES // ((system.rank * ctx.cap) ** 2 * (block.denominator.ncols() + 2))
    return height if height >= _FEWEST and not others else 0


def _reciprocals(q: Array, radius: Array) -> tuple[Array, Array]:
    """Return the matrices that multiply a polynomial by ``u``, and the bounds on ``tau``."""
    degree, count = q.shape[1] - 1, 8 + 4 * q.shape[1]
    u = np.zeros((len(q), count + 2 * degree), q.dtype)
    u[:, degree], later = 1, -q[:, :0:-1]
    for n in range(1, count):
        u[:, degree + n] = np.einsum("bj,bj->b", later, u[:, n : n + degree])
    multiplier = sliding_window_view(u, count + degree, axis=1)[:, ::-1].copy()
    rest = (q[:, None] @ multiplier)[:, 0] - np.eye(1, count + degree)
    spread = (rounding(degree + 1) * np.abs(q) + radius).sum(axis=1) * np.abs(u).sum(axis=1)
    return multiplier, (np.abs(rest).sum(axis=1) + spread) * (1 + SLACK)


def _rounded(numbers: Sums) -> tuple[Array, Array]:
    """Return the nearest doubles, and bounds on their errors."""
    return numbers.parts.sum(axis=0), numbers.radius + rounding(len(numbers.parts)) * numbers.moduli


def _weights(sizes: Array) -> Array:
    """Return powers of two near the weights of :func:`~hypsage.continuation.bound_in_doubles.balance`."""
    sizes = np.where(sizes < 1e100, sizes, 0)
    shift = 1.05 * np.abs(np.linalg.eigvals(sizes)).max(axis=1) + 0.5
    v = np.linalg.solve(shift[:, None, None] * np.eye(sizes.shape[1]) - sizes, np.ones((*sizes.shape[:2], 1)))[..., 0]
    return power_above(np.clip(v / v[:, :1], 1e-20, 1e20) / 2**0.5)


def _row_sums(moduli: Array) -> Array:
    """Return the sums of the norms of the ``P_j``. The last axes are: power of ``eps``, row, column, power of ``w``."""
    return np.einsum("...eikj->i...j", moduli, order="C").max(axis=0).sum(axis=-1) * (1 + SLACK)


def _sizes(p: Array, q: Array) -> Array:
    """Return the sizes of ``P`` and of ``q`` along a last axis, from the moduli of their coefficients."""
    return np.stack([_row_sums(p), q.sum(axis=-1) * (1 + SLACK)], axis=-1)


def _norms(vectors: Array) -> Array:
    """Return the largest moduli along the last axis. NumPy is slow to reduce a short axis that comes last."""
    return np.abs(vectors).transpose(3, 0, 1, 2).copy().max(axis=0)


def _tails(digits: Array) -> Array:
    """Return the sums of the digits from each level on."""
    tails = digits.copy()
    for level in range(len(digits) - 1, 0, -1):
        tails[level - 1] += tails[level]
    return tails


class _Bounds(NamedTuple):
    """The ``weights``, ``G``, ``a``, and the factor by which the error may exceed the residual, or NaN."""

    weights: Array
    growth: Array
    residue: Array
    gain: Array


def _bounds(numerator: Sums, denominator: Sums, is_singular: bool) -> _Bounds:
    """Return the constants of some steps, in which ``eps`` has been scaled."""
    (p, error), (multiplier, defect) = _rounded(numerator), _reciprocals(*_rounded(denominator))
    moduli, error = np.abs(multiplier), (error + rounding(p.shape[-1]) * np.abs(p)).sum(axis=1)
    # These bound the entries of the coefficients of P u, over k.
    quotient = np.abs(p.reshape(len(p), -1, p.shape[-1]) @ multiplier).reshape(*p.shape[:-1], -1).sum(axis=1)
    quotient = (quotient + error @ moduli[:, None]) / np.maximum(np.arange(moduli.shape[2]), 1)
    weights = _weights(quotient.sum(axis=3))
    ratios = (weights[:, None, :] / weights[:, :, None])[:, None, :, :, None]
    sizes, reciprocal = numerator.moduli * ratios, moduli[:, 0].sum(axis=1) / (1 - defect) * (1 + SLACK)
    growth = _row_sums(quotient[:, None, :, :, 1:] * ratios) + defect * reciprocal * _row_sums(sizes)
    residue = _row_sums(sizes[..., :1]) * is_singular
    is_bounded = (defect < 0.5) & (growth < _MOST_GROWTH) & (residue < _MOST_RESIDUE)
    gain = np.where(is_bounded, np.exp(growth * (1 + SLACK)) * reciprocal, np.nan)
    return _Bounds(weights, np.where(is_bounded, growth, 0), np.where(is_bounded, residue, 0), gain)


class StackedSteps:
    """
    The steps with the coefficients ``numerator`` of ``P`` and ``denominator`` of ``q``, for about ``bits`` bits.

    The axes of the first are: step, power of ``eps``, row, column, power of ``w``. Always ``q(0) = 1``. Unless the
    steps start at a point that ``is_singular``, ``P_0 = 0``. A solution is given by its first ``start`` terms.
    """

    def __init__(self, numerator: Sums, denominator: Sums, is_singular: bool, bits: int) -> None:
        self._shape = orders, rank, _, powers = numerator.radius.shape[1:]
        numerator = numerator.scaled((WEIGHT ** np.arange(orders))[:, None, None, None])
        weights, self._growth, self._residue, gain = _bounds(numerator, denominator, is_singular)
        enforce("taylor_terms", float((self._residue + self._growth).max()))
        numerator = numerator.scaled((weights[:, None, :] / weights[:, :, None])[:, None, :, :, None])
        self._is_singular, self._degree, self._row, self._bits = is_singular, powers - 1, orders * rank * powers, bits
        self.weights, self.start = weights, floor(self._residue.max()) + 2 if is_singular else 1
        #: The moduli that the entries of a vector of norm one may have.
        self._scales = (weights[:, None] / WEIGHT ** np.arange(ctx.cap)[:, None]).reshape(len(gain), -1)
        # L is divided by a power of two. The digits of P may be the larger ones, since no index multiplies them.
        unit = power_above(np.maximum(numerator.moduli.max(axis=(1, 2, 3, 4)) / 8, denominator.moduli.max(axis=1)))
        numerator, denominator = (
            numerator.scaled(1 / unit[:, None, None, None, None]),
            denominator.scaled(1 / unit[:, None]),
        )
        self._unit, self._gain = unit, gain * unit
        self._losses = np.log2(self._gain) + self._growth / 3
        total = self._total_bits(bits)
        self._most = self.start + 16 + 2 * powers + ceil(1.2 * total + 2 * self._growth.max())
        self._width = int(DOUBLE_BITS + 1 - log2((self._most * powers + self._row) * total / 40 + self._row)) // 2
        (self._p, p_rest), (self._q, q_rest) = (
            in_digits(numbers.parts, self._width, self._levels(bits) + 3) for numbers in (numerator, denominator)
        )
        self._sizes = _sizes(np.abs(self._p), np.abs(self._q))
        self._radii = _sizes(numerator.radius + p_rest, denominator.radius + q_rest)
        self._p_tails, self._q_tails, self._tail_sizes = _tails(self._p), _tails(self._q), _tails(self._sizes)
        #: ``P`` and ``q`` in doubles, for the recurrence.
        self._whole = (
            self._on_windows(self._p_tails[0] * unit[:, None, None, None, None]),
            self._q_tails[0] * unit[:, None],
        )

    def _total_bits(self, bits: int) -> float:
        """Return the bits that the residual needs on the worst step."""
        return bits + float(self._losses[np.isfinite(self._losses)].max(initial=0))

    def _levels(self, bits: int) -> int:
        """Return ``E``."""
        return max(ceil((self._total_bits(bits) - _LAST_BITS) / self._width), 0)

    def _on_windows(self, numerators: Array) -> Array:
        """Return ``P`` as matrices by which the rows ``(Y_(n-d), ..., Y_n)`` are multiplied; without a zero ``P_0``."""
        places = jet_layout(self._shape, ctx.cap)[not self._is_singular :][::-1].swapaxes(1, 2)
        flat = numerators.reshape(len(numerators), -1)
        return np.hstack([flat, 0 * flat[:, :1]]).take(places.reshape(-1, places.shape[2]), axis=1)

    @cached_property
    def _inverses(self) -> list[Array]:
        """The inverses of ``n - P_0`` from ``start`` on, without the weights. The steps mostly share them."""
        size, ratios = self._scales.shape[1], self._scales[:, None, :] / self._scales[:, :, None]
        residues = self._whole[0][:, -size:] * ratios
        is_bounded = np.isfinite(self._gain)
        residues[~is_bounded] = residues[is_bounded.argmax()] if is_bounded.any() else 0
        residues = residues[:1] if np.allclose(residues, residues[0], 1e-14, 1e-14) else residues
        return list(np.linalg.inv(np.arange(self.start, self._most)[:, None, None, None] * np.eye(size) - residues))

    def _continued(self, known: Array, right: Array, negligible: Array) -> Array:
        """Return the ``known`` terms and those after them with ``L Y = right``, until they are negligible."""
        (steps, columns, start, size), degree, scales = known.shape, self._degree, self._scales[:, None]
        p, q = self._whole[0][:, : degree * size], self._whole[1][:, None, None, :0:-1].copy()
        # The slopes are the terms times their indices.
        terms, slopes = np.empty((2, steps, columns, degree + self._most, size), right.dtype)
        terms[:, :, :degree], terms[:, :, degree : degree + start] = 0, known
        slopes[:, :, : degree + start] = terms[:, :, : degree + start] * np.arange(-degree, start)[:, None]
        right, negligible = right * self._unit[:, None, None, None], negligible[:, None, None, None]
        for n in range(start, self._most):
            slope = terms[:, :, n : n + degree].reshape(steps, columns, -1) @ p
            slope -= (q @ slopes[:, :, n : n + degree])[:, :, 0]
            if n < right.shape[2]:
                slope += right[:, :, n]
            if self._is_singular:
                slope = (slope * scales) @ self._inverses[n - start] * (n / scales)
            slopes[:, :, degree + n] = slope
            np.multiply(slope, 1 / n, out=terms[:, :, degree + n])
            if n >= right.shape[2] and not n % _STRIDE:
                if not (np.abs(terms[:, :, n + 1 : n + degree + 1]) > negligible).any():
                    break
        return terms[:, :, degree : degree + n + 1]

    def _add_images(self, totals: Array, operators: Sequence[tuple[Array, Array]], terms: Array) -> None:
        """Add to each of the ``totals`` the image of a polynomial under some ``P``, for windows, and ``q``."""
        (steps, columns, count, size), degree = terms.shape, self._degree
        group = min(max(_CACHED // (columns * count * size * degree), 1), steps)
        values, slopes = np.zeros((2, group, columns, count + 2 * degree, size), terms.dtype)
        windows, shifts = (
            sliding_window_view(padded.reshape(group, columns, -1), length * size, axis=2)[:, :, ::size]
            for padded, length in ((values, degree + 1), (slopes, count + degree))
        )
        indices = np.arange(count).repeat(size).reshape(count, size).astype(terms.dtype)
        for first in range(0, steps, group):
            own, number = slice(first, first + group), min(group, steps - first)
            values[:number, :, degree:-degree], slopes[:number, :, degree:-degree] = terms[own], terms[own] * indices
            left, right = windows[:number, :, :, : len(self._whole[0][0])].copy(), shifts[:number].copy()
            for total, (p, q) in zip(totals, operators, strict=True):
                image = (q[own, None, None, ::-1].copy() @ right).reshape(number, columns, -1, size)
                image -= left @ p[own, None]
                total[own, :, : count + degree] += image
        totals[:, :, :, : self.start] = 0

    def _effect(self, size: Array, norms: Array, first: int = 0) -> Array:
        """Bound what an operator of this size, on the terms from ``first`` on, adds to the sum of the residual."""
        indices = np.maximum(np.arange(first, norms.shape[2]), self.start)
        factors = (size[:, :1] + size[:, 1:] * indices) / (indices - self._residue[:, None])
        return (norms[:, :, first:] * factors[:, None]).sum(axis=2)

    def _sum(self, known: Sums, bits: int, ends: Sequence[int]) -> tuple[Array, Array]:
        """Return the parts of the values and the norm of their error, for first terms with norms below 1."""
        levels, width, (steps, columns, start, size) = self._levels(bits), self._width, known.radius.shape
        given, rest = in_digits(known.parts, width, levels + 3)
        # The last right side is about L times the last digit, so this slack covers its rounding too.
        slack = np.array([rounding(self._row + 2 * levels), rounding(self._degree + 2 * levels + 3)])
        slips = _norms(known.radius + rest + rounding(3) * np.abs(given[levels:]).sum(axis=0))
        # The part q_0 of the size, which is not in the residual, pays for the given terms in the sum itself.
        errors, load = self._effect(self._tail_sizes[0] + self._radii, slips), np.zeros((steps, columns))
        operators = [(self._on_windows(self._p[level]), self._q[level]) for level in range(levels)]
        kind, units = np.result_type(self._p, self._q, given), 2.0 ** (width * np.arange(levels))[:, None]
        residual = np.zeros((levels + 1, steps, columns, self._most + self._degree, size), kind)
        # A pass of the recurrence yields so many exact digits, or else the last one.
        parts, reached, per_pass = [], start, 2 if self._growth.max() < _MILD_GROWTH else 1
        for m, first in enumerate(_tails(given)[: levels + 1]):
            exact = levels - m
            if not (m and exact % per_pass):
                right, level = -residual[m:, :, :, :reached].sum(axis=0), m + (exact % per_pass or per_pass)
                negligible = 2.0 ** -np.minimum(bits + self._losses, width * level + 1 if exact else np.inf)
                digit = terms = self._continued(first, right, negligible)
            if exact:
                digit = nearest(terms, width * (m + 1))
                digit[:, :, :start] = given[m]
                terms -= digit
            norms = _norms(digit)
            count = (
                int(np.flatnonzero((norms > 0).any(axis=(0, 1))).max(initial=start)) + 1 if exact else norms.shape[2]
            )
            digit, norms, reached = digit[:, :, :count], norms[:, :, :count], max(count + self._degree, reached)
            parts.append((np.array(ends)[:, None] ** np.arange(count)).astype(kind) @ digit)
            errors += self._effect(slack * self._tail_sizes[exact] + self._radii, norms)
            if exact or self._is_singular:
                tail = self._on_windows(self._p_tails[exact]), self._q_tails[exact]
                self._add_images(residual[m:], [*operators[:exact], tail], digit)
            if exact:
                # In the units of its level, no partial sum of an exact level is above the load.
                carry, reach = residual[m, :, :, :reached], self._sizes[:exact] @ [1, reached] * units[:exact]
                load += reach.max(axis=0)[:, None] * norms.max(axis=2) * units[m]
                load += np.abs(carry).max(axis=(2, 3)) * units[m + 1] if exact > 1 else 0
                residual[m + 1, :, :, :reached] += carry
        if self._is_singular:
            errors += self._effect(np.eye(1, 2), _norms(residual[levels, :, :, :reached]))
        else:
            # The recurrence leaves only its rounding, and the images of the last terms.
            errors += self._effect(self._tail_sizes[0], norms, max(count - self._degree, 0))
        is_exact = (load * (1 + SLACK) < 2.0 ** (DOUBLE_BITS - 2 * width)) & (count >= right.shape[2])
        errors = np.where(is_exact, self._gain[:, None] * errors, np.nan)
        return np.array(parts), (errors + rounding(count) * norms.sum(axis=2)) * (1 + SLACK)

    def solve(self, known: Sums, bits: int | None = None, ends: Sequence[int] = (1,)) -> Sums:
        """
        Return ``Y`` at the ``ends``, which are 1 or -1, with fewer ``bits`` if these are given.

        The axes of the ``known`` terms are: step, solution, term, entry. In the result, the end replaces the term.
        """
        known = known.scaled(1 / self._scales[:, None, None])
        bits, unit = self._bits if bits is None else bits, power_above(known.moduli.max(axis=(2, 3), keepdims=True))
        if self._levels(bits):
            # The first digit must have room for the largest term.
            first = known.parts.sum(axis=0) / unit
            terms = self._continued(first, 0 * first.astype(np.result_type(first, self._p)), 0.5 + 0 * self._gain)
            unit = unit * power_above(np.abs(terms).max(axis=(2, 3), keepdims=True) / 2).clip(1)
        parts, error = self._sum(known.scaled(1 / unit), bits, ends)
        return Sums(parts, error[..., None, None] + np.zeros(parts.shape[1:])).scaled(
            unit * self._scales[:, None, None]
        )

    def transitions(self, bits: int | None = None, ends: Sequence[int] = (1,)) -> Sums:
        """Return :meth:`solve` for the unit vectors, on steps from an ordinary point."""
        (steps, size), rank = self._scales.shape, self._shape[1]
        first = np.broadcast_to(np.eye(rank, size)[:, None], (1, steps, rank, 1, size))
        return self.solve(Sums(first, np.zeros(first.shape[1:])), bits, ends)

    def carry(self, vector: Sums) -> Sums:
        """Return the image of one solution on each step from an ordinary point."""
        (steps, size), rank = self._scales.shape, self._shape[1]
        columns = self.transitions(_ROUGH_BITS).moduli[:, :, 0]
        parts, radius = self.solve(Sums(vector.parts[:, :, None, None], np.zeros((steps, 1, 1, size))))
        for k in range(0, size, rank):
            radius[:, 0, :, k:] += vector.radius[:, None, k : k + rank] @ columns[:, :, : size - k]
        return Sums(parts, radius * (1 + SLACK)).reshaped(steps, size)
