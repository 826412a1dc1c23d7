r"""
Logarithms and inverse trigonometric functions of numbers with square roots, in few real constants

In: a formula. Out: the same, with `\log z = \log|z| + i \arg z` and inverse functions of such numbers in `\pi`,
logarithms of primes, and as few other logarithms and angles as these two rules give.

- Let a power `m` of `|z|` lie in a real quadratic field, with the conjugate `m'`. Then `m^2 = |mm'| \cdot |m/m'|`. The
  first factor is rational, and the second is a power of a *base*, which is found by taking roots in the field. For
  `\sqrt5 - 1` and `5 + \sqrt5` the base is the golden ratio.
- An angle is compared with those met before: `\theta = k\beta/4 + j\pi/24` holds for some integer `j` exactly when
  `48\theta` and `12k\beta` differ by whole turns. Floats propose `k`. Their cosines are Chebyshev polynomials in
  `\cos 2\theta` and `\cos 2\beta`, and are compared exactly (:mod:`hypsage.algebra.square_root_sums`).

A base or an angle that only one function needs gains nothing, so that function stays, unless the base is a unit.

EXAMPLES::

    sage: from hypsage.formulas.surd_logarithms import in_real_logarithms
    sage: in_real_logarithms(log(sqrt(2) - 1)), in_real_logarithms(log(2 + I) - log(2 - I))
    (-log(sqrt(2) + 1), 2*I*arctan(1/2))
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq, fmpq_poly
from sage.functions.log import log
from sage.functions.trig import arctan
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    distinct,
    fold_rational,
    head_name,
    rational_leaves,
    shortest_of,
)
from hypsage.algebra.rational_functions import from_fmpq, to_fmpq
from hypsage.algebra.square_root_sums import IMAGINARY_UNIT, ONE, SquareRootSum, as_surd, signed_square

#: Logarithms of longer integers are left alone, since factoring is slow.
_MOST_BITS = 96
#: An angle is sought among the multiples of so many parts of another, up to four times that, and of so many of pi.
_PARTS_OF_ANGLE, _PARTS_OF_PI = 4, 24
_ANGLES, _AREAS = ("arcsin", "arccos", "arctan"), ("arcsinh", "arccosh", "arctanh")


class Angle(NamedTuple):
    """An angle by the ``cosine`` of its double, a float that is accurate to its last bits, and its ``formula``."""

    cosine: SquareRootSum
    size: float
    formula: Expression

    @staticmethod
    def of_point(z: SquareRootSum, formula: Expression) -> Angle:
        """Return the principal argument of a number."""
        return Angle((z * z).real / z.norm(), z.phase(), formula)

    @staticmethod
    def of_sine(square: SquareRootSum, formula: Expression) -> Angle:
        """Return the acute angle whose sine has this square."""
        return Angle(ONE - square * 2, math.atan2(float(square) ** 0.5, float(ONE - square) ** 0.5), formula)


class _Value(NamedTuple):
    """A ``formula``, and the ``bases`` and angles in it that are worth having only if they are shared."""

    formula: Expression
    bases: list[Expression]


def _root_in_field(number: SquareRootSum, p: int) -> SquareRootSum | None:
    """Return the positive root of a number above 1 and of norm 1 or -1, if it lies in the same quadratic field."""
    for norm in (1, -1):
        # The traces of the powers of the root are polynomials in its own.
        traces = [fmpq_poly([2]), fmpq_poly([0, 1])]
        while len(traces) <= p:
            traces.append(traces[1] * traces[-1] - norm * traces[-2])
        for trace, _ in (traces[p] - 2 * number.terms.get(1, 0)).roots():
            if (offset := SquareRootSum.of(trace**2 / 4 - norm).sqrt()) and offset.terms.keys() <= number.terms.keys():
                if (root := offset + trace / 2).sign() > 0 and root**p == number:
                    return root
    return None


def _base(ratio: SquareRootSum) -> tuple[SquareRootSum, int]:
    """Return the least root above 1 of a number of norm 1 or -1 in its quadratic field, and its power in that."""
    base, power = (ratio, 1) if (ratio - 1).sign() > 0 else (~ratio, -1)
    for p in (2, 3, 5, 7):
        while root := _root_in_field(base, p):
            base, power = root, power * p
    return base, power


@lru_cache(maxsize=1024)
def _log_of_positive(number: SquareRootSum, share: Rational) -> _Value | None:
    """Return ``share`` times the logarithm of a number that, or whose square, lies in a quadratic field."""
    if not number.is_quadratic:
        number, share = number * number, share / 2
    elif (root := number.sqrt()) is not None and root.is_quadratic:
        number, share = root, 2 * share
    if not number.is_quadratic:
        return None
    norm = abs(from_fmpq(sum((c**2 * (1 if d == 1 else -d) for d, c in number.terms.items()), fmpq(0))))
    if norm.height().nbits() > _MOST_BITS:
        return None
    rational = add_all(log(SR(p)) * count for p, count in norm.factor()) * share / 2
    if len(number.terms) == 1:
        return _Value(rational, [])
    base, power = _base(number * number / to_fmpq(norm))
    is_unit = (2 * base.terms[1]).q == 1
    return _Value(rational + log(base.expression()) * power * share / 2, [] if is_unit else [base.expression()])


def _chebyshev(cosine: SquareRootSum, n: int) -> SquareRootSum:
    """Return the cosine of ``n`` times an angle."""
    low, high = ONE, cosine
    for bit in f"{abs(n):b}":
        middle = low * high * 2 - cosine
        low, high = (middle, high * high * 2 - 1) if bit == "1" else (low * low * 2 - 1, middle)
    return low


def related_angle(angle: Angle, known: Sequence[Angle] = ()) -> _Value | None:
    """Return an angle in pi and at most one of those that are ``known``."""
    reach = 4 * _PARTS_OF_ANGLE
    trials = [(other, k) for other in known for k in range(-reach, reach + 1) if k]
    for other, k in [(Angle(ONE, 0, SR.zero()), 0), *trials]:
        steps = (angle.size - k * other.size / _PARTS_OF_ANGLE) / math.pi * _PARTS_OF_PI
        if abs(steps - round(steps)) < 1e-9:
            cosine = _chebyshev(angle.cosine, _PARTS_OF_PI)
            # Equal cosines leave a sign open. The floats settle it, unless the sine is small and yet not zero.
            is_clear = abs(math.sin(2 * _PARTS_OF_PI * angle.size)) > 1e-6 or cosine * cosine == ONE
            if is_clear and cosine == _chebyshev(other.cosine, k * _PARTS_OF_PI // _PARTS_OF_ANGLE):
                value = other.formula * k / _PARTS_OF_ANGLE + pi * round(steps) / _PARTS_OF_PI
                return _Value(value, [other.formula] if k else [])
    return None


def _inverse_function(leaf: Expression, angles: list[Angle]) -> _Value | None:
    """Return an inverse function, where it is real, in a logarithm or an angle; a new one is added to ``angles``."""
    name, found = head_name(leaf), signed_square(leaf.operands()[0])
    if found is None or (square := found[0]).imag or square.sign() < 0:
        return None
    sign, is_small = found[1], (square - 1).sign() < 0
    if (name in ("arcsin", "arccos", "arctanh") and not is_small) or (name == "arccosh" and (is_small or sign < 0)):
        return None
    if name in _AREAS:
        shift = 1 if name == "arcsinh" else -1
        if (root := (square if name == "arctanh" else square * (square + shift)).sqrt()) is None:
            return None
        exponential = (root + 1) / (ONE - root) if name == "arctanh" else (square + root) * 2 + shift
        return _log_of_positive(exponential, QQ((sign, 2)))
    cosine, size, _ = Angle.of_sine(square / (square + 1) if name == "arctan" else square, leaf)
    angle = Angle(-cosine, math.pi / 2 - sign * size, leaf) if name == "arccos" else Angle(cosine, sign * size, leaf)
    if (value := related_angle(angle, angles)) is None:
        angles.append(angle)
    return value or _Value(leaf, [leaf])


def argument_of(z: SquareRootSum, angles: list[Angle]) -> _Value:
    """Return the principal argument in pi and one of ``angles``, to which an arctangent is added if none serves."""
    if (value := related_angle(Angle.of_point(z, SR.zero()), angles)) is None:
        top, bottom = (part * part.sign() for part in (z.imag, z.real))
        slope = shortest_of((top / bottom).expression(), top.expression() / bottom.expression())
        angles.append(Angle.of_point(bottom + IMAGINARY_UNIT * top, arctan(slope)))
        turned = angles[-1].formula if z.sign() > 0 else pi - angles[-1].formula
        return _Value(z.imag.sign() * turned, [angles[-1].formula])
    return value


def _logarithm(leaf: Expression, angles: list[Angle]) -> _Value | None:
    """Return a logarithm as that of the modulus and an angle."""
    if not (z := as_surd(leaf.operands()[0])):
        return None
    modulus = _log_of_positive(z.norm(), QQ((1, 2))) if z.imag else _log_of_positive(z * z.sign(), QQ.one())
    if modulus is None and z.imag:
        modulus = _Value(log(written := z.norm().expression()) / 2, [written])
    if modulus is None:
        return None
    angle = argument_of(z, angles)
    return _Value(modulus.formula + I * angle.formula, modulus.bases + angle.bases)


def in_real_logarithms(expression: Expression, known: Sequence[Angle] = ()) -> Expression:
    """Rewrite the constant logarithms and inverse functions. The ``known`` angles are preferred to others."""
    rules = {"log": _logarithm} | dict.fromkeys(_ANGLES + _AREAS, _inverse_function)
    leaves = distinct(leaf for leaf in rational_leaves(expression) if head_name(leaf) in rules and not leaf.variables())
    leaves.sort(key=lambda leaf: (head_name(leaf) == "log", len(str(leaf)), str(leaf)))
    angles = list(known)
    values = [(leaf, value) for leaf in leaves if (value := rules[head_name(leaf)](leaf, angles))]
    uses = Counter(map(Key, [*(base for _, value in values for base in value.bases), *(a.formula for a in known)]))
    images = ExpressionMap(
        (leaf, formula)
        for leaf, (formula, bases) in values
        if all(uses[Key(base)] > 1 for base in bases) and not formula.is_trivially_equal(leaf)
    )
    return fold_rational(expression, lambda leaf: images.get(leaf, leaf)) if images else expression
