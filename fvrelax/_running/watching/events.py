"""Events of a `PDS`: the times at which functions of (t, u) pass through zero.

The functions stay in Python, and look at the states of a whole batch of steps afterwards. If one
has changed its sign, the run goes back to the start of that step, and finds the time by shorter
steps from there. So events do not change the steps, until one ends the run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._compiled.arrays import Array
from ..._compiled.maths import EPSILON, TINY
from ..._inputs import checks
from ..._results.watched import Watched
from ..._support.errors import SolveError
from ...integrators._status import OK
from ..advice.diagnosis import explain
from ..engine import Engine
from .dense import Bookmark, step_to
from .samples import Samples

MOST_STEPS = 64  # of a batch, since those after an event are taken again


def check_events(events: Any) -> tuple[Callable[..., Any], ...]:
    if not (callable(events) or np.iterable(events)):
        raise TypeError(f"events must be a function of (t, u) or a list of them, not {events!r}")
    functions = (events,) if callable(events) else tuple(events)
    for k, function in enumerate(functions):
        checks.function(f"events[{k}]", function)
        checks.number(f"events[{k}].direction", getattr(function, "direction", 0))
        terminal = getattr(function, "terminal", None)
        if not isinstance(terminal, bool | np.bool_ | None):
            checks.count(f"events[{k}].terminal", terminal, least=0)
    return functions


class Events:
    """`found` has the rows of the array `events`. `ended` says whether one has stopped the run."""

    def __init__(self, engine: Engine, samples: Samples, watched: Watched) -> None:
        self._engine, self._samples, self._functions = engine, samples, watched.functions or ()
        self._directions = [getattr(one, "direction", 0) for one in self._functions]
        self.found, self.ended = list(watched.arrays.get("events", ())), False
        try:
            self._values = self._all_at(engine.clock.t, engine.state[0].copy())
        except SolveError as error:
            raise ValueError(f"{error} That is the initial state.") from error.__cause__

    def _value(self, k: int, t: float, u: Array) -> float:
        try:
            value = np.asarray(self._functions[k](t, u), float).item()
        except Exception as error:
            raise SolveError(
                f"events[{k}] must take (t, u) and return a number, but at t = {t:.9g} there was "
                f"a {type(error).__name__}: {error}."
            ) from error
        if math.isnan(value):
            raise SolveError(f"events[{k}] must return a number, but gave none at t = {t:.9g}.")
        return value

    def _all_at(self, t: float, u: Array) -> list[float]:
        u.flags.writeable = False
        return [self._value(k, t, u) for k in range(len(self._functions))]

    def _crossed(self, new: list[float], is_first: bool) -> list[int]:
        """A zero counts once: at the step that reaches it, or else as the run starts on it."""
        crossed = []
        for k, (a, b, way) in enumerate(zip(self._values, new, self._directions, strict=True)):
            starts = is_first and a == 0 and not self._count(k)
            rises, falls = a < 0 <= b or (starts and b > 0), a > 0 >= b or (starts and b < 0)
            if (rises and way >= 0) or (falls and way <= 0):
                crossed.append(k)
        return crossed

    def _count(self, k: int) -> int:
        return sum(row[0] == k for row in self.found)

    def _return_to(self, mark: Bookmark, logged: int) -> None:
        mark.go_back()
        self._samples.sampler.logged = logged
        self._engine.model.user_error()  # forget what a step that is undone has met

    def advance(self, take_steps: Callable[[int], int], steps: int) -> int:
        """Take up to so many steps, but none after one with an event. Returns a status."""
        mark, is_new = Bookmark(self._engine), self._engine.clock.steps == 0
        failure, status = None, OK
        try:
            status = take_steps(steps)
        except Exception as error:  # it does not count if an event comes first
            failure = error

        def retake(count: int) -> int:
            self._return_to(mark, 0)
            return take_steps(count)

        for done, row in enumerate(self._samples.so_far()):
            try:
                new = self._all_at(float(row[0]), row[1:])
            except SolveError:
                retake(done)
                raise
            if crossed := self._crossed(new, is_new and done == 0):
                retake(done)
                if not self._locate(crossed, float(row[0]), row[1:], done):
                    self._values = new
                    return retake(done + 1)
                return OK
            self._values = new
        if failure:
            raise failure
        return status

    def _locate(self, crossed: list[int], end: float, new: Array, logged: int) -> bool:
        """Record the events of the next step. At a terminal one, go there and return True."""
        engine = self._engine
        mark, states = Bookmark(engine), {engine.clock.t: engine.state[0].copy(), end: new}

        def go_to(t: float) -> Array:
            self._return_to(mark, logged)
            if t > engine.clock.t and (status := step_to(engine, t)) != OK:
                raise SolveError(f"An event cannot be located. {explain(engine, status)}")
            return engine.state[0].copy()

        def state_at(t: float) -> Array:
            if t not in states:
                states[t] = go_to(t)
            states[t].flags.writeable = False
            return states[t]

        start = engine.clock.t
        try:
            times = sorted((self._root(k, start, end, state_at), k) for k in crossed)
        finally:
            self._return_to(mark, logged)
        stop = min((t for t, k in times if self._is_last(k)), default=math.inf)
        if stop < math.inf:
            states[stop], self.ended = go_to(stop), True
        self.found += [np.hstack([k, t, states[t]]) for t, k in times if t <= stop]
        return self.ended

    def _is_last(self, k: int) -> bool:
        """`terminal` may be a count. A run that is resumed goes on for as many again."""
        limit = int(getattr(self._functions[k], "terminal", None) or 0)
        return limit > 0 and (self._count(k) + 1) % limit == 0

    def _root(self, k: int, start: float, end: float, state_at: Callable[[float], Array]) -> float:
        """The earliest time that is known to be past the zero, so that `resume` skips the event."""
        from scipy.optimize import brentq

        if self._values[k] == 0:
            return start
        sign, past = math.copysign(1.0, self._values[k]), [end]

        def before(t: float) -> float:
            value = sign * self._value(k, t, state_at(t))
            if value <= 0:
                past.append(t)
            return value or -TINY  # a function may stay at zero, as an empty component does

        brentq(before, start, end, xtol=max(EPSILON * (end - start), TINY), maxiter=200, disp=False)
        return min(past)
