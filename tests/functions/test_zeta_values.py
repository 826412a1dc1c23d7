"""Multiple zeta values, against PARI and against known dimensions."""

from functools import partial
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sage.functions.transcendental import zeta
from sage.libs.pari import pari
from sage.rings.complex_mpfr import ComplexField
from sage.rings.rational_field import QQ
from sage.rings.real_mpfr import RealField
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from hypsage import Divergent, InputError, parse
from hypsage.functions.cyclotomic_constants import _constant, hurwitz, reduced_constants
from hypsage.functions.zeta_relations import level
from hypsage.functions.zeta_values import harmonic_limit, multiple_zeta, word_value, written

REALS = RealField(100)
INDICES = st.lists(st.sampled_from([-3, -2, -1, 1, 2, 3]), min_size=1, max_size=4).filter(
    lambda u: u[0] != 1 and sum(map(abs, u)) != 7
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "dimensions"),
    [
        (1, [0, 1, 1, 1, 2, 2, 3, 4, 5]),
        (2, [1, 2, 3, 5, 8, 13]),
        (3, [2, 4, 8, 16]),
        (4, [2, 4, 8, 16]),
        (6, [3, 8, 21]),
    ],
)
def test_the_relations_reach_the_known_dimensions(order, dimensions):
    words = (product(range(-1, order), repeat=weight) for weight in range(1, len(dimensions) + 1))
    assert [len({m for word in table for m in level(order).integral(word)}) for table in words] == dimensions


@pytest.mark.slow
@given(INDICES)
def test_values_agree_with_pari(indices):
    signs = [1 if c > 0 else -1 for c in indices]
    expected = pari(f"localbitprec(128); real(polylogmult({[abs(c) for c in indices]}, {signs}))")
    assert abs(multiple_zeta(indices).n(128) - REALS(expected)) < 1e-25


@pytest.mark.slow
@given(st.integers(3, 6), st.lists(st.tuples(st.integers(1, 2), st.integers(0, 5)), min_size=1, max_size=3))
def test_values_at_roots_of_unity_agree_with_pari(order, pairs):
    indices = tuple((s, e % order) for s, e in pairs)
    assume(indices[0] != (1, 0) and sum(s for s, _ in indices) <= (4 if order < 5 else 3))
    roots = ", ".join(f"exp(2*Pi*I*{e}/{order})" for _, e in indices)
    expected = pari(f"localbitprec(128); polylogmult({[s for s, _ in indices]}, [{roots}])")
    value = written(level(order).zeta(indices), partial(_constant, order))
    assert abs(value.n(100) - ComplexField(100)(expected)) < 1e-25


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("dilog((1+I)/2)", "5*pi^2/96-log(2)^2/8+I*(catalan-pi*log(2)/8)"),
        ("dilog((sqrt(5)-1)/2)", "pi^2/10-log((1+sqrt(5))/2)^2"),
        (
            "hpl([3],(3-sqrt(5))/2)",
            "4*zeta(3)/5+2*log((1+sqrt(5))/2)^3/3-2*pi^2*log((1+sqrt(5))/2)/15",
        ),
        ("hpl([1,0],I)+hpl([1,0],-I)", "pi^2/24-pi^2/4"),
        ("mpl([0,2,1],1)", "13*zeta(3)/8-pi^2*log(2)/4"),
        ("dilog(1/3)+dilog(sqrt(2)-1)+dilog(exp(-1))", None),
    ],
)
def test_special_values_of_polylogarithms(text, value):
    result = reduced_constants(parse(text))
    assert abs(result.n(100) - parse(text).n(100)) < 1e-25
    assert (result - parse(value or text)).expand().is_trivial_zero()


@given(st.integers(1, 5), st.integers(1, 12), st.integers(1, 12))
def test_polygamma_values_agree_with_pari(order, a, b):
    x = QQ((min(a, b), max(a, b)))
    expected = pari(f"localbitprec(128); {f'zetahurwitz({order}, {x})' if order > 1 else f'-psi({x})'}")
    assert abs(hurwitz(order, SR(x)).n(128) - REALS(expected)) < 1e-22


def test_regularisation():
    t = SR.var("t")
    assert (harmonic_limit((1, 1), t) - (t**2 + zeta(2)) / 2).is_trivial_zero()
    assert (word_value((1, 0)) - pi**2 / 6).is_trivial_zero()


def test_bad_indices():
    with pytest.raises(Divergent):
        multiple_zeta((1, 2))
    with pytest.raises(InputError):
        multiple_zeta((2, 0))
