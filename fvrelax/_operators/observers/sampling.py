"""Copying chosen numbers of each state to a log, which Python collects between batches of steps."""

from ..._compiled.arrays import Indices, Matrix
from ..._compiled.jit import routine
from ...integrators._attempt import Context, Operator
from ...integrators._status import OK


class Sampler(Operator):
    """Only one thread has it. A row of the log is t, then each variable at each of the cells."""

    cells: Indices
    log: Matrix
    logged: int


@routine
def sample(own: Sampler, context: Context) -> int:
    stepper, cells, row = context.stepper, own.cells, own.log[own.logged]
    u = stepper.states[stepper.slots[0]]
    row[0] = context.run.clock.t
    for variable in range(len(u)):
        for k in range(len(cells)):
            row[1 + variable * len(cells) + k] = u[variable, cells[k]]
    own.logged += 1
    return OK
