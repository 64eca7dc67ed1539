"""The compiled time loop, assembled for one system and method, and the threads that run it."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .._compiled.arrays import Array, aligned
from .._compiled.jit import prepare
from .._compiled.vectors import Sum
from .._memory import require_memory
from .._model import Model, Uses, evaluate, measure
from .._parallel.team import ABORT, BLOCK, TeamAborted, count_blocks, share_blocks
from .._processors import count_processors
from .._results.settings import Stepping
from ..integrators import _attempt, _control, _loop, _relaxation, _roots, _stages
from ..integrators._clock import Clock
from ..integrators._ledger import COLUMNS, open_books
from ..integrators._methods import updates_of
from ..integrators._plans import Needs, Plan, make_plan
from ..integrators._space import Measures, Space, Stage
from .setup import takes_patankar_steps

LOG_ROWS = 4096
CELLS_PER_THREAD = 8 * BLOCK  # below that, meeting costs more than sharing saves
SAFE_FRACTION = 0.1  # of its old value, which "when_needed" asks an explicit stage to leave


def count_threads(model: Model, threads: int | None) -> int:
    """As many as asked for, or as help, and no more than there are blocks."""
    if not model.threaded:
        return 1
    if threads is None:
        threads = min(model.unknowns // CELLS_PER_THREAD, count_processors())
    return max(1, min(threads, count_blocks(model.unknowns, model.block_size)))


def _plans(model: Model, stepping: Stepping, dense: bool) -> dict[str, Plan]:
    """The explicit and the Patankar plan, as far as the run can use them."""
    method, relaxation = stepping.method, stepping.relaxation
    linear = ("linear",) if relaxation or dense else ()
    updates: tuple[str, ...] = linear
    if relaxation and relaxation.update != "auto":
        updates = (relaxation.update,)
    elif relaxation and not model.estimated and updates_of(method)[0] != "geometric":
        updates = ("linear", updates_of(method)[0])
    needs = Needs(len(model.variables), stepping.rtol is not None, linear, stepping.uses_newton)

    plans = {}
    if takes_patankar_steps(model, method):
        plans["patankar"] = make_plan(method, True, needs._replace(updates=updates))
    if not plans or method.patankar == "when_needed":
        plans["explicit"] = make_plan(method, False, needs)
    return plans


class Engine:
    """`dense` keeps what the dense output needs even if steps are not relaxed."""

    def __init__(
        self, model: Model, stepping: Stepping, threads: int = 1, dense: bool = False
    ) -> None:
        self.model, self.stepping = model, stepping
        self.plans = _plans(model, stepping, dense)
        variables, unknowns = len(model.variables), model.unknowns
        states = (max(p.state_registers for p in self.plans.values()), variables, unknowns)
        terms = (max(p.term_registers for p in self.plans.values()), *model.term_shape)
        uses = Uses("explicit" in self.plans, "patankar" in self.plans, stepping.uses_newton)
        # Beside the registers and the system's work space: the initial, first and last state.
        numbers = math.prod(states) + math.prod(terms) + 3 * variables * unknowns
        self.bytes = 8 * numbers + model.working_bytes(uses)
        what = f"a run of {stepping.method!r} on {unknowns:,} {model.place}s"
        remedy = f"use fewer {model.place}s or a method of lower order"
        with model.ranks.together():
            require_memory(self.bytes, what, remedy)
        self.states, self.terms = aligned(*states), aligned(*terms)

        self.team = model.form_team(threads)
        self.spaces = spaces = model.spaces(self.team, uses)
        self.loops = [self._assemble(space) for space in spaces]
        self.attempt = self.loops[0].attempt
        self.clock, self.stepper, self.space = self.attempt.clock, self.attempt.stepper, spaces[0]
        self._pool = ThreadPoolExecutor(threads - 1, "fvrelax") if threads > 1 else None

    def _assemble(self, space: Space) -> _loop.Loop:
        stepping, registers = self.stepping, len(self.states)
        self.model.set_scales(space, stepping.scales)
        space.safe_fraction = SAFE_FRACTION * (len(self.plans) == 2)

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
            copies = self.model.block_size if stepping.atol.shape[1] == 1 else 1
            atol = np.repeat(stepping.atol, copies, axis=1)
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

    def measure(self, u: Array) -> Measures:
        share_blocks(self.team[:1])
        measures = measure(self.space, u)
        self.model.raise_user_error()
        return measures

    def current_stepping(self) -> Stepping:
        """The settings, with the scales as far as the run has moved them."""
        scales = self.model.scales_of(self.space, self.stepping.scales)
        return dataclasses.replace(self.stepping, scales=scales)

    def speed(self) -> float:
        """max|λ|/Δx of the current state."""
        share_blocks(self.team[:1])
        evaluation = evaluate(self.space, self.clock.t, self.state, self.terms[0])
        speed = max(evaluation.speed, evaluation.driven_speed)
        return speed if math.isfinite(speed) else 0.0

    def start(self, u: Array, t: float) -> None:
        """Open the books on the state `u`."""
        self.state[:] = u
        first = self.measure(self.state)
        if not math.isfinite(first.mass):
            raise ValueError("the mass of the initial state overflows; use smaller units")
        if self.model.has_entropy and not math.isfinite(first.entropy + first.entropy_noise):
            raise ValueError(
                "the entropy of the initial state is not finite "
                f"{self.model.infinite_entropy(u)}; change that value or the units, or use "
                "another entropy"
            )
        self.clock.assign(**open_books(first, t).numbers())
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
            other.attempt.clock.copy_from(self.clock)
            other.attempt.stepper.slots[:] = self.stepper.slots

        def work(member: int) -> Any:
            try:
                return task(self.loops[member])
            except TeamAborted:
                return None  # the thread that failed has the real error
            except BaseException:
                self.team[0].signals[ABORT] = 1
                raise

        others = []
        try:
            for member in range(1, threads):
                others.append(self._pool.submit(work, member))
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
