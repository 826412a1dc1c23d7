r"""
The coefficients of a local expansion, as linear functions of the solution

In: a system `Y' = A Y` with a regular singular point at `s = 0`, and a combination `F = e \, Y`. At generic
`\varepsilon`,

.. MATH:: F = \sum_{r, k} c_{r,k} \, s^r \log^k s .

Out: for each `c_{r,k}`, the solution `w` of the *adjoint system* `w' = -w A` with `c_{r,k} = w \, Y`. That product is
constant, so it can be taken wherever `Y` is known, and there `\varepsilon` may be expanded. The expansion of `F` itself
would not do, since it turns `s^{\varepsilon}` into `1 + \varepsilon \log s + \dots` and so mixes the exponents.

Let `\Phi_j` be a basis of the local solutions whose exponent is `r` up to integers, and `W_i` one for the exponent `-r`
of the adjoint system. The `W_i` annihilate the solutions with other exponents. So the matrix `G_{ij} = W_i \Phi_j` is
invertible, and if `f_j` is the coefficient of `s^r \log^k s` in `e \, \Phi_j`, then `w = f \, G^{-1} W`. All this is
exact in `\varepsilon`. Where two exponents come to differ by an integer at `\varepsilon = 0`, `w` may have a pole.

EXAMPLES:

The solutions of this system are `F = a + b s^{\varepsilon}`, with `Y = (F, s F')`. So `a = Y_0 - Y_1/\varepsilon`::

    sage: from hypsage.systems import Connection, LocalCoefficients
    sage: s, eps = var("s eps")
    sage: C = Connection.from_expressions({s: [[0, 1/s], [0, eps/s]]}, eps)
    sage: K = C.field
    sage: [w] = LocalCoefficients(C).functionals([K.one, K.zero], K.zero, lambda r: not r)
    sage: [K.expression(w.branch.coefficient(i, 0r)[0]) for i in (0r, 1r)]
    [1, -1/eps]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import count, zip_longest
from typing import NamedTuple

from hypsage.algebra.matrices import (
    Matrix,
    Tidy,
    Vector,
    inverse,
    product,
    sum_of_products,
)
from hypsage.algebra.polynomials import generator, monic_factors
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoSolution
from hypsage.systems.apparent_singularities import remove_pole
from hypsage.systems.connection import Connection, singular_polynomials
from hypsage.systems.frobenius import Branch, expanded, row_times_series
from hypsage.systems.gauge_transformations import System
from hypsage.systems.germ import Germ

#: The places of the variable and of the regulator among the generators of the field.
_S, _EPS = 0, 1


def mirrored(element: Rat) -> Rat:
    """Put `1 - t` for `t`."""
    t, *others = element.num.context().gens()
    return element.compose([1 - t, *others])


def colliding_points(rows: Matrix) -> list[Rat]:
    """Return the factors of the denominators with a root `s` that tends to 0 with the regulator, but is not 0."""
    factors = singular_polynomials((c for row in rows for c in row), 1)
    return [p for p in factors if p.subs({_S: 0}) and not p.subs({_S: 0, _EPS: 0})]


def fuchsian_at_end(matrix: Matrix, rows: Matrix, tidy: Tidy) -> tuple[System, Matrix]:
    """
    Return the system ``dY/dt = matrix * Y`` and the combinations ``rows`` of `Y` in `s = 1 - t`.

    The basis of the system is changed so that it has a simple pole at `s = 0`, and none at `\\varepsilon = 0`.
    """
    system = System([[tidy(-mirrored(c)) for c in row] for row in matrix], tidy)
    rows, s = [[tidy(mirrored(c)) for c in row] for row in rows], generator(matrix[0][0])
    for prime in colliding_points(system.matrix):
        remove_pole(system, prime)
    if not system.lower_poles(generator(s, _EPS), 0, _EPS):
        raise NoSolution("the system changes its rank where the regulator is zero")
    if colliding_points([*system.matrix, *map(system.rewritten, rows)]):
        raise NoSolution("a singular point that moves with the regulator meets the point where that is zero")
    if not system.lower_poles(s, 1, regulator=_EPS):
        raise NoSolution("the point is an irregular singular point of the series; no limit is computed there")
    return system, rows


class Functional(NamedTuple):
    """The coefficient of ``s^exponent * log(s)^logarithms`` is the product of `Y` with ``branch``."""

    exponent: Rat
    logarithms: int
    branch: Branch


class LocalCoefficients:
    """The expansions at 0 of the solutions of ``connection``, which is in one variable and has a simple pole there."""

    def __init__(self, connection: Connection) -> None:
        (variable,) = connection.variables
        self._field, self._tidy, self._matrix = connection.field, connection.tidy, connection.dense(variable)
        transposed = [[-c for c in column] for column in zip(*self._matrix, strict=True)]
        #: The adjoint system, with `w` as a column.
        self.adjoint = Connection(self._field, {variable: transposed}, connection.regulator, connection.modulus)
        self._germs = Germ(connection, []), Germ(self.adjoint, [])
        self._family = cache(self._dual_bases)

    def indicial_factors(self) -> list[Rat]:
        """Return the monic irreducible polynomials in the variable whose roots are the exponents."""
        polynomials = self._germs[0].local_basis.indicial
        return list(dict.fromkeys(f for p in polynomials for f, _ in monic_factors(self._tidy(p))))

    def _dual_bases(self, exponent: Rat) -> tuple[list[Branch], list[Branch], Matrix]:
        r"""Return the `\Phi_j`, the `W_i` and `G^{-1}`."""
        sides = zip(self._germs, (exponent, -exponent), strict=True)
        solutions, duals = ([b._replace(given=cache(b.coefficient)) for b in g.local_solutions(r)] for g, r in sides)
        pairings = [[self._pairing(dual, solution) for solution in solutions] for dual in duals]
        return solutions, duals, inverse(pairings, self._tidy) if pairings else []

    def _pairing(self, dual: Branch, solution: Branch) -> Rat:
        """Return a product that is constant, as its term without `s` and `\\log s`."""
        degree = -_whole(dual.exponent + solution.exponent)
        places = ((i, d) for i in range(len(self._matrix)) for d in range(degree + 1))
        pairs = ((dual.coefficient(i, d), solution.coefficient(i, degree - d)) for i, d in places)
        return self._tidy(sum_of_products([(a[0], b[0]) for a, b in pairs if a and b], self._field.zero))

    def functionals(self, row: Vector, exponent: Rat, is_wanted: Callable[[Rat], bool]) -> Iterator[Functional]:
        """
        Yield the coefficients of ``row * Y`` with this exponent up to integers, but those that vanish for all `Y`.

        The lowest power comes first, and the last is the one before the first that is not wanted.
        """
        solutions, duals, inverted = self._family(exponent)
        entries, zero = expanded(row), self._field.zero
        if not (solutions and entries):
            return
        offsets = [_whole(solution.exponent - exponent) for solution in solutions]
        for d in count(min(offsets) + min(c.start for c in entries.values())):
            if not is_wanted(exponent + d):
                return
            pairs = zip(solutions, offsets, strict=True)
            terms = [row_times_series(entries, b.coefficient, 0, d - offset, self._tidy) for b, offset in pairs]
            for k, column in reversed(list(enumerate(zip_longest(*terms, fillvalue=zero)))):
                if any(column):
                    yield Functional(exponent + d, k, self._sum(product([column], inverted, self._tidy)[0], duals))

    def _sum(self, factors: Vector, branches: Sequence[Branch]) -> Branch:
        """Return a combination of branches whose exponents differ by integers."""
        terms = [(c, branch) for c, branch in zip(factors, branches, strict=True) if c]
        lowest = terms[0][1].exponent + min(_whole(b.exponent - terms[0][1].exponent) for _, b in terms)
        given = partial(_sum_of_coefficients, [(c, b, _whole(b.exponent - lowest)) for c, b in terms], self._tidy)
        return Branch(lowest, cache(given), logarithms=max(b.logarithms for _, b in terms))


def _sum_of_coefficients(terms: Sequence[tuple[Rat, Branch, int]], tidy: Tidy, i: int, d: int) -> Vector:
    zero = terms[0][0] * 0
    parts = ([c * y for y in branch.coefficient(i, d - offset)] for c, branch, offset in terms if d >= offset)
    return [tidy(sum(column, zero)) for column in zip_longest(*parts, fillvalue=zero)]


def _whole(element: Rat) -> int:
    """Return an element that is known to be an integer."""
    return int(element.constant().p)
