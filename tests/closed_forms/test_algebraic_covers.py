"""Closed forms in the roots of cubics and of higher polynomials, and proofs that there is none."""

from functools import cache

import pytest
from flint import acb
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR
from support.cases import by_id, each, load

from hypsage import NoClosedForm, ProductSolution, export, parse
from hypsage.algebra.balls import Imprecise, working
from hypsage.algebra.rational_functions import RationalField
from hypsage.formulas import enclose_expressions, substitute
from hypsage.formulas.formal_roots import MovingRoot, root_near
from hypsage.systems import SolutionSearch

BALLS = ComplexBallField(200)
x, y = SR.var("x y")
G3 = "pochhammer(eps, 2*n - m)*pochhammer(eps, 2*m - n)/(m!*n!)"
H5 = by_id("hard_expansions", "hard-s53")


@cache
def expansion(coefficient, indices, order):
    return ProductSolution(coefficient, list(indices)).epsilon_expansion("eps", order, form="closed")


def formula_values(F, point):
    """Return the values of the printed formula, which knows nothing of its series."""
    return dict(enumerate(enclose_expressions([SR(c) for c in coefficients(F)], point, 32), F.valuation()))


def coefficients(F):
    return [F[k] for k in range(F.valuation(), F.prec())]


def assert_continues(coefficient, indices, order, values):
    F, point = expansion(coefficient, indices, order), dict(zip((x, y), map(parse, values), strict=False))
    expected = ProductSolution(coefficient, list(indices)).numerical_expansion(point, "eps", order, digits=20)
    for found in (formula_values(F, point), formula_values(F.subs(point), {})):
        assert found and all(BALLS(value).overlaps(BALLS(expected[k])) for k, value in found.items())


def assert_listed(case, order):
    point = {SR.var(name): parse(value) for name, value in case["point"].items()}
    found = formula_values(expansion(case["coefficient"], tuple(case["indices"]), order), point)
    listed = {int(k): BALLS(real) for k, (real, _) in case["laurent"].items() if int(k) <= order}
    assert found.keys() == listed.keys()
    assert all(abs(BALLS(found[k]) - value) * 10**30 < 1 for k, value in listed.items())


@pytest.mark.slow
@each([case for case in load("hard_expansions") if case["id"] != H5["id"]])
def test_hard_cases_have_their_values(case):
    assert_listed(case, case["order"])


@pytest.mark.slow
def test_values_with_nested_roots_follow_no_branches(monkeypatch):
    case = by_id("hard_expansions", "hard-s35")
    F = expansion(case["coefficient"], tuple(case["indices"]), case["order"])
    monkeypatch.setattr("hypsage.expansion.recorded_series.enclose_coefficients", None)
    found = F.evaluate(case["point"], 35)
    assert all(abs(BALLS(found[int(k)]) - BALLS(real)) * 10**30 < 1 for k, (real, _) in case["laurent"].items())


@pytest.mark.slow
def test_one_root_serves_until_the_others_take_part():
    assert_listed(H5, 1)
    with pytest.raises(NoClosedForm, match=r"through eps\^2 .*\(proved\).*higher degree .* not excluded"):
        expansion(H5["coefficient"], "mn", 2)


@pytest.mark.slow
@pytest.mark.parametrize("values", [("2", "3"), ("-2", "1/3"), ("1 + I", "-2"), ("1/2", "1/2"), ("0", "1/3")])
def test_g3_far_from_the_origin(values):
    assert_continues(G3, "mn", 2, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("coefficient", "indices", "order", "values"),
    [
        ("pochhammer(1 + eps, 3*m + 2*n)/(pochhammer(2 + eps, 2*m + n)*m!*n!)", "mn", 0, ["2 + I", "1"]),
        ("(-1)^n*pochhammer(1 + eps, 4*n)/(pochhammer(1 + 2*eps, 3*n)*n!)", "n", 0, ["-3"]),
        ("pochhammer(eps, 5*n)/(pochhammer(1 + eps, 4*n)*n!)", "n", 1, ["1"]),
        ("pochhammer(eps, 4*m + 2*n)/(pochhammer(1 + eps, 3*m + n)*m!*n!)", "mn", 1, ["1", "-1"]),
        ("(-2)^m*3^n*pochhammer(eps, 2*m - n)*pochhammer(1 - eps, 2*n - m)/(m!*n!)", "mn", 1, ["1", "-1"]),
    ],
)
def test_other_polynomials(coefficient, indices, order, values):
    assert "polynomial_root" in str(expansion(coefficient, indices, order))
    assert_continues(coefficient, indices, order, values)


@pytest.mark.slow
def test_roots_of_a_polynomial_that_factors_become_radicals():
    F = expansion(G3, "mn", 2)
    assert "polynomial_root" not in str(F.subs(x=0)) + str(F.subs(y=x))
    assert "PolynomialRoot[{" in export(F, "mathematica")


@pytest.mark.slow
def test_formal_roots_are_proved_to_solve_the_equations():
    system, F = ProductSolution(G3, ["m", "n"]).system(), expansion(G3, "mn", 2)
    assert not any(residual.coefficients() for residual in system.check(F))
    assert any(residual.coefficients() for residual in system.check(F + F.parent()(F[1] * SR.var("eps") ** 2)))


@pytest.mark.slow
def test_limit_of_a_formal_root():
    root = parse("polynomial_root((x, 0, -1, 1), 3)")
    # The reciprocal of the root is 1 + x + 3 x^2 + 12 x^3 + ...
    assert substitute((1 / root - 1 - x - 3 * x**2) / x**3, {x: 0}) == 12


def test_root_that_starts_as_a_multiple_one_is_refused_in_a_logarithm():
    with pytest.raises(NoClosedForm, match="not simple at the origin"):
        enclose_expressions([parse("log(1 + polynomial_root((-x, 0, 0, 1), 3))")], {x: BALLS(1) / 3}, 5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 5), st.integers(1, 12))
def test_roots_of_unity_are_followed(degree, half_turns):
    with working(80):
        root = MovingRoot(lambda t: [-(half_turns * t).exp_pi_i(), *[acb(0)] * (degree - 1), acb(1)], acb(1))
        assert abs(root.near(acb(1)) - (acb(half_turns) / degree).exp_pi_i()) < 1e-15


def test_no_root_is_taken_between_two_near_ones():
    with working(80), pytest.raises(Imprecise):
        root_near([acb(1), acb(0), acb(1)], acb(1))


def test_solutions_with_conjugate_exponents_are_not_excluded():
    """The solutions are the square roots of t - i and t + i; those of the second system are elliptic integrals."""
    K = RationalField([x])
    conjugates = SolutionSearch([[K(c / (2 * x**2 + 2)) for c in row] for row in ((x, 1), (-1, x))], ())
    assert conjugates.solution() is None and not conjugates.is_exhaustive
    u = x**2 + 1
    rows = ((0, 2 * x), (x / (8 * u * (1 - u)), 2 * x * (3 * u / 2 - QQ((1, 2))) / (u * (1 - u))))
    elliptic = SolutionSearch([[K(c) for c in row] for row in rows], ())
    assert elliptic.solution() is None and elliptic.dihedral_places and elliptic.is_exhaustive


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("s26", 7000), ("s35", 80_000), ("s54", 8500), ("s57", 15_000)])
def test_long_results_are_polylogarithms_on_the_shortest_path(name, most):
    case = by_id("hard_expansions", f"hard-{name}")
    F = expansion(case["coefficient"], tuple(case["indices"]), case["order"])
    assert F.form() == "polylogarithms" and sum(len(str(c)) for c in coefficients(F)) < most
