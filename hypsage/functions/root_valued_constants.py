r"""
Root-valued iterated integrals at a real number, as multiple polylogarithms

A Möbius map sends one branch point of the letters to infinity, and a power map
then unfolds the roots between it and another one. That removes any roots with
two branch points, and square roots with three. Both maps keep the path real and
are the identity at 0 to first order, or a pure power, so the regularisation
stays as it is. Letters with only simple poles then split into partial fractions.

EXAMPLES::

    sage: from hypsage import iterated_integral, mpl
    sage: from hypsage.functions.root_valued_constants import rationalised
    sage: t = var("t")
    sage: G = rationalised(iterated_integral((1/t, 1/(sqrt(t)*(1 - t))), t, 1/4))
    sage: G.is_trivially_equal(2*mpl((0, -2), 1) - 2*mpl((0, 2), 1))
    True
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from math import factorial, lcm, prod
from typing import NamedTuple

from sage.functions.log import log
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational, SageNumber
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_rational,
    distinct,
    multiply_all,
    replace,
    subexpressions,
)
from hypsage.functions.iterated_integrals import FactoredLetter, iterated_integral, read_letter
from hypsage.functions.nested_sums import tuple_items
from hypsage.functions.polylogarithms import mpl

#: The most polylogarithms into which one integral is split, and the highest degree of a root.
_MOST_WORDS = 5000
_HIGHEST_DEGREE = 4


class _Unsuited(Exception):
    """The integral is not of the kind that is treated here."""


class _LetterPoint(NamedTuple):
    """A singular point other than 0, by its reciprocal ``w``, with the exponent of `1 - w s` in each letter."""

    w: SageNumber
    exponents: tuple[Rational, ...]


class _RootIntegral(NamedTuple):
    """
    Letters ``scale * s^order * prod((1 - w*s)^e) ds`` from 0 to the reciprocal of ``end``.

    Infinity is the point with ``w = 0``; so the exponents of a letter and its order add up to -2.
    """

    scale: int
    orders: tuple[Rational, ...]
    points: list[_LetterPoint]
    end: SageNumber

    def moved(self, w: SageNumber) -> _RootIntegral:
        """Send the point ``w`` to infinity."""
        return self._replace(points=[p._replace(w=p.w - w) for p in self.points], end=self.end - w)

    def unfolded(self, w: SageNumber | None, degree: int) -> _RootIntegral:
        """Put `s = u^d` if ``w`` is ``None``, and else `1 - w s = (1 - w u/d)^d`."""

        def ramified(exponents: Sequence[Rational]) -> tuple[Rational, ...]:
            return tuple((e + 1) * degree - 1 for e in exponents)

        def preimages(v: SageNumber) -> Iterator[SageNumber]:
            if w is None:
                return iter(v.nth_root(degree, all=True))
            return (w / (degree * (1 - root)) for root in (1 - w / v).nth_root(degree, all=True))

        points = []
        for v, exponents in self.points:
            if not v or v == w:
                points.append(_LetterPoint(v / degree, ramified(exponents)))
            else:
                points += [_LetterPoint(image, exponents) for image in preimages(v)]
        if w is None:
            return _RootIntegral(self.scale * degree, ramified(self.orders), points, self.end.nth_root(degree))
        points += [_LetterPoint(w / (degree * (1 - QQbar.zeta(degree) ** k)), self.orders) for k in range(1, degree)]
        end = self.end and w / (degree * (1 - (1 - w / self.end).nth_root(degree)))
        return self._replace(points=points, end=end)

    def branch_points(self) -> list[tuple[SageNumber | None, int]]:
        """Return the ``w`` of each branch point, or ``None`` for the origin, with the degree of its roots."""
        degrees = ((w, lcm(*(int(e.denominator()) for e in es))) for w, es in [(None, self.orders), *self.points])
        return [(w, degree) for w, degree in degrees if degree > 1]


def rationalised(expression: Expression) -> Expression:
    """Write each iterated integral that holds no symbol in ``mpl``, where that can be done."""
    images: ExpressionMap[Expression] = ExpressionMap()
    for part in distinct(part for part in subexpressions(expression) if part.operator() is iterated_integral):
        word, t, limit = part.operands()
        try:
            images[part] = _polylogarithms([read_letter(f, t) for f in tuple_items(word)], limit)
        except _Unsuited:
            continue
    return replace(expression, images)


def _algebraic(expression: Expression) -> SageNumber:
    if expression.variables() or not expression.is_exact():
        raise _Unsuited
    try:
        return QQbar(expression)
    except (TypeError, ValueError, NotImplementedError):
        raise _Unsuited from None


def _exponent(expression: Expression) -> Rational:
    number = as_rational(expression)
    if number is None or number.denominator() > _HIGHEST_DEGREE:
        raise _Unsuited
    return number


def _read(letters: Sequence[FactoredLetter], limit: Expression) -> _RootIntegral:
    """Return the integral in the variable ``t/limit``, without the constants of its letters."""
    if not all(letter.argument.is_trivial_zero() for letter in letters):
        raise _Unsuited
    z, orders = _algebraic(limit), tuple(_exponent(letter.order) for letter in letters)
    places, rows = [QQbar.zero()], [[-2 - order for order in orders]]
    for i, letter in enumerate(letters):
        for polynomial, exponent in letter.factors:
            for root, count in QQbar["w"]([_algebraic(c) for c in reversed(polynomial)]).roots():
                if root * z not in places:
                    places.append(root * z)
                    rows.append([QQ.zero()] * len(letters))
                rows[places.index(root * z)][i] += count * _exponent(exponent)
                rows[0][i] -= count * _exponent(exponent)
    if min(min(row) for row in (orders, *rows)) < -1 or any(w in AA and AA(w) > 1 for w in places):
        raise _Unsuited
    return _RootIntegral(
        1, orders, [_LetterPoint(w, tuple(row)) for w, row in zip(places, rows, strict=True)], QQbar.one()
    )


def _without_roots(integral: _RootIntegral) -> _RootIntegral:
    branches = integral.branch_points()
    if not branches:
        return integral
    is_real = all(w is None or w in AA for w, _ in branches)
    if is_real and (len(branches) == 2 or [degree for _, degree in branches] == [2, 2, 2]):
        for (w, degree), (far, _) in permutations(branches, 2):
            if far is not None:
                unfolded = integral.moved(far).unfolded(None if w is None else w - far, degree)
                if all(v is None or v in AA for v, _ in unfolded.branch_points()):
                    return _without_roots(unfolded)
    raise _Unsuited


def _radicals(number: SageNumber) -> Expression:
    """Return a real algebraic number in nested square and cube roots."""
    polynomial = number.minpoly()
    degree = polynomial.degree()
    mean = -polynomial[degree - 1] / degree
    if degree == 1:
        return SR(mean)
    for k in (2, 3):
        if degree % k == 0 and (power := abs(number - mean) ** k).degree() < degree:
            return mean + (number - mean).sign() * _radicals(power) ** QQ((1, k))
    raise _Unsuited


def _written(number: SageNumber) -> Expression:
    return _radicals(number.real()) + I * _radicals(number.imag())


def _partial_fractions(integral: _RootIntegral, i: int) -> list[tuple[SageNumber, SageNumber]]:
    """Return the finite poles of a rational letter, each with its residue."""
    order, points = int(integral.orders[i]), [(w, int(exponents[i])) for w, exponents in integral.points if w]
    found = [(QQbar.zero(), QQbar(integral.scale))] if order == -1 else []
    for w, exponent in points:
        if exponent == -1:
            residue = -integral.scale * w ** (-order - 1) * prod((1 - v / w) ** e for v, e in points if v is not w)
            found.append((1 / w, residue))
    return found


def _front(letters: Sequence[FactoredLetter], limit: Expression) -> Expression:
    return multiply_all(letter.constant * limit ** (letter.order + 1) for letter in letters)


def logarithmic_forms(
    letters: Sequence[FactoredLetter], limit: Expression
) -> list[tuple[Expression, list[tuple[SageNumber, Rational]]]] | None:
    r"""
    Write letters that hold no symbol as constants times forms `\sum r\,ds/(s - a)`, in an `s` that runs from 0 to 1.

    Return the constant and the pairs `(a, r)` of each, or ``None`` if the residues cannot be made rational.
    """
    try:
        integral = _without_roots(_read(letters, limit))
        integral = integral if integral.end else integral.moved(-1)
        forms = [_partial_fractions(integral, i) for i in range(len(letters))]
        if not all(form and all(r / form[0][1] in QQ for _, r in form) for form in forms):
            return None
        return [
            (_front([letter], limit) * _written(form[0][1]), [(a * integral.end, QQ(r / form[0][1])) for a, r in form])
            for letter, form in zip(letters, forms, strict=True)
        ]
    except _Unsuited:
        return None


def _polylogarithms(letters: Sequence[FactoredLetter], limit: Expression) -> Expression:
    start = _read(letters, limit)
    integral = _without_roots(start)
    if all(min(exponents) >= 0 for w, exponents in integral.points if not w):
        # With a singular point at infinity, the words have one letter less.
        poles = [w for w, exponents in integral.points if w in AA and w != integral.end and min(exponents) < 0]
        integral = integral.moved(poles[0]) if poles else integral
    if not integral.end:
        integral = integral.moved(-1)
    options = [[(_written(a), _written(r)) for a, r in _partial_fractions(integral, i)] for i in range(len(letters))]
    if prod(map(len, options)) > _MOST_WORDS:
        raise _Unsuited
    end, parts = _written(1 / integral.end), []
    # Regularising in t/limit differs by powers of the logarithm of the limit.
    for cut in range(len(letters), -1, -1):
        words = (
            mpl([a for a, _ in choice], end) * multiply_all(c for _, c in choice) for choice in product(*options[:cut])
        )
        count = len(letters) - cut
        parts.append(add_all(words) * (log(limit) ** count / factorial(count) if count else 1))
        if not cut or start.orders[cut - 1] != -1:
            break
    return add_all(parts) * _front(letters, limit)
