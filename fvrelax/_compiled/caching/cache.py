"""The files of the disk cache.

Numba's own cache misses an edit to a callee in another file, runs damaged machine code, and fails
where nothing is writable. This one names each file by a digest, seals it with a hash of its
content, and does without a disk if it must.
"""

import contextlib
import hashlib
import os
import sys
from pathlib import Path

import llvmlite
import numba
import numpy as np
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from ..._support.files import draft_of
from ..outside_values.bytecode import short_hash
from .pruning import PRUNER

PACKAGE = Path(__file__).resolve().parents[2]
# The settings of Numba that change machine code. `magic_tuple` covers those for the processor.
SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
SEAL_BYTES = 32


def _toolchain() -> bytes:
    """A hash of what turns a function into machine code: `_compiled`, and its libraries."""
    sources = [path.read_bytes() for path in sorted((PACKAGE / "_compiled").rglob("[!.]*.py"))]
    return short_hash(numba.__version__, llvmlite.__version__, np.__version__, sources).encode()


# Taken at import, so that an edit made later cannot label old code as new.
STAMP = _toolchain()


def _folders() -> list[Path]:
    """Where kernels are kept, in order of preference."""
    install = f"fvrelax-{short_hash(PACKAGE)}"
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, install)]
    return [PACKAGE / "__pycache__", Path(AppDirs("numba", False).user_cache_dir, install)]


def _seal(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(STAMP + path.name.encode() + payload).digest()


def paths_of(name: str) -> list[Path]:
    """There is one file for each machine and choice of settings."""
    settings = [getattr(numba.config, setting, None) for setting in SETTINGS]
    machine = cpu_target.target_context.codegen().magic_tuple(), sys.implementation.cache_tag
    return [folder / f"{name}.{short_hash(machine, settings)}.nbc" for folder in _folders()]


def read(name: str) -> bytes | None:
    """None if the file is missing, stale or damaged."""
    for path in paths_of(name):
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            seal, payload = content[:SEAL_BYTES], content[SEAL_BYTES:]
            if seal == _seal(path, payload):
                with contextlib.suppress(OSError):
                    os.utime(path)  # the time of its last use, for pruning
                return payload
    return None


def write(name: str, payload: bytes) -> bool:
    """Whether any folder took it.

    The file gets its name when it is whole, so any number of processes may write it at once. It is
    not flushed, since the seal shows what a power cut has done.
    """
    for path in paths_of(name):
        draft = draft_of(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(draft, "xb") as file:
                file.write(_seal(path, payload) + payload)
            os.replace(draft, path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            PRUNER.note(path.parent, len(payload))
            return True
    return False
