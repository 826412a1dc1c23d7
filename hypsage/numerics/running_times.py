r"""
Estimated running times, by which a method is chosen

In go a summand and the place `M` where its sum may stop; out come times in microseconds. They decide between summation
and continuation, and refuse hopeless requests. They have no bearing on a proof, and a factor of two matters little.

Summation takes a time for each of the `M` entries of its tables, and then one for each term, or for some products of
polynomials. Continuation takes a time for each Taylor coefficient of each step. If the terms fall like
`e^{\gamma |n|}`, the nearest singular point is about `1 - e^\gamma` past the end of the ray, and the steps approach it
geometrically.

To measure the constants again, run ``python -m benchmarks.bench_running_times``. It prints the time of a product of
balls, and of cases that each constant dominates, over its estimate.
"""

from __future__ import annotations

from math import expm1, log, prod

from flint import ctx

from hypsage._limits import enforce
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.tail_bound import Truncation

#: A product of real balls with ``b`` bits takes ``_SHORT_PRODUCT + (b/_UNIT_BITS)^_KARATSUBA`` inside FLINT.
_SHORT_PRODUCT, _UNIT_BITS, _KARATSUBA = 0.03, 3400, 1.6
#: Python's share of one entry of a table, of one term of a sum, and of one Taylor coefficient.
_TABLE_ENTRY, _TERM, _COEFFICIENT = 8, 3, 10
#: The products of balls in one entry of a table, and in one coefficient of a product of polynomials, for each order.
_TABLE_PRODUCTS, _POLYNOMIAL_PRODUCTS = 6, 30
#: Deriving a system of rank ``r`` takes ``_DERIVATION + _ELIMINATION r^3``.
_DERIVATION, _ELIMINATION = 3000, 200
#: Restricting the system to a ray and starting on it; and the bounds of one further step.
_RAY, _STEP = 2000, 800
#: The first step leaves this part of the way to a singular point. One further step is counted for each fall of its
#: logarithm by ``_SHRINKING``. This is fitted to the times: the true steps are about half as many, and cost more.
_FIRST_REST, _SHRINKING = 0.55, 0.545
#: A step loses about this many bits, and needs this many coefficients for each bit.
_LOST_BITS, _TERMS_PER_BIT = 12, 0.8
#: A continuation is about this many times faster side by side with others.
TOGETHER_GAIN = 3


def product_time(bits: float, is_real: bool) -> float:
    """Return the time for one product of balls; a complex one takes three real ones."""
    return (_SHORT_PRODUCT + (bits / _UNIT_BITS) ** _KARATSUBA) * (1 if is_real else 3)


def summation_time(summation: Summation, truncation: Truncation, is_real: bool) -> float:
    """Return the time for summing the terms up to ``truncation``."""
    summand, top, product = summation.summand, truncation.top, product_time(ctx.prec, is_real)
    pairs, joints = ctx.cap * (ctx.cap + 1) / 2, summand.strands[summand.size :]
    tables = summand.size * top * (_TABLE_ENTRY + _TABLE_PRODUCTS * ctx.cap * product)
    if not summation.is_product():
        factors = len(joints) + 4 * len(summand.factors)
        return tables + summation.count(top) * (_TERM + factors * (1 + pairs * product))
    count = sum(map(abs, joints[0].form)) - 1 if joints else 0
    return tables + count * pairs * top * (min(top / 100, 4) + _POLYNOMIAL_PRODUCTS * product)


def continuation_time(
    summation: Summation, truncation: Truncation, is_real: bool, rank: int | None, repeated: bool
) -> float:
    """Return the time for reaching the same point by the differential system, whose ``rank`` may be unknown yet."""
    summand, derivation = summation.summand, 0
    if rank is None:
        # Horn's equation for an index has half as high an order as its shift has linear factors.
        shifts = [[abs(c.exponent * f) * c.degree for f in s.form] for s in summand.strands for c in s.chains]
        rank = prod(max(round(sum(column) / 2), 1) for column in zip(*shifts, strict=True))
        derivation = 0 if repeated else _DERIVATION + _ELIMINATION * rank**3
    steps = max(log(_FIRST_REST / -expm1(truncation.rate)), 0) / _SHRINKING
    bits, size = ctx.prec + _LOST_BITS * steps, rank * ctx.cap
    product = product_time(bits, is_real)
    # A coefficient moves ``size`` balls, and multiplies them by a triangular matrix for each singular point.
    term = _COEFFICIENT + size * (1 + summand.size * 0.3) + size**2 * (summand.size + 1) * product / 4
    first = min(truncation.top, bits) if steps else truncation.top
    return derivation + _RAY + first * (term + rank**3 * product) + steps * (_STEP + _TERMS_PER_BIT * bits * term)


def step_time(rank: int) -> float:
    """Return less than the time of one Taylor step."""
    return ctx.prec * (rank * ctx.cap) ** 2 * product_time(ctx.prec, True)


def require_affordable(microseconds: float) -> None:
    """Raise ``LimitExceeded`` if this time is hopeless."""
    enforce("milliseconds", microseconds / 1000)
