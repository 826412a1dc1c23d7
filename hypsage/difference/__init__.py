r"""
Linear difference equations in one and in several variables

Solutions are sought in a difference ring of hypergeometric terms and nested sums, in the manner of Karr and Schneider.
An equation takes this way:

1. ``difference_equation`` reads it, and ``equation_in_ring`` moves it into a ring (``coefficient_field``,
   ``ring_of_sums``, ``tower_of_sums``).
2. ``solve_equation`` chooses the method: in one variable ``dalembertian_solutions``, which is complete, and in several
   ``ansatz_search``. Both use ``degree_reduction``, which leaves only rational equations to :mod:`hypsage.recurrences`.
3. ``initial_values`` matches the solutions to given values, and writes them.

``solve_in_regulator`` repeats this order by order. The summation shares ``field_of_constants`` and
``signs_of_constants``.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.difference.bound_reports import denominator_report, periodic_parts, spread_cosets
    from hypsage.difference.coefficient_field import DifferenceField
    from hypsage.difference.difference_equation import as_initial_values, checked_equation, read_equation
    from hypsage.difference.equation_in_ring import Options
    from hypsage.difference.field_of_constants import FieldOfConstants, prime_powers, square_parts
    from hypsage.difference.initial_values import from_index
    from hypsage.difference.signs_of_constants import floor_of_real_part, is_nonzero, modulus_sign
    from hypsage.difference.solution_space import PLDESolutions
    from hypsage.difference.solve_equation import solve, without_prefactor
    from hypsage.difference.solve_in_regulator import solve_by_orders, unknown_coefficient
    from hypsage.difference.spread_and_bound import DenominatorBound, Spread
    from hypsage.difference.tower_of_sums import sum_depth
    from hypsage.difference.verify_solution import solves
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "DenominatorBound",
    "DifferenceField",
    "FieldOfConstants",
    "Options",
    "PLDESolutions",
    "Spread",
    "as_initial_values",
    "checked_equation",
    "denominator_report",
    "floor_of_real_part",
    "from_index",
    "is_nonzero",
    "modulus_sign",
    "periodic_parts",
    "prime_powers",
    "read_equation",
    "solve",
    "solve_by_orders",
    "solves",
    "spread_cosets",
    "square_parts",
    "sum_depth",
    "unknown_coefficient",
    "without_prefactor",
]
