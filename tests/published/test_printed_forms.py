"""
Seven results beside the forms that the literature prints.

Each has the customary value, no other kind of function, and at most twice as many characters. The customary forms are
model-checked, with mpmath. Where they are given here in Sage's longer names, ``size`` is their length as printed, with
abbreviations such as ``th`` and ``H(0,0;y)``.
"""

import re

import pytest
from sage.all import QQ, SR
from support.cases import by_id

from hypsage import HypergeometricSystem, epsilon_expansion, parse

pytestmark = pytest.mark.slow
x, y, z, w, zb = SR.var("x y z w zb")
POLYLOGARITHMS = {"log", "dilog", "polylog", "hpl", "zeta"}


def coefficient(formula, k):
    return epsilon_expansion(formula, "eps", k)[k]


def assert_customary(found, customary, functions, points, size=None):
    assert set(re.findall(r"(\w+)\(", str(found))) <= functions
    assert len(str(found)) <= 2 * (size or len(customary))
    for point in points:
        point = {symbol: QQ(value) for symbol, value in point.items()}
        assert complex(found.subs(point).n()) == pytest.approx(complex(SR(parse(customary)).subs(point).n()))


def test_equal_mass_bubble():
    found = coefficient("hypergeometric([1, eps], [3/2], -(1 - y)^2/(4*y))", 2)
    customary = "4 + (1+y)/(1-y)*(2*hpl([0], y) + hpl([0, 0], y) - 2*hpl([-1, 0], y) - zeta(2))"
    assert_customary(found, customary, POLYLOGARITHMS, [{y: "1/3"}, {y: "5/2"}], 63)


def test_higgs_triangle():
    found = coefficient("hypergeometric([1, 1, 1 + eps], [3/2, 2], x)", 1)
    customary = "(4*clausen(3, pi - th) - 2*th*clausen(2, pi - th) + 3*zeta(3))/(2*x)".replace(
        "th", "2*arcsin(sqrt(x))"
    )
    assert_customary(found, customary, {"clausen", "arcsin", "arccos", "sqrt", "zeta"}, [{x: "1/3"}], 53)


def test_general_triangle():
    found = coefficient("AppellF1(1 - eps, 1, 1/2, 2 - eps, x, y)", 0)
    customary = "2/sqrt(x*(x-y))*arctanh(sqrt(x*(x-y))*(1-sqrt(1-y))/(x*sqrt(1-y) - x + y))"
    assert_customary(found, customary, {"arctanh", "sqrt"}, [{x: "1/3", y: "1/5"}, {x: "1/5", y: "1/3"}])


def test_off_shell_triangle():
    series = epsilon_expansion(by_id("formulas", "triangle-offshell")["formula"], "eps", 0)
    customary = "(2*dilog(z) - 2*dilog(zb) + log(z*zb)*log((1-z)/(1-zb)))/(z - zb)"
    found = series.subs(x=z * zb, y=(1 - z) * (1 - zb))
    assert list(series.coefficients()) == list(found.coefficients()) == [0]
    assert_customary(found[0], customary, POLYLOGARITHMS, [{z: "1/7", zb: "4/5"}, {z: "4/5", zb: "1/7"}], 61)
    found = series.subs(x=z * (1 - w), y=w * (1 - z))[0]
    assert_customary(found, customary.replace("zb", "(1-w)"), POLYLOGARITHMS, [{z: "1/7", w: "1/5"}], 61)


def test_vacuum_diagram():
    found = coefficient(by_id("formulas", "vacuum-equal")["formula"], 0)
    customary = "-21/2 - pi^2/4 + 2*sqrt(3)*clausen(2, pi/3) + 9*euler_gamma - 3*euler_gamma^2"
    assert_customary(found, customary, {"sqrt", "clausen"}, [{}])


def test_form_factor():
    assert_customary(coefficient(by_id("formulas", "formfactor-A6")["formula"], 0), "23/36*pi^4", set(), [{}])


def test_terms_without_logarithms_in_example_1():
    system = HypergeometricSystem(by_id("paper_systems", "example-1")["operators"])
    series = system.epsilon_expansion("eps", 0, form="closed")
    found = series.simplify()[0]
    assert sum(len(str(term)) for term in found.operands() if "log" not in str(term)) <= 2 * 640
    assert set(re.findall(r"(\w+)\(", str(found))) <= {"log", "sqrt"}
    point = {x: QQ(1) / 10, y: QQ(1) / 3}
    assert complex(found.subs(point).n()) == pytest.approx(complex(series.evaluate(point, 15)[0].mid()))
