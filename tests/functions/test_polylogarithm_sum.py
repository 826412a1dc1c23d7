"""The nested sum of a lone polylogarithm, against the general integrator, mpmath and Arb."""

import random
from math import factorial

import mpmath
import pytest
from flint import acb, arb, fmpq
from sage.all import CDF, QQ, RBF, RDF, RR, SR, ComplexBallField, ComplexField, I, QuadraticField, RealField, sqrt

from hypsage import hpl, iterated_integral, mpl
from hypsage.algebra.balls import to_sage, working
from hypsage.formulas import enclose_constant
from hypsage.functions import polylogarithm_sum as module
from hypsage.functions.polylogarithm_sum import polylogarithm_sum

t = SR.var("t")
BALLS = ComplexBallField(500)


def seeded_word(seed):
    """Return real or complex letters, some zero, some large and some at the rim, and an argument that may be tiny."""
    draw = random.Random(seed)
    units = draw.choice([[1, -1], [1, -1, I, (3 + 4 * I) / 5, (-12 + 5 * I) / 13]])
    x = draw.choice(units) * QQ(draw.choice(["1/2", "7/3", "1/1000"])) ** draw.choice([1, 1, 20])

    def letter():
        return x * draw.choice(units) * draw.choice([QQ("9/8"), QQ("3/2"), 2, 5, 10**30])

    return [draw.choice([0, letter(), letter()]) for _ in range(draw.randint(0, 5))] + [letter()], x


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_the_general_integrator(seed):
    letters, x = seeded_word(seed)
    expected = BALLS(enclose_constant(iterated_integral([1 / (t - a / x) for a in letters], t, 1), 90))
    found = polylogarithm_sum(letters, x, 60)
    assert found is None or to_sage(found, 200).overlaps(expected)
    assert abs(BALLS(mpl(letters, x).n(80)) - expected) < abs(expected) / 2**78


def test_most_words_inside_the_disc_are_summed():
    assert sum(polylogarithm_sum(*seeded_word(seed), 60) is not None for seed in range(40)) > 32


@pytest.mark.parametrize("terms", [1, 2, 9])
@pytest.mark.parametrize("rate", [QQ("9/10"), QQ("1/50"), I / 2])
@pytest.mark.parametrize(("zeros", "depth"), [(0, 1), (0, 3), (2, 1)])
def test_short_sum_still_encloses(terms, rate, zeros, depth, monkeypatch):
    monkeypatch.setattr(module, "_terms", lambda *_: terms)
    monkeypatch.setattr(module, "_GUARD_BITS", 200)
    expected = -BALLS(rate).polylog(zeros + 1) if zeros else BALLS(1 - rate).log() ** depth / [1, 1, 2, 6][depth]
    assert to_sage(polylogarithm_sum([0] * zeros + [1] * depth, rate, -100), 90).contains_exact(expected)


@pytest.mark.parametrize("bits", [20, 53, 400])
@pytest.mark.parametrize("x", [QQ("1/3"), QQ("-8/9"), QQ(1) / 10**400, (1 + 2 * I) / 7])
def test_floats_have_all_their_digits_with_either_sign(bits, x):
    for function, expected in ((hpl((0, 1), x), BALLS(x).polylog(2)), (hpl((1, 1), x), BALLS(-x).log1p() ** 2 / 2)):
        value = function.n(bits)
        assert value.parent() is (RealField if x in QQ else ComplexField)(bits)
        assert abs(BALLS(value) - expected) < abs(expected) * QQ("11/10") / 2**bits


def test_against_quadrature():
    with mpmath.workdps(60):
        value = mpmath.quad(lambda s: mpmath.log(1 - s / 2) / (s - 3j), [0, 1])
        expected = BALLS(str(value.real), str(value.imag))
    assert abs(BALLS(mpl((3 * I, 2), 1).n(150)) - expected) < abs(expected) / 2**148


@pytest.mark.parametrize("weight", [8, 30])
def test_terms_that_cancel(weight):
    # The terms alternate, and their moduli add up to 2^55 times the value at weight 30.
    expected = BALLS(QQ("19/10")).log() ** weight / factorial(weight)
    assert abs(BALLS(hpl((-1,) * weight, QQ("9/10")).n()) - expected) < abs(expected) / 2**51


def test_sum_that_falls_short_is_not_returned(monkeypatch):
    expected = mpl((2, 0, -3), 1).n(100)
    monkeypatch.setattr(module, "_terms", lambda *_: 20)
    assert polylogarithm_sum([2, 0, -3], 1, 100) is None
    assert abs(mpl((2, 0, -3), 1).n(100) / expected - 1) < 2**-97


@pytest.mark.parametrize(
    ("letters", "x"),
    [([], 1), ([2, 0], 1), ([1, 2], 1), ([2, 3], 5), ([t], 1), ([2], t), ([sqrt(5)], 1), ([RBF(7) / 3], 1)],
    ids=str,
)
def test_other_arguments_are_left_to_the_general_way(letters, x):
    assert polylogarithm_sum(letters, x, 60) is None


def test_floats_balls_and_other_fields():
    exact = mpl((2, 0, QQ("-3/2")), QQ("1/4"))
    assert mpl((2.0, 0, -1.5), 0.25) == exact.n() == RR(exact) == RDF(exact) == float(exact)
    assert mpl((2, 0, RealField(30)(-1.5)), 0.25).parent() is RealField(30)
    assert mpl((2, 0, -1.5), CDF(0, 0.25)) == mpl((2, 0, QQ("-3/2")), I / 4).n()
    assert mpl((RBF(2).add_error(1e-9), 0, QQ("-3/2")), QQ("1/4")).contains_exact(BALLS(exact.n(99)))
    assert hpl((0, 1), 0.5) == hpl((0, 1), QQ("1/2")).n() > 0
    minus_i = QuadraticField(-1, embedding=CDF(0, -1)).gen()
    assert polylogarithm_sum([1], minus_i / 2, 53).imag > 0


def test_precision_of_flint_is_left_alone_and_has_no_say():
    with working(10):
        value = polylogarithm_sum([1], QQ("1/2"), 200)
        assert acb(fmpq(1, 3)).rel_accuracy_bits() < 12
    with working(300):
        assert value.rel_accuracy_bits() > 200 and value.contains(-arb.const_log2())
