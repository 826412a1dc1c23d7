"""Real forms and customary constants, against mpmath and the numerical expansion."""

import pickle
import re
import shutil
import subprocess
from functools import cache
from itertools import product

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, I, arcsin, arctan, arctanh, dilog, exp, gamma, imag_part, log, pi, psi, sin, sinh, sqrt

from hypsage import (
    EpsilonSeriesRing,
    NoClosedForm,
    catalogue,
    clausen,
    epsilon_expansion,
    export,
    hpl,
    iterated_integral,
    mpl,
    parse,
)
from hypsage.closed_forms.integrals_at_end import with_values_at_end
from hypsage.formulas import normal_form, substitute
from hypsage.formulas.real_forms import real_form
from hypsage.formulas.surd_logarithms import in_real_logarithms
from hypsage.functions import ARCS, UnitCircle, reduced_constants

x, y, t, th = SR.var("x y t th")
SMALL = frozenset(["x", "y", "th"])
GOLDEN = (1 + sqrt(5)) / 2

TRIANGLE = (1, 1, "1 + eps"), ("3/2", 2)
BUBBLE = (1, "eps"), ("3/2",)
HYPEXP = (1, "1 + eps", "eps"), ("3/2 + eps", "2 - eps")
ARCTANGENT = (1, "1/2 + eps"), ("3/2 + 2*eps",)


@cache
def expansion(parameters, order):
    return catalogue.pFq(*map(list, parameters)).epsilon_expansion("eps", order)


def reference(parameters, z, order):
    """Return Taylor coefficients in eps from mpmath's values on a circle."""
    eps, count = SR.var("eps"), 12
    linear = [[(QQ(p.subs({eps: 0})), QQ(p.diff(eps))) for p in (parse(str(p)) for p in ps)] for ps in parameters]
    with mpmath.workdps(30):
        points = [mpmath.expjpi(mpmath.mpf(2 * k) / count) / 200 for k in range(count)]
        values = [
            mpmath.hyper(*([mpmath.mpf(float(a)) + int(b) * e for a, b in ps] for ps in linear), z) for e in points
        ]
        return [complex(sum(v / e**k for v, e in zip(values, points, strict=True)) / count) for k in range(order + 1)]


def number(expression):
    return complex(SR(expression).n(70))


def functions_in(expression):
    return set(re.findall(r"([a-z_]+)\(", str(expression)))


def looks_real(expression):
    """Tell whether I stands only inside real and imaginary parts."""
    if expression.operator() is None:
        return "I" not in str(expression)
    return "_part" in str(expression.operator()) or all(map(looks_real, expression.operands()))


def words(weight, letters=(0, 1, -1)):
    return list(product(letters, repeat=weight))


@pytest.mark.slow
@given(st.sampled_from(words(1) + words(2) + words(3) + words(4)), *[st.sampled_from([1, -1])] * 2, st.booleans())
def test_words_on_the_circle(word, direction, sign, is_real):
    angle = SR(2)
    value = UnitCircle(sin(angle / 2) ** 2, angle, pi - angle, is_real).value(word, direction, sign)
    assert number(value) == pytest.approx(number(mpl(word, sign * exp(direction * I * angle))), abs=1e-12)


@pytest.mark.slow
@given(st.data(), st.sampled_from([0, 1, 2]), st.sampled_from([1, -1]), st.sampled_from(["1/3", "5/2"]))
def test_words_on_the_arcs(data, shape, direction, tangent):
    word = data.draw(st.sampled_from([w for n in (1, 2, 3) for w in words(n, ARCS[shape]) if w[-1]]))
    v = SR(QQ(tangent))
    u, angle = direction * I * v, 2 * arctan(v)
    value = UnitCircle(v**2, angle, pi - angle, True, with_tangent=True).value_from_zero(word, direction, shape)
    assert number(value) == pytest.approx(number(mpl(word, shape * u / (1 + u) if shape else u)), abs=1e-12)


def test_the_manuals_log_sine_function():
    angle = 2 * pi / 3
    written = -2 * imag_part(hpl((0, 1, 1), exp(I * angle))) - angle * (3 * pi**2 - 3 * pi * angle + angle**2) / 12
    integral = -mpmath.quad(lambda phi: mpmath.log(2 * mpmath.sin(phi / 2)) ** 2, [0, float(angle)])
    assert number(written) == pytest.approx(float(integral))


@pytest.mark.slow
def test_the_higgs_triangle_is_as_short_as_in_print():
    customary = "(4 Cl3(pi - th) - 2 th Cl2(pi - th) + 3 zeta(3))/(2x)"
    expected = (4 * clausen(3, pi - th) - 2 * th * clausen(2, pi - th) + 3 * SR(3).zeta()) / (2 * sin(th / 2) ** 2)
    whole = "hypergeometric([1, 1, 1 + eps], [3/2, 2], {})"
    in_x = [expansion(TRIANGLE, 1)[1], epsilon_expansion(whole.format("x"), "eps", 1)[1]]
    in_angle = [epsilon_expansion(whole.format(z), "eps", 1)[1] for z in ("sin(th/2)^2", "(1 - cos(th))/2")]
    in_angle.append(expansion(TRIANGLE, 1).subs(x=sin(th / 2) ** 2)[1])
    for found in in_x + in_angle:
        assert len(str(found)) <= 2 * len(customary) and "I" not in str(found)
    for found in in_x:
        assert functions_in(found) == {"clausen", "arcsin", "arccos", "sqrt", "zeta"}
        assert number(found.subs(x=sin(SR(1)) ** 2)) == pytest.approx(number(expected.subs(th=2)))
    assert all((found - expected).expand().is_trivial_zero() for found in in_angle)


@pytest.mark.slow
@pytest.mark.parametrize("point", ["1/3", "-1/3", "-1/4 - I/2"])
def test_printed_forms_hold_with_principal_values(point):
    """They are analytic, so Sage's own substitution is right off the real interval too."""
    series, z = expansion(HYPEXP, 3), parse(point)
    assert {"clausen", "hpl"} <= functions_in(series[3])
    assert [number(series[k].subs(x=z)) for k in range(4)] == pytest.approx(reference(HYPEXP, complex(z), 3))


@pytest.mark.slow
@pytest.mark.parametrize("point", ["3", "3 + i0", "-5 + I"])
def test_values_beyond_the_interval(point):
    series = expansion(BUBBLE, 2)
    expected = catalogue.pFq(*map(list, BUBBLE)).numerical_expansion({"x": point}, "eps", 2, 20)
    assert "clausen" in str(series)
    assert all(series.evaluate({"x": point}, 20)[k].overlaps(expected[k]) for k in range(3))
    if "i0" not in point:
        assert number(series.subs(x=point)[2]) == pytest.approx(complex(expected[2].mid()))


@pytest.mark.slow
def test_the_bubble_in_a_ratio_of_scales():
    s, m, parameters = SR.var("s"), SR.var("m"), ((1, "1 + eps"), ("3/2",))
    whole = epsilon_expansion("hypergeometric([1, 1 + eps], [3/2], s/(4*m^2))", "eps", 1)
    assert "clausen" in str(whole[1]) and "dilog" not in str(whole[1])
    for z in (2, -12):
        assert number(whole[1].subs({s: z, m: -1})) == pytest.approx(reference(parameters, z / 4, 1)[1])
    moved = expansion(parameters, 1).subs(x=s / (4 * m**2))
    assert complex(moved.evaluate({s: 2, m: 1}, 12)[1].mid()) == pytest.approx(reference(parameters, 0.5, 1)[1])


@pytest.mark.slow
def test_an_angle_beyond_a_half_turn_has_the_value_of_the_formula():
    series = expansion(TRIANGLE, 1).subs(x=sin(th / 2) ** 2)
    assert complex(series.evaluate({th: 5}, 15)[1].mid()) == pytest.approx(
        reference(TRIANGLE, float(sin(QQ("5/2")) ** 2), 1)[1]
    )


@pytest.mark.slow
def test_a_real_form_is_still_proved_to_solve_its_equation():
    term, series = catalogue.pFq(*map(list, BUBBLE)), expansion(BUBBLE, 2)
    assert series in term.system() and series + series.parent()("eps^2*x") not in term.system()


@pytest.mark.slow
def test_a_real_form_is_stored_with_its_values():
    for series in (expansion(BUBBLE, 2), expansion(HYPEXP, 3).subs(x="1/2")):
        for copy in (pickle.loads(pickle.dumps(series)), parse(export(series, "json"))):
            assert all((copy[k] - c).is_trivial_zero() for k, c in series.coefficients().items())
            assert copy.evaluate({x: -5}, 10)[2].overlaps(series.evaluate({x: -5}, 10)[2])


CLASSES = {
    "1": {"log", "zeta", "polylog"},
    "1/2": {"log", "zeta", "polylog", "imag_part", "hpl"},
    "1/4": {"log", "zeta", "sqrt", "clausen", "imag_part", "hpl"},
    "3/4": {"log", "sqrt", "clausen", "imag_part", "hpl"},
    "-1": {"log", "sqrt", "dilog", "hpl", "zeta"},
    "-1/4": {"log", "sqrt", "dilog", "hpl", "zeta"},
}


@pytest.mark.slow
@pytest.mark.parametrize("point", CLASSES)
def test_constants_come_in_the_customary_basis(point):
    series = expansion(HYPEXP, 3).subs(x=point)
    value = series[2] + series[3]
    assert functions_in(value) <= CLASSES[point] and looks_real(value)
    logarithms = {"1": "2", "1/2": "2", "1/4": "3", "3/4": "3", "-1": "2|sqrt.2. . 1", "-1/4": "5|1/2.sqrt.5. . 1/2"}
    assert not re.search(rf"\blog\((?!({logarithms[point]})\))", str(value))
    if point == "1":
        expected = catalogue.pFq(*map(list, HYPEXP)).numerical_expansion({"x": 1}, "eps", 3, 15)
        assert number(series[3]) == pytest.approx(complex(expected[3].mid()))
    else:
        assert [number(series[k]) for k in range(4)] == pytest.approx(reference(HYPEXP, float(QQ(point)), 3))


@pytest.mark.slow
def test_inverse_binomial_sums():
    """The sums of 1/(n^k binomial(2n, n)), plain and alternating, as whole formulas."""

    def total(k, z):
        return epsilon_expansion(f"hypergeometric({[1] * (k + 1)}, [3/2, {'2, ' * (k - 2)}2], {z})/2", "eps", 0)[0]

    assert (total(3, "1/4") - 2 * pi * clausen(2, pi / 3) / 3 + 4 * SR(3).zeta() / 3).is_trivial_zero()
    assert (total(4, "1/4") - 17 * pi**4 / 3240).is_trivial_zero()
    assert (total(2, "-1/4") - 2 * log(GOLDEN) ** 2).is_trivial_zero()
    assert (total(3, "-1/4") - 2 * SR(3).zeta() / 5).is_trivial_zero()


@pytest.mark.slow
def test_polylogarithms_of_fractions_are_reduced():
    series = expansion(ARCTANGENT, 2).subs(x="1/4")
    assert functions_in(series[2]) == {"log", "zeta"}
    assert number(series[2]) == pytest.approx(reference(ARCTANGENT, 0.25, 2)[2])


@pytest.mark.slow
def test_constants_beyond_the_tables_look_real():
    value = real_form(I * (hpl((0, 0, 0, 1, 1), exp(I * pi / 3)) - hpl((0, 0, 0, 1, 1), exp(-I * pi / 3))), SMALL)
    expected = -2 * mpmath.nsum(lambda j: sum(term(6 * j + r) for r in range(1, 7)), [0, 300], method="d")
    assert looks_real(value.expand()) and number(value) == pytest.approx(float(expected), abs=1e-8)


def term(n):
    return mpmath.harmonic(n - 1) * mpmath.sinpi(n / 3) / n**4


@pytest.mark.slow
@pytest.mark.parametrize("order, power", [(3, 1), (4, 1), (5, 2), (6, 1)])
def test_the_change_of_basis_keeps_values(order, power):
    z = exp(2 * pi * I * power / order)
    total = sum(k * hpl(word, z) for k, word in enumerate(words(2, (0, 1)) + words(3, (0, 1)), 1) if word[-1])
    reduced = reduced_constants(total)
    assert reduced is not total and number(reduced) == pytest.approx(number(total))


@pytest.mark.slow
@settings(max_examples=5)
@given(
    st.lists(st.tuples(st.integers(1, 2), st.integers(-2, 2)), min_size=3, max_size=3),
    st.sampled_from([(0, 0, 1), (1, 1, 1), (1, 0, 1), (1, 0, 0)]),
    st.sampled_from(["1/2", "1/4", "3/4", "-1/4", "1/5", "-1/3"]),
)
def test_half_integer_gauss_functions(pairs, halves, point):
    a, b, c = (f"{n} + {half}/2 + ({k})*eps" for (n, k), half in zip(pairs, halves, strict=True))
    series = epsilon_expansion(f"hypergeometric([{a}, {b}], [{c}], {point})", "eps", 2)
    assert all(map(looks_real, series.coefficients().values())) and "psi" not in str(series)
    expected = reference(((a, b), (c,)), float(QQ(point)), 2)
    assert [number(series[k]) for k in range(3)] == pytest.approx(expected, abs=1e-10)


@pytest.mark.slow
def test_an_imaginary_argument_gives_arctangents():
    series = expansion(ARCTANGENT, 1).subs(x=-x)
    assert functions_in(series) == {"arctan", "sqrt", "log", "clausen"} and "sqrt(-x)" not in str(series)
    for z in (0.3, -0.3):
        assert number(series[1].subs(x=QQ(z))) == pytest.approx(reference(ARCTANGENT, -z, 1)[1])


@pytest.mark.parametrize(
    "given_form, expected",
    [
        (arcsin(I) ** 2, -(log(1 + sqrt(2)) ** 2)),
        (arctanh(sqrt(-x)) / sqrt(-x), arctan(sqrt(x)) / sqrt(x)),
        (log(sqrt(5) - 1) + log(5 + sqrt(5)), 2 * log(2) + log(5) / 2),
        (log(1 + I * x) - log(1 - I * x), 2 * I * arctan(x)),
        (log(-1 - I) + arctanh(SR(1) / 3), log(2) - 3 * I * pi / 4),
        (arcsin(sqrt(SR(1) / 5)) + arctan(SR(1) / 3), pi / 4),
        (arctanh(3 * I - 2 * I * sqrt(2)), I * arctan(3 - 2 * sqrt(2))),
        (gamma(SR(1) / 4) * gamma(SR(3) / 4), pi * sqrt(2)),
        (psi(1, SR(1) / 3), 2 * pi**2 / 3 + 2 * sqrt(3) * clausen(2, pi / 3)),
    ],
)
def test_elementary_functions(given_form, expected):
    assert (real_form(given_form, SMALL) - expected).expand().is_trivial_zero()
    assert number(given_form.subs(x=QQ("1/3"))) == pytest.approx(number(expected.subs(x=QQ("1/3"))))


@pytest.mark.parametrize(
    "expression",
    [
        dilog(I * x),
        dilog(I / 2),
        log(1 + sqrt(7)),
        log(2 + 3 * I),
        arcsin(SR(2), hold=True),
        arctanh(sqrt(y - x)),
        arctan(I / x),
        dilog((sqrt(1 - x + y) - sqrt(y - x)) ** 2),
        dilog((sqrt(1 - 1 / x) - sqrt(-1 / x)) ** 2),
        sqrt(sin(1 + th) ** 2),
    ],
)
def test_what_is_complex_or_has_no_known_sign_stays(expression):
    assert real_form(expression, SMALL) is expression


def test_an_angle_that_floats_cannot_tell_from_a_known_one_stays():
    close = arctan(1 + SR(1) / 2**45)
    assert in_real_logarithms(close) is close


def test_tiny_angles_with_equal_cosines_keep_their_signs():
    tangent = SR(1) / 2**45
    total = in_real_logarithms(arctan(tangent) + arcsin(tangent / sqrt(1 + tangent**2)))
    assert number(total) == pytest.approx(2 * float(tangent), rel=1e-6, abs=0)


@pytest.mark.slow
def test_angles_of_numbers_with_many_roots_are_related():
    """In the number field of these roots, the comparison takes minutes."""
    z = sqrt(53) + sqrt(71) + I * (sqrt(89) + sqrt(2) / 3)
    total = log(z**2) - 2 * log(z) + log(z.conjugate() * (1 + I)) + log(z * (1 + I))
    written = in_real_logarithms(total).expand()
    assert "arctan" not in str(written) and number(written) == pytest.approx(number(total))


@pytest.mark.slow
def test_a_hyperbolic_angle_leaves_no_root():
    series = expansion(BUBBLE, 2).subs(x=-(sinh(th / 2) ** 2))
    assert functions_in(series) == {"sinh", "cosh", "exp", "log", "dilog"}
    for angle in (3, -1):
        expected = reference(BUBBLE, -(mpmath.sinh(angle / 2) ** 2), 2)
        assert [number(series[k].subs(th=angle)) for k in range(3)] == pytest.approx(expected)


def test_a_wrong_real_form_is_refused(monkeypatch):
    monkeypatch.setattr(normal_form, "real_form", lambda expression, small: expression + 1)
    with pytest.raises(NoClosedForm, match="numerical check"):
        EpsilonSeriesRing("eps")("log(1 + x*y)").subs(y=2 * y)


@pytest.mark.slow
def test_values_at_the_end_are_not_put_in_beside_a_pole():
    u = SR.var("u")
    word = iterated_integral((1 / (1 - u), 1 / sqrt(u * (1 - u))), u, t) + pi * log(1 - t)
    assert "sqrt" not in str(with_values_at_end(word, t))
    assert number(substitute(with_values_at_end(word, t), {t: 1})) == pytest.approx(number(-2 * pi * log(2)))
    slope = (iterated_integral((1 / u, 1 / sqrt(u * (1 - u))), u, t) - 2 * pi * log(2)) / (1 - t)
    assert with_values_at_end(slope, t) is slope


@pytest.mark.slow
@pytest.mark.parametrize("argument, point", [("x", "x = 1/5"), ("sin(th/2)^2", "th = 2"), ("1/4", "x = 0")])
def test_exports(argument, point):
    value = epsilon_expansion(f"hypergeometric([1/2, 1/2 + eps], [3/2], {argument})", "eps", 2)[2]
    name, at = point.split(" = ")
    expected = number(value.subs({SR.var(name): QQ(at)}))
    assert {"clausen", "hpl"} <= functions_in(value)
    assert number(parse(export(value, "mathematica")).subs({SR.var(name): QQ(at)})) == pytest.approx(expected)
    if shutil.which("ginsh") is None:
        pytest.skip("ginsh is not installed")
    script = f"{point}:\nz = evalf({export(value, 'ginac')}):\nreal_part(z);\nimag_part(z);\n"
    output = subprocess.run(["ginsh"], input=script, capture_output=True, text=True, timeout=120, check=True).stdout
    assert complex(*map(float, output.split())) == pytest.approx(expected)
