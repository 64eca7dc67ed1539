"""Shock sensors: where a flux of high order must give way to one of first order.

A sensor is a share between 0 and 1. Both are 0 in smooth flow, and neither depends on units.

**Strong shocks.** One that lies along the grid breaks up into a *carbuncle* if nothing damps the
slow waves that run along it (Quirk, Int. J. Numer. Methods Fluids 18, 1994). So a cell senses by
how many sound speeds the velocity falls across it, along any axis, and all its faces share in that.

**Bores.** A bore that is only two cells wide beats against the time step, and sheds ripples that no
refinement removes. A fluid with no contact wave loses little by a wider one.
"""

from ..._compiled.jit import formula
from ..._compiled.maths import TINY, at_least, at_most


@formula
def _share(value: float) -> float:
    return at_least(at_most(value, 1.0), 0.0)


@formula
def compression(fall: float, least_sound_speed: float) -> float:
    """`fall` is that of the velocity from one neighbour of a cell to the other."""
    return fall / at_least(least_sound_speed, TINY)


@formula
def strong_shock(compressed: float) -> float:
    return _share(compressed - 1)


@formula
def bore(fall: float, sound_speed: float) -> float:
    """`fall` is that across one face, and `sound_speed` the larger of its two cells'."""
    return _share(3 * (fall / at_least(sound_speed, TINY) - 0.1))
