r"""
A Pfaffian system in a basis of derivatives of one function

Let `\delta_j` be `\partial/\partial x_j`, or the Euler derivative `x_j \, \partial/\partial x_j`. If the derivatives
`f_i = \delta^{b_i} F` span all others over the rational functions, then `\delta_j f = A_j f` with rational matrices. A
row `r` of rational functions stands for the function `r \cdot f`, and its derivative has the row `\delta_j r + r A_j`.
So any differential operator, applied to `F`, reduces to a row. Without the meaning of its unknowns, such a system is a
:class:`~hypsage.systems.Connection`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from flint import fmpq_mpoly

from hypsage._types import Symbol
from hypsage.algebra.integer_lattices import raised
from hypsage.algebra.matrices import Vector, add_multiple, identity, product, solve_for
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Coefficients, Exponents
from hypsage.holonomic.macaulay_reduction import MacaulayReduction, Operator
from hypsage.systems import Connection, nonzero, singular_polynomials


class DerivativeSystem:
    """
    ``delta_j f_i = sum(matrices[j][i][k] * f_k)``, where ``delta_j`` is ``x_j d/dx_j`` with ``euler``, else ``d/dx_j``.

    The variables are the first generators of ``field``. If ``modulus`` is not
    ``None``, the last generator is an algebraic number with that minimal polynomial.
    """

    def __init__(
        self, coefficients: Coefficients, basis: Sequence[Exponents], matrices: list[list[Vector]], euler: bool
    ) -> None:
        self.coefficients = coefficients
        self._euler = euler
        self.field, self.modulus, self.convert = coefficients.field, coefficients.modulus, coefficients.convert
        self.basis = tuple(basis)
        self.rank = len(basis)
        self.matrices = matrices
        self._forms = dict(zip(basis, identity(self.rank, self.field.one), strict=True))

    @classmethod
    def from_reduction(cls, coefficients: Coefficients, size: int, reduction: MacaulayReduction, euler: bool) -> Self:
        """Return the system in the basis of ``reduction``."""
        matrices = [[reduction(raised(b, j)) for b in reduction.basis] for j in range(size)]
        return cls(coefficients, reduction.basis, matrices, euler)

    def connection(self, regulator: Symbol | None = None) -> Connection:
        """Return the system in plain derivatives."""
        pairs = zip(self.field.generators, self.field.gens, self.matrices, strict=False)
        matrices = {name: [[c / x if self._euler else c for c in row] for row in rows] for name, x, rows in pairs}
        return Connection(self.field, matrices, regulator, self.modulus)

    def combine(self, factors: Sequence[Rat], rows: Sequence[Vector]) -> Vector:
        """Return the linear combination of ``rows`` with these ``factors``."""
        return product([factors], rows, self.coefficients.tidy)[0] if self.rank else []

    def derive(self, row: Vector, j: int) -> Vector:
        """Return the row of the ``j``-th derivation of ``row . f``."""
        scale = self.field.gens[j] if self._euler else self.field.one
        return self.combine([scale, *row], [[c.derivative(j) for c in row], *self.matrices[j]])

    def reduce(self, exponents: Exponents, known: dict[Exponents, Vector] | None = None) -> Vector:
        """Return the row of a derivative of the function, or of that whose derivatives ``known`` keeps."""
        if not self.rank:
            return []
        known = self._forms if known is None else known
        if exponents not in known:
            j = max(range(len(exponents)), key=exponents.__getitem__)
            known[exponents] = self.derive(self.reduce(raised(exponents, j, -1), known), j)
        return known[exponents]

    def applied(self, operator: Operator, row: Vector | None = None) -> Vector:
        """Return the row of ``operator`` applied to the function, or to ``row . f``."""
        known = None if row is None else {(0,) * len(self.matrices): row}
        return self.combine(list(map(Rat, operator.values())), [self.reduce(e, known) for e in operator])

    def denominators(self) -> list[fmpq_mpoly]:
        """Return the irreducible factors of the denominators that hold a variable, the simplest first."""
        return list(self._denominators)

    @cached_property
    def _denominators(self) -> list[fmpq_mpoly]:
        entries = (c for matrix in self.matrices for row in matrix for c in row)
        return [p.num for p in singular_polynomials(entries, len(self.matrices))]

    def generated_by(self, row: Vector) -> Self:
        """Return the system of the function ``row . f``, in a basis of its own derivatives."""
        size, one = len(self.matrices), self.field.one
        known, span = {(0,) * size: row}, range(self.rank)
        basis: list[Exponents] = []
        # Some old unknowns, through the others and the new ones, which are numbered after them.
        solved: dict[int, dict[int, Rat]] = {}
        forms: dict[Exponents, Vector] = {}
        pending = list(known)
        for exponents in pending:
            rest = nonzero(self.reduce(exponents, known))
            for pivot, value in solved.items():
                if pivot in rest:
                    add_multiple(rest, rest.pop(pivot), value, self.coefficients.tidy)
            if any(k in span for k in rest):
                solved |= solve_for([rest | {self.rank + len(basis): -one}], span, self.coefficients.tidy)[0]
                rest = {self.rank + len(basis): one}
                basis.append(exponents)
                pending += [raised(exponents, j) for j in range(size) if raised(exponents, j) not in pending]
            forms[exponents] = [rest.get(self.rank + k, self.field.zero) for k in span]
        matrices = [[forms[raised(b, j)][: len(basis)] for b in basis] for j in range(size)]
        return type(self)(self.coefficients, basis, matrices, self._euler)
