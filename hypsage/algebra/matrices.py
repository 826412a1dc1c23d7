r"""
Matrices of rational functions: product, elimination and inverse

A matrix is a list of rows. A sparse vector is a dictionary without zero entries; as an equation it says
`\sum_k c_k x_k = 0`. All elimination is Gauss's, in :func:`solve_for`, with the entry of fewest terms as
pivot, since that keeps the fractions small. Kernels are quicker modulo primes, by :mod:`.linear_relations`.

Where a generator stands for an algebraic number, ``tidy`` reduces an entry modulo its minimal polynomial.

Ranks are found modulo a prime. Vectors that are independent there are independent over `\QQ`.

EXAMPLES::

    sage: from hypsage.algebra.matrices import characteristic_polynomial, inverse
    sage: from hypsage.algebra.rational_functions import RationalField
    sage: K = RationalField(var("t a"))
    sage: A = [[K(a), K(1)], [K(0), K(a)]]
    sage: [[K.expression(c) for c in row] for row in inverse(A)]
    [[1/a, -1/a^2], [0, 1/a]]
    sage: K.expression(characteristic_polynomial(A, K(t)))
    a^2 - 2*a*t + t^2
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from flint import fmpq, fmpq_mat, fmpq_mpoly, nmod, nmod_mat, nmod_poly

from hypsage.algebra.rational_functions import Rat

Column = TypeVar("Column")

Vector = list[Rat]
Matrix = list[Vector]
Tidy = Callable[[Rat], Rat]

PRIME = 2**61 - 1


def _unchanged(element: Rat) -> Rat:
    return element


def accumulate(total: dict[Column, Any], key: Column, value: Any) -> None:
    """Add ``value`` to an entry of a sparse vector over any ring."""
    if key in total:
        value = total[key] + value
    if value:
        total[key] = value
    else:
        total.pop(key, None)


def add_multiple(row: dict[Column, Rat], factor: Rat, other: Mapping[Column, Rat], tidy: Tidy = _unchanged) -> None:
    """Add ``factor * other`` to a sparse ``row``."""
    for column, entry in other.items():
        accumulate(row, column, tidy(entry * factor + row.pop(column) if column in row else entry * factor))


def sum_of_products(pairs: Iterable[tuple[Rat, Rat]], zero: Rat) -> Rat:
    """Return the sum of the products, cancelling once for each denominator that occurs."""
    groups: list[list[fmpq_mpoly]] = []
    for a, b in pairs:
        if a and b:
            top, bottom = a.num * b.num, a.den * b.den
            group = next((group for group in groups if group[1] == bottom), None)
            if group is None:
                groups.append([top, bottom])
            else:
                group[0] += top
    if not groups:
        return zero
    common = groups[0][1]
    for _, bottom in groups[1:]:
        common = common * (bottom / common.gcd(bottom))
    return Rat(sum((top * (common / bottom) for top, bottom in groups), zero.num), common)


def identity(size: int, model: Rat) -> Matrix:
    """Return a unit matrix over the field of ``model``."""
    zero, one = model * 0, model**0
    return [[one if i == j else zero for j in range(size)] for i in range(size)]


def product(left: Sequence[Sequence[Rat]], right: Sequence[Sequence[Rat]], tidy: Tidy = _unchanged) -> Matrix:
    """Return the product of two matrices; ``right`` has an entry."""
    zero, result = right[0][0] * 0, []
    sparse = [[(j, b) for j, b in enumerate(row) if b] for row in right]
    for row in left:
        pairs: list[list[tuple[Rat, Rat]]] = [[] for _ in right[0]]
        for a, entries in zip(row, sparse, strict=True):
            for j, b in entries if a else ():
                pairs[j].append((a, b))
        result.append([tidy(sum_of_products(terms, zero)) if terms else zero for terms in pairs])
    return result


def solve_for(
    rows: Iterable[dict[Column, Rat]], columns: Container[Column], tidy: Tidy = _unchanged, short_first: bool = False
) -> tuple[dict[Column, dict[Column, Rat]], list[dict[Column, Rat]]]:
    """
    Solve sparse equations, which are used up, for as many of the unknowns ``columns`` as they determine.

    Return each of those as a combination of the unknowns that are not solved for, and the equations that are
    left. With ``short_first`` the pivot is taken from an equation with the fewest ``columns``.
    """
    rest, solved = list(rows), dict[Column, dict[Column, Rat]]()
    while choices := [
        (len(candidates) if short_first else 0, len(row[k].num) + len(row[k].den), len(row), i, k)
        for i, row in enumerate(rest)
        for candidates in [[k for k in row if k in columns]]
        for k in candidates
    ]:
        *_, i, pivot = min(choices)
        row = rest.pop(i)
        scale = -~row.pop(pivot)
        solved[pivot] = {k: tidy(c * scale) for k, c in row.items()}
        for other in rest:
            if pivot in other:
                add_multiple(other, other.pop(pivot), solved[pivot], tidy)
    for row in reversed(solved.values()):
        for later in [k for k in row if k in solved]:
            add_multiple(row, row.pop(later), solved[later], tidy)
    return solved, rest


def inverse(matrix: Matrix, tidy: Tidy = _unchanged) -> Matrix:
    """Return the inverse, by solving `A x - y = 0` for `x`."""
    size, zero = len(matrix), matrix[0][0] * 0
    rows = ({j: c for j, c in enumerate(row) if c} | {size + i: zero - 1} for i, row in enumerate(matrix))
    solved, rest = solve_for(rows, range(size), tidy)
    if rest:
        raise ZeroDivisionError("the matrix is singular")
    return [[solved[i].get(size + j, zero) for j in range(size)] for i in range(size)]


def characteristic_polynomial(matrix: Sequence[Sequence[Rat]], variable: Rat) -> Rat:
    """Return ``det(variable - matrix)``."""
    result, zero = variable**0, variable * 0
    if matrix and all(entry.is_constant() for row in matrix for entry in row):
        dense = fmpq_mat([[entry.constant() for entry in row] for row in matrix]).charpoly().coeffs()
        return sum((variable**k * c for k, c in enumerate(dense)), zero)
    # The recursion of Faddeev and LeVerrier: c_k = -tr(A M_k) / k and M_(k+1) = A M_k + c_k, from M_1 = 1.
    power = identity(len(matrix), variable)
    for k in range(1, len(matrix) + 1):
        power = product(matrix, power)
        coefficient = -sum((row[i] for i, row in enumerate(power)), zero) / k
        result = result * variable + coefficient
        for i, row in enumerate(power):
            row[i] += coefficient
    return result


def modulo(number: fmpq, prime: int) -> int:
    """Return a fraction modulo a prime; ``ValueError`` tells that this divides the denominator."""
    return int(number.p) * pow(int(number.q), -1, prime) % prime


def pivot_columns(echelon: fmpq_mat | nmod_mat, rank: int) -> list[int]:
    """Return the first nonzero column of each row of a matrix in echelon form."""
    places = [-1]
    for i in range(rank):
        places.append(next(j for j in range(places[-1] + 1, echelon.ncols()) if echelon[i, j]))
    return places[1:]


def independent_modulo(
    rows: Sequence[Mapping[Column, int]], columns: Sequence[Column], prime: int, transposed: bool = False
) -> list[int]:
    """Return the positions of the first independent columns of sparse rows; with ``transposed``, of such rows."""
    places = {column: j for j, column in enumerate(columns)}
    matrix = nmod_mat(len(rows), len(columns), prime)
    for i, row in enumerate(rows):
        for column, value in row.items():
            matrix[i, places[column]] = value
    return pivot_columns(*(matrix.transpose() if transposed else matrix).rref())


def residue_polynomial(coefficients: Sequence[int | nmod], prime: int) -> nmod_poly:
    """Return the polynomial modulo ``prime`` with these coefficients, the constant one first."""
    return nmod_poly(list(coefficients), prime)


def line_image(polynomial: fmpq_mpoly, values: Mapping[Any, int], prime: int) -> nmod_poly:
    """Return ``polynomial`` modulo ``prime``, with ``values`` by position for all generators but the first."""
    dense = [0] * (int(polynomial.degrees()[0]) + 1)
    for exponents, c in polynomial.subs(values).terms():
        dense[exponents[0]] = modulo(c, prime)
    return residue_polynomial(dense, prime)


def left_kernel(rows: Sequence[Sequence[int | nmod]], prime: int) -> list[list[nmod]]:
    """Return a basis of the linear relations, modulo ``prime``, among ``rows`` of one positive length."""
    vectors, count = nmod_mat(list(rows), prime).transpose().nullspace()
    return [[vectors[i, k] for i in range(len(rows))] for k in range(count)]
