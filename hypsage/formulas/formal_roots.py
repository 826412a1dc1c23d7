r"""
Following a root of a polynomial whose coefficients move

``polynomial_root`` names a root by its place in an order, so its value jumps where two real parts cross. A formula
means the root that has this place at the origin, continued from there.

Write the polynomial about a point `m` as `\sum_k q_k (z - m)^k`, and put `\rho = 2 |q_0/q_1|`. If

.. MATH:: \sum_{k \ge 2} |q_k| \, \rho^{k-1} < |q_1|/8,

then by Rouché's theorem exactly one root lies within `\rho` of `m`. If the `q_k` are balls that hold for a whole step
of a path, that root is one continuous function on the step. Newton's method narrows it, each disc inside the last.

EXAMPLES:

One turn about 0 takes `\sqrt{u}` to its negative::

    sage: from flint import acb
    sage: from hypsage.formulas.formal_roots import MovingRoot
    sage: root = MovingRoot(lambda t: [-(2r*t).exp_pi_i(), acb(0r), acb(1r)], acb(1r))
    sage: abs(root.near(acb(1r)) + 1r) < 1e-12r
    True
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

from flint import acb, acb_poly, arb, ctx, fmpq_mpoly, fmpq_mpoly_ctx
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.balls import Imprecise, magnitude, widened
from hypsage.algebra.expressions import polynomial_expression
from hypsage.algebra.rational_functions import from_fmpq
from hypsage.algebra.sage_fields import Domain, coefficients, factor
from hypsage.functions import polynomial_at, roots_of

_TOO_NEAR = "the roots of a polynomial cannot be told apart"


def _disc(polynomial: acb_poly, centre: acb) -> tuple[arb, acb]:
    """Return the radius within which there is exactly one root, and the next point of Newton's method."""
    value, slope, *higher = polynomial(acb_poly([centre, 1])).coeffs()
    radius = (2 * value.abs_upper() / slope.abs_lower()).upper()
    if not (radius.is_finite() and 8 * sum(abs(q) * radius**k for k, q in enumerate(higher, 1)) < slope.abs_lower()):
        raise Imprecise(_TOO_NEAR)
    return radius, (centre - value / slope).mid()


def root_near(balls: Sequence[acb], guess: acb) -> acb:
    """Return the root that is nearest to ``guess``; it is a real ball if the coefficients are, and that is proved."""
    polynomial, centre = acb_poly(list(balls)), guess.mid()
    radius, following = _disc(polynomial, centre)
    while radius > 0:
        smaller, later = _disc(polynomial, following)
        if not abs(following - centre) + smaller < radius:
            break
        centre, radius, following = following, smaller, later
    if all(c.imag.is_zero() for c in balls) and abs(centre.imag) <= radius:
        # The only root in a disc about a real point is its own conjugate.
        wider = arb(centre.real, 2 * radius)
        if not polynomial.derivative()(acb(wider, arb(0, 2 * radius))).contains(0):
            return acb(wider)
    return widened(centre, radius)


class MovingRoot:
    """The root, for the coefficients ``balls(t)``, that is ``first`` at ``t = 0``; that must be a simple one."""

    def __init__(self, balls: Callable[[acb], Sequence[acb]], first: acb) -> None:
        self._balls = balls
        self._known = [(acb(0), root_near(balls(acb(0)), first).mid())]

    def near(self, t: acb) -> acb:
        """Return a guess for :func:`root_near`. The root is continued straight from the nearest ``t`` so far."""
        goal = t.mid()
        here, root = min(self._known, key=lambda pair: abs(pair[0] - goal).mid())
        there = goal
        try:
            while here != goal:
                if self._is_isolated(here.union(there), root):
                    step, here, root = there - here, there, root_near(self._balls(there), root).mid()
                    there = goal if abs(goal - here) < 2 * abs(step) else (here + step * 1.25).mid()
                elif magnitude(there - here) > -ctx.prec / 2 and magnitude(goal - here) > -ctx.prec / 8:
                    there = ((here + there) / 2).mid()
                else:
                    raise Imprecise(_TOO_NEAR)
        finally:
            self._known.append((here, root))
        return root

    def _is_isolated(self, t: acb, centre: acb) -> bool:
        with suppress(Imprecise):
            return bool(_disc(acb_poly(list(self._balls(t))), centre))
        return False


@cache
def _general_discriminant(degree: int) -> fmpq_mpoly:
    context = fmpq_mpoly_ctx.get(("c", degree + 2))
    z, *symbols = context.gens()
    return symbols[-1] * sum((c * z**k for k, c in enumerate(symbols)), context.constant(0)).discriminant(0)


def branch_locus(entries: Sequence[Expression]) -> Expression:
    """Return the discriminant times the leading coefficient. The roots are analytic where that is not zero."""
    terms = _general_discriminant(len(entries) - 1).terms()
    return polynomial_expression(((e[1:], from_fmpq(c)) for e, c in terms), entries)


def exact_root(entries: Sequence[Expression], root: acb, ball: Callable[[Expression], acb]) -> Expression:
    """Return the simple root in the ball ``root`` as one of an irreducible factor; ``ball`` encloses formulas."""
    z = SR.symbol()
    domain = Domain([z], entries)
    parts = (coefficients(p, domain.ring.gen(0)) for p, _ in factor(domain(polynomial_at(tuple(entries), z)))[1])
    candidates = (r for part in parts if len(part) > 1 for r in roots_of(list(map(domain.expression, part))))
    found = [candidate for candidate in candidates if ball(candidate).overlaps(root)]
    if len(found) != 1:
        raise Imprecise(_TOO_NEAR)
    return found[0]
