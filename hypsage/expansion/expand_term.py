r"""
The Laurent expansion of a hypergeometric term in the regulator, right at every index

A term in Ore-Sato form goes in: a rational function, times powers, times products up to linear forms of the indices. A
series comes out whose coefficients are one term that is free of the regulator, times rational functions, single sums
and Kronecker deltas (section 5.1 of [BSS2021]_). The term is split into factors, each is expanded by itself, and the
series are multiplied:

- all that depends on one linear form, by :mod:`~hypsage.expansion.expand_linear_form`;
- each other polynomial in the indices and the regulator. Its lowest order may vanish at some indices, so a negative
  power has one case for each coefficient that can be the first not to vanish;
- a factor `\epsilon^{s n}`, whose coefficients are Kronecker deltas;
- what is free of the indices.

The result is compared with the exact expansion at two points.

EXAMPLES::

    sage: from hypsage import ProductSolution
    sage: F = ProductSolution("1/(m^2 + n + eps)", "m, n").term_expansion("eps", 0)
    sage: F[-1].subs(m=0, n=0), F[0].subs(m=2, n=1)
    (1, 1/5)
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from itertools import product
from math import prod
from typing import NamedTuple

from sage.functions.generalized import kronecker_delta, unit_step
from sage.functions.other import abs_symbolic
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageFraction, SageNumber, SagePolynomial, Symbol
from hypsage.algebra.expressions import same_number, sample_values
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import Form, dot, factor, integer_linear, involves, substitute, unit_vector
from hypsage.errors import InputError
from hypsage.expansion.exact_coefficient import fraction_series, powers_of, regulator_generator, valuation
from hypsage.expansion.expand_linear_form import FormFactors, Powers
from hypsage.terms import Recipe, Run, Term, bound_symbol, pochhammer_form, recipe_of, specialize

#: The most indices at which a term is evaluated to find its true lowest order. Beyond, leading zeros may go unnoticed.
_MOST_CHAMBERS = 5000


class _TermFactor(NamedTuple):
    """A factor's lowest power of the regulator, and its expansion up to a given ``O`` term."""

    valuation: int
    series: Callable[[int], Laurent]


def term_expansion(term: Term, eps: Symbol, order: int) -> Laurent:
    """Return the term, without its ``constant``, through ``eps^order``."""
    if not term.rational:
        return Laurent(order + 1, [])
    split = _SplitTerm(term, eps)
    length = order + 1 - sum(f.valuation for f in split.factors)
    if length <= 0:
        return Laurent(order + 1, [])
    parts = [f.series(f.valuation + length) for f in split.factors]
    outer = pochhammer_form(split.outer.term(), keep_products=True)
    _verify(term, eps, outer, parts, split.reach)
    result = reduce(operator.mul, parts).stripped(lambda c: c.is_trivial_zero())
    lowest = split.true_valuation()
    kept = [outer * c for k, c in result.items() if lowest is None or k >= lowest]
    return Laurent(order + 1 - len(kept), kept)


def _verify(term: Term, eps: Symbol, outer: Expression, parts: list[Laurent], reach: int) -> None:
    """Compare with the exact expansion at the origin and at a point past all exceptions."""
    values = sample_values(set(term.parameters) - {eps})
    sampled = specialize(term, values) if values else term
    for point in ((0,) * len(term.gens), tuple(reach + 1 + i for i in range(len(term.gens)))):
        if not sampled.is_defined_at(point) or sampled.vanishes_at(point):
            continue
        where = values | dict(zip(term.indices, point, strict=True))
        found = reduce(operator.mul, (part.map(operator.methodcaller("subs", where)) for part in parts))
        exact = dict(fraction_series(sampled.value(point), regulator_generator(sampled, eps), found.prec).items())
        scale = outer.subs(where) * term.constant.subs(values) / sampled.constant
        computed = {k: c * scale for k, c in found.items()}
        for k in {*exact, *computed}:
            if not same_number(computed.get(k, 0), sampled.domain.expression(exact.get(k, 0))):
                raise RuntimeError(f"internal error: the expansion is wrong at {point} in order {k}")


class _SplitTerm:
    """A term as ``outer``, which is free of the regulator, times ``factors``."""

    def __init__(self, term: Term, eps: Symbol) -> None:
        self.term, self.domain = term, term.domain
        self.eps = regulator_generator(term, eps)
        self.outer = Recipe(term.indices)
        self.factors: list[_TermFactor] = []
        #: No exception lies past this value of a linear form.
        self.reach = 0
        #: Whether the order in the regulator is constant on regions that all meet a small box of indices.
        self._has_finitely_many_chambers = not term.walls()
        #: For each linear form, its multiplicands and its polynomials.
        self._groups: dict[Form, tuple[Powers, Powers]] = defaultdict(lambda: ([], []))
        self._split_chains()
        self._split_rational()
        for form, (multiplicands, polynomials) in self._groups.items():
            self._add_form(form, multiplicands, polynomials)

    def _moves(self, element: SageFraction) -> bool:
        """Tell whether an element holds the regulator."""
        return self.eps is not None and involves(element, [self.eps])

    def _split_chains(self) -> None:
        write = self.domain.expression
        for chain in self.term.chains:
            if self._moves(chain.polynomial):
                self._groups[chain.form][0].append((chain.polynomial, chain.exponent))
            else:
                self.outer.runs.append(Run(write(chain.polynomial), chain.form, 0, chain.exponent))
        for i, base in enumerate(recipe_of(self.term).bases):
            unit, parts = factor(self.domain(base))
            self.outer.bases[i] = write(prod(self.domain.field(p) ** e for p, e in parts if not self._moves(p)) * unit)
            for polynomial, exponent in parts:
                if polynomial == self.eps:
                    self._add_rising_powers(self.term.indices[i], exponent)
                elif self._moves(polynomial):
                    self._groups[unit_vector(len(self.term.gens), i)][0].append((polynomial, exponent))

    def _add_rising_powers(self, index: Symbol, step: int) -> None:
        """Add the factor ``eps^(step * index)``."""
        if step < 0:
            raise InputError(f"the term has poles whose order grows with {index}, so it has no Laurent expansion")
        self._has_finitely_many_chambers = False

        def series(prec: int) -> Laurent:
            return Laurent(0, (SR.zero() if k % step else kronecker_delta(index, k // step) for k in range(prec)))

        self.factors.append(_TermFactor(0, series))

    def _split_rational(self) -> None:
        unit, parts = factor(self.term.rational)
        fixed = self.domain.field(unit)
        moving = self.domain.field.one()
        for polynomial, exponent in parts:
            power = self.domain.field(polynomial) ** exponent
            if not self._moves(polynomial):
                fixed *= power
            elif not involves(polynomial, self.term.gens):
                moving *= power
            elif linear := integer_linear(polynomial, self.term.gens, self.domain.ring.gen(0)):
                self._groups[linear[0]][1].append((linear[1], exponent))
            else:
                self._has_finitely_many_chambers = False
                self.factors.append(self._polynomial_power(polynomial, exponent))
        self.outer.factor = self.domain.factored(fixed)
        self.factors.append(
            _TermFactor(
                valuation(moving, self.eps),
                lambda prec: fraction_series(moving, self.eps, prec).map(self.domain.factored),
            )
        )

    def _never_vanishes(self, polynomial: SagePolynomial) -> bool:
        """Look for a monomial in the parameters whose coefficient has one sign at all indices."""
        rank = len(self.term.gens)
        by_parameters: dict[tuple[int, ...], dict[tuple[int, ...], SageNumber]] = defaultdict(dict)
        for exponents, c in polynomial.dict().items():
            by_parameters[tuple(exponents)[rank + 1 :]][tuple(exponents)[1 : rank + 1]] = c
        return any(
            (0,) * rank in part and all((q := c / part[(0,) * rank]) in QQ and QQ(q) > 0 for c in part.values())
            for part in by_parameters.values()
        )

    def _polynomial_power(self, polynomial: SagePolynomial, exponent: int) -> _TermFactor:
        """Expand a power, with one case for each coefficient that can be the first not to vanish."""
        values = [self.domain.factored(c) for c in powers_of(polynomial, self.eps)]
        cases, condition = [], SR.one()
        for k, coefficient in enumerate(powers_of(polynomial, self.eps)):
            if exponent > 0 or (coefficient and self._never_vanishes(coefficient)):
                cases.append((k, condition, values[k:]))
                break
            if coefficient:
                vanishes = kronecker_delta(values[k], 0)
                cases.append((k, condition * (1 - vanishes), [values[k] + vanishes, *values[k + 1 :]]))
                condition *= vanishes
        lowest = min(k * exponent for k, _, _ in cases)

        def series(prec: int) -> Laurent:
            length = prec - lowest
            terms = (
                (Laurent(k, (rest + [SR.zero()] * length)[:length]) ** exponent).map(weight.__mul__)
                for k, weight, rest in cases
            )
            return reduce(operator.add, terms)

        return _TermFactor(lowest, series)

    def _runs(self, group: FormFactors, form: Form) -> list[Run]:
        return [Run(self.domain.expression(p), form, 0, e) for p, e in group.regular]

    def _add_form(self, form: Form, multiplicands: Powers, polynomials: Powers) -> None:
        group = FormFactors(self.domain, self.eps, multiplicands, polynomials)
        length, running, is_mixed = SR(dot(form, self.term.indices)), bound_symbol(self.term), min(form) < 0
        self.reach = max(self.reach, group.start)
        if not (is_mixed and group.has_integer_roots):
            self.outer.runs += self._runs(group, form)
            self.factors.append(
                _TermFactor(group.valuation, lambda prec: group.series(prec, length, running, is_mixed))
            )
            return
        # The expansion has another shape on each side of the line where the form vanishes.
        self._has_finitely_many_chambers = False
        j = self.domain.ring.gen(0)
        mirrored = FormFactors(
            self.domain,
            self.eps,
            [(substitute(p, {j: -1 - j}), -e) for p, e in multiplicands],
            [(substitute(p, {j: -j}), e) for p, e in polynomials],
        )
        lowest, size = min(group.valuation, mirrored.valuation), abs_symbolic(length)

        def side(part: FormFactors, weight: Expression, prec: int) -> Laurent:
            index = self.term.indices[0]
            regular = pochhammer_form(Recipe((index,), runs=self._runs(part, (1,))).term(), keep_products=True)
            series = part.series(max(prec, part.valuation), size, running, False)
            return series.map((weight * regular.subs({index: size})).__mul__)

        self.factors.append(
            _TermFactor(
                lowest, lambda prec: side(group, unit_step(length), prec) + side(mirrored, unit_step(-length - 1), prec)
            )
        )

    def true_valuation(self) -> int | None:
        """Return the lowest order over all indices, where a small box holds every case of it."""
        rank = len(self.term.gens)
        if not self._has_finitely_many_chambers or (self.reach + 1) ** rank > _MOST_CHAMBERS:
            return None
        points = [p for p in product(range(self.reach + 1), repeat=rank) if self.term.is_defined_at(p)]
        values = [self.term.value(point) for point in points]
        if len(points) < (self.reach + 1) ** rank or not all(values):
            return None
        return min(valuation(value, self.eps) for value in values)
