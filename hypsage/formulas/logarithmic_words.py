r"""
Polylogarithms on the ray, in words whose letters are logarithmic differentials

The differential of a polylogarithm holds only forms `d\log u`, with algebraic `u`. Such forms are independent modulo
derivatives as soon as they are independent over `\QQ`. So a basis of them serves as the alphabet, a primitive just puts
a letter in front of a word, and all coefficients are constant on the ray. That is much quicker than Hermite reduction.

A dependence among the forms is read off their values at some points, and then verified exactly.

EXAMPLES::

    sage: from hypsage.formulas.expression_graph import ExpressionGraph
    sage: from hypsage.formulas.logarithmic_words import LogarithmicReduction
    sage: f = dilog(x) + dilog(-x) - dilog(x^2)/2
    sage: LogarithmicReduction(ExpressionGraph([f]), {x: 1/100}, [x])(f)
    {}
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from random import Random

from flint import fmpq

from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import ExpressionMap
from hypsage.algebra.matrices import accumulate
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.independent_words import Function
from hypsage.formulas.radical_ring import Radical
from hypsage.formulas.zero_test import RayReduction

#: The forms are compared at so many points. With more letters than that, a dependence may go unnoticed.
_POINTS = 40


class LogarithmicReduction(RayReduction):
    """Writes logarithms and polylogarithms, but no other iterated integrals."""

    def __init__(self, graph: ExpressionGraph, sample: Mapping[Symbol, Rational], variables: Sequence[Symbol]) -> None:
        super().__init__(graph, sample, variables)
        random = Random(0)
        self._points = [[fmpq(random.getrandbits(16)) for _ in self.ring.sample] for _ in range(_POINTS)]
        self._letters: list[Radical] = []
        #: The values of combinations of letters, in echelon form. The entry ``(-1, k)`` is the share of letter ``k``.
        self._rows: dict[tuple[int, int], dict[tuple[int, int], fmpq]] = {}
        self._forms: ExpressionMap[dict[int, fmpq]] = ExpressionMap()

    def _primitive(self, terms: Sequence[tuple[Expression, Expression, Function]]) -> Function:
        result: Function = {}
        for top, bottom, function in terms:
            shares = dict(self._in_letters(top))
            for letter, share in self._in_letters(bottom).items():
                accumulate(shares, letter, -share)
            for letter, share in shares.items():
                for word, c in function.items():
                    accumulate(result, (letter, *word), c * share)
        return result

    def _in_letters(self, argument: Expression) -> dict[int, fmpq]:
        """Return the share of each letter in the logarithmic differential, which may become a new one."""
        if argument not in self._forms:
            form = self._dlog(argument)
            row = {(m, j): c.num(*p) / c.den(*p) for m, c in form.terms.items() for j, p in enumerate(self._points)}
            row = {place: value for place, value in row.items() if value}
            for pivot, other in self._rows.items():
                if share := row.get(pivot):
                    for place, value in other.items():
                        accumulate(row, place, -share * value)
            shares = {k: -value for (m, k), value in row.items() if m < 0}
            if len(shares) < len(row) or sum((self._letters[k] * c for k, c in shares.items()), -form):
                shares, row[-1, len(self._letters)] = {len(self._letters): fmpq(1)}, fmpq(1)
                self._letters.append(form)
                if (pivot := max(row))[0] >= 0:
                    self._rows[pivot] = {place: value / row[pivot] for place, value in row.items()}
            self._forms[argument] = shares
        return self._forms[argument]
