"""Iterated integrals whose letters hold an exponential with a large argument, against Arb's exponential integral."""

import pytest
from flint import acb, acb_poly, arb, fmpq
from sage.all import SR, ComplexBallField, I, exp

from hypsage import InputError, LimitExceeded, iterated_integral
from hypsage.algebra.balls import Imprecise, working
from hypsage.formulas import enclose_constant, word_values
from hypsage.formulas.steps_along_path import DiscStep, SingularPoint
from hypsage.formulas.word_values import BallLetter

t = SR.var("t")
BALLS = ComplexBallField(200)
ORIGIN = [SingularPoint(acb(0))]


def letter(x):
    """Return ``exp(x*t)/t``."""
    return BallLetter(acb(1), ((0, fmpq(-1)),), None, BallLetter(acb(x), ((0, fmpq(1)),)))


@pytest.mark.slow
@pytest.mark.parametrize("x", [300, -300, 200 * I])
def test_large_arguments(x):
    z = BALLS(x)
    first = -(-z).exp_integral_e(1) - (-z).log() - BALLS(SR("euler_gamma"))
    for weight in (1, 2):
        found = enclose_constant(iterated_integral([exp(x * t) / t] * weight, t, 1), 60)
        assert found.overlaps(first**weight / weight) and found.accuracy() > 55


@pytest.mark.slow
def test_steps_are_cut_on_a_detour_and_at_a_singular_end():
    # The shuffle product of the two letters, and the first of them against Arb.
    pole, root = exp(-90 * t) / (1 - 2 * t), exp(70 * t) / (1 - t).sqrt()
    words = [root], [pole], [root, pole], [pole, root]
    a, b, ab, ba = (enclose_constant(iterated_integral(word, t, 1), 60) for word in words)
    assert (a * b).overlaps(ab + ba)
    assert a.overlaps(BALLS(70).exp() * (BALLS.pi() / 70).sqrt() * BALLS(70).sqrt().erf())


@pytest.mark.parametrize("x", [40, -40, 40j])
@pytest.mark.parametrize("centre", [0, 0.5])
def test_norm_of_an_exponential_bounds_its_coefficients(x, centre):
    with working(100):
        form = BallLetter(acb(1), (), None, BallLetter(acb(x), (), acb_poly([1, 1])))
        step = DiscStep(acb(centre), acb(centre), acb(centre + 0.125))
        disc = word_values._Disc(step, [acb(2)], {0: acb(0)}, [form])
        total = sum(abs(c) for c in disc.multiplier(form, 150)(acb_poly([1])).coeffs())
        assert not disc.norm(form) < total and disc.norm(form) < 2 * total


def test_few_bits_give_up_at_once():
    with working(64), pytest.raises(Imprecise, match="varies too fast"):
        word_values.word_values(ORIGIN, [letter(3580)], [(0, 0, 0)], acb(0))


def test_wide_ball_in_an_exponential_is_not_cut_for_ever():
    form = BallLetter(acb(1), (), None, BallLetter(acb(arb(0, 30)), (), acb_poly([1, 1])))
    with working(64):
        (value,) = word_values.word_values(ORIGIN, [form], [(0,)], acb(0))
        assert value.contains(1)


def test_hopeless_argument_is_refused():
    with pytest.raises(LimitExceeded, match="Taylor coefficients"):
        iterated_integral([exp(10**6 * t) / t], t, 1).n()


def test_essential_singularity_at_an_end_is_refused():
    with pytest.raises(InputError, match="essential singularity"):
        iterated_integral([exp(1 / (t - 1))], t, 1).n()
