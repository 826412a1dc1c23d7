r"""
The continuation of many germs side by side

In go germs that are known by balls, as those of one series on the rays to the points of a scan, each with its planned
steps. Out come their rows at `t = 1`. Systems of one shape take their first steps together, then their second steps,
and so on (:mod:`~hypsage.continuation.stacked_steps`). A step with the transition matrix `\Phi` and its own error `r`
turns the earlier errors `e` into `|\Phi| e + r`, as on a single path.

All steps have the same precision. A path that ends with too few bits is taken again, with more; one on which
doubles did not suffice, with steps of half the length. What still fails, or fails nearly alone, is left to
:meth:`~hypsage.continuation.continue_germ.Continuation.values`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import ceil, inf

import numpy as np
from flint import arb, ctx

from hypsage.algebra.balls import WEIGHT_BITS, Ball, magnitude, padded, working
from hypsage.algebra.laurent_series import Laurent
from hypsage.continuation.ball_system import BallSystem
from hypsage.continuation.bound_in_doubles import Array
from hypsage.continuation.continue_germ import Plan
from hypsage.continuation.stacked_steps import FURTHER_BITS, StackedSteps, stack_height
from hypsage.continuation.step_equation import BlockEquation
from hypsage.continuation.sums_of_doubles import DOUBLE_BITS, Sums

#: The attempts allow for the loss of so many bits.
_LOSSES = 5, 25, 85
#: Fewer paths than this are done sooner alone than by a further attempt.
_FEWEST_AGAIN = 3


def _stacks(
    system: BallSystem, equations: Sequence[BlockEquation], numerators: Sums, is_singular: bool, bits: int
) -> Iterator[tuple[Array, StackedSteps]]:
    """Yield the steps in stacks, with their positions. Each system has the shape of ``system``, and its numerator."""
    # A step without a bend has a lower degree.
    count, shape = len(numerators.parts), (len(equations), *max(equation.shape for equation in equations))
    changes = Sums.of_rows([row for equation in equations for row in equation.change.tolist()], shape[-1], count)
    p = numerators.times(changes.reshaped(shape[0], -1, shape[-1])).reshaped(*shape)
    q = Sums.of_rows([equation.denominator for equation in equations], shape[-1], count)
    # All steps of a stack take as many terms as its worst one.
    order = np.argsort(p.moduli[:, 0].sum(axis=(1, 2, 3)) * q.moduli[:, 1:].sum(axis=1))
    for places in np.array_split(order, ceil(len(order) / stack_height(system))):
        yield places, StackedSteps(p.rows(places), q.rows(places), is_singular, bits)


def _first_values(plans: Sequence[Plan], numerators: Sums, bits: int) -> Sums:
    """Return the solutions at the first places of their paths."""
    count, size = len(numerators.parts), plans[0].local.system.rank * ctx.cap
    if not plans[0].local.families:
        return Sums.of_rows([plan.local.value(plan.place, [], bits) for plan in plans], size, count)
    equations, found = [plan.local.equations(plan.place)[0].blocks[0] for plan in plans], []
    for places, steps in _stacks(plans[0].local.system, equations, numerators, True, bits):
        terms = [plans[k].local.families[0].term(plans[k].place, n) for k in places for n in range(steps.start)]
        values = steps.solve(Sums.of_rows(terms, size, count).reshaped(len(places), 1, -1, size))
        found.append((places, values.reshaped(-1, size)))
    return Sums.joined(found)


def _vectors(plans: Sequence[Plan], bits: int) -> list[list[Ball]]:
    """Return the solutions at the ends of some paths of one kind, of which the longest come first."""
    count = ceil((bits + FURTHER_BITS) / DOUBLE_BITS)
    with working(32 * ceil(count * DOUBLE_BITS / 32)), np.errstate(all="ignore"):
        blocks = [plan.local.system.blocks()[0].numerator for plan in plans]
        rows, width = [block.entries() for block in blocks], blocks[0].ncols()
        numerators = Sums.of_rows(rows, len(rows[0]), count).reshaped(len(plans), -1, width)
        vector = _first_values(plans, numerators, bits)
        ended: list[Ball] = []
        for k in range(len(plans[0].route)):
            equations = [plan.local.system.on_step(plan.route[k]).blocks[0] for plan in plans if k < len(plan.route)]
            ended = vector.rows(slice(len(equations), None)).balls() + ended
            stacks = _stacks(plans[0].local.system, equations, numerators.rows(slice(len(equations))), False, bits)
            vector = Sums.joined([(places, steps.carry(vector.rows(places))) for places, steps in stacks])
        ended = vector.balls() + ended
    size = len(ended) // len(plans)
    return [ended[k : k + size] for k in range(0, len(ended), size)]


def _kinds(plans: dict[int, Plan]) -> Iterable[dict[int, Plan]]:
    """Return the plans that go together, each time with the longest paths first."""
    kinds: dict[tuple[int, ...], dict[int, Plan]] = defaultdict(dict)
    for position, plan in sorted(plans.items(), key=lambda item: -len(item[1].route)):
        numerator = plan.local.system.blocks()[0].numerator
        is_complex = plan.local.system.is_complex_at([plan.place, *(step.stop for step in plan.route)])
        shape = plan.local.system.rank, numerator.nrows(), numerator.ncols()
        kinds[(*shape, len(plan.local.families), is_complex)][position] = plan
    return kinds.values()


def _accuracy(row: list[Ball]) -> float:
    """Return about the bits of a row, relative to its largest coefficient."""
    if not all(c.is_finite() for c in row):
        return -inf
    return max(magnitude(max(c.abs_lower() for c in row)) - magnitude(max(c.rad() for c in row)), 0)


def values_on_many_paths(plans: Sequence[Plan], bits: int) -> list[list[Laurent] | None]:
    """Return the rows of each germ, to ``bits`` bits of their largest coefficient, or ``None``."""
    found: list[list[Laurent] | None] = [None] * len(plans)
    # For each path, the least loss that is worth an attempt.
    losses, plans = dict.fromkeys(range(len(plans)), 0.0), list(plans)
    for loss in _LOSSES:
        for kind in _kinds({k: plans[k] for k, least in losses.items() if least <= loss}):
            if loss > _LOSSES[0] and len(kind) < _FEWEST_AGAIN:
                continue
            vectors = _vectors(list(kind.values()), bits + WEIGHT_BITS * ctx.cap + loss)
            for (k, plan), vector in zip(kind.items(), vectors, strict=True):
                rows = [padded(plan.local.combination(row, arb(1), vector)) for row in plan.local.rows]
                lack = bits - min(map(_accuracy, rows))
                found[k] = [Laurent(plan.local.start, row) for row in rows] if lack <= 0 else None
                losses[k] = inf if lack <= 0 else loss + lack if lack < inf else 0
                if lack == inf:
                    plans[k] = plan._replace(route=[step.part(half, 2) for step in plan.route for half in (0, 1)])
    return found
