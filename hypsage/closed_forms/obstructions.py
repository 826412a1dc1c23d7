r"""
Saying why there is no closed form

In: the *unsolved* block of a system at `\varepsilon = 0`, which has no hyperexponential solution and takes part in the
solution from some power of `\varepsilon` on. Out: an error that describes the block, and says whether it is proved that
there is no closed form.

The derivatives of an iterated integral of hyperexponential functions span a triangular system. So the proof holds if
the unknowns are the derivatives of the output, if the search has covered all exponents, also the algebraic ones, and
if the constants are independent symbols. Otherwise the message says only that none was found.

The block has no subsystem of rank one, but it may have such quotients. They are the hyperexponential solutions of the
dual system `Y' = -A^T Y`, and are removed before the block is described.
"""

from __future__ import annotations

from collections.abc import Sequence

from hypsage._types import Symbol
from hypsage.algebra.expressions import add_all, fresh_symbol
from hypsage.algebra.matrices import Matrix, identity
from hypsage.algebra.polynomials import common_divisor, factorise, numerators, poles, replace, total_degree
from hypsage.algebra.rational_functions import Rat
from hypsage.closed_forms.order_by_order import Obstructed
from hypsage.closed_forms.rationalising_charts import Chart
from hypsage.errors import NoClosedForm
from hypsage.systems import Germ, by_reduction_of_order, sample_slopes, scalar_operator

#: An operator and a polynomial of more characters than these are described in a message, and not printed.
_LONGEST_OPERATOR, _LONGEST_LOCUS = 90, 60
#: A larger block is described as it is: its quotients would cost more than the refusal.
_LARGEST_REDUCED = 4


def loci_at(germ: Germ, places: Sequence[Rat]) -> list[Rat]:
    """Return the singular loci that meet the ray with sample slopes in one of ``places``, away from the base point."""
    path = Chart(germ.field, germ.curve.count).path(sample_slopes(germ.curve.slopes))
    away = {place for place in places if place.subs({0: 0})}
    return [locus for locus in germ.curve.singular_loci if away.intersection(factorise(replace(locus, path))[1])]


def _dual(matrix: Matrix) -> Matrix:
    return [[-c for c in column] for column in zip(*matrix, strict=True)]


def _operator(block: Matrix, chart: Chart) -> str:
    """Return the equation of the first unknown."""
    sides = numerators(scalar_operator(block, identity(len(block), block[0][0])[0]))
    common, variable = common_divisor(sides), chart.field.generators[0]
    theta = fresh_symbol("theta", chart.field.generators)
    powers = (chart.written(Rat(side / common)) * theta**k for k, side in enumerate(sides) if not side.is_zero())
    return f"{add_all(powers)} with {theta} = {variable}*d/d{variable}"


def _locus(polynomial: Rat, chart: Chart) -> str:
    text = f"{chart.written(polynomial)} = 0"
    degree = total_degree(polynomial.num, range(chart.count))
    return text if len(text) < _LONGEST_LOCUS else f"a locus of degree {degree}"


def _description(obstacle: Obstructed, germ: Germ) -> str:
    """Describe what is left of a small block without its quotients of rank one, which one numerical ray shows."""
    chart, slopes = Chart(germ.field, germ.curve.count), sample_slopes(germ.curve.slopes)
    core = [[c.subs(slopes) for c in row] for row in obstacle.form.unsolved_matrix]
    if len(core) <= _LARGEST_REDUCED:
        core = _dual(by_reduction_of_order(_dual(core), ()).unsolved_matrix)
    text = (
        f"an irreducible block of rank {len(core)}"
        if len(core) < 4
        else f"a block of rank {len(core)} that is irreducible or holds irreducible ones"
    )
    if chart.count == 1 and len(operator := _operator(core, chart)) < _LONGEST_OPERATOR:
        return f"{text}, {operator}"
    loci = [_locus(p, chart) for p in loci_at(germ, poles(c for row in core for c in row))]
    return f"{text}, with poles at " + ", ".join(["the origin", *loci, "infinity"])


def refusal(obstacle: Obstructed, germ: Germ) -> NoClosedForm:
    """Return the error that names the block of ``obstacle``, and says whether a closed form is proved not to exist."""
    symbols, eps = germ.field.generators[germ.regulator + 1 :], germ.connection.regulator
    subject = "the function" if eps is None else f"the expansion through {eps}^{obstacle.power}"
    system, search = "its equation" if eps is None else f"at {eps} = 0 its system", obstacle.form.search
    missing = f"no closed form was found for {subject} (it is not proved that there is none): {system}"
    if search.at_origin.incomplete:
        return NoClosedForm(f"{missing} has an irregular singular point at the origin, as a divergent series does")
    block = _description(obstacle, germ)
    if not germ.is_cyclic:
        unknowns = ", ".join(map(str, obstacle.unknowns))
        return NoClosedForm(f"{missing} has {block}; that has no hyperexponential solution (unknowns {unknowns})")
    if not (search.is_exhaustive and all(g.is_symbol() for g in symbols)):
        return NoClosedForm(
            f"{missing} has {block}; that has no hyperexponential solution, unless one with new algebraic constants"
        )
    generic = f" for general {', '.join(map(str, symbols))}" * bool(symbols)
    example = "elliptic integrals or most algebraic functions" if search.is_fuchsian else "Bessel functions"
    rest = "; one in algebraic functions of higher degree was not found, but is not excluded"
    return NoClosedForm(
        f"{subject} has no closed form in iterated integrals of hyperexponential functions{generic} (proved): "
        f"{system} has {block}; that has no hyperexponential solution, as is the case for {example}"
        + rest
        * bool(search.is_fuchsian and search.dihedral_places)
    )


def in_special_case(error: NoClosedForm, sampled: Sequence[Symbol], zeros: Sequence[Symbol]) -> NoClosedForm:
    """Return the error for a function that met ``error`` with numbers for ``sampled`` and zero for ``zeros``."""
    where = f"for {' = '.join(map(str, zeros))} = 0, " * bool(zeros)
    if sampled:
        names = ", ".join(map(str, sampled))
        return NoClosedForm(f"no closed form was found for general {names}: at sample values of them, {where}{error}")
    return NoClosedForm(f"already {where}{error}")
