"""Scans over many points, on executors, and plots."""

import gc
import io
import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from math import log

import pytest
from support.cases import by_id

from hypsage import Divergent, InputError, ProductSolution, _progress, catalogue
from hypsage.numerics import prepared_series

CASE = by_id("paper_values", "example-1-point-1")
SERIES = ProductSolution(CASE["coefficient"], CASE["indices"], CASE["variables"])
POINTS = [
    {"x": "1/10", "y": "1/3"},
    {"x": 3, "y": -2},
    {"x": 1, "y": 1},
    {"x": 0, "y": "2+I"},
    {"x": 1},
    {"x": "sqrt(2)", "y": "1/3"},
    {"x": "(sqrt(2)+1)*(sqrt(2)-1)", "y": "1/3"},
    {"x": 0, "y": 0},
]
FAILURES = {2: Divergent, 4: InputError}


@pytest.fixture(scope="module")
def expected():
    return {k: SERIES.numerical_expansion(p, "eps", 1, 25) for k, p in enumerate(POINTS) if k not in FAILURES}


def assert_scan_is_right(expected, executor):
    results = SERIES.numerical_scan(iter(POINTS), "eps", 1, 16, executor)
    assert {k: type(r) for k, r in enumerate(results) if isinstance(r, BaseException)} == FAILURES
    assert all(results[k][j].overlaps(F[j]) for k, F in expected.items() for j in (-1, 0, 1))


def test_scan_reports_each_failure_in_its_place(expected):
    assert_scan_is_right(expected, None)


def test_scan_on_threads(expected):
    with ThreadPoolExecutor(2) as executor:
        assert_scan_is_right(expected, executor)


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
def test_scan_on_a_process_pool(expected, method):
    with ProcessPoolExecutor(1 + (method == "fork"), multiprocessing.get_context(method)) as executor:
        assert_scan_is_right(expected, executor)


@pytest.mark.slow
def test_scan_on_a_dask_cluster(expected):
    distributed = pytest.importorskip("distributed", reason="dask is not installed")
    # Without a dashboard the scheduler still serves its health, by default on a fixed port.
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        assert {s.getsockname()[0] for s in cluster.scheduler.http_server._sockets.values()} == {"127.0.0.1"}
        with distributed.Client(cluster) as client:
            assert_scan_is_right(expected, client.get_executor())


@pytest.mark.slow
def test_a_worker_proves_holomorphy_at_a_point_of_the_singular_locus():
    with ThreadPoolExecutor(1) as executor:
        F, _ = catalogue.F3(1, 1, 1, 1, 2).numerical_scan([{"x": -1, "y": "1/2"}] * 2, "eps", 0, 10, executor)
    assert (F[0] - 1).contains_zero()


def test_scan_derives_the_system_once(monkeypatch):
    calls, derive = [], prepared_series.series_system
    monkeypatch.setattr(prepared_series, "series_system", lambda *arguments: calls.append(1) or derive(*arguments))
    results = SERIES.numerical_scan([{"x": -k, "y": "1/3"} for k in range(2, 7)], "eps", 0, 10)
    assert len(calls) == 1 and not any(isinstance(result, BaseException) for result in results)


@pytest.mark.parametrize("on_threads", [False, True])
def test_a_short_scan_in_four_variables_derives_only_the_systems_on_its_rays(monkeypatch, on_threads):
    monkeypatch.setattr(prepared_series, "series_system", lambda *_: pytest.fail("the system on all rays was derived"))
    series = ProductSolution("pochhammer(1/2, k+l+m+n)/(k!*l!*m!*n!)", list("klmn"), list("wxyz"))
    points = [{"w": -1, "x": -2, "y": "1/2", "z": z} for z in ("-1/2", "-11/2")]
    with ThreadPoolExecutor(1) as executor:
        results = series.numerical_scan(points, "eps", 0, 10, executor if on_threads else None)
    assert all((root * F[0] - 1).contains_zero() for F, root in zip(results, (2, 3), strict=True))


def test_scan_over_a_parameter():
    results = ProductSolution("pochhammer(a, n)/n!", "n").numerical_scan([{"x": 3, "a": a} for a in (1, 2, -2)], "e", 0)
    assert all((4 * F[0] - value).contains_zero() for F, value in zip(results, (-2, 1, 16), strict=True))


@pytest.mark.slow
def test_scan_keeps_nothing_for_a_point():
    counts = []
    for size in (2, 2, 60):
        SERIES.numerical_scan([{"x": f"{k + 1}/{size + 200}", "y": "1/5"} for k in range(size)], "eps", 0, 10)
        gc.collect()
        counts.append(len(gc.get_objects()))
    assert counts[2] - counts[1] < 58


class Scripted:
    """An executor whose first task ends with ``error``. The others are run at once, or else left pending."""

    def __init__(self, error, runs):
        self.error, self.runs, self.tasks = error, runs, []

    def submit(self, function, *arguments):
        task = Future()
        if not self.tasks:
            task.set_exception(self.error)
        elif self.runs:
            task.set_result(function(*arguments))
        self.tasks.append(task)
        return task


def test_a_lost_task_loses_no_other_result(expected):
    lost, kept = SERIES.numerical_scan(POINTS[:2], "eps", 1, 16, Scripted(OSError("the worker died"), True))
    assert isinstance(lost, OSError) and kept[0].overlaps(expected[1][0])


def test_an_interrupt_cancels_the_pending_tasks():
    executor = Scripted(KeyboardInterrupt(), False)
    with pytest.raises(KeyboardInterrupt):
        SERIES.numerical_scan(POINTS[:3], "eps", 1, 16, executor)
    assert [task.cancelled() for task in executor.tasks] == [False, True, True]


INTERRUPTED = """
import flint, hypsage
series, before = hypsage.catalogue.F1("1/2", "eps", 1, 3), (flint.ctx.prec, flint.ctx.cap)
series.numerical_expansion({"x": 3, "y": -2}, "eps", 2)
try:
    print("started", flush=True)
    series.numerical_scan([{"x": 3, "y": -2}] * 10**5, "eps", 2)
except KeyboardInterrupt:
    is_restored = before == (flint.ctx.prec, flint.ctx.cap)
print(is_restored, series.evaluate({"x": 0, "y": 0, "eps": 1}) == 1)
"""


@pytest.mark.slow
def test_control_c_stops_a_scan_and_leaves_the_session_usable():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", INTERRUPTED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as child:
        try:
            assert child.stdout.readline() == "started\n"
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.3)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True True\n"
        finally:
            child.kill()


INTERRUPTED_IMPORT = """
import signal, sys, hypsage
series, points = hypsage.catalogue.pFq(["eps"], []), [{"x": -k} for k in range(2, 6)]

class Finder:
    def find_spec(name, *_):
        if name in ("numpy.linalg", "hypsage.continuation.sums_of_doubles"):
            sys.meta_path.remove(Finder)
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder)
try:
    series.numerical_scan(points, "eps", 1)
except KeyboardInterrupt:
    is_loaded = "hypsage.continuation.stacked_steps" in sys.modules
print(is_loaded, series.numerical_scan(points, "eps", 1)[0][0] == 1)
"""


@pytest.mark.slow
def test_control_c_waits_for_the_import_of_numpy():
    """An import of NumPy that was broken off fails from then on."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", INTERRUPTED_IMPORT]
    assert subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120).stdout == "True True\n"


def test_scan_shows_progress_in_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    SERIES.numerical_scan(POINTS[:1], "eps", 0, 10)
    assert "scanning" in sys.stderr.getvalue()


@pytest.mark.parametrize(("points", "executor"), [(POINTS[0], None), (3, None), (POINTS, 4), (POINTS, Scripted)])
def test_scan_refuses_bad_arguments(points, executor):
    with pytest.raises(InputError, match="expected"):
        SERIES.numerical_scan(points, "eps", 0, 10, executor)


def test_plot_draws_each_coefficient_and_leaves_a_gap_at_a_singular_point():
    picture = ProductSolution("pochhammer(eps, n)/pochhammer(1 + eps, n)", "n").plot_expansion(
        {"x": -1}, {"x": 3}, "eps", 1, count=5
    )
    curves = [dict(curve) for curve in picture]
    assert [list(curve) for curve in curves] == [[-1, 0], [2, 3]] * 3
    assert [curves[2][-1], curves[3][3], curves[5][3]] == pytest.approx([-log(2), -log(2), -3.14159265])


@pytest.mark.parametrize("stop", [{"x": 0}, {"z": 1}])
def test_plot_refuses_a_line_that_is_none(stop):
    with pytest.raises(InputError, match="line"):
        SERIES.plot_expansion({"x": 0, "y": 0}, stop, "eps", 0)
