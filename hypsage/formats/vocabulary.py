r"""
The constants and functions that a text may name in Sage's spelling, with their names in Mathematica

Each function takes symbolic expressions and lists of them. It is Sage's or hypsage's own, behind a check of the limits
where a short text could ask for a huge number, or a replacement where Sage's is wrong.

EXAMPLES::

    sage: from hypsage.formats.vocabulary import MATHEMATICA_NAMES, SAGE_FUNCTIONS
    sage: SAGE_FUNCTIONS["binomial"](SR(1/2), SR(2)), MATHEMATICA_NAMES["psi"]
    (-1/8, 'PolyGamma')
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import log10
from typing import Any

from sage.combinat.combinat import bernoulli_polynomial
from sage.functions import error, hyperbolic, trig
from sage.functions.gamma import gamma, log_gamma, psi
from sage.functions.generalized import kronecker_delta, sgn, unit_step
from sage.functions.hypergeometric import hypergeometric
from sage.functions.log import dilog, exp, log, polylog
from sage.functions.min_max import max_symbolic, min_symbolic
from sage.functions.other import abs_symbolic, arg, binomial, ceil, conjugate, factorial, floor, imag_part, real_part
from sage.functions.transcendental import hurwitz_zeta, zeta
from sage.rings.complex_arb import ComplexBallField
from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ
from sage.symbolic.constants import catalan, euler_gamma, pi
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNFIT
from hypsage._limits import enforce, limits
from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import as_integer, as_rational, fresh_symbol, subexpressions
from hypsage.errors import InputError
from hypsage.formats.decimals import IMAGINARY_UNIT
from hypsage.functions import (
    LAST_WRITTEN_OUT,
    clausen,
    harmonic_sum,
    hpl,
    hurwitz_sum,
    incomplete_gamma,
    iterated_integral,
    mpl,
    multiple_zeta,
    pochhammer,
    polynomial_root,
    range_product,
    range_sum,
)

CONSTANTS = {"I": IMAGINARY_UNIT, "pi": SR(pi), "Pi": SR(pi), "oo": SR(infinity), "Infinity": SR(infinity)}
CONSTANTS |= {"euler_gamma": SR(euler_gamma), "EulerGamma": SR(euler_gamma)}
CONSTANTS |= {"catalan": SR(catalan), "Catalan": SR(catalan)}

#: The precision at which a constant is proved to lie off a cut. Where it fails, the safe form is written.
_BITS = 200


def _counting(function: Callable[..., Expression], symbolic_product: bool = False) -> Callable[..., Expression]:
    """Guard a function whose cost grows with the size of a numerical argument."""

    def guarded(*arguments: Any) -> Expression:
        flat = [item for argument in arguments for item in (argument if isinstance(argument, list) else [argument])]
        numbers = [abs(n) for n in map(as_rational, flat) if n is not None]
        size = max(numbers, default=0)
        enforce("number_size", size)
        count = as_rational(arguments[-1]) if symbolic_product else None
        if count is not None:
            first = as_rational(arguments[0])
            if first is None:
                enforce("degree", abs(count))
            else:
                enforce("number_size", abs(count) * digits_of(first))
        enforce("number_size", size * log10(size + 1))
        return function(*arguments)

    return guarded


def _weighted(function: Callable[..., Expression], counts: bool = True) -> Callable[..., Expression]:
    """Guard a function whose first argument is a weight or a list of weights, and whose last one ``counts`` terms."""

    def guarded(weights: Any, *arguments: Any) -> Expression:
        items = weights if isinstance(weights, list) else [weights]
        weight = sum(abs(as_rational(item) or 0) for item in items)
        enforce("weight", weight)
        enforce("number_size", weight * abs(as_rational(arguments[-1]) or 0) if arguments and counts else 0)
        return function(weights, *arguments)

    return guarded


def _nested(function: Callable[..., Expression]) -> Callable[..., Expression]:
    """Guard a nested sum, which is not written out if its upper bound is very large."""

    def guarded(*arguments: Any) -> Expression:
        is_held = arguments and (as_rational(arguments[-1]) or 0) > LAST_WRITTEN_OUT
        return (_weighted(partial(function, hold=True), counts=False) if is_held else _counting(_weighted(function)))(
            *arguments
        )

    return guarded


def digits_of(number: Rational) -> float:
    """Return the decimal length of a rational number."""
    return log10(int(max(abs(number.numerator()), number.denominator())))


def _over_range(function: Callable[..., Expression]) -> Callable[..., Expression]:
    """Take ``(body, j, a, b)``, or ``(body, {j, a, b, step}, ...)`` with the outermost range first."""

    def build(body: Expression, *ranges: Any) -> Expression:
        for bounds in reversed(ranges if ranges and isinstance(ranges[0], list) else [ranges]):
            symbol, lower, upper, *steps = (bounds[0], SR.one(), bounds[1]) if len(bounds) == 2 else bounds
            if steps:
                (step,) = map(as_integer, steps)
                if not step or lower.is_infinity():
                    raise InputError("a range with a step needs a nonzero integer step and a finite start")
                body, span = body.subs({symbol: lower + step * symbol}), (upper - lower) / step
                lower, upper = SR.zero(), span if abs(step) == 1 or span.is_infinity() else SR(floor(span))
            if not (lower.is_infinity() or upper.is_infinity()):
                if (span := as_rational(upper - lower)) is not None:
                    upper = lower + span.floor()
                count = as_integer(upper - lower) or 0
                size = count * sum(1 for _ in subexpressions(body))
                # A long sum that is not written out may still have a closed form.
                if function is range_sum and count > min(limits.summands, limits.sum_size) and size > limits.sum_size:
                    body = function(body, symbol, lower, upper, hold=True)
                    continue
                enforce("sum_size", size)
            body = function(body, symbol, lower, upper)
        return body

    return build


def _derivative(function: Expression, *steps: Any) -> Expression:
    """Take ``(f, x, 2, y)`` or ``(f, {x, 2}, y)``."""
    flat = [item for step in steps for item in (step if isinstance(step, list) else [step])]
    if not flat or not flat[0].is_symbol():
        raise InputError("a derivative needs a variable")
    orders: list[list[Any]] = []
    for item in flat:
        count = as_integer(item)
        if item.is_symbol():
            orders.append([item, 1])
        elif count is not None and count >= 0:
            orders[-1][1] = count
        else:
            raise InputError(f"{item} is neither a variable nor the order of a derivative")
    enforce("derivative_order", sum(count for _, count in orders))
    for variable, count in orders:
        for _ in range(count):
            function = function.diff(variable)
            enforce("derivative_size", sum(1 for _ in subexpressions(function)))
    return function


def _binomial(n: Expression, k: Expression) -> Expression:
    """Sage's own fails on some fractions, and turns ``binomial(k - 1, k)`` into 0, which is wrong at ``k = 0``."""
    if k.is_numeric() and n.is_numeric() and (as_integer(n) is None or as_integer(k) is None):
        whole = as_integer(k)
        if whole is None:
            return (
                gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)) if as_integer(n - k) is None else _binomial(n, n - k)
            )
        return SR.zero() if whole < 0 else pochhammer(n - k + 1, k) / factorial(k)
    gap = None if k.is_numeric() else as_integer(k - n)
    return (-1) ** k * binomial(gap - 1, k) if gap is not None and gap > 0 else binomial(n, k)


def double_factorial(n: Expression) -> Expression:
    """Return ``n!!``. The parity of ``n`` must be fixed, if all its symbols are integers."""
    start = as_integer(n.subs(dict.fromkeys(n.variables(), 0)))
    slopes = [as_integer(n.diff(symbol)) for symbol in n.variables()]
    if start is None or any(slope is None or slope % 2 for slope in slopes):
        raise InputError(f"a double factorial needs an argument of known parity, such as 2*n - 1, not {n}")
    half = (n + start % 2) / 2
    rest = SAGE_FUNCTIONS["pochhammer"](SR(1) / 2, half) if start % 2 else SAGE_FUNCTIONS["factorial"](half)
    return 2**half * rest


def _harmonic_number(n: Expression, order: Expression = 1) -> Expression:
    """Return the sum of ``1/k^order``. A negative order is a positive power, and no alternating sign."""
    whole = as_integer(order)
    if whole is not None and whole > 0:
        return SAGE_FUNCTIONS["harmonic_sum"]([SR(order)], n)
    if whole is not None:
        enforce("degree", -whole)
        enforce("number_size", -whole * digits_of(as_rational(n) or ZZ(1)))
        return (bernoulli_polynomial(n + 1, 1 - whole) - bernoulli_polynomial(SR.one(), 1 - whole)) / (1 - whole)
    if (as_integer(n) or -1) >= 0 or n.is_trivial_zero() or n.variables():
        k = fresh_symbol("k", [*n.variables(), *order.variables()])
        return SAGE_FUNCTIONS["sum"](k**-order, k, SR.one(), n)
    return zeta(order) - (0 if n.is_infinity() else hurwitz_zeta(order, n + 1))


def _gamma(a: Expression, *lower: Expression) -> Expression:
    """Sage's own turns ``gamma(0, z)`` into ``-Ei(-z)``, which holds only for positive ``z``."""
    return incomplete_gamma(a, *lower) if lower and a.is_trivial_zero() else gamma(a, *lower)


def _polygamma(*arguments: Expression) -> Expression:
    if len(arguments) == 2 and arguments[0].is_numeric() and (as_rational(arguments[0]) or 0) < 0:
        raise InputError("programs differ on a polygamma function of negative order; write log_gamma for order -1")
    return psi(*arguments)


@_counting
def beta(a: Expression, b: Expression) -> Expression:
    """Return Euler's Beta function, also where poles of its Gamma functions cancel."""
    for first, second in ((a, b), (b, a)):
        start, length = as_integer(first), as_integer(second)
        if start is not None and length is not None and 0 < length <= -start:
            return gamma(second) / pochhammer(first, second)
    return gamma(a) * gamma(b) / gamma(a + b)


def may_be_real_beyond(z: Expression, bound: int) -> bool:
    """Tell whether ``z`` is a constant that is not proved to lie off the real numbers above ``bound``."""
    if z.variables() or z.is_infinity():
        return False
    if (number := as_rational(z)) is not None:
        return bool(number > bound)
    try:
        ball = ComplexBallField(_BITS)(z)
    except UNFIT:
        return True
    return bool(ball.imag().contains_zero() and not ball.real() <= bound)


def _arccosh(z: Expression) -> Expression:
    """Sage's own gives the real part the wrong sign below -1."""
    return log(z + _sqrt(z + 1) * _sqrt(z - 1)) if may_be_real_beyond(-z, 1) else hyperbolic.arccosh(z)


def _sqrt(z: Expression) -> Expression:
    return z ** (1 / ZZ(2))


def _reciprocal(function: Callable[[Expression], Expression]) -> Callable[[Expression], Expression]:
    return lambda z: 1 / function(z)


def of_reciprocal(
    function: Callable[[Expression], Expression], at_zero: Expression | None = None
) -> Callable[[Expression], Expression]:
    """Return the function of ``1/z``, which is how the inverses of cot, sec and their kin are defined."""
    return lambda z: at_zero if at_zero is not None and z.is_trivial_zero() else function(1 / z)


def _angle(y: Expression, x: Expression) -> Expression:
    """Return the argument of the point ``(x, y)``; in logarithms, which also hold for complex ones, if need be."""
    if x.is_trivial_zero() and y.is_trivial_zero():
        raise InputError("the origin has no angle")
    if as_rational(x) is not None and as_rational(y) is not None:
        return trig.arctan2(y, x)
    return -IMAGINARY_UNIT * log((x + IMAGINARY_UNIT * y) / _sqrt(x**2 + y**2))


def _extreme(function: Callable[..., Expression]) -> Callable[..., Expression]:
    return lambda first, *rest: function(first, *rest) if rest else first


_TRIGONOMETRIC = {name: getattr(trig, name) for name in "sin cos tan cot arcsin arccos arctan".split()}
_TRIGONOMETRIC |= {name: getattr(hyperbolic, name) for name in "sinh cosh tanh coth arcsinh arctanh".split()}
_TRIGONOMETRIC |= {
    "arccosh": _arccosh,
    "sec": _reciprocal(trig.cos),
    "csc": _reciprocal(trig.sin),
    "sech": _reciprocal(hyperbolic.cosh),
    "csch": _reciprocal(hyperbolic.sinh),
    "arccot": of_reciprocal(trig.arctan, SR(pi) / 2),
    "arcsec": of_reciprocal(trig.arccos),
    "arccsc": of_reciprocal(trig.arcsin),
    "arccoth": of_reciprocal(hyperbolic.arctanh, IMAGINARY_UNIT * pi / 2),
    "arcsech": of_reciprocal(_arccosh),
    "arccsch": of_reciprocal(hyperbolic.arcsinh),
}

#: Sage's name, Mathematica's name, and the function. A ``lambda`` keeps a text from passing Sage's further arguments.
_SHARED: list[tuple[str, str, Callable[..., Expression]]] = [
    ("pochhammer", "Pochhammer", _counting(pochhammer, symbolic_product=True)),
    ("gamma", "Gamma", _counting(_gamma)),
    ("log_gamma", "LogGamma", _counting(lambda z: log_gamma(z))),
    ("factorial", "Factorial", _counting(lambda n: factorial(n))),
    ("binomial", "Binomial", _counting(_binomial, symbolic_product=True)),
    ("sum", "Sum", _over_range(range_sum)),
    ("product", "Product", _over_range(range_product)),
    ("diff", "D", _derivative),
    ("sqrt", "Sqrt", _sqrt),
    ("exp", "Exp", lambda z: exp(z)),
    ("log", "Log", lambda z, base=None: log(z) if base is None else log(z) / log(base)),
    ("polylog", "PolyLog", _weighted(lambda s, z: polylog(s, z), counts=False)),
    ("zeta", "Zeta", _counting(_weighted(lambda s, *a: hurwitz_zeta(s, *a) if a else zeta(s)))),
    ("hurwitz_zeta", "HurwitzZeta", _counting(_weighted(lambda s, a: hurwitz_zeta(s, a)))),
    ("psi", "PolyGamma", _counting(_weighted(_polygamma))),
    ("harmonic_number", "HarmonicNumber", _harmonic_number),
    ("hpl", "HPL", _weighted(hpl, counts=False)),
    ("polynomial_root", "PolynomialRoot", polynomial_root),
    ("multiple_zeta", "MZV", _weighted(multiple_zeta)),
    ("hypergeometric", "HypergeometricPFQ", lambda a, b, z: hypergeometric(tuple(a), tuple(b), z)),
    ("kronecker_delta", "KroneckerDelta", lambda a, b=0: kronecker_delta(a, b)),
    ("unit_step", "UnitStep", lambda z: unit_step(z)),
    ("abs", "Abs", lambda z: abs_symbolic(z)),
    ("floor", "Floor", lambda z: floor(z)),
    ("ceil", "Ceiling", lambda z: ceil(z)),
    ("sgn", "Sign", lambda z: z / abs_symbolic(z) if z.is_numeric() and as_rational(z) is None else sgn(z)),
    ("arg", "Arg", lambda z: arg(z)),
    ("erf", "Erf", lambda z: error.erf(z)),
    ("erfc", "Erfc", lambda z: error.erfc(z)),
    ("erfi", "Erfi", lambda z: error.erfi(z)),
    ("min", "Min", _extreme(min_symbolic)),
    ("max", "Max", _extreme(max_symbolic)),
    ("real_part", "Re", lambda z: real_part(z)),
    ("imag_part", "Im", lambda z: imag_part(z)),
    ("conjugate", "Conjugate", lambda z: conjugate(z)),
    *((name, ("Arc" * ("arc" in name)) + name.removeprefix("arc").title(), f) for name, f in _TRIGONOMETRIC.items()),
]

#: Mathematica's name for each function that has one.
MATHEMATICA_NAMES = {sage: mathematica for sage, mathematica, _ in _SHARED}

SAGE_FUNCTIONS: dict[str, Callable[..., Expression]] = {name: function for name, _, function in _SHARED}
SAGE_FUNCTIONS |= {f"a{name[3:]}": f for name, f in _TRIGONOMETRIC.items() if name.startswith("arc")}
SAGE_FUNCTIONS |= {
    "arctan2": _angle,
    "atan2": _angle,
    "harmonic_sum": _nested(harmonic_sum),
    "hurwitz_sum": _nested(hurwitz_sum),
    "iterated_integral": iterated_integral,
    "mpl": mpl,
    "clausen": lambda n, theta: clausen(n, theta),
    "dilog": lambda z: dilog(z),
    "rising_factorial": SAGE_FUNCTIONS["pochhammer"],
    "falling_factorial": lambda a, n: SAGE_FUNCTIONS["pochhammer"](a - n + 1, n),
    "derivative": _derivative,
    "ln": SAGE_FUNCTIONS["log"],
    "Gamma": SAGE_FUNCTIONS["gamma"],
}
