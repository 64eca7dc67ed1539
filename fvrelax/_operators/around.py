"""Half steps of other processes, before and after a Runge-Kutta step (Strang's splitting).

The stages start from register 0. So the state that the early half steps leave takes that place for
a while, and uⁿ waits in a register of its own. Relaxation makes the step γ·Δt long, which is known
only after the stages. So a late half step runs from Δt/2 to γ·Δt. As γ - 1 is of the order of Δt,
the splitting stays of second order.
"""

from collections.abc import Sequence

from .._compiled.jit import routine
from ..integrators._attempt import Context, Operator
from ..integrators._runge_kutta import RungeKutta
from ..integrators._status import CFL_EXCEEDED, NO_ROOT, OK

OVERSPEED = 1.1  # by this factor the early half steps may raise the CFL number


class Operators(Operator):
    """Several, one after the other."""

    parts: tuple[Operator, ...]


class Around(Operator):
    early: Operators  # they leave `outcome.measures` up to date, as do the late ones
    middle: Operators
    late: Operators
    stages: RungeKutta  # one of the middle ones
    changes_flow: bool  # whether the rates at uⁿ are stale after the early half steps


@routine
def begin_all(own: Operators, context: Context) -> int:
    for operator in own.parts:
        status = operator.begin(operator, context)
        if status != OK:
            return status
    return OK


@routine
def apply_all(own: Operators, context: Context) -> int:
    for operator in own.parts:
        status = operator.apply(operator, context)
        if status != OK:
            return status
    return OK


@routine
def swap_registers(context: Context, one: int, other: int) -> None:
    slots = context.stepper.slots
    slots[one], slots[other] = slots[other], slots[one]


@routine
def _begin(own: Around, context: Context) -> int:
    status = begin_all(own.early, context)
    status = begin_all(own.middle, context) if status == OK else status
    return begin_all(own.late, context) if status == OK else status


@routine
def _take_middle(own: Around, context: Context) -> int:
    stepper = context.stepper
    if own.changes_flow:
        status = begin_all(own.middle, context)
        if status != OK:
            return status
        if stepper.speed * stepper.dt > OVERSPEED * context.cfl:
            return CFL_EXCEEDED
        own.stages.relaxer.entropy = context.outcome.measures.entropy
    return apply_all(own.middle, context)


@routine
def _apply(own: Around, context: Context) -> int:
    outcome, waiting = context.outcome, len(context.stepper.slots) - 1
    status = apply_all(own.early, context)
    if status != OK:
        return status
    moved, outcome.register = outcome.register, 0
    if moved:
        swap_registers(context, moved, waiting)
        swap_registers(context, 0, waiting)
    status = _take_middle(own, context)
    if moved:
        swap_registers(context, 0, waiting)
    if status != OK:
        return status
    return apply_all(own.late, context) if outcome.gamma >= 0.5 else NO_ROOT


def in_turn(operators: Sequence[Operator]) -> Operators:
    return Operators(begin=begin_all, apply=apply_all, parts=list(operators))


def around(
    early: Sequence[Operator],
    middle: Sequence[Operator],
    late: Sequence[Operator],
    changes_flow: bool = True,
) -> list[Operator]:
    """The operators of such a step. The model must have a `kept_registers` of at least 1."""
    if not (early or late):
        return list(middle)
    if len(middle) == 1 and isinstance(inner := middle[0], Around):
        early, late = [*early, *inner.early.parts], [*inner.late.parts, *late]
        middle, changes_flow = inner.middle.parts, changes_flow or inner.changes_flow
    stages = next(one for one in middle if isinstance(one, RungeKutta))
    own = Around(begin=_begin, apply=_apply, stages=stages, changes_flow=changes_flow)
    return [own.assign(early=in_turn(early), middle=in_turn(middle), late=in_turn(late))]
