"""What a series prints, and which values it gives, after a substitution."""

from functools import cache

import mpmath
import pytest
from sage.misc.persist import dumps, loads
from sage.symbolic.ring import SR

from hypsage import EpsilonSeriesRing, ProductSolution, catalogue, epsilon_expansion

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
