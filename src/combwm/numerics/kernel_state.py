"""Helpers to pass a large state to a kernel cheaply, and to call the state's compiled methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.experimental import structref
from numba.extending import intrinsic, overload

from combwm.numerics.intrinsics import Builder, Context, Intrinsic, Signature, TypingContext, Values
from combwm.numerics.jit import INTERPRETED, kernel
from combwm.numerics.records import scalars as scalars  # Released under this module.

Value = TypeVar("Value")
Held = TypeVar("Held", covariant=True)


class Box(Protocol[Held]):
    """The type of the object that `boxed` returns."""

    @property
    def value(self) -> Held: ...


@structref.register
class _BoxType(types.StructRef):
    @property
    def key(self) -> tuple[tuple[str, types.Type], ...]:
        """Identify the type by its fields, since two plugins' state classes may share a name."""
        return tuple(self.field_dict.items())


class _Box(structref.StructRefProxy):
    pass


structref.define_boxing(_BoxType, _Box)


@dataclass(eq=False)
class _InterpretedBox:
    value: Any


def _new_box(value: Any) -> Any:
    return _InterpretedBox(value)


@overload(_new_box)
def _compiled_new_box(value: Any) -> Callable[..., Any]:
    kind = _BoxType([("value", value)])

    def new_box(value: Any) -> Any:
        box = structref.new(kind)
        box.value = value
        return box

    return new_box


@kernel
def boxed(value: Value) -> Box[Value]:
    """Convert `value` to numba's representation once. Kernels read it as `box.value`."""
    return _new_box(value)


def method(name: str) -> Callable[..., Any]:
    """Return a function `f(memory, *args)` with which kernels call `memory.name(*args)`.

    `memory` is a named tuple. numba picks the method by the tuple's class at compile time, so the
    caller can be cached. If the class has no such kernel, nothing is called.
    """

    def interpreted(memory: object, *args: Any) -> Any:
        return getattr(memory, name)(*args) if hasattr(memory, name) else None

    def compiled(typing: TypingContext, *args: types.Type) -> Intrinsic:
        packed = types.StarArgTuple.from_types(args)
        if not hasattr(args[0].instance_class, name):
            return types.none(packed), lambda context, *_: context.get_dummy_value()
        kind = numba.typeof(getattr(args[0].instance_class, name))
        called = typing.resolve_function_type(kind, args, {})

        def emit(context: Context, builder: Builder, _: Signature, values: Values) -> ir.Value:
            given = zip(cgutils.unpack_tuple(builder, values[0]), args, called.args, strict=True)
            return context.get_function(kind, called)(
                builder, [context.cast(builder, *x) for x in given]
            )

        return called.return_type(packed), emit

    return interpreted if INTERPRETED else intrinsic(compiled)
