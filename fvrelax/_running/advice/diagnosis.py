"""Putting into words why a run failed, or why its result needs care."""

from ..._support.errors import warn
from ...integrators import _status
from ...integrators._methods.methods import Rodas3, updates_of
from ..engine import Engine

NEAR_ZERO = 1e-6  # of the mean of the data
SUSPECT_DRIFT = 1e-10


def _reached_zero(engine: Engine) -> str:
    model, run = engine.model, engine.run
    if not model.not_positive or run.stats.minimum > NEAR_ZERO * model.mean(run.mass.scale):
        return ""
    return _not_positive(engine)


def _not_positive(engine: Engine) -> str:
    model = engine.model
    return (
        f"{model.variables[0].capitalize() if len(model.variables) > 1 else 'The solution'} has "
        f"reached zero, and the semidiscretization of {model.not_positive} is not "
        "positivity-preserving: its own solution goes negative there."
    )


def _relaxation_advice(engine: Engine) -> str:
    relaxation, model = engine.stepping.relaxation, engine.model
    if relaxation is None or model.has_waves or model.estimated:
        return ""
    if "patankar_frozen" in updates_of(engine.stepping.method) and relaxation.update in (
        "auto",
        "patankar_frozen",
    ):
        return ""
    return (
        "A linear entropy has no root with most updates: for one, use method=MPRK22() with "
        "Relaxation(update='patankar_frozen')."
    )


def _step_advice(engine: Engine) -> str:
    stepping = engine.stepping
    if stepping.dt is None or stepping.rtol is not None:
        return ""
    return f"If dt={stepping.dt:.3g} is too long for the waves, use a smaller one, or cfl."


def explain(engine: Engine, status: int) -> str:
    """The message of the `SolveError` for a status."""
    model, clock = engine.model, engine.clock
    name, dt = model.variables[0], engine.stepper.dt
    advice = [_reached_zero(engine), model.advice]
    if status in (_status.NO_PRESSURE, _status.TOO_FAST):
        advice += [_step_advice(engine)]
    if status in (_status.BAD_RATE, _status.UNSOLVED):
        cause, advice = model.bad_rate(engine.spaces), []
    elif status in (_status.UNSAFE, _status.NEGATIVE) and isinstance(
        engine.stepping.method, Rodas3
    ):
        cause = f"a Rosenbrock step of {dt:.3g} made {name} negative or not finite"
        is_repaired = engine.stepping.method.patankar == "when_needed"
        advice = ["Use a smaller step." if is_repaired else "Use patankar='when_needed'."]
    elif status == _status.UNSAFE:
        cause = f"an explicit step of {dt:.3g} made {name} negative or not finite"
        advice = [_not_positive(engine), model.advice] if model.not_positive else []
        advice += ["Use patankar='when_needed' or 'always', or a smaller step."]
    elif status == _status.NOT_FINITE:
        cause = f"a step of {dt:.3g} made the state infinite or NaN"
        advice += ["A smaller step may help, or units in which the values are nearer to 1."]
    elif status == _status.INACCURATE:
        cause = f"error control has cut the step to {dt:.3g}, too short to get on"
        advice = [
            *advice[: 1 + model.has_waves],
            "The solution may blow up here; if not, raise rtol or atol.",
        ]
    elif status == _status.NO_PRESSURE:
        bound = "pressure would not stay positive" if model.has_pressure else "state would not stay"
        bound += "" if model.has_pressure else " where its wave speed is defined"
        cause = f"the {bound}, even with steps as short as {dt:.3g}"
    elif status == _status.TOO_FAST:
        cause = f"thin flow would outrun its data, even with steps as short as {dt:.3g}"
    elif status == _status.EMPTIED:
        cause = f"{name} has fallen to {engine.run.minimum:.3g}"
        cause += " in a cell that was not empty at the start"
    elif status == _status.CRAWLING or engine.stepping.relaxation is None:
        cause = f"the steps have shrunk to {dt:.3g}, too short to get on"
        advice = [*advice, _step_advice(engine)] if model.has_waves else []
        advice = advice if any(advice) else ["The solution may blow up here."]
    else:
        sought = "way to keep" if model.is_one_step else "γ that keeps"
        cause = f"relaxation finds no {sought} the entropy, with a step of {dt:.3g}"
        advice += [
            _relaxation_advice(engine),
            "A smaller step may have one, and relaxation=False needs none.",
        ]
    opening = f"The run cannot go on from t = {clock.t:.9g}, after {clock.steps:,} steps: {cause}."
    return " ".join(filter(None, [opening, *advice]))


def warn_of_result(engine: Engine) -> None:
    """Warn if a run that finished is not what it seems."""
    drift = engine.run.entropy.drift
    if zero := _reached_zero(engine):
        remedy = "Patankar weights kept the result non-negative, but not accurate."
        warn(f"{zero} {remedy} {engine.model.advice}", RuntimeWarning)
    for concern in engine.model.concerns(engine.run, engine.state, engine.stepping.scales):
        warn(concern, RuntimeWarning)
    if engine.stepping.relaxation and drift > SUSPECT_DRIFT:
        warn(
            f"The entropy drifted by {drift:.1e} although every step was relaxed. "
            f"{engine.model.advice}",
            RuntimeWarning,
        )
