r"""
Cones on which no linear form of a term changes sign

The hyperplanes `\ell = 0` cut the cone of indices into *cells*. On each, the exponential rate of growth of the series
in the direction `u` (see :mod:`~hypsage.convergence.growth_rate`) is

.. MATH::

    f(u) = \sum_\ell w_\ell \, \ell(u) \log \ell(u) + u \cdot \log r,
    \qquad \sum_\ell w_\ell \, \ell = 0,

with all `\ell \ge 0`. A form of positive weight `w_\ell` adds a convex function, and one of negative weight a concave
one. Everything linear is stored by its values on the extreme rays of the cell, so that passing to a face only drops
entries.

The moduli `r^u` on the rays, and the conditions of convergence built from them, are each a :class:`PowerProduct` of
atoms with rational exponents. An atom is a prime, the modulus of an argument, a sum or a maximum of such products, or
one minus one of them. The same product can be evaluated in balls, exactly, or as a formula.

EXAMPLES:

The form `m - n` of `(a)_{m-n} \, n!/m!` cuts the quadrant in two::

    sage: from hypsage.convergence.sign_cones import chambers
    sage: [cell.rays for cell in chambers([(1, 0), (0, 1)], [((1, -1), 1), ((1, 0), -1), ((0, 1), 1)])]
    [((1, 1), (1, 0)), ((1, 1), (0, 1))]
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd, prod

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ

from hypsage._limits import enforce
from hypsage._types import Rational, SageElement, SageRing
from hypsage.algebra.integer_lattices import opposite
from hypsage.algebra.sage_fields import Form, dot

#: The values of a linear form on the rays of a cell.
Column = tuple[int, ...]

#: A face of a cell, as the positions of its rays.
Face = tuple[int, ...]


def zeros(column: Column) -> Face:
    """Return the face on which a form vanishes."""
    return tuple(j for j, value in enumerate(column) if not value)


def _largest(faces: Iterable[Face]) -> list[Face]:
    sets = {frozenset(face) for face in faces}
    return sorted(tuple(sorted(s)) for s in sets if not any(s < other for other in sets))


@dataclass(frozen=True)
class Cell:
    """
    The cone over ``rays``, with ``moduli[j]`` for ``r`` to the power ``rays[j]``.

    ``forms`` pairs primitive, nonnegative columns with their weights. The form
    of each facet is among them, with weight zero if need be.
    """

    rays: tuple[Form, ...]
    forms: tuple[tuple[Column, int], ...]
    moduli: tuple[PowerProduct, ...]

    @cached_property
    def facets(self) -> list[Face]:
        """The largest proper faces."""
        return _largest(zeros(column) for column, _ in self.forms)

    @cached_property
    def basis(self) -> Face:
        """Rays that are a basis of the cell's span."""
        return tuple(matrix(QQ, self.rays).pivot_rows())

    def face(self, kept: Face, moduli: Sequence[PowerProduct] | None = None) -> Cell:
        """Return a face, with other moduli if they are given for all rays."""
        forms = [(tuple(column[j] for j in kept), weight) for column, weight in self.forms]
        return make_cell([self.rays[j] for j in kept], forms, [(moduli or self.moduli)[j] for j in kept])

    def faces(self) -> list[Cell]:
        """Return the cell and all its faces but the origin."""
        found = [tuple(range(len(self.rays)))]
        for face in found:
            found += sorted({tuple(j for j in face if j in facet) for facet in self.facets} - {(), *found})
        return [self.face(face) for face in found]

    def simplices(self) -> list[Face]:
        """Return a triangulation."""
        if len(self.basis) == len(self.rays):
            return [self.basis]
        far = [facet for facet in self.facets if 0 not in facet]
        return [(0, *(facet[j] for j in simplex)) for facet in far for simplex in self.face(facet).simplices()]


def make_cell(rays: Sequence[Form], forms: Iterable[tuple[Column, int]], moduli: Sequence[PowerProduct]) -> Cell:
    """Return the cell of forms that keep their sign, among which are those of its facets."""
    weights: Counter[Column] = Counter()
    for column, weight in forms:
        scale = gcd(*column)
        if scale:
            signed = scale if sum(column) > 0 else -scale
            weights[tuple(value // signed for value in column)] += weight * signed
        if scale > 1 and weight:
            moduli = [r * power(scale) ** (weight * value) for r, value in zip(moduli, column, strict=True)]
    facets = _largest(map(zeros, weights))
    kept = [(column, weight) for column, weight in weights.items() if weight or zeros(column) in facets]
    return Cell(tuple(rays), tuple(sorted(kept, reverse=True)), tuple(moduli))


def extreme_rays(inequalities: Sequence[Form]) -> list[Form]:
    """Return the rays of the pointed cone on which all the forms are nonnegative."""
    from ppl import C_Polyhedron, Linear_Expression

    cone = C_Polyhedron(len(inequalities[0]), "universe")
    for form in inequalities:
        cone.add_constraint(Linear_Expression(form, 0) >= 0)
    return sorted((tuple(map(int, g.coefficients())) for g in cone.minimized_generators() if g.is_ray()), reverse=True)


def chambers(inequalities: Sequence[Form], weights: Sequence[tuple[Form, int]]) -> list[Cell]:
    """Cut a cone into cells along the walls where a weighted form changes sign."""
    pending = [list(inequalities)]
    cells: list[Cell] = []
    while pending:
        enforce("cones", len(cells))
        bounds = pending.pop()
        rays = extreme_rays(bounds)
        weighted = [*weights, *((form, 0) for form in bounds)]
        columns = [(tuple(dot(form, ray) for ray in rays), weight) for form, weight in weighted]
        wall = next((k for k, (column, _) in enumerate(columns) if rays and min(column) < 0 < max(column)), None)
        if wall is not None:
            pending += [[*bounds, opposite(weighted[wall][0])], [*bounds, weighted[wall][0]]]
        elif rays:
            moduli = [power_product((power(Modulus(i)), e) for i, e in enumerate(ray)) for ray in rays]
            cells.append(make_cell(rays, columns, moduli))
    return cells


@dataclass(frozen=True)
class Modulus:
    """The modulus of the argument at ``position``."""

    position: int


@dataclass(frozen=True)
class PowerSum:
    """The sum of ``terms``."""

    terms: tuple[PowerProduct, ...]


@dataclass(frozen=True)
class Maximum:
    """The largest of ``terms``."""

    terms: tuple[PowerProduct, ...]


@dataclass(frozen=True)
class Complement:
    """One minus ``term``, which an earlier condition keeps below one."""

    term: PowerProduct


Atom = int | Modulus | PowerSum | Maximum | Complement


@dataclass(frozen=True)
class PowerProduct:
    """The product of ``atom ** exponent`` over ``factors``."""

    factors: frozenset[tuple[Atom, Rational]] = frozenset()

    def __mul__(self, other: PowerProduct) -> PowerProduct:
        exponents = dict(self.factors)
        for atom, exponent in other.factors:
            exponents[atom] = exponents.get(atom, 0) + exponent
        return PowerProduct(frozenset(item for item in exponents.items() if item[1]))

    def __truediv__(self, other: PowerProduct) -> PowerProduct:
        return self * other**-1

    def __pow__(self, exponent: int | Rational) -> PowerProduct:
        return PowerProduct(frozenset((atom, e * exponent) for atom, e in self.factors if exponent))

    def split(self) -> tuple[PowerProduct, PowerProduct]:
        """Return the numerator and the denominator."""
        top = PowerProduct(frozenset(item for item in self.factors if item[1] > 0))
        return top, top / self

    def value(
        self, modulus: Callable[[int], SageElement], ring: SageRing, maximum: Callable[..., SageElement] = max
    ) -> SageElement:
        """Return the value in ``ring``, which also holds the value ``modulus(i)`` of each modulus."""

        def atom_value(atom: Atom) -> SageElement:
            if isinstance(atom, int):
                return ring(atom)
            if isinstance(atom, Modulus):
                return modulus(atom.position)
            if isinstance(atom, Complement):
                return 1 - atom.term.value(modulus, ring, maximum)
            values = [term.value(modulus, ring, maximum) for term in atom.terms]
            return sum(values) if isinstance(atom, PowerSum) else maximum(*values)

        return prod((atom_value(atom) ** e for atom, e in self.factors), start=ring(1))


ONE = PowerProduct()


def power(atom: Atom | Rational) -> PowerProduct:
    """Return ``atom`` as a power. A positive rational number is factored."""
    if not isinstance(atom, (Modulus, PowerSum, Maximum, Complement)):
        return PowerProduct(frozenset((int(p), QQ(e)) for p, e in QQ(atom).factor()))
    return PowerProduct(frozenset([(atom, QQ(1))]))


def power_product(pairs: Iterable[tuple[PowerProduct, int | Rational]]) -> PowerProduct:
    """Return the product of ``base ** exponent`` over ``pairs``."""
    return prod((base**exponent for base, exponent in pairs if exponent), start=ONE)
