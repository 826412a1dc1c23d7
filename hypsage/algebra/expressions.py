r"""
Looking into symbolic expressions without Sage's zero test

Sage's ``==`` on expressions searches for a proof, which is slow and can be wrong. The functions here read the tree of
an expression, and compare trees. :class:`Key` and :class:`ExpressionMap` do the same for dictionaries.

A rational function of some *leaves* is a tree of sums, products and integer powers; a leaf is any other part, such as
a symbol, a number or ``log(x)``. :func:`fold_rational` evaluates it in another ring, given the images of the leaves.

Two cheap checks stand at the end. The size of an expression when multiplied out is bounded by its tree: a `k`-th power
of `m` terms has at most `\binom{m + k - 1}{k}`, and a polynomial of degree `d` in `g` leaves `\binom{d + g}{d}`. And
two formulas are compared at fixed, unremarkable numbers, which can refute their equality but not prove it.

EXAMPLES::

    sage: from hypsage.algebra.expressions import fold_rational, rational_leaves
    sage: sorted(map(str, rational_leaves(log(x)/(1 + x)^2)))
    ['1', 'log(x)', 'x']
    sage: fold_rational(log(x)/(1 + x)^2, lambda leaf: QQ(3))
    1/12
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from functools import lru_cache
from math import comb, prod
from typing import Any, TypeVar

from sage.arith.misc import nth_prime
from sage.misc.misc_c import balanced_sum
from sage.misc.misc_c import prod as balanced_product
from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._limits import enforce
from hypsage._types import Expression, SageElement, Symbol
from hypsage.errors import InputError

V = TypeVar("V")

#: The precision at which :func:`same_number` compares.
_BITS = 200


class ExpressionMap(MutableMapping[Expression, V]):
    """
    A dictionary whose keys are symbolic expressions, compared as they are written.

    A plain one is unsafe for keys other than symbols: ``-1`` and ``-2`` have the
    same hash, and on a collision ``==`` starts Sage's search for a proof.
    """

    def __init__(self, pairs: Iterable[tuple[Expression, V]] = ()) -> None:
        self._values = {Key(key): value for key, value in pairs}

    def __getitem__(self, key: Expression) -> V:
        return self._values[Key(key)]

    def __setitem__(self, key: Expression, value: V) -> None:
        self._values[Key(key)] = value

    def __delitem__(self, key: Expression) -> None:
        del self._values[Key(key)]

    def __iter__(self) -> Iterator[Expression]:
        return (key.expression for key in self._values)

    def __len__(self) -> int:
        return len(self._values)


def distinct(expressions: Iterable[Expression]) -> list[Expression]:
    """Return ``expressions`` in their order, without repetitions."""
    return list(ExpressionMap((expression, None) for expression in expressions))


def replace(expression: Expression, images: Mapping[Expression, Expression]) -> Expression:
    """Substitute for subexpressions one after another, which is safe for the keys of an :class:`ExpressionMap`."""
    for key, image in images.items():
        expression = expression.subs({key: image})
    return expression


def as_rational(expression: Expression) -> Rational | None:
    """Return the element of ``QQ`` that ``expression`` is, or ``None``."""
    if isinstance(expression, (int, Integer, Rational)):
        return QQ(expression)
    if not (hasattr(expression, "is_numeric") and expression.is_numeric()):
        return None
    value = expression.pyobject()
    if isinstance(value, (int, Integer, Rational)):
        return QQ(value)
    if is_exact_number(value) and value in QQ:
        return QQ(value)
    return None


def as_integer(expression: Expression) -> int | None:
    """Return the ``int`` that ``expression`` is, or ``None``."""
    value = as_rational(expression)
    return int(value) if value is not None and value.denominator() == 1 else None


def is_exact_number(value: object) -> bool:
    """Tell exact Sage or Python numbers from floats and balls."""
    if hasattr(value, "parent"):
        return bool(value.parent().is_exact())
    return isinstance(value, int)


def add_all(terms: Iterable[Expression]) -> Expression:
    """Return the symbolic sum, in time that is close to linear in the number of terms."""
    return balanced_sum(list(map(SR, terms)), SR.zero())


def multiply_all(factors: Iterable[Expression]) -> Expression:
    """Return the symbolic product."""
    return prod(factors, start=SR.one())


def summands(expression: Expression) -> list[Expression]:
    """Return the operands of a sum, or the expression alone."""
    return expression.operands() if expression.operator() is add_vararg else [expression]


def factors(expression: Expression) -> list[Expression]:
    """Return the operands of a product, or the expression alone."""
    return expression.operands() if expression.operator() is mul_vararg else [expression]


def needs_brackets(expression: Expression) -> bool:
    """Tell whether ``expression`` prints as a sum, as complex numbers also do."""
    return expression.operator() is add_vararg or (expression.is_numeric() and " " in str(expression))


def head_name(expression: Expression) -> str:
    """Return the name of the function that ``expression`` calls, or the empty text."""
    return getattr(expression.operator(), "name", str)()


def subexpressions(expression: Expression) -> Iterator[Expression]:
    """Yield ``expression`` and all that stands inside it, outermost first."""
    yield expression
    if expression.operator() is not None:
        for operand in expression.operands():
            yield from subexpressions(operand)


def distinct_subexpressions(*expressions: Expression) -> Iterator[Expression]:
    """Yield :func:`subexpressions`, but each function and power once. Long formulas repeat few of them many times."""
    pending, seen = list(expressions), set()
    while pending:
        head = (part := pending.pop()).operator()
        if head is not None and head is not add_vararg and head is not mul_vararg:
            if (key := Key(part)) in seen:
                continue
            seen.add(key)
        yield part
        pending += part.operands() if head is not None else ()


def symbolic_tuple(items: Iterable[Expression]) -> Expression:
    """Return a list or tuple as one argument of a symbolic function."""
    return SR._force_pyobject(tuple(map(SR, items)))


def rebuilt(expression: Expression, function: Callable[[Expression], Expression]) -> Expression:
    """Return ``expression`` with ``function`` applied to its operands."""
    head = expression.operator()
    if head is None:
        return expression
    old = expression.operands()
    new = [function(operand) for operand in old]
    if all(a is b for a, b in zip(old, new, strict=True)):
        return expression
    if head is tuple:
        return symbolic_tuple(new)
    with refusing(lambda error: f"{head_name(expression) or 'the formula'} has no value: {error}", NO_VALUE):
        return add_all(new) if head is add_vararg else multiply_all(new) if head is mul_vararg else head(*new)


def shortest_of(*forms: Expression) -> Expression:
    """Return the first of the forms that print with the fewest characters."""
    return min(forms, key=lambda form: len(str(form)))


def depends_on(expression: Expression, symbols: Iterable[Symbol]) -> bool:
    """Tell whether one of ``symbols`` occurs in ``expression``."""
    return any(expression.has(symbol) for symbol in symbols)


def require_exact(expression: Expression) -> None:
    """Raise ``InputError`` if ``expression`` holds a floating-point number."""
    for part in subexpressions(expression):
        if part.is_numeric() and not is_exact_number(part.pyobject()):
            raise InputError(f"the number {part} is inexact; write it as a fraction")


def fold_rational(expression: Expression, leaf: Callable[[Expression], Any]) -> Any:
    """Evaluate the sums, products and integer powers in ``expression``, and ``leaf`` on the rest."""
    head = expression.operator()
    if head is add_vararg or head is mul_vararg:
        values = [fold_rational(operand, leaf) for operand in expression.operands()]
        return balanced_sum(values) if head is add_vararg else balanced_product(values)
    if head is operator.pow:
        base, exponent = expression.operands()
        power = as_integer(exponent)
        if power is not None:
            return fold_rational(base, leaf) ** power
    return leaf(expression)


def rational_leaves(expression: Expression) -> Iterator[Expression]:
    """Yield the parts of ``expression`` on which :func:`fold_rational` calls ``leaf``."""
    head = expression.operator()
    if head is add_vararg or head is mul_vararg:
        for operand in expression.operands():
            yield from rational_leaves(operand)
    elif head is operator.pow and as_integer(expression.operands()[1]) is not None:
        yield from rational_leaves(expression.operands()[0])
    else:
        yield expression


def polynomial_expression(
    terms: Iterable[tuple[Iterable[int], SageElement]], generators: Iterable[Expression]
) -> Expression:
    """Return the symbolic polynomial with the given pairs of exponents and coefficient."""
    symbols = list(generators)
    return add_all(
        multiply_all(s ** int(e) for s, e in zip(symbols, exponents, strict=True) if e) * coefficient
        for exponents, coefficient in terms
    )


def natural_order(symbol: Symbol) -> list[int | str]:
    """Return a sort key that puts ``x2`` before ``x10``."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", str(symbol)))]


def fresh_symbol(name: str, taken: Iterable[Symbol | str]) -> Symbol:
    """Return the symbol ``name``, with a number appended if that name is among ``taken``."""
    used = {str(symbol) for symbol in taken}
    candidate, number = name, 0
    while candidate in used:
        number += 1
        candidate = f"{name}{number}"
    return SR.symbol(candidate)


class Key:
    """The symbolic ``expression``, equal only to one that is written in the same way."""

    __slots__ = ("_hash", "expression")

    def __init__(self, expression: Expression) -> None:
        self.expression = expression
        self._hash = hash(expression)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Key) and bool(self.expression.is_trivially_equal(other.expression))


@lru_cache(maxsize=2048)
def text_of(key: Key) -> str:
    """Return an expression as Sage prints it, which is slow for the functions that a long formula repeats."""
    return str(key.expression)


def enforce_expanded_size(expression: Expression) -> None:
    """Raise ``LimitExceeded`` if some polynomial in ``expression`` has too high a degree or too many terms."""
    _size(expression)


def _size(expression: Expression) -> tuple[int, int, frozenset[int]]:
    """Return bounds on the degree and the number of terms, and the hashes of the generators."""
    head = expression.operator()
    if head is None:
        return (0, 1, frozenset()) if expression.is_numeric() else (1, 1, frozenset([hash(expression)]))
    sizes = [_size(operand) for operand in expression.operands()]
    generators = frozenset().union(*(g for _, _, g in sizes))
    power = as_rational(expression.operands()[1]) if head is operator.pow else None
    if head is add_vararg:
        return max(d for d, _, _ in sizes), sum(t for _, t, _ in sizes), generators
    if head is mul_vararg:
        degree, terms = sum(d for d, _, _ in sizes), prod(t for _, t, _ in sizes)
        enforce("degree", degree)
    elif power is not None:
        count = int(abs(power).ceil())
        degree = sizes[0][0] * count
        enforce("degree", degree)
        # A denominator is kept in factors, so it adds to the degree alone.
        terms = comb(sizes[0][1] + count - 1, count) if degree else 1
        if power < 0:
            enforce("terms", min(terms, comb(degree + len(generators), degree)))
            terms = 1
    else:
        return 1, 1, frozenset([hash(expression)])
    terms = min(terms, comb(degree + len(generators), degree))
    enforce("terms", terms)
    return degree, terms, generators


def sample_values(symbols: Iterable[Symbol]) -> dict[Symbol, Rational]:
    """Return positive fractions for ``symbols``, among which no small integer relation holds."""
    return {s: QQ((37 + 11 * i, nth_prime(30 + 3 * i))) for i, s in enumerate(sorted(set(symbols), key=str))}


def same_number(a: Expression, b: Expression) -> bool:
    """Compare two symbolic constants: exactly if rational, else to 45 digits."""
    a, b = SR(a), SR(b)
    difference = as_rational(a - b)
    if difference is not None:
        return not difference
    x, y = a.n(_BITS), b.n(_BITS)
    return bool(abs(x - y) <= (abs(x) + abs(y)) / 10**45 or abs(x) + abs(y) < QQ((1, 10**55)))
