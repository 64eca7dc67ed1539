"""Where the species are in a state, what carries them, and the bookkeeping around a half step."""

from ..._compiled.arrays import Matrix, Vector
from ..._compiled.bundle import Bundle
from ..._compiled.jit import formula, routine
from ..._compiled.vectors import copy
from ..._compiled.workspace import view
from ..._parallel.team import meet, span
from ...integrators._attempt import Context, Operator, measure_outcome
from ...integrators._stages.stages import ENTROPY
from ...integrators._status import NOT_FINITE, OK


class Medium(Bundle):
    """The row of a species holds the carrier times its concentration."""

    first_row: int  # 0 in a wind. In a fluid the carrier is row 0.
    count: int
    room: Vector  # the carrier in a wind: 0 in solids and else 1. It is empty if there are none.


@formula
def carrier_of(medium: Medium, u: Matrix) -> Vector:
    """Empty where it is 1 throughout."""
    return view(u, 0, 0, u.shape[1]) if medium.first_row else medium.room


@routine
def leave_start(own: Operator, context: Context) -> int:
    """Copy uⁿ, for operators that work in place."""
    stepper, team = context.stepper, context.stepper.space.team
    if context.outcome.register == 0:
        context.outcome.register = 1
        old, new = stepper.states[stepper.slots[0]], stepper.states[stepper.slots[1]]
        for block in range(team.first_block, team.stop_block):
            start, stop = span(team, block)
            for k in range(len(old)):
                copy(view(old, k, start, stop - start), view(new, k, start, stop - start))
        meet(team)
    return OK


@routine
def measure_state(own: Operator, context: Context) -> int:
    measure_outcome(context)
    measures = context.outcome.measures
    return OK if (measures.entropy + measures.mass_terms) * 0 == 0 else NOT_FINITE


@routine
def count_entropy(own: Operator, context: Context) -> int:
    """What the entropy has gained since it was last measured counts as supplied."""
    outcome, before = context.outcome, context.outcome.measures.entropy
    status = measure_state(own, context)
    outcome.supplied[ENTROPY] += outcome.measures.entropy - before
    return status
