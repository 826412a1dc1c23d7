r"""
Analytic continuation of a germ, with proved errors

In go a :class:`~hypsage.systems.germ.Germ` and a path from its base point `t = 0` to `t = 1`. Out come, for each of
its rows, balls for the coefficients in `\varepsilon` at `t = 1`. This is the Taylor method with rigorous tail bounds
[Mezzarobba2019]_, on jets in `\varepsilon`:

1. :mod:`~hypsage.continuation.base_point` sums the local series at a first place `t_0` near 0.
2. :mod:`~hypsage.continuation.path_planning` cuts the rest of the path into steps.
3. :mod:`~hypsage.continuation.transport_in_doubles` takes these steps, and carries their errors on.
4. If `t = 1` is singular, :mod:`~hypsage.continuation.singular_endpoint` takes the dimensionally regularised
   limit, whose pole in `\varepsilon` tells how many more orders are computed. Failing that, a row `F`
   that is proved holomorphic there is `F(1) = \frac{1}{2 \pi i} \oint F(t) \, dt/(t - 1)`.

The first short paths of a process do without NumPy (:mod:`~hypsage.continuation.short_paths`), and the paths of a scan
are taken side by side (:mod:`~hypsage.continuation.many_paths`).

EXAMPLES:

`Y = x^\varepsilon (\log x, 1)` at `x = 2`, for which the curve is `x = 2 t`::

    sage: from hypsage.algebra.balls import to_sage
    sage: from hypsage.continuation import values
    sage: from hypsage.systems import Branch, Connection, Curve, Germ
    sage: eps, t = var("eps t")
    sage: curve = Curve(Connection.from_expressions({x: [[eps/x, 1/x], [0, eps/x]]}, eps), {x: 2*t}, (t,))
    sage: r, one, zero = curve.field(eps), curve.field.one, curve.field.zero
    sage: branches = [Branch(r, {(0, 0): [zero, one], (1, 0): [one]}, 2^eps),
    ....:             Branch(r, {(0, 0): [one], (1, 0): []}, 2^eps*log(2))]
    sage: F, G = values(Germ(curve, branches), [], 60r, order=1r)
    sage: [to_sage(c, 53).overlaps(CBF(log(2)^(k + 1))) for k, c in F.items()]
    [True, True]
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from math import ceil, inf, log2
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, arb, ctx

from hypsage._interfaces import uninterrupted
from hypsage._types import Expression, Symbol
from hypsage.algebra.balls import (
    WEIGHT_BITS,
    Ball,
    Futile,
    Imprecise,
    Jet,
    jet,
    padded,
    working,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.matrices import Vector
from hypsage.continuation.ball_system import EPS, BallSystem, T
from hypsage.continuation.base_point import GUARD_BITS, BallGerm, BasePoint, precision
from hypsage.continuation.path_planning import LogarithmicStep, Step, corners, distance, steps
from hypsage.continuation.short_paths import in_balls_alone
from hypsage.continuation.singular_endpoint import Endpoint, Undecided
from hypsage.errors import LimitExceeded, NoSolution
from hypsage.formulas import Number
from hypsage.systems import Germ

if TYPE_CHECKING:
    from hypsage.continuation.logarithmic_step import Annuli

#: The part of the distance to the next singular point that a step from a singular point goes at most.
_FIRST_RATIO = 0.5
#: The same among many paths, where all steps have one precision, so that none should lose much.
_SHORT_RATIO = 0.35
#: Up to this number of steps, a guess of the bits that they lose is cheaper than an estimate.
_FEW_STEPS = 2
#: The estimate starts from a solution with ``_ROUGH_BITS``; up to ``_FEW_BITS``, from one that may be good enough.
_ROUGH_BITS, _FEW_BITS = 20, 128
#: The further bits for the limit at a singular point.
_LIMIT_BITS = 10


def values(
    germ: Germ, path: Sequence[Number], bits: int, order: int = 0, point: Mapping[Symbol, Expression] | None = None
) -> list[Laurent]:
    """
    Return the rows of ``germ`` at ``t = 1`` through ``eps^order``, with balls of FLINT as coefficients.

    ``path`` has the waypoints of :func:`~hypsage.continuation.path_planning.read_path`, and ``point`` gives exact
    numbers or balls of Sage to the other symbols. The balls always hold the true values. They have about ``bits`` bits
    of the largest values on the way; :func:`~hypsage.algebra.balls.refine` raises ``bits`` until that is enough.
    At a singular point they are dimensionally regularised, and may start with a lower power than elsewhere.
    """
    return Continuation(germ, order, point).values(path, bits)


class Plan(NamedTuple):
    """A germ at its base point, the first ``place`` of its path, and the Taylor steps from there to ``t = 1``."""

    local: BasePoint
    place: Ball
    route: list[Step]


class Continuation:
    """What :func:`values` needs of a germ at every precision and on every path."""

    def __init__(self, germ: Germ, order: int = 0, point: Mapping[Symbol, Expression] | None = None) -> None:
        self._germ, self._order, self._point = germ, order, point or {}
        self._local, self._depth = BasePoint(germ, order, self._point), 0
        self._system, local = self._local.system, self._local
        denominators = (germ.system.tidy(c).den for row in local.rows for c in row if c)
        self._ends_singular = self._system.is_singular_at(1) or not all(d.subs({T: 1, EPS: 0}) for d in denominators)

    @cached_property
    def _endpoints(self) -> list[Endpoint]:
        with working(max(ctx.prec, _FEW_BITS), 1):
            return [Endpoint(self._local, row) for row in self._local.rows] if self._ends_singular else []

    @property
    def lost_orders(self) -> int:
        """How many orders of the solution beyond those of the rows are needed, for the pole of a regularised value."""
        with suppress(NoSolution):
            return max((endpoint.pole for endpoint in self._endpoints), default=0)
        return 0

    def is_limit(self) -> bool:
        """Tell whether each coefficient of the rows is proved to be the limit of that nearby."""
        if not self._ends_singular and any(point.contains(1) for point in self._system.singular_points()):
            raise Imprecise("the point cannot be told from a singular point")
        with suppress(NoSolution):
            return all(endpoint.is_limit for endpoint in self._endpoints)
        return False

    def keeps_polynomials(self) -> bool:
        """Tell whether the first orders, as far as all unknowns are polynomials in them, just give their value at 1."""
        with suppress(NoSolution):
            return all(endpoint.keeps_polynomials for endpoint in self._endpoints)
        return False

    def values(self, path: Sequence[Number], bits: int, affordable: float = inf) -> list[Laurent]:
        """Return the rows. Raise ``LimitExceeded`` early if the first step costs over ``affordable`` further bits."""
        pole = self.lost_orders
        try:
            return self._deeper(pole, pole, path, bits, affordable)
        except Undecided:
            if not any(self._local.constants.moves(c.num * c.den) for row in self._local.matrix for c in row):
                raise
        # A term that is infinite may have a coefficient of a higher order than was asked for.
        return self._deeper(pole + self._system.rank + 1, pole, path, bits, affordable)

    def plan(self, germ: BallGerm, path: Sequence[Number]) -> Plan | None:
        """
        Return the steps for :mod:`~hypsage.continuation.many_paths`, if that can take them.

        They are for a ``germ`` that differs from the present one only by the values of its constants.
        """
        with uninterrupted():
            from hypsage.continuation.stacked_steps import stack_height

        local = self._local.for_germ(germ)
        if self._ends_singular or not stack_height(local.system):
            return None
        if all(c.contains(0) for c in local.system.blocks()[0].denominator.entries()):
            return None
        singular = local.system.singular_points()
        place, route = _route(local, corners(path, singular, False), singular, False, _SHORT_RATIO)
        plain = [step for step in route if isinstance(step, Step)]
        return Plan(local, place, plain) if len(plain) == len(route) else None

    def _deeper(self, depth: int, pole: int, path: Sequence[Number], bits: int, affordable: float) -> list[Laurent]:
        """Return the rows, from a solution with ``depth`` more orders."""
        if depth != self._depth:
            local = BasePoint(self._germ, self._order + depth, self._point)
            if any(1 < len(value) < local.length for value in local.constants.values):
                raise NoSolution("at this singular point the parameters must be rational functions of the regulator")
            self._local, self._system, self._depth = local, local.system, depth
        start, length = self._local.start - pole, self._local.length
        if length <= 0:
            return [Laurent(self._order + 1, []) for _ in self._local.rows]
        with working(max(ctx.prec, bits + GUARD_BITS + WEIGHT_BITS * length), length):
            jets = self._jets(path, pole, bits, affordable)
            return [Laurent(start, padded(value)).truncated(self._order + 1) for value in jets]

    def _jets(self, path: Sequence[Number], pole: int, bits: int, affordable: float) -> list[Jet]:
        """Return the rows times ``eps^pole``."""
        local, singular = self._local, self._system.singular_points()
        polygon = corners(path, singular, self._ends_singular)
        place, route = _route(local, polygon, singular, self._ends_singular, _FIRST_RATIO)
        shared = bits + 3 + _LIMIT_BITS * self._ends_singular + ceil(log2(len(route) + 1))
        found = None if self._ends_singular else in_balls_alone(local, place, route, shared)
        vector, last = found or self._carried(place, route, singular, shared, affordable)
        place = route[-1].stop if route else place
        with precision(last):
            if not self._ends_singular:
                return [local.combination(row, arb(1), vector) for row in local.rows]
        need = last + WEIGHT_BITS * ctx.cap
        try:
            with precision(last + GUARD_BITS):
                return [endpoint.limit(place, vector, local.constants, pole, need) for endpoint in self._endpoints]
        except (Futile, NoSolution):
            if not (isinstance(self._germ, BallGerm) and self._germ.is_removable(polygon)):
                raise
        return [jet([0] * pole + [1]) * self._by_cauchy(row, place, vector, singular, need) for row in local.rows]

    def _carried(
        self, place: Ball, route: list[Step | LogarithmicStep], singular: list[Ball], bits: int, affordable: float
    ) -> tuple[list[Ball], int]:
        """Return the solution after the steps, and the bits that it has been given there."""
        with uninterrupted():
            from hypsage.continuation.transport_in_doubles import Transport

        local = self._local
        bounds = local.bounds(place)
        if any(bound.lost_bits > affordable for bound in bounds):
            raise LimitExceeded("the parameters are too large for continuation to pay")
        transport = Transport(self._system, route, [*singular, arb(0), *[arb(1)] * self._ends_singular])
        guess = (WEIGHT_BITS + max((bound.damping for bound in bounds), default=0)) * ctx.cap + 2 * len(route)
        needs = [bits + guess] * (len(transport) + 1)
        reached = needs[0] if len(transport) <= _FEW_STEPS or needs[0] <= _FEW_BITS else _ROUGH_BITS
        vector = local.value(place, bounds, reached)
        if len(transport) > _FEW_STEPS:
            wanted = list(map(any, zip(*local.rows, strict=True)))
            needs = [
                bits + ceil(max(cost, 0)) for cost in transport.losses(vector, bounds, wanted, self._ends_singular)
            ]
        if needs[0] > reached:
            vector = local.value(place, bounds, needs[0])
        return transport.carry(vector, needs), needs[-1]

    def _by_cauchy(self, row: Vector, place: Ball, vector: list[Ball], singular: list[Ball], bits: int) -> Jet:
        """Return a row at 1 by Cauchy's formula: one more unknown integrates it over ``t - 1`` on a square."""
        with uninterrupted():
            from hypsage.continuation.transport_in_doubles import Transport

        field, rank = self._germ.field, self._system.rank
        t = field.gens[T]
        entries = [[*(t * c for c in r), field.zero] for r in (*self._local.matrix, [c / (t - 1) for c in row])]
        square = [place, *(1 + (place - 1) * turn for turn in (acb(0, 1), -1, acb(0, -1))), place]
        _, route = steps(square, [*singular, arb(0), arb(1)], None, None, self._system.ratio())
        vector = [value for k in range(0, len(vector), rank) for value in (*vector[k : k + rank], arb(0))]
        system = BallSystem(entries, self._local.constants, self._germ.system.modulus)
        transport = Transport(system, route, [*singular, arb(0), arb(1)])
        return jet(transport.carry(vector, [bits] * (len(transport) + 1))[rank :: rank + 1]) / acb(0, 2 * arb.pi())


def _route(
    local: BasePoint, polygon: list[Ball], singular: list[Ball], ends_singular: bool, first_ratio: float
) -> tuple[Ball, list[Step | LogarithmicStep]]:
    """Return the first place, and the steps from there."""
    end, ratio = [arb(1)] * ends_singular, local.system.ratio(first_ratio)
    first = ratio * distance(arb(0), singular + end)
    if isinstance(local.germ, BallGerm) and not local.families:
        first = local.germ.reach(first.min(1).mid())
    last = (ratio * distance(arb(1), [*singular, arb(0)])).mid() if end else None

    @cache
    def annuli() -> Annuli:
        with uninterrupted():
            from hypsage.continuation.logarithmic_step import Annuli

        return Annuli(local.system, polygon)

    place, route = steps(
        polygon, [*singular, *end, arb(0)], first, last, local.system.ratio(), lambda *at: annuli().step_from(*at)
    )
    if not (local.is_single_valued or polygon[1].real > 0 or isinstance(polygon[1], arb)):
        if not polygon[1].imag * place.imag > 0:
            raise Imprecise("it cannot be told on which side of the cut of log(t) the path starts")
    return place, route
