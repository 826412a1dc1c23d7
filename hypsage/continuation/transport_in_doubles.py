r"""
A solution carried along the steps of a path

In go the steps and a solution at their start; out comes the solution at their end. Each step is taken from the
midpoints, with an error `r`, and its transition matrix carries the earlier errors `e` on as `|\Phi| e + r`
(:mod:`~hypsage.continuation.error_transport`). These matrices are known in advance, so each step is given just the
precision that the later ones will use up.

A Taylor step is summed for the one solution (:mod:`~hypsage.continuation.taylor_step`). On a long path of a small
system it is a product by its matrix instead (:mod:`~hypsage.continuation.stacked_transitions`), and so is a step across
many orders of magnitude (:mod:`~hypsage.continuation.logarithmic_step`).

A step with a large `G` needs about `G` terms of `G` bits each. So it is cut into parts, whose work grows only as `G`.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, frexp

import numpy as np
from flint import arb, ctx

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.balls import Ball, BallMatrix, matrix, widened
from hypsage.continuation.ball_system import BallSystem
from hypsage.continuation.base_point import precision
from hypsage.continuation.bound_in_doubles import BoundInDoubles
from hypsage.continuation.error_transport import Transition, losses, transition
from hypsage.continuation.logarithmic_step import LogarithmicTransition
from hypsage.continuation.path_planning import LogarithmicStep, Step
from hypsage.continuation.stacked_transitions import TransitionStack, stacking_pays
from hypsage.continuation.step_equation import StepBound, StepEquation
from hypsage.continuation.taylor_step import solve

#: Up to this length of a vector and this precision, the equations of all steps may be kept.
_FEW_UNKNOWNS, _FEW_BITS = 64, 256
#: The parts of a step have about this ``G``, or as much as the bits of precision.
_PART_GROWTH = 200
#: The transition matrices of so many steps are found side by side, with ``_STACK_BITS`` bits more than their need.
_FEWEST_STACKED, _MOST_STACKED, _STACK_BITS = 10, 64, 4


class _TaylorStep:
    """A step of a system, with its equation, its bound and its transition matrix."""

    def __init__(self, system: BallSystem, step: Step, equation: StepEquation, bound: BoundInDoubles) -> None:
        self._system, self._step, self._bound = system, step, bound
        # At a low precision the equation is small, and the step mostly needs no more bits than its planning.
        self._equations = {ctx.prec: equation} if ctx.prec <= _FEW_BITS and equation.size <= _FEW_UNKNOWNS else {}
        self.transition, self.entry_weights = transition(system.on_step, step, equation, bound), bound.entry_weights

    def carry(self, vector: list[Ball], errors: list[arb], bits: int) -> tuple[list[Ball], list[arb]]:
        """Return the image of a solution that is within ``errors`` of the midpoints of ``vector``, in that form."""
        with precision(bits, self._bound):
            equation = self._equations.get(ctx.prec) or self._system.on_step(self._step)
            vector = solve(equation, self._bound, [value.mid() for value in vector], None, bits)
        return vector, [e + value.rad() for e, value in zip(self.transition.carried(errors), vector, strict=True)]


def _taylor_steps(system: BallSystem, step: Step) -> list[_TaylorStep]:
    """Return a step, or its parts if ``G`` is large."""
    equation = system.on_step(step)
    bound = BoundInDoubles(equation)
    enforce("taylor_terms", bound.growth)
    if (count := int(bound.growth / max(_PART_GROWTH, ctx.prec))) < 2:
        return [_TaylorStep(system, step, equation, bound)]
    return [own for part in step.exact_parts(count) for own in _taylor_steps(system, part)]


class _StackedStep:
    """The group of steps at this ``position`` of a ``stack``, with its ``rough`` matrix."""

    def __init__(self, system: BallSystem, stack: TransitionStack, position: int, rough: BallMatrix) -> None:
        self._system, self._stack, self._position = system, stack, position
        middle, radius, *_ = Transition.of(rough, system.rank)
        # For a pair, the inverse has magnified the error.
        self.transition = Transition(middle, radius, 0, frexp(radius.max() / stack.errors[position])[1])
        self.is_accurate = radius.max() < np.abs(middle).max() / 2**10
        self.entry_weights = np.tile(stack.weights[position], ctx.cap)

    def matrix(self, bits: int) -> BallMatrix | None:
        """Return the matrix for a result with these bits, if the stack can give it."""
        return self._stack.matrices(bits + _STACK_BITS)[self._position]

    def carry(self, vector: list[Ball], errors: list[arb], bits: int) -> tuple[list[Ball], list[arb]]:
        """Do what :meth:`_TaylorStep.carry` does."""
        if (square := self.matrix(bits)) is None:
            for step in self._stack.groups[self._position]:
                for part in _taylor_steps(self._system, step):
                    vector, errors = part.carry(vector, errors, bits)
            return vector, errors
        with precision(bits):
            vector = (square * matrix(len(vector), 1, [value.mid() for value in vector])).entries()
        return vector, [e + value.rad() for e, value in zip(self.transition.carried(errors), vector, strict=True)]


def _stacked(system: BallSystem, steps: Sequence[Step], singular: Sequence[Ball]) -> dict[int, list[_StackedStep]]:
    """Return what takes the place of a step, by the identity of that. The second of a pair has nothing."""
    found: dict[int, list[_StackedStep]] = {}
    if len(steps) >= _FEWEST_STACKED and stacking_pays(system, [step.stop for step in steps]):
        for part in progress(np.array_split(range(len(steps)), ceil(len(steps) / _MOST_STACKED)), "planning"):
            stack = TransitionStack(system, [steps[k] for k in part], singular)
            for k, (rough, group) in enumerate(zip(stack.matrices(), stack.groups, strict=True)):
                if rough is not None and (step := _StackedStep(system, stack, k, rough)).is_accurate:
                    found |= {id(group[-1]): [], id(group[0]): [step]}
    return found


class Transport:
    """The steps ``route`` of a system with these ``singular`` points."""

    def __init__(self, system: BallSystem, route: Sequence[Step | LogarithmicStep], singular: Sequence[Ball]) -> None:
        stacked = _stacked(system, [step for step in route if isinstance(step, Step)], singular)
        self._steps: list[_TaylorStep | _StackedStep | LogarithmicTransition] = []
        for step in progress(route, "planning"):
            if id(step) in stacked:
                self._steps += stacked[id(step)]
            elif isinstance(step, Step):
                self._steps += _taylor_steps(system, step)
            else:
                self._steps.append(LogarithmicTransition(system, step))

    def __len__(self) -> int:
        """Return the number of steps, after some have been joined and others cut."""
        return len(self._steps)

    def losses(self, vector: list[Ball], first: Sequence[StepBound], wanted: list[bool], is_whole: bool) -> list[float]:
        """Estimate the bits that an error in ``vector``, found with the bounds ``first``, and after each step costs."""
        weights = [bound.entry_weights.reshape(ctx.cap, -1)[:, : len(wanted)].ravel() for bound in first]
        weights = [np.max(weights or [np.ones(len(vector))], axis=0), *(step.entry_weights for step in self._steps)]
        return losses(vector, [step.transition for step in self._steps], weights, np.array(wanted), is_whole)

    def carry(self, vector: list[Ball], needs: Sequence[int]) -> list[Ball]:
        """Return the solution after the last step; ``needs`` are the bits wanted at the start and after each step."""
        errors, work = [value.rad() for value in vector], list(zip(self._steps, needs[1:], strict=True))
        # Each stack is summed once, for its largest need.
        for step, need in sorted(work, key=lambda pair: -pair[1]):
            if isinstance(step, _StackedStep):
                step.matrix(need)
        for step, need in progress(work, "continuing"):
            vector, errors = step.carry(vector, errors, need)
        with precision(needs[-1]):
            return [widened(value.mid(), error) for value, error in zip(vector, errors, strict=True)]
