r"""
The ring in which sums are computed

A :class:`Element` is a combination, with rational functions as coefficients, of monomials in *atoms*: powers `b^k`,
products `\prod_{j \leq L} p(j)`, nested sums and constants. It is a difference ring in the sense of [Sch2014]_, but in
several indices, and its shifts are a special case of :func:`substitute`, which puts any forms for indices. Each atom
knows its own image under that. An element comes with the conditions under which it equals what it stands for, and
arithmetic joins them.

A linear factor in a denominator adds the condition that it has the sign that it has inside the cone. But the reciprocal
of a factorial is an entire function, so `1/((L+1)\,L!)` has a value at `L = -1` too. Such removable singularities need
no condition.

EXAMPLES:

`1/(n - 2)` is defined where `n - 3 \geq 0`::

    sage: from hypsage.summation.case_distinctions import orthant
    sage: from hypsage.summation.ring_of_words import defined, scalar
    sage: cone = orthant(SR(1), [var("n")])
    sage: list(defined(cone, scalar(~(cone.ground.gens[1] - int(2)))).conditions)
    [AffineForm(slopes=(0, 1), constant=-3)]
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar, TypeVar, cast

from flint import fmpq_mpoly

from hypsage.algebra.linear_relations import nullspace
from hypsage.algebra.matrices import accumulate
from hypsage.algebra.polynomials import as_whole, content, holds
from hypsage.algebra.rational_functions import Rat
from hypsage.errors import NoClosedForm
from hypsage.summation.index_regions import ALWAYS, AffineForm, Conditions, Cone, UndefinedTerm, cached_in_cone

#: The forms that are put for the indices at some positions, as pairs, so that they can be the key of a cache.
Images = tuple[tuple[int, AffineForm], ...]

A = TypeVar("A", bound="Atom")


@dataclass(frozen=True, eq=False)
class Atom:
    """A generator of the ring, which depends on the indices at ``positions``. Equal atoms are identical."""

    serial: int
    positions: frozenset[int]

    #: Whether the atom has a reciprocal in the ring.
    invertible: ClassVar[bool] = True

    @property
    def period(self) -> int:
        """The least power that is 1, or 0 if there is none."""
        return 0

    @property
    def factorial_of(self) -> AffineForm | None:
        """The form whose factorial this is, if any."""
        return None

    def image(self, cone: Cone, images: Images, exponent: int) -> Element:
        """Return a power of the atom with forms put for some of its indices."""
        raise NotImplementedError

    def conditions(self, cone: Cone, exponent: int) -> Conditions:
        """Return where a power of the atom is defined."""
        return ALWAYS


#: Atoms with nonzero exponents. The place of an atom in a normal form tells its class, which a type cannot say.
Monomial = tuple[tuple[Any, int], ...]


def monomial_product(a: Monomial, b: Monomial) -> Monomial:
    """Multiply two monomials, whose atoms are sorted by their serial numbers."""
    if not a or not b:
        return a or b
    exponents = dict(a)
    for atom, exponent in b:
        total = exponents.get(atom, 0) + exponent
        exponents[atom] = total % atom.period if atom.period else total
    return tuple(sorted(((atom, e) for atom, e in exponents.items() if e), key=lambda pair: pair[0].serial))


def partition(monomial: Monomial, test: Callable[[Atom], bool]) -> tuple[Monomial, Monomial]:
    """Return the part of a monomial whose atoms pass ``test``, and the rest."""
    return tuple(pair for pair in monomial if test(pair[0])), tuple(pair for pair in monomial if not test(pair[0]))


class Element:
    """A sum of monomials with nonzero coefficients. It is never changed."""

    __slots__ = ("conditions", "terms")

    def __init__(self, terms: Mapping[Monomial, Rat], conditions: Conditions = ALWAYS) -> None:
        self.terms = {monomial: c for monomial, c in terms.items() if c}
        self.conditions = conditions

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Element) -> Element:
        return total((self, other))

    def __neg__(self) -> Element:
        return Element({monomial: -c for monomial, c in self.terms.items()}, self.conditions)

    def __sub__(self, other: Element) -> Element:
        return self + -other

    def __mul__(self, other: Element | Rat | int) -> Element:
        if not isinstance(other, Element):
            return Element({monomial: c * other for monomial, c in self.terms.items()}, self.conditions)
        terms: dict[Monomial, Rat] = {}
        for a, c in self.terms.items():
            for b, d in other.terms.items():
                accumulate(terms, monomial_product(a, b), c * d)
        return Element(terms, self.conditions & other.conditions)

    def __truediv__(self, number: int) -> Element:
        return Element({monomial: c / number for monomial, c in self.terms.items()}, self.conditions)

    def __pow__(self, exponent: int) -> Element:
        """Return a power with a nonzero exponent; a negative one does not add the conditions that it needs."""
        if exponent < 0:
            return self._inverse() ** -exponent
        return self if exponent == 1 else self ** (exponent // 2) * self ** (exponent - exponent // 2)

    def _inverse(self) -> Element:
        if not self:
            raise UndefinedTerm("a term is undefined inside the range of summation")
        (monomial, c), *rest = self.terms.items()
        if rest or not all(atom.invertible for atom, _ in monomial):
            raise NoClosedForm("a denominator is neither a rational function nor a hypergeometric term")
        inverse = tuple((atom, -e % atom.period if atom.period else -e) for atom, e in monomial)
        return Element({inverse: ~c}, self.conditions)

    def where(self, conditions: Conditions) -> Element:
        """Return the element with further conditions."""
        return Element(self.terms, self.conditions & conditions)

    def atoms(self) -> list[Atom]:
        """Return the atoms that occur, each once."""
        return list(dict.fromkeys(atom for monomial in self.terms for atom, _ in monomial))

    def rational(self, zero: Rat) -> Rat | None:
        """Return the rational function that this is, if it is one."""
        return self.terms.get((), zero) if set(self.terms) <= {()} else None

    def solved_for(self, monomial: Monomial) -> Element | None:
        """Return the value of a monomial at which the element is zero, if that monomial occurs."""
        rest = Element({m: c for m, c in self.terms.items() if m != monomial})
        return rest * -~self.terms[monomial] if monomial in self.terms else None

    def collected(self, test: Callable[[Atom], bool]) -> dict[Monomial, Element]:
        """Return the coefficient of each monomial in the atoms that pass ``test``."""
        groups: dict[Monomial, dict[Monomial, Rat]] = {}
        for monomial, c in self.terms.items():
            chosen, rest = partition(monomial, test)
            groups.setdefault(chosen, {})[rest] = c
        return {chosen: Element(terms) for chosen, terms in groups.items()}

    def replace(self, images: Mapping[A, Element]) -> Element:
        """Put elements for some atoms."""
        groups = self.collected(images.__contains__).items()
        parts = (prod((images[atom] ** e for atom, e in replaced), start=kept) for replaced, kept in groups)
        return total(parts).where(self.conditions)


ZERO = Element({})


def total(elements: Iterable[Element]) -> Element:
    """Return the sum."""
    terms: dict[Monomial, Rat] = {}
    conditions = ALWAYS
    for element in elements:
        conditions &= element.conditions
        for monomial, c in element.terms.items():
            accumulate(terms, monomial, c)
    return Element(terms, conditions)


def first_relation(cone: Cone, elements: Sequence[Element], monomials: Iterable[Monomial]) -> list[Rat] | None:
    """Return the coefficients of the shortest combination of ``elements`` that lacks these monomials, if any does."""
    zero = cone.ground.zero
    rows = [[element.terms.get(m, zero) for element in elements] for m in dict.fromkeys(monomials)]
    return next(iter(nullspace(rows or [[zero] * len(elements)])), None)


def scalar(value: Rat, *nonnegative: AffineForm) -> Element:
    """Return a rational function as an element that holds where some forms are nonnegative."""
    return Element({(): value}, Conditions(nonnegative))


def generator(cone: Cone, atom: Atom, exponent: int = 1) -> Element:
    """Return a power of an atom, with the conditions under which it is defined."""
    exponent = exponent % atom.period if atom.period else exponent
    return Element({((atom, exponent),) if exponent else (): cone.ground.one}, atom.conditions(cone, exponent))


def linear_factors(cone: Cone, polynomial: fmpq_mpoly) -> list[tuple[AffineForm, int]]:
    """Return, with their multiplicities, the primitive forms that divide a polynomial."""
    ground, found = cone.ground, []
    if holds(polynomial, range(ground.width)):
        for factor, multiplicity in content(polynomial, ground.others).factor()[1]:
            if factor.total_degree() == 1 and not holds(factor, ground.others):
                form, _, rest = cast("tuple[AffineForm, int, Rat]", ground.affine(Rat(factor)))
                divisor, direction = form.primitive()
                constant = as_whole(rest / divisor)
                if constant is not None:
                    found.append((direction + constant, int(multiplicity)))
    return found


def _removable(monomial: Monomial) -> dict[AffineForm, int]:
    """Return the argument of each reciprocal factorial, with the order of its zeros."""
    return {atom.factorial_of: -e for atom, e in monomial if e < 0 and atom.factorial_of is not None}


def regular(cone: Cone, element: Element) -> Conditions:
    """Return where an element is defined."""
    forms, conditions = [], ALWAYS
    for monomial, c in element.terms.items():
        zeros = _removable(monomial)
        for form, multiplicity in linear_factors(cone, c.den):
            if not any(f.constant > 0 and zeros.get(f.linear, 0) >= multiplicity for f in (form, -form)):
                positive, _ = cone.side(form)
                forms.append((form if positive else -form) - 1)
        for atom, exponent in monomial:
            conditions &= atom.conditions(cone, exponent)
    return conditions & Conditions(forms)


def defined(cone: Cone, element: Element) -> Element:
    """Return an element with the conditions under which it is defined."""
    return element.where(regular(cone, element))


@cached_in_cone
def _image(cone: Cone, monomial: Monomial, images: Images) -> Element:
    return prod((atom.image(cone, images, e) for atom, e in monomial), start=scalar(cone.ground.one))


def _vanishing(cone: Cone, monomial: Monomial, coefficient: Rat, images: Mapping[int, AffineForm]) -> Element | None:
    """
    Return the image of a term in which a reciprocal factorial is taken at negative integers.

    Its zero may cancel a pole of the coefficient.
    """
    ground = cone.ground
    for argument, order in _removable(monomial).items():
        image = argument.substitute(images)
        if cone.sign(image) >= 0:
            continue
        poles = [f for form, _ in linear_factors(cone, coefficient.den) for f in (form, -form) if f.linear == argument]
        reach = max([0] + [f.constant for f in poles])
        if not image.is_constant or image.constant + reach < 0:
            return scalar(ground.zero, -image - reach - 1)
        for step in range(1, 1 - image.constant):
            coefficient *= ground.value(argument + step) ** order
        rest = tuple(pair for pair in monomial if pair[0].factorial_of != argument)
        return _term_image(cone, rest, coefficient, images)
    return None


def _term_image(cone: Cone, monomial: Monomial, coefficient: Rat, images: Mapping[int, AffineForm]) -> Element:
    moved, kept = partition(monomial, lambda atom: not atom.positions.isdisjoint(images))
    special = _vanishing(cone, monomial, coefficient, images)
    if special is not None:
        return special
    try:
        result = Element({kept: cone.ground.substitute(coefficient, images)})
    except ZeroDivisionError:
        raise UndefinedTerm("a term is undefined inside the range of summation") from None
    return result * _image(cone, moved, tuple(images.items())) if moved else result


def substitute(cone: Cone, element: Element, images: Mapping[int, AffineForm]) -> Element:
    """Put forms for some indices, all at once; ``cone`` is that of the result."""
    conditions = element.conditions.substitute(images)
    return total(_term_image(cone, monomial, c, images) for monomial, c in element.terms.items()).where(conditions)


def shift(cone: Cone, element: Element, position: int, step: int) -> Element:
    """Add ``step`` to one index."""
    return substitute(cone, element, {position: cone.ground.index(position) + step})
