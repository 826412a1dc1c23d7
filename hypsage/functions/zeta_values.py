r"""
Alternating multiple zeta values

With `\sigma_i` the sign of `c_i`,

.. MATH::

    \zeta(c_1, \dots, c_d) = \sum_{k_1 > \dots > k_d \geq 1} \prod_i \frac{\sigma_i^{k_i}}{k_i^{|c_i|}}.

They are written in a basis by :mod:`.zeta_relations`, at the levels 1 and 2; see [BBV2009]_. A harmonic sum at infinity
is nested with `\geq`, so it is the sum of those values in which any neighbouring indices are merged. One that starts
with the index 1 diverges, and the stuffle product writes it as a polynomial in `\sum 1/k`.

EXAMPLES::

    sage: from hypsage.functions.zeta_values import harmonic_limit, word_value
    sage: harmonic_limit((2, 1)), word_value((0, -1))
    (2*zeta(3), 1/12*pi^2)
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from flint import fmpq
from sage.functions.log import log, polylog
from sage.functions.transcendental import zeta
from sage.rings.rational_field import QQ
from sage.symbolic.constants import pi
from sage.symbolic.function import BuiltinFunction
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageRing, Symbol
from hypsage.algebra.expressions import add_all, multiply_all
from hypsage.algebra.rational_functions import from_fmpq
from hypsage.algebra.shuffle_algebra import contractions, without_leading
from hypsage.errors import Divergent
from hypsage.functions.nested_sums import WordLike, checked_indices, in_field, precision_of, sum_indices
from hypsage.functions.word_function import hooks
from hypsage.functions.zeta_relations import ZERO, Indices, Polynomial, Word, combination, level, times

_LETTERS = {0: ZERO, 1: 0, -1: 1}


def _unsigned(indices: Word) -> Indices:
    return tuple((abs(int(c)), int(c < 0)) for c in indices)


@cache
def _regularised(indices: Indices) -> Polynomial:
    """Return a zeta value as a polynomial in the divergent sum of `1/k`, by the stuffle product."""
    return combination(
        (fmpq(*c.as_integer_ratio()), times({(("divergence", ()),) * k: 1}, level(1 + any(e for _, e in u)).zeta(u)))
        for (k, u), c in without_leading(indices, (1, 0), level(2).merged).items()
    )


def basis_constant(kind: str, indices: Indices) -> Expression:
    """Return a constant of the basis of the levels 1 and 2, or the logarithm of a prime."""
    if kind == "i*pi":
        return SR(-1).sqrt() * pi
    size, alternating = indices[0]
    if kind == "log":
        return log(SR(size))
    if kind == "half":
        return polylog(size, QQ((1, 2)), hold=True)
    if len(indices) > 1:
        return multiple_zeta([-s if e else s for s, e in indices], hold=True)
    return zeta(SR(size)) * (QQ(2) ** (1 - size) - 1 if alternating else 1)


def written(polynomial: Polynomial, constant: Callable[[str, Indices], Expression] = basis_constant) -> Expression:
    """Return a polynomial in the constants of a basis as a symbolic expression."""
    return add_all(
        multiply_all(constant(*pair) for pair in monomial) * from_fmpq(c) for monomial, c in polynomial.items()
    )


def word_value(word: Word) -> Expression:
    """Return ``G(word; 1)`` for letters 0, 1 and -1, regularised by ``G(0; 1) = G(1; 1) = 0``."""
    return written(level(1 + (-1 in word)).integral(tuple(_LETTERS[int(a)] for a in word)))


def harmonic_limit(indices: Word, divergence: Expression = 0) -> Expression:
    """Return a harmonic sum at infinity, where ``divergence`` stands for the sum of `1/k`."""
    total = combination((1, _regularised(strict)) for strict in contractions(_unsigned(indices), level(2).merged))
    return written(total, lambda kind, u: divergence if kind == "divergence" else basis_constant(kind, u))


class MultipleZeta(BuiltinFunction):
    r"""
    The multiple zeta value `\zeta(c_1, \dots, c_d)`: nested with `>`, a negative index carrying `(-1)^k`.

    It is reduced to a basis through weight 11, or 7 if an index is negative.

    INPUT:

    - ``indices`` -- a tuple of nonzero integers, the outermost first

    EXAMPLES::

        sage: from hypsage import multiple_zeta
        sage: multiple_zeta((2, 1)), multiple_zeta((-2, 1))
        (zeta(3), 1/8*zeta(3))
        sage: multiple_zeta((5, 3)).n()
        0.0377076729848475
    """

    def __init__(self) -> None:
        super().__init__("multiple_zeta", nargs=1, evalf_params_first=False)

    def __call__(self, indices: WordLike, **options: bool) -> Expression:
        word = checked_indices(indices, "a multiple zeta value")
        if sum_indices(word)[0] == 1:
            raise Divergent("a multiple zeta value whose first index is 1 diverges")
        return super().__call__(word, **options)

    def _eval_(self, indices: Expression) -> Expression:
        word = _unsigned(sum_indices(indices))
        value = _regularised(word)
        return None if len(word) > 1 and value == {(("multiple", word),): 1} else written(value)

    def _evalf_(self, indices: Expression, parent: SageRing = None, algorithm: str | None = None) -> Expression:
        return in_field(hooks.enclose_constant(self(sum_indices(indices), hold=True), precision_of(parent)), parent)

    def _tderivative_(self, indices: Expression, *, diff_param: Symbol) -> Expression:
        return SR.zero()

    def _print_(self, indices: Expression) -> str:
        return f"multiple_zeta({sum_indices(indices)})"

    def _print_latex_(self, indices: Expression) -> str:
        return rf"\zeta\left({', '.join(map(str, sum_indices(indices)))}\right)"


multiple_zeta = MultipleZeta()
