"""
Speed of ``fast_callable`` on 10,000 points, against GiNaC on the exported formula.

Run ``OPENBLAS_NUM_THREADS=1 python -m benchmarks.bench_arrays``; the comparison needs ``ginsh``. The time of hypsage is
that of a first call, with its preparation and with any points that go to balls. GiNaC's is warm: the difference of a
run on some of the same points, at 17 digits, and a run on one other point. Its values are compared.
"""

import re
import resource
import shutil
import subprocess

import numpy as np

from benchmarks.harness import cases, report, seconds
from hypsage import CoupledSystem, ProductSolution, export

POINTS, PEER_POINTS = 10_000, 4
SHORT_F2 = "pochhammer(1,m+n)*pochhammer(1,m)*pochhammer(eps,n)/(pochhammer(1+eps,m)*pochhammer(1-eps,n)*m!*n!)"
ELLIPTIC = "pochhammer(1/2+eps,n)*pochhammer(1/2,n)/(pochhammer(1-eps,n)*n!)"


def by_ginac(series, points):
    """Return the coefficients at ``points``, and the processor time."""
    powers = range(series.valuation(), series.prec())
    lines = ["Digits=17:", *(f"c{i}={export(series[k], 'ginac')}:" for i, k in enumerate(powers))]
    for x, y in points:
        place = f"{{x=={round(x * 10**6)}/10^6,y=={round(y * 10**6)}/10^6}}"
        lines += [f"evalf(subs(c{i},{place}));" for i in range(len(powers))]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.run(["ginsh"], input="\n".join(lines), capture_output=True, text=True, check=True).stdout
    time = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    values = [complex(re.sub(r"\*I", "j", line)) for line in output.split()]
    return np.reshape(values, (len(points), -1)).T, time


def measure(label, series, variables, low, high, with_peer=False):
    points = np.random.default_rng(0).uniform(low, high, (len(variables), POINTS)).round(6)
    found = []
    own = seconds(lambda: found.append(series.fast_callable(list(variables))(*points))) / POINTS
    report(f"{label}, from {low} to {high}", 1e6 * own, "microseconds a point")
    if with_peer and shutil.which("ginsh"):
        expected, total = by_ginac(series, points.T[: PEER_POINTS + 1])
        peer = (total - by_ginac(series, points.T[:1])[1]) / PEER_POINTS
        assert np.abs(found[0][:, : PEER_POINTS + 1] - expected).max() < 1e-11 * np.abs(expected).max()
        report(f"  GiNaC takes {1000 * peer:.3g} ms a point", peer / own, "times faster")


def main():
    terms = {"F2(1; 1, 1; eps, eps)": cases("outside_values")["mh-f2"]["coefficient"]}
    terms["F2(1; 1, eps; 1 + eps, 1 - eps)"] = SHORT_F2
    for label, term in terms.items():
        series = ProductSolution(term, "m, n", "x, y").epsilon_expansion("eps", 4)
        measure(f"{label} through eps^4", series, "xy", 0.05, 0.45, with_peer=True)
    measure("the last", series, "xy", -3, 3)
    measure("elliptic 2F1 through eps^2", ProductSolution(ELLIPTIC, "n").epsilon_expansion("eps", 2), "x", -5, 5)
    box = cases("master_systems")["double-box-massless"]
    solution = CoupledSystem(box["matrices"]).solution(box["boundary"]["at"], box["boundary"]["asymptotics"])
    measure("double box through eps^0", solution.epsilon_expansion("eps", 0)[-1], "x", 0.05, 5)


if __name__ == "__main__":
    main()
