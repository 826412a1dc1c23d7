"""Steps side by side, in sums of doubles: each part of their bound, on equations with known solutions."""

import numpy as np
import pytest
from flint import acb, acb_mat, arb
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, ComplexBallField

from hypsage import catalogue
from hypsage.algebra.balls import working
from hypsage.continuation import Continuation, stacked_steps, stacked_transitions, transport_in_doubles
from hypsage.continuation.bound_in_doubles import rounding
from hypsage.continuation.error_transport import Transition
from hypsage.continuation.path_planning import Step, steps
from hypsage.continuation.stacked_steps import StackedSteps
from hypsage.continuation.sums_of_doubles import Sums
from hypsage.continuation.transport_in_doubles import Transport
from hypsage.systems import Branch, Connection, Germ

SMALL = 2.0**-30
BALLS = ComplexBallField(600)


@pytest.fixture(autouse=True)
def _precision():
    with working(400, 1), np.errstate(all="ignore"):
        yield


def sums(rows, count=4):
    return Sums.of_rows([[c if isinstance(c, acb) else arb(c) for c in row] for row in rows], len(rows[0]), count)


def stack(tops, bottom, bits, is_singular=False):
    """The equations ``bottom * theta Y = top * Y`` of rank one."""
    numerators = sums(tops).reshaped(len(tops), 1, 1, 1, -1)
    return StackedSteps(numerators, sums([bottom] * len(tops)), is_singular, bits)


def value(top, bottom, bits, first=(1,), is_singular=False):
    own = stack([top], bottom, bits, is_singular)
    assert own.start == len(first)
    return own.solve(sums([first]).reshaped(1, 1, -1, 1)).balls()[0]


@pytest.mark.parametrize("number", [lambda: 1 / arb(3), lambda: arb(1, SMALL), lambda: acb(1, arb(1, SMALL)) / 7])
def test_a_ball_survives_as_a_sum_of_doubles(number):
    assert sums([[number()]], 2).balls()[0].contains(number())


@pytest.mark.parametrize("wide", [0, 1, 2])
@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.integers(-99, 99), min_size=12, max_size=12), st.integers(1, 2))
def test_products_of_matrices(wide, integers, count):
    with working(400, 1):
        entries = [acb(complex(k / 7 + 0.1, 1 / (k + 0.3))) * 2.0 ** (k // 4) for k in integers]
        # Either factor may be a ball, of which the product must hold the edge.
        edges = [c + SMALL * (k // 6 + 1 == wide) for k, c in enumerate(entries)]
        balls = [c + arb(0, SMALL * (k // 6 + 1 == wide)) for k, c in enumerate(entries)]
        left, right = (
            sums([side], count).reshaped(*shape) for side, shape in ((balls[:6], (2, 3)), (balls[6:], (3, 2)))
        )
        if not wide:
            left, right = (side._replace(radius=0 * side.radius) for side in (left, right))
        true = acb_mat(2, 3, edges[:6]) * acb_mat(3, 2, edges[6:])
        assert all(map(acb.contains, left.times(right).balls(), true.entries()))


def test_a_product_beside_an_unknown_number_is_not_wrong():
    """The row of the unknown number cannot be scaled below 1."""
    third, large = 1 / arb(3), arb(2) ** 40 / 7
    assert sums([[third]]).times(sums([[large, arb(0, np.inf)]])).balls()[0].overlaps(third * large)


def test_a_bend_that_may_be_zero_is_kept():
    t, eps = SR.var("t eps")
    connection = Connection.from_expressions({t: [[1 / t]]}, eps)
    system = Continuation(Germ(connection, [Branch(connection.field.one, {(0, 0): [connection.field.one]})]))._system
    wide, edge = (system.on_step(Step(arb(1), arb(1.25), bend)).blocks[0] for bend in (arb(0, SMALL), arb(SMALL)))
    assert wide.degree == edge.degree and all(map(arb.contains, wide.denominator, edge.denominator))


@pytest.mark.parametrize("bits", [3, 60, 130])
@pytest.mark.parametrize("slope", [0.75, -6, acb(2, 3)])
def test_the_error_for_stopping(slope, bits):
    """The solution is ``(1 - 0.4 w)^(-slope/0.4)``."""
    found, true = value([0, slope], [1, -0.4], bits), (1 - arb(0.4)) ** (-slope / arb(0.4))
    assert found.contains(true) and found.rad() < 2.0**-bits * (1 + abs(true))


@pytest.mark.parametrize("bits", [3, 90])
def test_a_step_from_a_singular_point(bits):
    """The solution is ``w^2/(1 - 0.4 w)``."""
    c = arb(0.4)
    found = value([2, -c], [1, -c], bits, [0, 0, 1, c], is_singular=True)
    assert found.contains(1 / (1 - c)) and found.rad() < 2.0**-bits


@pytest.mark.parametrize(
    ("top", "bottom", "true"),
    [
        (lambda: [0, arb(5, SMALL)], lambda: [1, 0], lambda: (5 + arb(SMALL)).exp()),
        (lambda: [0, arb(0, SMALL)], lambda: [1, -0.4], lambda: (1 - arb(0.4)) ** (-SMALL / arb(0.4))),
        (lambda: [0, 0.125], lambda: [1, arb(0, SMALL)], lambda: (1 - arb(SMALL)) ** (-0.125 / arb(SMALL))),
    ],
)
def test_the_radii_of_the_coefficients(top, bottom, true):
    """The first case needs ``e^G``, and the second ``1/q``."""
    assert value(top(), bottom(), 90).contains(true())


@pytest.mark.parametrize("slope", [0, 3])
def test_the_radii_of_the_first_terms(slope):
    assert value([0, slope], [1, 0], 90, [arb(1, SMALL)]).contains((1 + arb(SMALL)) * arb(slope).exp())


@pytest.mark.parametrize("slope", [2.0**-60, 2.0**-30])
def test_the_rounding_of_the_last_digit(monkeypatch, slope):
    """The allowances for the recurrence are dropped, since they hide that for the sum of the terms."""
    monkeypatch.setattr(stacked_steps, "_LAST_BITS", 200)
    monkeypatch.setattr(stacked_steps, "rounding", lambda count: rounding(count) * (count > 4))
    own = stack([[0, slope]], [1, 0], 100)
    own._radii *= 0
    assert own.solve(sums([[1]]).reshaped(1, 1, 1, 1)).balls()[0].contains(arb(slope).exp())


def test_the_growth_has_the_remainder_of_the_reciprocal():
    bounds = stacked_steps._bounds(sums([[0, 1]]).reshaped(1, 1, 1, 1, 2), sums([[1, -0.9]]), False)
    assert bounds.growth[0] > -np.log(0.1) / 0.9 and bounds.gain[0] > 10 * np.exp(bounds.growth[0])


def test_the_rounding_of_the_recurrence(monkeypatch):
    """Terms that are off by as much as their rounding may be are still enclosed."""
    monkeypatch.setattr(stacked_steps, "_LAST_BITS", 200)
    # The allowance for the first term, which has the count 3, would hide this.
    monkeypatch.setattr(stacked_steps, "rounding", lambda count: rounding(count) * (count != 3))
    own = stack([[0, 50]], [1, 0], 100)
    own._radii *= 0
    own._whole = own._whole[0] * (1 + 2.0**-48), own._whole[1]
    assert own.solve(sums([[1]]).reshaped(1, 1, 1, 1)).balls()[0].contains(arb(50).exp())


def test_a_step_without_a_bound_does_not_disturb_the_others():
    first, second = stack([[0, 1], [0, 1e200]], [1, 0], 90).carry(sums([[1]] * 2)).balls()
    assert first.contains(arb(1).exp()) and first.rel_accuracy_bits() > 90 and not second.is_finite()


def test_large_terms_are_scaled_or_else_refused():
    """Unscaled, their digits are too long to be exact."""
    own, first = stack([[0, 18]], [1, 0], 90), sums([[1]]).reshaped(1, 1, 1, 1)
    assert (found := own.solve(first).balls()[0]).contains(arb(18).exp()) and found.rel_accuracy_bits() > 90
    assert np.isnan(own._sum(first, 90, (1,))[1]).all()


def test_a_step_over_a_singular_point_fails():
    assert not value([0, SMALL], [1, -1.001], 20).is_finite()


@pytest.mark.parametrize("order", [0, 1])
def test_earlier_errors_are_carried_in_each_order(order):
    """The solution is ``exp(3 + eps)`` times its start."""
    with working(400, 2):
        own = StackedSteps(sums([[0, 3], [0, 1]]).reshaped(1, 2, 1, 1, 2), sums([[1, 0]]), False, 90)
        found = own.carry(sums([[arb(1 - k, SMALL * (k == order)) for k in (0, 1)]])).balls()
        assert all(c.contains((1 + arb(SMALL)) * arb(3).exp()) for c in found[order:])


def test_the_doubles_of_a_transition_matrix_keep_its_radii():
    assert Transition.of(acb_mat([[arb(1, 0.5)]]), 1).carried([arb(1)])[0] >= 1.5


@pytest.fixture
def groups(monkeypatch):
    found, group = [], stacked_transitions._groups
    monkeypatch.setattr(stacked_transitions, "_groups", lambda *a: found.extend(made := group(*a)) or made)
    return found


@pytest.mark.slow
@pytest.mark.usefixtures("without_arb")
@pytest.mark.parametrize(("x", "most"), [("1 - 1/10^9", 320), ("(1 + 2*I)*10^4", 320), ("-10^4", 60)])
def test_long_paths_against_arb(monkeypatch, groups, x, most):
    """In the last case the stack cannot give the precision, and single steps take over."""
    monkeypatch.setattr(stacked_transitions, "_MOST_BITS", most)
    found = catalogue.pFq(["1/3", "6/5"], ["2/7"]).evaluate({"x": x}, 25)
    assert BALLS(found).overlaps(BALLS(SR(x)).hypergeometric([QQ("1/3"), QQ("6/5")], [QQ("2/7")]))
    assert any(len(group) == 2 for group in groups)


def test_a_stack_carries_earlier_errors(groups):
    """The solution ``(1 - 0.9999 t)^-2`` grows by ``5000.5^2`` from ``t = 1/2`` on."""
    t, eps = SR.var("t eps")
    connection = Connection.from_expressions({t: [[19998 / (10000 - 9999 * t)]]}, eps)
    system = Continuation(Germ(connection, [Branch(connection.field.zero, {(0, 0): [connection.field.one]})]))._system
    singular = [*system.singular_points(), arb(0)]
    _, route = steps([arb(0.5), arb(1)], singular, None, None)
    transport = Transport(system, route, singular)
    (found,) = transport.carry([arb(1, SMALL)], [90] * (len(transport) + 1))
    assert groups and found.contains((1 + arb(SMALL)) * arb(5000.5) ** 2) and found.rel_accuracy_bits() > 25


@pytest.mark.slow
@pytest.mark.usefixtures("without_arb")
@pytest.mark.parametrize("x", ["-5", "4", "3 + I"])
def test_steps_in_parts_against_arb(monkeypatch, x):
    """With exponents this large, the steps are cut once their ``G`` passes twice the precision."""
    counts, parts = [], Step.exact_parts
    monkeypatch.setattr(Step, "exact_parts", lambda step, count: counts.append(count) or parts(step, count))
    monkeypatch.setattr(transport_in_doubles, "_PART_GROWTH", 1)
    found = catalogue.pFq(["1/3", "1501/5"], ["2/7"]).evaluate({"x": x}, 5)
    assert BALLS(found).overlaps(BALLS(SR(x)).hypergeometric([QQ("1/3"), QQ("1501/5")], [QQ("2/7")])) and counts
