r"""
Polylogarithms along another path than the ray, by way of their symbol

In: a combination of iterated integrals on the ray from the origin, with rational numbers as coefficients and with
integrands `d\log p` for irreducible polynomials `p` in the ray's parameter `t`. Out: the same function as products of
words in `d\log(1 - z\tau)` with real *points* `z`, on a path that moves one group of coordinates after another. That
helps where a `p` such as `1 + xyt^2` has complex roots, or those of a cubic: it is linear in `x` while `y` stays.

**The symbol.** Such a combination is *pure*: its differential is `\sum_f W_f \, d\log f`, with polynomials `f` in all
coordinates and pure `W_f`. Its *symbol* [DGR2011]_ is the sum of the symbols of the `W_f`, each with the letter `f` in
front. For the roots `a_i` of the `p`, with `a_0` the end of the ray and `a_{n+1} = 0`, it follows from

.. MATH::

    dG(a_1, \dots, a_n; a_0) = \sum_i G(a_1, \dots, \hat{a}_i, \dots, a_n; a_0) \; d\log\frac{a_i - a_{i-1}}{a_i -
    a_{i+1}}.

Conjugate roots count alike, so their mean is taken, and the differences multiply to resultants. No root is ever needed.

**The path.** On a *segment*, some coordinates grow from zero to their values together while the others stay. A pure
function is the same on all paths, so its symbol may be integrated along any segments on which every letter has real
points. Chen's rule joins them: the integral of a word is the sum, over all ways to cut it in two, of the outer part on
the last segment times the inner part on the path before.

EXAMPLES:

The symbol of `-\operatorname{Li}_2(xy)`::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.rationalising_charts import Chart
    sage: from hypsage.closed_forms.symbol_integration import SymbolMap
    sage: K = RationalField(var("x y"))
    sage: S = SymbolMap([K(x), K(1 - x^2*y)], Chart(K, 2))
    sage: symbol = S({(0, 1): K(2).constant()})
    sage: sorted((str([K.expression(S.letters[k]) for k in word]), c) for word, c in symbol.items())
    [('[x, x*y - 1]', 1), ('[y, x*y - 1]', 1)]

The points of `1 + y - xy^2` on two segments, the last first::

    sage: from hypsage.closed_forms.symbol_integration import path_for
    sage: C = Chart(K, 2)
    sage: [[z.written(C) for z in segment.points] for segment in path_for([K(1 + y - x*y^2)], C)]
    [[x*y^2/(y + 1)], [-y]]
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, islice, permutations

from flint import fmpq, fmpq_mpoly

from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import (
    degree_of,
    holds,
    homogeneous_part,
    irreducible_factors,
    leading_of,
    total_degree,
)
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words
from hypsage.algebra.work_meter import charge
from hypsage.closed_forms.letter_points import LetterPoint, points_of
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.surds import Surd

#: The rational number that multiplies each word.
Pure = dict[Word, fmpq]

#: The neighbours of the last and of the first letter of a word: the two ends of the ray.
_START, _END = -1, -2
#: The work for one word, which keeps the work meter in step with time. To measure again, compare ``Meter.spent`` with
#: the time on ``benchmarks.bench_closed_forms``.
_COST_OF_WORD = 10
#: So many orders of the coordinates are compared: all, for up to three.
_MOST_PATHS = 6

#: The rational number that multiplies each product of words.
Joined = dict[tuple[Word, ...], fmpq]


def by_first_letter(words: Mapping[Word, fmpq], image: Sequence[Mapping[int, int]]) -> dict[int, Pure]:
    """Return the words that follow each letter, once the first ones are replaced by the combinations ``image``."""
    tails: dict[int, Pure] = {}
    for word, c in words.items():
        for letter, factor in image[word[0]].items() if word else ():
            accumulate(tails.setdefault(letter, {}), word[1:], c * factor)
    return {letter: tail for letter, tail in tails.items() if tail}


class SymbolMap:
    """Gives the symbols of pure combinations of words in ``places``, as words in the polynomials ``letters``."""

    def __init__(self, places: Sequence[Rat], chart: Chart) -> None:
        self._chart, self._t = chart, chart.field.gens[0]
        self._places = {k: place / leading_of(place, 0) for k, place in enumerate([self._t, *places], _START)}
        self._numbers: dict[Rat, int] = {}
        self._gap: Callable[[int, int], dict[int, fmpq]] = cache(self._mean_gap)

    @property
    def letters(self) -> list[Rat]:
        """The polynomials that have been met so far."""
        return list(self._numbers)

    def _mean_gap(self, letter: int, neighbour: int) -> dict[int, fmpq]:
        """Return the logarithm of the product of the distances of all points of ``letter`` from one of the other."""
        p = self._places[letter]
        if neighbour == _END:
            width, product = 1, p
        else:
            q = self._places[neighbour]
            width = degree_of(q)
            product = Rat(p.num.resultant(q.num, 0), p.den**width * q.den ** degree_of(p))
        if not product:
            return {}
        product = self._chart.at_end(product / self._t ** (degree_of(p) * width))
        factors = irreducible_factors(product, range(self._chart.count))
        return {self._numbers.setdefault(f, len(self._numbers)): fmpq(e, width) for f, e in factors.items()}

    def __call__(self, words: Mapping[Word, fmpq]) -> Pure:
        """Return the symbol of a pure function that is holomorphic at the origin."""
        charge(_COST_OF_WORD * len(words))
        slopes: dict[int, Pure] = {}
        for word, c in words.items():
            for i, (outer, letter, inner) in enumerate(zip((_END, *word), word, (*word[1:], _START), strict=False)):
                rest = word[:i] + word[i + 1 :]
                for neighbour, multiple in ((outer, c), (inner, -c)):
                    for f, exponent in self._gap(letter, neighbour).items():
                        accumulate(slopes.setdefault(f, {}), rest, multiple * exponent)
        symbol = {(f, *word): c for f, slope in slopes.items() for word, c in self(slope).items()}
        return symbol | ({(): words[()]} if () in words else {})


def _lowest_degree(polynomial: fmpq_mpoly, group: Sequence[int]) -> int:
    return min(sum(e[i] for i in group) for e in polynomial.monoms())


class Segment:
    """
    The polynomials ``letters`` while the coordinates ``group`` move, and those at ``others`` stay.

    On the segment, each letter is made of ``points``; where it starts, of the polynomials ``earlier``.
    """

    def __init__(self, letters: Sequence[Rat], group: Sequence[int], others: Sequence[int], chart: Chart) -> None:
        self.others, self._count = others, chart.count
        self._multiplicities: list[dict[LetterPoint, int]] = []
        numbers: dict[Rat, int] = {}
        self._starts: list[dict[int, int]] = []
        self.is_usable = True
        for letter in letters:
            low, high = _lowest_degree(letter.num, group), total_degree(letter.num, group)
            parts = [homogeneous_part(letter.num, group, d) for d in range(low, high + 1)]
            points = points_of([Rat(part, parts[0]) for part in parts], chart.count) if high > low else []
            if points is None or not all(self._shrinks(Rat(part, parts[0])) for part in parts[1:] if part):
                self.is_usable = False
                break
            zero = {LetterPoint(Surd.of(chart.field.zero)): int(low)} if low else {}
            self._multiplicities.append(zero | dict.fromkeys(points, 1))
            factors = irreducible_factors(Rat(parts[0]), others)
            kept = {f: e for f, e in factors.items() if not holds(f.num, group)}
            self._starts.append({numbers.setdefault(f, len(numbers)): e for f, e in kept.items()})
        self.earlier = list(numbers)
        self.points = list(dict.fromkeys(point for points in self._multiplicities for point in points))

    def _shrinks(self, element: Rat) -> bool:
        """Tell whether a function tends to zero on the ray to the origin."""
        return _lowest_degree(element.num, range(self._count)) > _lowest_degree(element.den, range(self._count))

    def images(self, numbers: Mapping[LetterPoint, int]) -> list[dict[int, int]]:
        """Return each letter as a combination of the points with these ``numbers``."""
        return [{numbers[point]: e for point, e in points.items()} for points in self._multiplicities]

    def at_start(self, symbol: Pure) -> Pure:
        """Return the symbol of a function where this segment starts."""
        tails = by_first_letter(symbol, self._starts)
        result = {(k, *word): c for k, tail in tails.items() for word, c in self.at_start(tail).items()}
        return result | ({(): symbol[()]} if () in symbol else {})


def awkward_points(points: Iterable[LetterPoint], chart: Chart) -> tuple[int, int]:
    """Return how many points hold a root, and how many are not small all around the origin."""
    distinct = set(points)
    return sum(p.has_root for p in distinct), sum(not p.is_small(chart) for p in distinct)


def path_for(letters: Sequence[Rat], chart: Chart) -> list[Segment] | None:
    """Return segments, the last one first, on which the irreducible polynomials ``letters`` have real points."""

    @cache
    def search(polynomials: tuple[Rat, ...], moving: tuple[int, ...]) -> list[Segment] | None:
        if not moving:
            return []
        groups = (group for size in range(len(moving), 0, -1) for group in combinations(moving, size))
        segments = (Segment(polynomials, group, [i for i in moving if i not in group], chart) for group in groups)
        for segment in sorted(
            (segment for segment in segments if segment.is_usable),
            key=lambda segment: awkward_points(segment.points, chart),
        ):
            if (rest := search(tuple(segment.earlier), tuple(segment.others))) is not None:
                return [segment, *rest]
        return None

    return search(tuple(letters), tuple(range(chart.count)))


def stepwise_paths(letters: Sequence[Rat], chart: Chart) -> Iterator[list[Segment]]:
    """Yield some paths, the last segment first, that move one coordinate at a time and have no awkward points."""
    for order in islice(permutations(range(chart.count)), _MOST_PATHS):
        path: list[Segment] = []
        for k, i in enumerate(order):
            segment = Segment(path[-1].earlier if path else letters, [i], order[k + 1 :], chart)
            if not segment.is_usable or any(awkward_points(segment.points, chart)):
                break
            path.append(segment)
        else:
            yield path


def _joined(symbol: Pure, path: Sequence[tuple[Segment, list[dict[int, int]]]]) -> Joined:
    """Return the function as products of one word for each segment."""
    if not path or not symbol:
        return {(): symbol[()]} if symbol else {}
    segment, images = path[0]
    result = {((), *words): c for words, c in _joined(segment.at_start(symbol), path[1:]).items()}
    for point, tail in by_first_letter(symbol, images).items():
        result |= {((point, *first), *rest): c for (first, *rest), c in _joined(tail, path).items()}
    return result


def along(symbol: Pure, path: Sequence[Segment], numbers: Mapping[LetterPoint, int]) -> Joined:
    """Return the function of ``symbol`` as a polynomial in Lyndon words of the points with these ``numbers``."""
    products = _joined(symbol, [(segment, segment.images(numbers)) for segment in path])
    for _ in path:
        # The word in front gives way to its Lyndon factors, which go to the end.
        by_rest: dict[tuple[Word, ...], Pure] = {}
        for (first, *rest), c in products.items():
            by_rest.setdefault(tuple(rest), {})[first] = c
        products = {}
        for others, words in by_rest.items():
            for factors, c in in_lyndon_words(words).items():
                accumulate(products, others + factors, c)
    return products
