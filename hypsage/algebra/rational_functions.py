r"""
Fast rational functions over `\QQ`

A :class:`Rat` is a quotient of FLINT's polynomials in lowest terms, with a monic denominator. That form is unique, so
equality is a comparison. Sums and products follow Henrici's rules, which take gcds of the smallest parts possible:
`a/b \cdot c/d` cancels `\gcd(a, d)` and `\gcd(c, b)`, and in `a/b + c/d` only a factor of `\gcd(b, d)` can cancel.
Sage's fraction fields spend most of their time in gcds, so the inner loops use this instead.

A :class:`RationalField` converts from and to symbolic expressions. Elsewhere, generators are named by their positions.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: K = RationalField(var("x y"))
    sage: f = K((x^2 - y^2)/(x + y)^2)
    sage: K.expression(f.derivative(0) * K(x + y)^2)
    2*y
    sage: K(x) == RationalField([y, x])(y)
    False
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from hashlib import blake2s
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import ExpressionMap, as_rational, fold_rational, multiply_all, polynomial_expression
from hypsage.algebra.work_meter import charge
from hypsage.errors import InputError

#: The number of terms from which the time of an operation depends on it more than on Python's overhead.
_LONG = 30


def to_fmpq(number: Rational | int) -> fmpq:
    """Return a Sage or Python rational number as FLINT's."""
    value = QQ(number)
    return fmpq(int(value.numerator()), int(value.denominator()))


def from_fmpq(number: fmpq) -> Rational:
    """Return FLINT's rational number as Sage's."""
    return QQ((int(number.p), int(number.q)))


class Rat:
    """
    A quotient ``num / den`` of coprime FLINT polynomials, ``den`` being monic.

    Elements of fields with different generators are never equal, and cannot be combined.
    """

    __slots__ = ("_hash", "den", "num")

    def __init__(self, num: fmpq_mpoly, den: fmpq_mpoly | None = None, coprime: bool = False) -> None:
        if len(num) > _LONG:
            charge(len(num))
        if den is None:
            den = num.context().constant(1)
        elif not den.is_one():
            if den.is_zero():
                raise ZeroDivisionError("division by the zero polynomial")
            if not (coprime or den.is_constant()):
                common = num.gcd(den)
                if not common.is_one():
                    num, den = num / common, den / common
            lead = den.leading_coefficient()
            if lead != 1:
                num, den = num / lead, den / lead
        self.num, self.den = num, den
        self._hash: int | None = None

    def _lift(self, other: Operand) -> Rat:
        if isinstance(other, Rat):
            return other
        return Rat(other if isinstance(other, fmpq_mpoly) else self.num.context().constant(other))

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Rat):
            return bool(self.num == other.num and self.den == other.den)
        if not isinstance(other, (int, fmpq, fmpq_mpoly)):
            return NotImplemented
        return bool(self.den.is_one() and self.num == other)

    def __hash__(self) -> int:
        if self._hash is None:
            top, length = self.num, len(self.num)
            if length > _LONG:
                self._hash = hash((length, len(self.den), top.monomial(length // 2), top.coefficient(length // 2).p))
            else:
                # FLINT hashes a fraction by way of Python's, which is slow.
                self._hash = hash((*top.monoms(), *self.den.monoms(), length and top.coefficient(length - 1).p))
        return self._hash

    def __repr__(self) -> str:
        text = str(self.num) if self.den.is_one() else f"({self.num})/({self.den})"
        return text.replace(self.num.context().name(0)[:-1], "g")

    def __neg__(self) -> Rat:
        return Rat(-self.num, self.den, coprime=True)

    def __add__(self, other: Operand) -> Rat:
        that = other if isinstance(other, Rat) else self._lift(other)
        if that.num.is_zero():
            return self
        if self.num.is_zero():
            return that
        if self.den == that.den:
            return Rat(self.num + that.num, self.den)
        common = self.den.gcd(that.den)
        if common.is_one():
            return Rat(self.num * that.den + that.num * self.den, self.den * that.den, coprime=True)
        mine, theirs = self.den / common, that.den / common
        top = self.num * theirs + that.num * mine
        rest = top.gcd(common)
        return Rat(top / rest, mine * (that.den / rest), coprime=True)

    __radd__ = __add__

    def __sub__(self, other: Operand) -> Rat:
        return self + -self._lift(other)

    def __rsub__(self, other: Operand) -> Rat:
        return -self + other

    def __mul__(self, other: Operand) -> Rat:
        if not isinstance(other, Rat):
            if isinstance(other, (int, fmpq)) and other:
                return Rat(self.num * other, self.den, coprime=True)
            other = self._lift(other)
        if self.num.is_zero() or other.num.is_zero():
            return self if self.num.is_zero() else other
        if self.den.is_one() and other.den.is_one():
            return Rat(self.num * other.num, self.den)
        a, d = _cancel(self.num, other.den)
        c, b = _cancel(other.num, self.den)
        return Rat(a * c, b * d, coprime=True)

    __rmul__ = __mul__

    def __invert__(self) -> Rat:
        return Rat(self.den, self.num, coprime=True)

    def __truediv__(self, other: Operand) -> Rat:
        if isinstance(other, (int, fmpq)) and other:
            return Rat(self.num / other, self.den, coprime=True)
        return self * ~self._lift(other)

    def __rtruediv__(self, other: Operand) -> Rat:
        return ~self * other

    def __pow__(self, exponent: int) -> Rat:
        base, power = (self, int(exponent)) if exponent >= 0 else (~self, -int(exponent))
        return Rat(base.num**power, base.den**power, coprime=True)

    def is_constant(self) -> bool:
        """Tell whether this is a rational number."""
        return bool(self.num.is_constant() and self.den.is_one())

    def constant(self) -> fmpq:
        """Return the ``fmpq`` that this constant is."""
        return self.num.leading_coefficient() if self else fmpq(0)

    def involves(self, position: int) -> bool:
        """Tell whether the generator at ``position`` occurs."""
        return bool(self.num.degrees()[position] > 0 or self.den.degrees()[position] > 0)

    def derivative(self, position: int) -> Rat:
        """Return the derivative by the generator at ``position``."""
        position = int(position)
        top, bottom = self.num.derivative(position), self.den.derivative(position)
        if bottom.is_zero():
            return Rat(top, self.den)
        common = self.den.gcd(bottom)
        radical = self.den / common
        return Rat(top * radical - self.num * (bottom / common), self.den * radical)

    def subs(self, values: Mapping[Any, int | fmpq]) -> Rat:
        """Put numbers (``int`` or ``fmpq``) for the generators at the given positions."""
        return Rat(self.num.subs(values), self.den.subs(values))

    def compose(self, images: Sequence[fmpq_mpoly]) -> Rat:
        """Put the polynomials ``images``, of any one context, for all generators."""
        return Rat(self.num.compose(*images), self.den.compose(*images))

    def shift(self, steps: Mapping[int, int | fmpq | fmpq_mpoly]) -> Rat:
        """Add numbers to the generators at the given positions."""
        images = [g + steps.get(i, 0) for i, g in enumerate(self.num.context().gens())]
        return Rat(self.num.compose(*images), self.den.compose(*images), coprime=True)


#: What arithmetic with a :class:`Rat` takes as the other operand.
Operand: TypeAlias = Rat | fmpq_mpoly | fmpq | int


def _cancel(top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    if bottom.is_one() or top.is_constant():
        return top, bottom
    common = top.gcd(bottom)
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def _prefix(generators: Sequence[Expression]) -> str:
    """Return a name for FLINT's generators, by which it tells their ring from that of other ``generators``."""
    # FLINT keeps every ring for good, so Sage's nameless symbols all count as one.
    names = re.sub(r"\bsymbol\d+", "", repr(generators))
    return f"f{blake2s(names.encode(), digest_size=8).hexdigest()}g"


class RationalField:
    """The field of :class:`Rat` in ``generators``: symbols, expressions taken as symbols, or ``None`` for a spare."""

    def __init__(self, generators: Sequence[Expression]) -> None:
        self.generators = tuple(generators)
        self.context = fmpq_mpoly_ctx.get((_prefix(self.generators), len(self.generators)), "lex")
        self.gens = tuple(Rat(g) for g in self.context.gens())
        self.zero, self.one = self.number(0), self.number(1)
        pairs = zip(self.generators, self.gens, strict=True)
        self._images = ExpressionMap(pair for pair in pairs if pair[0] is not None)

    def number(self, value: Rational | fmpq | int) -> Rat:
        """Return a rational number of Sage, Python or FLINT as a constant."""
        return Rat(self.context.constant(value if isinstance(value, (int, fmpq)) else to_fmpq(value)))

    def __call__(self, expression: Expression) -> Rat:
        """Return the symbolic ``expression``, which must be rational in the generators."""
        return fold_rational(SR(expression), self._leaf)

    def _leaf(self, leaf: Expression) -> Rat:
        number = as_rational(leaf)
        if number is not None:
            return self.number(number)
        if leaf not in self._images:
            raise InputError(f"{leaf} is not a rational function of {list(self.generators)} over the rationals")
        return self._images[leaf]

    def expression(self, element: Rat | fmpq_mpoly) -> Expression:
        """Return a :class:`Rat` or a polynomial as a quotient of expanded symbolic polynomials."""
        if isinstance(element, Rat):
            return self.expression(element.num) / self.expression(element.den)
        return polynomial_expression(((e, from_fmpq(c)) for e, c in element.terms()), self.generators)

    def factored(self, element: Rat | fmpq_mpoly) -> Expression:
        """Return a :class:`Rat` or a polynomial as a symbolic product of irreducible factors."""
        if not isinstance(element, Rat):
            element = Rat(element)
        (top_unit, top), (bottom_unit, bottom) = element.num.factor(), element.den.factor()
        powers = [(p, int(e)) for p, e in top] + [(p, -int(e)) for p, e in bottom]
        return multiply_all(self.expression(p) ** e for p, e in powers) * from_fmpq(top_unit / bottom_unit)
