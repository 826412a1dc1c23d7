r"""
Balls for the named hypergeometric functions

A call is split into its pieces, and :mod:`hypsage.numerics` encloses each series. A function that is only a limit of
such sums is moved by `\delta`, and is the coefficient of `\delta^0`: each series is expanded in `\delta` as far as the
pole of its prefactor asks. Digits that cancel among the pieces are won back by the caller, which raises the precision.

EXAMPLES::

    sage: from hypsage import kummer_u
    sage: CBF(kummer_u(1, 1, 2)).overlaps(CBF(2).hypergeometric_U(1, 1))
    True
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from math import ceil, log10

from flint import acb, ctx
from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.balls import from_sage, to_sage
from hypsage.algebra.expressions import fresh_symbol
from hypsage.algebra.laurent_series import Laurent
from hypsage.errors import InputError
from hypsage.expansion import read_formula, values_at
from hypsage.formulas import expand_constant
from hypsage.functions import FoxFunction, SeriesPiece, hooks, i0, series_pieces
from hypsage.terms import read_term

_OFFSET = SR.symbol("_offset")


def enclose_call(call: Expression, balls: Mapping[str, acb], value: Callable[[Expression], acb]) -> acb:
    """Return a ball at the working precision. The symbols of ``call`` have ``balls``; ``value`` encloses a formula."""
    if isinstance(call.operator(), FoxFunction):
        point, formula = _in_sage(balls), read_formula(call, _OFFSET)
        series = _most_digits(lambda digits: values_at(formula, point, _OFFSET, 0, digits), balls)
        return dict(series.items()).get(0, acb(0))
    total = acb(0)
    for piece in series_pieces(call, _OFFSET):
        is_moved = piece.prefactor.has(_OFFSET) or piece.coefficient.has(_OFFSET)
        front = expand_constant(piece.prefactor, _OFFSET, 0) if is_moved else Laurent(0, [piece.prefactor])
        if not piece.indices:
            total += value(dict(front.items()).get(0, SR.zero()))
            continue
        series = _series(piece, balls, value, max(-front.start, 0) if is_moved else None)
        if series.start < 0:
            front = expand_constant(piece.prefactor, _OFFSET, -series.start)
        factors = dict(front.items())
        total += sum((value(factors[-k]) * c for k, c in series.items() if -k in factors), acb(0))
    return total


def _series(
    piece: SeriesPiece, balls: Mapping[str, acb], value: Callable[[Expression], acb], order: int | None
) -> Laurent:
    """Return the series of a piece through that ``order`` in the offset, or for ``None`` its value."""
    point, variables = _in_sage(balls), list[Symbol]()
    for z in piece.arguments:
        variables.append(fresh_symbol("x", [*point, *piece.coefficient.variables(), *piece.indices]))
        point[variables[-1]] = z if set(z.variables()) <= {i0} else to_sage(value(z), ctx.prec)
    term, regulator = read_term(piece.coefficient, piece.indices), None if order is None else _OFFSET
    return _most_digits(
        lambda digits: numerics.numerical_expansion(term, variables, point, regulator, order or 0, digits, None), balls
    )


def _in_sage(balls: Mapping[str, acb]) -> dict[Symbol, Expression | SageBall]:
    return {SR.symbol(name): to_sage(ball, ctx.prec) for name, ball in balls.items()}


def _most_digits(expansion: Callable[[int], Laurent], balls: Mapping[str, acb]) -> Laurent:
    """Return an expansion with the digits of the working precision, or with as many as ``balls`` allow."""
    digits = ceil(ctx.prec * log10(2))

    def attempt(digits: int) -> Laurent:
        return expansion(digits).map(lambda c: acb(from_sage(c)))

    if balls:
        # How many digits the balls allow is known only afterwards.
        digits = min(digits, *(int(ball.rel_accuracy_bits() * log10(2)) for ball in balls.values()))
        lost = 1
        while digits - lost > 1:
            with suppress(InputError):
                return attempt(digits - lost)
            lost *= 2
    return attempt(1 if balls else digits)


hooks.enclose_call = enclose_call
