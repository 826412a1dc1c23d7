"""Large recurrences, which are solved modulo primes."""

from random import Random

import pytest
from flint import fmpq, fmpq_poly, fmpz_poly
from sage.all import QQ, SR
from support import large_recurrence
from support.cases import load

from hypsage import PLDE, LimitExceeded, NoSolution, limits, parse
from hypsage.difference import large_recurrences
from hypsage.recurrences import solutions_in_sums, sum_solutions

pytestmark = pytest.mark.slow
n = SR.symbol("n")


def test_an_anomalous_dimension_from_a_file(tmp_path):
    (case,) = (case for case in load("open_sums") if "degree" in case)
    (path := tmp_path / "recurrence.txt").write_text(case["equation"])
    found = PLDE(path).solve(initial_values={int(k): v for k, v in case["initial_values"].items()})
    expected = parse(case["closed_form"])
    assert all((found.particular() - expected).subs({n: k}).is_trivial_zero() for k in (1, 20, 31))


@pytest.mark.parametrize("seed", range(4))
def test_random_combinations_of_harmonic_sums(seed):
    terms = large_recurrence.random_terms(Random(seed), 4, 3)
    operator = large_recurrence.recurrence(terms)
    assert len(solutions_in_sums(operator)) == len(operator) - 1
    values = {k: str(large_recurrence.value(terms, k)) for k in range(1, len(operator))}
    found = PLDE(large_recurrence.as_text(operator)).solve(initial_values=values).particular()
    assert all(found.subs({n: k}) == QQ(str(large_recurrence.value(terms, k))) for k in (29, 40))


@pytest.mark.parametrize(
    "equation",
    [
        "(n + 2)*f(n + 2) - (3*n + 4)*f(n + 1) + (2*n + 2)*f(n)",  # the sum of 2^j/j
        "(2*n + 5)*f(n + 2) - 2*f(n + 1) - (2*n + 3)*f(n)",  # the sum of (-1)^j/(2j + 1)
        "(n - 7)^9*f(n - 3) - 3*(n - 6)^9*f(n - 2)",
    ],
)
def test_other_letters_and_poles(equation, monkeypatch):
    monkeypatch.setattr("hypsage.difference.solve_equation.is_large", lambda _: True)
    monkeypatch.setattr("hypsage.difference.solve_equation.dalembertian_solutions", None)
    problem = PLDE(equation)
    basis = problem.solve().basis()
    assert len(basis) == len(problem.shift_set()) - 1
    for y in basis:
        assert problem._equation.left(y).subs({n: 20}).is_trivial_zero() and not y.subs({n: 20}).is_trivial_zero()


def test_other_solutions_are_left_to_the_general_method(monkeypatch):
    monkeypatch.setattr(large_recurrences, "_LARGE", 0)
    problem = PLDE("f(n + 3) - (n + 5)*f(n + 2) + (2*n + 5)*f(n + 1) - (n + 1)*f(n)")
    assert len(problem.solve().basis()) == 3
    assert problem.solve(initial_values={0: 1, 1: 1, 2: 2}).particular().subs({n: 6}) == 720
    with pytest.raises(NoSolution):
        problem.solve(initial_values={0: 1, 1: 1, 2: 1, 3: 2})


def test_what_solves_the_equation_only_modulo_the_primes_is_rejected():
    primes = sum_solutions._primes()
    product = next(primes) * next(primes) * next(primes)
    x = fmpz_poly([0, 1])
    operator = [-((x + 1) ** 2), (x + 1) ** 2 + product]
    assert [y.base for y in sum_solutions._search(operator)] == [fmpq(1)]
    assert solutions_in_sums(operator) == []


def by_recurrence(operator, right, values, last):
    """Run a recurrence, whose coefficients are listed by rising shift, up to an index."""
    values = dict(values)
    for k in range(min(values), last - len(operator) + 2):
        earlier = sum(a.subs({n: k}) * values[k + s] for s, a in enumerate(operator[:-1]))
        values[k + len(operator) - 1] = ((right.subs({n: k}) - earlier) / operator[-1].subs({n: k})).expand()
    return values[last]


@pytest.mark.parametrize(
    "right",
    [
        "zeta(3)*CF*S(1, n)/(n + 1) + (-1)^n*S((-2, 1), n + 2)/(n + 2)^2 + n^3/CA",
        "S(1, n)^2*S(-2, n - 1)/n + pi^2*2^n/(n + 1)^7",
        "sum(2^j*S(1, j)/j^2, j, 1, n + 1)/(n + 1) + sum((-1)^j/(2*j + 1), j, 0, n)/(2*n + 3)",
    ],
)
def test_right_sides_with_constants(right, monkeypatch):
    monkeypatch.setattr("hypsage.difference.solve_equation.is_large", lambda _: True)
    monkeypatch.setattr("hypsage.difference.solve_equation.dalembertian_solutions", None)
    operator, right = [-n - 1, SR(-1), n + 2], parse(right.replace("S(", "harmonic_sum("))
    values = {1: parse("CF*zeta(3)"), 2: parse("CA^2 - 7/3")}
    problem = PLDE(f"(n + 2)*f(n + 2) - f(n + 1) - (n + 1)*f(n) == {right}")
    found = problem.solve(initial_values=values).particular()
    for k in (1, 2, 9):
        expected = values[k] if k in values else by_recurrence(operator, right, values, k)
        assert (found.subs({n: k}) - expected).expand().is_trivial_zero()


@pytest.mark.parametrize("right", ["factorial(n)*n", "1/(n^2 + 1)", "harmonic_sum(1, 2*n)", "kronecker_delta(n, 2)"])
def test_other_right_sides_are_left_to_the_general_method(right, monkeypatch):
    monkeypatch.setattr("hypsage.difference.solve_equation.is_large", lambda _: True)
    found = PLDE(f"f(n + 1) - f(n) == {right}").solve(initial_values={0: 3}).particular()
    assert found.subs({n: 6}) == by_recurrence([SR(-1), SR(1)], parse(right), {0: 3}, 6)


def test_a_particular_solution_that_holds_only_modulo_the_primes_is_rejected():
    primes = sum_solutions._primes()
    product = next(primes) * next(primes) * next(primes)
    right = sum_solutions.RightSide(fmpq(1), {(): fmpq_poly([1 + product])})
    assert sum_solutions.particular_in_sums([fmpz_poly([1]), fmpz_poly([1])], [], right) is None


def test_a_file_may_pass_the_limit_on_the_degree(tmp_path):
    (path := tmp_path / "recurrence.txt").write_text("n^1200*f(n + 1) - f(n)")
    assert PLDE(path).shift_set() == [(0,), (1,)] and limits.degree == 1000
    path.write_text("n^6000*f(n + 1) - f(n)")
    with pytest.raises(LimitExceeded):
        PLDE(path)
    assert limits.degree == 1000
