"""Values of half-integer series at special and at general points. Each ``subs`` is the first of a new process."""

from statistics import median

from benchmarks.harness import cases, in_cold_process, report, seconds
from hypsage import ProductSolution, catalogue

#: The points, each with the order.
POINTS = [("1", 5), ("1/2", 3), ("1/4", 3), ("3/4", 3), ("-1/4", 3), ("-1", 3)]


def substitution(point, order):
    series = catalogue.pFq([1, "1 + eps", "eps"], ["3/2 + eps", "2 - eps"]).epsilon_expansion("eps", order)
    return seconds(series.subs, {"x": point})


def at_general_point(name):
    case = cases("half_integer")[name]
    series = ProductSolution(case["coefficient"], case["indices"], list(case["point"]))
    return seconds(series.epsilon_expansion("eps", case["order"]).subs, case["point"])


if __name__ == "__main__":
    for point, order in POINTS:
        time = in_cold_process("benchmarks.bench_constants", "substitution", point, order)
        report(f"subs(x={point}) through eps^{order}", time)
    times = {
        name: in_cold_process("benchmarks.bench_constants", "at_general_point", name)
        for name, case in cases("half_integer").items()
        if len(case["point"]) > 1
    }
    report("subs in several variables, median", median(times.values()))
    report(f"subs in several variables, slowest: {max(times, key=times.get)}", max(times.values()))
