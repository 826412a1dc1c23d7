r"""
Exact arithmetic with roots, logarithms and other functions, near one point

An element of the ring, a :class:`Radical`, is a combination, with rational functions as coefficients, of
monomials in *bases*. A base is a prime, -1, an irreducible polynomial, a sum
with roots in it, or an expression that is not looked into. Bases are signed so
that their principal powers and logarithms are analytic at a sample point, and
balls decide on which branch a root or a logarithm lies there. Elements that
are written alike are equal near that point; others may be equal too.

Thus `\log u = \sum_b e_b \log b + i \pi k` for `u = \pm \prod_b b^{e_b}`, where the integer `k` follows from the
argument of `u`, and `u^r` is the product of the `b^{r e_b}` and `(-1)^{r k}`. Square roots are cleared from
denominators.

EXAMPLES::

    sage: from hypsage.formulas.radical_ring import RadicalRing
    sage: R = RadicalRing({x: 1/100})
    sage: u = R.power(R.rational(1 - x), R.number(1/2), 0)
    sage: R.expression((R.one - u) * ~(R.one - u) - R.one)
    0
    sage: R.expression(R.log(R.rational(-x/4), -3.14r))
    -I*pi - 2*log(2) + log(x)
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from math import floor, lcm, pi
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly
from sage.arith.power import generic_power
from sage.functions.log import exp, log
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression, Rational, Symbol
from hypsage.algebra.expressions import Key, add_all, fold_rational, multiply_all
from hypsage.algebra.linear_relations import linear_relations
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import rational_content
from hypsage.algebra.rational_functions import Rat, RationalField, to_fmpq
from hypsage.errors import NoClosedForm
from hypsage.formulas.algebraic_curves import as_constants
from hypsage.formulas.expression_graph import ExpressionGraph, gaussian_parts
from hypsage.formulas.initial_arguments import InitialBranches

#: The exponent of each base, by its number.
Powers = dict[int, Fraction]

_HALF = Fraction(1, 2)
#: Numbers are split into primes up to this length.
_PRIME_BITS = 20
#: A base is tested for being a root of unity, up to a monomial, of at most this order.
_ROOTS_OF_UNITY = 24
#: Roots up to this degree are cleared from denominators.
_HIGHEST_ROOT = 6


class Base(NamedTuple):
    """
    ``value`` is the base as an element, if it is made of others.

    An exponential has ``growth``: the number of the base that is raised, or ``None`` for `e`, and the exponent.
    """

    expression: Expression
    value: Radical | None = None
    growth: tuple[int | None, Radical] | None = None


class Radical:
    """The sum of ``terms``, which maps the number of a monomial to its coefficient. Monomial 0 is 1."""

    __slots__ = ("ring", "terms")

    def __init__(self, ring: RadicalRing, terms: dict[int, Rat]) -> None:
        self.ring, self.terms = ring, terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    def key(self) -> frozenset[tuple[int, Rat]]:
        """Return a value that is the same for elements that are written alike."""
        return frozenset(self.terms.items())

    def __neg__(self) -> Radical:
        return Radical(self.ring, {m: -c for m, c in self.terms.items()})

    def __add__(self, other: Radical) -> Radical:
        terms = dict(self.terms)
        for m, c in other.terms.items():
            accumulate(terms, m, c)
        return Radical(self.ring, terms)

    def __sub__(self, other: Radical) -> Radical:
        return self + -other

    def __mul__(self, other: Radical | Rat | Fraction | fmpq | int) -> Radical:
        if not isinstance(other, Radical):
            scale = fmpq(other.numerator, other.denominator) if isinstance(other, Fraction) else other
            return Radical(self.ring, {m: c * scale for m, c in self.terms.items()} if scale else {})
        terms: dict[int, Rat] = {}
        for m, a in self.terms.items():
            for n, b in other.terms.items():
                if not (m and n):
                    accumulate(terms, m or n, a * b)
                    continue
                product = a * b
                for k, c in self.ring.product(m, n).terms.items():
                    accumulate(terms, k, product * c)
        return Radical(self.ring, terms)

    def __truediv__(self, count: int) -> Radical:
        return self * Fraction(1, count)

    def __invert__(self) -> Radical:
        return self.ring.inverse(self)

    def __pow__(self, exponent: int) -> Radical:
        if exponent < 0:
            return (~self) ** -exponent
        return generic_power(self, exponent) if exponent else self.ring.one

    def as_fraction(self) -> Fraction | None:
        """Return the rational number that this is, if it is one."""
        if self.terms.keys() - {0} or (self and not self.terms[0].is_constant()):
            return None
        number = self.terms[0].constant() if self else fmpq(0)
        return Fraction(int(number.p), int(number.q))


def _merged(*parts: Iterable[tuple[int, Fraction]]) -> Powers:
    powers: Powers = {}
    for base, exponent in (item for part in parts for item in part):
        accumulate(powers, base, exponent)
    return powers


def _in_basis(basis: list[Rat], function: Rat) -> list[tuple[Rat, fmpq]]:
    """Write ``function`` as a combination of ``basis`` over the rationals, adding it there if it is independent."""
    if function not in basis:
        for relation in linear_relations([*basis, function], range(function.num.context().nvars())):
            return [(part, -c.constant()) for part, c in zip(basis, relation, strict=False) if c]
        basis.append(function)
    return [(function, fmpq(1))]


class RadicalRing:
    """The ring of elements in the symbols of ``sample``, which gives them rational values."""

    def __init__(self, sample: Mapping[Symbol, Rational]) -> None:
        self.sample = dict(sample) or {SR.symbol(): QQ.one()}
        self.field = RationalField(list(self.sample))
        self.bases: list[Base] = []
        self.monomials: list[Powers] = [{}]
        self._base_numbers: dict[Hashable, int] = {}
        self._monomial_numbers: dict[Hashable, int] = {frozenset(): 0}
        self._products: dict[tuple[int, int], Radical] = {}
        self._angles: dict[int, float] = {}
        self._exponents: dict[tuple[int | None, int], list[Rat]] = {}
        self.zero, self.one = Radical(self, {}), Radical(self, {0: self.field.one})
        self._minus = self._base(-1, Base(SR(-1), -self.one))

    def rational(self, value: Rat | Expression) -> Radical:
        """Return a :class:`Rat`, or a symbolic rational function of the symbols."""
        value = value if isinstance(value, Rat) else self.field(value)
        return Radical(self, {0: value} if value else {})

    def number(self, value: Rational | Fraction | int) -> Radical:
        """Return a rational number."""
        return self.one * (value if isinstance(value, (int, Fraction)) else to_fmpq(value))

    def _base(self, key: Hashable, base: Base) -> int:
        if key not in self._base_numbers:
            self._base_numbers[key] = len(self.bases)
            self.bases.append(base)
        return self._base_numbers[key]

    def atom(self, expression: Expression, key: Hashable = None) -> Radical:
        """Return an expression that is not looked into; one ``key`` always gives the same."""
        return self.monomial({self._base(key or Key(expression), Base(expression)): Fraction(1)})

    def opaque(self, expression: Expression) -> Radical:
        """Return a rational function of symbols, Gaussian numbers, logarithms of numbers and atoms."""

        def leaf(part: Expression) -> Radical:
            if (number := gaussian_parts(part)) is not None:
                return self.number(number[0]) + self.monomial({self._minus: _HALF}) * to_fmpq(number[1])
            return self.rational(part) if part.is_symbol() and part in self.sample else self.atom(part)

        return fold_rational(SR(expression), leaf)

    def monomial(self, powers: Powers) -> Radical:
        """Return a product of powers of bases, with whole powers multiplied out where that can be done."""
        kept, factor = {}, self.one
        for number, exponent in powers.items():
            value, whole = self.bases[number].value, floor(exponent)
            if value is not None and whole:
                base = value if whole > 0 else self._algebraic_inverse(value)
                if base is not None:
                    factor, exponent = factor * base ** abs(whole), exponent - whole
            if exponent:
                kept[number] = exponent
        key = frozenset(kept.items())
        if key not in self._monomial_numbers:
            self._monomial_numbers[key] = len(self.monomials)
            self.monomials.append(kept)
        return Radical(self, {self._monomial_numbers[key]: self.field.one}) * factor

    def product(self, m: int, n: int) -> Radical:
        """Return the product of two monomials."""
        if (m, n) not in self._products:
            self._products[m, n] = self.monomial(_merged(self.monomials[m].items(), self.monomials[n].items()))
        return self._products[m, n]

    def _algebraic_inverse(self, element: Radical) -> Radical | None:
        """Return the inverse of one term, or of a sum in which roots can be cleared."""
        if len(element.terms) == 1:
            ((m, c),) = element.terms.items()
            return self.monomial({base: -e for base, e in self.monomials[m].items()}) * ~c
        powers = [self.monomials[m] for m in element.terms]
        bases = {base for p in powers for base in p}
        if not bases or any(self.bases[b].value is None or not 0 <= p.get(b, 0) < 1 for b in bases for p in powers):
            return None
        outer = max(bases)
        degree = lcm(*(p[outer].denominator for p in powers if outer in p))
        # An odd root of -1 has a smaller equation than its power gives.
        if degree > _HIGHEST_ROOT or (outer == self._minus and degree not in (2, 4)):
            return None
        # The recursion of Faddeev and LeVerrier gives the product of the other conjugates, from traces alone.
        others = self.one
        for k in range(1, degree):
            power = element * others
            trace = Radical(self, {m: c for m, c in power.terms.items() if outer not in self.monomials[m]}) * degree
            others = power - trace * Fraction(1, k)
        inverse = self._algebraic_inverse(element * others)
        return None if inverse is None else others * inverse

    def inverse(self, element: Radical) -> Radical:
        """Return the reciprocal."""
        if not element:
            raise ZeroDivisionError("division by zero")
        inverse = self._algebraic_inverse(element)
        return self.power(element, -self.one, self.angle(element)) if inverse is None else inverse

    def angle(self, element: Radical) -> float:
        """Return the principal argument at the sample point. It is the float `\\pi` only on the negative axis."""
        graph = ExpressionGraph([self.expression(element)])
        try:
            return InitialBranches(graph, as_constants(self.sample), {}).angle(graph.results[0])
        except NoClosedForm:
            raise NoClosedForm(f"it is undecided whether {self.expression(element)} is zero, or negative") from None

    def _polynomial_powers(self, polynomial: fmpq_mpoly) -> list[tuple[int, Fraction]]:
        unit, parts = polynomial.factor()
        powers = []
        for number, sign in ((abs(unit.p), 1), (unit.q, -1)):
            powers += [(self._prime(int(p)), Fraction(sign * int(e))) for p, e in number.factor_smooth(_PRIME_BITS)]
        for part, e in parts:
            signed = Rat(part if part(*map(to_fmpq, self.sample.values())) > 0 else -part)
            powers.append(
                (self._base(signed, Base(self.field.expression(signed), self.rational(signed))), Fraction(int(e)))
            )
        self._angles.update({base: 0.0 for base, _ in powers})
        return powers

    def _prime(self, prime: int) -> int:
        return self._base(prime, Base(SR(prime), self.number(prime)))

    def _powers(self, element: Radical) -> Powers:
        """Return the nonzero ``element``, up to its sign, as a product of powers of bases."""
        coefficients = element.terms.values()
        if len(coefficients) == 1:
            ((m, c),) = element.terms.items()
            below = ((base, -e) for base, e in self._polynomial_powers(c.den))
            return _merged(self.monomials[m].items(), self._polynomial_powers(c.num), below)
        content = rational_content(list(coefficients))
        numbers = [QQ((int(a.p), int(a.q))) for c in coefficients for a in (c / content).num.coeffs()]
        content *= to_fmpq(reduce(lambda a, b: a.gcd(b), numbers))
        rest = element * ~content
        angle = self.angle(rest)
        # Either sign would be right; the margin only makes conjugate elements choose alike.
        if not -pi / 2 + 1e-9 < angle < pi / 2 + 1e-9:
            rest, angle = -rest, angle - pi if angle > 0 else angle + pi
        turn = Fraction(angle / pi).limit_denominator(_ROOTS_OF_UNITY)
        if turn and abs(turn - angle / pi) < 1e-12 and len((power := rest**turn.denominator).terms) == 1:
            inner = {
                base: e / turn.denominator for base, e in self._on_branch(power, float(turn.numerator * pi)).items()
            }
        else:
            inner = {self._base(rest.key(), Base(self.expression(rest), rest)): Fraction(1)}
        return _merged(self._powers(self.rational(content)).items(), inner.items())

    def _on_branch(self, element: Radical, angle: float) -> Powers:
        """Return exponents with which the logarithms of the bases add up to that of ``element`` near ``angle``."""
        powers = self._powers(element)
        for base in powers.keys() - self._angles.keys():
            self._angles[base] = self.angle(self.atom(self.bases[base].expression))
        turns = (angle - sum(float(e) * self._angles[base] for base, e in powers.items())) / pi
        if abs(turns - round(turns)) > 0.1:
            raise NoClosedForm(f"the branch of {self.expression(element)} could not be determined")
        return _merged(powers.items(), [(self._minus, Fraction(round(turns)))])

    def log(self, element: Radical, angle: float) -> Radical:
        """Return the logarithm whose imaginary part is about ``angle``."""
        logarithms = (self._log_of_base(base) * e for base, e in self._on_branch(element, angle).items())
        return sum(logarithms, self.zero)

    def _log_of_base(self, number: int) -> Radical:
        return self.opaque(log(self.bases[number].expression))

    def power(self, element: Radical, exponent: Radical, angle: float) -> Radical:
        """Return a power, on the branch on which the argument of ``element`` is about ``angle``."""
        result = self.one
        for base, e in self._on_branch(element, angle).items():
            result *= self.exponential(exponent * e, base)
        return result

    def exponential(self, exponent: Radical, base: int | None = None) -> Radical:
        """Return a power of the base with that number, or of `e`; each independent term of the exponent is a base."""
        result = self.one
        for m, c in exponent.terms.items():
            for exponents, number in c.num.terms():
                term = Rat(self.field.context.term(1, exponents), c.den)
                for part, share in _in_basis(self._exponents.setdefault((base, m), [self.field.one]), term):
                    piece, raised = Radical(self, {m: part}), base
                    if raised is None or piece.as_fraction() is None:
                        written = self.expression(piece)
                        written = exp(written) if base is None else self.bases[base].expression ** written
                        raised = self._base((base, piece.key()), Base(written, growth=(base, piece)))
                    result *= self.monomial({raised: Fraction(int((share * number).p), int((share * number).q))})
        return result

    def expression(self, element: Radical) -> Expression:
        """Return a symbolic sum with factored coefficients."""
        return add_all(
            self.field.factored(c)
            * multiply_all(self.bases[b].expression ** QQ(e.as_integer_ratio()) for b, e in self.monomials[m].items())
            for m, c in element.terms.items()
        )
