"""Putting into words why a run failed, or why its result needs care."""

from .._errors import warn
from ..integrators import _status
from .engine import Engine

NEAR_ZERO = 1e-6  # of the mean of the data
SUSPECT_DRIFT = 1e-10


def _reached_zero(engine: Engine) -> str:
    system, clock = engine.system, engine.clock
    if not system._not_positive or clock.lowest > NEAR_ZERO * system._mean(clock.mass_scale):
        return ""
    return _not_positive(engine)


def _not_positive(engine: Engine) -> str:
    system = engine.system
    return (
        f"{system._names[0].capitalize() if len(system._names) > 1 else 'The solution'} has "
        f"reached zero, and the semidiscretization of {system._not_positive} is not "
        "positivity-preserving: its own solution goes negative there."
    )


def _relaxation_advice(engine: Engine) -> str:
    relaxation, system = engine.stepping.relaxation, engine.system
    if relaxation is None or system._has_waves or system._estimated:
        return ""
    if engine.stepping.method._updates[0] == "patankar_frozen" and relaxation.update in (
        "auto",
        "patankar_frozen",
    ):
        return ""
    return (
        "A linear entropy has no root with most updates: for one, use method=MPRK22() with "
        "Relaxation(update='patankar_frozen')."
    )


def explain(engine: Engine, status: int) -> str:
    """The message of the `SolveError` for a status."""
    system, clock = engine.system, engine.clock
    name, dt = system._names[0], engine.stepper.dt
    advice = [_reached_zero(engine), system._advice]
    if status == _status.BAD_RATE:
        cause, advice = system._bad_rate(engine.space), []
    elif status == _status.UNSAFE:
        cause = f"an explicit step of {dt:.3g} made {name} negative or not finite"
        advice = [_not_positive(engine), system._advice] if system._not_positive else []
        advice += ["Use patankar='when_needed' or 'always', or a smaller step."]
    elif status == _status.NOT_FINITE:
        cause = f"a step of {dt:.3g} made the state infinite or NaN"
        advice += ["A smaller step may help, or units in which the values are nearer to 1."]
    elif status == _status.INACCURATE:
        cause = f"error control has cut the step to {dt:.3g}, too short to get on"
        advice = [
            *advice[: 1 + system._has_waves],
            "The solution may blow up here; if not, raise rtol or atol.",
        ]
    elif status == _status.EMPTIED:
        cause = (
            f"{name} has fallen to {clock.minimum:.3g} in a cell that was not empty at the start"
        )
    elif status == _status.CRAWLING:
        cause = f"the steps have shrunk to {dt:.3g}, too short to get on"
        advice = advice if system._has_waves else ["The solution may blow up here."]
    else:
        cause = f"relaxation finds no γ that keeps the entropy, with a step of {dt:.3g}"
        advice += [
            _relaxation_advice(engine),
            "A smaller step may have one, and relaxation=False needs none.",
        ]
    opening = f"The run cannot go on from t = {clock.t:.9g}, after {clock.steps:,} steps: {cause}."
    return " ".join(filter(None, [opening, *advice]))


def warn_of_result(engine: Engine) -> None:
    """Warn if a run that finished is not what it seems."""
    clock = engine.clock
    if zero := _reached_zero(engine):
        remedy = "Patankar weights kept the result non-negative, but not accurate."
        warn(f"{zero} {remedy} {engine.system._advice}", RuntimeWarning)
    if engine.stepping.relaxation and clock.entropy_drift > SUSPECT_DRIFT:
        warn(
            f"The entropy drifted by {clock.entropy_drift:.1e} although every step was relaxed. "
            f"{engine.system._advice}",
            RuntimeWarning,
        )
