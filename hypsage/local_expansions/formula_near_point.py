r"""
The asymptotic expansion of a whole formula

The formula is expanded from the inside out, with a fixed number of powers in each family of exponents. Where terms
cancel, too few are left, and all is done again with more. A function such as `K_0`, which is only the limit of a sum of
series as a parameter approaches an integer, is expanded with that parameter moved by `\delta`. The poles in `\delta`
cancel between families, and leave logarithms in the coefficient of `\delta^0`.

A Mellin-Barnes integral is closed in the direction in which its powers fall, and its residue series are such a formula.
They need not converge, since each term is what a shift of the contours gives.

EXAMPLES::

    sage: from hypsage.local_expansions import expand_near
    sage: expand_near((exp(x) - 1 - x)/x^3, x, SR(0), 2r)
    1/2/x + 1/6
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from math import factorial

from sage.functions.gamma import gamma
from sage.functions.hypergeometric import hypergeometric
from sage.functions.log import log
from sage.rings.rational_field import QQ
from sage.symbolic.constants import pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage import residues
from hypsage._foreign_errors import UNDEFINED
from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import ExpressionMap, add_all, as_integer, depends_on, head_name, subexpressions
from hypsage.algebra.laurent_series import Laurent
from hypsage.errors import HypsageError, NoClosedForm
from hypsage.expansion import expansion_at, read_formula
from hypsage.formulas import QUOTIENTS, expand_constant
from hypsage.functions import FoxFunction, HornFunction, free_symbols, i0, is_rational_in, is_series_call, series_pieces
from hypsage.local_expansions.gamma_coefficients import Exponent
from hypsage.local_expansions.generalised_series import (
    DependsOnSide,
    LocalExpansion,
    Neighbourhood,
    TooFewTerms,
    total,
)
from hypsage.local_expansions.remainder_check import check_remainder
from hypsage.local_expansions.series_near_point import expand_series_near

#: A family whose terms cancel is searched for this many more powers; each round costs more than all before it.
_EXTRA_POWERS = (0, 2, 6, 14)

_OFFSET, _HALF = SR.symbol("_offset"), SR(QQ((1, 2)))


def _odd_series(a: Expression, z: Expression, sign: int) -> Expression:
    return z * hypergeometric((_HALF, a), (3 * _HALF,), sign * z**2)


def _polylog(order: Expression, z: Expression) -> Expression | None:
    k = as_integer(order)
    if k is None or k < 1:
        return None
    enforce("weight", k)
    return z * hypergeometric((1,) * (k + 1), (2,) * k, z)


#: Functions in terms of those that are expanded directly.
_REWRITTEN: dict[str, Callable[..., Expression | None]] = {
    **QUOTIENTS,
    "arcsin": lambda z: _odd_series(_HALF, z, 1),
    "arccos": lambda z: pi / 2 - _odd_series(_HALF, z, 1),
    "arcsinh": lambda z: _odd_series(_HALF, z, -1),
    "arctan": lambda z: _odd_series(SR.one(), z, -1),
    "arctanh": lambda z: (log(1 + z) - log(1 - z)) / 2,
    "factorial": lambda z: gamma(z + 1),
    "dilog": lambda z: _polylog(SR(2), z),
    "polylog": _polylog,
}
#: Functions without a branch point.
_MEROMORPHIC = {"sin", "cos", "sinh", "cosh", "gamma", "psi"}


class _Refusal(NoClosedForm):
    """A refusal that already names the piece."""


class _NearPoint:
    """Expands the parts of a formula, each once."""

    def __init__(self, near: Neighbourhood, x: Symbol, symbols: Sequence[Symbol]) -> None:
        self.near, self.x, self._symbols, self._known = near, x, symbols, ExpressionMap[LocalExpansion]()

    def __call__(self, part: Expression) -> LocalExpansion:
        if part not in self._known:
            try:
                self._known[part] = self._expand(part)
            except (_Refusal, DependsOnSide):
                raise
            except HypsageError as error:
                kind = _Refusal if isinstance(error, NoClosedForm) else type(error)
                raise kind(f"cannot expand {part}: {error}") from None
            except UNDEFINED as error:
                raise _Refusal(f"cannot expand {part}: a constant is infinite for these parameters") from error
        return self._known[part]

    def _expand(self, part: Expression) -> LocalExpansion:
        near, head, operands, name = self.near, part.operator(), part.operands(), head_name(part)
        if self.x not in free_symbols(part):
            return near.term(part)
        if head is None:
            return near.variable
        if head is add_vararg:
            return self._sum(part)
        if head is mul_vararg:
            return reduce(operator.mul, map(self, operands))
        if head is operator.pow and operands[1].has(self.x):
            return near.exp(self(operands[1]) * near.log(self(operands[0])))
        if head is operator.pow:
            return near.power(self(operands[0]), operands[1])
        if isinstance(head, FoxFunction):
            return self.integral(residues.separated(residues.fox_integrand(part), None), is_function=True)
        if is_series_call(part):
            return self._call(part)
        if name in ("exp", "log") and len(operands) == 1:
            return (near.exp if name == "exp" else near.log)(self(operands[0]))
        if name in _REWRITTEN and (other := _REWRITTEN[name](*operands)) is not None:
            return self(other)
        if name in _MEROMORPHIC and not any(operand.has(self.x) for operand in operands[:-1]):
            return self._meromorphic(part)
        raise NoClosedForm("the expansions of this function are not known to hypsage")

    def _sum(self, part: Expression) -> LocalExpansion:
        """Add the terms. An ``i0`` must not be dropped with the higher powers, since it selects a side."""
        terms = list(map(self, part.operands()))
        result = total(self.near.depth, terms)
        has_side = part.has(i0) and is_rational_in(part, self.x) and any(f.by_i0()[1] is not None for f in terms)
        if has_side and result.errors and result.by_i0()[1] is None:
            raise TooFewTerms
        return result

    def _meromorphic(self, call: Expression) -> LocalExpansion:
        near, (*fixed, argument), head = self.near, call.operands(), call.operator()
        limit = near.limit(self(argument))
        if limit is None:
            raise NoClosedForm("it has an essential singularity there, and so no expansion in powers and logarithms")
        value, small = limit
        if depends_on(value, near.logarithms):
            raise NoClosedForm("its argument grows like a logarithm")
        known = [expand_constant(head(*fixed, value + _OFFSET), _OFFSET, near.depth)]
        start = min(known[0].start, 0)

        def coefficient(j: int) -> Expression:
            if j + start >= known[0].prec:
                known[0] = expand_constant(head(*fixed, value + _OFFSET), _OFFSET, 2 * j)
            return dict(known[0].items()).get(j + start, SR.zero())

        return near.power_series([small], coefficient) * near.power(small, SR(start))

    def _call(self, call: Expression) -> LocalExpansion:
        pieces, parts = series_pieces(call, _OFFSET, self._symbols), []
        for piece in pieces:
            if piece.coefficient.has(self.x):
                raise NoClosedForm("the variable stands in its parameters, and may stand in its arguments only")
            arguments = {n: self(z) for n, z in zip(piece.indices, piece.arguments, strict=True)}
            named = call if isinstance(call.operator(), HornFunction) else None
            parts.append(self(piece.prefactor) * expand_series_near(self.near, piece.coefficient, arguments, named))
        result = total(self.near.depth, parts)
        is_limit = any(piece.prefactor.has(_OFFSET) or piece.coefficient.has(_OFFSET) for piece in pieces)
        return self._without_offset(result, _OFFSET) if is_limit else result

    def integral(self, f: residues.BarnesIntegrand, is_function: bool = False) -> LocalExpansion:
        """Expand a Mellin-Barnes integral where it converges or, if it ``is_function``, in the whole cut plane."""
        if any(form.constant.has(self.x) for form in (*f.upper, *f.lower)):
            raise NoClosedForm("the variable stands in its parameters, and may stand in its arguments only")
        towards = [QQ.zero()] * len(f.variables)
        for base, slopes in f.powers:
            first = self.near.leading(self(base.subs({i0: 0})))
            if first is None or not first.monomial.exponent.is_rational:
                raise NoClosedForm(f"the base {base} does not go as a rational power")
            towards = [d - first.monomial.exponent.rational * s for d, s in zip(towards, slopes, strict=True)]
        chamber = residues.asymptotic_chamber(f, tuple(towards), is_function)
        series = self(residues.moved_series(residues.above_the_axis(f, {}), chamber))
        limit = self._without_offset(series, residues.POLE_OFFSET) if residues.needs_limit(f, chamber) else series
        return self(f.prefactor) * limit

    def _without_offset(self, series: LocalExpansion, offset: Symbol) -> LocalExpansion:
        """Return the coefficient of the power 0 of the offset."""
        near, parts = self.near, []
        for monomial, c in series.terms.items():
            slope = add_all(p.expression.diff(offset) * base.logarithm for base, p in monomial.powers)
            powers = [(base, Exponent.of(p.expression.subs({offset: 0}))) for base, p in monomial.powers]
            value = add_all(a * (slope**-k if k else 1) / factorial(-k) for k, a in _principal_part(c, offset).items())
            parts.append(near.product(monomial.degree, powers).scaled(value))
        errors = (Exponent.of(e.expression.subs({offset: 0})) for e in series.errors.values())
        return total(near.depth, [*parts, LocalExpansion(near.depth, [], errors)])


def _principal_part(coefficient: Expression, offset: Symbol) -> Laurent:
    """Return a coefficient through the power 0 of the offset; it may hold series in further variables."""
    if not any(is_series_call(part) and part.has(offset) for part in subexpressions(coefficient)):
        return expand_constant(coefficient, offset, 0)
    return expansion_at(read_formula(coefficient, offset), {}, offset, 0, "auto")[1].series


def _first_terms(series: LocalExpansion, terms: int, is_last: bool) -> LocalExpansion | None:
    """Return ``terms`` powers of each family, or ``None`` if they are not all known."""
    # A multiple of i0 is no term.
    series = series.by_i0()[0]
    for family, error in series.errors.items():
        if family in series.starts:
            if error.rational < series.starts[family].rational + terms:
                return None
        elif (
            not is_last or not series.starts or any(error.rational < e.rational + terms for e in series.starts.values())
        ):
            return None
    return LocalExpansion(terms, series.terms.items(), series.errors.values())


def _search(
    expand: Callable[[_NearPoint], LocalExpansion],
    symbols: Sequence[Symbol],
    at: Expression,
    terms: int,
    one_sided: bool,
) -> tuple[Neighbourhood, LocalExpansion]:
    for extra in _EXTRA_POWERS:
        near = Neighbourhood(symbols[0], at, terms + extra, one_sided)
        try:
            series = _first_terms(expand(_NearPoint(near, symbols[0], symbols)), terms, extra == _EXTRA_POWERS[-1])
        except TooFewTerms:
            continue
        if series is not None:
            return near, series
    raise NoClosedForm(
        f"the first {_EXTRA_POWERS[-1]} powers cancel in the formula, or in a part whose leading term is needed; "
        "it may be zero, and else more terms will show where it starts"
    )


def _expansion(
    expand: Callable[[_NearPoint], LocalExpansion], formula: Expression, x: Symbol, at: Expression, terms: int
) -> tuple[Neighbourhood, LocalExpansion]:
    """Return ``terms`` powers of each family in what ``expand`` gives, whose symbols are those of ``formula``."""
    symbols = [x, *free_symbols(formula), *free_symbols(at)]
    try:
        try:
            return _search(expand, symbols, at, terms, False)
        except DependsOnSide:
            if at.is_infinity():
                raise
            return _search(expand, symbols, at, terms, True)
    except (_Refusal, DependsOnSide) as error:
        raise NoClosedForm(str(error)) from error.__cause__


def expand_near(formula: Expression, x: Symbol, at: Expression, terms: int) -> Expression:
    """Return ``terms`` powers of each family in the expansion of ``formula`` as ``x`` goes to ``at``."""
    near, series = _expansion(lambda expander: expander(formula), formula, x, at, terms)
    result = near.written(series.terms)
    check_remainder(formula, result, x, at, [e.expression for e in series.errors.values()])
    return result


def integral_near(
    integrand: Expression, parts: Sequence[residues.BarnesIntegrand], x: Symbol, at: Expression, terms: int
) -> Expression:
    """Return the same for a Mellin-Barnes integral, whose ``integrand`` is the sum of ``parts``."""

    def expand(expander: _NearPoint) -> LocalExpansion:
        return total(expander.near.depth, map(expander.integral, parts))

    near, series = _expansion(expand, integrand, x, at, terms)
    return near.written(series.terms)
