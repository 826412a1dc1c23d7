"""Whole formulas, against values that were computed without hypsage, against mpmath, and against identities."""

import pickle
import random

import mpmath
import pytest
from sage.all import CBF, QQ, SR, ComplexBallField, I, log, pi
from support.cases import DATA, each, load

from hypsage import (
    Divergent,
    EpsilonSeriesRing,
    InputError,
    NoClosedForm,
    NotHypergeometric,
    ProductSolution,
    epsilon_expansion,
    export,
    holonomic,
    numerical_expansion,
    parse,
)
from hypsage.expansion import symbolic_formula
from hypsage.formats import as_point
from hypsage.formulas import enclose_expressions

pytestmark = pytest.mark.slow

C, R = ComplexBallField(200), EpsilonSeriesRing("eps")
GAUSS = "hypergeometric([1, eps], [1 + 2*eps], x)"


def printed_values(series, point, digits=32):
    """Return the printed coefficients at a point, with the principal value of each function."""
    coefficients = series.coefficients()
    balls = enclose_expressions(list(coefficients.values()), as_point(point), digits, variables=())
    return dict(zip(coefficients, balls, strict=True))


def assert_close(found, expected, digits):
    found = found if isinstance(found, dict) else found.coefficients()
    scale = max(abs(C(value)).mid() for value in expected.values())
    for k in {*found, *expected}:
        assert abs(C(found.get(k, 0)) - C(expected.get(k, 0))).upper() < scale / 10**digits, k


def on_a_circle(function, lowest, order):
    """Return Laurent coefficients by Cauchy's formula, to about 20 digits."""
    with mpmath.workdps(60):
        points = [mpmath.expjpi(mpmath.mpf(2 * j + 1) / 8) / 10**4 for j in range(8)]
        values = [function(z) for z in points]
        sums = {k: sum(v / z**k for v, z in zip(values, points, strict=True)) / 8 for k in range(lowest, order + 1)}
        return {k: C(str(c.real), str(c.imag)) for k, c in sums.items()}


def assert_expands_to(formula, point, order, expected, digits=20):
    series = epsilon_expansion(formula, "eps", order)
    assert series.prec() == order + 1
    assert_close(numerical_expansion(formula, point, "eps", order), expected, digits)
    assert_close(printed_values(series, point), expected, digits)
    assert_close(printed_values(series.subs(point), {}), expected, digits)


@each(load("formulas"))
def test_reference_formulas(case):
    expected = {int(k): C(*parts) for k, parts in case["laurent"].items()}
    # The last digit of a reference value is rounded.
    digits = min(len(parts[0].lstrip("-0.")) for parts in case["laurent"].values() if parts[0] != "0") - 2
    values = numerical_expansion(case["formula"], case["point"], "eps", case["order"], 32)
    assert_close(values, expected, digits)
    series = epsilon_expansion(case["formula"], "eps", case["order"])
    assert series.valuation() == min(expected)
    # No coefficient is printed that is zero in disguise.
    assert set(series.coefficients()) == {k for k, value in expected.items() if 0 not in value}
    assert_close(series.evaluate(case["point"], 32), expected, digits)
    if case["expected_class"] != "elliptic":
        closed = series.subs(case["point"]) if series.form() == "sums" else series
        assert_close(printed_values(closed, case["point"]), expected, digits)


F21 = mpmath.hyp2f1


@pytest.mark.parametrize(
    ("formula", "function", "lowest"),
    [
        (f"1/({GAUSS} - 1)", lambda e, x: 1 / (F21(1, e, 1 + 2 * e, x) - 1), -1),
        (f"({GAUSS} - 1)^3/eps^4", lambda e, x: (F21(1, e, 1 + 2 * e, x) - 1) ** 3 / e**4, -1),
        (f"log({GAUSS})/eps^2", lambda e, x: mpmath.log(F21(1, e, 1 + 2 * e, x)) / e**2, -1),
        (f"({GAUSS} + 1)^(1/2 + eps)", lambda e, x: (F21(1, e, 1 + 2 * e, x) + 1) ** (0.5 + e), 0),
        (f"gamma({GAUSS} - 1)", lambda e, x: mpmath.gamma(F21(1, e, 1 + 2 * e, x) - 1), -1),
        ("hypergeometric([1, 1], [eps], x + eps)", lambda e, x: F21(1, 1, e, x + e), -1),
        ("hypergeometric([1, 1], [eps], x*2^eps)", lambda e, x: F21(1, 1, e, x * 2**e), -1),
        ("hypergeometric([1, 1], [eps], x*eps)/eps", lambda e, x: F21(1, 1, e, x * e) / e, -1),
        ("x^eps*hypergeometric([eps, eps], [1], 1/x)/eps", lambda e, x: x**e * F21(e, e, 1, 1 / x) / e, -1),
        ("sum(pochhammer(eps, n)*x^(n + eps)/n!, n, 1, oo)", lambda e, x: x**e * ((1 - x) ** -e - 1), 0),
    ],
)
def test_operations_and_arguments(formula, function, lowest):
    expected = on_a_circle(lambda e: function(e, mpmath.mpf(-2) / 3), lowest, 1)
    assert_expands_to(formula, {"x": "-2/3"}, 1, expected)


@pytest.mark.parametrize("seed", range(4))
def test_random_combinations_agree_with_mpmath(seed):
    choose = random.Random(seed)
    a, b, c, d, k = (choose.randint(-1, 2) for _ in range(5))
    s, t = (QQ((choose.choice([-9, -4, -1, 2, 5]), n)) for n in (3, 7))
    first, second = (
        f"hypergeometric([{a} + eps, -eps], [{b} + 2*eps], s*t)",
        f"hypergeometric([1, {c} - eps], [{d} + eps], 1 + s/t)",
    )

    def function(e):
        u, v = (mpmath.mpf(int(z.numerator())) / int(z.denominator()) for z in (s, t))
        return (-u) ** -e * mpmath.gamma(k + e) * F21(a + e, -e, b + 2 * e, u * v) + F21(
            1, c - e, d + e, 1 + u / v
        ) ** 2

    formula = f"(-s)^(-eps)*gamma({k} + eps)*{first} + {second}^2"
    assert_expands_to(formula, {"s": s, "t": t}, 1, on_a_circle(function, -2, 1), 15)


def test_contiguous_functions_share_one_solution(monkeypatch):
    germs, make = [], holonomic.TermGerm
    monkeypatch.setattr(holonomic, "TermGerm", lambda *a, **k: germs.append(a) or make(*a, **k), raising=False)
    a, b, c = "eps", "(1 - 2*eps)", "(1 + 3*eps)"
    low, middle, high = (f"hypergeometric([{a} + {k}, {b}], [{c}], x)" for k in (-1, 0, 1))
    gauss = f"({c} - {a})*{low} + (2*{a} - {c} + ({b} - {a})*x)*{middle} + {a}*(x - 1)*{high}"
    assert str(epsilon_expansion(f"{gauss} + eps^3", "eps", 2)) == "O(eps^3)"
    assert len(germs) == 1
    expected = on_a_circle(
        lambda e: F21(e - 1, 1 - 2 * e, 1 + 3 * e, 0.25) + 1 / F21(e + 1, 1 - 2 * e, 1 + 3 * e, 0.25), 0, 2
    )
    assert_expands_to(f"{low} + 1/{high}", {"x": "1/4"}, 2, expected)


def test_the_precision_rises_with_the_cancellation():
    values = numerical_expansion("hypergeometric([eps], [], x) - (1 - x)^(-eps) + pi*eps/10^80", "x=1/3", "eps", 1)
    assert values[1].overlaps(C(pi) / 10**80) and values[1].rad() < QQ(10) ** -110


def test_an_identity_gives_small_balls_about_zero():
    values = numerical_expansion("hypergeometric([eps], [], x) - (1 - x)^(-eps)", "x=1/3", "eps", 2)
    assert all(0 in values[k] and values[k].rad() < 1e-100 for k in range(3))


def test_a_divisor_that_starts_with_a_hidden_zero():
    values = numerical_expansion("1/(hypergeometric([1/2 + eps], [], x) - 1/sqrt(1 - x))", "x=1/2", "eps", -1)
    assert values[-1].overlaps(1 / (C(2).sqrt() * C(2).log())) and values.valuation() == -1


@pytest.mark.parametrize(("side", "sign"), [("+ i0", 1), ("- i0", -1), ("", -1)])
def test_the_side_of_the_cut(side, sign):
    beta = C(QQ((2, 3))).sqrt()
    expected = {-1: 1, 0: 2 - beta * ((1 + beta) / (1 - beta)).log() + sign * C(I * pi) * beta}
    bubble = "hypergeometric([1, eps], [3/2], ({})/4)/eps"
    series = epsilon_expansion(bubble.format("s"), "eps", 0)
    assert_close(series.evaluate({"s": f"12 {side}"}), expected, 29)
    assert_close({k: c.n(120) for k, c in series.subs(s=f"12 {side}").coefficients().items()}, expected, 29)
    assert_close(numerical_expansion(bubble.format(f"s {side}"), "s=12", "eps", 0), expected, 29)


@pytest.mark.parametrize("side", [1, -1])
def test_polylogarithms_on_their_cut_show_their_imaginary_part(side):
    series = epsilon_expansion(f"hypergeometric([1, -eps], [1 - eps], 3 + {side}*i0)", "eps", 3, "closed")
    expected = on_a_circle(lambda e: F21(1, -e, 1 - e, mpmath.mpc(3, side * 1e-50)), 0, 3)
    assert_close({k: c.n(120) for k, c in series.coefficients().items()}, expected, 20)
    assert series[2].has(SR(QQ((1, 3))))


def test_powers_are_principal():
    series = epsilon_expansion("(-s - i0)^(-eps) + x^eps", "eps", 1)
    assert (series.subs(s=2, x=-3)[1] - (2 * I * pi - log(2) + log(3))).expand().is_trivial_zero()
    assert series.evaluate("s=2, x=-3")[1].overlaps(CBF(2 * I * pi + log(3) - log(2)))


@pytest.mark.parametrize("value", ["-1", "-4096", "-1/8", "I", "-I"])
def test_powers_of_negative_numbers_are_principal(value):
    def function(e):
        z = mpmath.mpmathify(complex(parse(value)))
        return z**-e + z ** (mpmath.mpf(2) / 3) + z ** (e + mpmath.mpf(1) / 3) + (1 - z ** (mpmath.mpf(1) / 3)) ** -e

    formula = "x^(-eps) + x^(2/3) + x^(eps + 1/3) + hypergeometric([eps], [], x^(1/3))"
    assert_expands_to(formula, {"x": value}, 1, on_a_circle(function, 0, 1))


def test_typed_powers_of_negative_numbers_are_principal():
    assert epsilon_expansion("(-1)^(-eps) - (-1)^eps", "eps", 1)[1].is_trivially_equal(-2 * I * pi)
    assert numerical_expansion("(-8)^(2/3)", {}, "eps", 0)[0].overlaps(CBF(-8) ** (CBF(2) / 3))


def test_i0_inside_a_root():
    formula = "hypergeometric([eps], [], sqrt(s))"
    assert numerical_expansion(formula, {"s": "9 + i0"}, "eps", 1)[1].overlaps(CBF(I * pi - log(2)))


def test_balls_in_the_point():
    values = numerical_expansion("x^eps*hypergeometric([eps], [], 1/x)", {"x": C(pi)}, "eps", 1)
    assert values[1].overlaps((C(pi) ** 2 / (C(pi) - 1)).log()) and values[1].rad() < 1e-29
    with pytest.raises(InputError, match="too wide"):
        numerical_expansion("x^eps", {"x": CBF(pi)}, "eps", 1)


def test_a_piece_without_a_closed_form_stays_as_sums():
    formula = f"hypergeometric([1/2, 1/2 + eps], [1], -x) + {GAUSS}"
    series = epsilon_expansion(formula, "eps", 1)
    assert series.form() == "sums" and series[1].has(log(1 - SR.var("x")))
    expected = on_a_circle(lambda e: F21(0.5, 0.5 + e, 1, -3) + F21(1, e, 1 + 2 * e, 3), 0, 1)
    assert_close(series.evaluate("x=3"), expected, 20)
    with pytest.raises(NoClosedForm, match=r"in hypergeometric\(\(1/2, eps \+ 1/2\).*closed form"):
        epsilon_expansion(formula, "eps", 1, "closed")


def test_a_wrong_closed_form_is_not_returned(monkeypatch):
    right = symbolic_formula._at_numbers
    monkeypatch.setattr(symbolic_formula, "_at_numbers", lambda *a: [2 * c for c in right(*a)])
    with pytest.raises(NoClosedForm, match="agrees with the numbers"):
        epsilon_expansion(GAUSS, "eps", 1, "closed")


@pytest.mark.parametrize(
    ("formula", "error", "cause"),
    [
        ("Foo[eps, x]", InputError, "Foo"),
        ("x^(1/eps)", InputError, "pole"),
        ("sum(x^n/n^(1 + eps), n, 1, oo)", NotHypergeometric, r"in sum\(.*not hypergeometric"),
        ("hypergeometric([1, 1], [2], 1)", Divergent, r"in hypergeometric\(\(1, 1\)"),
        ("hypergeometric([1, eps], [2], 1 - eps)", InputError, "runs into a singular point"),
        (f"hypergeometric([eps], [], {GAUSS})", InputError, "another series"),
    ],
)
def test_errors_name_the_piece_and_the_reason(formula, error, cause):
    with pytest.raises(error, match=cause):
        epsilon_expansion(formula, "eps", 1)
    with pytest.raises(error, match=cause):
        numerical_expansion(formula, "x=1/2", "eps", 1)


def test_a_stored_formula_still_gives_its_values():
    series = parse((DATA / "series_with_formula.json").read_text(encoding="utf-8"))
    assert series[0] == 2 and series.evaluate("x=1")[0].overlaps(CBF(5))


@each(load("singular_points"))
def test_reference_values_at_singular_points(case):
    formula, expected = f"sum({case['coefficient']}*x^n, n, 0, oo)", {int(k): C(*v) for k, v in case["laurent"].items()}
    series = epsilon_expansion(formula, "eps", case["order"])
    assert_close(numerical_expansion(formula, case["point"], "eps", case["order"]), expected, 30)
    assert_close(series.evaluate(case["point"]), expected, 30)
    assert_close(printed_values(series.subs(case["point"]), {}), expected, 30)


def test_a_point_needs_every_symbol():
    with pytest.raises(InputError, match="no value for x"):
        numerical_expansion(GAUSS, {}, "eps", 1)


@pytest.mark.parametrize(
    "store", [lambda F: F, lambda F: pickle.loads(pickle.dumps(F)), lambda F: parse(export(F, "json"))]
)
def test_arithmetic_keeps_special_parameters(store):
    F = ProductSolution("pochhammer(c + eps, n)/pochhammer(c + 2*eps, n)", "n").epsilon_expansion("eps", 0)
    G = store(R("2^eps", order=0) * F * F + 1)
    # At c = 0 the series is 1 + x/(2*(1 - x)) + O(eps).
    assert G.evaluate("c=0, x=1/2")[0].overlaps(CBF(13) / 4)
    assert G.subs(c=0).subs(x="1/2")[0] == QQ((13, 4))


@pytest.mark.parametrize(
    "expand", [lambda: ProductSolution(GAUSS).epsilon_expansion("eps", 0), lambda: epsilon_expansion(GAUSS, "eps", 0)]
)
def test_arithmetic_keeps_singular_points(expand):
    F = expand()
    for G, value in ((F, 2), (3 * F - 1, 5), (F * F, 4), (1 / F, QQ((1, 2)))):
        assert G.subs(x=1)[0] == value
        assert G.evaluate("x=1")[0].overlaps(CBF(value))


@pytest.mark.parametrize(
    ("formula", "point", "expected"),
    [
        ("x^(-eps) + 2", "x=0", {0: 2}),
        ("1/(2 + x^eps)", "x=0", {0: QQ((1, 2))}),
        ("(1 - x)^(-3 - eps)*hypergeometric([-3 - eps], [], x)", "x=1", {0: 1}),
        (f"({GAUSS} - 1)/x", "x=0", {1: 1}),
        ("(1 - x)*hypergeometric([1, 1], [1], x)*2^eps", "x=1", {0: 1, 1: log(2)}),
        ("hypergeometric([1, 1], [2], x) - hypergeometric([1, 1], [2], x^2)", "x=1", {0: log(2)}),
        ("(1 - x)^eps*hypergeometric([eps], [], x)", "x=1", {0: 1}),
        ("hypergeometric([eps], [], x)*hypergeometric([-eps], [], x^2)", "x=1", {0: 1, 1: log(2)}),
        ("(hypergeometric([eps], [], x) - hypergeometric([eps], [], y))/(x - y)", "x=1/2, y=1/2", {1: 2}),
    ],
)
def test_the_limit_is_that_of_the_whole_formula(formula, point, expected):
    assert_close(numerical_expansion(formula, point, "eps", 1), expected, 29)
    assert_close(printed_values(epsilon_expansion(formula, "eps", 1).subs(as_point(point)), {}), expected, 29)


def test_a_prefactor_cancels_the_pole_of_a_parameter():
    series = ProductSolution("hypergeometric([1, eps], [c], x)").epsilon_expansion("eps", 1)
    # The limit of c*2F1(1, eps; c; x) is eps*x*(1 - x)^(-1 - eps).
    assert (R("c") * (series + 1)).evaluate("c=0, x=1/2")[1].overlaps(CBF(1))
    assert numerical_expansion("hypergeometric([1, eps], [c], x)/gamma(c)", "c=0, x=1/2", "eps", 1)[1].overlaps(CBF(1))


def test_a_derivative_by_a_parameter_is_the_limit_of_the_coefficients():
    series = ProductSolution("pochhammer(c, n)/(n!*(1 + eps*n))", "n").epsilon_expansion("eps", 0)
    assert ((series - 1) * R("1/c")).subs(c=0).evaluate("x=1/2")[0].overlaps(CBF(2).log())


def test_a_product_of_convergent_series_needs_no_closed_form():
    F = ProductSolution("hypergeometric([1/2, 1/2 + eps, 1/3], [1, 9/4], x)").epsilon_expansion("eps", 0)
    assert (
        (F * F)
        .evaluate("x=1")[0]
        .real()
        .add_error(1e-12)
        .contains_exact(QQ(float(mpmath.hyp3f2(0.5, 0.5, 1 / 3, 1, 2.25, 1)) ** 2))
    )


def test_a_product_on_a_singular_locus():
    A = ProductSolution("AppellF2[1, eps, eps, 3 + eps, 3 - eps, x, y]")
    F, expected = A.epsilon_expansion("eps", 1), A.numerical_expansion("x=1, y=-1/5", "eps", 1) ** 2
    assert_close((F * F).subs(x=1).evaluate("y=-1/5"), expected.coefficients(), 28)


def test_a_root_of_the_distance_is_not_lost():
    with pytest.raises(Divergent, match="-1/2"):
        numerical_expansion("(hypergeometric([-1/2], [], x) + 1 - x)/(1 - x)", "x=1", "eps", 0)


def test_a_divergent_series_without_a_closed_form_stays_as_convergent_sums():
    series = epsilon_expansion("hypergeometric([1/3, 1/4, eps], [8/15, 1/20 + 3*eps], 1)", "eps", 1)
    assert series.form() == "sums" and series.valuation() == 0


def test_an_infinite_rest_is_divergent():
    with pytest.raises(Divergent):
        numerical_expansion(f"{GAUSS}/x", "x=0", "eps", 1)


def test_large_terms_that_cancel_leave_all_digits():
    value = numerical_expansion("400*hypergeometric([1], [2], 400) - exp(400)", {}, "eps", 0, 10)[0]
    assert -1 in value and value.rad() < 1e-10
