r"""
The constants of the bound on a Taylor step, in doubles

In goes the equation of a step; out come the constants of :mod:`~hypsage.continuation.step_equation`, in a norm whose
weights and damping are chosen to make `G` small. They are computed in doubles, with an allowance for all their rounding
errors.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from math import log2
from typing import Any, TypeAlias

import numpy as np
from flint import arb, ctx

from hypsage.algebra.balls import WEIGHT, Ball, BallMatrix, Imprecise, matrix
from hypsage.continuation.step_equation import SLACK, StepBound, StepEquation, lost_in, reciprocal_series

#: An array of NumPy: of doubles, unless it says that it holds places.
Array: TypeAlias = np.ndarray

#: Products of two numbers below this cannot overflow.
_HUGE = 1e120
#: The damping lowers the weight of the highest power of ``eps`` by at most this many bits.
_DAMPING_BITS = 400
#: One more in ``G`` takes about as much time as this many more bits of precision.
_BITS_PER_GROWTH = 3


def rounding(count: int) -> float:
    """Return a bound on the error of a sum of ``count`` products of rounded complex doubles, relative to its terms."""
    return (count + 8) * 2.0**-51


def in_doubles(equation: StepEquation, values: Sequence[Any]) -> Array:
    """Return the midpoints of some balls of an equation, rounded."""
    return np.array(list(map(complex if equation.is_complex else float, values)))


@lru_cache(maxsize=64)
def jet_layout(shape: tuple[int, int, int, int], length: int) -> Array:
    """Return each ``P_j`` of a block as a matrix on jets of this ``length``, by places in ``P``; -1 is a zero."""
    # Multiplication by a jet is a triangular Toeplitz matrix: the order e of the result takes e - f from P.
    orders = np.subtract.outer(np.arange(length), np.arange(length))
    places = np.concatenate([np.arange(np.prod(shape)).reshape(shape), np.full((1, *shape[1:]), -1)])
    places = places[np.where((orders >= 0) & (orders < shape[0]), orders, -1)]
    return places.transpose(4, 0, 2, 1, 3).reshape(shape[3], length * shape[1], length * shape[2])


def jet_matrix(entries: Sequence[Ball], rank: int) -> BallMatrix:
    """Return the matrix that acts on vectors, for a square matrix of jets by power of ``eps``, row and column."""
    filled, size = [*entries, arb(0)], rank * ctx.cap
    return matrix(size, size, [filled[k] for k in jet_layout((ctx.cap, rank, rank, 1), ctx.cap).ravel().tolist()])


class BoundInDoubles(StepBound):
    """
    The bounds in a norm with these ``weights``.

    ``numerators`` holds each block of ``P`` in doubles, within ``radius`` and rounding, and with ``eps`` scaled by
    ``WEIGHT``.
    """

    def __init__(self, equation: StepEquation) -> None:
        self._blocks, self._rank, self.radius = equation.blocks, equation.rank, equation.radius()
        self.numerators, quotients, multipliers, reciprocal, defect = [], [], [], 0.0, 0.0
        for block in self._blocks:
            series, tau = reciprocal_series(block.denominator)
            u = np.array(series)
            reciprocal, defect = max(reciprocal, float(np.abs(u).sum()) / (1 - tau)), max(defect, tau)
            numerator = in_doubles(equation, block.numerator.entries()).reshape(block.shape)
            if not (np.abs(numerator).max() + self.radius < _HUGE and np.abs(u).max() < _HUGE):
                raise Imprecise("the differential system is too large to be bounded on a step of the path")
            self.numerators.append(numerator * (WEIGHT ** np.arange(len(numerator)))[:, None, None, None])
            # This matrix multiplies a polynomial by u, and divides the coefficient of w^k by k.
            multiplier = np.zeros((block.degree + 1, block.degree + len(u)), complex)
            for j in range(block.degree + 1):
                multiplier[j, j : j + len(u)] = u
            multipliers.append(multiplier / np.maximum(np.arange(multiplier.shape[1]), 1))
            quotients.append(np.abs(self.numerators[-1] @ multipliers[-1]))
        self.damping = _damping(self._assembled([quotient.sum(axis=3) for quotient in quotients]))
        sizes, terms = [], []
        for numerator, quotient, multiplier in zip(self.numerators, quotients, multipliers, strict=True):
            damped = (0.5 ** (self.damping * np.arange(len(numerator))))[:, None, None, None]
            size = (np.abs(numerator) * damped).sum(axis=0)
            error = SLACK * size + 2 * self.radius
            sizes.append(size + error)
            terms.append((quotient * damped).sum(axis=0) + error @ np.abs(multiplier))
        self.weights = balance(self._assembled([term.sum(axis=2)[None] for term in terms])[0], len(terms) > 1)
        self.entry_weights = np.outer(2.0 ** (self.damping * np.arange(ctx.cap)), self.weights).ravel()
        self.radius_bits = lost_in(self.radius * self.skew)
        self.coefficients = self._norms(sizes).tolist()
        moduli = _largest(np.abs(in_doubles(equation, block.denominator)) for block in self._blocks)
        self.denominators = (moduli * (1 + SLACK) + 2 * self.radius).tolist()
        self.reciprocal = reciprocal * (1 + SLACK)
        remainder = defect * self.reciprocal * sum(self.coefficients)
        self.growth = (float(self._norms(terms)[1:].sum()) + remainder) * (1 + SLACK)

    def _assembled(self, parts: Sequence[Array]) -> Array:
        """Return a square matrix for each power of ``eps``, from the rows of the blocks."""
        if len(parts) == 1:
            return parts[0]
        whole = np.zeros((max(map(len, parts)), self._rank, self._rank))
        for block, part in zip(self._blocks, parts, strict=True):
            whole[np.ix_(range(len(part)), block.rows, block.columns)] = part
        return whole

    def _norms(self, parts: Sequence[Array]) -> Array:
        """Return the norm of each coefficient of a polynomial matrix, from the moduli in the rows of the blocks."""
        pairs, v = zip(self._blocks, parts, strict=True), self.weights
        return _largest((v.take(b.columns) @ part / v.take(b.rows)[:, None]).max(axis=0) for b, part in pairs) * (
            1 + SLACK
        )

    @cached_property
    def skew(self) -> float:
        """The largest weight over the least: the largest norm of a matrix whose moduli add up to one."""
        return float(self.weights.max() / self.weights.min()) * (1 + SLACK)


def _largest(arrays: Iterable[Array]) -> Array:
    """Return the maximum of nonnegative arrays of different lengths, entry by entry."""
    result, *others = sorted(arrays, key=len, reverse=True)
    for other in others:
        result[: len(other)] = np.maximum(result[: len(other)], other)
    return result


def _damping(orders: Array) -> int:
    """Return the damping that best trades ``G`` for precision; ``orders`` has a matrix for each power of ``eps``."""
    if orders[1:].sum() < 8:
        return 0
    weights = balance(orders[0], False)
    sizes = (orders @ weights / weights).max(axis=1)
    bits = np.arange(_DAMPING_BITS // ctx.cap + 1)
    growths = 0.5 ** np.outer(bits, np.arange(len(sizes))) @ sizes
    return int((_BITS_PER_GROWTH * growths + bits * (ctx.cap - 1)).argmin())


def balance(sizes: Array, has_blocks: bool) -> Array:
    """
    Return positive weights, the first of them one, in which a nonnegative matrix ``S`` has a small norm.

    For any ``c`` above the spectral radius, ``v = (c - S)^-1 (1, ..., 1)`` is positive and ``S v < c v``.
    Along a chain of blocks such weights grow geometrically, which costs precision, so a larger ``c`` may pay.
    """
    ones, least = np.ones(len(sizes)), 1.05 * np.abs(np.linalg.eigvals(sizes)).max()
    choices = []
    for gap in (0.5, 1, 2, 4, 8) if has_blocks else (0.5,):
        v = np.linalg.solve((least + gap) * np.eye(len(sizes)) - sizes, ones)
        if (low := v.min()) > 0 and (skew := v.max() / low) < 1e40:
            choices.append((_BITS_PER_GROWTH * gap + log2(skew), v / v[0]))
    return min(choices, key=lambda choice: choice[0])[1] if choices else ones
