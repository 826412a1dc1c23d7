r"""
A series in one index as a `{}_pF_q`, for Arb

If all factors of the term `a(n)` are linear in `n`, and none vanishes from `n = m` on, then

.. MATH::

    \sum_n a(n) \, z^n = \sum_{n < m} a(n) \, z^n + a(m) \, z^m \, {}_pF_q(a_1, \dots, a_p; b_1, \dots, b_q; z),

since a factor `n + c` is `c \, (c + 1)_n/(c)_n`. Arb encloses the last function [Johansson2016]_, and is asked in two
cases. Where it has no good answer, the general methods take over.

- There is no regulator, and the function is `{}_2F_1`, `{}_1F_1`, `{}_0F_1`, a power or an exponential. On the cut
  `z > 1` Arb takes `z - i0`, as the ray does. A path through the upper half plane gives the mirror image,
  `\overline{F(\bar a; \bar b; z)}`. Other paths are left to the continuation.
- A parameter is large, and the series converges. Arb bounds the tail by the ratio of the terms at the place where it
  stops. The bound of :mod:`~hypsage.numerics.tail_bound` would first inspect several times as many terms as the
  parameter is large.

EXAMPLES:

`\sum_n z^n/(n + 1)` is `{}_2F_1(1, 1; 2; z)`::

    sage: from hypsage import parse
    sage: from hypsage.numerics.factored_summand import Summand
    sage: from hypsage.numerics.functions_of_arb import ArbSeries
    sage: from hypsage.terms.formula_to_term import read_term
    sage: eps, n = var("eps n")
    sage: F = ArbSeries.of(Summand(read_term(parse("1/(n + 1)"), [n]), eps))
    sage: [a.constant() for a in F.upper], [b.constant() for b in F.lower]
    ([1, 1], [2])
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import log
from typing import Any, NamedTuple

from flint import acb, acb_series, arb, ctx

from hypsage._limits import limits
from hypsage.algebra.balls import WEIGHT_BITS, Ball, Jet, jet, magnitude, narrowed, padded, working
from hypsage.algebra.polynomials import as_whole
from hypsage.algebra.rational_functions import Rat
from hypsage.formulas import Constants, Number
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.factored_summand import Summand
from hypsage.numerics.running_times import product_time, require_affordable

#: The numbers of upper and lower parameters for which Arb has a function on the whole plane.
_CLASSICAL = {(2, 1), (1, 1), (0, 1), (1, 0), (0, 0)}
#: A parameter is large from this binary logarithm on. Past the second, Arb's functions may run for very long.
_LARGE_BITS, _HUGE_BITS = 8, 17
#: Arb's ``2F1`` loses about one bit in this many, or fewer.
_LOST_SHARE = 50
#: The further bits that are tried when Arb's function loses some.
_FURTHER_BITS = (0, 64, 256, 1024, 4096)


class ArbSeries(NamedTuple):
    """The terms from the index ``start`` on, over the first of them, have these ``upper`` and ``lower`` parameters."""

    start: int
    upper: list[Rat]
    lower: list[Rat]

    @staticmethod
    @lru_cache(maxsize=4)
    def of(summand: Summand) -> ArbSeries | None:
        """Return the parameters of a series that does not end, or ``None`` if it is not of this kind."""
        strand, *others = summand.strands
        factors = [*strand.chains, *strand.extras]
        if others or summand.factors or strand.slope or not all(f.degree == 1 and f.is_monic for f in factors):
            return None
        start, one = strand.past_roots(1), Rat(summand.unit.num.context().constant(1))
        powers = Counter({one: 1})
        for factor in factors:
            c = Rat(factor.coefficients[0], factor.coefficients[1]) + start
            if factor in strand.extras:
                powers[c] -= factor.exponent
            powers[c + 1 if factor in strand.extras else c] += factor.exponent
        upper, lower = list((+powers).elements()), list((-powers).elements())
        return ArbSeries(start, upper, lower)

    def is_large(self, constants: Constants, bits: int = _LARGE_BITS) -> bool:
        """Tell whether a parameter is above about ``2^bits``."""
        values = (c.constant() if c.is_constant() else constants.quotient(c)[0] for c in self.upper + self.lower)
        return any(magnitude(value) > bits for value in values)

    def _jets(self, constants: Constants) -> list[list[Jet]]:
        """Return the upper and the lower parameters, each in falling order, as Arb compares them in pairs."""
        return [
            sorted((acb_series(constants.quotient(c)) for c in side), key=lambda c: -c[0].real.mid())
            for side in (self.upper, self.lower)
        ]

    def _whole(self, summation: Summation, x: Ball, function: Jet, is_real: bool) -> list[Ball] | None:
        """Return the coefficients of the series from those of the ``pFq``."""
        terms = {n: value for (n,), value in summation.terms([x], 0, self.start)}
        if self.start not in terms:
            return None
        last = terms.pop(self.start)
        values = padded(summation.unit * sum(terms.values(), last * function))
        return [value.real for value in values] if is_real else values

    def summed(self, summation: Summation, x: Ball, reach: arb) -> list[Ball] | None:
        """Return the sum, if the series converges for ``reach`` times the coordinate."""
        (upper, lower), z = self._jets(summation.constants), acb_series(summation.arguments([x])[0])
        excess = len(upper) - len(lower) - 1
        if excess > 0 or not (excess or abs(z[0]) * reach < 1):
            return None
        a, b = [c[0] for c in upper], [c[0] for c in lower]
        count, peak = 16, 0.0
        while count <= limits.summation_index:
            size = _term_bits(a, [*b, acb(1)], z[0], count)
            if size < peak - ctx.prec - WEIGHT_BITS * ctx.cap:
                require_affordable(count * len(a + b) * ctx.cap**2 * product_time(ctx.prec, False))
                if ctx.cap == 1:
                    function = jet([z[0].hypgeom(a, b, n=count)])
                else:
                    function = acb_series.hypgeom(upper, lower, z, n=count)
                if all(c.is_finite() for c in function.coeffs()):
                    return self._whole(summation, x, function, summation.is_real([x]))
            count, peak = count * 3 // 2, max(peak, size)
        return None

    def classical(
        self, summation: Callable[[], Summation], x: Number, waypoints: Sequence[Number], bits: int
    ) -> list[Ball] | None:
        """Return the value at the end of a path, by Arb's function, for exact numbers and without a regulator."""
        if (len(self.upper), len(self.lower)) not in _CLASSICAL:
            return None
        has_cut = len(self.upper) > len(self.lower)
        for further in _FURTHER_BITS:
            with working(ctx.prec + ctx.prec // _LOST_SHARE + further):
                terms, point = summation(), x.ball()
                z = acb(terms.arguments([point])[0][0])
                a, b = ([acb(terms.constants.quotient(c)[0]) for c in side] for side in (self.upper, self.lower))
                is_mirrored = has_cut and bool(waypoints)
                if (
                    self.is_large(terms.constants, _HUGE_BITS)
                    or (has_cut and z == 1)
                    or (is_mirrored and not _is_above(waypoints, z))
                ):
                    return None
                if has_cut and z.contains(1):
                    continue
                if is_mirrored:
                    value = self._function([c.conjugate() for c in a], [c.conjugate() for c in b], z).conjugate()
                else:
                    value = self._function(a, b, z)
                if value.is_finite() and value.rel_accuracy_bits() >= bits:
                    is_real = terms.is_real([point]) and (not has_cut or z.real < 1)
                    return self._whole(terms, point, jet([value]), is_real)
        return None

    def _function(self, upper: list[acb], lower: list[acb], z: acb) -> acb:
        """Return Arb's value; its ``2F1`` must be told which differences of the parameters are integers."""
        if len(upper) == 2:
            (a, b), (c,) = self.upper, self.lower
            differences = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
            flags: Any = {name: as_whole(difference) is not None for name, difference in differences.items()}
            return z.hypgeom_2f1(upper[0], upper[1], lower[0], **flags)
        if lower:
            return z.hypgeom_1f1(upper[0], lower[0]) if upper else z.hypgeom_0f1(lower[0])
        return (1 - z) ** -upper[0] if upper else z.exp()


def _term_bits(upper: list[acb], lower: list[acb], z: acb, n: int) -> float:
    """Return about the binary logarithm of the term with this index."""
    above, below = (sum(((c.mid() + n).lgamma() - c.mid().lgamma()).real for c in side) for side in (upper, lower))
    return float(above - below) / log(2) + n * magnitude(z)


def _is_above(waypoints: Sequence[Number], z: acb) -> bool:
    """Tell whether ``z`` is real, and the path stays in the upper half plane and off the singular point ``1/z``."""
    corners = [narrowed(t.ball()) for t in waypoints]
    if not (z.imag.is_zero() and z.real > 0):
        return False
    if not all(t.imag > 0 or (isinstance(t, arb) and t > 0 and t * z.real != 1) for t in corners):
        return False
    lines = pairwise([arb(0), *corners, arb(1)])
    return all((a * z.real - 1) * (b * z.real - 1) > 0 for a, b in lines if isinstance(a, arb) and isinstance(b, arb))
