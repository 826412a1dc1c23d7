r"""
Continuing a whole formula along a ray

In go an expression graph and a point; out come the argument of each branch node there, and the side of each singular
point that lies on a path of integration.

The variables grow as `t` times the point, from `t = 0`, where all is principal, to `t = 1`. The *way* is that path in
`t`, as against the path of integration. It passes below each real singular `t`, or on the side that ``i0`` selects. It
is cut into steps on which, by the estimate of :mod:`.algebraic_curves`, no argument changes by `\pi`; so arguments are
followed from values alone.

For an integral `G(b_1, \dots; 1)` put `w_j = \log(1 - 1/b_j)`, and `w = 0` for the letter at infinity. Spirals from
0 to 1 that avoid the letters exist, and are all homotopic, as long as no `w_j - w_k` is imaginary with a
modulus of `2\pi` or more. That is proved on every step. If in the end all `|\operatorname{Im} w_j| \le \pi`, the
integral is therefore that along the straight path. Otherwise the continuation is refused; but a classical
polylogarithm, which only gains a power of a logarithm, is followed. Letters that all shrink as one power of
`t` can enter the path only through its end, and need no such test.

EXAMPLES:

The root of `(1 - x)^2`, written out, is `1 - x` also beyond 1::

    sage: from hypsage.formulas.branch_tracking import Branches
    sage: from hypsage.formulas.expression_graph import ExpressionGraph
    sage: graph = ExpressionGraph([sqrt(1 - 2*x + x^2)])
    sage: Branches(graph, {"x": SR(3)}, [x]).argument(graph.number_of(1 - 2*x + x^2)).turns
    1
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from math import hypot, inf, pi, tanh

from flint import acb
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.formulas.algebraic_curves import STEADY, interval_about
from hypsage.formulas.algebraic_equations import T, refusal
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph, LetterFactor
from hypsage.formulas.formal_roots import branch_locus
from hypsage.formulas.initial_arguments import Argument, InitialBranches
from hypsage.formulas.side_of_axis import meets_cut
from hypsage.formulas.steps_along_path import corners, distance
from hypsage.functions import with_formal_roots

_CROSSING = "on the way, a letter passes through the path of integration"

#: The most that a logarithm may change on one step. The rest to `\pi` is for the radii of the balls.
_CHANGE = 2.5
#: Letters that come this near to trapping the path are refused, since the steps would shrink without end.
_LEAST_MARGIN = 1 / 8
#: The bits of a ball from which a float for its logarithm is right to well within these margins.
_NEEDED_BITS = 9


class Branches(InitialBranches):
    """The branches of ``graph`` at ``point``, reached along the ray on which the symbols ``variables`` grow."""

    _END = 1

    def __init__(self, graph: ExpressionGraph, point: Mapping[str, Expression], variables: Sequence[Symbol]) -> None:
        super().__init__(graph, point, {x: T * x for x in variables}, variables)
        #: For each factor whose zeros are followed, the nodes of `1 - 1/b` for these zeros.
        self._letters: dict[LetterFactor, list[int]] = {}
        self._pairs = sorted({pair for integral in graph.integrals for pair in self._letter_pairs(integral)})
        followed = {*graph.branch_nodes, *self.followed_roots(), *(i for ends in self._letters.values() for i in ends)}
        followed |= {base for i in followed for base in self._bases_in(i)}
        self._followed = sorted(i for i in followed if self._moves(i))
        #: The parameter at which the way ends: 1, or short of it if something may be singular there.
        self._stop = QQ.one()
        for number in self.followed_roots():
            locus = self.graph.number_of(branch_locus([graph.nodes[i].expression for i in graph.formal_roots[number]]))
            with working(4 * self._bits):
                if not NodeValues(self.graph, point).is_regular(locus):
                    raise refusal("two roots of a polynomial meet there")
        if self._followed:
            self._refining(self._follow)
        for factor in graph.singular_factors([i for i in graph.integrals if i not in graph.classical]):
            if any(self._moves(i) and self.argument(i).turns for i in self._letters.get(factor, ())):
                raise refusal(_CROSSING)
        self._count_crossings(lambda end: self.argument(end).turns)

    def _moves(self, number: int) -> bool:
        return not self.graph.symbols[number].isdisjoint(self._moving)

    def _letter_pairs(self, integral: int) -> Iterator[tuple[int, int]]:
        """Yield the pairs of letters, with the node of 1 for infinity, that could trap the path of an integral."""
        graph = self.graph
        limit, factors = graph.nodes[integral].data.limit, graph.singular_factors([integral])
        self._letters |= {f: [f.end] for f in factors if len(f.coefficients) == 2}
        if (
            integral in graph.classical
            or not self._moves(integral)
            or graph.shrinks_evenly(factors, limit, self._moving)
        ):
            return
        for factor in factors - self._letters.keys():
            self._letters[factor] = [graph.number_of(1 - w) for w in self._inverse_zeros(factor, limit)]
        # A letter that stays at the upper limit is no obstacle.
        ends = {i for f in factors for i in self._letters[f] if not graph.nodes[i].expression.is_trivial_zero()}
        yield from combinations(sorted({graph.number_of(SR.one()), *ends}), 2)

    def _inverse_zeros(self, factor: LetterFactor, limit: int) -> list[Expression]:
        coefficients = [self.graph.nodes[i].expression for i in factor.coefficients]
        if len(coefficients) == 3:
            root = (coefficients[1] ** 2 - 4 * coefficients[2]).sqrt()
            inverses = [(sign * root - coefficients[1]) / 2 for sign in (1, -1)]
        elif all(not c.variables() and c in QQbar for c in coefficients):
            inverses = [with_formal_roots(SR(w)) for w in QQbar["w"](coefficients[::-1]).roots(multiplicities=False)]
        else:
            raise refusal("the zeros of a letter of degree three or more move unevenly")
        return [w * self.graph.nodes[limit].expression for w in inverses]

    def _follow(self) -> None:
        curve, nodes = self._curve, self.graph.nodes
        self.angles, self.crossings = {}, {}
        paired = sorted({i for pair in self._pairs for i in pair})
        for number in (*self._followed, *paired):
            self._first_angle(number)
        quantities = [nodes[i].expression for i in self._followed]
        own = [point for u in quantities for point in curve.singular_points(u)]
        # Where two letters meet, the path of integration may be pinched. That matters only off the real way.
        is_straight = len(corners(own)) == 2 and not any(p.place == 1 for p in own)
        may_pinch = not is_straight or any(abs(self.angles[i]) > pi - 2 * STEADY for i in paired)
        gaps = [nodes[j].expression - nodes[k].expression for j, k in self._pairs] if may_pinch else []
        points = list({id(p): p for p in (*own, *(p for gap in gaps for p in curve.singular_points(gap)))}.values())
        way = corners(points)
        start = min(curve.steady_length(u) for u in (*quantities, *gaps))
        ends_singular = any(p.place == 1 for p in points)
        self._stop = 1 - min(curve.steady_length(u, 1) for u in (*quantities, *gaps)) if ends_singular else QQ.one()
        self._stop = max(self._stop, QQ((15, 16)))
        way[0], way[-1] = acb(to_fmpq(start)), acb(to_fmpq(self._stop))
        places, valence = [p.place for p in own], max(map(curve.valence, quantities))
        self._require_open_end(start)
        for here, goal in progress(list(pairwise(way)), "following branches"):
            while True:
                change = min(_CHANGE, 0.45 * self._visit(here, paired))
                if here == goal:
                    break
                length = distance(here, places) * tanh(change / (4 * valence))
                there = goal if abs(goal - here) < length else (here + (goal - here) / abs(goal - here) * length).mid()
                if not abs(there - here) < length * 1.01 or there == here:
                    raise Imprecise("the way cannot be told from a singular point")
                here = there
        if ends_singular:
            self._require_open_end(self._stop)

    def _visit(self, t: acb, paired: Sequence[int]) -> float:
        """Move the arguments to ``t``, and return how far the letters are from trapping a path."""
        values = self._values(t)
        for number in (*self._followed, *paired):
            if values.nonzero(number).rel_accuracy_bits() < _NEEDED_BITS:
                raise Imprecise(f"{self.graph.nodes[number].expression} cannot be told from zero")
        self.angles = self.angles | {i: values.angle(i) for i in self._followed}
        self._count_crossings(lambda end: round(self.angles[end] / (2 * pi)))
        sizes = {i: float(abs(values[i]).log()) for i in paired}
        margin = min(
            (hypot(sizes[j] - sizes[k], max(2 * pi - abs(self.angles[j] - self.angles[k]), 0)) for j, k in self._pairs),
            default=inf,
        )
        if margin < _LEAST_MARGIN:
            raise refusal(_CROSSING)
        return margin

    def _require_open_end(self, t: Rational) -> None:
        """Beyond an end of the way only arguments are steady. So letters on opposite sides must be real there."""
        values = self._values(interval_about(t))
        for pair in self._pairs:
            is_opposite = abs(values.angle(pair[0]) - values.angle(pair[1])) > 2 * pi - 4 * STEADY
            if is_opposite and not all(values[i].imag.is_zero() for i in pair):
                raise refusal(_CROSSING)

    def _count_crossings(self, turns_of: Callable[[int], int]) -> None:
        for number, end in self.graph.classical.items():
            counts = self.crossings.pop(number, {})
            if self._moves(end) and (change := turns_of(end) - sum(counts.values())):
                accumulate(counts, round(self.angles[self.graph.nodes[number].data.limit] / (2 * pi)), change)
            if counts:
                self.crossings[number] = counts

    def angle(self, number: int) -> float:
        """Return the argument of a node at the end, to within ``STEADY``."""
        return self.angles[number] if number in self.angles else self.argument(number).angle

    def _last_argument(self, number: int) -> Argument:
        if number not in self.angles:
            # A quantity that was not followed has no say in the value, and any of its branches serves.
            if not self._moves(number):
                return super()._last_argument(number)
            return Argument(float(self._values(self._stop).nonzero(number).mid().arg()))
        t = self._stop if self._stop == 1 or self._value_at(number, 1) is None else QQ.one()
        values = self._values(t)
        angle, value = values.angle(number), values[number]
        if meets_cut(value) and not self._curve.imaginary_sign(self.graph.nodes[number].expression, value, t):
            return Argument(angle, int(round(angle / pi) / 2), True)
        if meets_cut(value):
            raise Imprecise("a ball cannot be told from a branch cut")
        return Argument(angle, round((angle - float(value.arg())) / (2 * pi)))

    def sides(self, factor: LetterFactor, limit: int) -> tuple[int, ...]:
        """Return the side of each zero of a letter's factor that lies on the path of integration at the end."""
        if len(factor.coefficients) == 2 or factor not in self._letters:
            return super().sides(factor, limit)
        ends = (i for i in self._letters[factor] if not self.graph.nodes[i].expression.is_trivial_zero())
        found = tuple(side for i in ends if (side := self.argument(i).side))
        if len(set(found)) > 1:
            raise refusal("the zeros of a letter lie on both sides of the path of integration")
        return found

    def followed_sides(self) -> dict[tuple[LetterFactor, int], tuple[int, ...]]:
        """Return :meth:`sides` for each factor and upper limit whose zeros were followed."""
        pairs = self.graph.factors_with_limits()
        return {(f, limit): self.sides(f, limit) for f, limit in pairs if f in self._letters and self._moves(f.end)}
