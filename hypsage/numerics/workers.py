r"""
One computation at many points, in this process or spread over an executor

A *job* is a tuple of arguments. Its first, such as a series with its differential system, is large and shared with the
neighbouring jobs. So it is pickled once, sent with each chunk of jobs, and unpickled once in each worker. A job that
fails has its error as its result, and anything in the list that is no tuple counts as a result already.

EXAMPLES::

    sage: from concurrent.futures import ThreadPoolExecutor
    sage: from hypsage.numerics.workers import results_of
    sage: with ThreadPoolExecutor() as executor:
    ....:     list(results_of(divmod, [(7r, 2r), "known", (7r, 0r)], executor))
    [(3, 1), 'known', ZeroDivisionError(...)]
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import asdict
from functools import lru_cache, partial
from itertools import groupby, islice
from typing import Any, TypeVar

from hypsage._guard import guarded, waiting
from hypsage._limits import limits
from hypsage._types import PointLike
from hypsage.errors import InputError

#: How many pickles are remembered, and the largest number of jobs that are done together.
_REMEMBERED, _CHUNK = 16, 512
#: An executor gets about this many tasks, or more.
_TASKS = 64

_Result = TypeVar("_Result")
_Together = Callable[[list[Any]], Iterator[Any]]


def points_to_scan(points: Iterable[PointLike], executor: Executor | None) -> list[PointLike]:
    """Return the user's points as a list, or raise ``InputError`` if they or the executor are of the wrong kind."""
    if isinstance(points, (Mapping, str)) or not isinstance(points, Iterable):
        raise InputError(f"expected a list of points, not {points!r}")
    if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
        raise InputError(f"expected an executor as in concurrent.futures, not {executor!r}")
    with waiting():
        return list(points)


def attempt(function: Callable[..., _Result], *arguments: object) -> _Result | Exception:
    """Return the result of a call, or its error without the frames that it would keep alive."""
    try:
        return function(*arguments)
    except Exception as error:
        error.__context__ = error.__cause__ = None
        return error.with_traceback(None)


_unpickled = lru_cache(maxsize=4)(pickle.loads)


def _one_by_one(function: Callable[..., Any], jobs: list[tuple[Any, ...]]) -> Iterator[Any]:
    return (attempt(function, *job) for job in jobs)


@guarded
def _work(together: _Together, shared: bytes, jobs: list[tuple[Any, ...]], bounds: dict[str, int]) -> list[Any]:
    """Do a chunk of jobs, in a worker."""
    for name, bound in bounds.items():
        setattr(limits, name, bound)
    return list(together([(_unpickled(shared), *job) for job in jobs]))


def results_of(
    function: Callable[..., Any], jobs: Iterable[Any], executor: Executor | None
) -> Generator[Any, None, None]:
    """Yield the results in order. Tasks that have not started are cancelled if the caller stops early."""
    return results_in_chunks(partial(_one_by_one, function), jobs, executor, pickle.dumps)


def results_in_chunks(
    together: _Together, jobs: Iterable[Any], executor: Executor | None, pickled: Callable[[Any], bytes]
) -> Generator[Any, None, None]:
    """Do what :func:`results_of` does, with a function that yields the results of a list of jobs."""
    if executor is None:
        rest = iter(jobs)
        while chunk := list(islice(rest, _CHUNK)):
            results = together([job for job in chunk if isinstance(job, tuple)])
            yield from (next(results) if isinstance(job, tuple) else job for job in chunk)
        return
    listed, pickled = list(jobs), lru_cache(maxsize=_REMEMBERED)(pickled)
    size = min(_CHUNK, len(listed) // _TASKS + 1)

    def submit(chunk: list[Any]) -> Any:
        shared = pickled(chunk[0][0])
        with waiting():
            return executor.submit(_work, together, shared, [job[1:] for job in chunk], asdict(limits))

    tasks: list[tuple[list[Any], Any]] = []
    try:
        for is_job, group in groupby(listed, lambda job: isinstance(job, tuple) and id(job[0])):
            run = list(group)
            for chunk in (run[k : k + size] for k in range(0, len(run), size)):
                task = attempt(submit, chunk) if is_job else None
                tasks.append(([task] * len(chunk), None) if isinstance(task, Exception) else (chunk, task))
        for chunk, task in tasks:
            with waiting():
                found = chunk if task is None else attempt(task.result)
            yield from [found] * len(chunk) if isinstance(found, Exception) else found
    finally:
        with waiting():
            for task in (task for _, task in tasks if task is not None and not task.done()):
                task.cancel()
