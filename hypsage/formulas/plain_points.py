r"""
Points at which no branch has to be followed

Let the variables grow as `t` times the point. If no argument of a logarithm or a root meets the negative axis for
`0 < t \le 1`, the principal values are continuous on the way. So is an integral along the straight path, if
`1 - 1/b` stays off that axis for each of its singular points `b`. The continued formula then has its principal value.

A homogeneous quantity keeps its argument, and is tested at `t = 1` alone. For the others, balls that cover the interval
give the proof. Where they fail, nothing is claimed, and :mod:`.branch_tracking` decides.

EXAMPLES::

    sage: from hypsage.formulas.expression_graph import ExpressionGraph
    sage: from hypsage.formulas.plain_points import is_plain_point
    sage: graph = ExpressionGraph([log(x)*sqrt(1 - 2*x + x^2)])
    sage: [is_plain_point(graph, {"x": value}, frozenset("x")) for value in (SR(1)/2, SR(3))]
    [True, False]
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

from flint import acb, arb

from hypsage._types import Expression
from hypsage.algebra.balls import Imprecise, working
from hypsage.errors import InputError
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph, homogeneous_degree
from hypsage.formulas.side_of_axis import meets_cut

_ALGEBRAIC = ("symbol", "sum", "product", "power", "root")
#: The precision of the test, and the number of intervals after which following the branches is quicker.
_BITS, _MOST_INTERVALS = 64, 24


@lru_cache(maxsize=16)
def _quantities(graph: ExpressionGraph, moving: frozenset[str]) -> tuple[list[int], list[int]] | None:
    """Return the nodes that must keep off the cut, inner ones first, and those of them whose arguments move."""

    def is_algebraic(number: int) -> bool:
        node = graph.nodes[number]
        return not graph.symbols[number] or (node.kind in _ALGEBRAIC and all(map(is_algebraic, node.inputs)))

    factors = [f for f in graph.singular_factors() if graph.symbols[f.end]]
    numbers = sorted(i for i in graph.bases() | {f.end for f in factors} if graph.symbols[i])
    if graph.formal_roots or any(len(f.coefficients) > 2 for f in factors) or not all(map(is_algebraic, numbers)):
        return None
    return numbers, [i for i in numbers if homogeneous_degree(graph.nodes[i].expression, moving, True) is None]


def _keep_off_cut(values: NodeValues, numbers: list[int]) -> bool:
    try:
        return not any(meets_cut(values.nonzero(i)) for i in numbers)
    except (Imprecise, InputError):
        return False


def is_plain_point(graph: ExpressionGraph, point: Mapping[str, Expression], moving: frozenset[str]) -> bool:
    """Tell whether balls prove that ``graph`` is regular at ``point``, and principal as the ``moving`` symbols grow."""
    if (quantities := _quantities(graph, moving)) is None:
        return False
    with working(_BITS):
        end = NodeValues(graph, point)
        singular = (i for i in graph.branch_nodes | graph.divisors if graph.symbols[i])
        if not (_keep_off_cut(end, quantities[0]) and all(map(end.is_regular, singular))):
            return False
        balls = {name: end.coordinate(name) for name in point}
        intervals = [(0.5, 0.5)]
        for _ in range(_MOST_INTERVALS):
            middle, radius = intervals.pop()
            t = acb(arb(middle, radius))
            if not _keep_off_cut(NodeValues(graph, balls | {x: t * balls[x] for x in moving}), quantities[1]):
                intervals += [(middle + side * radius / 2, radius / 2) for side in (-1, 1)]
            if not intervals:
                return True
    return False
