r"""
The limits of nested sums that need no differential equation

:func:`with_known_limits` puts values for the atoms `S_w(\infty)` of an element. Sums of rational functions and
cyclotomic sums go to :mod:`~hypsage.summation.polylogarithmic_limits`. A word of one hypergeometric letter is a series
`{}_{p+1}F_p` with rational weights, and is summed here in Gamma functions:

- At the argument 1 by Gauss's theorem, in its ordinary and logarithmic forms, or by Euler's Beta integral:

  .. MATH::

      {}_2F_1(a, b; c; 1) = \frac{\Gamma(c)\,\Gamma(c-a-b)}{\Gamma(c-a)\,\Gamma(c-b)}.

  Its derivatives by the parameters sum the same terms times polynomials in harmonic or Hurwitz sums.

- At 1, -1 and 1/2 by the theorems of Kummer, Gauss, Bailey, Dixon, Watson, Whipple and Dougall, which sum series whose
  parameters satisfy linear relations. It is enough that those hold modulo integers. Such *contiguous* series all reduce
  to the limits of the same few letters, so each instance of a theorem is a linear equation for these limits.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(pochhammer(1/2, k)^2/(k!*(k + 1)!), k, 0, oo)")
    4/pi
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, permutations, product
from math import factorial, prod
from operator import sub
from typing import NamedTuple

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Rational
from hypsage.algebra.laurent_series import exponential
from hypsage.algebra.polynomials import as_whole, degree_of, leading_of, monic_factors
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form, dot
from hypsage.errors import NoClosedForm
from hypsage.recurrences import centre, whole_part
from hypsage.summation.asymptotic_expansions import (
    SumLimit,
    growth_constant,
    limit_of_word,
    reciprocal_gammas,
    regularised_sum,
    tail,
    trend,
)
from hypsage.summation.indefinite_sums import SumLetter, SumWord, partial_sum
from hypsage.summation.index_regions import Cone, J, at, cached_in_cone, moved, poles
from hypsage.summation.polylogarithmic_limits import cyclotomic_limit, level, rational_series
from hypsage.summation.product_atoms import constant, gamma, power, rising, shift_quotient
from hypsage.summation.ring_of_words import ZERO, Element, Monomial, scalar, substitute, total

#: For one family of contiguous series, so many small shifts of the parameters are tried, and so many instances used.
#: More of them reach series that lie further from the classical one, and cost time where none does.
_SHIFTS_TRIED = 20
_MOST_INSTANCES = 8


class _Identity(NamedTuple):
    """A series with its parameters, and its value: a power of 2 times a quotient of Gamma functions."""

    upper: list[Rat]
    lower: list[Rat]
    #: The arguments of the Gamma functions in the numerator and in the denominator of the value.
    above: list[Rat]
    below: list[Rat]
    #: Whether the terms hold the factor `(a + 2j)/a` too, for the first upper parameter.
    poised: bool = False
    #: The exponent of 2 in the value.
    twos: Rat | int = 0


def _kummer(a: Rat, b: Rat) -> _Identity:
    return _Identity([a, b], [1 + a - b], [1 + a - b, 1 + a / 2], [1 + a, 1 + a / 2 - b])


def _gauss(a: Rat, b: Rat) -> _Identity:
    return _Identity([a, b], [(1 + a + b) / 2], [a**0 / 2, (1 + a + b) / 2], [(1 + a) / 2, (1 + b) / 2])


def _bailey(a: Rat, c: Rat) -> _Identity:
    return _Identity([a, 1 - a], [c], [c / 2, (1 + c) / 2], [(c + a) / 2, (1 + c - a) / 2])


def _dixon(a: Rat, b: Rat, c: Rat) -> _Identity:
    lower, h = [1 + a - b, 1 + a - c], 1 + a / 2
    return _Identity([a, b, c], lower, [*lower, h, h - b - c], [1 + a, h - b, h - c, 1 + a - b - c])


def _watson(a: Rat, b: Rat, c: Rat) -> _Identity:
    half, h = a**0 / 2, (1 + a + b) / 2
    below = [(1 + a) / 2, (1 + b) / 2, c + (1 - a) / 2, c + (1 - b) / 2]
    return _Identity([a, b, c], [h, c * 2], [half, c + half, h, 1 + c - h], below)


def _whipple(a: Rat, c: Rat, e: Rat) -> _Identity:
    half, lower = a**0 / 2, [e, 1 + c * 2 - e]
    below = [(u + v) / 2 for u in (a, 1 - a) for v in lower]
    return _Identity([a, 1 - a, c], lower, [half, half, *lower], below, twos=1 - c * 2)


def _dougall_alternating(a: Rat, b: Rat, c: Rat) -> _Identity:
    lower = [1 + a - b, 1 + a - c]
    return _Identity([a, b, c], lower, lower, [1 + a, 1 + a - b - c], poised=True)


def _dougall(a: Rat, b: Rat, c: Rat, d: Rat) -> _Identity:
    lower, below = [1 + a - b, 1 + a - c, 1 + a - d], [1 + a, 1 + a - b - c, 1 + a - b - d, 1 + a - c - d]
    return _Identity([a, b, c, d], lower, [*lower, 1 + a - b - c - d], below, poised=True)


#: The theorems for each argument and number of upper parameters; each takes so many upper ones, and then lower ones.
_THEOREMS: dict[tuple[Rational | int, int], list[tuple[Callable[..., _Identity], int]]] = {
    (-1, 2): [(_kummer, 2)],
    (QQ((1, 2)), 2): [(_gauss, 2), (_bailey, 1)],
    (1, 3): [(_dixon, 3), (_watson, 3), (_whipple, 2)],
    (-1, 3): [(_dougall_alternating, 3)],
    (1, 4): [(_dougall, 4)],
}


def _classes(parameters: Sequence[Rat]) -> Counter[Rat]:
    return Counter(p - whole_part(p) for p in parameters)


def _instances(z: Rational, upper: Sequence[Rat], lower: Sequence[Rat]) -> Iterator[_Identity]:
    """Yield the series of the first theorem that has these parameters modulo integers; ``lower`` holds 1."""
    wanted, one = (_classes(upper), _classes(lower)), upper[0] ** 0
    for theorem, count in _THEOREMS.get((z, len(upper)), ()):
        for first, last in product(permutations(upper, count), permutations(lower, len(upper) - count)):
            shifts = sorted(product(range(3), repeat=len(upper)), key=sum)
            found = [
                theorem(*(p + s for p, s in zip(first + last, steps, strict=True))) for steps in shifts[:_SHIFTS_TRIED]
            ]
            found = [s for s in found if (_classes(s.upper), _classes([*s.lower, one])) == wanted and _holds(s, z)]
            if found:
                yield from found
                return


def _holds(series: _Identity, z: Rational) -> bool:
    """Tell whether nothing ends the series or is infinite, and its partial sums hold no logarithm or constant tail."""
    needed = [*series.upper, *series.lower, *series.above]
    if z == 1:
        needed.append(sum(series.lower, -sum(series.upper[1:], series.upper[0])) - int(series.poised))
    return all((whole := as_whole(p)) is None or whole > 0 for p in needed)


def _equation(cone: Cone, series: _Identity, z: Rat) -> Element:
    """Return the sum less its value."""
    ground, running = cone.ground, cone.inside(J, None)
    origin, j = ground.point(0), ground.index(J)
    parameters = [(p, 1) for p in series.upper] + [(p, -1) for p in (*series.lower, ground.one)]
    term = prod((rising(running, origin, p, j, e) for p, e in parameters), start=power(running, z, j))
    if series.poised:
        term *= ground.gens[J] * 2 / series.upper[0] + 1
    twos = constant(cone, SR(2) ** ground.expression(ground.zero + series.twos))
    return regularised_sum(cone, term) + scalar(ground.one) - twos * _gammas(cone, series.above, series.below)


def _gammas(cone: Cone, above: Sequence[Rat], below: Sequence[Rat]) -> Element:
    """Return a quotient of Gamma functions at constants."""
    powers = (gamma(cone, cone.ground.point(0), p, e) for side, e in ((above, 1), (below, -1)) for p in side)
    return prod(powers, start=scalar(cone.ground.one))


def _rank(atom: SumLimit) -> tuple[int, int]:
    coefficient = atom.word[0].coefficient
    return degree_of(Rat(coefficient.den)), degree_of(coefficient)


@cached_in_cone
def _solutions(cone: Cone, monomial: Monomial, denominator: Rat) -> dict[SumLimit, Element]:
    """Return the limits that the theorems give, each in terms of limits of lower rank."""
    quotient = shift_quotient(cone, monomial)
    z, factors = leading_of(quotient), monic_factors(quotient)
    factors += [(p, sign * e) for p, e in poles(~denominator) for sign in (1, -1)]
    if degree_of(quotient) or not z.is_constant() or any(degree_of(p) > 1 for p, _ in factors):
        return {}
    upper, lower = ([centre(p) for p, e in factors for _ in range(e * sign)] for sign in (1, -1))
    if all(as_whole(p) is None for p in lower):
        upper, lower = [*upper, z**0], [*lower, z**0]
    upper, lower = ([p - whole_part(p - 1) for p in side] for side in (upper, lower))
    solutions: dict[SumLimit, Element] = {}
    for series in islice(_instances(QQ(cone.ground.expression(z)), upper, lower), _MOST_INSTANCES):
        equation = _equation(cone, series, z).replace(solutions)
        unknown = max((atom for atom in equation.atoms() if isinstance(atom, SumLimit)), key=_rank, default=None)
        if unknown is not None and (value := equation.solved_for(((unknown, 1),))) is not None:
            solutions = {atom: old.replace({unknown: value}) for atom, old in solutions.items()} | {unknown: value}
    return solutions


def with_known_limits(cone: Cone, element: Element) -> Element:
    """Put values for those limits that are free of indices and are known."""
    bare = cone.ground.cone(frozenset())
    limits = (atom for atom in element.atoms() if isinstance(atom, SumLimit) and not atom.positions)
    values = {atom: value for atom in limits if (value := _known(bare, atom.word)) is not None}
    return element.replace(values) if values else element


@cached_in_cone
def _known(cone: Cone, word: SumWord) -> Element | None:
    """Return the limit of a word by the first method that applies."""
    first = word[0]
    quotient = shift_quotient(cone, first.monomial)
    if len(word) == 1 and quotient in (1, -1):
        return constant(cone, rational_series(cone, first.coefficient, quotient == -1).expand())
    order = level(word)
    if order is not None:
        if any(trend(cone, tail(cone, word[:end], 1)) == 1 for end in range(1, len(word) + 1)):
            return None
        return with_known_limits(cone, cyclotomic_limit(cone, word, order))
    if len(word) > 1 and not degree_of(quotient) and leading_of(quotient) == 1:
        with suppress(NoClosedForm):
            return _gauss_derivative(cone, word, quotient)
    if len(word) > 1 or degree_of(quotient):
        return None
    with suppress(NoClosedForm):
        summed = _gauss_limit if degree_of(Rat(quotient.num)) == 2 else _beta
        if leading_of(quotient) == 1 and (value := summed(cone, first, quotient)) is not None:
            return value
    try:
        solutions = _solutions(cone, first.monomial, Rat(first.coefficient.den))
    except NoClosedForm:
        return None
    return next((with_known_limits(cone, value) for atom, value in solutions.items() if atom.word == word), None)


def _rational_sum(cone: Cone, summand: Rat) -> Element:
    return with_known_limits(cone, regularised_sum(cone, scalar(summand)))


def _solved_for(cone: Cone, word: SumWord, summand: Element, value: Element) -> Element | None:
    """Return the limit of a word in shorter and permuted ones, given the regularised sum of ``summand``."""
    found = (regularised_sum(cone, summand) - value).solved_for(*limit_of_word(cone, word).terms)
    if found is None:
        return None
    others = (atom.word for atom in found.atoms() if isinstance(atom, SumLimit) and len(atom.word) >= len(word))
    if any(other[0] != word[0] or Counter(other) != Counter(word) for other in others):
        return None
    return with_known_limits(cone, found)


def _gauss_limit(cone: Cone, item: SumLetter, quotient: Rat) -> Element | None:
    """Use the sum of `(a)_j (b)_j / (j! (c)_j)`, which diverges like a logarithm if `c = a + b`."""
    ground, j = cone.ground, cone.ground.gens[J]
    lower = Rat(quotient.den) / leading_of(Rat(quotient.den)) / (j + 1)
    if degree_of(Rat(lower.den)):
        return None
    upper, c = quotient * lower * (j + 1), centre(lower)
    excess = c - centre(upper) * 2
    weight = ground.one
    if as_whole(excess) is None:
        value = _gammas(cone, [c, excess], []) * reciprocal_gammas(cone, at(upper, 1 - c - j))
    else:
        for step in range(-(as_whole(excess) or 0)):
            weight *= (c + step) / (j + c + step)
        roots = moved(upper, -1)
        value = _rational_sum(cone, roots.derivative(0) / roots - 1 / j) * growth_constant(cone, item.monomial)
        value *= leading_of(weight)
    return _solved_for(cone, (item,), Element({item.monomial: weight}), value - scalar(ground.one))


def _exponential_coefficient(logarithm: Callable[[Form], Element], one: Element, exponents: Form) -> Element:
    """Return a Taylor coefficient of the exponential of a series in several variables, from those of the series."""
    found: dict[Form, Element] = {}
    for m in product(*(range(e + 1) for e in exponents)):
        steps = (k for k in product(*(range(e + 1) for e in m)) if any(k))
        parts = (logarithm(k) * found[tuple(map(sub, m, k))] * sum(k) for k in steps)
        found[m] = total(parts) / sum(m) if any(m) else one
    return found[exponents]


def _gauss_derivative(cone: Cone, word: SumWord, quotient: Rat) -> Element | None:
    r"""
    Use the Taylor coefficients of Gauss's sum in its parameters. Their terms hold `\sum_{i \leq j} (i + p - 1)^{-s}`.

    The deepest words in one coefficient differ in the order of their inner letters; it is solved for the one in which
    those of `a`, `b` and `c` follow each other. The terms `(a)_j / (j\,(c)_j)` are those of the first order in `b` at
    `b = 0`.
    """
    ground, j, running = cone.ground, cone.ground.gens[J], cone.inside(J, None)
    factors, inner = monic_factors(quotient), word[1:]
    if any(item.monomial or not item.coefficient.num.is_one() or degree_of(item.coefficient) != -1 for item in inner):
        return None
    if any(degree_of(p) > 1 for p, _ in factors):
        return None
    upper, lower = ([centre(p) for p, e in factors for _ in range(e * sign)] for sign in (1, -1))
    is_limit = len(upper) == 1
    if not is_limit and (len(upper) != 2 or ground.one not in lower):
        return None
    a, b, c = upper[0], ground.zero if is_limit else upper[1], sum(lower, ground.zero) - int(not is_limit)
    if as_whole(c - a - b) is not None or any((k := as_whole(c - p)) is not None and k <= 0 for p in (a, b)):
        return None
    matches = [
        [i for i, p in enumerate((a, b, c)) if as_whole(p - centre(~item.coefficient)) is not None] for item in inner
    ]
    # Parameters that differ by an integer have the same letter, so only their first derivatives tell words apart.
    if not all(matches) or (len(inner) > 1 and max(map(len, matches)) > 1) or matches != sorted(matches):
        return None
    orders = [sum(match[0] == i for match in matches) for i in range(3)]

    @cache
    def in_term(k: Form) -> Element:
        """Return a coefficient in the logarithm of the term; for `b = 0` the sum starts at 2."""
        s = sum(k)
        if s not in k:
            return ZERO
        p = (a, b, c)[k.index(s)]
        summand = scalar((1 - j - p) ** -s / (s if k[2] else -s))
        return partial_sum(running, summand, lambda point: substitute(cone, summand, {J: point}), 1 if p else 2)

    gammas = {(0, 0, 1): 1, (-1, -1, 1): 1, (-1, 0, 1): -1, (0, -1, 1): -1}

    @cache
    def in_value(k: Form) -> Element:
        """Return a coefficient in the logarithm of the quotient of Gamma functions."""
        s = sum(k)
        terms = ((1 - j - dot(form, (a, b, c))) ** -s * (e * prod(map(pow, form, k))) for form, e in gammas.items())
        weight = factorial(s - 1), prod(map(factorial, k))
        return _rational_sum(cone, sum(terms, ground.zero) * weight[0] / weight[1])

    term = Element({word[0].monomial: ~j if is_limit else ground.one})
    summand = _exponential_coefficient(in_term, term, tuple(orders))
    front = _gammas(cone, [c, c - a - b], [c - a, c - b])
    value = _exponential_coefficient(in_value, front, (orders[0], orders[1] + is_limit, orders[2]))
    return _solved_for(cone, word, summand, value)


def _beta(cone: Cone, item: SumLetter, quotient: Rat) -> Element | None:
    r"""Use `\sum (a)_j / (j! (j + b)) = B(b, 1 - a)`, its derivatives by `b`, and `\sum (a)_j / ((c)_j j)`."""
    ground, j = cone.ground, cone.ground.gens[J]
    found = poles(item.coefficient)
    if degree_of(Rat(quotient.num)) != 1 or len(found) != 1 or degree_of(found[0][0]) != 1:
        return None
    a, c = (centre(Rat(side) / leading_of(Rat(side))) for side in (quotient.num, quotient.den))
    b, order = centre(found[0][0]), found[0][1]
    if c != 1:
        if order > 1 or as_whole(b) is None:
            return None
        value = _rational_sum(cone, 1 / (j + c - a - 1) - 1 / (j + c - 1))
        return _solved_for(cone, (item,), Element({item.monomial: ~j}), value)
    if (whole := as_whole(b - a + 1)) is not None and whole <= 0:
        return None
    # Expand Gamma(1 + b + t) Gamma(1 - a) / Gamma(1 + b - a + t) in t, take away 1, and divide by b + t.
    logarithm = [
        _rational_sum(cone, (j + b) ** -k - (j + b - a) ** -k) * (ground.number((-1) ** k) / k)
        for k in range(1, order + 1)
    ]
    front = _gammas(cone, [1 + b, 1 - a], [1 + b - a])
    series = [front * term for term in exponential(logarithm, scalar(ground.one)).coefficients]
    series[0] -= scalar(ground.one)
    if not b:
        return series[order] * (-1) ** (order - 1)
    return total(term * (b ** (k - order) * (-1) ** k) for k, term in enumerate(series[:order]))
