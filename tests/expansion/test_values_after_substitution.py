"""What a series prints, and which values it gives, after a substitution that leaves several symbols."""

from functools import cache

import mpmath
import pytest
from sage.misc.persist import dumps, loads
from sage.symbolic.ring import SR

from hypsage import ProductSolution, catalogue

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
