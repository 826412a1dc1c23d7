r"""
Floating-point numbers as the exact decimals that they print as

EXAMPLES::

    sage: from hypsage.formats.decimals import without_floats
    sage: without_floats(0.3*x + sin(float(1e-3)*x))
    3/10*x + sin(1/1000*x)
"""

from __future__ import annotations

import numbers
import re
from decimal import Decimal
from typing import Any

from sage.rings.complex_double import ComplexDoubleElement
from sage.rings.complex_mpfr import ComplexNumber
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.rings.real_double import RealDoubleElement
from sage.rings.real_mpfr import RealLiteral, RealNumber
from sage.structure.element import Element
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import subexpressions, symbolic_tuple
from hypsage.errors import InputError

IMAGINARY_UNIT = SR(-1) ** QQ((1, 2))

_DECIMAL = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([-+]?)0*([0-9]+))?")


def read_decimal(text: str) -> Rational:
    """Return the rational number that a text such as ``-1.5e-3`` writes."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        raise InputError(f"expected a finite number, not {text}")
    sign, whole, places, exponent_sign, exponent = match.groups("")
    enforce("number_size", len(whole) + len(places) + int(exponent[:18] or 0))
    digits = ZZ((whole + places).lstrip("0") or "0")
    return (-digits if sign == "-" else digits) * QQ(10) ** (int(exponent_sign + (exponent or "0")) - len(places))


def _is_float(value: object) -> bool:
    if isinstance(value, Element):
        return isinstance(value, (RealNumber, RealDoubleElement, ComplexNumber, ComplexDoubleElement))
    is_mpmath = hasattr(value, "_mpf_") or hasattr(value, "_mpc_")
    return (is_mpmath or isinstance(value, (numbers.Complex, Decimal))) and not isinstance(value, numbers.Rational)


def _real_decimal(value: Any) -> Rational:
    is_typed = isinstance(value, RealLiteral) and value.base == 10
    return read_decimal(value.literal.replace("_", "") if is_typed else str(value))


def exact_number(value: Any) -> Any:
    """Return a number of Python, NumPy or mpmath, or a float of Sage, as an exact one; and all else as it is."""
    if isinstance(value, numbers.Rational) and not isinstance(value, Element):
        return QQ((int(value.numerator), int(value.denominator)))
    if not _is_float(value):
        return value
    if isinstance(value, (numbers.Real, Decimal, RealNumber, RealDoubleElement)):
        return _real_decimal(value)
    real, imaginary = (value.real(), value.imag()) if isinstance(value, Element) else (value.real, value.imag)
    return _real_decimal(real) + IMAGINARY_UNIT * _real_decimal(imaginary)


def without_floats(expression: Expression) -> Expression:
    """Return a symbolic expression with each float in it made exact. Balls stay."""
    if not any(part.is_numeric() and _is_float(part.pyobject()) for part in subexpressions(expression)):
        return expression
    if expression.is_numeric():
        return SR(exact_number(expression.pyobject()))
    head, operands = expression.operator(), [without_floats(operand) for operand in expression.operands()]
    if head is tuple:
        return symbolic_tuple(operands)
    return SR(head(*(tuple(part.operands()) if part.operator() is tuple else part for part in operands)))
