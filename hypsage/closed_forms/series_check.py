r"""
Comparing a closed form with the local series that defines it

In: the symbolic coefficients of some powers of `\varepsilon`, and branches `C \, t^r \sum y_{d,k} t^d \log^k t` with
exact coefficients. Out: nothing, or :class:`~hypsage.NoClosedForm` if they differ.

The finished expressions are enclosed in balls at one point, which is so near the base point that each degree `d` of the
series has digits of its own. They must agree with the sum through a degree `D` to better than the term of degree `D` of
the branch with the lowest exponent. Parameters and the slopes of the ray get sample values. This is a check of the
integration and of all the rewriting after it, with code that shares neither. It is no proof.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod

from flint import fmpq
from sage.rings.complex_arb import ComplexBall, ComplexBallField
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import sample_values
from hypsage.algebra.integer_lattices import indices_of_degree
from hypsage.algebra.laurent_series import Laurent, exponential
from hypsage.algebra.polynomials import Expansion
from hypsage.algebra.rational_functions import Rat, RationalField, from_fmpq, to_fmpq
from hypsage.errors import NoClosedForm
from hypsage.formulas import enclose_expressions, expand_constant
from hypsage.systems import Branch

#: Each degree is smaller than the one before by this many bits. It must absorb an irregular growth of the coefficients;
#: the time of the check grows with it (``python -m benchmarks.bench_closed_forms``).
_BITS_PER_DEGREE = 32
#: The tolerance lies this many bits below the last degree that is summed.
_MARGIN_BITS = 6

_DIFFERS = "no closed form was found: a candidate differed from the defining series"


def checked_degree(count: int) -> int:
    """Return the total degree through which a series in ``count`` variables is compared: 15 to 130 coefficients."""
    return {1: 14, 2: 8, 3: 6}.get(count, 5)


class _Sample:
    """Values for the symbols of ``field`` and ``constants``; the first ``count`` generators are the coordinates."""

    def __init__(self, field: RationalField, count: int, constants: Sequence[Expression] = ()) -> None:
        self.field, self.count, self.last = field, count, checked_degree(count)
        self.balls, generators = ComplexBallField(_BITS_PER_DEGREE * (self.last + 3)), field.generators
        symbols = {s for g in (*generators, *constants) for s in SR(g).variables()} - {generators[count]}
        self.point = sample_values(symbols)
        #: The values of the generators on the ray: of the slopes, and of the parameters that are symbols.
        self.numbers: dict[int, fmpq] = {
            k: to_fmpq(self.point[g] / (self.point[generators[0]] if k < count else 1))
            for k, g in enumerate(generators)
            if k not in (0, count) and g.is_symbol()
        }

    def series(self, element: Rat, start: int, length: int) -> Laurent:
        """Return ``length`` powers of the regulator from ``start`` on, in balls."""
        series = Expansion(element.subs(self.numbers), self.count)
        if element and series.start < start:
            raise NoClosedForm(f"{_DIFFERS}, which has a higher pole in the regulator than was given")
        return Laurent(start, (self._ball(series[k]) for k in range(start, start + length)))

    def _ball(self, element: Rat) -> ComplexBall:
        if element.is_constant():
            return self.balls(from_fmpq(element.constant()))
        return self.balls(SR(self.field.expression(element)).subs(self.point).n(self.balls.precision()))

    def constant(self, constant: Expression, top: int) -> Laurent:
        """Return a symbolic function of the regulator through the power ``top``, in balls."""
        series = expand_constant(constant, self.field.generators[self.count], top)
        values = series.coefficients and enclose_expressions(
            series.coefficients, self.point, self.balls.precision() // 3
        )
        return Laurent(series.start, map(self.balls, values))


class _BranchValues:
    """The terms of the components of ``branch`` through the power ``order``, at the ``sample``."""

    def __init__(self, branch: Branch, components: int, order: int, sample: _Sample) -> None:
        start, self._one = branch.start or 0, sample.balls.one()
        self._constant = sample.constant(branch.constant, order - start)
        length = len(self._constant.coefficients)
        self.exponent, *self._moving = sample.series(branch.exponent, 0, length + 1).coefficients
        self._terms = {
            (n, d): [sample.series(y, start, length) for y in polynomial]
            for n in range(components if length else 0)
            for d in range(sample.last + 1)
            if (polynomial := branch.coefficient(n, d))
        }

    def at(self, logarithm: ComplexBall) -> dict[tuple[int, int], Laurent]:
        r"""Return the factor of `t^{r(0) + d}`, by component and `d`, for this value of `\log t`."""
        factor = self._constant * exponential([c * logarithm for c in self._moving], self._one)
        values = {}
        for key, (*lower, total) in self._terms.items():
            for y in reversed(lower):
                total = total.map(lambda c: c * logarithm) + y
            values[key] = total * factor
        return values


def _compare(outputs: Sequence[Laurent], branches: Sequence[Branch], sample: _Sample) -> None:
    balls, last, variables = sample.balls, sample.last, sample.field.generators[: sample.count]
    values = [_BranchValues(branch, len(outputs), outputs[0].prec - 1, sample) for branch in branches]
    first, sizes = balls(sample.point[variables[0]]), [1] * (last + 1)
    for branch in values:
        for (_, d), series in branch.at((first >> _BITS_PER_DEGREE).log()).items():
            sizes[d] = max(sizes[d], *(ZZ(abs(c * first**d).upper().ceil()).nbits() for c in series.coefficients))
    growth = max(-((sizes[0] - bits) // d) for d, bits in enumerate(sizes) if d)
    step = QQ(2) ** -(_BITS_PER_DEGREE + max(growth, 0))
    t, keys = first * step, [(n, power) for n, output in enumerate(outputs) for power, _ in output.items()]
    point = sample.point | {x: sample.point[x] * step for x in variables}
    expressions = [c for output in outputs for c in output.coefficients]
    found = enclose_expressions(expressions, point, _BITS_PER_DEGREE * (last + 1) * 3 // 10, variables=())
    differences = dict(zip(keys, map(balls, found), strict=True))
    for branch in values:
        powers = [t**branch.exponent * t**d for d in range(last + 1)]
        for (n, d), series in branch.at(t.log()).items():
            for power, c in series.items():
                differences[n, power] = differences.get((n, power), 0) - c * powers[d]
    scale = max((abs(t**branch.exponent).upper() for branch in values), default=1)
    tolerance = scale * QQ(2) ** (sizes[0] - _BITS_PER_DEGREE * last - _MARGIN_BITS)
    if not all(abs(difference).upper() < tolerance for difference in differences.values()):
        raise NoClosedForm(_DIFFERS)


def compare_with_branches(
    outputs: Sequence[Laurent], branches: Sequence[Branch], field: RationalField, count: int
) -> None:
    """
    Raise ``NoClosedForm`` unless ``outputs`` are the components of the sum of ``branches``, which know all their terms.

    The generators of ``field`` start with ``count`` coordinates and the regulator.
    """
    _compare(outputs, branches, _Sample(field, count, [branch.constant for branch in branches]))


def compare_with_series(
    series: Laurent, value: Callable[[tuple[int, ...]], Rat], field: RationalField, count: int
) -> None:
    """Do the same for one power series, in which the monomial with the exponents ``n`` has the factor ``value(n)``."""
    sample = _Sample(field, count)

    def given(_: int, degree: int) -> list[Rat]:
        weights = (
            (n, prod(sample.numbers[k] ** n[k] for k in range(1, count))) for n in indices_of_degree(count, degree)
        )
        return [sum((value(n).subs(sample.numbers) * weight for n, weight in weights), field.zero)]

    _compare([series], [Branch(field.zero, given, start=series.start)], sample)
