"""Series in the regulator: arithmetic, substitution, balls, and the proof of residuals."""

import pickle
from functools import cache

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import (
    CBF,
    QQ,
    RBF,
    SR,
    ComplexField,
    I,
    LaurentSeriesRing,
    arctanh,
    catalan,
    dilog,
    exp,
    latex,
    log,
    pi,
    sqrt,
    zeta,
)
from support.cases import by_id

from hypsage import (
    Divergent,
    EpsilonSeriesRing,
    InputError,
    NoClosedForm,
    ProductSolution,
    catalogue,
    export,
    hpl,
    iterated_integral,
    mpl,
    parse,
)

x, y, z, t, eps = SR.var("x y z t eps")
R = EpsilonSeriesRing(eps)
C = ComplexField(100)

GAUSS = {
    "integer": ("eps", "2*eps", "1 + 3*eps"),
    "arcsin": ("1/2 + eps", "1/2 - 2*eps", "3/2 + 3*eps"),
    "arctanh": ("1", "1/2 + eps", "3/2 - eps"),
    "root": ("1/2 + eps", "eps", "1 + 3*eps"),
    "beta": ("1/3", "eps", "4/3"),
    "third": ("1/3 + eps", "eps", "1 + eps"),
}
TERMS = {name: "P({}, n)*P({}, n)/(P({}, n)*n!)".format(*parameters) for name, parameters in GAUSS.items()} | {
    "confluent": "P(eps, n)/(P(1 + 2*eps, n)*n!)",
    "F1": "P(1, m + n)*P(1 + eps, m)*P(1 - eps, n)/(P(2 + eps, m + n)*m!*n!)",
    "F1 half": "P(1/2 + eps, m + n)*P(1, m)*P(eps, n)/(P(3/2, m + n)*m!*n!)",
    "F2": "P(1, m + n)*P(eps, m)*P(eps, n)/(P(1 + eps, m)*P(1 - eps, n)*m!*n!)",
    "F4": "P(1, m + n)*P(eps, m + n)/(P(2 - eps, m)*P(eps, n)*m!*n!)",
}


@cache
def expanded(name, order=2, form="closed"):
    term = ProductSolution(TERMS[name].replace("P(", "pochhammer("), "m, n" if "m!" in TERMS[name] else "n")
    return term, term.epsilon_expansion(eps, order, form)


def agree(first, second):
    powers = {*first.coefficients(), *second.coefficients()}
    return first.prec() == second.prec() and all(first[k].overlaps(second[k]) for k in powers)


def has_values(series, balls):
    return all(abs(C(series[k].n(100)) - C(balls[k])) < 1e-12 * (1 + abs(C(balls[k]))) for k in range(3))


SERIES = st.tuples(st.integers(-2, 2), st.lists(st.integers(-3, 3), min_size=1, max_size=4).filter(lambda c: c[0]))


@pytest.mark.slow
@given(SERIES, SERIES)
def test_arithmetic_agrees_with_sages_laurent_series(first, second):
    ring = LaurentSeriesRing(QQ, "eps")
    theirs = [ring(c).add_bigoh(len(c)) << start for start, c in (first, second)]
    ours = [R(sum(c * eps**k for k, c in enumerate(cs, k0)), order=k0 + len(cs) - 1) for k0, cs in (first, second)]
    for operation in (lambda a, b: a + b, lambda a, b: a - 2 * b, lambda a, b: a * b, lambda a, b: a / b**2):
        found, expected = operation(*ours), operation(*theirs)
        assert found.prec() == expected.prec()
        assert found.coefficients() == dict(zip(expected.exponents(), expected.coefficients(), strict=True))


def test_valuation_and_equality_see_through_identities():
    hidden_zero = dilog(x) + dilog(1 - x) + log(x) * log(1 - x) - pi**2 / 6
    F = R(hidden_zero + eps * x, order=3)
    assert (F.valuation(), (1 / F).valuation(), (1 / F).prec()) == (1, -1, 2)
    assert R(hpl((1,), x) * hpl((0,), x)) == R(hpl((0, 1), x) + hpl((1, 0), x)) != R(2 * hpl((0, 1), x))
    assert R(exp(x / (1 - x)) * hpl((1,), x)) == R(-exp(x) * exp(x**2 / (1 - x)) * log(1 - x))
    assert (F * I).prec() == 4


@pytest.mark.slow
@pytest.mark.parametrize("name", TERMS)
def test_check_proves_a_closed_form_and_catches_a_wrong_one(name):
    term, F = expanded(name)
    system = term.system()
    assert [(r.coefficients(), r.prec()) for r in system.check(F)] == [({}, 3)] * len(term.variables())
    assert F in system
    assert F + R(eps**2 * hpl((0, 1, 1), x) * x**20 / 10**30) not in system


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "(-1)^n/(pochhammer(1/2 + eps, n)*n!)",
        "pochhammer(eps, n)/(pochhammer(1 + eps, n)*(n^2 + 1))",
        "pochhammer(eps, n)/(pochhammer(1 + eps, n)*(n^2 + a))",
        "pochhammer(a, n)*pochhammer(1 + eps, n)/(pochhammer(1 + a, n)*n!)",
    ],
)
def test_check_with_roots_and_parameters_in_exponents(text):
    term = ProductSolution(text, "n")
    F = term.epsilon_expansion(eps, 1, "closed")
    assert F in term.system()
    assert F * R(1 + eps * x**90) not in term.system()


@pytest.mark.slow
def test_a_point_that_the_closed_form_cannot_reach_goes_through_the_series():
    term = catalogue.F3("eps", "1 - eps", "1 + eps", "2 + 3*eps", "2*eps")
    F, point = term.epsilon_expansion(eps, 1, "closed"), {x: QQ("-1/2"), y: QQ("1/3")}
    assert agree(F.evaluate(point), F.subs(y=x / (x - 1)).evaluate(point))


@pytest.mark.slow
def test_check_proves_example_2():
    case = by_id("paper_values", "example-2-point-1")
    term = ProductSolution(case["coefficient"], case["indices"])
    assert not any(term.system().check(term.epsilon_expansion(eps, 3, "closed")))


def test_check_of_sums():
    term, F = expanded("integer", form="sums")
    assert not any(term.system().check(F * R("gamma(1 + eps)", order=2)))
    assert expanded("root", form="sums")[1] not in term.system()


@pytest.mark.slow
@pytest.mark.parametrize("name", GAUSS)
@pytest.mark.parametrize("point", [QQ("3/2"), 30, -2, 2 + I, 1 - QQ("1/100")], ids=str)
def test_values_agree_with_mpmath_on_and_off_the_cut(name, point):
    F, step = expanded(name)[1], QQ(1) / 10**7
    with mpmath.workdps(40):
        parameters = [mpmath.mpf(str(parse(p).subs(eps=step).n(150))) for p in GAUSS[name]]
        value = mpmath.hyp2f1(*parameters, mpmath.mpc(*(str(part) for part in C(point))))
        expected = C(str(value.real), str(value.imag))
    balls = F.evaluate({x: point}, 25)
    assert abs(sum(C(balls[k]) * step**k for k in range(3)) - expected) < 1e-18
    assert has_values(F.subs(x=point), balls)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("F1", ("1/4", "1/4")),
        ("F1", (3, 3)),
        ("F1", (0, -2)),
        ("F1", (2, 5)),
        ("F1 half", (4, 4)),
        ("F1 half", ("-1/4", "3/2")),
        ("F2", ("3 - I", "5/2 + I")),
        ("F2", (2, 3)),
        ("F4", (0, "I")),
        ("F4", (-3, "1/4")),
        ("F4", (3, 2)),
    ],
    ids=str,
)
def test_values_agree_with_the_differential_system(name, point):
    term, F = expanded(name)
    point = dict(zip("xy", point, strict=True))
    expected = term.numerical_expansion(point, eps, 2, 15)
    assert agree(F.evaluate(point, 15), expected)
    assert has_values(F.subs(point), expected)


def test_constants_become_balls_next_to_balls():
    R = EpsilonSeriesRing("eps")
    balls, constants = R("x^eps", order=2).evaluate({"x": 2}), R("gamma(eps)", order=1)
    for product in (balls * constants, constants * balls):
        assert (product.form(), product.prec()) == ("balls", 2)
        assert product[0].overlaps(CBF(2).log() - RBF.euler_constant())
        assert product[0].rad() < 1e-30
    with pytest.raises(InputError, match="no value for y"):
        balls + R("y*eps")


def test_balls_have_the_promised_radius():
    balls = expanded("arcsin")[1].evaluate({x: "0.9"}, 80).coefficients().values()
    assert max(ball.rad() for ball in balls) < max(abs(ball).upper() for ball in balls) / 10**80


@pytest.mark.slow
def test_balls_as_points():
    F = expanded("integer")[1]
    assert agree(F.evaluate({x: RBF(1) / 3}, 10), F.evaluate({x: "1/3"}))
    assert agree(F.evaluate({x: RBF(1)}), F.evaluate({x: 1}))
    with pytest.raises(InputError, match="too wide"):
        F.evaluate({x: RBF(1) / 3}, 30)
    with pytest.raises(InputError, match="across a branch cut"):
        F.evaluate({x: CBF(3).add_error(1e-12)}, 3)


@pytest.mark.parametrize("factor", [1, 1 + QQ(1) / 10**13, 1 - QQ(1) / 10**13, QQ("3/2")])
def test_dilogarithm_is_followed_across_its_cut(factor):
    # The argument runs above 1, and comes down through the cut at x = 1. Euler's reflection has no cut there.
    u = 4 * x * (1 + I - I * x)
    reflected = R(pi**2 / 6 - log(u) * log(1 - u) - dilog(1 - u)).evaluate({x: factor})
    assert agree(R(dilog(u)).evaluate({x: factor}), reflected)
    assert has_values(R(dilog(u)).subs(x=factor), reflected)


def test_a_word_whose_letter_crosses_the_path_is_refused():
    with pytest.raises(NoClosedForm, match="passes through the path"):
        R(hpl((1, -1), 4 * x * (1 + I - I * x))).evaluate({x: 1 + QQ(1) / 10**9})


@pytest.mark.slow
@pytest.mark.parametrize("form", ["closed", "sums"])
@pytest.mark.parametrize("name", ["integer", "root", "arcsin", "third", "beta"])
def test_argument_one_gives_the_constants_of_gauss(name, form):
    a, b, c = (f"({p})" for p in GAUSS[name])
    expected = R(f"gamma{c}*gamma({c} - {a} - {b})/(gamma({c} - {a})*gamma({c} - {b}))", order=2)
    found = expanded(name, form=form)[1].subs(x=1)
    assert found.form() == "polylogarithms"
    assert has_values(found, expected.evaluate({}))
    assert name != "integer" or found == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["arcsin", "beta"])
def test_integrals_that_diverge_one_by_one_have_a_limit(name):
    term, F = expanded(name)
    assert agree(F.evaluate({x: 1}, 15), term.numerical_expansion({x: 1}, eps, 2, 15))


@pytest.mark.slow
def test_root_valued_integrals_become_constants():
    F = R("exp(eps)", order=2) * expanded("arcsin")[1].truncate(1)
    assert F.subs(x=1) == R(pi / 2 + eps * pi * (QQ("7/2") - 7 * log(2)))
    half = F.subs(x=QQ("1/2"))
    assert half[1].has(catalan) and half.form() == "polylogarithms"
    assert agree(half.n(), F.evaluate({x: "1/2"}))


def test_limits():
    letter = t ** QQ("-1/3") / (1 - t)
    assert R(iterated_integral([letter], t, x) - iterated_integral([letter], t, x**2)).subs(x=1) == R(log(2))
    assert R((hpl((0, 1), x) - hpl((0, 1), y)) / (x - y)).subs(y=x) == R(-log(1 - x) / x)
    assert R(hpl((1, 0, 1), x) + log(1 - x) * dilog(x)).subs(x=1) == R(-2 * zeta(3))
    assert R(mpl((1 / x, 1 / y), 1) / (x * y)).subs(x=0, y=0) == QQ("1/2")
    assert R(arctanh(sqrt(x))).subs(x=4) == R(log(3) / 2 - I * pi / 2)


@pytest.mark.parametrize("method", ["subs", "evaluate"])
def test_an_infinite_value_is_reported(method):
    with pytest.raises(Divergent):
        getattr(R(SR(expanded("arctanh")[1])), method)({x: 1})


@pytest.mark.slow
def test_a_singular_point_is_regularised():
    a, b, c = (f"({p})" for p in GAUSS["arctanh"])
    expected = R(f"gamma{c}*gamma({c} - {a} - {b})/(gamma({c} - {a})*gamma({c} - {b}))", order=2).evaluate({})
    F = expanded("arctanh")[1]
    assert has_values(F.subs(x=1), expected) and agree(F.evaluate({x: 1}), expected)


@pytest.mark.parametrize("method", ["subs", "evaluate"])
def test_a_pole_in_an_exponent_is_not_regularised_away(method):
    a = SR.symbol("a")
    with pytest.raises(NoClosedForm, match="pole at a = 0"):
        getattr(R(a * iterated_integral([t ** (a - 1) / (1 - t * x)], t, 1)), method)({a: 0, x: "1/2"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "images", "point"),
    [
        ("arctanh", {x: 1 / z}, {z: QQ("1/30")}),
        ("arctanh", {x: 1 / z}, {z: 2}),
        ("arcsin", {x: -((1 - z) ** 2) / (4 * z)}, {z: I}),
        ("third", {x: 2 + z}, {z: -3}),
        ("F1", {x: y}, {y: 3}),
        ("F1 half", {x: QQ("1/2")}, {y: QQ("1/2")}),
        ("F4", {x: 3}, {y: 5}),
    ],
    ids=str,
)
def test_substitutions_compose(name, images, point):
    term, F = expanded(name)
    whole = {v: SR(images.get(v, v)).subs(point) for v in term.variables()}
    expected, G = term.numerical_expansion(whole, eps, 2, 20), F.subs(images)
    assert agree(G.evaluate(point), expected)
    assert has_values(G.subs(point), expected)
    assert agree(parse(export((G * G + 1) / G, "json")).evaluate(point), (expected * expected + 1) / expected)


def test_sums_have_values_beyond_their_region():
    closed, sums = expanded("integer")[1], expanded("integer", form="sums")[1]
    assert agree(sums.evaluate({x: 3}), closed.evaluate({x: 3}))
    assert agree((sums - 2 * closed).subs(x=1 / z).evaluate({z: 3}), -closed.evaluate({x: "1/3"}))
    with pytest.raises(Divergent):
        sums.subs(x=3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["arcsin", "confluent", "F4"])
def test_text_latex_and_pickles(name):
    F = expanded(name)[1]
    assert parse(export(F, "mathematica")) == F
    assert str(pickle.loads(pickle.dumps(F)).evaluate({x: 3, y: 2})) == str(F.evaluate({x: 3, y: 2}))
    assert latex(F).endswith(r"O\left(\varepsilon^{3}\right)")
    assert r"\pm" in latex(F.subs(x=QQ("1/3"), y=QQ("1/9")).n(digits=5))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda F: F.subs(eps=1), "regulator"),
        (lambda F: F.subs(x=eps), "regulator"),
        (lambda F: F.subs(x=t), "variable of a sum or an integral"),
        (lambda F: F.subs(x="oo"), "infinity"),
        (lambda F: F.subs(x=float("nan")), "finite"),
        (lambda F: F.subs([1]), "dictionary"),
        (lambda F: F.evaluate({}), "no value for x"),
        (lambda F: F.evaluate({x: 2, eps: 1}), "regulator"),
        (lambda F: F.evaluate({x: 2}, 0), "digits"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call(expanded("confluent")[1])
