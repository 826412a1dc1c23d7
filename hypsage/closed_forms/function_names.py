r"""
The simplest function for a word

In: a *word*, that is, a list of integrands (*letters*) on the interval `0 \le \tau \le 1`, the outermost first. Out:
its regularised iterated integral, as a polynomial in named functions. The first that fits is taken of: elementary
functions, polylogarithms, and ``iterated_integral``.

If all letters split into those of polylogarithms, on the ray (:mod:`~hypsage.closed_forms.letter_points`) or after a
substitution (:mod:`~hypsage.closed_forms.uniformisers`), the word is multiplied out into words of *points*
(:mod:`~hypsage.closed_forms.point_names`). These are written in Lyndon words, unless there are many points. The point 0
comes first in their order, so no longer one ends in it. Words are regularised by `\int d\tau/\tau = 0`; after a
substitution, the shuffle product with that integral removes the zeros at the end.

An irreducible polynomial (a *place*) such as `1 - xy\tau^2` has points with roots, though the function as a whole may
need none. If `u` and `1 - u` are both products of places, then
`\operatorname{Li}_2(u) = -\int d\log u \int d\log(1 - u)` is a combination of words in the `d\log` of the places. These
relations are solved for as many Lyndon words as possible. The other words often cancel in the sum; where they do not,
they keep their own names.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.function_names import in_dilogarithms
    sage: K = RationalField([x])
    sage: dilogarithms, rest = in_dilogarithms({0: K(x), 1: K(1 - x^2)}, [1])[0, 1]
    sage: [(K.expression(c), K.expression(u)) for c, u in dilogarithms], rest
    ([(-1/2, x^2)], {})
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import combinations, product, takewhile
from math import factorial, prod
from typing import Any, NamedTuple

from flint import fmpq
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import fresh_symbol
from hypsage.algebra.hermite_reduction import Kernel, Letter
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import degree_of, factorise, number, size
from hypsage.algebra.rational_functions import Rat, from_fmpq, to_fmpq
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words
from hypsage.algebra.work_meter import charge
from hypsage.closed_forms.conformal_words import ConformalVariable, is_conformal
from hypsage.closed_forms.letter_points import ScaledLetter, Splitting
from hypsage.closed_forms.point_names import PointNames, Polynomial, WordProducts, add_multiple
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor
from hypsage.closed_forms.symbol_integration import Pure
from hypsage.closed_forms.uniformisers import Branching, Uniformiser, branching
from hypsage.functions import classical, harmonic_word, iterated_integral

#: The coefficient of each product of Lyndon words.
Lyndon = dict[tuple[Word, ...], Rat]
#: Writes a combination of words as one of products of words.
AsProducts = Callable[[Mapping[Word, Rat]], Mapping[tuple[Word, ...], Rat]]

#: `1 - u` has at most this many factors. The candidates grow as this power of the number of letters; with fewer, see
#: whether ``test_weight_two_is_in_dilogarithms_without_roots`` still passes.
_MOST_FACTORS = 3
#: Words in so many points are written in Lyndon words. To choose again, compare the characters in
#: ``benchmarks.bench_closed_forms``.
_FEW_POINTS = 4
#: The work for one word of points, which keeps the work meter in step with time.
_COST_OF_WORD = 20


def with_powers(words: Mapping[Word, Any]) -> dict[tuple[Word, ...], Any]:
    """Return plain words, but a power for one that repeats a single letter."""
    return dict(
        ((word[:1],) * len(word), c / factorial(len(word))) if len(set(word)) < 2 else ((word,), c)
        for word, c in words.items()
    )


def _without_final_zeros(words: Pure, vanishing: Mapping[int, fmpq]) -> Pure:
    """Return words that do not end in 0. The letters ``vanishing`` hold it, and their integral is zero."""
    pending: dict[int, Pure] = {}

    def add(word: Word, c: fmpq) -> None:
        accumulate(pending.setdefault(sum(1 for _ in takewhile(operator.not_, reversed(word))), {}), word, c)

    for word, c in words.items():
        add(word, c)
    for zeros in range(max(pending, default=0), 0, -1):
        # The shuffle product of that integral and the word without its last 0 has no other term with as many.
        for word, c in pending.pop(zeros, {}).items():
            for (letter, factor), place in product(vanishing.items(), range(len(word))):
                if letter or place < len(word) - zeros:
                    add((*word[:place], letter, *word[place:-1]), -c * factor / (zeros * vanishing[0]))
    return pending.get(0, {})


#: A letter as combinations of the numbers of points, each with its factor.
NumberedSplitting = dict[Prefactor, dict[int, fmpq]]


@dataclass(eq=False)
class _Substitution:
    """
    Some letters in one variable, and whether its words are written ``in_lyndon_words``.

    If it is not that of the ray, ``vanishing`` is the letter `d\\tau/\\tau`, whose regularised integral is zero.
    """

    splittings: Mapping[ScaledLetter, NumberedSplitting]
    in_lyndon_words: bool
    vanishing: Mapping[int, fmpq] | None = None


class Names(PointNames):
    """
    The values of the words of at most ``weight`` of the ``scaled_letters``, as polynomials in ``functions``.

    Unless it may ``substitute``, all points are real, and words with roots stay iterated integrals.
    """

    def __init__(self, scaled_letters: Sequence[ScaledLetter], chart: Chart, weight: int, substitute: bool) -> None:
        self._scaled = scaled_letters
        #: With a symbolic power of `t`, dropping constant terms does not respect the shuffle product.
        self.shuffles = all(letter.kernel.at_origin.is_constant() for letter in scaled_letters)
        self._substitutes = substitute
        #: Higher roots have so many points that a product of words is longer than its shuffles.
        self.has_higher_roots = substitute and any(2 * e != 1 for s in scaled_letters for e in s.kernel.powers.values())
        super().__init__((point for letter in scaled_letters for point, _ in letter.splitting or []), chart, weight)
        splits = all(letter.splitting for letter in scaled_letters)
        rational = {f: s for f in scaled_letters if (s := f.splitting) and (splits or len(s) == 1)}
        self._on_ray = _Substitution({f: self._by_numbers(s) for f, s in rational.items()}, True)
        self._words = WordProducts(self._value, chart.field.one)
        self._plain_words = WordProducts(self._polylogarithm, chart.field.one)
        self._integral = cache(lambda k: scaled_letters[k].integral(real=not substitute))
        self._uniformised = cache(self._uniformiser)
        self._variable = cache(self._conformal_variable)
        self._branching: Callable[[frozenset[int]], Branching | None] = cache(
            lambda letters: branching([scaled_letters[k] for k in letters])
        )

    def combinations(self, sums: Sequence[Mapping[Word, Rat]], as_products: AsProducts) -> Iterator[Polynomial]:
        """Yield each combination of words, which ``as_products`` first writes in products of words."""
        one, conformal = self._chart.field.one, self._conformal_roots(sums, as_products)

        def single(word: Word) -> Polynomial:
            roots = self._branching(frozenset(word))
            return self._add_conformal({}, roots, {word: one}) if roots in conformal else self._words((word,))

        value = WordProducts(single, one) if conformal else self._words
        for words in sums:
            total: Polynomial = {}
            groups: dict[Branching | None, dict[Word, Rat]] = {}
            for word, c in words.items():
                roots = self._branching(frozenset(word)) if conformal else None
                groups.setdefault(roots if roots in conformal else None, {})[word] = c
            # Words of one variable are split together, so that what cancels is never named.
            linear: dict[_Substitution, dict[Word, Rat]] = {}
            for factors, c in as_products(groups.pop(None, {})).items():
                if len(factors) == 1 and (substitution := self._substitution(factors[0])):
                    linear.setdefault(substitution, {})[factors[0]] = c
                else:
                    add_multiple(total, Prefactor.plain(c), value(factors))
            for roots, group in groups.items():
                if roots:
                    self._add_conformal(total, roots, group)
            for substitution, group in linear.items():
                self._add_split(total, substitution, group)
            yield total

    def _conformal_roots(self, sums: Sequence[Mapping[Word, Rat]], as_products: AsProducts) -> set[Branching]:
        """Return the roots that get a conformal variable: logarithms alone need none, but much cancels if they join."""
        contents = {frozenset(word) for words in sums for word in words} if self._substitutes else set()
        every = set(map(self._branching, contents))
        found = {roots for roots in every if roots and is_conformal(roots, self._rational_with(roots))}

        def longer() -> Iterator[Branching | None]:
            products = (factors for words in sums for factors in as_products(words))
            return (self._branching(frozenset(word)) for factors in products for word in factors if len(word) > 1)

        return {roots for roots in found if roots in longer()}

    def _rational_with(self, roots: Branching) -> list[ScaledLetter]:
        """Return the letters that have no other roots."""
        return [letter for letter in self._scaled if (own := branching([letter])) and own.divides(roots)]

    @cached_property
    def _rewritings(self) -> dict[Word, Rewriting]:
        """The words that are dilogarithms of rational functions, where points would bring roots or not be small."""
        chart, t = self._chart, self._chart.field.gens[0]
        places = {k: s.pole for k, s in enumerate(self._scaled) if s.pole is not None and s.is_logarithmic}
        finite = [k for k, place in places.items() if place != t and chart.is_finite(chart.at_end(place))]
        if self._weight != 2 or all(p == t or (k in finite and degree_of(p) == 1) for k, p in places.items()):
            return {}
        return in_dilogarithms(places if t in places.values() else {-1: t} | places, finite)

    def _rewritten(self, rewriting: Rewriting) -> Polynomial:
        write, end = self._chart.written, self._chart.at_end
        total = self._numbered([(Prefactor.plain(c), classical(2, write(end(u)))) for c, u in rewriting.dilogarithms])
        for words, coefficient in rewriting.rest.items():
            add_multiple(total, Prefactor.plain(coefficient), self._words(words))
        return total

    def _value(self, word: Word) -> Polynomial:
        if substitution := self._substitution(word):
            return self._add_split({}, substitution, {word: self._chart.field.one})
        if word in self._rewritings:
            return self._rewritten(self._rewritings[word])
        if len(word) == 1 and (integral := self._integral(word[0])) is not None:
            return self._numbered(integral)
        return self._general([self._scaled[k] for k in word])

    def _substitution(self, word: Word) -> _Substitution | None:
        """Return the variable in which a word is split, unless it has a simpler value or there is none."""
        if word in self._rewritings or (len(word) == 1 and self._integral(word[0]) is not None):
            return None
        letters = {self._scaled[k] for k in word}
        if self._on_ray.splittings.keys() >= letters:
            return self._on_ray
        roots = self._branching(frozenset(word)) if self._substitutes else None
        return found if roots and (found := self._uniformised(roots)).splittings.keys() >= letters else None

    def _by_numbers(self, splitting: Splitting) -> NumberedSplitting:
        found: NumberedSplitting = {}
        for point, factor in splitting:
            size, shape = factor.monic
            accumulate(found.setdefault(shape, {}), self.letters[point], size)
        return found

    def _uniformiser(self, roots: Branching) -> _Substitution:
        """Return the letters in the variable that makes ``roots`` rational."""
        letters, t = self._rational_with(roots), self._chart.field.gens[0]
        singular = [ScaledLetter(Letter(~t, Kernel.one(t)), self._chart)] * any(f.is_singular for f in letters)
        found = Uniformiser(roots, [*letters, *singular], self._chart).splittings
        points = {point for splitting in found.values() for point, _ in splitting}
        self._include(points)
        # With many points, Lyndon words would bring more products of logarithms than they save functions. If the points
        # come in pairs z and -z, these products factor.
        is_paired = all(point.negated() in points for point in points if not point.is_zero)
        most = _FEW_POINTS * (roots.degree <= 2) * (1 + is_paired)
        is_few = len(points) <= most or all(point.is_quadratic for point in points)
        splittings = {letter: self._by_numbers(splitting) for letter, splitting in found.items()}
        return _Substitution(splittings, is_few, next((s for f in singular for s in splittings[f].values()), None))

    def _add_split(self, total: Polynomial, substitution: _Substitution, combination: Mapping[Word, Rat]) -> Polynomial:
        """Add a combination of words, whose letters split into those of polylogarithms, to ``total``, and return it."""
        terms: dict[Prefactor, Pure] = {}
        times = cache(lambda front, factor: front.times(factor).monic)
        for word, c in combination.items():
            letters = [substitution.splittings[self._scaled[k]] for k in word]
            charge(_COST_OF_WORD * prod(sum(map(len, letter.values())) for letter in letters))
            first = Prefactor.plain(c).monic
            for choice in product(*(letter.items() for letter in letters)):
                lead, shape = first
                for factor, _ in choice:
                    more, shape = times(shape, factor)
                    lead *= more
                found = terms.setdefault(shape, {})
                for points in product(*(points.items() for _, points in choice)):
                    accumulate(found, tuple(k for k, _ in points), prod((n for _, n in points), start=lead))
        is_lyndon = substitution.in_lyndon_words
        as_products, value = (in_lyndon_words, self.point_words) if is_lyndon else (with_powers, self._plain_words)
        for factor, words in terms.items():
            finite = _without_final_zeros(words, substitution.vanishing) if substitution.vanishing else words
            for factors, c in as_products(finite).items():
                add_multiple(total, factor.scaled(c), value(factors))
        return total

    def _conformal_variable(self, roots: Branching) -> tuple[ConformalVariable, WordProducts]:
        """Return the conformal variable, and the products of its harmonic polylogarithms."""
        variable, one = ConformalVariable(roots, self._chart), self._chart.field.one

        def function(word: Word) -> Polynomial:
            sign, expression = harmonic_word(word, variable.y)
            return self._numbered([(Prefactor.plain(one * sign), expression)])

        return variable, WordProducts(function, one)

    def _add_conformal(self, total: Polynomial, roots: Branching, words: Mapping[Word, Rat]) -> Polynomial:
        """Do the same in harmonic polylogarithms of the conformal variable."""
        variable, functions = self._variable(roots)
        for (factor, constant), harmonic in variable.split(words, self._scaled).items():
            numbers = self.numbers_of(constant.expression)
            for lyndon, c in in_lyndon_words(harmonic).items():
                add_multiple(total, factor.scaled(c), functions(lyndon), numbers)
        return total

    def _general(self, word: Sequence[ScaledLetter]) -> Polynomial:
        """Return a word as an iterated integral."""
        chart = self._chart
        # Words are regularised on the interval from 0 to 1. Up to the variable, a divergent one would hold its
        # logarithm.
        diverges = not self.shuffles or any(letter.is_singular and not letter.kernel.is_one for letter in self._scaled)
        scaled = chart.count > 1 or diverges or word[-1].is_singular
        factor = reduce(Prefactor.times, (letter.scale if scaled else letter.unit for letter in word))

        def function() -> Expression:
            end = SR.one() if scaled else chart.written(chart.field.gens[0])
            symbol = fresh_symbol("t", (s for g in chart.field.generators for s in g.variables()))
            return iterated_integral([letter.written(symbol, scaled) for letter in word], symbol, end)

        self._integrals.add(number := self._deferred(function))
        return {(factor.kernel, (number,)): factor.rational}


class Rewriting(NamedTuple):
    """A word as multiples of the dilogarithms of some arguments, plus products of other words."""

    dilogarithms: list[tuple[Rat, Rat]]
    rest: Lyndon


def _dilogarithms(places: Mapping[int, Rat], finite: Sequence[int]) -> Iterator[tuple[Rat, Lyndon]]:
    """Yield arguments whose dilogarithms are words in ``places``, with those words."""
    numbers = {place: k for k, place in places.items()}
    one = number(places[min(places)], 1)
    for count in range(1, _MOST_FACTORS + 1):
        for inner, signs in product(combinations(finite, count), product((1, -1), repeat=count - 1)):
            powers = list(zip(inner, (1, *signs), strict=True))
            argument = 1 - prod((places[k] ** e for k, e in powers), start=one)
            outer = factorise(argument)[1]
            if outer.keys() <= numbers.keys():
                yield (
                    argument,
                    in_lyndon_words({(numbers[p], k): one * (-a * e) for p, a in outer.items() for k, e in powers}),
                )


def in_dilogarithms(places: Mapping[int, Rat], finite: Sequence[int]) -> dict[Word, Rewriting]:
    """
    Rewrite Lyndon words of two letters `d\\log p`. ``places`` gives `p` by its number, and the first is `t`.

    Each `1 - u` is made of those that are ``finite`` at the origin, so that `u` is small all around it.
    """
    found = sorted(_dilogarithms(places, finite), key=lambda item: size(item[0]))
    words = list(combinations(sorted(places), 2))
    entries = [from_fmpq(value[(w,)].constant()) if (w,) in value else 0 for _, value in found for w in words]
    relations = matrix(QQ, len(found), len(words), entries)
    simplest = relations.pivot_rows()
    relations, result = relations.matrix_from_rows(simplest), {}
    pivots = relations.pivots()
    for j, row in zip(pivots, relations.matrix_from_columns(pivots).inverse().rows(), strict=True):
        used = [(number(found[i][0], to_fmpq(c)), found[i]) for i, c in zip(simplest, row, strict=True) if c]
        rest: Lyndon = {}
        for c, (_, value) in used:
            for lyndon, coefficient in value.items():
                accumulate(rest, lyndon, -c * coefficient)
        del rest[(words[j],)]
        result[words[j]] = Rewriting([(c, argument) for c, (argument, _) in used], rest)
    return result
