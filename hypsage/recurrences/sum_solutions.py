r"""
Solutions of a large recurrence in harmonic sums and their kin, found modulo primes

The operator `L = \sum_s a_s(n) E^s` has rational numbers in its coefficients. A *letter* is a summand
`z^j/(j + \alpha)^k`, with rational `z` and `0 \leq \alpha < 1`, and `S_w` is the nested sum of a word of letters.
We seek the solutions

.. MATH::

    y = \sum_w (Z/z_w)^n\, r_w(n)\, S_w(n),

where `z_w` is the product of the `z` in `w`, the *base* `Z` is a root of the characteristic polynomial, and the `r_w`
are rational functions with rational poles. Each such solution gives a first-order right factor of what the earlier ones
leave of `L`. Those factors have apparent singularities of high degree, while the `r_w` are small, so we avoid them.

Write `y \cdot l` for `y` with the letter `l` appended to each word, as its innermost sum. If `y` is a solution, all
sums cancel in `L(y \cdot l)`. Conversely, the words of a solution that end in `l` form a solution without it,
since the `S_w` are linearly independent. So each solution is

.. MATH::

    Z^n r(n) + \sum_{i, l} c_{il}\; y_i \cdot l,

with solutions `y_i` of lower depth. With `r` in partial fractions this is a linear system. It is solved from the values
at consecutive points modulo a prime, and the few nonzero unknowns are reconstructed from further primes. At the end
the solutions are put into the equation exactly. Nothing is claimed of those that were not found.

A right side `g` has the same form, with polynomials for the `r_w`. If `L y = g`, then the words of `y` that end in `l`,
without it, solve the equation for those of `g`. So a particular solution is built up from the longest endings. For
each, the solutions so far, with their letters appended, leave a rational function over, and that is one more column
of the linear system.

EXAMPLES:

The solutions 1 and `S_1(n)`::

    sage: from flint import fmpz_poly
    sage: from hypsage.recurrences import solutions_in_sums
    sage: x = fmpz_poly([0r, 1r])
    sage: [list(y.terms) for y in solutions_in_sums([x + 1r, -2r*x - 3r, x + 2r])]
    [[()], [(PoleLetter(base=1, offset=0, power=1),)]]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import count
from math import comb, prod
from operator import truediv
from typing import Any, NamedTuple, TypeAlias

import numpy
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod, nmod_mat, nmod_poly
from numpy.lib.stride_tricks import sliding_window_view
from sage.rings.integer_ring import ZZ

from hypsage._limits import limits
from hypsage._progress import progress
from hypsage.algebra.matrices import modulo, pivot_columns
from hypsage.algebra.rational_functions import to_fmpq

#: The points beyond the number of unknowns. They make a false solution, which the last check would reject, unlikely.
_SPARE_POINTS = 8
#: The highest power of a pole or letter that is tried first. It is doubled until no higher one can occur.
_FIRST_POWER = 6
#: Poles are sought at the rational numbers whose numerator and denominator are below these.
_POLE_NUMERATOR, _POLE_DENOMINATOR = 10**4, 100
#: The search is given up if a solution is not reconstructed from so many primes.
_MOST_PRIMES = 400

#: The values of a sequence modulo a prime, in an array of NumPy.
_Values: TypeAlias = Any


class PoleLetter(NamedTuple):
    """The summand ``base^j / (j + offset)^power``."""

    base: fmpq
    offset: fmpq
    power: int


PoleWord: TypeAlias = tuple[PoleLetter, ...]


class PartialFraction(NamedTuple):
    """The function ``1 / (n + offset)^power``; the power of a monomial is negative."""

    offset: fmpq
    power: int


class SumSolution(NamedTuple):
    """The base `Z`, and for each word, outermost letter first, the partial fractions of `r_w`."""

    base: fmpq
    terms: dict[PoleWord, dict[PartialFraction, fmpq]]


class RightSide(NamedTuple):
    """The base `Z`, and the polynomial of each word."""

    base: fmpq
    terms: dict[PoleWord, fmpq_poly]


@dataclass(frozen=True, eq=False)
class _Image:
    """The function `Z^n` times a fraction."""

    top: fmpq_poly
    bottom: fmpq_poly


#: What an unknown multiplies: a partial fraction, the solution of this number with a letter appended, or what is
#: left over on the other side of the equation.
_Column: TypeAlias = PartialFraction | tuple[int, PoleLetter] | _Image


def _primes() -> Iterator[int]:
    """Yield primes whose squares fit into 63 bits."""
    return (p for p in count(2_087_654_321, -2) if fmpz(p).is_prime())


def word_base(word: Sequence[PoleLetter]) -> fmpq:
    """Return `z_w`."""
    return prod((letter.base for letter in word), start=fmpq(1))


class _ModularValues:
    """Sequences modulo ``prime`` at consecutive points. Powers and sums start at the first, which changes no image."""

    def __init__(self, operator: Sequence[fmpz_poly], prime: int, rows: int) -> None:
        self.prime, self.rows = prime, rows
        self.points = numpy.arange(rows + len(operator), dtype=numpy.int64) + prime * 3819 // 10007
        self.operator = numpy.array([self._array(self._evaluated(fmpq_poly(a))) for a in operator])
        self.fraction, self.powers, self.word = cache(self._fraction), cache(self._powers), cache(self._word)

    def _array(self, values: Sequence[Any]) -> _Values:
        return numpy.array([int(value) for value in values], dtype=numpy.int64)

    def _evaluated(self, polynomial: fmpq_poly) -> list[nmod]:
        reduced = nmod_poly(polynomial.numer(), self.prime) * modulo(fmpq(1, polynomial.denom()), self.prime)
        return [reduced(n) for n in self.points[: self.rows].tolist()]

    def _powers(self, base: fmpq) -> _Values:
        residue = modulo(base, self.prime)
        return self._array([pow(residue, k, self.prime) for k in range(len(self.points))])

    def _fraction(self, offset: fmpq, power: int) -> _Values:
        if abs(power) > 1:
            step = 1 if power > 0 else -1
            return self.fraction(offset, power - step) * self.fraction(offset, step) % self.prime
        shift = modulo(offset, self.prime)
        return self._array([pow(int(n) + shift, -power, self.prime) for n in self.points])

    def _word(self, word: PoleWord) -> _Values:
        if not word:
            return 1
        base, offset, power = word[0]
        letter = self.powers(base) * self.fraction(offset, power) % self.prime
        return numpy.cumsum(letter * self.word(word[1:]) % self.prime) % self.prime

    def _coefficient(self, base: fmpq, fractions: dict[PartialFraction, fmpq]) -> _Values:
        total = sum(self.fraction(*fraction) * modulo(c, self.prime) % self.prime for fraction, c in fractions.items())
        return total % self.prime * self.powers(base) % self.prime

    def relations(
        self, base: fmpq, columns: Sequence[_Column], known: Sequence[SumSolution]
    ) -> dict[int, dict[int, int]]:
        """Return, for each column whose image depends on those of earlier ones, the coefficients of that relation."""
        prime = self.prime

        @cache
        def coefficients(i: int) -> dict[PoleWord, _Values]:
            return {w: self._coefficient(known[i].base / word_base(w), r) for w, r in known[i].terms.items()}

        def image(column: _Column) -> _Values:
            if isinstance(column, _Image):
                fractions = self._array(list(map(truediv, *map(self._evaluated, (column.top, column.bottom)))))
                return fractions * self.powers(base)[: self.rows] % prime
            if isinstance(column, PartialFraction):
                y = self._coefficient(base, {column: fmpq(1)})
            else:
                y = sum(r * self.word((*w, column[1])) % prime for w, r in coefficients(column[0]).items()) % prime
            return (sliding_window_view(y, self.rows)[:-1] * self.operator % prime).sum(axis=0) % prime

        images = numpy.array([image(column) for column in columns])
        echelon, rank = nmod_mat(self.rows, len(columns), images.T.ravel().tolist(), prime).rref()
        pivots = pivot_columns(echelon, rank)
        return {
            j: {k: prime - c for i, k in enumerate(pivots) if (c := int(echelon[i, j]))} | {j: 1}
            for j in range(len(columns))
            if j not in pivots
        }


def _small_roots(polynomial: fmpz_poly) -> dict[fmpq, int]:
    """Return the multiplicities of the roots modulo a prime that look like small rational numbers."""
    prime, found = next(_primes()), {}
    for root, multiplicity in nmod_poly(polynomial // polynomial.content(), prime).roots():
        for q in range(1, _POLE_DENOMINATOR):
            if abs(p := (int(root) * q + prime // 2) % prime - prime // 2) < _POLE_NUMERATOR:
                found[fmpq(p, q)] = multiplicity
                break
    return found


def _pole_orders(operator: Sequence[fmpz_poly]) -> dict[fmpq, int]:
    """
    Return the highest power of `n + k` that is looked for in the denominators, by `k`.

    Poles start at a root of the first coefficient and end at one of the last; those of sums are at positive `k`.
    """
    first = {-root: e for root, e in _small_roots(operator[0]).items()}
    last = {-root - (len(operator) - 1): e for root, e in _small_roots(operator[-1]).items()}
    orders: dict[fmpq, int] = defaultdict(int)
    for k, e in first.items():
        for step in range(1 - int(k.floor())):
            orders[k + step] += e
    for k, e in last.items():
        for step in range(int(k.floor())):
            orders[k - step] += e
    # The orders of the letters: those of the poles that pass from one side to the other.
    for k, e in first.items():
        orders[k - k.floor() + 1] += e
    return orders


def _at_infinity(operator: Sequence[fmpz_poly], base: fmpq) -> tuple[list[int], int]:
    """Return the integer roots of the indicial polynomial of a base, and by how much the operator raises a degree."""
    # They follow from the leading terms of the operator in differences.
    dropped = max(max(a.degree() for a in operator) - len(operator), 0)
    top = [fmpq_poly(a.right_shift(dropped)) * base**s for s, a in enumerate(operator)]
    parts = [sum((a * comb(s, j) for s, a in enumerate(top)), fmpq_poly()) for j in range(len(top))]
    height = max(b.degree() - j for j, b in enumerate(parts) if b)
    terms = (
        prod((fmpq_poly([-i, 1]) for i in range(j)), start=fmpq_poly([b[height + j]]))
        for j, b in enumerate(parts)
        if height + j >= 0
    )
    return [int(root.p) for root, _ in sum(terms, fmpq_poly()).roots() if root.q == 1], height + dropped


def _growths(operator: Sequence[fmpz_poly]) -> dict[fmpq, int]:
    """Return each rational base, with the highest degree that a polynomial part may have for it."""
    degree = max(a.degree() for a in operator)
    bases = (root for root, _ in fmpq_poly([a[degree] for a in operator]).roots() if root)
    return {base: max(roots) for base in bases if (roots := _at_infinity(operator, base)[0])}


def _ansatz(
    base: fmpq, degree: int, poles: dict[fmpq, int], known: Sequence[SumSolution], highest: int
) -> list[_Column]:
    """Return the columns whose poles and letters have powers up to ``highest``."""
    columns: list[_Column] = [PartialFraction(fmpq(0), -e) for e in range(min(degree, limits.degree) + 1)]
    for e in range(1, highest + 1):
        columns += [PartialFraction(k, e) for k in sorted(poles, key=abs) if e <= poles[k]]
        for k in (k for k in poles if 1 <= k < 2 and e <= poles[k]):
            columns += [(i, PoleLetter(base / y.base, k - 1, e)) for i, y in enumerate(known)]
    return columns


def _relations(
    operator: Sequence[fmpz_poly], base: fmpq, columns: Sequence[_Column], known: Sequence[SumSolution], prime: int
) -> dict[int, dict[int, int]]:
    """Return the relations among some columns modulo a prime."""
    rows = sum(not isinstance(column, _Image) for column in columns) + _SPARE_POINTS
    return _ModularValues(operator, prime, rows).relations(base, columns, known)


def _reconstructed(
    operator: Sequence[fmpz_poly], base: fmpq, columns: list[_Column], known: Sequence[SumSolution]
) -> list[dict[_Column, fmpq]] | None:
    """Return the relations among these columns, or ``None`` if the primes disagree."""
    modulus, previous = 1, None
    residues: dict[tuple[int, int], int] = defaultdict(int)
    for _, prime in zip(range(_MOST_PRIMES), _primes(), strict=False):
        relations = _relations(operator, base, columns, known, prime)
        if modulus > 1 and set(relations) != {j for j, _ in residues}:
            return None
        for j, k in {(last, other) for last in relations for other in relations[last]} | set(residues):
            residues[j, k] += modulus * ((relations[j].get(k, 0) - residues[j, k]) * pow(modulus, -1, prime) % prime)
        modulus *= prime
        try:
            numbers = {key: to_fmpq(ZZ(c).rational_reconstruction(ZZ(modulus))) for key, c in residues.items()}
        except (ArithmeticError, ValueError):
            continue
        if numbers == previous:
            return [{columns[k]: numbers[i, k] for i, k in numbers if i == j} for j in relations]
        previous = numbers
    return None


def _combined(base: fmpq, coefficients: dict[_Column, fmpq], known: Sequence[SumSolution]) -> SumSolution:
    terms: dict[PoleWord, dict[PartialFraction, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for column, c in coefficients.items():
        if isinstance(column, PartialFraction):
            terms[()][column] += c
        elif not isinstance(column, _Image):
            for word, fractions in known[column[0]].terms.items():
                for fraction, d in fractions.items():
                    terms[(*word, column[1])][fraction] += c * d
    nonzero = {word: {f: c for f, c in fractions.items() if c} for word, fractions in terms.items()}
    return SumSolution(base, {word: fractions for word, fractions in nonzero.items() if fractions})


def _search(operator: Sequence[fmpz_poly]) -> Iterator[SumSolution]:
    """Yield independent candidates, each made of earlier ones."""
    growths, poles, highest = _growths(operator), _pole_orders(operator), _FIRST_POWER
    known: list[SumSolution] = []
    # By base: the last column of each solution so far, and the columns that have been tried.
    used: set[tuple[fmpq, _Column]] = set()
    tried: dict[fmpq, dict[_Column, None]] = {base: {} for base in growths}
    while True:
        before = len(known)
        for base, degree in growths.items():
            wanted = _ansatz(base, degree, poles, known, highest)
            if all(column in tried[base] for column in wanted):
                continue
            tried[base] |= dict.fromkeys(wanted)
            columns = [column for column in tried[base] if (base, column) not in used]
            if len(columns) ** 2 > limits.work:
                return
            if not (relations := _relations(operator, base, columns, known, next(_primes()))):
                continue
            needed = [columns[k] for k in sorted({k for relation in relations.values() for k in relation})]
            if (found := _reconstructed(operator, base, needed, known)) is None:
                return
            used |= {(base, columns[j]) for j in relations}
            solutions = [_combined(base, relation, known) for relation in found]
            known += solutions
            yield from solutions
        if len(known) == before:
            if highest >= max(poles.values(), default=0):
                return
            highest *= 2


def common_fraction(fractions: Sequence[dict[PartialFraction, fmpq]]) -> tuple[list[fmpq_poly], fmpq_poly]:
    """Return the numerators of sums of partial fractions, and their common denominator."""
    orders: dict[fmpq, int] = defaultdict(int)
    for offset, power in (fraction for each in fractions for fraction in each):
        orders[offset] = max(orders[offset], power)
    below = prod((fmpq_poly([k, 1]) ** e for k, e in orders.items()), start=fmpq_poly([1]))

    @cache
    def cleared(offset: fmpq, power: int) -> fmpq_poly:
        return below // fmpq_poly([offset, 1]) ** power if power > 0 else below * fmpq_poly([offset, 1]) ** -power

    return [sum((cleared(*f) * c for f, c in each.items()), fmpq_poly()) for each in fractions], below


def _least_multiple(a: fmpq_poly, b: fmpq_poly) -> fmpq_poly:
    return a * (b // a.gcd(b))


def _without_sums(operator: Sequence[fmpz_poly], y: SumSolution, right: fmpq_poly | int = 0) -> _Image:
    """
    Return the part without sums of `L y`, less ``right``. The other parts are those of the solutions that made `y`.

    It is the image of `y` with all its sums started at `n + 1`.
    """
    words = sorted({w[i:] for w in y.terms for i in range(len(w))} | {()}, key=len)
    offsets = {letter.offset for w in words for letter in w}
    weights = {a: max(sum(letter.power for letter in w if letter.offset == a) for w in words) for a in offsets}
    numerators, below = common_fraction(list(y.terms.values()))
    # The sums from n + 1 to n + s, over the common denominator sums[()].
    sums = {w: fmpq_poly([int(not w)]) for w in words}
    parts = []
    for s in range(len(operator)):
        if s:
            step = prod((fmpq_poly([s + a, 1]) ** e for a, e in weights.items()), start=fmpq_poly([1]))
            for w in words:
                sums[w] = sums[w] * step
                if w:
                    sums[w] += sums[w[1:]] // fmpq_poly([s + w[0].offset, 1]) ** w[0].power * w[0].base ** s
        shift = fmpq_poly([s, 1])
        terms = (r(shift) * (y.base / word_base(w)) ** s * sums[w] for w, r in zip(y.terms, numerators, strict=True))
        parts.append((sum(terms, fmpq_poly()), sums[()] * below(shift)))
    common = reduce(_least_multiple, (bottom for _, bottom in parts))
    images = (top * (common // bottom) * a for a, (top, bottom) in zip(operator, parts, strict=True))
    return _Image(sum(images, -common * right), common)


def solutions_in_sums(operator: Sequence[fmpz_poly]) -> list[SumSolution]:
    """Return linearly independent solutions, each one proved; the first and the last coefficient are not zero."""
    found: list[SumSolution] = []
    for y in progress(_search(operator), "solutions", len(operator) - 1):
        if _without_sums(operator, y).top:
            break
        found.append(y)
        if len(found) == len(operator) - 1:
            break
    return found


def _cancelling(
    operator: Sequence[fmpz_poly], base: fmpq, images: Sequence[_Image], known: Sequence[SumSolution]
) -> list[dict[_Column, fmpq]] | None:
    """Return, for each of some nonzero images, a combination of columns that cancels it, if all have one."""
    common = reduce(_least_multiple, (image.bottom // image.bottom.gcd(image.top) for image in images)).numer()
    poles, highest = _pole_orders([a * common for a in operator]), _FIRST_POWER
    roots, height = _at_infinity(operator, base)
    degree = max([*roots, *(image.top.degree() - image.bottom.degree() - height for image in images)])
    while len(columns := [*_ansatz(base, degree, poles, known, highest), *images]) ** 2 <= limits.work:
        relations = _relations(operator, base, columns, known, next(_primes()))
        last = range(len(columns) - len(images), len(columns))
        if all(j in relations for j in last):
            return _reconstructed(
                operator, base, [columns[k] for k in sorted({k for j in last for k in relations[j]})], known
            )
        if highest >= max(poles.values(), default=0):
            break
        highest *= 2
    return None


def particular_in_sums(
    operator: Sequence[fmpz_poly], known: Sequence[SumSolution], right: RightSide
) -> SumSolution | None:
    """Return a proved solution for a right side, if one is found with the help of the ``known`` homogeneous ones."""
    endings = {w[i:] for w in right.terms for i in range(len(w) + 1)}
    groups: dict[tuple[int, fmpq], list[PoleWord]] = defaultdict(list)
    for ending in sorted(endings):
        groups[len(ending), right.base / word_base(ending)].append(ending)
    # For each ending, the solutions for the endings with one more letter, as columns.
    starts: dict[PoleWord, dict[_Column, fmpq]] = defaultdict(dict)
    solutions = list(known)
    for (_, base), words in progress(sorted(groups.items(), reverse=True), "right side"):
        left = {w: _without_sums(operator, _combined(base, starts[w], solutions), right.terms.get(w, 0)) for w in words}
        left = {w: image for w, image in left.items() if image.top}
        found = _cancelling(operator, base, list(left.values()), known) if left else []
        if found is None or len(found) != len(left):
            return None
        own = dict(zip(left, found, strict=True))
        for w in words:
            solutions.append(_combined(base, starts[w] | own.get(w, {}), solutions))
            if w in own and _without_sums(operator, solutions[-1], right.terms.get(w, 0)).top:
                return None
            if w:
                starts[w[1:]][len(solutions) - 1, w[0]] = fmpq(1)
    return solutions[-1]
