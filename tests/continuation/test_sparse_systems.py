"""Large sparse systems, against their small parts and against the dense way to compute the same."""

import numpy as np
import pytest
from flint import acb, arb

from hypsage import CoupledSystem, parse
from hypsage.algebra.balls import matrix, working
from hypsage.continuation import error_transport, taylor_step_in_doubles
from hypsage.continuation.bound_in_doubles import BoundInDoubles
from hypsage.continuation.step_equation import BlockEquation, StepEquation


def random_equation(shape, is_complex):
    """Blocks with these rows and columns, and random entries of degree 3 in ``w`` and 1 in ``eps``."""
    random, blocks = np.random.default_rng(1), []
    unit = matrix(4, 4, [arb(i == k) for i in range(4) for k in range(4)])
    for rows, columns in shape:
        numbers = random.uniform(-0.1, 0.1, (2 * len(rows) * len(columns), 4)) * [0, 1, 1, 1]
        entries = [acb(c, c * c) if is_complex else arb(c) for c in numbers.ravel().tolist()]
        denominator = list(map(arb, [1, 0.25, 0, 0.125]))
        blocks.append(BlockEquation(rows, columns, matrix(len(numbers), 4, entries), unit, denominator))
    return StepEquation(blocks)


SHAPE = [([0], [0]), ([4], [4]), ([1, 3], [1, 3, 0]), ([2], [2, 4]), ([5], [5, 1]), ([6], [6, 3, 4])]


@pytest.mark.parametrize("is_complex", [False, True])
def test_columns_that_are_summed_together_give_the_same_transition_matrix(monkeypatch, is_complex):
    with working(128, 3):
        equation = random_equation(SHAPE, is_complex)
        bound = BoundInDoubles(equation)
        assert error_transport._pattern(tuple((tuple(r), tuple(c)) for r, c in SHAPE), 3).groups.max() < 6
        found, everything = error_transport._short_transition(equation, bound), tuple(range(7))
        dense = error_transport._pattern(((everything, everything),), 3)
        monkeypatch.setattr(error_transport, "_pattern", lambda *_: dense)
        expected = error_transport._short_transition(equation, bound)
    assert np.allclose(found.middle, expected.middle, 1e-12, 0) and np.allclose(found.radius, expected.radius, 1e-9, 0)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("count", "rows"), [(1, 4), (40, 43), (40, 40), (5, 30)])
def test_both_products_of_a_block_are_the_same_integers(monkeypatch, is_complex, count, rows):
    terms, found = np.random.default_rng(2).integers(-999, 999, (count, 21)) * (1 + 2j if is_complex else 1.0), []
    with working(128, 3):
        equation = random_equation(SHAPE, is_complex)
        bound = BoundInDoubles(equation)
        extent = taylor_step_in_doubles._extent(equation, bound, 1, 60)
        for wide in (1, 100):
            monkeypatch.setattr(taylor_step_in_doubles, "_WIDE", wide)
            operator = taylor_step_in_doubles._Operator(equation, bound, extent, is_complex)
            found.append(operator(terms, np.arange(rows), 3))
    assert found[0].any() and np.array_equal(*found)


@pytest.mark.slow
def test_a_component_has_the_value_that_its_ancestors_alone_give(size=40):
    x, eps = parse("x, eps")
    rows = [[0] * size for _ in range(size)]
    for i, row in enumerate(rows):
        row[i // 2], row[i // 3], row[i] = eps / (x + 1), eps / (x - 1), (i % 3 - 1) * eps / x

    def values(kept):
        system = CoupledSystem({x: [[rows[i][j] for j in kept] for i in kept]})
        return system.solution({x: "1/2"}, [1 + i for i in kept]).numerical_expansion({x: 3}, eps, 2, 32)

    whole = values(range(size))
    for last in (3, size - 1):
        kept = sorted({last // (2**a * 3**b) for a in range(10) for b in range(7)})
        for i, part in zip(kept, values(kept), strict=True):
            assert all(whole[i][k].overlaps(part[k]) and whole[i][k].rad() < 1e-28 for k in range(3))
