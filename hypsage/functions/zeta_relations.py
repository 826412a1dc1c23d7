r"""
The relations among multiple polylogarithms at roots of unity

With `\xi = e^{2\pi i/N}` for the level `N`, and indices `(s_i, e_i)`, the values are

.. MATH::

    \sum_{k_1 > \dots > k_d \geq 1} \prod_i \frac{\xi^{e_i k_i}}{k_i^{s_i}}.

Up to the sign `(-1)^d`, such a value is also `G(w; 1)` for a word `w` in the letters 0 and `\xi^e`. A letter is held as
its exponent `e`, and 0 as ``ZERO``. The *weight* is the length of the word. Out come the values of all words of one
weight, as polynomials in a few constants.

The shuffle product writes each word in Lyndon words, whose values are the unknowns. Linear relations among those are
solved weight by weight, on first use. They come from

- the stuffle product of two sums, which must equal their shuffle product (double shuffle; see [BBV2009]_);
- distribution: a sum over multiples of a prime is an average over roots of unity;
- Moebius maps that take 0, 1, infinity and the letters to letters or to infinity, and the path into the unit disc. The
  path can then be led through the origin, which writes the integral in products of two words of level `N`;
- the definitions of named constants, such as `\zeta(3)`, which are eliminated last and so stay.

The relations are proved. That the values which remain are independent is not, and nothing here relies on it.

EXAMPLES:

Euler's `\zeta(2, 1) = \zeta(3)`::

    sage: from hypsage.functions.zeta_relations import level
    sage: level(1r).zeta(((2r, 0r), (1r, 0r)))
    {(('zeta', ((3, 0),)),): 1}
"""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise, permutations, product, starmap
from math import factorial, gcd, prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, nmod_mat
from sage.arith.misc import prime_divisors

from hypsage._progress import progress
from hypsage._types import SageNumber
from hypsage.algebra.matrices import accumulate as add_entry
from hypsage.algebra.matrices import modulo, pivot_columns
from hypsage.algebra.shuffle_algebra import lyndon_factors, shuffle

Indices = tuple[tuple[int, int], ...]
#: A product of basis constants, each a kind with its indices.
Monomial = tuple[tuple[str, Indices], ...]
#: The coefficients are FLINT's rationals.
Polynomial = Mapping[Monomial, SageNumber]

#: The highest weight that is reduced at each level `N`. A table of weight `w` has `(N + 1)^w` words.
REDUCED_THROUGH = {1: 11, 2: 7, 3: 5, 4: 5, 5: 4, 6: 4}

_PRIME = 2**29 - 3
_ONE: Polynomial = {(): fmpq(1)}
_TURN = ("i*pi", ())
#: The kinds of constants in the order in which they are eliminated; those with other names stay.
_ELIMINATED = {"multiple": 0, "re": 1, "im": 1, "half": 2, "gaussian": 2}

Word = tuple[int, ...]
#: A point of the projective line, in Python's complex numbers or in Sage's algebraic ones.
Point = tuple[Any, Any]

#: The letter 0; the point at infinity; and a point that is no letter.
ZERO, INFINITY, ELSEWHERE = -1, -2, -3
#: The points that are compared have a small height, so those that differ are much further apart.
_CLOSE = 1e-9
#: The path of a map is sampled in so many steps, to see where it runs and the angle that it sweeps.
_STEPS = 24

#: The form that has these residues at some points, which are given by their places in a list.
Residues = Mapping[int, SageNumber]

#: A combination of words, and its value.
Relation = tuple[Mapping[Word, int], Polynomial]
#: Gives the value of each word of one weight.
Table = Callable[[Word], Polynomial]


def word_of(indices: Indices, level: int) -> Word:
    """Return the word whose integral is ``(-1)^depth`` times the sum."""
    letters = accumulate(e for _, e in indices)
    return tuple(a for (s, _), e in zip(indices, letters, strict=True) for a in (ZERO,) * (s - 1) + (-e % level,))


def _indices(word: Word, level: int) -> Indices:
    places = [(-1, 0)] + [(i, a) for i, a in enumerate(word) if a != ZERO]
    return tuple((j - i, (a - b) % level) for (i, a), (j, b) in pairwise(places))


def combination(terms: Iterable[tuple[SageNumber, Polynomial]]) -> Polynomial:
    """Return the sum of some numbers times polynomials."""
    total: dict[Monomial, SageNumber] = {}
    for scale, polynomial in terms:
        for monomial, c in polynomial.items():
            add_entry(total, monomial, c * scale)
    return total


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """Return the product."""
    total: dict[Monomial, SageNumber] = {}
    for (m, c), (other, d) in product(a.items(), b.items()):
        add_entry(total, tuple(sorted(m + other)), c * d)
    return total


def _independent(rows: Iterable[Mapping[int, int]], width: int) -> list[int]:
    """Return the positions of sparse rows that span all of them modulo the prime; short ones are preferred."""
    first = {frozenset(row.items()): i for i, row in enumerate(rows) if row}
    short = sorted(first, key=len)
    matrix = nmod_mat(width, len(short), _PRIME)
    for i, row in enumerate(short):
        for j, entry in row:
            matrix[j, i] = entry
    return [first[short[i]] for i in pivot_columns(*matrix.rref())]


def _eliminate(
    table: Table, monomials: set[Monomial], relations: Sequence[Relation], key: Callable[..., Any]
) -> tuple[Table, set[Monomial]]:
    """
    Return ``table`` in as few of its ``monomials`` as the relations allow, and those; the least ``key`` goes first.

    Few values are ever read, so each is found on first use.
    """
    unknowns = sorted(monomials.union(*(right for _, right in relations)), key=key)
    place = {m: j for j, m in enumerate(unknowns)}

    @cache
    def form(word: Word) -> list[tuple[int, fmpq, int]]:
        return [(place[m], c, modulo(c, _PRIME)) for m, c in table(word).items()]

    def residues(left: Mapping[Word, int], right: Polynomial) -> dict[int, int]:
        row = defaultdict(int, {place[m]: -modulo(fmpq(c), _PRIME) for m, c in right.items()})
        for word, c in left.items():
            for j, _, residue in form(word):
                row[j] += c * residue
        return {j: residue for j, c in row.items() if (residue := c % _PRIME)}

    # Most relations follow from others. An unlucky prime would only lose one that does not.
    needed = _independent(starmap(residues, relations), len(unknowns))
    matrix = fmpq_mat(len(needed), len(unknowns))
    for i, (left, right) in enumerate(relations[k] for k in needed):
        row = {place[m]: -c for m, c in right.items()}
        for word, c in left.items():
            for j, d, _ in form(word):
                add_entry(row, j, d * c)
        for j, total in row.items():
            matrix[i, j] = total
    echelon, rank = matrix.rref()
    pivots = pivot_columns(echelon, rank)
    free = sorted(set(place.values()).difference(pivots))
    images = {unknowns[f]: {unknowns[f]: fmpq(1)} for f in free}
    images |= {unknowns[j]: {unknowns[f]: -d for f in free if (d := echelon[i, f])} for i, j in enumerate(pivots)}
    return cache(lambda w: combination((c, images[m]) for m, c in table(w).items())), {unknowns[f] for f in free}


class CyclotomicValues:
    """The values at the roots of unity of one ``order``."""

    def __init__(self, order: int) -> None:
        self.order = order
        self._tables: dict[int, Table] = {0: lambda _: _ONE}
        #: In this order of the letters, every Lyndon word of more than one letter converges.
        self._letters = (ZERO, *range(1, order), 0)

    def merged(self, a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
        """Return the index of the product of two terms."""
        return a[0] + b[0], (a[1] + b[1]) % self.order

    def integral(self, word: Word) -> Polynomial:
        """Return ``G(word; 1)``, regularised by ``G(0; 1) = G(1; 1) = 0``."""
        if len(word) <= REDUCED_THROUGH[self.order]:
            return self._table(len(word))(word)
        if _converges(word):
            return self._unreduced(word)
        terms = shuffle((0,), word[1:]) if word[0] == 0 else shuffle(word[:-1], (ZERO,))
        return combination((fmpq(-c, terms[word]), self.integral(w)) for w, c in terms.items() if w != word)

    def zeta(self, indices: Indices) -> Polynomial:
        """Return a convergent sum."""
        return combination([((-1) ** len(indices), self.integral(word_of(indices, self.order)))])

    def through_map(self, mapping: MoebiusMap, forms: Sequence[Residues]) -> Polynomial:
        """Return the integral of a convergent word in the points of a map."""
        angle = fmpq(2 * mapping.turn, self.order)
        # Terms with the same first word and power of the angle share one product.
        groups: dict[tuple[Word, int], dict[Word, int]] = defaultdict(dict)
        for sign, u, k, v in mapping.terms(forms):
            add_entry(groups[u, k], v, sign)
        products = []
        for (u, k), words in groups.items():
            inner = combination((c, self.integral(v)) for v, c in words.items())
            outer = times({(_TURN,) * k: angle**k / factorial(k)}, self.integral(u))
            products.append((1, times(outer, inner) if u or k else inner))
        return combination(products)

    def _table(self, weight: int) -> Table:
        if weight not in self._tables:
            values: dict[Word, Polynomial] = {}
            for word in progress(list(product(self._letters, repeat=weight)), "zeta values"):
                values[word] = self._in_lyndon_words(word, values)
            kinds = [self._stuffled, self._distributed, self._named] + [self._symmetric] * (self.order > 2)
            relations = [relation for kind in kinds for relation in kind(weight)]
            table, left = _eliminate(values.__getitem__, set().union(*values.values()), relations, self._preference)
            if self.order > 2:
                table, _ = _eliminate(table, left, self._parts(weight, left), self._preference)
            self._tables[weight] = table
        return self._tables[weight]

    def _in_lyndon_words(self, word: Word, earlier: Mapping[Word, Polynomial]) -> Polynomial:
        first, *_ = lyndon_factors(word, self._letters.index)
        if first == word:
            return self._unreduced(word) if _converges(word) else {}
        terms = shuffle(first, word[len(first) :])
        whole = times(self.integral(first), self.integral(word[len(first) :]))
        share = fmpq(1, terms[word])
        return combination([(share, whole), *((-c * share, earlier[w]) for w, c in terms.items() if w != word)])

    def _unreduced(self, word: Word) -> Polynomial:
        indices = _indices(word, self.order)
        return {(("multiple", indices),): fmpq((-1) ** len(indices))}

    def _convergent(self, weight: int) -> list[Indices]:
        return [_indices(w, self.order) for w in product(self._letters, repeat=weight) if w and _converges(w)]

    def _as_words(self, sums: Mapping[Indices, SageNumber]) -> dict[Word, SageNumber]:
        return {word_of(u, self.order): c * (-1) ** len(u) for u, c in sums.items()}

    def _stuffled(self, weight: int) -> Iterator[Relation]:
        for part in range(1, weight // 2 + 1):
            lyndon = [u for u in self._convergent(part) if len(lyndon_factors(u, lambda c: (-c[0], c[1]))) == 1]
            for u, v in product(lyndon, self._convergent(weight - part)):
                yield self._as_words(shuffle(u, v, self.merged)), times(self.zeta(u), self.zeta(v))
        for v in self._convergent(weight - 1):
            yield self._as_words(shuffle(((1, 0),), v, self.merged)), {}

    def _distributed(self, weight: int) -> Iterator[Relation]:
        """Yield the sums over multiples of a prime, as averages over roots of unity."""
        for p, u in product(map(int, prime_divisors(self.order)), self._convergent(weight)):
            if all(e % p == 0 for _, e in u):
                roots = ([(s, (e + a * self.order) // p) for a in range(p)] for s, e in u)
                sums = dict.fromkeys(product(*roots), p ** (weight - len(u)))
                yield self._as_words(sums | {u: sums.get(u, 0) - 1}), {}

    def _symmetric(self, weight: int) -> Iterator[Relation]:
        points = [0 if a == ZERO else cmath.exp(2j * cmath.pi * a / self.order) for a in self._letters]
        words = [(word, list(map(self._letters.index, word))) for word in product(self._letters, repeat=weight)]
        words = [(w, places) for w, places in words if _converges(w) and len(lyndon_factors(tuple(places), int)) == 1]
        for mapping in list(moebius_maps(points, self.order, partial=True))[1:]:
            for word, places in words:
                if all(mapping.images[i] != ELSEWHERE for i in places):
                    yield _equal_words(mapping, places, {word: -1}), {}

    def _named(self, weight: int) -> Iterator[Relation]:
        order, zeros, own = self.order, (ZERO,) * (weight - 1), ((weight, 0),)
        if weight == 1:
            for p in map(int, prime_divisors(order)):
                yield {(e,): 1 for e in range(order // p, order, order // p)}, {(("log", ((p, 0),)),): 1}
            for e in range(1, (order + 1) // 2):
                yield {(e,): 1, (order - e,): -1}, {(_TURN,): fmpq(order - 2 * e, order)}
            if order == 5:
                yield {(1,): -1, (2,): 1, (3,): 1, (4,): -1}, {(("golden", ()),): 2}
        elif weight == 2:
            yield {(ZERO, 0): 6}, {(_TURN, _TURN): 1}
        elif weight % 2:
            yield {(*zeros, 0): -1}, {(("zeta", own),): 1}
        if weight > 3 and order % 2 == 0:
            yield {(order // 2,) + (0,) * (weight - 1): (-1) ** (weight + 1)}, {(("half", own),): 1}
        if weight > 2 and order == 4:
            mapping = next(c for c in moebius_maps([0, 1 - 1j], order) if ZERO in (c.start, c.end))
            value = _equal_words(mapping, [0] * (weight - 1) + [1], {})
            yield self._part(value, -1), {(("gaussian", own),): -2}

    def _part(self, words: Mapping[Word, SageNumber], sign: int) -> dict[Word, SageNumber]:
        """Return a combination of words plus or minus its complex conjugate."""
        result = dict(words)
        for word, c in words.items():
            add_entry(result, tuple(a if a == ZERO else -a % self.order for a in word), sign * c)
        return result

    def _parts(self, weight: int, monomials: Iterable[Monomial]) -> list[Relation]:
        """Name the real part, and `i` times the imaginary part, of the values that are left and of the single sums."""
        left = {m[0][1] for m in monomials if m[0][0] == "multiple"}
        left |= {((weight, e),) for e in range(1, self.order)}
        return [
            (self._part(self._as_words({indices: 1}), sign), {((kind, indices),): 2})
            for indices, (kind, sign) in product(sorted(left), (("re", 1), ("im", -1)))
        ]

    def _preference(self, monomial: Monomial) -> tuple[object, ...]:
        """Return a key that is least for the unknown to be eliminated first."""
        kind, indices = monomial[0]
        if len(monomial) > 1 or kind not in _ELIMINATED:
            return 3, len(monomial), monomial
        orders = sum(self.order // gcd(e, self.order) for _, e in indices)
        signed = tuple((-s if e else s, -e) for s, e in indices)
        even = sum(s % 2 == 0 for s, _ in indices)
        return _ELIMINATED[kind], -len(indices), -even, -orders, -indices[0][0], signed, kind


def _converges(word: Word) -> bool:
    return word[0] != 0 and word[-1] != ZERO


def _equal_words(mapping: MoebiusMap, places: Sequence[int], total: dict[Word, SageNumber]) -> dict[Word, SageNumber]:
    """Add the image of a word under a map that takes one end of the path to the origin."""
    for sign, u, _, v in mapping.terms([{i: 1} for i in places]):
        add_entry(total, u + v, sign)
    return total


@cache
def level(order: int) -> CyclotomicValues:
    """Return the one table of the roots of unity of this order."""
    return CyclotomicValues(order)


def position(letter: int, root: SageNumber | complex) -> Point:
    """Return the point of a letter, given the first root of unity."""
    return (1, 0) if letter == INFINITY else (0, 1) if letter == ZERO else (root**letter, 1)


def determinant(p: Point, q: Point) -> SageNumber:
    """Return a number that is zero if two points are the same."""
    return p[0] * q[1] - p[1] * q[0]


def moved(z: SageNumber | complex, start: Point, end: Point, pole: Point, w: SageNumber | complex = 0) -> Point:
    """Return the image of ``z`` under the map that takes 0, 1 and `1/w` to these points."""
    a, b = determinant(end, pole) * (1 - w * z), determinant(start, end) * z * (1 - w)
    return a * start[0] + b * pole[0], a * start[1] + b * pole[1]


class MoebiusMap(NamedTuple):
    """The images of 0, 1, a third point and those of some points, and the angle that the path sweeps, in letters."""

    level: int
    start: int
    end: int
    pole: int
    images: tuple[int, ...]
    turn: int

    def terms(self, forms: Sequence[Residues]) -> Iterator[tuple[SageNumber, Word, int, Word]]:
        r"""
        Yield the terms of a convergent word in ``forms``, whose residues at the third point make their sums zero.

        A term `(s, u, k, v)` stands for `s\,G(u; 1)\,G(v; 1)\,(i\theta)^k/k!`, with the angle `\theta` of the path.
        """
        for choice in product(*map(self._letters, forms)):
            word, sign = tuple([a for a, _ in choice]), prod([s for _, s in choice])
            for i, j in self._cuts(word):
                outer, inner = self._turned(word[:i], self.end), self._turned(word[j:][::-1], self.start)
                yield sign * (-1) ** len(inner), outer, j - i, inner

    def _letters(self, form: Residues) -> list[tuple[int, SageNumber]]:
        residues: dict[int, SageNumber] = {}
        for i, r in form.items():
            add_entry(residues, self.images[i], r)
            add_entry(residues, self.pole, -r)
        return [(a, r) for a, r in residues.items() if a != INFINITY]

    def _cuts(self, word: Word) -> Iterator[tuple[int, int]]:
        size = len(word)
        if ZERO in (self.start, self.end):
            yield (size, size) if self.start == ZERO else (0, 0)
            return
        for i in range(size + 1):
            yield from ((i, j) for j in range(i, size + 1) if set(word[i:j]) <= {ZERO})

    def _turned(self, word: Word, letter: int) -> Word:
        if not word or not letter:
            return word
        return tuple([a if a == ZERO else (a - letter) % self.level for a in word])


@cache
def _cross_ratios(level: int) -> set[complex]:
    """Return the finite points that can go to a letter under a map that takes 0, 1 and infinity to letters."""
    root = cmath.exp(2j * cmath.pi / level)
    places = [position(letter, root) for letter in (ZERO, INFINITY, *range(level))]
    ratios = (
        complex(determinant(p, start) * determinant(end, pole) / (determinant(p, pole) * determinant(end, start)))
        for p, start, end, pole in permutations(places, 4)
    )
    return {0, 1, *(complex(round(z.real, 12), round(z.imag, 12)) for z in ratios)}


def moebius_maps(points: Sequence[complex], level: int, partial: bool = False, w: complex = 0) -> Iterator[MoebiusMap]:
    """
    Yield the maps that take all ``points``, none of which lies on the path, to letters; the identity comes first.

    The ends of the path and the third point `1/w` go to letters too. With ``partial``, yield the maps that keep the
    ends, whatever becomes of the ``points``.
    """
    if not (partial or w or all(any(abs(z - c) < 1e3 * _CLOSE for c in _cross_ratios(level)) for z in points)):
        return
    root = cmath.exp(2j * cmath.pi / level)
    places = {letter: position(letter, root) for letter in (ZERO, 0, INFINITY, *range(1, level))}
    for start, end, pole in permutations(places, 3):
        if INFINITY in (start, end) or (partial and {start, end} != {ZERO, 0}):
            continue
        frame = places[start], places[end], places[pole], w
        found = (moved(z, *frame) for z in points)
        matches = ((a for a, p in places.items() if abs(determinant(p, q)) < _CLOSE) for q in found)
        images = tuple(next(match, ELSEWHERE) for match in matches)
        if ELSEWHERE in images and not partial:
            continue
        path = [moved(i / _STEPS, *frame) for i in range(_STEPS + 1)]
        if all(abs(top) <= abs(bottom) + _CLOSE for top, bottom in path):
            angle = sum(cmath.phase(q[0] * p[1] * (p[0] * q[1]).conjugate()) for p, q in pairwise(path))
            yield MoebiusMap(level, start, end, pole, images, round(angle * level / (2 * cmath.pi)))
