r"""
The balls of the nodes of an expression graph, at one point and on given branches

A branch is given by an approximate argument, or *angle*, for each branch node, and by a side for each singular point
that lies on a path of integration. The angle only picks the sheet: with `k` the nearest integer to it over `\pi`,
`\log u = \log((-1)^k u) + i \pi k`, and the ball of `(-1)^k u` is far from the cut. Where no branch is given, the
principal one is taken, and :mod:`.side_of_axis` decides at the cuts.

Integrals are scaled to run from 0 to 1, and go to :mod:`.polylogarithm_values` or :mod:`.word_values`. A classical
polylogarithm `G(0^d, 1; x)`, which is `-\operatorname{Li}_{d+1}(x)`, gains `2 \pi i \log^d(x)/d!` for each turn of
`1 - x` about 0.

EXAMPLES::

    sage: from hypsage.algebra.balls import to_sage, working
    sage: from hypsage.formulas.ball_evaluation import NodeValues
    sage: with working(80):
    ....:     print(to_sage(NodeValues.at({"x": SR(-1)}).ball(dilog(x)), 53).overlaps(CBF(-pi^2/12)))
    True
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial, reduce
from math import copysign, factorial, nextafter, pi, prod
from typing import Any, cast

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq, fmpz
from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.real_arb import RealBall
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.balls import Imprecise, ball_roots, from_sage, working
from hypsage.algebra.expressions import Key, as_integer, as_rational, is_exact_number
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.algebra.sage_fields import as_algebraic, is_identically_zero
from hypsage.algebra.shuffle_algebra import Word
from hypsage.errors import InputError
from hypsage.formulas.expression_graph import ExpressionGraph, GraphNode, IntegralNodes, LetterFactor, LetterNodes
from hypsage.formulas.formal_roots import root_near
from hypsage.formulas.polylogarithm_values import polylogarithm_values
from hypsage.formulas.side_of_axis import Coordinate, Sides, is_exact, meets_cut, meets_path
from hypsage.formulas.steps_along_path import SingularPoint
from hypsage.formulas.word_values import BallLetter, word_values
from hypsage.formulas.words_near_one import is_near_one, values_near_one
from hypsage.functions import as_goncharov, clausen_ball, hooks, i0, is_series_call, nested_sum_ball, with_own_functions

#: Gives the ball of a sum or product over a range at the working precision, or ``None``.
Resolver = Callable[[Expression], acb | None]

_CONSTANTS: dict[str, Callable[[], arb]] = {
    "pi": arb.pi,
    "euler_gamma": arb.const_euler,
    "catalan": arb.const_catalan,
    "log2": arb.const_log2,
    "golden_ratio": lambda: (1 + arb(5).sqrt()) / 2,
}

_FUNCTIONS: dict[str, Callable[..., acb]] = {
    **{
        name: getattr(acb, name)
        for name in "exp sin cos tan cot sec csc sinh cosh tanh coth erf erfc erfi gamma".split()
    },
    "psi": lambda *z: z[0].digamma() if len(z) == 1 else z[1].polygamma(z[0]),
    "clausen": clausen_ball,
    "log_gamma": lambda z: z.lgamma(),
    "zeta": lambda s: s.zeta(),
    "zetaderiv": lambda k, s: _zeta_derivative(_integer(k), s),
    "stieltjes": lambda k: acb.stieltjes(_integer(k)),
    "hurwitz_zeta": lambda s, a: s.zeta(a),
    "factorial": lambda z: (z + 1).gamma(),
    "binomial": lambda a, b: (a - b + 1).rising(b) * (b + 1).rgamma(),
    "pochhammer": lambda a, n: a.rising(n),
    "lower_pochhammer": lambda a, n: a.rising(n),
    "abs": lambda z: acb(abs(z)),
    "conjugate": lambda z: z.conjugate(),
    "real_part": lambda z: acb(z.real),
    "imag_part": lambda z: acb(z.imag),
}


def _number_ball(value: Any) -> acb:
    """Return a number that is not rational as a ball. A float stands for its exact value."""
    if isinstance(value, (RealBall, ComplexBall)):
        return acb(from_sage(value))
    if isinstance(value, (float, complex)):
        return acb(value)
    bits = ctx.prec if is_exact_number(value) else max(ctx.prec, value.parent().precision())
    return acb(from_sage(ComplexBallField(bits)(value)))


def _ordered_root(coefficients: Sequence[acb], wanted: int) -> acb:
    """Order the roots by real and then imaginary part; only conjugate roots may have equal real parts."""
    zeros = next(i for i, c in enumerate(coefficients) if not c == 0)
    roots = [acb(0)] * zeros + ball_roots(list(coefficients[zeros:]))
    for root in roots:
        level = [r for r in roots if r is not root and r.real.overlaps(root.real)]
        mirrors = [r for r in roots if r.overlaps(root.conjugate())]
        is_pair = all(c.imag.is_zero() for c in coefficients) and len(level) == len(mirrors) == 1
        below = sum(r.real < root.real for r in roots) + sum(r.imag < root.imag for r in level)
        if below == wanted and (not level or (is_pair and level[0] is mirrors[0])):
            return root
    raise Imprecise("the roots of a polynomial cannot be put in order")


def _integer(ball: acb) -> int:
    return int(cast(fmpz, ball.real.unique_fmpz()))


def _zeta_derivative(k: int, s: acb) -> acb:
    with working(ctx.prec, k + 1):
        return acb_series([s, 1]).zeta()[k] * factorial(k)


def _multiple_zeta(*indices: acb) -> acb:
    word, sign = [], 1
    for index in map(_integer, indices):
        sign *= 1 if index > 0 else -1
        word += [0] * (abs(index) - 1) + [sign % 3]
    points = [SingularPoint(acb(a)) for a in (0, 1, -1)]
    return (-1) ** len(indices) * polylogarithm_values(points, [tuple(word)], acb(0))[0]


def _nested_sum(depth: int, *arguments: acb) -> acb:
    word, (*shift, n) = tuple(map(_integer, arguments[:depth])), arguments[depth:]
    a, weight = shift[0] if shift else acb(0), word[0]
    if depth > 1 or weight < 0:
        return nested_sum_ball(word, a, n)
    values = [z.digamma() if weight == 1 else z.polygamma(weight - 1) for z in (a + n + 1, a + 1)]
    return (values[0] - values[1]) * (-1) ** (weight - 1) / factorial(weight - 1)


_FUNCTIONS["multiple_zeta"] = _multiple_zeta


@lru_cache(maxsize=256)
def _coordinate(constant: Key, bits: int) -> acb:
    number = as_rational(constant.expression)
    return NodeValues.at({}).ball(constant.expression) if number is None else acb(to_fmpq(number))


class NodeValues:
    """
    The balls of the nodes of ``graph``, each computed when it is first asked for.

    ``point`` gives a constant or a ball for each name of a symbol. Each branch node takes the
    angle that is nearest to its entry in ``hints``, or else the principal one. ``sides`` has, for a
    factor and an upper limit, the sides of the zeros that lie on the path; by default they count as above.
    ``crossings`` are those of :class:`Branches`. A formal root is the one nearest to what ``roots`` gives, if anything.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        point: Mapping[str, Coordinate],
        hints: Mapping[int, float] | None = None,
        sides: Mapping[tuple[LetterFactor, int], tuple[int, ...]] | None = None,
        resolve: Resolver | None = None,
        crossings: Mapping[int, Mapping[int, int]] | None = None,
        roots: Callable[[int], acb | None] | None = None,
    ) -> None:
        self._graph, self._point, self._resolve, self._roots = graph, point, resolve, roots
        self._hints, self._sides, self._crossings = hints or {}, sides or {}, crossings or {}
        self._angles: dict[int, float] = {}
        self._known: dict[int, acb] = {}
        self._grouped: set[tuple[int, bool]] = set()

    @classmethod
    def at(cls, point: Mapping[str, Coordinate]) -> NodeValues:
        """Return the principal values at ``point``, for :meth:`ball`."""
        return cls(ExpressionGraph([]), point)

    def ball(self, expression: Expression) -> acb:
        """Return the ball of a formula, which is added to the graph."""
        return self[self._graph.number_of(expression)]

    @cached_property
    def sides(self) -> Sides:
        """The exact decisions at the point."""
        return Sides(self._point, NodeValues.at(self._point).ball)

    def __getitem__(self, number: int) -> acb:
        if number not in self._known:
            node = self._graph.nodes[number]
            self._known[number] = (
                self._integrals(number) if node.kind == "integral" else getattr(self, f"_{node.kind}")(node)
            )
        return self._known[number]

    def results(self) -> list[acb]:
        """Return the balls of the results. A long formula is mostly sums and products, which one loop takes in turn."""
        for group in self._graph.joint_families:
            limit = self._graph.nodes[group[0]].data.limit
            ends = (self[f.end] for letter in self._graph.alphabet(group)[0] for f in letter.factors)
            # A letter on the path may have another side in each family, and the way through 1 is for one family.
            if not (any(map(meets_cut, ends)) or is_near_one(self[limit])):
                self._known.update(zip(group, self._integrate(group, limit), strict=True))
        numbers, leaves, operations = self._graph.outer_arithmetic
        known = {i: acb(number) for i, number in numbers.items()} | {i: self[i] for i in leaves}
        for i, operation, inputs in operations:
            known[i] = reduce(operation, inputs(known))
        return [known[i] for i in self._graph.results]

    def coordinate(self, name: str) -> acb:
        """Return the ball of a symbol of the point."""
        value = self._point[name]
        return value if isinstance(value, acb) else _coordinate(Key(value), ctx.prec)

    def nonzero(self, number: int) -> acb:
        """Return the ball of a node, which must be finite and not hold 0."""
        value = self[number]
        if value.contains(0) or not value.is_finite():
            raise Imprecise(f"{self._graph.nodes[number].expression} cannot be told from zero or infinity")
        return value

    def is_regular(self, number: int) -> bool:
        """Tell whether a node is proved finite and nonzero, or has no ball at all, as a sum over a range."""
        try:
            self.nonzero(number)
        except Imprecise:
            return False
        except InputError:
            pass
        return True

    def is_steady(self, number: int) -> bool:
        """Tell whether the ball of a node lies within a tenth of its midpoint's modulus."""
        try:
            return bool(self.nonzero(number).rad() * 10 < abs(self[number].mid()))
        except (Imprecise, InputError):
            return False

    def angle(self, number: int) -> float:
        """Return the argument of a branch node. A principal one is the float `\\pm\\pi` only on the cut itself."""
        if number not in self._angles:
            value = self.nonzero(number)
            angle = float(value.mid().arg())
            if number in self._hints:
                angle += 2 * pi * round((self._hints[number] - angle) / (2 * pi))
            elif meets_cut(value):
                angle = pi * self.sides.of_number(self._graph.nodes[number].expression, value)
            else:
                angle = copysign(min(abs(angle), nextafter(pi, 0)), angle)
            self._angles[number] = angle
        return self._angles[number]

    def _turned(self, number: int) -> tuple[acb, int]:
        """Return a ball that is far from the negative axis, and the half turns that take it to the node."""
        turns = round(self.angle(number) / pi)
        return -self[number] if turns % 2 else self[number], turns

    def logarithm(self, number: int) -> acb:
        """Return the logarithm of a branch node."""
        value, turns = self._turned(number)
        return value.log() + acb(0, arb.pi() * turns)

    def _raised(self, base: int, exponent: acb | fmpq) -> acb:
        value, turns = self._turned(base)
        return value**exponent * acb(exponent * turns).exp_pi_i()

    def _exponent(self, number: int) -> acb | fmpq:
        exact = as_rational(self._graph.nodes[number].expression)
        return self[number] if exact is None else to_fmpq(exact)

    def _symbol(self, node: GraphNode) -> acb:
        if node.data not in self._point:
            if node.data == str(i0):
                return acb(0)
            raise InputError(f"the point gives no value for {node.data}")
        return self.coordinate(node.data)

    def _number(self, node: GraphNode) -> acb:
        return _number_ball(node.expression.pyobject()) if node.data is None else acb(to_fmpq(node.data))

    def _constant(self, node: GraphNode) -> acb:
        if node.data not in _CONSTANTS:
            raise InputError(f"cannot enclose {node.data}")
        return acb(_CONSTANTS[node.data]())

    def _sum(self, node: GraphNode) -> acb:
        return sum((self[i] for i in node.inputs), acb(0))

    def _product(self, node: GraphNode) -> acb:
        return prod((self[i] for i in node.inputs), start=acb(1))

    def _power(self, node: GraphNode) -> acb:
        return (self.nonzero(node.inputs[0]) if node.data < 0 else self[node.inputs[0]]) ** node.data

    def _root(self, node: GraphNode) -> acb:
        base, exponent = node.inputs
        if self.is_zero(base) and self[exponent].real > 0:
            return acb(0)
        return self._raised(base, self._exponent(exponent))

    def _log(self, node: GraphNode) -> acb:
        return self.logarithm(node.inputs[0])

    def _inverse(self, node: GraphNode) -> acb:
        value, argument = self[node.inputs[0]], self[self._graph.number_of(node.expression.operands()[0])]
        name = node.expression.operator().name()
        is_real = argument.imag.is_zero() and (name == "arctan" or (name in ("arcsin", "arccos") and abs(argument) < 1))
        return acb(value.real) if is_real and value.imag.contains(0) else value

    def _range(self, node: GraphNode) -> acb:
        value = None if self._resolve is None else self._resolve(node.expression)
        if value is None:
            raise InputError(f"cannot enclose {node.expression}: no bound on its terms is known")
        return value

    def _function(self, node: GraphNode) -> acb:
        if node.data == "polynomial_root":
            return self._polynomial_root(node)
        function = None if node.data == "gamma" and len(node.inputs) > 1 else _FUNCTIONS.get(node.data)
        if node.data in ("harmonic_sum", "hurwitz_sum"):
            function = partial(_nested_sum, len(node.expression.operands()[0].operands()))
        if function is None and is_series_call(node.expression):
            return self._series(node.expression)
        if function is None:
            raise InputError(f"cannot enclose {node.expression}: no method with proved bounds is known for it")
        value = function(*(self[i] for i in node.inputs))
        if not value.is_finite():
            raise Imprecise(f"{node.expression} cannot be told from infinity")
        return value

    def _series(self, call: Expression) -> acb:
        """Enclose a named hypergeometric function, at the principal values of its arguments."""
        exact = {SR.symbol(name): x for name, x in self._point.items() if not isinstance(x, acb) and is_exact(x)}
        balls: dict[str, acb] = {}

        def entry(operand: Expression) -> Expression | list[Expression]:
            """Return an exact constant, or a new symbol for a ball."""
            if operand.operator() is tuple:
                return list(map(entry, operand.operands()))
            if is_exact(constant := operand.subs(exact)) and set(constant.variables()) <= {i0}:
                return constant
            given = [self._point.get(str(symbol), symbol) for symbol in constant.variables()]
            if any(not isinstance(x, acb) and x.has(i0) for x in given):
                raise InputError(f"cannot enclose {call}: an argument holds both a ball and i0")
            balls[name := f"_ball{len(balls)}"] = NodeValues.at(self._point).ball(operand)
            return SR.symbol(name)

        call = with_own_functions(call)
        call = call.operator()(*map(entry, call.operands()), hold=True)
        return hooks.enclose_call(call, balls, NodeValues.at(balls).ball)

    def _polynomial_root(self, node: GraphNode) -> acb:
        if self._roots and (guess := self._roots(self._graph.number_of(node.expression))) is not None:
            return root_near([self[i] for i in node.inputs[:-1]], guess)
        try:
            return _ordered_root([self[i] for i in node.inputs[:-1]], int(node.expression.operands()[1]) - 1)
        except Imprecise:
            if (number := as_algebraic(self.sides.constant(node.expression))) is None:
                raise
            return _number_ball(number)

    def is_zero(self, number: int) -> bool:
        """Tell whether a node is a constant that is exactly zero."""
        value = self[number]
        if self._graph.symbols[number] or not value.contains(0):
            return False
        expression = self._graph.nodes[number].expression
        return bool(value == 0 or (expression.is_exact() and is_identically_zero(expression)))

    def _zeros(self, factor: LetterFactor, limit: int) -> list[SingularPoint]:
        """Return the zeros of a factor of a letter, over the upper limit."""
        self.nonzero(factor.coefficients[-1])
        roots = [root / self.nonzero(limit) for root in ball_roots([self[i] for i in factor.coefficients])]
        at_end = [root.contains(1) for root in roots]
        if sum(at_end) == 1 and self.is_zero(factor.end):
            roots[at_end.index(True)] = acb(1)
        on_path, sides = sum(map(meets_path, roots)), self._sides.get((factor, limit))
        if sides is None and on_path:
            return [self.sides.of_root(root, self._graph.scaled_polynomial(factor, limit)) for root in roots]
        if on_path != len(sides or ()):
            raise Imprecise("a singular point cannot be told from the path")
        return [SingularPoint(root, sides[0] if sides else 0) for root in roots]

    def _integrals(self, number: int) -> acb:
        """Evaluate an integral, and with it the others of its kind and upper limit, which share their inner parts."""
        integral = self._graph.nodes[number].data
        limit, kind = integral.limit, integral.is_polylogarithm
        if (limit, kind) not in self._grouped:
            self._grouped.add((limit, kind))
            group = self._graph.families[limit, kind]
            # The letters of different integrals may pinch a common path.
            with suppress(InputError):
                self._known.update(zip(group, self._integrate(group, limit), strict=True))
                return self._known[number]
        return self._integrate((number,), limit)[0]

    def _integrate(self, group: tuple[int, ...], limit: int) -> list[acb]:
        integrals: list[IntegralNodes] = [self._graph.nodes[i].data for i in group]
        letters, words = self._graph.alphabet(group)
        logarithm = self.logarithm(limit) if any(integral.needs_log for integral in integrals) else acb(0)
        if not integrals[0].is_polylogarithm:
            values = word_values(*self._forms(letters, limit), words, logarithm)
        elif not (values := self._harmonic(group, limit)):
            points = [self._zeros(f.factors[0], limit)[0] if f.factors else SingularPoint(acb(0)) for f in letters]
            values = polylogarithm_values(points, words, logarithm)
        if self._crossings:
            values = [value + self._jump(i) for value, i in zip(values, group, strict=True)]
        return [value if integral.sign > 0 else -value for value, integral in zip(values, integrals, strict=True)]

    def _harmonic(self, group: Sequence[int], limit: int) -> list[acb]:
        """Return the integrals if all are harmonic polylogarithms, and their argument is near a singular point."""
        if not is_near_one(self[limit]):
            return []
        found = (as_goncharov(self._graph.nodes[i].expression) for i in group)
        words = [tuple(map(as_integer, call[1])) if call else (None,) for call in found]
        if not all(set(word) <= {0, 1, -1} and word[-1] for word in words):
            return []
        return values_near_one(cast(list[Word], words), self[limit], NodeValues.at({}).ball) or []

    def _forms(self, letters: Sequence[LetterNodes], limit: int) -> tuple[list[SingularPoint], list[BallLetter]]:
        """Return the singular points and the letters, in the variable that runs from 0 to 1."""
        points = [SingularPoint(acb(0))]
        places: dict[tuple[int, ...], range] = {}

        def form(letter: LetterNodes, extra: int) -> BallLetter:
            order = self._exponent(letter.order)
            whole = as_integer(self._graph.nodes[letter.order].expression)
            scale = self._raised(limit, order + extra) if whole is None else self.nonzero(limit) ** (whole + extra)
            powers, polynomial = [] if whole == 0 else [(0, order)], acb_poly([1])
            for factor in letter.factors:
                exponent = self._exponent(factor.exponent)
                if not factor.is_singular and not self.is_zero(factor.end):
                    entries = [self[c] * self[limit] ** k for k, c in enumerate(factor.coefficients)]
                    polynomial *= acb_poly(entries) ** int(cast(fmpq, exponent))
                    continue
                if factor.coefficients not in places:
                    zeros = self._zeros(factor, limit)
                    places[factor.coefficients] = range(len(points), len(points) + len(zeros))
                    points.extend(zeros)
                powers += [(i, exponent) for i in places[factor.coefficients]]
            argument = None if letter.argument is None else form(letter.argument, 0)
            return BallLetter(self[letter.constant] * scale, tuple(powers), polynomial, argument)

        return points, [form(letter, 1) for letter in letters]

    def _jump(self, number: int) -> acb:
        """Return what a classical polylogarithm, as a ``G``, has gained by crossing its cut."""
        word, turn = self._graph.nodes[number].data, acb(0, 2 * arb.pi())
        depth = len(word.letters) - 1
        crossings = self._crossings.get(number, {}).items()
        gains = (count * turn * (self.logarithm(word.limit) - k * turn) ** depth for k, count in crossings)
        return sum((gain / factorial(depth) for gain in gains), acb(0))
