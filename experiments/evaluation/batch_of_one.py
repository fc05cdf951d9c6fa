"""One episode under wrappers that were made for a batch.

Such wrappers may keep a row of state for each environment, as a frame stack does. So the episode is shown to them
in every row, and the policy sees the first.
"""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space, iterate
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from uavgym.experiments.evaluation.snapshot import Snapshot

Step = tuple[Any, Any, Any, Any, dict[str, Any]]


class BatchWrappers:
    """The wrappers around a batch of Gymnasium or of Stable-Baselines3.

    Attributes:
        snapshot: The wrappers.
        inner_spaces: The observation space and the action space of one environment under them.
    """

    def __init__(self, envs: gym.vector.VectorEnv | VecEnv, inner_spaces: tuple[gym.Space, gym.Space]) -> None:
        bottom = envs.unwrapped
        self.inner_spaces = inner_spaces
        self.snapshot = Snapshot(envs, lambda value: value is bottom)
        self._num_envs = bottom.num_envs
        self._is_sb3 = isinstance(envs, VecEnv)

    def around(self, env: gym.Env) -> gym.Env:
        """A single environment that is `env` seen through fresh copies of the wrappers."""
        if self._is_sb3:
            return _FirstOfVecEnv(env, self.snapshot.around(_RepeatedVecEnv(env, self._num_envs)))
        return _FirstOfVectorEnv(env, self.snapshot.around(_RepeatedVectorEnv(env, self._num_envs)))


class _RepeatedVecEnv(VecEnv):
    def __init__(self, env: gym.Env, num_envs: int) -> None:
        self.envs = [env] * num_envs
        super().__init__(num_envs, env.observation_space, env.action_space)

    def reset(self) -> Any:
        observation, info = self.envs[0].reset(seed=self._seeds[0])
        self.reset_infos = [info] * self.num_envs
        return _repeat(observation, self.num_envs)

    def step_async(self, actions: np.ndarray) -> None:
        self._action = actions[0]

    def step_wait(self) -> VecEnvStepReturn:
        observation, reward, *_, info = self.envs[0].step(self._action)
        rewards = np.full(self.num_envs, reward, np.float32)
        never_done = np.zeros(self.num_envs, bool)
        return _repeat(observation, self.num_envs), rewards, never_done, [dict(info) for _ in self.envs]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._for_each(self.envs[0].get_wrapper_attr(attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self.envs[0], attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        return self._for_each(self.envs[0].get_wrapper_attr(method_name)(*args, **kwargs), indices)

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return self._for_each(is_wrapped(self.envs[0], wrapper_class), indices)

    def close(self) -> None:
        """The environment belongs to the caller."""

    def _for_each(self, value: Any, indices: VecEnvIndices) -> list[Any]:
        return [value for _ in self._get_indices(indices)]


class _FirstOfVecEnv(gym.Wrapper):
    def __init__(self, env: gym.Env, envs: VecEnv) -> None:
        super().__init__(env)
        self._envs = envs
        self.observation_space = envs.observation_space
        self.action_space = envs.action_space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self._envs.seed(seed)
        return _first(self._envs.reset()), {}

    def step(self, action: Any) -> Step:
        observations, rewards, dones, infos = self._envs.step(_repeat(action, self._envs.num_envs))
        return _first(observations), rewards[0], dones[0], False, infos[0]


class _RepeatedVectorEnv(gym.vector.VectorEnv):
    def __init__(self, env: gym.Env, num_envs: int) -> None:
        self.envs = [env] * num_envs
        self.num_envs = num_envs
        self.metadata = {"autoreset_mode": gym.vector.AutoresetMode.NEXT_STEP}
        self.single_observation_space = env.observation_space
        self.single_action_space = env.action_space
        self.observation_space = batch_space(env.observation_space, num_envs)
        self.action_space = batch_space(env.action_space, num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return _repeat(self.envs[0].reset(seed=seed), self.num_envs)

    def step(self, actions: Any) -> Step:
        observation, reward, *_, info = self.envs[0].step(next(iterate(self.action_space, actions)))
        return _repeat((observation, reward, False, False, info), self.num_envs)


class _FirstOfVectorEnv(gym.Wrapper):
    def __init__(self, env: gym.Env, envs: gym.vector.VectorEnv) -> None:
        super().__init__(env)
        self._envs = envs
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        return _first(self._envs.reset(seed=seed)[0]), {}

    def step(self, action: Any) -> Step:
        observations, rewards, *_ = self._envs.step(_repeat(action, self._envs.num_envs))
        return _first(observations), rewards[0], False, False, {}


def _repeat(value: Any, count: int) -> Any:
    """An array, or a dict or tuple of arrays, with `count` equal rows."""
    if isinstance(value, dict):
        return {key: _repeat(item, count) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_repeat(item, count) for item in value)
    return np.repeat(np.asarray(value)[None], count, axis=0)


def _first(rows: Any) -> Any:
    if isinstance(rows, dict):
        return {key: _first(item) for key, item in rows.items()}
    if isinstance(rows, tuple):
        return tuple(map(_first, rows))
    return rows[0]
