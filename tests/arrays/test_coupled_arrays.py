"""Solutions of coupled systems on arrays, without a closed form: against reference values, mpmath and balls."""

import pickle
import pickletools
from functools import cache

import mpmath
import numpy as np
import pytest
from sage.symbolic.ring import SR
from support.arrays import compare_component
from support.cases import by_id

from hypsage import CoupledSystem, HypergeometricSystem, InputError

pytestmark = pytest.mark.slow

x, y = SR.var("x y")
#: The system of 2F1(1/2, 1/2 + eps; 1 - eps; x) and x times its derivative.
ELLIPTIC = CoupledSystem("{{0, 1/x}, {(1/4 + eps/2)/(1 - x), (x*(1 + eps) + eps)/(x*(1 - x))}}")


@cache
def solved(name):
    case = by_id("master_systems", name)
    return CoupledSystem(case["matrices"]).solution(case["boundary"]["at"], case["boundary"]["asymptotics"])


def last(solution, order=1):
    return solution.fast_callable("x", "eps", order)[-1]


def in_two_variables(z):
    matrix = ELLIPTIC.matrices()[x].subs(x=z)
    return CoupledSystem({v: matrix * z.diff(v) for v in (x, y)})


def test_the_sunrise_has_its_reference_values():
    case, solution = by_id("master_systems", "sunrise-equal-mass-d2"), solved("sunrise-equal-mass-d2")
    assert [value["point"]["x"] for value in case["values"]] == ["1/2", "5 - i0", "25 - i0"]
    for i, function in enumerate(solution.fast_callable("x", "eps", 2)):
        assert function.powers == range(-2, 3)
        rows = ([v["laurent"][i].get(str(k), (0, 0)) for v in case["values"]] for k in function.powers)
        expected = np.array([[complex(float(a), float(b)) for a, b in row] for row in rows])
        values = function([0.5, 5, 25, 25 + 1e-30j])
        assert np.allclose(values, np.column_stack([expected, expected[:, 2].conj()]), rtol=0, atol=1e-12)


def test_a_period_with_a_logarithm_at_many_points():
    system = HypergeometricSystem("x*(1 - x)*Dx^2 + (1 - 2*x)*Dx - 1/4")
    function = system.solution({"x": 0}, "(2*log(2) - log(x)/2)*(1 + O(x))").fast_callable("x", "eps", 0)
    function = pickle.loads(pickle.dumps(function))
    draw = np.random.default_rng(0)
    xs = np.exp(draw.uniform(-9, 9, 3000)) * draw.choice([-1, 1], 3000) + 1e-30j * draw.choice([-1, 1], 3000)
    xs = xs[np.abs(xs - 1) > 0.01]
    with mpmath.workdps(50):
        expected = [complex(mpmath.ellipk(1 - mpmath.mpc(z))) for z in xs[::15]]
    assert np.allclose(function(xs)[0, ::15], expected, rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("at", "behaviour"),
    [
        (0, ["1 + O(x) + gamma(eps)*(-x)^eps*(1 + O(x))", None]),
        (0, ["(1/x)^(-eps)*(1 + O(x))", None]),
        (1, ["(1 - x)^(-2*eps)*(1 + O(1 - x))", None]),
        ("oo", ["x^(-1/2 - eps)*(1 + O(1/x))", None]),
        ("1 + I", ["1 + eps + O(eps^2)", "pi + O(eps^2)"]),
    ],
)
def test_each_kind_of_boundary_point_has_the_branches_of_balls(at, behaviour):
    points = [-3, -3.01, -3 - 1e-30j, 5, 5.01 + 1e-30j, 2 - 3j]
    assert compare_component(ELLIPTIC.solution({"x": at}, behaviour), -1, 1, "x", points) == 0


def test_a_corner_and_its_axis():
    solution = in_two_variables(x * y).solution({"x": 0, "y": 0}, ["1 + O(x) + (x*y)^eps*(1 + O(x))", None])
    # On an axis the second region is 0, although its expansion starts with 1.
    assert compare_component(solution, 0, 0, "xy", [0.2, -2, 2.5 + 1e-30j, -1, 0], [0.1, 1.5, 0.7, -2j, 0.4]) == 1


def test_a_free_variable_in_hypergeometric_data():
    data = ["hypergeometric([1/2, 1/2 + eps], [1 - eps], y)", "y*(1 + 2*eps)/(4 - 4*eps)*"]
    data[1] += "hypergeometric([3/2, 3/2 + eps], [2 - eps], y)"
    function = in_two_variables(x + y).solution({"x": 0}, data).fast_callable("x, y", "eps", 0)[0]
    xs, ys = np.array([0.2, -3, 2.5, 1j]), np.array([0.1, 0.5, -0.7, -2])
    expected = [complex(2 * mpmath.ellipk(complex(z) - 1e-40j) / mpmath.pi) for z in xs + ys]
    assert np.allclose(function(xs, ys)[0], expected, rtol=1e-12, atol=0)


def test_special_values_of_a_free_variable_and_their_neighbours_go_to_balls():
    assert compare_component(solved("bubble-unequal-mass"), -1, 0, "xy", [2, 2, 2], [3, 1 + 1e-7, 0.5]) == 1
    solution = CoupledSystem({"x": "{{1/(x - 2)}}"}).solution({"x": 0}, ["y/(y + eps) + 1"])
    assert compare_component(solution, 0, 0, "xy", [1, 1], [1, 0]) == 1


def test_a_bad_basis_loses_no_digits_unnoticed(monkeypatch):
    solution, xs = solved("triangle-one-mass-scrambled"), np.array([0.5, 0.503, -1, -1.01, 1.5, 2.5, 3, 4, 5, 7])
    expected = solution.epsilon_expansion("eps", 1)[-1].fast_callable("x")(xs)
    # Balls are slow here, so the points that would go there are only marked.
    monkeypatch.setattr("hypsage.arrays.ArrayFunction._in_balls", lambda *_: [np.nan] * len(expected))
    errors = np.abs(last(solution)(xs) - expected).max(axis=0) / np.abs(expected).max(axis=0)
    assert not np.isnan(errors[:4]).any() and not (errors > 3e-12).any()


def test_a_denominator_of_high_degree():
    function = last(CoupledSystem("{{1/(1 - x + eps/64)}}").solution({"x": 0}, [1]), 22)
    xs = np.array([-1, -2])
    assert np.allclose(function(xs)[0], 1 / (1 - xs), rtol=3e-12, atol=0)


def test_neighbours_in_a_basis_that_depends_on_the_line():
    system = CoupledSystem("{{0, 1/x^2}, {x/(1 - x), (1 + eps)/x}}")
    assert compare_component(system.solution({"x": 0}, ["1 + O(x)", None]), -1, 0, "x", [-3, -3.1, 0.01, 0.0101]) == 0


def test_logarithms_do_not_cancel_far_from_the_boundary_point():
    solution = CoupledSystem("{{eps/x - eps/(1 + x)}}").solution({"x": 0}, ["x^eps*(1 + O(x))"])
    assert compare_component(solution, 0, 6, "x", [1e12]) == 0


def test_a_parameter_at_or_near_a_resonance_goes_to_balls():
    system = CoupledSystem({"x": "{{0, 1/x}, {1/(1 - x), y/x + eps/x}}"})
    solution = system.solution({"x": 0}, ["1 + O(x)", None])
    assert compare_component(solution, -1, 0, "xy", [0.1, 0.1], [0.5, 2.0000001]) == 1
    assert compare_component(solution, -1, 0, "xy", [1e-4], [12]) == 1


def test_it_is_stored_with_its_solution():
    function = last(ELLIPTIC.solution({"x": 0}, ["1 + O(x)", None]))
    stored = pickle.dumps(function)
    assert not any("arrays" in str(argument) for _, argument, _ in pickletools.genops(stored))
    assert (pickle.loads(stored)([-2, 3]) == function([-2, 3])).all()


@pytest.mark.parametrize(("variables", "message"), [("y", "also depends on x"), ("x, eps", "cannot be a variable")])
def test_bad_variables(variables, message):
    with pytest.raises(InputError, match=message):
        ELLIPTIC.solution({"x": 0}, ["1 + O(x)", None]).fast_callable(variables, "eps", 0)
