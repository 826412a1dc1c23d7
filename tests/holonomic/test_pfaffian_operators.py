"""Rank, Pfaffian form and singular locus of systems of operators."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import QQ, SR, TestSuite, exp, infinity, latex, sqrt, vector
from sage.features import FeatureNotPresentError
from support.cases import by_id

from hypsage import (
    DifferentialOperator,
    HypergeometricSystem,
    InputError,
    NoSolution,
    PfaffianSystem,
    ProductSolution,
    export,
    parse,
)
from hypsage.algebra.sage_fields import is_identically_zero
from hypsage.holonomic.system_of_operators import _OperatorSystem, groebner_rank, pfaffian, rank, singular_locus

x, y = SR.var("x y")


def operators(*texts):
    return [parse(text, (x, y)) for text in texts]


def singulars_rank(system_operators):
    system = _OperatorSystem(system_operators, (x, y))
    return groebner_rank(system.coefficients, 2, system.operators)


def same_polynomials(found, expected):
    def normal(polynomials):
        return {frozenset((str(p.expand()), str((-p).expand()))) for p in polynomials}

    return normal(found) == normal(map(parse, expected))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["Dx - Dy"], infinity),
        (["Dx*Dy", "Dx^2"], infinity),
        (["Dx - y", "Dy"], 0),
        (["Dx - y", "Dy - x"], 1),
        (["x*Dx^2 + Dx - a", "Dy^3 - y"], 6),
        (["Dx - sqrt(2)*y", "sqrt(2)*Dy - 2*x"], 1),
        (["Dx - sqrt(2)*y", "Dy - 2*x"], 0),
        (["Dx^2 - Dy", "Dx^3 - 1/(1 - a)*Dy"], 3),
        (["Dx^2 + y*Dy^2", "Dx^2"], 4),
        (by_id("paper_systems", "example-1")["operators"], 3),
        (by_id("paper_systems", "example-2")["operators"], 4),
    ],
)
def test_rank_agrees_with_groebner_bases(texts, expected):
    assert rank(operators(*texts), (x, y)) == singulars_rank(operators(*texts)) == expected


@pytest.mark.parametrize("name", ["example-1", "example-2", "appendix-B-H1"])
def test_rank_agrees_with_ore_algebra(name):
    pytest.importorskip("ore_algebra", reason="the optional package ore_algebra is not installed")
    given_operators = HypergeometricSystem(by_id("paper_systems", name)["operators"]).operators()
    symbols = {s for operator in given_operators for c in operator.terms().values() for s in c.variables()}
    values = {s: QQ((2 + 3 * i, 17 + 2 * i)) for i, s in enumerate(sorted(symbols - {x, y}, key=str))}
    system = HypergeometricSystem(
        [DifferentialOperator({k: c.subs(values) for k, c in op.terms().items()}) for op in given_operators]
    )
    try:
        ideal = system.ore_ideal()
    except FeatureNotPresentError as error:
        pytest.skip(str(error))
    assert system.rank() == ideal.vector_space_dimension()


TERMS = st.sampled_from(["Dx", "Dy", "x*Dx", "y*Dx", "Dx^2", "Dy^2", "Dx*Dy", "x*Dy^2", "1", "y"])


@pytest.mark.slow
@given(st.lists(st.lists(TERMS, min_size=1, max_size=2), min_size=2, max_size=2))
def test_random_ranks_agree_with_groebner_bases(sums):
    system = operators(*(" + ".join([lead, *terms]) for lead, terms in zip(("Dx^2", "Dx*Dy"), sums, strict=True)))
    assert rank(system, (x, y)) == singulars_rank(system)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "expected"), [("H1", 4), ("S1", 4), ("f1b", 8), ("f21a", 6), ("K1", 12)])
def test_ranks_of_the_papers_systems(name, expected):
    assert HypergeometricSystem(by_id("paper_systems", f"appendix-B-{name}")["operators"]).rank() == expected


@pytest.mark.parametrize("solution", [exp(x * y), exp(x * y) * sqrt(x + y)], ids=str)
def test_solutions_satisfy_the_pfaffian_form(solution):
    system = pfaffian(operators("Dx - Dy + x - y", "(2*(x + y)*(Dx - y) + 1)*(Dx - y)"), (x, y))
    assert len(system.basis) == 2
    entries = vector(operator(solution) for operator in system.basis)
    for variable, matrix in system.matrices.items():
        for left, right in zip(entries, matrix * entries, strict=True):
            assert (left.diff(variable) - right).subs(x=1, y=3).expand().is_trivial_zero()


def test_pfaffian_form_is_flat_and_pickles():
    system = pfaffian(operators(*by_id("paper_systems", "example-1")["operators"]), (x, y))
    a, b = system.matrices[x], system.matrices[y]
    assert all(map(is_identically_zero, (a.derivative(y) + a * b - b.derivative(x) - b * a).list()))
    assert pickle.loads(pickle.dumps(system)) == system != pfaffian(operators("Dx", "Dy"), (x, y))
    assert parse(export(system, "json")) == system
    assert b"_system" not in pickle.dumps(system)
    TestSuite(system).run(raise_on_failure=True)
    assert r"\partial_{y}" in latex(system)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("F1", ["x", "y", "x - 1", "y - 1", "x - y"]),
        ("F2", ["x", "y", "x - 1", "y - 1", "x + y - 1"]),
        ("F4", ["x", "y", "(1 - x - y)^2 - 4*x*y"]),
    ],
)
def test_singular_loci_of_appells_systems(name, expected):
    case = by_id("catalogue", f"catalogue-{name}")
    assert same_polynomials(ProductSolution(case["coefficient"], case["indices"]).system().singular_locus(), expected)


def test_singular_locus_over_a_number_field():
    assert same_polynomials(singular_locus([parse("(x^2 - 2)*Dx - x - sqrt(2)")], (x,)), ["x - sqrt(2)"])


@pytest.mark.parametrize("function", [pfaffian, singular_locus])
def test_infinite_rank_is_reported(function):
    with pytest.raises(NoSolution, match="infinite rank"):
        function(operators("Dx - Dy"), (x, y))


@pytest.mark.parametrize("arguments", [(x, 2, 3), ([x], [[0]], [[[1, 2]]]), ([x, y], [[0]], [[[1]]])], ids=str)
def test_a_malformed_pfaffian_system_is_refused(arguments):
    with pytest.raises(InputError):
        PfaffianSystem(*arguments)


def test_coefficients_must_be_rational():
    with pytest.raises(InputError, match="rational in the variables"):
        rank([parse("Dx - exp(x)")], (x,))
