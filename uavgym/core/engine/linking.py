"""Finishes a built-in kernel when Python first calls it: all its parts are optimised together, and only once."""

import copy
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import Linkage
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult, compile_result
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from uavgym.core.engine.borrowing import borrows
from uavgym.core.engine.cache import KernelCache
from uavgym.core.engine.parts import Part, PartCache, defined_functions


class LinkedKernel(CPUDispatcher):
    """A kernel as Python calls it. Other kernels see its `part` in its place."""

    def __init__(self, py_func: Any, locals: Any, targetoptions: dict[str, Any]) -> None:
        super().__init__(py_func, locals, targetoptions)
        self.part = Part(py_func, targetoptions)
        self.part._cache = PartCache(self)
        self._cache = KernelCache(self)
        self._compiler.compile = self._link

    @property
    def _numba_type_(self) -> types.Dispatcher:
        return self.part._numba_type_

    def compile(self, signature: Any) -> Any:
        with _collector_paused():
            return super().compile(signature)

    def _reset_overloads(self) -> None:
        super()._reset_overloads()
        self.part._reset_overloads()

    def _link(self, arguments: tuple[types.Type, ...], return_type: types.Type | None) -> CompileResult:
        self.part.compile(arguments if return_type is None else return_type(*arguments))
        part = self.part.overloads[tuple(arguments)]
        context = self.targetctx.subtarget(enable_nrt=not borrows(part.fndesc))  # whether the wrapper counts references

        # The wrapper keeps Python objects in an environment, which must not be taken for the part's empty one.
        descriptor = copy.copy(part.fndesc)
        descriptor.env_name += "_linked"
        environment = Environment.from_fndesc(descriptor)

        library = _LinkedLibrary(context.codegen(), descriptor.llvm_func_name)
        library.enable_object_caching()
        library.add_linking_library(part.library)
        library.add_linking_library(rtsys.library)
        with context.push_code_library(library):
            context.create_cpython_wrapper(library, descriptor, environment, None, release_gil=True)

        result = compile_result(
            typing_context=self.typingctx,
            target_context=context,
            entry_point=context.get_executable(library, descriptor, environment),
            library=library,
            signature=part.signature,
            fndesc=descriptor,
            environment=environment,
            objectmode=False,
            lifted=(),
        )
        for other in result._find_referenced_environments():
            library.codegen.set_env(other.env_name, other)
        return result


class _LinkedLibrary(JITCodeLibrary):
    """Named after its kernel's symbol. All other parts are private, so that LLVM may merge and trim them.

    An internal part would not do. It keeps its name, and the loader would hand the trimmed copy to later callers.
    """

    def _optimize_final_module(self) -> None:
        for function in defined_functions(self._final_module):
            if function.name == self.name:
                function.linkage = Linkage.external
            elif function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.private
        super()._optimize_final_module()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba makes millions of small objects, and Python would spend a tenth of the time looking for cycles in them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
