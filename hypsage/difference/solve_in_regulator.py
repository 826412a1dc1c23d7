r"""
Solving a difference equation order by order in the regulator

The input is `L\,y = g` with coefficients that are rational in `\epsilon`, and initial values. The output is the
Laurent series of `y`. With `L = \sum_i \epsilon^i L_i` and `L_0 \neq 0`, its coefficients obey

.. MATH::

    L_0\,y_k = g_k - \sum_{i > 0} L_i\,y_{k-i}.

These equations are free of `\epsilon`, and each is fixed by the coefficients of the initial values.

In one variable they know less than the recurrence does. In `(n + \epsilon) f(n + 1) = (n + 2\epsilon) f(n)`, the order
0 says nothing at `n = 0`, where `f` doubles. So the recurrence itself is run past such indices, and its values join
the initial ones. Likewise a right side such as `1/(n + \epsilon)` is expanded separately at the *special* index where
its general expansion has poles.

EXAMPLES::

    sage: from hypsage import PLDE
    sage: PLDE("(n + 1)*f(n + 1) == (n + 1 + eps)*f(n)").solve_expansion("eps", (0, 1), {0: 1})
    1 + harmonic_sum((1,), n)*eps + O(eps^2)
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from operator import pow as power

from flint import fmpq_mpoly
from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, as_integer, subexpressions
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import coefficients_in, common_denominator, integer_roots
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form
from hypsage.difference.coefficient_field import DifferenceField
from hypsage.difference.difference_equation import DifferenceEquation
from hypsage.difference.equation_in_ring import Options
from hypsage.difference.solve_equation import solve, without_prefactor
from hypsage.errors import InputError, NoSolution

#: ``expand(expression, order)`` is the series through that order, without leading zeros.
Expand = Callable[[Expression, int], Laurent]

_REST = "_rest"


def solve_by_orders(
    equation: DifferenceEquation, eps: Symbol, orders: range, options: Options, expand: Expand
) -> Laurent:
    """Return the coefficients of the solution that starts no lower than ``orders``."""
    if eps in set(equation.variables):
        raise InputError(f"cannot expand in the variable {eps}")
    if len(equation.variables) == 1 and options.degree is None and SR(options.prefactor).has(eps):
        options = replace(options, prefactor=1)
    if SR(options.prefactor).has(eps):
        return _with_prefactor(equation, eps, orders, options, expand)
    for option in (*options.objects, SR(options.denominator_factor)):
        if option.has(eps):
            raise InputError(f"the equation of each order is free of {eps}, so {option} cannot be part of the ansatz")
    return Laurent(orders.start, _Orders(equation, eps, orders, options, expand).solutions())


class _FirstIndices:
    """What a recurrence with the given ``values`` says about its first indices, exactly in ``eps``."""

    def __init__(self, equation: DifferenceEquation, eps: Symbol, values: Mapping[Form, Expression]) -> None:
        self.equation, self.values = equation, values
        self.field = DifferenceField(equation.variables, [eps, *equation.expressions(), *values.values()])
        self.operator = {s: self.field(a) for (s,), a in equation.terms.items()}
        self.eps = self.field.gens.index(self.field(eps))
        #: The least ``n`` at which the equation is required.
        self.first = min(values)[0] - min(self.operator)

    def _roots_at_zero(self, polynomial: fmpq_mpoly) -> list[int]:
        """Return the ``n`` at which the lowest order of a polynomial vanishes."""
        lowest = next(c for c in coefficients_in(polynomial, self.eps) if not c.is_zero())
        return [n for n in integer_roots(lowest, self.field.positions[0]) if n >= self.first]

    def undefined(self) -> list[int]:
        """Return the ``n`` at which a coefficient has a pole, whatever ``eps`` is."""
        return integer_roots(common_denominator(self.operator.values()), self.field.positions[0])

    def special(self) -> list[int]:
        """Return the ``n`` at which the general expansion of the right side need not hold."""
        enforce("distance", -self.first)
        found = set(range(self.first, 0)) if self.equation.right.has(self.field.generators[self.eps]) else set()
        for part in subexpressions(self.equation.right):
            if part.operator() is power and (as_integer(part.operands()[1]) or 0) < 0:
                with suppress(InputError):
                    found.update(self._roots_at_zero(self.field(part.operands()[0]).num))
        return sorted(found)

    def further(self, extra: int) -> dict[Form, Expression]:
        """Return the values that follow from the given ones, until ``extra`` steps past the last singular one."""
        field, top, common = self.field, max(self.operator), common_denominator(self.operator.values())
        singular = [*self._roots_at_zero((self.operator[top] * common).num), *self.special()]
        last = max([self.first - 1, *singular]) + extra
        enforce("distance", last - self.first)
        known = {k: field(value) for (k,), value in self.values.items()}
        for n in range(self.first, last + 1):
            lower = {n + s: a for s, a in self.operator.items() if s < top}
            if n + top not in known and lower.keys() <= known.keys():
                with suppress(ZeroDivisionError):
                    earlier = sum((field.at(a, (n,)) * known[k] for k, a in lower.items()), field.zero)
                    right = field.value(self.equation.right, (n,))
                    known[n + top] = field.normal((right - earlier) / field.at(self.operator[top], (n,)))
        return {(k,): field.written(value) for k, value in known.items() if (k,) not in self.values}


class _Orders:
    """The equations of the single orders, with their right sides and initial values."""

    def __init__(
        self, equation: DifferenceEquation, eps: Symbol, orders: range, options: Options, expand: Expand
    ) -> None:
        self.equation, self.eps, self.orders, self.options, self.expand = equation, eps, orders, options, expand
        self.operators, scale = _operators(equation, eps)
        right, values = equation.right * scale, dict(options.values)
        #: In one variable, the orders of the right side at special indices; ``None`` where there is no equation.
        self.special: dict[int, dict[int, Expression] | None] = {}
        if len(equation.variables) == 1 and values:
            first, lowest = _FirstIndices(equation, eps, values), self.operators[0]
            # If the last coefficient vanishes with eps, each step may raise the order of the pole.
            values |= first.further(0 if max(lowest) == max(equation.terms) else len(orders) + 1)
            self.special = {n: self._right_at(right, n) for n in first.special()}
            self.special |= dict.fromkeys([*first.undefined(), *range(min(values)[0] - min(lowest)[0], first.first)])
        self.rights = self._coefficients(right, "the right side")
        self.values = {p: self._coefficients(v, f"the value at {p}") for p, v in values.items()}

    def _right_at(self, right: Expression, n: int) -> dict[int, Expression] | None:
        try:
            value = right.subs({self.equation.variables[0]: n})
        except (ArithmeticError, RuntimeError, ValueError):
            return None
        return None if value.is_infinity() else self._coefficients(value, f"the right side at {n}")

    def _coefficients(self, expression: Expression, name: str) -> dict[int, Expression]:
        """Return the coefficients, up to the first one that depends on the unknown rest of an initial value."""
        series = self.expand(expression, self.orders[-1])
        unknown = min(
            (k for k, c in series.items() if any(map(_is_unknown, SR(c).variables()))), default=self.orders.stop
        )
        if series.coefficients and series.start < min(self.orders.start, unknown):
            raise InputError(
                f"{name} needs the order {series.start}, but the lowest order asked for is {self.orders.start}"
            )
        known = dict(series.items())
        return {k: known.get(k, SR.zero()) for k in range(self.orders.start, unknown)}

    def solutions(self) -> list[Expression]:
        """Return the solution of each order."""
        found: list[Expression] = []
        for k in progress(self.orders, "orders"):
            earlier = zip(self.operators[1:], reversed(found), strict=False)
            lower = add_all(replace(self.equation, terms=terms).left(y) for terms, y in earlier)
            options = replace(
                self.options,
                values={p: v[k] for p, v in self.values.items() if k in v},
                right_values={n: None if v is None else v[k] - lower for n, v in self.special.items()},
            )
            equation = replace(self.equation, terms=self.operators[0], right=self.rights[k] - lower)
            found.append(self._unique(equation, options, f"at order {self.eps}^{k}"))
        return found

    def _unique(self, equation: DifferenceEquation, options: Options, place: str) -> Expression:
        try:
            outcome = solve(equation, options)
        except NoSolution as error:
            raise NoSolution(f"{place}: {error}") from None
        if outcome.basis:
            raise InputError(
                f"{place} the initial values underdetermine the solution: "
                f"any multiple of {outcome.basis[0]} can be added; give more values"
            )
        if outcome.particular is None:
            raise NoSolution(f"{place}: no solution was found among the {outcome.space.searched}")
        if outcome.valid_from is not None and options.values and outcome.valid_from > min(options.values)[0]:
            raise NoSolution(f"{place}: no formula was found that holds before the index {outcome.valid_from}")
        return outcome.particular


def unknown_coefficient(number: int) -> Symbol:
    """Return a symbol for the first unknown coefficient of an initial value that is a series."""
    return SR.symbol(f"{_REST}{number}")


def _is_unknown(symbol: Symbol) -> bool:
    """Tell whether :func:`unknown_coefficient` has made this symbol."""
    return str(symbol).startswith(_REST)


def _with_prefactor(
    equation: DifferenceEquation, eps: Symbol, orders: range, options: Options, expand: Expand
) -> Laurent:
    """Expand the cofactor of a prefactor that holds ``eps``, and multiply the two series."""
    prefactor, values = options.prefactor, {}
    for point, value in options.values.items():
        with refusing(lambda error: f"the prefactor has no value at {point}: {error}", NO_VALUE):  # noqa: B023
            divisor = prefactor.subs(dict(zip(equation.variables, point, strict=True)))
        if not (divisor.is_trivial_zero() or divisor.is_infinity()):
            values[point] = value / divisor
        elif not value.is_trivial_zero():
            raise InputError(f"the prefactor is {divisor} at {point}, so the value {value} cannot be matched")
    first = expand(prefactor, max(orders[-1], 0) + len(orders)).start
    highest = orders[-1] - first
    lowest = min([orders.start - first, *(expand(value, highest).start for value in values.values())])
    inner = replace(options, prefactor=1, values=values)
    cofactor = solve_by_orders(without_prefactor(equation, prefactor), eps, range(lowest, highest + 1), inner, expand)
    return cofactor * expand(prefactor, orders[-1] - lowest)


def _operators(equation: DifferenceEquation, eps: Symbol) -> tuple[list[dict[Form, Expression]], Expression]:
    """Return the operator of each power, the first not zero, and the factor by which the equation was multiplied."""
    field = DifferenceField(equation.variables, [eps, *equation.terms.values()])
    operator = {s: field(a) for s, a in equation.terms.items()}
    position = field.gens.index(field(eps))
    if any(not g.is_symbol() and g.has(eps) for g in field.generators):
        raise InputError(f"the coefficients must be rational in {eps}")
    common = common_denominator(operator.values())
    columns = {s: coefficients_in((a * common).num, position) for s, a in operator.items()}
    operators = [
        {s: field.written(Rat(c[k])) for s, c in columns.items() if k < len(c) and not c[k].is_zero()}
        for k in range(max(map(len, columns.values())))
    ]
    lowest = next(k for k, terms in enumerate(operators) if terms)
    return operators[lowest:], field.written(Rat(common)) / eps**lowest
