r"""
Balls, jets of balls, and the precision that they need

A *ball* is a midpoint with a radius, and FLINT's arithmetic keeps the true value inside. A *jet* is a power series in
`\varepsilon` modulo `\varepsilon^K`, with rational numbers or balls as coefficients. All bounds on jets use the norm

.. MATH::

    \|f\| = \sum_{k < K} |f_k| \, 8^{-k}, \qquad \|f g\| \le \|f\| \, \|g\|.

FLINT keeps the precision and `K` in a global variable; :func:`working` sets both.

Code that cannot decide a question with its balls raises :class:`Imprecise`, and :func:`narrowest` repeats it with
more bits. A result is accepted once every radius is well below `10^{-d}` times the modulus of the largest
coefficient. Balls that are not exact are then widened by a thousandth of that, so that they contain those of any run
with several more digits.

EXAMPLES:

The norm of `1/(1 - 8\varepsilon)` modulo `\varepsilon^3`::

    sage: from hypsage.algebra.balls import jet, norm, to_sage, working
    sage: with working(53, 3):
    ....:     print(to_sage(norm(1r/jet([1r, -8r])), 53))
    3.000000000000000
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from math import ceil, inf, log2
from threading import RLock
from typing import Any, TypeAlias, TypeVar, cast

from flint import acb, acb_mat, acb_poly, acb_series, arb, arb_mat, arb_poly, arb_series, ctx, fmpq
from sage.arith.power import generic_power
from sage.rings.complex_arb import ComplexBallField
from sage.rings.integer_ring import ZZ
from sage.rings.real_arb import RealBall, RealBallField

from hypsage._limits import enforce
from hypsage._types import ComplexBall, SageBall
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.rational_functions import from_fmpq
from hypsage.errors import HypsageError, InputError, NoSolution

Ball: TypeAlias = arb | acb
Scalar: TypeAlias = Ball | fmpq
#: FLINT has a real and a complex class for each of these, and a rational one for jets. Its stubs cannot tell which
#: one the entries give, nor that operands are alike.
Jet: TypeAlias = Any
BallPolynomial: TypeAlias = Any
BallMatrix: TypeAlias = Any
Value = TypeVar("Value", bound=Scalar)
Kind = TypeVar("Kind", bound=Ball)

_LOCK = RLock()

#: The coefficient of ``eps^k`` has the weight ``WEIGHT^k`` in norms.
WEIGHT = 0.125
WEIGHT_BITS = 3

#: The precision of bounds, which are themselves computed in balls.
BOUND_BITS = 53

#: Bits past the goal that the first attempt aims at, and further ones for rounding errors.
_SPARE_BITS, _GUARD_BITS = 8, 24
#: The precision past the goal at which a question that balls cannot settle is given up.
_PATIENCE = 2**14
#: A value that is still not told from zero this many bits past the goal and all cancellation is given up.
_ZERO_BITS = 1500
#: Rounding to nearest loses this both in a sum with 1 and in a difference. No other mode does.
_BELOW_ROUNDING = 1e-20


class Imprecise(ArithmeticError):
    """The balls were too wide to decide something; the message says what. More precision may help."""


class Futile(Imprecise):
    """More precision is unlikely to settle this, and costly to try."""


class BlockedPath(Imprecise):
    """The user's path cannot be told to miss a singular point."""


@contextmanager
def working(bits: int, length: int | None = None) -> Iterator[None]:
    """Compute with this precision, and with series of this length if one is given. Other threads wait."""
    with _LOCK:
        before = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = int(bits), ctx.cap if length is None else int(length)
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


def narrowed(value: Value) -> Value | arb:
    """Return a complex ball whose imaginary part is exactly zero as a real ball."""
    return value.real if isinstance(value, acb) and value.imag.is_zero() else value


def as_ball(value: Scalar | int) -> Ball:
    """Return a rational number as a ball, and a ball as it is."""
    return value if isinstance(value, (arb, acb)) else arb(value)


def widened(value: Kind, error: Ball) -> Kind:
    """Return a ball that holds all numbers of the same kind, real or complex, within ``error`` of ``value``."""
    spread = arb(0, error.abs_upper())
    return cast(Kind, value + (acb(spread, spread) if isinstance(value, acb) else spread))


def magnitude(value: Scalar | int) -> float:
    """Return about the binary logarithm of an upper bound on a ball. It steers, and proves nothing."""
    bound = as_ball(value).abs_upper()
    if not bound.is_finite():
        return inf
    mantissa, exponent = bound.man_exp()
    return log2(int(mantissa)) + int(exponent) if mantissa else -inf


def from_sage(ball: SageBall) -> Ball:
    """Return a real or complex ball of Sage as one of FLINT."""
    if not isinstance(ball, RealBall):
        return narrowed(acb(from_sage(ball.real()).real, from_sage(ball.imag()).real))
    if not ball.is_finite():
        return arb(0, inf)
    parts = [number.sign_mantissa_exponent() for number in (ball.mid(), ball.rad())]
    return arb(*((int(sign * mantissa), int(exponent)) for sign, mantissa, exponent in parts))


def to_sage(value: Ball | fmpq, bits: int) -> ComplexBall:
    """Return a number of FLINT as a complex ball of Sage, rounded outwards to ``bits``."""
    field, reals = ComplexBallField(bits), RealBallField(bits)
    if isinstance(value, fmpq):
        return field(from_fmpq(value))

    def exact(number: arb) -> RealBall:
        mantissa, exponent = number.man_exp()
        return reals(ZZ(int(mantissa))) << int(exponent)

    def real(part: arb) -> RealBall:
        return exact(part.mid()) if part.is_exact() else exact(part.mid()).add_error(exact(part.rad()))

    return field(real(value.real), real(value.imag))


def ball_roots(coefficients: list[acb]) -> list[acb]:
    """Return the roots of a squarefree polynomial, real ones as such if it is real. The constant term comes first."""
    if len(coefficients) < 3:
        return [-coefficients[0] / coefficients[1]] if len(coefficients) == 2 else []
    if len(coefficients) == 3:
        c, b, a = coefficients
        square = b * b - 4 * a * c
        root = square.sqrt() if square.real.mid() > 0 else (-square).sqrt() * acb(0, 1)
        large = max(root - b, -root - b, key=magnitude) / 2
        return [large / a, c / large]
    polynomial = acb_poly(coefficients)
    accuracy = min(ctx.prec, *(c.rel_accuracy_bits() for c in coefficients if not c.contains(0)))
    smallest = 1 / acb_poly(coefficients[::-1]).root_bound()
    for share in (0.85, 0.6, 0.3):
        try:
            roots = polynomial.roots(tol=(smallest / 2 ** int(max(share * accuracy, 1))).mid(), maxprec=4 * ctx.prec)
            break
        except ValueError:
            continue
    else:
        raise Imprecise("the roots of a polynomial cannot be told apart")
    if all(c.imag.is_zero() for c in coefficients):
        lonely = [sum(r.conjugate().overlaps(other) for other in roots) == 1 and r.imag.contains(0) for r in roots]
        return [acb(r.real) if is_real else r for r, is_real in zip(roots, lonely, strict=True)]
    return roots


def any_complex(values: Iterable[object]) -> bool:
    """Tell whether one of the numbers is a complex ball."""
    return acb in set(map(type, values))


def jet(values: Sequence[Any]) -> Jet:
    """Return the jet of balls with these first coefficients."""
    return (acb_series if any_complex(values) else arb_series)(list(values))


def polynomial(values: Sequence[Any]) -> BallPolynomial:
    """Return the polynomial with these balls as coefficients."""
    return (acb_poly if any_complex(values) else arb_poly)(list(values))


def matrix(rows: int, columns: int, values: Sequence[Any]) -> BallMatrix:
    """Return the matrix with these balls as entries, row after row."""
    return (acb_mat if any_complex(values) else arb_mat)(rows, columns, values)


def padded(series: Jet | BallPolynomial, length: int | None = None) -> list[Any]:
    """Return exactly ``length`` coefficients of a jet or a polynomial; by default, all those of a jet."""
    count = ctx.cap if length is None else length
    values: list[Any] = series.coeffs()
    if len(values) >= count:
        return values[:count]
    return values + [acb(0) if isinstance(series, (acb_series, acb_poly)) else arb(0)] * (count - len(values))


def jet_product(a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
    """Multiply two jets that are given as lists of polynomials."""
    return (Laurent(0, a) * Laurent(0, b)).coefficients


def divide(top: Jet, bottom: Jet) -> Jet:
    """Return the quotient of two jets, the second of which is known to be invertible."""
    if as_ball(bottom[0]).contains(0) and not isinstance(bottom[0], fmpq):
        raise Imprecise("a denominator of the term cannot be told from zero")
    return top / bottom


def jet_power(series: Jet, exponent: int) -> Jet:
    """Return a jet to a nonzero power, by multiplications: FLINT's own power needs a logarithm."""
    if exponent < 0:
        return divide(type(series)([1]), jet_power(series, -exponent))
    return generic_power(series, exponent)


def norm(series: Jet) -> arb:
    """Return an upper bound on the norm of a jet."""
    total = arb(0)
    for value in reversed(series.coeffs()):
        total = total * WEIGHT + as_ball(value).abs_upper()
    return total.upper()


def goal_bits(digits: int) -> int:
    """Return the relative accuracy, in bits, that is enough for ``digits``."""
    return ceil(digits * log2(10)) + 2


def _require_rounding_to_nearest() -> None:
    """Refuse any other rounding of doubles on this thread, since the exact sums of digits would not be exact."""
    if 1 + _BELOW_ROUNDING != 1 - _BELOW_ROUNDING:
        raise HypsageError(
            "another library has changed the rounding mode of the processor, and errors are proved only for rounding "
            "to nearest; restore that with fesetround(FE_TONEAREST)"
        )


def narrowest(
    attempt: Callable[[int], list[Value]],
    precision: Callable[[int], AbstractContextManager[None]],
    goal: int,
    is_exact: bool,
    patience: int,
    zero_bits: int,
    futile_kind: type[Imprecise] = Futile,
) -> tuple[list[Value], float, float, bool]:
    """
    Repeat ``attempt(bits)``, within ``precision(bits)``, until its numbers have ``goal`` bits relative to the largest.

    Return them, the binary logarithms of their largest radius and modulus, and whether the input's own radii stop
    them. They also fall short if all hold 0 at ``zero_bits`` past the goal and all cancellation.
    :class:`Imprecise` is let through past ``patience`` bits, and its ``futile_kind`` the second time.
    """
    _require_rounding_to_nearest()
    bits, previous, cancelled, futile = goal + _SPARE_BITS, inf, None, 0
    while True:
        try:
            with precision(bits):
                values = attempt(bits)
                balls = [as_ball(value) for value in values]
                if not all(ball.is_finite() for ball in balls):
                    raise Imprecise("the value could not be bounded")
                radius = max((magnitude(ball.rad()) for ball in balls), default=-inf)
                size = max((magnitude(ball.abs_lower()) for ball in balls), default=-inf)
        except Imprecise as failure:
            futile += isinstance(failure, futile_kind)
            if futile > 1 or bits > patience:
                raise
            bits = 2 * bits + 64
            continue
        is_too_wide = not is_exact and radius > previous - 1
        if radius <= size - goal or is_too_wide:
            return values, radius, size, is_too_wide
        previous = radius
        if size > -inf:
            bits += ceil(radius - size + goal) + 2 * _SPARE_BITS
            continue
        cancelled = max(radius + bits, 0) if cancelled is None else cancelled
        if bits > 2 * goal + 3 * cancelled + zero_bits // 2:
            return values, radius, size, False
        bits = min(2 * bits + ceil(max(radius, 0)), 2 * goal + 3 * ceil(cancelled) + zero_bits)


def refine(attempt: Callable[[int], list[Value]], digits: int, length: int, is_exact: bool) -> list[Value]:
    """Return the numbers ``attempt(bits)`` to ``digits``, or raise the error that tells the user why not."""

    def precision(bits: int) -> AbstractContextManager[None]:
        enforce("working_bits", bits)
        return working(32 * ceil((bits + _GUARD_BITS + WEIGHT_BITS * length) / 32), length)

    goal, futile = goal_bits(digits), Futile if is_exact else Imprecise
    try:
        values, radius, size, is_too_wide = narrowest(
            attempt, precision, goal, is_exact, goal + _PATIENCE, _ZERO_BITS, futile
        )
    except Imprecise as failure:
        if not is_exact:
            raise InputError(f"{failure}; give exact numbers, or narrower balls") from None
        raise (InputError if isinstance(failure, BlockedPath) else NoSolution)(str(failure)) from None
    if radius <= size - goal:
        return values
    if is_too_wide:
        reached = f"about {int((size - radius - 2) / log2(10))} digits" if size - radius > 6 else "no digit"
        raise InputError(
            f"the balls in the point are too wide for {digits} digits: {reached} could be proved from them"
        )
    raise NoSolution(
        f"the value lies within 10^{ceil((radius + 1) / log2(10))} of zero, but it was neither told from zero "
        "nor proved to be zero, so no digit of it is known"
    )


def rounded(values: Sequence[Scalar], digits: int) -> list[ComplexBall]:
    """Return accepted numbers as Sage's complex balls."""
    goal = goal_bits(digits)
    bits = max(goal + 14, 53)
    with working(bits):
        size = max((as_ball(value).abs_lower() for value in values), default=arb(0))
        margin = to_sage(size * arb(2) ** -(goal + 8), 30).real().above_abs()
    balls = [to_sage(value, bits) for value in values]
    return [
        ball.parent()(*(part if part.is_exact() else part.add_error(margin) for part in (ball.real(), ball.imag())))
        for ball in balls
    ]
