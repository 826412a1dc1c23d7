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

from hypsage.continuation.step_equation import Array, StepEquation

#: The matrices ``P_j`` of one block, as they act on vectors, and the coefficients of its ``q``.
BlockInDoubles = tuple[Array, Array]

#: Up to this length of a vector, several blocks are solved as one dense matrix, and SciPy is not loaded.
_DENSE_SIZE = 40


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


class Band:
    """
    The equations as one dense matrix for each ``n``, which takes ``Y_(n-d), ..., Y_(n-1), R_n`` to ``Y_n``.

    ``denominators`` has the diagonal of each ``Q_j``, or one number for all of it.
    """

    def __init__(self, numerators: Array, denominators: Array, rank: int, indices: range) -> None:
        (powers, size, _), n = numerators.shape, np.arange(indices.start, indices.stop)[:, None, None]
        matrices, places = np.empty((len(n), size, powers, size), numerators.dtype), np.arange(size)
        matrices[:, :, :-1], matrices[:, :, -1] = numerators[:0:-1].swapaxes(0, 1), np.eye(size)
        diagonals = (n - np.arange(powers - 1, 0, -1)[:, None]) * denominators[:0:-1]
        matrices[:, places, :-1, places] -= diagonals.transpose(2, 0, 1)
        matrices, residue = matrices.reshape(len(n), size, -1), numerators[0]
        if residue.any():
            # P_0 is triangular in the powers of eps, with one matrix all along the diagonal.
            inverses = np.linalg.inv(n * np.eye(rank) * denominators[0, :rank] - residue[:rank, :rank])
            for k in range(0, size, rank):
                rows = slice(k, k + rank)
                matrices[:, rows] = inverses @ (matrices[:, rows] + residue[rows, :k] @ matrices[:, :k])
        else:
            matrices *= 1 / (n * denominators[0][:, None])
        self._products, self._kind, self._degree = [matrix.dot for matrix in matrices], matrices.dtype, powers - 1

    def solve(self, right: Array) -> Array:
        """Return the first ``Y_n`` for the first ``R_n``; each is a matrix with one column for each solution."""
        (count, size, columns), degree = right.shape, self._degree
        terms = np.zeros((degree + count, size, columns), np.result_type(self._kind, right))
        terms[degree:] = right
        flat, width = terms.reshape(-1, columns), (degree + 1) * size
        for n, product in enumerate(self._products[:count]):
            terms[degree + n] = product(flat[n * size : n * size + width])
        return terms[degree:]


class SparseBand:
    """The equations of several blocks, with one product by the sparse matrix ``(P_1, P_2, ...)`` for each ``n``."""

    def __init__(self, equation: StepEquation, blocks: Sequence[BlockInDoubles], indices: range) -> None:
        # This import takes longer than the continuation of a small system.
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
