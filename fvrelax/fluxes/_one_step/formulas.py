"""What one wave adds to the upwind flux, so that it moves with an error of seventh order.

A wave of strength α and Courant number ν has a = |ν| and z = a(1 - a)α. Faces are numbered in the
direction of the wave: 0 is this one, and -1 lies upwind. Lax and Wendroff add e = z₀/2, and each
further difference of z raises the order by one.

Sources: Daru and Tenaud, J. Comput. Phys. 193 (2004); Suresh and Huynh, J. Comput. Phys. 136
(1997).
"""

from ..._compiled.jit import formula
from ..._compiled.maths import at_least, at_most, muladd, where
from ..._compiled.workspace import Rows


@formula
def upwind(values: Rows, i: int, forwards: bool, faces: int) -> float:
    """The value so many faces upwind of face i."""
    return where(forwards, values[i - faces], values[i + faces])


@formula
def seventh_order(z: Rows, i: int, forwards: bool, a: float) -> float:
    """e = ½[z₀ - (1+a)/3 (D₁ + (2-a)/4 (D₂ - (2+a)/5 (D₃ + (3-a)/6 (D₄ - (3+a)/7 D₅))))].

    D_k is the difference of order k: centred if k is even, and else shifted upwind.
    """
    near, far = z[i - 1] + z[i + 1], z[i - 2] + z[i + 2]  # the same in either direction
    back_1, back_2 = upwind(z, i, forwards, 1), upwind(z, i, forwards, 2)
    d1, d2 = z[i] - back_1, muladd(-2.0, z[i], near)
    d4 = muladd(-4.0, d2, muladd(-2.0, z[i], far))
    step_1, step_2 = back_1 - back_2, back_2 - upwind(z, i, forwards, 3)
    d3 = d2 - (d1 - step_1)
    d5 = (d4 - d3) + (muladd(-2.0, step_1, d1) + step_2)

    e = muladd(muladd(a, -1 / 7, -3 / 7), d5, d4)
    e = muladd(muladd(a, -1 / 6, 3 / 6), e, d3)
    e = muladd(muladd(a, -1 / 5, -2 / 5), e, d2)
    e = muladd(muladd(a, -1 / 4, 2 / 4), e, d1)
    return muladd(muladd(a, -1 / 6, -1 / 6), e, 0.5 * z[i])


@formula
def curvature(before: float, own: float, after: float) -> float:
    """M = minmod(4p - q, 4q - p, p, q) for the changes p and q of α. It is 0 beside a jump."""
    least, most = at_most(own - before, after - own), at_least(own - before, after - own)
    rising = at_least(at_most(least, muladd(4.0, least, -most)), 0.0)
    return rising + at_most(at_least(most, muladd(4.0, most, -least)), 0.0)


@formula
def monotone(e: float, ahead: float, bend_ahead: float, behind: float, bend_behind: float) -> float:
    """Bring e into the range in which the wave makes no new extreme, unless it is smooth there.

    The cell downwind sets the bound `ahead` = aα₀, and the one upwind `behind` = (1 - a)α₋₁. Each
    has its share of the curvature, a·M₀ and (1 - a)·M₋₁, which gives a smooth crest its room.
    """
    middle, curved = 0.5 * (ahead - bend_ahead), 0.5 * (behind + bend_behind)
    least = at_most(at_least(at_most(ahead, middle), at_most(behind, curved)), 0.0)
    most = at_least(at_most(at_least(ahead, middle), at_least(behind, curved)), 0.0)
    return at_most(at_least(e, least), most)
