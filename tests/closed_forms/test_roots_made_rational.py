"""Polylogarithms from words with roots, against reference values, GiNaC and the continuation."""

import shutil
import subprocess
from collections import Counter
from functools import cache

import pytest
from sage.all import QQ, SR, ComplexBallField, ComplexField, I
from support import half_integers
from support.cases import by_id, each, load

from hypsage import HypergeometricSystem, NoClosedForm, ProductSolution, catalogue, export, hpl, limits
from hypsage.algebra.expressions import head_name, subexpressions

x, y, eps = SR.var("x y eps")
C = ComplexField(160)


@cache
def expansion(identifier):
    case = by_id("half_integer", identifier)
    return ProductSolution(case["coefficient"], case["indices"]).epsilon_expansion(eps, case["order"], "closed")


def functions_in(formula):
    return {head_name(part) for part in subexpressions(SR(formula))} - {""}


def assert_close(value, parts):
    assert abs(C(value) - C(*parts)) < 1e-29 * max(1, abs(C(*parts)))


@pytest.mark.slow
@each(load("half_integer"))
def test_half_integer_cases_are_polylogarithms_with_their_values(case):
    F = expansion(case["id"])
    assert F.form() == "polylogarithms" and "iterated_integral" not in functions_in(F)
    values = F.evaluate(case["point"], digits=32)
    for k, parts in case["laurent"].items():
        assert_close(values[int(k)].mid(), parts)


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("ginsh") is None, reason="GiNaC's ginsh is not installed")
@pytest.mark.parametrize("name", ["s02", "s22", "s31", "s59", "x06", "x11", "x14", "x16"])
def test_ginac_gives_the_same_values(name):
    case = by_id("half_integer", f"half-{name}")
    settings = "".join(f"{symbol} = {value}:\n" for symbol, value in case["point"].items())
    # At a singular point, single terms diverge.
    F = expansion(case["id"]).subs(x=1) if case["point"] == {"x": "1"} else expansion(case["id"])
    for k, parts in case["laurent"].items():
        text = export(F[int(k)], "ginac")
        script = f"Digits = 40:\n{settings}value = evalf({text}):\nreal_part(value);\nimag_part(value);\n"
        output = subprocess.run(["ginsh"], input=script, capture_output=True, text=True, check=True, timeout=300).stdout
        assert_close(C(*output.split()), parts)


def test_the_function_of_the_triangle_is_elementary():
    assert functions_in(expansion("half-x06")[0]) == {"arctanh"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_closed_forms_agree_with_the_continuation(seed):
    half_integers.run(seed, tally := Counter())
    assert tally["evaluate gave balls"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        (["1/3", "eps"], "4/3"),
        (["1/4 + eps", "eps"], "1 - eps"),
        (["1/6", "eps"], "7/6"),
        (["eps", "-eps"], "2/3"),
        ([1, "2/3"], "eps"),
    ],
    ids=str,
)
def test_higher_roots_with_two_branch_points(upper, lower):
    A = catalogue.pFq(upper, [lower])
    F = A.epsilon_expansion(eps, 2, "closed")
    assert F.form() == "polylogarithms"
    for point in ("-3", "2 + I", "5/2"):
        half_integers.compare(half_integers.bare(F, {x: point}), A.numerical_expansion({x: point}, eps, 2, 24))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["half-s31", "half-s49"])
def test_a_curved_locus_through_the_origin_is_straightened(name):
    """The loci are x + y - xy and x - y + y^2. The principal branches hold on both sides of them and of the axes."""
    case, F = by_id("half_integer", name), expansion(name)
    assert len(str(F)) < 1.2 * case["characters_today"]
    A = ProductSolution(case["coefficient"], case["indices"])
    for u, v in [("1/23", "1/31"), ("1/41", "-1/13"), ("-1/19", "1/29"), ("1/50", "1/9"), ("I/20 - 1/30", "-I/30")]:
        expected = A.numerical_expansion({x: u, y: v}, eps, 1, 20)[1]
        assert abs(C(F[1].subs({x: SR(u), y: SR(v)}).n(100)) - C(expected.mid())) < 1e-15
    for point in ({x: "5/2 + i0", y: "-1/3"}, {x: "5/2 - i0", y: "-1/3"}):
        half_integers.compare(half_integers.bare(F, point), A.numerical_expansion(point, eps, 2, 15))


@pytest.mark.slow
@pytest.mark.parametrize("ratio", ["pochhammer(2/3 + eps, n)", "pochhammer(eps, n)^2/pochhammer(2/3, n)"])
def test_cube_roots_stay_principal_if_the_argument_holds_a_cube(ratio):
    """Sage writes (1 - x/8)^(-2/3) as 4/(x - 8)^(2/3)."""
    A = ProductSolution(f"{ratio}/(n!*8^n)", "n")
    found = A.epsilon_expansion(eps, 2, "closed")[2].subs(x=-3).n(100)
    assert abs(C(found) - C(A.numerical_expansion({x: -3}, eps, 2, 20)[2].mid())) < 1e-15


@pytest.mark.slow
def test_a_curve_of_genus_one_stays_an_iterated_integral():
    F = catalogue.F1("1/2", "1/2", "1/2 + eps", "3/2").epsilon_expansion(eps, 0, "closed")
    assert F.form() == "iterated integrals"


@pytest.mark.slow
def test_a_substitution_that_costs_too_much_is_given_up(monkeypatch):
    monkeypatch.setattr("hypsage.closed_forms.function_names._COST_OF_WORD", limits.work)
    F = catalogue.F1("1 - eps", 1, "1/2", "2 - eps").epsilon_expansion(eps, 1, "closed")
    assert F.form() == "iterated integrals"


@pytest.mark.parametrize("end", ["1 - 1/1000", "-1 + 1/1000", "1 + 1/1000 + I/10^6", "-1 - I/500"])
def test_harmonic_polylogarithms_near_a_singular_point(end, monkeypatch):
    function = hpl((1, -1, 0, 1), x) + 2 * hpl((-1, -1, 1), x) + hpl((0, 1, -1), x) / QQ(3)
    near = half_integers.enclose_expressions([function], {x: SR(end)}, 25)[0]
    monkeypatch.setattr("hypsage.formulas.words_near_one._NEAR", 0)
    assert ComplexBallField(100)(near).overlaps(half_integers.enclose_expressions([function], {x: SR(end)}, 25)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("upper", "lower", "argument"),
    [
        ([1, "eps"], ["3/2"], -((1 - y) ** 2) / (4 * y)),
        ([1, "1 + eps", "eps"], ["3/2 + eps", "2 - eps"], -((1 - y) ** 2) / (4 * y)),
        (["1/2 + eps", "-2*eps"], ["1 + 3*eps"], 4 * y / (1 + y) ** 2),
        (["eps", "-2*eps"], ["1 + eps"], (1 + y) ** 2 / (4 * y)),
    ],
    ids=str,
)
def test_a_conformal_argument_gives_harmonic_polylogarithms_of_its_variable(upper, lower, argument):
    A = catalogue.pFq(upper, lower)
    F = A.epsilon_expansion(eps, 3).subs(x=argument)
    calls = [part for part in subexpressions(SR(F)) if head_name(part) in ("dilog", "polylog", "hpl", "mpl")]
    assert "sqrt" not in str(F) and calls and {str(call.operands()[-1]) for call in calls} <= {"y", "-y"}
    for point in (QQ(1) / 9, QQ(7) / 8):
        expected = A.numerical_expansion({x: argument.subs(y=point)}, eps, 3, 20)
        assert all(abs(C(F[k].subs(y=point).n(100)) - C(expected[k].mid())) < 1e-15 for k in range(4))


@pytest.mark.slow
def test_a_point_beyond_the_reach_of_the_polylogarithms():
    A = catalogue.F1("1 + eps", "1/2 + 5*eps", "3*eps", "3/2 - 2*eps")
    F, point = A.epsilon_expansion(eps, 1), {x: "15/7 + i0", y: 7}
    with pytest.raises(NoClosedForm, match="passes through the path"):
        half_integers.bare(F, point)
    half_integers.compare((2 * F).evaluate(point, 20), 2 * A.numerical_expansion(point, eps, 1, 20))
    point = {x: 2 + I / 3, y: 7}
    with pytest.raises(NoClosedForm, match="passes through the path"):
        half_integers.bare(F, point)
    half_integers.compare(F.subs(point).evaluate({}, 20), A.numerical_expansion(point, eps, 1, 20))


@pytest.mark.slow
def test_substitution_into_nested_cube_roots_needs_no_number_field():
    F = HypergeometricSystem(by_id("paper_systems", "example-2")["operators"]).epsilon_expansion(eps, 3)
    point = {x: QQ("1/5"), y: I - 5}
    assert abs(F.subs(point)[3].n(100) - F.evaluate(point)[3].mid()) < 1e-20
