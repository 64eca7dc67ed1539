"""Starting a run, from initial data or from a solution."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._compiled.arrays import Array
from .._compiled.jit import compile_seconds
from .._memory import require_memory
from .._results.description import describe, first_difference
from .._results.run_numbers import restore
from .._results.settings import Outputs, Stepping
from .._results.solution import Origin, Solution, record_of
from .._system import System, model_of
from . import setup
from .engine import Engine, count_threads
from .records import HistoryRecord, SavedStates, saved_bytes
from .run import Run, Supervision
from .stability import warn_if_unstable


def start_run(
    system: Any,
    u0: Any,
    t_span: Any,
    *,
    method: Any = None,
    relaxation: Any = None,
    dt: Any = None,
    cfl: Any = None,
    rtol: Any = None,
    atol: Any = None,
    dt_max: Any = None,
    breaks: Any = None,
    t_eval: Any = None,
    save_every: Any = None,
    problem: dict[str, Any] | None = None,
    **supervision: Any,
) -> Solution:
    """`solve`, which can also name its problem and write checkpoints."""
    compiled_before = compile_seconds()
    model = model_of(setup.check_system(system))
    u = model.admissible_state("u0", u0)
    t0, t_end = setup.check_span(t_span)
    method = setup.check_method(model, method, setup.is_controlled(model, dt, rtol, atol))
    relaxation, why_unrelaxed = setup.check_relaxation(model, method, relaxation, u)
    step_size = setup.check_step_size(model, method, (t0, t_end), dt, cfl, rtol, atol)
    step_size |= setup.check_step_limits((t0, t_end), dt_max, breaks)
    outputs = setup.check_outputs(t0, t_end, t_eval, save_every)
    watch = Supervision(**supervision)
    _require_room(u, outputs)

    times = (t0, outputs.next_stop(t0))
    scales = model.calibrate(u, times)
    stepping = Stepping(method, relaxation, why_unrelaxed, scales=scales, **step_size)
    stepping = setup.complete_error_control(model, stepping, u, times)
    engine = Engine(model, stepping, count_threads(model, watch.threads))
    engine.start(u, t0)
    _look_ahead(engine, outputs, watch)
    run = run_at_rest(system, engine, outputs, watch, problem)
    engine.warm_up()
    run.compile_seconds = compile_seconds() - compiled_before
    return run.finish()


def run_at_rest(
    system: System,
    engine: Engine,
    outputs: Outputs,
    watch: Supervision | None = None,
    problem: dict[str, Any] | None = None,
) -> Run:
    """A run that has its initial state and has taken no step."""
    model = engine.model
    expected = 2 if outputs.t_eval is None else len(outputs.t_eval)
    saved = SavedStates(np.empty(0), np.empty((0, *model.shape)), expected, engine.bytes)
    history = HistoryRecord(np.array([engine.entry()]))
    origin = Origin(system, describe(system), problem)
    run = Run(engine, origin, outputs, watch or Supervision(), saved, history)
    run.save_if_due()
    return run


def resume_run(
    solution: Any,
    t_end: Any = None,
    *,
    system: Any = None,
    t_eval: Any = None,
    save_every: Any = None,
    **supervision: Any,
) -> Solution:
    """`resume`, which can also write checkpoints."""
    compiled_before = compile_seconds()
    if not isinstance(solution, Solution):
        raise TypeError(f"resume takes a Solution, such as load(path), not {solution!r}")
    system = _system_to_resume(solution, system)
    model, record = model_of(system), record_of(solution)
    outputs = _outputs_to_resume(solution, t_end, t_eval, save_every)
    watch = Supervision(**supervision)
    u = model.admissible_state("solution.last.u", solution.last.u)

    engine = Engine(model, record.stepping, count_threads(model, watch.threads))
    engine.start(u, solution.last.t)
    now, then = engine.numbers(), record.clock
    for name in ("mass", "entropy"):
        if abs(now[name] - then[name]) > 1e-9 * then[f"{name}_scale"]:
            raise ValueError(
                f"the {name} of the last state is {now[name]:.12g} now, but was "
                f"{then[name]:.12g} in the run; resume needs the same system and an unchanged "
                "state, and solve starts afresh from any other"
            )
    restore(engine.run, then)
    kept = len(solution.t) - record.ends_early
    _look_ahead(engine, outputs, watch, kept)
    expected = 1 if outputs.t_eval is None else len(outputs.t_eval)
    saved = SavedStates(solution.t[:kept], solution.u[:kept], expected, engine.bytes)
    origin = record.origin._replace(system=system)
    run = Run(engine, origin, outputs, watch, saved, HistoryRecord(record.history))
    run.save_if_due()
    engine.warm_up()
    run.seconds, run.compile_seconds = solution.stats.seconds, compile_seconds() - compiled_before
    return run.finish()


def _system_to_resume(solution: Solution, system: Any) -> System:
    own, description, _ = record_of(solution).origin
    if system is None:
        if own is None:
            raise ValueError(
                f"this {description['kind']} has functions of your own, and a file holds no code; "
                "build the system again in Python and call resume(solution, system=system)"
            )
        return own
    if change := first_difference(describe(setup.check_system(system)), description):
        raise ValueError(f"system is not the one that this solution was computed with: {change}")
    return system


def _outputs_to_resume(solution: Solution, t_end: Any, t_eval: Any, save_every: Any) -> Outputs:
    old, now = record_of(solution).outputs, solution.last.t
    end = old.t_end if t_end is None else _checks.number("t_end", t_end)
    if end < now:
        raise ValueError(f"t_end is {end}, but the solution has already reached t = {now}")
    if t_eval is None and save_every is None:
        save_every = old.save_every
        if old.t_eval is not None:
            t_eval = old.t_eval[(old.t_eval > now) & (old.t_eval <= end)]
            t_eval = t_eval if end == old.t_end else np.union1d(t_eval, [end])
    elif t_eval is not None:  # the times of the whole run may be given again
        t_eval = _checks.finite_vector("t_eval", t_eval)
        t_eval = t_eval[(t_eval >= now) | ~np.isin(t_eval, solution.t)]
    return setup.check_outputs(now, end, t_eval, save_every)


def _require_room(
    u: Array, outputs: Outputs, working_bytes: int = 0, steps: float = 0, kept: int = 0
) -> None:
    if outputs.t_eval is not None:
        count, remedy = float(len(outputs.t_eval)), "put fewer times in t_eval"
        size = (count + 2 * kept) * u.nbytes
    elif outputs.save_every:
        count, remedy = 2 + steps / outputs.save_every, "use a larger save_every"
        size = saved_bytes(count + kept, u)
    else:
        return  # the engine counts both ends
    what = f"saving about {count + kept:,.0f} states of {u.size:,} numbers"
    require_memory(working_bytes + size, what, f"{remedy}, or reduce the states in a callback")


def _look_ahead(engine: Engine, outputs: Outputs, watch: Supervision, kept: int = 0) -> None:
    """Estimate the number of steps, and check that the run will fit in memory and stay stable."""
    model, stepping, clock = engine.model, engine.stepping, engine.clock
    dt = math.inf if stepping.rtol is not None else stepping.dt or math.inf
    speed = engine.speed() if model.has_waves else 0.0
    engine.run.pace.data_speed = engine.run.pace.data_speed or speed
    if speed and stepping.cfl:
        dt = stepping.cfl / speed
    steps = min((outputs.t_end - clock.t) / dt, watch.max_steps or math.inf)
    _require_room(engine.state, outputs, engine.bytes, 0 if watch.max_seconds else steps, kept)
    if model.has_waves:
        warn_if_unstable(model, stepping, engine.state, dt, dt * speed, steps)
