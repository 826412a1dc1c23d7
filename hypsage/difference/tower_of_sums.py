r"""
Reading expressions into the ring of sums, with independent sums

A symbolic expression in hypergeometric terms and nested sums goes in, and an element of the ring comes out, which
grows as needed. By Karr's theorem (see [Sch2014]_), a sum `S` with `S(n + 1) = S(n) + f(n)` is algebraically
independent of the generators so far exactly if

.. MATH::

    g(n + 1) - g(n) = f(n)

has no solution `g` in them. So that equation is solved by degree reduction. If the summand *telescopes*, the sum is
`g` plus a constant, which one value fixes; if not, it becomes a new generator. Its inner sums come first, so the ring
is closed under shifts. The monomials that may have a constant coefficient in `g` are sought only up to the weight of
the sums. A relation that is missed leaves a generator too many, which makes no identity wrong.

Kronecker deltas, steps, and terms that end are read as what they are at large indices; the ring notes from where.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference.coefficient_field import DifferenceField
    sage: from hypsage.difference.tower_of_sums import SumTower
    sage: R = SumTower(DifferenceField([var("n")]))
    sage: R.read(parse("harmonic_sum(2, n) + harmonic_sum(1, n)^2 - 2*harmonic_sum((1, 1), n)"))
    {}
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import islice
from math import prod

from sage.functions.gamma import gamma, psi, psi1, psi2
from sage.functions.generalized import kronecker_delta, unit_step
from sage.functions.log import exp, harmonic_m1, harmonic_number
from sage.functions.other import binomial, factorial
from sage.functions.trig import cos, sin
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression
from hypsage.algebra.expressions import (
    Key,
    as_integer,
    depends_on,
    distinct,
    factors,
    fresh_symbol,
    head_name,
    multiply_all,
    rational_leaves,
    subexpressions,
    summands,
)
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form, dot, unit_vector
from hypsage.difference.coefficient_field import DifferenceField
from hypsage.difference.degree_reduction import complete_solver, solve_in_ring
from hypsage.difference.ring_of_sums import (
    DifferenceRing,
    SumGenerator,
    SumMonomial,
    SumPolynomial,
    rational,
    regular_from,
    sample_points,
    term,
    total,
)
from hypsage.errors import InputError, NotHypergeometric
from hypsage.formats import IMAGINARY_UNIT
from hypsage.functions import (
    free_symbols,
    harmonic_sum,
    hurwitz_sum,
    is_product,
    is_sum,
    pochhammer,
    range_product,
    range_sum,
    sum_indices,
)
from hypsage.terms import read_term

#: Stands for the upper bound of a sum.
_UPPER = SR.symbol("_upper")
#: A solution may keep a sum that would take more monomials than these to remove. That only makes it longer.
_MOST_MONOMIALS = 100
#: The functions that are read as sums.
_NOT_TERMS = (harmonic_sum, hurwitz_sum, psi1, psi2, harmonic_m1, harmonic_number, sin, cos)


def sum_depth(expression: Expression) -> int:
    """Return how deeply sums are nested, the indices of harmonic sums included."""
    if expression.operator() in (harmonic_sum, hurwitz_sum):
        return len(sum_indices(expression.operands()[0]))
    inner = map(sum_depth, expression.operands()) if expression.operator() is not None else ()
    return max(inner, default=0) + (is_sum(expression) or head_name(expression) in ("psi", "harmonic_number"))


def _word(expression: Expression) -> tuple[int, ...]:
    return sum_indices(expression.operands()[0]) if expression.operator() is harmonic_sum else ()


class SumTower(DifferenceRing):
    """A ring that grows by the sums and terms that it reads; without ``finds_relations``, by every one of the sums."""

    def __init__(self, field: DifferenceField, finds_relations: bool = True) -> None:
        super().__init__(field)
        self._finds_relations = finds_relations
        #: In one variable, an index past the exceptions that were read, such as ``kronecker_delta(n, 2)``.
        self.regular_from = 0
        self.has_exceptions = False
        self._read: dict[Key, SumPolynomial] = {}
        #: Of the sums that differ by an integer in the upper bound: the first one's element, generator and integer.
        self._families: dict[tuple[Key, ...], tuple[SumPolynomial, SumGenerator, int]] = {}

    def read(self, expression: Expression) -> SumPolynomial:
        """Return ``expression`` as an element, or raise ``InputError``."""
        return self.read_all([expression])[0]

    def read_all(self, expressions: Sequence[Expression]) -> list[SumPolynomial]:
        """Read several expressions; the simplest sums in them become generators first."""
        leaves = [
            leaf for e in expressions for leaf in rational_leaves(e) if sum_depth(leaf) and self._holds_variable(leaf)
        ]
        for leaf in sorted(leaves, key=lambda leaf: (sum_depth(leaf), len(str(leaf)), str(leaf))):
            self._element(leaf)
        return list(map(self._element, expressions))

    def _holds_variable(self, expression: Expression) -> bool:
        return not free_symbols(expression).isdisjoint(self.field.variables)

    def _is_rational(self, expression: Expression) -> bool:
        return all(leaf.is_symbol() or not self._holds_variable(leaf) for leaf in rational_leaves(expression))

    def _is_term(self, expression: Expression) -> bool:
        """Tell whether a factor that is not rational is left to the reader of hypergeometric terms."""
        head = expression.operator()
        if head is operator.pow and as_integer(expression.operands()[1]) is not None:
            return self._is_term(expression.operands()[0])
        return not (head in (add_vararg, mul_vararg, *_NOT_TERMS) or is_sum(expression))

    def _element(self, expression: Expression) -> SumPolynomial:
        if (key := Key(expression)) not in self._read:
            self._read[key] = total(map(self._product, summands(self._at_large_indices(expression))))
        return self._read[key]

    def _product(self, expression: Expression) -> SumPolynomial:
        plain: list[Expression] = []
        terms: list[Expression] = []
        others: list[Expression] = []
        for part in factors(expression):
            (plain if self._is_rational(part) else terms if self._is_term(part) else others).append(part)
        result = self._term(multiply_all(terms)) if terms else rational(self.field.one)
        return self.scaled(reduce(self.product, map(self._factor, others), result), self.field(multiply_all(plain)))

    def _term(self, expression: Expression) -> SumPolynomial:
        if (key := Key(expression)) not in self._read:
            try:
                found = read_term(self._in_gammas(expression), self.field.variables)
            except NotHypergeometric as error:
                raise InputError(f"expected hypergeometric terms and nested sums, but {error}") from None
            if not found.rational:
                return {}
            ratios = [self.field(found.domain.expression(ratio)) for ratio in found.ratios()]
            ends = len(ratios) == 1 and self._ends(expression, ratios[0])
            self._read[key] = {} if ends else term(self.products.register(expression, ratios))
        return self._read[key]

    def _in_gammas(self, expression: Expression) -> Expression:
        """Return a term with the same ratios, in which no binomial or Pochhammer symbol has a moving start."""
        parts = []
        for part in factors(expression):
            base, power = part.operands() if part.operator() is operator.pow else (part, 1)
            if base.operator() in (binomial, pochhammer) and self._holds_variable(base.operands()[0]):
                a, b = base.operands()
                is_binomial = base.operator() is binomial
                base = gamma(a + 1) / gamma(b + 1) / gamma(a - b + 1) if is_binomial else gamma(a + b) / gamma(a)
            parts.append(part if base.is_infinity() or base.is_trivial_zero() else base**power)
        return multiply_all(parts)

    def _ends(self, expression: Expression, ratio: Rat) -> bool:
        """Tell whether a term in one variable is zero from some index on, and note where it is irregular."""
        end = regular_from(self.field, ratio)
        self.regular_from = max(self.regular_from, end)
        with suppress(ZeroDivisionError):
            if end and not self.field.value(expression, (end,)):
                self._note_exceptions(end)
                return True
        return False

    def _note_exceptions(self, end: int) -> None:
        enforce("distance", end)
        self.has_exceptions, self.regular_from = True, max(self.regular_from, end)

    def _factor(self, expression: Expression) -> SumPolynomial:
        """Read a factor that is neither rational nor a hypergeometric term."""
        head, operands = expression.operator(), expression.operands()
        if head is operator.pow:
            base, power = self._element(operands[0]), int(operands[1])
            return reduce(self.product, [base if power > 0 else self.inverse(base)] * abs(power))
        if head is add_vararg:
            return self._element(expression)
        if head is sin or head is cos:
            up, down = exp(IMAGINARY_UNIT * operands[0]), exp(-IMAGINARY_UNIT * operands[0])
            return self._element((up + down) / 2 if head is cos else (up - down) / (2 * IMAGINARY_UNIT))
        if head is harmonic_m1 or head is harmonic_number:
            return self._element(harmonic_sum(operands[1] if len(operands) > 1 else 1, operands[0]))
        if head is psi1 or head is psi2:
            k, (form, rest) = operands[0] if head is psi2 else SR.zero(), self._linear(operands[-1])
            start = rest if as_integer(rest) is None else SR.one()
            steps = hurwitz_sum(k + 1, start - 1, dot(form, self.field.variables) + rest - start)
            return self._element(psi(k, start) + (-1) ** k * factorial(k) * steps)
        return self._sum(expression)

    def _linear(self, expression: Expression) -> tuple[Form, Expression]:
        """Return the integer slopes of an expression in the variables, and its constant."""
        expression = expression.expand()
        form = tuple(as_integer(expression.coefficient(n, 1)) or 0 for n in self.field.variables)
        rest = (expression - dot(form, self.field.variables)).expand()
        if depends_on(rest, self.field.variables) or rest.is_infinity():
            raise InputError(f"{expression} is not linear in the variables, with integer coefficients")
        return form, rest

    def _at_large_indices(self, expression: Expression) -> Expression:
        """Put their values at large indices for the case distinctions, and for products that start late."""
        for part in [p for p in rational_leaves(expression) if is_product(p) and self._holds_variable(p)]:
            body, j, lower, upper = part.operands()
            if (late := (as_integer(lower) or 0) - 1) > 0:
                (slope, *more), rest = self._linear(upper)
                if not more and slope > 0:
                    self._note_exceptions(-(((as_integer(rest) or 0) - late) // slope))
                surplus = multiply_all(body.subs({j: upper + i + 1}) for i in range(late))
                expression = expression.subs({part: range_product(body.subs({j: j + late}), j, 1, upper) / surplus})
        cases = distinct(p for p in subexpressions(expression) if p.operator() in (kronecker_delta, unit_step))
        for part in filter(self._holds_variable, cases):
            first, *others = part.operands()
            (slope, *more), rest = self._linear(first - sum(others))
            if more or not slope or as_integer(rest) is None:
                raise InputError(f"{part} is neither a hypergeometric term nor a nested sum")
            self._note_exceptions(-int(rest) // slope + 1)
            expression = expression.subs({part: int(part.operator() is unit_step and slope > 0)})
        return expression

    def _sum(self, expression: Expression) -> SumPolynomial:
        """Read a sum over a range, or a harmonic or Hurwitz sum."""
        head, (*fixed, upper) = expression.operator(), expression.operands()
        lower = SR.one()
        if is_sum(expression):
            body, symbol, lower = fixed
            expression, body = range_sum(body, symbol, lower, upper), body.subs({symbol: _UPPER})
        else:
            (first, *inner), offset = sum_indices(fixed[0]), fixed[1] if head is hurwitz_sum else 0
            body = (hurwitz_sum(inner, offset, _UPPER) if inner else 1) / (offset + _UPPER) ** abs(first)
            body *= (-1) ** _UPPER if first < 0 else 1
        if self._holds_variable(body) or self._holds_variable(lower):
            raise InputError(f"in {expression} the variables may stand in the upper bound only")
        form, rest = self._linear(upper)
        whole = sum(as_integer(part) or 0 for part in summands(rest))
        family = Key(body), Key(lower), Key((upper - whole).expand())
        if whole and family not in self._families and not self._finds_relations:
            self._sum(head(*fixed, upper - whole))
        if family not in self._families:
            summand = cache(lambda i: self._element(body.subs({_UPPER: upper + i})))
            start = -((whole + 1 - (as_integer(lower) or 0)) // form[0]) if form[0] > 0 else 0
            nested = self._candidate(expression, form, summand, start)
            self._families[family] = self._adjoined(nested), nested, whole
        element, nested, known = self._families[family]
        return total([element, self.growth(SumGenerator(expression, (1,), nested.term, 0, 0), (whole - known,))])

    def _candidate(
        self, expression: Expression, form: Form, summand: Callable[[int], SumPolynomial], start: int
    ) -> SumGenerator:
        weight = 1 + max((self.weight(monomial.sums) for i in (0, 1) for monomial in summand(i)), default=0)
        if len(form) == 1:
            start = max(start, self.start([summand(1)], poles=False))
        return SumGenerator(expression, form, summand, weight, start)

    def _adjoined(self, nested: SumGenerator) -> SumPolynomial:
        """Return a sum in terms of the generators, to which it is added if it is independent of them."""
        closed = self._telescoped(nested) if self._finds_relations else None
        if closed is None:
            return self._generator(nested)
        for point in sample_points(len(nested.form), max(nested.start, self.regular_from)):
            try:
                offset = self.field.value(nested.expression, point) - self.value(closed, point)
            except ZeroDivisionError:
                continue
            if dot(nested.form, point) > 0:
                self.regular_from = max(self.regular_from, nested.start)
                return total([closed, rational(offset)])
        return self._generator(nested)

    def _generator(self, nested: SumGenerator) -> SumPolynomial:
        self.sums.append(nested)
        return {SumMonomial((len(self.sums) - 1,)): self.field.one}

    def _telescoped(self, nested: SumGenerator, most: int | None = None) -> SumPolynomial | None:
        """Return an element that differs from the sum by a constant, if one is found with ``most`` monomials."""
        dimension, one = len(nested.form), self.field.one
        place = next(i for i, f in enumerate(nested.form) if f)
        steps = [unit_vector(dimension, i) for i in range(dimension)]
        growths = [self.growth(nested, step) for step in steps]
        differences = [{(0,) * dimension: -one, step: one} for step in steps]
        # Only the sums that grow in the same direction can take part in a relation.
        parallel = [
            i
            for i, other in enumerate(self.sums)
            if all(
                a * nested.form[place] == b * other.form[place] for a, b in zip(other.form, nested.form, strict=True)
            )
        ]
        seeds = {SumMonomial(sums): [one] for sums in islice(self._relation_monomials(nested, parallel), most)}
        delta = differences[place]
        found = solve_in_ring(self, delta, growths[place], seeds, complete_solver(self, delta, place))[1]
        if found is None or any(self.applied(d, found) != g for d, g in zip(differences, growths, strict=True)):
            return None
        return found

    def _relation_monomials(self, nested: SumGenerator, parallel: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """Yield the monomials that may have a constant coefficient in a relation with a new sum."""
        words = {i: _word(self.sums[i].expression) for i in parallel if self.sums[i].form == nested.form}
        word = _word(nested.expression)
        if not (word and all(words.get(i) for i in parallel)):
            weight = max([nested.weight, *(self.sums[i].weight for i in parallel)])
            yield from filter(None, self.monomials(parallel, weight, self.weight))
            return
        # The relations among harmonic sums keep the total weight and the sign, and do not raise the depth.
        depth = max([len(word), *map(len, words.values())])
        for sums in self.monomials(parallel, sum(map(abs, word)), lambda s: sum(abs(c) for i in s for c in words[i])):
            letters = [c for i in sums for c in words[i]]
            if (
                len(letters) <= depth
                and sum(map(abs, letters)) == sum(map(abs, word))
                and prod(letters) * prod(word) > 0
            ):
                yield sums

    def monomials(
        self, sums: Sequence[int], limit: int, size: Callable[[Iterable[int]], int]
    ) -> Iterator[tuple[int, ...]]:
        """Yield the monomials in some sums, which are listed rising, up to a ``size`` that adds over factors."""
        yield ()
        for k, i in enumerate(sums):
            if size([i]) <= limit:
                yield from ((i, *rest) for rest in self.monomials(sums[: k + 1], limit - size([i]), size))

    def antidifference(self, summand: SumPolynomial) -> SumPolynomial:
        """Return, in one variable, an element ``y`` with ``y(n) - y(n - 1) == summand``."""
        if not summand:
            return {}
        (n,), lower = self.field.variables, max(1, self.start([summand]))
        body, ahead, back = self.written(summand), self.shifted(summand, (1,)), 0
        if self.start([ahead]) < lower and len(str(other := self.written(ahead))) < len(str(body)):
            body, back = other, 1
        taken = [part for part in subexpressions(body) if part.is_symbol()]
        j = fresh_symbol("j", [*taken, *self.field.generators])
        expression = range_sum(body.subs({n: j}), j, lower - back, n - back)
        nested = self._candidate(expression, (1,), cache(lambda i: self.shifted(summand, (i,))), lower - 1)
        closed = self._telescoped(nested, _MOST_MONOMIALS)
        return self._generator(nested) if closed is None else closed
