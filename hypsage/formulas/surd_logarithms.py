r"""
Logarithms and inverse trigonometric functions of numbers with square roots, in few real constants

In: a formula. Out: the same, with `\log z = \log|z| + i \arg z` and inverse functions of such numbers in `\pi`,
logarithms of primes, and as few other logarithms and angles as these two rules give.

- Let a power `m` of `|z|` lie in a real quadratic field, with the conjugate `m'`. Then `m^2 = |mm'| \cdot |m/m'|`. The
  first factor is rational, and the second is a power of a *base*, which is found by taking roots in the field. For
  `\sqrt5 - 1` and `5 + \sqrt5` the base is the golden ratio.
- An angle is compared with those met before: `\arg z = k\beta/4 + j\pi/24` holds for some integer `j` exactly when
  `(z/\bar z)^{24} = e^{12ik\beta}`. Floats propose `k`, and the equation is then proved in `\bar\QQ`.

A base or an angle that only one function needs gains nothing, so that function stays, unless the base is a unit.

EXAMPLES::

    sage: from hypsage.formulas.surd_logarithms import in_real_logarithms
    sage: in_real_logarithms(log(sqrt(2) - 1)), in_real_logarithms(log(2 + I) - log(2 - I))
    (-log(sqrt(2) + 1), 2*I*arctan(1/2))
"""

from __future__ import annotations

import cmath
import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sage.functions.log import log
from sage.functions.trig import arctan
from sage.rings.qqbar import AA, QQbar
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageNumber
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_rational,
    distinct,
    fold_rational,
    head_name,
    rational_leaves,
    subexpressions,
)
from hypsage.formulas.expression_graph import gaussian_parts
from hypsage.functions import is_seen_rational

#: Numbers with more square roots, or with longer integers, are left alone: exact arithmetic on them is slow.
_MOST_ROOTS, _MOST_BITS = 3, 48
#: An angle is sought among the multiples of so many parts of another, up to four times that, and of so many of pi.
_PARTS_OF_ANGLE, _PARTS_OF_PI = 4, 24

#: For each inverse function: where it is real, and there the exponential of its value or of `i` times that.
_INVERSES: dict[str, tuple[Callable[[SageNumber], bool], Callable[[SageNumber], SageNumber]]] = {
    "arcsin": (lambda a: abs(a) < 1, lambda a: (1 - a**2).sqrt() + a * QQbar.gen()),
    "arccos": (lambda a: abs(a) < 1, lambda a: a + (a**2 - 1).sqrt()),
    "arctan": (lambda a: True, lambda a: ((1 + a * QQbar.gen()) / (1 - a * QQbar.gen())).sqrt()),
    "arcsinh": (lambda a: True, lambda a: a + (a**2 + 1).sqrt()),
    "arccosh": (lambda a: a > 1, lambda a: a + (a**2 - 1).sqrt()),
    "arctanh": (lambda a: abs(a) < 1, lambda a: ((1 + a) / (1 - a)).sqrt()),
}


class Angle(NamedTuple):
    """The argument of the algebraic number ``point``, which ``formula`` gives."""

    point: SageNumber
    formula: Expression


class _Value(NamedTuple):
    """A ``formula``, and the ``bases`` and angles in it that are worth having only if they are shared."""

    formula: Expression
    bases: list[Expression]


@lru_cache(maxsize=1024)
def _surd(key: Key) -> SageNumber | None:
    roots = []
    for part in subexpressions(key.expression):
        if part.operator() is operator.pow:
            power = as_rational(part.operands()[1])
            if power is None or power.denominator() > 2:
                return None
            roots += part.operands()[:1] * (power.denominator() - 1)
        elif part.operator() not in (add_vararg, mul_vararg):
            parts = gaussian_parts(part)
            if parts is None or max(c.height().nbits() for c in parts) > _MOST_BITS:
                return None
    return QQbar(key.expression) if len(distinct(roots)) <= _MOST_ROOTS else None


def as_surd(expression: Expression) -> SageNumber | None:
    """Return a number that is written with a few square roots as an element of ``QQbar``, and else ``None``."""
    return None if expression.variables() else _surd(Key(expression))


def quadratic(number: SageNumber) -> Expression | None:
    """Return a real algebraic number as `a + b \\sqrt{d}`, if it is one."""
    polynomial = number.minpoly()
    if polynomial.degree() > 2:
        return None
    mean = -polynomial[polynomial.degree() - 1] / polynomial.degree()
    return mean + (number - mean).sign() * _square_root(QQ((number - mean) ** 2))


def _square_root(number: SageNumber) -> Expression:
    """Return the root of a rational number, with an integer under the root."""
    return SR(number.numerator() * number.denominator()).sqrt() / number.denominator()


def _base(ratio: SageNumber) -> tuple[SageNumber, int]:
    """Return the least root above 1 of a positive quadratic irrational in its field, and its power in ``ratio``."""
    base, power = (ratio, 1) if ratio > 1 else (1 / ratio, -1)
    field, element, embedding = base.as_number_field_element(minimal=True)
    for p in (2, 3, 5, 7):
        while roots := (field["t"].gen() ** p - element).roots(multiplicities=False):
            element, power = roots[0] if embedding(roots[0]) > 0 else -roots[0], power * p
    return AA(embedding(element)), power


@lru_cache(maxsize=1024)
def _exponential(leaf: Key) -> SageNumber | None:
    """Return the number of which a function is the logarithm, or for a real angle `i` times that."""
    name, operands = head_name(leaf.expression), leaf.expression.operands()
    if (name != "log" and name not in _INVERSES) or (a := as_surd(operands[0])) is None:
        return None
    if name == "log":
        return a or None
    is_real, exponential = _INVERSES[name]
    return exponential(a) if not a.imag() and is_real(a.real()) else None


@lru_cache(maxsize=1024)
def _log_of_modulus(leaf: Key) -> _Value | None:
    size, share = QQbar(_exponential(leaf)).abs(), QQ.one()
    while (polynomial := size.minpoly()).degree() > 2:
        if share.denominator() == 4:
            return None
        size, share = size**2, share / 2
    norm = abs(polynomial[0])
    if norm.height().nbits() > 2 * _MOST_BITS:
        return None
    rational = add_all(log(SR(p)) * count for p, count in norm.factor()) * share / polynomial.degree()
    if polynomial.degree() == 1 or not polynomial[1]:
        return _Value(rational, [])
    base, power = _base(size**2 / norm)
    written, is_unit = quadratic(base), base.minpoly().denominator() == 1
    return _Value(rational + log(written) * power * share / 2, [] if is_unit else [written])


def _phase(z: SageNumber) -> float:
    return abs(cmath.phase(complex(z))) * (-1 if z.imag() < 0 else 1)


def related_angle(z: SageNumber, angles: Sequence[Angle] = ()) -> _Value | None:
    """Return the argument of ``z`` in pi and at most one of ``angles``."""
    phase, reach = _phase(z), 4 * _PARTS_OF_ANGLE
    trials = [(angle, k) for angle in angles for k in range(-reach, reach + 1) if k]
    for (point, formula), k in [(Angle(QQbar.one(), SR.zero()), 0), *trials]:
        steps = (phase - k * _phase(point) / _PARTS_OF_ANGLE) / math.pi * _PARTS_OF_PI
        if abs(steps - round(steps)) < 1e-9:
            power = k * _PARTS_OF_PI // _PARTS_OF_ANGLE
            if (z / z.conjugate()) ** _PARTS_OF_PI == (point / point.conjugate()) ** power:
                value = formula * k / _PARTS_OF_ANGLE + pi * round(steps) / _PARTS_OF_PI
                return _Value(value, [formula] if k else [])
    return None


def _value(leaf: Expression, z: SageNumber, angles: list[Angle]) -> _Value | None:
    """Return a function in real constants; an angle that is new is added to ``angles``."""
    is_angle = head_name(leaf) in ("arcsin", "arccos", "arctan")
    if (angle := related_angle(z, angles)) is None:
        if is_angle:
            angles.append(Angle(z, leaf))
            return _Value(leaf, [leaf])
        if is_seen_rational(slope := (z.imag() / z.real()) ** 2):
            angles.append(Angle(1 + QQbar(-slope).sqrt(), arctan(_square_root(QQ(slope)))))
        angle = related_angle(z, angles[-1:])
    if is_angle or angle is None:
        return angle
    modulus = _log_of_modulus(Key(leaf))
    return modulus and _Value(modulus.formula + I * angle.formula, modulus.bases + angle.bases)


def in_real_logarithms(expression: Expression, known: Sequence[Angle] = ()) -> Expression:
    """Rewrite the constant logarithms and inverse functions. The ``known`` angles are preferred to others."""
    leaves = [leaf for leaf in distinct(rational_leaves(expression)) if _exponential(Key(leaf)) is not None]
    leaves.sort(key=lambda leaf: (head_name(leaf) == "log", len(str(leaf)), str(leaf)))
    angles = list(known)
    values = [(leaf, value) for leaf in leaves if (value := _value(leaf, _exponential(Key(leaf)), angles))]
    uses = Counter(map(Key, [*(base for _, value in values for base in value.bases), *(a.formula for a in known)]))
    images = ExpressionMap(
        (leaf, formula)
        for leaf, (formula, bases) in values
        if all(uses[Key(base)] > 1 for base in bases) and not formula.is_trivially_equal(leaf)
    )
    return fold_rational(expression, lambda leaf: images.get(leaf, leaf)) if images else expression
