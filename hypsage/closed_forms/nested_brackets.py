r"""
Horner's scheme for a long polynomial in functions

In: a sum of products of functions. Out: the same sum, with common factors taken out of brackets. A function of `\ell`
characters that stands in `n` terms is then written once, which saves about `(n - 1) \ell`. The function that saves
most is taken first, and the rule is repeated inside its bracket and on the other terms.

EXAMPLES::

    sage: from hypsage.closed_forms.nested_brackets import nested
    sage: f, g = log(1 - x), log(1 + x)
    sage: bool(nested(f^2*g + 2*f*g + 3*g).is_trivially_equal(((f + 2)*f + 3)*g))
    True
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable
from functools import cache

from hypsage._types import Expression
from hypsage.algebra.expressions import Key, add_all, as_integer, factors, summands

#: A product, and the positive exponent of each of its factors.
_Term = tuple[Expression, Counter[Key]]

#: A bracket costs about as many characters, and a factor that saves no more stays where it is.
_LEAST_SAVING = 4


def nested(polynomial: Expression) -> Expression:
    """Return ``polynomial`` in nested brackets."""
    terms = [(term, _exponents(term)) for term in summands(polynomial)]
    return _nested(terms, cache(lambda function: len(str(function.expression))))


def _exponents(term: Expression) -> Counter[Key]:
    found: Counter[Key] = Counter()
    for factor in factors(term):
        power = as_integer(factor.operands()[1]) if factor.operator() is operator.pow else None
        if not factor.is_numeric():
            found[Key(factor.operands()[0] if power else factor)] += power or 1
    return +found


def _nested(terms: list[_Term], length: Callable[[Key], int]) -> Expression:
    brackets: list[Expression] = []
    while True:
        counts = Counter(function for _, exponents in terms for function in exponents)
        savings = {function: (count - 1) * length(function) for function, count in counts.items()}
        if max(savings.values(), default=0) <= _LEAST_SAVING:
            return add_all([*brackets, *(term for term, _ in terms)])
        # The text breaks a tie, since the order of Sage's terms is not the same in each run.
        most = max(savings.values())
        best = min((f for f, saving in savings.items() if saving == most), key=lambda f: str(f.expression))
        inside = [(term / best.expression, powers - Counter([best])) for term, powers in terms if best in powers]
        terms = [term for term in terms if best not in term[1]]
        brackets.append(best.expression * _nested(inside, length))
