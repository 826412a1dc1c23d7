"""
Closed form against continuation against Arb, at hard points.

``python tests/support/differential.py COUNT [FIRST]`` runs the cases of that many seeds and prints a tally.
"""

import random
import sys
from collections import Counter
from functools import cache

import hypsage  # isort: skip
from sage.all import QQ, SR, ComplexBallField, I, RealBallField, exp, sqrt

from hypsage import HypsageError, ProductSolution

eps, i0, c = SR.var("eps i0 c")
BALLS = ComplexBallField(600)
DIGITS = 24

#: The arguments of the upper and the lower Pochhammer symbols.
FAMILIES = {
    "2F1": (["n", "n"], ["n"]),
    "3F2": (["n", "n", "n"], ["n", "n"]),
    "F1": (["m + n", "m", "n"], ["m + n"]),
    "F2": (["m + n", "m", "n"], ["m", "n"]),
    "F3": (["m", "m", "n", "n"], ["m + n"]),
    "F4": (["m + n", "m + n"], ["m", "n"]),
    "H1": (["m - n", "m + n", "n"], ["m"]),
    "G1": (["m + n", "n - m", "m - n"], []),
}
WEIGHTS = [8, 2, 4, 3, 1, 2, 2, 1]
VARIANTS = 6
KINDS = ["real", "i0", "beside", "complex", "zero", "wall", "ball", "parameter"]


class Miss(AssertionError):
    """Two balls for one number are disjoint."""


def term_of(family, upper, lower):
    def product(parameters, forms):
        return "".join(f"pochhammer({a}, {form})*" for a, form in zip(parameters, forms, strict=True))

    above, below = FAMILIES[family]
    indices = "n" if len(family) == 3 else "m, n"
    factorials = "n!" if indices == "n" else "m!*n!"
    return ProductSolution(f"{product(upper, above)}1/({product(lower, below)}{factorials})", indices)


@cache
def function(family, variant):
    """Return parameters, the series, an order, and the closed form if there is one."""
    draw = random.Random(f"{family} {variant}")
    above, below = FAMILIES[family]
    slopes = draw.sample([1, -1, 2, -2, 3, -3, 5], len(above) + len(below))
    parameters = [draw.choice([0, 1, 1, 2]) + slope * eps for slope in slopes]
    if variant % 3 == 2 and family in ("2F1", "3F2", "F1"):
        parameters[0] += QQ((1, 2))
        parameters[-1] += QQ((variant % 2, 2))
    upper, lower = parameters[: len(above)], parameters[len(above) :]
    term, order = term_of(family, upper, lower), 2 if len(family) == 3 else 1
    try:
        # Arithmetic makes a series forget its term, so that it cannot fall back on the continuation.
        closed = term.epsilon_expansion(eps, order, "closed") + 0
    except HypsageError:
        closed = None
    return upper, lower, term, order, closed


def arb_value(upper, lower, x):
    """Return Arb's 2F1 at a small eps, with ``x - i0`` on the cut."""
    x = SR(x)
    parameters = [BALLS(a.subs({eps: STEP})) for a in upper], [BALLS(lower[0].subs({eps: STEP}))]
    value = BALLS(x.subs({i0: 0})).hypergeometric(*parameters)
    return value.conjugate() if x.has(i0) and x.diff(i0) > 0 else value


STEP = QQ(10) ** -7


def compare(first, second, slack=0):
    for k in {*first.coefficients(), *second.coefficients()}:
        if not BALLS(first[k]).add_error(slack).overlaps(BALLS(second[k])):
            raise Miss(f"eps^{k}: {first[k]} against {second[k]}")


def compare_with_arb(series, value, order):
    total = sum(BALLS(ball) * STEP**k for k, ball in series.coefficients().items())
    size = 1 + max((abs(ball).upper() for ball in series.coefficients().values()), default=0)
    if not abs(total - value).upper() < size * STEP**order / 100:
        raise Miss(f"{total} against Arb's {value}")


def draw_point(draw, kind, count):
    """Return coordinates, and exact ones at which the value must lie in the same ball, up to a slack."""

    def real():
        return QQ((draw.randint(-12, 14), draw.choice([1, 2, 3, 3, 5, 7]))) or QQ((3, 2))

    def number():
        return real() + I * real() / draw.choice([1, 3, 40]) if draw.random() < 0.8 else real() * sqrt(SR(2))

    point = [real() for _ in range(count)]
    k = draw.randrange(count)
    if kind in ("i0", "beside", "ball"):
        point[k] = abs(point[k]) + QQ((8, 7))
    other, sign = list(point), draw.choice([1, -1])
    if kind == "i0":
        point[k] = other[k] = point[k] + sign * i0
    elif kind == "beside" and draw.random() < 0.3:
        point[k] = other[k] = point[k] + sign * I / 10 ** draw.randint(3, 8)
    elif kind == "beside":
        other[k] += sign * i0
        point[k] += sign * I * draw.choice([exp(SR(-draw.randint(100, 400))), QQ(10) ** -draw.randint(45, 200)])
        return point, other, QQ(10) ** -DIGITS
    elif kind == "complex":
        point = other = [number() for _ in range(count)]
        if count > 1 and draw.random() < 0.4:
            point[1] = SR(point[0]).conjugate() + draw.choice([0, real()])
    elif kind == "zero":
        point = other = [0 if j == k else draw.choice([real, number])() for j in range(count)]
    elif kind == "wall":
        x = draw.choice([real, real, number])()
        point = other = [x, draw.choice([x, -x, 1 / x])][:count]
    elif kind == "ball":
        radius, centre = QQ(10) ** -40, draw.choice([point[k], point[k], -point[k], 0, number()])
        field = draw.choice([RealBallField, ComplexBallField]) if centre in QQ else ComplexBallField
        point[k] = field(200)(centre).add_error(radius)
        other[k] = centre + sign * radius / 2 * (1 if field is RealBallField else I)
        if field is ComplexBallField:
            # The value beside the cut differs by far less than the slack.
            other[k] = centre + sign * i0 if centre in QQ and centre else centre
            return point, other, QQ(10) ** -DIGITS
        if not centre:
            other[k] = sign * QQ(10) ** -41
    return point, other, 0


def attempt(tally, method, work):
    try:
        result = work()
    except HypsageError:
        tally[f"{method} refused"] += 1
        return None
    tally[f"{method} gave balls"] += 1
    return result


def special_parameter(draw, family, upper, lower, order, tally):
    """Putting a value in must equal typing it in."""
    value, place = draw.choice([0, -1, -2, 1]), draw.randrange(len(upper))
    general = term_of(family, [c if j == place else a for j, a in enumerate(upper)], lower)
    upper = [SR(value) if j == place else a for j, a in enumerate(upper)]
    point = {x: QQ((draw.randint(-9, 9), 4)) for x in general.variables()}
    results = [
        attempt(tally, "continuation", lambda: general.numerical_expansion(point | {c: value}, eps, order, DIGITS)),
        attempt(tally, "closed form", lambda: term_of(family, upper, lower).epsilon_expansion(eps, order, "closed")),
    ]
    if results[1] is not None:
        results[1] = attempt(tally, "closed form", lambda: (results[1] + 0).evaluate(point, DIGITS))
    return results, upper, list(point.values())


def run(seed, tally):
    """Run one case, and raise ``Miss`` if two methods disagree."""
    draw = random.Random(seed)
    (family,), kind = draw.choices(list(FAMILIES), WEIGHTS), draw.choice(KINDS)
    upper, lower, term, order, closed = function(family, draw.randrange(VARIANTS))
    slack = 0
    if kind == "parameter":
        results, upper, other = special_parameter(draw, family, upper, lower, order, tally)
        point = other
    else:
        point, other, slack = draw_point(draw, kind, len(term.variables()))
        at, near = (dict(zip(term.variables(), values, strict=True)) for values in (point, other))
        results = [attempt(tally, "continuation", lambda: term.numerical_expansion(near, eps, order, DIGITS))]
        if kind == "ball":
            results.append(attempt(tally, "continuation", lambda: term.numerical_expansion(at, eps, order, DIGITS)))
        if closed is not None:
            results.append(attempt(tally, "closed form", lambda: closed.evaluate(at, DIGITS)))
    results = [series for series in results if series is not None]
    has_arb = family == "2F1" and not (SR(other[0]) - 1).subs({i0: 0}).is_trivial_zero()
    try:
        for series in results[1:]:
            compare(results[0], series, slack)
        for series in results if has_arb else ():
            compare_with_arb(series, arb_value(upper, lower, other[0]), order)
    except Miss as miss:
        raise Miss(f"seed {seed}, {kind}: {family}({upper}; {lower}) at {point}: {miss}") from None
    tally["cases with two or more methods"] += len(results) + has_arb > 1


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    tally = Counter()
    for seed in range(first, first + count):
        try:
            run(seed, tally)
        except Miss as miss:
            tally["misses"] += 1
            print(miss, flush=True)
    print(f"hypsage {hypsage.__version__}, {count} cases:", dict(sorted(tally.items())))
    sys.exit(bool(tally["misses"]))
