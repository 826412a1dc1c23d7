r"""
The values of the factors of a term, and bounds on all of them

In go the strands and the polynomial factors of a :class:`~hypsage.numerics.factored_summand.Summand`. Out come the
values of the strands as jets, and the constants from which :mod:`~hypsage.numerics.tail_bound` bounds the tail.

**A strand** `T(L)` is a product of Pochhammer symbols and polynomials in one integer `L`. If it grows like the `w`-th
power of a factorial, :meth:`Table.growth` finds `C` and `\alpha` with

.. MATH::

    \|T(L)\| \le C \, (|L| + 1)^\alpha \, (|L|/e)^{w L} \quad \text{for all } L,

as Stirling's formula suggests. Up to some `J` the values are inspected. Past it, each monic factor of `T(L + 1)/T(L)`
is `\pm u^d (1 + c_1/u + \dots + c_d/u^d)` with `u = |L|`. If `\|c_i\| \le b^i` and `u \ge 4b`, the logarithm of the
bracket is within `3b^2/u^2` of `c_1/u`. Since `\|\exp z\| \le \exp(\Re z_0 + \|z - z_0\|)`, the `c_1` add up to
`\alpha`, and the remainders to a factor `\exp(\sum 3b^2/J)`.

That `J` is four times the largest parameter. So for large ones, :meth:`Table.geometric_growth` first offers a cruder
bound, with a further factor `\rho^L`. If `T(L + 1)/T(L)` is `(L + 1)^w \prod (L + a_i)/(L + b_i)`, then from any `J` on
each fraction has at most the norm 1 or `(J + \|a_i\|)/(J + \Re b_{i,0} - \|b_i - b_{i,0}\|)`. These make up `\rho`, and
`(L/e)^L \le L! \le e \sqrt{L + 1} \, (L/e)^L`.

**A denominator** `D = \sum_k d_k(n) \varepsilon^k` that depends on no single linear form needs a lower bound at all
large integer points. That is undecidable in general, so sufficient conditions are tried on the real and the imaginary
part of one `d_k`:

- All coefficients have one sign, and no axis lacks a term.
- The part of highest degree has one sign. By Pólya's theorem [Castle2011]_, its product with some power of
  `n_1 + \dots + n_d` then has coefficients of one sign.
- Over a number field, `d_k` has no integer zero, for one of these reasons or by a congruence. Then its norm is a
  nonzero fraction with a known denominator, which is Liouville's inequality.

The last bound also holds for the `d_j` with `j < k`, wherever they do not vanish.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import product
from math import ceil, comb, factorial, gcd, lcm, prod
from operator import mul
from typing import NamedTuple

from flint import arb, arb_series, ctx, fmpq_mpoly, fmpq_poly, fmpq_series

from hypsage._limits import enforce
from hypsage.algebra.balls import BOUND_BITS, Imprecise, Jet, as_ball, divide, jet_power, norm, padded, working
from hypsage.algebra.integer_lattices import raised
from hypsage.algebra.polynomials import unit_part, valuation
from hypsage.errors import NoSolution
from hypsage.formulas import Constants
from hypsage.numerics.factored_summand import Entry, Sparse, Strand, StrandFactor, Summand, lattice, value_at

#: The precision at which signs are decided.
_BITS = 128
#: A parameter above this is large, and then only so many values of its strand are inspected at first.
_INSPECTED = 200
#: The highest power that is tried in Pólya's test.
_POLYA_STEPS = 40
#: The moduli at which a polynomial is tested for zeros.
_MODULI = (2, 3, 4, 5, 7, 8, 9)


def _horner(coefficients: Sequence[Jet], argument: int) -> Jet:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * argument + coefficient
    return value


def _times(a: Sequence[Jet], b: Sequence[Jet]) -> list[Jet]:
    """Multiply polynomials whose coefficients are jets."""
    return [sum(c * b[k - i] for i, c in enumerate(a) if 0 <= k - i < len(b)) for k in range(len(a) + len(b) - 1)]


class GeometricGrowth(NamedTuple):
    """Upper bounds on ``log C``, ``alpha`` and ``log rho``, and about the ``largest`` parameter."""

    size: arb
    alpha: arb
    rate: arb
    largest: float


class Table:
    """A strand divided by its least power of ``eps``, in jets of the present precision and length."""

    def __init__(self, strand: Strand, constants: Constants, exact: bool) -> None:
        self.strand = strand
        self.ends = {side: strand.end(side, ctx.cap) for side in strand.sides}
        self._constants, self._exact = constants, exact
        self._kind = fmpq_series if exact else arb_series
        self._lowest = strand.lowest_order()
        self._roots = {j for chain in strand.chains for j in chain.roots}
        self._products = {side: [self._kind([1])] for side in strand.sides}
        self._values: dict[int, list[Jet | Entry]] = {side: [] for side in strand.sides}

    @cached_property
    def _monic(self) -> dict[StrandFactor, list[Jet]]:
        """The coefficients of each factor, over the leading one."""
        return {f: [self._scaled(f, c) for c in f.coefficients] for f in (*self.strand.chains, *self.strand.extras)}

    @cached_property
    def _ratio(self) -> list[list[Jet]]:
        """The coefficients of the numerator and of the denominator of the product of the chains."""
        sides = ([self._monic[c] for c in self.strand.chains for _ in range(sign * c.exponent)] for sign in (1, -1))
        return [reduce(_times, side, [self._kind([1])]) for side in sides]

    def _scaled(self, factor: StrandFactor, value: fmpq_mpoly) -> Jet:
        """Return a value over the unit part of the leading coefficient of ``factor``."""
        lead = unit_part(factor.coefficients[-1])
        if value == lead:
            return self._kind([1])
        return divide(self._constants.jet(value, self._exact), self._constants.jet(lead, self._exact))

    def _unit_at(self, factor: StrandFactor, argument: int) -> Jet:
        """Return a factor to its power, without its power of ``eps``; a factor that is zero counts as one."""
        if argument not in factor.roots:
            return jet_power(_horner(self._monic[factor], argument), factor.exponent)
        value = factor.at(argument)
        return jet_power(self._scaled(factor, unit_part(value)), factor.exponent) if value else self._kind([1])

    def _extend(self, side: int, top: int) -> list[Jet]:
        """Return the products of the chains, without powers of ``eps``, through ``|L| = top``."""
        products = self._products[side]
        for size in range(len(products), top + 1):
            j = size - 1 if side > 0 else -size
            if j in self._roots:
                step = reduce(mul, (self._unit_at(chain, j) for chain in self.strand.chains))
                products.append(products[-1] * jet_power(step, side))
                continue
            above, below = self._ratio[::side]
            try:
                products.append(products[-1] * _horner(above, j) / _horner(below, j))
            except (ValueError, ZeroDivisionError):
                raise Imprecise("a lower parameter cannot be told from a nonpositive integer") from None
        return products

    def values(self, side: int, top: int) -> list[Jet | Entry]:
        """Return the jets, or members of ``Entry``, for ``side * L`` from 0 to ``top`` or to the strand's end."""
        end, values, strand = self.ends[side], self._values[side], self.strand
        top = top if end is None else min(top, end)
        if len(values) <= top:
            enforce("summation_index", top)
            products, last = self._extend(side, top), strand.past_roots(side)
            final = strand.order(side * last)
            for size in range(len(values), top + 1):
                order = final if size >= last and not strand.slope else strand.order(side * size)
                values.append(order if isinstance(order, Entry) else self._value(products[size], side * size, order))
        return values[: top + 1]

    def _value(self, product: Jet, length: int, order: int) -> Jet:
        """Return the strand at ``L = length``, from the product of its chains and its order in ``eps``."""
        for extra in self.strand.extras:
            product = product * self._unit_at(extra, length)
        shift = order - self._lowest
        return product * self._kind([0] * min(shift, ctx.cap) + [1]) if shift else product

    def growth(self) -> tuple[arb, arb]:
        """Return upper bounds on ``log C`` and ``alpha``. The latter is negative only if ``L >= |n|``."""
        sides = [self._asymptotics(side) for side in self.strand.sides]
        with working(BOUND_BITS):
            alpha = max((far[0].upper() for _, far in sides if far), default=arb(0))
            alpha = alpha if min(self.strand.form) > 0 else alpha.max(0)
        logarithms = []
        for side, (top, far) in zip(self.strand.sides, sides, strict=True):
            values = [(size, value, arb(0)) for size, value in enumerate(self.values(side, top))]
            if far:
                values.append((top, self._products[side][top], far[1]))
            with working(BOUND_BITS):
                logarithms += [self._excess(side, *item, alpha) for item in values if not isinstance(item[1], Entry)]
        return max((value for value in logarithms if value is not None), default=arb(0)), alpha

    def geometric_growth(self) -> GeometricGrowth | None:
        """Return the bound with a factor ``rho^L``, if the strand has a large parameter and admits one."""
        strand, end = self.strand, self.ends[1]
        if strand.sides != (1,) or strand.slope or (end is not None and end <= _INSPECTED):
            return None
        if not all(factor.degree == 1 and factor.is_monic for factor in self._monic):
            return None
        powers: list[tuple[Jet, int]] = [
            (self._kind([1]), -strand.weight),
            *((self._monic[f][0], f.exponent) for f in strand.chains),
        ]
        powers += [(self._monic[f][0] + k, f.exponent * (2 * k - 1)) for f in strand.extras for k in (0, 1)]
        upper = sorted(norm(a) for a, exponent in powers for _ in range(exponent))
        lower = sorted((b[0].real - norm(b - b[0].mid())).lower() for b, e in powers for _ in range(-e))
        if not ((largest := max([*upper, *lower], default=arb(0))) > _INSPECTED and _INSPECTED + lower[0] > 1):
            return None
        values = self.values(1, _INSPECTED)
        with working(BOUND_BITS):
            ratios = (((_INSPECTED + a) / (_INSPECTED + b)).max(1) for a, b in zip(upper, lower, strict=True))
            rate = sum((ratio.log() for ratio in ratios), arb(0)).upper()
            sizes = [
                (bound.log() - size * rate - strand.weight * arb(size + 1).lgamma()).upper()
                for size, value in enumerate(values)
                if not isinstance(value, Entry) and not (bound := norm(value)).is_zero()
            ]
            if not all(size.is_finite() for size in sizes):
                raise Imprecise("a term of the series cannot be bounded")
            weight = arb(max(strand.weight, 0))
            return GeometricGrowth(max(sizes, default=arb(0)) + weight, weight / 2, rate, float(largest))

    def _excess(self, side: int, size: int, value: Jet, margin: arb, alpha: arb) -> arb | None:
        """Return the least ``log C`` for which one value meets the bound, plus ``margin``."""
        bound = norm(value)
        if bound.is_zero():
            return None
        if not bound.is_finite():
            raise Imprecise("a term of the series cannot be bounded")
        stirling = size * (arb(size).log() - 1) if size and self.strand.weight else 0
        return (bound.log() + margin - alpha * arb(size + 1).log() - side * self.strand.weight * stirling).upper()

    def _asymptotics(self, side: int) -> tuple[int, tuple[arb, arb] | None]:
        """Return ``J`` and, unless the strand ends there, ``alpha`` with the margin for the values past ``J``."""
        end, strand = self.ends[side], self.strand
        if end is not None:
            return end, None
        if not all(chain.is_monic for chain in strand.chains):
            raise NoSolution("a parameter of the series has a pole in the regulator, so the tail cannot be bounded")
        first, remainder, reach = arb_series([]), arb(abs(strand.weight)) / 2, arb(0)
        for factor in (*strand.chains, *strand.extras):
            is_chain = factor in strand.chains
            scaled = self._bracket(factor, side, 0 if is_chain and side < 0 else -side)
            size = max(norm(c).max(1).root(i).upper() for i, c in enumerate(scaled, 1))
            reach = reach.max(size)
            if is_chain:
                first += scaled[0] * (side * factor.exponent)
                remainder += abs(factor.exponent) * size * size * (3 if factor.degree > 1 else 1)
        if not reach < 2**40:
            enforce("summation_index", float(reach.upper().min(2**60)) if reach.is_finite() else 2**60)
        top = max(ceil(4.001 * float(reach.upper())) + 8, strand.past_roots(side))
        alpha = as_ball(first[0]).real + norm(first - first[0].mid()) + arb(side * strand.weight) / 2
        degree = sum(extra.degree * extra.exponent for extra in strand.extras)
        margin = (remainder + abs(alpha) / 2) / top + degree * arb(top + 1).log()
        return top, (alpha + degree, margin + sum(abs(extra.exponent) for extra in strand.extras) / arb(2))

    def _bracket(self, factor: StrandFactor, side: int, offset: int) -> list[Jet]:
        """Return ``c_1, ..., c_d`` for the factor at ``side * u + offset``."""
        monic, degree = self._monic[factor], factor.degree
        return [
            sum(
                monic[k] * (comb(k, degree - i) * offset ** (k - degree + i) * side**i)
                for k in range(degree - i, degree + 1)
            )
            for i in range(1, degree + 1)
        ]


class _LowerBound(NamedTuple):
    """A value has the modulus ``size / (|n| + 1)^decay`` at least, from ``|n| = start`` on."""

    size: arb
    decay: int = 0
    start: int = 0


def _degree(polynomial: Sparse) -> int:
    return max(map(sum, polynomial), default=0)


def _definite(polynomial: Sparse) -> _LowerBound | None:
    """Return a lower bound for a polynomial whose coefficients are real balls, if it is positive far out."""
    size = len(next(iter(polynomial)))
    if all(c > 0 for c in polynomial.values()):
        if all(any(sum(key) == key[i] for key in polynomial) for i in range(size)):
            return _LowerBound(min(c.lower() for c in polynomial.values()), 0, 1)
    degree = _degree(polynomial)
    top = {key: c for key, c in polynomial.items() if sum(key) == degree}
    rest = sum((abs(c) for key, c in polynomial.items() if key not in top and not c > 0), arb(0))
    for power in range(degree, degree + _POLYA_STEPS):
        if len(top) == comb(power + size - 1, size - 1) and all(c > 0 for c in top.values()):
            least = min((c * prod(map(factorial, key)) / factorial(power)).lower() for key, c in top.items())
            return _LowerBound(least / 2, 0, int((2 * rest / least).upper().ceil().unique_fmpz()) + 1)
        grown: Sparse = defaultdict(arb)
        for (key, c), i in product(top.items(), range(size)):
            grown[raised(key, i)] += c
        top = grown
    return None


def _signed(polynomial: Sparse) -> _LowerBound | None:
    """Return a lower bound from the real or the imaginary part of a polynomial over the balls."""
    for part, sign in product(("real", "imag"), (1, -1)):
        values = {key: sign * getattr(as_ball(c), part) for key, c in polynomial.items()}
        values = {key: c for key, c in values.items() if not c.is_zero()}
        bound = _definite(values) if values else None
        if bound is not None:
            return bound
    return None


def _zero_free_from(polynomial: Sparse) -> int | None:
    """Return an ``|n|`` from which on a polynomial over the rationals has no integer zero, if one is found."""
    scale = lcm(*(int(c.q) for c in polynomial.values()))
    whole = {key: int(c * scale) for key, c in polynomial.items()}
    content, size = gcd(*whole.values()), len(next(iter(whole)))
    whole = {key: c // content for key, c in whole.items()}
    if gcd(*(c for key, c in whole.items() if any(key))) != 1 and (0,) * size in whole:
        return 0
    for modulus in _MODULI:
        if modulus**size <= 1000 and all(value_at(whole, n) % modulus for n in product(range(modulus), repeat=size)):
            return 0
    bound = _signed(polynomial)
    return None if bound is None else bound.start


def _coordinates(polynomial: Sparse) -> Iterator[Sparse]:
    """Yield the rational polynomials that go with the monomials in the constants."""
    parts: dict[tuple[int, ...], Sparse] = defaultdict(dict)
    for key, coefficient in polynomial.items():
        for monomial, c in coefficient.terms():
            parts[monomial][key] = c
    yield from parts.values()


def _separation(polynomial: Sparse, modulus: fmpq_mpoly | None) -> _LowerBound | None:
    """Return a lower bound for the nonzero values of a polynomial over a number field: Liouville's inequality."""
    terms = [term for coefficient in polynomial.values() for term in coefficient.terms()]
    scale = lcm(*(int(c.q) for _, c in terms))
    if not any(any(monomial) for monomial, _ in terms):
        return _LowerBound(arb(1) / scale)
    if modulus is None or any(any(monomial[:-1]) for monomial, _ in terms):
        return None
    powers = {int(monomial[-1]): c for monomial, c in modulus.terms()}
    degree = max(powers)
    minimal = fmpq_poly([powers.get(k, 0) for k in range(degree + 1)]).numer()
    scale *= int(minimal[degree]) ** degree
    reach = 1 + max(abs(c) for c in powers.values())
    height = sum(abs(c) * reach ** int(monomial[-1]) for monomial, c in terms)
    return _LowerBound(arb(1 / (height ** (degree - 1) * scale**degree)), (degree - 1) * _degree(polynomial))


class Denominator:
    """A denominator whose order in ``eps`` is at most ``order`` on the series, with a bound on its reciprocal."""

    def __init__(self, summand: Summand, position: int, constants: Constants, extent: int | None) -> None:
        self._polynomial = summand.factors[position][0]
        found = (0, _LowerBound(arb(1), 0, extent + 1)) if extent is not None else self._search(summand, constants)
        if found is None:
            raise NoSolution(
                f"no proof was found that the denominator {summand.written[position]} stays away from zero "
                "at large indices, so the tail of the series cannot be bounded"
            )
        self.order, bound = found
        mantissa, exponent = bound.size.lower().man_exp()
        self._size, self._decay, self.start = (int(mantissa), int(exponent)), bound.decay, bound.start
        enforce("index_points", comb(self.start + summand.size, summand.size))
        for point in lattice(summand.size, self.start):
            value = value_at(self._polynomial, point)
            if value:
                self.order = max(self.order, valuation(value))
            elif not summand.has_ended(point):
                raise summand.pole(point)

    def _search(self, summand: Summand, constants: Constants) -> tuple[int, _LowerBound] | None:
        """Return the first ``k`` for which ``d_k`` has a lower bound, and one for all ``d_j`` up to it."""
        earlier: list[_LowerBound] = []
        for order in range(max(int(c.degrees()[0]) for c in self._polynomial.values()) + 1):
            eps = next(iter(self._polynomial.values())).context().gens()[0]
            part = {key: (c // eps**order).subs({0: 0}) for key, c in self._polynomial.items()}
            part = {key: c for key, c in part.items() if c}
            if not part:
                continue
            with working(_BITS, 1):
                bound = _signed({key: padded(constants.jet(c))[0] for key, c in part.items()})
                apart = _separation(part, summand.modulus)
                if bound is None and apart is not None:
                    starts = [s for s in map(_zero_free_from, _coordinates(part)) if s is not None]
                    bound = apart._replace(start=min(starts)) if starts else None
                if bound is not None:
                    bounds = [*earlier, bound]
                    return order, _LowerBound(
                        min(f.size.lower() for f in bounds), max(f.decay for f in bounds), bound.start
                    )
            if apart is None:
                break
            earlier.append(apart)
        return None

    def growth(self, constants: Constants) -> tuple[arb, int]:
        """Return ``C`` and ``p`` such that ``eps^order / D`` has a norm below ``C (|n| + 1)^p`` from ``start`` on."""
        with working(_BITS, ctx.cap + self.order):
            rows = {key: padded(constants.jet(c))[1:] for key, c in self._polynomial.items()}
            moving = {key: row for key, row in rows.items() if not all(c.is_zero() for c in row)}
            rest = sum((c.abs_upper() for row in moving.values() for c in row), arb(0))
        size, steps = arb(self._size), ctx.cap - 1 if moving else 0
        return (1 + rest / size) ** steps / size, self._decay + steps * (self._decay + _degree(moving))


def numerator_growth(polynomial: Sparse, constants: Constants) -> tuple[arb, int]:
    """Return ``C`` and ``p`` such that the polynomial has a norm below ``C (|n| + 1)^p``."""
    return sum((norm(constants.jet(c)) for c in polynomial.values()), arb(0)), _degree(polynomial)
