"""Closed forms of expansions. Each is timed in a new process, once the package is imported."""

from contextlib import suppress
from statistics import median

from sage.symbolic.ring import SR

from benchmarks.harness import cases, in_cold_process, peak_gigabytes, report, seconds
from hypsage import HypergeometricSystem, NoClosedForm, ProductSolution
from hypsage.closed_forms import GermSolver, closed_form
from hypsage.systems import Branch, Connection, Germ

#: The paper's examples, from their operators, and the order.
EXAMPLES = [("example-1", 0), ("example-1", 2), ("example-2", 3), ("example-2", 4)]
#: Cases with a published timing of MultiHypExp, through the same order.
PUBLISHED = ["mh-f1", "mh-f2", "mh-f3", "mh-f4", "mh-h3", "mh-fa3"]


def measured(build, order):
    """Return the time, the characters of the coefficients (a refusal has none), and the peak memory."""
    found = []

    def expand():
        with suppress(NoClosedForm):
            found.extend(build().epsilon_expansion("eps", order, form="closed").coefficients().values())

    return seconds(expand), sum(len(str(c)) for c in found), peak_gigabytes()


def of_system(operators, order):
    return measured(lambda: HypergeometricSystem(operators), order)


def of_term(coefficient, indices, order):
    return measured(lambda: ProductSolution(coefficient, indices), order)


def triangular_germ(blocks):
    """
    Return a solution of the given ``blocks`` out of 35, each of which is a system of Gauss's equation.

    Block ``b`` has sources in the blocks ``b // 2`` and ``b // 3``, as a sector has in its subsectors.
    """
    x, eps = SR.var("x eps")
    rows = [[0] * (2 * len(blocks)) for _ in range(2 * len(blocks))]
    for k, b in enumerate(blocks):
        first, second, lower = 1 + (b % 3 + 1) * eps, 1 - (b % 4 + 1) * eps, 2 + b % 2 + eps
        rows[2 * k][2 * k + 1] = 1 / x
        rows[2 * k + 1][2 * k : 2 * k + 2] = first * second / (1 - x), (x * (first + second) - lower + 1) / (x - x**2)
        for source in {b // 2, b // 3}.intersection(blocks) - {b}:
            rows[2 * k + 1][2 * blocks.index(source)] = eps / (1 - x)
    connection = Connection.from_expressions({x: rows}, eps)
    K = connection.field
    return Germ(connection, [Branch(K.zero, {(2 * k, 0): [K.one] for k in range(len(blocks))})])


def of_blocks(order):
    """Return the times to prepare the 35 blocks one by one and together, and to solve them together."""

    def prepare(germ):
        GermSolver(germ, order).require(order)

    prepare(triangular_germ([0]))
    apart = sum(seconds(prepare, triangular_germ([b])) for b in range(35))
    together = seconds(prepare, triangular_germ(range(35)))
    return apart, together, seconds(closed_form, triangular_germ(range(35)), order)


def main():
    peaks = []

    def measure(label, function, *arguments):
        time, size, peak = in_cold_process("benchmarks.bench_closed_forms", function, *arguments)
        peaks.append(peak)
        report(f"{label}: {f'{size} characters' if size else 'refused'}", time)
        return time, size

    for name, order in EXAMPLES:
        label = f"{name.replace('example-', 'Example ')} through eps^{order}"
        measure(label, "of_system", cases("paper_systems")[name]["operators"], order)
    for name in PUBLISHED:
        case = cases("outside_values")[name]
        order = max(map(int, case["laurent"]))
        label = f"{name} through eps^{order} (MultiHypExp: {case['published']['seconds']:.0f} s)"
        measure(label, "of_term", case["coefficient"], case["indices"], order)
    for group in ("half_integer", "hard_expansions"):
        results = [
            measure(f"{name}, {case['function']}", "of_term", case["coefficient"], case["indices"], case["order"])
            for name, case in cases(group).items()
        ]
        times, sizes = zip(*results, strict=True)
        report(f"{group}, the median: {median(sizes):.0f} characters", median(times))
    apart, together, solved = in_cold_process("benchmarks.bench_closed_forms", "of_blocks", 2)
    report("35 blocks of rank 2, prepared one by one", apart)
    report("the same as one triangular system of rank 70", together)
    report("its 70 closed forms through eps^2, with their check", solved)
    report("peak memory, the largest of these", max(peaks), "GB")


if __name__ == "__main__":
    main()
