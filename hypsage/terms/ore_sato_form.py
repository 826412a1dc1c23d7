r"""
The normal form of a hypergeometric term

By the theorem of Ore and Sato (for a proof, see [Pay1997]_), a hypergeometric term in the indices `n` is

.. MATH::

    c \cdot R(n) \cdot \prod_i z_i^{n_i} \cdot \prod_k T_k(\ell_k \cdot n)^{e_k},
    \qquad T_k(L) = \prod_{j=0}^{L-1} p_k(j),

with `R` rational, `\ell_k` integer vectors and `p_k` monic irreducible polynomials. Each `T_k` is called a *chain*;
for `p = j + a` it is `(a)_L`. For negative `L` it is `1 / (p(-1) \cdots p(L))`. A :class:`Term` holds these data, and
gives its values and its ratios `A(n + s)/A(n)`.

A *wall* is a hyperplane `\ell \cdot n = w` on which some `p_k` or a linear factor of `R` vanishes. Only at a wall can
the ratios fail to fix the values, so identities are tested at the *probes*: the small indices, and those next to a
wall. Where a chain vanishes the term is zero, whatever poles the other factors have. Elsewhere a pole leaves it
undefined.

:func:`term_with_ratio` goes the other way, from the ratio in one index `n_i` to a term. Write `z^k` for the factor
`p(\ell \cdot n + k)` of the ratio. A chain over `p` contributes `(z^{\ell_i} - 1) / (z - 1)` to the ratio, and a factor
of `R` contributes `z - 1`. So the term is found by dividing Laurent polynomials in `z`, one `p` at a time.

EXAMPLES::

    sage: from hypsage import pochhammer
    sage: from hypsage.terms.formula_to_term import read_term
    sage: a, m, n = var("a m n")
    sage: t = read_term(pochhammer(a, 2*m - n) / factorial(m), (m, n))
    sage: [(c.form, t.domain.expression(c.parameter), c.exponent) for c in t.chains]
    [((2, -1), a, 1), ((1, 0), 1, -1)]
    sage: t.domain.expression(t.value((1, 3)))
    1/(a - 1)
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, pairwise, product
from math import comb

from sage.arith.power import generic_power
from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod
from sage.modules.free_module_element import vector
from sage.rings.integer_ring import ZZ
from sage.symbolic.ring import SR

from hypsage._limits import enforce
from hypsage._types import Expression, SageFraction, SagePolynomial, Symbol
from hypsage.algebra.sage_fields import (
    Domain,
    Form,
    coefficients,
    constant_value,
    dot,
    factor,
    integer_linear,
    involves,
    primitive,
    shift_groups,
    shifted,
    substitute,
    unit_vector,
)
from hypsage.errors import InputError, NotHypergeometric

#: The symbol of the running index in a chain. It is the first generator of a term's domain.
RUNNING = SR.symbol("_j")

#: By the number of indices: how many values of each count as small, and how far to look around a vertex of the walls.
#: They keep such a box below a few hundred points, each of which costs one value of the term.
_SMALL_INDICES, _AROUND_VERTEX = {1: 8, 2: 5, 3: 3}, {1: 2, 2: 4, 3: 2}


@dataclass(frozen=True)
class Chain:
    """
    The product of ``monic(j)`` for ``j`` from 0 to ``form . n - 1``, to the power ``exponent``.

    ``form`` has coprime entries, the first nonzero one positive. ``polynomial``
    is ``monic`` with its denominator cleared; ``j`` is its ring's first generator.
    ``ends`` is false if the chain was not written as a symbol; this matters when its parameter gets a value.
    """

    form: Form
    polynomial: SagePolynomial
    exponent: int
    ends: bool = field(default=True, compare=False)

    @cached_property
    def coefficients(self) -> list[SagePolynomial]:
        """The coefficients of ``polynomial`` in ``j``, the constant one first."""
        return coefficients(self.polynomial, self.polynomial.parent().gen(0))

    @property
    def degree(self) -> int:
        """The degree in ``j``."""
        return len(self.coefficients) - 1

    @property
    def monic(self) -> SageFraction:
        """The multiplicand."""
        return self.polynomial.parent().fraction_field()(self.polynomial) / self.coefficients[-1]

    @property
    def parameter(self) -> SageFraction:
        """For degree one, the ``a`` of the Pochhammer symbol ``(a)_L``."""
        return self.polynomial.parent().fraction_field()(self.coefficients[0]) / self.coefficients[1]

    @property
    def is_mixed(self) -> bool:
        """Whether the form takes both signs, as ``m - n`` does."""
        return min(self.form) < 0

    @cached_property
    def wall(self) -> int | None:
        """The integer root of the multiplicand, if the product reaches it at some index."""
        start = constant_value(self.parameter, ZZ) if self.degree == 1 else None
        return None if start is None or (start > 0 and not self.is_mixed) else -int(start)

    @property
    def key(self) -> tuple[Form, SagePolynomial, bool]:
        """Chains with one key combine. Those with a wall never cancel, so upper and lower ones differ in it."""
        return self.form, primitive(self.polynomial), self.wall is not None and self.exponent > 0

    def order_at(self, length: int) -> int:
        """Return the order of the zero (positive) or pole (negative) at ``form . n == length``."""
        if self.wall is None:
            return 0
        return self.exponent * ((0 <= self.wall < length) - (length <= self.wall < 0))

    def at(self, argument: SagePolynomial) -> SagePolynomial:
        """Return ``polynomial`` with ``argument`` for ``j``."""
        value = self.coefficients[-1]
        for coefficient in reversed(self.coefficients[:-1]):
            value = value * argument + coefficient
        return value


def span(start: int, steps: int) -> tuple[range, int]:
    """Return the ``j`` that a chain gains, with 1, or loses, with -1, as its length grows by ``steps``."""
    return (range(start, start + steps), 1) if steps >= 0 else (range(start + steps, start), -1)


class Term:
    """
    ``constant * rational * prod(bases[i]^n[i]) * prod(chains)``, in the symbols ``indices``.

    ``constant`` is a symbolic factor such as ``gamma(1 + eps)``. ``rational``
    and ``bases`` lie in ``domain.field``, whose generators are ``RUNNING``, the
    indices (``gens``), and the parameters. Terms are immutable, and are made by
    :mod:`hypsage.terms.term_recipe`.
    """

    def __init__(
        self,
        domain: Domain,
        rank: int,
        constant: Expression,
        rational: SageFraction,
        bases: Sequence[SageFraction],
        chains: Sequence[Chain],
    ) -> None:
        self.domain = domain
        self.indices: tuple[Symbol, ...] = domain.generators[1 : rank + 1]
        self.gens: tuple[SagePolynomial, ...] = domain.ring.gens()[1 : rank + 1]
        self.constant = constant
        self.rational = rational
        self.bases = tuple(bases)
        self.chains = tuple(chains)

    @cached_property
    def parameters(self) -> tuple[Symbol, ...]:
        """The symbols other than the indices on which the term depends."""
        parts = [self.rational, *self.bases, *(c.polynomial for c in self.chains)]
        pairs = list(zip(self.domain.generators, self.domain.ring.gens(), strict=True))[len(self.gens) + 1 :]
        used = [symbol for symbol, g in pairs if any(involves(part, [g]) for part in parts)]
        return tuple(sorted({s for e in (*used, self.constant) for s in e.variables()}, key=str))

    def vanishes_at(self, point: Sequence[int]) -> bool:
        """Tell whether a chain ends the term at ``point``."""
        return any(chain.order_at(dot(chain.form, point)) > 0 for chain in self.chains)

    def is_defined_at(self, point: Sequence[int]) -> bool:
        """Tell whether the term is finite at ``point``."""
        if self.vanishes_at(point):
            return True
        if any(chain.order_at(dot(chain.form, point)) for chain in self.chains):
            return False
        return bool(substitute(self.rational.denominator(), dict(zip(self.gens, point, strict=True))))

    def value(self, point: Sequence[int]) -> SageFraction:
        """Return the term at ``point``, without ``constant``, in ``domain.field``."""
        if self.vanishes_at(point):
            return self.domain.field.zero()
        if not self.is_defined_at(point):
            raise self._pole(point)
        result = substitute(self.rational, dict(zip(self.gens, point, strict=True)))
        for base, n in zip(self.bases, point, strict=True):
            enforce("index_points", 0 if base in (1, -1) else n)
            # Singular's own power is 0, with a mere warning, from the exponent 2^20 on.
            result *= generic_power(base, n)
        # One division at the end spares a greatest common divisor for each chain.
        sides = [self.domain.ring.one()] * 2
        for chain in self.chains:
            steps, sign = span(0, dot(chain.form, point))
            enforce("index_points", len(steps))
            is_below, power = sign * chain.exponent < 0, abs(chain.exponent)
            sides[is_below] *= prod([chain.at(j) for j in steps]) ** power
            sides[not is_below] *= generic_power(chain.coefficients[-1], len(steps) * power)
        return result * self.domain.field(*sides)

    def _pole(self, point: Sequence[int]) -> InputError:
        where = ", ".join(f"{n} = {k}" for n, k in zip(self.indices, point, strict=True))
        return InputError(f"the term has a pole at {where}")

    def require_series(self) -> None:
        """Raise ``InputError`` if the term has a pole at one of the :meth:`probes`."""
        if any(c.wall is not None for c in self.chains) or involves(self.rational.denominator(), self.gens):
            for point in self.probes():
                if not self.is_defined_at(point):
                    raise self._pole(point)

    @cached_property
    def rational_factors(self) -> list[tuple[SagePolynomial, int]]:
        """The irreducible factors of ``rational`` that hold an index, with their exponents."""
        return [(p, e) for p, e in factor(self.rational)[1] if involves(p, self.gens)] if self.rational else []

    def as_chain(self, polynomial: SagePolynomial) -> Chain | None:
        """Return the chain over ``p`` if a polynomial that holds an index is ``p(form . n)``."""
        linear = integer_linear(polynomial, self.gens, self.domain.ring.gen(0))
        return None if linear is None else Chain(*linear, 1)

    def walls(self) -> set[tuple[Form, int]]:
        """Return the hyperplanes ``form . n == level`` on which a linear factor vanishes."""
        chains = (*self.chains, *(self.as_chain(polynomial) for polynomial, _ in self.rational_factors))
        return {(chain.form, chain.wall) for chain in chains if chain and chain.wall is not None}

    def probes(self) -> list[Form]:
        """Return the indices at which exceptions show: the small ones, and those next to each wall."""
        rank = len(self.indices)
        points = set(product(range(_SMALL_INDICES.get(rank, 2)), repeat=rank))
        for form, level in self.walls():
            points.update(_near_wall(form, level))
        return sorted(points, key=lambda point: (sum(point), point))

    def ratio(self, shift: Sequence[int]) -> SageFraction:
        """Return ``A(n + shift) / A(n)`` in lowest terms."""
        unit, above, below = self._step_factors(shift)
        return unit * prod(above.elements(), self.domain.ring.one()) / prod(below.elements(), self.domain.ring.one())

    def relation(self, shift: Sequence[int]) -> tuple[SagePolynomial, SagePolynomial]:
        """
        Return polynomials ``(P, Q)`` with ``Q(n) A(n + shift) = P(n) A(n)`` for all integer ``n``.

        ``A`` counts as zero at negative indices. So ``P`` and ``Q`` share the
        factors that the boundary and the walls need, and no others.
        """
        unit, above, below = self._step_factors(shift)
        for common, count in (above & below).items():
            if not self._may_vanish(common, shift):
                above[common] -= count
                below[common] -= count
        for g, step in zip(self.gens, shift, strict=True):
            for j in span(0, step)[0]:
                is_zero_inside = not substitute(self.rational.numerator(), {g: max(step, 0) - j - 1})
                if not is_zero_inside and (below if step > 0 else above)[g + j + 1] <= 0:
                    above[g + j + 1] += 1
                    below[g + j + 1] += 1
        return prod(above.elements(), unit.numerator()), prod(below.elements(), unit.denominator())

    def _may_vanish(self, polynomial: SagePolynomial, shift: Sequence[int]) -> bool:
        """Tell whether ``polynomial`` might vanish at an ``n`` with ``n >= 0`` and ``n + shift >= 0``."""
        chain = self.as_chain(shifted(polynomial, self.gens, [max(0, -s) for s in shift]))
        return chain is None or chain.wall is not None

    def _step_factors(
        self, shift: Sequence[int]
    ) -> tuple[SageFraction, Counter[SagePolynomial], Counter[SagePolynomial]]:
        """Return the ratio for ``shift`` as an index-free unit and irreducible factors; no chain's cancel."""
        unit = prod((b**s for b, s in zip(self.bases, shift, strict=True)), self.domain.field.one())
        net: Counter[SagePolynomial] = Counter()
        for polynomial, exponent in self.rational_factors:
            net[shifted(polynomial, self.gens, shift)] += exponent
            net[polynomial] -= exponent
        powers = [(polynomial, exponent) for polynomial, exponent in net.items() if exponent]
        for chain in self.chains:
            steps, sign = span(0, dot(chain.form, shift))
            powers += [(chain.at(dot(chain.form, self.gens) + j), sign * chain.exponent) for j in steps]
            unit /= self.domain.field(chain.coefficients[-1]) ** (sign * len(steps) * chain.exponent)
        above: Counter[SagePolynomial] = Counter()
        below: Counter[SagePolynomial] = Counter()
        for polynomial, exponent in powers:
            canonical = primitive(polynomial)
            unit *= (polynomial.lc() / canonical.lc()) ** exponent
            (above if exponent > 0 else below)[canonical] += abs(exponent)
        return unit, above, below

    def ratios(self) -> list[SageFraction]:
        """Return the ratio in each index."""
        return [self.ratio(unit_vector(len(self.gens), i)) for i in range(len(self.gens))]


def _near_wall(form: Form, level: int) -> Iterator[Form]:
    """Yield indices on both sides of a wall, near where it meets each axis."""
    for i, slope in enumerate(form):
        if not slope:
            continue
        for corner in product(range(2), repeat=len(form)):
            crossing = corner[i] + (level - dot(form, corner)) // slope
            for k in range(max(crossing - 1, 0), crossing + 3):
                yield (*corner[:i], k, *corner[i + 1 :])


def cell_points(walls: Collection[tuple[Form, int]], rank: int) -> set[Form]:
    """Return two indices from each cell into which the walls cut the indices, as far as it reaches near a vertex."""
    planes = {*walls, *((unit_vector(rank, i), 0) for i in range(rank))}
    reach = _AROUND_VERTEX.get(rank, 1)
    enforce("index_points", comb(len(planes), rank))
    vertices = set()
    for chosen in combinations(planes, rank):
        forms = matrix(ZZ, [form for form, _ in chosen])
        if forms.det():
            vertices.add(tuple(int(x.floor()) for x in forms.inverse() * vector(ZZ, [level for _, level in chosen])))
    enforce("index_points", len(vertices) * (2 * reach + 2) ** rank)
    near = {p for vertex in vertices for p in product(*(range(max(x - reach, 0), x + reach + 2) for x in vertex))}
    cells: dict[tuple[int, ...], list[Form]] = {}
    for point in sorted(near):
        sides = tuple(max(-1, min(dot(form, point) - level, 1)) for form, level in planes)
        cells.setdefault(sides, []).append(point)
    return {point for points in cells.values() for point in (points[0], points[-1])}


def _divide(exponents: dict[int, int], stride: int) -> dict[int, int] | None:
    """Divide a Laurent polynomial by ``z^stride - 1``; ``None`` if that leaves a remainder."""
    if stride < 0:
        return _divide({k - stride: -e for k, e in exponents.items()}, -stride)
    quotient = {}
    for residue in {k % stride for k in exponents}:
        powers = sorted(k for k in exponents if k % stride == residue)
        if sum(exponents[k] for k in powers):
            return None
        running = 0
        for low, high in pairwise(powers):
            running -= exponents[low]
            if running:
                enforce("distance", (high - low) // stride)
                quotient.update(dict.fromkeys(range(low, high, stride), running))
    return quotient


def term_with_ratio(domain: Domain, rank: int, ratio: SageFraction, position: int) -> Term:
    """
    Return a hypergeometric term whose ratio in the index at ``position`` is ``ratio``.

    The generators of ``domain`` are those of a term with ``rank`` indices.
    """
    j, *gens = domain.ring.gens()[: rank + 1]
    index = gens[position]
    linear: dict[Form, list[tuple[SagePolynomial, int]]] = defaultdict(list)
    other = []
    for polynomial, exponent in factor(ratio)[1]:
        if involves(polynomial, [index]):
            found = integer_linear(polynomial, gens, j)
            if found is None:
                other.append((polynomial, exponent))
            else:
                linear[found[0]].append((found[1], exponent))

    def refuse(polynomial: SagePolynomial) -> NotHypergeometric:
        return NotHypergeometric(
            f"no hypergeometric term has the lone factor {domain.expression(polynomial)} in a ratio"
        )

    rational = domain.field.one()
    for polynomial, exponents in shift_groups(other, index).items():
        quotient = _divide(exponents, 1)
        if quotient is None:
            raise refuse(polynomial)
        for k, exponent in quotient.items():
            rational *= domain.field(substitute(polynomial, {index: index + k})) ** exponent
    chains = []
    for form, members in linear.items():
        for polynomial, exponents in shift_groups(members, j).items():
            difference = Counter({k + 1: e for k, e in exponents.items()})
            difference.subtract(exponents)
            quotient = _divide(difference, form[position])
            if quotient is None:
                raise refuse(substitute(polynomial, {j: dot(form, gens)}))
            chains += [Chain(form, primitive(substitute(polynomial, {j: j + k})), e) for k, e in quotient.items()]
    bases = [domain.field.one()] * rank
    bases[position] = ratio / Term(domain, rank, SR.one(), rational, bases, chains).ratio(unit_vector(rank, position))
    if involves(bases[position], gens):
        raise refuse(bases[position])
    return Term(domain, rank, SR.one(), rational, bases, chains)
