"""Machine code on disk, one file for each kernel and signature, named after the kernel's fingerprint.

Numba's own cache notices edits to a kernel's file only, and would go on running the old code of what the kernel
calls. Here any edit that a kernel depends on gives another file name, so nothing stale can be found.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from uavgym.core.engine.fingerprint import Reader, fingerprint

_REVISION = 6  # raise it when the engine makes other code of the same kernels
_CHECKSUM_BYTES = 32
_KEPT_SECONDS = 30 * 24 * 3600
_FILE_NAME = re.compile(r"[0-9a-f]{32}\.bin(\.\d+\.partial)?")
_PACKAGE = Path(__file__).parents[2]

# The fingerprint that each kernel had when its machine code in this process was made.
_compiled_as: weakref.WeakKeyDictionary[Dispatcher, str] = weakref.WeakKeyDictionary()
_own_kernels: weakref.WeakSet[Dispatcher] = weakref.WeakSet()  # those that run a user's code
_up_to_date: set[str] = set()  # the digest of the users' code, once all those kernels are known to follow it


class KernelCache(NullCache):
    """Stands in the place of a kernel's cache in Numba, which asks it before every compilation."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel
        self._name = kernel.py_func.__qualname__
        self._file_names: dict[tuple[Any, ...], str | None] = {}

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        reader = Reader(self._kernel)
        _note_compilation(self._kernel, reader)
        key = fingerprint((reader.digest, _describe(arguments), type(self).__name__, _toolchain(context)))
        file_name = self._file_names[arguments] = f"{key}.bin" if reader.complete else None

        _load_numba(context)
        result = None if file_name is None else self._load(file_name, context)
        if result is not None and result.signature.args == arguments:
            return result

        for callee in reader.kernels[1:]:  # or the new code would link to their old code
            _note_compilation(callee, Reader(callee))
        # Numba names the machine code's symbols after this, and two symbols of one name would be taken for one.
        self._kernel.py_func.__qualname__ = f"{self._name}_{key[:12]}"
        return None

    def save_overload(self, signature: Any, result: CompileResult) -> None:
        self._kernel.py_func.__qualname__ = self._name
        file_name = self._file_names.get(tuple(result.signature.args))
        if file_name is not None and not result.library.has_dynamic_globals:
            self._save(file_name, result)

    def pack(self, result: CompileResult) -> tuple[Any, ...]:
        """What a file holds."""
        bare = result._replace(type_annotation=None)  # Numba would read the source for it, which a cell may lack
        return bare._reduce()

    def unpack(self, context: Any, *content: Any) -> CompileResult:
        return CompileResult._rebuild(context, *content)

    def _load(self, file_name: str, context: Any) -> CompileResult | None:
        """None if the file is missing or damaged. The kernel is then compiled, and the file written anew."""
        if (folder := _folder()) is None:
            return None
        try:
            content = (folder / file_name).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            result = self.unpack(context, *pickle.loads(payload))
        except (OSError, ImportError, AttributeError):  # the last two if it names a class that has gone
            return None

        with suppress(OSError):  # the file may be another user's
            os.utime(folder / file_name)
        return result

    def _save(self, file_name: str, result: CompileResult) -> None:
        if (folder := _folder()) is None:
            return
        _prune(folder)

        draft = folder / f"{file_name}.{os.getpid()}.partial"
        with suppress(OSError, pickle.PicklingError, TypeError):  # a full disk costs a compilation, and no more
            payload = serialize.dumps(self.pack(result))
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(folder / file_name)


def forget_edited_kernels() -> bool:
    """Drop the machine code of users' kernels whose code or constants changed, as a rerun notebook cell does it.

    Returns:
        Whether this process has compiled any code of a user's.
    """
    if not _own_kernels:
        return False

    digest = _UsersCodeReader(list(_own_kernels)).digest
    if digest not in _up_to_date:
        for kernel in list(_own_kernels):
            _note_compilation(kernel, Reader(kernel))
        _up_to_date.add(digest)
    return True


class _UsersCodeReader(Reader):
    """Passes over the built-in kernels, which keep their code. Only one with a closure can hold a user's."""

    def _read_object(self, value: Any) -> None:
        if isinstance(value, Dispatcher) and is_built_in(value.py_func) and not value.py_func.__closure__:
            self._write(id(value))
        else:
            super()._read_object(value)


def is_built_in(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith("uavgym.")


def _note_compilation(kernel: Dispatcher, reader: Reader) -> None:
    if _compiled_as.get(kernel, reader.digest) != reader.digest:
        kernel._reset_overloads()  # type: ignore[attr-defined]
    _compiled_as[kernel] = reader.digest
    _up_to_date.clear()

    if not all(is_built_in(callee.py_func) for callee in reader.kernels):
        _own_kernels.add(kernel)


def _load_numba(context: Any) -> None:
    """Numba would import SciPy's linear algebra just to see that it is installed, which takes a quarter of a second."""
    from numba.np import linalg

    ensure_blas = linalg.ensure_blas
    linalg.ensure_blas = lambda: None
    try:
        rtsys.initialize(context)
        context.refresh()
    finally:
        linalg.ensure_blas = ensure_blas


def _toolchain(context: Any) -> tuple[Any, ...]:
    """All that shapes machine code, besides the kernel."""
    return context.codegen().magic_tuple(), sys.version, numba.__version__, numba.config.BOUNDSCHECK, _REVISION


def _describe(numba_type: Any) -> tuple[Any, ...]:
    """A type as text, with the classes of named tuples, whose fields Numba's own text leaves out."""
    if isinstance(numba_type, tuple | numba.types.BaseTuple):
        cls = getattr(numba_type, "instance_class", tuple)
        return cls.__module__, cls.__qualname__, getattr(cls, "_fields", ()), tuple(map(_describe, numba_type))
    if isinstance(numba_type, numba.types.Dispatcher):
        return (fingerprint(numba_type.dispatcher),)
    return (str(numba_type),)


@cache
def _folder() -> Path | None:
    """The first writable one of NUMBA_CACHE_DIR, the package's own folder, and the user's cache folder."""
    places = [numba.config.CACHE_DIR, _PACKAGE / "__pycache__", AppDirs("uavgym", appauthor=False).user_cache_dir]
    for place in filter(None, places):
        with suppress(OSError):
            folder = Path(place, "kernels")
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _prune(folder: Path) -> None:
    """Delete the cache's files that have not been used for long. A process does so when it first adds one."""
    oldest = time.time() - _KEPT_SECONDS
    for file in folder.glob("*.bin*"):
        with suppress(OSError):  # another process may be pruning too
            if _FILE_NAME.fullmatch(file.name) and file.stat().st_mtime < oldest:
                file.unlink()
