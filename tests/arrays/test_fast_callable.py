"""Values on arrays against balls and mpmath, and which points are left to balls."""

import pickle
import pickletools
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import accumulate

import mpmath
import numpy as np
import pytest
from support.arrays import compare
from support.cases import by_id

from hypsage import (
    CoupledSystem,
    Divergent,
    EpsilonSeriesRing,
    InputError,
    MellinBarnes,
    ProductSolution,
    epsilon_expansion,
    export,
    parse,
)

pytestmark = pytest.mark.slow

R = EpsilonSeriesRing("eps")
GAUSS = "pochhammer({},n)*pochhammer({},n)/(pochhammer({},n)*n!)"
F1 = "pochhammer(1,m+n)*pochhammer(1+eps,m)*pochhammer(1-2*eps,n)/(pochhammer(2-eps,m+n)*m!*n!)"
F2 = "pochhammer(1,m+n)*pochhammer(1,m)*pochhammer(eps,n)/(pochhammer(1+eps,m)*pochhammer(1-eps,n)*m!*n!)"


@cache
def gauss(a="eps", b="1-2*eps", c="2+eps", order=2):
    return ProductSolution(GAUSS.format(a, b, c), "n", "x").epsilon_expansion("eps", order)


@cache
def appell(term, order):
    return ProductSolution(term, "m, n", "x, y").epsilon_expansion("eps", order)


def bare(series):
    """Return the same coefficients, without the formula that they came from."""
    return R(sum(c * R.regulator() ** k for k, c in series.coefficients().items()))


def around_cuts(seed, size=6):
    """Return numbers on the real axis, just above and below it on either side of 0, and far from it."""
    draw = np.random.default_rng(seed)
    right, left = draw.uniform(1.2, size), -draw.uniform(1.2, size)
    beside = [right + 1e-30j, right - 1e-9j, left + 1e-9j, left - 1e-30j]
    return np.array([right, left, draw.uniform(0.1, 0.9), *beside, complex(*draw.uniform(-size, size, 2))])


SERIES = {
    "polylogarithms": gauss,
    "without its formula": lambda: bare(gauss()),
    "roots": lambda: bare(gauss("1/2+eps", "eps", "3/2-eps")),
    "arithmetic": lambda: gauss() * R("(1 - x)^eps/eps", order=1) + gauss().subs(x="-x"),
    "far substitution": lambda: gauss().subs(x="1 - x"),
    "confluent": lambda: ProductSolution("pochhammer(1/2+eps,n)/(pochhammer(2*eps,n)*n!)", "n").epsilon_expansion(
        "eps", 0
    ),
    "polynomial": lambda: gauss("-3", "eps", "1/3+eps"),
    "i0": lambda: epsilon_expansion("(-x - i0)^(-eps)*hypergeometric([1, eps], [2 - eps], 1/x)/eps", "eps", 1),
    "constant series": lambda: epsilon_expansion("x^eps*hypergeometric([1, eps], [2 - eps], 1)", "eps", 2),
    "letters with roots": lambda: R("iterated_integral([1/sqrt(t*(4 - t)), 1/(1 + t + t^2), 1/t], t, x)"),
    "inverse functions": lambda: R("arcsin(x) + eps*arccosh(x)"),
    "a continued root": lambda: R("sqrt(1 - 2*x + x^2)*log(-x) + eps*log(-1/x)"),
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SERIES)))
def test_doubles_agree_with_balls_on_both_sides_of_cuts(seed, name):
    assert compare(SERIES[name](), "x", around_cuts(seed)) == 0


def test_an_elliptic_series_from_a_file():
    series, points = parse(export(gauss("1/2+eps", "1/2", "1-eps", 1), "json")), around_cuts(0)[1:]
    assert series.form() == "sums" and compare(series, "x", [1.5, 1.5 + 1e-30j]) == 0
    values = series.fast_callable("x")(points)
    with mpmath.workdps(50):
        expected = [complex(2 * mpmath.ellipk(complex(z)) / mpmath.pi) for z in points]
    assert np.allclose(values[0], expected, rtol=1e-12, atol=0)


def test_points_on_one_line_share_their_steps_and_keep_their_sides():
    xs = np.random.default_rng(5).uniform(-6, 6, 3000).round(3)
    xs = xs[np.abs(xs - 1) > 0.01]
    zs = xs + 1e-30j * np.random.default_rng(6).integers(-1, 2, len(xs))
    values = gauss("1/2+eps", "1/2", "1-eps", 0).fast_callable("x")(zs)[0]
    with mpmath.workdps(40):
        expected = [complex(2 * mpmath.ellipk(complex(z)) / mpmath.pi) for z in zs[::10]]
    assert np.allclose(values[::10], expected, rtol=1e-13, atol=0)


def test_a_cell_that_is_too_wide_for_an_oscillating_solution_is_noticed():
    xs = np.array([-4100, -4500])
    values = epsilon_expansion("hypergeometric([], [1/3], 8*x)", "eps", 0).fast_callable("x")(xs)[0]
    with mpmath.workdps(30):
        assert np.allclose(values, [float(mpmath.hyp0f1("1/3", 8 * int(x))) for x in xs], 1e-11, 0)


@pytest.mark.parametrize(
    ("term", "xs", "ys"),
    [
        # Indices with both signs in a Pochhammer symbol, a rational factor and a base with the regulator.
        (
            "pochhammer(1/3+eps,m-n)*pochhammer(eps,n)^2*(2+eps)^n/((m+n+2)*m!*n!)",
            [0.5, -0.6],
            [0.1, 0.05j],
        ),
        # Terms that soon leave the range of doubles.
        ("pochhammer(1+eps,6*m+n)/(m!^4*pochhammer(1,2*m)*n!)", [1e-6, -2e-5], [0, 0]),
        # No differential system.
        ("pochhammer(1/2+eps,m+n)/(m!*n!*(m^2+n+1))", [0.2, -0.1], [0.1, 0.3]),
    ],
)
def test_tables_of_terms(term, xs, ys):
    series = ProductSolution(term, "m, n", "x, y").epsilon_expansion("eps", 1, form="sums")
    assert compare(series, "xy", xs, ys) == 0


def test_clausens_function():
    assert compare(R("clausen(2, x) + eps*clausen(3, 2*x)"), "x", [0.3, -2.5, 7, 1 + 1j]) == 0


def test_a_negative_base_of_a_mellin_barnes_integral_needs_its_side():
    series = MellinBarnes("gamma(-z)^2*gamma(1/2+eps+z)*gamma(1/2+z)*x^z", "z").epsilon_expansion("eps", 0)
    assert compare(series, "x", [0.3, 6, -2.5 + 1e-30j, -2.5 - 1e-30j]) == 0
    with pytest.raises(InputError, match="choose a side"):
        series.fast_callable("x")([0.3, -2.5])


def test_a_quotient_of_series():
    assert compare(gauss().subs(x="-x") / gauss(), "x", [3]) == 0


def test_two_variables_on_both_sides_of_cuts():
    xs, ys = around_cuts(1, 3)[:5], np.random.default_rng(2).uniform(-1, 0.9, 5)
    assert compare(appell(F2, 1), "xy", xs, ys) == 0


def test_a_ratio_of_variables_takes_the_side_of_evaluate():
    series = R("log(-x/y) + eps*dilog(x/y)")
    assert compare(series, "xy", [3, 0.5, -2], [2, 4, -0.3]) == compare(series, "yx", [2, 4], [3, 0.5]) == 0


def test_near_a_spurious_pole():
    xs = np.random.default_rng(3).uniform(0.2, 0.8, 4) * [1, -3, 1, 4]
    ys = xs + [0, 1e-13, 1e-7, -1e-9]
    assert compare(appell(F1, 1), "xy", xs, ys) == 0
    # The closed form alone divides by x - y.
    assert compare(bare(appell(F1, 1)), "xy", [*xs[1:], 0.3], [*ys[1:], 0.7]) == 3


@pytest.mark.parametrize("name", ["bubble-equal-mass", "box-massless"])
def test_a_solution_of_a_coupled_system(name):
    case = by_id("master_systems", name)
    solution = CoupledSystem(case["matrices"]).solution(case["boundary"]["at"], case["boundary"]["asymptotics"])
    series = pickle.loads(pickle.dumps(solution.epsilon_expansion("eps", 1)[-1]))
    assert compare(series, "x", around_cuts(4, 12)) == 0


def test_a_parameter_may_be_an_array_and_special():
    assert compare(R("c/(c + eps) + x", order=0), "cx", [0.5, 0, 0], [1, 1, 1]) == 1


def test_a_singular_point_is_regularised():
    assert gauss("1", "eps", "1+2*eps", 0).fast_callable("x")([0, 0.5, 1]).round(12).tolist() == [[1, 1, 2]]
    with pytest.raises(Divergent, match=r"x = 1\.0.*lower power"):
        gauss("1", "1", "2+eps", 0).fast_callable("x")([0.5, 1])


def test_the_last_digit_of_a_point_counts_near_a_singular_point():
    assert compare(gauss("1", "1", "1+eps", 0), "x", [0.9, 0.999999]) == 1
    assert compare(R("hpl([1, 0, -1], x)"), "x", [0.9, 0.99999999]) == 1


def test_near_two_singular_points_that_coincide():
    assert compare(appell(F1, 1), "xy", [0.999], [0.999]) == 0


def test_a_solution_that_decays_beside_another_is_left_to_balls():
    series = epsilon_expansion("hypergeometric([2 + eps], [1 + eps], x)", "eps", 0)
    assert compare(series, "x", [-0.5, -40]) == 1


def test_terms_that_rise_again_are_not_cut_off():
    series = ProductSolution(GAUSS.format(1, 1, "-301/2"), "n").epsilon_expansion("eps", 0, form="sums")
    # mpmath's hyp2f1 stops at the small terms, and gives 0.995.
    with mpmath.workdps(80):
        terms = accumulate(range(2000), lambda a, n: a * (n + 1) / (n - 150.5) * 7 / 10, initial=mpmath.mpf(1))
        expected = float(sum(terms))
    assert abs(series.fast_callable("x")(0.7)[0] / expected - 1) < 1e-11


def test_integrals_that_cancel_are_left_to_balls():
    assert compare(R("hpl([0, 1, 1], x) - hpl([0, 1, 1], y)"), "xy", [-3, -3], [-5, -3.0000001]) == 1


def test_what_has_no_fast_way_is_right():
    assert compare(R("gamma(x) + eps*abs(x)"), "x", [0.5, -1.5]) == 2
    # The continuation leaves the principal sheet at x = 1/2.
    assert compare(gauss(order=1).subs(x="4*x*(1 - x)"), "x", [0.2, 0.9, 1.5 + 1j]) < 3


def test_shapes():
    f = R("x/eps + y*eps").fast_callable("x, y")
    assert f(2, 3j).tolist() == [2, 0, 3j] and f([], 1).shape == (3, 0)
    values = f(np.arange(5000)[:, None], [1, 2])
    assert values.shape == (3, 5000, 2) and values[:, 4999, 1].tolist() == [4999, 0, 2]
    assert f(np.float32(0.3), np.complex64(0.1j)).tolist() == [0.3, 0, 0.1j]
    assert R(0).fast_callable("x")([1, 2]).shape == (0, 2)
    assert np.allclose(R("2^eps", order=1).n().fast_callable("x")([1, 2]), [[1, 1], [np.log(2)] * 2], rtol=1e-14)


def test_it_is_stored_as_a_call_of_public_names_and_runs_in_a_thread():
    f = gauss().fast_callable("x")
    expected, stored = f([-2, 3]), pickle.dumps(f)
    assert not any("arrays" in str(argument) for _, argument, _ in pickletools.genops(stored))
    with ThreadPoolExecutor(1) as pool:
        assert (pool.submit(pickle.loads(stored), [-2, 3]).result() == expected).all()


@pytest.mark.parametrize(
    ("variables", "arrays", "message"),
    [
        ("x", [1], "also depends on y"),
        ("x, y, eps", [1, 1, 1], "regulator"),
        ("x, y", [1], "one array for each"),
        ("x, y", [[1, 2], [1, 2, 3]], "broadcast"),
        ("x, y", [["1"], 1], "values of x must be an array"),
        ("x, y", [1, [0, np.nan]], "values of y must be finite"),
    ],
)
def test_bad_input(variables, arrays, message):
    with pytest.raises(InputError, match=message):
        R("x + y").fast_callable(variables)(*arrays)
