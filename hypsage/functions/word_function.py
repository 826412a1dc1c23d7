r"""
What the symbolic functions of a word share: their arguments, numerical values, series and shuffle products

A *word* is the tuple of the *letters* of an iterated integral, the outermost first. Two integrals with the same limits
multiply by the shuffle product of their words. Exact arguments leave a function symbolic. A float among them is taken
as the exact number that it is, so that its side of a cut can be decided; the value is enclosed in a ball and rounded.

EXAMPLES::

    sage: from hypsage import hpl
    sage: hpl((0, 1), 1/2), hpl((0, 1), 0.5)
    (hpl((0, 1), 1/2), 0.582240526465012)
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from math import comb

from flint import acb
from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.real_arb import RealBall
from sage.structure.element import parent as parent_of
from sage.symbolic.function import BuiltinFunction, Function
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, SageRing, Symbol
from hypsage.algebra.expressions import Key, add_all, is_exact_number, subexpressions, symbolic_tuple
from hypsage.algebra.shuffle_algebra import shuffle
from hypsage.errors import InputError
from hypsage.functions.nested_sums import WordLike, entries_of, in_field, precision_of, tuple_items


class _Hooks:
    """Values and series are the work of higher layers, which fill these in on import."""

    enclose_constant: Callable[[Expression, int], ComplexBall]
    enclose_polylogarithm: Callable[[Sequence[Expression], Expression, int], ComplexBall | None]
    enclose_call: Callable[[Expression, Mapping[str, acb], Callable[[Expression], acb]], acb]
    truncated_series: Callable[[Expression, Symbol, Expression, int], Expression]


hooks = _Hooks()


def checked_formula(value: object) -> Expression:
    """Return an argument of a function as a finite symbolic expression."""
    try:
        if isinstance(value, (str, bool, list, tuple)) or value is None:
            raise TypeError
        expression = SR(value)
    except TypeError:
        raise InputError(f"expected a symbolic expression or a number, not {value!r}") from None
    if expression.is_relational() or expression.is_infinity():
        raise InputError(f"expected a finite formula, not {value}")
    return expression


def letters_of(word: WordLike) -> list[Expression]:
    """Return the entries of a list or tuple, or a lone entry, as symbolic expressions."""
    items = entries_of(word)
    enforce("weight", len(items))
    return list(map(checked_formula, items))


def tuple_text(word: Expression) -> str:
    """Return a tuple argument as Python writes it."""
    return str(tuple(tuple_items(word)))


def exact_value(value: Expression) -> Expression:
    """Return a float, or a ball of radius 0, as the number that it is."""
    value = SR(value)
    if value.is_numeric() and isinstance(ball := value.pyobject(), (RealBall, ComplexBall)) and ball.is_exact():
        value = SR(ball.mid())
    if not value.is_numeric() or is_exact_number(number := value.pyobject()) or hasattr(number, "overlaps"):
        return value
    real, imaginary = (part.exact_rational() for part in ComplexField(precision_of(parent_of(number)))(number))
    return real + imaginary * SR(-1).sqrt()


class WordFunction(BuiltinFunction):
    """A function whose first argument is a word and whose last one is the upper limit."""

    def __reduce__(self) -> str:
        return str(self.name())

    def _simple_value(self, *arguments: Expression) -> Expression:
        raise NotImplementedError

    def _build(self, arguments: Sequence[Expression], options: dict[str, bool]) -> Expression:
        """Return the symbolic function, or for inexact arguments the number."""
        # BuiltinFunction would first look for a method of an argument with this name, and for NumPy's function.
        result = Function.__call__(self, arguments[0], *map(checked_formula, arguments[1:]), **options)
        return result.pyobject() if result.is_numeric() and not is_exact_number(result.pyobject()) else result

    def _held(self, arguments: Sequence[Expression]) -> Expression:
        return super().__call__(symbolic_tuple(tuple_items(arguments[0])), *map(SR, arguments[1:]), hold=True)

    def _method_arguments(self, *arguments: Expression) -> list[Expression]:
        return list(reversed(arguments))

    def _is_numerical(self, x: Expression) -> bool:
        # Sage would pass the word on as a number; `_eval_` sees to inexact arguments itself.
        return False

    def _eval_(self, *arguments: Expression) -> Expression:
        simple = self._simple_value(*arguments)
        if simple is not None:
            return simple
        parts = [*tuple_items(arguments[0]), *map(SR, arguments[1:])]
        bound = {str(symbol) for symbol in arguments[1:-1]}
        if any(str(symbol) not in bound for part in reversed(parts) for symbol in part.variables()):
            return None
        numbers = [inner.pyobject() for part in parts for inner in subexpressions(part) if inner.is_numeric()]
        inexact = [number for number in numbers if not is_exact_number(number)]
        if not inexact:
            return None
        field = ComplexBallField if any(isinstance(n, (RealBall, ComplexBall)) for n in inexact) else ComplexField
        return self._evalf_(*arguments, parent=field(min(precision_of(parent_of(number)) for number in inexact)))

    def _ball(self, arguments: Sequence[Expression], bits: int) -> ComplexBall:
        word, *rest = arguments
        return _enclosed(Key(self._held([list(map(exact_value, tuple_items(word))), *map(exact_value, rest)])), bits)

    def _evalf_(self, *arguments: Expression, parent: SageRing = None, algorithm: str | None = None) -> Expression:
        simple = self._simple_value(*arguments)
        if simple is not None:
            return simple
        return in_field(self._ball(arguments, precision_of(parent)), parent)

    def _series_(self, *arguments: Expression, var: Symbol, at: Expression, order: int, options: int = 0) -> Expression:
        return hooks.truncated_series(self._held(arguments), var, SR(at), int(order))

    def _shuffled(self, first: Sequence[Expression], second: Sequence[Expression], *rest: Expression) -> Expression:
        enforce("shuffles", comb(len(first) + len(second), len(first)))
        words = shuffle(tuple(map(Key, first)), tuple(map(Key, second)))
        return add_all(count * self([a.expression for a in word], *rest) for word, count in words.items())


@lru_cache(maxsize=4096)
def _enclosed(function: Key, bits: int) -> ComplexBall:
    return hooks.enclose_constant(function.expression, bits)
