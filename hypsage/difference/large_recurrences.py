r"""
Large recurrences, solved in harmonic sums and their kin

The recurrences of three-loop quantities have orders of some tens and degrees of some hundreds, but small solutions.
:mod:`hypsage.recurrences.sum_solutions` finds those modulo primes, and proves them. Here they become elements of the
ring of sums. Each word becomes a generator; words are linearly independent, which is all that matching them to initial
values needs.

A right side is first written in words: its products of sums are multiplied out by the quasi-shuffle product. It may
hold constants, such as zeta values and colour factors, and the coefficient of each monomial in them is solved for.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference import read_equation
    sage: from hypsage.difference.equation_in_ring import RingEquation
    sage: from hypsage.difference.large_recurrences import modular_solutions
    sage: problem = RingEquation(read_equation(parse("(n + 2)*f(n + 2) - f(n + 1) - (n + 1)*f(n)"), None))
    sage: [problem.ring.written(y) for y in modular_solutions(problem).basis]
    [1, harmonic_sum((-1,), n)]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from math import prod
from typing import TYPE_CHECKING, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz_poly
from sage.symbolic.ring import SR

from hypsage import recurrences
from hypsage._types import Expression
from hypsage.algebra.expressions import distinct, factors, fresh_symbol, rational_leaves
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import (
    common_denominator,
    content,
    degree_in,
    holds,
    leading_of,
    monic_factors,
    numerators,
    split,
)
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.algebra.shuffle_algebra import shuffle
from hypsage.difference.difference_equation import DifferenceEquation
from hypsage.difference.equation_in_ring import RingEquation, RingSolutions
from hypsage.difference.ring_of_sums import (
    DifferenceRing,
    SumGenerator,
    SumMonomial,
    SumPolynomial,
    rational,
    term,
    total,
)
from hypsage.difference.tower_of_sums import sum_depth
from hypsage.functions import harmonic_sum, range_sum

if TYPE_CHECKING:
    from hypsage.recurrences import PoleLetter, PoleWord, RightSide, SumSolution

#: From this product of the order and the degree on, or from so many sums in the right side, the modular search comes
#: first. They bear on time alone.
_LARGE, _MANY_SUMS = 80, 12

#: The coefficient of each power `z^n` times the sum of a word.
_InWords: TypeAlias = "dict[tuple[fmpq, PoleWord], Rat]"


class _NotInWords(Exception):
    """The equation is not of the kind that the modular search takes."""


def is_large(equation: DifferenceEquation) -> bool:
    """Tell whether an equation is in one variable, is large, and has no parameter in its coefficients."""
    n, *others = equation.variables
    order = max(equation.terms)[0] - min(equation.terms)[0]
    if others or not order or not all(set(a.variables()) <= {n} for a in equation.terms.values()):
        return False
    if order > 2 and order * max(sum(abs(f.degree(n)) for f in factors(a)) for a in equation.terms.values()) >= _LARGE:
        return True
    return len(distinct(filter(sum_depth, rational_leaves(equation.right)))) >= _MANY_SUMS


def modular_solutions(problem: RingEquation) -> RingSolutions | None:
    """Return the solutions in nested sums with rational poles that are found, if a particular one is among them."""
    try:
        operator, rights = _in_polynomials(problem)
    except _NotInWords:
        return None
    words, known, parts = _WordGenerators(problem), recurrences.solutions_in_sums(operator), []
    for constant, right in rights:
        if (y := recurrences.particular_in_sums(operator, known, right)) is None:
            return None
        parts.append(problem.ring.scaled(words.element(y), constant))
    basis = [problem.primitive(words.element(y)) for y in known]
    searched = "d'Alembertian solutions (rational functions, hypergeometric terms and nested sums of them)"
    return RingSolutions(basis, total(parts), searched, len(basis) == len(operator) - 1)


def _in_polynomials(problem: RingEquation) -> tuple[list[fmpz_poly], list[tuple[Rat, RightSide]]]:
    """Return the equation without denominators and from the shift 0 on; each part of its right side has a constant."""
    field, (position,), (low,), (high,) = (
        problem.field,
        problem.field.positions,
        min(problem.operator),
        max(problem.operator),
    )
    others = [i for i in range(len(field.gens)) if i != position]

    def dense(polynomial: fmpq_mpoly) -> fmpq_poly:
        if holds(polynomial, others) or problem.ring.has_exceptions:
            raise _NotInWords
        coefficients = [fmpq(0)] * (degree_in(polynomial, position) + 1)
        for exponents, c in polynomial.terms():
            coefficients[exponents[position]] = c
        return fmpq_poly(coefficients)

    right = _WordReader(problem.ring).element(problem.ring.shifted(problem.right, (-low,)))
    coefficients = [field.shifted(problem.operator.get((s,), field.zero), [-low]) for s in range(low, high + 1)]
    constant = content(common_denominator([field.one, *right.values()]), [position])
    tops = numerators([*coefficients, *(c * constant for c in right.values())])
    operator = list(map(dense, tops[: len(coefficients)]))
    scale = fmpq_poly([fmpq(1, a.denom()) for a in operator]).denom()
    parts: dict[tuple[Rat, fmpq], dict[PoleWord, fmpq_poly]] = defaultdict(dict)
    for (z, word), top in zip(right, tops[len(coefficients) :], strict=True):
        for exponents, polynomial in split(top, others).items():
            monomial = prod((field.gens[i] ** e for i, e in zip(others, exponents, strict=True)), start=~Rat(constant))
            parts[monomial, z * recurrences.word_base(word)][word] = dense(polynomial) * scale
    rights = [(monomial, recurrences.RightSide(base, terms)) for (monomial, base), terms in parts.items()]
    return [(a * scale).numer() for a in operator], rights


def _merged(a: PoleLetter, b: PoleLetter) -> PoleLetter:
    if a.offset != b.offset:
        raise _NotInWords
    return a._replace(base=a.base * b.base, power=a.power + b.power)


class _WordReader:
    """Writes elements of the ring in words."""

    def __init__(self, ring: DifferenceRing) -> None:
        self.ring, self.field, self.position = ring, ring.field, ring.field.positions[0]
        self.sum = cache(self._sum)

    def element(self, element: SumPolynomial) -> _InWords:
        result: _InWords = {}
        for monomial, c in element.items():
            (z,) = self.ring.products.kinds[monomial.kind].ratios
            if not z.is_constant():
                raise _NotInWords
            first: _InWords = {(z.constant(), ()): self.ring.products.value(monomial.kind, (0,))}
            for key, d in reduce(self._product, map(self.sum, monomial.sums), first).items():
                accumulate(result, key, self.field.normal(c * d))
        return result

    def _product(self, a: _InWords, b: _InWords) -> _InWords:
        result: _InWords = {}
        for ((y, u), c), ((z, v), d) in product(a.items(), b.items()):
            for word, count in shuffle(u, v, _merged).items():
                accumulate(result, (y * z, word), c * d * (count * (-1) ** (len(u) + len(v) - len(word))))
        return result

    def _sum(self, i: int) -> _InWords:
        """Read a generator from its summand, each term of which must be a letter times a word."""
        nested, result = self.ring.sums[i], {}
        if nested.form != (1,) or nested.start:
            raise _NotInWords
        for (z, word), c in self.element(nested.term(0)).items():
            powers = monic_factors(c, self.position)
            if len(powers) != 1 or powers[0][1] > 0:
                raise _NotInWords
            offset = powers[0][0] - self.field.gens[self.position]
            if not offset.is_constant() or not 0 <= offset.constant() < 1:
                raise _NotInWords
            letter = recurrences.PoleLetter(z, offset.constant(), -powers[0][1])
            result[fmpq(1), (letter, *word)] = leading_of(c, self.position)
        accumulate(result, (fmpq(1), ()), self.field.value(nested.expression, (0,)))
        return result


class _WordGenerators:
    """Makes the nested sums of words generators of the ring."""

    def __init__(self, problem: RingEquation) -> None:
        self.ring, self.field = problem.ring, problem.field
        self.n = self.field.gens[self.field.positions[0]]
        self.word, self.power = cache(self._word), cache(self._power)

    def element(self, y: SumSolution) -> SumPolynomial:
        tops, below = recurrences.common_fraction(list(y.terms.values()))
        parts = (
            self.ring.scaled(
                self.ring.product(self.power(y.base / recurrences.word_base(w)), self.word(w)),
                self._polynomial(top) / self._polynomial(below),
            )
            for w, top in zip(y.terms, tops, strict=True)
        )
        return total(parts)

    def _polynomial(self, polynomial: fmpq_poly) -> Rat:
        return Rat(sum((self.n.num**k * c for k, c in enumerate(polynomial.coeffs())), self.field.zero.num))

    def _power(self, base: fmpq) -> SumPolynomial:
        return term(self.ring.products.with_ratio(self.field.number(base)))

    def _word(self, word: PoleWord) -> SumPolynomial:
        if not word:
            return rational(self.field.one)
        ring, (base, offset, power) = self.ring, word[0]
        summand = ring.scaled(ring.product(self.power(base), self.word(word[1:])), (self.n + offset) ** -power)
        expression = self._written(word, self.field.variables[0], [])
        ring.sums.append(SumGenerator(expression, (1,), cache(lambda i: ring.shifted(summand, (i,))), len(word), 0))
        return {SumMonomial((len(ring.sums) - 1,)): self.field.one}

    def _written(self, word: Sequence[PoleLetter], upper: Expression, taken: list[Expression]) -> Expression:
        if not word:
            return SR.one()
        if all(abs(base) == 1 and not offset for base, offset, _ in word):
            return harmonic_sum([int(base.p) * power for base, _, power in word], upper)
        j, (base, offset, power) = fresh_symbol("j", [*taken, *self.field.generators]), word[0]
        body = SR(from_fmpq(base)) ** j / (j + from_fmpq(offset)) ** power
        return range_sum(body * self._written(word[1:], j, [*taken, j]), j, 1, upper)
