"""Shortcuts through numba's private methods. Importing this fails if it lacks any of them."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, dispatcher
from numba.core.types.misc import unliteral

_OVERRIDDEN = (
    codegen.JITCodeLibrary._optimize_final_module,
    codegen.JITCodeLibrary._finalize_final_module,
    compiler.Compiler.compile_extra,
    dispatcher.Dispatcher.get_call_template,
)


class _UnassembledLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel's code, which is optimised and assembled only as part of the entry point.

    Numba would do both for each kernel on its own as well, and nothing would ever call the result.
    It does write to the kernel's environment, so a module with that variable alone is assembled.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        names = (variable.name for variable in self._final_module.global_variables)
        lines = (f'@"{name}" = common global i64 0\n' for name in names if "NumbaEnv" in name)
        whole, self._final_module = self._final_module, llvm.parse_assembly("".join(lines))
        self._final_module.data_layout = whole.data_layout
        super()._finalize_final_module()
        self._final_module = whole


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _UnassembledLibrary(
            self.state.targetctx.codegen(), function.__qualname__
        )
        return super().compile_extra(function)


def once_for_each_type(compiled: Any) -> None:
    """Numba would compile a kernel for each constant argument too."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(unliteral, kinds)), named)
