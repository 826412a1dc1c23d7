r"""
Explicit conditions of convergence

A series converges where the rate of growth `f` is negative on each cell (see :mod:`~hypsage.convergence.sign_cones`).
These rules replace that statement by equivalent ones on smaller cells, or by inequalities between the moduli `r`:

- Along a line on which `f` is convex, it is largest at the ends.
- Along a line on which just two forms vary, the maximum of `f` is elementary.
  This is the binomial theorem: it sums one index, and rescales the others.
- If the indices are the edges of a graph, the convex forms its vertices, and
  each index has two factorials, then `f < 0` says that the matrix of the
  `\sqrt{r}` has spectral radius below one.
- If the coefficient is a hypergeometric probability, the rays decide.
- If the Hessian of `f` is singular everywhere, each critical point lies on a
  line of them, which reaches a facet.

A cell to which no rule applies is kept as it is, for :mod:`~hypsage.convergence.implicit_boundary`.

EXAMPLES:

The series of `(m + n)!/(m! \, n!)` converges for `r + s < 1`::

    sage: from hypsage.convergence import formula, growth_of
    sage: from hypsage.convergence.explicit_conditions import conditions_of
    sage: from hypsage.terms import read_term
    sage: m, n, r, s = var("m n r s")
    sage: cells = growth_of(read_term(binomial(m + n, m), (m, n))).cells()
    sage: [formula(c.value, [r, s]) < 1 for c in conditions_of(cells)]
    [r + s < 1]
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import NamedTuple

from sage.matrix.constructor import matrix
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from hypsage._limits import enforce
from hypsage._types import Rational, SageElement, SageFraction, SageRing
from hypsage.algebra.sage_fields import dot, unit_vector
from hypsage.convergence.sign_cones import (
    ONE,
    Cell,
    Column,
    Complement,
    Face,
    Maximum,
    PowerProduct,
    PowerSum,
    power,
    power_product,
    zeros,
)

#: The most rows of a determinant that is expanded symbolically; its terms grow like the factorial of this.
_LARGEST_DETERMINANT = 6


@dataclass(frozen=True)
class Inequality:
    """The condition ``value < 1``. If it is ``strict``, a point with ``value == 1`` is outside, not on the boundary."""

    value: PowerProduct
    strict: bool = False


Condition = Inequality | Cell


class _Direction(NamedTuple):
    """A direction as a combination of the rays, and the slopes along it of those forms that vary."""

    direction: SageElement
    slopes: dict[Column, Rational]


def conditions_of(cells: Sequence[Cell]) -> list[Condition]:
    """Return conditions that say ``f < 0`` on all cells. Each is defined wherever the earlier ones hold."""
    found: list[Condition] = []
    for cell in _irreducible_faces(cells):
        if len(cell.rays) == 1:
            found.append(Inequality(cell.moduli[0]))
        elif explicit := _sum_one_index(cell) or _sum_clipped_index(cell) or _spectral_radius(cell):
            found += explicit
        else:
            found += conditions_of([cell.face(facet) for facet in cell.facets]) if _is_ruled(cell) else [cell]
    return list(dict.fromkeys(found))


def _irreducible_faces(cells: Sequence[Cell]) -> list[Cell]:
    """Return the largest faces on whose boundary ``f`` is not known to take its maximum."""
    pending, seen, irreducible = list(cells), {frozenset(cell.rays) for cell in cells}, []
    for cell in pending:
        enforce("cones", len(pending))
        faces = _deciding_faces(cell)
        if not faces:
            irreducible.append(cell)
        for face in faces:
            rays = frozenset(cell.rays[j] for j in face)
            if rays and rays not in seen:
                seen.add(rays)
                pending.append(cell.face(face))
    largest = [cell for cell in irreducible if not any(set(cell.rays) < set(other.rays) for other in irreducible)]
    return sorted(largest, key=lambda cell: (len(cell.rays), [[-k for k in ray] for ray in cell.rays]))


def _deciding_faces(cell: Cell) -> list[Face]:
    """Return proper faces on one of which ``f`` is largest, or none if that is not known."""
    if len(cell.rays) == 1:
        return []
    concave = [column for column, weight in cell.forms if weight < 0]
    if len(concave) <= 1 or _is_convex_segment(cell) or _is_contingency_table(cell):
        return [(j,) for j in range(len(cell.rays))]
    lines = _lines(cell, concave + [column for column, weight in cell.forms if weight >= 0])
    convex = [line.slopes for line in lines if line.slopes.keys().isdisjoint(concave)]
    # Of two forms that vary alone, the one that vanishes first bends more.
    convex = convex or [
        line.slopes
        for line in _lines_of_two_forms(cell)
        if all(zeros(column) not in cell.facets for column in line.slopes if column in concave)
    ]
    if not convex:
        return []
    slopes = min(convex, key=len)
    faces = [zeros(column) for column in slopes if zeros(column) in cell.facets]
    if min(slopes.values()) > 0 or max(slopes.values()) < 0:
        steady = [column for column, _ in cell.forms if column not in slopes]
        faces.append(tuple(j for j in range(len(cell.rays)) if not any(column[j] for column in steady)))
    return faces


def _is_convex_segment(cell: Cell) -> bool:
    """Tell whether the cell has two rays and the numerator of ``f''`` has no negative coefficient."""
    if len(cell.rays) != 2:
        return False
    ring = PolynomialRing(QQ, "u")
    curvature: SageFraction = sum(weight * column[1] ** 2 / ring(list(column)) for column, weight in cell.forms)
    return all(c >= 0 for c in (curvature.numerator() / curvature.denominator().leading_coefficient()).list())


def _lines(cell: Cell, columns: Sequence[Column]) -> list[_Direction]:
    """Return directions on which the slopes of ``columns`` are in reduced echelon form."""
    size = len(cell.rays)
    rows = matrix(QQ, [[column[j] for column in columns] + list(unit_vector(size, j)) for j in range(size)]).rref()
    lines = [_Direction(row[len(columns) :], {c: e for c, e in zip(columns, row, strict=False) if e}) for row in rows]
    return [line for line in lines if line.slopes]


def _lines_of_two_forms(cell: Cell) -> Iterator[_Direction]:
    lines = _lines(cell, [column for column, _ in cell.forms])
    yield from (line for line in lines if len(line.slopes) == 2)
    for one, other in combinations(lines, 2):
        shared = one.slopes.keys() & other.slopes.keys()
        ratios = {one.slopes[column] / other.slopes[column] for column in shared}
        if len(ratios) == 1 and len(one.slopes) == len(other.slopes) == len(shared) + 1:
            (ratio,) = ratios
            direction = one.direction - ratio * other.direction
            slopes = one.slopes | {column: -ratio * slope for column, slope in other.slopes.items()}
            yield _Direction(direction, {column: slope for column, slope in slopes.items() if column not in shared})


def _sum_one_index(cell: Cell) -> list[Condition]:
    """Maximise ``f`` along a line on which two forms vary, of which ``first`` is concave and bounds the cell."""
    weights = dict(cell.forms)
    line = min(_lines_of_two_forms(cell), key=lambda line: max(map(weights.__getitem__, line.slopes)), default=None)
    if line is None:
        return []
    first, second = sorted(line.slopes, key=lambda column: (weights[column] > 0, column))
    slope = line.slopes[second] / line.slopes[first]
    exponents = line.direction / (-weights[first] * line.slopes[first])
    ratio = power(abs(slope)) * power_product(zip(cell.moduli, exponents, strict=True))
    conditions: list[Condition] = []
    if slope < 0:
        top, bottom = ratio.split()
        gain = power(PowerSum((bottom, top))) / bottom
    else:
        gain = power(Complement(ratio))
        conditions.append(Inequality(ratio, strict=True))
        if zeros(second) in cell.facets:
            conditions += conditions_of([cell.face(zeros(second))])
    moduli = [r * gain ** (-weights[second] * value) for r, value in zip(cell.moduli, second, strict=True)]
    return conditions + conditions_of([cell.face(zeros(first), moduli)])


def _sum_clipped_index(cell: Cell) -> list[Condition]:
    """
    Maximise ``f`` along a ray on which two forms vary that are proportional on the opposite facet.

    For a small modulus the maximum is on that facet. Raising the modulus until
    the maximum is about to leave the facet then changes nothing.
    """
    for j in range(len(cell.rays)):
        varying = sorted((weight, column) for column, weight in cell.forms if column[j])
        if len(varying) != 3 or varying[1] != (0, unit_vector(len(cell.rays), j)):
            continue
        (low, first), (_, facet), (high, second) = varying
        rest = zeros(facet)
        if any(bool(first[k]) != bool(second[k]) for k in rest):
            continue
        starts = {QQ((first[k] * second[j], second[k] * first[j])) for k in rest if second[k]}
        if len(starts) != 1 or max(starts) >= 1:
            continue
        (start,), slope = starts, power(QQ((second[j], first[j])))
        free = slope * cell.moduli[j] ** QQ((1, -low * first[j]))
        ratio = power(Maximum((free, power(start))))
        # The forms at the maximum, over their values on the facet.
        upper = power(1 - start) / power(Complement(ratio))
        lower = upper * ratio / power(start)
        moduli = [r * upper ** (high * second[k]) * lower ** (low * first[k]) for k, r in enumerate(cell.moduli)]
        return [Inequality(free, strict=True), *conditions_of([cell.face(rest, moduli)])]
    return []


def _spectral_radius(cell: Cell) -> list[Condition]:
    """Return the leading minors of ``1 - A`` as bounds, if the cell is a connected graph with matrix ``A``."""
    size = len(cell.rays)
    weights = dict(cell.forms)
    vertices = [column for column, weight in cell.forms for _ in range(weight)]
    factorials = {column: weight for column, weight in weights.items() if weight < 0}
    if factorials != {unit_vector(size, j): -2 for j in range(size)} or len(vertices) > _LARGEST_DETERMINANT:
        return []
    entries: dict[tuple[int, ...], PowerProduct] = {}
    for j, modulus in enumerate(cell.moduli):
        ends = tuple(v for v, column in enumerate(vertices) for _ in range(column[j]))
        entries[ends] = entries[ends[::-1]] = (modulus * power(4 if ends[0] == ends[1] else 1)) ** QQ((1, 2))
    reached = {0}
    for _ in vertices:
        reached |= {w for v, w in entries if v in reached}
    if len(reached) < len(vertices) or len({frozenset(ends) for ends in entries}) < size:
        return []
    minors = [_leading_minor(entries, order) for order in range(1, len(vertices) + 1)]
    return [Inequality(minor, strict=k < len(vertices)) for k, minor in enumerate(minors, 1) if minor is not None]


def _leading_minor(entries: dict[tuple[int, ...], PowerProduct], order: int) -> PowerProduct | None:
    """Return the negative terms of a leading minor of ``1 - A`` over its positive ones, if there are any."""
    terms: Counter[PowerProduct] = Counter()
    for count in range(order + 1):
        for rows in combinations(range(order), count):
            for images in permutations(rows):
                pairs = list(zip(rows, images, strict=True))
                if all(pair in entries for pair in pairs):
                    sign = count + sum(a > b for a, b in combinations(images, 2))
                    terms[power_product((entries[pair], 1) for pair in pairs)] += -1 if sign % 2 else 1
    negative, positive = (tuple(t * power(s * c) for t, c in terms.items() if s * c > 0) for s in (-1, 1))
    return power(PowerSum(negative)) / (power(PowerSum(positive)) if positive != (ONE,) else ONE) if negative else None


def _is_ruled(cell: Cell) -> bool:
    """Tell whether the Hessian of ``f`` is singular everywhere, also across the radial direction."""
    first, *others = cell.basis

    def determinant(ring: SageRing, point: Sequence[SageElement]) -> SageElement:
        weighted = [([column[j] for j in others], column[first], weight) for column, weight in cell.forms if weight]
        terms = (matrix(ring, [v]).T * matrix(ring, [v]) * w / (start + dot(v, point)) for v, start, w in weighted)
        return sum(terms, matrix(ring, len(others))).det()

    if determinant(QQ, [QQ((1, k + 2)) for k in range(len(others))]) or len(others) > _LARGEST_DETERMINANT:
        return False
    field = PolynomialRing(QQ, len(others), "u").fraction_field()
    return not determinant(field, field.gens())


def _is_contingency_table(cell: Cell) -> bool:
    """
    Tell whether the coefficient is at most the probability of a table with given row and column sums.

    The rays are then the entries of the table, each with a factorial, and ``f`` is at most its linear part.
    """
    size = len(cell.rays)
    factorials = dict.fromkeys([(1,) * size, *(unit_vector(size, j) for j in range(size))], -1)
    lines = [column for column, weight in cell.forms for _ in range(weight)]
    if {column: weight for column, weight in cell.forms if weight < 0} != factorials or max(map(max, lines)) > 1:
        return False
    rows = [lines[0]] + [line for line in lines if not dot(line, lines[0])]
    columns = [line for line in lines[1:] if dot(line, lines[0])]
    is_partition = all(sum(line[j] for line in rows) == 1 for j in range(size))
    return is_partition and all(dot(row, column) <= 1 for row in rows for column in columns)
