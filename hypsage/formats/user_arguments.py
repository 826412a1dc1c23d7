r"""
Turning what users pass into symbols, formulas, points and differential operators

Text, objects of Sage or SymPy, and numbers of Python or NumPy go in. Exact symbolic expressions come out, or an
``InputError`` that names the fault. The equations of a system, in any of their forms, come out as operators.

EXAMPLES::

    sage: from hypsage.formats import as_point, as_symbols, read_operators
    sage: as_symbols("m, n"), as_point({"x": 0.3})
    ((m, n), {x: 3/10})
    sage: read_operators("t*f''(t) == f(t)", None)
    ([t*Dt^2 - 1], (t,))
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from sage.algebras.weyl_algebra import DifferentialWeylAlgebraElement
from sage.rings.complex_arb import ComplexBall
from sage.rings.real_arb import RealBall
from sage.symbolic.constants import NaN
from sage.symbolic.expression import Expression
from sage.symbolic.operators import FDerivativeOperator
from sage.symbolic.ring import SR

from hypsage._foreign_errors import refusing
from hypsage._types import FormulaLike, SageBall, Symbol
from hypsage.algebra import ore_algebra_bridge
from hypsage.algebra.differential_operators import DifferentialOperator, variable_order
from hypsage.algebra.expressions import (
    ExpressionMap,
    depends_on,
    distinct,
    multiply_all,
    replace,
    require_exact,
    subexpressions,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import InputError
from hypsage.formats.decimals import exact_number, without_floats
from hypsage.formats.sympy_to_formula import from_sympy, is_sympy
from hypsage.formats.text_to_formula import is_unknown_function, read_statements, symbols_in
from hypsage.functions import i0

#: One formula, or a sequence of them.
FormulasLike: TypeAlias = FormulaLike | Sequence[FormulaLike]


def as_symbolic(value: object) -> Expression:
    """Return a number or a formula of Python, NumPy, SymPy or Sage in the symbolic ring, with its floats made exact."""
    with refusing(lambda error: f"expected a formula, not {value!r}"):
        if isinstance(value, bool) or value is None:
            raise TypeError
        return without_floats(SR(from_sympy(value) if is_sympy(value) else exact_number(value)))


def _only(statements: list[Any]) -> Expression:
    if len(statements) != 1 or isinstance(statements[0], (list, DifferentialOperator)):
        raise InputError("expected one formula, but the text holds several")
    return statements[0]


def as_expression(value: object, *, equation: bool = False) -> Expression:
    """Return one exact symbolic expression; with ``equation`` it may be an equation."""
    if isinstance(value, str):
        value = _only(read_statements(value, (), equations=equation))
    expression = as_symbolic(value)
    if expression.is_relational() and not equation:
        raise InputError(f"expected a formula, not the equation {expression}")
    if expression.is_relational() and expression.operator() is not operator.eq:
        raise InputError(f"{expression} is not an equation")
    if expression.has(NaN):
        raise InputError(f"expected a formula with finite numbers, not {expression}")
    require_exact(expression)
    return expression


def as_formulas(text: str, *, equations: bool = False, numbers: bool = False) -> list[Any]:
    """Return the formulas, equations and inner lists of a text that holds one, several, or a list."""
    statements = read_statements(text, (), equations=equations, numbers=numbers)
    return [item for part in statements for item in (part if isinstance(part, list) else [part])]


def as_assignments(text: str, *, numbers: bool = False) -> list[tuple[Expression, Expression]]:
    """Return the two sides of each item in a text such as ``a=1, b=2`` or ``{a -> 1, b -> 2}``."""
    items = as_formulas(text, equations=True, numbers=numbers)
    items = items[0] if len(items) == 1 and isinstance(items[0], list) else items
    if not all(isinstance(item, Expression) and item.is_relational() for item in items):
        raise InputError(f"expected assignments such as x=1/10,y=1/3, not {text!r}")
    if len(distinct(item.lhs() for item in items)) < len(items):
        raise InputError(f"{text!r} gives two values for the same thing")
    return [(item.lhs(), item.rhs()) for item in items]


#: A point names the same symbols at each call, and the parser takes longer than many a value.
_formula_of_name = lru_cache(maxsize=256)(as_expression)


def as_symbol(value: object) -> Symbol:
    """Return the symbol that ``value`` is or names."""
    symbol = _formula_of_name(value) if isinstance(value, str) and value.isidentifier() else as_expression(value)
    if not symbol.is_symbol():
        raise InputError(f"expected a symbol, not {value}")
    return symbol


def as_symbols(values: object) -> tuple[Symbol, ...]:
    """Return distinct symbols from one symbol, a sequence, or names separated by commas or spaces."""
    if isinstance(values, str):
        values = values.strip().strip("{}[]()").replace(",", " ").split()
    symbols = tuple(map(as_symbol, values if isinstance(values, (list, tuple)) else [values]))
    if not symbols or len(set(symbols)) < len(symbols):
        raise InputError(f"expected one or more distinct symbols, not {list(symbols)}")
    return symbols


def as_number(value: object, symbols: Iterable[Symbol] = ()) -> Expression | SageBall:
    """Return a Sage ball as it is, and all else as an exact symbolic constant, which may hold ``symbols``."""
    if isinstance(value, (RealBall, ComplexBall)):
        return value
    number = as_expression(_only(read_statements(value, (), numbers=True)) if isinstance(value, str) else value)
    if set(number.variables()) - set(symbols) or number.is_infinity():
        raise InputError(f"expected a finite number, not {number}")
    return number


def as_point(point: object) -> dict[Symbol, Expression | SageBall]:
    """Return a dictionary from symbols to the results of :func:`as_number`, which may hold ``i0``."""
    if isinstance(point, str) and any(sign in point for sign in ("=", "->", "→", r"\[Rule]")):
        point = dict(as_assignments(point, numbers=True))
    if not isinstance(point, Mapping):
        raise InputError(f"a point is a dictionary from symbols to numbers, not {point!r}")
    values = {as_symbol(key): as_number(value, [i0]) for key, value in point.items()}
    if len(values) < len(point):
        raise InputError("the point gives two values for the same symbol")
    if SR.symbol("E") in values and any(isinstance(v, str) and "E" in symbols_in(v) for v in point.values()):
        raise InputError("E is a symbol of this point, and also stands in a value; write exp(1) for the constant")
    return values


def as_substitution(values: object, named: Mapping[str, object]) -> dict[Symbol, Expression]:
    """Return the expression for each symbol, from the dictionary and the keywords of a call of ``subs``."""
    if not (values is None or isinstance(values, Mapping)):
        raise InputError(f"expected a dictionary from symbols to values, not {values!r}")
    return {as_symbol(key): as_expression(value) for key, value in [*(values or {}).items(), *named.items()]}


def _default_symbols(names: str, stem: str, count: int, taken: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """Return the first ``count`` of the usual ``names`` that are free, or else numbered ones."""
    used = {str(symbol) for symbol in taken}
    free = [name for name in names if name not in used]
    if count > min(len(free), 4):
        free = [name for k in range(count + len(used)) if (name := f"{stem}{k + 1}") not in used]
    return tuple(map(SR.symbol, free[:count]))


def default_variables(count: int, taken: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """Return x, y, z, t, avoiding the symbols ``taken``."""
    return _default_symbols("xyztuvw", "x", count, taken)


def default_indices(count: int, taken: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """Return n, or m, n, p, q, avoiding the symbols ``taken``."""
    return _default_symbols("nmkl" if count == 1 else "mnpqkl", "n", count, taken)


def read_operators(
    equations: object, variables: Sequence[Symbol] | None, sources: list[Expression] | None = None
) -> tuple[list[DifferentialOperator], tuple[Symbol, ...]]:
    """
    Return the operators, and the variables as given or as the input shows them.

    If ``sources`` is given, a single equation may have a right side, which is appended there.
    """
    items = list(_flattened(equations))
    names = {name for item in items if isinstance(item, str) for name in symbols_in(item)}
    values = [
        value
        for item in items
        for value in (
            _flattened(read_statements(item, variables, equations=True, known=names))
            if isinstance(item, str)
            else [item]
        )
    ]
    if not values:
        raise InputError("the system has no equation")
    reader = _Unknown(sources if len(values) == 1 else None)
    operators = [reader.operator(value) for value in values]
    used = {v for operator in operators for v in operator.variables()} | set(reader.arguments)
    chosen = tuple(variables or reader.arguments or sorted(used, key=variable_order))
    if not chosen:
        raise InputError("the equations hold no derivative; write one as Dx, or name the variables")
    if not used <= set(chosen):
        raise InputError(f"the equations depend on {sorted(used, key=str)}, but the variables are {list(chosen)}")
    return operators, chosen


def _flattened(value: object) -> Iterator[object]:
    if isinstance(value, (list, tuple)):
        for item in value:
            yield from _flattened(item)
    elif ore_algebra_bridge.is_ore(value):
        yield from ore_algebra_bridge.differential_operators(value)
    else:
        yield value


def _from_weyl(element: DifferentialWeylAlgebraElement) -> DifferentialOperator:
    names = [SR.symbol(name) for name in element.parent().variable_names()]
    variables = names[: len(names) // 2]
    total = DifferentialOperator({})
    for (powers, orders), coefficient in element:
        monomial = multiply_all(x**k for x, k in zip(variables, powers, strict=True))
        total += DifferentialOperator(
            {tuple(zip(variables, orders, strict=True)): as_expression(coefficient) * monomial}
        )
    return total


class _Unknown:
    """Turns equations in one unknown function into operators, and remembers that function."""

    def __init__(self, sources: list[Expression] | None) -> None:
        self.sources = sources
        self.function: Any = None
        self.arguments: tuple[Symbol, ...] = ()

    def operator(self, value: object) -> DifferentialOperator:
        if isinstance(value, DifferentialOperator):
            return DifferentialOperator({key: as_expression(c) for key, c in value.terms().items()})
        if isinstance(value, DifferentialWeylAlgebraElement):
            return _from_weyl(value)
        equation = as_expression(value, equation=True)
        expression = equation.lhs() - equation.rhs() if equation.is_relational() else equation
        unknowns = ExpressionMap((p, SR.symbol()) for p in subexpressions(expression) if is_unknown_function(p))
        if not unknowns:
            return DifferentialOperator({(): expression})
        derivatives = {symbol: self._derivatives(part) for part, symbol in unknowns.items()}
        linear = replace(expression, unknowns)
        terms = {key: linear.diff(symbol) for symbol, key in derivatives.items()}
        if any(depends_on(coefficient, derivatives) for coefficient in terms.values()):
            raise InputError(f"the equation {equation} is not linear in {self.function}")
        rest = linear.subs(dict.fromkeys(derivatives, 0))
        if not is_identically_zero(rest):
            if self.sources is None or len(self.arguments) > 1:
                raise InputError(
                    f"the equation {equation} is not homogeneous: {rest} does not multiply {self.function}"
                )
            self.sources.append(-rest)
        return DifferentialOperator(terms)

    def _derivatives(self, part: Expression) -> tuple[tuple[Symbol, int], ...]:
        head, arguments = part.operator(), tuple(part.operands())
        is_derivative = isinstance(head, FDerivativeOperator)
        name = (head.function() if is_derivative else head).name()
        if not all(a.is_symbol() for a in arguments) or len(set(arguments)) < len(arguments):
            raise InputError(f"the arguments of the unknown function in {part} must be distinct variables")
        if self.function is None:
            self.function, self.arguments = name, arguments
        if name != self.function or str(arguments) != str(self.arguments):
            known = f"{self.function}({', '.join(map(str, self.arguments))})"
            raise InputError(f"there must be one unknown function, but the equations hold {known} and {part}")
        slots = Counter(head.parameter_set() if is_derivative else [])
        return tuple((arguments[slot], count) for slot, count in sorted(slots.items()))
