r"""
Harmonic and multiple polylogarithms

Goncharov's functions are

.. MATH::

    G(a, \vec b; x) = \int_0^x \frac{dt}{t - a} G(\vec b; t), \qquad
    G(\vec 0_n; x) = \frac{\log^n x}{n!},

along the straight path. The `a_i` are its *letters*, and their tuple is its *word*; see [VW2004]_.
Harmonic polylogarithms [RV1999]_ have `1/t`, `1/(1-t)` and `1/(1+t)` in place of `1/(t - a)` for the letters 0, 1 and
-1. Where a letter lies on the path, `x` is turned clockwise by an infinitesimal angle: for positive `x` that is
`x - i0`.

With `a_0 = x` and `a_{n+1} = 0`, and with `\log 0` read as 0, the differential is

.. MATH::

    dG(a_1, \dots, a_n; x) = \sum_i G(\dots, a_{i-1}, a_{i+1}, \dots; x) \, d\log \frac{a_{i-1} - a_i}{a_i - a_{i+1}}.

EXAMPLES::

    sage: from hypsage import hpl
    sage: from hypsage.functions.polylogarithms import as_goncharov
    sage: as_goncharov(dilog(x)), as_goncharov(hpl((1, -1), x))
    ((-1, [0, 1], x), (-1, [1, -1], x))
"""

from __future__ import annotations

import operator
from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import pairwise
from math import factorial
from typing import TypeVar

from flint import acb
from sage.functions.log import dilog, log, polylog
from sage.misc.latex import latex
from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.infinity import infinity
from sage.rings.real_mpfr import RealField
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import ComplexBall, Expression, SageElement, SageRing, Symbol
from hypsage.algebra.balls import Ball
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_integer,
    distinct,
    fold_rational,
    rational_leaves,
    replace,
    subexpressions,
    symbolic_tuple,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.algebra.shuffle_algebra import Word, shuffle
from hypsage.errors import InputError
from hypsage.functions.nested_sums import WordLike, entries_of, holds_enclosures, precision_of, tuple_items
from hypsage.functions.polylogarithm_sum import polylogarithm_sum
from hypsage.functions.word_function import WordFunction, exact_value, hooks, letters_of, tuple_text

T = TypeVar("T")

#: The letters of harmonic polylogarithms, in the order in which no Lyndon word but ``(1,)`` diverges at 1.
HARMONIC_LETTERS = (0, -1, 1)

_HARMONIC = {a: SR(a) for a in HARMONIC_LETTERS}

#: A float is rounded from a value with so many more bits.
_EXTRA_BITS = 6

_BALLS = ComplexBallField(64)
#: A ball that holds every number.
_UNKNOWN = _BALLS(0).add_error(infinity)


def split_tail(word: tuple[T, ...], special: Container[T]) -> list[tuple[tuple[T, ...], tuple[T, ...], int]]:
    """
    Write ``word`` as a sum of shuffle products: a word that ends in no ``special`` letter, times one of only such.

    Each item holds the two words and an integer factor. For a letter `b` that is not special, and a word `v w` of
    special ones, `u b v w` has the terms `(-1)^{|v|} (u * \\bar v) b * w`, where `\\bar v` is `v` reversed.
    """
    end = max((i + 1 for i, letter in enumerate(word) if letter not in special), default=0)
    if not end:
        return [((), word, 1)]
    # Places are shuffled, since the cache of shuffles would give equal letters of another type, as 1 for Fraction(1).
    places = tuple(map(word.index, word))
    return [
        ((*(word[i] for i in head), word[end - 1]), word[cut:], (-1) ** (cut - end) * count)
        for cut in range(end, len(word) + 1)
        for head, count in shuffle(places[: end - 1], places[end:cut][::-1]).items()
    ]


def _nearest(value: Ball, bits: int) -> SageElement:
    """Return what ``rounded`` does, from a ball of FLINT, without the time that a ball of Sage takes."""
    if isinstance(value, acb):
        real, imaginary = _nearest(value.real, bits), _nearest(value.imag, bits)
        return ComplexField(bits)(real, imaginary) if imaginary else real
    mantissa, exponent = (0, 0) if value.contains(0) else value.mid().man_exp()
    number, shift = RealField(bits)(int(mantissa)), int(exponent)
    return number >> -shift if shift < 0 else number << shift


class _Polylogarithm(WordFunction):
    """What the two families share."""

    def __init__(self, name: str) -> None:
        super().__init__(name, nargs=2, evalf_params_first=False)

    def _word(self, word: WordLike) -> list[Expression]:
        return letters_of(word)

    def __call__(self, word: WordLike, x: Expression, **options: bool) -> Expression:
        return self._build([symbolic_tuple(self._word(word)), x], options)

    def _simple_value(self, word: Expression, x: Expression) -> Expression:
        letters = tuple_items(word)
        if not letters:
            return SR.one()
        if not SR(x).is_trivial_zero():
            return None
        return log(SR.zero()) ** len(letters) if all(a.is_trivial_zero() for a in letters) else SR.zero()

    def _sign(self, letters: Sequence[Expression]) -> int:
        """Return the function over the ``G`` of the same word."""
        return 1

    def _evalf_(self, *arguments: Expression, parent: SageRing = None, algorithm: str | None = None) -> Expression:
        word, x = arguments
        letters, bits = entries_of(word), precision_of(parent)
        value = None if holds_enclosures(parent) else polylogarithm_sum(letters, x, bits + _EXTRA_BITS)
        if value is None:
            return super()._evalf_(word, x, parent=parent)
        # FLINT would round the negative of its ball to its current precision.
        return _nearest(value, bits) if self._sign(letters) > 0 else -_nearest(value, bits)

    def _ball(self, arguments: Sequence[Expression], bits: int) -> ComplexBall:
        letters = list(map(exact_value, tuple_items(arguments[0])))
        ball = hooks.enclose_polylogarithm(letters, exact_value(arguments[1]), bits)
        return super()._ball(arguments, bits) if ball is None else ball if self._sign(letters) > 0 else -ball

    def _print_(self, word: Expression, x: Expression) -> str:
        return f"{self.name()}({tuple_text(word)}, {x})"

    def shuffle(self, first: WordLike, second: WordLike, x: Expression) -> Expression:
        r"""
        Return the product of the functions of two words at ``x``, as a sum over their shuffles.

        EXAMPLES::

            sage: from hypsage import hpl
            sage: hpl.shuffle((0,), (0, 1), x) - hpl((0, 1, 0), x)
            2*hpl((0, 0, 1), x)
        """
        return self._shuffled(self._word(first), self._word(second), x)

    def regularised(self, word: WordLike, x: Expression) -> Expression:
        r"""
        Return the function as a polynomial in ``log(x)`` whose words do not end in 0.

        EXAMPLES::

            sage: from hypsage import hpl
            sage: hpl.regularised((1, 0), x) + hpl((0, 1), x)
            hpl((1,), x)*log(x)
        """
        return add_all(
            count * self([a.expression for a in head], x) * log(SR(x)) ** len(zeros) / factorial(len(zeros))
            for head, zeros, count in split_tail(tuple(map(Key, self._word(word))), {Key(SR.zero())})
        )


class HarmonicPolylogarithm(_Polylogarithm):
    r"""
    The harmonic polylogarithm `H_{\vec a}(x)`.

    INPUT:

    - ``word`` -- a list or tuple of 0, 1 and -1; any other integer `\pm m`
      stands for `m - 1` zeros and then `\pm 1`
    - ``x`` -- a symbolic expression or a number; on the cuts beyond 1 and -1
      the value is that at ``x*(1 - i0)``

    EXAMPLES::

        sage: from hypsage import hpl
        sage: H = hpl((2, -1), x); H
        hpl((0, 1, -1), x)
        sage: H.diff(x)
        hpl((1, -1), x)/x
        sage: H.series(x, 4)
        1/4*x^2 + 1/18*x^3 + Order(x^4)
        sage: hpl((0, 1), 3).n(digits=20)
        2.3201804233130983964 - 3.4513922952232026614*I
        sage: latex(H)
        H_{0,1,-1}\left(x\right)
    """

    __module__ = "hypsage"

    def __init__(self) -> None:
        super().__init__("hpl")

    def _word(self, word: WordLike) -> list[Expression]:
        letters: list[int] = []
        for item in letters_of(word):
            entry = as_integer(item)
            if entry is None:
                raise InputError(f"the entries of a harmonic polylogarithm must be integers, not {item}")
            enforce("weight", len(letters) + abs(entry))
            letters += [0] * (abs(entry) - 1) + [(entry > 0) - (entry < 0)]
        return list(map(_HARMONIC.__getitem__, letters))

    def _sign(self, letters: Sequence[Expression]) -> int:
        return (-1) ** list(map(as_integer, letters)).count(1)

    def _tderivative_(self, word: Expression, x: Expression, *, diff_param: Symbol) -> Expression:
        first, *rest = tuple_items(word)
        x = SR(x)
        return x.diff(diff_param) * self(rest, x) / (x if first.is_trivial_zero() else 1 - first * x)

    def _print_latex_(self, word: Expression, x: Expression) -> str:
        return rf"H_{{{','.join(map(str, tuple_items(word)))}}}\left({latex(x)}\right)"


class MultiplePolylogarithm(_Polylogarithm):
    r"""
    Goncharov's multiple polylogarithm `G(a_1, \dots, a_n; x)`.

    INPUT:

    - ``word`` -- a list or tuple of symbolic expressions
    - ``x`` -- a symbolic expression or a number; if a letter lies between 0
      and ``x``, the value is that at ``x*(1 - i0)``

    EXAMPLES::

        sage: from hypsage import mpl
        sage: y = var("y")
        sage: G = mpl((y, 1), x)
        sage: G.diff(x)
        mpl((1,), x)/(x - y)
        sage: G.subs(x=1/2, y=I).n()
        -0.0456850198795874 - 0.136243976216833*I
        sage: latex(G)
        G\left(y, 1; x\right)
    """

    __module__ = "hypsage"

    def __init__(self) -> None:
        super().__init__("mpl")

    def _tderivative_(self, word: Expression, x: Expression, *, diff_param: Symbol) -> Expression:
        letters = tuple_items(word)
        return add_all(
            (dlog(outer, diff_param) - dlog(inner, diff_param)) * self(letters[:i] + letters[i + 1 :], x)
            for i, (outer, inner) in enumerate(neighbour_gaps(letters, SR(x)))
        )

    def _print_latex_(self, word: Expression, x: Expression) -> str:
        return rf"G\left({', '.join(str(latex(a)) for a in tuple_items(word))}; {latex(x)}\right)"


def neighbour_gaps(letters: Sequence[Expression], x: Expression) -> list[tuple[Expression, Expression]]:
    """
    Return for each letter its differences ``(u, v)`` from its outer and inner neighbours.

    The differential of the word is the sum of ``dlog(u/v)`` times the word without that letter.
    """
    return list(pairwise(a - b for a, b in pairwise([x, *letters, SR.zero()])))


def dlog(gap: Expression, symbol: Symbol) -> Expression:
    """Return the logarithmic derivative, which counts as 0 for the function 0."""
    return gap.diff(symbol) / gap if gap.has(symbol) and not is_proved_zero(Key(gap)) else SR.zero()


@lru_cache(maxsize=4096)
def is_proved_zero(key: Key) -> bool:
    """Tell whether a formula, such as the difference of two letters, is proved to be zero."""
    # Number fields need PARI, which Sage forbids while it differentiates. A ball mostly makes them needless.
    sample = {str(symbol): _BALLS(3 + k).sqrt() / 17 for k, symbol in enumerate(key.expression.variables())}

    def ball(leaf: Expression) -> ComplexBall:
        if leaf.operator() is operator.pow:
            return operator.pow(*(fold_rational(operand, ball) for operand in leaf.operands()))
        if leaf.is_numeric():
            return _BALLS(leaf.pyobject())
        return sample[str(leaf)] if leaf.is_symbol() else _UNKNOWN

    return not fold_rational(key.expression, ball).is_nonzero() and is_identically_zero(key.expression)


hpl = HarmonicPolylogarithm()
mpl = MultiplePolylogarithm()


def classical(weight: int, x: Expression) -> Expression:
    """
    Return a classical polylogarithm that has the right numerical value.

    Sage's own has none at an argument that holds a root, and can lose its imaginary part on the cut.
    """
    holds_root = not all(leaf.is_symbol() or leaf.is_numeric() for leaf in rational_leaves(x))
    if weight > 1 and ((weight > 2 and holds_root) or _may_lie_on_cut(x)):
        return hpl((0,) * (weight - 1) + (1,), x)
    return polylog(weight, x) if weight > 1 else -log(1 - x)


def from_goncharov(letters: Sequence[Expression | int], x: Expression) -> tuple[int, Expression]:
    """Return ``G(letters; x)``, whose last letter is not 0, as a sign and the simplest kind of polylogarithm."""
    *outer, last = entries = list(map(as_integer, letters))
    if not set(entries) <= {0, 1, -1}:
        return 1, mpl(letters, x)
    if not any(outer):
        return -1, classical(len(entries), x * last)
    return (-1) ** entries.count(1), hpl(letters, x)


def harmonic_word(word: Word, x: Expression) -> tuple[int, Expression]:
    """Return ``G`` of a Lyndon word, which numbers ``HARMONIC_LETTERS``, as a sign and a function."""
    letters = [HARMONIC_LETTERS[k] for k in word]
    return from_goncharov(letters, x) if len(word) > 1 else (1, log(1 - letters[0] * x if letters[0] else x))


def _may_lie_on_cut(x: Expression) -> bool:
    if x.variables():
        return False
    value = complex(x.n())
    return value.real > 1 and abs(value.imag) < 1e-9 * value.real


def with_values(expression: Expression) -> Expression:
    """Return ``expression`` with each of Sage's polylogarithms written as :func:`classical` does."""
    parts = distinct(part for part in subexpressions(expression) if part.operator() in (dilog, polylog))
    found = ((part, as_goncharov(part)) for part in parts)
    return replace(expression, ExpressionMap((part, classical(len(g[1]), g[2])) for part, g in found if g))


def as_goncharov(expression: Expression) -> tuple[int, list[Expression], Expression] | None:
    """Return the sign, the letters and the argument with which a polylogarithm of any kind is a ``G``."""
    head, operands = expression.operator(), expression.operands()
    if head is hpl or head is mpl:
        letters = tuple_items(operands[0])
        return (-1) ** sum(head is hpl and as_integer(a) == 1 for a in letters), letters, operands[1]
    weight = 2 if head is dilog else as_integer(operands[0]) if head is polylog else None
    if weight is None or weight < 1:
        return None
    return -1, [SR.zero()] * (weight - 1) + [SR.one()], operands[-1]
