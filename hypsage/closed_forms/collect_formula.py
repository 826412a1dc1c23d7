r"""
From combinations of words to the formula that a physicist would print

In: *pieces* `r \, h \sum_w c_w I_w` on a ray, where `r` is rational, `h` a hyperexponential *kernel*, and `I_w` the
iterated integral of the *word* `w`, a list of integrands that are called *letters*. A piece may have a symbolic
constant and a power of `\log x` as further factors. Out: their sum at the end of the ray, as a short symbolic
expression.

Iterated integrals multiply by the shuffle product, so each is a polynomial in those of the Lyndon words
(:mod:`hypsage.algebra.shuffle_algebra`). These get their names in :mod:`~hypsage.closed_forms.function_names`; general
iterated integrals stay plain words where that is shorter, and so do words with cube or higher roots. With several
variables, a letter `d\log p` whose `p` is not linear on the ray would bring roots. Then
:mod:`~hypsage.closed_forms.symbol_integration` looks for another path.

Equal products of functions are collected, their coefficients are factored, and products whose coefficients are
proportional share one. In a long formula, coefficients are also written as combinations of shorter ones, and functions
and coefficients are :mod:`nested <hypsage.closed_forms.nested_brackets>`. The order in which a path moves the
coordinates can change the number of products threefold, so the orders are compared too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

from flint import fmpq
from sage.functions.log import log
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import Key, add_all, as_rational, factors, multiply_all, text_of
from hypsage.algebra.hermite_reduction import Kernel, Letter
from hypsage.algebra.linear_relations import linear_relations
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import degree_of, number, size
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words
from hypsage.algebra.work_meter import Meter
from hypsage.closed_forms.function_names import AsProducts, Names, with_powers
from hypsage.closed_forms.letter_points import ScaledLetter
from hypsage.closed_forms.nested_brackets import nested
from hypsage.closed_forms.order_by_order import ONE, WordPiece
from hypsage.closed_forms.point_names import PointNames, Polynomial, add_multiple
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor
from hypsage.closed_forms.symbol_integration import Pure, Segment, SymbolMap, along, path_for, stepwise_paths
from hypsage.errors import LimitExceeded

#: The multiples of products of functions that each rational coefficient multiplies.
Groups = dict[Rat, Pure]
#: Combinations of words, each with a hyperexponential and a symbolic factor.
Sums = list[tuple[Prefactor, dict[Word, Rat], Expression]]

#: Only if the coefficients have this many terms in all does the search for relations among them shorten a formula.
_MANY_TERMS = 200
#: With more products of functions than this, other paths are compared, and common factors are taken out of brackets.
_MANY_PRODUCTS = 40
#: The brackets are also made if the repetitions of functions take more characters than this.
_MANY_CHARACTERS = 200
#: The work of writing and checking one product of functions, and one term of its coefficient. They keep the count of
#: the work meter in step with processor time. To measure again, compare ``Meter.spent`` with the time on
#: ``benchmarks.bench_closed_forms``.
_COST_OF_PRODUCT, _COST_OF_TERM = 100, 6


class Formula(NamedTuple):
    """The polynomial ``terms`` in the functions of ``names``, with coefficients in the coordinates of ``chart``."""

    terms: Polynomial
    names: PointNames
    chart: Chart

    @property
    def is_polylogarithmic(self) -> bool:
        """Whether this does without ``iterated_integral``."""
        return self.names.is_polylogarithmic(self.terms)

    @property
    def cost(self) -> int:
        """The work of writing and checking the expression, in terms of polynomials."""
        return sum(_COST_OF_PRODUCT + _COST_OF_TERM * len(c.num) for c in self.terms.values())

    def expression(self, image: Callable[[Expression], Expression] = SR) -> Expression:
        """Return the symbolic expression, with the ``image`` of each function and coefficient."""
        classes: dict[tuple[tuple[int, ...], Kernel], Groups] = {}
        parts = cache(self.chart.parts)
        for (kernel, numbers), coefficient in self.terms.items():
            lead = coefficient.num.leading_coefficient()
            for roots, part in parts(coefficient / lead):
                content, groups = part.num.leading_coefficient(), classes.setdefault((roots, kernel), {})
                accumulate(groups.setdefault(part / content, {}), numbers, lead * content)
        functions = {k: image(self.names.functions[k]()) for k in {k for _, numbers in self.terms for k in numbers}}
        sums = [
            (image(self.chart.product(part, *key)), products)
            for key, groups in classes.items()
            for part, products in _with_few_coefficients(groups, functions).items()
        ]
        lengths = {k: len(text_of(Key(function))) for k, function in functions.items()}
        repeated = sum(lengths[k] for _, numbers in self.terms for k in set(numbers)) - sum(lengths.values())
        if len(self.terms) > _MANY_PRODUCTS or repeated > _MANY_CHARACTERS:
            return _in_nested_brackets(sums, functions)
        return add_all(c * _written(products, functions) for c, products in sums)


def _written(products: Pure, functions: Mapping[int, Expression]) -> Expression:
    return add_all(multiply_all(functions[k] for k in numbers) * from_fmpq(c) for numbers, c in products.items())


def _in_nested_brackets(sums: Sequence[tuple[Expression, Pure]], functions: Mapping[int, Expression]) -> Expression:
    """Return the sum, in which the constant and the other part of a coefficient count as two more functions."""
    numbers: dict[Key, int] = {}
    terms: dict[tuple[int, ...], Rational] = {}

    def numbered(factor: Expression) -> int:
        return numbers.setdefault(Key(factor), len(numbers))

    shared = set.intersection(*({Key(f) for f in factors(c) if f.variables()} for c, _ in sums))
    places = {k: numbered(functions[k]) for k in sorted(functions, key=lambda k: text_of(Key(functions[k])))}
    for coefficient, products in sums:
        constant = multiply_all(f for f in factors(coefficient) if not f.variables() and as_rational(f) is None)
        own = multiply_all(f for f in factors(coefficient) if f.variables() and Key(f) not in shared)
        scale = prod(filter(None, map(as_rational, factors(coefficient))), start=QQ.one())
        front = [numbered(f) for f in (own, constant) if not f.is_trivially_equal(SR.one())]
        for product, c in products.items():
            accumulate(terms, tuple(sorted([*front, *(places[k] for k in product)])), scale * from_fmpq(c))
    return multiply_all(key.expression for key in shared) * nested(terms, [key.expression for key in numbers])


def used_letters(pieces: Iterable[WordPiece]) -> set[int]:
    """Return the numbers of the letters that occur."""
    return {letter for piece in pieces for word in piece.words for letter in word}


def weight(pieces: Iterable[WordPiece]) -> int:
    """Return the length of the longest word."""
    return max((len(word) for piece in pieces for word in piece.words), default=0)


def _plain(words: Mapping[Word, Rat]) -> dict[tuple[Word, ...], Rat]:
    return {(word,) if word else (): coefficient for word, coefficient in words.items()}


def _dependences(elements: Iterable[Rat]) -> Iterator[tuple[Rat, list[tuple[Rat, fmpq]]]]:
    """Yield each element that is a rational combination of shorter ones, with that combination."""
    parts = sorted(elements, key=size)
    for relation in linear_relations(parts, range(parts[0].num.context().nvars())) if len(parts) > 1 else []:
        *shorter, (long, _) = [(part, -c.constant()) for part, c in zip(parts, relation, strict=True) if c]
        yield long, shorter


def _with_few_coefficients(groups: Groups, functions: Mapping[int, Expression]) -> Groups:
    """Write long coefficients through shorter ones, where repeating their functions takes less room."""
    if sum(len(part.num) for part in groups) < _MANY_TERMS:
        return groups
    for long, shorter in _dependences(groups):
        if (len(shorter) - 1) * len(str(_written(groups[long], functions))) < len(repr(long)):
            products = groups.pop(long)
            for part, c in shorter:
                _add_words(groups[part], products, c)
    return groups


def _pure_parts(sums: Sums) -> Iterator[tuple[Prefactor, Pure]]:
    """Yield factors that are independent over the rational numbers, each with the words that it multiplies."""
    by_kernel: dict[Kernel, dict[Rat, Pure]] = {}
    for factor, words, _ in sums:
        constants: dict[Rat, Pure] = {}
        for word, c in words.items():
            constants.setdefault(c / c.num.leading_coefficient(), {})[word] = c.num.leading_coefficient()
        for constant, pure in _independent(constants).items():
            _add_words(by_kernel.setdefault(factor.kernel, {}).setdefault(factor.rational * constant, {}), pure, 1)
    for kernel, parts in by_kernel.items():
        yield from ((Prefactor(rational, kernel), pure) for rational, pure in _independent(parts).items())


def _add_words(total: Pure, words: Pure, factor: fmpq | int) -> None:
    for word, c in words.items():
        accumulate(total, word, c * factor)


def _independent(parts: dict[Rat, Pure]) -> dict[Rat, Pure]:
    """Write each coefficient through shorter ones, where it is a rational combination of them."""
    for long, shorter in _dependences(parts):
        words = parts.pop(long)
        for part, c in shorter:
            _add_words(parts[part], words, c)
    return parts


class _BySymbols:
    """A sum of words in logarithmic letters, along other paths than the ray."""

    def __init__(self, sums: Sums, symbols: SymbolMap, chart: Chart, longest: int) -> None:
        self._sums, self._symbols, self._chart, self._longest = sums, symbols, chart, longest

    @cached_property
    def _parts(self) -> list[tuple[Prefactor, Pure]]:
        return [(factor, self._symbols(words)) for factor, words in progress(list(_pure_parts(self._sums)), "symbols")]

    @cached_property
    def _places(self) -> dict[int, int]:
        used = sorted({k for _, symbol in self._parts for word in symbol for k in word})
        return {k: place for place, k in enumerate(used)}

    @property
    def letters(self) -> list[Rat]:
        """The letters of the symbol."""
        return [self._symbols.letters[k] for k in self._places]

    def on(self, path: Sequence[Segment]) -> Formula:
        """Return the sum as it comes out along ``path``."""
        names = PointNames((point for segment in path for point in segment.points), self._chart, self._longest)
        total: Polynomial = {}
        for factor, symbol in progress(self._parts, "collecting terms"):
            products = along(
                {tuple(self._places[k] for k in word): c for word, c in symbol.items()}, path, names.letters
            )
            pure: Polynomial = {}
            for words, c in products.items():
                add_multiple(pure, Prefactor.plain(number(factor.rational, c)), names.point_words(tuple(sorted(words))))
            add_multiple(total, factor, pure)
        return Formula(total, names, self._chart)

    def shortest(self, formula: Formula) -> Formula:
        """Return ``formula``; or, if it is long, a shorter one from a path that moves one coordinate at a time."""
        with suppress(LimitExceeded), Meter(parts=4).running():
            for path in stepwise_paths(self.letters, self._chart) if len(formula.terms) > _MANY_PRODUCTS else ():
                formula = min(formula, self.on(path), key=lambda formula: len(formula.terms))
        return formula


class FormulaWriter:
    """
    Writes combinations of words in ``letters``, on the ray of ``chart``.

    Only a function that ``is_meromorphic`` at the base point may be integrated along another path.
    """

    def __init__(self, chart: Chart, letters: Sequence[Letter], is_meromorphic: bool) -> None:
        self._chart, self._is_meromorphic = chart, is_meromorphic
        self.letter: Callable[[int], ScaledLetter] = cache(lambda number: ScaledLetter(letters[number], chart))

    def formula(self, pieces: Sequence[WordPiece], substitute: bool = False) -> Formula:
        """Return the sum of ``pieces``; with ``substitute``, each word in the variable that makes it rational."""
        numbers = sorted(used_letters(pieces), key=self._rank)
        scaled_letters, longest = [self.letter(k) for k in numbers], weight(pieces)
        end, places = self._chart.at_end, {k: place for place, k in enumerate(numbers)}
        logarithm = cache(lambda k: log(self._chart.written(self._chart.field.gens[0])) ** k if k else SR.one())
        sums = [
            (
                self._at_end(p),
                {tuple(places[k] for k in word): end(c) for word, c in p.words.items()},
                p.constant.expression * logarithm(p.logarithms),
            )
            for p in pieces
        ]
        on_ray = cache(lambda: self._on_ray(sums, Names(scaled_letters, self._chart, longest, substitute)))
        if substitute:
            return on_ray()
        poles = [letter.pole for letter in scaled_letters if letter.pole is not None and letter.is_logarithmic]
        if self._chart.count == 1 or len(poles) < len(scaled_letters):
            return on_ray()
        if not self._is_meromorphic or any(piece.constant != ONE for piece in pieces):
            return on_ray()
        by_symbols = _BySymbols(sums, SymbolMap(poles, self._chart), self._chart, longest)
        if all(degree_of(pole) == 1 for pole in poles):
            # Letters that are linear in the variables never trap the ray, so these formulas can be continued anywhere.
            is_straight = self._chart.images == list(self._chart.field.gens[: self._chart.count])
            return on_ray() if is_straight else by_symbols.shortest(on_ray())
        if longest <= 2 and on_ray().is_polylogarithmic and not on_ray().names.has_roots(on_ray().terms):
            return by_symbols.shortest(on_ray())
        path = path_for(by_symbols.letters, self._chart)
        return on_ray() if path is None or len(path) == 1 else by_symbols.shortest(by_symbols.on(path))

    def _on_ray(self, sums: Sums, names: Names) -> Formula:
        def collected(as_products: AsProducts) -> Polynomial:
            total: Polynomial = {}
            values = names.combinations([words for _, words, _ in sums], as_products)
            for (factor, _, symbolic), value in zip(progress(sums, "collecting terms"), values, strict=True):
                add_multiple(total, factor, value, names.numbers_of(symbolic))
            return total

        first, second = (with_powers, in_lyndon_words) if names.has_higher_roots else (in_lyndon_words, with_powers)
        terms = collected(first if names.shuffles else _plain)
        if names.shuffles and not names.is_polylogarithmic(terms):
            terms = min(terms, collected(second), key=lambda found: (not names.is_polylogarithmic(found), len(found)))
        return Formula(terms, names, self._chart)

    def _rank(self, number: int) -> tuple[bool, bool, int, list[tuple[int, int, str, str]]]:
        """Return the key by which letters are ordered: those with a pole at 0 lead, so that few words end in one."""
        letter = self.letter(number)
        simplicity = sorted((degree_of(place), size(place), str(place), str(e)) for place, e in letter.powers.items())
        return not letter.is_singular, not letter.kernel.is_one, len(simplicity), simplicity

    def _at_end(self, piece: WordPiece) -> Prefactor:
        end = self._chart.at_end
        total = Prefactor(end(piece.rational), Kernel({}, end(piece.kernel.argument)))
        for place, exponent in piece.kernel.powers.items():
            total = total.times(self._chart.power(end(place), exponent))
        return total
