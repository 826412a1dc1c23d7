"""Sums at the edges of the class: algebraic roots, two indices, large numbers, and sums with a regulator."""

from itertools import product
from random import Random

import mpmath
import pytest
from sage.all import QQ, SR, log, oo
from support.cases import by_id, each, load

from hypsage import PLDE, LimitExceeded, NoClosedForm, asymptotic_expansion, epsilon_expansion, evaluate_sums, parse
from hypsage.algebra.expressions import subexpressions
from hypsage.functions import is_sum

pytestmark = pytest.mark.slow
n, eps = SR.var("n eps")
SUMS = [case for case in load("open_sums") if "sum" in case and "expand" not in case]


def holds_sums(expression):
    return any(map(is_sum, subexpressions(expression)))


def close(a, b, tolerance=1e-20):
    return abs(SR(a - b).n(120)) <= tolerance * (1 + abs(SR(b).n(120)))


def point_of(text):
    return {SR.symbol(s): QQ(v) for s, _, v in (pair.partition("=") for pair in text.split(",")) if v}


@each(SUMS)
def test_reference_sums(case):
    result = evaluate_sums(case["sum"])
    assert holds_sums(result) == holds_sums(parse(case["closed_form"]))
    parameters = {SR.symbol(s): QQ(v) for s, v in case.get("parameters", {}).items()}
    for place, value in case["values"].items():
        assert close(result.subs(parameters | point_of(place)), parse(value))


@pytest.mark.parametrize(
    "text",
    [
        "sum(k^2*binomial(n - k, k)*3^k, k, 0, n)",
        "sum(binomial(n - 2*k, k), k, 0, floor(n/3))",
        "sum(1/(k^2 + sqrt(2)*k + 1/4), k, 1, n)",
        "sum(binomial(a + 30, k)*(-1)^k, k, 0, n)",
        "sum(1/((k - 2)*(k + 1)), k, m, n)",
        "sum(1/((k + a)^2*(k + a + 80)), k, 0, n)",
        "sum(k/((k + 1)*(k + 2000)^2), k, 0, 2*n)",
    ],
)
def test_other_sums_of_the_same_kinds(text):
    result, source = evaluate_sums(text, strict=True), parse(text)
    assert not holds_sums(result)
    for k in (0, 1, 4, 13):
        point = {n: k, SR.symbol("m"): 3, SR.symbol("a"): QQ((2, 7))}
        assert close(result.subs(point), source.subs(point))


@pytest.mark.parametrize("inner", ["1/(j + a - 1)", "1/(j + b - 2)", "1/(j + c)"])
def test_derivatives_of_gauss_sum(inner):
    term = f"pochhammer(a, k)*pochhammer(b, k)/(k!*pochhammer(c, k))*sum({inner}, j, 1, k)"
    point = dict(zip(SR.var("a b c"), (QQ((1, 3)), QQ((2, 7)), QQ((101, 5))), strict=True))
    partial = parse(f"sum({term}, k, 1, n)").subs(point).subs({n: 60})
    assert close(evaluate_sums(f"sum({term}, k, 1, oo)", strict=True).subs(point), partial, 1e-15)


def test_long_ranges():
    assert evaluate_sums("sum(1/(k*(k + 1)), k, 10^7, 10^9)") == QQ((1, 10**7)) - QQ((1, 10**9 + 1))
    assert evaluate_sums("sum((-1)^k*k^2, k, -10^8, 10^8)") == 10**8 * (10**8 + 1)
    with pytest.raises(LimitExceeded):
        evaluate_sums("sum(2^k, k, 0, 10^10)")


def test_no_guard_where_the_input_is_undefined():
    assert (evaluate_sums("sum(1/(n*k), k, 1, n)") - parse("harmonic_sum(1, n)/n")).is_trivial_zero()


def test_reference_expansions():
    first, second = (
        by_id("open_sums", name) for name in ("no-call-to-expand-a-sum-1", "refused-eps-in-nested-sum-on-right-side-1")
    )
    results = (
        epsilon_expansion(first["sum"], eps, 2, form="closed"),
        PLDE(second["equation"]).solve_expansion(eps, (0, 2), {0: 1}),
    )
    for case, series in zip((first, second), results, strict=True):
        assert not any(holds_sums(series[k]) for k in range(3))
        for place, values in case["values"].items():
            assert [series[k].subs(point_of(place)) for k in range(3)] == list(map(QQ, values))


@pytest.mark.parametrize("seed", range(8))
def test_finite_sums_against_exact_coefficients(seed):
    draw = Random(seed)
    outer = draw.sample(["1/(k + eps)", "(-1)^k*binomial(n, k)", "pochhammer(2*eps, k)/k!", "1/(k - 1 - eps)"], 2)
    inner = draw.choice(["harmonic_sum(1, k)", "hurwitz_sum(2, eps, k)", "sum(1/(j - 2*eps), j, 0, k)"])
    formula = parse(f"sum({'*'.join(outer)}*{inner}, k, 0, n)")
    series = epsilon_expansion(formula, eps, 0)
    for k in range(5):
        exact = QQ["eps"].fraction_field()(formula.subs({n: k}))
        found = QQ["eps"].fraction_field()(sum(series[i].subs({n: k}) * eps**i for i in range(-3, 1)))
        assert (exact - found)(0) == 0


def test_an_infinite_sum_with_a_free_index():
    text = "sum(gamma(k + eps)*gamma(N + 1)/(gamma(k + N + 1)*k), k, 1, oo)"
    series, N = epsilon_expansion(text, eps, 1, form="closed"), SR.symbol("N")
    partial = parse(text.replace("oo", "100")).subs({N: 12, eps: QQ((1, 10**7))})
    assert close((series[0] + series[1] / 10**7).subs({N: 12}), partial, 1e-13)


@pytest.mark.parametrize(
    "summand", ["eps*harmonic_sum(2, k)*pochhammer(1 - eps, k)/(k*k!)", "eps*harmonic_sum(2, k)/(1 + eps*k)^2"]
)
def test_a_sum_that_does_not_converge_uniformly_is_refused(summand):
    # The order 0 of each term is 0, but that of the sum is zeta(2).
    with pytest.raises(NoClosedForm, match="uniformly"):
        epsilon_expansion(f"sum({summand}, k, 1, oo)", eps, 0)


@pytest.mark.parametrize(
    ("text", "power"),
    [("binomial(2*n, n)/4^n", 4.5), ("n!", 4), ("sum(1/(k + n), k, 1, n)", 4), ("harmonic_sum(1, 2*n) - log(n)", 4)],
)
def test_large_indices(text, power):
    formula = parse(text)
    expansion = asymptotic_expansion(formula, n, oo, 4)
    error = (expansion - formula).subs({n: 500}) / max(formula.subs({n: 500}).n(120), 1)
    assert log(abs(error.n(120))) < -power * log(500.0)


def test_inverse_binomial_sums_need_one_equation_and_no_fourth_roots_of_unity(monkeypatch):
    monkeypatch.setattr("hypsage.summation.generating_functions._singular_part", None)
    monkeypatch.setattr("hypsage.functions.root_valued_constants._polylogarithms", None)
    found = evaluate_sums("sum(4^k*harmonic_sum(2, k)/(k^3*binomial(2*k, k)), k, 1, oo)", strict=True)
    # The sum of (2 sin t)^(2k) S_2(k - 1)/(k^2 binomial(2k, k)) is 2 t^4/3, and that without S_2 is 2 t^2.
    with mpmath.workdps(25):
        first = mpmath.quad(lambda t: 4 * t**4 / 3 * mpmath.cot(t), [0, mpmath.pi / 2])
        second = mpmath.quad(lambda t: 8 * t**2 * mpmath.cot(t) * mpmath.log(mpmath.sin(t)) ** 2, [0, mpmath.pi / 2])
        assert close(found, SR(str(first + second)), 1e-14)


@pytest.mark.parametrize(
    "inner", ["hurwitz_sum(1, a - 1, k)*hurwitz_sum(1, b - 1, k)", "hurwitz_sum((1, 1), c - 1, k)"]
)
def test_second_derivatives_of_gauss_sum(inner):
    term = parse(f"pochhammer(a, k)*pochhammer(b, k)/(k!*pochhammer(c, k))*{inner}")
    term = term.subs(dict(zip(SR.var("a b c"), (QQ((1, 3)), QQ((2, 7)), QQ((101, 5))), strict=True)))
    expected = sum(term.subs(k=k) for k in range(90))
    assert close(evaluate_sums(f"sum({term}, k, 0, oo)", strict=True), expected, 1e-14)


@pytest.mark.parametrize("body", ["harmonic_sum(1, k)/(k*(k - 1))", "2^k/(k^2 - 9)"])
def test_poles_between_two_symbolic_bounds(body):
    result, term = evaluate_sums(f"sum({body}, k, m, n)", strict=True), parse(body)
    assert "kronecker_delta" not in str(result)
    poles = {0, 1} if "harmonic" in body else {3}
    for low, high in product(range(6), repeat=2):
        if poles.isdisjoint(range(low, high + 1)):
            assert close(result.subs(m=low, n=high), sum(term.subs(k=k) for k in range(low, high + 1)))


def test_long_ranges_and_far_poles():
    assert evaluate_sums("sum(k^2, k, 1, 10^5)") == sum(k * k for k in range(10**5 + 1))
    assert evaluate_sums("sum(k, k, n, n + 10^9)").subs(n=2) == (10**9 + 2) * (10**9 + 3) // 2 - 1
    assert evaluate_sums("sum(3000/(k*(k + 3000)), k, 1, oo)") == sum(QQ((1, k)) for k in range(1, 3001))


def test_a_tail_of_the_inverse_tangent():
    found = evaluate_sums("sum(arctan(1/2) - sum((-1)^j/(2^(2*j + 1)*(2*j + 1)), j, 0, k), k, 0, oo)", strict=True)
    assert close(found, sum(QQ((j * (-1) ** j, 2 ** (2 * j + 1) * (2 * j + 1))) for j in range(50)))
