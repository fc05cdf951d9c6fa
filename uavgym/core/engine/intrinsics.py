"""Operations that Numba's Python subset lacks, written against its extension API."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


@intrinsic
def row(_: Any, batch: Any, index: Any) -> Any:
    """Row `index` of every array of a named tuple, as the same named tuple."""
    return _views(batch, 1, lambda builder, index, strides: builder.mul(index, strides[0]))


@intrinsic
def shifted(_: Any, arrays: Any, offset: Any) -> Any:
    """A named tuple of arrays like `arrays`, each `offset` bytes further on in memory."""
    return _views(arrays, 0, lambda builder, offset, strides: offset)


def _views(arrays: Any, dropped: int, offset: Callable[..., Any]) -> Any:
    """Views without the first `dropped` axes. They borrow their memory, so kernels count no references."""
    members = [array.copy(ndim=array.ndim - dropped) for array in arrays]
    result = types.BaseTuple.from_types(members, arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        views = []
        for whole, part, value in zip(arrays, members, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            array = context.make_array(whole)(context, builder, value)
            view = context.make_array(part)(context, builder)
            shape, strides = (cgutils.unpack_tuple(builder, field) for field in (array.shape, array.strides))
            data = cgutils.pointer_add(builder, array.data, offset(builder, arguments[1], strides))
            populate_array(view, data, shape[dropped:], strides[dropped:], array.itemsize, meminfo=None)
            views.append(view._getvalue())
        return context.make_tuple(builder, result, views)

    return result(arrays, types.intp), generate


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def atomic_read(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a contiguous int64 array, along with all that its writer stored before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(array, types.intp), generate


@intrinsic
def atomic_raise(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Raise `array[index]` to at least `value` in one step, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("max", _element(context, builder, signature, arguments), arguments[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate
