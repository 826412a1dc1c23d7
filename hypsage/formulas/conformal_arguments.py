r"""
Polylogarithms of a conformal argument, as harmonic polylogarithms of its variable

An argument `z(y)` such as `-(1 - y)^2/(4y)` is *conformal* if `z(1/y) = z(y)`, and `z - a` is a product of powers of
`y`, `1 + y` and `1 - y` for each letter `a`. Then `d\log(z - a)` is a combination of the letters of harmonic
polylogarithms, and

.. MATH:: G(a, \vec b; z) = C + \int_0^y d\log(z - a) \; G(\vec b; z).

The constant `C` is that of the expansion in `y` and `\log y` at `y = 0`. So the result is exact for `0 < y < 1`.

EXAMPLES::

    sage: from hypsage.formulas.conformal_arguments import in_conformal_variable
    sage: y = var("y")
    sage: in_conformal_variable(dilog(-(1 - y)^2/(4*y)), frozenset(["y"])).has(dilog(-y))
    True
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from sage.functions.log import function_log
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key, add_all, as_rational, fold_rational, multiply_all, rational_leaves
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import factorise, replace
from hypsage.algebra.rational_functions import RationalField
from hypsage.algebra.shuffle_algebra import Word, in_lyndon_words
from hypsage.errors import InputError, NoClosedForm
from hypsage.formulas.collected_terms import shortest
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.perfect_squares import without_squares
from hypsage.formulas.radical_ring import Radical, RadicalRing
from hypsage.formulas.series_at_point import Approach, H, known_expression
from hypsage.functions import HARMONIC_LETTERS, as_goncharov, harmonic_word, i0, mpl

#: The multiple of each of ``HARMONIC_LETTERS``, by its number.
Slope = dict[int, int]


def in_own_variables(expression: Expression, variables: Sequence[Symbol] | None) -> Expression:
    """Return a formula after a change of ``variables`` without roots of squares and conformal arguments."""
    small = ExpressionGraph([expression]).moving_symbols(variables) - {str(i0)}
    result = in_conformal_variable(without_squares(expression, small), small)
    return expression if result is expression else shortest(result)


def in_conformal_variable(expression: Expression, small: frozenset[str]) -> Expression:
    """Rewrite the polylogarithms whose argument is conformal in a ``small`` symbol, and then its logarithms too."""

    @cache
    def rewritten(key: Key) -> Expression:
        leaf = key.expression
        found = (1, [SR.zero()], leaf.operands()[0]) if leaf.operator() is function_log else as_goncharov(leaf)
        if found and len(symbols := leaf.variables()) == 1 and str(symbols[0]) in small:
            sign, letters, z = found
            with suppress(NoClosedForm):
                if slopes := _slopes(letters, z, symbols[0]):
                    return sign * _harmonic(letters, slopes, z, symbols[0])
        return leaf

    functions = (Key(leaf) for leaf in rational_leaves(expression) if as_goncharov(leaf))
    if all(Key(rewritten(key)) == key for key in functions):
        return expression
    return fold_rational(expression, lambda leaf: rewritten(Key(leaf)))


def _slopes(letters: Sequence[Expression], argument: Expression, y: Symbol) -> list[Slope] | None:
    r"""Return `d\log(z - a)` for each letter `a`, if the argument is conformal."""
    field = RationalField([y])
    try:
        z = field(argument)
    except InputError:
        return None
    if z.is_constant() or replace(z, {0: ~field.gens[0]}) != z or any(as_rational(a) is None for a in letters):
        return None
    numbers = {field(1 - a * y if a else y): k for k, a in enumerate(HARMONIC_LETTERS)}
    powers = [factorise(z - field(a))[1] for a in letters]
    if not all(found.keys() <= numbers.keys() for found in powers):
        return None
    return [{numbers[place]: e for place, e in found.items()} for found in powers]


def _harmonic(letters: Sequence[Expression], slopes: Sequence[Slope], z: Expression, y: Symbol) -> Expression:
    """Return ``G(letters; z)``, from the innermost integration outwards."""
    tails = [mpl(letters[k:], z) for k in reversed(range(len(letters)))]
    ring = RadicalRing({})
    approach = Approach(ExpressionGraph(tails), ring, {y: H})
    words: dict[Word, Radical] = {(): ring.one}
    for tail, slope in zip(tails, reversed(slopes), strict=True):
        words = {(k, *word): c * e for word, c in words.items() for k, e in slope.items()}
        accumulate(words, (), approach.expand(tail, 0).constant_term())
    products: dict[tuple[Word, ...], Radical] = {}
    for word, constant in words.items():
        for factors, c in in_lyndon_words({word: ring.field.one}).items():
            accumulate(products, factors, constant * c)
    return add_all(
        known_expression(ring, c) * multiply_all(multiply_all(harmonic_word(word, y)) for word in factors)
        for factors, c in products.items()
    )
