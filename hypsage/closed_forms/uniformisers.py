r"""
The substitutions that make the roots in a word rational

In: *letters* `\tau^{e_0} \prod_p p(\tau)^{e_p} \, d\tau` on `0 \le \tau \le 1`, with rational exponents. Out: each as a
combination of the letters `d\log v` and `d\log(1 - z v)` of polylogarithms, on `0 \le v \le 1`.

With `w = 1/\tau`, a letter is `-\prod_P P(w)^{e_P} \, dw` for monic polynomials `P`. One of them is `w` itself, and
the path starts at `w = \infty`. The roots live on a curve of genus zero if they branch at two points, or are square
roots that branch at three. Their degree `d` must here be 2, 3, 4 or 6. A *uniformiser* `W` has one simple pole on the
curve, at the start of the path. With `r_i = (w - c_i)^{1/d}` for the finite branch points `c_i`, it is

=================================  ==============================================
branch points                      `W`
=================================  ==============================================
none                               `w`
`\infty` and one or two others     `r_1`, or `r_1 + r_2`
two finite ones                    `1/(1 - r_1/r_2)`, or `w + r_1 r_2`
three finite ones                  `w + r_1 r_2 + r_1 r_3 + r_2 r_3`
=================================  ==============================================

Of the two, the first gives the shorter points, such as `1 - \sqrt{1 - x}`. The second serves if the branch points are
conjugate, or if it gives harmonic polylogarithms.

A letter has only simple poles on the curve, so it is the sum of its residues times `d\log(W - W_p)`. The poles lie
over the zeros of a `P` with `e_P = -1`, or over `w = \infty`, one on each *sheet*: each choice of the `r_i`. Since all
sheets are taken, the branches of the roots at a pole do not matter, and the *points* may be complex. At `w = 1` the
roots are principal. With a value `W_0` that the path avoids, `v = (W(1) - W_0)/(W - W_0)` and
`z = (W_p - W_0)/(W(1) - W_0)`. All `z` tend to zero on the ray to the origin, so there the path in `v` may be straight.

EXAMPLES:

The letter `d\tau/(\sqrt{\tau}\,(1 + x\tau))`, from `dt/(\sqrt{t}\,(1 + t))`::

    sage: from hypsage.algebra.hermite_reduction import Kernel, Letter
    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.letter_points import ScaledLetter
    sage: from hypsage.closed_forms.rationalising_charts import Chart
    sage: from hypsage.closed_forms.uniformisers import Uniformiser, branching
    sage: K = RationalField([x])
    sage: chart = Chart(K, 1r)
    sage: f = ScaledLetter(Letter(K(1/(x + x^2)), Kernel({K(x): K(1/2)}, K.zero)), chart)
    sage: [point.written(chart) for point, _ in Uniformiser(branching([f]), [f], chart).splittings[f]]
    [I*sqrt(x), -I*sqrt(x)]
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations, product
from math import lcm
from typing import NamedTuple

from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.letter_points import Frame, LetterPoint, Monic, ScaledLetter, Splitting, zeros_of
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.surds import Surd

#: The degrees whose roots of unity are square roots, each with `2 \cos(2\pi/d)`. With others, no zero could be proved.
_TRACES = {1: 2, 2: -2, 3: -1, 4: 0, 6: 1}


class Branching(NamedTuple):
    """Roots of this ``degree`` that branch at the zeros of ``places``, and maybe ``at_start`` of the path."""

    places: frozenset[Monic]
    at_start: bool
    degree: int

    def divides(self, other: Branching) -> bool:
        """Tell whether these roots are rational in the ``other`` ones."""
        return self.places <= other.places and self.at_start <= other.at_start and not other.degree % self.degree


def branching(letters: Sequence[ScaledLetter]) -> Branching | None:
    """Return where the roots of some letters branch, if one substitution makes them all rational."""
    if any(letter.exponents is None for letter in letters):
        return None
    roots = [(place, e) for letter in letters for place, e in (letter.exponents or {}).items() if e.q > 1]
    places, degree = frozenset(place for place, _ in roots), lcm(*(int(e.q) for _, e in roots))
    at_start = any(letter.kernel.at_origin for letter in letters)
    count = at_start + sum(len(place) - 1 for place in places)
    is_rational = count <= (3 if degree == 2 else 2)
    return Branching(places, at_start, degree) if is_rational and degree in _TRACES else None


def _root_of_unity(degree: int, one: Rat) -> Surd:
    return zeros_of((one, -one * _TRACES[degree], one))[0]


def _value(polynomial: Sequence[Rat], w: Surd) -> Surd:
    return reduce(lambda total, c: total * w + Surd.of(c), polynomial, w.scaled(0))


class _Sheet(NamedTuple):
    """A point of the curve: the values of the uniformiser and of the roots."""

    position: Surd
    roots: Sequence[Surd]


class Uniformiser:
    """The substitution for ``roots``, and the ``splittings`` of those ``letters`` whose poles it can locate."""

    def __init__(self, roots: Branching, letters: Sequence[ScaledLetter], chart: Chart) -> None:
        self._chart, self._one = chart, Surd.of(chart.field.one)
        self._degree, self._at_start = degree, at_start = roots.degree, roots.at_start or not roots.places
        places = sorted(roots.places, key=str) or [(chart.field.one, chart.field.zero)]
        is_one_root = not at_start and len(places) < 3
        poles = {place for letter in letters for place, e in (letter.exponents or {}).items() if e == -1}
        at_infinity = (chart.field.one, chart.field.zero)
        is_harmonic = degree == 2 and at_infinity in places and poles <= set(places)
        #: With `W = 1/(1 - r_1/r_2)`, the place of `r_2`. The root is then `r_1 r_2^{d - 1}`; positions are `1/W`.
        self._divisor: Monic | None = None
        if is_one_root and len(places) == 2 and not is_harmonic:
            places.sort(key=at_infinity.__eq__)
            self._divisor = places[1]
            places += [self._divisor] * (degree - 2)
        #: The factors of each radicand, and the powers of their roots in each term of the uniformiser but `w`.
        self._radicands = [places] if is_one_root else [[place] for place in places]
        span = range(len(self._radicands))
        groups = combinations(span, 1 if at_start or is_one_root else 2)
        self._terms = [[int(i in group) for i in span] for group in groups]
        turns = [_root_of_unity(degree, chart.field.one) ** k for k in range(degree)]
        self._turns = list(product(turns, repeat=len(span)))
        # Without a branch point at the start, turning several roots alike leads to the same sheet.
        self._share = chart.field.one / (1 if at_start or is_one_root else degree)
        self._over = cache(self._sheets)
        self._far = [] if at_start else list(self._far_sheets())
        residues = {letter: found for letter in letters if (found := self._residues(letter)) is not None}
        origin = self._far[0].position if self._far and not self._divisor else self._one.scaled(0)
        self._end = self._position(self._one, list(map(self._principal_root, self._radicands))) - origin
        points = self._points({position - origin for found in residues.values() for position in found})
        self.splittings: dict[ScaledLetter, Splitting] = {}
        for letter, found in residues.items():
            start = [(LetterPoint(self._one.scaled(0)), letter.scale.scaled(degree if at_start else 1))]
            self.splittings[letter] = start * letter.is_singular + [
                (points[position - origin], term.times(letter.scale))
                for position, residue in found.items()
                if position != origin
                for term in residue.prefactors
            ]

    def _principal_root(self, radicand: Sequence[Monic]) -> Surd:
        exponent = self._chart.field.one / self._degree
        return self._product([Surd.of(self._chart.power(_value(p, self._one).centre, exponent)) for p in radicand])

    def _product(self, factors: Sequence[Surd], powers: Sequence[int] | None = None) -> Surd:
        return reduce(operator.mul, map(pow, factors, powers or [1] * len(factors)), self._one)

    def _position(self, w: Surd, roots: Sequence[Surd]) -> Surd:
        if self._divisor:
            return self._one - roots[0] * _value(self._divisor, w) ** -1
        return sum((self._product(roots, term) for term in self._terms), w.scaled(0) if self._at_start else w)

    def _sheets(self, place: Monic) -> list[tuple[Surd, list[_Sheet]]]:
        """Return the zeros of a place, each with the points over it."""
        found = []
        for w in zeros_of(place):
            roots = [self._product([_value(p, w) for p in radicand]).root(self._degree) for radicand in self._radicands]
            choices = (list(map(operator.mul, roots, turns)) for turns in self._turns)
            found.append((w, [_Sheet(self._position(w, choice), choice) for choice in choices]))
        return found

    def _far_sheets(self) -> Iterator[_Sheet]:
        r"""Yield the points over `w = \infty` but for the start, with the roots of unity that the roots gain."""
        for turns in self._turns:
            phases = [self._product(turns, term) for term in self._terms]
            if self._divisor and phases != [self._one]:
                yield _Sheet(self._one - phases[0], turns)
            elif set(phases) != {self._one}:
                # The terms in w cancel, and each root leaves its share of the next coefficient of its radicand.
                parts = (
                    phase.scaled(place[1] * k / self._degree)
                    for phase, term in zip(phases, self._terms, strict=True)
                    for k, radicand in zip(term, self._radicands, strict=True)
                    for place in radicand
                )
                yield _Sheet(reduce(operator.add, parts), turns)

    def _residues(self, letter: ScaledLetter) -> dict[Surd, Surd] | None:
        """Return the residue of a letter, without its scale, at each finite value of the uniformiser."""
        exponents, found = letter.exponents or {}, dict[Surd, Surd]()
        powers = [int(exponents.get(radicand[0], 0) * self._degree) % self._degree for radicand in self._radicands]
        for sheet in self._far if letter.is_singular else ():
            accumulate(found, sheet.position, self._product(sheet.roots, powers).scaled(self._share))
        for pole in (place for place, e in exponents.items() if e == -1 and place != self._divisor):
            if len(pole) > (3 if self._degree <= 2 else 2):
                return None
            slope = [c * k for k, c in zip(range(len(pole) - 1, 0, -1), pole, strict=False)]
            for w, sheets in self._over(pole):
                factors = [_value(place, w) ** int(e.floor()) for place, e in exponents.items() if place != pole]
                if self._divisor and powers[0] > 1:
                    factors.append(_value(self._divisor, w) ** (1 - powers[0]))
                rational = self._product([*factors, _value(slope, w) ** -1]).scaled(-self._share)
                for position, roots in sheets:
                    accumulate(found, position, rational * self._product(roots, powers))
        return None if any(residue.is_nested for residue in found.values()) else found

    def _points(self, tops: set[Surd]) -> dict[Surd, LetterPoint]:
        """Return each of ``tops`` over the value at the end."""
        if all(len(surd.terms) <= 1 for surd in (self._end, *tops)):
            return {top: LetterPoint(top * self._end**-1) for top in tops}
        frame = Frame(self._end, list(filter(None, tops)), bool(self._divisor), self._chart)
        return {top: LetterPoint(top, frame) for top in tops}
