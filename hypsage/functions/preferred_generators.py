r"""
Changing the generators of a graded polynomial ring

In: polynomials of each weight, the *candidates*, in the order in which they are preferred. Out: any polynomial, written
in as early candidates as possible.

A candidate of weight `w` is a linear form in the old generators of that weight, plus products of lower ones. The first
candidates whose linear forms are independent are taken, and old generators fill what they do not span. Inverting that
matrix gives each old generator in the new ones and in lower products, which are rewritten in turn.

EXAMPLES:

With the candidate `u = 2a + b^2` of weight 2, the old generator `a` is `u/2 - b^2/2`::

    sage: from hypsage.functions.preferred_generators import PreferredGenerators
    sage: a, b, u = ("a", ()), ("b", ()), ("u", ())
    sage: change = PreferredGenerators({a: 2r}.get, lambda weight: [(u, {(a,): 2r, (b, b): 1r})])
    sage: sorted(change({(a,): 1r}).items())
    [((('b', ()), ('b', ())), -1/2), ((('u', ()),), 1/2)]
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any

from flint import fmpq

from hypsage.functions.zeta_relations import Polynomial, combination, times

#: A factor of a monomial: its kind, and its indices or letters.
Generator = tuple[str, tuple[Any, ...]]
Candidates = Iterable[tuple[Generator, Polynomial]]


class PreferredGenerators:
    """``weight`` is ``None`` for the new generators and for those that stay. ``candidates`` are read as needed."""

    def __init__(self, weight: Callable[[Generator], int | None], candidates: Callable[[int], Candidates]) -> None:
        self._weight, self._candidates = weight, candidates
        self._unread: dict[int, Iterator[tuple[Generator, Polynomial]]] = {}
        #: For each weight, polynomials that vanish, in echelon form: each with the generator that it eliminates.
        self._relations: dict[int, dict[Generator, Polynomial]] = {}
        self._images: dict[Generator, Polynomial] = {}
        self._kept: set[Generator] = set()

    def __call__(self, polynomial: Polynomial) -> Polynomial:
        """Return a polynomial in the new generators."""
        return combination((c, reduce(times, map(self._image, m), {(): fmpq(1)})) for m, c in polynomial.items())

    def _old(self, polynomial: Polynomial, weight: int) -> list[Generator]:
        return [m[0] for m in polynomial if len(m) == 1 and m[0] not in self._kept and self._weight(m[0]) == weight]

    def _reduced(self, polynomial: Polynomial, weight: int) -> Polynomial:
        for pivot, relation in self._relations.setdefault(weight, {}).items():
            if (pivot,) in polynomial:
                polynomial = combination([(1, polynomial), (-polynomial[pivot,] / relation[pivot,], relation)])
        return polynomial

    def _image(self, generator: Generator) -> Polynomial:
        image: Polynomial = {(generator,): fmpq(1)}
        if generator in self._kept or (weight := self._weight(generator)) is None:
            return image
        if generator not in self._images:
            unread = self._unread.setdefault(weight, iter(self._candidates(weight)))
            while left := self._old(image := self._reduced(image, weight), weight):
                if (candidate := next(unread, None)) is None:
                    self._kept.update(left)
                    continue
                name, value = candidate
                relation = self._reduced(combination([(fmpq(1), value), (fmpq(-1), {(name,): 1})]), weight)
                if pivots := self._old(relation, weight):
                    self._relations[weight][min(pivots)] = relation
            self._images[generator] = self(image)
        return self._images[generator]
