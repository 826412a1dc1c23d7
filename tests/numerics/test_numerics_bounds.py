"""Each error bound of the numerics, where nothing else hides its absence, against the true error."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_mat, fmpq
from sage.all import QQ, SR, ComplexBallField, RealBallField

from hypsage import Divergent, ProductSolution
from hypsage.algebra.balls import Imprecise, from_sage, matrix, norm, rounded, working
from hypsage.continuation import error_transport, taylor_step, taylor_step_in_doubles
from hypsage.continuation.bound_in_doubles import BoundInDoubles
from hypsage.continuation.error_transport import Transition
from hypsage.continuation.path_planning import corners, distance, steps
from hypsage.continuation.singular_endpoint import lies_right
from hypsage.continuation.step_equation import BlockEquation, StepEquation
from hypsage.continuation.transport_in_doubles import Transport
from hypsage.numerics import removable_locus
from hypsage.numerics.choose_method import Job, _Evaluation
from hypsage.numerics.expansion_at_point import Preparations
from hypsage.numerics.factored_summand import lattice, value_at
from hypsage.numerics.tail_bound import rate

pytestmark = pytest.mark.usefixtures("without_arb")

BALLS, REALS = ComplexBallField(300), RealBallField(300)


def job(text, *point, order=0):
    series = ProductSolution(text, ["n", "m, n"][len(point) - 1])
    place = dict(zip(series.variables(), map(SR, point), strict=True))
    return Preparations(series._term, series.variables(), SR.symbol("eps"), order).job(place)


# The tail of a sum


@pytest.mark.parametrize(
    ("text", "point", "degree"),
    [
        ("1", ["99/100"], 0),
        ("10^30", ["1/2"], 0),
        ("pochhammer(8, n)/n!", ["1/2"], 0),
        ("n!/pochhammer(10^-20, n)", ["1/9"], 0),
        ("1", ["1/2"], 5),
        ("1", ["1/2", "1/2"], 0),
        ("(9*m + n + 1)^6", ["1/3", "1/1000"], 0),
        ("(m^2 + n^2 + 1)^3", ["1/3", "1/3"], 0),
        ("(10^20*m^2 + n^2 + 1)", ["1/3", "1/3"], 0),
        ("1/(exp(-50)*(m^2 + n^2) + exp(-51))", ["1/3", "1/3"], 0),
        ("pochhammer(-9, m)*(m + n)!/n!", ["-1", "1/9"], 0),
        ("pochhammer(2*m + 1, m)/m!*binomial(m + n, n)", ["1/40", "1/9"], 0),
    ],
)
def test_the_tail_of_a_sum(text, point, degree):
    series, numbers, _ = job(text, *point)
    with working(128, 1):
        point, summation = [x.ball() for x in numbers], series.summation()
        cut = series.tail().truncation(point, summation.scale(point) - 40, degree)
        terms = summation.terms(point, cut.top + 1, cut.top + (10 if len(point) > 1 else 300))
        assert 0 < sum(norm(summation.unit * value) * sum(index) ** degree for index, value in terms) < cut.error


def test_a_sum_holds_its_tail():
    with working(200, 1):
        assert _Evaluation(job("1/n!", "1/2"), True).attempt(10)[0].contains(arb(0.5).exp())


def test_a_partial_sum_has_room_for_the_tail_in_each_order():
    series, _, _ = job("pochhammer(1 + eps, n)/n!", "1/2", order=3)
    with working(64, 4):
        values = series.summation().with_error([arb(0.5)], series.summation().unit * 0, arb(1))
        assert all(value.contains(arb(8) ** k) for k, value in enumerate(values))


@pytest.mark.parametrize("text", ["pochhammer(3/2, n)/n!", "pochhammer(1 + 8*eps, n)/n!", "1/n!", "(n - 1/3)^4"])
def test_the_growth_of_a_strand(text):
    series, _, _ = job(text, "1/2", order=3)
    with working(128, series.length):
        (table,) = series.summation().tables
        size, power = table.growth()
        for k in (1, 30, 1000):
            stirling = table.strand.weight * k * (arb(k).log() - 1)
            assert not norm(table.values(1, k)[k]).log() > size + power * arb(k + 1).log() + stirling


@pytest.mark.parametrize(
    "text",
    [
        "m - sqrt(2)*n + 1/3",
        "m^2 + n^2 + 1 + 900*eps*m^3",
        "exp(-9)*(m^2 - m*n + n^2 - 3*n) + exp(-20)",
    ],
)
def test_the_growth_of_a_reciprocal(text):
    series, _, _ = job(f"1/({text})", "1/2", "1/2", order=2)
    with working(128, series.length):
        (denominator,) = series.summation().denominators.values()
        size, power = denominator.growth(series.constants)
        polynomial = {key: series.constants.jet(c) for key, c in series.summand.factors[0][0].items()}
        for point in (p for p in lattice(2, 40) if sum(p) >= denominator.start):
            assert not norm(1 / value_at(polynomial, point)) > size * (sum(point) + 1) ** power


@pytest.mark.parametrize("weights", [(1, -1, -1, 0), (0, 1, 1, 0), (0, -1, -1, 1), (0, 1, 1, -3), (1, 0, 0, 0)])
def test_the_rate_is_above_all_directions(weights):
    pairs = [(form, w) for form, w in zip([(2, 1), (1, 0), (0, 1), (2, -1)], weights, strict=True) if w]
    with working(53):
        bound = rate([arb(-40), arb(-40)], pairs, [])
    for u in np.linspace(0.001, 0.998, 200):
        lengths = [(w, form[0] * u + form[1] * (1 - u)) for form, w in pairs]
        assert -40 + sum(w * t * np.log(abs(t)) for w, t in lengths) <= float(bound)


def test_a_sum_is_not_used_for_a_path_that_leaves_its_domain():
    series = ProductSolution("pochhammer(1/2, n)/n!", "n")
    assert BALLS(series.evaluate({"x": "1/100"}, 10, ["200 - 99*I", "200 + 99*I"])).overlaps(-10 / BALLS(99).sqrt())


# One Taylor step


def equation_of(top, bottom):
    """Return the scalar equation with these coefficients of ``P`` and ``q``."""
    width = max(len(top), len(bottom))
    top, bottom = ([arb(c) for c in part] + [arb(0)] * (width - len(part)) for part in (top, bottom))
    unit = matrix(width, width, [arb(i == k) for i in range(width) for k in range(width)])
    return StepEquation([BlockEquation([0], [0], matrix(1, width, top), unit, bottom)])


def solved(equation, first, bits):
    return taylor_step.solve(equation, BoundInDoubles(equation), [first], None, bits)[0]


@pytest.fixture(params=["digits", "balls"])
def method(request, monkeypatch):
    if request.param == "balls":
        monkeypatch.setattr(taylor_step, "_by_digits", lambda *_: None)
    with working(300, 1):
        yield


def test_the_truncation_of_a_step(method):
    assert solved(equation_of([0, fmpq(1, 3)], [1, fmpq(-1, 3)]), arb(1), 10).contains(arb(1.5))


def test_an_equation_that_is_smaller_than_its_last_digit(method):
    assert solved(equation_of([0, 2.0**-200], [1]), arb(1), 10).contains(arb(2.0**-200).exp())


def test_the_radius_of_the_first_term(method):
    assert solved(equation_of([0, 5], [1]), arb(1, 2.0**-40), 100).contains((1 + arb(2) ** -40) * arb(5).exp())


def test_the_radii_of_the_equation(method):
    for bits in range(30, 60, 3):
        value = solved(equation_of([0, arb(0.125, 2.0 ** -(bits + 3))], [1]), arb(1), bits)
        assert all(value.contains((0.125 + sign * arb(2) ** -(bits + 3)).exp()) for sign in (1, -1))


@pytest.mark.parametrize(("slope", "order"), [(5, 0), (2.0**-20, 6)])
def test_gronwalls_inequality(monkeypatch, slope, order):
    """The polynomial 1 misses ``(1 - w/2)^order theta Y = slope w Y`` by ``slope w``."""
    monkeypatch.setattr(taylor_step, "_by_digits", lambda *_: (arb_mat([[1]]), arb(slope)))
    with working(128, 1):
        equation = equation_of([0, slope], [c.real for c in (acb_poly([1, -0.5]) ** order).coeffs()])
        assert solved(equation, arb(1), 10).contains((slope * 2 * (arb(2) ** (order - 1) - 1) / (order - 1)).exp())


def test_rounding_errors_at_a_singular_point(monkeypatch):
    """An error ``r`` in ``Y_3`` is a residual ``(3 + 7/4) r``, which the proof divides by ``3 - 7/4``."""
    monkeypatch.setattr(taylor_step, "_by_digits", lambda *_: (arb_mat([[arb(0, 1)]]), arb(0)))
    with working(128, 1):
        equation = equation_of([-1.75, 0], [1])
        assert (
            taylor_step.solve(equation, BoundInDoubles(equation), [arb(0)], lambda _: [arb(0)], 10)[0].rad()
            > 1 + 4.75 / 1.25
        )


@pytest.mark.parametrize("term", [arb(1, 2.0**-20), arb(fmpq(2**100 + 1, 2**100))])
def test_the_digits_allow_for_what_they_drop_of_the_known_terms(monkeypatch, term):
    """In ``theta Y = 5 w Y``, a change ``r`` of the constant term is a residual ``5 r w``."""
    dropped = arb(2) ** -100
    monkeypatch.setattr(taylor_step_in_doubles, "further_terms", lambda *_: (arb_mat([[0]]), arb(0), dropped))
    with working(128, 1):
        equation, known = equation_of([0, 5], [1]), taylor_step._Known([term], 1, 0.0, 0.0)
        assert taylor_step._by_digits(equation, BoundInDoubles(equation), known, arb_mat([[term]]), 10)[1] > 4.9 * (
            dropped + term.rad()
        )


@pytest.mark.parametrize(("known", "digit", "image"), [(2.0**52, 0, 0), (1, 2.0**52, 0), (1, 1, 2.0**53)])
def test_digits_whose_sums_may_be_rounded_are_given_up(known, digit, image):
    class Operator:
        base, reach = 2.0**20, lambda *_: 2.0

        def __call__(self, terms, indices, levels):
            return np.full((levels, len(indices), 1), float(image))

    band = SimpleNamespace(solve=lambda right: np.full(right.shape, float(digit)))
    assert (
        taylor_step_in_doubles._refined(Operator(), band, np.full((2, 1, 1), float(known)), np.arange(1, 9), 4) is None
    )


@pytest.mark.parametrize("slope", [fmpq(1, 3), fmpq(1, 10**400), arb(0, 1)])
def test_the_norms_in_doubles_are_upper_bounds(slope):
    with working(2000, 1):
        bound = BoundInDoubles(equation_of([0, slope], [1]))
        assert not arb(bound.coefficients[1]) < arb(slope).upper() and not arb(bound.growth) < arb(slope).upper()


def test_the_rest_of_the_reciprocal_series():
    with working(128, 1):
        ratio = arb(0.99)
        bound = BoundInDoubles(equation_of([0, 1], [1, -ratio]))
        assert bound.reciprocal > 1 / (1 - ratio) and bound.growth > -(1 - ratio).log() / ratio


def test_a_step_that_holds_a_singular_point_is_refused():
    with working(128, 1), pytest.raises(Imprecise):
        BoundInDoubles(equation_of([0, 1], [1, -1.001]))


# Errors along a path


def holds(step, value):
    return abs(arb(float(step.middle[0, 0])) - value / 2**step.exponent) < arb(float(step.radius[0, 0]))


@pytest.mark.parametrize(("slope", "kept"), [(fmpq(1, 30), None), (arb(1, 1e-5), None), (1, 4), (9, 4)])
def test_the_transition_matrix_of_a_step(monkeypatch, slope, kept):
    terms = error_transport._taylor_terms
    monkeypatch.setattr(error_transport, "_taylor_terms", lambda *arguments: terms(*arguments)[-(kept or 0) :])
    with working(300, 1):
        equation = equation_of([0, slope], [1])
        assert holds(error_transport._short_transition(equation, BoundInDoubles(equation)), arb(slope).upper().exp())


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0.25, 0), (0, 0.25)])
def test_the_product_of_transition_matrices(a, b):
    first, second = (Transition(np.array([[0.1]]), np.array([[r]]), 3) for r in (a, b))
    with working(300, 1):
        assert holds(second.after(first), 64 * (arb(0.1) + a) * (arb(0.1) + b))


def test_a_transition_matrix_carries_errors():
    with working(64, 2):
        step = Transition(np.array([[1.0], [-2]]), np.array([[1.0], [1]]), 4)
        first, second = step.carried([arb(1), arb(0)])
        assert first > 32 and second > 16 * 3 * 8


def continuation_of(text, x):
    series, point, waypoints = job(text, x)
    evaluation = _Evaluation(Job(series, point, waypoints), True)
    evaluation._continued(20)
    return evaluation._continuation


@pytest.mark.parametrize(("radius", "bits"), [(2.0**-30, 100), (0, 10)])
def test_errors_grow_along_a_path(radius, bits):
    """The solution ``(1 - 99 t/100)^-5`` grows by ``(101/2)^5`` from ``t = 1/2`` on."""
    with working(300, 1):
        equation = continuation_of("pochhammer(5, n)/n!", "99/100")._system
        singular = [*equation.singular_points(), arb(0)]
        _, legs = steps([arb(0.5), arb(1)], singular, None, None)
        (value,) = Transport(equation, legs, singular).carry([arb(1, radius)], [bits] * 2 + [200] * (len(legs) - 1))
        assert len(legs) > 2 and value.contains((1 + arb(radius)) * arb(50.5) ** 5)


def test_the_tail_of_the_sum_that_starts_a_path():
    with working(300, 1):
        (value,) = continuation_of("pochhammer(5, n)/n!", "1/2")._germ.near(arb(0.5), 10)
        assert value.contains(arb(0.75) ** -5)


def test_a_path_does_not_pass_a_singular_point_that_it_cannot_place():
    with working(64):
        with pytest.raises(Imprecise):
            corners([], [acb(0.5, arb(1e-30, 1e-29))], False)
        with pytest.raises(Imprecise):
            distance(arb(0), [arb(1, 0.5)])


def test_a_detour_encloses_no_other_singular_point():
    with working(64):
        for place in (0.5, 0.25):
            polygon = corners([], [arb(0.25), acb(place, -1e-9)], False)
            lines = [(a, b) for a, b in pairwise(polygon) if a.real < place <= b.real]
            assert [(a + (b - a) * (place - a.real) / (b - a).real).imag > -1e-9 for a, b in lines] == [True]


# Singular endpoints


def test_rouths_test():
    with working(64):
        assert lies_right([2, -2, 1]) and not lies_right([1, 0, 1]) and not lies_right([arb(0, 1e-9) - 1e-10, 1])
    with pytest.raises(Divergent):
        ProductSolution("pochhammer(10^-30, n)/n!", "n").evaluate({"x": 1})


def test_pellets_test_sees_a_root_that_crosses_the_circle():
    """The root of ``y - 8 t (1 - t)`` is 0 at the ends of the line and 2 in its middle."""
    with working(64):
        assert not removable_locus._misses_circle([acb_poly([0, -8, 8]), acb_poly([1])], [arb(0), arb(1)])
        assert removable_locus._misses_circle([acb_poly([0, -2, 2]), acb_poly([1])], [arb(0), arb(1)])


# Input and output


@pytest.mark.parametrize("name", ["x", "a"])
@pytest.mark.parametrize("x", ["1/9", -30])
def test_the_radius_of_an_input_ball(name, x):
    series, point = ProductSolution("hypergeometric((a, 1/2), (5,), x)"), {"x": QQ(x), "a": QQ((1, 3))}
    place = {SR.symbol(key): REALS(v).add_error(2.0**-60) if key == name else SR(v) for key, v in point.items()}
    with working(200, 1):
        (value,) = _Evaluation(Preparations(series._term, series.variables(), None, 0).job(place), False).attempt(100)
        for end in (point | {name: point[name] + sign * QQ(2) ** -60} for sign in (1, -1)):
            assert value.contains(from_sage(BALLS(end["x"]).hypergeometric([end["a"], QQ((1, 2))], [5]).real()))


def test_the_precision_rises_until_the_digits_are_there():
    value = ProductSolution("1/n!", "n").evaluate({"x": -30}, 20)
    assert value.accuracy() > 66 and BALLS(value).contains_exact(BALLS(-30).exp())


def test_a_rounded_result_holds_the_ball_with_a_margin():
    with working(300):
        for radius in (arb(2) ** -200, arb(2) ** -70):
            ball = arb(1) / 3 + arb(0, radius)
            (result,) = rounded([ball], 20)
            assert from_sage(result).contains(ball + arb(0, 1e-24))
