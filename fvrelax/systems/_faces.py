"""The fluxes of a conservation law at all faces, block by block."""

from .._compiled.arrays import Matrix, Vector
from .._compiled.jit import loop, routine
from .._compiled.vectors import copy
from .._parallel.team import span
from .._parallel.totals import gather, post
from ..integrators._space import Evaluation
from ..integrators._status import BAD_RATE, OK
from ._cells import HALO, Five
from ._law_space import MIRROR, PERIODIC, LawSpace


@routine
def _load_with_ghosts(law: LawSpace, u: Matrix, start: int, stop: int) -> None:
    cells = law.team.unknowns
    for k in range(law.variables):
        copy(u[k, start:], law.u[k, HALO : HALO + stop - start])
        for side in range(2 * HALO):
            i = start - HALO + side if side < HALO else stop - HALO + side
            end = law.left if i < 0 else law.right
            beyond = (i - end.cell) * end.outward
            if (beyond <= 0) | (end.kind == PERIODIC):
                value = u[k, i - cells * (i >= cells)]
            elif end.kind == MIRROR:
                value = (1 - 2 * k) * u[k, end.cell - (beyond - 1) * end.outward]
            else:
                value = u[k, end.cell] + beyond * end.slope[k]
            law.u[k, HALO + i - start] = value


@routine
def _pair_fluxes(law: LawSpace, reach: int, count: int, out: Matrix, at: int) -> None:
    """f(u_i, u_{i + reach}), starting with the leftmost pair that spans the block's first face."""
    q, first, p = law.q, HALO - reach, law.parameter
    if not (law.has_close_fluxes and law.close_fluxes(q, first, reach, count, p, out, at)):
        law.fluxes(q, first, reach, count, p, out, at)


@loop
def _telescope(alpha: Vector, f1: Vector, f2: Vector, f3: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = alpha[0] * f1[i] + alpha[1] * (f2[i] + f2[i + 1])
        if len(alpha) > 2:
            out[i] += alpha[2] * (f3[i] + f3[i + 2] + f3[i + 1])


@routine
def _difference_fluxes(law: LawSpace, start: int, faces: int, terms: Matrix) -> None:
    """F = Σ_k α_k Σ f(u_i, u_{i+k}), over all pairs that span the face.

    That is flux differencing, telescoped into one flux for each face.
    """
    f1, f2, f3 = law.pairs, law.spare, law.w
    _pair_fluxes(law, 1, faces, f1, 0)
    _pair_fluxes(law, 2, faces + 1, f2, 0)
    if len(law.differencing) > 2:
        _pair_fluxes(law, 3, faces + 2, f3, 0)
    for k in range(law.variables):
        _telescope(law.differencing, f1[k], f2[k], f3[k], terms[k, start : start + faces])


@routine
def evaluate(law: LawSpace, t: float, u: Matrix, terms: Matrix, is_first: bool) -> Evaluation:
    team, p = law.team, law.parameter
    if law.open:
        law.inflow_speed = 0.0
        law.read_end(law, law.left, t, u)
        law.read_end(law, law.right, t, u)
        if law.left.bad | law.right.bad:
            return Evaluation(BAD_RATE, 0.0, 0.0, 0.0, 0.0)

    for block in range(team.first_block, team.stop_block):
        start, stop = span(team, block)
        faces, width = stop - start + (stop == team.unknowns), stop - start + 2 * HALO
        states, first = u, start - HALO
        if (first < 0) | (first + width > team.unknowns):
            _load_with_ghosts(law, u, start, stop)
            states, first = law.u, 0
        speed = law.primitives(states, first, p, law.dry, law.q, law.speeds[:width])
        if len(law.differencing) == 1:
            _pair_fluxes(law, 1, faces, terms, start)
        else:
            _difference_fluxes(law, start, faces, terms)

        production = inflow = 0.0
        if law.dissipative:
            production = law.dissipate(law, states, first, start, faces, terms)
        if law.open & (start == 0):
            inflow += law.close_end(law, law.left, start, u, terms)
        if law.open & (stop == team.unknowns):
            inflow -= law.close_end(law, law.right, start, u, terms)
        post(team, block, (production, inflow, 0.0, 0.0, -speed))

    production, inflow, _, _, negated_speed = gather(team, Five)
    return Evaluation(OK, abs(negated_speed) / law.dx, law.inflow_speed, production, inflow)
