r"""
Multiple polylogarithms of weight one and two, by Arb's logarithm and dilogarithm

`G(a; 1) = \log(1 - 1/a)`. With `z(t) = (t - a)/(b - a)`, and as long as `z` does not cross the cut beyond 1,

.. MATH:: G(a, b; 1) = \operatorname{Li}_2(z(0)) - \operatorname{Li}_2(z(1)) - G(a; 1) \log(1 - z(0)).

The path of `z` is straight, but for its detours. So it crosses at most once, and does not if `\log(1 - z)` changes by
`G(b; 1)`. On the cut itself, Arb takes both functions at `z - i0`. If `z` does cross, that of the word `(b, a)` does
not, and the shuffle product gives the value.

EXAMPLES::

    sage: from flint import acb
    sage: from hypsage.algebra.balls import to_sage, working
    sage: from hypsage.formulas.steps_along_path import SingularPoint
    sage: from hypsage.formulas.words_of_weight_two import in_dilogarithms
    sage: with working(80):
    ....:     value = in_dilogarithms([SingularPoint(acb(0r)), SingularPoint(acb(0.5r), 1r)], (0r, 1r), acb(0r))
    ....:     print(to_sage(value, 53).overlaps(-CBF(2).polylog(2)))
    True
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import acb, arb

from hypsage.algebra.shuffle_algebra import Word
from hypsage.formulas.side_of_axis import meets_path
from hypsage.formulas.steps_along_path import SingularPoint


def _weight_one(point: SingularPoint, logarithm: acb) -> acb:
    if point.place.is_zero():
        return logarithm
    if point.side and meets_path(point.place):
        return (1 / point.place - 1).log() + acb(0, point.side * arb.pi())
    return (-1 / point.place).log1p()


def _within_cut_plane(a: acb, b: acb, of_a: acb, of_b: acb) -> acb | None:
    """Return ``G(a, b; 1)`` from ``G(a; 1)`` and ``G(b; 1)``, if it is proved that no cut is crossed."""
    first, last = -a / (b - a), (1 - a) / (b - a)
    logarithm = (b / (b - a)).log()
    if not abs(((b - 1) / (b - a)).log() - logarithm - of_b) < 1:
        return None
    return first.polylog(2) - last.polylog(2) - of_a * logarithm


def in_dilogarithms(points: Sequence[SingularPoint], word: Word, logarithm: acb) -> acb | None:
    """Return ``G(word; 1)`` for one or two letters, or ``None``. Where terms cancel, the ball is wide."""
    logarithms = [_weight_one(points[k], logarithm) for k in word]
    if len(set(word)) == 1:
        return logarithms[0] ** len(word) / len(word)
    (a, b), (of_a, of_b) = (points[k].place for k in word), logarithms
    if (value := _within_cut_plane(a, b, of_a, of_b)) is not None:
        return value
    swapped = _within_cut_plane(b, a, of_b, of_a)
    return None if swapped is None else of_a * of_b - swapped
