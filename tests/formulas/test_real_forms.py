"""Real forms and customary constants, against mpmath and the numerical expansion."""

import re
from functools import cache
from itertools import product

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import QQ, SR, I, arcsin, arctan, arctanh, dilog, exp, imag_part, log, pi, psi, sin, sqrt

from hypsage import (
    EpsilonSeriesRing,
    NoClosedForm,
    catalogue,
    clausen,
    hpl,
    mpl,
    parse,
)
from hypsage.formulas import normal_form
from hypsage.formulas.real_forms import real_form
from hypsage.formulas.surd_logarithms import in_real_logarithms
from hypsage.functions import ARCS, UnitCircle, reduced_constants

x, y, t, th = SR.var("x y t th")
SMALL = frozenset(["x", "y", "th"])
GOLDEN = (1 + sqrt(5)) / 2

TRIANGLE = (1, 1, "1 + eps"), ("3/2", 2)
BUBBLE = (1, "eps"), ("3/2",)
HYPEXP = (1, "1 + eps", "eps"), ("3/2 + eps", "2 - eps")
ARCTANGENT = (1, "1/2 + eps"), ("3/2 + 2*eps",)


@cache
def expansion(parameters, order):
    return catalogue.pFq(*map(list, parameters)).epsilon_expansion("eps", order)


def reference(parameters, z, order):
    """Return Taylor coefficients in eps from mpmath's values on a circle."""
    eps, count = SR.var("eps"), 12
    linear = [[(QQ(p.subs({eps: 0})), QQ(p.diff(eps))) for p in (parse(str(p)) for p in ps)] for ps in parameters]
    with mpmath.workdps(30):
        points = [mpmath.expjpi(mpmath.mpf(2 * k) / count) / 200 for k in range(count)]
        values = [
            mpmath.hyper(*([mpmath.mpf(float(a)) + int(b) * e for a, b in ps] for ps in linear), z) for e in points
        ]
        return [complex(sum(v / e**k for v, e in zip(values, points, strict=True)) / count) for k in range(order + 1)]


def number(expression):
    return complex(SR(expression).n(70))


def functions_in(expression):
    return set(re.findall(r"([a-z_]+)\(", str(expression)))


def looks_real(expression):
    """Tell whether I stands only inside real and imaginary parts."""
    if expression.operator() is None:
        return "I" not in str(expression)
    return "_part" in str(expression.operator()) or all(map(looks_real, expression.operands()))


def words(weight, letters=(0, 1, -1)):
    return list(product(letters, repeat=weight))


@pytest.mark.slow
@given(st.sampled_from(words(1) + words(2) + words(3) + words(4)), *[st.sampled_from([1, -1])] * 2, st.booleans())
def test_words_on_the_circle(word, direction, sign, is_real):
    angle = SR(2)
    value = UnitCircle(sin(angle / 2) ** 2, angle, pi - angle, is_real).value(word, direction, sign)
    assert number(value) == pytest.approx(number(mpl(word, sign * exp(direction * I * angle))), abs=1e-12)


@pytest.mark.slow
@given(st.data(), st.sampled_from([0, 1, 2]), st.sampled_from([1, -1]), st.sampled_from(["1/3", "5/2"]))
def test_words_on_the_arcs(data, shape, direction, tangent):
    word = data.draw(st.sampled_from([w for n in (1, 2, 3) for w in words(n, ARCS[shape]) if w[-1]]))
    v = SR(QQ(tangent))
    u, angle = direction * I * v, 2 * arctan(v)
    value = UnitCircle(v**2, angle, pi - angle, True, with_tangent=True).value_from_zero(word, direction, shape)
    assert number(value) == pytest.approx(number(mpl(word, shape * u / (1 + u) if shape else u)), abs=1e-12)


def test_the_manuals_log_sine_function():
    angle = 2 * pi / 3
    written = -2 * imag_part(hpl((0, 1, 1), exp(I * angle))) - angle * (3 * pi**2 - 3 * pi * angle + angle**2) / 12
    integral = -mpmath.quad(lambda phi: mpmath.log(2 * mpmath.sin(phi / 2)) ** 2, [0, float(angle)])
    assert number(written) == pytest.approx(float(integral))


@pytest.mark.slow
def test_polylogarithms_of_fractions_are_reduced():
    series = expansion(ARCTANGENT, 2).subs(x="1/4")
    assert functions_in(series[2]) == {"log", "zeta"}
    assert number(series[2]) == pytest.approx(reference(ARCTANGENT, 0.25, 2)[2])


@pytest.mark.slow
def test_constants_beyond_the_tables_look_real():
    value = real_form(I * (hpl((0, 0, 0, 1, 1), exp(I * pi / 3)) - hpl((0, 0, 0, 1, 1), exp(-I * pi / 3))), SMALL)
    expected = -2 * mpmath.nsum(lambda j: sum(term(6 * j + r) for r in range(1, 7)), [0, 300], method="d")
    assert looks_real(value.expand()) and number(value) == pytest.approx(float(expected), abs=1e-8)


def term(n):
    return mpmath.harmonic(n - 1) * mpmath.sinpi(n / 3) / n**4


@pytest.mark.slow
@pytest.mark.parametrize("order, power", [(3, 1), (4, 1), (5, 2), (6, 1)])
def test_the_change_of_basis_keeps_values(order, power):
    z = exp(2 * pi * I * power / order)
    total = sum(k * hpl(word, z) for k, word in enumerate(words(2, (0, 1)) + words(3, (0, 1)), 1) if word[-1])
    reduced = reduced_constants(total)
    assert reduced is not total and number(reduced) == pytest.approx(number(total))


@pytest.mark.slow
def test_an_imaginary_argument_gives_arctangents():
    series = expansion(ARCTANGENT, 1).subs(x=-x)
    assert functions_in(series) == {"arctan", "sqrt", "log", "clausen"} and "sqrt(-x)" not in str(series)
    for z in (0.3, -0.3):
        assert number(series[1].subs(x=QQ(z))) == pytest.approx(reference(ARCTANGENT, -z, 1)[1])


@pytest.mark.parametrize(
    "given_form, expected",
    [
        (arcsin(I) ** 2, -(log(1 + sqrt(2)) ** 2)),
        (arctanh(sqrt(-x)) / sqrt(-x), arctan(sqrt(x)) / sqrt(x)),
        (log(sqrt(5) - 1) + log(5 + sqrt(5)), 2 * log(2) + log(5) / 2),
        (log(1 + I * x) - log(1 - I * x), 2 * I * arctan(x)),
        (log(-1 - I) + arctanh(SR(1) / 3), log(2) - 3 * I * pi / 4),
        (arcsin(sqrt(SR(1) / 5)) + arctan(SR(1) / 3), pi / 4),
        (psi(1, SR(1) / 3), 2 * pi**2 / 3 + 2 * sqrt(3) * clausen(2, pi / 3)),
    ],
)
def test_elementary_functions(given_form, expected):
    assert (real_form(given_form, SMALL) - expected).expand().is_trivial_zero()
    assert number(given_form.subs(x=QQ("1/3"))) == pytest.approx(number(expected.subs(x=QQ("1/3"))))


@pytest.mark.parametrize(
    "expression",
    [
        dilog(I * x),
        dilog(I / 2),
        log(1 + sqrt(7)),
        log(2 + 3 * I),
        arcsin(SR(2), hold=True),
        arctanh(sqrt(y - x)),
        dilog((sqrt(1 - x + y) - sqrt(y - x)) ** 2),
        dilog((sqrt(1 - 1 / x) - sqrt(-1 / x)) ** 2),
        sqrt(sin(1 + th) ** 2),
    ],
)
def test_what_is_complex_or_has_no_known_sign_stays(expression):
    assert real_form(expression, SMALL) is expression


def test_an_angle_that_floats_cannot_tell_from_a_known_one_stays():
    close = arctan(1 + SR(1) / 2**45)
    assert in_real_logarithms(close) is close


def test_a_wrong_real_form_is_refused(monkeypatch):
    monkeypatch.setattr(normal_form, "real_form", lambda expression, small: expression + 1)
    with pytest.raises(NoClosedForm, match="numerical check"):
        EpsilonSeriesRing("eps")("log(1 + x*y)").subs(y=2 * y)
