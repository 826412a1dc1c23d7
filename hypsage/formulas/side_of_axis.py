r"""
On which side of the real axis a number lies, decided by proof

A ball that does not meet the axis decides. One that meets it decides nothing, however small it is.
Then the number is real if it equals its conjugate in an exact field, and a root of `P` is real if it
is a root of `\gcd(P, \bar P)` whose ball meets the mirror image of no other. If `P` holds radicals, its
norm over `\QQ` serves instead. A real number that depends on ``i0`` lies where its derivative points.
All else raises ``Imprecise``, for the caller to try more digits and at last to refuse.

EXAMPLES::

    sage: from hypsage.algebra.balls import working
    sage: from hypsage.functions.infinitesimal import i0
    sage: from hypsage.formulas.ball_evaluation import NodeValues
    sage: with working(64):
    ....:     points = NodeValues.at({"x": 3 + i0}).sides.zeros([SR(1), -x])
    sage: [point.side for point in points]
    [-1]
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import TypeAlias

from flint import acb, acb_poly
from sage.symbolic.constants import I
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from hypsage.algebra.balls import Imprecise, ball_roots
from hypsage.algebra.expressions import (
    Key,
    as_rational,
    distinct,
    distinct_subexpressions,
    is_exact_number,
    rational_leaves,
)
from hypsage.algebra.polynomials import coefficients_in
from hypsage.algebra.rational_functions import RationalField, to_fmpq
from hypsage.algebra.sage_fields import Domain, coefficients, substitute
from hypsage.errors import InputError
from hypsage.formulas.algebraic_equations import rational_factors
from hypsage.formulas.steps_along_path import SingularPoint
from hypsage.functions import i0, is_proved_zero, is_rational_in, polynomial_at

#: The value of a symbol: a symbolic constant, or a ball.
Coordinate: TypeAlias = Expression | acb

#: Zeros of this modulus and more are not located one by one.
FAR = 4

ACROSS_CUT = "the point reaches across a branch cut or a singular locus"


def meets_cut(value: acb) -> bool:
    """Tell whether a ball meets the negative real axis or holds 0."""
    return bool(value.imag.contains(0) and not value.real > 0)


def meets_path(value: acb) -> bool:
    """Tell whether a ball meets the segment from 0 to 1, and is not exactly one of its ends."""
    return bool(value.imag.contains(0) and not (value.real <= 0 or value.real >= 1))


def is_exact(expression: Expression) -> bool:
    """Tell whether an expression holds no ball and no float."""
    return all(is_exact_number(part.pyobject()) for part in distinct_subexpressions(expression) if part.is_numeric())


@lru_cache(maxsize=1024)
def _exact_factors(keys: tuple[Key, ...]) -> tuple[list[int], list[Expression], list[Expression]]:
    """Split a polynomial's squarefree part: its roots among 0 and 1, its gcd with its conjugate, and the rest."""
    t = SR.symbol("_root")
    written = [
        polynomial_at(tuple(k.expression for k in keys), t),
        polynomial_at(tuple(k.expression.conjugate() for k in keys), t),
    ]
    domain = Domain([t], written)
    polynomial, mirror = (domain(p).numerator() for p in written)
    if not polynomial:
        raise Imprecise("an equation vanishes identically at this point")
    variable = domain.ring.gen(0)
    polynomial //= polynomial.gcd(polynomial.derivative(variable))
    ends = [end for end in (0, 1) if not substitute(polynomial, {variable: end})]
    for end in ends:
        polynomial //= variable - end
    common = polynomial.gcd(mirror)
    shared, rest = (list(map(domain.expression, coefficients(p, variable))) for p in (common, polynomial // common))
    return ends, shared, rest


class Sides:
    """The decisions at ``point``, which maps names to constants or to FLINT's balls; ``ball`` encloses a formula."""

    def __init__(self, point: Mapping[str, Coordinate], ball: Callable[[Expression], acb]) -> None:
        self._point, self._ball = point, ball

    def _put(self, expression: Expression, is_wanted: Callable[[Expression], bool]) -> Expression:
        pairs = ((s, self._point.get(str(s))) for s in expression.variables())
        return expression.subs({s: value for s, value in pairs if isinstance(value, Expression) and is_wanted(value)})

    def constant(self, expression: Expression) -> Expression:
        """Return a formula as an exact constant, at ``i0 = 0``."""
        try:
            constant = self._put(expression, is_exact)
            # Inside a root or a function, i0 may select a branch.
            if is_rational_in(constant, i0):
                constant = constant.subs({i0: 0})
        except (ValueError, ZeroDivisionError):
            raise Imprecise(f"{expression} cannot be told from infinity") from None
        if constant.variables() or not is_exact(constant):
            raise Imprecise(ACROSS_CUT)
        return constant

    def _slope(self, expression: Expression) -> acb | None:
        r"""Return the derivative by `\delta`, or ``None`` if the formula is free of ``i0``."""
        derivative = self._put(expression, lambda value: value.has(i0))
        derivative = derivative.diff(i0) if derivative.has(i0) else SR.zero()
        value = self._ball(I * derivative)
        return None if value.contains(0) and is_exact(derivative) and is_proved_zero(Key(derivative)) else value

    def is_zero(self, expression: Expression) -> bool:
        """Tell whether a formula is zero, with proof either way."""
        value = self._ball(expression)
        if not value.contains(0):
            return False
        root = value if value == 0 else self._root_by_norm(value, [-expression, SR.one()])
        if is_proved_zero(Key(self.constant(expression))) if root is None else root == 0:
            return True
        raise Imprecise(f"{expression} cannot be told from zero")

    def of_number(self, expression: Expression, value: acb) -> int:
        """Return 1 or -1 for a formula whose ball ``value`` meets the real axis; on the axis itself it is 1."""
        if not value.imag.is_zero() and self._root_by_norm(value, [-expression, SR.one()]) is None:
            constant = self.constant(expression)
            if not is_proved_zero(Key(constant - constant.conjugate())):
                raise Imprecise(f"it is undecided on which side of a branch cut {constant} lies")
        slope = self._slope(expression)
        return 1 if slope is None else _sign(slope)

    def distinct_roots(self, polynomial: Sequence[Expression]) -> list[acb]:
        """Return disjoint balls for the roots. Those proved real have no imaginary part, and 0 and 1 no radius."""
        try:
            ends, shared, rest = _exact_factors(tuple(Key(self.constant(c)) for c in polynomial))
        except InputError as error:
            raise Imprecise(str(error)) from None
        paired, single = (ball_roots([self._ball(c) for c in part]) for part in (shared, rest))
        roots = [*map(acb, ends), *paired, *single]
        if not _are_isolated(roots):
            raise Imprecise("the roots of a polynomial cannot be told apart")
        lonely = [r.imag.contains(0) and sum(r.conjugate().overlaps(other) for other in roots) == 1 for r in paired]
        paired = [acb(r.real) if is_real else r for r, is_real in zip(paired, lonely, strict=True)]
        return [*map(acb, ends), *paired, *single]

    def _root_by_norm(self, ball: acb, polynomial: Sequence[Expression]) -> acb | None:
        """Do as :meth:`root_in` if the coefficients are radicals, whose number field could take minutes to build."""
        factors = rational_factors(tuple(Key(self.constant(c)) for c in polynomial))
        if factors is None:
            return None
        found = [p for factor in factors if (p := acb_poly(list(map(to_fmpq, factor))))(ball).contains(0)]
        # A polynomial takes no value twice on a convex set on which its derivative lies in a half plane.
        if len(found) != 1 or found[0].derivative()(ball.union(ball.conjugate())).contains(0):
            raise Imprecise("the roots of a polynomial cannot be told apart")
        if found[0].degree() == 1:
            return -found[0][0] / found[0][1]
        return acb(ball.real) if ball.imag.contains(0) else ball

    def root_in(self, ball: acb, polynomial: Sequence[Expression]) -> acb:
        """Return that of :meth:`distinct_roots` which ``ball`` is known to hold."""
        if (root := self._root_by_norm(ball, polynomial)) is not None:
            return root
        found = [root for root in self.distinct_roots(polynomial) if root.overlaps(ball)]
        if len(found) != 1:
            raise Imprecise("the roots of a polynomial cannot be told apart")
        return found[0]

    def of_root(self, root: acb, polynomial: Sequence[Expression]) -> SingularPoint:
        """Return a root with its side of the path from 0 to 1. Without ``i0``, one on the path counts as above."""
        if meets_path(root) and (not root.imag.is_zero() or root.contains(1)):
            root = self.root_in(root, polynomial)
        if not meets_path(root):
            return SingularPoint(root)
        if not root.imag.is_zero():
            raise Imprecise("it is undecided on which side of the path a singular point lies")
        slopes = list(map(self._slope, polynomial))
        if all(slope is None for slope in slopes):
            return SingularPoint(root, 1)
        if acb_poly([self._ball(c) for c in polynomial]).derivative()(root).contains(0):
            # A factor that is repeated for all values of the symbols moves as the factor itself does.
            polynomial = _squarefree(polynomial)
            slopes = list(map(self._slope, polynomial))
        motion = acb_poly([0 if slope is None else slope for slope in slopes])(root)
        return SingularPoint(root, _sign(-motion / acb_poly([self._ball(c) for c in polynomial]).derivative()(root)))

    def zeros(self, polynomial: Sequence[Expression]) -> list[SingularPoint]:
        """
        Return the distinct zeros of a polynomial whose constant term is not zero.

        Those beyond ``FAR`` are represented by real points that are nearer to all of the way from 0 to 1.
        """
        reverse = [self._ball(c) for c in reversed(polynomial)]
        while reverse[0] == 0:
            del reverse[0]
        if len(reverse) == 1:
            return []
        inverses = [acb(acb_poly(reverse).root_bound())]
        if not abs(inverses[0]) * FAR < 1:
            try:
                inverses = ball_roots(reverse)
            except Imprecise:
                inverses = []
            if not (inverses and _are_isolated(inverses)):
                inverses = [root for root in self.distinct_roots(polynomial[::-1]) if not root == 0]
        return [
            SingularPoint(acb((0.9 / w.abs_upper()).lower())) if abs(w) * FAR < 1 else self.of_root(1 / w, polynomial)
            for w in inverses
        ]


def _squarefree(polynomial: Sequence[Expression]) -> Sequence[Expression]:
    """Return a polynomial without its repeated factors; all but rational numbers count as symbols."""
    leaves = distinct(leaf for c in polynomial for leaf in rational_leaves(SR(c)) if as_rational(leaf) is None)
    field = RationalField([None, *leaves])
    whole = sum((field(c) * field.gens[0] ** k for k, c in enumerate(polynomial)), field.zero).num
    common = whole.gcd(whole.derivative(0))
    return list(map(field.expression, coefficients_in(whole / common))) if common.degrees()[0] else polynomial


def _are_isolated(roots: Sequence[acb]) -> bool:
    return all(root.is_finite() for root in roots) and not any(a.overlaps(b) for a, b in combinations(roots, 2))


def _sign(slope: acb) -> int:
    if slope.imag.contains(0):
        raise Imprecise("i0 does not move the point off a branch cut in first order")
    return 1 if slope.imag > 0 else -1
