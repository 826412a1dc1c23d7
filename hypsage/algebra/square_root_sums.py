r"""
Sums of square roots of integers, without their number field

The numbers `\sqrt{d}` for squarefree integers `d` of either sign are linearly independent over `\QQ`, and their span is
a field. So a number in it has one form `\sum_d c_d \sqrt{d}`, and is zero only if it has no term. Sage's ``QQbar``
would seek a primitive element, which takes minutes for five roots.

Let `z = a + b`, where `b` has the terms that hold the root of one prime, or of `-1`. Then `a^2 - b^2` is free of that
root. This gives `1/z` by recursion, and also `\sqrt{z} = r + b/(2r)` with `r^2 = (a + \sqrt{a^2 - b^2})/2`.

EXAMPLES::

    sage: from hypsage.algebra.square_root_sums import as_surd
    sage: as_surd(sqrt(1/6)*sqrt(2)/(2 + sqrt(3))).expression()
    2/3*sqrt(3) - 1
    sage: as_surd(sqrt(SR(4*I - 3))).expression(), as_surd(sqrt(SR(1 + I)))
    (2*I + 1, None)
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from math import gcd, lcm, prod

from flint import acb, arb, fmpq, fmpz
from sage.arith.power import generic_power
from sage.rings.complex_arb import ComplexBallField
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.balls import working
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_integer,
    as_rational,
    factors,
    head_name,
    is_exact_number,
    multiply_all,
    rebuilt,
)
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import from_fmpq, to_fmpq

#: Numbers with more terms, or higher powers, are not read; longer integers are not factored under a root.
_MOST_TERMS, _HIGHEST_POWER, _FACTORED_BITS = 32, 64, 96
#: A part of a formula is multiplied out if that leaves at most so many terms.
_PRINTED_TERMS = 4
#: The relative accuracy of the parts of a ball.
_BITS = 64


@dataclass(frozen=True)
class SquareRootSum:
    r"""The sum of `c \sqrt{d}` over the items `d, c` of ``terms``. Rational numbers may stand to the right of it."""

    terms: dict[int, fmpq]

    @staticmethod
    def of(number: SquareRootSum | fmpq | int) -> SquareRootSum:
        """Return a rational number as a sum."""
        return number if isinstance(number, SquareRootSum) else SquareRootSum({1: fmpq(number)} if number else {})

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __neg__(self) -> SquareRootSum:
        return SquareRootSum({d: -c for d, c in self.terms.items()})

    def __add__(self, other: SquareRootSum | fmpq | int) -> SquareRootSum:
        return _total([*self.terms.items(), *self.of(other).terms.items()])

    def __sub__(self, other: SquareRootSum | fmpq | int) -> SquareRootSum:
        return self + -other

    def __mul__(self, other: SquareRootSum | fmpq | int) -> SquareRootSum:
        return _total(
            (d * e // (common := gcd(d, e)) ** 2, a * b * (-common if d < 0 and e < 0 else common))
            for d, a in self.terms.items()
            for e, b in self.of(other).terms.items()
        )

    def __truediv__(self, other: SquareRootSum | fmpq | int) -> SquareRootSum:
        return self * ~self.of(other)

    def __invert__(self) -> SquareRootSum:
        if (number := self.rational()) is not None:
            return self.of(1 / number)
        a, b, _ = self._halves()
        return (a - b) / (a * a - b * b)

    def __pow__(self, power: int) -> SquareRootSum:
        return generic_power(self if power > 0 else ~self, abs(power)) if power else ONE

    def _halves(self) -> tuple[SquareRootSum, SquareRootSum, int]:
        """Return the terms without and with the root of some `g`, and `g`; each other `d` is prime to it."""
        g = max(self.terms)
        for d in self.terms:
            g = common if (common := gcd(g, d)) > 1 else g
        is_real = min(self.terms) > 0
        b = SquareRootSum({d: c for d, c in self.terms.items() if (d % g == 0 if is_real else d < 0)})
        return self - b, b, g if is_real else 1

    def rational(self) -> fmpq | None:
        """Return the rational number that this is, if it is one."""
        return None if self.terms.keys() - {1} else self.terms.get(1, fmpq(0))

    @property
    def is_quadratic(self) -> bool:
        """Whether this holds one root at most."""
        return len(self.terms.keys() - {1}) < 2

    @property
    def real(self) -> SquareRootSum:
        """The real part."""
        return SquareRootSum({d: c for d, c in self.terms.items() if d > 0})

    @property
    def imag(self) -> SquareRootSum:
        """The imaginary part."""
        return SquareRootSum({-d: c for d, c in self.terms.items() if d < 0})

    def conjugate(self) -> SquareRootSum:
        """Return the complex conjugate."""
        return SquareRootSum({d: c if d > 0 else -c for d, c in self.terms.items()})

    def norm(self) -> SquareRootSum:
        """Return the square of the modulus."""
        return self * self.conjugate()

    def _real_ball(self) -> arb:
        bits = 2 * _BITS
        while True:
            with working(bits):
                ball = sum((arb(d).sqrt() * c for d, c in self.terms.items() if d > 0), arb(0))
            if ball.rel_accuracy_bits() >= _BITS:
                return ball
            bits *= 2

    def __float__(self) -> float:
        return float(self._real_ball())

    def sign(self) -> int:
        """Return the sign of the real part."""
        ball = self._real_ball()
        return int(ball > 0) - int(ball < 0)

    def phase(self) -> float:
        """Return the principal argument, to the accuracy of a float."""
        with working(_BITS):
            return float(acb(self._real_ball(), self.imag._real_ball()).arg())

    def sqrt(self) -> SquareRootSum | None:
        """Return the principal square root, if it is such a sum."""
        if (number := self.rational()) is not None:
            return _root_of_rational(number)
        a, b, g = self._halves()
        norm, others = (a * a - b * b).sqrt(), lcm(*self.terms) // g
        if norm is None or any(d < 0 or others % d for d in norm.terms) or (r := ((a + norm) / 2).sqrt()) is None:
            return None
        root = r + b / (r * 2)
        return root * (root.sign() or root.imag.sign())

    def expression(self) -> Expression:
        """Return the symbolic sum."""
        return add_all(from_fmpq(c) * SR(abs(d)).sqrt() * (SR.I() if d < 0 else 1) for d, c in self.terms.items())


ZERO, ONE, IMAGINARY_UNIT = SquareRootSum({}), SquareRootSum.of(1), SquareRootSum({-1: fmpq(1)})


def _total(terms: Iterable[tuple[int, fmpq]]) -> SquareRootSum:
    total: dict[int, fmpq] = {}
    for d, c in terms:
        accumulate(total, d, c)
    return SquareRootSum(total)


def _root_of_rational(number: fmpq) -> SquareRootSum | None:
    root = IMAGINARY_UNIT if number < 0 else SquareRootSum.of(int(number > 0))
    for whole, scale in ((abs(number.p), fmpq(1)), (number.q, fmpq(1, number.q))):
        if whole.is_square():
            free = 1
        elif whole.bit_length() <= _FACTORED_BITS:
            free = prod(int(p) for p, count in whole.factor() if count % 2)
        else:
            return None
        root *= SquareRootSum({free: scale * fmpz(whole // free).isqrt()})
    return root


def as_surd(expression: Expression) -> SquareRootSum | None:
    """Return a number that is written with square roots as a sum of such, if it is one with few terms."""
    return None if expression.variables() else _surd(Key(expression))


@lru_cache(maxsize=4096)
def _surd(key: Key) -> SquareRootSum | None:
    expression = key.expression
    head, operands = expression.operator(), expression.operands()
    if expression.is_numeric():
        real, imaginary = (as_rational(part) for part in (expression.real_part(), expression.imag_part()))
        if real is None or imaginary is None or not is_exact_number(expression.pyobject()):
            return None
        return IMAGINARY_UNIT * to_fmpq(imaginary) + to_fmpq(real)
    if head is operator.pow:
        if (twice := as_integer(2 * operands[1])) is None or abs(twice) > 2 * _HIGHEST_POWER:
            return None
        if (base := _surd(Key(operands[0]))) is None:
            return _surd(Key(expression.expand())) if twice == 4 and operands[0].operator() is add_vararg else None
        base = base.sqrt() if twice % 2 else base
        return None if base is None or (twice < 0 and not base) else base ** (twice if twice % 2 else twice // 2)
    if head is not add_vararg and head is not mul_vararg:
        return None
    result = ONE if head is mul_vararg else ZERO
    for operand in operands:
        if (part := _surd(Key(operand))) is None:
            return _product_of_roots(expression) if head is mul_vararg else None
        if len((result := result * part if head is mul_vararg else result + part).terms) > _MOST_TERMS:
            return None
    return result


def signed_square(expression: Expression) -> tuple[SquareRootSum, int] | None:
    """Return the square of a product of roots, and the sign of the first of its two parts that is not zero."""
    parts = [_surd(Key(f**2 if f.operator() is operator.pow else f)) for f in factors(expression)]
    if None in parts or not (square := _surd(Key(expression**2))):
        return None
    ball = ComplexBallField(2 * _BITS)(expression)
    part = ball.imag() if not square.imag and square.sign() < 0 else ball.real()
    return (square, 1 if part > 0 else -1) if part.is_nonzero() else None


def _is_root(part: Expression) -> bool:
    power = as_rational(part.operands()[1]) if part.operator() is operator.pow else None
    return power is not None and power.denominator() == 2 and not part.variables()


def _product_of_roots(product: Expression) -> SquareRootSum | None:
    r"""Read a product such as `\sqrt{2 + \sqrt2} \sqrt{2 - \sqrt2}`, whose factors are no such sums."""
    if sum(map(_is_root, factors(product))) < 2:
        return None
    found = signed_square(product)
    return None if found is None or (root := found[0].sqrt()) is None else root * found[1]


def with_plain_surds(expression: Expression) -> Expression:
    """Multiply out the numbers in square roots, where few terms are left. Functions of symbols, and sums, stay."""

    @cache
    def plain(key: Key) -> Expression:
        part = key.expression
        if (number := as_surd(part)) is not None and len(number.terms) <= _PRINTED_TERMS:
            return part if (new := number.expression()).is_trivially_equal(part) else new
        numbers = [f for f in factors(part) if _is_root(f) or as_surd(f) is not None]
        if 1 < len(numbers) < len(factors(part)):
            others = (f for f in factors(part) if not any(f.is_trivially_equal(number) for number in numbers))
            return visit(multiply_all(numbers)) * multiply_all(map(visit, others))
        return rebuilt(part, visit)

    def visit(part: Expression) -> Expression:
        if part.operator() is None or (head_name(part) and part.variables()):
            return part
        new = plain(Key(part))
        return part if new.is_trivially_equal(part) else new

    return visit(expression)
