r"""
Iterated integrals from 0 to 1, in balls

In go letters, with balls as their constants and singular points, and words, which are tuples of the numbers of
letters. Out comes the integral of each word. It obeys `I(a w)' = f_a I(w)`, which is solved by series.

The path is covered by discs. In each, with a coordinate `u` that makes it the
unit disc, an integral is a sum of terms `u^\rho L^k g(u)`, where `dL = du/u` and `g`
is a power series; away from the ends, `\rho = k = 0`. The first `N`
coefficients of `g` are computed, and with them a bound on

.. MATH:: \|g\| = \sum_n |g_n|, \qquad \|f g\| \le \|f\| \, \|g\|.

For a factor of a letter, `\|(1 - w u)^e\| \le (1 - |w|)^{-|e|}` and
`\|\exp g\| \le |\exp g_0| \exp \|g - g_0\|`. Integration divides `g_n` by `\rho + n + 1`. The rest
of the series is at most `\|g\| \, |u|^N`. A step on which the argument of an exponential
varies much is halved, since its series would be long, and its terms would cancel.

EXAMPLES:

The integral of `dt/t` over that of `dt/(1 - t)` is `\zeta(2)`::

    sage: from flint import acb, fmpq
    sage: from hypsage.algebra.balls import to_sage, working
    sage: from hypsage.formulas.word_values import BallLetter, word_values
    sage: from hypsage.formulas.steps_along_path import SingularPoint
    sage: with working(80):
    ....:     forms = [BallLetter(acb(1r), ((k, fmpq(-1r)),)) for k in range(2r)]
    ....:     values = word_values([SingularPoint(acb(0r)), SingularPoint(acb(1r))], forms, [(0r, 1r)], acb(0r))
    ....:     print(to_sage(values[0r], 53).overlaps(CBF(2).zeta()))
    True
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from itertools import accumulate
from math import ceil, inf
from typing import Any, NamedTuple, TypeAlias, TypeGuard, cast

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.balls import Imprecise, magnitude, widened, working
from hypsage.algebra.shuffle_algebra import Word
from hypsage.errors import Divergent, InputError
from hypsage.formulas.steps_along_path import DiscStep, SingularPoint, corners, distance, steps

#: An exponent is exact where it can be.
Exponent: TypeAlias = fmpq | acb

#: The radius of a disc, as a share of the distance to the nearest singular point.
_DISC = 0.9
_ZERO = fmpq(0)
#: The bits of a series that FLINT multiplies in well under a second.
_UNBROKEN_BITS = 2**25
#: A step is cut into at most so many pieces for each bit of the precision.
_STEPS_PER_BIT = 8


class BallLetter(NamedTuple):
    """
    ``constant * polynomial(t) * prod((1 - t/a)^e) * exp(argument(t))``.

    ``powers`` pairs the number of a point ``a`` with ``e``, which is an ``fmpq``
    or a ball. For the point 0 the factor is ``t^e``.
    """

    constant: acb
    powers: tuple[tuple[int, Exponent], ...]
    polynomial: acb_poly | None = None
    argument: BallLetter | None = None


class _Letter(NamedTuple):
    exponent: Exponent
    times: Callable[[acb_poly], acb_poly]
    norm: arb


class _Term(NamedTuple):
    exponent: Exponent
    logarithms: int
    series: acb_poly
    norm: arb


def _is_whole(exponent: Exponent) -> TypeGuard[fmpq]:
    return isinstance(exponent, fmpq) and exponent.q == 1


def _base(place: acb, t: acb) -> acb:
    return t if place == 0 else 1 - t / place


def _product(first: acb_poly, second: acb_poly, length: int) -> acb_poly:
    """Multiply two series. Long ones go in halves, since FLINT cannot be interrupted."""
    first, second = sorted((first.truncate(length), second.truncate(length)), key=len)
    if len(first) < 2 or len(second) * ctx.prec <= _UNBROKEN_BITS:
        return (first * second).truncate(length)
    half = len(second) // 2
    high = _product(first, second.right_shift(half), length - half)
    return _product(first, second.truncate(half), length) + high.left_shift(half)


def _binomial_series(w: acb, exponent: Exponent, length: int) -> acb_poly:
    """Return the first terms of ``(1 - w*u)^exponent``."""
    if length * ctx.prec <= _UNBROKEN_BITS:
        with working(ctx.prec, length):
            return acb_poly((acb_series([1, -w]) ** acb(exponent)).coeffs())
    terms = accumulate(range(length - 1), lambda c, n: c * w * (n - exponent) / (n + 1), initial=acb(1))
    return acb_poly(list(terms))


class _Disc:
    """The letters near ``step.centre``, in the coordinate ``u = (t - centre) / scale``."""

    def __init__(
        self, step: DiscStep, places: Sequence[acb], logarithms: dict[int, acb], forms: Sequence[BallLetter]
    ) -> None:
        self._centre, self._places, self._logarithms = step.centre, places, logarithms
        half = max((step.start - step.centre).abs_upper(), (step.stop - step.centre).abs_upper())
        radius = (distance(step.centre, [a for a in places if not a == step.centre]) * _DISC).mid()
        arguments = [form.argument for form in forms if form.argument is not None]
        while True:
            self.scale = -radius if step.centre == 1 else radius
            #: How much the argument of an exponential can differ from its value at the centre.
            self.variation = max((self._variation(e).abs_upper() for e in arguments), default=arb(0))
            if radius < 4 * half or self.variation < ctx.prec / 8:
                break
            radius = (radius / 2).mid()
        self.gain = -magnitude(half / radius)

    def _factors(self, form: BallLetter) -> tuple[acb, list[tuple[acb, Exponent]]]:
        """Return ``c`` and the pairs ``(w, e)`` in ``c * u^rho * prod((1 - w*u)^e)``."""
        constant, pairs = form.constant, []
        for i, e in form.powers:
            place = self._places[i]
            if place == self._centre:
                constant *= acb(abs(self.scale)) ** e
            else:
                constant *= _base(place, self._centre) ** int(e) if _is_whole(e) else (self._logarithms[i] * e).exp()
                pairs.append((self.scale / (place - self._centre), e))
        return constant, pairs

    def _polynomial(self, form: BallLetter) -> acb_poly:
        return acb_poly([1]) if form.polynomial is None else form.polynomial(acb_poly([self._centre, self.scale]))

    def order(self, form: BallLetter) -> Exponent:
        """Return the exponent of ``u``."""
        return sum((e for i, e in form.powers if self._places[i] == self._centre), _ZERO)

    def _at_centre(self, form: BallLetter) -> acb:
        """Return the value of an argument of the exponential."""
        if (order := cast(fmpq, self.order(form))) < 0:
            raise InputError("a letter has an essential singularity at an end of the path")
        if order > 0:
            return acb(0)
        return self._factors(form)[0] * self._polynomial(form)[0] * self.exponential(form)

    def _variation(self, form: BallLetter) -> arb:
        return self.norm(form) - abs(self._at_centre(form))

    def exponential(self, form: BallLetter) -> acb:
        """Return the exponential factor of a letter at the centre."""
        return acb(1) if form.argument is None else self._at_centre(form.argument).exp()

    def norm(self, form: BallLetter) -> arb:
        """Return a bound on the norm of the power series."""
        constant, pairs = self._factors(form)
        norm = constant.abs_upper() * sum(c.abs_upper() for c in self._polynomial(form).coeffs())
        for w, e in pairs:
            norm *= (1 - w.abs_upper()) ** -acb(e).abs_upper()
        if form.argument is not None:
            norm *= (self._at_centre(form.argument).real + self._variation(form.argument)).exp()
        return norm.abs_upper()

    def multiplier(self, form: BallLetter, length: int) -> Callable[[acb_poly], acb_poly]:
        """Return the function that multiplies a series by the power series of a letter."""
        constant, pairs = self._factors(form)
        # For long series, a simple pole is quicker by its recurrence.
        poles = [w for w, e in pairs if e == -1 and length * ctx.prec > _UNBROKEN_BITS]
        series = self._polynomial(form) * constant
        for w, e in pairs:
            if not (poles and e == -1):
                series = _product(series, _binomial_series(w, e, length), length)
        if form.argument is not None:
            order = int(cast(fmpq, self.order(form.argument)))
            with working(ctx.prec, length):
                argument = self.multiplier(form.argument, length)(acb_poly([1])).left_shift(order)
                series = _product(series, acb_poly(acb_series(argument.coeffs()[:length]).exp().coeffs()), length)
        return lambda other: reduce(partial(_over_linear, length), poles, _product(other, series, length))


def _over_linear(length: int, series: acb_poly, w: acb) -> acb_poly:
    """Divide a series by ``1 - w*u``."""
    terms = accumulate((series[n] for n in range(length)), lambda before, c: c + w * before)
    return acb_poly(list(terms))


def _divided(series: acb_poly, shift: Exponent) -> acb_poly:
    """Divide the coefficient of ``u^n`` by ``shift + n``, and drop the one for which that is zero."""
    if _is_whole(shift) and shift in (0, 1):
        return series.integral().right_shift(1) if shift else series.right_shift(1).integral()
    return acb_poly([0 if shift + n == 0 else c / (shift + n) for n, c in enumerate(series.coeffs())])


def _least_divisor(shift: Exponent) -> arb:
    if isinstance(shift, fmpq):
        return arb(shift if shift > 0 else fmpq(1, shift.q))
    nearest = max(0, round(-float(shift.real)))
    return min((shift + n).abs_lower() for n in (max(nearest - 1, 0), nearest, nearest + 1))


def _include(terms: list[_Term], term: _Term, length: int) -> None:
    """Add ``term`` to the sum ``terms``."""
    if _is_whole(term.exponent) and term.exponent > 0:
        term = term._replace(exponent=_ZERO, series=term.series.left_shift(int(term.exponent)).truncate(length))
    for i, other in enumerate(terms):
        if other.logarithms == term.logarithms and _is_whole(gap := term.exponent - other.exponent):
            low, high = (other, term) if gap >= 0 else (term, other)
            series = low.series + high.series.left_shift(abs(int(gap))).truncate(length)
            terms[i] = _Term(low.exponent, low.logarithms, series, low.norm + high.norm)
            return
    terms.append(term)


def _primitive(letter: _Letter, inner: Sequence[_Term], length: int) -> list[_Term]:
    """Return the primitive of a product that has no constant term."""
    terms: list[_Term] = []
    for exponent, logarithms, series, norm in inner:
        shift, norm = exponent + letter.exponent + 1, norm * letter.norm
        series = letter.times(series)
        if _is_whole(shift) and shift <= 0 and not (residue := series[-int(shift)] / (logarithms + 1)) == 0:
            _include(terms, _Term(_ZERO, logarithms + 1, acb_poly([residue]), residue.abs_upper()), length)
        for k in range(logarithms, -1, -1):
            series, norm = _divided(series, shift), norm / _least_divisor(shift)
            _include(terms, _Term(shift, k, series, norm), length)
            if k:
                series, norm = series * -k, norm * k
    return terms


def _value(terms: Sequence[_Term], u: acb, logarithm: Any, rest: arb) -> acb:
    total = acb(0)
    for exponent, logarithms, series, norm in terms:
        value = widened(series(u), norm * rest)
        total += value if exponent == 0 and not logarithms else value * u**exponent * logarithm**logarithms
    return total


def _length(weight: int, size: float, gain: float, poles: int) -> int:
    """Return how many terms, of ``gain`` bits each, bring the bound on the rest below the working precision."""
    return ceil((ctx.prec + weight * size) / gain) + weight * (poles + 1) + 1


def _advance(
    disc: _Disc,
    step: DiscStep,
    forms: Sequence[BallLetter],
    values: dict[Word, acb],
    origin_logarithm: acb,
    doubtful: Collection[Word],
) -> dict[Word, acb]:
    """Return the values at the end of ``step``, and at 1 their constant terms. Shorter words come first."""
    weight = max(map(len, values))
    norms = [disc.norm(form) * abs(disc.scale) for form in forms]
    # An exponential scales the values as it does the bounds, so only its variation calls for more terms.
    size = max(0, *(magnitude(n) - magnitude(disc.exponential(f)) for n, f in zip(norms, forms, strict=True)))
    if not (all(norm.is_finite() for norm in norms) and disc.gain > 0):
        raise Imprecise("a letter cannot be bounded")
    poles = max(ceil(max(0.0, -float(acb(disc.order(form)).real))) for form in forms)
    length = _length(weight, size, disc.gain, poles)
    enforce("taylor_terms", length)
    enforce("taylor_bits", length * ctx.prec)
    letters = [
        _Letter(disc.order(form), disc.multiplier(form._replace(constant=form.constant * disc.scale), length), norm)
        for form, norm in zip(forms, norms, strict=True)
    ]
    before, after = ((t - step.centre) / disc.scale for t in (step.start, step.stop))
    rest = max(before.abs_upper(), after.abs_upper()) ** length
    is_first, is_last = step.centre == 0, step.centre == 1
    logarithm = origin_logarithm + step.stop.log() if is_first else before.log() if is_last else None
    local: dict[Word, list[_Term]] = {(): [_Term(_ZERO, 0, acb_poly([1]), arb(1))]}
    result = {}
    for word, value in values.items():
        terms = local[word] = _primitive(letters[word[0]], local[word[1:]], length)
        if is_last and word in doubtful:
            _require_limit(terms)
        if not is_first:
            value -= _value(terms, before, logarithm, rest)
            _include(terms, _Term(_ZERO, 0, acb_poly([value]), value.abs_upper()), length)
        result[word] = value if is_last else _value(terms, after, logarithm, rest)
    return result


def _pieces(disc: _Disc, weight: int) -> float:
    """Return about how many steps the exponentials need in place of this one. Cancellation then costs few bits."""
    if not disc.variation.is_finite():
        raise Imprecise("a letter cannot be bounded")
    terms = 4 * weight * disc.variation
    pieces = float(terms / max(ctx.prec, 32 * weight))
    if pieces > 1:
        enforce("taylor_terms", float(terms))
    # With more bits the steps are longer. A check with few bits thus gives up at once, and a value goes on.
    if pieces > _STEPS_PER_BIT * ctx.prec:
        raise Imprecise("an exponential in a letter varies too fast")
    return pieces


def _real_order(form: BallLetter, places: Sequence[acb], end: int) -> fmpq | arb:
    """Return the real part of the exponent at an end: a fraction, or else a ball."""
    return sum((e if isinstance(e, fmpq) else e.real for i, e in form.powers if places[i] == end), _ZERO)


def _converges(orders: Sequence[fmpq | arb], vanishing: Sequence[bool], word: Word) -> bool:
    """
    Tell whether the exponents at 1 prove that the integral converges.

    A word of only ``vanishing`` letters is a power of a logarithm that is zero there.
    """
    exponent: Any = _ZERO  # A fraction until a ball is added, and only a ball can have no known sign.
    for i, letter in reversed(list(enumerate(word))):
        inner = word[i + 1 :]
        if all(vanishing[k] for k in inner):
            exponent = fmpq(len(inner))
        elif not exponent <= 0:
            exponent = _ZERO if exponent >= 0 else exponent.lower()
        exponent += orders[letter] + 1
    return bool(exponent > 0)


def _require_limit(terms: Sequence[_Term]) -> None:
    """Raise ``Divergent`` if a term without a limit at ``u = 0`` is proved present, and ``Imprecise`` if one may be."""
    growing = []
    for exponent, logarithms, series, _ in terms:
        for n, c in enumerate(series.coeffs()):
            power = acb(exponent + n)
            if power.real > 0:
                break
            if not c == 0 and (logarithms or not power == 0):
                growing.append((power, logarithms, c))
    for power, logarithms, c in growing:
        is_alone = sum(k == logarithms and power.overlaps(other) for other, k, _ in growing) == 1
        if is_alone and power.real <= 0 and not c.contains(0) and (logarithms or not power.contains(0)):
            raise Divergent("an iterated integral diverges at its upper limit")
    if growing:
        raise Imprecise("it is undecided whether an iterated integral converges at its upper limit")


def _is_pole_at_origin(form: BallLetter, places: Sequence[acb]) -> bool:
    is_bare = form.argument is None and (form.polynomial is None or form.polynomial.degree() == 0)
    return is_bare and len(form.powers) == 1 and places[form.powers[0][0]] == 0 and form.powers[0][1] == -1


def _is_real(form: BallLetter, points: Sequence[SingularPoint]) -> bool:
    numbers = [form.constant, *(acb(e) for _, e in form.powers), *(points[i].place for i, _ in form.powers)]
    numbers += [] if form.polynomial is None else form.polynomial.coeffs()
    return (
        all(number.imag.is_zero() for number in numbers)
        and all(points[i].place.real <= 0 or points[i].place.real >= 1 for i, _ in form.powers)
        and (form.argument is None or _is_real(form.argument, points))
    )


def word_values(
    points: Sequence[SingularPoint], forms: Sequence[BallLetter], words: Sequence[Word], logarithm: acb
) -> list[acb]:
    """
    Return the integrals of nonempty ``words``, whose letters number ``forms``, the outermost first.

    Each integration leaves no constant term in the expansion at 0 in powers of
    ``t`` and of ``logarithm + log(t)``. The points 0 and 1 must be exact.
    """
    places = [p.place for p in points]
    orders = [_real_order(form, places, 1) for form in forms]
    vanishing = [logarithm == 0 and _is_pole_at_origin(form, places) for form in forms]
    doubtful = {word for word in words if not _converges(orders, vanishing, word)}
    values = dict.fromkeys(sorted({word[i:] for word in words for i in range(len(word))}, key=len), acb(0))
    logarithms, weight = {i: acb(0) for i in range(len(places))}, max(map(len, words))

    def followed(before: dict[int, acb], start: acb, stop: acb) -> dict[int, acb]:
        return {
            i: _base(a, stop).log() if a == 0 or a == 1 else before[i] + ((a - stop) / (a - start)).log()
            for i, a in enumerate(places)
        }

    for whole in progress(list(steps(points, corners(points))), "integrating words"):
        # A step that is as short as was planned for the whole is not cut again: its balls may just be wide.
        pending = [(whole, inf)]
        while pending:
            step, pieces = pending.pop()
            at_centre = followed(logarithms, step.start, step.centre)
            disc = _Disc(step, places, at_centre, forms)
            if (pieces := min(pieces, _pieces(disc, weight))) > 1:
                pending += [(half, pieces / 2) for half in reversed(step.halves())]
            else:
                values = _advance(disc, step, forms, values, logarithm, doubtful)
                logarithms = followed(at_centre, step.centre, step.stop)
    real = [_is_real(form, points) for form in forms]
    # Without a pole of the innermost letter at 0, or of higher order in another, no logarithm arises there.
    lowest = [_real_order(form, places, 0) for form in forms]
    return [
        acb(values[word].real)
        if all(real[k] for k in word)
        and (logarithm.imag.is_zero() or (lowest[word[-1]] > -1 and all(lowest[k] >= -1 for k in word)))
        else values[word]
        for word in words
    ]
