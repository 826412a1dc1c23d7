r"""
Truncated series in `h^r \log^k h`, and the constant terms of polylogarithms as `h \to 0`

The exponents `r` are rational, and the coefficients lie in a :mod:`.radical_ring`. Each series knows the power of `h`
from which it is unknown. Products keep ``length`` powers beyond their first one, and at least those below ``length``.
Powers and logarithms take out the leading term, `c h^r (1 + u)`, and put `u` into a Taylor series.

The *constant term* of `G(b_1, \dots, b_n; 1)`, whose letters are such series, is its coefficient of `h^0 \log^0 h`.

- If a letter goes to infinity, the function goes to 0.
- Letters that go to 0 at the inner end, or to 1 at the outer end, make logarithms of `h`; the shuffle product splits
  them off. The map `t \to 1 - t` turns the second kind into the first.
- If all letters go to 0, scaling them up sends the upper limit to infinity, and a Möbius map brings it back to 1.
- What is left converges, and is the function of the limits of its letters.

EXAMPLES::

    sage: from fractions import Fraction
    sage: from hypsage.formulas.puiseux_series import Puiseux
    sage: from hypsage.formulas.radical_ring import RadicalRing
    sage: R = RadicalRing({})
    sage: logarithm = Puiseux(R, 3r, [((Fraction(0r), 1r), R.one)], 3r)
    sage: {(int(r), k): R.expression(c) for (r, k), c in logarithm.integral().terms.items()}
    {(1, 0): -1, (1, 1): 1}
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import factorial, inf, pi, prod
from typing import NamedTuple

from sage.arith.power import generic_power
from sage.symbolic.ring import SR

from hypsage.errors import Divergent, NoClosedForm
from hypsage.formulas.radical_ring import Radical, RadicalRing
from hypsage.functions import from_goncharov, split_tail, word_value

#: The exponent of `h`, and that of its logarithm.
Place = tuple[Fraction, int]

CONSTANT: Place = (Fraction(0), 0)


class TooShort(Exception):
    """Cancellation has used up all the known terms."""


class Puiseux:
    """``sum(c * h^r * log(h)^k) + O(h^prec)``, where the rest may hold logarithms."""

    __slots__ = ("length", "prec", "ring", "terms")

    def __init__(
        self, ring: RadicalRing, length: int, terms: Iterable[tuple[Place, Radical]], prec: Fraction | float
    ) -> None:
        self.ring, self.length, self.prec = ring, length, prec
        totals: dict[Place, Radical] = {}
        for place, c in terms:
            if place[0] < prec:
                totals[place] = totals[place] + c if place in totals else c
        self.terms = {place: c for place, c in totals.items() if c}

    def like(self, terms: Iterable[tuple[Place, Radical]], prec: Fraction | float = inf) -> Puiseux:
        """Return another series over the same ring."""
        return Puiseux(self.ring, self.length, terms, prec)

    def constant(self, value: Radical) -> Puiseux:
        """Return a constant."""
        return self.like([(CONSTANT, value)])

    @property
    def valuation(self) -> Fraction | float:
        """A lower bound on the exponents, which is met if a term is known."""
        return min((r for r, _ in self.terms), default=self.prec)

    def constant_term(self) -> Radical:
        """Return the coefficient of 1."""
        if self.prec <= 0:
            raise TooShort
        return self.terms.get(CONSTANT, self.ring.zero)

    def __add__(self, other: Puiseux) -> Puiseux:
        return self.like([*self.terms.items(), *other.terms.items()], min(self.prec, other.prec))

    def scaled(self, factor: Radical | Fraction | int, shift: Fraction | int = 0) -> Puiseux:
        """Multiply by ``factor * h^shift``."""
        return self.like((((r + shift, k), c * factor) for (r, k), c in self.terms.items()), self.prec + shift)

    def __sub__(self, other: Puiseux) -> Puiseux:
        return self + other.scaled(-1)

    def __mul__(self, other: Puiseux) -> Puiseux:
        prec = min(self.prec + other.valuation, other.prec + self.valuation)
        pairs = [((r + s, k + n), a, b) for (r, k), a in self.terms.items() for (s, n), b in other.terms.items()]
        end = max(self.valuation + other.valuation, 0) + self.length
        if any(place[0] >= end for place, _, _ in pairs):
            prec = min(prec, end)
        return self.like(((place, a * b) for place, a, b in pairs if place[0] < prec), prec)

    def __pow__(self, exponent: int) -> Puiseux:
        if exponent < 0:
            start, lead, rest = self.split()
            return rest.binomial(self.ring.number(exponent)).scaled(lead**exponent, start * exponent)
        return generic_power(self, exponent) if exponent else self.constant(self.ring.one)

    def split(self) -> tuple[Fraction, Radical, Puiseux]:
        """Return ``r``, ``c`` and ``u`` in ``c * h^r * (1 + u)``."""
        if not self.terms:
            raise ZeroDivisionError if self.prec == inf else TooShort
        start = min(r for r, _ in self.terms)
        if any(r == start and k for r, k in self.terms):
            raise NoClosedForm("no expansion was found: a logarithm that grows stands in a denominator or a function")
        lead = self.terms[start, 0]
        rest = self.like((item for item in self.terms.items() if item[0] != (start, 0)), self.prec)
        return start, lead, rest.scaled(~lead if rest.terms else 1, -start)

    def composed(self, coefficient: Callable[[int], Radical | Fraction]) -> Puiseux:
        """Put this series, which tends to 0, into the power series with these coefficients."""
        power = self.constant(self.ring.one)
        total, n = power.scaled(coefficient(0)), 0
        if self.valuation == inf:
            return total
        prec = min(self.prec, self.length + self.valuation)
        while (n := n + 1) * self.valuation < prec:
            power = self.like((power * self).terms.items(), prec)
            total += power.scaled(coefficient(n))
        return self.like(total.terms.items(), prec)

    def binomial(self, exponent: Radical) -> Puiseux:
        """Return ``(1 + self)^exponent``."""
        known = [self.ring.one]

        def coefficient(n: int) -> Radical:
            if n:
                known.append(known[-1] * (exponent - self.ring.number(n - 1)) * Fraction(1, n))
            return known[n]

        return self.composed(coefficient)

    def power(self, exponent: Radical, angle: Callable[[], float]) -> Puiseux:
        """Return a power; ``angle()`` is about the argument of the leading coefficient."""
        start, lead, rest = self.split()
        number = exponent.as_fraction()
        if start and number is None:
            raise NoClosedForm(f"no expansion was found for the power {self.ring.expression(exponent)} of zero")
        return rest.binomial(exponent).scaled(self.ring.power(lead, exponent, angle()), start * (number or 0))

    def log(self, angle: Callable[[], float]) -> Puiseux:
        """Return the logarithm, with ``angle`` as in :meth:`power`."""
        start, lead, rest = self.split()
        head = [(CONSTANT, self.ring.log(lead, angle())), ((Fraction(0), 1), self.ring.number(start))]
        return rest.composed(lambda n: Fraction(-((-1) ** n), n) if n else Fraction(0)) + self.like(head)

    def exp(self) -> Puiseux:
        """Return the exponential of a series with a finite limit."""
        start = self.constant_term()
        rest = self - self.constant(start)
        if rest.valuation <= 0:
            raise NoClosedForm("no expansion was found for the exponential of a function that grows")
        return rest.composed(lambda n: Fraction(1, factorial(n))).scaled(self.ring.exponential(start))

    def derivative(self) -> Puiseux:
        """Return the derivative by `h`."""
        terms = [
            ((r - 1, k - j), c * f) for (r, k), c in self.terms.items() for j, f in enumerate((r, Fraction(k))) if f
        ]
        return self.like(terms, self.prec - 1)

    def integral(self) -> Puiseux:
        """Return the primitive that has no constant term."""
        terms = []
        for (r, k), c in self.terms.items():
            if r == -1:
                terms.append(((r + 1, k + 1), c * Fraction(1, k + 1)))
                continue
            for j in range(k, -1, -1):
                c = c * (1 / (r + 1))
                terms.append(((r + 1, j), c))
                c = c * -j
        return self.like(terms, self.prec + 1)


class MovingLetter(NamedTuple):
    """
    A letter `b`, with the argument of `1 - 1/b` on the way.

    ``logarithm()`` is the constant term of `\\log(1 - 1/b)`.
    """

    series: Puiseux
    angle: float
    logarithm: Callable[[], Radical]

    def mirrored(self) -> MovingLetter:
        """Return the letter `1 - b`."""
        return MovingLetter(
            self.series.constant(self.series.ring.one) - self.series, -self.angle, lambda: -self.logarithm()
        )

    @property
    def is_zero(self) -> bool:
        """Whether the letter is 0 for all `h`."""
        return self.series.valuation == inf


def constant_term(ring: RadicalRing, word: tuple[MovingLetter, ...]) -> Radical:
    """Return the constant term for a word whose last letter is not 0 for all `h`."""
    if any(b.series.terms and b.series.valuation < 0 for b in word):
        return ring.zero
    limits = {b: b.series.constant_term() for b in word}
    if any(r == 0 and k for b in word for r, k in b.series.terms):
        raise NoClosedForm("no limit was found for a polylogarithm whose letter grows like a logarithm")
    small, near_one = ({b for b in word if limits[b].as_fraction() == end} for end in (0, 1))
    total = ring.zero
    for head, tail, count in split_tail(word, small):
        inner = _at_infinity(ring, tail) * count
        for core, lead, other in split_tail(head[::-1], near_one) if inner else ():
            mirrors = {b: b.mirrored() for b in lead}
            outer = _at_infinity(ring, tuple(mirrors[b] for b in lead)) * ((-1) ** len(lead) * other)
            if outer:
                sides = {1 if b.angle > 0 else -1 for b in set(core) - small - near_one if _is_on_path(b, limits[b])}
                total += inner * outer * convergent(ring, [limits[b] for b in reversed(core)], sides)
    return total


def _is_on_path(letter: MovingLetter, limit: Radical) -> bool:
    if abs(letter.angle) < pi / 2:
        return False
    angle = limit.ring.angle(limit.ring.one - ~limit)
    if angle != pi and angle * letter.angle < 0:
        raise NoClosedForm("no limit was found: a letter passes through the path of integration")
    return angle == pi


def _at_infinity(ring: RadicalRing, word: tuple[MovingLetter, ...]) -> Radical:
    """Return the constant term for letters that all go to 0, by the map that takes ``0, b, oo`` to ``0, oo, 1``."""
    if not word:
        return ring.one
    if word[-1].is_zero:
        raise Divergent("a polylogarithm diverges: its first letter is its argument")
    pivot = max((b for b in word if not b.is_zero), key=lambda b: abs(b.angle))
    if len(set(word)) == 1:
        return pivot.logarithm() ** len(word) * Fraction(1, factorial(len(word)))
    inverse, images = pivot.series**-1, []
    for letter in word:
        quotient = letter.series * inverse
        if not quotient.terms and not letter.is_zero:
            raise TooShort
        ratio = quotient.constant_term().as_fraction() if quotient.valuation == 0 or letter.is_zero else None
        if ratio is None:
            return unknown(ring)
        images.append([(Fraction(1), -1)] + ([] if ratio == 1 else [(ratio / (ratio - 1), 1)]))
    total = ring.zero
    for choice in product(*images):
        letters, signs = zip(*choice, strict=True)
        for core, ones, count in split_tail(letters[::-1], {1}):
            sides = {-1 if pivot.angle > 0 else 1 for a in core if 0 < a < 1}
            value = convergent(ring, [ring.number(a) for a in reversed(core)], sides)
            total += value * (-pivot.logarithm()) ** len(ones) * Fraction(count * prod(signs), factorial(len(ones)))
    return total


#: The name of a constant that was not found. A limit is refused if it depends on one.
UNKNOWN = "_unknown"


def unknown(ring: RadicalRing, key: Hashable | None = None) -> Radical:
    """Return a constant that was not found: a new one, or the one for ``key``."""
    return ring.atom(SR.symbol(f"{UNKNOWN}{len(ring.bases)}"), key)


def convergent(ring: RadicalRing, letters: Sequence[Radical], sides: set[int]) -> Radical:
    """Return ``G(letters; 1)`` in the simplest function; ``sides`` are those of the letters on the path."""
    if not letters:
        return ring.one
    if len(letters) == 1:
        value = ring.one - ~letters[0]
        return ring.log(value, min(sides) * pi if sides else ring.angle(value))
    if len(sides) > 1:
        return unknown(ring)
    if sides == {-1}:
        return convergent(ring, [ring.one - a for a in reversed(letters)], {1}) * (-1) ** len(letters)
    numbers = [a.as_fraction() for a in letters]
    if all(a in (0, 1, -1) for a in numbers):
        return ring.opaque(word_value(tuple(int(a or 0) for a in numbers)))
    scale = ~letters[-1]
    if not all((a * scale).as_fraction() in (0, 1, -1) for a in letters):
        scale = ring.one
    sign, function = from_goncharov([ring.expression(a * scale) for a in letters], ring.expression(scale))
    return ring.opaque(function) * sign
