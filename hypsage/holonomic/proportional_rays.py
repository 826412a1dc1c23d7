r"""
The system of a series on rays with fixed ratios of the coordinates

In go a term, and rational values `p_j` for some of its variables. Out comes its Pfaffian system, valid only where
`x_j : x_k = p_j : p_k`. That is enough for the ray `x = t p`, on which `t \, d/dt` is the sum of the
`x_j \, \partial/\partial x_j`, and the elimination has far fewer variables. It must not differentiate its results, so
each factor of the term has to depend on one linear form.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from flint import fmpq

from hypsage._types import Symbol
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Coefficients
from hypsage.holonomic.derivative_system import DerivativeSystem
from hypsage.holonomic.system_of_term import derive_system
from hypsage.terms import Term


class _Proportional(Coefficients):
    """
    The field of a series' system, in which the variables at the keys of ``values`` keep the ratios of these.

    With other ``speeds`` than 1, they lie on the curve through that point on which each goes with this power.
    """

    def __init__(
        self, term: Term, leading: Sequence[Symbol], values: Mapping[int, fmpq], speeds: Sequence[int]
    ) -> None:
        super().__init__(term.domain, leading, len(term.gens) + 1)
        gens, first = self.field.context.gens(), min(values, key=lambda k: (speeds[k], k))
        self._images = list(gens)
        for k, value in values.items():
            if not speeds[k] % speeds[first]:
                self._images[k] = value * (gens[first] / values[first]) ** (speeds[k] // speeds[first])

    def tidy(self, element: Rat) -> Rat:
        """Put multiples of one variable for the others."""
        return super().tidy(element.compose(self._images))


def proportional_system(
    term: Term, leading: Sequence[Symbol], values: Mapping[int, fmpq], speeds: Sequence[int] = ()
) -> DerivativeSystem | None:
    """Return the system where some variables have the ratios of ``values``, or ``None`` if a pivot vanishes."""
    try:
        return derive_system(term, _Proportional(term, leading, values, speeds or [1] * len(term.gens)))
    except (ZeroDivisionError, KeyError):
        return None
