r"""
The Taylor series of one step at a low precision, digit by digit

In go the equation `L Y = Q \, \theta Y - P Y = 0` of a step and its first terms. Out come the sum of the further
terms, and a bound on the residual `\rho = L \tilde Y` for :mod:`~hypsage.continuation.step_equation`.

The coefficients of `L` and of `\tilde Y` are written in a base `B` near `2^{20}`, as `L = \sum_l L^{(l)} B^{-l}` and
`\tilde Y = \sum_m D^{(m)} B^{-m}` with integer *digits*; `l` and `m` are their *levels*. Doubles hold such digits, and
sums of their products, exactly, so BLAS multiplies them without error [Ozaki2012]_. The digits of `\tilde Y` come
from iterative refinement. If `R^{(m)}` is the residual of the digits so far, in units of `B^{-m}`, then

.. MATH::

    D^{(m)} = -\operatorname{round}(L^{-1} R^{(m)}), \qquad
    R^{(m+l)} \mathrel{+}= L^{(l)} D^{(m)}, \qquad R^{(m+1)} \mathrel{+}= B \, R^{(m)}.

Only `L^{-1}` is inexact (:mod:`~hypsage.continuation.recurrence_in_doubles`), and the proof does not rest on it. The
bound is the last `R`, plus the products `L^{(l)} D^{(m)}` past the last level, plus the radii of `L`. If an integer
may have passed `2^{53}`, the attempt is given up.

The norm here has the weights of the step's norm, rounded down to powers of two; it is the larger one.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, frexp, log2, prod
from typing import NamedTuple

import numpy as np
from flint import acb_mat, arb, arb_mat, ctx

from hypsage.algebra.balls import WEIGHT_BITS, Ball, BallMatrix, any_complex
from hypsage.continuation.bound_in_doubles import Array, BoundInDoubles, jet_layout
from hypsage.continuation.recurrence_in_doubles import Band, SparseBand, solver
from hypsage.continuation.step_equation import SLACK, BlockEquation, StepEquation

#: Two integers below this have an exact sum in doubles.
_EXACT = 2.0**52
#: The first digit has room for terms that are this many bits larger than the first ones.
_ROOM_BITS = 4
#: The base is chosen for sums of products of digits with at most this many bits.
_SUM_BITS = 50
#: A further digit reaches at most about this many further terms, or as many as the degree of the equation.
_FURTHER_TERMS = 24
#: With more bits, or more entries in the band of a single block, balls are faster or take far less memory.
#: To measure this again, time ``taylor_step.solve`` with ``_MOST_BITS`` at 0 and at 1000.
_MOST_BITS, _MOST_ENTRIES = 320, 4_000_000
#: BLAS does this many multiplications in the calling thread; its own ones crawl on a busy machine.
_ONE_THREAD = 32_000
#: At most this many terms go into one product of matrices.
_CHUNK = 16
#: From this many columns on, a block multiplies by one coefficient of ``P`` at a time, and copies no terms for that.
_WIDE = 12


class _Extent(NamedTuple):
    """A term has ``levels`` digits of ``width`` bits. The ``first`` terms get a first one, none past ``most``."""

    levels: int
    width: int
    first: int
    most: int


def _extent(equation: StepEquation, bound: BoundInDoubles, start: int, bits: float) -> _Extent | None:
    """Return what a step needs for this accuracy, or ``None`` if it is too large."""
    count, powers = max(_FURTHER_TERMS, equation.degree) + ceil(2 * bound.growth), equation.degree + 1
    most, shapes = count + ceil(1.2 * max(bits, 0)), [block.shape for block in equation.blocks]
    is_large = most * equation.size**2 * powers > _MOST_ENTRIES or prod(shapes[0]) * ctx.cap > _ONE_THREAD
    if is_large and len(shapes) == 1:
        return None
    # A sum has the products of one row, with the index as a factor of some; or those of all levels of the known terms.
    row = max(orders * columns for orders, _, columns, _ in shapes)
    width = int(_SUM_BITS - log2(max(start + most + row, row * bits / 20) * powers)) // 2
    # The residual is about this many times the last digit; in a large system the omitted products are more.
    excess = most * sum(bound.denominators) * max(equation.size**2 * powers * bits / 20 / 2**width, 1)
    return _Extent(max(ceil((bits + _ROOM_BITS + log2(excess)) / width), 2), width, count, most)


def _digits(values: Sequence[Ball], shifts: Array, count: int, width: int, is_complex: bool) -> Array:
    """Return ``count`` digits of ``width`` bits of each midpoint times ``2^shift``, rounded down, in rows."""
    if is_complex:
        values, shifts = [part for value in values for part in (value.real, value.imag)], np.repeat(shifts, 2)
    places = [k for k, value in enumerate(values) if not value.is_zero()]
    integers = []
    for k, shift in zip(places, (shifts[places] + width * (count - 1)).tolist(), strict=True):
        mantissa, exponent = values[k].real.mid().man_exp()
        left = int(exponent) + shift
        integers.append(int(mantissa) << left if left >= 0 else int(mantissa) >> -left)
    digits = np.array(integers, object) >> np.array(range(width * (count - 1), -1, -width), object)[:, None]
    digits[1:] &= 2**width - 1
    rows = np.zeros((count, len(values)))
    rows[:, places] = digits
    return rows.view(complex if is_complex else float)


@lru_cache(maxsize=64)
def _earlier(count: int, powers: int, length: int, orders: int) -> tuple[Array, Array]:
    """Return the table of ``n - j``, and that of the places of ``[eps^(e - f)] Y_(n-j)``; -1 is a zero."""
    terms = np.maximum(np.subtract.outer(np.arange(count), np.arange(powers)), -1)
    lower = np.subtract.outer(np.arange(length), np.arange(orders))[:, :, None]
    return terms, np.where(lower < 0, -1, terms[:, None, None] * length + lower)


class _BlockOperator:
    """One block of ``L`` in digits, which it has one more of than a term; ``shifts`` go with the entries of ``P``."""

    def __init__(self, block: BlockEquation, shifts: Array, shift: int, extent: _Extent, is_complex: bool) -> None:
        (_, rank, _, powers), levels, base = block.shape, extent.levels + 1, 2.0**extent.width
        shifts = np.append(np.repeat(shifts, powers), [0] * (powers + 1)) + shift
        values = [*block.numerator.entries(), *block.denominator, arb(0)]
        digits = _digits(values, shifts, levels, extent.width, is_complex)
        rounded = digits[0] + digits[1] / base + digits[2] / base**2
        self.in_doubles, self._block = (rounded[jet_layout(block.shape, ctx.cap)], rounded[-powers - 1 : -1]), block
        # L Y has the terms n Q_j Y_(n-j) - (P_j + j Q_j) Y_(n-j).
        self._denominator = np.ascontiguousarray(digits[:, -powers - 1 : -1])
        numerator, diagonal = digits[:, : -powers - 1].reshape(levels, *block.shape).copy(), np.arange(rank)
        numerator[:, 0, diagonal, diagonal] += (self._denominator * np.arange(powers))[:, None]
        self._numerator = numerator.transpose(0, 1, 4, 3, 2).reshape(levels, 1, -1, rank)
        self.sums = np.abs(self._numerator).sum(axis=2).max(), np.abs(self._denominator).sum(axis=1).max() + 1
        self._is_wide = len(block.columns) >= _WIDE
        if self._is_wide:
            self._numerator = np.ascontiguousarray(numerator.transpose(1, 4, 3, 0, 2))

    def _by_coefficients(self, terms: Array, rows: int, levels: int) -> Array:
        """Return the product with the numerator, by level, power of ``w``, and then power of ``eps`` and unknown."""
        (orders, rank, width, powers), length = self._block.shape, terms.shape[1]
        chunk = min(max(_ONE_THREAD // (width * levels * rank), 1), 4 * _CHUNK)
        # The powers of eps stand below each other with zeros between, so a factor eps^f w^j shifts the whole column.
        stride = max(max(len(terms), 1) + powers - 1, rows)
        vectors = np.zeros((length * stride + chunk, width), terms.dtype)
        spaced = vectors[:-chunk].reshape(length, stride, width)
        spaced[:, : len(terms)] = terms.take(self._block.columns, axis=2).swapaxes(0, 1)
        total = np.zeros((len(vectors) + powers, levels * rank), terms.dtype)
        for f in range(min(orders, length)):
            count = (length - f) * stride - powers + 1
            source = vectors[: chunk * ceil(count / chunk)].reshape(-1, chunk, width)
            for j, digits in enumerate(self._numerator[f, :, :, :levels].reshape(powers, width, -1), f * stride):
                total[j : j + count] += (source @ digits).reshape(-1, levels * rank)[:count]
        by_order = total[: length * stride].reshape(length, stride, levels, rank)[:, :rows]
        return by_order.transpose(2, 1, 0, 3).reshape(levels, rows, -1)

    def __call__(self, terms: Array, indices: Array, levels: int) -> Array:
        """Apply the first ``levels`` digits to a polynomial, given by term, power of ``eps`` and unknown."""
        (orders, rank, width, powers), length, rows = self._block.shape, terms.shape[1], len(indices)
        chunk = min(max(_ONE_THREAD // (prod(self._block.shape) * length), 1), _CHUNK)
        count = chunk * ceil(rows / chunk)
        earlier, places = _earlier(1 << count.bit_length(), powers, length, orders)
        vectors = np.zeros((count + 1, length, width), terms.dtype)
        vectors[: len(terms)] = terms.take(self._block.columns, axis=2)
        own = vectors[:, :, :rank].reshape(count + 1, -1).take(earlier[:rows], axis=0)
        result = (self._denominator[:levels] @ own).transpose(1, 0, 2) * indices[:, None]
        if self._is_wide:
            return result - self._by_coefficients(terms, rows, levels)
        windows = vectors.reshape(-1, width).take(places[:count], axis=0)
        products = windows.reshape(-1, chunk * length, self._numerator.shape[2]) @ self._numerator[:levels]
        return result - products.reshape(levels, count, -1)[:, :rows]


class _Operator:
    """``L`` as ``unit`` times digits, for vectors whose entries are in units of ``2^exponents``."""

    def __init__(self, equation: StepEquation, bound: BoundInDoubles, extent: _Extent, is_complex: bool) -> None:
        weights, step = np.frexp(bound.weights)[1].astype(int) - 1, bound.damping + WEIGHT_BITS
        self.exponents = np.add.outer(step * np.arange(ctx.cap), weights).ravel()
        shift = extent.width - frexp(max(2 * max(bound.coefficients), *bound.denominators))[1]
        self.base, self.unit, self._equation, self.blocks = 2.0**extent.width, 2.0**-shift, equation, []
        for block in equation.blocks:
            ratios = weights.take(block.columns) - weights.take(block.rows)[:, None]
            shifts = np.add.outer(-step * np.arange(block.shape[0]), ratios)
            self.blocks.append(_BlockOperator(block, shifts, shift, extent, is_complex))
        self._sums = [max(block.sums[k] for block in self.blocks) for k in (0, 1)]

    def reach(self, index: int) -> float:
        """Bound all partial sums in :meth:`__call__`, for terms of modulus one and indices up to this one."""
        return float(self._sums[0] + index * self._sums[1]) * (1 + SLACK)

    def __call__(self, terms: Array, indices: Array, levels: int) -> Array:
        """Apply the first ``levels`` digits to a polynomial; ``indices`` are the powers of ``w`` in the result."""
        equation, terms = self._equation, terms.reshape(len(terms), ctx.cap, -1)
        if len(self.blocks) == 1:
            return self.blocks[0](terms, indices, levels)
        result = np.empty((levels, len(indices), equation.size), terms.dtype)
        for block, operator in zip(equation.blocks, self.blocks, strict=True):
            result[:, :, equation.places(block.rows)] = operator(terms, indices, levels)
        return result


def _refined(
    operator: _Operator, band: Band | SparseBand, known: Array, indices: Array, count: int
) -> tuple[Array, Array] | None:
    """
    Return the digits of the terms after the ``known`` ones, and their residual, which has these ``indices``.

    The first digit is sought for ``count`` terms. Return ``None`` if a sum may have been rounded.
    """
    levels, degree, size = known.shape
    if not levels * operator.reach(indices[degree]) * np.abs(known).max() < _EXACT:
        return None
    # Each level of the known terms is followed by zeros, so that one product gives the residuals of all levels.
    residual = np.zeros((levels + 1, len(indices), size), known.dtype)
    spaced = np.concatenate([known, 0 * known], axis=1).reshape(-1, size)
    heads = operator(spaced, np.tile(np.arange(-degree, degree) + indices[0], levels), levels + 1)
    for m in range(levels):
        residual[m:, :degree] += heads[: levels + 1 - m, (2 * m + 1) * degree : (2 * m + 2) * degree]
    digits = np.zeros_like(residual[1:])
    for m in range(levels):
        right = residual[m, :count] + residual[m + 1, :count] / operator.base
        # Where 1/q is large, one more level shows in the digit.
        if degree > _FURTHER_TERMS / 2 and m + 2 <= levels:
            right += residual[m + 2, :count] / operator.base**2
        digit = -np.rint(band.solve(right[:, :, None])[:, :, 0])
        moduli = np.abs(digit).ravel()
        if not operator.reach(indices[count + degree - 1]) * moduli.max() < _EXACT:
            return None
        used = len(digit) - int((moduli[::-1] > 0).argmax()) // size
        residual[m:, : used + degree] += operator(digit[:used], indices[: used + degree], levels + 1 - m)
        if not np.abs(residual[m:, : count + degree].view(float)).max() < _EXACT:
            return None
        residual[m + 1] += operator.base * residual[m]
        digits[m, :count] = digit
        count = min(max(used + max(_FURTHER_TERMS, degree), count), len(indices) - degree)
    return digits[:, :count].copy(), residual[levels]


def further_terms(
    equation: StepEquation,
    bound: BoundInDoubles,
    window: list[Ball],
    start: int,
    residue: float,
    scale: float,
    bits: float,
) -> tuple[BallMatrix, arb, arb] | None:
    """
    Continue the midpoints of ``window``, the terms before ``start`` with the last first, to ``2^(scale - bits)``.

    Return the sum of the further terms, a bound on the sum of ``|rho_n|/(n - residue)``, and the norm by which the
    midpoints were rounded for this. Return ``None`` if that is out of reach. The given terms are below ``2^scale``.
    """
    extent = _extent(equation, bound, start, bits) if bits <= _MOST_BITS and abs(scale) < 1e9 else None
    if extent is None or not (radius := 2 * bound.skew * equation.radius()) < 2.0**-bits:
        return None
    (levels, width, count, most), degree, size = extent, equation.degree, equation.size
    is_complex, exponent = equation.is_complex or any_complex(window), ceil(scale) + _ROOM_BITS - width
    operator, indices = _Operator(equation, bound, extent, is_complex), np.arange(start, start + most + degree)
    known = _digits(window, np.tile(-operator.exponents - exponent, degree), levels, width, is_complex)
    known = known.reshape(levels, degree, size)[:, ::-1].copy()
    band = solver(equation, [block.in_doubles for block in operator.blocks], range(start, start + most))
    if (found := _refined(operator, band, known, indices, count)) is None:
        return None
    digits, residual = found
    # The products past the last level, and the radii of L, act on terms with these sums of moduli at each level.
    norms = np.abs(known.view(float)).sum(axis=(1, 2)) + np.abs(digits.view(float)).sum(axis=(1, 2))
    powers, last = operator.base ** -np.arange(levels), operator.unit * operator.base**-levels
    omitted = 2 * last * (size + 1) * (degree + 1) * norms.sum() + radius * (powers @ norms)
    error = last * (np.abs(residual).max(axis=1) / (indices - residue)).sum() + omitted * start / (start - residue)
    if not error < 2.0 ** (scale - exponent - bits + _ROOM_BITS):
        return None
    kind: type[BallMatrix] = acb_mat if is_complex else arb_mat
    unit = arb(2) ** exponent
    sums = arb_mat([powers.tolist()]) * kind(digits.sum(axis=1).tolist()) * unit
    total = [value * arb((1, k)) for value, k in zip(sums.entries(), operator.exponents.tolist(), strict=True)]
    return kind(size, 1, total), unit * (float(error) * (1 + SLACK)), unit * (2 * float(powers[-1]))
