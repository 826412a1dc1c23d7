r"""
Values, series and zero tests of formulas in the symbolic functions

- Balls: a formula becomes a graph (:mod:`.expression_graph`), whose branches are followed from the origin along a ray
  (:mod:`.branch_tracking`), and whose nodes are then enclosed (:mod:`.ball_evaluation`, :mod:`.enclosures`).
- Series: near a point in powers and logarithms (:mod:`.series_at_point`), or in the regulator
  (:mod:`.series_in_regulator`). Their constant terms give limits, and so :mod:`.substitution`.
- Zero: a formula is written in linearly independent iterated integrals (:mod:`.zero_test`).
- Short formulas: functions are reduced to independent ones, and like terms collected (:mod:`.normal_form`).
"""

from hypsage.formulas.conformal_arguments import in_own_variables
from hypsage.formulas.enclosures import enclose, enclose_constant
from hypsage.formulas.exact_numbers import Constants, Number, exact_if_possible, expanded, has_i0, identity, is_ball
from hypsage.formulas.expression_graph import (
    ExpressionGraph,
    GraphNode,
    LetterFactor,
    gaussian_parts,
    homogeneous_degree,
)
from hypsage.formulas.normal_form import RealRegion, in_real_functions, simplified
from hypsage.formulas.principal_roots import principal_root, principal_subs
from hypsage.formulas.series_in_regulator import (
    QUOTIENTS,
    constant_valuation,
    expand_constant,
    laurent_polynomial,
    polygamma,
)
from hypsage.formulas.substitution import (
    UnprovedLimit,
    enclose_expressions,
    far_symbols,
    has_new_singularity,
    is_small,
    substitute,
    substitute_all,
    substituted,
)
from hypsage.formulas.zero_test import cancels_as_written, decide_zero

__all__ = [
    "QUOTIENTS",
    "Constants",
    "ExpressionGraph",
    "GraphNode",
    "LetterFactor",
    "Number",
    "RealRegion",
    "UnprovedLimit",
    "cancels_as_written",
    "constant_valuation",
    "decide_zero",
    "enclose",
    "enclose_constant",
    "enclose_expressions",
    "exact_if_possible",
    "expand_constant",
    "expanded",
    "far_symbols",
    "has_new_singularity",
    "is_small",
    "gaussian_parts",
    "has_i0",
    "homogeneous_degree",
    "identity",
    "in_own_variables",
    "in_real_functions",
    "is_ball",
    "laurent_polynomial",
    "polygamma",
    "principal_root",
    "principal_subs",
    "simplified",
    "substitute",
    "substitute_all",
    "substituted",
]
