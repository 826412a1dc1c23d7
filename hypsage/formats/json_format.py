r"""
The JSON format

A document is ``{"format": "hypsage", "version": 1, "value": ...}``. Integers,
strings, lists, booleans and ``null`` stand for themselves. Every other value is
an object with one of the keys that ``_decode`` lists. A symbolic expression is a
tree: an exact number as a string, or a list that starts with its head.

EXAMPLES::

    sage: from hypsage.formats import read_json, write_json
    sage: text = write_json(x^2, {}); print(text)
    {"format": "hypsage", "version": 1, "value": {"expression": ["^", ["symbol", "x"], "2"]}}
    sage: read_json(text, {})
    x^2
"""

from __future__ import annotations

import json
import operator
from collections.abc import Callable, Mapping
from typing import Any

from sage.matrix.constructor import matrix
from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.infinity import infinity
from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RealBall, RealBallField, create_RealBall
from sage.structure.element import Matrix
from sage.symbolic.expression import Expression
from sage.symbolic.function_factory import function as formal_function
from sage.symbolic.operators import FDerivativeOperator, add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._foreign_errors import refusing
from hypsage._types import SageBall
from hypsage.algebra.expressions import add_all, as_rational, is_exact_number, multiply_all
from hypsage.errors import InputError
from hypsage.formats.decimals import IMAGINARY_UNIT
from hypsage.formats.hypergeometric_names import named_function
from hypsage.formats.printer import RELATIONS, function_name
from hypsage.formats.text_to_formula import is_unknown_function, named_symbol
from hypsage.formats.vocabulary import CONSTANTS, SAGE_FUNCTIONS
from hypsage.functions import written_operands

VERSION = 1

_BINARY = {"^": operator.pow} | {sign: relation for relation, sign in RELATIONS.items()}
_HEADS = {add_vararg: "+", mul_vararg: "*", tuple: "list"} | {function: sign for sign, function in _BINARY.items()}
_CONSTANTS = {str(value): value for value in (*CONSTANTS.values(), SR(-infinity))}

#: The functions that rebuild objects, by the name under which a document calls them.
Constructors = Mapping[str, Callable[..., Any]]


def write_json(value: object, constructors: Constructors) -> str:
    """Return the document for ``value``; an object is stored as the call that its ``__reduce__`` gives."""
    names = {constructor: name for name, constructor in constructors.items()}
    return json.dumps({"format": "hypsage", "version": VERSION, "value": _encode(value, names)})


def _encode(value: Any, names: Mapping[Any, str]) -> Any:
    def each(items: Any) -> list[Any]:
        return [_encode(item, names) for item in items]

    if value is None or isinstance(value, (bool, int, str)):
        return value
    if isinstance(value, (Integer, Rational)):
        return {"integer" if isinstance(value, Integer) else "rational": str(value)}
    if isinstance(value, Expression):
        return {"expression": _tree(value)}
    if isinstance(value, (RealBall, ComplexBall)):
        return {"ball": _ball(value)}
    if value is infinity:
        return {"infinity": None}
    if isinstance(value, Matrix):
        return {"matrix": [each(map(SR, row)) for row in value.rows()]}
    if type(value) is list:
        return each(value)
    if type(value) is tuple:
        return {"tuple": each(value)}
    if type(value) is dict:
        return {"dict": [each(pair) for pair in value.items()]}
    reduced: Any = value.__reduce__() if type(value).__module__.startswith("hypsage") else (None,)
    if reduced[0] not in names:
        raise InputError(f"cannot write an object of type {type(value).__name__} as JSON")
    return {"object": [names[reduced[0]], *each(reduced[1])]}


def _ball(ball: SageBall) -> list[Any]:
    """Return the precision, and each real ball in Arb's own exact notation."""
    parts = [ball] if isinstance(ball, RealBall) else [ball.real(), ball.imag()]
    return [int(ball.parent().precision()), *(part.__reduce__()[1][1].decode() for part in parts)]


def _number_tree(expression: Expression) -> Any:
    number, value = as_rational(expression), expression.pyobject()
    if number is not None:
        return str(number)
    if isinstance(value, (RealBall, ComplexBall)):
        return ["ball", *_ball(value)]
    parts = [as_rational(SR(part)) for part in (value.real(), value.imag())] if is_exact_number(value) else [None]
    if None in parts:
        raise InputError(f"cannot write the number {value} as JSON; use fractions, radicals or balls")
    return ["complex", *map(str, parts)]


def _tree(expression: Expression) -> Any:
    head = expression.operator()
    if expression.is_symbol():
        return ["symbol", str(expression)]
    if expression.is_numeric():
        return _number_tree(expression)
    operands = [] if head is None else [_tree(operand) for operand in written_operands(expression)]
    if head is None and str(expression) in _CONSTANTS:
        return ["constant", str(expression)]
    if isinstance(head, FDerivativeOperator):
        return ["unknown", head.function().name(), list(map(int, head.parameter_set())), *operands]
    if is_unknown_function(expression):
        return ["unknown", head.name(), [], *operands]
    name = _HEADS.get(head) or function_name(expression)
    if head not in _HEADS and name not in SAGE_FUNCTIONS and not named_function(name, len(operands)):
        raise InputError(f"cannot write {expression} as JSON")
    return [name, *operands]


def read_json(text: str, constructors: Constructors) -> Any:
    """Return the value of a document. Only ``constructors`` and the parser's functions are called."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"this JSON cannot be read: {error}") from None
    if document.get("format") != "hypsage":
        raise InputError("this JSON was not written by hypsage.export")
    if document.get("version") != VERSION:
        raise InputError(f"this JSON has format version {document.get('version')}, but this release reads {VERSION}")
    with refusing(lambda error: f"this JSON is damaged: {type(error).__name__}: {error}"):
        return _decode(document["value"], constructors)


def _read_ball(data: list[Any]) -> SageBall:
    bits, *texts = data
    parts = [create_RealBall(RealBallField(bits), text.encode()) for text in texts]
    return parts[0] if len(parts) == 1 else ComplexBallField(bits)(*parts)


def _decode(data: Any, constructors: Constructors) -> Any:
    if isinstance(data, list):
        return [_decode(item, constructors) for item in data]
    if not isinstance(data, dict):
        return data
    kinds: dict[str, Callable[[Any], Any]] = {
        "integer": Integer,
        "rational": QQ,
        "expression": lambda tree: SR(_expression(tree)),
        "ball": _read_ball,
        "infinity": lambda _: infinity,
        "matrix": lambda rows: matrix(SR, rows),
        "tuple": tuple,
        "dict": dict,
        "object": lambda call: constructors[call[0]](*call[1:]),
    }
    ((kind, content),) = data.items()
    return kinds[kind](_decode(content, constructors))


def _expression(tree: Any) -> Any:
    if isinstance(tree, str):
        return SR(QQ(tree))
    head, *rest = tree
    if head == "symbol":
        return named_symbol(rest[0])
    if head == "constant":
        return _CONSTANTS[rest[0]]
    if head == "ball":
        return SR(_read_ball(rest))
    if head == "unknown":
        unknown, slots = formal_function(str(named_symbol(rest[0]))), rest[1]
        return (FDerivativeOperator(unknown, slots) if slots else unknown)(*map(_expression, rest[2:]))
    operands = [_expression(operand) for operand in rest]
    if head == "complex":
        return operands[0] + IMAGINARY_UNIT * operands[1]
    if head == "list":
        return operands
    if head in ("+", "*"):
        return add_all(operands) if head == "+" else multiply_all(operands)
    return SR((_BINARY.get(head) or named_function(head, len(operands)) or SAGE_FUNCTIONS[head])(*operands))
