r"""
Mellin-Barnes integrals as sums of residue series

:func:`read_terms` takes the integrand apart, and :func:`separated` turns any contour into the separating one.
:func:`chambers` lists the ways to close it, and :func:`residue_series` sums the residues of one. Where poles coincide,
:func:`sum_through` gives hypergeometric series that agree with the sum through some order, and
:func:`logarithmic_series` gives the sum itself. :mod:`hypsage.expansion.barnes_formula` chooses the chamber.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.residues.barnes_contours import (
        above_the_axis,
        exceeds_one,
        excess,
        is_inside,
        least_rate,
        lowest_power,
        number_of,
        on_sides,
        ratio_of_residues,
        relations,
        require_decay,
        separated,
    )
    from hypsage.residues.barnes_integrand import POLE_OFFSET, BarnesIntegrand, Slopes, fox_integrand, read_terms
    from hypsage.residues.coinciding_poles import extrapolated, moved_series, needs_limit, sum_through
    from hypsage.residues.logarithmic_residues import logarithmic_series
    from hypsage.residues.residue_cones import (
        Chamber,
        PoleCone,
        asymptotic_chamber,
        chambers,
        generic_series,
        residue_series,
        side,
        simplest_curve,
    )
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "BarnesIntegrand",
    "Chamber",
    "POLE_OFFSET",
    "PoleCone",
    "Slopes",
    "above_the_axis",
    "asymptotic_chamber",
    "chambers",
    "exceeds_one",
    "excess",
    "extrapolated",
    "fox_integrand",
    "generic_series",
    "is_inside",
    "least_rate",
    "logarithmic_series",
    "lowest_power",
    "moved_series",
    "needs_limit",
    "number_of",
    "on_sides",
    "ratio_of_residues",
    "read_terms",
    "relations",
    "require_decay",
    "residue_series",
    "separated",
    "side",
    "simplest_curve",
    "sum_through",
]
