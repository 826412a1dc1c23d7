r"""
Collecting the like terms of a formula, and writing it in few characters

A formula is multiplied out to `\sum_m r_m m`. Each `r_m` is a rational function of the symbols over `\QQ`, or of their
roots if that gives the shorter result. Each monomial `m` is a product of powers of all else: functions, constants and
roots. A root of a rational function keeps an exponent between 0 and 1; `i` is the root of `-1`, and the root of a
positive number is split into those of primes.

Monomials whose coefficients differ by a number share one bracket, in which a function that stands in many terms is
taken out of them. The coefficient is factored, or split into partial fractions in one symbol, whichever is shortest.
All these steps are identities on every branch.

EXAMPLES::

    sage: from hypsage.formulas.collected_terms import collected
    sage: collected(x*log(x)/(x - 1) - log(x)/(x - 1) + sqrt(6)*sqrt(2) - 2*sqrt(3))
    log(x)
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, reduce
from math import lcm

from flint import fmpq_mpoly
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_integer,
    as_rational,
    distinct,
    factors,
    fold_rational,
    multiply_all,
    natural_order,
    rational_leaves,
    subexpressions,
    text_of,
)
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import replace
from hypsage.algebra.rational_functions import Rat, RationalField, from_fmpq, to_fmpq
from hypsage.errors import LimitExceeded
from hypsage.formulas.expression_graph import gaussian_parts

#: Bases with their nonzero exponents.
Monomial = frozenset[tuple[Key, Rational]]
Terms = dict[Monomial, Rat]

_ONE: Monomial = frozenset()
#: The characters that count as one line.
LINE = 60
#: It stands for the other factors of a product whose length is measured.
_FACTOR = SR.symbol("_f")
#: The characters that a pair of brackets costs, with the number that Sage puts before it.
_BRACKETS = 6
#: Numbers of more bits are not split into primes.
_FACTORED_BITS = 64


def collected(expression: Expression) -> Expression:
    """Return the collected formula; or the formula itself, if it has too many terms to be multiplied out."""
    degrees: dict[Symbol, int] = {}
    powers = (part for part in subexpressions(expression) if part.operator() is operator.pow)
    for symbol, power in filter(None, map(_root_of_symbol, powers)):
        if not power.is_integer():
            degrees[symbol] = lcm(degrees.get(symbol, 1), int(power.denominator()))
    try:
        return min((_Collector(expression, roots).form() for roots in ([{}, degrees] if degrees else [{}])), key=length)
    except LimitExceeded:
        return expression


def shortest(expression: Expression) -> Expression:
    """Return the collected formula. If that holds symbols and is longer, only its brackets are collected."""
    result, head = collected(expression), expression.operator()
    if not expression.variables() or length(result) <= length(expression):
        return result
    if head is not add_vararg and head is not mul_vararg:
        return expression
    parts = (shortest(part) if length(part) > LINE else part for part in expression.operands())
    return min(expression, (add_all if head is add_vararg else multiply_all)(parts), key=length)


def map_leaves(expression: Expression, function: Callable[[Expression], Expression]) -> Expression:
    """Apply ``function`` once to each of the parts in which a formula is rational."""
    images = ExpressionMap((leaf, function(leaf)) for leaf in distinct(rational_leaves(expression)))
    is_same = all(Key(leaf) == Key(image) for leaf, image in images.items())
    return expression if is_same else fold_rational(expression, images.__getitem__)


def _root_of_symbol(leaf: Expression) -> tuple[Symbol, Rational] | None:
    base, power = leaf.operands() if leaf.operator() is operator.pow else (leaf, 1)
    return (base, number) if base.is_symbol() and (number := as_rational(power)) is not None else None


def is_rational(expression: Expression) -> bool:
    """Tell whether a formula is written as a rational function of symbols over the rationals."""
    return all(leaf.is_symbol() or as_rational(leaf) is not None for leaf in rational_leaves(expression))


def irreducible_parts(expression: Expression) -> list[Expression]:
    """Return a formula and, if it is a rational function, its irreducible factors."""
    if not (expression.variables() and is_rational(expression)):
        return [expression]
    field = RationalField(sorted(expression.variables(), key=natural_order))
    element = field(expression)
    return [expression, *(field.expression(p) for side in (element.num, element.den) for p, _ in side.factor()[1])]


def prime_powers(constant: Expression) -> list[tuple[Expression, Rational]] | None:
    """Return the primes and their exponents in a product of rational powers of positive rational numbers."""
    powers = []
    for factor in factors(constant):
        base, power = map(as_rational, factor.operands() if factor.operator() is operator.pow else (factor, 1))
        if base is None or power is None or base <= 0 or base.height().nbits() > _FACTORED_BITS:
            return None
        powers += [(SR(prime), count * power) for prime, count in base.factor()]
    return powers


def length(expression: Expression) -> int:
    """Return the number of characters."""
    return len(str(expression))


class _Collector:
    """Sums of monomials over the rational functions in the symbols of one formula, or in their roots of ``degrees``."""

    def __init__(self, expression: Expression, degrees: Mapping[Symbol, int]) -> None:
        symbols = sorted(expression.variables(), key=natural_order) or [SR.symbol()]
        self._expression, self._degrees = expression, dict.fromkeys(symbols, 1) | dict(degrees)
        self._field = RationalField([s ** QQ((1, degree)) for s, degree in self._degrees.items()])
        self._generators = dict(zip(self._degrees, self._field.gens, strict=True))
        self._known: dict[Key, Terms] = {}
        self._radicand: Callable[[Key], Rat | None] = cache(self._as_element)

    def form(self) -> Expression:
        """Return the collected formula."""
        return self.written(self.terms(self._expression))

    def terms(self, expression: Expression) -> Terms:
        """Multiply a formula out."""
        if (key := Key(expression)) not in self._known:
            self._known[key] = self._terms(expression)
        return self._known[key]

    def _terms(self, expression: Expression) -> Terms:
        head, operands, one = expression.operator(), expression.operands(), self._field.one
        if head is add_vararg:
            total: Terms = {}
            for operand in operands:
                for monomial, coefficient in self.terms(operand).items():
                    accumulate(total, monomial, coefficient)
            return total
        if head is mul_vararg:
            return reduce(self._product, map(self.terms, operands))
        if (rational := self._leaf(expression)) is not None:
            return {_ONE: rational} if rational else {}
        if (number := gaussian_parts(expression)) is not None:
            parts = zip((_ONE, frozenset([(Key(SR(-1)), QQ((1, 2)))])), number, strict=True)
            return {monomial: one * to_fmpq(part) for monomial, part in parts if part}
        power = as_rational(operands[1]) if head is operator.pow else None
        # Sage may merge a root of a power into one power, which is wrong for a negative base; so that root stays whole.
        if power is None or (not power.is_integer() and operands[0].operator() is operator.pow):
            return {frozenset([(Key(expression), QQ.one())]): one}
        if power.is_integer():
            inner = self.terms(operands[0])
            if len(inner) == 1:
                ((monomial, coefficient),) = inner.items()
                return self._term({base: e * power for base, e in monomial}, coefficient ** int(power))
            if power > 0:
                return reduce(self._product, [inner] * int(power))
            if not inner:
                raise ZeroDivisionError("division by zero")
        powers: dict[Key, Rational] = {}
        for base, exponent in prime_powers(expression) or [(operands[0], power)]:
            accumulate(powers, Key(base), exponent)
        return self._term(powers, one)

    def _leaf(self, leaf: Expression) -> Rat | None:
        if (root := _root_of_symbol(leaf)) is not None:
            power = as_integer(root[1] * self._degrees[root[0]])
            return None if power is None else self._generators[root[0]] ** power
        number = as_rational(leaf)
        return None if number is None else self._field.number(number)

    def _as_element(self, base: Key) -> Rat | None:
        """Return a base as an element of the field, if it is one."""
        terms = self.terms(base.expression)
        return terms.get(_ONE) if len(terms) == 1 else None

    def _term(self, powers: dict[Key, Rational], coefficient: Rat) -> Terms:
        """Return a single term, with the whole powers of rational functions moved into its coefficient."""
        rest = []
        for base, exponent in powers.items():
            if (radicand := self._radicand(base)) and (whole := int(exponent.floor())):
                coefficient, exponent = coefficient * radicand**whole, exponent - whole
            if exponent:
                rest.append((base, exponent))
        return {frozenset(rest): coefficient}

    def _product(self, first: Terms, second: Terms) -> Terms:
        enforce("terms", len(first) * len(second))
        result: Terms = {}
        for left, a in first.items():
            for right, b in second.items():
                if not (left and right):
                    accumulate(result, left or right, a * b)
                    continue
                powers = dict(left)
                for base, exponent in right:
                    accumulate(powers, base, exponent)
                for monomial, coefficient in self._term(powers, a * b).items():
                    accumulate(result, monomial, coefficient)
        return result

    def written(self, terms: Terms) -> Expression:
        """Return the sum, with a bracket for each coefficient and its roots."""
        brackets: dict[tuple[Rat, Monomial], list[tuple[Rational, dict[Key, Rational]]]] = {}
        for monomial, coefficient in terms.items():
            roots, rest = [], {}
            for base, exponent in monomial:
                radicand = self._radicand(base)
                if radicand is None or not base.expression.variables():
                    rest[base] = exponent
                    continue
                if not radicand.num.gcd(coefficient.den).is_constant():
                    coefficient, exponent = coefficient * radicand, exponent - 1
                roots.append((base, exponent))
            number = coefficient.num.leading_coefficient()
            shared = Rat(coefficient.num / number, coefficient.den, coprime=True), frozenset(roots)
            brackets.setdefault(shared, []).append((from_fmpq(number), rest))
        return add_all(
            self._shortest(
                coefficient, _bracket(parts, not coefficient.is_constant() or bool(roots)), _power_product(roots)
            )
            for (coefficient, roots), parts in brackets.items()
        )

    def _shortest(self, rational: Rat, *factors: Expression) -> Expression:
        """Return the shortest way to write the product."""
        factor, best = multiply_all(factors), self._field.factored(rational)
        poles = rational.den.factor()[1]

        def size(form: Expression) -> int:
            return length(form * (factor if factor.is_numeric() else _FACTOR))

        for i in range(len(self._field.generators)):
            if linear := [(p, int(count)) for p, count in poles if p.degrees()[i] == 1]:
                total = SR.zero()
                for term in _partial_fractions(rational, linear, i):
                    if size(total := total + self._field.factored(term)) >= size(best):
                        break
                else:
                    best = total
        return best * factor


def _power_product(powers: Iterable[tuple[Key, Rational]]) -> Expression:
    """Return the product, in which positive numbers with one exponent share their root."""
    numbers: dict[Rational, Rational] = {}
    others = []
    for base, exponent in powers:
        if (number := as_rational(base.expression)) is not None and number > 0:
            numbers[exponent] = numbers.get(exponent, 1) * number
        else:
            others.append(base.expression if exponent == 1 else base.expression**exponent)
    return multiply_all([*others, *(SR(number) ** exponent for exponent, number in numbers.items())])


def _bracket(parts: Sequence[tuple[Rational, dict[Key, Rational]]], is_factor: bool = True) -> Expression:
    """
    Return a sum of numbers times monomials, ordered by the powers of the function for which that saves the most.

    If the sum ``is_factor`` of a product, what all its terms share is taken out too.
    """
    counts = Counter(power for _, powers in parts for power in powers.items())
    savings: Counter[Key] = Counter()
    for (base, _), count in counts.items():
        if count > 1 and (base.expression.variables() or (is_factor and count == len(parts))):
            savings[base] += (count - 1) * len(text_of(base)) - _BRACKETS
    best = max(savings, key=lambda base: (savings[base], text_of(base)), default=None)
    if best is None or (savings[best] <= 0 and max(counts.values()) < len(parts)):
        return add_all(number * _power_product(powers.items()) for number, powers in parts)
    groups: dict[Rational, list[tuple[Rational, dict[Key, Rational]]]] = {}
    for number, powers in parts:
        groups.setdefault(powers.get(best, 0), []).append((number, {b: e for b, e in powers.items() if b != best}))
    return add_all(_bracket(group, bool(e)) * best.expression**e for e, group in groups.items())


def _partial_fractions(rational: Rat, poles: list[tuple[fmpq_mpoly, int]], i: int) -> Iterator[Rat]:
    """Yield the terms of the principal parts at factors that are linear in generator ``i``, and then the rest."""
    for factor, order in poles:
        root = Rat(-factor.subs({i: 0}), factor.derivative(i))
        for k in range(order, 0, -1):
            regular = rational * factor**k
            if top := replace(Rat(regular.num), {i: root}):
                term = top / (replace(Rat(regular.den), {i: root}) * factor**k)
                rational -= term
                yield term
    if rational:
        yield rational
