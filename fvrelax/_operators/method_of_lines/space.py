"""The compiled side of the method of lines: a list of terms, and lists of what finishes a stage.

The terms of a state are rows of one matrix:

    variables         du/dt from the fluxes
    for each axis     the flux of mass through the faces, which Patankar stages need
    then              the rows of a source or of friction, which say what they hold

A flux of mass F is the flow max(0, F)/Δx upwards and the flow max(0, -F)/Δx downwards; at an open
end these are a source and a sink. Diffusion has flows both ways at once, and so has two rows.
"""

from collections.abc import Callable

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula
from ..._mesh.mesh import Axis, Mesh, Stretch
from ..._mesh.totals import MeshSpace
from ...integrators._space import Stage


class Findings(Bundle):
    """An evaluation of the terms at the state u, and what they have found so far."""

    t: float
    u: Matrix
    terms: Matrix
    first: bool  # whether u starts a step
    unweighted: bool  # whether only explicit stages will read the terms

    faults: float
    production: float  # of entropy
    entropy_in: float
    speed: float  # the inverse of the step at a CFL number of 1
    driven_speed: float  # the same, of what can speed up within a step
    arriving_density: float
    front_speed: float
    acceleration: float


class Term(Bundle):
    evaluate: Callable[["Term", Findings], None]  # collective


class StageWork(Bundle):
    """A stage that is being finished, and what that has added up over the block at hand."""

    mesh: Mesh
    stage: Stage
    duration: float  # the sum of the weights of its rates
    old: Vector
    out: Matrix
    weights: Vector  # x/σ, if the stage is weighted

    mass_in: float
    entropy_in: float
    through: Vector  # the part of `mass_in` that came through each side
    unsafe: float  # counts of cells
    inadmissible: float
    racing: float


class Finisher(Bundle):
    """Works on the stage's result, a stretch at a time while that is in cache."""

    apply: Callable[["Finisher", StageWork, Stretch], None]


class Solver(Bundle):
    """Finds the positive variable of a Patankar stage, and the weights."""

    solve: Callable[["Solver", StageWork, Vector], int]  # (own, work, denominators) → a status


class FluxRows(Bundle):
    """Where the terms keep what crosses the faces along one axis.

    After the faces of the first row come, for each side, the entropy that a unit of mass carries
    out through each of its lines, and then the mass that enters through the whole side.
    """

    axis: Axis
    row: int
    ways: int
    sides: int  # the place of the first of those entries


@formula
def side_start(rows: FluxRows, which: int) -> int:
    return rows.sides + which * (rows.axis.lines + 1)


class LinesSpace(MeshSpace):
    terms: tuple[Term, ...]
    findings: Findings
    fluxes: tuple[FluxRows, ...]

    work: StageWork
    solver: Solver
    explicit_finishers: tuple[Finisher, ...]
    weighted_finishers: tuple[Finisher, ...]
    denominator_finishers: tuple[Finisher, ...]  # of a stage that has only the positive variable
