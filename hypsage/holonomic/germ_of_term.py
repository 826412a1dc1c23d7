r"""
The germ of a hypergeometric series

In: the term `A(n)` of a series `F = \sum_n A(n) \, x^n`. Out: a :class:`~hypsage.systems.Germ` on the ray from the
origin, with `F` as its output. The ray has symbolic slopes, so one variable of integration serves all orderings of the
arguments, and singular loci that are cones, such as `x = y`, give no letter at all.

The unknowns are Euler derivatives `\theta^b F`, so the germ has one branch, with exponent 0 and no logarithm. On the
ray `x = t \, (1, s_2, \dots)` its coefficient of `t^d` is `\sum_{|n| = d} n^b A(n) \, s^n`.

The integer parts of the parameters can be moved into a polynomial factor: `A(n) = p(n) \, A_0(n)`. Then
`F = p(\theta) F_0`, and the system of `F_0` has smaller entries.

A product `\prod_j q(j)` in the denominator brings a pole in `\varepsilon` for each integer `j` at which `q`
vanishes at `\varepsilon = 0`. Counting these bounds the pole of all coefficients at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from math import prod

from hypsage._types import Expression, Symbol
from hypsage.algebra.integer_lattices import indices_of_degree
from hypsage.algebra.matrices import Vector, sum_of_products
from hypsage.algebra.polynomials import Expansion, degree_in, integer_roots, order_at
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.work_meter import preparation
from hypsage.errors import NoClosedForm
from hypsage.holonomic.system_of_term import NotHolonomic, euler_polynomial, series_system
from hypsage.systems import Branch, Germ
from hypsage.terms import Term, last_index, lowered


class TermGerm:
    """
    The series of the nonzero ``term``, in a field whose generators start with ``variables`` and ``eps``.

    With ``split``, the system is the smaller one of the series without its polynomial factor.
    """

    def __init__(self, term: Term, variables: Sequence[Symbol], eps: Symbol, split: bool) -> None:
        self.count = len(variables)
        self._factors, self._bare = lowered(term, eps) if split else ([], term)
        try:
            # Solving a system costs several times as much as deriving it, so a hopeless one shows here.
            with preparation(parts=4):
                self._system = series_system(self._bare, variables, (eps,))
        except NotHolonomic as error:
            raise NoClosedForm(f"no closed form was found, because {error}") from None
        self.field = self._system.field
        self._bare_value: Callable[[tuple[int, ...]], Rat] = cache(lambda n: self._system.convert(self._bare.value(n)))
        #: No coefficient has a lower power of ``eps``.
        self.start = -self._pole_bound()

    @property
    def is_split(self) -> bool:
        """Whether the system is that of another series."""
        return bool(self._factors)

    @cached_property
    def _row(self) -> Vector:
        """The series, as a combination of the unknowns of the system."""
        with preparation(parts=3):
            row = self._system.reduce((0,) * self.count)
            for polynomial, exponent in self._factors:
                for _ in range(exponent):
                    row = self._system.applied(euler_polynomial(self._system.coefficients, polynomial), row)
            return row

    def germ_of_multiples(self, polynomials: Sequence[Expression]) -> Germ:
        """Return the germ whose outputs are the series of the term times each of these polynomials in the indices."""
        system, rows = self._system, []
        for polynomial in map(self._bare.domain, polynomials):
            row = system.applied(euler_polynomial(system.coefficients, polynomial.numerator()), self._row)
            rows.append(system.combine([~system.convert(polynomial.denominator())], [row]))
        return Germ(self.germ.curve, self.germ.branches, rows)

    def _pole_bound(self) -> int:
        term, convert, position = self._bare, self._system.convert, self.count
        t, eps = self.field.gens[0], self.field.gens[position]
        generator = term.domain.generator(self.field.generators[position])
        if generator is None:
            return 0
        moving = [(p, e) for p, e in term.rational_factors if e < 0]
        fixed = convert(term.rational / prod(term.domain.field(p) ** e for p, e in term.rational_factors))
        bound = -order_at(fixed, eps) - sum(int(p.degree(generator)) * e for p, e in moving)
        bases = [convert(b) for b in term.bases]
        for chain in term.chains:
            parts = [convert(c) for c in chain.coefficients]
            bases = [b / parts[-1] ** (f * chain.exponent) for b, f in zip(bases, chain.form, strict=True)]
            polynomial = sum((c * t**k for k, c in enumerate(parts)), self.field.zero).num
            roots = integer_roots(polynomial.subs({position: 0}), 0)
            poles = [r for r in roots if (chain.exponent < 0 if r >= 0 else chain.exponent > 0 and chain.is_mixed)]
            bound += len(poles) * abs(chain.exponent) * degree_in(polynomial, position)
        for i, base in enumerate(bases):
            if order_at(base, eps) < 0:
                last = last_index(term, i)
                if last is None:
                    raise NoClosedForm(
                        f"no closed form was found: the order of the pole in {self.field.generators[position]} "
                        f"grows with {term.indices[i]}"
                    )
                bound -= order_at(base, eps) * last
        return bound

    @cached_property
    def germ(self) -> Germ:
        """The series as the output of a germ."""
        field, basis = self.field, self._system.basis

        def taylor(i: int, degree: int) -> list[Rat]:
            weights = ((n, prod(map(pow, n, basis[i]))) for n in indices_of_degree(self.count, degree))
            terms = [
                (self._bare_value(n), field.one * prod(map(pow, field.gens[1:], n[1:])) * w) for n, w in weights if w
            ]
            return [sum_of_products(terms, field.zero)]

        connection = self._system.connection(field.generators[self.count])
        return Germ(connection, [Branch(field.zero, taylor, start=self.start)], [self._row], is_cyclic=True)

    @property
    def scales(self) -> Vector:
        """The constants whose powers, to the indices, the term holds; each by its lowest power of the regulator."""
        return [Expansion(self._system.convert(base), self.count).leading for base in self._bare.bases]
