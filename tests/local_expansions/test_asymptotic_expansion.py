"""Asymptotic expansions, against published coefficients and mpmath."""

import json
from pathlib import Path

import mpmath
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, ComplexField, I, oo

from hypsage import InputError, NoClosedForm, asymptotic_expansion, parse
from hypsage.algebra.expressions import subexpressions
from hypsage.functions import is_sum
from hypsage.local_expansions import formula_near_point, remainder_check
from hypsage.local_expansions.gamma_coefficients import enclose_at
from hypsage.local_expansions.remainder_check import check_remainder

CASES = json.loads((Path(__file__).parents[1] / "data" / "asymptotics.json").read_text())
VALUES = {"a": QQ((2, 9)), "b": QQ((3, 11)), "c": QQ((14, 13)), "d": QQ((5, 17)), "y": QQ((1, 5)), "s": QQ((-5, 3))}
x = SR.symbol("x")


@pytest.fixture
def unchecked(monkeypatch):
    """Leave the comparison to the test."""
    monkeypatch.setattr(formula_near_point, "check_remainder", lambda *arguments: True)


def real(number):
    number = QQ(number)
    return mpmath.mpf(int(number.numerator())) / int(number.denominator())


def value(expression, point, bits=200):
    ball = enclose_at(expression, {SR.symbol(k): v for k, v in (VALUES | point).items()}, bits)
    return mpmath.mpc(str(ball.real().mid()), str(ball.imag().mid()))


def place(at, h):
    return -1 / h if at == "oo" else h if at == 0 else at - h


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_cases(case):
    found = asymptotic_expansion(case["function"], case["variable"], case["at"], case["terms"])
    point = {name: QQ(number) for name, number in case["sample"]["point"].items()}
    with mpmath.workdps(60):
        assert abs(value(found, point) / mpmath.mpf(case["sample"]["expansion"]) - 1) < 1e-27
        point["x"] = QQ(-3) if case["at"] == "oo" else QQ((1, 3))
        assert abs(value(found - parse(case["expansion"]), point)) < 1e-45


PARAMETER = st.builds(lambda k, part: k + QQ(part), st.integers(-2, 3), st.sampled_from(["0", "1/2", "1/3", "2/3"]))


@pytest.mark.slow
@pytest.mark.usefixtures("unchecked")
@settings(max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(PARAMETER, min_size=5, max_size=5), st.sampled_from([(2, 1), (2, "oo"), (3, "oo")]), st.booleans())
def test_random_functions_on_both_sides(parameters, kind, is_reversed):
    (p, at), sign = kind, -1 if is_reversed else 1
    upper, lower = parameters[:p], parameters[p : 2 * p - 1]
    assume(all(b > 0 or b.denominator() > 1 for b in lower))
    at = at if at == "oo" else sign
    found = asymptotic_expansion(f"hypergeometric({upper}, {lower}, {sign}*x)", x, at, 4)
    with mpmath.workdps(60):
        for h in (QQ((1, 10**7)), QQ((-1, 10**7))):
            z = place(at, h)
            wanted = mpmath.hyper(list(map(real, upper)), list(map(real, lower)), real(sign * z))
            assert abs(value(found, {"x": z}) / wanted - 1) < 1e-22


def f21(a, b, c, z):
    return mpmath.hyp2f1(a, b, c, z)


def euler_f1(a, b, d, c, z, y):
    """Return Appell's function as a sum of Gauss functions."""
    terms = (mpmath.rf(a, n) * mpmath.rf(d, n) / mpmath.rf(c, n) / mpmath.fac(n) * y**n for n in range(32))
    return sum(term * f21(a + n, b, c + n, z) for n, term in enumerate(terms) if term)


@pytest.mark.slow
@pytest.mark.usefixtures("unchecked")
@pytest.mark.parametrize(
    ("formula", "at", "function"),
    [
        ("hypergeometric([a, b], [c], s/x)", 0, lambda z, a, b, c, s, **_: f21(a, b, c, s / z)),
        ("hypergeometric([a, b], [c], x)^2", 3, lambda z, a, b, c, **_: f21(a, b, c, z) ** 2),
        ("hypergeometric([a, b], [c], 1 - x^2)", 0, lambda z, a, b, c, **_: f21(a, b, c, 1 - z * z)),
        ("hypergeometric([a, a + 2], [c], x)", "oo", lambda z, a, c, **_: f21(a, a + 2, c, z)),
        ("hypergeometric([1, 1], [5], x)", 1, lambda z, **_: f21(1, 1, 5, z)),
        ("hypergeometric([1/3, 1/2], [3/2], 1 - 1/x)", "oo", lambda z, **_: f21(real("1/3"), 0.5, 1.5, 1 - 1 / z)),
        ("(x - 1)^(-a)/(x - 8)^(2/3)", 0, lambda z, a, **_: (z - 1) ** -a / (z - 8) ** real("2/3")),
        ("polylog(3, x)", 1, lambda z, **_: mpmath.polylog(3, z)),
        ("elliptic_kc(1 - x)/elliptic_kc(x)", 0, lambda z, **_: mpmath.ellipk(1 - z) / mpmath.ellipk(z)),
        ("bessel_K(1, x)", 0, lambda z, **_: mpmath.besselk(1, z)),
        ("hypergeometric_U(a, 2, x)", 0, lambda z, a, **_: mpmath.hyperu(a, 2, z)),
        ("Beta[x, a, b]", 1, lambda z, a, b, **_: z**a / a * f21(a, 1 - b, a + 1, z)),
        ("sqrt(x^2 + 1)*log(x)*arctan(x)", "oo", lambda z, **_: mpmath.hypot(z, 1) * mpmath.log(z) * mpmath.atan(z)),
        ("gamma(x)*x^x/tan(x)", 0, lambda z, **_: mpmath.gamma(z) * z**z / mpmath.tan(z)),
        ("beta(x, a)*csch(x)", 0, lambda z, a, **_: mpmath.beta(z, a) * mpmath.csch(z)),
        ("pochhammer(x, a)/binomial(b, x)", 0, lambda z, a, b, **_: mpmath.rf(z, a) / mpmath.binomial(b, z)),
        ("sum(n*x^n/(n + a), n, 0, oo)", 1, lambda z, a, **_: 1 / (1 - z) - f21(1, a, 1 + a, z)),
        ("AppellF1(a, b, d, c, x, y)", "oo", lambda z, a, b, c, d, y, **_: euler_f1(a, b, d, c, z, y)),
        ("AppellF1(-2, b, d, c, x, y)", "oo", lambda z, b, c, d, y, **_: euler_f1(-2, b, d, c, z, y)),
        ("AppellF1(a, b, d, b - 1, x, y)", 1, lambda z, a, b, d, y, **_: euler_f1(a, b, d, b - 1, z, y)),
        ("AppellF1(a, b, d, c, x, x/5)", 1, lambda z, a, b, c, d, **_: euler_f1(a, b, d, c, z, z / 5)),
    ],
)
def test_formulas_on_both_sides(formula, at, function):
    found = asymptotic_expansion(formula, x, at, 3)
    with mpmath.workdps(40):
        for h in (QQ((1, 10**6)), QQ((-1, 10**6))):
            wanted = function(real(place(at, h)), **{name: real(number) for name, number in VALUES.items()})
            assert abs(value(found, {"x": place(at, h)}) / wanted - 1) < 2e-15


@pytest.mark.slow
@pytest.mark.usefixtures("unchecked")
def test_divergent_series_at_one_become_convergent_ones():
    found = asymptotic_expansion("hypergeometric([a, 14/11, 1/2], [14/13, 5/17], x)", x, 1, 3)
    with mpmath.workdps(40):
        a, b, c, d = (real(VALUES[name]) for name in "abcd")
        wanted = mpmath.hyper([a, 1 + b, 0.5], [c, d], real(QQ((999, 1000))))
        assert abs(value(found, {"x": QQ((999, 1000))}, 50) / wanted - 1) < 1e-8


@pytest.mark.slow
def test_sums_that_remain_in_the_logarithmic_case():
    found = asymptotic_expansion("hypergeometric([1/3, 1/3, 4/3], [1/2, 1/2], x)", x, 1, 3)
    sums = {total: total.n(80) for total in subexpressions(found) if is_sum(total)}
    assert len(sums) == 2
    number = ComplexField(80)(found.subs(sums).subs({x: QQ((999, 1000))}))
    third = real("1/3")
    assert abs(complex(number) / complex(mpmath.hyper([third, third, 4 * third], [0.5, 0.5], 0.999)) - 1) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("at", [1, 3, "oo"])
def test_i0_selects_the_other_side(at):
    found = asymptotic_expansion("hypergeometric([1/3, 1/5], [3/2], x + i0)", x, at, 3)
    z = place(at, QQ((-1, 10**5)))
    number = complex(found.subs({x: z, SR.symbol("i0"): I / 10**30}).n(200))
    wanted = complex(f21(real("1/3"), real("1/5"), 1.5, real(z))).conjugate()
    assert abs(number / wanted - 1) < 1e-13 < abs(wanted.imag)


def test_terms_are_counted_after_cancellation():
    found = asymptotic_expansion("(cos(x) - 1 + x^2/2)/x^5 + x^(21/2)", x, 0, 3)
    assert (found - parse("1/(24*x) - x/720 + x^(21/2)")).expand().is_trivial_zero()


@pytest.mark.parametrize(
    ("formula", "at", "terms", "error", "cause"),
    [
        ("bessel_J(0, x)", oo, 1, NoClosedForm, "bessel_J.*irregular"),
        ("exp(1/x)", 0, 1, NoClosedForm, "essential"),
        ("1/(1 + x^eps)", 0, 1, NoClosedForm, "infinitely many families"),
        ("hypergeometric([x, 1], [2], 1/2)", 0, 1, NoClosedForm, "in its parameters"),
        ("hypergeometric([a, b], [c], 2 + I*x)", 0, 2, NoClosedForm, "side"),
        ("(sqrt(-x) - 1)^eps", 0, 2, NoClosedForm, "side"),
        ("AppellF1(a, b, d, c, x, 2*x)", oo, 1, NoClosedForm, "together"),
        ("AppellF2(a, b, d, c, e, x, y)", 1, 1, NoClosedForm, "infinitely many terms"),
        ("1/(sqrt(x^2 + 1) - x)", oo, 1, NoClosedForm, "sign of the variable"),
        ("sin(x)^2 + cos(x)^2 - 1", 0, 1, NoClosedForm, "cancel"),
        ("Foo(x)", 0, 1, InputError, "not a known function"),
        ("x", "x + 1", 1, InputError, "free of the variable"),
        ("x", -oo, 1, InputError, "write oo"),
        ("x", 0, 0, InputError, "terms"),
    ],
)
def test_refusals(formula, at, terms, error, cause):
    with pytest.raises(error, match=cause):
        asymptotic_expansion(formula, x, at, terms)


@pytest.mark.slow
def test_the_check_refutes_a_wrong_constant(monkeypatch):
    monkeypatch.setattr(remainder_check, "_DISTANCES", remainder_check._DISTANCES[:1])
    formula, right = parse("hypergeometric([1, 1], [2], x)"), parse("-log(1 - x)*(2 - x)")
    assert check_remainder(formula, right, x, SR(1), [SR(2)])
    with pytest.raises(NoClosedForm, match="disagrees"):
        check_remainder(formula, right + (1 - x) / 100, x, SR(1), [SR(2)])
