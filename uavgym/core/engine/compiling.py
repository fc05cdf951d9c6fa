"""The decorators that turn an equation into a cached Numba kernel."""

import logging
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from uavgym.core.engine.cache import KernelCache, is_built_in
from uavgym.core.engine.deferring import DeferredKernel
from uavgym.core.engine.interpreting import INTERPRETED, interpreted
from uavgym.core.engine.linking import LinkedKernel

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which SIMD needs. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Compile a function with Numba on first use, and keep the machine code on disk.

    The code follows edits to every function and constant that it uses. It runs without the GIL, and a division by
    zero gives infinity or NaN, as in NumPy.

    Example:
        >>> @kernel
        ... def free_space_loss_db(distance, frequency):
        ...     return 20 * math.log10(distance * frequency) - 147.55
    """
    return _compile(function, fastmath=False)  # or Numba would copy this from the caller that compiles it first


def fused(function: F) -> F:
    """A kernel for loops over links: a multiplication and an addition may become one instruction."""
    return _compile(function, fastmath={"contract"})


def simd(function: F) -> F:
    """A kernel whose sums may be reordered to run on vector units, for solvers.

    The order can differ between fresh and cached machine code, so environments and scores add up with `total`.
    """
    return _compile(function, fastmath=_REORDER)


def inline(function: F) -> F:
    """A small scalar kernel that is merged into its callers, so that their loops can run on vector units."""
    return _compile(function, fastmath={"contract"}, forceinline=True)


def merged(function: F) -> F:
    """A part of a step that is merged into its callers, with its arithmetic left as it is written."""
    return _compile(function, fastmath=False, forceinline=True)


def deferred(function: F) -> F:
    """A kernel for a setting that most runs leave off. It is compiled only once a run reaches it.

    Its result must be annotated, as None or as numbers. It is never merged into its callers.
    """
    return _compile(function, DeferredKernel, fastmath=False)


def _compile(function: F, kind: type[LinkedKernel] = LinkedKernel, **options: Any) -> F:
    if INTERPRETED:
        return cast(F, interpreted(function))

    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    if is_built_in(function):
        return cast(F, kind(function, {}, options | {"nopython": True}))

    # A user's kernel takes Numba's own way, which is slower and has all of its features.
    compiled = numba.njit(**options)(function)
    compiled._cache = KernelCache(compiled)
    return cast(F, compiled)


def specialize(function: F, *arguments: Any) -> F:
    """The machine code of a kernel for arguments typed like these. Calls to it skip Numba's type checks."""
    if INTERPRETED:
        return function
    return cast(Any, function).compile(tuple(map(numba.typeof, arguments)))


class _CompileNotice(event.Listener):
    """Explains the pause, once per scenario. Numba sends no event when it loads from its cache."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        match = re.match(r"uavgym\.(?:scenarios|baselines)\.(\w+)\.", module)
        if match and match[1] not in self._announced:
            self._announced.add(match[1])
            logging.getLogger("uavgym").warning("uavgym: compiling %s kernels (first use only)", match[1])

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
