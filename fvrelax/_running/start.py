"""Starting a run, from initial data or from a solution."""

import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._compiled.arrays import Array
from .._compiled.jit import compile_seconds
from .._inputs import checks
from .._inputs.times import snapped
from .._parallel.ranks import ALONE
from .._results.files.description import describe, first_difference
from .._results.files.run_numbers import restore
from .._results.files.storage import load
from .._results.settings import Outputs, Stepping
from .._results.solution import Origin, Solution, record_of
from .._results.store.states import StoredStates
from .._results.store.writer import check_new_store
from .._results.watched import Watched
from .._support.memory import require_memory
from .._support.processors import thread_allowance
from .._systems.model import Model
from .._systems.system import System, model_of
from . import setup
from .advice.size_limits import check_diffusion
from .advice.stability import warn_if_unstable
from .engine import Engine, count_threads
from .records import BothEnds, HistoryRecord, keep_states, keeps_both_ends, saved_bytes
from .run import Run, Supervision
from .signals import all_or_none
from .watching.watcher import Watcher, check_watch, table_of, watch_to_resume

SCALES_OF_VERSION_3 = ("initial", "front", "entering")


def _on_all_ranks(function: Callable[..., Solution]) -> Callable[..., Solution]:
    """Whatever stops one rank while a run is set up stops them all."""

    @functools.wraps(function)
    def guarded(*args: Any, **options: Any) -> Solution:
        ranks = ALONE
        for value in (*args[:1], options.get("solution"), options.get("system")):
            if isinstance(value, System):
                ranks = model_of(value).ranks
            elif isinstance(value, Solution):
                ranks = record_of(value).ranks
        with all_or_none(ranks):
            return function(*args, **options)

    return guarded


@_on_all_ranks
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
    gauges: Any = None,
    extremes: Any = False,
    events: Any = None,
    dense_output: Any = False,
    problem: dict[str, Any] | None = None,
    **supervision: Any,
) -> Solution:
    """`solve`, which can also name its problem and write checkpoints."""
    compiled_before = compile_seconds()
    model = model_of(setup.check_system(system))
    u = model.admissible_state("u0", u0)
    t0, t_end = setup.check_span(t_span)
    method = setup.check_method(model, method, setup.is_controlled(model, dt, rtol, atol))
    model = model.under(method)
    relaxation, why_unrelaxed = setup.check_relaxation(model, method, relaxation, u)
    step_size = setup.check_step_size(model, method, (t0, t_end), dt, cfl, rtol, atol)
    step_size |= setup.check_step_limits((t0, t_end), dt_max, breaks)
    outputs = setup.check_outputs(t0, t_end, t_eval, save_every)
    watch = Supervision(**supervision)
    _require_same(system, outputs, watch, t0=t0, method=method, relaxation=relaxation, **step_size)
    watched = check_watch(model, u, gauges, extremes, events, dense_output)
    if watch.output is None:
        _require_room(model, u, outputs)
    else:
        check_new_store(watch.output, model.ranks)

    times = (t0, outputs.next_stop(t0))
    scales = model.calibrate(u, times)
    stepping = Stepping(method, relaxation, why_unrelaxed, scales=scales, **step_size)
    stepping = setup.complete_error_control(model, stepping, u, times)
    check_diffusion(model, stepping, u, t_end - t0)
    first, held = None, 3
    if keeps_both_ends(model, outputs, watch.output):
        # Only a callback could change the user's array while the run goes on.
        first, held = (u.copy(), 2) if watch.callback else (u, 1)
    engine = Engine(model, stepping, _count_threads(model, watch), held=held)
    engine.start(u, t0)
    _look_ahead(engine, outputs, watch, 0 if watch.output is None else None)
    run = run_at_rest(system, engine, outputs, watch, problem, watched, first)
    engine.warm_up()
    run.compile_seconds = compile_seconds() - compiled_before
    return run.finish()


def run_at_rest(
    system: System,
    engine: Engine,
    outputs: Outputs,
    watch: Supervision | None = None,
    problem: dict[str, Any] | None = None,
    watched: Watched | None = None,
    first: Array | None = None,
) -> Run:
    """A run that has its initial state and has taken no step. `first` is for `BothEnds`."""
    model, watch = engine.model, watch or Supervision()
    origin = Origin(system, describe(system, model), problem)
    expected = 2 if outputs.t_eval is None else len(outputs.t_eval)
    none = np.empty(0), np.empty((0, *model.shape))
    watcher = Watcher(engine, origin.description, watched or Watched())
    saved = (
        keep_states(engine, origin, watch.output, *none, expected)
        if first is None
        else BothEnds(engine, first)
    )
    history = HistoryRecord(np.array([watcher.entry()]))
    return Run(engine, origin, outputs, watch, watcher, saved, history)


@_on_all_ranks
def resume_run(
    solution: Any,
    t_end: Any = None,
    *,
    system: Any = None,
    t_eval: Any = None,
    save_every: Any = None,
    events: Any = None,
    **supervision: Any,
) -> Solution:
    """`resume`, which can also write checkpoints."""
    compiled_before = compile_seconds()
    if isinstance(solution, str | os.PathLike) and os.path.isdir(solution):
        comm = None if system is None else model_of(setup.check_system(system)).ranks.given
        solution = load(solution, comm=comm)
    if not isinstance(solution, Solution):
        raise TypeError(f"resume takes a Solution, such as load(path), not {solution!r}")
    system = _system_to_resume(solution, system)
    record = record_of(solution)
    model = model_of(system).under(record.stepping.method)
    outputs = _outputs_to_resume(solution, t_end, t_eval, save_every)
    watch = Supervision(**supervision)
    _require_same(system, outputs, watch, t=solution.last.t)
    watched = watch_to_resume(record.watched, events, outputs.t_end > solution.last.t)
    if watch.output is not None:
        check_new_store(watch.output, model.ranks)
    u = model.admissible_state("solution.last.u", solution.last.u)

    stepping = _with_all_scales(model, record.stepping, u, solution.last.t)
    check_diffusion(model, stepping, u, outputs.t_end - solution.last.t)
    engine = Engine(model, stepping, _count_threads(model, watch))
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
    streamed = watch.output is not None or isinstance(solution.u, StoredStates)
    _look_ahead(engine, outputs, watch, None if streamed else kept)
    expected = 1 if outputs.t_eval is None else len(outputs.t_eval)
    origin = record.origin._replace(system=system)
    watcher = Watcher(engine, origin.description, watched)
    saved = keep_states(engine, origin, watch.output, solution.t[:kept], solution.u, expected)
    history = HistoryRecord(table_of(record.history, watched))
    run = Run(engine, origin, outputs, watch, watcher, saved, history)
    engine.warm_up()
    run.seconds, run.compile_seconds = solution.stats.seconds, compile_seconds() - compiled_before
    return run.finish()


def _with_all_scales(model: Model, stepping: Stepping, u: Array, t: float) -> Stepping:
    """What a file of an older format lacks is taken from its last state."""
    fresh = model.calibrate(u, (t, t))
    missing = {name: fresh[name] for name in SCALES_OF_VERSION_3 if name in fresh}
    return dataclasses.replace(stepping, scales=missing | stepping.scales)


def _count_threads(model: Model, watch: Supervision) -> int:
    allowed = watch.threads or thread_allowance(model.ranks.quotas)
    return int(min(count_threads(model, watch.threads), allowed))


def _system_to_resume(solution: Solution, system: Any) -> System:
    own, description, _ = record_of(solution).origin
    if system is None:
        if own is None:
            raise ValueError(
                f"this {description['kind']} has functions of your own, and a file holds no code; "
                "build the system again in Python and call resume(solution, system=system)"
            )
        return own
    given, ranks = model_of(setup.check_system(system)).ranks, record_of(solution).ranks
    if (given.size, given.rank) != (ranks.size, ranks.rank):
        raise ValueError(
            f"the solution lies on {ranks.size} rank(s) and the system on {given.size}; give load "
            "the same comm as the system's grid"
        )
    if change := given.first(first_difference(describe(system), description)):
        raise ValueError(f"system is not the one that this solution was computed with: {change}")
    return system


def _outputs_to_resume(solution: Solution, t_end: Any, t_eval: Any, save_every: Any) -> Outputs:
    old, now = record_of(solution).outputs, solution.last.t
    start = float(solution.history.t[0])
    end = old.t_end if t_end is None else checks.number("t_end", t_end)
    end = float(snapped(end, [now], start))
    if end < now:
        raise ValueError(f"t_end is {end}, but the solution has already reached t = {now}")
    if t_eval is None and save_every is None:
        save_every = old.save_every
        if old.t_eval is not None:
            # The state of this moment is still due if a full disk kept it from being saved.
            due = (old.t_eval >= now) & ~np.isin(old.t_eval, solution.t)
            t_eval = old.t_eval[due & (old.t_eval <= end)]
            t_eval = t_eval if end == old.t_end else np.union1d(t_eval, [end])
    elif t_eval is not None:  # the times of the whole run may be given again
        t_eval = checks.finite_vector("t_eval", t_eval)
        given, t_eval = t_eval, snapped(t_eval, np.union1d(solution.t, [now, end]), start)
        # Two times that have become one are no mistake of the user's.
        is_repeat = (np.diff(t_eval, prepend=np.nan) == 0) & (np.diff(given, prepend=np.nan) > 0)
        t_eval = t_eval[~is_repeat & ((t_eval >= now) | ~np.isin(t_eval, solution.t))]
    return setup.check_outputs(now, end, t_eval, save_every)


def _require_same(system: System, outputs: Outputs, watch: Supervision, **settings: Any) -> None:
    """Ranks that went by different settings would wait for ever, or solve no one problem."""
    if (ranks := model_of(system).ranks).size > 1:
        if (atol := settings.get("atol")) is not None and atol.shape[1] > 1:
            settings["atol"] = "an array on the grid"
        arguments = json.loads(json.dumps(describe(system)["arguments"], default=lambda _: "field"))
        store = watch.output and Path(str(watch.output)).name
        ranks.require_same(**settings | vars(outputs) | arguments, output=store)


def _require_room(
    model: Model,
    u: Array,
    outputs: Outputs,
    working_bytes: int = 0,
    steps: float = 0,
    kept: int = 0,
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
    remedy += ", write them to a store with output='run.zarr', or reduce them in a callback"
    with model.ranks.together():
        require_memory(
            working_bytes + size, what, remedy, model.ranks.sharing_memory, working_bytes
        )


def _look_ahead(engine: Engine, outputs: Outputs, watch: Supervision, kept: int | None) -> None:
    """Estimate the number of steps, and check that the run will fit in memory and stay stable.

    `kept` is the number of earlier states in memory, or None if states go to a store.
    """
    model, stepping, clock = engine.model, engine.stepping, engine.clock
    dt = math.inf if stepping.rtol is not None else stepping.dt or math.inf
    speed = engine.speed() if model.has_waves else 0.0
    engine.run.pace.data_speed = engine.run.pace.data_speed or speed
    if speed and stepping.cfl:
        dt = stepping.cfl / speed
    steps = model.ranks.smallest(min((outputs.t_end - clock.t) / dt, watch.max_steps or math.inf))
    certain = 0 if model.ranks.first(watch.max_seconds) else steps
    if kept is not None:
        _require_room(model, engine.state, outputs, engine.bytes, certain, kept)
    if model.has_waves and not model.is_one_step:
        warn_if_unstable(model, stepping, engine.state, dt, dt * speed, steps)
