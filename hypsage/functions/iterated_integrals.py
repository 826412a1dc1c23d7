r"""
Iterated integrals of hyperexponential letters

.. MATH::

    I(f, \vec g; x) = \int_0^x dt \, f(t) \, I(\vec g; t), \qquad I(; x) = 1,

along the straight path. Where this diverges at 0, it is the primitive whose
expansion in terms `t^r \log^k t` has no constant term. So `I(1/t; x) = \log x`.

The functions `f` are the *letters*, and their tuple is the *word*; see [Abl2012]_ for such integrals. A letter is
hyperexponential: its logarithmic derivative is rational. For small positive `t`, where its roots have their
principal values, it is

.. MATH:: c \, t^\rho \, e^{E(t)} \prod_i p_i(t)^{e_i}, \qquad p_i(0) = 1,

with irreducible polynomials `p_i` and a rational function `E` that is finite at 0.
Elsewhere it is the continuation of this form along the path.

EXAMPLES::

    sage: from hypsage.functions.iterated_integrals import read_letter
    sage: t = var("t")
    sage: f = read_letter(1/sqrt(t*(4 - t)), t)
    sage: f.constant, f.order, f.factors
    (1/2, -1/2, (((1, -1/4), -1/2),))
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from math import prod
from typing import NamedTuple

from sage.functions.log import exp, log
from sage.misc.latex import latex
from sage.symbolic.operators import mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_integer,
    as_rational,
    factors,
    multiply_all,
    rational_leaves,
    summands,
    symbolic_tuple,
)
from hypsage.algebra.sage_fields import Domain, coefficients, factor
from hypsage.errors import InputError
from hypsage.functions.nested_sums import WordLike, tuple_items
from hypsage.functions.word_function import WordFunction, letters_of, tuple_text


class IteratedIntegral(WordFunction):
    r"""
    The iterated integral `\int_0^x dt_1 f_1(t_1) \int_0^{t_1} dt_2 f_2(t_2) \cdots`.

    INPUT:

    - ``word`` -- a list or tuple of letters: products of powers of rational
      functions of ``t``, and of exponentials of rational functions that are
      finite at 0. A word with sums of such letters is multiplied out.
    - ``t`` -- the symbol of integration
    - ``x`` -- the upper limit

    Roots have their principal values for small positive ``t``, and are
    continued from there. If a singular point lies between 0 and ``x``, the
    value is that at ``x*(1 - i0)``.

    EXAMPLES::

        sage: from hypsage import iterated_integral
        sage: t = var("t")
        sage: J = iterated_integral((1/t, 1/sqrt(1 - t)), t, x)
        sage: J.diff(x)
        iterated_integral((1/sqrt(-t + 1),), t, x)/x
        sage: J.series(x, 3)
        1*x + 1/8*x^2 + Order(x^3)
        sage: J.subs(x=1).n(), (4 - 4*log(2)).n()
        (1.22741127776022, 1.22741127776022)
        sage: latex(J)
        \operatorname{I}_{t}\left(\frac{1}{t}, \frac{1}{\sqrt{-t + 1}}; x\right)
    """

    __module__ = "hypsage"

    def __init__(self) -> None:
        super().__init__("iterated_integral", nargs=3, evalf_params_first=False)

    def __call__(self, word: WordLike, t: Symbol, x: Expression, **options: bool) -> Expression:
        t, x = letters_of([t, x])
        if not t.is_symbol():
            raise InputError(f"the variable of integration must be a symbol, not {t}")
        choices = [split_letter(letter, t) for letter in letters_of(word)]
        enforce("split_words", prod(map(len, choices)))
        values = [self._build([symbolic_tuple(letters), t, x], options) for letters in product(*choices)]
        return values[0] if len(values) == 1 else add_all(values)

    def _simple_value(self, word: Expression, t: Symbol, x: Expression) -> Expression:
        letters = tuple_items(word)
        if not SR(t).is_symbol():
            raise InputError(f"cannot put {t} for the variable of integration")
        if SR(x).has(t):
            raise InputError(f"the upper limit {x} holds the variable of integration {t}")
        if not letters:
            return SR.one()
        if any(letter.is_trivial_zero() for letter in letters):
            return SR.zero()
        if SR(x).is_trivial_zero():
            order = as_rational(add_all(read_letter(letter, t).order + 1 for letter in letters))
            return SR.zero() if order is not None and order > 0 else None
        return None

    def _tderivative_(self, word: Expression, t: Symbol, x: Expression, *, diff_param: Symbol) -> Expression:
        if diff_param.has(t):
            return SR.zero()
        return _derivative(tuple(map(Key, tuple_items(word))), Key(t), Key(SR(x)), Key(diff_param))

    def shuffle(self, first: WordLike, second: WordLike, t: Symbol, x: Expression) -> Expression:
        r"""
        Return the product of the integrals of two words, as a sum over their shuffles.

        No letter may be more singular at 0 than `1/t`: the rule does not hold for such.

        EXAMPLES::

            sage: from hypsage import iterated_integral
            sage: t = var("t")
            sage: iterated_integral.shuffle([exp(t)/t], [exp(t)/t], t, x)
            2*iterated_integral((e^t/t, e^t/t), t, x)
        """
        first, second = letters_of(first), letters_of(second)
        if not obeys_shuffle((piece for f in first + second for piece in split_letter(f, t)), t):
            raise InputError(f"the shuffle product needs letters that are no more singular than 1/{t} at 0")
        return self._shuffled(first, second, t, x)

    def _print_(self, word: Expression, t: Symbol, x: Expression) -> str:
        return f"iterated_integral({tuple_text(word)}, {t}, {x})"

    def _print_latex_(self, word: Expression, t: Symbol, x: Expression) -> str:
        letters = ", ".join(str(latex(letter)) for letter in tuple_items(word))
        return rf"\operatorname{{I}}_{{{latex(t)}}}\left({letters}; {latex(x)}\right)"


@lru_cache(maxsize=4096)
def _derivative(word: tuple[Key, ...], variable: Key, limit: Key, symbol: Key) -> Expression:
    letters, t, x = [letter.expression for letter in word], variable.expression, limit.expression

    def integral(entries: list[Expression]) -> Expression:
        return iterated_integral._held([entries, t, x]) if entries else SR.one()

    terms = [
        constant * integral([*letters[:i], piece, *letters[i + 1 :]])
        for i, letter in enumerate(word)
        for constant, piece in letter_derivative(letter, variable, symbol)
    ]
    if x.has(symbol.expression):
        terms.append(x.diff(symbol.expression) * letters[0].subs({t: x}) * integral(letters[1:]))
    return add_all(terms)


def obeys_shuffle(letters: Iterable[Expression], t: Symbol) -> bool:
    """Tell whether no letter is more singular at 0 than ``1/t``."""
    orders = (as_rational(read_letter(letter, t).order) for letter in letters)
    return all(order is not None and order >= -1 for order in orders)


def split_letter(expression: Expression, t: Symbol) -> list[Expression]:
    """Return nonzero letters whose sum is ``expression``."""
    if len(summands(expression)) > 1 and not is_rational_in(expression, t):
        return [piece for term in summands(expression) for piece in split_letter(term, t)]
    parts = factors(expression)
    for i, part in enumerate(parts):
        base, power = part.operands() if part.operator() is operator.pow else (part, SR.one())
        if len(summands(base)) > 1 and not is_rational_in(base, t) and (as_integer(power) or 0) > 0:
            rest = multiply_all(parts[:i] + parts[i + 1 :])
            return [piece for term in summands(part.expand()) for piece in split_letter(term * rest, t)]
    return [] if read_letter(expression, t).constant.is_trivial_zero() else [expression]


def read_letter(expression: Expression, t: Symbol) -> FactoredLetter:
    """Return the letter that ``expression`` is, or raise ``InputError``."""
    return _read(Key(SR(expression)), Key(t))


def is_rational_in(expression: Expression, t: Symbol) -> bool:
    """Tell whether ``expression`` is written as a rational function of ``t``."""
    return all(leaf.is_symbol() or not leaf.has(t) for leaf in rational_leaves(expression))


class FactoredLetter(NamedTuple):
    """A letter in the form above; ``factors`` pairs the coefficients of each `p_i` with `e_i`."""

    constant: Expression
    order: Expression = SR.zero()
    factors: tuple[tuple[tuple[Expression, ...], Expression], ...] = ()
    argument: Expression = SR.zero()

    def times(self, other: FactoredLetter) -> FactoredLetter:
        """Return the product."""
        powers: dict[tuple[Key, ...], Expression] = {}
        for polynomial, exponent in (*self.factors, *other.factors):
            key = tuple(map(Key, polynomial))
            powers[key] = (powers.get(key, 0) + exponent).expand()
        merged = tuple((tuple(c.expression for c in key), e) for key, e in powers.items() if not e.is_trivial_zero())
        order = (self.order + other.order).expand()
        return FactoredLetter(self.constant * other.constant, order, merged, self.argument + other.argument)

    def power(self, exponent: Expression) -> FactoredLetter:
        """Return the principal power."""
        raised = tuple((p, (e * exponent).expand()) for p, e in self.factors)
        return FactoredLetter(
            self.constant**exponent, (self.order * exponent).expand(), raised, self.argument * exponent
        )

    def expression(self, t: Symbol) -> Expression:
        """Return the letter as a formula."""
        powers = multiply_all(polynomial_at(p, t) ** e for p, e in self.factors)
        return self.constant * t**self.order * powers * exp(self.argument)


@lru_cache(maxsize=4096)
def _read(key: Key, variable: Key) -> FactoredLetter:
    expression, t = key.expression, variable.expression
    head, operands = expression.operator(), expression.operands()
    if not expression.has(t):
        return FactoredLetter(expression)
    if head is mul_vararg:
        letter = FactoredLetter(SR.one())
        for operand in operands:
            letter = letter.times(read_letter(operand, t))
        return letter
    if head is operator.pow and not operands[1].has(t):
        return read_letter(operands[0], t).power(operands[1])
    if head is exp or (head is operator.pow and not operands[0].has(t)):
        argument = operands[0] if head is exp else operands[1] * log(operands[0])
        if is_rational_in(argument, t) and int((start := _rational(argument, t)).order) >= 0:
            value = start.constant if start.order.is_trivial_zero() else 0
            return FactoredLetter(exp(SR(value)), argument=argument - value)
    elif is_rational_in(expression, t):
        return _rational(expression, t)
    raise InputError(
        f"{expression} cannot be part of a letter: a letter is a product of powers of rational functions of {t} "
        "and of exponentials of rational functions that are finite at 0"
    )


@lru_cache(maxsize=4096)
def letter_derivative(key: Key, variable: Key, parameter: Key) -> list[tuple[Expression, Expression]]:
    """Return the constants and letters whose products add up to the derivative by a parameter."""
    expression, t, symbol = key.expression, variable.expression, parameter.expression
    letter = read_letter(expression, t)
    if any(e.has(symbol) for e in (letter.order, *(e for _, e in letter.factors))):
        raise InputError(f"the letter {expression} cannot be differentiated by {symbol}, which stands in an exponent")
    slopes = [letter.constant.diff(symbol) / letter.constant, letter.argument.diff(symbol)]
    slopes += [e * polynomial_at(p, t).diff(symbol) / polynomial_at(p, t) for p, e in letter.factors]
    pieces = [factors(piece) for slope in slopes for piece in split_letter(expression * slope, t)]
    return [
        (multiply_all(part for part in parts if not part.has(t)), multiply_all(part for part in parts if part.has(t)))
        for parts in pieces
    ]


def polynomial_at(polynomial: tuple[Expression, ...], value: Expression) -> Expression:
    """Return the value of the polynomial with these coefficients."""
    return add_all(c * value**k if k else c for k, c in enumerate(polynomial))


def _rational(expression: Expression, t: Symbol) -> FactoredLetter:
    domain = Domain([t], [expression])
    element = domain(expression)
    if not element:
        return FactoredLetter(SR.zero())
    unit, parts = factor(element)
    constant, order, found = domain.field(unit), 0, []
    for polynomial, exponent in parts:
        entries = [domain.field(c) for c in coefficients(polynomial, domain.ring.gen(0))]
        if not entries[0]:
            order += exponent
            continue
        constant *= entries[0] ** exponent
        if len(entries) > 1:
            found.append((tuple(domain.factored(c / entries[0]) for c in entries), SR(exponent)))
    return FactoredLetter(domain.factored(constant), SR(order), tuple(found))


iterated_integral = IteratedIntegral()
