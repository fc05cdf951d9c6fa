"""Writes `min`, `max`, `x**2` and `array.reshape(-1)` in place. For each, Numba would compile a function of its own."""

import operator
from functools import cache
from typing import Any

from numba import types
from numba.core import ir
from numba.core.lowering import Lower
from numba.np.arrayobj import populate_array

_COMPARISONS = {min: operator.lt, max: operator.gt}


def extremum_signature(context: Any, function: types.Type, arguments: Any) -> Any:
    """The signature of a call if it is `min` or `max` of several real numbers, and else None."""
    if not _is_extremum(function, arguments):
        return None
    kind = context.unify_types(*map(types.unliteral, arguments))
    return kind(*[kind] * len(arguments))


def _is_extremum(function: types.Type, arguments: Any) -> bool:
    is_named = isinstance(function, types.Function) and function.typing_key in _COMPARISONS
    return is_named and len(arguments) > 1 and all(map(_is_real, arguments))


def _is_real(kind: types.Type) -> bool:
    return isinstance(kind, types.Integer | types.Float)


@cache
def _resolve(context: Any, operation: Any, arguments: tuple[types.Type, ...]) -> tuple[types.Function, Any]:
    function = context.resolve_value_type(operation)
    return function, function.get_call_type(context, arguments, {})


class ArithmeticLower(Lower):
    """Leaves all other cases to Numba."""

    def lower_binop(self, result_type: Any, expr: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        if not all(map(_is_real, signature.args)):
            return super().lower_binop(result_type, expr, operation)

        left = self._load_as(expr.lhs, signature.args[0])
        right = self._load_as(expr.rhs, signature.args[1])
        is_power = operation is operator.pow and isinstance(signature.args[0], types.Float)
        exponent = self.typeof(expr.rhs.name)
        if is_power and exponent in (types.literal(2), types.literal(3)):
            square = self.builder.fmul(left, left)
            result = square if exponent.literal_value == 2 else self.builder.fmul(left, square)
        else:  # Numba would first search in vain for a special case of each constant
            function, exact = _resolve(self.context.typing_context, operation, signature.args)
            result = self.context.get_function(function, exact)(self.builder, (left, right))
        return self.context.cast(self.builder, result, signature.return_type, result_type)

    def lower_call(self, result_type: Any, expr: Any) -> Any:
        function = self.typeof(expr.func.name)
        signature = self.fndesc.calltypes[expr]
        if _is_extremum(function, signature.args):
            numbers = self.fold_call_args(function, signature, expr.args, expr.vararg, expr.kws)
            result = self._extremum(_COMPARISONS[function.typing_key], signature.return_type, numbers)
            return self.context.cast(self.builder, result, signature.return_type, result_type)
        if _is_flattening(function, [self.typeof(argument.name) for argument in expr.args]):
            return self._flattened(function.this, self.loadvar(expr.func.name), result_type)
        return super().lower_call(result_type, expr)

    def _load_as(self, variable: ir.Var, kind: types.Type) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def _extremum(self, comparison: Any, kind: types.Type, numbers: list[Any]) -> Any:
        """As in Python, a later number must beat the earlier ones, so only a first NaN is kept."""
        beats = self.context.get_function(comparison, types.boolean(kind, kind))
        best, *others = numbers
        for other in others:
            best = self.builder.select(beats(self.builder, (other, best)), other, best)
        return best

    def _flattened(self, kind: types.Array, value: Any, result_type: types.Array) -> Any:
        array = self.context.make_array(kind)(self.context, self.builder, value)
        flat = self.context.make_array(result_type)(self.context, self.builder)
        populate_array(flat, array.data, [array.nitems], [array.itemsize], array.itemsize, array.meminfo, array.parent)
        self.incref(result_type, flat._getvalue())
        return flat._getvalue()


def _is_flattening(function: types.Type, arguments: list[types.Type]) -> bool:
    if not isinstance(function, types.BoundFunction) or function.typing_key != "array.reshape":
        return False
    return type(function.this) is types.Array and function.this.layout == "C" and arguments == [types.literal(-1)]
