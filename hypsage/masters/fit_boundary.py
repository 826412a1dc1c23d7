r"""
Fitting the local solutions to boundary data

In go boundary data and a line `x(t)` from their point. Out come the constants `c_j` of the local solutions `S_j`.

Each known coefficient of `t^r \log^k t` in a component, and each one that vanishes because it comes before the leading
term, is an equation `\sum_j a_j c_j = b`. The `a_j` are rational in `\varepsilon`. The *data* `b` are not, and are
carried through the elimination as further unknowns. It gives `c = L b`, and relations `R b = 0`. A ball that excludes
0 proves a relation false; it is tried at sample values, or order by order if the data are series.

**Regions.** The exponents that the data name select the families that take part. If these equations leave freedom,
a family that an entry does not name is taken to be absent from that component. What is still free is named.

**Expanded data.** If the data are series in `\varepsilon` and no exponent holds it, the families cannot be told apart.
Then all with the same exponent at `\varepsilon = 0` take part, with `t^{a \varepsilon}` written in logarithms.
If such an entry has no remainder, its terms after the leading one count only where they are needed.

**Precision.** Let `b_k` be known below `\varepsilon^{p_k}`, and let `\sum_j L_{jk} S_j` start at `\varepsilon^{v_k}`.
Then the solution is known below the least `p_k + v_k`. The pivots are chosen to make that as large as can be.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import product
from math import factorial, inf
from typing import NamedTuple

from flint import arb
from sage.functions.log import log
from sage.symbolic.ring import SR

from hypsage._progress import progress
from hypsage._types import Expression, Symbol
from hypsage.algebra.balls import Ball, working
from hypsage.algebra.expressions import add_all, fresh_symbol, sample_values
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.matrices import add_multiple
from hypsage.algebra.polynomials import Expansion, as_whole, order_in, size
from hypsage.algebra.rational_functions import Rat
from hypsage.continuation import EPS
from hypsage.errors import Divergent, InputError, NoSolution
from hypsage.formulas import Number, constant_valuation
from hypsage.functions import i0
from hypsage.masters.boundary_constants import BoundaryConstants
from hypsage.masters.boundary_data import BIG_O, BoundaryData, leading_terms, on_line, without_i0
from hypsage.systems import FrameSolution, LocalFrame, expanded, nonzero

#: The number of terms of a factor such as `1/(1 - x)` in an entry that has a remainder, or in a source term.
_DEPTH = 6
#: The precision at which a relation is tried.
_BITS = 160
#: An equation is stated by the data; follows the leading term of an expanded entry that has no remainder; follows from
#: the absence of a family; or is one that the data lack. Each kind is used only where the earlier ones leave freedom.
_STATED, _FURTHER, _ABSENT, _MISSING = range(4)

#: A combination of the data, by their numbers.
Combination = dict[int, Rat]


class Condition(NamedTuple):
    """The coefficient of ``t^power * log(t)^logarithm`` in a component. In ``row``, the datum ``k`` is at ``~k``."""

    component: int
    power: Rat
    logarithm: int
    kind: int
    precision: float
    row: dict[int, Rat]


class _Region:
    """What the entries say of the powers ``base + d``: the ``values`` of some, and the first unknown ``d``."""

    def __init__(self, base: Rat) -> None:
        self.base, self.ends = base, dict[int, int]()
        #: The ``d`` at which the equations of an entry change from stated to further ones, if they do.
        self.further: dict[int, int] = {}
        self.values: dict[tuple[int, int], list[tuple[Expression, int, Rat]]] = {}


class BoundaryFit:
    """
    The solution with these ``data``, on the line on which the symbols have the formulas ``images`` in ``t``.

    ``constants[j]`` is the factor of ``solutions[j]``, as a combination of ``values``.
    """

    def __init__(
        self,
        data: BoundaryData,
        images: Mapping[Symbol, Expression],
        t: Symbol,
        eps: Symbol | None,
        known: BoundaryConstants,
    ) -> None:
        connection = data.form.connection
        held = [s for f in (*connection.field.generators, *data.formulas) if f is not None for s in f.variables()]
        self.data, self.known, self.images, self.t = data, known, images, t
        self.eps = fresh_symbol("eps", held) if eps is None else eps
        plain = {symbol: without_i0(image) for symbol, image in images.items()}
        self.system = connection.substituted(plain, [t], self.eps)
        self.frame, self.field = LocalFrame(self.system, data.form.cut[1] if data.form.cut else 0), self.system.field
        self.solutions: list[FrameSolution] = []
        self.constants: list[Combination] = []
        self.values: list[Expression] = []
        self.precisions: list[float] = []
        #: The components with a term that was not needed, and differs from what the leading terms imply.
        self.overruled: set[int] = set()
        self._trial = known if known.digits else BoundaryConstants(known.balls, _BITS // 4)
        self._expansion: Callable[[Rat], Expansion] = cache(lambda c: Expansion(c, EPS))
        for region in self._regions():
            self._fit(region)

    def _entries(self) -> Iterator[tuple[int, list[tuple[Expression, Rat, int]], list[Rat]]]:
        """Yield the terms and remainders of each entry, and set its precision."""
        data, zeros = self.data, dict.fromkeys(self.data.unknown, 0)
        self._known_below = [inf if data.cut is None or i >= data.size else data.cut for i in range(len(data.formulas))]
        for i, formula in ((i, formula) for i, formula in enumerate(data.formulas) if formula is not None):
            depth = _DEPTH if i >= data.size or formula.has(BIG_O(SR.wild())) else 1
            try:
                terms, remainders = leading_terms(on_line(formula, self.images, self.t), self.t, depth)
            except (ZeroDivisionError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"the boundary data of component {i} are not defined at this point: {error}") from None
            for factor in (c.diff(s) for c, _, _ in terms for s in c.variables() if s in zeros):
                self._known_below[i] = min(self._known_below[i], constant_valuation(factor, self.eps))
            try:
                exact = [(c.subs(zeros) if zeros else c, self.field(r), k) for c, r, k in terms]
                yield i, exact, list(map(self.field, remainders))
            except InputError:
                raise NoSolution(f"the system has no solution with the exponents given for component {i}") from None

    def _regions(self) -> list[_Region]:
        data, entries, regions = self.data, list(self._entries()), list[_Region]()
        named = (r for i, terms, rests in entries if i < data.size for r in (*(r for _, r, _ in terms), *rests))
        if data.form.cut:
            lowest = min((self.known.start(c, self.eps) for _, terms, _ in entries for c, _, _ in terms), default=0)
            self._known_below = [min(power, lowest + data.form.cut[1]) for power in self._known_below]
        self._is_expanded = min(self._known_below) < inf and not any(r.involves(EPS) for r in named)

        def place(exponent: Rat) -> tuple[_Region, int]:
            base = self._base(exponent)
            if not any(as_whole(base - region.base) is not None for region in regions):
                regions.append(_Region(self.field.zero if as_whole(base) is not None else base))
            return next((r, d) for r in regions if (d := as_whole(base - r.base)) is not None)

        for i, terms, remainders in entries:
            for c, exponent, k in terms or ([] if remainders else [(SR.zero(), self.field.zero, 0)]):
                region, d = place(exponent)
                region.values.setdefault((i, d), []).append((c, k, exponent - self._base(exponent)))
                region.ends[i] = max(region.ends.get(i, d), d + 1)
                if self._is_expanded and not (remainders or region.base):
                    # Such an entry lists all terms that do not vanish.
                    region.ends[i], region.further[i] = max(region.ends[i], 1), min(region.further.get(i, d + 1), d + 1)
            places = list(map(place, remainders))
            for region, _ in places:
                region.ends[i] = min(d for other, d in places if other is region)
        return regions

    def _base(self, exponent: Rat) -> Rat:
        return exponent.subs({EPS: 0}) if self._is_expanded else exponent

    def _conditions(self, region: _Region, solutions: Sequence[FrameSolution], kind: int) -> Iterator[Condition]:
        """Yield the equations of one kind. The columns count the ``solutions``."""
        frame, zero, write = self.frame, self.field.zero, self.field.expression
        starts = [as_whole(self._base(s.exponent) - region.base) or 0 for s in solutions]
        slopes = [s.exponent - self._base(s.exponent) for s in solutions]
        last = max((start + frame.depth(s) for start, s in zip(starts, solutions, strict=True)), default=0)
        first = min([*starts, *(d for _, d in region.values)], default=0)
        for i, formula in enumerate(self.data.formulas):
            end = region.ends.get(i, first)
            middle, is_absent = region.further.get(i, end), formula is not None and i not in region.ends
            spans = (
                range(first, middle),
                range(middle, end),
                range(first, last if is_absent else first),
                range(first, last),
            )
            for d in spans[kind]:
                terms = region.values.get((i, d), []) if kind <= _FURTHER else []
                found = [
                    frame.coefficient(s, i, d - start) if d >= start else []
                    for s, start in zip(solutions, starts, strict=True)
                ]
                moving = len(
                    {slope for slope, y in zip(slopes, found, strict=True) if y} | {m for _, _, m in terms} | {zero}
                )
                count = max([0, *map(len, found), *(k + 1 for _, k, _ in terms)])
                for k in range(count * moving):
                    row = {}
                    for j, (y, m) in enumerate(zip(found, slopes, strict=True)):
                        parts = (c * m ** (k - n) / factorial(k - n) for n, c in enumerate(y[: k + 1]) if m or n == k)
                        if y and (entry := frame.tidy(sum(parts, zero))):
                            row[j] = entry
                    held = ((c, k - n, m) for c, n, m in terms if n == k or (m and n < k))
                    value = add_all(c * write(m**n / factorial(n)) if n else c for c, n, m in held)
                    precision = inf if kind == _MISSING else self._known_below[i]
                    if precision < inf or not value.is_trivial_zero():
                        row[~len(self.values)] = -self.field.one
                        self.values.append(value)
                        self.precisions.append(precision)
                    yield Condition(i, region.base + d, k, kind, precision, row)

    def _fit(self, region: _Region) -> None:
        frame, tidy = self.frame, self.frame.tidy
        exponents = frame.exponents() if self._is_expanded else [region.base]
        solutions = [s for r in exponents if as_whole(self._base(r) - region.base) is not None for s in frame.family(r)]
        solved, pivots = dict[int, dict[int, Rat]](), list[Condition]()
        for kind in (_STATED, _FURTHER, _ABSENT, _MISSING):
            new = [condition for condition in self._conditions(region, solutions, kind) if condition.row]
            for j, row in solved.items():
                for other in (condition.row for condition in new if j in condition.row):
                    add_multiple(other, other.pop(j), row, tidy)
            for j in progress([j for j in range(len(solutions)) if j not in solved], "fitting the boundary data"):
                if candidates := [(_cost(c, j), n) for n, c in enumerate(new) if j in c.row]:
                    pivots.append(new.pop(min(candidates)[1]))
                    scale = -~pivots[-1].row.pop(j)
                    solved[j] = {k: tidy(c * scale) for k, c in pivots[-1].row.items()}
                    for other in (condition.row for condition in new if j in condition.row):
                        add_multiple(other, other.pop(j), solved[j], tidy)
            used = {pivot.component for pivot in pivots if pivot.kind == kind}
            for condition in new if kind != _MISSING else ():
                is_binding = kind == _STATED or condition.component in used
                if (is_binding or kind == _FURTHER) and self.is_nonzero({~k: a for k, a in condition.row.items()}):
                    if is_binding:
                        raise NoSolution(f"the boundary data contradict the system at {self._name(condition)}")
                    self.overruled.add(condition.component)
            if len(solved) == len(solutions) and kind >= _FURTHER:
                break
        if missing := [self._name(pivot) for pivot in pivots if pivot.kind == _MISSING]:
            raise InputError(f"the boundary data do not fix the solution; missing: {'; '.join(missing)}")
        for row in reversed(solved.values()):
            for later in [k for k in row if k in solved]:
                add_multiple(row, row.pop(later), solved[later], tidy)
        self.solutions += solutions
        self.constants += [{~k: c for k, c in solved[j].items()} for j in range(len(solutions))]

    def _name(self, condition: Condition) -> str:
        (x, value), *others = self.data.at.items()
        u = 1 / x if value.is_infinity() else x - value
        u = SR.symbol("t") if others else u / self.data.direction(x)
        term = u ** self.field.expression(condition.power) * log(u) ** condition.logarithm
        return f"the coefficient of {term} in component {condition.component}" + " on the line" * bool(others)

    def formula(self, combination: Combination) -> Expression:
        """Return a combination of the data."""
        return add_all(self.field.factored(c) * self.values[k] for k, c in combination.items())

    def check_free_variables(self) -> None:
        """Raise ``NoSolution`` if the first terms break the equation of a variable that is constant on the line."""
        connection, field, frame = self.data.form.connection, self.field, self.frame
        for y in (y for y in connection.variables if y not in self.data.at):
            images = {x: without_i0(image) for x, image in self.images.items()}
            write, position = connection.field.expression, self.system.position(y)
            if self.system.modulus is not None or any(value.has(y) for value in self.data.at.values()):
                continue
            rows = [expanded({j: field(write(c).subs(images)) for j, c in r.items()}) for r in connection.matrices[y]]
            offset = len(self.values)
            self.values += [value.diff(y) for value in self.values]
            self.precisions *= 2
            for exponent, depth in {s.exponent: frame.depth(s) for s in self.solutions}.items():
                for (i, row), d in product(enumerate(rows), range(depth)):
                    total: dict[int, Combination] = defaultdict(dict)
                    for k, combination in enumerate(self.terms(i, exponent + d)):
                        total[k] = {n + offset: c for n, c in combination.items()}
                        total[k] |= nonzero({n: c.derivative(position) for n, c in combination.items()})
                    for j, e in ((j, e) for j, entry in row.items() for e in range(entry.start, d + 1) if entry[e]):
                        for k, combination in enumerate(self.terms(j, exponent + d - e)):
                            add_multiple(total[k], -row[j][e], combination)
                    if any(map(self.is_nonzero, total.values())):
                        raise NoSolution(f"the boundary data contradict the equation in {y} of component {i}")

    def precision(self, combination: Combination) -> float:
        """Return the power of the regulator below which a combination of the data is known."""
        return min((self.precisions[k] + order_in(c, EPS) for k, c in combination.items()), default=inf)

    def expand(self, combination: Combination, order: int, tops: Sequence[float] | None = None) -> Laurent:
        """Return a combination of the data through ``order``; ``tops`` are powers after which the data are dropped."""
        terms: dict[int, list[Expression]] = {}
        for k, factor in combination.items():
            series = self._expansion(factor)
            top = min(order - series.start, self.precisions[k] - 1, inf if tops is None else tops[k])
            for power, value in self.known.series(self.values[k], self.eps, int(top)).items() if top > -inf else ():
                for n in range(series.start, order - power + 1):
                    if series[n]:
                        terms.setdefault(power + n, []).append(self.field.expression(series[n]) * value)
        start = min(terms, default=order + 1)
        total = Laurent(start, (add_all(terms.get(n, ())).expand() for n in range(start, order + 1)))
        return total.stripped(lambda c: c.is_trivial_zero())

    def is_nonzero(self, combination: Combination) -> bool:
        """Tell whether a combination of the data is proved not to vanish."""
        combination = {
            k: c for k, c in combination.items() if self.precisions[k] < inf or not self.values[k].is_trivial_zero()
        }
        if (precision := self.precision(combination)) < inf:
            sums = [[(SR.one(), c)] for c in self.expand(combination, int(precision) - 1).coefficients]
        else:
            sums = [[(self.field.expression(c), self.values[k]) for k, c in combination.items()]]
        with working(_BITS):
            totals = (sum((self._at_sample(a) * self._at_sample(b) for a, b in terms), arb(0)) for terms in sums)
            return any(not total.contains(0) for total in totals)

    @cached_property
    def _sample(self) -> dict[Symbol, Expression]:
        formulas = (*self.field.generators, *self.data.formulas, *self.images.values())
        return sample_values({s for f in formulas if f is not None for s in f.variables()} - {i0, *self.known.balls})

    def _at_sample(self, formula: Expression) -> Ball:
        value = self._trial.series(formula.subs(self._sample), self.eps, 0)
        return Number(add_all(value.coefficients), self._trial.balls).ball()

    @cached_property
    def _valuations(self) -> dict[int, list[float]]:
        """For each datum that is used, the power of the regulator with which it enters each component."""
        columns: dict[int, list[tuple[Rat, FrameSolution]]] = {}
        for combination, solution in zip(self.constants, self.solutions, strict=True):
            for k, c in combination.items():
                columns.setdefault(k, []).append((c, solution))
        return {k: self.frame.valuations(column)[: self.data.size] for k, column in columns.items()}

    def ranges(self) -> list[tuple[float, ...]]:
        """Return, for each component, a power before which it has no term, and the first one that is not known."""
        starts = {k: min(self.known.start(self.values[k], self.eps), self.precisions[k]) for k in self._valuations}
        columns, span = self._valuations.items(), range(self.data.size)
        return [
            tuple(
                min((powers[k] + column[i] for k, column in columns), default=inf)
                for powers in (starts, self.precisions)
            )
            for i in span
        ]

    def combination(self, order: int) -> list[tuple[Expression, FrameSolution]]:
        """Return the local solutions with Laurent polynomials as constants, whose sum is right through ``order``."""
        tops = [order - min(self._valuations.get(k, [inf])) for k in range(len(self.values))]
        found = []
        for combination, solution in zip(self.constants, self.solutions, strict=True):
            lowest = min(self.frame.valuations([(self.field.one, solution)])[: self.data.size])
            if lowest < inf and (series := self.expand(combination, order - int(lowest), tops)).coefficients:
                found.append((add_all(c * self.eps**n for n, c in series.items()), solution))
        return found

    def terms(self, i: int, power: Rat) -> list[Combination]:
        r"""Return the coefficient of a power of `t` in a component, by the powers of `\log t`."""
        found: list[Combination] = []
        for combination, solution in zip(self.constants, self.solutions, strict=True):
            d = as_whole(power - solution.exponent)
            for k, c in enumerate([] if d is None else self.frame.coefficient(solution, i, d)):
                found += [{}] * (k == len(found))
                add_multiple(found[k], c, combination, self.frame.tidy)
        return found

    def at_base_point(self, i: int) -> Combination:
        """Return the value of a component at `t = 0`, without the families whose exponent holds the regulator."""
        for exponent in {s.exponent for s in self.solutions if not s.exponent.involves(EPS)}:
            if not exponent.is_constant():
                raise NoSolution("the value at the boundary point is not computed if an exponent is irrational")
            for power in (exponent + d for d in range(int((-exponent.constant()).floor()) + 1)):
                if any(map(self.is_nonzero, self.terms(i, power)[0 if power else 1 :])):
                    raise Divergent(f"component {i} is infinite at the boundary point")
        return next(iter(self.terms(i, self.field.zero)), {})


def _cost(condition: Condition, j: int) -> tuple[float, ...]:
    """Return the key by which the pivot of a column is chosen."""
    entry = condition.row[j]
    if condition.kind == _MISSING:
        return ()
    return order_in(entry, EPS) - condition.precision, len(condition.row), size(entry)
