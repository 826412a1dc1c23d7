r"""
The germ of a series on the ray to a point

In go the Pfaffian system `\theta_j Y = A_j(x) Y` of a series, with `\theta_j = x_j \partial_j`, and a point `p`. Out
comes a germ for :mod:`hypsage.continuation`. On the ray `x = t p` the operator `\theta = t \, d/dt` is the sum of the
`\theta_j`, so

.. MATH::

    \theta Y = \sum_j A_j(t p) \, Y, \qquad Y_i = \sum_n n^{b_i} A(n) \, p^n \, t^{|n|},

where `A(n)` is the term and the *weight* `b_i` says which derivative `Y_i` is. The right side gives the first
coefficients in `t`, or the value at a small `t` with the bound of :mod:`~hypsage.numerics.tail_bound`.

**Curves.** If the coordinates move as `p_j t^{s_j}`, then `\theta = \sum_j s_j \theta_j`, and `|n|` is `s \cdot n`.

**Rays in the singular locus.** The ray is tangent to a singular line such as `x = y`, whose poles therefore cancel in
the sum as a rule. Where they do not, the system is taken on the nearby rays `p + \delta q`, and unknowns are exchanged
for derivatives of others until `\delta` can be set to 0. A pole at `\varepsilon = 0` is removed in the same way.

**Exact coordinates.** Rational and Gaussian coordinates enter as they are, and every other one as a new symbol, since
an identity in that symbol holds at its value. Only where this hides a relation that matters, as at a threshold with
algebraic coordinates, are all numbers put into one number field.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from flint import arb, ctx, fmpq, fmpq_mpoly
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression
from hypsage.algebra.balls import Ball, Futile, Imprecise
from hypsage.algebra.matrices import Matrix
from hypsage.algebra.polynomials import coefficients_in
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.sage_fields import Coefficients, Domain, Exponents
from hypsage.continuation import EPS, BallGerm, BallSystem, T
from hypsage.errors import NoSolution
from hypsage.formulas import Constants, Number, identity
from hypsage.holonomic import DerivativeSystem
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.removable_locus import Locus
from hypsage.numerics.tail_bound import Tail
from hypsage.systems import Connection, System

#: The field of a ray has the generators ``t``, ``eps`` and ``delta``, and then the constants.
_DELTA, _LEADING = 2, 3
#: Where the term is summed, it should fall from one ``|n|`` to the next by this logarithm for each index.
_START_RATE = -2.0

#: For each constant of a field, its coefficients in ``eps``.
Values = list[list[Number]]


class EulerSystem(NamedTuple):
    """
    What all rays need of a system: the sum of its matrices, over the variables, ``eps`` and constants.

    The constants are the ``generators``, with these ``values``; the last may be a root of ``modulus``.
    ``denominators`` are those of the single matrices, if these hold for all values of the variables.
    """

    matrix: Matrix
    basis: tuple[Exponents, ...]
    generators: tuple[Expression, ...]
    values: Values
    modulus: fmpq_mpoly | None
    denominators: list[fmpq_mpoly] | None
    speeds: tuple[int, ...]


def euler_system(
    system: DerivativeSystem, values_of: Callable[[Sequence[Expression]], Values], speeds: tuple[int, ...]
) -> EulerSystem:
    """Return the sum of the matrices times ``speeds``; the system's field has ``eps`` right after the variables."""
    total = [
        system.combine([system.field.one * s for s in speeds], rows) for rows in zip(*system.matrices, strict=True)
    ]
    denominators = {str(c.den): c.den for matrix in system.matrices for row in matrix for c in row}
    generators = system.field.generators[len(system.matrices) + 1 :]
    return EulerSystem(
        total, system.basis, generators, values_of(generators), system.modulus, [*denominators.values()], speeds
    )


class Ray(NamedTuple):
    """
    The ``connection`` on a ray, without a pole at ``eps = 0``, and the values of its ``constants``.

    ``Y[i]`` is the series of the term times the monomial ``weights[i]`` in the indices and their sum.
    """

    connection: Connection
    weights: list[Exponents]
    constants: Constants

    def through(self, point: Sequence[Number]) -> Ray:
        """Return the result of :func:`any_ray` at a point."""
        delta, *values = self.constants.values
        return self._replace(constants=Constants(EPS, [delta, *([x] for x in point), *values[len(point) :]]))

    def in_balls(self) -> BallSystem:
        """Return the system in balls, which knows its singular points."""
        t = self.connection.field.gens[T]
        matrix = [[t * c for c in row] for row in self.connection.dense(*self.connection.variables)]
        return BallSystem(matrix, self.constants, self.connection.modulus)


@cache
def _field(constants: int) -> RationalField:
    return RationalField([SR.symbol(f"_g{i}") for i in range(_LEADING + constants)])


def _restricted(
    system: EulerSystem, direction: Sequence[fmpq_mpoly], own: Sequence[fmpq_mpoly], values: Values, minimal: list[fmpq]
) -> Ray:
    """Put ``t * direction`` for the variables and ``own`` for the constants; the last value solves ``minimal``."""
    field, weights = _field(len(values)), [(*b, 0) for b in system.basis]
    t, eps, delta, *_ = gens = field.context.gens()
    modulus = sum((gens[-1] ** k * c for k, c in enumerate(minimal)), 0 * t) if minimal else None

    def reduced(polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return polynomial if modulus is None else polynomial % modulus

    def fractions(slopes: Sequence[fmpq_mpoly]) -> list[list[tuple[fmpq_mpoly, fmpq_mpoly]]]:
        images = [*(t**s * p for p, s in zip(slopes, system.speeds, strict=True)), eps, *own]
        return [[(c.num.compose(*images), t * c.den.compose(*images)) for c in row] for row in system.matrix]

    pairs = fractions(direction)
    if all(reduced(bottom).subs({EPS: 0}) for row in pairs for _, bottom in row):
        # Reduction in a number field would hide the factors of the denominators.
        matrix = [[Rat(*pair) for pair in row] for row in pairs]
    else:
        if not all(reduced(bottom) for row in pairs for _, bottom in row):
            pairs = fractions([p + delta * (k**3 + k) for k, p in enumerate(direction)])
        if not all(reduced(bottom) for row in pairs for _, bottom in row):
            raise NoSolution("the differential system of the series degenerates at these parameters")
        matrix = [[Rat(reduced(top), reduced(bottom)) for top, bottom in row] for row in pairs]
        for position, where in ((_DELTA, "on the ray to the point"), (EPS, "where the regulator is zero")):
            changed = System(matrix, lambda c: Rat(reduced(c.num), reduced(c.den)))
            if (derivatives := changed.saturate_by_derivatives(position)) is None:
                raise NoSolution(f"the differential system of the series changes its rank {where}")
            weights = [(*weights[i][:-1], weights[i][-1] + k) for i, k in derivatives]
            matrix = [[c.subs({_DELTA: 0}) for c in row] for row in changed.matrix]
    connection = Connection(field, {field.generators[T]: matrix}, field.generators[EPS], modulus)
    return Ray(connection, weights, Constants(EPS, [[Number(SR.zero())], *values]))


def _minimal(modulus: fmpq_mpoly | None) -> list[fmpq]:
    """Return the coefficients of a polynomial in the last generator."""
    return [Rat(c).constant() for c in coefficients_in(modulus, modulus.context().nvars() - 1)] if modulus else []


def quick_ray(system: EulerSystem, point: Sequence[Number]) -> Ray:
    """Return the system on the ray to ``point``, with symbols for the coordinates that are not Gaussian."""
    minimal, values = _minimal(system.modulus), system.values
    if not minimal and any(x.gaussian and x.gaussian[1] for x in point):
        minimal, values = [fmpq(1), fmpq(0), fmpq(1)], [*values, [Number(SR(-1).sqrt())]]
    root = values[-1][0].gaussian if minimal else None
    # Equal exact numbers share a symbol; equal balls need not be equal numbers.
    names = [identity(x.value) if x.is_exact else k for k, x in enumerate(point)]
    symbols = {name: x for name, x in zip(names, point, strict=True) if not (x.is_rational or (x.gaussian and root))}
    values = [*([x] for x in symbols.values()), *values]
    context = _field(len(values)).context
    gens, zero = context.gens()[_LEADING:], context.constant(0)
    images, i = dict(zip(symbols, gens, strict=False)), (gens[-1] - root[0]) / root[1] if root else zero
    images |= {n: x.gaussian[0] + i * x.gaussian[1] for n, x in zip(names, point, strict=True) if x.gaussian} | images
    direction = [images[name] for name in names]
    return _restricted(system, direction, gens[len(symbols) :][: len(system.values)], values, minimal)


def any_ray(system: EulerSystem) -> Ray:
    """Return the system on the ray to a point of symbols, whose values :meth:`Ray.through` gives."""
    size = len(system.speeds)
    values = [*[[Number(SR.one())]] * size, *system.values]
    gens = _field(len(values)).context.gens()[_LEADING:]
    return _restricted(system, gens[:size], gens[size:], values, _minimal(system.modulus))


def algebraic_ray(
    system: EulerSystem, point: Sequence[Number], values_of: Callable[[Sequence[Expression]], Values]
) -> Ray | None:
    """Return the same over one number field, or ``None`` if a number is a ball or has a transcendental denominator."""
    if not all(x.is_exact for x in point):
        return None
    expressions = [*(x.value for x in point), *system.generators]
    domain = Domain([], expressions)
    joint = Coefficients(domain, _field(0).generators)
    images: list[Rat] = [joint.convert(domain(expression)) for expression in expressions]
    if not all(image.den.is_one() for image in images):
        return None
    generators = joint.field.generators[_LEADING:]
    polynomials = [image.num.compose(*_field(len(generators)).context.gens()) for image in images]
    used = [g if any(p.degrees()[k] > 0 for p in polynomials) else SR.one() for k, g in enumerate(generators, _LEADING)]
    direction, own = polynomials[: len(point)], polynomials[len(point) :]
    return _restricted(system, direction, own, values_of(used), _minimal(joint.modulus))


class SeriesGerm(BallGerm):
    """
    The series on the ``ray`` to ``point``, with the unknowns at ``wanted`` as its rows.

    ``summation`` gives its terms at the present precision, and ``locus`` is the singular locus of its system.
    """

    def __init__(
        self,
        ray: Ray,
        wanted: Sequence[int],
        point: Sequence[Number],
        summation: Callable[[], Summation],
        locus: Locus | None,
        speeds: tuple[int, ...] = (),
    ) -> None:
        field = ray.connection.field
        rows = [[field.one if k == i else field.zero for k in range(len(ray.weights))] for i in wanted]
        super().__init__(ray.connection, (), rows)
        self.constants, self._weights = ray.constants, ray.weights
        self._point, self._summation, self._locus = point, summation, locus
        self._speeds = speeds or (1,) * len(point)

    def _scaled(self, t: Ball) -> list[Ball]:
        return [x.ball() * t**s for x, s in zip(self._point, self._speeds, strict=True)]

    def coefficient(self, n: int) -> list[Ball]:
        return self._summation().homogeneous([x.ball() for x in self._point], n, tuple(self._weights), self._speeds)

    def reach(self, radius: arb) -> arb:
        tail = Tail(self._summation())
        for _ in range(200):
            truncation = tail.truncation(self._scaled(radius), -ctx.prec)
            if truncation is not None and truncation.rate < _START_RATE * len(self._point):
                return radius
            radius = radius / 2
        raise Futile("no point was found at which the series is proved to converge")

    def near(self, t: Ball, bits: int) -> list[Ball]:
        summation, point = self._summation(), self._scaled(t)
        truncation = Tail(summation).truncation(point, summation.scale(point) - bits, max(map(sum, self._weights)))
        if truncation is None:
            raise Imprecise("no point was found at which the series is proved to converge")
        enforce("summed_terms", summation.count(truncation.top))
        error = truncation.error * max(self._speeds) ** max(weight[-1] for weight in self._weights)
        moments = summation.moments(point, truncation.top, self._weights, self._speeds)
        totals = [summation.with_error(point, total, error) for total in moments]
        return [value for order in zip(*totals, strict=True) for value in order]

    def is_removable(self, corners: Sequence[Ball]) -> bool:
        locus, tail = self._locus, Tail(self._summation(), generic=True)
        return locus is not None and max(self._speeds) == 1 and locus.is_removable(tail, self._scaled(arb(1)), corners)
