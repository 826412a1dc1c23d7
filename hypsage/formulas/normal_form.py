r"""
The normal form of the coefficients of a series

In go the coefficients; out come the same functions in few characters, and without those that are zero. The steps:

1. a coefficient whose ball holds 0 is dropped if it is proved to vanish (:mod:`.zero_test`);
2. what is real is written in real functions (:mod:`.real_forms`), and squares leave the square roots
   (:mod:`.perfect_squares`);
3. constants are brought into a basis: logarithms of numbers are split into those of primes, and polygamma values become
   Clausen values;
4. the functions are reduced to independent ones (:mod:`.independent_functions`), unless that takes a line more;
5. like terms are collected (:mod:`.collected_terms`), but brackets stay where multiplying them out is longer.

Steps 3 and 5 are identities on every branch. The others are exact for small positive values of the variables, and so
from there until a function meets its cut. A formula may be meant for more than that. Its :class:`RealRegion` then has
points on the other sides of the cuts, and a rewriting that balls refute at one of them is not made. The result is also
compared with the formula at small values.

EXAMPLES::

    sage: from hypsage.formulas.normal_form import normal_form
    sage: normal_form(log(1/2) + log(6) + dilog(x) + dilog(1 - x) + log(x)*log(1 - x)) - pi^2/6
    log(3)
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from random import Random
from typing import NamedTuple

from flint import acb
from sage.functions.log import function_log, log
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    distinct,
    fold_rational,
    head_name,
    rational_leaves,
    subexpressions,
)
from hypsage.errors import HypsageError, LimitExceeded, NoClosedForm
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.collected_terms import (
    LINE,
    collected,
    irreducible_parts,
    length,
    map_leaves,
    prime_powers,
    shortest,
)
from hypsage.formulas.conformal_arguments import in_conformal_variable
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.independent_functions import function_relations, weight, with_best_logarithms
from hypsage.formulas.initial_arguments import small_sample
from hypsage.formulas.perfect_squares import with_merged_roots, without_squares
from hypsage.formulas.real_forms import real_form
from hypsage.formulas.series_in_regulator import polygamma
from hypsage.formulas.side_of_axis import is_exact
from hypsage.formulas.zero_test import decide_zero
from hypsage.functions import i0, in_clausen_values, reduced_constants

#: Rewritings of a coefficient that are exact for small positive values of the symbols with the given names.
_REWRITINGS: tuple[Callable[[Expression, frozenset[str]], Expression], ...] = (
    real_form,
    without_squares,
    with_merged_roots,
    in_conformal_variable,
)

#: The best logarithms are sought for formulas up to this length, since they are multiplied out for it.
_LONGEST_SEARCHED = 4000
#: The precision of balls; and that at the small values, if terms cancel there to fewer bits than are to be checked.
_BITS, _MORE_BITS, _CHECKED_BITS = 64, 640, 24
#: The number of small points with other ratios, for each symbol but one.
_RATIOS_PER_SYMBOL = 6


class RealRegion(NamedTuple):
    """
    The real values of its symbols for which a formula is meant.

    ``reflections`` puts `-s` or `1 - s` for some symbols `s`, after which small positive values lie in the region.
    ``points()`` gives further ones, in the reflected symbols. ``is_off_cuts`` tells for which small ones the formula
    is meant: not for all, if an argument is a ratio such as `s/m^2`.
    """

    reflections: Mapping[Symbol, Expression] = {}
    points: Callable[[], Iterable[Mapping[Symbol, Expression]]] = tuple
    is_off_cuts: Callable[[Mapping[Symbol, Expression]], bool] = lambda point: True

    def reflected(self, expression: Expression) -> Expression:
        """Return a formula in the reflected symbols, or back in the others."""
        return expression.subs(dict(self.reflections))

    def can_reflect(self, expression: Expression) -> bool:
        """Tell whether no base of a root becomes a power. Sage would merge the two, which changes the branch."""
        powers = (part for part in subexpressions(expression) if part.operator() is operator.pow)
        bases = distinct(part.operands()[0] for part in powers if as_integer(part.operands()[1]) is None)
        return not any(self.reflected(b).operator() is operator.pow for b in bases if depends_on(b, self.reflections))

    def unreflected(self) -> RealRegion:
        """Return the same points in the symbols as they are."""

        def turned(point: Mapping[Symbol, Expression]) -> dict[Symbol, Expression]:
            return {s: self.reflected(s).subs(dict(point)) for s in point}

        return RealRegion({}, lambda: map(turned, self.points()), lambda point: self.is_off_cuts(turned(point)))


def simplified(
    coefficients: Mapping[int, Expression], variables: Sequence[Symbol] | None, region: RealRegion | None = None
) -> dict[int, Expression]:
    """Return the normal form of each coefficient that is not zero. One that holds a float or a ball stays as it is."""
    exact, region = {k: c for k, c in sorted(coefficients.items()) if is_exact(c)}, region or RealRegion()
    inexact = {k: c for k, c in coefficients.items() if k not in exact}
    if region.reflections and all(map(region.can_reflect, exact.values())):
        forms = _normal_forms({k: region.reflected(c) for k, c in exact.items()}, variables, region)
        if all(map(region.can_reflect, forms.values())):
            return inexact | {k: _tidied(region.reflected(form)) for k, form in forms.items()}
    return inexact | _normal_forms(exact, variables, region.unreflected())


def _normal_forms(
    coefficients: Mapping[int, Expression], variables: Sequence[Symbol] | None, region: RealRegion
) -> dict[int, Expression]:
    old = dict(coefficients)
    graph = ExpressionGraph(list(old.values()))
    small, balls = graph.moving_symbols(variables or None) - {str(i0)}, _Balls(graph, region)
    for k, c in list(old.items()):
        if balls.may_vanish(c) and decide_zero(c, variables or None):
            # Where a pole does not cancel, the printed series is not meant to hold.
            if k == min(old):
                balls.keep_zeros_of(c)
            if balls.admit(c):
                del old[k]
    forms = {}
    for k, c in progress(old.items(), "simplifying"):
        for rewriting in _REWRITINGS:
            if not (new := rewriting(c, small)).is_trivially_equal(c) and balls.admit(new - c):
                c = new
        forms[k] = _tidied(reduced_constants(c))
    found = function_relations(list(forms.values()), small)
    relations = ExpressionMap((f, _in_basis(value)) for f, value in found.items() if balls.admit(f - value))
    for k, form in forms.items():
        forms[k] = _in_independent_functions(form, relations)
        if balls.refute(forms[k] - old[k]):
            raise NoClosedForm(f"the simplified form of {coefficients[k]} failed its numerical check")
    return {k: form for k, form in forms.items() if not form.is_trivial_zero()}


def normal_form(expression: Expression, variables: Sequence[Symbol] | None = None) -> Expression:
    """Return the normal form of one formula."""
    return simplified({0: expression}, variables).get(0, SR.zero())


def in_real_functions(
    coefficients: Mapping[int, Expression], variables: Sequence[Symbol] | None
) -> dict[int, Expression]:
    """Return those coefficients that :mod:`.real_forms` rewrites, collected, and with no other step taken."""
    names = frozenset(str(s) for c in coefficients.values() for s in c.variables())
    small = (frozenset(map(str, variables)) if variables else names) - {str(i0)}
    forms = {}
    for k, c in coefficients.items():
        with suppress(LimitExceeded):
            if (new := real_form(c, small)) is not c:
                forms[k] = collected(new)
    if forms:
        balls = _Balls(ExpressionGraph([coefficients[k] for k in forms]), RealRegion())
        if wrong := [coefficients[k] for k, form in forms.items() if balls.refute(form - coefficients[k])]:
            raise NoClosedForm(f"the real form of {wrong[0]} failed its numerical check")
    return forms


def _in_independent_functions(form: Expression, relations: Mapping[Expression, Expression]) -> Expression:
    if not relations or not any(map(weight, rational_leaves(form))):
        return form
    if (reduced := map_leaves(form, lambda leaf: relations.get(leaf, leaf))) is not form:
        reduced = shortest(reduced)
    if length(reduced) <= _LONGEST_SEARCHED and (other := with_best_logarithms(reduced, relations)) is not reduced:
        reduced = min(reduced, collected(other), key=length)
    return reduced if length(reduced) <= length(form) + LINE else form


def _in_basis(expression: Expression) -> Expression:
    return fold_rational(reduced_constants(expression), _constant_in_basis)


def _tidied(expression: Expression) -> Expression:
    return shortest(map_leaves(expression, _tidy_function))


def _tidy_function(leaf: Expression) -> Expression:
    """Return a constant in the basis, and a function with its argument collected, if that is shorter."""
    if not weight(leaf) or leaf.has(i0):
        return _constant_in_basis(leaf)
    *others, argument = leaf.operands()
    short = collected(argument)
    return _constant_in_basis(leaf.operator()(*others, short)) if length(short) < length(argument) else leaf


def _constant_in_basis(leaf: Expression) -> Expression:
    if leaf.operator() is function_log:
        for sign, phase in ((1, 0), (-1, I * pi)):
            if (powers := prime_powers(sign * leaf.operands()[0])) is not None:
                return add_all(power * log(prime) for prime, power in powers) + phase
    if head_name(leaf) == "psi" and not leaf.variables():
        *order, argument = map(as_rational, leaf.operands())
        if argument is not None and argument > 0 and all(n is not None and n.is_integer() and n >= 0 for n in order):
            return fold_rational(polygamma(int(sum(filter(None, order))), SR(argument)), in_clausen_values)
    return in_clausen_values(leaf)


def _ball(values: NodeValues, expression: Expression, bits: int) -> acb | None:
    with working(bits), suppress(Imprecise, HypsageError):
        return values.ball(expression)
    return None


def _is_nonzero(ball: acb | None) -> bool:
    return ball is not None and not ball.contains(0)


def _quadrant(ball: acb | None) -> tuple[bool, ...]:
    return () if ball is None else (ball.real > 0, ball.imag > 0, ball.imag < 0)


class _Balls:
    """The principal values of the parts of the formulas of ``graph``: at small positive values, and in ``region``."""

    def __init__(self, graph: ExpressionGraph, region: RealRegion) -> None:
        self._graph, self._region = graph.copy(), region
        sample = small_sample(graph, list(graph.free_symbols()))
        choices = (sample, *({**sample, s: v**4} for s, v in sample.items()))
        self._sample = next(filter(region.is_off_cuts, choices), sample)
        for self._bits in (_BITS, _MORE_BITS):
            self._near = NodeValues(self._graph, as_constants(self._sample))
            balls = (_ball(self._near, graph.nodes[i].expression, self._bits) for i in graph.results)
            if all(ball is None or ball.rel_accuracy_bits() > _CHECKED_BITS for ball in balls):
                break

    @cached_property
    def _far(self) -> list[NodeValues]:
        """The values at small positive points with various ratios, and then at the points of the region."""
        pick, count = Random(0).choice, _RATIOS_PER_SYMBOL * (len(self._sample) - 1)
        ratios = ({s: v / pick((1, 3, 10, 100)) for s, v in self._sample.items()} for _ in range(count))
        points = (self._sample, *filter(self._region.is_off_cuts, ratios), *self._region.points())
        return [NodeValues(self._graph, as_constants(point)) for point in points]

    def may_vanish(self, expression: Expression) -> bool:
        """Tell whether a formula has a ball at the small values, and that holds 0."""
        ball = _ball(self._near, expression, self._bits)
        return ball is not None and bool(ball.contains(0))

    def refute(self, zero: Expression) -> bool:
        """Tell whether a formula is seen not to vanish at the small values."""
        return _is_nonzero(_ball(self._near, zero, self._bits))

    def _refuted(self, zero: Expression) -> Iterator[bool]:
        """
        Tell at each point whether a formula is seen not to vanish.

        Integrals are costly. With them, points count alike if each factor of a branch node lies in the same quadrant.
        """
        graph = ExpressionGraph([zero])
        parts = [graph.nodes[i].expression for i in graph.branch_nodes | graph.divisors] if graph.integrals else []
        bases = distinct(base for part in parts for base in irreducible_parts(part))
        known: dict[Hashable, bool] = {}
        for values in self._far:
            sides = tuple(_quadrant(_ball(values, base, _BITS)) for base in bases) or values
            if sides not in known and (ball := _ball(values, zero, _BITS)) is not None:
                known[sides] = _is_nonzero(ball)
            yield known.get(sides, False)

    def admit(self, zero: Expression) -> bool:
        """Tell whether a formula may be zero in the whole region."""
        return not any(self._refuted(zero))

    def keep_zeros_of(self, zero: Expression) -> None:
        """Forget the points of the region at which a formula does not vanish."""
        self._far[:] = [point for point, fails in zip(self._far, self._refuted(zero), strict=True) if not fails]
