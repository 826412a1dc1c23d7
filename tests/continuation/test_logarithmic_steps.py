"""Steps across many orders of magnitude: each part of their bound, and their results against Arb."""

from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat, arb_poly
from sage.all import QQ, SR, ComplexBallField, I

from hypsage import CoupledSystem, catalogue
from hypsage.algebra.balls import Imprecise, working
from hypsage.continuation import logarithmic_step
from hypsage.continuation.ball_system import BlockInBalls
from hypsage.continuation.path_planning import LogarithmicStep

BALLS = ComplexBallField(900)
SMALL = 2.0**-10


def lifted(top, bottom, bits, gaps=(10, 10)):
    """The equation ``bottom * theta Y = top * Y`` from 1 to 256."""
    system = SimpleNamespace(
        rank=1,
        is_complex_at=lambda _: False,
        blocks=lambda: [BlockInBalls([0], [0], arb_mat([top]), arb_mat([bottom]))],
    )
    return logarithmic_step._Lifted(system, LogarithmicStep(arb(1), arb(256), gaps, np.ones(1), 1.0), bits)


def value(polynomials, matrix, x):
    return matrix[0, 0, 0](arb(x)) * arb(x) ** polynomials.powers.start


def test_the_error_for_stopping_the_exponential():
    with working(300, 1):
        polynomials = lifted([1], [1], 200, (500, 500))
        polynomials._bits = 5
        assert value(polynomials, polynomials.first(arb(1)), 1).contains(arb(1).exp())


def test_the_error_of_the_expanded_matrix():
    with working(300, 1):
        polynomials = lifted([arb(1, 2.0**-20)], [1], 100, (500, 500))
        assert value(polynomials, polynomials.first(arb(1)), 1).contains(arb(1 + 2.0**-20).exp())


@pytest.mark.parametrize("power", [-1, 1])
def test_the_error_for_the_powers_that_are_left_out(power):
    """With ``A = c x^power`` the solution is ``exp(power * A)``."""
    with working(300, 1):
        c, x = (SMALL, 1) if power < 0 else (SMALL / 256, 90)
        polynomials = lifted([c, 0], [0, 1], 10) if power < 0 else lifted([0, c], [1, 0], 10)
        polynomials._bits = 200
        true = (power * c * arb(x) ** power * arb(power).expm1()).exp()
        assert polynomials._eta < 1e-60 and value(polynomials, polynomials.first(arb(1)), x).contains(true)


@pytest.mark.parametrize(("coefficients", "x"), [([SMALL, 1], 1), ([0, 1, SMALL], 30)])
def test_doubling_keeps_the_powers_that_are_out_of_range(coefficients, x):
    with working(300, 1):
        polynomials, single = lifted([1], [1], 10), np.empty((1, 1, 1), object)
        single[0, 0, 0] = arb_poly(coefficients)
        true = value(polynomials, single, x) * value(polynomials, single, x * arb(1).exp())
        assert value(polynomials, polynomials.doubled(single, arb(1)), x).contains(true)


def test_a_step_over_a_singular_point_is_refused():
    with working(64, 1), pytest.raises(Imprecise):
        lifted([0, 1], [-100, 1], 20)


@pytest.fixture
def taken(monkeypatch):
    found, carry = [], logarithmic_step.LogarithmicTransition.carry
    monkeypatch.setattr(logarithmic_step.LogarithmicTransition, "carry", lambda *a: found.append(1) or carry(*a))
    return found


@pytest.mark.slow
@pytest.mark.usefixtures("without_arb")
@pytest.mark.parametrize(
    ("upper", "lower", "x"),
    [
        (["1/3", "1/5"], ["9/7"], "-10^80"),
        (["1/2", "5/2"], ["1/3"], "10^30"),
        (["1/2", "1/2", "3/2"], ["1", "7/3"], "(2 + I)*10^25"),
    ],
)
def test_far_points_against_arb(taken, upper, lower, x):
    """The last two have exponents at infinity that differ by integers."""
    found = catalogue.pFq(upper, lower).evaluate({"x": x}, 20)
    z, a, b = BALLS(SR(x)), list(map(QQ, upper)), list(map(QQ, lower))
    if len(a) == 2:
        assert BALLS(found).overlaps(z.hypergeometric(a, b))
    else:
        with mpmath.workdps(40):
            true = mpmath.hyper(upper, lower, mpmath.mpc(2, 1) * 10**25)
            assert abs(BALLS(found) / BALLS(str(true.real), str(true.imag)) - 1) < QQ(10) ** -19
    assert taken


@pytest.mark.slow
def test_an_annulus_between_two_singular_points(taken):
    """``F1(a; b, b'; a; x, y)`` is ``(1 - x)^-b (1 - y)^-b'``."""
    F = catalogue.F1("1/3", "eps", "1/2", "1/3").numerical_expansion({"x": "-10^40", "y": 3}, "eps", 2, 20)
    assert BALLS(F[2]).overlaps(BALLS(10**40 + 1).log() ** 2 / 2 / BALLS(-2).sqrt()) and len(taken) >= 2


@pytest.mark.slow
def test_a_coupled_system_far_out(taken):
    system = CoupledSystem("{{0, 0, 0}, {eps/(1 - x), 0, 0}, {0, eps/x, 0}}")
    x = 10**50 * (1 + I)
    *_, F = system.solution({"x": 0}, [1, "O(x)", "O(x)"]).numerical_expansion({"x": x}, "eps", 2, 20)
    assert BALLS(F[2]).overlaps(BALLS(x).polylog(2)) and taken
