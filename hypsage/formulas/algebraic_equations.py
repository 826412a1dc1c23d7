r"""
The equation of an algebraic quantity, and what can be known without it

In: a quantity `u(t)` made of arithmetic and roots. Out: polynomials in `t` that vanish at its zeros and poles, and a
bound on its *valence*: how often it takes any value.

Resultants give an equation `E(t, u) = 0`. The zeros and poles are zeros of its outermost coefficients in `u`, and the
valence is at most `\deg_t E`. But each square root doubles the degree, so with many of them `E` is not formed.

Then let `u = N/D`, with polynomials in `t` and in roots of polynomials. The zeros of `N` are among those of its *norm*,
the product of its conjugates. That is factored after each root, which keeps it small. A root of `c t^k` is a constant
times a power of `s = t^{1/q}`, and the other roots have `S` sheets in all. If the terms of `N` and `D` vanish at least
like `t^a` and grow at most like `t^b`, the norm of `N - u D` over these sheets has at most `q S (b - a)` zeros
`s \ne 0`.

EXAMPLES::

    sage: from hypsage.algebra.expressions import Key
    sage: from hypsage.formulas.algebraic_equations import T, equation_of
    sage: equation_of(Key(1 - sqrt(T)/(1 + sqrt(1 - T)))).valence
    2
"""

from __future__ import annotations

import operator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from math import ceil, lcm, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import Key, as_rational, distinct, fold_rational, rational_leaves
from hypsage.algebra.polynomials import coefficients_in, content, holds, remainder, total_degree
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.errors import NoClosedForm
from hypsage.formulas.formal_roots import branch_locus
from hypsage.functions import polynomial_at, polynomial_root, tuple_items

#: The parameter of a curve, and its copy in a conjugate formula, which keeps the roots of the two apart.
T, MIRRORED = SR.symbol("_t_"), SR.symbol("_u_")

#: Up to this degree in `u`, the equation is quicker than the norms, and its valence is smaller.
_LOW_DEGREE = 4
#: No resultant is formed past this degree in `u`, or of more terms. It could take minutes, and cannot be interrupted.
_HIGHEST_DEGREE, _MOST_TERMS = 64, 400

#: A polynomial in `t`, by its coefficients.
Polynomial = tuple[Expression, ...]


def refusal(cause: object) -> NoClosedForm:
    """Return the error for a point that a formula cannot be continued to."""
    return NoClosedForm(
        f"the closed form cannot be continued to this point: {cause}; numerical_expansion does not have this limit"
    )


def _require_low(degree: int) -> None:
    if degree > _HIGHEST_DEGREE:
        raise refusal(f"an argument is algebraic of degree {degree}")


def _as_radical(leaf: Expression, nested: bool) -> tuple[Expression, Rational] | None:
    """Return the base and exponent of a root, or of the `i` in a Gaussian number; of any constant if ``nested``."""
    if leaf.operator() is operator.pow:
        base, power = leaf.operands()[0], as_rational(leaf.operands()[1])
        return (
            (base, power)
            if power is not None and (nested or base.variables() or as_rational(base) is not None)
            else None
        )
    if not leaf.is_numeric() or as_rational(leaf) is not None or not leaf.is_exact():
        return None
    is_gaussian = all(as_rational(part) is not None for part in (leaf.real_part(), leaf.imag_part()))
    return (SR(-1), QQ((1, 2))) if is_gaussian else None


class RootLocus(NamedTuple):
    """A root of this ``degree``, which branches at the zeros and poles of ``base``: its radicand or discriminant."""

    base: Expression
    degree: int
    is_formal: bool


class _Root(NamedTuple):
    """The generator at ``position``, a zero of ``equation``. A radical is multiplied by its radicand's denominator."""

    position: int
    equation: fmpq_mpoly
    locus: RootLocus

    def norm(self, other: fmpq_mpoly) -> fmpq_mpoly:
        """Return the product of the conjugates of a polynomial."""
        if len(other) > _MOST_TERMS:
            raise refusal("the equation of an argument is too long")
        return other.resultant(self.equation, self.position)


class AlgebraicEquation:
    """
    The quantity ``expression``; the ``small`` symbols are infinitesimal. Other parts count as symbols.

    With ``is_constant``, the roots of constants are eliminated like those of symbols.
    """

    def __init__(self, expression: Expression, small: tuple[Key, ...], is_constant: bool = False) -> None:
        moving = [T, MIRRORED, *(key.expression for key in small)]
        others: list[Expression] = []
        # All roots of one radicand are powers of one, of this degree. Inner radicands come first.
        # A formal root stands for itself, and is marked as formal.
        degrees: dict[tuple[Key, bool], int] = {}

        def visit(part: Expression) -> None:
            for leaf in rational_leaves(part):
                if (radical := _as_radical(leaf, is_constant)) is not None:
                    visit(radical[0])
                    key = Key(radical[0]), False
                    degrees[key] = lcm(degrees.get(key, 1), int(radical[1].denominator()))
                elif leaf.operator() is polynomial_root and any(map(leaf.has, moving)):
                    for entry in (entries := tuple_items(leaf.operands()[0])):
                        visit(entry)
                    degrees[Key(leaf), True] = len(entries) - 1
                elif not leaf.is_symbol() and any(map(leaf.has, moving)):
                    raise refusal("a function that is not algebraic stands inside a many-valued one")
                elif as_rational(leaf) is None:
                    others.append(leaf)

        visit(expression)
        plain = distinct([*moving, *others])
        numbers = [
            None if is_constant or key.expression.variables() else key.expression ** ~QQ(d)
            for (key, _), d in degrees.items()
        ]
        self._field = field = RationalField([*plain, *numbers, None])
        self._graded, self._roots, images = len(moving), list[_Root](), dict[tuple[Key, bool], Rat]()
        #: The powers of `t` with which each generator vanishes at least, and grows at most.
        self._orders = dict.fromkeys((0, 1), (Fraction(1), Fraction(1)))

        def element(leaf: Expression) -> Rat:
            if (radical := _as_radical(leaf, is_constant)) is None:
                return images.get((Key(leaf), True)) or field(leaf)
            root = images[key := (Key(radical[0]), False)] ** int(radical[1] * degrees[key])
            return field(leaf.real_part()) + field(leaf.imag_part()) * root if leaf.is_numeric() else root

        for position, ((key, is_formal), degree) in enumerate(degrees.items(), len(plain)):
            base, root = key.expression, field.gens[position]
            if is_formal:
                entries = tuple_items(base.operands()[0])
                equation = sum((fold_rational(c, element) * root**k for k, c in enumerate(entries)), field.zero).num
                base, images[key, True] = branch_locus(entries), root
            else:
                radicand = fold_rational(base, element)
                power = radicand.num * radicand.den ** (degree - 1)
                equation, images[key, False] = root.num**degree - power, root / radicand.den
                low, high = self._order(power)
                self._orders[position] = low / degree, high / degree
            self._roots.append(_Root(position, equation, RootLocus(base, degree, is_formal)))
        self._value = fold_rational(expression, element)
        #: The roots that hold a symbol.
        self.roots = [root.locus for root in self._roots if numbers[root.position - len(plain)] is None]
        degree = prod(root.degree for root in self.roots)
        #: Whether the norms take the place of the equation.
        self.is_large = not any(root.is_formal for root in self.roots) and (degree > _LOW_DEGREE or self._is_long())
        #: Bounds on the degree of the equation in `u`, and on the valence.
        self.degree, self.valence = self._bounds() if self.is_large else self._degrees()
        self._factors: dict[int, list[list[Polynomial]]] = {}

    @cached_property
    def rows(self) -> list[fmpq_mpoly]:
        """The coefficients of `E` in `u`."""
        _require_low(prod(root.degree for root in self.roots))
        last = len(self._field.gens) - 1
        equation = self._value.den * self._field.gens[last].num - self._value.num
        for root in reversed(self._roots):
            if self._field.generators[root.position] is None and holds(equation, [root.position]):
                if (equation := root.norm(equation)).is_zero():
                    raise refusal("the roots in an argument depend on each other")
                if root.locus.is_formal:
                    # A factor free of u comes from conjugates that make u 0/0, and a later root may annul it.
                    equation /= content(equation, [last])
                equation = prod(part for part, _ in equation.factor_squarefree()[1])
        return coefficients_in(equation, last)

    def _is_long(self) -> bool:
        with suppress(NoClosedForm):
            return not self.rows
        return True

    def _degrees(self) -> tuple[int, int]:
        return len(self.rows) - 1, max(1, *(total_degree(row, (0, 1)) for row in self.rows))

    def _order(self, *polynomials: fmpq_mpoly) -> tuple[Fraction, Fraction]:
        """Return the powers of `t` with which the terms of some polynomials vanish at least, and grow at most."""
        degrees = {tuple(int(e[i]) for i in self._orders) for polynomial in polynomials for e in polynomial.monoms()}
        low, high = (
            [sum(map(operator.mul, e, ends)) for e in degrees] for ends in zip(*self._orders.values(), strict=True)
        )
        return Fraction(min(low, default=0)), Fraction(max(high, default=0))

    def _is_power(self, polynomial: fmpq_mpoly) -> bool:
        """Tell whether a polynomial is a constant times a power of `t`."""
        return operator.eq(*self._order(polynomial))

    def _bounds(self) -> tuple[int, int]:
        powers = [root for root in self._roots if self._is_power(root.equation)]
        degree = lcm(*(self._orders[root.position][0].denominator for root in powers))
        degree *= prod(root.locus.degree for root in self._roots if root not in powers)
        _require_low(degree)
        low, high = self._order(self._value.num, self._value.den)
        return degree, max(1, ceil(degree * (high - low)))

    @cached_property
    def norms(self) -> list[list[Polynomial]] | None:
        """The :meth:`layers` of the factors in `t` of the norms of `N` and `D`, unless one of those is zero."""
        # The roots of powers go last. Mostly they then stand in factors of their own, which have no zero but t = 0.
        roots = sorted(reversed(self._roots), key=lambda root: self._is_power(root.equation))
        pending, found = [self._value.num, self._value.den], set[Rat]()
        while pending:
            polynomial = Rat(pending.pop())
            for root in roots:
                polynomial = remainder(polynomial, Rat(root.equation), root.position)
            if not polynomial:
                return None
            for part, _ in polynomial.num.factor()[1]:
                if self._is_power(part):
                    found.update(self._field.gens[: bool(self._order(part)[0])])
                elif outer := next((root for root in roots if holds(part, [root.position])), None):
                    pending.append(outer.norm(part))
                else:
                    found.add(Rat(part))
        return [self.layers(part.num) for part in found]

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
def equation_of(key: Key, small: tuple[Key, ...] = ()) -> AlgebraicEquation:
    """Return the one equation of a quantity."""
    return AlgebraicEquation(key.expression, small)


@lru_cache(maxsize=4096)
def rational_factors(polynomial: tuple[Key, ...]) -> list[list[Rational]] | None:
    """Return irreducible rational polynomials that have the roots of one with radicals in its coefficients."""
    entries = tuple(key.expression for key in polynomial)
    if not any(leaf.operator() is operator.pow for entry in entries for leaf in rational_leaves(entry)):
        return None
    with suppress(NoClosedForm, ZeroDivisionError):
        norms = AlgebraicEquation(polynomial_at(entries, T), (), is_constant=True).norms
        factors = [list(map(as_rational, layer)) for (layer,) in norms or ()]
        if factors and all(c is not None for factor in factors for c in factor):
            return factors
    return None
