"""Meijer's G, Fox's H and sums of polygamma functions inside formulas, against mpmath."""

import random

import mpmath
import pytest
from sage.all import QQ, RBF, ComplexBallField, dumps, latex, loads, oo

from hypsage import (
    InputError,
    NoClosedForm,
    asymptotic_expansion,
    epsilon_expansion,
    export,
    numerical_expansion,
    parse,
)
from hypsage.cli import main

BALLS = ComplexBallField(200)
G, H = "MeijerG[{{0}, {1}}, {{0, 0, 1 - a}, {}}, x]", "FoxH[{{{-eps, 1/2}}, {}}, {{{0, 1}}, {}}, x]"


def approx(expected, **tolerances):
    return pytest.approx(complex(expected), **tolerances)


def value(formula, point, power=0):
    return complex(numerical_expansion(formula, point, "eps", power, 15)[power].mid())


@pytest.mark.slow
@pytest.mark.parametrize("text", [G, "meijer_g([[0], [1]], [[0, 0, 1 - a], []], x)"])
def test_parameters_that_differ_by_integers(text):
    expected = BALLS("0.341520757229495841829556099134")
    assert (BALLS(numerical_expansion(text, "x=2, a=1/3", "eps", 0)[0]) - expected).abs().upper() < 1e-29
    assert (BALLS(parse(text).subs(x=2, a=QQ("1/3")).n(110)) - expected).abs().upper() < 1e-29
    ball = numerical_expansion(text, {"x": RBF(2).add_error(1e-14), "a": "1/3"}, "eps", 0, 8)[0]
    assert abs(complex(ball.mid()) - 0.3415207572295) < 1e-9


def random_call(seed):
    rng = random.Random(seed)

    def group(choices, least):
        return [QQ(rng.choice(choices)) for _ in range(rng.randint(least, 2))]

    a = [group(["0", "-1/3", "-1", "-1/2"], 0), group(["5/2", "7/3", "2"], 0)]
    b = [group(["0", "1", "1/2", "1/3"], 1), group(["-1/2", "1/5", "0"], 0)]
    return a, b, rng.choice(["1/3", "5/2", "-2/5", "-3", "1/2 + I/3", "-2 - I"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_random_meijer_functions(seed):
    a, b, z = random_call(seed)
    upper, lower = ([[mpmath.mpf(int(c.numerator())) / int(c.denominator()) for c in g] for g in s] for s in (a, b))
    # Outside the unit circle, the loop runs around the left poles.
    number, (p, q) = complex(parse(z)), (sum(map(len, side)) for side in (a, b))
    expected = mpmath.meijerg(
        upper, lower, number, series=2 if p > q or (p == q and abs(number) > 1) else 1, zeroprec=200
    )
    assert value(f"meijer_g({a}, {b}, x)", {"x": z}) == approx(complex(expected), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("text", [G, H])
def test_notations_and_storage(text):
    f = parse(text)
    copies = [parse(str(f)), parse(export(f, "json")), parse(export(f, "mathematica")), loads(dumps(f))]
    assert all(f.is_trivially_equal(copy) for copy in copies)
    assert latex(f).startswith("G^{3,1}_{2,3}" if text == G else "H^{1,1}_{1,1}")


@pytest.mark.parametrize(
    "text", ["1 + MeijerG[{0}, {1}, x]", "fox_h([[0], []], [[], []], x)", "FoxH[{{{0, -1}}, {}}, {{}, {}}, x]"]
)
def test_malformed_calls(text):
    with pytest.raises(InputError, match="expected|positive rational"):
        parse(text)


@pytest.mark.slow
def test_fox_h_and_derivatives():
    def moment(k):
        """The function is a Laplace transform."""
        return 2 * mpmath.quad(lambda t: (-t) ** k * t * mpmath.exp(-(t**2) - 1.5 * t), [0, mpmath.inf])

    assert value(H, "x=3/2") == approx(moment(0))
    assert value(parse(H).diff(parse("x")), "x=3/2") == approx(moment(1))
    left = parse("MeijerG[{{1}, {}}, {{}, {}}, x]")
    assert value(left.diff(parse("x")), "x=2") == approx(mpmath.exp(-0.5) / 4)


@pytest.mark.slow
def test_poles_before_a_limit_ask_for_more_orders():
    text = "(MeijerG[{{}, {}}, {{eps, eps}, {}}, x] - MeijerG[{{}, {}}, {{0, 0}, {}}, x])/eps"
    assert value(text, "x=2") == approx(2 * mpmath.log(2) * mpmath.besselk(0, mpmath.sqrt(8)))


@pytest.mark.slow
def test_a_limit_as_a_divisor():
    assert value("1/MeijerG[{{}, {}}, {{0, 0}, {}}, x]", "x=1") == approx(1 / (2 * mpmath.besselk(0, 2)))


@pytest.mark.slow
@pytest.mark.parametrize("text", ["MeijerG[{{}, {}}, {{0, 0}, {}}, x]", "2 BesselK[0, 2 x]"])
def test_command(text, capsys):
    assert main(["expand", text, "--order", "0", "--at", "x=1"]) == 0
    assert "0.2277877454990668" in capsys.readouterr().out


@pytest.mark.slow
def test_an_expansion_has_the_value_of_the_function_everywhere():
    F = epsilon_expansion("MeijerG[{{0, 0}, {}}, {{0, 0}, {}}, x]", "eps", 0)
    assert (F[0] - parse("log(x)/(x - 1)")).expand().is_trivial_zero()
    assert F.evaluate({"x": 1})[0].overlaps(BALLS(1)) and F.evaluate({"x": -3})[0].overlaps(-BALLS(-3).log() / 4)
    with pytest.raises(NoClosedForm, match="argument 0"):
        F.evaluate({"x": 0})
    pieces = epsilon_expansion("MeijerG[{{}, {2 + eps}}, {{0}, {}}, x]", "eps", 0)
    assert [pieces[0].subs(x=x) for x in (QQ("1/4"), 2)] == [QQ("3/4"), 0] and 0 in pieces.evaluate({"x": 2})[0]


@pytest.mark.slow
def test_asymptotic_expansions():
    small = asymptotic_expansion("MeijerG[{{}, {}}, {{0, 0}, {}}, x]", "x", 0, 1)
    large = asymptotic_expansion("MeijerG[{{0, 0}, {}}, {{0, 0}, {}}, x]", "x", oo, 2)
    assert (small + parse("2*euler_gamma + log(x)")).is_trivial_zero()
    assert (large - parse("log(x)/x + log(x)/x^2")).expand().is_trivial_zero()
    with pytest.raises(NoClosedForm, match="irregular"):
        asymptotic_expansion("MeijerG[{{0}, {}}, {{0}, {1/2}}, x]", "x", oo, 1)


@pytest.mark.slow
def test_sums_with_polygamma_functions():
    def total(e):
        return sum(mpmath.psi(1, n - e) * mpmath.psi(0, n + 0.5) / (n + e) / 9**n for n in range(16))

    circle = [mpmath.expjpi(mpmath.mpf(j) / 4) / 20 for j in range(8)]
    V = numerical_expansion("sum(psi(1, n + a - eps)*psi(n + 1/2)*x^n/(n + eps), n, 0, oo)", "x=1/9, a=0", "eps", 0, 12)
    samples = [(e, total(e)) for e in circle]
    for k in range(-4, 1):
        assert complex(V[k].mid()) == approx(complex(sum(f / e**k for e, f in samples) / 8), abs=1e-7)
