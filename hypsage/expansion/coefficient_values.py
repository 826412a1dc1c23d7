r"""
Putting values into the coefficients of an expansion

The coefficients and a substitution go in. Symbolic coefficients come out, or, at a numerical point, balls. The work on
a formula is that of :mod:`hypsage.formulas`. This module adds what only the series knows:

- A coefficient may hold an infinite sum. Its *origin* is the hypergeometric series whose expansion that sum belongs to.
  At a fixed argument the sum, or the whole series, is summed in closed form if it can be. Its ball comes from the
  numerical expansion of the origin, so it is proved, and holds beyond the region of convergence.
- After a substitution such as `x = 1/z`, or `x = 3` in a function of `x` and `y`, a formula is right for small positive
  values of the symbols that remain. Continuing it from there need not give the value on the ray to the whole point. So
  the series also keeps its *preimage*: its formulas with a placeholder for each such value. Later values come from
  that. Beside a placeholder, a value such as `y = z^2` needs one too, since it does not grow in proportion. If a limit
  was taken that holds only for some ratios or signs of the symbols, all values have placeholders.

EXAMPLES::

    sage: from hypsage import ProductSolution
    sage: F = ProductSolution("pochhammer(eps, n)/n!", "n").epsilon_expansion("eps", 1, form="sums")
    sage: F.subs(x=1/2)[1]
    log(2)
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from hashlib import sha256
from typing import NamedTuple

from sage.functions.gamma import gamma
from sage.symbolic.ring import SR

from hypsage import numerics, summation
from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.balls import to_sage
from hypsage.algebra.expressions import (
    ExpressionMap,
    add_all,
    as_rational,
    depends_on,
    distinct,
    distinct_subexpressions,
    head_name,
    natural_order,
    replace,
    subexpressions,
    summands,
)
from hypsage.errors import HypsageError, InputError, LimitExceeded, NoClosedForm
from hypsage.expansion.expand_series import Origin, series_sum
from hypsage.formulas import (
    ExpressionGraph,
    enclose,
    enclose_expressions,
    expand_constant,
    far_symbols,
    has_new_singularity,
    homogeneous_degree,
    is_small,
    polygamma,
    principal_subs,
    substitute,
    substituted,
)
from hypsage.functions import free_symbols, i0, is_rational_in, is_sum, pochhammer

#: The digits to which a series that was summed as a whole is compared with its numerical expansion.
_CHECKED_DIGITS = 15
#: A coordinate that is computed from balls gets so many bits for each digit, and so many more: over twice its need.
_BITS_PER_DIGIT, _GUARD_BITS = 8, 64


class Preimage(NamedTuple):
    """Coefficients in ``variables``, some of which are placeholders for their ``images``."""

    coefficients: Mapping[int, Expression]
    variables: tuple[Symbol, ...] | None
    images: dict[Symbol, Expression]

    def completed(self, values: Mapping[Symbol, Expression]) -> dict[Symbol, Expression]:
        """Return ``values`` together with what they make of the placeholders."""
        return {**values, **{symbol: principal_subs(image, values) for symbol, image in self.images.items()}}

    def is_near(self) -> bool:
        """Tell whether all placeholders are small together with the symbols."""
        return all(map(is_small, self.images.values()))

    def beside(self, variables: Sequence[Symbol] | None) -> Preimage:
        """Return the same function for a sum or product in which further ``variables`` grow, which here stand still."""
        others = set() if self.variables is None else set(variables or ()) - set(self.variables)
        if not any(depends_on(c, others) for c in self.coefficients.values()):
            return self
        graph, names = ExpressionGraph(list(self.coefficients.values())), frozenset(map(str, variables or ()))
        own, bases = self.variables or (), (graph.nodes[i].expression for i in graph.branch_nodes)
        still = {s for u in bases if depends_on(u, own) or not _stays_principal(u, names) for s in u.variables()}
        places = {s: placeholder(s, s, s) for s in still & others}
        coefficients = {k: c.subs(places) for k, c in self.coefficients.items()}
        return Preimage(coefficients, self.variables, self.images | {p: s for s, p in places.items()})

    def needs_curve(self, values: Mapping[Symbol, Expression]) -> bool:
        """Tell whether ``values`` call for a limit in which placeholders and symbols cannot move independently."""
        if not self.images:
            return False
        graph = ExpressionGraph(list(self.coefficients.values()))
        inside = [s for x in graph.free_symbols() for s in self.images.get(x, x).variables() if s in values]
        return len(set(inside)) < len(inside) and has_new_singularity(graph, self.images, self.completed(values))


def _stays_principal(base: Expression, variables: frozenset[str]) -> bool:
    """Tell whether a base runs on a straight line from 0 or a positive number while ``variables`` grow."""
    terms = summands(base.expand())
    start = as_rational(add_all(term for term in terms if homogeneous_degree(term, variables, False) == 0))
    degree = None if start is None else homogeneous_degree(add_all(terms) - start, variables, False)
    return start is not None and start >= 0 and (degree or 0) > 0


def placeholder(*names: Expression) -> Symbol:
    """Return the symbol that stands for the same ``names`` in every series, so that series can be combined."""
    return SR.symbol(f"at_{sha256(', '.join(map(str, names)).encode()).hexdigest()[:16]}")


def form_of(coefficients: Iterable[Expression], *forms: str | None) -> str:
    """Return the widest class of functions in ``coefficients`` and among ``forms``."""
    parts = [part for part in distinct_subexpressions(*coefficients) if part.operator()]
    names = set(map(head_name, parts))
    if "sums" in forms or any(map(is_sum, parts)) or names & {"harmonic_sum", "hurwitz_sum"}:
        return "sums"
    return "iterated integrals" if "iterated_integral" in names or "iterated integrals" in forms else "polylogarithms"


def substitute_coefficients(
    source: Preimage, origins: Sequence[Origin], eps: Symbol, values: dict[Symbol, Expression]
) -> tuple[dict[int, Expression], list[Origin], Preimage | None]:
    """Return the coefficients after an exact substitution, the origins of their sums, and their preimage."""
    completed = source.completed(values)
    results, for_all_ratios = substituted(list(source.coefficients.values()), completed, source.variables)
    moved = [origin.subs(values) for origin in origins]
    fixed = [new for old, new in zip(origins, moved, strict=True) if _is_fixed(new) and not _is_fixed(old)]
    closed = ExpressionMap(pair for origin in fixed for pair in _closed_sums(origin, eps))
    coefficients = {k: replace(c, closed) for k, c in zip(source.coefficients, results, strict=True)}
    sums = [total for origin in origins for total in origin.sums.values()]
    images = ExpressionMap((s, replace(s.subs(values), closed)) for s in sums)
    return coefficients, moved, _preimage(source, completed, images, for_all_ratios)


def _preimage(
    source: Preimage, values: dict[Symbol, Expression], sums: Mapping[Expression, Expression], for_all_ratios: bool
) -> Preimage | None:
    """
    Substitute with placeholders for the values that leave the ray; ``sums`` become what they are.

    If there is none, ``for_all_ratios`` tells whether the substituted coefficients can do without a preimage.
    """
    if not any(values.get(s, s).variables() for c in source.coefficients.values() for s in c.variables()):
        return None
    graph = ExpressionGraph(list(source.coefficients.values()))
    moving = [s for s in graph.free_symbols() if str(s) in graph.moving_symbols(source.variables)]
    places = {x: placeholder(values.get(x, x)) for x in _off_ray(graph, values, moving, bool(source.images))}
    given = {x: x for x in places} | values
    if not places and for_all_ratios:
        return None
    markers = ExpressionMap((total, SR.symbol()) for total in sums)
    marked = [replace(c, markers) for c in source.coefficients.values()]
    if places:
        results, for_all_ratios = substituted(marked, values | places, source.variables)
    if not for_all_ratios:
        present = set().union(*map(free_symbols, marked))
        places = {s: placeholder(s, value) for s, value in given.items() if s in present}
        results = [c.subs(places) for c in marked]
    images = {markers[total]: image for total, image in sums.items()}
    coefficients = {k: c.subs(images) for k, c in zip(source.coefficients, results, strict=True)}
    return Preimage(coefficients, moved_variables(moving, values | places), {p: given[s] for s, p in places.items()})


def _off_ray(
    graph: ExpressionGraph, values: dict[Symbol, Expression], moving: list[Symbol], has_placeholders: bool
) -> set[Symbol]:
    """Return the variables that need placeholders, so that they grow in proportion and all else stands still."""
    singular, values = graph.singular_symbols(), {x: x for x in moving} | values
    others = (s for s in graph.free_symbols() - set(moving) if str(s) in singular | graph.exponent_symbols())
    growing, still = ({str(s) for x in group for s in values.get(x, x).variables()} for group in (moving, others))
    far, rest = far_symbols(graph, values, moving), {x for x in moving if not values[x].is_trivial_zero()}
    if not growing:
        inside = (s for i in graph.branch_nodes for s in graph.nodes[i].expression.variables())
        return far if any(values.get(s, s).variables() for s in inside) else set()
    if growing & still:
        return rest
    bent = {x for x in rest if str(x) in singular and homogeneous_degree(values[x], frozenset(growing), False) != 1}
    return far | bent if far or has_placeholders else set()


def moved_variables(variables: Sequence[Symbol], values: Mapping[Symbol, Expression]) -> tuple[Symbol, ...]:
    """Return the variables after a substitution."""
    return tuple(distinct(s for x in sorted(variables, key=natural_order) for s in values.get(x, x).variables()))


def _is_fixed(origin: Origin) -> bool:
    return not any(origin.values[x].variables() for x in origin.variables)


def _closed_sums(origin: Origin, eps: Symbol) -> list[tuple[Expression, Expression]]:
    """Return the sums at a fixed argument with their values, up to the first that has no closed form."""
    values = {}
    with suppress(NoClosedForm, LimitExceeded):
        for k, total in origin.sums.items():
            values[k] = summation.evaluate(total, strict=True)
    if len(values) < len(origin.sums) or form_of(values.values()) != "polylogarithms":
        values = whole_sum(origin, eps, max(origin.sums)) or values
    return [(total, values[k]) for k, total in origin.sums.items() if k in values]


def whole_sum(origin: Origin, eps: Symbol, order: int) -> dict[int, Expression] | None:
    """Return the expansion of a series at a fixed argument if it can be summed first, as Gauss's can."""
    if not _is_fixed(origin) or len(origin.indices) > 1:
        return None
    symbols = sorted({s for image in origin.values.values() for s in image.variables()}, key=natural_order)
    sample = {s: SR(1) / (7 + 4 * i) for i, s in enumerate(symbols)}
    try:
        total = summation.evaluate(
            series_sum(origin.term(), origin.variables, origin.coefficient).subs(origin.values), strict=True
        )
        series = expand_constant(total, eps, order)
        # The sum may converge only far from eps = 0, and is then not the limit of the coefficients.
        expected = origin_values(origin, eps, order, sample, _CHECKED_DIGITS)
        powers = range(min([series.start, *expected]), order + 1)
        found = {k: _with_small_arguments(dict(series.items()).get(k, SR.zero())) for k in powers}
        balls = enclose_expressions(list(found.values()), sample, _CHECKED_DIGITS, variables=())
    except HypsageError:
        return None
    return found if all(0 in ball - expected.get(k, 0) for k, ball in zip(powers, balls, strict=True)) else None


def _with_small_arguments(expression: Expression) -> Expression:
    """Shift the rational arguments of Gamma and polygamma functions to lie between 0 and 1, and reduce the latter."""
    images: ExpressionMap[Expression] = ExpressionMap()
    for part in distinct(part for part in subexpressions(expression) if head_name(part) in ("gamma", "psi")):
        *order, argument = part.operands()
        if (number := as_rational(argument)) is not None and number > 0:
            if head_name(part) == "gamma":
                whole = number.ceil() - 1
                images[part] = gamma(argument - whole) * pochhammer(number - whole, whole)
            else:
                images[part] = polygamma(int(order[0]) if order else 0, argument)
    return replace(expression, images).expand()


def enclose_coefficients(
    source: Preimage, origins: Sequence[Origin], eps: Symbol, point: dict[Symbol, Expression | SageBall], digits: int
) -> dict[int, SageBall]:
    """Return a ball for each coefficient; an infinite sum is enclosed through the series that it came from."""
    places = ExpressionMap((total, (i, k)) for i, origin in enumerate(origins) for k, total in origin.sums.items())

    @cache
    def expansion(number: int, wanted: int) -> dict[int, SageBall]:
        balls = origin_values(origins[number], eps, max(origins[number].sums), point, wanted)
        if any(k not in origins[number].sums and 0 not in ball for k, ball in balls.items()):
            raise InputError(
                "at these values of its parameters a series starts with a lower power of the regulator; "
                "put them into the series before expanding it"
            )
        return balls

    def resolve(total: Expression, wanted: int) -> SageBall | None:
        return expansion(places[total][0], wanted).get(places[total][1], 0) if total in places else None

    whole = point | {symbol: coordinate(image, point, digits) for symbol, image in source.images.items()}
    balls = enclose_expressions(list(source.coefficients.values()), whole, digits, resolve, source.variables)
    return dict(zip(source.coefficients, balls, strict=True))


def origin_values(
    origin: Origin, eps: Symbol, order: int, point: dict[Symbol, Expression | SageBall], digits: int
) -> dict[int, SageBall]:
    """Return balls for the expansion of the series itself."""
    values = {symbol: coordinate(image, point, digits) for symbol, image in origin.values.items()}
    return dict(numerics.numerical_expansion(origin.term(), origin.variables, values, eps, order, digits, None).items())


def coordinate(image: Expression, point: dict[Symbol, Expression | SageBall], digits: int) -> Expression | SageBall:
    """Return a coordinate: exactly, with its ``i0``, or as a ball that is as narrow as those of ``point`` allow."""
    if missing := set(image.variables()) - {*point, i0}:
        raise InputError(f"the point gives no value for {', '.join(sorted(map(str, missing)))}")
    if image.is_symbol():
        return point.get(image, image)
    values = {s: point.get(s, s) for s in image.variables()}
    if all(hasattr(value, "operator") for value in values.values()):
        shifted = {s: value for s, value in values.items() if value.has(i0)}
        if shifted and not all(is_rational_in(image, s) for s in shifted):
            raise NoClosedForm(f"i0 cannot be followed through the substitution of {image}, which is not rational")
        return substitute(image, {s: value for s, value in values.items() if s not in shifted}, ()).subs(shifted)
    graph, bits = ExpressionGraph([image]), _BITS_PER_DIGIT * digits + _GUARD_BITS
    return to_sage(enclose(graph, values, (), bits)[0], bits)
