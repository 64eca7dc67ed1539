"""The package's own copies of a user's communicator, so that no message is taken for the user's."""

import functools
import os
import sys
import weakref
from typing import Any

from .._compiled.caching.turns import TURNS
from .._support.extras import import_extra
from .._support.processors import quotas, shared_quotas

# What Hydra, Open MPI and Slurm tell a process of a launch: its rank, and the number of ranks.
LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def _refuse_windows() -> None:
    if sys.platform == "win32":
        raise ImportError(
            "runs across MPI ranks are not supported on Windows; use threads, or Linux under WSL"
        ) from None


def load_mpi() -> Any:
    """mpi4py's module `MPI`. Importing it starts MPI."""
    try:
        return import_extra("mpi4py.MPI", "mpi", "a run across ranks")
    except ImportError:
        _refuse_windows()
        raise
    except RuntimeError as error:
        _refuse_windows()
        raise ImportError(
            f"mpi4py finds no MPI library ({str(error).splitlines()[0]}); load your cluster's "
            "MPI module, or on a workstation: pip install mpich"
        ) from error


def launched_as() -> tuple[int, int]:
    """This process's rank and the number of ranks, as far as can be told without starting MPI."""
    for names in LAUNCHERS:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1


class Channel:
    """One for each communicator: MPI has room for only about two thousand copies."""

    def __init__(self, comm: Any) -> None:
        _refuse_windows()
        mpi = load_mpi()
        TURNS.rank = mpi.COMM_WORLD.Get_rank()
        self.python, self.compiled = comm.Dup(), comm.Dup()
        self.compiled.Set_errhandler(mpi.ERRORS_ARE_FATAL)  # kernels do not look at error codes
        self.depth = 0  # how many blocks of `Ranks.together` are open
        weakref.finalize(self, _free, self.python, self.compiled).atexit = False

        node = self.python.Split_type(mpi.COMM_TYPE_SHARED)
        own = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        self.sharing_memory: int = node.Get_size()
        self.sharing_processors = sum(bool(own & theirs) for theirs in node.allgather(own))
        self.quotas = shared_quotas(node.allgather(quotas()))
        node.Free()


def _free(*comms: Any) -> None:
    if not load_mpi().Is_finalized():
        for comm in comms:
            comm.Free()


@functools.cache
def _key() -> int:
    return load_mpi().Comm.Create_keyval()


def channel_of(comm: Any) -> Channel:
    """Collective the first time. The channel stays with the communicator, as an MPI attribute."""
    if comm.Get_attr(_key()) is None:
        comm.Set_attr(_key(), Channel(comm))
    return comm.Get_attr(_key())
