r"""
Telescoping and creative telescoping, with their certificates

For a summand `f`, the problems of Gosper and of Zeilberger are to find a *certificate* `g`, and for the second also
coefficients `c_i` of least order, with

.. MATH::

    f(k) = g(k+1) - g(k), \qquad \sum_i c_i(n)\,f(n + i, k) = g(n, k+1) - g(n, k).

Here `f` may hold nested sums too, as in the work of Karr and Schneider [Sch2014]_. The ring of all nested sums holds an
antidifference of every element, unique up to a constant. Written in algebraically independent sums, it shows at once
whether it needs a sum that the summand lacks. For a combination of shifted summands, that no such sum occurs is a
linear condition on the `c_i`, as in creative telescoping by reduction [CHKL2015]_. Each identity is checked at small
indices before it is returned.

EXAMPLES::

    sage: from hypsage.summation import creative_telescoping, telescope
    sage: n, k = var("n k")
    sage: telescope(k*factorial(k), k)
    factorial(k)
    sage: creative_telescoping(binomial(n, k), k, n)[0]
    [-2, 1]
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sage.functions.generalized import kronecker_delta
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import add_all, sample_values
from hypsage.algebra.polynomials import common_divisor, divide, numerators
from hypsage.algebra.rational_functions import Rat
from hypsage.difference import sum_depth
from hypsage.errors import NoClosedForm, NoSolution
from hypsage.functions import free_symbols
from hypsage.summation.case_distinctions import orthant
from hypsage.summation.definite_sums import HIGHEST_ORDER, without_definite_sums
from hypsage.summation.direct_evaluation import DirectEvaluator, NoValue
from hypsage.summation.generating_functions import with_all_limits
from hypsage.summation.indefinite_sums import NestedSum, antidifference, normal
from hypsage.summation.independent_sums import independent
from hypsage.summation.index_regions import AffineForm, Conditions, Cone, J, SignChange, UndefinedTerm
from hypsage.summation.numerical_check import CHECK_BITS, compare, grid, same
from hypsage.summation.read_summand import SummandReader, read_in
from hypsage.summation.ring_of_words import Atom, Element, Monomial, defined, first_relation, shift, substitute, total
from hypsage.summation.sums_in_formula import inner_sums_closed
from hypsage.summation.write_sum import SumWriter

#: Stands for "much larger" when a cone is chosen in which one index is small beside the other.
_FAR = 1000
#: A certificate is checked at the indices below this, and at as many that satisfy its conditions.
_CHECKED = 8


def _read(cone: Cone, summand: Expression, indices: Sequence[Symbol]) -> tuple[Cone, Element]:
    """Return a summand in normal form, its last index being the running variable."""
    ground, last = cone.ground, len(indices)
    element = without_definite_sums(cone, defined(cone, read_in(cone, summand, indices, [])), last)
    running = cone.inside(J, ground.index(last))
    running = ground.cone(frozenset(ray for ray in running.rays if ray[J] == ray[last]))
    element = substitute(running, with_all_limits(cone, element), {last: ground.index(J)})
    return running, defined(running, normal(running, element))


def _before(cone: Cone, element: Element) -> Element:
    """Return a `g` with `g(j+1) - g(j)` equal to an element, in independent sums and without a constant."""
    g = independent(cone, antidifference(cone, element) - element)
    fixed = (m for m in g.terms if all(J not in atom.positions for atom, _ in m))
    polynomials = {m: divide(Rat(g.terms[m].num), Rat(g.terms[m].den), J)[0] for m in fixed}
    return g - Element({m: p.subs({J: 0}) for m, p in polynomials.items()})


def _new_sums(cone: Cone, summands: Sequence[Element], candidates: Sequence[Element], depth: int) -> list[Monomial]:
    """Return the monomials with a sum that the summands lack, unless it is free of `n` and within ``depth``."""
    given = {atom for summand in summands for atom in independent(cone, summand).atoms() if isinstance(atom, NestedSum)}

    def is_new(atom: Atom) -> bool:
        if not isinstance(atom, NestedSum) or J not in atom.positions or atom in given:
            return False
        return len(atom.word) > depth or atom.positions != {J}

    return [m for g in candidates for m in g.terms if any(is_new(atom) for atom, _ in m)]


@refusing(lambda error: f"no antidifference was found: {error}", NO_VALUE, NoSolution)
def telescope(summand: Expression, k: Symbol) -> Expression:
    """Return a checked antidifference, or raise ``NoSolution``."""
    depth = sum_depth(summand)
    try:
        summand = inner_sums_closed(summand, frozenset([k]), outer=True)
        cone, element = _read(orthant(summand, [k]), summand, [k])
        result = defined(cone, _before(cone, element))
        if not _new_sums(cone, [element], [result], depth):
            return _exact_antidifference(cone, result, summand, k)
    except (NoClosedForm, ZeroDivisionError) as error:
        raise NoSolution(f"no antidifference was found: {error}") from None
    plain = all(g.is_symbol() for g in cone.ground.generators)
    raise NoSolution(
        ("there is no antidifference" if plain else "no antidifference was found")
        + " in hypergeometric terms and in nested sums that are no deeper than those of the summand"
    )


def _exact_antidifference(cone: Cone, result: Element, summand: Expression, k: Symbol) -> Expression:
    """Write an antidifference, corrected at the first indices back to the last pole of the summand."""
    ground, start = cone.ground, result.conditions.least(J, 0)
    values = {start: substitute(cone, result, {J: ground.point(start)})}
    for index in reversed(range(start)):
        try:
            values[index] = values[index + 1] - SummandReader(cone, {k: ground.point(index)}, 2, [])(summand)
        except UndefinedTerm:
            break
    write = SumWriter(cone, {J: k}, lambda form: -form.constant * form.leading in values)
    g = write(result)
    g += add_all(kronecker_delta(k, i) * (write(value) - g.subs({k: i})) for i, value in values.items() if i < start)
    first = k + min(values)
    compare(summand.subs({k: first}), g.subs({k: first + 1}) - g.subs({k: first}), grid([k], start + _CHECKED))
    return g


def _cones(base: Cone) -> Iterator[Cone]:
    """Yield the regions in which `k` is below `n`, far below it, far above it, and just below it."""
    ground = base.ground
    n, k = ground.index(1), ground.index(2)
    for rays in ((n, n + k), (n, n * _FAR + k), (k, k * _FAR + n), (n + k, n * (_FAR + 1) + k * _FAR)):
        yield ground.cone(frozenset(ray.slopes for ray in rays))


@refusing(lambda error: f"no recurrence was found: {error}", NO_VALUE, NoSolution)
def creative_telescoping(
    summand: Expression, k: Symbol, n: Symbol
) -> tuple[list[Expression], Expression, list[Expression]]:
    """Return the coefficients of the least recurrence, its checked certificate, and where the identity holds."""
    depth = sum_depth(summand)
    try:
        summand = inner_sums_closed(summand, frozenset([k, n]), outer=True)
    except NoClosedForm as error:
        raise NoSolution(f"no recurrence was found: {error}") from None
    if summand.is_trivial_zero():
        return [SR.one()], summand, []
    failure: Exception = NoClosedForm("the summand vanishes for almost all indices")
    for region in _cones(orthant(summand, [n, k])):
        try:
            cone, element = _read(region, summand, [n, k])
            if element:
                coefficients, certificate = _least_relation(cone, element, depth)
                return _written(cone, summand, coefficients, certificate, {J: k, 1: n})
        except (SignChange, UndefinedTerm) as error:
            failure = error
        except (NoClosedForm, ZeroDivisionError) as error:
            failure = error
            break
    raise NoSolution(f"no recurrence was found: {failure}")


def _least_relation(cone: Cone, element: Element, depth: int) -> tuple[list[Rat], Element]:
    """Return the coefficients of the shortest combination of shifts that telescopes, and its certificate."""
    shifts, candidates = [element], [_before(cone, element)]
    while True:
        if relation := first_relation(cone, candidates, _new_sums(cone, shifts, candidates, depth)):
            tops = numerators(relation)
            coefficients = [Rat(top / common_divisor(tops)) for top in tops]
            return coefficients, total(g * c for g, c in zip(candidates, coefficients, strict=True))
        if len(shifts) > HIGHEST_ORDER:
            raise NoClosedForm(f"there is none up to order {HIGHEST_ORDER}")
        shifts.append(defined(cone, normal(cone, shift(cone, shifts[-1], 1, 1))))
        candidates.append(_before(cone, shifts[-1]))


def _written(
    cone: Cone, summand: Expression, coefficients: list[Rat], certificate: Element, names: dict[int, Symbol]
) -> tuple[list[Expression], Expression, list[Expression]]:
    ground, write = cone.ground, SumWriter(cone, names)
    certificate = defined(cone, certificate)
    conditions = certificate.conditions & certificate.conditions.substitute({J: ground.index(J) + 1})
    conditions &= Conditions([ground.index(J), ground.index(1)])
    factors, g = [write(Element({(): c})) for c in coefficients], write(certificate)
    k, n = names[J], names[1]
    left = add_all(c * summand.subs({n: n + i}) for i, c in enumerate(factors))
    _check_identity(left, g.subs({k: k + 1}) - g, names, list(conditions))
    needed = [form for form in conditions if form.constant < 0 or min(form.slopes) < 0]
    return factors, g, [write.form(form.linear) >= -form.constant for form in needed]


def _check_identity(
    left: Expression, right: Expression, names: dict[int, Symbol], conditions: list[AffineForm]
) -> None:
    """Compare both sides at the smallest indices that satisfy the conditions."""
    evaluator = DirectEvaluator(lambda term, start: QQ.zero(), CHECK_BITS)
    sides = evaluator.compile(left), evaluator.compile(right)
    parameters = {str(s): value for s, value in sample_values(free_symbols(left) | free_symbols(right)).items()}
    places = sorted(((a, b) for a in range(8 * _CHECKED) for b in range(8 * _CHECKED)), key=max)
    allowed = [p for p in places if all(f.slopes[J] * p[0] + f.slopes[1] * p[1] + f.constant >= 0 for f in conditions)]
    if not allowed:
        raise UndefinedTerm("the identity holds at no small indices")
    for a, b in allowed[: _CHECKED**2]:
        point = parameters | {str(names[J]): QQ(a), str(names[1]): QQ(b)}
        try:
            agree = same(*(side(point) for side in sides))
        except (NoValue, ZeroDivisionError):
            raise NoClosedForm(f"the certificate that was derived cannot be checked at {point}") from None
        if not agree:
            raise NoClosedForm(f"the certificate that was derived fails at {point}")
