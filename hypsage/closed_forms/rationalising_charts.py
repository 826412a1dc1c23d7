r"""
Coordinates in which square roots are rational

In: polynomials `R` in the variables, with the value 1 at the origin. Out: *charts* in which their square roots are
rational. A chart gives the variables as rational functions of new coordinates with the same origin, and these in turn
by the variables and the roots, so that a result can be written in the variables again. For Källén's function one is
`x = X(1 - Y)`, `y = Y(1 - X)`.

A chart has its own ray, which is straight in the new coordinates. In the field, the generators that bear the names of
the variables stand for the new coordinates; and on the ray, the first stands for its parameter `t` and the others for
its slopes.

The roots are treated one after the other, as in [BSW2019]_. Of the many parametrisations of `r^2 = R`, these are tried,
in this order, since they keep the other singular loci simple:

- `R = A + Bx`, with `B \ne 0` at the origin, takes `\sqrt{R} = 1 - 2X`; or `\sqrt{R} = (1 - X)/(1 + X)`
  if there is no other variable, which leads to harmonic polylogarithms.
- `R = 1 + \ell + m^2`, with `\ell` and `m` linear, takes `\sqrt{R} = 1 - X - Y` and `m = Y - X`.
- `R = r^2 + Bx + a^2x^2` takes Euler's `\sqrt{R} = r + ax + cX`.
- `R = L^2 - D`, with `L` linear in `x` and `D` free of it, takes `L + \sqrt{R} = P(1 + X)` for the divisors `P` of `D`.
- `R = r^2 + Bx`, with `B = 0` at the origin, takes `\sqrt{R} = r + BX/2`.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.rationalising_charts import Chart
    sage: K = RationalField(var("x y"))
    sage: C = next(Chart.rationalising(K, 2, [K((1 - x - y)^2 - 4*x*y)]))
    sage: [K.factored(image) for image in C.images]
    [-x*(y - 1), -(x - 1)*y]
    sage: C.written(K(1 - x - y))
    sqrt((x - y - 1)^2 - 4*y)

One substitution::

    sage: from hypsage.closed_forms.rationalising_charts import substitutions
    sage: old, _ = next(substitutions(K(1 - 4*x - y), 2))
    sage: K.expression(old[0])
    -x^2 + x - 1/4*y
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import lru_cache
from itertools import combinations
from math import gcd, lcm, prod

from sage.functions.log import exp, log
from sage.misc.functional import sqrt
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import shortest_of
from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import Vector
from hypsage.algebra.polynomials import (
    Expansion,
    coefficients,
    coefficients_in,
    generator,
    holds,
    irreducible_factors,
    number,
    order_at,
    remainder,
    replace,
    substitute,
)
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.closed_forms.square_roots import Prefactor, is_positive, square_root
from hypsage.formulas import principal_root

#: Gives the new coordinates, from the root and from a map of the old coordinates into its field.
Inverse = Callable[[Rat, Callable[[Rat], Rat]], dict[int, Rat]]
#: Some of the old coordinates in terms of the new ones, and the way back.
Substitution = tuple[dict[int, Rat], Inverse]


class Chart:
    """New coordinates for the first ``count`` generators of ``field``, with room for the roots of ``radicands``."""

    def __init__(self, field: RationalField, count: int, radicands: Sequence[Rat] = ()) -> None:
        self.field, self.count = field, count
        self.images = list(field.gens[:count])
        self._output = RationalField([*field.generators, *(sqrt(_radicand(field, r)) for r in radicands)])
        self._inverse = list(self._output.gens[: len(field.gens)])
        self._radicands = {k: substitute(r, self._inverse) for k, r in enumerate(radicands, len(field.gens))}

    @classmethod
    def rationalising(
        cls, field: RationalField, count: int, radicands: Sequence[Rat], squared: Sequence[int] = ()
    ) -> Iterator[Chart]:
        """Yield charts for the roots of ``radicands``, which are 1 at the origin, and of the variables ``squared``."""
        if not any(holds(r.den, range(count)) for r in radicands):
            chart = cls(field, count, [*radicands, *(field.gens[i] for i in squared)])
            roots = chart._output.gens[len(field.gens) :]
            inverse = dict(zip(squared, roots[len(radicands) :], strict=True))
            chart = chart._changed({i: field.gens[i] ** 2 for i in squared}, inverse)
            yield from chart._extended(list(zip(radicands, roots, strict=False)))

    @classmethod
    def of_squares(cls, field: RationalField, radicands: Sequence[Rat]) -> Chart:
        """Return the chart whose coordinates are the square roots of ``radicands``, one `ax/(1 + bx)` for each `x`."""
        chart = cls(field, len(radicands), radicands)
        for i, (x, radicand) in enumerate(zip(field.gens, radicands, strict=False)):
            a = radicand.derivative(i).subs({i: 0})
            b = a / radicand - ~x
            chart = chart._changed({i: x**2 / (a - b * x**2)}, {i: chart._output.gens[len(field.gens) + i]})
        return chart

    def _changed(self, old: dict[int, Rat], new: dict[int, Rat]) -> Chart:
        chart = copy(self)
        chart.images = [replace(image, old) for image in self.images]
        chart._inverse = [new.get(i, value) for i, value in enumerate(self._inverse)]
        return chart

    def _extended(self, pending: Sequence[tuple[Rat, Rat]]) -> Iterator[Chart]:
        """Yield the charts that follow from this one and suit the ``pending`` radicands, each with its root."""
        if not pending:
            yield self
            return
        (radicand, root), *rest = pending
        outside, inside = without_squares(replace(radicand, dict(enumerate(self.images))), self.count)
        if inside == 1:
            yield from self._extended(rest)
            return
        root /= substitute(outside, self._inverse)
        for old, new in substitutions(inside, self.count):
            yield from self._changed(old, new(root, lambda element: substitute(element, self._inverse)))._extended(rest)

    def path(self, slopes: dict[int, int]) -> dict[int, Rat]:
        """Return the variables on the ray, as functions of `t` and of the slopes that are not given."""
        t, *others = self.field.gens[: self.count]
        line = {i: t * slopes.get(i, slope) for i, slope in enumerate(others, 1)}
        return {i: replace(image, line) for i, image in enumerate(self.images)}

    def at_end(self, element: Rat) -> Rat:
        """Return a function of `t` and the slopes as one of the new coordinates."""
        t, *others = self.field.gens[: self.count]
        return replace(element, {i: coordinate / t for i, coordinate in enumerate(others, 1)})

    def power(self, base: Rat, exponent: Rat) -> Prefactor:
        """Return a principal power of a place, or of `t`, at the end of the ray."""
        return Prefactor.power(base, exponent)

    @property
    def has_roots(self) -> bool:
        """Whether the new coordinates hold roots of the variables."""
        return bool(self._radicands)

    def is_finite(self, element: Rat) -> bool:
        """Tell whether a function of the new coordinates has no pole through the origin."""
        return bool(Rat(element.den).subs(dict.fromkeys(range(self.count), 0)))

    def scaled(self, polynomial: Rat) -> Vector:
        """Return the coefficients of a polynomial in `t`, for the scale in which the ray ends at 1."""
        t = self.field.gens[0]
        return [self.at_end(Rat(c, polynomial.den) * t**k) for k, c in enumerate(coefficients_in(polynomial.num, 0))]

    def _value(self, element: Rat) -> Rat:
        """Return a function of the new coordinates in the variables and roots, with no square of a root in a sum."""
        value = substitute(element, self._inverse)
        if not (value and self._radicands):
            return value
        for side, sign in ((value.num, 1), (value.den, -1)):
            for polynomial, exponent in side.factor()[1]:
                reduced = Rat(polynomial)
                for k, radicand in self._radicands.items():
                    reduced = remainder(reduced, self._output.gens[k] ** 2 - radicand, k)
                value *= (reduced / polynomial) ** (sign * exponent)
        return value

    def written(self, element: Rat) -> Expression:
        """Return a function of the new coordinates as a symbolic one of the variables."""
        return self._output.factored(self._value(element))

    def logarithm(self, element: Rat) -> list[tuple[Rat, Expression]]:
        """Return the logarithm of a function that is 1 at the origin, as multiples of the simplest logarithms."""
        value, gens = self._value(element), self._output.gens
        origin = dict.fromkeys(range(self.count), 0)
        origin |= {k: int(bool(radicand.subs(origin))) for k, radicand in self._radicands.items()}
        sides = ((value.num, 1), (value.den, -1))
        factors = [(Rat(p), sign * int(e)) for side, sign in sides for p, e in side.factor()[1]]
        if not all(p.subs(origin) for p, _ in factors):
            return [(self.field.one, log(self._output.factored(value)))]
        squares = {gens[k]: radicand for k, radicand in self._radicands.items()}
        return [
            (
                self.field.one * e / (1 + (p in squares)),
                log(_radicand(self._output, squares.get(p, p / p.subs(origin)))),
            )
            for p, e in factors
            if p != p.subs(origin)
        ]

    def parts(self, element: Rat) -> list[tuple[tuple[int, ...], Rat]]:
        """Write a function of the new coordinates as rational functions of the variables times products of roots."""
        value = substitute(element, self._inverse) if self._radicands else element
        found: list[tuple[tuple[int, ...], Rat]] = [((), value)]
        for k, radicand in self._radicands.items():
            if not radicand.subs(dict.fromkeys(range(self.count), 0)):
                break
            modulus = self._output.gens[k] ** 2 - radicand
            series = [(roots, Expansion(remainder(part, modulus, k), k)) for roots, part in found]
            found = [(roots + (k,) * power, s[power]) for roots, s in series for power in (0, 1) if s[power]]
        return found

    def product(self, rational: Rat, roots: Sequence[int], kernel: Kernel) -> Expression:
        """Return one of the :meth:`parts` times ``kernel``, factored, with one power of each base."""
        powers = [(substitute(b, self._inverse), self.field.expression(e)) for b, e in kernel.powers.items()]
        powers += [(self._radicands[k], self.field.expression(self.field.one / 2)) for k in roots]
        factors = [exp(self.written(kernel.argument))]
        primes = prod(int(base.constant().p) for base, _ in powers if base.is_constant())
        for base, exponent in powers:
            whole = 0 if base.num.is_constant() else order_at(rational, base)
            rational /= base**whole
            # The roots of 3 and of 1 + y/3 join in that of 3 + y.
            scale = gcd(primes, lcm(*(int(c.q) for c in base.num.coeffs())))
            power = exponent + whole
            factors += [principal_root(_radicand(self._output, base * scale), power), SR(scale) ** -power]
        return prod(factors) * self._output.factored(rational)


@lru_cache(maxsize=256)
def _radicand(field: RationalField, element: Rat) -> Expression:
    """Return an element as it stands, or with a completed square if that is shorter, as for Källén's function."""
    forms = [field.expression(element)]
    for i in range(len(field.gens)) if element.den.is_one() and len(element.num) > 3 else ():
        parts = coefficients(element, i)
        if len(parts) == 3 and parts[1] and parts[2].is_constant():
            square = (field.gens[i] + parts[1] / (2 * parts[2])) ** 2 * parts[2]
            forms.append(field.factored(square) + field.factored(element - square))
    return shortest_of(*forms)


def _at_origin(element: Rat, count: int) -> Rat:
    return element.subs(dict.fromkeys(range(count), 0))


def without_squares(radicand: Rat, count: int) -> tuple[Rat, Rat]:
    """Return `S` and a squarefree polynomial `R`, both 1 at the origin, for which ``radicand`` is `S^2 R`."""
    powers = irreducible_factors(radicand, range(count)).items()
    outside = prod(((p / _at_origin(p, count)) ** (e // 2) for p, e in powers), start=number(radicand, 1))
    return outside, radicand / outside**2


def _rational_root(element: Rat, count: int) -> Rat | None:
    root = square_root(element, count)
    return root.rational if root is not None and root.kernel.is_one else None


def _linear(radicand: Rat, i: int, slope: Rat, count: int) -> Substitution:
    x, sign = generator(radicand, i), -1 if is_positive(_at_origin(slope, count)) else 1
    value = (1 - sign * x) / (1 + sign * x) if count == 1 else 1 - 2 * sign * x
    return {i: x + (value**2 - radicand) / slope}, lambda root, _: {
        i: sign * (1 - root) / (1 + root if count == 1 else 2)
    }


def _quadric(radicand: Rat, count: int) -> Substitution | None:
    places = range(count)
    variables = [generator(radicand, i) for i in places]
    linear = sum((_at_origin(radicand.derivative(i), count) * variables[i] for i in places), number(radicand, 0))
    root = _rational_root(radicand - 1 - linear, count)
    if root is None or any(root.derivative(i).involves(k) for i in places for k in places):
        return None
    m = -root
    for i, j in combinations(places, 2):
        (a, b), (c, d) = ([form.derivative(i), form.derivative(j)] for form in (m, linear))
        if determinant := a * d - b * c:
            break
    else:
        return None
    x, y = variables[i], variables[j]
    first, second = y - x - m, 4 * x * y - 2 * (x + y) - linear
    old = {i: x + (d * first - b * second) / determinant, j: y + (a * second - c * first) / determinant}
    return old, lambda root, image: {i: (1 - image(m) - root) / 2, j: (1 + image(m) - root) / 2}


def _euler(parts: Vector, i: int, count: int) -> Iterator[Substitution]:
    """Yield Euler's substitutions for variable ``i``, whose powers have the coefficients ``parts``."""
    start, end = _rational_root(parts[0], count), _rational_root(parts[2], count)
    if start is None or end is None:
        return
    x, r, slope = generator(start, i), start / _at_origin(start, count), parts[1]

    def substitution(a: Rat, c: Rat) -> Substitution:
        old = {i: c * x * (2 * r + c * x) / (slope - 2 * a * (r + c * x))}
        return old, lambda root, image: {i: (root - image(r + a * x)) / image(c)}

    yield from (substitution(a, c) for a in (end, -end) if (c := _at_origin(slope / 2 - a, count)))


def _hyperbolic(parts: Vector, i: int, count: int) -> Iterator[Substitution]:
    """Yield substitutions that differ from Euler's by a factor, which may lower the degree in the other variables."""
    end = _rational_root(parts[2], count)
    if end is None or not _at_origin(end, count):
        return
    x, gap = generator(end, i), parts[1] ** 2 / (4 * parts[2]) - parts[0]

    def substitution(a: Rat, divisor: Rat) -> Substitution:
        middle, sign = parts[1] / (2 * a), 1 if is_positive(_at_origin(a, count)) else -1
        scale = divisor * _at_origin((middle + 1) / divisor, count)
        total = scale * (1 + sign * x)
        old = {i: ((total + gap / total) / 2 - middle) / a}
        return old, lambda root, image: {i: sign * ((root + image(middle + a * x)) / image(scale) - 1)}

    divisors = [p for p in irreducible_factors(gap, range(count)) if _at_origin(p, count)]
    yield from (substitution(a, p) for p in divisors for a in (end, -end) if _at_origin(parts[1] / a + 2, count))


def _tangential(start: Rat, i: int, slope: Rat, count: int) -> Substitution:
    x, r = generator(start, i), start / _at_origin(start, count)
    return {i: x * (r + slope * x / 4)}, lambda root, image: {i: 2 * image(x) / (root + image(r))}


def substitutions(radicand: Rat, count: int) -> Iterator[Substitution]:
    """Yield substitutions for the first ``count`` generators that make the root of ``radicand`` rational."""
    by_variable = [[Rat(c, radicand.den) for c in coefficients_in(radicand.num, i)] for i in range(count)]
    for i, parts in enumerate(by_variable):
        if len(parts) == 2 and _at_origin(parts[1], count):
            yield _linear(radicand, i, parts[1], count)
    if substitution := _quadric(radicand, count):
        yield substitution
    for i, parts in enumerate(by_variable):
        if len(parts) == 3:
            yield from _euler(parts, i, count)
            yield from _hyperbolic(parts, i, count)
    for i, parts in enumerate(by_variable):
        if len(parts) == 2 and not _at_origin(parts[1], count) and (start := _rational_root(parts[0], count)):
            yield _tangential(start, i, parts[1], count)
