r"""
Germs: one solution of a connection, given by its expansion at a base point

A :class:`Curve` writes the variables of a :class:`~hypsage.systems.Connection` as rational functions `x(t)`. Its *base
point* is `t = 0`, where the `x` may be finite or infinite, and the system ordinary or singular. Along the curve,

.. MATH:: dY/dt = \sum_x A_x(x(t)) \, x'(t) \; Y.

A :class:`Germ` is a solution of this system, as a sum of *branches*

.. MATH:: Y = \sum C(\varepsilon) \, t^r \sum_{d, k \ge 0} y_{d,k} \, t^d \log^k t,

with `\log t` real for small positive `t`. The exponent `r` and the vectors `y` are rational in the regulator
`\varepsilon`. The constant `C` is any symbolic function of it, so Gamma functions never enter the exact arithmetic.
A hypergeometric series is one branch with `r = 0`; a master integral has one for each region of its expansion. The
leading `y` are given, and :mod:`~hypsage.systems.frobenius` finds the others. The *outputs* of a germ are rational
combinations of the components. A germ is what the two solvers take: :func:`hypsage.closed_forms.closed_form` and
:func:`hypsage.continuation.values`.

A function of several variables has *coordinates* `u_1, \dots, u_m` that vanish at the base point, and the curve is the
ray `u = (t, s_2 t, \dots, s_m t)` with symbolic *slopes* `s_i`. The generator of the field that bears the name of `u_1`
then stands for `t`, and that of `u_i` for `s_i`.

EXAMPLES:

The solution `(1 + x)^{\varepsilon}`, from its behaviour at infinity::

    sage: from hypsage.systems import Branch, Connection, Curve, Germ
    sage: t, eps = var("t eps")
    sage: curve = Curve(Connection.from_expressions({x: [[eps/(1 + x)]]}, eps), {x: 1/t}, [t])
    sage: K = curve.field
    sage: germ = Germ(curve, [Branch(K(-eps), {(0, 0): [K.one]})])
    sage: K.factored(germ.series(germ.branches[0]).coefficient(0, 2)[0])
    1/2*(eps - 1)*eps
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache, cached_property, partial
from math import comb, perm

from sage.functions.log import log
from sage.symbolic.ring import SR

from hypsage._types import Expression, Symbol
from hypsage.algebra.expressions import Key, depends_on, distinct, fresh_symbol
from hypsage.algebra.matrices import Matrix, Vector, identity, sum_of_products
from hypsage.algebra.polynomials import Expansion, as_whole, order_in, replace, substitute
from hypsage.algebra.rational_functions import Rat, RationalField
from hypsage.algebra.sage_fields import reduced
from hypsage.errors import InputError
from hypsage.systems.connection import Connection, nonzero, singular_polynomials
from hypsage.systems.frobenius import Branch, LocalBasis, LocalSeries, expanded, local_solutions, row_times_series
from hypsage.systems.gauge_transformations import System


class Curve:
    """
    The variables of ``connection`` as the rational functions ``images`` of the symbols ``coordinates``.

    By default the variables are the coordinates. One that ``images`` omits stays constant. The numbers in ``images``
    must be rational; other symbols in them become constants.

    The generators of ``field``
    are the ``count`` coordinates, the regulator (a spare symbol if there is none), and then the constants.
    """

    def __init__(
        self,
        connection: Connection,
        images: Mapping[Symbol, Expression] | None = None,
        coordinates: Sequence[Symbol] = (),
    ) -> None:
        self.connection, known = connection, connection.field.generators
        self._moving = connection.variables if images is None else tuple(images)
        coordinates = tuple(coordinates) if images and coordinates else self._moving
        self.count, self.slopes = len(coordinates), range(1, len(coordinates))
        formulas = {connection.position(x): SR(image) for x, image in (images or {}).items()}
        symbols = [s for image in formulas.values() for s in image.variables()]
        regulator = connection.regulator
        if regulator is None:
            regulator = fresh_symbol("eps", [*coordinates, *symbols, *(s for g in known for s in g.variables())])
        leading = [*coordinates, regulator]
        self.field, self._images = connection.field, None
        if formulas or list(map(Key, known[: len(leading)])) != list(map(Key, leading)):
            constants = [g for k, g in enumerate(known) if k not in formulas]
            if formulas and any(depends_on(g, coordinates) for g in constants):
                raise InputError(f"the coordinates {coordinates} must differ from the constants of the system")
            last = constants[len(constants) - (connection.modulus is not None) :]
            self.field = RationalField(distinct([*leading, *constants[: len(constants) - len(last)], *symbols, *last]))
            kept = dict(zip(map(Key, self.field.generators), self.field.gens, strict=True))
            self._images = [self.field(formulas[k]) if k in formulas else kept[Key(g)] for k, g in enumerate(known)]
        self._modulus = connection.modulus and self.in_coordinates(Rat(connection.modulus)).num
        self.tidy = partial(reduced, modulus=self._modulus)
        t, *slopes = self.field.gens[: self.count]
        #: The coordinates as functions of `t`.
        self.path = dict(enumerate([t, *(t * s for s in slopes)]))

    def along(self, path: Mapping[int, Rat], has_slopes: bool) -> Curve:
        """Return the curve on which the coordinates are ``path``; without slopes, these hold no generator but `t`."""
        curve = copy(self)
        curve.__dict__.pop("system", None)
        curve.path, curve.slopes = dict(path), self.slopes if has_slopes else range(0)
        return curve

    def in_chart(self, images: Mapping[int, Rat]) -> Curve:
        """Return the ray of new coordinates, which keep the names of the old; ``images`` gives the old by the new."""
        curve = self.along(self.path, has_slopes=True)
        curve.__dict__.pop("singular_loci", None)
        curve._images = [replace(image, images) for image in self._images or self.field.gens]
        return curve

    def path_in_chart(self, images: Mapping[int, Rat]) -> dict[int, Rat]:
        """Return the old coordinates on the ray of :meth:`in_chart`."""
        return {i: self.restricted(images.get(i, self.field.gens[i])) for i in self.path}

    def in_coordinates(self, element: Rat) -> Rat:
        """Return an element of the field of the connection as a function of the coordinates."""
        return element if self._images is None else substitute(element, self._images)

    def restricted(self, element: Rat) -> Rat:
        """Return a function of the coordinates on the curve."""
        return element if self.path == {0: self.field.gens[0]} else replace(element, self.path)

    @cached_property
    def singular_loci(self) -> list[Rat]:
        """The irreducible polynomials in the coordinates at which the connection has a pole, the simplest first."""
        rows = (row for x in self._moving for row in self.connection.matrices[x])
        return singular_polynomials((self.in_coordinates(c) for row in rows for c in row.values()), self.count)

    @cached_property
    def system(self) -> Connection:
        """The connection in the one variable `t`."""
        connection, field, t = self.connection, self.field, self.field.generators[0]
        if self._images is None and self.path == {0: field.gens[0]}:
            return connection
        images = list(map(self.restricted, self._images or field.gens))
        try:
            rows = connection.pulled_back(images, 0, self.tidy)
        except ZeroDivisionError:
            raise InputError("the curve lies in the singular locus of the system") from None
        return Connection(field, {t: rows}, field.generators[self.count], self._modulus)


class Germ:
    """
    The sum of ``branches`` on ``curve``, and the outputs ``rows * Y``; by default these are the components.

    Exponents and coefficients are in the field of the curve, and the rows are functions of its coordinates.
    ``is_cyclic`` says that there is one output, and that the unknowns are its derivatives. An unknown without a closed
    form then proves that the output has none.
    """

    def __init__(
        self, curve: Curve | Connection, branches: Sequence[Branch], rows: Matrix | None = None, is_cyclic: bool = False
    ) -> None:
        self.curve = curve if isinstance(curve, Curve) else Curve(curve)
        self.connection, self.field = self.curve.connection, self.curve.field
        self.branches, self._rows, self.is_cyclic = tuple(branches), rows, is_cyclic
        #: The position of the regulator in the field.
        self.regulator = self.curve.count
        coordinates = self.field.generators[: self.regulator]
        for branch in branches:
            if branch.exponent.involves(0) or depends_on(SR(branch.constant), coordinates):
                raise InputError(f"the exponent and the constant of a branch must not depend on {coordinates}")
        if any(len(row) != self.connection.rank for row in rows or ()):
            raise InputError(f"each output needs one factor for each of the {self.connection.rank} unknowns")
        self._series: dict[int, tuple[Branch, LocalSeries]] = {}

    @property
    def system(self) -> Connection:
        """The connection on the curve."""
        return self.curve.system

    @cached_property
    def matrix(self) -> Matrix:
        """The matrix of `dY/dt`."""
        return self.system.dense(self.system.variables[0])

    @cached_property
    def rows(self) -> Matrix:
        """The outputs on the curve."""
        if self._rows is None:
            return identity(self.connection.rank, self.field.one)
        return [[c and self.curve.restricted(c) for c in row] for row in self._rows]

    @cached_property
    def local_basis(self) -> LocalBasis:
        """The unknowns in which the local solutions are computed."""
        return LocalBasis(self.matrix, self.regulator, self.curve.tidy)

    @property
    def at_base_point(self) -> System:
        """The system in a basis that is Fuchsian at `t = 0` and, if there is such, has no pole in the regulator."""
        return self.local_basis.system

    def series(self, branch: Branch) -> LocalSeries:
        """Return all coefficients of a branch."""
        if id(branch) not in self._series:
            self._series[id(branch)] = branch, LocalSeries(branch, lambda: self.local_basis)
        return self._series[id(branch)][1]

    def completed(self, branch: Branch) -> Branch:
        """Return a branch with a function for all its coefficients, and with its ``logarithms`` and ``start``."""
        series = self.series(branch)
        return branch._replace(given=series.coefficient, logarithms=series.logarithms, start=series.start)

    def local_solutions(self, exponent: Rat) -> list[Branch]:
        """Return a basis of the solutions whose exponent is this one, up to integers."""
        return local_solutions(self.local_basis, exponent)

    @cached_property
    def is_meromorphic(self) -> bool:
        """Whether all exponents are integers and there is no logarithm."""
        return all(as_whole(b.exponent) is not None and not self.series(b).logarithms for b in self.branches)

    def output_series(self, branch: Branch) -> Branch:
        """Return the outputs of a branch, as a :meth:`completed` branch whose components they are."""
        series, rows, tidy = self.series(branch), list(map(expanded, self.rows)), self.curve.tidy
        entries = [c for row in self.rows for c in nonzero(row).values()]
        shift, pole = (min([0, *(order_in(c, k) for c in entries)]) for k in (0, self.regulator))
        given = cache(lambda n, d: row_times_series(rows[n], series.coefficient, 0, d + shift, tidy))
        return Branch(branch.exponent + shift, given, branch.constant, series.logarithms, series.start + pole)

    def can_follow(self, path: Mapping[int, Rat]) -> bool:
        r"""Tell whether :meth:`along` takes ``path``. It must not turn the cut of `\log t`, or mix it with slopes."""
        if self.is_meromorphic or path[0] == self.field.gens[0]:
            return True
        lead = Expansion(path[0]).leading
        return self.curve.count == 1 and lead.is_constant() and lead.constant() > 0

    def along(self, path: Mapping[int, Rat], has_slopes: bool) -> Germ:
        """Return the same solution on another curve from the base point; see :meth:`Curve.along`."""
        if path == self.curve.path:
            return self
        branches = [new for branch in self.branches for new in _composed(branch, self.series(branch), path, self.field)]
        return Germ(self.curve.along(path, has_slopes), branches, self._rows, self.is_cyclic)

    def in_chart(self, images: Mapping[int, Rat]) -> Germ:
        """Return the same solution in new coordinates; see :meth:`Curve.in_chart`."""
        path = self.curve.path_in_chart(images)
        rows = self._rows and [[replace(c, images) for c in row] for row in self._rows]
        return Germ(self.curve.in_chart(images), self.along(path, has_slopes=True).branches, rows, self.is_cyclic)


def _composed(branch: Branch, series: LocalSeries, path: Mapping[int, Rat], field: RationalField) -> list[Branch]:
    r"""
    Put ``path`` into a branch on the ray.

    Let the first coordinate be `c \, t^m u(t)` with `u(0) = 1`. Its power is `c^r t^{mr} u^r` and its logarithm
    `\log c + m \log t + \log u`. Each power of `\log c` gives a branch of its own. The series
    `w_l = u^r \log^l u / l!` follow from `w_l' = (r \, w_l + w_{l - 1}) \, u'/u`.
    """
    first, r, top = Expansion(path[0]), branch.exponent, series.logarithms
    m, c, slopes = first.start, first.leading, {i: x / path[0] for i, x in path.items() if i}
    growth = Expansion(path[0].derivative(0) / path[0])
    whole = as_whole(r)
    scale, constant = (field.one, field.expression(c) ** field.expression(r)) if whole is None else (c**whole, SR.one())

    @cache
    def weight(power: int, n: int) -> Rat:
        if power < 0 or not n:
            return field.zero if power else scale
        terms = ((growth[e], n - 1 - e) for e in range(n) if growth[e])
        return sum((g * (r * weight(power, e) + weight(power - 1, e)) for g, e in terms), field.zero) / n

    @cache
    def term(i: int, d: int) -> list[Expansion]:
        return [Expansion(replace(y, slopes) * path[0] ** d) for y in series.coefficient(i, d)]

    def with_logarithm(j: int) -> Callable[[int, int], Vector]:
        def entry(i: int, degree: int, k: int) -> Rat:
            terms = (
                (weight(total - k - j, n) * (comb(total, j) * comb(total - j, k) * perm(total - k - j)), y[degree - n])
                for d in range(degree + 1)
                for total, y in enumerate(term(i, d))
                for n in range(degree - d + 1)
                if total >= k + j
            )
            return sum_of_products(list(terms), field.zero) * m**k

        return lambda i, degree: [entry(i, degree, k) for k in range(top - j + 1)]

    factors = [constant, *(constant * log(field.expression(c)) ** j for j in range(1, top + 1) if c != 1)]
    return [Branch(r * m, with_logarithm(j), branch.constant * f, top - j, series.start) for j, f in enumerate(factors)]
