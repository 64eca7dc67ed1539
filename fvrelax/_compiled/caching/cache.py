"""The disk cache of compiled kernels.

Numba's own cache misses an edit to a callee in another file, runs damaged machine code, and fails
where nothing is writable. This one names each file by the kernel's digest (`digest.py`), seals it
with a hash of its content, and does without a disk if it must.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from ..._support.files import atomic_file
from .digest import short_hash
from .turns import TURNS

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


class KernelCache(NullCache):
    """One file for each kernel, machine and choice of settings.

    `on_miss` is called when the kernel has to be compiled.
    """

    def __init__(self, name: str, on_miss: Callable[[], None]) -> None:
        self._name, self._on_miss = name, on_miss
        self.turn = contextlib.ExitStack()  # to be closed once the kernel is there

    def _paths(self, codegen: Any) -> list[Path]:
        settings = [getattr(numba.config, name, None) for name in SETTINGS]
        machine = (codegen.magic_tuple(), sys.implementation.cache_tag, settings)
        file = f"{self._name}.{short_hash(machine)}.nbc"
        return [folder / file for folder in _folders()]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own cache also imports all that it can compile, which would double a short run.
        rtsys.initialize(target_context)
        result = self._load(target_context)
        if result is None and TURNS.rank is not None:
            self.turn.enter_context(TURNS.wait(_folders()))
            result = self._load(target_context)
        if result is None:
            self._on_miss()
        return result

    def _load(self, target_context: Any) -> Any:
        for path in self._paths(target_context.codegen()):
            # A missing, stale or damaged file only means that the kernel is compiled again.
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                seal, payload = content[:SEAL_BYTES], content[SEAL_BYTES:]
                if seal == _seal(path, payload):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        payload = dumps(result._reduce())
        for path in self._paths(result.codegen):
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic_file(path) as file:
                    file.write(_seal(path, payload) + payload)
                return
