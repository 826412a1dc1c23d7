"""
Closed forms of series with half-integer parameters against their continuation, at hard points.

``python tests/support/half_integers.py COUNT [FIRST]``, with ``tests`` on the path, prints a tally of that many seeds.
"""

import random
import sys
from collections import Counter
from functools import cache

from support.differential import DIGITS, FAMILIES, Miss, attempt, compare, draw_point, eps, i0, term_of  # isort: skip
from sage.all import QQ, SR

from hypsage import HypsageError
from hypsage.formulas import enclose_expressions

KINDS = ["real", "i0", "complex", "zero", "wall", "one"]
NAMES = ["2F1", "2F1", "3F2", "F1", "F1", "F2", "F3", "H1"]
VARIANTS = 5


@cache
def function(family, variant):
    """Return a series whose closed form holds roots inside polylogarithms, an order, and that form."""
    draw, (above, below) = random.Random(f"half {family} {variant}"), FAMILIES[family]
    while True:
        slopes = draw.sample([1, -1, 2, -2, 3, -3, 5], len(above) + len(below))
        parameters = [QQ((draw.choice([0, 1, 2, 2, 3]), 2)) + slope * eps for slope in slopes]
        term, order = term_of(family, parameters[: len(above)], parameters[len(above) :]), 3 if len(family) == 3 else 1
        try:
            closed = term.epsilon_expansion(eps, order, "closed")
        except HypsageError:
            continue
        if any(name in str(closed) for name in ("pl(", "dilog", "clausen", "iterated")) and "sqrt" in str(closed):
            return parameters, term, order, closed


class Balls(dict):
    """The coefficients of a series."""

    def coefficients(self):
        return self

    def __missing__(self, power):
        return 0


def bare(series, point):
    """Return the balls of the formulas in polylogarithms, with no way back to the continuation."""
    formulas = series._record.source().coefficients
    balls = enclose_expressions(list(formulas.values()), {s: SR(value) for s, value in point.items()}, DIGITS)
    return Balls(zip(formulas, balls, strict=True))


def run(seed, tally):
    """Run one case, and raise ``Miss`` if ``evaluate`` or ``subs`` disagrees with the continuation."""
    draw = random.Random(seed)
    family, kind = draw.choice(NAMES), draw.choice(KINDS)
    parameters, term, order, closed = function(family, draw.randrange(VARIANTS))
    point, _, _ = draw_point(draw, kind, len(term.variables()))
    if kind == "one":
        point[draw.randrange(len(point))] = 1
    at = dict(zip(term.variables(), point, strict=True))
    expected = attempt(tally, "continuation", lambda: term.numerical_expansion(at, eps, order, DIGITS))
    if expected is None:
        return
    results = {"evaluate": lambda: closed.evaluate(at, DIGITS)}
    if kind != "one":
        # Where the function has a regularised value, a formula has only its limit.
        results["bare formula"] = lambda: bare(closed, at)
    if not any(SR(value).has(i0) for value in point):
        results["subs"] = lambda: closed.subs(at).evaluate({}, DIGITS)
    for method, work in results.items():
        try:
            if (series := attempt(tally, method, work)) is not None:
                compare(expected, series)
        except Miss as miss:
            raise Miss(f"seed {seed}, {kind}, {method}: {family}{parameters} at {point}: {miss}") from None


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    tally = Counter()
    for seed in range(first, first + count):
        try:
            run(seed, tally)
        except Miss as miss:
            tally["misses"] += 1
            print(miss, flush=True)
    print(dict(sorted(tally.items())))
    sys.exit(bool(tally["misses"]))
