"""The compiled time loop, assembled for one system and method, and the threads that run it."""

import ctypes
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.jit import prepare
from .._parallel.team import ABORT, BLOCK, TeamAborted, count_blocks, form_team, share_blocks
from .._compiled.vectors import Sum
from .._memory import require_memory
from ..integrators import _attempt, _control, _loop, _relaxation, _roots, _stages
from ..integrators._clock import Clock
from ..integrators._ledger import COLUMNS, open_books
from ..integrators._plans import Needs, Plan, make_plan
from ..integrators._space import Space, Stage
from ..systems._system import System, Uses, evaluate, measure
from .setup import Stepping, takes_patankar_steps

LOG_ROWS = 4096
CELLS_PER_THREAD = 8 * BLOCK  # below that, meeting costs more than sharing saves
SAFE_FRACTION = 0.1  # of its old value, which "when_needed" asks an explicit stage to leave


def count_threads(system: System, threads: int | None) -> int:
    """As many as asked for, or as help, and no more than there are blocks."""
    if not system._threaded:
        return 1
    if threads is None:
        cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        threads = min(system._unknowns // CELLS_PER_THREAD, cpus or 1)
    return max(1, min(threads, count_blocks(system._unknowns)))


def _plans(system: System, stepping: Stepping, dense: bool) -> dict[str, Plan]:
    """The explicit and the Patankar plan, as far as the run can use them."""
    method, relaxation = stepping.method, stepping.relaxation
    linear = ("linear",) if relaxation or dense else ()
    updates: tuple[str, ...] = linear
    if relaxation and relaxation.update != "auto":
        updates = (relaxation.update,)
    elif relaxation and not system._estimated and method._updates[0] != "geometric":
        updates = ("linear", method._updates[0])
    needs = Needs(len(system._names), stepping.rtol is not None, linear, stepping.uses_newton)

    plans = {}
    if takes_patankar_steps(system, method):
        plans["patankar"] = make_plan(method, True, needs._replace(updates=updates))
    if not plans or method.patankar == "when_needed":
        plans["explicit"] = make_plan(method, False, needs)
    return plans


class Engine:
    """`dense` keeps what the dense output needs even if steps are not relaxed."""

    def __init__(
        self, system: System, stepping: Stepping, threads: int = 1, dense: bool = False
    ) -> None:
        self.system, self.stepping = system, stepping
        self.plans = _plans(system, stepping, dense)
        variables, unknowns = len(system._names), system._unknowns
        states = (max(p.state_registers for p in self.plans.values()), variables, unknowns)
        terms = (max(p.term_registers for p in self.plans.values()), *system._term_shape)
        # Beside the registers: the solve's factors, and the initial, first and last state.
        self.bytes = 8 * (math.prod(states) + math.prod(terms) + 3 * (1 + variables) * unknowns)
        what = f"a run of {stepping.method!r} on {unknowns:,} {system._place}s"
        require_memory(self.bytes, what, f"use fewer {system._place}s or a method of lower order")
        self.states, self.terms = aligned(*states), aligned(*terms)

        self.team = form_team(unknowns, threads)
        spaces = system._spaces(self.team, Uses("patankar" in self.plans, stepping.uses_newton))
        self.loops = [self._assemble(space) for space in spaces]
        self.attempt = self.loops[0].attempt
        self.clock, self.stepper, self.space = self.attempt.clock, self.attempt.stepper, spaces[0]
        self._pool = ThreadPoolExecutor(threads - 1, "fvrelax") if threads > 1 else None

    def _assemble(self, space: Space) -> _loop.Loop:
        stepping, registers = self.stepping, len(self.states)
        space.assign(**stepping.scales, safe_fraction=SAFE_FRACTION * (len(self.plans) == 2))

        def new_sum(arrays: Array) -> Sum:
            slots = np.zeros(len(arrays), np.int64)
            return Sum(arrays=arrays, slots=slots, weights=np.zeros(len(arrays)))

        clock = Clock()
        stepper = _stages.Stepper(
            space=space,
            states=self.states,
            terms=self.terms,
            slots=np.arange(registers),
            supplied=np.zeros((registers, 2)),
            stage=Stage(start=new_sum(self.states), rates=new_sum(self.terms)),
            run=_stages.run_program,
        )
        relaxer = _relaxation.Relaxer(stepper=stepper, clock=clock)
        attempt = _attempt.Attempt(
            stepper=stepper,
            clock=clock,
            relaxer=relaxer,
            try_explicit="explicit" in self.plans,
            try_patankar="patankar" in self.plans,
            order=stepping.method.order,
            cfl=stepping.cfl or math.inf,
            **self.plans,
        )
        if stepping.relaxation:
            attempt.assign(relaxed=True, relax=_relaxation.relax)
            relaxer.assign(
                function=_relaxation.residual,
                derivative=_relaxation.residual_slope if stepping.uses_newton else None,
                find_root=_roots.find_root,
                solver=_relaxation.SOLVERS[stepping.relaxation.solver],
            )
        if stepping.atol is not None:
            atol = np.repeat(stepping.atol, BLOCK if stepping.atol.shape[1] == 1 else 1, axis=1)
            tolerances = _control.Tolerances(team=space.team, rtol=stepping.rtol, atol=atol)
            attempt.assign(controlled=True, tolerances=tolerances, error_norm=_control.error_norm)
        log = np.empty((LOG_ROWS, len(COLUMNS)))
        return _loop.Loop(attempt=attempt, try_step=_attempt.try_step, log=log, stride=1)

    @property
    def state(self) -> Array:
        """The current state, until the next step overwrites it."""
        return self.register(0)

    def register(self, number: int) -> Array:
        return self.states[self.stepper.slots[number]]

    def measure(self, u: Array) -> Space:
        share_blocks(self.team[:1])
        measure(self.space, u)
        if error := self.system._user_error():
            raise error
        return self.space

    def speed(self) -> float:
        """max|λ|/Δx of the current state."""
        share_blocks(self.team[:1])
        evaluate(self.space, self.clock.t, self.state, self.terms[0])
        return self.space.speed if math.isfinite(self.space.speed) else 0.0

    def start(self, u: Array, t: float) -> None:
        """Open the books on the state `u`."""
        self.state[:] = u
        space = self.measure(self.state)
        if not math.isfinite(space.mass):
            raise ValueError("the mass of the initial state overflows; use smaller units")
        if self.system._has_entropy and not math.isfinite(space.entropy + space.entropy_noise):
            raise ValueError(
                "the entropy of the initial state is not finite "
                f"{self.system._infinite_entropy(u)}; change that value or the units, or use "
                "another entropy"
            )
        self.clock.assign(**open_books(space, t).numbers())
        self.clock.wanted = self.stepping.dt or math.inf

    def warm_up(self) -> None:
        prepare(_loop.advance)

    def advance(self, stop: float, steps: int, threads: int = 1, **fields: Any) -> int:
        """Take up to `steps` steps towards `stop`. `fields` are those of the `Loop`."""
        return self.on_threads(
            threads, lambda loop: _loop.advance(loop.assign(logged=0, **fields), stop, steps)
        )

    def on_threads(self, threads: int, task: Callable[[_loop.Loop], Any]) -> Any:
        """Run `task` on the first `threads` threads at once. The first one's books are kept."""
        if self._pool is None:
            return task(self.loops[0])
        share_blocks(self.team[:threads])
        for other in self.loops[1:threads]:
            ctypes.memmove(other.attempt.clock.address, self.clock.address, 8 * Clock._words)
            other.attempt.stepper.slots[:] = self.stepper.slots

        def work(rank: int) -> Any:
            try:
                return task(self.loops[rank])
            except TeamAborted:
                return None  # the thread that failed has the real error
            except BaseException:
                self.team[0].signals[ABORT] = 1
                raise

        others = []
        try:
            for rank in range(1, threads):
                others.append(self._pool.submit(work, rank))
            return work(0)
        finally:
            if len(others) < threads - 1:
                self.team[0].signals[ABORT] = 1
            for future in others:
                future.result()

    def take_log(self) -> Array:
        loop = self.loops[0]
        rows, loop.logged = loop.log[: loop.logged].copy(), 0
        return rows

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
