"""
The reference sums that have a closed form, by hypsage, by Sage's ``sum`` and by SymPy's.

Each attempt runs in a process of its own, and is stopped at 5 s of processor time, or at 30 s for a multiple sum.
An answer is right if it has the values of the reference, and no more sums or hypergeometric series than that,
none of them over harmonic numbers.
The sums of the paper that have no closed form count for the times of hypsage only.
"""

import multiprocessing
import resource
import sys
import time
from collections import Counter
from contextlib import suppress

import sympy
from sage.calculus.calculus import symbolic_sum
from sage.functions.gamma import gamma
from sage.functions.log import harmonic_number
from sage.functions.other import symbolic_product
from sage.symbolic.assumptions import assume
from sage.symbolic.ring import SR

from benchmarks.harness import cases, in_cold_process, report, seconds
from hypsage import evaluate_sums, parse
from hypsage.algebra.expressions import head_name, rebuilt, subexpressions
from hypsage.functions.range_sums import free_symbols

LIMITS = {"single": 5, "multiple": 30}
INDICES = {"n", "M"}


def problems():
    """Yield the name, the kind, the sum, its closed form if the case has one, and values for its parameters."""
    for name, case in (cases("paper_sums") | cases("outside_sums")).items():
        if case["closed_form"]:
            kind = "multiple" if name == "example-1-pole" or case.get("kind") == "multiple" else "single"
            point = {"a": "15"} | {s: value for s, value in case.get("point", {}).items() if s not in INDICES}
            yield name, kind, case["sum"], case["closed_form"], point
    for name, case in cases("outside_reports").items():
        if "sum" in case["input"]:
            yield name, "single", case["input"]["sum"], None, {"m": "7"}


def series_in(expression):
    return [part for part in subexpressions(expression) if head_name(part) in ("sum", "range_sum", "hypergeometric")]


def with_hypsage(source, point):
    result = evaluate_sums(source)
    return series_in(result), lambda index: result.subs(point | index).n(80)


def with_sage(source, point):
    def translated(expression):
        name, parts = head_name(expression), expression.operands() if expression.operator() else []
        if name == "harmonic_sum":
            return harmonic_number(parts[1], parts[0].operands()[0])
        if name == "pochhammer":
            return gamma(sum(parts)) / gamma(parts[0])
        if name == "range_sum":
            assume(parts[1], "integer")
            assume(parts[1] >= parts[2])
            return SR(symbolic_sum(*map(translated, parts)))
        return symbolic_product(*parts) if name == "range_product" else rebuilt(expression, translated)

    for symbol in free_symbols(source):
        assume(*((symbol, "integer") if str(symbol) in INDICES else (symbol > 0,)))
        assume(symbol < 1 if str(symbol) in "xy" else symbol > 0)
    result = translated(source)
    return series_in(result), lambda index: result.subs(point | index).simplify().n(80)


def with_sympy(source, point):
    names = {s: sympy.Symbol(s, integer=True, nonnegative=True) for s in (*INDICES, "i", "j", "k")}
    names |= {
        "sum": lambda body, *limits: sympy.Sum(body, limits),
        "product": lambda body, *limits: sympy.Product(body, limits),
        "harmonic_sum": lambda indices, n: sympy.harmonic(n, *indices),
        "pochhammer": sympy.rf,
        "Infinity": sympy.oo,
    }
    result = sympy.sympify(str(source), locals=names).doit()

    def numbers(values):
        return {names.get(str(s), sympy.Symbol(str(s))): sympy.Rational(str(v)) for s, v in values.items()}

    result = result.subs(numbers(point))
    return result.atoms(sympy.Sum, sympy.hyper), lambda index: complex(result.subs(numbers(index)).doit().n(25))


SOLVERS = {"hypsage": with_hypsage, "Sage": with_sage, "SymPy": with_sympy}


def attempt(solver, kind, text, closed_form, point, pipe):
    """Send the verdict and the time."""
    source, reference = parse(text), parse(closed_form or text)
    point = {SR.var(name): parse(value) for name, value in point.items()}
    free = [s for s in free_symbols(source) if str(s) in INDICES]
    start = time.process_time()
    resource.setrlimit(resource.RLIMIT_CPU, (int(start) + LIMITS[kind] + 1,) * 2)
    try:
        remaining, value = SOLVERS[solver](source, point)
    except Exception:  # Any failure of a rival counts alike.
        return pipe.send(("error", time.process_time() - start))
    spent, verdict = time.process_time() - start, "open"
    if len(remaining) <= (len(series_in(reference)) if closed_form else 0) and "harmonic" not in str(remaining):
        verdict = "wrong"
        with suppress(ArithmeticError, RuntimeError, TypeError, ValueError):
            places = [{s: i for s in free} for i in range(8 if free else 1)]
            pairs = [(complex(value(p)), complex(reference.subs(point | p).n(80))) for p in places]
            verdict = "right" if all(abs(a - b) <= 1e-12 * (1 + abs(b)) for a, b in pairs) else verdict
    return pipe.send((verdict, spent))


def limited(solver, kind, *problem):
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=attempt, args=(solver, kind, *problem, theirs))
    process.start()
    process.join()
    return ours.recv() if ours.poll() else ("stopped", LIMITS[kind])


def seconds_for(text):
    return seconds(evaluate_sums, text)


def inverse_binomial_sums():
    """Time three sums of weight 5, each as the first call of a process."""
    for f in ("S(1, k)^2/k^3", "S(2, k)/k^3", "S(1, k)*S(2, k)/k^2"):
        text = f"sum(4^k*{f}/binomial(2*k, k), k, 1, oo)"
        report(text, in_cold_process("benchmarks.bench_summation", "seconds_for", text.replace("S(", "harmonic_sum(")))


def main(solvers=tuple(SOLVERS)):
    symbolic_sum(SR.var("k"), SR.var("k"), 0, SR.var("n"))  # Starts Maxima once for all processes.
    tally, times = {solver: Counter() for solver in solvers}, {kind: {} for kind in LIMITS}
    print(f"{'':<22}" + "".join(f"{solver:>18}" for solver in solvers))
    for name, kind, *problem in problems():
        outcomes = {solver: limited(solver, kind, *problem) for solver in solvers}
        print(f"{name:<22}" + "".join(f"{verdict:>10}{spent:>6.2f} s" for verdict, spent in outcomes.values()))
        for solver, (verdict, spent) in outcomes.items():
            tally[solver][verdict] += 1
            if solver == "hypsage":
                times[kind][name] = spent
    for solver, counts in tally.items():
        rest = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()) if verdict != "right")
        report(f"{solver}: right, of {counts.total()}" + (rest and f" ({rest})"), counts["right"], "sums")
    for name, case in cases("paper_sums").items():
        if not case["closed_form"] and "hypsage" in solvers:
            times["single"][name] = in_cold_process("benchmarks.bench_summation", "seconds_for", case["sum"])
    for kind, spent in times.items():
        if spent:
            slowest = max(spent, key=spent.get)
            report(f"slowest {kind} sum ({slowest})", spent[slowest])
    inverse_binomial_sums()


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(SOLVERS))
