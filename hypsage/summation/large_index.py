r"""
The expansion of a formula in nested sums and products for a large index

The formula is brought into the normal form of the ring, and each nested sum is written in its tails and limits, as in
:mod:`.asymptotic_expansions`. That gives finitely many *families*

.. MATH::

    \rho^n\, n!^\mu \sum_{i, q} c_{iq}\, n^{\alpha - i} \log^q n,

whose exponents `\alpha` do not differ by integers if `\rho` and `\mu` agree. Stirling's series replaces the factorial.
Leading terms may cancel, so each family is taken further until enough powers follow its first that is not zero.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation import at_large_index
    sage: at_large_index(parse("harmonic_sum(1, n) - log(n) - euler_gamma"), var("n"), 2r)
    1/2/n - 1/12/n^2
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from flint import fmpq
from sage.functions.log import exp, log
from sage.rings.rational_field import QQ
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all
from hypsage.algebra.laurent_series import exponential
from hypsage.algebra.polynomials import degree_of
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoClosedForm
from hypsage.functions import reduced_constants
from hypsage.recurrences import whole_part
from hypsage.summation.asymptotic_expansions import (
    AsymptoticSeries,
    by_tails,
    front_constant,
    rational_expansion,
    tail,
    term_expansion,
)
from hypsage.summation.case_distinctions import orthant
from hypsage.summation.definite_sums import canonical
from hypsage.summation.generating_functions import with_values
from hypsage.summation.indefinite_sums import SumWord, normal
from hypsage.summation.index_regions import Cone, J
from hypsage.summation.product_atoms import with_constant_atoms
from hypsage.summation.read_summand import read_in
from hypsage.summation.ring_of_words import ZERO, Element, Monomial, defined, substitute
from hypsage.summation.sum_trees import standardised
from hypsage.summation.write_sum import SumWriter, is_zero


class _Part(NamedTuple):
    """A hypergeometric monomial times a tail, a power of the logarithm, and a coefficient that is rational in `j`."""

    monomial: Monomial
    word: SumWord
    logarithms: int
    coefficient: Element
    #: Its highest power of `j`, less the exponent of its family.
    height: int


def at_large_index(formula: Expression, n: Symbol, terms: int) -> Expression:
    """Return so many consecutive powers of ``n`` in each family."""
    logarithm = SR.symbol()
    formula = standardised(formula.subs({log(n): logarithm}))
    if formula.has(logarithm) and not formula.is_polynomial(logarithm):
        raise NoClosedForm(f"the formula is not a polynomial in log({n})")
    cone = orthant(formula, [n])
    ground = cone.ground
    bare = ground.cone(frozenset())
    running, families = bare.inside(J, None), defaultdict(list)
    for piece, q in formula.expand().coefficients(logarithm) if formula.has(logarithm) else [(formula, 0)]:
        element = canonical(cone, defined(cone, read_in(cone, piece, [n], [])))
        element = normal(running, substitute(running, element, {1: ground.index(J)}))
        for (monomial, word), group in by_tails(bare, element).items():
            group = with_constant_atoms(bare, with_values(bare, group, keep_sums=True)) * front_constant(
                bare, monomial, word
            )
            if not is_zero(bare, group):
                lead = term_expansion(bare, monomial, 1).times(tail(bare, word, 1), 1)
                whole = whole_part(lead.exponent)
                part = _Part(monomial, word, int(q), group, whole + max(map(degree_of, group.terms.values())))
                families[lead.rate, lead.factorials, lead.exponent - whole].append(part)
    return add_all(_family(bare, *key, parts, n, terms) for key, parts in families.items())


def _stirling(cone: Cone, power: int, count: int) -> AsymptoticSeries:
    """Return a power of the series in Stirling's formula."""
    ground = cone.ground
    logarithm = [ground.number(fmpq.bernoulli(k + 1) * power / (k * (k + 1))) for k in range(1, count)]
    series = exponential(logarithm, ground.one).coefficients
    return AsymptoticSeries(ground.one, 0, ground.zero, {(i, 0): c for i, c in enumerate(series) if c})


def _family(cone: Cone, rate: Rat, power: int, exponent: Rat, parts: list[_Part], n: Symbol, terms: int) -> Expression:
    ground, write, top, count = cone.ground, SumWriter(cone, {}), max(part.height for part in parts), terms
    while True:
        found: dict[tuple[int, int], Element] = defaultdict(lambda: ZERO)
        for part in parts:
            shared = term_expansion(cone, part.monomial, count).times(tail(cone, part.word, count), count)
            shared = shared.times(_stirling(cone, power, count), count)
            for fixed, c in part.coefficient.terms.items():
                series = shared.times(rational_expansion(cone, c, count), count)
                for (i, q), d in series.terms.items():
                    found[top - whole_part(series.exponent) + i, q + part.logarithms] += Element({fixed: d})
        written = {key: write(c) for key, c in found.items() if key[0] < count and not is_zero(cone, c)}
        first = min((i for i, _ in written), default=count)
        if first + terms <= count:
            break
        count = first + terms
        enforce("order", count)
    front = ground.factored(rate) ** n * ((2 * pi) ** QQ((power, 2)) * n ** (power * n) * exp(-power * n))
    height = ground.expression(exponent) + top + QQ((power, 2))
    return add_all(
        (c if c.variables() else reduced_constants(c))
        * (front if rate != 1 or power else 1)
        * n ** (height - i)
        * log(n) ** q
        for (i, q), c in written.items()
    )
