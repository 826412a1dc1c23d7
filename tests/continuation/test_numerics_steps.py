"""The digits of a Taylor step, against their residual in balls and against a known solution."""

import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx
from hypothesis import given
from hypothesis import strategies as st

from hypsage.algebra.balls import WEIGHT_BITS, magnitude, matrix, working
from hypsage.continuation import taylor_step, taylor_step_in_doubles
from hypsage.continuation.bound_in_doubles import BoundInDoubles, jet_layout
from hypsage.continuation.recurrence_in_doubles import Band
from hypsage.continuation.step_equation import BlockEquation, StepEquation

RANK, LENGTH = 2, 2
SIZE = RANK * LENGTH


def equation_of(rank, rows, bottom):
    width = len(bottom)
    unit = matrix(width, width, [arb(i == k) for i in range(width) for k in range(width)])
    return StepEquation(
        [BlockEquation(range(rank), range(rank), matrix(len(rows), width, sum(rows, [])), unit, bottom)]
    )


def random_step(seed, is_complex, is_singular):
    random = np.random.default_rng(seed)

    def number(size):
        real, imaginary = (arb(int(k)) * size / 701 for k in random.integers(-700, 700, 2))
        return acb(real, imaginary) if is_complex else real

    # The lopsided sizes give the norm weights that are far from one.
    rows = [[number(size) * is_singular, number(size), number(size / 4)] for size in (1, 64, 1 / 64, 1) * LENGTH]
    return equation_of(RANK, rows, [arb(1), number(0.25), number(0.03)]), [number(1).mid() for _ in range(2 * SIZE)]


def weighted_residual(equation, bound, terms, start, residue):
    """``terms`` maps each index to a column; this is the sum in the bound of a step, from its definition."""
    (block,) = equation.blocks
    entries, total = [*block.numerator.entries(), 0], arb(0)
    blocks = [acb_mat(SIZE, SIZE, [entries[k] for k in jet_layout(block.shape, ctx.cap)[j].flat]) for j in range(3)]
    for n in range(start, max(terms) + 3):
        parts = [((n - j) * block.denominator[j] - blocks[j]) * terms[n - j] for j in range(3) if n - j in terms]
        total += bound.norm(sum(parts[1:], parts[0]).entries()) / (n - residue)
    return total


@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([10, 70, 150]))
@pytest.mark.slow
def test_the_residual_of_the_digits_is_within_its_bound(seed, is_complex, is_singular, bits):
    calls, refined = [], taylor_step_in_doubles._refined

    def recorded(*arguments):
        calls.append((arguments, refined(*arguments)))
        return calls[-1][1]

    with working(400, LENGTH), pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(taylor_step_in_doubles, "_refined", recorded)
        equation, window = random_step(seed, is_complex, is_singular)
        bound = BoundInDoubles(equation)
        residue = bound.coefficients[0] * is_singular
        start, scale = int(residue) + 2, magnitude(bound.norm(window))
        found = taylor_step_in_doubles.further_terms(equation, bound, window, start, residue, scale, bits)
        (operator, _, known, *_), (digits, _) = calls[0]
        top = int(np.ceil(scale)) + taylor_step_in_doubles._ROOM_BITS
        powers = [np.frexp(w)[1] - 1 + e * (bound.damping + WEIGHT_BITS) for e in range(LENGTH) for w in bound.weights]
        terms = {
            n: acb_mat(
                [
                    [
                        sum(
                            acb(complex(d)) * arb(2) ** int(top + p) / arb(operator.base) ** m
                            for m, d in enumerate(entry, 1)
                        )
                    ]
                    for entry, p in zip(term, powers, strict=True)
                ]
            )
            for n, term in enumerate(np.concatenate([known, digits], axis=1).transpose(1, 2, 0), start - 2)
        }
        total, missed, rounded = found
        assert weighted_residual(equation, bound, terms, start, residue) < missed < 2.0 ** (scale - bits + 5)
        given_terms = terms[start - 1].entries() + terms[start - 2].entries()
        assert bound.norm([a - b for a, b in zip(window, given_terms, strict=True)]) < rounded
        assert acb_mat(total).overlaps(sum((terms[n] for n in terms if n > start), terms[start]))


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-5, 1e-2, np.nan])
@pytest.mark.parametrize("exponent", [3, 40, 400])
def test_a_step_is_right_whatever_the_solver_in_doubles_returns(monkeypatch, noise, exponent):
    """The solution is ``(1 - w/3)^-exponent``."""
    solve = Band.solve
    monkeypatch.setattr(Band, "solve", lambda band, right: solve(band, right) * (1 + noise))
    with working(512, 1):
        equation = equation_of(1, [[arb(0), arb(exponent) / 3]], [arb(1), arb(-1) / 3])
        (value,) = taylor_step.solve(equation, BoundInDoubles(equation), [arb(1)], None, 80)
        assert value.contains(arb(1.5) ** exponent) and value.rel_accuracy_bits() > 70


def test_a_step_from_zero_stays_at_zero():
    with working(128, 1):
        equation = equation_of(1, [[arb(0), arb(1)]], [arb(1), arb(-1) / 3])
        assert taylor_step.solve(equation, BoundInDoubles(equation), [arb(0)], None, 80)[0].is_zero()
