r"""
A basis of local solutions, to which boundary data can be fitted

In: a system in `t` that is regular singular or ordinary at `t = 0`. Out: its solutions there, in *families* whose
exponents differ by integers, and a :class:`~hypsage.systems.Germ` for any combination of them. Apparent singularities
that meet `t = 0` at `\varepsilon = 0` are removed first; the germ's outputs lead back to the given unknowns.

**Poles in the regulator.** Let `t Z' = B Z` have no pole at `t = 0` or `\varepsilon = 0`. Expand a solution in
`\varepsilon`, so that `t^{a \varepsilon}` turns into logarithms. Its leading order solves the system at
`\varepsilon = 0`, and so has a term without a logarithm at a power of `t` that is an exponent of that system. Hence
these finitely many coefficients bound the pole of `Z` for all `t`. The same holds for each set of unknowns that depend
on no others. The bound sees that `(t^\varepsilon - 1)/\varepsilon` has no pole.

EXAMPLES::

    sage: from hypsage.systems import Connection, LocalFrame
    sage: eps = var("eps")
    sage: frame = LocalFrame(Connection.from_expressions({x: [[eps/x + 1/(x + eps)]]}, eps))
    sage: [solution] = frame.family(frame.field(eps))
    sage: [[frame.field.expression(c) for c in frame.coefficient(solution, 0r, d)] for d in (0r, 1r, 2r)]
    [[eps], [1], []]
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from hypsage._types import Expression
from hypsage.algebra.matrices import Matrix, accumulate, characteristic_polynomial, identity, product, solve_for
from hypsage.algebra.polynomials import Expansion, as_whole, coefficients, generator, order_in, places_of
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoSolution
from hypsage.systems.apparent_singularities import remove_pole
from hypsage.systems.connection import Connection, dependencies, nonzero, submatrix
from hypsage.systems.frobenius import Branch, Frobenius, LocalBasis, LocalSeries, expanded, row_times_series
from hypsage.systems.gauge_transformations import System
from hypsage.systems.germ import Curve, Germ
from hypsage.systems.local_coefficients import colliding_points

#: The position of the regulator in the field.
_EPS = 1


@dataclass(frozen=True)
class FrameSolution:
    """``t^exponent`` times a series without negative powers. A call gives a coefficient, as a branch needs it."""

    exponent: Rat
    series: Frobenius
    basis: LocalBasis

    def __call__(self, i: int, d: int) -> list[Rat]:
        return self.basis.component(self.series, i, d)

    @property
    def logarithms(self) -> int:
        r"""The highest power of `\log t`."""
        return self.series.logarithms


class _SolvedSeries(LocalSeries):
    """The coefficients of a branch whose recurrence has been started already."""

    def __init__(self, branch: Branch, solution: FrameSolution) -> None:
        super().__init__(branch, lambda: solution.basis)
        self._series = solution.series


def _complete(matrix: Matrix, block: Sequence[int], cut: int) -> None:
    """
    Try to change a block from the power ``cut`` of the regulator on, so that its exponents have no terms from there on.

    Cutting off the entries leaves such terms in the characteristic polynomial of the residue, and so makes its roots
    irrational. That polynomial is linear in each row of the residue.
    """
    t, entries = generator(matrix[0][0]), submatrix(matrix, block)
    if any(order_in(c) < -1 for row in entries for c in row if c):
        return
    residue, span = [[(c * t).subs({0: 0}) for c in row] for row in entries], range(len(block))
    polynomial = characteristic_polynomial(residue, t)
    series = Expansion(polynomial, _EPS)
    excess = polynomial - sum(series[k] * generator(t, _EPS) ** k for k in range(cut))
    for i in span if excess else ():
        moved = ([[c + int((m, k) == (i, j)) for k, c in enumerate(r)] for m, r in enumerate(residue)] for j in span)
        columns = [*(Expansion(characteristic_polynomial(rows, t) - polynomial) for rows in moved), Expansion(excess)]
        solved, rest = solve_for((nonzero([column[k] for column in columns]) for k in span), span)
        changes = {j: row[len(span)] for j, row in solved.items() if len(span) in row}
        if not any(rest) and all(order_in(c, _EPS) >= cut for c in changes.values()):
            for j, c in changes.items():
                matrix[block[i]][block[j]] += c / t
            return


class LocalFrame:
    """
    The local solutions of ``system``, whose field starts with its one variable and its regulator.

    If its matrix is a series that lacks the powers of the regulator from ``cut`` on, these may be chosen freely.
    """

    def __init__(self, system: Connection, cut: int = 0) -> None:
        self.field, self.tidy, self.rank = system.field, system.tidy, system.rank
        (t,) = system.variables
        cleaned = System(system.dense(t), self.tidy)
        for block in system.blocks if cut else ():
            _complete(cleaned.matrix, block, cut)
        for prime in colliding_points(cleaned.matrix):
            remove_pole(cleaned, prime)
        #: The given unknowns, as combinations of those of the germs.
        self.rows = list(map(cleaned.rewritten, identity(self.rank, self.field.one)))
        self._curve = Curve(Connection(self.field, {t: cleaned.matrix}, system.regulator, system.modulus))
        self._basis = basis = Germ(self._curve, []).local_basis
        self._backward = product(self.rows, basis.backward, self.tidy)
        self._series = list(map(expanded, self._backward))
        self._leading: dict[int, dict[tuple[int, Rat], Rat]] = {}

    def exponents(self) -> list[Rat]:
        """Return one exponent of each family."""
        found: list[Rat] = []
        for place, _ in (place for polynomial in self._basis.indicial for place in places_of(polynomial.num)):
            constant, slope, *higher = coefficients(place)
            if higher:
                raise NoSolution("some exponents at the point are not rational in the regulator and the parameters")
            if all(as_whole(self.tidy(constant / slope + other)) is None for other in found):
                found.append(self.tidy(-constant / slope))
        return found

    def family(self, exponent: Rat) -> list[FrameSolution]:
        """Return a basis of the solutions that have this exponent, up to integers."""
        if not (resonances := self._basis.resonances(exponent)):
            return []
        lowest = exponent + resonances[0][0] + self._basis.pole
        return [FrameSolution(lowest, series, self._basis) for series in self._basis.solutions(lowest)]

    def depth(self, solution: FrameSolution) -> int:
        """Return a number of coefficients that tells all solutions of a family apart."""
        return solution.series.resonances[-1][0] - self._basis.lowest + 1

    def coefficient(self, solution: FrameSolution, i: int, d: int) -> list[Rat]:
        r"""Return the coefficient of ``t^(exponent + d)`` in the given unknown ``i``, by the powers of `\log t`."""
        return row_times_series(self._series[i], solution.series, solution.series.first, d, self.tidy)

    @cached_property
    def _weights(self) -> list[dict[int, int]]:
        """For each of the `Z`, the least power of the regulator with which it enters each given unknown."""
        if self._basis.defect:
            raise NoSolution(self._basis.defect)
        needed, weights = dependencies(self._basis.matrix), [dict[int, int]() for _ in range(self.rank)]
        for i, row in enumerate(self._backward):
            for m, c in nonzero(row).items():
                power = order_in(c, _EPS)
                for j in needed[m]:
                    weights[j][i] = min(weights[j].get(i, power), power)
        return weights

    def _free_of_logarithms(self, solution: FrameSolution) -> dict[tuple[int, Rat], Rat]:
        if id(solution.series) not in self._leading:
            basis, base = self._basis, solution.exponent.subs({_EPS: 0})
            places = ((i, d) for d, b in basis.resonances(solution.exponent, at_zero=True) for i in basis.blocks[b])
            self._leading[id(solution.series)] = {
                (i, base + d): c for i, d in places for c in solution.series(i, d)[:1]
            }
        return self._leading[id(solution.series)]

    def valuations(self, combination: Iterable[tuple[Rat, FrameSolution]]) -> list[float]:
        """Return, for each given unknown, a power of the regulator below which a solution has no term."""
        weights, bounds, total = self._weights, [inf] * self.rank, dict[tuple[int, Rat], Rat]()
        for factor, solution in combination:
            for key, c in self._free_of_logarithms(solution).items():
                accumulate(total, key, factor * c)
        for (j, _), c in total.items():
            if c := self.tidy(c):
                power = order_in(c, _EPS)
                for i, weight in weights[j].items():
                    bounds[i] = min(bounds[i], power + weight)
        return bounds

    def germ(self, combination: Sequence[tuple[Expression, FrameSolution]], rows: Matrix) -> Germ:
        """Return the sum of solutions times symbolic constants, with these outputs."""
        branches = [Branch(s.exponent, s, constant, s.logarithms) for constant, s in combination]
        germ = Germ(self._curve, branches, rows)
        germ.local_basis = self._basis
        for branch, (_, solution) in zip(branches, combination, strict=True):
            germ._series[id(branch)] = branch, _SolvedSeries(branch, solution)
        return germ
