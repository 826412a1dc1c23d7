r"""
Numerical expansion of a hypergeometric series

In go a term `A(n)`, a point and a path; out come balls for the coefficients of `\sum_n A(n) \, x^n` in `\varepsilon`.
This module reads the point. Exact parameters are put into the term, an index whose coordinate is zero is dropped, and
``i0`` becomes a choice of path (:mod:`~hypsage.numerics.side_of_cut`). What is left goes to
:mod:`~hypsage.numerics.choose_method`. Points with the same parameters and zeros share one prepared series.

Coordinates `p_k \, t^{s_k}`, with ``CURVE`` for `t` and positive integer *speeds* `s_k`, ask for the continuation to
`p` along that curve in place of the ray. It passes below singular points, whatever ``i0`` says.

EXAMPLES:

The coefficients of `(1 - x)^{-\varepsilon}` at `x = 2`, which is reached from below::

    sage: from hypsage import parse
    sage: from hypsage.numerics.expansion_at_point import numerical_expansion
    sage: from hypsage.terms.formula_to_term import read_term
    sage: eps, n = var("eps n")
    sage: t = read_term(parse("pochhammer(eps, n)/n!"), [n])
    sage: F = numerical_expansion(t, [x], {x: SR(2)}, eps, 1, 20, None)
    sage: F.coefficients[0] == 1, F.coefficients[1].overlaps(-CBF(pi*I))
    (True, True)
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from sage.symbolic.ring import SR

from hypsage._types import Expression, SageBall, Symbol, WaypointsLike
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import involves
from hypsage.continuation import read_path
from hypsage.errors import InputError
from hypsage.formulas import Number, exact_if_possible, has_i0, identity, is_ball
from hypsage.functions import i0
from hypsage.numerics.choose_method import Job, evaluate
from hypsage.numerics.prepared_series import Prepared
from hypsage.numerics.side_of_cut import with_detours, without_i0
from hypsage.terms import Recipe, Term, recipe_of, specialize

#: Stands in for the regulator in a plain evaluation.
_NO_REGULATOR = SR.symbol("_eps")
#: The parameter of a curve from the origin, which is 1 at the point.
CURVE = SR.symbol("_curve")
#: How many specialized terms and prepared series are remembered.
_REMEMBERED = 32

_Made = TypeVar("_Made")


class _Place(NamedTuple):
    """A point, read for a term: the values of its ``parameters``, and the ``coordinates`` in their order."""

    parameters: dict[Symbol, Expression | SageBall]
    coordinates: list[Expression | SageBall]


def _read_place(
    term: Term, variables: Sequence[Symbol], point: Mapping[Symbol, Expression | SageBall], eps: Symbol | None
) -> _Place:
    """Return what ``point`` says about the series, or raise ``InputError`` if that is not enough."""
    if eps is not None and eps in {*variables, *term.indices}:
        raise InputError(f"the regulator {eps} is a variable or an index of the series")
    if eps is not None and eps in point:
        raise InputError(f"the point gives a value to the regulator {eps}; to use that, evaluate the series")
    if i0 in {*variables, *term.parameters} and any(map(has_i0, point.values())):
        raise InputError("i0 is a symbol of the series, so it cannot be the infinitesimal of the point")
    parameters = [symbol for symbol in term.parameters if symbol not in {eps}]
    missing = [str(symbol) for symbol in (*variables, *parameters) if symbol not in point]
    if missing:
        raise InputError(f"the point gives no value to {', '.join(missing)}")
    return _Place(
        {s: exact_if_possible(point[s]) for s in parameters}, [exact_if_possible(point[x]) for x in variables]
    )


def _without_zeros(term: Term, kept: Sequence[int]) -> Term:
    """Return the term with 0 for each index but those at ``kept``; one index stays even if there is none."""
    recipe = recipe_of(term)
    places = kept or [0]
    if involves(term.rational.denominator(), term.gens):
        # A pole such as that of n/(m + n) would cancel once m is 0.
        for point in term.probes():
            if not any(n for k, n in enumerate(point) if k not in kept) and not term.is_defined_at(point):
                raise InputError("the term has a pole where the indices of the zero coordinates are 0")
    try:
        factor = recipe.factor.subs({n: 0 for k, n in enumerate(term.indices) if k not in places})
    except (ZeroDivisionError, ValueError):
        raise InputError("the term has a pole where the indices of the zero coordinates are 0") from None
    runs = [run._replace(form=tuple(run.form[k] for k in places)) for run in recipe.runs]
    bases = [recipe.bases[k] for k in kept] or [0]
    return Recipe(tuple(term.indices[k] for k in places), factor, bases, runs).term()


def _specialized(term: Term, place: _Place, eps: Symbol | None) -> tuple[Term, list[Expression] | None]:
    """Return the term at the exact parameters, with the factors that their ``i0`` gives to the coordinates."""
    exact = {symbol: value for symbol, value in place.parameters.items() if not is_ball(value)}
    term = specialize(term, exact) if exact else term
    return without_i0(term, eps) if term.rational and any(map(has_i0, exact.values())) else (term, None)


class Preparations:
    """A series through ``eps^order``, for ``uses`` points; those with the same parameters share the exact work."""

    def __init__(
        self,
        term: Term,
        variables: Sequence[Symbol],
        eps: Symbol | None,
        order: int,
        uses: int = 1,
        speeds: Sequence[int] = (),
    ) -> None:
        self._speeds = speeds or [1] * len(variables)
        self._term, self._variables, self._eps, self._order, self._uses = term, variables, eps, order, uses
        self._regulator = _NO_REGULATOR if eps is None else eps
        self._known: dict[Hashable, tuple[_Place, Any]] = {}

    def _remembered(self, place: _Place, kept: tuple[int, ...] | None, make: Callable[[], _Made]) -> _Made:
        """Return ``make()``, or what it gave for the same parameters and the same nonzero coordinates ``kept``."""
        key = (kept, *map(identity, place.parameters.values()))
        # The place is kept with its result, so that the identity of a ball in the key stays its own.
        self._known[key] = entry = self._known.pop(key, None) or (place, make())
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        return entry[1]

    def _prepared(self, term: Term, place: _Place, kept: tuple[int, ...]) -> Prepared | None:
        """Return the series in the coordinates at ``kept``, the others being zero, or ``None`` if it is zero."""

        def make() -> Prepared | None:
            part = term if len(kept) == len(self._variables) else _without_zeros(term, kept)
            variables = [self._variables[k] for k in kept or [0]]
            balls = {symbol: value for symbol, value in place.parameters.items() if is_ball(value)}
            if not part.rational:
                return None
            speeds = tuple(self._speeds[k] for k in kept or [0])
            return Prepared(part, variables, self._regulator, self._order, balls, self._uses, speeds)

        return self._remembered(place, kept, make)

    def job(self, point: Mapping[Symbol, Expression | SageBall], waypoints: Sequence[Number] = ()) -> Job | Laurent:
        """Return the work to do at a point, or else the result."""
        place = _read_place(self._term, self._variables, point, self._eps)
        term, scales = self._remembered(place, None, lambda: _specialized(self._term, place, self._regulator))
        values = place.coordinates if scales is None else list(map(_scaled, place.coordinates, scales))
        numbers = [Number(value) for value in values]
        if any(map(has_i0, values)):
            moved = tuple(k for k, x in enumerate(numbers) if not x.is_zero or has_i0(values[k]))
            if (series := self._prepared(term, place, moved)) is not None:
                waypoints = with_detours(series, [values[k] for k in moved], waypoints)
        kept = tuple(k for k, x in enumerate(numbers) if not x.is_zero)
        series = self._prepared(term, place, kept)
        if series is None:
            return Laurent(self._order + 1, [])
        return Job(series, [numbers[k] for k in kept] or [Number(SR.one())], waypoints)


def _scaled(value: Expression | SageBall, scale: Expression) -> Expression | SageBall:
    if has_i0(scale) and is_ball(value):
        raise InputError("i0 may stand in a factor of an argument only beside exact numbers")
    return value * scale if has_i0(scale) else value


def numerical_expansion(
    term: Term,
    variables: Sequence[Symbol],
    point: Mapping[Symbol, Expression | SageBall],
    eps: Symbol | None,
    order: int,
    digits: int,
    path: WaypointsLike | None,
) -> Laurent:
    """Return the expansion through ``eps^order`` in complex balls; without a regulator, order 0 is the value."""
    speeds: list[int] = []
    if any(x in point and not is_ball(point[x]) and SR(point[x]).has(CURVE) for x in variables):
        speeds = [int(point[x].degree(CURVE)) for x in variables]
        point = {**point, **{x: point[x].subs({CURVE: 1, i0: 0}) for x in variables}}
    job = Preparations(term, variables, eps, order, speeds=speeds).job(point, read_path(path))
    return evaluate(job, digits) if isinstance(job, Job) else job
