r"""
Iterated integrals replaced by their values at the end of the path, ahead of a limit

In: a formula in `t` whose limit at 1 is wanted. Out: one with the same limit, in which few integrals still move.

Let no letter be more singular at 1 than a simple pole. The shuffle product writes each word in products of a word that
starts with no such pole, and one of such poles only. The first differs from its value at 1 by `O(s^r)` with `s = 1 - t`
and `r > 0`. If no coefficient has a pole at 1, all else grows like powers of `\log s` at most, so that value can be put
in at once. This spares the expansion of each word near 1, which is nearly all the work at a high weight.

EXAMPLES::

    sage: from hypsage import iterated_integral
    sage: from hypsage.closed_forms.integrals_at_end import with_values_at_end
    sage: u, t = var("u t")
    sage: with_values_at_end(iterated_integral((1/u, 1/sqrt(u*(1 - u))), u, t), t)
    2*pi*log(2)
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import lru_cache

from sage.rings.rational_field import QQ

from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import ExpressionMap, Key, add_all, as_rational, fold_rational
from hypsage.functions import (
    iterated_integral,
    obeys_shuffle,
    polynomial_at,
    read_letter,
    split_tail,
    tidied,
    tuple_items,
)


def with_values_at_end(expression: Expression, t: Symbol) -> Expression:
    """Return a formula with the same limit at ``t = 1``; the given one, unless the conditions above are seen."""
    images: ExpressionMap[Expression] = ExpressionMap()
    for part in _parts(expression):
        if part.operator() is iterated_integral and part not in images:
            if (image := _at_end(part, t)) is None:
                return expression
            images[part] = image
        elif part.operator() is operator.pow and part.has(t) and not _is_finite(part, t):
            return expression
    return fold_rational(expression, lambda leaf: images.get(leaf, leaf)) if images else expression


def _parts(expression: Expression) -> Iterator[Expression]:
    """Yield the subexpressions, but for the letters of integrals."""
    yield expression
    if expression.operator() is not iterated_integral:
        for operand in expression.operands():
            yield from _parts(operand)


def _is_finite(part: Expression, t: Symbol) -> bool:
    base, exponent = part.operands()
    if (power := as_rational(exponent)) is None:
        return False
    return bool(power > 0 or (base.is_polynomial(t) and as_rational(base.subs({t: 1}))))


@lru_cache(maxsize=256)
def _exponent_at_end(letter: Key, variable: Key) -> Rational | None:
    """Return the exponent of a letter at 1, if it holds no other symbol and has at most simple poles at the ends."""
    f, u = letter.expression, variable.expression
    if (
        set(f.variables()) - {u}
        or not obeys_shuffle([f], u)
        or not (form := read_letter(f, u)).argument.is_trivial_zero()
    ):
        return None
    values = [(as_rational(polynomial_at(p, 1)), as_rational(e)) for p, e in form.factors]
    if any(value is None or e is None for value, e in values):
        return None
    exponent = QQ.sum(e for value, e in values if not value)
    return exponent if exponent >= -1 else None


@lru_cache(maxsize=1024)
def _constant(integral: Key) -> Expression:
    return tidied([integral.expression])[0]


def _at_end(integral: Expression, t: Symbol) -> Expression | None:
    word, u, limit = integral.operands()
    letters = tuple(map(Key, tuple_items(word)))
    exponents = {letter: _exponent_at_end(letter, Key(u)) for letter in letters}
    if not limit.is_trivially_equal(t) or None in exponents.values():
        return None

    def value(backwards: tuple[Key, ...], end: Expression) -> Expression:
        return iterated_integral([letter.expression for letter in reversed(backwards)], u, end)

    terms = split_tail(letters[::-1], {letter for letter, exponent in exponents.items() if exponent == -1})
    return add_all(count * _constant(Key(value(convergent, 1))) * value(poles, t) for convergent, poles, count in terms)
