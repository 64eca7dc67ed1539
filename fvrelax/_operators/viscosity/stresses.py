"""The viscous fluxes, which dissipate entropy on any data.

At a face, derivatives along the normal are differences of its two cells. Those along the face are
the central differences of these cells, averaged with the weights β = 1/T. The work is that of the
stress at the mean velocity. With these choices the entropy -ρs/(κ - 1) falls at the rate

    Σ_cells β·(the mean of τ : ∇v over the cell's corners) + Σ_faces k[T]²/(T₋T₊Δx²),

where the gradient at a corner is made of the differences across the faces that meet there. No term
is negative. It is the discrete form of the symmetry that Hughes, Franca and Mallet found (Comput.
Methods Appl. Mech. Engrg. 54, 1986). The stencil along an axis is that of three cells, so the
shortest wave is damped most.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..._compiled.arrays import Indices, Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, loop, routine
from ..._compiled.maths import TINY, at_least, muladd, where
from ..._compiled.workspace import Rows, rows, view
from ...fluxes._formulas.equation import remembered
from ...fluxes._line import LANES, Line
from .padded import SLIPPERY, Padded

CHUNK = 512  # places, for which both faces along an axis fit into a row of the work space


class Stressed(Line):
    stress: Rows = rows(4)  # the fluxes along one axis over Δx: of m, the normal first, and of E
    viscous_rate: Rows = rows(4)


class Material(NamedTuple):
    viscosity: float
    conductivity: float


class Frame(Bundle):
    """The axes as the faces along one of them see it, which comes first."""

    rows: Indices  # of the velocity's components, and then that of the energy
    strides: Indices
    per_width: Vector


class Stresses(Bundle):
    grid: Padded
    material: Material
    frames: tuple[Frame, ...]
    fluxes: Callable[[Stressed, Matrix, Indices, Indices, Vector, Material, int, int, int], None]


@formula
def _at(q: Matrix, row: int, place: int) -> float:
    """q[row, place], with no test for a negative index, so that a loop can vectorise."""
    return view(q, row, place, 1)[0]


@formula
def _is_wall(beta: float) -> float:
    return where(beta == 0, 1.0, 0.0)


@formula
def _central(q: Matrix, row: int, place: int, stride: int, beta: int) -> float:
    """Twice the central difference. A wall is half as far as a cell, so its side counts twice."""
    low, own, high = _at(q, row, place - stride), _at(q, row, place), _at(q, row, place + stride)
    below, above = own - low, high - own
    of_walls = where(_at(q, beta, place - stride) == 0, below, 0.0)
    return (high - low) + (of_walls + where(_at(q, beta, place + stride) == 0, above, 0.0))


@formula
def _in_gas(q: Matrix, row: int, place: int, stride: int, beta: int) -> float:
    return _at(q, row, place + stride) - _at(q, row, place - stride)


@remembered
def face_fluxes(dimensions: int, has_walls: bool) -> Callable[..., None]:
    heat, beta, central = dimensions, dimensions + 1, _central if has_walls else _in_gas

    @loop
    def fluxes(
        line: Stressed,
        q: Matrix,
        rows: Indices,
        strides: Indices,
        per_width: Vector,
        material: Material,
        first: int,
        count: int,
        at: int,
    ) -> None:
        """At the low faces of `count` places, into `line.stress` from `at` on."""
        normal, viscosity = rows[0], material.viscosity * per_width[0]
        for i in range(count):
            low, high = first + i - strides[0], first + i
            low_wall, high_wall = _is_wall(_at(q, beta, low)), _is_wall(_at(q, beta, high))
            reach = (1 + low_wall + high_wall) * per_width[0]
            of_low, of_high = 0.5 * (1 + low_wall - high_wall), 0.5 * (1 + high_wall - low_wall)
            per_beta = 0.5 / at_least(_at(q, beta, low) + _at(q, beta, high), TINY)
            a, b = _at(q, beta, low) * per_beta, _at(q, beta, high) * per_beta
            slips = (_at(q, heat, low) == SLIPPERY) | (_at(q, heat, high) == SLIPPERY)

            spreading = work = 0.0
            for k in range(1, dimensions):
                row, step = rows[k], strides[k]
                spreading += per_width[k] * (
                    a * central(q, row, low, step, beta) + b * central(q, row, high, step, beta)
                )
                turning = per_width[k] * (
                    a * central(q, normal, low, step, beta)
                    + b * central(q, normal, high, step, beta)
                )
                shear = viscosity * muladd(reach, _at(q, row, high) - _at(q, row, low), turning)
                line.stress[k, at + i] = shear = where(slips, 0.0, shear)
                work += shear * (of_low * _at(q, row, low) + of_high * _at(q, row, high))

            stretching = reach * (_at(q, normal, high) - _at(q, normal, low))
            line.stress[0, at + i] = pull = viscosity * (2 / 3) * (2 * stretching - spreading)
            work += pull * (of_low * _at(q, normal, low) + of_high * _at(q, normal, high))
            conducts = (_at(q, heat, low) > 0) & (_at(q, heat, high) > 0)
            warming = where(conducts, reach * (_at(q, heat, high) - _at(q, heat, low)), 0.0)
            line.stress[heat, at + i] = muladd(material.conductivity * per_width[0], warming, work)

    return fluxes


@loop
def _add_difference(low: Vector, high: Vector, adds: bool, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = where(adds, out[i], 0.0) + (high[i] - low[i])


@routine
def find_rates(own: Stresses, line: Stressed, first: int, count: int) -> None:
    """d(m, E)/dt of up to CHUNK places, into `line.viscous_rate`. It is void where no gas is."""
    q = own.grid.values
    for frame in own.frames:
        stride = frame.strides[0]
        axes = frame.rows, frame.strides, frame.per_width
        if stride <= count + LANES:  # the high faces are the low ones of the next places
            own.fluxes(line, q, *axes, own.material, first, count + stride, 0)
        else:
            own.fluxes(line, q, *axes, own.material, first, count, 0)
            own.fluxes(line, q, *axes, own.material, first + stride, count, CHUNK)
            stride = CHUNK
        for k in range(len(frame.rows)):
            low, high = view(line.stress, k, 0, count), view(line.stress, k, stride, count)
            rate = view(line.viscous_rate, frame.rows[k], 0, count)
            _add_difference(low, high, frame.rows[0] > 0, rate)
