r"""
Algebraic quantities along a curve: where they are singular, and how fast their arguments can change

Let each symbol be a function of a real parameter `t`. A quantity `u(t)` made of arithmetic and roots
satisfies a polynomial equation `E(t, u) = 0`, which resultants give. Its zeros and poles are zeros of
the outermost coefficients of `E` in `u`, and its branch points those of its radicands and discriminants.
It takes no value more than `p = \deg_t E` times. So on a disc of radius `R` without such points, Koebe's estimate for
`p`-valent functions that omit 0 gives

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
from functools import lru_cache
from math import floor, lcm, log2, prod, tanh

from flint import acb, arb, ctx, fmpq, fmpq_mpoly
from sage.rings.rational_field import QQ
from sage.symbolic.expression import Expression
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Rational, SageBall, Symbol
from hypsage.algebra.balls import Imprecise, magnitude
from hypsage.algebra.expressions import Key, as_rational, distinct, fold_rational, rational_leaves
from hypsage.algebra.polynomials import content
from hypsage.algebra.rational_functions import Rat, RationalField, to_fmpq
from hypsage.errors import InputError, NoClosedForm
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.formal_roots import branch_locus
from hypsage.formulas.side_of_axis import Coordinate
from hypsage.formulas.steps_along_path import SingularPoint, distance
from hypsage.functions import polynomial_at, polynomial_root, tuple_items, with_formal_roots

#: The parameter of a curve, and its copy in a conjugate formula, which keeps the roots of the two apart.
T, _MIRRORED = SR.symbol("_t_"), SR.symbol("_u_")

#: How much an argument may change and still count as steady.
STEADY = 0.25

#: The highest degree of `E` in `u` that is tried. Beyond it a resultant can take minutes, and cannot be interrupted.
_HIGHEST_DEGREE = 64

#: A polynomial in `t`, by its coefficients.
Polynomial = tuple[Expression, ...]


class TooWide(InputError, NoClosedForm):
    """The balls of a point hold no one branch of a formula. Another formula for the same function may do."""


def refusal(cause: object) -> NoClosedForm:
    """Return the error for a point that a formula cannot be continued to."""
    return NoClosedForm(
        f"the closed form cannot be continued to this point: {cause}; numerical_expansion does not have this limit"
    )


def _root_exponent(leaf: Expression) -> Rational | None:
    return as_rational(leaf.operands()[1]) if leaf.operator() is operator.pow and leaf.variables() else None


def _entries(root: Expression) -> list[Expression]:
    return tuple_items(root.operands()[0])


def _without_content(equation: fmpq_mpoly, position: int) -> fmpq_mpoly:
    """Drop the factor free of `u`. It comes from conjugates that make `u` 0/0, and a later root may annul it."""
    return equation if equation.is_zero() else equation / content(equation, [position])


class _AlgebraicEquation:
    """
    `E(t, u)`: ``rows`` are its coefficients in `u`.

    ``roots`` has for each root its radicand or discriminant, its degree, and whether it is a formal one.
    """

    def __init__(self, expression: Expression, small: tuple[Key, ...]) -> None:
        moving = [T, _MIRRORED, *(key.expression for key in small)]
        others: list[Expression] = []
        # All roots of one radicand are powers of one, of this degree. Inner radicands come first.
        # A formal root stands for itself, and is marked as formal.
        degrees: dict[tuple[Key, bool], int] = {}

        def visit(part: Expression) -> None:
            for leaf in rational_leaves(part):
                if (power := _root_exponent(leaf)) is not None:
                    visit(base := leaf.operands()[0])
                    degrees[Key(base), False] = lcm(degrees.get((Key(base), False), 1), int(power.denominator()))
                elif leaf.operator() is polynomial_root and any(map(leaf.has, moving)):
                    for entry in _entries(leaf):
                        visit(entry)
                    degrees[Key(leaf), True] = len(_entries(leaf)) - 1
                elif not leaf.is_symbol() and any(map(leaf.has, moving)):
                    raise refusal("a function that is not algebraic stands inside a many-valued one")
                elif as_rational(leaf) is None:
                    others.append(leaf)

        visit(expression)
        if prod(degrees.values()) > _HIGHEST_DEGREE:
            raise refusal(f"an argument is algebraic of degree {prod(degrees.values())}")
        plain = distinct([*moving, *others])
        self._field = field = RationalField([*plain, *[None] * (len(degrees) + 1)])
        self._graded, last = len(moving), len(plain) + len(degrees)
        places = {base: i for i, base in enumerate(degrees, len(plain))}

        def element(leaf: Expression) -> Rat:
            if (power := _root_exponent(leaf)) is None:
                return field.gens[places[Key(leaf), True]] if (Key(leaf), True) in places else field(leaf)
            base = Key(leaf.operands()[0]), False
            return field.gens[places[base]] ** int(power * degrees[base])

        value = fold_rational(expression, element)
        equation = value.den * field.gens[last].num - value.num
        self.roots: list[tuple[Expression, int, bool]] = []
        for (base, is_formal), i in reversed(places.items()):
            if equation.degrees()[i] > 0:
                degree, root = degrees[base, is_formal], field.gens[i]
                if is_formal:
                    entries = _entries(base.expression)
                    minimal = sum((fold_rational(c, element) * root**k for k, c in enumerate(entries)), field.zero)
                    equation = _without_content(equation.resultant(minimal.num, i), last)
                    self.roots.append((branch_locus(entries), degree, True))
                else:
                    equation = equation.resultant((root**degree - fold_rational(base.expression, element)).num, i)
                    self.roots.append((base.expression, degree, False))
        if equation.is_zero():
            raise refusal("the roots in an argument depend on each other")
        terms = list(equation.terms())
        self.valence = max(1, *(int(e[0] + e[1]) for e, _ in terms))
        self.rows = [
            field.context.from_dict({(*e[:last], 0): c for e, c in terms if e[last] == k})
            for k in range(int(equation.degrees()[last]) + 1)
        ]
        self._factors: dict[int, list[list[Polynomial]]] = {}

    def layers(self, polynomial: fmpq_mpoly) -> list[Polynomial]:
        """Return the polynomials in `t` beside the powers of the small symbols, the dominant one first."""
        table: dict[tuple[int, ...], dict[int, dict[tuple[int, ...], fmpq]]] = {}
        for e, c in polynomial.terms():
            monomial = (0,) * self._graded + tuple(e[self._graded :])
            terms = table.setdefault(tuple(e[2 : self._graded]), {}).setdefault(int(e[0] + e[1]), {})
            terms[monomial] = terms.get(monomial, 0) + c
        return [
            tuple(self._field.expression(self._field.context.from_dict(row.get(k, {}))) for k in range(max(row) + 1))
            for _, row in sorted(table.items())
        ]

    def factors(self, row: int) -> list[list[Polynomial]]:
        """Return the :meth:`layers` of the irreducible factors of a nonzero row."""
        if row not in self._factors:
            self._factors[row] = [self.layers(part) for part, _ in self.rows[row].factor()[1]]
        return self._factors[row]


@lru_cache(maxsize=4096)
def _equation(key: Key, small: tuple[Key, ...] = ()) -> _AlgebraicEquation:
    return _AlgebraicEquation(key.expression, small)


def _mirrored(expression: Expression) -> Expression:
    """Return a formula that, for real `t`, has the conjugate among its branches."""
    head, operands = expression.operator(), expression.operands()
    if head is add_vararg or head is mul_vararg:
        return head(*map(_mirrored, operands))
    if _root_exponent(expression) is not None:
        return _mirrored(operands[0]) ** operands[1]
    if head is polynomial_root:
        return polynomial_root(list(map(_mirrored, _entries(expression))), operands[1])
    return _MIRRORED if expression.is_trivially_equal(T) else expression.conjugate()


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

    def _points(self, composed: Expression) -> list[SingularPoint]:
        if Key(composed) not in self._singular:
            equation = _equation(Key(composed), self._small)

            def zeros(row: int) -> list[SingularPoint] | None:
                found = [self._zeros_of(layers) for layers in equation.factors(row)] if equation.rows[row] else [None]
                return None if None in found else [point for points in found for point in points or ()]

            rows = range(len(equation.rows))
            # With small symbols, any row can be a corner of the Newton polygon.
            searches = [[row] for row in rows] if self._small else [list(rows), list(reversed(rows))]
            found = [next((z for z in map(zeros, search) if z is not None), None) for search in searches]
            if all(points is None for points in found):
                raise refusal("the equation of an argument vanishes on the way")
            found += [self._points(radicand) for radicand, *_ in equation.roots]
            self._singular[Key(composed)] = list({id(p): p for points in found for p in points or ()}.values())
        return self._singular[Key(composed)]

    def singular_points(self, expression: Expression) -> list[SingularPoint]:
        """Return points among which are all zeros, poles and branch points of ``expression``."""
        return self._points(self._composed(expression))

    def valence(self, expression: Expression) -> int:
        """Return a bound on how often ``expression`` takes any value."""
        return _equation(Key(self._composed(expression)), self._small).valence

    def steady_length(self, expression: Expression, centre: int = 0, change: float = STEADY) -> Rational:
        """Return a rational length beside ``centre``, 0 or 1, on which the argument moves by less than ``change``."""

        def is_singular(part: Expression) -> bool:
            return any(point.place == centre for point in self._points(part))

        composed = self._composed(expression)
        equation = _equation(Key(composed), self._small)
        # A formal root is followed only if it starts as a simple one.
        sheets = prod(k for base, k, is_formal in equation.roots if (centre or not is_formal) and is_singular(base))
        valence = sheets * equation.valence * (len(equation.rows) if is_singular(composed) else 1)
        return _power_below(self._radius(composed, centre), sheets * log2(tanh(change / (4 * valence))))

    def _radius(self, composed: Expression, centre: int) -> arb:
        radius = distance(acb(centre), [p.place for p in self._points(composed) if not p.place == centre])
        if not radius > 0:
            raise Imprecise("a singular point cannot be told from an end of the way")
        return radius

    def imaginary_sign(self, expression: Expression, value: acb, t: Rational) -> int:
        """Return the sign of the imaginary part at a rational ``t``, on the branch that lies in the ball ``value``."""
        if value.imag.contains(0) and not value.imag.is_zero():
            equation = _equation(Key(self._composed(expression)))
            rows = [polynomial_at((equation.layers(row) or [()])[0], SR(t)) for row in equation.rows]
            value = self._sides.root_in(value, rows)
            if value.imag.contains(0) and not value.imag.is_zero():
                raise Imprecise(f"it is undecided on which side of a branch cut {expression} lies")
        return 0 if value.imag.is_zero() else 1 if value.imag > 0 else -1

    def real_crossing_bound(self, expression: Expression) -> Rational:
        """Return a rational ``t`` up to which the imaginary part of ``expression`` keeps its sign, or stays 0."""
        composed = self._composed(expression)
        return _power_below(min(self._radius(part, 0) for part in (composed, composed - _mirrored(composed))), -1)


def _power_below(length: arb, exponent: float) -> Rational:
    """Return a power of two that is at most 1, and at most ``length * 2^exponent``."""
    return QQ(2) ** min(floor(magnitude(length) + exponent - 0.01), 0)


def interval_about(t: Rational) -> acb:
    """Return a short real interval as a ball. What is real on all of it stays so up to the next singular point."""
    return acb(arb(to_fmpq(t)) * arb(1, arb(2) ** -(ctx.prec - 8)))


def as_constants(point: Mapping[Symbol, Expression | SageBall]) -> dict[str, Expression]:
    """Return a point by the names of its symbols, with symbolic constants as values."""
    return {str(symbol): with_formal_roots(SR(value)) for symbol, value in point.items()}
