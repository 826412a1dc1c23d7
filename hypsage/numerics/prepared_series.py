r"""
What the expansion of a series needs at every point

In go a term `A(n)` and an order in `\varepsilon`. The series is written as

.. MATH::

    \sum_n A(n) \, x^n = c(\varepsilon) \, \varepsilon^v \sum_n a(n) \, x^n,

where `c` is the term's constant factor, and `v` is so low that each `a(n)` is a power series in `\varepsilon`
(:mod:`~hypsage.numerics.factored_summand`). The order of `c \, \varepsilon^v` fixes the length of the jets in which the
last sum is computed. Its terms, the bound on its tail and its differential system are made when first needed, and kept.

A pickled :class:`Prepared` keeps no Sage polynomial, so that it is small and quick to
send to a worker. Where it would need the term, it raises :class:`TermNeeded`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

from flint import ctx

from hypsage._limits import enforce
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.balls import Imprecise
from hypsage.algebra.laurent_series import Laurent
from hypsage.continuation import Continuation, Plan
from hypsage.convergence import growth_of
from hypsage.errors import Divergent, LimitExceeded, NoSolution
from hypsage.formulas import Constants, Number, constant_valuation, expanded
from hypsage.holonomic import NotHolonomic, proportional_system, series_system
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.factored_summand import Summand
from hypsage.numerics.germ_on_ray import EulerSystem, Ray, SeriesGerm, any_ray, euler_system
from hypsage.numerics.summand_bounds import Denominator
from hypsage.numerics.tail_bound import Tail
from hypsage.terms import Term

#: How many precisions the terms are remembered at.
_REMEMBERED = 6
#: From this number of variables on, a single point does not pay for the system on all rays.
_MANY_VARIABLES = 4
#: Nor do up to this many points.
_FEW_POINTS = 24

#: A summand depends on neither point nor order, so repeated calls on one series share it.
_summand = lru_cache(maxsize=4)(Summand)


class TermNeeded(Exception):
    """This point needs exact work on the term, which a copy of a prepared series cannot do."""


class Prepared:
    """
    The series of a nonzero ``term``, through ``eps^order``; its other parameters have the values ``balls``.

    The result is ``constant`` times a jet of ``length`` coefficients, of which the first ``finite`` are
    sums over ``|n| <= extent``.
    If its ``uses``, the number of points, pay for the differential system on all rays, it is ``repeated``:
    the cost of deriving that system is then not held against continuation. On the way to a point, each coordinate
    is proportional to `t` to the power of its entry in ``speeds``.
    """

    def __init__(
        self,
        term: Term,
        variables: Sequence[Symbol],
        eps: Symbol,
        order: int,
        balls: Mapping[Symbol, SageBall],
        uses: int,
        speeds: tuple[int, ...],
    ) -> None:
        term.require_series()
        self._term: Term | None = term
        self.variables, self.eps, self.balls = tuple(variables), eps, dict(balls)
        self.speeds = speeds
        self.repeated = uses > (_FEW_POINTS if len(variables) >= _MANY_VARIABLES else 1)
        self.summand = summand = _summand(term, eps)
        _require_radius(term, summand)
        self._longest = 1
        plain = Constants(0, self.values(summand.generators))
        self._denominators = {
            k: Denominator(summand, k, plain, summand.extent(None)) for k, (_, e) in enumerate(summand.factors) if e < 0
        }
        self.shift = summand.shift + sum(summand.factors[k][1] * d.order for k, d in self._denominators.items())
        self._factor, self._order = term.constant, order
        self.constant = self.deeper_constant(0)
        self.length = len(self.constant.coefficients)
        enforce("order", self.length // 2)
        self.has_regulator = any(generator.has(eps) for generator in term.domain.generators)
        if not self.has_regulator:
            self.length = min(self.length, 1)
        self._longest = max(self.length, 2) + max((d.order for d in self._denominators.values()), default=0)
        self.constants = Constants(0, self.values(summand.generators))
        self.finite = next((k for k in range(self.length, 0, -1) if summand.extent(k) is not None), 0)
        self.extent = summand.extent(self.finite) if self.finite else None
        self._system: EulerSystem | str | None = None
        self._summations: dict[tuple[int, int], Summation] = {}
        self._tails: dict[bool, Tail] = {}
        self._any_ray: tuple[Ray, Continuation] | None = None
        self._lacks_any_ray = False

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_term": None, "_summations": {}, "_tails": {}, "_any_ray": None}

    def deeper_constant(self, extra: int) -> Laurent:
        """Return ``constant`` with ``extra`` more orders."""
        return expanded(self._factor, self.eps, self._order + extra - self.shift, self.balls).shifted(self.shift)

    def leading(self) -> Prepared:
        """Return the series through its first order."""
        order = self.shift + constant_valuation(self._factor, self.eps)
        return Prepared(self.term(), self.variables, self.eps, order, self.balls, 1, self.speeds)

    def values(self, generators: Sequence[Expression]) -> list[list[Number]]:
        """Return what symbolic constants stand for."""
        return Constants.values_of(generators, self.eps, self._longest, self.balls)

    def term(self) -> Term:
        """Return the term."""
        if self._term is None:
            raise TermNeeded
        return self._term

    def summation(self, exact: bool = False) -> Summation:
        """Return the terms at the present precision, or ``exact`` ones."""
        key = (0 if exact else ctx.prec, ctx.cap)
        if key not in self._summations:
            if len(self._summations) >= _REMEMBERED:
                self._summations.clear()
            self._summations[key] = Summation(self.summand, self.constants, self._denominators, exact)
        return self._summations[key]

    def tail(self, generic: bool = False) -> Tail:
        """Return the bound on the tail."""
        if generic not in self._tails:
            self._tails[generic] = Tail(self.summation(), generic)
        return self._tails[generic]

    @property
    def rank(self) -> int | None:
        """The rank of the differential system, if that has been derived."""
        return len(self._system.basis) if isinstance(self._system, EulerSystem) else None

    def system_at(self, point: Sequence[Number]) -> EulerSystem:
        """Return what :meth:`system` does, or a system that is far cheaper to derive but holds on fewer rays."""
        known = {k: x.gaussian[0] for k, x in enumerate(point) if x.gaussian and x.is_rational}
        if len(point) >= _MANY_VARIABLES and len(known) > 1 and not (self.repeated or self.summand.factors):
            system = proportional_system(self.term(), (*self.variables, self.eps), known, self.speeds)
            if system is not None:
                return euler_system(system, self.values, self.speeds)._replace(denominators=None)
        return self.system()

    def plan(self, point: Sequence[Number], waypoints: Sequence[Number]) -> Plan | None:
        """Return the steps to a point, from the system on all rays; or ``None``, which leaves it to be done alone."""

        def germ(ray: Ray) -> SeriesGerm:
            return SeriesGerm(ray.through(point), [0], point, self.summation, None, self.speeds)

        if self._lacks_any_ray:
            return None
        try:
            if self._any_ray is None:
                ray = any_ray(self.system())
                self._any_ray = ray, Continuation(germ(ray), self.length - 1)
            return self._any_ray[1].plan(germ(self._any_ray[0]), waypoints)
        except (Imprecise, LimitExceeded, NoSolution):
            self._lacks_any_ray = self._any_ray is None
            return None

    def system(self) -> EulerSystem:
        """Return the differential system; it is derived once."""
        if self._system is None:
            try:
                self._system = euler_system(
                    series_system(self.term(), self.variables, (self.eps,)), self.values, self.speeds
                )
            except NotHolonomic as failure:
                self._system = str(failure)
        if isinstance(self._system, str):
            raise NotHolonomic(self._system)
        return self._system


def _require_radius(term: Term, summand: Summand) -> None:
    """Raise ``Divergent`` if the terms grow like a factorial in some direction."""
    if summand.limited(summand.excess, None) is not None:
        return
    for ray in growth_of(term).divergent_rays():
        along = ", ".join(f"{n} = {k}*N" if k else f"{n} = 0" for n, k in zip(term.indices, ray, strict=True))
        raise Divergent(
            "the series has radius of convergence 0: its coefficients grow like a factorial "
            f"along {along.replace('= 1*N', '= N')}"
        )
