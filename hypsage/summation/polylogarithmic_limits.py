r"""
Cyclotomic harmonic sums and sums of rational functions at infinity

A word goes in, and its regularised limit comes out, in multiple polylogarithms or polygamma values.

A *cyclotomic* word [ABS2011]_ has letters `\rho^j/(j - p/N)^s`; `N` is its *level*. Such a letter is a sum over
`m = Nj - p`, and the `N`-th roots of unity pick that class of residues: the letter becomes
`N^{s-1} \sum_{x^N = \rho} x^p\,x^m/m^s`. So the sum is a combination of sums with letters `x^m/m^s`, and of shallower
sums from the terms in which neighbouring indices are equal. With strict inequalities, these are Goncharov's
polylogarithms:

.. MATH::

    \sum_{m_1 > \cdots > m_k > 0} \prod_i \frac{x_i^{m_i}}{m_i^{s_i}}
    = (-1)^k\,G\Bigl(0^{s_1-1}, \frac1{x_1}, \ldots, 0^{s_k-1}, \frac1{x_1 \cdots x_k}; 1\Bigr).

Leading letters `1/m`, which diverge, are split off by the stuffle product, and count as `\gamma + \log N`. If every `x`
is 1 or -1, the result is a multiple zeta value.

A single rational letter may have any poles: `\sum_{j \geq 1} (j - r)^{-s}` is `(-1)^s \psi^{(s-1)}(1 - r)/(s-1)!`. For
`s = 1` this is the constant beside `\log j`. The reflection formula makes the result elementary where the summand is
symmetric.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(harmonic_sum(1, k)/k^2, k, 1, oo)"), evaluate_sums("sum((-1)^k/(2*k + 1), k, 0, oo)")
    (2*zeta(3), 1/4*pi)
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, product
from math import lcm

from sage.functions.log import exp, log
from sage.functions.other import real_part
from sage.rings.rational_field import QQ
from sage.symbolic.constants import euler_gamma, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import Key, add_all, as_integer, distinct, multiply_all
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import coefficients, degree_of, remainder
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.algebra.shuffle_algebra import contractions, in_lyndon_words, without_leading
from hypsage.formats import IMAGINARY_UNIT
from hypsage.functions import from_goncharov, harmonic_limit, hurwitz, reduced_constants, roots_of, word_value
from hypsage.recurrences import centre
from hypsage.summation.asymptotic_expansions import asymptotics, circular_pair, limit_of_word, symmetric_quadratic
from hypsage.summation.indefinite_sums import SumLetter, SumWord, partial_sum
from hypsage.summation.index_regions import Cone, J, at, poles
from hypsage.summation.product_atoms import PowerAtom, constant
from hypsage.summation.ring_of_words import Element, scalar, shift, substitute

#: A number `x`: its angle in half turns, and the rational exponent of each other base.
Character = tuple[Rational, frozenset[tuple[Rat, Rational]]]
#: The letter `x^m/m^s`, as `s` and `x`.
PolylogLetter = tuple[int, Character]

_ONE: Character = (QQ.zero(), frozenset())
#: The most combinations of roots of unity that are written out; a word of `k` letters has `N^k`. It bounds the work.
_MOST_CHARACTERS = 256


def _times(a: Character, b: Character) -> Character:
    exponents = dict(a[1])
    for base, e in b[1]:
        exponents[base] = exponents.get(base, 0) + e
    angle = a[0] + b[0]
    return angle - 2 * (angle / 2).floor(), frozenset(pair for pair in exponents.items() if pair[1])


def _merged(a: PolylogLetter, b: PolylogLetter) -> PolylogLetter:
    return a[0] + b[0], _times(a[1], b[1])


def _number(cone: Cone, x: Character) -> Expression:
    turn = exp(pi * x[0] * IMAGINARY_UNIT)
    return turn * multiply_all(cone.ground.expression(base) ** e for base, e in x[1])


def _goncharov(word: Sequence[Expression], x: Expression) -> Expression:
    """Return `G` of a convergent word from 0 to 1, in the simplest function; its argument is ``x`` where it can be."""
    letters = [as_integer(a) for a in word]
    if set(letters) <= {0, 1, -1}:
        return word_value(tuple(map(int, word)))
    if set(letters) <= {0, 1, 2}:
        # The substitution t -> 1 - t reverses the word, and takes the letters to 1, 0 and -1.
        return (-1) ** len(word) * word_value(tuple(1 - int(a) for a in reversed(word)))
    is_harmonic = all(as_integer(a / word[-1]) in (0, 1, -1) for a in word)
    scale = 1 / word[-1] if is_harmonic and as_integer(word[-1] * x) != -1 else x
    return multiply_all(from_goncharov([a * scale for a in word], scale))


def _integral(cone: Cone, indices: tuple[PolylogLetter, ...]) -> Expression:
    """Return a convergent sum that is nested with strict inequalities; in Lyndon words, if it holds a parameter."""
    x = _number(cone, indices[0][1])
    ends = [1 / _number(cone, weight) for weight in accumulate((w for _, w in indices), _times)]
    word = [a for (s, _), end in zip(indices, ends, strict=True) for a in (SR.zero(),) * (s - 1) + (end,)]
    if not any(a.variables() for a in word):
        return (-1) ** len(indices) * _goncharov(word, x)
    # With 0 first and 1 last in the alphabet, no Lyndon factor starts with 1 or ends in 0, so each converges.
    letters = sorted(distinct(word), key=lambda a: (not a.is_trivial_zero(), as_integer(a) == 1, str(a)))
    numbers = tuple(list(map(Key, letters)).index(Key(a)) for a in word)
    return (-1) ** len(indices) * add_all(
        cone.ground.expression(c) * multiply_all(_goncharov([letters[i] for i in part], x) for part in parts)
        for parts, c in in_lyndon_words({numbers: cone.ground.one}).items()
    )


def _regularised(cone: Cone, indices: tuple[PolylogLetter, ...], divergence: Expression) -> Expression:
    """Return a strictly nested sum, with ``divergence`` for the sum of `1/m`."""
    return add_all(
        divergence**k * (_integral(cone, rest) if rest else 1) * QQ(c.as_integer_ratio())
        for (k, rest), c in without_leading(indices, (1, _ONE), _merged).items()
    )


def _generalised_limit(cone: Cone, indices: tuple[PolylogLetter, ...], divergence: Expression) -> Expression:
    """Return a sum that is nested with weak inequalities, with ``divergence`` for the sum of `1/m`."""
    if all(x[0] in (0, 1) and not x[1] for _, x in indices):
        return harmonic_limit(tuple(-s if x[0] else s for s, x in indices), divergence)
    return add_all(_regularised(cone, strict, divergence) for strict in contractions(indices, _merged))


def _offset(item: SumLetter) -> Rational | None:
    """Return `p/N` for a letter of the kind above."""
    if not all(isinstance(atom, PowerAtom) for atom, _ in item.monomial):
        return None
    ((pole, _),) = poles(item.coefficient)
    return -from_fmpq(centre(pole).constant()) if degree_of(pole) == 1 and centre(pole).is_constant() else None


def level(word: SumWord) -> int | None:
    """Return the order `N` of the roots of unity that a word needs, if it is a cyclotomic sum of moderate size."""
    offsets = [_offset(item) for item in word]
    if None in offsets:
        return None
    order = lcm(*(int(QQ(offset).denominator()) for offset in offsets))
    return order if order ** len(word) <= _MOST_CHARACTERS else None


def _roots(item: SumLetter, order: int) -> list[Character]:
    r"""Return the `N`-th roots of the `\rho` of a letter."""
    angle = sum(e for atom, e in item.monomial if atom.period)
    modulus = frozenset((atom.base, QQ((e, order))) for atom, e in item.monomial if not atom.period)
    return [(QQ((angle + 2 * a, order)), modulus) for a in range(order)]


def _ordered_by_multiples(cone: Cone, word: SumWord) -> Element:
    """Return the sum up to `j` in which the `m` are nested, rather than the `j`."""
    running = cone.inside(J, None)
    result = scalar(cone.ground.one)
    for item, inner in reversed(list(zip(word, (*word[1:], word[-1]), strict=True))):
        # Nj - p >= Nj' - p' means j > j' if p > p', and else j >= j'.
        summand = item.element * (shift(running, result, J, -1) if QQ(_offset(item)) > _offset(inner) else result)
        result = partial_sum(running, summand, lambda point: substitute(cone, summand, {J: point}), 1)  # noqa: B023
    return result


def cyclotomic_limit(cone: Cone, word: SumWord, order: int) -> Element:
    """Return the regularised limit of a word of this level; limits of shallower words may remain."""
    divergence = euler_gamma + add_all(e * log(SR(p)) for p, e in QQ(order).factor())
    weights = [-degree_of(item.coefficient) for item in word]
    parts = []
    for roots in product(*(_roots(item, order) for item in word)):
        front = multiply_all(_number(cone, x) ** (order * QQ(_offset(a))) for x, a in zip(roots, word, strict=True))
        parts.append(front * _generalised_limit(cone, tuple(zip(weights, roots, strict=True)), divergence))
    value = constant(cone, reduced_constants(add_all(parts).expand())) * order ** (sum(weights) - len(word))
    if order == 1:
        return value
    # `value` nests the m, the word nests the j. Add the difference, in which the word's own limit cancels.
    return value + limit_of_word(cone, word) - asymptotics(cone, _ordered_by_multiples(cone, word)).value


def _at_root(order: int, root: Expression, alternating: bool) -> Expression:
    """Return the regularised sum of `(j - r)^{-s}`, times `(-1)^j` if so asked."""
    if not alternating:
        return hurwitz(order, 1 - root)
    return (hurwitz(order, 1 - root / 2) - hurwitz(order, (1 - root) / 2)) / QQ(2) ** order


def _over_roots(cone: Cone, summand: Rat, pole: Rat, order: int, alternating: bool) -> Expression:
    """Sum the partial fractions of a function whose denominator is a power of one irreducible polynomial."""
    ground, j = cone.ground, cone.ground.gens[J]
    roots = roots_of([ground.expression(c) for c in coefficients(pole)])
    # With z a root, pole(z + t)/t is a series in t whose coefficients are polynomials in z.
    cofactor, top = _taylor(pole, order + 1)[1:], _taylor(summand * pole**order, order)
    series = Laurent(0, top) * Laurent(0, cofactor) ** -order
    parts = []
    for i, c in series.items():
        weights = [ground.expression(w) for w in coefficients(remainder(c, pole))]
        values = [
            add_all(w * root**k for k, w in enumerate(weights)).expand() * _at_root(order - i, root, alternating)
            for root in roots
        ]
        conjugate = len(roots) == 2 and all(
            map(Rat.is_constant, coefficients(summand * pole**order) + coefficients(pole))
        )
        # A negative discriminant: the two roots, and so their values, are complex conjugates.
        if conjugate and (centre(pole) ** 2 - at(pole, j * 0)).constant() < 0:
            values = [2 * real_part(values[1], hold=True)] if weights else []
        parts += values
    return add_all(parts)


def _taylor(polynomial: Rat, count: int) -> list[Rat]:
    result = [polynomial]
    for k in range(1, count):
        result.append(result[-1].derivative(J) / k)
    return result


def _over_all_integers(half: bool, square: Expression, order: int, alternating: bool) -> Expression:
    r"""
    Return the sum over `j \geq 1` of `(\pm 1)^j/((j+m)^2 + \delta)^s`, from the sum over all integers.

    Here `s` is ``order``, `\delta` is ``square``, and `m` is `-1/2` if ``half``, else 0. With both ``half`` and
    ``alternating`` the summand has the further factor `j + m`, so that it is still symmetric under `j + m \to -j - m`.
    """
    # With r^2 = delta, even and odd stand for cosh(pi*r) and sinh(pi*r)/r. Higher powers are derivatives by delta.
    delta, even, odd = (SR.symbol() for _ in range(3))
    if alternating:
        value = -pi / even if half else pi / (delta * odd)
    else:
        value = pi * odd / even if half else pi * even / (delta * odd)
    for k in range(1, order):
        slope = value.diff(delta) + value.diff(even) * pi * odd / 2 + value.diff(odd) * (pi * even - odd) / (2 * delta)
        value = (-slope / k).expand()
    if not half:
        value -= delta**-order
    cosine, sine = circular_pair(square)
    return value.subs({delta: square, even: cosine, odd: sine}) / 2


def rational_series(cone: Cone, summand: Rat, alternating: bool) -> Expression:
    """Return the regularised sum over the positive integers of a standard remainder, times `(-1)^j` if so asked."""
    ((pole, order),) = poles(summand)
    symmetric = symmetric_quadratic(cone, pole)
    if symmetric is None:
        return _over_roots(cone, summand, pole, order, alternating)
    half, square = symmetric
    j = cone.ground.gens[J]
    # The numerator is low + high*(j + m). Its symmetric part has an elementary sum; the other needs polygamma values.
    low, high = (coefficients(at(summand * pole**order, j - centre(pole))) + [summand * 0])[:2]
    elementary, other = (high, low) if half and alternating else (low, high * (j + centre(pole)))
    value = cone.ground.expression(elementary) * _over_all_integers(half, square, order, alternating)
    return value + _over_roots(cone, other / pole**order, pole, order, alternating) if other else value
