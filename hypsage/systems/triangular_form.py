r"""
Triangular form with hyperexponential solutions

In: a system `Y' = A Y` in one variable. Out: new unknowns `T Y`, with `T` rational, whose matrix is upper triangular
with diagonal entries `h_i'/h_i`, where the `h_i` are hyperexponential. Such a system is solved by integrals. If that
cannot be reached, the matrix ends in an *unsolved* block, which has no hyperexponential solution.

The diagonal blocks of `A` are treated apart, so the work is the sum of theirs. There are two ways for one block:

- *By columns.* :class:`~hypsage.systems.SolutionSearch` finds all columns of `T^{-1}`, each a solution modulo the
  earlier ones. Their entries are as small as the problem allows, but the search rests on bounds that are not proved.
- *By reduction of order.* If `h N` is a solution with `N` rational, a change of basis turns `N` into a unit vector.
  That unknown then enters no other equation, and the search goes on in the system of the others. This decides. It is
  quick on a ray with numerical slopes; with symbolic ones, its entries can swell.

A block that is not solved may still have a solution that its sources drive. So these are reduced with it, as one
system.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.systems import triangularised
    sage: K = RationalField([x])
    sage: T = triangularised([[K(0), K(1/x)], [K(1/(4*x)), K(0)]], ())
    sage: [K.expression(kernel.at_origin) for kernel in T.kernels.values()], T.unsolved
    ([1/2, 1/2], [])
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import prod
from typing import NamedTuple

from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import Matrix, identity, inverse
from hypsage.algebra.polynomials import degree_of, number, order_at, remainder, size
from hypsage.algebra.rational_functions import Rat
from hypsage.systems.connection import dependencies, diagonal_blocks, submatrix
from hypsage.systems.gauge_transformations import System
from hypsage.systems.hyperexponential_solutions import SolutionSearch


class Triangular(NamedTuple):
    """
    The new unknowns ``forward * Y``, of which those in ``kernels`` can be solved for one by one, the last first.

    The derivative of each holds itself, times `h'/h` for its kernel `h`, the later ones, and the ``unsolved`` ones. The
    derivatives of these hold no others, and ``unsolved_matrix`` gives them; ``search`` is the one that failed for it.
    """

    forward: Matrix
    backward: Matrix
    kernels: dict[int, Kernel]
    search: SolutionSearch
    unsolved: list[int]
    unsolved_matrix: Matrix


def triangularised(matrix: Matrix, slopes: Sequence[int]) -> Triangular:
    """Return the triangular form with the smallest unsolved block; the ray has the generators at ``slopes``."""

    @cache
    def form_of(block: tuple[int, ...]) -> Triangular:
        part = submatrix(matrix, block)
        search = SolutionSearch(part, slopes)
        return _by_columns(search) or by_reduction_of_order(part, slopes, search)

    needs, blocks, stuck = dependencies(matrix), list(map(tuple, reversed(diagonal_blocks(matrix)))), set[int]()
    for block in blocks:
        if block[0] not in stuck and form_of(block).unsolved:
            stuck |= needs[block[0]]
    forward, backward = (identity(len(matrix), matrix[0][0]) for _ in range(2))
    kernels: dict[int, Kernel] = {}
    for block in [block for block in blocks if block[0] not in stuck] + [tuple(sorted(stuck))] * bool(stuck):
        form = form_of(block)
        for (a, i), (b, j) in product(enumerate(block), repeat=2):
            forward[i][j], backward[i][j] = form.forward[a][b], form.backward[a][b]
        kernels |= {block[a]: kernel for a, kernel in form.kernels.items()}
    return Triangular(forward, backward, kernels, form.search, [block[a] for a in form.unsolved], form.unsolved_matrix)


def _by_columns(search: SolutionSearch) -> Triangular | None:
    columns = search.columns()
    if columns is None:
        return None
    backward = [list(row) for row in zip(*(column.vector for column in columns), strict=True)]
    return Triangular(inverse(backward), backward, dict(enumerate(column.kernel for column in columns)), search, [], [])


def by_reduction_of_order(matrix: Matrix, slopes: Sequence[int], search: SolutionSearch | None = None) -> Triangular:
    """Split off one hyperexponential solution after the other; ``search`` is one already begun in ``matrix``."""
    system, kernels, rest = System(matrix), {}, list(range(len(matrix)))
    search = search or SolutionSearch(matrix, slopes)
    while rest and (solution := search.solution()) is not None:
        pivot = _split_off(system, {i: c for i, c in zip(rest, solution.vector, strict=True) if c}, search.places)
        kernels[pivot] = solution.kernel
        rest.remove(pivot)
        if rest:
            search = SolutionSearch(submatrix(system.matrix, rest), slopes)
    backward = list(map(system.rewritten, identity(len(matrix), matrix[0][0])))
    return Triangular(system.basis(), backward, kernels, search, rest, submatrix(system.matrix, rest))


def _split_off(system: System, vector: dict[int, Rat], places: Sequence[Rat]) -> int:
    """
    Make ``vector`` a unit vector, and return its position.

    Its components have no common zero away from ``places``, so Euclid's algorithm adds no singular point.
    """
    one = number(places[0], 1)
    while True:
        cores = {i: prod((place ** -order_at(c, place) for place in places), start=c) for i, c in vector.items()}
        pivot, *others = sorted(vector, key=lambda i: (degree_of(cores[i]), size(vector[i])))
        if not degree_of(cores[pivot]) or not others:
            break
        other = others[0]
        rest = vector[other] * remainder(cores[other], cores[pivot]) / cores[other]
        system.replace(other, {other: one, pivot: (rest - vector.pop(other)) / vector[pivot]})
        if rest:
            vector[other] = rest
    for other in others:
        system.replace(other, {other: one, pivot: -vector[other] / vector[pivot]})
    system.replace(pivot, {pivot: ~vector[pivot]})
    return pivot
