r"""
The difference ring of polynomials in nested sums, over hypergeometric terms

Two hypergeometric terms are *similar* if their quotient is a rational function. Terms that are not similar are
linearly independent over the rational functions. We call a similarity class a *kind*; kinds are numbered as they are
met, each is represented by the first term that showed it, and kind 0 is that of the term 1.

An element of the ring is a sum of rational functions times *monomials*: a product of sums, times the representative
of a kind. The sums are numbered too, and a shift adds to each an element in earlier sums only, as in
`S_1(n + 1) = S_1(n) + 1/(n + 1)`. So it takes a monomial to a multiple of itself and to lower ones. Such sums are the
`\Sigma`-extensions of Karr and Schneider [Sch2014]_. The identities of the ring hold for the sequences wherever both
sides are defined and no sum has an upper bound that is too low.

Similarity is decided by the *rational normal form* of a ratio, `Z \prod_i p_i(n)^{g_i}\,R(n+1)/R(n)`, in which no two
`p_i` are shifts of each other: a term is rational exactly if `Z = 1` and there is no `p_i`.

EXAMPLES::

    sage: from hypsage.difference.coefficient_field import DifferenceField
    sage: from hypsage.difference.ring_of_sums import DifferenceRing, term
    sage: R = DifferenceRing(DifferenceField([var("n")]))
    sage: h = term(R.products.with_ratio(R.field(2*n + 2)))
    sage: R.written(h), R.written(R.shifted(h, (int(1),)))
    (2^n*factorial(n), 2*2^n*(n + 1)*factorial(n))
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import NamedTuple

from sage.functions.other import factorial
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression
from hypsage.algebra.expressions import add_all, fresh_symbol, multiply_all
from hypsage.algebra.polynomials import as_whole, degree_in, integer_roots, leading_in, running_product
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form, dot, unit_vector
from hypsage.difference.coefficient_field import DifferenceField
from hypsage.errors import InputError
from hypsage.functions import pochhammer, range_product
from hypsage.recurrences import DifferenceOperator, rational_normal_form


class SumMonomial(NamedTuple):
    """The numbers of the sums in a monomial, falling and with repeats, and a kind."""

    sums: tuple[int, ...] = ()
    kind: int = 0


#: The nonzero coefficient of each monomial. Elements are not changed once they are made.
SumPolynomial = dict[SumMonomial, Rat]


@dataclass
class SumGenerator:
    """A sum whose upper bound is ``form . n`` plus a constant; ``term(i)`` is the ``i``-th term past the last."""

    expression: Expression
    form: Form
    term: Callable[[int], SumPolynomial]
    #: How deeply it is nested, products of inner sums counted in full.
    weight: int
    #: In one variable, the index from which it follows its recurrence.
    start: int


def total(elements: Iterable[SumPolynomial]) -> SumPolynomial:
    """Return the sum."""
    result: SumPolynomial = {}
    for element in elements:
        for monomial, coefficient in element.items():
            result[monomial] = result[monomial] + coefficient if monomial in result else coefficient
    return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def rational(value: Rat) -> SumPolynomial:
    """Return a rational function as an element."""
    return {SumMonomial(): value} if value else {}


def term(scaled: ScaledTerm) -> SumPolynomial:
    """Return a hypergeometric term as an element."""
    return {SumMonomial((), scaled.kind): scaled.factor}


class DifferenceRing:
    """The sums and the terms that have been met so far, with their arithmetic."""

    def __init__(self, field: DifferenceField) -> None:
        self.field = field
        self.products = SimilarityClasses(field)
        self.sums: list[SumGenerator] = []
        self.shifted_monomial = cache(self._shifted_monomial)
        self._sum_value = cache(lambda i, point: field.value(self.sums[i].expression, point))

    def scaled(self, element: SumPolynomial, factor: Rat) -> SumPolynomial:
        """Multiply by a rational function."""
        return {monomial: self.field.normal(c * factor) for monomial, c in element.items()} if factor else {}

    def combination(self, elements: Sequence[SumPolynomial], coefficients: Mapping[int, Rat]) -> SumPolynomial:
        """Return the sum of ``elements[j] * coefficients[j]``."""
        return total(self.scaled(elements[j], c) for j, c in coefficients.items())

    def difference(self, a: SumPolynomial, b: SumPolynomial) -> SumPolynomial:
        """Return ``a - b``."""
        return total([a, {monomial: -c for monomial, c in b.items()}])

    def product(self, a: SumPolynomial, b: SumPolynomial) -> SumPolynomial:
        """Return ``a * b``."""

        def part(left: SumMonomial, right: SumMonomial) -> SumPolynomial:
            kind, factor = self.products.combined(left.kind, right.kind)
            monomial = SumMonomial(tuple(sorted(left.sums + right.sums, reverse=True)), kind)
            return {monomial: self.field.normal(a[left] * b[right] * factor)}

        return total(part(left, right) for left in a for right in b)

    def inverse(self, element: SumPolynomial) -> SumPolynomial:
        """Return the reciprocal of a hypergeometric term."""
        if len(element) != 1 or next(iter(element)).sums:
            raise InputError(f"cannot divide by {self.written(element)}, which is not a hypergeometric term")
        ((monomial, coefficient),) = element.items()
        return self.scaled(term(self.products.combined(0, monomial.kind, -1)), ~coefficient)

    def _shifted_monomial(self, monomial: SumMonomial, shift: Form) -> SumPolynomial:
        """Return the shift of a monomial."""
        if not monomial.sums:
            return {monomial: self.products.ratio(monomial.kind, shift)}
        if monomial.kind or len(monomial.sums) > 1:
            first, rest = SumMonomial(monomial.sums[:1]), SumMonomial(monomial.sums[1:], monomial.kind)
            return self.product(self.shifted_monomial(first, shift), self.shifted_monomial(rest, shift))
        return total([{monomial: self.field.one}, self.growth(self.sums[monomial.sums[0]], shift)])

    def growth(self, nested: SumGenerator, shift: Form) -> SumPolynomial:
        """Return what a shift adds to a sum."""
        count = dot(nested.form, shift)
        enforce("distance", abs(count))
        terms = total(map(nested.term, range(min(count, 0) + 1, max(count, 0) + 1)))
        return terms if count > 0 else self.difference({}, terms)

    def applied(self, operator: DifferenceOperator, element: SumPolynomial) -> SumPolynomial:
        """Return the image under a difference operator."""
        return total(
            self.scaled(self.shifted_monomial(monomial, s), a * self.field.shifted(c, s))
            for s, a in operator.items()
            for monomial, c in element.items()
        )

    def shifted(self, element: SumPolynomial, shift: Form) -> SumPolynomial:
        """Add integers to the variables."""
        return self.applied({shift: self.field.one}, element)

    def weight(self, sums: Iterable[int]) -> int:
        """Return the weight of a monomial in the sums."""
        return sum(self.sums[i].weight for i in sums)

    def value(self, element: SumPolynomial, point: Form) -> Rat:
        """Return the value at a point; a pole raises ``ZeroDivisionError``."""
        result = self.field.zero
        for monomial, coefficient in element.items():
            part = self.field.at(coefficient, point) * self.products.value(monomial.kind, point)
            result += prod((self._sum_value(i, point) for i in monomial.sums), start=part)
        return self.field.normal(result)

    def start(self, elements: Sequence[SumPolynomial], poles: bool = True) -> int:
        """Return, in one variable, a nonnegative index from which all sums and terms, or all values, are regular."""
        monomials = {monomial for element in elements for monomial in element}
        starts = [self.products.start(kind) for kind in {monomial.kind for monomial in monomials}]
        starts += [self.sums[i].start for monomial in monomials for i in monomial.sums]
        for coefficient in (c for element in elements for c in element.values()) if poles else ():
            starts += [root + 1 for root in integer_roots(coefficient.den, self.field.positions[0])]
        return max([0, *starts])

    def written(self, element: SumPolynomial) -> Expression:
        """Return the symbolic expression."""
        return add_all(
            self.field.written(coefficient)
            * self.products.kinds[monomial.kind].expression
            * multiply_all(self.sums[i].expression for i in monomial.sums)
            for monomial, coefficient in element.items()
        )


class ScaledTerm(NamedTuple):
    """The representative of a kind, times a rational function."""

    kind: int
    factor: Rat


@dataclass
class _Kind:
    """The representative of a similarity class, with its ratio in each variable."""

    expression: Expression
    ratios: list[Rat]


def sample_points(dimension: int, start: int = 0) -> Iterator[Form]:
    """Yield points with coordinates above ``start``, small ones first, to find one at which terms are regular."""
    for size in (1, 2, 5, 12, 40):
        yield tuple(start + size + 2 * (dimension - i) for i in range(dimension))
        yield tuple(start + size + 3 * i + 1 for i in range(dimension))
        yield tuple(start + size * 3 ** (dimension - i) for i in range(dimension))


def regular_from(field: DifferenceField, ratio: Rat) -> int:
    """Return, in one variable, the least nonnegative index from which a ratio has no zero and no pole."""
    return 1 + max([-1, *integer_roots(ratio.num * ratio.den, field.positions[0])])


class SimilarityClasses:
    """The kinds of terms that have been met so far."""

    def __init__(self, field: DifferenceField) -> None:
        self.field = field
        self.kinds = [_Kind(SR.one(), [field.one] * len(field.positions))]
        self.ratio, self.value, self.combined = cache(self._ratio), cache(self._value), cache(self._combined)

    def _ratio(self, kind: int, shift: Form) -> Rat:
        """Return the shifted representative over the representative."""
        if not kind or not any(shift):
            return self.field.one
        result, reached = self.field.one, [0] * len(shift)
        for i, steps in enumerate(shift):
            reached[i] = -1
            before = self.field.shifted(self.kinds[kind].ratios[i], reached)
            result = self.field.normal(result * running_product(before, self.field.positions[i], steps))
            reached[i] = steps
        return result

    def _value(self, kind: int, point: Form) -> Rat:
        """Return the representative at ``point``; a pole raises ``ZeroDivisionError``."""
        return self.field.value(self.kinds[kind].expression, point)

    def start(self, kind: int) -> int:
        """Return, in one variable, the index from which the representative follows its ratio."""
        return regular_from(self.field, self.kinds[kind].ratios[0])

    def _combined(self, left: int, right: int, power: int = 1) -> ScaledTerm:
        """Return one representative times a power of another."""
        if not right or (not left and power == 1):
            return ScaledTerm(left or right, self.field.one)
        a, b = self.kinds[left], self.kinds[right]
        ratios = [self.field.normal(p * q**power) for p, q in zip(a.ratios, b.ratios, strict=True)]
        return self.register(a.expression * b.expression**power, ratios)

    def register(self, expression: Expression, ratios: list[Rat]) -> ScaledTerm:
        """Return the term ``expression``, whose ratios in the variables are ``ratios``."""
        for kind, known in enumerate(self.kinds):
            if expression.is_trivially_equal(known.expression):
                return ScaledTerm(kind, self.field.one)
            cofactor = self._quotient(ratios, known.ratios)
            constant = None if cofactor is None else self._constant(expression, ratios, kind, cofactor)
            if cofactor is not None and constant is not None:
                return ScaledTerm(kind, self.field.normal(constant * cofactor))
        self.kinds.append(_Kind(expression, ratios))
        return ScaledTerm(len(self.kinds) - 1, self.field.one)

    def _quotient(self, ratios: Sequence[Rat], others: Sequence[Rat]) -> Rat | None:
        """Return a rational function that has the quotients as its ratios, if there is one."""
        field, result = self.field, self.field.one
        for a, b, position in zip(ratios, others, field.positions, strict=True):
            top, bottom = a.num * b.den, a.den * b.num
            if degree_in(top, position) != degree_in(bottom, position):
                return None
            if not (gap := leading_in(top, position) - leading_in(bottom, position)).is_zero():
                field.require_nonzero(field.reduce(gap))
                return None
        for i, position in enumerate(field.positions):
            moved = field.shifted(result, unit_vector(len(ratios), i))
            base, powers, cofactor = rational_normal_form(
                field, field.normal(ratios[i] / others[i] * result / moved), position
            )
            if powers or base != 1:
                return None
            result = field.normal(result * cofactor)
        return result

    def _constant(self, expression: Expression, ratios: Sequence[Rat], kind: int, cofactor: Rat) -> Rat | None:
        """Return the constant by which a term differs from ``cofactor`` times a representative, from one value."""
        start = max(self.start(kind), regular_from(self.field, ratios[0])) if len(ratios) == 1 else 0
        for point in sample_points(len(ratios), start):
            try:
                value = self.field.value(expression, point)
                model = self.field.normal(self.value(kind, point) * self.field.at(cofactor, point))
            except ZeroDivisionError:
                continue
            if value and model:
                return value / model
        return None

    def with_ratio(self, ratio: Rat) -> ScaledTerm:
        """Return, in one variable, a term with this ratio whose representative has no zero and no pole from 0 on."""
        field = self.field
        base, powers, cofactor = rational_normal_form(field, ratio, field.positions[0])
        plain = field.normal(prod((p**g for p, g in powers), start=base))
        kind, factor = self.register(written_product(field, base, powers), [plain])
        return ScaledTerm(kind, field.normal(factor * cofactor))


def written_product(field: DifferenceField, base: Rat, powers: Sequence[tuple[Rat, int]]) -> Expression:
    """Return, in one variable, a symbolic term with the ratio ``base * prod(p^g)``, for monic ``p``."""
    (n,), (position,) = field.variables, field.positions

    def product(p: Rat) -> Expression:
        if degree_in(p.num, position) > 1:
            body = field.expression(p.shift({position: -1}))
            j = fresh_symbol("j", field.generators)
            return range_product(body.subs({n: j}), j, 1, n)
        start = p - field.gens[position]
        whole = as_whole(start)
        return factorial(n + whole - 1) if whole and whole > 0 else pochhammer(field.expression(start), n)

    geometric = SR.one() if base == 1 else field.written(base) ** n
    return geometric * multiply_all(product(p) ** g for p, g in powers)
