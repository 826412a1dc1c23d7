r"""
The polynomial relations among the logarithms, polylogarithms and iterated integrals of a formula

On the ray, each function `F` is a combination of independent words (:mod:`.zero_test`), and so by Radford's theorem a
polynomial `P` in Lyndon words. These, and the functions that are constant on the ray, such as `\log(x/y)`, are the
*generators*. The functions are taken by rising weight and length, and the identities `P - F = 0` are brought into
echelon form in the generators that occur linearly.

If such a generator of the highest weight remains, `F` is independent of the earlier functions, and its identity gives
that generator. Otherwise the generators in the products are replaced in the same way, and if none is left, `F` is a
polynomial in earlier functions. That may need the logarithms of their letters as well. No step is guessed: each
relation is exact for small positive values of the symbols. A function that lies on its cut there, as `\log(x - 1)`, is
meant for other values, and takes no part.

A polylogarithm of ratios alone is constant on the ray. If there is one, one of its symbols stays fixed, and the
relations are exact where the others are small beside that.

Which logarithms to keep is a free choice. They are exchanged one at a time, as in the simplex method, while that
shortens the formula.

EXAMPLES::

    sage: from hypsage.formulas.independent_functions import function_relations
    sage: dict(function_relations([dilog(x) + dilog(x/(x - 1))], frozenset("x")))[dilog(x/(x - 1))]
    -1/2*log(-x + 1)^2 - dilog(x)
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from math import prod

from sage.functions.log import function_log, log
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.expressions import ExpressionMap, as_integer, as_rational, distinct, natural_order, rational_leaves
from hypsage.algebra.polynomials import replace
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.shuffle_algebra import in_lyndon_words, lyndon_factors
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.collected_terms import collected, irreducible_parts, length
from hypsage.formulas.expression_graph import ExpressionGraph, homogeneous_degree, in_logarithms
from hypsage.formulas.initial_arguments import small_sample
from hypsage.formulas.logarithmic_words import LogarithmicReduction
from hypsage.formulas.puiseux_series import UNKNOWN
from hypsage.formulas.radical_ring import Radical
from hypsage.formulas.side_of_axis import meets_cut
from hypsage.formulas.zero_test import QUICK_BITS, RAY, UNREDUCED, RayReduction
from hypsage.functions import as_goncharov, i0, iterated_integral, neighbour_gaps

#: The logarithms of so many letters are tried, the shortest first.
_MOST_LETTERS = 16
#: Once the functions have so many words in all, the rest are left as they are. That takes a few seconds.
_MOST_WORDS = 20_000


def weight(leaf: Expression) -> int:
    """Return the number of integrations in a function of symbols, and 0 for all else."""
    if not leaf.variables():
        return 0
    if leaf.operator() is iterated_integral:
        return int(leaf.operands()[0].nops())
    if (found := as_goncharov(leaf)) is not None:
        return len(found[1])
    return int(leaf.operator() is function_log or in_logarithms(leaf) is not None)


def function_relations(expressions: Sequence[Expression], small: frozenset[str]) -> ExpressionMap[Expression]:
    """
    Return each dependent function as a polynomial in the others. The symbols named in ``small`` grow along the ray.

    If there is any, the logarithms of letters that depend on the others are listed too.
    """
    leaves = distinct(leaf for expression in expressions for leaf in rational_leaves(expression))
    functions = sorted((f for f in leaves if weight(f) and not f.has(i0)), key=lambda f: (weight(f), length(f), str(f)))
    scale_free = [f for f in functions if weight(f) > 1 and _is_scale_free(f, small)]
    small -= {max((str(s) for f in scale_free for s in f.variables()), default="")}
    if _are_lyndon_words([f for f in functions if weight(f) > 1 and f.operator() is not iterated_integral]):
        functions = [f for f in functions if weight(f) == 1 or f.operator() is iterated_integral]
    relations = _relations([f for f in functions if f.operator() is not iterated_integral], small, LogarithmicReduction)
    if any(f.operator() is iterated_integral for f in functions):
        rest = [f for f in functions if f.operator() is iterated_integral or (weight(f) == 1 and f not in relations)]
        found = _relations(rest, small, RayReduction)
        relations.update((f, value) for f, value in found.items() if f.operator() is iterated_integral)
    return relations


def _are_lyndon_words(polylogarithms: Sequence[Expression]) -> bool:
    """Tell whether they are distinct Lyndon words in harmonic letters at one argument, as those of one series are."""
    found = list(filter(None, map(as_goncharov, polylogarithms)))
    words = {tuple(as_integer(a * (found[0][2] / limit)) for a in letters) for _, letters, limit in found}
    if len(words) < len(found) or not {a for word in words for a in word} <= {0, 1, -1}:
        return False
    return any(all(len(lyndon_factors(word, order.index)) == 1 for word in words) for order in ((0, 1, -1), (0, -1, 1)))


def _is_scale_free(function: Expression, small: frozenset[str]) -> bool:
    """Tell whether a polylogarithm holds only ratios of the symbols that grow."""
    _, letters, limit = as_goncharov(function) or (1, [], None)
    is_moving = not small.isdisjoint(map(str, function.variables()))
    return is_moving and bool(letters) and all(homogeneous_degree(a / limit, small, True) == 0 for a in letters)


def _relations(
    functions: Sequence[Expression], small: frozenset[str], kind: type[RayReduction]
) -> ExpressionMap[Expression]:
    relations: ExpressionMap[Expression] = ExpressionMap()
    if sum(map(weight, functions)) > 1:
        with suppress(*UNREDUCED):
            echelon = _Echelon(functions, small, kind)
            dependent = ExpressionMap(echelon.dependent(progress(functions, "relating functions")))
            dependent.update(echelon.dependent(_logarithms_of_letters(functions) if dependent else ()))
            relations.update(
                (f, found) for f, value in dependent.items() if (found := echelon.solved(value)) is not None
            )
    return relations


def _logarithms_of_letters(functions: Sequence[Expression]) -> list[Expression]:
    """Return the logarithms in the differentials of the polylogarithms, and those of their factors, with both signs."""
    words = [found[1:] for found in map(as_goncharov, functions) if found]
    gaps = [pair for letters, limit in words for pair in neighbour_gaps(letters, limit)]
    gaps += [(a - limit, a) for letters, limit in words for a in letters]
    ratios = distinct(u + v if u.is_trivial_zero() or v.is_trivial_zero() else u / v for u, v in gaps)
    arguments = distinct(part for ratio in ratios for part in irreducible_parts(ratio))
    shortest = sorted((u for u in arguments if u.variables()), key=lambda u: (length(u), str(u)))[:_MOST_LETTERS]
    logarithms = distinct([*functions, *(log(sign * collected(u)) for u in shortest for sign in (1, -1))])
    return sorted(logarithms[len(functions) :], key=lambda f: (length(f), str(f)))


class _Echelon:
    """Identities in a radical ring whose atoms are the generators and the independent functions."""

    def __init__(self, functions: Sequence[Expression], small: frozenset[str], kind: type[RayReduction]) -> None:
        graph = ExpressionGraph(functions)
        symbols = sorted(graph.free_symbols(), key=natural_order)
        sample = small_sample(graph, symbols)
        self._ray = kind(graph, sample, [s for s in symbols if str(s) in small])
        self._ring, self._values = self._ray.ring, NodeValues.at(as_constants(sample))
        #: The weight of each base of the ring that has been looked at; it is 0 for all but the generators.
        self._weights: dict[int, int] = {}
        #: For each generator that has been solved for, an element that is zero and in which its coefficient is 1.
        self._rows: dict[int, Radical] = {}
        self._words = 0

    def dependent(self, functions: Iterable[Expression]) -> Iterator[tuple[Expression, Radical]]:
        """Enter the independent functions. Yield each other one with its value, in which no generator is linear."""
        for function in takewhile(lambda _: self._words < _MOST_WORDS, functions):
            with suppress(Imprecise, *UNREDUCED):
                if self._takes_part(function) and not self._entered(function, value := self._reduced(function)):
                    yield function, value

    def _takes_part(self, function: Expression) -> bool:
        """Tell whether a function has rational exponents, and is proved to lie off its cut."""
        graph = ExpressionGraph([function])
        cuts = {node.inputs[0] for node in graph.nodes if node.kind == "log"}
        cuts |= {factor.end for factor in graph.singular_factors()}
        cuts |= {word.limit for i in graph.integrals if (word := graph.nodes[i].data).needs_log}
        with working(4 * QUICK_BITS):
            is_cut = any(meets_cut(self._values.ball(graph.nodes[i].expression)) for i in cuts)
        return not (is_cut or graph.exponent_symbols())

    def _atom(self, expression: Expression, key: object, order: int) -> Radical:
        atom = self._ring.atom(expression, key)
        self._weights.update(dict.fromkeys(self._ring.monomials[next(iter(atom.terms))], order))
        return atom

    def _weight(self, base: int) -> int:
        if base not in self._weights:
            self._weights[base] = weight(self._ring.bases[base].expression)
        return self._weights[base]

    def _generators(self, monomial: int) -> dict[int, int]:
        return {base: int(e) for base, e in self._ring.monomials[monomial].items() if self._weight(base)}

    def _linear_part(self, element: Radical) -> dict[int, Radical]:
        """Return the algebraic coefficient of each generator that is not multiplied by anything else."""
        ring = self._ring
        parts: dict[int, Radical] = {}
        for monomial, c in element.terms.items():
            powers = dict(ring.monomials[monomial])
            others = [base for base in powers if ring.bases[base].value is None]
            if len(others) == 1 and self._weight(others[0]) and powers.pop(others[0]) == 1:
                parts[others[0]] = parts.get(others[0], ring.zero) + ring.monomial(powers) * c
        return parts

    def _reduced(self, function: Expression) -> Radical:
        """Return a function as a polynomial in which no generator that has been solved for is linear."""
        value, combination = self._ring.zero, self._ray(function)
        self._words += len(combination)
        for words, c in in_lyndon_words(combination).items():
            value += prod((self._atom(SR.symbol("_word"), ("word", word), len(word)) for word in words), start=c)
        while solved := [(base, c) for base, c in self._linear_part(value).items() if base in self._rows]:
            base, c = max(solved, key=lambda pair: (self._weight(pair[0]), -list(self._rows).index(pair[0])))
            value += self._rows[base] * -c
        return value

    def _entered(self, function: Expression, value: Radical) -> bool:
        """Solve for a linear generator that outweighs those in the other terms, if there is one."""
        linear = self._linear_part(value)
        if not linear:
            return False
        pivot = max(linear, key=lambda base: (self._weight(base), len(linear[base].terms) == 1))
        rest = value - sum(
            (self._ring.monomial({base: Fraction(1)}) * c for base, c in linear.items()), self._ring.zero
        )
        if all(self._weight(base) < self._weight(pivot) for m in rest.terms for base in self._generators(m)):
            self._rows[pivot] = (value - self._atom(function, ("function", len(self._rows)), 0)) * ~linear[pivot]
        return True

    def solved(self, value: Radical) -> Expression | None:
        """Return a value in the independent functions alone, if the generators in it cancel."""
        ring = self._ring
        for base in sorted(self._rows, key=self._weight, reverse=True):
            image, terms = ring.monomial({base: Fraction(1)}) - self._rows[base], value.terms
            value = Radical(ring, {m: c for m, c in terms.items() if base not in ring.monomials[m]})
            for m in terms.keys() - value.terms.keys():
                powers = dict(ring.monomials[m])
                value += image ** int(powers.pop(base)) * ring.monomial(powers) * terms[m]
        if any(map(self._generators, value.terms)):
            return None
        expression = ring.expression(value).subs({RAY: 1})
        return None if any(str(s).startswith(UNKNOWN) for s in expression.variables()) else expression


def with_best_logarithms(expression: Expression, relations: Mapping[Expression, Expression]) -> Expression:
    """Exchange logarithms in a formula for those that ``relations`` give in terms of them, while that shortens it."""
    identities = [f - value for f, value in relations.items() if weight(f) == 1]
    leaves = distinct(leaf for part in (expression, *identities) for leaf in rational_leaves(part))
    field = RationalField([leaf for leaf in leaves if as_rational(leaf) is None])
    sizes = [length(leaf) + 2 for leaf in field.generators]

    def size(element: Rat) -> int:
        return sum(size for powers in element.num.monoms() for size, e in zip(sizes, powers, strict=True) if e)

    value = start = field(expression)
    rows = list(map(field, identities))
    logarithms = [i for i, leaf in enumerate(field.generators) if weight(leaf) == 1]
    while True:
        pairs = ((i, row) for row in rows for i in logarithms if row.involves(i) and value.involves(i))
        swaps = [({i: field.gens[i] - row / row.derivative(i)}, row) for i, row in pairs]
        best = min(swaps, key=lambda swap: size(replace(value, swap[0])), default=None)
        if best is None or size(replace(value, best[0])) >= size(value):
            return expression if value is start else field.expression(value)
        value, rows = replace(value, best[0]), [row if row is best[1] else replace(row, best[0]) for row in rows]
