"""The processes that share a grid, as Python sees them. One process alone is a case of that."""

import contextlib
import pickle
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, TypeVar

import numpy as np

from .channel import channel_of, load_mpi

T = TypeVar("T")

PATIENCE = 10.0  # seconds; see `Ranks.in_kernels`


class Ranks:
    """Every method is collective: all ranks must call it, in the same order.

    `given` is the user's communicator, and `comm` our copy of it, or None for one process.
    """

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not (isinstance(comm, load_mpi().Intracomm) and comm):
            raise TypeError(
                f"comm must be a communicator of mpi4py, such as MPI.COMM_WORLD, not {comm!r}"
            )
        self.given = comm
        self.size: int = 1 if comm is None else comm.Get_size()
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.comm: Any = None
        self.sharing_memory = self.sharing_processors = 1  # ranks of this machine, this one too
        self.quotas: list[float] = []  # this rank's shares of processors, where they are limited
        if self.size > 1:
            self.channel = channel_of(comm)
            self.comm = self.channel.python
            self.sharing_memory = self.channel.sharing_memory
            self.sharing_processors = self.channel.sharing_processors
            self.quotas = self.channel.quotas

    def everyone(self, value: T) -> list[T]:
        """The value of each rank, in rank order."""
        return [value] if self.comm is None else self._exchange(value, None)

    def total(self, value: Any) -> Any:
        return value if self.comm is None else np.sum(self.everyone(value), axis=0)

    def largest(self, value: Any) -> Any:
        return value if self.comm is None else np.max(self.everyone(value), axis=0)

    def smallest(self, value: Any) -> Any:
        return value if self.comm is None else np.min(self.everyone(value), axis=0)

    def first(self, value: T | None) -> T | None:
        """The value of the lowest rank that has one, such as a complaint."""
        return next((one for one in self.everyone(value) if one), None)

    def shift(self, value: Any, to: int, source: int) -> Any:
        """Send to one rank while receiving from another. A negative rank stands for none."""
        self.everyone(None)  # nobody waits for a rank that has failed
        to, source = (load_mpi().PROC_NULL if rank < 0 else rank for rank in (to, source))
        return self.comm.sendrecv(value, to, source=source)

    def require_same(self, **settings: Any) -> None:
        """Refuse a setting that differs, as one does that was worked out from a rank's own slab."""
        if self.comm is None:
            return
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
            texts = self.everyone({name: repr(value) for name, value in settings.items()})
        for name, text in texts[0].items():
            for rank, theirs in enumerate(texts):
                if theirs.get(name) != text:
                    raise ValueError(
                        f"{name} is {text:.200} on rank 0 and {theirs.get(name)!s:.200} on rank "
                        f"{rank}, but must be the same on every rank; if it comes from the data, "
                        "combine it with comm.allreduce"
                    )

    def together(self) -> AbstractContextManager[None]:
        """If the body raises on any rank, raise on all: the error of the lowest such rank.

        The body may use the methods of this class, which is where the other ranks then learn of
        the error. Kernels that communicate belong in `in_kernels`.
        """
        return contextlib.nullcontext() if self.comm is None else self._sharing_errors(None)

    def in_kernels(self) -> AbstractContextManager[None]:
        """`together`, around kernels that communicate.

        No word can reach a rank that waits inside a kernel. So if one rank leaves by an error and
        the others do not follow, all that is left is to abort the job.
        """
        if self.comm is None:
            return contextlib.nullcontext()
        self.everyone(None)  # nobody enters if a rank has already failed
        return self._sharing_errors(PATIENCE)

    @contextlib.contextmanager
    def _sharing_errors(self, patience: float | None) -> Iterator[None]:
        own = None
        self.channel.depth += 1
        try:
            yield
        except BaseException as error:
            own = error
        self.channel.depth -= 1
        with contextlib.ExitStack() as afterwards:
            if own is not None and patience is not None:
                timer = threading.Timer(patience, self._abort, [own])
                timer.start()
                afterwards.callback(timer.cancel)
            self._exchange(None, own)

    def _exchange(self, value: Any, own: BaseException | None) -> list[Any]:
        """Share values, or else an error.

        A rank that has left a block of `together` early meets ranks that are still deeper inside.
        They raise its error, and it waits here until they have come out as far.
        """
        depth, sent = self.channel.depth, None if own is None else _portable(own)
        while True:
            depths, errors, values = zip(*self.comm.allgather((depth, sent, value)), strict=True)
            if depth > min(depths) or depth == max(depths):
                break
        for error in errors:
            if error is not None:
                same = (type(error), str(error)) == (type(sent), str(sent))
                raise own if own is not None and same else error
        if depth > min(depths):
            raise RuntimeError(
                "only some ranks have made a collective call, such as mass, entropy, rhs, save or "
                "plot; make it on every rank"
            )
        return list(values)

    def _abort(self, error: BaseException) -> None:
        stream = sys.__stderr__  # the command line mutes all ranks but the first
        traceback.print_exception(error, file=stream)
        print(f"fvrelax: rank {self.rank} failed inside a step; aborting", file=stream, flush=True)
        self.comm.Abort(1)

    def __reduce__(self) -> Any:
        if self.comm is not None:
            raise TypeError(
                "what is split among MPI ranks cannot be pickled or copied; for a solution, use "
                "gather or save"
            )
        return Ranks, ()


def _portable(error: BaseException) -> BaseException:
    """The error without a rank's own solution, or one with its words if it cannot be sent."""
    own = {"solution": vars(error)["solution"]} if "solution" in vars(error) else {}
    vars(error).update(dict.fromkeys(own))
    try:
        with contextlib.suppress(Exception):
            sent = pickle.loads(pickle.dumps(error))
            if str(sent) == str(error):
                return sent
    finally:
        vars(error).update(own)
    return RuntimeError(f"{type(error).__name__}: {error}")


ALONE = Ranks()
