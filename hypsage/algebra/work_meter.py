r"""
A bound on exact arithmetic that does not depend on the clock

How large the rational functions of a computation become cannot be told from its input. So the terms of
the long polynomials are counted as they are formed, and their sum is held against ``limits.work``.

EXAMPLES::

    sage: from hypsage.algebra.work_meter import Meter, charge
    sage: charge(10^9)
    sage: with Meter().running():
    ....:     charge(10^9)
    Traceback (most recent call last):
    ...
    hypsage.errors.LimitExceeded: the estimated number of terms in intermediate results is 1000000000,
    above the limit of 6000000; ...
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from hypsage._limits import enforce

_ACTIVE: ContextVar[Meter | None] = ContextVar("meter", default=None)


class Meter:
    """The work of some blocks, which may take one in ``parts`` of what the limit allows."""

    def __init__(self, parts: int = 1) -> None:
        self._parts, self.spent = parts, 0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count the work of a block here, and not in the meter of a block around it."""
        token = _ACTIVE.set(self)
        try:
            self.add(0)
            yield
        finally:
            _ACTIVE.reset(token)

    def add(self, terms: int) -> None:
        """Count ``terms``, and raise ``LimitExceeded`` if the total is too much."""
        self.spent += terms
        enforce("work", self.spent * self._parts)


def charge(terms: int) -> None:
    """Add work, worth the forming of so many ``terms``, to the meter that is running, if there is one."""
    if (meter := _ACTIVE.get()) is not None:
        meter.add(terms)


def monomial_count(weights: Iterable[int], order: int) -> int:
    r"""
    Return the number of monomials, of weight at most ``order``, in symbols with these positive ``weights``.

    That is the size of the exponential of a series whose coefficients are such symbols.

    EXAMPLES::

        sage: from hypsage.algebra.work_meter import monomial_count
        sage: monomial_count(range(1, 31), 30) == sum(map(number_of_partitions, range(31)))
        True
    """
    counts = [1] + [0] * order
    for weight in weights:
        for total in range(weight, order + 1):
            counts[total] += counts[total - weight]
    return sum(counts)


@contextmanager
def preparation(parts: int) -> Iterator[None]:
    """Count the work of a block, and stop it early if it is expected to be one in ``parts`` of the whole."""
    meter = Meter(parts)
    with meter.running():
        yield
    charge(meter.spent)
