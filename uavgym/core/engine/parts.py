"""A kernel as a part of others: LLVM code that has neither been optimised as a whole nor turned into machine code.

Numba finishes every function by itself, with a wrapper for Python, and then again inside each of its callers. Most
kernels are only ever called by other kernels, so that is the larger half of its time. `linking.py` finishes parts.
"""

from typing import Any

from llvmlite.binding import Linkage, ModuleRef, ValueRef, parse_bitcode
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, compile_result
from numba.core.compiler_machinery import register_pass
from numba.core.funcdesc import FunctionDescriptor
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering

from uavgym.core.engine.cache import KernelCache


class Part(CPUDispatcher):
    """What a kernel calls when it names another. Python cannot call it."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"no_cpython_wrapper": True}, _PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile once more for each constant that a caller passes."""
        plain_args = tuple(map(types.unliteral, args))
        return super().get_call_template(plain_args, {name: types.unliteral(kind) for name, kind in kws.items()})

    def add_overload(self, result: CompileResult) -> None:
        self.overloads[tuple(result.signature.args)] = result


class PartCache(KernelCache):
    """Keeps parts, so that a kernel's next caller need not translate it again."""

    def pack(self, result: CompileResult) -> tuple[Any, ...]:
        result.fndesc.typemap = result.fndesc.calltypes = None  # large, and of no further use
        bitcode = result.library._final_module.as_bitcode()
        return bitcode, result.fndesc, result.signature, result._find_referenced_environments()

    def unpack(self, context: Any, *content: Any) -> CompileResult:
        bitcode, descriptor, signature, environments = content
        library = _PartLibrary(context.codegen(), descriptor.qualname)
        library._final_module = parse_bitcode(bitcode)
        library._finalized = True
        return compile_result(
            library=library,
            entry_point=library,
            fndesc=descriptor,
            signature=signature,
            referenced_envs=environments,
            objectmode=False,
        )


def borrows(function: FunctionDescriptor) -> bool:
    """Whether a kernel has no way to keep an argument. It then counts no references, since its caller holds one."""
    return _is_plain(function.restype, arrays=False) and all(map(_is_plain, function.argtypes))


def defined_functions(module: ModuleRef) -> list[ValueRef]:
    """The functions in `module` that Numba made of Python code, and so not those of its runtime."""
    return [
        function for function in module.functions if function.name.startswith("_ZN") and not function.is_declaration
    ]


class _PartLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        module = self._final_module
        callees = dict.fromkeys(self._linking_libraries)
        for library in callees:
            if not isinstance(library, _PartLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)

        # Numba tells its own helpers apart by serial numbers, which mean others in a part that another process made.
        for function in defined_functions(module):
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal

        for library in callees:
            if isinstance(library, _PartLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)

        self._finalize_dynamic_globals()
        self._finalized = True


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> CompileResult:
        context = self.state.targetctx
        library = self.state.library = _PartLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True

        result = super().compile_extra(function)
        context.insert_user_function(library, result.fndesc, [library])
        return result._replace(entry_point=library)  # by which Numba looks up what to call

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [(_Lowering if stage is NativeLowering else stage, text) for stage, text in pipeline.passes]
        pipeline.finalize()
        return [pipeline]


class _BorrowingLower(Lower):
    """Takes the reference counter off each array that a kernel borrows, so that LLVM drops all the counting."""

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


def _is_plain(kind: types.Type, arrays: bool = True) -> bool:
    """Whether `kind` is made of numbers, records and perhaps arrays, and so has no room for a reference."""
    if isinstance(kind, types.BaseTuple):
        return all(_is_plain(member, arrays) for member in kind)
    if isinstance(kind, types.Array):
        return arrays
    return isinstance(kind, types.Number | types.Boolean | types.NoneType | types.Record)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "uavgym_lowering"
    lowering_class = _BorrowingLower
