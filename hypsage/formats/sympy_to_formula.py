r"""
Reading SymPy's expressions by walking their trees

An expression of SymPy goes in, and one of Sage comes out, with the same functions as a text would give. Classes are
recognised by their names, so SymPy itself is not imported.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from sage.rings.infinity import infinity
from sage.rings.rational_field import QQ
from sage.symbolic.function_factory import function as formal_function
from sage.symbolic.ring import SR

from hypsage._foreign_errors import refusing
from hypsage._types import Expression
from hypsage.algebra.expressions import add_all, as_integer, multiply_all
from hypsage.errors import InputError
from hypsage.formats.decimals import read_decimal
from hypsage.formats.text_to_formula import named_symbol
from hypsage.formats.vocabulary import CONSTANTS, MATHEMATICA_NAMES, SAGE_FUNCTIONS
from hypsage.formats.wolfram_functions import MATHEMATICA_CONSTANTS, MATHEMATICA_FUNCTIONS
from hypsage.functions import meijer_g

_CONSTANTS = {name: CONSTANTS[name] for name in ("Pi", "EulerGamma", "Catalan", "Infinity")}
_CONSTANTS |= {"ImaginaryUnit": CONSTANTS["I"], "NegativeInfinity": SR(-infinity)}
_CONSTANTS |= {"Exp1": MATHEMATICA_CONSTANTS["E"], "GoldenRatio": MATHEMATICA_CONSTANTS["GoldenRatio"]}


def _ranged(name: str, inverse: Callable[[Expression], Expression]) -> Callable[..., Expression]:
    """SymPy lists the innermost range first, and reads a reversed range as Karr does."""

    def build(body: Expression, *ranges: Any) -> Expression:
        for index, lower, upper in ranges:
            if upper.is_negative_infinity() or lower.is_positive_infinity() or (as_integer(upper - lower) or 0) < -1:
                body = inverse(SAGE_FUNCTIONS[name](body, index, upper + 1, lower - 1))
            else:
                body = SAGE_FUNCTIONS[name](body, index, lower, upper)
        return body

    return build


_SAME = "exp log gamma factorial binomial polylog zeta floor conjugate arg erf erfc erfi atan2".split()
_SAME += [name + h for name in ("sin", "cos", "tan", "cot", "sec", "csc") for h in ("", "h")]
_SAGE_NAMES = {"RisingFactorial": "pochhammer", "FallingFactorial": "falling_factorial", "polygamma": "psi"}
_SAGE_NAMES |= {"harmonic": "harmonic_number", "hyper": "hypergeometric", "loggamma": "log_gamma", "sign": "sgn"}
_SAGE_NAMES |= {"re": "real_part", "im": "imag_part", "ceiling": "ceil", "Derivative": "diff", "uppergamma": "gamma"}
_MATHEMATICA_NAMES = {name: name for name in ("Abs", "Min", "Max", "KroneckerDelta")}
_MATHEMATICA_NAMES |= {"factorial2": "Factorial2", "beta": "Beta", "appellf1": "AppellF1", "sinc": "Sinc"}
# The inverse functions take the same sides of their cuts as Mathematica's.
_MATHEMATICA_NAMES |= {f"a{name[3:]}": theirs for name, theirs in MATHEMATICA_NAMES.items() if name.startswith("arc")}

_FUNCTIONS: dict[str, Callable[..., Expression]] = {name: SAGE_FUNCTIONS[name] for name in _SAME}
_FUNCTIONS |= {name: SAGE_FUNCTIONS[sage] for name, sage in _SAGE_NAMES.items()}
_FUNCTIONS |= {name: MATHEMATICA_FUNCTIONS[theirs] for name, theirs in _MATHEMATICA_NAMES.items()}
_FUNCTIONS |= {
    "Add": lambda *terms: add_all(terms),
    "Mul": lambda *factors: multiply_all(factors),
    "Pow": operator.pow,
    "Equality": operator.eq,
    "Sum": _ranged("sum", operator.neg),
    "Product": _ranged("product", lambda value: 1 / value),
    "Subs": lambda body, symbols, values: body.subs(dict(zip(symbols, values, strict=True))),
    "meijerg": meijer_g.nested,
    "catalan": lambda n: SAGE_FUNCTIONS["binomial"](2 * n, n) / (n + 1),
}


def _kinds(value: object) -> list[str]:
    return [kind.__name__ for kind in type(value).__mro__ if str(kind.__module__).startswith("sympy.")]


def is_sympy(value: object) -> bool:
    """Tell whether ``value`` is an expression of SymPy."""
    return "Basic" in _kinds(value)


def from_sympy(value: Any) -> Any:
    """Return a SymPy expression as a symbolic one; a tuple of SymPy's becomes a list."""
    name, kinds = type(value).__name__, _kinds(value)
    if value.is_Rational:
        return SR(QQ((int(value.p), int(value.q))))
    if value.is_Float:
        return SR(read_decimal(str(value)))
    if "Symbol" in kinds:
        if "Dummy" in kinds:
            return named_symbol(f"dummy_{value.dummy_index}")
        return named_symbol(value.name) if value.name.isascii() else SR.symbol(value.name)
    if "Tuple" in kinds:
        return [from_sympy(item) for item in value]
    if "AppliedUndef" not in kinds and name in _CONSTANTS:
        return _CONSTANTS[name]
    if "BooleanAtom" in kinds:
        raise InputError(f"expected a formula, not {value}")
    with refusing(lambda error: f"SymPy's {name} cannot be read, in {value}"):
        function = formal_function(name) if "AppliedUndef" in kinds else _FUNCTIONS.get(name)
        return SR(value if function is None else function(*map(from_sympy, value.args)))
