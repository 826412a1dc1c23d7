"""The side of every cut is proved: exact points beside cuts, balls across them, and the infinitesimal."""

from collections import Counter

import mpmath
import pytest
from flint import acb, acb_poly, arb, fmpq
from sage.all import CBF, QQ, RBF, SR, ComplexBallField, I, QQbar, RealBallField, dilog, exp, log, pi, sqrt
from support import differential

from hypsage import (
    Divergent,
    EpsilonSeriesRing,
    InputError,
    LimitExceeded,
    NoClosedForm,
    ProductSolution,
    catalogue,
    hpl,
    iterated_integral,
    mpl,
    parse,
    pochhammer,
)
from hypsage.algebra.balls import to_sage, working
from hypsage.formulas import word_values
from hypsage.formulas.steps_along_path import SingularPoint
from hypsage.formulas.zero_test import decide_zero

x, y, z, t, i0 = SR.var("x y z t i0")
R = EpsilonSeriesRing("eps")
C = ComplexBallField(4000)
TINY = [QQ(10) ** -35, QQ(10) ** -300, exp(-70), exp(-700)]


def ball(real, imaginary):
    return ComplexBallField(200)(*(RealBallField(200)(part).add_error(1e-20) for part in (real, imaginary)))


def value(formula, point):
    return R(formula).evaluate(point, 20)[0]


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(5))
def test_closed_form_continuation_and_arb_agree(batch):
    tally = Counter()
    for seed in range(12 * batch, 12 * batch + 12):
        differential.run(seed, tally)
    assert tally["cases with two or more methods"] >= 9


def test_the_differential_test_sees_the_wrong_side_of_a_cut():
    F = R(dilog(x))
    with pytest.raises(differential.Miss):
        differential.compare(F.evaluate({x: 3 + i0}), F.evaluate({x: 3}))


def test_a_zero_coordinate_stays_zero():
    F = catalogue.H1("1+eps", "1+2*eps", "-eps", "1+3*eps").epsilon_expansion("eps", 0) + 0
    assert QQ((-1, 2)) in F.evaluate({"x": 0, "y": -3}, 8)[0]


@pytest.mark.slow
@pytest.mark.parametrize("gap", TINY, ids=lambda gap: str(gap.n(10)))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_point_beside_a_cut_is_on_its_own_side(gap, sign):
    point = 3 + sign * I * gap
    assert value(log(1 - x), {x: point}).overlaps((1 - C(point)).log())
    assert value(log(-x), {x: point}).overlaps((-C(point)).log())
    assert value(dilog(x), {x: point}).overlaps(C(point).polylog(2))
    assert R(dilog(x) * log(1 - x)).subs(x=point).n()[0].overlaps(C(point).polylog(2) * (1 - C(point)).log())
    assert value(iterated_integral([(2 * t + 1) / (t**2 + t - 2)], t, x), {x: point}).overlaps(
        (1 - C(point)).log() + (1 + C(point) / 2).log()
    )
    letter = (1 + I) / 2 + sign * gap
    assert R(mpl((letter,), 1 + I)).n()[0].overlaps((1 - C(1 + I) / C(letter)).log())


def test_a_constant_beside_a_cut_is_on_its_own_side():
    F = ProductSolution("pochhammer(eps,n)/n!*(1+I*exp(-70))^n", "n").epsilon_expansion("eps", 1)
    assert (F + 0).evaluate({"x": 3}, 10)[1].overlaps(-(1 - 3 * C(1 + I * exp(-70))).log())


@pytest.mark.parametrize(
    "point",
    [(2 + I / 3, 1 - I / 3), (3 * exp(I), 3 * exp(-I)), (2 + sqrt(-2), 1 - sqrt(-2))],
    ids=str,
)
def test_a_complex_point_exactly_on_a_cut_passes_below(point):
    assert value(log(1 - x - y), dict(zip((x, y), point, strict=True))).imag().overlaps(RBF.pi())


@pytest.mark.slow
def test_algebraic_numbers_that_print_alike_differ():
    for root in (QQbar(2).sqrt(), QQbar(2) ** QQ((1, 3))):
        assert value(log(y - x), {x: root, y: root + QQ(10) ** -20}).overlaps(-20 * CBF(10).log())
        F, G = (R(log(1 - x * z)).subs(x=number) for number in (root, root + QQ(10) ** -20))
        assert 0 not in (F - G).evaluate({z: 3})[0]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "formula",
    [
        log(1 - x),
        log(-x) * sqrt(2 - x),
        hpl((0, 1, 1), x),
        hpl((1, -1), x * (x - 1)),
        mpl((1 / x, 2 / (x + y)), 1),
        iterated_integral([1 / t, 1 / sqrt(1 - t - t**2)], t, x),
        iterated_integral([1 / sqrt(1 - t - t**2)], t, x / (1 + x)),
        iterated_integral([1 / (1 - t - t**3)], t, x / (1 + x)),
    ],
    ids=str,
)
def test_i0_is_the_limit_from_its_side(formula, sign):
    limit, near = (value(formula, {x: 3 + sign * step, y: QQ((1, 2))}) for step in (i0, I / 10**30))
    assert abs(limit - near).upper() < 1e-18 < abs(limit.imag()).lower()


def test_i0_reaches_parameters_and_substitutions():
    assert value(sqrt(z) * log(z), {z: "-4 - i0"}).overlaps(CBF(-2 * I * (log(4) - I * pi)))
    assert R(log(1 - x)).subs(x=1 / z).evaluate({z: "1/3 - i0"})[0].overlaps(CBF(log(2) - I * pi))
    with pytest.raises(InputError, match="i0"):
        value(1 / x, {x: i0})
    with pytest.raises(NoClosedForm):
        value(log(1 - x), {x: 3 + i0**3})


@pytest.mark.parametrize(
    "call",
    [
        lambda: hpl((0, 1), ball(3, 0)),
        lambda: hpl((0, 1), CBF(3) * CBF(0, 1).exp() * CBF(0, -1).exp()),
        lambda: value(log(1 - x - y), {x: ball(2, 1), y: 1 - I}),
        lambda: ProductSolution("pochhammer(sqrt(1+a^2),n)/n!", "n").evaluate({"x": "1/2", "a": ball(0, 2)}, 10),
        lambda: ProductSolution("sqrt(a)/n!", "n").evaluate({"x": 1, "a": RBF(0).add_error(1e-9)}, 5),
        lambda: (
            catalogue.F4(1, "1+eps", 1, "1+eps")
            .epsilon_expansion("eps", 0)
            .evaluate({"x": 3, "y": RealBallField(200)(0).add_error(1e-20)}, 10)
        ),
    ],
)
def test_a_ball_across_a_cut_is_refused(call):
    with pytest.raises(InputError, match="exact numbers"):
        call()


def test_a_ball_passes_through_a_substitution():
    F = catalogue.pFq(["eps", "2*eps"], ["1 + eps"]).epsilon_expansion("eps", 2)
    assert F.subs(x="1 - z").evaluate({z: RBF(1) / 3}, 10)[2].overlaps(2 * (CBF(2) / 3).polylog(2))


@pytest.mark.parametrize("point", [3, 3 + I / 2, -2 * I], ids=str)
def test_an_argument_that_turns_fast_is_followed(point):
    assert value(log(((1 - x) ** 40).expand()), {x: point}).overlaps(40 * CBF(1 - point).log())


def test_roots_of_one_radicand_count_once():
    powers = [QQ((k, 12)) for k in (3, 4, 6, 9)]
    assert value(log(1 + sum(x**k for k in powers)), {x: 2}).overlaps((1 + sum(CBF(2) ** k for k in powers)).log())
    with pytest.raises(NoClosedForm, match="degree 128"):
        value(log(sum(sqrt(k + x) for k in range(1, 8))), {x: QQ("-5/2")})


@pytest.mark.slow
def test_an_argument_with_many_roots_is_followed():
    """The sum winds round 0 on the way, as its first term does."""
    small = sum(sqrt(k + x) for k in range(1, 4)) / 10**6
    end = 3 + I / 2
    rest = 1 + sum(CBF(k + end).sqrt() for k in range(1, 4)) / 10**6 / CBF(1 - end) ** 5
    assert value(log((1 - x) ** 5 + small), {x: end}).overlaps(5 * CBF(1 - end).log() + rest.log())


def test_a_letter_that_crosses_the_path_and_returns_is_followed():
    # The argument dips through the cut beyond 1, and comes back above it.
    u = 4 * x + I * x * (2 * x - 1) * (4 * x - 3) / 100
    assert value(hpl((1, -1), u), {x: 1}).overlaps(R(hpl((1, -1), u.subs(x=1))).n()[0])


def test_letters_that_wind_round_each_other_are_refused():
    # Both letters are back on their own sides in the end, but each has passed behind the other.
    first, second = 1 / (4 * x + 20 * I * x**2 * (2 * x - 1) * (x - QQ((9, 10)))), 1 / (x * (10 - 7 * x) - I * x / 100)
    with pytest.raises(NoClosedForm, match="passes through the path"):
        value(mpl((first, second), 1), {x: 1})


def test_small_values_lie_inside_the_nearest_singularity():
    root = sqrt(1 - 2 * exp(70) * x + exp(140) * x**2)
    assert decide_zero(root - 1 + exp(70) * x, [x]) is not False
    assert R(root * log(1 - y) / y).subs(y=0).evaluate({x: exp(-71)})[0].overlaps(CBF(exp(-1) - 1))
    assert (
        R(log(1 - exp(70) * x) / (1 - y) * log(y))
        .subs(y=1)
        .evaluate({x: exp(-71)})[0]
        .overlaps(-CBF(1 - exp(-1)).log())
    )


@pytest.mark.parametrize("excess", [QQ(10) ** -10, QQ(10) ** -40, sqrt(2) / 10**20], ids=str)
def test_convergence_at_the_upper_limit_is_decided_exactly(excess):
    assert R(iterated_integral([(1 - t) ** (excess - 1)], t, 1)).n()[0].overlaps(CBF(1 / excess))
    with pytest.raises(Divergent):
        iterated_integral([(1 - t) ** (-excess - 1)], t, 1).n()


def test_an_integral_whose_pole_cancels_is_not_called_divergent():
    with pytest.raises(LimitExceeded, match="undecided"):
        iterated_integral([1 / (1 - t), 2 * t - 1], t, 1).n()


def test_roots_with_equal_real_parts_are_ordered_exactly():
    for k, expected in enumerate([1 - I, 1, 1 + I], 1):
        assert R(parse(f"polynomial_root((-2, 4, -3, 1), {k})")).n()[0].overlaps(CBF(expected))
    # The real root lies just right of the other two.
    shift = 1 + QQ(10) ** -200
    assert R(parse(f"polynomial_root(({-2 * shift}, {2 + 2 * shift}, {-2 - shift}, 1), 2)")).n()[0].overlaps(CBF(1 + I))


@pytest.mark.parametrize(
    ("scale", "exponents", "expected"),
    [
        (1, [-1, -1], lambda: C(4).log() ** 2 / 18),
        (10**9, [-1, -1], lambda: 10**18 * C(4).log() ** 2 / 18),
        (1, [-40], lambda: (1 - C(4) ** -39) / 117),
    ],
)
def test_the_remainder_of_a_cut_series_is_in_the_ball(monkeypatch, scale, exponents, expected):
    """With series that are far too short, only the bound on the rest keeps the value inside."""
    monkeypatch.setattr(word_values, "_length", lambda *_: 12)
    forms = [word_values.BallLetter(acb(scale), ((1, fmpq(e)),)) for e in exponents]
    with working(200):
        (found,) = word_values.word_values(
            [SingularPoint(acb(0)), SingularPoint(acb(-1) / 3)], forms, [tuple(range(len(forms)))], acb(0)
        )
        found = to_sage(found, 200)
    assert found.overlaps(expected()) and abs(found.squash() / expected() - 1).lower() > 1e-12


@pytest.mark.parametrize("exponent", [fmpq(0), fmpq(-1), fmpq(-99, 100), fmpq(-201, 100), acb(-1.99)], ids=str)
def test_the_norm_of_a_primitive_bounds_its_coefficients(exponent):
    ones = acb_poly([1, 1, 1])
    inner = [
        word_values._Term(fmpq(0), logarithms, ones * 10**logarithms, arb(3 * 10**logarithms)) for logarithms in (0, 2)
    ]
    for terms in (inner, inner[::-1], inner[:1] * 2):
        for term in word_values._primitive(word_values._Letter(exponent, lambda series: series * 7, arb(7)), terms, 10):
            assert not term.norm < sum(abs(c) for c in term.series.coeffs())


@pytest.mark.parametrize("logarithms", [2, 5])
def test_the_norm_of_a_primitive_grows_with_the_power_of_the_logarithm(logarithms):
    """The primitive of ``log(u)^k`` has the coefficients ``k!/j!``, and its norms have no room to spare."""
    power = word_values._Term(fmpq(0), logarithms, acb_poly([1]), arb(1))
    terms = word_values._primitive(word_values._Letter(fmpq(0), lambda series: series, arb(1)), [power], 10)
    assert len(terms) == logarithms + 1
    for term in terms:
        assert abs(term.series[1]) == arb.fac_ui(logarithms) / arb.fac_ui(term.logarithms)
        assert not term.norm < abs(term.series[1])


def test_long_series_are_multiplied_in_pieces(monkeypatch):
    monkeypatch.setattr(word_values, "_UNBROKEN_BITS", 2**12)
    with mpmath.workdps(40):
        expected = str(mpmath.quad(lambda s: -mpmath.log(1 - s) / mpmath.sqrt(1 + s), [0, 0.5]))
    found = value(iterated_integral([1 / sqrt(1 + t), 1 / (1 - t)], t, x), {x: "1/2"})
    assert abs(found - C(expected)).upper() < 1e-20


def test_a_hopeless_precision_is_refused():
    with pytest.raises(LimitExceeded):
        R(hpl((0, 1, 1), x)).evaluate({x: "1/3"}, 30000)


def test_python_integers_give_exact_pochhammer_symbols():
    assert pochhammer(3, -2).parent() is QQ and pochhammer(3, 30) == QQ(32).numerator().factorial() / 2
