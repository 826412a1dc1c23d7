r"""
The indices of a summation problem: their field, their region, and the inequalities under which an identity holds

Each index has a *position*, the number of its generator in the ground field. Position 0 is the *running variable* `j`,
in which sums are being formed. The free indices follow, then those of the sums, from the outside in. Bounds and
arguments are *forms*: integer-linear functions of the indices, plus an integer.

The sign of a form decides whether `1/L!` is zero, or whether a range is empty. Away from its boundary, a region of the
indices looks like the *cone* of the directions in which it is unbounded: `0 \leq k \leq n` has the rays
`(n, k) = (1, 0)` and `(1, 1)`. A form has one sign there if it has that sign on all rays; if not, :class:`SignChange`
asks the caller to cut the region. So every identity is derived for indices well inside a cone, and carries
:class:`Conditions`, the linear inequalities that say how far inside. The points that these exclude are then treated one
by one.

EXAMPLES:

In `0 \leq k \leq n`, the form `n - k - 5` is nonnegative away from the boundary, but `n - 2k` has no one sign::

    sage: from hypsage.summation.case_distinctions import orthant
    sage: cone = orthant(SR(1), var("n k"))
    sage: n, k = cone.ground.index(1), cone.ground.index(2)
    sage: triangle = cone.inside(int(2), n)
    sage: triangle.sign(n - k - int(5)), triangle.sign(n - k*int(2))
    (1, 0)
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from math import gcd, lcm
from typing import Any, TypeVar, cast

from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import as_rational, depends_on
from hypsage.algebra.polynomials import holds, monic_factors, remainder, replace
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import dot, unit_vector
from hypsage.difference import FieldOfConstants, square_parts
from hypsage.errors import NoClosedForm
from hypsage.summation.sum_trees import is_plain

#: The position of the running variable.
J = 0

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., object])

#: A direction in which a region is unbounded, with one entry for each position.
Direction = tuple[int, ...]


class UndefinedTerm(NoClosedForm):
    """An expression was taken at a point where it is undefined or does not hold."""


class SignChange(NoClosedForm):
    """
    The sign of ``form`` matters, and it changes inside the range.

    If ``ends`` is set, the summand merely vanishes where ``form`` is negative.
    """

    def __init__(self, form: AffineForm, ends: bool = False) -> None:
        super().__init__("a pole or a change of sign lies inside the range of summation")
        self.form, self.ends = form, ends


class ResidueDependence(NoClosedForm):
    """The result depends on the index at ``position`` modulo ``modulus``."""

    def __init__(self, position: int, modulus: int) -> None:
        super().__init__(f"the result depends on an index modulo {modulus}")
        self.position, self.modulus = position, modulus


@dataclass(frozen=True, slots=True)
class AffineForm:
    """The sum of ``constant`` and of the indices times ``slopes``."""

    slopes: tuple[int, ...]
    constant: int = 0

    def __add__(self, other: AffineForm | int) -> AffineForm:
        if isinstance(other, int):
            return AffineForm(self.slopes, self.constant + other)
        slopes = tuple(a + b for a, b in zip(self.slopes, other.slopes, strict=True))
        return AffineForm(slopes, self.constant + other.constant)

    def __mul__(self, factor: int) -> AffineForm:
        return AffineForm(tuple(a * factor for a in self.slopes), self.constant * factor)

    def __neg__(self) -> AffineForm:
        return self * -1

    def __sub__(self, other: AffineForm | int) -> AffineForm:
        return self + -other

    @property
    def is_constant(self) -> bool:
        """Whether no index occurs."""
        return not any(self.slopes)

    @property
    def positions(self) -> frozenset[int]:
        """The positions of the indices that occur."""
        return frozenset(i for i, a in enumerate(self.slopes) if a)

    @property
    def linear(self) -> AffineForm:
        """The form without its constant."""
        return AffineForm(self.slopes)

    @property
    def leading(self) -> int:
        """The first slope that is not zero."""
        return next(a for a in self.slopes if a)

    def primitive(self) -> tuple[int, AffineForm]:
        """Return the positive common divisor of the slopes, and the linear part divided by it."""
        divisor = gcd(*self.slopes)
        return divisor, AffineForm(tuple(a // divisor for a in self.slopes))

    def substitute(self, images: Mapping[int, AffineForm]) -> AffineForm:
        """Put forms for some indices, all at once."""
        result = AffineForm(tuple(0 if i in images else a for i, a in enumerate(self.slopes)), self.constant)
        for position, image in images.items():
            if self.slopes[position]:
                result += image * self.slopes[position]
        return result

    def floor(self, divisor: int) -> AffineForm:
        """Return the integer part of the quotient by a positive number."""
        for position in sorted(self.positions, reverse=True):
            if self.slopes[position] % divisor:
                raise ResidueDependence(position, divisor // gcd(divisor, self.slopes[position]))
        return AffineForm(tuple(a // divisor for a in self.slopes), self.constant // divisor)


class Conditions:
    """The statement that some forms are nonnegative. A false constant one raises :class:`UndefinedTerm`."""

    __slots__ = ("_constants",)

    def __init__(self, forms: Iterable[AffineForm] = ()) -> None:
        #: For each direction with coprime slopes, the least constant, which is the strongest condition.
        self._constants: dict[tuple[int, ...], int] = {}
        for form in forms:
            if form.is_constant:
                if form.constant < 0:
                    raise UndefinedTerm("a term is undefined inside the range of summation")
                continue
            divisor, direction = form.primitive()
            constant = form.constant // divisor
            self._constants[direction.slopes] = min(constant, self._constants.get(direction.slopes, constant))

    def __iter__(self) -> Iterator[AffineForm]:
        return (AffineForm(slopes, constant) for slopes, constant in self._constants.items())

    def __and__(self, other: Conditions) -> Conditions:
        mine = self._constants
        stronger = {slopes: c for slopes, c in other._constants.items() if c < mine.get(slopes, c + 1)}
        if not stronger:
            return self
        result = Conditions()
        result._constants = mine | stronger
        return result

    def substitute(self, images: Mapping[int, AffineForm]) -> Conditions:
        """Put forms for some indices."""
        return Conditions(form.substitute(images) for form in self) if self._constants else self

    def least(self, position: int, lowest: int) -> int:
        """Return the first value from ``lowest`` on that the conditions on this index alone allow."""
        return max([lowest] + [-f.constant for f in self if f.positions == {position} and f.slopes[position] > 0])

    def since(self, position: int, start: AffineForm) -> Conditions:
        """Return what makes these conditions hold at every value of an index from ``start`` to its present one."""
        return Conditions(f.substitute({position: start}) if f.slopes[position] > 0 else f for f in self)

    def margin(self, position: int, end: AffineForm) -> int:
        """Return by how much an index must stay below ``end``."""
        values = ((f.substitute({position: end}), -f.slopes[position]) for f in self if f.slopes[position] < 0)
        return max([0] + [-(value.constant // slope) for value, slope in values if value.is_constant])


ALWAYS = Conditions()


class GroundField(FieldOfConstants):
    """
    The ground field: the rational functions in ``width`` indices, in the ``parameters``, and in other constants.

    Algebraic numbers are generators like the others here, so arithmetic needs no normal form.
    """

    exhausted = NoClosedForm

    def __init__(self, width: int, parameters: Sequence[Symbol], spare: int, parts: Sequence[Expression]) -> None:
        indices = {part for part in parts if part.is_symbol()} - set(parameters)
        # Only powers with a parameter in the exponent share units. One for exp(1) and exp(1/1000) would be too small.
        powers = [p for p in parts if p.operator() is operator.pow and depends_on(p.operands()[1], parameters)]
        super().__init__([*(SR.symbol() for _ in range(width)), *parameters], spare, powers, list(indices))
        self.width = width
        #: Whether a generating function gets its symbolic argument by plain substitution. Otherwise it is continued
        #: there, which may split a root and then hold for small positive symbols only. A refuted result sets this.
        self.substitutes = False
        #: The positions of the generators that are not indices.
        self.others = range(width, len(self.generators))
        #: The summands in `j` alone whose infinite sums were found to converge, each with an index from which it holds.
        self.convergent: list[tuple[Any, int]] = []
        self._interned: dict[Hashable, Any] = {}
        self._cones: dict[frozenset[Direction], Cone] = {}

    def _constant(self, leaf: Expression) -> Rat:
        """Keep a power such as `10^a` or `x^{a+b}` as the user wrote it, unless that would hide a relation."""
        if leaf.operator() is operator.pow and as_rational(leaf.operands()[1]) is None and not self._units.are_shared:
            return self._atom(leaf)
        return super()._constant(leaf)

    def square_root(self, element: Rat) -> Rat:
        """Return either square root of a constant; that of its square-free part becomes a generator."""
        outside, inside = square_parts(element)
        return outside * self(self.expression(inside).sqrt())

    def rationalised(self, element: Rat) -> Rat:
        """Return ``element`` with square roots of polynomials in its numerator only, and to the first power."""
        for position in self.others:
            root = self.generators[position]
            if element.involves(position) and not root.is_symbol() and is_plain(root**2):
                square, generator = self(root**2), self.gens[position]
                element = remainder(element, generator**2 - square, position)
        return element

    def holds_constants(self, element: Rat) -> bool:
        """Tell whether ``element`` holds a generator that is no symbol, and so may obey an unknown relation."""
        return any(element.involves(i) and not self.generators[i].is_symbol() for i in self.others)

    def knows(self, expression: Expression) -> bool:
        """Tell whether an expression is one of the generators."""
        return any(expression.is_trivially_equal(g) for g in self.generators)

    def intern(self, key: Hashable, build: Callable[[int], T]) -> T:
        """Return the one object for ``key``; ``build`` makes it from a serial number."""
        if key not in self._interned:
            self._interned[key] = build(len(self._interned))
        return self._interned[key]

    def cone(self, rays: frozenset[Direction]) -> Cone:
        """Return the one cone with these rays."""
        if rays not in self._cones:
            self._cones[rays] = Cone(self, rays)
        return self._cones[rays]

    def index(self, position: int) -> AffineForm:
        """Return the form of one index."""
        return AffineForm(unit_vector(self.width, position))

    def point(self, value: int) -> AffineForm:
        """Return a constant form."""
        return AffineForm((0,) * self.width, value)

    def value(self, form: AffineForm) -> Rat:
        """Return a form as a rational function."""
        gens = self.context.gens()
        return Rat(sum((gens[i] * form.slopes[i] for i in form.positions), self.context.constant(form.constant)))

    def positions(self, element: Rat) -> frozenset[int]:
        """Return the positions of the indices in ``element``."""
        top, bottom = element.num.degrees(), element.den.degrees()
        return frozenset(i for i in range(self.width) if top[i] > 0 or bottom[i] > 0)

    def substitute(self, element: Rat, images: Mapping[int, AffineForm]) -> Rat:
        """Put forms for some indices, all at once."""
        if not (holds(element.num, images) or holds(element.den, images)):
            return element
        return element.compose([self.value(images[i]).num if i in images else g.num for i, g in enumerate(self.gens)])

    def affine(self, element: Rat) -> tuple[AffineForm, int, Rat] | None:
        """Write ``element`` as ``form / denominator + rest``, with ``rest`` free of indices, if possible."""
        slopes = {i: element.derivative(i) for i in self.positions(element)}
        if not all(slope.is_constant() for slope in slopes.values()):
            return None
        denominator = lcm(*(int(slope.constant().q) for slope in slopes.values()))
        form = AffineForm(
            tuple(int((slopes[i].constant() * denominator).p) if i in slopes else 0 for i in range(self.width))
        )
        return form, denominator, element - self.value(form) / denominator


class Cone:
    """
    A region of the indices, known by the directions in which it is unbounded.

    Those decide the sign of a form at all points that are not near the boundary.
    """

    def __init__(self, ground: GroundField, rays: frozenset[Direction]) -> None:
        self.ground = ground
        self.rays = rays
        self.memory: dict[Hashable, object] = {}

    def inside(self, position: int, upper: AffineForm | None) -> Cone:
        """Return the cone in which one index runs from a fixed start to ``upper``, or without end."""
        rays = {(*ray[:position], 0, *ray[position + 1 :]) for ray in self.rays}
        if upper is None or upper.is_constant:
            rays.add(self.ground.index(position).slopes)
        else:
            rays |= {(*ray[:position], dot(upper.slopes, ray), *ray[position + 1 :]) for ray in self.rays}
        return self.ground.cone(frozenset(filter(any, rays)))

    def sign(self, form: AffineForm) -> int:
        """Return 1 if ``form`` is nonnegative away from the boundary, -1 if it is negative there, and else 0."""
        if form.is_constant:
            return 1 if form.constant >= 0 else -1
        heights = [dot(form.slopes, ray) for ray in self.rays]
        return (min(heights) >= 0) - (max(heights) <= 0)

    def side(self, form: AffineForm) -> tuple[bool, AffineForm]:
        """Return whether ``form`` is nonnegative, and the form that is nonnegative wherever this answer is right."""
        sign = self.sign(form)
        if not sign:
            raise SignChange(form)
        return (True, form) if sign > 0 else (False, -form - 1)


def cached_in_cone(function: F) -> F:
    """Keep the results and the failures of a function in its first argument, a cone."""

    @wraps(function)
    def lookup(cone: Cone, *arguments: Hashable) -> object:
        key = (function, *arguments)
        if key not in cone.memory:
            try:
                cone.memory[key] = function(cone, *arguments)
            except NoClosedForm as error:
                cone.memory[key] = error
        result = cone.memory[key]
        if isinstance(result, NoClosedForm):
            raise result.with_traceback(None)
        return result

    return cast(F, lookup)


def at(element: Rat, image: Rat) -> Rat:
    """Put a rational function for `j`."""
    return replace(element, {J: image})


def moved(element: Rat, step: int) -> Rat:
    """Add ``step`` to `j`."""
    return element.shift({J: step}) if step else element


def poles(element: Rat) -> list[tuple[Rat, int]]:
    """Return the monic irreducible factors of the denominator, with their multiplicities."""
    return monic_factors(Rat(element.den))
