r"""
The local solutions of a hypergeometric system that hold logarithms

Let a term `T` solve the recurrences of the system, and let `\rho` be a zero of multiplicity `m_i` of the indicial
polynomial of each variable `x_i`. Frobenius's series

.. MATH:: Y(\delta) = \sum_{n \ge 0} \frac{T(\rho + \delta + n)}{T(\rho + \delta)} \, x^{\rho + \delta + n}

fails to solve the equations only by multiples of those polynomials at `\rho + \delta`. So its coefficients of
`\delta^k` with all `k_i < m_i` are solutions, which start with `x^\rho \prod \log^{k_i} x_i / k_i!`. Where a higher
exponent differs from `\rho` by an integer, the terms have poles in `\delta` from there on, and these give logarithms
too. The terms before the last pole or zero are written out. The others are Gamma functions, whose expansion in
`\delta` gives polygamma functions of `n`.

The first terms of each solution are put into all equations.

EXAMPLES::

    sage: from hypsage import HypergeometricSystem
    sage: first, second = HypergeometricSystem("theta_x^2").local_solutions()
    sage: SR(second)
    log(x)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from math import factorial

from sage.functions.gamma import gamma
from sage.functions.log import log
from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._limits import enforce
from hypsage._types import Expression, SagePolynomial
from hypsage.algebra.expressions import add_all, multiply_all
from hypsage.errors import HypsageError
from hypsage.formulas import expand_constant
from hypsage.functions import pochhammer, range_sum, roots_of
from hypsage.local_expansions.gamma_coefficients import Exponent, normal
from hypsage.terms import EulerAlgebra, LocalTerm

#: For each index, its first value, and whether it runs on from there to infinity.
_Box = tuple[tuple[int, bool], ...]


def _dot(form: Sequence[int], values: Sequence[Expression]) -> Expression:
    return add_all(k * SR(value) for k, value in zip(form, values, strict=True))


def _product(a: Expression, length: Expression) -> Expression:
    """Return a Pochhammer symbol, as a rational function if its length is a number."""
    if not length.is_numeric():
        return pochhammer(a, length)
    steps = int(length)
    return multiply_all(a + k for k in range(steps)) / multiply_all(a + k for k in range(steps, 0))


class FrobeniusSeries:
    """The series `Y` for the solution ``local``, in the variables of ``algebra`` to the powers ``strides``."""

    def __init__(self, algebra: EulerAlgebra, local: LocalTerm, strides: Sequence[int]) -> None:
        self._exponents, term, _, self._stopped = local
        self._algebra, self._term, self._strides = algebra, term, strides
        self._deltas = [SR.symbol(f"_delta{i}") for i in range(algebra.dimension)]
        self._logs = [SR.symbol(f"_log{i}") for i in range(algebra.dimension)]
        write = term.domain.expression
        #: The form, the parameter and the power of each Pochhammer symbol.
        self._symbols = [
            (chain.form, -root, chain.exponent)
            for chain in term.chains
            if not any(chain.form[i] for i in self._stopped)
            for root in roots_of([write(c) for c in chain.coefficients])
        ]

    def _boxes(self) -> Iterator[_Box]:
        """Cut the indices so that no factor has a zero or a pole in a direction that runs to infinity."""
        term, starts = self._term, [0] * self._algebra.dimension
        chains = (chain for p, _ in term.rational_factors if (chain := term.as_chain(p)) and chain.degree == 1)
        linear = [(chain.form, term.domain.expression(chain.parameter)) for chain in chains]
        for form, a in [*linear, *((form, a) for form, a, _ in self._symbols)]:
            whole = Exponent.of(a + _dot(form, self._exponents)).whole
            if whole is not None and min(form) < 0:
                raise HypsageError("a factor vanishes on a line that runs to infinity")
            if whole is not None and whole <= 0:
                starts = [max(start, -whole // k + 1) if k else start for start, k in zip(starts, form, strict=True)]
        enforce("distance", max(starts))
        return product(
            *(
                [*((k, False) for k in range(n)), (n, True)] if i not in self._stopped else [(0, False)]
                for i, n in enumerate(starts)
            )
        )

    def _coefficient(self, box: _Box, orders: Sequence[int]) -> Expression:
        """Return the coefficient of the ``orders`` of the deltas in a term of `Y`, whose indices count from a box."""
        term, write = self._term, self._term.domain.factored
        origin = [rho + delta for rho, delta in zip(self._exponents, self._deltas, strict=True)]
        start = [SR(first) for first, _ in box]
        steps = [n if runs else SR.zero() for n, (_, runs) in zip(term.indices, box, strict=True)]
        place = {n: r + s + k for n, r, s, k in zip(term.indices, origin, start, steps, strict=True)}
        value = write(term.rational).subs(place) / write(term.rational).subs(dict(zip(place, origin, strict=True)))
        # The Pochhammer symbols at delta = 0 are written in front, in place of their Gamma functions.
        front, gammas = SR.one(), SR.one()
        for form, a, power in self._symbols:
            first, skipped = (a + _dot(form, origin)).expand(), _dot(form, start)
            value *= (_product(first, skipped) * _product(first + skipped, _dot(form, steps))) ** power
            b, length = (first + skipped).subs(dict.fromkeys(self._deltas, 0)), _dot(form, steps)
            if not length.is_numeric():
                front *= (length.factorial() if (b - 1).is_trivial_zero() else pochhammer(b, length)) ** power
                gammas *= (gamma(b + length) / gamma(b)) ** power
        for delta, logarithm, order in zip(self._deltas, self._logs, orders, strict=True):
            laurent = expand_constant(value, delta, order).items()
            value = add_all(c * logarithm ** (order - k) / factorial(order - k) for k, c in laurent)
        powers = (
            write(base) ** (s + k) for base, s, k in zip(term.bases, start, steps, strict=True) if base not in (0, 1)
        )
        return normal(value / gammas) * front * multiply_all(powers)

    def _solves(self, parts: dict[_Box, Expression], polynomials: Sequence[SagePolynomial]) -> bool:
        """Put the terms through two past the start of each box into the equations."""
        algebra, indices = self._algebra, self._algebra.indices
        known = {}
        for box, c in parts.items():
            for steps in product(*(range(3 if runs else 1) for _, runs in box)):
                point = tuple(first + k for (first, _), k in zip(box, steps, strict=True))
                known[point] = normal(c.subs(dict(zip(indices, steps, strict=True))))

        def applied(polynomial: SagePolynomial, point: tuple[int, ...]) -> Expression:
            """Apply a polynomial in the Euler operators to one term."""
            total = SR.zero()
            for powers, factor in algebra.by_thetas(polynomial).items():
                value = known.get(point, SR.zero())
                for rho, n, logarithm, power in zip(self._exponents, point, self._logs, powers, strict=True):
                    for _ in range(power):
                        value = (rho + n) * value + value.diff(logarithm)
                total += algebra.domain.expression(factor) * value
            return total

        return all(
            normal(
                add_all(applied(p, tuple(n - k for n, k in zip(point, shift, strict=True))) for shift, p in shifts)
            ).is_trivial_zero()
            for shifts in (algebra.by_shifts(polynomial).items() for polynomial in polynomials)
            for point in known
        )

    def solution(self, orders: Sequence[int], polynomials: Sequence[SagePolynomial]) -> Expression | None:
        """Return the solution that starts with these powers of the logarithms, or ``None`` if none is found."""
        with suppress(HypsageError, *UNDEFINED):
            parts = {box: self._coefficient(box, orders) for box in self._boxes()}
            if self._solves(parts, polynomials):
                return self._written(parts, orders)
        return None

    def _written(self, parts: dict[_Box, Expression], orders: Sequence[int]) -> Expression:
        algebra, total = self._algebra, SR.zero()
        columns = list(zip(algebra.variables, algebra.indices, self._strides, self._exponents, self._logs, strict=True))
        for box, c in parts.items():
            c = c.subs({logarithm: k * log(x) for x, _, k, _, logarithm in columns})
            c /= multiply_all(SR(k) ** order for k, order in zip(self._strides, orders, strict=True))
            for (x, n, k, _, _), (first, runs) in zip(reversed(columns), reversed(box), strict=True):
                if not c.is_trivial_zero():
                    c = range_sum(c * x ** (k * (n + first)), n, 0, infinity) if runs else c * x ** (k * first)
            total += c
        return multiply_all(x ** (k * rho) for x, _, k, rho, _ in columns) * total
