"""``simplify``: short forms, against the customary ones and against values of the formulas as they were."""

import json
import pickle
import random

import pytest
from sage.all import QQ, SR, I, euler_gamma, log, pi, psi, sqrt
from support.cases import DATA

from hypsage import EpsilonSeriesRing, HypergeometricSystem, NoClosedForm, clausen, epsilon_expansion, export, parse
from hypsage.formulas import normal_form

R = EpsilonSeriesRing("eps")
x, y, z, w = SR.var("x y z w")
slow = pytest.mark.slow


def number(expression, point):
    """Sage's own value, which does not pass through the balls of hypsage."""
    return complex(expression.subs(point).n())


def same_values(first, second, point):
    a, b = first.evaluate(point, 15), second.evaluate(point, 15)
    return a.prec() == b.prec() and all(0 in a[k] - b[k] for k in {*a.coefficients(), *b.coefficients()})


@pytest.mark.parametrize(
    "text, customary",
    [
        (
            "5*euler_gamma + 1/3*sqrt(3)*pi*(2*euler_gamma - 3) - 3*euler_gamma^2 - 11/12*pi^2"
            " - 1/3*(2*euler_gamma - 1)*(sqrt(3)*pi - 6) + 2/3*sqrt(3)*pi + psi(1, 1/3) - 17/2",
            -QQ(21) / 2 - pi**2 / 4 + 2 * sqrt(3) * clausen(2, pi / 3) + 9 * euler_gamma - 3 * euler_gamma**2,
        ),
        ("5/12*pi^4 + 2/9*pi^2*(pi^2 - 21) + 14/3*pi^2", 23 * pi**4 / 36),
        ("log(1/2) + log(12) - 2*log(sqrt(3))", log(2)),
        ("log(-1/2) + log(2)", I * pi),
        ("sqrt(6)*sqrt(2) + psi(1, 1/6) - 5*psi(1, 1/3)", 2 * sqrt(3) - 4 * pi**2 / 3),
        ("x*log(x)/(x - 1) - log(x)/(x - 1)", log(x)),
        ("sqrt(x^2 - 2*x + 1)", 1 - x),
        ("sqrt(1/4 - y/4)*sqrt(1 - y)", (1 - y) / 2),
        ("sqrt(y^2/(1 - y^2) + 1)/sqrt(1 - y^2)", 1 / ((1 - y) * (1 + y))),
        ("sqrt(1/2 + sqrt(1 - 4*x*(1 - x))/2)", sqrt(1 - x)),
        ("log(sqrt((y - 1)^2/y)/sqrt((y - 1)^2/y + 4))", log(-(y - 1) / (y + 1))),
        ("sqrt(x^2 - 2*x*y + y^2)", sqrt(x**2 - 2 * x * y + y**2)),
    ],
)
def test_customary_forms(text, customary):
    found = R(text).simplify()[0]
    assert len(str(found)) <= len(str(customary)) + 4
    for point in ({x: QQ(1) / 5, y: QQ(1) / 3}, {x: QQ(1) / 3, y: QQ(1) / 5}):
        assert number(found, point) == pytest.approx(number(customary, point))


def test_a_parameter_is_not_small():
    root = sqrt(y**2 - 2 * y + 1)
    assert number(normal_form.normal_form(root, [x]), {y: 3}) == pytest.approx(2)


@pytest.mark.parametrize("seed", range(6))
def test_random_formulas_keep_their_values_on_every_branch(seed):
    pick = random.Random(seed).choice
    atoms = [x, 1 - y, 1 / (x - y), 1 / (1 + x) ** 2, 1 / (1 + x * x), I, sqrt(6), log(SR(3) / 4), log(1 - x)]
    atoms += [sqrt(1 - x), 1 / sqrt(1 - x), (x + y) ** QQ((2, 3)), 1 / (1 + sqrt(1 - x))]
    formula = sum((pick(atoms) + pick(atoms)) * pick(atoms) * (pick(atoms) - 2) for _ in range(3))
    found = R(formula).simplify()[0]
    for point in ({x: 0.2, y: 0.3}, {x: 3.0 + 0.5 * I, y: -7.0 - 2.0 * I}):
        assert number(found, point) == pytest.approx(number(formula, point))


def test_a_wrong_rewriting_is_caught(monkeypatch):
    monkeypatch.setattr(normal_form, "_constant_in_basis", lambda leaf: 2 * leaf)
    with pytest.raises(NoClosedForm, match="numerical check"):
        R(psi(1, QQ(1) / 5)).simplify()


@slow
def test_what_is_dropped_still_counts_where_it_is_not_zero():
    series = R("(log(x^2) - 2*log(x))/eps + sqrt(x^2 + 2*x^3 + x^4)").truncate(1)
    short = series.simplify()
    assert list(short.coefficients()) == [0] and "sqrt" not in str(short)
    assert 0 not in series.evaluate({x: -QQ(1) / 2})[-1]
    factor = R("exp(eps)", order=1)
    for copy in (short, short.simplify(), pickle.loads(pickle.dumps(short)), parse(export(short, "json"))):
        assert same_values(series, copy, {x: -QQ(1) / 2})
    assert same_values(series * factor, short * factor, {x: -QQ(1) / 2})
    assert str(short.subs(x=-QQ(1) / 2)) == str(series.subs(x=-QQ(1) / 2))


@slow
def test_after_a_substitution_far_from_the_origin():
    series = R("log(1 - x)*(y + 1) - y*log(1 - x) + psi(1, 1/3)*y").subs(x=1 / z)
    assert series.simplify() == series
    assert same_values(series, series.simplify(), {y: 2, z: QQ(1) / 3 + I})


def test_balls_stay():
    balls = R("log(2)").n()
    assert balls.simplify() is balls


@slow
def test_the_pole_of_the_triangle_cancels_and_its_root_is_taken():
    (case,) = (c for c in json.loads((DATA / "formulas.json").read_text()) if c["id"] == "triangle-offshell")
    series = sum(epsilon_expansion(term, "eps", 0) for term in parse(case["formula"]).operands())
    short = series.simplify()
    assert -1 in series.coefficients() and list(short.coefficients()) == [0]
    assert 3 * len(str(short[0])) < len(str(series[0]))
    point = {SR.var(name): QQ(value) for name, value in case["point"].items()}
    assert number(short[0], point) == pytest.approx(complex(*map(float, case["laurent"]["0"])))
    rational = short.subs(x=z * (1 - w), y=w * (1 - z)).simplify()
    assert "sqrt" not in str(rational)
    expected = number(short[0], {x: QQ(4) / 35, y: QQ(6) / 35})
    assert number(rational[0], {z: QQ(1) / 7, w: QQ(1) / 5}) == pytest.approx(expected)


@slow
def test_partial_fractions_in_example_1():
    system = HypergeometricSystem(
        [
            "x*(x - 1)*Dx^2 + (x - 1)*y*Dx*Dy + (x*(2*eps + 7/2) - eps + 1)*Dx + y*(2*eps + 1)*Dy + 3*eps + 3/2",
            "y*(y - 1)*Dy^2 + x*(y - 1)*Dx*Dy + x*(4 - eps)*Dx + (y*(13/2 - eps) - eps + 1)*Dy + 3/2*(4 - eps)",
        ]
    )
    series = system.epsilon_expansion("eps", 0, form="closed")
    short, point = series.simplify(), {x: QQ(1) / 10, y: QQ(1) / 3}
    assert sum(len(str(term)) for term in short[0].operands() if "log" not in str(term)) < 700
    assert number(short[0], point) == pytest.approx(complex(series.evaluate(point, 15)[0].mid()))
    assert same_values(series, short, {x: 3, y: 3})
