r"""
Reading a linear difference equation and its initial values

A symbolic relation goes in, and the equation `\sum_s a_s(n)\,f(n + s) = g(n)` comes out, still in symbolic
expressions. Here `s` runs over finitely many integer vectors, the *shift set*, and the `a_s` are nonzero rational
functions. Initial values, in any of the forms that users may give, become a dictionary from integer points to
expressions. All other input raises an ``InputError`` that names the cause.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference import read_equation
    sage: equation = read_equation(parse("n*(f(n, k - 1) - 1) == f(n + 1, k)"), None)
    sage: equation.terms, equation.right
    ({(0, -1): n, (1, 0): -1}, n)
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import eq
from typing import cast

from sage.symbolic.function import SymbolicFunction
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, FormulaLike, Symbol
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_integer,
    depends_on,
    distinct,
    multiply_all,
    rational_leaves,
    subexpressions,
)
from hypsage.algebra.sage_fields import Domain, Form, is_identically_zero
from hypsage.errors import InputError
from hypsage.formats import as_expression, as_formulas, is_unknown_function

#: The place of a value: an integer, a call of the unknown function, a vector, or the value of each variable.
_PlaceLike = FormulaLike | Sequence[FormulaLike] | Mapping[FormulaLike, FormulaLike]
#: Initial values as users give them: a text, a dictionary, or a list of pairs or equations.
InitialValuesLike = FormulaLike | Mapping[_PlaceLike, FormulaLike] | Sequence[object]


@dataclass(frozen=True, eq=False)
class DifferenceEquation:
    """``sum(terms[s] * unknown(variables + s)) == right``, in symbolic expressions; no coefficient is zero."""

    unknown: Expression
    variables: tuple[Symbol, ...]
    terms: dict[Form, Expression]
    right: Expression

    def left(self, function: Expression) -> Expression:
        """Return the left side with the expression ``function`` for the unknown."""
        return add_all(
            coefficient * function.subs({n: n + s for n, s in zip(self.variables, shift, strict=True)})
            for shift, coefficient in self.terms.items()
        )

    def relation(self) -> Expression:
        """Return the symbolic equation."""
        return self.left(self.unknown) == self.right

    def expressions(self) -> list[Expression]:
        """Return the coefficients and then the right side."""
        return [*self.terms.values(), self.right]

    def is_multiple_of(self, other: DifferenceEquation) -> bool:
        """Tell whether the two equations differ by a rational factor only."""
        if list(map(str, self.variables)) != list(map(str, other.variables)) or list(self.terms) != list(other.terms):
            return False
        domain = Domain(self.variables, self.expressions() + other.expressions())
        mine, theirs = ([domain(e) for e in side.expressions()] for side in (self, other))
        return all(a * theirs[0] == b * mine[0] for a, b in zip(mine, theirs, strict=True))


def read_equation(relation: Expression, variables: Sequence[Symbol] | None) -> DifferenceEquation:
    """Return the equation that ``relation`` states; a plain expression is set to zero."""
    if relation.is_relational():
        if relation.operator() is not eq:
            raise InputError(f"expected an equation, not the inequality {relation}")
        relation = relation.lhs() - relation.rhs()
    calls = distinct(filter(is_unknown_function, subexpressions(relation)))
    unknown, variables = _unknown(sorted(calls, key=str), variables)
    parts = _linear_parts(relation)
    right = -parts.pop(None, SR.zero())
    terms: dict[Form, Expression] = defaultdict(SR.zero)
    for call in filter(None, parts):
        terms[_shift(call.expression, unknown, variables)] += parts[call]
    return checked_equation(unknown, variables, terms, right)


def checked_equation(
    unknown: Expression, variables: Sequence[Symbol], terms: dict[Form, Expression], right: Expression
) -> DifferenceEquation:
    """Return the equation without its vanishing terms, or raise ``InputError`` if it is not of the right kind."""
    for coefficient in terms.values():
        for leaf in rational_leaves(coefficient):
            if not leaf.is_symbol() and depends_on(leaf, variables):
                raise InputError(f"the coefficients must be rational in {list(variables)}, but one holds {leaf}")
    domain = Domain(variables, [*terms.values(), right])
    kept = {shift: terms[shift] for shift in sorted(terms) if domain(terms[shift])}
    if not kept:
        raise InputError("the unknown function cancels from the equation")
    for steps in zip(*kept, strict=True):
        enforce("distance", max(map(abs, steps)))
    return DifferenceEquation(unknown, tuple(variables), kept, right if domain(right) else SR.zero())


def _unknown(calls: list[Expression], variables: Sequence[Symbol] | None) -> tuple[Expression, tuple[Expression, ...]]:
    """Return the unknown function at unshifted arguments, and the variables."""
    if not calls:
        raise InputError("the equation holds no unknown function, such as f(n, k)")
    if not all(isinstance(call.operator(), SymbolicFunction) for call in calls):
        raise InputError("a difference equation cannot hold derivatives of the unknown function")
    names = sorted({str(call.operator()) for call in calls})
    if len(names) > 1:
        raise InputError(f"the equation must hold one unknown function, but it holds {', '.join(names)}")
    arguments = calls[0].operands()
    if variables is None:
        variables = [s for argument in arguments for s in argument.variables()]
    bare = [next((n for n in variables if argument.has(n)), argument) for argument in arguments]
    moving = [str(argument) for argument in bare if depends_on(argument, variables)]
    if not moving or sorted(moving) != sorted(map(str, variables)) or len(set(moving)) < len(moving):
        raise InputError(f"each variable must stand, plus an integer, as one argument of {calls[0]}")
    return calls[0].operator()(*bare), tuple(variables)


def _shift(call: Expression, unknown: Expression, variables: Sequence[Symbol]) -> Form:
    given, bare = call.operands(), unknown.operands()
    steps = {b: as_integer((a - b).expand()) for a, b in zip(given, bare, strict=False) if b.is_symbol()}
    shift = tuple(steps.pop(n, None) or 0 for n in variables)
    expected = unknown.subs({n: n + s for n, s in zip(variables, shift, strict=True)}).operands()
    if len(given) != len(bare) or any(as_integer((a - b).expand()) != 0 for a, b in zip(given, expected, strict=True)):
        raise InputError(f"{call} is not {unknown} with integers added to {', '.join(map(str, variables))}")
    return shift


def _holds_unknown(expression: Expression) -> bool:
    return any(map(is_unknown_function, subexpressions(expression)))


def _linear_parts(expression: Expression) -> dict[Key | None, Expression]:
    """Return the coefficient of each call of the unknown function by its key, and the rest under ``None``."""
    if is_unknown_function(expression):
        return {Key(expression): SR.one()}
    if not _holds_unknown(expression):
        return {None: expression}
    operands = expression.operands()
    if expression.operator() is add_vararg:
        collected = defaultdict(list)
        for operand in operands:
            for call, coefficient in _linear_parts(operand).items():
                collected[call].append(coefficient)
        return {call: add_all(coefficients) for call, coefficients in collected.items()}
    inner = [i for i, operand in enumerate(operands) if _holds_unknown(operand)]
    if expression.operator() is not mul_vararg or len(inner) > 1:
        raise InputError(f"the equation must be linear in the unknown function, but it holds {expression}")
    parts = _linear_parts(operands.pop(inner[0]))
    return {call: multiply_all(operands) * coefficient for call, coefficient in parts.items()}


def as_initial_values(
    values: InitialValuesLike, variables: Sequence[Symbol], convert: Callable[[FormulaLike], Expression]
) -> dict[tuple[int, ...], Expression]:
    """Return the value at each place, from a dictionary, from pairs, or from equations such as ``f(0, 1) == 2``."""
    if isinstance(values, str):
        values = as_formulas(values.replace("->", "=="), equations=True)
    if not isinstance(values, (Mapping, list, tuple)):
        raise InputError(f"initial values are a dictionary or a list of pairs (place, value), not {values!r}")
    result: dict[tuple[int, ...], Expression] = {}
    for key, given in values.items() if isinstance(values, Mapping) else map(_pair, values):
        place, value = _place(key, variables), convert(given)
        if depends_on(value, variables):
            try:
                value = value.subs(dict(zip(variables, place, strict=True)))
            except (ArithmeticError, RuntimeError, ValueError):
                raise InputError(f"the initial value {value} is not defined at {place}") from None
        if place in result and not is_identically_zero(result[place] - value):
            raise InputError(f"the initial values at {place} contradict each other: {result[place]} and {value}")
        result[place] = value
    return result


def _pair(item: object) -> tuple[_PlaceLike, FormulaLike]:
    if isinstance(item, (list, tuple)) and len(item) > 1 and all(map(_is_rule, item[:-1])):
        return {rule.lhs(): rule.rhs() for rule in item[:-1]}, item[-1]
    if isinstance(item, (list, tuple)) and len(item) == 2:
        return item[0], item[1]
    relation = None if isinstance(item, (list, tuple)) else as_expression(item, equation=True)
    if relation is None or not relation.is_relational() or not is_unknown_function(relation.lhs()):
        raise InputError(f"an initial value is a pair (place, value) or an equation such as f(0) == 1, not {item!r}")
    return relation.lhs(), relation.rhs()


def _is_rule(item: object) -> bool:
    return isinstance(item, Expression) and item.is_relational()


def _place(key: _PlaceLike, variables: Sequence[Symbol]) -> tuple[int, ...]:
    if isinstance(key, Mapping):
        named = {str(name): value for name, value in key.items()}
        entries = [named.get(str(n), n) for n in variables]
    elif isinstance(key, (list, tuple)) or hasattr(key, "dot_product"):
        entries = list(cast("Sequence[FormulaLike]", key))
    else:
        single = as_expression(key, equation=True)
        entries = single.operands() if is_unknown_function(single) else [single]
    place = [as_integer(as_expression(entry)) for entry in entries]
    if len(place) != len(variables) or None in place:
        raise InputError(f"the place of an initial value needs one integer for each of {list(variables)}, not {key}")
    enforce("number_size", max(abs(k or 0) for k in place))
    return tuple(k for k in place if k is not None)
