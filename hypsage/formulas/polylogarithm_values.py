r"""
Multiple polylogarithms `G(a_1, \dots, a_n; 1)`, in balls

These are the iterated integrals of :mod:`.word_values` whose letters are simple poles. They take the same steps, but a
series costs only a time proportional to its length, and has a sharper bound.

On a step `t = c + h u`, a letter is `dt/(t - a) = -w \, du/(1 - w u)` with the *rate* `w = h/(a - c)`, or `du/u` if
`a = c`. Without its factors `-w`, the series of a word is the integral of that of its tail over `1 - w u`. Let `r < 1`
bound the rates. If `|g_n| \le M r^n`, the `n + 1` terms of a coefficient of `g/(1 - w u)` are again divided by `n + 1`:

.. MATH:: \Bigl| [u^n] \int_0^u \frac{g \, du}{1 - w u} \Bigr| \le \frac{M}{r} \, r^n.

So after `N` terms the rest is at most `M r^{N-1}/(1 - r)`, for `|u| \le 1`.

The step from 0 may take the Moebius variable `t = (1 + b) u/(1 + b u)`, with `-1 < b < 1`. It turns a rate `w` into
`v = (1 + b) w - b`. So rates between 0 and 1/2 can be brought within 1/3 of 0, and those between -4 and 0 within 2/3.
A letter is

.. MATH:: \frac{-(1 + b) w \, du}{(1 + b u)(1 - v u)} = \frac{-v \, du}{1 - v u} - \frac{b \, du}{1 + b u}.

If `r` bounds `|b|` and all `|v|`, each of the two parts keeps `M`, and so does `dt/t = du/(u (1 + b u))`. So a letter
without its factor multiplies `M` by at most the *growth* `\gamma = \max 2/|(1 + b) w|`, which is above 1. In the plain
variable the growth is `1/r`.

About 0, a word that ends in zeros is `G(v 0^k) = \sum_j g(v 0^{k-j}) \log^j t / j!`, with power series that obey
`dg(a v 0) = g(v 0) \, dt/(t - a) - g(a v) \, dt/t`. Both terms together give `M \le (2\gamma)^n` at weight `n`.
Many words are cut in the middle. The integrations of a head and the sum are a linear form in the coefficients of the
tail, which the transposed recurrence gives. Each word then costs one scalar product.

If a letter is 1, the last step, from `q`, is such a series about 1. With `\bar u` for `u` reversed,

.. MATH:: G(w; 1) = \sum_{w = uv} (-1)^{|u|} G(1 - \bar u; 1 - q) \, G(v; q).

EXAMPLES::

    sage: from flint import acb
    sage: from hypsage.algebra.balls import to_sage, working
    sage: from hypsage.formulas.polylogarithm_values import polylogarithm_values
    sage: from hypsage.formulas.steps_along_path import SingularPoint
    sage: with working(100):
    ....:     (value,) = polylogarithm_values([SingularPoint(acb(0r)), SingularPoint(acb(1r))], [(0r, 1r)], acb(0r))
    ....:     print(to_sage(value, 53).overlaps(-CBF(2).zeta()))
    True
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, inf, prod
from operator import truediv
from typing import NamedTuple

from flint import acb, acb_mat, acb_series, arb, arb_mat, arb_series, ctx, fmpq

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.balls import Ball, BallMatrix, Imprecise, Jet, any_complex, magnitude, narrowed, padded, working
from hypsage.algebra.shuffle_algebra import Word
from hypsage.formulas.steps_along_path import DiscStep, SingularPoint, steps, wide_corners
from hypsage.formulas.word_values import BallLetter, word_values
from hypsage.formulas.words_of_weight_two import in_dilogarithms

#: So many bits of the working precision are not reached. A third is for rounding errors, and the rest is not carried.
SPARE_BITS = 36
#: One series about 0 serves up to so many terms for each bit, and steps are quicker beyond.
_ONE_STEP = 6
#: Only the first step shares the heads of words. So for more words than this it is taken further.
_MANY, _ONE_STEP_OF_MANY = 40, 12
#: No variable is taken whose rates go beyond this.
_RIM = 0.95
#: A term in a Moebius variable takes as long as so many plain ones. Many words share the further division.
_MOEBIUS_TERM, _MOEBIUS_TERM_OF_MANY = 1.5, 1.15
#: Past this precision one division of a series takes seconds, and FLINT cannot be interrupted.
_MOST_BITS = 2**14


class _Variable(NamedTuple):
    """The variable of a series: ``b``, which is ``None`` for the plain one, the bound on its rates, and the growth."""

    b: arb | None
    ratio: arb
    growth: arb


def _plain(rates: Sequence[Ball]) -> _Variable:
    ratio = max([w.abs_upper() for w in rates], default=arb(0.5))
    return _Variable(None, ratio, 1 / ratio)


def _moebius(rates: Sequence[Ball], b: arb) -> _Variable:
    scaled = [(1 + b) * w for w in rates]
    ratio = max([b.abs_upper(), *[(w - b).abs_upper() for w in scaled]])
    return _Variable(b, ratio, 2 / min([w.abs_lower() for w in scaled]))


def _length(variable: _Variable, weight: int) -> int:
    """Return how many terms bring the bound on the rest down to the rounding errors."""
    bits = ctx.prec - SPARE_BITS // 3 + weight * (1 + magnitude(variable.growth))
    return ceil(bits / -magnitude(variable.ratio)) + 1


class _Step:
    """The series of one step, whose letters have these ``rates``; ``None`` is for the letter at its centre."""

    def __init__(self, rates: Sequence[Ball | None], variable: _Variable, weight: int, is_real: bool = True) -> None:
        self.ratio, b = variable.ratio, 0 if variable.b is None else variable.b
        if not 0 < self.ratio < 1:
            raise Imprecise("the path cannot be told from a singular point")
        self.length = _length(variable, weight)
        enforce("taylor_terms", self.length)
        enforce("taylor_bits", self.length * ctx.prec)
        self.is_real = is_real and not any_complex(rates)
        self._kind: Jet = arb_series if self.is_real else acb_series
        self.factors = [arb(1) if w is None else (-1 - b) * w for w in rates]
        self.divisors = [self.series([0, 1] if w is None else [1, b - (1 + b) * w]) for w in rates]

    def series(self, coefficients: Sequence[Ball | int]) -> Jet:
        """Return a polynomial in ``u`` as a series."""
        return self._kind(coefficients, prec=self.length)

    def rest(self) -> Ball:
        """Return a ball that holds the rest of any series with ``M = 1``."""
        error = arb(0, (self.ratio**self.length / (1 - self.ratio)).abs_upper())
        return error if self.is_real else acb(error, error)


@lru_cache(maxsize=16)
def _halves(
    words: tuple[Word, ...], zeros: frozenset[int]
) -> tuple[dict[Word, tuple[Word, Word]], set[Word], set[Word]]:
    """Cut the words that do not end in 0. Return the head and the tail of each, all heads, and all tails."""
    # Lyndon words have fewer heads than tails of one length, so the head gets the odd letter.
    halves = {w: (w[:cut], w[cut:]) for w in words if w[-1] not in zeros for cut in [-max(len(w) // 2, 1)]}
    return halves, {head for head, _ in halves.values()}, {tail for _, tail in halves.values()}


class _FromOrigin(_Step):
    """The series about 0, of words up to ``weight``."""

    def __init__(self, rates: Sequence[Ball | None], variable: _Variable, weight: int) -> None:
        super().__init__(rates, variable, weight)
        self._zeros = frozenset(k for k, w in enumerate(rates) if w is None)
        self._summing, self._rest = self.series([1, -1]), self.rest() * variable.growth**weight
        self._common = None if variable.b is None else self.series([1, variable.b])
        self._series: dict[Word, Jet] = {(): self.series([1])}
        self._integrands: dict[Word, Jet] = {}
        self._moments: dict[Word, list[Ball]] = {(): [arb(1)] * (self.length - 1)}
        self._integrated: dict[Word, Jet] = {}

    def _over_common(self, series: Jet) -> Jet:
        """Divide by `1 + b u`, which all letters share."""
        return series if self._common is None else series / self._common

    def _slope(self, letter: int, word: Word) -> Jet:
        """Return the series of a word times a letter, without their factors."""
        if word not in self._integrands:
            self._integrands[word] = self._over_common(self._expansion(word))
        return self._integrands[word] / self.divisors[letter]

    def _expansion(self, word: Word) -> Jet:
        """Return the power series of a word, without its factors."""
        if word not in self._series:
            if self._zeros.issuperset(word):
                return self.series([])
            slope = self._slope(word[0], word[1:])
            if word[-1] in self._zeros:
                slope -= self._slope(word[-1], word[:-1])
            self._series[word] = slope.integral()
        return self._series[word]

    def _head(self, word: Word) -> list[Ball]:
        """Return what the integrations of a head, and the sum at 1, make of ``u^n``: from the highest ``n`` to 1."""
        if word not in self._moments:
            outer, letter, size = word[:-1], word[-1], self.length - 1
            if outer not in self._integrated:
                moments = map(truediv, self._head(outer), range(size, 0, -1))
                self._integrated[outer] = self._over_common(self.series([0, *moments]))
            self._moments[word] = padded(self._integrated[outer] / self.divisors[letter], size)
        return self._moments[word]

    def _factor(self, word: Word) -> Ball:
        return prod(map(self.factors.__getitem__, word), start=arb(1))

    def _shared_values(self, words: Sequence[Word]) -> dict[Word, Ball]:
        """Return values as products of heads and tails, if the words are many beside these."""
        halves, heads, tails = _halves(tuple(words), self._zeros)
        if len(halves) < 1.5 * (len(heads) + len(tails)):
            return {}
        matrix: BallMatrix = arb_mat if self.is_real else acb_mat
        size, rest = self.length - 1, self._rest
        rows = {head: matrix(1, size, self._head(head)) for head in heads}
        columns = {tail: matrix(size, 1, padded(self._expansion(tail), self.length)[:0:-1]) for tail in tails}
        factors = {part: self._factor(part) for part in heads | tails}
        return {
            word: ((rows[head] * columns[tail])[0, 0] + rest) * factors[head] * factors[tail]
            for word, (head, tail) in halves.items()
        }

    def _sum(self, word: Word, logarithm: Ball, logarithms: int = 0) -> Ball:
        """Return the value of a word without its factors, by Horner's rule in the logarithm."""
        if not word:
            return arb(1)
        total = (self._expansion(word) / self._summing)[self.length - 1]
        if word[-1] not in self._zeros:
            return total + self._rest
        rest = 0 if self._zeros.issuperset(word) else self._rest * 2 ** len(word)
        return total + rest + self._sum(word[:-1], logarithm, logarithms + 1) * logarithm / (logarithms + 1)

    def values(self, words: Sequence[Word], logarithm: acb) -> list[Ball]:
        """Return the words at the end of the step, whose ``logarithm`` is given."""
        with working(ctx.prec, self.length):
            shared = self._shared_values(words) if len(words) > 1 else {}
            return [shared[w] if w in shared else self._sum(w, narrowed(logarithm)) * self._factor(w) for w in words]


def _rates(places: Sequence[Ball], stop: Ball) -> list[Ball | None]:
    return [None if a.is_zero() else stop / a for a in places]


def _best_variable(rates: Sequence[Ball | None], weight: int, count: int) -> tuple[_Variable, float]:
    """Return the variable in which the series of ``count`` words take the least time, and that time in plain terms."""
    poles = [w for w in rates if w is not None]
    points = [0j, *map(complex, poles)]

    def serves(centre: float) -> bool:
        # FLINT's complex balls are rectangles, which grow by |Re v| + |Im v| with each term.
        return all(abs(w.real - centre) + abs(w.imag) < _RIM * (1 - centre) for w in points)

    def time(variable: _Variable) -> float:
        return _length(variable, weight) if 0 < variable.ratio < _RIM and variable.growth.is_finite() else inf

    plain, middle = _plain(poles), (min([w.real for w in points]) + max([w.real for w in points])) / 2
    least = time(plain) if serves(0) else inf
    # The radii of the letters themselves grow least in the plain variable.
    is_wide = least < inf and any(w.rel_accuracy_bits() < ctx.prec - SPARE_BITS // 3 for w in poles)
    if middle and serves(middle) and not is_wide:
        moebius = _moebius(poles, arb(middle / (1 - middle)))
        if (other := time(moebius) * (_MOEBIUS_TERM_OF_MANY if count > _MANY else _MOEBIUS_TERM)) < least:
            return moebius, other
    return plain, least


def _from_origin(places: Sequence[Ball], stop: Ball, words: Sequence[Word], logarithm: acb) -> list[Ball]:
    """Return ``G(word; stop)``; ``logarithm`` is that of ``stop``."""
    rates, weight = _rates(places, stop), max(map(len, words))
    return _FromOrigin(rates, _best_variable(rates, weight, len(words))[0], weight).values(words, logarithm)


def _advance(places: Sequence[Ball], disc: DiscStep, values: dict[Word, Ball]) -> dict[Word, Ball]:
    """Take the values from one end of a step to the other, by series about its middle. Shorter words come first."""
    half, centre = narrowed((disc.stop - disc.start) / 2), narrowed(disc.centre)
    rates = [half / (a - centre) for a in places]
    step = _Step(rates, _plain(rates), len(next(reversed(values))), not any_complex(values.values()))
    forward, backward, rest, last = step.series([1, -1]), step.series([1, 1]), step.rest(), step.length - 1
    known: dict[Word, tuple[Jet, Ball | int, arb]] = {(): (step.series([1]), 1, arb(1))}
    sign, result = (-1) ** last, {}
    with working(ctx.prec, step.length):
        for word, value in values.items():
            series, factor, bound = known[word[1:]]
            series = (series / step.divisors[word[0]]).integral()
            factor, bound = factor * step.factors[word[0]], bound / step.ratio
            error, before = rest * bound, sign * (series / backward)[last]
            constant = value / factor - before + error
            result[word] = value + ((series / forward)[last] - before + 2 * error) * factor
            known[word] = series + constant, factor, bound + constant.abs_upper()
    return result


def _to_one(places: Sequence[Ball], start: Ball, values: dict[Word, Ball], words: Sequence[Word]) -> list[Ball]:
    """Return the words at the letter 1, with which none begins, from the ``values`` of their tails at ``start``."""
    heads = list({word[cut::-1] for word in words for cut in range(len(word))})
    mirrored = dict(zip(heads, _from_origin([1 - a for a in places], 1 - start, heads, acb(0)), strict=True))
    return [
        sum(
            ((-1) ** (k + 1) * mirrored[word[k::-1]] * values.get(word[k + 1 :], 1) for k in range(len(word))),
            values[word],
        )
        for word in words
    ]


def _along_path(points: Sequence[SingularPoint], words: Sequence[Word], logarithm: acb) -> list[Ball]:
    places = [narrowed(p.place) for p in points]
    rates, weight = _rates(places, arb(1)), max(map(len, words))
    variable, time = _best_variable(rates, weight, len(words))
    if time < (ctx.prec + 2 * weight) * (_ONE_STEP_OF_MANY if len(words) > _MANY else _ONE_STEP):
        return _FromOrigin(rates, variable, weight).values(words, logarithm)
    first, *others = steps(points, wide_corners(points))
    tails = sorted({word[i:] for word in words for i in range(len(word))}, key=len)
    found = _from_origin(places, first.stop.real, tails, logarithm + first.stop.log())
    values = dict(zip(tails, found, strict=True))
    for step in progress(others, "integrating words"):
        if step.centre == 1:
            return _to_one(places, step.start.real, values, words)
        values = _advance(places, step, values)
    return [values[word] for word in words]


def polylogarithm_values(points: Sequence[SingularPoint], words: Sequence[Word], logarithm: acb) -> list[acb]:
    """
    Return ``G(word; 1)`` for nonempty ``words``, whose letters number ``points``, with ``G(0; 1) = logarithm``.

    The points 0 and 1 must be exact.
    """
    ones = {k for k, p in enumerate(points) if p.place == 1}
    if ctx.prec > _MOST_BITS or (ones and any(word[0] in ones for word in words)):
        forms = [BallLetter(acb(1) if a == 0 else -1 / a, ((k, fmpq(-1)),)) for k, (a, _) in enumerate(points)]
        return word_values([*points, SingularPoint(acb(0))], forms, words, logarithm)
    value = in_dilogarithms(points, words[0], logarithm) if len(words) == 1 and len(words[0]) < 3 else None
    if value is not None and value.rel_accuracy_bits() > ctx.prec - SPARE_BITS:
        values: Sequence[Ball] = [value]
    else:
        with working(max(ctx.prec - 2 * SPARE_BITS // 3, min(ctx.prec, 64))):
            values = _along_path(points, words, logarithm)
    if acb not in map(type, values):
        return list(map(acb, values))
    real = {k for k, (a, _) in enumerate(points) if a.imag.is_zero() and (a.real <= 0 or a.real >= 1)}
    return [
        acb(
            value.real if real.issuperset(word) and (logarithm.imag.is_zero() or points[word[-1]].place != 0) else value
        )
        for word, value in zip(words, values, strict=True)
    ]
