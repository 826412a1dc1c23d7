r"""
An expansion with the record of where it came from, and its values

The coefficients of `F = \sum_k c_k \epsilon^k` do not always give its values. So three things are kept beside them:

- the *formula* of which they are the expansion. At a singular point, or at special values of parameters, the limits of
  the `c_k` are not the expansion of the value, and the formula is expanded anew there (:mod:`.formula_at_point`);
- the *origins* of their infinite sums, and their *preimage* before a substitution (:mod:`.coefficient_values`).

Arithmetic acts on the formula and on the preimage as it does on the coefficients.

EXAMPLES:

At `c = 0`, `(c + \epsilon)/(c + 2\epsilon)` is not the limit of its expansion `1 - \epsilon/c + \dots`::

    sage: from hypsage import EpsilonSeriesRing
    sage: EpsilonSeriesRing("eps")("(c + eps)/(c + 2*eps)", order=1).subs(c=0)
    1/2 + O(eps^2)
"""

from __future__ import annotations

import operator
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from sage.rings.infinity import infinity
from sage.symbolic.ring import SR

from hypsage import closed_forms
from hypsage._types import Expression, Integer, PlusInfinity, SageBall, Symbol
from hypsage.algebra.expressions import Key, add_all, as_integer, depends_on, distinct, distinct_subexpressions
from hypsage.errors import HypsageError, InputError, NoClosedForm
from hypsage.expansion.coefficient_values import (
    Preimage,
    enclose_coefficients,
    form_of,
    moved_variables,
    origin_values,
    placeholder,
    substitute_coefficients,
    whole_sum,
)
from hypsage.expansion.expand_series import Origin, expand_coefficient, expand_function, whole_origin
from hypsage.expansion.formula_at_point import (
    has_singular_part,
    is_singular_far_out,
    is_singular_point,
    may_take_limits,
    needs_formula,
)
from hypsage.expansion.limits_of_series import expansion_at, is_elementary, values_at
from hypsage.expansion.real_region import region_of
from hypsage.expansion.whole_formula import UNKNOWN_REST, WholeFormula, combined, formula_of_series
from hypsage.formulas import (
    decide_zero,
    has_i0,
    homogeneous_degree,
    in_own_variables,
    in_real_functions,
    is_ball,
    is_small,
    simplified,
    substitute_all,
)
from hypsage.functions import clausen
from hypsage.terms import Term, specialize

Values = dict[Symbol, Expression]

#: The distance from a point at which a limit is taken.
_STEP = SR.symbol("_step")


class RecordedSeries(NamedTuple):
    """
    ``coefficients`` below ``eps^prec``, in the class of functions ``form``, and their record.

    ``variables`` are the symbols that grow along the ray on which the coefficients are continued, or ``None`` if nobody
    named them.
    """

    eps: Symbol
    coefficients: Mapping[int, Expression]
    prec: Integer | PlusInfinity
    form: str | None = None
    origins: Sequence[Origin] = ()
    variables: tuple[Symbol, ...] | None = None
    preimage: Preimage | None = None
    formula: WholeFormula | None = None

    def stored(self) -> tuple[Any, ...]:
        """Return the record as plain data: the last arguments of :class:`~hypsage.EpsilonSeries`."""
        preimage, formula = self.preimage and tuple(self.preimage), self.formula and self.formula.stored()
        return self.form, list(map(tuple, self.origins)), self.variables, preimage, None, formula

    def polynomial(self) -> Expression:
        """Return the known part."""
        return add_all(SR(c) * self.eps**k for k, c in self.coefficients.items())

    def source(self) -> Preimage:
        """Return the coefficients from which values are taken."""
        return self.preimage or Preimage(self.coefficients, self.variables, {})

    def provable(self) -> Mapping[int, Expression]:
        """Return the coefficients for the zero test: those before their rewriting, but without placeholders."""
        coefficients, variables, images = source = self.source()
        if images and any(map(_has_clausen_function, self.coefficients.values())) and source.is_near():
            with suppress(HypsageError):
                return dict(zip(coefficients, substitute_all([*coefficients.values()], images, variables), strict=True))
        return self.coefficients if images else coefficients

    def _whole(self) -> Origin | None:
        """Return the one series, or the one term, of which this is the expansion."""
        if self.formula and not self.formula.gives_values and self.formula.expression.is_symbol():
            return self.formula.series.get(self.formula.expression)
        return None

    def _remembered(self) -> WholeFormula | None:
        """Return the formula, which for an exact series is the series itself. A term that is not summed makes none."""
        if self.formula is None and self.prec == infinity and not any(map(is_ball, self.coefficients.values())):
            return WholeFormula(self.polynomial(), {}, {}, False)
        return None if (whole := self._whole()) and not whole.variables else self.formula

    def truncated(self, prec: int) -> RecordedSeries:
        """Return the series with a lower precision."""
        return self._replace(prec=min(self.prec, prec), formula=self.formula or self._remembered())

    def derived(
        self,
        operation: Callable[..., Mapping[int, Expression]],
        on_formulas: Callable[..., Expression],
        prec: Integer | PlusInfinity,
        *others: RecordedSeries,
    ) -> RecordedSeries:
        """Return the series that ``operation`` makes of the coefficients of this one and of ``others``."""
        operands, preimage, formula = (self, *others), None, None
        result = operation(*(s.coefficients for s in operands))
        known = [] if prec == infinity else [s._remembered() for s in operands]
        if known and (all(known) or any(f and f.gives_values for f in known)):
            formula = combined(on_formulas, [f or s._with_unknown_rest() for s, f in zip(operands, known, strict=True)])
        sources = [s.source() for s in operands]
        growing = _all_variables([source.variables for source in sources])
        if formula and formula.gives_values and growing and is_elementary(formula):
            # Elementary factors have their values in their coefficients, and the others must be continued.
            formula = formula._replace(gives_values=False)
            sources = [source._replace(variables=source.variables or ()) for source in sources]
        if not (formula and formula.gives_values):
            sources = [source.beside(growing) for source in sources]
        if any(s.preimage or source.images for s, source in zip(operands, sources, strict=True)):
            coefficients, _, images = zip(*sources, strict=True)
            preimage = _without_zeros(Preimage(operation(*coefficients), growing, dict(ChainMap(*images))), result)
        form = form_of((), *(s.form for s in operands))
        origins = {tuple(map(Key, origin.sums.values())): origin for s in operands for origin in s.origins}
        variables = _all_variables([s.variables for s in operands])
        return RecordedSeries(self.eps, result, prec, form, list(origins.values()), variables, preimage, formula)

    def _with_unknown_rest(self) -> WholeFormula:
        return WholeFormula(self.polynomial() + UNKNOWN_REST * self.eps**self.prec, {}, {})

    def simplified(self) -> RecordedSeries:
        """Return the normal form. Values are still taken from the coefficients as they were."""
        region = region_of(self.formula, self.eps) if self.formula and self.formula.gives_values else None
        source, forms = self.source(), simplified(self.coefficients, self.variables, region)
        if not source.is_near():
            # What vanishes for small values of the symbols need not vanish at the values of the placeholders.
            dropped = {k: c for k, c in self.coefficients.items() if k not in forms}
            forms |= {k: c for k, c in dropped.items() if not decide_zero(source.coefficients[k], source.variables)}
        elif self.preimage:
            # The zero test knows no relation among Clausen's functions of symbols, but it does among their origins.
            for k in [k for k, c in forms.items() if _has_clausen_function(c)]:
                if decide_zero(self.provable()[k], self.variables if source.images else source.variables):
                    del forms[k]
        return self._replace(coefficients=forms, preimage=source, formula=self.formula or self._remembered())

    def real(self) -> RecordedSeries:
        """Return the series in real functions. Values are still taken from the coefficients as they were."""
        if self.origins or self.form == "sums" or not (forms := in_real_functions(self.coefficients, self.variables)):
            return self
        return self._replace(coefficients={**self.coefficients, **forms}, preimage=self.source())

    def subs(self, images: Values) -> RecordedSeries:
        """Return the expansion with exact ``images`` for some symbols."""
        eps, whole, formula = self.eps, self._whole(), self._remembered()
        if whole and whole.subs(images).is_special() and not (formula and is_singular_point(formula, images, eps)):
            return self._expanded_again(whole.subs(images))
        has_side = any(map(has_i0, images.values()))
        if formula and self.prec < infinity and (has_side or needs_formula(formula, images, eps)):
            # Sums that were asked for stay sums, unless the result is a constant.
            form = "sums" if self.form == "sums" and any(v.variables() for v in images.values()) else "auto"
            try:
                return self._from_formula(formula, images, form)
            except (NoClosedForm, InputError):
                # The limits of the coefficients would take i0 for a real symbol.
                if has_side:
                    raise
                if not may_take_limits(formula, images, eps):
                    if formula.gives_values or (series := self._if_continuous(formula, images)) is None:
                        raise
                    return series
        try:
            series = self._along_curve(images) if self._needs_curve(formula, images) else self._substituted(images)
        except NoClosedForm:
            if formula and self._may_start_over(formula) and self.form == "polylogarithms":
                with suppress(HypsageError), closed_forms.keeping_roots():
                    return record_of_formula(formula, images, eps, int(self.prec - 1), "closed")
            raise
        # A series in normal form stays so; its preimage has no placeholders.
        is_normal = self.preimage and not self.preimage.images
        return series.simplified() if is_normal and any(c.variables() for c in series.coefficients.values()) else series

    def _from_formula(self, formula: WholeFormula, images: Values, form: str) -> RecordedSeries:
        """Return the expansion of ``formula`` with ``images`` put in."""
        _, variables, places = self.source()
        moved = [images.get(x, x) for x in variables or ()]
        stays = self.has_continued_part() and not places and all(z.variables() and is_small(z) for z in moved)
        if not stays:
            self._require_printed_rest(images)
        series = record_of_formula(formula, images, self.eps, int(self.prec - 1), form)
        if series.formula and series.formula.expression.has(UNKNOWN_REST):
            if is_singular_far_out(formula, images, self.eps):
                return self._limit_first(images)
        return series._replace(variables=moved_variables(variables or (), images), preimage=None) if stays else series

    def _limit_first(self, images: Values) -> RecordedSeries:
        """Put in the far symbolic values last. A limit in closed form with them would hold on one side of its cuts."""
        places = {s: placeholder(z) for s, z in images.items() if z.variables() and not is_small(z)}
        if not 0 < len(places) < len(images):
            raise NoClosedForm("no limit was found that holds for all values of the symbols; give numbers for them")
        return self.subs(images | places).subs({p: images[s] for s, p in places.items()})

    def has_continued_part(self) -> bool:
        """Tell whether the formula holds, as they are printed, coefficients whose values need a continuation."""
        return bool(self.formula and self.source().variables and self.formula.expression.has(UNKNOWN_REST))

    def _require_printed_rest(self, point: Mapping[Symbol, Expression | SageBall]) -> None:
        """Refuse values at which such coefficients may differ from the printed ones."""
        if not self.has_continued_part():
            return
        printed = Preimage(self.coefficients, (), {})
        with suppress(HypsageError):
            a, b = (enclose_coefficients(s, self.origins, self.eps, dict(point), 20) for s in (printed, self.source()))
            if all(0 in ball - b.get(k, 0) for k, ball in a.items()):
                return
        raise NoClosedForm(
            "no value was found for this combination of a formula with a solution that has none; "
            "put the values into each of them, and combine the results"
        )

    def _needs_curve(self, formula: WholeFormula | None, values: Values) -> bool:
        """Tell whether a limit at ``values`` may depend on how the placeholders follow from the symbols."""
        return bool(self.source().images) and (
            (not formula or has_singular_part(formula, values)) and self.source().needs_curve(values)
        )

    def _along_curve(self, values: Values) -> RecordedSeries:
        """Return the limit of the coefficients as the symbols approach ``values``, and their placeholders with them."""
        source = self.source()
        symbols = {s for c in source.coefficients.values() for s in c.variables()} - source.images.keys()
        symbols.update(s for image in source.images.values() for s in image.variables())
        if not any(values.get(s, s).variables() for s in symbols):
            steps = {s: _STEP / (1 + k * (k + 2)) for k, s in enumerate(sorted(symbols, key=str))}
            beside = {s: h if values[s].is_trivial_zero() else values[s] * (1 - h) for s, h in steps.items()}
            near = self._substituted(beside, is_printed=False)
            return near._replace(preimage=None, formula=None)._substituted({_STEP: SR.zero()})
        if (formula := self._remembered()) and self.prec < infinity:
            return self._from_formula(formula, values, "auto")
        raise NoClosedForm("no limit was found after an earlier substitution; give exact numbers for all symbols")

    def _may_start_over(self, formula: WholeFormula) -> bool:
        """Tell whether ``formula`` can stand in for coefficients that cannot be continued to a point."""
        return bool(formula.series and self.prec < infinity) and not self.has_continued_part()

    def _if_continuous(self, formula: WholeFormula, images: Values) -> RecordedSeries | None:
        """Return the formula with each series at its regularised value, if that is the limit of the coefficients."""
        with suppress(HypsageError):
            if is_singular_point(formula, images, self.eps):
                value = record_of_formula(formula.subs(images, self.eps), {}, self.eps, int(self.prec - 1), "closed")
                limit = self._substituted(images)
                powers = (k for k in {*value.coefficients, *limit.coefficients} if k < value.prec)
                gaps = (value.coefficients.get(k, 0) - limit.coefficients.get(k, 0) for k in powers)
                return value if all(decide_zero(gap, limit.variables) for gap in gaps) else None
        return None

    def _substituted(self, images: Values, is_printed: bool = True) -> RecordedSeries:
        """Return the limits of the coefficients, in their shortest functions if the result ``is_printed``."""
        coefficients, origins, preimage = substitute_coefficients(self.source(), self.origins, self.eps, images)
        variables, formula = self.variables and moved_variables(self.variables, images), None
        preimage = preimage and _without_zeros(preimage, coefficients)
        if is_printed and any(image.variables() and not image.is_symbol() for image in images.values()):
            plain, coefficients = coefficients, {k: in_own_variables(c, variables) for k, c in coefficients.items()}
            if any(coefficients[k] is not c for k, c in plain.items()):
                preimage = preimage or Preimage(plain, variables, {})
        if whole := self._whole():
            formula = formula_of_series(whole := whole.subs(images))
            if form_of(coefficients.values()) == "iterated integrals":
                coefficients = whole_sum(whole, self.eps, self.prec - 1) or coefficients
        elif self.formula:
            # It may be that only the limit of the formula exists, and the coefficients have taken it.
            with suppress(HypsageError):
                formula = self.formula.subs(images, self.eps)._replace(gives_values=False)
        series = RecordedSeries(self.eps, coefficients, self.prec, None, origins, variables, preimage, formula)
        return series.real() if is_printed else series

    def _expanded_again(self, whole: Origin) -> RecordedSeries:
        """Return the expansion of ``whole`` with the values of its parameters put in first."""
        eps, order, parameters = self.eps, int(self.prec - 1), whole.parameters()
        if any(depends_on(image, [*whole.variables, *whole.indices]) for image in parameters.values()):
            raise NoClosedForm("a parameter has a special value; put it in before the values that hold variables")
        term = specialize(whole.term(), parameters)
        series = record_of_term(term, whole.variables, eps, order, "sums" if self.origins else "auto")
        moved = {s: image for s, image in whole.values.items() if s not in parameters and Key(image) != Key(s)}
        return series._substituted(moved) if moved else series

    def balls(self, point: dict[Symbol, Expression | SageBall], digits: int) -> tuple[dict[int, SageBall], Integer]:
        """Return balls for the coefficients at ``point``, and the power below which they are known."""
        eps, whole, formula = self.eps, self._whole(), self._remembered()
        exact = {s: value for s, value in point.items() if not (is_ball(value) or has_i0(value))}
        if whole and not whole.variables and whole.subs(exact).is_special():
            return self._expanded_again(whole.subs(exact)).balls(point, digits)
        if formula and self.prec < infinity and needs_formula(formula, point, eps):
            self._require_printed_rest(point)
            try:
                series = values_at(formula, point, eps, int(self.prec - 1), digits)
                return dict(series.items()), series.prec
            except (NoClosedForm, InputError):
                if whole or not may_take_limits(formula, point, eps):
                    raise
        source = self.source()
        is_own = whole and whole.variables and not source.images
        # The branches of roots within roots are followed in thousands of steps, and the series is continued in a few.
        if whole and is_own and _has_nested_roots(*map(Key, source.coefficients.values())) and _keeps_ray(whole):
            with suppress(HypsageError):
                return origin_values(whole, eps, self.prec - 1, point, digits), self.prec
        try:
            if self._needs_curve(formula, exact):
                return self._along_curve(exact).balls(point, digits)
            return enclose_coefficients(source, self.origins, eps, point, digits), self.prec
        except NoClosedForm as refusal:
            if not (whole and whole.variables):
                if formula and self._may_start_over(formula):
                    with suppress(HypsageError):
                        series = values_at(formula, point, eps, int(self.prec - 1), digits)
                        return dict(series.items()), series.prec
                raise
            try:
                return origin_values(whole, eps, self.prec - 1, point, digits), self.prec
            except InputError as error:
                raise (refusal if isinstance(refusal, InputError) else error) from None


def _keeps_ray(whole: Origin) -> bool:
    """Tell whether the arguments of a series grow in proportion with their symbols."""
    arguments = [z for x in whole.variables if not (z := whole.values[x]).is_trivial_zero()]
    names = frozenset(str(s) for z in arguments for s in z.variables())
    return all(homogeneous_degree(z, names, False) == 1 for z in arguments)


def _roots_in(*formulas: Expression) -> list[Expression]:
    powers = (part for part in distinct_subexpressions(*formulas) if part.operator() is operator.pow)
    return [power for power in powers if as_integer(power.operands()[1]) is None and power.variables()]


@lru_cache(maxsize=16)
def _has_nested_roots(*formulas: Key) -> bool:
    return any(_roots_in(root.operands()[0]) for root in _roots_in(*(key.expression for key in formulas)))


def _without_zeros(preimage: Preimage, coefficients: Mapping[int, Expression]) -> Preimage:
    """Drop the powers that cancel as soon as the placeholders have their values."""
    zeros = {k for k, c in coefficients.items() if preimage.images and SR(c).is_trivial_zero()}
    return preimage._replace(coefficients={k: c for k, c in preimage.coefficients.items() if k not in zeros})


def _has_clausen_function(coefficient: Expression) -> bool:
    return any(part.operator() is clausen and part.variables() for part in distinct_subexpressions(coefficient))


def _all_variables(choices: Sequence[tuple[Symbol, ...] | None]) -> tuple[Symbol, ...] | None:
    """Return the variables of a combination of series."""
    named = [variables for variables in choices if variables is not None]
    return tuple(distinct(x for variables in named for x in variables)) if named else None


def record_of_term(term: Term, variables: Sequence[Symbol], eps: Symbol, order: int, form: str) -> RecordedSeries:
    """Return the expansion of the series of ``term``; without ``variables``, that of the term itself."""
    series, found, origins, _ = (
        expand_function(term, variables, eps, order, form) if variables else expand_coefficient(term, eps, order)
    )
    whole = whole_origin(term, variables, eps)
    formula = formula_of_series(whole) if variables or whole.parameters() else None
    return RecordedSeries(
        eps, dict(series.items()), series.prec, found, origins, tuple(variables), None, formula
    ).real()


def record_of_formula(
    formula: WholeFormula, values: Mapping[Symbol, Expression], eps: Symbol, order: int, form: str
) -> RecordedSeries:
    """Return the expansion of a formula with ``values`` put in."""
    formula, (series, found, origins, plain) = expansion_at(formula, values, eps, order, form)
    preimage = None
    # The zero test knows no relation among Clausen's functions of symbols, so it is left the polylogarithms.
    if plain and any(map(_has_clausen_function, series.coefficients)):
        preimage = Preimage({k: c for k, c in plain.items() if k >= series.start}, None, {})
    return RecordedSeries(eps, dict(series.items()), series.prec, found, origins, None, preimage, formula)
