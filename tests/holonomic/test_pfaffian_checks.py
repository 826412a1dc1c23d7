"""The checks behind rank, Pfaffian form and singular locus: what they mend, and that each of them can fail."""

from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sage.all import SR, ZZ

from hypsage import HypergeometricSystem, LimitExceeded, NoSolution, catalogue, parse
from hypsage.holonomic import system_of_operators
from hypsage.holonomic.derivative_system import DerivativeSystem
from hypsage.holonomic.macaulay_reduction import Macaulay
from hypsage.holonomic.system_of_operators import groebner_rank

x, y = SR.var("x y")


def singulars_rank(texts):
    system = system_of_operators._OperatorSystem([parse(text, (x, y)) for text in texts], (x, y))
    return groebner_rank(system.coefficients, 2, system.operators)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        # f = g(x) + h(y), so h'''' + x h' = g'; then h' and g'' are equal constants, and g'(0) = 0.
        (["Dx*Dy", "Dy^4 + x*Dy - Dx"], 2),
        (["x*Dx^2 + Dy^2", "Dx^5 + Dy"], 2),
        (["x*Dx + x + 1", "Dx*Dy", "Dy^4 + y"], 0),
        (["Dy^2 + x + Dx", "Dy^4 - 1", "Dx^5 + Dx^2 + Dy"], 0),
        ([f"Dx - {2**61 - 1}*y", "Dy"], 0),
    ],
)
def test_a_relation_that_shows_late_or_not_modulo_one_prime(texts, expected):
    system = HypergeometricSystem(texts, "x, y")
    assert system.rank() == len(system.pfaffian().basis) == singulars_rank(texts) == expected


@pytest.mark.slow
@given(
    st.integers(3, 5), st.sampled_from(["Dy^2 - Dx", "Dx*Dy", "x*Dx^2 + Dy^2"]), st.sampled_from(["Dy", "x*Dy + Dx"])
)
def test_operators_of_unequal_orders(order, low, tail):
    texts = [low, f"Dx^{order} + {tail}"]
    assert HypergeometricSystem(texts, "x, y").rank() == singulars_rank(texts)


def test_two_samples_must_agree(monkeypatch):
    sample = Macaulay._sample
    points = iter([[0, 0]])
    monkeypatch.setattr(Macaulay, "_sample", lambda *a: (sample(*a)[0], next(points, sample(*a)[1])))
    with pytest.raises(NoSolution, match="two sample points"):
        HypergeometricSystem(["x*Dx^2 + Dx - 1", "Dy"], "x, y").rank()


def test_a_groebner_basis_must_agree(monkeypatch):
    search = Macaulay.stable_degree
    monkeypatch.setattr(Macaulay, "stable_degree", lambda self, most: search(self, most) if most == inf else None)
    monkeypatch.setattr(system_of_operators, "groebner_rank", lambda *_: ZZ(7))
    with pytest.raises(NoSolution, match="a Gröbner basis 7"):
        HypergeometricSystem(["Dx^2 - 1", "Dy"], "x, y").rank()


@pytest.mark.parametrize("method", ["pfaffian", "singular_locus"])
@pytest.mark.parametrize(
    ("place", "generator", "reason"),
    [((0, 0, 0), 0, "not the derivatives"), ((0, 1, 0), 1, "not integrable"), ((0, 1, 0), 0, "does not solve")],
)
def test_a_wrong_matrix_is_caught(monkeypatch, method, place, generator, reason):
    right = DerivativeSystem.from_reduction

    def wrong(*arguments, **options):
        found = right(*arguments, **options)
        found.matrices[place[0]][place[1]] = row = list(found.matrices[place[0]][place[1]])
        row[place[2]] += found.field.gens[generator]
        return found

    monkeypatch.setattr(DerivativeSystem, "from_reduction", wrong)
    with pytest.raises(NoSolution, match=reason):
        getattr(HypergeometricSystem(["x*Dx^2 + Dx - a", "Dy - 1"]), method)()


@pytest.mark.parametrize("text", ["(x - 1)*Dx - a", "(x - 1)*Dx + 2", "2*(x - 1)*Dx - 1", "x^2*Dx - 1", "x*Dx^2 - 1"])
def test_a_true_singularity_cannot_be_dropped(monkeypatch, text):
    monkeypatch.setattr(Macaulay, "has_no_characteristics", lambda *_: True)
    with pytest.raises(NoSolution, match="Wronskian"):
        HypergeometricSystem(text).singular_locus()


@pytest.mark.parametrize("a", ["a", "sqrt(2)"])
def test_a_pole_of_the_basis_is_dropped(a):
    system = catalogue.F4(a, "1/3", "1/5", "1/7").system()
    poles = system_of_operators._OperatorSystem(system.operators(), (x, y))
    assert len(poles.connection(poles.degree).denominators()) == 4
    assert len(system.singular_locus()) == 3


@pytest.mark.slow
def test_a_huge_rank_is_refused_before_the_large_matrices(monkeypatch):
    degrees, spanning = [], Macaulay.spanning
    monkeypatch.setattr(Macaulay, "spanning", lambda self, degree: degrees.append(degree) or spanning(self, degree))
    with pytest.raises(LimitExceeded):
        HypergeometricSystem(["Dx^80 - x", "Dy^80 - y"]).rank()
    assert max(degrees) < 100
