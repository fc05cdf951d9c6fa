"""A kernel as a part of others: LLVM code that has neither been optimised as a whole nor turned into machine code.

Numba finishes every function by itself, with a wrapper for Python, and then again inside each of its callers. Most
kernels are only ever called by other kernels, so that is the larger half of its time. `linking.py` finishes parts.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from llvmlite.binding import Linkage, ModuleRef, ValueRef, parse_bitcode
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, compile_result
from numba.core.registry import CPUDispatcher
from numba.core.target_extension import CPU, dispatcher_registry, jit_registry, target_registry

from uavgym.core.engine.cache import KernelCache
from uavgym.core.engine.stages import KERNEL_STAGES, Pipeline

_NO_WRAPPERS = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class _Unfinished(CPUDispatcher):
    """A function that has no machine code, so that Python cannot call it."""

    def add_overload(self, result: CompileResult) -> None:
        self.overloads[tuple(result.signature.args)] = result


class Part(_Unfinished):
    """What a kernel calls when it names another."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | _NO_WRAPPERS, _PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile once more for each constant that a caller passes."""
        plain_args = tuple(map(types.unliteral, args))
        return super().get_call_template(plain_args, {name: types.unliteral(kind) for name, kind in kws.items()})


class PartCache(KernelCache):
    """Keeps parts, so that a kernel's next caller need not translate it again."""

    def pack(self, result: CompileResult) -> tuple[Any, ...]:
        result.fndesc.typemap = result.fndesc.calltypes = None  # large, and of no further use
        return result.library.bitcodes, result.fndesc, result.signature, result._find_referenced_environments()

    def unpack(self, context: Any, *content: Any) -> CompileResult:
        bitcodes, descriptor, signature, environments = content
        library = _PartLibrary(context.codegen(), descriptor.qualname)
        library.bitcodes = bitcodes
        library._finalized = True
        return compile_result(
            library=library,
            entry_point=library,
            fndesc=descriptor,
            signature=signature,
            referenced_envs=environments,
            objectmode=False,
        )


def defined_functions(module: ModuleRef) -> list[ValueRef]:
    """The functions in `module` that Numba made of Python code, and so not those of its runtime."""
    return [
        function for function in module.functions if function.name.startswith("_ZN") and not function.is_declaration
    ]


class _HelperLibrary(JITCodeLibrary):
    """The code of one of Numba's own functions, such as `np.empty` or `max`."""

    is_simplified_early = True  # worth it for code that is merged into many callers

    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout
        if self.is_simplified_early:
            for function in defined_functions(module):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def finalize(self) -> None:
        for library in dict.fromkeys(self._linking_libraries):
            if not isinstance(library, _PartLibrary):
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalize_dynamic_globals()
        self._finalized = True


class _PartLibrary(_HelperLibrary):
    bitcodes: dict[str, bytes]  # of this part and of all that it calls, by symbol

    def finalize(self) -> None:
        super().finalize()

        self.bitcodes = {}
        for library in self._linking_libraries:
            if isinstance(library, _PartLibrary):
                self.bitcodes |= library.bitcodes
                self._dynamic_globals += library._dynamic_globals

        # Numba tells its own helpers apart by serial numbers, which mean others in a part that another process made.
        functions = defined_functions(self._final_module)
        for function in functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.private
        symbol = next(function.name for function in functions if function.linkage == Linkage.external)
        self.bitcodes[symbol] = self._final_module.as_bitcode()

    def _get_module_for_linking(self) -> ModuleRef:
        self._ensure_finalized()
        module, *others = map(parse_bitcode, self.bitcodes.values())
        for other in others:
            module.link_in(other)
        for symbol in self.bitcodes:
            module.get_function(symbol).linkage = Linkage.linkonce_odr
        return module


class _HelperCompiler(Compiler):
    library_class = _HelperLibrary
    own_stages: ClassVar[dict[type, type]] = {}

    def define_pipelines(self) -> list[Pipeline]:
        (usual,) = super().define_pipelines()
        return [Pipeline(usual, self.own_stages)]

    def compile_extra(self, function: Any) -> CompileResult:
        context = self.state.targetctx = self.state.targetctx.subtarget(target=_Target)
        library = self.state.library = self.library_class(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True

        result = super().compile_extra(function)
        context.insert_user_function(library, result.fndesc, [library])
        return result._replace(entry_point=library)  # by which Numba looks up what to call


class _PartCompiler(_HelperCompiler):
    library_class = _PartLibrary
    own_stages = KERNEL_STAGES


class _Target(CPU):
    """Numba asks the target of a caller how to compile its own functions. Those of a part stay unfinished too."""


def _helper_decorator(**options: Any) -> Callable[..., _Unfinished]:
    return partial(_Unfinished, locals={}, targetoptions=options | _NO_WRAPPERS, pipeline_class=_HelperCompiler)


target_registry["uavgym"] = _Target
dispatcher_registry[_Target] = CPUDispatcher
jit_registry[_Target] = _helper_decorator
