"""Open ends: the ghost cells, the flux through the last face, and the entropy that it carries.

The solution is continued linearly to the face wherever that is well-posed: at an inflow, and in
the waves that leave through an outflow. The waves that enter there are continued as constants.
"""

import math

from .._compiled.arrays import Matrix
from .._compiled.jit import formula, routine
from .._compiled.maths import TINY, at_least, at_most, where
from ._cells import HALO
from ._fronts import narrowing
from ._law_space import CLOSED, INFLOW, MIRROR, End, LawSpace

INNER, OUTER = 0, 1


@formula
def _slope(u: Matrix, k: int, end: End) -> float:
    """The last difference, but at most twice the one before, and 0 if their signs differ.

    Plain minmod would often take the one before. The shortest wave has no flux with that slope, so
    it would build up at the end and cost an order.
    """
    second = u[k, end.cell - end.outward]
    a, b = u[k, end.cell] - second, 2 * (second - u[k, end.cell - 2 * end.outward])
    return at_least(at_most(a, b), 0.0) + at_most(at_least(a, b), 0.0)


@routine
def read_end(law: LawSpace, end: End, t: float, u: Matrix) -> None:
    """Read the inflow at time t, and choose the slope of the ghost cells."""
    if end.varying:
        end.time = t
        end.inflow(t, end.state)
        end.bad = law.positive & (end.state[0] < 0)
    for k in range(law.variables):
        end.bad |= not abs(end.state[k]) < math.inf
        law.u[k, 0] = where(end.kind == INFLOW, end.state[k], u[k, end.cell])
    speed = law.primitives(law.u, 0, law.parameter, law.dry, law.q, law.speeds[:1])
    velocity = law.potential_and_velocity(law.q, 0, law.parameter, law.dry)[1]
    if end.kind == INFLOW:
        law.inflow_speed = at_least(law.inflow_speed, speed / law.dx)

    slope, last = end.slope, law.variables - 1
    for k in range(law.variables):
        slope[k] = _slope(u, k, end)
    # The waves travel at v ± c, and those of a system change the state along (1, v ± c).
    sound = end.outward * (speed - abs(velocity))
    outer, inner = velocity + sound, velocity - sound
    continues = (end.kind == INFLOW) | (end.kind != CLOSED) & (end.outward * outer > 0)
    if (end.kind != INFLOW) & continues & (end.outward * inner < 0):
        slope[0] = (slope[last] - inner * slope[0]) / (outer - inner)
        slope[last] = outer * slope[0]
    # At a front the slope shrinks, so that no ghost cell is emptied or sped up without bound.
    drain = at_least(-slope[0], last * abs(slope[last]) / at_least(speed, TINY))
    room = u[0, end.cell] / (HALO + 1)
    share = where(law.positive & (drain > room), room / drain, 1.0)
    for k in range(law.variables):
        slope[k] = where(continues, share * slope[k], 0.0)


@routine
def _wide_stencil_flux(law: LawSpace, end: End, start: int, u: Matrix) -> float:
    """The entropy flux of the pairs that reach across the end from further inside."""
    p, edge, total = law.parameter, HALO + end.cell - start, 0.0
    edge_potential = law.potential_and_velocity(law.q, edge, p, law.dry)[0]
    law.entropy_variables(u, end.cell, 1, p, law.dry, law.dry, law.spare)
    for depth in range(1, len(law.differencing)):
        inner = edge - depth * end.outward
        potential = law.potential_and_velocity(law.q, inner, p, law.dry)[0] - edge_potential
        law.entropy_variables(u, end.cell - depth * end.outward, 1, p, law.dry, law.dry, law.w)
        for reach in range(depth + 1, len(law.differencing) + 1):
            left = inner if end.outward > 0 else inner - reach
            law.fluxes(law.q, left, reach, 1, p, law.pairs, 0)
            flux = -potential
            for k in range(law.variables):
                flux += (law.w[k, 0] - law.spare[k, 0]) * law.pairs[k, 0]
            total += law.differencing[reach - 1] * (1 - narrowing(law, left, reach)) * flux
    return total


@routine
def close_end(law: LawSpace, end: End, start: int, u: Matrix, terms: Matrix) -> float:
    """Set the flux F through an end. Returns the entropy flux w·F - ψ, to the right."""
    if end.kind == MIRROR:
        return 0.0
    p, face = law.parameter, end.cell + (end.outward > 0)
    entropy_flux = _wide_stencil_flux(law, end, start, u)

    # An inflow meets the solution in a Rusanov flux, which takes each wave from its upwind side.
    sides, q = law.spare, law.pairs
    for k in range(law.variables):
        sides[k, INNER] = u[k, end.cell] + 0.5 * end.slope[k]
        sides[k, OUTER] = where(end.kind == INFLOW, end.state[k], sides[k, INNER])
    speed = law.primitives(sides, 0, p, law.dry, q, law.speeds[:2])
    law.fluxes(q, 0, 0, 2, p, law.w, 0)
    for k in range(law.variables):
        jump = end.outward * (sides[k, OUTER] - sides[k, INNER])
        flux = 0.5 * (law.w[k, INNER] + law.w[k, OUTER] - speed * jump)
        terms[k, face] = where(end.kind == CLOSED, 0.0, flux)

    # The floor on the density is needed only where mass pours into vacuum.
    floor = at_most(law.dry, at_least(at_least(sides[0, INNER], sides[0, OUTER]), TINY))
    if (end.kind == INFLOW) & (u[0, end.cell] < law.near_vacuum < sides[0, OUTER]):
        # An empty cell's w says nothing of what enters. The inflow's gives an upper bound.
        law.entropy_variables(sides, OUTER, 1, p, law.dry, floor, law.w)
        potential = law.potential_and_velocity(q, OUTER, p, floor)[0]
    else:
        law.entropy_variables(u, end.cell, 1, p, law.dry, floor, law.w)
        potential = law.potential_and_velocity(law.q, HALO + end.cell - start, p, floor)[0]
    for k in range(law.variables):
        entropy_flux += law.w[k, 0] * terms[k, face]
    if end.outward < 0:
        law.left_w = law.w[0, 0]
    else:
        law.right_w = law.w[0, 0]
    return entropy_flux - potential
