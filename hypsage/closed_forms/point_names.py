r"""
The polylogarithm for a word of points

In: a word in the letters `d\log\tau` and `d\log(1 - z\tau)`, which are named by their *points* 0 and `z`; it does not
end in 0. Out: its integral from 0 to 1, as a polynomial in named functions. The functions are numbered, so that
products of them can be collected without the symbolic ring.

- `(z)` is `\log(1 - z)`, and `(0, \dots, 0, z)` of length `n` is `-\operatorname{Li}_n(z)`;
- a word in 0, `z` and `-z` is a harmonic polylogarithm of `z` [RV1999]_, up to its sign;
- any other is the multiple polylogarithm `G(1/z_1, \dots, 1/z_n; 1)` [VW2004]_, with 0 for the point 0. If the points
  hold roots, its letters and its argument are scaled to be short.

If no word is longer than two, dilogarithms do:

.. MATH::

    (a, b) = \operatorname{Li}_2\Bigl(\frac{b - a}{1 - a}\Bigr) + \operatorname{Li}_2(a) - \operatorname{Li}_2(b)
    + \tfrac12 \log^2(1 - a).

EXAMPLES::

    sage: from hypsage import catalogue
    sage: catalogue.F1("eps", "eps", "eps", "1 + eps").epsilon_expansion("eps", 2)[2]
    dilog(x) + dilog(y)
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import cache, partial

from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import Key, as_integer, factors
from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.shuffle_algebra import Word
from hypsage.closed_forms.letter_points import Combination, LetterPoint
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor
from hypsage.closed_forms.surds import Surd
from hypsage.functions import classical, from_goncharov, mpl

#: The coefficient of each kernel times a product of functions, whose numbers stand in rising order.
Polynomial = dict[tuple[Kernel, tuple[int, ...]], Rat]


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


class PointNames:
    """The values of the Lyndon words of at most ``weight`` of the ``points``, as polynomials in ``functions``."""

    def __init__(self, points: Iterable[LetterPoint], chart: Chart, weight: int) -> None:
        self._chart, self._weight = chart, weight
        #: Makes the function with each number. Most general ones cancel or are given up, and are never made.
        self.functions: list[Callable[[], Expression]] = []
        self._numbers: dict[Key, int] = {}
        self._integrals: set[int] = set()
        self._written: Callable[[LetterPoint], Expression] = cache(lambda point: point.written(chart))
        self._points: list[LetterPoint] = []
        #: The letter that stands for each point.
        self.letters: dict[LetterPoint, int] = {}
        self._include([LetterPoint(Surd.of(chart.field.zero)), *points])
        self.point_words = WordProducts(self._point_word, chart.field.one)
        self._with_roots: set[int] = set()
        self._opposite = cache(lambda k: self.letters.get(self._points[k].negated()))
        self._quotient: Callable[[int, int], tuple[Expression, int]] = cache(self._shortest_quotient)

    def _include(self, points: Iterable[LetterPoint]) -> None:
        """Give further points their letters."""

        def rank(point: LetterPoint) -> tuple[bool, bool, str]:
            text = str(point.frame.letter(point.top) if point.frame else self._written(point))
            return not point.is_zero, point.has_root, text

        self._points += sorted(set(points) - self.letters.keys(), key=rank)
        self.letters |= {point: k for k, point in enumerate(self._points)}

    def _shortest_quotient(self, above: int, below: int) -> tuple[Expression, int]:
        """Return the quotient of two points with its length; the number 0 stands for 1 here."""
        top, bottom = (self._written(self._points[k]) if k else SR.one() for k in (above, below))
        forms, (first, second) = [top / bottom], (self._points[k].top for k in (above, below))
        if above and below and not (first.is_nested or second.is_nested):
            forms.append(LetterPoint(first * second**-1).written(self._chart))
        return min(((form, len(str(form))) for form in forms), key=operator.itemgetter(1))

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

    def _deferred(self, function: Callable[[], Expression]) -> int:
        """Return the number of a function that is made only if it is written."""
        self.functions.append(cache(function))
        return len(self.functions) - 1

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
            return self._polylogarithm(numbers)
        first, second = word
        if first.has_root or second.has_root:
            top, bottom = self._written(first).numerator_denominator(normalize=False)
            argument = (self._written(second) * bottom - top) / (bottom - top)
        else:
            argument = chart.written((second.top.centre - first.top.centre) / (1 - first.top.centre))
        one = Prefactor.plain(chart.field.one)
        parts = [(one, argument), (one, self._written(first)), (one.scaled(-1), self._written(second))]
        total = self._numbered([(factor, classical(2, z)) for factor, z in parts])
        add_multiple(total, Prefactor.plain(one.rational / 2), self.point_words((numbers[:1],) * 2))
        return total

    def _polylogarithm(self, numbers: Word) -> Polynomial:
        """Return a word of points that does not end in 0."""
        word, one = [self._points[k] for k in numbers], Prefactor.plain(self._chart.field.one)
        *outer, last = word
        if not outer:
            return self._numbered(last.logarithm(self._chart))
        signs = {0: 0, numbers[-1]: 1, self._opposite(numbers[-1]): -1}
        if not signs.keys() >= set(numbers):
            return {(one.kernel, (self._deferred(partial(self._multiple, numbers)),)): one.rational}
        turn = 1 if last.looks_positive else -1
        sign, function = from_goncharov([signs[k] * turn for k in numbers], self._written(last) * turn)
        return self._numbered([(one.scaled(sign), function)])

    def _multiple(self, numbers: Word) -> Expression:
        r"""Return `G(1/z_1, \dots; 1)`, as `G(u/z_1, \dots; u)` for a unit `u` that makes it short."""
        word, variable = [self._points[k] for k in numbers], self._chart.field.generators[0]
        if frame := word[-1].frame:
            return mpl([SR.zero() if point.is_zero else frame.letter(point.top) for point in word], frame.argument)
        has_roots = self._chart.has_roots or any(point.has_root for point in word)
        units = [0, *sorted(set(numbers) - {0}) * has_roots]
        k = min(units, key=lambda u: sum(self._quotient(u, n)[1] for n in (0, *filter(None, numbers))))
        letters, end = [self._quotient(k, n)[0] if n else SR.zero() for n in numbers], self._quotient(k, 0)[0]
        if not k and self._chart.count == 1 and not any((a * variable).has(variable) for a in letters):
            letters, end = [a * variable for a in letters], variable
        return mpl(letters, end)
