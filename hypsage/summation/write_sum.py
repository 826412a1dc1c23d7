r"""
Elements of the ring as symbolic expressions

The atoms are made for deciding equality, not for reading. So the writer undoes their normalisation where that gives a
shorter formula. Products are shifted so that they take up rational factors, as in `(n + 1)\,n! = (n + 1)!`, which also
removes most poles that are only apparent. Fractional Pochhammer symbols are put together into factorials by Gauss's
multiplication formula,

.. MATH::

    (m L)! = m^{m L} \prod_{i=0}^{m-1} \prod_{j=1}^L \Bigl(j - \frac{i}{m}\Bigr),

and factorials into binomial coefficients. A word whose letters have one linear pole becomes a harmonic or Hurwitz sum.

The ring does not know the relations among constants, so the tests for zero work on what is written.

EXAMPLES::

    sage: from hypsage.summation.case_distinctions import orthant
    sage: from hypsage.summation.product_atoms import factorial
    sage: from hypsage.summation.write_sum import SumWriter
    sage: cone = orthant(SR(1), [var("n")])
    sage: L = cone.ground.index(1)
    sage: SumWriter(cone, {1: n})(factorial(cone, L * int(2)) * factorial(cone, L, int(-2)))
    binomial(2*n, n)
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from typing import NamedTuple

from sage.functions.gamma import gamma
from sage.functions.generalized import kronecker_delta
from sage.functions.other import binomial, factorial
from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, fresh_symbol, multiply_all
from hypsage.algebra.polynomials import degree_of, holds
from hypsage.algebra.rational_functions import Rat, from_fmpq
from hypsage.algebra.sage_fields import Domain
from hypsage.difference import is_nonzero
from hypsage.errors import HypsageError
from hypsage.formulas import decide_zero
from hypsage.functions import harmonic_sum, hurwitz_sum, pochhammer, range_product, range_sum
from hypsage.recurrences import centre
from hypsage.summation.asymptotic_expansions import SumLimit
from hypsage.summation.indefinite_sums import NestedSum, SumWord
from hypsage.summation.index_regions import AffineForm, Cone, J, at, moved, poles
from hypsage.summation.product_atoms import ConstantAtom, GammaAtom, PowerAtom, ProductAtom
from hypsage.summation.relations_of_constants import in_fewer_constants
from hypsage.summation.ring_of_words import Element, Monomial, linear_factors
from hypsage.summation.sum_trees import is_plain

#: How far inside its conditions an element is evaluated, to show that it is not zero. Any point would do.
_INSIDE = 20


class _ProductPower(NamedTuple):
    """A power of a product up to ``upper``; ``complete`` makes a linear one a Gamma function."""

    factor: Rat
    upper: AffineForm
    exponent: int
    complete: bool


class SumWriter:
    """Writes with ``names`` for the indices. A denominator that passes ``guarded`` is kept away from zero."""

    def __init__(
        self, cone: Cone, names: Mapping[int, Symbol], guarded: Callable[[AffineForm], bool] | None = None
    ) -> None:
        self._cone, self._names, self._guarded = cone, names, guarded
        self._field = copy(cone.ground)
        self._field.generators = tuple(names.get(i, g) for i, g in enumerate(cone.ground.generators))

    def _size(self, coefficients: Sequence[Rat]) -> int:
        """Return a measure by which denominators weigh more, and those that hold an index most."""
        indices = range(self._cone.ground.width)
        return sum(int(c.num.total_degree() + 3 * c.den.total_degree()) + holds(c.den, indices) for c in coefficients)

    def form(self, form: AffineForm) -> Expression:
        """Return a linear form."""
        return self._field.expression(self._cone.ground.value(form))

    def __call__(self, element: Element) -> Expression:
        groups = element.collected(lambda atom: isinstance(atom, (PowerAtom, ProductAtom, GammaAtom)))
        return add_all(self._group(front, rest.terms) for front, rest in groups.items())

    def _group(self, front: Monomial, terms: dict[Monomial, Rat]) -> Expression:
        """Write the terms that share the hypergeometric factor ``front``; each index gets one power."""
        bases: dict[int, Rat] = defaultdict(lambda: self._field.one)
        for atom, exponent in front:
            if isinstance(atom, PowerAtom):
                bases[min(atom.positions)] *= atom.base**exponent
        pieces, coefficients = self._pieces(front, bases), list(terms.values())
        for i, piece in enumerate(pieces):
            pieces[i], coefficients = self._shifted(piece, coefficients)
        inside = add_all(self._term(monomial, c) for monomial, c in zip(terms, coefficients, strict=True))
        products = self._products(pieces, bases)
        powers = (self._power(base, self._field.generators[i]) for i, base in bases.items())
        return multiply_all((*powers, products, inside))

    def _term(self, monomial: Monomial, c: Rat) -> Expression:
        """Write a term whose roots take up the powers of their bases from the coefficient."""
        parts = []
        for atom, count in monomial:
            part = self._atom(atom)
            if part.operator() is operator.pow and is_plain(part.operands()[0]) and part.operands()[0].variables():
                base, exponent = part.operands()
                value, exponent = self._cone.ground(base), exponent * count
                for step in (1, -1):
                    while self._size([c / value**step]) < self._size([c]):
                        c, exponent = c / value**step, exponent + step
                part, count = base**exponent, 1
            parts.append(part**count)
        return self._rational(c) * multiply_all(parts)

    def _power(self, base: Rat, index: Symbol) -> Expression:
        if not base.is_constant():
            return self._field.factored(base) ** index
        number = from_fmpq(base.constant())
        top, bottom = (SR.one() if part == 1 else SR(part) ** index for part in (number.numer(), number.denom()))
        return top / bottom

    def _pieces(self, front: Monomial, bases: dict[int, Rat]) -> list[_ProductPower]:
        """Return the products in a monomial, each joined with the Gamma function at its start if that is there."""
        ground, j = self._cone.ground, self._field.gens[J]
        products = {(atom.factor, atom.upper): e for atom, e in front if isinstance(atom, ProductAtom)}
        gammas = {j + atom.argument - 1: e for atom, e in front if isinstance(atom, GammaAtom)}
        pieces = self._multiples(products, bases)
        for (factor, upper), exponent in products.items():
            complete = gammas.get(factor) == exponent and not centre(factor).is_constant()
            if complete:
                del gammas[factor]
            if exponent:
                pieces.append(_ProductPower(factor, upper, exponent, complete or factor == j))
        return pieces + [_ProductPower(factor, ground.point(0), exponent, True) for factor, exponent in gammas.items()]

    def _multiples(self, products: dict[tuple[Rat, AffineForm], int], bases: dict[int, Rat]) -> list[_ProductPower]:
        """Take factorials of multiples of a form out of ``products``, by Gauss's multiplication formula."""
        j, pieces = self._field.gens[J], []
        linear = [(centre(p), upper) for p, upper in products if degree_of(p) == 1 and min(upper.slopes) >= 0]
        for count, upper in sorted(
            {(int(c.constant().q), upper) for c, upper in linear if c and c.is_constant()},
            key=lambda pair: (-pair[0], pair[1].slopes),
        ):
            keys = [(j - self._field.number(i) / count, upper) for i in range(1, min(count, len(products) + 2))]
            exponents = [products.get(key, 0) for key in keys]
            exponent = max(min(exponents), 0) + min(max(exponents), 0)
            if exponent and (j, upper) in products:
                for key in (*keys, (j, upper)):
                    products[key] -= exponent
                for i in upper.positions:
                    bases[i] /= self._field.number(count) ** (count * exponent * upper.slopes[i])
                pieces.append(_ProductPower(j, upper * count, exponent, True))
        return pieces

    def _shifted(self, piece: _ProductPower, coefficients: list[Rat]) -> tuple[_ProductPower, list[Rat]]:
        """Shift a product for as long as the coefficients become smaller."""
        ground, j = self._cone.ground, self._field.gens[J]
        for step in (
            (1,) if piece.complete and not piece.upper.is_constant and centre(piece.factor).is_constant() else (1, -1)
        ):
            while True:
                factor = piece.factor if step > 0 else moved(piece.factor, -1)
                change = at(factor, ground.value(piece.upper + 1))
                if not piece.complete:
                    change /= at(factor, j**0)
                trial = [c / change ** (step * piece.exponent) for c in coefficients]
                if self._size(trial) >= self._size(coefficients):
                    break
                piece, coefficients = piece._replace(factor=moved(piece.factor, step)), trial
        return piece, coefficients

    def _products(self, pieces: list[_ProductPower], bases: dict[int, Rat]) -> Expression:
        """Write products, with binomial coefficients where they fit; their signs go into ``bases``."""
        j = self._field.gens[J]
        factorials = {p.upper: p.exponent for p in pieces if p.factor == j and min(p.upper.slopes) >= 0}
        parts = []
        for piece in pieces:
            top = -centre(piece.factor) - 1
            falling = degree_of(piece.factor) == 1 and not piece.complete and not top.is_constant()
            if falling and top.num.leading_coefficient() > 0 and factorials.get(piece.upper, 0) / piece.exponent <= -1:
                parts.append(binomial(self._field.expression(top), self.form(piece.upper)) ** piece.exponent)
                factorials[piece.upper] += piece.exponent
                for i in piece.upper.positions:
                    bases[i] *= (-1) ** abs(piece.exponent * piece.upper.slopes[i])
            elif piece.factor != j or piece.upper not in factorials:
                parts.append(self._product(piece) ** piece.exponent)
        for upper in factorials:
            exponent = factorials.get(upper * 2, 0)
            if exponent and factorials[upper] / exponent <= -2:
                parts.append(binomial(self.form(upper * 2), self.form(upper)) ** exponent)
                factorials[upper * 2] = 0
                factorials[upper] += 2 * exponent
        return multiply_all(parts + [factorial(self.form(upper)) ** e for upper, e in factorials.items()])

    def _product(self, piece: _ProductPower) -> Expression:
        upper = self.form(piece.upper)
        if degree_of(piece.factor) > 1:
            index, inner = self._inner()
            return range_product(inner._field.expression(piece.factor), index, 1, upper)
        start = self._field.expression(centre(piece.factor) + 1)
        if not piece.complete:
            return pochhammer(start, upper)
        whole = centre(piece.factor).is_constant() and not piece.upper.is_constant and min(piece.upper.slopes) >= 0
        return factorial(start + upper - 1) if whole else gamma(start + upper)

    def _rational(self, c: Rat) -> Expression:
        """Write a coefficient; a guarded denominator gets a Kronecker delta that makes it 1 at its zero."""
        guards, c = SR.one(), self._cone.ground.rationalised(c)
        for form, multiplicity in linear_factors(self._cone, c.den) if self._guarded else ():
            if self._guarded and self._guarded(form):
                c *= self._cone.ground.value(form) ** multiplicity
                zero = kronecker_delta(self.form(form.linear), -form.constant)
                guards /= (self.form(form) + zero) ** multiplicity
        return self._field.factored(c) * guards

    def _inner(self) -> tuple[Symbol, SumWriter]:
        """Return a new bound symbol, and the writer in which it is the running variable."""
        taken = [s for g in self._field.generators for s in g.variables()] + list(self._names.values())
        index = fresh_symbol("j", taken)
        return index, SumWriter(self._cone, {**self._names, -len(self._names) - 1: index, J: index})

    def _atom(self, atom: ConstantAtom | NestedSum | SumLimit) -> Expression:
        if isinstance(atom, ConstantAtom):
            return atom.expression
        return self._sum(atom.word, self.form(atom.upper) if isinstance(atom, NestedSum) else None)

    def _sum(self, word: SumWord, upper: Expression | None) -> Expression:
        if not word:
            return SR.one()
        found = {pole for item in word for pole, _ in poles(item.coefficient)}
        signs_only = all(atom.period for item in word for atom, _ in item.monomial)
        if upper is not None and signs_only and len(found) == 1 and degree_of(pole := found.pop()) == 1:
            indices = tuple(degree_of(item.coefficient) * (1 if item.monomial else -1) for item in word)
            offset = centre(pole)
            return (
                hurwitz_sum(indices, self._field.expression(offset), upper) if offset else harmonic_sum(indices, upper)
            )
        index, inner = self._inner()
        body = inner(word[0].element) * inner._sum(word[1:], index)
        return range_sum(body, index, 1, infinity if upper is None else upper)


def _cancels(expression: Expression) -> bool:
    return expression.is_trivial_zero() or not Domain([], [expression])(expression)


def is_zero(cone: Cone, element: Element) -> bool:
    """Tell whether an element is proved to be zero, with the elementary relations among constants."""
    write = SumWriter(cone, {})
    for fixed in element.collected(lambda atom: bool(atom.positions) or isinstance(atom, SumLimit)).values():
        expression = add_all(write(Element({m: c})) for m, c in fixed.terms.items()).expand()
        if not _cancels(expression) and not _cancels(in_fewer_constants(expression).expand()):
            return False
    return True


def is_zero_constant(cone: Cone, element: Element) -> bool:
    """Tell whether the costlier test for formulas proves a constant to be zero."""
    if any(atom.positions or isinstance(atom, SumLimit) for atom in element.atoms()):
        return False
    expression = SumWriter(cone, {})(element)
    with suppress(HypsageError):
        return not expression.variables() and decide_zero(expression, []) is True
    return False


def proved_nonzero(cone: Cone, element: Element) -> bool:
    """Tell whether an element is proved not to vanish identically, by its value at one point well inside the cone."""
    if not element or any(isinstance(atom, SumLimit) for atom in element.atoms()):
        return False
    ground, expression = cone.ground, SumWriter(cone, {})(element)
    far = _INSIDE + max([0] + [-form.constant for form in element.conditions])
    place = [sum((far + 3 * r) * ray[i] for r, ray in enumerate(sorted(cone.rays))) for i in range(ground.width)]
    place[J] = 5 * max(far, *place) + 1
    try:
        return is_nonzero(expression.subs(dict(zip(ground.generators, place, strict=False))))
    except (ValueError, RuntimeError, ArithmeticError):
        return False
