"""Boundary data keep their principal values, in numbers and in closed forms."""

import pytest
from sage.all import CBF, oo

from hypsage import CoupledSystem

pytestmark = pytest.mark.slow


def solution(at, base, order):
    remainder = "O(1/x)" if at is oo else "O(x)"
    return CoupledSystem(f"{{{{{order}*eps/x}}}}", "x").solution({"x": at}, [f"({base})^eps*(1 + {remainder})"])


@pytest.mark.parametrize(
    ("at", "base", "point", "value"),
    [
        (oo, "-x", {"x": 20}, -20),
        (oo, "x", {"x": -20}, -20),
        (0, "I*x", {"x": -2}, CBF(0, -2)),
        (0, "-x/m^2", {"x": -8, "m": 2}, 2),
    ],
)
def test_closed_forms_follow_the_data(at, base, point, value):
    (F,) = solution(at, base, 1).epsilon_expansion("eps", 1)
    assert F.evaluate(point)[1].overlaps(CBF(value).log())


@pytest.mark.parametrize("at", [0, oo])
def test_i0_in_the_data_selects_the_side(at):
    (F,) = solution(at, "-x - i0", 1).numerical_expansion({"x": 20}, "eps", 1)
    assert F[1].overlaps(CBF(-20).log().conjugate())


@pytest.mark.parametrize(("base", "order"), [("x^2", 2), ("1/x", -1), ("-x - i0", 1)])
def test_a_closed_form_that_may_leave_the_sheet_says_so(base, order):
    with pytest.warns(UserWarning, match="another sheet"):
        solution(0, base, order).epsilon_expansion("eps", 1)
