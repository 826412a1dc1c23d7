r"""
Coupled systems of master integrals

Integration by parts gives a system `\partial f/\partial x = A_x f` for each kinematic variable `x`. The matrices are
rational in the variables, the regulator and further parameters. A :class:`CoupledSystem` is the set of its solutions.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from sage.categories.sets_cat import Sets
from sage.matrix.constructor import matrix
from sage.misc.latex import latex
from sage.structure.parent import Parent
from sage.symbolic.ring import SR

from hypsage import epsilon_forms, masters, systems
from hypsage._limits import checked_integer
from hypsage._types import (
    Expression,
    FormulaLike,
    IntegerLike,
    SageMatrix,
    SubstitutionLike,
    Symbol,
    SymbolLike,
    SymbolsLike,
)
from hypsage.algebra.expressions import depends_on, distinct, natural_order, sample_values
from hypsage.coupled_solution import BehaviourLike, CoupledSolution
from hypsage.errors import InputError, NoSolution
from hypsage.formats import as_substitution, as_symbol, as_symbols

if TYPE_CHECKING:
    from hypsage.canonical import EpsilonForm
    from hypsage.system import HypergeometricSystem
    from hypsage.systems import Connection

#: A matrix of Sage, a list of rows, or a text or file with one.
MatrixLike: TypeAlias = SageMatrix | Sequence[Sequence[FormulaLike]] | str | Path
#: What :class:`CoupledSystem` reads.
SystemLike: TypeAlias = Mapping[SymbolLike, MatrixLike] | MatrixLike | FormulaLike | Sequence[MatrixLike | FormulaLike]

#: The side of the drawing of the blocks, in pixels, and that of one entry at most.
_PICTURE, _CELL = 480, 24


class CoupledSystem(Parent):
    r"""
    The solutions of `\partial f/\partial x = A_x f`, for each variable `x`.

    INPUT:

    - ``equations`` -- a dictionary ``{x: A, y: B}``; one matrix or a list of them; linear equations in several
      unknown functions, which may have source terms; a text with any of these, in Sage's or Mathematica's
      spelling; or a ``pathlib.Path`` of a file or folder (see :doc:`/coupled`)
    - ``variables`` -- (optional) the variable of each matrix. By default these are the symbols other than the
      regulator in alphabetical order, or ``x`` for one matrix.

    All other symbols are parameters. A system that is not integrable raises :class:`IncompatibleSystem`.

    EXAMPLES::

        sage: from hypsage import CoupledSystem
        sage: M = CoupledSystem("{{eps/x, 0}, {-1/x^2, eps/(x + 1)}}"); M
        Coupled system of rank 2 in x, with 2 blocks of size at most 1
        sage: CoupledSystem(["f'(x) == eps*f(x)/x", "g'(x) == eps*g(x)/(x + 1) - f(x)/x^2"]) == M
        True
    """

    __module__ = "hypsage"
    Element = CoupledSolution

    def __init__(self, equations: SystemLike, variables: SymbolsLike | None = None) -> None:
        self._set(masters.first_order_form(equations, None if variables is None else as_symbols(variables)))

    def _set(self, form: masters.FirstOrderForm) -> None:
        self._form, self._connection = form, form.connection
        #: The number of components that the user gave; the others are derivatives and source terms.
        self._size = len(form.unknowns) or form.connection.rank
        Parent.__init__(self, category=Sets())
        # Sage files the class of the elements under the parent's module, where ``??`` would not find it.
        self.element_class.__module__ = CoupledSolution.__module__

    @classmethod
    def _of(cls, connection: Connection, *details: Any) -> CoupledSystem:
        """Return the system of a connection that is known to be integrable, with the rest of its first-order form."""
        system = cls.__new__(cls)
        system._set(masters.FirstOrderForm(connection, *details))
        return system

    def _require_exact(self) -> None:
        if self._form.cut:
            raise InputError("this needs exact matrices, but these are cut off at O({}^{})".format(*self._form.cut))

    def _entries(self) -> list[list[dict[int, Expression]]]:
        write = self._connection.field.factored
        return [[{j: write(c) for j, c in row.items()} for row in rows] for rows in self._connection.matrices.values()]

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_coupled, (self.variables(), self._entries(), *self._form[1:])

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, CoupledSystem) or self._outline() != other._outline():
            return False
        pairs = zip(*([row for rows in system._entries() for row in rows] for system in (self, other)), strict=True)
        differences = [a.get(j, 0) - b.get(j, 0) for a, b in pairs for j in {*a, *b}]
        numbers, convert = systems.rational_field(self.variables(), differences)
        return not any(numbers.tidy(convert(c)) for c in differences)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _outline(self) -> tuple[object, ...]:
        return self.variables(), self._connection.rank, self._size, len(self._form.sources), str(self._form.sources)

    def __hash__(self) -> int:
        return hash(self._outline())

    def _repr_(self) -> str:
        sizes, sources = list(map(len, self.blocks())), self._form.sources
        blocks = f"{len(sizes)} blocks of size at most {max(sizes)}" if len(sizes) > 1 else "one block"
        known = f"; its last components are the source terms {', '.join(map(str, sources))}" * bool(sources)
        known += "; it is expanded up to O({}^{})".format(*self._form.cut) if self._form.cut else ""
        return f"Coupled system of rank {sum(sizes)} in {', '.join(map(str, self.variables()))}, with {blocks}{known}"

    def _latex_(self) -> str:
        rows = (rf"\partial_{{{latex(x)}}} f = {latex(entries)} f" for x, entries in self.matrices().items())
        return r",\quad ".join(rows)

    def _repr_html_(self) -> str:
        """Draw the nonzero entries, with the components in the order of the blocks, and frame the diagonal blocks."""
        connection, shapes = self._connection, []
        place = {i: k for k, i in enumerate(i for block in connection.blocks for i in block)}
        for i, j in sorted({(i, j) for rows in connection.matrices.values() for i, r in enumerate(rows) for j in r}):
            cell = f'x="{place[j]}" y="{place[i]}" width="1" height="1"'
            shapes.append(f'<rect {cell} fill="#4878b0"><title>({i}, {j})</title></rect>')
        for start, size in [(0, connection.rank), *((place[block[0]], len(block)) for block in connection.blocks)]:
            frame = f'x="{start}" y="{start}" width="{size}" height="{size}"'
            shapes.append(f'<rect {frame} fill="none" stroke="#d08030" stroke-width="0.08"/>')
        side, view = min(_PICTURE, _CELL * connection.rank), f"-0.1 -0.1 {connection.rank}.2 {connection.rank}.2"
        return f'<p>{self!r}</p><svg width="{side}" height="{side}" viewBox="{view}">{"".join(shapes)}</svg>'

    def variables(self) -> tuple[Symbol, ...]:
        r"""
        Return the variables.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("{{{eps/s}}, {{m/t}}}", "s, t").variables()
            (s, t)
        """
        return self._connection.variables

    def _parameters(self) -> list[Symbol]:
        formulas = (*self._connection.field.generators, *self._form.sources)
        return sorted({s for g in formulas for s in g.variables()} - set(self.variables()), key=natural_order)

    def matrices(self) -> dict[Symbol, SageMatrix]:
        r"""
        Return the symbolic matrix of each variable.

        If the equations have higher derivatives or source terms, these are the last components.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("f'(x) == eps*f(x)/x + 1/x^2").matrices()[x]
            [ eps/x x^(-2)]
            [     0      0]
        """
        span = range(self._connection.rank)
        dense = ([[row.get(j, SR.zero()) for j in span] for row in rows] for rows in self._entries())
        return {x: matrix(SR, rows) for x, rows in zip(self.variables(), dense, strict=True)}

    def blocks(self) -> list[list[int]]:
        r"""
        Return the components of each diagonal block, counted from 0. No block depends on a later one.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("{{0, 1, 1/x}, {eps/x, 0, 0}, {0, 0, eps/(1 - x)}}").blocks()
            [[2], [0, 1]]
        """
        return list(map(list, self._connection.blocks))

    def singular_locus(self) -> list[Expression]:
        r"""
        Return the factors of the denominators that hold a variable. They are irreducible over the rationals.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("{{eps/x, 0}, {1/(eps*x^2), 1/(x^2 + 1)}}").singular_locus()
            [x, x^2 + 1]
        """
        connection = self._connection
        entries = (c for rows in connection.matrices.values() for row in rows for c in row.values())
        return list(map(connection.field.expression, systems.singular_polynomials(entries, len(self.variables()))))

    def subs(self, values: SubstitutionLike | None = None, **named: FormulaLike) -> CoupledSystem:
        r"""
        Put formulas for parameters, or change the variables.

        A change of variables brings its Jacobian. The symbols in the formula for a variable are variables of the
        result, unless they are parameters already. A variable that gets a number is dropped.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("{{(d - 4)/x}}").subs({"d": "4 - 2*eps", "x": "1/y^2"}).matrices()
            {y: [4*eps/y]}
        """
        images, old = as_substitution(values, named), self.variables()
        if strangers := set(images) - {*old, *self._parameters()}:
            raise InputError(f"the system does not hold {', '.join(sorted(map(str, strangers)))}")
        parameters = {s for p in self._parameters() for s in images.get(p, p).variables()}
        new = distinct(s for x in old for s in images.get(x, x).variables() if s not in parameters)
        if not new or any(depends_on(images[p], old) for p in images if p not in set(old)):
            raise InputError("a substitution must leave a variable, and must not put a variable into a parameter")
        if self._form.cut and any(depends_on(s, self._form.cut[:1]) for pair in images.items() for s in pair):
            self._require_exact()
        sources = tuple(masters.substituted(source, images) for source in self._form.sources)
        return self._of(self._connection.substituted(images, new), self._form.unknowns, sources, self._form.cut)

    substitute = subs

    def epsilon_form(self, eps: SymbolLike) -> EpsilonForm:
        r"""
        Return a basis in which the matrices are ``eps`` times matrices free of it, with simple poles.

        The variables are changed if fractional exponents call for it. The result is checked exactly.
        :class:`NoSolution` names a block, and says whether a form is impossible or was only not found. See
        :doc:`/epsilon_form`.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: C = CoupledSystem("{{eps/x, 0}, {-1/x^2, eps/(x + 1)}}").epsilon_form("eps"); C
            Epsilon form of rank 2 in x, with the letters x, x + 1
            sage: C.system.matrices()[x][1, 1]
            eps/(x + 1)
        """
        from hypsage.canonical import EpsilonForm

        self._require_exact()
        regulator, parameters = as_symbol(eps), self._parameters()
        if regulator in set(self.variables()):
            raise InputError(f"the regulator {regulator} is a variable of the system")
        try:
            given = self._connection.substituted({}, self.variables(), regulator)
            result = epsilon_forms.reduce_connection(given, taken=parameters)
        except NoSolution:
            if parameters and regulator not in set(parameters):
                names = ", ".join(map(str, parameters))
                raise InputError(f"the system holds {names}, but not the regulator {regulator}") from None
            raise
        form, span = result.form, range(result.form.rank)
        write = form.field.factored
        return EpsilonForm(
            {x: write(image) for x, image in result.substitution.items()},
            matrix(SR, [[write(row[j]) if j in row else 0 for j in span] for row in result.transformation]),
            self._of(systems.Connection(form.field, form.matrices, None, form.modulus)),
            list(map(form.field.expression, result.letters)),
        )

    def solution(self, at: SubstitutionLike | FormulaLike, behaviour: BehaviourLike) -> CoupledSolution:
        r"""
        Return the solution with this ``behaviour`` at the boundary point ``at``.

        INPUT:

        - ``at`` -- values, or ``oo``, for some variables; the others are free, and may stand in the data
        - ``behaviour`` -- an entry for each component. At an ordinary point, its value: a formula, an
          :class:`EpsilonSeries` or a ball. At a singular point, the leading term of each region, such as
          ``"c*(1 + O(x)) + x^(-eps)*log(x)*(1 + O(x))"``, or its expansion in the regulator. ``None`` if unknown.

        A family of exponents that no entry names is absent. Data that leave freedom raise :class:`InputError`, which
        names what is missing; data that contradict the system raise :class:`NoSolution`.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: M = CoupledSystem("{{0, 0}, {1/x, eps/x}}")
            sage: M.solution({"x": 0}, [1, None]).epsilon_expansion("eps", 0)
            (1 + O(eps), -eps^-1 + O(eps))
            sage: M.solution({"x": 1}, [1, None])
            Traceback (most recent call last):
            ...
            hypsage.errors.InputError: the boundary data do not fix the solution;
            missing: the coefficient of 1 in component 1
        """
        return self.element_class(self, at, behaviour)

    def __contains__(self, candidate: object) -> bool:
        return isinstance(candidate, CoupledSolution) and candidate.parent() == self

    def _element_constructor_(self, value: CoupledSolution) -> CoupledSolution:
        if value not in self:
            raise InputError("give a solution by its boundary data, with the method solution")
        return value

    def _an_element_(self) -> CoupledSolution:
        orders = self._connection.rank - self._size - len(self._form.sources)
        point, x = sample_values(self.variables()), self.variables()[0]
        return self.solution(point, [f"O(({x} - {point[x]})^{orders + 1})" if orders else 0] * self._size)

    def local_solutions(self, at: SubstitutionLike | FormulaLike, terms: IntegerLike) -> list[tuple[Expression, ...]]:
        r"""
        Return a basis of the solutions at an ordinary or regular singular point, each with ``terms`` powers.

        ``at`` gives a value or ``oo`` to one variable `x`; the others are taken as parameters. The powers are those of
        `x` at 0, of ``at - x`` at another point, and of `-x` at infinity.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: CoupledSystem("{{eps/x, 0}, {1/x, eps/x}}").local_solutions({"x": 0}, 2)
            [(x^eps, x^eps*log(x)), (0, x^eps)]
        """
        place, terms = masters.read_place(at, self.variables()), checked_integer(terms, "the number of terms", 1)
        if len(place) > 1:
            raise InputError("local solutions run in one variable; give a value to just one")
        self._require_exact()
        return list(map(tuple, masters.local_basis(self._connection, *place.popitem(), terms)))

    def uncouple(self, i: IntegerLike) -> HypergeometricSystem:
        r"""
        Return the equations of lowest order that the component ``i``, counted from 0, obeys in all solutions.

        EXAMPLES::

            sage: from hypsage import CoupledSystem
            sage: M = CoupledSystem("{{0, 1/x}, {a*b/(1 - x), ((a + b)*x + 1 - c)/(x*(1 - x))}}")
            sage: M.uncouple(0).product_solution()
            pochhammer(a, n)*pochhammer(b, n)/(factorial(n)*pochhammer(c, n))
        """
        from hypsage.system import HypergeometricSystem

        self._require_exact()
        if (component := checked_integer(i, "the component", minimum=0)) >= self._connection.rank:
            raise InputError(f"the components count from 0 to {self._connection.rank - 1}, so there is no {component}")
        return HypergeometricSystem(masters.operators_of_component(self._connection, component), self.variables())


def _restore_coupled(
    variables: Sequence[Symbol],
    entries: Sequence[Sequence[Mapping[int, Expression]]],
    unknowns: tuple[str, ...],
    sources: tuple[Expression, ...],
    cut: tuple[Symbol, int] | None,
) -> CoupledSystem:
    """Rebuild a stored system. Stored objects name this function, so its name and arguments are fixed."""
    dense = ([[row.get(j, 0) for j in range(len(rows))] for row in rows] for rows in entries)
    connection = systems.Connection.from_expressions(dict(zip(variables, dense, strict=True)))
    return CoupledSystem._of(connection, unknowns, sources, cut)
