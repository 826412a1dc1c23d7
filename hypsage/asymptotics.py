r"""
Asymptotic expansions

Near a regular singular point, a hypergeometric function is a sum of finitely many series
`h^r \sum_{d, k} c_{d,k} \, h^d \log^k h` in the distance `h`. In a Feynman integral, each exponent `r` belongs to a
region, and holds the regulator.
"""

from __future__ import annotations

from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage import local_expansions, summation
from hypsage._limits import checked_integer, enforce
from hypsage._types import Expression, FormulaLike, IntegerLike, PlusInfinity, Symbol, SymbolLike
from hypsage.algebra.expressions import head_name, subexpressions
from hypsage.barnes import MellinBarnes
from hypsage.errors import InputError
from hypsage.formats import as_expression, as_symbol, require_known_functions
from hypsage.functions import i0, is_product, is_sum

_DISCRETE = {"harmonic_sum", "hurwitz_sum", "gamma", "factorial", "binomial", "pochhammer"}


def asymptotic_expansion(
    formula: FormulaLike | MellinBarnes, x: SymbolLike, at: FormulaLike | PlusInfinity, terms: IntegerLike
) -> Expression:
    r"""
    Return the first terms of ``formula`` as ``x`` goes to ``at``, in powers and logarithms.

    INPUT:

    - ``formula`` -- a formula in elementary and hypergeometric functions, or a :class:`MellinBarnes` integral
    - ``x`` -- the variable; all other symbols are generic parameters, and stay unexpanded
    - ``at`` -- a number, a formula in the parameters, or ``oo``
    - ``terms`` -- how many consecutive powers are kept in each family of exponents that differ by integers

    OUTPUT:

    A symbolic expression, in powers of ``x`` at 0, of ``at - x`` at another
    point, and of ``-x`` at infinity. It holds where that quantity is positive;
    :doc:`/asymptotics` tells about the other side. If there is no such expansion,
    or none is found, :class:`~hypsage.NoClosedForm` names the part and the reason.

    A formula in nested sums or products is expanded at ``oo`` in powers of its
    integer index; see :doc:`/summation`.

    EXAMPLES:

    A bubble at high energy has two regions::

        sage: from hypsage import asymptotic_expansion
        sage: E = asymptotic_expansion("hypergeometric([1, eps], [3/2], x)", x, oo, 1)
        sage: eps = var("eps")
        sage: bool(E == (-x)^-eps*sqrt(pi)*gamma(1 - eps)/(2*gamma(3/2 - eps)) + 1/(2*(1 - eps)*x))
        True

    Exponents that coincide give logarithms::

        sage: asymptotic_expansion("elliptic_kc(x)", x, 1, 1).expand()
        2*log(2) - 1/2*log(-x + 1)
    """
    integral = formula if isinstance(formula, MellinBarnes) else None
    formula = as_expression(formula) if integral is None else integral._integrand
    x, terms = as_symbol(x), checked_integer(terms, "terms", minimum=1)
    point = SR(infinity) if at is infinity else as_expression(at)
    enforce("order", terms)
    require_known_functions(formula)
    if point.is_infinity() and not point.is_positive_infinity():
        raise InputError("write oo for infinity; the expansion there runs in powers of minus the variable")
    if point.has(x) or point.has(i0) or x.is_trivially_equal(i0):
        raise InputError(f"the point {point} must be free of the variable {x}, and both must be free of i0")
    if integral is not None:
        if bound := {x, *point.variables()} & set(integral._variables):
            raise InputError(f"{bound.pop()} is a variable of integration")
        return local_expansions.integral_near(formula, integral._separated({}, {}, None), x, point, terms)
    if point.is_infinity() and any(_is_discrete(part, x) for part in subexpressions(formula)):
        return summation.at_large_index(formula, x, terms)
    return local_expansions.expand_near(formula, x, point, terms)


def _is_discrete(part: Expression, n: Symbol) -> bool:
    """Tell whether ``n`` counts the terms of a sum or the factors of a product."""
    if is_sum(part) or is_product(part):
        return any(bound.has(n) for bound in part.operands()[2:])
    is_incomplete = head_name(part) == "gamma" and len(part.operands()) == 2
    operands = part.operands() if head_name(part) in _DISCRETE and not is_incomplete else []
    return any(operand.has(n) and operand.is_polynomial(n) for operand in operands)
