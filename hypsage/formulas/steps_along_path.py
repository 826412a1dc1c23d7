r"""
Paths from 0 to 1 among singular points, cut into steps that are short beside the distance to them

The path is the straight one, with a triangular detour round each point that lies on it or near it. A detour reaches a
third of the distance to the next point, so it encloses no other. If all points lie on one side, one wide detour on the
other takes fewer steps. Each step lies well inside a disc about its middle that is free of singular points; the first,
and the last if 1 is singular, lie in a disc about that end.

Unlike in :mod:`hypsage.continuation`, each point may have its own side, and a step is expanded about its middle.

EXAMPLES::

    sage: from flint import acb
    sage: from hypsage.formulas.steps_along_path import SingularPoint, corners, steps
    sage: points = [SingularPoint(acb(0.5r), 1r)]
    sage: all(step.stop.imag <= 0r for step in steps(points, corners(points)))
    True
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb

from hypsage.algebra.balls import Imprecise
from hypsage.errors import InputError

#: How much of the distance from its centre to the nearest singular point half a step may take. A larger
#: share means fewer steps with longer series; to tune it, time ``hpl((0, 1, -1, 1), 3).n(digits=100)``.
REACH = 0.42
#: A point that is nearer than this to the straight path is worth a wide detour.
_NEAR = 0.25


class SingularPoint(NamedTuple):
    """A singular point. ``side`` is 1 or -1 if it is known to count as above or below the path that its ball meets."""

    place: acb
    side: int = 0


class DiscStep(NamedTuple):
    """From ``start`` to ``stop``, by series about ``centre``, which is one of the two or lies halfway."""

    start: acb
    centre: acb
    stop: acb

    def halves(self) -> tuple[DiscStep, DiscStep]:
        """Cut the step in two. A centre at one end stays that of its half."""
        start, centre, stop = self
        middle = ((start + stop) / 2).mid()
        return (
            DiscStep(start, centre if centre == start else (start + middle) / 2, middle),
            DiscStep(middle, centre if centre == stop else (middle + stop) / 2, stop),
        )


def distance(place: acb | int, others: Sequence[acb]) -> arb:
    """Return a lower bound on the distance to the nearest of ``others``."""
    return min(((other - place).abs_lower() for other in others), default=arb(2) ** 40)


def corners(points: Sequence[SingularPoint]) -> list[acb]:
    """Return a polygon from 0 to 1 that leaves each point on its side, at a comfortable distance."""
    detours = []
    for i, (place, side) in enumerate(points):
        if place == 0 or place == 1:
            continue
        if not place.is_finite() or place.contains(0) or place.contains(1):
            raise Imprecise("a singular point cannot be told from an end of the path")
        if not 0 < place.real.mid() < 1:
            continue
        if any(p.place.overlaps(place) for p in points[:i]):
            if place.imag.contains(0) and any(p.place.overlaps(place) and p.side * side < 0 for p in points[:i]):
                raise InputError("two singular points pinch the path of integration")
            continue
        apart = [p.place for p in points if not p.place.overlaps(place)]
        radius = (distance(place, [acb(0), acb(1), *apart]) / 3).mid()
        if place.imag.abs_upper() < radius / 2:
            side = side if place.imag.contains(0) else 1 if place.imag > 0 else -1
            if not side:
                raise Imprecise("a singular point cannot be told from the path")
            detours.append((place.real.mid(), radius, side))
        elif place.imag.contains(0):
            raise Imprecise("singular points on the path cannot be told apart")
    polygon = [acb(0)]
    for middle, radius, side in sorted(detours):
        polygon += [acb(middle - radius).mid(), acb(middle, -side * radius), acb(middle + radius).mid()]
    return [*polygon, acb(1)]


def wide_corners(points: Sequence[SingularPoint]) -> list[acb]:
    """Return :func:`corners`, or one wide detour if all points between the ends lie on one side, and some near."""
    between = [p for p in points if not (p.place.real <= 0 or p.place.real >= 1)]
    sides = {side if place.imag.contains(0) else 1 if place.imag > 0 else -1 for place, side in between}
    if sides not in ({1}, {-1}) or not any(p.place.imag.abs_upper() < _NEAR for p in between):
        return corners(points)
    start, stop = (_reach(end, [p.place for p in points]) for end in (0, 1))
    if not (start > 0 and stop > 0):
        raise Imprecise("a singular point cannot be told from an end of the path")
    start, stop = start.min(_NEAR), (1 - stop.min(_NEAR)).mid() if any(p.place == 1 for p in points) else arb(1)
    return [acb(0), acb(start), acb((start + stop) / 2, sides.pop() * (start - stop) / 2).mid(), acb(stop), acb(1)]


def _reach(end: int, places: Sequence[acb]) -> arb:
    """Return the length of a step by series about an end of the path."""
    return (distance(end, [a for a in places if not a == end]) * REACH).mid()


def steps(points: Sequence[SingularPoint], polygon: Sequence[acb]) -> Iterator[DiscStep]:
    """Yield the steps along a ``polygon`` from 0 to 1, whose first and last edges are real."""
    polygon, places = list(polygon), [p.place for p in points]
    first = acb(_reach(0, places).min(polygon[1].real))
    polygon[0], last = first, None
    if any(a == 1 for a in places):
        last = polygon[-1] = acb((1 - _reach(1, [acb(0), *places])).mid().max(polygon[-2].real))
    yield DiscStep(acb(0), acb(0), first)
    for here, goal in pairwise(polygon):
        while not here == goal:
            there = goal
            while not (there - here).abs_upper() < 2 * REACH * distance((here + there) / 2, places):
                there, before = (here + (there - here) * 0.75).mid(), there
                if there == before or there == here:
                    raise Imprecise("the path cannot be told from a singular point")
            yield DiscStep(here, (here + there) / 2, there)
            here = there
    if last is not None:
        yield DiscStep(last, acb(1), acb(1))
