"""The integrals of ``tests/data/barnes.json``, and two four-fold ones. Each call is the first of a new process."""

import mpmath

from benchmarks.harness import cases, in_cold_process, report, seconds
from hypsage import MellinBarnes

#: Lauricella's F_D in four variables, outside the region in which its series converges.
FOUR_FOLD = {
    "integrand": "*".join(f"x{k}^z{k}*gamma(-z{k})*gamma(1 + {k}*eps + z{k})" for k in range(1, 5))
    + "*gamma(1/2 + eps + z1 + z2 + z3 + z4)/gamma(2 - eps + z1 + z2 + z3 + z4)",
    "variables": "z1, z2, z3, z4",
    "contour": "separating",
    "point": "x1=1/3, x2=2, x3=5, x4=7/10",
    "order": 2,
}

#: The massless pentagon in 4 - 2 eps dimensions. Its second Symanzik polynomial is the sum of x_k a_k a_(k-2), x_5 = 1.
EXPONENTS = ["z1", "z2", "z3", "z4", "(-3 - eps - z1 - z2 - z3 - z4)"]
PENTAGON = "x1^z1*x2^z2*x3^z3*x4^z4/gamma(-1 - 2*eps)" + "".join(
    f"*gamma(-{z})*gamma(1 + {z} + {EXPONENTS[k - 3]})" for k, z in enumerate(EXPONENTS)
)
#: The powers of 1/10 that x_1, ..., x_4 are.
PENTAGON_POINT = (2, 4, 6, 8)


def numerical(name):
    case = FOUR_FOLD if name == "four-fold" else cases("barnes")[name]
    lines = None if case["contour"] == "separating" else case["contour"]
    B = MellinBarnes(case["integrand"], case["variables"], lines | {"eps": case["eps0"]} if "eps0" in case else lines)
    return seconds(B.numerical_expansion, case["point"], "eps", case["order"], 30)


def pentagon_from_boxes(x, eps):
    """Return the pentagon up to O(eps), as a combination of the five boxes with one leg off shell."""
    cayley = mpmath.zeros(5)
    for k in range(5):
        cayley[k, (k - 2) % 5] = cayley[(k - 2) % 5, k] = x[k]
    total = 0
    for k, weight in enumerate(mpmath.lu_solve(cayley, mpmath.ones(5, 1))):
        s, t, m = x[k - 2], x[k - 1], x[k - 4]
        finite = 2 * mpmath.polylog(2, 1 - m / s) + 2 * mpmath.polylog(2, 1 - m / t) + mpmath.log(s / t) ** 2
        total += weight * (2 * (s**-eps + t**-eps - m**-eps) / eps**2 - finite - mpmath.pi**2 / 3) / (s * t)
    return total * mpmath.gammaprod([1 + eps, 1 - eps, 1 - eps], [1 - 2 * eps])


def pentagon(digits=10):
    point, found = {f"x{k}": f"10^-{p}" for k, p in enumerate(PENTAGON_POINT, 1)}, []
    B = MellinBarnes(PENTAGON, "z1, z2, z3, z4")
    time = seconds(lambda: found.append(B.numerical_expansion(point, "eps", 0, digits)))
    with mpmath.workdps(40):
        x = [mpmath.mpf(10) ** -p for p in (*PENTAGON_POINT, 0)]
        expected = mpmath.taylor(lambda eps: eps**2 * pentagon_from_boxes(x, eps), 0, 2, singular=True)
    errors = [abs(complex(found[0][k].mid()) / complex(value) - 1) for k, value in enumerate(expected, -2)]
    assert max(errors) < 10.0 ** (2 - digits), (found, expected)
    return time


if __name__ == "__main__":
    for name in (*cases("barnes"), "four-fold"):
        report(name, in_cold_process("benchmarks.bench_barnes", "numerical", name))
    report("pentagon", in_cold_process("benchmarks.bench_barnes", "pentagon"))
