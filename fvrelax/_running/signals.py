"""Holding back the signals that stop a run while its books are incomplete."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any, Self

from .._parallel.ranks import ALONE, Ranks

# What a batch scheduler stops a job with. Open MPI's launcher follows SIGTERM with SIGKILL too soon
# for anything to be saved, but it only passes SIGUSR1 on. Windows has no SIGUSR1.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR1") if hasattr(signal, name)]


class SignalGate:
    """While the gate is shut, Python's handlers for Ctrl-C and `STOP_SIGNALS` wait for it to open.

    On several ranks it never stays open, since a rank must not leave while the others enter a
    kernel. There `open` only lets through what has been waiting.

    A stop signal ends a process at once unless it has a handler. With `catch_stops`, and on several
    ranks, it then acts as Ctrl-C does.
    """

    def __init__(self, ranks: Ranks = ALONE, catch_stops: bool = False) -> None:
        self._replaced: dict[int, Any] = {}
        self._handlers: dict[int, Any] = {}
        self._waiting: list[tuple[int, Any]] = []
        self._shut = self._shared = ranks.size > 1
        self._catch_stops = catch_stops or self._shared

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *STOP_SIGNALS):
                found = handler = signal.getsignal(number)
                if isinstance(outer := getattr(found, "__self__", None), SignalGate):
                    handler, self._waiting = outer._handlers[number], outer._waiting
                elif found is signal.SIG_DFL and number in STOP_SIGNALS and self._catch_stops:
                    handler = signal.default_int_handler
                if callable(handler):
                    self._replaced[number], self._handlers[number] = found, handler
                    signal.signal(number, self._receive)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    def _receive(self, number: int, frame: Any) -> None:
        if self._shut:
            self._waiting.append((number, frame))
        else:
            self._handlers[number](number, frame)

    def shut(self) -> None:
        self._shut = True

    def open(self) -> None:
        self._shut = self._shared
        while self._waiting:
            number, frame = self._waiting.pop()
            self._handlers[number](number, frame)


@contextlib.contextmanager
def all_or_none(ranks: Ranks) -> Iterator[None]:
    """Let no rank leave the body alone, by an error or by a signal.

    A signal waits for a run inside the body to take it up, or else for the body's end.
    """
    if ranks.size == 1:
        yield
        return
    with SignalGate(ranks) as gate, ranks.together():
        yield
        gate.open()
