r"""
Pochhammer symbols and harmonic sums

With `\sigma` the sign of `c`, Hurwitz harmonic sums are

.. MATH::

    S_{c, \vec b}(a; n) = \sum_{k=1}^n \frac{\sigma^k}{(a+k)^{|c|}} S_{\vec b}(a; k),
    \qquad S_\emptyset = 1,

and harmonic sums are those with `a = 0`. Like the Pochhammer symbol, they are
continued to negative integers `n` by their recurrence,
`S_{c, \vec b}(a; n) - S_{c, \vec b}(a; n - 1) = \sigma^n (a+n)^{-|c|} S_{\vec b}(a; n)`. See [BSS2021]_.
At an argument that is no integer they are continued from the even integers, by :mod:`.harmonic_tails`.

Sage calls ``_eval_`` when a function is built, ``_evalf_`` for ``.n()``, and ``_tderivative_`` for the total
derivative.

EXAMPLES::

    sage: from hypsage import harmonic_sum, hurwitz_sum
    sage: harmonic_sum((2, 1), 2), hurwitz_sum(1, 1/2, -1)
    (11/8, -2)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, combinations
from math import lcm
from operator import mul
from typing import Any, ClassVar, TypeAlias

from flint import acb, fmpq
from sage.functions.gamma import gamma, psi
from sage.misc.latex import latex
from sage.misc.misc_c import prod
from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_interval_field import ComplexIntervalField_class
from sage.rings.complex_mpfr import ComplexField
from sage.rings.infinity import unsigned_infinity
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RealBallField
from sage.rings.real_mpfi import RealIntervalField_class
from sage.symbolic.function import BuiltinFunction
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import ComplexBall, Expression, Rational, RealBall, SageElement, SageRing, Symbol
from hypsage.algebra.balls import Imprecise, from_sage, narrowest, to_sage, working
from hypsage.algebra.expressions import as_integer, as_rational, is_exact_number, symbolic_tuple
from hypsage.algebra.rational_functions import from_fmpq
from hypsage.errors import InputError
from hypsage.functions.harmonic_tails import nested_sum_ball

#: An index or a letter, or a list or tuple of them.
WordLike: TypeAlias = Expression | int | Sequence[Expression | int]

#: Up to this upper bound every sum is written out. With a rational offset, so is a nested sum below the second
#: number, and a single one while the bound times its weight is at most the third, which gives some 4 million digits.
LAST_WRITTEN_OUT = 10**5
_FIRST_HELD, _LARGEST_SINGLE = 10**6, 10**7

#: So many terms are added one by one; longer ranges are halved.
_BLOCK = 16

#: Past this upper bound the expansion at infinity gives a number sooner than the fraction does.
_LAST_ADDED_UP = 1000


def tuple_items(argument: Expression) -> list[Expression]:
    """Return the entries of an argument made by :func:`symbolic_tuple`."""
    return [SR(item) for item in argument] if isinstance(argument, (tuple, list)) else argument.operands()


def entries_of(argument: Any) -> Sequence[Expression]:
    """Return the entries of a list, a tuple or a symbolic tuple, or else the argument alone."""
    if isinstance(argument, (tuple, list)):
        return argument
    return argument.operands() if getattr(argument, "operator", lambda: None)() is tuple else [argument]


def precision_of(parent: SageRing) -> int:
    """Return the bits of a field of Sage, or of Python's floats."""
    return int(parent.precision()) if hasattr(parent, "precision") else 53


def holds_enclosures(parent: SageRing) -> bool:
    """Tell the fields of balls and of intervals from those of floats."""
    return isinstance(parent, (RealBallField, ComplexBallField, RealIntervalField_class, ComplexIntervalField_class))


def in_field(ball: ComplexBall, parent: SageRing) -> SageElement:
    """Return a ball or an interval if ``parent`` holds such, and else a floating-point number."""
    if holds_enclosures(parent):
        return parent(ball.real() if ball.imag().is_zero() else ball)
    return rounded(ball)


def rounded(ball: ComplexBall) -> SageElement:
    """Return the nearest floating-point number; a part that cannot be told from zero is zero."""
    real, imaginary = (0 if part.contains_zero() else part.mid() for part in (ball.real(), ball.imag()))
    number = ComplexField(ball.parent().precision())(real, imaginary)
    return number if imaginary else number.real()


def as_count(value: Expression) -> int | None:
    """Return the integer that ``value`` is, also after ``.n()`` has made it a float."""
    exact = as_integer(value)
    if exact is not None or hasattr(value, "is_numeric") and not value.is_numeric():
        return exact
    try:
        number = complex(value)
        nearest = round(number.real)
    except (TypeError, ValueError, OverflowError):
        return None
    return nearest if SR(value - nearest).is_trivial_zero() else None


def _plain(value: Expression) -> SageElement:
    """Return a rational number outside ``SR``, where arithmetic is much faster."""
    number = as_rational(value)
    return value if number is None else number


def _is_zero(value: Expression) -> bool:
    return SR(value).is_trivial_zero()


class Pochhammer(BuiltinFunction):
    r"""
    The Pochhammer symbol `(a)_n = a (a+1) \cdots (a+n-1)`, with `(a)_{-n} = (-1)^n / (1-a)_n`.

    INPUT:

    - ``a``, ``n`` -- symbolic expressions

    EXAMPLES::

        sage: from hypsage import pochhammer
        sage: a, n = var("a n")
        sage: pochhammer(a, 2), pochhammer(1/2, -2)
        ((a + 1)*a, 4/3)
        sage: pochhammer(a, n).subs(a=1/2, n=3)
        15/8
        sage: latex(pochhammer(a, n))
        \left(a\right)_{n}

    A series ends at an upper parameter that is a nonpositive integer, so such
    a symbol does not cancel against a lower one::

        sage: pochhammer(-2, n) / pochhammer(-2, n)
        pochhammer(-2, n)/pochhammer(-2, n)
    """

    def __init__(self, name: str = "pochhammer") -> None:
        super().__init__(name, nargs=2, conversions={"mathematica": "Pochhammer", "sympy": "RisingFactorial"})

    def __call__(self, a: Expression, n: Expression, **options: bool) -> Expression:
        # Sage turns the value into a float if all arguments are Python's integers.
        return super().__call__(*(QQ(x) if isinstance(x, int) else x for x in (a, n)), **options)

    def _eval_(self, a: Expression, n: Expression) -> Expression:
        count = as_count(n)
        if count is None:
            numbers = [SR(a), SR(n)]
            return self._evalf_(a, n) if all(x.is_numeric() for x in numbers) and not SR(a + n).is_exact() else None
        a = _plain(a)
        if (whole := as_count(a)) is not None and whole <= 0:
            count = min(count, 1 - whole)
        enforce("factors", abs(count))
        if count >= 0:
            return prod((a + k for k in range(count)), QQ.one())
        below = prod(a - k for k in range(1, 1 - count))
        return unsigned_infinity if _is_zero(below) else 1 / below

    def _evalf_(
        self, a: Expression, n: Expression, parent: SageRing = None, algorithm: str | None = None
    ) -> Expression:
        return gamma(a + n) / gamma(a) if as_count(n) is None else self._eval_(a, n)

    def _derivative_(self, a: Expression, n: Expression, diff_param: int) -> Expression:
        return self(a, n) * (hurwitz_sum((1,), a - 1, n) if diff_param == 0 else psi(a + n))

    def _power_(self, a: Expression, n: Expression, power_param: Expression) -> Expression:
        start, power = as_integer(a), as_integer(power_param)
        if start is not None and start <= 0 and power is not None and power < 0:
            return lower_pochhammer(a, n) ** power
        return self(a, n).power(power_param, hold=True)

    def _print_latex_(self, a: Expression, n: Expression) -> str:
        return rf"\left({latex(a)}\right)_{{{latex(n)}}}"


class LowerPochhammer(Pochhammer):
    """A Pochhammer symbol in a denominator, kept apart so that ``SR`` does not cancel it."""

    def __init__(self) -> None:
        super().__init__("lower_pochhammer")

    def _power_(self, a: Expression, n: Expression, power_param: Expression) -> Expression:
        return self(a, n).power(power_param, hold=True)

    def _print_(self, a: Expression, n: Expression) -> str:
        return f"pochhammer({a}, {n})"


def checked_indices(indices: WordLike, function: str = "a harmonic sum") -> Expression:
    """Return the user's indices of ``function`` as a symbolic tuple."""
    items = entries_of(indices)
    if not items or not all(as_integer(SR(item)) for item in items):
        raise InputError(f"the indices of {function} must be nonzero integers, not {indices}")
    return symbolic_tuple(items)


def sum_indices(argument: Expression) -> tuple[int, ...]:
    """Return the indices that stand as the first argument of a harmonic sum."""
    return tuple(int(item) for item in tuple_items(argument))


def _index_text(argument: Expression) -> str:
    return ",".join(map(str, sum_indices(argument)))


def _over_range(word: tuple[int, ...], a: Rational, low: int, high: int) -> dict[tuple[int, int], fmpq]:
    r"""Return the sum of each nonempty ``word[i:j]`` over `low < k \leq high`, by binary splitting."""
    parts = list(combinations(range(len(word) + 1), 2))
    if high - low > _BLOCK:
        middle = (low + high) // 2
        early, late = _over_range(word, a, low, middle), _over_range(word, a, middle, high)
        return {
            (i, j): sum((late[i, m] * early[m, j] for m in range(i + 1, j)), early[i, j] + late[i, j]) for i, j in parts
        }
    # Each term is an integer over a power of the common denominator.
    p, q, points = int(a.numerator()), int(a.denominator()), range(low + 1, high + 1)
    common = lcm(*(p + q * k for k in points))
    terms = [[(-1 if c < 0 and k % 2 else 1) * (common // (p + q * k) * q) ** abs(c) for k in points] for c in word]
    sums = {(j, j): [1] * len(points) for j in range(len(word) + 1)}
    for i, j in reversed(parts):
        sums[i, j] = list(accumulate(map(mul, terms[i], sums[i + 1, j])))
    return {(i, j): fmpq(sums[i, j][-1], common ** sum(map(abs, word[i:j]))) for i, j in parts}


def _nested_value(indices: tuple[int, ...], a: Expression, n: int) -> Expression:
    """Run the recurrence from 0 to ``n`` for the sum and all its inner sums together."""
    a = _plain(a)
    if n > _BLOCK and as_rational(a) is not None and not -n <= (as_integer(a) or 0) < 0:
        return from_fmpq(_over_range(indices, a, 0, n)[0, len(indices)])
    enforce("summation_index", abs(n))
    values = [QQ.zero()] * len(indices) + [QQ.one()]
    forward = n >= 0
    for k in range(1, n + 1) if forward else range(0, n, -1):
        if _is_zero(a + k):
            return unsigned_infinity
        for i in reversed(range(len(indices))) if forward else range(len(indices)):
            sign = (-1 if indices[i] < 0 and k % 2 else 1) * (1 if forward else -1)
            values[i] += sign * values[i + 1] / (a + k) ** abs(indices[i])
    return values[0]


def raised_indices(word: tuple[int, ...]) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yield the modulus of each index, with the indices in which that one is raised."""
    for i, c in enumerate(word):
        yield abs(c), (*word[:i], c + (1 if c > 0 else -1), *word[i + 1 :])


def _is_written_out(word: tuple[int, ...], a: Expression, n: Expression, count: int) -> bool:
    if count <= LAST_WRITTEN_OUT or as_rational(a) is None or as_integer(n) is None:
        return count <= LAST_WRITTEN_OUT
    return count < _FIRST_HELD or (len(word) == 1 and count * abs(word[0]) <= _LARGEST_SINGLE)


def _plain_value(indices: Expression, a: Expression, n: Expression) -> Expression:
    """Return the sum at an integer that is not too large, at a float or at a ball, and else ``None``."""
    count = as_count(n)
    if count is not None and _is_written_out(sum_indices(indices), a, n, count):
        return _nested_value(sum_indices(indices), a, count)
    if SR(n).is_numeric() and not is_exact_number(SR(n).pyobject()) and not SR(a).variables():
        return _continued_value(sum_indices(indices), a, n, None)
    return None


def _continued_value(word: tuple[int, ...], a: Expression, n: Expression, parent: SageRing) -> SageElement:
    """Return a ball if an argument is one or ``parent`` holds balls, and else a float with all its digits right."""
    numbers = [x.pyobject() if isinstance(x, Expression) and x.is_numeric() else x for x in (a, n)]
    rounded = [x.parent() for x in numbers if hasattr(x, "parent") and hasattr(x.parent(), "precision")]
    bits = min(map(precision_of, rounded)) if parent is None and rounded else precision_of(parent)
    balls = [x for x in numbers if isinstance(x, (RealBall, ComplexBall))]

    def attempt(precision: int) -> list[acb]:
        shift, bound = (acb(from_sage(ComplexBallField(precision + 32)(x))) for x in numbers)
        return [nested_sum_ball(word, shift, bound)]

    is_exact = all(ball.is_exact() for ball in balls)
    try:
        (value,) = narrowest(attempt, lambda k: working(k + 32), bits, is_exact, 4 * bits + 256, 256)[0]
    except Imprecise:
        raise InputError(f"the argument {n} cannot be told from a pole of the harmonic sum") from None
    ball = to_sage(value, bits)
    return ball if balls and parent is None else in_field(ball, parent)


def _numerical_value(indices: Expression, a: Expression, n: Expression, parent: SageRing) -> Expression:
    word, count = sum_indices(indices), as_count(n)
    is_symbolic = bool(SR(a).variables() or SR(n).variables())
    if count is not None and (count <= _LAST_ADDED_UP or is_symbolic):
        return _nested_value(word, a, count)
    if is_symbolic:
        raise TypeError("cannot evaluate a harmonic sum with symbols numerically")
    return _continued_value(word, a, n, parent)


def _outside(value: Expression) -> Expression:
    """Return a ball as itself, not as a symbolic number."""
    is_ball = isinstance(value, Expression) and value.is_numeric() and isinstance(value.pyobject(), ComplexBall)
    return value.pyobject() if is_ball else value


class HarmonicSum(BuiltinFunction):
    r"""
    The harmonic sum `S_{\vec c}(n)`: nested with `\geq`, a negative index carrying `(-1)^k`.

    INPUT:

    - ``indices`` -- a nonzero integer, or a tuple of them
    - ``n`` -- the upper bound: an integer, ``oo``, or any complex number

    EXAMPLES::

        sage: from hypsage import harmonic_sum
        sage: n = var("n")
        sage: harmonic_sum((2, 1), n).subs(n=2), harmonic_sum(-1, 3)
        (11/8, -5/6)
        sage: latex(harmonic_sum((2, 1), n))
        S_{2,1}\left(n\right)

    Off the integers it is continued from the even ones; see :func:`~hypsage.analytic_continuation`.
    From `10^6` on, a nested sum is not written out as a fraction::

        sage: harmonic_sum((-2, 1), CBF(1/2, 3))  # abs tol 1e-14
        [-0.7862169798667758 +/- 4.96e-18] + [-0.1023576107045703 +/- 3.34e-17]*I
        sage: harmonic_sum((2, 1), 10^6).n(), harmonic_sum((2, 1), oo)
        (2.40409841359991, 2*zeta(3))
    """

    #: The value at infinity and the derivative. They need zeta values, so :mod:`.harmonic_calculus` sets them.
    at_infinity: ClassVar[Callable[[tuple[int, ...]], Expression]]
    by_upper_bound: ClassVar[Callable[[tuple[int, ...], Expression], Expression]]

    def __init__(self) -> None:
        super().__init__("harmonic_sum", nargs=2)

    def __call__(self, indices: WordLike, n: Expression, **options: bool) -> Expression:
        return _outside(super().__call__(checked_indices(indices), n, **options))

    def _eval_(self, indices: Expression, n: Expression) -> Expression:
        if SR(n).is_positive_infinity():
            return HarmonicSum.at_infinity(sum_indices(indices))
        return _plain_value(indices, QQ.zero(), n)

    def _evalf_(
        self, indices: Expression, n: Expression, parent: SageRing = None, algorithm: str | None = None
    ) -> Expression:
        return _numerical_value(indices, QQ.zero(), n, parent)

    def _tderivative_(self, indices: Expression, n: Expression, *, diff_param: Symbol) -> Expression:
        if not SR(n).has(diff_param):
            return SR.zero()
        return SR(n).diff(diff_param) * HarmonicSum.by_upper_bound(sum_indices(indices), n)

    def _print_(self, indices: Expression, n: Expression) -> str:
        return f"harmonic_sum({sum_indices(indices)}, {n})"

    def _print_latex_(self, indices: Expression, n: Expression) -> str:
        return rf"S_{{{_index_text(indices)}}}\left({latex(n)}\right)"


class HurwitzSum(BuiltinFunction):
    r"""
    The Hurwitz harmonic sum `S_{\vec c}(a; n)`, whose denominators are powers of `a + k`.

    INPUT:

    - ``indices`` -- a nonzero integer, or a tuple of them
    - ``a`` -- the shift of the denominators
    - ``n`` -- the upper bound

    EXAMPLES::

        sage: from hypsage import hurwitz_sum
        sage: a, n = var("a n")
        sage: hurwitz_sum(1, a, 2)
        1/(a + 2) + 1/(a + 1)
        sage: hurwitz_sum(1, a, n).diff(a)
        -hurwitz_sum((2,), a, n)
    """

    def __init__(self) -> None:
        super().__init__("hurwitz_sum", nargs=3)

    def __call__(self, indices: WordLike, a: Expression, n: Expression, **options: bool) -> Expression:
        return _outside(super().__call__(checked_indices(indices), a, n, **options))

    def _eval_(self, indices: Expression, a: Expression, n: Expression) -> Expression:
        return harmonic_sum(indices, n) if _is_zero(a) else _plain_value(indices, a, n)

    def _evalf_(
        self, indices: Expression, a: Expression, n: Expression, parent: SageRing = None, algorithm: str | None = None
    ) -> Expression:
        return _numerical_value(indices, a, n, parent)

    def _tderivative_(self, indices: Expression, a: Expression, n: Expression, *, diff_param: Symbol) -> Expression:
        if SR(n).has(diff_param):
            raise InputError("a Hurwitz sum cannot be differentiated by its upper bound")
        raised = (factor * self(word, a, n) for factor, word in raised_indices(sum_indices(indices)))
        return -SR(a).diff(diff_param) * sum(raised)

    def _print_(self, indices: Expression, a: Expression, n: Expression) -> str:
        return f"hurwitz_sum({sum_indices(indices)}, {a}, {n})"

    def _print_latex_(self, indices: Expression, a: Expression, n: Expression) -> str:
        return rf"S_{{{_index_text(indices)}}}\left({latex(a)}; {latex(n)}\right)"


pochhammer = Pochhammer()
lower_pochhammer = LowerPochhammer()
harmonic_sum = HarmonicSum()
hurwitz_sum = HurwitzSum()
