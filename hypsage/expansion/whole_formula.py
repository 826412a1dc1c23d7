r"""
A formula, as an expression in hypergeometric series

In: an expression with named functions and infinite sums. Out: a :class:`WholeFormula`, in which a symbol stands for
each series `\sum_n A(n) \, z^n`, and `A` and the arguments `z` are kept apart. So an argument can be any expression,
and a value for a parameter goes into the term, where a zero that meets a pole has a limit.

A function that is a combination of several series, as Kummer's `U(a, b, z)`, may be only their limit at special
parameters. It stays in the expression while its parameters hold symbols, and where it is such a limit.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.expansion.whole_formula import read_formula
    sage: formula = read_formula(parse("sum((1 - x)^(n + eps)/n, n, 1, oo)"), var("eps"))
    sage: [series] = formula.series.values()
    sage: series.coefficient, series.values
    (1/(n + 1), {z: -x + 1})
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, reduce
from hashlib import sha256
from typing import Any, NamedTuple

from sage.rings.infinity import infinity
from sage.symbolic.operators import add_vararg
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    Key,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    factors,
    fold_rational,
    fresh_symbol,
    head_name,
    multiply_all,
    rational_leaves,
    rebuilt,
    subexpressions,
    summands,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, HypsageError, InputError, NotHypergeometric
from hypsage.expansion.expand_series import Origin, without_constant
from hypsage.formulas import principal_subs, substitute
from hypsage.functions import (
    OnlyALimit,
    SeriesPiece,
    free_symbols,
    i0,
    is_product,
    is_rational_in,
    is_series_call,
    is_sum,
    range_sum,
    series_pieces,
)
from hypsage.terms import Term, face, read_term, recipe_of, specialize

#: Times a power of the regulator, it stands for the `O` term of a series whose formula is not known.
UNKNOWN_REST = SR.symbol("unknown_rest_of_series")
_DELTA = SR.symbol("_delta")
#: A name in an error message is cut at this length.
_LONGEST_NAME = 200
#: How many terms are remembered.
_REMEMBERED = 32


class WholeFormula(NamedTuple):
    """
    An ``expression`` in symbols that stand for ``series``, whose ``names`` are for error messages.

    The ``values`` of a series are its arguments, and what has been put for its parameters. If the formula
    ``gives_values``, all values of its expansion are taken from it; otherwise only those at special points.
    """

    expression: Expression
    series: dict[Symbol, Origin]
    names: dict[Symbol, str]
    gives_values: bool = True

    def stored(self) -> tuple[Any, ...]:
        """Return the formula as plain data."""
        return self.expression, {s: tuple(origin) for s, origin in self.series.items()}, self.names, self.gives_values

    @staticmethod
    def restored(data: Sequence[Any]) -> WholeFormula:
        """Return the formula that :meth:`stored` wrote."""
        return WholeFormula(data[0], {s: Origin(*origin) for s, origin in data[1].items()}, *data[2:])

    def symbols(self) -> set[Symbol]:
        """Return the symbols on which the value depends, but for the regulator inside the terms."""
        images = (image for origin in self.series.values() for image in origin.values.values())
        return free_symbols(self.expression).union(*map(free_symbols, images)) - {*self.series, UNKNOWN_REST, i0}

    def subs(self, values: Mapping[Symbol, Expression], eps: Symbol) -> WholeFormula:
        """Return the formula with ``values`` put in as they stand, without any limit."""
        used = self.symbols()
        values = {s: value for s, value in values.items() if s in used}
        bound = {part.operands()[1] for part in subexpressions(self.expression) if is_sum(part) or is_product(part)}
        if clash := bound & {s for symbol, value in values.items() for s in (symbol, *free_symbols(value))}:
            raise InputError(f"{min(map(str, clash))} is the index of a sum in this formula; use another symbol")
        try:
            moved = {s: _with_safe_arguments(origin, values).subs(values) for s, origin in self.series.items()}
            symbols = {s: symbol_for(origin) for s, origin in moved.items()}
            expression = principal_subs(_safe_powers(self.expression, values), values | symbols)
        except UNDEFINED as error:
            raise Divergent(f"the formula is not defined for {values}: {error}") from None
        names = {symbols[s]: name for s, name in self.names.items()}
        # A finite sum that is now written out may hold further series.
        return read_formula(expression, eps, WholeFormula(expression, {symbols[s]: o for s, o in moved.items()}, names))

    def prepared_for(self, values: Mapping[Symbol, Expression], eps: Symbol) -> WholeFormula:
        """Move factors such as ``c`` or ``1/gamma(c)`` into a series whose pole at a special ``c`` they may cancel."""
        special = {s for s, origin in self.series.items() if origin.subs(dict(values)).is_special()}
        series, names = dict(self.series), dict(self.names)

        def joined(part: Expression, outside: list[Expression]) -> Expression:
            if part.operator() is add_vararg and depends_on(part, special):
                return add_all(joined(summand, outside) for summand in part.operands())
            parts = [*outside, *factors(part)]
            for k, factor in enumerate(parts):
                others = parts[:k] + parts[k + 1 :]
                if factor.operator() is add_vararg and depends_on(factor, special):
                    return joined(factor, others)
                if factor.is_symbol() and factor in special:
                    origin = series[factor]
                    own = {s for s, image in origin.parameters().items() if image.is_trivially_equal(s)}
                    inside = multiply_all(
                        f for f in others if depends_on(f, own & set(values)) and _may_vanish(f, {eps, *own})
                    )
                    origin = origin._replace(coefficient=origin.coefficient * inside)
                    symbol = symbol_for(origin)
                    series[symbol], names[symbol] = origin, names[factor]
                    return symbol * multiply_all(others) / inside
            return multiply_all(parts)

        if not special:
            return self
        expression = joined(self.expression, [])
        return read_formula(expression, eps, WholeFormula(expression, series, names))

    def completed(self) -> WholeFormula:
        """Return the formula with series for the functions whose parameters still hold symbols."""
        return read_formula(self.expression, None, self)


def _may_vanish(factor: Expression, symbols: set[Symbol]) -> bool:
    """Tell whether a factor is a polynomial or a reciprocal Gamma function in ``symbols`` alone."""
    if not set(factor.variables()) <= symbols:
        return False
    if factor.operator() is operator.pow and (as_integer(factor.operands()[1]) or 0) < 0:
        return head_name(factor.operands()[0]) == "gamma"
    return all(leaf.is_symbol() or leaf.is_numeric() for leaf in rational_leaves(factor))


def principal_power(base: Expression, exponent: Expression) -> Expression:
    """Return the principal value. Sage may take a real root instead, or ``(-1)^eps`` for ``(-1)^(-eps)``."""
    return (exponent * base.log()).exp() if _is_unsafe(base, exponent) else base**exponent


def _is_unsafe(base: Expression, exponent: Expression) -> bool:
    return (as_rational(base) or 0) < 0 and as_integer(2 * exponent) is None


def _safe_powers(part: Expression, values: dict[Symbol, Expression]) -> Expression:
    """Write as exponentials the powers that Sage would get wrong once ``values`` are put in."""
    if is_sum(part) or is_product(part):
        return part
    part = rebuilt(part, lambda operand: _safe_powers(operand, values))
    if part.operator() is operator.pow and as_integer(part.operands()[1]) is None:
        base, exponent = part.operands()
        if _is_unsafe(number := base.subs(values), exponent):
            return principal_power(number, exponent)
    return part


def _with_safe_arguments(origin: Origin, values: dict[Symbol, Expression]) -> Origin:
    return origin._replace(values={s: _safe_powers(image, values) for s, image in origin.values.items()})


def symbol_for(origin: Origin) -> Symbol:
    """Return the symbol that stands for a series in every formula, so that formulas can be combined."""
    parts = (origin.coefficient, origin.indices, origin.variables, sorted(map(str, origin.values.items())))
    return SR.symbol(f"series_{sha256(str(parts).encode()).hexdigest()[:16]}")


def formula_of_series(origin: Origin) -> WholeFormula:
    """Return the formula that is one series."""
    symbol = symbol_for(origin)
    return WholeFormula(symbol, {symbol: origin}, {symbol: f"the series of {origin.coefficient}"}, False)


def combined(operation: Callable[..., Expression], formulas: Sequence[WholeFormula]) -> WholeFormula:
    """Return what ``operation`` makes of the expressions of ``formulas``."""
    series = {s: origin for formula in formulas for s, origin in formula.series.items()}
    names = {s: name for formula in formulas for s, name in formula.names.items()}
    expression = SR(operation(*(formula.expression for formula in formulas)))
    return WholeFormula(expression, series, names, any(formula.gives_values for formula in formulas))


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the name of a part of the formula before the message of an error."""
    try:
        yield
    except HypsageError as error:
        shown = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."
        if not str(error).startswith(f"in {shown}"):
            error.args = (f"in {shown}: {error}",)
        raise


def read_formula(
    expression: Expression, eps: Symbol | None, known: WholeFormula | None = None, offset: Symbol | None = None
) -> WholeFormula:
    """
    Return the formula of an expression, which may hold the symbols for the series of ``known``.

    With ``eps``, a function of several series stays while its parameters hold other symbols. A parameter at which a
    function is only a limit is moved by ``offset``.
    """
    series, names = (dict(known.series), dict(known.names)) if known else ({}, {})

    def read(part: Expression) -> Expression:
        if not is_series_call(part):
            return part if is_sum(part) or is_product(part) else rebuilt(part, read)
        if is_sum(part) and _holds_nested_sums(part):
            return part
        with naming(str(part)):
            try:
                pieces = series_pieces(part, offset)
            except OnlyALimit:
                return part
            symbols = {s for piece in pieces for s in free_symbols(piece.coefficient) - set(piece.indices)}
            if eps is not None and len(pieces) > 1 and not is_sum(part) and symbols - {eps}:
                return part
            return add_all(summand(each, str(part)) for piece in pieces for each in _hypergeometric_parts(piece))

    def summand(piece: SeriesPiece, name: str) -> Expression:
        if not piece.indices:
            return read(piece.prefactor * piece.coefficient)
        origin = _origin_of(piece)
        symbol = symbol_for(origin)
        series[symbol], names[symbol] = origin, name
        return read(piece.prefactor) * symbol

    result = read(_safe_powers(expression, {}))
    used = [s for s in result.variables() if s in series]
    return WholeFormula(result, {s: series[s] for s in used}, {s: names[s] for s in used})


def _holds_nested_sums(total: Expression) -> bool:
    """Tell whether a nested sum or polygamma function in the summand depends on an index, so that it is no series."""
    bound = [part.operands()[1] for part in subexpressions(total) if is_sum(part)]
    nested = (part for part in subexpressions(total) if head_name(part) in ("harmonic_sum", "hurwitz_sum", "psi"))
    return any(depends_on(part, bound) for part in nested)


def _hypergeometric_parts(piece: SeriesPiece) -> Iterator[SeriesPiece]:
    """Yield series with hypergeometric terms that add up to ``piece``."""
    if any(is_series_call(p) for part in (piece.coefficient, *piece.arguments) for p in subexpressions(part)):
        raise InputError("an argument or a parameter of a series must not hold another series")
    try:
        if piece.indices:
            read_term(piece.coefficient, piece.indices)
    except NotHypergeometric:
        parts = factors(piece.coefficient)
        for k, part in enumerate(parts):
            moving = (leaf for leaf in rational_leaves(part) if depends_on(leaf, piece.indices))
            if len(summands(part)) > 1 and not all(leaf.is_symbol() for leaf in moving):
                rest = multiply_all([*parts[:k], *parts[k + 1 :], *map(operator.pow, piece.arguments, piece.indices)])
                for term in summands(part):
                    total = reduce(lambda body, n: range_sum(body, n, 0, infinity), piece.indices, rest * term)
                    for each in series_pieces(total):
                        yield from _hypergeometric_parts(each._replace(prefactor=each.prefactor * piece.prefactor))
                return
        raise
    yield piece


def _origin_of(piece: SeriesPiece) -> Origin:
    """Return a series with variables of its own, for which its arguments are put."""
    parameters = free_symbols(piece.coefficient) - set(piece.indices)
    stems = ["z"] if len(piece.indices) == 1 else [f"z{k + 1}" for k in range(len(piece.indices))]
    variables: list[Symbol] = []
    for stem in stems:
        variables.append(fresh_symbol(stem, [*piece.coefficient.variables(), *piece.indices, *variables]))
    values = {s: s for s in parameters} | dict(zip(variables, map(SR, piece.arguments), strict=True))
    return Origin(piece.coefficient, tuple(piece.indices), tuple(variables), values, {})


def on_its_side(expression: Expression) -> Expression:
    """Take the limit in ``i0`` wherever that needs no value of a symbol: ``log(-2 - i0)`` is ``log(2) - I*pi``."""

    def limit(leaf: Expression) -> Expression:
        if free_symbols(leaf) != {i0}:
            return leaf
        return substitute(leaf.subs({i0: SR(-1).sqrt() * _DELTA}), {_DELTA: SR.zero()})

    if not expression.has(i0):
        return expression
    try:
        return fold_rational(expression, lambda leaf: SR.zero() if leaf.is_trivially_equal(i0) else limit(leaf))
    except ZeroDivisionError:
        raise Divergent(f"{expression} has no finite value as i0 goes to zero") from None


def _to_first_order(argument: Expression) -> Expression:
    """Return a constant argument as a rational function of ``i0`` that approaches the same number in the same way."""
    if free_symbols(argument) != {i0} or is_rational_in(argument, i0):
        return argument
    slope = on_its_side(argument.diff(i0))
    if is_identically_zero(slope):
        raise InputError(f"i0 does not move the argument {argument} in first order")
    return on_its_side(argument) + slope * i0


class Piece(NamedTuple):
    """``constant`` times the series of ``term`` at ``arguments``, none of which is 0; without any, it is a constant."""

    constant: Expression
    term: Term
    arguments: dict[Symbol, Expression]

    @property
    def variables(self) -> tuple[Symbol, ...]:
        """The symbols for the arguments."""
        return tuple(self.arguments)


@lru_cache(maxsize=_REMEMBERED)
def _term(coefficient: Key, indices: tuple[Key, ...], values: tuple[tuple[Key, Key], ...]) -> tuple[Expression, Term]:
    """Return the constant and the rest of a term. The same object comes again, and with it its differential system."""
    term = read_term(coefficient.expression, [n.expression for n in indices])
    term = specialize(term, {s.expression: value.expression for s, value in values}) if values else term
    term.require_series()
    return term.constant, without_constant(term)


def piece_of(origin: Origin) -> Piece:
    """Return a series with its parameters put in, and with indices and variables that clash with no other symbol."""
    taken = {s for image in origin.values.values() for s in image.variables()} | set(origin.coefficient.variables())
    free = {s for image in origin.values.values() for s in image.variables()}
    renamed: dict[Symbol, Symbol] = {}
    for n in origin.indices:
        renamed[n] = fresh_symbol(str(n), [*taken, *renamed.values()]) if n in free else n
    moved = {s: image for s, image in origin.parameters().items() if not image.is_trivially_equal(s)}
    constant, term = _term(
        Key(origin.coefficient if free.isdisjoint(renamed) else origin.coefficient.subs(renamed)),
        tuple(map(Key, renamed.values())),
        tuple((Key(s), Key(v)) for s, v in moved.items()),
    )
    arguments = [origin.values[x] for x in origin.variables]
    if i0 in set(term.parameters):
        recipe = recipe_of(term)
        scales = [multiply_all(f for f in factors(term.domain.factored(b)) if f.has(i0)) for b in term.bases]
        arguments = list(map(operator.mul, arguments, scales))
        recipe.bases = [term.domain.factored(term.domain(b / s)) for b, s in zip(recipe.bases, scales, strict=True)]
        term = specialize(recipe.term(), {i0: SR.zero()})
    kept = [k for k, argument in enumerate(arguments) if not is_identically_zero(argument)]
    if not kept or not term.rational:
        first = term.domain.factored(term.value([0] * len(arguments))) if term.rational else SR.zero()
        return Piece(constant * first, term, {})
    term = term if len(kept) == len(arguments) else face(term, kept)
    variables: list[Symbol] = []
    for k in kept:
        variables.append(fresh_symbol(str(origin.variables[k]), [*free, *term.parameters, *term.indices, *variables]))
    return Piece(constant, term, {x: _to_first_order(arguments[k]) for x, k in zip(variables, kept, strict=True)})
