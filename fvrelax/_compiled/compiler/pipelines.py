"""The passes that turn one of our functions into a library of LLVM code.

Numba's usual passes serve closures, generators, `with` blocks, array expressions and reference
counts, and after each it works out anew how long every variable lives. Our functions have none of
these, so a few steps do. A function that does have one takes the usual passes.
"""

import dis
import inspect
from typing import Any

from numba import _dynfunc
from numba.core import analysis, interpreter, ssa, transforms, typed_passes, untyped_passes
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.rewrites import rewrite_registry

from .inference import infer_types
from .libraries import Kernel, Part, PlainKernel
from .lowering import Lowering

# Numba has a pass of its own for each of these.
SPECIAL_NAMES = {"hasattr", "isinstance", "literal_unroll", "literally", "print"}
CONTAINERS = {dis.opmap["BUILD_LIST"], dis.opmap["BUILD_MAP"]}


def is_plain(code: Any) -> bool:
    return not (
        code.co_exceptiontable
        or code.co_flags & inspect.CO_GENERATOR
        or any(map(inspect.iscode, code.co_consts))
        or SPECIAL_NAMES.intersection(code.co_names)
        or CONTAINERS.intersection(code.co_code[::2])
    )


def _rewrite(state: Any) -> None:
    """Mark the constant indices and exceptions."""
    blocks = state.func_ir.blocks
    for kind in rewrite_registry.rewrites["before-inference"]:
        rewrite = kind(state)
        for label in blocks:
            while rewrite.match(state.func_ir, blocks[label], None, None):
                blocks[label] = rewrite.apply()


class _Interpreter(interpreter.Interpreter):
    def post_process(self, steps: list[Any], code: Any) -> Any:
        idle = interpreter.peep_hole_delete_with_exit, interpreter.peep_hole_fuse_dict_add_updates
        return super().post_process([step for step in steps if step not in idle], code)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Read(FunctionPass):
    """From bytecode to Numba's statements, with no dead branch, and each variable assigned once."""

    _name = "fvrelax_read"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.func_ir = code = _Interpreter(state.func_id).interpret(state.bc)
        code.blocks = transforms.canonicalize_cfg(code.blocks)
        analysis.rewrite_semantic_constants(code, state.args)
        analysis.dead_branch_prune(code, state.args)
        _rewrite(state)
        untyped_passes.RewriteDynamicRaises().run_pass(state)
        ssa.reconstruct_ssa(code)
        code._definitions = build_definitions(code.blocks)
        analysis.dead_branch_prune(code, state.args)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Type(FunctionPass):
    _name = "fvrelax_type"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        state.typemap, state.return_type, state.calltypes = infer_types(state)
        code = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
        code._definitions = build_definitions(code.blocks)
        templates = (t for kind in state.typemap.values() for t in getattr(kind, "templates", ()))
        if any(getattr(template, "_inline_overloads", None) for template in templates):
            typed_passes.InlineOverloads().run_pass(state)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lower(typed_passes.BaseNativeLowering):
    _name = "fvrelax_lower"
    lowering_class = Lowering


def _few_passes() -> Any:
    manager = PassManager("nopython")
    for step in (_Read, _Type, _Lower, typed_passes.NoPythonBackend):
        manager.add_pass(step, step.name())
    manager.finalize()
    return manager


def _placeholder(library: Any, description: Any, environment: Any) -> Any:
    """Numba knows a function by its entry from Python, which a part does not have."""
    library._ensure_finalized()
    return _dynfunc.make_function(description.lookup_module(), "part", "", 0, environment, ())


def pipeline(*, is_part: bool, no_overlap: bool = False) -> type:
    """`no_overlap` promises LLVM that arrays do not overlap, as `restrict` does in C."""

    class Pipeline(Compiler):
        def define_pipelines(self) -> Any:
            state = self.state
            state.flags.noalias = no_overlap
            kind = Part if is_part else Kernel if state.flags.nrt else PlainKernel
            state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
            if is_part:
                state.targetctx = state.targetctx.subtarget(get_executable=_placeholder)
            if state.flags.nrt or state.flags.debuginfo or not is_plain(state.func_id.code):
                return super().define_pipelines()
            return [_few_passes()]

    return Pipeline
