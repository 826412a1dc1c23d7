r"""
The public results on spreads and denominators

The classes hold plain data, which their pickles repeat. :mod:`~hypsage.difference.bound_reports` computes them, and
section 7.2 of [BSS2021]_ defines their parts.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import cast

from sage.misc.latex import latex
from sage.rings.infinity import infinity
from sage.rings.integer_ring import ZZ
from sage.structure.parent import Parent
from sage.structure.sage_object import SageObject

from hypsage._types import Expression, Integer, PlusInfinity, SageRing
from hypsage.algebra.expressions import as_integer
from hypsage.algebra.integer_lattices import reduced_modulo
from hypsage.algebra.sage_fields import Form, is_identically_zero
from hypsage.errors import InputError


def _same(a: object, b: object) -> bool:
    if isinstance(a, (list, tuple)) and isinstance(b, (list, tuple)):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, Expression) and isinstance(b, Expression):
        return is_identically_zero(a - b)
    return bool(a == b) if a is not None and b is not None else a is b


def _vectors(vectors: Sequence[Sequence[int]]) -> tuple[Form, ...]:
    return tuple(tuple(map(int, vector)) for vector in vectors)


class Record(SageObject):
    """Compares and pickles by the arguments of its constructor."""

    def _data(self) -> tuple[object, ...]:
        raise NotImplementedError

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), self._data()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and _same(self._data(), other._data())

    def __hash__(self) -> int:
        return hash(type(self).__name__)


class Spread(Record):
    r"""
    A set of integer vectors that is a finite union of cosets of lattices, as :func:`spread` returns it.

    A finite one can be listed, and equals the set or list of its members.

    EXAMPLES::

        sage: from hypsage import spread
        sage: S = spread("(n + k)*(n*k + 1)", "(n + k + 2)*(n*k + k + 1)", "n k"); S
        {(-1, 0), (0, -2) + Z*(1, -1)}
        sage: (5, -7) in S, (0, 0) in S
        (True, False)
        sage: ZZ in S
        False
        sage: list(spread("n*(n + 3)", "n", "n"))
        [(0,), (3,)]
    """

    __module__ = "hypsage"

    def __init__(self, cosets: Sequence[tuple[Sequence[int], Sequence[Sequence[int]]]]) -> None:
        self._cosets = [(tuple(map(int, offset)), _vectors(lattice)) for offset, lattice in cosets]

    def _data(self) -> tuple[object, ...]:
        return (self._cosets,)

    def cosets(self) -> list[tuple[Form, tuple[Form, ...]]]:
        r"""
        Return each coset as one of its members and a basis of its lattice.

        EXAMPLES::

            sage: from hypsage import spread
            sage: spread("2*n + 3*k", "2*n + 3*k + 1", "n k").cosets()
            [((1, -1), ((3, -2),))]
        """
        return list(self._cosets)

    def is_finite(self) -> bool:
        r"""
        Tell whether the set is finite.

        EXAMPLES::

            sage: from hypsage import spread
            sage: spread("n^2 + k", "n^2 + k", "n k").is_finite(), spread("n + k", "n + k", "n k").is_finite()
            (True, False)
        """
        return not any(lattice for _, lattice in self._cosets)

    def __contains__(self, vector: object) -> bool:
        is_vector = hasattr(vector, "__len__") and not isinstance(vector, Parent)
        entries = [as_integer(entry) for entry in (cast("Iterable[object]", vector) if is_vector else [vector])]
        whole = [entry for entry in entries if entry is not None]
        return any(len(entries) == len(whole) == len(s) and reduced_modulo(whole, w) == s for s, w in self._cosets)

    def __iter__(self) -> Iterator[Form]:
        if not self.is_finite():
            raise InputError(f"the set {self} is infinite; use cosets()")
        return (offset for offset, _ in self._cosets)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return bool(self._cosets)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (set, frozenset, list)):
            return self.is_finite() and len(other) == len(self) and all(vector in self for vector in other)
        return super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self) if self.is_finite() else tuple(self._cosets))

    def _dispersion(self) -> Integer | PlusInfinity:
        if not self.is_finite():
            return infinity
        return max((ZZ(abs(entry)) for vector in self for entry in vector), default=-infinity)

    def _write(self, integers: str) -> str:
        def vector(entries: Form) -> str:
            return f"({', '.join(map(str, entries))})"

        return ", ".join(" + ".join([vector(s), *(integers + vector(v) for v in w)]) for s, w in self._cosets)

    def _repr_(self) -> str:
        return "{" + self._write("Z*") + "}"

    def _latex_(self) -> str:
        return r"\left\{" + self._write(r"\mathbb{Z}") + r"\right\}"


class DenominatorBound(Record):
    r"""
    What is known about the denominators of the rational solutions of a :class:`PLDE`.

    The denominator of each divides the product of :meth:`bound`, of powers of
    shifts of the :meth:`semi_known` factors, and of factors that are constant
    along one of the :meth:`unknown_directions`. ``SR`` converts it to the bound.

    EXAMPLES::

        sage: from hypsage import PLDE
        sage: PLDE("(n + k)*f(n, k) + f(n + 1, k) + (n^2 + k + 1)*f(n, k + 1)").denominator_bound()
        Denominator bound: 1
        Known only up to shift and power: k + n
        If a solution is missing, pass denominator_factor=k + n, or other shifts and powers.
    """

    __module__ = "hypsage"

    def __init__(
        self,
        aperiodic: Expression,
        periodic: Expression,
        semi_known: Sequence[Expression],
        directions: Sequence[Sequence[Sequence[int]]],
        hints: Sequence[Expression | Sequence[Expression]],
    ) -> None:
        self._aperiodic, self._periodic, self._semi_known = aperiodic, periodic, list(semi_known)
        self._directions = [_vectors(lattice) for lattice in directions]
        #: A guess at the missing factors, and for each direction the linear forms that are constant along it.
        self._hints: list[Expression] = list(hints)

    def _data(self) -> tuple[object, ...]:
        return self._aperiodic, self._periodic, self._semi_known, self._directions, self._hints

    def bound(self) -> Expression:
        r"""
        Return the product of :meth:`aperiodic` and :meth:`periodic`.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n + 3)*f(n + 1) == n*f(n)").denominator_bound().bound()
            (n + 2)*(n + 1)*n
        """
        return self._aperiodic * self._periodic

    def _symbolic_(self, ring: SageRing) -> Expression:
        return ring(self.bound())

    def aperiodic(self) -> Expression:
        r"""
        Return a multiple of the aperiodic part of every denominator.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n*k + k + 1)*f(n + 1, k) == (n*k + 1)*f(n, k)").denominator_bound().aperiodic()
            k*n + 1
        """
        return self._aperiodic

    def periodic(self) -> Expression:
        r"""
        Return the bound on those periodic factors that have one.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n + k + 1)*f(n + 1, k) == (n + k)*f(n, k)").denominator_bound().periodic()
            k + n
        """
        return self._periodic

    def semi_known(self) -> list[Expression]:
        r"""
        Return the factors that may occur, with a shift and a power that are not known.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n + k)*f(n, k) + f(n + 1, k) + f(n, k + 1)").denominator_bound().semi_known()
            [k + n]
        """
        return list(self._semi_known)

    def unknown_directions(self) -> list[tuple[Form, ...]]:
        r"""
        Return the lattices, each by a basis, such that nothing is known about factors that are constant along them.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1, k) == f(n, k + 1)").denominator_bound().unknown_directions()
            [((1, -1),)]
        """
        return list(self._directions)

    def suggestion(self) -> Expression:
        r"""
        Return a guess at the missing factors, to be passed as ``denominator_factor``.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("(n + k)*f(n, k) + f(n + 1, k) + f(n, k + 1)").denominator_bound().suggestion()
            k + n
        """
        return self._hints[0]

    def is_complete(self) -> bool:
        r"""
        Tell whether the denominator of every rational solution divides :meth:`bound`.

        EXAMPLES::

            sage: from hypsage import PLDE
            sage: PLDE("f(n + 1, k) == f(n, k + 1)").denominator_bound().is_complete()
            False
        """
        return not self._semi_known and not self._directions

    def _repr_(self) -> str:
        lines = [f"Denominator bound: {self.bound()}" + (" (complete)" if self.is_complete() else "")]
        if self._semi_known:
            lines.append(f"Known only up to shift and power: {', '.join(map(str, self._semi_known))}")
        if self._directions:
            groups = "; in ".join(" and ".join(map(str, forms)) for forms in self._hints[1:])
            lines.append(f"Nothing is known about factors that are polynomials in {groups}")
        if self.suggestion().variables():
            advice = f"denominator_factor={self.suggestion()}, or other shifts and powers"
            lines.append(f"If a solution is missing, pass {advice}.")
        elif not self.is_complete():
            lines.append("If a solution is missing, pass such factors as denominator_factor.")
        return "\n".join(lines)

    def _latex_(self) -> str:
        parts = [rf"\left[{latex(self.bound())}\right]"]
        parts += [rf"\prod_s N_s \left({latex(p)}\right)^{{m_s}}" for p in self._semi_known]
        parts += [rf"p\left({', '.join(map(latex, forms))}\right)" for forms in self._hints[1:]]
        return r" \cdot ".join(parts)
