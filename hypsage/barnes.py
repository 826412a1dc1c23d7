r"""
Mellin-Barnes integrals

An integral of Gamma functions and powers along vertical contours is a sum of hypergeometric series, which
:mod:`hypsage.residues` finds. That sum is a formula, and is expanded and continued as any other.
"""

from __future__ import annotations

from collections.abc import Mapping

from sage.misc.latex import latex
from sage.structure.sage_object import SageObject
from sage.symbolic.ring import SR

from hypsage import residues
from hypsage._foreign_errors import UNDEFINED
from hypsage._limits import checked_integer
from hypsage._types import Expression, FormulaLike, IntegerLike, PointLike, SageBall, Symbol, SymbolLike, SymbolsLike
from hypsage.algebra.expressions import add_all
from hypsage.errors import Divergent, InputError
from hypsage.expansion import integral_formula, integral_values, record_of_formula, residue_sums
from hypsage.formats import as_expression, as_point, as_symbol, as_symbols, read_barnes, require_known_functions
from hypsage.formulas import exact_if_possible, is_ball
from hypsage.functions import free_symbols, i0, with_own_functions
from hypsage.series import EpsilonSeries, _ball_series, _symbolic_series


def _exact_and_balls(point: PointLike) -> tuple[dict[Symbol, Expression], dict[Symbol, SageBall]]:
    values = {s: exact_if_possible(value) for s, value in as_point(point).items()}
    balls = {s: value for s, value in values.items() if is_ball(value)}
    return {s: value for s, value in values.items() if s not in balls}, balls


def _names(symbols: set[Symbol]) -> str:
    return ", ".join(sorted(map(str, symbols)))


class MellinBarnes(SageObject):
    r"""
    A Mellin-Barnes integral, with the measure `dz/(2 \pi i)` for each variable.

    INPUT:

    - ``integrand`` -- a product of Gamma and polygamma functions of linear forms with rational slopes, powers with such
      exponents, polynomials, and any prefactor; or a sum of these. A text that is one ``MBint``, ``MBRep``, ``MeijerG``
      or ``FoxH`` stands for all three arguments.
    - ``variables`` -- the variables of integration
    - ``contour`` -- ``None`` separates the left poles from the right ones. A real part for each variable gives
      straight lines. If the regulator has a value too, the lines hold there, and the integral is continued to 0.

    EXAMPLES::

        sage: from hypsage import MellinBarnes, export, parse
        sage: B = MellinBarnes("x^z Gamma[-z] Gamma[eps + z]/Gamma[eps]", "z")
        sage: B.epsilon_expansion("eps", 1)
        1 - log(x + 1)*eps + O(eps^2)
        sage: loads(dumps(B)) == B == parse(export(B, "json"))
        True
    """

    __module__ = "hypsage"

    def __init__(
        self, integrand: FormulaLike, variables: SymbolsLike | None = None, contour: PointLike | None = None
    ) -> None:
        if isinstance(integrand, str) and (written := read_barnes(integrand)) is not None:
            if variables is not None or contour is not None:
                raise InputError("this text gives the variables and the contour itself; leave them out")
            integrand, variables, contour = written
        if variables is None:
            raise InputError("give the variables of integration, or a text that is one MBint, MBRep, MeijerG or FoxH")
        self._integrand, self._variables = with_own_functions(as_expression(integrand)), tuple(as_symbols(variables))
        require_known_functions(self._integrand)
        own, symbols = set(self._variables), free_symbols(self._integrand)
        if not own or len(own) < len(self._variables) or i0 in own:
            raise InputError("a Mellin-Barnes integral needs one or more distinct variables, other than i0")
        if absent := own - symbols:
            raise InputError(f"the integrand does not depend on {_names(absent)}")
        self._terms = [f.subs({}) for f in residues.read_terms(self._integrand, self._variables)]
        self._contour: dict[Symbol, Expression] | None = None
        if contour is not None:
            self._contour, balls = _exact_and_balls(contour)
            if balls:
                raise InputError("the contour of a Mellin-Barnes integral takes exact numbers, not balls")
            if missing := own - set(self._contour):
                raise InputError(f"the contour gives no real part for {_names(missing)}")
            if foreign := set(self._contour) - symbols:
                raise InputError(f"the contour gives a value for {_names(foreign)}, which the integrand does not hold")
            if any(value.has(i0) for value in self._contour.values()):
                raise InputError("the contour takes numbers without i0")

    def __reduce__(self) -> tuple[object, ...]:
        return MellinBarnes, (self._integrand, self._variables, self._contour)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MellinBarnes) or self._outline() != other._outline():
            return False
        return bool(self._integrand.is_trivially_equal(other._integrand))

    def __hash__(self) -> int:
        return hash(self._outline())

    def _outline(self) -> tuple[str, str]:
        lines = ", ".join(sorted(f"{s} = {value}" for s, value in (self._contour or {}).items()))
        return ", ".join(map(str, self._variables)), f"the lines {lines}" if lines else "the separating contour"

    def _repr_(self) -> str:
        return "Mellin-Barnes integral of {} over {}, along {}".format(self._integrand, *self._outline())

    def _latex_(self) -> str:
        return "".join(rf"\int \frac{{d{latex(z)}}}{{2 \pi i}} \, " for z in self._variables) + latex(self._integrand)

    def _separated(
        self, values: Mapping[Symbol, Expression], balls: Mapping[Symbol, SageBall], eps: Symbol | None
    ) -> list[residues.BarnesIntegrand]:
        """Return the terms at ``values``, written for the separating contour; symbols for ``balls`` stay."""
        if eps is not None and eps in {*self._variables, i0}:
            raise InputError(f"{eps} cannot be the regulator")
        terms = []
        for f in self._terms:
            if eps is not None and any(x.has(eps) for x, _ in f.powers):
                raise InputError(f"a base whose exponent holds a variable of integration must be free of {eps}")
            if self._contour is not None:
                lines = {s: SR(value) for s, value in {**values, **balls, **self._contour}.items()}
                unknown = f.parameters() - {*lines, eps}
                if len(unknown) > (eps is None):
                    raise InputError(
                        f"the poles move with {_names(unknown)}; give values on the contour, as for a line"
                    )
                f = residues.separated(f, dict.fromkeys(f.parameters(), SR.zero()) | lines)
            try:
                f = f.subs(values)
            except InputError:
                raise
            except UNDEFINED as error:
                raise Divergent(f"the integrand is not defined at this point: {error}") from None
            residues.require_decay(f)
            terms.append(residues.separated(f, None))
        return terms

    def series(self) -> Expression:
        r"""
        Return the sum of the residue series of one cone, the one with the fewest and simplest.

        It equals the integral where the series converge. If poles coincide in every cone, or the integrand has
        polygamma functions, the series have logarithms and harmonic sums.

        EXAMPLES::

            sage: from hypsage import MellinBarnes, parse
            sage: S = MellinBarnes("x^z*gamma(-z)*gamma(a + z)", "z").series()
            sage: S.is_trivially_equal(parse("gamma(a)*sum(pochhammer(a, n)*(-x)^n/n!, n, 0, oo)"))
            True
        """
        return add_all(map(residue_sums, self._separated({}, {}, None)))

    def epsilon_expansion(self, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> EpsilonSeries:
        r"""
        Return the Laurent expansion through ``eps^order``; ``form`` is as for :func:`epsilon_expansion`.

        EXAMPLES::

            sage: from hypsage import MellinBarnes
            sage: MellinBarnes("gamma(z)^2*gamma(-z)^2", "z", {"z": -1/2}).epsilon_expansion("eps", 0)
            2*zeta(3) + O(eps)
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        formula = integral_formula(self._separated({}, {}, eps), eps, order)
        return _symbolic_series(record_of_formula(formula, {}, eps, order, form))

    def numerical_expansion(
        self, point: PointLike, eps: SymbolLike, order: IntegerLike, digits: IntegerLike = 30
    ) -> EpsilonSeries:
        r"""
        Return the expansion at ``point`` through ``eps^order``, in complex balls.

        The point may hold ``i0`` or balls. :class:`Divergent` is raised if the integral diverges there.

        EXAMPLES::

            sage: from hypsage import MellinBarnes
            sage: B = MellinBarnes("x^z*gamma(-z)*gamma(eps + z)/gamma(eps)", "z")
            sage: B.numerical_expansion({"x": "-2 - i0"}, "eps", 1)[1].overlaps(CBF(I*pi))
            True
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        digits, (values, balls) = checked_integer(digits, "digits", minimum=1), _exact_and_balls(point)
        if bound := {*values, *balls} & {eps, *self._variables}:
            raise InputError(f"the point must give no value for {_names(bound)}")
        if missing := free_symbols(self._integrand) - {eps, i0, *self._variables, *values, *balls}:
            raise InputError(f"the point gives no value for {_names(missing)}")
        series = integral_values(self._separated(values, balls, eps), balls, eps, order, digits)
        return _ball_series(eps, dict(series.items()), series.prec)
