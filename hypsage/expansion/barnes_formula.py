r"""
Mellin-Barnes integrals as whole formulas

In: an integrand, an order, and what is known of the point. Out: a sum of residue series (:mod:`hypsage.residues`) that
is the integral through that order. The chamber depends on how the integrand decays.

- If it decays exponentially, the integral is analytic, and any chamber serves whose series are continued along one
  path. That is their common ray if they have one. Otherwise it is a curve on which each argument moves with its own
  power of `t`, and only numbers are given.
- If it decays only as a power, the integral is made of pieces, each the sum of the chamber that converges there.

Meijer's G and Fox's H are single integrals of the second kind, unless they converge in the whole cut plane.

EXAMPLES::

    sage: from hypsage import MellinBarnes
    sage: MellinBarnes("x^z/z^2", "z", {"z": -1}).epsilon_expansion("eps", 0)
    -log(x)*unit_step(1 - abs(x)) + O(eps)
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from sage.functions.generalized import unit_step
from sage.symbolic.ring import SR

from hypsage import numerics, residues
from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.expressions import add_all, depends_on, distinct, multiply_all, subexpressions
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import dot, is_identically_zero
from hypsage.convergence import locate
from hypsage.errors import Divergent, HypsageError, InputError, NoClosedForm, NoSolution
from hypsage.expansion import formula_at_point
from hypsage.expansion.numerical_formula import formula_balls
from hypsage.expansion.whole_formula import UNKNOWN_REST, WholeFormula, read_formula
from hypsage.formulas import constant_valuation, exact_if_possible, is_ball
from hypsage.functions import free_symbols, i0, is_series_call
from hypsage.terms import read_term

#: The position on the ray of the series. It goes to 1 in their sum, where single series may be singular.
SCALE = SR.symbol("_scale")

Point = Mapping[Symbol, Expression | SageBall]


class _Closing(NamedTuple):
    """A ``chamber`` with its ``weight`` in the integral, and the ``direction`` of its path if it needs one."""

    weight: Expression
    chamber: residues.Chamber
    direction: residues.Slopes | None = None


def _at(expression: Expression, point: Point) -> Expression:
    return expression.subs({s: SR(value) for s, value in point.items()})


def _is_number(f: residues.BarnesIntegrand, point: Point) -> bool:
    return not any(free_symbols(_at(x, point)) - {i0} for x, _ in f.powers)


def _summed(
    f: residues.BarnesIntegrand, closing: _Closing, eps: Symbol, order: int, on_edge: Mapping[Symbol, Expression] | None
) -> Expression:
    """Return the series of a chamber through ``eps^order``. ``on_edge`` is the point, if it may be a threshold."""
    weight, chamber, direction = closing
    if direction is not None:
        f = f._replace(powers=[*f.powers, (SCALE, tuple(-w for w in direction))])
    if f.prefactor.is_trivial_zero() or not chamber.cones:
        return SR.zero()
    if not residues.needs_limit(f, chamber):
        return weight * f.prefactor * residues.residue_series(f, chamber)
    reach = order - constant_valuation(f.prefactor, eps)
    total = residues.sum_through(f, chamber, eps, reach)
    if on_edge is not None:
        if formula_at_point.is_singular_point(read_formula(total, eps), {**on_edge, SCALE: SR.one()}, eps):
            total = residues.sum_through(f, chamber, eps, reach, at_threshold=True)
    return weight * f.prefactor * total


def _converges(f: residues.BarnesIntegrand, cone: residues.PoleCone, point: Point) -> bool:
    """Tell whether the series of a cone are proved to converge, for all values of the parameters."""
    coefficient, indices, arguments = residues.generic_series(f, cone)
    moduli = [exact_if_possible(residues.number_of(_at(z, point))) for z in arguments]
    return locate(read_term(coefficient, indices), moduli) == "inside"


def _convergent_chamber(
    f: residues.BarnesIntegrand, chambers: Sequence[residues.Chamber], point: Point
) -> residues.Chamber | None:
    verdicts: dict[tuple[int, ...], bool] = {}

    def converges(cone: residues.PoleCone) -> bool:
        if cone.members not in verdicts:
            verdicts[cone.members] = _converges(f, cone, point)
        return verdicts[cone.members]

    return next((chamber for chamber in chambers if all(map(converges, chamber.cones))), None)


def _pieces(f: residues.BarnesIntegrand, point: Point) -> list[_Closing]:
    """Return the sides of a single integral that converge, each with the function that is 1 where it does."""
    right, left = (_Closing(SR.one(), side := residues.side(f, sign), side.ray) for sign in (1, -1))
    if excess := residues.excess(f)[0]:
        return [right if excess < 0 else left]
    if free_symbols(number := _at(residues.ratio_of_residues(f), point).subs({i0: 0})):
        inside = unit_step(1 - number)
        return [right._replace(weight=inside), left._replace(weight=1 - inside)]
    return [left if residues.exceeds_one(number) else right]


def _closings(f: residues.BarnesIntegrand, edges: list[residues.Slopes], balls: Point) -> list[_Closing] | None:
    """
    Return chambers that make the integral, if their series converge or can be continued on their own rays.

    ``edges`` are the directions in which the integrand has lost its decay at the point.
    """
    rate, has_balls = residues.least_rate(f), any(depends_on(x, balls) for x, _ in f.powers)
    if not rate and len(f.variables) == 1:
        return _pieces(f, balls)
    chambers = residues.chambers(f)
    for chamber in chambers if rate else ():
        # Beside a ball, i0 cannot be followed, so the path itself must run inside.
        if chamber.has_one_ray() and not (has_balls and any(dot(chamber.cones[0].direction, y) >= 0 for y in edges)):
            return [_Closing(SR.one(), chamber, chamber.ray)]
    if _is_number(f, balls) and (convergent := _convergent_chamber(f, chambers, balls)) is not None:
        return [_Closing(SR.one(), convergent)]
    if not rate:
        raise NoClosedForm(
            "the integrand decays only as a power, so the integral need not be analytic; "
            "numbers are given only where all series of a cone converge"
        )
    return None


def _on_curve(f: residues.BarnesIntegrand, edges: list[residues.Slopes], balls: Point) -> list[_Closing]:
    """Return a chamber with a curve that needs no ``i0``, since it stays where the integral converges."""
    has_balls = any(depends_on(x, balls) for x, _ in f.powers)
    if has_balls or (path := residues.simplest_curve(residues.chambers(f), edges)) is None:
        hint = "; give exact numbers in place of balls" * has_balls
        raise NoClosedForm(f"no cone has series that converge at this point, or can be continued to it together{hint}")
    return [_Closing(SR.one(), *path)]


def _on_sides(f: residues.BarnesIntegrand, balls: Point) -> tuple[residues.BarnesIntegrand, list[residues.Slopes]]:
    return residues.on_sides(f, balls) if _is_number(f, balls) else (residues.above_the_axis(f, {}), [])


def _doubts(f: residues.BarnesIntegrand, chamber: residues.Chamber, eps: Symbol) -> Iterator[Expression]:
    """Yield factors of the rest that tell ``subs`` and ``evaluate`` where the series are not the integral."""
    bases = [x for x, _ in f.powers if free_symbols(x) - {i0}]
    if is_limit := residues.needs_limit(f, chamber):
        # A parameter may yet pinch the contour, or the point come between two pieces.
        totals = (total.subs(f.origin()).subs({eps: 0}) for total, _, _ in residues.relations(f))
        yield from (total.gamma() for total in totals if total.variables())
        if bases and len(f.variables) == 1 and not (residues.least_rate(f) or residues.excess(f)[0]):
            yield ((1 - residues.ratio_of_residues(f)) ** 2) ** UNKNOWN_REST
        yield SR.one()
    if is_limit or chamber.inverted(f):
        yield from (x**UNKNOWN_REST for x in bases)


def integral_formula(terms: Sequence[residues.BarnesIntegrand], eps: Symbol, order: int) -> WholeFormula:
    """Return a formula that is the sum of the integrals through ``eps^order``, as ``SCALE`` goes to 1."""
    parts, doubts = [], list[Expression]()
    for f, edges in (_on_sides(term, {}) for term in terms):
        on_edge = _is_number(f, {}) and not residues.is_inside(f, {})
        if (closings := _closings(f, edges, {})) is None:
            raise NoClosedForm("in every cone the series lie on different rays; use numerical_expansion")
        for closing in closings:
            parts.append(_summed(f, closing, eps, order, {} if on_edge else None))
            doubts += _doubts(f, closing.chamber, eps)
    rest = UNKNOWN_REST * eps ** (order + 1) * multiply_all(distinct(doubts)) if doubts else 0
    return read_formula(add_all(parts) + rest, eps)


def _along_curves(formula: WholeFormula, balls: Point, eps: Symbol, order: int, digits: int) -> Laurent:
    """Return the numbers of a formula whose series follow ``SCALE`` to 1; each takes its own regularised limit."""
    series = {s: origin.subs({SCALE: numerics.CURVE}) for s, origin in formula.series.items()}
    formula = formula._replace(expression=formula.expression.subs({SCALE: 1}), series=series)
    try:
        return formula_balls(formula, {**balls, numerics.CURVE: numerics.CURVE}, eps, order, digits)
    except Divergent:
        raise NoClosedForm(
            "single residue series are infinite at this point, and lie on different rays, so the limit of their sum "
            "is not found; add the regulator to their exponents, or move the point"
        ) from None


def integral_values(
    terms: Sequence[residues.BarnesIntegrand], balls: Point, eps: Symbol, order: int, digits: int
) -> Laurent:
    """Return the sum of integrals through ``eps^order``, in Sage's balls; all their symbols have ``balls``."""
    sided = [(*residues.on_sides(term, balls), residues.is_inside(term, balls)) for term in terms]

    def formula(closings: Sequence[list[_Closing] | None]) -> WholeFormula:
        parts = (
            _summed(f, closing, eps, order, None if is_inside else {})
            for (f, edges, is_inside), own in zip(sided, closings, strict=True)
            for closing in own or _on_curve(f, edges, balls)
        )
        return read_formula(add_all(parts), eps)

    on_rays = [_closings(f, edges, balls) for f, edges, _ in sided]
    if None in on_rays:
        # All terms then go without i0, so those on an edge need a curve too.
        closings = [None if edges else own for own, (_, edges, _) in zip(on_rays, sided, strict=True)]
        series = _along_curves(formula(closings), balls, eps, order, digits)
    else:
        try:
            series = formula_at_point.values_at(formula(on_rays), {**balls, SCALE: SR.one()}, eps, order, digits)
        except NoSolution:
            # Where singular points meet on a ray, as for equal masses, the side of each cannot be told from i0.
            if balls or not all(edges and residues.least_rate(f) for f, edges, _ in sided):
                raise
            series = _along_curves(formula([None] * len(sided)), balls, eps, order, digits)
    start = min((residues.lowest_power(f, eps) if is_inside else -inf for f, _, is_inside in sided), default=0)
    if any(0 not in ball for k, ball in series.items() if k < start):
        raise HypsageError("the poles of the residue series do not cancel; please report this integral")
    kept = [ball for k, ball in series.items() if k >= start]
    return Laurent(series.prec - len(kept), kept)


def residue_sums(f: residues.BarnesIntegrand) -> Expression:
    """Return the residues of the simplest chamber as sums; for an integral in pieces, those of its piece."""
    f, chambers = _on_sides(f, {})[0], residues.chambers(f)
    if _is_number(f, {}) and not residues.least_rate(f):
        chambers = [closing.chamber for closing in _closings(f, [], {}) or ()]
    if not chambers:
        return SR.zero()
    summed = residues.logarithmic_series if residues.needs_limit(f, chambers[0]) else residues.residue_series
    return f.prefactor * summed(f, chambers[0])


def fox_series(call: Expression, point: Point, eps: Symbol, order: int, rest: Expression) -> Expression:
    """Return series for Fox's function at ``point``, plus ``rest`` if they only hold through ``eps^order``."""
    z, exact = call.operands()[-1], {s: value for s, value in point.items() if not is_ball(value)}
    if any(is_series_call(part) for operand in call.operands() for part in subexpressions(operand)):
        raise InputError("an argument or a parameter of a series must not hold another series")
    f = residues.fox_integrand(call)
    f = residues.separated(f._replace(powers=[]).subs(exact)._replace(powers=f.powers), None)
    try:
        is_branch_point = is_identically_zero(z.subs(exact).subs({i0: 0}))
    except UNDEFINED:
        raise NoClosedForm("its argument is infinite at this point; see asymptotic_expansion") from None
    (excess,), right = residues.excess(f), residues.side(f, 1)
    is_analytic = not excess and residues.least_rate(f) >= 1
    closings = [_Closing(SR.one(), right, right.ray)] if is_analytic else _pieces(f, {**point, eps: SR.zero()})
    if depends_on(z, exact):
        # A point that moves gives the limit of the sum by itself.
        closings = [closing._replace(direction=None) for closing in closings]
    is_limit = any(residues.needs_limit(f, closing.chamber) for closing in closings)
    if is_branch_point and (is_limit or excess > 0):
        raise NoClosedForm("its residue series are not known to give its value at the argument 0")
    on_edge = exact if is_limit and _is_number(f, point) and not residues.is_inside(f, point) else None
    return add_all(_summed(f, closing, eps, order, on_edge) for closing in closings) + (rest if is_limit else 0)
