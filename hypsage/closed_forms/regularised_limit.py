r"""
The local expansion of a germ at the end of its curve, and its regularised value, in closed form

In: a germ in one coordinate `t`, whose system is ordinary or regular singular at `t = 1`. With `s = 1 - t`, an output
is `\sum c_{r,k} \, s^r \log^k s` at generic `\varepsilon`. Out: the expansions of the `c_{r,k}` in `\varepsilon`. The
*regularised value* is `c_{0,0}`, provided that no other term with an exponent free of `\varepsilon` has `r \le 0`.

:mod:`hypsage.systems.local_coefficients` gives `c_{r,k} = w \, Y` with a local solution `w` of the adjoint system. Each
order of `Y` in `\varepsilon` is `O(s^m \log^j s)`, where `m` is the lowest exponent at `\varepsilon = 0`. So the terms
of `w` beyond `s^{-m}` can be left out, if `s` then tends to 0:

.. MATH:: c_{r,k} = \lim_{t \to 1} R(t, \varepsilon) \, Y(t),

now order by order in `\varepsilon`. The row `R` is rational, but for a power and logarithms of `s`. So it is one more
output for :func:`~hypsage.closed_forms.closed_form`, which goes as deep as the pole of `R` requires, and the limit is
that of :mod:`hypsage.formulas.substitution`. For `{}_2F_1(a, b; c; t)` with `c - a - b = \sigma = O(\varepsilon)`, it
is the limit of `F + (1 - t) F'/\sigma`.

EXAMPLES:

The solution `2 - (1 - x)^{\varepsilon}` is `1 + O(\varepsilon)`, but its value at 1 is 2::

    sage: from hypsage.closed_forms import regularised_value
    sage: from hypsage.systems import Branch, Connection, Germ
    sage: eps = var("eps")
    sage: C = Connection.from_expressions({x: [[0, eps/(1 - x)], [0, eps/(x - 1)]]}, eps)
    sage: K = C.field
    sage: germ = Germ(C, [Branch(K.zero, {(0, 0): [K.one], (1, 0): [K.one]})])
    sage: [value.coefficients for value in regularised_value(germ, 1r)]
    [[2, 0], []]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq
from sage.functions.log import log

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import rational_leaves
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.matrices import Matrix, product
from hypsage.algebra.polynomials import as_whole, degree_of
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.integrals_at_end import with_values_at_end
from hypsage.closed_forms.solve_germ import closed_form
from hypsage.errors import Divergent, NoClosedForm, NoSolution
from hypsage.formulas import UnprovedLimit, decide_zero, expand_constant, substitute, substitute_all
from hypsage.functions import iterated_integral
from hypsage.systems import Branch, Connection, Functional, Germ, LocalCoefficients, fuchsian_at_end, mirrored


class LocalTerm(NamedTuple):
    """The term ``coefficient * s^exponent * log(s)^logarithms``; the exponent holds the regulator unexpanded."""

    exponent: Expression
    logarithms: int
    coefficient: Laurent


def local_terms(germ: Germ, order: int, through: int = 0) -> list[list[LocalTerm]]:
    """Return, for each output, the terms whose exponent is at most ``through`` where the regulator is zero."""
    return _AtEnd(germ).terms(order, through, lambda exponent: True)


def regularised_value(germ: Germ, order: int) -> list[Laurent]:
    """
    Return each output at ``t = 1`` through ``eps^order``, with no leading zero.

    Raise ``Divergent`` if a term that is infinite has a coefficient that is not zero through that order.
    """
    values, eps = [], germ.field.generators[germ.regulator]
    for terms in _AtEnd(germ).terms(order, 0, lambda exponent: not exponent.has(eps)):
        values.append(Laurent(order + 1, []))
        for exponent, logarithms, coefficient in terms:
            if exponent.is_trivial_zero() and not logarithms:
                values[-1] = coefficient
                continue
            verdicts = [decide_zero(c, None) for c in coefficient.coefficients]
            kind = "a power of log(1 - t)" if exponent.is_trivial_zero() else f"(1 - t)^({exponent})"
            if False in verdicts:
                raise Divergent(f"the function has no finite value at the point: it grows like {kind} as t tends to 1")
            if None in verdicts:
                raise NoClosedForm(f"no limit was found: a term with {kind} was neither told from zero nor proved zero")
    return values


class _AtEnd:
    """The exponents of ``germ`` at ``t = 1``, and the rows that give its local coefficients."""

    def __init__(self, germ: Germ) -> None:
        self._germ, self._field, self._tidy = germ, germ.field, germ.curve.tidy
        self._t, self._eps = germ.field.generators[:2]
        try:
            system, rows = fuchsian_at_end(germ.matrix, germ.rows, self._tidy)
        except NoSolution as error:
            raise NoClosedForm(f"no closed form was found, because {error}") from None
        self._rows, self._basis = list(map(system.rewritten, rows)), system.basis()
        self._local = LocalCoefficients(
            Connection(germ.field, {self._t: system.matrix}, self._eps, germ.system.modulus)
        )
        factors = self._local.indicial_factors()
        if any(degree_of(factor) > 1 for factor in factors):
            raise NoClosedForm("no closed form was found: the exponents at the singular point are irrational")
        exponents = [self._tidy(-factor.subs({0: 0})) for factor in factors]
        self._lowest = min(map(self._number, exponents))
        self._families = [r for k, r in enumerate(exponents) if all(as_whole(r - q) is None for q in exponents[:k])]

    def _number(self, exponent: Rat) -> fmpq:
        """Return an exponent where the regulator is zero."""
        value = exponent.subs({1: 0})
        if not value.is_constant():
            raise NoClosedForm(
                f"no closed form was found: the exponent {self._field.expression(exponent)} at the singular point "
                "is no rational number where the regulator is zero"
            )
        return value.constant()

    def terms(self, order: int, through: int, is_wanted: Callable[[Expression], bool]) -> list[list[LocalTerm]]:
        """Return the terms of the families that are wanted, by output."""
        families = [r for r in self._families if is_wanted(self._field.expression(r))]
        found = [
            [w for r in families for w in self._local.functionals(row, r, lambda e: self._number(e) <= through)]
            for row in self._rows
        ]
        truncated = [[self._truncated(w.branch) for w in functionals] for functionals in found]
        rows = [row for output in truncated for parts in output for row in parts]
        # Constants come most quickly from the words as they are. If integrals stay, the solver may remove the roots.
        for substitute_roots in (False, True) if len(self._field.generators) == 2 else (True,):
            germ = Germ(self._germ.curve, self._germ.branches, rows)
            series = iter(closed_form(germ, order, substitute_roots) if rows else ())
            terms = [
                [self._term(w, len(parts), series, order) for w, parts in zip(functionals, output, strict=True)]
                for functionals, output in zip(found, truncated, strict=True)
            ]
            values = (c for output in terms for term in output for c in term.coefficient.coefficients)
            if not any(leaf.operator() is iterated_integral for c in values for leaf in rational_leaves(c)):
                break
        return terms

    def _truncated(self, w: Branch) -> Matrix:
        """Return the row of each power of the logarithm in ``w``, without a power of ``s`` that is no integer."""
        s, zero, span = self._field.gens[0], self._field.zero, range(len(self._basis))
        length, shift = int((-self._number(w.exponent) - self._lowest).floor()) + 1, as_whole(w.exponent) or 0
        rows = [[zero for _ in span] for _ in range(w.logarithms + 1)]
        for i in span:
            for d in range(length):
                for row, c in zip(rows, w.coefficient(i, d), strict=False):
                    row[i] += c * s ** (d + shift)
        return [
            list(map(mirrored, row))
            for row in product(
                [row for row in rows[: 1 + max(k for k, row in enumerate(rows) if any(row))]], self._basis, self._tidy
            )
        ]

    def _term(self, w: Functional, count: int, series: Iterator[Laurent], order: int) -> LocalTerm:
        """Return a term, from the next ``count`` of ``series``: the products of its rows with the solution."""
        s, total = 1 - self._t, Laurent(order + 1, [])
        for k in range(count):
            part = next(series)
            total += Laurent(part.start, [c * log(s) ** k for c in part.coefficients])
        if total.coefficients and as_whole(w.branch.exponent) is None:
            total *= expand_constant(s ** self._field.expression(w.branch.exponent), self._eps, order - total.start)
        value = Laurent(total.start, _limits(total.coefficients, self._t)).stripped(lambda c: c.is_trivial_zero())
        return LocalTerm(self._field.expression(w.exponent), w.logarithms, value)


def _limits(expressions: list[Expression], t: Symbol) -> list[Expression]:
    """Return limits at 1 that are known to exist, so that terms which grow need not be proved to cancel."""
    expressions = [with_values_at_end(expression, t) for expression in expressions]
    with suppress(UnprovedLimit):
        return substitute_all(expressions, {t: 1}, [t])
    limits = []
    for expression in expressions:
        try:
            limits.append(substitute(expression, {t: 1}, [t]))
        except UnprovedLimit as limit:
            limits.append(limit.value)
    return limits
