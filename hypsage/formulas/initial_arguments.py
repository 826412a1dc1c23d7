r"""
The arguments of logarithms, roots and letters where a curve starts

In go an expression graph and a curve, on which the symbols are functions of `t`; out comes the argument of each branch
node for small `t`. A formula has its principal value as `t \to 0^+`. A quantity `u` whose argument then tends to
`\pm\pi` lies on the side that the first nonzero entry of this list gives:

1. the imaginary part of `u` for small `t`;
2. that of the change of `u` with ``i0``;
3. that of its change when all variables are turned clockwise by one infinitesimal angle, which is
   the convention `x - i0`;
4. that of its change when they are turned by different angles, smaller still.

A constant on the negative axis has the argument `\pi`. Since all quantities are taken at one and the
same infinitesimally moved point, identities between the terms of a formula are kept.

EXAMPLES::

    sage: from hypsage.formulas.initial_arguments import InitialBranches
    sage: from hypsage.formulas.algebraic_equations import T
    sage: from hypsage.formulas.expression_graph import ExpressionGraph
    sage: graph = ExpressionGraph([log(-x), log(-1/x)])
    sage: start = InitialBranches(graph, {"x": SR(2)}, {x: T*x}, [x])
    sage: [round(start.argument(graph.number_of(u)).angle, 2) for u in (-x, -1/x)]
    [3.14, -3.14]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from math import pi
from typing import NamedTuple, TypeVar

from flint import acb, arb, ctx
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.expressions import add_all, depends_on, factors
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import NoClosedForm
from hypsage.formulas.algebraic_curves import STEADY, MovingPoint, TooWide, as_constants, interval_about
from hypsage.formulas.algebraic_equations import T, refusal
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph, LetterFactor
from hypsage.formulas.formal_roots import MovingRoot, exact_root
from hypsage.formulas.side_of_axis import ACROSS_CUT, is_exact, meets_cut, meets_path
from hypsage.functions import i0, split

R = TypeVar("R")

#: The first working precision, and that past which a question is given up, beyond the length of the numbers.
_FIRST_BITS, _PATIENCE = 128, 4096


class Argument(NamedTuple):
    """
    The argument of a quantity at the end of a curve, approximately in ``angle``.

    ``on_cut`` tells whether it is an odd multiple of `\\pi`, and ``turns`` is the fewest whole turns
    that bring it between `-\\pi` and `\\pi`. Both are proved.
    """

    angle: float
    turns: int = 0
    on_cut: bool = False

    @property
    def side(self) -> int:
        """1 or -1 on the upper or the lower edge of the cut, and 0 off it."""
        return 0 if not self.on_cut else 1 if self.angle > 2 * pi * self.turns else -1

    @property
    def is_principal(self) -> bool:
        """Whether this is the argument that Sage takes."""
        return not self.turns and self.side >= 0


class InitialBranches:
    """
    The branches of ``graph`` as ``T`` goes to 0 on the :class:`MovingPoint` with ``images`` at ``point``.

    The ``turned`` symbols are those of the convention `x - i0`. If they are symbols of ``point`` that have no
    images, their turn is large beside ``T``.
    """

    #: The parameter at which the values are wanted.
    _END = 0

    def __init__(
        self,
        graph: ExpressionGraph,
        point: Mapping[str, Expression],
        images: Mapping[Symbol, Expression],
        turned: Sequence[Symbol] = (),
    ) -> None:
        #: A copy, to which further quantities are added.
        self.graph = graph.copy()
        self._singular_nodes = sorted(graph.branch_nodes | graph.divisors)
        self._point, self._images, self._turned = point, images, list(turned)
        self._moving = frozenset(map(str, images))
        height = max([0, *graph.heights, *ExpressionGraph(list(point.values())).heights])
        self._is_exact = exact = all(map(is_exact, point.values()))
        self._bits, self._patience = _FIRST_BITS + 2 * height, exact * _PATIENCE + 2 * _FIRST_BITS + 16 * height
        self._curves: dict[int, MovingPoint] = {}
        self._moving_root = cache(self._started_root)
        #: The approximate arguments that are known, by the numbers of their nodes.
        self.angles: dict[int, float] = {}
        self._arguments: dict[int, Argument] = {}
        #: For each classical polylogarithm of `u`, the turns of `1 - u` about 0 on each sheet of `\log u`.
        self.crossings: dict[int, dict[int, int]] = {}

    @property
    def _curve(self) -> MovingPoint:
        if ctx.prec not in self._curves:
            self._curves[ctx.prec] = MovingPoint(self._point, self._images)
        return self._curves[ctx.prec]

    def _values(self, t: acb | Rational) -> NodeValues:
        return NodeValues(self.graph, self._curve.at(t), self.angles, roots=lambda number: self.root_guess(number, t))

    def _started_root(self, number: int) -> MovingRoot | None:
        """Return a formal root that moves, if it starts as a simple one. Any other keeps its place in the order."""
        if self.graph.symbols[number].isdisjoint(self._moving):
            return None

        def balls(t: acb) -> list[acb]:
            return list(map(self._values(t).__getitem__, self.graph.formal_roots[number]))

        with working(self._bits), suppress(Imprecise, ZeroDivisionError):
            return MovingRoot(balls, NodeValues(self.graph, self._curve.at(acb(0)))[number])
        return None

    def root_guess(self, number: int, t: acb | Rational | None = None) -> acb | None:
        """Return a number near a formal root that is followed, at ``t`` or else at the end."""
        t = self._END if t is None else t
        root = self._moving_root(number)
        return None if root is None else root.near(t if isinstance(t, acb) else acb(to_fmpq(t)))

    def exact_root(self, number: int, entries: Sequence[Expression]) -> Expression:
        """Return a formal root that is followed, as a simplest root for its coefficients ``entries`` at the end."""
        return self._refining(
            lambda: exact_root(entries, self._values(self._END)[number], NodeValues.at(self._point).ball)
        )

    def followed_roots(self) -> list[int]:
        """Return the nodes of the formal roots that are followed."""
        return [number for number in self.graph.formal_roots if self._moving_root(number)]

    def _refining(self, work: Callable[[], R]) -> R:
        """Repeat ``work`` at rising precision until balls or exact arithmetic have settled all its questions."""
        bits = self._bits
        while True:
            try:
                with working(bits):
                    return work()
            except Imprecise as error:
                if bits > self._patience and self._is_exact:
                    raise refusal(error) from None
                if bits > self._patience:
                    raise TooWide(f"{ACROSS_CUT}; give exact numbers, or narrower balls") from None
                bits *= 2

    def _bases_in(self, number: int) -> Iterator[int]:
        """Yield the quantities of which roots and logarithms are taken inside a node."""
        node = self.graph.nodes[number]
        if node.kind in ("log", "root"):
            yield node.inputs[0]
        for i in node.inputs:
            yield from self._bases_in(i)

    def _prepare(self, number: int) -> None:
        for base in self._bases_in(number):
            if self.graph.symbols[base]:
                self._first_angle(base)

    def _first_angle(self, number: int) -> float:
        """Return the principal argument for small `t`, to within ``STEADY``."""
        if number not in self.angles:
            for root in self.graph.formal_roots.keys() - self.followed_roots():
                is_inside = self.graph.nodes[number].expression.has(self.graph.nodes[root].expression)
                if is_inside and not self.graph.symbols[root].isdisjoint(self._moving):
                    raise refusal("a formal root inside a many-valued function is not simple at the origin")
            self._prepare(number)
            self.angles[number] = self._limit_angle(number)
        return self.angles[number]

    def _value_at(self, number: int, t: Rational) -> acb | None:
        """Return the ball of a node, unless it or a part of it may be zero or infinite."""
        try:
            return self._values(t).nonzero(number)
        except Imprecise:
            return None

    def _limit_angle(self, number: int) -> float:
        expression, curve = self.graph.nodes[number].expression, self._curve
        is_fixed = self.graph.symbols[number].isdisjoint(self._moving)
        if is_fixed and not depends_on(expression, self._turned):
            return self._values(0).angle(number)
        first = self._value_at(number, 0)
        if first is not None and not meets_cut(first):
            return float(first.arg())
        for change in (STEADY, 2.0**-20) if first is None else ():
            value = self._values(curve.steady_length(expression, 0, change)).nonzero(number)
            if abs(value.arg()) + change < arb.pi():
                return float(value.arg())
        return pi * self._edge(expression, first is not None)

    def _edge(self, expression: Expression, is_regular: bool) -> int:
        """Return the side of the cut for a quantity that starts on it or near it."""
        shares = {x: QQ((1, 1 + 2 * k)) for k, x in enumerate(self._turned)}
        outer = [x for x in self._turned if str(x) not in self._moving]
        if outer:
            # The variables stand inside the images, so turning them moves the symbols that have images.
            # A symbol in an image has its value from the point, even if it has an image itself.
            given = {x: self._point[str(x)] for x in self._images if str(x) in self._point}
            speeds = {x: add_all(s * image.diff(s) for s in outer).subs(given) for x, image in self._images.items()}
            turn = -I * add_all(expression.diff(x) * speed for x, speed in [*speeds.items(), *((s, s) for s in outer)])
            if is_regular and (sign := self._sign_at(expression, 0) or self._sign_at(turn, 0)):
                return sign
            sign = self._first_sign(expression)
            if sign and not is_regular and not is_identically_zero(turn):
                raise refusal(f"it is undecided on which side of a branch cut {expression} lies")
            return sign or self._first_sign(turn) or 1
        # The turn counts only for a negative quantity. Divided by its modulus, it does not vanish with the variables.
        turn = I * add_all(x * f.diff(x) / f for f in factors(expression) for x in shares)
        twist = -I * add_all(share * x * expression.diff(x) for x, share in shares.items())
        for change, must_decide in ((expression, False), (self._slope(expression), True), (turn, False), (twist, True)):
            if not change.is_trivial_zero():
                if sign := self._first_sign(change):
                    return sign
                if must_decide and not is_identically_zero(change):
                    raise refusal(f"it is undecided on which side of a branch cut {expression} lies")
        return 1

    def _slope(self, expression: Expression) -> Expression:
        r"""Return the derivative by the `\delta` of ``i0``, where the point holds it."""
        total = I * expression.diff(i0) if expression.has(i0) else SR.zero()
        for symbol in expression.variables():
            if str(symbol) in self._point and not (slope := split(self._point[str(symbol)])[1]).is_trivial_zero():
                total += expression.diff(symbol) * slope * (T if str(symbol) in self._moving else 1)
        return total

    def _sign_at(self, expression: Expression, t: Rational) -> int:
        number = self.graph.number_of(expression)
        self._prepare(number)
        return self._curve.imaginary_sign(expression, self._values(t)[number], t)

    def _first_sign(self, expression: Expression) -> int:
        """Return the sign that the imaginary part has for all small `t`."""
        number = self.graph.number_of(expression)
        self._prepare(number)
        with suppress(Imprecise):
            value = self._values(acb(arb(0).union(arb(2) ** -(ctx.prec // 2))))[number]
            if value.is_finite() and (value.imag.is_zero() or not value.imag.contains(0)):
                return 0 if value.imag.is_zero() else 1 if value.imag > 0 else -1
        value = self._values(interval_about(t := self._curve.steady_length(expression)))[number]
        if value.imag.is_zero():
            return 0
        is_imaginary = value.real.is_zero() and not value.contains(0)
        return self._sign_at(expression, t if is_imaginary else self._curve.real_crossing_bound(expression))

    def _last_argument(self, number: int) -> Argument:
        angle = self._first_angle(number)
        value = self._value_at(number, 0)
        if value is None:
            return Argument(angle, 0, abs(angle) == pi)
        expression = self.graph.nodes[number].expression
        return Argument(angle, 0, meets_cut(value) and not self._curve.imaginary_sign(expression, value, 0))

    def angle(self, number: int) -> float:
        """Return the argument of a node at the end, to within ``STEADY``."""
        return self._refining(lambda: self._first_angle(number))

    def argument(self, number: int) -> Argument:
        """Return the argument of a node at the end. For one that is zero or infinite there, it is that just before."""
        if number not in self._arguments:
            self._arguments[number] = self._refining(lambda: self._last_argument(number))
        return self._arguments[number]

    def is_regular(self) -> bool:
        """Tell whether balls show that no part of the formula that holds a symbol is singular at the end."""
        with working(4 * self._bits):
            for number in self._singular_nodes:
                try:
                    if self.graph.symbols[number]:
                        self._prepare(number)
                except (Imprecise, NoClosedForm):
                    return False
            values = self._values(self._END)
            return all(values.is_regular(number) for number in self._singular_nodes if self.graph.symbols[number])

    def sides(self, factor: LetterFactor, limit: int) -> tuple[int, ...]:
        """Return the side of each zero of a letter's factor that lies on the path of integration at the end."""
        if len(factor.coefficients) == 2:
            with working(self._bits):
                if self._values(self._END).is_zero(factor.end):
                    return ()
            side = self.argument(factor.end).side
            return (side,) if side else ()
        polynomial = self.graph.scaled_polynomial(factor, limit)

        def on_path() -> tuple[int, ...]:
            zeros = NodeValues.at(self._curve.at(self._END)).sides.zeros(polynomial)
            return tuple(point.side for point in zeros if meets_path(point.place))

        return self._refining(on_path)


def small_sample(
    graph: ExpressionGraph,
    symbols: Sequence[Symbol],
    images: Mapping[Symbol, Expression] | None = None,
    small: Sequence[Symbol] = (),
    fixed: Mapping[Symbol, Rational] | None = None,
) -> dict[Symbol, Rational]:
    """
    Return positive values for ``symbols`` such that no branch of ``graph`` changes between them and the origin.

    Other symbols have ``images`` in these, in ``fixed`` ones and in the infinitesimal ``small`` ones. A quantity
    that is not algebraic, or that vanishes identically, sets no bound.
    """
    height = max((graph.heights[i] for i in graph.branch_nodes), default=0)
    # Sage forbids calls to PARI, and so the search for primes, while it expands a series.
    ordered = enumerate(sorted(symbols, key=str))
    sample = {s: QQ((3701 + 1153 * i, (11311 + 1409 * i * i) << 16 + 2 * height)) for i, s in ordered}
    scaled = {s: T * s for s in sample}
    scaled |= {s: image.subs(scaled) for s, image in (images or {}).items()}
    point, share = as_constants({**(fixed or {}), **sample}), QQ.one()
    with working(2 * _FIRST_BITS + 4 * height):
        curve, box = MovingPoint(point, scaled, small), None
        with suppress(Imprecise):
            box = NodeValues(
                graph, MovingPoint(point | as_constants(dict.fromkeys(small, 0)), scaled).at(acb(arb(0, 1)))
            )
        for number in sorted(graph.branch_nodes):
            expression = graph.nodes[number].expression
            if sample and graph.symbols[number] and not (box is not None and box.is_steady(number)):
                with suppress(Imprecise, NoClosedForm):
                    share = min(share, curve.steady_length(expression))
    return {s: value * share for s, value in sample.items()}
