r"""
Writing constants so that their elementary relations show

Whether the divergent parts of a sum cancel comes down to whether a constant is zero. Three rules bring more of those
into one form: the logarithm of a positive fraction is a sum over primes, circular and hyperbolic functions are sums of
exponentials, and `\Gamma(q)\,\Gamma(1 - q) = \pi/\sin \pi q` leaves the Gamma function at fractions up to `1/2` only.

EXAMPLES::

    sage: from hypsage.summation.relations_of_constants import in_fewer_constants
    sage: in_fewer_constants(log(3/2) + log(2/3)), in_fewer_constants(gamma(1/4)*gamma(7/4))
    (0, 3/4*sqrt(2)*pi)
"""

from __future__ import annotations

from sage.functions.gamma import gamma
from sage.functions.log import exp, log
from sage.functions.trig import sin
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import add_all, as_rational, head_name, rebuilt, subexpressions
from hypsage.difference import prime_powers
from hypsage.formats import IMAGINARY_UNIT
from hypsage.functions import is_sum, pochhammer
from hypsage.summation.sum_trees import is_plain


def in_fewer_constants(expression: Expression) -> Expression:
    """Return an equal expression, after the three rules."""
    expression = rebuilt(expression, in_fewer_constants)
    name = head_name(expression)
    if not name or len(expression.operands()) != 1:
        return expression
    (z,) = expression.operands()
    number = as_rational(z)
    if name in ("sin", "cos", "sinh", "cosh"):
        unit = SR.one() if name.endswith("h") else IMAGINARY_UNIT
        up, down = exp(unit * z), exp(-unit * z)
        return (up + down) / 2 if name.startswith("cos") else (up - down) / (2 * unit)
    if name == "log" and number is not None and number > 0:
        return add_all(e * log(SR(p)) for p, e in prime_powers(number))
    if name == "gamma" and number is not None and (q := number - number.floor()):
        start = gamma(SR(q)) if 2 * q <= 1 else pi / (sin(pi * q) * gamma(SR(1 - q)))
        return start * pochhammer(q, number.floor())
    return expression


def shortest_constant(value: Expression, source: Expression) -> Expression:
    """Return the value of ``source`` after the rules, if the constants of its summand have left it much longer."""
    bodies = (part.operands()[0] for part in subexpressions(source) if is_sum(part))
    if all(is_plain(p) or p.variables() or p.operator() is tuple for body in bodies for p in subexpressions(body)):
        return value
    other = in_fewer_constants(value).expand()
    if any(head_name(part) == "exp" for part in subexpressions(other)) and other.imag_part().expand().is_trivial_zero():
        other = other.real_part().expand()
    return other if 4 * len(str(other)) < 3 * len(str(value)) else value
