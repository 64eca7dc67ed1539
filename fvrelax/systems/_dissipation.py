"""The three dissipations over a block of faces, and the entropy that they produce.

`fluxes/_dissipation.py` has the formulas. Face i lies between the work cells i + 2 and i + 3.
"""

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import loop, routine
from .._compiled.maths import at_least
from .._compiled.vectors import fill, sums
from ..fluxes._dissipation import least_limiter, limiter, rusanov_viscosity
from ._cells import HALO
from ._law_space import MIRROR, PERIODIC, End, LawSpace


@loop
def _rusanov(u: Vector, speeds: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = rusanov_viscosity(speeds[i + 2], speeds[i + 3]) * (u[i + 3] - u[i + 2])


@routine
def rusanov(law: LawSpace, u: Matrix, first: int, start: int, faces: int) -> None:
    """(λ/2) [u]."""
    for k in range(law.variables):
        _rusanov(u[k, first:], law.speeds, law.pairs[k, :faces])


@loop
def _limit(u: Vector, w: Vector, m: Vector, v: Vector, out: Vector) -> None:
    for i in range(len(out)):
        dw, dv = w[i + 3] - w[i + 2], v[i + 3] - v[i + 2]
        before = (u[i + 2] - u[i + 1]) * dw + (m[i + 2] - m[i + 1]) * dv
        own = (u[i + 3] - u[i + 2]) * dw + (m[i + 3] - m[i + 2]) * dv
        after = (u[i + 4] - u[i + 3]) * dw + (m[i + 4] - m[i + 3]) * dv
        out[i] = limiter(before, own, after)


@loop
def _keep_positive(density: Vector, phi: Vector) -> None:
    for i in range(len(phi)):
        phi[i] = at_least(phi[i], least_limiter(density[i + 2], density[i + 3]))


@loop
def _multiply(factors: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] *= factors[i]


@routine
def limited(law: LawSpace, u: Matrix, first: int, start: int, faces: int) -> None:
    """φ (λ/2) [u]."""
    # A scalar stands in for both variables, which doubles each product and changes no ratio.
    phi, last = law.scratch[0, :faces], law.variables - 1
    _limit(u[0, first:], law.w[0], u[last, first:], law.w[last], phi)
    if law.variables > 1:  # a scalar's limiter is 1 at a minimum anyway
        _keep_positive(u[0, first:], phi)
    rusanov(law, u, first, start, faces)
    for k in range(law.variables):
        _multiply(phi, law.pairs[k, :faces])


@loop
def _second_differences(w: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = (w[i] + w[i + 2]) - 2 * w[i + 1]


@loop
def _drops(cells: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = cells[i + 2] - cells[i + 3]


@routine
def smooth(law: LawSpace, u: Matrix, first: int, start: int, faces: int) -> None:
    """-[s], with s = λ/32 · ∂u/∂w · Δ²w in each cell. It produces the entropy -Σ Δ²w·s ≤ 0."""
    for k in range(law.variables):
        _second_differences(law.w[k, 1:], law.pairs[k, 2 : faces + 3])
    law.smoothing(law.q, law.speeds, faces + 3, law.parameter, law.pairs, law.spare)
    for k in range(law.variables):
        # Summation by parts leaves no boundary term if s vanishes in the cell at an open end.
        for end in (law.left, law.right):
            if (end.kind != PERIODIC) & (end.kind != MIRROR) & (-1 <= end.cell - start < faces):
                law.spare[k, HALO + end.cell - start] = 0.0
        _drops(law.spare[k], law.pairs[k, :faces])


@loop
def _subtract(dissipation: Vector, w: Vector, flux: Vector, production: Vector) -> None:
    for i in range(len(production)):
        flux[i] -= dissipation[i]
        production[i] -= (w[i + 3] - w[i + 2]) * dissipation[i]


@routine
def _share(end: End) -> float:
    """How much of an end face lies inside. An open end's flux is replaced, so it has no share."""
    return 0.5 * ((end.kind == PERIODIC) | (end.kind == MIRROR))


@routine
def dissipate(law: LawSpace, u: Matrix, first: int, start: int, faces: int, terms: Matrix) -> float:
    """Subtract the dissipation D from the block's fluxes. Returns -Σ [w]·D."""
    law.entropy_variables(u, first, faces + 4, law.parameter, law.dry, law.dry, law.w)
    law.dissipation(law, u, first, start, faces)
    production = law.scratch[0, :faces]
    fill(0.0, production)
    for k in range(law.variables):
        _subtract(law.pairs[k], law.w[k], terms[k, start:], production)
    if start == 0:
        production[0] *= _share(law.left)
    if start + faces > law.team.unknowns:
        production[faces - 1] *= _share(law.right)
    return sums(production)[0]


DISSIPATIONS = {"smooth": smooth, "limited": limited, "rusanov": rusanov}
