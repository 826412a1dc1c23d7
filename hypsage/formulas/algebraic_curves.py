r"""
Algebraic quantities along a curve: where they are singular, and how fast their arguments can change

Let each symbol be a function of a real parameter `t`, and `u(t)` a quantity made of arithmetic and roots. Its zeros
and poles, and a number `p` such that it takes no value more than `p` times, come from :mod:`.algebraic_equations`. Its
branch points are the singular points of its radicands and discriminants. On a disc of radius `R` without such points,
Koebe's estimate for `p`-valent functions that omit 0 gives

.. MATH:: |\log u(t) - \log u(c)| \le 4 p \operatorname{artanh}(|t - c|/R), \qquad c \text{ the centre}.

If the centre itself is singular, `u` is a power of `t - c` times such a function of `(t - c)^{1/q}`. That
bounds the change of `\arg u` on a real interval that ends at `c`. No length here is guessed.

EXAMPLES:

The argument of `1 - x e^{70}` is steady only very near the origin::

    sage: from hypsage.algebra.balls import working
    sage: from hypsage.formulas.algebraic_curves import T, MovingPoint
    sage: with working(64):
    ....:     print(MovingPoint({"x": SR(1)}, {x: T*x}).steady_length(1 - x*exp(70)) < RR(-70).exp())
    True
"""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from math import floor, lcm, log2, prod, tanh

from flint import acb, arb, ctx
from sage.rings.rational_field import QQ
from sage.symbolic.expression import Expression
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Rational, SageBall, Symbol
from hypsage.algebra.balls import Imprecise, magnitude
from hypsage.algebra.expressions import Key, as_rational
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.errors import InputError, NoClosedForm
from hypsage.formulas.algebraic_equations import (
    MIRRORED,
    AlgebraicEquation,
    Polynomial,
    T,
    equation_of,
    refusal,
)
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.side_of_axis import Coordinate
from hypsage.formulas.steps_along_path import SingularPoint, distance
from hypsage.functions import i0, polynomial_at, polynomial_root, tuple_items, with_formal_roots

#: How much an argument may change and still count as steady.
STEADY = 0.25


class TooWide(InputError, NoClosedForm):
    """The balls of a point hold no one branch of a formula. Another formula for the same function may do."""


def _mirrored(expression: Expression) -> Expression:
    """Return a formula that, for real `t`, has the conjugate among its branches."""
    head, operands = expression.operator(), expression.operands()
    if head is add_vararg or head is mul_vararg:
        return head(*map(_mirrored, operands))
    if head is operator.pow and as_rational(operands[1]) is not None and expression.variables():
        return _mirrored(operands[0]) ** operands[1]
    if head is polynomial_root:
        return polynomial_root(list(map(_mirrored, tuple_items(operands[0]))), operands[1])
    return MIRRORED if expression.is_trivially_equal(T) else expression.conjugate()


class MovingPoint:
    """
    The points at which some symbols have ``images``, formulas in ``T`` and in the symbols of ``point``.

    The ``small`` symbols have no value: each is infinitesimal beside the next, and the last beside ``T``.
    A curve is made for one working precision.
    """

    def __init__(
        self, point: Mapping[str, Expression], images: Mapping[Symbol, Expression], small: Sequence[Symbol] = ()
    ) -> None:
        self._point, self._images, self._small = dict(point), dict(images), tuple(map(Key, small))
        self._graph = ExpressionGraph(list(images.values()))
        self._sides = NodeValues.at(point).sides
        self._zeros: dict[tuple[Key, ...], list[SingularPoint]] = {}
        self._singular: dict[Key, list[SingularPoint]] = {}

    def at(self, t: acb | Rational) -> dict[str, Coordinate]:
        """Return the point for a ball ``t``, or exactly for a rational one."""
        if isinstance(t, acb):
            values = NodeValues(self._graph, self._point | {str(T): t})
            found = [values[i] for i in self._graph.results]
        else:
            t = SR(t)
            found = [
                image.subs({T: t}).subs({s: self._point[str(s)] for s in image.variables() if str(s) in self._point})
                for image in self._images.values()
            ]
        return self._point | {str(T): t} | dict(zip(map(str, self._images), found, strict=True))

    def _composed(self, expression: Expression) -> Expression:
        try:
            return expression.subs(self._images)
        except (ValueError, ZeroDivisionError):
            raise refusal(f"{expression} is not defined there") from None

    def _zeros_of(self, layers: list[Polynomial]) -> list[SingularPoint] | None:
        """Return the zeros of the first layer that does not vanish on the whole curve, if there is one."""
        for polynomial in layers:
            order = next((k for k, c in enumerate(polynomial) if not self._sides.is_zero(c)), None)
            if order is not None:
                key = tuple(map(Key, polynomial))
                if key not in self._zeros:
                    self._zeros[key] = [SingularPoint(acb(0))] * (order > 0) + self._sides.zeros(polynomial[order:])
                return self._zeros[key]
        return None

    def _zeros_of_product(self, factors: list[list[Polynomial]] | None) -> list[SingularPoint] | None:
        """Return the zeros of a product, unless it vanishes on the whole curve."""
        found = [None] if factors is None else list(map(self._zeros_of, factors))
        return None if None in found else [point for points in found for point in points or ()]

    def _zeros_and_poles(self, equation: AlgebraicEquation) -> list[SingularPoint]:
        if equation.is_large and (points := self._zeros_of_product(equation.norms)) is not None:
            return points

        def zeros(row: int) -> list[SingularPoint] | None:
            return self._zeros_of_product(equation.factors(row) if equation.rows[row] else None)

        rows = range(len(equation.rows))
        # With small symbols, any row can be a corner of the Newton polygon.
        searches = [[row] for row in rows] if self._small else [list(rows), list(reversed(rows))]
        found = [next((z for z in map(zeros, search) if z is not None), None) for search in searches]
        if all(points is None for points in found):
            raise refusal("the equation of an argument vanishes on the way")
        return [point for points in found for point in points or ()]

    def _points(self, composed: Expression) -> list[SingularPoint]:
        if Key(composed) not in self._singular:
            equation = equation_of(Key(composed), self._small)
            found = [self._zeros_and_poles(equation), *(self._points(root.base) for root in equation.roots)]
            self._singular[Key(composed)] = list({id(p): p for points in found for p in points}.values())
        return self._singular[Key(composed)]

    def singular_points(self, expression: Expression) -> list[SingularPoint]:
        """Return points among which are all zeros, poles and branch points of ``expression``."""
        return self._points(self._composed(expression))

    def valence(self, expression: Expression) -> int:
        """Return a bound on how often ``expression`` takes any value."""
        return equation_of(Key(self._composed(expression)), self._small).valence

    def steady_length(self, expression: Expression, centre: int = 0, change: float = STEADY) -> Rational:
        """Return a rational length beside ``centre``, 0 or 1, on which the argument moves by less than ``change``."""

        def is_singular(part: Expression) -> bool:
            return any(point.place == centre for point in self._points(part))

        def ramification(part: Expression) -> int:
            # A formal root is followed only if it starts as a simple one.
            roots = [r for r in equation_of(Key(part), self._small).roots if centre or not r.is_formal]
            degrees = [r.degree * ramification(r.base) for r in roots if is_singular(r.base)]
            return prod(degrees) if any(r.is_formal for r in roots) else lcm(*degrees)

        composed = self._composed(expression)
        equation = equation_of(Key(composed), self._small)
        sheets = ramification(composed)
        valence = sheets * equation.valence * (equation.degree + 1 if is_singular(composed) else 1)
        return _power_below(self._radius(composed, centre), sheets * log2(tanh(change / (4 * valence))))

    def _radius(self, composed: Expression, centre: int) -> arb:
        radius = distance(acb(centre), [p.place for p in self._points(composed) if not p.place == centre])
        if not radius > 0:
            raise Imprecise("a singular point cannot be told from an end of the way")
        return radius

    def imaginary_sign(self, expression: Expression, value: acb, t: Rational) -> int:
        """Return the sign of the imaginary part at a rational ``t``, on the branch that lies in the ball ``value``."""
        if value.imag.contains(0) and not value.imag.is_zero():
            equation = equation_of(Key(self._composed(expression)))
            rows = [polynomial_at((equation.layers(row) or [()])[0], SR(t)) for row in equation.rows]
            value = self._sides.root_in(value, rows)
            if value.imag.contains(0) and not value.imag.is_zero():
                raise Imprecise(f"it is undecided on which side of a branch cut {expression} lies")
        return 0 if value.imag.is_zero() else 1 if value.imag > 0 else -1

    def real_crossing_bound(self, expression: Expression) -> Rational:
        """Return a rational ``t`` up to which the imaginary part of ``expression`` keeps its sign, or stays 0."""
        # Only distances count here, so the sides that i0 selects play no part.
        composed = self._composed(expression).subs({i0: 0})
        point = {name: value.subs({i0: 0}) for name, value in self._point.items()}
        curve = MovingPoint(point, self._images) if any(value.has(i0) for value in self._point.values()) else self
        return _power_below(min(curve._radius(part, 0) for part in (composed, composed - _mirrored(composed))), -1)


def _power_below(length: arb, exponent: float) -> Rational:
    """Return a power of two that is at most 1, and at most ``length * 2^exponent``."""
    return QQ(2) ** min(floor(magnitude(length) + exponent - 0.01), 0)


def interval_about(t: Rational) -> acb:
    """Return a short real interval as a ball. What is real on all of it stays so up to the next singular point."""
    return acb(arb(to_fmpq(t)) * arb(1, arb(2) ** -(ctx.prec - 8)))


def as_constants(point: Mapping[Symbol, Expression | SageBall]) -> dict[str, Expression]:
    """Return a point by the names of its symbols, with symbolic constants as values."""
    return {str(symbol): with_formal_roots(SR(value)) for symbol, value in point.items()}
