r"""
The contour of a Mellin-Barnes integral, and its convergence

If all `a_j` have a positive real part, the imaginary axes separate the poles of the `\Gamma(a_j + e_j \cdot z)`. The
integral over the *separating contour* is the continuation of that one in the `a_j`. Its only poles are *pinches*: for a
minimal relation `\sum \lambda_j e_j = 0` with positive `\lambda_j`, it has simple poles where
`\sum \lambda_j (a_j + n_j) = 0` with integers `n_j \ge 0`.

Straight lines on which `-k < \Re s < 1 - k` separate the poles of the right side of

.. MATH:: \Gamma(s) = (-1)^k \, \frac{\Gamma(s + k) \, \Gamma(1 - s - k)}{\Gamma(1 - s)}.

So they are the separating contour of the same integrand, written differently, and that continues them in the regulator.

By Stirling's formula, the integrand decays exponentially along `z = iy` if

.. MATH:: \frac{\pi}{2} \Big(\sum_j |e_j \cdot y| - \sum_j |f_j \cdot y|\Big)
    > \Big|\sum_k \arg x_k \; s_k \cdot y\Big|.

The left side is linear between the hyperplanes of the slopes, so it is enough to test the lines in which these meet.
On a line on which both sides vanish, the integrand goes as a power of `y`, which must be negative on a straight
contour. The separating contour can always be bent towards the side on which the residues converge.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.residues import read_terms, separated
    sage: z = var("z")
    sage: f = separated(read_terms(parse("gamma(z)*gamma(-z)"), [z])[0], {z: SR(-1/2)})
    sage: sorted(str(form.at([z])) for form in f.upper), f.lower[0].at([z]), f.prefactor
    (['-z', '-z', 'z + 1'], -z + 1, -1)
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations, product
from math import comb, inf

from sage.matrix.constructor import matrix
from sage.rings.complex_arb import ComplexBallField
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import ComplexBall, Expression, Rational, RealBall, SageBall, Symbol
from hypsage.algebra.expressions import add_all, as_integer, as_rational, is_exact_number, multiply_all, subexpressions
from hypsage.algebra.sage_fields import dot, is_identically_zero
from hypsage.errors import Divergent, InputError
from hypsage.formulas import constant_valuation
from hypsage.functions import i0, split
from hypsage.residues.barnes_integrand import BarnesIntegrand, GammaArgument, Slopes

#: The balls that decide on which side of a pole or of a boundary a number lies. What they leave open is refused.
_BALLS = ComplexBallField(256)

#: Values for the symbols of the bases.
Point = Mapping[Symbol, Expression | SageBall]


def _crossed(form: GammaArgument, f: BarnesIntegrand, lines: Mapping[Symbol, Expression], is_gamma: bool) -> int:
    """Return how many poles of ``gamma(form)``, or of ``1/form``, lie on the wrong side of the lines."""
    value = form.at(f.variables).subs(f.origin() | dict(lines)).real()
    real = _BALLS(value).real() if (exact := as_rational(value)) is None else exact
    if real > 0:
        return 0
    if real < 0 and not is_gamma:
        return 1
    count = -int((real.mid() if exact is None else real).floor())
    if not -count < real < 1 - count:
        shown = form.at(f.variables).subs(f.origin())
        raise InputError(
            f"the contour runs through a pole of {f'gamma({shown})' if is_gamma else f'1/({shown})'}; "
            "move it, or give the regulator a value on it"
        )
    return count


def separated(f: BarnesIntegrand, lines: Mapping[Symbol, Expression] | None) -> BarnesIntegrand:
    """Return an integrand with this integral over its separating contour; ``lines`` has the parameters too."""
    if lines is None:
        if f.divisors:
            raise InputError(
                f"the pole of 1/({f.divisors[0].at(f.variables)}) is neither a left nor a right one; "
                "write it with Gamma functions, or give straight lines"
            )
        for pinch, forms in pinches(f.subs(f.origin()), {}):
            names = " and ".join(f"gamma({form.at(f.variables)})" for form in forms)
            if pinch.is_trivial_zero():
                raise InputError(f"no contour separates the poles of {names}; add a regulator, or give straight lines")
        return f
    upper, lower, sign = [], list(f.lower), 1
    for form in f.upper:
        k = _crossed(form, f, lines, True)
        upper += [form.plus(k), form.negated().plus(1 - k)] if k else [form]
        lower += [form.negated().plus(1)] if k else []
        sign *= (-1) ** k
    for form in f.divisors:
        k = _crossed(form, f, lines, False)
        upper.append(form.negated() if k else form)
        lower.append(upper[-1].plus(1))
        sign *= (-1) ** k
    f = f._replace(prefactor=sign * f.prefactor, divisors=[], upper=upper, lower=lower)
    for y in (y for y, rate in _rates(f) if not rate):
        power = power_of_decay(f, y, f.variables).subs(f.origin() | dict(lines))
        if not power.variables() and not _BALLS(power).real() < 0:
            raise Divergent(f"the integral diverges on these lines: the integrand goes as the power {power}")
    return f


def _is_reached(total: int, steps: Sequence[int]) -> bool:
    """Tell whether ``total`` is a sum of ``steps``, which are coprime and may be repeated."""
    if total < 0 or total >= min(steps) * max(steps):
        return total >= 0
    enforce("terms", total)
    reached = {0}
    for value in range(1, total + 1):
        reached.update([value] if any(value - step in reached for step in steps) else [])
    return total in reached


def relations(f: BarnesIntegrand) -> Iterator[tuple[Expression, list[int], list[GammaArgument]]]:
    r"""Yield `\sum \lambda_j a_j`, the `\lambda_j` and the arguments of each minimal positive relation."""
    for slopes, weights in _positive_circuits(tuple(sorted({form.slopes for form in f.upper}))):
        for forms in product(*([form for form in f.upper if form.slopes == e] for e in slopes)):
            yield SR(dot(weights, [form.constant for form in forms])).expand(), weights, list(forms)


@lru_cache(maxsize=32)
def _positive_circuits(distinct: tuple[Slopes, ...]) -> list[tuple[tuple[Slopes, ...], list[int]]]:
    found = []
    for size in range(2, len(distinct[0]) + 2) if distinct else ():
        enforce("cones", comb(len(distinct), size))
        for slopes in combinations(distinct, size):
            kernel = matrix(QQ, slopes).transpose().right_kernel_matrix(basis="echelon")
            if kernel.nrows() == 1 and min(kernel[0]) > 0:
                found.append((slopes, [int(w) for w in kernel[0] * kernel.denominator()]))
    return found


def pinches(f: BarnesIntegrand, at: Mapping[Symbol, Expression]) -> Iterator[tuple[Expression, list[GammaArgument]]]:
    """Yield the linear form of each pole of the integral through the parameters ``at``, and the factors that pinch."""
    for total, weights, forms in relations(f):
        value = as_integer(total.subs(dict(at)).expand())
        if value is not None and _is_reached(-value, weights):
            yield total - value, forms


def lowest_power(f: BarnesIntegrand, eps: Symbol) -> float:
    """Return a power of ``eps`` below which the integral has none, where it converges exponentially."""
    if (front := f.prefactor * f.polynomial).is_trivial_zero():
        return inf
    # Each derivative may raise the order of the pole by that of a pinch.
    orders = [constant_valuation(form, eps) for form, _ in pinches(f.subs(f.origin()), {eps: SR.zero()})]
    return constant_valuation(front, eps) - sum(orders) - max(orders, default=0) * sum(k for _, k in f.differences)


def power_of_decay(f: BarnesIntegrand, y: Slopes, lines: Sequence[Expression]) -> Expression:
    """Return the power with which the integrand goes in the imaginary direction ``y`` from ``lines``."""
    t = SR.symbol()
    along = f.polynomial.subs({z: z + t * step for z, step in zip(f.variables, y, strict=True)})
    above, below = (
        add_all(form.at(lines) - QQ((1, 2)) for form in forms if dot(form.slopes, y)) for forms in (f.upper, f.lower)
    )
    return (above - below + along.expand().degree(t)).expand()


def _rates(f: BarnesIntegrand) -> list[tuple[Slopes, Rational]]:
    r"""Return the lines `y` to test, each with its rate of decay over `\pi` for positive bases."""
    return _rates_of(len(f.variables), *(tuple(form.slopes for form in forms) for forms in (f.upper, f.lower)))


@lru_cache(maxsize=32)
def _rates_of(count: int, upper: tuple[Slopes, ...], lower: tuple[Slopes, ...]) -> list[tuple[Slopes, Rational]]:
    distinct = sorted({*upper, *lower})
    enforce("cones", comb(len(distinct), count - 1))
    kernels = (
        matrix(QQ, count - 1, count, rows).right_kernel_matrix(basis="echelon")
        for rows in map(list, combinations(distinct, count - 1))
    )
    rates = []
    for y in sorted({tuple(kernel[0]) for kernel in kernels if kernel.nrows() == 1}):
        above, below = (sum(abs(dot(slopes, y)) for slopes in side) for side in (upper, lower))
        rates.append((y, QQ(above - below) / 2))
    return rates


def least_rate(f: BarnesIntegrand) -> Rational:
    r"""Return the least rate of decay over `\pi`, for positive bases."""
    return min(rate for _, rate in _rates(f))


def require_decay(f: BarnesIntegrand) -> Rational:
    """Return :func:`least_rate`, or raise ``Divergent`` if the integrand grows exponentially or is constant."""
    if not f.upper or matrix(QQ, [form.slopes for form in f.upper]).rank() < len(f.variables):
        raise Divergent("the integral diverges: in some direction, no Gamma function of the numerator varies")
    y, least = min(_rates(f), key=lambda entry: entry[1])
    if least < 0:
        direction = ", ".join(map(str, y))
        raise Divergent(f"the integral diverges: the integrand grows in the imaginary direction ({direction})")
    return least


def excess(f: BarnesIntegrand) -> Slopes:
    r"""Return `\Delta`."""
    columns = range(len(f.variables))
    return tuple(sum(e.slopes[k] for e in f.upper) - sum(e.slopes[k] for e in f.lower) for k in columns)


def ratio_of_residues(f: BarnesIntegrand) -> Expression:
    r"""Return the factor by which the right residues of a single integral with `\Delta = 0` grow in a unit of `z`."""
    above, below = (multiply_all(SR(abs(e)) ** e for _, (e,) in forms) for forms in (f.upper, f.lower))
    return above / below * multiply_all(abs(x.subs({i0: 0})) ** s for x, (s,) in f.powers)


def _require_convergence_between_pieces(f: BarnesIntegrand, point: Point) -> None:
    """Raise ``Divergent`` where a single integrand that decays as a power stops to oscillate, unless it decays fast."""
    power = power_of_decay(f, (QQ.one(),), [SR.zero()]).subs(f.origin())
    if not (excess(f)[0] or power.variables() or _BALLS(power).real() < -1):
        if (_BALLS(ratio_of_residues(f).subs({s: SR(value) for s, value in point.items()})) - 1).contains_zero():
            raise Divergent(f"the integral diverges at this point: the integrand goes as the power {power}")


def number_of(value: Expression) -> Expression | ComplexBall:
    """Return a constant without its ``i0``; as a ball if it holds one."""
    value = value.subs({i0: 0})
    is_exact = all(is_exact_number(part.pyobject()) for part in subexpressions(value) if part.is_numeric())
    return value if is_exact else _BALLS(value)


def exceeds_one(value: Expression) -> bool:
    """Tell whether a real constant is larger than 1."""
    ball = _BALLS(value).real()
    if ball > 1 or ball < 1 or (number_of(value).parent() is SR and is_identically_zero(value - 1)):
        return bool(ball > 1)
    raise InputError("this point cannot be told from the edge between two pieces of the integral")


def _phase(base: Expression, point: Point) -> tuple[Rational | RealBall, Rational | RealBall]:
    r"""Return the argument of a base over `\pi`, and how fast ``i0`` changes it."""
    value, slope = split(base.subs({s: SR(number) for s, number in point.items()}))
    ball = _BALLS(value)
    if ball.contains_zero():
        raise InputError(f"the base {base} of a power in the integrand cannot be told from 0")
    drift = (_BALLS(slope) / ball).imag()
    if ball.imag().is_zero():
        return QQ(0 if ball.real() > 0 else -1 if drift > 0 else 1), drift
    if ball.real().is_zero():
        return QQ(1 if ball.imag() > 0 else -1) / 2, drift
    return ball.arg() / _BALLS.base_ring().pi(), drift


def _margins(f: BarnesIntegrand, point: Point) -> Iterator[tuple[Slopes, Rational, RealBall, RealBall]]:
    """Yield each half of a line with its rate, what the phases leave of that, and how ``i0`` changes the rest."""
    phases = [(*_phase(x, point), slopes) for x, slopes in f.powers]
    for line, rate in _rates(f):
        for y in (line, tuple(-step for step in line)):
            margin = rate - sum(phase * dot(slopes, y) for phase, _, slopes in phases)
            yield y, rate, margin, -sum(drift * dot(slopes, y) for _, drift, slopes in phases)


def is_inside(f: BarnesIntegrand, point: Point) -> bool:
    """Tell whether the integrand is proved to decay exponentially at ``point``."""
    with suppress(InputError):
        return all(margin > 0 for _, _, margin, _ in _margins(f, point))
    return False


def above_the_axis(f: BarnesIntegrand, point: Point) -> BarnesIntegrand:
    """Add ``i0`` to the bases that are negative numbers at ``point``, whose principal power is that from above."""
    powers = [(x + i0 if set(x.variables()) <= set(point) and _phase(x, point)[0] == 1 else x, s) for x, s in f.powers]
    return f._replace(powers=powers)


def on_sides(f: BarnesIntegrand, point: Point) -> tuple[BarnesIntegrand, list[Slopes]]:
    """
    Check that the integral converges at ``point``, or is a limit of integrals that do.

    Return the integrand, in which ``i0`` then approaches that limit, and the directions in which the decay is lost.
    """
    moved, edges = above_the_axis(f, point), []
    for y, rate, margin, gain in _margins(moved, point):
        if margin < 0:
            raise Divergent("the integral diverges at this point: the phases of the powers outgrow the decay")
        if not margin > 0 and not (margin == 0 and not rate):
            if not (margin == 0 and gain > 0):
                raise InputError(
                    "this point cannot be told from the edge of the region in which the integral converges; "
                    "on a real or imaginary axis, add i0 so that it moves inside"
                )
            edges.append(y)
    if len(f.variables) == 1 and not least_rate(f):
        _require_convergence_between_pieces(f, point)
    return moved if edges else f, edges
