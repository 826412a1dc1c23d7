r"""
Giving a parsed text its meaning

The syntax trees of :mod:`~hypsage.formats.grammar` become symbolic expressions, equations, differential operators and
lists of them. A name is looked up in fixed tables, or else is a symbol or an unknown function; so no part of the text
is ever run as code. The size of each result is held against the limits before it is computed.

EXAMPLES::

    sage: from hypsage.formats import read_statements
    sage: read_statements("Pochhammer[a, 2]; Dx x")
    [(a + 1)*a, x*Dx + 1]
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Container, Iterable
from typing import Any

from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.symbolic.function import SymbolicFunction
from sage.symbolic.function_factory import function as formal_function
from sage.symbolic.operators import FDerivativeOperator
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNFIT
from hypsage._limits import enforce
from hypsage._types import Expression, Integer, Rational, Symbol
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.expressions import add_all, as_integer, as_rational, enforce_expanded_size, factors, subexpressions
from hypsage.errors import InputError, LimitExceeded
from hypsage.formats.decimals import read_decimal
from hypsage.formats.grammar import INEQUALITIES, Node, Syntax
from hypsage.formats.hypergeometric_names import named_function
from hypsage.formats.printer import RELATIONS
from hypsage.formats.tokens import tokenize
from hypsage.formats.vocabulary import CONSTANTS, SAGE_FUNCTIONS, beta, digits_of, double_factorial
from hypsage.formats.wolfram_functions import MATHEMATICA_CONSTANTS, MATHEMATICA_FUNCTIONS
from hypsage.formulas import principal_root
from hypsage.functions import NamedFunction

#: The modulus of a complex number passes that of its larger part by at most this many digits.
_DIGITS_OF_SQRT2 = 0.16
_SHORT_NAME = re.compile(r"[a-z][0-9]*")


#: Stands for ``O(eps^k)`` in a parsed text; its arguments are the symbol and the power.
big_o = formal_function("hypsage_big_o", nargs=2)


def named_symbol(name: str) -> Symbol:
    """Return the symbol with this name, which must be plain."""
    if not (name.isascii() and name.isidentifier()):
        raise InputError(f"{name!r} is not the name of a symbol")
    return SR.symbol(name, latex_name=r"\varepsilon") if name == "eps" else SR.symbol(name)


def read_statements(
    text: str,
    variables: Iterable[Symbol] | None = None,
    *,
    equations: bool = False,
    numbers: bool = False,
    series: bool = False,
    known: Iterable[str] = (),
) -> list[Any]:
    """
    Return the value of each statement in ``text``.

    With ``equations``, ``G[...]`` and ``H[...]`` are unknown functions. With
    ``numbers``, the text gives numerical values, so that ``E`` is no symbol.
    With ``series``, ``O`` and ``SeriesData`` give :data:`big_o`, and inequalities
    are read. ``known`` names the symbols of other texts of the same system.
    """
    if not isinstance(text, str):
        raise InputError(f"expected text, not {type(text).__name__}")
    try:
        syntax = Syntax(text, SAGE_FUNCTIONS, equations, numbers)
        syntax.symbols.update(known)
        if not syntax.statements:
            raise InputError("the text holds no formula")
        names = None if variables is None else {str(v) for v in variables}
        reader = _Meaning(syntax, names, equations, numbers, series)
        return [_within_limits(reader.value(statement)) for statement in syntax.statements]
    except RecursionError:
        raise LimitExceeded("the text is nested more deeply than Python's recursion limit allows") from None


def read_call(text: str, names: Container[str]) -> tuple[str, list[Any]] | None:
    """Return the name and the arguments, which may hold rules, if the whole text is a call of one of ``names``."""
    syntax = Syntax(text, SAGE_FUNCTIONS)
    if len(syntax.statements) != 1 or syntax.statements[0].kind != "call":
        return None
    head, *children = syntax.statements[0].children
    if head.kind != "name" or head.text not in names:
        return None
    reader = _Meaning(syntax, set(), False, False, False)
    return head.text, [_within_limits(reader.value(child)) for child in children]


def symbols_in(text: str) -> set[str]:
    """Return the names in ``text``."""
    return {token.text for token in tokenize(text) if token.kind == "name"}


def is_unknown_function(expression: Expression) -> bool:
    """Tell whether ``expression`` is ``f(...)`` for a formal function ``f``, or a derivative of that."""
    return isinstance(expression.operator(), (SymbolicFunction, FDerivativeOperator))


class _Meaning:
    """Evaluates syntax trees to symbolic expressions, operators and lists of them."""

    def __init__(
        self, syntax: Syntax, variables: set[str] | None, equations: bool, numbers: bool, series: bool
    ) -> None:
        self.syntax = syntax
        self.variables = variables
        self.equations = equations
        self.numbers = numbers
        self.series = series
        self.rules: dict[str, Callable[[Node], Any]] = {
            "integer": self._integer,
            "decimal": lambda node: read_decimal(node.text),
            "name": self._name,
            "list": lambda node: [self.value(child) for child in node.children],
            "call": self._call,
            "=": self._equation,
            **dict.fromkeys(INEQUALITIES, self._inequality),
            "+": self._sum,
            "*": self._product,
            "^": self._power,
            "negate": lambda node: -self._operand(node.children[0]),
            "invert": lambda node: SR.one() / self._scalar(node.children[0]),
            "!": lambda node: SAGE_FUNCTIONS["factorial"](self._scalar(node.children[0])),
            "!!": lambda node: double_factorial(self._scalar(node.children[0])),
        }

    def value(self, node: Node) -> Any:
        if node.kind == "'":
            raise self.syntax.error(node.offset, "a prime marks a derivative, as in f'(x); it cannot end a name")
        try:
            result = self.rules[node.kind](node)
            return result if isinstance(result, (list, DifferentialOperator)) else SR(result)
        except (LimitExceeded, RecursionError):
            raise
        except UNFIT as error:
            if isinstance(error, InputError) and str(error).startswith("line "):
                raise
            raise self.syntax.error(node.offset, _cause(node, error)) from None

    def _operand(self, node: Node) -> Any:
        value = self.value(node)
        if isinstance(value, list) or (not isinstance(value, DifferentialOperator) and value.is_relational()):
            raise self.syntax.error(node.offset, "a list or an equation cannot be part of a formula")
        return value

    def _scalar(self, node: Node) -> Expression:
        value = self._operand(node)
        if isinstance(value, DifferentialOperator):
            raise self.syntax.error(node.offset, f"the differential operator {value} cannot stand here")
        return value

    def _integer(self, node: Node) -> Integer:
        enforce("number_size", len(node.text))
        return ZZ(node.text.lstrip("0") or "0")

    def _is_variable(self, name: str) -> bool:
        if self.variables is not None:
            return name in self.variables
        return name not in CONSTANTS and (name in self.syntax.symbols or bool(_SHORT_NAME.fullmatch(name)))

    def _name(self, node: Node) -> Any:
        name = node.text
        if name.startswith("`"):
            return named_symbol(name[1:])
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in MATHEMATICA_CONSTANTS and self.syntax.spelling.knows_e:
            return MATHEMATICA_CONSTANTS[name]
        if name in ("ComplexInfinity", "Indeterminate"):
            raise InputError(f"{name} is no number")
        for prefix in ("D_", "D", "theta_"):
            rest = name.removeprefix(prefix)
            if rest != name and self._is_variable(rest):
                variable = SR.symbol(rest)
                return DifferentialOperator({((variable, 1),): variable if prefix == "theta_" else 1})
        return named_symbol(name)

    def _equation(self, node: Node) -> Any:
        left, right = map(self._operand, node.children)
        if self.numbers and node.children[0].text in MATHEMATICA_CONSTANTS:
            left = named_symbol(node.children[0].text)
        if isinstance(right, DifferentialOperator):
            return -right + left
        if isinstance(left, DifferentialOperator):
            if not right.is_trivial_zero():
                raise InputError("an operator can only be set equal to 0 or to another operator")
            return left
        return left == right

    def _inequality(self, node: Node) -> Expression:
        if not self.series:
            raise InputError(f"an inequality ({node.kind}) cannot stand here")
        (relation,) = (function for function, sign in RELATIONS.items() if sign == node.kind)
        return relation(*map(self._scalar, node.children))

    def _sum(self, node: Node) -> Any:
        terms = [self._operand(child) for child in node.children]
        total = add_all(term for term in terms if not isinstance(term, DifferentialOperator))
        for term in terms:
            if isinstance(term, DifferentialOperator):
                total = term + total
        return total

    def _product(self, node: Node) -> Any:
        result = self._operand(node.children[0])
        for child in node.children[1:]:
            right = self._operand(child)
            if isinstance(right, DifferentialOperator):
                result = right.__rmul__(result)
            elif isinstance(result, DifferentialOperator):
                if child.kind == "invert" and any(right.has(v) for v in result.variables()):
                    raise self.syntax.error(
                        child.offset,
                        "dividing an operator by a function of its variables is ambiguous; "
                        "write 1/g*(operator) or (operator)*(1/g)",
                    )
                acts = any(is_unknown_function(part) for part in subexpressions(right))
                result = result(right) if acts else result * right
            else:
                result = result * right
                if not right.is_symbol():
                    _enforce_power(result, 1)
        return result

    def _power(self, node: Node) -> Any:
        base, exponent = self._operand(node.children[0]), self._scalar(node.children[1])
        power = as_rational(exponent)
        if not isinstance(base, DifferentialOperator) and base.operator() is big_o:
            return _order_term(base.operands()[0], base.operands()[1] * exponent)
        if power is not None and not isinstance(base, DifferentialOperator):
            _enforce_power(base, abs(power))
            enforce("degree", power.denominator())
        is_formula = not isinstance(base, DifferentialOperator) and not base.is_numeric()
        result = principal_root(base, exponent) if is_formula else base**exponent
        if not isinstance(base, DifferentialOperator) and (as_rational(base) or 0) < 0:
            # Sage takes a real root in (-8)^(2/3), and turns (-1)^(-eps) into (-1)^eps; neither is principal.
            is_real_root = power is not None and power.denominator() > 1 and as_rational(result) is not None
            is_kept = result.operator() is operator.pow and result.operands()[1].is_trivially_equal(exponent)
            is_mirrored = as_rational(base) == -1 and exponent.has(named_symbol("eps")) and not is_kept
            if is_real_root or is_mirrored:
                return (exponent * base.log()).exp()
        return result

    def _call(self, node: Node) -> Expression:
        head, *children = node.children
        arguments = [self._argument(child) for child in children]
        orders: list[Any] | None = None
        while head.kind == "'":
            head, orders = head.children[0], [(orders or [0])[0] + 1]
        if head.kind == "call" and len(head.children) == 2 and head.children[0].kind == "call":
            marker, *counts = head.children[0].children
            if marker.text == "Derivative":
                head, orders = head.children[1], [as_integer(self._scalar(count)) for count in counts]
        if head.kind != "name":
            raise InputError("only a name can be followed by arguments")
        if self.series and head.text in ("O", "Order") and len(arguments) == 1 and orders is None:
            (size,) = arguments
            return _order_term(*(size.operands() if size.operator() is operator.pow else (size, 1)))
        if head.text == "SeriesData":
            if not self.series:
                raise InputError("a truncated series cannot stand here; read it with parse")
            return _series_data(*arguments)
        if head.text == "Normal" and node.text == "[" and self.series:
            (series,) = arguments
            return series.subs({big_o(SR.wild(0), SR.wild(1)): 0})
        known = self._known_function(head.text, node.text == "[", arguments)
        if orders is None and isinstance(known, NamedFunction):
            # Inside a call, the symbolic 0 would stand for an empty list.
            return known(*(x if isinstance(x, list) or not x.is_trivial_zero() else 0 for x in arguments))
        if orders is None and known is not None:
            return known(*arguments)
        if not arguments or any(isinstance(argument, list) for argument in arguments):
            raise InputError(f"{head.text} is not a known function")
        unknown = formal_function(head.text.lstrip("`"))
        if orders is None:
            return unknown(*arguments)
        if len(orders) != len(arguments) or any(k is None or k < 0 for k in orders):
            raise InputError(f"a derivative of {head.text} needs one nonnegative order for each argument")
        enforce("derivative_order", sum(orders))
        if known is not None and not self.equations and head.text not in ("S", "G", "H"):
            return _derivative_at(known, orders, arguments)
        slots = [slot for slot, count in enumerate(orders) for _ in range(count)]
        return (FDerivativeOperator(unknown, slots) if slots else unknown)(*arguments)

    def _argument(self, node: Node) -> Any:
        return [self._argument(child) for child in node.children] if node.kind == "list" else self._scalar(node)

    def _known_function(self, name: str, is_square: bool, arguments: list[Any]) -> Callable[..., Expression] | None:
        """Look a name up. Physicists also call their own functions ``S``, ``G``, ``H``, ``Li`` and ``beta``."""
        has_list = any(isinstance(argument, list) for argument in arguments)
        if (has_list or not self.equations) and (named := named_function(name, len(arguments))):
            return named
        is_borrowed = len(name) > 2 and name in MATHEMATICA_FUNCTIONS and name not in SAGE_FUNCTIONS
        if is_borrowed and not (is_square or self.equations):
            # Mathematica's names also come with round brackets, from SymPy for one.
            if len(arguments) > {"Log": 1, "ArcTan": 1, "Sum": 2, "Product": 2}.get(name, len(arguments)):
                raise InputError(f"programs order these arguments of {name} differently; write square brackets")
        elif not is_square:
            return beta if name == "beta" and len(arguments) == 2 and not self.equations else SAGE_FUNCTIONS.get(name)
        if name in ("S", "G", "H", "Li"):
            scalars = [argument for argument in arguments[:-1] if not isinstance(argument, list)]
            as_index = as_rational if name == "H" and not self.equations else as_integer
            if len(arguments) < 2 or (name in ("G", "Li") and self.equations and scalars):
                return None
            if name != "G" and any(as_index(index) is None for index in scalars):
                return None
        return MATHEMATICA_FUNCTIONS.get(name)


def _derivative_at(function: Callable[..., Expression], orders: list[Any], arguments: list[Expression]) -> Expression:
    places = {k: SR.symbol() for k, count in enumerate(orders) if count}
    result = SR(function(*(places.get(k, argument) for k, argument in enumerate(arguments))))
    for k, symbol in places.items():
        result = SAGE_FUNCTIONS["diff"](result, symbol, SR(orders[k]))
    return result.subs({symbol: arguments[k] for k, symbol in places.items()})


def _series_data(
    x: Expression,
    centre: Expression,
    coefficients: list[Expression],
    lowest: Expression,
    highest: Expression,
    denominator: Expression,
) -> Expression:
    """Return ``SeriesData[x, 0, {...}, lowest, highest, 1]``, whose `O` term has the power ``highest``."""
    start, stop = as_integer(lowest), as_integer(highest)
    if as_integer(centre) != 0 or as_integer(denominator) != 1 or start is None or stop is None:
        raise InputError(
            "a series must run in integer powers of one symbol about 0; apply Normal to any other in Mathematica"
        )
    if not isinstance(coefficients, list):
        raise InputError("the coefficients of SeriesData must be a list")
    return add_all(c * x**k for k, c in zip(range(start, stop), coefficients, strict=False)) + _order_term(x, highest)


def _order_term(base: Expression, power: Expression | Rational) -> Expression:
    if as_integer(base) == 1:
        base, power = named_symbol("eps"), 0
    enforce("degree", abs(as_integer(power) or 0))
    if not base.is_symbol() or as_integer(power) is None:
        raise InputError("an O term must be an integer power of one symbol")
    return big_o(base, power)


def _cause(node: Node, error: Exception) -> str:
    if isinstance(error, ZeroDivisionError):
        return "division by zero"
    if node.kind == "call" and not isinstance(error, InputError):
        return f"{node.children[0].text or 'this function'} cannot take these arguments"
    return str(error)


def _enforce_power(base: Expression, power: Expression | Rational) -> None:
    """Stop a power whose numerical factor would be too long, before it is computed."""
    for part in factors(base):
        if (number := as_rational(part)) is not None:
            length = digits_of(number)
        elif part.is_numeric():
            numbers = [as_rational(x) for x in (part.real_part(), part.imag_part())]
            length = max(digits_of(x) for x in numbers) + (_DIGITS_OF_SQRT2 if all(numbers) else 0)
        else:
            length = 0 if part.is_symbol() or part.variables() else len(str(part)) / 10
        if hundredths := round(100 * length):
            enforce("number_size", QQ(power) * hundredths / 100)


def _within_limits(value: Any) -> Any:
    if isinstance(value, (list, DifferentialOperator)):
        for item in value if isinstance(value, list) else value.terms().values():
            _within_limits(item)
    else:
        enforce_expanded_size(value)
    return value
