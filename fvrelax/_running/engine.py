"""The compiled time loop, assembled for one system and method, and the threads that run it."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

from .._compiled.arrays import Array, aligned
from .._compiled.jit import Compiled, prepare
from .._parallel.team import ABORT, BLOCK, TeamAborted, count_blocks, share_blocks
from .._results.files.run_numbers import numbers_of
from .._results.settings import Stepping
from .._support.memory import require_memory
from .._support.processors import count_processors
from .._systems.model import Model, evaluate, measure
from ..integrators import _loop
from ..integrators._balances import begin_run, entry
from ..integrators._run_state import RunState, blank_run_state
from ..integrators._space import Measures
from .assembly import assemble, choose_plans, count_registers, kernels_used

CELLS_PER_THREAD = 8 * BLOCK  # below that, meeting costs more than sharing saves


def count_threads(model: Model, threads: int | None) -> int:
    """As many as asked for, or as help, and no more than there are blocks."""
    if not model.threaded:
        return 1
    if threads is None:
        processors = count_processors() // model.ranks.sharing_processors
        threads = min(model.unknowns // CELLS_PER_THREAD, processors)
    return max(1, min(threads, count_blocks(model.unknowns, model.block_size)))


class Engine:
    """`dense` keeps what `Step.dense` needs even if steps are not relaxed.

    `held` is the number of states that the run holds beside the registers: the data and both ends.
    """

    def __init__(
        self, model: Model, stepping: Stepping, threads: int = 1, dense: bool = False, held: int = 3
    ) -> None:
        self.model, self.stepping = model, stepping
        assert model is model.under(stepping.method)
        self.plans = choose_plans(model, stepping, dense)
        variables, unknowns = len(model.variables), model.unknowns
        state_registers, term_registers = count_registers(model, self.plans)
        states, terms = (state_registers, variables, unknowns), (term_registers, *model.term_shape)
        uses = kernels_used(model, stepping, self.plans)
        numbers = math.prod(states) + math.prod(terms) + held * variables * unknowns
        self.bytes = 8 * numbers + model.working_bytes(uses)
        what = f"a run of {stepping.method!r} on {unknowns:,} {model.place}s"
        remedy = f"use fewer {model.place}s or a method of lower order"
        with model.ranks.together():
            require_memory(self.bytes, what, remedy, model.ranks.sharing_memory)
        self.states, self.terms = aligned(*states), aligned(*terms)

        self.team = model.form_team(threads)
        self.spaces = spaces = model.spaces(self.team, uses)
        self.loops = [
            assemble(model, stepping, self.plans, space, self.states, self.terms)
            for space in spaces
        ]
        self.attempt: Any = self.loops[0].attempt
        self.runge_kutta: Any = self._runge_kutta(self.loops[0])
        self.run: RunState = self.attempt.run
        self.clock, self.stepper, self.space = self.run.clock, self.attempt.stepper, spaces[0]
        self._started = False
        self._pool = ThreadPoolExecutor(threads - 1, "fvrelax") if threads > 1 else None

    @staticmethod
    def _runge_kutta(loop: _loop.Loop) -> Any:
        return next(iter(vars(loop.attempt.stepper.space)["core"]), None)

    @property
    def state(self) -> Array:
        """The current state, until the next step overwrites it."""
        return self.register(0)

    def register(self, number: int) -> Array:
        return self.states[self.stepper.slots[number]]

    def measure(self, u: Array) -> Measures:
        share_blocks(self.team[:1])
        with self.model.ranks.in_kernels():
            measures = measure(self.space, u)
        self.model.raise_user_error()
        return measures

    def current_stepping(self) -> Stepping:
        """The settings, with the scales and `atol` as far as the run has moved them."""
        scales = self.model.scales_of(self.space, self.stepping.scales)
        atol = self.stepping.atol
        if atol is not None and self.stepping.atol_follows:
            atol = self.runge_kutta.tolerances.atol[:, : atol.shape[1]].copy()
        return dataclasses.replace(self.stepping, scales=scales, atol=atol)

    def entry(self) -> list[float]:
        """The history's entry for the current step."""
        return list(cast(Compiled, entry).function(self.run))

    def numbers(self) -> dict[str, Any]:
        """What one step hands to the next, by the names of the file format."""
        return numbers_of(self.run)

    def speed(self) -> float:
        """max|λ|/Δx of the current state."""
        if not self.plans:
            steady = (getattr(operator, "least_speed", 0.0) for operator in self.attempt.operators)
            return max(self.run.hints.speed, *steady)
        share_blocks(self.team[:1])
        with self.model.ranks.in_kernels():
            evaluation = evaluate(self.space, self.clock.t, self.state, self.terms[0])
        speed = max(evaluation.speed, evaluation.driven_speed)
        return speed if math.isfinite(speed) else 0.0

    def start(self, u: Array, t: float) -> None:
        """Start a run from the state `u`."""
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
        if self._started:
            self.run.copy_from(blank_run_state())
        self._started = True
        begin_run(self.run, first, t, self.stepping.dt or math.inf)

    def warm_up(self) -> None:
        prepare(_loop.advance)

    def advance(self, stop: float, steps: int, threads: int = 1, **fields: Any) -> int:
        """Take up to `steps` steps towards `stop`. `fields` are those of the `Loop`."""
        fields.setdefault("logged", 0)
        return self.on_threads(
            threads, lambda loop: _loop.advance(loop.assign(**fields), stop, steps)
        )

    def on_threads(self, threads: int, task: Callable[[_loop.Loop], Any]) -> Any:
        """Run `task` on the first `threads` threads at once. The first one's `RunState` is kept."""
        if self._pool is None:
            return task(self.loops[0])
        share_blocks(self.team[:threads])
        for other in self.loops[1:threads]:
            other.attempt.run.copy_from(self.run)
            if self.stepping.atol_follows:
                self._runge_kutta(other).tolerances.atol[:] = self.runge_kutta.tolerances.atol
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
