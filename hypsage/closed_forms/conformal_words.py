r"""
Words with the root `\sqrt{\tau(1 - c\tau)}`, as harmonic polylogarithms of the conformal variable

In: a word in the three letters on the left. With `c\tau = -(1 - y)^2/(4y)`, they are

.. MATH::

    \frac{d\tau}{\tau} = d\log\frac{(1 - y)^2}{y}, \qquad d\log(1 - c\tau) = d\log\frac{(1 + y)^2}{y}, \qquad
    \frac{d\tau}{\sqrt{\tau(1 - c\tau)}} = -\frac{d\log y}{\sqrt{-c}}.

Out: its integral from 0 to 1, in harmonic polylogarithms of `y = (\sqrt{1 - c} - \sqrt{-c})^2`. With principal roots
`|y| \le 1`, so only `\log y` ever meets a cut. For `c = \sin^2(\theta/2)` it is `e^{-i\theta}`.

The path starts at `y = 1`. Led through 0, it gives `\sum_{w = uv} (-1)^{|v|} \, G(u; y) \, G(\bar v; 1)` for a word
`w`, where `\bar v` is `v` reversed. The second factors are alternating zeta values.

EXAMPLES::

    sage: from hypsage import catalogue
    sage: F = catalogue.pFq([1, "eps"], ["3/2"]).epsilon_expansion("eps", 2).subs(x=-1/8)
    sage: F[2].has(dilog(-1/2))
    True
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache, reduce
from itertools import product
from math import prod

from flint import fmpq

from hypsage.algebra.expressions import Key, as_rational, factors, multiply_all, summands
from hypsage.algebra.hermite_reduction import Kernel
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.rational_functions import Rat, to_fmpq
from hypsage.algebra.shuffle_algebra import Word
from hypsage.closed_forms.letter_points import ScaledLetter
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor, formal_root
from hypsage.closed_forms.surds import Surd
from hypsage.closed_forms.symbol_integration import Pure
from hypsage.closed_forms.uniformisers import Branching
from hypsage.functions import HARMONIC_LETTERS, split_tail, word_value


def is_conformal(roots: Branching, letters: Sequence[ScaledLetter]) -> bool:
    """Tell whether ``letters``, which ``roots`` makes rational, are among the three above."""
    if not roots.at_start or roots.degree != 2 or [bool(place[1]) for place in roots.places] != [True]:
        return False
    return all(place in roots.places or not any(place[1:]) for letter in letters for place in letter.exponents or ())


@lru_cache(maxsize=4096)
def _back_to_origin(word: Word) -> list[tuple[Key, fmpq]]:
    """Return the integral from 1 to 0, as products of constants with their coefficients."""
    found = []
    for term in summands(word_value(tuple(HARMONIC_LETTERS[k] for k in reversed(word))) * (-1) ** len(word)):
        if not term.is_trivial_zero():
            constant = multiply_all(factor for factor in factors(term) if as_rational(factor) is None)
            found.append((Key(constant), to_fmpq(as_rational(term / constant))))
    return found


class ConformalVariable:
    """The variable `y` for ``roots``."""

    def __init__(self, roots: Branching, chart: Chart) -> None:
        ((one, minus_c),) = roots.places
        unit, kernel = formal_root(minus_c, 2)
        # The sign goes under a root, which then has no negative real part.
        if -one in kernel.powers and (others := [p for p in kernel.powers if not p.is_constant()]):
            kernel = Kernel({-p if p == others[0] else p: e for p, e in kernel.powers.items() if p != -one}, one * 0)
        self._root = Prefactor(unit, kernel)
        #: The variable itself.
        self.y = (
            Surd.of(Prefactor.power(one + minus_c, one / 2)).written(chart) - Surd.of(self._root).written(chart)
        ) ** 2

    def split(self, words: Mapping[Word, Rat], letters: Sequence[ScaledLetter]) -> dict[tuple[Prefactor, Key], Pure]:
        """Return a combination of words in ``letters`` as harmonic words, for each factor and product of constants."""
        images = [{0: -1, 2 if f.is_singular else 1: 2} if f.kernel.is_one else {0: -1} for f in letters]
        singular, from_one = {k for k, f in enumerate(letters) if f.is_singular}, dict[Prefactor, Pure]()

        @cache
        def scale(content: Word) -> Prefactor:
            scales = (letters[k].scale.times(self._root, -1) for k in content)
            return reduce(Prefactor.times, scales, Prefactor.plain(self._root.rational**0))

        for word, coefficient in words.items():
            roots = tuple(sorted(k for k in word if not letters[k].kernel.is_one))
            size, factor = scale(roots).scaled(coefficient).monic
            total = from_one.setdefault(factor, {})
            # The integral of the singular letter is zero, so only convergent words are left.
            for head, count in ((head, count) for head, tail, count in split_tail(word, singular) if not tail):
                for choice in product(*(images[k].items() for k in head)):
                    accumulate(total, tuple(k for k, _ in choice), size * (count * prod(n for _, n in choice)))
        terms: dict[tuple[Prefactor, Key], Pure] = {}
        for factor, total in from_one.items():
            parts: dict[Key, Pure] = {}
            for word, c in total.items():
                for cut in range(len(word) + 1):
                    for constant, value in _back_to_origin(word[cut:]):
                        accumulate(parts.setdefault(constant, {}), word[:cut], c * value)
            terms |= {(factor, constant): part for constant, part in parts.items()}
        return terms
