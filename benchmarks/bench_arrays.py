"""
Speed of ``fast_callable`` on 10,000 points, against GiNaC on the exported formula.

Run ``OPENBLAS_NUM_THREADS=1 python -m benchmarks.bench_arrays``; the comparison needs ``ginsh``. Each case has a new
process. Its first call includes imports and preparation; the warm one takes other points. Both include the points that
go to balls. GiNaC's time is warm: the difference of a run on some of the same points, at 17 digits, and a run on one
other point. Its values are compared.
"""

import re
import shutil
from unittest.mock import patch

import numpy as np

from benchmarks.bench_numerics import F2 as APPELL
from benchmarks.bench_polylogarithms import run_ginsh
from benchmarks.harness import cases, in_cold_process, report, seconds
from hypsage import CoupledSolution, CoupledSystem, ProductSolution, export
from hypsage.arrays import ArrayFunction

POINTS, PEER_POINTS = 10_000, 8
ELLIPTIC = "pochhammer(1/2+eps,n)*pochhammer(1/2,n)/(pochhammer(1-eps,n)*n!)"
F2 = ["1; 1, 1; eps, eps", "1; 1, eps; 1+eps, 1-eps", "1+eps; 1+2*eps, 1-eps; 2+eps, 2-3*eps"]


def by_ginac(series, points):
    """Return the coefficients at ``points``, and the processor time."""
    powers = range(series.valuation(), series.prec())
    lines = ["Digits=17:", *(f"c{i}={export(series[k], 'ginac')}:" for i, k in enumerate(powers))]
    for x, y in points:
        place = f"{{x=={round(x * 10**6)}/10^6,y=={round(y * 10**6)}/10^6}}"
        lines += [f"evalf(subs(c{i},{place}));" for i in range(len(powers))]
    output, time = run_ginsh(lines, 600)
    values = [complex(re.sub(r"\*I", "j", line)) for line in output]
    return np.reshape(values, (len(points), -1)).T, time


def expansion(name):
    """Return the series of a case, or the solution if it is elliptic, and its variables."""
    if name in F2:
        return ProductSolution(APPELL.format(*re.split("[;,]", name)), "m, n", "x, y").epsilon_expansion("eps", 4), "xy"
    if name == "elliptic 2F1":
        return ProductSolution(ELLIPTIC, "n").epsilon_expansion("eps", 2), "x"
    case = cases("master_systems")[name]
    solution = CoupledSystem(case["matrices"]).solution(case["boundary"]["at"], case["boundary"]["asymptotics"])
    if case["class"] == "elliptic":
        return solution, "x"
    return solution.epsilon_expansion("eps", 0)[-1], "x"


def measure(name, low, high, with_peer):
    """Return the seconds a point of the first call, of a warm one and of GiNaC, and the number of points in balls."""
    series, variables = expansion(name)
    points, others = np.random.default_rng(0).uniform(low, high, (2, len(variables), POINTS)).round(6)
    found, peer = [], None

    def first_call():
        is_solution = isinstance(series, CoupledSolution)
        found.append(series.fast_callable("x", "eps", 2)[1] if is_solution else series.fast_callable(list(variables)))
        found.append(found[0](*points))

    with patch.object(ArrayFunction, "_in_balls", autospec=True, side_effect=ArrayFunction._in_balls) as in_balls:
        first, warm = seconds(first_call), seconds(lambda: found[0](*others))
    if with_peer and shutil.which("ginsh"):
        expected, total = by_ginac(series, points.T[: PEER_POINTS + 1])
        peer = (total - by_ginac(series, points.T[:1])[1]) / PEER_POINTS
        assert np.abs(found[1][:, : PEER_POINTS + 1] - expected).max() < 1e-11 * np.abs(expected).max()
    return first / POINTS, warm / POINTS, peer, in_balls.call_count


def main():
    rows = [(name, 0.05, 0.45, True) for name in F2]
    rows += [(F2[1], -3, 3, False), ("elliptic 2F1", -5, 5, False), ("double-box-massless", 0.05, 5, False)]
    rows += [("sunrise-equal-mass-d2", -30, 30, False)]
    for name, low, high, with_peer in rows:
        first, warm, peer, balls = in_cold_process("benchmarks.bench_arrays", "measure", name, low, high, with_peer)
        print(f"{f'F2({name})' if name in F2 else name}, from {low} to {high}; {balls} of {2 * POINTS} points in balls")
        report("  first call", 1e6 * first, "microseconds a point")
        report("  warm", 1e6 * warm, "microseconds a point")
        if peer:
            report("  GiNaC, warm", 1000 * peer, "ms a point")
            report("  the first call against GiNaC", peer / first, "times faster")
            report("  the warm call against GiNaC", peer / warm, "times faster")


if __name__ == "__main__":
    main()
