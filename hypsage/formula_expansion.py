r"""
The expansion of a whole formula

A formula is any expression in the regulator, other symbols, elementary and Gamma functions, hypergeometric functions
and sums. Its powers and logarithms are principal, and each function has the value of the conventions at the value of
its arguments.
"""

from __future__ import annotations

from hypsage._limits import checked_integer
from hypsage._types import FormulaLike, IntegerLike, PointLike, Symbol, SymbolLike
from hypsage.errors import InputError
from hypsage.expansion import WholeFormula, read_formula, record_of_formula, values_at
from hypsage.formats import as_expression, as_point, as_symbol, require_known_functions
from hypsage.functions import i0
from hypsage.series import EpsilonSeries, _ball_series, _symbolic_series


def _read(formula: FormulaLike, eps: Symbol) -> WholeFormula:
    if eps in {i0}:
        raise InputError("i0 is the infinitesimal, and cannot be the regulator")
    if isinstance(formula, EpsilonSeries) or hasattr(formula, "epsilon_expansion"):
        raise InputError(f"expected a formula, not this {type(formula).__name__}; use its own methods")
    expression = as_expression(formula)
    require_known_functions(expression)
    if expression.is_infinity():
        raise InputError(f"expected a formula with finite numbers, not {expression}")
    return read_formula(expression, eps)


def epsilon_expansion(formula: FormulaLike, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> EpsilonSeries:
    r"""
    Return the Laurent expansion of ``formula`` through ``eps^order``.

    Each function in it is expanded as deep as the poles and cancellations need. At a singular point its value is
    dimensionally regularised. The result is in :ref:`normal form <normal-form>`. It remembers the formula, and takes
    its values from that.

    INPUT:

    - ``form`` -- ``"closed"`` gives polylogarithms or iterated integrals, or raises :class:`NoClosedForm`;
      ``"sums"`` gives infinite sums; ``"auto"`` gives sums for just those functions that have no closed form

    EXAMPLES::

        sage: from hypsage import epsilon_expansion
        sage: epsilon_expansion("Hypergeometric2F1[1, -eps, 1 - eps, -s/t]/eps^2", "eps", 0)
        eps^-2 + log(s/t + 1)*eps^-1 - dilog(-s/t) + O(eps)
        sage: epsilon_expansion("hypergeometric([1, eps], [1 + 2*eps], 1)", "eps", 1)
        2 + O(eps^2)

    A formula without the regulator is reduced::

        sage: epsilon_expansion("x*hypergeometric([1, 1], [2], x)", "eps", 0)[0]
        -log(-x + 1)
    """
    eps, order = as_symbol(eps), checked_integer(order, "order")
    return _symbolic_series(record_of_formula(_read(formula, eps), {}, eps, order, form))


def numerical_expansion(
    formula: FormulaLike, point: PointLike, eps: SymbolLike, order: IntegerLike, digits: IntegerLike = 30
) -> EpsilonSeries:
    r"""
    Return the expansion of ``formula`` at ``point`` through ``eps^order``, in complex balls.

    INPUT:

    - ``point`` -- a number for each symbol but the regulator; ``i0`` in it or in the formula selects the side of a cut
    - ``digits`` -- each radius is at most ``10^-digits`` times the largest coefficient's modulus; if all
      coefficients cancel, they are very small balls about 0

    EXAMPLES:

    The bubble with two unit masses, above threshold::

        sage: from hypsage import numerical_expansion
        sage: bubble = "gamma(eps)*hypergeometric([1, eps], [3/2], s/4)"
        sage: V = numerical_expansion(bubble, {"s": "12 + i0"}, "eps", 0)
        sage: V[0].imag().overlaps(RBF(pi*sqrt(2/3)))
        True
    """
    eps, order, digits = as_symbol(eps), checked_integer(order, "order"), checked_integer(digits, "digits", minimum=1)
    values = as_point(point)
    if eps in values:
        raise InputError(f"the point must give no value for the regulator {eps}")
    series = values_at(_read(formula, eps), values, eps, order, digits)
    return _ball_series(eps, dict(series.items()), series.prec)
