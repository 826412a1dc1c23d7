r"""
A letter on the interval from 0 to 1, and the familiar functions that it gives

In: a *letter*, that is, an integrand `r \, h \, dt` of an iterated integral on a ray, with `r` rational and a
hyperexponential *kernel* `h`. Out: its elementary integral, and its splitting into the letters of polylogarithms, where
these need no substitution; for the others see :mod:`~hypsage.closed_forms.uniformisers`.

The ray ends at `t = x`. With `t = x\tau`, a letter is a constant times powers of `\tau` and of irreducible polynomials
`1 + p_1\tau + p_2\tau^2 + \dots`, the *places*. The letters of polylogarithms are `d\log\tau` and `d\log(1 - z\tau)`,
named by their *points* 0 and `z`. Divergent integrals are regularised by `\int_0^1 d\tau/\tau = 0`; the logarithm of
`x` comes with the constants of integration (:mod:`~hypsage.closed_forms.order_by_order`).

- A rational letter splits by partial fractions, if its place has degree 1, or degree 2 and real roots.
- A single integral of `1/((1 - z\tau) \sqrt{q})`, with `q = q_0 + q_1\tau + q_2\tau^2` and `q_0` being 0 or 1, is
  `(2/\sqrt{D}) \operatorname{artanh}(\sqrt{D}/(\sqrt{q(1)} + (1 - z) \, q_0))` with `D = q_0 z^2 + q_1 z + q_2`. For a
  negative `D` it is written with the inverse tangent or sine.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cache, cached_property
from math import lcm, prod
from typing import NamedTuple

from flint import fmpq
from sage.functions.hyperbolic import arctanh
from sage.functions.log import exp, log
from sage.functions.trig import arcsin, arctan
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, multiply_all, shortest_of
from hypsage.algebra.hermite_reduction import Letter
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import degree_of, factorise, holds
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor, formal_root, square_root
from hypsage.closed_forms.surds import Surd
from hypsage.formulas import principal_root

#: A sum of multiples of symbolic functions.
Combination = list[tuple[Prefactor, Expression]]


#: The coefficients of a monic polynomial in `1/\tau`, the highest first.
Monic = tuple[Rat, ...]


class Frame:
    """
    The points ``top/end`` for some ``tops``, or if they are ``inverted`` the points ``end/top``.

    Their polylogarithms `G(1/z_1, \\dots; 1)` are scaled so that ``end`` stands once, in the argument, and so that the
    letters are short.
    """

    def __init__(self, end: Surd, tops: Collection[Surd], inverted: bool, chart: Chart) -> None:
        self._end, self._inverted, self._chart = end, inverted, chart
        units = {top if len(top.terms) == 1 else top.common_factor for top in tops if not top.is_nested}
        if inverted:
            # The letters may also lose their numerical denominators.
            units.add(
                Surd.of(
                    end.centre**0 / lcm(*(int(c.num.leading_coefficient().q) for t in tops for c in t.terms.values()))
                )
            )
        self._unit = min(
            [end**0, *sorted((unit for unit in units if LetterPoint(unit).looks_positive), key=repr)],
            key=lambda unit: sum((value * unit**-1).size for value in (*tops, end)),
        )
        #: Gives the letter of a top.
        self.letter: Callable[[Surd], Expression] = cache(self._letter)

    @property
    def argument(self) -> Expression:
        """The argument of the polylogarithms."""
        return self.letter(self._end)

    def _letter(self, top: Surd) -> Expression:
        chart, ratio = self._chart, top * self._unit**-1
        if self._inverted:
            return shortest_of(ratio.written(chart), top.written(chart) / self._unit.written(chart))
        forms = [self._unit.written(chart) / top.written(chart), 1 / ratio.written(chart)]
        if LetterPoint(ratio).is_quadratic and not ratio.is_nested:
            forms.append((ratio**-1).written(chart))
        return shortest_of(*forms)

    def value(self, top: Surd) -> Surd | None:
        """Return the point of a top as a surd, if that needs no division by a sum."""
        return top * self._end**-1 if len(self._end.terms) == 1 else None

    def point(self, top: Surd) -> Expression:
        """Return the point of a top."""
        chart, ratio = self._chart, top * self._unit**-1
        if not self._inverted:
            return shortest_of(top.written(chart) / self._end.written(chart), ratio.written(chart) * self.argument)
        forms = [self.argument / self.letter(top)]
        if LetterPoint(ratio).is_quadratic and not ratio.is_nested:
            forms.append(self.argument * (ratio**-1).written(chart))
        return shortest_of(*forms)


class LetterPoint(NamedTuple):
    """The `z` of `d\\log(1 - z\\tau)`: ``top``, or its point in a ``frame``. Zero stands for `d\\log\\tau`."""

    top: Surd
    frame: Frame | None = None

    @property
    def is_zero(self) -> bool:
        """Whether this stands for `d\\log\\tau`."""
        return not self.top

    @property
    def has_root(self) -> bool:
        """Whether `z` is not rational."""
        return self.frame is not None or bool(self.top.offset)

    @property
    def looks_positive(self) -> bool:
        """Whether this is the one of `z` and `-z` that is written without a sign."""
        return bool((self.top.centre or next(iter(self.top.terms.values()))).num.leading_coefficient() > 0)

    @property
    def is_quadratic(self) -> bool:
        """Whether `z` is rational, but for one square root."""
        offset = self.top.offset
        return self.frame is None and len(offset.terms) < 2 and not (offset * offset).offset

    def is_small(self, chart: Chart) -> bool:
        """Tell whether `z` is quadratic, and small in a whole neighbourhood of the origin, as `xy/(x + y)` is not."""
        parts = (part for c, kernel in self.top.prefactors for part in (c, *kernel.powers))
        return self.is_quadratic and all(map(chart.is_finite, parts))

    def negated(self) -> LetterPoint:
        """Return `-z`."""
        return self._replace(top=self.top.scaled(-1))

    def logarithm(self, chart: Chart) -> Combination:
        """Return the regularised integral `\\log(1 - z)`; with square roots in `z`, as its even and odd parts."""
        z, one = self.frame.value(self.top) if self.frame else self.top, Prefactor.plain(chart.field.one)
        if z is not None and not z.offset:
            return [(one.scaled(c), function) for c, function in chart.logarithm(1 - z.centre)]
        # With z = a + b, the even part is half the logarithm of (1 - a)^2 - b^2.
        if z is None or z.is_nested or len(z.terms) > 2 or z.has_higher_roots:
            return [(one, log(1 - self.written(chart)))]
        rest, offset = 1 - z.centre, z.offset
        square = LetterPoint(offset * offset + Surd.of(1 - rest**2))
        is_imaginary = all(-one.rational in kernel.powers for _, kernel in offset.prefactors)
        unit = formal_root(-one.rational, 2) if is_imaginary else one
        argument = offset.scaled(~rest) * Surd.of(unit) ** -1
        sign = 1 if LetterPoint(argument).looks_positive else -1
        return [
            *((factor.scaled(fmpq(1, 2)), function) for factor, function in square.logarithm(chart)),
            (unit.scaled(-sign), (arctan if is_imaginary else arctanh)(argument.scaled(sign).written(chart))),
        ]

    def written(self, chart: Chart) -> Expression:
        """Return `z` as a symbolic expression."""
        if self.frame:
            return self.frame.point(self.top)
        return (chart.written(self.top.centre) if self.top.centre else SR.zero()) + self.top.offset.written(chart)


#: A letter as a combination of the letters of polylogarithms.
Splitting = list[tuple[LetterPoint, Prefactor]]


def _written(factor: Prefactor, chart: Chart) -> Expression:
    return Surd.of(factor).written(chart)


def points_of(coefficients: Sequence[Rat], count: int) -> list[LetterPoint] | None:
    """Return the `z` for which a polynomial is the product of the `1 - z\\tau`, if they are seen to be real."""
    start, first, *higher = coefficients
    if not start:
        return [LetterPoint(Surd.of(start))]
    if len(higher) > 1 or (higher and square_root(first**2 - 4 * higher[0], count) is None):
        return None
    return list(map(LetterPoint, zeros_of(coefficients)))


def zeros_of(place: Sequence[Rat]) -> list[Surd]:
    """Return the zeros of a monic polynomial of degree 1 or 2."""
    _, first, *last = place
    if not last:
        return [Surd.of(-first)]
    root = Surd.of(first**2 / 4 - last[0]).root(2)
    return [Surd.of(-first / 2) + root.scaled(sign) for sign in (1, -1)]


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
        self.scale = self.unit.times(chart.power(chart.at_end(self._t), self.powers.get(self._t, self._one * 0) + 1))
        self.written: Callable[[Expression, bool], Expression] = cache(self._written)

    def _polynomial(self, place: Rat, symbol: Symbol, scaled: bool) -> Expression:
        if place == self._t:
            return symbol
        ends = [c if scaled else c / self._t**k for k, c in enumerate(self._chart.scaled(place))]
        return add_all(self._chart.written(c) * symbol**k for k, c in enumerate(ends) if c)

    def _written(self, symbol: Symbol, scaled: bool) -> Expression:
        """Return the letter in ``symbol``: from 0 to 1 without ``scale``, or up to the variable without ``unit``."""
        write = self._chart.field.expression
        factors = [
            principal_root(self._polynomial(place, symbol, scaled), write(e)) for place, e in self.powers.items()
        ]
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
        (gap,) = (first.top - second.top).prefactors
        return [(first, self.scale.times(gap, -1).scaled(-1)), (second, self.scale.times(gap, -1))]

    def _reciprocal(self, place: Rat | None) -> Rat:
        """Return the `z` of a linear place, which is 0 for `t` or none."""
        return self._one * 0 if place is None or place == self._t else -self._chart.scaled(place)[1]

    @cached_property
    def exponents(self) -> dict[Monic, fmpq] | None:
        r"""The `e_P` in `-\prod_P P(w)^{e_P} \, dw` with `w = 1/\tau`, if they are numbers and all poles simple."""
        if self.kernel.argument or not all(e.is_constant() for e in self.powers.values()):
            return None
        found = {tuple(self._chart.scaled(p)): e.constant() for p, e in self.powers.items() if p != self._t}
        at_infinity = sum((-e.constant() * degree_of(p) for p, e in self.powers.items()), fmpq(-2))
        accumulate(found, (self._one, self._one * 0), at_infinity)
        return found if min(at_infinity, *(e.constant() for e in self.powers.values())) >= -1 else None

    def integral(self, real: bool) -> Combination | None:
        r"""
        Return the regularised integral from 0 to 1, if it is elementary. That of `d\tau/\tau` is zero.

        With ``real``, its parts must be so for all small positive arguments.
        """
        chart = self._chart
        if self.pole is not None and self.is_logarithmic:
            return (
                []
                if self.is_singular
                else [(Prefactor.plain(c), f) for c, f in chart.logarithm(chart.at_end(self.pole))]
            )
        if self.kernel.argument or (real and any(holds(chart.at_end(p).den, range(chart.count)) for p in self.powers)):
            return None
        if self.pole is not None and self.powers.keys() == {self.pole} and self.kernel.is_one:
            _, first, *higher = chart.scaled(self.pole)
            return self._arc(first**2 - 4 * higher[0], Surd.of(2 + first), real) if len(higher) == 1 else None
        roots = [place for place, power in self.powers.items() if 2 * power == -1]
        linear = self.pole is None or degree_of(self.pole) == 1
        if sum(map(degree_of, roots)) > 2 or len(roots) + (self.pole is not None) < len(self.powers) or not linear:
            return None
        return self._over_root(roots, real)

    def _over_root(self, roots: Sequence[Rat], real: bool) -> Combination | None:
        chart, z = self._chart, self._reciprocal(self.pole)
        radicand = chart.scaled(prod(roots, start=self._one)) + [self._one * 0]
        start, first, second = (c / (chart.at_end(self._t) if self._t in roots else 1) for c in radicand[:3])
        radicals = [Surd.of(chart.power(chart.at_end(p), self._one / 2)) for p in roots if p != self._t]
        root, two = prod(radicals, start=Surd.of(self._one)), self._one * 2
        if self.is_singular and degree_of(roots[0]) == 1:
            mean = (radicals[0] + [*radicals, Surd.of(self._one)][1]).scaled(~two)
            return [(self.scale.scaled(-2), log(mean.written(chart)))]
        if self.is_singular:
            return [(self.scale.scaled(-1), log((Surd.of(1 + first / 2) + root).scaled(~two).written(chart)))]
        if not start and not z and (sine := square_root(-second, chart.count)):
            return [(self.scale.scaled(2).times(sine, -1), arcsin(_written(sine, chart)))]
        return self._arc((start * z + first) * z + second, root + Surd.of((1 - z) * int(bool(start))), real)

    def _arc(self, discriminant: Rat, denominator: Surd, real: bool) -> Combination | None:
        """Return ``scale * 2 arctanh(sqrt(discriminant) / denominator) / sqrt(discriminant)``, real if it can be."""
        chart = self._chart
        choices = [(square_root(discriminant * sign, chart.count), f) for sign, f in ((1, arctanh), (-1, arctan))]
        for root, function in choices if real else [*choices, (formal_root(discriminant, 2), arctanh)]:
            if root:
                units = denominator**0, denominator.common_factor**-1
                forms = ((Surd.of(root) * u).written(chart) / (denominator * u).written(chart) for u in units)
                return [(self.scale.scaled(2).times(root, -1), function(shortest_of(*forms)))]
        return None
