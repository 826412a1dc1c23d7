r"""
Writing symbolic expressions in the languages of other programs

:class:`Printer` holds what the languages of all other programs share: sums, products, powers and their brackets. Each
piece of text comes with the strength with which it binds, and gets brackets where its place needs more.

EXAMPLES::

    sage: from hypsage import export
    sage: print(export(1/(2*sqrt(1 - x)), "mathematica"))
    1/(2*Sqrt[1 - x])
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable

from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import Expression, RealBall
from hypsage.algebra.expressions import as_rational, head_name, is_exact_number, subexpressions
from hypsage.errors import InputError
from hypsage.functions import PRIVATE

#: How tightly a piece of text binds.
SUM, PRODUCT, POWER, ATOM = range(4)

RELATIONS = {operator.eq: "==", operator.ne: "!=", operator.lt: "<", operator.le: "<="}
RELATIONS |= {operator.gt: ">", operator.ge: ">="}


class Printer:
    """Writes sums, products and powers; a subclass names the constants and the functions."""

    language: str
    imaginary_unit = "I"
    #: The pattern for a square root, if it is not written as a power.
    square_root = ""
    constants: dict[str, str]

    def __init__(self, expressions: Iterable[Expression]) -> None:
        symbols = {str(part) for e in expressions for part in subexpressions(SR(e)) if part.is_symbol()}
        self._taken = set(symbols)
        #: The symbols that are special in the target language, with the names that they get instead.
        self.renamed: dict[str, str] = {}

    def plain_name(self, name: str) -> str:
        """Return a spelling of ``name`` that has no meaning of its own in the target language."""
        raise NotImplementedError

    def call(self, expression: Expression) -> tuple[str, int]:
        """Write a function with its arguments."""
        raise NotImplementedError

    def inexact(self, number: RealBall) -> tuple[str, int]:
        """Write a real ball or a floating-point number."""
        raise self.refusal(f"the inexact number {number}")

    def refusal(self, what: object) -> InputError:
        """Return the error for something that the language lacks."""
        return InputError(f"{self.language} has no notation for {what}")

    def name(self, name: str) -> str:
        """Return the name of a symbol or an unknown function, distinct from all others."""
        if name not in self.renamed:
            plain = self.plain_name(name)
            if plain == name:
                return name
            while plain in self._taken:
                plain += "0"
            self._taken.add(plain)
            self.renamed[name] = plain
        return self.renamed[name]

    def text(self, expression: Expression, at_least: int = SUM) -> str:
        """Return ``expression``, in brackets if it binds less tightly than ``at_least``."""
        written, binding = self._write(SR(expression))
        return written if binding >= at_least else f"({written})"

    def texts(self, expressions: Iterable[Expression]) -> str:
        """Return a list without its brackets."""
        return ", ".join(map(self.text, expressions))

    def _write(self, expression: Expression) -> tuple[str, int]:
        head = expression.operator()
        if expression.is_symbol():
            return self.name(str(expression)), ATOM
        if expression.is_numeric():
            return self._number(expression)
        if head is None:
            if str(expression) not in self.constants:
                raise self.refusal(expression)
            return self.constants[str(expression)], ATOM if self.constants[str(expression)][0] != "-" else SUM
        if head in RELATIONS:
            return f"{self.text(expression.lhs())} {RELATIONS[head]} {self.text(expression.rhs())}", SUM
        if head is add_vararg:
            return self.join(text for _, text in positive_first(expression, self.text)), SUM
        if head is mul_vararg or (head is operator.pow and _is_reciprocal(expression)):
            return self._product(expression.operands() if head is mul_vararg else [expression])
        if head is operator.pow:
            return self.power(*expression.operands())
        return self.call(expression)

    @staticmethod
    def join(terms: Iterable[str]) -> str:
        """Return the sum of written terms."""
        first, *rest = terms
        return first + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in rest)

    def _number(self, expression: Expression) -> tuple[str, int]:
        number = as_rational(expression)
        if number is not None:
            return str(number), SUM if number < 0 else ATOM if number.denominator() == 1 else PRODUCT
        value = expression.pyobject()
        real, imaginary = SR(value.real()), SR(value.imag())
        if not is_exact_number(value) and value.imag().is_zero():
            return self.inexact(value.real())
        if is_exact_number(value) and (as_rational(real) is None or as_rational(imaginary) is None):
            raise self.refusal(f"the algebraic number {value}")
        written = ("" if as_rational(imaginary) == 1 else f"{self.text(imaginary, PRODUCT)}*") + self.imaginary_unit
        return (written, PRODUCT) if value.real().is_zero() else (f"{self.text(real)} + {written}", SUM)

    def _product(self, factors: list[Expression]) -> tuple[str, int]:
        above: list[str] = []
        below: list[str] = []
        sign = ""
        for factor in factors:
            number = as_rational(factor)
            if number is not None:
                sign = "-" * (number < 0)
                above[:0] = [str(abs(number.numerator()))] * (abs(number.numerator()) != 1)
                below[:0] = [str(number.denominator())] * (number.denominator() != 1)
            elif _is_reciprocal(factor):
                base, exponent = factor.operands()
                written, binding = self._write(base) if as_rational(exponent) == -1 else self.power(base, -exponent)
                below.append(written if binding >= POWER else f"({written})")
            else:
                above.append(self.text(factor, POWER))
        return sign + self.quotient(above or ["1"], below), SUM if sign else PRODUCT

    def quotient(self, above: list[str], below: list[str]) -> str:
        """Return the quotient of written factors."""
        bottom = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return "*".join(above) + bottom

    def power(self, base: Expression, exponent: Expression) -> tuple[str, int]:
        """Write a power whose exponent is not a negative number."""
        if self.square_root and as_rational(2 * exponent) == 1:
            return self.square_root.format(self.text(base)), ATOM
        return f"{self.text(base, ATOM)}^{self.text(exponent, ATOM)}", POWER


def positive_first(total: Expression, write: Callable[[Expression], str]) -> list[tuple[Expression, str]]:
    """Return the terms of a sum with their texts. A positive one leads if there is one: for choice, the number."""
    terms = [(term, write(term)) for term in total.operands()]
    positive = [i for i, (_, text) in enumerate(terms) if not text.startswith("-")]
    if positive and positive[0]:
        terms.insert(0, terms.pop(positive[-1] if terms[positive[-1]][0].is_numeric() else positive[0]))
    return terms


def _is_reciprocal(expression: Expression) -> bool:
    return expression.operator() is operator.pow and (as_rational(expression.operands()[1]) or 0) < 0


def function_name(expression: Expression) -> str:
    """Return the name by which ``parse`` knows the function at the head of ``expression``."""
    name = head_name(expression) or str(expression.operator())
    return name.removeprefix("range_").removeprefix("lower_").removeprefix(PRIVATE)
