"""A fluid as the carrier, in a sweep of `OneStep`. These passes follow those of the flow."""

from ...fluxes._line import CLOSED, MIRROR, lanes
from ...fluxes._one_step.geometry import Flared
from ...fluxes._passes import HERE, line_pass
from .cargo import FAINT, Cargo, Loaded, deliver, weigh_cells, weigh_faces


class Swept(Loaded, Flared):
    pass


@line_pass("amount", amount=HERE, u=HERE)
def level_ghosts(line: Loaded, piece: Cargo) -> None:
    """The carrier that is continued beyond an open end has the last cell's concentration."""
    for end in piece.ends:
        rho, other = line.u[end.cell], piece.ends[int(end.outward < 0)]
        for k in range(len(piece.species) if end.kind > CLOSED and rho > FAINT else 0):
            c = line.amount[k, end.cell] / rho
            for beyond in range(1, piece.halo + 1):
                ghost = end.cell + beyond * end.outward
                line.amount[k, ghost] = c * line.u[ghost]
                if other.kind == MIRROR and beyond > piece.count:  # a wall nearby shows it too
                    image = other.cell + beyond * other.outward
                    line.amount[k, image] = c * line.u[image]


@line_pass("u amount flux", u=HERE, amount=HERE, flux=HERE, shell=HERE, area=HERE)
def into_volumes(line: Swept, piece: Cargo) -> None:
    """From densities to what a cell holds, and to what crosses a face."""
    for i in lanes(piece):
        line.u[i] *= line.shell[2, i]
        line.flux[i] *= line.area[i]
    for k in range(len(piece.species)):
        for i in lanes(piece):
            line.amount[k, i] *= line.shell[2, i]


@line_pass("carried", carried=HERE, shell=HERE)
def out_of_volumes(line: Swept, piece: Cargo) -> None:
    for k in range(len(piece.species)):
        for i in lanes(piece):
            line.carried[k, i] /= line.shell[2, i]


@line_pass("sent")
def no_refinement(line: Loaded, piece: Cargo) -> None:
    for k in range(len(piece.species)):
        for i in lanes(piece):
            line.sent[k, i] = 0.0


# For the little mass that relaxation moves.
CARRY_UPWIND = (weigh_cells, weigh_faces, no_refinement, deliver)
