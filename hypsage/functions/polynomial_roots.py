r"""
Roots of polynomials: radicals up to degree two, formal roots beyond

A polynomial is the list of its symbolic coefficients `c_i`, the constant one first. A formal root `r` is known by its
place in the order of the complex roots. Its derivative follows from the equation:
`r' = -\sum c_i' r^i / \sum i c_i r^{i-1}`.

EXAMPLES::

    sage: from hypsage.functions.polynomial_roots import roots_of
    sage: a = var("a")
    sage: roots_of([-a, 0, 1])
    [-sqrt(a), sqrt(a)]
    sage: r = roots_of([-a, 0, 0, 1])[2]; r
    polynomial_root((-a, 0, 0, 1), 3)
    sage: r.subs(a=2).n()
    1.25992104989487
"""

from __future__ import annotations

from collections.abc import Sequence

from sage.misc.functional import sqrt
from sage.misc.latex import latex
from sage.rings.integer_ring import ZZ
from sage.rings.qqbar import AlgebraicNumber_base, QQbar
from sage.symbolic.function import BuiltinFunction
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageRing, Symbol
from hypsage.algebra.expressions import (
    add_all,
    as_integer,
    as_rational,
    fresh_symbol,
    rebuilt,
    subexpressions,
    symbolic_tuple,
)
from hypsage.errors import InputError
from hypsage.functions.nested_sums import in_field, precision_of, tuple_items
from hypsage.functions.word_function import exact_value, hooks


class PolynomialRoot(BuiltinFunction):
    """
    ``polynomial_root((c0, ..., cd), k)``: the ``k``-th root of ``c0 + ... + cd*z^d``.

    Roots count from 1, with multiplicity, by rising real and then imaginary part.
    """

    def __init__(self) -> None:
        super().__init__("polynomial_root", nargs=2, evalf_params_first=False)

    def __call__(self, coefficients: Sequence[Expression], k: Expression, **options: bool) -> Expression:
        items = tuple_items(coefficients)
        if as_integer(SR(k)) not in range(1, len(items)):
            raise InputError(f"a polynomial with {len(items)} coefficients has no root number {k}")
        return super().__call__(symbolic_tuple(items), k, **options)

    def _evalf_(
        self, coefficients: Expression, k: Expression, parent: SageRing = None, algorithm: str | None = None
    ) -> Expression:
        root = self(list(map(exact_value, tuple_items(coefficients))), k)
        return in_field(hooks.enclose_constant(root, precision_of(parent)), parent)

    def _tderivative_(self, coefficients: Expression, k: Expression, *, diff_param: Symbol) -> Expression:
        items, root = tuple_items(coefficients), self(coefficients, k)
        motion = add_all(c.diff(diff_param) * root**i for i, c in enumerate(items))
        return -motion / add_all(i * c * root ** (i - 1) for i, c in enumerate(items) if i)

    def _print_latex_(self, coefficients: Expression, k: Expression) -> str:
        items = tuple_items(coefficients)
        z = fresh_symbol("z", (s for c in items for s in c.variables()))
        return rf"\operatorname{{root}}_{{{k}}}\left({latex(add_all(c * z**i for i, c in enumerate(items)))}\right)"


polynomial_root = PolynomialRoot()


def with_formal_roots(expression: Expression) -> Expression:
    """
    Write each element of ``QQbar`` in a formula as a radical or a formal root.

    In the symbolic ring such an element prints rounded, and comparing two of them can crash Sage.
    """
    if not any(p.is_numeric() and isinstance(p.pyobject(), AlgebraicNumber_base) for p in subexpressions(expression)):
        return expression
    if not expression.is_numeric():
        return rebuilt(expression, with_formal_roots)
    number = QQbar(expression.pyobject())
    polynomial = number.minpoly()
    return roots_of(polynomial.list())[sorted(polynomial.roots(QQbar, multiplicities=False)).index(number)]


def roots_of(coefficients: Sequence[Expression]) -> list[Expression]:
    """Return all roots of the polynomial with these coefficients, the constant one first."""
    items = [SR(c) for c in coefficients]
    if len(items) == 2:
        return [-items[0] / items[1]]
    if len(items) == 3:
        middle = -items[1] / (2 * items[2])
        square = (middle**2 - items[0] / items[2]).expand()
        number = as_rational(square)
        if number:
            free = (number.numerator() * number.denominator()).squarefree_part()
            radical = (number / free).sqrt() * sqrt(SR(abs(free))) * (SR(-1) ** (1 / ZZ(2)) if free < 0 else 1)
        else:
            radical = sqrt(square)
        return [middle - radical, middle + radical]
    return [polynomial_root(items, k) for k in range(1, len(items))]
