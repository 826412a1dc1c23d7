"""Closed forms of germs of bare matrices, against mpmath and against the values of master integrals."""

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR
from support.cases import by_id, each, load
from support.horn import functions_in
from support.master_integrals import germ_of

from hypsage import NoClosedForm, parse
from hypsage.closed_forms import closed_form, series_check
from hypsage.formulas import enclose_expressions
from hypsage.systems import Branch, Connection, Curve, Germ

eps, t, x, y = SR.var("eps t x y")
FIFTH = QQ((1, 5))


def system(*rows):
    return Connection.from_expressions({x: [list(map(parse, row.split(";"))) for row in rows]}, eps)


def gauss(a, b, c):
    """The system of (F, x F') for Gauss's equation."""
    return system("0; 1/x", f"({a})*({b})/(1 - x); (x*({a} + {b}) - ({c}) + 1)/(x*(1 - x))")


def germ(curve, *branches, rows=None):
    """A branch is an exponent, the leading coefficients as texts, and optionally a constant."""
    curve = curve if isinstance(curve, Curve) else Curve(curve)

    def exact(texts):
        return [curve.field(parse(text)) for text in texts.split(";")]

    made = [Branch(*exact(r), {k: exact(v) for k, v in ys.items()}, *map(parse, rest)) for r, ys, *rest in branches]
    return Germ(curve, made, rows and list(map(exact, rows)))


def assert_expands(series, function, point):
    """Compare with the Laurent coefficients of ``function(eps)``, by Cauchy's formula on a small circle."""
    with mpmath.workdps(30):
        nodes = [mpmath.expjpi(mpmath.mpf(2 * k + 1) / 10) / 200 for k in range(10)]
        values = list(map(function, nodes))
        found = dict(enumerate(enclose_expressions(series.coefficients, point, 15), series.start))
        for power in range(-3, series.prec):
            expected = sum(value / node**power for node, value in zip(nodes, values, strict=True)) / 10
            assert complex(found[power].mid() if power in found else 0) == pytest.approx(complex(expected), abs=1e-10)


def fifth():
    return mpmath.mpf(1) / 5


def test_a_logarithm_at_the_base_point():
    """At x = 0, Gauss's equation with c = 1 has the solution 2F1 log(x) + ..., a derivative by the exponent."""
    (series,) = closed_form(germ(gauss("eps", "2*eps", 1), ("0", {(0, 0): "0; 1"}), rows=["1; 0"]), 3)

    def exact(e):
        return mpmath.diff(lambda r: fifth() ** r * mpmath.hyp3f2(1, e + r, 2 * e + r, 1 + r, 1 + r, fifth()), 0)

    assert_expands(series, exact, {x: FIFTH})
    assert str(series.coefficients[0]) == "log(x)"


@pytest.mark.slow
def test_infinity_with_two_branches_and_gamma_functions():
    """The connection formula: the branches have poles that the function does not have."""
    a, b, c = "eps", "3*eps", "1 - eps"
    branches = [
        (p, {(0, 0): "1"}, f"gamma({c})*gamma({q} - {p})/(gamma({q})*gamma({c} - {p}))") for p, q in ((a, b), (b, a))
    ]
    solution = germ(Curve(gauss(a, b, c), {x: -1 / t}, [t]), *branches, rows=["1; 0", "0; -t", "1/eps; 1/(1 + t)"])
    function, derivative, mixed = closed_form(solution, 3)

    def value(e):
        return mpmath.hyp2f1(e, 3 * e, 1 - e, -5)

    def slope(e):
        return 3 * e**2 / (1 - e) * mpmath.hyp2f1(1 + e, 1 + 3 * e, 2 - e, -5)

    assert_expands(function, value, {t: FIFTH})
    assert_expands(derivative, slope, {t: FIFTH})
    assert_expands(mixed, lambda e: value(e) / e - 25 * slope(e) / 6, {t: FIFTH})
    assert (function.start, derivative.start) == (0, 2) and list(map(str, function.coefficients[:2])) == ["1", "0"]


@pytest.mark.slow
@settings(max_examples=8)
@given(
    st.lists(st.sampled_from(["0", "1", "-1", "2", "1/2"]), min_size=3, max_size=3).filter(
        lambda p: p.count("1/2") != 2
    )
)
def test_the_second_solution_of_gauss(starts):
    a, b, c = (f"{start} + {k}*eps" for start, k in zip(starts, (1, -2, 3), strict=True))
    (series,) = closed_form(germ(gauss(a, b, c), (f"1 - ({c})", {(0, 0): "1"}), rows=["1; 0"]), 1)

    def exact(e):
        p, q, r = (float(QQ(start)) + k * e for start, k in zip(starts, (1, -2, 3), strict=True))
        return fifth() ** (1 - r) * mpmath.hyp2f1(p - r + 1, q - r + 1, 2 - r, fifth())

    assert_expands(series, exact, {x: FIFTH})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("a", "b", "c", "order", "is_polylogarithmic"),
    [
        ("1/2", "1", "1", 3, True),
        ("1/4", "3/4", "1/2", 1, True),
        ("1/3", "0", "1", 2, True),
        ("0", "0", "1/3", 2, True),
        ("1/3", "0", "1/2", 2, False),
    ],
)
def test_an_exponent_in_eps_with_roots(a, b, c, order, is_polylogarithmic):
    """The first two need a change of the variable, which takes the logarithm and the power of x along."""
    connection = gauss(f"{a} + eps", f"{b} - 2*eps", f"{c} + 3*eps")
    (series,) = closed_form(germ(connection, (f"1 - {c} - 3*eps", {(0, 0): "1"}), rows=["1; 0"]), order)

    def exact(e):
        p, q, r = (
            mpmath.mpf(QQ(s).numerator()) / int(QQ(s).denominator()) + k * e for s, k in ((a, 1), (b, -2), (c, 3))
        )
        return fifth() ** (1 - r) * mpmath.hyp2f1(p - r + 1, q - r + 1, 2 - r, fifth())

    assert_expands(series, exact, {x: FIFTH})
    assert ("iterated_integral" not in functions_in(series.coefficients[-1])) == is_polylogarithmic


def test_an_ordinary_point_and_a_symbolic_exponent():
    curve = Curve(system("(a + eps)/x; 0", "1; eps/(1 + x)"), {x: 2 + t}, [t])
    first, _ = closed_form(germ(curve, ("0", {(0, 0): "1", (1, 0): "0"}, "2^eps")), 2)
    point = {t: FIFTH, SR.var("a"): QQ((3, 4))}
    assert_expands(first, lambda e: 2**e * (1 + fifth() / 2) ** (0.75 + e), point)
    _, second = closed_form(germ(curve.connection, ("a + eps", {(0, 0): "1"})), 1)

    def exact(e):
        return 1.2**e * fifth() ** (1.75 + e) / (1.75 + e) * mpmath.hyp2f1(e, 1.75 + e, 2.75 + e, -fifth())

    assert_expands(second, exact, {x: FIFTH, SR.var("a"): QQ((3, 4))})


def test_two_variables_with_a_power_of_the_first():
    slopes = {x: [[eps / x - 2 * eps / (1 - x - y)]], y: [[-2 * eps / (1 - x - y)]]}
    (series,) = closed_form(germ(Connection.from_expressions(slopes, eps), ("eps", {(0, 0): "1"})), 2)
    assert_expands(series, lambda e: fifth() ** e * (1 - fifth() * 1.5) ** (2 * e), {x: FIFTH, y: FIFTH / 2})


def test_a_rank_that_drops_with_two_outputs():
    """The second unknown is the sum of x^(n + eps)/(1 + eps*(n + eps)); the system also has x^(-1/eps)."""
    connection = system("eps/x + 1/(1 - x); 0", "1/(eps*x); -1/(eps*x)")
    solution = germ(connection, ("eps", {(0, 0): "1"}))
    first, second = closed_form(Germ(connection, [solution.branches[0]._replace(start=0)]), 2)
    assert_expands(first, lambda e: fifth() ** e / (1 - fifth()), {x: FIFTH})
    assert_expands(second, lambda e: sum(fifth() ** (n + e) / (1 + e * (n + e)) for n in range(40)), {x: FIFTH})


@pytest.mark.slow
@settings(max_examples=4)
@given(st.lists(st.sampled_from(["1/x", "x", "1/eps", "1/(x - 2)", "eps/x^2", "x/eps", "1"]), min_size=2, max_size=2))
def test_a_bad_basis_changes_nothing(entries):
    """In the basis G Y, the system is not Fuchsian and has poles in eps; the output undoes G."""
    upper, lower = map(parse, entries)
    G = matrix(SR, [[1, upper], [0, 1]]) * matrix(SR, [[1, 0], [lower, 1]])
    A, back = matrix(SR, [[eps / x, 0], [eps / (1 - x), 0]]), G.adjugate()
    connection = Connection.from_expressions({x: ((G.derivative(x) + G * A) * back).rows()}, eps)
    K, plain = connection.field, germ(system("eps/x; 0", "eps/(1 - x); 0"), ("eps", {(0, 0): "1"}))
    moved = Germ(plain.curve, plain.branches, [list(map(K, row)) for row in G]).output_series(plain.branches[0])
    leading = {(i, d): moved.coefficient(i, d) for i in range(2) for d in range(6)}
    (series,) = closed_form(Germ(connection, [Branch(moved.exponent, leading)], [list(map(K, back[1]))]), 2)
    assert_expands(series, lambda e: e * mpmath.betainc(1 + e, 0, 0, fifth()), {x: FIFTH})


@pytest.mark.slow
@each([case for case in load("master_systems") if case["class"] != "elliptic"])
def test_master_integrals(case):
    order, value = case["order"], case["values"][0]
    point = {SR.var(name): QQ(number) for name, number in value["point"].items()}
    for series, expected in zip(closed_form(germ_of(case), order), value["laurent"], strict=True):
        balls = enclose_expressions(series.coefficients, point, 30, variables=[x]) if series.coefficients else []
        found = dict(enumerate(balls, series.start))
        for power in range(-8, order + 1):
            number = QQ(parse(expected.get(str(power), ["0"])[0]))
            assert abs(found.get(power, 0) - number) < QQ(10) ** -25


def test_an_elliptic_block_stops_only_the_outputs_that_need_it():
    rows = by_id("master_systems", "sunrise-equal-mass-d2")["matrices"]["x"]
    connection, branch = system(*map(";".join, rows)), ("0", {(0, 0): "1", (1, 0): "1"})
    assert closed_form(germ(connection, branch, rows=["1; 0; 0"]), 0)[0].coefficients == [1]
    with pytest.raises(NoClosedForm, match=r"not proved.*irreducible block of rank 2.*unknowns 1, 2"):
        closed_form(germ(connection, branch), 0)


@pytest.mark.parametrize("error", ["x^13*log(x)", "x^13", "1"])
def test_a_wrong_formula_is_not_returned(monkeypatch, error):
    def wrong(items, *arguments, variables=None):
        items = [*items[:-1], items[-1] + parse(error)] if variables is not None else items
        return enclose_expressions(items, *arguments, variables=variables)

    monkeypatch.setattr(series_check, "enclose_expressions", wrong)
    with pytest.raises(NoClosedForm, match="differed from the defining series"):
        closed_form(germ(gauss("eps", "2*eps", 1), ("0", {(0, 0): "0; 1"})), 2)


def test_a_wrong_bound_on_the_pole_is_found():
    solution = germ(gauss(1, 1, "eps"), ("0", {(0, 0): "1"}))
    assert closed_form(solution, 0)[0].start == -1
    with pytest.raises(NoClosedForm, match="higher pole"):
        closed_form(Germ(solution.curve, [solution.branches[0]._replace(start=0)]), 0)
