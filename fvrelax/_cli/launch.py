"""A command that mpiexec has started on several ranks."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence

from .._parallel.channel import launched_as, load_mpi
from .._parallel.ranks import ALONE, Ranks
from .._support.errors import warn


@contextlib.contextmanager
def one_voice(words: Sequence[str]) -> Iterator[None]:
    """With --mpi all ranks have the same to say, mistakes included, so only rank 0 is heard."""
    rank = 0
    if "--mpi" in words:
        try:
            rank = Ranks(load_mpi().COMM_WORLD).rank
        except ImportError:  # `ranks_of_command` will say so
            rank = launched_as()[0]
    with contextlib.ExitStack() as muted:
        if rank > 0:
            nowhere = muted.enter_context(open(os.devnull, "w", encoding="utf-8"))
            muted.enter_context(contextlib.redirect_stdout(nowhere))
            muted.enter_context(contextlib.redirect_stderr(nowhere))
        yield
        with contextlib.suppress(OSError):
            sys.stdout.flush()  # a launcher may kill the job as soon as one rank has ended


def ranks_of_command(args: Namespace) -> Ranks:
    rank, launched = launched_as()
    if not getattr(args, "mpi", False):
        if launched > 1 and rank == 0 and args.command != "list":
            remedy = "add --mpi to split the grid among them" if "mpi" in args else "start it once"
            warn(
                f"this command was started on {launched} ranks, and without --mpi each does all "
                f"the work and writes the same files; {remedy}",
                RuntimeWarning,
            )
        return ALONE
    ranks = Ranks(load_mpi().COMM_WORLD)
    if ranks.size == 1 < launched:
        raise ValueError(
            f"this command was started on {launched} ranks, but MPI sees only one; use the mpiexec "
            "of the MPI library that mpi4py loads, or give srun the right --mpi= option. An mpich "
            "wheel in this environment hides the site's MPI: pip uninstall mpich"
        )
    return ranks
