r"""
Proved enclosures of the `\varepsilon`-expansion of a hypergeometric series at a point

The series is summed directly, with a bound on its tail, or continued along a ray by its differential
system (:mod:`hypsage.continuation`), whichever is cheaper. Scans and plots share the work among points.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.numerics.expansion_at_point import CURVE, numerical_expansion
    from hypsage.numerics.factored_summand import Entry
    from hypsage.numerics.germ_on_ray import quick_ray
    from hypsage.numerics.prepared_series import Prepared
    from hypsage.numerics.scan_and_plot import numerical_scan, plot_expansion, plot_scan
    from hypsage.numerics.singular_locus import is_singular, singular_factors
    from hypsage.numerics.workers import attempt, points_to_scan, results_of
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "CURVE",
    "Entry",
    "Prepared",
    "attempt",
    "is_singular",
    "numerical_expansion",
    "numerical_scan",
    "plot_expansion",
    "plot_scan",
    "points_to_scan",
    "quick_ray",
    "results_of",
    "singular_factors",
]
