r"""
The residues of double and higher poles, as series with logarithms and polygamma functions

In: an integrand and a chamber. Out: explicit sums. The poles are moved apart by `\delta`
(:mod:`~hypsage.residues.coinciding_poles`), and each residue gives its coefficient of `\delta^0`, by

.. MATH::

    \Gamma(s + \delta) = \Gamma(s) \exp \sum_{k \ge 1} \psi^{(k-1)}(s) \frac{\delta^k}{k!}, \qquad
    \Gamma(m + \delta) = \frac{(-1)^m \pi}{\sin(\pi \delta) \, \Gamma(1 - m - \delta)} \quad (m = 0, -1, \ldots).

An integer argument may need the first formula at some indices and the second at others. So the indices are cut into
*sectors* `n = n_0 + \sum_i k_i g_i`, with `k_i \ge 0`, on which none does. If an argument rises with `k_i` and falls
with `k_j`, the cases `k_i \ge k_j` and `k_i < k_j` are steps of Euclid's algorithm. If it only starts on the wrong
side, the terms with `k_i = 0` are split off.

EXAMPLES:

The integral of `2 K_0(2 \sqrt{x})`::

    sage: from hypsage import parse
    sage: from hypsage.residues import chambers, logarithmic_series, read_terms
    sage: [f] = read_terms(parse("x^z*gamma(-z)^2"), [var("z")])
    sage: n = var("n")
    sage: (logarithmic_series(f, chambers(f)[0]).operands()[0] * factorial(n)^2/x^n).expand() + log(x)
    2*psi(n + 1)
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import comb, factorial
from typing import NamedTuple

from sage.functions.gamma import psi
from sage.rings.infinity import infinity
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key, add_all, as_integer, multiply_all
from hypsage.algebra.sage_fields import dot
from hypsage.formulas import expand_constant
from hypsage.functions import pochhammer, range_sum
from hypsage.residues.barnes_integrand import POLE_OFFSET, BarnesIntegrand, GammaArgument, Slopes, principal_power
from hypsage.residues.coinciding_poles import moved_apart
from hypsage.residues.residue_cones import Chamber, PoleCone, series_indices


class _Sector(NamedTuple):
    """The poles ``first + k[0]*moves[0] + k[1]*moves[1] + ...`` for nonnegative integers ``k``."""

    first: tuple[Expression, ...]
    moves: tuple[Slopes, ...]

    def start(self, form: GammaArgument) -> Expression:
        return form.at(self.first).subs({POLE_OFFSET: 0})

    def steps(self, slopes: Slopes) -> list[Expression]:
        return [dot(slopes, move) for move in self.moves]

    def is_pole(self, form: GammaArgument) -> bool:
        return (start := as_integer(self.start(form))) is not None and start <= 0

    def after(self, i: int) -> _Sector:
        """Return the part with ``k[i] > 0``."""
        return self._replace(first=tuple(map(operator.add, self.first, self.moves[i])))

    def halves(self, form: GammaArgument) -> tuple[_Sector, _Sector] | None:
        """Split the sector, if the form is a nonpositive integer on a part of it."""
        steps, moves = self.steps(form.slopes), self.moves
        if as_integer(self.start(form)) is None or not any(steps):
            return None
        i, j = steps.index(max(steps)), steps.index(min(steps))
        if steps[i] > 0 > steps[j]:
            both = tuple(map(operator.add, moves[i], moves[j]))
            one, other = ((*moves[:k], both, *moves[k + 1 :]) for k in (j, i))
            return self._replace(moves=one), self.after(j)._replace(moves=other)
        k = i if self.is_pole(form) else j
        if (steps[k] > 0) if self.is_pole(form) else (steps[k] < 0):
            return self._replace(moves=moves[:k] + moves[k + 1 :]), self.after(k)
        return None


def _sectors(f: BarnesIntegrand, cone: PoleCone) -> Iterator[_Sector]:
    pending = [_Sector(tuple(z), cone.moves()) for _, z in cone.first_poles(f)]
    for count, sector in enumerate(pending):
        enforce("cones", count)
        if halves := next(filter(None, map(sector.halves, (*f.upper, *f.lower))), None):
            pending += halves
        else:
            yield sector._replace(moves=tuple(sorted(sector.moves, reverse=True)))


def _residue(
    f: BarnesIntegrand, cone: PoleCone, sector: _Sector, ks: Sequence[Symbol], weight: Expression, derivatives: int
) -> tuple[Expression, Expression, Expression]:
    """Return a constant, a term in ``ks``, and the power 0 of the offset in ``weight`` times the other factors."""
    order = sum(map(sector.is_pole, f.upper)) - len(cone.members) + derivatives
    z = [start + dot([move[i] for move in sector.moves], ks) for i, start in enumerate(sector.first)]
    factor = weight * abs(cone.inverse.det()) * f.polynomial.subs(dict(zip(f.variables, z, strict=True)))
    # The factors that are analytic in the offset make an exponential, whose exponent has these derivatives.
    constant, term, arguments, logarithm = SR.one(), SR.one(), [SR.one()] * len(ks), [SR.zero()] * (order + 1)
    for x, slopes in f.powers:
        power = GammaArgument(SR.zero(), slopes).at(sector.first)
        constant *= principal_power(x, power.subs({POLE_OFFSET: 0}))
        logarithm[0] += power.diff(POLE_OFFSET) * x.log()
        arguments = [a * x**step for a, step in zip(arguments, sector.steps(slopes), strict=True)]
    for j, (form, sign) in enumerate([(form, 1) for form in f.upper] + [(form, -1) for form in f.lower]):
        start, steps, speed = sector.start(form), sector.steps(form.slopes), form.at(sector.first).diff(POLE_OFFSET)
        if sector.is_pole(form):
            factor *= (-1) ** start * (1 if j in cone.members else ((pi * speed * POLE_OFFSET).sin() / pi) ** -sign)
            arguments = [a * (-1) ** step for a, step in zip(arguments, steps, strict=True)]
            start, steps, speed, sign = 1 - start, [-step for step in steps], -speed, -sign
        constant *= start.gamma() ** sign
        length = SR(dot(steps, ks))
        term *= (length.factorial() if as_integer(start) == 1 else pochhammer(start, length)) ** sign
        for k in range(order):
            logarithm[k] += sign * speed ** (k + 1) * psi(k, start + length)
    principal = dict(expand_constant(factor, POLE_OFFSET, 0).items())
    exponential = [SR.one()]
    for m in range(-min(principal, default=0)):
        exponential.append(add_all(comb(m, k) * logarithm[k] * exponential[m - k] for k in range(m + 1)).expand())
    value = add_all(c * exponential[-k] / factorial(-k) for k, c in principal.items())
    return constant, term * multiply_all(map(operator.pow, arguments, ks)), value


def logarithmic_series(f: BarnesIntegrand, chamber: Chamber) -> Expression:
    """Return the sum of the residues of a chamber, without the prefactor."""
    indices, series = series_indices(f), defaultdict[tuple[Key, Key, int], list[Expression]](list)
    derivatives = sum(k for _, k in f.differences)
    for weight, g in moved_apart(f, chamber).without_polygamma(POLE_OFFSET):
        for cone in chamber.cones:
            for sector in _sectors(g, cone):
                constant, term, value = _residue(g, cone, sector, indices[: len(sector.moves)], weight, derivatives)
                series[Key(constant), Key(term), len(sector.moves)].append(value)
    sums = []
    for (constant, term, rank), values in series.items():
        total = term.expression * add_all(values).expand()
        if not total.is_trivial_zero():
            for n in reversed(indices[:rank]):
                total = range_sum(total, n, 0, infinity)
            sums.append(constant.expression * total)
    return add_all(sums)
