"""The MPI library that mpi4py loaded, as compiled code calls it: by address, with its handles."""

import ctypes
import functools
from typing import Any

import numpy as np

from .._compiled.arrays import Indices, Vector
from .._compiled.bundle import Bundle
from .._compiled.jit import routine
from .native import call_c, pointer_to

FUNCTIONS = ("Allgather", "Isend", "Irecv", "Wait")
STATUS_WORDS = 8  # more than an MPI_Status takes in any implementation


class Library(Bundle):
    comm: int
    double: int
    allgather: int
    isend: int
    irecv: int
    wait: int
    requests: Indices
    status: Indices


@functools.cache
def _addresses() -> dict[str, int | None]:
    from mpi4py import MPI

    # A symbol is also looked up in the libraries that the extension module was linked with.
    module = ctypes.CDLL(MPI.__file__)
    try:
        functions = {name.lower(): getattr(module, f"MPI_{name}") for name in FUNCTIONS}
    except AttributeError as error:
        raise OSError(
            f"cannot find the MPI library behind mpi4py ({error}); use MPICH or Open MPI"
        ) from None
    return {name: ctypes.cast(f, ctypes.c_void_p).value for name, f in functions.items()}


def open_library(comm: Any) -> Library:
    from mpi4py import MPI

    return Library(
        comm=comm.handle,
        double=MPI.DOUBLE.handle,
        requests=np.zeros(2, np.int64),
        status=np.zeros(STATUS_WORDS, np.int64),
        **_addresses(),
    )


@routine
def all_gather(mpi: Library, own: Vector, everyone: Vector) -> None:
    count, sent, received = len(own), pointer_to(own, 0), pointer_to(everyone, 0)
    call_c(mpi.allgather, (sent, count, mpi.double, received, count, mpi.double, mpi.comm))


@routine
def shift(mpi: Library, sent: Vector, to: int, received: Vector, source: int) -> None:
    """Send to one rank while receiving from another. A negative rank stands for none."""
    receipt, dispatch = pointer_to(mpi.requests, 0), pointer_to(mpi.requests, 1)
    status, tag = pointer_to(mpi.status, 0), 0
    if source >= 0:
        into = pointer_to(received, 0)
        call_c(mpi.irecv, (into, len(received), mpi.double, source, tag, mpi.comm, receipt))
    if to >= 0:
        call_c(mpi.isend, (pointer_to(sent, 0), len(sent), mpi.double, to, tag, mpi.comm, dispatch))
        call_c(mpi.wait, (dispatch, status))
    if source >= 0:
        call_c(mpi.wait, (receipt, status))
