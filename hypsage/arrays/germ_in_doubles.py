r"""
An output of a germ at many points at once, in doubles

In goes a :class:`~hypsage.systems.germ.Germ` on a line whose direction, like the other constants, is a symbol. Out come
the coefficients in `\varepsilon` of its output at `t = 1`, for arrays of these symbols. The start is that of
:mod:`hypsage.continuation.base_point`: in a basis without a pole at `t = 0` or at `\varepsilon = 0`,

.. MATH:: Z = \varepsilon^v \sum_{\text{families}} t^r \sum_k W_k(t) \log^k t, \qquad D \, t \, W' = P \, W.

The coefficients `w_n` of a power series `W` are exact up to its last resonance at `\varepsilon = 0`. After that

.. MATH:: (n - P_0/D_0) \, w_n = \sum_{j \ge 1} (P_j - (n - j) \, D_j) \, w_{n - j} / D_0

has one solution in jets. A noise goes along, as in :mod:`.continuation_in_doubles`, which takes `Z` on to `t = 1`.

For a large `u`, the logarithms in `u^r` and in `t^r` would cancel at the start. So `u` is shrunk to about the size at
which the series are summed, and the path is stretched to match. The basis `Z` depends on that size, so it is the same
for all points of a cell.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice
from math import factorial

import numpy as np
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageBall, Symbol
from hypsage.algebra.expressions import ExpressionMap, add_all, factors, multiply_all, summands
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import Expansion, as_whole, order_in
from hypsage.algebra.rational_functions import Rat
from hypsage.arrays.arcs import Arcs
from hypsage.arrays.continuation_in_doubles import ArrayContinuation, Start, sole_coordinate
from hypsage.arrays.estimates import ROUNDING, Estimate, NeedsBalls, Points, as_columns, batches, real_if_possible
from hypsage.arrays.expressions_in_doubles import ArrayExpressions, UsedSeries
from hypsage.arrays.special_points import SpecialPoints
from hypsage.arrays.steps_in_doubles import MOST_TERMS, TRUNCATION, TYPICAL, ArrayMatrix, summed
from hypsage.arrays.terms_in_doubles import jet_product
from hypsage.continuation import EPS, T
from hypsage.expansion import WholeFormula
from hypsage.formulas import laurent_polynomial
from hypsage.functions import i0
from hypsage.systems import Germ, PowerSeries, dependencies, submatrix

#: The series are summed at this part of the distance to the first singular point.
_PART = 0.25
#: There the coefficients of `P`, times their powers of `t`, are at most this multiple of `D_0`.
_LARGEST = 16


def _in_regulator(germ: Germ, element: Rat, length: int) -> list[Expression]:
    """Return the jet of an element without a pole."""
    series = Expansion(element, EPS)
    return [germ.field.factored(series[k]) for k in range(length)]


def _collected(expression: Expression) -> Expression:
    """Return a sum with one term for each function of the symbols, so that constants cancel in balls."""
    groups = ExpressionMap[list[Expression]]()
    for parts in map(factors, summands(expression.expand())):
        own = groups.setdefault(multiply_all(f for f in parts if f.variables()), [])
        own.append(multiply_all(f for f in parts if not f.variables()))
    return add_all(function * add_all(constants) for function, constants in groups.items())


class _FamilyOnArrays:
    """
    The sum of branches of ``germ`` whose exponents differ by integers, each with its constant as a jet.

    Only the ``needed`` unknowns are kept. The caller gives the values of the ``expressions``.
    """

    def __init__(self, germ: Germ, members: Sequence[tuple[PowerSeries, Laurent]], needed: Sequence[int]) -> None:
        offsets = [as_whole(series.exponent - members[0][0].exponent) or 0 for series, _ in members]
        exponent, length = members[0][0].exponent + min(offsets), members[0][1].prec
        # The system of the branch with the most logarithms holds the others too.
        longest = max((series for series, _ in members), key=lambda series: series.logarithms)
        kept = [k * germ.system.rank + i for k in range(longest.logarithms + 1) for i in needed]
        shift = longest.exponent - exponent
        matrix = [[longest.matrix[i][j] + shift * int(i == j) for j in kept] for i in kept]
        self.system, self._rank = ArrayMatrix(matrix, length), len(needed)
        self._residue = ArrayMatrix([[c and c.subs({T: 0}) for c in row] for row in matrix], length)
        self._exact = 1 + max([0, *(d for d, _ in germ.local_basis.resonances(exponent, at_zero=True))])
        if self._exact > MOST_TERMS / 2:
            raise NeedsBalls("the exponents at the boundary point are too far apart")
        self.expressions = _in_regulator(germ, exponent, length)
        for n in range(self._exact):
            places = (n + min(offsets) - offset for offset in offsets)
            rows = [(s.coefficient(d), jet) for d, (s, jet) in zip(places, members, strict=True) if d >= 0]
            for i in kept:
                jets = [Laurent(0, _in_regulator(germ, w[i], length)) * jet for w, jet in rows if i < len(w) and w[i]]
                self.expressions += [_collected(add_all(jet.coefficients[k] for jet in jets)) for k in range(length)]

    def reach(self, values: Points) -> Points:
        """Return a modulus of `t` at which the terms do not grow much, even if no singular point is near."""
        system, found = self.system, []
        for part in batches(values, system.batch):
            sizes = np.abs(system.polynomials(part))
            top = sizes[:, 1:, 1:].reshape(len(part), system.degree, system.rank, -1, system.rank)[:, :, :, 0]
            growth = top.max(axis=(2, 3)) / (_LARGEST * sizes[:, :1, 0])
            found.append(1 / (growth ** (1 / np.arange(1, system.degree + 1))).max(axis=1))
        return np.concatenate(found)

    def _terms(self, values: Points, t: Points, first: Points, signs: np.random.Generator) -> Points:
        """Return ``[solution or noise, point, n, unknown, order]``: `w_n t^n`, from the ``first`` of the `w_n`."""
        system, count = self.system, len(t)
        depth, polynomials = system.degree, system.polynomials(values)
        bottom = polynomials[:, 0, 0]
        polynomials = (polynomials * (np.vander(t, depth + 1, True) / bottom[:, None])[:, :, None])[:, :0:-1]
        matrix = polynomials[:, :, 1:].reshape(count, depth, -1, system.rank).swapaxes(1, 2).copy()
        lost = ROUNDING * (system.at(values, 0 * t, moduli=True)[0] / np.abs(bottom))[:, None, None]
        places = slice(1 if self._residue.is_fixed else None)
        scale, residue = self._residue.at(values[places], 0 * t[places])
        residue, unit = residue / scale[:, None, None, None], np.eye(system.rank)
        terms = np.zeros((2, count, depth + MOST_TERMS, *first.shape[3:]), dtype=np.result_type(first, matrix))
        terms[:, :, depth : depth + self._exact] = first * np.vander(t, self._exact, True)[:, :, None, None]
        small = TRUNCATION * np.abs(terms[0, :, depth : depth + self._exact]).max(axis=(1, 2, 3))[:, None, None, None]
        # The terms may rise again where n passes the exponent of another solution.
        passed = np.linalg.eigvals(np.nan_to_num(residue[:, :, 0], posinf=0, neginf=0)).real.max()
        for n in range(self._exact, MOST_TERMS):
            left = n * unit - residue[:, :, 0]
            is_regular = (np.abs(np.linalg.det(left)) > 0)[:, None, None]
            inverse = np.where(is_regular, np.linalg.inv(np.where(is_regular, left, unit)), np.nan)
            weights, new = (polynomials[:, :, 0] * np.arange(n - depth, n))[:, None], terms[:, :, n + depth]
            for side, window in zip(new, terms[:, :, n : n + depth], strict=True):
                side[:] = system.times(matrix, window.reshape(count, -1, system.length))
                side -= (weights @ window.reshape(count, depth, -1)).reshape(side.shape)
            for k in range(system.length):
                for j in range(1, min(k + 1, residue.shape[2])):
                    new[..., k : k + 1] += residue[:, :, j] @ new[..., k - j, None]
                new[..., k : k + 1] = inverse @ new[..., k, None]
            new[1] += (
                lost
                * (np.abs(inverse) @ (n * unit + np.abs(residue[:, :, 0])) @ np.abs(new[0]))
                * signs.standard_normal(new.shape[2:])
            )
            if n > passed and not (np.abs(terms[0, :, n + 1 : n + depth + 1]) > small).any():
                break
        return terms[:, :, depth : n + depth + 1]

    def at(self, values: Points, numbers: Sequence[Estimate], t: Points) -> tuple[Points, Points]:
        """Return ``Z[point, unknown, order]`` and its error; ``numbers`` are the values of the ``expressions``."""
        errors = TYPICAL * np.abs(as_columns([Estimate(z.error) for z in numbers], len(t)))
        inputs = real_if_possible(values), real_if_possible(as_columns(numbers, len(t))), errors, t
        parts = [self._sum(*(z[i] for z in inputs)) for i in batches(np.arange(len(t)), self.system.batch)]
        return np.concatenate([value for value, _ in parts]), np.concatenate([error for _, error in parts])

    def _sum(self, values: Points, numbers: Points, errors: Points, t: Points) -> tuple[Points, Points]:
        system, length, signs = self.system, self.system.length, np.random.default_rng(0)
        first = np.array([numbers, errors * signs.standard_normal(errors.shape[1])])[:, :, length:]
        terms, noises = self._terms(values, t, first.reshape(2, len(t), self._exact, system.rank, length), signs)
        sizes = np.abs(terms)
        error = np.abs(summed(noises)) + TYPICAL * ROUNDING * summed(sizes) + summed(sizes[:, -system.degree :])
        # The power of t is the exponential of a jet.
        logarithm = np.log(t)
        exponent = numbers[:, :length].T * logarithm
        powers = [np.eye(length, 1) * np.exp(exponent[0])]
        exponent[0] = 0
        for _ in range(1, length):
            powers.append(jet_product(powers[-1], exponent))
        power = reduce(np.add, (p / factorial(k) for k, p in enumerate(powers)))
        # An error in the exponent grows with the logarithm.
        error += np.abs(summed(terms)) * (errors[:, :length].max(axis=1) * np.abs(logarithm))[:, None, None]
        logarithms = np.vander(logarithm, system.rank // self._rank, True)

        def combined(stacked: Points, logarithms: Points, power: Points) -> Points:
            total = np.einsum("pk,pkio->oip", logarithms, stacked.reshape(len(t), -1, self._rank, length))
            return jet_product(power[:, None], total).T

        return combined(summed(terms), logarithms, power), combined(error, np.abs(logarithms), np.abs(power))


def _families(germ: Germ, shift: int, order: int) -> tuple[int, list[list[tuple[PowerSeries, Laurent]]]]:
    """Return the first power of the regulator, and the branches with the jets of their constants from there on."""
    branches, families = [], list[list[tuple[PowerSeries, Laurent]]]()
    for branch in germ.branches:
        series = germ.series(branch).power_series()
        constant = laurent_polynomial(branch.constant, germ.field.generators[EPS]) or {}
        if terms := {k + shift + series.start: c for k, c in constant.items() if k + shift + series.start <= order}:
            branches.append((series, terms))
    start = min((min(terms) for _, terms in branches), default=order + 1)
    for series, terms in branches:
        family = next((f for f in families if as_whole(series.exponent - f[0][0].exponent) is not None), [])
        families += [] if family else [family]
        family.append((series, Laurent(0, (terms.get(k, SR.zero()) for k in range(start, order + 1)))))
    return start, families


class ArrayGerm:
    """
    The coefficients with these ``powers`` of the one output of ``germ``, whose constants are Laurent polynomials.

    The keys of ``coordinates`` are the symbols `u` of a line `a + t u`, and the values give them by the point, or are
    ``None`` for a line `u/t` from infinity. Other symbols stand for the series ``used`` and for ``balls``. The special
    points of ``formula`` get NaN.
    """

    def __init__(
        self,
        germ: Germ,
        powers: range,
        coordinates: Mapping[Symbol, Expression | None],
        used: UsedSeries,
        balls: Mapping[Symbol, SageBall],
        formula: WholeFormula,
    ) -> None:
        row, field = germ.at_base_point.rewritten(germ.rows[0]), germ.field
        shift = min(order_in(c, EPS) for c in row if c)
        self._start, families = _families(germ, shift, powers[-1])
        if not families:
            raise NeedsBalls("the solution has no term")
        self._powers, self._names, length = powers, list(map(str, coordinates)), powers.stop - self._start
        self._coordinates = ArrayExpressions([x if u is None else u for x, u in coordinates.items()], {})
        self._speeds = [-1 if u is None else 1 for u in coordinates.values()]
        self._constants = ArrayExpressions(field.generators[EPS + 1 :], {})
        self._balls = {str(symbol): Estimate.of_ball(ball) for symbol, ball in balls.items()}
        self._special = SpecialPoints(formula, field.generators[EPS], set(map(str, (i0, *formula.symbols()))))
        matrix = germ.at_base_point.matrix
        needed = sorted(set[int]().union(*(own for own, c in zip(dependencies(matrix), row, strict=True) if c)))
        self._system = ArrayMatrix(submatrix(matrix, needed), length, is_stretched=True)
        self._families = [_FamilyOnArrays(germ, members, needed) for members in families]
        self._wanted = [k for k, i in enumerate(needed) if row[i]]
        entries = (c / field.gens[EPS] ** shift for c in row if c)
        lists = [
            [c for entry in entries for c in _in_regulator(germ, entry, length)],
            *(family.expressions for family in self._families),
        ]
        self._parameter = str(field.generators[T])
        self._sizes, self._expressions = (
            list(map(len, lists)),
            ArrayExpressions([c for part in lists for c in part], used),
        )
        self.chunk = self._expressions.chunk

    def _scale(
        self, point: Mapping[str, Estimate], distances: Sequence[Estimate], count: int, is_shared: bool
    ) -> Points:
        """Return the `t` near which the series are summed."""
        size = np.abs(as_columns(distances, count)).max(axis=1)
        octave = np.ldexp(1.0, np.frexp(size)[1])
        roots = self._system.roots([*self._constants(point, count), Estimate(1)], count)
        reach = np.minimum(_PART * Arcs(roots, count).radius * size, 1e300)
        return np.minimum(np.median(reach[reach > 0]) if is_shared and (reach > 0).any() else reach, octave) / size

    def __call__(self, point: Mapping[str, Estimate], count: int) -> list[Estimate]:
        """Return the coefficients at ``count`` points."""
        coordinates = self._coordinates(point, count)
        others = [z for name, z in point.items() if name not in (*self._names, str(i0))]
        distances = [u**k for u, k in zip(coordinates, self._speeds, strict=True)]
        shared = sole_coordinate(distances, others, count)
        point = {**point, **self._balls, **dict(zip(self._names, coordinates, strict=True))}
        zero, scale = (
            Estimate(np.where(self._special(point, count), np.nan, 0)),
            self._scale(point, distances, count, shared is not None),
        )
        for name, speed in zip(self._names, self._speeds, strict=True):
            point[name] *= Estimate(scale**speed)
        point[self._parameter] = stretch = Estimate.rounded(1 / scale)
        constants, found = self._constants(point, count), iter(self._expressions(point, count))
        row, *numbers = (list(islice(found, size)) for size in self._sizes)
        values, length = as_columns(constants, count), self._system.length

        def first(points: Points, t: Points) -> tuple[Points, Points]:
            pairs = zip(self._families, numbers, strict=True)
            sums = [
                family.at(values[points], [z.part(points) for z in own], t / scale[points]) for family, own in pairs
            ]
            return reduce(np.add, (value for value, _ in sums)), reduce(np.add, (error for _, error in sums))

        start = Start(first, scale * np.min([family.reach(values) for family in self._families], axis=0), _PART)
        accuracy = np.max([np.broadcast_to(z.relative_error(), count) for z in coordinates], axis=0) + ROUNDING
        jets = ArrayContinuation(self._system, [*constants, stretch], accuracy, start).unknowns(self._wanted, shared)

        def products(power: int) -> Iterator[Estimate]:
            for i in range(0, len(row), length):
                yield from (row[i + k] * jets[i + power - k] for k in range(power + 1))

        return [sum(products(power - self._start), zero) for power in self._powers]
