"""The right-hand side: each term in turn, and then what they have found."""

from ..._compiled.arrays import Matrix
from ..._compiled.jit import routine
from ..._compiled.maths import at_least
from ...integrators._space import Evaluation, Levels, follow_data
from ...integrators._status import BAD_RATE, OK
from .space import Findings, LinesSpace


@routine
def evaluate(space: LinesSpace, t: float, u: Matrix, terms: Matrix, first: bool) -> Evaluation:
    found = space.findings
    _begin(found, t, u, terms, first, space.unweighted and not first)
    for term in space.terms:  # the shock sensor, the fluxes along each axis, friction, a source
        term.evaluate(term, found)
    if found.faults > 0:
        return Evaluation(BAD_RATE, 0.0, 0.0, 0.0, 0.0)
    follow_data(space.levels, found.arriving_density)
    _note_speeds(space.levels, found)
    return Evaluation(OK, found.speed, found.driven_speed, found.production, found.entropy_in)


@routine
def _begin(
    found: Findings, t: float, u: Matrix, terms: Matrix, first: bool, unweighted: bool
) -> None:
    found.t, found.u, found.terms, found.first, found.unweighted = t, u, terms, first, unweighted
    found.faults = found.production = found.entropy_in = found.arriving_density = 0.0
    found.speed = found.driven_speed = found.front_speed = found.acceleration = 0.0


@routine
def _note_speeds(levels: Levels, found: Findings) -> None:
    """Keep what the stages and the relaxation of this step need to know."""
    if found.first or found.driven_speed > 0:
        levels.hidden_entropy = levels.wetting_factor * levels.dry * found.speed * found.speed
    levels.front_speed = at_least(found.front_speed, 0.0 if found.first else levels.front_speed)
    levels.acceleration = at_least(found.acceleration, 0.0 if found.first else levels.acceleration)
