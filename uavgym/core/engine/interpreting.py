"""Kernels as plain Python, which `NUMBA_DISABLE_JIT=1` asks for, so that a debugger can step through them.

The intrinsics have no Python source, so each has a twin here that does the same on the same memory.
"""

import ctypes
import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

INTERPRETED = bool(numba.config.DISABLE_JIT)

_kernels: dict[int, Callable[..., Any]] = {}  # by the number that stands for the address of their machine code


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` with the arithmetic of machine code: integers wrap around and floats overflow, without a warning."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*map(_typed, arguments), **keywords)
        return np.float64(result) if type(result) is float else result  # which the caller may divide by zero

    run.py_func = function  # type: ignore[attr-defined]
    return run


def _typed(value: Any) -> Any:
    """A Python number as the type that Numba gives it. Python's own would raise where these wrap or overflow."""
    if type(value) is float:
        return np.float64(value)
    if type(value) is int:
        return np.int64(value) if value < 1 << 63 else np.uint64(value)
    return value


class Record(np.record):  # type: ignore[misc]
    """A record whose fields come before NumPy's own attributes, such as `size` and `T`, as they do in machine code."""

    def __getattribute__(self, name: str) -> Any:
        fields = np.void.__getattribute__(self, "dtype").fields
        if name in fields:
            return np.void.__getitem__(self, name)
        return super().__getattribute__(name)


def row(batch: Any, index: int) -> Any:
    return _map_arrays(lambda array: array[index, ...], batch)


def shifted(arrays: Any, offset: int) -> Any:
    return _map_arrays(lambda array: _array_at(array.ctypes.data + offset, array.shape, array.dtype), arrays)


def table_at(address: int, rows: int, columns: int, element: DTypeLike) -> NDArray[Any]:
    table = _array_at(address, (rows, columns), element)
    table.flags.writeable = False
    return table


def address_of(kernel: Callable[..., Any]) -> int:
    _kernels[id(kernel)] = kernel
    return id(kernel)


def call(address: int, *arguments: Any) -> Any:
    return _kernels[address](*arguments)


# These two are not atomic, and need not be: a batch that is interpreted has one thread.
def atomic_read(array: NDArray[np.int64], index: int) -> int:
    return array[index]


def atomic_raise(array: NDArray[np.int64], index: int, value: int) -> int:
    before = array[index]
    array[index] = max(before, value)
    return before


def _map_arrays(change: Callable[[NDArray[Any]], NDArray[Any]], arrays: Any) -> Any:
    """The same named tuple, which may nest others, with each array changed."""
    if isinstance(arrays, tuple):
        return type(arrays)(*(_map_arrays(change, part) for part in arrays))
    return change(arrays)


def _array_at(address: int, shape: tuple[int, ...], element: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(element).itemsize
    memory = (ctypes.c_char * int(size)).from_address(int(address))
    return np.ndarray(shape, element, memoryview(memory))
