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
from hypsage._types import Expression, FormulaLike, IntegerLike, PointLike, Symbol, SymbolLike, SymbolsLike
from hypsage.algebra.expressions import distinct, multiply_all
from hypsage.convergence import locate
from hypsage.errors import Divergent, InputError, NoClosedForm
from hypsage.expansion import UNKNOWN_REST, WholeFormula, is_singular_point, read_formula, record_of_formula, values_at
from hypsage.formats import as_expression, as_point, as_symbol, as_symbols, read_barnes, require_known_functions
from hypsage.formulas import constant_valuation, exact_if_possible, is_ball
from hypsage.functions import free_symbols, i0, with_own_functions
from hypsage.series import EpsilonSeries, _ball_series, _symbolic_series
from hypsage.terms import read_term

#: The position on the ray of the series. It goes to 1 in their sum, where single series may be singular.
_SCALE = SR.symbol("_scale")


def _exact(point: PointLike, what: str) -> dict[Symbol, Expression]:
    values = {s: exact_if_possible(value) for s, value in as_point(point).items()}
    if any(map(is_ball, values.values())):
        raise InputError(f"the {what} of a Mellin-Barnes integral takes exact numbers, not balls")
    return values


def _names(symbols: set[Symbol]) -> str:
    return ", ".join(sorted(map(str, symbols)))


def _converges(formula: WholeFormula) -> bool:
    """Tell whether all series are proved to converge at their arguments, which are numbers."""
    for series in formula.series.values():
        arguments = [series.values[x].subs({_SCALE: 1, i0: 0}) for x in series.variables]
        if locate(read_term(series.coefficient, series.indices), arguments) != "inside":
            return False
    return True


class MellinBarnes(SageObject):
    r"""
    A Mellin-Barnes integral, with the measure `dz/(2 \pi i)` for each variable.

    INPUT:

    - ``integrand`` -- a product of Gamma functions of linear forms with rational slopes, powers with such exponents,
      polynomials, and any prefactor. A text that is one ``MBint``, ``MBRep``, ``MeijerG`` or ``FoxH`` stands for all
      three arguments.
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
        residues.read_integrand(self._integrand, self._variables).subs({})
        self._contour = None if contour is None else _exact(contour, "contour")
        if self._contour is not None:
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

    def _separated(self, values: Mapping[Symbol, Expression], eps: Symbol | None) -> residues.BarnesIntegrand:
        """Return the integrand at ``values``, written for the separating contour."""
        if eps is not None and eps in {*self._variables, i0}:
            raise InputError(f"{eps} cannot be the regulator")
        f = residues.read_integrand(self._integrand, self._variables)
        if eps is not None and any(x.has(eps) for x, _ in f.powers):
            raise InputError(f"a base whose exponent holds a variable of integration must be free of {eps}")
        lines = None
        if self._contour is not None:
            lines = dict(values) | self._contour
            unknown = f.parameters() - {*lines, eps}
            if len(unknown) > (eps is None):
                raise InputError(f"the poles move with {_names(unknown)}; give values on the contour, as for a line")
            lines = dict.fromkeys(f.parameters(), SR.zero()) | lines
            f = residues.separated(f, lines)
        try:
            f = f.subs(values)
        except InputError:
            raise
        except UNDEFINED as error:
            raise Divergent(f"the integrand is not defined at this point: {error}") from None
        residues.require_decay(f)
        return residues.separated(f, None)

    def series(self) -> Expression:
        r"""
        Return the sum of the residue series of one cone, the one with the fewest and simplest.

        It equals the integral where the series converge. If poles coincide in every cone, the residues are not
        hypergeometric, and :class:`NoClosedForm` is raised; the expansions work all the same.

        EXAMPLES::

            sage: from hypsage import MellinBarnes, parse
            sage: S = MellinBarnes("x^z*gamma(-z)*gamma(a + z)", "z").series()
            sage: S.is_trivially_equal(parse("gamma(a)*sum(pochhammer(a, n)*(-x)^n/n!, n, 0, oo)"))
            True
        """
        f = self._separated({}, None)
        if not any(free_symbols(x) - {i0} for x, _ in f.powers):
            f = residues.on_sides(f)[0]
        for chamber in residues.chambers(f):
            if chamber.coinciding(f) is None:
                return f.prefactor * residues.residue_series(f, chamber)
        raise NoClosedForm(
            "poles coincide in every cone, so the residues are not hypergeometric; "
            "move them apart with a symbol, or ask for an expansion"
        )

    def _formula(self, values: Mapping[Symbol, Expression], eps: Symbol, order: int) -> WholeFormula:
        """Return a formula that is the integral through ``eps^order``, as the scale goes to 1."""
        f, is_limit = self._separated(values, eps), False
        if is_number := not any(free_symbols(x) - {i0} for x, _ in f.powers):
            f, is_limit = residues.on_sides(f)
        chambers = residues.chambers(f)
        if chambers[0].has_one_ray():
            return self._summed(f, chambers[0], eps, order, is_limit)
        for chamber in chambers if is_number else ():
            if _converges(formula := self._summed(f, chamber, eps, order, False)):
                return formula
        raise NoClosedForm(
            "in every cone the series have different arguments, and no common continuation is known; "
            "numbers are given only where all series of a cone converge"
        )

    @staticmethod
    def _summed(
        f: residues.BarnesIntegrand, chamber: residues.Chamber, eps: Symbol, order: int, is_limit: bool
    ) -> WholeFormula:
        """Return that formula for one chamber; ``is_limit`` tells that the point is on the edge of convergence."""
        if f.prefactor.is_trivial_zero():
            return read_formula(f.prefactor, eps)
        # These powers tell `subs` and `evaluate` where the formula is not known to be the integral.
        bases = distinct(x for x, _ in f.powers if free_symbols(x) - {i0})
        rest = UNKNOWN_REST * eps ** (order + 1) * multiply_all(x**UNKNOWN_REST for x in bases)
        is_exact = not (bases and chamber.inverted(f))
        f = f._replace(powers=[*f.powers, (_SCALE, tuple(-w for w in chamber.cones[0].direction))])
        if chamber.coinciding(f) is None:
            return read_formula(f.prefactor * residues.residue_series(f, chamber) + (0 if is_exact else rest), eps)
        total = residues.sum_through(f, chamber, eps, order - constant_valuation(f.prefactor, eps))
        formula = read_formula(f.prefactor * total + rest, eps)
        if is_limit and is_singular_point(formula, {_SCALE: SR.one()}, eps):
            raise NoClosedForm("poles coincide, and their limit is not proved at a threshold such as this point")
        return formula

    def epsilon_expansion(self, eps: SymbolLike, order: IntegerLike, form: str = "auto") -> EpsilonSeries:
        r"""
        Return the Laurent expansion through ``eps^order``; ``form`` is as for :func:`epsilon_expansion`.

        EXAMPLES::

            sage: from hypsage import MellinBarnes
            sage: MellinBarnes("gamma(z)^2*gamma(-z)^2", "z", {"z": -1/2}).epsilon_expansion("eps", 0)
            2*zeta(3) + O(eps)
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        return _symbolic_series(record_of_formula(self._formula({}, eps, order), {_SCALE: SR.one()}, eps, order, form))

    def numerical_expansion(
        self, point: PointLike, eps: SymbolLike, order: IntegerLike, digits: IntegerLike = 30
    ) -> EpsilonSeries:
        r"""
        Return the expansion at ``point`` through ``eps^order``, in complex balls.

        The point is exact, and may hold ``i0``. :class:`Divergent` is raised if the integral diverges there.

        EXAMPLES::

            sage: from hypsage import MellinBarnes
            sage: B = MellinBarnes("x^z*gamma(-z)*gamma(eps + z)/gamma(eps)", "z")
            sage: B.numerical_expansion({"x": "-2 - i0"}, "eps", 1)[1].overlaps(CBF(I*pi))
            True
        """
        eps, order = as_symbol(eps), checked_integer(order, "order")
        digits, values = checked_integer(digits, "digits", minimum=1), _exact(point, "point")
        if bound := set(values) & {eps, *self._variables}:
            raise InputError(f"the point must give no value for {_names(bound)}")
        if missing := free_symbols(self._integrand) - {eps, i0, *self._variables, *values}:
            raise InputError(f"the point gives no value for {_names(missing)}")
        series = values_at(self._formula(values, eps, order), {_SCALE: SR.one()}, eps, order, digits)
        return _ball_series(eps, dict(series.items()), series.prec)
