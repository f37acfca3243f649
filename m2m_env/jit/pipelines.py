"""numba's compiler pipeline, without the work that kernels do not need.

numba links, optimises and assembles a function once for itself and again for each caller above it. Here an inner
function stays as LLVM code until a kernel links it in, and the kernel is optimised once.
"""

import functools
from typing import Any, NamedTuple

from llvmlite import binding, ir

from m2m_env.jit.speedups import is_on


class Pipelines(NamedTuple):
    inner: Any
    kernel: Any


def _add_empty_function(module: Any, name: str) -> None:
    empty = ir.Function(module, ir.FunctionType(ir.VoidType(), []), name)
    ir.IRBuilder(empty.append_basic_block()).ret_void()


@functools.cache
def find_pipelines() -> Pipelines:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unoptimised(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

    class InnerLibrary(Unoptimised):
        @property
        def codegen(self) -> Any:
            return self

        def set_env(self, *_: Any) -> None:
            """Only code that handles Python's objects needs an environment."""

        def get_pointer_to_function(self, name: str) -> int:
            return 0

        def finalize(self) -> None:
            self._finalized = True

    class KernelLibrary(Unoptimised):
        def finalize(self) -> None:
            # A function is linked in only if something calls it by then, so callers go first.
            self._linking_libraries = list(reversed(callees(self, {})))
            super().finalize()

        def _optimize_final_module(self) -> None:
            made = self._codegen._module_pass_manager()
            manager, *more = made if isinstance(made, tuple) else (made,)
            manager.run(self._final_module, *more)

        def _get_module_for_linking(self) -> Any:
            """Nothing links to a kernel, so the cache need hold only the names in it, which load sooner."""
            names = ir.Module()
            for function in self.get_defined_functions():
                _add_empty_function(names, function.name)
            return binding.parse_assembly(str(names))

    def callees(library: Any, found: dict[Any, None]) -> dict[Any, None]:
        """Each library that this one needs, after all that it needs in turn."""
        for callee in library._linking_libraries:
            if callee not in found:
                if isinstance(callee, InnerLibrary):
                    callees(callee, found)
                found[callee] = None
        return found

    @functools.cache
    def are_usable(codegen: Any) -> bool:
        """Link two libraries that do nothing, which touches every private member of numba that is used above."""
        try:
            inner, kernel = InnerLibrary(codegen, "inner"), KernelLibrary(codegen, "kernel")
            for library in (inner, kernel):
                module = library.create_ir_module("probe")
                _add_empty_function(module, f"m2m_probe_{library.name}")
                library.add_ir_module(module)
            kernel.add_linking_library(inner)
            kernel.finalize()
        except Exception:
            return False
        return True

    def pipeline_for(kind: type[Unoptimised]) -> Any:
        class Pipeline(Compiler):  # type: ignore[misc]
            def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
                if are_usable(target_context.codegen()):
                    library = kind(target_context.codegen(), "kernel")
                    library.enable_object_caching()
                super().__init__(typing_context, target_context, library, *rest)

        return Pipeline

    used = (
        "_optimize_functions",
        "_optimize_final_module",
        "_get_module_for_linking",
        "get_defined_functions",
    )
    if not is_on("pipelines") or not all(hasattr(JITCodeLibrary, name) for name in used):
        return Pipelines(Compiler, Compiler)
    return Pipelines(pipeline_for(InnerLibrary), pipeline_for(KernelLibrary))
