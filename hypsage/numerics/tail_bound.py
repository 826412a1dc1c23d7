r"""
The tail of a multiple series

In go the terms `A(n) x^n` of a series in `d` indices, and the error that is wanted. Out come an `M`, and a proved bound
on the sum of the terms with `|n| > M`; or nothing, if geometric convergence is not proved. The terms are jets in
`\varepsilon`; for such bounds in one index, see [Johansson2016]_.

**One term.** :mod:`~hypsage.numerics.summand_bounds` bounds each strand, which depends on one linear form `\ell` and
grows like the `w_\ell`-th power of a factorial. With the bases `z_i`, `N = |n|` and `u = n/N`, their product gives

.. MATH::

    \|A(n) x^n\| \le C \, (N + 1)^\alpha \exp\bigl(N g(u) + (s \cdot n)(\log N - 1)\bigr),
    \qquad s = \sum_\ell w_\ell \, \ell,

.. MATH::

    g(u) = a \cdot u + \sum_\ell w_\ell \, \ell(u) \log |\ell(u)|, \qquad a_i = \log \|z_i x_i\|.

**The tail.** Inside the walls, `s \cdot n \le s' \cdot n + m` with `s' \le 0`. So for `N > M` the part `s'` may go into
`a`, with `\log M` for `\log N`, and `m` into `\alpha`. There are at most `(N + 1)^{d-1}` terms with `|n| = N`. If
`g \le \gamma < 0` and `\beta = \alpha + d - 1`, the terms past `M` therefore add up to at most

.. MATH::

    \frac{C \, (M + 2)^\beta \, e^{(M + 1) \gamma}}{1 - \exp(\gamma + \max(\beta, 0)/(M + 2))}.

**The rate** `\gamma` is found by branch and bound, over the `u \ge 0` with `\sum u_i = 1` that the walls allow. On a
simplex each summand of `g` lies below its chord if it is convex there, below any tangent if it is concave, and below
its maximum if `\ell` changes sign. The sum of these linear bounds is largest at a vertex. Simplices are halved until
the bound is close to a value of `g`. Floats choose the tangents and the halves; the bounds are computed in balls, from
vertices that floats hold exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import combinations, count
from math import ceil, dist, exp, inf, log
from operator import mul
from typing import Any, NamedTuple

from flint import arb, ctx

from hypsage._limits import limits
from hypsage.algebra.balls import BOUND_BITS, Ball, norm, working
from hypsage.algebra.sage_fields import Form, dot, unit_vector
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.summand_bounds import numerator_growth

#: The least ``M``.
_FEWEST = 4

_Vertex = tuple[float, ...]
_Simplex = tuple[_Vertex, ...]

#: A bound is good enough once it is this fraction of the best value seen.
_CLOSE = 0.92
#: Halving stops after this many simplices, and at this edge length, up to which the vertices are exact.
_SIMPLICES, _SHORTEST = 5000, 2.0**-16
#: A series that falls more slowly than this cannot be summed.
_FLAT = 1e-7
#: The steps of the search for the point at which the tangents are taken.
_ASCENT_STEPS = 5


class Truncation(NamedTuple):
    """The terms past ``|n| = top`` have a sum whose norm is at most ``error``. They fall by ``exp(rate)`` a step."""

    top: int
    error: arb
    rate: float


class Tail:
    """
    The part of the bound that does not depend on the point: ``log C`` as ``_size``, and ``beta`` as ``_power``.

    A ``generic`` bound does not use the walls that hold only for the orders in the jets. So it proves that the series
    converges for small ``eps`` too. Unless it ``is_sharp``, it first tries the geometric bounds for large parameters.
    """

    def __init__(self, summation: Summation, generic: bool = False, is_sharp: bool = False) -> None:
        self._summation, self._generic = summation, generic
        summand = summation.summand
        self._weights = [(s.form, s.weight) for s in summand.strands if s.weight]
        length = None if generic else ctx.cap
        self._walls, self._slopes = summand.walls(length), summand.limited(summand.excess, length)
        self._fewest = max([_FEWEST, *(d.start for d in summation.denominators.values())])
        crude = {} if is_sharp else {table: g for table in summation.tables if (g := table.geometric_growth())}
        bounds = [(crude[t][:2] if t in crude else t.growth(), max(map(abs, t.strand.form))) for t in summation.tables]
        self._largest = max((growth.largest for growth in crude.values()), default=0)
        with working(BOUND_BITS):
            #: What the ``rho`` add to the logarithms of the bases.
            self._rates = [sum(g.rate * t.strand.form[i] for t, g in crude.items()) for i in range(summand.size)]
            self._size = norm(summation.unit).log() + sum(c + a.max(0) * arb(f).log() for (c, a), f in bounds)
            self._power = sum((a for (_, a), _ in bounds), arb(summand.size - 1))
            for position, (factor, exponent) in enumerate(summand.factors):
                if exponent < 0:
                    size, degree = summation.denominators[position].growth(summation.constants)
                else:
                    size, degree = numerator_growth(factor, summation.constants)
                self._size += abs(exponent) * size.log()
                self._power += abs(exponent) * degree

    def truncation(self, point: Sequence[Ball], wanted: float, degree: int = 0) -> Truncation | None:
        """
        Return where to stop for an error of about ``2^wanted``, or ``None`` if convergence is not proved.

        The bound also holds if the term is multiplied by ``|n|^degree``.
        """
        found = self._truncation(point, wanted, degree)
        if not self._largest or (found is not None and found.top < 4 * self._largest):
            return found
        both = (found, self._sharp.truncation(point, wanted, degree))
        return min(filter(None, both), key=lambda truncation: truncation.top, default=None)

    @cached_property
    def _sharp(self) -> Tail:
        return Tail(self._summation, self._generic, is_sharp=True)

    def _truncation(self, point: Sequence[Ball], wanted: float, degree: int) -> Truncation | None:
        if self._slopes is None:
            return None
        slopes, level = self._slopes
        sizes = [norm(argument) for argument in self._summation.arguments(point)]
        # Without ``s'`` and walls the rate does not depend on M. Else M grows until it is enough for its own rate.
        is_settled = not (any(slopes) or self._walls)
        with working(BOUND_BITS):
            logarithms = [size.log() + extra for size, extra in zip(sizes, self._rates, strict=True)]
            power = (self._power + degree + max(level, 0)).upper()
            top = self._fewest
            while top <= limits.summation_index:
                linear = [a + s * (arb(top).log() - 1) for a, s in zip(logarithms, slopes, strict=True)]
                walls = [(form, max(end, 0) / top * (1 + 2.0**-40)) for form, end in self._walls]
                fall = rate(linear, self._weights, walls)
                if fall is None and is_settled:
                    return None
                needed = 4 * top if fall is None else self._needed(float(fall), float(power), wanted, top)
                if fall is not None and (is_settled or needed <= 1.3 * top):
                    return Truncation(needed, self._error(fall, power, needed), float(fall))
                top = min(needed, 2 * top) if fall is None or needed > 4 * top else ceil(1.25 * top)
        return None

    def _needed(self, fall: float, power: float, wanted: float, top: int) -> int:
        """Return an index, not below ``top``, at which the bound is about as small as wanted."""
        fall = min(fall, -1e-30)
        place = max(top, 2 * power / -fall)
        gap = float(self._size.upper()) - wanted * log(2) + 1 + max(log(2 / -fall), 0)
        needed = max(place, gap / -fall)
        for _ in range(4):
            needed = max(place, (gap + power * log(needed + 2)) / -fall)
        return ceil(needed)

    def _error(self, fall: arb, power: arb, top: int) -> arb:
        """Return the bound for ``gamma``, ``beta`` and ``M``."""
        first = (self._size + power * arb(top + 2).log() + (top + 1) * fall).exp()
        gap = -(fall + power.max(0) / (top + 2)).expm1()
        return (first / gap).upper() if gap > 0 else arb.pos_inf()


def _weighted(values: Sequence[Any], shares: Sequence[float]) -> Any:
    return sum(map(mul, values, shares))


def _entropy(value: float) -> arb:
    """Return ``value * log|value|``."""
    return arb(abs(value)).log() * value if value else arb(0)


def _largest_entropy(weight: int, low: float, high: float) -> arb:
    """Bound ``weight * t * log|t|`` on an interval around 0; its one inner maximum is ``|weight|/e``."""
    ends = (weight * _entropy(low)).max(weight * _entropy(high))
    return ends.max(abs(weight) / arb(1).exp()) if (-low if weight > 0 else high) > 0.36 else ends


class _Search:
    """Bounds on ``g``, with ``a`` as ``linear`` and ``(l, w_l)`` in ``weights``; ``best`` is a value of it."""

    def __init__(
        self, linear: Sequence[arb], weights: Sequence[tuple[Form, int]], walls: Sequence[tuple[Form, float]]
    ) -> None:
        self.linear, self.weights, self.walls = linear, weights, walls
        self.slopes = [float(a) for a in linear]
        self.best = -inf

    def visit(self, point: Sequence[float]) -> None:
        """Note the value at a point, if the walls allow it."""
        if all(dot(form, point) <= level for form, level in self.walls):
            values = [(weight, dot(form, point)) for form, weight in self.weights]
            self.best = max(self.best, _weighted(self.slopes, point) + sum(w * t * log(abs(t)) for w, t in values if t))

    def bound(self, simplex: _Simplex) -> arb | None:
        """Return an upper bound on a simplex, or ``None`` if it lies behind a wall."""
        if any(all(dot(form, vertex) > level for vertex in simplex) for form, level in self.walls):
            return None
        totals = [_weighted(self.linear, vertex) for vertex in simplex]
        concave = []
        for form, weight in self.weights:
            values = [dot(form, vertex) for vertex in simplex]
            low, high = min(values), max(values)
            if low < 0 < high:
                peak = _largest_entropy(weight, low, high)
                totals = [total + peak for total in totals]
            elif weight * (low + high) >= 0:
                totals = [total + weight * _entropy(t) for total, t in zip(totals, values, strict=True)]
            else:
                concave.append((weight, values))
        shares = _summit([float(total) for total in totals], concave)
        for point in (*simplex, [_weighted(shares, column) for column in zip(*simplex, strict=True)]):
            self.visit(point)
        for weight, values in concave:
            touch = _weighted(shares, values)
            slope = arb(abs(touch)).log() + 1
            totals = [total + weight * (slope * t - touch) for total, t in zip(totals, values, strict=True)]
        return max(total.upper() for total in totals)


def _summit(linear: list[float], concave: list[tuple[int, list[float]]]) -> list[float]:
    """Return positive shares of the vertices near which the concave bound is largest, by mirror ascent."""
    shares = [1 / len(linear)] * len(linear)
    if not concave:
        return shares
    curvature = max(sum(abs(weight * values[v]) for weight, values in concave) for v in range(len(linear)))
    for _ in range(_ASCENT_STEPS):
        gradient = linear
        for weight, values in concave:
            slope = weight * (log(abs(_weighted(values, shares))) + 1)
            gradient = [g + slope * t for g, t in zip(gradient, values, strict=True)]
        top = max(gradient)
        shares = [s * exp((g - top) / curvature) + 1e-12 for s, g in zip(shares, gradient, strict=True)]
        total = sum(shares)
        shares = [s / total for s in shares]
    return shares


def _halves(simplex: _Simplex) -> list[_Simplex]:
    """Truncation the longest edge; return nothing if it is too short."""
    i, j = max(combinations(range(len(simplex)), 2), key=lambda edge: dist(simplex[edge[0]], simplex[edge[1]]))
    middle = tuple((a + b) / 2 for a, b in zip(simplex[i], simplex[j], strict=True))
    if any(coordinate % _SHORTEST**2 for coordinate in middle) or dist(simplex[i], simplex[j]) < _SHORTEST:
        return []
    return [(*simplex[:k], middle, *simplex[k + 1 :]) for k in (i, j)]


def rate(linear: Sequence[arb], weights: Sequence[tuple[Form, int]], walls: Sequence[tuple[Form, float]]) -> arb | None:
    """
    Return a negative upper bound on ``g`` where ``form . u <= level`` for all ``walls``, or ``None`` if none is found.

    EXAMPLES:

    The terms of Appell's `F_2` at `(3/10, 2/5)` fall like `(7/10)^N`::

        sage: from flint import arb
        sage: from hypsage.numerics.tail_bound import rate
        sage: logarithms = [arb(0.3r).log(), arb(0.4r).log()]
        sage: round(float(rate(logarithms, [((1r, 1r), 1r), ((1r, 0r), -1r), ((0r, 1r), -1r)], []).exp()), 6)
        0.7
    """
    search, serial = _Search(linear, weights, walls), count()
    pending: list[tuple[arb, int, _Simplex]] = []
    fresh: list[_Simplex] = [tuple(tuple(map(float, unit_vector(len(linear), i))) for i in range(len(linear)))]
    for vertex in fresh[0]:
        search.visit(vertex)
    if search.best > 0:
        return None
    while True:
        for simplex in fresh:
            bound = search.bound(simplex)
            if bound is not None:
                heappush(pending, (bound.neg(exact=True), next(serial), simplex))
        if not pending:
            return arb(-1)
        height, _, simplex = heappop(pending)
        done = search.best >= -_FLAT or float(height) >= -_CLOSE * search.best or next(serial) > _SIMPLICES
        fresh = [] if done or len(simplex) == 1 else _halves(simplex)
        if not fresh:
            return -height if height > 0 else None
