r"""
The expansion of a hypergeometric series in the regulator, in closed form or as sums

In: the term `A(n)` of `F = \sum_n A(n) \, x^n`, and an order. Out: the coefficients of the powers of `\varepsilon`. The
part of the term that is free of `n`, with its Gamma functions, is expanded apart and multiplied in at the end.

**As sums.** The term itself is expanded in nested sums, as in [BSS2021]_, and each coefficient is summed over `n`. This
always works. An :class:`Origin` records the series, since its values far from the origin need its differential system.

**In closed form.** If the indices fall into groups that share no factor, `F` is a product, and each factor is expanded
as far as the leading powers of the others require. A factor becomes a germ (:mod:`~hypsage.holonomic.germ_of_term`) for
:class:`hypsage.closed_forms.GermSolver`. If a block of its system has no hyperexponential solution, two other germs are
tried: that of the whole term, whose polynomial factor may annihilate the block, and that of the term with symbols for
the roots of its irreducible factors. Before all this, special cases with fewer variables and with numbers for the
parameters are solved, since they show quickly when there is no closed form. The product is compared with the terms of
`F`.

**Sequences.** A formula that holds terms in some indices, and is not summed, is expanded term by term.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.expansion.expand_series import closed_expansion
    sage: from hypsage.terms.formula_to_term import read_term
    sage: n, eps = var("n eps")
    sage: term = read_term(parse("pochhammer(eps, n)^2/(pochhammer(1 + eps, n)*n!)"), [n])
    sage: series, form = closed_expansion(term, [x], eps, 2)
    sage: series.coefficients, form
    ([1, 0, dilog(x)], 'polylogarithms')
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple, TypeVar

from sage.misc.misc_c import prod
from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage import closed_forms, holonomic
from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    as_integer,
    depends_on,
    head_name,
    multiply_all,
    sample_values,
    subexpressions,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import Coefficients
from hypsage.algebra.work_meter import Meter
from hypsage.errors import InputError, LimitExceeded, NoClosedForm
from hypsage.expansion.exact_coefficient import regulator_generator
from hypsage.expansion.expand_term import term_expansion
from hypsage.formulas import constant_valuation, expand_constant, principal_subs
from hypsage.functions import is_product, is_sum, range_sum, with_values
from hypsage.terms import (
    Term,
    face,
    index_bounds,
    pochhammer_form,
    read_term,
    simplest_parts,
    specialize,
    with_symbolic_roots,
)

T = TypeVar("T")


class ExpandedSeries(NamedTuple):
    """
    A series with symbolic coefficients, the class of functions in them, and the origins of their infinite sums.

    If it is in normal form, ``plain`` is the series before that.
    """

    series: Laurent
    form: str
    origins: Sequence[Origin] = ()
    plain: Laurent | None = None


def expand_coefficient(term: Term, eps: Symbol, order: int) -> ExpandedSeries:
    """Return the expansion of the term itself."""
    return _with_constant(term, eps, order, lambda bare, k: ExpandedSeries(term_expansion(bare, eps, k), "sums"))


def expand_function(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int, form: str) -> ExpandedSeries:
    """Return the expansion of the series; ``form`` is "closed", "sums" or "auto"."""
    if form not in ("closed", "sums", "auto"):
        raise InputError(f'form must be "closed", "sums" or "auto", not {form!r}')
    if eps in set(variables):
        raise InputError(f"cannot expand in {eps}, which is a variable of the series")
    term.require_series()

    def expand(bare: Term, reach: int) -> ExpandedSeries:
        if form != "sums":
            try:
                return ExpandedSeries(*closed_expansion(bare, variables, eps, reach))
            except (NoClosedForm, LimitExceeded):
                if form == "closed":
                    raise
        series = term_expansion(bare, eps, reach).map(lambda c: series_sum(bare, variables, c))
        sums = {k: total for k, total in series.items() if is_sum(total)}
        return ExpandedSeries(series, "sums", [whole_origin(bare, variables, eps)._replace(sums=sums)] if sums else [])

    return _with_constant(term, eps, order, expand)


def without_constant(term: Term) -> Term:
    """Return the term with the constant 1."""
    return Term(term.domain, len(term.gens), SR.one(), term.rational, term.bases, term.chains)


def _with_constant(
    term: Term, eps: Symbol, order: int, expand: Callable[[Term, int], ExpandedSeries]
) -> ExpandedSeries:
    bare = without_constant(term)
    if not term.constant.has(eps):
        result = expand(bare, order)
        return result._replace(series=result.series.map(lambda c: c * term.constant))
    result = expand(bare, order - constant_valuation(term.constant, eps))
    constant = expand_constant(term.constant, eps, order - result.series.start)
    return result._replace(series=result.series * constant if result.series.coefficients else Laurent(order + 1, []))


class Origin(NamedTuple):
    """
    The series whose expansion some infinite sums are, in symbolic expressions alone.

    ``sums`` gives the sum for each power of the regulator. ``values`` gives what
    has since been put for each variable and parameter. Without ``variables``, it
    is the term itself that was expanded, and ``values`` has the indices instead.
    """

    coefficient: Expression
    indices: tuple[Symbol, ...]
    variables: tuple[Symbol, ...]
    values: dict[Symbol, Expression]
    sums: dict[int, Expression]

    def term(self) -> Term:
        """Return the term of the series."""
        return read_term(self.coefficient, self.indices)

    def subs(self, values: dict[Symbol, Expression]) -> Origin:
        """Return the origin of the sums after a substitution."""
        return self._replace(
            values={symbol: principal_subs(image, values) for symbol, image in self.values.items()},
            sums={k: total.subs(values) for k, total in self.sums.items()},
        )

    def parameters(self) -> dict[Symbol, Expression]:
        """Return those of ``values`` that belong to parameters."""
        return {s: image for s, image in self.values.items() if s not in {*self.variables, *self.indices}}

    def is_special(self, eps: Symbol | None = None) -> bool:
        """
        Tell whether the values of the parameters may give a factor of the term a new zero or pole.

        The coefficients then need not be the limits of the general ones: `(c + \\epsilon)/(c + 2\\epsilon)`
        starts with 1, but at `c = 0` it is 1/2. With ``eps``, only factors that hold it count.
        """
        parameters = self.parameters()
        for part in subexpressions(self.coefficient) if parameters else ():
            is_gamma = head_name(part) in ("pochhammer", "lower_pochhammer", "gamma", "factorial", "binomial")
            is_divisor = part.operator() is operator.pow and not (as_integer(part.operands()[1]) or 0) > 0
            for factor in part.operands()[:1] if is_divisor or is_product(part) else part.operands() * is_gamma:
                if depends_on(factor, parameters) and (eps is None or factor.has(eps)):
                    try:
                        value = factor.subs({s: 0 for s in factor.variables()} | parameters).expand()
                    except (ValueError, ZeroDivisionError):
                        return True
                    if eps is not None and is_gamma and len(self.indices) == 1 and (as_integer(value) or 0) > 0:
                        continue
                    if as_integer(value) is not None if is_gamma else not value.variables():
                        return True
        return False


def whole_origin(term: Term, variables: Sequence[Symbol], eps: Symbol) -> Origin:
    """Return the origin of a whole expansion, without its sums."""
    values = {symbol: symbol for symbol in {*(variables or term.indices), *term.parameters} - {eps}}
    return Origin(pochhammer_form(term, keep_products=True), term.indices, tuple(variables), values, {})


def series_sum(term: Term, variables: Sequence[Symbol], summand: Expression) -> Expression:
    """Return the sum of ``summand * x^n`` over the indices at which ``term`` can be nonzero."""
    total = summand * multiply_all(x**n for x, n in zip(variables, term.indices, strict=True))
    # The finite sums are written out, so they go inside the infinite ones.
    ranges = reversed(list(zip(term.indices, index_bounds(term), strict=True)))
    for index, bound in sorted(ranges, key=lambda pair: pair[1] is None):
        total = range_sum(total, index, 0, infinity if bound is None else bound)
    return total


def closed_expansion(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int) -> tuple[Laurent, str]:
    """Return the series through ``eps^order``, without ``term.constant``, and the class of its functions."""
    regulator_generator(term, eps)
    with Meter().running():
        return _expansion(term, variables, eps, order)


def _expansion(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int) -> tuple[Laurent, str]:
    _try_special_cases(term, variables, eps, order)
    factors, reach = _prepared(term, variables, eps, order)
    product, is_polylogarithmic = Laurent(order + 1, []), True
    if reach >= 0:
        series = []
        for factor in factors:
            formulas = [factor.coefficient(factor.start + k) for k in progress(range(reach + 1), "closed form")]
            series.append(Laurent(factor.start, map(factor.written, formulas)))
            is_polylogarithmic &= all(formula.is_polylogarithmic for formula in formulas)
        product = prod(series[1:], series[0])
    # The powers between the bound and the first term are compared too.
    start = min(product.start, sum(factor.bound for factor in factors))
    if start <= order:
        numbers = Coefficients(term.domain, (*variables, eps), len(variables) + 1)
        padded = Laurent(start, [SR.zero()] * (product.start - start) + product.coefficients)
        closed_forms.compare_with_series(
            padded, lambda n: numbers.convert(term.value(n)), numbers.field, len(variables)
        )
    return product, "polylogarithms" if is_polylogarithmic else "iterated integrals"


def _prepared(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int) -> tuple[list[_SeriesFactor], int]:
    """Return factors that have closed forms, and how many orders of each are needed beyond the first."""
    if not term.rational:
        return [], -1
    factors = [_SeriesFactor(part, its_variables, eps) for part, its_variables in simplest_parts(term, variables)]
    reach = order - sum(factor.start for factor in factors)
    for factor in factors:
        factor.prepare(factor.start + reach)
    # A factor is needed only as far as the leading powers of the others allow.
    for factor in factors:
        while reach >= 0 and factor.vanishes(factor.start):
            factor.start, reach = factor.start + 1, reach - 1
    for factor in factors if reach >= 0 else []:
        factor.require(factor.start + reach)
    return factors, reach


def _try_special_cases(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int) -> None:
    """Raise ``NoClosedForm`` if there is none with numbers for the parameters, or with zero for some variables."""
    symbols, places = [s for s in term.parameters if s not in {eps}], range(len(variables))
    sample = specialize(term, sample_values(symbols)) if symbols else term
    for size in range(1, len(variables) + bool(symbols)):
        for group in combinations(places, size):
            try:
                _prepared(face(sample, group), [variables[i] for i in group], eps, order)
            except NoClosedForm as error:
                raise closed_forms.in_special_case(
                    error, symbols, [variables[i] for i in places if i not in group]
                ) from None


class _SeriesFactor:
    """The expansion of one series, with no power of ``eps`` below ``start``, which rises from ``bound``."""

    def __init__(self, term: Term, variables: Sequence[Symbol], eps: Symbol) -> None:
        self._term, self._variables, self._eps = term, variables, eps
        self._series = holonomic.TermGerm(term, variables, eps, split=True)
        self._roots: dict[Symbol, Expression] = {}
        self._refusal: NoClosedForm | None = None
        self.start = self.bound = self._series.start

    def prepare(self, order: int) -> None:
        """Get ready for the coefficients through ``order``."""
        self._order = order
        self._solver = closed_forms.GermSolver(self._series.germ, max(order, self._series.start), self._series.scales)

    def _attempt(self, action: Callable[[closed_forms.GermSolver], T]) -> T:
        while True:
            try:
                return action(self._solver)
            except closed_forms.Obstructed as obstacle:
                self._series = self._next_series(obstacle)
                self.prepare(self._order)

    def _next_series(self, obstacle: closed_forms.Obstructed) -> holonomic.TermGerm:
        """Return a series that may avoid ``obstacle``, or raise ``NoClosedForm``."""
        if self._refusal:
            raise self._refusal from None
        if self._series.is_split:
            # The prefactor may annihilate the block; the system of the whole term decides.
            return holonomic.TermGerm(self._term, self._variables, self._eps, split=False)
        self._refusal = closed_forms.refusal(obstacle, self._series.germ)
        if not obstacle.form.search.at_origin.irregular:
            term, self._roots = with_symbolic_roots(self._term, self._variables, self._eps)
            with suppress(NoClosedForm):
                if self._roots:
                    _try_special_cases(term, self._variables, self._eps, self._order)
                    return holonomic.TermGerm(term, self._variables, self._eps, split=True)
        raise self._refusal from None

    def require(self, power: int) -> None:
        """Raise ``NoClosedForm`` if a quick test shows that there is none through ``power``."""
        self._attempt(lambda solver: solver.require(power))

    def vanishes(self, power: int) -> bool:
        """Tell whether a coefficient is zero."""
        return self._attempt(lambda solver: solver.vanishes(power))

    def coefficient(self, power: int) -> closed_forms.Coefficient:
        """Return one coefficient."""
        return self._attempt(lambda solver: solver.coefficient(power))

    def written(self, formula: closed_forms.Coefficient) -> Expression:
        """Return a coefficient as a symbolic expression."""
        return with_values(formula.expression().subs(self._roots)) if self._roots else formula.expression()
