"""Closed forms of whole families, against brute-force sums and exact Taylor coefficients."""

from fractions import Fraction
from math import comb

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR
from support.cases import by_id
from support.horn import FAMILIES, INDICES, VARIABLES, functions_in, member

from hypsage import LimitExceeded, NoClosedForm, ProductSolution, catalogue, limits, parse
from hypsage.algebra.expressions import distinct, subexpressions
from hypsage.algebra.work_meter import charge
from hypsage.closed_forms import series_check, solve_germ
from hypsage.closed_forms.scalar_equation import solve_ode

POINT = [("1/53", "1/71"), ("-1/59", "0"), ("1/67", "-1/61")]
NUMBERS = ComplexField(150)
eps, x = SR.var("eps x")


def closed(term, order, indices="n"):
    return ProductSolution(term, list(indices)).epsilon_expansion("eps", order, form="closed")


def assert_sums_to(series, order):
    """``1 * F`` has forgotten its series, so its values come from the formula alone."""
    F, point = closed(series.text, order, INDICES[: series.count]), POINT[: series.count]
    found = (1 * F).evaluate({v: f"{re} + ({im})*I" for v, (re, im) in zip(VARIABLES, point, strict=False)}, digits=15)
    expected = series.expansion(point, order, {1: 30, 2: 20, 3: 14}[series.count])
    for power in range(-4, order + 1):
        assert complex(NUMBERS(found[power])) == pytest.approx(expected.get(power, 0), rel=1e-9, abs=1e-12)
    return F


def parameters(family, starts):
    count = sum(map(len, FAMILIES[family]))
    return st.lists(st.tuples(starts, st.sampled_from([1, -1, 2, -3])), min_size=count, max_size=count)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2)
@given(data=st.data())
def test_integer_parameters(family, data):
    assert_sums_to(member(family, data.draw(parameters(family, st.sampled_from([1, 0, 2, -1])))), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "starts", "order", "form"),
    [
        ("2F1", "1/2 1 2", 3, "polylogarithms"),
        ("2F1", "1/2 1 3/2", 3, "polylogarithms"),
        ("2F1", "0 0 1/2", 3, "polylogarithms"),
        ("2F1", "-3 1/2 1/3", 2, "iterated integrals"),
        ("2F1", "1/4 3/4 1/2", 2, "polylogarithms"),
        ("2F1", "1/6 2/3 4/3", 1, "polylogarithms"),
        ("2F1", "1/3 -1/3 1/2", 1, "polylogarithms"),
        ("F4", "1/4 3/4 1/2 1/2", 0, "polylogarithms"),
        ("F2", "7 5 4 9 -3", 2, "polylogarithms"),
        ("H4", "1 1 1 1", 2, "polylogarithms"),
        ("H7", "1 1 1 1", 1, "polylogarithms"),
        ("2F1", "20 -15 7", 2, "polylogarithms"),
        ("3F2", "1 1 1 3/2 2", 2, "polylogarithms"),
        ("1F1", "1 3/2", 2, "iterated integrals"),
        ("F1", "1/2 1 2 1", 2, "polylogarithms"),
        ("F1", "1 1/3 0 2", 1, "polylogarithms"),
        ("F2", "0 2 1 -1 3/2", 1, "polylogarithms"),
        ("F3", "1 -1 1 1 3/2", 1, "polylogarithms"),
        ("Psi1", "1 2 1 -1/2", 1, "iterated integrals"),
        ("FD3", "-1/2 0 1 0 0", 1, "polylogarithms"),
    ],
)
def test_rational_parameters(family, starts, order, form):
    series = member(family, zip(map(Fraction, starts.split()), [1, -2, 3, -1, 2], strict=False))
    assert assert_sums_to(series, order).form() == form


def assert_taylor(term, order, values=None):
    """Compare with the exact coefficients of a series in one variable, summed at a small argument."""
    F, values = closed(term, order), {SR.var(k): parse(v) for k, v in (values or {}).items()}
    A, argument = ProductSolution(term, "n"), QQ((1, 1000))
    parts = [(SR(A(n)).subs(values) * eps**3).series(eps, order + 4).truncate() * argument**n for n in range(9)]
    found = (1 * F).evaluate({x: argument} | values, digits=30)
    for power in range(-3, order + 1):
        expected = sum(NUMBERS(part.coefficient(eps, power + 3).n(150)) for part in parts)
        assert abs(NUMBERS(found[power]) - expected) < 1e-20
    return F


@pytest.mark.slow
@pytest.mark.parametrize(
    "term",
    [
        "n!/pochhammer(1 + eps, n)*(n^3 + n + 1/eps)",
        "pochhammer(eps, n)/(pochhammer(1 + eps, n)*(2*n + 1)*(n + 3)^2)",
        "n!/(pochhammer(1 + eps, n)*(1 + eps*n))",
        "pochhammer(1/eps, n)*eps^n/n!",
        "pochhammer(eps, n)^2/n!^2*(1 + eps)^n/eps",
        "pochhammer(eps^2, n)*pochhammer(1/(1 + eps), n)/(pochhammer(1 - eps, n)*n!)",
        "pochhammer(eps, 2*n)/(pochhammer(1 + eps, n)*n!)",
        "pochhammer(-3, n)*pochhammer(1/2 + eps, n)/(pochhammer(eps - 1, n)*n!)",
        "pochhammer(I + eps, n)/(n + 1)!",
        "pochhammer(eps, n)^2/n!^2*sqrt(2)^n",
        "1/(pochhammer(1/2 + eps, n)*n!)",
        "pochhammer(sqrt(2) + eps, n)/(pochhammer(1 + sqrt(2), n)*(n^2 - 2))",
        "(-1)^n/(pochhammer(1/2 + eps, n)*n!)",
        "n!/(pochhammer(1 + eps, n)*(n^2 + n + 1 + eps))",
        "product((j^2 + 1 + eps)/(j^2 + 2*j + 2), j, 1, n)",
        "product(j^2 + eps*j + eps, j, 1, n)/n!^2",
    ],
)
def test_unusual_terms(term):
    assert_taylor(term, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "term",
    [
        "pochhammer(a, n)*pochhammer(eps, n)/(pochhammer(1 + eps, n)*n!)",
        "pochhammer(a + eps, n)*pochhammer(b, n)/(pochhammer(b + 2*eps, n)*n!)",
        "pochhammer(eps, n)/(pochhammer(1 + eps, n)*(n + a))*b^n",
        "pochhammer(eps, n)/(pochhammer(1 + eps, n)*(n^2 + a))",
    ],
)
def test_further_parameters(term):
    assert_taylor(term, 1, {k: v for k, v in {"a": "-7/3", "b": "5/7"}.items() if parse(term).has(SR.var(k))})


def test_a_series_that_ends_in_one_index():
    series = member("F2", [(1, 1), (-2, 0), (1, -1), (Fraction(1, 2), 2), (1, 3)])
    assert assert_sums_to(series, 2).form() == "polylogarithms"


def test_a_factor_with_an_irrational_multiple_of_the_regulator_is_expanded():
    F = closed("pochhammer(1 + pi*eps, n + 1)/(m!*n!)", 1, "mn")
    expected = parse("pi*exp(x)*(1 - log(1 - y))/(1 - y)^2")
    assert (F[1] - expected).expand().simplify_rational().is_trivial_zero()


def test_the_simplest_functions_are_taken():
    F = closed("pochhammer(eps, n)*pochhammer(2*eps, n)/(pochhammer(1 + eps, n)*n!)", 3)
    assert (F[2] - parse("2*polylog(2, x)")).is_trivial_zero()
    assert (F[3] - parse("4*hpl((0, 1, 1), x) - 2*polylog(3, x)")).is_trivial_zero()
    assert (
        closed("pochhammer(1/2, n)^2/(pochhammer(3/2, n)*n!)", 0)[0] - parse("arcsin(sqrt(x))/sqrt(x)")
    ).is_trivial_zero()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "starts"), [("F2", "1 0 0 1 1"), ("G2", "0 0 0 1"), ("H2", "0 1 0 0 1"), ("F3", "0 1 1 0 2")]
)
def test_weight_two_is_in_dilogarithms_without_roots(family, starts):
    F = assert_sums_to(member(family, zip(map(Fraction, starts.split()), [1, -2, 3, -1, 2], strict=False)), 2)
    assert functions_in(F) == {"log", "dilog"}
    assert "sqrt" not in str(F)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "starts", "order"),
    [
        ("G1", "0 0 0", 3),
        ("G2", "0 0 0 1", 3),
        ("H1", "0 0 0 1", 3),
        ("H4", "0 0 1 1", 3),
        ("H6", "0 0 0", 3),
        ("H7", "0 0 0 1", 3),
        ("F2", "1 1/2 0 3/2 1", 2),
    ],
)
def test_letters_without_real_points_on_the_ray_give_polylogarithms(family, starts, order):
    series = member(family, zip(map(Fraction, starts.split()), [1, -2, 3, -1, 2], strict=False))
    F, far = assert_sums_to(series, order), {"x": "7/5", "y": "-9/4 + I"}
    assert F.form() == "polylogarithms"
    assert_real_pieces(F[order], ("1/40", "1/90"), ("1/900", "1/40"))
    expected = ProductSolution(series.text, list("mn")).numerical_expansion(far, "eps", order, digits=10)
    assert abs(NUMBERS((1 * F).evaluate(far, digits=10)[order]) - NUMBERS(expected[order])) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(("family", "starts", "order"), [("H6", "0 0 0", 3), ("F2", "1 1/2 0 3/2 1", 1)])
def test_a_result_from_another_path_is_proved(family, starts, order):
    series = member(family, zip(map(Fraction, starts.split()), [1, -2, 3, -1, 2], strict=False))
    residuals = ProductSolution(series.text, list("mn")).system().check(closed(series.text, order, "mn"))
    assert [str(residual) for residual in residuals] == [f"O(eps^{order + 1})"] * 2


@pytest.mark.slow
def test_a_letter_that_turns_back_on_the_cut_keeps_the_right_branch():
    """On this ray, (x + z - x*y)/(1 - y) comes from infinity along the cut and then grows again."""
    A = catalogue.FK("2*eps", "1 + eps", "1 + 3*eps", "2*eps", "-2*eps", "-eps", "2*eps")
    point = {"x": "7/5", "y": "9/4", "z": "-4/3"}
    found = A.epsilon_expansion("eps", 2, form="closed").evaluate(point, digits=10)[2]
    assert abs(NUMBERS(found) - NUMBERS(A.numerical_expansion(point, "eps", 2, digits=10)[2])) < 1e-3


def assert_real_pieces(coefficient, *points):
    pieces = distinct(part for part in subexpressions(coefficient) if hasattr(part.operator(), "name"))
    assert pieces
    for point in points:
        values = {SR.var(v): QQ(c) for v, c in zip(VARIABLES, point, strict=False)}
        assert all(abs(NUMBERS(piece.subs(values).n()).imag()) < 1e-14 for piece in pieces)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "starts"),
    [("F1", "1/2 0 1 1"), ("F3", "1 1 1 1 0"), ("F4", "1 0 2 0"), ("G2", "1 1 1 0"), ("2F1", "1/2 1 3/2")],
)
def test_pieces_are_real_for_small_positive_arguments(family, starts):
    series = member(family, zip(map(Fraction, starts.split()), [1, -2, 3, -1, 2], strict=False))
    assert_real_pieces(closed(series.text, 2, INDICES[: series.count])[2], ("1/40", "1/90"), ("1/90", "1/40"))


def test_an_equation_with_a_parameter_gives_an_elementary_function():
    """The integral of 1/((1 - a*t)*sqrt(1 - t)) from 0 to x."""
    a = SR.var("a")
    integrand = 1 / ((1 - a * x) * (1 - x) ** QQ((1, 2)))

    def taylor(k):
        return sum(a ** (k - 1 - j) * QQ((comb(2 * j, j), 4**j * k)) for j in range(k))

    result = solve_ode([0, -a / (1 - a * x) - 1 / (2 - 2 * x), 1], x, taylor)
    assert functions_in(result) == {"arctan"}
    assert abs((result.diff(x) - integrand).subs({x: QQ((1, 3)), a: QQ((1, 5))}).n(100)) < 1e-25


def test_many_symbols_are_refused_without_their_system():
    """The systems of these take minutes; an axis shows that they are not needed."""
    with pytest.raises(NoClosedForm, match="was found for general.*y = 0"):
        closed(by_id("paper_systems", "example-3")["coefficient"], 0, "mn")
    with pytest.raises(NoClosedForm, match=r"already for y = z = t = 0.*\(proved\)"):
        closed("pochhammer(1/2 + eps, m + n + p + q)^2/(m!*n!*p!*q!)^2", 0, "mnpq")


def test_a_block_is_harmless_until_it_takes_part():
    term = "pochhammer(eps, n)*pochhammer(1/2, n)^2/n!^3"
    assert closed(term, 0)[0] == 1
    with pytest.raises(NoClosedForm, match=r"through eps\^1 has no closed form.*\(proved\)"):
        closed(term, 1)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("1/(pochhammer(1 + eps, n)*n!)", r"has no closed form.*\(proved\).*Bessel"),
        ("pochhammer(a + eps, n)*pochhammer(b, n)/n!^2", r"was found for general a, b: at sample values.*\(proved\)"),
        ("pochhammer(eps, n)", r"was found.*not proved.*divergent"),
        ("pochhammer(1/eps, n)/n!", r"was found: the order of the pole"),
    ],
)
def test_refusals_say_what_is_proved(term, message):
    with pytest.raises(NoClosedForm, match=message):
        closed(term, 1)


@pytest.mark.slow
def test_an_order_with_too_many_words_is_refused_early():
    with pytest.raises(LimitExceeded, match="estimated number of terms"):
        closed("pochhammer(eps, n)*pochhammer(2*eps, n)/(pochhammer(1 + 5*eps, n)*n!)", 40)


@pytest.mark.slow
def test_too_much_work_is_refused_and_the_default_gives_sums(monkeypatch):
    series = member("FK", [(2, 1), (1, -2), (2, 3), (1, -1), (0, 2), (1, -3), (0, 1)])
    A, point = ProductSolution(series.text, list("mnp")), {"x": "1/53", "y": "1/59", "z": "1/67"}
    monkeypatch.setattr(limits, "terms", 10_000)
    with pytest.raises(LimitExceeded, match=r"raise hypsage\.limits\.terms"):
        A.epsilon_expansion("eps", 0, form="closed")
    F = A.epsilon_expansion("eps", 0)
    assert F.form() == "sums"
    monkeypatch.undo()
    expected = series.expansion([(c, "0") for c in point.values()], 0, 12)[0]
    assert complex(NUMBERS(F.evaluate(point, digits=10)[0])) == pytest.approx(expected, rel=1e-8)


def test_a_chart_that_costs_too_much_is_given_up(monkeypatch):
    monkeypatch.setattr(solve_germ._InChart, "polylogarithms", lambda *_: charge(10**9))
    assert assert_sums_to(member("H6", [(0, 1), (0, -2), (0, 3)]), 2).form() == "iterated integrals"


def test_a_wrong_candidate_is_not_returned(monkeypatch):
    enclose = series_check.enclose_expressions
    monkeypatch.setattr(
        series_check, "enclose_expressions", lambda items, *a, **k: enclose([e + x**13 for e in items], *a, **k)
    )
    with pytest.raises(NoClosedForm, match="differed from the defining series"):
        closed("pochhammer(eps, n)/n!", 1)
