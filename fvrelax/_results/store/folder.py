"""The files of a store. Zarr lays out and encodes the arrays; this decides when they count."""

import asyncio
import contextlib
import functools
import json
import os
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._support.extras import import_extra
from ..._support.files import atomic_file, drafts_of, make_folder, publish
from ..files.slab import Slab

DOCUMENT = "zarr.json"
PRIVATE = "run"  # the group of what is not a variable or a coordinate
HISTORY = f"{PRIVATE}/history"
GROUP = {"zarr_format": 3, "node_type": "group"}


def load_zarr() -> Any:
    zarr = import_extra("zarr", "zarr", "a .zarr store")
    if zarr.__version__.startswith("2."):
        raise ImportError(
            f"a .zarr store needs zarr 3, not {zarr.__version__}: pip install -U 'fvrelax[zarr]'"
        )
    return zarr


def array_names(slab: Slab) -> list[str]:
    """A user's own names may clash with ours, also by case alone, or not be fit for a folder."""
    taken, names = {"t", "x", "y", "component", PRIVATE, *slab.reserved}, []
    for variable in slab.variables:
        name = re.sub(r"[^\w-]", "_", variable).lstrip("_") or "u"
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return names


def _write(path: Path, content: Any) -> None:
    make_folder(path.parent)
    with atomic_file(path) as file:
        file.write(content)


@functools.cache
def _durable_store() -> type:
    class DurableStore(load_zarr().storage.LocalStore):  # type: ignore[misc]
        """Zarr's own store does not flush, so a commit might reach the disk before its numbers."""

        def set_sync(self, key: str, value: Any) -> None:
            _write(self.root / key, value.as_numpy_array())

        async def set(self, key: str, value: Any) -> None:
            await asyncio.to_thread(self.set_sync, key, value)

    return DurableStore


def _listing(documents: dict[str, Any]) -> dict[str, Any]:
    """Zarr's consolidated metadata, which is what xarray reads."""
    listing = {"kind": "inline", "must_understand": False, "metadata": documents}
    return {"consolidated_metadata": listing}


class Root(NamedTuple):
    """A commit: its attributes, and the metadata of its arrays by name."""

    attributes: dict[str, Any]
    documents: dict[str, Any]


def read_root(path: Path) -> Root:
    root = json.loads((path / DOCUMENT).read_bytes())
    listed = (root.get("consolidated_metadata") or {}).get("metadata", {})
    return Root(root.get("attributes", {}), {k: v for k, v in listed.items() if "shape" in v})


def is_store(path: str | os.PathLike[str]) -> bool:
    with contextlib.suppress(OSError, ValueError, AttributeError):
        return "record" in read_root(Path(path)).attributes
    return False


class Folder:
    """A store, and the metadata of its arrays as this process knows them."""

    def __init__(self, path: str | os.PathLike[str], documents: dict[str, Any]) -> None:
        self.name, self.path = os.fspath(path), Path(path).absolute()
        self.documents = dict(documents)
        self._on_disk = dict(documents)

    def record(self) -> dict[str, Any]:
        """Of the last commit, whoever made it. Empty if there is none."""
        try:
            return json.loads(read_root(self.path).attributes["record"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError):
            return {}

    def define(
        self,
        name: str,
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        dimensions: tuple[str, ...] | None = None,
        dtype: Any = float,
    ) -> None:
        """Add an array, so far in memory only. A float that was never written reads as NaN."""
        zarr, files = load_zarr(), dict[str, Any]()
        zarr.create_array(
            files,
            shape=shape,
            chunks=tuple(max(1, length) for length in chunks),
            dtype=dtype,
            fill_value=np.nan if dtype is float else None,
            compressors=zarr.codecs.Crc32cCodec(),
            dimension_names=dimensions,
        )
        self.documents[name] = json.loads(files[DOCUMENT].to_bytes())

    def array(self, name: str, length: int | None = None) -> Any:
        """A `zarr.Array`, by default of the length that counts."""
        zarr, document = load_zarr(), self.documents[name]
        if length is not None:
            document = document | {"shape": [length, *document["shape"][1:]]}
        place = zarr.storage.StorePath(_durable_store()(self.path), name)
        return zarr.Array.from_dict(place, document)

    def set_length(self, name: str, length: int) -> None:
        document = self.documents[name]
        self.documents[name] = document | {"shape": [length, *document["shape"][1:]]}

    def commit(self, attributes: dict[str, Any]) -> None:
        """Let the arrays count as they are now. Only one rank may call this."""
        if not self._on_disk:
            _write(self.path / PRIVATE / DOCUMENT, json.dumps(GROUP).encode())
        for name, document in self.documents.items():
            if document != self._on_disk.get(name):
                _write(self.path / name / DOCUMENT, json.dumps(document).encode())
                self._on_disk[name] = document
        listing = _listing(self.documents | {PRIVATE: GROUP | _listing({})})
        root = GROUP | {"attributes": attributes} | listing
        _write(self.path / DOCUMENT, json.dumps(root).encode())

    def move_to(self, target: Path) -> None:
        """Give a new store its name, and remove those that were killed before they got it."""
        with contextlib.suppress(OSError):
            target.rmdir()  # it may be an empty folder, which Windows would not replace
        publish(self.path, target)
        for draft in drafts_of(target):
            shutil.rmtree(draft, ignore_errors=True)

    def sweep(self) -> None:
        """Remove what the last commit replaced, and what a killed run left half written."""
        with contextlib.suppress(OSError):
            for draft in self.path.glob(f".{DOCUMENT}.*.part"):
                draft.unlink()
            for entry in (self.path / PRIVATE).iterdir():
                if entry.is_dir() and f"{PRIVATE}/{entry.name}" not in self.documents:
                    shutil.rmtree(entry)
