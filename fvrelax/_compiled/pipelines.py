"""Numba's compiler, told what it need not do.

Numba optimises every function and makes machine code of it, and does so again inside each caller.
Most of ours are only ever linked into a kernel, so they are left as they are until then.
"""

from typing import Any

from numba import _dynfunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Kernel(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module, which come next, do all that these would."""
        module.data_layout = self._codegen._data_layout


class _Part(_Kernel):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _placeholder(library: Any, description: Any, environment: Any) -> Any:
    """Numba knows a function by its entry from Python, which a part does not have."""
    library._ensure_finalized()
    return _dynfunc.make_function(description.lookup_module(), "part", "", 0, environment, ())


def pipeline(*, is_part: bool, no_overlap: bool) -> type:
    """`no_overlap` promises LLVM that arrays do not overlap, as `restrict` does in C."""

    class Pipeline(Compiler):
        def define_pipelines(self) -> Any:
            state = self.state
            state.flags.noalias = no_overlap
            kind = _Part if is_part else _Kernel
            state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
            if is_part:
                state.targetctx = state.targetctx.subtarget(get_executable=_placeholder)
            else:
                state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline
