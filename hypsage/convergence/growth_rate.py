r"""
Where a hypergeometric series converges

Give each linear form `\ell` of a term the weight `w_\ell`, the number of its
upper less the number of its lower Pochhammer symbols. By Stirling's formula the
term of the series at the index `N u` has the logarithm

.. MATH::

    \sigma(u) \, (N \log N - N) + N f(u) + O(\log N), \quad
    \sigma = \sum_\ell w_\ell \, \ell, \quad
    f(u) = \sum_\ell w_\ell \, \ell(u) \log |\ell(u)| + u \cdot \log r,

where `r` holds the moduli of the arguments. This is true on both sides of a wall
`\ell(u) = 0` and on the faces of the cone of the `u` that occur, which a
terminating symbol or a zero argument makes smaller. So the series diverges if
`\sigma > 0` somewhere on that cone; otherwise the sign of the maximum of `f` on
the face `\sigma = 0` decides. This is Horn's theorem; for the regions of
double series, see also [ABFP2022]_.

EXAMPLES::

    sage: from hypsage.convergence.growth_rate import locate
    sage: from hypsage.terms.formula_to_term import read_term
    sage: m, n = var("m n")
    sage: t = read_term(binomial(m + n, m)^2, (m, n))
    sage: [locate(t, (1/9, y)) for y in (2/5, 4/9, 1/2)]
    ['inside', 'boundary', 'outside']
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.qqbar import AA, QQbar
from sage.rings.real_arb import RealBall, RealBallField
from sage.symbolic.ring import SR

from hypsage._interfaces import uninterrupted
from hypsage._types import Expression, SageBall, SageNumber
from hypsage.algebra.expressions import as_rational
from hypsage.algebra.integer_lattices import opposite
from hypsage.algebra.sage_fields import Form, dot, unit_vector
from hypsage.convergence.explicit_conditions import Condition, Inequality, conditions_of
from hypsage.convergence.sign_cones import Cell, PowerProduct, chambers, extreme_rays
from hypsage.errors import InputError
from hypsage.terms import Term, support_bounds, vanishes_on

#: The precisions at which a comparison is tried in balls, before it is made exactly.
_BITS = (128, 4096)
_PLACES = {-1: "inside", 0: "boundary", 1: "outside", None: "undecided"}


@dataclass(frozen=True)
class Growth:
    """What the region depends on: the ``weights`` of the forms, and the ``inequalities`` of the cone of indices."""

    weights: tuple[tuple[Form, int], ...]
    inequalities: tuple[Form, ...]

    @property
    def rank(self) -> int:
        """The number of indices."""
        return len(self.inequalities[0])

    @property
    def excess(self) -> Form:
        """The form that gives the power of the factorial in each direction."""
        return tuple(sum(weight * form[i] for form, weight in self.weights) for i in range(self.rank))

    def without(self, positions: Iterable[int]) -> Growth:
        """Return the growth when the arguments at ``positions`` are zero."""
        closed = (opposite(unit_vector(self.rank, i)) for i in sorted(positions))
        return replace(self, inequalities=(*self.inequalities, *closed))

    def divergent_rays(self) -> list[Form]:
        """Return the rays of the cone along which the coefficient grows like a factorial."""
        return [ray for ray in extreme_rays(self.inequalities) if dot(self.excess, ray) > 0]

    def cells(self) -> list[Cell]:
        """Return the cells of the directions with exponential growth, given that no ray is divergent."""
        return chambers([*self.inequalities, self.excess], self.weights)


def growth_of(term: Term) -> Growth:
    """Return the growth of a term whose parameters, where they are symbols, are generic."""
    weights: Counter[Form] = Counter()
    for chain in term.chains:
        weights[chain.form] += chain.degree * chain.exponent
    growth = Growth(
        tuple(sorted(item for item in weights.items() if item[1])), tuple(f for f, _ in support_bounds(term))
    )
    return growth.without(range(growth.rank)) if vanishes_on(term, {}) else growth


@lru_cache(maxsize=512)
def balanced_conditions(growth: Growth) -> tuple[Condition, ...] | None:
    """Return the conditions of convergence for nonzero arguments, or ``None`` if there is never convergence."""
    return None if growth.divergent_rays() else tuple(conditions_of(growth.cells()))


def locate(term: Term, moduli: Sequence[Expression | SageBall]) -> str:
    """
    Tell whether a point is ``"inside"`` or ``"outside"`` the region of convergence, or on its ``"boundary"``.

    ``moduli`` holds an exact number or a ball for each index; only its modulus
    matters. Those three answers are proved. The fourth is ``"undecided"``.
    """
    bases = [term.domain.expression(base) for base in term.bases]
    ends = [_modulus_range(value) for value in moduli]
    for base, (_, high) in zip(bases, ends, strict=True):
        if base.variables() and not high.is_trivial_zero():
            raise InputError(f"the region depends on {', '.join(map(str, base.variables()))}, which needs a value")
    place = _locate_exact(term, [base * high for base, (_, high) in zip(bases, ends, strict=True)])
    if place == "inside" or all(low is high for low, high in ends):
        return place
    lowest = _locate_exact(term, [base * low for base, (low, _) in zip(bases, ends, strict=True)])
    return place if place == lowest else "undecided"


def _modulus_range(value: Expression | SageBall) -> tuple[Expression, Expression]:
    """Return exact numbers between whose moduli that of ``value`` lies."""
    if not isinstance(value, (RealBall, ComplexBall)):
        return (SR(value),) * 2
    low, high = value.below_abs().lower(), value.above_abs().upper()
    if high.is_infinity() or high.is_NaN():
        raise InputError(f"expected a finite number, not {value}")
    return SR(max(low.exact_rational(), 0)), SR(high.exact_rational())


def _locate_exact(term: Term, arguments: Sequence[Expression]) -> str:
    point = _ExactArguments(arguments)
    signs = [point.sign_of_modulus(i) for i in range(len(arguments))]
    if None in signs:
        return "undecided"
    absent = [i for i, sign in enumerate(signs) if not sign]
    conditions = balanced_conditions(growth_of(term).without(absent))
    sign = 1 if conditions is None else point.largest_sign(conditions)
    if sign == -1:
        return "inside"
    vanishes = vanishes_on(term, dict.fromkeys(absent, 0))
    return _PLACES[None if vanishes is None else -1 if vanishes else sign]


class _ExactArguments:
    """Exact arguments, at which powers are evaluated in balls and, for a tie, as algebraic numbers."""

    def __init__(self, arguments: Sequence[Expression]) -> None:
        self.arguments = arguments
        self.ball = cache(self._ball)
        self.algebraic = cache(self._algebraic)

    def _ball(self, position: int, bits: int) -> RealBall:
        try:
            return abs(ComplexBallField(bits)(self.arguments[position]))
        except (TypeError, ValueError, NotImplementedError):
            raise InputError(f"cannot enclose {self.arguments[position]} in a ball") from None

    def _algebraic(self, position: int) -> SageNumber:
        argument = self.arguments[position]
        rational = as_rational(argument)
        if rational is not None:
            return AA(abs(rational))
        try:
            return AA(QQbar(argument).abs())
        except (TypeError, ValueError, NotImplementedError):
            return AA(abs(argument))

    def sign_of_modulus(self, position: int) -> int | None:
        if any(self.ball(position, bits) > 0 for bits in _BITS):
            return 1
        try:
            return int(self.algebraic(position).sign())
        except (TypeError, ValueError, NotImplementedError):
            return None

    def exact(self, value: PowerProduct) -> SageNumber | None:
        try:
            return value.value(self.algebraic, AA)
        except (TypeError, ValueError, NotImplementedError):
            return None

    def logarithm(self, value: PowerProduct) -> RealBall:
        """Return a narrow ball if there is one, and else the one of the highest precision."""
        for bits in _BITS:
            result = self._enclosure(value, bits).log()
            if result.rad() < 2.0**-60:
                break
        return result

    def _enclosure(self, value: PowerProduct, bits: int) -> RealBall:
        return value.value(lambda i: self.ball(i, bits), RealBallField(bits), RealBall.max)

    def _sign(self, condition: Condition) -> int | None:
        if isinstance(condition, Cell):
            with uninterrupted():
                from hypsage.convergence.implicit_boundary import growth_sign

            return growth_sign(condition, self.logarithm, self.exact)
        for bits in _BITS:
            value = self._enclosure(condition.value, bits)
            if value < 1 or value > 1:
                return -1 if value < 1 else 1
        exact = self.exact(condition.value)
        return None if exact is None else int((exact - 1).sign()) or int(condition.strict)

    def largest_sign(self, conditions: Sequence[Condition]) -> int | None:
        """Return 1 if a condition fails, 0 if one just fails, -1 if all hold, and ``None`` if that is undecided."""
        signs = set()
        for condition in sorted(conditions, key=lambda condition: isinstance(condition, Cell)):
            sign = self._sign(condition)
            if sign == 1 or (sign is None and isinstance(condition, Inequality) and condition.strict):
                return sign
            signs.add(sign)
        return None if None in signs else 0 if 0 in signs else -1
