"""Eight numbers at a time, for work that comes in runs too short for the compiler to put on vector units itself.

A kernel sees them as a tuple. No bounds are checked, so an array needs WIDTH elements from the start that is named.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from uavgym.core.engine.compiling import inline
from uavgym.core.engine.intrinsics import intrinsic_or
from uavgym.core.layout import Array

WIDTH = 8
Lanes: TypeAlias = tuple[float, ...]

_LANES = types.UniTuple(types.float64, WIDTH)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ROW = types.Array(types.float64, 1, "C")


@inline
def round_up(count: int) -> int:
    """The least number from `count` up that fills whole sets of lanes."""
    return (count + WIDTH - 1) // WIDTH * WIDTH


@inline
def zeros(count: int) -> Array:
    """A row that begins on a cache line. Lanes that straddle two lines are slow to read back after a store."""
    row = np.zeros(count + WIDTH)
    start = -np.int64(row.ctypes.data) // row.itemsize % WIDTH
    return row[start : start + count]


def _plain_load(row: Array, start: int) -> Lanes:
    return tuple(row[start : start + WIDTH])


def _plain_store(row: Array, start: int, lanes: Lanes) -> None:
    row[start : start + WIDTH] = lanes


@intrinsic_or(_plain_load)
def load(_: Any, row: Any, start: Any) -> Any:
    """The elements of a contiguous float64 row from `start` on."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = _place(context, builder, *arguments)
        return _as_tuple(builder, builder.load(place, typ=_VECTOR, align=8))

    return _LANES(_ROW, types.intp), generate


@intrinsic_or(_plain_store)
def store(_: Any, row: Any, start: Any, lanes: Any) -> Any:
    """Overwrite the elements of a contiguous float64 row from `start` on."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        row, start, lanes = arguments
        builder.store(_as_vector(builder, lanes), _place(context, builder, row, start), align=8)
        return context.get_dummy_value()

    return types.none(_ROW, types.intp, _LANES), generate


def _lane_by_lane(plain: np.ufunc, operate: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two sets of lanes. A single number stands for that number in every lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        a, b = (_as_vector(builder, argument) for argument in arguments)
        return _as_tuple(builder, operate(builder, a, b))

    @intrinsic_or(lambda a, b: tuple(plain(a, b)))
    def operation(_: Any, a: Any, b: Any) -> Any:
        operands = (_LANES if isinstance(kind, types.BaseTuple) else types.float64 for kind in (a, b))
        return _LANES(*operands), generate

    return operation


def _larger(builder: Any, a: Any, b: Any) -> Any:
    """It takes no NaN. A comparison and a selection would become a masked store, which stalls the next load."""
    signature = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.maxnum.v{WIDTH}f64")
    return builder.call(function, [a, b], fastmath=["nnan"])


add = _lane_by_lane(np.add, lambda builder, a, b: builder.fadd(a, b))
times = _lane_by_lane(np.multiply, lambda builder, a, b: builder.fmul(a, b))
larger = _lane_by_lane(np.maximum, _larger)


def _place(context: Any, builder: Any, row: Any, start: Any) -> Any:
    first = context.make_array(_ROW)(context, builder, row).data
    return builder.bitcast(builder.gep(first, [start]), _VECTOR.as_pointer())


def _as_vector(builder: Any, value: Any) -> Any:
    is_number = isinstance(value.type, ir.DoubleType)
    numbers = [value] * WIDTH if is_number else cgutils.unpack_tuple(builder, value)

    vector = _VECTOR(ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _as_tuple(builder: Any, vector: Any) -> Any:
    numbers = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(WIDTH)]
    return cgutils.pack_array(builder, numbers)
