r"""
Laurent series in the regulator

An :class:`EpsilonSeries` is `\sum_k c_k \epsilon^k + O(\epsilon^p)`. Its
coefficients are symbolic expressions or complex balls, and arithmetic keeps
track of `p`. As with Sage's power series, two series are equal if they agree
as far as both are known.

Its values come from its record (:mod:`hypsage.expansion.recorded_series`).
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import ceil, log10
from typing import TYPE_CHECKING, Any, TypeAlias

from sage.categories.commutative_algebras import CommutativeAlgebras
from sage.misc.latex import latex
from sage.rings.complex_arb import ComplexBallField
from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.coerce_maps import NamedConvertMap
from sage.structure.element import CommutativeAlgebraElement
from sage.structure.element import parent as parent_of
from sage.structure.parent import Parent
from sage.structure.richcmp import op_EQ, op_NE
from sage.structure.unique_representation import UniqueRepresentation
from sage.symbolic.constants import I
from sage.symbolic.ring import SR

from hypsage import arrays
from hypsage._limits import checked_integer, enforce
from hypsage._types import (
    ComplexBall,
    Expression,
    FormulaLike,
    Integer,
    IntegerLike,
    NumberLike,
    PlusInfinity,
    PointLike,
    SageRing,
    SubstitutionLike,
    Symbol,
    SymbolLike,
    SymbolsLike,
)
from hypsage.algebra.laurent_series import Laurent
from hypsage.errors import InputError
from hypsage.expansion import Origin, Preimage, RecordedSeries, WholeFormula, form_of, formula_of_series
from hypsage.formats import as_expression, as_point, as_substitution, as_symbol, as_symbols, named_symbol, series_text
from hypsage.formulas import cancels_as_written, decide_zero, expand_constant, laurent_polynomial
from hypsage.functions import with_formal_roots

if TYPE_CHECKING:
    from numpy import ndarray

#: A coefficient of a series.
Coefficient: TypeAlias = Expression | ComplexBall
#: The power in the `O` term; an exact series has none.
Precision: TypeAlias = Integer | PlusInfinity

#: How many terms the quotient of two exact series gets.
_DEFAULT_LENGTH = 10


class EpsilonSeries(CommutativeAlgebraElement):
    r"""
    A Laurent series in the regulator, known up to some order.

    Expansions return these, and :class:`EpsilonSeriesRing` makes them from formulas.

    EXAMPLES::

        sage: from hypsage import EpsilonSeriesRing
        sage: R = EpsilonSeriesRing("eps")
        sage: F = R("gamma(eps)", order=0); F
        eps^-1 - euler_gamma + O(eps)
        sage: F[0], F.valuation(), F.prec()
        (-euler_gamma, -1, 1)
        sage: 1/F
        eps + euler_gamma*eps^2 + O(eps^3)

    Together with a symbolic expression, a series becomes its known part::

        sage: x + F
        -euler_gamma + x + 1/eps
    """

    __module__ = "hypsage"

    def __init__(
        self,
        parent: EpsilonSeriesRing,
        coefficients: Mapping[int, NumberLike],
        prec: Precision = infinity,
        form: str | None = None,
        origins: Sequence[Origin] = (),
        variables: Sequence[Symbol] | None = None,
        preimage: Preimage | None = None,
        whole: Origin | None = None,
        formula: WholeFormula | None = None,
    ) -> None:
        super().__init__(parent)
        values = ((int(k), parent._scalars(c)) for k, c in sorted(coefficients.items()) if k < prec)
        self._coefficients = {k: c for k, c in values if not parent._is_plain_zero(c)}
        self._prec = infinity if prec == infinity else ZZ(prec)
        # The record is stored as bare tuples, and may come as such. A formula that is one series may come as ``whole``.
        formula = formula_of_series(Origin(*whole)) if whole else formula and WholeFormula.restored(formula)
        if preimage is not None:
            # A preimage keeps the powers that `simplify` dropped.
            powers = sorted(k for k in {*self._coefficients, *preimage[0]} if k < prec)
            preimage = Preimage({k: SR(preimage[0].get(k, 0)) for k in powers}, *preimage[1:])
        origins, variables = [Origin(*origin) for origin in origins], None if variables is None else tuple(variables)
        record = form, origins, variables, preimage, formula
        self._record = RecordedSeries(parent._eps, self._coefficients, self._prec, *record)

    def __reduce__(self) -> tuple[object, ...]:
        prec = None if self._prec == infinity else int(self._prec)
        return _restore_series, (self.parent(), self._coefficients, prec, *self._record.stored())

    def _derived(
        self,
        operation: Callable[..., Mapping[int, Coefficient]],
        on_formulas: Callable[..., Expression],
        prec: Precision,
        *others: EpsilonSeries,
    ) -> EpsilonSeries:
        """Return the series that ``operation`` makes of the coefficients of this one and of ``others``."""
        record = self._record.derived(operation, on_formulas, prec, *(other._record for other in others))
        return self.parent()._from_record(record)

    def _is_zero(self, k: int) -> bool:
        """Tell whether a coefficient is proved to be zero."""
        if self.parent()._scalars is not SR:
            return bool(self[k].is_zero())
        if cancels_as_written(self[k]):
            return True
        return bool(decide_zero(self._record.provable().get(k, self[k]), self._record.variables))

    def __getitem__(self, k: IntegerLike) -> Coefficient:
        power = checked_integer(k, "the power")
        if power >= self._prec:
            raise IndexError(f"the series is known only below {self.parent()._eps}^{self._prec}")
        return self._coefficients.get(power, self.parent()._scalars.zero())

    def __iter__(self) -> Iterator[Coefficient]:
        raise TypeError("a Laurent series cannot be iterated; use F.coefficients()")

    def coefficients(self) -> dict[int, Coefficient]:
        r"""
        Return the nonzero coefficients by their power.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("eps")("1/(eps*(1 - x*eps^2))", order=2).coefficients()
            {-1: 1, 1: x}
        """
        return dict(self._coefficients)

    def prec(self) -> Precision:
        r"""
        Return the power in the `O` term, which is infinite for an exact series.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: R = EpsilonSeriesRing("eps")
            sage: (R("exp(eps)", order=3) / R.gen()).prec(), R.gen().prec()
            (3, +Infinity)
        """
        return self._prec

    def valuation(self) -> Precision:
        r"""
        Return the lowest power whose coefficient is not known to be zero, or :meth:`prec` if there is none.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("eps")("sin(eps)^2", order=3).valuation()
            2
        """
        return next((ZZ(k) for k in self._coefficients if not self._is_zero(k)), self._prec)

    def truncate(self, order: IntegerLike) -> EpsilonSeries:
        r"""
        Return the series with no power above ``order``.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("eps")("exp(eps)", order=3).truncate(1)
            1 + eps + O(eps^2)
        """
        return self.parent()._from_record(self._record.truncated(checked_integer(order, "order") + 1))

    def simplify(self) -> EpsilonSeries:
        r"""
        Return the :ref:`normal form <normal-form>`: in independent functions, collected, and without zeros.

        :meth:`evaluate` and :meth:`subs` still work on the series as it was, so their values do not change.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: F = EpsilonSeriesRing("eps")("(dilog(x) + dilog(-x) - dilog(x^2)/2)/eps + log(1/2) + log(6)")
            sage: F.simplify()
            log(3)
        """
        return _symbolic_series(self._record.simplified()) if self.parent()._scalars is SR else self

    def form(self) -> str:
        r"""
        Return what the coefficients are written in.

        OUTPUT: ``"polylogarithms"``, ``"iterated integrals"`` or ``"sums"``; ``"balls"`` for a numerical series

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: A = ProductSolution("pochhammer(eps, n)/n!", "n")
            sage: A.epsilon_expansion("eps", 1, form="sums").form()
            'sums'
        """
        return form_of(self._coefficients.values(), self._record.form) if self.parent()._scalars is SR else "balls"

    def subs(self, values: SubstitutionLike | None = None, **named: FormulaLike) -> EpsilonSeries:
        r"""
        Put exact expressions for variables, indices or parameters in each coefficient.

        Removable singularities are passed by a limit. At an argument such as 1,
        functions and sums become constants as far as that is possible. At a
        singular point the value is dimensionally regularised.

        EXAMPLES::

            sage: from hypsage import ProductSolution
            sage: F = ProductSolution("pochhammer(1 + eps, n)", "n").term_expansion("eps", 1)
            sage: F.subs(n=3)
            6 + 11*eps + O(eps^2)
        """
        images = {symbol: with_formal_roots(image) for symbol, image in as_substitution(values, named).items()}
        eps = self.parent()._eps
        if eps in images or any(image.has(eps) for image in images.values()):
            raise InputError(f"cannot substitute for or with the regulator {eps}; use SR(F).subs(...)")
        if any(image.is_infinity() for image in images.values()):
            raise InputError("cannot substitute infinity; for large x, put 1/z for it")
        return _symbolic_series(self._record.subs(images)) if self.parent()._scalars is SR else self

    substitute = subs

    def evaluate(self, point: PointLike, digits: IntegerLike = 30) -> EpsilonSeries:
        r"""
        Return the series of complex balls that enclose the coefficients at ``point``.

        Each radius is at most ``10^-digits`` times the largest coefficient's modulus.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: F = EpsilonSeriesRing("eps")("x^eps", order=1)
            sage: F.evaluate({"x": 2})[1].overlaps(CBF(2).log())
            True
        """
        digits = checked_integer(digits, "digits", minimum=1)
        eps, point = self.parent()._eps, as_point(point)
        if eps in point:
            raise InputError(f"the point must give no value for the regulator {eps}; use SR(F.evaluate(...)).subs(...)")
        return _ball_series(eps, *self._record.balls(point, digits)) if self.parent()._scalars is SR else self

    def fast_callable(self, variables: SymbolsLike) -> Callable[..., ndarray]:
        r"""
        Return a function that takes a NumPy array for each of ``variables``, and gives the coefficients in doubles.

        The arrays are real or complex, and are broadcast. The result is complex, with the indices
        ``[power - F.valuation(), point]``; the function's attribute ``powers`` is the range of these powers. The
        branches are those of :meth:`evaluate`.

        .. WARNING::

            This is the one call that proves nothing. It aims at about 12 digits of the largest coefficient, and only
            estimates its error. A point where that is too large is computed again by :meth:`evaluate`.

        The function can be pickled. :doc:`/arrays` says which series are fast.

        EXAMPLES::

            sage: import numpy as np
            sage: from hypsage import epsilon_expansion
            sage: f = epsilon_expansion("hypergeometric([eps, 2*eps], [1], x)", "eps", 2).fast_callable("x")
            sage: values = f(np.array([-1, 0.5, 3])); values.shape
            (3, 3)
            sage: bool(abs(values[2, 2] - complex(2*dilog(3))) < 1e-12)
            True
        """
        start = self.valuation()
        stop = max(self._coefficients, default=0) + 1 if self._prec == infinity else self._prec
        return arrays.function_of_series(self, self._record, as_symbols(variables), range(min(start, stop), stop))

    def numerical_approx(
        self, prec: IntegerLike | None = None, digits: IntegerLike | None = None, algorithm: str | None = None
    ) -> EpsilonSeries:
        r"""
        Return :meth:`evaluate` of a series that holds no symbol, to ``prec`` bits or to ``digits``.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("eps")("2^eps", order=1).n()[1].overlaps(CBF(2).log())
            True
        """
        if digits is None:
            digits = ceil(checked_integer(53 if prec is None else prec, "prec", minimum=1) * log10(2))
        return self.evaluate({}, digits)

    def _symbolic_(self, ring: SageRing) -> Expression:
        return self._record.polynomial()

    def _lowest(self) -> Precision:
        return next(iter(self._record.source().coefficients), self._prec)

    def _add_(self, other: EpsilonSeries) -> EpsilonSeries:
        def total(a: Mapping[int, Coefficient], b: Mapping[int, Coefficient]) -> dict[int, Coefficient]:
            return {k: a.get(k, 0) + b.get(k, 0) for k in {*a, *b}}

        return self._derived(total, operator.add, min(self._prec, other._prec), other)

    def _neg_(self) -> EpsilonSeries:
        return self._lmul_(-1)

    def _lmul_(self, scalar: Coefficient) -> EpsilonSeries:
        prec = self._prec if scalar else infinity
        return self._derived(lambda a: {k: c * scalar for k, c in a.items()}, lambda f: f * scalar, prec)

    def _mul_(self, other: EpsilonSeries) -> EpsilonSeries:
        prec = min(self._prec + other._lowest(), other._prec + self._lowest())
        enforce("terms", len(self._coefficients) * len(other._coefficients))

        def product(a: Mapping[int, Coefficient], b: Mapping[int, Coefficient]) -> dict[int, Coefficient]:
            powers = {i + j for i in a for j in b if i + j < prec}
            return {k: sum(c * b[k - i] for i, c in a.items() if k - i in b) for k in powers}

        return self._derived(product, operator.mul, prec, other)

    def _inverse(self, length: Precision) -> EpsilonSeries:
        start = self.valuation()
        if start == self._prec:
            raise ZeroDivisionError("division by a series that is zero as far as it is known")
        if self.parent()._scalars is not SR and self[start].contains_zero():
            raise ZeroDivisionError("division by a series whose first coefficient may be zero")
        if self._prec == infinity and start == max(self._coefficients):
            return self._derived(lambda a: {-start: 1 / a[start]}, operator.invert, infinity)
        length, zero = min(self._prec - start, length), self.parent()._scalars.zero()
        powers = range(start, start + (_DEFAULT_LENGTH if length == infinity else length))
        return self._derived(
            lambda a: dict(Laurent(start, (a.get(k, zero) for k in powers)).inverse().items()),
            operator.invert,
            len(powers) - start,
        )

    def __invert__(self) -> EpsilonSeries:
        return self._inverse(infinity)

    def _div_(self, other: EpsilonSeries) -> EpsilonSeries:
        return self * other._inverse(infinity if self._prec == infinity else max(self._prec - self._lowest(), 1))

    def __bool__(self) -> bool:
        return bool(self.valuation() < self._prec)

    def __hash__(self) -> int:
        raise TypeError("series that agree only as far as they are known are equal, so a series cannot be hashed")

    def _richcmp_(self, other: EpsilonSeries, op: int) -> bool:
        if op not in (op_EQ, op_NE):
            return NotImplemented
        if self.parent()._scalars is SR:
            equal = not self - other
        else:
            powers = (k for k in {*self._coefficients, *other._coefficients} if k < min(self._prec, other._prec))
            equal = all(self[k].identical(other[k]) for k in powers)
        return equal == (op == op_EQ)

    def _repr_(self) -> str:
        return series_text(self._coefficients, self._prec, self.parent()._eps, as_latex=False)

    def _latex_(self) -> str:
        return series_text(self._coefficients, self._prec, self.parent()._eps, as_latex=True)


class EpsilonSeriesRing(UniqueRepresentation, Parent):
    r"""
    The ring of Laurent series in ``eps``. It coerces into the symbolic ring.

    INPUT:

    - ``eps`` -- the regulator, a symbol or its name
    - ``bits`` -- (optional) the coefficients are complex balls of this precision instead of symbolic expressions

    Calling the ring expands a formula through ``eps^order``. A Laurent
    polynomial needs no order, and stays exact. That is how to multiply a series
    by a symbolic factor and keep its `O` term.

    EXAMPLES::

        sage: from hypsage import EpsilonSeriesRing
        sage: R = EpsilonSeriesRing("eps"); R
        Laurent series in eps with symbolic coefficients
        sage: R(x/R.regulator()) * R("4^eps", order=1)
        x*eps^-1 + 2*x*log(2) + O(eps)
    """

    __module__ = "hypsage"
    Element = EpsilonSeries

    @staticmethod
    def __classcall__(cls: type, eps: SymbolLike = "eps", bits: IntegerLike | None = None) -> EpsilonSeriesRing:
        bits = None if bits is None else checked_integer(bits, "bits", minimum=2)
        return UniqueRepresentation.__classcall__(cls, str(as_symbol(eps)), bits)

    def __init__(self, eps: SymbolLike = "eps", bits: IntegerLike | None = None) -> None:
        self._eps, self._bits = named_symbol(eps), bits
        self._scalars = SR if bits is None else ComplexBallField(bits)
        Parent.__init__(self, base=QQ, category=CommutativeAlgebras(QQ))
        SR.register_coercion(NamedConvertMap(self, SR, "_symbolic_"))

    def __reduce__(self) -> tuple[object, ...]:
        return EpsilonSeriesRing, (str(self._eps), self._bits)

    def _repr_(self) -> str:
        kind = "symbolic coefficients" if self._bits is None else f"complex balls of {self._bits} bits as coefficients"
        return f"Laurent series in {self._eps} with {kind}"

    def _latex_(self) -> str:
        return rf"{latex(self._scalars)}(({latex(self._eps)}))"

    def regulator(self) -> Symbol:
        r"""
        Return the regulator as a symbol.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("ε").regulator()
            eps
        """
        return self._eps

    def gen(self) -> EpsilonSeries:
        r"""
        Return the regulator as an exact series.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: (1 + EpsilonSeriesRing("eps").gen())^2
            1 + 2*eps + eps^2
        """
        return self.element_class(self, {1: 1})

    def characteristic(self) -> Integer:
        r"""
        Return 0.

        EXAMPLES::

            sage: from hypsage import EpsilonSeriesRing
            sage: EpsilonSeriesRing("eps").characteristic()
            0
        """
        return ZZ.zero()

    def _is_plain_zero(self, coefficient: Coefficient) -> bool:
        return bool(coefficient.is_trivial_zero() if self._bits is None else coefficient.is_zero())

    def _from_record(self, record: RecordedSeries) -> EpsilonSeries:
        return self.element_class(self, record.coefficients, record.prec, *record.stored())

    def _an_element_(self) -> EpsilonSeries:
        return self.element_class(self, {-1: 1, 0: 2, 2: QQ((1, 4))}, 3)

    def _coerce_map_from_(self, other: SageRing) -> bool:
        if isinstance(other, EpsilonSeriesRing):
            return (
                other._eps in {self._eps}
                and self._scalars is not SR
                and (other._scalars is SR or self._scalars.has_coerce_map_from(other._scalars))
            )
        return bool((I.pyobject().parent() if self._bits is None else self._scalars).has_coerce_map_from(other))

    def _element_constructor_(self, value: FormulaLike, order: IntegerLike | None = None) -> EpsilonSeries:
        if isinstance(value, EpsilonSeries) and value.parent()._eps in {self._eps}:
            known = value if self._bits is None else value.n(self._bits)
            result = self._from_record(known._record)
            return result if order is None else result.truncate(order)
        if order is None and self._bits is not None and self._scalars.has_coerce_map_from(parent_of(value)):
            return self.element_class(self, {0: value})
        expression = as_expression(value)
        exact = laurent_polynomial(expression, self._eps)
        if exact is not None:
            result = self.element_class(self, exact)
            return result if order is None else result.truncate(order)
        if order is None:
            raise InputError(
                f"{expression} is not a Laurent polynomial in {self._eps}; give the order of its expansion"
            )
        series = expand_constant(expression, self._eps, checked_integer(order, "order"))
        formula = WholeFormula(expression, {}, {}, False) if self._bits is None else None
        return self.element_class(self, dict(series.items()), series.prec, variables=(), formula=formula)


def _symbolic_series(record: RecordedSeries) -> EpsilonSeries:
    return EpsilonSeriesRing(record.eps)._from_record(record)


def _from_laurent(eps: Symbol, series: Laurent, variables: Sequence[Symbol] = ()) -> EpsilonSeries:
    return _symbolic_series(RecordedSeries(eps, dict(series.items()), series.prec, variables=tuple(variables)))


def _ball_series(eps: Symbol, balls: Mapping[int, ComplexBall], prec: Precision) -> EpsilonSeries:
    ring = EpsilonSeriesRing(eps, max((ball.parent().precision() for ball in balls.values()), default=53))
    return ring.element_class(ring, balls, prec)


def _restore_series(
    ring: EpsilonSeriesRing, coefficients: Mapping[int, Coefficient], prec: int | None, *rest: Any
) -> EpsilonSeries:
    """Rebuild a stored series. Stored objects name this function, so its name and arguments are fixed."""
    return ring.element_class(ring, coefficients, infinity if prec is None else prec, *rest)
