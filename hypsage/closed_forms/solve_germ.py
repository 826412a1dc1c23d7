r"""
The closed form of a germ, in the coordinates that suit each order

In: a :class:`~hypsage.systems.Germ` and an order. Out: the coefficient of each power of `\varepsilon` in each output,
as a formula in the coordinates of the germ's curve; or an error that names the block of the system that prevents it.

:mod:`~hypsage.closed_forms.order_by_order` solves the system on a ray, and :mod:`~hypsage.closed_forms.collect_formula`
writes the result. This module chooses the ray. A *chart* is a rational change of the coordinates that keeps the base
point (:mod:`~hypsage.closed_forms.rationalising_charts`), and each chart has its own straight ray.

1. The ray of the given coordinates decides whether there is a closed form. With several variables, this is first tried
   on a *sample ray*, whose slopes are numbers, since that is much quicker.
2. If a block is not solved and two of its exponents differ by one half, charts that branch at those points are tried.
   In them a function such as `\cosh\sqrt{x}` is a sum of hyperexponential ones. If that fails, the germ is solved anew
   on *covers* (:mod:`~hypsage.closed_forms.algebraic_covers`), where roots of a cubic or of a higher polynomial are
   rational. If it gives no polylogarithms, that is done on covers by square roots. On a cover, step 3 applies.
3. The letters of the result show which square roots it holds. If a chart makes these rational [BSW2019]_ and leaves the
   singular points of all letters real, the system is solved again there, and the result is in polylogarithms.
4. Otherwise the roots of each word are made rational on the ray (:mod:`~hypsage.closed_forms.uniformisers`), and its
   singular points may be complex. If a singular locus through the origin is curved, a chart that straightens it
   (:mod:`~hypsage.closed_forms.straight_loci`) comes first.

EXAMPLES:

A solution that starts with `x^{\varepsilon} \log x`::

    sage: from hypsage.closed_forms import closed_form
    sage: from hypsage.systems import Branch, Connection, Germ
    sage: eps = var("eps")
    sage: C = Connection.from_expressions({x: [[eps/x, 1/x + eps/(1 - x)], [0, eps/x]]}, eps)
    sage: K = C.field
    sage: first, second = closed_form(Germ(C, [Branch(K(eps), {(0, 0): [K.zero, K.one]})]), 1)
    sage: first.coefficients, second.coefficients
    ([log(x), log(x)^2 - log(-x + 1)], [1, log(x)])
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial
from itertools import combinations, islice
from typing import NamedTuple

from hypsage._limits import enforce
from hypsage._progress import progress
from hypsage._types import Expression
from hypsage.algebra.laurent_series import Laurent
from hypsage.algebra.polynomials import as_whole, degree_of, irreducible_factors, replace, size
from hypsage.algebra.rational_functions import Rat
from hypsage.algebra.work_meter import Meter, charge
from hypsage.closed_forms.algebraic_covers import root_covers, square_cover
from hypsage.closed_forms.collect_formula import Formula, FormulaWriter, used_letters, weight
from hypsage.closed_forms.cover_formulas import Cover
from hypsage.closed_forms.letter_points import ScaledLetter
from hypsage.closed_forms.obstructions import loci_at, refusal
from hypsage.closed_forms.order_by_order import Integration, Obstructed
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.closed_forms.series_check import compare_with_branches
from hypsage.closed_forms.square_roots import is_positive
from hypsage.closed_forms.straight_loci import straightening
from hypsage.closed_forms.symbol_integration import awkward_points, path_for
from hypsage.closed_forms.uniformisers import branching
from hypsage.errors import LimitExceeded
from hypsage.formulas import constant_valuation
from hypsage.systems import Germ, SolutionSearch, sample_slopes

#: No more charts than this are compared for one set of roots. With fewer, see whether the tests of
#: ``test_closed_families.py`` still get polylogarithms; with more, time ``benchmarks.bench_closed_forms``.
_MOST_CHARTS = 24
#: As many for the loci through the origin. Each is solved on its sample ray.
_MOST_STRAIGHTENINGS = 3
#: From this many words on, their growth is extrapolated to the last order. Smaller counts grow too irregularly.
_MANY_WORDS = 500

_KEEPS_ROOTS = ContextVar("keeps roots", default=False)


@contextmanager
def keeping_roots() -> Iterator[None]:
    """Leave out step 4 in a block. Iterated integrals on the ray can be continued further than their polylogarithms."""
    token = _KEEPS_ROOTS.set(True)
    try:
        yield
    finally:
        _KEEPS_ROOTS.reset(token)


def closed_form(germ: Germ, order: int, substitute: bool = True) -> list[Laurent]:
    """
    Return each output of ``germ`` through ``order``, with no leading zero, or raise ``NoClosedForm``.

    The coefficients are symbolic, in the coordinates of the curve. They have been compared with the local series.
    Without ``substitute``, step 4 is left out.
    """
    solver, outputs = GermSolver(germ, order, substitute=substitute), list(map(germ.output_series, germ.branches))
    eps = germ.field.generators[germ.regulator]
    start = min([order, *((b.start or 0) + constant_valuation(b.constant, eps) for b in outputs)])
    try:
        solver.require(order)
        series = [
            Laurent(start, (solver.coefficient(power, n).expression() for power in range(start, order + 1)))
            for n in progress(range(len(germ.rows)), "closed form")
        ]
    except Obstructed as obstacle:
        raise refusal(obstacle, germ) from None
    compare_with_branches(series, outputs, germ.field, germ.curve.count)
    return [output.stripped(lambda c: c.is_trivial_zero()) for output in series]


class _InChart:
    """The solution on the straight ray of one chart."""

    def __init__(self, germ: Germ, chart: Chart, order: int) -> None:
        self._germ, self.chart, self._order = germ, chart, order
        self._counts: dict[tuple[int, int], int] = {}

    @cached_property
    def integration(self) -> Integration:
        """The solution, with symbolic slopes."""
        return Integration(self._germ.along(self.chart.path({}), has_slopes=True), self._order)

    @cached_property
    def on_sample_ray(self) -> Integration:
        """The solution with numbers for the slopes."""
        if slopes := sample_slopes(self._germ.curve.slopes):
            return Integration(self._germ.along(self.chart.path(slopes), has_slopes=False), self._order)
        return self.integration

    @cached_property
    def writer(self) -> FormulaWriter:
        """The writer for the letters of this solution."""
        return FormulaWriter(self.chart, self.integration.letters, self._germ.is_meromorphic)

    def formula(self, power: int, output: int, substitute: bool = False) -> Formula:
        """Return a coefficient; with ``substitute``, each word in the variable that makes it rational."""
        pieces = self.integration.pieces(power, output)
        count = self._counts[power, output] = sum(len(piece.words) for piece in pieces)
        if count > _MANY_WORDS and (earlier := self._counts.get((power - 2, output))):
            enforce("terms", count * (count / earlier) ** ((self._order - power) / 2))
        return self.writer.formula(pieces, substitute)

    def needs_no_chart(self, power: int, output: int) -> bool:
        r"""Tell whether there is one variable and one root, that of `t (1 - c t)`; no chart treats that."""
        roots = branching([self.writer.letter(k) for k in used_letters(self.integration.pieces(power, output))])
        return bool(self.chart.count == 1 and roots and roots.at_start and len(roots.places) == 1)

    def require(self, power: int) -> _InChart:
        """Do as :meth:`GermSolver.require`."""
        self.on_sample_ray.require(power)
        return self

    def is_rational(self, power: int, output: int) -> bool:
        """Tell whether the letters of a coefficient hold no root, as far as the sample ray shows."""
        with suppress(Obstructed):
            sample = self.on_sample_ray
            return all(sample.letters[k].kernel.is_one for k in used_letters(sample.pieces(power, output)))
        return False

    def count_branch_points(self) -> int:
        """Return the number of points of the sample ray, infinity included, at which the roots in letters branch."""
        kernels = self.on_sample_ray.kernels
        quotients = [kernel.times(kernels[0], -1)[1].powers for kernel in kernels]
        degrees = (sum((e * degree_of(p) for p, e in q.items()), self.chart.field.zero) for q in quotients)
        return any(as_whole(degree) is None for degree in degrees) + sum(map(degree_of, set().union(*quotients)))

    def polylogarithms(self, power: int, output: int) -> Formula | None:
        """Return a coefficient if it comes out in polylogarithms, with no root of a root: those cannot be proved."""
        with suppress(Obstructed):
            formula = self.formula(power, output)
            if formula.is_polylogarithmic and not formula.names.has_roots(formula.terms):
                return formula
        return None


class _OnCover:
    """The solution in the coordinates of ``cover``, where it has charts of its own."""

    def __init__(self, germ: Germ, cover: Cover, order: int, substitute: bool) -> None:
        self._cover, self._solver = (
            cover,
            GermSolver(germ.in_chart(cover.images), order, has_covers=False, substitute=substitute),
        )

    def require(self, power: int) -> _InChart:
        """Do as :meth:`GermSolver.require`."""
        return self._solver.require(power)

    def formula(self, power: int, output: int) -> Coefficient:
        """Return a coefficient in the variables."""
        formula = self._solver.coefficient(power, output)
        return Coefficient(formula.is_polylogarithmic, partial(formula.expression, self._cover.written))


class Coefficient(NamedTuple):
    """A coefficient: whether it does without ``iterated_integral``, and the function that writes it."""

    is_polylogarithmic: bool
    expression: Callable[..., Expression]


def _closed(
    solutions: Iterable[_InChart | _OnCover], power: int, obstacle: Obstructed
) -> Iterator[_InChart | _OnCover]:
    """Yield those of ``solutions`` that are closed through ``power``. Others put off ``obstacle``."""
    for solution in solutions:
        try:
            solution.require(power)
        except Obstructed as later:
            obstacle.power = max(obstacle.power, later.power)
        else:
            yield solution


class GermSolver:
    """
    The outputs of ``germ``, one coefficient at a time and through ``order`` at most. Nothing is checked here.

    If the germ is known to be a series in the ``scales`` times the coordinates, their roots are tried as new ones.
    Without ``substitute``, step 4 is left out. The methods raise ``Obstructed`` where there is no closed form.
    """

    def __init__(
        self, germ: Germ, order: int, scales: Sequence[Rat] = (), has_covers: bool = True, substitute: bool = True
    ) -> None:
        field, count = germ.field, germ.curve.count
        self._germ, self._chart = germ, Chart(field, count)
        self._signed = [scale * x for scale, x in zip(scales or [field.one] * count, field.gens, strict=False)]
        self._in: Callable[[Chart], _InChart] = cache(lambda chart: _InChart(germ, chart, order))
        self._rationalising = cache(
            lambda roots, squared=(): self._usable(
                islice(Chart.rationalising(field, count, roots, squared), _MOST_CHARTS)
            )
        )
        self._covers = cache(lambda search: self._usable(self._branched(search)) if has_covers else [])
        self._nested = cache(
            lambda *key: (
                [_OnCover(germ, c, order, substitute) for c in self._further_covers(*key)] if has_covers else []
            )
        )
        self._straight = self._in(self._chart)
        #: For each output, the ray on which step 4 gave its last coefficient. That is tried first for the next.
        self._by_substitution: dict[int, _InChart] = {}
        #: The chart that gave the last coefficient, which is tried first for the next.
        self._latest: _InChart | None = None
        self._substitutes = substitute and not _KEEPS_ROOTS.get()
        self._optional, self._substituting = Meter(parts=2), Meter(parts=2)

    def _usable(self, charts: Iterable[Chart]) -> list[Chart]:
        return [chart for chart in charts if self._germ.is_meromorphic or self._germ.can_follow(chart.path({}))]

    @property
    def _squares(self) -> list[Rat]:
        return [r if is_positive(r) else -r for r in self._signed]

    def _branched(self, search: SolutionSearch) -> Iterator[Chart]:
        """Yield the charts in which the block of ``search`` may split, those with real coordinates first."""
        field, count, places = self._chart.field, self._chart.count, search.dihedral_places
        origin = dict.fromkeys(range(count), 0)
        radicands = [locus / locus.subs(origin) for locus in loci_at(self._germ, places) if locus.subs(origin)]
        if places:
            yield Chart.of_squares(field, self._squares)
        yield from (chart for radicand in radicands for chart in self._rationalising((radicand,))[:1])
        if field.gens[0] in places and count == 1:
            yield from (Chart.of_squares(field, [1 - ~r]) for r in radicands if degree_of(r) == 1)
        if places and not all(map(is_positive, self._signed)):
            yield Chart.of_squares(field, self._signed)

    def _further_covers(self, search: SolutionSearch, is_split: bool) -> list[Cover]:
        """Return the covers by square roots of some variables if the block ``is_split`` by a chart, else by others."""
        field, count, germ = self._chart.field, self._chart.count, self._germ
        if is_split:
            groups = (group for length in range(count) for group in combinations(range(count), length + 1))
            covers = [square_cover(field, {i: self._squares[i] for i in g}) for g in islice(groups, _MOST_CHARTS)]
        else:
            loci = loci_at(germ, search.dihedral_places)
            covers = [cover for locus in loci for cover in root_covers(field, count, locus, search.denominators)]
        return [cover for cover in covers if germ.can_follow(germ.curve.path_in_chart(cover.images))]

    def _solutions(self, power: int) -> Iterator[_InChart | _OnCover]:
        """Yield the solutions that are closed through ``power``, as far as the sample ray shows; at least one."""
        try:
            yield self._straight.require(power)
        except Obstructed as obstacle:
            search = obstacle.form.search
            found = list(islice(_closed(map(self._in, self._covers(search)), power, obstacle), 1))
            yield from found
            for solution in _closed(self._nested(search, bool(found)), power, obstacle):
                found.append(solution)
                yield solution
            if not found:
                raise

    def require(self, power: int) -> _InChart:
        """Return a solution that is closed through ``power``, as far as the sample ray shows."""
        return next(self._solutions(power)).require(power)

    def vanishes(self, power: int, output: int = 0) -> bool:
        """Tell whether a coefficient is zero, as far as the sample ray shows."""
        return self.require(power).on_sample_ray.vanishes(power, output)

    def coefficient(self, power: int, output: int = 0) -> Coefficient:
        """Return the coefficient of a power of the regulator in an output."""
        solutions = self._solutions(power)
        first = next(solutions)
        if (ray := self._by_substitution.pop(output, None)) and (found := self._substituted([ray], power, output)):
            if found.is_polylogarithmic:
                charge(found.cost)
                return Coefficient(True, found.expression)
        formula = self._simplest(power, output) if first is self._straight else first.formula(power, output)
        if not formula.is_polylogarithmic:
            with suppress(LimitExceeded), self._optional.running():
                others = (solution.formula(power, output) for solution in solutions)
                formula = next((other for other in others if other.is_polylogarithmic), formula)
        if not formula.is_polylogarithmic and isinstance(first, _InChart):
            rays = [*self._straightened, first] if first is self._straight else [first]
            formula = self._substituted(rays, power, output) or formula
        if isinstance(formula, Formula):
            charge(formula.cost)
        return Coefficient(formula.is_polylogarithmic, formula.expression)

    def _simplest(self, power: int, output: int) -> Formula:
        # A chart or a substitution only improves on what there is, so it is given up if it costs too much.
        if self._latest:
            with suppress(LimitExceeded), self._optional.running():
                if formula := self._latest.polylogarithms(power, output):
                    return formula
        if self._straight.needs_no_chart(power, output) and (
            formula := self._substituted([self._straight], power, output)
        ):
            return formula
        direct = self._straight.formula(power, output)
        if not direct.is_polylogarithmic:
            with suppress(LimitExceeded), self._optional.running():
                return self._rationalised(power, output) or direct
        return direct

    def _substituted(self, rays: Sequence[_InChart], power: int, output: int) -> Formula | None:
        """Return a coefficient by step 4, from the first of ``rays`` that gives polylogarithms, or from the last."""
        formula = None
        with suppress(LimitExceeded, Obstructed), self._substituting.running():
            for ray in rays if self._substitutes else ():
                charge((formula := ray.formula(power, output, substitute=True)).cost)
                if formula.is_polylogarithmic:
                    self._by_substitution[output] = ray
                    break
            return formula
        return None

    @cached_property
    def _straightened(self) -> list[_InChart]:
        """A ray on which no locus through the origin is curved, if it has no more branch points than the straight."""
        field, count, germ = self._chart.field, self._chart.count, self._germ
        with suppress(LimitExceeded), self._substituting.running():
            if self._substitutes and count > 1 and germ.is_meromorphic:
                loci = [locus for locus in germ.curve.singular_loci if not locus.involves(germ.regulator)]
                if rays := list(map(self._in, islice(straightening(field, count, loci), _MOST_STRAIGHTENINGS))):
                    best = min([*rays, self._straight], key=_InChart.count_branch_points)
                    return [best] * (best is not self._straight)
        return []

    def _rationalised(self, power: int, output: int) -> Formula | None:
        """Return a coefficient in polylogarithms, if a chart is found that gives them."""
        pieces = self._straight.integration.pieces(power, output)
        letters = [self._straight.writer.letter(k) for k in used_letters(pieces)]
        charts = self._charts(letters, power, output)
        real = self._with_real_points(charts, letters)
        # Logarithms and dilogarithms can do without real singular points.
        chart = real or (charts[0] if charts and weight(pieces) <= 2 else None)
        solution = self._in(chart) if chart else None
        formula = solution.polylogarithms(power, output) if solution and solution is not self._latest else None
        self._latest = solution if formula and real else None
        return formula

    def _charts(self, letters: Sequence[ScaledLetter], power: int, output: int) -> list[Chart]:
        """Return charts in which ``letters`` hold no root."""
        kernels, count, t = {letter.kernel for letter in letters}, self._chart.count, self._chart.field.gens[0]
        if any(k.argument or any(2 * e != 1 for e in k.powers.values()) for k in kernels):
            return []
        places = {place for kernel in kernels for place in kernel.powers}
        roots = tuple(sorted(map(self._chart.at_end, places - {t}), key=lambda r: (size(r), str(r))))
        if t not in places:
            return self._rationalising(roots) if roots else []
        # The root of t stands for those of some variables. The sample ray shows which.
        groups = (group for length in range(1, count + 1) for group in combinations(range(count), length))
        for group in islice(groups, _MOST_CHARTS * (count > 1)):
            charts = self._rationalising(roots, group)
            if (chart := self._with_real_points(charts, letters)) and self._in(chart).is_rational(power, output):
                return [chart]
        return []

    def _with_real_points(self, charts: Sequence[Chart], letters: Sequence[ScaledLetter]) -> Chart | None:
        """Return the first chart with the fewest roots in the singular points of ``letters``, if those can be real."""
        powers = (item for letter in letters for item in letter.powers.items())
        loci = {self._chart.at_end(place) for place, power in powers if (as_whole(power) or 0) <= 0}
        loci.update(self._chart.field.gens[: self._chart.count])
        costs = {}
        for chart in charts:
            images = (replace(locus, dict(enumerate(chart.images))) for locus in loci)
            polynomials = {f for image in images for f in irreducible_factors(image, range(chart.count))}
            if (path := path_for(sorted(polynomials, key=str), chart)) is not None:
                points = {point for segment in path for point in segment.points}
                costs[chart] = *awkward_points(points, chart), sum(size(p) for p in polynomials)
        return min(costs, key=costs.__getitem__, default=None)
