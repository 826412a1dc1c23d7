"""Polylogarithms in balls, against the general integrator and Arb; points that need no branch tracking."""

import random
from itertools import permutations, product

import pytest
from flint import acb, arb, fmpq
from sage.all import QQ, SR, ComplexBallField, I, dilog, log, pi, sqrt

from hypsage import Divergent, hpl, iterated_integral, mpl
from hypsage.algebra.balls import Imprecise, narrowed, working
from hypsage.formulas import ExpressionGraph, enclose_constant, enclose_expressions, enclosures
from hypsage.formulas import polylogarithm_values as module
from hypsage.formulas.ball_evaluation import NodeValues
from hypsage.formulas.plain_points import is_plain_point
from hypsage.formulas.polylogarithm_values import polylogarithm_values
from hypsage.formulas.steps_along_path import DiscStep, SingularPoint
from hypsage.formulas.word_values import BallLetter, word_values
from hypsage.formulas.words_of_weight_two import in_dilogarithms

x, y, t = SR.var("x y t")
BALLS = ComplexBallField(200)


def general(points, words, logarithm):
    forms = [BallLetter(acb(1) if a == 0 else -1 / a, ((k, fmpq(-1)),)) for k, (a, _) in enumerate(points)]
    return word_values(points, forms, words, logarithm)


def seeded_case(seed):
    """Return points on, near and off the path and at its ends, and words that do not begin at 1."""
    draw = random.Random(seed)
    side = draw.choice([1, -1, None])
    points = [SingularPoint(acb(0)), SingularPoint(acb(1))][: draw.randint(1, 2)]
    for k in draw.sample(range(-15, 30), draw.randint(1, 3)):
        height = draw.choice([0, 0, 0, fmpq(1, 50), fmpq(-1, 7), fmpq(3, 2)])
        points.append(SingularPoint(acb(fmpq(2 * k + 1, 26) + fmpq(1, 99), height), side or draw.choice([1, -1])))
    letters = range(len(points))
    outer = [k for k in letters if points[k].place != 1]
    words = [(draw.choice(outer), *draw.choices(letters, k=draw.randint(0, 3))) for _ in range(3)]
    return points, words, draw.choice([acb(0), acb(2), acb(1, -3)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_the_general_integrator(seed, monkeypatch):
    with working(100):
        case = seeded_case(seed)
        expected = general(*case)
        for value, other in zip(polylogarithm_values(*case), expected, strict=True):
            assert value.overlaps(other) and value.rad() < 2.0**-45 * (1 + abs(other))
            assert value.imag.is_zero() or not other.imag.is_zero()
        monkeypatch.setattr(module, "_length", lambda *_: 9)
        assert all(a.overlaps(b) for a, b in zip(polylogarithm_values(*case), expected, strict=True))


@pytest.mark.parametrize("word", [(1,), (0, 1), (1, 1, 1), (1, 0), (1, 0, 0, 0), (1, 1, 0, 0)])
@pytest.mark.parametrize("place", [acb(1.5), acb(50), acb(2, 2)])
def test_short_series_about_the_origin_still_encloses(word, place, monkeypatch):
    monkeypatch.setattr(module, "_length", lambda *_: 4)
    points = [SingularPoint(acb(0)), SingularPoint(place)]
    with working(100):
        assert polylogarithm_values(points, [word, (1,)], acb(0))[0].contains(general(points, [word], acb(0))[0])


@pytest.mark.parametrize("length", [2, 3, 6])
@pytest.mark.parametrize("inner", [0, 1000])
@pytest.mark.parametrize("place", [acb(2), acb(-2), acb(40), acb(0, 2)])
def test_short_series_about_the_middle_still_encloses(length, inner, place, monkeypatch):
    monkeypatch.setattr(module, "_length", lambda *_: length)
    with working(100):
        step, start = DiscStep(acb(-1), acb(0), acb(1)), {(0,): acb(inner), (0, 0): acb(0)}
        values, gain = module._advance([place], step, start), ((place - 1) / (place + 1)).log()
        assert values[0,].contains(inner + gain) and values[0, 0].contains(inner * gain + gain**2 / 2)


@pytest.mark.parametrize("place", [acb(-1.25), acb(1, 2)])
@pytest.mark.parametrize("length", [5, 40])
def test_words_that_share_their_heads_have_their_own_values(place, length, monkeypatch):
    points = [SingularPoint(acb(0)), SingularPoint(acb(2)), SingularPoint(place)]
    words = [word for weight in range(1, 5) for word in product(range(3), repeat=weight)]
    with working(100):
        expected = [polylogarithm_values(points, [word], acb(3))[0] for word in words]
        monkeypatch.setattr(module, "_length", lambda *_: length)
        for value, other in zip(polylogarithm_values(points, words, acb(3)), expected, strict=True):
            assert value.overlaps(other) and (length < 40 or value.rad() < 0.1)


@pytest.mark.slow
def test_dilogarithms_agree_with_steps_on_all_sides():
    on_path = [SingularPoint(acb(a), side) for a in (0.25, 0.75) for side in (1, -1)]
    others = [
        SingularPoint(acb(a)) for a in (0, -1, 2, 3, 1j, -1j, 0.25 + 1j, 0.5 + 0.5j, 0.75 - 0.25j, 1 + 1j, 2 - 1j)
    ]
    found = 0
    with working(70):
        for pair in permutations(on_path + others, 2):
            if pair[0].place != pair[1].place and (value := in_dilogarithms(pair, (0, 1), acb(1, 2))) is not None:
                # Two words go by steps.
                assert value.overlaps(polylogarithm_values(pair, [(0, 1), (1,)], acb(1, 2))[0]), pair
                found += value.rad() < 2.0**-50
    assert found > 190


def test_rest_holds_that_of_the_geometric_series():
    with working(64):
        step = module._Step([arb(0.75)], module._plain([arb(0.75)]), 1)
        assert step.rest().contains(sum(arb(0.75) ** n for n in range(step.length, step.length + 20)))


def test_letter_that_may_be_an_end_of_the_path_is_not_passed():
    with working(64), pytest.raises(Imprecise):
        polylogarithm_values([SingularPoint(acb(0)), SingularPoint(acb(1) / 3 * 3, 1)], [(0, 1)], acb(0))


@pytest.mark.parametrize("z", [QQ("1/3"), QQ("9/10"), 1, -1, 3, -40, 2 + I, -I / 5, QQ(1) / 10**400, 1 + I / 10**30])
def test_numbers_against_arb(z):
    value, expected = hpl((0, 0, 1), z).n(150), BALLS(z).polylog(3)
    assert abs(BALLS(value) - expected) < abs(expected) / 2**148


@pytest.mark.slow
def test_numbers_take_the_same_branches_as_formulas():
    draw = random.Random(5)
    for _ in range(40):
        z = SR(draw.choice([2, -2, 1 + I, -3 * I, QQ("1/2")]))
        word = [draw.choice([0, z / 3, 2 * z, -1, I, z * QQ("2/3")]), *draw.choices([0, z, z / 3, -1, I], k=2)]
        function = mpl(word, z)
        expected = enclose_constant(function, 80)
        assert abs(BALLS(function.n(70)) - expected) < abs(expected) / 2**68, function


@pytest.mark.parametrize("b", [0.125, -0.125])
@pytest.mark.parametrize("rates", [(0.5, 0.01), (-0.4, 0.25), (0.001, 0.002), (0.2 + 0.2j, 0.5)], ids=str)
def test_moebius_variable_encloses_with_short_and_long_series(b, rates, monkeypatch):
    words = [word for weight in range(1, 5) for word in product(range(3), repeat=weight)]
    with working(80):
        poles = [narrowed(acb(w)) for w in rates]
        expected = module._FromOrigin([None, *poles], module._plain(poles), 4).values(words, acb(3))
        for length in (3, 9, 120):
            monkeypatch.setattr(module, "_length", lambda *_, length=length: length)
            series = module._FromOrigin([None, *poles], module._moebius(poles, arb(b)), 4)
            # All at once share their heads, and a few do not.
            for step in (1, 17):
                found = series.values(words[::step], acb(3))
                assert all(a.overlaps(b) for a, b in zip(found, expected[::step], strict=True))
                assert length < 120 or all(a.rad() < 1e-10 for a in found)


@pytest.mark.parametrize(
    ("rates", "b"), [([0.5], 1 / 3), ([0.01], 0.5), ([0.5, -3], -0.6), ([-0.6], 0.1), ([0.9], 0.5)]
)
def test_growth_bounds_what_a_letter_makes_of_the_worst_series(rates, b):
    with working(100):
        poles = list(map(arb, rates))
        variable = module._moebius(poles, arb(b))
        step, r = module._FromOrigin([None, *poles], variable, 1), variable.ratio
        with working(100, step.length):
            for letter, sign in product(range(len(rates) + 1), (1, -1)):
                worst = step.series([int(letter > 0)] + [(sign * r) ** n for n in range(1, step.length)])
                found = (step._over_common(worst) / step.divisors[letter]).integral().coeffs()
                assert not any(abs(c) > variable.growth * r**n for n, c in enumerate(found))


def test_letters_that_are_wide_balls_keep_the_plain_variable():
    with working(100):
        assert module._best_variable([arb(0.9)], 4, 100)[0].b is not None
        assert module._best_variable([arb(0.9, 1e-15)], 4, 100)[0].b is None


JOINT = [mpl((1 / x, 0, 1 / (x + y)), 1), mpl((1 / y, 1 / x), 1), mpl((0, 1 / y), 1), hpl((0, 1, 1), x), dilog(x + y)]


@pytest.mark.parametrize(
    "point", [("1/5", "2/7"), (-3, "1/2"), (I / 2, "-1/3"), (2, "1/3"), ("999/1000", "-1/2"), ("1/3", QQ(1) / 10**30)]
)
def test_families_that_join_have_their_own_values(point):
    # The word that ends in 0, and the one with another rate, stay apart.
    formulas = [*JOINT, hpl((1, 0), y), hpl((0, -1, 1), 2 * y)]
    graph, place = ExpressionGraph(formulas), {x: SR(point[0]), y: SR(point[1])}
    assert list(map(len, graph.joint_families)) == [len(JOINT)]
    with working(100):
        place = {str(s): value for s, value in place.items()}
        for formula, value in zip(formulas, NodeValues(graph, place).results(), strict=True):
            assert value.overlaps(NodeValues.at(place).ball(formula)) and value.rel_accuracy_bits() > 50


def test_harmonic_families_near_one_do_not_join():
    formulas = [hpl((0, 1, -1), x), hpl((-1, 1), x), hpl((0, 1, 1), -x)]
    for formula, value in zip(formulas, enclose_expressions(formulas, {x: SR("999/1000")}, 20), strict=True):
        assert value.overlaps(enclose_constant(formula.subs(x=SR("999/1000")), 80))


def test_family_keeps_its_own_side_of_a_letter_on_the_path():
    graph = ExpressionGraph([mpl((1 / x,), 1), mpl((0, 1 / x), 1), mpl((1,), x)])
    first, _, last = (graph.nodes[i].data for i in graph.results)
    sides = {(word.letters[0].factors[0], word.limit): (side,) for word, side in ((first, 1), (last, -1))}
    with working(64):
        above, _, below = NodeValues(graph, {"x": SR(3)}, sides=sides).results()
        assert graph.joint_families and above.imag > 3 and below.imag < -3


def test_divergent_number_is_refused():
    with pytest.raises(Divergent):
        mpl((2, 1), 2).n()


def test_polylogarithms_and_other_integrals_with_one_limit():
    formulas = [iterated_integral((1 / t, 1 / (1 - t)), t, x), dilog(x)]
    first, second = enclose_expressions(formulas, {x: SR(3)}, 20)
    assert first.overlaps(second) and second.overlaps(BALLS(3).polylog(2))


@pytest.mark.parametrize(
    ("formula", "point", "expected"),
    [
        (log(x) * dilog(x / (x + y - 1)) * mpl((1 / x, 1 / (x + y)), 1), (QQ("2/5"), QQ("1/2")), True),
        (dilog(x) * sqrt(1 - y), (-7, 5 + I), True),
        (log(x), (-1, 0), False),
        (dilog(x), (2, 0), False),
        (dilog(x) / (x - y), (QQ("1/3"), QQ("1/3")), False),
        # Off the cut at both ends, but not between them.
        (log((1 - x) ** 3, hold=True), (1 + I, 0), False),
        (dilog(x * (3 - x)), (QQ("29/10"), 0), False),
        (iterated_integral((1 / sqrt(1 - 5 * t + 5 * t**2),), t, x), (1, 0), False),
    ],
)
def test_plain_points(formula, point, expected):
    place = dict(zip("xy", map(SR, point), strict=True))
    assert is_plain_point(ExpressionGraph([formula]), place, frozenset("xy")) is expected


def test_cut_that_is_crossed_on_the_way():
    (value,) = enclose_expressions([log(1 - 3 * x + 3 * x**2 - x**3)], {x: 1 + I}, 20)
    assert value.overlaps(BALLS(-3 * I * pi / 2))


@pytest.mark.slow
def test_plain_points_have_the_values_that_tracking_gives(monkeypatch):
    draw = random.Random(3)
    formulas = [
        log(x) * sqrt(1 - x - y),
        dilog(x * y / (x + y - 1)),
        mpl((1 / x, 0, 1 / (x + y)), 1),
        log(1 - x * y + y**3),
    ]
    points = [{s: SR(draw.randint(-20, 20) + I * draw.randint(-20, 20)) / 13 for s in (x, y)} for _ in range(12)]
    graph = ExpressionGraph(formulas)
    points = [p for p in points if is_plain_point(graph, {str(s): v for s, v in p.items()}, frozenset("xy"))]
    found = [enclose_expressions(formulas, point, 15) for point in points]
    monkeypatch.setattr(enclosures, "is_plain_point", lambda *_: False)
    assert len(points) > 3
    for point, values in zip(points, found, strict=True):
        assert all(a.overlaps(b) for a, b in zip(values, enclose_expressions(formulas, point, 15), strict=True))


def test_rest_doubles_with_each_letter_of_a_word_that_ends_in_zero(monkeypatch):
    # The true rests are far below their bounds, so a known one takes their place. The rate is 1/2.
    monkeypatch.setattr(module._Step, "rest", lambda _: arb(0, 2.0**-20))
    with working(100):
        series = module._FromOrigin([None, arb(0.5)], module._plain([arb(0.5)]), 3)
        plain, trailing = series.values([(0, 0, 1), (1, 0, 0)], acb(0))
        assert float(trailing.rad() / plain.rad()) == pytest.approx(8, rel=1e-3)


def test_error_of_the_constant_of_a_step_reaches_the_longer_words(monkeypatch):
    monkeypatch.setattr(module._Step, "rest", lambda _: arb(0, 2.0**-20))
    with working(100):
        values = module._advance([arb(2)], DiscStep(acb(-1), acb(0), acb(1)), {(0,): arb(0), (0, 0): arb(0)})
        # In units of the rest, the inner word is off by 1 at the middle, and is integrated over a length of log(3).
        # The outer series has M = 4 + 4 log(3/2), and two rests with the factor 1/4.
        assert values[0, 0].rad() * 2**20 > 0.99 * (arb(3).log() + 2 + 2 * arb(1.5).log())
