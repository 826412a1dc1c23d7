r"""
Reading a symbolic expression as a hypergeometric term

:func:`read_term` takes a product of Pochhammer symbols, Gamma functions, binomials, powers, symbolic products and
rational functions, whose arguments are linear in the indices. Each factor becomes a part of a recipe (see
:mod:`~hypsage.terms.term_recipe`), by `\Gamma(a + L) = \Gamma(a) (a)_L` and its kin. Gamma functions with fractional
slopes are first joined by Gauss's formula

.. MATH::

    \prod_{k=0}^{q-1} \Gamma(z + k/q) = (2\pi)^{(q-1)/2} \, q^{1/2 - qz} \, \Gamma(qz).

A symbolic product is 1 over an empty range, where a chain would go on to negative lengths. A product whose length can
be negative is called *ragged*; a term that holds one is compared with the expression next to each of its walls, at
sample values of the parameters. So is a term with a *moving start*, one that holds an index: `(a + M)_L` is read as
`(a)_{M+L}/(a)_M`, which can be `0/0` beyond a wall.

:func:`read_series` takes a whole series, written as ``hypergeometric(...)`` or as infinite sums, and finds the
variables among the bases of its general term.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.terms import pochhammer_form, read_series
    sage: term, variables = read_series(parse("sum(binomial(2*k, k)*s^k, k, 0, oo)"), None)
    sage: pochhammer_form(term, keep_products=False), variables
    (4^k*pochhammer(1/2, k)/factorial(k), (s,))
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from math import lcm

from sage.functions.gamma import gamma, gamma1
from sage.functions.hypergeometric import hypergeometric
from sage.functions.log import exp
from sage.functions.min_max import min_symbolic
from sage.functions.other import binomial, factorial
from sage.functions.trig import cos, sin
from sage.symbolic.constants import pi
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._foreign_errors import UNDEFINED, refusing
from hypsage._types import Expression, Symbol
from hypsage.algebra.differential_operators import variable_order
from hypsage.algebra.expressions import (
    as_integer,
    as_rational,
    depends_on,
    factors,
    fresh_symbol,
    head_name,
    multiply_all,
    rational_leaves,
    require_exact,
    same_number,
    sample_values,
)
from hypsage.algebra.sage_fields import Domain, Form, dot
from hypsage.errors import InputError, NotHypergeometric
from hypsage.functions import (
    HornFunction,
    SeriesPiece,
    free_symbols,
    hypergeometric_regularized,
    is_product,
    is_sum,
    kummer_m,
    lower_pochhammer,
    pochhammer,
    series_pieces,
)
from hypsage.terms.ore_sato_form import RUNNING, Term, cell_points, term_with_ratio
from hypsage.terms.special_parameters import specialize
from hypsage.terms.term_recipe import Recipe, Run, recipe_of

#: The advice for an argument that is no multiple of a variable.
_LATER = "expand in a new variable, and put the argument in with F.subs"


def read_term(expression: Expression, indices: Sequence[Symbol]) -> Term:
    """Return the normal form of ``expression``, or raise ``NotHypergeometric`` with the cause."""
    expression = SR(expression)
    require_exact(expression)
    reader = _TermReader(tuple(indices))
    with refusing(lambda error: f"the term {expression} is not defined: {error}", UNDEFINED):
        reader.read(expression, 1)
        term = reader.finish()
    if reader.has_ragged_ranges or (reader.has_moving_starts and term.walls()):
        _compare_values(term, expression)
    return term


def _compare_values(term: Term, expression: Expression) -> None:
    """Refuse an expression that leaves its own pattern at some index, as an empty product may."""
    values = sample_values(free_symbols(expression) - set(term.indices))
    sampled, expression = specialize(term, values), expression.subs(values)
    for point in sorted({*term.probes(), *cell_points(term.walls(), len(term.gens))}, key=lambda p: (sum(p), p)):
        where = dict(zip(term.indices, point, strict=True))
        try:
            literal = expression.subs(where)
        except UNDEFINED:
            continue
        if literal.is_infinity():
            continue
        if not sampled.is_defined_at(point) or not same_number(
            literal, sampled.constant * sampled.domain.expression(sampled.value(point))
        ):
            raise NotHypergeometric(
                f"at {where} the expression does not follow the ratios that it has at large indices; "
                "split off the first terms, or shift the index"
            )


class _TermReader:
    """Walks over the factors of an expression and collects them in a recipe."""

    def __init__(self, indices: tuple[Symbol, ...]) -> None:
        self.indices = indices
        self.recipe = Recipe(indices)
        # Products whose length can be negative; Gamma functions with fractional slopes; lengths `min(form . n, cap)`.
        self.ragged: list[Run] = []
        self.fractional: list[tuple[Expression, int]] = []
        self.caps: list[tuple[Form, int]] = []
        self.has_ragged_ranges = False
        self.has_moving_starts = False

    def finish(self) -> Term:
        while self.fractional:
            self._multiply_out()
        while self.ragged:
            self._pair_up(self.ragged.pop())
        term = self.recipe.term()
        # min(L, cap) may be read as L only if an upper chain of the same form makes the term zero for L > cap.
        for form, cap in self.caps:
            if not any(
                c.form == form and c.exponent > 0 and c.wall is not None and 0 <= c.wall <= cap for c in term.chains
            ):
                raise NotHypergeometric(
                    f"the length min({dot(form, self.indices)}, {cap}) is not linear in the indices"
                )
        return term

    def _multiply_out(self) -> None:
        """Join Gamma functions of ``z, z + 1/q, ...`` to one of ``q*z``, by Gauss's multiplication formula."""
        z = self.fractional[0][0]
        q = self._denominator(z)
        powers, others = [0] * q, []
        for argument, power in self.fractional:
            steps = as_integer((q * (argument - z)).expand())
            if steps is None:
                others.append((argument, power))
            else:
                powers[steps % q] += power
                self.recipe.factor *= pochhammer(z + SR(steps % q) / q, steps // q) ** power
        if len(set(powers)) > 1:
            raise NotHypergeometric(f"the indices in gamma({z}) must have integer coefficients")
        self.fractional = others
        self.recipe.factor *= (2 * pi) ** (SR(q - 1) / 2 * powers[0])
        self._power(SR(q), SR(1) / 2 - q * z, power=powers[0])
        self._gamma(q * z, powers[0])

    def _denominator(self, argument: Expression) -> int:
        """Return the common denominator of the slopes in ``argument``, if they are rational, and else 1."""
        slopes = [as_rational(slope) for slope in self._linear(argument)[0]]
        return 1 if None in slopes else lcm(*(int(s.denominator()) for s in slopes if s is not None))

    def _pair_up(self, run: Run) -> None:
        """Join the products for positive and for negative length that together make one chain."""
        self.recipe.runs.append(run)
        # For L < 0 the chain is 1/(p(-1) ... p(L)): the run of p(-1 - j) with form, offset and exponent negated.
        mirrored = run.multiplicand.subs({RUNNING: -1 - RUNNING})
        for other in self.ragged:
            opposite = other[1:4] == (tuple(-f for f in run.form), -run.offset, -run.exponent)
            if opposite and (other.multiplicand - mirrored).expand().is_trivial_zero():
                self.ragged = [r for r in self.ragged if r is not other]
                return
        self.has_ragged_ranges = True

    def read(self, expression: Expression, power: int) -> None:
        head, operands = expression.operator(), expression.operands()
        if self._is_rational(expression):
            self.recipe.factor *= expression**power
        elif head is mul_vararg:
            for operand in operands:
                self.read(operand, power)
        elif head is operator.pow:
            self._power(*operands, power=power)
        elif head is add_vararg:
            self._sum(expression, power)
        elif head is exp:
            self._power(exp(SR.one()), operands[0], power=power)
        elif head in (pochhammer, lower_pochhammer):
            self._pochhammer(*operands, power=power)
        elif head is gamma1 or head is factorial:
            self._gamma(operands[0] + (head is factorial), power)
        elif head_name(expression) == "beta":
            self.read(gamma(operands[0]) * gamma(operands[1]) / gamma(operands[0] + operands[1]), power)
        elif head is binomial:
            self._binomial(*operands, power=power)
        elif head is sin or head is cos:
            form, rest = self._integer_linear(operands[0] / pi)
            self._power(SR(-1), dot(form, self.indices), power=power)
            self.recipe.factor *= head(pi * rest) ** power
        elif is_product(expression):
            self._product(*operands, power=power)
        else:
            raise self._refusal(expression)

    def _refusal(self, expression: Expression) -> NotHypergeometric:
        return NotHypergeometric(f"{expression} is not hypergeometric in {', '.join(map(str, self.indices))}")

    def _is_rational(self, expression: Expression) -> bool:
        return all(leaf.is_symbol() or not self._moves(leaf) for leaf in rational_leaves(expression))

    def _moves(self, expression: Expression) -> bool:
        """Tell whether an expression holds an index."""
        return not free_symbols(expression).isdisjoint(self.indices)

    def _linear(self, expression: Expression) -> tuple[list[Expression], Expression]:
        expression = SR(expression).expand()
        slopes = [expression.coefficient(n, 1) for n in self.indices]
        rest = (expression - dot(slopes, self.indices)).expand()
        if any(depends_on(part, self.indices) for part in (*slopes, rest)):
            raise NotHypergeometric(f"{expression} is not linear in the indices")
        return slopes, rest

    def _integer_linear(self, expression: Expression) -> tuple[Form, Expression]:
        slopes, rest = self._linear(expression)
        if any(as_integer(s) is None for s in slopes):
            raise NotHypergeometric(f"the indices in {expression} must have integer coefficients")
        return tuple(map(int, slopes)), rest

    def _power(self, base: Expression, exponent: Expression, *, power: int) -> None:
        whole = as_integer(exponent)
        if whole is not None:
            self.read(base, power * whole)
            return
        if self._moves(base):
            raise self._refusal(base**exponent)
        slopes, rest = self._linear(exponent)
        self.recipe.include(Recipe(self.indices, base**rest, [base**s for s in slopes]), power)

    def _sum(self, expression: Expression, power: int) -> None:
        domain = Domain(self.indices, [expression])
        factored = domain.factored(domain(expression))
        if factored.operator() is add_vararg:
            raise NotHypergeometric(f"{expression} is a sum of terms; give one term at a time")
        self.read(factored, power)

    def _gamma(self, argument: Expression, power: int) -> None:
        if self._denominator(argument) > 1:
            self.fractional.append((argument, power))
            return
        form, rest = self._integer_linear(argument)
        whole = as_integer(rest)
        if whole is None:
            self.recipe.factor *= gamma(rest) ** power
            self.recipe.add_pochhammer(rest, form, power, ends=False)
        else:
            # gamma(whole) may be a pole, so it is not split off: the factor is (form . n + whole - 1)!.
            self.recipe.runs.append(Run(RUNNING + 1, form, whole - 1, power))

    def _pochhammer(self, start: Expression, length: Expression, *, power: int) -> None:
        if length.operator() is min_symbolic and power < 0:
            length = self._uncapped(length)
        form, rest = self._integer_linear(length)
        offset = as_integer(rest)
        if offset is None or self._denominator(start) > 1:
            self._gamma(start + length, power)
            self._gamma(start, -power)
            return
        moving, fixed = self._integer_linear(start)
        whole = tuple(map(operator.add, moving, form))
        self.recipe.runs.append(Run(RUNNING + fixed, whole, offset, power, ends=not any(moving)))
        if any(moving):
            self.has_moving_starts = True
            self.recipe.add_pochhammer(fixed, moving, -power, ends=False)

    def _uncapped(self, length: Expression) -> Expression:
        """Read ``min(L, cap)``, which a lower symbol has where an upper one ends the series, as ``L``."""
        moving, *caps = sorted(length.operands(), key=lambda part: not self._moves(part))
        form, rest = self._integer_linear(moving)
        if len(caps) != 1 or as_integer(caps[0]) is None or not rest.is_trivial_zero():
            raise self._refusal(length)
        self.caps.append((form, int(caps[0])))
        return moving

    def _binomial(self, top: Expression, bottom: Expression, *, power: int) -> None:
        """
        Read ``binomial(a, k)`` as `(-1)^k (-a)_k/k!`, which also holds for a negative integer `a`.

        It is `a!/(k! (a-k)!)` instead if `k` has a constant part that is no integer, or if `a` *rises*: it starts at
        an integer and grows with the indices. A negative start puts poles into `a!`, so the values are then compared.
        """
        slopes, start = self._linear(top)
        is_rising = (
            as_integer(start) is not None and self._moves(top) and all((as_integer(s) or 0) >= 0 for s in slopes)
        )
        if is_rising or as_integer(self._linear(bottom)[1]) is None:
            self.has_ragged_ranges |= is_rising and int(start) < 0
            for argument, sign in ((top, 1), (bottom, -1), (top - bottom, -1)):
                self._gamma(argument + 1, sign * power)
            return
        self._power(SR(-1), bottom, power=power)
        self._pochhammer(-top, bottom, power=power)
        self._gamma(bottom + 1, -power)

    def _product(self, body: Expression, symbol: Symbol, lower: Expression, upper: Expression, *, power: int) -> None:
        form, rest = self._integer_linear(upper - lower + 1)
        offset = as_integer(rest)
        if offset is None:
            raise NotHypergeometric(f"a product from {lower} to {upper} does not have an integer number of factors")
        # The factors may be counted from either end; an end from which they hold no index gives one run.
        rising = body.subs({symbol: lower + RUNNING})
        falling = body.subs({symbol: upper - RUNNING})
        if not all(
            leaf.is_symbol() or not depends_on(leaf, (RUNNING, *self.indices)) for leaf in rational_leaves(rising)
        ):
            raise NotHypergeometric(f"the multiplicand {body} is not a rational function")
        ragged = offset < 0 or min(form) < 0
        fixed = next((m for m in (rising, falling.expand()) if not self._moves(m)), None)
        if fixed is None:
            self.has_ragged_ranges |= ragged
            self._moving_product(rising, form, offset, power)
        else:
            (self.ragged if ragged else self.recipe.runs).append(Run(fixed, form, offset, power))

    def _moving_product(self, body: Expression, form: Form, offset: int, power: int) -> None:
        """Read a product whose ``body`` holds indices as `T(length)/T(0)`, where `T(k+1)/T(k)` is ``body``."""
        self.has_moving_starts = True
        step = SR.symbol("_k")
        body = body.subs({RUNNING: step})
        domain = Domain((RUNNING, step, *self.indices), [body])
        inner = recipe_of(term_with_ratio(domain, len(self.indices) + 1, domain(body), 0))
        length = dot(form, self.indices) + offset
        self.recipe.factor *= (inner.factor.subs({step: length}) / inner.factor.subs({step: 0})) ** power
        self._power(inner.bases[0], length, power=power)
        for run in inner.runs:
            stride, rest = run.form[0], run.form[1:]
            end = tuple(stride * f + r for f, r in zip(form, rest, strict=True))
            self.recipe.runs.append(Run(run.multiplicand, end, stride * offset, run.exponent * power, ends=False))
            self.recipe.runs.append(Run(run.multiplicand, rest, 0, -run.exponent * power, ends=False))


def is_series(expression: Expression) -> bool:
    """Tell whether ``expression`` has a hypergeometric function or an infinite sum as a factor."""
    return any(
        part.operator() in (hypergeometric, hypergeometric_regularized, kummer_m)
        or isinstance(part.operator(), HornFunction)
        or (is_sum(part) and part.operands()[3].is_infinity())
        for part in factors(expression)
    )


def read_series(expression: Expression, variables: Sequence[Symbol] | None) -> tuple[Term, tuple[Symbol, ...]]:
    """Return the term and the variables of a product of constants, hypergeometric functions and infinite sums."""
    indices: list[Symbol] = []
    body = _summand(expression, indices, set(free_symbols(expression)))
    term = read_term(body, indices)
    if variables and len(variables) == len(indices) and not any(map(body.has, variables)):
        return term, tuple(variables)
    found = []
    for index, base in zip(indices, term.bases, strict=True):
        written = term.domain.factored(base)
        symbols = [s for s in factors(written) if s.is_symbol() and (not variables or s in set(variables))]
        # Among several symbols, the first of x, y, z, t (places 0 to 3 of the order) is the variable.
        if not symbols or (len(symbols) > 1 and variable_order(min(symbols, key=variable_order))[0] > 3):
            raise InputError(
                f"cannot tell the variable that belongs to the index {index} from the argument {written}: "
                f"it must be a multiple of one variable; {_LATER}"
            )
        found.append(min(symbols, key=variable_order))
    recipe = recipe_of(term)
    recipe.bases = [base / x for base, x in zip(recipe.bases, found, strict=True)]
    term = recipe.term()
    if len(set(found)) < len(found) or any(base.has(x) for base in recipe.bases for x in found):
        raise InputError(f"each summation needs a multiple of a variable of its own as its argument; {_LATER}")
    if outside := sorted(set(found) & set(term.parameters), key=str):
        raise InputError(
            f"the series must start with {outside[0]}^0, and hold {outside[0]} only in its argument; "
            "take such factors out, and multiply the expansion by them"
        )
    return term, tuple(found)


def _summand(expression: Expression, indices: list[Symbol], taken: set[Symbol]) -> Expression:
    """Return the general term of ``expression``, and append its indices, which avoid the symbols ``taken``."""
    parts = []
    for part in factors(expression):
        if not is_series(part):
            parts.append(part)
        elif is_sum(part):
            body, symbol, lower, _ = part.operands()
            if as_integer(lower) is None:
                raise InputError(f"the lower bound of {part} is not an integer")
            indices.append(fresh_symbol(str(symbol), [*taken, *indices]))
            parts.append(_summand(body.subs({symbol: indices[-1] + lower}), indices, taken))
        else:
            # Each of these functions is one piece, unless it vanishes.
            [piece] = series_pieces(part, taken=[*taken, *indices]) or [SeriesPiece(SR.zero())]
            indices += piece.indices
            parts += [piece.prefactor, piece.coefficient, *map(operator.pow, piece.arguments, piece.indices)]
    return multiply_all(parts)
