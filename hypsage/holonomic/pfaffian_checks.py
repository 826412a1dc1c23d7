r"""
Checks of a Pfaffian system against the operators that it came from

Let `\partial_j f = A_j f` be integrable, so that its solutions form a space of dimension `r`, the size of `f`. If
each `f_i` is the derivative of `f_0` that the basis names, and each operator applied to `f_0` reduces to zero, then
the `f_0` are `r` independent solutions of the operators. The elimination that gave the `A_j` shows that there are no
others. All this is decided in exact arithmetic.

At a pole `p` of the `A_j` where all solutions are holomorphic, their Wronskian `W` has a zero. By Liouville's formula
`\partial_j \log W = \operatorname{tr} A_j`, the trace then has a simple pole whose residue is a positive integer.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from sage.rings.integer_ring import ZZ

from hypsage._types import SagePolynomial
from hypsage.algebra.integer_lattices import raised
from hypsage.algebra.matrices import Vector
from hypsage.algebra.sage_fields import Domain, numerator_denominator
from hypsage.holonomic.derivative_system import DerivativeSystem
from hypsage.holonomic.macaulay_reduction import Operator


def defect(connection: DerivativeSystem, operators: Sequence[Operator]) -> str | None:
    """Return why not every solution of ``connection``, in plain derivatives, solves ``operators``, or ``None``."""
    if not connection.rank:
        return None
    one, matrices = connection.field.one, connection.matrices

    def differ(first: Vector, second: Vector) -> bool:
        return first != second and any(connection.combine([one, -one], [first, second]))

    lowerings = ((b, j) for b in connection.basis for j, e in enumerate(b) if e)
    if any(connection.basis[0]) or any(
        differ(connection.derive(connection.reduce(raised(b, j, -1)), j), connection.reduce(b)) for b, j in lowerings
    ):
        return "its unknowns are not the derivatives of one function"
    for i, j in combinations(range(len(matrices)), 2):
        rows = zip(matrices[i], matrices[j], strict=True)
        if any(differ(connection.derive(by_i, j), connection.derive(by_j, i)) for by_i, by_j in rows):
            return "it is not integrable"
    if any(any(connection.applied(operator)) for operator in operators):
        return "it does not solve the equations"
    return None


def wronskian_vanishes(connection: DerivativeSystem, domain: Domain, pole: SagePolynomial) -> bool:
    """Tell whether the Wronskian has a zero of finite order on the irreducible polynomial ``pole`` of ``domain``."""
    j = next(j for j, x in enumerate(domain.ring.gens()) if pole.degree(x))
    trace = sum((row[i] for i, row in enumerate(connection.matrices[j])), connection.field.zero)
    residue = domain(connection.field.expression(trace)) * pole / pole.derivative(domain.ring.gen(j))
    top, bottom = (side.reduce([pole]) for side in numerator_denominator(residue))
    if not (top and bottom):
        return False
    order = top.lc() / bottom.lc()
    return bool(top == order * bottom and order in ZZ and ZZ(order) > 0)
