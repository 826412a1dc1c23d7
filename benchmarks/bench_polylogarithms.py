"""
Speed of multiple polylogarithms, and of closed forms in them, against GiNaC.

Run ``python -m benchmarks.bench_polylogarithms``; it needs ``ginsh``. Each program first computes other values of the
same kind, so the times are warm: they hold no start-up, and GiNaC has its tables. No value is asked for twice. On both
sides the functions are built beforehand, and only their evaluation is timed: by ``.n()`` or ``evaluate``, and by
``evalf`` under the clock of ``ginsh``. The values are compared.
"""

import random
import re
import resource
import shutil
import signal
import subprocess
from fractions import Fraction

from sage.all import QQ, SR, ComplexField, I
from sage.symbolic.function import BuiltinFunction, Function

from benchmarks.bench_numerics import F2
from benchmarks.harness import cases, report, seconds
from hypsage import ProductSolution, export, hpl, mpl

#: How many words are timed inside the disc of convergence by digits, and outside it by weight; and points by digits.
INSIDE, OUTSIDE, POINTS = {17: 500, 100: 100}, {2: 40, 3: 8, 4: 3, 5: 2, 6: 2}, {17: 20, 30: 20, 100: 4}
#: GiNaC is stopped on a row of polylogarithms after so many seconds, and the ratio is then a lower bound.
PATIENCE = 2


def run_ginsh(lines, patience):
    """Return the lines of output, which are fewer if the ``patience`` ran out, and the processor time."""

    def limit():
        resource.setrlimit(resource.RLIMIT_CPU, (patience, patience))

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = subprocess.run(["ginsh"], input="\n".join(lines), capture_output=True, text=True, preexec_fn=limit)
    assert run.returncode in (0, -signal.SIGKILL), run.stderr
    return run.stdout.split(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def by_ginac(setup, first, lists, digits, patience):
    """Return the values in ``lists``, and the time that they take after the ``first`` list."""
    start = [f"Digits={digits}:", *setup, f"evalf({first}):"]
    lines, whole = run_ginsh([*start, *(f"time(v=evalf({calls}));v;" for calls in lists)], patience)
    field, number = ComplexField(4 * digits), r"([+-]?[\d.]+(?:E[+-]?\d+)?)(\*I)?"
    texts = [text for line in lines if line.endswith("}") for text in line.split(",")]
    values = [sum(field(part) * field(I if unit else 1) for part, unit in re.findall(number, text)) for text in texts]
    times = [float(line[:-1]) for line in lines if line.endswith("s")]
    return values, sum(times) if len(times) == len(lists) else whole - run_ginsh(start, patience)[1]


def listed(items):
    return "{" + ",".join(map(str, items)) + "}"


def compare(label, own, peer, count, values, expected, digits):
    for value, other in zip(values, expected, strict=False):
        assert abs(value - other) < (1 + abs(other)) / 10 ** (digits - 6), (label, value, other)
    unit = "times faster" if len(expected) == len(values) else "times faster, at least"
    report(f"{label}: {1000 * own / count:.3g} ms, GiNaC {1000 * peer / count:.3g} ms", peer / own, unit)


def letter(draw, is_complex, least):
    """Return a number of modulus between about ``least`` and 4."""
    while True:
        value = sum(QQ((draw.randint(-4000, 4000), 1009)) * unit for unit in (1, I)[: 1 + is_complex])
        if least < abs(complex(value)) < 4:
            return value


def word(draw, kind, place, weight):
    """Return letters and an argument. Outside the disc, some letter is nearer to 0 than the argument is."""
    while True:
        x = QQ((draw.randint(100, 900) if place == "inside" else draw.randint(1100, 3000), 997))
        if kind == "harmonic":
            return [*draw.choices([0, 1, -1], k=weight - 1), draw.choice([1, -1])], x
        letters = [letter(draw, kind == "complex", 1 if place == "inside" else 0.1) for _ in range(weight)]
        if place == "inside" or min(abs(complex(a)) for a in letters) < x:
            return letters, x


def in_ginac(kind, letters, x):
    """Return the call. GiNaC's ``H`` is taken above the cut, so ``G`` stands for it beyond 1."""
    text = listed(letters)
    if kind == "harmonic":
        return f"H({text},{x})" if x < 1 else f"(-1)^{letters.count(1)}*G({text},{x})"
    return f"G({text},{x})"


def polylogarithms(kind, place, weight, digits):
    draw = random.Random(f"{kind} {place} {weight}")
    count = INSIDE[digits] if place == "inside" else OUTSIDE[weight]
    words = [word(draw, kind, "inside", weight), word(draw, kind, place, 2)]
    words += [word(draw, kind, place, weight) for _ in range(count)]
    calls = [in_ginac(kind, *pair) for pair in words]
    tables = [f"Li({k},7/10)" for k in range(2, weight + 1)]
    # Outside the disc each word has its own list, so that those before a stop are still compared.
    lists = [calls[2:]] if place == "inside" else [[call] for call in calls[2:]]
    setup = [f"w{k}={listed(part)}:" for k, part in enumerate(lists)]
    expected, peer = by_ginac(setup, listed(tables + calls[:2]), [f"w{k}" for k in range(len(lists))], digits, PATIENCE)
    functions, values = [(hpl if kind == "harmonic" else mpl)(*pair) for pair in words], []

    def evaluate(functions):
        values[:] = [function.n(digits=digits) for function in functions]

    evaluate(functions[:2])
    own = seconds(evaluate, functions[2:])
    compare(f"{kind}, {place}, weight {weight}, {digits} digits", own, peer, count, values, expected, digits)


class Nothing(BuiltinFunction):
    """A function of a word that computes nothing, so that its ``.n()`` takes the time of Sage alone."""

    def __init__(self):
        super().__init__("nothing", nargs=2, evalf_params_first=False)

    def __call__(self, letters, x, **options):
        return Function.__call__(self, SR._force_pyobject(tuple(letters)), x, **options)

    def _evalf_(self, letters, x, parent=None, algorithm=None):
        return parent.one()


def dispatch():
    draw, nothing = random.Random(0), Nothing()
    functions = [nothing(*word(draw, "real", "inside", 2), hold=True) for _ in range(INSIDE[17])]
    time = seconds(list, (function.n(digits=17) for function in functions))
    report("Sage's .n() of a function that computes nothing", 1000 * time / len(functions), "ms")


def appell(name, coefficient):
    series = ProductSolution(coefficient, ["m", "n"], ["x", "y"]).epsilon_expansion("eps", 4)
    formulas = [export(series[k], "ginac") for k in range(series.valuation(), 5)]
    draw = random.Random(name)
    for digits, count in POINTS.items():
        points = [{s: Fraction(draw.randint(50, 450), 997) for s in "xy"} for _ in range(count + 1)]
        lists = [listed(f"subs(c{k},{{x=={p['x']},y=={p['y']}}})" for k in range(len(formulas))) for p in points]
        setup = [f"c{k}={formula}:" for k, formula in enumerate(formulas)]
        expected, peer = by_ginac(setup, lists[0], lists[1:], digits, 600)
        results = []
        first = seconds(series.evaluate, points[0], digits)
        own = seconds(results.extend, (series.evaluate(point, digits) for point in points[1:]))
        values = [result[k].mid() for result in results for k in range(series.valuation(), 5)]
        compare(f"{name} through eps^4, {digits} digits", own, peer, count, values, expected, digits)
        if digits == 17:
            report("  the first call", 1000 * first, "ms")


def main():
    if shutil.which("ginsh") is None:
        print("GiNaC's ginsh is not installed")
        return
    for digits in (17, 100):
        for kind in ("harmonic", "real", "complex"):
            for place in ("inside", "outside"):
                for weight in range(2, 7):
                    polylogarithms(kind, place, weight, digits)
    dispatch()
    appell("mh-f2", cases("outside_values")["mh-f2"]["coefficient"])
    appell("F2", F2.format("1+eps", "1+2*eps", "1-eps", "2+eps", "2-3*eps"))
    appell("short F2", F2.format(1, 1, "eps", "1+eps", "1-eps"))


if __name__ == "__main__":
    main()
