r"""
The shifts that take one polynomial to another

The integer shifts of an irreducible polynomial are its *shift class*. They are what a recurrence connects.

In one variable, the *centre* of a monic polynomial is minus the mean of its roots, and grows by `s` under a shift
by `s`. So each class has one *standard* member, whose centre has its constant term in `(-1, 0]`, such as `n`,
`n - 1/2` and `n + a`.

In several variables, the integer vectors `s` with `p(n + s) = p(n)` are those along which the derivative of `p`
vanishes. They form the lattice of *periods*, and `p` is *periodic* if that is not zero [KS2010]_. The `s` with
`p(n + s) = q(n)` form a coset of that lattice. It is found from the top degree down: among the directions that are
still free, the highest part of `p` that can change does so linearly, which gives a linear system over the integers.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.recurrences import periods, shift_between, standard_shift
    sage: K, both = RationalField(var("n k")), [int(0), int(1)]
    sage: shift_between(K(n*k + 1).num, K((n + 2)*(k - 7) + 1).num, both)
    (2, -7)
    sage: periods(K((2*n + 3*k)^2 + 1).num, both)
    ((3, -2),)
    sage: standard, step = standard_shift(K(n + 5/2))
    sage: K.expression(standard), step
    (n - 1/2, 3)
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

from flint import fmpq_mpoly

from hypsage._limits import enforce
from hypsage.algebra.algebraic_extensions import Extension
from hypsage.algebra.integer_lattices import Lattice, integer_relations
from hypsage.algebra.polynomials import (
    coefficients_in,
    homogeneous_part,
    leading_of,
    running_product,
    shift,
    shift_distance,
    total_degree,
)
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form, dot, unit_vector


def periods(polynomial: fmpq_mpoly, positions: Sequence[int]) -> Lattice:
    """Return the lattice of the shifts that leave ``polynomial`` as it is."""
    return integer_relations([polynomial.derivative(i) for i in positions])


def shift_between(p: fmpq_mpoly, q: fmpq_mpoly, positions: Sequence[int]) -> Form | None:
    """Return some integer shift that takes ``p`` to a numerical multiple of ``q``, if there is one."""
    if len(positions) == 1:
        distance = shift_distance(p, q, positions[0])
        return None if distance is None else (distance,)
    if p.degrees() != q.degrees() or p.monomial(0) != q.monomial(0):
        return None
    q = q * (p.leading_coefficient() / q.leading_coefficient())
    total: Form = (0,) * len(positions)
    free = [unit_vector(len(positions), i) for i in range(len(positions))]
    while p != q:
        gradient = [p.derivative(i) for i in positions]
        slopes = [dot(direction, gradient) for direction in free]
        degree = max((total_degree(slope, positions) for slope in slopes), default=-1)
        if total_degree(p - q, positions) > degree:
            return None
        found = integer_relations([homogeneous_part(part, positions, degree) for part in (p - q, *slopes)])
        if not found or found[0][0] != 1:
            return None
        step, *free = [tuple(dot(row[1:], column) for column in zip(*free, strict=True)) for row in found]
        p = shift(p, dict(zip(positions, step, strict=True)))
        total = tuple(a + b for a, b in zip(total, step, strict=True))
    return total


def whole_part(element: Rat) -> int:
    """Return the integer ``k`` for which the constant term of ``element - k`` lies in `(-1, 0]`."""
    quotient = element.num // element.den
    return int(quotient[(0,) * quotient.context().nvars()].ceil())


def centre(monic: Rat, position: int = 0) -> Rat:
    """Return the negative of the mean of the roots. A shift by `s` adds `s` to it."""
    *lower, _ = coefficients_in(monic.num, position)
    return Rat(lower[-1], monic.den) / len(lower)


def standard_shift(monic: Rat, position: int = 0) -> tuple[Rat, int]:
    """Return the standard member `q` of the shift class of a polynomial, and the `s` for which that is `q(n + s)`."""
    step = whole_part(centre(monic, position))
    return monic.shift({position: -step}) if step else monic, step


def grouped_by_shift(factors: Iterable[tuple[Rat, int]], position: int = 0) -> dict[Rat, dict[int, int]]:
    """Return, for the standard member of each class among some monic factors, the exponent of each of its shifts."""
    classes: dict[Rat, dict[int, int]] = {}
    for factor, exponent in factors:
        standard, step = standard_shift(factor, position)
        exponents = classes.setdefault(standard, {})
        exponents[step] = exponents.get(step, 0) + exponent
    return classes


def rational_normal_form(
    field: Extension, ratio: Rat, position: int, is_standard: bool = False
) -> tuple[Rat, list[tuple[Rat, int]], Rat]:
    """
    Return ``(Z, powers, R)`` with ``ratio == Z * prod(p^g for p, g in powers) * R(n + 1) / R(n)``.

    The ``p`` are monic, and no two are shifts of each other. They are the standard members of their classes if so
    asked, and else have no root among the nonnegative integers.
    """
    powers, cofactor = [], field.one
    for standard, net in grouped_by_shift(field.factor(ratio, position), position).items():
        total = sum(net.values())
        chosen = min((k for k, e in net.items() if e * total > 0), default=min(net))
        if is_standard:
            chosen = 0
        elif total and standard == field.gens[position]:
            chosen = max(chosen, 1)
        for low, high in pairwise(sorted({chosen, *net})):
            if exponent := sum(e for k, e in net.items() if k > low) - (total if chosen > low else 0):
                enforce("distance", high - low)
                steps = running_product(standard.shift({position: low - 1}), position, high - low)
                cofactor = field.normal(cofactor * field.normal(steps) ** exponent)
        if total:
            powers.append((standard.shift({position: chosen}), total))
    return field.normal(leading_of(ratio, position)), powers, cofactor
