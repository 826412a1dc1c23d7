r"""
How errors travel along a path

A step maps `Y(0)` to `Y(1) = \Phi \, Y(0)`, with its *transition matrix* `\Phi`. If `Y(0)` is known within `e`, entry
by entry, and the step from its midpoint is known within `r`, then `Y(1)` is known within

.. MATH::

    e' = |\Phi| \, e + r.

Gronwall's bound `\|\Phi\| \le e^G` (:mod:`~hypsage.continuation.step_equation`) is far too large to be paid at every
step. So `\Phi` is enclosed, coarsely and in doubles: the step is cut into parts with a small `G`, the Taylor series of
each part is summed for all unit vectors, its error is bounded from its residual, and the parts are multiplied.

A unit vector reaches only the blocks that depend on its own. Those that reach no common unknown are summed as one
vector, and told apart afterwards. So a sparse system needs about as many series as a block has ancestors.

Carried backwards, from the end of the path, the same matrices estimate how much precision each step needs. That
estimate proves nothing. Here `\varepsilon` is scaled by ``WEIGHT``, to keep the numbers in range.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from math import ceil, exp, frexp, log2
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from hypsage._limits import enforce
from hypsage.algebra.balls import BOUND_BITS, WEIGHT, Ball, BallMatrix, Imprecise, magnitude, working
from hypsage.continuation.bound_in_doubles import Array, BoundInDoubles, in_doubles, jet_layout, rounding
from hypsage.continuation.path_planning import Step
from hypsage.continuation.recurrence_in_doubles import solver
from hypsage.continuation.step_equation import SLACK, TINY, StepEquation

#: A step is cut into parts until ``G`` is about this on each: ``e^G`` then leaves 40 of the 53 bits of a double.
_GROWTH = 9.0
#: The Taylor series of a part stops once it has about this relative error, or this many terms.
_ACCURACY, _MOST_TERMS = 1e-4, 320


class Transition(NamedTuple):
    """
    A matrix of jets within ``2^exponent * radius`` of ``2^exponent * middle``, entry by entry.

    Each column is a vector: the matrices for ``eps^0``, ``eps^1``, ... stand below each other. The error of the step
    itself is in proportion to the solution at its start times ``2^error_exponent``, or to that at its end.
    """

    middle: Array
    radius: Array
    exponent: int = 0
    error_exponent: int = 0

    @staticmethod
    def of(square: BallMatrix, rank: int) -> Transition:
        """Return the doubles for a matrix of balls that acts on vectors."""
        first = (square * arb_mat(square.ncols(), rank, np.eye(square.ncols(), rank).ravel().tolist())).entries()
        scales = np.repeat(WEIGHT ** np.arange(ctx.cap), rank)[:, None]
        middle = np.array(list(map(complex, first))).reshape(-1, rank) * scales
        radius = np.array([float(c.rad()) for c in first]).reshape(-1, rank) * scales
        return Transition(middle, (radius + rounding(1) * np.abs(middle)) * (1 + SLACK) + TINY)

    @property
    def moduli(self) -> Array:
        """Upper bounds on the moduli of the entries, without the power of two."""
        return (np.abs(self.middle) + self.radius) * (1 + SLACK)

    def after(self, other: Transition) -> Transition:
        """Return the product with the matrix of an earlier step."""
        spread = other.radius + rounding(len(self.middle)) * np.abs(other.middle)
        radius = (_product(self.radius, other.moduli) + _product(np.abs(self.middle), spread)) * (1 + SLACK) + TINY
        middle = _product(self.middle, other.middle)
        shift = frexp((np.abs(middle) + radius).max())[1]
        return Transition(middle * 2.0**-shift, radius * 2.0**-shift + TINY, self.exponent + other.exponent + shift)

    def carried(self, errors: list[arb]) -> list[arb]:
        """Return bounds on the entries of the image of a vector, from bounds on its own."""
        size, rank = self.middle.shape
        with working(BOUND_BITS):
            scales = _scales(size)
            orders = arb_mat(size // rank, rank, [error * scale for error, scale in zip(errors, scales, strict=True)])
            pairs = (orders * arb_mat(self.moduli.T.tolist()) * arb(2) ** self.exponent).tolist()
            return [sum(pairs[e][k - e * rank] for e in range(k // rank + 1)) / scales[k] for k in range(size)]


def _product(left: Array, right: Array) -> Array:
    """Multiply a square matrix of jets by a vector, or by each column of a matrix."""
    (size, rank), result = left.shape, left @ right[: left.shape[1]]
    for start in range(rank, size, rank):
        result[start:] += left[: size - start] @ right[start : start + rank]
    return result


def _scales(size: int) -> list[arb]:
    return [arb(WEIGHT) ** (k * ctx.cap // size) for k in range(size)]


def transition(
    equation_of: Callable[[Step], StepEquation], step: Step, equation: StepEquation, bound: BoundInDoubles
) -> Transition:
    """Enclose the transition matrix of a step with this equation and bound."""
    if bound.growth <= _GROWTH * 1.3:
        return _short_transition(equation, bound)
    enforce("taylor_terms", bound.growth)
    count = ceil(bound.growth / _GROWTH)

    def enclose(position: int) -> Transition:
        part = step.part(position, count)
        shorter = equation_of(part)
        smaller = BoundInDoubles(shorter)
        if 2 * _GROWTH < smaller.growth < 0.9 * bound.growth:
            return transition(equation_of, part, shorter, smaller)
        return _short_transition(shorter, smaller)

    return reduce(lambda earlier, later: later.after(earlier), map(enclose, range(count)))


class _Pattern(NamedTuple):
    """
    The ``rows`` and ``columns`` where a transition matrix can be nonzero; column ``k`` begins at ``starts[k]``.

    Columns with the same number in ``groups`` have no row in common.
    """

    rows: Array
    columns: Array
    starts: Array
    groups: Array


@lru_cache(maxsize=16)
def _pattern(blocks: tuple[tuple[tuple[int, ...], tuple[int, ...]], ...], length: int) -> _Pattern:
    """Return the pattern for blocks with these rows and columns, and jets of this ``length``."""
    rank = sum(len(rows) for rows, _ in blocks)
    depends, groups = np.eye(rank, dtype=bool), np.zeros(rank, int)
    for own, sources in blocks:
        depends[list(own)] = depends[list(sources)].any(axis=0)
    taken = np.zeros((rank, rank), bool)
    for k, reached in enumerate(depends.T):
        groups[k] = taken[reached].any(axis=0).argmin()
        taken[reached, groups[k]] = True
    columns, rows = np.tile(depends.T, length).nonzero()
    return _Pattern(rows, columns, np.searchsorted(columns, np.arange(rank)), groups)


def _taylor_terms(equation: StepEquation, bound: BoundInDoubles, pattern: _Pattern) -> Array:
    """Return the Taylor coefficients of the entries in ``pattern`` of the transition matrix, the last one first."""
    rows, columns, _, groups = pattern
    degree, size, kind = equation.degree, equation.size, complex if equation.is_complex else float
    blocks = [
        (np.append(numerator.ravel(), 0)[jet_layout(block.shape, ctx.cap)], in_doubles(equation, block.denominator))
        for block, numerator in zip(equation.blocks, bound.numerators, strict=True)
    ]
    negligible = _ACCURACY * 2.0**-bound.lost_bits * bound.entry_weights[rows] / bound.weights[columns]
    count = 16 + degree + ceil(bound.lost_bits)
    while True:
        # The unit matrix Y_0 puts P_n on the right side.
        right = np.zeros((count, size, groups.max() + 1), kind)
        for block, (numerator, _) in zip(equation.blocks, blocks, strict=True):
            places = np.ix_(range(block.degree), equation.places(block.rows), groups.take(block.columns))
            right[places] = numerator[1:, :, : len(block.columns)]
        terms = solver(equation, blocks, range(1, count + 1)).solve(right)[::-1, rows, groups[columns]]
        if count >= _MOST_TERMS or (np.abs(terms[:degree]) < negligible).all():
            return np.concatenate([terms, (rows == columns)[None]])
        count *= 2


def _short_transition(equation: StepEquation, bound: BoundInDoubles) -> Transition:
    """Enclose the transition matrix of a step with a small ``G``."""
    if not bound.growth < 100:
        raise Imprecise("the differential system is too large to be bounded on a step of the path")
    pattern = _pattern(tuple((tuple(block.rows), tuple(block.columns)) for block in equation.blocks), ctx.cap)
    degree, terms, weights = equation.degree, _taylor_terms(equation, bound, pattern), bound.entry_weights
    norms = np.maximum.reduceat(np.abs(terms) / weights[pattern.rows], pattern.starts, axis=1) + TINY
    # In the residual over n, an earlier term has a factor below ``size``. It is off by rounding, and by the radii.
    size = sum(bound.coefficients[1:]) + 2 * sum(bound.denominators[1:])
    products = degree * ctx.cap * max(len(block.columns) for block in equation.blocks) + len(terms)
    radii = 2 * bound.radius * (ctx.cap * bound.weights.sum() / bound.weights.min() + 1)
    local = (rounding(products) * (1 + size) + degree * radii) * norms.sum(axis=0)
    truncation = degree * size * norms[:degree].max(axis=0)
    errors = np.outer(weights, exp(bound.growth) * bound.reciprocal * (local + truncation) * (1 + SLACK)) + TINY
    if not np.isfinite(errors).all():
        raise Imprecise("the differential system is too large to be bounded on a step of the path")
    middle = np.zeros(errors.shape, terms.dtype)
    middle[pattern.rows, pattern.columns] = terms.sum(axis=0)
    return Transition(middle, errors)


def losses(
    first: Sequence[Ball], transitions: Sequence[Transition], weights: Sequence[Array], wanted: Array, is_whole: bool
) -> list[float]:
    """
    Estimate, for the vector ``first`` and after each step, the bits that a relative error there costs the result.

    ``weights`` are those of the entries of each of these vectors. The result is as large as the ``wanted`` unknowns
    (an array of truth values) at the end. It depends on these alone or, if ``is_whole``, on all.
    """
    scaled = [value * scale for value, scale in zip(first, _scales(len(first)), strict=True)]
    top = max(max(map(magnitude, scaled)), -1e9)
    vector = np.array([complex(value * arb(2) ** -int(top)) for value in scaled]) + TINY
    # Forwards: the size of the solution on each step. ``level`` is the binary logarithm of what was scaled away.
    level, levels = 0.0, [log2((np.abs(vector) / weights[0]).max())]
    for step, norm in zip(transitions, weights[1:], strict=True):
        before = level + step.error_exponent + log2((np.abs(vector) / norm).max())
        vector = _product(step.middle, vector) + TINY
        peak = np.abs(vector).max()
        vector, level = vector / peak, level + step.exponent + log2(peak)
        levels.append(max(before, level + log2((np.abs(vector) / norm).max())))
    # Backwards: ``row`` tells how much an error in each entry changes the result.
    orders, rank = np.repeat(1 / WEIGHT ** np.arange(ctx.cap), len(wanted)), len(wanted)
    own = orders * np.tile(wanted, ctx.cap)
    row, level = orders if is_whole else own, -level - log2((np.abs(vector) * own).max() + TINY)
    result = [level + levels[-1] + log2(row @ weights[-1])]
    for step, norm, size in zip(transitions[::-1], weights[-2::-1], levels[-2::-1], strict=True):
        moduli = step.moduli
        row = np.concatenate([row[start:] @ moduli[: len(row) - start] for start in range(0, len(row), rank)])
        row, level = row / row.max(), level + step.exponent + log2(row.max())
        result.append(level + size + log2(row @ norm))
    return result[::-1]
