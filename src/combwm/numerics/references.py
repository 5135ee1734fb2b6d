"""References, which pass nested named tuples of arrays to a kernel as one pointer.

numba passes a tuple by value, as seven or more words for each array in it. For a state of forty
arrays that makes every call slow, and very slow to compile. A reference is a table of the arrays'
addresses and shapes, and a kernel reads from it only the fields that it names.
"""

from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from combwm.numerics.intrinsics import Builder, Context
from combwm.numerics.jit import INTERPRETED

Nest = TypeVar("Nest", bound=tuple[Any, ...])
_WORD = ir.IntType(64)


class _ReferenceType(types.Type):
    def __init__(
        self, instance_class: type, fields: tuple[tuple[str, types.Type, int], ...]
    ) -> None:
        self.instance_class = instance_class
        #: Each field's type, and where in the table it starts.
        self.fields = {name: (kind, start) for name, kind, start in fields}
        self.types = tuple(kind for _, kind, _ in fields)
        super().__init__(f"&{instance_class.__qualname__}{fields}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"ref.{self.instance_class.__qualname__}", ()


@register_model(_ReferenceType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _ReferenceType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _describe(nest: Any, table: list[int]) -> _ReferenceType:
    first, fields = len(table), []
    for name, value in nest._asdict().items():
        start = len(table) - first
        if isinstance(value, tuple):
            fields.append((name, _describe(value, table), start))
        else:
            assert value.flags.c_contiguous, name
            fields.append((name, numba.typeof(value), start))
            table += [value.ctypes.data, *value.shape]
    return _ReferenceType(type(nest), tuple(fields))


class _Reference:
    """A reference as Python sees it, which has the nested tuple's fields and keeps them alive."""

    def __init__(self, nest: Any) -> None:
        vars(self).update(nest._asdict())
        words: list[int] = []
        self._numba_type_ = _describe(nest, words)
        self._table = np.array(words, np.uint64)
        self._address = self._table.ctypes.data

    def __reduce__(self) -> Any:
        raise TypeError("A reference holds addresses, so it cannot be copied.")


@typeof_impl.register(_Reference)
def _typeof(value: _Reference, _: object) -> _ReferenceType:
    return value._numba_type_


@unbox(_ReferenceType)
def _unbox(_: Any, value: Any, context: Any) -> Any:
    number = context.pyapi.object_getattr_string(value, "_address")
    pointer = context.pyapi.long_as_voidptr(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _ReferenceType

    def generic_resolve(self, kind: _ReferenceType, name: str) -> types.Type | None:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(_ReferenceType)
def _field(
    context: Context, builder: Builder, kind: _ReferenceType, table: ir.Value, name: str
) -> ir.Value:
    field, start = kind.fields[name]
    if isinstance(field, _ReferenceType):
        return builder.gep(table, [_WORD(start)])
    words = [builder.load(builder.gep(table, [_WORD(start + k)])) for k in range(1 + field.ndim)]
    for word in words:
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    array = context.make_array(field)(context, builder)
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(field.dtype)))]
    for length in words[:1:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(words[0], array.data.type)
    context.populate_array(
        array, data=data, shape=words[1:], strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def reference(nest: Nest) -> Nest:
    """Return a reference to `nest`. The caller must keep it alive while kernels may use it."""
    return nest if INTERPRETED else cast(Nest, _Reference(nest))
