"""
Numbers at a high precision, beside a cut, far out and with large parameters, each against its peer in the same run.

Run ``python -m benchmarks.bench_hard_points``. A *warm* time is the best of some calls. Each of them starts from the
term, and derives the differential system if it needs one. A *first* call is that of a new process,
with cached bytecode.
"""

import compileall
from importlib import import_module

from flint import acb, ctx, fmpq

from benchmarks.harness import ROOT, in_cold_process, report, seconds
from hypsage import CoupledSystem, catalogue

GAUSS = ["1/3", "1/5"], ["9/7"]
#: Large parameters, from reports against HypergeometricFunctions.jl and Arb: upper ones, lower ones and the argument.
LARGE = [([6041, -2495], [6042], "1/10"), ([200000, 1], [100001], "4999/10000")]


def best(count, function, *arguments):
    return min(seconds(function, *arguments) for _ in range(count))


def gauss():
    series = catalogue.pFq(["1/2 + eps", "1 - 2*eps"], ["3/2 + 3*eps"])
    return lambda x, digits=30: series.numerical_expansion({"x": x}, "eps", 4, digits)


def appell():
    series = catalogue.F2("1 + eps", "1 + 2*eps", "1 - eps", "2 + eps", "2 - 3*eps")
    return lambda x, digits=30: series.numerical_expansion({"x": x, "y": "1/5"}, "eps", 2, digits)


def coupled():
    solution = CoupledSystem("{{0, 1/(x - 2)}, {eps/(1 - x), eps/(1 - x)}}").solution({"x": 0}, [1, 0])
    return lambda x, digits=30: solution.numerical_expansion({"x": x}, "eps", 2, digits)


#: Each gives a function of a coordinate and the digits, which needs the continuation.
EXPANSIONS = {"2F1 through eps^4": gauss, "F2 through eps^2": appell, "a coupled system through eps^2": coupled}


def compare(label, own, peer):
    report(f"{label} ({own:.3g} s and {peer:.3g} s)", own / peer, "times")


def by_arb(digits):
    with ctx.workdps(digits + 5):
        return acb(-7).hypgeom_2f1(fmpq(1, 3), fmpq(1, 5), fmpq(9, 7))


def against_arb():
    series = catalogue.pFq(*GAUSS)
    for digits in (300, 3000):
        own, peer = best(15, series.evaluate, {"x": -7}, digits), best(15, by_arb, digits)
        compare(f"2F1 at -7, {digits} digits, warm, over Arb", own, peer)


def hard_points():
    # Without this, the first calls would be done in balls alone.
    import_module("numpy")
    for name, make in EXPANSIONS.items():
        function = make()
        compare(f"{name}, warm: 3 + 1e-40 i over 3", best(3, function, "3 + I/10^40"), best(3, function, 3))
        compare("  -1e80 over -7", best(2, function, "-10^80"), best(3, function, -7))
        compare("  3,000 digits over 300", seconds(function, -7, 3000), best(2, function, -7, 300))


def first_and_second(name, is_loaded):
    function = EXPANSIONS[name]()
    if is_loaded:
        catalogue.pFq(["eps", "1/3"], ["1/2"]).numerical_expansion({"x": "1/10"}, "eps", 1)
    return seconds(function, -7), seconds(function, -6)


def large(position):
    upper, lower, x = LARGE[position]
    return seconds(lambda: catalogue.pFq(upper, lower).evaluate({"x": x}))


def first_calls():
    compileall.compile_dir(ROOT / "hypsage", quiet=1)
    for name in EXPANSIONS:
        for label, is_loaded in ((f"{name}, first call over second", False), ("  after one sum near 0", True)):
            compare(label, *in_cold_process(__spec__.name, "first_and_second", name, is_loaded))
    for position, (upper, lower, x) in enumerate(LARGE):
        report(f"2F1({upper}; {lower}; {x}), first call", in_cold_process(__spec__.name, "large", position))


if __name__ == "__main__":
    against_arb()
    hard_points()
    first_calls()
