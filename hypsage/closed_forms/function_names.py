r"""
The simplest function for a word

In: a *word*, that is, a list of integrands (*letters*) on the interval `0 \le \tau \le 1`, the outermost first. Out:
its regularised iterated integral, as a polynomial in named functions. The functions are numbered, so that products of
them can be collected without the symbolic ring. The first that fits is taken of: elementary functions, ``polylog``,
``hpl``, ``mpl`` and ``iterated_integral``.

The letters of polylogarithms are `d\log\tau` and `d\log(1 - z\tau)`; they are named by their *points* 0 and `z`. If all
letters split into these (:mod:`~hypsage.closed_forms.letter_points`), the word is multiplied out and written in Lyndon
words of points. The point 0 comes first in their order, so no longer one ends in it. Then

- `(z)` is `\log(1 - z)`, and `(0, \dots, 0, z)` of length `n` is `-\operatorname{Li}_n(z)`;
- a word in 0, `z` and `-z` is a harmonic polylogarithm of `z` [RV1999]_, up to its sign;
- any other is the multiple polylogarithm `G(1/z_1, \dots, 1/z_n; 1)` [VW2004]_, with 0 for the point 0.

If no word is longer than two, dilogarithms do:

.. MATH::

    (a, b) = \operatorname{Li}_2\Bigl(\frac{b - a}{1 - a}\Bigr) + \operatorname{Li}_2(a) - \operatorname{Li}_2(b)
    + \tfrac12 \log^2(1 - a).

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
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial, reduce
from itertools import combinations, product
from math import factorial, prod
from typing import NamedTuple

from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import Key, as_integer, factors, fresh_symbol
from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import degree_of, factorise, number, size
from hypsage.algebra.rational_functions import Rat, from_fmpq, to_fmpq
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words
from hypsage.algebra.work_meter import charge
from hypsage.closed_forms.conformal_words import ConformalVariable, is_conformal
from hypsage.closed_forms.letter_points import Combination, LetterPoint, ScaledLetter, Splitting
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor
from hypsage.closed_forms.surds import Surd
from hypsage.closed_forms.uniformisers import Branching, Uniformiser, branching
from hypsage.functions import classical, from_goncharov, harmonic_word, iterated_integral, split_tail

#: The coefficient of each kernel times a product of functions, whose numbers stand in rising order.
Polynomial = dict[tuple[Kernel, tuple[int, ...]], Rat]

#: The coefficient of each product of Lyndon words.
Lyndon = dict[tuple[Word, ...], Rat]

#: `1 - u` has at most this many factors. The candidates grow as this power of the number of letters; with fewer, see
#: whether ``test_weight_two_is_in_dilogarithms_without_roots`` still passes.
_MOST_FACTORS = 3
#: Words in so many points are written in Lyndon words. To choose again, compare the characters in
#: ``benchmarks.bench_closed_forms``.
_FEW_POINTS = 4
#: The work for one word of points, which keeps the work meter in step with time.
_COST_OF_WORD = 20


def add_multiple(total: Polynomial, factor: Prefactor, polynomial: Polynomial, numbers: tuple[int, ...] = ()) -> None:
    """Add ``factor`` times the functions ``numbers`` times ``polynomial`` to ``total``."""
    scales: dict[Kernel, Prefactor] = {}
    for (kernel, others), coefficient in polynomial.items():
        if (scale := scales.get(kernel)) is None:
            scale = scales[kernel] = factor.times_kernel(kernel)
        accumulate(total, (scale.kernel, tuple(sorted(numbers + others))), scale.rational * coefficient)


class WordProducts:
    """Products of words, where ``value`` gives one word."""

    def __init__(self, value: Callable[[Word], Polynomial], one: Rat) -> None:
        self._value: Callable[[Word], Polynomial] = cache(value)
        self._known: dict[tuple[Word, ...], Polynomial] = {(): {(Kernel.one(one), ()): one}}

    def __call__(self, words: tuple[Word, ...]) -> Polynomial:
        """Return the product of ``words``."""
        if words not in self._known:
            total: Polynomial = {}
            for (kernel, numbers), coefficient in self._value(words[0]).items():
                add_multiple(total, Prefactor(coefficient, kernel), self(words[1:]), numbers)
            self._known[words] = total
        return self._known[words]


#: How a combination of words of points becomes one of products, and the values of those.
WordsValue = tuple[Callable[[Mapping[Word, Rat]], Lyndon], WordProducts]


def _without_final_zeros(words: Mapping[Word, Rat]) -> Lyndon:
    """Return products of a word that does not end in 0, or of a power of a logarithm, and of a power of that letter."""
    total: Lyndon = {}
    for word, c in words.items():
        for head, zeros, count in split_tail(word, {0}):
            front = (head[:1],) * len(head) if len(set(head)) < 2 else (head,)
            accumulate(total, front + ((0,),) * len(zeros), c * count / (factorial(len(front)) * factorial(len(zeros))))
    return total


class PointNames:
    """The values of the Lyndon words of at most ``weight`` of the ``points``, as polynomials in ``functions``."""

    def __init__(self, points: Iterable[LetterPoint], chart: Chart, weight: int) -> None:
        self._chart, self._weight = chart, weight
        #: Makes the function with each number. Most general ones cancel or are given up, and are never made.
        self.functions: list[Callable[[], Expression]] = []
        self._numbers: dict[Key, int] = {}
        self._integrals: set[int] = set()
        self._written: dict[LetterPoint, Expression] = {}
        self._points: list[LetterPoint] = []
        #: The letter that stands for each point.
        self.letters: dict[LetterPoint, int] = {}
        self._include([LetterPoint(Surd.of(chart.field.zero)), *points])
        self.point_words = WordProducts(self._point_word, chart.field.one)
        self._with_roots: set[int] = set()
        self._quotient: Callable[[Surd, Surd], Expression] = cache(self._shortest_quotient)

    def _include(self, points: Iterable[LetterPoint]) -> None:
        """Give further points their letters."""
        new = {point: point.written(self._chart) for point in set(points) - self.letters.keys()}
        self._written |= new
        self._points += sorted(new, key=lambda p: (not p.is_zero, p.has_root, str(new[p])))
        self.letters |= {point: k for k, point in enumerate(self._points)}

    def _shortest_quotient(self, unit: Surd, divisor: Surd) -> Expression:
        ratio = divisor * unit**-1
        forms = [unit.written(self._chart) / divisor.written(self._chart), 1 / ratio.written(self._chart)]
        if LetterPoint(ratio).is_quadratic and not ratio.is_nested:
            forms.append((ratio**-1).written(self._chart))
        return min(forms, key=lambda form: len(str(form)))

    def is_polylogarithmic(self, polynomial: Polynomial) -> bool:
        """Tell whether ``polynomial`` does without ``iterated_integral``."""
        return all(self._integrals.isdisjoint(numbers) for _, numbers in polynomial)

    def has_roots(self, polynomial: Polynomial) -> bool:
        """Tell whether ``polynomial`` holds a function of points that the chart does not make rational."""
        return any(self._with_roots.intersection(numbers) for _, numbers in polynomial)

    def _number(self, function: Expression) -> int:
        number = self._numbers.setdefault(Key(SR(function)), len(self.functions))
        if number == len(self.functions):
            self.functions.append(partial(SR, function))
        return number

    def numbers_of(self, monomial: Expression) -> tuple[int, ...]:
        """Return a symbolic product as the numbers of its factors, each as often as its power says."""
        numbers: list[int] = []
        for factor in factors(monomial) if not monomial.is_trivially_equal(SR.one()) else ():
            power = as_integer(factor.operands()[1]) if factor.operator() is operator.pow else None
            numbers += [self._number(factor.operands()[0])] * power if power and power > 0 else [self._number(factor)]
        return tuple(numbers)

    def _numbered(self, combination: Combination) -> Polynomial:
        result: Polynomial = {}
        for factor, function in combination:
            accumulate(result, (factor.kernel, (self._number(function),)), factor.rational)
        return result

    def _point_word(self, numbers: Word) -> Polynomial:
        value = self._simplest(numbers)
        if len(numbers) > 1 and any(self._points[k].has_root for k in numbers):
            self._with_roots.update(functions[0] for _, functions in value if len(functions) == 1)
        return value

    def _simplest(self, numbers: Word) -> Polynomial:
        """Return a Lyndon word of points; where no weight is higher than two, in dilogarithms."""
        word, chart = [self._points[k] for k in numbers], self._chart
        if not len(word) == self._weight == 2 or word[0].is_zero or not all(p.is_small(chart) for p in word):
            return self._numbered(self._polylogarithm(numbers))
        first, second = word
        if first.has_root or second.has_root:
            top, bottom = self._written[first].numerator_denominator(normalize=False)
            argument = (self._written[second] * bottom - top) / (bottom - top)
        else:
            argument = chart.written((second.top.centre - first.top.centre) / (1 - first.top.centre))
        one = Prefactor.plain(chart.field.one)
        parts = [(one, argument), (one, self._written[first]), (one.scaled(-1), self._written[second])]
        total = self._numbered([(factor, classical(2, z)) for factor, z in parts])
        add_multiple(total, Prefactor.plain(one.rational / 2), self.point_words((numbers[:1],) * 2))
        return total

    def _polylogarithm(self, numbers: Word) -> Combination:
        """Return a Lyndon word of points."""
        word, one = [self._points[k] for k in numbers], Prefactor.plain(self._chart.field.one)
        *outer, last = word
        if not outer:
            return last.logarithm(self._chart)
        unit, variable = last if last.looks_positive else last.negated(), self._chart.field.generators[0]
        if all(point.is_zero or point in (unit, unit.negated()) for point in outer):
            letters = [0 if point.is_zero else 1 if point == unit else -1 for point in word]
            end = self._written.get(unit, -self._written[last])
        elif last.frame:
            bottom, scale = last.frame
            letters = [SR.zero() if point.is_zero else self._quotient(scale, point.top) for point in word]
            end = self._quotient(scale, bottom)
        else:
            letters, end = [SR.zero() if point.is_zero else 1 / self._written[point] for point in word], SR.one()
            if self._chart.count == 1 and not any((a * variable).has(variable) for a in letters):
                letters, end = [a * variable for a in letters], variable
        sign, function = from_goncharov(letters, end)
        return [(one.scaled(sign), function)]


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
        self._splits = all(letter.splitting for letter in scaled_letters)
        super().__init__((point for letter in scaled_letters for point, _ in letter.splitting or []), chart, weight)
        self._words = WordProducts(self._value, chart.field.one)
        self._uniformised = cache(self._uniformiser)
        self._conformal = cache(self._conformal_words)

    def products(self, needed: Iterable[tuple[Word, ...]]) -> Callable[[tuple[Word, ...]], Polynomial]:
        """Return the function that gives the ``needed`` products of words."""
        longer = {word for factors in needed for word in factors if len(word) > 1} if self._substitutes else set()
        found = {self._branching(word) for word in longer}
        # Logarithms take the variable of the longer words that they stand with, since much then cancels.
        conformal = {roots for roots in found if roots and is_conformal(roots, self._rational_with(roots))}

        def value(otherwise: Callable[[tuple[Word, ...]], Polynomial], words: tuple[Word, ...]) -> Polynomial:
            roots = self._branching(sum(words, ()))
            return self._conformal(roots)(words) if roots in conformal else otherwise(words)

        one_by_one = WordProducts(lambda word: value(self._words, (word,)), self._chart.field.one)
        return partial(value, one_by_one) if conformal else self._words

    def _branching(self, word: Word) -> Branching | None:
        return branching([self._scaled[k] for k in set(word)])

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
        if word in self._rewritings:
            return self._rewritten(self._rewritings[word])
        letters = [self._scaled[k] for k in word]
        if len(word) == 1 and (integral := letters[0].integral(real=not self._substitutes)) is not None:
            return self._numbered(integral)
        plain = [s for letter in letters if (s := letter.splitting) is not None and (self._splits or len(s) == 1)]
        if len(plain) == len(word):
            return self._split(plain, (in_lyndon_words, self.point_words))
        if self._substitutes and (roots := branching(letters)):
            splittings, value = self._uniformised(roots)
            if all(letter in splittings for letter in letters):
                return self._split([splittings[letter] for letter in letters], value)
        return self._general(letters)

    def _uniformiser(self, roots: Branching) -> tuple[dict[ScaledLetter, Splitting], WordsValue]:
        """Return the letters in the variable that makes ``roots`` rational, and what names the words in it."""
        uniformiser = Uniformiser(roots, self._rational_with(roots), self._chart)
        points = {point for splitting in uniformiser.splittings.values() for point, _ in splitting}
        self._include(points)
        # With many points, Lyndon words would bring more products of logarithms than they save functions. If the points
        # come in pairs z and -z, these products factor.
        is_paired = all(point.negated() in points for point in points if not point.is_zero)
        most = _FEW_POINTS * (roots.degree <= 2) * (1 + is_paired)
        is_few = len(points) <= most or all(point.is_quadratic for point in points)

        def value(word: Word) -> Polynomial:
            if word == (0,):
                return self._numbered(uniformiser.logarithm)
            return self.point_words((word,)) if is_few else self._numbered(self._polylogarithm(word))

        as_products = in_lyndon_words if is_few else _without_final_zeros
        return uniformiser.splittings, (as_products, WordProducts(value, self._chart.field.one))

    def _split(self, word: Sequence[Splitting], naming: WordsValue) -> Polynomial:
        """Return a word whose letters are combinations of those of polylogarithms."""
        charge(_COST_OF_WORD * prod(map(len, word)))
        terms = [(Word(), Prefactor.plain(self._chart.field.one))]
        for letter in word:
            choices = [(self.letters[point], factor) for point, factor in letter]
            terms = [((*head, k), front.times(factor)) for head, front in terms for k, factor in choices]
        by_kernel: dict[Kernel, dict[Word, Rat]] = {}
        for numbers, (coefficient, kernel) in terms:
            accumulate(by_kernel.setdefault(kernel, {}), numbers, coefficient)
        total: Polynomial = {}
        as_products, value = naming
        for kernel, words in by_kernel.items():
            for lyndon, coefficient in as_products(words).items():
                add_multiple(total, Prefactor(coefficient, kernel), value(lyndon))
        return total

    def _conformal_words(self, roots: Branching) -> WordProducts:
        """Return the products of words in harmonic polylogarithms of the conformal variable."""
        variable, one = ConformalVariable(roots, self._chart), self._chart.field.one

        def function(word: Word) -> Polynomial:
            sign, expression = harmonic_word(word, variable.y)
            return self._numbered([(Prefactor.plain(one * sign), expression)])

        def value(word: Word) -> Polynomial:
            total: Polynomial = {}
            if self._scaled[word[-1]].is_singular:
                # The Lyndon words converge, but for that one letter, whose integral is zero.
                for lyndon, c in in_lyndon_words({word: one}).items() if len(word) > 1 else ():
                    add_multiple(total, Prefactor.plain(c), products(lyndon))
                return total
            factor, parts = variable.split([self._scaled[k] for k in word])
            for constant, words in parts.items():
                numbers = self.numbers_of(constant.expression)
                for lyndon, c in in_lyndon_words(words).items():
                    add_multiple(total, factor.scaled(number(one, c)), functions(lyndon), numbers)
            return total

        functions, products = WordProducts(function, one), WordProducts(value, one)
        return products

    def _general(self, word: Sequence[ScaledLetter]) -> Polynomial:
        """Return a word as an iterated integral."""
        chart = self._chart
        # Words are regularised on the interval from 0 to 1. Up to the variable, a divergent one would hold its
        # logarithm.
        diverges = not self.shuffles or any(letter.is_singular and not letter.kernel.is_one for letter in self._scaled)
        scaled = chart.count > 1 or diverges or word[-1].is_singular
        factor = reduce(Prefactor.times, (letter.scale if scaled else letter.unit for letter in word))

        @cache
        def function() -> Expression:
            end = SR.one() if scaled else chart.written(chart.field.gens[0])
            symbol = fresh_symbol("t", (s for g in chart.field.generators for s in g.variables()))
            return iterated_integral([letter.written(symbol, scaled) for letter in word], symbol, end)

        self._integrals.add(number := len(self.functions))
        self.functions.append(function)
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
