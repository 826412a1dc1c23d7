r"""
Laurent expansions of hypergeometric terms and series in the regulator

A term is expanded in products and single sums. A series is expanded as sums over that expansion, or in
closed form (:mod:`hypsage.closed_forms`). Values are put into the coefficients of an expansion, and
differential operators are applied to it. A whole formula is an expression in series, each of which is
expanded as deep as its place requires.
"""

from hypsage.expansion.barnes_formula import integral_formula, integral_values, residue_sums
from hypsage.expansion.coefficient_values import Preimage, form_of
from hypsage.expansion.expand_series import Origin, series_sum
from hypsage.expansion.expand_sums import expand_sequence
from hypsage.expansion.formula_at_point import critical_parts
from hypsage.expansion.formula_expander import FormulaExpander
from hypsage.expansion.limits_of_series import expansion_at, values_at
from hypsage.expansion.recorded_series import RecordedSeries, record_of_formula, record_of_term
from hypsage.expansion.residuals import residual
from hypsage.expansion.whole_formula import (
    UNKNOWN_REST,
    Piece,
    WholeFormula,
    formula_of_series,
    naming,
    piece_of,
    read_formula,
)

__all__ = [
    "UNKNOWN_REST",
    "FormulaExpander",
    "Origin",
    "Piece",
    "Preimage",
    "RecordedSeries",
    "WholeFormula",
    "critical_parts",
    "expand_sequence",
    "expansion_at",
    "form_of",
    "formula_of_series",
    "integral_formula",
    "integral_values",
    "naming",
    "piece_of",
    "read_formula",
    "record_of_formula",
    "record_of_term",
    "residual",
    "residue_sums",
    "series_sum",
    "values_at",
]
