r"""
Following the branches of a formula along the rays to many points at once

This is :mod:`hypsage.formulas.branch_tracking` for arrays. In go an expression graph and the variables that grow as `t`
times the point; out comes, for each branch node that moves with them, its argument at `t = 1`.

Such a node is rational in the variables and in roots. Resultants eliminate the roots, and leave polynomials that hold
all its zeros and poles. Their roots in `t` give each point an arc (:mod:`.arcs`), on whose steps the arguments change
little, and so are followed from values alone.

At the start all is principal. A node on the negative axis takes the side that
:mod:`hypsage.formulas.initial_arguments` lays down; a turn by a very small angle, of which doubles keep all digits in
the imaginary part, stands for the infinitesimal one.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from flint import fmpq_mpoly

from hypsage._types import Expression
from hypsage.algebra.expressions import as_rational, distinct, rational_leaves
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.arrays.arcs import Arcs, roots_on_ray
from hypsage.arrays.estimates import Estimate, NeedsBalls, Points
from hypsage.arrays.graph_in_doubles import ArrayValues
from hypsage.formulas import ExpressionGraph

#: The principal values are taken at this part of the distance to the first singular point. The arc begins at the
#: second part, which is reached in so many steps.
_START, _FIRST, _FIRST_STEPS = 1e-4, 0.25, 6
#: An argument at the start that is this near to the cut may have crossed it since `t = 0`.
_NEAR_CUT = 0.1
#: An argument that changes by more on one step may have been lost.
_MOST_CHANGE = 2.0
#: The angle that stands for an infinitesimal one.
_TURN = 1e-100


class ArrayBranches:
    """The branch nodes of ``graph`` that hold the symbols with the names ``moving``."""

    def __init__(self, graph: ExpressionGraph, constants: dict[int, Estimate], moving: Sequence[str]) -> None:
        self._graph, self._constants, self._moving = graph, constants, moving
        self._followed = sorted(i for i in graph.branch_nodes if not graph.symbols[i].isdisjoint(moving))
        quantities = [graph.nodes[i].expression for i in self._followed]
        leaves = distinct(leaf for u in quantities for leaf in self._leaves(u))
        self._generators = list(map(graph.number_of, leaves))
        self._speeds = [int(str(leaf) in moving) for leaf in leaves]
        self._loci = self._singular_polynomials(quantities, leaves) if leaves else []
        #: The ends of the letters of each integral whose path they could trap.
        self._ends = {
            ends
            for i in graph.integrals
            if len(ends := frozenset(f.end for f in graph.singular_factors([i])).intersection(self._followed)) > 1
            and not graph.shrinks_evenly(graph.singular_factors([i]), graph.nodes[i].data.limit, frozenset(moving))
        }

    def _is_moving_root(self, leaf: Expression) -> bool:
        if leaf.is_symbol() or set(map(str, leaf.variables())).isdisjoint(self._moving):
            return False
        if leaf.operator() is not operator.pow or as_rational(leaf.operands()[1]) is None:
            raise NeedsBalls(f"a branch depends on {leaf}, which is not algebraic")
        return True

    def _leaves(self, expression: Expression) -> Iterator[Expression]:
        """Yield the generators in which an expression is rational, each root after those of its base."""
        for leaf in rational_leaves(expression):
            if self._is_moving_root(leaf):
                yield from self._leaves(leaf.operands()[0])
            if as_rational(leaf) is None:
                yield leaf

    def _singular_polynomials(self, quantities: Sequence[Expression], leaves: Sequence[Expression]) -> list[fmpq_mpoly]:
        def factors(polynomials: Iterator[fmpq_mpoly]) -> list[fmpq_mpoly]:
            found = []
            for polynomial in polynomials:
                if polynomial.is_zero():
                    raise NeedsBalls("the roots in a formula are not independent")
                found += [Rat(p) for p, _ in polynomial.factor()[1]]
            return [p.num for p in dict.fromkeys(found)]

        field = RationalField(leaves)
        loci = factors(side for u in map(field, quantities) for side in (u.num, u.den))
        for k, leaf in reversed(list(enumerate(leaves))):
            if self._is_moving_root(leaf):
                base, power = field(leaf.operands()[0]), as_rational(leaf.operands()[1])
                assert power is not None
                equation = (field.gens[k] ** int(power.denominator()) - base ** int(power.numerator())).num
                loci = factors(p.resultant(equation, k) if p.degrees()[k] > 0 else p for p in loci)
        return [p for p in loci if len({np.dot(e, self._speeds) for e in p.monoms()}) > 1]

    def _values(
        self, point: Mapping[str, Estimate], t: Sequence[Points], count: int, hints: Mapping[int, Points]
    ) -> ArrayValues:
        """Return the nodes with each variable multiplied by its ``t``."""
        moved = {name: point[name] * Estimate(factor) for name, factor in zip(self._moving, t, strict=True)}
        return ArrayValues(self._graph, self._constants, {**point, **moved}, count, hints)

    def _initial(self, point: Mapping[str, Estimate], t: Points) -> dict[int, Points]:
        """Return the arguments at a small positive ``t``."""
        size, angles = len(self._moving), dict[int, Points]()
        earlier = [[t * _START**k] * size for k in (2, 1, 0)]
        turned = [[t * (1 - 1j * _TURN / (1 + step * k)) for k in range(size)] for step in (0, 2)]
        probes = [self._values(point, factors, len(t), angles) for factors in (*earlier, *turned)]
        for number in self._followed:
            start = probes[2][number]
            angle, is_real = np.angle(start.nonzero()), start.side() == 0
            # Near the cut, the first probe that knows the side decides. A real number needs the turns.
            side, is_open = np.where(is_real, 1, np.nan), np.abs(angle) > np.pi - _NEAR_CUT
            for k, probe in enumerate(probes):
                if (asked := is_open & (is_real == (k >= len(earlier)))).any():
                    is_known = asked & (np.abs(probe[number].side()) == 1)
                    side, is_open = np.where(is_known, probe[number].side(), side), is_open & ~is_known
            gap = np.angle(-start.value)
            angles[number] = np.where(np.abs(angle) > np.pi - _NEAR_CUT, np.pi * side + gap, angle)
        return angles

    def angles(self, point: Mapping[str, Estimate], count: int) -> dict[int, Points]:
        """Return the arguments at the end of the way, with NaN where they could not be followed."""
        if not self._followed:
            return {}
        end = ArrayValues(self._graph, self._constants, point, count)
        generators = [
            Estimate(1) if self._is_moving_root(self._graph.nodes[i].expression) else end[i] for i in self._generators
        ]
        arcs = Arcs([w for p in self._loci for w in roots_on_ray(p, self._speeds, generators, count)], count)
        start, length = _START * np.minimum(arcs.radius, 1), _FIRST * arcs.radius
        angles, everyone = self._initial(point, start), np.arange(count)

        def visit(points: Points, t: Points) -> None:
            there = {name: x.part(points) for name, x in point.items()}
            values = self._values(there, [t] * len(self._moving), len(t), {i: a[points] for i, a in angles.items()})
            for number, known in angles.items():
                angle = values.angle(number)
                known[points] = np.where(np.abs(angle - known[points]) < _MOST_CHANGE, angle, np.nan)
            for ends in self._ends:
                spread = np.ptp([angles[i][points] for i in ends], axis=0)
                arcs.failed[points[spread > 2 * np.pi * (1 - _START)]] = True

        ratio = arcs.first(length) / start
        for k in range(1, _FIRST_STEPS + 1):
            visit(everyone, start * ratio ** (k / _FIRST_STEPS))
        for points, _, stop in arcs.steps(length):
            visit(points, stop)
        return {number: np.where(arcs.failed, np.nan, angle) for number, angle in angles.items()}
