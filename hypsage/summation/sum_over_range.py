r"""
One sum over a range

A summand, which can be read at any form, and two bounds go in; the sum comes out as an element of the ring. The range
is moved so that it starts at a number. The summand is freed of definite sums, and then has an antidifference `F`:

.. MATH::

    \sum_{k=a}^b f(k) = F(b) - F(a - 1).

Terms near the ends, at which the general summand does not hold, are added one by one. For `b = \infty`, the asymptotic
expansion of `F` gives the limit; a sum is called divergent only if a divergence is proved not to vanish.

Where a form in the summand changes sign inside the range, the range is cut there. Where the summand depends on the
index modulo a number, it is split into classes of residues.

EXAMPLES::

    sage: from hypsage import evaluate_sums
    sage: evaluate_sums("sum(abs(n - k), k, 0, 2*n)")
    (n + 1)*n
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from hypsage._limits import enforce
from hypsage.errors import Divergent, NoClosedForm
from hypsage.summation.asymptotic_expansions import AsymptoticSeries, SumLimit, asymptotics, divergence_factor
from hypsage.summation.classical_theorems import with_known_limits
from hypsage.summation.definite_sums import canonical, telescoped, without_definite_sums
from hypsage.summation.generating_functions import with_all_limits
from hypsage.summation.indefinite_sums import partial_sum, sum_over
from hypsage.summation.index_regions import (
    AffineForm,
    Conditions,
    Cone,
    J,
    ResidueDependence,
    SignChange,
    UndefinedTerm,
)
from hypsage.summation.ring_of_words import ZERO, Element, defined, substitute, total
from hypsage.summation.write_sum import is_zero, is_zero_constant, proved_nonzero

#: How often one range may be cut or split, one within the other.
_MOST_CUTS = 4
_NO_LIMIT = "the sum diverges: its partial sums have no limit"
_UNDECIDED = "it is undecided whether the divergent parts of the sum cancel"

#: For each term in the partial sums of the infinite sums: its leading part, its most logarithms, and its stride.
Scales = list[tuple[AsymptoticSeries, int, int]]


@dataclass(frozen=True)
class RangeSummation:
    """The sums of one summand, which ``read`` gives at any form. Its index takes ``position``."""

    cone: Cone
    read: Callable[[Cone, AffineForm], Element]
    position: int
    scales: Scales
    #: How often the range has been cut or split already.
    cuts: int = 0
    #: How many terms of the sum as it was given correspond to one term of this one.
    stride: int = 1

    def between(self, first: AffineForm | None, last: AffineForm | None) -> Element:
        """Return the sum from ``first`` to ``last``; ``None`` stands for no end."""
        if first is None:
            middle = self.cone.ground.point(0) if last is None else last
            below = self._along(middle, -1, 0).between(self.cone.ground.point(0), None)
            return below + self.between(middle + 1, None) if last is None else below
        if last is not None:
            span = last - first
            if span.is_constant:
                enforce("summands", span.constant)
                return total(self.read(self.cone, first + i) for i in range(span.constant + 1))
            nonempty, condition = self.cone.side(span)
            if not nonempty:
                return ZERO.where(Conditions([condition]))
        if not first.is_constant:
            moved = self._along(first.linear, 1, 0)
            return moved.between(first - first.linear, None if last is None else last - first.linear)
        try:
            return self._whole(first.constant, last)
        except SignChange as change:
            if max(change.form.positions) != self.position or J in change.form.positions or self.cuts == _MOST_CUTS:
                raise
            return self._cut(first, last, change)
        except ResidueDependence as residues:
            if residues.position != self.position or self.cuts == _MOST_CUTS:
                raise
            return self._split(first, last, residues.modulus)

    def _along(self, origin: AffineForm, stride: int, cuts: int) -> RangeSummation:
        """Return the sums of the summand at ``origin + stride*k``."""
        return replace(
            self,
            read=lambda cone, k: self.read(cone, origin + k * stride),
            cuts=self.cuts + cuts,
            stride=self.stride * abs(stride),
        )

    def _cut(self, first: AffineForm, last: AffineForm | None, change: SignChange) -> Element:
        """Add the sums on both sides of the index at which a form changes its sign."""
        zero = self.cone.ground.point(0)
        slope, rest = change.form.slopes[self.position], change.form.substitute({self.position: zero})
        end = rest if change.ends else (rest if slope < 0 else -rest - 1).floor(abs(slope))
        order = [end - first + 1] + ([] if last is None else [last - end])
        for form in order:
            if not form.is_constant and self.cone.sign(form) <= 0:
                raise SignChange(form)
        parts = self._along(zero, 1, 1)
        return (parts.between(first, end) + parts.between(end + 1, last)).where(Conditions(order))

    def _split(self, first: AffineForm, last: AffineForm | None, modulus: int) -> Element:
        """Add the sums over the classes of residues."""
        zero, classes = self.cone.ground.point(0), [self._along(first + r, modulus, 1) for r in range(modulus)]
        if last is not None:
            return total(part.between(zero, (last - first - r).floor(modulus)) for r, part in enumerate(classes))
        try:
            return total(part.between(zero, None) for part in classes)
        except Divergent:
            return self._in_blocks(classes)

    def _in_blocks(self, classes: list[RangeSummation]) -> Element:
        """
        Return an infinite sum whose classes of residues diverge one by one.

        It converges if and only if it does so in blocks of one term from each class, and its terms tend to zero.
        """
        cone, zero = self.cone, self.cone.ground.point(0)
        blocks = replace(classes[0], read=lambda inner, k: total(part.read(inner, k) for part in classes))
        value = blocks.between(zero, None)
        for part in classes[1:]:
            limit = with_all_limits(cone, canonical(cone, part._last_term()))
            if not is_zero(cone, limit):
                raise Divergent(_NO_LIMIT) if proved_nonzero(cone, limit) else NoClosedForm(_UNDECIDED)
            value = value.where(limit.conditions)
        return value

    def _last_term(self) -> Element:
        """Return the limit of the terms."""
        zero = self.cone.ground.point(0)
        steps = replace(self, read=lambda inner, k: self.read(inner, k + 1) - self.read(inner, k))
        return self.read(self.cone, zero) + steps.between(zero, None)

    def _whole(self, lower: int, upper: AffineForm | None) -> Element:
        """Return the sum without cutting or splitting its range, or raise the exception that asks for that."""
        cone, ground = self.cone, self.cone.ground
        if self.position >= ground.width:
            raise NoClosedForm("the sums are nested too deeply")
        inner = cone.inside(self.position, upper)
        summand = defined(inner, self.read(inner, ground.index(self.position)))
        if upper is None:
            self._ask_for_cut(inner, summand)
            summand = without_definite_sums(inner, summand, self.position)
            self._ask_for_cut(inner, summand)
            return self._summed(summand, lower, None)
        # The summand is rest(k) + g(k + 1) - g(k), apart from the ends at which that identity does not hold.
        rest, g = telescoped(inner, summand, self.position)
        if not g:
            return self._summed(rest, lower, upper)
        first, margin = rest.conditions.least(self.position, lower), rest.conditions.margin(self.position, upper)
        ends = [ground.point(k) for k in range(lower, first)] + [upper - i for i in range(margin)]
        low, high = (substitute(cone, g, {self.position: k}) for k in (ground.point(first), upper - margin + 1))
        middle = self._summed(rest, first, upper - margin)
        return total([middle, high, -low, *(self.read(cone, k) for k in ends)])

    def _summed(self, summand: Element, lower: int, upper: AffineForm | None) -> Element:
        """Return the sum of a summand without definite sums; it is read again where it does not hold."""
        cone, ground = self.cone, self.cone.ground
        running = cone.inside(J, upper)
        general = substitute(running, summand, {self.position: ground.index(J)})

        def term(point: AffineForm) -> Element:
            try:
                return with_known_limits(cone, substitute(cone, summand, {self.position: point}))
            except UndefinedTerm:
                return self.read(cone, point)

        if upper is not None:
            return sum_over(cone, general, term, lower, upper)
        value = self._limit(partial_sum(running, general, term, lower))
        parts = [*general.atoms(), *general.conditions]
        positions = set().union(*map(ground.positions, general.terms.values()), *(part.positions for part in parts))
        if positions == {J}:
            ground.convergent.append((general, general.conditions.least(J, max(lower, 1))))
        return value

    def _ask_for_cut(self, inner: Cone, summand: Element) -> None:
        """Cut an infinite range where a reciprocal factorial starts or ends the summand."""
        for atom in summand.atoms():
            argument = atom.factorial_of
            if argument is not None and self.position in argument.positions and not inner.sign(argument):
                raise SignChange(argument, ends=argument.slopes[self.position] < 0)

    def _limit(self, partial: Element) -> Element:
        """Return the limit of the partial sums, if all their divergences are proved to cancel."""
        cone = self.cone
        behaviour = asymptotics(cone, partial)
        self.scales.extend((*scale, self.stride) for scale in behaviour.scales)
        divergences = {key: with_known_limits(cone, part) for key, part in behaviour.divergences.items() if part}
        value, undecided = with_known_limits(cone, behaviour.value), False
        # Divergences with few unevaluated limits come first, since they are the cheapest to prove.
        for key in sorted(
            divergences, key=lambda key: sum(isinstance(atom, SumLimit) for atom in divergences[key].atoms())
        ):
            divergence = with_all_limits(cone, canonical(cone, divergences[key]))
            if not is_zero(cone, divergence):
                if proved_nonzero(cone, divergence * divergence_factor(cone, key, behaviour)):
                    raise Divergent(_NO_LIMIT)
                undecided = undecided or not is_zero_constant(cone, divergence)
            value = value.where(divergence.conditions)
        if undecided:
            raise NoClosedForm(_UNDECIDED)
        return value
