"""Numba's pipeline, with each function optimised and turned into machine code once for each kernel.

By itself, Numba does both for every function together with all that it calls, so the work on a function is
repeated at each level above it.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba would set up its passes anew even for a function that is only declared."""
        defined = [function for function in module.functions if not function.is_declaration]
        super()._optimize_functions(SimpleNamespace(functions=defined))


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """What was linked in is private to the kernel, so LLVM may drop the arguments that it never reads."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _InternalLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the kernels that link it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelPipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class InternalPipeline(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InternalLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # Callers find the code by its entry point, which must be a built-in function that no other has.
        entry_point = object().__sizeof__
        compiled.target_context.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)
