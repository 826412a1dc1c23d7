"""Values of a half-integer series at special points. Each ``subs`` is the first of a new process."""

from benchmarks.harness import in_cold_process, report, seconds
from hypsage import catalogue

#: The points, each with the order.
POINTS = [("1", 5), ("1/2", 3), ("1/4", 3), ("3/4", 3), ("-1/4", 3), ("-1", 3)]


def substitution(point, order):
    series = catalogue.pFq([1, "1 + eps", "eps"], ["3/2 + eps", "2 - eps"]).epsilon_expansion("eps", order)
    return seconds(series.subs, {"x": point})


if __name__ == "__main__":
    for point, order in POINTS:
        time = in_cold_process("benchmarks.bench_constants", "substitution", point, order)
        report(f"subs(x={point}) through eps^{order}", time)
