r"""
Sums of radicals

A *surd* is a sum of rational functions times products of roots. The roots are formal: only `(\sqrt[d]{p})^d = p` is
used, so every identity between surds holds on all branches.

The square root of `a + b`, with `a` and `b^2` rational, is `s + b/(2s)` with `s^2 = (a + \sqrt{a^2 - b^2})/2`. If
`a^2 - b^2` is no square, that is no gain, and the root stays *nested*.

EXAMPLES::

    sage: from hypsage.algebra.rational_functions import RationalField
    sage: from hypsage.closed_forms.rationalising_charts import Chart
    sage: from hypsage.closed_forms.surds import Surd
    sage: K = RationalField(var("x y"))
    sage: z = Surd.of(K(x + y)) + Surd.of(K(4*x*y)).root(2r)
    sage: z.root(2r).written(Chart(K, 2r))
    sqrt(x) + sqrt(y)
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from itertools import permutations, product
from typing import TypeAlias

from sage.misc.functional import sqrt

from hypsage._types import Expression
from hypsage.algebra.expressions import add_all, multiply_all, shortest_of
from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import order_at, rational_content
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor, formal_root

#: A product of roots of rational functions, and the surds whose square roots are further factors.
Radical: TypeAlias = "tuple[Kernel, frozenset[Surd]]"


class Surd:
    """The sum of ``terms``, each a product of roots with its coefficient, in the field of ``model``."""

    def __init__(self, terms: Iterable[tuple[Radical, Rat]], model: Rat) -> None:
        self.terms: dict[Radical, Rat] = {}
        for radical, c in terms:
            accumulate(self.terms, radical, c)
        self._model, self._key = model, frozenset(self.terms.items())

    @classmethod
    def of(cls, value: Prefactor | Rat) -> Surd:
        """Return one term."""
        rational, kernel = Prefactor.plain(value) if isinstance(value, Rat) else value
        return cls([((kernel, frozenset()), rational)], rational)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surd) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Surd) -> Surd:
        return Surd([*self.terms.items(), *other.terms.items()], self._model)

    def __sub__(self, other: Surd) -> Surd:
        return self + other.scaled(-1)

    def scaled(self, factor: Rat | int) -> Surd:
        """Return the product with a rational function."""
        return Surd(((radical, c * factor) for radical, c in self.terms.items()), self._model)

    def __mul__(self, other: Surd) -> Surd:
        terms: list[tuple[Radical, Rat]] = []
        for ((first, inner), a), ((second, others), b) in product(self.terms.items(), other.terms.items()):
            rational, kernel = Prefactor(a, first).times(Prefactor(b, second))
            term = Surd([((kernel, inner ^ others), rational)], rational)
            for radicand in inner & others:
                term *= radicand
            terms += term.terms.items()
        return Surd(terms, self._model)

    def __pow__(self, exponent: int) -> Surd:
        """Return a power. A negative one needs one term, or a rational function plus a square root."""
        if exponent >= 0:
            return self * self ** (exponent - 1) if exponent else Surd.of(self._model**0)
        conjugate = Surd.of(self.centre) - self.offset if len(self.terms) > 1 else self**0
        (norm,) = (self * conjugate).prefactors
        return (conjugate * Surd.of(Prefactor.plain(self._model**0).times(norm, -1))) ** -exponent

    def root(self, degree: int) -> Surd:
        """Return some root of a rational function, or some square root of one plus a square root."""
        centre, offset = self.centre, self.offset
        if degree == 1 or not self:
            return self
        if not offset:
            return Surd.of(formal_root(centre, degree))
        norm = formal_root(centre**2 - (offset * offset).centre, 2)
        if not norm.kernel.is_one:
            return Surd([((Kernel.one(centre), frozenset([self])), centre**0)], centre)
        first = Surd.of((centre + norm.rational) / 2).root(2)
        return first + offset * first.scaled(2) ** -1

    @property
    def centre(self) -> Rat:
        """The term without a root."""
        return self.terms.get((Kernel.one(self._model), frozenset()), self._model * 0)

    @property
    def offset(self) -> Surd:
        """The terms with roots."""
        return self - Surd.of(self.centre)

    @property
    def is_nested(self) -> bool:
        """Whether a root stands inside another."""
        return any(inner for _, inner in self.terms)

    @property
    def has_higher_roots(self) -> bool:
        """Whether some root is not a square root."""
        return any(2 * e != 1 for kernel, _ in self.terms for e in kernel.powers.values())

    @property
    def prefactors(self) -> list[Prefactor]:
        """The terms of a surd that is not nested."""
        return [Prefactor(c, kernel) for (kernel, _), c in self.terms.items()]

    @property
    def common_factor(self) -> Surd:
        """The factor, roots included, that the terms share."""
        return Surd.of(self._primitive()[0])

    @property
    def size(self) -> int:
        """About the number of characters, found without writing them."""
        total = 0
        for (kernel, inner), c in self.terms.items():
            total += len(repr(c)) + 2 + sum(len(repr(base)) + 6 for base in kernel.powers)
            total += sum(radicand.size + 6 for radicand in inner)
        return total

    def __repr__(self) -> str:
        terms = ((c, sorted(map(repr, [*kernel.powers.items(), *inner]))) for (kernel, inner), c in self.terms.items())
        return " + ".join(sorted(f"{c} {roots}" for c, roots in terms))

    def _primitive(self) -> tuple[Prefactor, Surd]:
        """Return the common factor of the terms, roots included, and what is left."""
        common, zero = Prefactor.plain(self._model**0), self._model * 0
        for base in {base for kernel, _ in self.terms for base in kernel.powers}:
            orders = (
                kernel.powers.get(base, zero) + (0 if base.num.is_constant() else order_at(c, base))
                for (kernel, _), c in self.terms.items()
            )
            common = common.times(Prefactor.power(base, min(orders, key=Rat.constant)))
        rest = self * Surd.of(common) ** -1
        content = rational_content(list(rest.terms.values()))
        return common.scaled(content), rest.scaled(~content)

    def _factors(self) -> tuple[Prefactor, list[Surd]]:
        """Return the common factor of the terms, and what is left: two sums if that is `(a + b)(1 + c/a)`."""
        common, rest = self._primitive()
        a, *others = (Surd([term], self._model) for term in rest.terms.items())
        for b, c, d in permutations(others) if len(others) == 3 and not self.is_nested else ():
            if a * d == b * c:
                (p, first), (q, second) = (a + b)._primitive(), ((a + c) * a**-1)._primitive()
                return common.times(p).times(q), [first, second]
        return common, [rest]

    def written(self, chart: Chart) -> Expression:
        """Return a symbolic expression, factored if that is shorter."""
        return _written(self, chart)

    def _sum(self, chart: Chart) -> Expression:
        return add_all(
            chart.product(part, roots, kernel) * multiply_all(sqrt(radicand.written(chart)) for radicand in inner)
            for (kernel, inner), c in self.terms.items()
            for roots, part in chart.parts(c)
        )


@lru_cache(maxsize=1024)
def _written(surd: Surd, chart: Chart) -> Expression:
    plain = surd._sum(chart)
    if len(surd.terms) < 2:
        return plain
    common, sums = surd._factors()
    if len(sums) == 1 and common.rational.is_constant() and common.kernel.is_one:
        return plain
    return shortest_of(plain, multiply_all(f._sum(chart) for f in (Surd.of(common), *sums)))
