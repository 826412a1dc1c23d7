r"""
Writing a real formula in real functions

In: a formula, and the symbols that count as small and positive. Out: a formula that equals it there, in which

- polylogarithms of `e^{\pm i\theta}` are Clausen and log-sine functions (:mod:`hypsage.functions.unit_circle`), and so
  are those of `i\tan(\theta/2)` if the formula is real;
- inverse functions of an imaginary argument are the real ones: `\arcsin(iu) = i \operatorname{arsinh} u`;
- conjugate logarithms are one real logarithm and an arctangent, dilogarithms of cube roots give Clausen functions
  (:mod:`.conjugate_letters`), and conjugate constants are a real and an imaginary part;
- roots and inverse functions of `\sin^2\phi` and `\sinh^2\phi` are resolved, for `0 < \phi < \pi/2`;
- constants are Clausen values, log-sine values and real logarithms (:mod:`.surd_logarithms`).

An argument `A + B` lies on the circle if `A` is rational, `B` an imaginary product of roots, and `A^2 - B^2 = 1`.
Then `\theta = 2\arcsin\sqrt{c}` with `c = (1 - A)/2`. The phase of `B` is exact (:mod:`.exact_phases`). Its roots of
negative quantities become `i` times real roots in the whole formula, so that `i` cancels when terms are collected.

A log-sine function of a symbolic `c` is written as half the sum or difference of its values at `e^{\pm i\theta}`, and
not as a real or imaginary part. So the result stays analytic, and still holds for negative and complex `c`.

EXAMPLES::

    sage: from hypsage.formulas.real_forms import real_form
    sage: y = (sqrt(1 - x) - sqrt(-x))^2
    sage: f = dilog(-y) + log(y)^2/4 + pi^2/12
    sage: real_form(f/sqrt(-x), frozenset("x")).expand()
    clausen(2, 2*arccos(sqrt(x)))/sqrt(x)
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, partial

from sage.functions.gamma import gamma
from sage.functions.hyperbolic import arcsinh, arctanh, cosh, sinh
from sage.functions.log import exp, function_log
from sage.functions.other import imag_part, real_part
from sage.functions.trig import arccos, arcsin, arctan, cos, sin
from sage.symbolic.constants import I, pi
from sage.symbolic.ring import SR

from hypsage._types import Expression
from hypsage.algebra.expressions import (
    ExpressionMap,
    Key,
    add_all,
    as_integer,
    as_rational,
    distinct,
    distinct_subexpressions,
    fold_rational,
    head_name,
    rational_leaves,
    replace,
    subexpressions,
    summands,
)
from hypsage.algebra.shuffle_algebra import Word
from hypsage.algebra.square_root_sums import ONE, SquareRootSum, as_surd, with_plain_surds
from hypsage.formulas.collected_terms import collected, is_rational, length
from hypsage.formulas.conjugate_letters import ConjugateLetters
from hypsage.formulas.exact_phases import as_power, phase, sign_near_origin, turned_root
from hypsage.formulas.side_of_axis import is_exact
from hypsage.formulas.surd_logarithms import Angle, in_real_logarithms, related_angle
from hypsage.formulas.zero_test import is_seen_nonzero
from hypsage.functions import (
    ARCS,
    REDUCED_THROUGH,
    UnitCircle,
    as_goncharov,
    hpl,
    in_clausen_values,
    reduced_constants,
    tuple_items,
    with_values,
)

#: For each inverse function `f`, the function `g` with `f(iu) = i g(u)`.
_TURNED = {"arcsin": arcsinh, "arcsinh": arcsin, "arctan": arctanh, "arctanh": arctan}
#: The highest weights that are rewritten on the circle. With each the work grows sevenfold, and functions gain less.
_OF_FUNCTIONS, _OF_CONSTANTS = 4, 6
#: The circular and the hyperbolic functions, by the sign of the square of the sine in their identity.
_WAVES = {1: (sin, cos), -1: (sinh, cosh)}
#: Stands for the square of the sine of a symbolic angle.
_SQUARE = SR.symbol("_sine_squared")

#: Gives `G` of a word at one argument.
Words = Callable[[Word], Expression]


def real_form(expression: Expression, small: frozenset[str]) -> Expression:
    """Return a formula in real functions, not yet collected; or the same object if there is nothing to rewrite."""
    if any(_stays_complex(leaf, small) for leaf in rational_leaves(expression)):
        return expression
    leaves = distinct(rational_leaves(expression))
    has_waves = any(expression.has(wave(SR.wild())) for pair in _WAVES.values() for wave in pair)
    if not (has_waves or any(_may_change(leaf, small) for leaf in leaves if leaf.operands())):
        return expression
    if not all(map(is_exact, leaves)):
        return expression
    if (found := _half_angle(expression, small) if has_waves else None) is None:
        powers = () if expression.variables() else distinct_subexpressions(expression)
        roots = ExpressionMap((p, value) for p in powers if (value := _in_surds(p)) is not p)
        rewriting = _RealFunctions(replace(expression, roots), small)
        result = rewriting.result()
    else:
        half, sign = found
        (sine, cosine), cosine_squared = _WAVES[sign], 1 - sign * _SQUARE
        waves = [(sine(half), _SQUARE.sqrt()), (cosine(half), cosine_squared.sqrt())]
        in_square = replace(expression, ExpressionMap([*waves, (cosine(2 * half), 2 * cosine_squared - 1)]))
        rewriting = _RealFunctions(in_square, small | {str(_SQUARE)}, half if sign > 0 else None)
        result = _in_angle(rewriting.result(), half, sign)
    if rewriting.angles:
        result = _reduced_parts(result)
    elif not expression.variables():
        result = _reduced_fractions(result)
    result = in_real_logarithms(_with_leaves(_with_reflection(result), _plain_constant), rewriting.angles)
    return expression if result.is_trivially_equal(expression) else result


def _may_change(leaf: Expression, small: frozenset[str]) -> bool:
    """Tell quickly whether a function or a root can give any step something to do."""
    return _may_be_complex(leaf, small) if leaf.variables() else head_name(leaf) != "zeta"


def _stays_complex(leaf: Expression, small: frozenset[str]) -> bool:
    """Tell whether this is a complex polylogarithm of symbols, from weight 3 on, that no circle can hold."""
    found = as_goncharov(leaf)
    return bool(found and len(found[1]) > 2 and leaf.variables() and not _readings(leaf) and _is_complex(leaf, small))


def _is_complex(function: Expression, small: frozenset[str]) -> bool:
    """Tell whether a logarithm or polylogarithm may have a letter or an argument that is not real."""
    *parts, argument = function.operands()
    if (z := as_surd(argument)) is None:
        parts.append(argument)
    return bool(z and z.imag) or any(_may_be_complex(part, small) for part in parts)


def _may_be_complex(formula: Expression, small: frozenset[str]) -> bool:
    """Tell whether a formula holds `i`, or a root of what is negative."""
    base, power = as_power(formula)
    if power.denominator() > 1 and is_rational(base):
        return sign_near_origin(base, small) < 0
    if formula.is_numeric():
        return as_rational(formula) is None
    return any(_may_be_complex(operand, small) for operand in formula.operands())


def _with_leaves(expression: Expression, image: Callable[[Expression], Expression]) -> Expression:
    """Return the formula with the images of its leaves; the same object if each leaf is its own image."""
    images = ExpressionMap((leaf, image(leaf)) for leaf in distinct(rational_leaves(expression)))
    if all(new.is_trivially_equal(leaf) for leaf, new in images.items()):
        return expression
    return fold_rational(expression, images.__getitem__)


def _radicand(part: Expression) -> Expression | None:
    base, power = as_power(part)
    return base if power.denominator() == 2 else None


def _is_algebraic(expression: Expression) -> bool:
    """Tell whether a formula is rational in numbers and roots of rational functions, but not over `\\QQ`."""
    powers = [as_power(leaf) for leaf in rational_leaves(expression) if not leaf.is_symbol()]
    others = [(base, power) for base, power in powers if power != 1 or as_rational(base) is None]
    return bool(others) and all(base.is_numeric() or (power != 1 and is_rational(base)) for base, power in others)


def _half_angle(expression: Expression, small: frozenset[str]) -> tuple[Expression, int] | None:
    r"""
    Return the small positive `\phi` if the roots hold sines and cosines of it alone, or cosines of `2\phi`.

    It comes with the key of those functions in ``_WAVES``.
    """
    radicands = (base for base in map(_radicand, distinct_subexpressions(expression)) if base is not None)
    parts = list(distinct_subexpressions(*radicands))
    found = {(Key(p.operands()[0]), sign) for p in parts for sign, pair in _WAVES.items() if p.operator() in pair}
    if len(found) != 1:
        return None
    ((key, sign),) = found
    angle, symbols = key.expression, key.expression.variables()
    if not all(map(angle.is_polynomial, symbols)) or sign_near_origin(angle, small) <= 0:
        return None
    if not angle.subs(dict.fromkeys(symbols, 0)).is_trivial_zero():
        return None
    is_squared = any(base.operator() in _WAVES[sign] and power == 2 for base, power in map(as_power, parts))
    return angle if is_squared else angle / 2, sign


def _in_angle(expression: Expression, half: Expression, sign: int) -> Expression:
    """Put the sine and the cosine back, also for the roots of their squares, and resolve their inverses."""
    (sine, cosine), cosine_squared = (wave(half) for wave in _WAVES[sign]), 1 - sign * _SQUARE
    inverses = [(arcsinh(_SQUARE.sqrt()), half)]
    if sign > 0:
        pairs = ((_SQUARE.sqrt(), half), (cosine_squared.sqrt(), pi / 2 - half))
        inverses = [pair for root, angle in pairs for pair in ((arcsin(root), angle), (arccos(root), pi / 2 - angle))]
    expression = replace(expression, ExpressionMap(inverses))
    for square, wave in ((_SQUARE, sine), (cosine_squared, cosine)):
        for part in [part for part in distinct_subexpressions(expression) if _radicand(part) is not None]:
            base, power = as_power(part)
            if is_rational(base) and (scale := as_rational(collected(base / square))) is not None:
                expression = expression.subs({part: SR(scale) ** power * wave ** (2 * power)})
    if sign < 0:
        expression = _with_leaves(expression, partial(_in_exponentials, half))
    expression = expression.subs({cosine_squared: cosine**2})
    return min((expression.subs({_SQUARE: square}) for square in (sine**2, sign * (1 - cosine**2))), key=length)


def _in_exponentials(half: Expression, leaf: Expression) -> Expression:
    r"""Write the argument of a logarithm or polylogarithm in `e^{-\phi}`, if that is shorter."""
    if not (leaf.operator() is function_log or as_goncharov(leaf)):
        return leaf
    *word, argument = leaf.operands()
    w = SR.symbol()
    new = argument.subs({sinh(half): (1 / w - w) / 2, cosh(half): (1 / w + w) / 2}).expand()
    base, power = as_power(new)
    if leaf.operator() is function_log and base.is_trivially_equal(w):
        return -power * half
    return min(leaf, leaf.operator()(*word, new.subs({w: exp(-half)})), key=length)


class _RealFunctions:
    r"""Rewrites the functions of one formula; ``half`` is its symbolic angle `\phi`, if it has one."""

    def __init__(self, expression: Expression, small: frozenset[str], half: Expression | None = None) -> None:
        self._expression, self._small, self._half = expression, small, half
        #: The constant angles that were met, and the negative radicands.
        self.angles: list[Angle] = []
        self._negative: list[Expression] = []
        self._circle, self._words_at = cache(self._new_circle), cache(self._find_words)

    def result(self) -> Expression:
        """Return the formula in real functions."""
        leaves = distinct(rational_leaves(self._expression))
        functions = [f for f in leaves if as_goncharov(f) and _is_complex(f, self._small)]
        is_light = all(len(found[1]) <= 2 for found in map(as_goncharov, functions) if found)
        # Imaginary parts cancel only if all complex polylogarithms are rewritten, but for conjugate pairs.
        # Most long formulas fail by one function that has other letters and no partner, which needs no ball.
        letters = ConjugateLetters(self._small)
        present, mirror = set(map(Key, functions)), cache(lambda key: _mirrored(key.expression))

        def is_alone(function: Expression) -> bool:
            return (mirrored := mirror(Key(function))) is None or Key(mirrored) not in present

        if any(not _readings(f) and is_alone(f) and not (is_light and letters.reads(f)) for f in functions):
            return self._expression
        rest = [f for f in functions if not self._reading(f)]
        # Two conjugate functions of surds are shortest as a real and an imaginary part.
        is_open = any(f.variables() or is_alone(f) for f in rest)
        in_lines = is_open and is_light and letters.reads_in_pairs(rest)
        others = ExpressionMap((f, mirror(Key(f))) for f in rest if not in_lines)
        if any(mirrored is None or mirrored not in others for mirrored in others.values()):
            return self._expression
        result = _with_leaves(self._expression, self._on_circle) if len(rest) < len(functions) else self._expression
        result = _with_leaves(result, lambda f: _in_parts(f, others[f]) if f in others else self._inverse(f))
        leaves = distinct(f for f in rational_leaves(result) if f.operator() is function_log)
        logarithms = [f for f in leaves if _is_complex(f, self._small)]
        if in_lines or letters.has_conjugate_logarithms(logarithms):
            wanted = set(map(Key, logarithms + rest * in_lines))
            result = _with_leaves(result, lambda f: letters.value(f) if Key(f) in wanted else _in_surds(f))
            self._negative += letters.negative
        if not self._negative:
            return result
        # For negative values the roots change their signs, which does no harm only if all of them do.
        result = _with_leaves(result, self._real_root)
        return result if all(self._real_root(part) is part for part in subexpressions(result)) else self._expression

    @cached_property
    def _is_real(self) -> bool:
        return not is_seen_nonzero(imag_part(self._expression, hold=True))

    def _on_circle(self, leaf: Expression) -> Expression:
        found = self._reading(leaf)
        return found[0] * found[1](found[2]) if found else leaf

    def _reading(self, leaf: Expression) -> tuple[int, Words, Word] | None:
        """Return a function as a sign times one of the words at a point of the circle or of an arc."""
        for sign, word, argument in _readings(leaf):
            if words := self._words_at(Key(argument), word[-1] == 0, -1 in word):
                return sign, words, word
        return None

    def _find_words(self, key: Key, ends_in_zero: bool, has_minus_one: bool) -> Words | None:
        """Return what gives the words at an argument, if that is on the circle or on one of the arcs."""
        z = key.expression
        w = as_surd(z)
        if not (w.imag if w is not None else z.variables() and _is_algebraic(z) and _may_be_complex(z, self._small)):
            return None
        if words := self._symbolic_point(z) if w is None else self._constant_point(w):
            return words
        for shape in range(0 if ends_in_zero else 1 if has_minus_one else len(ARCS)):
            if found := self._tangent(z / (shape - z) if shape else z):
                circle = self._circle(Key(found[0]), True)
                return partial(circle.value_from_zero, direction=found[1], shape=shape)
        return None

    def _symbolic_point(self, z: Expression) -> Words | None:
        terms = summands(z.expand())
        a, b = (add_all(term for term in terms if is_rational(term) == kind) for kind in (True, False))
        if a.is_trivial_zero() or not collected(a**2 - b**2 - 1).is_trivial_zero():
            return None
        square, sign = min(((collected((1 - s * a) / 2), s) for s in (1, -1)), key=lambda pair: length(pair[0]))
        if sign_near_origin(square, self._small) <= 0 or sign_near_origin(1 - square, self._small) < 0:
            return None
        direction = self._direction(sign * (b if len(summands(b)) == 1 else collected(b)), 1 - square)
        return partial(self._circle(Key(square), False).value, direction=direction, sign=sign) if direction else None

    def _constant_point(self, z: SquareRootSum) -> Words | None:
        sign = z.sign() or 1
        if z.norm() != ONE or not (square := (ONE - z.real * sign) / 2).is_quadratic:
            return None
        return partial(self._circle(Key(square.expression()), False).value, direction=sign * z.imag.sign(), sign=sign)

    def _tangent(self, u: Expression) -> tuple[Expression, int] | None:
        """Return `|u|` and the sign of `u/i`, if `u` is imaginary and the formula real."""
        if not u.variables():
            w = as_surd(u)
            if not w or w.real or not w.imag.is_quadratic or not self._is_real:
                return None
            return (w.imag * w.imag.sign()).expression(), w.imag.sign()
        u = u if phase(u, self._small) else u.normalize()
        if not (turns := phase(u, self._small)) or not turns[0] % 2 or not self._is_real:
            return None
        direction = self._direction(u)
        return _with_leaves(u, self._real_root) / (direction * I), direction

    def _direction(self, product: Expression, positive: Expression | None = None) -> int:
        """Return the sign of an imaginary product over `i`, and note its negative radicands; for all else 0."""
        turns, negative = phase(product, self._small, positive) or (0, [])
        self._negative += negative if turns % 2 else []
        return 2 - turns if turns % 2 else 0

    def _new_circle(self, key: Key, with_tangent: bool) -> UnitCircle:
        r"""Return the circle for a value of `\sin^2(\theta/2)`, or ``with_tangent`` of `\tan(\theta/2)`."""
        given = key.expression
        square, root = (given**2, given) if with_tangent else (given, given.sqrt())
        angle = 2 * (arctan(root) if with_tangent else arcsin(root))
        supplement = pi - angle if with_tangent else 2 * arccos(root)
        if (c := as_surd(square / (1 + square) if with_tangent else square)) is not None:
            half = Angle.of_sine(c, angle / 2)
            whole = Angle(half.cosine**2 * 2 - 1, 2 * half.size, angle)
            if known := related_angle(whole):
                angle, supplement = known.formula, pi - known.formula
            self.angles.append(whole._replace(formula=angle))
        elif self._half is not None and not with_tangent and square.is_trivially_equal(_SQUARE):
            return UnitCircle(square, 2 * self._half, pi - 2 * self._half, is_real=True)
        return UnitCircle(square, angle, supplement, not square.variables(), with_tangent)

    def _inverse(self, leaf: Expression) -> Expression:
        if (name := head_name(leaf)) not in _TURNED:
            return leaf
        (argument,) = leaf.operands()
        # These two have their cuts on the imaginary axis, where Sage's values do not follow the rule.
        if name in ("arctan", "arcsinh"):
            gap = (1 + argument**2).expand()
            if (sign_near_origin(gap, self._small) if (number := as_surd(gap)) is None else number.sign()) <= 0:
                return leaf
        if (number := as_surd(argument)) is not None and not number.real:
            return number.imag.sign() * I * _TURNED[name]((number.imag * number.imag.sign()).expression())
        if not (sign := self._direction(argument)):
            return leaf
        return sign * I * _TURNED[name](_with_leaves(argument, self._real_root) / (sign * I))

    def _real_root(self, leaf: Expression) -> Expression:
        if (turned := turned_root(leaf, self._small)) is not None:
            if any(as_rational(collected(as_power(leaf)[0] / radicand)) is not None for radicand in self._negative):
                return turned[0] * turned[1]
        return leaf


def _readings(leaf: Expression) -> list[tuple[int, Word, Expression]]:
    """Return the ways in which a function is a sign times a short word in 0, 1 and -1, at some argument."""
    if leaf.operator() is function_log and leaf.variables():
        return [(1, (0,), leaf.operands()[0]), (1, (1,), 1 - leaf.operands()[0])]
    if (found := as_goncharov(leaf)) is None or not all(as_integer(a) in (0, 1, -1) for a in found[1]):
        return []
    is_short = len(found[1]) <= (_OF_FUNCTIONS if leaf.variables() else _OF_CONSTANTS)
    return [(found[0], tuple(map(int, found[1])), found[2])] * is_short


def _mirrored(function: Expression) -> Expression | None:
    """Return a polylogarithm with `-i` for `i`; for a constant, only if that is its complex conjugate."""

    def mirrored(part: Expression) -> Expression | list[Expression]:
        if part.operator() is tuple:
            return list(map(mirrored, part.operands()))
        return fold_rational(part, lambda leaf: leaf.conjugate() if leaf.is_numeric() else leaf)

    image = function.operator()(*map(mirrored, function.operands()))
    if not function.variables() and (old := as_goncharov(function)) and (new := as_goncharov(image)):
        (_, letters, end), (_, images, image_end) = old, new
        for a, b in zip(letters, images, strict=True):
            z, w = as_surd(a / end), as_surd(b / image_end)
            if z is None or w is None or z != w.conjugate() or (not z.imag and z.sign() == (ONE - z).sign() == 1):
                return None
        if letters[-1].is_trivial_zero():
            return None
    return None if image.is_trivially_equal(function) else image


def _in_parts(function: Expression, mirrored: Expression) -> Expression:
    """Write a constant in the real and the imaginary part of itself or of its conjugate, whichever is shorter."""
    if function.variables():
        return function
    first = min(function, mirrored, key=lambda f: (length(f), str(f)))
    return real_part(first, hold=True) + (I if first is function else -I) * imag_part(first, hold=True)


def _in_surds(leaf: Expression) -> Expression:
    """Return a third, fourth or sixth root of -1 as a cosine and a sine."""
    turned = turned_root(leaf, frozenset()) if as_integer(as_power(leaf)[0]) == -1 else None
    return leaf if turned is None else turned[0]


def _reduced_parts(expression: Expression) -> Expression:
    """Reduce the log-sine values at roots of unity, together with the other constants, where the tables allow it."""

    def unfolded(leaf: Expression) -> Expression:
        if head_name(leaf) not in ("real_part", "imag_part") or (inner := leaf.operands()[0]).operator() is not hpl:
            return leaf
        word, point = inner.operands()
        order = next((n for n in (2, 4, 6) if (z := as_surd(point)) is not None and z**n == ONE), None)
        if order is None or word.nops() > REDUCED_THROUGH[order]:
            return leaf
        mirrored = hpl(tuple_items(word), point.conjugate())
        return (inner + mirrored) / 2 if head_name(leaf) == "real_part" else (inner - mirrored) / (2 * I)

    pairs = _with_leaves(expression if expression.variables() else expression.expand(), unfolded)
    reduced = reduced_constants(pairs)
    return expression if reduced is pairs else reduced


def _reduced_fractions(constant: Expression) -> Expression:
    """Reduce polylogarithms at 1/3, 1/4 and such points by the table of sixth roots, if no root is then left."""
    functions = distinct(leaf for leaf in rational_leaves(constant) if as_goncharov(leaf))
    if len(functions) < 2 or not all(as_rational(f.operands()[-1]) is not None for f in functions):
        return constant
    reduced = reduced_constants(constant, with_fractions=True)
    return constant if any(head_name(leaf).endswith("_part") for leaf in rational_leaves(reduced)) else reduced


def _plain_constant(leaf: Expression) -> Expression:
    """Return a polygamma value in Clausen values, and any other constant with its surds multiplied out."""
    if leaf.variables() or (plain := with_plain_surds(leaf)) is leaf:
        return in_clausen_values(leaf)
    return with_values(plain)


def _with_reflection(expression: Expression) -> Expression:
    """Of the Gamma function at `r` and at `1 - r`, for thirds, quarters and sixths, keep the first."""
    leaves = (leaf for leaf in rational_leaves(expression) if head_name(leaf) == "gamma")
    points = {r for leaf in leaves if (r := as_rational(leaf.operands()[0])) and r.denominator() in (3, 4, 6)}
    pairs = ((gamma(1 - r), pi / (sin(pi * r) * gamma(r))) for r in points if 0 < 2 * r < 1 and 1 - r in points)
    return replace(expression, ExpressionMap(pairs))
