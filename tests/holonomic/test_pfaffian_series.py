"""The system of a series, against its exact Taylor coefficients."""

from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import QQ, SR, prod
from support.cases import each, load

from hypsage import InputError, parse
from hypsage.algebra.rational_functions import Rat, to_fmpq
from hypsage.algebra.sage_fields import Coefficients, substitute
from hypsage.holonomic.system_of_term import NotHolonomic, euler_polynomial, graver_basis, series_system
from hypsage.terms.formula_to_term import read_term

VARIABLES = SR.var("x y z w")


def system_of(text, indices):
    term = read_term(parse(text.replace("P(", "pochhammer(")), [SR.symbol(n) for n in indices])
    return term, series_system(term, VARIABLES[: len(indices)])


def is_flat(system):
    """Tell, exactly, whether the derivations commute."""
    one = system.field.one
    return not any(
        any(system.combine([one, -one], [system.derive(first, k), system.derive(second, j)]))
        for j, k in combinations(range(len(system.matrices)), 2)
        for first, second in zip(system.matrices[j], system.matrices[k], strict=True)
    )


def assert_annihilates(term, system, degree):
    """Put the truncated series into each equation, at sample values of the parameters."""
    size, gens = len(term.indices), system.field.context.gens()
    symbolic = range(size, len(gens) - (system.modulus is not None))
    values = {i: to_fmpq(QQ((17 + 5 * i, 101 + 6 * i * i))) for i in symbolic}
    points = [n for n in product(range(degree + 1), repeat=size) if sum(n) <= degree]
    taylor = {n: system.convert(term.value(n)).subs(values) for n in points}

    def series(exponents):
        terms = (
            c * prod(k**e for k, e in zip(n, exponents, strict=True)) * prod(map(pow, gens, n))
            for n, c in taylor.items()
        )
        return sum(terms, system.field.zero)

    functions = [series(b) for b in system.basis]
    for j, matrix in enumerate(system.matrices):
        for f, symbolic_row in zip(functions, matrix, strict=True):
            row = [c.subs(values) for c in symbolic_row]
            common = gens[0] ** 0
            for c in row:
                common *= c.den / common.gcd(c.den)
            right = sum((c * Rat(common) * g for c, g in zip(row, functions, strict=True)), system.field.zero)
            residual = (f.derivative(j) * gens[j] * common - right).num
            if system.modulus is not None:
                residual %= system.modulus
            lowest = min(sum(e[:size]) for c in (Rat(common), *(c * common for c in row)) for e in c.num.monoms())
            assert all(sum(e[:size]) > degree + lowest for e in residual.monoms())


RANKS = {"F1": 3, "F2": 4, "F3": 4, "F4": 4, "G1": 3, "G2": 3, "G3": 3, "H1": 4, "H3": 3, "H6": 3, "FT": 5, "HC": 5}


@pytest.mark.slow
@each([case for case in load("catalogue") if case["name"] in RANKS])
def test_classical_series_have_their_known_ranks(case):
    term, system = system_of(case["coefficient"], case["indices"])
    assert system.rank == RANKS[case["name"]]
    assert is_flat(system)
    assert_annihilates(term, system, 4)


@pytest.mark.slow
@each([case for case in load("outside_values") + load("paper_values") if not case["id"].endswith(("-2", "-3", "-4"))])
def test_reference_series(case):
    assert_annihilates(*system_of(case["coefficient"], case["indices"]), 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "1",
        "P(-2,m+n)*P(a,m)/(P(-2,m+n)*m!*n!)",
        "P(-2,m-n)*P(a,n)*P(b,n)/(m!*n!)",
        "P(a,m)/((m-n)!*n!)",
        "1/((m-n)!*(n-m)!)",
        "(m-n)*P(a,m+n)/(m!*n!)",
        "(m^2+n^2+a)*P(a,m+n)*P(b,m)/(P(c,m+n)*m!*n!)",
        "(m*n-2)^2/(m+n+1)",
        "P(a,m+n)/((m+2*n+a)*m!*n!)",
        "product(j^2+a,j,1,m+n)/(P(b,m)*m!*n!^2)",
        "P(sqrt(2),m+n)*P(1+I,m)*P(sqrt(2)+1,n)/(P(I,m+n)*m!*n!)",
        "sqrt(3)^m*I^n*P(a,m+n)*P(sqrt(3),m)/(m!^2*n!)",
        "(m*n+sqrt(2))*P(sqrt(2),m+n)/(m!*n!)",
        "P(pi,2*m-n)*P(sqrt(a),n)/(m!*n!)",
        "(m+n)!*m!",
        "P(-2,m)/((m*n+1)*n!)",
        "(a/b)^m*P(a/b,3*m-2*n)/(m!*n!)",
    ],
)
def test_unusual_terms(text):
    term, system = system_of(text, "mn")
    assert system.basis[0] == (0, 0)
    assert is_flat(system)
    assert_annihilates(term, system, 7)


FORMS = st.sampled_from(["m", "n", "m+n", "m-n", "n-m", "2*m+n", "2*m-n"])
STARTS = st.sampled_from(["1", "2", "-1", "-2", "1/2", "a", "a+1", "-a"])


@pytest.mark.slow
@given(st.lists(st.tuples(STARTS, FORMS, st.sampled_from([1, -1])), min_size=1, max_size=3))
def test_random_terms(symbols):
    text = "*".join(f"P({a},{form})^({e})" for a, form, e in symbols) + "/(m!*n!)"
    try:
        term, system = system_of(text, "mn")
    except InputError as error:
        assert "pole" in str(error)
        return
    assert is_flat(system)
    assert_annihilates(term, system, 7)


def test_no_system_and_none_found_are_told_apart():
    with pytest.raises(NotHolonomic, match="satisfies no differential system"):
        system_of("1/(m^2+n^2+1)", "mn")
    with pytest.raises(NotHolonomic, match="was found"):
        system_of("1/((m^2+n^2+1)*(m-n)!)", "mn")


def test_zero_term_has_rank_zero():
    assert system_of("0", "mn")[1].rank == 0


def test_prefactor_splits_off():
    term, _ = system_of("(m*n+a)*(m+1)/(n+2)", "mn")
    numbers = Coefficients(term.domain, (), 3)
    top, bottom = term.rational.numerator(), term.rational.denominator()
    polynomial = euler_polynomial(numbers, top)
    value = sum(c * 2**i * 3**j for (i, j), c in polynomial.items())
    assert numbers.convert(term.value((2, 3)) * substitute(bottom, {term.gens[1]: 3})) == value


def test_graver_basis():
    assert set(graver_basis([(1, 1)], 2)) == {(1, 0), (0, 1), (1, -1)}
    assert set(graver_basis([(3, -2)], 2)) == {(1, 0), (0, 1), (1, 1), (1, 2), (2, 3)}
