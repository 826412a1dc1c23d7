r"""
One solution of a coupled system, fixed by boundary data

The solution is continued along the straight line from the boundary point, on which the other variables keep their
values. Without ``i0``, the line passes below the real singular values of its parameter `t`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sage.misc.latex import latex
from sage.structure.element import Element

from hypsage import arrays, continuation, masters, numerics
from hypsage._limits import checked_integer
from hypsage._progress import progress
from hypsage._types import (
    ComplexBall,
    Expression,
    FormulaLike,
    IntegerLike,
    NumberLike,
    PointLike,
    SubstitutionLike,
    Symbol,
    SymbolLike,
    SymbolsLike,
    WaypointsLike,
)
from hypsage.algebra.balls import rounded
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import InputError, NoSolution
from hypsage.formats import as_point, as_symbol, as_symbols
from hypsage.series import EpsilonSeries, _ball_series, _from_laurent

if TYPE_CHECKING:
    from numpy import ndarray
    from sage.plot.graphics import Graphics

    from hypsage.coupled import CoupledSystem

#: The boundary data of all components; a text or file holds a list of them.
BehaviourLike: TypeAlias = Sequence[NumberLike | EpsilonSeries | None] | NumberLike | EpsilonSeries | Path
#: One series for each component, or the only one of a single equation.
Expansions: TypeAlias = tuple[EpsilonSeries, ...] | EpsilonSeries


class CoupledSolution(Element):
    r"""
    The solution that :meth:`CoupledSystem.solution` or :meth:`HypergeometricSystem.solution` returns.

    Its methods return a tuple with an item for each component; for a :class:`HypergeometricSystem`, just one item.

    EXAMPLES::

        sage: from hypsage import CoupledSystem
        sage: M = CoupledSystem("{{eps/x, 0}, {1/(1 - x), 0}}")
        sage: f = M.solution({"x": 0}, ["x^eps*(1 + O(x))", "O(x)"]); f
        Solution at x = 0 of: Coupled system of rank 2 in x, with 2 blocks of size at most 1
        sage: f in M
        True
    """

    __module__ = "hypsage"

    def __init__(
        self,
        system: CoupledSystem,
        at: SubstitutionLike | FormulaLike,
        behaviour: BehaviourLike,
        is_single: bool = False,
    ) -> None:
        super().__init__(system)
        form, self._is_single = system._form, bool(is_single)
        self._entries = masters.read_behaviour(behaviour, form.unknowns, system._size)
        self._data = masters.BoundaryData(form, masters.read_place(at, system.variables()), self._entries)
        self._constants: dict[int, masters.BoundaryConstants] = {}
        masters.check_data(self._data)

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_solution, (
            self.parent(),
            self._data.at,
            list(map(masters.to_store, self._entries)),
            self._is_single,
        )

    def __eq__(self, other: object) -> bool:
        """Tell whether the systems are equal, and the boundary data are written in the same way."""
        if not (isinstance(other, CoupledSolution) and self.parent() == other.parent()):
            return False
        return len({repr((f._data.at, f._entries, f._is_single)) for f in (self, other)}) == 1

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self.parent(), repr(self)))

    def _repr_(self) -> str:
        return f"Solution at {', '.join(f'{x} = {value}' for x, value in self._data.at.items())} of: {self.parent()}"

    def _latex_(self) -> str:
        rows = r" \\ ".join("?" if entry is None else latex(entry) for entry in self._entries)
        place = ", ".join(rf"{latex(x)} \to {latex(value)}" for x, value in self._data.at.items())
        return rf"f \sim \begin{{pmatrix}}{rows}\end{{pmatrix}} \quad ({place})"

    def _packed(self, items: Iterable[Any]) -> Any:
        return next(iter(items)) if self._is_single else tuple(items)

    def epsilon_expansion(self, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> Expansions:
        r"""
        Return the expansion of each component through ``eps^order``, in polylogarithms or iterated integrals.

        The result is compared with the series that the system gives at the boundary point. A block without a closed
        form, such as an elliptic one, raises :class:`NoClosedForm`, which names its components; it still has
        :meth:`numerical_expansion` and :meth:`fast_callable`. If the boundary data are series, a component ends where
        they cease to fix it. ``form`` is ``"auto"`` or ``"closed"``. The result is in :ref:`normal form <normal-form>`.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: M = CoupledSystem("{{eps/x, 0}, {1/(1 - x), 0}}")
            sage: M.solution({"x": 0}, ["x^eps*(1 + O(x))", "O(x)"]).epsilon_expansion("eps", 0)
            (1 + O(eps), -log(1 - x) + O(eps))
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        if form not in ("auto", "closed"):
            raise InputError(f"the form of a solution from boundary data is 'auto' or 'closed', not {form!r}")
        found, coordinates = masters.closed_forms(self._data, eps, order, 1 if self._is_single else None)
        series = (_from_laurent(eps, part, list(self._data.at)) for part in found)
        moved = {x: u for x, u in coordinates.items() if not u.is_trivially_equal(x)}
        return self._packed((part.subs(moved) if moved else part).simplify() for part in series)

    def _numbers(
        self, point: PointLike, eps: Symbol | None, order: int, digits: int, path: WaypointsLike | None = None
    ) -> list[Laurent]:
        count, waypoints = 1 if self._is_single else None, continuation.read_path(path)
        return masters.numbers_at(self._data, as_point(point), eps, order, digits, waypoints, self._constants, count)

    def numerical_expansion(
        self,
        point: PointLike,
        eps: SymbolLike,
        order: IntegerLike,
        digits: IntegerLike = 30,
        path: WaypointsLike | None = None,
    ) -> Expansions:
        r"""
        Return the expansion of each component at ``point`` through ``eps^order``, in proved balls.

        INPUT:

        - ``point`` -- a number for each variable and parameter; ``i0`` selects the side of a cut
        - ``digits`` -- each radius is at most ``10^-digits`` times the largest coefficient of its component; if that
          cannot be told from zero, of all components
        - ``path`` -- (optional) waypoints for the parameter `t` of the line, which runs from 0 to 1

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{eps/(x - 1)}}").solution({"x": 0}, [1])
            sage: F, = f.numerical_expansion({"x": "2 + i0"}, "eps", 1)
            sage: F[1].overlaps(-CBF(pi*I))
            True
        """
        eps, order, digits = as_symbol(eps), checked_integer(order, "order"), checked_integer(digits, "digits", 1)
        found = self._numbers(point, eps, order, digits, path)
        return self._packed(_ball_series(eps, dict(part.items()), part.prec) for part in found)

    def evaluate(
        self, point: PointLike, digits: IntegerLike = 30, path: WaypointsLike | None = None
    ) -> tuple[ComplexBall, ...] | ComplexBall:
        r"""
        Return a ball for each component at ``point``, which gives a number to the regulator too.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{eps/(x - 1)}}").solution({"x": 0}, [1])
            sage: f.evaluate({"x": -1, "eps": 1/2})[0].overlaps(CBF(2).sqrt())
            True
        """
        digits = checked_integer(digits, "digits", minimum=1)
        found, (zero,) = self._numbers(point, None, 0, digits, path), rounded([masters.ZERO], digits)
        return self._packed(dict(part.items()).get(0, zero) for part in found)

    def numerical_scan(
        self,
        points: Iterable[PointLike],
        eps: SymbolLike,
        order: IntegerLike,
        digits: IntegerLike = 30,
        executor: Executor | None = None,
    ) -> list[Expansions | BaseException]:
        r"""
        Return :meth:`numerical_expansion` for each of ``points``; a point that fails gives its error instead.

        ``executor`` is any ``concurrent.futures`` executor over which to spread the points.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{eps/(x - 1)}}").solution({"x": 0}, [1])
            sage: good, bad = f.numerical_scan([{"x": -1}, {}], "eps", 1)
            sage: good[0][1].overlaps(CBF(2).log()), bad
            (True, InputError('the point gives no value to x'))
        """
        request = as_symbol(eps), checked_integer(order, "order"), checked_integer(digits, "digits", 1)
        read = [numerics.attempt(as_point, point) for point in numerics.points_to_scan(points, executor)]
        jobs = [point if isinstance(point, Exception) else (self, point, *request) for point in read]
        with closing(numerics.results_of(CoupledSolution.numerical_expansion, jobs, executor)) as results:
            return list(progress(results, "scanning", len(jobs)))

    def fast_callable(
        self, variables: SymbolsLike, eps: SymbolLike, order: IntegerLike
    ) -> tuple[Callable[..., ndarray], ...] | Callable[..., ndarray]:
        r"""
        Return for each component a function of NumPy arrays, which gives its coefficients through ``eps^order``.

        Each is like :meth:`EpsilonSeries.fast_callable`, but needs no closed form. Its attribute ``powers`` is the
        range of the powers of ``eps`` in the result. The branches are those of :meth:`numerical_expansion`.

        .. WARNING::

            Like that call, it proves nothing: the errors of its doubles are only estimated; see :doc:`/arrays`.

        EXAMPLES:

        The period `2 K(x)/\pi` of an elliptic curve::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{0, 1/x}, {1/(4 - 4*x), 1/(1 - x)}}").solution({"x": 0}, ["1 + O(x)", None])
            sage: period, _ = f.fast_callable("x", "eps", 0)
            sage: period.powers, period([-1, 0.5]).real.round(6r).tolist()
            (range(0, 1), [[0.834627, 1.180341]])
        """
        eps, order, symbols = as_symbol(eps), checked_integer(order, "order"), as_symbols(variables)
        lines = masters.SolutionOnLines(self._data, eps, order)

        def in_balls(i: int, point: PointLike, digits: int) -> EpsilonSeries:
            found = self._numbers(point, eps, order, digits)[i]
            return _ball_series(eps, dict(found.items()), found.prec)

        def component(i: int) -> arrays.ArrayFunction:
            stored = _restore_component_function, (self, list(map(str, symbols)), str(eps), order, i)
            held = set(self._data.symbols()) - {eps}
            source = arrays.ArraySource(eps, held, None, [partial(lines.way, i)], partial(in_balls, i), stored)
            return arrays.ArrayFunction(source, symbols, lines.powers[i])

        return self._packed(map(component, range(self._data.size)))

    def plot_expansion(
        self,
        start: PointLike,
        stop: PointLike,
        eps: SymbolLike,
        order: IntegerLike,
        count: IntegerLike = 50,
        component: IntegerLike | None = None,
        **options: object,
    ) -> Graphics:
        r"""
        Plot the coefficients of one component, by default the last, at ``count`` points from ``start`` to ``stop``.

        ``options`` go to Sage's plotting functions.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{eps/(x - 1)}}").solution({"x": 0}, [1])
            sage: len(f.plot_expansion({"x": -2}, {"x": 1/2}, "eps", 1, count=3))
            2
        """
        eps, order, size = as_symbol(eps), checked_integer(order, "order"), 1 if self._is_single else self._data.size
        i = size - 1 if component is None else checked_integer(component, "component", minimum=0)
        if i >= size:
            raise InputError(f"the components count from 0 to {size - 1}, so there is no {i}")

        def scan(points: Sequence[PointLike], digits: int) -> list[Laurent | Exception]:
            found = (numerics.attempt(self._numbers, p, eps, order, digits) for p in progress(points, "scanning"))
            return [result if isinstance(result, Exception) else result[i] for result in found]

        return numerics.plot_scan(scan, start, stop, eps, checked_integer(count, "count", minimum=2), **options)

    def asymptotic_expansion(
        self, x: SymbolLike, at: FormulaLike, terms: IntegerLike
    ) -> tuple[Expression, ...] | Expression:
        r"""
        Return ``terms`` powers of each family of exponents at the boundary point, with the regulator unexpanded.

        They are powers of ``x`` at 0, of ``at - x`` at another point, and of ``-x`` at infinity; or of their
        negatives, if the boundary data are written in those. At any other point than the boundary point,
        the constants are not known as functions of the regulator, and :class:`NoSolution` is raised.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: f = CoupledSystem("{{eps/x + 1/(x - 1)}}").solution({"x": 0}, ["x^eps*(1 + O(x))"])
            sage: f.asymptotic_expansion("x", 0, 2)
            (-x^(eps + 1) + x^eps,)
        """
        x, terms = as_symbol(x), checked_integer(terms, "the number of terms", minimum=1)
        value, own = masters.read_place({x: at}, self.parent().variables())[x], self._data.at
        is_infinite = [place.is_infinity() for place in (value, *own.values())]
        if set(own) != {x} or not (all(is_infinite) if any(is_infinite) else is_identically_zero(value - own[x])):
            raise NoSolution("a solution is expanded only at its boundary point, and only if that fixes one variable")
        return self._packed(masters.local_series(self._data, terms))


def _restore_component_function(
    solution: CoupledSolution, variables: SymbolsLike, eps: SymbolLike, order: int, i: int
) -> Callable[..., ndarray]:
    """Rebuild a pickled function of arrays. Pickles name this function, so its name and arguments are fixed."""
    found = solution.fast_callable(variables, eps, order)
    return found[i] if isinstance(found, tuple) else found


def _restore_solution(
    system: CoupledSystem, at: SubstitutionLike, entries: Sequence[object], is_single: bool
) -> CoupledSolution:
    """Rebuild a stored solution. Stored objects name this function, so its name and arguments are fixed."""
    return system.element_class(system, at, list(map(masters.from_store, entries)), is_single)
