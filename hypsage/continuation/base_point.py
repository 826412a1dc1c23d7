r"""
The value of a germ near its base point

In goes a :class:`~hypsage.systems.germ.Germ`; out come balls for its unknowns at a small `t`. They are those of a
basis `Z` in which `\theta Z = B(t) Z` has no pole at `t = 0` and none at `\varepsilon = 0`.

Branches whose exponents differ by integers make up a *family*, which is summed once:

.. MATH::

    Z = \varepsilon^{v} \sum_{\text{families}} t^r \sum_{k \le K} W_k(t) \log^k t,
    \qquad \theta W_k = (B - r) \, W_k - (k + 1) \, W_{k+1}.

So `W = (W_0, \dots, W_K)` is a power series solution of a system without a pole, and one Taylor step
(:mod:`~hypsage.continuation.taylor_step`) sums it with a proved error, as at any other point. Where its recurrence
leaves a coefficient open, the exact Frobenius expansion (:mod:`hypsage.systems.frobenius`) supplies it, times the
constants of the branches. Only there can a pole in `\varepsilon` arise. With the highest pole `\varepsilon^v` taken
out, all the rest is computed in jets, `t^r = \exp(r \log t)` too; compare [LeeSmirnov2017]_.

The logarithm has `-\pi \le \arg t < \pi`: the negative axis is passed below, as all real singular points are.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from copy import copy
from functools import partial
from math import ceil
from typing import NamedTuple

from flint import acb, arb, ctx
from sage.symbolic.ring import SR

from hypsage._interfaces import uninterrupted
from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.balls import Ball, Jet, divide, jet, padded, working
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.matrices import Matrix, Vector
from hypsage.algebra.polynomials import as_whole, order_in
from hypsage.algebra.rational_functions import Rat
from hypsage.continuation.ball_system import EPS, BallSystem, T, in_balls
from hypsage.continuation.step_equation import StepBound, StepEquation
from hypsage.continuation.taylor_step import solve
from hypsage.errors import InputError
from hypsage.formulas import Constants, Number, expanded, is_ball
from hypsage.systems import Germ, PowerSeries

#: Bits of precision for rounding errors.
GUARD_BITS = 20


class BallGerm(Germ, ABC):
    """
    A germ that is a power series in ``t`` and ``eps``, and is known by balls instead of exact branches.

    Its matrix has no pole at ``eps = 0``. Its methods return vectors, at the working precision and length of jets.
    """

    #: The values of the constants of its field.
    constants: Constants

    @abstractmethod
    def coefficient(self, n: int) -> list[Ball]:
        """Return the coefficient of ``t^n``. This is used if the base point is Fuchsian; else the next two are."""

    @abstractmethod
    def reach(self, radius: arb) -> arb:
        """Return a modulus of ``t``, not above ``radius``, at which :meth:`near` is quick."""

    @abstractmethod
    def near(self, t: Ball, bits: int) -> list[Ball]:
        """Return the value at a small ``t``, to about ``bits`` bits."""

    @abstractmethod
    def is_removable(self, corners: Sequence[Ball]) -> bool:
        """Tell whether the rows are proved to be holomorphic at the end of a path, where the system is singular."""


class _Family(NamedTuple):
    """The ``system`` of ``W``, its ``coefficient`` of each power of ``t``, and the ``exponent`` r."""

    system: BallSystem
    coefficient: Callable[[int], list[Ball]]
    exponent: Rat

    def term(self, t: Ball, n: int) -> list[Ball]:
        """Return the term with ``t^n``."""
        power = t**n
        return [c * power for c in self.coefficient(n)]


class BasePoint:
    """
    A germ through ``eps^order``, as ``eps^start`` times ``rows * Z`` in jets of this ``length``.

    ``Z`` solves ``dZ/dt = matrix * Z``, which is ``system`` in balls. The symbols other than ``t`` and ``eps`` have
    the values ``point``, unless the ``constants`` of the field are given.
    """

    def __init__(
        self, germ: Germ, order: int, point: Mapping[Symbol, Expression], constants: Constants | None = None
    ) -> None:
        if germ.regulator != EPS:
            raise InputError("numbers need a curve with one coordinate")
        self.germ, eps = germ, germ.field.generators[EPS]
        if isinstance(germ, BallGerm):
            self.matrix, rows, constants = germ.matrix, germ.rows, germ.constants
        else:
            self.matrix, rows = germ.at_base_point.matrix, list(map(germ.at_base_point.rewritten, germ.rows))
        shift = min((order_in(c, EPS) for row in rows for c in row if c), default=0)
        self.rows: Matrix = [[c / germ.field.gens[EPS] ** shift for c in row] for row in rows] if shift else rows

        balls = {symbol: value for symbol, value in point.items() if is_ball(value)}
        branches = []
        for branch in germ.branches:
            series, constant = germ.series(branch).power_series(), _at_point(branch.constant, point, eps)
            factor = expanded(constant, eps, order - shift - series.start, balls).shifted(shift + series.start)
            branches += [(series, factor)] if factor.coefficients else []
        self.start = min((f.start for _, f in branches), default=shift if isinstance(germ, BallGerm) else order + 1)
        self.length = order + 1 - self.start
        if constants is None:
            generators = [_at_point(generator, point, eps) for generator in germ.field.generators[EPS + 1 :]]
            constants = Constants(EPS, Constants.values_of(generators, eps, max(self.length, 2), balls))
        self.constants, t = constants, germ.field.gens[T]
        self.system = BallSystem([[t * c for c in row] for row in self.matrix], constants, germ.system.modulus)

        self.families: list[_Family] = []
        if isinstance(germ, BallGerm) and not self.system.is_singular_at(0):
            self.families.append(_Family(self.system, germ.coefficient, germ.field.zero))
        while branches:
            offsets = [as_whole(series.exponent - branches[0][0].exponent) for series, _ in branches]
            members = [(k, *branch) for k, branch in zip(offsets, branches, strict=True) if k is not None]
            branches = [branch for k, branch in zip(offsets, branches, strict=True) if k is None]
            self.families.append(self._family(members))

    def for_germ(self, germ: BallGerm) -> BasePoint:
        """Return the same for a germ that differs only by the values of its constants."""
        other = copy(self)
        other.germ, other.constants, other.system = germ, germ.constants, self.system.with_constants(germ.constants)
        other.families = [_Family(other.system, germ.coefficient, family.exponent) for family in self.families]
        return other

    def _family(self, members: list[tuple[int, PowerSeries, Laurent]]) -> _Family:
        """Return the sum of some branches, each with its exponent less that of the first, and with its constant."""
        lowest = min(offset for offset, _, _ in members)
        # The system of the branch with the most logarithms holds the others too.
        offset, longest, _ = max(members, key=lambda member: member[1].logarithms)
        entries = [
            [c + (offset - lowest) if i == k else c for k, c in enumerate(r)] for i, r in enumerate(longest.matrix)
        ]

        def coefficient(n: int) -> list[Ball]:
            total = [jet([])] * len(entries)
            for offset, series, factor in members:
                constant = jet([arb(0)] * (factor.start - self.start) + list(map(Number.ball, factor.coefficients)))
                for i, c in enumerate(series.coefficient(n + lowest - offset) if n + lowest >= offset else []):
                    total[i] = total[i] + constant * self.constants.quotient(c) if c else total[i]
            return as_vector(total)

        system = BallSystem(entries, self.constants, self.germ.system.modulus)
        return _Family(system, coefficient, longest.exponent - (offset - lowest))

    @property
    def is_single_valued(self) -> bool:
        """Whether no branch has a logarithm, or an exponent that is no integer."""
        return all(f.system.rank == self.system.rank and as_whole(f.exponent) is not None for f in self.families)

    def equations(self, t: Ball) -> list[StepEquation]:
        """Return the equation of the step to ``t`` for each family."""
        return [family.system.at_origin(t) for family in self.families]

    def bounds(self, t: Ball) -> list[StepBound]:
        """Return the bounds of these steps, in doubles."""
        with uninterrupted():
            from hypsage.continuation.bound_in_doubles import BoundInDoubles

        return list(map(BoundInDoubles, self.equations(t)))

    def value(self, t: Ball, bounds: Sequence[StepBound], bits: int) -> list[Ball]:
        """Return the vector ``Z(t)`` to about ``bits`` bits, with the :meth:`bounds` for this ``t``."""
        with precision(bits):
            if isinstance(self.germ, BallGerm) and not self.families:
                return self.germ.near(t, bits)
            rank, logarithm = self.system.rank, _logarithm(t)
            total = [jet([])] * rank
            for family, bound in zip(self.families, bounds, strict=True):
                power, stacked = self._power(t, family.exponent), _sum(family, t, bound, bits)
                for k in range(0, len(stacked), rank):
                    total = [z + power * w for z, w in zip(total, stacked[k : k + rank], strict=True)]
                    power *= logarithm
            return as_vector(total)

    def _power(self, t: Ball, exponent: Rat) -> Jet:
        integer = as_whole(exponent)
        return (self.constants.quotient(exponent) * _logarithm(t)).exp() if integer is None else jet([t**integer])

    def combination(self, row: Vector, t: Ball, vector: list[Ball]) -> Jet:
        """Return ``row * Z`` at ``t``, where ``Z`` is ``vector``."""
        total = jet([])
        for k, c in enumerate(row):
            if c:
                sides = (jet([part(t) for part in in_balls(side, self.constants)]) for side in (c.num, c.den))
                total += divide(*sides) * jet(vector[k :: len(row)])
        return total


def _at_point(expression: Expression, point: Mapping[Symbol, Expression], eps: Symbol) -> Expression:
    """Return a constant with the exact values of ``point`` in it; symbols that stand for balls stay."""
    expression = SR(expression)
    if missing := [str(symbol) for symbol in expression.variables() if symbol not in {eps, *point}]:
        raise InputError(f"the point gives no value to {', '.join(missing)}")
    exact = {
        symbol: point[symbol] for symbol in expression.variables() if symbol in point and not is_ball(point[symbol])
    }
    return expression.subs(exact) if exact else expression


def _logarithm(t: Ball) -> Ball:
    return acb((-t).log(), -arb.pi()) if isinstance(t, arb) and t < 0 else t.log()


def _sum(family: _Family, t: Ball, bound: StepBound, bits: int) -> list[Jet]:
    """Return ``W(t)``."""
    with precision(bits, bound):
        vector, rank = (
            solve(family.system.at_origin(t), bound, family.coefficient(0), partial(family.term, t), bits),
            family.system.rank,
        )
        return [jet(vector[i::rank]) for i in range(rank)]


def as_vector(jets: Sequence[Jet]) -> list[Ball]:
    """Return the coefficients of ``eps^0`` in some jets, then those of ``eps^1``, and so on."""
    return [c for order in zip(*map(padded, jets), strict=True) for c in order]


def precision(bits: int, bound: StepBound | None = None) -> AbstractContextManager[None]:
    """Work at a precision, not below the present one, that leaves ``bits`` after a step with this bound."""
    total = bits + GUARD_BITS
    if bound:
        # At a singular point, each of the terms that are true balls loses about three bits.
        total += ceil(bound.lost_bits + max(bound.radius_bits - GUARD_BITS / 2, 0) + 3 * bound.coefficients[0])
    enforce("working_bits", total)
    return working(max(32 * ceil(total / 32), ctx.prec))
