"""The geometric bound on strands with large parameters, and multiple series that need it."""

import pytest
from flint import arb
from sage.all import QQ, SR, ComplexBallField

from hypsage import catalogue, parse
from hypsage.algebra.balls import norm, working
from hypsage.formulas import Constants
from hypsage.numerics.direct_summation import Summation
from hypsage.numerics.factored_summand import Summand
from hypsage.numerics.summand_bounds import Table
from hypsage.numerics.tail_bound import Tail
from hypsage.terms.formula_to_term import read_term

BALLS = ComplexBallField(200)


def summation_of(text):
    summand = Summand(read_term(parse(text), [SR.symbol("n")]), SR.symbol("eps"))
    return Summation(summand, Constants(0, []), {})


@pytest.mark.parametrize(
    "text",
    [
        "pochhammer(600 + eps, n)/pochhammer(901/3, n)",
        "pochhammer(1/2, n)/pochhammer(1000, n)*pochhammer(900 + 4000*eps, n)",
        "pochhammer(601/2, n)/pochhammer(901/3 + 1500*eps, n)",
        "pochhammer(601/2, n)*n!/pochhammer(901/3, n)",
        "pochhammer(1/2, n)/pochhammer(1000, n)",
        "pochhammer(300 + 8000*eps, n)/pochhammer(901/3, n)",
        "(n + 1/2)^40/(n + 1001/3)",
        "pochhammer(1/3, n)/pochhammer(-301/2, n)/(n + 300)",
    ],
)
def test_the_geometric_bound_holds_past_the_inspected_values(text):
    with working(64, 3):
        [table] = summation_of(text).tables
        size, alpha, rate, _ = table.geometric_growth()
        for n, value in list(enumerate(table.values(1, 900)))[1::13]:
            stirling = table.strand.weight * n * (arb(n).log() - 1)
            assert norm(value).log() < size + alpha * arb(n + 1).log() + rate * n + stirling + 1e-9


def test_a_large_negative_lower_parameter_has_no_geometric_bound():
    with working(64, 1):
        assert summation_of("pochhammer(300, n)/pochhammer(-601/2, n)").tables[0].geometric_growth() is None


@pytest.mark.parametrize("x", [0.25, 0.4, 0.75])
def test_the_tail_with_the_geometric_bound_or_the_sharp_one(x):
    """The first has ``rho = 500/201``, so it serves at the first point, barely holds at the second, and then fails."""
    with working(900, 1):
        summation = summation_of("pochhammer(300, n)/n!")
        top, error, _ = Tail(summation).truncation([arb(x)], 0)
        assert top < 10_000 and abs(summation.total([arb(x)], top)[0] - (1 - arb(x)) ** -300) < error < 1


def test_appell_functions_with_huge_parameters(monkeypatch):
    """``F1(a; b, b'; c; x, x)`` is a ``2F1``, and ``F2(a; b, b'; c, b'; x, y)`` is one times a power."""
    values = Table.values
    monkeypatch.setattr(Table, "values", lambda *a: values(*a) if a[2] < 2000 else pytest.fail("too many terms"))
    found = catalogue.F1(200000, 1, "1/2", 100001).evaluate({"x": "1/5", "y": "1/5"}, 15)
    assert found.overlaps(catalogue.pFq([200000, "3/2"], [100001]).evaluate({"x": "1/5"}, 15))
    found = catalogue.F2("1/2", 100000, "1/3", 200001, "1/3").evaluate({"x": "1/4", "y": "1/4"}, 15)
    gauss = catalogue.pFq(["1/2", 100000], [200001]).evaluate({"x": "1/3"}, 15)
    assert BALLS(found).overlaps(BALLS(gauss) / BALLS(QQ("3/4")).sqrt())
