"""The disk cache of compiled kernels.

Numba's own cache misses an edit to a callee in another file, and fails where nothing is writable.
This one stamps each kernel with a hash of all compiled source, and does without a disk if it must.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

PACKAGE = Path(__file__).resolve().parent.parent
COMPILED_FOLDERS = (
    "_compiled",
    "fluxes",
    "_linear",
    "_parallel",
    "_reactions",
    "integrators",
    "systems",
    "problems",
)
COMPILED_FILES = (*(f"{folder}/*.py" for folder in COMPILED_FOLDERS), "_bench.py", "_model.py")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _source_stamp() -> str:
    files = (path for pattern in COMPILED_FILES for path in sorted(PACKAGE.glob(pattern)))
    return _digest(b"".join(path.read_bytes() for path in files) + numba.__version__.encode())


# Taken at import, so that an edit made later cannot label old code as new.
STAMP = _source_stamp().encode()


def _folders() -> list[Path]:
    """Where kernels are kept, in order of preference."""
    install = f"fvrelax-{_digest(bytes(PACKAGE))}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, install)]
    return [PACKAGE / "__pycache__", Path(AppDirs("numba", False).user_cache_dir, install)]


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:
        print("fvrelax: compiling kernels; later runs load them from disk.", file=sys.stderr)


class KernelCache(NullCache):
    """One file for each kernel and machine, replaced when the source changes."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _paths(self, codegen: Any) -> list[Path]:
        machine = (codegen.magic_tuple(), sys.implementation.cache_tag, numba.config.BOUNDSCHECK)
        file = f"{self._name}.{_digest(repr(machine).encode())}.nbc"
        return [folder / file for folder in _folders()]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for path in self._paths(target_context.codegen()):
            # A missing or damaged file only means that the kernel is compiled again.
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                content = path.read_bytes()
                if content.startswith(STAMP):
                    payload = pickle.loads(content[len(STAMP) :])
                    return CompileResult._rebuild(target_context, *payload)
        _announce()
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        content = STAMP + dumps(result._reduce())
        for path in self._paths(result.codegen):
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    draft = Path(folder, path.name)
                    draft.write_bytes(content)
                    os.replace(draft, path)
                return
