r"""
Formulas in and out

:func:`parse` reads Sage's and Mathematica's spelling and hypsage's JSON.
:func:`export` writes for Mathematica, GiNaC, FORM and LaTeX, and as JSON.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from sage.misc.flatten import flatten
from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.structure.element import Matrix
from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression
from sage.symbolic.function_factory import function
from sage.symbolic.ring import SR

import hypsage
from hypsage._types import SymbolsLike
from hypsage.algebra.differential_operators import DifferentialOperator
from hypsage.algebra.expressions import add_all, fresh_symbol, summands
from hypsage.canonical import EpsilonForm
from hypsage.coupled import CoupledSystem, _restore_coupled
from hypsage.coupled_solution import _restore_solution
from hypsage.difference import PLDESolutions
from hypsage.errors import InputError
from hypsage.formats import (
    FormPrinter,
    GinacPrinter,
    MathematicaPrinter,
    Printer,
    as_expression,
    as_symbol,
    as_symbolic,
    as_symbols,
    big_o,
    is_sympy,
    read_json,
    read_statements,
    write_json,
)
from hypsage.functions import as_sums
from hypsage.holonomic import PfaffianSystem
from hypsage.named_series import ConvergenceRegion
from hypsage.plde import PLDE
from hypsage.product import _restore_term
from hypsage.series import EpsilonSeries, EpsilonSeriesRing, _restore_series
from hypsage.system import HypergeometricSystem, _restore_system

#: What a text may hold. JSON gives the same, or other objects of hypsage in plain Python data.
Parsed: TypeAlias = Expression | DifferentialOperator | EpsilonSeries | SageObject | Collection[object] | int | None

FORMATS = ("mathematica", "ginac", "form", "latex", "json")
_ANY_O = big_o(SR.wild(0), SR.wild(1))
_JSON_START = re.compile(r'[\s\ufeff]*\{\s*"')


def _constructors() -> dict[str, Callable[..., object]]:
    public = {name: getattr(hypsage, name) for name in hypsage.__all__}
    classes = {name: value for name, value in public.items() if isinstance(value, type)}
    return classes | {
        "CoupledSolution": _restore_solution,
        "CoupledSystem": _restore_coupled,
        "EpsilonSeries": _restore_series,
        "ProductSolution": _restore_term,
        "HypergeometricSystem": _restore_system,
    }


def parse(text: str, variables: SymbolsLike | None = None) -> Parsed:
    r"""
    Read a formula, an equation or a differential operator from ``text``.

    Sage's and Mathematica's spellings are told apart by their brackets. Every
    name is a symbol, ``e``, ``i``, ``lambda`` and ``N`` included, except for
    ``I``, ``pi``, ``oo``, ``euler_gamma`` and ``catalan`` (and Mathematica's
    ``Pi``, ``E``, ``Infinity``, ``EulerGamma`` and ``Catalan``). ``Dx`` is the
    derivative by ``x``, and ``theta_x`` is ``x*Dx``. A decimal is exact.

    INPUT:

    - ``text`` -- a string
    - ``variables`` -- (optional) the only symbols whose derivatives the text
      names; by default ``Dv`` is a derivative if ``v`` is one small letter,
      perhaps numbered, or stands elsewhere in the text

    OUTPUT: a symbolic expression or relation, a :class:`DifferentialOperator`,
    or an :class:`EpsilonSeries` if there is an `O` term; a list of these for a
    list or several lines; the stored object for the JSON of :func:`export`

    EXAMPLES::

        sage: from hypsage import parse
        sage: parse("pochhammer(lambda + 2*ε, n) / n!")
        pochhammer(2*eps + lambda, n)/factorial(n)
        sage: parse("Dx*x")
        x*Dx + 1
        sage: parse(r"x D[f[x], {x, 2}] == \[Epsilon] f[x]")
        x*diff(f(x), x, x) == eps*f(x)

    An error names its place::

        sage: parse("(1 + x")
        Traceback (most recent call last):
        ...
        hypsage.errors.InputError: line 1, column 1: this '(' is never closed
    """
    if isinstance(text, str) and _JSON_START.match(text):
        return read_json(text.lstrip("\ufeff"), _constructors())
    statements = read_statements(text, None if variables is None else as_symbols(variables), series=True)
    values = [_with_series(value) for value in statements]
    return values[0] if len(values) == 1 else values


def _with_series(value: Any) -> Any:
    """Turn a sum that ends in an O term into a series."""
    if isinstance(value, list):
        return [_with_series(item) for item in value]
    if not (isinstance(value, Expression) and value.has(_ANY_O)):
        return value
    tails = [part for part in summands(value) if part.operator() is big_o]
    known = add_all(part for part in summands(value) if part.operator() is not big_o)
    if len(tails) != 1 or known.has(_ANY_O):
        raise InputError("a series must have one O term, which is added to the rest")
    eps, prec = tails[0].operands()
    return EpsilonSeriesRing(eps)(known, order=int(prec) - 1)


def export(obj: object, format: str) -> str:
    r"""
    Return ``obj`` as text for another program.

    INPUT:

    - ``obj`` -- an expression, an object of hypsage, or a list of them
    - ``format`` -- ``"mathematica"``, ``"ginac"``, ``"form"``, ``"latex"`` or ``"json"``

    A symbol whose name is special in the target is renamed so that it stays a
    plain symbol. What the target cannot express raises :class:`InputError`.
    :func:`parse` reads the JSON and the Mathematica text back; from the latter
    a ball returns as its decimal midpoint. GiNaC and FORM get a series without
    its `O` term. On a cut, a polylogarithm of ``x`` means its value at
    ``x*(1 - i0)``; see :doc:`/formats` for how each format says so.

    EXAMPLES::

        sage: from hypsage import export, parse
        sage: F = parse("N/eps + hpl([0, 1], x) + O(eps)")
        sage: print(export(F, "mathematica"))
        hypsage`N/\[Epsilon] + HPL[{0, 1}, x] + O[\[Epsilon]]^1
        sage: print(export(F[0], "ginac"))
        H({0, 1}, x)
        sage: print(export(F[0], "form"))
        Symbols x;
        CFunctions H, R;
        Local F = H(R(0, 1), x);
        sage: parse(export(F, "json")) == F
        True
    """
    name = format.lower() if isinstance(format, str) else format
    if name not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")
    if isinstance(obj, str):
        obj = parse(obj)
    elif is_sympy(obj):
        obj = as_symbolic(obj)
    if name == "json":
        return write_json(obj, _constructors())
    if name == "latex":
        return str(latex(obj))
    tree = _symbolic_tree(obj)
    leaves = [SR(leaf) for leaf in flatten([tree])]
    if name == "form":
        return FormPrinter(list(map(as_sums, leaves))).program()
    return _written(tree, MathematicaPrinter(leaves) if name == "mathematica" else GinacPrinter(leaves))


def _symbolic_tree(obj: object) -> Any:
    """Return nested lists of symbolic expressions and series."""
    if isinstance(obj, HypergeometricSystem):
        return obj.equations()
    if isinstance(obj, PLDE):
        return obj.equation()
    if isinstance(obj, PLDESolutions):
        return [] if obj.particular() is None else obj.general()
    if isinstance(obj, EpsilonForm):
        return _symbolic_tree([obj.substitution, obj.transformation, obj.system, obj.letters])
    if isinstance(obj, CoupledSystem):
        return _symbolic_tree(list(obj.matrices().values()))
    if isinstance(obj, PfaffianSystem):
        return _symbolic_tree(list(obj.matrices.values()))
    if isinstance(obj, ConvergenceRegion):
        return _symbolic_tree(obj.conditions())
    if isinstance(obj, dict):
        return [as_symbol(key) == as_expression(value) for key, value in obj.items()]
    if isinstance(obj, DifferentialOperator):
        taken = [s for c in obj.terms().values() for s in c.variables()]
        return obj(function(str(fresh_symbol("f", [*taken, *obj.variables()])))(*obj.variables()))
    if isinstance(obj, (list, tuple, Matrix)):
        return [_symbolic_tree(item) for item in (map(list, obj.rows()) if isinstance(obj, Matrix) else obj)]
    try:
        return obj if isinstance(obj, EpsilonSeries) else as_symbolic(obj)
    except InputError:
        if isinstance(obj, (Expression, float)):
            raise
        raise InputError(f"a {type(obj).__name__} is not a formula; export its parts, or use JSON or LaTeX") from None


def _written(tree: Any, printer: Printer) -> str:
    if isinstance(tree, list):
        return "{" + ", ".join(_written(item, printer) for item in tree) + "}"
    if not isinstance(tree, EpsilonSeries):
        return printer.text(tree)
    eps = tree.parent().regulator()
    terms = [printer.text(SR(c) * eps**k) for k, c in tree.coefficients().items()]
    if isinstance(printer, MathematicaPrinter) and tree.prec() != infinity:
        terms.append(f"O[{printer.text(eps)}]^{tree.prec()}")
    return printer.join(terms or ["0"])
