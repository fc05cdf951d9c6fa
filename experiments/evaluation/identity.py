"""A digest of all that decides a row, by which the journal knows that the row still holds."""

import dis
import hashlib
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import gymnasium as gym

from uavgym._checkout import source_files
from uavgym.baselines.api import RegisteredBaseline
from uavgym.baselines.suite import get_suite
from uavgym.core.config import Config
from uavgym.core.engine.fingerprint import Reader
from uavgym.core.engine.interpreting import INTERPRETED
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.policies import ResolvedPolicy
from uavgym.files.storage import versions
from uavgym.physics.channels.link import has_own_channel
from uavgym.physics.channels.registry import get_channel

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib"))

# Code for which a version or the digest of our files stands. Reading it would lead into caches and registries.
_KNOWN_BY_NAME = (
    "stable_baselines3.",
    "uavgym.agents.",
    "uavgym.baselines.api",
    "uavgym.baselines.suite",
    "uavgym.core.",
    "uavgym.experiments.",
    "uavgym.physics.channels.registry",
)


def identify_policy(scenario: Scenario, policy: ResolvedPolicy) -> str | None:
    """The digest of a policy with its wrappers, settings and scenario. None if some of it cannot be read."""
    suite = get_suite(scenario.name)
    source = policy.source
    if isinstance(source, str):
        source = source, suite[source]
    elif isinstance(source, RegisteredBaseline):  # it may call the user's other baselines by name
        source = source, [other for other in suite.baselines.values() if isinstance(other, RegisteredBaseline)]

    wrappers = []
    if policy.training_env is not None:
        wrappers = [policy.training_env.reward_fn, *(stack.around(None) for stack in policy.training_env.snapshots)]
    return identify(scenario, policy.config, source, wrappers)


def identify_bound(scenario: Scenario, config: Config) -> str | None:
    return identify(scenario, config, get_suite(scenario.name).bound)


def is_users_module(module: object) -> bool:
    """Whether it is a file of the user's, and no part of Python, of an installed library or of uavgym."""
    if not isinstance(module, ModuleType):
        return False
    attributes = object.__getattribute__(module, "__dict__")  # a lazy module would load on any other access
    file = attributes.get("__file__")
    is_ours = str(attributes.get("__name__")).partition(".")[0] == "uavgym"
    return isinstance(file, str) and not is_ours and not file.startswith(_LIBRARY_FOLDERS)


def identify(scenario: Scenario, config: Config, *parts: object) -> str | None:
    channel = get_channel(config.channel) if has_own_channel(config) else None  # type: ignore[attr-defined]
    ours = _SOURCES_AT_IMPORT, _digest_our_sources(), versions(), INTERPRETED  # which changes the seconds
    try:
        reader = _PolicyReader((ours, scenario, channel, config.model_dump(), parts))
    except Exception:  # a user's object may do anything when it is looked at
        return None
    return reader.digest if reader.complete else None


class _PolicyReader(Reader):
    """Also reads what kernels never hold: tensors, networks, wrappers, and the imports inside a function."""

    def _read_object(self, value: Any) -> None:
        torch = sys.modules.get("torch")
        if torch is not None and isinstance(value, torch.Tensor):
            self._read(value.detach().cpu().numpy())
        elif torch is not None and isinstance(value, torch.nn.Module):
            parts = {name: part for name, part in vars(value).items() if name not in ("training", "action_dist")}
            self._read((type(value), parts))
        elif torch is not None and isinstance(value, torch.optim.Optimizer):
            self._read(type(value))
        elif isinstance(value, gym.Wrapper | gym.vector.VectorWrapper):
            self._read((type(value), vars(value)))
        elif isinstance(value, deque):
            self._read(tuple(value))
        elif isinstance(value, type | FunctionType) and str(value.__module__).startswith(_KNOWN_BY_NAME):
            self._write(value.__module__, value.__qualname__)
        else:
            super()._read_object(value)

    def _read_function(self, function: FunctionType) -> None:
        super()._read_function(function)
        if not _is_users(function):
            return
        self._read(vars(function))
        names = frozenset(name for code in _code_objects(function.__code__) for name in code.co_names)
        for module in _inner_imports(function):
            self._read(module, names)

    def _read_class(self, cls: type) -> None:
        super()._read_class(cls)
        if not _is_users(cls):
            return
        for name, member in vars(cls).items():
            is_machinery = name.startswith(("__", "_abc_")) or hasattr(type(member), "__get__")
            if not is_machinery:
                self._read((name, member))

    def _read_module(self, module: ModuleType, names: frozenset[str]) -> None:
        super()._read_module(module, names)
        if is_users_module(module):  # `getattr` can reach what no code names
            self._hash.update(Path(str(module.__file__)).read_bytes())


def _is_users(code: FunctionType | type) -> bool:
    module = sys.modules.get(code.__module__)
    return code.__module__ == "__main__" or module is None or is_users_module(module)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _inner_imports(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that the import statements in a function's body give. One that cannot be imported is skipped."""
    for code in _code_objects(function.__code__):
        operands = deque[Any](maxlen=2)  # an import is preceded by its level and its list of names
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                level, names = operands
                with suppress(ImportError):
                    yield __import__(instruction.argval, function.__globals__, None, names or ["__name__"], level)
            elif instruction.opname != "EXTENDED_ARG":
                operands.append(instruction.argval)


def _digest_our_sources() -> str:
    digest = hashlib.sha256()
    for file in source_files():
        digest.update(file.read_bytes())
    return digest.hexdigest()


_SOURCES_AT_IMPORT = _digest_our_sources()  # a file that is edited later may or may not be reloaded
