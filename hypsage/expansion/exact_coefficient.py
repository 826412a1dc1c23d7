r"""
The exact Laurent expansion of one coefficient of a series

At fixed integer indices a term is a rational function of the regulator, in one of Sage's fraction fields. Its numerator
and denominator are polynomials in the regulator, and dividing them as series gives the expansion, with no symbolic
sums. It serves for the first indices of a general expansion, and to check that.

EXAMPLES::

    sage: from hypsage.expansion.exact_coefficient import fraction_series
    sage: R.<eps, a> = QQ[]
    sage: series = fraction_series(1/(eps*(a - eps)), eps, 1)
    sage: series.start, series.coefficients == [1/a, 1/a^2]
    (-1, True)
"""

from __future__ import annotations

from hypsage._types import SageFraction, SagePolynomial, Symbol
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.sage_fields import coefficients, involves, numerator_denominator
from hypsage.errors import InputError
from hypsage.terms import Term


def regulator_generator(term: Term, eps: Symbol) -> SagePolynomial | None:
    """Return the generator of the term's domain that is ``eps``, or ``None`` if the domain lacks it."""
    if eps in set(term.indices):
        raise InputError(f"cannot expand in {eps}, which is an index")
    parts = [term.rational, *term.bases, *(chain.polynomial for chain in term.chains)]
    for symbol, generator in zip(term.domain.generators, term.domain.ring.gens(), strict=True):
        if not symbol.is_symbol() and symbol.has(eps) and any(involves(part, [generator]) for part in parts):
            raise InputError(f"the parameters must be rational in {eps}, and {symbol} is not")
    return term.domain.generator(eps)


def powers_of(polynomial: SagePolynomial, generator: SagePolynomial | None) -> list[SagePolynomial]:
    """Return the coefficients of ``polynomial`` in the regulator, which may be absent."""
    return [polynomial] if generator is None else coefficients(polynomial, generator)


def valuation(element: SageFraction, generator: SagePolynomial | None) -> int:
    """Return the order at 0 of a nonzero polynomial or fraction in ``generator``."""
    top, bottom = (next(k for k, c in enumerate(powers_of(p, generator)) if c) for p in numerator_denominator(element))
    return top - bottom


def fraction_series(element: SageFraction, generator: SagePolynomial | None, prec: int) -> Laurent:
    """Return the expansion of a fraction up to ``O(generator^prec)``, over its own field."""
    if not element or valuation(element, generator) >= prec:
        return Laurent(prec, [])
    field = element.parent().fraction_field()
    length = prec - valuation(element, generator)
    sides = []
    for side in numerator_denominator(element):
        series = Laurent(0, map(field, powers_of(side, generator))).stripped()
        sides.append(Laurent(series.start, (series.coefficients + [field.zero()] * length)[:length]))
    return sides[0] * sides[1].inverse()
