"""From the arguments to a command, and from whatever ends it to a message and an exit status."""

import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from .._running.signals import STOP_SIGNALS, all_or_none
from .._support.errors import SolveError
from .commands import COMMANDS
from .launch import one_voice, ranks_of_command
from .parser import make_parser
from .report import BAD_ARGUMENTS, DONE, FAILED, INTERRUPTED, complain


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every code page has γ
    words = sys.argv[1:] if argv is None else argv
    with one_voice(words):
        return _report_failure(words)


def _report_failure(argv: Sequence[str]) -> int:
    try:
        with _stop_signals_as_ctrl_c(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _dispatch(argv)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        print("fvrelax: interrupted", file=sys.stderr)
        return INTERRUPTED
    except (ValueError, TypeError) as error:
        complain(error)
        return BAD_ARGUMENTS
    except (SolveError, OSError, MemoryError, ImportError) as error:
        complain(error)
        return FAILED


def _dispatch(argv: Sequence[str]) -> int:
    try:
        args = make_parser().parse_args(argv)
    except SystemExit as leaving:  # argparse has printed the help or the mistake
        return BAD_ARGUMENTS if leaving.code else DONE
    args.ranks = ranks_of_command(args)
    with all_or_none(args.ranks):
        return COMMANDS[args.command](args)


@contextlib.contextmanager
def _stop_signals_as_ctrl_c() -> Iterator[None]:
    """A batch scheduler sends one of them, and the run must be saved before it sends SIGKILL."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                before = signal.signal(number, signal.default_int_handler)
                undo.callback(signal.signal, number, before or signal.SIG_DFL)
        yield


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"fvrelax: {category.__name__}: {message}", file=sys.stderr)
