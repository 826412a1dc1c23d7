"""The linear algebra and the one-variable building blocks of the solver of difference equations."""

from math import prod
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.matrix.constructor import matrix
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from hypsage import parse
from hypsage.algebra.algebraic_extensions import Extension
from hypsage.algebra.linear_relations import nullspace
from hypsage.algebra.rational_functions import RationalField, from_fmpq
from hypsage.difference.coefficient_field import DifferenceField
from hypsage.recurrences.hypergeometric_factors import (
    as_operator,
    hypergeometric_solutions,
    rational_multipliers,
    right_factors,
)
from hypsage.recurrences.rational_ansatz import particular_solutions

K = RationalField(SR.var("n a b c d e g h"))
n, a, b = K.gens[:3]
seeds = st.integers(0, 10**6)


def applied(operator, y):
    return sum((c * y.shift({0: i}) for i, c in enumerate(operator)), K.zero)


def composed(ratios):
    """Return (E - ratios[-1]) ... (E - ratios[0])."""
    operator = [K.one]
    for ratio in ratios:
        moved = [K.zero, *(c.shift({0: 1}) for c in operator)]
        operator = [m - ratio * c for m, c in zip(moved, [*operator, K.zero], strict=True)]
    return operator


@pytest.mark.slow
@pytest.mark.parametrize("parameters, size", [(0, 25), (1, 4), (1, 12), (2, 10), (3, 4)])
def test_kernel_of_a_dense_matrix(parameters, size):
    random = Random(size)

    def entry():
        return sum((g * random.randint(-9, 9) for g in K.gens[:parameters]), K.number(random.randint(-(10**6), 10**6)))

    rows = [[entry() for _ in range(size + 2)] for _ in range(size)]
    rows.append([x - y / 3 for x, y in zip(rows[0], rows[1], strict=True)])
    kernel = nullspace(rows)
    point = {0: 3, 1: 17, 2: -5}
    numbers = matrix(QQ, [[from_fmpq(x.subs(point).constant()) for x in row] for row in rows])
    assert [vector[-2:] for vector in kernel] == [[1, 0], [0, 1]] and numbers.right_nullity() == 2
    for vector in kernel:
        assert not any(sum((x * y for x, y in zip(row, vector, strict=True)), K.zero) for row in rows)


@pytest.mark.slow
def test_kernel_with_too_many_parameters_to_interpolate():
    wanted = [K.gens[i % 8] ** 3 / (K.gens[(i + 1) % 8] + 1) for i in range(10)]
    rows = [[K.number(int(j <= i)) for j in range(10)] + [-sum(wanted[: i + 1], K.zero)] for i in range(10)]
    assert nullspace(rows) == [[*wanted, 1]]


@pytest.mark.slow
@given(seeds)
def test_rational_solutions_of_a_random_recurrence(seed):
    random = Random(seed)
    pool = [n, n + a, n * n + 1, 2 * n + 1, a * n + b]

    def factor():
        return random.choice(pool).shift({0: random.randint(-3, 3)})

    y, z = factor() / (factor() * factor() ** 2), (n**3 + a) / factor()
    operator = composed([y.shift({0: 1}) / y, factor() * 2])
    rights = [1 / (n**3 + 2), applied(operator, z)]
    (kernel,) = rational_multipliers(operator, K.one, 0)
    ((particular, c),) = particular_solutions(Extension(K.context, [0]), as_operator(operator), rights)
    assert not (kernel / y).involves(0) and not applied(operator, kernel)
    assert c == {1: 1} and not ((particular - z) / y).involves(0)


@pytest.mark.slow
@given(seeds)
def test_all_rational_solutions_of_a_casoratian(seed):
    random = Random(seed)

    def function(degree):
        poles = ((n + random.randint(-4, 4)) ** random.randint(1, 3) for _ in range(3))
        return (n**degree + 17) / prod(poles, start=K.one)

    solutions = list(map(function, range(random.randint(2, 4))))
    (operator,) = nullspace([[y.shift({0: i}) for i in range(len(solutions) + 1)] for y in solutions])
    found = rational_multipliers(operator, K.one, 0)
    assert len(found) == len(solutions) and not any(applied(operator, y) for y in found)


@pytest.mark.slow
@given(seeds)
def test_products_of_first_order_operators_split(seed):
    random = Random(seed)
    pool = [K.one, n + 1, n + 3, n + a, n * n + 1, 2 * n + 1]
    ratios = [random.choice(pool) / random.choice(pool) * random.choice([1, -1, 2, b]) for _ in range(3)]
    found, rest = right_factors(composed(ratios), 0)
    assert rest == [1] and composed(found) == composed(ratios)


def test_hypergeometric_solutions():
    operator = [2 * n * (n + 1), -(n * n + 3 * n - 2), n - 1]
    assert set(hypergeometric_solutions(operator, 0)) == {K.number(2), n + 1}
    assert not list(hypergeometric_solutions([-K.one, -n, K.one], 0))


@pytest.mark.parametrize(
    "zero",
    [
        "sqrt(2)*sqrt(3) - sqrt(6)",
        "1/(n + I) - (n - I)/(n^2 + 1)",
        "1/(1 + a^(1/3)) - (1 - a^(1/3) + a^(2/3))/(1 + a)",
        "gamma(a + 2) - a*(a + 1)*gamma(a)",
        "2^(a + 1) - 2*2^a",
        "12^a - 3^a*(2^(a/2))^4",
        "(exp(a*b/2) + 1)*(exp(a*b/2) - 1)*exp(-a*b) - 1 + exp(-a*b)",
        "exp(a + 2) - exp(1)^2*exp(a)",
        "polynomial_root((1, 1, 0, 1), 1) + polynomial_root((1, 1, 0, 1), 2) + polynomial_root((1, 1, 0, 1), 3)",
    ],
)
def test_relations_among_constants(zero):
    expression = parse(zero)
    field = DifferenceField([SR.var("n")], [expression])
    assert not field(expression) and field(expression + 1) == 1


def test_numbers_need_no_generators():
    x = SR.var("n")
    small, large = (DifferenceField([x], [((2 * x + 3) ** degree).expand()]) for degree in (1, 50))
    assert small.context is large.context
