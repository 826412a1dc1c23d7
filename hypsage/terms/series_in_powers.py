r"""
Series in a power of the variable

If the powers of `x` in an operator `\sum_a x^a p_a(\theta)` all differ by multiples of `k`, its *stride*, then it is
a power of `x` times an operator in `X = x^k`, whose Euler operator is `\theta/k`. Its solutions are series in `X`. The
operators in `X` are written in the same algebra as those in `x`.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.terms import EulerAlgebra, in_powers, strides_of
    sage: algebra = EulerAlgebra([var("n")], [x], [])
    sage: bessel = algebra.from_operator(parse("x*Dx^2 + Dx + x"))
    sage: strides_of(algebra, [bessel])
    (2,)
    sage: [algebra.to_operator(p) for p in in_powers(algebra, [bessel], (2r,))]
    [4*x*Dx^2 + 4*Dx + 1]
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from math import gcd, prod

from sage.rings.rational_field import QQ

from hypsage._types import SagePolynomial, Symbol
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.sage_fields import Form, substitute
from hypsage.terms.euler_operators import EulerAlgebra


def strides_of(algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial]) -> Form:
    """Return the highest power of each variable in which all the operators can be written."""
    shifts = [list(algebra.by_shifts(polynomial)) for polynomial in polynomials]
    return tuple(
        gcd(*(a[i] - first[i] for first, *rest in shifts for a in rest)) or 1 for i in range(algebra.dimension)
    )


def in_powers(algebra: EulerAlgebra, polynomials: Sequence[SagePolynomial], strides: Form) -> list[SagePolynomial]:
    """Return the operators in `X`. One with a smaller stride gives several, which a series in `X` must all solve."""
    scaled = {theta: k * theta for theta, k in zip(algebra.thetas, strides, strict=True)}
    parts: dict[tuple[int, Form], SagePolynomial] = defaultdict(algebra.domain.ring.zero)
    for number, polynomial in enumerate(polynomials):
        for shift, p in algebra.by_shifts(polynomial).items():
            powers, residues = zip(*map(divmod, shift, strides), strict=True)
            parts[number, residues] += substitute(p, scaled) * prod(map(pow, algebra.xs, powers))
    return [algebra.without_content(algebra.domain.field(part)) for part in parts.values()]


def from_powers(
    operators: Sequence[DifferentialOperator], indices: Sequence[Symbol], variables: Sequence[Symbol], strides: Form
) -> list[DifferentialOperator]:
    """Return the operators in `x` for operators in `X`."""
    algebra = EulerAlgebra(indices, variables, [c for operator in operators for c in operator.terms().values()])
    pairs = zip(algebra.thetas, algebra.xs, strides, strict=True)
    images = {g: image for theta, x, k in pairs for g, image in ((theta, theta * QQ((1, k))), (x, x**k))}
    polynomials = (algebra.from_operator(operator).subs(images) for operator in operators)
    return [algebra.to_operator(algebra.without_content(algebra.domain.field(p))) for p in polynomials]
