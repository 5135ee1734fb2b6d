"""Calls from a kernel to Python. Unlike numba's object mode, they work in every kind of kernel."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from combwm.numerics.intrinsics import Builder, Context, Intrinsic, Signature, TypingContext, Values
from combwm.numerics.jit import INTERPRETED
from combwm.numerics.stopping import check_for_stop


def _interpreted(function: int, first: int, second: int) -> bool:
    return bool(ctypes.cast(function, ctypes.py_object).value(first, second))


def _truth_of_call(
    context: Context, builder: Builder, function: Callable[[Any], ir.Value], numbers: Values
) -> ir.Value:
    """Emit code that takes the GIL, calls the object that `function` emits, and gets a bool."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    called = function(python)
    arguments = [python.long_from_ulonglong(value) for value in numbers]
    answer = python.call_function_objargs(called, arguments)
    for argument in (called, *arguments):
        python.decref(argument)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
        python.gil_release(lock)
        context.call_conv.return_exc(builder)
    truth = python.object_istrue(answer)
    python.decref(answer)
    python.gil_release(lock)
    return builder.icmp_signed(">", truth, truth.type(0))


def _compiled(typing: TypingContext, function: Any, first: Any, second: Any) -> Intrinsic:
    def emit(context: Context, builder: Builder, _: Signature, values: Values) -> ir.Value:
        def at_address(python: Any) -> ir.Value:
            python.incref(called := builder.inttoptr(values[0], python.pyobj))
            return called

        return _truth_of_call(context, builder, at_address, values[1:])

    return types.boolean(types.int64, types.uint64, types.uint64), emit


def _compiled_check(typing: TypingContext) -> Intrinsic:
    def by_name(python: Any) -> ir.Value:
        return python.unserialize(python.serialize_object(check_for_stop))

    def emit(context: Context, builder: Builder, _: Signature, values: Values) -> ir.Value:
        return _truth_of_call(context, builder, by_name, values)

    return types.boolean(), emit


#: `call_python(id(f), first, second)` is `bool(f(first, second))`, for non-negative integers.
#: The caller must keep `f` alive. An exception in `f` propagates through the kernel unchanged.
call_python: Callable[[int, int, int], bool] = _interpreted if INTERPRETED else intrinsic(_compiled)
#: This calls `check_for_stop` from a kernel. Its exception, or Ctrl-C, propagates unchanged.
allow_stop: Callable[[], object] = check_for_stop if INTERPRETED else intrinsic(_compiled_check)
