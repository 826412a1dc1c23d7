r"""
Systems of linear partial differential equations

A :class:`HypergeometricSystem` is the set of solutions of homogeneous linear
equations with rational coefficients. Putting a power series into them gives
recurrences for its coefficients; where these have order one, the solution is a
:class:`ProductSolution`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

from sage.categories.sets_cat import Sets
from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.structure.parent import Parent
from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression
from sage.symbolic.function_factory import function
from sage.symbolic.ring import SR

from hypsage import local_expansions
from hypsage._types import (
    FormulaLike,
    Integer,
    IntegerLike,
    PlusInfinity,
    SageElement,
    SagePolynomial,
    SageRing,
    SubstitutionLike,
    Symbol,
    SymbolLike,
    SymbolsLike,
)
from hypsage.algebra import ore_algebra_bridge
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.expressions import add_all, fresh_symbol, multiply_all
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.coupled import CoupledSystem
from hypsage.coupled_solution import BehaviourLike, CoupledSolution
from hypsage.errors import HypsageError, InputError, NotHypergeometric
from hypsage.expansion import residual
from hypsage.formats import as_expression, as_symbols, default_indices, read_operators
from hypsage.formulas import decide_zero
from hypsage.holonomic import PfaffianSystem, pfaffian, rank, singular_locus
from hypsage.plde import PLDE
from hypsage.product import HypergeometricTerms, ProductSolution
from hypsage.series import EpsilonSeries
from hypsage.terms import (
    EulerAlgebra,
    Term,
    annihilators,
    from_powers,
    in_powers,
    is_annihilated,
    is_series,
    local_series,
    normalized,
    product_solution,
    recipe_of,
    strides_of,
)

if TYPE_CHECKING:
    from sage.rings.noncommutative_ideals import Ideal_nc

    from hypsage.named_series import Classification

#: An equation, an operator, a series, or a sequence of equations and operators. Sage's elements include ideals.
EquationsLike: TypeAlias = (
    FormulaLike | DifferentialOperator | ProductSolution | Sequence[FormulaLike | DifferentialOperator]
)
_Found = TypeVar("_Found")


@dataclass(frozen=True, repr=False, eq=False)
class LocalSolution(SageObject):
    r"""
    A solution `x^\rho \sum_{n \geq 0} A(n) x^n` at the origin; see :meth:`HypergeometricSystem.local_solutions`.

    ``SR`` of it is the whole series, with its logarithms if it has some.

    EXAMPLES::

        sage: from hypsage import HypergeometricSystem
        sage: solution, = HypergeometricSystem("x*Dx - a - x").local_solutions()
        sage: solution.exponents, solution.series, solution.needs_logarithms
        ((a,), 1/factorial(n), False)
    """

    __module__ = "hypsage"

    #: The variables.
    variables: tuple[Symbol, ...]
    #: The exponent of each variable.
    exponents: tuple[Expression, ...]
    #: The power series, with constant term 1; ``None`` if the solution needs logarithms.
    series: ProductSolution | None
    _formula: Expression | None = field(default=None)

    @property
    def needs_logarithms(self) -> bool:
        """Whether this solution holds logarithms."""
        return self.series is None

    def __reduce__(self) -> tuple[object, ...]:
        known = () if self._formula is None else (self._formula,)
        return LocalSolution, (self.variables, self.exponents, self.series, *known)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LocalSolution):
            return NotImplemented
        if (self.variables, self.exponents, self.series) != (other.variables, other.exponents, other.series):
            return False
        # One that was stored without its formula stands for each solution with logarithms and its exponents.
        return self._formula is None or other._formula is None or is_identically_zero(self._formula - other._formula)

    def __hash__(self) -> int:
        return hash((self.variables, self.exponents, self.series))

    def _power(self) -> Expression:
        return multiply_all(x**rho for x, rho in zip(self.variables, self.exponents, strict=True))

    def _symbolic_(self, ring: SageRing) -> Expression:
        if self._formula is not None:
            return self._formula
        if self.series is None:
            raise InputError(f"the solution with exponents {self.exponents} needs logarithms, and was not computed")
        return self._power() * self.series.series()

    def _repr_(self) -> str:
        if self.series is None and self._formula is None:
            return f"{self._power()} * (a series that needs logarithms)"
        return repr(SR(self))

    def _latex_(self) -> str:
        if self.series is None and self._formula is None:
            return rf"{latex(self._power())} \cdot \text{{(a series that needs logarithms)}}"
        return latex(SR(self))


class HypergeometricSystem(Parent):
    r"""
    The solutions of a system of homogeneous linear PDEs with rational coefficients.

    INPUT:

    - ``equations`` -- one or a list of: operator text; equations in an unknown
      function, as Sage expressions or as text; operators of a Weyl algebra or of
      ore_algebra; an ideal of ore_algebra. Or a :class:`ProductSolution` or
      ``hypergeometric(...)``, for its system.
    - ``variables`` -- (optional) by default, those by which the equations differentiate
    - ``indices`` -- (default: ``n``, or ``m, n, p, q``) the indices of the series

    All other symbols are parameters, and are taken to be generic. A single equation in one variable may have a
    source term; :meth:`solution` solves it.

    EXAMPLES::

        sage: from hypsage import HypergeometricSystem
        sage: S = HypergeometricSystem("x*(1 - x)*Dx^2 + (c - (a + b + 1)*x)*Dx - a*b")
        sage: A = S.product_solution(); A
        pochhammer(a, n)*pochhammer(b, n)/(factorial(n)*pochhammer(c, n))
        sage: A in S
        True
    """

    __module__ = "hypsage"

    def __init__(
        self, equations: EquationsLike, variables: SymbolsLike | None = None, indices: SymbolsLike | None = None
    ) -> None:
        names = None if variables is None else as_symbols(variables)
        if isinstance(equations, Expression) and is_series(equations):
            equations = ProductSolution(equations, variables=names)
        source = equations if isinstance(equations, ProductSolution) else None
        if source is not None:
            equations, names = annihilators(source._term, source.variables()), source.variables()
            indices = source.indices() if indices is None else indices
            if source._strides:
                equations = from_powers(equations, source.indices(), names, source._strides)
        #: The source term of a single equation, if it has one.
        self._right: list[Expression] = []
        self._left, self._variables = read_operators(equations, names, self._right)
        coefficients = [c for operator in self._left for c in operator.terms().values()]
        taken = {*self._variables, *(s for c in (*coefficients, *self._right) for s in c.variables())}
        self._indices = default_indices(len(self._variables), taken) if indices is None else as_symbols(indices)
        if not taken.isdisjoint(self._indices):
            raise InputError(f"the indices {list(self._indices)} must differ from the variables and parameters")
        self._terms = HypergeometricTerms(self._indices, self._variables)
        self._algebra = EulerAlgebra(self._indices, self._variables, coefficients)
        self._euler = [self._algebra.from_operator(operator) for operator in self._left]
        if not all(self._euler):
            raise InputError(f"equation {[bool(p) for p in self._euler].index(False) + 1} reads 0 = 0")
        self._unknown = str(fresh_symbol("f", [*taken, *self._indices]))
        # Only at a zero of a ratio can two series have the same equations; the system then remembers which it was.
        is_ambiguous = source is not None and source._term.walls() and source.parent() is self._terms
        self._source = source if is_ambiguous else None
        self._solution: ProductSolution | None = None
        Parent.__init__(self, category=Sets(), facade=self._terms)

    @property
    def _operators(self) -> list[DifferentialOperator]:
        if self._right:
            raise InputError(f"the equation {self.equations()[0]} is not homogeneous; use the method solution")
        return self._left

    @property
    def _polynomials(self) -> list[SagePolynomial]:
        return self._operators and self._euler

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_system, (self._left, self._variables, self._indices, self._source, *self._right)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, HypergeometricSystem)
            and self._terms is other._terms
            and self._left == other._left
            and is_identically_zero(add_all(self._right) - add_all(other._right))
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self._terms, len(self._left)))

    def _repr_(self) -> str:
        unknown = function(self._unknown)(*self._variables)
        return f"Solutions {unknown} of" + "".join(
            f"\n  ({operator}) {self._unknown} = {add_all(self._right)}" for operator in self._left
        )

    def _latex_(self) -> str:
        side = latex(add_all(self._right))
        rows = r" \\ ".join(rf"\left[{latex(operator)}\right] {self._unknown} = {side}" for operator in self._left)
        return rf"\left\{{\begin{{array}}{{l}}{rows}\end{{array}}\right."

    def __contains__(self, candidate: object) -> bool:
        if isinstance(candidate, ProductSolution):
            names = candidate.variables()
            if set(names) != set(self._variables):
                if len(names) != len(self._variables) or not set(candidate.parameters()).isdisjoint(self._variables):
                    return False
                names = self._variables
            operators = self._operators
            if candidate._strides:
                strides = dict(zip(names, candidate._strides, strict=True))
                polynomials = in_powers(self._algebra, self._polynomials, tuple(strides[x] for x in self._variables))
                operators = list(map(self._algebra.to_operator, polynomials))
            return is_annihilated(candidate._term, names, operators)
        if isinstance(candidate, Expression) and is_series(candidate):
            return ProductSolution(candidate) in self
        if isinstance(candidate, EpsilonSeries):
            return not any(self.check(candidate))
        try:
            formula = as_expression(candidate)
        except InputError:
            return False
        return not (formula.is_relational() or formula.is_infinity()) and all(
            decide_zero(SR(op(formula)), self._variables) for op in self._operators
        )

    def _element_constructor_(self, value: ProductSolution | FormulaLike) -> ProductSolution:
        candidate = value if isinstance(value, ProductSolution) else self._terms(value)
        if candidate not in self:
            raise InputError(f"the series with coefficient {candidate} does not solve the system")
        return candidate

    def _an_element_(self) -> ProductSolution:
        try:
            return self.product_solution()
        except HypsageError:
            return self._terms(0)

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem(["Dy - a", "Dx - 1"]).variables()
            (x, y)
        """
        return self._variables

    def indices(self) -> tuple[Symbol, ...]:
        r"""
        Return the indices of the series.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem(["Dy - a", "Dx - 1"]).indices()
            (m, n)
        """
        return self._indices

    def operators(self) -> list[DifferentialOperator]:
        r"""
        Return the operators, as they were given.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: f = function("f")(x)
            sage: HypergeometricSystem(x*f.diff(x, 2) == f).operators()
            [x*Dx^2 - 1]
        """
        return list(self._operators)

    def equations(self) -> list[Expression]:
        r"""
        Return the equations in an unknown function ``f``.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("Dx*x").equations()
            [x*diff(f(x), x) + f(x) == 0]
        """
        unknown = function(self._unknown)(*self._variables)
        return [operator(unknown) == add_all(self._right) for operator in self._left]

    def recurrences(self) -> list[PLDE]:
        r"""
        Return for each equation the :class:`PLDE` that the coefficients of a power series solution obey.

        They hold at all integers, if the coefficients count as zero at negative indices.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("Dx^2 - x").recurrences()[0].equation()
            (n + 3)*(n + 2)*f(n + 3) - f(n) == 0
        """
        unknown, write = function(self._unknown), self._algebra.domain.factored
        sides = (
            add_all(
                write(c) * unknown(*(n + s for n, s in zip(self._indices, shift, strict=True)))
                for shift, c in self._algebra.recurrence(polynomial).items()
            )
            for polynomial in self._polynomials
        )
        return [PLDE(side == 0, self._indices) for side in sides]

    def product_solution(self) -> ProductSolution:
        r"""
        Return the hypergeometric series that solves the system, with coefficient 1 at the origin.

        Where the equations allow the series to end, it ends; only a system from
        :meth:`ProductSolution.system` gives back the series that it came from.
        Where the equations force the first coefficients to vanish, the first
        other one is 1. The series may run in powers of the variables, as
        Bessel's does in `x^2`. The result has been put into every equation.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem(["Dx - x*Dx - y*Dy - a", "Dy - x*Dx - y*Dy - a"]).product_solution()
            pochhammer(a, m + n)/(factorial(m)*factorial(n))
            sage: A = HypergeometricSystem("x*Dx - 2 - x").product_solution()
            sage: [A(n) for n in range(5)]
            [0, 0, 1, 1, 1/2]
            sage: HypergeometricSystem("x*Dx^2 + Dx + x").product_solution()
            (-1/4)^n/factorial(n)^2 at x^(2*n)
        """
        if self._solution is None:
            if self._source and (term := normalized(self._source._term)):
                self._solution = self._wrapped(term, self._source._strides)
            else:
                term, _, strides = self._solved(product_solution)
                self._solution = self._wrapped(term, strides)
        return self._solution

    def _solved(
        self, solve: Callable[[EulerAlgebra, Sequence[SagePolynomial]], _Found]
    ) -> tuple[_Found, Sequence[SagePolynomial], tuple[int, ...]]:
        """Solve in the variables, or else in powers of them; return the operators that served and the powers too."""
        try:
            return solve(self._algebra, self._polynomials), self._polynomials, (1,) * len(self._variables)
        except NotHypergeometric:
            strides = strides_of(self._algebra, self._polynomials)
            if max(strides) == 1:
                raise
        polynomials = in_powers(self._algebra, self._polynomials, strides)
        return solve(self._algebra, polynomials), polynomials, strides

    def _wrapped(self, term: Term, strides: Sequence[int]) -> ProductSolution:
        return ProductSolution._from_term(recipe_of(term).term(), self._variables, strides)

    def local_solutions(self) -> list[LocalSolution]:
        r"""
        Return the solutions `x^\rho \sum_{n \geq 0} A(n) x^n` at the origin, for every exponent `\rho`.

        A solution with logarithms has no ``series``; ``SR`` of it is its formula.
        Solutions that are series in quotients such as `x/y` are not listed, so
        in several variables the list may be shorter than :meth:`rank`.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: [s.exponents for s in HypergeometricSystem("x*Dx^2 + c*Dx - 1").local_solutions()]
            [(0,), (-c + 1,)]
            sage: first, second = HypergeometricSystem("x*Dx^2 + Dx - 1").local_solutions()
            sage: first, second.needs_logarithms
            (sum(x^n/factorial(n)^2, n, 0, +Infinity), True)
            sage: n = var("n")
            sage: summand = x^n*(log(x) - 2*psi(n + 1) - 2*euler_gamma)/factorial(n)^2
            sage: (SR(second).operands()[0] - summand).expand()
            0
        """
        found, polynomials, strides = self._solved(local_series)
        solutions = []
        for local in found:
            powers = tuple(k * rho for k, rho in zip(strides, local.exponents, strict=True))
            if local.logarithms is None:
                solutions.append(LocalSolution(self._variables, powers, self._wrapped(local.term, strides)))
            else:
                series = local_expansions.FrobeniusSeries(self._algebra, local, strides)
                solutions.append(
                    LocalSolution(self._variables, powers, None, series.solution(local.logarithms, polynomials))
                )
        return solutions

    def solution(self, at: SubstitutionLike | FormulaLike, behaviour: BehaviourLike) -> CoupledSolution:
        r"""
        Return the solution with this ``behaviour`` at the point ``at``; see :meth:`CoupledSystem.solution`.

        Its series need not be hypergeometric, and a single equation may have a source term. ``behaviour`` is one
        formula, such as ``"1 + 2*x + O(x^2)"``, or a list for the function and its derivatives; in several variables,
        for those of :meth:`pfaffian`.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: f = HypergeometricSystem("f''(x) + f(x) == x").solution({"x": 0}, "1 + x + O(x^2)")
            sage: f.evaluate({"x": 2}).overlaps(2 + CBF(2).cos())
            True
        """
        if len(self._left) == len(self._variables) == 1:
            form = CoupledSystem(self.equations())._form
        else:
            form = CoupledSystem(dict(self.pfaffian().matrices))._form
        size = form.connection.rank - len(form.sources)
        system = CoupledSystem._of(form.connection, tuple(f"f{k}" for k in range(size)), form.sources)
        entries = list(behaviour) if isinstance(behaviour, (list, tuple)) else [behaviour]
        return system.element_class(system, at, entries + [None] * (size - len(entries)), is_single=True)

    def classify(self) -> Classification:
        r"""
        Return the classification of :meth:`product_solution`.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("x*Dx^2 + (c - x)*Dx - a").classify().name
            '1F1'
        """
        return self.product_solution().classify()

    def epsilon_expansion(self, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> EpsilonSeries:
        r"""
        Return the expansion of :meth:`product_solution`; see :meth:`ProductSolution.epsilon_expansion`.

        With a source term, it is the expansion of the only solution that has no pole and no other exponent at 0.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("(1 + x)*Dx - eps").epsilon_expansion("eps", 1)
            1 + log(x + 1)*eps + O(eps^2)
        """
        if self._right:
            return cast(EpsilonSeries, self.solution(0, "O(1)").epsilon_expansion(eps, order, form))
        return self.product_solution().epsilon_expansion(eps, order, form)

    def check(self, series: EpsilonSeries) -> list[EpsilonSeries]:
        r"""
        Return each operator applied to ``series``.

        A coefficient of a residual is 0 only if that is proved: by
        differentiation for closed forms, and by the recurrences of their term
        for sums. The expansion is right if only `O` terms are left.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: S = HypergeometricSystem("(1 + x)*Dx - eps")
            sage: F = S.epsilon_expansion("eps", 2, form="sums")
            sage: S.check(F)
            [O(eps^3)]
            sage: S.check(F + 1)
            [-eps + O(eps^3)]
        """
        if not isinstance(series, EpsilonSeries) or series.form() == "balls":
            raise InputError("check needs an EpsilonSeries with symbolic coefficients")
        if series.prec() == infinity:
            raise InputError("check needs a series with an O term; call truncate(order) on it")
        ring, origins = series.parent(), series._record.origins
        arguments = (self._variables, ring.regulator(), series._record.provable(), series.prec(), origins)
        return [ring.element_class(ring, *residual(op, *arguments), None, origins) for op in self._operators]

    def rank(self) -> Integer | PlusInfinity:
        r"""
        Return the dimension of the solution space at a generic point, which may be infinite.

        A finite rank is confirmed modulo two random primes; :meth:`pfaffian` proves it.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem(["x*Dx^2 + Dx - 1", "Dy - 1"]).rank()
            2
            sage: HypergeometricSystem("Dx - Dy").rank()
            +Infinity
        """
        return rank(self._operators, self._variables)

    def pfaffian(self) -> PfaffianSystem:
        r"""
        Return the equivalent first-order system `\partial_i F = M_i F`.

        It has been checked, exactly, to be integrable and to solve the equations.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("(1 - x)*Dx - a").pfaffian().matrices[x]
            [-a/(x - 1)]
        """
        return pfaffian(self._operators, self._variables)

    def singular_locus(self) -> list[Expression]:
        r"""
        Return the irreducible polynomials on whose zeros solutions can be singular.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("(1 - x)*Dx - a").singular_locus()
            [x - 1]
        """
        return singular_locus(self._operators, self._variables)

    def ore_operators(self) -> list[SageElement]:
        r"""
        Return the operators as elements of an algebra of the optional package ore_algebra.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: HypergeometricSystem("x*Dx^2 - a").ore_operators()    # optional - ore_algebra
            [x*Dx^2 - a]
        """
        return ore_algebra_bridge.derivative_operators(self._variables, self._operators)

    def ore_ideal(self) -> Ideal_nc:
        r"""
        Return the left ideal of :meth:`ore_operators`, over the rational functions.

        EXAMPLES::

            sage: from hypsage import HypergeometricSystem
            sage: S = HypergeometricSystem(["Dx^2 - 1", "Dy - 1"])
            sage: S.ore_ideal().vector_space_dimension()    # optional - ore_algebra
            2
        """
        return ore_algebra_bridge.ideal(self.ore_operators())


def _restore_system(
    operators: list[DifferentialOperator],
    variables: SymbolsLike,
    indices: SymbolsLike,
    source: ProductSolution | None,
    *right: Expression,
) -> HypergeometricSystem:
    """Rebuild a stored system. Stored objects name this function, so its name and arguments are fixed."""
    system = HypergeometricSystem(operators, variables, indices)
    system._source, system._right = source, list(right)
    return system
