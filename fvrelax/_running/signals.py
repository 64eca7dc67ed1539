"""Holding back Ctrl-C while a run's books are incomplete."""

import signal
import threading
from typing import Any, Self


class SignalGate:
    """While the gate is shut, Python's handlers for SIGINT and SIGTERM wait for it to open."""

    def __init__(self) -> None:
        self._handlers: dict[int, Any] = {}
        self._waiting: list[tuple[int, Any]] = []
        self._shut = False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, self._receive)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _receive(self, number: int, frame: Any) -> None:
        if self._shut:
            self._waiting.append((number, frame))
        else:
            self._handlers[number](number, frame)

    def shut(self) -> None:
        self._shut = True

    def open(self) -> None:
        self._shut = False
        while self._waiting:
            self._receive(*self._waiting.pop())
