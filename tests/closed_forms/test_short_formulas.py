"""The rewritings that shorten a long formula keep its value."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.all import QQ, SR, I, prod, sqrt

from hypsage.algebra.rational_functions import RationalField
from hypsage.closed_forms.nested_brackets import nested
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.square_roots import Prefactor
from hypsage.closed_forms.surds import Surd

x, y = SR.var("x y")
FACTORS = [SR.symbol("f" * (k + 1)) for k in range(5)]
products = st.lists(st.integers(0, 4), max_size=4).map(lambda numbers: tuple(sorted(numbers)))


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dictionaries(products, st.sampled_from([QQ(1), QQ(-1), QQ(2)]), max_size=25))
def test_nested_brackets_keep_the_polynomial(terms):
    plain = sum(c * prod(FACTORS[k] for k in numbers) for numbers, c in terms.items())
    assert (nested(terms, FACTORS) - plain).expand().is_trivial_zero()


def test_a_product_of_sums_is_found_again():
    terms = {(i, j): QQ(i + 1) * j for i in (0, 1) for j in (2, 3, 4)}
    text = str(nested(terms, list(SR.var("a b c d f"))))
    assert [text.count(name) for name in "abcdf"] == [1] * 5


@pytest.mark.parametrize("slope", [3, 2])
def test_a_power_of_a_sum_is_found_again(slope):
    """With the slope 2 the derivatives have the same terms, but are not proportional."""
    a, b, c = symbols = list(SR.var("a b c"))
    plain = ((a + 3 * b) ** 3 + (a + slope * b) * c).expand()
    ring = QQ["a, b, c"]
    terms = {sum(((k,) * n for k, n in enumerate(e)), ()): value for e, value in ring(plain).dict().items()}
    found = nested(terms, symbols)
    assert (found - plain).expand().is_trivial_zero()
    assert slope != 3 or str(found).count("b") == 2


def test_a_radicand_has_its_square_completed():
    K = RationalField([x, y])
    kaellen = (1 - x - y) ** 2 - 4 * x * y
    root = Surd.of(Prefactor.power(K(kaellen), K.one / 2)).written(Chart(K, 2))
    assert (root**2 - kaellen).expand().is_trivial_zero() and len(str(root)) < len(str(kaellen.expand()))


def test_a_surd_is_factored_on_every_branch():
    K = RationalField([x, y])
    a, b, c = (Surd.of(K(radicand)).root(2) for radicand in (x, y, x + y))
    written = ((a + b) * (a - c) * b**-1).written(Chart(K, 2))
    assert str(written).count("sqrt(x + y)") == 1
    difference = written - (sqrt(x) + sqrt(y)) * (sqrt(x) - sqrt(x + y)) / sqrt(y)
    assert all(abs(difference.subs(x=u, y=v).n()) < 1e-12 for u, v in [(2, 3), (-2, -3), (-1 + I, 5), (-1, 1)])


def test_the_root_of_a_number_joins_that_of_a_polynomial():
    K = RationalField([x])
    root = Surd.of(Prefactor.power(K(3), K.one / 3).times(Prefactor.power(K(1 + x / 3), K.one / 3)))
    assert root.written(Chart(K, 1)).is_trivially_equal((x + 3) ** QQ((1, 3)))
