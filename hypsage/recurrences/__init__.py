r"""
Rational and hypergeometric solutions of linear difference equations

An operator is `\sum_s a_s(n) E^s`, where the `a_s` are rational functions and `E^s` adds `s` to the variables `n`.
The *ratio* of a hypergeometric term `h` is the rational function `h(n+1)/h(n)`. All is in FLINT's polynomials.

- ``shift_equivalence``: which polynomials are shifts of each other.
- ``denominator_bounds``: Abramov's universal denominator, and that of Kauers and Schneider in several variables.
- ``rational_ansatz``: the numerators over such a denominator, by linear algebra.
- ``hypergeometric_factors``: hypergeometric solutions after Petkovšek and van Hoeij, and first-order right factors.
- ``sum_solutions``: the solutions of a large recurrence in harmonic sums and their kin, modulo primes.
- ``abramov_petkovsek``: a term as a difference plus a remainder, which contains Gosper's algorithm.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.recurrences.abramov_petkovsek import AbramovPetkovsek
    from hypsage.recurrences.denominator_bounds import (
        Factors,
        ShiftClass,
        lattices_without_corner,
        multiplied,
        proved_bound,
        shift_classes,
    )
    from hypsage.recurrences.hypergeometric_factors import (
        HypergeometricSearch,
        as_operator,
        first_order_factors,
        hypergeometric_solutions,
        rational_multipliers,
        rational_solution,
        right_factors,
    )
    from hypsage.recurrences.rational_ansatz import (
        Ansatz,
        DifferenceOperator,
        ParticularSolution,
        after_multiplier,
        cleared,
        particular_solutions,
    )
    from hypsage.recurrences.shift_equivalence import (
        centre,
        grouped_by_shift,
        periods,
        rational_normal_form,
        shift_between,
        standard_shift,
        whole_part,
    )
    from hypsage.recurrences.sum_solutions import (
        PoleLetter,
        PoleWord,
        RightSide,
        SumSolution,
        common_fraction,
        particular_in_sums,
        solutions_in_sums,
        word_base,
    )
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "AbramovPetkovsek",
    "Ansatz",
    "DifferenceOperator",
    "Factors",
    "HypergeometricSearch",
    "ParticularSolution",
    "PoleLetter",
    "PoleWord",
    "RightSide",
    "ShiftClass",
    "SumSolution",
    "after_multiplier",
    "as_operator",
    "centre",
    "cleared",
    "common_fraction",
    "first_order_factors",
    "grouped_by_shift",
    "hypergeometric_solutions",
    "lattices_without_corner",
    "multiplied",
    "particular_in_sums",
    "particular_solutions",
    "periods",
    "proved_bound",
    "rational_multipliers",
    "rational_normal_form",
    "rational_solution",
    "right_factors",
    "shift_between",
    "shift_classes",
    "solutions_in_sums",
    "standard_shift",
    "whole_part",
    "word_base",
]
