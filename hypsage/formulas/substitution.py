r"""
Substituting into a closed form, exactly or in balls

A closed form holds near the origin. So numbers are put in two moves: the
variables first become `s` times their values, for small `s`, and then `s` is
continued to 1. In either move a plain substitution serves if no term is singular
and all stay on their principal branches. Otherwise the formula is expanded on
the way into the point, and its limit is taken.

Symbols that remain count as small and positive. That leaves their ratios open, so some are taken to be of a higher
order than the others if this makes the values small: for `x = s/m^2`, the result is that for `s \ll m^2`. An
expansion splits logarithms and roots into those of factors, with the signs that these have at one sample point. If
several symbols remain, as in `\log(x - y)`, its result may be wrong for other ratios of them, and gives no values. Nor
does it if one remains as in `\log(-x)` or `\sqrt{x^2}`, whose parts have other cuts than the whole.

For balls, the formula is continued along the same ray by :mod:`.enclosures`. Where
single terms are singular, its exact limit is taken first.

EXAMPLES::

    sage: from hypsage import hpl
    sage: from hypsage.formulas.substitution import substitute
    sage: y = var("y")
    sage: substitute((hpl((0, 1), x) - hpl((0, 1), y))/(x - y), {y: x})
    -log(-x + 1)/x
    sage: substitute(hpl((1, 0, 1), x) + log(1 - x)*dilog(x), {x: 1})
    -2*zeta(3)
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations, islice
from math import ceil, log10, pi
from typing import NamedTuple

from flint import acb, ctx
from sage.functions.log import log
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._progress import progress
from hypsage._types import ComplexBall, Expression, Rational, SageBall, Symbol
from hypsage.algebra.balls import from_sage, goal_bits, magnitude, to_sage
from hypsage.algebra.expressions import (
    Key,
    as_integer,
    as_rational,
    depends_on,
    distinct_subexpressions,
    head_name,
    rational_leaves,
    subexpressions,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, InputError, NoClosedForm
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.branch_tracking import Branches
from hypsage.formulas.enclosures import enclose
from hypsage.formulas.exact_numbers import exact_if_possible, is_ball
from hypsage.formulas.exact_phases import phase
from hypsage.formulas.expression_graph import ExpressionGraph
from hypsage.formulas.initial_arguments import InitialBranches, small_sample
from hypsage.formulas.principal_roots import principal_subs
from hypsage.formulas.radical_ring import Radical, RadicalRing
from hypsage.formulas.series_at_point import Approach, H, known_expression
from hypsage.formulas.zero_test import decide_zero, is_seen_nonzero
from hypsage.functions import (
    as_goncharov,
    free_symbols,
    i0,
    is_product,
    is_sum,
    iterated_integral,
    tidied,
    tuple_items,
    with_formal_roots,
)

_RAY = SR.symbol("_s")
#: The order of the symbols that are taken to be smaller than the others, and the most sets of them that are tried.
_HIGHER_ORDER, _MOST_CHOICES = 7, 16


class UnprovedLimit(NoClosedForm):
    """Terms that grow cancel numerically, but without proof. If the limit exists, it is ``value``."""

    def __init__(self, value: Expression) -> None:
        super().__init__("no limit was found: terms that grow cancel numerically, but this could not be proved")
        self.value = value


class Substituted(NamedTuple):
    """The ``expressions`` after a substitution, and whether they hold for all ratios and signs of what remains."""

    expressions: list[Expression]
    for_all_ratios: bool = True


class _RingOfLimits(RadicalRing):
    """Leaves a logarithm whole if one of its factors could cross the cut as the ratios of the symbols change."""

    def log(self, element: Radical, angle: float) -> Radical:
        """Return the logarithm whose imaginary part is about ``angle``."""
        split = super().log(element, angle)
        logarithms = (leaf for leaf in rational_leaves(self.expression(split)) if head_name(leaf) == "log")
        if all(_keeps_off_cut(leaf.operands()[0]) for leaf in logarithms):
            return split
        element = -element if self.angle(element) == pi else element
        half_turns = round((angle - self.angle(element)) / pi)
        return self.atom(log(self.expression(element))) + self.opaque(I * SR.pi() * half_turns)


def _keeps_off_cut(base: Expression) -> bool:
    """Tell whether a factor has one symbol, is positive for all ratios, or is neither 0 nor infinite at the origin."""
    symbols = base.variables()
    if len(symbols) < 2 or _is_positive(base):
        return True
    with suppress(*UNDEFINED):
        return is_seen_nonzero(base.subs(dict.fromkeys(symbols, 0)))
    return False


def substitute(
    expression: Expression, values: Mapping[Symbol, Expression], variables: Collection[Symbol] | None = None
) -> Expression:
    """
    Return ``expression`` at ``values``: continued along the ray, and as a limit where single terms are singular.

    Only symbols among ``variables``, by default all, move along the ray.
    Symbols that remain count as small and positive.
    """
    return substitute_all([expression], values, variables)[0]


def substitute_all(
    expressions: Sequence[Expression], values: Mapping[Symbol, Expression], variables: Collection[Symbol] | None = None
) -> list[Expression]:
    """Return :func:`substitute` of each expression."""
    return substituted(expressions, values, variables).expressions


def substituted(
    expressions: Sequence[Expression], values: Mapping[Symbol, Expression], variables: Collection[Symbol] | None
) -> Substituted:
    """Return :func:`substitute_all`, and whether later values may be taken from it."""
    given = [SR(expression) for expression in expressions]
    values = _free_values(given, {symbol: with_formal_roots(SR(value)) for symbol, value in values.items()})
    if not values:
        return Substituted(given)
    results, for_all_ratios = _substituted(given, values, variables)
    return Substituted(tidied(results), for_all_ratios)


def _free_values(expressions: list[Expression], values: dict[Symbol, Expression]) -> dict[Symbol, Expression]:
    """Drop the values of bound symbols, and refuse those that a sum or an integral would capture."""
    parts = distinct_subexpressions(*expressions)
    bound = {p.operands()[1] for p in parts if is_sum(p) or is_product(p) or p.operator() is iterated_integral}
    if not bound:
        return values
    free = set().union(*map(free_symbols, expressions))
    values = {symbol: value for symbol, value in values.items() if symbol in free}
    if clash := bound & {s for symbol, value in values.items() for s in (symbol, *free_symbols(value))}:
        name = min(map(str, clash))
        raise InputError(f"{name} is the variable of a sum or an integral in this formula; use another symbol")
    return values


def _substituted(
    expressions: list[Expression], values: dict[Symbol, Expression], variables: Collection[Symbol] | None
) -> Substituted:
    graph = ExpressionGraph(expressions)
    _require_no_resonance(graph, values)
    if graph.singular_symbols().isdisjoint(map(str, values)):
        return Substituted([_plain(expression, values) for expression in expressions])
    on_ray = far_symbols(graph, values, variables)
    # Numbers in exponents, and zeros, go first: the limits that remain are then simpler.
    numbers = {s: value for s, value in values.items() if not value.variables()}
    first = {s: value for s, value in numbers.items() if str(s) in graph.exponent_symbols()}
    first = first or {s: value for s, value in numbers.items() if on_ray and value.is_trivial_zero()}
    if 0 < len(first) < len(values):
        rest = {s: value for s, value in values.items() if s not in first}
        if not any(depends_on(value, first) for value in rest.values()):
            if (start := _substituted(expressions, first, variables)).for_all_ratios:
                return _substituted(start.expressions, rest, variables)
    powers = _higher_orders([values[s] for s in on_ray], [v for s, v in values.items() if s not in on_ray])
    on_ray -= {s for s in on_ray if powers and _is_positive(values[s]) and is_small(values[s].subs(powers))}
    targets = {s: v * _RAY if s in on_ray else v for s, v in values.items()}
    start = _at_targets(graph, expressions, targets, on_ray, powers)
    end = _along_ray(start.expressions, powers) if on_ray else start
    return end._replace(for_all_ratios=start.for_all_ratios and end.for_all_ratios)


def _require_no_resonance(graph: ExpressionGraph, values: dict[Symbol, Expression]) -> None:
    """Refuse exponents for which an iterated integral has a pole, which its regularisation would hide."""
    for number in graph.integrals:
        exponent = SR.zero()
        for letter in reversed(graph.nodes[number].data.letters):
            exponent += graph.nodes[letter.order].expression + 1
            if (
                exponent.variables()
                and (whole := as_integer(exponent.subs(values).expand())) is not None
                and whole <= 0
            ):
                raise NoClosedForm(
                    f"no limit was found: an iterated integral has a pole at {exponent} = {whole}; "
                    "put this value into the series before expanding it"
                )


def far_symbols(
    graph: ExpressionGraph, values: Mapping[Symbol, Expression], variables: Collection[Symbol] | None
) -> set[Symbol]:
    """Return the variables that ``values`` take away from the origin, if the way there can matter."""
    moving = graph.singular_symbols() & graph.moving_symbols(variables)
    return {s for s, value in values.items() if str(s) in moving and not is_small(value)}


def is_small(value: Expression) -> bool:
    """Tell whether ``value`` is algebraic, and goes to zero with its symbols."""
    symbols = list(value.variables())
    if not symbols or any(head_name(part) and part.variables() for part in subexpressions(value)):
        return bool(value.is_trivial_zero())
    graph = ExpressionGraph([value])
    approach = Approach(graph, RadicalRing(small_sample(graph, symbols)), {s: H * s for s in symbols})
    try:
        return all(r > 0 for r, _ in approach.expand(value, 0).terms)
    except NoClosedForm:
        return False


def has_new_singularity(
    graph: ExpressionGraph, old: Mapping[Symbol, Expression], new: Mapping[Symbol, Expression]
) -> bool:
    """Tell whether a divisor or a branch node is zero or undefined for the ``new`` values, but not for the ``old``."""

    def is_singular(quantity: Expression, values: Mapping[Symbol, Expression]) -> bool:
        with suppress(*UNDEFINED):
            return is_identically_zero(quantity.subs(dict(values)))
        return True

    quantities = (graph.nodes[i].expression for i in graph.branch_nodes | graph.divisors)
    return any(is_singular(u, new) and not is_singular(u, old) for u in quantities)


def _is_positive(value: Expression) -> bool:
    """Tell whether ``value`` is seen to be positive for all small positive values of its symbols."""
    return phase(value, frozenset(map(str, value.variables()))) == (0, [])


def _higher_orders(far: Sequence[Expression], near: Sequence[Expression]) -> dict[Symbol, Expression]:
    """Return powers to put for the fewest symbols of the ratios among ``far``, so that the most values are small."""
    symbols = sorted({s for value in far if len(value.variables()) > 1 for s in value.variables()}, key=str)
    subsets = (chosen for size in range(len(symbols)) for chosen in combinations(symbols, size))
    choices = ({s: s**_HIGHER_ORDER for s in chosen} for chosen in islice(subsets, _MOST_CHOICES))
    return max(choices, key=lambda powers: sum(is_small(value.subs(powers)) for value in (*far, *near)), default={})


def _sample(
    graph: ExpressionGraph,
    symbols: Collection[Symbol],
    images: Mapping[Symbol, Expression],
    small: Sequence[Symbol],
    powers: Mapping[Symbol, Expression],
) -> dict[Symbol, Rational]:
    """Return :func:`small_sample` on the curve on which some symbols are ``powers`` of their parameters."""
    curve = {**powers, **{s: image.subs(dict(powers)) for s, image in images.items()}}
    sample = small_sample(graph, list({*symbols, *powers}), curve, small)
    return {s: value**_HIGHER_ORDER if s in powers else value for s, value in sample.items()}


def _plain(expression: Expression, values: Mapping[Symbol, Expression]) -> Expression:
    try:
        result = principal_subs(expression, values)
    except (ZeroDivisionError, ValueError) as error:
        raise Divergent(f"the formula is not defined for {dict(values)}: {error}") from None
    except RuntimeError as error:
        raise NoClosedForm(f"no limit was found for {dict(values)}: {error}") from None
    if result.is_infinity():
        raise Divergent(f"the formula is infinite for {dict(values)}")
    return result


def _at_targets(
    graph: ExpressionGraph,
    expressions: list[Expression],
    targets: dict[Symbol, Expression],
    on_ray: set[Symbol],
    powers: Mapping[Symbol, Expression],
) -> Substituted:
    """Put ``targets`` for the symbols, approaching them with a different slope in each."""
    images = {}
    for i, (symbol, target) in enumerate(targets.items()):
        slope = QQ((1, 1 + i * (i + 2)))
        images[symbol] = target * (1 - slope * H) if symbol in on_ray else target + slope * H
    remaining = (graph.free_symbols() - set(targets)) | ExpressionGraph(list(targets.values())).free_symbols()
    # The ray starts near the origin even if it leads to a value such as 1/z.
    sample = _sample(graph, remaining - {_RAY}, images, [H, _RAY], powers)
    sample |= small_sample(graph, [_RAY], images, [H], sample) if on_ray else {}
    approach = Approach(graph, _RingOfLimits(sample), images, [_RAY] if on_ray else [])
    return _limits(graph, approach, expressions, targets)


def _along_ray(expressions: list[Expression], powers: Mapping[Symbol, Expression]) -> Substituted:
    graph, end = ExpressionGraph(expressions), {_RAY: SR.one()}
    sample = _sample(graph, graph.free_symbols() - {_RAY}, {_RAY: 1 - H}, [H], powers)
    branches = Branches(graph, as_constants(sample | end), [_RAY])
    return _limits(graph, Approach(graph, _RingOfLimits(sample), {_RAY: 1 - H}, branches=branches), expressions, end)


def _is_plain(graph: ExpressionGraph, branches: InitialBranches) -> bool:
    """Tell whether, at the end of an approach, every part is regular and has the value that Sage gives it."""
    if branches.crossings or not branches.is_regular():
        return False
    # The argument of a factor of a letter is a sum over its zeros, whose sides tell all that matters.
    bases, factors = graph.bases(), graph.factors_with_limits()
    try:
        # On their cuts, Sage's inverse functions are not those logarithms.
        return (
            all(branches.argument(i).is_principal for i in bases if graph.symbols[i])
            and not any(branches.argument(i).on_cut for i in graph.branch_nodes_of_inverses() if graph.symbols[i])
            and not any(-1 in branches.sides(f, limit) for f, limit in factors if graph.symbols[f.end])
        )
    except InputError:
        # A quantity without a ball, such as a sum over a range, has no known branch, and keeps Sage's.
        return True


def _keeps_roots(branches: InitialBranches, targets: Mapping[Symbol, Expression]) -> bool:
    """Tell whether each formal root keeps its place in the order, and its polynomial stays irreducible."""
    roots = {
        number: branches.graph.nodes[number].expression.subs(dict(targets)) for number in branches.followed_roots()
    }
    return all(
        Key(root) == Key(branches.exact_root(number, tuple_items(root.operands()[0]))) for number, root in roots.items()
    )


def _holds_zeta_values(expression: Expression) -> bool:
    words = filter(None, map(as_goncharov, distinct_subexpressions(expression)))
    return any(
        not limit.variables() and all(as_rational(a / limit) in (0, 1, -1) for a in letters)
        for _, letters, limit in words
    )


def _limits(
    graph: ExpressionGraph, approach: Approach, expressions: list[Expression], targets: Mapping[Symbol, Expression]
) -> Substituted:
    if _is_plain(graph, approach.branches) and _keeps_roots(approach.branches, targets):
        results = [_plain(expression, targets) for expression in expressions]
        if not any(map(_holds_zeta_values, results)):
            return Substituted(results)
    results = [_limit(approach, expression) for expression in progress(expressions, "taking limits")]
    inside = {str(s) for i in graph.branch_nodes for s in graph.nodes[i].expression.variables()}
    images = {str(s): map(str, target.variables()) for s, target in targets.items()}
    left = {new for name in inside for new in images.get(name, [name])}
    bases = (graph.nodes[i].expression for i in graph.bases())
    return Substituted(results, left <= {str(_RAY)} or (len(left) == 1 and all(_splits(u, targets) for u in bases)))


def _splits(base: Expression, targets: Mapping[Symbol, Expression]) -> bool:
    """Tell whether the logarithm of a base in one symbol is the sum of those of its factors, all around the origin."""
    with suppress(*UNDEFINED):
        if not (symbols := (base := base.subs(dict(targets))).variables()):
            return True
        origin = dict.fromkeys(symbols, 0)
        start = base.subs(origin)
        return _is_positive((base / symbols[0]).normalize().subs(origin) if start.is_trivial_zero() else start)
    return False


def _limit(approach: Approach, expression: Expression) -> Expression:
    try:
        series = approach.expand(expression, 0)
    except ZeroDivisionError:
        raise Divergent("the formula divides by zero") from None
    undecided = False
    for (r, k), c in sorted(series.terms.items(), key=lambda item: item[0]):
        if r < 0 or (r == 0 and k):
            verdict = decide_zero(known_expression(approach.ring, c), list(approach.ring.sample))
            if verdict is False:
                kind = f"the power {r} of the distance" if r else "a logarithm"
                raise Divergent(f"the function is infinite at this point: it grows like {kind}")
            undecided |= verdict is None
    if undecided:
        raise UnprovedLimit(known_expression(approach.ring, series.constant_term()))
    return known_expression(approach.ring, series.constant_term())


@lru_cache(maxsize=16)
def _kept_graph(expressions: tuple[Key, ...]) -> ExpressionGraph:
    """Return the graph of formulas, which is built once for all the points at which they are evaluated."""
    return ExpressionGraph([key.expression for key in expressions])


def enclose_expressions(
    expressions: Sequence[Expression],
    point: Mapping[Symbol, Expression | SageBall],
    digits: int,
    resolve: Callable[[Expression, int], SageBall | None] | None = None,
    variables: Collection[Symbol] | None = None,
) -> list[ComplexBall]:
    """
    Return complex balls whose radii are at most ``10^-digits`` times the largest modulus among them.

    ``resolve(total, digits)`` gives the ball of an infinite sum, or ``None``. The
    symbols of ``point`` that are not among ``variables`` keep their values along the ray.
    """
    bits = goal_bits(digits) + 2
    point = {symbol: exact_if_possible(value) for symbol, value in point.items()}
    exact = {symbol: value for symbol, value in point.items() if not (is_ball(value) or SR(value).has(i0))}
    graph = _kept_graph(tuple(Key(SR(expression)) for expression in expressions))
    exponents, moving = graph.exponent_symbols(), graph.moving_symbols(variables)
    variables = [s for s in point if str(s) in moving]
    fixed = {symbol: value for symbol, value in exact.items() if str(symbol) in exponents}

    def graph_at(values: Mapping[Symbol, Expression]) -> ExpressionGraph:
        results, for_all_ratios = substituted(expressions, values, variables)
        if not for_all_ratios:
            raise NoClosedForm("no limit was found that holds at this point; give exact numbers for all symbols")
        return ExpressionGraph(results)

    def resolver(total: Expression) -> acb | None:
        ball = None if resolve is None else resolve(total, ceil(ctx.prec * log10(2)))
        return None if ball is None else acb(from_sage(ComplexBallField(ctx.prec)(ball)))

    try:
        balls = enclose(graph_at(fixed) if fixed else graph, point, variables, bits, resolver)
    except NoClosedForm:
        if any(symbol not in exact for symbol in variables):
            exact = {s: value for s, value in exact.items() if s not in variables or SR(value).is_trivial_zero()}
        if not exact:
            raise
        balls = enclose(graph_at(exact), point, variables, bits, resolver)
    _require_digits(balls, bits, digits, not any(map(is_ball, point.values())))
    return [to_sage(ball, bits + 8) for ball in balls]


def _require_digits(balls: Sequence[acb], bits: int, digits: int, is_exact: bool) -> None:
    """Refuse balls that are too wide. At an exact point, values that cannot be told from zero are let through."""
    if not balls or (is_exact and all(ball.contains(0) for ball in balls)):
        return
    if max(magnitude(ball.rad()) for ball in balls) > max(map(magnitude, balls)) - bits + 2:
        raise InputError(f"the balls in the point or in the formula are too wide for {digits} digits")
