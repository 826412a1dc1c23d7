r"""
Hyperexponential solutions of a system, also modulo earlier ones

In: a system `Y' = A Y` in `t`. Out: a solution `h N`, or the proof that there is none. Here `N` is a rational vector,
and the *kernel* `h` a product of powers and of an exponential (:mod:`hypsage.algebra.hermite_reduction`). More
generally, a *column* is such a pair that solves the system up to the earlier columns:

.. MATH:: A \, h N - (h N)' = \sum_k \ell_k \, h_k N_k,

where each `\ell_k` is a combination of *letters*, the integrands that Hermite reduction leaves. The first column is a
solution, and a full set of them makes the system triangular.

The search is the classical one, which [JKM2013]_ describes and refines. Choose one generalised exponent at each
singular *place* (irreducible factor of a denominator) and at infinity. That fixes `h`, a denominator of `N`, and a
bound on its degree, which must be an integer. The numerators then solve a linear system.

Each choice is tried modulo a prime, with numbers for all constants; for a first column, a failure there is a failure in
general. Where it works, the *image* modulo the prime shows which poles, zeros and degrees the simplest column has, so
the exact linear system is small.

A solution with new algebraic constants may have different exponents at the conjugate roots of one place. To exclude
these, the choices are made root by root, modulo a prime at which such places split into linear factors. Linear
equations that have no solution modulo a prime have none over the algebraic numbers.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.systems.hyperexponential_solutions import SolutionSearch
    sage: K = RationalField([x])
    sage: kernel, vector = SolutionSearch([[K(0), K(1)], [K(0), K(1/(2*x))]], ()).solution(rational=True)
    sage: kernel.is_one, vector
    (True, [1, 0])
    sage: legendre = SolutionSearch([[K(0), K(1)], [K(1/(4*x*(1 - x))), K((2*x - 1)/(x*(1 - x)))]], ())
    sage: legendre.solution() is None, legendre.is_exhaustive
    (True, True)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, reduce
from itertools import combinations, compress, product, repeat
from math import prod
from operator import add, mul
from random import Random
from typing import NamedTuple, TypeVar

from flint import fmpq_mpoly, nmod, nmod_poly
from sage.arith.misc import nth_prime

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage.algebra.hermite_reduction import Kernel, Reducer, integer_part
from hypsage.algebra.linear_relations import polynomial_relations
from hypsage.algebra.matrices import PRIME, Matrix, Vector, left_kernel, line_image, residue_polynomial
from hypsage.algebra.modular_reconstruction import random_prime
from hypsage.algebra.polynomials import (
    as_whole,
    common_divisor,
    degree_in,
    degree_of,
    generator,
    number,
    numerators,
    poles,
)
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.work_meter import charge
from hypsage.errors import NoClosedForm
from hypsage.systems.local_exponents import GeneralisedExponent, LocalExponents, at_infinity, at_place

#: A vector of polynomials modulo the prime.
Image = list[nmod_poly]
#: Rational functions, each with the row in which it stands, or with the earlier column that it multiplies.
Terms = list[tuple[int, Rat]]
Lifted = TypeVar("Lifted")

#: A residue at which vectors of polynomials are compared; any that is unlikely to be a zero of their minors will do.
_ORDINARY_POINT = 1_234_567_891_011
#: What a column costs each time it is sampled, and how many terms modulo the prime cost as much as an exact one.
#: They keep the count of the work meter in step with processor time. To measure again, compare ``Meter.spent`` with the
#: time on ``benchmarks.bench_closed_forms``.
_COST_OF_COLUMN, _MODULAR_TERMS = 40, 5
#: So many primes are tried for one that splits the places, at most so many choices of exponents at their roots, and
#: numerators of at most this degree. Past any of these, which take about a second, nothing is proved.
_MOST_PRIMES, _MOST_CHOICES, _MOST_DEGREE = 3000, 20_000, 200


class SolutionColumn(NamedTuple):
    """A kernel, and the rational vector that goes with it."""

    kernel: Kernel
    vector: Vector


class _ModularColumn(NamedTuple):
    """A column modulo the prime: its vector is ``image`` times the places to the ``powers``."""

    kernel: Kernel
    powers: list[int]
    image: Image


def sample_slopes(slopes: Sequence[int]) -> dict[int, int]:
    """Return primes, far apart and so on no simple locus, for the generators at ``slopes``."""
    return {k: int(nth_prime(25 + 17 * k)) for k in slopes}


class SolutionSearch:
    """The search in ``Y' = matrix * Y``; the generators at ``slopes`` are the slopes of the ray."""

    def __init__(self, matrix: Matrix, slopes: Sequence[int], prime: int = PRIME) -> None:
        self._matrix, self._prime = matrix, prime
        self._t = generator(matrix[0][0])
        self._slopes = sample_slopes(slopes)
        # Residues for the constants, with no simple relation among them.
        self._values = {k: pow(37, 1001 + 97 * k * k, PRIME) for k in range(1, self._t.num.context().nvars())}
        self.places = poles([~self._t, *(entry for row in matrix for entry in row)])
        self._divisors = [self._image(place.num) for place in self.places]
        self._letters: Callable[[Kernel, Kernel], Vector] = cache(self._letters_between)

    @cached_property
    def _locals(self) -> list[LocalExponents]:
        finite = [at_place(self._matrix, place, self._slopes) for place in self.places]
        return [*finite, at_infinity(self._matrix, self._slopes)]

    @property
    def at_origin(self) -> LocalExponents:
        """The generalised exponents at `t = 0`."""
        return self._locals[self.places.index(self._t)]

    @property
    def dihedral_places(self) -> list[Rat]:
        """The places at which two exponents differ by half an odd integer."""
        classes = [[b.exponent - integer_part(b.exponent) for b in local.lowest()] for local in self._locals]
        pairs = zip(self.places, classes, strict=False)
        return [place for place, some in pairs if any(2 * (a - b) == 1 for a in some for b in some)]

    @property
    def is_fuchsian(self) -> bool:
        """Whether all singular points are regular."""
        return not any(local.irregular for local in self._locals)

    @property
    def denominators(self) -> set[int]:
        """The denominators of the rational numbers by which two exponents at one point differ."""
        gaps = (a.exponent - b.exponent for local in self._locals for a, b in combinations(local.lowest(), 2))
        return {int(gap.constant().q) for gap in gaps if gap.is_constant()}

    @cached_property
    def is_exhaustive(self) -> bool:
        """Whether it is proved that no solution was missed because it needs algebraic constants."""
        wide = {p: local for p, local in zip(self.places, self._locals, strict=False) if degree_of(p) > 1}
        # The exponents add up to an integer, so an irrational one needs a second.
        if (
            any(local.incomplete for local in self._locals)
            or any(local.irrational for local in wide.values())
            or sum(local.irrational for local in self._locals) > 1
        ):
            return False
        mixed = [place for place, local in wide.items() if len(local.lowest()) > 1]
        for prime in map(random_prime, repeat(Random(0), _MOST_PRIMES)) if mixed else ():
            if all(len(line_image(p.num, self._values, prime).roots()) == degree_of(p) for p in mixed):
                return SolutionSearch(self._matrix, list(self._slopes), prime)._has_none_by_roots(self._locals, mixed)
        return not mixed

    def _has_none_by_roots(self, locals_: Sequence[LocalExponents], split: Sequence[Rat]) -> bool:
        """Tell whether no choice of exponents gives a solution, with a choice for each root of the places ``split``."""
        divisors, choices = [], []
        for place, divisor, local in zip(self.places, self._divisors, locals_, strict=False):
            parts = [part for part, _ in divisor.factor()[1]] if place in split else [divisor]
            divisors += parts
            choices += [local.lowest()] * len(parts)
        choices.append(locals_[-1].lowest())
        if prod(map(len, choices)) > _MOST_CHOICES:
            return False
        for candidate, bound in _with_whole_degree(choices, [*(p.degree() for p in divisors), 1], 0):
            if bound > _MOST_DEGREE:
                return False
            growth = sum((b.argument for b in candidate), number(self._t, 0)).derivative(0)
            bottom, (slope,) = self._cleared([growth], self._matrix_image[0])
            for part, p in zip(candidate, divisors, strict=False):
                slope += (
                    self._image(part.exponent.num) * p.derivative() * (bottom // p) // self._image(part.exponent.den)
                )
            if _relations(self._residuals(slope, bottom, bound)):
                return False
        return True

    def solution(self, rational: bool = False) -> SolutionColumn | None:
        """Return a simple hyperexponential or ``rational`` solution, if there is one over the field of constants."""
        modular = self._next([], rational)
        return None if modular is None else self._lifted(modular, [])

    def columns(self) -> list[SolutionColumn] | None:
        """Return a full set of columns, if one is found."""
        reductions: list[_ModularColumn] = []
        for _ in self._matrix:
            modular = self._next(reductions)
            if modular is None:
                return None
            reductions.append(modular)
        found: list[SolutionColumn] = []
        for modular in progress(reductions, "triangular form"):
            found.append(self._lifted(modular, found))
        return found

    def _letters_between(self, kernel: Kernel, earlier: Kernel) -> Vector:
        """Return the rational factors with which a column of the kernel ``earlier`` may enter."""
        unit, quotient = kernel.times(earlier, -1)
        return [letter / unit for letter in Reducer(quotient).span(self.places)]

    def _candidates(self, rational: bool, least: int | None) -> Iterator[tuple[Kernel, list[int], int]]:
        """Yield kernels with the lowest power of each place and the highest degree, these ``least`` or more apart."""
        choices = [local.lowest() for local in self._locals]
        if rational:
            choices = [[b for b in some if not b.argument and as_whole(b.exponent) is not None] for some in choices]
        for candidate, spread in _with_whole_degree(choices, [*map(degree_of, self.places), 1], least):
            exponents = [part.exponent for part in candidate[:-1]]
            powers = list(map(integer_part, exponents))
            fractions = {p: e - k for p, e, k in zip(self.places, exponents, powers, strict=True) if e != k}
            argument = sum((b.argument for b in candidate), number(self._t, 0))
            yield Kernel(fractions, argument), powers, spread + self._degree(powers)

    def _degree(self, powers: Sequence[int]) -> int:
        return sum(k * degree_of(place) for k, place in zip(powers, self.places, strict=True))

    def _next(self, known: Sequence[_ModularColumn], rational: bool = False) -> _ModularColumn | None:
        for kernel, powers, top in self._candidates(rational, None if known else 0):
            for modular in known:
                powers = list(map(min, powers, modular.powers))
                growth = max(map(degree_of, self._letters(kernel, modular.kernel)), default=-1) + 1
                top = max(top, self._degree(modular.powers) + max(c.degree() for c in modular.image) + growth)
            bound = top - self._degree(powers)
            enforce("degree", bound)
            basis = self._polynomial_columns(kernel, powers, bound, known) if bound >= 0 else []
            if _has_new(basis, images := [modular.image for modular in known]):
                return self._simplest(kernel, powers, basis, images)
        return None

    def _image(self, polynomial: fmpq_mpoly) -> nmod_poly:
        charge(len(polynomial) // _MODULAR_TERMS)
        return line_image(polynomial, self._values, self._prime)

    def _cleared(self, elements: Sequence[Rat], multiple: nmod_poly) -> tuple[nmod_poly, Image]:
        """Return a common denominator that ``multiple`` divides, and the numerators, modulo the prime."""
        pairs = [(self._image(element.num), self._image(element.den)) for element in elements]
        bottom = reduce(lambda a, b: a * b // a.gcd(b), (den for _, den in pairs), multiple)
        return bottom, [num * (bottom // den) for num, den in pairs]

    @cached_property
    def _matrix_image(self) -> tuple[nmod_poly, Image]:
        return self._cleared([entry for row in self._matrix for entry in row], reduce(mul, self._divisors))

    def _residuals(self, slope: nmod_poly, bottom: nmod_poly, bound: int) -> list[Image]:
        """Return ``bottom`` times `(A - h'/h) N - N'`, with `h'/h` = ``slope/bottom``, for monomial vectors `N`."""
        (below, entries), rank = self._matrix_image, len(self._matrix)
        residuals, scale = [], bottom // below
        for j in range(rank):
            column = [entries[i * rank + j] * scale - slope * int(i == j) for i in range(rank)]
            for k in range(bound + 1):
                residuals.append([c.left_shift(k) for c in column])
                residuals[-1][j] -= bottom.left_shift(max(k - 1, 0)) * k
        return residuals

    def _polynomial_columns(
        self, kernel: Kernel, powers: list[int], bound: int, known: Sequence[_ModularColumn]
    ) -> list[Image]:
        """Return a basis of the images, of degree at most ``bound``, that give a column with these ``powers``."""
        (below, _), rank = self._matrix_image, len(self._matrix)
        letters = [(modular, letter) for modular in known for letter in self._letters(kernel, modular.kernel)]
        bottom, (slope, *factors) = self._cleared([kernel.log_derivative, *(letter for _, letter in letters)], below)
        slope += sum(k * p.derivative() * (bottom // p) for k, p in zip(powers, self._divisors, strict=True))
        residuals = self._residuals(slope, bottom, bound)
        for (modular, _), factor in zip(letters, factors, strict=True):
            factor *= prod(p ** (a - b) for p, a, b in zip(self._divisors, modular.powers, powers, strict=True))
            residuals.append([c * factor for c in modular.image])
        width = bound + 1
        return [
            [residue_polynomial(c[j * width : (j + 1) * width], self._prime) for j in range(rank)]
            for c in _relations(residuals)
        ]

    def _simplest(
        self, kernel: Kernel, lowest: Sequence[int], basis: list[Image], known: Sequence[Image]
    ) -> _ModularColumn:
        """Return a new column that vanishes most at the places, the intricate ones first, and then at infinity."""
        powers = list(lowest)
        # Poles that can go altogether go first: cancelling a part of one may cost several others.
        for whole, k in product((True, False), reversed(range(len(powers)))):
            step = -powers[k] if whole else 1
            divisor = self._divisors[k] ** max(step, 0)
            while step > 0 and _has_new(fewer := _restricted(basis, [[c % divisor for c in v] for v in basis]), known):
                basis = [[c // divisor for c in vector] for vector in fewer]
                powers[k] += step
        open_rows = set(range(len(self._matrix)))
        while len(basis) > 1 and open_rows:
            top, j = max((vector[j].degree(), j) for vector in basis for j in open_rows)
            fewer = _restricted(basis, [[vector[j].right_shift(top)] for vector in basis]) if top >= 0 else []
            if _has_new(fewer, known):
                basis = fewer
            else:
                open_rows.remove(j)
        return _ModularColumn(kernel, powers, next(vector for vector in basis if _has_new([vector], known)))

    def _ansatz(self, image: nmod_poly, powers: Sequence[int]) -> Vector:
        """Return a basis of the rational functions with the same zeros at the places, and the same degree."""
        if image.is_zero():
            return []
        unit = number(self._t, 1)
        for place, divisor, power in zip(self.places, self._divisors, powers, strict=True):
            while (image % divisor).is_zero():
                image, power = image // divisor, power + 1
            unit *= Rat(place.num) ** power
        return [unit * self._t**k for k in range(image.degree() + 1)]

    def _support(self, kernel: Kernel, ansatz: Terms, known: Sequence[SolutionColumn], letters: Terms) -> list[bool]:
        """Tell which of ``letters`` and ``ansatz`` a short relation modulo the prime needs for a new column."""
        (below, entries), rank = self._matrix_image, len(self._matrix)
        elements = [kernel.log_derivative, *(f for _, f in ansatz), *(letter for _, letter in letters)]
        bottom, (slope, *tops) = self._cleared(elements + [c for column in known for c in column.vector], below)
        vectors = [tops[len(elements) - 1 + k * rank :][:rank] for k in range(len(known))]
        residuals = [[c * top for c in vectors[k]] for (k, _), top in zip(letters, tops[len(ansatz) :], strict=False)]
        for (j, _), top in zip(ansatz, tops, strict=False):
            residuals.append([entries[i * rank + j] * (bottom // below * top) for i in range(rank)])
            residuals[-1][j] -= top.derivative() * bottom - top * bottom.derivative() + top * slope
        for relation in sorted(_relations(residuals), key=lambda relation: sum(map(bool, relation))):
            image = [bottom * 0] * rank
            for (j, _), top, c in zip(ansatz, tops, relation[len(letters) :], strict=False):
                image[j] += top * c
            if _has_new([image], vectors):
                return [bool(c) for c in relation]
        return []

    def _lifted(self, modular: _ModularColumn, known: Sequence[SolutionColumn]) -> SolutionColumn:
        """Return the exact column, without a constant factor."""
        kernel, zero = modular.kernel, number(self._t, 0)
        ansatz = [(j, f) for j, c in enumerate(modular.image) for f in self._ansatz(c, modular.powers)]
        letters = [(k, letter) for k, column in enumerate(known) for letter in self._letters(kernel, column.kernel)]
        support = self._support(kernel, ansatz, known, letters)
        letters, ansatz = list(compress(letters, support)), list(compress(ansatz, support[len(letters) :]))
        # The rows go into one polynomial, each with powers of t of its own.
        stacked, offset = [zero.num] * sum(support), 0
        for i, row in enumerate(self._matrix):
            terms = [known[k].vector[i] * letter for k, letter in letters]
            terms += [row[j] * f - (f.derivative(0) + f * kernel.log_derivative if i == j else 0) for j, f in ansatz]
            if any(terms):
                common = common_divisor(tops := numerators(terms))
                stacked = [total + top / common * self._t.num**offset for total, top in zip(stacked, tops, strict=True)]
                offset = max(degree_in(total, 0) for total in stacked) + 1
        relations = _exact_relations(stacked)
        if not relations:
            raise NoClosedForm("no closed form was found: a solution modulo a prime has no exact counterpart")
        vector, factors = [zero] * len(self._matrix), relations[0][len(letters) :]
        common = common_divisor(factors)
        for (j, f), c in zip(ansatz, factors, strict=True):
            vector[j] += f * (c / common)
        return SolutionColumn(kernel, vector)


def _exact_relations(columns: Sequence[fmpq_mpoly]) -> list[list[fmpq_mpoly]]:
    """Return a basis of the relations, free of `t`, among polynomials. Each sample that they take counts as work."""

    def build(lift: Callable[[fmpq_mpoly], Lifted], indices: Sequence[int]) -> list[Lifted]:
        charge(sum(_COST_OF_COLUMN + len(columns[j]) // _MODULAR_TERMS for j in indices))
        return [lift(columns[j]) for j in indices]

    found = polynomial_relations(columns[0].context(), build, len(columns), [0]) if columns else {}
    return [[relation.get(j, column * 0) for j, column in enumerate(columns)] for relation in found.values()]


def _with_whole_degree(
    choices: Sequence[Sequence[GeneralisedExponent]], widths: Sequence[int], least: int | None
) -> Iterator[tuple[Sequence[GeneralisedExponent], int]]:
    """Yield one exponent for each place of these degrees, where they leave `N` a whole degree of ``least`` or more."""
    weights = [[b.exponent * -width for b in some] for some, width in zip(choices, widths, strict=True)]
    for candidate, total in zip(product(*choices), _sums(weights), strict=True):
        if (degree := as_whole(total)) is not None and (least is None or degree >= least):
            yield candidate, degree


def _sums(choices: Sequence[Vector]) -> Iterator[Rat]:
    """Yield the sums of one element of each list, in the order of ``itertools.product``."""
    if len(choices) == 1:
        return iter(choices[0])
    return (total + last for total in _sums(choices[:-1]) for last in choices[-1])


def _has_new(images: Sequence[Image], known: Sequence[Image]) -> bool:
    """Tell whether one of ``images`` is independent of the known columns, over the rational functions."""
    rows = [[c(_ORDINARY_POINT) for c in image] for image in (*known, *images)]
    return bool(images) and len(left_kernel(rows, PRIME)) < len(images)


def _relations(images: Sequence[Image]) -> list[list[nmod]]:
    width = max(1, *(len(c) for image in images for c in image))
    charge(len(images) * len(images[0]) * width // _MODULAR_TERMS if images else 0)
    rows = [[a for c in image for a in c.coeffs() + [0] * (width - len(c))] for image in images]
    return left_kernel(rows, images[0][0].modulus()) if images else []


def _restricted(basis: Sequence[Image], images: Sequence[Image]) -> list[Image]:
    """Return a basis of the combinations of ``basis`` for which that of ``images`` is zero."""
    return [
        [reduce(add, map(mul, column, relation)) for column in zip(*basis, strict=True)]
        for relation in _relations(images)
    ]
