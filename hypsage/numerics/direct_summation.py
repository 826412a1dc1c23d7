r"""
Summing a series term by term

In go a :class:`~hypsage.numerics.factored_summand.Summand`, a point and an `M`; out comes, as a jet, the sum of the
terms with `|n| \le M`. :mod:`~hypsage.numerics.tail_bound` bounds the rest.

Let `a_i(k)` be the factors that depend on the index `n_i = k` alone, with the power of its coordinate. Where at most
one strand `T` joins the indices, as in the series of Appell and Lauricella, the sum is a product of polynomials:

.. MATH::

    \sum_n T(\ell \cdot n) \prod_i a_i(n_i) = \sum_L T(L) \, [y^L] \prod_i \sum_k a_i(k) \, y^{\ell_i k}.

All other series are summed over the lattice, index by index, so that each partial product is formed once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import compress, product
from math import comb, inf, prod
from operator import add, mul

from flint import acb, arb, arb_series, ctx, fmpq_series

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.balls import (
    WEIGHT_BITS,
    Ball,
    BallMatrix,
    BallPolynomial,
    Jet,
    Scalar,
    any_complex,
    jet,
    jet_power,
    jet_product,
    magnitude,
    matrix,
    norm,
    padded,
    polynomial,
    widened,
)
from hypsage.algebra.polynomials import unit_part, valuation
from hypsage.algebra.sage_fields import Form, dot
from hypsage.formulas import Constants
from hypsage.numerics.factored_summand import Entry, Summand, value_at
from hypsage.numerics.summand_bounds import Denominator, Table


def _powers(base: Scalar | Jet, top: int) -> list[Scalar | Jet | int]:
    """Return the powers through ``top``. Each is a product of two halves, or complex balls would swell."""
    powers = [1, base]
    for k in range(2, top + 1):
        powers.append(powers[k // 2] * powers[k - k // 2])
    return powers[: top + 1]


class Summation:
    """The terms of a summand, in jets of the present precision and length; ``exact`` ones are rational."""

    def __init__(
        self, summand: Summand, constants: Constants, denominators: dict[int, Denominator], exact: bool = False
    ) -> None:
        self.summand, self.constants, self.denominators = summand, constants, denominators
        self.tables = [Table(strand, constants, exact) for strand in summand.strands]
        self.unit = constants.quotient(summand.unit, exact)
        self._exact = exact
        self._zero = fmpq_series([]) if exact else arb_series([])
        self._bases = [constants.quotient(base, exact) for base in summand.bases]
        self._factors = [{key: constants.jet(c, exact) for key, c in p.items()} for p, _ in summand.factors]
        self._walls = [wall for wall in summand.walls(ctx.cap) if min(wall[0]) >= 0]
        self._homogeneous: dict[tuple[object, ...], tuple[list[Form], BallMatrix]] = {}

    def arguments(self, point: Sequence[Scalar]) -> list[Jet]:
        """Return the jets that are raised to the indices."""
        return [base * x for base, x in zip(self._bases, point, strict=True)]

    def is_real(self, point: Sequence[Scalar]) -> bool:
        """Tell whether all terms are known to be real."""
        return not any_complex([*point, *(number.ball() for value in self.constants.values for number in value)])

    @cached_property
    def _first_sizes(self) -> list[tuple[Form, float]]:
        terms = self.terms([arb(1)] * self.summand.size, 0, 1)
        return [(n, magnitude(norm(self.unit * value))) for n, value in terms]

    def scale(self, point: Sequence[Scalar]) -> float:
        """Return about the binary logarithm of the first terms; 0 if they vanish."""
        sizes = [size + sum(map(magnitude, compress(point, n))) for n, size in self._first_sizes]
        return max((size for size in sizes if abs(size) < inf), default=0.0)

    def with_error(self, point: Sequence[Scalar], total: Jet, error: arb) -> list[Ball]:
        """Return the coefficients of a partial sum, with room for further terms of this norm."""
        values = padded(total) if self.is_real(point) else map(acb, padded(total))
        return [widened(value, error * 2 ** (WEIGHT_BITS * k)) for k, value in enumerate(values)]

    def _tops(self, top: int) -> list[int]:
        """Return the largest value of each index."""
        return [
            min([top, *(level // form[i] for form, level in self._walls if form[i])]) for i in range(self.summand.size)
        ]

    def count(self, top: int) -> int:
        """Return a bound on the number of terms with ``|n| <= top``."""
        return min(comb(top + self.summand.size, top), prod(t + 1 for t in self._tops(top)))

    def _axes(self, point: Sequence[Scalar], top: int) -> list[list[Jet | Entry]]:
        """Return, for each index, the factors that depend on it alone."""
        axes = []
        for table, argument, last in zip(self.tables, self.arguments(point), self._tops(top), strict=False):
            values = table.values(1, last)
            powers = _powers(argument[0] if argument.length() == 1 else argument, len(values) - 1)
            axes.append([v if isinstance(v, Entry) else v * p for v, p in zip(values, powers, strict=True)])
        return axes

    def _joint(self, table: Table, top: int) -> dict[int, Jet | Entry]:
        """Return the values of a strand in several indices, by ``L``."""
        values = {}
        for side in table.strand.sides:
            slopes = [max(side * f, 0) for f in table.strand.form]
            last = min(top * max(slopes), dot(slopes, self._tops(top)))
            values.update({side * size: value for size, value in enumerate(table.values(side, last))})
        return values

    def terms(self, point: Sequence[Scalar], low: int, high: int) -> Iterator[tuple[Form, Jet]]:
        """Yield the indices with ``low <= |n| <= high`` where the term may be nonzero, and it without ``unit``."""
        size, axes = self.summand.size, self._axes(point, high)
        joints: list[list[tuple[Form, dict[int, Jet | Entry]]]] = [[] for _ in range(size)]
        for table in self.tables[size:]:
            last = max(i for i, f in enumerate(table.strand.form) if f)
            joints[last].append((table.strand.form[: last + 1], self._joint(table, high)))

        def walk(head: Form, value: Jet | None, fault: Entry | None) -> Iterator[tuple[Form, Jet]]:
            """Yield the terms whose first indices are ``head``; their factors so far make ``value``, or ``fault``."""
            depth, used = len(head), sum(head)
            lines = [(dot(form[:-1], head), form[-1], values) for form, values in joints[depth]]
            steps = range(max(low - used, 0) if depth == size - 1 else 0, min(high - used + 1, len(axes[depth])))
            for k in progress(steps, "summing") if size > 1 and not depth and not low else steps:
                partial, worst = value, fault
                for entry in (axes[depth][k], *(v.get(start + slope * k, Entry.ENDED) for start, slope, v in lines)):
                    if not isinstance(entry, Entry):
                        partial = entry if partial is None else partial * entry
                    elif worst is None or entry.value > worst.value:
                        worst = entry
                if worst is Entry.ENDED:
                    continue
                if depth < size - 1:
                    yield from walk((*head, k), partial, worst)
                elif worst is Entry.POLE:
                    raise self.summand.pole((*head, k))
                elif worst is None:
                    yield (*head, k), self._with_factors(partial, (*head, k)) if self._factors else partial

        return walk((), None, None)

    def _with_factors(self, value: Jet, index: Form) -> Jet:
        """Multiply by the polynomial factors; a denominator comes with the power of ``eps`` that was taken out."""
        for position, (exact, exponent) in enumerate(self.summand.factors):
            order = self.denominators[position].order if exponent < 0 else 0
            if not order:
                value = value * jet_power(value_at(self._factors[position], index), exponent)
                continue
            part = value_at(exact, index)
            shift = type(self._zero)([0] * (order - valuation(part)) + [1])
            value = value * jet_power(
                shift * jet_power(self.constants.jet(unit_part(part), self._exact), -1), -exponent
            )
        return value

    def is_product(self) -> bool:
        """Tell whether the sum can be had from products of polynomials."""
        strands = self.summand.strands
        has_poles = any(Entry.POLE in strand.orders for strand in strands)
        return not (self._exact or self._factors or has_poles) and len(strands) <= self.summand.size + 1

    def total(self, point: Sequence[Scalar], top: int) -> Jet:
        """Return the sum of the terms with ``|n| <= top``, and perhaps of some others."""
        if not self.is_product():
            enforce("summed_terms", self.count(top))
            return self.unit * sum((value for _, value in self.terms(point, 0, top)), self._zero)
        axes = [[self._zero if isinstance(v, Entry) else v for v in axis] for axis in self._axes(point, top)]
        joint = self.tables[self.summand.size :]
        form = joint[0].strand.form if joint else (0,) * len(axes)
        parts = [reduce(add, axis) for axis, slope in zip(axes, form, strict=True) if not slope]
        if joint:
            parts.append(self._convolution(axes, form, self._joint(joint[0], top)))
        return reduce(mul, parts, self.unit)

    def _convolution(self, axes: list[list[Jet]], form: Form, joint: dict[int, Jet | Entry]) -> Jet:
        """Return the sum over the indices in ``form``, grouped by the value of the form."""
        length = ctx.cap
        lowest = sum(slope * (len(axis) - 1) for axis, slope in zip(axes, form, strict=True) if slope < 0)
        count = max(joint) - lowest + 1
        factors = [_columns(axis, slope) for axis, slope in zip(axes, form, strict=True) if slope]
        grouped = reduce(lambda a, b: [column.truncate(count) for column in jet_product(a, b)], factors)
        values = [joint.get(lowest + k, Entry.ENDED) for k in range(count)]
        right = [c for v in values for c in padded(self._zero if isinstance(v, Entry) else v)]
        left = [c for column in grouped for c in padded(column, count)]
        pairs = matrix(length, count, left) * matrix(count, length, right)
        return jet([sum(pairs[i, k - i] for i in range(k + 1)) for k in range(length)])

    def moments(self, point: Sequence[Scalar], top: int, weights: Sequence[Form], speeds: Form) -> list[Jet]:
        """Return the sums over ``|n| <= top`` of the term times each monomial in the indices and ``speeds . n``."""
        totals = [self._zero] * len(weights)
        for index, value in self.terms(point, 0, top):
            totals = [t + value * f for t, f in zip(totals, _monomials(index, weights, speeds), strict=True)]
        return [self.unit * total for total in totals]

    def homogeneous(self, point: Sequence[Ball], degree: int, weights: tuple[Form, ...], speeds: Form) -> list[Ball]:
        """Return the same sums over ``speeds . n = degree``, order by order in ``eps``. Points share the terms."""
        if (key := (degree, weights, speeds)) not in self._homogeneous:
            terms = self.terms([arb(1)] * len(speeds), -(-degree // max(speeds)), degree)
            jets = {n: padded(self.unit * value) for n, value in terms if dot(speeds, n) == degree}
            rows = [c * f for n, row in jets.items() for c, f in product(row, _monomials(n, weights, speeds))]
            self._homogeneous[key] = list(jets), matrix(len(jets), ctx.cap * len(weights), rows)
        indices, table = self._homogeneous[key]
        return (matrix(1, len(indices), [prod(map(pow, point, n)) for n in indices]) * table).entries()


def _monomials(index: Form, weights: Sequence[Form], speeds: Form) -> list[int]:
    return [prod(map(pow, (*index, dot(speeds, index)), w)) for w in weights]


def _columns(axis: list[Jet], slope: int) -> list[BallPolynomial]:
    """Return, for each power of ``eps``, the polynomial ``sum(axis[n] t^(slope n))`` without its lowest power."""
    columns = []
    for column in zip(*map(padded, axis if slope > 0 else axis[::-1]), strict=True):
        spread = [arb(0)] * (abs(slope) * (len(axis) - 1) + 1)
        spread[:: abs(slope)] = column
        columns.append(polynomial(spread))
    return columns
