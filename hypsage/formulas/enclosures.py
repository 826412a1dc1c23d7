r"""
Balls for formulas at a point, to a given relative accuracy

The branches are found once, by :mod:`.branch_tracking`, unless :mod:`.plain_points` shows that all are principal. Then
:mod:`.ball_evaluation` is repeated with a working precision that rises until the balls are narrow enough. A value that
is exactly zero never gets there, and is returned as a very small ball about 0.

EXAMPLES::

    sage: from hypsage.formulas.enclosures import enclose_constant
    sage: enclose_constant(log(-1 - sqrt(2)), 53).imag()
    [3.14159265358979...]
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from flint import acb

from hypsage._types import ComplexBall, Expression, SageBall, Symbol
from hypsage.algebra.balls import Imprecise, narrowest, to_sage, working
from hypsage.algebra.rational_functions import to_fmpq
from hypsage.errors import InputError, LimitExceeded
from hypsage.formulas.algebraic_curves import TooWide, as_constants
from hypsage.formulas.ball_evaluation import NodeValues, Resolver
from hypsage.formulas.branch_tracking import Branches
from hypsage.formulas.expression_graph import ExpressionGraph, gaussian_parts
from hypsage.formulas.plain_points import is_plain_point
from hypsage.formulas.polylogarithm_values import SPARE_BITS, polylogarithm_values
from hypsage.formulas.side_of_axis import is_exact
from hypsage.formulas.steps_along_path import SingularPoint
from hypsage.formulas.words_near_one import is_near_one
from hypsage.functions import hooks

#: Bits for rounding errors, enough that one attempt nearly always serves.
_GUARD_BITS = 40
#: A constant gets so many bits more than its field has. Each letter makes a polylogarithm smaller beside its bound.
_EXTRA_BITS, _BITS_PER_LETTER = 10, 3
#: A question is given up so many bits past four times those wanted, and so many more for each bit of the input.
_PATIENCE, _PATIENCE_PER_BIT = 1280, 80
#: With balls in the input, more bits seldom help: it is given up so many past twice those wanted.
_PATIENCE_WITH_BALLS = 96


def enclose(
    graph: ExpressionGraph,
    point: Mapping[Symbol, Expression | SageBall],
    variables: Collection[Symbol],
    bits: int,
    resolve: Resolver | None = None,
) -> list[acb]:
    """
    Return FLINT's balls for the results of ``graph``, continued along the ray on which ``variables`` grow.

    Their radii are at most ``2^-bits`` times the largest modulus, unless the point's own
    radii forbid it, or all the balls still hold 0 at many times that precision.
    """
    place, names = as_constants(point), set(map(str, variables))
    angles, sides, crossings, roots = {}, {}, {}, None
    if point and not is_plain_point(graph, place, frozenset(names & place.keys())):
        branches = Branches(graph, place, [symbol for symbol in point if str(symbol) in names])
        if not branches.is_regular():
            raise TooWide("a term is singular within the balls of the point, or where its i0 is 0; give exact numbers")
        angles, sides, crossings = branches.angles, branches.followed_sides(), branches.crossings
        roots = branches.root_guess

    def attempt(_: int) -> list[acb]:
        return NodeValues(graph, place, angles, sides, resolve, crossings, roots).results()

    has_no_balls = all(map(is_exact, [*place.values(), *graph.other_numbers]))
    height = max([0, *(graph.heights[i] for i in graph.branch_nodes), *ExpressionGraph(list(place.values())).heights])
    patience = 4 * bits + _PATIENCE + _PATIENCE_PER_BIT * height
    most = patience if has_no_balls else 2 * bits + _PATIENCE_WITH_BALLS
    zero_bits = 2 * (patience - 2 * bits)
    try:
        return narrowest(attempt, lambda k: working(k + _GUARD_BITS), bits, has_no_balls, most, zero_bits)[0]
    except Imprecise as error:
        if has_no_balls:
            raise LimitExceeded(f"{error}, even with more than {patience} bits") from None
        raise InputError(f"{error}; give exact numbers, or narrower balls") from None


def enclose_constant(expression: Expression, bits: int) -> ComplexBall:
    """Return Sage's complex ball for an expression without symbols, with principal values."""
    graph = ExpressionGraph([expression])
    if graph.symbols[graph.results[0]]:
        raise TypeError(f"cannot evaluate {expression} numerically: it still holds symbols")
    return to_sage(enclose(graph, {}, (), bits + _EXTRA_BITS)[0], bits)


def enclose_polylogarithm(letters: Sequence[Expression], x: Expression, bits: int) -> ComplexBall | None:
    """
    Return :func:`enclose_constant` of ``G(letters; x)`` without a graph, whose making takes longer than the series.

    That is for rational real and imaginary parts, if one attempt serves; otherwise return ``None``.
    """
    numbers = [parts for number in (*letters, x) if (parts := gaussian_parts(number)) is not None]
    if len(numbers) <= len(letters):
        return None
    *word, end = numbers
    alphabet = list(dict.fromkeys(word))
    with working(bits + _EXTRA_BITS + _BITS_PER_LETTER * len(word) + SPARE_BITS), suppress(Imprecise):
        *balls, limit = (acb(*map(to_fmpq, parts)) for parts in (*alphabet, end))
        places = [acb(1) if parts == end else a / limit for parts, a in zip(alphabet, balls, strict=True)]
        if any(is_near_one(a) and a.real > 0 for a in places):
            return None
        points = [SingularPoint(a, int(a.imag.is_zero())) for a in places]
        logarithm = acb(0) if any(word[-1]) else limit.log()
        (value,) = polylogarithm_values(points, [tuple(map(alphabet.index, word))], logarithm)
        if value.rel_accuracy_bits() > bits + _EXTRA_BITS:
            return to_sage(value, bits)
    return None


hooks.enclose_constant, hooks.enclose_polylogarithm = enclose_constant, enclose_polylogarithm
