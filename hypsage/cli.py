r"""
The ``hypsage`` command: files in, results out

Each subcommand has a function ``_run_*``, which yields its results as they are found. :func:`main` prints them in the
chosen format, and turns an error into a message and an exit code.
"""

from __future__ import annotations

import argparse
import os
import sys
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sage.symbolic.expression import Expression

import hypsage
from hypsage._limits import reading_recurrence
from hypsage._types import SageBall, Symbol
from hypsage.algebra.expressions import subexpressions
from hypsage.barnes import MellinBarnes
from hypsage.coupled import CoupledSystem
from hypsage.errors import HypsageError, InputError, LimitExceeded, NoSolution
from hypsage.formats import (
    as_assignments,
    as_expression,
    as_formulas,
    as_point,
    as_symbol,
    as_symbols,
    is_unknown_function,
    read_statements,
    read_text,
)
from hypsage.formula_expansion import epsilon_expansion, numerical_expansion
from hypsage.interchange import FORMATS, export
from hypsage.plde import PLDE
from hypsage.product import ProductSolution
from hypsage.series import EpsilonSeries
from hypsage.sums import evaluate_sums
from hypsage.system import HypergeometricSystem
from hypsage.terms import is_series

__all__ = ["main"]

_NO_RESULT, _BAD_INPUT, _PAST_LIMIT, _INTERRUPTED = 1, 2, 3, 130

_EPILOG = """exit codes:
  0    the result is printed
  1    there is no such result, or none was found
  2    the input or the options are wrong
  3    a limit was passed; see --limit
  130  interrupted"""

_SERIES_FILE = (
    "FILE holds the operators or equations, one a line, in Sage's or Mathematica's spelling; # starts a comment. "
    "It may instead hold a function such as Hypergeometric2F1[...] or, with --indices, the coefficient of a series."
)


class CommandOutput(NamedTuple):
    """One result. A formula is exported; the rest is shown only in plain text."""

    title: str
    value: object
    is_formula: bool = True


Command = Callable[[Namespace], Iterator[CommandOutput]]


def _add_command(commands: Any, name: str, run: Command, summary: str, details: str, example: str) -> ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=textwrap.fill(f"{summary[0].upper()}{summary[1:]}. {details}", 78),
        epilog=f"example:\n  hypsage {name} {example}\n\n{_EPILOG}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="FILE", help="the input; - is standard input")
    formats = ("text", *FORMATS)
    parser.add_argument("--format", choices=formats, default="text", help="the form of the output (default: text)")
    parser.add_argument("--encoding", help="the encoding of FILE, if it is neither Unicode nor Latin-1")
    names = ", ".join(field.name for field in fields(hypsage.limits))
    parser.add_argument("--limit", action="append", default=[], metavar="NAME=N", help=f"change one of: {names}")
    return parser


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="hypsage",
        description="Series solutions, eps-expansions, difference equations and sums for Feynman integrals.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"hypsage {hypsage.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    expand = _add_command(
        commands,
        "expand",
        _run_expand,
        "expand a formula in eps, or the series that solves a system of PDEs",
        f"{_SERIES_FILE} It may also hold any formula in such functions, and a formula may stand in place of FILE.",
        "system.txt --order 2 --at x=1/10,y=1/3",
    )
    barnes = _add_command(
        commands,
        "barnes",
        _run_barnes,
        "expand a Mellin-Barnes integral in eps",
        "FILE holds the integrand, or one MBint, MBRep, MeijerG or FoxH.",
        "box.m --order 0 --at x=1/3",
    )
    barnes.add_argument("--variables", help="the variables of integration, such as z1,z2")
    barnes.add_argument(
        "--contour", metavar="LINES", help="straight lines, such as z=-1/2,eps=-1 (default: separating)"
    )
    classify = _add_command(
        commands, "classify", _run_classify, "name a series, and say where it converges", _SERIES_FILE, "system.txt"
    )
    plde = _add_command(
        commands,
        "plde",
        _run_plde,
        "solve a partial linear difference equation",
        "FILE holds one equation, such as f(n+1,k) = f(n,k+1).",
        "equation.txt --degree 2",
    )
    plde.add_argument("--degree", type=int, help="the total degree of the numerator (default: raised step by step)")
    plde.add_argument("--objects", help="sums or Pochhammer symbols for the numerator, separated by commas")
    plde.add_argument("--prefactor", help="a hypergeometric factor of the solutions")
    plde.add_argument("--denominator-factor", metavar="FACTOR", help="a factor to add to the denominator bound")
    plde.add_argument("--initial", metavar="VALUES", help="initial values, such as 'f(1,1)=2, f(1,2)=3'")
    plde.add_argument("--orders", type=int, nargs=2, metavar=("LOW", "HIGH"), help="solve order by order in eps")
    sums = _add_command(
        commands, "sum", _run_sums, "evaluate sums", "FILE holds one formula a line.", "sums.txt --strict"
    )
    sums.add_argument("--strict", action="store_true", help="fail rather than leave a sum unevaluated")
    epsform = _add_command(
        commands,
        "epsform",
        _run_epsform,
        "bring a coupled system to eps-form",
        "FILE, which may be a folder, holds the matrices or the equations of the master integrals.",
        "box.m --subs d=4-2*eps --format mathematica",
    )
    solve = _add_command(
        commands,
        "solve",
        _run_solve,
        "solve a coupled system from boundary data",
        "FILE, which may be a folder, holds the matrices or the equations of the master integrals.",
        "box.m --from x=0 --boundary data.m --order 2 --at x=2/5",
    )
    solve.add_argument("--from", dest="start", required=True, metavar="POINT", help="the boundary point, such as x=0")
    solve.add_argument("--boundary", required=True, metavar="DATA", help="a file with the behaviour of each component")
    for command in (expand, barnes, solve):
        command.add_argument("--order", type=int, required=True, metavar="K", help="the highest power of eps")
        command.add_argument("--at", metavar="POINT", help="give numbers at this point, such as x=1/10,y=1/3")
        command.add_argument(
            "--digits", type=int, default=30, metavar="D", help="proved digits of the numbers (default: 30)"
        )
    for command in (expand, barnes):
        command.add_argument(
            "--form",
            choices=("auto", "closed", "sums"),
            help="the form of the symbolic expansion (default: auto; with --at, only the numbers)",
        )
    for command in (solve, epsform):
        command.add_argument("--variables", help="the variable of each matrix, such as x,y (default: as FILE shows)")
        command.add_argument("--subs", metavar="RULES", help="substitutions to make first, such as d=4-2*eps")
    for command in (expand, classify, plde):
        command.add_argument("--variables", help="the variables in their order, such as x,y (default: as FILE shows)")
    for command in (expand, classify):
        command.add_argument("--indices", help="the indices of the series, such as m,n")
    for command in (expand, barnes, plde, solve, epsform):
        command.add_argument(
            "--regulator", default="eps", metavar="NAME", help="the symbol to expand in (default: eps)"
        )
    return parser


def _set_limits(settings: Iterable[str]) -> None:
    for setting in settings:
        name, _, value = setting.partition("=")
        if name not in {field.name for field in fields(hypsage.limits)} or not (value.isascii() and value.isdigit()):
            raise InputError(f"--limit takes the name of a limit and a number, such as degree=2000, not {setting!r}")
        setattr(hypsage.limits, name, int(value))


def _print(results: Iterable[CommandOutput], format: str) -> None:
    if format == "text":
        for result in results:
            print(f"{result.title}:\n{textwrap.indent(str(result.value), '  ')}", flush=True)
        return
    formulas = [result.value for result in results if result.is_formula]
    print(export(formulas[0] if len(formulas) == 1 else formulas, format).rstrip("\n"), flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    options = _parser().parse_args(arguments)
    try:
        _set_limits(options.limit)
        _print(options.run(options), options.format)
    except HypsageError as error:
        print(f"hypsage: {error}", file=sys.stderr)
        if isinstance(error, InputError):
            return _BAD_INPUT
        return _PAST_LIMIT if isinstance(error, LimitExceeded) else _NO_RESULT
    except KeyboardInterrupt:
        print("hypsage: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has gone; keep Python from failing again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _text(options: Namespace) -> str:
    return read_text(sys.stdin.buffer if options.file == "-" else options.file, options.encoding)


def _assignments(text: str, option: str) -> list[tuple[Expression, Expression]]:
    try:
        return as_assignments(text, numbers=option == "--at")
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _series(options: Namespace, text: str) -> ProductSolution:
    """Return the series that the file gives: by its equations, by its coefficient, or as a function."""
    first, *others = read_statements(
        text, None if options.variables is None else as_symbols(options.variables), equations=True
    )
    if isinstance(first, Expression) and not others and not any(map(is_unknown_function, subexpressions(first))):
        if is_series(first):
            return ProductSolution(first, variables=options.variables)
        if options.indices:
            return ProductSolution(first, options.indices, options.variables)
    return HypergeometricSystem(text, options.variables, options.indices).product_solution()


def _coupled(options: Namespace) -> CoupledSystem:
    """Return the coupled system that the file or folder gives, after the substitutions."""
    source = _text(options) if options.file == "-" or options.encoding else Path(options.file)
    system = CoupledSystem(source, options.variables)
    return system.subs(dict(_assignments(options.subs, "--subs"))) if options.subs else system


def _formula(options: Namespace, text: str) -> Expression | None:
    """Return the formula of a text that holds neither equations nor just one series in its own variables."""
    if options.variables or options.indices:
        return None
    first, *others = read_statements(text, None, equations=True)
    if others or not isinstance(first, Expression) or first.is_relational():
        return None
    unknowns = [part for part in subexpressions(first) if is_unknown_function(part)]
    if unknowns and all(operand.is_symbol() for part in unknowns for operand in part.operands()):
        return None
    if is_series(first):
        with suppress(HypsageError):
            ProductSolution(first)
            return None
    return as_expression(text) if unknowns else first


def _point(options: Namespace) -> dict[Symbol, Expression | SageBall] | None:
    return None if options.at is None else as_point(dict(_assignments(options.at, "--at")))


def _series_title(series: ProductSolution) -> str:
    powers = "*".join(f"{x}^{n}" for x, n in zip(series.variables(), series.indices(), strict=True))
    return f"Coefficient of {powers}"


def _in_orders(title: str, series: EpsilonSeries, options: Namespace) -> Iterator[CommandOutput]:
    if options.format != "text":
        yield CommandOutput(title, series)
        return
    eps = series.parent().regulator()
    lowest = min(series.coefficients(), default=series.prec() - 1)
    rows = (f"{eps}^{k}: {series[k]}" for k in range(lowest, series.prec()))
    yield CommandOutput(title, "\n".join(rows))


def _expansions(
    in_symbols: Callable[..., EpsilonSeries], in_balls: Callable[..., EpsilonSeries], options: Namespace
) -> Iterator[CommandOutput]:
    """Yield the expansion in symbols, in numbers, or both, as the options ask."""
    point = _point(options)
    if point is None or options.form:
        expansion = in_symbols(options.regulator, options.order, options.form or "auto")
        yield from _in_orders(f"Expansion in {expansion.form()}", expansion, options)
    if point is not None:
        title = "Values at " + ", ".join(f"{symbol} = {value}" for symbol, value in point.items())
        yield from _in_orders(title, in_balls(point, options.regulator, options.order, options.digits), options)


def _run_expand(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the series, and its expansion in symbols, in numbers, or both."""
    is_inline = not os.path.lexists(options.file) and any(sign in options.file for sign in "([^*+")
    text, eps, point = options.file if is_inline else _text(options), as_symbol(options.regulator), _point(options)
    formula = _formula(options, text)
    if formula is not None:
        yield from _expansions(partial(epsilon_expansion, formula), partial(numerical_expansion, formula), options)
        return
    series = _series(options, text)
    others = set(series.parameters()) - set(point or ())
    if eps not in set(series.parameters()) and others:
        names = ", ".join(sorted(map(str, others)))
        print(f"hypsage: note: the series holds {names} but no {eps}; see --regulator", file=sys.stderr)
    yield CommandOutput(_series_title(series), series, is_formula=False)
    yield from _expansions(series.epsilon_expansion, series.numerical_expansion, options)


def _run_barnes(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the expansion of the integral in symbols, in numbers, or both."""
    lines = None if options.contour is None else dict(_assignments(options.contour, "--contour"))
    integral = MellinBarnes(_text(options), options.variables, lines)
    yield from _expansions(integral.epsilon_expansion, integral.numerical_expansion, options)


def _run_classify(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the series, its name and its region of convergence."""
    series = _series(options, _text(options))
    yield CommandOutput(_series_title(series), series, is_formula=options.format not in ("latex", "json"))
    is_printable = options.format in ("text", "latex", "json")
    yield CommandOutput("Function", series.classify(), is_printable)
    yield CommandOutput("Convergence", series.convergence_region(), is_printable)


def _run_plde(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the solutions of a difference equation, or the expansion of the one with the given initial values."""
    with reading_recurrence():
        equations = as_formulas(_text(options), equations=True)
    if len(equations) != 1:
        raise InputError(f"expected one difference equation, but the file holds {len(equations)}")
    equation = PLDE(equations[0], options.variables)
    settings = {name: getattr(options, name) for name in ("degree", "prefactor", "denominator_factor")}
    settings["objects"] = as_formulas(options.objects) if options.objects else ()
    initial = None
    if options.initial:
        pairs = _assignments(options.initial, "--initial")
        if not all(is_unknown_function(place) for place, _ in pairs):
            raise InputError(f"--initial takes values such as f(1,2)=3, not {options.initial!r}")
        initial = [(tuple(place.operands()), value) for place, value in pairs]
    if options.orders:
        if initial is None:
            raise InputError("--orders needs --initial")
        expansion = equation.solve_expansion(options.regulator, tuple(options.orders), initial, **settings)
        yield from _in_orders("Expansion", expansion, options)
        return
    solutions = equation.solve(initial_values=initial, **settings)
    particular = solutions.particular()
    if not solutions.basis() and (particular is None or (initial is None and particular.is_trivial_zero())):
        raise NoSolution(str(solutions))
    if options.format in ("text", "latex", "json"):
        yield CommandOutput("Solutions", solutions)
    else:
        if not solutions.is_complete():
            print("hypsage: note: there may be solutions outside the space that was searched", file=sys.stderr)
        yield CommandOutput("Solutions", [[] if particular is None else [particular], list(solutions.basis())])


def _run_epsform(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the eps-form; in plain text, the nonzero entries of its matrices."""
    form = _coupled(options).epsilon_form(options.regulator)
    if options.format != "text":
        yield CommandOutput("Epsilon form", form)
        return
    if form.substitution:
        yield CommandOutput("Substitution", "\n".join(f"{x} = {image}" for x, image in form.substitution.items()))
    yield CommandOutput("Letters", ", ".join(map(str, form.letters)) or "none")
    matrices = {f"Matrix of d/d{x} for g": rows for x, rows in form.system.matrices().items()}
    for title, rows in ({"Transformation T, with f = T g": form.transformation} | matrices).items():
        entries = ((i, j, c) for i, row in enumerate(rows) for j, c in enumerate(row) if not c.is_trivial_zero())
        yield CommandOutput(title, "\n".join(f"[{i}, {j}]: {c}" for i, j, c in entries) or "0")


def _run_solve(options: Namespace) -> Iterator[CommandOutput]:
    """Yield the expansion of each component, in symbols or in numbers."""
    data, start = read_text(options.boundary, options.encoding), dict(_assignments(options.start, "--from"))
    solution = _coupled(options).solution(start, data)
    if (point := _point(options)) is None:
        found = solution.epsilon_expansion(options.regulator, options.order)
    else:
        found = solution.numerical_expansion(point, options.regulator, options.order, options.digits)
    if options.format != "text":
        yield CommandOutput("Components", list(found))
        return
    for i, series in enumerate(found):
        yield from _in_orders(f"Component {i}", series, options)


def _run_sums(options: Namespace) -> Iterator[CommandOutput]:
    """Yield each formula of the file with its sums evaluated."""
    for formula in as_formulas(_text(options)):
        yield CommandOutput(str(formula), evaluate_sums(formula, strict=options.strict))
