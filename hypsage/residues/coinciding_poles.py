r"""
Double and higher poles, and polygamma functions, by an exact limit

Where poles coincide, the arguments of the Gamma functions are moved by multiples of an offset `\delta`, until all are
simple. A polygamma function is a difference quotient in the same `\delta`. The integral is then
`H(\epsilon, \delta)/D(\epsilon, \delta)`. Here `D` is a product of `P` linear forms, those of the pinches through the
origin (:mod:`~hypsage.residues.barnes_contours`), and `H` is holomorphic there.

So the coefficient of `\epsilon^k` in `H(\epsilon, c\,\epsilon)` is a polynomial in `c` of degree at most `k`. With
Lagrange's weights `w_i` that extrapolate from `M` rational numbers `c_i` to 0,

.. MATH:: \frac{H(\epsilon, 0)}{D(\epsilon, 0)} = \sum_i w_i \, \frac{D(1, c_i)}{D(1, 0)} \,
    \frac{H(\epsilon, c_i \epsilon)}{D(\epsilon, c_i \epsilon)} + O(\epsilon^{M - P}).

Each summand is an integral with simple poles and one regulator. No number in this is small, and nothing is estimated.

A form stands in `D` no more often than in the denominator of some residue, since the integral is the sum of these in an
open set. At a threshold, where a single integral converges as `\int dy \, y^{-1 - \sigma}`, `D` has the factor `\sigma`
as well.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.residues import chambers, read_terms, sum_through
    sage: [f] = read_terms(parse("x^z*gamma(-z)^2"), [var("z")])
    sage: len(sum_through(f, chambers(f)[0], var("eps"), 0r).operands())
    2
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import count
from math import prod

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import Key, add_all, as_integer, as_rational, multiply_all
from hypsage.errors import NoClosedForm
from hypsage.residues.barnes_contours import pinches, power_of_decay
from hypsage.residues.barnes_integrand import POLE_OFFSET, BarnesIntegrand
from hypsage.residues.residue_cones import Chamber, residue_series


def needs_limit(f: BarnesIntegrand, chamber: Chamber) -> bool:
    """Tell whether the residues of a chamber are only a limit of hypergeometric series."""
    return bool(f.differences) or chamber.coinciding(f) is not None


def _coinciding(f: BarnesIntegrand, chamber: Chamber, offset: Expression) -> int | None:
    return next((j for _, g in f.without_polygamma(offset) if (j := chamber.coinciding(g)) is not None), None)


def moved_apart(f: BarnesIntegrand, chamber: Chamber) -> BarnesIntegrand:
    """Return the integrand with offsets that make all poles of the chamber simple."""
    for step in count(1):
        if (j := _coinciding(f, chamber, POLE_OFFSET)) is None:
            break
        enforce("distance", step)
        f = f._replace(upper=[form.plus(step * POLE_OFFSET) if k == j else form for k, form in enumerate(f.upper)])
    return f


def _series_at(moved: BarnesIntegrand, chamber: Chamber, offset: Expression) -> Expression:
    return add_all(weight * residue_series(g, chamber) for weight, g in moved.without_polygamma(offset))


def moved_series(f: BarnesIntegrand, chamber: Chamber) -> Expression:
    """Return a sum of series that tends to the integral, without the prefactor, as ``POLE_OFFSET`` goes to 0."""
    return _series_at(moved_apart(f, chamber), chamber, POLE_OFFSET)


def _ratios(forms: Iterable[Expression], eps: Symbol) -> Counter[Key]:
    r"""Return the `r` of the linear forms that are multiples of `\epsilon + r \delta`."""
    pairs = ((form.diff(POLE_OFFSET), form.diff(eps)) for form in forms)
    return Counter(Key((top / bottom).normalize()) for top, bottom in pairs if not bottom.is_trivial_zero())


def _denominator(f: BarnesIntegrand, chamber: Chamber, eps: Symbol, at_threshold: bool) -> Counter[Key]:
    """Return the forms of `D` for an integrand with simple poles."""
    origin, of_residues = {eps: SR.zero(), POLE_OFFSET: SR.zero()}, Counter[Key]()
    forms = _ratios((form for form, _ in pinches(f, origin)), eps)
    if not at_threshold:
        for starts in chamber.upper_arguments(f):
            of_residues |= _ratios((start for start in starts if as_integer(start.subs(origin)) is not None), eps)
        return forms & of_residues
    sigma = -1 - power_of_decay(f, (QQ.one(),), [SR.zero()]) if len(f.variables) == 1 else SR.zero()
    if not sigma.has(eps) and (as_rational(sigma.subs(origin)) or 0) <= 0:
        raise NoClosedForm("poles coincide, and their limit is not proved at a threshold such as this point")
    return forms + _ratios([sigma], eps)


def sum_through(
    f: BarnesIntegrand, chamber: Chamber, eps: Symbol, order: int, at_threshold: bool = False
) -> Expression:
    """Return a sum of series that equals the integral through ``eps^order``, without the prefactor."""
    is_linear = not any(form.constant.diff(eps).has(eps) for form in (*f.upper, *f.lower))
    if not (is_linear and f.polynomial.is_polynomial(eps)) or any(x.has(eps) for x, _ in f.powers):
        raise NoClosedForm(
            f"where poles coincide, the Gamma functions must be linear in {eps}, the polynomial one in {eps} too, "
            "and the bases free of it"
        )
    moved, forms = moved_apart(f, chamber), Counter[Key]()
    for _, g in moved.without_polygamma(POLE_OFFSET):
        forms |= _denominator(g, chamber, eps, at_threshold)

    def at(offset: Expression) -> Expression | None:
        return _series_at(moved, chamber, offset) if _coinciding(moved, chamber, offset) is None else None

    return extrapolated(at, forms, eps, order)


def extrapolated(
    at: Callable[[Expression], Expression | None], poles: Counter[Key], eps: Symbol, order: int
) -> Expression:
    r"""
    Return the limit of a function of the offset through ``eps^order``, from the values that it has ``at`` some offsets.

    Its only ``poles`` near the origin are those with `\epsilon + r \delta = 0`, for the numbers `r` that are listed.
    """
    needed = max(order + 1 + poles.total(), 1)
    enforce("order", needed)
    nodes: dict[Rational, Expression] = {}
    candidates = (QQ(sign * k) for k in count(1) for sign in (1, -1))
    while len(nodes) < needed:
        c = next(candidates)
        ratio = multiply_all(1 + r.expression * c for r in poles.elements())
        if not ratio.is_trivial_zero() and (value := at(c * eps)) is not None:
            nodes[c] = ratio * value
    return add_all(prod(b / (b - c) for b in nodes if b != c) * value for c, value in nodes.items())
