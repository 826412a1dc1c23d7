r"""
Arrays of long numbers, as sums of doubles

A ball with more bits than a double is held as an unevaluated sum of doubles, its *parts*, and a radius. Scaling by a
power of two is then exact, and NumPy treats many numbers at once.

To multiply such numbers, they are scaled below 1 and cut into *digits*: the digit of *level* `l` is a multiple of
`B^{-l-1}` and about `B^{-l}` at most, for a base `B` near `2^{21}`. Products of digits whose levels add up to `k` are
multiples of `B^{-k-2}`. Their sums are exact while they stay below `2^{53} B^{-k-2}`, in whatever order BLAS takes them
[Ozaki2012]_, and with or without fused multiplications and additions.

Cutting a double into digits is exact if the processor rounds to nearest, which :func:`~hypsage.algebra.balls.narrowest`
checks. Underflow goes into the radius. Overflow leaves a part or a radius that is not finite, and the number unknown.

EXAMPLES:

The product of `1/3` and `3/7`, as matrices with one entry::

    sage: from flint import arb
    sage: from hypsage.algebra.balls import working
    sage: from hypsage.continuation.sums_of_doubles import Sums
    sage: with working(128):
    ....:     a, b = (Sums.of_rows([[arb(p)/q]], 1r, 2r) for p, q in ((1r, 3r), (3r, 7r)))
    ....:     [c] = a.times(b).balls()
    ....:     print(c.contains(arb(1r)/7r), c.rel_accuracy_bits() > 95)
    True True
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from flint import acb_mat, arb, arb_mat

from hypsage.algebra.balls import Ball, BallMatrix, any_complex, widened
from hypsage.continuation.bound_in_doubles import Array
from hypsage.continuation.step_equation import SLACK, TINY

#: The bits of a double.
DOUBLE_BITS = 53


def power_above(values: Array) -> Array:
    """Return the least powers of two above some nonnegative numbers, and above ``TINY``; or NaN if there is none."""
    return np.ldexp(1 + 0 * values, np.frexp(values + TINY)[1])


def nearest(values: Array, bits: int) -> Array:
    """Round to multiples of ``2^-bits``."""
    return (np.rint(np.ascontiguousarray(values).view(float) * 2.0**bits) * 2.0**-bits).view(values.dtype)


def in_digits(parts: Array, width: int, count: int) -> tuple[Array, float]:
    """Return ``count`` digits in the base ``2^width`` of sums of parts below about 1, and a bound on the rest."""
    digits = np.empty((count, *parts.shape[1:]), parts.dtype)
    for level in range(count):
        heads = nearest(parts, width * (level + 1))
        parts, digits[level] = parts - heads, heads.sum(axis=0)
    for level in range(count - 1, 0, -1):
        carry = nearest(digits[level], width * level)
        digits[level] -= carry
        digits[level - 1] += carry
    return digits, len(parts) * 2.0 ** (-width * count)


class Sums(NamedTuple):
    """Numbers within ``radius`` of the sums of ``parts`` over their first axis; unknown where that is not finite."""

    parts: Array
    radius: Array

    @staticmethod
    def of_rows(rows: Sequence[Sequence[Ball]], length: int, count: int) -> Sums:
        """Return a matrix of balls with ``count`` parts; zeros fill the rows up to ``length``."""
        zeros, shape = [arb(0)] * length, (len(rows), length)
        balls: list[Any] = [c for row in rows for c in (row if len(row) == length else [*row, *zeros[len(row) :]])]
        if any_complex(balls):
            both: BallMatrix = acb_mat(1, len(balls), balls)
            real, imaginary = (_real_sums(side, count) for side in (both.real, both.imag))
            parts, radius = real.parts + 1j * imaginary.parts, real.radius + imaginary.radius
        else:
            parts, radius = _real_sums(arb_mat(1, len(balls), balls), count)
        return Sums(parts.reshape(count, *shape), radius.reshape(shape) * (1 + SLACK) + TINY)

    @staticmethod
    def joined(pieces: Sequence[tuple[Array, Sums]]) -> Sums:
        """Return the array that has each piece at its places of the first axis."""
        shape = sum(len(places) for places, _ in pieces), *pieces[0][1].radius.shape[1:]
        count, kind = max(len(piece.parts) for _, piece in pieces), np.result_type(*(p.parts for _, p in pieces))
        whole = Sums(np.zeros((count, *shape), kind), np.empty(shape))
        for places, (parts, radius) in pieces:
            whole.parts[: len(parts), places], whole.radius[places] = parts, radius
        return whole

    def balls(self) -> list[Ball]:
        """Return the numbers as one list of balls."""
        kind: type[BallMatrix] = acb_mat if np.iscomplexobj(self.parts) else arb_mat
        rows = kind(len(self.parts), self.radius.size, self.parts.ravel().tolist())
        totals = (arb_mat(1, len(self.parts), [1] * len(self.parts)) * rows).entries()
        radii = np.where(self.radius < np.inf, self.radius, np.inf).ravel().tolist()
        return [widened(total, arb(radius)) for total, radius in zip(totals, radii, strict=True)]

    @property
    def moduli(self) -> Array:
        """Upper bounds on the moduli of the numbers, and of their parts."""
        return (np.abs(self.parts).sum(axis=0) + self.radius) * (1 + SLACK)

    def scaled(self, powers: Array) -> Sums:
        """Return the product with powers of two."""
        return Sums(self.parts * powers, self.radius * powers + TINY)

    def reshaped(self, *shape: int) -> Sums:
        """Return the numbers in another shape."""
        return Sums(self.parts.reshape(len(self.parts), *shape), self.radius.reshape(shape))

    def rows(self, places: Array | slice | int) -> Sums:
        """Return the entries at some places of the first axis."""
        return Sums(self.parts[:, places], self.radius[places])

    def times(self, other: Sums) -> Sums:
        """Return the products of two stacks of matrices."""
        inner = power_above(other.moduli.max(axis=-1))
        left, right = self.scaled(inner[..., None, :]), other.scaled(1 / inner[..., None])
        outer = power_above(left.moduli.max(axis=-1, keepdims=True))
        left, terms, bits = left.scaled(1 / outer), inner.shape[-1], DOUBLE_BITS * len(self.parts)
        # A digit of level l is below 2^(1 - l * width), and a level of the product has fewer than terms * bits/8 terms.
        width = (DOUBLE_BITS - 2 - ceil(terms * bits / 8).bit_length()) // 2
        count = ceil(bits / width)
        (a, first), (b, second) = in_digits(left.parts, width, count), in_digits(right.parts, width, count)
        parts = a[0] @ b
        for level in range(1, count):
            parts[level:] += a[level] @ b[:-level]
        # All moduli are below 1, and so are the digits past the first, in the units of their levels.
        radii = left.radius.sum(axis=-1, keepdims=True) + 2 * right.radius.sum(axis=-2, keepdims=True)
        omitted = terms * (first + 2 * second + count * 2.0 ** (-width * count))
        return Sums(parts, (radii + omitted) * (1 + SLACK)).scaled(outer)


def _real_sums(row: BallMatrix, count: int) -> Sums:
    """Return a row of real balls, with radii that are off by rounding."""
    balls = row.entries()
    parts = [list(map(float, balls))]
    for _ in range(1, count):
        row -= arb_mat(1, len(balls), parts[-1])
        balls = row.entries()
        parts.append(list(map(float, balls)))
    doubles = np.array(parts)
    return Sums(doubles, np.array(list(map(float, map(arb.rad, balls)))) + np.abs(doubles[-1]) * 2.0**-52)
