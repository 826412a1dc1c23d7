"""What a series prints, and which values it gives, after a substitution."""

from functools import cache, reduce

import mpmath
import pytest
from sage.misc.persist import dumps, loads
from sage.symbolic.ring import SR
from support.cases import by_id

from hypsage import (
    CoupledSystem,
    EpsilonSeriesRing,
    InputError,
    NoClosedForm,
    ProductSolution,
    catalogue,
    epsilon_expansion,
    numerical_expansion,
)

pytestmark = pytest.mark.slow

x, y, z, s, t, m = SR.var("x y z s t m")
BOTH_ORDERS = [(SR(1) / 5, SR(1) / 2), (SR(1) / 2, SR(1) / 5)]


@cache
def lauricella():
    """F_D(1; 1, 1/2, 1; 3; x, y, z), whose closed form has roots of x - y and z - y, and poles at z = x."""
    term = "pochhammer(1, k + n + p)*pochhammer(1/2, n)/(pochhammer(3, k + n + p)*n!)"
    return ProductSolution(term, ["k", "n", "p"], ["x", "y", "z"]).epsilon_expansion("eps", 0)


def appell(*arguments):
    return pytest.approx(complex(mpmath.appellf1(*map(float, arguments))), rel=1e-10)


@pytest.mark.parametrize(("a", "b"), BOTH_ORDERS)
def test_renaming_changes_no_value(a, b):
    series = catalogue.F1("1 - eps", 1, "1/2", "2 - eps").epsilon_expansion("eps", 0)
    renamed = series.subs(x=s, y=t)
    assert renamed[0].is_trivially_equal(series[0].subs(x=s, y=t))
    assert complex(renamed.evaluate({s: a, t: b})[0]) == appell(1, 1, 0.5, 2, a, b)


@pytest.mark.parametrize(("a", "b"), BOTH_ORDERS)
def test_a_limit_holds_for_every_ratio(a, b):
    point, expected = {x: a, y: b}, appell(1, 1, 0.5, 3, a, b)
    face = lauricella().subs(z=0)
    assert complex(face[0].subs(point).n(100)) == expected
    assert complex(loads(dumps(face)).evaluate(point)[0]) == expected
    assert complex(lauricella().evaluate(point | {z: 0})[0]) == expected


@pytest.mark.parametrize(("a", "b"), BOTH_ORDERS)
def test_values_come_from_before_a_limit_that_fixed_a_sign(a, b):
    series = EpsilonSeriesRing("eps")("(sqrt(x - y + z^2) - sqrt(x - y))^2/z^4*sqrt(x - y)^4*log(x - y)")
    expected = pytest.approx(complex((a - b) * (a - b).log() / 4))
    assert complex(series.subs(z=0).evaluate({x: a, y: b})[0]) == expected
    assert complex(series.evaluate({x: a, y: b, z: 0})[0]) == expected


def test_values_after_a_limit_hold_off_the_positive_axes():
    a, b = SR(-1) / 3, SR(1) / 2
    assert complex(lauricella().subs(z=x).evaluate({x: a, y: b})[0]) == appell(1, 2, 0.5, 3, a, b)


@pytest.mark.parametrize("ratio", [s / (4 * m**2), -s / m**2, (s - t) / m**2])
def test_a_ratio_is_printed_for_its_small_values(ratio):
    series = catalogue.pFq([1, "eps"], ["3/2"]).epsilon_expansion("eps", 1).subs(x=ratio)

    def expected(point):
        argument = float(ratio.subs(point)) - 1e-30j
        return pytest.approx(complex(mpmath.diff(lambda e: mpmath.hyp2f1(1, e, 1.5, argument), 0)), rel=1e-8)

    for value in (SR(1) / 5, SR(-1) / 3):
        point = {s: value, t: SR(1) / 7, m: SR(1)}
        assert complex(series[1].subs(point).n()) == expected(point)
    point = {s: SR(7), t: SR(1) / 7, m: SR(1)}
    assert complex(series.evaluate(point)[1]) == expected(point)


@pytest.mark.parametrize("value", ["7/8", "9", "s/8"])
def test_perfect_cubes_keep_their_principal_roots(value):
    series = catalogue.pFq([2, 2], ["4/3"]).epsilon_expansion("eps", 0).subs(x=value)
    expected = mpmath.hyp2f1(2, 2, mpmath.mpf(4) / 3, float(SR(value).subs(s=1)) - 1e-30j)
    assert complex(series[0].subs(s=1).n()) == pytest.approx(complex(expected))


@pytest.mark.parametrize("text", ["(1 - x/8)^(-2/3)", "(1 - x*y)^(eps - 2/3)", "hypergeometric([2/3], [], x/8)"])
def test_perfect_cubes_in_formulas(text):
    series = epsilon_expansion(text, "eps", 0, form="closed").subs(y="1/8")
    assert complex(series[0].subs(x=0.5)) == pytest.approx((15 / 16) ** (-2 / 3))


@pytest.mark.parametrize("side", [1, -1])
def test_i0_selects_the_side_for_a_series(side):
    series = catalogue.pFq([1, "1/2"], ["3/2"]).epsilon_expansion("eps", 0).subs(x=f"3 + {side}*i0")
    assert complex(series[0].n()) == pytest.approx(complex(mpmath.hyp2f1(1, 0.5, 1.5, 3 + side * 1e-30j)))


def test_real_forms_with_different_angles_cancel():
    """Pfaff's transformation relates functions of an arcsine to those of an arctangent."""
    left = epsilon_expansion("hypergeometric([1, eps], [3/2], x)", "eps", 2)
    right = epsilon_expansion("(1 - x)^(-eps)*hypergeometric([1/2, eps], [3/2], x/(x - 1))", "eps", 2)
    assert (left - right).coefficients() and not (left - right).simplify().coefficients()


@cache
def solved(name):
    case = by_id("master_systems", name)
    return CoupledSystem(case["matrices"]).solution(case["boundary"]["at"], case["boundary"]["asymptotics"])


@cache
def master(name, order=0):
    return solved(name).epsilon_expansion("eps", order)[-1]


def numbers(name, point, order=0):
    return solved(name).numerical_expansion(point, "eps", order, digits=15)[-1]


def assert_same(found, expected):
    powers = range(-2, min(found.prec(), expected.prec()))
    assert [complex(found[k]) for k in powers] == pytest.approx([complex(expected[k]) for k in powers], abs=1e-10)


def test_a_small_value_alone_gives_a_new_variable():
    series = catalogue.pFq(["1/2"], []).epsilon_expansion("eps", 0).subs(x=4 * z * (1 - z))
    assert complex(series.evaluate({z: SR(3) / 4})[0]) == pytest.approx(-2)
    nested = catalogue.pFq(["1/2"], []).epsilon_expansion("eps", 0).subs(x=2 * z.sqrt() - z + z**3 / 1000)
    assert complex(nested.evaluate({z: "4 + I"})[0]).real < 0


@pytest.mark.parametrize("steps", [[{x: 3, y: z / (z - 1)}], [{x: 3}, {y: z / (z - 1)}]])
def test_beside_a_far_value_all_variables_go_to_the_whole_point(steps):
    function = catalogue.F1("1 + eps", 1, 1, "2 - eps")
    series = reduce(lambda found, values: found.subs(values), steps, function.epsilon_expansion("eps", 1))
    expected = function.numerical_expansion({x: 3, y: 2}, "eps", 1)
    assert_same(series.evaluate({z: 2}), expected)
    assert_same(series.subs(z=2).n(), expected)


def test_a_mass_may_get_its_value_after_the_variable():
    assert_same(master("bubble-unequal-mass").subs(x=7).evaluate({y: 5}), numbers("bubble-unequal-mass", {x: 7, y: 5}))


@pytest.mark.parametrize("values", [{y: x}, {x: x * y}])
def test_a_mass_stands_still_while_the_variable_grows(values):
    solution = CoupledSystem({x: "{{eps/x}}"}).solution({x: 0}, ["x^eps*((1 - y)^2)^eps*(1 + O(x))"])
    series = solution.epsilon_expansion("eps", 1)[0].subs(values)
    expected = mpmath.log(12 if y in values else 36)
    assert complex(series.evaluate({x: 3, y: 3})[1]) == pytest.approx(complex(expected))


@pytest.mark.parametrize(("value", "number"), [(-z, 2), (z**2, 4)])
def test_a_limit_in_one_symbol_holds_for_negative_values(value, number):
    series = EpsilonSeriesRing("eps")("log(x)*(sqrt(1 + y) - 1)/y").subs(x=value, y=0)
    assert complex(series.evaluate({z: -2})[0]) == pytest.approx(float(mpmath.log(number)) / 2)


def test_the_root_of_a_square_is_resolved_only_in_print():
    (series,) = CoupledSystem("{{1/2/x}}").solution({x: 0}, ["sqrt(x)*(1 + O(x))"]).epsilon_expansion("eps", 0)
    assert complex(series.subs(x=z**2).evaluate({z: -2})[0]) == pytest.approx(2)


def test_a_value_may_hold_its_own_symbol():
    printed = EpsilonSeriesRing("eps")("log(x)").subs(x=-1 / x)[0]
    assert complex(printed.subs(x=0.5)) == pytest.approx(complex(mpmath.log(-2)))


def test_a_limit_follows_the_curve_of_an_earlier_substitution():
    series = catalogue.pFq(["eps"], []).epsilon_expansion("eps", 1)
    quotient = (series.subs(x=(1 + 3 * z) / 2) - series.subs(x="1/2")) * EpsilonSeriesRing("eps")(1 / z)
    assert quotient.subs(z=0)[1] == 3 and 3 in quotient.evaluate({z: 0})[1]
    quotient = (series.subs(x=z**2 / 2) - series.subs(x="1/2")) * EpsilonSeriesRing("eps")(1 / (z - 1))
    assert quotient.subs(z=1)[1] == 2
    quotient = (series.subs(x=1 - z / 2) - series.subs(x="1/2")) * EpsilonSeriesRing("eps")(1 / (z - 1))
    assert quotient.subs(z=1)[1] == -1 and -1 in quotient.evaluate({z: 1})[1]


@pytest.mark.parametrize("text", ["((1 - x)^2)^eps", "(x - 5)^eps"])
def test_a_factor_keeps_its_principal_value(text):
    factor, series = EpsilonSeriesRing("eps")(text, order=1), catalogue.pFq(["eps"], []).epsilon_expansion("eps", 1)
    expected = numerical_expansion(f"{text}*(1 - x)^(-eps)", {x: 3}, "eps", 1)
    assert_same((factor * series).evaluate({x: 3}), expected)
    assert (factor * series).fast_callable("x")([3])[1, 0] == pytest.approx(complex(expected[1]))


def test_a_master_integral_is_continued_beside_a_formula():
    bubble, point, near = master("bubble-unequal-mass"), {x: 9, y: 2}, {x: 2, y: 2}
    factor = epsilon_expansion("(-x)^(-eps)", "eps", 1)
    expected = factor.evaluate(point) * numbers("bubble-unequal-mass", point)
    assert_same((factor * bubble).evaluate(point), expected)
    assert (factor * bubble).fast_callable("x, y")([9], [2])[1, 0] == pytest.approx(complex(expected[0]))
    function = epsilon_expansion("hypergeometric([1, eps], [2], x/99)", "eps", 1)
    with pytest.raises(NoClosedForm, match="combine the results"):
        (function * bubble).evaluate(point)
    assert_same((function * bubble).evaluate(near), function.evaluate(near) * numbers("bubble-unequal-mass", near))


@pytest.mark.parametrize("value", ["5 + i0", "5 - i0"])
def test_i0_selects_the_side_for_a_master_integral(value):
    assert_same(master("bubble-equal-mass", 1).subs(x=value).n(), numbers("bubble-equal-mass", {x: value}, 1))


def test_a_point_just_off_the_axis_needs_no_long_equation():
    point = {x: "5/2 + I/10^30", y: "2/5"}
    assert_same(master("bubble-unequal-mass", 1).evaluate(point), numbers("bubble-unequal-mass", point, 1))


@pytest.mark.parametrize("parameters", [([1, "1/2"], ["3/2"]), ([1, "1/3"], ["4/3"])])
def test_the_root_of_a_negative_quotient_is_principal(parameters):
    value = SR("sqrt(1/23)/(sqrt(1/23) - 1)")
    expected = mpmath.hyper(*([float(SR(p)) for p in part] for part in parameters), float(value))
    series = catalogue.pFq(*parameters).epsilon_expansion("eps", 0)
    assert complex(series.subs(x=value).n()[0]) == pytest.approx(complex(expected))


def test_a_regularised_limit_holds_beyond_a_far_value():
    square = catalogue.F1("1/2", "eps", "-eps", 1).epsilon_expansion("eps", 1) ** 2
    assert_same(square.subs(x=1, y=1 + y).evaluate({y: "-1/3"}), square.evaluate({x: 1, y: "2/3"}))
    on_locus = catalogue.F3(1, 1, "eps", 1, "2 + eps").epsilon_expansion("eps", 1).subs(y=x / (x - 1))
    with pytest.raises(NoClosedForm, match="for all values"):
        on_locus.subs(x=x + 1)


def test_i0_under_a_root_is_refused():
    with pytest.raises(InputError, match="rational function of i0"):
        numbers("bubble-equal-mass", {x: "sqrt(-1 - i0)"})
