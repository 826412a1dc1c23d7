"""The bounds of a step with several blocks. In each test, only the second block shows a bound that is too small."""

import numpy as np
import pytest
from flint import acb, arb, fmpq

from hypsage.algebra.balls import matrix, working
from hypsage.continuation import error_transport, taylor_step, taylor_step_in_doubles
from hypsage.continuation.bound_in_doubles import BoundInDoubles
from hypsage.continuation.error_transport import Transition
from hypsage.continuation.step_equation import BlockEquation, StepEquation


def block(row, columns, numerators, denominator):
    width = len(denominator)
    unit = matrix(width, width, [arb(i == k) for i in range(width) for k in range(width)])
    entries = [c * arb(1) for numerator in numerators for c in numerator]
    return BlockEquation([row], columns, matrix(len(columns), width, entries), unit, list(map(arb, denominator)))


def coupled(own, source, denominator):
    """``Y_0`` is constant, and ``q theta Y_1 = own Y_1 + source Y_0``."""
    return StepEquation([block(0, [0], [[0, 0]], [1, 0]), block(1, [1, 0], [own, source], denominator)])


def solved(equation, first, bits, given=None):
    return taylor_step.solve(equation, BoundInDoubles(equation), list(map(arb, first)), given, bits)[1]


@pytest.fixture(params=["digits", "balls"])
def method(request, monkeypatch):
    if request.param == "balls":
        monkeypatch.setattr(taylor_step, "_by_digits", lambda *_: None)
    with working(300, 1):
        yield


def test_the_constants_hold_for_each_block():
    with working(128, 1):
        bound = BoundInDoubles(coupled([0, 2, 0], [0, 0, 3], [1, 0, arb(-0.5, 2.0**-20)]))
    source = 3 * bound.weights[0] / bound.weights[1]
    assert bound.coefficients[1] > 2 and bound.coefficients[2] > source and bound.radius > 2.0**-20
    assert bound.reciprocal > 2 and bound.growth > 2.49 + source * np.log(2)
    assert bound.denominators[2] > 0.5 + 2.0**-20


def test_the_rest_of_the_reciprocal_series_of_any_block():
    with working(128, 1):
        ratio = arb(0.99)
        blocks = [block(0, [0], [[0, 1]], [1, -ratio]), block(1, [1], [[0, 0]], [1, 0])]
        bound = BoundInDoubles(StepEquation(blocks))
        assert bound.reciprocal > 1 / (1 - ratio) and bound.growth > -(1 - ratio).log() / ratio


@pytest.mark.parametrize("bits", [10, 100])
def test_the_truncation_of_a_source(method, bits):
    value = solved(coupled([0, 0, 0], [0, 0, 1], [1, 0, fmpq(-1, 4)]), [1, 0], bits)
    assert value.contains(-2 * arb(0.75).log()) and value.rad() < 2.0 ** (5 - bits)


def test_the_radius_of_a_source(method):
    for bits in range(30, 60, 3):
        value = solved(coupled([0, 0], [0, arb(0.125, 2.0 ** -(bits + 3))], [1, 0]), [1, 0], bits)
        assert all(value.contains(0.125 + sign * arb(2) ** -(bits + 3)) for sign in (1, -1))


def test_a_source_at_a_singular_point(method):
    """``Y_0 = exp(w)`` and ``theta Y_1 = Y_0 - Y_1``, so ``Y_1 = (exp(w) - 1)/w``."""
    equation = StepEquation([block(0, [0], [[0, 1]], [1, 0]), block(1, [1, 0], [[-1, 0], [1, 0]], [1, 0])])
    value = solved(equation, [1, 1], 80, pytest.fail)
    assert value.contains(arb(1).exp() - 1) and value.rel_accuracy_bits() > 70


def test_the_partial_sums_of_the_digits_are_bounded_in_each_block():
    with working(128, 1):
        equation = coupled([0, 40], [0, 0], [1, 0.25])
        bound = BoundInDoubles(equation)
        extent = taylor_step_in_doubles._extent(equation, bound, 1, 40)
        operator = taylor_step_in_doubles._Operator(equation, bound, extent, False)
        assert np.abs(operator(np.ones((2, 2)), np.arange(3), 1)).max() <= operator.reach(2)


@pytest.mark.parametrize("kept", [None, 3])
def test_the_transition_matrix_of_a_source(monkeypatch, kept):
    terms = error_transport._taylor_terms
    monkeypatch.setattr(error_transport, "_taylor_terms", lambda *arguments: terms(*arguments)[-(kept or 0) :])
    with working(300, 1):
        equation = coupled([0, 0], [0, acb(0, 1)], [1, -0.5])
        step = error_transport._short_transition(equation, BoundInDoubles(equation))
        assert abs(acb(complex(step.middle[1, 0])) - acb(0, 2 * arb(2).log())) < float(step.radius[1, 0])
        assert kept or step.radius.max() < 1e-3


def test_the_radii_of_a_product_of_transition_matrices_reach_the_higher_orders():
    """``(1 + [1 +- 1] eps)^2 = 1 + [2 +- 2] eps``."""
    step = Transition(np.array([[1.0], [1.0]]), np.array([[0.0], [1.0]]))
    square = step.after(step)
    assert square.middle[1, 0] * 2**square.exponent == 2 and square.radius[1, 0] * 2**square.exponent >= 2
