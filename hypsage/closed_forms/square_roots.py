r"""
Signs and square roots of rational functions of small positive arguments

In: a rational function. Out: a square root, as a rational function times a *kernel* `\prod_p \sqrt{p}`. The `p` are
primes and irreducible polynomials, each with the sign that makes it positive near the origin. So products of roots
multiply without a choice of branch. The root is not real if it needs `p = -1`, or a factor that changes its sign there,
as `x - y` does.

Signs are read from samples. They only choose among equal ways to write a function.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.square_roots import square_root
    sage: K = RationalField(var("x y"))
    sage: unit, radical = square_root(K(12*x*(x - y)^2), 2)
    sage: K.expression(unit), sorted(map(K.expression, radical.powers), key=str)
    (2*x - 2*y, [3, x])
    sage: square_root(K(x - y), 2) is None
    True
"""

from __future__ import annotations

from itertools import product
from math import gcd
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.polynomials import holds, number
from hypsage.algebra.rational_functions import Rat, from_fmpq

#: Small values with several ratios, so that the sign of `x - 3y` or `x - y^2` is seen to change.
_SAMPLES = [fmpq(k, 10**9) for k in (1, 2, 7, 60)] + [fmpq(1, 10**40)]


class Prefactor(NamedTuple):
    """``rational * kernel``, as a function of the coordinates."""

    rational: Rat
    kernel: Kernel

    @classmethod
    def plain(cls, rational: Rat) -> Prefactor:
        """Return a rational function."""
        return cls(rational, Kernel.one(rational))

    @classmethod
    def power(cls, base: Rat, exponent: Rat) -> Prefactor:
        """Return a power with its principal branch."""
        return cls(*Kernel.split({} if base == 1 else {base: exponent}, number(base, 0)))

    def times(self, other: Prefactor, sign: int = 1) -> Prefactor:
        """Return the product, or with ``sign=-1`` the quotient."""
        rational = self.rational * other.rational if sign > 0 else self.rational / other.rational
        return Prefactor(rational, self.kernel).times_kernel(other.kernel, sign)

    def times_kernel(self, other: Kernel, sign: int = 1) -> Prefactor:
        """Do the same for a kernel."""
        if other.is_one:
            return self
        if sign > 0 and self.kernel.is_one:
            return Prefactor(self.rational, other)
        unit, kernel = self.kernel.times(other, sign)
        return Prefactor(self.rational * unit, kernel)

    @property
    def monic(self) -> tuple[fmpq, Prefactor]:
        """A number, and the factor by which this and all its multiples differ from theirs."""
        lead = self.rational.num.leading_coefficient()
        return lead, Prefactor(self.rational / lead, self.kernel)

    def scaled(self, rational: Rat | fmpq | int) -> Prefactor:
        """Return the product with a rational function."""
        return Prefactor(self.rational * rational, self.kernel)


def _sign(polynomial: fmpq_mpoly) -> int:
    """Return the sign for small positive generators, or 0 if it is seen to change."""
    signs = {c > 0 for c in polynomial.coeffs()}
    if len(signs) > 1:
        signs.clear()
        for point in product(*(_SAMPLES if d else _SAMPLES[:1] for d in polynomial.degrees())):
            if value := polynomial(*point):
                signs.add(value > 0)
            if len(signs) > 1:
                break
    return (True in signs) - (False in signs)


def is_positive(element: Rat) -> bool:
    """Tell whether ``element`` is seen to be positive for small positive generators."""
    return _sign(element.num) * _sign(element.den) > 0


def formal_root(element: Rat, degree: int) -> Prefactor:
    """Return some root of a nonzero function, with one radical for each factor; -1 may be among them."""
    (top, above), (bottom, below) = element.num.factor(), element.den.factor()
    content, powers = from_fmpq(top / bottom), {}
    factors = [(p, int(e)) for p, e in above] + [(p, -int(e)) for p, e in below]
    signs = [(_sign(p) if e % degree else 1, p, e) for p, e in factors]
    # A factor that changes its sign comes last, and takes the one that leaves the number in front positive.
    for sign, p, e in sorted(signs, key=lambda item: not item[0]):
        sign = sign or (int(content.sign()) if e % 2 else 1)
        content, powers[Rat(p * sign)] = content * sign ** abs(e), e
    whole = content.numerator() * content.denominator() ** (degree - 1)
    powers |= {number(element, int(p)): int(e) for p, e in whole.factor(limit=10**6)}
    if content < 0:
        # An odd root of -1 is taken to be -1.
        powers[number(element, -1)] = degree // gcd(degree, 2**degree)
    unit, kernel = Kernel.split({p: number(element, e) / degree for p, e in powers.items()}, number(element, 0))
    return Prefactor(unit / int(content.denominator()), kernel)


def square_root(element: Rat, count: int) -> Prefactor | None:
    """
    Return a square root if it is seen to be real for small positive generators.

    The first ``count`` generators are variables. A factor without them may have either sign.
    """
    if not element:
        return None
    root = formal_root(element, 2)
    is_real = all(p != -1 and (not holds(p.num, range(count)) or _sign(p.num)) for p in root.kernel.powers)
    return root if is_real else None
