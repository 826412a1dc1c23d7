r"""
The nodes of an expression graph at many points at once, in doubles

This is :mod:`hypsage.formulas.ball_evaluation` for arrays. A branch node takes its principal argument, or the one that
is nearest to an angle which :mod:`.branches_in_doubles` has followed.

An integral is scaled to run from 0 to 1, and a factor of a letter is then `p(t) = \prod_k (1 - w_k t)`. On the straight
path the argument of `p(1)` is `\sum_k \arg(1 - w_k)`, where a root on the path gives `\pi` if it is passed below and
`-\pi` if above. So the followed angle of `p(1)` tells the side. If no side fits, the continued integral is not the one
on the straight path, and the point is left to balls.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce

import numpy as np

from hypsage.algebra.expressions import as_rational
from hypsage.arrays.arcs import Arcs, inverse_roots
from hypsage.arrays.estimates import Estimate, NeedsBalls, Points
from hypsage.arrays.words_in_doubles import ArrayLetter, words_in_doubles
from hypsage.formulas import ExpressionGraph, GraphNode, LetterFactor

#: Functions with their derivatives.
_FUNCTIONS: dict[str, tuple[Callable[[Points], Points], Callable[[Points], Points]]] = {
    "exp": (np.exp, np.exp),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda z: -np.sin(z)),
    "tan": (np.tan, lambda z: np.cos(z) ** -2),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda z: np.cosh(z) ** -2),
}


class ArrayValues:
    """
    The values of the nodes of ``graph`` at ``count`` points, each computed when it is first asked for.

    ``point`` has the symbols by their names, and ``hints`` the followed angles. ``constants`` keeps the nodes without
    a symbol for later calls.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        constants: dict[int, Estimate],
        point: Mapping[str, Estimate],
        count: int,
        hints: Mapping[int, Points] | None = None,
    ) -> None:
        self._graph, self._constants, self._point, self._count = graph, constants, point, count
        self._hints, self._known = {} if hints is None else hints, dict[int, Estimate]()

    def __getitem__(self, number: int) -> Estimate:
        node = self._graph.nodes[number]
        if node.kind == "range":
            raise NeedsBalls(f"{node.expression} is a sum or product over a range")
        if not self._graph.symbols[number]:
            if number not in self._constants:
                self._constants[number] = Estimate.constant(node.expression)
            return self._constants[number]
        if number not in self._known and node.kind == "integral":
            self._integrate(node.data.limit)
        elif number not in self._known:
            self._known[number] = getattr(self, f"_{node.kind}")(node)
        return self._known[number]

    def angle(self, number: int) -> Points:
        """Return the argument of a branch node."""
        if number not in self._hints:
            return self[number].angle()
        angle = np.angle(self[number].nonzero())
        return angle + 2 * np.pi * np.round((self._hints[number] - angle) / (2 * np.pi))

    def _logarithm(self, number: int) -> Estimate:
        base = self[number]
        return base.mapped(np.log(np.abs(base.value)) + 1j * self.angle(number), 1 / base.value)

    def _raised(self, number: int, exponent: Fraction | Estimate) -> Estimate:
        base = self[number]
        if isinstance(exponent, Fraction) and exponent.denominator <= 2:
            if exponent.denominator == 2:
                # Unlike the exponential of a logarithm, this keeps the root of a negative number imaginary.
                root = np.sqrt(base.value)
                root = root * np.round(np.cos(self.angle(number) / 2 - np.angle(root)))
                base = base.mapped(root, 1 / (2 * root))
            return base**exponent.numerator
        power = self._logarithm(number) * (
            Estimate.rounded(float(exponent)) if isinstance(exponent, Fraction) else exponent
        )
        return power.mapped(value := np.exp(power.value), value)

    def _rational(self, number: int) -> Fraction | None:
        exact = as_rational(self._graph.nodes[number].expression)
        return None if exact is None else Fraction(int(exact.numerator()), int(exact.denominator()))

    def _symbol(self, node: GraphNode) -> Estimate:
        if node.data not in self._point:
            raise NeedsBalls(f"{node.data} has no value")
        return self._point[node.data]

    def _sum(self, node: GraphNode) -> Estimate:
        return reduce(operator.add, (self[i] for i in node.inputs))

    def _product(self, node: GraphNode) -> Estimate:
        return reduce(operator.mul, (self[i] for i in node.inputs))

    def _power(self, node: GraphNode) -> Estimate:
        return self[node.inputs[0]] ** int(node.data)

    def _root(self, node: GraphNode) -> Estimate:
        base, exponent = node.inputs
        return self._raised(base, self._rational(exponent) or self[exponent])

    def _log(self, node: GraphNode) -> Estimate:
        return self._logarithm(node.inputs[0])

    def _inverse(self, node: GraphNode) -> Estimate:
        return self[node.inputs[0]]

    def _function(self, node: GraphNode) -> Estimate:
        if node.data == "clausen":
            return self._clausen(*node.inputs)
        if node.data not in _FUNCTIONS:
            raise NeedsBalls(f"{node.data} is not computed in doubles")
        argument = self[node.inputs[0]]
        return argument.mapped(*(function(argument.value) for function in _FUNCTIONS[node.data]))

    def _clausen(self, index: int, angle: int) -> Estimate:
        """Return Clausen's function, from two polylogarithms of exponentials."""
        if (n := self._rational(index)) is None:
            raise NeedsBalls("the index of Clausen's function is no number")
        halves = []
        for sign in (1j, -1j):
            exponent = self[angle] * Estimate(sign)
            z = exponent.mapped(value := np.exp(exponent.value), value)
            letters = [ArrayLetter(Estimate(1), Fraction(-1), []), ArrayLetter(z, Fraction(0), [(z, Fraction(-1))])]
            halves += words_in_doubles(letters, [(0,) * (int(n) - 1) + (1,)], Arcs([z], self._count), Estimate(0))
        return (halves[0] + halves[1]) * Estimate(0.5) if n % 2 else (halves[0] + -halves[1]) * Estimate(-0.5j)

    def _exponent(self, number: int) -> Fraction:
        if (exponent := self._rational(number)) is None:
            raise NeedsBalls("an exponent in a letter is not rational")
        return exponent

    def _side(self, factor: LetterFactor, roots: list[Estimate]) -> tuple[Points, Points]:
        """Return the side of those roots of a factor that lie on the path, and whether it explains the angle."""
        if factor.end not in self._hints:
            return np.ones(self._count), np.ones(self._count, dtype=bool)
        angle, on_path = self.angle(factor.end), np.zeros(self._count)
        for root in roots:
            is_met = (root.side() == 0) & (root.value.real > 1)
            angle, on_path = angle - np.where(is_met, 0, (Estimate(1) + -root).angle()), on_path + is_met
        half_turns = np.round(angle / np.pi)
        return np.where(half_turns < 0, -1, 1), np.abs(half_turns) == on_path

    def _integrate(self, limit: int) -> None:
        """Evaluate all integrals with this upper limit."""
        graph, count, upper = self._graph, self._count, self[limit]
        words = {
            i: graph.nodes[i].data for i in graph.integrals if graph.nodes[i].data.limit == limit and graph.symbols[i]
        }
        letters = {letter: i for i, letter in enumerate(dict.fromkeys(f for w in words.values() for f in w.letters))}
        if any(letter.argument for letter in letters):
            raise NeedsBalls("a letter holds an exponential")
        roots = {
            polynomial: inverse_roots([self[c] * upper**k for k, c in enumerate(polynomial)], count)
            for polynomial in {factor.coefficients for letter in letters for factor in letter.factors}
        }
        singular, sides, fits = [], [], np.ones(count, dtype=bool)
        for polynomial, factor in {f.coefficients: f for f in graph.singular_factors(list(words))}.items():
            side, is_explained = self._side(factor, roots[polynomial])
            singular += roots[polynomial]
            sides += [side] * len(roots[polynomial])
            fits &= is_explained
        arcs = Arcs(singular, count, sides)
        arcs.failed |= ~fits
        forms = []
        for letter in letters:
            order = self._exponent(letter.order)
            powers = [(w, self._exponent(f.exponent)) for f in letter.factors for w in roots[f.coefficients]]
            forms.append(ArrayLetter(self[letter.constant] * self._raised(limit, order + 1), order, powers))
        logarithm = self._logarithm(limit) if any(word.needs_log for word in words.values()) else Estimate(0)
        found = words_in_doubles(
            forms, [tuple(map(letters.__getitem__, w.letters)) for w in words.values()], arcs, logarithm
        )
        for (number, word), value in zip(words.items(), found, strict=True):
            self._known[number] = value if word.sign > 0 else -value
