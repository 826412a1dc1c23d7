r"""
Expanding a formula on the approach to a point, in powers and logarithms of `h \to 0`

The symbols that move are given as formulas in `h`. The result is a :class:`~hypsage.formulas.puiseux_series.Puiseux`
series, on the branches that :mod:`.initial_arguments` proves for all small `h`. It is built from the series of the
parts; if cancellation leaves too few terms, all is repeated with more.

A polylogarithm is its constant term plus the integral of its differential, which holds only shorter words:

.. MATH::

    dG(a_1, \dots, a_n; a_0)
    = \sum_i G(\dots, a_{i-1}, a_{i+1}, \dots; a_0) \, d\log \frac{a_{i-1} - a_i}{a_i - a_{i+1}},
    \qquad a_{n+1} = 0.

Other iterated integrals go to :mod:`.series_of_integrals`, and all remaining functions have their Taylor series.

EXAMPLES::

    sage: from hypsage import hpl
    sage: hpl((1, 0), x).series(x, 2)
    (log(x) - 1)*x + Order(x^2)
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from math import ceil, factorial, inf, pi
from typing import TypeVar

from sage.functions.log import exp, function_log, log
from sage.symbolic.constants import I
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key, add_all, as_integer
from hypsage.errors import InputError, NoClosedForm
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.algebraic_equations import T
from hypsage.formulas.expression_graph import ExpressionGraph, in_logarithms
from hypsage.formulas.initial_arguments import Argument, InitialBranches, small_sample
from hypsage.formulas.puiseux_series import UNKNOWN, MovingLetter, Puiseux, TooShort, constant_term
from hypsage.formulas.radical_ring import Radical, RadicalRing
from hypsage.formulas.series_of_integrals import integral_series
from hypsage.functions import (
    as_goncharov,
    free_symbols,
    hooks,
    is_proved_zero,
    iterated_integral,
    neighbour_gaps,
    polynomial_at,
    polynomial_root,
    split_tail,
    tuple_items,
    with_values,
)

R = TypeVar("R")

#: The small parameter.
H = SR.symbol("_h")

#: So many more terms than were asked for are tried, before the expansion is refused.
_LONGEST = 64
_TURN = 2 * SR.pi() * I


class Approach:
    """
    An approach to a point: ``images`` gives each symbol that moves as a formula in ``H`` and the symbols of ``ring``.

    ``branches`` are those of ``graph`` at its end. By default they are principal for small positive ``H``,
    with the ring's symbols at their sample values and those among ``turned`` just below the axis.
    """

    def __init__(
        self,
        graph: ExpressionGraph,
        ring: RadicalRing,
        images: Mapping[Symbol, Expression],
        turned: Sequence[Symbol] = (),
        branches: InitialBranches | None = None,
    ) -> None:
        self.ring, self.images = ring, images
        curve = {symbol: image.subs({H: T}) for symbol, image in images.items()}
        self.branches = branches or InitialBranches(graph, as_constants(ring.sample), curve, turned)
        self.graph = self.branches.graph

    def angle(self, expression: Expression) -> float:
        """Return about the argument of ``expression`` on its branch."""
        return self.branches.angle(self.graph.number_of(expression))

    def argument(self, expression: Expression) -> Argument:
        """Return the argument of ``expression``, with its place beside the cut."""
        return self.branches.argument(self.graph.number_of(expression))

    def expand(self, expression: Expression, prec: Fraction | int) -> Puiseux:
        """Return the series of ``expression``, with all powers of `h` up to ``prec`` and that one too."""
        return self.retried(lambda expander: _long_enough(expander(expression), prec), max(ceil(prec), 0) + 1)

    def retried(self, work: Callable[[Expander], R], length: int = 1, first: Expander | None = None) -> R:
        """Repeat ``work`` with longer series while they are too short, starting with ``first`` if that is given."""
        enforce("order", length - 1)
        longest = length + _LONGEST
        while length <= longest:
            try:
                return work(first or Expander(self, length))
            except TooShort as error:
                first = None
                length += error.args[0] if error.args else length
        raise NoClosedForm("no expansion was found: a denominator or a letter cannot be told from zero")


def _long_enough(series: Puiseux, prec: Fraction | int) -> Puiseux:
    if series.prec <= prec:
        raise TooShort(int(prec - series.prec) + 1)
    return series


class Expander:
    """Gives the series of expressions on ``approach``, to ``length`` terms; ``known`` replaces its images."""

    def __init__(self, approach: Approach, length: int, known: Mapping[Symbol, Puiseux] | None = None) -> None:
        self.approach, self.ring = approach, approach.ring
        self.h = Puiseux(self.ring, length, [((Fraction(1), 0), self.ring.one)], inf)
        self.one = self.h.constant(self.ring.one)
        if known is None:
            plain = self.fixed({H: self.h})
            known = {symbol: plain(image) for symbol, image in approach.images.items()}
        self._known: dict[Hashable, Puiseux] = {Key(symbol): series for symbol, series in known.items()}
        self._letters: dict[tuple[Key, Key], MovingLetter] = {}

    def fixed(self, known: Mapping[Symbol, Puiseux]) -> Expander:
        """Return an expander for formulas in the symbols of the ring, in which only ``known`` move."""
        return _Fixed(self.approach, self.h.length, known)

    def angle(self, expression: Expression) -> float:
        """Return about the argument of the leading coefficient of ``expression``."""
        return self.approach.angle(expression)

    def __call__(self, expression: Expression) -> Puiseux:
        key = Key(expression)
        if key not in self._known:
            self._known[key] = self._series(expression)
        return self._known[key]

    def _series(self, expression: Expression) -> Puiseux:
        head, operands = expression.operator(), expression.operands()
        if head is None:
            return self.h.constant(self.ring.opaque(expression))
        if head is add_vararg:
            parts = list(map(self, operands))
            return self.h.like((item for part in parts for item in part.terms.items()), min(p.prec for p in parts))
        if head is mul_vararg:
            return reduce(operator.mul, sorted(map(self, operands), key=lambda part: part.valuation))
        if head is operator.pow:
            return self._power(*operands)
        if head is function_log:
            return self.log(operands[0])
        if head is exp:
            return self(operands[0]).exp()
        if (
            head is polynomial_root
            and self.approach.graph.number_of(expression) in self.approach.branches.followed_roots()
        ):
            return self._formal_root(expression)
        if (rewritten := in_logarithms(expression)) is not None:
            return self(rewritten)
        if (found := as_goncharov(expression)) is not None:
            word = self._polylogarithm(tuple(map(Key, found[1])), Key(found[2]))
            return (word + self._jump(expression, len(found[1]) - 1, found[2])).scaled(found[0])
        return integral_series(self, expression) if head is iterated_integral else self._taylor(expression)

    def _jump(self, expression: Expression, depth: int, limit: Expression) -> Puiseux:
        """Return what a classical polylogarithm, as a ``G``, has gained by crossing its cut."""
        total, turn = self.h.like([]), self.ring.opaque(_TURN)
        for sheet, count in self.approach.branches.crossings.get(self.approach.graph.number_of(expression), {}).items():
            logarithm = self.log(limit) - self.h.constant(turn * sheet)
            total += (logarithm**depth).scaled(turn * Fraction(count, factorial(depth)))
        return total

    def log(self, expression: Expression) -> Puiseux:
        """Return the series of the logarithm."""
        return self(expression).log(lambda: self.angle(expression))

    def _power(self, base: Expression, exponent: Expression) -> Puiseux:
        whole = as_integer(exponent)
        if whole is not None:
            return self(base) ** whole
        series = self(exponent)
        value = series.constant_term()
        if (series - series.constant(value)).valuation < inf:
            return (series * self.log(base)).exp()
        if self(base).valuation == inf and (value.as_fraction() or 0) > 0:
            return self(base)
        return self(base).power(value, lambda: self.angle(base))

    def _formal_root(self, root: Expression) -> Puiseux:
        """Expand a simple root about its limit. Each step of the simplified Newton method gives one more term."""
        entries = [self(c) for c in tuple_items(root.operands()[0])]
        limits = [self.h.constant(c.constant_term()) for c in entries]
        written = [self.ring.expression(c.constant_term()) for c in entries]
        start = self.fixed({})(self.approach.branches.exact_root(self.approach.graph.number_of(root), written))

        def value(polynomial: Sequence[Puiseux], z: Puiseux) -> Puiseux:
            return reduce(lambda total, c: total * z + c, reversed(polynomial))

        # The value at the limit is zero, but the ring need not know that.
        zero, slope = value(limits, start), value([c.scaled(k) for k, c in enumerate(limits)][1:], start)
        step = min((c - limit).valuation for c, limit in zip(entries, limits, strict=True))
        series = self.h.like(start.terms.items(), step)
        while series.prec < self.h.length:
            known = self.h.like(series.terms.items())
            better = known - (value(entries, known) - zero) * slope**-1
            if better.prec <= series.prec:
                break
            series = self.h.like(better.terms.items(), min(better.prec, series.prec + step))
        return series

    def _taylor(self, expression: Expression) -> Puiseux:
        """Expand a function of which no more is known than its derivatives."""
        terms, derivative = [], expression.subs(dict(self.approach.images))
        for k in range(self.h.length):
            try:
                value = derivative.subs({H: 0})
            except (ValueError, ZeroDivisionError, RuntimeError):
                value = None
            if value is None or value.is_infinity():
                raise NoClosedForm(f"no expansion was found for {expression}, which is singular there")
            terms.append(((Fraction(k), 0), self.ring.opaque(value) * Fraction(1, factorial(k))))
            if not derivative.has(H):
                return self.h.like(terms)
            derivative = derivative.diff(H) if k + 1 < self.h.length else derivative
        return self.h.like(terms, self.h.length)

    def _polylogarithm(self, word: tuple[Key, ...], limit: Key) -> Puiseux:
        if not word:
            return self.one
        if (word, limit) not in self._known:
            slope = self.h.like([])
            for i, (outer, inner) in enumerate(neighbour_gaps([a.expression for a in word], limit.expression)):
                if not (Key(outer) == Key(inner) or Key(outer) == Key(-inner)):
                    slope += (self._dlog(outer) - self._dlog(inner)) * self._polylogarithm(
                        word[:i] + word[i + 1 :], limit
                    )
            self._known[word, limit] = slope.integral() + self.h.constant(self.constant_term(word, limit))
        return self._known[word, limit]

    def _dlog(self, gap: Expression) -> Puiseux:
        if ("dlog", Key(gap)) not in self._known:
            value = self.h.like([]) if is_proved_zero(Key(gap)) else self(gap).derivative() * self(gap) ** -1
            self._known["dlog", Key(gap)] = value
        return self._known["dlog", Key(gap)]

    def constant_term(self, word: tuple[Key, ...], limit: Key) -> Radical:
        """Return the constant term of a ``G``."""
        total = self.ring.zero
        for head, zeros, count in split_tail(word, {Key(SR.zero())}):
            value = constant_term(self.ring, tuple(self._moving(a, limit) for a in head))
            if value and zeros:
                value *= self.log(limit.expression).constant_term() ** len(zeros)
            total += value * Fraction(count, factorial(len(zeros)))
        return total

    def _moving(self, letter: Key, limit: Key) -> MovingLetter:
        if (letter, limit) not in self._letters:
            a, z = letter.expression, limit.expression
            if a.is_trivial_zero() or is_proved_zero(Key(z - a)):
                moving = MovingLetter(self(a) if a.is_trivial_zero() else self.one, 0.0, lambda: self.ring.zero)
            else:
                end = polynomial_at((SR.one(), -1 / a), z)
                angle, turns, _ = self.approach.argument(end)
                moving = MovingLetter(
                    self(a) * self(z) ** -1,
                    angle - 2 * pi * turns,
                    lambda: self.log(end).constant_term() - self.ring.opaque(_TURN * turns),
                )
            self._letters[letter, limit] = moving
        return self._letters[letter, limit]


class _Fixed(Expander):
    """Roots and logarithms have their principal values at the sample point."""

    def angle(self, expression: Expression) -> float:
        return self.ring.angle(self(expression).split()[1])

    def _series(self, expression: Expression) -> Puiseux:
        if expression.operator() in (None, add_vararg, mul_vararg, operator.pow, function_log, exp):
            return super()._series(expression)
        return self.h.constant(self.ring.atom(expression))


def known_expression(ring: RadicalRing, element: Radical) -> Expression:
    """Return ``element`` as an expression, unless it holds a constant that was not found."""
    expression = ring.expression(element)
    if any(str(symbol).startswith(UNKNOWN) for symbol in expression.variables()):
        raise NoClosedForm("no limit was found: it needs the finite part of an integral that diverges or is pinched")
    return expression


def truncated_series(function: Expression, symbol: Symbol, at: Expression, order: int) -> Expression:
    """Return Sage's series of ``function`` about ``symbol == at``, with logarithms of ``1 - symbol/at``."""
    if at.is_infinity():
        raise InputError(f"cannot expand at infinity; put 1/{symbol} for {symbol}, and expand at 0")
    graph = ExpressionGraph([function, at])
    names = graph.symbols[graph.results[0]] | graph.symbols[graph.results[1]]
    others = [s for s in free_symbols(function + at) - {symbol} if str(s) in names]
    # The point is reached along its ray, so that the cut of the logarithm is that of the function.
    slope = SR.one() if at.is_trivial_zero() else -at
    images = {symbol: at + slope * H}
    approach = Approach(graph, RadicalRing(small_sample(graph, others, images, [H])), images)
    terms = {place: c for place, c in approach.expand(function, order - 1).terms.items() if place[0] < order}
    if any(r.denominator > 1 for r, _ in terms):
        raise InputError(f"the expansion of {function} has fractional powers, which Sage's series cannot hold")
    shift, logarithm = symbol - at, log(symbol if at.is_trivial_zero() else 1 - symbol / at)
    parts: dict[int, list[Expression]] = {}
    for (r, k), c in terms.items():
        parts.setdefault(int(r), []).append(known_expression(approach.ring, c) * logarithm**k / slope ** int(r))
    # Sage would expand the coefficients again, so symbols stand in for them.
    markers = {r: SR.symbol() for r in parts}
    known = add_all(marker * shift**r for r, marker in markers.items())
    series = (known + shift**order / (1 - shift)).series(symbol == at, order)
    return series.subs({markers[r]: with_values(add_all(parts[r])) for r in parts})


hooks.truncated_series = truncated_series
