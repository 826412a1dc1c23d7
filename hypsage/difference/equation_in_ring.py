r"""
A difference equation as an equation in a ring of sums, and the records that its solvers exchange

:class:`RingEquation` takes the symbolic equation, builds a field and a ring that hold all its parts, and puts every
solution that a solver has found into the equation, exactly. The user's :class:`Options` go into a solver.
:class:`RingSolutions` come out of it, and become :class:`WrittenSolutions` once they are symbolic again.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.difference import read_equation
    sage: from hypsage.difference.equation_in_ring import RingEquation
    sage: problem = RingEquation(read_equation(parse("f(n + 1) - f(n) == 2^(n + 1) - 2^n"), None))
    sage: problem.ring.written(problem.right)
    1/2*2^(n + 1)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as attribute

from hypsage._types import Expression
from hypsage.algebra.polynomials import common_denominator, common_divisor, content, numerators, split
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.sage_fields import Form
from hypsage.difference.coefficient_field import DifferenceField
from hypsage.difference.conjugate_solutions import Conjugates
from hypsage.difference.difference_equation import DifferenceEquation
from hypsage.difference.ring_of_sums import SumPolynomial, total
from hypsage.difference.tower_of_sums import SumTower
from hypsage.errors import NoSolution


@dataclass(frozen=True)
class Options:
    """What the user asked for, in symbolic expressions."""

    degree: int | None = None
    objects: Sequence[Expression] = ()
    prefactor: Expression = 1
    denominator_factor: Expression = 1
    values: Mapping[Form, Expression] = attribute(default_factory=dict)
    #: Rewrites an expression that holds sums into an equal one.
    simplify: Callable[[Expression], Expression] = lambda expression: expression
    #: In one variable, values of the right side that its formula does not give; ``None`` where there is no equation.
    right_values: Mapping[int, Expression | None] = attribute(default_factory=dict)


@dataclass
class RingSolutions:
    """The solutions that a search has found, and what it covered."""

    basis: list[SumPolynomial]
    particular: SumPolynomial | None
    searched: str
    #: Whether it is proved that no solution of the same class is missing, whatever its degree and denominator.
    is_exhaustive: bool = False
    #: The denominator and the degree of the ansatz, if one was made.
    denominator: Expression | None = None
    degree: int | None = None


@dataclass
class WrittenSolutions:
    """The solutions in symbolic expressions, and what is known about them."""

    basis: list[Expression]
    particular: Expression | None
    space: RingSolutions
    is_complete: bool
    #: In one variable, the index from which the expressions hold, if that needs saying.
    valid_from: int | None = None


class RingEquation:
    """
    The equation ``operator(y) == right`` in ``ring``.

    The expressions ``first`` are read before the right side, so that they represent their kinds and sums.
    The field also has room for the constants in ``others``.
    """

    def __init__(
        self,
        equation: DifferenceEquation,
        first: Sequence[Expression] = (),
        others: Iterable[Expression] = (),
        finds_relations: bool = True,
    ) -> None:
        self.equation = equation
        self.field = DifferenceField(equation.variables, [*equation.expressions(), *first, *others])
        self.ring = SumTower(self.field, finds_relations)
        self.operator = {s: a for s, c in equation.terms.items() if (a := self.field(c))}
        for coefficient in self.operator.values():
            self.field.require_nonzero(coefficient.num)
        #: If set, an element stands for the mean of its conjugates.
        self.conjugates: Conjugates | None = None
        *self.first, self.right = self.ring.read_all([*first, equation.right])

    def value(self, element: SumPolynomial, point: Form) -> Rat:
        """Return the value of a solution; a pole raises ``ZeroDivisionError``."""
        value = self.ring.value(element, point)
        return value if self.conjugates is None else self.conjugates.mean(value)

    def checked(self, space: RingSolutions) -> RingSolutions:
        """Return ``space`` after putting each solution into the equation."""
        pairs: list[tuple[SumPolynomial | None, SumPolynomial]] = [
            (space.particular, self.right),
            *((y, {}) for y in space.basis),
        ]
        if any(y is not None and self._image(y) != image for y, image in pairs):
            raise NoSolution(f"undecided: a solution that was derived does not solve {self.equation.relation()}")
        return space

    def _image(self, element: SumPolynomial) -> SumPolynomial:
        image = self.ring.applied(self.operator, element)
        if self.conjugates is None:
            return image
        return total({monomial: self.conjugates.mean_at(monomial, c)} for monomial, c in image.items())

    def primitive(self, element: SumPolynomial) -> SumPolynomial:
        """Return the multiple of a nonzero element that has no constant factor to spare."""
        field, top = self.field, max(element)
        if self.conjugates is not None:
            return element
        if field.minimal:
            element = self.ring.scaled(element, ~Rat(max(split(element[top].num, field.positions).items())[1]))
        above = common_divisor(content(p, field.positions) for p in numerators(list(element.values())))
        below = content(common_denominator(element.values()), field.positions)
        scaled = self.ring.scaled(element, Rat(below, above))
        units = [side.factor_squarefree()[0] for side in (scaled[top].num, scaled[top].den)]
        return self.ring.scaled(scaled, field.one * (units[1] / units[0]))
