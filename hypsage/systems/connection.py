r"""
Connections: linear systems of first order with rational coefficients

A connection is the system `dY = \sum_x A_x \, dx \, Y`, that is, `\partial Y/\partial x = A_x Y` for each variable
`x`. The entries of the `A_x` are rational in the variables, a regulator `\varepsilon` and further constants. A source
term that solves a system of its own is a further block of `Y`, so there is no inhomogeneous case.

The unknown `Y_i` *depends* on `Y_j` if a chain of nonzero entries leads from row `i` to column `j`. The unknowns that
depend on each other form a *diagonal block*, and in a suitable order of the blocks the matrices are block triangular.
For master integrals these blocks are the sectors, and they are solved one after the other [Lee2015]_.

EXAMPLES::

    sage: from hypsage.systems import Connection
    sage: eps = var("eps")
    sage: C = Connection.from_expressions({x: [[0, 1, 1/x], [eps/x, 0, 0], [0, 0, eps/(1 - x)]]}, eps)
    sage: C.blocks, C.needed_for([2])
    ([[2], [0, 1]], [2])
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

from flint import fmpq_mpoly
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import ExpressionMap, as_rational, distinct, fold_rational, rational_leaves
from hypsage.algebra.matrices import Matrix, Tidy, sum_of_products
from hypsage.algebra.polynomials import substitute
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.sage_fields import Coefficients, Domain, reduced
from hypsage.errors import InputError

#: A row of a matrix: all its entries, or some of them by their columns.
Row = Sequence[Rat] | Mapping[int, Rat]


def nonzero(row: Row) -> dict[int, Rat]:
    """Return the nonzero entries of a row, by their columns."""
    return {j: c for j, c in (row.items() if isinstance(row, Mapping) else enumerate(row)) if c}


def _reached(columns: Sequence[Iterable[int]], indices: Iterable[int]) -> set[int]:
    found = set(indices)
    pending = list(found)
    while pending:
        new = set(columns[pending.pop()]) - found
        found |= new
        pending += new
    return found


def dependencies(rows: Sequence[Row]) -> list[set[int]]:
    """Return, for each unknown, those on which it depends, itself included."""
    columns = [set(nonzero(row)) for row in rows]
    return [_reached(columns, [i]) for i in range(len(rows))]


def diagonal_blocks(rows: Sequence[Row]) -> list[list[int]]:
    """Return the finest blocks of unknowns, in an order in which none depends on a later one."""
    blocks: dict[frozenset[int], list[int]] = {}
    for i, needed in enumerate(dependencies(rows)):
        blocks.setdefault(frozenset(needed), []).append(i)
    return [blocks[needed] for needed in sorted(blocks, key=len)]


def submatrix(matrix: Matrix, indices: Sequence[int]) -> Matrix:
    """Return the rows and columns at ``indices``."""
    return [[matrix[i][j] for j in indices] for i in indices]


def singular_polynomials(entries: Iterable[Rat], count: int) -> list[Rat]:
    """Return the irreducible factors of the denominators that hold one of the first ``count`` generators."""
    factors = {Rat(p) for bottom in {Rat(c.den) for c in entries if c} for p, _ in bottom.num.factor()[1]}
    moving = (p for p in factors if any(p.num.degrees()[:count]))
    return sorted(moving, key=lambda p: (len(p.num), p.num.total_degree(), str(p)))


def rational_field(
    leading: Sequence[Symbol], expressions: Iterable[Expression]
) -> tuple[Coefficients, Callable[[Expression], Rat]]:
    """Return a field that starts with ``leading`` and holds ``expressions``, and the map that takes these into it."""
    leaves = distinct(leaf for c in expressions for leaf in rational_leaves(c) if as_rational(leaf) is None)
    domain = Domain(leading, leaves)
    for generator in domain.generators[len(leading) :]:
        if any(map(generator.has, leading)):
            raise InputError(f"the matrices must be rational in {tuple(leading)}, but they hold {generator}")
    numbers = Coefficients(domain, leading)
    images = ExpressionMap((leaf, numbers.convert(domain(leaf))) for leaf in leaves)

    def leaf_image(leaf: Expression) -> Rat:
        number = as_rational(leaf)
        return images[leaf] if number is None else numbers.field.number(number)

    return numbers, lambda expression: fold_rational(expression, leaf_image)


class Connection:
    """
    The system ``dY/dx = matrices[x] * Y``, whose variables and ``regulator`` are generators of ``field``.

    If a ``modulus`` is given, the last generator is an algebraic number with that minimal polynomial.
    The attribute ``matrices`` holds the nonzero entries of each row. Integrability is not checked here.
    """

    def __init__(
        self,
        field: RationalField,
        matrices: Mapping[Symbol, Sequence[Row]],
        regulator: Symbol | None = None,
        modulus: fmpq_mpoly | None = None,
    ) -> None:
        self.field, self.regulator, self.modulus = field, regulator, modulus
        self.variables = tuple(matrices)
        self.matrices = {x: list(map(nonzero, rows)) for x, rows in matrices.items()}
        self.rank = len(matrices[self.variables[0]])

    @classmethod
    def from_expressions(
        cls,
        matrices: Mapping[Symbol, Sequence[Sequence[Expression]]],
        regulator: Symbol | None = None,
        constants: Sequence[Expression] = (),
    ) -> Self:
        """Return the connection with these symbolic matrices, over a field that holds the ``constants`` too."""
        if len({len(part) for rows in matrices.values() for part in (rows, *rows)} - {0}) != 1:
            raise InputError("each variable needs one square matrix, and all must have the same size")
        leading = [*matrices, *([] if regulator is None else [regulator])]
        entries = {x: [list(map(SR, row)) for row in rows] for x, rows in matrices.items()}
        listed = [c for rows in entries.values() for row in rows for c in row if not c.is_trivial_zero()]
        numbers, convert = rational_field(leading, [*listed, *map(SR, constants)])
        exact = {
            x: [{j: numbers.tidy(convert(c)) for j, c in enumerate(row) if not c.is_trivial_zero()} for row in rows]
            for x, rows in entries.items()
        }
        return cls(numbers.field, exact, regulator, numbers.modulus)

    def substituted(
        self, images: Mapping[Symbol, Expression], variables: Sequence[Symbol], regulator: Symbol | None = None
    ) -> Connection:
        """Return the system in new ``variables``, with ``images`` for old variables and for constants."""
        formulas = [g.subs(dict(images)) if images else g for g in self.field.generators]
        numbers, convert = rational_field([*variables, *([] if regulator is None else [regulator])], formulas)
        exact, matrices = list(map(convert, formulas)), {}
        for k, new in enumerate(variables):
            try:
                matrices[new] = self.pulled_back(exact, k, numbers.tidy)
            except ZeroDivisionError as error:
                where = ", ".join(f"{s} = {image}" for s, image in images.items())
                raise InputError(f"{error} for {where}") from None
        return Connection(numbers.field, matrices, regulator, numbers.modulus)

    def pulled_back(self, images: Sequence[Rat], position: int, tidy: Tidy) -> list[dict[int, Rat]]:
        """Put ``images`` for all generators, and return the matrix of the generator at ``position`` of their field."""
        pairs: list[dict[int, list[tuple[Rat, Rat]]]] = [{} for _ in range(self.rank)]
        for x, rows in self.matrices.items():
            speed = tidy(images[self.position(x)].derivative(position))
            for target, row in zip(pairs, rows if speed else (), strict=False):
                for j, c in row.items():
                    try:
                        target.setdefault(j, []).append((tidy(substitute(c, images)), speed))
                    except ZeroDivisionError:
                        raise ZeroDivisionError(f"the matrix of {x} is infinite") from None
        return [{j: tidy(sum_of_products(some, images[0] * 0)) for j, some in row.items()} for row in pairs]

    def position(self, symbol: Symbol) -> int:
        """Return where a variable, the regulator or a constant stands among the generators of the field."""
        return next(k for k, g in enumerate(self.field.generators) if symbol.is_trivially_equal(g))

    def dense(self, variable: Symbol) -> Matrix:
        """Return the matrix of one variable, with its zeros."""
        return [[row.get(j, self.field.zero) for j in range(self.rank)] for row in self.matrices[variable]]

    def tidy(self, element: Rat) -> Rat:
        """Reduce ``element`` modulo the minimal polynomial; only then does it show whether it is zero."""
        return reduced(element, self.modulus)

    @cached_property
    def _pattern(self) -> list[dict[int, Rat]]:
        return [{j: c for row in rows for j, c in row.items()} for rows in zip(*self.matrices.values(), strict=True)]

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The finest diagonal blocks; none depends on a later one."""
        return diagonal_blocks(self._pattern)

    def needed_for(self, indices: Iterable[int]) -> list[int]:
        """Return the unknowns on which those at ``indices`` depend, these included."""
        return sorted(_reached(self._pattern, indices))
