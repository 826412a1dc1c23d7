r"""
The transition matrices of a long path, all at once

A step needs the solution that the step before it has left, but its transition matrix `\Phi` does not. So on a long path
of a small system, the matrices are summed side by side (:mod:`~hypsage.continuation.stacked_steps`): first roughly, to
learn what precision is needed, and then in full.

One series often serves two steps `a \to b \to c`. If `w` is the Moebius transform that takes these places to `-1`, 0
and 1, and `U(w)` the matrix solution with `U(0) = 1`, then `\Phi = U(1) \, U(-1)^{-1}`. The bound on the error has
only moduli in it, so it holds at both ends. It also proves that `q(w)` has no zero with `|w| \le 1`. Among its zeros
are `t = 0`, `t = \infty` and the singular points. So this is a disc in `t` without them, which holds the three places,
and the branch is that of the lines between these.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import numpy as np
from flint import ctx

from hypsage.algebra.balls import Ball, BallMatrix, working
from hypsage.continuation.ball_system import BallSystem
from hypsage.continuation.bound_in_doubles import jet_matrix
from hypsage.continuation.path_planning import Step
from hypsage.continuation.stacked_steps import FURTHER_BITS, StackedSteps, stack_height
from hypsage.continuation.sums_of_doubles import DOUBLE_BITS, Sums

#: The series of two steps may converge with this ratio.
_PAIR_RATIO = 0.49
#: The bits of the rough matrices.
_ROUGH_BITS = 28
#: Past this precision, single steps are faster.
_MOST_BITS = 320
#: This is fitted to the times: a real system of rank 4 and degree 3 through ``eps^2`` still gains at 30 digits.
_MOST_WORK = 9e6


def stacking_pays(system: BallSystem, places: Sequence[Ball]) -> bool:
    """Tell whether a matrix in a stack is had sooner than one solution alone, between these places."""
    powers, kind = system.blocks()[0].numerator.ncols() + 2, 3 if system.is_complex_at(places) else 1
    products = system.rank**3 * ctx.cap**2 * powers * kind
    return bool(stack_height(system)) and products * ctx.prec**1.5 < _MOST_WORK


def _joined(group: Sequence[Step]) -> Step:
    """Return the last of one or two steps. For two, it gets the bend for which the first starts at ``w = -1``."""
    a, b, c = group[0].start, group[-1].start, group[-1].stop
    return Step(b, c, (a + c - 2 * b) / (c - a)) if len(group) > 1 else group[0]


def _groups(steps: Sequence[Step], singular: Sequence[Ball]) -> list[list[Step]]:
    """Return the steps in pairs, where the series of a pair converges fast enough, and else alone."""
    groups: list[list[Step]] = []
    for step in steps:
        if groups and len(groups[-1]) == 1 and groups[-1][0].stop is step.start:
            start, stop, bend = _joined([*groups[-1], step])
            inverses = [bend, *(bend + (stop - start) * (1 - bend) / (point - start) for point in singular)]
            if all(abs(inverse) < _PAIR_RATIO for inverse in inverses):
                groups[-1].append(step)
                continue
        groups.append([step])
    return groups


class TransitionStack:
    """
    Some ``steps`` of a system with these ``singular`` points, in ``groups``.

    For each group there are the ``weights`` of its norm, and the ``errors`` with which ``U`` was last summed.
    """

    def __init__(self, system: BallSystem, steps: Sequence[Step], singular: Sequence[Ball]) -> None:
        self._system, self.groups, self._bits = system, _groups(steps, singular), 0
        self.matrices(_ROUGH_BITS)

    def matrices(self, bits: int = 0) -> list[BallMatrix | None]:
        """Return the matrix of each group as it acts on vectors, or ``None`` where doubles do not suffice."""
        if bits > _MOST_BITS:
            return [None] * len(self.groups)
        if bits > self._bits:
            count = ceil((bits + FURTHER_BITS) / DOUBLE_BITS)
            with working(ctx.prec + count * DOUBLE_BITS), np.errstate(all="ignore"):
                equations = [self._system.on_step(_joined(group)).blocks[0] for group in self.groups]
                powers = max(equation.degree for equation in equations) + 1
                p = Sums.of_rows([row for e in equations for row in e.numerator.tolist()], powers, count)
                q = Sums.of_rows([equation.denominator for equation in equations], powers, count)
                steps = StackedSteps(p.reshaped(len(equations), *equations[0].shape[:3], powers), q, False, bits)
                columns = steps.transitions(ends=(1, -1))
            with working(bits + FURTHER_BITS):
                self._matrices = [self._matrix(columns.rows(k), len(group)) for k, group in enumerate(self.groups)]
            self._bits, self.weights = bits, steps.weights
            self.errors = columns.radius[..., : self._system.rank].max(axis=(1, 2, 3))
        return self._matrices

    def _matrix(self, columns: Sums, count: int) -> BallMatrix | None:
        """Return the matrix of ``count`` steps, from the columns of ``U(1)`` and ``U(-1)``."""
        if not np.isfinite(columns.radius).all():
            return None
        by_end = Sums(columns.parts.transpose(0, 2, 3, 1), columns.radius.transpose(1, 2, 0))
        forwards, *backwards = (jet_matrix(by_end.rows(k).balls(), self._system.rank) for k in range(count))
        try:
            return forwards * backwards[0].inv() if backwards else forwards
        except ZeroDivisionError:
            return None
