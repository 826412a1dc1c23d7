r"""
Multiple polylogarithms `G(a_1, \dots, a_n; 1)`, in balls

These are the iterated integrals of :mod:`.word_values` whose letters are simple poles. They take the same steps, but a
series costs only a time proportional to its length, and has a sharper bound.

On a step `t = c + h u`, a letter is `dt/(t - a) = -w \, du/(1 - w u)` with the *rate* `w = h/(a - c)`, or `du/u` if
`a = c`. Without its factors `-w`, the series of a word is the integral of that of its tail over `1 - w u`. Let `r < 1`
bound the rates. If `|g_n| \le M r^n`, the `n + 1` terms of a coefficient of `g/(1 - w u)` are again divided by `n + 1`:

.. MATH:: \Bigl| [u^n] \int_0^u \frac{g \, du}{1 - w u} \Bigr| \le \frac{M}{r} \, r^n.

So after `N` terms the rest is at most `M r^{N-1}/(1 - r)`, for `|u| \le 1`.

About 0, a word that ends in zeros is `G(v 0^k) = \sum_j g(v 0^{k-j}) \log^j t / j!`, with power series that obey
`dg(a v 0) = g(v 0) \, dt/(t - a) - g(a v) \, dt/t`. Both terms together give `M \le (2/r)^n` at weight `n`.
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
from math import ceil, log2, prod
from operator import truediv

from flint import acb, acb_mat, acb_series, arb, arb_mat, arb_series, ctx, fmpq

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.balls import Ball, BallMatrix, Imprecise, Jet, narrowed, padded, working
from hypsage.algebra.shuffle_algebra import Word
from hypsage.formulas.steps_along_path import DiscStep, SingularPoint, steps, wide_corners
from hypsage.formulas.word_values import BallLetter, word_values
from hypsage.formulas.words_of_weight_two import in_dilogarithms

#: So many bits of the working precision are not reached. A third is for rounding errors, and the rest is not carried.
SPARE_BITS = 36
#: One series about 0 serves while `|\Re w| + |\Im w|`, the factor by which FLINT's rectangles grow, stays below this.
_ONE_STEP = 0.8
#: Only the first step shares the heads of words. So for more words than this it is taken further.
_MANY, _ONE_STEP_OF_MANY = 40, 0.93
#: Past this precision one division of a series takes seconds, and FLINT cannot be interrupted.
_MOST_BITS = 2**14


def _length(ratio: arb, weight: int) -> int:
    """Return how many terms bring the bound on the rest down to the rounding errors."""
    bits = ctx.prec - SPARE_BITS // 3 + weight
    return ceil(bits / -log2(max(float(ratio), 1e-300))) + weight


class _Step:
    """The series of one step, whose letters have these ``rates``; ``None`` is for the letter at its centre."""

    def __init__(self, rates: Sequence[Ball | None], weight: int, is_real: bool = True) -> None:
        self.ratio = max([w.abs_upper() for w in rates if w is not None], default=arb(0.5))
        if not 0 < self.ratio < 1:
            raise Imprecise("the path cannot be told from a singular point")
        self.length = _length(self.ratio, weight)
        enforce("taylor_terms", self.length)
        enforce("taylor_bits", self.length * ctx.prec)
        self.is_real = is_real and acb not in map(type, rates)
        self._kind: Jet = arb_series if self.is_real else acb_series
        self.factors = [arb(1) if w is None else -w for w in rates]
        self.divisors = [self.series([0, 1] if w is None else [1, -w]) for w in rates]

    def series(self, coefficients: Sequence[Ball | int]) -> Jet:
        """Return a polynomial in ``u`` as a series."""
        return self._kind(coefficients, prec=self.length)

    def rest(self) -> Ball:
        """Return a ball that holds the rest of any series with ``M = 1``."""
        error = arb(0, (self.ratio**self.length / (1 - self.ratio)).abs_upper())
        return error if self.is_real else acb(error, error)


class _FromOrigin(_Step):
    """The series about 0, of words up to ``weight``, on the step to ``stop``."""

    def __init__(self, places: Sequence[Ball], stop: Ball, weight: int) -> None:
        super().__init__([None if a.is_zero() else stop / a for a in places], weight)
        self._zeros = {k for k, a in enumerate(places) if a.is_zero()}
        self._summing, self._rest = self.series([1, -1]), self.rest() / self.ratio**weight
        self._series: dict[Word, Jet] = {(): self.series([1])}
        self._moments: dict[Word, list[Ball]] = {(): [arb(1)] * (self.length - 1)}
        self._integrated: dict[Word, list[Ball]] = {}

    def _expansion(self, word: Word) -> Jet:
        """Return the power series of a word, without its factors."""
        if word not in self._series:
            if self._zeros.issuperset(word):
                return self.series([])
            slope = self._expansion(word[1:]) / self.divisors[word[0]]
            if word[-1] in self._zeros:
                slope -= self._expansion(word[:-1]) / self.divisors[word[-1]]
            self._series[word] = slope.integral()
        return self._series[word]

    def _head(self, word: Word) -> list[Ball]:
        """Return what the integrations of a head, and the sum at 1, make of ``u^n``: from the highest ``n`` to 1."""
        if word not in self._moments:
            outer, letter = word[:-1], word[-1]
            if outer not in self._integrated:
                self._integrated[outer] = list(map(truediv, self._head(outer), range(self.length - 1, 0, -1)))
            moments = self._integrated[outer]
            if letter not in self._zeros:
                moments = padded(self.series([0, *moments]) / self.divisors[letter], self.length - 1)
            self._moments[word] = moments
        return self._moments[word]

    def _shared_sums(self, words: Sequence[Word]) -> dict[Word, Ball]:
        """Return the sums of series as products of heads and tails, if the words are many beside these."""
        halves = {w: (w[: len(w) // 2], w[len(w) // 2 :]) for w in words if w[-1] not in self._zeros}
        heads, tails = ({pair[k] for pair in halves.values()} for k in (0, 1))
        if len(halves) < len(heads) + len(tails):
            return {}
        matrix: BallMatrix = arb_mat if self.is_real else acb_mat
        size = self.length - 1
        rows = {head: matrix(1, size, self._head(head)) for head in heads}
        columns = {tail: matrix(size, 1, padded(self._expansion(tail), self.length)[:0:-1]) for tail in tails}
        return {word: (rows[head] * columns[tail])[0, 0] for word, (head, tail) in halves.items()}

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
        """Return ``G(word; stop)``; ``logarithm`` is that of ``stop``."""
        with working(ctx.prec, self.length):
            shared = self._shared_sums(words) if len(words) > 1 else {}
            sums = [shared[w] + self._rest if w in shared else self._sum(w, narrowed(logarithm)) for w in words]
        return [prod(map(self.factors.__getitem__, word), start=total) for word, total in zip(words, sums, strict=True)]


def _from_origin(places: Sequence[Ball], stop: Ball, words: Sequence[Word], logarithm: acb) -> list[Ball]:
    return _FromOrigin(places, stop, max(map(len, words))).values(words, logarithm)


def _advance(places: Sequence[Ball], disc: DiscStep, values: dict[Word, Ball]) -> dict[Word, Ball]:
    """Take the values from one end of a step to the other, by series about its middle. Shorter words come first."""
    half, centre = narrowed((disc.stop - disc.start) / 2), narrowed(disc.centre)
    is_real = acb not in map(type, values.values())
    step = _Step([half / (a - centre) for a in places], len(next(reversed(values))), is_real)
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
    rates = (1 / a for a in places if not a.is_zero())
    reach = _ONE_STEP_OF_MANY if len(words) > _MANY else _ONE_STEP
    if all(abs(w.real) + abs(w.imag) < reach for w in rates):
        return _from_origin(places, arb(1), words, logarithm)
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
