r"""
Rational functions over a tower of algebraic extensions

Some generators of an :class:`Extension` stand for roots. Each has a monic
minimal polynomial over the parameters and the earlier roots. An element is in
normal form if its denominator holds no root and its numerator is reduced by the
minimal polynomials. Sums and shifts of normal forms are normal; products and
quotients must pass through :meth:`Extension.normal`.

Polynomials in one generator `n` are taken over the field of all the others, and are factored by Trager's method.
The *norm* of `p` is the product of its conjugates, which resultants give. If `p` is squarefree, then for all but a few
combinations `\theta` of the roots the norm of `p(n - \theta)` is squarefree too, and each of its irreducible factors
`q` gives the irreducible factor `\gcd(p, q(n + \theta))`. Linear algebra is done over the parameters, on the
coordinates in the basis of the tower.

EXAMPLES::

    sage: from hypsage.algebra.algebraic_extensions import Extension
    sage: from hypsage.algebra.rational_functions import RationalField
    sage: r, n = var("r n")
    sage: K = RationalField([r, n])
    sage: L = Extension(K.context, [1])
    sage: L.add_root(0, K(r^2 - 2).num)
    sage: sorted(str(K.expression(p)) for p, _ in L.factor(K(n^2 - 8), L.positions[0]))
    ['n + 2*r', 'n - 2*r']
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import count as naturals

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from hypsage.algebra.linear_relations import Build, listed, polynomial_relations
from hypsage.algebra.polynomials import (
    degree_in,
    divide,
    holds,
    leading_in,
    monic_factors,
    multiplicity_of,
    numerators,
    shift,
)
from hypsage.algebra.rational_functions import Rat


class Extension:
    """The rational functions of a FLINT context, in which the generators at ``positions`` are the variables."""

    def __init__(self, context: fmpq_mpoly_ctx, positions: Sequence[int]) -> None:
        self.context = context
        self.positions = tuple(map(int, positions))
        self.gens = tuple(Rat(g) for g in context.gens())
        self.zero, self.one = Rat(context.constant(0)), Rat(context.constant(1))
        #: The minimal polynomial at each position that holds a root, the latest root first.
        self.minimal: dict[int, fmpq_mpoly] = {}
        #: The products of roots that form a basis over the parameters; the first is 1.
        self.basis = [self.one.num]

    def add_root(self, position: int, minimal: fmpq_mpoly) -> None:
        """Make a generator a root; it must come before all other generators of its minimal polynomial."""
        self.minimal = {int(position): minimal} | self.minimal
        powers = [self.context.gen(position) ** k for k in range(degree_in(minimal, position))]
        self.basis = [b * power for power in powers for b in self.basis]

    def reduce(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the remainder by the minimal polynomials."""
        for minimal in self.minimal.values():
            polynomial = polynomial % minimal
        return polynomial

    def normal(self, element: Rat) -> Rat:
        """Return the normal form."""
        if not self.minimal:
            return element
        top, bottom = self.reduce(element.num), self.reduce(element.den)
        if not holds(bottom, self.minimal):
            return Rat(top, bottom)
        columns = [self.reduce(bottom * b) for b in self.basis] + [self.one.num]
        (relation,) = polynomial_relations(self.context, listed(columns), len(columns), list(self.minimal)).values()
        scale = relation.pop(len(self.basis))
        return Rat(self.reduce(top * sum(self.basis[j] * c for j, c in relation.items())), -scale)

    def norm(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the product of the conjugates, up to a constant."""
        for position, minimal in self.minimal.items():
            polynomial = self.reduce(minimal.resultant(polynomial, position))
        return polynomial

    def shifted(self, element: Rat, steps: Sequence[int]) -> Rat:
        """Add ``steps`` to the variables."""
        moves = dict(zip(self.positions, steps, strict=True))
        return Rat(shift(element.num, moves), shift(element.den, moves), coprime=True)

    def at(self, element: Rat, point: Sequence[int]) -> Rat:
        """Put integers for the variables; a pole raises ``ZeroDivisionError``."""
        return element.subs(dict(zip(self.positions, point, strict=True)))

    def relations(
        self, build: Build, count: int, select: Callable[[list[int]], Iterable[int]] = list
    ) -> dict[int, dict[int, fmpq_mpoly]]:
        """
        Return ``polynomial_relations`` over the constants of this field.

        Column ``j * len(basis) + i`` of ``build`` is the reduced product of the ``j``-th polynomial and ``basis[i]``.
        """
        size = len(self.basis)

        def firsts(dependent: list[int]) -> list[int]:
            return [j * size for j in select([j // size for j in dependent if not j % size])]

        found = polynomial_relations(self.context, build, count * size, [*self.minimal, *self.positions], firsts)
        result: dict[int, dict[int, fmpq_mpoly]] = {}
        for last, relation in found.items():
            joined = result[last // size] = {}
            for j, coefficient in relation.items():
                joined[j // size] = coefficient * self.basis[j % size] + joined.get(j // size, 0)
        return result

    def nullspace(self, rows: Sequence[Sequence[Rat]], width: int) -> dict[int, dict[int, Rat]]:
        """Return the kernel of a matrix of constants: for each dependent column, the vector that ends there in 1."""
        columns, marker = [self.zero.num] * width, self.context.gen(self.positions[0])
        for row in rows if width else ():
            columns = [column * marker + entry for column, entry in zip(columns, numerators(row), strict=True)]
        found = self.relations(listed([self.reduce(c * b) for c in columns for b in self.basis]), width)
        return {last: {j: Rat(c, relation[last]) for j, c in relation.items()} for last, relation in found.items()}

    def monic(self, polynomial: Rat, position: int) -> Rat:
        """Divide by the leading coefficient."""
        return self.normal(Rat(polynomial.num, leading_in(polynomial.num, position)))

    def divide(self, polynomial: Rat, monic: Rat, position: int) -> tuple[Rat, Rat]:
        """Return the quotient and the remainder."""
        return divide(polynomial, monic, position, self.normal)

    def valuation(self, polynomial: Rat, monic: Rat, position: int) -> int:
        """Return how often ``monic`` divides a nonzero polynomial."""
        if not self.minimal:
            return multiplicity_of(polynomial.num, monic.num, position)
        quotient, rest = self.divide(polynomial, monic, position)
        return 0 if rest else 1 + self.valuation(quotient, monic, position)

    def factor(self, element: Rat, position: int) -> list[tuple[Rat, int]]:
        """Return the monic irreducible factors, with negative exponents in the denominator."""
        if not self.minimal:
            return monic_factors(element, position)
        result = []
        for side, sign in ((Rat(element.num), 1), (Rat(element.den), -1)):
            parts = (self.normal(part) for part, _ in monic_factors(side, position))
            found = dict.fromkeys(p for part in parts for p in self._irreducibles(part, position))
            result += [(p, sign * self.valuation(side, p, position)) for p in found]
        return result

    def _irreducibles(self, monic: Rat, position: int) -> list[Rat]:
        if degree_in(monic.num, position) == 1:
            return [monic]
        for k in naturals(1):
            mixture = sum(k ** (i + 1) * self.context.gen(root) for i, root in enumerate(self.minimal))
            norm = self.norm(self.reduce(shift(monic.num, {position: -mixture})))
            found = []
            for part, _ in norm.factor()[1]:
                if (degree := degree_in(part, position)) > 0:
                    found.append(self._gcd(Rat(self.reduce(shift(part, {position: mixture}))), monic, position))
                    if degree != len(self.basis) * degree_in(found[-1].num, position):
                        break
            else:
                break
        return found

    def _gcd(self, polynomial: Rat, monic: Rat, position: int) -> Rat:
        while rest := self.divide(polynomial, monic, position)[1]:
            polynomial, monic = monic, self.monic(rest, position)
        return monic
