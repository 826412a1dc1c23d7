"""Arb's functions and sums against the continuation, the general summation and exact sums."""

import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import QQ, ComplexBallField

from hypsage import ProductSolution, catalogue
from hypsage.numerics.functions_of_arb import ArbSeries

BALLS = ComplexBallField(300)
parameters = st.sampled_from(["1/3", "4/3", "-5/3", "1", "3", "1/2", "-1/2", "7/2", "1/2 + I", "sqrt(2)"])
points = st.sampled_from(["1/3", "-7", "3", "3 + i0", "3 - i0", "1/2 + 6*I/7", "5 + I/10^30", "sqrt(5)", "-1"])


def both(compute):
    """Return the result with Arb, that without, and whether Arb gave the first."""
    answers, whole = [], ArbSeries._whole
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(ArbSeries, "_whole", lambda *arguments: answers.append(1) or whole(*arguments))
        first = compute()
        patcher.setattr(ArbSeries, "of", lambda _: None)
        return first, compute(), bool(answers)


@pytest.mark.slow
@given(st.lists(parameters, max_size=2), parameters, points)
def test_arb_takes_the_branch_of_the_continuation(upper, lower, x):
    own, general, by_arb = both(lambda: catalogue.pFq(upper, [lower]).evaluate({"x": x}, 20))
    assert by_arb and own.overlaps(general)
    assert own.imag().is_zero() or not general.imag().is_zero()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "is_by_arb"),
    [
        (["1/2 + I"], True),
        (["1/4", "I", "2"], True),
        (["1/2 - I"], False),
        (["1/2", "1 + I"], False),
        (["I", "-1"], False),
    ],
)
def test_only_a_path_above_the_cut_is_mirrored(path, is_by_arb):
    own, general, by_arb = both(lambda: catalogue.pFq(["1/3", "I"], ["9/7"]).evaluate({"x": 3}, 20, path=path))
    assert own.overlaps(general) and by_arb == is_by_arb


@pytest.mark.slow
@pytest.mark.parametrize("term", ["(n - 2)*(-3)^n/n!", "pochhammer(1/3, n)*2^n/((n + 1/2)*n!)", "n/2^n"])
def test_rational_factors_and_bases(term):
    own, general, by_arb = both(lambda: ProductSolution(term, "n").evaluate({"x": 5}, 20))
    assert by_arb and own.overlaps(general)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("upper", "lower", "x"),
    [
        (["600 + eps", "eps", "1/2"], ["301 - eps", "4/3"], "1/3 + I/4"),
        (["-300 + eps", "1/3"], ["-2 + eps"], "1/2"),
        (["1/2 + eps"], ["-601/2"], "-40"),
    ],
)
def test_large_parameters_with_a_regulator(upper, lower, x):
    own, general, by_arb = both(lambda: catalogue.pFq(upper, lower).numerical_expansion({"x": x}, "eps", 2, 20))
    assert by_arb and all(own[k].overlaps(general[k]) for k in range(-1, 3))


def test_an_incomplete_beta_function_with_large_parameters():
    value = catalogue.pFq([200000, 1], [100001]).evaluate({"x": "4999/10000"}, 20)
    assert value.overlaps(BALLS("522.639473516125454180634572120").add_error(1e-26))


@pytest.mark.slow
@pytest.mark.parametrize("factor", ["1", "sqrt(2)"])
def test_a_long_polynomial_that_cancels(factor):
    total, term = Fraction(0), Fraction(1)
    for n in range(2496):
        total, term = total + term * Fraction(6041, 6041 + n), term * Fraction(n - 2495, 10 * (n + 1))
    series = ProductSolution(f"pochhammer(-2495, n)*6041/((6041 + n)*n!*({factor})^n)", "n")
    assert BALLS(series.evaluate({"x": f"{factor}/10"})).overlaps(BALLS(QQ(total.as_integer_ratio())))


@pytest.mark.slow
@pytest.mark.parametrize("series", [catalogue.pFq(["eps", "1/3"], ["1/2"]), catalogue.F1("1/3", "eps", 1, "1/2")])
def test_a_small_system_is_continued_without_scipy(monkeypatch, series):
    for name in ("scipy", "scipy.linalg", "scipy.sparse"):
        monkeypatch.setitem(sys.modules, name, None)
    assert series.numerical_expansion({"x": 3, "y": 0.5}, "eps", 2)[1].imag() != 0
