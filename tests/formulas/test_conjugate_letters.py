"""Cube roots in real functions, against the complex polylogarithms and mpmath."""

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import SR, I, sqrt

from hypsage import epsilon_expansion, mpl, parse
from hypsage.formulas.conjugate_letters import ConjugateLetters

pytestmark = pytest.mark.slow

x = SR.var("x")
ROOT, OMEGA = x ** (SR(1) / 3), (I * sqrt(3) - 1) / 2
#: A real variable, a complex letter and a real one, as they come from the roots of x, x/(1 - x) and 1 - x.
ALPHABETS = [
    (ROOT, OMEGA, 1),
    (ROOT / (1 - x) ** (SR(1) / 3), -OMEGA, -1),
    (1 - (1 - x) ** (SR(1) / 3), 1 - OMEGA, 1),
    (x ** (SR(1) / 4), I, -1),
]


@settings(max_examples=25)
@given(st.sampled_from(ALPHABETS), st.sampled_from([(), (0,), (1,), (2,), (3,)]), st.integers(1, 3))
def test_words_keep_their_values_in_the_cut_plane(alphabet, outer, inner):
    u, c, k = alphabet
    word = mpl([(0, k, c, c.conjugate())[i] for i in (*outer, inner)], u)
    written = ConjugateLetters(frozenset("x")).value(word)
    assert written is not word
    for point in (SR(19) / 20, SR(-3), 1 + 2 * I):
        assert complex(written.subs(x=point).n()) == pytest.approx(complex(word.subs(x=point).n()), abs=1e-10)


@pytest.mark.parametrize(
    ("a", "b", "c", "z"),
    [
        ("1", "1/3 + eps", "4/3", "-x"),
        ("1", "1 + eps", "4/3", "x"),
        ("1", "1/3 + eps", "4/3", "1/2"),
    ],
)
def test_thirds_look_real(a, b, c, z):
    series = epsilon_expansion(f"hypergeometric([{a}, {b}], [{c}], {z})", "eps", 1)
    assert "I" not in str(series[0]) and "clausen" in str(series[1])

    def function(eps, point):
        *parameters, argument = (float(parse(text).subs(eps=0, x=point)) for text in (a, b, c, z))
        return mpmath.hyp2f1(parameters[0], parameters[1] + eps, parameters[2], argument)

    for point in (SR(19) / 20, SR(-1) / 2):
        expected = mpmath.taylor(lambda eps, point=point: function(eps, point), 0, 1)
        assert [complex(series[k].subs(x=point).n()) for k in (0, 1)] == pytest.approx(list(map(complex, expected)))
