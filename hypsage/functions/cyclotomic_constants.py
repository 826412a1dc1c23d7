r"""
Constants at roots of unity, in a basis

In go formulas whose constants a substitution or a summation has left; out come the same as a reader expects them.

The values `\sum_{j \ge 0} (j + p/q)^{-s}` of the polygamma functions are reduced by the reflection formula, which
relates `p/q` to `1 - p/q`, and the multiplication formula, which gives their sum over `p`. A polylogarithm of algebraic
numbers is reduced by :mod:`.zeta_relations` if a Moebius map takes its singular points to roots of unity of order at
most 6. That map is found in floats and then proved in `\bar\QQ`, as is an inverse tangent or sine that is a rational
multiple of `\pi`. A reduction is kept only if it leaves fewer polylogarithms.

EXAMPLES::

    sage: from hypsage import hpl
    sage: from hypsage.functions.cyclotomic_constants import reduced_constants
    sage: reduced_constants(hpl((0, 0, 1), I))
    1/32*I*pi^3 - 3/32*zeta(3)
    sage: (reduced_constants(dilog((3 - sqrt(5))/2)) + log(1/2 + sqrt(5)/2)^2).expand()
    1/15*pi^2

::

    sage: from hypsage.functions.cyclotomic_constants import tidied
    sage: tidied([arcsin(sqrt(1/2))*sqrt(1/2)*sqrt(2), dilog(10)])
    [1/4*pi, hpl((0, 1), 10)]
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple

from flint import fmpq
from sage.arith.misc import factorial, moebius
from sage.functions.gamma import psi
from sage.functions.log import exp, function_log, log
from sage.functions.other import imag_part, real_part
from sage.functions.transcendental import zeta
from sage.functions.trig import cos, cot, sin, tan
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, catalan, euler_gamma, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageNumber
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_rational,
    distinct,
    fold_rational,
    head_name,
    multiply_all,
    rational_leaves,
)
from hypsage.algebra.rational_functions import from_fmpq, to_fmpq
from hypsage.algebra.square_root_sums import as_surd, with_plain_surds
from hypsage.functions.customary_constants import CUSTOMARY_KINDS, customary_basis, customary_constant
from hypsage.functions.iterated_integrals import read_letter
from hypsage.functions.nested_sums import tuple_items
from hypsage.functions.polylogarithms import as_goncharov, hpl, mpl, with_values
from hypsage.functions.root_valued_constants import logarithmic_forms, rationalised
from hypsage.functions.zeta_relations import (
    REDUCED_THROUGH,
    ZERO,
    Indices,
    MoebiusMap,
    Monomial,
    Residues,
    determinant,
    level,
    moebius_maps,
    moved,
    position,
    word_of,
)
from hypsage.functions.zeta_values import basis_constant, written

_I = SR(-1).sqrt()
#: The multiples of the logarithms of primes in Gauss's formula for the digamma function, where there are no others.
_LOGARITHMS = {2: {2: 2}, 3: {3: QQ((3, 2))}, 4: {2: 3}, 6: {2: 2, 3: QQ((3, 2))}}

#: For each inverse function, a unit `u` and the function `f` for which its value at `u f(z)` is `u z`.
_INVERSES = {"arcsin": (1, sin), "arctan": (1, tan), "arctanh": (I, tan)}
#: The largest denominator of a multiple of pi that is recognised.
_FINEST_ANGLE = 24
#: What Sage raises for a constant that is not a number of the kind asked for.
_NO_NUMBER = (TypeError, ValueError, ArithmeticError, NotImplementedError)


def _polygamma(order: int, x: Expression) -> Expression:
    value = psi(SR(x)) if order == 1 else psi(order - 1, x)
    return value * (-1) ** order / factorial(order - 1)


def _reflection(order: int, x: Expression) -> Expression:
    r"""Return the sum of `(j + x)^{-s}` over all integers."""
    if order == 1:
        return pi * cot(pi * x)
    t = SR.symbol()
    return (pi * cos(pi * t) / sin(pi * t)).diff(t, order - 1).subs({t: x}) * (-1) ** (order - 1) / factorial(order - 1)


def hurwitz(order: int, x: Expression) -> Expression:
    r"""Return the regularised sum of `(j + x)^{-s}` over `j \geq 0`."""
    number = as_rational(x)
    if number is None or not 0 < number <= 1:
        return _polygamma(order, x)
    q = number.denominator()
    if q == 1:
        return SR(euler_gamma) if order == 1 else zeta(SR(order))
    if order == 1 and q in _LOGARITHMS:
        return euler_gamma + pi * cot(pi * number) / 2 + add_all(c * log(SR(p)) for p, c in _LOGARITHMS[q].items())
    # The sum over all numerators that are coprime to the denominator.
    coprime = sum(moebius(q // d) * d**order for d in q.divisors()) * zeta(SR(order))
    if q == 2:
        return coprime
    if order % 2 and q in (3, 4, 6):
        return (coprime + _reflection(order, number)) / 2
    if 2 * number > 1:
        return _reflection(order, number) - (-1) ** order * hurwitz(order, 1 - number)
    return pi**2 + 8 * catalan if (order, q) == (2, 4) else _polygamma(order, x)


@cache
def _constant(order: int, kind: str, indices: Indices) -> Expression:
    """Return a constant of the basis of one level."""
    if kind in CUSTOMARY_KINDS:
        return customary_constant(order, kind, indices)
    if kind == "golden":
        return log((1 + SR(5).sqrt()) / 2)
    if kind == "gaussian":
        return _I * imag_part(hpl((indices[0][0],), (1 + _I) / 2), hold=True)
    if kind not in ("re", "im"):
        return basis_constant(kind, indices)
    unit, part, wave = (1, real_part, cos) if kind == "re" else (_I, imag_part, sin)
    if len(indices) == 1:
        weight, angle = indices[0][0], QQ((indices[0][1], order))
        q = angle.denominator()
        terms = (wave(2 * pi * a * angle) * hurwitz(weight, QQ((a, q))) for a in range(1, q + 1))
        return unit * add_all(terms) / q**weight
    word = [0 if a == ZERO else exp(2 * pi * _I * a / order) for a in word_of(indices, order)]
    return unit * part(mpl(word, 1), hold=True) * (-1) ** len(indices)


@cache
def _monomial(order: int, monomial: Monomial) -> Expression:
    return written({monomial: fmpq(1)}, partial(_constant, order))


class _Alphabet:
    """
    The singular points of integrals from 0 to 1, as floats; `1/w` is one more.

    ``exact()`` gives them in ``QQbar``, or ``None``. That can take minutes, and is done only if the floats allow a map.
    """

    def __init__(
        self, floats: Sequence[complex], exact: Callable[[], Sequence[SageNumber] | None], w: SageNumber = 0
    ) -> None:
        self._floats, self.exact, self._w = floats, cache(exact), w
        self.map_to: Callable[[int], MoebiusMap | None] = cache(self._find_map)

    def _find_map(self, order: int) -> MoebiusMap | None:
        """Return a map to the roots of unity of one order. It is found numerically, and then proved."""
        mapping = next(moebius_maps(self._floats, order, w=complex(self._w)), None)
        if mapping is None or (points := self.exact()) is None:
            return None
        place = partial(position, root=QQbar.zeta(order))
        frame = [place(letter) for letter in (mapping.start, mapping.end, mapping.pole)] + [self._w]
        pairs = zip(points, mapping.images, strict=True)
        return mapping if all(determinant(moved(z, *frame), place(a)) == 0 for z, a in pairs) else None


def _exact_points(letters: tuple[Key, ...], limit: Key) -> list[SageNumber] | None:
    """Return the letters over the limit, if they are algebraic and none lies on the path."""
    quotients = (a.expression / limit.expression for a in letters)
    try:
        points = [QQbar(z if (plain := as_surd(z)) is None else plain.expression()) for z in quotients]
    except _NO_NUMBER:
        return None
    return None if any(not z.imag() and 0 < z.real() < 1 for z in points) else points


@lru_cache(maxsize=256)
def _alphabet(letters: tuple[Key, ...], limit: Key) -> _Alphabet | None:
    try:
        floats = [complex(a.expression) / complex(limit.expression) for a in letters]
    except _NO_NUMBER:
        return None
    return _Alphabet(floats, partial(_exact_points, letters, limit))


class _ConstantIntegral(NamedTuple):
    """``factor`` times the integral of a word in forms that have their poles in an alphabet."""

    factor: Expression
    alphabet: _Alphabet
    forms: list[Residues]

    def map_to(self, order: int) -> MoebiusMap | None:
        """Return a map to the roots of unity of one order, if the table reaches that far and the integral converges."""
        if len(self.forms) > REDUCED_THROUGH[order] or (mapping := self.alphabet.map_to(order)) is None:
            return None
        points = self.alphabet.exact() or ()
        diverges = any(points[i] == 1 for i in self.forms[0]) or not all(points[i] for i in self.forms[-1])
        return None if diverges else mapping

    @property
    def is_rational(self) -> bool:
        """Whether all singular points are rational."""
        return all(z in QQ for z in self.alphabet.exact() or ())

    def value(self, mapping: MoebiusMap) -> Expression:
        """Return the value in the basis."""
        polynomial = customary_basis(mapping.level)(level(mapping.level).through_map(mapping, self.forms))
        return add_all(_monomial(mapping.level, m) * from_fmpq(c) for m, c in polynomial.items()) * self.factor


def _as_integral(leaf: Expression) -> _ConstantIntegral | None:
    """Read a logarithm or polylogarithm of numbers."""
    found = None if leaf.variables() else as_goncharov(leaf)
    if found is None and leaf.operator() is function_log and not leaf.variables():
        found = 1, [SR.one()], 1 - leaf.operands()[0]
    if found is None:
        return None
    sign, word, limit = found
    letters = tuple(map(Key, sorted(distinct(word), key=str)))
    alphabet, places = _alphabet(letters, Key(limit)), [letters.index(Key(a)) for a in word]
    return None if alphabet is None else _ConstantIntegral(sign, alphabet, [{i: 1} for i in places])


@lru_cache(maxsize=256)
def _unfolded(
    letters: frozenset[Key], t: Key, limit: Key
) -> tuple[_Alphabet, dict[Key, tuple[Expression, Residues]]] | None:
    """Return the poles of root-valued letters once these are rational, and each letter as a constant times a form."""
    ordered = sorted(letters, key=lambda letter: str(letter.expression))
    forms = logarithmic_forms([read_letter(letter.expression, t.expression) for letter in ordered], limit.expression)
    if forms is None:
        return None
    poles = [a for _, form in forms for a, _ in form]
    points = [a for i, a in enumerate(poles) if a not in poles[:i]]
    is_regular = not any(sum(r for _, r in form) for _, form in forms)
    w = next((1 / a for a in points if is_regular and a not in (0, 1)), 0)
    alphabet = _Alphabet(list(map(complex, points)), points.copy, w)
    residues = ((c, {points.index(a): to_fmpq(r) for a, r in form}) for c, form in forms)
    return alphabet, dict(zip(ordered, residues, strict=True))


def _as_zeta_values(leaf: Expression) -> Expression:
    """
    Write a convergent integral of root-valued letters in alternating zeta values, if it is such, else return it.

    Each of its polylogarithms is singular at infinity too, even if the whole is not, and may need a higher level.
    """
    if head_name(leaf) != "iterated_integral":
        return leaf
    word, t, limit = leaf.operands()
    letters = list(map(Key, tuple_items(word)))
    if (found := _unfolded(frozenset(letters), Key(t), Key(limit))) is None:
        return leaf
    alphabet, forms = found[0], [found[1][letter] for letter in letters]
    integral = _ConstantIntegral(multiply_all(c for c, _ in forms), alphabet, [form for _, form in forms])
    mapping = integral.map_to(2)
    return leaf if mapping is None else integral.value(mapping)


def _holds_polylogarithm(leaf: Expression) -> bool:
    inside = leaf.operands()[0] if head_name(leaf) in ("real_part", "imag_part") else leaf
    return not leaf.variables() and as_goncharov(inside) is not None


def _count(expression: Expression) -> int:
    return len(distinct(filter(_holds_polylogarithm, rational_leaves(expression))))


def _without_final_zeros(leaf: Expression) -> Expression:
    is_word = leaf.operator() in (hpl, mpl) and not leaf.variables()
    return leaf.operator().regularised(*leaf.operands()) if is_word else leaf


def _best_level(integrals: Sequence[_ConstantIntegral], with_fractions: bool) -> int | None:
    """Return the least level that reaches the most integrals; one above 2 must reach an irrational one."""
    counts = {}
    for order in REDUCED_THROUGH:
        reached = [integral for integral in integrals if integral.map_to(order)]
        if reached and (order < 3 or with_fractions or not all(integral.is_rational for integral in reached)):
            counts[order] = len(reached)
    return max(counts, key=counts.__getitem__, default=None)


def reduced_constants(expression: Expression, with_fractions: bool = False) -> Expression:
    """
    Write the constant polylogarithms in a polynomial in a basis, if that leaves fewer of them.

    Only ``with_fractions`` is a table above level 2 built for rational letters alone.
    """
    if not _count(expression):
        return expression
    regular = fold_rational(expression, _without_final_zeros)
    integrals = {Key(leaf): found for leaf in distinct(rational_leaves(regular)) if (found := _as_integral(leaf))}
    order = _best_level(
        [found for key, found in integrals.items() if key.expression.operator() is not function_log], with_fractions
    )
    if order is None:
        return expression
    values = {key: found.value(mapping) for key, found in integrals.items() if (mapping := found.map_to(order))}
    result = fold_rational(regular, lambda leaf: values.get(Key(leaf), leaf)).expand()
    return result if _count(result) < _count(expression) else expression


def simplest_constants(expression: Expression) -> Expression:
    """Reduce the constant iterated integrals too, unless that leaves more polylogarithms than there were integrals."""
    integrals = distinct(leaf for leaf in rational_leaves(expression) if head_name(leaf) == "iterated_integral")
    plain = reduced_constants(expression)
    if not integrals:
        return plain
    unfolded = rationalised(fold_rational(expression, _as_zeta_values))
    if unfolded.is_trivially_equal(expression):
        return plain
    result = reduced_constants(unfolded.expand())
    if _count(result) <= _count(plain) + len(integrals):
        return result
    # The shorter words must come out as they do on their own, or they would not cancel against those.
    longest = max(leaf.operands()[0].nops() for leaf in integrals)
    values = {Key(leaf): simplest_constants(leaf) for leaf in integrals if leaf.operands()[0].nops() < longest}
    return fold_rational(plain, lambda leaf: values.get(Key(leaf), leaf))


def tidied(expressions: Iterable[Expression]) -> list[Expression]:
    """Return the coefficients of a series with their constants reduced, and with numerical values that are right."""
    results, reduce = [], simplest_constants
    for expression in expressions:
        reduced = reduce(fold_rational(with_plain_surds(expression), _elementary))
        results.append(with_values(fold_rational(reduced, _elementary)))
        # Unfolding roots is costly, and where it fails at one order it will at the next.
        if any(head_name(leaf) == "iterated_integral" for leaf in rational_leaves(results[-1])):
            reduce = reduced_constants
    return results


def _elementary(leaf: Expression) -> Expression:
    """Clear the denominator under a square root, and recognise a rational multiple of `\\pi`."""
    if leaf.operator() is operator.pow:
        base, power = map(as_rational, leaf.operands())
        if base is not None and power is not None and power.denominator() == 2:
            return (SR(base.numerator() * base.denominator()).sqrt() / base.denominator()) ** (2 * power)
    if head_name(leaf) not in _INVERSES or leaf.variables():
        return leaf
    unit, function = _INVERSES[head_name(leaf)]
    turn = complex((leaf / unit).n()) / math.pi
    if not abs(turn) < 0.5:
        return leaf
    share = Fraction(turn.real).limit_denominator(_FINEST_ANGLE)
    angle = SR.pi() * QQ(share.as_integer_ratio())
    try:
        is_exact = abs(turn - share) < 1e-12 and QQbar(unit * function(angle)) == QQbar(leaf.operands()[0])
    except (TypeError, ValueError, NotImplementedError):
        return leaf
    return unit * angle if is_exact else leaf
