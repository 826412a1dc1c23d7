r"""
The expansion of a prepared series at one point

In go a :class:`~hypsage.numerics.prepared_series.Prepared` series and a point; out come balls for its coefficients in
`\varepsilon`. Each attempt below is repeated at a higher precision until the radii are small enough.

- The first orders in `\varepsilon` may be finite sums. These are added as they stand, in fractions if their data are
  rational, so that a zero is exact.
- Arb has the classical functions of one variable, and sums with large parameters
  (:mod:`~hypsage.numerics.functions_of_arb`).
- The others take the cheaper of two methods (:mod:`~hypsage.numerics.running_times`), and the other if the first
  fails. *Summation* applies if :mod:`~hypsage.numerics.tail_bound` proves convergence along the whole path.
  *Continuation* applies if the series has a differential system (:mod:`~hypsage.numerics.germ_on_ray`).
- At a singular point the value is dimensionally regularised, and an order is then made of later ones too:
  `{}_2F_1(1, \varepsilon; 1 + 2\varepsilon; x)` is `1 + O(\varepsilon)` for `x < 1`, but 2 at `x = 1`. So where sums
  end or converge only because later orders are left out, the differential system is asked whether they may be used.

In a scan, a point that needs the continuation waits once its steps are planned. Those of a chunk are then taken side by
side (:mod:`hypsage.continuation.many_paths`), and each point goes on with its result.

Continuation magnifies the radii of coordinates `x_k` that are balls. So their centre `c` is continued too, and the
mean value theorem gives the narrower enclosure

.. MATH::

    F(x) \subset F(c) + \sum_k (\theta_k F)(x) \, \frac{x_k - c_k}{x_k}, \qquad \theta_k = x_k \partial_k.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from math import inf, sqrt
from typing import NamedTuple, TypeVar

from flint import arb, ctx, fmpq

from hypsage import continuation
from hypsage.algebra.balls import (
    WEIGHT_BITS,
    Ball,
    Imprecise,
    Scalar,
    as_ball,
    goal_bits,
    jet,
    magnitude,
    padded,
    refine,
    rounded,
    working,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import substitute, unit_vector
from hypsage.continuation import Continuation, Plan
from hypsage.convergence import locate
from hypsage.errors import Divergent, LimitExceeded, NoSolution
from hypsage.formulas import Constants, Number, exact_if_possible, is_ball
from hypsage.holonomic import NotHolonomic
from hypsage.numerics.factored_summand import lattice
from hypsage.numerics.functions_of_arb import ArbSeries
from hypsage.numerics.germ_on_ray import EulerSystem, Ray, SeriesGerm, algebraic_ray, quick_ray
from hypsage.numerics.prepared_series import Prepared
from hypsage.numerics.removable_locus import Locus
from hypsage.numerics.running_times import (
    TOGETHER_GAIN,
    continuation_time,
    require_affordable,
    step_time,
    summation_time,
)
from hypsage.numerics.tail_bound import Truncation
from hypsage.numerics.workers import attempt
from hypsage.terms import recipe_of

#: A finite sum is done in fractions if its number of terms times its length is below this.
_EXACT_WORK = 500_000
#: A longer one is tested for being zero when it has cancelled by this many bits more than half the precision.
_ZERO_BITS = 350

#: Points are continued side by side if there are this many, and up to this number of digits.
_FEWEST_TOGETHER, _MOST_DIGITS_TOGETHER = 4, 60

_Answer = TypeVar("_Answer")


class Job(NamedTuple):
    """The arguments of an evaluation."""

    series: Prepared
    point: list[Number]
    waypoints: Sequence[Number]

    @property
    def is_exact(self) -> bool:
        """Whether none of its numbers is a ball."""
        return not self.series.balls and all(x.is_exact for x in self.point)


def evaluate(job: Job, digits: int) -> Laurent:
    """Return the coefficients as Sage's balls, without the leading ones that are proved to be zero."""
    series, is_exact = job.series, job.is_exact
    if not series.length:
        if not series.has_regulator or series.summand.extent(None) is not None:
            return series.constant
        # The function starts beyond the order that is wanted, but its value may not.
        leading = job._replace(series=series.leading())
        first = _Evaluation(leading, is_exact)
        if not leading.series.length or not any(refine(lambda _: [fmpq(int(first.is_regularised()))], 1, 1, is_exact)):
            return series.constant
        return evaluate(leading, digits).truncated(series.constant.prec)
    return _Evaluation(job, is_exact).result(digits)


def evaluate_together(jobs: Sequence[Job], digits: int) -> Iterator[Laurent | Exception]:
    """Yield :func:`evaluate` for each job, or its error. The continuations are done side by side."""
    jobs = list(map(Job._make, jobs))
    if len(jobs) < _FEWEST_TOGETHER or digits > _MOST_DIGITS_TOGETHER:
        yield from (attempt(evaluate, job, digits) for job in jobs)
        return
    results: list[Laurent | Exception] = []
    waiting: dict[tuple[int, int], list[tuple[int, _Evaluation, Plan]]] = defaultdict(list)
    for job in jobs:
        if job.series.length and job.series.repeated and job.is_exact:
            evaluation = _Evaluation(job, True, may_wait=True)
            if isinstance(result := attempt(evaluation.result, digits), _Postponed):
                waiting[result.precision].append((len(results), evaluation, result.plan))
        else:
            result = attempt(evaluate, job, digits)
        if waiting:
            results.append(result)
        else:
            yield result
    for precision, members in waiting.items():
        with working(*precision):
            found = attempt(continuation.values_on_many_paths, [plan for *_, plan in members], goal_bits(digits) + 1)
        # If they fail together, each meets its own error alone.
        for (position, evaluation, _), rows in zip_longest(members, [] if isinstance(found, Exception) else found):
            evaluation.continued = rows
            results[position] = attempt(evaluation.result, digits)
    yield from results


class _Postponed(Exception):
    """A continuation with this ``plan`` waits for others of the same ``precision`` and length of jets."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.precision = plan, (ctx.prec, ctx.cap)


class _Evaluation:
    """The attempts at one point; it ``is_exact`` if none of its numbers is a ball."""

    def __init__(self, job: Job, is_exact: bool, may_wait: bool = False) -> None:
        series, point, self._waypoints = job
        self._series, self._point, self._is_exact, self._may_wait = series, point, is_exact, may_wait
        #: The rows of the next continuation, if they have been found together with others.
        self.continued: list[Laurent] | None = None
        self._truncations: dict[int, Truncation | None] = {}
        self._continuation: Continuation | None = None
        self._may_refine_field = not all(x.gaussian for x in point) or series.summand.modulus is not None
        self._attempts = 0
        self._arb = ArbSeries.of(series.summand)

    def result(self, digits: int) -> Laurent:
        """Return what :func:`evaluate` does, for a series with some order to compute."""
        values = rounded(refine(self.attempt, digits, self._series.length, self._is_exact), digits)
        return Laurent(self._series.constant.prec - len(values), values).stripped(lambda ball: ball.is_zero())

    def attempt(self, bits: int) -> list[Scalar]:
        """Return the coefficients through the order that is wanted, aiming at this accuracy."""
        series = self._series
        self._attempts += 1
        values = self._finite_orders(bits)
        if series.summand.walls(series.length) != series.summand.walls(None) and self.is_regularised():
            values = self._regularised(values, bits)
        elif series.finite < series.length and (found := self._by_arb(bits)):
            values += found[series.finite :]
        elif series.finite < series.length:
            if bits not in self._truncations:
                self._truncations[bits] = self._truncation([x.ball() for x in self._point], bits)
            if (truncation := self._truncations[bits]) is None:
                values = self._regularised(values, bits)
            else:
                values += self._infinite_orders(truncation, bits)[series.finite :]
        pole = len(values) - series.length
        constant = series.deeper_constant(pole) if pole else series.constant
        values += [fmpq(0)] * (len(constant.coefficients) - len(values))
        return (constant.map(Number.scalar) * Laurent(0, values)).coefficients

    def is_regularised(self) -> bool:
        """Tell whether the point is singular in such a way that the orders in ``eps`` may mix."""
        series, reach = self._series, self._reach()
        if series.summand.extent(None) is not None:
            return False
        if series.tail(generic=True).truncation([x.ball() * reach for x in self._point], 0) is not None:
            return False
        try:
            series.system_at(self._point)
        except NotHolonomic:
            return self._place() in ("boundary", "undecided")
        return not self._ask(Continuation.is_limit)

    def _regularised(self, finite: list[Scalar], bits: int) -> list[Scalar]:
        """Return the coefficients by continuation, from any new pole on; the ``finite`` sums serve where they hold."""
        is_ordinary, values = self.continued is not None, self._continued(bits)
        if not finite or not (is_ordinary or self._ask(Continuation.keeps_polynomials)):
            return list(values)
        known = [*[fmpq(0)] * (len(values) - self._series.length), *finite][: len(finite)]
        return [*known, *values[len(known) :]]

    def _by_arb(self, bits: int) -> list[Ball] | None:
        """Return the coefficients, if Arb has them."""
        series, (x, *_), found = self._series, self._point, None
        if self._arb is not None:
            if self._arb.is_large(series.constants):
                found = self._arb.summed(series.summation(), x.ball(), self._reach() ** series.speeds[0])
            is_plain = self._is_exact and not series.has_regulator and not (self._waypoints and series.speeds != (1,))
            if found is None and is_plain:
                found = self._arb.classical(series.summation, x, self._waypoints, bits)
        if found is None:
            self._arb = None
        return found

    def _finite_orders(self, bits: int) -> list[Scalar]:
        """Return the first coefficients, as far as they are finite sums."""
        series = self._series
        top = series.extent
        if top is None:
            return []
        with working(ctx.prec, series.finite):
            is_rational = not series.constants.values and all(x.is_rational for x in self._point)
            is_short = top * series.summation(is_rational).count(top) < _EXACT_WORK
            if is_rational and (self._attempts > 2 or is_short):
                return padded(series.summation(True).total([x.scalar() for x in self._point], top))
            values = padded(series.summation().total([x.ball() for x in self._point], top))
        # A long sum is done exactly only once its balls are far below what cancellation explains.
        is_suspect = all(
            value.contains(0) and (is_short or magnitude(value) < -bits / 2 - _ZERO_BITS) for value in values
        )
        if self._attempts > 1 and self._is_exact and not is_rational and is_suspect and self._vanishes:
            return [fmpq(0)] * series.finite
        return values

    @cached_property
    def _vanishes(self) -> bool:
        """Whether exact arithmetic shows that the finite sums are all zero."""
        series = self._series
        recipe = recipe_of(series.term())
        recipe.factor /= series.term().constant
        recipe.bases = [base * x.value for base, x in zip(recipe.bases, self._point, strict=True)]
        term = recipe.term()
        total = sum(term.value(n) for n in lattice(len(self._point), series.extent or 0))
        eps = term.domain.generator(series.eps)
        if not total or eps is None:
            return not total
        return not substitute((total / eps ** (series.shift + series.finite - 1)).numerator(), {eps: 0})

    def _infinite_orders(self, truncation: Truncation, bits: int) -> list[Ball]:
        """Return the coefficients at a point where the series converges."""
        series, point = self._series, [x.ball() for x in self._point]
        summation = series.summation()
        is_real = summation.is_real(point)
        cost = continuation_time(summation, truncation, is_real, series.rank, series.repeated)
        gain = summation_time(summation, truncation, is_real) / cost
        require_affordable(min(gain, 1) * cost)
        if gain * TOGETHER_GAIN > 1:
            self._wait()
        if gain > 1 or self.continued:
            try:
                values = self._continued(bits, ctx.prec * sqrt(gain))[-series.length :]
            except (Imprecise, NoSolution, LimitExceeded):
                pass
            else:
                return [value.real for value in values] if is_real else values
        require_affordable(summation_time(summation, truncation, is_real))
        return summation.with_error(point, summation.total(point, truncation.top), truncation.error)

    def _reach(self) -> arb:
        """Return a bound on ``|t|`` along the path."""
        return max([arb(1), *(as_ball(t.ball()).abs_upper() for t in self._waypoints)])

    def _truncation(self, point: list[Ball], bits: int) -> Truncation | None:
        """Return where to stop summing, if the whole path is proved to stay inside the domain of convergence."""
        series = self._series
        reach = self._reach()
        if reach > 1 and series.tail().truncation([x * reach for x in point], 0) is None:
            return None
        wanted = series.summation().scale(point) - bits - WEIGHT_BITS * (series.length - 1)
        return series.tail().truncation(point, wanted)

    def _wait(self) -> None:
        """Raise ``_Postponed`` once, if the continuation may be done together with others."""
        if self._may_wait:
            self._may_wait = False
            if plan := self._series.plan(self._point, self._waypoints):
                raise _Postponed(plan)

    def _continued(self, bits: int, affordable: float = inf) -> list[Ball]:
        """Return the coefficients by continuation; ``affordable`` bounds the bits that its first step may lose."""
        require_affordable(step_time(len(self._system.basis)))
        self._wait()
        value, *rows = self.continued or self._ask(lambda own: own.values(self._waypoints, bits, affordable))
        self.continued = None
        if not rows:
            return value.coefficients
        slopes = [jet(row.coefficients) for row in rows]
        balls = [x.ball() for x in self._point if is_ball(x.value)]
        centre = jet(self._centre._continued(bits, affordable))
        return padded(centre + sum(slope * ((x - x.mid()) / x) for x, slope in zip(balls, slopes, strict=True)))

    @cached_property
    def _centre(self) -> _Evaluation:
        point = [Number(exact_if_possible(x.value.squash())) if is_ball(x.value) else x for x in self._point]
        return _Evaluation(Job(self._series, point, self._waypoints), False)

    @cached_property
    def _system(self) -> EulerSystem:
        try:
            return self._series.system_at(self._point)
        except NotHolonomic as failure:
            raise self._refusal(failure) from None

    def _on(self, ray: Ray) -> Continuation:
        """Return the continuation of the series and, where all can be had, of ``theta_k F`` for the balls ``x_k``."""
        series, system, size = self._series, self._system, len(self._point)
        locus = Locus(system.denominators, Constants(size, system.values)) if system.denominators else None
        wide = {unit_vector(size + 1, k): x for k, x in enumerate(self._point) if is_ball(x.value)}
        if any(
            w not in ray.weights or x.ball().contains(0) or ray.in_balls().is_singular_at(1) for w, x in wide.items()
        ):
            wide = {}
        germ = SeriesGerm(ray, [0, *map(ray.weights.index, wide)], self._point, series.summation, locus, series.speeds)
        return Continuation(germ, series.length - 1)

    def _ask(self, question: Callable[[Continuation], _Answer]) -> _Answer:
        """Ask the continuation on the ray. If symbols hide a relation among the numbers, take one number field."""
        self._continuation = self._continuation or self._on(quick_ray(self._system, self._point))
        try:
            return question(self._continuation)
        except Imprecise:
            if not self._may_refine_field:
                raise
            # A worker has no term, and leaves this point to the calling process.
            self._series.term()
            self._may_refine_field = False
            exact = algebraic_ray(self._system, self._point, self._series.values)
            if exact is None:
                raise
        self._continuation = self._on(exact)
        return self._ask(question)

    def _place(self) -> str | None:
        """Tell where the point lies with respect to the region of convergence, unless that depends on symbols."""
        term = self._series.term()
        has_values = not any(term.domain.expression(base).variables() for base in term.bases)
        return locate(term, [x.value for x in self._point]) if has_values else None

    def _refusal(self, failure: NotHolonomic) -> Exception:
        """Return the error for a series that can be neither summed nor continued."""
        if self._place() == "outside":
            return Divergent(f"the series diverges at the point, and cannot be continued there: {failure}")
        return NoSolution(
            f"the series is not proved to converge geometrically along the path, and cannot be continued: {failure}"
        )
