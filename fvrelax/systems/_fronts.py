"""Orders 4 and 6 at a front, where the density changes by a large factor across one face.

A wide pair of cells would draw on the empty cells behind such a front. So a pair that spans one
uses, on each of its faces, that face's own two-point flux. Both carry [w]·f = [ψ] from one end of
the pair to the other, so any blend of the two still conserves the entropy.
"""

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import loop, routine
from .._compiled.maths import at_least, at_most, lesser
from ..fluxes._dissipation import least_limiter
from ._cells import HALO
from ._dissipation import dissipate
from ._law_space import LawSpace


@loop
def _steepest(density: Vector) -> float:
    negated = 0.0
    for i in range(len(density) - 1):
        negated = lesser(negated, -least_limiter(density[i], density[i + 1]))
    return -negated


@routine
def narrowing(law: LawSpace, left: int, reach: int) -> float:
    """The share of the two-point fluxes for the work cells `left` and `left + reach`.

    It rises from 0 to 1 between density ratios of 5/3 and 3. With a sharp switch, the solution
    could settle right on it, and relaxation would find no root.
    """
    if not law.narrow_at_fronts:
        return 0.0
    return at_least(at_most(4 * _steepest(law.q[0, left : left + reach + 1]) - 1, 1.0), 0.0)


@routine
def _narrow_flux(law: LawSpace, start: int, face: int, terms: Matrix) -> None:
    own, wide = law.spare, law.pairs
    law.fluxes(law.q, HALO + face - 1, 1, 1, law.parameter, own, 0)
    for k in range(law.variables):
        terms[k, start + face] = own[k, 0]
    for reach in range(2, len(law.differencing) + 1):
        for left in range(HALO + face - reach, HALO + face):
            weight = law.differencing[reach - 1] * (1 - narrowing(law, left, reach))
            law.fluxes(law.q, left, reach, 1, law.parameter, wide, 0)
            for k in range(law.variables):
                terms[k, start + face] += weight * (wide[k, 0] - own[k, 0])


@routine
def narrow_and_dissipate(
    law: LawSpace, u: Matrix, first: int, start: int, faces: int, terms: Matrix
) -> float:
    """`dissipate`, after the fluxes near a front have been computed again."""
    reach = len(law.differencing)
    if narrowing(law, HALO - reach, faces + 2 * reach - 2) > 0:
        for face in range(faces):
            if narrowing(law, HALO + face - reach, 2 * reach - 1) > 0:
                _narrow_flux(law, start, face, terms)
    return dissipate(law, u, first, start, faces, terms)
