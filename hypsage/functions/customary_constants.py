r"""
The constants at roots of unity that the literature uses

In: a polynomial in the basis that :mod:`.zeta_relations` finds for a level above 2. Out: the same number, with each
multiple sum replaced as far as possible (:mod:`.preferred_generators`) by

1. classical polylogarithms of real numbers: `1/2`, `1/3`, `1/4` and their kin, or at level 5 the golden ratio;
2. log-sine values at the angles `2\pi k/N`, as real and imaginary parts of Nielsen's polylogarithms;
3. the other harmonic polylogarithms of those real numbers, and then of the roots of unity.

Each of these is itself read from the table, so no relation is stored or fitted. Single sums stay, since they are zeta
values and Clausen values; only the real ones of level 5 give way to the golden ratio.

EXAMPLES::

    sage: from hypsage import hpl
    sage: from hypsage.functions import reduced_constants
    sage: z = exp(2*pi*I/3)
    sage: reduced_constants(hpl((0, 1, 1), z) - hpl((0, 1, 1), z^2)).has(imag_part(hpl((0, 1, 1), z)))
    True
"""

from __future__ import annotations

from functools import cache, partial
from itertools import product
from typing import Any

from flint import fmpq
from sage.rings.rational_field import QQ
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.shuffle_algebra import Word
from hypsage.functions.polylogarithms import from_goncharov
from hypsage.functions.preferred_generators import Candidates, Generator, PreferredGenerators
from hypsage.functions.unit_circle import customary_words, part_on_circle
from hypsage.functions.zeta_relations import ZERO, MoebiusMap, Polynomial, combination, level, moebius_maps

#: The kinds of the new constants. Their entries are the number of a real point or of a root of unity, and then a word.
CUSTOMARY_KINDS = ("at real point", "even", "odd")

_FRACTIONS = ("1/2", "1/3", "1/4", "-1/3", "-1/2", "2/3", "3/4")
_GOLDEN = (SR(5).sqrt() - 1) / 2
#: For each level, real numbers that a Moebius map can take to its roots of unity, together with 0, 1 and infinity.
_REAL_POINTS = {4: [SR(1) / 2], 5: [1 - _GOLDEN, _GOLDEN], 6: list(map(SR, map(QQ, _FRACTIONS)))}


@cache
def _map(order: int, k: int, with_minus_one: bool) -> MoebiusMap | None:
    """Return a map to the roots of unity for the letters 0, 1 and perhaps -1, at one of the real points."""
    letter = complex(1 / _REAL_POINTS[order][k])
    return next(moebius_maps([0, letter, -letter][: 2 + with_minus_one], order), None)


def _at_real_points(order: int, words: list[Word]) -> Candidates:
    for word, k in product(words, range(len(_REAL_POINTS.get(order, ())))):
        if mapping := _map(order, k, -1 in word):
            yield ("at real point", (k, *word)), level(order).through_map(mapping, [{a % 3: 1} for a in word])


def _on_circle(order: int, words: list[Word]) -> Candidates:
    """Yield the larger angles first, whose values belong to a lower level too."""
    for word, k in product(words, range((order - 1) // 2, 0, -1)):
        if order % 2 == 0 or -1 not in word:
            value, mirrored = (_at_root(order, word, power) for power in (k, -k))
            share = fmpq((-1) ** word.count(1), 2)
            yield ("even", (k, *word)), combination([(share, value), (share, mirrored)])
            yield ("odd", (k, *word)), combination([(share, value), (-share, mirrored)])


def _at_root(order: int, word: Word, power: int) -> Polynomial:
    return level(order).integral(tuple(((a < 0) * order // 2 - power) % order if a else ZERO for a in word))


def _candidates(order: int, weight: int) -> Candidates:
    classical, nielsen, positive, others = customary_words(weight)
    yield from _at_real_points(order, classical)
    yield from _on_circle(order, nielsen) if order != 5 else ()
    yield from _at_real_points(order, nielsen + positive + others)
    yield from _on_circle(order, nielsen + positive + others)


def _weight(order: int, generator: Generator) -> int | None:
    kind, indices = generator
    is_replaced = kind in ("re", "im") and (len(indices) > 1 or (order, kind) == (5, "re"))
    return sum(s for s, _ in indices) if is_replaced else None


@cache
def customary_basis(order: int) -> PreferredGenerators:
    """Return the change of basis for one level."""
    return PreferredGenerators(partial(_weight, order), partial(_candidates, order))


def customary_constant(order: int, kind: str, entries: tuple[Any, ...]) -> Expression:
    """Return a constant of one of the ``CUSTOMARY_KINDS``."""
    k, word = entries[0], entries[1:]
    if kind != "at real point":
        return part_on_circle(kind == "odd", word, 2 * pi * QQ((k, order)))
    sign, function = from_goncharov(word, _REAL_POINTS[order][k])
    return sign * function
