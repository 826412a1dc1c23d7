r"""
A closed form that holds at every nonnegative value of the free indices

A symbolic formula and its free indices go in, and a symbolic closed form comes out. The formula is read into the ring
once for general indices, which gives a result with linear conditions on them. Each value of an index that these
exclude is evaluated on its own, and gets a Kronecker delta if it is a true exception.

The reading may instead report that the result depends on an index modulo `m`, or on the order of two indices. Then
`n = m\,n' + r`, or `b = a + b'` and `a = b + a' + 1`, give cases in which the new indices are again free and
nonnegative. They are evaluated one by one, and joined by ``floor`` or ``unit_step``.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation.case_distinctions import Cases
    sage: n = var("n")
    sage: Cases(parse("sum((-1)^k*binomial(n, k), k, 0, n)"), keep_sums=False).closed({n: n})
    kronecker_delta(0, n)
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import cast

from sage.functions.gamma import gamma
from sage.functions.generalized import kronecker_delta, unit_step
from sage.functions.min_max import max_symbolic
from sage.functions.other import factorial, floor
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    add_all,
    as_integer,
    distinct,
    factors,
    head_name,
    natural_order,
    rebuilt,
    subexpressions,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.difference import sum_depth
from hypsage.errors import Divergent, NoClosedForm
from hypsage.functions import free_symbols, is_sum, reduced_constants
from hypsage.summation.algebraic_roots import is_worth_trying, with_algebraic_roots
from hypsage.summation.classical_theorems import with_known_limits
from hypsage.summation.definite_sums import UnsolvedRecurrence, canonical, synchronised, without_definite_sums
from hypsage.summation.generating_functions import with_values
from hypsage.summation.independent_sums import independent, with_harmonic_sums
from hypsage.summation.index_regions import AffineForm, Cone, GroundField, ResidueDependence, SignChange, UndefinedTerm
from hypsage.summation.numerical_check import PartialSumScale, Refuted, compare, grid
from hypsage.summation.product_atoms import ConstantAtom, with_constant_atoms
from hypsage.summation.read_summand import SummandReader
from hypsage.summation.ring_of_words import Element, defined
from hypsage.summation.sum_over_range import Scales
from hypsage.summation.sum_trees import is_plain
from hypsage.summation.terminating_sums import integer_form
from hypsage.summation.write_sum import SumWriter, is_zero

#: How often the indices may be split into cases, one within the other.
_MOST_SPLITS = 3
#: The indices are checked this far beyond the last exception.
_CHECKED_BEYOND = 8
#: The generators for constants that only the derivation brings. Each one slows all arithmetic.
_SPARE = 6
#: The functions that become atoms of the ring, and so need no generator.
_WITHOUT_CONSTANTS = ("range_sum", "range_product", "harmonic_sum", "binomial", "factorial", "pochhammer")


def _may_need_generator(part: Expression) -> bool:
    """Tell whether a subexpression may give a constant that is not rational in the parameters."""
    if part.operator() is operator.pow:
        return as_integer(part.operands()[1]) is None
    return part.is_constant() or head_name(part) not in ("", *_WITHOUT_CONSTANTS)


def orthant(expression: Expression, indices: Sequence[Symbol], others: Iterable[Symbol] = ()) -> Cone:
    """Return the cone in which ``indices``, from position 1 on, are free; ``others`` are not parameters either."""
    parameters = sorted(free_symbols(expression) - {*indices, *others}, key=natural_order)
    parts = list(subexpressions(expression))
    spare = _SPARE + len(distinct(filter(_may_need_generator, parts)))
    ground = GroundField(1 + len(indices) + sum_depth(expression), parameters, spare, parts)
    return ground.cone(frozenset(ground.index(i + 1).slopes for i in range(len(indices))))


class Cases:
    """
    Finds the closed form of ``expression`` in some free indices.

    ``scales`` and ``reach`` collect what the final check needs. With
    ``keep_sums``, convergent infinite sums without a closed form may stay.
    ``substitutes`` is the ground field's option of that name.
    """

    def __init__(self, expression: Expression, keep_sums: bool, substitutes: bool = False) -> None:
        self._expression, self._keep_sums, self._substitutes = expression, keep_sums, substitutes
        self.scales: list[PartialSumScale] = []
        self.reach = _CHECKED_BEYOND
        self._divergent: list[Mapping[Symbol, Expression]] = []

    def places(self, indices: Sequence[Symbol]) -> list[dict[Symbol, Expression]]:
        """Return the values of the indices for the check; those at which the sum was found to diverge are left out."""
        fixed = [{s: k for s, v in values.items() if (k := as_integer(v)) is not None} for values in self._divergent]
        return [
            place
            for place in grid(indices, self.reach, infinite=bool(self.scales))
            if not any(values and all(place.get(s) == k for s, k in values.items()) for values in fixed)
        ]

    def closed(self, values: Mapping[Symbol, Expression], splits: int = 0) -> Expression:
        """Return the closed form when each index is the given linear expression in free indices."""
        free = _free(values)
        try:
            cone, element = self._general(values, free)
            try:
                element = self._finished(cone, element, len(free))
            except UnsolvedRecurrence as unsolved:
                if len(free) != 1 or splits == _MOST_SPLITS or not is_worth_trying(unsolved.operator):
                    raise
                found = with_algebraic_roots(
                    cone, element, free[0], lambda k: self.closed(_put(values, free[0], SR(k)))
                )
                if found is None:
                    raise
                return found
        except ResidueDependence as residues:
            if splits == _MOST_SPLITS or not 0 < residues.position <= len(free):
                raise
            return self._by_residues(values, free[residues.position - 1], residues.modulus, splits + 1)
        except SignChange as change:
            # A form a - b needs the order of two indices. For a - m*b, a class of residues of a comes first.
            slopes = {i: change.form.primitive()[1].slopes[i] for i in change.form.positions}
            if splits == _MOST_SPLITS or len(slopes) != 2 or not set(slopes) <= set(range(1, len(free) + 1)):
                raise
            (low, small), (high, large) = sorted((slope, i) for i, slope in slopes.items())
            if low > 0 or high < 0 or min(high, -low) > 1:
                raise
            if high != -low:
                return self._by_residues(values, free[(large if high == 1 else small) - 1], -low * high, splits + 1)
            return self._by_order(values, free[small - 1], free[large - 1], splits + 1)
        except Divergent as error:
            if not free:
                raise
            self._require_no_values(values, free)
            raise Divergent(f"{error}, for general large {', '.join(map(str, free))}") from None
        return self._with_exceptions(cone, element, values, free, splits)

    def _require_no_values(self, values: Mapping[Symbol, Expression], free: Sequence[Symbol]) -> None:
        """Raise ``NoClosedForm`` if a sum that diverges at large indices has a value other than 0 at the first ones."""
        for place in product(range(3), repeat=len(free)):
            point = {s: value.subs(dict(zip(free, place, strict=True))) for s, value in values.items()}
            with suppress(UndefinedTerm, Divergent):
                if not self.closed(point).is_trivial_zero():
                    raise NoClosedForm(f"the sum diverges at large indices, but converges at {point}")

    def _defined_cases(self, cases: Sequence[Mapping[Symbol, Expression]], splits: int) -> dict[int, Expression]:
        """Return the closed form for each case in which the terms are defined, by its number."""
        parts, divergence = {}, None
        for number, values in enumerate(cases):
            try:
                parts[number] = self.closed(values, splits)
            except UndefinedTerm:
                continue
            except Divergent as error:
                divergence = error
        if divergence is not None and parts:
            raise NoClosedForm("the sum diverges at some values of the indices, and converges at others")
        if not parts:
            raise divergence or UndefinedTerm("a term is undefined inside the range of summation")
        return parts

    def _general(self, values: Mapping[Symbol, Expression], free: Sequence[Symbol]) -> tuple[Cone, Element]:
        """Return the formula for general values of the free indices, in the ring."""
        cone = orthant(self._expression, free, values)
        ground = cone.ground
        scales: Scales = []
        ground.substitutes = self._substitutes
        bindings = {}
        for symbol, value in values.items():
            *slopes, constant = cast("list[int]", integer_form(value, free))
            bindings[symbol] = sum((ground.index(i) * a for i, a in enumerate(slopes, 1)), ground.point(constant))
        element = SummandReader(cone, bindings, len(free) + 1, scales)(self._expression)
        origin = {i: ground.point(0) for i in range(ground.width)}
        for lead, logarithms, stride in scales:
            rate, exponent = lead.rate * int(not lead.factorials), ground.substitute(lead.exponent, origin)
            self.scales.append(
                PartialSumScale(ground.expression(rate), ground.expression(exponent), logarithms, stride)
            )
        return cone, defined(cone, element)

    def _finished(self, cone: Cone, element: Element, count: int) -> Element:
        """Remove definite sums, evaluate limits, and write the rest in independent sums; ``count`` indices are free."""
        for position in range(count, 0, -1):
            element = without_definite_sums(cone, element, position, everywhere=False)
        element = with_harmonic_sums(cone, with_known_limits(cone, element))
        if count > 1 and is_zero(cone, whole := canonical(cone, element)):
            return Element({}, whole.conditions)
        for position in range(count, 0, -1):
            element = synchronised(cone, element, position, alone=True)
        element = with_values(cone, element, self._keep_sums)
        if any(isinstance(atom, ConstantAtom) for atom in element.atoms()):
            element = with_constant_atoms(cone, element)
        return defined(cone, with_harmonic_sums(cone, independent(cone, element), halves=True))

    def _with_exceptions(
        self, cone: Cone, element: Element, values: Mapping[Symbol, Expression], free: Sequence[Symbol], splits: int
    ) -> Expression:
        """Write the general form, corrected at the values of the indices that its conditions exclude."""
        starts = dict.fromkeys(range(1, len(free) + 1), 0)
        for form in element.conditions:
            if cone.sign(form) <= 0 or not form.positions <= set(starts):
                raise SignChange(form)
            position = min(form.positions)
            starts[position] = max(starts[position], -(form.constant // form.slopes[position]))
        self.reach = max([self.reach] + [start + _CHECKED_BEYOND for start in starts.values()])
        special = {}
        for position, start in starts.items():
            for k in range(start):
                if self._divides_by_zero(place := _put(values, free[position - 1], SR(k))):
                    self._divergent.append(place)
                    continue
                try:
                    special[position, k] = self.closed(place, splits)
                except UndefinedTerm:
                    if len(free) == 2 and (first := self._until_pole(place, free[2 - position], splits)):
                        special[position, k] = add_all(first)
                except Divergent:
                    self._divergent.append(place)

        def guarded(form: AffineForm) -> bool:
            if len(form.positions) > 1:
                return bool(special) and form.leading * form.constant <= 0
            return (min(form.positions), -form.constant * form.leading) in special

        result = SumWriter(cone, dict(enumerate(free, 1)), guarded)(element)
        for position, index in enumerate(free, 1):
            result = self._corrected(result, index, free, {k: v for (p, k), v in special.items() if p == position})
        return result

    def _until_pole(self, values: Mapping[Symbol, Expression], index: Symbol, splits: int) -> list[Expression]:
        """Return the first values, each with its Kronecker delta, of a sum whose range later takes in a pole."""
        first: list[Expression] = []
        with suppress(UndefinedTerm):
            for k in range(self.reach):
                first.append(kronecker_delta(index, k) * self.closed(_put(values, index, SR(k)), splits))
        return first

    def _divides_by_zero(self, values: Mapping[Symbol, Expression]) -> bool:
        """Tell whether a summand has a denominator that is zero at these indices, even if its range is empty."""
        if len(values) > 1:
            return False
        bodies = (part.operands()[0] for part in subexpressions(self._expression) if is_sum(part))
        powers = (f.operands() for body in bodies for f in factors(body) if f.operator() is operator.pow)
        below = (base for base, exponent in powers if (as_integer(exponent) or 0) < 0 and base.is_polynomial(*values))
        return any(is_plain(base) and base.subs(dict(values)).is_trivial_zero() for base in below)

    def _corrected(
        self, general: Expression, index: Symbol, free: Sequence[Symbol], values: Mapping[int, Expression]
    ) -> Expression:
        """Return ``general`` with these first ``values``; a run of wrong values that are all zero takes one step."""
        others, errors = [s for s in free if s is not index], {}
        for k, value in values.items():
            found = specialised(general, {index: k})
            if not self._agree(value, found, others):
                errors[k] = value - found
        zeros = next((k for k, value in values.items() if not value.is_trivial_zero()), max(values, default=-1) + 1)
        if sum(k < zeros for k in errors) > 1:
            general, errors = unit_step(index - zeros) * general, {k: e for k, e in errors.items() if k >= zeros}
        return general + add_all(kronecker_delta(index, k) * error for k, error in errors.items())

    def _agree(self, a: Expression, b: Expression, indices: Sequence[Symbol]) -> bool:
        """Tell whether two closed forms are proved equal. An exception that is written without need adds zero."""
        if (a - b).is_trivial_zero():
            return True
        try:
            compare(a, b, self.places(indices), self.scales)
        except Refuted:
            return False
        difference = (a - b).expand()
        if proved_zero(difference, indices) or is_identically_zero(difference):
            return True
        return not difference.variables() and reduced_constants(difference).expand().is_trivial_zero()

    def _by_residues(self, values: Mapping[Symbol, Expression], index: Symbol, modulus: int, splits: int) -> Expression:
        """Evaluate each class of residues of an index; if one formula serves them all, it needs no ``floor``."""
        cases = [_put(values, index, modulus * index + r) for r in range(modulus)]
        quotient, parts = floor(index / modulus), list(self._defined_cases(cases, splits).items())
        self.reach = max(self.reach, 4 * modulus)
        if len(parts) == modulus:
            common = specialised(parts[0][1], {index: index / modulus})
            if all(
                proved_zero(common.subs({index: modulus * index + r}) - value, _free(values)) for r, value in parts[1:]
            ):
                return _tidy(common)
        return add_all(
            ((1 + (-1) ** r * SR(-1) ** index) / 2 if modulus == 2 else kronecker_delta(index - modulus * quotient, r))
            * value.subs({index: quotient})
            for r, value in parts
        )

    def _by_order(self, values: Mapping[Symbol, Expression], a: Symbol, b: Symbol, splits: int) -> Expression:
        """Evaluate the cases ``a <= b`` and ``b < a``."""
        orders = [(a, b), (b, a)]
        cases = [_put(values, large, small + large + gap) for gap, (small, large) in enumerate(orders)]
        parts = self._defined_cases(cases, splits)
        return add_all(_within(value, *orders[gap], gap, _free(values)) for gap, value in parts.items())


def _free(values: Mapping[Symbol, Expression]) -> list[Symbol]:
    return sorted({s for value in values.values() for s in value.variables()}, key=natural_order)


def _put(values: Mapping[Symbol, Expression], index: Symbol, image: Expression) -> dict[Symbol, Expression]:
    return {symbol: value.subs({index: image}) for symbol, value in values.items()}


def proved_zero(expression: Expression, indices: Sequence[Symbol]) -> bool:
    """Tell whether the closed form of an expression is zero at all values of the indices."""
    try:
        return Cases(expression, True).closed({index: index for index in indices}, _MOST_SPLITS).is_trivial_zero()
    except (NoClosedForm, Divergent, ZeroDivisionError):
        return False


def _tidy(expression: Expression) -> Expression:
    return expression.factor() if is_plain(expression) and expression.variables() else expression


def specialised(expression: Expression, values: Mapping[Symbol, Expression]) -> Expression:
    """Substitute for some indices, or raise ``NoClosedForm``."""
    try:
        return expression.subs(dict(values))
    except (ValueError, RuntimeError, ArithmeticError):
        raise NoClosedForm(f"the closed form that was derived is undefined at {values}") from None


def _within(value: Expression, small: Symbol, large: Symbol, gap: int, indices: Sequence[Symbol]) -> Expression:
    """Undo the substitution of one case; the result must have a value, zero, in the other case too."""
    step = unit_step(large - small - gap)
    safe = step * value.subs({large: max_symbolic(large - small - gap, 0)})
    plain = step * _tidy(value.subs({large: large - small - gap}))
    wild = SR.wild()
    entire, places = plain.subs({factorial(wild): gamma(wild + 1)}), grid(indices, _CHECKED_BEYOND)
    outside = [place for place in places if place[large] < place[small] + gap]
    for candidate in (plain, entire, safe, _without_poles(entire, indices)):
        with suppress(NoClosedForm):
            compare(safe, candidate, places)
            compare(SR.zero(), candidate, outside)
            return candidate
    return safe


def _without_poles(expression: Expression, indices: Sequence[Symbol]) -> Expression:
    """Put 1 for each linear denominator where it vanishes."""
    if expression.operator() is operator.pow and (as_integer(expression.operands()[1]) or 0) < 0:
        base, exponent = expression.operands()
        if base.variables() and is_plain(base) and (numbers := integer_form(base, indices)):
            if min(numbers) < 0:
                return (base + kronecker_delta(base, 0)) ** exponent
            return expression if numbers[-1] else max_symbolic(base, 1) ** exponent
    return rebuilt(expression, lambda operand: _without_poles(operand, indices))
