"""Special points, parameters and paths, against formulas that Arb evaluates."""

import pytest
from sage.rings.complex_arb import ComplexBallField
from sage.rings.power_series_ring import PowerSeriesRing
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RBF
from sage.symbolic.ring import SR

from hypsage import Divergent, InputError, NoSolution, ProductSolution, catalogue
from hypsage.continuation.singular_endpoint import Endpoint
from hypsage.numerics.choose_method import _Evaluation
from hypsage.systems import System

pytestmark = pytest.mark.usefixtures("without_arb")

BALLS = ComplexBallField(300)
HALF, THIRD = QQ((1, 2)), QQ((1, 3))


def pfq(upper, lower):
    above, below = ("*".join(["1", *(f"pochhammer({a}, n)" for a in side)]) for side in (upper, lower))
    return ProductSolution(f"{above}/({below}*n!)", "n")


def lauricella_c(a, b, lower):
    indices = "mnpq"[: len(lower)]
    below = "*".join(f"pochhammer({c}, {n})*{n}!" for c, n in zip(lower, indices, strict=True))
    total = "+".join(indices)
    return ProductSolution(f"pochhammer({a}, {total})*pochhammer({b}, {total})/({below})", list(indices))


def at(series, *coordinates):
    return dict(zip(series.parent().variables(), coordinates, strict=True))


def agrees(ball, expected):
    assert expected.accuracy() > 60
    return BALLS(ball).overlaps(expected)


def gauss_sum(a, b, c):
    return BALLS(c).gamma() * BALLS(c - a - b).gamma() / (BALLS(c - a).gamma() * BALLS(c - b).gamma())


GAUSS = pfq([HALF, THIRD], ["5/4"])


def gauss(x):
    return BALLS(x).hypergeometric([HALF, THIRD], [QQ((5, 4))])


@pytest.mark.parametrize(
    "x", ["0", "1 - 10^-12", "1 + 10^-12", "-10^12", "3 + I/10^12", "3 - I/10^12", "exp(I*pi/3)", "sqrt(2)", "pi"]
)
def test_coordinates_of_every_kind(x):
    assert agrees(GAUSS.evaluate({"x": x}, 15), gauss(SR(x)))


def test_a_decimal_is_exact():
    assert agrees(GAUSS.evaluate({"x": "-7.3"}, 40), gauss(QQ((-73, 10))))


@pytest.mark.parametrize("x", [1, "(sqrt(2) + 1)*(sqrt(2) - 1)"])
def test_argument_one(x):
    assert agrees(GAUSS.evaluate({"x": x}), gauss_sum(HALF, THIRD, QQ((5, 4))))


def test_zeta_values_at_argument_one():
    F = ProductSolution("1/(n + 1 + eps)^3", "n").numerical_expansion({"x": 1}, "eps", 2)
    assert all(agrees(F[k], c * BALLS(3 + k).zeta()) for k, c in enumerate((1, -3, 6)))
    tornheim = ProductSolution("1/((m + 1)*(n + 1)*(m + n + 2))", "m n")
    assert agrees(tornheim.evaluate({"x": 1, "y": 1}), 2 * BALLS(3).zeta())


@pytest.mark.parametrize(("u", "v"), [("1/3", "2/3"), ("1 - sqrt(1/2)", "sqrt(1/2)"), ("-2", "1/3"), ("I", "-1")])
def test_f4_is_a_product_up_to_its_threshold(u, v):
    a, b, c, u, v = THIRD, QQ((1, 5)), QQ((3, 4)), SR(u), SR(v)
    value = catalogue.F4(a, b, c, a + b - c + 1).evaluate({"x": u * (1 - v), "y": v * (1 - u)}, 20)
    assert agrees(value, BALLS(u).hypergeometric([a, b], [c]) * BALLS(v).hypergeometric([a, b], [a + b - c + 1]))


@pytest.mark.parametrize(("x", "y"), [("1/10", "1/5"), (-3, "1/4"), (-1, -1)])
def test_f4_with_integer_parameters(x, y):
    kallen = BALLS((1 - QQ(x) - QQ(y)) ** 2 - 4 * QQ(x) * QQ(y))
    assert agrees(catalogue.F4(1, 1, 1, 1).evaluate({"x": x, "y": y}), 1 / kallen.sqrt())


@pytest.mark.parametrize("point", [(-1, -2, -3), (-1, -1, -1), ("-1+I", "-1-I", -2), (-1, -1, -1, -2), (0, -4, 0)])
@pytest.mark.slow
def test_lauricella_c_with_half_integers_is_a_sum_of_powers(point):
    a, series = THIRD, lauricella_c("1/6", "2/3", [HALF] * len(point))
    sums = [BALLS(1)]
    for root in (BALLS(SR(x)).sqrt() for x in point):
        sums = [total + sign * root for total in sums for sign in (1, -1)]
    assert agrees(series.evaluate(at(series, *point), 12), sum(total**-a for total in sums) / len(sums))


@pytest.mark.slow
def test_the_sunset_is_symmetric_above_its_threshold():
    sunset = lauricella_c(1, "2 - eps", ["2 - eps"] * 3)
    F, G = (sunset.numerical_expansion(at(sunset, *point), "eps", 2, 12) for point in ((1, 1, 12), (12, 1, 1)))
    assert all(F[k].overlaps(G[k]) for k in range(3))


def test_a_ray_in_the_singular_locus(monkeypatch):
    exchanges, exchange = [], System.replace
    monkeypatch.setattr(System, "replace", lambda *arguments: exchanges.append(1) or exchange(*arguments))
    series = catalogue.f9a("2-eps", "1+eps", "2+3*eps", "1+eps", "1+eps", "eps")
    point = at(series, "1/40", "-1/40", "1/40")
    summed = series.numerical_expansion(point, "eps", 0, 6)
    monkeypatch.setattr(_Evaluation, "_truncation", lambda *_: None)
    continued = series.numerical_expansion(point, "eps", 0, 12)
    assert exchanges and all(continued[k].overlaps(summed[k]) for k in (-1, 0))


@pytest.mark.parametrize("point", [{"x": 2, "y": "1/2"}, {"x": 3, "y": "I"}])
@pytest.mark.slow
def test_singular_points_that_move_into_the_origin_with_eps(point):
    series = catalogue.H4("3*eps", "1+2*eps", "1+2*eps", "2*eps")
    F, G = series.numerical_expansion(point, "eps", 2, 12), series.epsilon_expansion("eps", 2).evaluate(point, 12)
    assert all(F[k].overlaps(G[k]) for k in range(3))


def test_a_singular_point_that_moves_with_eps():
    eps = PowerSeriesRing(QQ, "eps", 5).gen()
    F = ProductSolution("(n + 1)*(1 + 50*eps)^n/eps", "n").numerical_expansion({"x": 3}, "eps", 3)
    assert all(agrees(F[k - 1], BALLS(c)) for k, c in enumerate((1 - 3 * (1 + 50 * eps)) ** -2))


@pytest.mark.parametrize("x", ["1/2", "-2", "-100", "-sqrt(2)"])
@pytest.mark.slow
def test_f3_on_the_part_of_its_singular_locus_where_it_is_holomorphic(x):
    """With complementary parameters F3 is a Gauss function of x + y - xy, which is 0 there."""
    x, a, b, c = SR(x), THIRD, QQ((7, 5)), QQ((5, 4))
    y = x / (x - 1)
    assert agrees(catalogue.F3(a, c - a, b, c - b, c).evaluate({"x": x, "y": y}, 20), BALLS(1 - y) ** (a + b - c))


def test_f3_is_infinite_there_on_another_sheet():
    with pytest.raises(Divergent):
        catalogue.F3(HALF, THIRD, 1, 2, 1).evaluate({"x": -2, "y": "2/3"}, 10, ["3/2-I", 2, "3/2+I"])


@pytest.mark.parametrize("x", [-3, 3])
def test_f1_at_y_equal_to_one_where_it_is_a_polynomial_in_y(x):
    a, b, c = QQ((9, 2)), THIRD, QQ((1, 5))
    expected = BALLS(x).hypergeometric([a, b], [c]) - a / c * BALLS(x).hypergeometric([a + 1, b], [c + 1])
    assert agrees(catalogue.F1(a, b, -1, c).evaluate({"x": x, "y": 1}, 20), expected)


@pytest.mark.parametrize(("point", "is_spared"), [((-2, QQ((2, 3))), True), ((3, QQ((3, 2))), False)])
def test_holomorphy_is_not_claimed_on_the_singular_part_of_the_locus(monkeypatch, point, is_spared):
    def undecided(*_):
        raise NoSolution("undecided")

    monkeypatch.setattr(Endpoint, "limit", undecided)
    series = catalogue.F3(HALF, THIRD, 1, 2, 1)
    (result,) = series.numerical_scan([at(series, *point)], "eps", 0, 5)
    assert isinstance(result, NoSolution) != is_spared


@pytest.mark.parametrize("x", [-2, -5])
def test_an_apparent_singular_point_at_the_end_and_on_the_way(x):
    """The function is (1 + x/2)/(1 - x)^(3/2) at eps = 0, so its equation is singular at -2."""
    series = ProductSolution("(3*n + 1 + eps)*pochhammer(1/2, n)/n!", "n")
    F, root = series.numerical_expansion({"x": x}, "eps", 1), BALLS(1 - x).sqrt()
    assert BALLS(F[0]).overlaps((1 + x * HALF) / root**3) and agrees(F[1], 1 / root)


@pytest.mark.parametrize(
    ("upper", "lower", "x"),
    [([-900, "1/3"], [3], "7/3"), ([-300, 300], [3], "sqrt(2)/3"), (["301/2", 90], ["1/3"], -3), (["1/2"], [3], 3000)],
)
@pytest.mark.slow
def test_large_parameters_and_cancellation(upper, lower, x):
    expected = ComplexBallField(4000)(SR(x)).hypergeometric(list(map(QQ, upper)), list(map(QQ, lower)))
    assert agrees(pfq(upper, lower).evaluate({"x": x}), BALLS(expected))


def test_a_finite_sum_that_vanishes_is_exactly_zero():
    assert pfq([-2, 3], [1]).evaluate({"x": "1/2 + sqrt(3)/6"}).is_zero()


@pytest.mark.parametrize(("path", "side"), [([0, "(1+I)/2", 1], 1), ([2], -1), (["I", 2, "-I"], 1), ([-1], -1)])
def test_a_path_chooses_the_side_of_the_cut(path, side):
    F, beta = pfq([1, "eps"], ["3/2"]).numerical_expansion({"x": 3}, "eps", 1, path=path), BALLS(2 * THIRD).sqrt()
    assert agrees(F[1], 2 - beta * (((1 + beta) / (1 - beta)).log() - side * BALLS.pi() * BALLS.gen(0)))


def test_a_path_around_a_singular_point_leaves_the_sheet_inside_the_domain():
    F = pfq(["eps"], []).numerical_expansion({"x": HALF}, "eps", 1, path=["2-I", 3, "2+I"])
    assert agrees(F[1], BALLS(2).log() - 2 * BALLS.pi() * BALLS.gen(0))


@pytest.mark.parametrize("centre", [QQ((3, 10)), QQ(3), QQ(-40), SR("3+I")])
def test_a_ball_as_coordinate_holds_the_values_at_its_ends(centre):
    radius = QQ((1, 10**7))
    ball = (RBF if centre in QQ else ComplexBallField(53))(centre).add_error(RBF(radius))
    value = BALLS(GAUSS.evaluate({"x": ball}, 6))
    assert all(value.overlaps(gauss(centre + step)) for step in (radius, -radius))


def test_a_ball_as_parameter_holds_the_values_at_its_ends():
    radius = QQ((1, 10**12))
    value = BALLS(pfq(["a", THIRD], [2]).evaluate({"x": -3, "a": RBF(HALF).add_error(RBF(radius))}, 9))
    assert all(value.overlaps(BALLS(-3).hypergeometric([HALF + step, THIRD], [2])) for step in (radius, -radius))


@pytest.mark.parametrize(
    ("series", "x", "path", "error", "message"),
    [
        (pfq([1, "1+eps"], ["2+eps"]), 1, None, Divergent, "log"),
        (pfq([2, "1+eps"], ["1/2+eps"]), 1, None, Divergent, "r = -2.5"),
        (pfq([1, "eps"], []), "1/100", None, Divergent, "radius of convergence 0"),
        (pfq([1, 1], [-50]), "1/1000", None, InputError, "pole at n = 51"),
        (pfq(["a"], []), 3, None, InputError, "no value to a"),
        (pfq(["1/eps"], []), THIRD, None, InputError, "no bounded order"),
        (pfq(["5/2", "-7/3"], ["3/2"]), 1, None, NoSolution, "of zero"),
        (ProductSolution("(1 + eps)^n/(n + 1)^4", "n"), 1, None, NoSolution, "moves with the regulator"),
        (GAUSS, RBF(3).add_error(1e-5), None, InputError, "too wide"),
        (GAUSS, ComplexBallField(200)(3).add_error(1e-50), None, InputError, "which side"),
        (GAUSS, 3, [THIRD], InputError, "singular point t = 0.333"),
        (GAUSS, 3, ["1/3+I", "1/3-I"], InputError, "singular point t = 0.333"),
        (GAUSS, 3, ["I", 0], InputError, "returns to t = 0"),
        (GAUSS, 3, "I", InputError, "list"),
    ],
)
def test_refusals_name_their_cause(series, x, path, error, message):
    with pytest.raises(error, match=message):
        series.numerical_expansion({"x": x}, "eps", 1, 10, path)


def test_a_series_without_a_system_is_only_summed():
    series = ProductSolution("1/(m^2 + n^2 + 1)", "m n")
    total = sum(QQ((1, (m * m + n * n + 1) * 10 ** (m + n))) for m in range(25) for n in range(25))
    assert BALLS(series.evaluate({"x": "1/10", "y": "1/10"}, 20)).overlaps(BALLS(total).add_error(1e-24))
    with pytest.raises(Divergent, match="cannot be continued"):
        series.evaluate({"x": 2, "y": "1/10"})


@pytest.mark.slow
@pytest.mark.parametrize("x", [-2, 2])
def test_a_continuation_to_many_digits(x):
    """``F1(a; b, c; a; x, y)`` is ``(1 - x)^-b (1 - y)^-c``."""
    F = catalogue.F1("-1 + eps", "eps", "1/2", "-1 + eps").numerical_expansion({"x": x, "y": "1/3"}, "eps", 1, 500)
    G = catalogue.pFq(["1/3", "1/5"], ["-3/2"]).evaluate({"x": x}, 500)
    H = catalogue.pFq(["1/3", "1/5"], ["-2 + eps"]).numerical_expansion({"x": x}, "eps", -1, 500)
    field = ComplexBallField(2000)
    assert field(F[1]).overlaps(-field(1 - x).log() * (field(3) / 2).sqrt())
    assert field(G).overlaps(field(x).hypergeometric([QQ((1, 3)), QQ((1, 5))], [QQ((-3, 2))]))
    # A lower parameter near -2 makes a resonance, and the residue is the regularised function over 2.
    assert (2 * field(H[-1])).overlaps(field(x).hypergeometric([QQ((1, 3)), QQ((1, 5))], [-2], regularized=True))
