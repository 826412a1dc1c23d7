r"""
From a formula on a cover to one in the variables

In: a formula in the new coordinates `X` of a *cover* `x(X)`. Out: the same function of `x`, with `X(x)` put in. That
holds square roots, or one or two formal roots `R` and `S` of higher degree.

Formal roots are long, so each rational function of the `X` is written in the shortest of two ways. One is its *reduced
form* `\sum c_{ij}(x) R^i S^j`, with exponents below the degrees of `R` over `\QQ(x)` and of `S` over `\QQ(x, R)`. The
other is the product of its irreducible factors, each as it stands, or in reduced form. A factor of `R` or `S` may also
be the reciprocal of a reduced form.

EXAMPLES:

For `x = X (1 - X)^2` and `R = 1 - X`::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.algebraic_covers import root_covers
    sage: K = RationalField([x])
    sage: cover = root_covers(K, 1, K(1 - 27*x/4), [3r])[0]
    sage: cover.written(x*(1 - x)^2*log(1 - x))
    x*log(polynomial_root((x, 0, -1, 1), 3))
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import permutations
from typing import NamedTuple

from sage.functions.log import function_log
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import Key, as_rational, depends_on, multiply_all, rational_leaves, shortest_of
from hypsage.algebra.polynomials import coefficients, irreducible_factors, remainder, substitute
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.functions import polynomial_root


class FormalRoot(NamedTuple):
    """The root with the largest real part of the polynomial with these ``coefficients``, and its ``value`` in `X`."""

    coefficients: Sequence[Rat]
    value: Rat

    def written(self, field: RationalField) -> Expression:
        """Return the symbolic root."""
        return polynomial_root(list(map(field.factored, self.coefficients)), len(self.coefficients) - 1)


class Cover:
    """
    Some variables as the ``images`` of new coordinates, and these as the formulas ``coordinates``; both by position.

    The new coordinates keep the names and the places that the variables have in ``field``.
    """

    def __init__(
        self,
        field: RationalField,
        images: Mapping[int, Rat],
        coordinates: Mapping[int, Expression],
        roots: Sequence[FormalRoot] = (),
    ) -> None:
        self.field, self.images, self.coordinates, self.roots = field, images, coordinates, roots

    @cached_property
    def _writer(self) -> _RootWriter:
        return _RootWriter(self)

    def written(self, formula: Expression) -> Expression:
        """Return a formula in the new coordinates as one in the variables."""
        if self.roots:
            return self._writer.formula(Key(formula))
        return formula.subs({self.field.generators[i]: value for i, value in self.coordinates.items()})


class _RootWriter:
    """Writes formulas in the variables and the formal roots of ``cover``."""

    def __init__(self, cover: Cover) -> None:
        self._given = given = cover.field
        self._field = field = RationalField([*given.generators, *(root.written(given) for root in cover.roots)])
        self._moved = [given.generators[i] for i in cover.images]
        self._inverse = [field(cover.coordinates.get(i, g)) for i, g in enumerate(given.generators)]
        #: The minimal polynomial of each root, by its position, the last first.
        self._minimal: dict[int, Rat] = {}
        for k, root in enumerate(cover.roots, len(given.gens)):
            terms = (substitute(c, field.gens[: len(given.gens)]) for c in root.coefficients)
            minimal = sum((c * field.gens[k] ** n for n, c in enumerate(terms)), field.zero)
            # A second root of one polynomial obeys a divisor of its own. Its value in X shows which.
            other = Rat((substitute(root.value, self._inverse) - field.gens[k]).num)
            while self._minimal and (other := self._reduced(other)):
                minimal, other = other, remainder(minimal, other, k)
            self._minimal = {k: minimal} | self._minimal
        self._units = {p for root in cover.roots for p in irreducible_factors(root.value, list(cover.images))}
        self.formula: Callable[[Key], Expression] = cache(self._formula)
        self._power: Callable[[Rat, int], Rat] = cache(self._reduced_power)
        self._factor: Callable[[Rat], Expression] = cache(self._shortest_factor)

    def _reduced(self, element: Rat) -> Rat:
        for k, minimal in self._minimal.items():
            element = remainder(element, minimal, k)
        return element

    def _reduced_power(self, polynomial: Rat, exponent: int) -> Rat:
        """Return the reduced form of a power of a polynomial in the new coordinates."""
        if exponent == 1:
            return self._reduced(substitute(polynomial, self._inverse))
        if exponent == -1:
            return self._reduced(~self._power(polynomial, 1))
        step = exponent // abs(exponent)
        return self._reduced(self._power(polynomial, exponent - step) * self._power(polynomial, step))

    def _expression(self, reduced: Rat) -> Expression:
        """Return a reduced form, by Horner's scheme in the roots and with factored coefficients."""
        field, places, factored = self._field, list(self._minimal), cache(self._field.factored)

        def horner(polynomial: Rat, positions: Sequence[int]) -> Expression:
            if not positions:
                return factored(polynomial)
            root, total = field.generators[positions[0]], SR.zero()
            for c in reversed(coefficients(polynomial, positions[0])):
                total = total * root + (horner(c, positions[1:]) if c else 0)
            return total

        return shortest_of(*(horner(Rat(reduced.num), order) for order in permutations(places))) / field.factored(
            reduced.den
        )

    def _shortest_factor(self, polynomial: Rat) -> Expression:
        direct = self._field.expression(substitute(polynomial, self._inverse))
        forms = [direct, self._expression(self._power(polynomial, 1))]
        if polynomial in self._units:
            forms.append(1 / self._expression(self._power(polynomial, -1)))
        return shortest_of(*forms)

    def _rational(self, element: Rat) -> Expression:
        powers = irreducible_factors(element, range(len(self._given.gens)))
        unit, total = element, self._field.one
        for polynomial, exponent in powers.items():
            unit, total = unit / polynomial**exponent, self._reduced(total * self._power(polynomial, exponent))
        factored = multiply_all(self._factor(polynomial) ** exponent for polynomial, exponent in powers.items())
        forms = [factored, self._expression(total)]
        # Over a monomial in the roots, single terms cancel against it.
        if len((value := substitute(element / unit, self._inverse)).den) == 1:
            forms.append(self._field.expression(value).expand())
        return self._given.expression(unit) * shortest_of(*forms)

    def _is_rational(self, formula: Expression) -> bool:
        known = set(map(Key, self._given.generators))
        return all(Key(leaf) in known or as_rational(leaf) is not None for leaf in rational_leaves(formula))

    def _formula(self, key: Key) -> Expression:
        formula, head = key.expression, key.expression.operator()
        if not depends_on(formula, self._moved):
            return formula
        if self._is_rational(formula):
            return self._rational(self._given(formula))
        operands = formula.operands()
        if head is add_vararg or head is mul_vararg:
            rational = [operand for operand in operands if self._is_rational(operand)]
            operands = [operand for operand in operands if not self._is_rational(operand)] + (
                [head(*rational)] if rational else []
            )
        # Logarithms on a cover have arguments near 1.
        if head is function_log and (reciprocal := ~self.formula(Key(operands[0]))).operator() is polynomial_root:
            return -head(reciprocal)
        return head(*map(self._operand, operands))

    def _operand(self, operand: Expression) -> Expression | list[Expression]:
        return (
            list(map(self._operand, operand.operands())) if operand.operator() is tuple else self.formula(Key(operand))
        )
