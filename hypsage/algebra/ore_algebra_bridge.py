r"""
The bridge to the optional package ore_algebra

Its operators and ideals become a :class:`~hypsage.DifferentialOperator` or a dictionary from shifts to coefficients,
and the other way round. Derivatives ``Dx``, Euler operators ``Tx`` and shifts ``Sn`` are read; derivatives and shifts
are written. Nothing here imports the package until an operator is asked for.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import TypeAlias

from sage.features import FeatureNotPresentError, PythonModule
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.symbolic.ring import SR

from hypsage._types import Expression, SageElement, Symbol
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.sage_fields import Domain, numerator_denominator
from hypsage.errors import InputError

#: An operator or an ideal of ore_algebra.
OreObject: TypeAlias = SageElement

_HOME = "https://github.com/mkauers/ore_algebra"


def is_ore(value: object) -> bool:
    """Tell whether ``value`` is an operator or an ideal of ore_algebra."""
    return any(base.__module__.startswith("ore_algebra.") for base in type(value).__mro__)


def _members(value: OreObject) -> list[SageElement]:
    """Return the generators of an ideal, or the operator alone."""
    return list(value.gens()) if hasattr(value, "ring") else [value]


def _terms(operator: SageElement) -> Iterator[tuple[tuple[int, ...], Expression]]:
    for key, coefficient in operator.dict().items():
        yield tuple(map(int, key)) if operator.parent().ngens() > 1 else (int(key),), SR(coefficient)


def differential_operators(value: OreObject) -> Iterator[DifferentialOperator]:
    """Yield an operator, or the generators of an ideal, whose algebra has derivatives or Euler operators."""
    for operator in _members(value):
        algebra, generators = operator.parent(), []
        for i, generator in enumerate(algebra.gens()):
            derivative, euler = algebra.is_D(i), algebra.is_T(i)
            if derivative is False and euler is False:
                raise InputError(f"{generator} is neither a derivative nor an Euler operator")
            variable = SR(euler if derivative is False else derivative)
            generators.append(DifferentialOperator({((variable, 1),): variable if derivative is False else 1}))
        terms = (prod(map(pow, generators, k), start=DifferentialOperator({(): c})) for k, c in _terms(operator))
        yield sum(terms, DifferentialOperator({}))


def shift_terms(value: OreObject) -> tuple[tuple[Symbol, ...], dict[tuple[int, ...], Expression]]:
    """Return the variables of a shift operator, or of an ideal with one generator, and each shift's coefficient."""
    operator, *others = _members(value)
    if others:
        raise InputError(f"expected one difference equation, but the ideal has {len(others) + 1} generators")
    algebra = operator.parent()
    variables = [algebra.is_S(i) for i in range(algebra.ngens())]
    if any(variable is False for variable in variables):
        raise InputError(f"the generators {algebra.gens()} are not all shifts")
    return tuple(map(SR, variables)), dict(_terms(operator))


def _operators(
    prefix: str, variables: Sequence[Symbol], operators: Sequence[Mapping[tuple[int, ...], Expression]]
) -> list[SageElement]:
    """Return operators in one algebra, over the field of their parameters; keys are tuples of exponents."""
    feature = PythonModule("ore_algebra", url=_HOME)
    if not feature.is_present():
        raise FeatureNotPresentError(
            feature, "It is on no package index.", f"See its installation instructions at {_HOME}"
        )
    from ore_algebra import OreAlgebra

    domain = Domain(variables, [c for operator in operators for c in operator.values()])
    parameters = domain.generators[len(variables) :]
    if not all(p.is_symbol() for p in parameters):
        raise InputError(f"ore_algebra needs coefficients that are rational in symbols, not in {list(parameters)}")
    scalars = domain.ring.base_ring()
    if parameters:
        scalars = PolynomialRing(scalars, [str(p) for p in parameters]).fraction_field()
    ring = PolynomialRing(scalars, [str(v) for v in variables])
    images = [*ring.gens(), *map(ring, scalars.gens()[: len(parameters)])]
    sides = [{key: numerator_denominator(domain(c)) for key, c in operator.items()} for operator in operators]
    values = [{key: ring(top(*images)) / ring(bottom(*images)) for key, (top, bottom) in s.items()} for s in sides]
    base = ring if all(c in ring for value in values for c in value.values()) else ring.fraction_field()
    algebra = OreAlgebra(base, *(f"{prefix}{v}" for v in variables))
    return [
        sum((prod(map(pow, algebra.gens(), k), start=algebra(base(c))) for k, c in value.items()), algebra.zero())
        for value in values
    ]


def derivative_operators(variables: Sequence[Symbol], operators: Sequence[DifferentialOperator]) -> list[SageElement]:
    """Return ``operators`` as elements of one algebra with generators ``Dx``, ``Dy``, ..."""
    terms = [
        {tuple(dict(key).get(v, 0) for v in variables): c for key, c in operator.terms().items()}
        for operator in operators
    ]
    return _operators("D", variables, terms)


def shift_operator(variables: Sequence[Symbol], terms: Mapping[tuple[int, ...], Expression]) -> SageElement:
    """Return the operator with generators ``Sn``, ``Sk``, ...; the shifts in ``terms`` must be nonnegative."""
    return _operators("S", variables, [terms])[0]


def ideal(operators: Sequence[SageElement]) -> OreObject:
    """Return the left ideal of ``operators``, over the rational functions."""
    algebra = operators[0].parent()
    algebra = algebra.change_ring(algebra.base_ring().fraction_field())
    return algebra.ideal([algebra(operator) for operator in operators])
