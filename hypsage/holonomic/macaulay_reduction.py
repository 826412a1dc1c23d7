r"""
Reducing derivatives modulo differential operators, by linear algebra

In: linear differential operators with polynomial coefficients. Out: a basis of the derivatives of their solutions over
the rational functions, and the coordinates of each next derivative in it. [CMMT2023]_ uses such matrices for the
Pfaffian systems of Feynman integrals.

The operators and their derivatives, up to some total order, are the rows of a
Macaulay matrix whose columns are the monomials in the derivations. If all
monomials of one order are pivots, the lower monomials that are not span every
derivative of a solution. If moreover one more differentiation brings no new
relation among them, they are a basis.

The basis and a set of independent rows are found at a random point modulo a
prime. Those rows are then eliminated exactly. So every relation that comes
out is true; chance could only make the basis larger than it need be.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count
from math import comb, inf
from random import Random
from typing import Any, Generic, TypeVar

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.integer_lattices import indices_of_degree, raised
from hypsage.algebra.matrices import add_multiple, identity, independent_modulo, modulo, solve_for, sum_of_products
from hypsage.algebra.modular_reconstruction import random_prime
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Coefficients, Exponents

#: The polynomial coefficient, standing on the left, of each monomial in the derivations.
Operator = dict[Exponents, fmpq_mpoly]
#: The coefficient of each monomial, or of each numbered tail.
Row = dict[Any, Rat]
#: An operator's number, and the monomial by which it is multiplied from the left.
Label = tuple[int, Exponents]
Polynomial = TypeVar("Polynomial", fmpq_mpoly, nmod_mpoly)

#: A matrix of at most this width takes milliseconds, so one more degree is tried even if a basis has shown.
_CHEAP_COLUMNS = 300
#: So many steps of modular elimination, about a second's worth, are spent on the hope that a basis shows early.
#: To measure it again, time ``nmod_mat.rref`` on a square matrix of size 1000.
_TRIAL_STEPS = 10**9


@cache
def monomials(size: int, degree: int) -> tuple[Exponents, ...]:
    """Return the monomials of one degree, those with the highest single powers first."""
    found = indices_of_degree(size, degree)
    return tuple(sorted(found, key=lambda e: (sorted(e, reverse=True), e[::-1]), reverse=True))


class _Derivatives(Generic[Polynomial]):
    """Left multiples of operators, each held as a polynomial in the derivations and then the variables."""

    def __init__(self, polynomials: Sequence[Polynomial], size: int, euler: bool) -> None:
        self._size, self._euler = size, euler
        self._known: dict[Label, Polynomial] = {
            (i, (0,) * size): polynomial for i, polynomial in enumerate(polynomials)
        }

    def __getitem__(self, label: Label) -> Polynomial:
        if label not in self._known:
            number, exponents = label
            j = next(j for j, e in enumerate(exponents) if e)
            lower = self[number, raised(exponents, j, -1)]
            context, moved = lower.context(), lower.derivative(self._size + j)
            self._known[label] = context.gen(j) * lower + (
                context.gen(self._size + j) * moved if self._euler else moved
            )
        return self._known[label]


def _joined(operator: Operator) -> dict[Exponents, fmpq]:
    return {(*key, *e): c for key, polynomial in operator.items() for e, c in polynomial.terms()}


def _residues(terms: Iterable[tuple[Exponents, fmpq]], prime: int) -> dict[Exponents, int]:
    return {e: modulo(c, prime) for e, c in terms}


def _move_to_root(polynomial: fmpq_mpoly, position: int, point: list[int], prime: int) -> bool:
    """Change the coordinate of ``point`` at ``position`` so that ``polynomial`` vanishes, if that can be done."""
    context = nmod_mpoly_ctx.get(("g", len(point)), modulus=prime)
    others: dict[str | int, int] = {i: value for i, value in enumerate(point) if i != position}
    terms = {e[position]: c for e, c in context.from_dict(_residues(polynomial.terms(), prime)).subs(others).terms()}
    roots = nmod_poly([terms.get(k, 0) for k in range(max(terms) + 1)], prime).roots() if terms else []
    if roots:
        point[position] = int(roots[0][0])
    return bool(roots)


class Macaulay:
    """
    The Macaulay matrices of nonzero ``operators`` in the first ``size`` generators of ``coefficients.field``.

    The derivations are ``x d/dx`` with ``euler``, and else ``d/dx``. The sample
    point lies on the polynomial ``hypersurface``, if one is given. It and the prime
    are drawn from the operators and ``seed``, so no input is unlucky by its form.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        size: int,
        operators: Sequence[Operator],
        euler: bool,
        hypersurface: fmpq_mpoly | None = None,
        seed: int = 0,
    ) -> None:
        self._coefficients, self._size, self._euler = coefficients, size, euler
        self._operators = [_joined(operator) for operator in operators]
        self._orders = [max(map(sum, operator)) for operator in operators]
        self._prime, point = self._sample(hypersurface, Random(f"{seed} {self._operators}"))
        self._variables: dict[str | int, int] = {size + j: value for j, value in enumerate(point[:size])}
        parameters: dict[str | int, int] = {size + j: value for j, value in enumerate(point) if j >= size}
        context = nmod_mpoly_ctx.get(("g", size + len(point)), modulus=self._prime)
        images = [context.from_dict(_residues(terms.items(), self._prime)) for terms in self._operators]
        self._images = _Derivatives([image.subs(parameters) for image in images], size, euler)
        self._rows: dict[Label, dict[Exponents, int]] = {}

    def _sample(self, hypersurface: fmpq_mpoly | None, random: Random) -> tuple[int, list[int]]:
        modulus = self._coefficients.modulus
        denominators = {int(c.q) for terms in self._operators for c in terms.values()}
        while True:
            prime = random_prime(random)
            point = [random.randrange(1, prime) for _ in self._coefficients.field.generators]
            if any(d % prime == 0 for d in denominators):
                continue
            if modulus is not None and not _move_to_root(modulus, len(point) - 1, point, prime):
                continue
            if hypersurface is not None:
                position = next(j for j, degree in enumerate(hypersurface.degrees()) if degree > 0)
                if not _move_to_root(hypersurface, position, point, prime):
                    continue
            return prime, point

    def _labels(self, degree: int) -> list[Label]:
        simplest = sorted(range(len(self._orders)), key=lambda i: len(self._operators[i]))
        return [
            (i, exponents)
            for total in range(degree + 1)
            for i in simplest
            if self._orders[i] <= total
            for exponents in monomials(self._size, total - self._orders[i])
        ]

    def _evaluated(self, image: nmod_mpoly) -> dict[Exponents, int]:
        return {e[: self._size]: int(c) for e, c in image.subs(self._variables).terms()}

    def _row(self, label: Label) -> dict[Exponents, int]:
        if label not in self._rows:
            self._rows[label] = self._evaluated(self._images[label])
        return self._rows[label]

    def _columns(self, degree: int) -> list[Exponents]:
        return [e for total in range(degree, -1, -1) for e in monomials(self._size, total)]

    def _free(self, degree: int, columns: Sequence[Exponents]) -> list[Exponents]:
        pivots = set(independent_modulo([self._row(label) for label in self._labels(degree)], columns, self._prime))
        return [column for i, column in enumerate(columns) if i not in pivots]

    def spanning(self, degree: int) -> list[Exponents] | None:
        """Return monomials that span all derivatives, if the operators of order up to ``degree`` show some."""
        enforce("columns", comb(degree + self._size, degree))
        return _below_gap(self._free(degree, self._columns(degree)), degree)

    def has_no_characteristics(self, degree: int) -> bool:
        """Tell whether the leading parts alone give all monomials of ``degree``, at the sample point."""
        columns = monomials(self._size, degree)
        rows = [{e: c for e, c in self._row(label).items() if sum(e) == degree} for label in self._labels(degree)]
        return len(independent_modulo([row for row in rows if row], columns, self._prime)) == len(columns)

    def stable_degree(self, most_columns: float | None = None) -> int | None:
        """Return a degree at which the spanning monomials are a basis; ``None`` if the matrices grow too wide."""
        best, best_rank, steps = None, None, 0
        for degree in count(min(self._orders)):
            width = comb(degree + self._size, degree)
            found = self.spanning(degree)
            if found is not None and len(found) == best_rank:
                if degree >= max(self._orders) or (most_columns is None and width > _CHEAP_COLUMNS):
                    break
            elif found is not None:
                best, best_rank = degree, len(found)
            elif most_columns is not None and width > most_columns and degree > max(self._orders):
                return None
            elif most_columns is not None and most_columns < inf and len(self._orders) <= self._size:
                # So few operators give a basis before the widest matrix only if they are degenerate.
                steps += width * len(self._labels(degree)) ** 2
                if steps > _TRIAL_STEPS:
                    enforce("columns", comb(max(sum(self._orders) - self._size + 1, 0) + self._size, self._size))
        return best

    def conclusive_degree(self, degree: int, spanning: Sequence[Exponents]) -> int:
        """
        Return a degree by which any relation among the monomials ``spanning``, found at ``degree``, has shown.

        The conditions of integrability take one more derivative of the relations that reduce to them, and an operator
        takes as many as its order exceeds theirs.
        """
        gap = max(map(sum, spanning), default=-1) + 1
        return degree + max(max(self._orders) - gap, 1) if spanning else degree

    def _columns_for_origin(self, degree: int) -> list[Exponents]:
        """Order the columns so that the pivots stay pivots as all variables go to 0 together."""
        columns, size = self._columns(degree), self._size
        initial = []
        for i in range(len(self._orders)):
            image = self._images[i, (0,) * size]
            weights = {e: sum(e[size:]) - (0 if self._euler else sum(e[:size])) for e in image.monoms()}
            lowest = min(weights.values(), default=0)
            initial.append(image.context().from_dict({e: c for e, c in image.terms() if weights[e] == lowest}))
        images = _Derivatives(initial, size, self._euler)
        rows = [self._evaluated(images[label]) for label in self._labels(degree)]
        pivots = {columns[i] for i in independent_modulo(rows, columns, self._prime)}
        return sorted(columns, key=lambda e: (-sum(e), e not in pivots))

    def reduction(self, degree: int) -> MacaulayReduction:
        """Return the exact reduction to the spanning monomials at ``degree``."""
        columns, labels = self._columns_for_origin(degree), self._labels(degree)
        free = self._free(degree, columns)
        chosen = independent_modulo([self._row(label) for label in labels], columns, self._prime, transposed=True)
        field, size = self._coefficients.field, self._size
        context = fmpq_mpoly_ctx.get(("g", size + len(field.generators)), "lex")
        exact = _Derivatives([context.from_dict(terms) for terms in self._operators], size, self._euler)
        rows = []
        for i in chosen:
            groups: dict[Exponents, dict[Exponents, fmpq]] = {}
            for e, c in exact[labels[i]].terms():
                groups.setdefault(tuple(map(int, e[:size])), {})[e[size:]] = c
            rows.append({key: Rat(field.context.from_dict(terms)) for key, terms in groups.items()})
        basis = sorted(_below_gap(free, degree) or [], key=lambda e: (sum(e), e[::-1]))
        return MacaulayReduction(self._coefficients, rows, set(free), basis)


def _below_gap(free: Sequence[Exponents], degree: int) -> list[Exponents] | None:
    """Return the monomials of ``free`` below the first degree that has none, if there is such a degree."""
    gaps = set(range(degree + 1)) - set(map(sum, free))
    return [e for e in free if sum(e) < min(gaps)] if gaps else None


class MacaulayReduction:
    """
    Exact elimination among ``rows``, from the highest degree down, of all columns that are not ``free``.

    The leading part of a row is small, and mostly free of parameters. So only
    that part is eliminated, while a number stands for the tail; tails are
    reduced when they are asked for.
    """

    def __init__(
        self, coefficients: Coefficients, rows: list[Row], free: set[Exponents], basis: Sequence[Exponents]
    ) -> None:
        self.basis = tuple(basis)
        self._tidy = coefficients.tidy
        self._field = field = coefficients.field
        self._solved: dict[Any, Row] = {}
        self._forms = dict(zip(basis, identity(len(basis), field.one), strict=True))
        top = max(sum(e) for row in rows for e in row)
        for degree in progress(range(top, -1, -1), "reducing derivatives"):
            columns = {e for row in rows for e in row if sum(e) == degree} - free
            heads = [self._head(row, columns) for row in rows if not columns.isdisjoint(row)]
            rows = [row for row in rows if columns.isdisjoint(row)]
            solved, rest = solve_for(heads, columns, self._tidy)
            self._solved |= solved
            for left in rest:
                rows.append({})
                for tail, factor in left.items():
                    add_multiple(rows[-1], factor, self._solved[tail], self._tidy)

    def _head(self, row: Row, columns: set[Exponents]) -> Row:
        tail = len(self._solved)
        self._solved[tail] = {e: c for e, c in row.items() if e not in columns}
        return {tail: self._field.one} | {e: c for e, c in row.items() if e in columns}

    def __call__(self, exponents: Exponents) -> list[Rat]:
        """Return the coordinates of a monomial whose degree is at most one above the basis."""
        if exponents not in self._forms:
            pairs = [(c, self(e)) for e, c in self._solved[exponents].items()]
            self._forms[exponents] = [
                self._tidy(sum_of_products([(c, form[k]) for c, form in pairs], self._field.zero))
                for k in range(len(self.basis))
            ]
        return self._forms[exponents]
