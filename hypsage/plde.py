r"""
Partial linear difference equations

A :class:`PLDE` is the set of solutions of

.. MATH::

    \sum_{s \in S} a_s(n) f(n + s) = g(n),

where the *shift set* `S` is a finite set of integer vectors, and the `a_s` are
rational functions of the variables `n` and of any parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from sage.categories.sets_cat import EmptySetError, Sets
from sage.misc.latex import latex
from sage.rings.infinity import MinusInfinity, infinity
from sage.structure.parent import Parent
from sage.symbolic.function_factory import function
from sage.symbolic.ring import SR

from hypsage import difference, summation
from hypsage._limits import checked_integer, enforce, reading_recurrence
from hypsage._types import (
    Expression,
    FormulaLike,
    Integer,
    IntegerLike,
    PlusInfinity,
    SageElement,
    Symbol,
    SymbolLike,
    SymbolsLike,
)
from hypsage.algebra import ore_algebra_bridge
from hypsage.algebra.expressions import multiply_all
from hypsage.difference import (
    DenominatorBound,
    PLDESolutions,
    Spread,
    as_initial_values,
    checked_equation,
    read_equation,
)
from hypsage.errors import InputError, NoSolution
from hypsage.expansion import expand_sequence
from hypsage.formats import FormulasLike, as_expression, as_formulas, as_symbol, as_symbols, read_text
from hypsage.series import EpsilonSeries, _from_laurent

if TYPE_CHECKING:
    from sage.rings.noncommutative_ideals import Ideal_nc

#: Values by their indices: a dictionary, or a sequence of pairs, of equations or of Mathematica's lists, or their text.
InitialValuesLike: TypeAlias = (
    Mapping[IntegerLike | tuple[IntegerLike, ...], FormulaLike | EpsilonSeries] | Sequence[object] | str
)


__all__ = ["PLDE", "DenominatorBound", "PLDESolutions", "Spread", "dispersion", "periodic_split", "spread"]


class _NoElement(NoSolution, EmptySetError):
    """No solution was found, in the form in which Sage's sets say so."""


class PLDE(Parent):
    r"""
    The solutions of a linear difference equation in any number of variables.

    INPUT:

    - ``equation`` -- text or a Sage equation, linear in one unknown function;
      an expression is set to zero. It may also be a shift operator of
      ore_algebra, an ideal with one generator, or the ``pathlib.Path`` of a text.
    - ``variables`` -- (optional) the symbols that are shifted; by default the
      arguments of the unknown function. All other symbols are parameters.

    EXAMPLES::

        sage: from hypsage import PLDE
        sage: P = PLDE("f(n + 1, k + 1) == f(n, k + 1) + f(n, k)"); P
        Solutions of f(n + 1, k + 1) - f(n, k + 1) - f(n, k) == 0
        sage: "binomial(n, k)" in P, "2^n" in P, "n" in P
        (True, True, False)

    Membership means that the equation holds identically, so at all indices
    apart from poles. Where that can be neither proved nor refuted,
    :class:`NoSolution` is raised.

    Equations that differ by a rational factor are equal::

        sage: PLDE("f[n + 1] == f[n]/n") == PLDE("n*f(n + 1) - f(n)")
        True

    TESTS::

        sage: TestSuite(P).run()
    """

    __module__ = "hypsage"

    def __init__(self, equation: FormulasLike | Path, variables: SymbolsLike | None = None) -> None:
        symbols = None if variables is None else as_symbols(variables)
        if isinstance(equation, Path):
            with reading_recurrence():
                equation = as_expression(read_text(equation), equation=True)
        if isinstance(equation, (list, tuple)):
            if len(equation) != 1:
                raise InputError(f"expected one difference equation, not a list of {len(equation)}")
            (equation,) = equation
        if ore_algebra_bridge.is_ore(equation):
            shifted, terms = ore_algebra_bridge.shift_terms(equation)
            equation = checked_equation(function("f")(*shifted), shifted, terms, SR.zero()).relation()
        self._equation = read_equation(as_expression(equation, equation=True), symbols)
        Parent.__init__(self, facade=SR, category=Sets())

    def __reduce__(self) -> tuple[object, ...]:
        return PLDE, (self.equation(), self.variables())

    def __reduce_ex__(self, protocol: IntegerLike) -> tuple[object, ...]:
        # Sage 9.5 cannot load an expression that holds an unknown function, so a pickle holds the parts.
        e = self._equation
        return _restore_plde, (e.unknown.operator().name(), e.unknown.operands(), e.variables, e.terms, e.right)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PLDE) and self._equation.is_multiple_of(other._equation)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((tuple(map(str, self.variables())), tuple(self.shift_set())))

    def _repr_(self) -> str:
        return f"Solutions of {self.equation()}"

    def _latex_(self) -> str:
        return rf"\left\{{{latex(self._equation.unknown)} \;\middle|\; {latex(self.equation())}\right\}}"

    def __contains__(self, candidate: object) -> bool:
        try:
            expression = as_expression(candidate)
        except InputError:
            return False
        return difference.solves(self._equation, expression)

    def _element_constructor_(self, candidate: FormulaLike) -> Expression:
        if candidate not in self:
            raise InputError(f"{candidate} does not solve {self.equation()}")
        return as_expression(candidate)

    def _an_element_(self) -> Expression:
        found = SR.zero() if self._equation.right.is_trivial_zero() else self.solve().particular()
        if found is None:
            raise _NoElement("no solution was found in closed form")
        return found

    def equation(self) -> Expression:
        r"""
        Return the equation, with the unknown function on the left and all else on the right.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1) == f(n) + 1/n").equation()
            f(n + 1) - f(n) == (1/n)
        """
        return self._equation.relation()

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1, k) == a*f(n, k - 1)").variables()
            (n, k)
        """
        return self._equation.variables

    def shift_set(self) -> list[tuple[int, ...]]:
        r"""
        Return the shifts that occur, in lexicographic order.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1, k) == a*f(n, k - 1)").shift_set()
            [(0, -1), (1, 0)]
        """
        return list(self._equation.terms)

    def ore_operators(self) -> list[SageElement]:
        r"""
        Return a list that holds the operator of a homogeneous equation, as an element of ore_algebra.

        If there are negative shifts, the whole equation is shifted.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n) == n*f(n - 1)").ore_operators()  # optional - ore_algebra
            [Sn - n - 1]
        """
        equation = self._equation
        if not equation.right.is_trivial_zero():
            raise InputError(f"only a homogeneous equation is an operator, but the right side is {equation.right}")
        steps = [max(0, -min(column)) for column in zip(*equation.terms, strict=True)]
        moved = {n: n + k for n, k in zip(equation.variables, steps, strict=True)}
        terms = {tuple(map(sum, zip(s, steps, strict=True))): a.subs(moved) for s, a in equation.terms.items()}
        return [ore_algebra_bridge.shift_operator(equation.variables, terms)]

    def ore_ideal(self) -> Ideal_nc:
        r"""
        Return the left ideal of :meth:`ore_operators`.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: P = PLDE("f(n + 1, k) == n*f(n, k + 1)")
            sage: PLDE(P.ore_ideal()) == P  # optional - ore_algebra
            True
        """
        return ore_algebra_bridge.ideal(self.ore_operators())

    def denominator_bound(self) -> DenominatorBound:
        r"""
        Return what is known about the denominators of rational solutions.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n^2 + k + 1)*f(n, k) == (n^2 + 2*n + k + 4)*f(n + 1, k + 2)").denominator_bound()
            Denominator bound: n^2 + k + 1
            Nothing is known about factors that are polynomials in -k + 2*n
            If a solution is missing, pass such factors as denominator_factor.
        """
        return difference.denominator_report(self._equation)

    def remove_prefactor(self, term: FormulaLike) -> PLDE:
        r"""
        Return the equation for the unknown function divided by the hypergeometric ``term``.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1, k) == (n + a)*f(n, k + 1)").remove_prefactor("pochhammer(a, n)")
            Solutions of f(n + 1, k) - f(n, k + 1) == 0
        """
        return PLDE(difference.without_prefactor(self._equation, as_expression(term)).relation(), self.variables())

    def solve(
        self,
        degree: IntegerLike | None = None,
        objects: FormulasLike = (),
        prefactor: FormulaLike | None = None,
        denominator_factor: FormulasLike | None = None,
        initial_values: InitialValuesLike | None = None,
    ) -> PLDESolutions:
        r"""
        Return solutions in closed form, each of which has been put into the equation.

        In one variable and without a degree, all d'Alembertian solutions are
        found. Otherwise the numerator over the denominator bound is an ansatz.

        INPUT:

        - ``degree`` -- the total degree of the numerator, in the variables and
          the objects together. By default it starts at least 6 above the degree
          of the denominator (3 with objects), and rises until a solution is
          found, to at most 24 above it and 3000 unknowns.
        - ``objects`` -- nested sums and hypergeometric terms that the numerator
          may hold. What their shifts need is added, and dependent ones are dropped.
        - ``prefactor`` -- a hypergeometric term that multiplies the solution
        - ``denominator_factor`` -- a polynomial that multiplies the denominator bound
        - ``initial_values`` -- a dictionary from tuples of integers (or integers,
          in one variable) to values; a list of such pairs, of equations
          ``f(0, 1) == 2`` or of Mathematica's ``{n -> 0, k -> 1, 2}``. If no
          solution takes them, :class:`NoSolution` is raised.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: P = PLDE("(n^2 + k + 1)*f(n, k) == (n^2 + 2*n + k + 4)*f(n + 1, k + 2)")
            sage: P.solve(degree=1).basis()
            [1/(n^2 + k + 1), -(k - 2*n)/(n^2 + k + 1)]

        With a sum in the numerator::

            sage: P = PLDE("f(n + 1, k) - f(n, k) == k/(n + 1)")
            sage: P.solve(degree=2, objects=["harmonic_sum(1, n)"]).particular()
            k*harmonic_sum((1,), n)

        One variable needs no hints::

            sage: PLDE("f(n + 3) - 3*f(n + 1) + 2*f(n) == 0").solve(initial_values={1: 0, 2: 8, 3: -2})
            Solution: (-2)^n + 2*n
            Searched: d'Alembertian solutions (rational functions, hypergeometric terms and nested sums of them)
            Complete: there is no other solution.
        """
        options = _options(self.variables(), degree, objects, prefactor, denominator_factor)
        values = {} if initial_values is None else as_initial_values(initial_values, self.variables(), _exact)
        outcome = difference.solve(self._equation, replace(options, values=values))
        facts = {
            "complete": outcome.is_complete,
            "exhaustive": outcome.space.is_exhaustive,
            "matched": bool(values),
            "searched": outcome.space.searched,
            "denominator": outcome.space.denominator,
            "degree": outcome.space.degree,
            "valid_from": outcome.valid_from,
        }
        return PLDESolutions(outcome.basis, outcome.particular, facts)

    def solve_expansion(
        self,
        eps: SymbolLike,
        orders: Sequence[IntegerLike],
        initial_values: InitialValuesLike,
        degree: IntegerLike | None = None,
        objects: FormulasLike = (),
        prefactor: FormulaLike | None = None,
        denominator_factor: FormulasLike | None = None,
    ) -> EpsilonSeries:
        r"""
        Return the Laurent expansion in ``eps`` of the solution that takes the initial values.

        INPUT:

        - ``eps`` -- the regulator, in which the coefficients must be rational
        - ``orders`` -- the lowest and the highest power; the solution must have no lower one
        - ``initial_values`` -- as for :meth:`solve`; the values are formulas or
          :class:`EpsilonSeries`, and must fix the solution at each order
        - the other options are those of :meth:`solve`, and apply to each order

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: P = PLDE("f(n + 1, k) - (1 + eps)*f(n, k + 1) == 0")
            sage: P.solve_expansion("eps", (-1, 0), {(0, 0): "1/eps", (0, 1): "1/eps"}, degree=1)
            eps^-1 + n + O(eps)
        """
        eps = as_symbol(eps)
        if not isinstance(orders, (tuple, list)) or len(orders) != 2:
            raise InputError(f"orders must be the pair (lowest, highest), not {orders!r}")
        lowest = checked_integer(orders[0], "the lowest order")
        highest = checked_integer(orders[1], "the highest order", minimum=lowest)
        enforce("order", highest - lowest)

        numbers = count()

        def convert(value: FormulaLike | EpsilonSeries) -> Expression:
            if not isinstance(value, EpsilonSeries) or value.prec() == infinity:
                return as_expression(value)
            if str(value.parent().regulator()) != str(eps):
                return _exact(value)
            if value.prec() <= highest:
                raise InputError(f"the initial value {value} is not known through {eps}^{highest}")
            return as_expression(value) + difference.unknown_coefficient(next(numbers)) * eps ** value.prec()

        values = as_initial_values(initial_values, self.variables(), convert)
        options = replace(_options(self.variables(), degree, objects, prefactor, denominator_factor), values=values)
        series = difference.solve_by_orders(
            self._equation,
            eps,
            range(lowest, highest + 1),
            options,
            lambda e, k: expand_sequence(e, self.variables(), eps, k),
        )
        return _from_laurent(eps, series)


def _restore_plde(
    name: str,
    arguments: Sequence[Symbol],
    variables: Sequence[Symbol],
    terms: dict[tuple[int, ...], Expression],
    right: Expression,
) -> PLDE:
    """Rebuild a stored equation. Stored objects name this function, so its name and arguments are fixed."""
    return PLDE(checked_equation(function(name)(*arguments), variables, terms, right).relation(), variables)


def _exact(value: FormulaLike | EpsilonSeries) -> Expression:
    """Return an initial value that is known exactly."""
    if isinstance(value, EpsilonSeries) and value.prec() != infinity:
        raise InputError(f"the initial value {value} is not exact; pass it to solve_expansion, in the same regulator")
    return as_expression(value)


def _options(
    variables: Sequence[Symbol],
    degree: IntegerLike | None,
    objects: FormulasLike,
    prefactor: FormulaLike | None,
    denominator_factor: FormulasLike,
) -> difference.Options:
    def as_list(value: FormulasLike) -> Iterable[FormulaLike]:
        if isinstance(value, str):
            return as_formulas(value, equations=True)
        return value if isinstance(value, (list, tuple, set)) else [] if value is None else [value]

    return difference.Options(
        None if degree is None else checked_integer(degree, "degree", minimum=0),
        [as_expression(item) for item in as_list(objects)],
        SR.one() if prefactor is None else as_expression(prefactor),
        multiply_all(map(as_expression, as_list(denominator_factor))),
        simplify=lambda expression: summation.evaluate(expression, False, variables),
    )


def spread(p: FormulaLike, q: FormulaLike, variables: SymbolsLike) -> Spread:
    r"""
    Return the set of the integer vectors `s` for which `p(n)` and `q(n + s)` have a common factor.

    INPUT:

    - ``p``, ``q`` -- nonzero polynomials in ``variables``; all other symbols are parameters

    EXAMPLES::

        sage: from hypsage import spread
        sage: spread("(n + 2)*(k - 1) + eps", "n*k + eps", "n k")
        {(2, -1)}
        sage: spread("n + k + 2", "n + k", "n k")
        {(0, 2) + Z*(1, -1)}
    """
    return Spread(difference.spread_cosets(as_expression(p), as_expression(q), as_symbols(variables)))


def dispersion(p: FormulaLike, q: FormulaLike, variables: SymbolsLike) -> Integer | PlusInfinity | MinusInfinity:
    r"""
    Return the largest absolute value of a coordinate in the :func:`spread`.

    It is ``+Infinity`` for an infinite spread, and ``-Infinity`` for an empty one.

    EXAMPLES::

        sage: from hypsage import dispersion
        sage: dispersion("(n + 2)*(k - 3) + 1", "n*k + 1", "n k"), dispersion("n + k", "n + k", "n k")
        (3, +Infinity)
    """
    return spread(p, q, variables)._dispersion()


def periodic_split(p: FormulaLike, variables: SymbolsLike) -> tuple[Expression, Expression]:
    r"""
    Return the periodic and the aperiodic part of the polynomial ``p``, whose product is ``p``.

    An irreducible factor is periodic if some nonzero shift leaves it as it is.

    EXAMPLES::

        sage: from hypsage.plde import periodic_split
        sage: periodic_split("(n + k + 2)^2*(n^2 + k + 6)", "n k")
        ((k + n + 2)^2, n^2 + k + 6)
    """
    return difference.periodic_parts(as_expression(p), as_symbols(variables))
