"""Numba's stages from Python code to LLVM code, without the work that a built-in kernel has no use for."""

import operator
from types import CodeType
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.typed_passes import NativeLowering, NopythonRewrites, NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes

from uavgym.core.engine.arithmetic import ArithmeticLower, extremum_signature
from uavgym.core.engine.borrowing import BorrowingLower
from uavgym.core.engine.indexing import IndexingLower

_operator_signatures: dict[Any, Any] = {}  # these hold for all kernels, whatever their options


class Pipeline(PassManager):
    """Runs stages without the report on each, for which Numba would write out the types of all arguments."""

    def __init__(self, usual: PassManager, own_stages: dict[type, type]) -> None:
        super().__init__(usual.pipeline_name)
        self.passes = [(own_stages.get(stage, stage), text) for stage, text in usual.passes]
        self.finalize()

    def _runPass(self, index: int, stage: Any, state: Any) -> None:
        stage.analysis = self._analysis
        stage.run_pass(state)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Closures(InlineClosureLikes):
    _name = "uavgym_closures"

    def run_pass(self, state: Any) -> bool:
        has_inner_code = any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts)
        has_list = any(any(block.find_exprs("build_list")) for block in state.func_ir.blocks.values())
        return (has_inner_code or has_list) and super().run_pass(state)


class _RememberingContext:
    """A typing context for one kernel. Numba would work out the type of `a * b` anew at each place, in each round."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._signatures: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        key = function, tuple(args), tuple(dict(kws).items())
        known = _operator_signatures if _is_operator(function) and all(map(_is_numeric, args)) else self._signatures
        if key not in known:
            signature = None if kws else extremum_signature(self._context, function, args)
            known[key] = signature or self._context.resolve_function_type(function, args, kws)
        return known[key]

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self.resolve_function_type(self.resolve_value_type(operator.setitem), (target, index, value), {})


def _is_operator(function: Any) -> bool:
    return getattr(getattr(function, "typing_key", function), "__module__", None) == "_operator"


def _is_numeric(kind: types.Type) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_numeric, kind))
    return isinstance(kind, types.Number | types.Array | types.SliceType)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inference(NopythonTypeInference):
    _name = "uavgym_inference"

    def run_pass(self, state: Any) -> bool:
        context = state.typingctx
        state.typingctx = _RememberingContext(context)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context


@register_pass(mutates_CFG=True, analysis_only=False)
class _ArrayExpressions(NopythonRewrites):
    """Joins operations on whole arrays into one loop, if there are any."""

    _name = "uavgym_array_expressions"

    def run_pass(self, state: Any) -> bool:
        operations = (expr for block in state.func_ir.blocks.values() for expr in block.find_exprs())
        signatures = (state.calltypes.get(expr) for expr in operations if expr.op in ("binop", "unary", "call"))
        makes_arrays = any(signature and isinstance(signature.return_type, types.Array) for signature in signatures)
        return makes_arrays and super().run_pass(state)


class _Lower(BorrowingLower, IndexingLower, ArithmeticLower):
    def init(self) -> None:
        super().init()
        # Counting that is left in would keep loops off the vector units.
        self.library.is_simplified_early = self.counts or self.flags.forceinline
        if not self.counts:
            self._singly_assigned_vars |= self._set_once_at_start()

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        """Numba would also measure each variable, for a debugger."""
        return cgutils.alloca_once(self.builder, lltype, name=name)

    def _set_once_at_start(self) -> set[str]:
        """These stay off the stack, from where each use of a layout would load the headers of all its arrays."""
        first = {line.target.name for line in self.blocks[self.firstblk].find_insts(ir.Assign)}
        names = [line.target.name for block in self.blocks.values() for line in block.find_insts(ir.Assign)]
        return {name for name in first if names.count(name) == 1}


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "uavgym_lowering"
    lowering_class = _Lower


KERNEL_STAGES: dict[type, type] = {
    InlineClosureLikes: _Closures,
    NopythonTypeInference: _Inference,
    NopythonRewrites: _ArrayExpressions,
    NativeLowering: _Lowering,
}
