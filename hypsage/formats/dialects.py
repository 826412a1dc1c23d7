r"""
The printers for Mathematica, GiNaC and FORM

A symbolic expression goes in, and text comes out. Mathematica gets the notation of HarmonicSums, HPL and PolyLogTools,
and FORM the declarations that it needs. GiNaC has numerical values for fewer arguments than it has notation for, so
there each function is written in a form that ``evalf`` turns into a number.

EXAMPLES::

    sage: from hypsage.formats import GinacPrinter, MathematicaPrinter
    sage: [printer([x]).text(gamma(x)/sqrt(pi)) for printer in (MathematicaPrinter, GinacPrinter)]
    ['Gamma[x]/Sqrt[Pi]', 'tgamma(x)/sqrt(Pi)']
"""

from __future__ import annotations

import operator
import re
import textwrap
from collections.abc import Sequence
from math import factorial

from sage.functions.log import log
from sage.symbolic.operators import FDerivativeOperator
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, RealBall
from hypsage.algebra.expressions import add_all, as_integer, as_rational, head_name, subexpressions
from hypsage.formats.hypergeometric_names import NAMES_IN_MATHEMATICA
from hypsage.formats.printer import ATOM, PRODUCT, SUM, Printer, function_name
from hypsage.formats.text_to_formula import is_unknown_function
from hypsage.formats.vocabulary import CONSTANTS, MATHEMATICA_NAMES, may_be_real_beyond
from hypsage.formats.wolfram_functions import LETTER_VARIABLE
from hypsage.functions import as_goncharov, clausen, clausen_in_polylogarithms, hpl, mpl, tuple_items, written_operands

#: Names that Mathematica and its packages leave free: all built-in ones start with a capital.
_FREE = re.compile(r"[a-z].*|[ABFJLMPQRT-Z]|[A-Z][0-9_]+")

_RESERVED = set(
    "I Pi Euler Catalan Digits FAIL quit exit warranty print iprint print_latex print_csrc time xyzzy inventory look "
    "score complex_symbols real_symbols".split()
)

_GINAC_FUNCTIONS = {name: name for name in "exp log sin cos tan sinh cosh tanh abs psi zeta binomial".split()}
_GINAC_FUNCTIONS |= {name: name for name in "real_part imag_part conjugate".split()}
_GINAC_FUNCTIONS |= {f"arc{name}": f"a{name}" for name in "sin cos tan sinh tanh tan2".split()}
_GINAC_FUNCTIONS |= {"polylog": "Li", "dilog": "Li2", "hpl": "H", "log_gamma": "lgamma"}

#: Functions of one argument that GiNaC lacks. Its own acosh is wrong below -1.
_FORMULAS = {
    "gamma": "tgamma({0})",
    "factorial": "tgamma({0} + 1)",
    "cot": "(cos({0})/sin({0}))",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "coth": "(cosh({0})/sinh({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "arccosh": "log({0} + sqrt({0} + 1)*sqrt({0} - 1))",
    "arccot": "atan(1/({0}))",
    "arcsec": "acos(1/({0}))",
    "arccsc": "asin(1/({0}))",
    "arccoth": "atanh(1/({0}))",
    "arccsch": "asinh(1/({0}))",
}

#: The names of the FORM packages summer and harmpol, which wrap a list of indices in ``R``.
_FORM_FUNCTIONS = {"harmonic_sum": "S", "hpl": "H", "mpl": "G", "polylog": "Li", "gamma": "Gamma", "log": "ln"}
_LIST = "R"


class MathematicaPrinter(Printer):
    """A name that Mathematica reserves moves to the context ``hypsage```, and an underscore becomes ``$``."""

    language, square_root = "Mathematica", "Sqrt[{}]"
    constants = {
        "pi": "Pi",
        "euler_gamma": "EulerGamma",
        "catalan": "Catalan",
        "golden_ratio": "GoldenRatio",
        "+Infinity": "Infinity",
        "-Infinity": "-Infinity",
    }

    def plain_name(self, name: str) -> str:
        if name == "eps":
            return r"\[Epsilon]"
        if name == str(LETTER_VARIABLE):
            return name
        is_free = _FREE.fullmatch(name) and name not in CONSTANTS and not name.startswith("theta_")
        return ("" if is_free else "hypsage`") + name.replace("_", "$")

    def inexact(self, number: RealBall) -> tuple[str, int]:
        if not hasattr(number, "rad"):
            return super().inexact(number)
        if not number.is_finite():
            raise self.refusal(f"the ball {number}")
        if number.is_exact():
            return self.text(number.mid().exact_rational(), ATOM), ATOM
        # The midpoint, marked with the number of correct digits after the point.
        accuracy = int((-(2 * number.rad()).log10()).floor())
        places = max(accuracy, 0) + 2
        scaled = (number.mid().exact_rational() * 10**places).round()
        digits = str(abs(scaled)).zfill(places + 1)
        return f"{'-' * (scaled < 0)}{digits[:-places]}.{digits[-places:]}``{accuracy}", SUM if scaled < 0 else ATOM

    def call(self, expression: Expression) -> tuple[str, int]:
        head, operands = expression.operator(), written_operands(expression)
        if head is tuple:
            return f"{{{self.texts(operands)}}}", ATOM
        if isinstance(head, FDerivativeOperator):
            orders = ", ".join(str(head.parameter_set().count(slot)) for slot in range(len(operands)))
            return f"Derivative[{orders}][{self.name(head.function().name())}][{self.texts(operands)}]", ATOM
        if is_unknown_function(expression):
            return f"{self.name(head.name())}[{self.texts(operands)}]", ATOM
        if head is clausen:
            return self._write(clausen_in_polylogarithms(*operands))
        if (head is hpl or head is mpl) and _may_lie_on_cut(tuple_items(operands[0]), operands[1]):
            # HPL would take the other side of the cut. PolyLogTools evaluates G with GiNaC, on this one.
            sign, letters, x = as_goncharov(expression) or (1, [], None)
            written = f"G[{self.texts([*letters, x])}] (* at {self.text(x, ATOM)} (1 - i0) *)"
            return (f"-{written}", SUM) if sign < 0 else (written, ATOM)
        return self._known(function_name(expression), operands), ATOM

    def _known(self, name: str, operands: list[Expression]) -> str:
        if name in ("sum", "product"):
            return f"{MATHEMATICA_NAMES[name]}[{self.text(operands[0])}, {{{self.texts(operands[1:])}}}]"
        if name in ("harmonic_sum", "mpl"):
            return f"{'G' if name == 'mpl' else 'S'}[{self.texts([*tuple_items(operands[0]), operands[1]])}]"
        if name == "hurwitz_sum":
            letters = ", ".join(f"{{1, {self.texts([operands[1], c])}}}" for c in tuple_items(operands[0]))
            return f"S[{{{letters}}}, {self.text(operands[2])}]"
        if name == "iterated_integral":
            letters = self.texts(f.subs({operands[1]: LETTER_VARIABLE}) for f in tuple_items(operands[0]))
            return f"GL[{{{letters}}}, {self.text(operands[2])}]"
        if name == "arctan2":
            return f"ArcTan[{self.texts(operands[::-1])}]"
        if name == "dilog":
            return f"PolyLog[2, {self.texts(operands)}]"
        if name == "zetaderiv":
            return f"Derivative[{self.text(operands[0])}][Zeta][{self.text(operands[1])}]"
        if name == "gamma_inc_lower":
            return f"Gamma[{self.texts([operands[0], SR.zero(), operands[1]])}]"
        if name in NAMES_IN_MATHEMATICA:
            return f"{NAMES_IN_MATHEMATICA[name]}[{self.texts(operands)}]"
        if name == "pochhammer" and "polynomial_root" in map(head_name, subexpressions(operands[0])):
            raise self.refusal("polynomial_root; use pochhammer_form(keep_products=True)")
        if name not in MATHEMATICA_NAMES:
            raise self.refusal(name)
        return f"{MATHEMATICA_NAMES[name]}[{self.texts(operands)}]"


def _may_lie_on_cut(letters: list[Expression], x: Expression) -> bool:
    return any(not letter.is_trivial_zero() and may_be_real_beyond(x / letter, 1) for letter in letters)


class GinacPrinter(Printer):
    """A name that GiNaC reserves gets an underscore appended."""

    language, square_root = "GiNaC", "sqrt({})"
    constants = {"pi": "Pi", "euler_gamma": "Euler", "catalan": "Catalan", "golden_ratio": "((1 + sqrt(5))/2)"}

    def plain_name(self, name: str) -> str:
        return f"{name}_" if name in _RESERVED else name

    def call(self, expression: Expression) -> tuple[str, int]:
        operands = expression.operands()
        if expression.operator() is tuple:
            return f"{{{self.texts(operands)}}}", ATOM
        name = function_name(expression)
        if is_unknown_function(expression) or any(operand.is_infinity() for operand in operands):
            raise self.refusal(expression)
        if name == "multiple_zeta":
            word = [int(index) for index in tuple_items(operands[0])]
            return f"zeta({{{self.texts(map(abs, word))}}}, {{{self.texts(k // abs(k) for k in word)}}})", ATOM
        if name == "clausen":
            return self._write(clausen_in_polylogarithms(*operands))
        if name == "mpl":
            return self._goncharov(tuple_items(operands[0]), operands[1])
        if name == "pochhammer":
            return self._pochhammer(*operands)
        if name == "psi":
            return self._polygamma(*operands) if len(operands) == 2 else self._polygamma(SR.zero(), *operands)
        if name == "hurwitz_zeta" and (s := as_integer(operands[0]) or 0) > 1:
            written, _ = self._polygamma(operands[0] - 1, operands[1])
            return f"({written})/({(-1) ** s * factorial(s - 1)})", PRODUCT
        if name == "polylog" and (weight := as_integer(operands[0])) is not None and weight < 1:
            return self._write(_rational_polylog(weight, operands[1]))
        if name == "binomial" and not (operands[1].variables() or as_integer(operands[1]) is not None):
            top, bottom, rest = (self.text(z + 1) for z in (*operands, operands[0] - operands[1]))
            return f"tgamma({top})/(tgamma({bottom})*tgamma({rest}))", PRODUCT
        if name in _FORMULAS and len(operands) == 1:
            return _FORMULAS[name].format(self.text(operands[0])), ATOM
        if name not in _GINAC_FUNCTIONS:
            raise self.refusal(name)
        return f"{_GINAC_FUNCTIONS[name]}({self.texts(operands)})", ATOM

    def _goncharov(self, letters: list[Expression], x: Expression) -> tuple[str, int]:
        """
        Write ``G`` with a positive argument, for which alone GiNaC evaluates it, and with the sides of its letters.

        A word that does not end in 0 stays the same if its letters and its argument
        are scaled alike. At ``x*(1 - i0)``, a letter on the path lies above it.
        """
        if letters[-1].is_trivial_zero():
            return self._write(mpl.regularised(letters, x))
        if (as_rational(x) or 0) > 0:
            word, end = self.texts(letters), self.text(x)
        elif letters[-1].variables() and all(map(letters[-1].is_polynomial, letters[-1].variables())):
            # The last letter may yet become 0, and then the size of the argument matters. Else abs is avoided, since
            # GiNaC takes a positive number times I for its own modulus.
            end = f"abs({self.text(x)})"
            word = ", ".join("0" if a.is_trivial_zero() else f"{end}*({self.text(a / x)})" for a in letters)
        else:
            word, end = self.texts(a / x for a in letters), "1"
        return f"G({{{word}}}, {{{', '.join('1' * len(letters))}}}, {end})", ATOM

    def _pochhammer(self, start: Expression, length: Expression) -> tuple[str, int]:
        """Write a quotient of Gamma functions, or binomials where the start may be a pole of these."""
        whole = as_integer(start)
        may_be_pole = whole <= 0 if whole is not None else bool(start.variables()) and not start.has(SR.symbol("eps"))
        slopes = [as_integer(length.diff(symbol)) for symbol in length.variables()]
        if not (may_be_pole and slopes and None not in slopes and _is_whole_at_zero(length)):
            return f"tgamma({self.text(start + length)})/tgamma({self.text(start)})", PRODUCT
        count, below = self.text(length, ATOM), self.text(start - 1)
        up, down = f"(abs({count}) + {count})/2", f"(abs({count}) - {count})/2"
        rising = f"binomial({below} + {up}, {up})*factorial({up})"
        return f"{rising}/(binomial({below}, {down})*factorial({down}))", PRODUCT

    def _polygamma(self, order: Expression, z: Expression) -> tuple[str, int]:
        """
        Write ``psi``, at a fraction ``p/q`` through polylogarithms of the roots of unity of order ``q``.

        These pick the terms ``k = p mod q`` from the sum of ``1/k^(order + 1)``.
        """
        n, number = as_integer(order), as_rational(z)
        if n is None or number is None or number.denominator() == 1:
            return f"psi({self.texts([z] if n == 0 else [order, z])})", ATOM
        q, steps = number.denominator(), number.floor()
        p, factor = number.numerator() % q, (-1) ** (n + 1) * factorial(n)
        enforce("summands", q + abs(steps))
        # GiNaC takes Li(1, -1) for 0.
        polylog = f"Li({n + 1}, {{}})" if n else "(-log(1 - {}))"
        turns = [f"exp({-2 * (j * p % q)}*Pi*I/{q})*" + polylog.format(f"exp({2 * j}*Pi*I/{q})") for j in range(1, q)]
        trivial = f"zeta({n + 1})" if n else f"Euler + log({q})"
        passed = (number - steps + k for k in range(min(steps, 0), max(steps, 0)))
        shift = add_all(a ** -(n + 1) for a in passed) * (-factor if steps > 0 else factor)
        written = f"{factor * q**n}*({trivial} + {' + '.join(turns)})"
        return self.join([written] + [self.text(shift)] * bool(steps)), SUM


def _is_whole_at_zero(length: Expression) -> bool:
    return as_integer(length.subs(dict.fromkeys(length.variables(), 0))) is not None


def _rational_polylog(weight: int, x: Expression) -> Expression:
    enforce("order", -weight)
    t = SR.symbol()
    result = -log(1 - t)
    for _ in range(1 - weight):
        result = (t * result.diff(t)).normalize()
    return result.subs({t: x})


def _form_name(name: str) -> str:
    """Return the name of a function, with no underscore: FORM keeps those for itself."""
    return _FORM_FUNCTIONS.get(name) or re.sub("_(.)", lambda match: match.group(1).upper(), name)


class FormPrinter(Printer):
    """A name that FORM would not take, or that a function or a result has, is put in square brackets."""

    language = "FORM"
    imaginary_unit = "i_"
    constants = {"pi": "pi_", "euler_gamma": "EulerGamma", "catalan": "Catalan", "+Infinity": "inf"}

    def __init__(self, expressions: Sequence[Expression]) -> None:
        super().__init__(expressions)
        parts = [part for e in expressions for part in subexpressions(SR(e))]
        self._functions = {
            self._head(part) for part in parts if part.operator() is tuple or hasattr(part.operator(), "name")
        }
        named = {str(part) for part in parts if part.is_constant() and part.operator() is None}
        self._constants = {self.constants[name] for name in named & self.constants.keys()} - {"pi_"}
        self._constants |= {"inf" for p in parts if p.is_infinity()}
        self._symbols = sorted({str(part) for part in parts if part.is_symbol()})
        self._results = ["F"] if len(expressions) == 1 else [f"F{k + 1}" for k in range(len(expressions))]
        self._expressions = expressions

    def _head(self, expression: Expression) -> str:
        if expression.operator() is tuple:
            return _LIST
        name = function_name(expression)
        is_taken = is_unknown_function(expression) and name in (_LIST, *_FORM_FUNCTIONS.values())
        return f"[{name}()]" if is_taken else _form_name(name)

    def plain_name(self, name: str) -> str:
        is_taken = name in self._functions or name in self._constants or name in self._results
        return f"[{name}]" if is_taken or not name.isalnum() else name

    def call(self, expression: Expression) -> tuple[str, int]:
        if isinstance(expression.operator(), FDerivativeOperator):
            raise self.refusal("derivatives")
        operands = expression.operands()
        if self._head(expression) == "G":
            operands = [*operands[0].operands(), operands[1]]
        return f"{self._head(expression)}({self.texts(operands)})", ATOM

    def quotient(self, above: list[str], below: list[str]) -> str:
        # FORM cannot take a product out of a denominator again, so each factor divides by itself.
        return "/".join(["*".join(above), *below])

    def program(self) -> str:
        """Return the declarations, and one ``Local`` statement for each expression."""
        symbols = [*map(self.name, self._symbols), *sorted(self._constants)]
        statements = [f"Symbols {', '.join(symbols)};"] * bool(symbols)
        statements += [f"CFunctions {', '.join(sorted(self._functions))};"] * bool(self._functions)
        for name, expression in zip(self._results, map(SR, self._expressions), strict=True):
            if expression.is_relational() and expression.operator() is not operator.eq:
                raise self.refusal(f"the inequality {expression}")
            side = expression.lhs() - expression.rhs() if expression.is_relational() else expression
            statements.append(f"Local {name} = {self.text(side)};")
        wrapper = textwrap.TextWrapper(100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)
        return "".join(wrapper.fill(statement) + "\n" for statement in statements)
