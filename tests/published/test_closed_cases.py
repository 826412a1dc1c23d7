"""Closed forms of the paper's examples and of the reference cases."""

from functools import cache

import pytest
from sage.rings.complex_arb import ComplexBallField
from sage.symbolic.ring import SR
from support.cases import by_id, each, load
from support.horn import functions_in

from hypsage import HypergeometricSystem, NoClosedForm, ProductSolution, parse
from hypsage.algebra.rational_functions import RationalField

pytestmark = pytest.mark.slow

BALLS = ComplexBallField(200)
EXAMPLES = [case for case in load("paper_values") if case["id"].startswith("example")]
OUTSIDE = load("outside_values")


@cache
def closed_form(coefficient, indices, variables, order):
    return ProductSolution(coefficient, indices, variables).epsilon_expansion("eps", order, form="closed")


def of_case(case):
    order = max(map(int, case["laurent"]))
    return closed_form(case["coefficient"], tuple(case["indices"]), tuple(case["variables"]), order)


@cache
def of_example(name, order):
    operators = by_id("paper_systems", name)["operators"]
    return HypergeometricSystem(operators).epsilon_expansion("eps", order, form="closed")


def assert_values(case, values):
    assert values.valuation() == min(map(int, case["laurent"]))
    for power, (real, imaginary) in case["laurent"].items():
        expected = BALLS(real) + BALLS(imaginary) * BALLS.gen(0)
        assert abs(BALLS(values[int(power)]) - expected) * 10**30 < (abs(expected) or 1)


@each(EXAMPLES + [case for case in OUTSIDE if case["closed_form"] in ("polylog", "root-valued")])
def test_closed_forms_have_the_reference_values(case):
    """The points outside the domain of convergence, on its boundary and on the diagonal are among them.

    ``1 * F`` has forgotten its series, so its values come from the formula alone.
    """
    F = of_case(case)
    assert F.form() in ("polylogarithms", "iterated integrals")
    assert_values(case, (1 * F).evaluate(case["point"], digits=40))


@each([case for case in OUTSIDE if case["closed_form"] == "polylog" and "1" not in case["point"].values()])
def test_integer_parameters_give_polylogarithms(case):
    assert of_case(case).form() == "polylogarithms"


@each([by_id("paper_values", "example-1-point-2"), by_id("paper_values", "example-2-F1")])
def test_formulas_can_be_substituted_into(case):
    F, point = of_case(case), {SR.var(x): parse(value) for x, value in case["point"].items()}
    for power, (real, _) in case["laurent"].items():
        assert abs(BALLS(SR(F[int(power)]).subs(point).n(200)) - BALLS(real)) * 10**30 < 1


@each([case for case in OUTSIDE if case["closed_form"] == "elliptic"])
def test_elliptic_cases_are_refused(case):
    with pytest.raises(NoClosedForm, match=r"\(proved\).*irreducible block of rank 2.*elliptic"):
        of_case(case)


def test_auto_falls_back_to_sums():
    case = by_id("outside_values", "2f1-elliptic-half")
    assert ProductSolution(case["coefficient"], case["indices"]).epsilon_expansion("eps", 1).form() == "sums"


def test_example_1_is_in_polylogarithms():
    F = of_example("example-1", 2)
    assert F.form() == "polylogarithms"
    assert functions_in(F) <= {"log", "arctanh", "dilog", "polylog", "hpl", "mpl"}
    assert_values(by_id("paper_values", "example-1-point-1"), (1 * F).evaluate({"x": "1/10", "y": "1/3"}, digits=40))


def test_example_1_has_logarithms_only_at_order_zero():
    coefficient = of_example("example-1", 2)[0]
    assert functions_in(coefficient) == {"log"}
    assert len(str(coefficient)) < 25 * 80


def test_example_1_has_the_pole_of_the_paper():
    """With x = 1 - u^2 and y = 1 - v^2 both are rational functions, which are compared exactly."""
    u, v = SR.var("u_positive v_positive", domain="positive")
    difference = of_example("example-1", 2)[-1] - parse(by_id("paper_sums", "example-1-pole")["closed_form"])
    rational = difference.subs({SR.var("x"): 1 - u**2, SR.var("y"): 1 - v**2})
    assert not RationalField([u, v])(rational)


def test_example_2_is_in_polylogarithms():
    F = of_example("example-2", 4)
    assert F.form() == "polylogarithms"
    assert_values(by_id("paper_values", "example-2-point-1"), (1 * F).evaluate({"x": "1/5", "y": "1/3"}, digits=40))
