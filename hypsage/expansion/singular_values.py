r"""
The regularised value of a hypergeometric series at a singular point, in closed form

In: a term `A(n)` and a point `p`, whose coordinates may hold symbols. Out: the expansion in `\varepsilon` of the value
of `\sum_n A(n) \, p^n \, t^{|n|}` at `t = 1`, or of the coefficients of its local expansion in `1 - t`.

The coordinates go into the term, so that a relation among them holds exactly in its field. The germ of that series
(:mod:`hypsage.holonomic.germ_of_term`), with all slopes equal to 1, goes to
:mod:`hypsage.closed_forms.regularised_limit`. If it has no closed form, a single series may still be summed as a whole,
as Gauss's can. The value is compared with the numerical expansion, for which the symbols get small values.

EXAMPLES:

`{}_2F_1(1, 1 + \varepsilon; 2 - \varepsilon; x)` has a pole in `\varepsilon` at `x = 1` alone::

    sage: from hypsage import parse
    sage: from hypsage.expansion.singular_values import singular_expansion
    sage: from hypsage.terms import read_term
    sage: n, eps = var("n eps")
    sage: term = read_term(parse("pochhammer(1 + eps, n)/pochhammer(2 - eps, n)"), [n])
    sage: list(singular_expansion(term, [x], {x: SR(1)}, eps, 1r).items())
    [(-1, -1/2), (0, 1/2), (1, 0)]
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sage.symbolic.ring import SR

from hypsage import closed_forms, holonomic, numerics
from hypsage._types import ComplexBall, Expression, Symbol
from hypsage.algebra import polynomials
from hypsage.algebra.expressions import fresh_symbol, natural_order
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.work_meter import Meter
from hypsage.errors import NoClosedForm, NoSolution
from hypsage.expansion.coefficient_values import whole_sum
from hypsage.expansion.exact_coefficient import regulator_generator
from hypsage.expansion.expand_series import whole_origin
from hypsage.formulas import constant_valuation, enclose_expressions, expand_constant, has_i0
from hypsage.functions import i0
from hypsage.systems import Branch, Connection, Germ
from hypsage.terms import Term, face, recipe_of, specialize

#: The digits to which a value is compared with the numerical expansion.
_CHECKED_DIGITS = 10


def singular_expansion(
    term: Term, variables: Sequence[Symbol], values: Mapping[Symbol, Expression], eps: Symbol, order: int
) -> Laurent:
    """Return the regularised value through ``eps^order``; ``values`` are for the variables and any parameters."""
    series = _OnRay(term, variables, values, eps)
    reach = order - constant_valuation(series.constant, eps)
    if not series.term.rational:
        return Laurent(order + 1, [])
    # Numbers show most quickly that there is no value. With symbols, that may hold at the sample point alone.
    expected = None if series.sample else series.numbers(reach)
    try:
        with Meter().running():
            (value,) = closed_forms.regularised_value(series.germ(), reach)
    except NoClosedForm:
        origin = whole_origin(series.term, series.variables, eps).subs(dict.fromkeys(series.variables, SR.one()))
        if (total := whole_sum(origin, eps, reach)) is None:
            raise
        value = Laurent(min(total, default=reach + 1), total.values()).stripped(lambda c: c.is_trivial_zero())
    else:
        series.check(value, series.numbers(reach) if series.sample else expected)
    return series.with_constant(value, order)


def singular_terms(
    term: Term,
    variables: Sequence[Symbol],
    values: Mapping[Symbol, Expression],
    eps: Symbol,
    order: int,
    through: int = 0,
) -> list[closed_forms.LocalTerm]:
    """Return the terms in ``h`` of the series at ``(1 - h) * values``, up to the power ``through`` at ``eps = 0``."""
    series = _OnRay(term, variables, values, eps)
    if not series.term.rational:
        return []
    with Meter().running():
        (terms,) = closed_forms.local_terms(series.germ(), order - constant_valuation(series.constant, eps), through)
    return [t._replace(coefficient=series.with_constant(t.coefficient, order)) for t in terms]


class _OnRay:
    """A series at a point, as ``constant`` times the series of ``term`` where all its ``variables`` are 1."""

    def __init__(
        self, term: Term, variables: Sequence[Symbol], values: Mapping[Symbol, Expression], eps: Symbol
    ) -> None:
        point = [SR(values.get(x, x)) for x in variables]
        parameters = {s: SR(values[s]) for s in term.parameters if s in values}
        if any(map(has_i0, [*parameters.values(), *(point if len(point) > 1 else ())])):
            raise NoClosedForm("no closed form was found: at a singular point, i0 is followed for one variable only")
        # A series in one variable has no other singular point on the ray, and its value here has no cut.
        point = [x.subs({i0: 0}) for x in point]
        term = specialize(term, parameters) if parameters else term
        kept = [k for k, x in enumerate(point) if not x.is_trivial_zero()] or [0]
        term = term if len(kept) == len(point) else face(term, kept)
        recipe = recipe_of(term)
        recipe.factor /= term.constant
        recipe.bases = [base * point[k] for base, k in zip(recipe.bases, kept, strict=True)]
        self.term, self.constant, self._eps = recipe.term(), term.constant, eps
        self.variables: list[Symbol] = []
        for _ in kept:
            self.variables.append(fresh_symbol("t", [eps, *term.indices, *self.term.parameters, *self.variables]))
        symbols = sorted(set(self.term.parameters) - {eps}, key=natural_order)
        #: Small values for the symbols.
        self.sample = {s: SR(1) / (97 + 14 * k) for k, s in enumerate(symbols)}
        self._moving = [s for s in symbols if s not in set(term.parameters)]

    def germ(self) -> Germ:
        """Return the series in one variable, which stands for all."""
        regulator_generator(self.term, self._eps)
        for split in (True, False):
            with suppress(ZeroDivisionError):
                return _on_diagonal(holonomic.TermGerm(self.term, self.variables, self._eps, split).germ)
        raise NoClosedForm("no closed form was found: the ray to the point lies in the singular locus")

    def with_constant(self, series: Laurent, order: int) -> Laurent:
        """Multiply by the constant."""
        if not series.coefficients:
            return Laurent(order + 1, [])
        return series * expand_constant(self.constant, self._eps, order - series.start)

    def numbers(self, order: int) -> dict[int, ComplexBall] | None:
        """Return the value at the sample point, unless balls cannot tell it."""
        point = self.sample | dict.fromkeys(self.variables, SR.one())
        with suppress(NoSolution):
            balls = numerics.numerical_expansion(
                self.term, self.variables, point, self._eps, order, _CHECKED_DIGITS, None
            )
            return dict(balls.items())
        return None

    def check(self, value: Laurent, expected: dict[int, ComplexBall] | None) -> None:
        """Raise ``NoClosedForm`` unless a value agrees with the :meth:`numbers`."""
        if expected is not None:
            balls = enclose_expressions(value.coefficients, self.sample, _CHECKED_DIGITS, variables=self._moving)
            found = dict(enumerate(balls, value.start))
            if not all(0 in found.get(k, 0) - expected.get(k, 0) for k in {*found, *expected}):
                raise NoClosedForm("no closed form was found: the limit does not agree with the numerical expansion")


def _on_diagonal(germ: Germ) -> Germ:
    """Put 1 for the slopes of the germ of a series. Raise ``ZeroDivisionError`` where it has a pole there."""
    count, modulus = germ.curve.count, germ.system.modulus
    if count == 1:
        return germ
    field = RationalField([germ.field.generators[0], *germ.field.generators[count:]])
    images = [field.gens[0], *[field.one] * (count - 1), *field.gens[1:]]
    modulus = modulus and polynomials.substitute(Rat(modulus), images).num

    def moved(element: Rat) -> Rat:
        image = polynomials.substitute(element, images)
        if modulus is not None and not image.den % modulus:
            raise ZeroDivisionError
        return image

    matrix, rows = ([list(map(moved, row)) for row in rows] for rows in (germ.matrix, germ.rows))
    (branch,) = germ.branches
    diagonal = Branch(field.zero, lambda i, d: list(map(moved, branch.coefficient(i, d))), start=branch.start)
    return Germ(Connection(field, {field.generators[0]: matrix}, field.generators[1], modulus), [diagonal], rows)
