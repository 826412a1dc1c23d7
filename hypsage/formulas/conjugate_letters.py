r"""
Logarithms and dilogarithms with conjugate letters, in real functions

Cube roots lead to polylogarithms of a real variable `u`, such as `x^{1/3}`, with the letters `d\log u`, `d\log(1 - ku)`
for real numbers `k`, and `d\log(1 - cu)` for a complex number `c` and its conjugate. Let `\operatorname{Im} c > 0`, and

.. MATH::

    \log(1 - cu) = R - i\theta, \qquad
    \theta = \arctan\frac{|c|^2 u - \operatorname{Re} c}{\operatorname{Im} c}
    + \arctan\frac{\operatorname{Re} c}{\operatorname{Im} c}.

That holds for all real `u`. With `\theta_0 = \arg(-\bar c)`, the law of sines gives

.. MATH::

    e^R = \frac{\sin\theta_0}{\sin(\theta_0 - \theta)}, \qquad |cu| = \frac{|\sin\theta|}{\sin(\theta_0 - \theta)}.

So the integrals of `R` and `\log u` over `d\theta` are Clausen functions. That settles `G(1/c, 1/\bar c; u)` and the
imaginary part of `\operatorname{Li}_2(cu)`. The distribution relation gives its real part if `c^2` or `c^3` is real.

No real function is known for the real part of `G(1/c, 1/k; u)`, so that word stays beside its conjugate. Clausen
functions for its imaginary part would have a cut on the circle `|x| = 1`, which the word has not.

EXAMPLES::

    sage: from hypsage.formulas.conjugate_letters import ConjugateLetters
    sage: letters = ConjugateLetters(frozenset("x"))
    sage: omega = (sqrt(-3) - 1)/2
    sage: (letters.value(dilog(omega*x)) + letters.value(dilog(x/omega)) + dilog(x)).expand()
    1/3*dilog(x^3)
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sage.functions.log import function_log, log
from sage.functions.other import imag_part, real_part
from sage.functions.trig import arctan
from sage.rings.complex_arb import CBF
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED
from hypsage._types import Expression
from hypsage.algebra.expressions import Key, add_all, distinct, factors, subexpressions, summands
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.square_root_sums import IMAGINARY_UNIT, ONE, ZERO, SquareRootSum, as_surd
from hypsage.formulas.collected_terms import is_rational, length
from hypsage.formulas.exact_phases import as_power, phase, turned_root
from hypsage.formulas.surd_logarithms import Angle, argument_of
from hypsage.functions import as_goncharov, classical, clausen, from_goncharov

#: A sum of real products, each with its complex coefficient.
_Terms = dict[Key, SquareRootSum]


class _Word(NamedTuple):
    r"""``sign`` times the integral of the `d\log(1 - cu)` with these ``letters`` `c`; 0 stands for `d\log u`."""

    sign: int
    letters: list[SquareRootSum]
    u: Expression


def _total(terms: _Terms) -> Expression:
    return add_all(c.expression() * product.expression for product, c in terms.items())


def _vanishes_at_origin(u: Expression) -> bool:
    with suppress(*UNDEFINED):
        return bool(u.subs(dict.fromkeys(u.variables(), 0)).is_trivial_zero())
    return False


class ConjugateLetters:
    """Rewrites functions for small positive values of the symbols named in ``small``."""

    def __init__(self, small: frozenset[str]) -> None:
        self._small = small
        #: The negative radicands whose roots were taken for multiples of real ones.
        self.negative: list[Expression] = []
        self._angles: list[Angle] = []
        self._terms = cache(self._new_terms)

    def _new_terms(self, key: Key) -> _Terms | None:
        """Multiply out a sum of numbers times real products."""
        terms: _Terms = {}
        for term in summands(key.expression.expand()):
            number, product = ONE, SR.one()
            for factor in factors(term):
                unit, factor = turned_root(factor, self._small) or (SR.one(), factor)
                if (constant := as_surd(factor)) is not None:
                    factor = SR.one()
                elif not (is_rational(factor) or phase(factor, self._small) == (0, [])):
                    return None
                number, product = number * (as_surd(unit) or ZERO) * (constant or ONE), product * factor
            accumulate(terms, Key(product), number)
        return dict(sorted(terms.items(), key=lambda item: (length(item[0].expression), str(item[0].expression))))

    def _line(self, w: Expression) -> tuple[SquareRootSum, Expression] | None:
        """Write a formula as a number `c` times a real `u`, which is the same for all its multiples."""
        if not (terms := self._terms(Key(w))):
            return None
        c = next(iter(terms.values()))
        scaled = {product: number / c for product, number in terms.items()}
        return None if any(number.imag for number in scaled.values()) else (c, _total(scaled))

    def _word(self, leaf: Expression) -> _Word | None:
        """Read a logarithm, or a word of weight two with one pair of complex letters and none on its path."""
        found = (1, [SR.one()], 1 - leaf.operands()[0]) if leaf.operator() is function_log else as_goncharov(leaf)
        if found is None or len(found[1]) > 2 or found[1][-1].is_trivial_zero():
            return None
        lines = [(ZERO, None) if a.is_trivial_zero() else self._line(found[2] / a) for a in found[1]]
        letters = [line[0] for line in lines if line]
        variables = distinct(line[1] for line in lines if line and line[0])
        if len(letters) < len(lines) or len(variables) != 1:
            return None
        (u,) = variables
        if len(letters) == 2:
            a, b = letters
            if a.imag and b.imag and a not in (b, b.conjugate()):
                return None
            ends = (CBF(1 - k.expression() * u).real() > 0 for k in letters if not k.imag)
            if not (_vanishes_at_origin(u) if u.variables() else all(ends)):
                return None
        return _Word(found[0], letters, u)

    def reads(self, function: Expression) -> bool:
        """Tell whether a polylogarithm can be rewritten."""
        return self._word(function) is not None

    def reads_in_pairs(self, functions: list[Expression]) -> bool:
        """Tell whether all can be rewritten, and the conjugates of the letters of each are those of another."""
        words = [word for word in map(self._word, functions) if word]
        known = {(frozenset(word.letters), Key(word.u)) for word in words}
        mirrored = {(frozenset(c.conjugate() for c in letters), u) for letters, u in known}
        return len(words) == len(functions) and mirrored == known

    def has_conjugate_logarithms(self, logarithms: list[Expression]) -> bool:
        """Tell whether two logarithms are conjugate. Those of surds do not count: :mod:`.surd_logarithms` has them."""
        points = (f.operands()[0] for f in logarithms)
        sums = [terms for z in points if as_surd(z) is None and (terms := self._terms(Key(z)))]
        known = {frozenset(terms.items()) for terms in sums if any(c.imag for c in terms.values())}
        return any(frozenset((product, c.conjugate()) for product, c in terms) in known for terms in known)

    def value(self, leaf: Expression) -> Expression:
        """Return a function in its real and its imaginary part; or the same object, if these are not known."""
        if (word := self._word(leaf)) is not None:
            sign, (*outer, inner), u = word
            value = sign * (self._of_two_letters(outer[0], inner, u) if outer else self._logarithm(inner, u))
        elif leaf.operator() is not function_log or (value := self._right_of_axis(leaf.operands()[0])) is None:
            return leaf
        roots = (p for a in leaf.operands() for p in subexpressions(a) if p.variables() and turned_root(p, self._small))
        self.negative += [as_power(root)[0] for root in roots]
        return value

    def _right_of_axis(self, z: Expression) -> Expression | None:
        """Return the logarithm of `a + ib`, if all terms of `a` are positive."""
        if not (terms := self._terms(Key(z))) or not z.variables():
            return None
        a, b = (_total({p: getattr(c, part) for p, c in terms.items()}) for part in ("real", "imag"))
        sign = next((c.imag.sign() for c in terms.values() if c.imag), 0)
        if not sign or any(phase(term, self._small) != (0, []) for term in summands(a)):
            return None
        return log((a**2 + b**2).expand()) / 2 + sign * I * arctan((sign * b).expand() / a)

    def _angle(self, c: SquareRootSum, u: Expression) -> Expression:
        r"""Return `\theta` for a letter above the axis, in the shortest form that has no jump."""
        if u.is_numeric():
            return -argument_of(ONE - c, self._angles).formula
        if not c.real:
            return arctan(c.imag.expression() * u)
        if c.sign() < 0 and phase(u, self._small) == (0, []):
            return arctan((c.imag / -c.real).expression() * u / (u - (~c.real).expression()))
        shifted = ((c.norm() / c.imag).expression() * u - (c.real / c.imag).expression()).expand()
        turn = -arctan(-shifted) if phase(-shifted, self._small) == (0, []) else arctan(shifted)
        return turn + argument_of(c.conjugate() * IMAGINARY_UNIT, self._angles).formula

    def _logarithm(self, c: SquareRootSum, u: Expression) -> Expression:
        if not (side := c.imag.sign()):
            return log((1 - c.expression() * u).expand())
        return log(_distance_squared(c, u)) / 2 - side * I * self._angle(c if side > 0 else c.conjugate(), u)

    def _of_two_letters(self, outer: SquareRootSum, inner: SquareRootSum, u: Expression) -> Expression:
        if outer == inner:
            return self._logarithm(inner, u) ** 2 / 2
        if not inner.imag:
            return _in_parts(outer, inner, u) if outer.imag and not u.variables() else _polylogarithm(outer, inner, u)
        if outer and not outer.imag:
            return self._logarithm(outer, u) * self._logarithm(inner, u) - self._of_two_letters(inner, outer, u)
        side = inner.imag.sign()
        c = inner if side > 0 else inner.conjugate()
        square, theta = _distance_squared(c, u), self._angle(c, u)
        radial, twice = log(square) / 2, 2 * argument_of(-c.conjugate(), self._angles).formula
        # The integral of log(2 sin(theta_0 - theta)) over theta.
        integral = (clausen(2, (twice - 2 * theta).expand()) - clausen(2, twice)) / 2
        if outer:
            of_radial = theta * log((c.imag**2 * 4 / c.norm()).expression()) / 2 - integral
            return (radial**2 + theta**2) / 2 - side * I * (radial * theta - 2 * of_radial)
        base, power = as_power(u)
        # In general the logarithm of |u| is written so that it has the cut of Clausen's function, and the two cancel.
        is_plain = base.is_symbol() and 0 < 2 * power <= 1 and c.sign() <= 0
        modulus = power * log(base) if is_plain else log(u**2 / square) / 2 + radial
        modulus += log(c.norm().expression()) / 2
        imaginary = theta * modulus + clausen(2, (2 * theta).expand()) / 2 + integral
        return _radial_dilogarithm(c, u) - side * I * imaginary


def _distance_squared(c: SquareRootSum, u: Expression) -> Expression:
    return (1 - 2 * c.real.expression() * u + c.norm().expression() * u**2).expand()


def _polylogarithm(outer: SquareRootSum, inner: SquareRootSum, u: Expression) -> Expression:
    if not outer:
        return -classical(2, inner.expression() * u)
    sign, function = from_goncharov([(~c).expression() for c in (outer, inner)], u)
    return sign * function


def _in_parts(outer: SquareRootSum, inner: SquareRootSum, u: Expression) -> Expression:
    """Return a constant in the real and the imaginary part of the word whose outer letter lies above the axis."""
    side = outer.imag.sign()
    value = _polylogarithm(outer if side < 0 else outer.conjugate(), inner, u)
    return real_part(value, hold=True) - side * I * imag_part(value, hold=True)


def _radial_dilogarithm(c: SquareRootSum, u: Expression) -> Expression:
    r"""Return the real part of `-\operatorname{Li}_2(cu)`. With symbols it is written as a sum, which is analytic."""
    if not c.real:
        return _polylogarithm(ZERO, c**2, u**2) / 4
    if not (c**3).imag:
        return _polylogarithm(ZERO, c**3, u**3) / 6 - _polylogarithm(ZERO, c.real * -2, u) / 2
    value = _polylogarithm(ZERO, c, u)
    return (value + _polylogarithm(ZERO, c.conjugate(), u)) / 2 if u.variables() else -real_part(-value, hold=True)
