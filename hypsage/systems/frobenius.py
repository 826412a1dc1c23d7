r"""
Local solutions at an ordinary or regular singular point, by the method of Frobenius

In: a system `Y' = A Y` near `t = 0`, an exponent `r`, and a few leading coefficients. Out: all coefficients of

.. MATH:: Y = t^r \sum_{d \ge 0} y_d(L) \, t^d, \qquad L = \log t,

where the `y_d` are vectors of polynomials in `L`, exact in the regulator `\varepsilon`.

A change of basis `Z = G Y` gives `t Z' = B Z` with a power series `B = \sum_e B_e t^e`. Then the coefficients of
`Z = t^r \sum_d z_d(L) \, t^d` obey

.. MATH:: (d/dL + M_d) \, z_d = \sum_{e \ge 1} B_e \, z_{d - e}, \qquad M_d = r + d - B_0.

This is solved for one diagonal block after the other, with the earlier blocks moved to the right side `f`. By powers
of `L` it reads `(k + 1) \, z_{d,k+1} = f_k - M_d \, z_{d,k}`, so `z_{d,0}` determines `z_d`, and the condition that
`z_d` is a polynomial is a linear system for `z_{d,0}`. If `M_d` is invertible, this has one solution, whose degree is
that of `f`. Otherwise `r + d` is an eigenvalue of `B_0`, a *resonance*: the degree may rise, by at most the size of
the block, and the solutions form an affine space. Each of its directions starts a local solution, and the given
coefficients select one combination of these. [vdT2023]_ treats such recurrences with logarithms for scalar equations.

Let `B` have no pole at `\varepsilon = 0`. Then a pole in `\varepsilon` can only arise where `M_d` is singular at
`\varepsilon = 0`. That holds for finitely many `d`, so their coefficients show the pole of the whole series.

For numbers, :class:`PowerSeries` stacks the coefficients of the powers of `L` into one power series. Its first
coefficients come from here, and the Taylor step of :mod:`hypsage.continuation` sums it in balls.

EXAMPLES:

The solution `Y = (\log t + \operatorname{Li}_1(t), 1)`::

    sage: from hypsage.systems import Branch, Connection, Germ
    sage: C = Connection.from_expressions({x: [[0, 1/x + 1/(1 - x)], [0, 0]]})
    sage: germ = Germ(C, [])
    sage: zero, one = germ.field.zero, germ.field.one
    sage: series = germ.series(Branch(zero, {(0, 0): [zero, one]}))
    sage: [series.coefficient(0, d) for d in range(int(3))], series.coefficient(1, 0)
    ([[0, 1], [1], [1/2]], [1])
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import count
from math import factorial
from typing import NamedTuple

from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression
from hypsage.algebra.matrices import (
    Matrix,
    Tidy,
    Vector,
    characteristic_polynomial,
    identity,
    product,
    solve_for,
    sum_of_products,
)
from hypsage.algebra.polynomials import Expansion, generator, integer_roots, number, order_in, replace, unit_part
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import InputError, NoSolution
from hypsage.systems.connection import Row, diagonal_blocks, nonzero, submatrix
from hypsage.systems.gauge_transformations import System

#: The coefficients of a polynomial in `\log t`, the constant one first; the last is not zero.
LogPolynomial = list[Rat]
#: Gives the coefficient of `t^d` in the component `i` of a series.
Coefficient = Callable[[int, int], Sequence[Rat]]


class Branch(NamedTuple):
    r"""
    The solution ``constant * t^exponent * sum(y[i, d, k] * t^d * log(t)^k)`` with `d \ge 0`, for the component `i`.

    ``given`` maps some pairs `(i, d)` to the lists of their `y` by `k`, and the recurrence gives the others. Or it is
    a function of `i` and `d` that knows them all; then ``logarithms`` is the highest `k`. If ``start`` is given, no `y`
    has a lower power of the regulator. The symbolic ``constant`` may be any function of the regulator and parameters.
    """

    exponent: Rat
    given: Mapping[tuple[int, int], Sequence[Rat]] | Coefficient
    constant: Expression = SR.one()
    logarithms: int = 0
    start: int | None = None

    def coefficient(self, i: int, d: int) -> Sequence[Rat]:
        """Return a list of `y` that is given."""
        return self.given(i, d) if callable(self.given) else self.given[i, d]


def _combination(terms: Iterable[tuple[Rat, Sequence[Rat]]], tidy: Tidy) -> LogPolynomial:
    """Return a sum of multiples of polynomials in the logarithm."""
    pairs = [(c, polynomial) for c, polynomial in terms if c and polynomial]
    span = range(max((len(p) for _, p in pairs), default=0))
    sums = (sum_of_products([(c, p[k]) for c, p in pairs if k < len(p)], number(pairs[0][0], 0)) for k in span)
    return _trimmed(list(map(tidy, sums)))


def _trimmed(polynomial: Vector) -> LogPolynomial:
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial


def _solutions(matrix: Matrix, side: Vector, tidy: Tidy) -> tuple[Vector | None, Matrix]:
    """Return one solution of ``matrix * v = side``, if there is one, and a basis of the kernel."""
    span, zero = range(len(matrix[0])), number(side[0], 0)
    solved, rest = solve_for((nonzero([*row, -c]) for row, c in zip(matrix, side, strict=True)), span, tidy)
    free = [*(k for k in span if k not in solved), len(span)]
    *kernel, particular = ([solved[j].get(k, zero) if j in solved else zero + int(j == k) for j in span] for k in free)
    return None if any(rest) else particular, kernel


def row_times_series(
    row: Mapping[int, Expansion], series: Coefficient, first: int, d: int, tidy: Tidy
) -> LogPolynomial:
    """Return the coefficient of `t^d` in the product of a row and a series that starts with `t^{first}`."""
    terms = []
    for j, entry in row.items():
        for e in range(entry.start, d - first + 1):
            if (c := entry[e]) and (polynomial := series(j, d - e)):
                terms.append((c, polynomial))
    return _combination(terms, tidy) if terms else []


def expanded(row: Row, position: int = 0) -> dict[int, Expansion]:
    """Return the Laurent series of the nonzero entries of a row."""
    return {j: Expansion(c, position) for j, c in nonzero(row).items()}


class LocalBasis:
    """
    A basis `Z` in which ``Y' = matrix * Y`` is Fuchsian at 0; ``system`` is that of `Z`.

    Where that can be had, it has no pole in the generator at ``regulator``; else ``defect`` says why not.
    """

    def __init__(self, matrix: Matrix, regulator: int, tidy: Tidy) -> None:
        self.regulator, self.tidy, self.t, self.defect = regulator, tidy, generator(matrix[0][0]), ""
        self.system = System(matrix, tidy)
        if not self.system.lower_poles(generator(self.t, regulator), 0, regulator):
            self.system, self.defect = System(matrix, tidy), "the system changes its rank where the regulator is zero"
        if not self.system.lower_poles(self.t, 1, regulator=regulator):
            raise NoSolution("the base point is an irregular singular point, where no local solution is computed")
        #: The matrix `B`.
        self.matrix = [[c and c * self.t for c in row] for row in self.system.matrix]
        if not all(unit_part(c.den).subs({0: 0, regulator: 0}) for row in self.matrix for c in row if c):
            self.defect = self.defect or "a singular point that moves with the regulator runs into the base point"
        self.series = list(map(expanded, self.matrix))
        self.blocks = diagonal_blocks(self.matrix)
        #: The unknowns that stand in the equations of each block.
        self.sources = [{j for i in block for j in self.series[i]} for block in self.blocks]
        self.residue = [[c and c.subs({0: 0}) for c in row] for row in self.matrix]
        #: For each block, the polynomial in `t` whose roots are its exponents.
        self.indicial = [characteristic_polynomial(submatrix(self.residue, block), self.t) for block in self.blocks]
        self.resonances, self.solutions = cache(self._resonances), cache(self._local_solutions)

    @cached_property
    def backward_series(self) -> list[dict[int, Expansion]]:
        """The entries of `G^{-1}` as series in `t`."""
        return list(map(expanded, self.backward))

    def component(self, series: Frobenius, i: int, d: int) -> LogPolynomial:
        """Return the coefficient of `t^{r + d}` in the component ``i`` of `Y`."""
        return row_times_series(self.backward_series[i], series, series.first, d, self.tidy)

    @cached_property
    def pole(self) -> int:
        """The lowest power of `t` in `G^{-1}`."""
        return min(c.start for row in self.backward_series for c in row.values())

    @cached_property
    def lowest(self) -> int:
        """The lowest power of `t` in `G`. If `Y` has no terms before `d = 0`, then `Z` has none before this."""
        return min(order_in(c) for row in self.system.basis() for c in row if c)

    @cached_property
    def backward(self) -> Matrix:
        """The matrix `G^{-1}`."""
        return list(map(self.system.rewritten, identity(len(self.matrix), self.t)))

    def _resonances(self, exponent: Rat, at_zero: bool = False) -> list[tuple[int, int]]:
        """Return the pairs of `d` and the number of a block with a singular `M_d`; ``at_zero`` is for the regulator."""
        shifted = (self.tidy(replace(polynomial, {0: self.t + exponent})).num for polynomial in self.indicial)
        polynomials = (p.subs({self.regulator: 0}) if at_zero else p for p in shifted)
        return sorted((d, b) for b, polynomial in enumerate(polynomials) for d in integer_roots(polynomial, 0))

    def _local_solutions(self, exponent: Rat) -> list[Frobenius]:
        """Return a basis of the solutions whose exponent is this one, up to integers."""
        resonances, found = self.resonances(exponent), []
        for d, b in resonances:
            block = self.blocks[b]
            for vector in self.polynomial_starts(exponent + d, block, [[]] * len(block), len(block))[1]:
                initial = {(i, d): c for i, c in zip(block, vector, strict=True)}
                found.append(Frobenius(self, exponent, resonances, initial))
        return found

    def _negated(self, power: Rat, block: Sequence[int]) -> Matrix:
        return [[self.tidy(self.residue[i][j] - power * int(i == j)) for j in block] for i in block]

    def iterated(self, power: Rat, block: Sequence[int], side: Matrix, start: Vector, length: int) -> Matrix:
        """Return the `z_{d,k}` of a block for `k` up to ``length``, from `z_{d,0}`; ``power`` is `r + d`."""
        matrix, found = self._negated(power, block), [start]
        for k in range(length):
            products = zip(product(matrix, [[c] for c in found[-1]]), side, strict=True)
            found.append([self.tidy((c + f[k] if k < len(f) else c) / (k + 1)) for (c,), f in products])
        return found

    def polynomial_starts(
        self, power: Rat, block: Sequence[int], side: Matrix, length: int
    ) -> tuple[Vector | None, Matrix]:
        """Return one `z_{d,0}` for which `z_{d,length}` vanishes, and the directions in which the others lie."""
        matrix = repeated = self._negated(power, block)
        for _ in range(length - 1):
            repeated = product(repeated, matrix, self.tidy)
        rest = self.iterated(power, block, side, [number(power, 0)] * len(block), length)[-1]
        return _solutions(repeated, [c * -factorial(length) for c in rest], self.tidy)


class Frobenius:
    """The series `Z` with this ``exponent``. At the ``resonances``, `z_{d,0}` is ``initial[i, d]`` if that is given."""

    def __init__(
        self,
        basis: LocalBasis,
        exponent: Rat,
        resonances: Sequence[tuple[int, int]],
        initial: Mapping[tuple[int, int], Rat],
    ) -> None:
        self._basis, self._exponent, self.resonances, self._initial = basis, exponent, resonances, initial
        #: The lowest `d`; it may be negative.
        self.first = min((d for (_, d), c in initial.items() if c), default=0)
        self._known: list[list[LogPolynomial]] = []
        #: The unknowns with a term so far, given or found. A block that meets none of them stays zero.
        self._reached = {i for i, _ in initial}

    def __call__(self, i: int, d: int) -> LogPolynomial:
        """Return the component ``i`` of `z_d`."""
        while len(self._known) <= d - self.first:
            enforce("distance", d - self.first)
            self._known.append([[] for _ in self._basis.matrix])
            try:
                for b, (block, sources) in enumerate(zip(self._basis.blocks, self._basis.sources, strict=True)):
                    if block[0] in self._reached or not self._reached.isdisjoint(sources):
                        self._solve(self.first + len(self._known) - 1, b)
            except BaseException:
                self._known.pop()
                raise
        return self._known[d - self.first][i] if d >= self.first else []

    def leading(self, resonances: Sequence[tuple[int, int]]) -> list[LogPolynomial]:
        """Return all components of the `z_d` up to the last of ``resonances``."""
        degrees = range(self.first, max(resonances, default=(-1,))[0] + 1)
        return [self(i, d) for d in degrees for i in range(len(self._basis.matrix))]

    @cached_property
    def logarithms(self) -> int:
        r"""The highest power of `\log t`."""
        return max([1, *map(len, self.leading(self.resonances))]) - 1

    def _solve(self, d: int, b: int) -> None:
        """Fill in one block of `z_d`. It and the later ones are still zero, so `B Z` is the right side."""
        basis, block, power = self._basis, self._basis.blocks[b], self._exponent + d
        side = [row_times_series(basis.series[i], self, self.first, d, basis.tidy) for i in block]
        length = max(map(len, side)) + len(block) * ((d, b) in self.resonances)
        if (block[0], d) in self._initial:
            start: Vector | None = [self._initial[i, d] for i in block]
        else:
            start = basis.polynomial_starts(power, block, side, length)[0] if any(side) else None
        if start is not None:
            self._reached.update(block)
            polynomials = zip(*basis.iterated(power, block, side, start, length - 1), strict=True)
            for i, polynomial in zip(block, polynomials, strict=True):
                self._known[-1][i] = _trimmed(list(polynomial))


class PowerSeries:
    r"""
    A branch as `Z = \varepsilon^{start} \, t^{exponent} \sum_k W_k \log^k t`, in the unknowns of ``basis``.

    The `W_k`, for `k` up to ``logarithms``, are stacked to a power series `W` with ``t * W' = matrix * W``, whose
    coefficient of `t^n` is ``coefficient(n)``. Neither these nor the matrix have a pole at `t` or `\varepsilon = 0`.
    """

    def __init__(self, basis: LocalBasis, series: Frobenius, exponent: Rat, start: int) -> None:
        self._local, self._series, self._scale = basis, series, generator(exponent, basis.regulator) ** -start
        self.basis, self.exponent, self.start, self.logarithms = basis.system, exponent, start, series.logarithms
        self._labels = [(k, i) for k in range(self.logarithms + 1) for i in range(len(basis.matrix))]

    def coefficient(self, n: int) -> Vector:
        """Return the coefficient of `t^n` in `W`."""
        zero, d = self._scale * 0, self._series.first + n
        return [sum(self._series(i, d)[k : k + 1], zero) * self._scale for k, i in self._labels]

    @cached_property
    def matrix(self) -> Matrix:
        """The matrix of `t W_k' = (B - r) W_k - (k + 1) W_{k+1}`."""
        zero, entries = self._scale * 0, self._local.matrix

        def entry(k: int, i: int, m: int, j: int) -> Rat:
            if m == k:
                return entries[i][j] - self.exponent if i == j else entries[i][j]
            return zero - m if (m, j) == (k + 1, i) else zero

        return [[entry(*row, *column) for column in self._labels] for row in self._labels]


class LocalSeries:
    """All coefficients of ``branch``. The ``basis`` is asked for only where the branch leaves something open."""

    def __init__(self, branch: Branch, basis: Callable[[], LocalBasis]) -> None:
        self._branch, self._basis, self.exponent = branch, basis, branch.exponent
        #: Gives the coefficient of `t^{exponent + d}` in the component `i` of `Y`, by the powers of `\log t`.
        self.coefficient: Coefficient = cache(branch.given if callable(branch.given) else self._from_recurrence)

    def _from_recurrence(self, i: int, d: int) -> LogPolynomial:
        return self._basis().component(self._series, i, d)

    @cached_property
    def _series(self) -> Frobenius:
        """The one combination of the local solutions that has the given coefficients, and none before `d = 0`."""
        basis, given, zero = self._basis(), self._branch.given, number(self.exponent, 0)
        solutions = [solution for solution in basis.solutions(self.exponent) if solution.first >= basis.lowest]
        resonances, span = basis.resonances(self.exponent), range(len(basis.matrix))
        if callable(given):
            last = max(resonances, default=(0,))[0] - basis.lowest
            given = {(i, d): given(i, d) for i in span for d in range(last + 1)}
        lowest = min((s.first for s in solutions), default=0) + basis.pole
        rows, side = [[zero] * len(solutions)], [zero]
        for (i, d), wanted in ({(i, d): () for i in span for d in range(lowest, 0)} | dict(given)).items():
            polynomials = [*(basis.component(solution, i, d) for solution in solutions), wanted]
            for k in range(max(map(len, polynomials))):
                *row, value = (p[k] if k < len(p) else zero for p in polynomials)
                rows.append(row)
                side.append(basis.tidy(value))
        factors, free = _solutions(rows, side, basis.tidy)
        if factors is None:
            raise InputError("the leading coefficients at the base point contradict the system")
        if free:
            raise InputError(f"the leading coefficients at the base point leave {len(free)} of the constants open")
        initial = {}
        for i, d in ((i, d) for d, b in resonances for i in basis.blocks[b]):
            terms = ((c, solution(i, d)[:1]) for c, solution in zip(factors, solutions, strict=True) if c)
            initial[i, d] = sum(_combination(terms, basis.tidy), zero)
        return Frobenius(basis, self.exponent, resonances, initial)

    @cached_property
    def _start(self) -> int:
        basis = self._basis()
        if basis.defect:
            raise NoSolution(basis.defect)
        leading = self._series.leading(basis.resonances(self.exponent, at_zero=True))
        return min((order_in(c, basis.regulator) for polynomial in leading for c in polynomial if c), default=0)

    @property
    def logarithms(self) -> int:
        r"""The highest power of `\log t`."""
        return self._branch.logarithms if callable(self._branch.given) else self._series.logarithms

    @cached_property
    def start(self) -> int:
        """A power of the regulator below which no coefficient has a term."""
        if self._branch.start is not None:
            return self._branch.start
        basis = self._basis()
        return self._start + min(order_in(c, basis.regulator) for row in basis.backward for c in row if c)

    def power_series(self) -> PowerSeries:
        """Return the branch as one power series, or raise ``NoSolution`` if its pole in the regulator has no bound."""
        start, series = self._start, self._series
        return PowerSeries(self._basis(), series, self.exponent + series.first, start)


def local_solutions(basis: LocalBasis, exponent: Rat) -> list[Branch]:
    """Return a basis of the solutions `Y` whose exponent is this one up to integers, each with its true exponent."""
    span, branches = range(len(basis.matrix)), []
    for series in basis.solutions(exponent):
        first = next(d for d in count(series.first + basis.pole) if any(basis.component(series, i, d) for i in span))
        given = partial(lambda series, first, i, d: basis.component(series, i, first + d), series, first)
        branches.append(Branch(exponent + first, given, logarithms=series.logarithms))
    return branches
