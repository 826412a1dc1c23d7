r"""
The Pfaffian system of a hypergeometric series

In: the term `A(n)` of a series `F = \sum_n A(n) \, x^n`. Out: the first-order system of a basis of its Euler
derivatives.

A recurrence `Q(n) A(n + s) = P(n) A(n)` that holds at all integer `n` says that
`Q(\theta - s) - x^s P(\theta)` annihilates the series, with
`\theta_j = x_j \partial_j`. The unit shifts give Horn's system, which may have
solutions that the series does not need, even infinitely many. So all shifts are
used that cannot be split into two without one of the term's linear forms going
back and forth: the Graver basis of those forms. Their relations make up an
A-hypergeometric system, whose rank is finite. :mod:`~hypsage.holonomic.macaulay_reduction` brings it to first order.
[BSS2021]_ goes the other way, from the operators to the term.

A polynomial factor `p(n)` that is no function of one integer-linear form is taken out: the series is `p(\theta)`
applied to that of the rest. Such a factor in the denominator leaves no system of finite rank, unless the series ends.

EXAMPLES:

Appell's `F_1` has rank 3::

    sage: from hypsage import parse
    sage: from hypsage.holonomic.system_of_term import series_system
    sage: from hypsage.terms.formula_to_term import read_term
    sage: A = parse("pochhammer(a, m+n)*pochhammer(b, m)*pochhammer(d, n)/(pochhammer(c, m+n)*m!*n!)")
    sage: S = series_system(read_term(A, var("m n")), var("x y"))
    sage: S.basis
    ((0, 0), (1, 0), (0, 1))
    sage: [S.field.expression(p) for p in S.denominators()]
    [x - 1, x - y, y - 1]
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heappop, heappush
from operator import add, neg, sub
from weakref import WeakKeyDictionary

from sage.misc.misc_c import prod

from hypsage._limits import enforce
from hypsage._types import SagePolynomial, Symbol
from hypsage.algebra.sage_fields import Coefficients, Form, dot, integer_linear, shifted, unit_vector
from hypsage.errors import NoSolution
from hypsage.holonomic.derivative_system import DerivativeSystem
from hypsage.holonomic.macaulay_reduction import Macaulay, Operator
from hypsage.terms import Term

#: How wide the Macaulay matrix may grow where it is not known that a system exists. The time of a refusal grows with
#: its cube; the refusals of ``test_pfaffian_series.py`` show that time.
_SEARCH_COLUMNS = 500

_KNOWN: WeakKeyDictionary[Term, dict[tuple[str, ...], DerivativeSystem]] = WeakKeyDictionary()


class NotHolonomic(NoSolution):
    """The series satisfies no system of finite rank, or none was found; the message says which."""


def series_system(term: Term, variables: Sequence[Symbol], parameters: Sequence[Symbol] = ()) -> DerivativeSystem:
    """Return the system of the series of ``term``. Its field starts with ``variables`` and then ``parameters``."""
    known, key = _KNOWN.setdefault(term, {}), tuple(map(str, (*variables, *parameters)))
    if key not in known:
        term.require_series()
        known[key] = derive_system(term, Coefficients(term.domain, (*variables, *parameters), len(variables) + 1))
    return known[key]


def derive_system(term: Term, coefficients: Coefficients) -> DerivativeSystem:
    """Return the system over ``coefficients``. If all factors are integer-linear, no entry is differentiated."""
    size = len(term.gens)
    if not term.rational:
        return DerivativeSystem(coefficients, (), [[] for _ in range(size)], euler=True)
    forms = {chain.form for chain in term.chains}
    above, below = [], []
    for polynomial, exponent in term.rational_factors:
        linear = integer_linear(polynomial, term.gens, term.domain.ring.gen(0))
        if linear is not None:
            forms.add(linear[0])
        elif exponent > 0:
            above.append(polynomial**exponent)
        else:
            below.append(polynomial)
    if above:
        polynomial = prod(above)
        rest = Term(term.domain, size, term.constant, term.rational / polynomial, term.bases, term.chains)
        system = derive_system(rest, coefficients)
        return system.generated_by(system.applied(euler_polynomial(coefficients, polynomial)))
    operators = _bounds(term, coefficients, below[0]) if below else []
    operators += [_relation(term, coefficients, shift) for shift in graver_basis(sorted(forms), size)]
    macaulay = Macaulay(coefficients, size, operators, euler=True)
    degree = macaulay.stable_degree(_SEARCH_COLUMNS if below else None)
    if degree is None:
        raise _not_found(term, below[0])
    return DerivativeSystem.from_reduction(coefficients, size, macaulay.reduction(degree), euler=True)


def euler_polynomial(coefficients: Coefficients, polynomial: SagePolynomial) -> Operator:
    """Put Euler operators for the indices in ``polynomial``."""
    return {key[1:]: value for key, value in coefficients.split(polynomial).items()}


def _relation(term: Term, coefficients: Coefficients, shift: Form) -> Operator:
    above, below = term.relation(shift)
    variables = coefficients.field.context.gens()
    result: Operator = {}
    for polynomial, sign in ((above, 1), (shifted(below, term.gens, [-s for s in shift]), -1)):
        monomial = prod((x ** max(sign * s, 0) for x, s in zip(variables, shift, strict=False)), sign)
        for key, value in euler_polynomial(coefficients, polynomial).items():
            result[key] = result.get(key, 0) + monomial * value
    return result


def _not_found(term: Term, denominator: SagePolynomial) -> NotHolonomic:
    return NotHolonomic(
        f"no differential system of finite rank was found: the denominator {term.domain.expression(denominator)} "
        "is not a polynomial in one integer combination of the indices"
    )


def _bounds(term: Term, coefficients: Coefficients, denominator: SagePolynomial) -> list[Operator]:
    """Return operators that say that an index is bounded. Only they can make up for ``denominator``."""
    ends = [(chain, chain.wall) for chain in term.chains if chain.wall is not None]
    if not ends:
        raise NotHolonomic(
            f"the series satisfies no differential system of finite rank: the denominator "
            f"{term.domain.expression(denominator)} is not a polynomial in one integer combination of the indices"
        )
    operators = []
    for chain, wall in ends:
        for index, slope in zip(term.gens, chain.form, strict=True):
            if slope and chain.exponent > 0 and not chain.is_mixed:
                enforce("distance", wall // slope)
                operators.append(euler_polynomial(coefficients, prod(index - k for k in range(wall // slope + 1))))
    if not operators:
        raise _not_found(term, denominator)
    return operators


def graver_basis(forms: Sequence[Form], size: int) -> list[Form]:
    """
    Return, up to sign, the shifts that are no sum of two on which each form and each index keeps its sign.

    This is Pottier's completion: sums of known shifts are reduced by the known ones until nothing new is left.
    """
    units = [unit_vector(size, i) for i in range(size)]
    forms = units + [form for form in forms if form not in units]

    def fits(small: Form, large: Form) -> bool:
        return all(0 <= a <= b or b <= a <= 0 for a, b in zip(small, large, strict=True))

    found: list[Form] = []
    pending = sorted((0, tuple(dot(form, unit) for form in forms)) for unit in units)
    while pending:
        vector = heappop(pending)[1]
        for known in found:
            while fits(known, vector):
                vector = tuple(map(sub, vector, known))
        if any(vector):
            enforce("degree", len(found) // 2)
            for known in found:
                if any(a * b < 0 for a, b in zip(vector, known, strict=True)):
                    total = tuple(map(add, vector, known))
                    heappush(pending, (sum(map(abs, total)), total))
            found += [vector, tuple(map(neg, vector))]
    minimal = [v for v in found if not any(other != v and fits(other, v) for other in found)]
    return sorted({max(v[:size], tuple(map(neg, v[:size]))) for v in minimal}, key=lambda s: (sum(map(abs, s)), s))
