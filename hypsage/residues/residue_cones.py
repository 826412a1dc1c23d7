r"""
The residue series of a Mellin-Barnes integral

Take `N` upper Gamma functions of an `N`-fold integral whose slopes `E` are independent. Their poles meet at
`z = -E^{-1} (a + n)`, for `n \in \mathbb{N}^N`. If no further pole passes there, the residue is

.. MATH:: \frac{1}{|\det E|} \prod_i \frac{(-1)^{n_i}}{n_i!}

times the other factors. These are hypergeometric in `n` once each `n_i` is split by its remainder modulo some `q_i`.

The slopes `E` span a *cone*. A *chamber* is the set of all cones that hold one generic direction. If `\log |x|` lies
far out in that direction, the integral over the separating contour is the sum of the series of the chamber. They must
converge, which asks that each closed cone hold `\Delta = \sum e_j - \sum f_j`.

A series is continued along the ray of its arguments, on which `\log x` moves in the direction `w = \sum e_i/q_i`.
Single series have singular points that the integral has not, and all must pass these on the same side. So the sum is
known to be the integral everywhere only if the cones share their `w`. Such a chamber holds its `w`, and so all are
found by trying the direction `\Delta + h w + O(h^2)` for each cone.

If the bases tend to 0 or infinity along a direction `d`, the chambers of `d + h \Delta + h^2 w` give the asymptotic
expansion. Only the indices along which the powers do not fall must then converge, and share their ray.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.residues import chambers, read_terms
    sage: [f] = read_terms(parse("x^z*gamma(-z)*gamma(a + z)*gamma(b + z)/gamma(c + z)"), [var("z")])
    sage: [len(chamber.cones) for chamber in chambers(f)]
    [1, 2]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, product
from math import comb, factorial, lcm, prod
from typing import NamedTuple

from sage.arith.misc import gcd
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.numerical.mip import MIPSolverException, MixedIntegerLinearProgram
from sage.rings.infinity import infinity
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, SageMatrix, Symbol
from hypsage.algebra.expressions import add_all, as_integer, fresh_symbol, multiply_all
from hypsage.algebra.sage_fields import dot
from hypsage.errors import NoClosedForm
from hypsage.functions import pochhammer, range_sum
from hypsage.residues.barnes_contours import excess, least_rate
from hypsage.residues.barnes_integrand import BarnesIntegrand, GammaArgument, Slopes, principal_power


class PoleCone(NamedTuple):
    """The positions of `N` upper Gamma functions, the ``inverse`` of their slopes, the `q_i`, and `w`."""

    members: tuple[int, ...]
    inverse: SageMatrix
    periods: tuple[int, ...]
    direction: Slopes

    def steps(self, slopes: Slopes) -> list[Expression]:
        """Return how a linear form grows with each index of the series."""
        return [-m * q for m, q in zip(vector(QQ, slopes) * self.inverse, self.periods, strict=True)]

    def moves(self) -> tuple[Slopes, ...]:
        """Return how the pole moves with each index of the series."""
        return tuple(tuple(-q * column) for q, column in zip(self.periods, self.inverse.columns(), strict=True))

    def first_poles(self, f: BarnesIntegrand) -> Iterator[tuple[tuple[int, ...], list[Expression]]]:
        """Yield the remainders of `n` for each series, and its first pole."""
        enforce("cones", prod(self.periods))
        for rests in product(*map(range, self.periods)):
            values = [f.upper[j].constant + rest for j, rest in zip(self.members, rests, strict=True)]
            yield rests, [-add_all(c * v for c, v in zip(row, values, strict=True)) for row in self.inverse]


class Chamber(NamedTuple):
    """One way to close the contour."""

    cones: tuple[PoleCone, ...]

    @property
    def ray(self) -> Slopes | None:
        """The direction `w` of the first cone, if there is one."""
        return self.cones[0].direction if self.cones else None

    def has_one_ray(self, towards: Slopes | None = None) -> bool:
        """Tell whether all series are continued along one path, in the indices that ``towards`` leaves unscaled."""

        def is_ray(w: Slopes, cone: PoleCone) -> bool:
            speeds = {m for m, k in zip(cone.steps(w), cone.steps(towards or (0,) * len(w)), strict=True) if not k}
            return len(speeds) < 2 and all(m < 0 for m in speeds)

        candidates = self.cones if towards else self.cones[:1]
        return not self.cones or any(all(is_ray(c.direction, cone) for cone in self.cones) for c in candidates)

    def inverted(self, f: BarnesIntegrand) -> int:
        """Return how often a base has a negative exponent in an argument of a series."""
        return sum(m < 0 for cone in self.cones for _, slopes in f.powers for m in cone.steps(slopes))

    def upper_arguments(self, f: BarnesIntegrand) -> Iterator[list[Expression]]:
        """Yield for each series the arguments of the other upper Gamma functions, at its first pole."""
        for cone in self.cones:
            for _, z in cone.first_poles(f):
                yield [form.at(z) for j, form in enumerate(f.upper) if j not in cone.members]

    def coinciding(self, f: BarnesIntegrand) -> int | None:
        """Return the position of a Gamma function that has a pole where a cone has one, if there is any."""
        for cone in self.cones:
            for _, z in cone.first_poles(f):
                for j, form in reversed(list(enumerate(f.upper))):
                    if j not in cone.members and (start := as_integer(form.at(z))) is not None:
                        if start <= 0 or min(cone.steps(form.slopes)) < 0:
                            return j
        return None


def _cones(f: BarnesIntegrand) -> Iterator[PoleCone]:
    count, every = len(f.variables), matrix(QQ, [form.slopes for form in (*f.upper, *f.lower)])
    enforce("cones", comb(len(f.upper), count))
    for members in combinations(range(len(f.upper)), count):
        if (slopes := every.matrix_from_rows(members)).det():
            inverse = slopes.inverse()
            periods = tuple(lcm(*(int(m.denominator()) for m in column)) for column in (every * inverse).columns())
            yield PoleCone(members, inverse, periods, tuple(vector(QQ, [1 / QQ(q) for q in periods]) * slopes))


def side(f: BarnesIntegrand, sign: int) -> Chamber:
    """Return the right poles of a single integral for the ``sign`` 1, and the left ones for -1."""
    return Chamber(tuple(cone for cone in (_cones(f) if f.upper else ()) if sign * cone.direction[0] < 0))


def chambers(f: BarnesIntegrand, towards: Slopes | None = None) -> list[Chamber]:
    """Return chambers whose series converge somewhere, or are asymptotic ``towards`` a direction; simplest first."""
    cones = list(_cones(f))
    leading = matrix(QQ, [towards or [0] * len(f.variables), excess(f)])
    directions = matrix(QQ, sorted({cone.direction for cone in cones}))
    holding: list[list[int]] = [[] for _ in range(directions.nrows())]
    for k, cone in enumerate(cones):
        # The coordinates in a cone are compared order by order in h; the unit vectors break the ties.
        first = [a or b for a, b in (leading * cone.inverse).columns()]
        last = [next(filter(None, column)) for column in cone.inverse.columns()]
        for found, row in zip(holding, (directions * cone.inverse).rows(), strict=True):
            if all((a or b or c) > 0 for a, b, c in zip(first, row, last, strict=True)):
                found.append(k)

    def cost(chamber: Chamber) -> tuple[int, ...]:
        count = sum(prod(cone.periods) for cone in chamber.cones)
        is_usable = chamber.has_one_ray(towards)
        return not is_usable, is_usable and chamber.coinciding(f) is not None, count, chamber.inverted(f)

    return sorted((Chamber(tuple(cones[k] for k in ks)) for ks in sorted(set(map(tuple, holding))) if ks), key=cost)


def simplest_curve(candidates: Sequence[Chamber], edges: Sequence[Slopes]) -> tuple[Chamber, Slopes] | None:
    """
    Return a chamber and a direction in it, from which each argument of its series comes as a low power of `t`.

    Passing below singular points, the path gains decay in the imaginary directions ``edges``.
    """
    found = []
    for chamber in candidates:
        speeds = {tuple(-m for m in move) for cone in chamber.cones for move in cone.moves()}
        rows = matrix(QQ, [*sorted(speeds), *(-vector(y) for y in edges)])
        program = MixedIntegerLinearProgram(solver="PPL", maximization=False)
        w = program.new_variable()
        forms = [program.sum(c * w[k] for k, c in enumerate(row)) for row in rows]
        for form in forms:
            program.add_constraint(form >= 1)
        program.set_objective(program.sum(forms[: len(speeds)]))
        with suppress(MIPSolverException):
            program.solve()
            direction = vector(QQ, [program.get_values(w[k]) for k in range(rows.ncols())])
            powers = rows[: len(speeds)] * direction
            count = sum(prod(cone.periods) for cone in chamber.cones)
            found.append((count * max(powers) / gcd(powers), chamber, tuple(direction / gcd(powers))))
    return min(found, key=lambda entry: entry[0])[1:] if found else None


def asymptotic_chamber(f: BarnesIntegrand, towards: Slopes, is_function: bool) -> Chamber:
    """
    Return the chamber that gives the expansion as the powers fall ``towards`` a direction, which may be 0.

    If the integral ``is_function``, the expansion must hold in the whole cut plane.
    """
    rate = least_rate(f)
    if len(f.variables) > 1:
        chamber = next((c for c in chambers(f, towards) if rate and c.has_one_ray(towards)), None)
        if chamber is None:
            raise NoClosedForm("no cone was found whose series give the expansion and can be continued together")
        return chamber
    (d,), (delta,) = towards, excess(f)
    if not (d or delta or rate >= 1 or (rate > 0 and not is_function)):
        raise NoClosedForm("it has two pieces, and is expanded only where its argument goes to 0 or infinity")
    chamber = side(f, 1 if (d or delta) <= 0 else -1)
    if d * delta < 0 and (rate <= is_function or not chamber.cones):
        raise NoClosedForm("this is an irregular singular point of it, at which it does not go as a power")
    return chamber


def _arguments(f: BarnesIntegrand, cone: PoleCone) -> list[Expression]:
    return [
        (-1) ** q * multiply_all(x ** cone.steps(slopes)[i] for x, slopes in f.powers)
        for i, q in enumerate(cone.periods)
    ]


def generic_series(f: BarnesIntegrand, cone: PoleCone) -> tuple[Expression, list[Symbol], list[Expression]]:
    """Return the coefficient, indices and arguments of a series that converges where those of a cone do."""
    indices, coefficient = [SR.symbol(f"n{k}") for k in range(len(f.variables))], SR.one()
    for j, (form, sign) in enumerate([(form, 1) for form in f.upper] + [(form, -1) for form in f.lower]):
        coefficient *= pochhammer(SR.symbol(f"a{j}"), dot(cone.steps(form.slopes), indices)) ** sign
    return coefficient, indices, _arguments(f, cone)


def _series(f: BarnesIntegrand, cone: PoleCone, indices: list[Symbol]) -> Iterator[Expression]:
    """Yield the series of one cone, whose poles are simple."""
    others = [(form, 1) for j, form in enumerate(f.upper) if j not in cone.members] + [(form, -1) for form in f.lower]
    lengths = [q * n for q, n in zip(cone.periods, indices, strict=True)]
    moves = [dot(row, indices) for row in zip(*cone.moves(), strict=True)]
    arguments = _arguments(f, cone)
    for rests, z in cone.first_poles(f):
        constant = SR(abs(cone.inverse.det()) * (-1) ** sum(rests) / prod(map(factorial, rests)))
        constant *= multiply_all(principal_power(x, GammaArgument(SR.zero(), slopes).at(z)) for x, slopes in f.powers)
        term = f.polynomial.subs({v: start + move for v, start, move in zip(f.variables, z, moves, strict=True)})
        for rest, length, argument, n in zip(rests, lengths, arguments, indices, strict=True):
            term *= argument**n / (pochhammer(SR(1 + rest), length) if rest else length.factorial())
        for form, sign in others:
            start, steps = form.at(z), cone.steps(form.slopes)
            length, whole = add_all(m * n for m, n in zip(steps, indices, strict=True)), as_integer(start)
            if whole is None or (whole > 0 and min(steps) >= 0):
                constant *= start.gamma() ** sign
                term *= pochhammer(start, length) ** sign
            else:
                # A lower Gamma function removes some of the poles, or all.
                term *= 0 if whole <= 0 and max(steps) <= 0 else 1 / (start + length).gamma()
        if not term.is_trivial_zero():
            for n in reversed(indices):
                term = range_sum(term, n, 0, infinity)
            yield constant * term


def series_indices(f: BarnesIntegrand) -> list[Symbol]:
    """Return an index for each variable, apart from the symbols of the integrand."""
    parts = [f.prefactor, f.polynomial, *(x for x, _ in f.powers), *(form.constant for form in (*f.upper, *f.lower))]
    taken, count = [s for part in parts for s in part.variables()], len(f.variables)
    indices: list[Symbol] = []
    for k in range(count):
        indices.append(fresh_symbol("n" if count == 1 else f"n{k + 1}", [*taken, *f.variables, *indices]))
    return indices


def residue_series(f: BarnesIntegrand, chamber: Chamber) -> Expression:
    """Return the sum of the series of a chamber in which no poles coincide, without the prefactor."""
    indices = series_indices(f)
    return add_all(series for cone in chamber.cones for series in _series(f, cone, indices))
