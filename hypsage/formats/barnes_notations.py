r"""
Mellin-Barnes integrals as other programs write them

``MBint[f, {{eps -> 0}, {z -> -1/2}}]`` is the integrand and the straight lines of MB.m. MBConicHulls writes
``MBRep[prefactor, {z1, z2}, {x1, x2}, {upper, lower}]``, with the arguments of the Gamma functions in the last two
lists, and with rules for the variables if the lines are straight. ``MeijerG`` and ``FoxH`` stand for their own
integrals (:mod:`~hypsage.functions.fox_function`).

EXAMPLES::

    sage: from hypsage.formats import read_barnes
    sage: read_barnes("MBRep[2, {z -> -1/2}, {x}, {{-z}, {}}]")
    (2*x^z*gamma(-z), [z], {z: -1/2})
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.misc.flatten import flatten

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import fresh_symbol, multiply_all
from hypsage.errors import InputError
from hypsage.formats.text_to_formula import read_call
from hypsage.functions import FoxFunction, fox_h, meijer_g

#: The integrand, the variables, and the straight lines if there are any.
WrittenIntegral = tuple[Expression, list[Symbol], dict[Symbol, Expression] | None]


def _is_nested(value: Any, depth: int, rules: bool = False) -> bool:
    """Tell whether ``value`` is lists within lists to this depth, of formulas or else of rules for symbols."""
    if depth:
        return isinstance(value, list) and all(_is_nested(item, depth - 1, rules) for item in value)
    if not isinstance(value, Expression):
        return False
    return bool(value.is_relational() and value.lhs().is_symbol()) if rules else not value.is_relational()


def _gammas(arguments: list[Expression]) -> Expression:
    return multiply_all(argument.gamma() for argument in arguments)


def _mb_int(integrand: Any, rules: Any) -> WrittenIntegral | None:
    if not (_is_nested(integrand, 0) and _is_nested(rules, 2, rules=True) and len(rules) == 2):
        return None
    # The regulator is listed even where the integrand has none.
    lines = {rule.lhs(): rule.rhs() for rule in flatten(rules) if integrand.has(rule.lhs())}
    return integrand, [rule.lhs() for rule in rules[1]], lines


def _mb_rep(prefactor: Any, variables: Any, bases: Any, forms: Any) -> WrittenIntegral | None:
    lines = None
    if _is_nested(variables, 1, rules=True):
        variables, lines = [rule.lhs() for rule in variables], {rule.lhs(): rule.rhs() for rule in variables}
    if not all(map(_is_nested, (prefactor, variables, bases, forms), (0, 1, 1, 2))):
        return None
    if len(forms) != 2 or len(variables) != len(bases):
        return None
    powers = multiply_all(x**z for x, z in zip(bases, variables, strict=True))
    return prefactor * powers * _gammas(forms[0]) / _gammas(forms[1]), variables, lines


def _of_function(function: FoxFunction) -> Callable[..., WrittenIntegral]:
    def read(a: Any, b: Any, x: Any) -> WrittenIntegral:
        call = function.nested(a, b, x, hold=True)
        s = fresh_symbol("s", call.variables())
        return x**s * function.gamma_factors(call.operands(), s), [s], None

    return read


_NOTATIONS: dict[str, tuple[Callable[..., WrittenIntegral | None], int, str]] = {
    "MBint": (_mb_int, 2, "f, {{eps -> 0}, {z -> -1/2, ...}}"),
    "MBRep": (_mb_rep, 4, "prefactor, {z, ...}, {x, ...}, {{upper, ...}, {lower, ...}}"),
    "MeijerG": (_of_function(meijer_g), 3, "{{a, ...}, {a, ...}}, {{b, ...}, {b, ...}}, x"),
    "FoxH": (_of_function(fox_h), 3, "{{{a, slope}, ...}, {...}}, {{{b, slope}, ...}, {...}}, x"),
}


def read_barnes(text: str) -> WrittenIntegral | None:
    """Return the integral if the whole text is in one of these notations, and else ``None``."""
    if not any(name in text for name in _NOTATIONS) or (call := read_call(text, _NOTATIONS)) is None:
        return None
    name, arguments = call
    reader, count, usage = _NOTATIONS[name]
    if len(arguments) != count or (integral := reader(*arguments)) is None:
        raise InputError(f"expected {name}[{usage}]")
    return integral
