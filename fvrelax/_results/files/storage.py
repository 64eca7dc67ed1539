"""Solutions as `.npz` files. `docs/files.md` describes the format."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._parallel.ranks import ALONE, Ranks
from ..._support.files import atomic_file
from ..._support.memory import require_memory
from ..._systems.system import model_of
from ..._version import __version__
from ...integrators._balances import COLUMNS
from ...integrators._methods.methods import METHODS
from ...integrators._relaxation.relaxation import Relaxation
from ..catalogue import BY_NAME
from ..result import Result
from ..settings import Outputs, Stepping
from ..solution import Origin, Solution, record_of
from ..store.reader import last_commit, read_store
from ..store.states import Damaged
from ..watched import ARRAYS, Watch, Watched
from .description import attach_fields, detach_fields, rebuild
from .run_numbers import NAMES, THROUGH, absent_from
from .slab import Slab, read_slab, slab_of

FORMAT, VERSION = "fvrelax", 3
STEPPING = ("why_unrelaxed", "dt", "cfl", "rtol", "scales")
NEW_STEPPING = ("atol_follows", "dt_max")  # from version 2 on


def contents(solution: Result) -> dict[str, Any]:
    """What a file or a store holds, by name: text, numbers and arrays."""
    record = record_of(solution)
    stepping, outputs, origin = record.stepping, record.outputs, record.origin
    setup = {
        "written_by": __version__,
        "system": origin.description,
        "problem": origin.problem,
        "method": {"name": type(stepping.method).__name__, **dataclasses.asdict(stepping.method)},
        "relaxation": stepping.relaxation and dataclasses.asdict(stepping.relaxation),
        **{name: getattr(stepping, name) for name in STEPPING + NEW_STEPPING},
        "t_end": outputs.t_end,
        "save_every": outputs.save_every,
        "ends_early": record.ends_early,
        "watch": dataclasses.asdict(record.watched.watch),
    }
    text, fields = detach_fields(setup)
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "format_version": VERSION,
        "setup": text,
        **fields,
        "status": solution.status,
        "seconds": solution.stats.seconds,
        "t": solution.t,
        "u": solution.u,
        "last_t": solution.last.t,
        "last_u": solution.last.u,
        "t_eval": outputs.t_eval,
        "atol": stepping.atol,
        "breaks": stepping.breaks,
        **record.watched.arrays,
        **{f"history_{name}": getattr(solution.history, name) for name in COLUMNS},
        **{f"clock_{name}": value for name, value in record.clock.items()},
    }
    return {name: value for name, value in arrays.items() if value is not None}


def save(solution: Solution, path: str | os.PathLike[str]) -> None:
    with atomic_file(path) as file:
        np.savez(file, **contents(solution))


def load(path: str | os.PathLike[str], *, comm: Any = None) -> Solution:
    """Open a file of `Solution.save` or a store of `output=`, from any release so far.

    With an mpi4py communicator `comm`, each rank reads its own slab of the grid.

    Nothing in the file is executed. One that is damaged, foreign or too new raises `ValueError`.

    >>> import fvrelax as fv
    >>> fv.problems.sod().solve().save("sod.npz")
    >>> fv.load("sod.npz").last.t
    0.2
    """
    ranks = Ranks(comm)
    with ranks.together():
        arrays = (_open_store if os.path.isdir(path) else _open_file)(os.fspath(path), ranks)
        # A system that refuses to be split among these ranks says nothing against the file.
        with _damage_reported(os.fspath(path)) if ranks.size == 1 else contextlib.nullcontext():
            return _solution(arrays, int(arrays["format_version"]), ranks)


def _own_slab(name: str, setup: Callable[[], Any], ranks: Ranks) -> Slab:
    with _damage_reported(name):
        description = json.loads(str(setup()))["system"]
        whole = slab_of(description, ALONE)
    return slab_of(description, ranks) if ranks.size > 1 else whole


def _open_store(name: str, ranks: Ranks) -> dict[str, Any]:
    root = last_commit(name, ranks)
    with _damage_reported(name):
        version = int(root.attributes["format_version"])
    _check_version(name, version)
    slab = _own_slab(name, lambda: json.loads(root.attributes["record"])["values"]["setup"], ranks)
    with _damage_reported(name):
        return read_store(name, root, slab)


def _open_file(name: str, ranks: Ranks) -> dict[str, Any]:
    with open(name, "rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(
                f"{name} is not an fvrelax solution: it is no .npz file, or is cut off"
            )
        file.seek(0)
        with _damage_reported(name):
            archive = np.load(file, allow_pickle=False)
            size = sum(member.file_size for member in archive.zip.infolist())
            # NumPy trusts an array's header, and so may never read as far as the checksum.
            if ranks.rank == 0 and (member := archive.zip.testzip()):
                raise ValueError(f"the checksum of {member} is wrong")
            ours = {"format", "format_version"} <= set(archive) and str(archive["format"]) == FORMAT
            version = int(archive["format_version"]) if ours else 0
        if not ours:
            raise ValueError(
                f"{name} is not an fvrelax solution: it is an .npz file from elsewhere, which "
                "numpy.load opens"
            )
        _check_version(name, version)
        remedy = "load it on a larger one"
        require_memory(size / ranks.size, f"loading {name}", remedy, ranks.sharing_memory)
        slab = _own_slab(name, lambda: archive["setup"], ranks)
        with _damage_reported(name):
            if ranks.size == 1:
                return dict(archive)
            return {member: read_slab(archive, member, slab) for member in archive}


def _check_version(name: str, version: int) -> None:
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, newer than the version {VERSION} that "
            f"fvrelax {__version__} reads; upgrade fvrelax"
        )


@contextlib.contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, Damaged):
        raise
    except Exception as error:  # zipfile, NumPy and json each have their own
        raise ValueError(
            f"{name} is truncated or damaged ({type(error).__name__}: {error}); use an earlier copy"
        ) from error


def _solution(arrays: dict[str, Any], version: int, ranks: Ranks) -> Solution:
    setup = attach_fields(str(arrays["setup"]), arrays)
    description, method = setup["system"], dict(setup["method"])
    owner, comm = description["problem"], ranks.given if ranks.size > 1 else None
    system = BY_NAME[owner]().system if owner else rebuild(description, setup["problem"], comm)
    shape = model_of(system).shape if system else arrays["last_u"].shape
    if arrays["last_u"].shape != shape or arrays["u"].shape != (len(arrays["t"]), *shape):
        raise ValueError("the shapes of t, u and last_u do not fit the system")
    absent = absent_from(version, float(arrays["history_t"][0]))
    clock = {name: arrays[f"clock_{name}"].item() for name in NAMES | THROUGH if name not in absent}
    return Solution(
        t=arrays["t"],
        u=arrays["u"],
        last_u=arrays["last_u"],
        status=str(arrays["status"]),
        history=np.column_stack([arrays[f"history_{name}"] for name in COLUMNS]),
        clock=clock | absent,
        origin=Origin(system, description, setup["problem"]),
        stepping=Stepping(
            method=METHODS[method.pop("name")](**method),
            relaxation=setup["relaxation"] and Relaxation(**setup["relaxation"]),
            atol=arrays.get("atol"),
            breaks=arrays.get("breaks"),
            **{name: setup[name] for name in STEPPING + NEW_STEPPING * (version > 1)},
        ),
        outputs=Outputs(setup["t_end"], arrays.get("t_eval"), setup["save_every"]),
        ends_early=setup["ends_early"],
        seconds=float(arrays["seconds"]),
        ranks=ranks,
        watched=Watched(
            Watch(**setup.get("watch", {})),
            {name: arrays[name] for name in ARRAYS if name in arrays},
        ),
    )
