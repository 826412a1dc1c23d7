r"""
Coupled systems of master integrals, and their solutions from boundary data

:mod:`.to_first_order` turns matrices or equations into a :class:`~hypsage.systems.Connection`. :mod:`.boundary_data`
reads the user's data, and :mod:`.fit_boundary` fits the local solutions to them. That gives a
:class:`~hypsage.systems.Germ`, which :mod:`.transport` hands to the two solvers, and :mod:`.on_all_lines` to
:mod:`hypsage.arrays`.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.masters.boundary_constants import BoundaryConstants
    from hypsage.masters.boundary_data import (
        BoundaryData,
        from_store,
        read_behaviour,
        read_place,
        substituted,
        to_store,
    )
    from hypsage.masters.on_all_lines import SolutionOnLines
    from hypsage.masters.to_first_order import FirstOrderForm, first_order_form
    from hypsage.masters.transport import ZERO, check_data, closed_forms, local_basis, local_series, numbers_at
    from hypsage.masters.uncoupling import operators_of_component
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "substituted",
    "ZERO",
    "BoundaryConstants",
    "BoundaryData",
    "FirstOrderForm",
    "SolutionOnLines",
    "check_data",
    "closed_forms",
    "first_order_form",
    "from_store",
    "local_basis",
    "local_series",
    "numbers_at",
    "operators_of_component",
    "read_behaviour",
    "read_place",
    "to_store",
]
