"""Libraries of LLVM code: parts, and the kernels into which they are linked.

Numba optimises every function and makes machine code of it, and does so again inside each caller.
Most of ours are only ever linked into a kernel, so they are left as they are until then.
"""

import re
from typing import Any

import llvmlite.binding as llvm
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


class Kernel(JITCodeLibrary):
    """Machine code that shares no names with any other, but those of its entries.

    LLVM links by name. Numba tells functions of one name apart by a counter, which starts anew in
    each process, so a helper in a kernel from the disk could stand in for another in a new kernel.
    """

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    def _finalize_final_module(self) -> None:
        for symbol in (*_defined(self._final_module), *self._final_module.global_variables):
            if symbol.linkage == llvm.Linkage.linkonce_odr:
                symbol.linkage = "internal"
        super()._finalize_final_module()

    def imports(self) -> list[str]:
        """The names that the machine code expects the process to know."""
        symbols = *self._final_module.functions, *self._final_module.global_variables
        return [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]

    def is_tied_to_process(self) -> bool:
        """Whether it holds an address, or uses Python objects, as `print` and `objmode` do."""
        imports = self.imports()
        if self.has_dynamic_globals or any(".numba.unresolved" in name for name in imports):
            return True
        objects = r'load .*@"?_ZN08NumbaEnv'
        return "numba_gil_ensure" in imports and bool(re.search(objects, str(self._final_module)))

    def serialize_using_object_code(self) -> Any:
        """Numba adds all the LLVM code, for callers to inline. Loading needs only its names."""
        names = [f.name for f in _defined(self._final_module) if f.linkage == llvm.Linkage.external]
        outline = llvm.parse_assembly("\n".join(f'@"{name}" = global i8 0' for name in names))
        return self.name, "object", (self._get_compiled_object(), outline.as_bitcode())


class _Plain(JITCodeLibrary):
    """Code with no reference counts, which Numba prunes between three rounds of optimisation."""

    def add_ir_module(self, module: Any) -> None:
        self._final_module.link_in(llvm.parse_assembly(normalize_ir_text(str(module))))

    def _link_callees(self, module: Any) -> None:
        """Each comes once, and after all its callers: LLVM takes only what is asked for by then."""
        found: dict[Any, Any] = {}

        def visit(library: Any) -> None:
            for callee in library._linking_libraries:
                if callee not in found and isinstance(callee, Part):
                    visit(callee)
                    found[callee] = callee._final_module
                elif callee not in found:
                    found[callee] = callee._get_module_for_linking()

        visit(self)
        for code in reversed(found.values()):
            module.link_in(code, preserve=True)


class Part(_Plain):
    _shared_module: Any

    def finalize(self) -> None:
        for function in _defined(self._final_module):
            if function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"  # to be dropped once it is inlined everywhere
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        if self._shared_module is None:
            self._shared_module = self._final_module.clone()
            self._link_callees(self._shared_module)
        return self._shared_module


class PlainKernel(_Plain, Kernel):
    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        self._link_callees(self._final_module)
        self._final_module.verify()
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)
        self._finalize_final_module()
