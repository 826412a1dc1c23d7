r"""
Truncated Laurent series over any commutative ring

A series knows its coefficients from ``start`` up to ``prec``; sums and products know as many as follow from that.
The reciprocal `b` of `a` comes from `a_0 b_k = -\sum_{i \ge 1} a_i b_{k-i}`. The exponential `e` of `l` comes from
`e' = l' e`, that is, `k e_k = \sum_{i \ge 1} i\, l_i e_{k-i}`, and the logarithm from the same equation.

Nothing here tests a coefficient for zero, so they may be symbolic expressions or balls. They need only arithmetic,
for which there is no common type.

EXAMPLES::

    sage: from hypsage.algebra.laurent_series import Laurent
    sage: f = Laurent(1, [QQ(1), QQ(1), QQ(0)])
    sage: g = f.inverse()
    sage: g.start, g.coefficients, g.prec
    (-1, [1, -1, 1], 2)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sage.arith.power import generic_power
from sage.misc.misc_c import balanced_sum


class Laurent:
    """
    ``sum(coefficients[i] * eps^(start + i)) + O(eps^prec)``, where ``prec`` follows the last one.

    Leading coefficients may be zero.
    """

    __slots__ = ("coefficients", "start")

    def __init__(self, start: int, coefficients: Iterable[Any]) -> None:
        self.start = int(start)
        self.coefficients = list(coefficients)

    @property
    def prec(self) -> int:
        """The first power that is not known."""
        return self.start + len(self.coefficients)

    def items(self) -> Iterator[tuple[int, Any]]:
        """Yield the powers with their coefficients."""
        return enumerate(self.coefficients, self.start)

    def map(self, function: Callable[[Any], Any]) -> Laurent:
        """Apply ``function`` to each coefficient."""
        return Laurent(self.start, map(function, self.coefficients))

    def shifted(self, power: int) -> Laurent:
        """Multiply by ``eps^power``."""
        return Laurent(self.start + power, self.coefficients)

    def truncated(self, prec: int) -> Laurent:
        """Forget the powers from ``prec`` on."""
        return Laurent(min(self.start, prec), self.coefficients[: max(prec - self.start, 0)])

    def stripped(self, is_zero: Callable[[Any], bool] = lambda c: not c) -> Laurent:
        """Drop the leading coefficients that are zero."""
        start = next((k for k, c in self.items() if not is_zero(c)), self.prec)
        return Laurent(start, self.coefficients[start - self.start :])

    def __neg__(self) -> Laurent:
        return self.map(lambda c: -c)

    def __add__(self, other: Laurent) -> Laurent:
        low, high = (self, other) if self.start <= other.start else (other, self)
        offset = high.start - low.start
        shared = [a + b for a, b in zip(low.coefficients[offset:], high.coefficients, strict=False)]
        return Laurent(low.start, low.coefficients[:offset] + shared)

    def __sub__(self, other: Laurent) -> Laurent:
        return self + -other

    def __mul__(self, other: Laurent) -> Laurent:
        a, b = self.coefficients, other.coefficients
        products = (balanced_sum([a[i] * b[k - i] for i in range(k + 1)]) for k in range(min(len(a), len(b))))
        return Laurent(self.start + other.start, products)

    def inverse(self) -> Laurent:
        """Return the reciprocal; the first coefficient must be invertible."""
        a = self.coefficients
        result = [1 / a[0]]
        for k in range(1, len(a)):
            result.append(-balanced_sum([a[i] * result[k - i] for i in range(1, k + 1)]) * result[0])
        return Laurent(-self.start, result)

    def __pow__(self, exponent: int) -> Laurent:
        """Return a power with a nonzero exponent."""
        return generic_power(self.inverse() if exponent < 0 else self, abs(exponent))


def exponential(logarithm: list[Any], one: Any, tidy: Callable[[Any], Any] = lambda c: c) -> Laurent:
    """Return ``exp(logarithm[0]*eps + logarithm[1]*eps^2 + ...)``, as far as that is known."""
    weighted = [c * k for k, c in enumerate(logarithm, 1)]
    result = [one]
    for k in range(1, len(logarithm) + 1):
        result.append(tidy(balanced_sum([weighted[i] * result[k - 1 - i] for i in range(k)]) / k))
    return Laurent(0, result)


def logarithm(series: Laurent) -> list[Any]:
    """Return the coefficients of ``eps, eps^2, ...`` in the logarithm of ``series`` over its first term."""
    slope = Laurent(0, (c * k for k, c in enumerate(series.coefficients[1:], 1)))
    quotient = slope * series.inverse()
    return [c / k for k, c in enumerate(quotient.coefficients, 1)]
