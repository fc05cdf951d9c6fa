"""The state of a user's policy: clearing it before an episode, and noticing what cannot be cleared."""

import copy
import inspect
import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from uavgym.core.engine.fingerprint import fingerprint

if TYPE_CHECKING:
    import torch

_CONTAINERS = (list, dict, set, deque, np.ndarray)


def without_past(policy: Any, seed: int) -> Any:
    """`policy` after its `reset`. If it has none, a copy of it, so that the original stays as it was given."""
    if is_torch_module(policy) and not _is_sb3_policy(policy):
        policy = _copy_module(policy).eval()

    if (reset := _reset_call(policy, seed)) is not None:
        reset()
        return policy
    if inspect.isroutine(policy) or isinstance(policy, type | partial | ModuleType) or is_torch_module(policy):
        return policy
    return _copy_object(policy)


def lasting_state(policy: object) -> dict[str, str]:
    """A digest of each plain value that `policy` reaches and that `without_past` cannot clear, by its name."""
    owner = policy.__self__ if isinstance(policy, MethodType) else policy
    if _reset_call(owner, 0) is not None:
        return {}

    state = {}
    for name, value in _reachable(owner):
        if isinstance(value, (int, float, np.number, *_CONTAINERS)) and not isinstance(value, bool):
            state[name] = _digest(value)
    return state


def _reset_call(policy: object, seed: int) -> Callable[[], object] | None:
    """The policy's `reset`, with the episode's seed if it takes one. None if it has none that we can call."""
    reset = getattr(policy, "reset", None)
    if not callable(reset):
        return None
    keywords = {"seed": seed} if "seed" in parameter_names(reset) else {}
    return partial(reset, **keywords) if can_call(reset, **keywords) else None


def _copy_object(policy: object) -> object:
    """A copy with lists and arrays of its own. Networks, sessions and random generators are shared."""
    if not hasattr(policy, "__dict__"):
        return policy
    try:
        twin = object.__new__(type(policy))
    except TypeError:  # a compiled class
        return policy
    if getattr(policy, "__slots__", ()):
        twin = copy.copy(policy)

    for name, value in vars(policy).items():
        is_own_method = isinstance(value, MethodType) and value.__self__ is policy
        vars(twin)[name] = MethodType(value.__func__, twin) if is_own_method else _copy_containers(value)
    return twin


def _copy_containers(value: Any) -> Any:
    if type(value) is dict:
        return {key: _copy_containers(item) for key, item in value.items()}
    return copy.copy(value) if isinstance(value, _CONTAINERS) else value


def _copy_module(module: "torch.nn.Module") -> "torch.nn.Module":
    """`deepcopy` refuses a tensor with a history, such as a hidden state left by training, so those are detached."""
    import torch

    detached = {}
    for part in module.modules():
        for value in (*vars(part).values(), *part.buffers(recurse=False)):
            for item in value if isinstance(value, tuple | list) else [value]:
                if isinstance(item, torch.Tensor) and not item.is_leaf:
                    detached[id(item)] = item.detach().clone()
    return copy.deepcopy(module, detached)


def _reachable(policy: object) -> Iterator[tuple[str, object]]:
    """The variables that a function names or the attributes of an object, and the attributes of those."""
    if isinstance(policy, partial):
        yield from _reachable(policy.func)
        roots = {f"argument {k}": value for k, value in enumerate(policy.args)} | policy.keywords
    elif isinstance(policy, FunctionType):
        named = inspect.getclosurevars(policy)
        defaults = {name: parameter.default for name, parameter in inspect.signature(policy).parameters.items()}
        roots = {**named.globals, **named.nonlocals, **defaults, **vars(policy)}
    else:
        roots = getattr(policy, "__dict__", {})

    for name, value in roots.items():
        yield name, value
        if not isinstance(value, ModuleType | type):
            yield from ((f"{name}.{key}", item) for key, item in getattr(value, "__dict__", {}).items())


def _digest(value: Any) -> str:
    """Of the numbers and arrays in `value`. Other objects count by their presence alone."""
    if isinstance(value, dict):
        return _digest(list(value.values()))
    if isinstance(value, list | tuple | deque):
        return fingerprint([_digest(item) for item in value])
    if isinstance(value, set):
        return str(len(value))
    return fingerprint(value) if isinstance(value, int | float | np.number | np.ndarray) else ""


def is_torch_module(policy: object) -> bool:
    return "torch" in sys.modules and isinstance(policy, sys.modules["torch"].nn.Module)


def _is_sb3_policy(policy: object) -> bool:
    policies = sys.modules.get("stable_baselines3.common.policies")
    return policies is not None and isinstance(policy, policies.BasePolicy)


def parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:  # a compiled function
        return []


def can_call(function: Callable[..., Any], *args: object, **kwargs: object) -> bool:
    try:
        inspect.signature(function).bind(*args, **kwargs)
    except (TypeError, ValueError):
        return False
    return True
