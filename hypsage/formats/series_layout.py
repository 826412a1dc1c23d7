r"""
Laurent series as a reader sees them, in text and in LaTeX

The coefficients are written as Sage writes them, but for three things. A sum starts with a positive term if it has one,
and a product gives its minus sign to a difference among its factors. Text has ``exp(x)``, since ``e`` would be read
back as a symbol. And a long series is broken over lines: text after a plus or minus sign, so that it can be read back,
and LaTeX before one, in an ``aligned`` environment.

EXAMPLES::

    sage: from hypsage.formats import series_text
    sage: series_text({-1: log(1 - x), 0: 2/(1 - x)}, 2, var("eps"), as_latex=False)
    'log(1 - x)*eps^-1 + 2/(1 - x) + O(eps^2)'
"""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator, Mapping
from itertools import accumulate

from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from hypsage._types import ComplexBall, Expression, Integer, PlusInfinity, Symbol
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    as_integer,
    distinct,
    multiply_all,
    needs_brackets,
    subexpressions,
)
from hypsage.formats.printer import Printer, positive_first
from hypsage.formulas import gaussian_parts

#: The characters in a line of text, and the symbols in a line of LaTeX.
_TEXT_WIDTH, _LATEX_WIDTH = 100, 60
_INDENT, _TIMES = "    ", r"\times"


class _Writer:
    """Writes coefficients in one of the two languages."""

    def __init__(self, as_latex: bool) -> None:
        self.as_latex = as_latex
        self.times, self.brackets = (r"\,", r"\left(%s\right)") if as_latex else ("*", "(%s)")
        self._known: ExpressionMap[str] = ExpressionMap()

    def plain(self, value: Expression | ComplexBall) -> str:
        """Return what Sage writes."""
        if not self.as_latex and value.parent() is SR and "e" not in map(str, value.variables()):
            return _with_exp(str(value))
        if not self.as_latex or value.parent() is SR:
            return str(latex(value) if self.as_latex else value)
        ball = re.sub(r"e\+?(-?\d+)", r" \\cdot 10^{\1}", str(value))
        return ball.replace("+/-", r"\pm").replace("*I", r"\,i")

    def text(self, value: Expression | ComplexBall) -> str:
        """Return a formula in which no sum starts with a needless minus sign."""
        if value.parent() is SR and (parts := _number_with_minus(value)):
            return Printer.join(map(self.plain, parts))
        if value.parent() is not SR or value.operator() is None:
            return self.plain(value)
        if value not in self._known:
            is_sum = value.operator() is add_vararg
            terms = [text for _, text in positive_first(value, self.text)] if is_sum else [self._term(value)]
            self._known[value] = Printer.join(terms)
        return self._known[value]

    def _term(self, term: Expression) -> str:
        """Put the new text for each part that stands, between brackets or commas, in that of Sage."""
        written = self.plain(term)
        parts = [(self.plain(part), part) for part in distinct(_outermost_parts(term))]
        may_turn = written.startswith("-") and term.operator() is mul_vararg
        for old, part in sorted(parts, key=lambda pair: -len(pair[0])):
            new, place = self.text(part), rf"(?:(?<=[({{\[])|(?<=[,;] )){re.escape(old)}(?=[)}}\],;]|\\right)"
            if may_turn and _is_lone_difference(part, term) and len(re.findall(place, written)) == 1:
                written, new, may_turn = written[1:], self.text(-part), False
            if new != old:
                written = new.join(re.split(place, written))
        return written

    def parts(self, value: Expression | ComplexBall) -> list[str]:
        """Return the pieces between which a line of LaTeX may break. A bracket may open in one and close in another."""
        written = self.text(value)
        if not self.as_latex or value.parent() is not SR or _width(written) <= _LATEX_WIDTH:
            return [written]
        if value.operator() is add_vararg:
            return [part for term, _ in positive_first(value, self.text) for part in self.parts(term)]
        factors = sorted(value.operands(), key=lambda f: len(self.text(f))) if value.operator() is mul_vararg else []
        if not any(is_sum := [factor.operator() is add_vararg for factor in factors]):
            if len(factors) < 2 or _width(self.text(factors[-2])) < _LATEX_WIDTH // 3:
                return [written]
            return [*self.parts(multiply_all(factors[:-1])), f"{_TIMES} {self.text(factors[-1])}"]
        longest = factors.pop(max(i for i, found in enumerate(is_sum) if found))
        *first, scale = self.factor_parts(multiply_all(factors))
        return first + _bracketed(self.parts(longest), "-" if scale == "-1" else scale)

    def factor_parts(self, value: Expression | ComplexBall) -> list[str]:
        """Return the :meth:`parts` of a factor, with brackets if it is a sum."""
        parts = self.parts(value)
        if not (needs_brackets(value) if value.parent() is SR else not value.imag().is_zero()):
            return parts
        return _bracketed(parts) if len(parts) > 1 else [self.brackets % parts[0]]


def _with_exp(written: str) -> str:
    """Put ``exp`` for each power of ``e`` in Sage's text."""
    while found := re.search(r"\be\b(\^(\w*))?", written):
        end = found.end()
        if found[1] and written[end : end + 1] == "(":
            depths = accumulate((mark == "(") - (mark == ")") for mark in written[end:])
            end += 1 + next(i for i, depth in enumerate(depths) if not depth)
        power = written[found.start() + 2 : end] if found[1] else "1"
        written = f"{written[: found.start()]}exp{power if power[0] == '(' else f'({power})'}{written[end:]}"
    return written


def _number_with_minus(value: Expression) -> tuple[Expression, Expression] | None:
    """Return the two terms of a number such as `1 - i`, which Sage writes the other way round."""
    if value.is_numeric() and (parts := gaussian_parts(value)) and parts[0] > 0 > parts[1]:
        return SR(parts[0]), value - parts[0]
    return None


def _outermost_parts(expression: Expression) -> Iterator[Expression]:
    """Yield the sums and products inside an expression that stand in no other."""
    for operand in expression.operands() if expression.operator() is not None else ():
        is_part = operand.operator() in (add_vararg, mul_vararg) or _number_with_minus(operand)
        yield from [operand] if is_part else _outermost_parts(operand)


def _is_lone_difference(total: Expression, product: Expression) -> bool:
    """Tell whether a sum such as `x - 1` is a factor of odd power, and stands nowhere else in the product."""
    powers = (f.operands() if f.operator() is operator.pow else (f, 1) for f in product.operands())
    return (
        total.operator() is add_vararg
        and total.nops() == 2
        and str(total.operands()[1]).startswith("-")
        and any(Key(base) == Key(total) and (as_integer(power) or 0) % 2 for base, power in powers)
        and sum(Key(part) == Key(total) for part in subexpressions(product)) == 1
    )


def _bracketed(parts: list[str], before: str = "") -> list[str]:
    """Put brackets that may span lines around the pieces of a sum."""
    parts = [rf"{before}\Bigl({parts[0]}", *parts[1:]]
    return [*parts[:-1], rf"{parts[-1]}\Bigr)"]


def _width(written: str) -> int:
    """Return about the number of symbols that LaTeX sets side by side."""
    visible = re.sub(r"\\(left|right|Big[lr]|frac|operatorname|rm|,)|[{}^_ ]", "", written)
    return len(re.sub(r"\\[a-zA-Z]+", "xx", visible))


def _latex_lines(parts: list[str]) -> str:
    lines = [parts[0]]
    for part in parts[1:]:
        if _width(lines[-1]) + _width(part) > _LATEX_WIDTH:
            lines.append(r"\quad {}")
        lines[-1] = f"{lines[-1]} {part}" if part.startswith(_TIMES) else Printer.join([lines[-1], part])
    return lines[0] if len(lines) == 1 else "\\begin{aligned}[b]\n&" + " \\\\\n&".join(lines) + "\n\\end{aligned}"


def _text_lines(written: str) -> str:
    """Break each line after the sign that stands in the fewest brackets, among those in its last two thirds."""
    lines: list[str] = []
    signs: list[tuple[int, int]] = []
    start = depth = 0
    for mark in re.finditer(r"[(\[]|[)\]]| [+-] |$", written):
        room = _TEXT_WIDTH - len(_INDENT) * bool(lines)
        while signs and mark.end() - start > room:
            late = [(inside, -end) for inside, end in signs if 3 * (end - start) > room]
            cut = -min(late)[1] if late else signs[-1][1]
            lines.append(written[start : cut - 1])
            start, signs = cut, [(inside, end) for inside, end in signs if end > cut]
        if mark[0].startswith(" "):
            signs.append((depth, mark.end()))
        depth += (mark[0] in ("(", "[")) - (mark[0] in (")", "]"))
    return f"\n{_INDENT}".join([*lines, written[start:]])


def series_text(
    coefficients: Mapping[int, Expression | ComplexBall], prec: Integer | PlusInfinity, eps: Symbol, as_latex: bool
) -> str:
    """Write the series with these symbolic or ball ``coefficients``, and its `O` term."""
    writer = _Writer(as_latex)

    def power(k: int) -> str:
        return writer.plain(eps) + ("" if k == 1 else f"^{{{k}}}" if as_latex else f"^{k}")

    pieces = []
    for k, c in coefficients.items():
        *first, last = writer.factor_parts(c) if k else writer.parts(c)
        if k:
            last = (last[:-1] if last in ("1", "-1") else last + writer.times) + power(k)
        pieces += [*first, last]
    rest = [] if prec == infinity else ["O" + writer.brackets % (power(prec) if prec else "1")]
    known = [_latex_lines(pieces)] if as_latex and pieces else pieces
    written = Printer.join(known + rest or ["0"])
    return written if as_latex else _text_lines(written)
