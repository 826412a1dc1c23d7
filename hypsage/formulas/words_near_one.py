r"""
Harmonic polylogarithms of an argument near 1, in balls

Steps towards a singular point shrink with the distance from it. So the path is led through that point:

.. MATH:: G(w; y) = \sum_{w = uv} G(1 - u; 1 - y) \, G(v; 1),

where `1 - u` has the letters `1 - a`. The first factors are series in `1 - y` and its logarithm, and the second are
alternating zeta values, regularised by `G(1; 1) = 0`. Near `-1`, the letters and the argument change their signs first.

EXAMPLES::

    sage: from flint import acb
    sage: from hypsage.algebra.balls import to_sage, working
    sage: from hypsage.formulas.ball_evaluation import NodeValues
    sage: from hypsage.formulas.words_near_one import values_near_one
    sage: with working(80):
    ....:     (value,) = values_near_one([(0r, 1r)], acb(255r)/256r, NodeValues.at({}).ball)
    ....:     print(to_sage(value, 53).overlaps(-CBF(255/256).polylog(2)))
    True
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from flint import acb

from hypsage._types import Expression
from hypsage.algebra.shuffle_algebra import Word
from hypsage.formulas.polylogarithm_values import polylogarithm_values
from hypsage.formulas.side_of_axis import meets_cut
from hypsage.formulas.steps_along_path import SingularPoint
from hypsage.functions import word_value

#: Further than this from 1 or -1, and above this weight, steps take less time than the table of zeta values.
_NEAR, _HIGHEST_WEIGHT = 2.0**-7, 6


def is_near_one(y: acb) -> bool:
    """Tell whether ``y`` is not 1 or -1, but so near that this way may be the quicker one."""
    return bool(0 < abs(1 - y if y.real > 0 else 1 + y) < _NEAR)


def values_near_one(words: Sequence[Word], y: acb, ball: Callable[[Expression], acb]) -> list[acb] | None:
    """
    Return ``G(word; y)`` for words in 0, 1 and -1 that do not end in 0, if ``y`` is near 1 or -1 and off the cuts.

    ``ball`` encloses a constant.
    """
    sign = 1 if y.real > 0 else -1
    gap = 1 - sign * y
    if not is_near_one(y) or meets_cut(gap) or max(map(len, words)) > _HIGHEST_WEIGHT:
        return None
    words = [tuple(sign * a for a in word) for word in words]
    heads = sorted({tuple(1 - a for a in word[:cut]) for word in words for cut in range(1, len(word) + 1)})
    points = [SingularPoint(k / gap) for k in range(3)]
    local = dict(zip(heads, polylogarithm_values(points, heads, gap.log()), strict=True)) | {(): acb(1)}
    constant = cache(lambda word: ball(word_value(word)))
    values = [
        sum((local[tuple(1 - a for a in word[:cut])] * constant(word[cut:]) for cut in range(len(word) + 1)), acb(0))
        for word in words
    ]
    return [acb(value.real) for value in values] if y.imag.is_zero() else values
