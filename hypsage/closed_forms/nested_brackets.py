r"""
Horner's scheme for a long polynomial in functions

In: a sum of products of functions and coefficients. Out: the same sum, with common factors taken out of brackets. A
factor of `\ell` characters that stands in `n` terms is then written once, which saves about `(n - 1) \ell`. Others
that multiply the same bracket join it, so that a product of two sums is found again. The rule is repeated inside the
brackets and on the other terms.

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
from hypsage.algebra.expressions import add_all, multiply_all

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

    def length(self, lengths: Sequence[int]) -> int:
        products = [*self.plain, *(product for front, _ in self.brackets for product in front)]
        own = sum(_BRACKET + sum(lengths[k] for k in set(product)) for product in products)
        return own + sum(inside.length(lengths) for _, inside in self.brackets)

    def written(self, factors: Sequence[Expression]) -> Expression:
        def total(products: Products) -> Expression:
            return add_all(multiply_all(factors[k] for k in product) * c for product, c in products.items())

        return add_all([total(self.plain), *(total(front) * rest.written(factors) for front, rest in self.brackets)])


def nested(terms: Products, factors: Sequence[Expression]) -> Expression:
    """Return the polynomial ``terms`` in ``factors``, in nested brackets."""
    texts = list(map(str, factors))
    lengths = list(map(len, texts))

    # The text breaks a tie, since the order of the terms is not the same in each run.
    def by_length(k: int, cofactors: Cofactors, count: int) -> tuple[float, str]:
        return inf if len(cofactors[k]) == count else lengths[k], texts[k]

    def by_gain(k: int, cofactors: Cofactors, _: int) -> tuple[float, str]:
        inside = Counter(j for product in cofactors[k] for j in set(product) if j != k)
        loss = sum(lengths[j] + _BRACKET for j, n in inside.items() if n < len(cofactors.get(j, ())))
        return (len(cofactors[k]) - 1) * lengths[k] / (1 + loss), texts[k]

    nestings = (_nesting(dict(terms), order) for order in (by_length, by_gain))
    return min(nestings, key=lambda nesting: nesting.length(lengths)).written(factors)


def _without(product: tuple[int, ...], factor: int) -> tuple[int, ...]:
    place = product.index(factor)
    return product[:place] + product[place + 1 :]


def _nesting(
    terms: dict[tuple[int, ...], Rational], priority: Callable[[int, Cofactors, int], tuple[float, str]]
) -> _Nesting:
    """Take out factors by the ``priority`` that they have among so many terms. This uses up ``terms``."""
    cofactors: Cofactors = {}
    for product, c in terms.items():
        for k in product:
            cofactors.setdefault(k, {})[_without(product, k)] = c
    brackets: list[tuple[Products, _Nesting]] = []
    while cofactors := {k: found for k, found in cofactors.items() if len(found) > 1}:
        best = max(cofactors, key=lambda k: priority(k, cofactors, len(terms)))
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
        brackets.append((front, _nesting(inside, priority)))
    return _Nesting(terms, brackets)
