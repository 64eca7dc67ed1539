"""Opening a store."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..._parallel.ranks import Ranks
from ..._support.memory import require_memory
from ..files.slab import Slab
from ..watched import SERIES
from .folder import HISTORY, PRIVATE, Folder, Root, is_store, load_zarr, read_root
from .states import StoredStates, read_checked

RETRIES = 5


def _contents(folder: Folder, record: dict[str, Any], slab: Slab) -> dict[str, Any]:
    contents: dict[str, Any] = {name: np.array(value) for name, value in record["values"].items()}
    own = (slice(None), slice(slab.rows.start, slab.rows.stop))
    what, remedy = f"the last state of {folder.name}", "use more ranks, or xarray.open_zarr"
    require_memory(16 * math.prod(slab.shape), what, remedy, slab.ranks.sharing_memory)

    for name, (place, leading) in record["arrays"].items():
        if leading is None:
            contents[name] = read_checked(folder, folder.array(place), ...)
        else:
            shape = (*leading, -1) if name == "atol" else (*leading, *slab.extent)
            contents[name] = read_checked(folder, folder.array(place), own).reshape(shape)

    count = record["states"]
    u = StoredStates(folder, slab, count, None, record["run"], record["commit"])
    last = read_checked(folder, folder.array(record["last"]), own) if record["last"] else u[-1]
    u.tail = last if record["tail"] else None
    t = read_checked(folder, folder.array("t", count), ...)

    # The store keeps every entry that it was given, also those that the run has since dropped.
    history = folder.array(HISTORY, record["entries"])[:]
    if np.isnan(history[:, 0]).any():
        raise ValueError("a chunk of the history is missing")
    kept = history[:, 0] % record["stride"] == 0
    kept[-1] = True
    contents |= dict(zip(record["columns"], history[kept].T, strict=True))
    for name in SERIES:
        if (place := f"{PRIVATE}/{name}") in folder.documents:
            contents[name] = read_checked(folder, folder.array(place, record["entries"]), ...)[kept]
    return contents | {"t": t, "u": u, "last_u": last.reshape(slab.shape)}


def last_commit(path: str | os.PathLike[str], ranks: Ranks) -> Root:
    """As rank 0 finds it. Collective."""
    load_zarr()
    with ranks.together():
        if not is_store(path):
            raise ValueError(
                f"{os.fspath(path)} is not an fvrelax solution: it is some other folder, or a "
                "store that is damaged"
            )
        return ranks.everyone(read_root(Path(path)) if ranks.rank == 0 else Root({}, {}))[0]


def read_store(path: str | os.PathLike[str], root: Root, slab: Slab) -> dict[str, Any]:
    """This rank's part, by the names of `storage.contents`. Only `u` stays on disk. Collective."""
    retries, ranks = RETRIES, slab.ranks
    while True:
        try:
            with ranks.together():
                record = json.loads(root.attributes["record"])
                return _contents(Folder(path, root.documents), record, slab)
        except (ValueError, OSError):
            # A run that is still going may have replaced the checkpoint that was being read.
            before, root = root, last_commit(path, ranks)
            if root == before or not retries:
                raise
            retries -= 1
