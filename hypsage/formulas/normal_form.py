r"""
Collecting a formula, and writing it in few characters

A formula is multiplied out to `\sum_m r_m m`. Each `r_m` is a rational function of the symbols over `\QQ`, and each
monomial `m` is a product of powers of all else: functions, constants and roots. A root of a rational function keeps an
exponent between 0 and 1; `i` is the root of `-1`. Before that, constants are brought into a basis: logarithms and roots
of positive numbers are split into those of primes, and polygamma values become Clausen values.

Monomials whose coefficients differ by a number share one bracket. Its coefficient is factored, or split into partial
fractions in one symbol, whichever is shortest.

These steps are identities on every branch. One more holds for small positive values of the variables, as closed forms
do: a square `p^2` leaves a square root as `\pm p`, if the sign of the polynomial `p` is the same for all such values.
That is so if it has a constant term, or coefficients of one sign. The result is compared with the formula in balls.

EXAMPLES::

    sage: from hypsage.formulas.normal_form import normal_form
    sage: normal_form(log(1/2) + log(6) + x*log(x)/(x - 1) - log(x)/(x - 1)) - log(x)
    log(3)
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from flint import fmpq_mpoly
from sage.functions.log import function_log, log
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I, pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_rational,
    factors,
    fold_rational,
    head_name,
    multiply_all,
    natural_order,
    rational_leaves,
    subexpressions,
)
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import replace
from hypsage.algebra.rational_functions import Rat, RationalField, from_fmpq, to_fmpq
from hypsage.errors import NoClosedForm
from hypsage.formulas.expression_graph import ExpressionGraph, gaussian_parts, in_logarithms
from hypsage.formulas.series_in_regulator import polygamma
from hypsage.formulas.side_of_axis import is_exact
from hypsage.formulas.zero_test import decide_zero, is_seen_nonzero
from hypsage.functions import as_goncharov, i0, in_clausen_values, reduced_constants

#: Bases with their nonzero exponents.
Monomial = frozenset[tuple[Key, Rational]]
Terms = dict[Monomial, Rat]

_ONE: Monomial = frozenset()
#: Numbers of more bits are not split into primes.
_FACTORED_BITS = 64


def simplified(coefficients: Mapping[int, Expression], variables: Sequence[Symbol] | None) -> dict[int, Expression]:
    """Return the normal form of each coefficient that is not proved to be zero."""
    forms = {k: normal_form(c, variables) for k, c in progress(coefficients.items(), "simplifying")}
    return {k: form for k, form in forms.items() if not decide_zero(form, variables)}


def normal_form(expression: Expression, variables: Sequence[Symbol] | None = None) -> Expression:
    """Return the collected formula. One that holds a float or a ball is left as it is."""
    if not is_exact(expression):
        return expression
    small = ExpressionGraph([expression]).moving_symbols(variables) - {str(i0)}
    result = _collected(fold_rational(reduced_constants(_without_squares(expression, small)), _constant_in_basis))
    if is_seen_nonzero(result - expression):
        raise NoClosedForm(f"the simplified form of {expression} failed its numerical check")
    return result


def _collected(expression: Expression) -> Expression:
    collector = _Collector(expression)
    return collector.written(collector.terms(expression))


def _is_rational(expression: Expression) -> bool:
    return all(leaf.is_symbol() or as_rational(leaf) is not None for leaf in rational_leaves(expression))


def _without_squares(expression: Expression, small: frozenset[str]) -> Expression:
    """Take squares out of square roots, also in the arguments of polylogarithms, which are then collected."""

    def argument(old: Expression) -> Expression | list[Expression]:
        if old.operator() is tuple:
            return list(map(argument, old.operands()))
        new = fold_rational(old, rewritten)
        return old if new.is_trivially_equal(old) else _collected(new)

    def rewritten(leaf: Expression) -> Expression:
        head, operands = leaf.operator(), leaf.operands()
        if not any(_root_of_square(part, small) is not None for part in subexpressions(leaf)):
            return leaf
        if (root := _root_of_square(leaf, small)) is not None:
            return root
        is_known = head is function_log or as_goncharov(leaf) is not None or in_logarithms(leaf) is not None
        return head(*map(argument, operands)) if is_known else leaf

    return fold_rational(expression, rewritten)


def _root_of_square(root: Expression, small: frozenset[str]) -> Expression | None:
    """Return a square root of a rational function with its squares of known sign taken out, if it has any."""
    if root.operator() is not operator.pow:
        return None
    base, power = root.operands()[0], as_rational(root.operands()[1])
    if power is None or power.denominator() != 2 or not base.variables() or not _is_rational(base):
        return None
    field = RationalField(sorted(base.variables(), key=natural_order))
    radicand, outside, has_square = field(base), field.one, False
    for side, direction in ((radicand.num, 1), (radicand.den, -1)):
        for p, count in side.factor()[1]:
            signs = {c > 0 for c in p.coeffs()} if any(p.monoms()[-1]) else {p.coeffs()[-1] > 0}
            if len(signs) == 1 and small.issuperset(map(str, field.expression(p).variables())):
                outside *= Rat(p if True in signs else -p) ** (direction * int(count) // 2)
                has_square |= count > 1
    if not has_square:
        return None
    rest = field.expression(radicand / outside**2)
    return None if rest.operator() is operator.pow else field.factored(outside) ** (2 * power) * rest**power


def _prime_powers(constant: Expression) -> list[tuple[Expression, Rational]] | None:
    """Return the primes and their exponents in a product of rational powers of positive rational numbers."""
    powers = []
    for factor in factors(constant):
        base, power = map(as_rational, factor.operands() if factor.operator() is operator.pow else (factor, 1))
        if base is None or power is None or base <= 0 or base.height().nbits() > _FACTORED_BITS:
            return None
        powers += [(SR(prime), count * power) for prime, count in base.factor()]
    return powers


def _constant_in_basis(leaf: Expression) -> Expression:
    if leaf.operator() is function_log:
        for sign, phase in ((1, 0), (-1, I * pi)):
            if (powers := _prime_powers(sign * leaf.operands()[0])) is not None:
                return add_all(power * log(prime) for prime, power in powers) + phase
    if head_name(leaf) == "psi" and not leaf.variables():
        *order, argument = map(as_rational, leaf.operands())
        if argument is not None and argument > 0 and all(n is not None and n.is_integer() and n >= 0 for n in order):
            return fold_rational(polygamma(int(sum(filter(None, order))), SR(argument)), in_clausen_values)
    return in_clausen_values(leaf)


def _length(expression: Expression) -> int:
    return len(str(expression))


class _Collector:
    """Sums of monomials over the rational functions in the symbols of one formula."""

    def __init__(self, expression: Expression) -> None:
        self._field = RationalField(sorted(expression.variables(), key=natural_order) or [SR.symbol()])
        self._radicands: dict[Key, Rat | None] = {}

    def terms(self, expression: Expression) -> Terms:
        """Multiply a formula out."""
        head, operands, one = expression.operator(), expression.operands(), self._field.one
        if (rational := self._rational(expression)) is not None:
            return {_ONE: rational} if rational else {}
        if head is add_vararg:
            total: Terms = {}
            for operand in operands:
                for monomial, coefficient in self.terms(operand).items():
                    accumulate(total, monomial, coefficient)
            return total
        if head is mul_vararg:
            return reduce(self._product, map(self.terms, operands))
        if (number := gaussian_parts(expression)) is not None:
            parts = zip((_ONE, frozenset([(Key(SR(-1)), QQ((1, 2)))])), number, strict=True)
            return {monomial: one * to_fmpq(part) for monomial, part in parts if part}
        power = as_rational(operands[1]) if head is operator.pow else None
        # Sage may merge a root of a power into one power, which is wrong for a negative base; so that root stays whole.
        if power is None or (not power.is_integer() and operands[0].operator() is operator.pow):
            return self._term({Key(expression): QQ.one()}, one)
        if power.is_integer():
            inner = self.terms(operands[0])
            if power > 0:
                return reduce(self._product, [inner] * int(power))
            if len(inner) == 1:
                ((monomial, coefficient),) = inner.items()
                return self._term({base: e * power for base, e in monomial}, coefficient ** int(power))
        powers: dict[Key, Rational] = {}
        for base, exponent in _prime_powers(expression) or [(operands[0], power)]:
            accumulate(powers, Key(base), exponent)
        return self._term(powers, one)

    def _rational(self, expression: Expression) -> Rat | None:
        return self._field(expression) if _is_rational(expression) else None

    def _radicand(self, base: Key) -> Rat | None:
        if base not in self._radicands:
            self._radicands[base] = self._rational(base.expression)
        return self._radicands[base]

    def _term(self, powers: dict[Key, Rational], coefficient: Rat) -> Terms:
        """Return a single term, with the whole powers of rational functions moved into its coefficient."""
        rest = []
        for base, exponent in powers.items():
            if (whole := int(exponent.floor())) and (radicand := self._radicand(base)):
                coefficient, exponent = coefficient * radicand**whole, exponent - whole
            if exponent:
                rest.append((base, exponent))
        return {frozenset(rest): coefficient}

    def _product(self, first: Terms, second: Terms) -> Terms:
        enforce("terms", len(first) * len(second))
        result: Terms = {}
        for left, a in first.items():
            for right, b in second.items():
                powers = dict(left)
                for base, exponent in right:
                    accumulate(powers, base, exponent)
                for monomial, coefficient in self._term(powers, a * b).items():
                    accumulate(result, monomial, coefficient)
        return result

    def written(self, terms: Terms) -> Expression:
        """Return the sum, with a bracket for each coefficient and its roots."""
        brackets: dict[tuple[Rat, Monomial], list[Expression]] = {}
        for monomial, coefficient in terms.items():
            roots, rest = [], []
            for base, exponent in monomial:
                radicand = self._radicand(base)
                if radicand is None or not base.expression.variables():
                    rest.append(base.expression**exponent)
                    continue
                if not radicand.num.gcd(coefficient.den).is_constant():
                    coefficient, exponent = coefficient * radicand, exponent - 1
                roots.append((base, exponent))
            number = coefficient.num.leading_coefficient()
            shared = Rat(coefficient.num / number, coefficient.den, coprime=True), frozenset(roots)
            brackets.setdefault(shared, []).append(multiply_all(rest) * from_fmpq(number))
        return add_all(
            self._shortest(coefficient, add_all(parts) * multiply_all(base.expression**e for base, e in roots))
            for (coefficient, roots), parts in brackets.items()
        )

    def _shortest(self, rational: Rat, factor: Expression) -> Expression:
        """Return the shortest way to write the product."""
        forms = [self._field.factored(rational)]
        poles = rational.den.factor()[1]
        for i in range(len(self._field.generators)):
            if linear := [(p, int(count)) for p, count in poles if p.degrees()[i] == 1]:
                forms.append(add_all(map(self._field.factored, _partial_fractions(rational, linear, i))))
        return min((form * factor for form in forms), key=_length)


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
