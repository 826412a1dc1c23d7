"""The side of a cut: ``i0`` against Arb at a moved point, and balls that meet a cut."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import QQ, SR, ComplexBallField, I, RealBallField, var

from hypsage import Divergent, InputError, NoSolution, ProductSolution, catalogue, parse

pytestmark = pytest.mark.usefixtures("without_arb")

BALLS, REALS = ComplexBallField(400), RealBallField(400)
HALF, THIRD = QQ((1, 2)), QQ((1, 3))
GAUSS = catalogue.pFq([HALF, THIRD], ["5/4"])
KALLEN = catalogue.F4(1, 1, 1, 1)
POWERS = ProductSolution("pochhammer(1/3, m)*pochhammer(1/5, n)/(m!*n!)", "m, n")


def moved(text):
    """Return the number with a small one for ``i0``."""
    return BALLS(parse(str(text)).subs({var("i0"): I * QQ(10) ** -50}))


def agrees(ball, expected):
    assert ball.accuracy() > 60 and expected.accuracy() > 90
    return abs(BALLS(ball) - expected) < abs(expected) / 10**19


def gauss(x):
    return x.hypergeometric([HALF, THIRD], [QQ((5, 4))])


@pytest.mark.parametrize(
    "x",
    ["12 + i0", "3 - i0", "4/(2 + i0)", "1/(2 + i0)", "-5 + i0", "i0", "pi + i0", "sqrt(2) + i0", "3 + I + i0"]
    + ["1 + 10^-9 + i0", "3 + i0/10^40", "(2 + I + i0)*(2 - I)"],
)
def test_gauss_on_each_side(x):
    assert agrees(GAUSS.evaluate({"x": x}, 20), gauss(moved(x)))


@pytest.mark.parametrize("x", ["3 + I*i0", "3 + i0^2"])
def test_a_real_shift_keeps_the_convention(x):
    assert GAUSS.evaluate({"x": x}, 20).overlaps(GAUSS.evaluate({"x": 3}, 20))


def test_a_singular_point_in_one_variable():
    assert GAUSS.evaluate({"x": "1 + i0"}, 20).overlaps(GAUSS.evaluate({"x": 1}, 20))
    with pytest.raises(Divergent):
        catalogue.pFq([1, 1], [2]).evaluate({"x": "1 + i0"})


@given(st.integers(-4, 9), st.integers(-4, 9), st.sampled_from([-1, 1, 2]), st.sampled_from([-1, 1, 2]))
@pytest.mark.slow
def test_each_coordinate_has_its_own_side(a, b, u, v):
    x, y = f"{a} + 1/2 + ({u})*i0", f"{b} + 1/3 + ({v})*i0"
    expected = (1 - moved(x)) ** -THIRD * (1 - moved(y)) ** -QQ((1, 5))
    assert agrees(POWERS.evaluate({"x": x, "y": y}, 20), expected)


@pytest.mark.parametrize(
    ("x", "y"),
    [("9 + i0", "1"), ("9 - i0", "1"), ("9", "1 + i0"), ("9", "1 - i0"), ("2 + i0", "2 + i0"), ("9 + i0", "0")]
    + [("2 + i0", "1/2 - i0"), ("-3", "i0")],
)
def test_both_thresholds_of_f4(x, y):
    """The function is the product of ``(1 +- sqrt(x) +- sqrt(y))^(-1/2)``; a factor that is real is passed below."""
    a, b = moved(x).sqrt(), moved(y).sqrt()
    expected = 1 / ((1 - a - b).sqrt() * (1 - a + b).sqrt() * (1 + a - b).sqrt() * (1 + a + b).sqrt())
    assert agrees(KALLEN.evaluate({"x": x, "y": y}, 20), expected)


def test_a_cut_that_i0_does_not_move():
    series = ProductSolution("pochhammer(1/3, m + n)/(m!*n!)", "m, n")
    assert agrees(series.evaluate({"x": "2 + i0", "y": "3 - i0"}, 20), BALLS(-4) ** -THIRD)
    assert agrees(series.evaluate({"x": "i0", "y": 5}, 20), (BALLS(-4) ** -THIRD).conjugate())
    assert agrees(series.evaluate({"x": "2 + I + i0", "y": "3 - I"}, 20), (BALLS(-4) ** -THIRD).conjugate())
    assert agrees(
        series.evaluate({"x": "2 + i0", "y": REALS(9) / 3 + REALS(0).add_error(1e-60)}, 20), moved("-4-i0") ** -THIRD
    )


@pytest.mark.parametrize(
    ("series", "point", "cause"),
    [
        (POWERS, {"x": "3 + i0", "y": "3 - i0"}, "pinch"),
        (KALLEN, {"x": 3, "y": "i0"}, "may meet"),
        (GAUSS, {"x": "3 + i0^3"}, "first order"),
        (catalogue.F1(1, 1, 1, 4), {"x": "1 + i0", "y": "1 + 2*i0"}, "from beside the ray"),
    ],
)
def test_a_side_that_is_not_proved_is_refused(series, point, cause):
    with pytest.raises(NoSolution, match=cause):
        series.evaluate(point, 10)


def test_i0_beside_a_path():
    above = gauss(moved("3 + i0"))
    assert agrees(GAUSS.evaluate({"x": "3 + i0"}, 20, path=[2]), above)
    assert agrees(GAUSS.evaluate({"x": "3 + i0"}, 20, path=["(1 - I)/2"]), above.conjugate())


def test_i0_in_a_mass():
    series = ProductSolution("m2*pochhammer(1/3 + m2, n)/(n!*(4*m2)^n)", "n")
    for mass in ("1 - i0", "1 + i0"):
        assert agrees(series.evaluate({"x": 12, "m2": mass}, 20), (1 - 3 / moved(mass)) ** -QQ((4, 3)))
    with pytest.raises(InputError, match="leave i0 out"):
        series.evaluate({"x": 12, "m2": "-1/3 + i0"})


@pytest.mark.parametrize("mass", ["1 - i0", "-2 - i0", "-2 + i0"])
def test_i0_in_a_prefactor(mass):
    F = ProductSolution("m2^-eps*pochhammer(eps, n)/(n!*m2^n)", "n").numerical_expansion(
        {"x": -5, "m2": mass}, "eps", 1
    )
    assert agrees(F[1], -moved(mass).log() - (1 + 5 / moved(mass)).log())


def test_i0_and_floats_in_scans():
    series, points = ProductSolution("pochhammer(eps, n)/n!", "n"), ["3 + i0", "3 - i0", "0.5 + i0", 0.3]
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            results = series.numerical_scan([{"x": x} for x in points], "eps", 1, 20, executor)
            assert all(agrees(F[1], -(1 - moved(x)).log()) for F, x in zip(results, points, strict=True))


@pytest.mark.parametrize(
    ("series", "centres"),
    [
        (GAUSS, {"x": 3}),
        (ProductSolution("pochhammer(1/3, m + n)/(m!*n!)", "m, n"), {"x": 2 + I, "y": 1 - I}),
        (ProductSolution("pochhammer(1/3, n)*a^n/n!", "n"), {"a": I, "x": -3 * I}),
    ],
)
def test_a_ball_that_meets_a_cut_is_refused(series, centres):
    name, centre = next(iter(centres.items()))
    ball = BALLS(*(REALS(part).add_error(1e-40) for part in (SR(centre).real(), SR(centre).imag())))
    with pytest.raises(InputError, match="narrower balls"):
        series.evaluate(centres | {name: ball}, 10)


def test_a_real_ball_across_a_wall_is_refused():
    with pytest.raises(InputError, match="narrower balls"):
        KALLEN.evaluate({"x": 3, "y": REALS(0).add_error(1e-40)}, 10)


def test_decimal_parameters():
    value = catalogue.pFq([-9.0, 16.5, 12.5], [29.0, -32.5]).evaluate({"x": 1.0})
    assert BALLS(value).overlaps(BALLS(1210544968936115909) / 168887895882727424)


def test_appell_on_the_unit_circle():
    series = ProductSolution("AppellF1[-(1/2), -(1/2), -(1/2), 1/2, x, y]")
    value = series.evaluate({"x": "E^((2 I Pi)/3)", "y": "E^(-((2 I Pi)/3))"}, 20)
    assert agrees(value, BALLS("0.406298886459960246612785047283"))
