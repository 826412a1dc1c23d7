"""A detour is homotopic to its line, and a singular point near the line costs no further steps."""

from itertools import pairwise

import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st
from sage.all import SR, ComplexBallField, I

from hypsage import CoupledSystem, catalogue
from hypsage.algebra.balls import narrowed, working
from hypsage.continuation import continue_germ
from hypsage.continuation.path_planning import _detour, steps

BALLS = ComplexBallField(400)
heights = st.sampled_from([0, 1e-30, -1e-30, 1e-9, -1e-9, 0.01, -0.01, 0.1, -0.1, 0.3, -0.3])


def turning(path, point):
    return sum(acb((b - point) / (a - point)).arg() for a, b in pairwise(path))


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.integers(-2, 18), heights), max_size=6, unique=True),
    st.sampled_from([(0, 1), (3, -2), (0, -1), (0.5j, 2 + 1j)]),
)
def test_the_steps_pass_each_singular_point_as_the_line_does(places, ends):
    with working(256):
        start, stop = (narrowed(acb(end)) for end in ends)
        is_real = isinstance(start, arb)
        singular = [narrowed(start + (stop - start) * acb((k + 0.5) / 16, h)) for k, h in places if h or is_real]
        polygon = [start, *_detour(start, stop, singular), stop]
        first, route = steps(polygon, singular, None, None)
        line = [start - acb(0, 1e-50), stop - acb(0, 1e-50)]
        for path in (polygon, [first, *(step.stop for step in route)]):
            assert all(abs(turning(path, point) - turning(line, point)) < 1e-9 for point in singular)


def test_the_first_direction_stays_on_its_side_of_the_negative_axis():
    with working(128):
        assert _detour(arb(0), arb(-1), [acb(-0.5, -1e-20)])[0].imag.is_zero()


@pytest.fixture
def counts(monkeypatch):
    found = []

    def counted(*arguments):
        place, route = steps(*arguments)
        found.append(len(route))
        return place, route

    monkeypatch.setattr(continue_germ, "steps", counted)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, -1), (-1, 1), (0, 1)])
def test_two_coordinates_beside_their_cuts(counts, a, b):
    """``F1(a; b, b'; a; x, y)`` is ``(1 - x)^-b (1 - y)^-b'``."""
    x, y = 5 + a * I / 10**40, 2 + b * I / 10**40
    value = catalogue.F1("1/5", "1/3", "1/2", "1/5").evaluate({"x": x, "y": y}, 20)
    assert BALLS(value).overlaps(BALLS(1 - x) ** (-BALLS(1) / 3) / BALLS(1 - y).sqrt())
    assert 0 < sum(counts) < 25


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1])
def test_a_coupled_system_beside_a_cut(counts, side):
    x = SR(3) + side * I / 10**40
    (F,) = CoupledSystem("{{eps/(x - 1)}}").solution({"x": 0}, [1]).numerical_expansion({"x": x}, "eps", 1)
    assert BALLS(F[1]).overlaps(BALLS(1 - x).log()) and 0 < sum(counts) < 12
