r"""
Iterated integrals at many points at once, in doubles

In go words in letters `c \, t^\rho \prod_k (1 - w_k t)^{e_k}`, with rational exponents and arrays `c` and `w_k`. Out
come their integrals from 0 to 1 along arcs (:mod:`.arcs`). A word is integrated after its tail, which it shares with
others, and each integration is one product of matrices for all points.

**Near 0** an integral is `\sum_k W_k(t) \, \Lambda^k`, where `\Lambda` is the logarithm of the unscaled variable and
the `W_k` are Laurent series in a root of `t`. They are held by their values on a circle. There the map
`J: t^n \mapsto t^n/n`, with `1 \mapsto 0`, is diagonal in the discrete Fourier basis, and the integral of
`\sum_k g_k \Lambda^k \, dt/t` is

.. MATH:: W_k = J (g_k - (k + 1) \, W_{k + 1}) + [t^0] \, g_{k - 1}/k.

**On each further step** the integrand is interpolated at the nodes of Gauss and Legendre, and that is integrated.

The error of a step is that of the tail times the size of the letter, the rounding, and the last coefficient of the
interpolation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from math import lcm
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.polynomial import legendre

from hypsage.algebra.shuffle_algebra import Word
from hypsage.arrays.arcs import Arcs
from hypsage.arrays.estimates import ROUNDING, Estimate, Points

#: The radius of the circle over that of convergence, and the powers of `t` that it then takes to reach the rounding.
_RATIO, _POWERS = 0.25, 30
#: The number of nodes on a step.
_NODES = 20

_Values = TypeVar("_Values")


class ArrayLetter(NamedTuple):
    """``scale * t^order`` times ``(1 - w*t)^e`` for each pair ``(w, e)`` in ``powers``."""

    scale: Estimate
    order: Fraction
    powers: list[tuple[Estimate, Fraction]]

    def at(self, points: Points, t: Points, count: int) -> tuple[Points, Points]:
        """Return the values without ``t^order`` at ``t[point, node]``, and their relative error at the first node."""

        def chosen(array: Points) -> Points:
            return np.broadcast_to(array, count)[points]

        values, accuracy = chosen(self.scale.value)[:, None], chosen(self.scale.relative_error()) + ROUNDING
        for root, exponent in self.powers:
            base = 1 - chosen(root.value)[:, None] * t
            values = values / base if exponent == -1 else values * base ** float(exponent)
            accuracy = accuracy + abs(float(exponent)) * np.abs(chosen(root.error) * t[:, 0] / base[:, 0])
        return np.broadcast_to(values, t.shape), accuracy


@cache
def _on_step() -> tuple[Points, Points, Points]:
    """Return nodes and weights on [0, 1], and a matrix for the integrals up to each node and to 1, and their error."""
    nodes, weights = legendre.leggauss(_NODES)
    coefficients = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
    integrals = legendre.legvander(nodes, _NODES) @ legendre.legint(coefficients, lbnd=-1) / 2
    matrix = np.vstack([integrals, weights / 2, coefficients[-1] / _NODES**2])
    return (nodes + 1) / 2, weights / 2, matrix.T.astype(complex)


@cache
def _on_circle(lowest: int, size: int, root: int) -> Points:
    """Return the matrix of `J` and the last coefficient, for ``size`` powers of ``t^(1/root)`` from ``lowest`` on."""
    powers = np.arange(lowest, lowest + size)
    waves = np.exp(2j * np.pi / size * (np.outer(powers, np.arange(size)) % size))
    factors = np.divide(root, powers, out=np.zeros(size), where=powers != 0)
    return np.column_stack([waves.conj().T * factors @ waves, waves[-root:].conj().sum(axis=0) / size]) / size


class _Integrals:
    """The ``values`` and ``errors`` of some words and of their tails, at the place that each point has reached."""

    def __init__(self, letters: Sequence[ArrayLetter], words: Sequence[Word], count: int) -> None:
        self._letters, self._words, self._count = letters, words, count
        self._longer: dict[Word, list[Word]] = defaultdict(list)
        for word in dict.fromkeys(w[k:] for w in words for k in range(len(w))):
            self._longer[word[1:]].append(word)
        self.values: dict[Word, Points] = {(): np.ones(count, dtype=complex)}
        self.errors: dict[Word, Points] = {(): np.zeros(count)}

    def _walk(self, tail: Word, inner: _Values, integrate: Callable[[Word, _Values], _Values]) -> None:
        for word in self._longer[tail]:
            self._walk(word, integrate(word, inner), integrate)

    def _powers(self, word: Word) -> Iterator[Fraction]:
        return (self._letters[i].order + 1 for i in word)

    def start(self, t: Points, logarithm: Estimate) -> None:
        """Integrate from 0 to ``t``; ``logarithm`` is that of the upper limit."""
        root, points = lcm(*(letter.order.denominator for letter in self._letters)), np.arange(self._count)
        lowest = int(root * min(sum(r for r in self._powers(word) if r < 0) for word in self._words))
        size = int(root * (_POWERS + max(sum(map(abs, self._powers(word))) for word in self._words)))
        matrix, turns = _on_circle(lowest, size, root), 2j * np.pi * root * np.arange(size) / size
        forms, accuracies = [], []
        for letter in self._letters:
            values, accuracy = letter.at(points, t[:, None] * np.exp(turns), self._count)
            forms.append(values * (t ** float(letter.order + 1))[:, None] * np.exp(float(letter.order + 1) * turns))
            accuracies.append(accuracy + np.abs(logarithm.error))
        log = logarithm.value + np.log(t)

        def integrate(word: Word, inner: list[Points]) -> list[Points]:
            integrands, has_constant = [forms[word[0]] * part for part in inner], sum(self._powers(word)) <= 0
            parts, error = [np.zeros((self._count, 1))] * (len(inner) + 1), np.zeros(self._count)
            for k, integrand in reversed(list(enumerate(integrands))):
                found = (integrand - (k + 1) * parts[k + 1]) @ matrix
                parts[k] = found[:, :-1]
                lost = np.abs(found[:, -1]) + accuracies[word[0]] * np.abs(integrand[:, 0])
                error += lost * np.maximum(np.abs(log), 1) ** (k + has_constant) / (k + 1)
            for k, integrand in enumerate(integrands if has_constant else (), 1):
                parts[k] = parts[k] + integrand.mean(axis=1, keepdims=True) / k
            parts = parts if has_constant else parts[:-1]
            self.values[word] = sum((part[:, 0] * log**k for k, part in enumerate(parts[1:], 1)), parts[0][:, 0].copy())
            self.errors[word] = error + np.abs(forms[word[0]][:, 0]) * self.errors[word[1:]]
            return parts

        self._walk((), [np.ones((self._count, 1))], integrate)

    def step(self, points: Points, start: Points, stop: Points) -> None:
        """Go on from ``start`` to ``stop`` at some points."""
        (nodes, weights, matrix), length = _on_step(), (stop - start)[:, None]
        t, forms, accuracies = start[:, None] + length * nodes, [], []
        for letter in self._letters:
            values, accuracy = letter.at(points, t, self._count)
            forms.append(values * length * t ** float(letter.order) if letter.order else values * length)
            accuracies.append(accuracy)
        sizes = [np.abs(form) @ weights for form in forms]

        def integrate(word: Word, inner: Points) -> Points:
            found, before = (forms[word[0]] * inner) @ matrix, self.values[word][points]
            self.values[word][points] = after = before + found[:, -2]
            carried = self.errors[word][points] + sizes[word[0]] * self.errors[word[1:]][points]
            rounding = sizes[word[0]] * accuracies[word[0]] * np.abs(inner[:, -1]) + ROUNDING / 2 * np.abs(after)
            self.errors[word][points] = np.hypot(carried, rounding + np.abs(found[:, -1]))
            return found[:, :-2] + before[:, None] if self._longer[word] else found

        self._walk((), np.ones((len(points), 1)), integrate)


def words_in_doubles(
    letters: Sequence[ArrayLetter], words: Sequence[Word], arcs: Arcs, logarithm: Estimate
) -> list[Estimate]:
    """Return the integrals of ``words``, which number the ``letters``; ``logarithm`` is that of the upper limit."""
    count, length = len(arcs.angles), _RATIO * arcs.radius
    integrals = _Integrals(letters, words, count)
    integrals.start(arcs.first(length), logarithm)
    for step in arcs.steps(length):
        integrals.step(*step)
    return [Estimate(np.where(arcs.failed, np.nan, integrals.values[w]), integrals.errors[w] * (1 + 1j)) for w in words]
