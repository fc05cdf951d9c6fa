"""Kernels that are compiled when a run first reaches them, and not along with their callers."""

from functools import partial
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler import CompileResult
from numba.core.typing.templates import AbstractTemplate
from numba.extending import as_numba_type, lower_builtin

from uavgym.core.engine.intrinsics import address_of, call_address
from uavgym.core.engine.linking import LinkedKernel

_kernels: dict[str, "DeferredKernel"] = {}


class DeferredKernel(LinkedKernel):
    """Its callers know only the result that it is annotated with. They ask Python for its address, once."""

    def __init__(self, py_func: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        result = as_numba_type(py_func.__annotations__["return"] or type(None))
        super().__init__(py_func, {"return": result}, targetoptions)  # there it counts towards the fingerprint
        name = f"{py_func.__module__}.{py_func.__qualname__}"
        _kernels[name] = self

        class Call(AbstractTemplate):
            key = name

            def generic(self, args: Any, kws: Any) -> Any:
                return None if kws else result(*map(types.unliteral, args))

        self._call_type = types.Function(Call)
        lower_builtin(name, types.VarArg(types.Any))(partial(_generate_call, name))

    @property
    def _numba_type_(self) -> Any:
        return self._call_type

    def _link(self, arguments: tuple[types.Type, ...], return_type: types.Type | None) -> CompileResult:
        return super()._link(arguments, self.locals["return"])


def _generate_call(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    known = cgutils.add_global_variable(builder.module, cgutils.intp_t, "deferred")
    known.linkage = "internal"
    known.initializer = cgutils.intp_t(0)

    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        find = python.unserialize(python.serialize_object(partial(_find, name, tuple(signature.args))))
        _return_if_failed(context, builder, lock, find)
        address = python.call_function_objargs(find, [])
        python.decref(find)
        _return_if_failed(context, builder, lock, address)

        builder.store(python.number_as_ssize_t(address), known)
        python.decref(address)
        python.gil_release(lock)

    return call_address(context, builder, signature, builder.load(known), arguments)


def _return_if_failed(context: Any, builder: Any, lock: Any, outcome: Any) -> None:
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, outcome)):
        context.get_python_api(builder).gil_release(lock)
        context.call_conv.return_exc(builder)


def _find(name: str, argument_types: tuple[types.Type, ...]) -> int:
    return address_of(_kernels[name], argument_types)
