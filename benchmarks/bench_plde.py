"""The solver of difference equations: the paper's examples, high degrees, and large ansatzes."""

import time
from math import comb
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.harness import cases, in_cold_process, peak_gigabytes, report, seconds
from tests.support import large_recurrence

PAPER, OUTSIDE = cases("paper_plde"), cases("outside_plde")
THREE_VARIABLES = "(n*k+k+m)*f(n+1,k,m) + (n*k+n+m)*f(n,k+1,m) + (n*k+m+1)*f(n,k,m+1) == 3*(n*k+m)*f(n,k,m)"

#: The equation, its options, and the number of variables and objects.
LARGE = {
    "expansion-exact": (PAPER["expansion-exact"]["equation"], {"degree": 76}, 2),
    "harmonic-sums": (PAPER["harmonic-sums"]["equation"], PAPER["harmonic-sums"]["options"] | {"degree": 10}, 5),
    "laplace": (OUTSIDE["laplace"]["equation"], {"degree": 76}, 2),
    "ks-hidden": (OUTSIDE["ks-hidden"]["equation"], {"degree": 76, "denominator_factor": "n+k+1"}, 2),
    "three variables": (THREE_VARIABLES, {"degree": 25}, 3),
}


def solve(equation, options):
    from hypsage import PLDE

    options = dict(options)
    if "orders" in options:
        return PLDE(equation).solve_expansion("eps", **options)
    return PLDE(equation).solve(**options)


def timed_example(name):
    return seconds(solve, PAPER[name]["equation"], PAPER[name]["options"])


def timed_large(name):
    equation, options, _ = LARGE[name]
    start = time.process_time()
    dimension = len(solve(equation, options).basis())
    return time.process_time() - start, peak_gigabytes(), dimension


def timed_recurrence(path, values, index, expected):
    from hypsage import PLDE, parse

    start = time.process_time()
    found = PLDE(Path(path)).solve(initial_values={int(k): v for k, v in values.items()}).particular()
    elapsed = time.process_time() - start
    assert (found.subs(n=index) - parse(expected)).expand().is_trivial_zero()
    return elapsed, peak_gigabytes()


def derived_recurrence(terms, source=None):
    """Return the job for the recurrence of some harmonic sums; ``source`` adds others, which give a right side."""
    operator = large_recurrence.recurrence(terms)
    text, indices = large_recurrence.as_text(operator), (*range(1, len(operator)), 60)
    values = {k: str(large_recurrence.value(terms, k)) for k in indices}
    if source:
        images = (f"({a.str(var='n')})*({large_recurrence.as_formula(source, s)})" for s, a in enumerate(operator))
        text += f" == CF*zeta(3)*({' + '.join(images)})"
        values = {k: f"CA*({v}) + CF*zeta(3)*({large_recurrence.value(source, k)})" for k, v in values.items()}
    expected = values.pop(60)
    return len(operator) - 1, max(a.degree() for a in operator), text, values, 60, expected


def three_loop_recurrences():
    """Time the recurrence of an anomalous dimension, and three of sums of weight 6, one with a right side."""
    case, terms = cases("open_sums")["slow-anomalous-dimension-recurrence-1"], large_recurrence.random_terms
    jobs = [
        (case["order"], case["degree"], case["equation"], case["initial_values"], 20, case["values"]["n=20"]),
        derived_recurrence(terms(Random(2), 5, 14), terms(Random(3), 6, 25)),
        derived_recurrence(terms(Random(1), 6, 24)),
        derived_recurrence(terms(Random(1), 6, 14, 22)),
    ]
    for order, degree, text, *data in jobs:
        with TemporaryDirectory() as folder:
            (path := Path(folder) / "recurrence.txt").write_text(text)
            elapsed, memory = in_cold_process(__spec__.name, "timed_recurrence", str(path), *data)
        report(f"a recurrence of order {order} and degree {degree}, from a file of {len(text) / 1e6:.1f} MB", elapsed)
        report("    peak memory", memory, "GB")


def sage_kernel(degree):
    """Return the time that Sage takes for the kernel of the ansatz of expansion-exact, and its dimension."""
    from sage.all import QQ, PolynomialRing, matrix

    field = QQ["eps"].fraction_field()
    (eps,), (n, k) = field.gens(), PolynomialRing(field, "n, k").gens()
    p = 4 * k * n**2 * eps**3 + 5 * n * eps + 6 * eps**2 + 1
    moved = p(n + 1, k + 1)
    columns = [
        (p * (n + 1) ** i * (k + 1) ** j - moved * n**i * k**j).dict()
        for i in range(degree + 1)
        for j in range(degree + 1 - i)
    ]
    system = matrix(field, [[column.get(e, 0) for column in columns] for e in sorted(set().union(*columns))])
    start = time.process_time()
    dimension = system.right_kernel_matrix().nrows()
    return time.process_time() - start, dimension


def main():
    three_loop_recurrences()
    for name in PAPER:
        report(f"{name}, first call in a process", in_cold_process(__spec__.name, "timed_example", name))
    equation = PAPER["expansion-exact"]["equation"]
    dimension = len(solve(equation, {"degree": 10}).basis())
    ours, (theirs, expected) = seconds(solve, equation, {"degree": 10}), sage_kernel(10)
    assert dimension == expected
    report("expansion-exact, degree 10", ours)
    report("the same by Sage's kernel over QQ(eps)", theirs)
    report("speed-up", theirs / ours, "x")
    report("expansion-exact, degree 30", seconds(solve, equation, {"degree": 30}))
    for name, (_, options, count) in LARGE.items():
        elapsed, memory, dimension = in_cold_process(__spec__.name, "timed_large", name)
        report(f"{name}: {comb(options['degree'] + count, count)} unknowns, {dimension} solutions", elapsed)
        report("    peak memory", memory, "GB")


if __name__ == "__main__":
    main()
