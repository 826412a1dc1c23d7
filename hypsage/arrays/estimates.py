r"""
Arrays of complex doubles with estimates of their errors

Errors are carried to first order: `f(z + \delta) \approx f(z) + f'(z) \, \delta`, and each operation adds its rounding.
Those of the terms of a sum are taken to be independent, so their squares add up.
The real and the imaginary part have an error each. So a real number is known to be real, and `-1 + 10^{-30} i` is
known to lie above the cut of the logarithm. A value that doubles cannot give is NaN, which spreads to all that uses it.

EXAMPLES::

    sage: import numpy as np
    sage: from hypsage.arrays.estimates import Estimate
    sage: z = Estimate.rounded(np.array([-1, complex(-1, -1e-30)]))
    sage: (z * z * z).angle().round(2r).tolist()
    [3.14, -3.14]
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hypsage._types import Expression, SageBall
from hypsage.errors import NoSolution
from hypsage.formulas import enclose_constant

#: An array of NumPy. As a rule its first axis runs over the points.
Points: TypeAlias = NDArray[Any]

#: The largest relative error of one rounding.
ROUNDING = 2.0**-53
#: A number counts as nonzero if it is so many times its error.
_MARGIN = 16


class NeedsBalls(NoSolution):
    """An expression has no method in doubles, at any point."""


def _parts(z: Points) -> Points:
    return np.abs(z.real) + 1j * np.abs(z.imag)


def _spread(factor: Points, error: Points) -> Points:
    """Return the errors of the two parts of a product, from those of one factor."""
    return np.abs(factor.real) * error + np.abs(factor.imag) * (1j * error.conj())


class Estimate:
    """Complex numbers ``value``. The two parts of ``error`` are the errors of their two parts."""

    __slots__ = ("error", "value")

    def __init__(self, value: Points | complex, error: Points | complex = 0) -> None:
        self.value, self.error = np.asarray(value, dtype=complex), np.asarray(error, dtype=complex)

    @staticmethod
    def rounded(value: Points | complex) -> Estimate:
        """Return the numbers of which ``value`` are the nearest doubles."""
        return Estimate(value, ROUNDING * _parts(np.asarray(value)))

    @staticmethod
    def constant(expression: Expression) -> Estimate:
        """Return an expression without symbols."""
        return Estimate.of_ball(enclose_constant(expression, 64))

    @staticmethod
    def of_ball(ball: SageBall) -> Estimate:
        """Return a real or complex ball."""
        value = complex(ball.mid())
        if not value and not ball.contains_zero():
            raise NeedsBalls(f"{ball} is too small for doubles")
        return Estimate(value, Estimate.rounded(value).error + complex(ball.real().rad(), ball.imag().rad()))

    def part(self, points: Points) -> Estimate:
        """Return the numbers at some points; a constant is the same at all."""
        return Estimate(self.value[points], self.error[points]) if self.value.ndim else self

    def __add__(self, other: Estimate) -> Estimate:
        total = self.value + other.value
        real, imaginary = (np.hypot(part(self.error), part(other.error)) for part in (np.real, np.imag))
        return Estimate(total, real + 1j * imaginary + ROUNDING / 2 * _parts(total))

    def __neg__(self) -> Estimate:
        return Estimate(-self.value, self.error)

    def __mul__(self, other: Estimate) -> Estimate:
        error = _spread(self.value, other.error + ROUNDING * _parts(other.value)) + _spread(other.value, self.error)
        return Estimate(self.value * other.value, error)

    def __pow__(self, exponent: int) -> Estimate:
        if exponent < 0:
            inverse = 1 / self.nonzero()
            return self.mapped(inverse, inverse * inverse) ** -exponent
        if exponent < 2:
            return self if exponent else Estimate(1)
        half = (self * self) ** (exponent // 2)
        return half * self if exponent % 2 else half

    def mapped(self, value: Points, slope: Points) -> Estimate:
        """Return an analytic function, from its values and derivatives at these numbers."""
        return Estimate(value, _spread(slope, self.error) + 2 * ROUNDING * _parts(value))

    def nonzero(self) -> Points:
        """Return the values, with NaN for those that cannot be told from zero."""
        return np.where(np.abs(self.value) > _MARGIN * np.abs(self.error), self.value, np.nan)

    def relative_error(self) -> Points:
        """Return the error over the modulus, and 0 for an exact zero."""
        return np.where(self.error == 0, 0, np.abs(self.error) / np.abs(self.value))

    def side(self) -> Points:
        """Return the sign of the imaginary part: 0 for a real number, and NaN where it is not known."""
        part, error = self.value.imag, self.error.imag
        return np.where(np.abs(part) >= _MARGIN * error, np.sign(part), np.nan)

    def angle(self) -> Points:
        """Return the principal argument."""
        angle, side = np.angle(self.nonzero()), self.side()
        return np.where(self.value.real < 0, np.abs(angle) * np.where(side == 0, 1, side), angle)


def as_columns(numbers: Sequence[Estimate], count: int) -> Points:
    """Return the values as ``[point, number]``."""
    return np.array([np.broadcast_to(z.value, count) for z in numbers], dtype=complex).reshape(-1, count).T


def real_if_possible(array: Points) -> Points:
    """Return a real array if no imaginary part is lost; its arithmetic is cheaper."""
    return array if array.imag.any() else array.real


def batches(points: Points, size: int) -> list[Points]:
    """Return parts of about this size."""
    return np.array_split(points, max(round(len(points) / size), 1)) if len(points) else []


def distinct_rows(rows: Points) -> tuple[Points, Points]:
    """Return the position of one row of each kind, and for each row the number of its kind. One with NaN is alone."""
    order, kinds = np.lexsort(rows.T), np.empty(len(rows), dtype=int)
    is_first = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    kinds[order] = np.cumsum(is_first) - 1
    return order[is_first], kinds


def polynomial_value(terms: Sequence[tuple[Sequence[int], float]], values: Sequence[Estimate]) -> Estimate:
    """Return the sum of monomials in ``values``, each given by its exponents and its coefficient."""
    total = Estimate(0)
    for exponents, coefficient in terms:
        term = Estimate.rounded(coefficient)
        for value, exponent in zip(values, exponents, strict=True):
            term = term * value ** int(exponent) if exponent else term
        total += term
    return total
