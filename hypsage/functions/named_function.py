r"""
What the named hypergeometric functions share: their operands, text, derivatives and numerical values

Each is a finite sum of *pieces*. A piece is a prefactor times one series

.. MATH:: \sum_{n_1, \ldots, n_r \ge 0} A(n) \, z_1^{n_1} \cdots z_r^{n_r}

with a hypergeometric coefficient `A` and any arguments `z`. The series stands for its continuation along `t z` from
`t = 0` to 1, below real singular `t`. Exact operands leave a function symbolic. A float among them is taken as the
exact number that it is; the value is enclosed in a ball and rounded.

EXAMPLES::

    sage: from hypsage import appell_f1
    sage: appell_f1(1, 1, 1, 2, 1/2, 1/4), appell_f1(1, 1, 1, 2, 0.5, 0.25)
    (appell_f1(1, 1, 1, 2, 1/2, 1/4), 1.62186043243266)
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sage.functions.other import factorial
from sage.misc.latex import latex
from sage.rings.complex_arb import ComplexBall
from sage.rings.infinity import infinity
from sage.rings.real_arb import RealBall
from sage.structure.element import parent as parent_of
from sage.symbolic.function import BuiltinFunction
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageElement, SageRing, Symbol
from hypsage.algebra.expressions import (
    add_all,
    fresh_symbol,
    is_exact_number,
    multiply_all,
    subexpressions,
    symbolic_tuple,
)
from hypsage.errors import InputError
from hypsage.functions.nested_sums import WordLike, entries_of, in_field, pochhammer, precision_of, rounded, tuple_items
from hypsage.functions.range_sums import range_sum
from hypsage.functions.series_definitions import Definition, index_names
from hypsage.functions.word_function import checked_formula, exact_value, hooks

#: Goes before the name under which a function is registered with Sage, if Sage has one that prints alike.
PRIVATE = "named_"

#: The named functions that are sums of pieces, and those that are contour integrals, by the names that they print.
NAMED_FUNCTIONS: dict[str, NamedFunction] = {}
CONTOUR_INTEGRALS: dict[str, NamedFunction] = {}


class SeriesPiece(NamedTuple):
    """``prefactor`` times the sum of ``coefficient`` times the ``arguments`` to the powers ``indices``."""

    prefactor: Expression
    coefficient: Expression = SR.one()
    indices: tuple[Symbol, ...] = ()
    arguments: tuple[Expression, ...] = ()

    def as_sum(self) -> Expression:
        """Return the piece with explicit sums."""
        total = self.coefficient * multiply_all(z**n for z, n in zip(self.arguments, self.indices, strict=True))
        for index in reversed(self.indices):
            total = range_sum(total, index, 0, infinity)
        return self.prefactor * total


def defined_piece(series: Definition, operands: Sequence[Expression], taken: Iterable[Symbol]) -> SeriesPiece:
    """Return a series, given its parameters and then its arguments. Its indices avoid the symbols ``taken``."""
    taken, indices = list(taken), list[Symbol]()
    for name in index_names(series.rank):
        indices.append(fresh_symbol(name, [*taken, *indices]))
    upper, lower = SR.one(), multiply_all(map(factorial, indices))
    for slot, parameter in zip(series.slots, operands, strict=False):
        symbol = pochhammer(parameter, add_all(k * n for k, n in zip(slot.form, indices, strict=True)))
        upper, lower = (upper * symbol, lower) if slot.exponent > 0 else (upper, lower * symbol)
    return SeriesPiece(SR.one(), upper / lower, tuple(indices), tuple(operands[-series.rank :]))


def latex_list(items: Iterable[Expression]) -> str:
    """Return the entries with commas, and a dash for none."""
    return ", ".join(map(latex, items)) or "-"


class NamedFunction(BuiltinFunction):
    """A hypergeometric function. In its ``operands``, a name in square brackets stands for a list."""

    _registry = NAMED_FUNCTIONS

    def __init__(self, name: str, operands: str, is_public: bool) -> None:
        self._text, self._operands = name, operands
        self._lists = [operand.startswith("[") for operand in operands.split(", ")]
        super().__init__(name if is_public else PRIVATE + name, nargs=len(self._lists), evalf_params_first=False)
        self._registry[name] = self

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_function, (self._text,)

    def __call__(self, *operands: WordLike, hold: bool = False) -> Expression:
        if len(operands) != len(self._lists):
            raise InputError(f"{self._usage()} takes {len(self._lists)} arguments, not {len(operands)}")
        checked = [
            self._list(operand) if is_list else checked_formula(operand)
            for operand, is_list in zip(operands, self._lists, strict=True)
        ]
        self._check(checked)
        result = super().__call__(*checked, hold=hold, dont_call_method_on_arg=True)
        return result.pyobject() if result.is_numeric() and not is_exact_number(result.pyobject()) else result

    def _list(self, operand: WordLike) -> Expression:
        """Return a list as one operand. An empty one is held as 0, since Sage's pickles garble an empty tuple."""
        if isinstance(operand, type(SR.zero())) and SR(operand).is_trivial_zero():
            return operand
        if not isinstance(operand, (list, tuple)) and checked_formula(operand).operator() is not tuple:
            raise InputError(f"{self._usage()} takes a list where {operand} stands")
        entries = entries_of(operand)
        return symbolic_tuple(map(checked_formula, entries)) if entries else SR.zero()

    def _usage(self) -> str:
        return f"{self._text}({self._operands})"

    def _check(self, operands: Sequence[Expression]) -> None:
        """Refuse lists whose lengths do not fit."""

    def _pieces(
        self, operands: Sequence[Expression], taken: Sequence[Symbol], offset: Symbol | None
    ) -> list[SeriesPiece]:
        """Return the pieces; see :func:`~hypsage.functions.series_pieces`."""
        raise NotImplementedError

    def _slope(self, operands: Sequence[Expression], position: int) -> Expression | None:
        """Return the derivative by the entry at ``position`` of the flat operands, or ``None`` for a parameter."""
        raise NotImplementedError

    def _simple_value(self, operands: Sequence[Expression]) -> Expression | None:
        return None

    def _groups(self, operands: Sequence[Expression]) -> list[list[Expression]]:
        pairs = zip(operands, self._lists, strict=True)
        return [tuple_items(x if isinstance(x, tuple) else SR(x)) if is_list else [SR(x)] for x, is_list in pairs]

    def _values(self, operands: Sequence[Expression]) -> list[Expression | list[Expression]]:
        return [g if is_list else g[0] for g, is_list in zip(self._groups(operands), self._lists, strict=True)]

    def _flat(self, operands: Sequence[Expression]) -> list[Expression]:
        return [entry for group in self._groups(operands) for entry in group]

    def _with_entries(
        self, operands: Sequence[Expression], flat: Iterable[Expression], hold: bool = False
    ) -> Expression:
        """Return the call with the entries ``flat``, in lists as long as those of ``operands``."""
        entries = iter(flat)
        groups = [[next(entries) for _ in group] for group in self._groups(operands)]
        return self(*(g if is_list else g[0] for g, is_list in zip(groups, self._lists, strict=True)), hold=hold)

    def _method_arguments(self, *operands: Expression) -> list[Expression]:
        # To make a ball, Sage looks for a method of the first of these, and then calls the function on their balls.
        return list(operands)

    def _is_numerical(self, x: Expression) -> bool:
        # Sage would pass a list on as a number; `_eval_` sees to inexact operands itself.
        return False

    def _eval_(self, *operands: Expression) -> Expression | None:
        flat = self._flat(operands)
        if not any(entry.variables() for entry in flat):
            numbers = [part.pyobject() for entry in flat for part in subexpressions(entry) if part.is_numeric()]
            if inexact := [number for number in numbers if not is_exact_number(number)]:
                ball = self._ball_(operands, min(precision_of(parent_of(number)) for number in inexact))
                return ball if any(isinstance(x, (RealBall, ComplexBall)) for x in inexact) else rounded(ball)
        return self._simple_value(operands)

    def _evalf_(self, *operands: Expression, parent: SageRing = None, algorithm: str | None = None) -> SageElement:
        return in_field(self._ball_(operands, precision_of(parent)), parent)

    def _ball_(self, operands: Sequence[Expression], bits: int) -> ComplexBall:
        return hooks.enclose_constant(self._with_entries(operands, map(exact_value, self._flat(operands)), True), bits)

    def _tderivative_(self, *operands: Expression, diff_param: Symbol) -> Expression:
        flat, total = self._flat(operands), SR.zero()
        for position, entry in enumerate(flat):
            if entry.has(diff_param):
                slope = self._slope(operands, position)
                if slope is None:
                    taken = [symbol for entry in flat for symbol in entry.variables()]
                    return add_all(piece.as_sum() for piece in self._pieces(operands, taken, None)).diff(diff_param)
                total += slope * entry.diff(diff_param)
        return total

    def _print_(self, *operands: Expression) -> str:
        texts = (str(tuple(x) if isinstance(x, list) else x) for x in self._values(operands))
        return f"{self._text}({', '.join(texts)})"


def written_operands(expression: Expression) -> list[Expression]:
    """Return the operands of any expression, with a symbolic tuple also for an empty list."""
    head, operands = expression.operator(), expression.operands()
    if not isinstance(head, NamedFunction):
        return operands
    return [symbolic_tuple(x) if isinstance(x, list) else x for x in head._values(operands)]


def _restore_function(name: str) -> NamedFunction:
    """Return a stored function. Stored objects name this function, so its place, name and argument are fixed."""
    return (NAMED_FUNCTIONS | CONTOUR_INTEGRALS)[name]
