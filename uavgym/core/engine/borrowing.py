"""Spares built-in kernels the counting of references to their arguments, which is slow to compile and to run."""

from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.funcdesc import FunctionDescriptor
from numba.core.lowering import Lower

# What gives a view of an array, or an iterator over it, and never a new one.
_VIEW_OPERATIONS = {"getattr", "getiter", "iternext", "pair_first", "exhaust_iter", "build_tuple", "cast", "null"}
_VIEW_FUNCTIONS = {"enumerate", "zip", "array.reshape", "row", "shifted", "table_at"}


def borrows(function: FunctionDescriptor) -> bool:
    """Whether a kernel has no way to keep an argument. It then counts no references, since its caller holds one."""
    return _is_plain(function.restype, arrays=False) and all(map(_is_plain, function.argtypes))


class BorrowingLower(Lower):
    """Takes the reference counter off each array that a kernel borrows, so that LLVM drops all the counting.

    If the kernel makes no array either, the counting is not even written.
    """

    def init(self) -> None:
        super().init()
        assignments = (line for block in self.blocks.values() for line in block.find_insts(ir.Assign))
        self.counts = not borrows(self.fndesc) or any(map(self._may_allocate, assignments))

    def incref(self, kind: types.Type, value: Any) -> None:
        if self.counts:
            super().incref(kind, value)

    def decref(self, kind: types.Type, value: Any) -> None:
        if self.counts:
            super().decref(kind, value)

    def delvar(self, name: str) -> None:
        if self.counts:
            super().delvar(name)

    def extract_function_arguments(self) -> Any:
        arguments = super().extract_function_arguments()
        if borrows(self.fndesc):
            self.fnargs = list(map(self._borrowed, self.fndesc.argtypes, arguments))
        return self.fnargs

    def _borrowed(self, kind: types.Type, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            members = map(self._borrowed, kind, cgutils.unpack_tuple(self.builder, value, len(kind)))
            return self.context.make_tuple(self.builder, kind, list(members))
        if isinstance(kind, types.Array) and not isinstance(kind, types.NestedArray):
            place = self.context.data_model_manager[kind].get_field_position("meminfo")
            return self.builder.insert_value(value, value.type.elements[place](None), place)
        return value

    def _may_allocate(self, assignment: ir.Assign) -> bool:
        source = assignment.value
        model = self.context.data_model_manager[self.typeof(assignment.target.name)]
        if not isinstance(source, ir.Expr) or not model.contains_nrt_meminfo():
            return False

        if source.op == "call":
            function = self.typeof(source.func.name)
            key = getattr(function, "typing_key", None)
            makes_view = getattr(key, "__name__", key) in _VIEW_FUNCTIONS
            return not (makes_view or isinstance(function, types.NamedTupleClass))
        if source.op in ("getitem", "static_getitem"):  # an index that holds an array gives a copy
            index = source.index if source.op == "getitem" else source.index_var
            return index is not None and not _is_plain(self.typeof(index.name), arrays=False)
        return source.op not in _VIEW_OPERATIONS


def _is_plain(kind: types.Type, arrays: bool = True) -> bool:
    """Whether `kind` is made of numbers, records and perhaps arrays, and so has no room for a reference."""
    if isinstance(kind, types.BaseTuple):
        return all(_is_plain(member, arrays) for member in kind)
    if isinstance(kind, types.Array):
        return arrays
    return isinstance(kind, types.Number | types.Boolean | types.NoneType | types.Record | types.SliceType)
