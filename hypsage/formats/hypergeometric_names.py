r"""
The names of the hypergeometric functions in both spellings

A name of these tables is known only with the right number of arguments, and inside equations only if one is a list,
since a user may have given it to an unknown function. :func:`require_known_functions` reports what is left.

EXAMPLES::

    sage: from hypsage import export, parse
    sage: f = parse("LauricellaFD[a, {1, 2}, c, {x, y}] + LegendreP[n, m, x]")
    sage: sorted(map(str, f.operands())), export("kummer_u(a, b, x)", "mathematica")
    (['gen_legendre_P(n, m, x)', 'lauricella_fd(a, (1, 2), c, (x, y))'], 'HypergeometricU[a, b, x]')
"""

from __future__ import annotations

from collections.abc import Callable
from difflib import get_close_matches

from sage.functions.transcendental import stieltjes, zetaderiv
from sage.symbolic.function import SymbolicFunction
from sage.symbolic.operators import FDerivativeOperator
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import add_all, subexpressions
from hypsage.errors import InputError
from hypsage.formats.vocabulary import SAGE_FUNCTIONS, beta
from hypsage.formats.wolfram_functions import MATHEMATICA_FUNCTIONS, left_terms
from hypsage.functions import NAMED_FUNCTIONS, fox_h, incomplete_beta, incomplete_gamma, meijer_g

#: Mathematica's name for each named function, and for each of Sage's that ours stand for.
NAMES_IN_MATHEMATICA = {
    "hypergeometric_regularized": "HypergeometricPFQRegularized",
    "kummer_m": "Hypergeometric1F1",
    "hypergeometric_M": "Hypergeometric1F1",
    "kummer_u": "HypergeometricU",
    "hypergeometric_U": "HypergeometricU",
    "incomplete_gamma": "Gamma",
    "incomplete_beta": "Beta",
    "exp_integral_e": "ExpIntegralE",
    "Ei": "ExpIntegralEi",
    "elliptic_kc": "EllipticK",
    "elliptic_ec": "EllipticE",
    "gegenbauer": "GegenbauerC",
    "lerch_phi": "HurwitzLerchPhi",
    "meijer_g": "MeijerG",
    "fox_h": "FoxH",
    "stieltjes": "StieltjesGamma",
    "gen_legendre_P": "LegendreP",
    "gen_legendre_Q": "LegendreQ",
}
NAMES_IN_MATHEMATICA |= {
    name: name.title().replace("_", "").replace("LauricellaF" + name[-1], "LauricellaF" + name[-1].upper())
    for name in NAMED_FUNCTIONS
    if name not in NAMES_IN_MATHEMATICA and name not in SAGE_FUNCTIONS and name != "gamma_inc_lower"
}


def _lerch(z: Expression, s: Expression, a: Expression) -> Expression:
    """``LerchPhi`` sums ``z^k ((k + a)^2)^(-s/2)`` and skips ``k + a = 0``. That is Lerch's function if Re a > 0."""
    first = left_terms(s, a)
    powers = [SR.one(), *(z ** (k + 1) for k in range(len(first)))]
    rest = NAMED_FUNCTIONS["lerch_phi"](z, s, a + len(first))
    return add_all(power * term for power, term in zip(powers, [*first, rest], strict=True))


_SPELLINGS: dict[tuple[str, int], Callable[..., Expression]] = {
    (spelling, function.number_of_arguments()): function
    for name, function in NAMED_FUNCTIONS.items()
    for spelling in (name, NAMES_IN_MATHEMATICA.get(name, name))
    if spelling not in SAGE_FUNCTIONS and spelling not in MATHEMATICA_FUNCTIONS
}
_SPELLINGS |= {(name, 3): meijer_g.nested for name in ("meijer_g", "meijerg", "MeijerG")}
_SPELLINGS |= {(name, 3): fox_h.nested for name in ("fox_h", "foxh", "FoxH")}
_SPELLINGS |= {(f"Lauricella{kind}", 4): NAMED_FUNCTIONS[f"lauricella_f{kind.lower()}"] for kind in "ABCD"}
_SPELLINGS |= {
    ("hypergeometric_M", 3): NAMED_FUNCTIONS["kummer_m"],
    ("hypergeometric_U", 3): NAMED_FUNCTIONS["kummer_u"],
    ("gamma_inc", 2): incomplete_gamma,
    ("exp_integral_e1", 1): lambda z: NAMED_FUNCTIONS["exp_integral_e"](1, z),
    ("zetaderiv", 2): zetaderiv,
    ("stieltjes", 1): stieltjes,
    ("StieltjesGamma", 1): stieltjes,
    ("LerchPhi", 3): _lerch,
    ("Beta", 3): incomplete_beta,
    ("Beta", 4): lambda start, end, a, b: incomplete_beta(end, a, b) - incomplete_beta(start, a, b),
    ("BetaRegularized", 3): lambda z, a, b: incomplete_beta(z, a, b) / beta(a, b),
    ("GammaRegularized", 2): lambda a, z: incomplete_gamma(a, z) / SAGE_FUNCTIONS["gamma"](a),
    ("Gamma", 3): lambda a, start, end: (
        NAMED_FUNCTIONS["gamma_inc_lower"](a, end)
        if start.is_trivial_zero()
        else incomplete_gamma(a, start) - incomplete_gamma(a, end)
    ),
}


def named_function(name: str, count: int) -> Callable[..., Expression] | None:
    """Return the function that has this name in either spelling, and takes ``count`` arguments."""
    return _SPELLINGS.get((name, count))


def require_known_functions(expression: Expression) -> None:
    """Raise ``InputError`` if a formula calls a function that has no definition."""
    for part in subexpressions(expression):
        head = part.operator()
        if isinstance(head, (SymbolicFunction, FDerivativeOperator)):
            function = head.function() if isinstance(head, FDerivativeOperator) else head
            name, count = function.name(), len(part.operands())
            if not isinstance(function, SymbolicFunction):
                raise InputError(f"the derivative {part} is not known")
            if counts := [str(k) for spelling, k in _SPELLINGS if spelling == name and k != count]:
                raise InputError(f"{name} is known with {' or '.join(counts)} arguments, not with {count}")
            names = {*SAGE_FUNCTIONS, *MATHEMATICA_FUNCTIONS, *(spelling for spelling, _ in _SPELLINGS)} - {name}
            hint = "".join(f"; did you mean {near}?" for near in get_close_matches(name, sorted(names), 1, 0.8))
            raise InputError(f"{name} is not a known function{hint}")
