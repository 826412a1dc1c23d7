r"""
Analytic continuation of a solution of a differential system, in balls

:func:`values` takes a :class:`~hypsage.systems.germ.Germ` from its base point along a path, and returns proved
enclosures of its expansion in `\varepsilon`. Each end of the path may be a regular singular point. Start reading at
:mod:`~hypsage.continuation.continue_germ`. Nothing here knows of hypergeometric terms.
"""

from typing import TYPE_CHECKING

from hypsage._interfaces import on_first_use

if TYPE_CHECKING:
    from hypsage.continuation.ball_system import EPS, BallSystem, T
    from hypsage.continuation.base_point import BallGerm
    from hypsage.continuation.continue_germ import Continuation, Plan, values
    from hypsage.continuation.many_paths import values_on_many_paths
    from hypsage.continuation.path_planning import read_path
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["BallGerm", "BallSystem", "Continuation", "EPS", "Plan", "T", "read_path", "values", "values_on_many_paths"]
