"""
The estimates of ``hypsage/numerics/running_times.py`` against true times, and the time of a triangular system.

Run ``python -m benchmarks.bench_running_times``. Where a ratio is far from one, scale the constants in its line.
"""

from flint import arb, arb_mat

from benchmarks.harness import report, seconds
from hypsage import ProductSolution, parse
from hypsage.algebra.balls import working
from hypsage.continuation import Continuation
from hypsage.numerics import running_times
from hypsage.numerics.choose_method import _Evaluation
from hypsage.numerics.expansion_at_point import Preparations
from hypsage.systems import Branch, Connection, Curve, Germ

GAUSS = "pochhammer(1/2+eps,m)*pochhammer(1-2*eps,m)/(pochhammer(3/2+3*eps,m)*m!)"
F2 = "pochhammer(1+eps,m+n)*pochhammer(1+2*eps,m)*pochhammer(1-eps,n)/(pochhammer(2+eps,m)*pochhammer(2,n)*m!*n!)"
G2 = "pochhammer(1/3+eps,m+n)*pochhammer(1/5+eps,m-n)/(m!*n!*pochhammer(2+eps,m))"
x, t, eps = map(parse, ("x", "t", "eps"))


def products():
    for bits in (64, 1000, 10_000):
        with working(bits):
            entries = arb_mat(20, 20, [arb(k + 2).sqrt() for k in range(400)])
            true = seconds(entries.__mul__, entries) * 10**6 / 20**3
        ratio = true / running_times.product_time(bits, True)
        report(f"_SHORT_PRODUCT, _UNIT_BITS: a product at {bits} bits, over its estimate", ratio, "times")


def methods(name, coefficient, point, bits, constants):
    """Time both methods, each on a series that is prepared anew."""
    series = ProductSolution(coefficient, list("mn")[: len(point)], list("xy")[: len(point)])
    for method, names in zip(("summation", "continuation"), constants, strict=True):
        job = Preparations(series._term, series.variables(), eps, 2).job(
            dict(zip(series.variables(), map(parse, point), strict=True))
        )
        with working(bits + 32, job.series.length):
            evaluation, summation, balls = (
                _Evaluation(job, True),
                job.series.summation(),
                [p.ball() for p in job.point],
            )
            truncation = evaluation._truncation(balls, bits)
            if method == "summation":
                estimate = running_times.summation_time(summation, truncation, True)
                true = seconds(summation.total, balls, truncation.top)
            else:
                estimate = running_times.continuation_time(summation, truncation, True, None, False)
                true = seconds(evaluation._continued, bits)
        report(f"{names}: {method} of {name}, over its estimate", true * 10**6 / estimate, "times")


def triangular(count):
    """Return a germ with ``count`` blocks of Gauss's equation, each driven by the one before it."""
    matrix = [[0] * (2 * count) for _ in range(2 * count)]
    for k in range(0, 2 * count, 2):
        pole = parse(f"-1 - {k}/7")
        matrix[k][k + 1], matrix[k + 1][k] = 1 / x, eps**2 / (pole - x)
        matrix[k + 1][k + 1] = (k % 3 + 1) * eps / (pole - x) - eps / x
        if k:
            matrix[k + 1][k - 2] = eps / (pole - x)
    curve = Curve(Connection.from_expressions({x: matrix}, eps), {x: 3 * t}, [t])
    leading = {(i, 0): [] if i % 2 else [curve.field.one] for i in range(2 * count)}
    return Germ(curve, [Branch(curve.field.zero, leading)])


def blocks():
    one, many = (min(seconds(Continuation, triangular(count), 2) for _ in range(3)) for count in (1, 35))
    report(f"preparing 35 blocks of rank 2 ({many:.3g} s), over 35 times one", many / (35 * one), "times")
    for count in (1, 5, 35):
        own = seconds(Continuation(triangular(count), 2).values, [], 110)
        report(f"rank {2 * count} through eps^2 at 110 bits", own)


def main():
    ProductSolution(GAUSS, "m", "x").numerical_expansion({"x": 2}, "eps", 1)
    products()
    methods("2F1 at 1/2", GAUSS, ["1/2"], 100, ["_TABLE_ENTRY", "_DERIVATION, _RAY, _COEFFICIENT"])
    methods("2F1 at 0.999", GAUSS, ["999/1000"], 100, ["_TABLE_ENTRY", "_STEP, _SHRINKING"])
    methods("2F1 at 0.9", GAUSS, ["9/10"], 3000, ["_TABLE_PRODUCTS", "_TERMS_PER_BIT"])
    methods("F2", F2, ["3/10", "2/5"], 1000, ["_POLYNOMIAL_PRODUCTS", "_TERMS_PER_BIT"])
    methods("a series with two joint factors", G2, ["1/10", "1/5"], 100, ["_TERM", "_ELIMINATION"])
    blocks()


if __name__ == "__main__":
    main()
