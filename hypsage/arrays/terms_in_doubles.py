r"""
The first terms of a hypergeometric series, in doubles

A term is a product of strands `T_\ell(\ell \cdot n)` (:mod:`hypsage.numerics.factored_summand`). Each strand has few
values, which are computed in balls and written as a power of two times a jet of doubles. The products, which are many,
are formed for all indices at once. The same product of the moduli tells how much its rounding can be.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import comb
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from hypsage import numerics
from hypsage.algebra.balls import Jet, jet, padded
from hypsage.arrays.estimates import NeedsBalls, Points, real_if_possible

#: A table has at most so many terms, or the second number if they are computed one by one.
_TERMS, _SINGLE_TERMS = 17000, 4200
#: It goes at most to this degree, and ends before a term of this binary logarithm.
_DEGREE, _LARGEST = 180, 800


class Terms(NamedTuple):
    """The ``indices[term, index]`` by rising degree, their ``jets[term, order]``, and ``moduli`` for their rounding."""

    indices: Points
    jets: Points
    moduli: Points


def _indices(size: int, top: int) -> Points:
    """Return ``[term, index]`` through the degree ``top``."""
    found = np.zeros((1, 0), dtype=int)
    for _ in range(size):
        counts = top + 1 - found.sum(axis=1)
        last = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        found = np.column_stack([np.repeat(found, counts, axis=0), last])
    return found[np.argsort(found.sum(axis=1), kind="stable")]


def _scaled(values: Sequence[Jet]) -> tuple[Points, Points]:
    """Return ``[order, value]`` and the exponents of the powers of two that were taken out."""
    rows, exponents = [], []
    for value in map(padded, values):
        mantissa, exponent = max(c.abs_upper() for c in value).man_exp()
        exponents.append(int(exponent) + mantissa.bit_length())
        scale = arb((1, -exponents[-1]))
        rows.append([complex(c * scale) for c in value])
    return real_if_possible(np.array(rows).T), np.array(exponents)


def jet_product(a: Points, b: Points) -> Points:
    """Multiply jets ``[order, term]``."""
    total = a[0] * b
    for k in range(1, len(a)):
        total[k:] += a[k] * b[:-k]
    return total


def _strands(summation: Any, units: Points, indices: Points) -> Iterator[tuple[Points, Points]]:
    """Yield each strand at all ``indices``, as in :func:`_scaled`. That of one index has the power of its argument."""
    arguments, zero = summation.arguments(list(map(arb, units))), jet([])
    for k, table in enumerate(summation.tables):
        lengths, sides = indices @ table.strand.form, {}
        for side in (1, -1):
            top = int((side * lengths).max())
            values = table.values(side, top) if side in table.strand.sides else []
            sides[side] = [zero if isinstance(v, numerics.Entry) else v for v in values] + [zero] * (
                top + 1 - len(values)
            )
        if k < len(arguments):
            power = jet([1]) if k else summation.unit
            for n, value in enumerate(sides[1]):
                sides[1][n], power = value * power, power * arguments[k]
        jets, exponents = _scaled(sides[-1][:0:-1] + sides[1])
        places = lengths - lengths.min()
        yield jets.take(places, axis=1), exponents[places]


def first_terms(summation: Any, units: Points, extent: int | None) -> tuple[Terms, int]:
    """Return the terms at the point ``units``, and their last degree. That is ``extent``, if the series ends there."""
    summand, size = summation.summand, len(units)
    is_product = not summand.factors and not any(numerics.Entry.POLE in s.orders for s in summand.strands)
    most = _TERMS if is_product else _SINGLE_TERMS
    top = max(d for d in range(_DEGREE + 1) if comb(d + size, d) <= most) if extent is None else extent
    if comb(top + size, top) > most:
        raise NeedsBalls("a polynomial has too many terms")
    indices = _indices(size, top)
    if is_product:
        factors = _strands(summation, units, indices)
    else:
        known, zero = dict(summation.terms(list(map(arb, units)), 0, top)), jet([])
        factors = iter([_scaled([summation.unit * known.get(tuple(n), zero) for n in indices.tolist()])])
    jets, exponents = next(factors)
    moduli = np.abs(jets)
    for factor, shifts in factors:
        jets, moduli, exponents = jet_product(jets, factor), jet_product(moduli, np.abs(factor)), exponents + shifts
    exponents, degrees = np.where(moduli.any(axis=0), exponents, 0), indices.sum(axis=1)
    last = int(degrees[exponents > _LARGEST].min(initial=top + 1)) - 1
    count, scale = np.searchsorted(degrees, last, "right"), np.ldexp(1.0, exponents)
    terms = Terms(indices[:count], (jets * scale).T[:count], (moduli * scale).T[:count])
    if not terms.jets.any() or (extent is not None and last < top):
        raise NeedsBalls("the first terms of a series are beyond the range of doubles")
    return terms, last
