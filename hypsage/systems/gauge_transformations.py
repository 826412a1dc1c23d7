r"""
Changes of basis that lower the poles of a system `Y' = A Y` in one variable `t`

New unknowns `Z = G Y` obey `Z' = (G' + G A) G^{-1} Z`. Here `G` is a product of steps, each of which replaces one
unknown by a combination of the present ones.

Let `p` be an irreducible polynomial, and suppose that some basis has poles of order at most `a` at `p`. The two uses
are `a = 1` at a singular point in `t` (the *Fuchsian* form), and `a = 0` at `p = \varepsilon`. *Saturation* finds such
a basis. If `Y_i' = \sum_j A_{ij} Y_j` has a pole of order `m > a`, then

.. MATH:: p^{-1} \sum_j (p^m A_{ij} \bmod p) \, Y_j

replaces one of the `Y_j`. The module that the unknowns span over the functions without a pole at `p` grows with each
step, and stays inside the module that the first unknowns span together with their derivatives `(p^a \, d/dt)^k`. If a
good basis exists, then `k < r` is enough for the rank `r`. So if the highest pole has the order `a + e`, there are at
most `e \, r(r - 1)/2` steps, and a further one proves that there is no such basis. This is rank reduction by
saturation of a lattice; [ABM2014]_ lowers the same two kinds of poles by Moser's method.

A block-triangular system is treated block by block. The poles outside the diagonal blocks go when the unknowns of each
block are multiplied by a power of `p`.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.systems import System
    sage: K = RationalField(var("t eps"))
    sage: S = System([[K(0), K(1/eps)], [K(eps*t), K(0)]])
    sage: S.saturate(K(eps), 0, position=int(1))
    True
    sage: [[K.expression(c) for c in row] for row in S.matrix]
    [[0, 1], [t, 0]]
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from hypsage.algebra.matrices import Matrix, Tidy, Vector, identity, product
from hypsage.algebra.polynomials import generator, order_in, pole_order, remainder, size
from hypsage.algebra.rational_functions import Rat
from hypsage.systems.connection import diagonal_blocks, nonzero


class System:
    """
    The system ``Y' = matrix * Y`` in the first generator, and the ``steps`` that led to its basis.

    ``tidy`` reduces modulo the minimal polynomial of an algebraic constant.
    """

    def __init__(self, matrix: Iterable[Iterable[Rat]], tidy: Tidy | None = None) -> None:
        self.matrix = [list(row) for row in matrix]
        self.steps: list[tuple[int, Mapping[int, Rat]]] = []
        self._tidy: Tidy = tidy or (lambda c: c)

    def _combined(self, combination: Mapping[int, Rat], matrix: Matrix) -> Vector:
        return product([list(combination.values())], [matrix[j] for j in combination], self._tidy)[0]

    def _rewrite(self, row: Vector, target: int, combination: Mapping[int, Rat]) -> None:
        if row[target]:
            factor = row[target] / combination[target]
            for j, c in combination.items():
                row[j] = self._tidy(factor if j == target else row[j] - factor * c)

    def replace(self, target: int, combination: Mapping[int, Rat]) -> None:
        """Make a combination of the unknowns, which must hold the one at ``target``, the new unknown there."""
        combination = nonzero(combination)
        derivative = self.matrix[target] = self._combined(combination, self.matrix)
        for j, c in combination.items():
            derivative[j] = self._tidy(derivative[j] + c.derivative(0))
        for row in self.matrix:
            self._rewrite(row, target, combination)
        self.steps.append((target, combination))

    def basis(self) -> Matrix:
        """Return the present unknowns as combinations of the first ones."""
        rows = identity(len(self.matrix), self.matrix[0][0])
        for target, combination in self.steps:
            rows[target] = self._combined(combination, rows)
        return rows

    def rewritten(self, row: Vector) -> Vector:
        """Return a combination of the first unknowns as one of the present ones."""
        row = list(row)
        for step in self.steps:
            self._rewrite(row, *step)
        return row

    def _poles(self, prime: Rat, allowed: int, block: Sequence[int]) -> Iterator[dict[int, dict[int, int]] | None]:
        """Yield the orders above ``allowed``, by row and column, until none is left; ``None`` if that cannot be."""
        budget = None
        while True:
            orders = {i: {j: pole_order(c, prime) for j in block if (c := self.matrix[i][j])} for i in block}
            highest = {i: top for i, row in orders.items() if (top := max(row.values(), default=0)) > allowed}
            if not highest:
                return
            most = (max(highest.values()) - allowed) * len(block) * (len(block) - 1) // 2
            budget = most if budget is None else budget - 1
            yield {i: {j: e for j, e in orders[i].items() if e == highest[i]} for i in highest} if budget else None

    def saturate(
        self, prime: Rat, allowed: int, position: int = 0, regulator: int | None = None, block: Sequence[int] = ()
    ) -> bool:
        """
        Lower the poles at ``prime`` to the order ``allowed``, and tell whether that can be done.

        ``prime`` is irreducible as a polynomial in the generator at ``position``. No pole arises where the generator
        at ``regulator`` is zero. If a ``block`` is given, only its rows and columns count.
        """
        for leading in self._poles(prime, allowed, block or range(len(self.matrix))):
            if leading is None:
                return False
            i = min(leading, key=lambda i: len(leading[i]))
            polar = {j: remainder(self.matrix[i][j] * prime**e, prime, position) for j, e in leading[i].items()}
            self.adjoin(polar, prime, position, regulator)
        return True

    def adjoin(self, polar: Mapping[int, Rat], prime: Rat, position: int, regulator: int | None) -> None:
        """Take one step of saturation: a multiple of the combination ``polar``, over ``prime``, becomes an unknown."""
        costs = (
            (0 if regulator is None else order_in(c, regulator), c.num.degrees()[0], size(c), -j)
            for j, c in polar.items()
        )
        pivot = -min(costs)[-1]
        self.replace(pivot, {j: remainder(c / polar[pivot], prime, position) / prime for j, c in polar.items()})

    def lower_poles(self, prime: Rat, allowed: int, position: int = 0, regulator: int | None = None) -> bool:
        r"""
        Do as :meth:`saturate`, but keep the diagonal blocks.

        A block is scaled before it is saturated too. So at `\varepsilon = 0`, with either method, a bound on the pole
        of a solution holds for the new unknowns as for the old ones.
        """
        for block in diagonal_blocks(self.matrix):
            self._scale(prime, allowed, block)
            if not self.saturate(prime, allowed, position, regulator, block):
                return False
            self._scale(prime, allowed, block)
        return True

    def _scale(self, prime: Rat, allowed: int, block: Sequence[int]) -> None:
        sources = (c for i in block for j, c in nonzero(self.matrix[i]).items() if j not in block)
        excess = max((pole_order(c, prime) for c in sources), default=0) - allowed
        for i in block if excess > 0 else ():
            self.replace(i, {i: prime**excess})

    def saturate_by_derivatives(self, position: int) -> list[tuple[int, int]] | None:
        r"""
        Remove the pole where the generator at ``position`` is zero, or return ``None`` if that cannot be done.

        Each step adjoins a whole derivative and not just its leading part. The result holds a pair `(i, k)` for each
        new unknown: it is `(t \, d/dt)^k` of the unknown `i` before this call.
        """
        t, labels = generator(self.matrix[0][0]), [(i, 0) for i in range(len(self.matrix))]
        for leading in self._poles(generator(t, position), 0, range(len(labels))):
            if leading is None:
                return None
            costs = ((-e, not j, len(self.matrix[i][j].num), i, j) for i in leading for j, e in leading[i].items())
            *_, source, target = min(costs)
            self.replace(target, {j: t * c for j, c in enumerate(self.matrix[source])})
            labels[target] = labels[source][0], labels[source][1] + 1
        return labels
