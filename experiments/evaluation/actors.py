"""A user's function, torch module or object with `predict`, as an actor that starts each episode afresh."""

import copy
import inspect
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

import gymnasium as gym
import numpy as np

from uavgym.core.engine.fingerprint import fingerprint
from uavgym.core.errors import InputError

if TYPE_CHECKING:
    import torch

Actor: TypeAlias = Callable[[Any], Any]  # from an observation to an action, within one episode

_CONTAINERS = (list, dict, set, deque, np.ndarray)


@runtime_checkable
class Model(Protocol):
    """Has `predict(observation)`, or the longer `predict` of Stable-Baselines3."""

    predict: Callable[..., Any]


def start_episode(policy: Model | Actor, env: gym.Env, seed: int) -> Actor:
    """The actor of `policy` for one episode of `env`. Nothing of an earlier episode is left in it."""
    if isinstance(policy, MethodType):
        method = MethodType(policy.__func__, _without_past(policy.__self__, seed))
        return _Predictor(method, env) if policy.__name__ == "predict" else method

    fresh = _without_past(policy, seed)
    if hasattr(fresh, "predict"):
        return _Predictor(fresh.predict, env)
    if _is_torch_module(fresh):
        return _module_actor(fresh, env.action_space)
    return fresh


def lasting_state(policy: object) -> dict[str, str]:
    """A digest of each plain value that `policy` reaches and that `start_episode` cannot clear, by its name."""
    owner = policy.__self__ if isinstance(policy, MethodType) else policy
    if _reset_call(owner, 0) is not None:
        return {}

    state = {}
    for name, value in _reachable(owner):
        if isinstance(value, (int, float, np.number, *_CONTAINERS)) and not isinstance(value, bool):
            state[name] = _digest(value)
    return state


def _without_past(policy: Any, seed: int) -> Any:
    """`policy` after its `reset`. If it has none, a copy of it, so that the original stays as it was given."""
    if _is_torch_module(policy) and not _is_sb3_policy(policy):
        policy = _copy_module(policy).eval()

    if (reset := _reset_call(policy, seed)) is not None:
        reset()
        return policy
    if inspect.isroutine(policy) or isinstance(policy, type | partial | ModuleType) or _is_torch_module(policy):
        return policy
    return _copy_object(policy)


def _reset_call(policy: object, seed: int) -> Callable[[], object] | None:
    """The policy's `reset`, with the episode's seed if it takes one. None if it has none that we can call."""
    reset = getattr(policy, "reset", None)
    if not callable(reset):
        return None
    keywords = {"seed": seed} if "seed" in _parameters(reset) else {}
    return partial(reset, **keywords) if _can_call(reset, **keywords) else None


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
        if not isinstance(value, ModuleType):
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


class _Predictor:
    """Calls `predict` with those arguments of Stable-Baselines3 that it takes, and carries a recurrent state."""

    def __init__(self, predict: Callable[..., Any], env: gym.Env) -> None:
        self._predict = predict
        self._env = env
        self._state: Any = None
        self._is_first = True

        after_observation = _parameters(predict)[1:]
        self._keywords = {"state", "episode_start", "deterministic"} & set(after_observation)
        if "action_masks" in after_observation and env.has_wrapper_attr("action_masks"):
            self._keywords.add("action_masks")

        # Such as `predict(obs, hidden, **options)`, which follows Stable-Baselines3 under other names.
        is_named = bool(self._keywords & set(after_observation[:1]))
        self._takes_state_second = not is_named and _can_call(predict, None, None, deterministic=True)
        self._call = _FirstThatWorks([self._call_once, partial(_as_batch, self._call_once)])

    def __call__(self, observation: Any) -> Any:
        action = self._call(observation)
        self._is_first = False
        return action

    def _call_once(self, observation: Any) -> Any:
        offered = {"state": self._state, "episode_start": np.array([self._is_first]), "deterministic": True}
        if "action_masks" in self._keywords:
            offered["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        keywords = {name: offered[name] for name in self._keywords}

        if self._takes_state_second:
            answer = self._predict(observation, self._state, **keywords | {"deterministic": True})
        else:
            answer = self._predict(observation, **keywords)

        is_pair = isinstance(answer, tuple) and len(answer) == 2
        is_action = is_pair and self._env.action_space.shape == (2,) and np.isscalar(answer[0])
        if is_pair and not is_action:
            answer, self._state = answer
        return answer


class _FirstThatWorks:
    """Finds, at its first call, the form in which a model takes its input. If none works, the first error stands."""

    def __init__(self, forms: Sequence[Actor]) -> None:
        self._forms = forms

    def __call__(self, observation: Any) -> Any:
        errors = []
        for form in self._forms:
            try:
                action = form(observation)
            except Exception as error:
                errors.append(error)
            else:
                self._forms = [form]
                return action
        raise errors[0]


def _as_batch(actor: Actor, observation: Any) -> Any:
    return actor(np.asarray(observation)[None])[0]


def _module_actor(module: "torch.nn.Module", space: gym.Space) -> Actor:
    import torch

    weights = next(module.parameters(), torch.empty(0))

    def on_array(observation: Any) -> Any:
        with torch.no_grad():
            output = module(observation)
        if isinstance(output, torch.Tensor):
            return output.cpu().numpy()
        if isinstance(output, np.ndarray | list):
            return np.asarray(output)
        raise InputError(
            f"the torch module returns a {type(output).__name__}: wrap it in a function that gives the action"
        )

    def on_tensor(observation: Any) -> Any:
        return on_array(torch.tensor(observation, dtype=weights.dtype, device=weights.device))

    output_for = _FirstThatWorks([on_tensor, partial(_as_batch, on_tensor), on_array])
    return lambda observation: _read_output(output_for(observation), space)


def _read_output(output: np.ndarray, space: gym.Space) -> Any:
    """The action that a network's output stands for. Of values for each discrete option, the highest wins."""
    if output.dtype.kind == "f" and isinstance(space, gym.spaces.Discrete) and output.size == space.n:
        return space.start + output.argmax()
    if output.dtype.kind == "f" and isinstance(space, gym.spaces.MultiDiscrete) and output.size == space.nvec.sum():
        groups = np.split(output.ravel(), space.nvec.cumsum()[:-1])
        return space.start + np.array([group.argmax() for group in groups])
    return output[0] if output.shape == (1, *(space.shape or ())) else output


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


def _is_torch_module(policy: object) -> bool:
    return "torch" in sys.modules and isinstance(policy, sys.modules["torch"].nn.Module)


def _is_sb3_policy(policy: object) -> bool:
    policies = sys.modules.get("stable_baselines3.common.policies")
    return policies is not None and isinstance(policy, policies.BasePolicy)


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:  # a compiled function
        return []


def _can_call(function: Callable[..., Any], *args: object, **kwargs: object) -> bool:
    try:
        inspect.signature(function).bind(*args, **kwargs)
    except (TypeError, ValueError):
        return False
    return True
