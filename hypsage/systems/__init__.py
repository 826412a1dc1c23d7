r"""
Systems of linear differential equations of first order

A :class:`Connection` is a system `dY = \sum_x A_x \, dx \, Y` with rational matrices, and a :class:`Germ` one of its
solutions on a curve, given by its expansion at a base point. Changes of basis lower the poles of a system. Its local
exponents lead to its local and its hyperexponential solutions, and these to a triangular form. Nothing here knows of
hypergeometric terms.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.systems.connection import (
        Connection,
        dependencies,
        diagonal_blocks,
        nonzero,
        rational_field,
        singular_polynomials,
        submatrix,
    )
    from hypsage.systems.frobenius import Branch, PowerSeries, expanded
    from hypsage.systems.gauge_transformations import System
    from hypsage.systems.germ import Curve, Germ
    from hypsage.systems.hyperexponential_solutions import SolutionSearch, sample_slopes
    from hypsage.systems.local_coefficients import (
        Functional,
        LocalCoefficients,
        colliding_points,
        fuchsian_at_end,
        mirrored,
    )
    from hypsage.systems.local_exponents import scalar_operator
    from hypsage.systems.local_frame import FrameSolution, LocalFrame
    from hypsage.systems.triangular_form import Triangular, by_reduction_of_order, triangularised
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Branch",
    "Connection",
    "Curve",
    "FrameSolution",
    "Functional",
    "Germ",
    "LocalCoefficients",
    "LocalFrame",
    "PowerSeries",
    "SolutionSearch",
    "System",
    "Triangular",
    "by_reduction_of_order",
    "colliding_points",
    "dependencies",
    "diagonal_blocks",
    "expanded",
    "fuchsian_at_end",
    "mirrored",
    "nonzero",
    "rational_field",
    "sample_slopes",
    "scalar_operator",
    "singular_polynomials",
    "submatrix",
    "triangularised",
]
