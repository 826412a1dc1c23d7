r"""
For each point, a path from `t = 0` to `t = 1` among its singular points

In go the singular points `t_k`, as their inverses `w_k`, so that one at infinity is just 0. Out comes an arc of a
circle that passes each on the side on which the straight line does, and below those that lie on that line.

In the coordinate `v = t/(1 - t)` the arcs from 0 to 1 are the rays `\arg v = \varphi`, the line is `\varphi = 0`,
and `t_k` lies at `v = 1/(w_k - 1)`. So the arc is the ray that halves the sector which holds the line and no singular
point. With `\sigma` from 0 to 1 it is

.. MATH:: t(\sigma) = e^{i \varphi (1 - \sigma)} \, \frac{\sin \varphi \sigma}{\sin \varphi}.

Here `|\varphi| \le \pi/2`, so the region between the arc and the line is convex and holds no `t_k`.
Hence `1 - w_k t` is never negative inside it.

EXAMPLES:

A singular point at `t = 1/3` is passed on the lower half circle, and one at `t = -1/3` is not in the way::

    sage: import numpy as np
    sage: from hypsage.arrays.arcs import Arcs
    sage: from hypsage.arrays.estimates import Estimate
    sage: Arcs([Estimate.rounded(np.array([3, -3]))], 2r).angles.round(2r).tolist()
    [-1.57, 0.0]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from flint import fmpq_mpoly

from hypsage.arrays.estimates import Estimate, Points, polynomial_value

#: A step goes this part of the way to the nearest singular point.
_RATIO = 0.5
#: A point that needs more steps is left to balls.
_MOST_STEPS = 200
#: The relative accuracy that is expected of an eigenvalue before Newton's step.
_ROUGH = 1e-9
#: A singular point whose inverse is below this is far from the path.
_FAR = 1e-3


def inverse_roots(coefficients: Sequence[Estimate], count: int) -> list[Estimate]:
    """Return the inverses of the roots of a polynomial at ``count`` points; its constant coefficient comes first."""
    scale = coefficients[0] ** -1
    monic = [c * scale for c in coefficients[1:]]
    if len(monic) < 2:
        return [-c for c in monic]
    companion = np.tile(np.eye(len(monic), k=-1, dtype=complex), (count, 1, 1))
    for k, c in enumerate(monic):
        companion[:, 0, k] = np.where(np.isfinite(c.value), -c.value, 0)
    found = []
    for rough in np.linalg.eigvals(companion).T:
        # From a real start, Newton's step gives a small imaginary part with all its digits, or exactly none.
        start = Estimate(np.where(np.abs(rough.imag) < _ROUGH * np.abs(rough), rough.real, rough))
        value, slope = Estimate(1), Estimate(0)
        for c in monic:
            value, slope = value * start + c, slope * start + value
        step = value * slope**-1
        root = start + -step
        is_near = np.abs(step.value) <= 2 * _ROUGH * np.abs(rough)
        # Newton's step fails at a multiple root, which does no harm if that is far from the path.
        place = np.where(is_near, root.value, np.where(np.abs(rough) < _FAR, rough, np.nan))
        found.append(Estimate(place, np.where(is_near, root.error, np.abs(rough) * (1 + 1j))))
    return found


def roots_on_ray(
    polynomial: fmpq_mpoly, speeds: Sequence[int], values: Sequence[Estimate], count: int
) -> list[Estimate]:
    """Return the inverses of the roots but 0, if the generators are ``values`` times ``t`` to the powers ``speeds``."""
    terms = [
        (int(np.dot(e, speeds)), e, float(c)) for e, c in zip(polynomial.monoms(), polynomial.coeffs(), strict=True)
    ]
    degrees = range(min(d for d, _, _ in terms), max(d for d, _, _ in terms) + 1)
    parts = [polynomial_value([(e, c) for d, e, c in terms if d == degree], values) for degree in degrees]
    return inverse_roots(parts, count)


class Arcs:
    """
    The arcs of ``count`` points with these inverse singular points; ``sides`` is -1 for one that is passed above.

    A point has ``failed`` if a side is not known, if its arc ends at a singular point, or if it takes too many steps.
    """

    def __init__(self, roots: Sequence[Estimate], count: int, sides: Sequence[Points] | None = None) -> None:
        self._roots = np.zeros((len(roots), count), dtype=complex)
        self.failed, above, below = np.zeros(count, dtype=bool), np.full(count, np.pi), np.full(count, np.pi)
        for k, root in enumerate(roots):
            self._roots[k] = root.value
            gap, side = (root + Estimate(-1)).nonzero(), -root.side()
            side = np.where(side == 0, 1 if sides is None else sides[k], side)
            self.failed |= np.isnan(gap) | (np.isnan(side) & (gap.real > 0))
            angle = np.abs(np.angle(gap))
            above = np.where(side > 0, np.minimum(above, angle), above)
            below = np.where(side < 0, np.minimum(below, angle), below)
        self.failed |= above + below == 0
        # Conjugate roots leave the line itself, on which all stays real.
        self.angles = np.where(np.abs(above - below) > _ROUGH * (above + below), (above - below) / 2, 0)
        #: The distance from 0 to the nearest singular point.
        self.radius = 1 / np.abs(self._roots).max(axis=0, initial=1e-300)

    def _at(self, points: Points, sigma: Points) -> Points:
        angle = self.angles[points]
        size = sigma * np.sinc(angle * sigma / np.pi) / np.sinc(angle / np.pi)
        return np.exp(1j * angle * (1 - sigma)) * size

    def _after(self, points: Points, sigma: Points | int, length: Points) -> Points:
        return np.minimum(sigma + length * np.sinc(self.angles[points] / np.pi), 1)

    def first(self, length: Points) -> Points:
        """Return the place at the distance ``length`` from 0 along each arc, or its end."""
        points = np.arange(len(self.angles))
        return self._at(points, self._after(points, 0, length))

    def _walk(
        self, length: Points, points: Points, advance: Callable[[Points, Points, Points], tuple[Points, ...]]
    ) -> Iterator[tuple[Points, ...]]:
        r"""Yield who goes on, from where and to where. ``advance`` gives the next `\sigma`, and more to yield."""
        going = np.flatnonzero(~self.failed[points])
        sigma = self._after(points[going], 0, length[points[going]])
        for _ in range(_MOST_STEPS):
            self.failed[points[going[np.isnan(sigma)]]] = True
            going, sigma = going[sigma < 1], sigma[sigma < 1]
            if not len(going):
                return
            start = self._at(points[going], sigma)
            sigma, *more = advance(going, sigma, start)
            yield going, start, self._at(points[going], sigma), *more
        self.failed[points[going[~(sigma >= 1)]]] = True

    def steps(self, length: Points) -> Iterator[tuple[Points, ...]]:
        """Yield the steps after :meth:`first`: the points that go on, their starts and their stops."""

        def advance(going: Points, sigma: Points, start: Points) -> tuple[Points]:
            roots = self._roots[:, going]
            distance = np.minimum((np.abs(1 - roots * start) / np.abs(roots)).min(axis=0, initial=1), np.abs(start))
            return (self._after(going, sigma, _RATIO * distance),)

        return self._walk(length, np.arange(len(self.angles)), advance)

    def steps_in_discs(
        self, length: Points, points: Points, ratio: float, rate: Callable[[Points, Points], Points]
    ) -> Iterator[tuple[Points, ...]]:
        r"""
        Yield longer steps `t = a + h s/(1 + \kappa s)`: who of ``points`` goes on, `a`, `h`, `\kappa` and the ratio.

        In `u = 1/(t - a)` the singular points, 0 and infinity lie in a disc of centre `m` and radius `R`, and the arc
        is a straight line from infinity. With `\kappa = m h` we have `1/s = h (u - m)`, so the terms in `s` fall with
        the *ratio* `|h| R`. The step ends where this is ``ratio``, or where `1/|h|` is ``rate(who, a)``.
        """

        def advance(going: Points, sigma: Points, start: Points) -> tuple[Points, ...]:
            angle, roots = self.angles[points[going]], self._roots[:, points[going]]
            # After this turn the arc is the line u = sin(angle) * (cot(angle * step) + i).
            turn = np.exp(1j * angle * (1 - 2 * sigma))
            u = np.vstack([roots / (1 - roots * start), 0 * start, -1 / start]) * turn
            centre = (u.real.max(axis=0) + u.real.min(axis=0)) / 2
            centre = centre + 0.5j * (u.imag.max(axis=0) + u.imag.min(axis=0)) * (angle != 0)
            radius = np.maximum(np.abs(u - centre).max(axis=0), ratio * rate(going, start))
            squared = (radius / ratio) ** 2 - (np.sin(angle) - centre.imag) ** 2
            meeting = np.where(squared < 0, 0, np.maximum(centre.real + np.sqrt(squared), 0))
            step = np.where(angle == 0, 1 / meeting, np.arctan2(np.sin(angle), meeting) / angle)
            return np.minimum(sigma + step, 1), centre / turn, radius

        for going, start, stop, centre, radius in self._walk(length, points, advance):
            scale = (stop - start) / (1 - centre * (stop - start))
            yield going, start, scale, centre * scale, np.abs(scale) * radius
