"""Asymptotic expansions keep ``i0`` and principal roots."""

import pytest
from sage.all import CBF, QQ, SR, oo

from hypsage import MellinBarnes, asymptotic_expansion, parse
from hypsage.local_expansions.gamma_coefficients import enclose_at

x = SR.symbol("x")
LARGE, THIRD = 10**9, QQ((1, 3))


def ratio(expansion, place, wanted):
    return complex((CBF(enclose_at(expansion, {x: QQ(place)}, 53)) / wanted).mid())


def test_a_multiple_of_i0_is_no_leading_term():
    assert (asymptotic_expansion("(1 - x - i0)^2*sqrt(x + i0)", x, 1, 1) - (1 - x) ** 2).expand().is_trivial_zero()


@pytest.mark.parametrize("power", [1, 2])
def test_i0_is_not_dropped_with_the_higher_powers(power):
    found = asymptotic_expansion(f"log(-x^{power} - i0)", x, oo, 1)
    assert abs(ratio(found, LARGE, CBF(-(LARGE**power)).log().conjugate()) - 1) < 1e-6


@pytest.mark.slow
def test_an_integral_keeps_the_principal_cube_root():
    found = asymptotic_expansion(MellinBarnes("(1 - x/8)^z*gamma(-z)*gamma(2/3 + z)/gamma(2/3)", "z"), x, oo, 1)
    assert abs(ratio(found, -8 * LARGE, CBF(LARGE) ** (-2 * THIRD)) - 1) < 1e-6


def test_the_root_of_a_negative_quotient_is_read_as_principal():
    assert CBF(parse("(1/(sqrt(2) - 3))^(1/3)")).overlaps((1 / (CBF(2).sqrt() - 3)) ** THIRD)
