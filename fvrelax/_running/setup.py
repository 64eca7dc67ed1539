"""The arguments of a run, checked and with their defaults filled in."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.maths import EPSILON, TINY
from .._inputs import checks
from .._inputs.times import are_one, snapped, without_repeats
from .._results.settings import Outputs, Stepping
from .._support.errors import warn
from .._systems.model import Model
from .._systems.system import System
from ..integrators._control.tolerances import ATOL_SHARE, LEAST_SHARE
from ..integrators._loop import SHORTEST
from ..integrators._methods.methods import METHODS, Method, Rodas3, table_of, updates_of
from ..integrators._methods.one_step import OneStep
from ..integrators._relaxation.relaxation import Relaxation

DEFAULT_RTOL = 1e-3
FIRST_SPLIT_STEP = 1e-3  # of the time to the first output
LARGEST_FOR_RODAS3 = 100  # components of a PDS for which it is the default


def check_system(system: Any) -> System:
    if not isinstance(system, System):
        raise TypeError(f"system must be a system, such as Advection(grid), not {system!r}")
    return system


def check_span(t_span: Any) -> tuple[float, float]:
    times = checks.finite_vector("t_span", t_span)
    if len(times) != 2:
        raise ValueError(f"t_span must be a pair (start, end), not {t_span!r}")
    if times[1] < times[0] and not are_one(times[1], times[0], times[0]):
        raise ValueError(f"t_span is {t_span!r}, but Patankar methods only run forwards in time")
    return float(times[0]), float(times.max())


def check_outputs(start: float, end: float, t_eval: Any, save_every: Any) -> Outputs:
    if t_eval is not None and save_every is not None:
        raise ValueError("give t_eval or save_every, not both")
    if save_every is not None:
        save_every = checks.count("save_every", save_every)
    if t_eval is not None:
        t_eval = _check_times(checks.finite_vector("t_eval", t_eval), start, end)
    return Outputs(end, t_eval, save_every)


def _check_times(given: Array, start: float, end: float) -> Array:
    times = snapped(given, (start, end), start)
    for i in np.flatnonzero((times < start) | (times > end))[:1]:
        raise ValueError(f"t_eval[{i}] is {given[i]}; it must lie in [{start}, {end}]")
    for i in np.flatnonzero(np.diff(given) <= 0)[:1]:
        raise ValueError(f"t_eval must increase, but {given[i + 1]} follows {given[i]}")
    return without_repeats(times, start)


def is_controlled(model: Model, dt: Any, rtol: Any, atol: Any) -> bool:
    return rtol is not None or atol is not None or (dt is None and not model.has_waves)


def check_method(model: Model, method: Any, controlled: bool = False) -> Method:
    if method is None:
        if advice := model.slow_default():
            warn(advice, RuntimeWarning)
        is_small = not model.no_rosenbrock and model.unknowns <= LARGEST_FOR_RODAS3
        return (
            Rodas3() if controlled and is_small and not model.has_entropy else model.default_method
        )
    if isinstance(method, str):
        method = _method_named(method)
    if not isinstance(method, Method):
        name = getattr(method, "__name__", None)
        example = name if name in METHODS and name != "MPDeC" else "MPRK22"
        raise TypeError(
            f"method must be a method object, such as {example}(), or its name, not {method!r}"
        )
    if isinstance(method, Rodas3) and model.no_rosenbrock:
        raise ValueError(
            f"Rodas3 cannot apply: {model.no_rosenbrock}; use {model.default_method!r}"
        )
    if isinstance(method, OneStep) and model.no_one_step:
        raise ValueError(
            f"OneStep cannot run this {model.kind}: {model.no_one_step}; use "
            f"{model.default_method!r}"
        )
    return method


def _method_named(name: str) -> Method:
    spelled = {known.lower(): known for known in METHODS}.get(name.lower(), name)
    if spelled == "MPDeC":
        raise ValueError("MPDeC needs its order, so give the method itself, such as MPDeC(4)")
    return METHODS[checks.choice("method", spelled, METHODS)]()


def takes_patankar_steps(model: Model, method: Method) -> bool:
    return model.positive and method.patankar != "never"


def check_relaxation(
    model: Model, method: Method, relaxation: Any, u: Array
) -> tuple[Relaxation | None, str]:
    """The relaxation, or None and the reason."""
    if isinstance(relaxation, np.bool_):
        relaxation = bool(relaxation)
    if not isinstance(relaxation, Relaxation | bool | None):
        raise TypeError(
            f"relaxation must be None, True, False or a Relaxation(...), not {relaxation!r}"
        )
    if relaxation is False:
        return None, "relaxation=False"
    obstacle = model.no_relaxation
    if method.order < 2:
        obstacle = f"{method!r} is of order 1, and relaxation needs order 2; use MPRK22()"
    if obstacle and relaxation is None:
        return None, obstacle
    if obstacle:
        raise ValueError(f"relaxation cannot apply: {obstacle}")
    if not isinstance(relaxation, Relaxation):
        return Relaxation(), ""
    if isinstance(method, OneStep):
        raise ValueError(
            "OneStep relaxes in a way of its own, which has no update and no solver; give "
            "relaxation=True or False"
        )
    if relaxation.solver == "newton" and model.no_slope:
        raise ValueError(f"solver='newton' cannot apply: {model.no_slope}; use solver='secant'")
    if obstacle := _obstacle_to_update(model, method, relaxation.update, u):
        raise ValueError(f"update={relaxation.update!r} cannot apply: {obstacle}; use 'auto'")
    return relaxation, ""


def _obstacle_to_update(model: Model, method: Method, update: str, u: Array) -> str:
    if update in ("auto", "linear"):
        return ""
    if isinstance(method, Rodas3):
        return "the steps of Rodas3 are relaxed linearly"
    if not takes_patankar_steps(model, method):
        return "every step is explicit, and explicit steps are relaxed linearly"
    if model.estimated:
        return "the entropy of this system is estimated from the stages, and so relaxed linearly"
    if update == "patankar_frozen" and update not in updates_of(method):
        return f"it is for MPRK22 only, and with {method!r} it stalls or loses order"
    if update not in updates_of(method):
        return (
            f"the denominators of {method!r} are no chain of lower-order solutions, so the update "
            "cannot be bootstrapped and would lose the method's order"
        )
    if update == "geometric":
        zero = model.ranks.first(None if u[0].all() else model.locate(int(np.argmin(u[0]))))
        return f"it is not defined at zero, and {zero} is zero" if zero else ""
    return ""


def check_step_size(
    model: Model,
    method: Method,
    span: tuple[float, float],
    dt: Any,
    cfl: Any,
    rtol: Any,
    atol: Any,
) -> dict[str, Any]:
    """dt, cfl, rtol and atol. What depends on the data is still None."""
    dt = None if dt is None else checks.positive("dt", dt)
    cfl = None if cfl is None else checks.positive("cfl", cfl)
    if cfl is not None and not model.has_waves:
        raise ValueError(f"{model.kind} has no wave speed for cfl; give dt or rtol")
    if model.is_one_step and cfl is not None and cfl > 1:
        raise ValueError(f"cfl is {cfl:g}, but OneStep is stable only up to 1")
    if dt is None and cfl is None and rtol is None:
        rtol = model.default_rtol
    if model.is_one_step and is_controlled(model, dt, rtol, atol) and not model.splits:
        raise ValueError(
            "OneStep has no error estimate for the flow, and nothing here reacts or diffuses; give "
            "cfl or dt, without rtol or atol"
        )
    if not is_controlled(model, dt, rtol, atol):
        if dt is not None and cfl is not None:
            raise ValueError("give dt or cfl, not both; together they need rtol as well")
        latest = max(map(abs, span))
        if dt is not None and dt <= 4 * EPSILON * latest:
            raise ValueError(f"dt is {dt:g}, which is lost in the rounding of t = {latest:g}")
        return {"dt": dt, "cfl": model.default_cfl(method) if dt is None and cfl is None else cfl}
    if model.is_one_step:
        cfl = cfl or model.default_cfl(method)
    elif table_of(method).estimate is None:
        remedy = "dt or cfl" if model.has_waves else "dt"
        raise ValueError(f"{method!r} has no error estimate; give {remedy}, without rtol or atol")
    rtol = DEFAULT_RTOL if rtol is None else checks.number("rtol", rtol)
    if not (1e-14 <= rtol < 1 or (rtol == 0 and atol is not None)):
        raise ValueError(f"rtol is {rtol:g}; it must be at least 1e-14 and below 1")
    atol = None if atol is None else _check_atol(model, atol)
    if rtol == 0 and not atol.all():
        raise ValueError("rtol and atol are both 0; no step can be that accurate")
    return {"dt": dt, "cfl": cfl, "rtol": rtol, "atol": atol}


def check_step_limits(span: tuple[float, float], dt_max: Any, breaks: Any) -> dict[str, Any]:
    """dt_max and breaks. Breaks beyond the end are kept, for a run that is resumed."""
    if dt_max is not None and not (isinstance(dt_max, float) and dt_max == math.inf):
        dt_max, latest = checks.positive("dt_max", dt_max), max(map(abs, span))
        if dt_max <= SHORTEST * latest:
            raise ValueError(
                f"dt_max is {dt_max:g}, which is lost in the rounding of t = {latest:g}"
            )
    if breaks is not None:
        breaks = np.unique(checks.finite_vector("breaks", breaks))
    return {"dt_max": dt_max, "breaks": breaks}


def _check_atol(model: Model, atol: Any) -> Array:
    given = model.array("atol", atol)
    values = checks.finite_vector("atol", given.ravel() if given.shape == model.shape else given)
    variables = len(model.variables)
    for i in np.flatnonzero(values < 0)[:1]:
        raise ValueError(f"atol[{i}] is {values[i]:g}; it must not be negative")
    if len(values) == 1:
        return np.full((variables, 1), values[0])
    if len(values) not in (variables, variables * model.unknowns):
        each = f"{variables} variables" if variables > 1 else f"{model.unknowns} {model.place}s"
        raise ValueError(f"atol has {len(values)} entries; give one, or one for each of the {each}")
    return values.reshape(variables, -1)


def complete_error_control(
    model: Model, stepping: Stepping, u: Array, times: tuple[float, float]
) -> Stepping:
    """Choose `atol` and the first step from the data, so that units do not matter.

    `times` reaches to the first output and no further, so a later end changes nothing before it.
    """
    if stepping.rtol is None or (stepping.dt is not None and stepping.atol is not None):
        return stepping
    if model.is_one_step:  # its default atol follows the state, and is kept nowhere
        first = max(FIRST_SPLIT_STEP * (times[1] - times[0]), TINY)
        return dataclasses.replace(stepping, dt=stepping.dt or first)
    if stepping.atol is None:
        stepping = _with_default_atol(model, stepping, u)
    if stepping.dt is None:
        stepping = dataclasses.replace(stepping, dt=_first_step(model, stepping, u, times))
    return stepping


def _with_default_atol(model: Model, stepping: Stepping, u: Array) -> Stepping:
    if isinstance(stepping.method, Rodas3):  # it can afford to resolve every component
        sizes, follows = np.maximum(u, LEAST_SHARE * u.max()), True
    else:
        sizes = model.typical_sizes(u)[:, None]
        follows = not sizes.all()
    atol = ATOL_SHARE * (stepping.rtol or 0.0) * sizes
    return dataclasses.replace(stepping, atol=atol, atol_follows=follows)


def _first_step(model: Model, stepping: Stepping, u: Array, times: tuple[float, float]) -> float:
    """A step in which the state changes by 1%, measured like the error.

    The time loop lengthens it if it would be lost in the rounding of t.
    Source: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.4.
    """
    start, length = times[0], times[1] - times[0]
    if stepping.breaks is not None and start in stepping.breaks:
        return max(1e-6 * length, TINY)  # the rates right at a break may be the wrong ones
    rate = np.abs(model.rates(model.evaluate(start, u)[1])).reshape(u.shape)
    rate[~np.isfinite(rate)] = 0.0  # the first step reports a bad rate, by name
    weight = stepping.atol + (stepping.rtol or 0.0) * np.abs(u)  # type: ignore[operator]
    weight[weight == 0] = np.inf
    with np.errstate(over="ignore"):
        size, speed = model.ranks.largest([np.max(v / weight) for v in (np.abs(u), rate)])
        dt = min(0.01 * size / speed, 0.01 * length) if size and speed else 1e-6 * length
    return max(float(dt), TINY)
