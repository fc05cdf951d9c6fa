"""A digest of code by what it does: its instructions, and all the functions, classes and constants that it names.

Comments, docstrings and line numbers do not count, and neither does the file that the code came from. So a
fingerprint follows an edit to a notebook cell as it follows one to a module.
"""

import dis
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib"))
_PLAIN_TYPES = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.dtype)
# Libraries whose version stands for their code. Any other package is read, since its user may have edited it.
_VERSIONED = {"cvxpy", "gymnasium", "llvmlite", "matplotlib", "numba", "numpy", "pydantic", "scipy", "torch"}


def fingerprint(value: object) -> str:
    """The digest of a kernel, a function, a class or a constant, with everything that it depends on."""
    return Reader(value).digest


class Reader:
    """Walks from a value to all that it depends on.

    Attributes:
        digest: The fingerprint.
        kernels: The kernels that it met on the way.
        complete: False if it met an object whose content it could not read.
    """

    def __init__(self, value: object) -> None:
        self.kernels: list[Dispatcher] = []
        self.complete = True
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        self._read(value)
        self.digest = self._hash.hexdigest()[:32]

    def _write(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _read(self, value: Any, names: frozenset[str] = frozenset()) -> None:
        """`names` are the attributes that the calling code may take from `value`, if that is a module."""
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(value.dtype, value.shape)
            self._hash.update(value.tobytes())
        elif isinstance(value, _PLAIN_TYPES):
            self._write(type(value).__name__, value)
        elif isinstance(value, set | frozenset):
            self._write("set", sorted(map(fingerprint, value)))
        elif isinstance(value, ModuleType):
            self._read_module(value, names)
        elif isinstance(value, tuple):
            self._write(type(value).__name__, getattr(value, "_fields", len(value)))
            for item in value:
                self._read(item, names)
        elif id(value) in self._seen:
            self._write("as before", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value  # the value is kept, so that its id is not reused
            self._read_object(value)

    def _read_object(self, value: Any) -> None:
        if isinstance(value, Dispatcher):
            self.kernels.append(value)
            self._read((value.py_func, value.targetoptions, value.locals))
        elif isinstance(value, list):
            self._read(tuple(value))
        elif isinstance(value, Mapping):
            self._read(tuple(value.items()))
        elif isinstance(value, partial):
            self._read((value.func, value.args, value.keywords))
        elif isinstance(value, MethodType):
            self._read((value.__func__, value.__self__))
        elif isinstance(value, property):
            self._read(value.fget)
        elif hasattr(value, "__wrapped__"):  # an intrinsic, a vectorised kernel, a static method, a decorated function
            self._read(value.__wrapped__)
        elif isinstance(value, FunctionType) and _library(value.__module__) is None:
            self._read_function(value)
        elif isinstance(value, type) and _library(value.__module__) is None:
            self._read_class(value)
        elif callable(value) and hasattr(value, "__name__"):
            self._write(value.__name__, _library(getattr(value, "__module__", None)))
        else:
            self._read_instance(value)

    def _read_module(self, module: ModuleType, names: frozenset[str]) -> None:
        self._write(module.__name__, _library(module.__name__))
        if _library(module.__name__) is None:
            for name in sorted(names & vars(module).keys()):
                self._write(name)
                self._read(vars(module)[name], names - {name})

    def _read_function(self, function: FunctionType) -> None:
        listing, global_names, names = _disassemble(function.__code__)
        self._write(function.__module__, listing)
        self._read((function.__defaults__, function.__kwdefaults__))
        for cell in function.__closure__ or ():
            self._read(cell.cell_contents, names)
        for name in global_names:
            self._read(function.__globals__.get(name), names)
        for implementation in _overloads(function):
            self._read(implementation)

    def _read_class(self, cls: type) -> None:
        self._write(cls.__module__, cls.__qualname__, getattr(cls, "_fields", ()))
        if hasattr(cls, "class_type"):  # Numba's jitclass
            self._read((cls.class_type.jit_methods, cls.class_type.jit_props, str(cls.class_type.struct)))
            return
        self._read(cls.__bases__)
        self._read({name: member.value for name, member in getattr(cls, "__members__", {}).items()})  # an enum's
        for name, member in vars(cls).items():
            is_code = isinstance(member, FunctionType | property | staticmethod | classmethod | Dispatcher)
            is_constant = isinstance(member, (*_PLAIN_TYPES, np.ndarray)) and not name.startswith("_")
            if is_code or is_constant:
                self._read((name, member))

    def _read_instance(self, value: Any) -> None:
        self._read(type(value))
        if _library(type(value).__module__) == f"numba {sys.modules['numba'].__version__}":
            self._write(str(value))  # a Numba type, whose pickle holds a serial number
        elif _library(type(value).__module__) is None and hasattr(value, "__dict__"):
            self._read(vars(value))
        else:
            try:
                self._hash.update(pickle.dumps(value))
            except Exception:
                self.complete = False


@cache
def _disassemble(code: CodeType) -> tuple[str, tuple[str, ...], frozenset[str]]:
    """A digest of the instructions, the globals that they load, and all names that they use; inner functions too."""
    lines = [repr((code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_exceptiontable))]
    global_names: list[str] = []
    names = set(code.co_names)
    for instruction in dis.get_instructions(code):
        argument = instruction.argval
        if isinstance(argument, CodeType):
            argument, inner_globals, inner_names = _disassemble(argument)
            global_names += inner_globals
            names |= inner_names
        elif isinstance(argument, frozenset):
            argument = sorted(map(repr, argument))
        elif instruction.opname == "KW_NAMES" and instruction.arg is not None:
            argument = code.co_consts[instruction.arg]
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            global_names.append(argument)
        lines.append(f"{instruction.opname} {argument!r}")
    listing = hashlib.sha256("\n".join(lines).encode()).hexdigest()
    return listing, tuple(dict.fromkeys(global_names)), frozenset(names)


def _library(module: str | None) -> str | None:
    """The name and version of the library that `module` belongs to, or None for code that must be read."""
    package = (module or "builtins").partition(".")[0]
    if package in _VERSIONED:
        return f"{package} {getattr(sys.modules.get(package), '__version__', '')}"
    if package in sys.stdlib_module_names:
        file = getattr(sys.modules.get(package), "__file__", None)
        if file is None or file.startswith(_LIBRARY_FOLDERS):  # and not a user's module of the same name
            return f"python {sys.version_info[:2]}"
    return None


def _overloads(function: FunctionType) -> list[FunctionType]:
    """What Numba compiles in place of `function`, if someone gave it an `overload`."""
    return _overloads_by_id(len(builtin_registry.globals)).get(id(function), [])


@lru_cache(maxsize=1)
def _overloads_by_id(registry_size: int) -> dict[int, list[FunctionType]]:
    """An index of Numba's registry, which only ever grows."""
    found: dict[int, list[FunctionType]] = {}
    for value, numba_type in builtin_registry.globals:
        for template in getattr(numba_type, "templates", ()):
            if hasattr(template, "_overload_func"):
                found.setdefault(id(value), []).append(template._overload_func)
    return found
