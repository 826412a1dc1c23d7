"""
Speed of the certified numerics against mpmath, Arb and published times.

Run ``python -m benchmarks.bench_numerics``; ``--slow`` adds mpmath at 100 digits, which takes minutes.
The times are warm: NumPy is loaded, and one call on another series comes first.
Each includes reading the term and deriving the system.
"""

import argparse
import tracemalloc
from fractions import Fraction
from importlib import import_module

import flint
import mpmath

from benchmarks.harness import cases, report, seconds
from hypsage import ProductSolution

F1 = "pochhammer({},m+n)*pochhammer({},m)*pochhammer({},n)/(pochhammer({},m+n)*m!*n!)"
F2 = "pochhammer({},m+n)*pochhammer({},m)*pochhammer({},n)/(pochhammer({},m)*pochhammer({},n)*m!*n!)"
EXAMPLE_1 = F1.format("3/2", "1+2*eps", "4-eps", "-1+eps")
ELLIPTIC = F1.format("1/2+eps", "1/2-eps", "1/2+2*eps", "3/2+eps")

# The series, mpmath's function, the parameters as pairs (a, b) for a + b*eps, and the point.
APPELL = {
    "F2": (F2, mpmath.appellf2, [(1, 1), (1, 2), (1, -1), (2, 1), (2, -3)], ("3/10", "2/5")),
    "F1": (F1, mpmath.appellf1, [("3/2", 0), (1, 2), (4, -1), ("5/2", 1)], ("3/10", "1/2")),
}


def expand(coefficient, indices, point, order, digits):
    return ProductSolution(coefficient, list(indices), list(point)).numerical_expansion(point, "eps", order, digits)


def best(function, *arguments):
    return min(seconds(function, *arguments) for _ in range(5))


def by_mpmath(function, parameters, point, digits):
    def number(text):
        return mpmath.mpf(Fraction(text).numerator) / Fraction(text).denominator

    with mpmath.workdps(digits):
        return mpmath.taylor(lambda e: function(*(number(a) + b * e for a, b in parameters), *map(number, point)), 0, 4)


def appell(slow):
    for name, (template, function, parameters, point) in APPELL.items():
        coefficient = template.format(*(f"{a}+({b})*eps" for a, b in parameters))
        for digits in (30, 100):
            own = seconds(expand, coefficient, "mn", dict(zip("xy", point, strict=True)), 4, digits)
            report(f"{name} through eps^4, {digits} digits", own)
            if digits == 30 or slow:
                peer = seconds(by_mpmath, function, parameters, point, digits)
                report(f"  faster than mpmath ({peer:.3g} s) by", peer / own, "times")


def by_arb():
    with flint.ctx.workdps(105):
        half, series = flint.fmpq(1, 2), lambda *c: flint.acb_series(list(c), prec=7)
        upper, lower = [series(half, 1), series(1, -2)], [series(3 * half, 3)]
        return flint.acb_series.hypgeom(upper, lower, series(flint.fmpq(7, 10)))


def gauss():
    coefficient = "pochhammer(1/2+eps,n)*pochhammer(1-2*eps,n)/(pochhammer(3/2+3*eps,n)*n!)"
    series = ProductSolution(coefficient, "n", "x")
    peer = best(by_arb)
    own = best(series.numerical_expansion, {"x": "7/10"}, "eps", 6, 100)
    whole = best(expand, coefficient, "n", {"x": "7/10"}, 6, 100)
    report(f"2F1 through eps^6, 100 digits ({own:.3g} s), over Arb ({peer:.3g} s)", own / peer, "times")
    report(f"  with reading the coefficient from text ({whole:.3g} s)", whole / peer, "times")


def published():
    for name, case in cases("outside_values").items():
        if name.endswith("-timed"):
            own = seconds(
                expand, case["coefficient"], case["indices"], case["point"], max(map(int, case["laurent"])), 30
            )
            report(f"{name}, 30 digits (HyperPrecision: {case['published']['seconds']:.2g} s)", own)


def scans():
    series = ProductSolution(EXAMPLE_1, ["m", "n"], ["x", "y"])

    def grid(size, columns, rows):
        places = [[Fraction(2 * k + 1 - count, count) * size for k in range(count)] for count in (columns, rows)]
        return [{"x": x, "y": y} for x in places[0] for y in places[1]]

    def scan(points, series=series):
        results = series.numerical_scan(points, "eps", 2, 16)
        assert not any(isinstance(result, Exception) for result in results)

    for size in ("1/2", "19/20", "4"):
        points = grid(Fraction(size), 40, 25)
        label = f"Example 1 through eps^2 at {len(points):,} points, |x|, |y| < {size}"
        report(label, 1000 * seconds(scan, points) / len(points), "ms a point")
    elliptic, points = ProductSolution(ELLIPTIC, ["m", "n"], ["x", "y"]), grid(4, 40, 25)
    report("  an elliptic F1, |x|, |y| < 4", 1000 * seconds(scan, points, elliptic) / len(points), "ms a point")
    for rows in (60, 200):
        points = grid(Fraction(1, 2), 10, rows)
        tracemalloc.start()
        results = series.numerical_scan(points, "eps", 2, 16)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        report(f"  peak of Python's memory beyond the {len(results):,} results", (peak - kept) / 2**20, "MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slow", action="store_true", help="also run mpmath at 100 digits")
    slow = parser.parse_args().slow
    import_module("numpy")
    expand("pochhammer(eps,m+n)/(m!*n!)", "mn", {"x": 2, "y": "1/3"}, 1, 10)
    appell(slow)
    gauss()
    published()
    many = seconds(expand, EXAMPLE_1, "mn", {"x": "1/10", "y": "1/3"}, 4, 1000)
    report("Example 1 at (1/10, 1/3) through eps^4, 1,000 digits", many)
    scans()


if __name__ == "__main__":
    main()
