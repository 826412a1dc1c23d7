r"""
Rank, Pfaffian form and singular locus of a system of differential operators

In: linear operators with rational coefficients. Modulo these, the derivatives `\partial^b F` span a vector space over
the rational functions. Out: its dimension, the *rank*, which is that of the solutions at a generic point; the matrices
of the `\partial_j` in a basis of it, the *Pfaffian form* or connection form [GKS2025]_; and the polynomials off which
all solutions are holomorphic.

Linear algebra on the derivatives of the operators (:mod:`~hypsage.holonomic.macaulay_reduction`) finds a basis if the
rank is finite. It is found modulo a prime, and confirmed modulo another. The matrices are then derived, and checked,
exactly.

Operators of the orders `d_1, \dots, d_n` in `n` variables, whose leading parts have no common zero, show a basis at the
order `\sum d_i - n + 1`. If there is none soon after that, a Gröbner basis in the Weyl algebra decides. Parameters are
variables that commute with everything. In an order that compares derivatives first, a Gröbner basis over the
polynomials is also one over the rational functions, and the rank is the number of derivatives that no leading term
divides.

A pole of the Pfaffian form is *apparent*, and left out of the singular locus, if at a point of it the leading parts of
the operators and their consequences still give all derivatives of some order.

EXAMPLES::

    sage: from hypsage.holonomic.system_of_operators import count_standard
    sage: count_standard([(2, 0), (1, 1), (0, 2)], 2), count_standard([(1, 1)], 2)
    (3, +Infinity)
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from math import comb, prod

from sage.matrix.constructor import matrix
from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject
from sage.symbolic.ring import SR

from hypsage._limits import checked_integer
from hypsage._types import (
    Expression,
    FormulaLike,
    Integer,
    IntegerLike,
    PlusInfinity,
    SageElement,
    SageMatrix,
    SagePolynomial,
    Symbol,
    SymbolsLike,
)
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.expressions import depends_on
from hypsage.algebra.polynomials import rational_content
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.algebra.sage_fields import Coefficients, Domain, Exponents, factor, involves, is_identically_zero
from hypsage.errors import InputError, NoSolution
from hypsage.formats import as_expression, as_symbols
from hypsage.holonomic.derivative_system import DerivativeSystem
from hypsage.holonomic.macaulay_reduction import Macaulay, Operator, monomials
from hypsage.holonomic.pfaffian_checks import defect, wronskian_vanishes

#: How many more derivatives are tried before a Gröbner basis is computed, or a pole counts as singular.
#: Fewer send more systems to the slow Gröbner basis, and keep apparent poles; ``tests/holonomic`` shows both.
_EXTRA_ORDERS = 2


class PfaffianSystem(SageObject):
    r"""
    The first-order system `\partial_x F = M_x F` for a vector `F` of derivatives of a solution.

    It comes from :meth:`HypergeometricSystem.pfaffian`. The attribute ``basis``
    lists the operators that give the entries of `F`, the first being 1, and
    ``matrices`` maps each variable to its symbolic matrix.

    INPUT:

    - ``variables`` -- the symbols
    - ``orders`` -- for each entry of `F`, the order of its derivative by each variable
    - ``entries`` -- for each variable, the rows of its matrix

    EXAMPLES::

        sage: from hypsage import HypergeometricSystem
        sage: P = HypergeometricSystem("x*Dx^2 + c*Dx - 1").pfaffian(); P
        Pfaffian system of rank 2 in x for (1, Dx)
        sage: P.basis
        (1, Dx)
        sage: P.matrices[x]
        [   0    1]
        [ 1/x -c/x]
    """

    __module__ = "hypsage"

    def __init__(
        self,
        variables: SymbolsLike,
        orders: Sequence[Sequence[IntegerLike]],
        entries: Sequence[Sequence[Sequence[FormulaLike]]],
    ) -> None:
        self._variables = as_symbols(variables)
        try:
            self._orders = tuple(tuple(checked_integer(k, "a derivative's order", 0) for k in row) for row in orders)
            self._entries = [[list(map(as_expression, row)) for row in rows] for rows in entries]
        except TypeError:
            raise InputError("the orders and the entries of a Pfaffian system must be nested lists") from None
        counts = {len(self._variables), len(self._entries), *map(len, self._orders)}
        sizes = {len(self._orders), *(len(part) for rows in self._entries for part in (rows, *rows))}
        if len(counts) > 1 or len(sizes) > 1:
            raise InputError("each variable needs one square matrix, with a row for each entry of the vector")

    def __reduce__(self) -> tuple[object, ...]:
        return PfaffianSystem, (self._variables, self._orders, self._entries)

    @property
    def basis(self) -> tuple[DifferentialOperator, ...]:
        """The operators that give the entries of `F`."""
        return tuple(DifferentialOperator({tuple(zip(self._variables, e, strict=True)): 1}) for e in self._orders)

    @property
    def matrices(self) -> Mapping[Symbol, SageMatrix]:
        """The matrix of each variable."""
        size = len(self._orders)
        return {x: matrix(SR, size, size, rows) for x, rows in zip(self._variables, self._entries, strict=True)}

    def _signature(self) -> tuple[object, ...]:
        return tuple(map(str, self._variables)), self._orders

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PfaffianSystem) or self._signature() != other._signature():
            return False
        mine, theirs = ([c for rows in system._entries for row in rows for c in row] for system in (self, other))
        return all(is_identically_zero(a - b) for a, b in zip(mine, theirs, strict=True))

    def __hash__(self) -> int:
        return hash(self._signature())

    def _repr_(self) -> str:
        names, basis = (", ".join(map(str, items)) for items in (self._variables, self.basis))
        return f"Pfaffian system of rank {len(self._orders)} in {names} for ({basis})"

    def _latex_(self) -> str:
        equations = (rf"\partial_{{{latex(x)}}} F = {latex(entries)} F" for x, entries in self.matrices.items())
        basis = ", ".join(str(latex(operator)) for operator in self.basis)
        return r", \quad ".join([*equations, rf"F = \left({basis}\right)^{{T}} f"])


def _primitive(fractions: Mapping[Exponents, Rat]) -> Operator:
    content = rational_content(list(fractions.values()))
    return {key: (c / content).num for key, c in fractions.items()}


def _failed(result: str, reason: str) -> NoSolution:
    return NoSolution(f"undecided: the {result} that was found failed its check, since {reason}")


class _OperatorSystem:
    """Operators with coprime polynomial coefficients, and the ``degree`` at which a basis shows, if one does."""

    def __init__(self, operators: Sequence[DifferentialOperator], variables: Sequence[Symbol]) -> None:
        self.variables, self.size = tuple(variables), len(variables)
        terms = [operator.terms() for operator in operators]
        self.domain = Domain(variables, [c for entries in terms for c in entries.values()])
        for generator in self.domain.generators[self.size :]:
            if depends_on(generator, variables):
                raise InputError(f"the coefficients must be rational in the variables, but they hold {generator}")
        self.coefficients = Coefficients(self.domain, variables)
        self.operators = [operator for operator in map(self._cleared, terms) if operator]
        self.degree: int | None = None
        self.rank = infinity
        if self.operators:
            self.macaulay = Macaulay(self.coefficients, self.size, self.operators, euler=False)
            orders = sorted((max(map(sum, operator)) for operator in self.operators), reverse=True)
            usual = max(sum(orders[: self.size]) - self.size + 1, 0) + _EXTRA_ORDERS
            degree = self.macaulay.stable_degree(comb(usual + self.size, usual))
            exact = groebner_rank(self.coefficients, self.size, self.operators) if degree is None else None
            if exact is not None and exact < infinity:
                degree = self.macaulay.stable_degree(float("inf"))
            if degree is not None:
                self.degree, self.rank = self._confirmed(degree)
            if exact is not None and exact != self.rank:
                raise _failed("rank", f"linear algebra gives {self.rank} and a Gröbner basis {exact}")

    def _confirmed(self, degree: int) -> tuple[int, Integer]:
        """Return a degree, from ``degree`` on, whose spanning monomials obey no relation, and their number."""
        witness = Macaulay(self.coefficients, self.size, self.operators, euler=False, seed=1)
        found = self.macaulay.spanning(degree)
        while found is not None:
            last = self.macaulay.conclusive_degree(degree, found)
            if witness.spanning(last) == found:
                return degree, ZZ(len(found))
            # Either a relation was still to come, and the basis shrinks, or one of the two samples is special.
            earlier = found
            while found == earlier and degree < last:
                found = self.macaulay.spanning(degree := degree + 1)
            if found == earlier:
                break
        raise _failed("rank", "two sample points give different bases")

    def _cleared(self, terms: Mapping[tuple[tuple[Symbol, int], ...], Expression]) -> Operator:
        names = list(map(str, self.variables))
        values = {}
        for key, coefficient in terms.items():
            orders = {str(variable): order for variable, order in key}
            if value := self.domain(coefficient):
                values[tuple(orders.get(name, 0) for name in names)] = value
        if not values:
            return {}
        # Dividing here also cancels the common factors that only a number field shows.
        lead = values[max(values)]
        return _primitive({key: self.coefficients.convert(value / lead) for key, value in values.items()})

    def finite_degree(self, wanted: str) -> int:
        if self.degree is None:
            raise NoSolution(f"the system has infinite rank, so it has no {wanted}")
        return self.degree

    def connection(self, degree: int) -> DerivativeSystem:
        found = DerivativeSystem.from_reduction(
            self.coefficients, self.size, self.macaulay.reduction(degree), euler=False
        )
        if reason := defect(found, self.operators):
            raise _failed("Pfaffian form", reason)
        return found

    def consequences(self, connection: DerivativeSystem) -> list[Operator]:
        """Return the operators, and those that express the low derivatives in the basis."""
        found = list(self.operators)
        for order in range(max(map(sum, connection.basis), default=-1) + 2):
            for exponents in set(monomials(self.size, order)) - set(connection.basis):
                row = {b: -c for b, c in zip(connection.basis, connection.reduce(exponents), strict=True) if c}
                found.append(_primitive(row | {exponents: connection.field.one}))
        return found


def rank(operators: Sequence[DifferentialOperator], variables: Sequence[Symbol]) -> Integer | PlusInfinity:
    """Return the dimension of the space of solutions at a generic point, for generic parameters."""
    return _OperatorSystem(operators, variables).rank


def pfaffian(operators: Sequence[DifferentialOperator], variables: Sequence[Symbol]) -> PfaffianSystem:
    """Return the first-order form of a system of finite rank."""
    system = _OperatorSystem(operators, variables)
    connection = system.connection(system.finite_degree("Pfaffian form"))
    write = connection.field.factored
    entries = [[[write(c) if c else 0 for c in row] for row in rows] for rows in connection.matrices]
    return PfaffianSystem(variables, connection.basis, entries)


def singular_locus(operators: Sequence[DifferentialOperator], variables: Sequence[Symbol]) -> list[Expression]:
    """Return the poles of the Pfaffian form, without those that only its basis brings."""
    system = _OperatorSystem(operators, variables)
    degree, domain = system.finite_degree("singular locus"), system.domain
    connection = system.connection(degree)
    poles = {p: None for d in connection.denominators() for p, _ in factor(domain(connection.field.expression(d)))[1]}
    moving = [p for p in poles if involves(p, domain.ring.gens()[: system.size])]
    known = system.consequences(connection) if moving else []

    def is_apparent(pole: SagePolynomial) -> bool:
        # Then all high derivatives follow from lower ones without dividing by it, so solutions are holomorphic.
        macaulay = Macaulay(system.coefficients, system.size, known, False, connection.convert(pole).num)
        if not macaulay.has_no_characteristics(degree + _EXTRA_ORDERS):
            return False
        if not wronskian_vanishes(connection, domain, pole):
            raise _failed("singular locus", f"the Wronskian shows a singularity at {domain.expression(pole)} = 0")
        return True

    return [domain.expression(p) for p in moving if not is_apparent(p)]


def groebner_rank(coefficients: Coefficients, size: int, operators: Sequence[Operator]) -> Integer | PlusInfinity:
    """Return the rank of operators in the derivatives by the first ``size`` generators of the field."""
    from sage.algebras.free_algebra import FreeAlgebra
    from sage.rings.polynomial.term_order import TermOrder

    width = len(coefficients.field.generators)
    free = FreeAlgebra(QQ, size + width, [f"d{i}" for i in range(size)] + [f"g{i}" for i in range(width)])
    pairs = zip(free.gens()[:size], free.gens()[size:], strict=False)
    order = TermOrder("degrevlex", size) + TermOrder("degrevlex", width)
    algebra = free.g_algebra({x * d: d * x - 1 for d, x in pairs}, order=order)
    ordered = algebra.gens()[size:] + algebra.gens()[:size]

    def element(operator: Operator) -> SageElement:
        return sum(
            from_fmpq(c) * prod((g ** int(k) for g, k in zip(ordered, (*e, *key), strict=True) if k), start=algebra(1))
            for key, polynomial in operator.items()
            for e, c in polynomial.terms()
        )

    numbers = [] if coefficients.modulus is None else [element({(0,) * size: coefficients.modulus})]
    basis = algebra.ideal([*map(element, operators), *numbers], side="left").std().gens()
    leading = [tuple(map(int, g.lm().exponents()[0])) for g in basis if g]
    # The minimal polynomial of an algebraic number belongs to the coefficients, and is no equation.
    return count_standard([e[:size] for e in leading if not (numbers and e[-1] == sum(e) > 0)], size)


def count_standard(leading: Sequence[Exponents], size: int) -> Integer | PlusInfinity:
    """Return how many monomials are divisible by none of ``leading``."""
    bounds = [min((e[j] for e in leading if e[j] == sum(e)), default=-1) for j in range(size)]
    if -1 in bounds:
        return infinity
    box = product(*map(range, bounds))
    return ZZ(sum(not any(all(a <= b for a, b in zip(e, m, strict=True)) for e in leading) for m in box))
