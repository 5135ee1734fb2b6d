"""SIMD operations, which let a kernel treat sixteen float64 numbers (lanes) as one value.

LLVM's own vectoriser spends more on loop set-up than on arithmetic for rows of a few dozen
entries. These operations emit vector code directly, and LLVM splits it over the registers that
the processor has. Arrays are C-contiguous and addressed by flat index, without bounds checks.
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from combwm.checks import Floats
from combwm.numerics.intrinsics import Builder, Context, Intrinsic, Signature, TypingContext, Values
from combwm.numerics.jit import INTERPRETED

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    kind = _VECTOR.element if signature.return_type == types.float64 else _VECTOR
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _spread(builder: Builder, scalar: ir.Value) -> ir.Value:
    first = builder.insert_element(_VECTOR(None), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


@intrinsic
def _load(_: TypingContext, array: types.Type, index: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _lanes(array, types.intp), emit


@intrinsic
def _item(_: TypingContext, array: types.Type, index: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return builder.load(_address(context, builder, signature, args))

    return types.float64(array, types.intp), emit


@intrinsic
def _store(_: TypingContext, array: types.Type, index: types.Type, value: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


@intrinsic
def _scale(_: TypingContext, factor: types.Type, value: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return builder.fmul(_spread(builder, args[0]), args[1])

    return _lanes(types.float64, _lanes), emit


@intrinsic
def _axpy(_: TypingContext, factor: types.Type, value: types.Type, addend: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, [_spread(builder, args[0]), args[1], args[2]])

    return _lanes(types.float64, _lanes, _lanes), emit


@intrinsic
def _multiply(_: TypingContext, left: types.Type, right: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return builder.fmul(*args)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def _minimum(_: TypingContext, left: types.Type, right: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def _unit(_: TypingContext, lane: types.Type) -> Intrinsic:
    def emit(context: Context, builder: Builder, signature: Signature, args: Values) -> ir.Value:
        numbers = _VECTOR([float(lane) for lane in range(LANES)])
        chosen = builder.fcmp_ordered("==", numbers, _spread(builder, args[0]))
        return builder.select(chosen, _VECTOR([1.0] * LANES), _VECTOR(None))

    return _lanes(types.float64), emit


load = _load  #: load(array, i): the lanes from flat index i on
item = _item  #: item(array, i): the number at flat index i
store = _store  #: store(array, i, lanes)
scale = _scale  #: scale(a, x) = a x, for a scalar a
axpy = _axpy  #: axpy(a, x, y) = a x + y, for a scalar a
unit = _unit  #: unit(k): one in lane k and zero elsewhere; all zero if there is no lane k
multiply = _multiply  #: multiply(x, y), lane by lane
minimum = _minimum  #: minimum(x, y), lane by lane

if INTERPRETED:

    def _from(array: Floats, index: int) -> Floats:
        return array.reshape(-1)[index : index + LANES]

    load, item, store, scale, axpy, unit, multiply, minimum = (
        lambda array, index: _from(array, index).copy(),
        lambda array, index: array.flat[index],
        lambda array, index, lanes: np.copyto(_from(array, index), lanes),
        np.multiply,
        lambda factor, lanes, addend: factor * lanes + addend,
        lambda lane: np.where(np.arange(LANES) == lane, 1.0, 0.0),
        np.multiply,
        np.minimum,
    )


def aligned(*shape: int) -> Floats:
    """Return an array of zeros that starts at the boundary of a cache line."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)


def square(size: int) -> Floats:
    """Return a size x size matrix of zeros, padded to multiples of 4 rows and LANES columns.

    Eight further columns make each row an odd number of cache lines long, so that the entries of a
    column do not all fall into one cache set.
    """
    return aligned(-(-size // 4) * 4, -(-size // LANES) * LANES + 8)
