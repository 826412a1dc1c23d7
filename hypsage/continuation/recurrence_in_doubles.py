r"""
The recurrence of a Taylor step, solved in doubles

The coefficient of `w^n` in `Q \, \theta Y - P Y = R` (:mod:`~hypsage.continuation.step_equation`) says

.. MATH::

    \sum_{j \ge 0} \bigl((n - j) \, Q_j - P_j\bigr) \, Y_{n-j} = R_n.

In go the `R_n` for consecutive `n`, and out come the `Y_n`, by forward substitution, with zero for all earlier ones.
Nothing is proved here: whoever uses a solution bounds its residual.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from hypsage._interfaces import uninterrupted
from hypsage.continuation.bound_in_doubles import Array
from hypsage.continuation.step_equation import StepEquation

#: The matrices ``P_j`` of one block, as they act on vectors, and the coefficients of its ``q``.
BlockInDoubles = tuple[Array, Array]

#: Up to this length of a vector, several blocks are solved as one dense matrix, and SciPy is not loaded.
_DENSE_SIZE = 40
#: BLAS applies a matrix with fewer entries in the calling thread; its own ones crawl on a busy machine.
_ONE_THREAD = 4096


def solver(equation: StepEquation, blocks: Sequence[BlockInDoubles], indices: range) -> Band | SparseBand:
    """Return the solver for the ``n`` in ``indices``."""
    if len(blocks) == 1:
        numerator, denominator = blocks[0]
        return Band(numerator, denominator[:, None], equation.rank, indices)
    if equation.size > _DENSE_SIZE:
        return SparseBand(equation, blocks, indices)
    numerators = np.zeros((equation.degree + 1, equation.size, equation.size), blocks[0][0].dtype)
    denominators = np.zeros(numerators.shape[:2], numerators.dtype)
    for block, (numerator, denominator) in zip(equation.blocks, blocks, strict=True):
        rows, columns = equation.places(block.rows), equation.places(block.columns)
        numerators[np.ix_(range(len(numerator)), rows, columns)] = numerator
        denominators[: len(denominator), rows] = denominator[:, None]
    return Band(numerators, denominators, equation.rank, indices)


def _by_rows(left: Array, right: Array) -> Array:
    """Multiply two matrices in one small call of BLAS for each row."""
    return (left[:, None, :] @ right)[:, 0]


class Band:
    """
    The equations as one dense matrix for each ``n``, which takes ``Y_(n-d), ..., Y_(n-1), R_n`` to ``Y_n``.

    ``denominators`` has the diagonal of each ``Q_j``, or one number for all of it.
    """

    def __init__(self, numerators: Array, denominators: Array, rank: int, indices: range) -> None:
        (powers, size, _), n = numerators.shape, np.arange(indices.start, indices.stop)[:, None, None]
        residue, diagonal = numerators[0], denominators[:, :, None] * np.eye(size)
        # The right side of the equation for Y_n is (fixed + n * rising) times the terms.
        fixed = np.hstack([*(numerators + np.arange(powers)[:, None, None] * diagonal)[:0:-1], np.eye(size)])
        rising = -np.hstack([*diagonal[:0:-1], 0 * residue])
        if residue.any():
            # P_0 is triangular in the powers of eps, with one matrix all along the diagonal.
            matrices, inverses = fixed + n * rising, np.linalg.inv((n * diagonal[0] - residue)[:, :rank, :rank])
            for k in range(0, size, rank):
                rows = slice(k, k + rank)
                matrices[:, rows] = inverses @ (matrices[:, rows] + residue[rows, :k] @ matrices[:, :k])
        else:
            leading = denominators[0][:, None]
            matrices = ((fixed / leading).view(float) * (1 / n)).view(fixed.dtype)
            matrices += rising / leading
        self._matrices, self._degree = matrices, powers - 1
        self._calls: list[tuple[Array, Array, Array]] = []
        self._terms = np.zeros((0, 0, 0))

    def solve(self, right: Array) -> Array:
        """Return the first ``Y_n`` for the first ``R_n``; each is a matrix with one column for each solution."""
        count, degree = len(right), self._degree
        if self._terms.shape[1:] != right.shape[1:]:
            # Each Y_n overwrites its R_n. The views are made once, since they cost as much as the products.
            self._terms = terms = np.zeros((degree + len(self._matrices), *right.shape[1:]), self._matrices.dtype)
            windows = np.ndarray((*self._matrices.shape[::2], right.shape[2]), terms.dtype, terms, 0, terms.strides)
            self._calls = list(zip(self._matrices, windows, terms[degree:], strict=True))
        self._terms[degree : degree + count] = right
        product = np.ndarray.dot if self._matrices[0].size < _ONE_THREAD else _by_rows
        for matrix, window, term in self._calls[:count]:
            term[...] = product(matrix, window)
        return self._terms[degree : degree + count].copy()


class SparseBand:
    """The equations of several blocks, with one product by the sparse matrix ``(P_1, P_2, ...)`` for each ``n``."""

    def __init__(self, equation: StepEquation, blocks: Sequence[BlockInDoubles], indices: range) -> None:
        # This import takes longer than the continuation of a small system.
        with uninterrupted():
            from scipy.sparse import csr_matrix, diags
            from scipy.sparse.linalg import splu

        size, powers, entries = equation.size, equation.degree + 1, []
        self._indices, self._denominators = indices, np.zeros((powers, size), blocks[0][0].dtype)
        for block, (numerator, denominator) in zip(equation.blocks, blocks, strict=True):
            rows, columns = np.array(equation.places(block.rows)), np.array(equation.places(block.columns))
            j, i, k = numerator.nonzero()
            entries.append((numerator[j, i, k], rows[i], j * size + columns[k]))
            self._denominators[: len(denominator), rows] = denominator[:, None]
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        whole, first = csr_matrix((values, places), shape=(size, powers * size)), self._denominators[0]
        residue, self._numerators = whole[:, :size], whole[:, size:]
        self._factorised = cache(lambda n: splu((diags(n * first) - residue).tocsc())) if residue.nnz else None

    def solve(self, right: Array) -> Array:
        """Return the first ``Y_n`` for the first ``R_n``; each is a matrix with one column for each solution."""
        (count, size, columns), first, later = right.shape, self._denominators[0], self._denominators[1:]
        terms = np.zeros((count + len(later), size, columns), first.dtype)
        for n, k in zip(self._indices, range(count, 0, -1), strict=False):
            # The terms are stored last first, so Y_(n-1), Y_(n-2), ... follow each other.
            window, factors = terms[k : k + len(later)], (n - 1 - np.arange(len(later)))[:, None] * later
            value = right[count - k] + self._numerators @ window.reshape(-1, columns)
            value -= np.einsum("ji,jik->ik", factors, window)
            terms[k - 1] = self._factorised(n).solve(value) if self._factorised else value / (n * first[:, None])
        return terms[count - 1 :: -1]
