"""Relations among functions in the normal form, against known identities and against mpmath."""

import random

import mpmath
import pytest
from sage.all import QQ, SR, dilog, log

from hypsage import EpsilonSeriesRing, ProductSolution, epsilon_expansion, hpl, parse
from hypsage.algebra.expressions import rational_leaves
from hypsage.formulas.independent_functions import weight

R = EpsilonSeriesRing("eps")
x, y, s, t = SR.var("x y s t")
slow = pytest.mark.slow


def number(expression, point):
    return complex(SR(expression).subs({symbol: QQ(value) for symbol, value in point.items()}).n())


def weights(expression):
    return sorted({str(leaf): weight(leaf) for leaf in rational_leaves(expression) if weight(leaf)}.values())


@slow
@pytest.mark.parametrize(
    "text, left",
    [
        ("dilog(x) + dilog(1 - x)", [1, 1]),
        ("dilog(-s/t) + dilog(-t/s)", [1]),
        ("dilog(x) + dilog(y) - dilog(x*y) - dilog(x*(1 - y)/(1 - x*y)) - dilog(y*(1 - x)/(1 - x*y))", [1, 1]),
        ("polylog(3, x^2) - 4*polylog(3, -x) + y*polylog(3, x)", [3]),
        ("hpl([0, 1, 1], x) + polylog(3, 1 - x) - log(1 - x)*dilog(1 - x)", [1, 1]),
        ("hpl([1, 0], x) + hpl([0, 1], x)", [1, 1]),
        ("mpl([1, -y], x) + mpl([-y, 1], x)", [1, 1]),
        ("arctanh(x) + log(1 - x)/2 + y*log(1 + x)", [1]),
        ("arcsin(x) - arctan(x/sqrt(1 - x^2)) + log(x)", [1]),
        ("log((1 - sqrt(1 - x))/2) + log((1 + sqrt(1 - x))/2) + y*log(x)", [1]),
        (
            "iterated_integral([1/sqrt(1 - t^3), 1/sqrt(1 - t^3)], t, x) + iterated_integral([1/sqrt(1 - t^3)], t, x)",
            [1],
        ),
    ],
)
def test_dependent_functions_go(text, left):
    found = R(text).simplify()[0]
    assert weights(found) == left
    for point in ({x: "1/5", y: "1/3", s: "1/7", t: "2"}, {x: "4/5", y: "1/9", s: "3", t: "2"}):
        point = {symbol: value for symbol, value in point.items() if "iterated" not in text or symbol in {x}}
        assert number(found, point) == pytest.approx(number(parse(text), point))


@pytest.mark.parametrize("text", ["log(x - 1) - log(1 - x) + 1", "log((x - y)^2) - 2*log(y - x) + 1"])
def test_a_relation_that_fails_for_some_positive_values_is_not_used(text):
    found = R(text).simplify()[0]
    for point in ({x: "1/5", y: "1/3"}, {x: "3", y: "1/3"}):
        assert number(found, point) == pytest.approx(number(parse(text), point))


@slow
@pytest.mark.parametrize("seed", range(4))
def test_random_dilogarithms_come_to_a_basis(seed):
    pick = random.Random(seed).choice
    arguments = [x, 1 - x, x / (x - 1), -x, x * x, 1 - x * x, 1 / (1 + x), x / (1 + x), -1 / x]
    terms = [(pick([1, -2, 3]), u) for u in arguments]
    found = R(sum(c * dilog(u) for c, u in terms)).simplify()[0]
    assert weights(found).count(2) <= 2
    for value in ("1/7", "8/9"):
        expected = sum(c * mpmath.polylog(2, number(u, {x: value}).real) for c, u in terms)
        assert number(found, {x: value}) == pytest.approx(complex(expected))


@slow
def test_a_transformation_cancels_in_every_order():
    pfaff = "(1 - x)^(-eps)*hypergeometric([eps, 1 - 3*eps], [1 - eps], x/(x - 1))"
    series = epsilon_expansion(f"x/eps + hypergeometric([eps, 2*eps], [1 - eps], x) - {pfaff}", "eps", 4)
    assert str(series) == "x*eps^-1 + O(eps^5)"


@slow
@pytest.mark.parametrize(
    "formula, point, expected",
    [
        ("1 + (x^2)^eps - x^(2*eps)", {x: -2}, -2j * mpmath.pi),
        ("1 + (x - 1)^eps - (1 - x)^eps", {x: 3}, -1j * mpmath.pi),
        ("(-s)^eps*sqrt(-1/s)", {s: 1}, -mpmath.pi),
        ("1 + eps*sqrt(x^2 - 2*x + 1)", {x: 3}, 2),
        ("1 + eps*(arctan(x) + arctan(y) - arctan((x + y)/(1 - x*y)))", {x: 2, y: 3}, mpmath.pi),
        ("1 + eps*(dilog(-sqrt(x^2 - 2*x + 1)) - dilog(x - 1))", {x: 2}, -(mpmath.pi**2) / 4),
        (
            "hypergeometric([1, -eps], [1 - eps], s/t) + (s*t)^eps - s^eps - t^eps",
            {s: -1, t: -2},
            mpmath.log(0.5) - 2j * mpmath.pi,
        ),
    ],
)
def test_a_printed_formula_holds_beyond_the_cuts_of_a_relation(formula, point, expected):
    assert number(epsilon_expansion(formula, "eps", 1)[1], point) == pytest.approx(complex(expected))


@slow
def test_a_connection_formula_cancels_after_a_pole():
    left = "hypergeometric([eps, 2*eps], [1 + eps], x)"
    right = "gamma(1 + eps)*gamma(1 - 2*eps)/gamma(1 - eps)*hypergeometric([eps, 2*eps], [2*eps], 1 - x)"
    right += " + (1 - x)^(1 - 2*eps)*gamma(1 + eps)*gamma(2*eps - 1)/(gamma(eps)*gamma(2*eps))"
    right += "*hypergeometric([1, 1 - eps], [2 - 2*eps], 1 - x)"
    assert str(epsilon_expansion(f"1/eps + {left} - ({right})", "eps", 3)) == "eps^-1 + O(eps^4)"


@slow
def test_a_formula_for_negative_symbols_is_reduced_there():
    series = epsilon_expansion("((-s)^eps*(-t)^eps - (s*t)^eps)/eps^2 + 1", "eps", 1)
    assert str(series) == "1 + O(eps^2)"
    assert 0 not in series.evaluate({s: 1, t: 1})[-1]


@slow
def test_a_whole_formula_in_clausen_functions_is_still_proved_a_solution():
    series = epsilon_expansion("hypergeometric([1, eps], [3/2], x)", "eps", 2)
    system = ProductSolution("pochhammer(eps, n)/pochhammer(3/2, n)", "n").system()
    assert "clausen" in str(series) and series in system and series + R(x * R.regulator() ** 2) not in system


@slow
def test_the_normal_form_stays_after_a_substitution():
    series = R(hpl((0, 1), x) + y * log(1 - x) ** 2 + dilog(y)).simplify()
    assert weights(series.subs(y=x / (x - 1))[0]) == [1]
