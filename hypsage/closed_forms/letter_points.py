r"""
A letter on the interval from 0 to 1, and the familiar functions that it gives

In: a *letter*, that is, an integrand `r \, h \, dt` of an iterated integral on a ray, with `r` rational and a
hyperexponential *kernel* `h`. Out: its elementary integral, and its splitting into the letters of polylogarithms, where
these exist and are real for small positive arguments.

The ray ends at `t = x`. With `t = x\tau`, a letter is a constant times powers of `\tau` and of irreducible polynomials
`1 + p_1\tau + p_2\tau^2 + \dots`, the *places*. The letters of polylogarithms are `d\log\tau` and `d\log(1 - z\tau)`,
named by their *points* 0 and `z`. Divergent integrals are regularised by `\int_0^1 d\tau/\tau = 0`; the logarithm of
`x` comes with the constants of integration (:mod:`~hypsage.closed_forms.order_by_order`).

- A rational letter splits by partial fractions, if its place has degree 1, or degree 2 and real roots.
- If the only root among the letters is `\sqrt{\tau(1 - c\tau)}`, then `\sigma^2 = (1 - c)\tau/(1 - c\tau)` makes it
  rational and keeps the interval. A point `z` becomes the pair `\pm\sqrt{(z - c)/(1 - c)}`.
- A single integral of `1/((1 - z\tau) \sqrt{q})`, with `q = q_0 + q_1\tau + q_2\tau^2` and `q_0` being 0 or 1, is
  `(2/\sqrt{D}) \operatorname{artanh}(\sqrt{D}/(\sqrt{q(1)} + (1 - z) \, q_0))` with `D = q_0 z^2 + q_1 z + q_2`. For a
  negative `D` it is written with the inverse tangent or sine.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from math import prod
from typing import NamedTuple

from sage.functions.hyperbolic import arctanh
from sage.functions.log import exp, log
from sage.functions.trig import arcsin, arctan
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, multiply_all
from hypsage.algebra.hermite_reduction import Letter
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import degree_of, factorise
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor, square_root

#: A sum of multiples of symbolic functions.
Combination = list[tuple[Prefactor, Expression]]


class LetterPoint(NamedTuple):
    """The `z` = ``centre + offset`` of `d\\log(1 - z\\tau)`. Zero stands for `d\\log\\tau`."""

    centre: Rat
    offset: Prefactor

    @classmethod
    def at(cls, offset: Prefactor, centre: Rat | None = None) -> LetterPoint:
        """Return the point, with all that is rational in its centre."""
        zero = offset.rational * 0
        centre = zero if centre is None else centre
        return cls(centre + offset.rational, Prefactor.plain(zero)) if offset.kernel.is_one else cls(centre, offset)

    @property
    def is_zero(self) -> bool:
        """Whether this stands for `d\\log\\tau`."""
        return not self.centre and not self.offset.rational

    @property
    def looks_positive(self) -> bool:
        """Whether this is the one of `z` and `-z` that is written without a sign."""
        return bool((self.centre or self.offset.rational).num.leading_coefficient() > 0)

    def is_small(self, chart: Chart) -> bool:
        """Tell whether `z` is small in a whole neighbourhood of the origin, which `xy/(x + y)` is not."""
        parts = [self.centre, self.offset.rational, *self.offset.kernel.powers]
        return all(map(chart.is_finite, parts))

    def negated(self) -> LetterPoint:
        """Return `-z`."""
        return LetterPoint(-self.centre, self.offset.scaled(-1))

    def logarithm(self, chart: Chart) -> Combination:
        """Return the regularised integral `\\log(1 - z)`; with a root in `z`, as its even and odd parts."""
        rest, offset = 1 - self.centre, self.offset
        if not offset.rational:
            return [(Prefactor.plain(c), function) for c, function in chart.logarithm(rest)]
        sign = 1 if LetterPoint.at(offset).looks_positive else -1
        even = chart.logarithm(rest**2 - offset.times(offset).rational)
        odd = arctanh(_written(offset.scaled(sign / rest), chart))
        return [*((Prefactor.plain(c / 2), function) for c, function in even), (Prefactor.plain(rest**0 * -sign), odd)]

    def written(self, chart: Chart) -> Expression:
        """Return `z` as a symbolic expression."""
        return (chart.written(self.centre) if self.centre else SR.zero()) + _written(self.offset, chart)


#: A letter as a combination of the letters of polylogarithms.
Splitting = list[tuple[LetterPoint, Prefactor]]


def _written(factor: Prefactor, chart: Chart) -> Expression:
    return add_all(chart.product(part, roots, factor.kernel) for roots, part in chart.parts(factor.rational) if part)


def points_of(coefficients: Sequence[Rat], count: int) -> list[LetterPoint] | None:
    """Return the `z` for which a polynomial is the product of the `1 - z\\tau`, if they are seen to be real."""
    start, first, *higher = coefficients
    if not higher:
        return [LetterPoint.at(Prefactor.plain(-first * start))]
    root = square_root(first**2 - 4 * higher[0], count) if len(higher) == 1 else None
    return None if root is None else [LetterPoint.at(root.scaled(start * sign / 2), -first / 2) for sign in (1, -1)]


class ScaledLetter:
    """A letter as ``unit`` times the ``powers`` of places and the exponential of its kernel."""

    def __init__(self, letter: Letter, chart: Chart) -> None:
        self.kernel, self._chart, self._t = letter.kernel, chart, chart.field.gens[0]
        self._one = chart.field.one
        unit, whole = factorise(letter.rational)
        self.unit = Prefactor.plain(chart.at_end(unit))
        self.powers = dict(letter.kernel.powers)
        for place, power in whole.items():
            accumulate(self.powers, place, self._one * power)
        #: The place at which there is a simple pole.
        self.pole = next((place for place, power in self.powers.items() if power == -1), None)
        self.is_logarithmic = (
            self.kernel.is_one and self.pole is not None and letter.rational * self.pole == self.pole.derivative(0)
        )
        self.is_singular = self.pole == self._t
        #: What stands before the powers on the interval from 0 to 1.
        self.scale = self.unit.times(Prefactor.power(self._t, self.powers.get(self._t, self._one * 0) + 1))
        self.written: Callable[[Expression, bool], Expression] = cache(self._written)

    def _polynomial(self, place: Rat, symbol: Symbol, scaled: bool) -> Expression:
        if place == self._t:
            return symbol
        ends = [c if scaled else c / self._t**k for k, c in enumerate(self._chart.scaled(place))]
        return add_all(self._chart.written(c) * symbol**k for k, c in enumerate(ends) if c)

    def _written(self, symbol: Symbol, scaled: bool) -> Expression:
        """Return the letter in ``symbol``: from 0 to 1 without ``scale``, or up to the variable without ``unit``."""
        write = self._chart.field.expression
        factors = [self._polynomial(place, symbol, scaled) ** write(e) for place, e in self.powers.items()]
        if self.kernel.argument:
            unit, whole = factorise(self.kernel.argument)
            unit = self._chart.at_end(unit * self._t ** (whole[self._t] * scaled))
            parts = (self._polynomial(place, symbol, scaled) ** e for place, e in whole.items())
            factors.append(exp(self._chart.written(unit) * multiply_all(parts)))
        return multiply_all(factors)

    @cached_property
    def splitting(self) -> Splitting | None:
        """The letter in terms of those of polylogarithms, if that needs no substitution."""
        chart = self._chart
        if (
            not self.kernel.is_one
            or self.pole is None
            or not (points := points_of(chart.scaled(self.pole), chart.count))
        ):
            return None
        if self.is_logarithmic:
            return [(point, Prefactor.plain(self._one)) for point in points]
        first, second = points
        gap = first.offset.scaled(2) if first.offset.rational else Prefactor.plain(first.centre - second.centre)
        return [(first, self.scale.times(gap, -1).scaled(-1)), (second, self.scale.times(gap, -1))]

    def _reciprocal(self, place: Rat | None) -> Rat:
        """Return the `z` of a linear place, which is 0 for `t` or none."""
        return self._one * 0 if place is None or place == self._t else -self._chart.scaled(place)[1]

    def pulled_back(self, branch: Rat | None) -> Splitting | None:
        """Return the letter in `\\sigma`, where ``branch`` is the place `1 - c\\tau`, if its points are real."""
        if self.pole is not None and degree_of(self.pole) > 1:
            return None
        c, one = self._reciprocal(branch), Prefactor.plain(self._one)
        scale = Prefactor.power(1 - c, -self._one / 2)
        shifts = [(self._reciprocal(self.pole) - c, 1), (-c, -1)] if self.kernel.is_one else []
        result = [(LetterPoint.at(one.scaled(0)), one.scaled(2))] if self.is_singular else []
        for shift, sign in shifts[self.is_singular :] or [(self._reciprocal(self.pole) - c, 0)]:
            if not shift:
                continue
            root = square_root(shift, self._chart.count)
            if root is None:
                return None
            point = LetterPoint.at(root.times(scale))
            factor = one.scaled(sign) if sign else self.scale.times(root, -1)
            result += [(point.negated(), factor), (point, factor if sign else factor.scaled(-1))]
        return result

    @cached_property
    def integral(self) -> Combination | None:
        r"""The regularised integral from 0 to 1, if it is elementary and real. That of `d\tau/\tau` is zero."""
        chart = self._chart
        if self.pole is not None and self.is_logarithmic:
            return (
                []
                if self.is_singular
                else [(Prefactor.plain(c), f) for c, f in chart.logarithm(chart.at_end(self.pole))]
            )
        if self.kernel.argument or any(
            chart.at_end(p).den.degrees()[: chart.count] != (0,) * chart.count for p in self.powers
        ):
            return None
        if self.pole is not None and self.powers.keys() == {self.pole} and self.kernel.is_one:
            _, first, *higher = chart.scaled(self.pole)
            return self._arc(first**2 - 4 * higher[0], chart.written(2 + first)) if len(higher) == 1 else None
        roots = [place for place, power in self.powers.items() if 2 * power == -1]
        linear = self.pole is None or degree_of(self.pole) == 1
        if sum(map(degree_of, roots)) > 2 or len(roots) + (self.pole is not None) < len(self.powers) or not linear:
            return None
        return self._over_root(roots)

    def _over_root(self, roots: Sequence[Rat]) -> Combination | None:
        chart, z = self._chart, self._reciprocal(self.pole)
        radicand = chart.scaled(prod(roots, start=self._one)) + [self._one * 0]
        start, first, second = (c / (self._t if self._t in roots else 1) for c in radicand[:3])
        radicals = [chart.written_root(chart.at_end(p)) for p in roots if p != self._t]
        root = multiply_all(radicals)
        if self.is_singular and degree_of(roots[0]) == 1:
            return [(self.scale.scaled(-2), log(add_all([*radicals, 1][:2]) / 2))]
        if self.is_singular:
            return [(self.scale.scaled(-1), log((chart.written(2 + first) + 2 * root) / 4))]
        if not start and not z and (sine := square_root(-second, chart.count)):
            return [(self.scale.scaled(2).times(sine, -1), arcsin(_written(sine, chart)))]
        return self._arc((start * z + first) * z + second, root + chart.written(1 - z) * int(bool(start)))

    def _arc(self, discriminant: Rat, denominator: Expression) -> Combination | None:
        """Return ``scale * 2 arctanh(sqrt(discriminant) / denominator) / sqrt(discriminant)`` in real parts."""
        for sign, function in ((1, arctanh), (-1, arctan)):
            if root := square_root(discriminant * sign, self._chart.count):
                return [(self.scale.scaled(2).times(root, -1), function(_written(root, self._chart) / denominator))]
        return None
