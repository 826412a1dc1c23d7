r"""
From waypoints to steps

In go the user's waypoints between `t = 0` and `t = 1`, and balls around the singular points. Out come steps with exact
ends, along which a solution is continued by one Taylor series each, as in [Hidding2020]_.

**Corners.** The waypoints are joined by straight lines. Where singular points lie on a line or near it, it is replaced
by the other sides of a triangle or trapezium, so flat that it encloses no singular point. That lies below the points on
a real line, and on the far side of those near a line, so that their distance costs nothing. Between near points on
opposite sides the path returns to the line. Balls prove on which side each point is passed; if they cannot,
``Imprecise`` asks for more precision.

**Steps.** A step from `a` to `b` is taken in a variable `w` that runs from 0 to 1:

.. MATH::

    t = a + (b - a) \, \frac{(1 - \beta) \, w}{1 - \beta w}.

The *bend* `\beta` of this Moebius transform is chosen to allow the longest step for which the singular points and
infinity have `|w| \ge 1/r > 2`; the Taylor series then converges with the *ratio* `r`. The image of `|w| < 2` is a
disc without singular points, so the arc that the step follows in `t` leads to the same branch as the line.
That leaves room to round `b` and `\beta` to a few bits. If the system has rational coefficients, those of the step
are then short, and a Taylor term costs time in proportion to the precision.

Where a line leads away from 0 through a wide annulus without singular points, one step of
:mod:`~hypsage.continuation.logarithmic_step` crosses that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from math import floor, sqrt
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, arb, ctx

from hypsage._limits import enforce
from hypsage._types import WaypointsLike
from hypsage.algebra.balls import Ball, BlockedPath, Imprecise, any_complex, magnitude, narrowed
from hypsage.errors import InputError
from hypsage.formats import as_number
from hypsage.formulas import Number, exact_if_possible

if TYPE_CHECKING:
    import numpy as np

#: A singular point is known well enough if its radius is below this part of its distance.
_RESOLVED = 1 / 256
#: A singular point is near a line if it is seen from both ends under a slope below this.
_NEAR = 0.2

#: The Taylor series of a step converges with at most this ratio.
RATIO = 0.45
#: The end of a step is rounded by this many bits less than its length.
_PLACE_BITS = 10
#: A logarithmic step must end nearer to the line than to 0 by this factor.
_ALIGNED = 64
#: It keeps at least this many bits away from the singular points, and spans twice as many.
LEAST_GAP = 8
#: The bends are Gaussian integers of a modulus below this, times a sixteenth at the largest ratio.
_BENDS = 7.2
_REAL_MOVES = (3, -3), (1, -1)
_MOVES = (3, -3, 3j, -3j), (1, -1, 1j, -1j, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)


def read_path(path: WaypointsLike | None) -> list[Number]:
    """Return the waypoints strictly between 0 and 1 on the user's path, which may list these two."""
    if path is None:
        return []
    if not (isinstance(path, (list, tuple)) or (hasattr(path, "__array__") and getattr(path, "ndim", 0) == 1)):
        raise InputError(f"a path is a list of values of t, not {path!r}")
    enforce("waypoints", len(path))
    values = [exact_if_possible(as_number(value)) for value in path]
    points = [Number(value) for value in values]
    if not all(point.is_exact for point in points):
        raise InputError("the waypoints of a path must be exact numbers")
    points = [p for k, p in enumerate(points) if not k or not (values[k] - values[k - 1]).is_trivial_zero()]
    points = points[1:] if points and points[0].is_zero else points
    points = points[:-1] if points and (points[-1].value - 1).is_trivial_zero() else points
    if any(point.is_zero for point in points):
        raise InputError("the path returns to t = 0, which is a singular point on the other sheets")
    return points


def _blocked(point: Ball) -> BlockedPath:
    return BlockedPath(f"the path cannot be told to miss the singular point t = {point.str(10, radius=False)}")


class _Passed(NamedTuple):
    """A singular point beside a line from 0 to 1: how far ``along`` it, its ``height``, and its ``side``, 1 or -1."""

    along: arb
    height: arb
    side: int

    def is_near(self, low: arb, high: arb) -> bool:
        """Tell whether it lies on the part of the line from ``low`` to ``high``, or so near that a detour pays."""
        return self.height.mid() < _NEAR * (self.along - low).min(high - self.along).mid()


def _passed(start: Ball, stop: Ball, singular: Sequence[Ball]) -> list[_Passed]:
    """Return the singular points that may lie beside a line. One on a real line counts as above the real axis."""
    is_real, found = not any_complex([start, stop]), []
    for point in singular:
        place = (point - start) / (stop - start)
        if place.real < 0 or ((point - stop) / (stop - start)).real > 0:
            continue
        for end in (start, stop) if is_real else ():
            if acb(point).overlaps(acb(end)):
                raise Imprecise("the point cannot be told from a singular point") if end == 1 else _blocked(point)
        if isinstance(place, arb):
            found.append(_Passed(place, arb(0), 1 if stop.real > start.real else -1))
        elif not place.imag.contains(0):
            found.append(_Passed(place.real, abs(place.imag), 1 if place.imag > 0 else -1))
        elif is_real:
            raise Imprecise("it cannot be told on which side the path passes a singular point of the series")
        else:
            raise _blocked(point)
    return sorted(found, key=lambda point: point.along.mid())


def _trapezium(low: arb, high: arb, passed: Sequence[_Passed]) -> list[acb]:
    """Return the corners that take a part of the line from 0 to 1 away from its nearest singular point."""
    on_line = [p for p in passed if p.height.is_zero() and not (p.along < low or p.along > high)]
    nearest = min(on_line or [p for p in passed if p.is_near(low, high)], key=lambda p: p.height.mid(), default=None)
    if nearest is None:
        return []
    # The flanks have the slope 1, so a point that is higher than it is far from an end stays outside.
    opposite = [p for p in passed if p.side != nearest.side and not p.height > 2 * (p.along - low).min(high - p.along)]
    half = ((high - low) / 2).lower()
    depth = min([half, *((p.height / 2).lower() for p in opposite)])
    if not depth > nearest.height:
        if on_line:
            raise Imprecise("it cannot be told on which side the path passes a singular point of the series")
        return []
    if depth > 0.8 * half:
        return [acb((low + high) / 2, -nearest.side * depth)]
    return [acb(low + depth, -nearest.side * depth), acb(high - depth, -nearest.side * depth)]


def _detour(start: Ball, stop: Ball, singular: Sequence[Ball]) -> list[Ball]:
    """Return the corners that take a line away from the singular points on it and near it, each on its own side."""
    passed = _passed(start, stop, singular)
    near = [point for point in passed if point.is_near(arb(0), arb(1))]
    crossings = [
        ((a.along + b.along) / 2).mid()
        for a, b in pairwise(near)
        if a.side != b.side and b.along - a.along > 2 * (a.height + b.height)
    ]
    if start.is_zero() and not stop.real > 0 and any(point.height > 0 for point in near):
        # The first direction selects the branch of log(t), and must not turn across its cut.
        crossings.insert(0, (near[0].along / 2).mid())
    places: list[Ball] = []
    for low, high in pairwise([arb(0), *crossings, arb(1)]):
        places += [*_trapezium(low, high, passed), high]
    return [start + (stop - start) * place for place in places[:-1]]


def corners(waypoints: Sequence[Number], singular: Sequence[Ball], ends_singular: bool) -> list[Ball]:
    """Return the corners of a path from 0 to 1 that avoids ``singular``, and 0 and a singular 1 between its ends."""
    points = [arb(0), *(narrowed(point.ball()) for point in waypoints), arb(1)]
    result = points[:1]
    for k, (start, stop) in enumerate(pairwise(points)):
        ends = [arb(0)] * (k > 0) + [arb(1)] * (ends_singular and k < len(waypoints))
        result += [*_detour(start, stop, [*singular, *ends]), stop]
    return result


def distance(place: Ball, singular: Sequence[Ball]) -> arb:
    """Return about the distance to the nearest singular point, or 4 if there is none."""
    gaps = [abs(place - point) for point in singular]
    if not all(gap.rad() < gap * _RESOLVED for gap in gaps):
        raise Imprecise("the path cannot be told to miss a singular point of the series")
    return min((gap.lower() for gap in gaps), default=arb(4))


class Step(NamedTuple):
    """The arc ``t = start + (stop - start) (1 - bend) w / (1 - bend w)`` for ``w`` from 0 to 1."""

    start: Ball
    stop: Ball
    bend: Ball

    def part(self, position: int, count: int) -> Step:
        """Return one of ``count`` parts that are equal in ``w``."""
        ends = [arb(k) / count for k in (position, position + 1)]
        a, b = (self.start + (self.stop - self.start) * (1 - self.bend) * w / (1 - self.bend * w) for w in ends)
        return Step(a, b, self.bend / count / (1 - self.bend * ends[0]))

    def exact_parts(self, count: int) -> list[Step]:
        """Return all parts, with short exact numbers for their bends and inner ends."""
        parts = [self.part(position, count) for position in range(count)]
        ends = [self.start, *(_shortened(stop, abs(stop - start)) for start, stop, _ in parts[:-1]), self.stop]
        return [Step(a, b, _shortened(part.bend, arb(1))) for (a, b), part in zip(pairwise(ends), parts, strict=True)]


class LogarithmicStep(NamedTuple):
    """
    The line from ``start`` to ``stop``, which is a larger multiple of that.

    The ``gaps`` are about the bits between its ends and the inner and outer singular points. With the ``weights`` of
    the unknowns, the matrix of the system has about this ``norm`` on it.
    """

    start: Ball
    stop: Ball
    gaps: tuple[float, float]
    weights: np.ndarray
    norm: float

    @property
    def ratio(self) -> arb:
        """The end over the start."""
        return (self.stop / self.start).real


def _shortened(place: Ball, stride: arb) -> Ball:
    """Return an exact number with few bits that is far nearer to ``place`` than ``stride``."""
    unit = arb((1, floor(magnitude(stride)) - _PLACE_BITS))
    real, imaginary = ((part.mid() / unit + 0.5).mid().floor().mid() * unit for part in (place.real, place.imag))
    return narrowed(acb(real, imaginary)).mid()


def _stride(
    place: Ball, direction: Ball, singular: Sequence[Ball], most: arb, is_real: bool, ratio: float
) -> tuple[arb, Ball]:
    """Return the longest step, up to ``most``, for which the singular points have ``|w| >= 1/ratio``, and its bend."""
    unit = distance(place, singular)
    if most <= ratio * unit:
        return most, arb(0)
    relative = [(point - place) / (direction * unit) for point in singular]
    points = [complex(z) for z in relative if z.abs_lower() < 1e12]
    scale, discs = floor(16 * ratio / RATIO) / 256, [(z, (ratio * abs(z)) ** 2) for z in points]

    @cache
    def longest(multiple: complex) -> float:
        # For each point, solve |length * (1 - bend) + bend * z| = ratio * |z|.
        bend = multiple * scale
        turn = (1 - bend.conjugate()) / abs(1 - bend) * bend
        return min([sqrt(square - (c := turn * z).imag ** 2) - c.real for z, square in discs]) / abs(1 - bend)

    # Climb from no bend, first in long moves.
    best = 0j
    for moves in _REAL_MOVES if is_real else _MOVES:
        last = None
        while best != last:
            near = [bend for move in moves if abs(bend := best + move) < _BENDS]
            last, best = best, max([best, *near], key=longest)
    return min(most, (unit * longest(best)).mid()), narrowed(acb(best * scale))


def steps(
    points: Sequence[Ball],
    singular: Sequence[Ball],
    first: arb | None,
    last: arb | None,
    ratio: float = RATIO,
    logarithmic: Callable[[Ball, float], LogarithmicStep | None] = lambda place, room: None,
) -> tuple[Ball, list[Step | LogarithmicStep]]:
    """
    Return an exact place at distance ``first`` from 0 or at a corner, and steps from there along ``points``.

    Without ``first``, the place is the first point. They end at the last one; or, if ``last`` is given,
    on the last line and within that distance of its end. ``logarithmic(place, room)`` may offer a step that
    multiplies a place by up to ``2^room``.
    """
    places: list[Ball] = [points[0]] if first is None else []
    route: list[Step | LogarithmicStep] = []
    for k, (start, stop) in enumerate(pairwise(points)):
        length, place, is_last = abs(stop - start), start, k == len(points) - 2
        direction, done, left, goal = (stop - start) / length, arb(0), length.mid(), arb(0)
        if last is not None and is_last:
            goal = (min(last, left) * 0.99).mid()
        # ``place`` is on this line, ``done`` from its start and ``left`` from its end. ``goal`` is where to stop.
        while left > goal:
            most = (left - goal).mid()
            bend: Ball = arb(0)
            room = magnitude(most) - magnitude(places[-1]) - 0.1 if places else 0
            leap = logarithmic(places[-1], room) if room > 2 * LEAST_GAP else None
            if leap and abs(leap.stop - place - direction * abs(leap.stop - place)) < abs(leap.stop) / _ALIGNED:
                stride = abs(leap.stop - place).mid()
                # On the real axis, it takes a short rest along.
                stride = most if most < 2.2 * stride and not any_complex([start, stop, leap.start]) else stride
            elif places:
                leap, (stride, bend) = (
                    None,
                    _stride(place, direction, singular, most, not any_complex([start, stop]), ratio),
                )
            else:
                stride = most if first is None else min(first, most)
            if not stride > min(done, left) * arb(2) ** (10 - ctx.prec) and stride < most:
                raise Imprecise("the path comes too close to a singular point of the series")
            done, left = (done + stride).mid(), goal if stride >= most else (left - stride).mid()
            place = start + direction * done if done < left else stop - direction * left if left > 0 else stop
            # The end of the path stays, and so does a first place that may be near the cut of log(t).
            is_kept = (is_last and not left > 0) or (not places and isinstance(place, acb) and place.real < 0)
            end = leap.stop if leap and stride < most else place.mid() if is_kept else _shortened(place, stride)
            route += [leap._replace(stop=end) if leap else Step(places[-1], end, bend)] if places else []
            places.append(end)
            enforce("path_steps", len(places))
    return places[0], route
