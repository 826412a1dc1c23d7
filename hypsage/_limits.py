"""
Adjustable bounds on the size of a request

Code that is about to build something large calls ``enforce(name, count)`` with the true or estimated count of the
thing that the limit ``name`` guards. A new kind of thing gets a new field of :class:`Limits`.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from math import inf
from typing import Any, SupportsIndex, cast

from flint import fmpz

from hypsage._foreign_errors import on_purpose
from hypsage.errors import InputError, LimitExceeded


def _limit(default: int, quantity: str, follows: str | None = None, root: int = 1) -> int:
    """Declare a limit on ``quantity``, which grows as this ``root`` of the limit that it ``follows``."""
    return field(default=default, metadata={"quantity": quantity, "follows": follows, "root": root})


@dataclass(slots=True)
class Limits:
    r"""
    The bounds past which hypsage raises :class:`~hypsage.LimitExceeded`.

    An argument, such as an order or a number of digits, and the size of a text
    are held against their limits before any work. What depends on the course of
    a computation, such as the size of a closed form, is estimated or counted
    on the way, so the error can come after some of the work. No limit reads the
    clock: a request within all of them may still take hours, and Ctrl-C stops it.

    Assign to an attribute of ``hypsage.limits`` to change one. Most limits *follow*
    ``terms``, ``degree``, ``order`` or ``digits``: they change in proportion with
    it, unless you have given them another value.

    EXAMPLES::

        sage: from hypsage import limits, parse
        sage: parse("x^2000")
        Traceback (most recent call last):
        ...
        hypsage.errors.LimitExceeded: the degree is 2000, above the limit of 1000;
        raise hypsage.limits.degree to go on
        sage: limits.degree = 2000
        sage: parse("x^2000")
        x^2000
        sage: limits.weight
        2000
        sage: limits.degree = 1000
    """

    input_size: int = _limit(10**8, "length of the text")
    nesting: int = _limit(100, "depth of nesting")
    degree: int = _limit(1000, "degree")
    terms: int = _limit(10**6, "estimated number of terms")
    number_size: int = _limit(10**5, "length of a number")
    order: int = _limit(100, "order")
    unknowns: int = _limit(20_000, "number of unknowns")
    digits: int = _limit(10**5, "number of digits")

    # Formulas and special functions
    derivative_order: int = _limit(100, "order of a derivative", "order")
    derivative_size: int = _limit(10**4, "number of subexpressions of a derivative", "terms")
    sum_size: int = _limit(10**5, "number of subexpressions of a sum or product that is written out", "terms")
    summands: int = _limit(10**4, "number of summands to write out", "terms")
    factors: int = _limit(10**6, "number of factors to multiply out", "terms")
    weight: int = _limit(1000, "weight of a sum or integral", "degree")
    shuffles: int = _limit(10**5, "number of words in a shuffle product", "terms")
    split_words: int = _limit(10**4, "number of words after partial fractions of the letters", "terms")
    polygamma_products: int = _limit(10**5, "number of products of polygamma functions", "terms")

    # Series and their equations
    indices: int = _limit(1000, "number of indices or parameters of a series", "degree")
    distance: int = _limit(1000, "integer distance to cross step by step", "degree")
    index_points: int = _limit(10**6, "number of index tuples to check one by one", "terms")
    index_orders: int = _limit(10**6, "number of linear forms to compare over the orders of the indices", "terms")
    cancellations: int = _limit(1000, "number of ways in which zeros and poles may cancel", "terms")
    cones: int = _limit(10**4, "number of cones of directions of the indices", "terms")
    subseries: int = _limit(10**6, "number of subseries to test for convergence", "terms")
    operator_terms: int = _limit(10**4, "estimated number of terms of an operator", "terms")
    masters: int = _limit(2000, "number of components of a coupled system", "degree")
    columns: int = _limit(10**4, "number of columns of the Macaulay matrix", "terms")
    work: int = _limit(6 * 10**6, "estimated number of terms in intermediate results", "terms")

    # Sums and difference equations
    sum_products: int = _limit(2 * 10**5, "number of products of nested sums", "terms")
    stuffles: int = _limit(10**4, "estimated number of words in stuffle products", "terms")
    summand_terms: int = _limit(5000, "number of terms of a summand", "terms")
    index_multiple: int = _limit(100, "multiple of an index in the bound of a product", "terms", root=3)
    shifts: int = _limit(10**5, "number of shifts of a factor in a denominator bound", "terms")

    # Numbers
    working_bits: int = _limit(4 * 10**6, "working precision in bits", "digits")
    summation_index: int = _limit(10**6, "highest index of summation", "terms")
    summed_terms: int = _limit(10**8, "number of terms to add numerically", "terms")
    taylor_terms: int = _limit(10**6, "estimated number of Taylor coefficients in one step", "terms")
    taylor_bits: int = _limit(2 * 10**9, "number of bits of one Taylor series", "terms")
    waypoints: int = _limit(1000, "number of waypoints", "terms")
    path_steps: int = _limit(10**4, "number of steps along the path", "terms")
    milliseconds: int = _limit(3_600_000, "estimated time of the numerical work, in milliseconds,", "terms")
    plot_points: int = _limit(10**6, "number of points of a plot", "terms")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _FIELDS:
            raise on_purpose(AttributeError(f"there is no limit {name!r}; the limits are {', '.join(_FIELDS)}"))
        try:
            is_valid = not isinstance(value, (str, bytes)) and float(min(value, 1)) >= 0
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise InputError(f"the limit {name} must be a number that is not negative, not {value!r}")
        for other in _FIELDS:
            if self._leader_of(other) == name:
                object.__setattr__(self, other, _in_proportion(other, value))
        object.__setattr__(self, name, value)

    def _leader_of(self, name: str) -> str | None:
        """Return the limit that ``name`` follows, or ``None`` if it follows none or has a value of its own."""
        leader = _FIELDS[name].metadata["follows"]
        if leader and hasattr(self, name) and getattr(self, name) != _in_proportion(name, getattr(self, leader)):
            return None
        return leader


_FIELDS = {limit.name: limit for limit in fields(Limits)}


def _in_proportion(name: str, leading: float) -> float:
    """Return the value of a limit when the one that it follows is ``leading``."""
    limit = _FIELDS[name]
    root, leader = limit.metadata["root"], _FIELDS[limit.metadata["follows"]]
    if not leading < inf:
        return inf
    return int(fmpz(cast(int, limit.default) ** root * int(leading) // cast(int, leader.default)).root(root))


limits = Limits()


def enforce(name: str, count: float) -> None:
    """Raise ``LimitExceeded`` if ``count`` passes the limit called ``name``."""
    bound = getattr(limits, name)
    if count > bound:
        size = str(int(count)) if count < 10**15 else "more than 10^15"
        advice = f"raise hypsage.limits.{name} to go on"
        if leader := limits._leader_of(name):
            advice += f", or raise hypsage.limits.{leader}, which it follows"
        raise LimitExceeded(f"the {_FIELDS[name].metadata['quantity']} is {size}, above the limit of {bound}; {advice}")


@contextmanager
def reading_recurrence() -> Iterator[None]:
    """Allow the file of a difference equation five times the degree, which those of three-loop quantities need."""
    degree = limits.degree
    object.__setattr__(limits, "degree", 5 * degree)
    try:
        yield
    finally:
        object.__setattr__(limits, "degree", degree)


def checked_integer(value: object, name: str, minimum: int | None = None) -> int:
    """Return the argument ``name`` as an ``int``, within its limit if it has one."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(cast(SupportsIndex, value))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an integer, not {value!r}") from None
    if minimum is not None and number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}")
    if name in _FIELDS:
        enforce(name, number)
    return number
