"""Mellin-Barnes integrals against reference values, integration along the contour, and each other's cones."""

import itertools
import pickle
import random

import mpmath
import numpy
import pytest
from sage.all import CBF, QQ, RBF, SR, ComplexBallField, oo, psi
from scipy.special import digamma, loggamma
from support.cases import by_id, each, load

from hypsage import (
    Divergent,
    InputError,
    MellinBarnes,
    NoClosedForm,
    ProductSolution,
    asymptotic_expansion,
    export,
    numerical_expansion,
    parse,
    residues,
)
from hypsage.cli import main

BALLS = ComplexBallField(200)
CASES = load("barnes")


def integral(case):
    lines = None if case["contour"] == "separating" else case["contour"]
    return MellinBarnes(
        case["integrand"], case["variables"], lines | {"eps": case["eps0"]} if "eps0" in case else lines
    )


def approx(expected, **tolerances):
    return pytest.approx(complex(expected), **tolerances)


def number(ball):
    return complex(CBF(ball).mid())


def on_line(f, c):
    return complex(mpmath.quad(lambda y: f(mpmath.mpc(c, y)), [-8, -1, 0, 1, 8]) / (2 * mpmath.pi))


def assert_laurent(values, function, start):
    """Compare with Cauchy's formula on a small circle."""
    circle = [mpmath.expjpi(mpmath.mpf(j) / 6) / 50 for j in range(12)]
    samples = [(e, function(e)) for e in circle]
    for k in range(start - 1, 1):
        assert number(values[k]) == approx(complex(sum(f / e**k for e, f in samples) / 12), abs=1e-7)


def assert_values(values, case, order):
    expected = {int(power): BALLS(*parts) for power, parts in case["laurent"].items()}
    tolerance = max(value.abs().mid() for value in expected.values()) / 10 ** (case["digits"] - 1)
    assert values.prec() == order + 1
    for power in range(min(expected) - 2, order + 1):
        assert (BALLS(values[power]) - expected.get(power, 0)).abs().upper() < tolerance, power


@pytest.mark.slow
@each(CASES)
def test_reference_numbers(case):
    assert_values(integral(case).numerical_expansion(case["point"], "eps", case["order"]), case, case["order"])


@pytest.mark.slow
@each([case for case in CASES if case["id"] != "sunset"])
def test_reference_expansions(case):
    order = 0 if case["id"] in ("box", "triangle") else case["order"]
    expansion = integral(case).epsilon_expansion("eps", order)
    assert_values(expansion.evaluate(case["point"]), case, order)
    if not case["point"]:
        assert "sum(" not in str(expansion) and "integral" not in str(expansion)


def random_integral(seed, folds):
    """Return the Gamma functions as (constant, slopes, power), the lines and the bases."""
    rng = random.Random(seed)
    units = [tuple(int(i == k) for i in range(folds)) for k in range(folds)]
    shapes = [(1,), (1,), (-1,), (2,), (QQ("1/2"),)] if folds == 1 else [(1, 0), (0, 1), (1, 1), (1, -1), (-1, 0)]

    def constant():
        return QQ(rng.choice([0, 1, 1, "1/2", "1/3", "-3/4", "7/5"]))

    gammas = [(QQ(0), tuple(-e for e in unit), 1) for unit in units] + [(constant(), (1,) * folds, 1)]
    gammas += [(constant(), rng.choice(shapes), 1) for _ in range(rng.randint(1, 3 - folds))]
    gammas += [(constant() + 2, gammas[-1][1], -1)] * rng.randint(0, 1)
    while True:
        lines = [QQ(rng.randint(-30, 10)) / 23 for _ in units]
        reals = [a + sum(e * c for e, c in zip(slopes, lines, strict=True)) for a, slopes, p in gammas if p > 0]
        if all(r > 0.15 or 0.15 < r - r.floor() < 0.85 for r in reals):
            return gammas, lines, [QQ(rng.choice(["1/7", "2/3", "1", "5/2"])) for _ in units]


def along_the_contour(gammas, lines, bases, factor=lambda *z: 1):
    """The trapezoidal rule."""
    step = 0.03
    grid = numpy.meshgrid(*(float(c) + 1j * numpy.arange(-10, 10, step) for c in lines), sparse=True)
    logarithm = sum(z * numpy.log(complex(x)) for z, x in zip(grid, bases, strict=True))
    for a, slopes, power in gammas:
        argument = float(a) + sum(float(e) * z for e, z in zip(slopes, grid, strict=True) if e)
        logarithm = logarithm + power * loggamma(argument)
    return (factor(*grid) * numpy.exp(logarithm)).sum() * (step / (2 * numpy.pi)) ** len(lines)


def from_parts(gammas, lines, bases, factor=1):
    zs = [SR.var(f"z{k}") for k in range(len(lines))]
    integrand = SR(factor)
    for z in zs:
        integrand *= SR.var(f"x{z}") ** z
    for a, slopes, power in gammas:
        integrand *= (a + sum(e * z for e, z in zip(slopes, zs, strict=True))).gamma() ** power
    return MellinBarnes(integrand, zs, dict(zip(zs, lines, strict=True))), {
        f"x{z}": x for z, x in zip(zs, bases, strict=True)
    }


@pytest.mark.slow
@pytest.mark.parametrize(("folds", "seed"), [(1, seed) for seed in range(12)] + [(2, seed) for seed in range(6)])
def test_random_integrals_along_the_contour(folds, seed):
    parts = random_integral(seed, folds)
    B, point = from_parts(*parts)
    value = B.numerical_expansion(point, "eps", 0, 12)
    assert complex(CBF(value[0]).mid()) == approx(along_the_contour(*parts), rel=1e-6)
    assert all(0 in CBF(value[power]) for power in range(-4, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("folds", "seed"), [(1, 0), (1, 20), (2, 0), (2, 20)])
def test_all_cones_agree(folds, seed, monkeypatch):
    for k in itertools.count(seed):
        B, point = from_parts(*random_integral(k, folds))
        [f] = B._separated({}, {}, None)
        if len(residues.chambers(f)) > 1:
            break
    values, sums = [], set()
    for chamber in residues.chambers(f)[:3]:
        monkeypatch.setattr(residues, "chambers", lambda f, chamber=chamber: [chamber])
        values.append(B.numerical_expansion(point, "eps", 0, 12)[0])
        sums.add(str(B.series()))
    assert len(sums) == len(values) > 1 and all(value.overlaps(values[0]) and 0 not in value for value in values)


@pytest.mark.slow
@pytest.mark.parametrize(("folds", "seed"), [(1, 0), (1, 1), (1, 2), (2, 1)])
def test_random_integrals_with_polygamma_functions(folds, seed):
    parts = gammas, lines, _ = random_integral(seed, folds)
    a, slopes, _ = gammas[folds]
    argument = a + sum(e * SR.var(f"z{k}") for k, e in enumerate(slopes))
    B, point = from_parts(*parts, psi(argument) * (1 + parse("psi(-z0)")))
    expected = along_the_contour(*parts, lambda *z: digamma(float(a) + sum(z)) * (1 + digamma(-z[0])))
    assert number(B.numerical_expansion(point, "eps", 0, 12)[0]) == approx(expected, rel=1e-6)


@pytest.mark.slow
def test_complex_bases_with_fractional_exponents():
    gammas, lines, (x, y) = random_integral(18, 2)
    B, point = from_parts(gammas, lines, bases := [x * parse("1 + I/3"), y])
    assert number(B.numerical_expansion(point, "eps", 0, 10)[0]) == approx(along_the_contour(gammas, lines, bases))


@pytest.mark.slow
def test_higher_polygamma_functions():
    B = MellinBarnes("Gamma[-z]^2 Gamma[z]^2 PolyGamma[1, z]", "z", "z=-1/2")
    expected = on_line(lambda z: (mpmath.gamma(z) * mpmath.gamma(-z)) ** 2 * mpmath.psi(1, z), -0.5)
    assert number(B.numerical_expansion({}, "eps", 0, 15)[0]) == approx(expected)
    closed = MellinBarnes("x^z*gamma(-z)*gamma(1 + z)*psi(1 + z)", "z").epsilon_expansion("eps", 0)[0]
    assert (closed + parse("(euler_gamma + log(1 + x))/(1 + x)")).expand().is_trivial_zero()


@pytest.mark.slow
def test_a_limit_at_a_threshold_has_the_poles_of_gauss_sum():
    def expected(e):
        return mpmath.gammaprod([1 + e, 2 * e], [1 + 3 * e, 1 + 2 * e]) * (
            mpmath.psi(0, 1) - mpmath.psi(0, 2 * e) + mpmath.psi(0, 1 + 3 * e)
        )

    B = MellinBarnes("x^z*gamma(-z)*gamma(1 + z)*gamma(1 + eps + z)*psi(1 + z)/gamma(2 + 3*eps + z)", "z")
    assert_laurent(B.numerical_expansion("x=-1", "eps", 0, 15), expected, -2)


@pytest.mark.slow
def test_second_lemma():
    B = MellinBarnes("MBRep[1, {z}, {1}, {{eps + z, 2 eps + z, 1 + z, 3 eps - z, -z}, {1 + 6 eps + z}}]")

    def expected(e):
        return mpmath.gammaprod([e, 2 * e, 4 * e, 5 * e, 1 + 3 * e], [1 + 5 * e, 1 + 4 * e, 6 * e])

    assert_laurent(B.epsilon_expansion("eps", 0).evaluate({}), expected, -3)


@pytest.mark.slow
@pytest.mark.parametrize(("s", "t"), [("1/3", "5"), ("-3 - i0", "1/2"), ("-3 - i0", "-2 - i0")])
def test_box_with_one_leg_off_shell(s, t):
    forms = "-u, -v, 2 + eps + u + v, 1 + u, 1 + v, -1 - eps - u, -1 - eps - v"
    B = MellinBarnes("MBRep[1/Gamma[-2 eps], {u, v}, {s, t}, {{" + forms + "}, {}}]")
    u, v = (mpmath.mpc(float(QQ(c.split()[0])), -1e-30) for c in (s, t))
    finite = 2 * mpmath.polylog(2, 1 - 1 / u) + 2 * mpmath.polylog(2, 1 - 1 / v) + (mpmath.log(u) - mpmath.log(v)) ** 2

    def expected(e):
        front = mpmath.gammaprod([1 + e, 1 - e, 1 - e], [1 - 2 * e]) / (u * v)
        return front * (2 * (u**-e + v**-e - 1) / e**2 - finite - mpmath.pi**2 / 3)

    assert_laurent(B.numerical_expansion({"s": s, "t": t}, "eps", 0, 15), expected, -2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrand", "variables", "point"),
    [
        ("x^z*gamma(-z)*gamma(-1 - eps - z)^2*gamma(1 + z)^2*gamma(2 + eps + z)", "z", "x=1/3"),
        ("x^z*gamma(-z)*gamma(2 - z)*gamma(3/2 + z)*psi(-z)*gamma(5/2 - z)/gamma(4 - z)", "z", "x=1/9"),
        ("x^u*y^v*gamma(-u)^2*gamma(-v)^2*gamma(1 + u + v)^2", "u v", "x=1/25, y=1/20"),
    ],
)
def test_series_with_logarithms(integrand, variables, point):
    B = MellinBarnes(integrand, variables)
    assert "psi" in str(S := B.series())
    direct, summed = B.numerical_expansion(point, "eps", 0, 12), numerical_expansion(S, point, "eps", 0, 12)
    assert all(direct[k].overlaps(summed[k]) for k in range(-4, 1)) and 0 not in direct[0]


@pytest.mark.slow
def test_sectors_of_a_series_with_logarithms():
    text = "x^u*y^v*gamma(-u)*gamma(-v)*gamma(2 + u - v)*gamma(4/3 + u + v)*gamma(3/2 + v)/gamma(7/3 + u)"
    [f] = residues.read_terms(parse(text), SR.var("u v"))
    [chamber] = [c for c in residues.chambers(f) if not c.inverted(f)]
    gammas = [(form.constant, form.slopes, p) for forms, p in ((f.upper, 1), (f.lower, -1)) for form in forms]
    value = numerical_expansion(residues.logarithmic_series(f, chamber), "x=1/50, y=1/40", "eps", 0, 10)[0]
    assert number(value) == approx(along_the_contour(gammas, [-0.4, -0.4], [1 / 50, 1 / 40]), rel=1e-6)


@pytest.mark.slow
def test_classify_names_each_term():
    terms = MellinBarnes(by_id("barnes", "triangle")["integrand"], "z1, z2").series().expand().operands()
    assert [ProductSolution(term, variables="s, t").classify().name for term in terms] == ["F4"] * 4
    inverse = MellinBarnes("x^z*gamma(z)*gamma(a - z)*gamma(b - z)/gamma(c - z)", "z").series()
    found = ProductSolution(inverse, variables="t").classify()
    assert found.name == "2F1" and found.arguments[0].is_trivially_equal(parse("-t/x"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integrand", "variables", "at"),
    [
        ("x^z*gamma(-z)*gamma(-1 - eps - z)^2*gamma(1 + z)^2*gamma(2 + eps + z)", "z", 0),
        ("x^z*gamma(-z)*gamma(-1 - eps - z)^2*gamma(1 + z)^2*gamma(2 + eps + z)", "z", oo),
        ("x^z*gamma(-z)*gamma(eps + z/2)*psi(eps + z/2)*gamma(1/3 - z/2)", "z", 0),
        ("x^u*y^v*gamma(-u)^2*gamma(-v)^2*gamma(1 + u + v)^2", "u v", oo),
    ],
)
def test_expansions_at_small_and_large_arguments(integrand, variables, at):
    B, point = MellinBarnes(integrand, variables), {"x": QQ(10) ** (-7 if at == 0 else 7), "y": QQ("2/7")}
    point |= {"eps": QQ("-1/7")} if "eps" in integrand else {}
    exact = number(B.numerical_expansion(point, "delta", 0, 25)[0])
    one, two = (numerical_expansion(asymptotic_expansion(B, "x", at, k), point, "delta", 0, 25)[0] for k in (1, 2))
    assert abs(number(two) / exact - 1) < 1e-11 < abs(number(one) / exact - 1) < 1e-4


@pytest.mark.slow
def test_a_divergent_series_is_asymptotic():
    B = MellinBarnes("x^z*gamma(-z)^2*gamma(1 + z)", "z")
    assert (asymptotic_expansion(B, "x", oo, 3) - parse("1/x - 1/x^2 + 2/x^3")).expand().is_trivial_zero()
    with pytest.raises(NoClosedForm, match="irregular"):
        asymptotic_expansion(MellinBarnes("x^z*gamma(-z)", "z"), "x", oo, 1)


@pytest.mark.slow
def test_integrands_that_decay_as_a_power():
    def value(text, point, variables="z", contour=None):
        return number(MellinBarnes(text, variables, contour).numerical_expansion(point, "eps", 0, 15)[0])

    assert value("x^z*gamma(-z)/gamma(3 + z)", "x=4") == approx(mpmath.besselj(2, 4) / 4)
    assert [value("x^z/z", {"x": x}, contour="z=1") for x in ("1/2", 2)] == [0, 1]
    # The integral of Weber and Schafheitlin is not analytic at 1.
    weber = "x^z*gamma(-z)*gamma(1/2 + z)/(gamma(2 + z)*gamma(3/2 - z))"
    for x in (0.25, 4):
        assert value(weber, {"x": x}) == approx(mpmath.meijerg([[0.5], [1.5]], [[0], [-1]], x))
    appell = "x^u*y^v*gamma(-u)*gamma(-v)*gamma(1/3 + u + v)*gamma(1/2 + u + v)/(gamma(3 + u)*gamma(4 + v))"
    gammas = [(0, (-1, 0), 1), (0, (0, -1), 1), (1 / 3, (1, 1), 1), (0.5, (1, 1), 1), (3, (1, 0), -1), (4, (0, 1), -1)]
    assert value(appell, "x=1/5, y=1/7", "u v") == approx(
        along_the_contour(gammas, [-0.11, -0.11], [0.2, 1 / 7]), rel=1e-4
    )
    with pytest.raises(NoClosedForm, match="only as a power"):
        value(appell, "x=1, y=1", "u v")
    pieces = MellinBarnes("x^z/z^2", "z", "z=1").epsilon_expansion("eps", 0)
    assert 0 in pieces.evaluate({"x": "1/2"})[0] and pieces.evaluate({"x": 2})[0].overlaps(BALLS(2).log())
    with pytest.raises(NoClosedForm, match="not known to give"):
        pieces.evaluate({"x": 1})


@pytest.mark.slow
@pytest.mark.parametrize(
    "integrand", ["x^z*gamma(-z)*gamma(eps + z)*gamma(a + z)", "x^z*gamma(z)*gamma(eps - z)*gamma(a - z)"]
)
@pytest.mark.parametrize("x", [3, -3, QQ("-1/3")])
def test_balls_in_the_point(integrand, x):
    B = MellinBarnes(integrand + ("/gamma(5/2 + z)" if "a + z" in integrand else "/gamma(5/2 - z)"), "z")
    exact = B.numerical_expansion({"x": x, "a": "1/3"}, "eps", 0)
    wide = B.numerical_expansion({"x": RBF(x).add_error(1e-14), "a": RBF(1) / 3}, "eps", 0, 8)
    assert all(wide[k].overlaps(exact[k]) and wide[k].rad() < 1e-7 for k in (-1, 0))


@pytest.mark.slow
def test_meijer_g_with_parameters_that_differ_by_integers():
    B = MellinBarnes("MeijerG[{{0}, {1}}, {{0, 0, 1 - a}, {}}, x]")
    value = B.numerical_expansion("x=2, a=1/3", "eps", 0)[0]
    assert (BALLS(value) - BALLS("0.341520757229495841829556099134")).abs().upper() < 1e-29


@pytest.mark.slow
@pytest.mark.parametrize(("x", "side"), [("-3", 1), ("-3 + i0", 1), ("-3 - i0", -1), ("-1/3", 1), ("-1/3 - i0", -1)])
def test_sides_of_the_cut_for_series_in_the_inverse(x, side):
    B = MellinBarnes("x^z*gamma(z)*gamma(1/3 - z)*gamma(1/5 - z)/gamma(3/2 - z)", "z")
    with mpmath.workdps(30):
        third, fifth = mpmath.mpf(1) / 3, mpmath.mpf(1) / 5
        z = mpmath.mpc(float(QQ(x.split()[0])), side * 1e-20)
        expected = mpmath.gammaprod([third, fifth], [1.5]) * mpmath.hyp2f1(third, fifth, 1.5, -1 / z)
    assert complex(B.numerical_expansion({"x": x}, "eps", 0, 15)[0].mid()) == approx(complex(expected))


@pytest.mark.slow
def test_polynomials_and_divisors():
    def value(factor, line):
        B = MellinBarnes(f"{factor}*2^z*gamma(-z)*gamma(2 + z)", "z", {"z": line})
        return B.numerical_expansion({}, "eps", 0)[0]

    assert value("z", "-1/2").overlaps(BALLS(-4) / 27)
    assert (value("1/(2*z + 2)", "-1/2") - value("1/(2*z + 2)", "-3/2")).overlaps(BALLS(1) / 4)


@pytest.mark.slow
def test_an_expansion_refuses_points_at_which_its_formula_is_not_proved():
    box = integral(by_id("barnes", "box")).epsilon_expansion("eps", -1)
    with pytest.raises(NoClosedForm, match="at x = 0"):
        box.evaluate({"x": 0})
    with pytest.raises(InputError, match="choose a side"):
        box.evaluate({"x": -2})
    assert box.evaluate({"x": "-2 + i0"})[-1].imag().overlaps(BALLS.pi().real())
    B = MellinBarnes("x^z*gamma(-z)^2*gamma(1/2 + z)^2/(gamma(1/4 + z)*gamma(1/4 - z))", "z")
    with pytest.raises(NoClosedForm, match="threshold"):
        B.numerical_expansion({"x": -1}, "eps", 0)
    with pytest.raises(NoClosedForm, match="threshold"):
        B.epsilon_expansion("eps", -1).evaluate({"x": "-1 + i0"})
    pinched = MellinBarnes("x^z*gamma(-z)^2*gamma(a + eps + z)", "z").epsilon_expansion("eps", 0, "sums")
    with pytest.raises(NoClosedForm, match="singular in a"):
        pinched.evaluate({"x": 1, "a": 0})


@pytest.mark.parametrize(
    ("integrand", "contour", "x", "error", "message"),
    [
        ("x^z*gamma(-z)*gamma(z - 2)", None, 1, InputError, "no contour separates"),
        ("x^z*gamma(-z)*gamma(eps + z)", {"z": -1}, 1, InputError, "through a pole"),
        ("x^z*gamma(-z)*gamma(1 + z)/(z + 3)", None, 1, InputError, "neither a left nor a right"),
        ("x^z*gamma(-z)/gamma(1 + 2*z)", None, 1, Divergent, "grows"),
        ("x^z*gamma(-z)/gamma(3 + z)", {"z": "-5/2"}, 2, Divergent, "on these lines"),
        ("x^z/z", {"z": 1}, 1, Divergent, "power -1"),
        ("x^z/z", {"z": 1}, -2, Divergent, "phases"),
        ("x^z*gamma(-z)*psi(z)", None, 1, InputError, "no contour separates"),
        ("x^z*gamma(-z)/psi(z)", None, 1, InputError, "product of Gamma"),
        ("x^z*gamma(-z)", None, -1, Divergent, "phases"),
        ("x^z*gamma(-z)", None, "I", InputError, "edge"),
        ("x^z*gamma(-z)", None, 0, InputError, "told from 0"),
        ("x^z*gamma(-z^2)", None, 1, InputError, "linear"),
        ("x^z*sin(z)", None, 1, InputError, "product of Gamma"),
        ("x^z*gamma(-z)", {"y": 1}, 1, InputError, "no real part"),
        ("(x + eps)^z*gamma(-z)", None, 1, InputError, "free of eps"),
    ],
)
def test_refusals(integrand, contour, x, error, message):
    with pytest.raises(error, match=message):
        MellinBarnes(integrand, "z", contour).numerical_expansion({"x": x}, "eps", 0)


def test_storage():
    B = integral(by_id("barnes", "box"))
    assert pickle.loads(pickle.dumps(B)) == B == parse(export(B, "json"))
    assert B != MellinBarnes(by_id("barnes", "box")["integrand"], "z1")


@pytest.mark.slow
@pytest.mark.parametrize(("x", "y"), [("2/3", "3/4"), ("-2 + i0", "3/2"), ("-2 - i0", "1/5")])
def test_series_on_different_rays_are_continued_along_a_curve(x, y):
    forms = "-u, -v, 4/3 + u, 6/5 + v, 3/2 + u + v, 1/11 - u - v"
    B = MellinBarnes("MBRep[1, {u, v}, {x, y}, {{" + forms + "}, {}}]")
    [f] = B._terms
    assert not any(chamber.has_one_ray() for chamber in residues.chambers(f))
    bases = [complex(QQ(c.split()[0]), -1e-30 if "- i0" in c else 0) for c in (x, y)]
    expected = along_the_contour([(form.constant, form.slopes, 1) for form in f.upper], [-0.4, -0.4], bases)
    assert number(B.numerical_expansion({"x": x, "y": y}, "eps", 0, 12)[0]) == approx(expected)
    with pytest.raises(NoClosedForm, match="different rays"):
        B.epsilon_expansion("eps", 0)


@pytest.mark.slow
def test_sunset_with_equal_masses_above_threshold():
    factors = "*".join(f"x^{z}*gamma(-{z})*gamma(-eps - {z})" for z in "uvw")
    B = MellinBarnes(factors + "*gamma(1 + 2*eps + u + v + w)/gamma(-3*eps - u - v - w)", "u v w")
    phase_space = mpmath.quad(lambda s: 4 * mpmath.pi / mpmath.sqrt(s * (s - 4) * (9 - s) * (25 - s)), [4, 9])
    assert -number(B.numerical_expansion("x=-1/16 + i0", "eps", 0, 10)[0]).imag / 16 == approx(phase_space)


@pytest.mark.slow
def test_the_base_minus_one_is_principal():
    B = MellinBarnes("x^(z - eps)*gamma(-z)*gamma(1/2 + z)*gamma(-2*eps - z)*gamma(1 + z)", "z")
    with pytest.raises(InputError, match="write x for -1"):
        MellinBarnes("(-1)^(-z)*gamma(-z)^2*gamma(1 + z)", "z")
    on, near = (B.numerical_expansion({"x": x}, "eps", 1, 8)[1].mid() for x in ("-1", "-1 + I/10^4"))
    assert complex(on) == approx(complex(near), rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(("x", "y"), [("-5/2 - i0", "3"), ("-1/2 + i0", "-3 + i0")])
def test_triangle_where_no_series_converges(x, y):
    B = integral(by_id("barnes", "triangle-collinear"))
    u, v = (mpmath.mpc(float(QQ(c.split()[0])), 1e-30 * (("+" in c) - ("- " in c))) for c in (x, y))

    def feynman(t):
        # The pole of the integrand is removable, so only the logarithms feel i0.
        ratio = u * t + v * (1 - t)
        return (mpmath.log(ratio) - mpmath.log(t * (1 - t))) / (ratio - t * (1 - t))

    zero = (v / (v - u)).real
    expected = mpmath.quad(feynman, [0, zero, 1] if 0 < zero < 1 else [0, 1])
    assert complex(B.numerical_expansion({"x": x, "y": y}, "eps", 0, 12)[0].mid()) == approx(complex(expected))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("MBint[Gamma[z1]^2 Gamma[-z1]^2, {{eps -> 0}, {z1 -> -1/2}}]", "zeta3-straight"),
        ("MBRep[1, {z1 -> -7/9, z2 -> -3/5}, {x, y}, {{-z1, -z2, 1 + z1 + z2}, {}}]", "split-two-fold"),
        ("MBRep[1, {z1}, {x}, {{-z1, eps + z1, 1 + z1, 1 + z1}, {2 + 2 z1}}]", "bubble-equal-masses"),
    ],
)
def test_notations_of_other_programs(text, name):
    assert MellinBarnes(text) == integral(by_id("barnes", name))


@pytest.mark.slow
def test_fox_h():
    case = by_id("barnes", "fox-h")
    B = MellinBarnes("FoxH[{{{-eps, 1/2}}, {}}, {{{0, 1}}, {}}, x]")
    assert_values(B.numerical_expansion(case["point"], "eps", 1), case, 1)


@pytest.mark.parametrize(
    "text",
    ["MBint[x, {z -> 1}]", "MBRep[1, {z}, {x, y}, {{-z}, {}}]", "MeijerG[{0}, {1}, x]", "FoxH[{{0}, {}}, {}, x]"],
)
def test_malformed_notations(text):
    with pytest.raises(InputError, match="expected " + text[:4]):
        MellinBarnes(text)


@pytest.mark.slow
def test_command(tmp_path, capsys):
    (path := tmp_path / "integrand.m").write_text("x^z Gamma[-z] Gamma[1 + z]")
    assert main(["barnes", str(path), "--variables", "z", "--contour", "z=-3/2", "--order", "0", "--at", "x=4"]) == 0
    assert "-0.0500000000" in capsys.readouterr().out
