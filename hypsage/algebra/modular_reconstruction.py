r"""
A vector of rational functions from its values modulo primes

In goes a function that gives the values of the entries, modulo a prime, at any values of the parameters `a_i`. Out come
their common denominator and their numerators, over `\QQ`. See [Per2016]_ for the method in general.

1. The degree in each parameter is found with all others fixed at random.
2. Kronecker's substitution `a_i = t^{w_i} + c_i`, with `w_i` the product of the earlier degree bounds, leaves one
   variable and keeps the monomials apart. The `c_i` are random.
3. A random combination of the entries has their common denominator. That is found from its interpolating polynomial by
   the extended Euclidean algorithm, at the first quotient of a degree above 2. The numerators follow by interpolation.
4. Chinese remaindering and rational reconstruction lift the coefficients to `\QQ`.

The results are candidates, which the caller must check.

EXAMPLES::

    sage: from random import Random
    sage: from flint import fmpq_mpoly_ctx
    sage: from hypsage.algebra.modular_reconstruction import candidates
    sage: sampler = lambda p: lambda values: [int(inverse_mod(values[0] + 3, p))]
    sage: next(candidates(sampler, fmpq_mpoly_ctx.get("a"), [0r], Random(0r)))
    (a + 3, [1])
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import prod
from random import Random

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, nmod_mpoly_ctx, nmod_poly
from sage.rings.integer import Integer

from hypsage._progress import progress

#: For a prime, the function from values of the parameters to the values of the entries.
Sampler = Callable[[int], Callable[[Sequence[int]], list[int]]]

#: A coefficient: the number of its entry, 0 for the denominator, and the exponents of its monomial.
Coefficient = tuple[int, tuple[int, ...]]

#: Past so many samples, exact elimination is left to do the work. To tune it, time ``python -m benchmarks.bench_plde``.
_MOST_SAMPLES = 1200
#: A fraction is believed if it is so many bits shorter than the modulus.
_SPARE_BITS = 12


class Unlucky(ArithmeticError):
    """A prime or a sample point was one of the few at which the problem degenerates."""


def random_prime(random: Random) -> int:
    """Return a prime of 62 bits."""
    return int(Integer(random.getrandbits(61) | 2**61).next_probable_prime())


def candidates(
    sampler: Sampler, context: fmpq_mpoly_ctx, parameters: Sequence[int], random: Random
) -> Iterator[tuple[fmpq_mpoly, list[fmpq_mpoly]]]:
    """
    Yield ever better guesses of the common denominator and the numerators, as polynomials of ``context``.

    Nothing is yielded if a dense interpolation in ``parameters`` would take too many samples.
    """
    prime = random_prime(random)
    sample = sampler(prime)
    degrees: list[tuple[int, int]] = []
    for i in range(len(parameters)):
        found = _degrees_in(sample, len(parameters), i, prime, random)
        if found is None or prod(max(pair) + 1 for pair in [*degrees, found]) > _MOST_SAMPLES // 2:
            return
        degrees.append(found)
    residues: dict[Coefficient, int] = {}
    modulus, hardest = 1, None
    while True:
        image = _image(sample, degrees, prime, random)
        if residues and residues.keys() != image.keys():
            raise Unlucky
        inverse = pow(modulus, -1, prime)
        for key, value in image.items():
            old = residues.get(key, 0)
            residues[key] = old + modulus * ((value - old) * inverse % prime)
        modulus *= prime
        fractions, hardest = _lifted(residues, modulus, hardest)
        if fractions:
            yield _polynomials(fractions, context, parameters)
        prime = random_prime(random)
        sample = sampler(prime)


def _lagrange_basis(points: Sequence[int], prime: int) -> tuple[nmod_poly, list[nmod_poly]]:
    """Return the polynomial that vanishes at ``points``, and for each point the one that is 1 there alone."""
    lines = [nmod_poly([-point, 1], prime) for point in points]
    master = prod(lines, start=nmod_poly([1], prime))
    others = (master // line for line in lines)
    return master, [other * (1 / other(point)) for other, point in zip(others, points, strict=True)]


def _combine(values: Sequence[int], basis: Sequence[nmod_poly]) -> nmod_poly:
    return sum((polynomial * value for polynomial, value in zip(basis, values, strict=True)), basis[0] * 0)


def _denominator(
    rows: list[list[int]], master: nmod_poly, basis: list[nmod_poly], random: Random
) -> tuple[int, nmod_poly] | None:
    """Return the numerators' degree and the common denominator, if the samples leave two to spare."""
    prime = int(master.modulus())
    weights = [random.randrange(prime) for _ in rows[0]]
    mixed = [sum(w * v for w, v in zip(weights, row, strict=True)) % prime for row in rows]
    previous, current = (master, master * 0), (_combine(mixed, basis), master**0)
    while not current[0].is_zero():
        quotient, rest = divmod(previous[0], current[0])
        if quotient.degree() > 2:
            return current[0].degree(), current[1]
        previous, current = current, (rest, previous[1] - quotient * current[1])
    return None


def _degrees_in(
    sample: Callable[[Sequence[int]], list[int]], count: int, moving: int, prime: int, random: Random
) -> tuple[int, int] | None:
    """Return the degrees of the numerators and of the denominator in one parameter."""
    fixed = [random.randrange(prime) for _ in range(count)]
    points: list[int] = []
    rows: list[list[int]] = []
    while len(points) < _MOST_SAMPLES:
        for _ in range(max(3, len(points) // 2)):
            points.append(random.randrange(prime))
            rows.append(sample([*fixed[:moving], points[-1], *fixed[moving + 1 :]]))
        found = _denominator(rows, *_lagrange_basis(points, prime), random)
        if found is not None:
            return found[0], found[1].degree()
    return None


def _image(
    sample: Callable[[Sequence[int]], list[int]], degrees: list[tuple[int, int]], prime: int, random: Random
) -> dict[Coefficient, int]:
    """Return the coefficients of the monic denominator (entry 0) and of the numerators, modulo ``prime``."""
    if not any(map(any, degrees)):
        values = [1, *sample([random.randrange(prime) for _ in degrees])]
        return {(i, (0,) * len(degrees)): value for i, value in enumerate(values)}
    sizes = [max(pair) + 1 for pair in degrees]
    weights = [prod(sizes[:i]) for i in range(len(sizes))]
    offsets = [random.randrange(prime) for _ in sizes]
    points = [
        random.randrange(prime) for _ in range(3 + sum(w * sum(d) for w, d in zip(weights, degrees, strict=True)))
    ]
    rows = [
        sample([(pow(t, w, prime) * (s > 1) + c) % prime for w, s, c in zip(weights, sizes, offsets, strict=True)])
        for t in progress(points, "sampling")
    ]
    found = _denominator(rows, *_lagrange_basis(points, prime), random)
    if found is None:
        raise Unlucky
    needed = points[: found[0] + 1]
    basis = [b * found[1](t) for b, t in zip(_lagrange_basis(needed, prime)[1], needed, strict=True)]
    curves = [found[1], *(_combine(column, basis) for column in zip(*rows[: len(needed)], strict=True))]
    ring = nmod_mpoly_ctx.get(("a", len(sizes)), ordering="lex", modulus=prime)
    digits = [tuple(k // w % s for w, s in zip(weights, sizes, strict=True)) for k in range(prod(sizes))]
    back = [g - c for g, c in zip(ring.gens(), offsets, strict=True)]
    entries = [ring.from_dict(dict(zip(digits, map(int, c.coeffs()), strict=False))).compose(*back) for c in curves]
    scale = pow(int(entries[0].leading_coefficient()), -1, prime)
    return {(i, tuple(map(int, e))): int(c) for i, entry in enumerate(entries) for e, c in (entry * scale).terms()}


def _lifted(
    residues: dict[Coefficient, int], modulus: int, hardest: Coefficient | None
) -> tuple[dict[Coefficient, fmpq], Coefficient | None]:
    """Return the small fractions that the residues stand for; or none, and a key to try first next time."""
    big, fractions = Integer(modulus), {}
    for key in residues if hardest is None else [hardest, *residues]:
        try:
            value = Integer(residues[key]).rational_reconstruction(big)
        except (ArithmeticError, ValueError):
            return {}, key
        top, bottom = int(value.numerator()), int(value.denominator())
        if abs(top) * bottom << _SPARE_BITS > modulus:
            return {}, key
        fractions[key] = fmpq(top, bottom)
    return fractions, hardest


def _polynomials(
    fractions: dict[Coefficient, fmpq], context: fmpq_mpoly_ctx, parameters: Sequence[int]
) -> tuple[fmpq_mpoly, list[fmpq_mpoly]]:
    entries: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(1 + max(i for i, _ in fractions))]
    for (i, powers), value in fractions.items():
        exponents = [0] * context.nvars()
        for position, power in zip(parameters, powers, strict=True):
            exponents[position] = power
        entries[i][tuple(exponents)] = value
    denominator, *rest = map(context.from_dict, entries)
    return denominator, rest
