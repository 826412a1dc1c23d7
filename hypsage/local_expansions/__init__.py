r"""
Asymptotic expansions of formulas, in powers and logarithms, with exact exponents

``formula_near_point`` expands a formula from the inside out, in the arithmetic of ``generalised_series``, whose
coefficients ``gamma_coefficients`` keeps in a normal form. ``series_near_point`` reduces a hypergeometric series in any
number of variables to functions `{}_pF_q`. ``connection_formulas`` expands these at 1 and at infinity, with constants
from ``values_at_one``. ``remainder_check`` compares the result with the proved numerics.

``logarithmic_solutions`` gives those local solutions of a system that hold logarithms, as whole series.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.local_expansions.formula_near_point import expand_near, integral_near
    from hypsage.local_expansions.logarithmic_solutions import FrobeniusSeries
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["FrobeniusSeries", "expand_near", "integral_near"]
