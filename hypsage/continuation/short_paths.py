r"""
Short paths of small systems, without NumPy

In go a germ and the Taylor steps of its path; out comes the solution at their end, computed in FLINT's balls alone.
Each step is summed from the midpoints. It magnifies an earlier error by at most `e^G`, by Gronwall's inequality
(:mod:`~hypsage.continuation.step_equation`), so no transition matrix is needed. The earlier steps get `G/\log 2` more
bits for each later one.

Such steps are slower than those in doubles, but importing NumPy takes as long as several small continuations. So a
process takes them until the time that they have lost would have paid for the import. That is never much more than twice
the better of the two choices.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from math import ceil, log

from flint import arb, ctx

from hypsage.algebra.balls import WEIGHT_BITS, Ball
from hypsage.continuation.base_point import BasePoint, precision
from hypsage.continuation.path_planning import LogarithmicStep, Step
from hypsage.continuation.step_equation import StepBound
from hypsage.continuation.taylor_step import solve

#: A step with a larger ``G`` or ``a`` needs the weights of a better norm.
_MOST_GROWTH = 20


class _Allowance:
    """How many products of real balls may still be done before NumPy is loaded."""

    products = 2_200_000

    @classmethod
    def covers(cls, products: int) -> bool:
        """Tell whether so many may be, and if so count them."""
        if "numpy" in sys.modules or products > cls.products:
            return False
        cls.products -= products
        return True


def in_balls_alone(
    local: BasePoint, place: Ball, route: Sequence[Step | LogarithmicStep], bits: int
) -> tuple[list[Ball], int] | None:
    """Return the solution after the steps from the first ``place``, and its bits; or ``None`` if NumPy pays."""
    plain, systems = [step for step in route if isinstance(step, Step)], [family.system for family in local.families]
    if len(plain) < len(route) or any(len(system.blocks()) > 1 for system in (local.system, *systems)):
        return None
    # There are about as many terms as bits, and a product of complex balls takes three real ones.
    numerator = local.system.blocks()[0].numerator
    squares = sum((system.rank * ctx.cap) ** 2 for system in (*systems, *[local.system] * len(plain)))
    kind = 3 if local.system.is_complex_at([place, *(step.stop for step in plain)]) else 1
    if not _Allowance.covers(kind * bits * squares * (numerator.ncols() + 1)):
        return None
    first = list(map(StepBound, local.equations(place)))
    bounds = [StepBound(local.system.on_step(step)) for step in plain]
    if any(bound.growth + bound.coefficients[0] > _MOST_GROWTH for bound in (*first, *bounds)):
        return None
    needs = [
        bits + WEIGHT_BITS * ctx.cap + ceil(sum(b.growth for b in bounds[k:]) / log(2)) for k in range(len(plain) + 1)
    ]
    vector = local.value(place, first, needs[0])
    for step, bound, need in zip(plain, bounds, needs[1:], strict=True):
        with precision(need, bound):
            middle = [value.mid() for value in vector]
            error = bound.norm([value - value.mid() for value in vector]) * arb(bound.growth).exp()
            vector = bound.widen(solve(local.system.on_step(step), bound, middle, None, need), error)
    return vector, needs[-1]
