r"""
The limits of nested sums that need no differential equation

:func:`with_known_limits` puts values for the atoms `S_w(\infty)` of an element. Sums of rational functions and
cyclotomic sums go to :mod:`~hypsage.summation.polylogarithmic_limits`. A word of one hypergeometric letter is a series
`{}_{p+1}F_p` with rational weights, and is summed here in Gamma functions:

- At the argument 1 by Gauss's theorem, in its ordinary and logarithmic forms, or by Euler's Beta integral:

  .. MATH::

      {}_2F_1(a, b; c; 1) = \frac{\Gamma(c)\,\Gamma(c-a-b)}{\Gamma(c-a)\,\Gamma(c-b)}.

  Its first derivatives by the parameters sum the same terms times a harmonic or Hurwitz sum of weight 1.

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
from itertools import islice, permutations, product
from math import prod
from typing import NamedTuple

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Rational
from hypsage.algebra.laurent_series import exponential
from hypsage.algebra.polynomials import as_whole, degree_of, leading_of, monic_factors
from hypsage.algebra.rational_functions import Rat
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
from hypsage.summation.indefinite_sums import SumLetter, SumWord, nested
from hypsage.summation.index_regions import Cone, J, at, cached_in_cone, moved, poles
from hypsage.summation.polylogarithmic_limits import cyclotomic_limit, level, rational_series
from hypsage.summation.product_atoms import constant, gamma, power, rising, shift_quotient
from hypsage.summation.ring_of_words import Element, Monomial, scalar, total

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
    if len(word) == 2 and not degree_of(quotient) and leading_of(quotient) == 1:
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
    """Return the limit of a word in shorter ones, given the regularised sum of a ``summand`` that leads to it."""
    found = (regularised_sum(cone, summand) - value).solved_for(*limit_of_word(cone, word).terms)
    if found is None or any(isinstance(atom, SumLimit) and len(atom.word) >= len(word) for atom in found.atoms()):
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


def _gauss_derivative(cone: Cone, word: SumWord, quotient: Rat) -> Element | None:
    r"""
    Use the derivatives of Gauss's sum by its parameters, whose terms hold `\sum_{i \leq j} 1/(i + p - 1)`.

    The terms `(a)_j / (j\,(c)_j)` are those of the first order in `b` at `b = 0`, and the second order brings `S_1`.
    """
    ground, j, running = cone.ground, cone.ground.gens[J], cone.inside(J, None)
    factors, inner = monic_factors(quotient), word[1]
    if inner.monomial or not inner.coefficient.num.is_one() or degree_of(inner.coefficient) != -1:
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

    def gap(x: Rat, y: Rat, power: int = 1) -> Element:
        """Return the sum of `(i + x)^{-power} - (i + y)^{-power}` from 0 on."""
        return _rational_sum(cone, (j + x - 1) ** -power - (j + y - 1) ** -power)

    def derivative(p: Rat) -> Element:
        """Return the derivative by the parameter `p`, with the opposite sign for `c`."""
        if is_limit and p == a:
            return _rational_sum(cone, (j + c - a - 1) ** -2)
        if is_limit:
            return gap(c - a, c, 2) if p == c else (gap(c - a, c) ** 2 + gap(c - a, c, 2)) / 2
        slope = gap(c, c - a) + gap(c - a - b, c - b) if p == c else gap(c - a - b, c - p)
        return slope * _gammas(cone, [c, c - a - b], [c - a, c - b])

    pole = centre(~inner.coefficient)
    p = next((p for p in (a, b, c) if as_whole(p - pole) is not None), None)
    if p is None:
        return None
    # The sum of 1/(i + p - 1) up to j; for b = 0 it starts at i = 2.
    steps = nested(running, (inner,), ground.index(J))
    if p:
        offset = as_whole(p - 1 - pole) or 0
        for k in range(min(offset, 0) + 1, max(offset, 0) + 1):
            steps += scalar((~(j + pole + k) - ~(pole + k)) * (1 if offset > 0 else -1))
    else:
        steps -= scalar(~j)
    summand = Element({word[0].monomial: ~j if is_limit else ground.one}) * steps
    return _solved_for(cone, word, summand, derivative(p))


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
