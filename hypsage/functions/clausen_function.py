r"""
Clausen's function

For real `\theta`, `\operatorname{Cl}_n(\theta)` is `\sum_{k \geq 1} \sin(k\theta)/k^n` if `n` is even, and the same sum
with cosines if `n` is odd. For all `\theta` it is

.. MATH::

    \frac{\operatorname{Li}_n(e^{i\theta}) - \operatorname{Li}_n(e^{-i\theta})}{2i} \quad\text{or}\quad
    \frac{\operatorname{Li}_n(e^{i\theta}) + \operatorname{Li}_n(e^{-i\theta})}{2},

which is analytic between the lines on which the real part of `\theta` is a multiple of `2\pi`.

Exact values come from the distribution relation: the sum of `\operatorname{Li}_n` over the roots of unity whose order
divides `d` is `d^{1-n} \zeta(n)`. The discrete Fourier transform leads from Hurwitz's `\zeta(n, p/q)` to such values.

EXAMPLES::

    sage: from hypsage.functions.clausen_function import in_clausen_values
    sage: (in_clausen_values(psi(1, 1/3)) - 2/3*pi^2).expand()
    2*sqrt(3)*clausen(2, 1/3*pi)
"""

from __future__ import annotations

from math import factorial

from flint import acb, arb
from sage.arith.misc import euler_phi, moebius
from sage.combinat.combinat import bernoulli_polynomial
from sage.functions.log import exp, log, polylog
from sage.functions.transcendental import zeta
from sage.functions.trig import cos, cot, sin
from sage.misc.latex import latex
from sage.rings.complex_arb import ComplexBall
from sage.rings.rational_field import QQ
from sage.rings.real_arb import RealBall
from sage.structure.element import parent as parent_of
from sage.symbolic.constants import I, catalan, pi
from sage.symbolic.function import BuiltinFunction
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, IntegerLike, Rational, SageRing, Symbol
from hypsage.algebra.balls import Imprecise
from hypsage.algebra.expressions import add_all, as_integer, as_rational, head_name, is_exact_number
from hypsage.errors import InputError
from hypsage.functions.nested_sums import in_field, precision_of, rounded
from hypsage.functions.word_function import checked_formula, exact_value, hooks


class ClausenFunction(BuiltinFunction):
    r"""
    Clausen's function `\operatorname{Cl}_n(\theta)`: the sum of `\sin(k\theta)/k^n` for even `n`, and of
    `\cos(k\theta)/k^n` for odd `n`.

    INPUT:

    - ``n`` -- a positive integer
    - ``theta`` -- a symbolic expression or a number

    EXAMPLES::

        sage: from hypsage import clausen
        sage: clausen(3, x).diff(x)
        -clausen(2, x)
        sage: clausen(2, pi/2), clausen(3, pi/3), clausen(2, -2*pi/3)
        (catalan, 1/3*zeta(3), -2/3*clausen(2, 1/3*pi))
        sage: clausen(2, pi/3).n(digits=20)
        1.0149416064096536250
        sage: latex(clausen(2, x))
        \operatorname{Cl}_{2}\left(x\right)
    """

    __module__ = "hypsage"

    def __init__(self) -> None:
        super().__init__("clausen", nargs=2, evalf_params_first=False)

    def __reduce__(self) -> str:
        return "clausen"

    def __call__(self, n: IntegerLike, theta: Expression, **options: bool) -> Expression:
        weight = as_integer(checked_formula(n))
        if weight is None or weight < 1:
            raise InputError(f"the order of Clausen's function must be a positive integer, not {n}")
        enforce("weight", weight)
        result = SR(super().__call__(SR(weight), checked_formula(theta), **options))
        return result.pyobject() if result.is_numeric() and not is_exact_number(result.pyobject()) else result

    def _is_numerical(self, x: Expression) -> bool:
        # `_eval_` sees to inexact arguments itself.
        return False

    def _eval_(self, n: Expression, theta: Expression) -> Expression:
        weight, theta = int(n), SR(theta)
        if weight == 1 and not theta.variables():
            return -log(4 * sin(theta / 2) ** 2) / 2
        if theta.is_numeric() and not is_exact_number(number := theta.pyobject()):
            ball = self._ball(n, theta, precision_of(parent_of(number)))
            return ball if isinstance(number, (RealBall, ComplexBall)) else rounded(ball)
        turn = as_rational(theta / (2 * pi))
        return None if turn is None else self._at_root_of_unity(weight, turn - turn.floor())

    def _at_root_of_unity(self, n: int, turn: Rational) -> Expression:
        r"""Return the value at `2\pi` times ``turn``, which lies in `[0, 1)`."""
        q = turn.denominator()
        if 2 * turn > 1:
            return (-1) ** (n + 1) * self._at_root_of_unity(n, 1 - turn)
        if n % 2 and q in (1, 2, 3, 4, 6):
            return zeta(SR(n)) * sum(moebius(q // d) * d ** (1 - n) for d in q.divisors()) / euler_phi(q)
        if q <= 2:
            return SR.zero()
        if q == 3:
            return self(n, pi / 3, hold=True) / (1 + QQ(2) ** (1 - n))
        return SR(catalan) if (n, q) == (2, 4) else self(n, 2 * pi * turn, hold=True)

    def _ball(self, n: Expression, theta: Expression, bits: int) -> ComplexBall:
        return hooks.enclose_constant(super().__call__(SR(n), exact_value(theta), hold=True), bits)

    def _evalf_(
        self, n: Expression, theta: Expression, parent: SageRing = None, algorithm: str | None = None
    ) -> Expression:
        return in_field(self._ball(n, theta, precision_of(parent)), parent)

    def _tderivative_(self, n: Expression, theta: Expression, *, diff_param: Symbol) -> Expression:
        slope = (-1) ** int(n) * self(int(n) - 1, theta) if int(n) > 1 else -cot(SR(theta) / 2) / 2
        return slope * SR(theta).diff(diff_param)

    def _print_latex_(self, n: Expression, theta: Expression) -> str:
        return rf"\operatorname{{Cl}}_{{{n}}}\left({latex(theta)}\right)"


clausen = ClausenFunction()


def clausen_ball(n: acb, theta: acb) -> acb:
    r"""
    Enclose the function at the working precision.

    At `z = e^{i\theta} = 1` the polylogarithm is singular. On the unit circle `|z^k - 1| \leq \sqrt{2k|z - 1|}`, so for
    `n \geq 2` it differs from `\zeta(n)` by at most `\zeta(3/2) \sqrt{2|z - 1|} < 4 \sqrt{|z - 1|}`.
    """
    is_even, is_real = (n / 2).real.is_integer(), theta.imag.is_zero()
    z = (acb(0, 1) * theta).exp()
    if is_real and z.contains(1) and n.real > 1:
        return (acb(0) if is_even else n.zeta()) + arb(0, 4 * (z - 1).abs_upper().sqrt())
    if not is_real and z.imag.contains(0) and not (z.imag.is_zero() or z.real < 0):
        raise Imprecise("it is undecided on which side of its cut the argument of Clausen's function lies")
    value = z.polylog(n)
    if is_real:
        return acb(value.imag if is_even else value.real)
    mirrored = (acb(0, -1) * theta).exp().polylog(n)
    return (value - mirrored) / acb(0, 2) if is_even else (value + mirrored) / 2


def clausen_in_polylogarithms(n: Expression, theta: Expression) -> Expression:
    """Return the definition of the function by two polylogarithms."""
    points = (exp((sign * I * theta).expand()) for sign in (1, -1))
    value, mirrored = (polylog(n, z, hold=True) if int(n) > 1 else -log(1 - z) for z in points)
    return (value + mirrored) / 2 if int(n) % 2 else (value - mirrored) / (2 * I)


def in_clausen_values(leaf: Expression) -> Expression:
    """Write a polygamma or Hurwitz zeta value at a third, a quarter or a sixth in Clausen values; leave all else."""
    name = head_name(leaf)
    if name not in ("psi", "hurwitz_zeta") or leaf.nops() != 2:
        return leaf
    n, a = (as_integer(leaf.operands()[0]) or 0) + (name == "psi"), as_rational(leaf.operands()[1])
    if n < 2 or a is None or (q := a.denominator()) not in (3, 4, 6):
        return leaf
    steps = a.floor()
    enforce("summands", abs(steps))
    passed = sum((a - steps + k) ** -n for k in range(min(steps, 0), max(steps, 0)))
    # Of the real and the imaginary part of a polylogarithm on the unit circle, one is a Bernoulli polynomial.
    wave, other = (cos, sin) if n % 2 else (sin, cos)
    scale = (-1) ** (n // 2 + 1) * (2 * pi) ** n / (2 * factorial(n))
    total = add_all(
        wave(2 * pi * k * a) * clausen(n, 2 * pi * k / q)
        + other(2 * pi * k * a) * scale * bernoulli_polynomial(k / q, n)
        for k in map(QQ, range(q))
    )
    value = q ** (n - 1) * total - (passed if steps > 0 else -passed)
    return (value * (-1) ** n * factorial(n - 1) if name == "psi" else value).expand()
