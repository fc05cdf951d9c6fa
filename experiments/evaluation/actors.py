"""A user's function, torch module or object with `predict`, as an actor that starts each episode afresh."""

from collections.abc import Callable, Sequence
from functools import partial
from types import MethodType
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

import gymnasium as gym
import numpy as np

from uavgym.core.errors import InputError
from uavgym.experiments.evaluation.policy_state import can_call, is_torch_module, parameter_names, without_past

if TYPE_CHECKING:
    import torch

Actor: TypeAlias = Callable[[Any], Any]  # from an observation to an action, within one episode


@runtime_checkable
class Model(Protocol):
    """Has `predict(observation)`, or the longer `predict` of Stable-Baselines3."""

    def predict(self, *arguments: Any, **keywords: Any) -> Any: ...


def start_episode(policy: Model | Actor, env: gym.Env, seed: int) -> Actor:
    """The actor of `policy` for one episode of `env`. Nothing of an earlier episode is left in it."""
    if isinstance(policy, MethodType):
        method = MethodType(policy.__func__, without_past(policy.__self__, seed))
        return _Predictor(method, env) if policy.__name__ == "predict" else method

    fresh = without_past(policy, seed)
    if hasattr(fresh, "predict"):
        return _Predictor(fresh.predict, env)
    if is_torch_module(fresh):
        return _module_actor(fresh, env.action_space)
    return fresh


class _Predictor:
    """Calls `predict` with those arguments of Stable-Baselines3 that it takes, and carries a recurrent state."""

    def __init__(self, predict: Callable[..., Any], env: gym.Env) -> None:
        self._predict = predict
        self._env = env
        self._state: Any = None
        self._is_first = True

        after_observation = parameter_names(predict)[1:]
        self._keywords = {"state", "episode_start", "deterministic"} & set(after_observation)
        if "action_masks" in after_observation and env.has_wrapper_attr("action_masks"):
            self._keywords.add("action_masks")

        # Such as `predict(obs, hidden, **options)`, which follows Stable-Baselines3 under other names.
        is_named = bool(self._keywords & set(after_observation[:1]))
        self._takes_state_second = not is_named and can_call(predict, None, None, deterministic=True)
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
