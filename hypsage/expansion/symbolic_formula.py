r"""
The expansion of a whole formula in closed form or as sums

Each series is expanded in variables of its own (:mod:`~hypsage.expansion.expand_series`), and its arguments are put in
afterwards. Numbers are reached along the ray, so they give the right side of every cut. An argument with symbols is put
in as it stands, and the functions in the result have their principal values. If the comparison with the numbers
refutes that, the closed form is instead continued to the arguments, for small positive values of their symbols.

The comparison is made at a sample point, chosen such that the arguments are as small as they can be made.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from math import factorial, inf

from sage.combinat.combinat import bernoulli_polynomial
from sage.functions.log import log
from sage.rings.rational_field import QQ
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage import numerics, summation
from hypsage._foreign_errors import UNDEFINED, UNFIT
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    as_rational,
    head_name,
    natural_order,
    replace,
    sample_values,
    subexpressions,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.errors import HypsageError, InputError, LimitExceeded, NoClosedForm
from hypsage.expansion.coefficient_values import (
    Preimage,
    enclose_coefficients,
    form_of,
    substitute_coefficients,
    whole_sum,
)
from hypsage.expansion.contiguous_series import ContiguousSeries, contiguity_class
from hypsage.expansion.convergent_terms import convergent_term
from hypsage.expansion.expand_series import ExpandedSeries, Origin, expand_function, series_sum, whole_origin
from hypsage.expansion.expand_sums import expand_range
from hypsage.expansion.formula_expander import FormulaExpander, converges_absolutely
from hypsage.expansion.numerical_formula import formula_balls
from hypsage.expansion.real_region import region_of
from hypsage.expansion.singular_values import singular_expansion
from hypsage.expansion.whole_formula import Piece, WholeFormula, on_its_side
from hypsage.formulas import decide_zero, principal_subs, simplified, substitute_all
from hypsage.functions import free_symbols, i0, is_product, is_sum, tidied, with_formal_roots
from hypsage.terms import pochhammer_form

#: The digits to which a result is compared with the numbers.
_CHECKED_DIGITS = 10
#: The values among which the coordinates of a sample point are chosen, before each is moved a little.
_SAMPLES = tuple(sign * QQ(value) for sign in (1, -1) for value in ("1/5", "1/23", "9/10", "11/10", "3", "17"))
#: Arguments below this modulus are small enough for the comparison.
_SMALL = 0.25
_DELTA = SR.symbol("_delta")


def _as_sum(piece: Piece) -> Expression:
    """Return the series of a piece as a sum over a range."""
    summand = pochhammer_form(piece.term, keep_products=False)
    return series_sum(piece.term, piece.variables, summand).subs(piece.arguments)


class _SymbolicExpander(FormulaExpander):
    """Gives each series in ``form``; ``is_continued`` tells how arguments with symbols are put in."""

    def __init__(self, formula: WholeFormula, eps: Symbol, form: str) -> None:
        super().__init__(formula, eps)
        self.form, self.is_continued = form, False
        self.origins: list[Origin] = []
        self.has_sums = False
        self._functions: dict[str, ExpandedSeries] = {}

    def again(self) -> None:
        """Forget all but the closed forms in the series' own variables, which are now to be continued."""
        self._known.clear()
        self.is_continued, self.origins = True, []

    def is_zero(self, coefficient: Expression) -> bool | None:
        verdict = decide_zero(coefficient, None)
        return False if verdict is None and self._is_seen_nonzero(coefficient) else verdict

    def _is_seen_nonzero(self, coefficient: Expression) -> bool:
        """Tell whether a ball at a sample point excludes 0. Infinite sums get theirs from their series."""
        source = Preimage({0: coefficient}, (), {})
        for sample in _sample_points(self) if _is_open(coefficient) else ():
            with suppress(HypsageError, ZeroDivisionError):
                if 0 not in enclose_coefficients(source, self.origins, self.eps, sample, _CHECKED_DIGITS)[0]:
                    return True
        return False

    def beside(self, formula: WholeFormula, offset: Symbol) -> Laurent:
        other = _SymbolicExpander(formula, offset, self.form)
        other.is_continued = self.is_continued
        return other.whole(0)

    def _function_of(self, piece: Piece, order: int, form: str) -> ExpandedSeries:
        """Return the expansion in the series' own variables; the same term at other arguments shares it."""
        key = _key(piece)
        if key not in self._functions or self._functions[key].series.prec <= order:
            shared = None if form == "sums" else self._from_family(key, order)
            self._functions[key] = shared or expand_function(piece.term, piece.variables, self.eps, order, form)
        return self._functions[key]._replace(series=self._functions[key].series.truncated(order + 1))

    @cached_property
    def _families(self) -> dict[str, tuple[Callable[[], ContiguousSeries], int]]:
        """For each series that is contiguous to another, their common solution and its place in that."""
        classes, pieces = defaultdict(list), {_key(piece): piece for piece in self.pieces.values()}
        for key, piece in pieces.items() if len(pieces) > 1 else ():
            classes[contiguity_class(piece.term, piece.variables)].append(key)
        families = {}
        for keys in (keys for name, keys in classes.items() if name and len(keys) > 1):
            terms = [pieces[key].term for key in keys]
            family = cache(partial(ContiguousSeries, terms, pieces[keys[0]].variables, self.eps))
            families.update({key: (family, k) for k, key in enumerate(keys)})
        return dict(families)

    def _from_family(self, key: str, order: int) -> ExpandedSeries | None:
        """Return a closed form from the common solution; if that has none, the series alone still may."""
        if key in self._families:
            family, place = self._families[key]
            with suppress(NoClosedForm, LimitExceeded):
                return ExpandedSeries(*family().expansion(place, order))
            del self._families[key]
        return None

    def series(self, piece: Piece, order: int) -> Laurent:
        if numerics.is_singular(piece.term, piece.variables, piece.arguments, self.eps):
            series = self._at_singular_point(piece, order)
        else:
            series = self._at_ordinary_point(piece, order)
        if self.form == "closed" and any(map(_is_open, series.coefficients)):
            raise NoClosedForm("no closed form was found at these arguments")
        return series

    def _over_range(self, part: Expression, order: int) -> Laurent:
        series = expand_range(part, self.eps, order, self.form == "closed")
        self.has_sums |= any(map(_is_open, series.coefficients))
        return series

    def _at_singular_point(self, piece: Piece, order: int) -> Laurent:
        """Return the regularised value. Without a closed form, a single series is made to converge first."""
        converges = converges_absolutely(piece, self.eps)
        if not (converges and self.form == "sums"):
            try:
                series = singular_expansion(piece.term, piece.variables, piece.arguments, self.eps, order)
                return self._summed_if_simpler(piece, series)
            except (NoClosedForm, LimitExceeded):
                if not converges:
                    if len(piece.arguments) > 1:
                        raise
                    # With a free index in the parameters, the terms may still be summed order by order.
                    with suppress(HypsageError):
                        if summation.indices_of(total := _as_sum(piece)):
                            return self._over_range(total, order)
                    (argument,) = piece.arguments.values()
                    piece = piece._replace(term=convergent_term(piece.term, argument, self.eps))
        return self._at_ordinary_point(piece, order)

    def _summed_if_simpler(self, piece: Piece, series: Laurent) -> Laurent:
        """Avoid iterated integrals at fixed arguments, if the series can be summed as a whole, as Gauss's can."""
        if form_of(series.coefficients) == "iterated integrals":
            origin = whole_origin(piece.term, piece.variables, self.eps).subs(piece.arguments)
            if summed := whole_sum(origin, self.eps, series.prec - 1):
                return Laurent(min(summed), summed.values())
        return series

    def _at_ordinary_point(self, piece: Piece, order: int) -> Laurent:
        numbers = {x: z for x, z in piece.arguments.items() if not free_symbols(z) - {i0}}
        others = {x: z for x, z in piece.arguments.items() if x not in numbers}
        # At a fixed argument the sums may close even if the function does not.
        form = "auto" if self.form == "closed" and not others else self.form
        series, found, origins, _ = self._function_of(piece, order, form)
        coefficients = dict(series.items())
        if found == "sums":
            self.has_sums |= self.form == "sums"
            plain = self.form == "sums" or others or any(z.has(i0) for z in numbers.values())
            if plain:
                self.origins += [origin.subs(piece.arguments) for origin in origins]
                return series.map(lambda c: c.subs(piece.arguments))
            source = Preimage(coefficients, piece.variables, {})
            coefficients, origins, _ = substitute_coefficients(source, origins, self.eps, numbers)
            self.origins += origins
            return Laurent(series.start, coefficients.values())
        values = _at_numbers(series.coefficients, numbers, piece.variables)
        if not others:
            return self._summed_if_simpler(piece, Laurent(series.start, values))
        if not self.is_continued:
            with suppress(*UNDEFINED):
                return Laurent(series.start, [on_its_side(principal_subs(c, others)) for c in values])
        return Laurent(series.start, map(on_its_side, substitute_all(values, others, piece.variables)))


def _key(piece: Piece) -> str:
    return str((pochhammer_form(piece.term, keep_products=True), piece.term.indices, piece.variables))


def _is_open(coefficient: Expression) -> bool:
    """Tell whether a coefficient holds an infinite sum."""
    return any(is_sum(part) and part.operands()[3].is_infinity() for part in subexpressions(coefficient))


def _at_numbers(
    coefficients: list[Expression], numbers: dict[Symbol, Expression], variables: Sequence[Symbol]
) -> list[Expression]:
    """Continue closed forms to numbers; those with ``i0`` are the limit from beside the axis."""
    beside = {x: with_formal_roots(z).subs({i0: SR(-1).sqrt() * _DELTA}) for x, z in numbers.items()}
    on_cut = ExpressionMap(_on_their_cut(coefficients, numbers) if len(variables) == 1 else ())

    def continued(formulas: list[Expression]) -> list[Expression]:
        return substitute_all(substitute_all(formulas, beside, variables), {_DELTA: SR.zero()}, [_DELTA])

    if on_cut:
        markers = ExpressionMap((part, SR.symbol()) for part in on_cut)
        # If terms are singular one by one, their limit needs the functions themselves.
        with suppress(HypsageError):
            results = continued([replace(c, markers) for c in coefficients])
            return tidied(c.subs({markers[part]: value for part, value in on_cut.items()}).expand() for c in results)
    return continued(coefficients)


def _on_their_cut(
    coefficients: list[Expression], numbers: dict[Symbol, Expression]
) -> Iterator[tuple[Expression, Expression]]:
    r"""
    Yield the classical polylogarithms of a rational `z > 1`, with values that show the side of the cut.

    .. MATH:: \operatorname{Li}_n(z) = -(-1)^n \operatorname{Li}_n(1/z)
        - \frac{(2 \pi i)^n}{n!} B_n\left(\frac12 + \frac{\log(-z)}{2 \pi i}\right)
    """
    for x, number in numbers.items():
        z, slope = (as_rational(part.subs({i0: 0})) for part in (number, number.diff(i0)))
        if z is not None and z > 1 and (slope or not number.has(i0)):
            turn = 2 * pi * SR(-1).sqrt()
            angle = log(SR(z)) / turn + (0 if (slope or 0) > 0 else 1)
            for part in (part for c in coefficients for part in subexpressions(c)):
                if head_name(part) in ("dilog", "polylog") and part.operands()[-1].is_trivially_equal(x):
                    n = 2 if head_name(part) == "dilog" else int(part.operands()[0])
                    inverse = part.subs({x: 1 / z})
                    yield part, -((-1) ** n) * inverse - turn**n / factorial(n) * bernoulli_polynomial(angle, n)


def formula_expansion(formula: WholeFormula, eps: Symbol, order: int, form: str) -> ExpandedSeries:
    """Return the expansion through ``eps^order``, after comparing it with the numbers."""
    if form not in ("closed", "sums", "auto"):
        raise InputError(f'form must be "closed", "sums" or "auto", not {form!r}')
    expander = _SymbolicExpander(formula, eps, form)
    for _ in range(2):
        series = expander.whole(order)
        # Terms of a closed form may divide by zero at the arguments, and then their limit is needed.
        with suppress(ZeroDivisionError):
            if _agrees(series, expander):
                forms = simplified(dict(series.items()), None, region_of(formula, eps))
                powers = range(min(forms, default=series.prec), series.prec)
                normal = Laurent(powers.start, (forms.get(k, SR.zero()) for k in powers))
                found = "sums" if expander.has_sums else "polylogarithms"
                return ExpandedSeries(normal, found, expander.origins, series)
        expander.again()
    if form == "auto":
        with suppress(NoClosedForm, LimitExceeded):
            return formula_expansion(formula, eps, order, "sums")
    raise NoClosedForm("no expansion was found that agrees with the numbers at these arguments")


def _agrees(series: Laurent, expander: _SymbolicExpander) -> bool:
    """Tell whether the numbers at a sample point leave the expansion unrefuted."""
    source = Preimage(dict(series.items()), (), {})
    for sample in _sample_points(expander):
        try:
            there = expander.formula.subs(sample, expander.eps)
            expected = dict(formula_balls(there, {}, expander.eps, series.prec - 1, _CHECKED_DIGITS).items())
            found = enclose_coefficients(source, expander.origins, expander.eps, sample, _CHECKED_DIGITS)
        except HypsageError:
            continue
        return all(0 in found.get(k, 0) - expected.get(k, 0) for k in {*found, *expected})
    return True


def _sample_points(expander: FormulaExpander) -> Iterator[dict[Symbol, Expression]]:
    """Yield a point with small arguments and positive coordinates, as far as that can be had; then another."""
    eps, symbols = expander.eps, sorted(expander.formula.symbols() - {expander.eps}, key=natural_order)
    arguments = [z for piece in expander.pieces.values() for z in piece.arguments.values() if free_symbols(z) - {i0}]
    ranges = [part for part in subexpressions(expander.expression) if is_sum(part) or is_product(part)]
    counts = {s for part in ranges for bound in part.operands()[2:] for s in bound.variables()}

    def size(point: dict[Symbol, Expression]) -> float:
        try:
            moduli = [abs(complex(z.subs({**point, eps: 0, i0: 0}))) for z in arguments]
        except UNFIT:
            return inf
        return sum(max(modulus, _SMALL / len(moduli)) for modulus in moduli) + sum(v < 0 for v in point.values()) / 100

    for attempt in range(2 if symbols else 1):
        point = {s: QQ(5 + attempt) if s in counts else v + attempt for s, v in sample_values(symbols).items()}
        moving = [s for s in symbols if s not in counts and any(z.has(s) for z in arguments)]
        for k, s in 2 * list(enumerate(moving)):
            shift = 1 + QQ((1 + attempt, 29 + 8 * k))
            point = min([point, *({**point, s: value * shift} for value in _SAMPLES)], key=size)
        yield {s: SR(value) for s, value in point.items()}
