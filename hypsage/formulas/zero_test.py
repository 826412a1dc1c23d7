r"""
Proving that a formula in logarithms, polylogarithms and iterated integrals is zero

On the ray `t \cdot x`, the derivative of each such function is a combination of
simpler ones with algebraic coefficients. Integrating it back by Hermite
reduction writes the function in iterated integrals of independent letters,
with a constant from its expansion at `t = 0`. Products become sums by the shuffle
rule. The integrals of distinct words are linearly independent, so the formula is zero if the
coefficient of each is, and but for relations among constants only then.

The result holds for small positive values of the symbols, and so wherever the
formula is continued to.

EXAMPLES::

    sage: from hypsage.formulas.zero_test import decide_zero
    sage: decide_zero(dilog(x) + dilog(x/(x - 1)) + log(1 - x)^2/2, [x])
    True
    sage: decide_zero(dilog(x) + dilog(-x), [x])
    False
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from math import factorial

from sage.functions.log import exp, function_log
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.expressions import Key, add_all, as_integer, as_rational, fold_rational, rational_leaves
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, HypsageError, InputError, NoClosedForm
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph, in_logarithms
from hypsage.formulas.independent_words import Function, WordAlgebra, uniformised
from hypsage.formulas.initial_arguments import small_sample
from hypsage.formulas.radical_ring import Radical, RadicalRing
from hypsage.formulas.series_at_point import Approach, Expander, H
from hypsage.functions import (
    FactoredLetter,
    as_goncharov,
    clausen,
    clausen_in_polylogarithms,
    in_clausen_values,
    is_proved_zero,
    iterated_integral,
    mpl,
    neighbour_gaps,
    obeys_shuffle,
    read_letter,
    reduced_constants,
    tuple_items,
)

#: The parameter of the ray.
RAY = SR.symbol("_t")
#: What is raised for a formula that cannot be written in independent words.
UNREDUCED = (NoClosedForm, InputError, Divergent, ZeroDivisionError)
#: The precisions at which a ball is asked to show that the formula is not zero: before the proof is tried, and after.
QUICK_BITS, _MOST_BITS = 128, 1000


def decide_zero(expression: Expression, variables: Sequence[Symbol] | None) -> bool | None:
    """
    Return ``True`` or ``False`` with proof, or ``None`` if it stays undecided.

    By default, the ``variables`` are all symbols that stand in no exponent.
    """
    if expression.is_numeric():
        return expression.is_trivial_zero()
    graph = ExpressionGraph([expression])
    sample = small_sample(graph, list(graph.free_symbols()))
    if _is_nonzero(graph, sample, QUICK_BITS):
        return False
    has_clausen = any(leaf.operator() is clausen for leaf in rational_leaves(expression))
    if has_clausen and _clausen_values_cancel(expression, variables):
        return True
    if (graph.branch_nodes or graph.integrals) and _words_cancel(graph, variables):
        return True
    return False if _is_nonzero(graph, sample, _MOST_BITS) else is_identically_zero(expression) or None


def is_seen_nonzero(expression: Expression) -> bool:
    """Tell whether the ball of a formula, at small positive values of its symbols, excludes 0."""
    graph = ExpressionGraph([expression])
    return _is_nonzero(graph, small_sample(graph, list(graph.free_symbols())), QUICK_BITS)


def cancels_as_written(expression: Expression) -> bool:
    """Tell whether Clausen functions cancel against their definition in polylogarithms, which the exports write."""

    def unfolded(leaf: Expression) -> Expression:
        return clausen_in_polylogarithms(*leaf.operands()) if leaf.operator() is clausen else leaf

    if not any(leaf.operator() is clausen for leaf in rational_leaves(expression)):
        return False
    return bool(fold_rational(fold_rational(expression, unfolded), _in_one_notation).expand().is_trivial_zero())


def _clausen_values_cancel(expression: Expression, variables: Sequence[Symbol] | None) -> bool:
    """Try the proof with polygamma values as Clausen values, and then with Clausen's function in polylogarithms."""

    def unfolded(leaf: Expression) -> Expression:
        if leaf.operator() is not clausen:
            return leaf
        n, theta = leaf.operands()
        return clausen_in_polylogarithms(n, fold_rational(theta, _in_logarithms))

    def cancels(formula: Expression) -> bool:
        formula = fold_rational(formula, in_clausen_values)
        # Once they are in a basis, what Clausen values remain count as unrelated constants.
        return is_identically_zero(formula) or _words_cancel(ExpressionGraph([formula]), variables)

    return cancels(expression) or cancels(
        reduced_constants(fold_rational(fold_rational(expression, unfolded), _in_one_notation))
    )


def _in_one_notation(leaf: Expression) -> Expression:
    found = as_goncharov(leaf)
    return leaf if found is None else found[0] * mpl(*found[1:])


def _in_logarithms(leaf: Expression) -> Expression:
    rewritten = in_logarithms(leaf)
    return leaf if rewritten is None else rewritten


def _words_cancel(graph: ExpressionGraph, variables: Sequence[Symbol] | None) -> bool:
    """Tell whether the formula of ``graph`` can be written in independent words, and then has no term."""
    moving = sorted((s for s in graph.free_symbols() if str(s) in graph.moving_symbols(variables)), key=str)
    with suppress(*UNREDUCED):
        expression, moving, relations = uniformised(graph.nodes[graph.results[0]].expression, moving)
        graph = ExpressionGraph([expression])
        ray = RayReduction(graph, small_sample(graph, list(graph.free_symbols())), moving)
        return all(ray.vanishes(c, relations) for element in ray.whole().values() for c in element.terms.values())
    return False


def _is_nonzero(graph: ExpressionGraph, sample: dict[Symbol, Rational], bits: int) -> bool:
    with working(bits):
        try:
            value = NodeValues(graph, as_constants(sample))[graph.results[0]]
        except (Imprecise, HypsageError):
            return False
        return not value.contains(0)


def _unproved(expression: Expression) -> NoClosedForm:
    return NoClosedForm(f"{expression} could not be written in independent words")


class RayReduction:
    """Writes formulas, on the ray, in independent words."""

    def __init__(self, graph: ExpressionGraph, sample: Mapping[Symbol, Rational], variables: Sequence[Symbol]) -> None:
        start = small_sample(graph, [RAY], {x: RAY * x for x in variables}, fixed=sample)
        self.ring = ring = RadicalRing({**start, **sample})
        self._variables, self._algebra = variables, WordAlgebra(ring)
        self._approach = Approach(graph, ring, {x: H * x for x in variables})
        self._expander: Expander = Expander(self._approach, 2)
        self._t = ring.rational(RAY)
        self._known: dict[Hashable, Function] = {Key(x): {(): self._t * ring.rational(x)} for x in variables}

    def __call__(self, expression: Expression) -> Function:
        key = Key(expression)
        if key not in self._known:
            self._known[key] = self._function(expression)
        return self._known[key]

    def whole(self) -> Function:
        """Return the graph's formula. Algebraic factors are collected first, since most of them cancel."""
        graph, ring = self._approach.graph, self.ring
        nodes, (top,) = graph.nodes, graph.results
        has_integrals: list[bool] = []
        for node in nodes[: top + 1]:
            has_integrals.append(node.kind in ("log", "integral") or any(has_integrals[i] for i in node.inputs))
        weights = {top: ring.one}
        products: dict[tuple[int, ...], Radical] = {}
        for number in range(top, -1, -1):
            if number not in weights:
                continue
            weight, node = weights.pop(number), nodes[number]
            if node.kind == "sum" and has_integrals[number]:
                for i in node.inputs:
                    accumulate(weights, i, weight)
                continue
            parts = node.inputs if node.kind == "product" else (number,)
            weight *= reduce(
                operator.mul, (self._plain(nodes[i].expression) for i in parts if not has_integrals[i]), ring.one
            )
            rest = sorted(i for i in parts if has_integrals[i])
            if len(rest) == 1 and rest != [number]:
                accumulate(weights, rest[0], weight)
            else:
                accumulate(products, tuple(rest), weight)
        return self._algebra.total(
            self._algebra.scaled(self._product(nodes[i].expression for i in rest), weight)
            for rest, weight in progress(products.items(), "reducing words")
        )

    def vanishes(self, coefficient: Rat, relations: Sequence[Expression]) -> bool:
        """Tell whether a nonzero rational function is zero where the monic polynomials ``relations`` are."""
        top, bottom = coefficient.num, coefficient.den
        for relation in relations:
            modulus = self.ring.field(relation).num
            top, bottom = top % modulus, bottom % modulus
        return bool(top.is_zero() and not bottom.is_zero())

    def _product(self, expressions: Iterable[Expression]) -> Function:
        return reduce(self._algebra.product, sorted(map(self, expressions), key=len) or [{(): self.ring.one}])

    def _plain(self, expression: Expression) -> Radical:
        """Return a formula that holds no logarithm and no integral."""
        function = self(expression)
        if function.keys() - {()}:
            raise _unproved(expression)
        return function.get((), self.ring.zero)

    def _function(self, expression: Expression) -> Function:
        head, operands, algebra = expression.operator(), expression.operands(), self._algebra
        if head is add_vararg:
            return algebra.total(map(self, operands))
        if head is mul_vararg:
            return self._product(operands)
        if head is operator.pow and (as_integer(operands[1]) or 0) > 0:
            return self._product(operands[:1] * int(operands[1]))
        if head is function_log:
            return self._logarithm(operands[0])
        if (rewritten := in_logarithms(expression)) is not None:
            return self(rewritten)
        if (found := as_goncharov(expression)) is not None:
            word = self._polylogarithm(tuple(map(Key, found[1])), Key(found[2]))
            return algebra.scaled(word, self.ring.number(found[0]))
        if head is iterated_integral and any(map(expression.has, self._variables)):
            return self._iterated(*operands)
        return algebra.scaled({(): self.ring.one}, self._element(expression))

    def _element(self, expression: Expression) -> Radical:
        head, operands, ring = expression.operator(), expression.operands(), self.ring
        if head is exp:
            return ring.exponential(self._plain(operands[0]))
        if head is not operator.pow:
            return ring.opaque(expression.subs({x: RAY * x for x in self._variables}) if operands else expression)
        base, whole = self._plain(operands[0]), as_integer(operands[1])
        if whole is not None:
            return base**whole
        return ring.power(base, self._plain(operands[1]), self._approach.angle(operands[0]))

    def _euler(self, expression: Expression) -> Expression:
        return add_all(x * expression.diff(x) for x in self._variables)

    def _dlog(self, expression: Expression) -> Radical:
        if ("dlog", Key(expression)) not in self._known:
            slope = self.ring.zero if is_proved_zero(Key(expression)) else self._plain(self._euler(expression))
            self._known["dlog", Key(expression)] = {
                (): slope * ~(self._plain(expression) * self._t) if slope else slope
            }
        return self._known["dlog", Key(expression)][()]

    def _at_origin(self, work: Callable[[Expander], Radical]) -> Function:
        value = self._approach.retried(work, first=self._expander)
        return {(): value} if value else {}

    def _primitive(self, terms: Sequence[tuple[Expression, Expression, Function]]) -> Function:
        """Return the primitive without constant term of the sum of ``dlog(u/v) * f`` over the ``terms``."""
        slopes = (self._algebra.scaled(f, self._dlog(u) - self._dlog(v)) for u, v, f in terms)
        return self._algebra.integral(self._algebra.total(slopes))

    def _logarithm(self, argument: Expression) -> Function:
        constant = self._at_origin(lambda expander: expander.log(argument).constant_term())
        return self._algebra.total([constant, self._primitive([(argument, SR.one(), {(): self.ring.one})])])

    def _polylogarithm(self, word: tuple[Key, ...], limit: Key) -> Function:
        if not word:
            return {(): self.ring.one}
        if (word, limit) not in self._known:
            terms = [
                (u, v, self._polylogarithm(word[:i] + word[i + 1 :], limit))
                for i, (u, v) in enumerate(neighbour_gaps([a.expression for a in word], limit.expression))
                if self._dlog(u) - self._dlog(v)
            ]
            constant = self._at_origin(lambda expander: expander.constant_term(word, limit))
            self._known[word, limit] = self._algebra.total([constant, self._primitive(terms)])
        return self._known[word, limit]

    def _degrees(self, letter: FactoredLetter, t: Symbol) -> Iterable[tuple[Expression, int]]:
        """Yield the coefficients in a letter, each with the power of ``t`` beside which it stands."""
        yield from ((c, k) for polynomial, _ in letter.factors for k, c in enumerate(polynomial))
        yield from ((exponent, 0) for exponent in (letter.order, *(e for _, e in letter.factors)))
        if not letter.argument.is_trivial_zero():
            inner = read_letter(letter.argument, t)
            yield inner.constant, int(inner.order)
            yield from self._degrees(inner, t)

    def _iterated(self, word: Expression, t: Symbol, limit: Expression) -> Function:
        """Scale the variable of integration by ``RAY^weight``, so that only the upper limit moves."""
        algebra, formulas = self._algebra, tuple_items(word)
        letters = [read_letter(f, t) for f in formulas]
        pairs = [pair for letter in letters for pair in self._degrees(letter, t)]
        weight = next((m for m in (0, 1) if not any(self(self._euler(c) - m * k * c) for c, k in pairs)), None)
        size = self._approach.retried(lambda expander: expander(limit).split()[0], first=self._expander)
        rational = (f for f, letter in zip(formulas, letters, strict=True) if as_rational(letter.order) is not None)
        if weight is None or weight + size <= 0 or not obeys_shuffle(rational, t):
            raise _unproved(word)
        shapes = tuple(Key(letter._replace(constant=SR.one()).expression(t)) for letter in letters)
        parts, logarithm = [], self._product(())
        for cut in range(len(letters), -1, -1):
            parts.append(algebra.product(self._scaled_word(shapes[:cut], t, limit, weight), logarithm))
            if not (cut and weight and as_integer(letters[cut - 1].order) == -1):
                break
            share = algebra.integral({(): ~self._t * Fraction(-1, len(letters) - cut + 1)})
            logarithm = algebra.product(logarithm, share)
        factor = self.ring.one
        for letter in letters:
            factor *= self._plain(letter.constant) * self.ring.power(
                self._t, self._plain(-weight * (letter.order + 1)), 0
            )
        return algebra.scaled(algebra.total(parts), factor)

    def _scaled_word(self, shapes: tuple[Key, ...], t: Symbol, limit: Expression, weight: int) -> Function:
        if not shapes:
            return {(): self.ring.one}
        key = shapes, Key(t), Key(limit), weight
        if key not in self._known:
            ring, algebra, letter = self.ring, self._algebra, read_letter(shapes[0].expression, t)
            factor = self._plain(letter.expression(t).subs({t: limit}) * limit) * (
                self._dlog(limit) + ~self._t * weight
            )
            factor *= ring.power(self._t, self._plain(weight * (letter.order + 1)), 0)
            parts = [algebra.integral(algebra.scaled(self._scaled_word(shapes[1:], t, limit, weight), factor))]
            if all(as_integer(read_letter(shape.expression, t).order) == -1 for shape in shapes):
                count, share = len(shapes), Fraction(1, factorial(len(shapes)))
                parts.append(self._at_origin(lambda expander: expander.log(limit).constant_term() ** count * share))
            self._known[key] = algebra.total(parts)
        return self._known[key]
