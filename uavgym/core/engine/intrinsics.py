"""Operations that Numba's Python subset lacks, written against its extension API."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from uavgym.core.engine import interpreting
from uavgym.core.engine.interpreting import INTERPRETED

_CACHE_LINE = 64  # bytes


def intrinsic_or(twin: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, with the Python function that takes its place when kernels are interpreted."""
    return lambda definition: twin if INTERPRETED else intrinsic(definition)


@intrinsic_or(interpreting.row)
def row(_: Any, batch: Any, index: Any) -> Any:
    """Row `index` of every array of a named tuple, as the same named tuple."""
    return _views(batch, 1, lambda builder, index, strides: builder.mul(index, strides[0]))


@intrinsic_or(interpreting.shifted)
def shifted(_: Any, arrays: Any, offset: Any) -> Any:
    """A named tuple of arrays like `arrays`, each `offset` bytes further on in memory."""
    return _views(arrays, 0, lambda builder, offset, strides: offset)


def _views(arrays: Any, dropped: int, offset: Callable[..., Any]) -> Any:
    """Views without the first `dropped` axes. They borrow their memory, so kernels count no references."""

    def view_type(whole: Any) -> Any:
        if isinstance(whole, types.BaseTuple):
            return types.BaseTuple.from_types([view_type(member) for member in whole], whole.instance_class)
        return whole.copy(ndim=whole.ndim - dropped)

    def make_view(context: Any, builder: Any, whole: Any, value: Any, position: Any) -> Any:
        if isinstance(whole, types.BaseTuple):
            members = zip(whole, cgutils.unpack_tuple(builder, value), strict=True)
            views = [make_view(context, builder, member, part, position) for member, part in members]
            return context.make_tuple(builder, view_type(whole), views)

        array = context.make_array(whole)(context, builder, value)
        shape = cgutils.unpack_tuple(builder, array.shape)
        strides = cgutils.unpack_tuple(builder, array.strides)
        data = cgutils.pointer_add(builder, array.data, offset(builder, position, strides))

        view = context.make_array(view_type(whole))(context, builder)
        populate_array(view, data, shape[dropped:], strides[dropped:], array.itemsize, meminfo=None)
        return view._getvalue()

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return make_view(context, builder, arrays, *arguments)

    return view_type(arrays)(arrays, types.intp), generate


@intrinsic_or(interpreting.table_at)
def table_at(_: Any, address: Any, rows: Any, columns: Any, element: Any) -> Any:
    """A read-only view of the contiguous 2-D array at `address`, whose elements have the NumPy type `element`."""
    table = types.Array(element.dtype, 2, "C", readonly=True)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        start, num_rows, num_columns, _ = arguments
        item = context.get_data_type(table.dtype)
        item_size = context.get_constant(types.intp, context.get_abi_sizeof(item))
        strides = [builder.mul(num_columns, item_size), item_size]

        view = context.make_array(table)(context, builder)
        data = builder.inttoptr(start, item.as_pointer())
        populate_array(view, data, [num_rows, num_columns], strides, item_size, meminfo=None)
        return view._getvalue()

    return table(types.int64, types.intp, types.intp, element), generate


def call_at(signature: Any) -> Callable[..., Any]:
    """An operation `(address, a, b, c, d)` that calls the machine code of a kernel with this four-part signature.

    An error that the kernel raises reaches the caller, which a C function pointer would not allow.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return call_address(context, builder, signature, arguments[0], arguments[1:])

    @intrinsic_or(interpreting.call)
    def call(_: Any, address: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        return signature.return_type(types.int64, *signature.args), generate

    return call


def call_address(context: Any, builder: Any, signature: Any, address: Any, arguments: Any) -> Any:
    """Write the call of a kernel's machine code, and hand on any error that it raises."""
    convention = context.call_conv
    function_type = convention.get_function_type(signature.return_type, signature.args)
    function = builder.inttoptr(address, function_type.as_pointer())
    status, result = convention.call_function(builder, function, signature.return_type, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def address_of(kernel: Any, argument_types: tuple[Any, ...]) -> int:
    """The address at which `call_at` finds a kernel, which is compiled for these types if need be."""
    if INTERPRETED:
        return interpreting.address_of(kernel)

    kernel.compile(argument_types)
    compiled = kernel.overloads[argument_types]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic_or(lambda array: None)
def prefetch(_: Any, array: Any) -> Any:
    """Start to bring a contiguous array into the processor's cache, and go on without waiting for it."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        header = context.make_array(array)(context, builder, arguments[0])
        first = builder.bitcast(header.data, cgutils.voidptr_t)
        size = builder.mul(header.nitems, header.itemsize)

        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], signature)
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # to be read, to be kept near, and no code
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(_CACHE_LINE)) as (offset, _):
            builder.call(function, [builder.gep(first, [offset]), *hints])
        return context.get_dummy_value()

    return types.none(array), generate


@intrinsic_or(interpreting.atomic_read)
def atomic_read(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a contiguous int64 array, along with all that its writer stored before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(array, types.intp), generate


@intrinsic_or(interpreting.atomic_raise)
def atomic_raise(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Raise `array[index]` to at least `value` in one step, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("max", _element(context, builder, signature, arguments), arguments[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate
