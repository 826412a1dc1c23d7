r"""
Meijer's G and Fox's H, as symbolic functions

Fox's function, for positive rational slopes `\alpha_j` and `\beta_j`, is

.. MATH:: H(z) = \int \frac{ds}{2 \pi i} \, z^s \,
    \frac{\prod_{j \le m} \Gamma(b_j - \beta_j s) \prod_{j \le n} \Gamma(1 - a_j + \alpha_j s)}
    {\prod_{j > m} \Gamma(1 - b_j + \beta_j s) \prod_{j > n} \Gamma(a_j - \alpha_j s)}.

The contour separates the left poles from the right ones, and is closed on the side on which the residues converge.
Meijer's function has all slopes equal to 1. Since that side may depend on `z`, neither is one fixed sum of series: a
call stays in a formula until :mod:`hypsage.expansion.barnes_formula` sums its residues.

The derivative brings down a factor `s`, which `u \, \Gamma(u) = \Gamma(u + 1)` turns into a shift of one parameter.

EXAMPLES::

    sage: from hypsage import parse
    sage: G = parse("MeijerG[{{}, {}}, {{0}, {}}, x]"); G
    meijer_g(((), ()), ((0,), ()), x)
    sage: G.diff(x), G.subs(x=1).n()
    (-meijer_g(((), ()), ((1,), ()), x)/x, 0.367879441171442)
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.misc.latex import latex
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_rational, multiply_all, symbolic_tuple
from hypsage.errors import InputError
from hypsage.functions.classical_functions import OnlyALimit
from hypsage.functions.named_function import CONTOUR_INTEGRALS, NamedFunction, SeriesPiece, latex_list

#: The parameters of one of the four groups, each with its slope.
Pairs = list[tuple[Expression, Expression]]


def _are_lists(value: Any, length: int | None = None) -> bool:
    is_list = isinstance(value, (list, tuple))
    return is_list and length in (None, len(value)) and all(isinstance(item, (list, tuple)) for item in value)


class FoxFunction(NamedFunction):
    """
    Fox's H if it ``has_slopes``, and else Meijer's G.

    Its operands are the four groups, in which a slope follows its parameter, and then the argument.
    A text gives the groups in two pairs, which :meth:`nested` reads.
    """

    _registry = CONTOUR_INTEGRALS

    def __init__(self, name: str, has_slopes: bool) -> None:
        self._has_slopes = has_slopes
        super().__init__(name, "[a], [a], [b], [b], z", is_public=False)

    def nested(self, a: Any, b: Any, z: Expression, hold: bool = False) -> Expression:
        """Return the call that Mathematica writes with these arguments."""
        is_fit = _are_lists(a, 2) and _are_lists(b, 2) and not isinstance(z, (list, tuple))
        groups = [*a, *b] if is_fit else []
        if self._has_slopes and is_fit:
            is_fit = all(_are_lists(group) and all(len(pair) == 2 for pair in group) for group in groups)
            groups = [[entry for pair in group for entry in pair] for group in groups if is_fit]
        if not is_fit or any(isinstance(entry, (list, tuple)) for group in groups for entry in group):
            if self._has_slopes:
                raise InputError("expected FoxH[{{{a, slope}, ...}, {...}}, {{{b, slope}, ...}, {...}}, z]")
            raise InputError("expected MeijerG[{{a, ...}, {a, ...}}, {{b, ...}, {b, ...}}, z]")
        return self(*groups, z, hold=hold)

    def _pairs(self, operands: Sequence[Expression]) -> list[Pairs]:
        groups = self._groups(operands)[:4]
        if self._has_slopes:
            return [list(zip(group[::2], group[1::2], strict=False)) for group in groups]
        return [[(c, SR.one()) for c in group] for group in groups]

    def _check(self, operands: Sequence[Expression]) -> None:
        if any((as_rational(slope) or 0) <= 0 for group in self._pairs(operands) for _, slope in group):
            raise InputError("the slopes of Fox's H must be positive rational numbers")

    def gamma_factors(self, operands: Sequence[Expression], s: Symbol) -> Expression:
        """Return the integrand without the power of the argument."""
        a, later_a, b, later_b = self._pairs(operands)
        upper = [c - k * s for c, k in b] + [1 - c + k * s for c, k in a]
        lower = [1 - c + k * s for c, k in later_b] + [c - k * s for c, k in later_a]
        return multiply_all(u.gamma() for u in upper) / multiply_all(u.gamma() for u in lower)

    def _pieces(
        self, operands: Sequence[Expression], taken: Sequence[Symbol], offset: Symbol | None
    ) -> list[SeriesPiece]:
        raise OnlyALimit(f"{self._print_(*operands)} is a contour integral, and no fixed sum of series")

    def _simple_value(self, operands: Sequence[Expression]) -> Expression | None:
        a, _, b, _ = self._pairs(operands)
        return None if a or b else SR.zero()

    def _slope(self, operands: Sequence[Expression], position: int) -> Expression | None:
        groups, flat = self._groups(operands), self._flat(operands)
        if position < len(flat) - 1:
            return None
        a, _, b, _ = self._pairs(operands)
        (c, k), step, place = (b[0], 1, len(groups[0]) + len(groups[1])) if b else (a[0], -1, 0)
        shifted = self._with_entries(operands, [*flat[:place], c + step, *flat[place + 1 :]])
        return ((c if b else c - 1) * self._with_entries(operands, flat) - step * shifted) / (k * flat[-1])

    def _values(self, operands: Sequence[Expression]) -> list[Expression | list[Expression]]:
        groups = [
            symbolic_tuple(symbolic_tuple(pair) if self._has_slopes else pair[0] for pair in group)
            for group in self._pairs(operands)
        ]
        return [groups[:2], groups[2:], SR(operands[-1])]

    def _print_(self, *operands: Expression) -> str:
        groups = [tuple(pair if self._has_slopes else pair[0] for pair in group) for group in self._pairs(operands)]
        return f"{self._text}({tuple(groups[:2])}, {tuple(groups[2:])}, {operands[-1]})"

    def _print_latex_(self, *operands: Expression) -> str:
        a, later_a, b, later_b = self._pairs(operands)
        top, bottom = (
            latex_list(pair if self._has_slopes else pair[0] for pair in row) for row in (a + later_a, b + later_b)
        )
        head = f"{'H' if self._has_slopes else 'G'}^{{{len(b)},{len(a)}}}_{{{len(a + later_a)},{len(b + later_b)}}}"
        rows = rf"\begin{{matrix}} {top} \\ {bottom} \end{{matrix}}"
        return rf"{head}\left({latex(operands[-1])} \,\middle|\, {rows}\right)"


meijer_g, fox_h = FoxFunction("meijer_g", False), FoxFunction("fox_h", True)
