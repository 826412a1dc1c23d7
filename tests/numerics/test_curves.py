"""Continuation along curves on which the coordinates move with different powers."""

import pytest
from flint import arb
from sage.all import CBF, QQ, SR

from hypsage import ProductSolution
from hypsage.algebra.balls import working
from hypsage.numerics import CURVE, numerical_expansion
from hypsage.numerics.expansion_at_point import Preparations
from hypsage.numerics.germ_on_ray import SeriesGerm, quick_ray

EPS = SR.symbol("eps")


@pytest.mark.slow
def test_the_curve_decides_the_branch():
    # 1 - 6 t + 6 t^2 has two zeros on the way, and 1 - 6 t + 6 t has none.
    A = ProductSolution("pochhammer(eps, m + n)/(m!*n!)", "m, n")
    x, y = A.variables()
    curved, straight = (
        numerical_expansion(A._term, [x, y], {x: 6 * CURVE, y: -6 * CURVE**k}, EPS, 1, 15, None) for k in (2, 1)
    )
    assert 0 in dict(straight.items()).get(1, CBF(0))
    assert dict(curved.items())[1].overlaps(-2 * CBF.pi() * CBF(0, 1))


def test_the_tail_of_a_derivative_grows_with_the_speed():
    A, speed = ProductSolution("1/n!", "n"), 10**9
    series, point, _ = Preparations(A._term, A.variables(), EPS, 0).job({A.variables()[0]: SR(QQ("1/2"))})
    ray = quick_ray(series.system(), point)._replace(weights=[(0, 1)])
    with working(100, 1):
        [derivative] = SeriesGerm(ray, [0], point, series.summation, None, (speed,)).near(arb(1), 10)
        assert derivative.contains(speed * arb(0.5).exp() / 2)
