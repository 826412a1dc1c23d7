"""Clausen's function, against mpmath."""

import pickle

import mpmath
import pytest
from flint import acb, arb
from sage.all import CBF, QQ, RBF, SR, I, arccos, dilog, exp, hurwitz_zeta, pi, psi, sqrt

from hypsage import EpsilonSeriesRing, InputError, LimitExceeded, clausen, export, parse
from hypsage.formulas import decide_zero, enclose_constant
from hypsage.functions import clausen_ball, in_clausen_values

x = SR.var("x")


def reference(n, theta):
    return complex((mpmath.clcos if n % 2 else mpmath.clsin)(n, mpmath.mpmathify(theta)))


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("theta", [SR(1), SR(-7), 2 + I / 2, pi, pi / 2, pi / 3, -2 * pi / 3, 17 * pi / 5])
def test_values(n, theta):
    point = complex(theta) if theta.imag_part() else float(theta)
    assert complex(clausen(n, theta).n()) == pytest.approx(reference(n, point), abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_derivative(n):
    slope = (reference(n, 2.00002) - reference(n, 1.99998)) / 2e-5
    assert complex(clausen(n, 2 * x).diff(x).subs(x=1).n()) == pytest.approx(slope, abs=1e-7)


def test_floats_and_balls():
    assert float(clausen(2, 0.5)) == pytest.approx(reference(2, 0.5).real)
    assert clausen(3, RBF(1) / 3).overlaps(CBF(0, QQ((1, 3))).exp().polylog(3).real() + CBF(0))


def test_a_ball_about_zero_holds_the_values_at_its_ends():
    assert clausen_ball(acb(2), acb(arb(0, 0.01))).contains(reference(2, 0.01))


def test_in_a_series():
    series = EpsilonSeriesRing("eps")("clausen(3, x)")
    for point in (QQ(5), QQ(0), 2 * pi):
        assert complex(series.evaluate({x: point}, 15)[0].mid()) == pytest.approx(reference(3, float(point)))
    beyond_a_period = EpsilonSeriesRing("eps")(clausen(2, x).diff(x)).evaluate({x: 7}, 15)
    assert complex(beyond_a_period[0].mid()) == pytest.approx(reference(1, 7))


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("a", ["1/3", "3/4", "1/6", "17/6", "-4/3"])
def test_hurwitz_values(n, a):
    value = in_clausen_values(hurwitz_zeta(n, QQ(a), hold=True))
    assert "hurwitz" not in str(value)
    assert complex(value.n()) == pytest.approx(complex(mpmath.zeta(n, float(QQ(a)))))


@pytest.mark.slow
def test_zeros():
    value = clausen(2, pi / 3)
    assert decide_zero(psi(1, QQ((1, 3))) - 2 * pi**2 / 3 - 2 * sqrt(3) * value, []) is True
    assert decide_zero(dilog((1 + I * sqrt(3)) / 2) - pi**2 / 36 - I * value, []) is True
    assert decide_zero(dilog(exp(I * x)) - dilog(exp(-I * x)) - 2 * I * clausen(2, x), [x]) is True
    assert decide_zero(value - clausen(2, pi / 5), []) is False


def test_storage_and_export():
    formula = x * clausen(2, x) + clausen(4, pi / 3)
    for copy in (pickle.loads(pickle.dumps(formula)), parse(export(formula, "json")), parse(str(formula))):
        assert (copy - formula).is_trivial_zero()
    assert pickle.loads(pickle.dumps(clausen)) is clausen
    assert "Li" in export(clausen(3, x), "ginac")
    for n in (1, 2, 3):
        text = export(x * clausen(n, x), "mathematica")
        assert "Log" in text
        assert complex(enclose_constant(parse(text).subs(x=2), 53).mid()) == pytest.approx(2 * reference(n, 2))


@pytest.mark.parametrize("n", [0, -1, QQ((1, 2)), x])
def test_bad_orders(n):
    with pytest.raises(InputError, match="positive integer"):
        clausen(n, x)


def test_an_angle_that_cannot_be_told_from_the_cut_is_refused():
    with pytest.raises(LimitExceeded, match="side of its cut"):
        clausen(3, 2 * arccos(SR(7))).n()
