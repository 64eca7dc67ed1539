"""The term of a source S, and how stiff it is.

Its rows of the terms hold S, and then the entropy w·S that it brings. The largest -∂S/∂u among the
signed variables is its *rate of decay*, which an explicit stage can follow only with Δt·rate below
about 2. So that rate limits the step. Only for a barotropic fluid is it taken implicitly instead,
as a drag, since in thin water it has no bound; further rows then hold the rate and rate·m.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...._compiled.arrays import Matrix, Vector
from ...._compiled.jit import routine
from ...._compiled.maths import TINY, at_least, at_most, where
from ...._compiled.vectors import copy, fill
from ...._compiled.workspace import load, load_like, view
from ...._mesh.mesh import Stretch, stretch_in_row, use_parameters
from ...._mesh.totals import EntropyAlong
from ...._parallel.team import span
from ...._parallel.totals import Most, Total, gather, post
from ....fluxes._formulas.equation import Equation, admissibility, remembered
from ...sources.calls import SourceCall, call_source, read_source
from ..space import Findings, Term

NUDGE = 1e-7  # of a variable, for its difference


class SourceTerm(Term):
    call: SourceCall
    variables: int
    row: int
    has_drag: bool
    entropy_along: EntropyAlong
    find_decay: Callable[["SourceTerm", Findings, Stretch], float]
    trial: Matrix  # a state that is nudged, its source, and the rate of decay
    nudged: Matrix
    decay: Vector


class Totals(NamedTuple):
    faults: Total
    density: Most
    decay: Most
    acceleration: Most


@remembered
def decay_rates(equation: Equation, positive: bool) -> Callable[..., float]:
    n, example, is_admissible = equation.variables, equation.parameters, admissibility(equation)
    fields = (0.0,) * equation.fields

    @routine
    def find_decay(own: SourceTerm, found: Findings, cells: Stretch) -> float:
        """Leaves each cell's rate in `own.decay`, and returns the largest."""
        p, (start, count) = load_like(own.call.mesh.line.parameters, example), cells
        u, values, trial, decay, fastest = found.u, own.call.values, own.trial, own.decay, 0.0
        fill(0.0, decay)
        for k in range(int(positive), n):
            for row in range(len(trial)):
                copy(view(u, row, start, count), view(trial, row, 0, count))
            for i in range(count):
                trial[k, i] *= 1 - NUDGE
                if not is_admissible(load(trial, i, n) + fields, p):
                    trial[k, i] = u[k, start + i]
            call_source(own.call, found.t, trial, Stretch(0, count), own.nudged)
            for i in range(count):
                rate = (own.nudged[k, i] - values[k, i]) / (u[k, start + i] - trial[k, i])
                decay[i] = at_least(decay[i], where(abs(rate) < math.inf, rate, 0.0))
                fastest = at_least(fastest, decay[i])
        return fastest

    return find_decay


@routine
def _keep_drag(own: SourceTerm, found: Findings, cells: Stretch) -> float:
    """Returns the largest acceleration. A sink that takes its momentum along is no force."""
    u, values, (start, count), row = found.u, own.call.values, cells, own.row + own.variables + 1
    dry, largest = own.call.mesh.levels.dry, 0.0
    for i in range(count):  # the sink's own part has its Patankar weight
        of_sink = where(values[0, i] < 0, -values[0, i] / at_least(u[0, start + i], TINY), 0.0)
        own.decay[i] = found.terms[row, start + i] = at_least(own.decay[i] - of_sink, 0.0)
    for k in range(1, own.variables):
        for i in range(count):
            density, momentum = u[0, start + i], u[k, start + i]
            found.terms[row + k, start + i] = own.decay[i] * momentum
            volume = where(density > dry, 1 / density, 0.0)
            force = at_most(abs(values[k, i]), abs(values[k, i] - momentum * volume * values[0, i]))
            largest = at_least(largest, force * volume)
    return largest


@routine
def _evaluate_block(own: SourceTerm, found: Findings, block: int) -> Totals:
    mesh, n, values = own.call.mesh, own.variables, own.call.values
    start, stop = span(mesh.team, block)
    density = decay = acceleration = 0.0
    while start < stop:
        cells = stretch_in_row(mesh, start, stop)
        if not read_source(own.call, found.t, found.u, cells):
            return Totals(1.0, 0.0, 0.0, 0.0)
        for k in range(n):
            copy(values[k], view(found.terms, own.row + k, start, cells.count))
        supply = view(found.terms, own.row + n, start, cells.count)
        own.entropy_along(mesh, found.u, start, values, 0, mesh.levels.dry, supply)
        decay = at_least(decay, own.find_decay(own, found, cells))
        if own.has_drag:
            acceleration = at_least(acceleration, _keep_drag(own, found, cells))
        for i in range(start, start + cells.count):
            density = at_least(density, found.u[0, i])
        start += cells.count
    return Totals(0.0, density, decay, acceleration)


@routine
def evaluate_source(own: SourceTerm, found: Findings) -> None:
    mesh, team = own.call.mesh, own.call.mesh.team
    own.call.bad_cell = -1
    use_parameters(mesh, mesh.axes[0])
    for block in range(team.first_block, team.stop_block):
        post(team, block, _evaluate_block(own, found, block))
    totals = gather(team, Totals)
    found.faults += totals.faults
    found.acceleration = totals.acceleration
    if found.first:  # a later stage may yet be rejected
        found.arriving_density = at_least(found.arriving_density, totals.density)
    if not own.has_drag:
        found.speed = at_least(found.speed, totals.decay)
        found.driven_speed = at_least(found.driven_speed, totals.decay)
