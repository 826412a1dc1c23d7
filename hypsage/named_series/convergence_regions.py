r"""
The region in which a series converges

The region depends only on the moduli of the variables. It is found from the lengths of the Pochhammer symbols by Horn's
theorem, in :mod:`hypsage.convergence`, so no table is needed. Here are the public objects for it: the region, and a
part of its boundary that is known only by a parametrisation.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING

from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from hypsage._interfaces import uninterrupted
from hypsage._limits import enforce
from hypsage._types import NumberLike, PlusInfinity, PointLike, SageBall, Symbol
from hypsage.algebra.expressions import as_rational, depends_on, factors, multiply_all, polynomial_expression
from hypsage.algebra.sage_fields import Domain, numerator_denominator, primitive
from hypsage.convergence import Inequality, balanced_conditions, formula, formulas, growth_of, locate
from hypsage.errors import InputError, LimitExceeded
from hypsage.formats import as_number, as_point
from hypsage.product import ProductSolution
from hypsage.terms import Term, specialize

if TYPE_CHECKING:
    from sage.plot.graphics import Graphics
    from sage.plot.plot3d.base import Graphics3d


#: A picture reaches this far, in units of the radius of convergence.
_MARGIN = 1.15


class ConvergenceRegion(SageObject):
    r"""
    The points at which a series converges, and would still if they were a little farther out.

    Parameters that are symbols count as generic. Two regions are equal if they
    have the same :meth:`conditions`.

    INPUT:

    - ``series`` -- a :class:`ProductSolution`

    EXAMPLES::

        sage: from hypsage import catalogue
        sage: region = catalogue["F4"].convergence_region(); region
        Region of convergence in x, y: sqrt(abs(x)) + sqrt(abs(y)) < 1
        sage: {"x": -1/5, "y": I/4} in region, (1/4, 1/4) in region
        (True, False)
    """

    __module__ = "hypsage"

    def __init__(self, series: ProductSolution) -> None:
        if not isinstance(series, ProductSolution):
            raise InputError(f"expected a ProductSolution, not {series!r}")
        series._require_plain("the region of convergence")
        series._term.require_series()
        self._series, self._term, self._variables = series, series._term, series._variables

    def __reduce__(self) -> tuple[object, ...]:
        return ConvergenceRegion, (self._series,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ConvergenceRegion) or set(self._variables) != set(other._variables):
            return False
        return set(map(repr, self.conditions())) == set(map(repr, other.conditions()))

    def __hash__(self) -> int:
        return hash(frozenset(map(str, self._variables)))

    def _repr_(self) -> str:
        conditions = " and ".join(map(repr, self.conditions())) or "everywhere"
        return f"Region of convergence in {', '.join(map(str, self._variables))}: {conditions}"

    def _latex_(self) -> str:
        return r",\quad ".join(map(latex, self.conditions())) or rf"\mathbb{{C}}^{{{len(self._variables)}}}"

    def __contains__(self, point: PointLike | Sequence[NumberLike] | NumberLike) -> bool:
        place = self.locate(point)
        if place == "undecided":
            raise LimitExceeded(f"it is undecided whether {point} is in the region: it is too close to the boundary")
        return place == "inside"

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables of the series.

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: catalogue["HA"].convergence_region().variables()
            (x, y, z)
        """
        return self._variables

    def _specialized(self, values: Mapping[Symbol, Expression | SageBall]) -> Term:
        given = {p: values[p] for p in self._term.parameters if p in values}
        for parameter, value in given.items():
            if not isinstance(value, Expression):
                raise InputError(f"the series may end for a special {parameter}, so give it exactly or leave it out")
        term = specialize(self._term, given) if given else self._term
        term.require_series()
        return term

    def locate(self, point: PointLike | Sequence[NumberLike] | NumberLike) -> str:
        r"""
        Return ``"inside"``, ``"outside"`` or ``"boundary"``, each of which is proved, or else ``"undecided"``.

        INPUT:

        - ``point`` -- a dictionary with an exact number or a ball for each variable,
          and perhaps exact numbers for parameters; or the coordinates in a tuple

        Outside, the series diverges. On the boundary that depends on the parameters.

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: region = catalogue["HC"].convergence_region()
            sage: [region.locate((3/4, 3/4, 3/4 + k/10^50)) for k in (-1, 0, 1)]
            ['inside', 'boundary', 'outside']
            sage: region.locate((3/4, 3/4, RBF(3/4).add_error(1e-9)))
            'undecided'

        A series may end for special parameters::

            sage: catalogue["2F1"].convergence_region().locate({"x": 7, "a1": -2})
            'inside'
        """
        if not isinstance(point, Mapping):
            coordinates = point if isinstance(point, (list, tuple)) else [point]
            if len(coordinates) != len(self._variables):
                raise InputError(f"a point needs one coordinate for each of {list(self._variables)}, not {point!r}")
            point = dict(zip(self._variables, coordinates, strict=True))
        values = _plain_point(point)
        missing = [x for x in self._variables if x not in values]
        if missing:
            raise InputError(f"the point has no value for {', '.join(map(str, missing))}")
        return locate(self._specialized(values), [values[x] for x in self._variables])

    def conditions(self) -> list[Expression | BoundarySurface]:
        r"""
        Return conditions that all hold in the region, and only there.

        They are symbolic inequalities, each of which makes sense where the
        earlier ones hold; equations, if the series diverges unless a variable is
        zero; and, where no explicit inequality is found, :class:`BoundarySurface` objects.

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: catalogue["H4"].convergence_region().conditions()
            [2*sqrt(abs(x)) + abs(y) < 1]
            sage: catalogue["Phi1"].convergence_region().conditions()
            [abs(x) < 1]
            sage: catalogue["2F0"].convergence_region().conditions()
            [abs(x) == 0]
        """
        return list(self._conditions)

    @cached_property
    def _conditions(self) -> list[Expression | BoundarySurface]:
        moduli = [scale * abs(x) for scale, x in zip(_scales(self._term), self._variables, strict=True)]
        relations, surfaces = formulas(growth_of(self._term), moduli)
        return [*map(_tidied, relations), *(BoundarySurface(*surface) for surface in surfaces)]

    def radii(self) -> tuple[Expression | PlusInfinity, ...]:
        r"""
        Return the radius of convergence in each variable when the others are zero.

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: catalogue["Eta6"].convergence_region().radii()
            (1/4, +Infinity)
        """
        return tuple(_radius(self._term, i) for i in range(len(self._variables)))

    def plot(
        self, point: PointLike | None = None, size: NumberLike | None = None, **options: object
    ) -> Graphics | Graphics3d:
        r"""
        Draw the region in the moduli of two or three variables.

        INPUT:

        - ``point`` -- (optional) values for parameters, and for the variables that are not drawn
        - ``size`` -- (optional) the largest modulus that is shown
        - ``options`` -- passed to Sage's plotting functions

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: catalogue["H2"].convergence_region().plot()
            Graphics object consisting of 1 graphics primitive
            sage: catalogue["K3"].convergence_region().plot({"t": 1/10})
            Graphics3d Object
        """
        with uninterrupted():
            from hypsage.named_series.region_plots import plot_region

        values = _plain_point({} if point is None else point)
        term = self._specialized(values)
        axes = {i: x for i, x in enumerate(self._variables) if x not in values}
        if len(axes) not in (2, 3):
            raise InputError(f"a plot shows two or three variables, not {len(axes)}; give values for any others")
        scales = [s * abs(values.get(x, 1)) for s, x in zip(_scales(term), self._variables, strict=True)]
        unknown = [p for p in term.parameters if any(depends_on(SR(scale), [p]) for scale in scales)]
        if unknown:
            raise InputError(f"the region depends on {', '.join(map(str, unknown))}, which needs a value")
        window = [_window(term, i, size) if i in axes else 1.0 for i in range(len(scales))]
        growth = growth_of(term).without(i for i, scale in enumerate(scales) if not float(scale))
        return plot_region(growth, [float(scale) for scale in scales], axes, window, options)


def _plain_point(point: PointLike) -> dict[Symbol, Expression | SageBall]:
    values = as_point(point)
    if any(isinstance(value, Expression) and value.variables() for value in values.values()):
        raise InputError("a region of convergence has no cut whose side i0 could select; leave it out")
    return values


def _scales(term: Term) -> list[Expression]:
    return [abs(term.domain.factored(base)) for base in term.bases]


def _tidied(relation: Expression) -> Expression:
    """Move the constant factor of a single modulus to the other side."""
    left, right = relation.operands()
    scale = left.subs({abs(SR.wild()): 1})
    if scale.variables() or right.variables() or (left / scale).operator() is not abs(SR.wild()).operator():
        return relation
    return relation.operator()(left / scale, right / scale)


def _radius(term: Term, position: int) -> Expression | PlusInfinity:
    rank = len(term.gens)
    conditions = balanced_conditions(growth_of(term).without(set(range(rank)) - {position}))
    if conditions is None:
        return SR.zero()
    growths = [formula(c.value, [SR.one()] * rank) for c in conditions if isinstance(c, Inequality)]
    return 1 / (growths[0] * _scales(term)[position]) if growths else infinity


def _window(term: Term, position: int, size: NumberLike | None) -> float:
    if size is not None:
        number = as_number(size)
        if number not in QQ or QQ(number) <= 0:
            raise InputError(f"size must be a positive rational number, not {size}")
        return float(number)
    radius = float(_radius(term, position))
    return _MARGIN * radius if 0 < radius < float("inf") else 2 / float(_scales(term)[position])


@dataclass(frozen=True, repr=False, eq=False)
class BoundarySurface(SageObject):
    r"""
    The condition to lie below the surface ``moduli == values``.

    It fails if, for some positive ``parameters``, each of the ``moduli`` is at
    least the corresponding one of the ``values``.

    EXAMPLES::

        sage: from hypsage import catalogue
        sage: surface = catalogue["HC"].convergence_region().conditions()[-1]
        sage: surface.moduli, surface.parameters
        ((abs(x), abs(y), abs(z)), (u1, u2))
        sage: [value.subs(u1=1, u2=1) for value in surface.values]
        [3/4, 3/4, 3/4]
    """

    __module__ = "hypsage"

    #: Expressions in the moduli of the variables.
    moduli: tuple[Expression, ...]
    #: Their values on the surface, as rational functions of the parameters.
    values: tuple[Expression, ...]
    #: The symbols that run over the positive numbers.
    parameters: tuple[Symbol, ...]

    def __reduce__(self) -> tuple[object, ...]:
        return BoundarySurface, (self.moduli, self.values, self.parameters)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BoundarySurface) or len(self.moduli) != len(other.moduli):
            return False
        pairs = zip((*self.moduli, *self.values), (*other.moduli, *other.values), strict=True)
        return all((a - b).is_trivial_zero() for a, b in pairs)

    def __hash__(self) -> int:
        return hash(len(self.moduli))

    def __bool__(self) -> bool:
        raise InputError("a surface is neither true nor false; ask whether a point is in the region")

    def _repr_(self) -> str:
        return f"below {self.moduli} == {self.values} for {', '.join(map(str, self.parameters))} > 0"

    def _latex_(self) -> str:
        parameters = ", ".join(map(latex, self.parameters))
        return rf"\text{{below }} {latex(self.moduli)} = {latex(self.values)},\ {parameters} > 0"

    def implicit(self) -> list[Expression]:
        r"""
        Return the equations that are left when the parameters are eliminated.

        EXAMPLES::

            sage: from hypsage import catalogue
            sage: equation, = catalogue["HC"].convergence_region().conditions()[-1].implicit()
            sage: r, s, t = abs(x), abs(SR("y")), abs(SR("z"))
            sage: (equation.lhs() - (r + s + t - 2)^2 + 4*(1 - r)*(1 - s)*(1 - t)).expand()
            0
        """
        sides, values = [], []
        for modulus, value in zip(self.moduli, self.values, strict=True):
            radical = multiply_all(f for f in factors(value) if not f.variables() and as_rational(f) is None)
            sides.append(modulus / radical)
            values.append(value / radical)
        domain, count = Domain(self.parameters, values), len(self.parameters)
        ring = PolynomialRing(QQ, count + 1 + len(sides), "u")
        hidden, unknowns = ring.gens()[: count + 1], ring.gens()[count + 1 :]
        fractions = [[ring(p(*hidden[:count])) for p in numerator_denominator(domain(value))] for value in values]
        enforce("degree", prod(max(top.degree(), bottom.degree()) for top, bottom in fractions[1:]))
        equations = [r * bottom - top for r, (top, bottom) in zip(unknowns, fractions, strict=True)]
        poles = ring.prod(p for p, _ in ring.prod(bottom for _, bottom in fractions).factor())
        ideal = ring.ideal([*equations, hidden[-1] * poles - 1]).elimination_ideal(list(hidden))
        symbols = [SR.one()] * len(hidden) + sides
        written = (polynomial_expression(primitive(p).dict().items(), symbols) for p in ideal.gens())
        return [side == 0 for side in written if not side.is_trivial_zero()]
