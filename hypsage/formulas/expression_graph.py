r"""
Symbolic expressions as a graph in which each distinct part stands once

The nodes are numbered so that each reads only earlier ones. The graph also tells where a formula can be singular or
many-valued, which is in three kinds of node:

- a *branch node* is a quantity whose complex argument matters: one of which a logarithm or a root is taken;
- a *divisor* is a quantity by which something is divided, or the slope of a polynomial at its formal root;
- an *integral* is a polylogarithm or iterated integral from 0 to `x`. Each of its letters is a product of powers of
  polynomials `p(t)` with `p(0) = 1`, as in :mod:`hypsage.functions.iterated_integrals`. A factor is *singular* unless
  its exponent is a positive integer. Then `p(x)` is a branch node: if `p` is linear, its zero lies on the path of
  integration exactly when `p(x)` is negative.

Inverse trigonometric and hyperbolic functions are written in logarithms and roots.

EXAMPLES::

    sage: from hypsage.formulas.expression_graph import ExpressionGraph
    sage: graph = ExpressionGraph([sqrt(1 + x) * dilog(x)])
    sage: sorted(str(graph.nodes[i].expression) for i in graph.branch_nodes)
    ['-x + 1', 'x', 'x + 1']
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq
from sage.functions.log import function_log, log
from sage.rings.number_field.number_field_element_quadratic import NumberFieldElement_gaussian
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import Key, as_integer, as_rational, head_name, is_exact_number
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.algebra.shuffle_algebra import Word
from hypsage.functions import (
    FactoredLetter,
    as_goncharov,
    is_product,
    is_sum,
    iterated_integral,
    polynomial_at,
    read_letter,
    tuple_items,
)

_HALF = QQ((1, 2))
_OPERATIONS = {"sum": operator.add, "product": operator.mul}

#: Inverse functions in logarithms, with Sage's principal values off the cuts.
_IN_LOGARITHMS: dict[str, Callable[[Expression], Expression]] = {
    "arctanh": lambda z: (_log(1 + z) - _log(1 - z)) / 2,
    "arctan": lambda z: I * (_log(1 - I * z) - _log(1 + I * z)) / 2,
    "arcsinh": lambda z: _log(z + (1 + z**2) ** _HALF),
    "arcsin": lambda z: -I * _log(I * z + (1 - z**2) ** _HALF),
    "arccos": lambda z: SR.pi() / 2 + I * _log(I * z + (1 - z**2) ** _HALF),
    "arccosh": lambda z: _log(z + (z + 1) ** _HALF * (z - 1) ** _HALF),
}


def _log(z: Expression) -> Expression:
    return log(z, hold=True)


def in_logarithms(expression: Expression) -> Expression | None:
    """Return an inverse trigonometric or hyperbolic function in logarithms."""
    rule = _IN_LOGARITHMS.get(head_name(expression))
    return None if rule is None else rule(expression.operands()[0])


def gaussian_parts(expression: Expression) -> tuple[Rational, Rational] | None:
    """Return the real and the imaginary part of a number, if both are rational."""
    if expression.is_numeric() and isinstance(value := expression.pyobject(), NumberFieldElement_gaussian):
        return QQ(value.real()), QQ(value.imag())
    if (number := as_rational(expression)) is not None or not expression.is_numeric():
        return None if number is None else (number, QQ.zero())
    real, imaginary = as_rational(expression.real_part()), as_rational(expression.imag_part())
    return None if real is None or imaginary is None else (real, imaginary)


class GraphNode(NamedTuple):
    """
    One part of an expression: its ``kind``, and the numbers of the nodes that it reads.

    ``data`` is the name of a symbol, constant or function, the value of a rational number, the exponent of an
    integer power, or the :class:`IntegralNodes`.
    """

    kind: str
    expression: Expression
    inputs: tuple[int, ...] = ()
    data: Any = None


class LetterFactor(NamedTuple):
    """A power of a polynomial in a letter; ``end`` is the node of its value at the upper limit."""

    coefficients: tuple[int, ...]
    exponent: int
    end: int
    is_singular: bool


class LetterNodes(NamedTuple):
    """A :class:`FactoredLetter`, with nodes for its parts."""

    constant: int
    order: int
    factors: tuple[LetterFactor, ...]
    argument: LetterNodes | None

    def all_factors(self) -> tuple[LetterFactor, ...]:
        """Return the factors, and those of the argument of the exponential."""
        return self.factors + (self.argument.factors if self.argument else ())


class IntegralNodes(NamedTuple):
    """``sign`` times an iterated integral; ``needs_log`` tells whether the argument of ``limit`` matters."""

    sign: int
    letters: tuple[LetterNodes, ...]
    limit: int
    needs_log: bool
    is_polylogarithm: bool


class Arithmetic(NamedTuple):
    """Rational numbers, other leaves, and for each node above them its operation and a getter of its inputs."""

    numbers: dict[int, fmpq]
    leaves: list[int]
    operations: list[tuple[int, Callable[[Any, Any], Any], Callable[[Any], Any]]]


class ExpressionGraph:
    """The nodes of some expressions; ``results`` numbers their values."""

    def __init__(self, expressions: Sequence[Expression]) -> None:
        self.nodes: list[GraphNode] = []
        #: For each node, the names of the free symbols, and the bits of the longest number, that it holds.
        self.symbols: list[frozenset[str]] = []
        self.heights: list[int] = []
        self.branch_nodes: set[int] = set()
        self.integrals: list[int] = []
        #: The integrals by their upper limit, and by whether they are polylogarithms.
        self.families: dict[tuple[int, bool], tuple[int, ...]] = {}
        #: For each integral that is a classical polylogarithm of `u`, the node of `1 - u`.
        self.classical: dict[int, int] = {}
        #: The nodes at whose zeros something is singular, beside the branch nodes.
        self.divisors: set[int] = set()
        #: For each ``polynomial_root`` that holds a symbol, the nodes of the coefficients.
        self.formal_roots: dict[int, tuple[int, ...]] = {}
        #: The numbers that are not rational, and the nodes that are exponents.
        self.other_numbers: list[Expression] = []
        self._exponents: set[int] = set()
        self._numbers: dict[Key, int] = {}
        self._letters: dict[tuple[tuple[Key, ...], int], LetterNodes] = {}
        #: For each letter `a` of a polylogarithm and its upper limit `x`, the rate `x/a`; for the letter 0, ``None``.
        self._rates: dict[tuple[LetterNodes, int], Key | None] = {}
        self._alphabets: dict[tuple[int, ...], tuple[list[LetterNodes], list[Word]]] = {}
        self.results = [self.number_of(SR(expression)) for expression in expressions]

    def copy(self) -> ExpressionGraph:
        """Return a graph with the same numbers, to which nodes can be added."""
        other = copy(self)
        vars(other).update((name, copy(part)) for name, part in vars(self).items())
        return other

    def number_of(self, expression: Expression) -> int:
        """Return the number of the node for ``expression``, adding nodes as needed."""
        key = Key(expression)
        if key not in self._numbers:
            node = self._node(expression)
            self._numbers[key] = len(self.nodes)
            if node.kind == "integral":
                family = node.data.limit, node.data.is_polylogarithm
                self.integrals.append(len(self.nodes))
                self.families[family] = (*self.families.get(family, ()), len(self.nodes))
            if node.kind == "number" and node.data is None:
                self.other_numbers.append(expression)
            if node.kind == "root":
                self._exponents.add(node.inputs[1])
            self.nodes.append(node)
            own = {str(expression)} if node.kind == "symbol" else ()
            self.symbols.append(frozenset(own).union(*(self.symbols[i] for i in node.inputs)))
            self.heights.append(max([_height(node), *(self.heights[i] for i in node.inputs)]))
            if node.data == "polynomial_root" and self.symbols[-1]:
                self.formal_roots[self._numbers[key]] = node.inputs[:-1]
                slope = tuple(k * c for k, c in enumerate(tuple_items(expression.operands()[0])))
                self.divisors.add(self.number_of(polynomial_at(slope[1:], expression)))
        return self._numbers[key]

    def _branch_node(self, expression: Expression) -> int:
        number = self.number_of(expression)
        self.branch_nodes.add(number)
        return number

    def _node(self, expression: Expression) -> GraphNode:
        head, operands = expression.operator(), expression.operands()
        if head is None:
            kind = "symbol" if expression.is_symbol() else "number" if expression.is_numeric() else "constant"
            return GraphNode(kind, expression, (), str(expression) if kind != "number" else as_rational(expression))
        if head is add_vararg or head is mul_vararg:
            return GraphNode(
                "sum" if head is add_vararg else "product", expression, tuple(map(self.number_of, operands))
            )
        if head is operator.pow:
            power = as_integer(operands[1])
            if power is None:
                return GraphNode("root", expression, (self._branch_node(operands[0]), self.number_of(operands[1])))
            base = self.number_of(operands[0])
            self.divisors.update([base] if power < 0 else [])
            return GraphNode("power", expression, (base,), power)
        if head is function_log:
            return GraphNode("log", expression, (self._branch_node(operands[0]),))
        if (rewritten := in_logarithms(expression)) is not None:
            return GraphNode("inverse", expression, (self.number_of(rewritten),))
        if head is iterated_integral:
            word, t, limit = operands
            return self._integral(
                expression, 1, [(read_letter(f, t), t, (Key(f), Key(t))) for f in tuple_items(word)], limit
            )
        if (found := as_goncharov(expression)) is not None:
            sign, letters, limit = found
            node = self._integral(expression, sign, [(a, None, (Key(a),)) for a in letters], limit)
            if list(map(as_integer, letters)) == [0] * (len(letters) - 1) + [1]:
                self.classical[len(self.nodes)] = node.data.letters[-1].factors[0].end
                self._branch_node(limit)
            return node
        if is_sum(expression) or is_product(expression):
            return GraphNode("range", expression)
        flat = [item for part in operands for item in (part.operands() if part.operator() is tuple else [part])]
        return GraphNode("function", expression, tuple(map(self.number_of, flat)), head_name(expression))

    def _integral(
        self,
        expression: Expression,
        sign: int,
        letters: list[tuple[Any, Symbol | None, tuple[Key, ...]]],
        limit: Expression,
    ) -> GraphNode:
        end, found = self.number_of(limit), []
        for letter, t, key in letters:
            if (key, end) not in self._letters:
                nodes = self._letters[key, end] = self._letter(_simple_pole(letter) if t is None else letter, t, limit)
                self._exponents.update([nodes.order, *(factor.exponent for factor in nodes.factors)])
                if t is None:
                    self._rates[nodes, end] = Key(limit / letter) if nodes.factors else None
            found.append(self._letters[key, end])
        orders = [as_integer(self.nodes[letter.order].expression) for letter in found]
        needs_log = orders[-1] == -1 or any(order is None or order < -1 for order in orders)
        (self.branch_nodes if needs_log else self.divisors).add(end)
        inputs = {end}
        for letter in found:
            inputs.update((letter.constant, letter.order, *([letter.argument.constant] if letter.argument else [])))
            inputs.update(i for factor in letter.all_factors() for i in (factor.end, factor.exponent))
        data = IntegralNodes(sign, tuple(found), end, needs_log, expression.operator() is not iterated_integral)
        return GraphNode("integral", expression, tuple(inputs), data)

    def _letter(self, letter: FactoredLetter, t: Symbol, limit: Expression) -> LetterNodes:
        factors = []
        for polynomial, exponent in letter.factors:
            is_singular = (as_integer(exponent) or 0) <= 0
            end = (self._branch_node if is_singular else self.number_of)(polynomial_at(polynomial, limit))
            coefficients = tuple(map(self.number_of, polynomial))
            self.divisors.add(coefficients[-1])
            factors.append(LetterFactor(coefficients, self.number_of(exponent), end, is_singular))
        has_exponential = not letter.argument.is_trivial_zero()
        argument = self._letter(read_letter(letter.argument, t), t, limit) if has_exponential else None
        return LetterNodes(self.number_of(letter.constant), self.number_of(letter.order), tuple(factors), argument)

    def alphabet(self, integrals: tuple[int, ...]) -> tuple[list[LetterNodes], list[Word]]:
        """
        Return the distinct letters of some integrals, and their words in the numbers of these.

        Of the letters of polylogarithms that have one rate, the first stands for all.
        """
        if integrals not in self._alphabets:
            found: dict[object, tuple[int, LetterNodes]] = {}

            def number(letter: LetterNodes, word: IntegralNodes) -> int:
                key = self._rates[letter, word.limit] if word.is_polylogarithm else letter
                return found.setdefault(key, (len(found), letter))[0]

            words = [tuple(number(f, word) for f in word.letters) for word in (self.nodes[i].data for i in integrals)]
            self._alphabets[integrals] = [letter for _, letter in found.values()], words
        return self._alphabets[integrals]

    @cached_property
    def joint_families(self) -> list[tuple[int, ...]]:
        """
        The families of polylogarithms that others can join, each followed by those others.

        A word that does not end in 0 depends only on its rates, so it can share the series of a larger family.
        """
        joint: list[tuple[set[Key | None], list[tuple[int, ...]]]] = []
        for family in sorted((f for (_, kind), f in self.families.items() if kind), key=len, reverse=True):
            limit = self.nodes[family[0]].data.limit
            rates = {None, *(self._rates[letter, limit] for letter in self.alphabet(family)[0])}
            host = next((members for known, members in joint if rates <= known), None)
            if host is None or any(self.nodes[i].data.needs_log for i in family):
                joint.append((rates, [family]))
            else:
                host.append(family)
        return [sum(members, ()) for _, members in joint if len(members) > 1]

    @cached_property
    def outer_arithmetic(self) -> Arithmetic:
        """The sums and products that make the results, and what they start from."""
        arithmetic, wanted = Arithmetic({}, [], []), set(self.results)
        for number, node in reversed(list(enumerate(self.nodes))):
            if number in wanted and node.kind in _OPERATIONS:
                wanted.update(node.inputs)
        for number, node in ((i, self.nodes[i]) for i in sorted(wanted)):
            if node.kind in _OPERATIONS and len(node.inputs) > 1:
                arithmetic.operations.append((number, _OPERATIONS[node.kind], operator.itemgetter(*node.inputs)))
            elif node.kind == "number" and node.data is not None:
                arithmetic.numbers[number] = to_fmpq(node.data)
            else:
                arithmetic.leaves.append(number)
        return arithmetic

    def bases(self) -> set[int]:
        """Return the nodes of which a logarithm or a root is taken, also within an integral."""
        words = (self.nodes[i].data for i in self.integrals)
        limits = {word.limit for word in words if word.needs_log}
        return limits | {node.inputs[0] for node in self.nodes if node.kind in ("log", "root")}

    def exponent_symbols(self) -> frozenset[str]:
        """Return the names of the symbols that stand in an exponent."""
        return frozenset().union(*(self.symbols[i] for i in self._exponents))

    def free_symbols(self) -> set[Symbol]:
        """Return the symbols, but for those that stand only inside sums and products over a range."""
        return {node.expression for node in self.nodes if node.kind == "symbol"}

    def branch_nodes_of_inverses(self) -> set[int]:
        """Return the branch nodes that make the cuts of inverse trigonometric and hyperbolic functions."""
        found: set[int] = set()
        for node in [node for node in self.nodes if node.kind == "inverse"]:
            pending, argument = list(node.inputs), node.expression.operands()[0]
            while pending:
                # Sage flattens sums and products, so the argument need not be a node of the logarithms.
                if not argument.has((part := self.nodes[pending.pop()]).expression):
                    pending += part.inputs
                    found.update(part.inputs[:1] if part.kind in ("log", "root") else ())
        return found

    def singular_symbols(self) -> frozenset[str]:
        """Return the names of the symbols on which a singularity or a branch depends."""
        return frozenset().union(*(self.symbols[i] for i in self.branch_nodes | self.divisors))

    def moving_symbols(self, variables: Collection[Symbol] | None) -> frozenset[str]:
        """Return the names of those ``variables``, by default of all symbols, that stand in no exponent."""
        names = frozenset().union(*set(self.symbols)) if variables is None else frozenset(map(str, variables))
        return names - self.exponent_symbols()

    def singular_factors(self, integrals: Sequence[int] | None = None) -> set[LetterFactor]:
        """Return the factors of letters, in all integrals or in some, whose zeros the path must avoid."""
        numbers = self.integrals if integrals is None else integrals
        letters = {letter for i in numbers for letter in self.nodes[i].data.letters}
        return {factor for letter in letters for factor in letter.all_factors() if factor.is_singular}

    def factors_with_limits(self) -> set[tuple[LetterFactor, int]]:
        """Return each singular factor with each upper limit under which it stands."""
        return {(f, self.nodes[i].data.limit) for i in self.integrals for f in self.singular_factors([i])}

    def scaled_polynomial(self, factor: LetterFactor, limit: int) -> list[Expression]:
        """Return the coefficients of a factor in the variable that runs from 0 to 1."""
        upper = self.nodes[limit].expression
        return [self.nodes[c].expression * upper**k for k, c in enumerate(factor.coefficients)]

    def shrinks_evenly(self, factors: Iterable[LetterFactor], limit: int, variables: frozenset[str]) -> bool:
        """Tell whether scaling the ``variables`` by `t` scales all zeros, over the upper limit, by one `t^{-r}`."""
        rates = set()
        for factor in factors:
            for k, c in enumerate(self.scaled_polynomial(factor, limit)):
                if k and not c.is_trivial_zero():
                    degree = homogeneous_degree(c, variables, len(factor.coefficients) == 2)
                    rates.add(degree / k if degree is not None and degree > 0 else None)
        return len(rates) < 2 and None not in rates


def homogeneous_degree(expression: Expression, variables: frozenset[str], with_roots: bool) -> Rational | None:
    """Return the degree of a formula that is written as a homogeneous one."""
    head, operands = expression.operator(), expression.operands()
    if variables.isdisjoint(map(str, expression.variables())):
        return QQ.zero()
    if head is None:
        return QQ.one()
    degrees = [d for part in operands if (d := homogeneous_degree(part, variables, with_roots)) is not None]
    if len(degrees) < len(operands):
        return None
    if head is operator.pow and (power := as_rational(operands[1])) is not None:
        return degrees[0] * power if with_roots or power.denominator() == 1 else None
    return sum(degrees) if head is mul_vararg else degrees[0] if head is add_vararg and len(set(degrees)) == 1 else None


def _simple_pole(place: Expression) -> FactoredLetter:
    if place.is_trivial_zero():
        return FactoredLetter(SR.one(), -SR.one())
    return FactoredLetter(-1 / place, factors=(((SR.one(), -1 / place), -SR.one()),))


def _height(node: GraphNode) -> int:
    if node.kind != "number":
        return 0
    if node.data is not None:
        return int(node.data.height().nbits())
    number = node.expression.pyobject()
    return 4 * len(str(number)) if is_exact_number(number) else 64
