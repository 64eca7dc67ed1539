"""Machine code in the disk cache, in the form that Numba's dispatchers ask for."""

import contextlib
import copy
import pickle
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from . import cache
from .crew import CREW
from .turns import TURNS


def _provide(imports: list[str], context: Any) -> bool:
    """Whether the process has all that a kernel calls. LLVM would abort at a name that it lacks.

    Numba's own cache first imports all that it can compile, which would double a short run.
    """
    for prepare in (lambda: None, lambda: rtsys.initialize(context), context.refresh):
        prepare()
        if all(map(llvm.address_of_symbol, imports)):
            return True
    return False


def _fields(result: Any) -> list[Any]:
    """Numba names the module of the function and of each helper, and would import them all."""
    code, description, environment, *others, _ = result._reduce()
    description, homeless = copy.copy(description), Environment(globals())
    description.modname, description.global_dict = __name__, None
    homeless.env_name, homeless.consts[:] = environment.env_name, environment.consts
    return [code, description, homeless, *others]


class KernelCache(NullCache):
    """`on_miss` is called when the kernel has to be compiled."""

    def __init__(self, name: str, on_miss: Callable[[], None] = lambda: None) -> None:
        self._name, self._on_miss = name, on_miss
        self.turn = contextlib.ExitStack()  # to be closed once the kernel is there

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        result = self._load(target_context)
        if result is None and TURNS.rank is not None:
            folders = [path.parent for path in cache.paths_of(self._name)]
            self.turn.enter_context(TURNS.wait(folders))
            result = self._load(target_context)
        if result is None:
            self._on_miss()
        return result

    def _load(self, context: Any) -> Any:
        if payload := cache.read(self._name):
            imports, fields = pickle.loads(payload)
            if _provide(imports, context):
                return CompileResult._rebuild(context, *fields, referenced_envs=())
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        if result.library.is_tied_to_process():
            return
        is_kept = cache.write(self._name, dumps((result.library.imports(), _fields(result))))
        if CREW.stand_in and not is_kept:
            folder = cache.paths_of(self._name)[0].parent
            raise OSError(f"cannot write to {folder}; set NUMBA_CACHE_DIR to another folder")
