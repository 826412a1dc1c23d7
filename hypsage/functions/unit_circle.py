r"""
Harmonic polylogarithms on the unit circle, in real functions of the angle

In: a word in the letters 0, 1 and -1. Out: `G(w; e^{\pm i\theta})` for `0 < \theta < \pi`, as a polynomial in `\theta`,
logarithms, Clausen functions and, from weight 3 on, log-sine functions.

With `S = d\log\sin(\theta/2)`, `C = d\log\cos(\theta/2)` and `T = i\,d\theta`, the three letters are `T`, `S + T/2` and
`C + T/2` on the circle. The path from 0 to 1 turns onto it by a quarter of a turn around the letter 1, so

.. MATH:: G(w; e^{i\theta}) = \sum_{w = u\,1^k v} I(u; \theta) \, \frac{(-i\pi/2)^k}{k!} \, G(v; 1),

where `I` is the integral along the circle. That is a polynomial in alternating zeta values and in the Lyndon words of
`S`, `C` and `T`; its real part holds the terms that are even in `T` and `i\pi` together. A word without `T` is a
harmonic polylogarithm of `\sin^2(\theta/2)`. The others are replaced by real and imaginary parts of polylogarithms, in
this order of preference (:mod:`.preferred_generators`):

1. of the classical ones at the angles `\theta` and `\pi - \theta`, which are Clausen functions;
2. of Nielsen's, `H_{0,\dots,0,1,\dots,1}`, at these and at `2\theta`. Up to products, these are the log-sine functions
   `\operatorname{Ls}_j^{(k)}(\theta) = -\int_0^\theta \phi^k \log^{j-k-1}(2\sin(\phi/2))\,d\phi`;
3. of the other words.

Words of the imaginary number `i\tan(\theta/2) = (e^{i\theta} - 1)/(e^{i\theta} + 1)` have the same three letters, and
are written in the same functions.

EXAMPLES::

    sage: from hypsage.functions.unit_circle import UnitCircle
    sage: th = var("th")
    sage: circle = UnitCircle(sin(th/2)^2, th, pi - th, is_real=True)
    sage: (circle.value((0r, 1r), 1r) + (pi - th)^2/4 - pi^2/12).expand()
    -I*clausen(2, th)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import factorial, prod
from typing import Any

from flint import fmpq
from sage.functions.log import exp, log
from sage.functions.other import imag_part, real_part
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import as_integer
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words, lyndon_factors
from hypsage.functions.clausen_function import clausen
from hypsage.functions.polylogarithms import from_goncharov, hpl
from hypsage.functions.preferred_generators import Candidates, Generator, PreferredGenerators
from hypsage.functions.zeta_relations import ZERO, Polynomial, combination, level, times
from hypsage.functions.zeta_values import basis_constant, written

_S, _C, _T = range(3)
_HALF = fmpq(1, 2)
#: A combination of letters.
Form = Sequence[tuple[int, fmpq | int]]
#: The letters of a word of `e^{i\theta}`.
_ON_CIRCLE: dict[int, Form] = {0: [(_T, 1)], 1: [(_S, 1), (_T, _HALF)], -1: [(_C, 1), (_T, _HALF)]}
#: Those of a word of `u = i\tan(\theta/2)`, of `u/(1 + u)` and of `2u/(1 + u)`, which all start at 0 with the angle.
ARCS: tuple[dict[int, Form], ...] = (
    {0: [(_S, 1), (_C, -1)], 1: [(_C, -1), (_T, -_HALF)], -1: [(_C, -1), (_T, _HALF)]},
    {0: [(_S, 1), (_T, -_HALF)], 1: [(_C, 1), (_T, -_HALF)]},
    {0: [(_S, 1), (_T, -_HALF)], 1: [(_T, -1)]},
)
#: `S` and `C` in the letters 0 and 1 of a word of `\sin^2(\theta/2)`, and of one of `-\tan^2(\theta/2)`.
_OF_SINE: dict[int, Form] = {_S: [(0, _HALF)], _C: [(1, _HALF)]}
_OF_TANGENT: dict[int, Form] = {_S: [(0, _HALF), (1, -_HALF)], _C: [(1, -_HALF)]}
_EXPONENTS = {0: ZERO, 1: 0, -1: 1}
#: For the angles theta, pi - theta and 2 theta: the letters at theta that make up each letter.
_PLACES: tuple[dict[int, Word], ...] = ({0: (0,), 1: (1,), -1: (-1,)}, {0: (0,), 1: (-1,)}, {0: (0, 0), 1: (1, -1)})


def customary_words(weight: int) -> list[list[Word]]:
    """Return Lyndon words in four groups: the classical one, Nielsen's, the others without -1, and the rest."""
    words = [w for w in product((0, 1, -1), repeat=weight) if len(lyndon_factors(w, (0, 1, -1).index)) == 1]
    groups: list[list[Word]] = [[], [], [], []]
    for word in sorted(words, key=lambda w: -w.count(0)):
        groups[3 if -1 in word else 2 if list(word) != sorted(word) else word.count(1) > 1].append(word)
    return groups


def part_on_circle(is_odd: bool, word: Word, angle: Expression, is_real: bool = True) -> Expression:
    r"""
    Return the real part of a harmonic polylogarithm of `e^{i\phi}`, or `i` times its imaginary part.

    Unless the angle ``is_real``, return the continuation of that to complex angles.
    """
    unit = I if is_odd else 1
    if not any(word[:-1]) and word[-1] == 1 and is_odd == (len(word) % 2 == 0):
        return unit * clausen(len(word), angle)
    # Sage does not take a half turn out of an exponential.
    half_turns = as_integer(angle.coefficient(pi)) or 0
    rest = angle - half_turns * pi
    value, mirrored = (hpl(word, (-1) ** half_turns * exp((sign * I * rest).expand())) for sign in (1, -1))
    if is_real:
        return unit * (imag_part if is_odd else real_part)(value, hold=True)
    return (value - mirrored if is_odd else value + mirrored) / 2


@cache
def _along_circle(word: Word) -> Polynomial:
    """Return the integral from the angle 0, in Lyndon words."""
    return _in_lyndon_words("word", [_ON_CIRCLE[a] for a in word])


def _generator(kind: str, entries: Sequence[Any]) -> Generator:
    return kind, tuple(entries)


def _turn(share: fmpq | int, count: int) -> Polynomial:
    r"""Return the integral of ``count`` equal letters along an arc of ``share`` times `\pi` around that letter."""
    return {(("i*pi", ()),) * count: fmpq(share) ** count / factorial(count)}


@cache
def _from_origin(word: Word) -> Polynomial:
    r"""Return `G(w; e^{i\theta})`."""
    terms = []
    for i in range(len(word) + 1):
        for j in range(i, len(word) + 1):
            if set(word[i:j]) <= {1}:
                constant = times(_turn(-_HALF, j - i), level(2).integral(tuple(_EXPONENTS[a] for a in word[j:])))
                terms.append((1, times(constant, _along_circle(word[:i]))))
    return combination(terms)


def _is_odd(monomial: Sequence[Generator]) -> bool:
    return sum(u.count(_T) if kind == "word" else kind in ("i*pi", "odd") for kind, u in monomial) % 2 == 1


def _conjugate(polynomial: Polynomial) -> Polynomial:
    return {m: -c if _is_odd(m) else c for m, c in polynomial.items()}


def _candidates(weight: int) -> Candidates:
    for words in customary_words(weight):
        for word, (place, letters) in product(words, enumerate(_PLACES)):
            if set(word) <= set(letters):
                images: dict[Word, int] = {}
                for image in product(*(letters[a] for a in word)):
                    accumulate(images, image, (-1) ** word.count(1))
                value = combination((c, _from_origin(image)) for image, c in images.items())
                yield from _parts((place, *word), _conjugate(value) if place == 1 else value)


def _parts(name: Word, value: Polynomial) -> Iterator[tuple[Generator, Polynomial]]:
    for kind in ("even", "odd"):
        yield _generator(kind, name), {m: c for m, c in value.items() if _is_odd(m) == (kind == "odd")}


def _weight(generator: Generator) -> int | None:
    kind, word = generator
    return len(word) if kind == "word" and _T in word and len(word) > 1 else None


_IN_REAL_FUNCTIONS = PreferredGenerators(_weight, _candidates)


@cache
def _value(word: Word) -> Polynomial:
    return _IN_REAL_FUNCTIONS(_from_origin(word))


def _in_lyndon_words(kind: str, forms: Sequence[Form]) -> Polynomial:
    """Return the iterated integral of some forms; each Lyndon word is a generator of that ``kind``."""
    terms = {tuple(a for a, _ in c): prod((r for _, r in c), start=fmpq(1)) for c in product(*forms)}
    return {tuple(sorted(_generator(kind, u) for u in words)): c for words, c in in_lyndon_words(terms).items()}


class UnitCircle:
    r"""
    The point with the angle `\theta`, which is ``angle``; ``supplement`` is `\pi - \theta`.

    Words without `T` are written in ``square``, which is `\sin^2(\theta/2)`, or ``with_tangent`` `\tan^2(\theta/2)`.
    """

    def __init__(
        self, square: Expression, angle: Expression, supplement: Expression, is_real: bool, with_tangent: bool = False
    ) -> None:
        self._square, self._angles = square, (angle, supplement, 2 * angle)
        self._is_real, self._with_tangent = is_real, with_tangent
        self._function = cache(self._new_function)

    def value(self, word: Word, direction: int, sign: int = 1) -> Expression:
        r"""Return `G` of a word at ``sign`` times `e^{i\theta}` or, for the ``direction`` -1, `e^{-i\theta}`."""
        # The sign goes into the letters. Only final zeros notice it, through the logarithm of the argument.
        size = max((i + 1 for i, a in enumerate(word) if a), default=0) if sign < 0 else len(word)
        value = combination(
            (1, times(_turn(-1, len(word) - cut), _value(tuple(a * sign for a in word[:cut]))))
            for cut in range(size, len(word) + 1)
        )
        return self._written(value, direction)

    def value_from_zero(self, word: Word, direction: int, shape: int) -> Expression:
        r"""Return `G` of a word that does not end in 0, on one of the ``ARCS``; the ``direction`` is that of `u/i`."""
        value = _in_lyndon_words("word", [ARCS[shape][a] for a in word])
        return self._written(_IN_REAL_FUNCTIONS(value), direction)

    def _written(self, value: Polynomial, direction: int) -> Expression:
        return written(value if direction > 0 else _conjugate(value), self._function)

    def _new_function(self, kind: str, entries: tuple[Any, ...]) -> Expression:
        if kind in ("even", "odd"):
            return part_on_circle(kind == "odd", entries[1:], self._angles[entries[0]], self._is_real)
        if entries == (_T,):
            return I * self._angles[0]
        if kind == "word":
            letters = _OF_TANGENT if self._with_tangent else _OF_SINE
            value = written(_in_lyndon_words("of square", [letters[a] for a in entries]), self._function)
            return value + log(SR(2)) if entries == (_S,) else value
        if kind != "of square":
            return basis_constant(kind, entries)
        if entries == (0,):
            return log(self._square)
        sign, function = from_goncharov(entries, -self._square if self._with_tangent else self._square)
        return sign * function
