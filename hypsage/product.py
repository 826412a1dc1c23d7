r"""
Hypergeometric series, given by their coefficient

A :class:`ProductSolution` stands for the series `\sum_{n \geq 0} A(n) x^n` in
one or more indices, whose coefficient `A` is a hypergeometric term: its ratio
in each index is a rational function. The solution of a system may run in powers
of the variables; then `A(n)` is the coefficient of `x^{kn}`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, cast

from sage.categories.monoids import Monoids
from sage.misc.inherit_comparison import InheritComparisonClasscallMetaclass
from sage.misc.latex import latex
from sage.rings.rational_field import QQ
from sage.structure.coerce_maps import NamedConvertMap
from sage.structure.element import MonoidElement
from sage.structure.parent import Parent
from sage.structure.richcmp import op_EQ, op_NE
from sage.structure.unique_representation import UniqueRepresentation
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from hypsage import numerics
from hypsage._limits import checked_integer
from hypsage._types import (
    ComplexBall,
    FormulaLike,
    IntegerLike,
    PointLike,
    SageBall,
    SageRing,
    SubstitutionLike,
    Symbol,
    SymbolLike,
    SymbolsLike,
    WaypointsLike,
)
from hypsage.algebra.expressions import multiply_all
from hypsage.errors import InputError
from hypsage.expansion import record_of_term, series_sum
from hypsage.formats import as_expression, as_point, as_substitution, as_symbol, as_symbols, default_variables
from hypsage.functions import free_symbols
from hypsage.series import EpsilonSeries, _ball_series, _symbolic_series
from hypsage.terms import (
    Recipe,
    Run,
    Term,
    are_equal,
    is_series,
    pochhammer_form,
    power_product,
    product_form,
    read_series,
    read_term,
    recipe_of,
    specialize,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from sage.plot.graphics import Graphics
    from sage.plot.multigraphics import GraphicsArray

    from hypsage.named_series import Classification, ConvergenceRegion
    from hypsage.system import HypergeometricSystem


class ProductSolution(MonoidElement, metaclass=InheritComparisonClasscallMetaclass):
    r"""
    The series `\sum A(m, n, \ldots) x^m y^n \cdots` with a hypergeometric coefficient.

    INPUT:

    - ``coefficient`` -- a product of Pochhammer symbols, Gamma functions,
      factorials, binomials, products, powers and rational functions; or,
      without ``indices``, the series itself, as ``hypergeometric(...)``, an
      Appell function or an infinite sum
    - ``indices`` -- the summation indices
    - ``variables`` -- (default: ``x, y, z, t``) one variable for each index.
      If a whole series holds none of them, they multiply its arguments.

    Arithmetic and ``SR(A)`` act on the coefficient.

    EXAMPLES::

        sage: from hypsage import ProductSolution
        sage: A = ProductSolution("pochhammer(a, m + n)/(m!*n!)", ["m", "n"])
        sage: A(1, 2)
        1/2*(a + 2)*(a + 1)*a
        sage: A(var("k") + 1, 0)
        pochhammer(a, k + 1)/factorial(k + 1)
        sage: A / ProductSolution("gamma(a + m + n)", ["m", "n"])
        1/(factorial(m)*factorial(n)*gamma(a))
        sage: ProductSolution(hypergeometric([1/2], [], 4*x))
        4^n*pochhammer(1/2, n)/factorial(n)
    """

    __module__ = "hypsage"

    #: The power of each variable in which the series runs; empty if all are 1.
    _strides: tuple[int, ...] = ()

    @staticmethod
    def __classcall_private__(
        cls: type[ProductSolution],
        coefficient: FormulaLike,
        indices: SymbolsLike | None = None,
        variables: SymbolsLike | None = None,
    ) -> ProductSolution:
        expression = as_expression(coefficient)
        names = None if variables is None else as_symbols(variables)
        if indices is None:
            if not is_series(expression):
                raise InputError(f"name the indices of the coefficient {expression}")
            return cls._from_term(*read_series(expression, names))
        symbols = as_symbols(indices)
        names = names or default_variables(len(symbols), {*free_symbols(expression), *symbols})
        return cls._from_term(read_term(expression, symbols), names)

    def __init__(
        self, coefficient: FormulaLike, indices: SymbolsLike | None = None, variables: SymbolsLike | None = None
    ) -> None:
        # The class call above has read the arguments, so the coefficient is a term by now.
        super().__init__(HypergeometricTerms(indices, variables))
        self._term = cast(Term, coefficient)
        self._variables = self.parent().variables()
        shared = set(self._term.parameters) & set(self._variables)
        if shared:
            raise InputError(
                f"the coefficient depends on the variable {shared.pop()}; leave the powers of the variables out"
            )

    @staticmethod
    def _from_term(term: Term, variables: Sequence[Symbol], strides: Sequence[int] = ()) -> ProductSolution:
        series = HypergeometricTerms(term.indices, variables).element_class(term, term.indices, variables)
        series._strides = tuple(map(int, strides)) if any(k > 1 for k in strides) else ()
        return series

    def _powers(self) -> dict[Symbol, Expression]:
        """Return the power in which the series runs, for each variable for which that is not the first."""
        return {x: x**k for x, k in zip(self._variables, self._strides, strict=False) if k > 1}

    def _require_plain(self, wanted: str) -> None:
        if self._strides:
            raise InputError(
                f"the series runs in {', '.join(map(str, self._powers().values()))}; for {wanted}, "
                "take that as the variable, with ProductSolution(SR(A), A.indices())"
            )

    def _in_powers(self, point: PointLike) -> dict[Symbol, Expression | SageBall]:
        strides = dict(zip(self._variables, self._strides, strict=False))
        return {x: value ** strides[x] if x in strides else value for x, value in as_point(point).items()}

    def _monomial(self) -> Expression:
        return multiply_all(
            x ** (k * n) for x, k, n in zip(self._variables, self._strides, self.indices(), strict=True)
        )

    def __reduce__(self) -> tuple[object, ...]:
        recipe = recipe_of(self._term)
        runs = [tuple(run[:4] if run.ends else run) for run in recipe.runs]
        return _restore_term, (
            self.parent(),
            recipe.factor,
            recipe.bases,
            runs,
            *([self._strides] if self._strides else []),
        )

    def _repr_(self) -> str:
        return f"{SR(self)} at {self._monomial()}" if self._strides else repr(SR(self))

    def _latex_(self) -> str:
        return rf"{latex(SR(self))} \text{{ at }} {latex(self._monomial())}" if self._strides else latex(SR(self))

    def _symbolic_(self, ring: SageRing) -> Expression:
        return pochhammer_form(self._term, keep_products=True)

    def __hash__(self) -> int:
        return hash(self.parent())

    def __bool__(self) -> bool:
        return bool(self._term.rational)

    def _richcmp_(self, other: ProductSolution, op: int) -> bool:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        return (self._strides == other._strides and are_equal(self._term, other._term)) == (op == op_EQ)

    def _combined(self, other: ProductSolution, exponent: int) -> ProductSolution:
        if (self._strides, self._variables) != (other._strides, other._variables):
            is_number = self._variables == other._variables and any(SR(f).is_numeric() for f in (self, other))
            for factor in () if is_number else (self, other):
                factor._require_plain("a product with a series in other powers")
        pairs = dict(zip(self.indices(), self._variables, strict=True))
        for index, variable in zip(other.indices(), other._variables, strict=True):
            if pairs.setdefault(index, variable) not in {variable} or len(set(pairs.values())) < len(pairs):
                raise InputError(f"the two series do not agree on the index of {variable}; name their variables")
        term = power_product([(self._term, 1), (other._term, exponent)], list(pairs))
        return self._from_term(term, list(pairs.values()), self._strides or other._strides)

    def __mul__(self, other: ProductSolution | FormulaLike) -> ProductSolution | Expression:
        return self._mul_(other) if isinstance(other, ProductSolution) else super().__mul__(other)

    def __truediv__(self, other: ProductSolution | FormulaLike) -> ProductSolution | Expression:
        return self._div_(other) if isinstance(other, ProductSolution) else super().__truediv__(other)

    def _mul_(self, other: ProductSolution) -> ProductSolution:
        return self._combined(other, 1)

    def _div_(self, other: ProductSolution) -> ProductSolution:
        return self._combined(other, -1)

    def __pow__(self, exponent: IntegerLike) -> ProductSolution:
        return self._from_term(power_product([(self._term, exponent)], self.indices()), self._variables, self._strides)

    def __invert__(self) -> ProductSolution:
        return self**-1

    def _neg_(self) -> ProductSolution:
        return self * self.parent()(-1)

    def _add_(self, other: ProductSolution) -> Expression:
        return SR(self) + SR(other)

    def __call__(self, *point: IntegerLike | Expression) -> Expression:
        if len(point) != len(self._variables):
            raise InputError(f"the coefficient takes the indices {self.indices()}, but {len(point)} were given")
        if any(isinstance(k, Expression) and k.variables() for k in point):
            return SR(self).subs(dict(zip(self.indices(), map(as_expression, point), strict=True)))
        values = [checked_integer(k, "an index", minimum=0) for k in point]
        return self._term.constant * self._term.domain.factored(self._term.value(values))

    def indices(self) -> tuple[Symbol, ...]:
        r"""
        Return the summation indices.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("binomial(m + n, n)", "m, n").indices()
            (m, n)
        """
        return self._term.indices

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables of the series.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("binomial(m + n, n)", "m, n").variables()
            (x, y)
        """
        return self._variables

    def parameters(self) -> tuple[Symbol, ...]:
        r"""
        Return the other symbols of the coefficient.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("pochhammer(a + eps, n)", "n").parameters()
            (a, eps)
        """
        return self._term.parameters

    def subs(self, values: SubstitutionLike | None = None, **named: FormulaLike) -> ProductSolution:
        r"""
        Return the series with exact expressions put for parameters.

        Where a zero meets a pole, the coefficient is its limit.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("1/gamma(c + n)", "n").subs(c=0)
            n/factorial(n)
            sage: ProductSolution("pochhammer(a, n)/n!", "n").subs(a="1 - eps")
            pochhammer(-eps + 1, n)/factorial(n)
        """
        images = as_substitution(values, named)
        touched = {s for key, image in images.items() for s in (key, *image.variables())}
        if not touched.isdisjoint((*self.indices(), *self._variables)):
            raise InputError("only parameters can be substituted; call the term for its value at some indices")
        return self._from_term(specialize(self._term, images), self._variables, self._strides)

    substitute = subs

    def ratios(self) -> tuple[Expression, ...]:
        r"""
        Return `A(n + e_i) / A(n)` for each index.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("pochhammer(a, m - n)", "m, n").ratios()
            (a + m - n, 1/(a + m - n - 1))
        """
        if not self:
            raise InputError("the zero term has no ratios")
        return tuple(map(self._term.domain.factored, self._term.ratios()))

    def product_form(self) -> Expression:
        r"""
        Return the coefficient as nested products, one for each index.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("pochhammer(a, m + n)", "m, n").product_form()
            product(a + j + n - 1, j, 1, m)*product(a + j - 1, j, 1, n)
        """
        return product_form(self._term)

    def pochhammer_form(self, keep_products: bool = False) -> Expression:
        r"""
        Return the coefficient in Pochhammer symbols, powers and a rational function.

        A multiplicand of degree two is split with radicals, and one of higher
        degree with formal roots, unless ``keep_products`` is set.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("product(j^2 - a, j, 1, n)", "n")
            sage: A.pochhammer_form()
            pochhammer(sqrt(a) + 1, n)*pochhammer(-sqrt(a) + 1, n)
            sage: A.pochhammer_form(keep_products=True)
            product(j^2 - a, j, 1, n)
        """
        return pochhammer_form(self._term, keep_products)

    def series(self) -> Expression:
        r"""
        Return the whole series as a symbolic sum.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("1/n!", "n").series()
            sum(x^n/factorial(n), n, 0, +Infinity)
        """
        pairs = zip(self._variables, self._strides, self.indices(), strict=False)
        return series_sum(self._term, self._variables, SR(self) * multiply_all(x ** ((k - 1) * n) for x, k, n in pairs))

    def system(self) -> HypergeometricSystem:
        r"""
        Return the system that the series satisfies, with one equation for each ratio.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("pochhammer(a, n)/n!", "n").system().operators()
            [(-x + 1)*Dx - a]
        """
        from hypsage.system import HypergeometricSystem

        return HypergeometricSystem(self)

    def classify(self) -> Classification:
        r"""
        Return the name of the function, with its ``parameters`` and ``arguments``.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("pochhammer(a, m + n)*pochhammer(b, m + n)/(m!*n!)^2", "m, n")
            sage: A.classify().name
            'F4'
        """
        from hypsage.named_series import classify

        self._require_plain("its name")
        return classify(self._term, self._variables)

    def convergence_region(self) -> ConvergenceRegion:
        r"""
        Return the region in which the series converges.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: region = ProductSolution("binomial(m + n, n)", "m, n").convergence_region()
            sage: {"x": 1/2, "y": 1/3} in region, {"x": 1/2, "y": 2/3} in region
            (True, False)
        """
        from hypsage.named_series import ConvergenceRegion

        return ConvergenceRegion(self)

    def term_expansion(self, eps: SymbolLike, order: IntegerLike) -> EpsilonSeries:
        r"""
        Return the Laurent expansion of the coefficient through ``eps^order``.

        It is right at every index. Where the first indices do not follow the
        general formula, it holds ``kronecker_delta`` and ``unit_step``.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("pochhammer(1 + eps, n)/n!", "n").term_expansion("eps", 1)
            1 + harmonic_sum((1,), n)*eps + O(eps^2)
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        return _symbolic_series(record_of_term(self._term, (), eps, order, "sums"))

    def epsilon_expansion(self, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> EpsilonSeries:
        r"""
        Return the Laurent expansion of the function through ``eps^order``.

        INPUT:

        - ``form`` -- ``"closed"`` gives polylogarithms or iterated integrals, or
          raises :class:`NoClosedForm`; ``"sums"`` gives infinite sums over
          :meth:`term_expansion`; ``"auto"`` gives the first of these that it can

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("pochhammer(eps, n)/n!", "n")
            sage: A.epsilon_expansion("eps", 1)
            1 - log(1 - x)*eps + O(eps^2)
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        series = _symbolic_series(record_of_term(self._term, self._variables, eps, order, form))
        return series.subs(self._powers()) if self._strides else series

    def numerical_expansion(
        self,
        point: PointLike,
        eps: SymbolLike,
        order: IntegerLike,
        digits: IntegerLike = 30,
        path: WaypointsLike | None = None,
    ) -> EpsilonSeries:
        r"""
        Return the expansion at ``point`` through ``eps^order``, in complex balls.

        INPUT:

        - ``point`` -- a dictionary with a number for each variable and each other parameter;
          ``i0`` in one, as in ``"12 + i0"``, selects the side of a cut
        - ``digits`` -- each radius is at most ``10^-digits`` times the largest coefficient's modulus
        - ``path`` -- (optional) waypoints in ``t`` for the continuation along
          ``t * point``; by default it runs from 0 to 1, just below real singular points

        The value at a singular point is :ref:`dimensionally regularised <singular-points>`.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: F = ProductSolution("pochhammer(eps, n)/n!", "n").numerical_expansion({"x": -9}, "eps", 1)
            sage: F[1].overlaps(-CBF(10).log())
            True
        """
        return self._balls(point, as_symbol(eps), checked_integer(order, "order"), digits, path)

    def evaluate(self, point: PointLike, digits: IntegerLike = 30, path: WaypointsLike | None = None) -> ComplexBall:
        r"""
        Return a complex ball that holds the value at ``point``; see :meth:`numerical_expansion`.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: ProductSolution("1/n!", "n").evaluate({"x": 1}).overlaps(CBF(1).exp())
            True
        """
        return self._balls(point, None, 0, digits, path)[0]

    def _balls(
        self, point: PointLike, eps: Symbol | None, order: int, digits: IntegerLike, path: WaypointsLike | None
    ) -> EpsilonSeries:
        digits = checked_integer(digits, "digits", minimum=1)
        if path is not None:
            self._require_plain("a path")
        point = self._in_powers(point)
        series = numerics.numerical_expansion(self._term, self._variables, point, eps, order, digits, path)
        return _ball_series(SR.symbol("eps") if eps is None else eps, dict(series.items()), series.prec)

    def numerical_scan(
        self,
        points: Iterable[PointLike],
        eps: SymbolLike,
        order: IntegerLike,
        digits: IntegerLike = 30,
        executor: Executor | None = None,
    ) -> list[EpsilonSeries | BaseException]:
        r"""
        Return :meth:`numerical_expansion` for each of ``points``; a point that fails gives its error instead.

        The differential system is derived once. ``executor`` is any
        ``concurrent.futures`` executor over which to spread the points.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("pochhammer(1 + eps, n)/n!", "n")
            sage: good, bad = A.numerical_scan([{"x": 1/2}, {"y": 1}], "eps", 0)
            sage: good[0].overlaps(CBF(2)), type(bad).__name__
            (True, 'InputError')
        """
        eps, order, digits = as_symbol(eps), checked_integer(order, "order"), checked_integer(digits, "digits", 1)
        points = [self._in_powers(point) for point in points] if self._strides else points
        results = numerics.numerical_scan(self._term, self._variables, points, eps, order, digits, executor)
        return [r if isinstance(r, BaseException) else _ball_series(eps, dict(r.items()), r.prec) for r in results]

    def plot_expansion(
        self,
        start: PointLike,
        stop: PointLike,
        eps: SymbolLike,
        order: IntegerLike,
        count: IntegerLike = 50,
        **options: object,
    ) -> Graphics | GraphicsArray:
        r"""
        Plot the coefficients of the expansion at ``count`` points on the line from ``start`` to ``stop``.

        ``options`` go to Sage's plotting functions.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("pochhammer(eps, n)/n!", "n")
            sage: len(A.plot_expansion({"x": -2}, {"x": 1/2}, "eps", 1, count=5)) > 0
            True
        """
        order, count = checked_integer(order, "order"), checked_integer(count, "count", minimum=2)
        self._require_plain("a plot")
        return numerics.plot_expansion(
            self._term, self._variables, start, stop, as_symbol(eps), order, count, **options
        )


class HypergeometricTerms(UniqueRepresentation, Parent):
    r"""
    The hypergeometric terms in some indices, under multiplication. They coerce into the symbolic ring.

    INPUT:

    - ``indices`` -- the summation indices
    - ``variables`` -- (default: ``x, y, z, t``) one variable for each index

    EXAMPLES::

        sage: from hypsage import HypergeometricTerms
        sage: T = HypergeometricTerms("m, n"); T
        Hypergeometric terms in m, n, for series in x, y
        sage: (x + T("2^m*n!")).parent()
        Symbolic Ring
    """

    __module__ = "hypsage"
    Element = ProductSolution

    @staticmethod
    def __classcall__(cls: type, indices: SymbolsLike, variables: SymbolsLike | None = None) -> HypergeometricTerms:
        symbols = as_symbols(indices)
        names = default_variables(len(symbols), symbols) if variables is None else as_symbols(variables)
        if len(names) != len(symbols) or not set(names).isdisjoint(symbols):
            raise InputError(f"each of the indices {list(symbols)} needs a variable of its own, not {list(names)}")
        return UniqueRepresentation.__classcall__(cls, tuple(map(str, symbols)), tuple(map(str, names)))

    def __init__(self, indices: SymbolsLike, variables: SymbolsLike | None = None) -> None:
        self._indices, self._variables = (tuple(map(SR.symbol, cast(Sequence[str], s))) for s in (indices, variables))
        Parent.__init__(self, category=Monoids().Commutative().Infinite())
        SR.register_coercion(NamedConvertMap(self, SR, "_symbolic_"))

    def __reduce__(self) -> tuple[object, ...]:
        return HypergeometricTerms, (self._indices, self._variables)

    def _repr_(self) -> str:
        indices, variables = (", ".join(map(str, symbols)) for symbols in (self._indices, self._variables))
        return f"Hypergeometric terms in {indices}, for series in {variables}"

    def _latex_(self) -> str:
        return rf"\mathcal{{H}}({', '.join(map(latex, self._indices))})"

    def indices(self) -> tuple[Symbol, ...]:
        r"""
        Return the summation indices.

        EXAMPLES::

            sage: from hypsage import HypergeometricTerms
            sage: HypergeometricTerms("k").indices()
            (k,)
        """
        return self._indices

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables of the series.

        EXAMPLES::

            sage: from hypsage import HypergeometricTerms
            sage: HypergeometricTerms("k", "s").variables()
            (s,)
        """
        return self._variables

    def _an_element_(self) -> ProductSolution:
        return self(f"pochhammer(1/2, {' + '.join(map(str, self._indices))})")

    def _coerce_map_from_(self, other: SageRing) -> bool:
        return bool(QQ.has_coerce_map_from(other))

    def _element_constructor_(self, coefficient: FormulaLike) -> ProductSolution:
        return ProductSolution(coefficient, self._indices, self._variables)


def _restore_term(
    parent: HypergeometricTerms,
    factor: Expression,
    bases: Sequence[Expression],
    runs: Sequence[tuple[Expression, tuple[int, ...], int, int]],
    strides: Sequence[int] = (),
) -> ProductSolution:
    """Rebuild a stored term. Stored objects name this function, so its name and arguments are fixed."""
    recipe = Recipe(parent.indices(), factor, list(bases), [Run(*run) for run in runs])
    return ProductSolution._from_term(recipe.term(), parent.variables(), strides)
