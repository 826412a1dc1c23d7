r"""
One polylogarithm inside its disc of convergence, as a nested sum

The short series of a lone `G(a_1, \dots, a_k; x)` takes less time than :mod:`hypsage.formulas` needs to choose a path.
In go floats, or numbers with rational real and imaginary parts. Out comes a ball of FLINT.

Let the `d` nonzero letters, the last among them, have the *rates* `w = x/a`, with `|w| \le r < 1`. Start from `m_n = 1`
for `n \le N`, and take the letters from the outermost on. The letter 0 turns `m_n` into `m_n/n`, and any other into

.. MATH:: m'_j = \sum_{n > j} w^{n-1-j} \, \frac{m_n}{n},

which is the division of a polynomial by `u - w`. In the end `m_0 \prod (-w)` is the power series of `G` through `x^N`.
Without the product, its term of degree `n` is at most that of `(-\log(1 - r)/r)^d/d!`, which is at most `r^{n-d}`. So
the rest of `m_0` is at most `r^{N+1-d}/(1 - r)`.

EXAMPLES::

    sage: from hypsage.algebra.balls import to_sage
    sage: from hypsage.functions.polylogarithm_sum import polylogarithm_sum
    sage: to_sage(polylogarithm_sum([0, 1], 1/3, 60r), 53).overlaps(-CBF(1/3).polylog(2))
    True
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, factorial, log2

from flint import acb, acb_poly, arb, arb_poly, fmpq
from sage.rings.integer import Integer
from sage.rings.number_field.number_field_element_quadratic import NumberFieldElement_gaussian
from sage.rings.rational import Rational

from hypsage._types import Expression
from hypsage.algebra.balls import Ball, BallPolynomial, widened, working
from hypsage.functions.word_function import exact_value

#: Past so many terms other ways are quicker: dilogarithms up to weight two, and else another variable or steps.
_MOST_TERMS_OF_TWO, _MOST_TERMS = 600, 1200
#: Bits for rounding errors, and further ones for each letter.
_GUARD_BITS, _BITS_PER_LETTER = 12, 3
#: Higher precisions go the general way, which holds them against the limits and can be interrupted.
_MOST_BITS = 2**14
_ZERO, _ONE = arb(0), arb(1)


def _rational(number: Rational | Integer) -> arb:
    return arb(fmpq(int(number.numerator()), int(number.denominator())))


def _ball(number: Expression) -> Ball | None:
    """Return a float, or a number with rational real and imaginary parts; for anything else, ``None``."""
    if not isinstance(number, (Rational, Integer, NumberFieldElement_gaussian)):
        number = exact_value(number)
        number = number.pyobject() if number.is_numeric() else None
    if isinstance(number, NumberFieldElement_gaussian):
        return acb(_rational(number.real()), _rational(number.imag()))
    return _rational(number) if isinstance(number, (Rational, Integer)) else None


@lru_cache(maxsize=64)
def _reciprocals(length: int, bits: int) -> arb_poly:
    """Return the polynomial with the coefficients 1, 1/2, 1/3, ... at the working precision, which is ``bits``."""
    return arb_poly([1] * length).integral().right_shift(1)


def _terms(ratio: float, weight: int, bits: int) -> int:
    """Return how many terms give ``bits``. The first is at least ``1/weight!``, and the others may cancel part."""
    return ceil((bits + 3 + weight / 2 + log2(factorial(weight)) - log2(1 - ratio)) / -log2(max(ratio, 1e-300)))


def polylogarithm_sum(letters: Sequence[Expression], x: Expression, bits: int) -> Ball | None:
    """Return ``G(letters; x)`` with a relative accuracy of ``bits``, or ``None`` if a short sum does not give it."""
    weight = len(letters)
    if not weight or bits > _MOST_BITS:
        return None
    with working(precision := bits + _GUARD_BITS + _BITS_PER_LETTER * weight):
        if (end := _ball(x)) is None:
            return None
        # The rates have the other sign here, which is that of the divisors and of the product.
        rates: list[Ball | None] = []
        product: Ball = _ONE
        end, ratio, depth = -end, _ZERO, 0
        for letter in letters:
            if (a := _ball(letter)) is None:
                return None
            rates.append(w := None if a.is_zero() else end / a)
            if w is not None:
                product, ratio, depth = w * product, w.abs_upper().max(ratio), depth + 1
        if (last := rates.pop()) is None or not (size := float(ratio)) < 1:
            return None
        if (terms := _terms(size, weight, bits)) > (_MOST_TERMS if weight > 2 else _MOST_TERMS_OF_TWO):
            return None
        length = terms + depth - 1
        # The coefficient of u^(n - 1) is m_n/n.
        moments: BallPolynomial = _reciprocals(1 << length.bit_length(), precision).truncate(length)
        for w in rates:
            if w is not None:
                moments //= arb_poly([w, _ONE]) if isinstance(w, arb) else acb_poly([w, _ONE])
            moments = moments.integral().right_shift(1)
        value = widened(moments(-last), ratio**terms / (1 - ratio)) * product
    return value if value.rel_accuracy_bits() > bits else None
