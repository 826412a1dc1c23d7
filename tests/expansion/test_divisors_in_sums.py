"""Formulas that divide by a series whose coefficients stay infinite sums."""

import mpmath
import pytest

from hypsage import NoClosedForm, epsilon_expansion

pytestmark = pytest.mark.slow
PERIOD = "Hypergeometric2F1[1/2 + eps, 1/2, 1, {}]".format


def test_a_quotient_of_elliptic_periods():
    found = epsilon_expansion(f"{PERIOD('1 - x')}/{PERIOD('x')}", "eps", 1).evaluate({"x": "1/4"}, 12)
    true = mpmath.taylor(lambda e: mpmath.hyp2f1(0.5 + e, 0.5, 1, 0.75) / mpmath.hyp2f1(0.5 + e, 0.5, 1, 0.25), 0, 1)
    assert all(abs(complex(found[k]) - true[k]) < 1e-11 for k in (0, 1))


def test_sums_that_cancel_by_pfaffs_transformation_are_not_divided_by():
    with pytest.raises(NoClosedForm, match="undecided"):
        epsilon_expansion(f"1/({PERIOD('x')} - Hypergeometric2F1[1/2, 1/2, 1, x/(x - 1)]/Sqrt[1 - x])", "eps", 0)
