"""Formulas whose parts are singular at the point, against mpmath's values beside it."""

import mpmath
import pytest
from mpmath import mpf

from hypsage import NoClosedForm, epsilon_expansion, numerical_expansion

pytestmark = pytest.mark.slow

CASES = [
    ("(exp(eps*(x - 1)) - 1)/(x - 1)", 1, lambda x, eps: mpmath.expm1(eps * (x - 1)) / (x - 1)),
    ("(x - 1)*gamma(x - 3)*gamma(1 + eps)", 1, lambda x, eps: (x - 1) * mpmath.gamma(x - 3) * mpmath.gamma(1 + eps)),
    ("log(hypergeometric([1, eps], [2], x))/x", 0, lambda x, eps: mpmath.log(mpmath.hyp2f1(1, eps, 2, x)) / x),
    ("arcsin(sqrt(x*(1 + eps)))/sqrt(x)", 0, lambda x, eps: mpmath.asin((x * (1 + eps)) ** 0.5) / x**0.5),
    ("x*cot(x*(2 + eps))", 0, lambda x, eps: x * mpmath.cot(x * (2 + eps))),
    ("(2*x - 1)*tan(pi*x) + eps*x", 0.5, lambda x, eps: (2 * x - 1) * mpmath.tan(mpmath.pi * x) + eps * x),
    ("(csch(x) - 1/x)/x + eps", 0, lambda x, eps: (mpmath.csch(x) - 1 / x) / x + eps),
    ("psi(x - 2) + 1/x + eps", 0, lambda x, eps: mpmath.psi(0, x - 2) + 1 / x + eps),
    ("psi(1, x - 1) - 1/x^2 + eps", 0, lambda x, eps: mpmath.psi(1, x - 1) - 1 / x**2 + eps),
    ("dilog(x)*(x^2 - 1)/(x - 1) + eps", 1, lambda x, eps: mpmath.pi**2 / 3 + eps),
]


@pytest.mark.parametrize(("formula", "at", "function"), CASES, ids=[case[0] for case in CASES])
def test_a_removable_singularity(formula, at, function):
    numbers = numerical_expansion(formula, {"x": at}, "eps", 1, digits=15)
    exact = epsilon_expansion(formula, "eps", 1).subs(x=str(at))
    with mpmath.workdps(120):
        expected = mpmath.taylor(lambda eps: function(at + mpf(10) ** -20, eps), 0, 1)
    for k, value in enumerate(expected):
        assert abs(complex(numbers[k].mid()) - complex(value)) < 1e-13
        assert abs(complex(exact[k]) - complex(value)) < 1e-13


def test_a_refusal_names_the_function_without_a_local_expansion():
    with pytest.raises(NoClosedForm, match=r"dilog\(z\) is singular at z = 1"):
        numerical_expansion("(dilog(x) - pi^2/6)/(1 - x)", {"x": 1}, "eps", 0)


def test_a_summand_that_is_a_sum_of_terms():
    found = numerical_expansion("sum((2^n + 3^n)*pochhammer(eps, n)/n!*x^n, n, 0, oo)", {"x": "1/5"}, "eps", 1)
    assert abs(complex(found[1].mid()) + mpmath.log(mpf(3) / 5 * 2 / 5)) < 1e-14


def test_sines_of_high_degree_need_no_number_field():
    found = epsilon_expansion("sin(pi/127)/cos(pi/127 + eps) + cos(pi/131)", "eps", 0)[0]
    assert abs(complex(found) - mpmath.tan(mpmath.pi / 127) - mpmath.cos(mpmath.pi / 131)) < 1e-14
