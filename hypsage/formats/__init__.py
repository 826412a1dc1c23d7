r"""
Reading and writing formulas

Text in Sage's or Mathematica's spelling is parsed by one grammar, and never run as code. The arguments
that users pass become symbols, formulas and points. Results are written for other programs, or as JSON.
"""

from hypsage.formats.barnes_notations import read_barnes
from hypsage.formats.decimals import IMAGINARY_UNIT
from hypsage.formats.dialects import FormPrinter, GinacPrinter, MathematicaPrinter
from hypsage.formats.hypergeometric_names import require_known_functions
from hypsage.formats.json_format import read_json, write_json
from hypsage.formats.printer import Printer
from hypsage.formats.series_layout import series_text
from hypsage.formats.sympy_to_formula import is_sympy
from hypsage.formats.system_files import SavedSystem, read_system, saved_in
from hypsage.formats.text_to_formula import big_o, is_unknown_function, named_symbol, read_statements
from hypsage.formats.tokens import read_text
from hypsage.formats.user_arguments import (
    FormulasLike,
    as_assignments,
    as_expression,
    as_formulas,
    as_number,
    as_point,
    as_substitution,
    as_symbol,
    as_symbolic,
    as_symbols,
    default_indices,
    default_variables,
    read_operators,
)

__all__ = [
    "FormPrinter",
    "FormulasLike",
    "GinacPrinter",
    "IMAGINARY_UNIT",
    "MathematicaPrinter",
    "Printer",
    "SavedSystem",
    "as_assignments",
    "as_expression",
    "as_formulas",
    "as_number",
    "as_point",
    "as_substitution",
    "as_symbol",
    "as_symbolic",
    "as_symbols",
    "big_o",
    "default_indices",
    "default_variables",
    "is_sympy",
    "is_unknown_function",
    "named_symbol",
    "read_barnes",
    "read_json",
    "read_operators",
    "read_statements",
    "read_system",
    "read_text",
    "saved_in",
    "require_known_functions",
    "series_text",
    "write_json",
]
