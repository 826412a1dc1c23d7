r"""
Words: the shuffle and stuffle products, and Lyndon words

A *word* is a tuple of *letters*, which number the integrations of an iterated integral or the summations of a nested
sum, the outermost first. Integrals multiply by the shuffle product, and strictly nested sums by the stuffle product,

.. MATH:: a u * b v = a (u * b v) + b (a u * v) + [a, b] (u * v),

in which `[a, b]` merges two letters. The shuffle product lacks the last term.

A *Lyndon word* is smaller than all its proper endings, and each word is in one way a falling run of Lyndon words. By
Radford's theorem the shuffle product of these factors is a multiple of the word plus smaller ones. So the Lyndon words
generate the algebra freely; see [Blu2003]_. With `dt/t` as the least letter, no Lyndon word but that letter itself ends
in it, and so logarithms split off.

EXAMPLES::

    sage: from hypsage.algebra.shuffle_algebra import lyndon_factors, shuffle
    sage: dict(shuffle((0,), (0, 1)))
    {(0, 0, 1): 2, (0, 1, 0): 1}
    sage: lyndon_factors((1, 0, 1, 0, 0, 1), int)
    [(1,), (0, 1), (0, 0, 1)]

::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.algebra.shuffle_algebra import in_lyndon_words
    sage: in_lyndon_words({(1, 0, 1): RationalField([x]).one})
    {((0, 1, 1),): -2, ((1,), (0, 1)): 1}
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from hypsage.algebra.matrices import accumulate

T = TypeVar("T", bound=Hashable)

#: A word in any kind of letters, and the letter for two of them. A cache would lose a type variable.
Letters = tuple[Any, ...]
Merge = Callable[[Any, Any], Any]
#: The numbers of some letters, from the outermost integration inwards.
Word = tuple[int, ...]


@lru_cache(maxsize=200_000)
def shuffle(u: Letters, v: Letters, merge: Merge | None = None) -> Mapping[Letters, int]:
    """Return the interleavings of two words, each with its multiplicity; with ``merge``, their stuffle product."""
    if not u or not v:
        return {u + v: 1}
    result: Counter[Letters] = Counter()
    merged = [(merge(u[0], v[0]), u[1:], v[1:])] if merge else []
    for head, left, right in ((u[0], u[1:], v), (v[0], u, v[1:]), *merged):
        for tail, count in shuffle(left, right, merge).items():
            result[(head, *tail)] += count
    return result


@lru_cache(maxsize=100_000)
def without_leading(word: Letters, letter: Any, merge: Merge) -> Mapping[tuple[int, Letters], Fraction]:
    """Write a word in stuffle products of a power of ``letter`` and of a word that does not start with it."""
    if word[:1] != (letter,):
        return {(0, word): Fraction(1)}
    terms = shuffle((letter,), word[1:], merge)
    result = {(k + 1, rest): c / terms[word] for (k, rest), c in without_leading(word[1:], letter, merge).items()}
    for other, count in terms.items():
        for key, c in without_leading(other, letter, merge).items() if other != word else ():
            result[key] = result.get(key, 0) - c * count / terms[word]
    return {key: c for key, c in result.items() if c}


def contractions(word: tuple[T, ...], merge: Callable[[T, T], T]) -> Iterator[tuple[T, ...]]:
    """Yield the words that come from merging neighbours: the strictly nested sums in a weakly nested one."""
    if len(word) < 2:
        yield word
        return
    for tail in contractions(word[1:], merge):
        yield (word[0], *tail)
        yield (merge(word[0], tail[0]), *tail[1:])


def lyndon_factors(word: tuple[T, ...], key: Callable[[T], Any]) -> list[tuple[T, ...]]:
    """Cut a word into a falling run of Lyndon words, by Duval's algorithm; ``key`` orders the letters."""
    ranks = [key(letter) for letter in word]
    factors, start = [], 0
    while start < len(word):
        behind, ahead = start, start + 1
        while ahead < len(word) and ranks[behind] <= ranks[ahead]:
            behind = start if ranks[behind] < ranks[ahead] else behind + 1
            ahead += 1
        while start <= behind:
            factors.append(word[start : start + ahead - behind])
            start += ahead - behind
    return factors


@lru_cache(maxsize=2**14)
def _product(factors: tuple[Word, ...]) -> Counter[Word]:
    if not factors:
        return Counter([()])
    result: Counter[Word] = Counter()
    for word, count in _product(factors[1:]).items():
        result.update({mixed: count * ways for mixed, ways in shuffle(factors[0], word).items()})
    return result


def in_lyndon_words(combination: Mapping[Word, Any]) -> dict[tuple[Word, ...], Any]:
    """Return the coefficient of each product of Lyndon words."""
    by_content: dict[Word, dict[Word, Any]] = {}
    for word, coefficient in combination.items():
        by_content.setdefault(tuple(sorted(word)), {})[word] = coefficient
    result = {}
    for pending in by_content.values():
        while pending:
            factors = tuple(lyndon_factors(largest := max(pending), int))
            expanded = _product(factors)
            coefficient = result[factors] = pending[largest] / expanded[largest]
            for word, count in expanded.items():
                accumulate(pending, word, coefficient * -count)
    return result
