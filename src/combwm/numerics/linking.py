"""Faster compilation, by skipping work whose result numba would throw away.

numba optimises every function together with all that it calls, and emits machine code for it. A
kernel that only other kernels call needs neither: its caller's pass does both. This builds on
private parts of numba, and `jit` does without it if they are gone.
"""

import gc
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import Codegen, JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, compile_result
from numba.core.dispatcher import Dispatcher

from combwm.numerics.intrinsics import Context

for _name in ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals"):
    getattr(JITCodeLibrary, _name)


class _Unemitted:
    """A code generator in which no function has an address."""

    def __init__(self, codegen: Codegen) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: object) -> None:
        """Only code that handles Python objects reads its environment, and ours handles none."""


class _LinkedLibrary(JITCodeLibrary):
    """A library whose code stays unoptimised until its callers link it in."""

    @property
    def codegen(self) -> _Unemitted:
        return _Unemitted(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Unhurried(Compiler):
    """A compiler that pauses the garbage collector, which would scan numba's many objects."""

    def compile_extra(self, function: FunctionType) -> CompileResult:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class Linked(Unhurried):
    """The compiler for a kernel that only other kernels call."""

    def compile_extra(self, function: FunctionType) -> CompileResult:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def ignore_literals(dispatcher: Dispatcher) -> None:
    """Compile one version for all integers, instead of one for each constant that is passed."""
    template = dispatcher.get_call_template

    def general(args: Any, keywords: Any) -> Any:
        return template(tuple(types.unliteral(kind) for kind in args), keywords)

    dispatcher.get_call_template = general  # type: ignore[method-assign, assignment]


def reduce(result: CompileResult) -> Any:
    """Return the data that the disk cache stores for a `Linked` kernel."""
    result.fndesc.typemap = result.fndesc.calltypes = None
    code = result.library._final_module.as_bitcode()
    return code, result.fndesc, result.environment, result.signature


def rebuild(context: Context, payload: Any) -> CompileResult:
    """Rebuild a `Linked` kernel from the data that `reduce` returned."""
    code, description, environment, signature = payload
    library = _LinkedLibrary(context.codegen(), description.qualname)
    library._final_module = llvm.parse_bitcode(code)
    library._finalize_final_module()
    return compile_result(
        target_context=context,
        typing_context=context.typing_context,
        library=library,
        environment=environment,
        entry_point=context.get_executable(library, description, environment),
        fndesc=description,
        signature=signature,
        objectmode=False,
        lifted=(),
    )
