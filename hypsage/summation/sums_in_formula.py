r"""
Evaluating the sums in a formula: as a whole if possible, and else piece by piece

A symbolic formula goes in, and an equal one with fewer sums comes out. Every closed form is compared with its sum.

A symbol is either an *index*, a nonnegative integer, or a general parameter. Symbols in bounds are indices. One that is
only named like an index, such as `m`, is tried in both roles, and the closed form with fewer flaws wins. If the whole
formula has no closed form, its operands are tried one by one. For a single sum that fails, these follow:

1. an infinite sum that ends gets a finite range;
2. a double sum is taken in the other order;
3. a series is taken in the inverse of its argument;
4. a definite sum over other sums is guessed, and proved, to be a single hypergeometric sum;
5. the parts of the summand that can be summed are taken out, and inner sums are evaluated.

EXAMPLES::

    sage: from hypsage import parse
    sage: from hypsage.summation import evaluate
    sage: evaluate(parse("sum(binomial(n, k)*x^k, k, 0, n)"), strict=True)
    (x + 1)^n
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from sage.functions.generalized import unit_step
from sage.functions.log import exp, log
from sage.functions.min_max import max_symbolic
from sage.symbolic.ring import SR

from hypsage._foreign_errors import NO_VALUE, refusing
from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import (
    add_all,
    as_integer,
    as_rational,
    fresh_symbol,
    head_name,
    natural_order,
    rational_leaves,
    rebuilt,
    subexpressions,
    summands,
)
from hypsage.algebra.polynomials import integer_roots
from hypsage.algebra.rational_functions import RationalField
from hypsage.difference import from_index
from hypsage.errors import Divergent, LimitExceeded, NoClosedForm
from hypsage.functions import free_symbols, is_product, is_sum, range_product, range_sum, reduced_constants
from hypsage.summation.binomial_transforms import single_sum_candidates
from hypsage.summation.case_distinctions import Cases, proved_zero, specialised
from hypsage.summation.definite_sums import UnsolvedRecurrence
from hypsage.summation.easier_forms import (
    at_lengths,
    parameter_shifts,
    with_near_poles,
    with_split_denominators,
    with_symbolic_lengths,
)
from hypsage.summation.index_regions import UndefinedTerm
from hypsage.summation.numerical_check import (
    CHECK_BITS,
    PartialSumScale,
    Refuted,
    SlowConvergence,
    compare,
    grid,
    has_poles,
)
from hypsage.summation.relations_of_constants import shortest_constant
from hypsage.summation.sum_trees import (
    NESTED,
    count_sums,
    holds_sums,
    is_infinite_sum,
    is_plain,
    reordered,
    standardised,
)
from hypsage.summation.terminating_sums import integer_form, is_natural, with_finite_ranges

#: A pole is sought at the indices up to this one, and a sum that ends is compared with its finite form up to that one.
_POLES_UNTIL, _ENDING_UNTIL = 12, 3
#: Terms that fall geometrically, but at a rate above this, may be too many to add up.
_SLOW_RATE = 0.9
#: The names that may mean an integer.
_INDEX_NAME = re.compile(r"[i-nI-N]_?\d*")


def _index_choices(expression: Expression, known: frozenset[Symbol]) -> tuple[list[set[Symbol]], set[Symbol]]:
    """Return the sets of symbols to be taken as nonnegative integers, in the order of trial, and all such symbols."""
    free, parts = free_symbols(expression), list(subexpressions(expression))
    named = {s for s in free if _INDEX_NAME.fullmatch(str(s)) or s.is_integer()}
    bounds = [b for part in parts if is_sum(part) or is_product(part) for b in part.operands()[2:]]
    ends = [part.operands()[head_name(part) != "harmonic_number" and -1] for part in parts if head_name(part) in NESTED]
    sure = free & known.union(*map(free_symbols, bounds))
    sure |= {s for end in ends for s in free & free_symbols(end) if s in named or len(free_symbols(end)) == 1}
    choices = [sure] if named <= sure else [sure, sure | named]
    return choices[::-1] if any(map(is_infinite_sum, parts)) else choices, sure | named


def indices_of(expression: Expression) -> set[Symbol]:
    """Return the symbols that are first taken as indices: those in bounds, and for an infinite sum the named ones."""
    return _index_choices(expression, frozenset())[0][0]


def inner_sums_closed(expression: Expression, indices: frozenset[Symbol], outer: bool = False) -> Expression:
    """Put their own checked closed forms for the infinite sums that stand inside others, or with ``outer`` for all."""
    if not is_sum(expression):
        return rebuilt(expression, lambda operand: inner_sums_closed(operand, indices, outer))
    if outer and is_infinite_sum(expression):
        return _closed(expression, indices, keep_sums=False)
    body, symbol, lower, upper = expression.operands()
    return range_sum(
        inner_sums_closed(body, indices | {symbol}, outer or is_infinite_sum(expression)), symbol, lower, upper
    )


def _checked(expression: Expression, result: Expression, indices: Sequence[Symbol], cases: Cases) -> None:
    places = cases.places(indices)
    try:
        anywhere = compare(expression, result, places, cases.scales)
    except SlowConvergence:
        if sum(map(is_infinite_sum, subexpressions(expression))) > 1:
            stages = (_checked_by_stages(expression, result, place, cases) for place in progress(places, "check"))
            anywhere = any(list(stages))
        elif is_infinite_sum(expression) and any(map(_falls_slowly, cases.scales)):
            anywhere = compare(_by_power_series(expression, indices), result, places)
        else:
            raise
    if not anywhere:
        raise UndefinedTerm("a term is undefined inside the range of summation")


def _falls_slowly(scale: PartialSumScale) -> bool:
    return not scale.rate.variables() and _SLOW_RATE < abs(scale.rate.n(CHECK_BITS)) < 1 - 2.0 ** -(CHECK_BITS // 3)


def _by_power_series(expression: Expression, indices: Sequence[Symbol]) -> Expression:
    """Return a sum as the value at 1 of its power series, whose closed form is checked where it converges fast."""
    body, symbol, lower, upper = expression.operands()
    t = fresh_symbol("t", (part for part in subexpressions(expression) if part.is_symbol()))
    try:
        series = _closed(range_sum(body * t**symbol, symbol, lower, upper), frozenset(indices), keep_sums=False)
        return specialised(series, {t: 1})
    except (NoClosedForm, Divergent):
        raise SlowConvergence from None


def _inverted(expression: Expression, x: Symbol) -> Expression:
    """Put `1/x` for `x`. Sage takes `(1/x)^e` for `x^{-e}`, which is wrong for `x < 0`, so the root gets its phase."""
    if expression.operator() is operator.pow and expression.operands()[0].is_trivially_equal(x):
        exponent = expression.operands()[1]
        phase = exp(exponent * (log(x) + log(1 / x))) if as_integer(exponent) is None else 1
        return x**-exponent * phase
    return 1 / x if expression.is_trivially_equal(x) else rebuilt(expression, lambda operand: _inverted(operand, x))


def _in_inverse_argument(expression: Expression, known: frozenset[Symbol]) -> Expression | None:
    """Return the closed form of a series in `1/x`; that in `x` holds for small `x`, where the series diverges."""
    choices, discrete = _index_choices(expression, known)
    powers = (part.operands() for part in subexpressions(expression) if part.operator() is operator.pow)
    bases = {s for base, exponent in powers if exponent.has(expression.operands()[1]) for s in base.variables()}
    for x in sorted(bases & free_symbols(expression) - discrete, key=natural_order):
        with suppress(NoClosedForm, LimitExceeded, Divergent):
            result = _closed(expression.subs({x: 1 / x}), known, keep_sums=False)
            result = _inverted(result, x)
            places = grid(sorted(choices[0], key=natural_order), _ENDING_UNTIL)
            if compare(expression, result, places, [PartialSumScale(1 / x, SR.zero(), 0)]):
                return result
    return None


def _checked_by_stages(
    expression: Expression, result: Expression, place: dict[Symbol, Expression], cases: Cases
) -> bool:
    """Check a multiple infinite sum at one value of its indices, if it is defined there."""
    try:
        source = specialised(expression, place)
    except NoClosedForm:
        return False
    try:
        source = inner_sums_closed(source, frozenset())
    except (UndefinedTerm, Divergent):
        return False
    return compare(source, specialised(result, place), [{}], cases.scales)


def _closed(
    expression: Expression, known: frozenset[Symbol], keep_sums: bool, rewritten: Expression | None = None
) -> Expression:
    """
    Return a checked closed form, or raise; the symbols in ``known`` are nonnegative integers.

    It is derived from ``rewritten``, if that is given.
    """
    choices, discrete = _index_choices(expression, known)
    failures: list[Exception] = []
    divergence = None
    found, start = [], expression if rewritten is None else rewritten
    for chosen in choices:
        try:
            try:
                found.append(_attempt(expression, chosen, discrete, Cases(start, keep_sums)))
            except Refuted:
                found.append(_attempt(expression, chosen, discrete, Cases(start, keep_sums, substitutes=True)))
        except NoClosedForm as error:
            failures.append(error)
        except Divergent as error:
            # A sum that diverges for a general parameter may end when that is an integer.
            if _is_rational_in(expression, discrete - chosen):
                divergence = divergence or _with_parameters(error, expression, discrete)
        if found and (found[-1][0] == (False, 0) or chosen == discrete):
            break
    if not found:
        raise divergence or failures[0]
    return min(found, key=lambda pair: pair[0])[1]


def _with_parameters(error: Divergent, expression: Expression, indices: set[Symbol]) -> Divergent:
    """Name the parameters at whose special values a divergent sum may still end."""
    names = sorted(str(s) for s in free_symbols(expression) - indices if not _is_rational_in(expression, {s}))
    return Divergent(f"{error}; this takes {', '.join(names)} to be general, and no integer") if names else error


def _is_rational_in(expression: Expression, symbols: set[Symbol]) -> bool:
    """Tell whether the symbols stand only in the rational factors of summands."""
    return all(
        _is_rational_in(leaf.operands()[0], symbols) if is_sum(leaf) else leaf.is_symbol()
        for leaf in rational_leaves(expression)
        if not symbols.isdisjoint(free_symbols(leaf))
    )


def _check_at_integers(expression: Expression, result: Expression, indices: list[Symbol], cases: Cases) -> None:
    """Compare an infinite sum at integers with its closed form for general values, which misses that it may end."""
    finite = with_finite_ranges(expression, set(indices))
    if not any(map(is_infinite_sum, subexpressions(finite))):
        # The general form may fail as long as the terms of the general sum grow like a power.
        growth = [
            as_rational(scale.exponent.subs(dict.fromkeys(scale.exponent.variables(), 0))) for scale in cases.scales
        ]
        reach = cases.reach + max([0] + [int(power) for power in growth if power])
        compare(finite, result, grid(indices, reach), cases.scales)
        return
    for place in cases.places(indices):
        try:
            # The value is put in as a user would do it, for whom a zero factor hides an infinite one.
            compare(expression, specialised(result, place), [place], cases.scales)
        except NoClosedForm as error:
            if isinstance(error, Refuted) and error.wrong:
                raise


@refusing(lambda error: f"a step of the derivation has no value: {error}", NO_VALUE, NoClosedForm)
def _attempt(
    expression: Expression, indices: set[Symbol], discrete: set[Symbol], cases: Cases
) -> tuple[tuple[bool, int], Expression]:
    """
    Return a checked closed form for one choice of indices, after its flaws.

    Those are whether it is undefined at some integer values of the other symbols
    that are ``discrete``, and the number of its sums.
    """
    try:
        result = cases.closed({index: index for index in indices})
    except ZeroDivisionError:
        raise NoClosedForm("a relation among the constants of the sum makes a denominator zero") from None
    if _infinite_size(result) >= _infinite_size(expression) > 0:
        raise NoClosedForm("the infinite sums that remain are no simpler than those that were given")
    result = result if result.variables() else shortest_constant(reduced_constants(result), expression)
    _checked(expression, result, sorted(indices, key=natural_order), cases)
    if cases.scales and not _is_rational_in(expression, discrete - indices):
        _check_at_integers(expression, result, sorted(discrete, key=natural_order), cases)
    try:
        if indices != discrete and not cases.scales:
            compare(expression, result, cases.places(sorted(discrete, key=natural_order)))
    except Refuted as error:
        if error.wrong or min(error.point[str(s)] for s in discrete) >= cases.reach:
            raise
        return (True, count_sums(result)), result
    return (False, count_sums(result)), result


def _require_defined(expression: Expression, known: frozenset[Symbol]) -> None:
    """Raise ``Divergent`` if a term is infinite at all small values of the indices."""
    indices = sorted(_index_choices(expression, known)[0][0], key=natural_order)
    if has_poles(expression, grid(indices, _POLES_UNTIL)):
        raise Divergent(f"a term of {expression} is infinite")


def _ended(expression: Expression, known: frozenset[Symbol]) -> Expression | None:
    """Return a sum with finite ranges in the place of infinite ones, if it ends and its later terms are defined."""
    indices = _index_choices(expression, known)[1]
    with suppress(NoClosedForm, LimitExceeded):
        finite = with_finite_ranges(expression, indices)
        if _infinite_size(finite) < _infinite_size(expression):
            return (
                finite if compare(expression, finite, grid(sorted(indices, key=natural_order), _ENDING_UNTIL)) else None
            )
    return None


def _by_operands(
    expression: Expression, known: frozenset[Symbol], function: Callable[[Expression, frozenset[Symbol]], Expression]
) -> Expression:
    """Apply ``function`` to the operands; the factor of a product is left alone if its index may be negative."""
    if not is_product(expression):
        return rebuilt(expression, lambda operand: function(operand, known))
    body, symbol, lower, upper = expression.operands()
    if not is_natural(lower, known):
        return expression
    return range_product(function(body, known | {symbol}), symbol, lower, upper)


def _last_pole(body: Expression, k: Symbol) -> int:
    """Return the last integer at which a denominator vanishes, or -1."""
    powers = (part.operands() for part in subexpressions(body) if part.operator() is operator.pow)
    below = [base for base, e in powers if (as_integer(e) or 0) < 0 and base.has(k) and is_plain(base)]
    field = RationalField([k, *{s for base in below for s in base.variables()} - {k}])
    return max([-1, *(root for base in below for root in integer_roots(field(base).num))])


def _between_bounds(expression: Expression, known: frozenset[Symbol]) -> Expression | None:
    """
    Return a sum with poles between two symbolic bounds as a difference of the partial sums past its last pole.

    Each earlier term that is defined is added if it lies in the range, so the indices need no cases.
    """
    body, k, lower, upper = expression.operands()
    ends = free_symbols(lower) | free_symbols(upper)
    if len(ends) < 2 or not lower.variables() or not ends.isdisjoint(free_symbols(body)):
        return None
    if (
        not (is_natural(lower, ends) and integer_form(upper, ends))
        or not 0 <= (last := _last_pole(body, k)) < _POLES_UNTIL
    ):
        return None
    x = fresh_symbol("n", (part for part in subexpressions(expression) if part.is_symbol()))
    partial_sum = from_index(_closed(range_sum(body, k, last + 1, x), known, keep_sums=False), x, last)

    def step(form: Expression) -> Expression:
        return SR.one() if is_natural(form, ends) else unit_step(form)

    high, low = (
        specialised(partial_sum, {x: end if is_natural(end - last, ends) else max_symbolic(end, last)})
        for end in (upper, lower - 1)
    )
    parts = [step(upper - lower) * (high - low)]
    for i in range(int(lower.subs(dict.fromkeys(ends, 0))), last):
        with suppress(NoClosedForm):
            if not (term := specialised(body, {k: SR(i)})).is_infinity():
                parts.append(term * step(i - lower) * step(upper - i))
    result, indices = add_all(parts), sorted(ends, key=natural_order)
    return result if compare(expression, result, grid(indices, last + _POLES_UNTIL)) else None


def _pieces(expression: Expression, known: frozenset[Symbol], strict: bool) -> Expression:
    """Return a closed form of the whole, or else try the steps that the top of this module lists."""
    if not holds_sums(expression):
        return expression
    if is_sum(expression):
        if parts := with_near_poles(expression, known):
            result = _pieces(parts[0], known, strict) + parts[1]
            if not is_infinite_sum(expression):
                compare(expression, result, grid(sorted(known & free_symbols(expression), key=str), _ENDING_UNTIL))
            return result
        with suppress(NoClosedForm, LimitExceeded):
            if (between := _between_bounds(expression, known)) is not None:
                return between
    try:
        result = _closed(expression, known, keep_sums=not strict and is_sum(expression))
    except (NoClosedForm, LimitExceeded) as error:
        failure = error
    else:
        other = _in_other_order(expression, known) if _infinite_size(result) and is_sum(expression) else None
        return result if other is None else other
    if not is_sum(expression):
        return _by_operands(expression, known, partial(_pieces, strict=strict))
    if not isinstance(failure, (UndefinedTerm, LimitExceeded)) and (finite := _ended(expression, known)) is not None:
        return _pieces(finite, known | _index_choices(expression, known)[1], strict)
    if isinstance(failure, UndefinedTerm):
        _require_defined(expression, known)
    elif (
        not isinstance(failure, (SlowConvergence, LimitExceeded))
        and (other := _in_other_order(expression, known)) is not None
    ):
        return other
    if isinstance(failure, Refuted) and is_infinite_sum(expression):
        if (other := _in_inverse_argument(expression, known)) is not None:
            return other
    if isinstance(failure, UnsolvedRecurrence) and (single := _as_single_sum(expression)) is not None:
        return single
    if not strict:
        return _simplified(expression, known)
    if isinstance(failure, LimitExceeded):
        raise failure
    raise NoClosedForm(f"no closed form was found for {expression}: {failure}")


def _in_other_order(expression: Expression, known: frozenset[Symbol]) -> Expression | None:
    other = reordered(expression)
    with suppress(NoClosedForm, LimitExceeded, Divergent):
        return None if other is None else _closed(expression, known, keep_sums=False, rewritten=other)
    return None


def _as_single_sum(expression: Expression) -> Expression | None:
    """Return a definite sum over other sums as a single hypergeometric sum, if such a form is found and proved."""
    indices = list(free_symbols(expression))
    if (
        len(indices) != 1
        or not holds_sums(expression.operands()[0])
        or any(map(is_infinite_sum, subexpressions(expression)))
    ):
        return None
    found = single_sum_candidates(expression, indices[0], lambda term: _closed(term, frozenset(), keep_sums=False))
    try:
        return next((single for single in found if proved_zero(expression - single, indices)), None)
    except NoClosedForm:
        return None


def _infinite_size(expression: Expression) -> int:
    """Return the number of nodes in the infinite sums, as a measure of what is left to do."""
    return sum(1 for part in subexpressions(expression) if is_infinite_sum(part) for _ in subexpressions(part))


def _simplified(expression: Expression, known: frozenset[Symbol]) -> Expression:
    """Return a sum that has no closed form with what can be done inside it."""
    body, symbol, lower, upper = expression.operands()
    closed, rest = [], []
    for part in summands(body) if len(summands(body)) > 1 else ():
        try:
            closed.append(_closed(range_sum(part, symbol, lower, upper), known, keep_sums=False))
        except (NoClosedForm, LimitExceeded, Divergent):
            rest.append(part)
    body = add_all(rest) if closed else body
    if is_natural(lower, known):
        body = _replaced_sums(body, known | {symbol})
    return add_all(closed) + range_sum(body, symbol, lower, upper)


def _replaced_sums(expression: Expression, known: frozenset[Symbol]) -> Expression:
    """Evaluate each outermost sum on its own, where that leaves fewer sums."""
    if not is_sum(expression):
        return _by_operands(expression, known, _replaced_sums)
    try:
        result = _pieces(expression, known, strict=False)
    except Divergent:
        return expression
    return result if count_sums(result) < count_sums(expression) else expression


def _arguments_done(
    expression: Expression, bound: frozenset[Symbol], known: frozenset[Symbol], strict: bool
) -> Expression:
    """Evaluate the sums that stand inside functions and roots, unless they depend on a ``bound`` symbol."""
    if is_sum(expression) or is_product(expression):
        bound |= {expression.operands()[1]}
    elif next(rational_leaves(expression)) is expression and bound.isdisjoint(free_symbols(expression)):
        return rebuilt(expression, lambda operand: evaluate(operand, strict, known) if count_sums(operand) else operand)
    return rebuilt(expression, lambda operand: _arguments_done(operand, bound, known, strict))


def evaluate(expression: Expression, strict: bool, indices: Iterable[Symbol] = ()) -> Expression:
    """
    Return ``expression`` with its sums in closed form; with ``strict``, a sum that has none raises.

    The ``indices``, and the symbols in the bounds of any one sum, are nonnegative integers in all the sums.
    """
    expression, lengths = with_symbolic_lengths(standardised(SR(expression)))
    if lengths:
        return at_lengths(evaluate(expression, strict, indices), lengths)
    choices, discrete = _index_choices(expression, frozenset(indices))
    if shifts := parameter_shifts(expression, discrete):
        with suppress(NoClosedForm, Divergent):
            moved = evaluate(expression.subs({s: s + k for s, k in shifts.items()}), True, indices)
            return moved.subs({s: s - k for s, k in shifts.items()})
    known, expression = frozenset(set.intersection(*choices)), with_split_denominators(expression)
    expression = _arguments_done(expression, frozenset(), known, strict)
    return expression if expression.operator() is tuple else _pieces(expression, known, strict)
