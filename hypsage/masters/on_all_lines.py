r"""
A solution from boundary data on all lines at once, for arrays of points

The data are fitted once (:mod:`~hypsage.masters.fit_boundary`) on the line `x = a + t \, u`, or `x = u/t` from
infinity, with symbols for `u` and for the free variables. These are the lines of
:func:`~hypsage.masters.transport.numbers_at`, and powers of `u` are principal as they are there, so the branches agree.
:mod:`hypsage.arrays` continues the resulting germ. Each `u` bears the name of its variable.

At special points the fit for general `u` may not hold: where a base or a divisor of the data vanishes, or a denominator
of the fit, and on the axes of a singular boundary point. They are left to balls.
"""

from __future__ import annotations

from sage.symbolic.ring import SR

from hypsage import arrays
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, subexpressions
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import order_in
from hypsage.algebra.rational_functions import Rat
from hypsage.continuation import EPS, T
from hypsage.expansion import read_formula
from hypsage.functions import free_symbols, i0, is_series_call
from hypsage.masters.boundary_constants import BoundaryConstants
from hypsage.masters.boundary_data import BoundaryData
from hypsage.masters.fit_boundary import BoundaryFit
from hypsage.masters.transport import require_free_regulator

#: The parameter of a line.
_T = SR.symbol("_t")
#: The digits of hypergeometric constants.
_DIGITS = 30


class _ConstantsOnArrays(BoundaryConstants):
    """Puts symbols for the coefficients of the hypergeometric series that hold a variable; ``used`` lists these."""

    def __init__(self, data: BoundaryData) -> None:
        super().__init__(data.balls, _DIGITS)
        self.used: arrays.UsedSeries = {}

    def _expanded(self, constant: Expression, eps: Symbol, order: int) -> Laurent:
        if free_symbols(constant) - {eps, i0, *self.balls} and any(map(is_series_call, subexpressions(constant))):
            return arrays.SeriesInSymbols(read_formula(constant, eps), eps, self.used).whole(order)
        return super()._expanded(constant, eps, order)


class SolutionOnLines:
    """The solution with these ``data``; ``powers`` has those of the regulator through ``order``, by component."""

    def __init__(self, data: BoundaryData, eps: Symbol, order: int) -> None:
        require_free_regulator(data, eps)
        lines = {x: x / _T if a.is_infinity() else a + _T * x for x, a in data.at.items()}
        self.eps, self._known = eps, _ConstantsOnArrays(data)
        self._fit = BoundaryFit(data, lines, _T, eps, self._known)
        stops = [(start, int(min(stop, order + 1))) for start, stop in self._fit.ranges()]
        self.powers = [range(int(min(start, stop)), stop) for start, stop in stops]

    def _critical(self) -> Expression:
        """Return a formula that is singular at the special points."""
        fit, eps = self._fit, self.eps
        entries = [c for row in fit.system.matrices[_T] for c in row.values()]
        factors = (c for row in (*fit.frame.rows, *(c.values() for c in fit.constants)) for c in row if c)
        bottoms = {Rat(c.den.subs({T: 1})) for c in (*entries, *factors)}
        parts = [*fit.values, *(1 / fit.field.factored(bottom) for bottom in bottoms if bottom.involves(EPS))]
        is_singular = any(order_in(c) < 0 for c in entries)
        parts += [x**eps for x, a in fit.data.at.items() if is_singular or a.is_infinity()]
        return add_all(SR.symbol(f"_part{k}") * part for k, part in enumerate(parts))

    def way(self, i: int) -> arrays.ArrayGerm:
        """Return the component ``i`` in doubles."""
        fit, powers = self._fit, self.powers[i]
        germ = fit.frame.germ(fit.combination(powers[-1]), [fit.frame.rows[i]])
        coordinates = {x: None if a.is_infinity() else x - a for x, a in fit.data.at.items()}
        critical = read_formula(self._critical(), fit.eps)
        return arrays.ArrayGerm(germ, powers, coordinates, self._known.used, self._known.balls, critical)
