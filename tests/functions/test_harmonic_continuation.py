"""Harmonic sums at complex and large arguments."""

from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb, fmpq
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sage.all import CBF, QQ, SR, ComplexBallField, I, log, oo, pi, zeta

from hypsage import Divergent, EpsilonSeriesRing, InputError, analytic_continuation, harmonic_sum, hurwitz_sum, parse
from hypsage.algebra.balls import working
from hypsage.formulas import enclose_constant
from hypsage.functions import harmonic_tails
from hypsage.functions.harmonic_tails import continued_sum, nested_sum_ball, tail_ball
from hypsage.summation import at_large_index

N = SR.symbol("N")
BALLS = ComplexBallField(100)


def ball_of(formula):
    return enclose_constant(SR(formula), 100)


@st.composite
def words(draw):
    word, weight = [], draw(st.integers(1, 5))
    while weight:
        size = draw(st.integers(1, weight))
        word.append(size * draw(st.sampled_from([1, -1])))
        weight -= size
    return tuple(word)


def by_definition(word, n, a=0):
    values = [Fraction(1)] * (n + 1)
    for c in reversed(word):
        total, inner, values = Fraction(0), values, [Fraction(0)]
        for k in range(1, n + 1):
            total += (-1 if c < 0 else 1) ** k * inner[k] / (a + k) ** abs(c)
            values.append(total)
    return fmpq(values[n].numerator, values[n].denominator)


def agree(left, right, radius=1e-20):
    return (left - right).contains_zero() and (left - right).rad() < radius


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None, phases=[Phase.generate])
@given(words(), st.integers(-40, 400), st.integers(-30, 30), st.sampled_from(["even", "odd"]))
def test_the_recurrence_holds_at_complex_arguments(word, real, imaginary, parity):
    point = QQ((2 * real + 1, 6)) + (QQ((1, 7)) if not imaginary else I * imaginary)
    last = (harmonic_sum(word[1:], N) if word[1:] else 1) / N ** abs(word[0]) * ((-1) ** N if word[0] < 0 else 1)
    parts = (harmonic_sum(word, N), harmonic_sum(word, N - 1), last)
    now, before, term = (ball_of(analytic_continuation(part, N, parity).subs({N: point})) for part in parts)
    assert agree(now - before, term)


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None, phases=[Phase.generate])
@given(words(), st.integers(0, 400), st.sampled_from([Fraction(0), Fraction(1, 3), Fraction(-7, 2)]))
def test_the_continuation_takes_the_exact_sums(word, n, a):
    with working(100):
        ball = continued_sum(word, acb(fmpq(a.numerator, a.denominator)), acb(n), (-1) ** n)
        assert ball.overlaps(acb(by_definition(word, n, a))) and ball.rad() < 1e-20


@pytest.mark.parametrize("word", [(1,), (-1,), (2, 1), (1, -2), (-1, 1, 1), (1, 1, 1, 1, 1), (-2, -2, 1)])
def test_a_short_expansion_needs_its_error_bound(word, monkeypatch):
    with working(200):
        for order, x in [(2, acb(2)), (4, acb(4, 50)), (6, acb(1000, -1))]:
            steps = harmonic_tails._stepped
            far = [tail_ball(word[i:], x + 400, 1, 60) for i in range(len(word))] + [acb(1)]
            true = steps(word, far, x + 400, 1, -400)[0]
            assert tail_ball(word, x, 1, order).contains(true)
            with monkeypatch.context() as patch:
                patch.setattr(harmonic_tails, "_error_constant", lambda *_: arb(0))
                assert not tail_ball(word, x, 1, order).overlaps(true)


def test_a_ball_about_an_odd_integer_holds_the_sum_and_the_continuation():
    with working(80):
        ball = nested_sum_ball((-1,), acb(0), acb(arb(3, 1e-15)))
        assert ball.contains(acb(fmpq(-5, 6))) and ball.contains(acb(fmpq(5, 6) - 2 * arb.const_log2()))


@pytest.mark.slow
def test_against_a_mellin_transform():
    n = mpmath.mpc(0.5, 3)
    # S_{2,1}(N) = 2 zeta(3) - zeta(2) sum(1/k) + ..., as the integral of (x^N - 1)/(x - 1) (zeta(2) - Li_2(x)).
    integral = mpmath.quad(lambda x: (x**n - 1) / (x - 1) * mpmath.polylog(2, x), [0, 0.01, 0.1, 0.5, 1])
    expected = mpmath.zeta(2) * mpmath.harmonic(n) - integral
    assert abs(complex(harmonic_sum((2, 1), QQ((1, 2)) + 3 * I).n()) - expected) < 1e-10


@pytest.mark.slow
@settings(max_examples=15, derandomize=True, deadline=None, phases=[Phase.generate])
@given(words())
def test_derivatives_and_expansions(word):
    point, step, call = QQ((3, 2)) + I, QQ((1, 10**9)), harmonic_sum(word, N)
    quotient = (ball_of(call.subs({N: point + step})) - ball_of(call.subs({N: point - step}))) / (2 * step)
    assert abs(complex(quotient) - complex(call.diff(N).subs({N: point}).n(80))) < 1e-12
    expansion = at_large_index(call, N, 8).subs({N: 301}).n(80)
    assert abs(float(expansion) - float(by_definition(word, 301))) < 1e-12


@pytest.mark.slow
def test_large_arguments_and_infinity():
    n = 10**6 + 1
    for ball in (ball_of(harmonic_sum((1, 1), n)), ball_of(parse(f"harmonic_sum((1, 1), {n})"))):
        assert agree(
            2 * ball, (ball_of(n + 1).psi() - ball_of(1).psi()) ** 2 + ball_of(2).zeta() - ball_of(2).zeta(n + 1)
        )
    assert agree(ball_of(harmonic_sum(-1, n)) - ball_of(harmonic_sum(-1, n - 1)), ball_of(-1) / n)
    assert agree(ball_of(hurwitz_sum(2, I, n)), ball_of(2).zeta(1 + I) - ball_of(2).zeta(1 + I + n))
    assert (harmonic_sum((-2, 1), oo) + 5 * zeta(3) / 8).is_trivial_zero()
    assert agree(harmonic_sum((2, -1), BALLS(1 + I)), ball_of(harmonic_sum((2, -1), 1 + I)))
    with pytest.raises(Divergent):
        harmonic_sum((1, 2), oo)


@pytest.mark.slow
def test_a_series_is_evaluated_off_the_integers():
    series = EpsilonSeriesRing("eps")("harmonic_sum(-1, n) + eps*hurwitz_sum((1, 1), 1/3, n)", order=1)
    assert series.evaluate({"n": "1/2"})[0].overlaps(CBF(2 - pi / 2 - log(2)))
    assert series.evaluate({"n": 3})[1].overlaps(CBF(hurwitz_sum((1, 1), QQ((1, 3)), 3)))


@pytest.mark.parametrize(
    "arguments",
    [("harmonic_sum(-1, N/2)", "N"), ("sum(1/k^k, k, 1, N)", "N"), ("kronecker_delta(0, N)", "N"), ("N", "N", "all")],
)
def test_what_has_no_continuation_is_refused(arguments):
    with pytest.raises(InputError):
        analytic_continuation(*arguments)


@pytest.mark.slow
def test_integers_give_fractions():
    n = 10**5 + 1
    assert QQ(harmonic_sum(1, n)) == QQ(str(fmpq.harmonic(n)))
    inner = total = Fraction(0)
    for k in range(1, 71):
        inner += (-1) ** k / (k - Fraction(7, 3)) ** 2
        total += inner / (k - Fraction(7, 3))
    assert QQ(hurwitz_sum((1, -2), QQ((-7, 3)), 70)) == QQ(str(total))
    assert hurwitz_sum(1, -20, 70).is_infinity()
