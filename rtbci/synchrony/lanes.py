"""Sixteen floats that kernels treat as one number.

These are LLVM's generic vectors, which it maps to whatever the processor has (SSE, AVX, NEON).
Unlike auto-vectorised loops they keep running sums in registers and have no scalar remainder.
Arithmetic operators work on them, and a plain number stands for sixteen copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
# Lanes exist only in compiled code, which type checkers cannot follow.
Lanes: TypeAlias = Any
intrinsic: Any = extending.intrinsic

_ALIGNMENT = 64
_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, WIDTH)


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    """Zeros that start on a cache line, where lanes are written fastest."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_INTS, order))


def _repeat(builder: Any, value: Any) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(vector, value, _INT(0)), [0] * WIDTH)


def _lanes_among(kinds: Any) -> _LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def lanewise(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Make `function` work on lanes in kernels. `emit(builder, *vectors)` writes its code."""
    arity = emit.__code__.co_argcount - 1

    def result(*kinds: Any) -> _LanesType | None:
        return _lanes_among(kinds)

    # numba reads a typer's parameters, and would pack *kinds into one tuple.
    typers: dict[int, Any] = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        4: lambda a, b, c, d: result(a, b, c, d),
    }
    declare: Any = type_callable(function)
    declare(lambda context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = signature.return_type.dtype
        vectors = [
            value
            if isinstance(kind, _LanesType)
            else _repeat(builder, context.cast(builder, value, kind, dtype))
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *vectors)

    for first in range(arity):
        kinds = [types.Number] * first + [_LanesType] + [types.Any] * (arity - first - 1)
        lower_builtin(function, *kinds)(lower)


def operation(emit: Callable[..., Any]) -> Any:
    """Define a new function of lanes by the code that it emits."""
    lanewise(emit, emit)
    return emit


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    bits = 32 if isinstance(kind.element, ir.FloatType) else 64
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    full_name = f"llvm.{name}.v{WIDTH}f{bits}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


_FUSED = ("contract",)
lanewise(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
lanewise(operator.iadd, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
lanewise(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
lanewise(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
lanewise(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
lanewise(abs, lambda builder, a: call_llvm(builder, "fabs", a))


@operation
def sqrt(builder: Any, a: Any) -> Any:
    return call_llvm(builder, "sqrt", a)


@operation
def copysign(builder: Any, size: Any, sign: Any) -> Any:
    return call_llvm(builder, "copysign", size, sign)


@operation
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@operation
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@operation
def where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


@operation
def head(builder: Any, a: Any, count: Any) -> Any:
    """The first `count` lanes, then zeros."""
    places = ir.Constant(a.type, [float(lane) for lane in range(WIDTH)])
    return builder.select(builder.fcmp_ordered("<", places, count), a, ir.Constant(a.type, None))


@intrinsic
def filled(typing: Any, array: Any, value: Any) -> Any:
    """Lanes of the array's precision that all hold `value`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, context.cast(builder, values[1], value, array.dtype))

    return _LanesType(array.dtype)(array, value), emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    ]
    item = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(item, context.get_value_type(_LanesType(array_type.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The sixteen items of a C-ordered array from `array[index]` on. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LanesType(array.dtype)(array, index), emit) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (
        (types.none(array, index, _LanesType(array.dtype)), emit) if array.layout == "C" else None
    )


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for step in (8, 4, 2, 1):
            partners = [lane ^ step for lane in range(WIDTH)]
            vector = combine(builder, vector, _shuffle(builder, vector, partners))
        return builder.extract_element(vector, _INT(0))

    return intrinsic(lambda typing, lanes: (lanes.dtype(lanes), emit))


total = _reduction(lambda builder, a, b: builder.fadd(a, b))
smallest = _reduction(minimum)
largest = _reduction(maximum)


@intrinsic
def any_less(typing: Any, a: Any, b: Any) -> Any:
    """Whether any lane of `a` is below that of `b`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(a, a), emit


@intrinsic
def count_less(typing: Any, a: Any, b: Any) -> Any:
    """How many lanes of `a` are below those of `b`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(WIDTH))
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return types.int64(a, a), emit
