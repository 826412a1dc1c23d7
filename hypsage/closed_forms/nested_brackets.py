r"""
Horner's scheme for a long polynomial in functions

In: a sum of products of functions and coefficients. Out: the same sum, with common factors taken out of brackets. A
factor of `\ell` characters that stands in `n` terms is then written once, which saves about `(n - 1) \ell`. Others
that multiply the same bracket join it, so that a product of two sums is found again. The rule is repeated inside the
brackets and on the other terms. If the derivatives by some factors are proportional, the polynomial depends only on
a sum of them, which then counts as one factor.

A bracket may also separate the terms of other factors, which are then written twice. Two orders keep that loss small,
and the shorter result is kept. One takes the factors of all terms and then the longest; the other takes the factor that
saves most for each character that it loses.

EXAMPLES::

    sage: from hypsage.closed_forms.nested_brackets import nested
    sage: f, g, h = log(1 - x), log(1 + x), dilog(x)
    sage: terms = {(0, 2): 1/2, (0, 3): 3/2, (1, 2): 1/1, (1, 3): 3/1}
    sage: bool(nested(terms, [f, g, h, pi]).is_trivially_equal((f + 2*g)*(h + 3*pi)/2))
    True
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from hypsage._types import Expression, Rational
from hypsage.algebra.expressions import Key, add_all, multiply_all, text_of

#: The coefficient of each product of factors, whose numbers stand in rising order.
Products = Mapping[tuple[int, ...], Rational]
#: For each factor, the terms that hold it, without it.
Cofactors = dict[int, dict[tuple[int, ...], Rational]]

#: A bracket costs about as many characters, and so do the sign and the number of a term.
_BRACKET = 5


class _Nesting(NamedTuple):
    """The sum of the ``plain`` products, and of the ``brackets``, each a sum of factors times another nesting."""

    plain: Products
    brackets: list[tuple[Products, _Nesting]]


def nested(terms: Products, factors: Sequence[Expression]) -> Expression:
    """Return the polynomial ``terms`` in ``factors``, in nested brackets."""
    scheme = _Scheme(factors)
    nestings = (scheme.nesting(terms, order) for order in (scheme.by_length, scheme.by_gain))
    return scheme.written(min(nestings, key=scheme.length))


def _without(product: tuple[int, ...], factor: int) -> tuple[int, ...]:
    place = product.index(factor)
    return product[:place] + product[place + 1 :]


def _cofactors(terms: Products) -> Cofactors:
    found: Cofactors = {}
    for product, c in terms.items():
        for k in product:
            found.setdefault(k, {})[_without(product, k)] = c
    return found


class _Scheme:
    """Nestings in ``factors``, which are joined by sums of them. Texts break ties, since numbers vary between runs."""

    def __init__(self, factors: Sequence[Expression]) -> None:
        self._factors, self._texts = factors, [text_of(Key(f)) for f in factors]
        self._lengths = list(map(len, self._texts))
        self._sums: dict[int, Products] = {}

    def by_length(self, k: int, cofactors: Cofactors, count: int) -> float:
        return inf if len(cofactors[k]) == count else self._lengths[k]

    def by_gain(self, k: int, cofactors: Cofactors, _: int) -> float:
        inside = Counter(j for product in cofactors[k] for j in set(product) if j != k)
        loss = sum(self._lengths[j] + _BRACKET for j, n in inside.items() if n < len(cofactors.get(j, ())))
        return (len(cofactors[k]) - 1) * self._lengths[k] / (1 + loss)

    def length(self, nesting: _Nesting) -> int:
        products = [*nesting.plain, *(product for front, _ in nesting.brackets for product in front)]
        own = sum(_BRACKET + sum(self._lengths[k] for k in set(product)) for product in products)
        return own + sum(self.length(inside) for _, inside in nesting.brackets)

    def written(self, nesting: _Nesting) -> Expression:
        brackets = (self._total(front) * self.written(inside) for front, inside in nesting.brackets)
        return add_all([self._total(nesting.plain), *brackets])

    def _total(self, products: Products) -> Expression:
        def factor(k: int) -> Expression:
            return self._total(self._sums[k]) if k in self._sums else self._factors[k]

        return add_all(multiply_all(map(factor, product)) * c for product, c in products.items())

    def _in_sums(self, terms: Products, cofactors: Cofactors) -> Products:
        """Return the polynomial with one new factor for each sum on which alone it depends, if that has powers."""
        alike: dict[frozenset[tuple[int, ...]], list[int]] = {}
        for k, found in cofactors.items():
            if any(k in rest for rest in found):
                alike.setdefault(frozenset(found), []).append(k)
        for first, *others in (sorted(group, key=self._texts.__getitem__) for group in alike.values() if group[1:]):
            total: dict[tuple[int, ...], Rational] = {(first,): 1}
            for k in others:
                ratios = {
                    c * (r.count(k) + 1) / (cofactors[first][r] * (r.count(first) + 1)) for r, c in cofactors[k].items()
                }
                if len(ratios) == 1:
                    total[k,] = ratios.pop()
            if len(total) > 1:
                number, rest = len(self._texts), {k for (k,) in total} - {first}
                self._sums[number] = total
                self._texts.append(self._texts[first])
                self._lengths.append(sum(self._lengths[k] + _BRACKET for (k,) in total))
                kept = ((product, c) for product, c in terms.items() if rest.isdisjoint(product))
                terms = {tuple(sorted(number if k == first else k for k in product)): c for product, c in kept}
        return terms

    def nesting(self, given: Products, priority: Callable[[int, Cofactors, int], float]) -> _Nesting:
        """Take out factors by the ``priority`` that they have among so many terms."""
        cofactors = _cofactors(given)
        if (joined := self._in_sums(given, cofactors)) is not given:
            cofactors = _cofactors(joined)
        terms, brackets = dict(joined), list[tuple[Products, _Nesting]]()
        while cofactors := {k: found for k, found in cofactors.items() if len(found) > 1}:
            best = max(cofactors, key=lambda k: (priority(k, cofactors, len(terms)), self._texts[k]))
            inside, front = dict(cofactors[best]), dict[tuple[int, ...], Rational]()
            first = min(inside)
            for k in [best, *(k for k in cofactors if k != best and first in cofactors[k])]:
                ratio = cofactors[k].get(first, 0) / inside[first]
                if ratio and all(cofactors[k].get(rest) == ratio * c for rest, c in inside.items()):
                    front[k,] = ratio
                    for rest in inside:
                        del terms[product := tuple(sorted((k, *rest)))]
                        for other in cofactors.keys() & product:
                            del cofactors[other][_without(product, other)]
            brackets.append((front, self.nesting(inside, priority)))
        return _Nesting(terms, brackets)
