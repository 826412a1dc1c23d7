"""Random parameters and points, against Arb, the defining sum, closed forms and ore_algebra."""

from fractions import Fraction
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sage.rings.complex_arb import ComplexBallField
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage import ProductSolution, catalogue
from hypsage.algebra.balls import norm, to_sage, working
from hypsage.continuation import values
from hypsage.numerics.expansion_at_point import Preparations
from hypsage.numerics.germ_on_ray import SeriesGerm, quick_ray

pytestmark = pytest.mark.usefixtures("without_arb")

BALLS = ComplexBallField(300)
EPS, UNIT = SR.symbol("eps"), SR(-1).sqrt()


def rationals(bound, denominator):
    return st.fractions(Fraction(-bound), Fraction(bound), max_denominator=denominator).map(
        lambda f: QQ(f.as_integer_ratio())
    )


fractional = st.builds(lambda k, j: k + QQ((j, 7)), st.integers(-3, 3), st.integers(1, 6))
regulated = st.builds(lambda a, b: a + b * EPS, rationals(3, 2), st.sampled_from([-2, -1, 1, 2, 3]))
coordinates = st.builds(lambda a, b: a + b * UNIT, rationals(6, 5), st.just(0) | rationals(3, 3))
small = st.sampled_from([QQ((k, 100)) for k in (-3, -2, -1, 1, 2, 3)])
double_series = st.sampled_from("F1 F2 F3 F4 G1 G2 H1 H2 H3 H6 Phi1 Psi1 Xi2".split())


def drawn(data, name, parameters):
    entry = getattr(catalogue, name)
    return entry(*(data.draw(parameters) for _ in entry.parameters()))


def powers(*expansions):
    return range(min(F.valuation() for F in expansions), min(F.prec() for F in expansions))


def prepared(series, point, order):
    point = dict(zip(series._variables, map(SR, point), strict=True))
    return Preparations(series._term, series._variables, EPS, order).job(point)[:2]


def continued_to(series, point, bits):
    germ = SeriesGerm(quick_ray(series.system(), point), [0], point, series.summation, None)
    return values(germ, [], bits, series.length - 1)[0].coefficients


@given(st.data(), double_series, coordinates, coordinates)
@pytest.mark.slow
def test_the_ball_at_20_digits_contains_the_ball_at_60(data, name, x, y):
    series = drawn(data, name, regulated)
    point = {"x": x * QQ((13, 11)), "y": y * QQ((19, 17))}
    coarse, fine = (series.numerical_expansion(point, EPS, 1, digits) for digits in (20, 60))
    largest = max(abs(fine[k]).upper() for k in powers(coarse, fine))
    for k in powers(coarse, fine):
        assert BALLS(coarse[k]).contains_exact(BALLS(fine[k]))
        assert coarse[k].rad() <= largest / 10**20 and fine[k].rad() <= largest / 10**60


@given(rationals(20, 4), rationals(20, 4), fractional, coordinates)
@pytest.mark.slow
def test_gauss_function_overlaps_that_of_arb(a, b, c, x):
    assume(x != 1)
    expected = BALLS(x).hypergeometric([a, b], [c])
    assume(not expected.contains_zero())
    assert expected.accuracy() > 100
    assert BALLS(ProductSolution(gauss_term(a, b, c), "n").evaluate({"x": x}, 20)).overlaps(expected)


def gauss_term(a, b, c):
    return f"pochhammer({a}, n)*pochhammer({b}, n)/(pochhammer({c}, n)*n!)"


@given(st.data(), double_series, small, small)
@pytest.mark.slow
def test_expansion_overlaps_the_defining_sum(data, name, x, y):
    """The terms that are left out are below 10^-12, which is not proved here."""
    series = drawn(data, name, fractional)
    total = sum(QQ(series(m, n)) * x**m * y**n for m, n in product(range(14), repeat=2) if m + n < 14)
    assert BALLS(series.evaluate({"x": x, "y": y}, 20)).overlaps(BALLS(total).add_error(1e-12))


@given(st.data(), double_series, small, small)
@pytest.mark.slow
def test_the_bound_on_the_tail_holds_where_it_is_coarse(data, name, x, y):
    series, point = prepared(drawn(data, name, regulated), [4 * x, 4 * y], 1)
    with working(200, series.length):
        balls = [number.ball() for number in point]
        cut = series.tail().truncation(balls, -4)
        assume(cut is not None)
        summation = series.summation()
        terms = summation.terms(balls, cut.top + 1, cut.top + 12)
        assert sum(norm(summation.unit * value) for _, value in terms) <= cut.error


@given(st.data(), double_series, small, small, st.sampled_from([4, 12, 70]))
@pytest.mark.slow
def test_continuation_at_any_accuracy_holds_the_direct_sum(data, name, x, y, bits):
    series, point = prepared(drawn(data, name, regulated), [3 * x, 3 * y], 1)
    assume(series.finite < series.length)
    with working(160, series.length):
        balls = [number.ball() for number in point]
        cut, summation = series.tail().truncation(balls, -100), series.summation()
        assume(cut is not None)
        summed = summation.with_error(balls, summation.total(balls, cut.top), cut.error)
        continued = continued_to(series, point, bits)
    assert all(to_sage(a, 200).overlaps(to_sage(b, 200)) for a, b in zip(continued, summed, strict=True))


@given(fractional, fractional, fractional, coordinates, st.sampled_from([2, 10, 25]))
@pytest.mark.slow
def test_a_coarse_continuation_holds_the_value_of_arb(a, b, c, x, bits):
    assume(x not in (0, 1) and a != c != b)
    series, point = prepared(ProductSolution(gauss_term(a, b, c), "n"), [x], 0)
    with working(64, 1):
        value = continued_to(series, point, bits)[0]
    assert to_sage(value, 300).overlaps(BALLS(x).hypergeometric([a, b], [c]))


@given(st.integers(1, 3), st.integers(-2, 2), st.integers(1, 3), coordinates)
@pytest.mark.slow
def test_expansion_overlaps_the_closed_form(a, b, c, x):
    assume(x not in (0, 1))
    series = ProductSolution(gauss_term(a * EPS, 1 + b * EPS, 2 + c * EPS), "n")
    closed = series.epsilon_expansion(EPS, 2, form="closed").evaluate({"x": x}, 20)
    numerical = series.numerical_expansion({"x": x}, EPS, 2, 20)
    assert all(closed[k].overlaps(numerical[k]) for k in range(3))


@given(fractional, fractional, fractional, fractional, rationals(5, 3), rationals(5, 3))
@pytest.mark.slow
def test_f1_reduces_to_a_gauss_function(a, b, d, c, x, y):
    assume(x != 1 and y < 1)
    x, y = SR(x), SR(y)
    on_diagonal = catalogue.F1(a, b, d, c).evaluate({"x": x, "y": x}, 20)
    assert BALLS(on_diagonal).overlaps(BALLS(x).hypergeometric([a, b + d], [c]))
    if (b + d).denominator() > 1:
        expected = BALLS(1 - y) ** -a * BALLS((x - y) / (1 - y)).hypergeometric([a, b], [b + d])
        assert BALLS(catalogue.F1(a, b, d, b + d).evaluate({"x": x, "y": y}, 20)).overlaps(expected)


@pytest.mark.filterwarnings("ignore:Cython extensions not found")
@pytest.mark.parametrize("path", [[0, "1/2-I", 1], [0, "1/2+I", 1], [0, "-I", 2, "I", "-1/2", "-I", 1]], ids=str)
def test_continuation_agrees_with_ore_algebra(path):
    ore_algebra = pytest.importorskip("ore_algebra", reason="ore_algebra is not installed")
    t = PolynomialRing(QQ, "t").gen()
    theta = t * ore_algebra.OreAlgebra(t.parent(), "Dt").gen()
    a, b, c, d, e = map(QQ, ("1/3", "2/5", "3/7", "5/4", "7/6"))
    operator = theta * (theta + d - 1) * (theta + e - 1) - 3 * t * (theta + a) * (theta + b) * (theta + c)
    exact = [SR(step).pyobject() for step in path]
    expected = operator.numerical_solution([0, 0, 1], exact, 1e-40)
    term = f"{gauss_term(a, b, d)}*pochhammer({c}, n)/pochhammer({e}, n)"
    assert BALLS(expected).accuracy() > 110
    assert BALLS(ProductSolution(term, "n").evaluate({"x": 3}, 30, path)).overlaps(BALLS(expected))
