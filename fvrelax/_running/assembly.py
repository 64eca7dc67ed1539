"""Choosing the plans and kernels that a run needs, and linking them into one thread's time loop.

Kernels are called by address, so only those that are linked here get compiled.
"""

import math

import numpy as np

from .._compiled.arrays import Array
from .._compiled.later import later
from .._compiled.vectors import Sum
from .._results.settings import Stepping
from .._systems.model import Model, Uses
from ..integrators import _loop, _runge_kutta
from ..integrators._attempt import Attempt, Operator, Outcome, try_step
from ..integrators._balances import COLUMNS
from ..integrators._control import control, tolerances
from ..integrators._methods.methods import Rodas3, updates_of
from ..integrators._relaxation import relaxation, roots, rounding
from ..integrators._run_state import blank_run_state
from ..integrators._space import CheckedSpace, Space, Stage
from ..integrators._stages import probes, stages
from ..integrators._stages.plans import Needs, Plan, make_plan, make_probe
from .setup import takes_patankar_steps

LOG_ROWS = 4096
SAFE_FRACTION = 0.1  # of its old value, which "when_needed" asks an explicit stage to leave
SPAN_SHARE = 0.02  # the default dt_max, of the time from the start to the next output


def choose_plans(model: Model, stepping: Stepping, dense: bool) -> dict[str, Plan]:
    """The plans that the run can use, by the names that they have in an `Attempt`."""
    if model.is_one_step:
        return {}
    method, relaxation, variables = stepping.method, stepping.relaxation, model.flow_rows
    controlled = stepping.rtol is not None
    linear = ("linear",) if relaxation or dense else ()
    updates: tuple[str, ...] = linear
    if relaxation and relaxation.update != "auto":
        updates = (relaxation.update,)
    elif relaxation and not model.estimated:
        updates += tuple(name for name in updates_of(method)[:1] if name != "geometric")
    needs = Needs(variables, controlled, linear, stepping.uses_newton, model.estimated)

    plans = {}
    if takes_patankar_steps(model, method):
        plans["patankar"] = make_plan(method, "patankar", needs._replace(updates=updates))
    if not plans or method.patankar == "when_needed":
        plans["classical"] = make_plan(method, "classical", needs)
    if isinstance(method, Rodas3) and controlled and "patankar" in plans:
        plans["repair"] = make_plan(method, "repair", needs)
    if stepping.atol_follows and stepping.atol is not None and not stepping.atol.any():
        plans["supply"] = make_probe(probes.supply, variables)
    if model.has_forcing and controlled and not model.checks_steps:
        plans["null_rule"] = make_probe(probes.null_rule, method.order, variables)
    elif model.has_forcing and stepping.cfl:
        plans["look_ahead"] = make_probe(probes.look_ahead)
    return plans


def kernels_used(model: Model, stepping: Stepping, plans: dict[str, Plan]) -> Uses:
    rosenbrock = isinstance(stepping.method, Rodas3)
    explicit = "classical" in plans and not rosenbrock
    is_fallback = {"classical", "patankar"} <= plans.keys()
    return Uses(
        explicit=explicit or "supply" in plans or "null_rule" in plans,
        patankar="patankar" in plans,
        entropy_slope=stepping.uses_newton,
        rosenbrock=rosenbrock,
        safe_fraction=SAFE_FRACTION if is_fallback else 0.0,
        rarely_patankar=is_fallback,
        checked_order=stepping.method.order * (model.checks_steps and stepping.rtol is not None),
    )


def count_registers(model: Model, plans: dict[str, Plan]) -> tuple[int, int]:
    """Of states and of terms."""
    if not plans:
        return 2 + model.spare_registers() + model.kept_registers, 0
    states = max(plan.state_registers for plan in plans.values())
    terms = max(plan.term_registers for plan in plans.values())
    return states + model.kept_registers, terms


def _new_sum(arrays: Array) -> Sum:
    return Sum(arrays=arrays, slots=np.zeros(len(arrays), np.int64), weights=np.zeros(len(arrays)))


def _controlled(
    model: Model, stepping: Stepping, plans: dict[str, Plan], attempt: Attempt, atol: Array
) -> control.Controlled:
    each_own, space = atol.shape[1] > 1, attempt.stepper.space
    limits = tolerances.Tolerances(
        team=space.team,
        rtol=stepping.rtol,
        atol=np.repeat(atol, 1 if each_own else model.block_size, axis=1),
        foresight=tolerances.LEAST_SHARE if each_own else tolerances.VARIABLE_SHARE,
    )
    if isinstance(space, CheckedSpace):
        space.tolerances = limits
    operator = control.Controlled(
        context=attempt,
        take_stages=control.controlled_stages,
        tolerances=limits,
        order=stepping.method.order,
        rosenbrock=isinstance(stepping.method, Rodas3),
        checks_step=model.checks_steps,
        probes_forcing="null_rule" in plans,
    )
    if stepping.atol_follows:
        follow = tolerances.follow_unknowns if each_own else tolerances.follow_variables
        operator.assign(follows=True, follow=follow)
    return operator


def runge_kutta(
    model: Model, stepping: Stepping, plans: dict[str, Plan], attempt: Attempt
) -> _runge_kutta.RungeKutta:
    operator = _runge_kutta.RungeKutta(take_stages=_runge_kutta.plain_stages)
    if stepping.atol is not None:
        operator = _controlled(model, stepping, plans, attempt, stepping.atol[: model.flow_rows])
    relaxer = relaxation.Relaxer(stepper=attempt.stepper, run=attempt.run)
    attempt.stepper.run = stages.run_program
    operator.assign(
        begin=_runge_kutta.first_rates,
        apply=_runge_kutta.take_step,
        relaxer=relaxer,
        try_classical="classical" in plans,
        try_patankar="patankar" in plans,
        looks_ahead="look_ahead" in plans,
        **plans,
    )
    if stepping.relaxation:
        operator.relax = rounding.relax
        relaxer.assign(
            function=relaxation.residual,
            derivative=relaxation.residual_slope if stepping.uses_newton else None,
            # A scheme that dissipates may keep to its budget in every step.
            find_root=later(roots.find_root) if model.estimated else roots.find_root,
            solver=relaxation.SOLVERS[stepping.relaxation.solver],
        )
    return operator


def assemble(
    model: Model,
    stepping: Stepping,
    plans: dict[str, Plan],
    space: Space,
    states: Array,
    terms: Array,
) -> _loop.Loop:
    columns = stages.SIDES + 2 * len(model.sides) * model.is_open
    stepper = stages.Stepper(
        earliest=-math.inf,
        latest=math.inf,
        space=space,
        checked=space,
        states=states,
        terms=terms,
        slots=np.arange(len(states)),
        supplied=np.zeros((len(states), columns)),
        recorders=model.recorders(space, len(states)),
        stage=Stage(start=_new_sum(states), rates=_new_sum(terms)),
    )
    attempt = Attempt(
        stepper=stepper,
        run=blank_run_state(),
        outcome=Outcome(supplied=np.zeros(columns)),
        relaxed=stepping.relaxation is not None,
        controlled=stepping.rtol is not None,
        cfl=stepping.cfl or math.inf,
        in_parts=model.is_one_step and stepping.cfl is None,
    )
    core: list[Operator] = [runge_kutta(model, stepping, plans, attempt)] if plans else []
    # These are for Python alone, so they are no fields.
    vars(space).update(core=core, stepping=stepping, small_run=small_run)
    attempt.assign(operators=model.operators(space, core), observers=model.observers(space))
    model.set_scales(space, stepping.scales)

    is_fixed = stepping.dt is not None and stepping.rtol is None
    default_cap = stepping.dt_max is None and model.has_forcing and not is_fixed
    return _loop.Loop(
        attempt=attempt,
        try_step=try_step,
        patience=model.patience,
        dt_max=stepping.dt_max or math.inf,
        span_share=SPAN_SHARE if default_cap else math.inf,
        breaks=np.hstack([-math.inf, [] if stepping.breaks is None else stepping.breaks, math.inf]),
        log=np.empty((LOG_ROWS, len(COLUMNS))),
        stride=1,
    )


def small_run(model: Model, rtol: float) -> _loop.Loop:
    """A run of `Rodas3` on a `PDS`, for an operator to start again and again. It sets `atol`."""
    atol = np.zeros((1, model.unknowns))
    stepping = Stepping(Rodas3(), None, rtol=rtol, atol=atol, atol_follows=True)
    plans = choose_plans(model, stepping, False)
    states, terms = count_registers(model, plans)
    (space,) = model.spaces(model.form_team(1), kernels_used(model, stepping, plans))
    registers = np.zeros((states, 1, model.unknowns)), np.zeros((terms, *model.term_shape))
    return assemble(model, stepping, plans, space, *registers)
