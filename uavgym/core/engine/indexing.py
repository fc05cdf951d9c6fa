"""Reads and writes one number of an array in half of the instructions that Numba spends on it."""

from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.lowering import Lower


class IndexingLower(Lower):
    """Numba copies an array's header to the stack at every access, and leaves it to LLVM to undo that."""

    def lower_getitem(self, result_type: Any, expr: Any, array: ir.Var, index: ir.Var, signature: Any) -> Any:
        if not self._is_one_number(array, index):
            return super().lower_getitem(result_type, expr, array, index, signature)
        number = self.builder.load(self._address(array, index))
        return self.context.cast(self.builder, number, self.typeof(array.name).dtype, result_type)

    def lower_setitem(self, array: ir.Var, index: ir.Var, value: ir.Var, signature: Any) -> Any:
        if not self._is_one_number(array, index):
            return super().lower_setitem(array, index, value, signature)
        number = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), signature.args[2])
        number = self.context.cast(self.builder, number, signature.args[2], self.typeof(array.name).dtype)
        return self.builder.store(number, self._address(array, index))

    def _is_one_number(self, array: ir.Var, index: ir.Var) -> bool:
        kind = self.typeof(array.name)
        if type(kind) is not types.Array or kind.layout != "C" or not kind.aligned or self.context.enable_boundscheck:
            return False

        index_types = _members(self.typeof(index.name))
        is_element = len(index_types) == kind.ndim and all(isinstance(one, types.Integer) for one in index_types)
        return is_element and isinstance(kind.dtype, types.Number)

    def _address(self, array: ir.Var, index: ir.Var) -> Any:
        builder = self.builder
        kind = self.typeof(array.name)
        header = self.loadvar(array.name)
        place_of = self.context.data_model_manager[kind].get_field_position

        index_type = self.typeof(index.name)
        positions = self.loadvar(index.name)
        positions = [positions] if isinstance(index_type, types.Integer) else cgutils.unpack_tuple(builder, positions)

        offset = None
        for axis, (position, position_type) in enumerate(zip(positions, _members(index_type), strict=True)):
            length = builder.extract_value(header, [place_of("shape"), axis])
            position = self.context.cast(builder, position, position_type, types.intp)
            if position_type.signed and getattr(position_type, "literal_value", -1) < 0:
                from_end = builder.add(position, length)
                position = builder.select(cgutils.is_neg_int(builder, position), from_end, position)
            offset = position if offset is None else builder.add(builder.mul(offset, length), position)
        first = builder.extract_value(header, place_of("data"))
        return first if offset is None else builder.gep(first, [offset])


def _members(kind: types.Type) -> list[Any]:
    return list(kind) if isinstance(kind, types.BaseTuple) else [kind]
