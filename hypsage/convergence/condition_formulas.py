r"""
The conditions of convergence as formulas

In come the growth of a term and a symbolic modulus for each argument. Each bound of
:mod:`~hypsage.convergence.explicit_conditions` becomes an inequality, and those that follow from others are dropped.
A cell that has no explicit condition gives Horn's surfaces: on each face, the moduli

.. MATH::

    r_i = \prod_\ell \ell(u)^{-w_\ell \, \ell_i}

for which the rate of growth `f` is stationary, and so zero, at a point `u` inside that face. This is the Horn-Kapranov
parametrisation. A point is in the region if and only if it lies below every point of every surface.

EXAMPLES::

    sage: from hypsage.convergence import formulas, growth_of
    sage: from hypsage.terms import read_term
    sage: m, n, r, s = var("m n r s")
    sage: formulas(growth_of(read_term(binomial(m + n, m)^2, (m, n))), [r, s])
    ([sqrt(r) + sqrt(s) < 1], [])
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, count
from typing import NamedTuple

from sage.arith.functions import lcm
from sage.arith.misc import gcd
from sage.functions.min_max import max_symbolic
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import as_rational, factors, multiply_all, subexpressions, summands
from hypsage.algebra.sage_fields import Domain, dot, unit_vector
from hypsage.convergence.explicit_conditions import Condition, Inequality, conditions_of
from hypsage.convergence.growth_rate import Growth, balanced_conditions
from hypsage.convergence.sign_cones import (
    ONE,
    Cell,
    Complement,
    Maximum,
    Modulus,
    PowerProduct,
    PowerSum,
    power,
    power_product,
)

#: How many bounds are multiplied in pairs to show another one needless. With fewer, more conditions are printed.
_PAIRED = 8


class Surface(NamedTuple):
    """The points with ``moduli[j] == values[j]`` for some positive ``parameters``."""

    moduli: tuple[Expression, ...]
    values: tuple[Expression, ...]
    parameters: tuple[Symbol, ...]


def convergent_parts(growth: Growth) -> list[tuple[int, ...]]:
    """Return the smallest sets of arguments whose vanishing leaves a series with an open region."""
    supports = [{i for i, entry in enumerate(ray) if entry} for ray in growth.divergent_rays()]
    forced = {i for support in supports if len(support) == 1 for i in support}
    optional = sorted({i for support in supports if not support & forced for i in support})
    enforce("subseries", 2 ** len(optional))
    found: list[set[int]] = []
    for size in range(len(optional) + 1):
        for chosen in combinations(optional, size):
            absent = forced | set(chosen)
            if all(support & absent for support in supports) and not any(other <= absent for other in found):
                found.append(absent)
    return [tuple(sorted(absent)) for absent in found]


def formulas(growth: Growth, moduli: Sequence[Expression]) -> tuple[list[Expression], list[Surface]]:
    """Return the relations that hold in the region, and the surfaces below which it lies."""
    supports = {frozenset(i for i, entry in enumerate(ray) if entry) for ray in growth.divergent_rays()}
    smallest = sorted(sorted(s) for s in supports if not any(other < s for other in supports))
    equations = [multiply_all(moduli[i] for i in support) == 0 for support in smallest]
    conditions = [c for absent in convergent_parts(growth) for c in balanced_conditions(growth.without(absent)) or ()]
    for condition in conditions:
        if isinstance(condition, Cell):
            facets = [condition.face(facet) for facet in condition.facets]
            conditions += [c for c in conditions_of(facets) if c not in conditions]
    inequalities = _without_weaker([_sides(bound.value, moduli) for bound in _essential(conditions)])
    surfaces = [_surface(cell, moduli) for cell in dict.fromkeys(conditions) if isinstance(cell, Cell)]
    return [*equations, *(_factored(*sides) for sides in inequalities)], surfaces


def formula(value: PowerProduct, moduli: Sequence[Expression]) -> Expression:
    """Return a power as a symbolic expression."""
    return value.value(moduli.__getitem__, SR, max_symbolic)


def _surface(cell: Cell, moduli: Sequence[Expression]) -> Surface:
    taken = [str(symbol) for modulus in moduli for symbol in modulus.variables()]
    stem = next("u" * k for k in count(1) if not any(name.startswith("u" * k) for name in taken))
    parameters = tuple(SR.symbol(f"{stem}{j if len(cell.rays) > 2 else ''}") for j in range(1, len(cell.rays)))
    forms = [(column, weight, dot(column, [SR.one(), *parameters])) for column, weight in cell.forms]
    sides, values = [], []
    for direction in _coordinates(cell):
        number, rest = _number_and_rest(power_product(zip(cell.moduli, direction, strict=True)))
        sides.append(formula(rest, moduli))
        value = multiply_all(t ** int(-weight * dot(column, direction)) for column, weight, t in forms)
        values.append(value / formula(number, moduli))
    return Surface(tuple(sides), tuple(values), parameters)


def _coordinates(cell: Cell) -> list[Sequence[int | Rational]]:
    """Return combinations of the rays that are the axes, if these span the cell's plane, and else the rays."""
    size = len(cell.rays)
    axes = [i for i in range(len(cell.rays[0])) if any(ray[i] for ray in cell.rays)]
    if len(axes) == len(cell.basis):
        directions = matrix(QQ, cell.rays).solve_left(matrix(QQ, [unit_vector(len(cell.rays[0]), i) for i in axes]))
        if all((dot(column, row) * weight).is_integer() for column, weight in cell.forms for row in directions):
            return directions.rows()
    return [unit_vector(size, j) for j in range(size)]


def _number_and_rest(value: PowerProduct) -> tuple[PowerProduct, PowerProduct]:
    number = PowerProduct(frozenset(item for item in value.factors if isinstance(item[0], int)))
    return number, value / number


def _sides(value: PowerProduct, moduli: Sequence[Expression]) -> tuple[Expression, Expression]:
    """Return the two sides of ``value < 1``, in the form in which books print it."""
    for atom, exponent in value.factors:
        if isinstance(atom, PowerSum) and len(atom.terms) == 2 and exponent > 0:
            for root, other in (atom.terms, atom.terms[::-1]):
                if (power(atom) * root) ** exponent == value and other != ONE:
                    half = other / power(2)
                    return formula(root, moduli), (1 + formula(half**2, moduli)).sqrt() - formula(half, moduli)
    unit = gcd([e for _, e in _number_and_rest(value)[1].factors])
    below = [(atom, e) for atom, e in value.factors if e < 0 and not isinstance(atom, int)]
    if len(below) == 1 and isinstance(below[0][0], Complement):
        ((complement, exponent),) = below
        assert isinstance(complement, Complement)
        rest = value ** (-1 / exponent) * power(complement)
        return formula(power(PowerSum((complement.term, rest))), moduli), SR.one()
    number, rest = _number_and_rest(value ** (1 / unit))
    top, bottom = rest.split()
    if bottom == ONE and len(top.factors) == 1 and all(isinstance(atom, Modulus) for atom, _ in top.factors):
        return formula(top, moduli), formula(number**-1, moduli)
    return formula(number * top, moduli), formula(bottom, moduli)


def _is_at_least_one(value: PowerProduct) -> bool:
    """Try to prove this by putting a smaller factor for a sum, a maximum or a reciprocal complement."""
    for atom, exponent in value.factors:
        rest = value / power(atom) ** exponent
        if isinstance(atom, Complement) and exponent < 0 and _is_at_least_one(rest):
            return True
        if isinstance(atom, (PowerSum, Maximum)) and exponent > 0:
            if any(_is_at_least_one(rest * term**exponent) for term in atom.terms):
                return True
    if not all(isinstance(atom, int) for atom, _ in value.factors):
        return False
    scale = lcm([e.denominator() for _, e in value.factors])
    return bool(QQ(formula(value**scale, ())) >= 1)


def _essential(bounds: Sequence[Condition]) -> list[Inequality]:
    """Drop the bounds that follow from one or two others, unless a later formula needs them to make sense."""
    kept = [bound for bound in dict.fromkeys(bounds) if isinstance(bound, Inequality)]
    for bound in [bound for bound in reversed(kept) if not bound.strict]:
        others = [other.value for other in kept if other != bound]
        products = [*others, *(a**2 for a in others), *(a * b for a, b in combinations(others[:_PAIRED], 2))]
        if any(_is_at_least_one(product / bound.value**k) for product in products for k in (1, 2)):
            kept.remove(bound)
    return kept


def _is_nonnegative(expression: Expression) -> bool:
    """Tell whether an expression in moduli is a sum of terms without any minus sign."""
    numbers = (as_rational(part) for term in summands(expression.expand()) for part in subexpressions(term))
    return all(number is None or number >= 0 for number in numbers)


def _without_weaker(inequalities: Sequence[tuple[Expression, Expression]]) -> list[tuple[Expression, Expression]]:
    """Replace each inequality by any other one that only has more nonnegative terms on its smaller side."""
    kept = list(inequalities)
    for position in reversed(range(len(kept))):
        left, right = kept[position]
        for other, (a, b) in enumerate(kept):
            if other != position and (right - b).is_trivial_zero() and _is_nonnegative(a - left):
                kept[min(other, position)] = a, b
                del kept[max(other, position)]
                break
    return kept


def _factored(left: Expression, right: Expression) -> Expression:
    """Return ``left < right``, as a bound on one of its terms if the other terms then make a product."""
    if not _is_nonnegative(left) and right.is_numeric():
        for term in summands(left):
            domain = Domain((), [right - left + term])
            rest = domain.factored(domain(right - left + term))
            if _is_nonnegative(term) and sum(len(summands(part)) > 1 for part in factors(rest)) > 1:
                return term < rest
    return left < right
