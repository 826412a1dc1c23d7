r"""
Values of an expansion on NumPy arrays, in doubles, with errors that are estimated and not proved

:mod:`.array_function` writes an expansion as a graph of expressions, which :mod:`.graph_in_doubles` evaluates at all
points at once, on the branches of :mod:`.branches_in_doubles`. Hypergeometric series (:mod:`.series_in_doubles`) and
the solutions of coupled systems (:mod:`.germ_in_doubles`) are continued by their differential systems
(:mod:`.continuation_in_doubles`), and iterated integrals are integrated (:mod:`.words_in_doubles`). Each point has a
path of its own (:mod:`.arcs`), and each number an error (:mod:`.estimates`).
Where that is too large, the point is computed again in balls.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.arrays.array_function import ArrayFunction, ArraySource, function_of_series
    from hypsage.arrays.expressions_in_doubles import SeriesInSymbols, UsedSeries
    from hypsage.arrays.germ_in_doubles import ArrayGerm
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ArrayFunction", "ArrayGerm", "ArraySource", "function_of_series", "SeriesInSymbols", "UsedSeries"]
