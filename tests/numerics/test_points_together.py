"""Scans whose points are continued side by side, against closed forms and single points."""

import ctypes
import platform
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, ComplexBallField, factorial

from hypsage import HypsageError, LimitExceeded, ProductSolution, catalogue, limits
from hypsage.continuation import many_paths
from hypsage.numerics import prepared_series, workers

BALLS = ComplexBallField(300)
PLACES = ["-39/10", "-1/2", "6/5", "7/2", "2 + I", "sqrt(5)"]


@pytest.fixture
def together(monkeypatch):
    """The results that were found side by side, with ``None`` for those that failed there."""
    found, values = [], many_paths.values_on_many_paths
    spy = lambda *arguments: found.extend(rows := values(*arguments)) or rows  # noqa: E731
    monkeypatch.setattr(many_paths, "values_on_many_paths", spy)
    return found


def logarithm(z):
    """The logarithm of ``1 - z``, for ``z`` below the cut."""
    return (1 - BALLS(SR(z))).log()


@pytest.mark.slow
@pytest.mark.parametrize("digits", [8, 16, 45])
def test_a_grid_on_all_sides_of_the_cuts(together, digits):
    """``F1(a; b, b'; a; x, y)`` is ``(1 - x)^-b (1 - y)^-b'``. The grid has points with ``x = y``."""
    points = [{"x": x, "y": y} for x, y in product(PLACES, PLACES[:4])]
    term = "pochhammer(1/3 + eps, m)*pochhammer(5/2 - 2*eps, n)*(m + n + 1)/(m!*n!)"
    results = ProductSolution(term, ["m", "n"], ["x", "y"]).numerical_scan(points, "eps", 2, digits)
    for point, F in zip(points, results, strict=True):
        (u, v), (x, y) = map(logarithm, point.values()), (BALLS(SR(z)) for z in point.values())
        powers = [(-u / 3 - 5 * v / 2).exp() * (2 * v - u) ** k / factorial(k) for k in range(3)]
        # The factor m + n + 1 acts as x d/dx + y d/dy + 1.
        first, second = 1 + x / (1 - x) / 3 + 5 * y / (1 - y) / 2, x / (1 - x) - 2 * y / (1 - y)
        true = [first * powers[k] + (second * powers[k - 1] if k else 0) for k in range(3)]
        assert all(BALLS(F[k]).overlaps(true[k]) for k in range(3))
        assert max(F[k].rad() for k in range(3)) < 10.0**-digits * max(abs(c.mid()) for c in true)
    assert sum(rows is not None for rows in together) > 20


@pytest.mark.slow
@settings(max_examples=4, deadline=None, derandomize=True)
@given(
    st.sampled_from([(catalogue.F1, 4), (catalogue.F2, 5), (catalogue.F4, 4), (catalogue.G2, 4), (catalogue.H3, 3)]),
    st.lists(st.integers(-9, 20), min_size=5, max_size=5),
    st.lists(st.integers(-60, 60), min_size=10, max_size=10),
)
def test_a_scan_agrees_with_single_points(family, parameters, places):
    function, count = family
    series = function(*(f"{2 * p + 1}/6 + {k + 1}*eps" for k, p in enumerate(parameters[:count])))
    points = [{"x": QQ((2 * a + 1, 34)), "y": QQ((2 * b + 1, 38))} for a, b in zip(places, places[5:], strict=False)]
    results = series.numerical_scan(points, "eps", 1, 12)
    for point, F in list(zip(points, results, strict=True))[:2]:
        single = series.numerical_expansion(point, "eps", 1, 20)
        assert all(F[k].overlaps(single[k]) for k in (0, 1))


def test_an_elliptic_integral_with_special_points_among_the_others(together):
    """Real values stay real, ``i0`` selects a side, and the singular point has its pole."""
    places = ["-30", "-3", "1", "3", "3 + i0", "1/2 + 2*I", "0"]
    results = catalogue.pFq(["1/2", "1/2"], ["1 + eps^2"]).numerical_scan([{"x": x} for x in places], "eps", 1)
    true = [BALLS(SR(x.replace("i0", "0"))).elliptic_k() * 2 / BALLS.pi() for x in places]
    true[4] = true[4].conjugate()
    assert all(BALLS(results[k][0]).overlaps(true[k]) for k in (0, 1, 3, 4, 5, 6)) and results[0][0].imag().is_zero()
    assert len(together) == 5 and all(together)
    assert BALLS(results[2][-2]).overlaps(1 / BALLS.pi())


def test_points_that_fail_together_are_done_alone(monkeypatch):
    def refuse(*_):
        raise LimitExceeded("too much")

    series, points = catalogue.pFq(["eps"], []), [{"x": -k} for k in range(2, 6)]
    for name, failure in (("_accuracy", lambda _: 0), ("_vectors", refuse)):
        monkeypatch.setattr(many_paths, name, failure)
        results = series.numerical_scan(points, "eps", 1, 10)
        assert all(BALLS(F[1]).overlaps(-BALLS(k).log()) for k, F in enumerate(results, 3))


def test_workers_continue_their_chunks_side_by_side(monkeypatch, together):
    monkeypatch.setattr(workers, "_TASKS", 2)
    series = catalogue.pFq(["eps"], [])
    with ThreadPoolExecutor(1) as executor:
        results = series.numerical_scan([{"x": -k} for k in range(2, 12)], "eps", 1, 10, executor)
    assert all(BALLS(F[1]).overlaps(-BALLS(k).log()) for k, F in enumerate(results, 3))
    assert len(together) == 10 and all(together)


@pytest.mark.slow
def test_large_exponents_need_shorter_steps_and_more_bits(together):
    places = ["-7", "5/2", "3 + I", "-2 - 3*I", "1 + 2*I"]
    results = catalogue.pFq(["61/2 + eps"], []).numerical_scan([{"x": x} for x in places], "eps", 0, 10)
    assert all(BALLS(F[0]).overlaps((-61 * logarithm(x) / 2).exp()) for F, x in zip(results, places, strict=True))
    assert any(together)


@pytest.mark.parametrize("limit", ["path_steps", "taylor_terms"])
def test_a_limit_stops_only_the_points_that_need_a_continuation(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    places = ["1/2", "4/5", "9/10", "-30", "-40"]
    results = catalogue.pFq(["7/2 + eps"], []).numerical_scan([{"x": x} for x in places], "eps", 1)
    assert all(BALLS(F[0]).overlaps((-7 * logarithm(x) / 2).exp()) for F, x in zip(results, places[:3], strict=False))
    assert all(isinstance(error, LimitExceeded) for error in results[3:])


def test_a_system_that_passes_a_limit_is_tried_once_for_all_rays(monkeypatch):
    def refuse(system):
        tried.append(system)
        raise LimitExceeded("too much")

    tried, places = [], ["4/5", "9/10", "-30", "-40"]
    monkeypatch.setattr(prepared_series, "any_ray", refuse)
    results = catalogue.pFq(["eps"], []).numerical_scan([{"x": x} for x in places], "eps", 1)
    assert len(tried) == 1 and all(BALLS(F[1]).overlaps(-logarithm(x)) for F, x in zip(results, places, strict=True))


@pytest.mark.skipif((platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"), reason="the codes of modes")
@pytest.mark.parametrize("mode", [0x400, 0x800, 0xC00], ids=["down", "up", "to zero"])
def test_a_worker_that_does_not_round_to_nearest_gives_no_balls(mode):
    with ThreadPoolExecutor(1, initializer=ctypes.CDLL("libm.so.6").fesetround, initargs=[mode]) as executor:
        results = catalogue.pFq(["eps"], []).numerical_scan([{"x": -2}, {"x": -3}], "eps", 1, 40, executor)
    assert all(isinstance(error, HypsageError) and "rounding mode" in str(error) for error in results)


def test_a_path_that_fails_alone_is_not_tried_again(monkeypatch, together):
    stacks, vectors = [], many_paths._vectors

    def without_the_first(plans, bits):
        stacks.append(len(plans))
        first, *others = vectors(plans, bits)
        return [[c / 0 for c in first], *others]

    monkeypatch.setattr(many_paths, "_vectors", without_the_first)
    results = catalogue.pFq(["eps"], []).numerical_scan([{"x": -k} for k in range(2, 6)], "eps", 1, 10)
    assert all(BALLS(F[1]).overlaps(-BALLS(k).log()) for k, F in enumerate(results, 3))
    assert stacks == [4] and together.count(None) == 1
