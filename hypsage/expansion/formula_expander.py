r"""
The Laurent expansion of an expression in series, each taken as deep as it is needed

In: a :class:`~hypsage.expansion.whole_formula.WholeFormula` and an order. Out: its coefficients, in those of its
series. A subclass says what these are: closed forms, or symbols for balls.

Each part of the expression is asked for the order that its place requires. A summand needs the order of the sum. A
factor needs that order less the powers with which the other factors start. A power `u^p`, with `u` starting at
`\varepsilon^v`, needs `u` through the order less `(p - 1) v`; for `p < 0` the coefficient of `\varepsilon^v` must be
proved not to vanish. For any other function, the known part of `u` is put in together with a symbol for the rest, and
`u` is deepened until that symbol has left the result.

An argument `z(\varepsilon)` is split into its first coefficient and a factor that goes into the term.
"""

from __future__ import annotations

import operator
from contextlib import suppress
from functools import lru_cache, reduce

from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._foreign_errors import UNDEFINED
from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_integer,
    as_rational,
    depends_on,
    factors,
    multiply_all,
    rebuilt,
    subexpressions,
    summands,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.errors import Divergent, InputError, NoClosedForm
from hypsage.expansion.expand_series import expand_coefficient
from hypsage.expansion.expand_sums import expand_range
from hypsage.expansion.whole_formula import (
    UNKNOWN_REST,
    Piece,
    WholeFormula,
    naming,
    on_its_side,
    piece_of,
    read_formula,
)
from hypsage.formulas import constant_valuation, expand_constant
from hypsage.functions import free_symbols, i0, is_product, is_rational_in, is_series_call, is_sum, series_pieces
from hypsage.terms import recipe_of

#: A divisor that vanishes through so many more orders than were asked for is given up.
_MOST_VANISHING_ORDERS = 6
#: How many expansions of factors without a series are remembered.
_REMEMBERED = 256
_OFFSET = SR.symbol("_offset")


@lru_cache(maxsize=_REMEMBERED)
def _elementary(key: Key, eps: Key, order: int) -> Laurent:
    """Return the expansion of an expression without series."""
    return expand_constant(key.expression, eps.expression, order).map(on_its_side)


def _distributed(a: Expression, b: Expression) -> list[Expression]:
    """Return the terms of a product of sums. What stands inside these is not multiplied out."""
    left, right = summands(a), summands(b)
    enforce("terms", len(left) * len(right))
    return [p * q for p in left for q in right]


def _times(a: Laurent, b: Laurent) -> Laurent:
    """Return the product, with like terms collected."""
    p, q = a.coefficients, b.coefficients
    terms = ((t for i in range(k + 1) for t in _distributed(p[i], q[k - i])) for k in range(min(len(p), len(q))))
    return Laurent(a.start + b.start, map(add_all, terms))


class FormulaExpander:
    """Expands the parts of ``formula`` in ``eps``."""

    def __init__(self, formula: WholeFormula, eps: Symbol) -> None:
        formula = formula.completed()
        self.formula, self.eps = formula, eps
        self.pieces: dict[Symbol, Piece] = {}
        self._known: ExpressionMap[Laurent] = ExpressionMap()
        constants = {}
        for symbol, origin in formula.series.items():
            with naming(formula.names[symbol]):
                if eps in set(origin.indices):
                    raise InputError(f"cannot expand in {eps}, which is an index")
                piece = piece_of(origin)
            constants[symbol] = piece.constant * (symbol if piece.arguments else 1)
            self.pieces.update({symbol: piece} if piece.arguments else {})
        self.expression = formula.expression.subs(constants)

    def series(self, piece: Piece, order: int) -> Laurent:
        """Return one series through ``eps^order``, without its constant; its arguments are free of ``eps``."""
        raise NotImplementedError

    def is_zero(self, coefficient: Expression) -> bool | None:
        """Tell whether a coefficient vanishes, with proof either way, or else return ``None``."""
        raise NotImplementedError

    def beside(self, formula: WholeFormula, offset: Symbol) -> Laurent:
        """Return another formula through the power 0 of ``offset``, with coefficients of the same kind."""
        raise NotImplementedError

    def whole(self, order: int) -> Laurent:
        """Return the formula through ``eps^order``, or as far as it is known."""
        series = self.expand(self.expression, order)
        return series.truncated(next((k for k, c in series.items() if c.has(UNKNOWN_REST)), series.prec))

    def expand(self, part: Expression, order: int) -> Laurent:
        """Return a part through exactly ``eps^order``."""
        if part not in self._known or self._known[part].prec <= order:
            self._known[part] = self._expand(part, order).stripped(lambda c: c.is_trivial_zero())
        return self._known[part].truncated(order + 1)

    def _holds_series(self, part: Expression) -> bool:
        return depends_on(part, self.pieces) or any(
            is_series_call(p) or ((is_sum(p) or is_product(p)) and p.has(self.eps)) for p in subexpressions(part)
        )

    def _expand(self, part: Expression, order: int) -> Laurent:
        head, operands = part.operator(), part.operands()
        if head is mul_vararg and len(factors(scale := self._scale(part))) < len(operands) and as_integer(scale) != 1:
            rest = multiply_all(f for f in operands if f.has(self.eps) or self._holds_series(f))
            scale = on_its_side(scale)
            return self.expand(rest, order).map(lambda c: add_all(scale * term for term in summands(c)))
        if not self._holds_series(part):
            if part.has(self.eps):
                return _elementary(Key(part), Key(self.eps), order)
            return Laurent(0, [on_its_side(part), *[SR.zero()] * order])
        if head is None:
            with naming(self.formula.names[part]):
                return self.series(self._with_fixed_arguments(self.pieces[part], order), order)
        if is_sum(part) or is_product(part):
            return self._over_range(part, order)
        if is_series_call(part):
            return Laurent(0, [self._limit(part), *[SR.zero()] * order])
        if head is add_vararg:
            return reduce(operator.add, (self.expand(operand, order) for operand in operands))
        if head is mul_vararg:
            plain = multiply_all(f for f in operands if not self._holds_series(f))
            return self._product([plain, *filter(self._holds_series, operands)], order)
        if head is operator.pow and (power := as_integer(operands[1])) is not None:
            return self._power(operands[0], power, order)
        return self._function(part, order)

    def _limit(self, call: Expression) -> Expression:
        """Return the value of a function that is only a limit of series."""
        with naming(str(call)):
            if call.has(self.eps):
                series_pieces(call)
            series = self.beside(read_formula(call, None, offset=_OFFSET), _OFFSET)
        return dict(series.items()).get(0, SR.zero())

    def _scale(self, product: Expression) -> Expression:
        """Return the factors that need no expansion."""
        return multiply_all(f for f in product.operands() if not (f.has(self.eps) or self._holds_series(f)))

    def _over_range(self, part: Expression, order: int) -> Laurent:
        """Return a sum or a product with a symbol in its bounds, or an infinite sum over nested sums."""
        return expand_range(part, self.eps, order, is_closed=False)

    def _product(self, parts: list[Expression], order: int) -> Laurent:
        # The first round guesses that a factor starts at eps^0, and learns a lower bound for each.
        starts, series = [0] * len(parts), []
        starts[0] = self.expand(parts[0], max(order, 0)).start
        for k, part in list(enumerate(parts))[1:]:
            starts[k] = self.expand(part, order - sum(starts)).start
        for k, part in enumerate(parts):
            if sum(starts) > order:
                break
            series.append(self.expand(part, order - sum(starts) + starts[k]))
            starts[k] = series[-1].start
        return Laurent(order + 1, []) if sum(starts) > order else reduce(_times, series)

    def _stripped(self, part: Expression, order: int) -> Laurent:
        """Return a part whose first coefficient, if it has one, is proved not to vanish."""

        def vanishes(coefficient: Expression) -> bool:
            if (verdict := self.is_zero(coefficient)) is None:
                raise NoClosedForm(f"it is undecided with which power of {self.eps} {self.written(part)} starts")
            return verdict

        return self.expand(part, order).stripped(vanishes)

    def _start(self, part: Expression, order: int) -> int:
        """Return the power with which a part starts."""
        for depth in range(max(order, 0) + _MOST_VANISHING_ORDERS + 1):
            if (series := self._stripped(part, depth)).coefficients:
                return series.start
        raise Divergent(f"the formula divides by {self.written(part)}, which vanishes through {self.eps}^{depth}")

    def _power(self, base: Expression, power: int, order: int) -> Laurent:
        if power > 0:
            return self._product([SR.one(), *[base] * power], order)
        start = self._start(base, order)
        if power * start > order:
            return Laurent(order + 1, [])
        series = self._stripped(base, order - (power - 1) * start)
        # The other coefficients are multiplied out in terms of a symbol for the first.
        symbols = [SR.symbol() for _ in series.coefficients]
        general = (Laurent(start, symbols) ** power).map(lambda c: c.expand())
        return general.map(lambda c: c.subs(dict(zip(symbols, series.coefficients, strict=True))))

    def _function(self, part: Expression, order: int) -> Laurent:
        def polynomial(operand: Expression) -> Expression:
            if not self._holds_series(operand):
                return operand
            known = self._stripped(operand, depth)
            return add_all(c * self.eps**k for k, c in known.items()) + rest * self.eps**known.prec

        for depth in range(max(order, 0), max(order, 0) + _MOST_VANISHING_ORDERS + 1):
            rest = SR.symbol()
            with naming(self.written(part)):
                self._require_regular(part, depth)
                series = expand_constant(rebuilt(part, polynomial), self.eps, order)
            if not any(c.has(rest) for c in series.coefficients):
                return series.map(on_its_side)
        raise InputError(f"{self.written(part)} has no Laurent expansion in {self.eps}")

    def _require_regular(self, part: Expression, order: int) -> None:
        """Refuse a Gamma function of a series that may start at one of its poles without showing it."""
        for operand in filter(self._holds_series, part.operands()):
            first = dict(self._stripped(operand, order).items()).get(0, SR.zero())
            if part.operator() is not operator.pow and not first.is_numeric() and not free_symbols(first):
                nearest = round(complex(first.n()).real)
                if nearest <= 0 and self.is_zero(first - nearest) is not False:
                    raise NoClosedForm(f"the argument starts with {nearest}, but is not written so")

    def written(self, part: Expression) -> str:
        """Return a part as text, with the names of its series."""
        text = str(part)
        for symbol, name in self.formula.names.items():
            text = text.replace(str(symbol), name)
        return text

    def _with_fixed_arguments(self, piece: Piece, order: int) -> Piece:
        """Return the same series, as far as ``eps^order``, with ``eps`` moved from its arguments into its term."""
        eps = self.eps
        if not any(z.has(eps) for z in piece.arguments.values()):
            return piece
        recipe, fixed, values = recipe_of(piece.term), {}, {}
        for k, (x, z) in enumerate(piece.arguments.items()):
            start = constant_valuation(z, eps)
            fixed[x] = expand_constant(z, eps, start).coefficients[0]
            values[x] = fixed[x] if start == 0 else x
            if not is_rational_in(z, eps):
                depth = order - min(expand_coefficient(piece.term, eps, order).series.start, order)
                z = add_all(c * eps**j for j, c in expand_constant(z, eps, start + depth).items())
            recipe.bases[k] *= _without_side(z / fixed[x])
        if numerics.is_singular(piece.term, piece.variables, values, eps):
            raise InputError(
                f"as {eps} goes to 0 the argument runs into a singular point, so there is no Laurent series"
            )
        return Piece(piece.constant, recipe.term(), fixed)


def converges_absolutely(piece: Piece, eps: Symbol) -> bool:
    """Tell whether a single series has the ratio ``1 - c/n + ...`` with ``c > 1`` at ``eps = 0`` (Raabe's test)."""
    if len(piece.arguments) > 1:
        return False
    (n,), (z,), u = piece.term.indices, piece.arguments.values(), SR.symbol("_u")
    with suppress(*UNDEFINED):
        ratio = (piece.term.domain.expression(piece.term.ratios()[0]) * z).subs({n: 1 / u}).subs({eps: 0, i0: 0})
        terms = dict(expand_constant(ratio, u, 1).items())
        slope = as_rational(terms.get(1, 0))
        return min(terms, default=1) == 0 and is_identically_zero(terms[0] - 1) and slope is not None and slope < -1
    return False


def _without_side(ratio: Expression) -> Expression:
    """Return a rational function of the regulator without ``i0`` outside its functions."""
    return SR.one() if is_identically_zero(ratio - 1) else on_its_side(ratio)
