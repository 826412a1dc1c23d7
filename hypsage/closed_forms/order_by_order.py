r"""
Solving a system order by order in `\varepsilon`, as iterated integrals

In: a :class:`~hypsage.systems.Germ`. Out: for each output and power of `\varepsilon`, a sum of hyperexponential
functions times *words*, which stand for iterated integrals from the base point `t = 0`.

The system is brought to a basis with no pole in `\varepsilon`, made triangular at `\varepsilon = 0`, and written as
`Y = P H Z` with `Z' = B Z` (:mod:`~hypsage.closed_forms.letter_form`). `H` is diagonal, with the kernels `h_i`. `B`
consists of letters, and its term `B_0` is strictly triangular. So the coefficients of `\varepsilon^p` follow one
another from

.. MATH:: Z_{p,i} = c_{p,i} + \sum_{q \le p} \sum_j \int_0^t B_{p-q,ij} \, Z_{q,j}.

A divergent integral is regularised on the interval from 0 to the end point `x`: its expansion in `t` and `\log(t/x)`
has no constant term. So `\int_0^x dt/t` is zero, and `\log x` comes with the constants: `c_{p,i}` is the coefficient of
`t^0` in `Z_{p,i}`, which is a polynomial in `\log t`, taken at `\log x`.

To find it, a branch `t^r \sum y_{d,k} t^d \log^k t` of the germ is expanded in `\varepsilon`, with
`t^r = t^{r(0)} \exp((r - r(0)) \log t)`. Let `\rho` be `r(0)` less its integer part, and `a_i` the exponent of `h_i` at
0. The coefficients `z_{d,k}` of `t^{\rho + d} \log^k t` in `(H Z)_{p,i}` vanish for `d < 0`. If `a_i = \rho`, then
`z_{0,k}` is read from `H Z = Y - (P - 1) H Z`, and gives `c_{p,i}`; else `c_{p,i} = 0`. All others follow from
`(H Z)' = (H'/H + H B H^{-1}) \, H Z`:

.. MATH:: (\rho + d - a_i) \, z_{d,k} = f_{d,k} - (k + 1) \, z_{d,k+1},

where `f` holds only lower `d` and earlier unknowns. Each branch is solved for itself. The branches are then multiplied
by the expansions of their constants `C(\varepsilon)`, and added.

The unknowns of an unsolved block can take no part. A branch is of this form exactly as long as no obstruction
reaches them and their own series vanishes.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import factorial
from typing import NamedTuple

from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import Key, factors, multiply_all, summands
from hypsage.algebra.hermite_reduction import Kernel, integer_part
from hypsage.algebra.matrices import accumulate, product
from hypsage.algebra.polynomials import Expansion, number
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.shuffle_algebra import Word
from hypsage.closed_forms.letter_form import LetterForm
from hypsage.closed_forms.singular_perturbation import regular_part
from hypsage.errors import InputError
from hypsage.formulas import expand_constant
from hypsage.systems import Branch, Germ, System, Triangular, expanded, submatrix, triangularised

#: The coefficient of each word; it is free of `t`.
Words = dict[Word, Rat]

#: The symbolic constant 1.
ONE = Key(SR.one())


class WordPiece(NamedTuple):
    r"""``rational * kernel * words``, times the symbolic ``constant`` and `\log x` to the power ``logarithms``."""

    rational: Rat
    kernel: Kernel
    words: Words
    constant: Key
    logarithms: int


class Obstructed(Exception):
    """The unsolved block of ``form``, among the germ's ``unknowns``, takes part from ``power`` of the regulator on."""

    def __init__(self, form: Triangular, unknowns: Sequence[int], power: int) -> None:
        super().__init__()
        self.form, self.unknowns, self.power = form, unknowns, power


class Integration:
    """The outputs of ``germ``, for the powers of the regulator through ``order``."""

    def __init__(self, germ: Germ, order: int) -> None:
        position, field = germ.regulator, germ.field
        needed = germ.system.needed_for(j for row in germ.rows for j, c in enumerate(row) if c) or germ.system.blocks[0]
        system, rows = System(submatrix(germ.matrix, needed)), [[row[j] for j in needed] for row in germ.rows]
        # Scaling whole blocks is quicker, but may show an obstruction at a lower power than it has.
        if (system.saturate if germ.is_cyclic else system.lower_poles)(field.gens[position], 0, position):
            branches = list(map(germ.completed, germ.branches))
        else:
            matrix, rows, branches = regular_part(germ, order)
            system, needed = System(matrix), list(range(len(matrix)))
        at_zero = [[c and c.subs({position: 0}) for c in row] for row in system.matrix]
        self._needed = needed
        self._form = form = triangularised(at_zero, germ.curve.slopes)
        moved = zip(product(system.matrix, form.backward), form.backward, strict=True)
        matrix = product(
            form.forward, [[a - b.derivative(0) if b else a for a, b in zip(*r, strict=True)] for r in moved]
        )
        self._letter_form = LetterForm(matrix, form, position, germ.curve.slopes)
        self.letters, self.kernels = self._letter_form.alphabet.letters, list(form.kernels.values())
        self._rows = [expanded(row, position) for row in product(list(map(system.rewritten, rows)), form.backward)]
        self._lowest = [min((series.start for series in row.values()), default=0) for row in self._rows]
        basis = [
            expanded(dict(zip(needed, row, strict=True)), position) for row in product(form.forward, system.basis())
        ]
        self._branches = [_BranchSolution(branch, basis, form, self._letter_form, position) for branch in branches]
        self._constants = [
            _constant_series(branch.constant, field, position, order - min(self._lowest) - (branch.start or 0))
            for branch in branches
        ]
        starts = (b.start + min(c) for b, c in zip(self._branches, self._constants, strict=True) if c)
        self._start, self._zero = min(starts, default=order - min(self._lowest) + 1), field.zero
        self._words: Callable[[int, int], dict[tuple[Key, int], Words]] = cache(self._all_branches)
        self._factor: Callable[[int, int, int], Rat] = cache(self._row_entry)

    def require(self, power: int) -> None:
        """Raise ``Obstructed`` unless all outputs have a closed form through a power of the regulator."""
        for branch, constant in zip(self._branches, self._constants, strict=True):
            shift = min(self._lowest) + min(constant, default=0)
            for order in range(branch.start, power - shift + 1) if self._form.unsolved and constant else ():
                if branch.is_obstructed(order):
                    raise Obstructed(self._form, [self._needed[i] for i in self._form.unsolved], order + shift)

    def vanishes(self, power: int, output: int) -> bool:
        """Tell whether the coefficient of a power of the regulator is zero."""
        total: dict[tuple[Kernel, Word, Key, int], Rat] = {}
        for rational, kernel, words, constant, logarithms in self.pieces(power, output):
            for word, c in words.items():
                accumulate(total, (kernel, word, constant, logarithms), rational * c)
        return not total

    def pieces(self, power: int, output: int) -> list[WordPiece]:
        """Return the coefficient of a power of the regulator in an output, or raise ``Obstructed``."""
        self.require(power)
        orders, pieces = range(self._start, power - self._lowest[output] + 1), []
        sources = {j for i in self._rows[output] for j in self._letter_form.sources[i]}
        for order, j in itertools.product(orders, (j for j in self._form.kernels if j in sources)):
            # Of the two factors, the one of lower order is the cheaper to find zero.
            if order - orders[0] <= orders[-1] - order and not self._words(order, j):
                continue
            if factor := self._factor(output, power - order, j):
                pieces += [
                    WordPiece(factor, self._form.kernels[j], w, *key) for key, w in self._words(order, j).items()
                ]
        return pieces

    def _row_entry(self, output: int, power: int, j: int) -> Rat:
        """Return a coefficient of the output's row times `P`."""
        terms = ((series[k], k, i) for i, series in self._rows[output].items() for k in range(series.start, power + 1))
        return sum((c * self._letter_form.change(power - k, i, j) for c, k, i in terms if c), self._zero)

    def _all_branches(self, power: int, j: int) -> dict[tuple[Key, int], Words]:
        r"""Return `Z_{p,j}`, by the symbolic constants and the powers of `\log x`."""
        total: dict[tuple[Key, int], Words] = {}
        for branch, series in zip(self._branches, self._constants, strict=True):
            terms = ((q, *term) for q in series if power - q >= branch.start for term in series[q].items())
            for q, constant, factor in terms:
                for k, words in enumerate(branch.words(power - q, j)):
                    target = total.setdefault((constant, k), {})
                    if not target and factor == 1:
                        target.update(words)
                    else:
                        for word, c in words.items():
                            accumulate(target, word, c * factor)
        return {key: words for key, words in total.items() if words}


def _constant_series(constant: Expression, field: RationalField, position: int, top: int) -> dict[int, dict[Key, Rat]]:
    """Return the powers of the regulator through ``top``, each as multiples of products that lie outside the field."""
    if Key(SR(constant)) == ONE:
        return {0: {ONE: field.one}}
    series: dict[int, dict[Key, Rat]] = {}
    for power, coefficient in expand_constant(constant, field.generators[position], top).items():
        for term in summands(coefficient.expand()):
            inside, outside = field.one, []
            for factor in factors(term):
                try:
                    inside *= field(factor)
                except InputError:
                    outside.append(factor)
            accumulate(series.setdefault(power, {}), Key(multiply_all(outside)), inside)
    return series


class _BranchSolution:
    """`Z` for one ``branch`` without its constant. ``basis`` gives the unknowns of ``form`` by those of the branch."""

    def __init__(
        self,
        branch: Branch,
        basis: Sequence[dict[int, Expansion]],
        form: Triangular,
        letters: LetterForm,
        position: int,
    ) -> None:
        self._branch, self._basis, self._form, self._letter_form, self._position = (
            branch,
            basis,
            form,
            letters,
            position,
        )
        at_zero = branch.exponent.subs({position: 0})
        self._shift, self._moving = integer_part(at_zero), branch.exponent - at_zero
        self._rho, self._zero, self.start = at_zero - self._shift, number(at_zero, 0), branch.start or 0
        self._series: Callable[[Rat], Expansion] = cache(Expansion)
        self._given: Callable[[int, int, int], Expansion] = cache(self._given_series)
        self._coefficient: Callable[[int, int, int, int], Rat] = cache(self._next_coefficient)
        #: Gives `Z_{p,i}` by the powers of `\log x`.
        self.words: Callable[[int, int], list[Words]] = cache(self._integrated)
        self.is_obstructed: Callable[[int], bool] = cache(self._unsolved_takes_part)

    def _logarithms(self, power: int) -> range:
        r"""Return the powers of `\log t` that can occur."""
        return range(self._branch.logarithms + (power - self.start if self._moving else 0) + 1)

    def _given_series(self, i: int, d: int, k: int) -> Expansion:
        r"""Return the coefficient of `t^{\rho + d} \log^k t` in a component of the branch."""
        y = self._branch.coefficient(i, d - self._shift)[: k + 1]
        terms = (c if j == k else c * self._moving ** (k - j) / factorial(k - j) for j, c in enumerate(y))
        return Expansion(sum(terms, self._zero), self._position)

    def _sources(self, power: int, i: int) -> Iterator[tuple[int, int]]:
        """Yield the powers and rows of the nonzero parts of `Z` that enter row ``i`` at ``power``."""
        order = self._letter_form.order
        for q, j in itertools.product(range(self.start, power + 1), self._letter_form.sources[i]):
            if (q < power or order[j] > order[i]) and any(self.words(q, j)):
                yield q, j

    def _integrated(self, power: int, i: int) -> list[Words]:
        total: list[Words] = [{} for _ in self._logarithms(power)]
        for q, j in self._sources(power, i):
            for letter, factor in self._letter_form.entry(power - q, i, j).letters.items():
                for target, words in zip(total, self.words(q, j), strict=False):
                    for word, c in words.items():
                        accumulate(target, (letter, *word), factor * c)
        if self._form.kernels[i].at_origin == self._rho:
            for k, target in enumerate(total):
                accumulate(target, (), self._coefficient(power, i, 0, k))
        return total

    def _convolved(self, factor: Rat, power: int, j: int, d: int, k: int) -> Rat:
        r"""Return the coefficient of `t^{\rho + d} \log^k t` in ``factor`` times `(H Z)_{p,j}`."""
        if not factor or k not in self._logarithms(power):
            return self._zero
        series = self._series(factor)
        steps = (e for e in range(series.start, d + 1) if series[e])
        return sum((series[e] * self._coefficient(power, j, d - e, k) for e in steps), self._zero)

    def _unexplained(self, power: int, i: int, d: int, k: int) -> Rat:
        r"""Return the coefficient of `\varepsilon^p t^{\rho + d} \log^k t` in row ``i`` of `Y - (P - 1) H Z`."""
        total = self._zero
        for m, entry in self._basis[i].items():
            for q in range(entry.start, power - self.start + 1):
                if entry[q]:
                    series = self._series(entry[q])
                    for e in range(series.start, d - self._shift + 1):
                        if series[e]:
                            total += series[e] * self._given(m, d - e, k)[power - q]
        for q, j in self._sources(power, i):
            total -= self._convolved(self._letter_form.change(power - q, i, j), q, j, d, k)
        return total

    def _next_coefficient(self, power: int, i: int, d: int, k: int) -> Rat:
        """Return `z_{d,k}`."""
        kernel = self._form.kernels[i]
        if not d and kernel.at_origin == self._rho:
            return self._unexplained(power, i, 0, k)
        growth = self._series(kernel.log_derivative)
        total = sum((self._coefficient(power, i, e, k) * growth[d - 1 - e] for e in range(d)), self._zero)
        for q, j in self._sources(power, i):
            total += self._convolved(self._letter_form.entry(power - q, i, j).rest, q, j, d - 1, k)
        if k + 1 in self._logarithms(power):
            total -= self._coefficient(power, i, d, k + 1) * (k + 1)
        return total / (self._rho + d - kernel.at_origin)

    def _unsolved_takes_part(self, power: int) -> bool:
        """Tell whether the unsolved unknowns are needed at this power, if they are at no lower one."""
        reached: dict[tuple[tuple[Kernel, int], Word, int], Rat] = {}
        for q, j in self._sources(power, self._form.unsolved[0]):
            for obstruction, factor in self._letter_form.unsolved_column(power - q, j).obstructions.items():
                for k, words in enumerate(self.words(q, j)):
                    for word, c in words.items():
                        accumulate(reached, (obstruction, word, k), factor * c)
        leading = itertools.product(
            self._form.unsolved, self._form.search.at_origin.window(self._rho), self._logarithms(power)
        )
        return bool(reached) or any(self._unexplained(power, *index) for index in leading)
