r"""
Closed forms of `\varepsilon`-expansions, from a differential system

:func:`closed_form` takes a :class:`~hypsage.systems.Germ`. Its system is made regular at `\varepsilon = 0` and
triangular there (:mod:`hypsage.systems`). It is integrated order by order (:mod:`~hypsage.closed_forms.order_by_order`)
over independent letters (:mod:`hypsage.algebra.hermite_reduction`). The words are then written as familiar functions
(:mod:`~hypsage.closed_forms.collect_formula`), and compared with the local series.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.closed_forms.algebraic_covers import without_formal_roots
    from hypsage.closed_forms.obstructions import in_special_case, refusal
    from hypsage.closed_forms.order_by_order import Obstructed
    from hypsage.closed_forms.regularised_limit import LocalTerm, local_terms, regularised_value
    from hypsage.closed_forms.scalar_equation import solve_ode
    from hypsage.closed_forms.series_check import compare_with_series
    from hypsage.closed_forms.solve_germ import Coefficient, GermSolver, closed_form, keeping_roots
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Coefficient",
    "GermSolver",
    "LocalTerm",
    "Obstructed",
    "closed_form",
    "compare_with_series",
    "in_special_case",
    "keeping_roots",
    "local_terms",
    "refusal",
    "regularised_value",
    "solve_ode",
    "without_formal_roots",
]
