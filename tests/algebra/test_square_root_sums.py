"""Exact arithmetic with square roots, against Arb."""

import cmath

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, ComplexBallField, I, log, sqrt

from hypsage.algebra.square_root_sums import ONE, as_surd, with_plain_surds

BALLS = ComplexBallField(200)
terms = st.tuples(st.integers(-9, 9), st.sampled_from(["1", "-1", "2", "-3", "6", "1/5", "15/2"]))
numbers = st.lists(terms, min_size=1, max_size=4).map(lambda pairs: sum(c * sqrt(SR(QQ(d))) for c, d in pairs))


@pytest.mark.slow
@settings(max_examples=40)
@given(numbers, numbers)
def test_field_operations_and_roots(a, b):
    z, w = as_surd(a), as_surd(b)
    assert BALLS((z * w - z).expression()).overlaps(BALLS(a) * BALLS(b) - BALLS(a))
    if z:
        assert z / z == ONE and z.phase() == pytest.approx(cmath.phase(complex(BALLS(z.expression()).mid())))
        root = (z * z * 7).sqrt()
        assert root * root == z * z * 7 and (root.sign() or root.imag.sign()) == 1


def test_the_sign_of_a_sum_that_cancels():
    tiny = as_surd(sqrt(2) - 1) ** 201
    assert (tiny.sign(), (-tiny).sign(), (tiny - tiny).sign()) == (1, -1, 0)


@pytest.mark.parametrize("number", [sqrt(1 + sqrt(2)), sqrt(1 + I), SR(2) ** QQ("1/3"), log(2), SR(0.5)])
def test_other_numbers_are_not_read(number):
    assert as_surd(number) is None


@pytest.mark.parametrize(
    ("number", "plain"),
    [
        (sqrt(2 + sqrt(2)) * sqrt(2 - sqrt(2)), sqrt(2)),
        (sqrt(-2 - sqrt(2)) * sqrt(sqrt(2) - 2), -sqrt(2)),
        (log(sqrt(-3 - 4 * I)), log(1 - 2 * I)),
    ],
)
def test_principal_roots_are_denested(number, plain):
    assert with_plain_surds(number).is_trivially_equal(plain)
