r"""
The expansion of one series at many points, and its plot along a line

In go a term and a list of points; out comes, for each, its expansion in balls or the error that it raised.

Points with the same parameters and the same zero coordinates share one prepared series, and so one differential
system. With an executor, all exact work on the term stays in the calling process, and the workers get plain data in
chunks. A point for which a worker would need the term after all is done again in the calling process.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from functools import partial
from io import BytesIO
from itertools import groupby, tee
from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from sage.misc.latex import latex
from sage.rings.rational_field import QQ

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage._types import NumberLike, PointLike, Symbol
from hypsage.algebra.expressions import as_rational
from hypsage.algebra.laurent_series import Laurent
from hypsage.errors import HypsageError, InputError
from hypsage.formats import as_point
from hypsage.formulas import exact_if_possible, is_ball
from hypsage.numerics.choose_method import Job, evaluate, evaluate_together
from hypsage.numerics.expansion_at_point import Preparations
from hypsage.numerics.prepared_series import Prepared, TermNeeded
from hypsage.numerics.side_of_cut import limit
from hypsage.numerics.workers import attempt, points_to_scan, results_in_chunks
from hypsage.terms import Term

if TYPE_CHECKING:
    from sage.plot.graphics import Graphics

Result = Laurent | Exception

#: The digits of the points of a plot.
_DIGITS = 8


def _polynomial(names: tuple[str, ...], terms: dict[tuple[int, ...], fmpq]) -> fmpq_mpoly:
    return fmpq_mpoly_ctx.get(names, "lex").from_dict(terms)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, fmpq_mpoly):
            return NotImplemented
        return _polynomial, (value.context().names(), {tuple(map(int, key)): c for key, c in value.terms()})


def _packed(series: Prepared) -> bytes:
    """Return a series, with its differential system if it may need one and has enough points, for a worker."""
    if series.repeated and series.finite < series.length:
        with suppress(HypsageError):
            series.system()
    stream = BytesIO()
    _Pickler(stream).dump(series)
    return stream.getvalue()


def numerical_scan(
    term: Term,
    variables: Sequence[Symbol],
    points: Iterable[PointLike],
    eps: Symbol,
    order: int,
    digits: int,
    executor: Executor | None,
) -> list[Result]:
    """Return the expansion at each of the user's ``points``, or the error in its place."""
    listed = points_to_scan(points, executor)
    preparations = Preparations(term, variables, eps, order, len(listed))
    jobs, again = tee(attempt(lambda point: preparations.job(as_point(point)), point) for point in listed)
    with closing(results_in_chunks(partial(evaluate_together, digits=digits), jobs, executor, _packed)) as results:
        return [
            attempt(evaluate, job, digits) if isinstance(job, Job) and isinstance(result, TermNeeded) else result
            for result, job in zip(progress(results, "scanning", len(listed)), again, strict=True)
        ]


def _line(start: PointLike, stop: PointLike, count: int) -> tuple[list[dict[Symbol, NumberLike]], list[float], str]:
    """Return the points, their abscissae, and what these measure: the first real coordinate that moves, if any."""
    first, last = ({s: exact_if_possible(v) for s, v in as_point(point).items()} for point in (start, stop))
    if not set(last) <= set(first):
        raise InputError(
            f"the end of the line gives {', '.join(map(str, set(last) - set(first)))}, but its start does not"
        )
    if any(is_ball(first[s]) or is_ball(last[s]) for s in last if first[s] is not last[s]):
        raise InputError("the coordinates that move along a line must be exact numbers")
    moves = {s: last[s] - first[s] for s in last if not is_ball(last[s]) and not (last[s] - first[s]).is_trivial_zero()}
    if not moves:
        raise InputError("the line starts and ends at the same point")
    shares = [QQ((k, count - 1)) for k in range(count)]
    points = [first | {s: first[s] + share * move for s, move in moves.items()} for share in shares]
    for symbol in moves:
        if all(as_rational(limit(end[symbol]).imag_part()) == 0 for end in (first, last)):
            return points, [float(limit(point[symbol])) for point in points], f"${latex(symbol)}$"
    return points, [float(share) for share in shares], "part of the line"


def _curves(places: Sequence[float], values: Sequence[float | None]) -> list[list[tuple[float, float | None]]]:
    """Return the runs of points between those that failed."""
    runs = groupby(zip(places, values, strict=True), lambda pair: pair[1] is not None)
    return [list(run) for is_known, run in runs if is_known]


def plot_expansion(
    term: Term,
    variables: Sequence[Symbol],
    start: PointLike,
    stop: PointLike,
    eps: Symbol,
    order: int,
    count: int,
    **options: object,
) -> Graphics:
    """Return :func:`plot_scan` for a series."""

    def scan(points: Sequence[PointLike], digits: int) -> list[Result]:
        return numerical_scan(term, variables, points, eps, order, digits, None)

    return plot_scan(scan, start, stop, eps, count, **options)


def plot_scan(
    scan: Callable[[Sequence[PointLike], int], list[Result]],
    start: PointLike,
    stop: PointLike,
    eps: Symbol,
    count: int,
    /,
    **options: object,
) -> Graphics:
    """
    Return a solid curve for the real part of each coefficient, and a dashed one for an imaginary part that shows.

    Values that ``stop`` leaves out stay as in ``start``.
    A point that fails leaves a gap; if all do, the error is raised.
    """
    from sage.plot.colors import rainbow
    from sage.plot.graphics import Graphics
    from sage.plot.line import line2d

    enforce("plot_points", count)
    points, places, axis = _line(start, stop, count)
    results = scan(points, _DIGITS)
    errors = [result for result in results if isinstance(result, Exception)]
    if len(errors) == count:
        raise errors[0]
    rows = [dict(result.items()) if isinstance(result, Laurent) else None for result in results]
    powers = sorted({k for row in rows if row for k in row})
    picture = Graphics()
    for power, colour in zip(powers, rainbow(len(powers)), strict=True):
        for part, name, style in (("real", "Re", "-"), ("imag", "Im", "--")):
            balls = [getattr(row[power], part)() if row and power in row else None for row in rows]
            if part == "imag" and all(ball is None or ball.contains_zero() for ball in balls):
                continue
            values = [
                None if row is None else 0.0 if b is None else float(b.mid())
                for row, b in zip(rows, balls, strict=True)
            ]
            label: str | None = rf"{name} $[{latex(eps)}^{{{power}}}]$"
            for curve in _curves(places, values):
                defaults = {"color": colour, "linestyle": style, "legend_label": label, "axes_labels": [axis, ""]}
                try:
                    picture += line2d(curve, **(defaults | ({"marker": "."} if len(curve) == 1 else {}) | options))
                except (RuntimeError, TypeError, ValueError) as error:
                    raise InputError(f"the options of the plot were not accepted: {error}") from None
                label = None
    return picture
